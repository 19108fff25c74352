//! Runs cases on a thread that can be given up.
//!
//! Wrong compiled code may crash or never return. Those are findings too, and need a reproducer.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, AtomicI32, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use lift68k_difftest::{Case, Coverage, Divergence, check};

/// A case takes milliseconds. Ticks are counted, not the clock, so that suspending the process
/// is not taken for a hang.
const TICK: Duration = Duration::from_millis(10);
const PATIENCE_TICKS: u32 = 2000;

static HUNG: AtomicBool = AtomicBool::new(false);

thread_local! {
    /// Where a worker notes the signal that it crashed with.
    static CRASH: Cell<Option<&'static AtomicI32>> = const { Cell::new(None) };
}

type Verdict = (Coverage, Result<(), Divergence>);

/// Whether any case has been given up for not ending.
pub fn has_hung() -> bool {
    HUNG.load(Ordering::Relaxed)
}

/// Makes a worker that crashes wait for ever, so that the rest of the process can report it.
pub fn catch_crashes() {
    #[cfg(unix)]
    {
        extern "C" fn park(signal: libc::c_int) {
            let Some(crash) = CRASH.get() else {
                // SAFETY: `signal` may be called in a handler. The fault then recurs, and is fatal.
                unsafe { libc::signal(signal, libc::SIG_DFL) };
                return;
            };
            crash.store(signal, Ordering::Relaxed);
            loop {
                // SAFETY: `pause` may be called in a handler, and has no arguments.
                unsafe { libc::pause() };
            }
        }
        for signal in [libc::SIGSEGV, libc::SIGBUS, libc::SIGILL, libc::SIGFPE] {
            // SAFETY: zeros are a valid `sigaction`, and `park` does only what a handler may.
            unsafe {
                let mut action: libc::sigaction = std::mem::zeroed();
                action.sa_sigaction = park as extern "C" fn(_) as libc::sighandler_t;
                action.sa_flags = libc::SA_ONSTACK;
                libc::sigaction(signal, &action, std::ptr::null_mut());
            }
        }
    }
    // The report names a worker's panic once. Shrinking would print it hundreds of times.
    let usual = std::panic::take_hook();
    let seen = AtomicBool::new(false);
    std::panic::set_hook(Box::new(move |panic| {
        if !seen.swap(true, Ordering::Relaxed) || std::thread::current().name() == Some("main") {
            usual(panic);
        }
    }));
}

#[derive(Default)]
pub struct Guard(Option<Worker>);

struct Worker {
    cases: Sender<Case>,
    verdicts: Receiver<Verdict>,
    crash: &'static AtomicI32,
}

impl Worker {
    fn start() -> Worker {
        let ((cases, inbox), (outbox, verdicts)) = (channel::<Case>(), channel());
        let crash: &'static AtomicI32 = Box::leak(Box::default());
        std::thread::spawn(move || {
            CRASH.set(Some(crash));
            for case in inbox {
                let mut coverage = Coverage::default();
                let result = check(&case, &mut coverage);
                _ = outbox.send((coverage, result));
            }
        });
        Worker { cases, verdicts, crash }
    }

    fn run(&self, case: &Case) -> Result<Verdict, String> {
        _ = self.cases.send(case.clone());
        for _ in 0..PATIENCE_TICKS {
            if let Ok(verdict) = self.verdicts.recv_timeout(TICK) {
                return Ok(verdict);
            }
            if let signal @ 1.. = self.crash.load(Ordering::Relaxed) {
                return Err(format!("the host crashed with signal {signal}"));
            }
        }
        HUNG.store(true, Ordering::Relaxed);
        Err(format!("the case did not end within {:?}", TICK * PATIENCE_TICKS))
    }
}

impl Guard {
    /// Checks `case` on both engines.
    pub fn check(&mut self, case: &Case) -> Verdict {
        self.0.get_or_insert_with(Worker::start).run(case).unwrap_or_else(|what| {
            self.0 = None;
            (Coverage::default(), Err(Divergence::failure(what)))
        })
    }
}
