//! System calls: `trap #0`, with the number in D0 and the arguments in D1 to D5 and A0.

mod control;
mod execute;
mod files;
mod futex;
mod io;
mod ipc;
mod memory;
mod names;
mod netlink;
mod parameters;
mod poll;
mod privileges;
mod signal;
mod socket;
mod socket_data;
mod spawn;
mod system;
mod table;
mod time;
mod trace;

use std::time::{Duration, Instant};

use lift68k_runtime::Register::{A0, D0, D1, D2, D3, D4, D5, Pc};
pub(super) use spawn::VforkParent;
pub use table::CALLS;
pub(super) use time::Timers;
use trace::TracedCall;

use super::abi::*;
use super::host::Job;
use super::threads::Wait;
use super::{Process, ThreadPointer};
use lift68k_runtime::{Action, Machine};

pub(super) const GET_THREAD_AREA: u32 = table::number_of("get_thread_area");
const ATOMIC_CMPXCHG_32: u32 = table::number_of("atomic_cmpxchg_32");

/// Why a call has no value to return.
enum Unfinished {
    Failed(Errno),
    Waiting(Wait),
    /// It starts again once a signal has been handled.
    Interrupted,
}

impl From<Errno> for Unfinished {
    fn from(errno: Errno) -> Unfinished {
        Unfinished::Failed(errno)
    }
}

/// What comes of a call that may have to wait.
type Outcome = Result<u32, Unfinished>;

/// The C library asks for `pointer` on each use of `errno` or the heap, so a leaf hook gives it.
pub(super) fn answer_thread_pointer(machine: &mut Machine<ThreadPointer>, pointer: u32) {
    machine.set_leaf_hook(0, move |[d0, ..]| {
        let asked = *d0 == GET_THREAD_AREA;
        if asked {
            *d0 = pointer;
        }
        asked
    });
}

/// Answers the calls that stand in for single instructions, without leaving the machine's loop.
#[inline]
pub(super) fn try_quickly(machine: &mut Machine<ThreadPointer>) -> Action {
    let result = match machine.register(D0) {
        GET_THREAD_AREA => Some(machine.state().0),
        ATOMIC_CMPXCHG_32 => {
            let [new, expected, address] = [D1, D2, A0].map(|register| machine.register(register));
            compare_and_exchange(machine, address, expected, new)
        }
        _ => None,
    };
    let Some(result) = result else { return Action::Stop };
    machine.set_register(D0, result);
    Action::Resume
}

/// Returns the old value, or `None` for a bad address.
fn compare_and_exchange(
    machine: &mut Machine<ThreadPointer>,
    address: u32,
    expected: u32,
    new: u32,
) -> Option<u32> {
    let old = machine.memory().read_u32(address).ok()?;
    if old == expected {
        machine.memory_mut().write_u32(address, new).ok()?;
    }
    Some(old)
}

impl Process {
    /// Makes the call that the current thread has trapped for, or makes it again after a wait.
    pub(super) fn system_call(&mut self) {
        let [number, arguments @ ..] =
            [D0, D1, D2, D3, D4, D5, A0].map(|register| self.machine.register(register));
        let traced = self.options.strace.then(|| self.begin_trace(number, arguments));
        let outcome = table::dispatch(self, number, arguments);
        let result = match outcome {
            Ok(value) => Some(Ok(value)),
            Err(Unfinished::Failed(errno)) => Some(Err(errno)),
            Err(Unfinished::Interrupted) => None,
            Err(Unfinished::Waiting(wait)) => match self.next_handler() {
                None => return self.begin_wait(wait, traced),
                Some((_, action)) if wait.restartable && action.flags & SA_RESTART != 0 => None,
                Some(_) => Some(Err(EINTR)),
            },
        };
        // Whatever went wrong, a transfer that has moved something reports that.
        let done = std::mem::take(&mut self.threads.current_mut().attempt).done;
        let result =
            if done > 0 && !matches!(result, Some(Ok(_))) { Some(Ok(done)) } else { result };
        if let Some(call) = traced {
            self.trace_result(call, result);
        }

        let machine = &mut self.machine;
        match result {
            Some(result) => {
                machine.set_register(D0, result.unwrap_or_else(|errno| -errno.0 as u32))
            }
            None => machine.set_register(Pc, machine.register(Pc).wrapping_sub(2)),
        }
        if result != Some(Err(EINTR)) {
            self.restore_blocked();
        }
        if self.threads.can_run() {
            if !table::QUIET_CALLS.contains(&number) {
                self.collect_signals();
            }
            self.deliver_signals();
        }
    }

    fn begin_wait(&mut self, wait: Wait, traced: Option<TracedCall>) {
        self.threads.begin_wait(wait);
        let thread = self.threads.current_mut();
        thread.attempt.woken = false;
        thread.attempt.waits = thread.attempt.waits.saturating_add(1);
        if let (Some(call), 1) = (traced, thread.attempt.waits) {
            self.trace(call, "? (waiting)");
        }
    }

    /// When a call that may take `timeout` from its first attempt must end.
    fn deadline(&mut self, timeout: Option<Duration>) -> Option<Instant> {
        let attempt = &mut self.threads.current_mut().attempt;
        if attempt.waits == 0 {
            attempt.deadline = timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        }
        attempt.deadline
    }

    /// Makes a host call that may block, without keeping other threads or signals waiting.
    ///
    /// `call(false)` must not block, and gives `EAGAIN` where it would have. Then `call(true)` is
    /// made as a [`Job`], which a signal's handler interrupts.
    fn block<T: Send + 'static>(
        &mut self,
        restartable: bool,
        mut call: impl FnMut(bool) -> Result<T, Errno> + Send + 'static,
    ) -> Result<T, Unfinished> {
        let waiting = Err(Unfinished::Waiting(Wait { restartable, ..Wait::default() }));
        match self.threads.current_mut().attempt.job.take() {
            Some(job) if !job.is_done() && self.next_handler().is_none() => {
                self.threads.current_mut().attempt.job = Some(job);
                return waiting;
            }
            Some(job) => match job.finish() {
                Err(EINTR) => {}
                reply => return Ok(*reply?.downcast().map_err(|_| EINVAL)?),
            },
            None if self.is_alone() => return Ok(call(true)?),
            None => match call(false) {
                Err(EAGAIN) => {}
                result => return Ok(result?),
            },
        }
        if self.next_handler().is_none() {
            let call = move || call(true).map(|value| Box::new(value) as _);
            let Ok(job) = Job::start(self.threads.current().id, &self.threads.inbox, call) else {
                return Err(Unfinished::Waiting(Wait { restartable, ..self.retry_soon() }));
            };
            self.threads.current_mut().attempt.job = Some(job);
        }
        waiting
    }

    /// A wait for something that the host cannot announce: it is tried again, ever less often.
    fn retry_soon(&self) -> Wait {
        let delay = Duration::from_micros(40 << self.threads.current().attempt.waits.min(7));
        Wait { until: Some(Instant::now() + delay), restartable: true, ..Wait::default() }
    }
}

/// How long is left until a deadline.
fn time_left(deadline: Instant) -> Duration {
    deadline.saturating_duration_since(Instant::now())
}

fn has_passed(deadline: Option<Instant>) -> bool {
    deadline.is_some_and(|deadline| deadline <= Instant::now())
}

/// A 64-bit argument, which takes two registers.
fn wide(high: u32, low: u32) -> i64 {
    i64::from(high) << 32 | i64::from(low)
}
