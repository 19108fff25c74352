//! The guest's threads: which can run, and what the others wait for.

mod waiters;

use std::collections::{BTreeMap, VecDeque};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::time::{Duration, Instant};

use lift68k_runtime::ThreadContext;

use super::abi::*;
use super::host::{Inbox, Job, PollFd, ThreadNumber};
use super::signals::{SignalSet, ThreadSignals};
pub use waiters::Wait;
use waiters::{Ticket, Waiters};

/// The length of a turn in cycles. Signals from outside are also looked for this often.
pub const TURN_CYCLES: u64 = 1_000_000;

/// What a system call remembers from one attempt to the next.
#[derive(Default)]
pub struct Attempt {
    /// How often it has waited.
    pub waits: u32,
    /// When it times out.
    pub deadline: Option<Instant>,
    /// How many bytes it has moved.
    pub done: u32,
    /// How many messages of a batch it has moved.
    pub messages: u32,
    /// Whether its futex was woken.
    pub woken: bool,
    pub job: Option<Job>,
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
    /// Whether it has a system call to make again before its next instruction.
    pub is_in_call: bool,
    pub attempt: Attempt,
    pub signals: ThreadSignals,
    /// The word to clear and wake when it exits.
    pub clear_on_exit: u32,
    pub robust_list: u32,
    /// It stays the current thread until another has taken over the machine.
    pub has_exited: bool,
    pub cpu_time: Duration,
    /// The cycles that it has run, and which `cpu_time` does not yet count.
    unbilled: u64,
    /// Present while it waits.
    ticket: Option<Ticket>,
    _number: Option<ThreadNumber>,
}

impl Thread {
    pub fn new(name: Vec<u8>, blocked: SignalSet) -> Thread {
        let signals = ThreadSignals { blocked, ..ThreadSignals::default() };
        Thread { name, signals, ..Thread::default() }
    }

    /// The first thread of `program`.
    pub fn first(program: &Path, blocked: SignalSet) -> Thread {
        let name = program.file_name().unwrap_or_default().as_bytes();
        Thread::new(name.iter().take(15).copied().collect(), blocked)
    }
}

#[derive(Default)]
pub struct Threads {
    current: Box<Thread>,
    others: BTreeMap<u32, Box<Thread>>,
    /// Those that can run or try their calls again, in the order of their turns.
    ready: VecDeque<u32>,
    pub waiters: Waiters,
    pub inbox: Inbox,
    /// How many threads block each set of signals.
    masks: BTreeMap<u64, u32>,
    pub end_of_turn: u64,
    pub poll_credit: usize,
    /// The cycle up to which threads have been charged, and what `cpu_time` does not yet count.
    charged_until: u64,
    unbilled: u64,
    billed: Duration,
}

impl Threads {
    /// `thread` as the first and only one of this host process, at cycle `now`.
    pub fn only(thread: Thread, now: u64) -> Threads {
        let masks = [(thread.signals.blocked.0, 1)].into();
        let current = Box::new(Thread { id: std::process::id(), ..thread });
        Threads { current, masks, charged_until: now, ..Threads::default() }
    }

    pub fn current(&self) -> &Thread {
        &self.current
    }

    pub fn current_mut(&mut self) -> &mut Thread {
        &mut self.current
    }

    /// Whether there is no thread but the current one.
    pub fn is_single(&self) -> bool {
        self.others.is_empty()
    }

    /// The current thread comes first.
    pub fn living(&self) -> impl Iterator<Item = &Thread> {
        let all = std::iter::once(&self.current).chain(self.others.values());
        all.map(|thread| &**thread).filter(|thread| !thread.has_exited)
    }

    pub fn all_mut(&mut self) -> impl Iterator<Item = &mut Thread> {
        std::iter::once(&mut self.current)
            .chain(self.others.values_mut())
            .map(|thread| &mut **thread)
    }

    pub fn find(&mut self, id: u32) -> Option<&mut Thread> {
        let thread =
            if id == self.current.id { &mut self.current } else { self.others.get_mut(&id)? };
        Some(&mut **thread).filter(|thread| !thread.has_exited)
    }

    /// Whether the current thread has instructions to run.
    pub fn can_run(&self) -> bool {
        !self.current.is_in_call && !self.current.has_exited
    }

    /// Lets the other threads go first.
    pub fn end_turn(&mut self) {
        self.end_of_turn = 0;
    }

    /// Adds a thread at cycle `now`, and returns its number.
    pub fn add(&mut self, thread: Thread, now: u64) -> Result<u32, Errno> {
        let number = ThreadNumber::new()?;
        let id = number.number;
        if self.is_single() {
            self.end_of_turn = now + TURN_CYCLES;
        }
        self.count_mask(thread.signals.blocked, 1);
        self.others.insert(id, Box::new(Thread { id, _number: Some(number), ..thread }));
        self.ready.push_back(id);
        Ok(id)
    }

    pub fn exit_current(&mut self) {
        self.current.has_exited = true;
        self.count_mask(self.current.signals.blocked, -1);
    }

    /// Takes the thread whose turn is next out of the queue. The current one joins it, if it can.
    pub fn next(&mut self) -> Option<u32> {
        if self.can_run() {
            self.ready.push_back(self.current.id);
        }
        self.ready.pop_front()
    }

