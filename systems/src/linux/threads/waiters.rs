//! Who waits for what. It is indexed by the cause, so that a waiting thread costs nothing.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Instant;

use crate::linux::host::PollFd;
use crate::linux::signals::SignalSet;

/// What may let an unfinished system call go on. A signal to handle always does, and so does the
/// end of the thread's job.
#[derive(Debug, Default)]
pub struct Wait {
    pub fds: Vec<PollFd>,
    pub until: Option<Instant>,
    /// A futex's address, and the bits that it may be woken with.
    pub futex: Option<(u32, u32)>,
    /// Signals that the call takes itself.
    pub signals: SignalSet,
    /// Whether `SA_RESTART` applies to the call.
    pub restartable: bool,
}

/// The number of a wait. Lower ones began earlier, and are woken first.
pub type Ticket = u64;

#[derive(Default)]
pub struct Waiters {
    /// Each wait, with its thread.
    waits: BTreeMap<Ticket, (u32, Wait)>,
    issued: Ticket,
    futexes: BTreeSet<(u32, Ticket)>,
    timers: BTreeSet<(Instant, Ticket)>,
    /// By descriptor and events.
    fds: BTreeMap<(i32, i16), BTreeSet<Ticket>>,
    listeners: BTreeSet<Ticket>,
}

impl Waiters {
    pub fn add(&mut self, thread: u32, wait: Wait) -> Ticket {
        self.issued += 1;
        let ticket = self.issued;
        self.futexes.extend(wait.futex.map(|(address, _)| (address, ticket)));
        self.timers.extend(wait.until.map(|until| (until, ticket)));
        for fd in &wait.fds {
            self.fds.entry((fd.fd, fd.events)).or_default().insert(ticket);
        }
        self.listeners.extend((!wait.signals.is_empty()).then_some(ticket));
        self.waits.insert(ticket, (thread, wait));
        ticket
    }

    pub fn remove(&mut self, ticket: Ticket) -> Option<Wait> {
        let (_, wait) = self.waits.remove(&ticket)?;
        wait.futex.map(|(address, _)| self.futexes.remove(&(address, ticket)));
        wait.until.map(|until| self.timers.remove(&(until, ticket)));
        for key in wait.fds.iter().map(|fd| (fd.fd, fd.events)) {
            if self.fds.get_mut(&key).is_some_and(|them| them.remove(&ticket) && them.is_empty()) {
                self.fds.remove(&key);
            }
        }
        self.listeners.remove(&ticket);
        Some(wait)
    }

    /// The threads that a futex can wake with these bits, longest waiting first.
    pub fn at_futex(&self, address: u32, bits: u32) -> impl Iterator<Item = u32> {
        let waits = self.futexes.range((address, 0)..=(address, Ticket::MAX));
        let waits = waits.map(|(_, ticket)| &self.waits[ticket]);
        waits.filter(move |(_, wait)| wait.futex.is_some_and(|it| it.1 & bits != 0)).map(|it| it.0)
    }

    /// The threads that wait for signals, each with those signals.
    pub fn listeners(&self) -> impl Iterator<Item = (u32, SignalSet)> {
        self.listeners
            .iter()
            .map(|ticket| &self.waits[ticket])
            .map(|(id, wait)| (*id, wait.signals))
    }

    pub fn next_deadline(&self) -> Option<Instant> {
        self.timers.first().map(|&(until, _)| until)
    }

    pub fn descriptor_count(&self) -> usize {
        self.fds.len()
    }

    /// What to ask `poll`.
    pub fn descriptors(&self) -> Vec<PollFd> {
        self.fds.keys().map(|&(fd, events)| PollFd { fd, events, revents: 0 }).collect()
    }

    /// The threads whose time is up, and those that `poll` had an answer for.
    pub fn due(&self, polled: &[PollFd]) -> Vec<u32> {
        let late = self.timers.iter().take_while(|(until, _)| *until <= Instant::now());
        let answered = polled.iter().filter(|fd| fd.revents != 0);
        let answered = answered.filter_map(|fd| self.fds.get(&(fd.fd, fd.events))).flatten();
        late.map(|(_, ticket)| ticket).chain(answered).map(|ticket| self.waits[ticket].0).collect()
    }
}
