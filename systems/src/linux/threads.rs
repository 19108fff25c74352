//! Threads, which take turns on the machine, and the waiting that lets another one run.
//!
//! A thread runs until it must wait or the clock ends its turn, so a program that does not wait
//! for the outside world is interleaved the same way on every run and engine. A system call that
//! cannot finish returns a [`Wait`], and is made again from its start when that may be over.

use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::time::{Duration, Instant};

use lift68k_runtime::ThreadContext;

use super::abi::*;
use super::host::{self, PollFd};
use super::signals::{SignalSet, ThreadSignals};
use super::{Process, ThreadPointer};

/// The length of a turn in cycles. Signals from outside are also looked for this often.
pub const TURN_CYCLES: u64 = 1_000_000;

/// The longest that a responsive process waits before it returns to its caller.
const RESPONSE_TIME: Duration = Duration::from_millis(50);

/// The numbers of threads start above those of all host processes.
const FIRST_THREAD_ID: u32 = 1 << 22;

/// A place in a futex's queue.
#[derive(Clone, Copy, Debug)]
pub struct FutexWait {
    pub address: u32,
    pub bits: u32,
    /// Lower tickets are woken first.
    pub ticket: u64,
}

/// What may let an unfinished system call go on. A signal to handle always does.
#[derive(Debug, Default)]
pub struct Wait {
    pub fds: Vec<PollFd>,
    pub until: Option<Instant>,
    pub futex: Option<FutexWait>,
    /// Signals that the call takes itself.
    pub signals: SignalSet,
    /// Whether `SA_RESTART` applies to the call.
    pub restartable: bool,
}

/// What a system call remembers from one attempt to the next.
#[derive(Clone, Copy, Debug, Default)]
pub struct Attempt {
    /// How often it has waited.
    pub waits: u32,
    /// When it times out.
    pub deadline: Option<Instant>,
    /// How many bytes it has moved.
    pub done: u32,
    /// Whether its futex was woken.
    pub woken: bool,
}

/// The registers of a thread that is not running.
#[derive(Clone)]
pub struct Context {
    pub registers: ThreadContext,
    pub thread_pointer: u32,
}

#[derive(Default)]
pub struct Thread {
    pub id: u32,
    pub name: Vec<u8>,
    /// Absent while the machine holds it.
    pub context: Option<Box<Context>>,
    pub wait: Option<Wait>,
    pub attempt: Attempt,
    pub signals: ThreadSignals,
    /// The word to clear and wake when it exits.
    pub clear_on_exit: u32,
    pub robust_list: u32,
    /// It stays in the list until another thread has taken over the machine.
    pub has_exited: bool,
}

pub struct Threads {
    pub all: Vec<Thread>,
    current: usize,
    end_of_turn: u64,
    created: u32,
    /// How many futex waits there have been.
    pub tickets: u64,
}

impl Threads {
    /// The one thread of a process that has just started `program`.
    pub fn new(program: &Path, blocked: SignalSet) -> Threads {
        let name =
            program.file_name().unwrap_or_default().as_bytes().iter().take(15).copied().collect();
        let signals = ThreadSignals { blocked, ..ThreadSignals::default() };
        Threads::only(Thread { name, signals, ..Thread::default() })
    }

    /// `thread` as the first and only one of this host process.
    pub fn only(thread: Thread) -> Threads {
        let all = vec![Thread { id: std::process::id(), ..thread }];
        Threads { all, current: 0, end_of_turn: 0, created: 0, tickets: 0 }
    }

    pub fn current(&self) -> &Thread {
        &self.all[self.current]
    }

    pub fn current_mut(&mut self) -> &mut Thread {
        &mut self.all[self.current]
    }

    pub fn living(&self) -> impl Iterator<Item = &Thread> {
        self.all.iter().filter(|thread| !thread.has_exited)
    }

    pub fn find(&mut self, id: u32) -> Option<&mut Thread> {
        self.all.iter_mut().find(|thread| thread.id == id && !thread.has_exited)
    }

    /// Whether the current thread has instructions to run.
    pub fn can_run(&self) -> bool {
        self.current().wait.is_none() && !self.current().has_exited
    }

    /// Lets the other threads go first.
    pub fn end_turn(&mut self) {
        self.end_of_turn = 0;
    }

    /// Adds a thread at cycle `now`, and returns its number.
    pub fn add(&mut self, thread: Thread, now: u64) -> Result<u32, Errno> {
        // Locks in shared memory hold these numbers, so each process has a range of its own.
        const PER_PROCESS: u32 = 1 << 15;
        let first = FIRST_THREAD_ID + std::process::id() % (1 << 14) * PER_PROCESS;
        if self.all.len() >= PER_PROCESS as usize {
            return Err(EAGAIN);
        }
        if self.all.len() == 1 {
            self.end_of_turn = now + TURN_CYCLES;
        }
        let id = loop {
            self.created = (self.created + 1) % PER_PROCESS;
            if self.find(first + self.created).is_none() {
                break first + self.created;
            }
        };
        self.all.push(Thread { id, ..thread });
        Ok(id)
    }
}

