//! Host threads that stand by the guest's: to lend them numbers, and to wait for them.
//!
//! They are the C library's, not Rust's, whose start and end take locks that a `fork` at the wrong
//! moment would leave held.

#![allow(unsafe_code)]

use std::ffi::c_void;
use std::mem::MaybeUninit;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use super::{HostResult, close, eventfd, sigprocmask, wait_while, wake_all, write};
use crate::linux::abi::*;

const STACK_SIZE: usize = 128 << 10;

/// What interrupts a [`Job`]. The kernel never sends it.
const INTERRUPT: i32 = libc::SIGSTKFLT;

type Body = Box<dyn FnOnce() + Send>;

/// Starts a thread that blocks every signal. The caller joins it or detaches it.
fn spawn(body: Body) -> HostResult<libc::pthread_t> {
    extern "C" fn start(body: *mut c_void) -> *mut c_void {
        // SAFETY: this is the box that `spawn` gave up.
        unsafe { Box::from_raw(body.cast::<Body>())() };
        std::ptr::null_mut()
    }

    let (body, mut blocked) = (Box::into_raw(Box::new(body)), 0);
    let (mut thread, mut settings) = (MaybeUninit::uninit(), MaybeUninit::uninit());
    _ = sigprocmask(SIG_SETMASK, &u64::MAX, &mut blocked);
    // SAFETY: the settings are made before they are used, and only one side takes the box back.
    let thread = unsafe {
        libc::pthread_attr_init(settings.as_mut_ptr());
        libc::pthread_attr_setstacksize(settings.as_mut_ptr(), STACK_SIZE);
        let error =
            libc::pthread_create(thread.as_mut_ptr(), settings.as_ptr(), start, body.cast());
        libc::pthread_attr_destroy(settings.as_mut_ptr());
        if error != 0 {
            drop(Box::from_raw(body));
        }
        if error == 0 { Ok(thread.assume_init()) } else { Err(EAGAIN) }
    };
    _ = sigprocmask(SIG_SETMASK, &blocked, &mut 0);
    thread
}

/// A flag that one thread raises and another waits for.
#[derive(Default)]
struct Flag(AtomicU32);

impl Flag {
    fn raise(&self) {
        self.0.store(1, SeqCst);
        wake_all(&self.0);
    }

    fn is_raised(&self) -> bool {
        self.0.load(SeqCst) != 0
    }

    fn wait(&self, timeout: Duration) {
        wait_while(&self.0, 0, timeout);
    }
}

/// The number of a host thread that sleeps until this is dropped. So it is the only one of its kind
/// on the host, as a lock in shared memory needs, and it fits in the id of a clock.
pub struct ThreadNumber {
    pub number: u32,
    release: Arc<Flag>,
}

impl ThreadNumber {
    pub fn new() -> HostResult<ThreadNumber> {
        let release = Arc::<Flag>::default();
        let flag = Arc::clone(&release);
        let thread = spawn(Box::new(move || {
            while !flag.is_raised() {
                flag.wait(Duration::from_secs(1 << 30));
            }
        }))?;
        let mut clock = 0;
        // SAFETY: the thread lives until it is released, and is not used after it is detached.
        unsafe {
            libc::pthread_getcpuclockid(thread, &mut clock);
            libc::pthread_detach(thread);
        }
        // Its clock gives its number away, with no wait for it to run.
        Ok(ThreadNumber { number: !(clock >> 3) as u32, release })
    }
}

impl Drop for ThreadNumber {
    fn drop(&mut self) {
        self.release.raise();
    }
}

/// Where jobs say that they are done.
#[derive(Clone, Default)]
pub struct Inbox(Arc<Mutex<Notices>>);

#[derive(Default)]
struct Notices {
    owners: Vec<u32>,
    /// An eventfd, while the reader sleeps.
    bell: Option<i32>,
}

impl Inbox {
    fn with<T>(&self, action: impl FnOnce(&mut Notices) -> T) -> T {
        action(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// Whether any job is under way, or has left a notice.
    pub fn is_in_use(&self) -> bool {
        Arc::strong_count(&self.0) > 1 || self.with(|notices| !notices.owners.is_empty())
    }

    /// The owners of the jobs that have ended.
    pub fn take(&self) -> Vec<u32> {
        self.with(|notices| {
            notices.bell.take().map(close);
            std::mem::take(&mut notices.owners)
        })
    }

    /// A descriptor that is readable once there is a notice. [`take`](Self::take) closes it.
    pub fn bell(&self) -> HostResult<i32> {
        self.with(|notices| {
            let fd = eventfd(notices.owners.len() as u32, O_CLOEXEC)? as i32;
            Ok(*notices.bell.insert(fd))
        })
    }
}

/// What a job's call gave, whatever its type.
pub type Reply = HostResult<Box<dyn std::any::Any + Send>>;

/// One blocking call of the host's, made on a thread of its own so that the guest can go on.
/// Dropping it interrupts the call.
pub struct Job {
    /// The thread, and the process that has it. A forked child does not.
    thread: Option<(libc::pthread_t, u32)>,
    state: Arc<(Flag, Mutex<Option<Reply>>)>,
}

impl Job {
    pub fn start(
        owner: u32,
        inbox: &Inbox,
        call: impl FnOnce() -> Reply + Send + 'static,
    ) -> HostResult<Job> {
        let state = Arc::<(Flag, Mutex<Option<Reply>>)>::default();
        let (shared, inbox) = (Arc::clone(&state), inbox.clone());
        let thread = spawn(Box::new(move || {
            _ = sigprocmask(SIG_UNBLOCK, &(1 << (INTERRUPT - 1)), &mut 0);
            let reply = call();
            *shared.1.lock().unwrap_or_else(PoisonError::into_inner) = Some(reply);
            shared.0.raise();
            inbox.with(|notices| {
                notices.owners.push(owner);
                notices.bell.map(|bell| write(bell, &1u64.to_ne_bytes()));
            });
        }))?;
        Ok(Job { thread: Some((thread, std::process::id())), state })
    }

    pub fn is_done(&self) -> bool {
        self.state.0.is_raised()
    }

    /// The call's result, which is `EINTR` unless it ends before it can be interrupted.
    pub fn finish(mut self) -> Reply {
        self.stop();
        self.state.1.lock().unwrap_or_else(PoisonError::into_inner).take().unwrap_or(Err(EINTR))
    }

    fn stop(&mut self) {
        extern "C" fn do_nothing(_: i32) {}

        let Some((thread, _)) = self.thread.take().filter(|&(_, own)| own == std::process::id())
        else {
            return;
        };
        // SAFETY: the thread has not been joined, the handler touches nothing, and the actions are
        // plain data. The handler stays until the thread, and any signal for it, is gone.
        unsafe {
            let [mut new, mut old]: [libc::sigaction; 2] = std::mem::zeroed();
            new.sa_sigaction = do_nothing as extern "C" fn(i32) as usize;
            let must_interrupt = !self.is_done() && libc::sigaction(INTERRUPT, &new, &mut old) == 0;
            // A signal that comes just before the call interrupts nothing, so it is sent again.
            while must_interrupt && !self.is_done() {
                libc::pthread_kill(thread, INTERRUPT);
                self.state.0.wait(Duration::from_micros(200));
            }
            libc::pthread_join(thread, std::ptr::null_mut());
            if must_interrupt {
                libc::sigaction(INTERRUPT, &old, std::ptr::null_mut());
            }
        }
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        self.stop();
    }
}