    /// As [`next`](Self::next), but for a thread that is to run out of turn.
    pub fn put_first(&mut self, id: u32) {
        if self.can_run() {
            self.ready.push_front(self.current.id);
        }
        self.ready.retain(|&other| other != id);
    }

    pub fn make_current(&mut self, id: u32, now: u64) {
        self.charge(now);
        if let Some(thread) = self.others.remove(&id) {
            let previous = std::mem::replace(&mut self.current, thread);
            self.others.extend((!previous.has_exited).then_some((previous.id, previous)));
        }
    }

    /// Puts the current thread to sleep in its call.
    pub fn begin_wait(&mut self, wait: Wait) {
        self.current.is_in_call = true;
        self.current.ticket = Some(self.waiters.add(self.current.id, wait));
    }

    /// Has a thread try its call again, if it is waiting.
    pub fn wake(&mut self, id: u32) {
        if let Some(ticket) = self.find(id).and_then(|thread| thread.ticket.take()) {
            self.waiters.remove(ticket);
            self.ready.push_back(id);
        }
    }

    /// Wakes the threads whose time is up, whose jobs are done or whose descriptors have answered.
    pub fn wake_due(&mut self, polled: &[PollFd]) {
        self.inbox.take().into_iter().chain(self.waiters.due(polled)).for_each(|id| self.wake(id));
    }

    /// Takes at most `count` threads off a futex's queue: to run, or to wait at `new_address`.
    pub fn release(
        &mut self,
        address: u32,
        bits: u32,
        count: u32,
        new_address: Option<u32>,
    ) -> u32 {
        let chosen: Vec<_> = self.waiters.at_futex(address, bits).take(count as usize).collect();
        for &id in &chosen {
            let Some(thread) = self.find(id) else { continue };
            thread.attempt.woken = new_address.is_none();
            match (new_address, thread.ticket) {
                (Some(address), Some(ticket)) => {
                    let mut wait = self.waiters.remove(ticket).unwrap_or_default();
                    wait.futex = wait.futex.map(|(_, bits)| (address, bits));
                    let ticket = Some(self.waiters.add(id, wait));
                    self.find(id).into_iter().for_each(|thread| thread.ticket = ticket);
                }
                _ => self.wake(id),
            }
        }
        chosen.len() as u32
    }

    /// Sends a thread a signal.
    pub fn post(&mut self, id: u32, info: SignalInfo) -> Result<(), Errno> {
        let is_awaited =
            self.waiters.listeners().any(|it| it.0 == id && it.1.contains(info.si_signo));
        let signals = &mut self.find(id).ok_or(ESRCH)?.signals;
        signals.pending.push(info)?;
        if is_awaited || !signals.blocked.contains(info.si_signo) {
            self.wake(id);
        }
        Ok(())
    }

    /// Sees to it that some thread will take each of the process's `pending` signals that any can.
    pub fn wake_for(&mut self, pending: SignalSet) {
        if pending.is_empty() {
            return;
        }
        let mut left = pending & self.wanted();
        // As in the kernel, the first thread is asked before the others.
        let first = self.others.get(&std::process::id()).map(|thread| &**thread);
        let willing = first.into_iter().chain(self.living()).map(|it| (it.id, !it.signals.blocked));
        let mut chosen = Vec::new();
        for (id, takes) in self.waiters.listeners().chain(willing) {
            if left.is_empty() {
                break;
            }
            chosen.extend((!(left & takes).is_empty()).then_some(id));
            left = left & !takes;
        }
        chosen.into_iter().for_each(|id| self.wake(id));
    }

    /// Sets the signals that the current thread blocks.
    pub fn set_blocked(&mut self, set: SignalSet) {
        let old = std::mem::replace(&mut self.current.signals.blocked, set);
        if !self.current.has_exited {
            self.count_mask(set, 1);
            self.count_mask(old, -1);
        }
    }

    fn count_mask(&mut self, set: SignalSet, change: i32) {
        let count = self.masks.entry(set.0).or_default();
        *count = count.wrapping_add_signed(change);
        if *count == 0 {
            self.masks.remove(&set.0);
        }
    }

    pub fn blocked_by_any(&self) -> SignalSet {
        SignalSet(self.masks.keys().fold(0, |all, set| all | set))
    }

    pub fn blocked_by_all(&self) -> SignalSet {
        SignalSet(self.masks.keys().fold(u64::MAX, |all, set| all & set))
    }

    /// The signals that some thread would take.
    pub fn wanted(&self) -> SignalSet {
        self.waiters.listeners().fold(!self.blocked_by_all(), |all, (_, set)| all | set)
    }

    fn charge(&mut self, now: u64) {
        let cycles = now.saturating_sub(std::mem::replace(&mut self.charged_until, now));
        self.current.unbilled += cycles;
        self.unbilled += cycles;
    }

    /// Shares out the time that the host thread has used, of which `total` is the sum so far, by
    /// the cycles that each thread has run.
    pub fn bill(&mut self, total: Duration, now: u64) {
        self.charge(now);
        let time = total.saturating_sub(std::mem::replace(&mut self.billed, total));
        let cycles = std::mem::take(&mut self.unbilled).max(1) as f64;
        for thread in self.all_mut() {
            thread.cpu_time += time.mul_f64(std::mem::take(&mut thread.unbilled) as f64 / cycles);
        }
    }
}