impl Process {
    /// Whether nothing but the current thread needs attention, so that it may run without a
    /// break, and wait inside the host's kernel.
    pub(super) fn is_alone(&self) -> bool {
        self.threads.all.len() == 1 && self.signals.held.is_empty() && !self.is_responsive
    }

    /// The cycle at which the current thread must pause.
    pub(super) fn end_of_turn(&self) -> u64 {
        if self.is_alone() { u64::MAX } else { self.threads.end_of_turn }
    }

    /// Gives the machine to the next thread that can use it. If none can, waits for a change and
    /// returns false.
    pub(super) fn take_turns(&mut self) -> bool {
        let now = self.machine.cycles();
        if now >= self.threads.end_of_turn {
            self.threads.end_of_turn = now.saturating_add(TURN_CYCLES);
            self.collect_signals();
        }
        let (count, current) = (self.threads.all.len(), self.threads.current);
        let mut order = (1..=count).map(|step| (current + step) % count);
        let Some(next) = order.find(|&index| self.is_due(index)) else {
            self.idle();
            return false;
        };
        self.switch_to(next);
        match self.threads.current_mut().wait.take() {
            Some(_) => self.system_call(),
            None => self.deliver_signals(),
        }
        true
    }

    fn is_due(&mut self, index: usize) -> bool {
        let thread = &mut self.threads.all[index];
        let Some(wait) = &mut thread.wait else { return !thread.has_exited };
        let pending = thread.signals.pending.set() | self.signals.pending.set();
        thread.attempt.woken
            || !(pending & (!thread.signals.blocked | wait.signals)).is_empty()
            || wait.until.is_some_and(|until| until <= Instant::now())
            || !wait.fds.is_empty() && host::poll(&mut wait.fds, Some(Duration::ZERO)) != Ok(0)
    }

    /// Sleeps until something that a thread waits for may have happened.
    fn idle(&mut self) {
        let waits = || self.threads.all.iter().filter_map(|thread| thread.wait.as_ref());
        let mut fds: Vec<PollFd> = waits().flat_map(|wait| &wait.fds).copied().collect();
        let until = waits().filter_map(|wait| wait.until).min();
        let mut timeout = until.map(|until| until.saturating_duration_since(Instant::now()));

        // The guest cannot see this descriptor, as none of its threads runs while it is open.
        let wanted = self.wanted_signals();
        let watch =
            (!wanted.is_empty()).then(|| host::signalfd(-1, &wanted.0.to_ne_bytes(), O_CLOEXEC));
        if let Some(Ok(fd)) = watch {
            fds.push(PollFd { fd: fd as i32, events: POLLIN as i16, revents: 0 });
        }
        if self.is_responsive || matches!(watch, Some(Err(_))) {
            timeout = Some(timeout.map_or(RESPONSE_TIME, |timeout| timeout.min(RESPONSE_TIME)));
        }
        if host::poll(&mut fds, timeout).is_err_and(|error| error != EINTR) {
            std::thread::sleep(Duration::from_millis(1));
        }
        if let Some(Ok(fd)) = watch {
            _ = host::close(fd as i32);
        }
        self.collect_signals();
    }

    /// The running thread's registers.
    pub(super) fn context(&self) -> Context {
        Context { registers: self.machine.thread_context(), thread_pointer: self.machine.state().0 }
    }

    pub(super) fn set_thread_pointer(&mut self, pointer: u32) {
        *self.machine.state_mut() = ThreadPointer(pointer);
        if !self.options.strace {
            super::calls::answer_thread_pointer(&mut self.machine, pointer);
        }
    }

    pub(super) fn set_context(&mut self, context: &Context) {
        self.set_thread_pointer(context.thread_pointer);
        self.machine.set_thread_context(&context.registers);
    }

    /// Lets a thread that is not waiting run its next instruction before any other's.
    pub(super) fn give_turn(&mut self, id: u32) {
        if let Some(index) =
            self.threads.all.iter().position(|thread| thread.id == id && !thread.has_exited)
        {
            self.switch_to(index);
            self.threads.end_of_turn = self.threads.end_of_turn.max(self.machine.cycles() + 1);
            self.deliver_signals();
        }
    }

    fn switch_to(&mut self, next: usize) {
        let Some(mut context) = self.threads.all[next].context.take() else { return };
        let outgoing = self.context();
        self.set_context(&context);
        *context = outgoing;
        let previous = std::mem::replace(&mut self.threads.current, next);
        self.threads.all[previous].context = Some(context);
        if self.threads.all[previous].has_exited {
            self.threads.all.remove(previous);
            self.threads.current -= usize::from(previous < next);
        }
    }
}
