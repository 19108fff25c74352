//! Which thread has the machine.
//!
//! A thread runs until it must wait or the clock ends its turn, so a program that does not wait
//! for the outside world is interleaved the same way on every run and engine. A system call that
//! cannot finish returns a [`Wait`](super::threads::Wait), and is made again from its start when
//! that may be over.

use std::time::{Duration, Instant};

use super::abi::*;
use super::host::{self, PollFd};
use super::threads::{Context, TURN_CYCLES};
use super::{Process, ThreadPointer};

/// The longest that a responsive process waits before it returns to its caller.
const RESPONSE_TIME: Duration = Duration::from_millis(50);

/// While threads run, the descriptors that others wait for are polled at this rate for each turn.
const POLLS_PER_TURN: usize = 16;

impl Process {
    /// Whether nothing but the current thread needs attention, so that it may run without a
    /// break, and wait inside the host's kernel.
    pub(super) fn is_alone(&self) -> bool {
        self.threads.is_single() && self.signals.held.is_empty() && !self.is_responsive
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
            self.glance_outside();
        }
        self.threads.wake_for(self.signals.pending.set());
        let Some(next) = self.threads.next() else {
            self.idle();
            return false;
        };
        self.switch_to(next);
        match std::mem::take(&mut self.threads.current_mut().is_in_call) {
            true => self.system_call(),
            false => self.deliver_signals(),
        }
        true
    }

    /// Wakes the threads whose waits are over, with no wait of its own.
    fn glance_outside(&mut self) {
        let (threads, mut fds) = (&mut self.threads, Vec::new());
        threads.poll_credit += POLLS_PER_TURN;
        if threads.poll_credit >= threads.waiters.descriptor_count() {
            (threads.poll_credit, fds) = (0, threads.waiters.descriptors());
        }
        if !fds.is_empty() {
            poll_all(&mut fds, Some(Duration::ZERO));
        }
        threads.wake_due(&fds);
    }

    /// Sleeps until something that a thread waits for may have happened.
    fn idle(&mut self) {
        let (mut fds, until) =
            (self.threads.waiters.descriptors(), self.threads.waiters.next_deadline());
        let mut timeout = until.map(|until| until.saturating_duration_since(Instant::now()));

        // The guest cannot see these descriptors, as none of its threads runs while they are open.
        let (wanted, inbox) = (self.wanted_signals(), &self.threads.inbox);
        let watch = (!wanted.is_empty())
            .then(|| host::signalfd(-1, &wanted.0.to_ne_bytes(), O_CLOEXEC).map(|fd| fd as i32));
        let (own, guests) = ([watch, inbox.is_in_use().then(|| inbox.bell())], fds.len());
        let to_poll = |&fd| PollFd { fd, events: POLLIN as i16, revents: 0 };
        fds.extend(own.iter().flatten().flatten().map(to_poll));
        if self.is_responsive || own.iter().flatten().any(Result::is_err) {
            timeout = Some(timeout.map_or(RESPONSE_TIME, |timeout| timeout.min(RESPONSE_TIME)));
        }
        poll_all(&mut fds, timeout);
        if let Some(Ok(fd)) = watch {
            _ = host::close(fd);
        }
        self.threads.wake_due(&fds[..guests]);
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
        if self.threads.find(id).is_some() {
            self.threads.put_first(id);
            self.switch_to(id);
            self.threads.end_of_turn = self.threads.end_of_turn.max(self.machine.cycles() + 1);
            self.deliver_signals();
        }
    }

    fn switch_to(&mut self, id: u32) {
        let Some(mut context) = self.threads.find(id).and_then(|thread| thread.context.take())
        else {
            return;
        };
        let outgoing = self.context();
        self.set_context(&context);
        *context = outgoing;
        self.threads.current_mut().context = Some(context);
        self.threads.make_current(id, self.machine.cycles());
    }
}

/// If the host will not poll so many, every call is tried again after a moment.
fn poll_all(fds: &mut [PollFd], timeout: Option<Duration>) {
    if host::poll(fds, timeout).is_err_and(|error| error != EINTR) {
        std::thread::sleep(Duration::from_millis(1));
        fds.iter_mut().for_each(|fd| fd.revents = POLLERR as i16);
    }
}
