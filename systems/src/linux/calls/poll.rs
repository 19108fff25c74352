//! Waiting for any of several descriptors: `poll`, `select` and `epoll`.

use std::time::{Duration, Instant};

use super::time::duration;
use super::{Outcome, Unfinished, has_passed};
use crate::linux::Process;
use crate::linux::abi::*;
use crate::linux::host::{self, HOST_POLLWRBAND, HostResult, Plain};
use crate::linux::threads::Wait;
use crate::linux::user::Width;

/// More descriptors than any process can have open.
const MAX_DESCRIPTORS: u32 = 1 << 20;

/// For each of `select`'s three sets, the event that it asks for, and those that satisfy it.
const SELECT_EVENTS: [(u16, u16); 3] =
    [(POLLIN, POLLIN | POLLHUP | POLLERR), (POLLOUT, POLLOUT | POLLERR), (POLLPRI, POLLPRI)];

/// A negative timeout is none.
pub fn from_milliseconds(milliseconds: i32) -> Option<Duration> {
    milliseconds.try_into().ok().map(Duration::from_millis)
}

/// The guest's `POLLWRBAND` is the host's `POLLWRNORM`, for which the guest just has `POLLOUT`.
fn move_band(events: u16, from: u16, to: u16) -> u16 {
    events & !(from | to) | if events & from != 0 { to } else { 0 }
}

impl Process {
    /// Waits for `fds`, unless the time is up.
    fn wait_for_any(
        &mut self,
        fds: Vec<host::PollFd>,
        timeout: Option<Duration>,
    ) -> Result<(), Unfinished> {
        match self.deadline(timeout) {
            // A signal that is already pending interrupts even a call that would not wait.
            until if has_passed(until) && self.next_handler().is_none() => Ok(()),
            until => Err(Unfinished::Waiting(Wait { fds, until, ..Wait::default() })),
        }
    }

    /// Writes how much of its timeout a call has left, if it waited and is now over.
    fn put_time_left(
        &mut self,
        outcome: &Outcome,
        address: u32,
        nanoseconds_per_unit: u32,
        width: Width,
    ) {
        let is_over =
            !matches!(outcome, Err(Unfinished::Waiting(_))) || self.next_handler().is_some();
        if let Some(deadline) = self.threads.current().attempt.deadline.filter(|_| is_over) {
            let left = deadline.saturating_duration_since(Instant::now());
            let left = [left.as_secs() as i64, (left.subsec_nanos() / nanoseconds_per_unit).into()];
            // The kernel too allows a timeout in read-only memory.
            _ = self.put_longs(address, left, width);
        }
    }

    pub(super) fn ppoll(
        &mut self,
        list: u32,
        count: u32,
        time: u32,
        mask: [u32; 2],
        width: Width,
    ) -> Outcome {
        let timeout = self.get_timeout(time, width)?;
        self.block_during_call(mask)?;
        let outcome = self.poll(list, count, timeout);
        self.put_time_left(&outcome, time, 1, width);
        outcome
    }

    pub(super) fn poll(&mut self, list: u32, count: u32, timeout: Option<Duration>) -> Outcome {
        if count > MAX_DESCRIPTORS {
            return Err(EINVAL.into());
        }
        let mut entries: Vec<PollFd> = self.get_array(list, count)?;
        let to_host = |entry: &PollFd| host::PollFd {
            fd: if entry.fd < 0 {
                -1
            } else {
                self.descriptors.check(entry.fd).unwrap_or(i32::MAX)
            },
            events: move_band(entry.events, POLLWRBAND, HOST_POLLWRBAND) as i16,
            revents: 0,
        };
        let mut fds: Vec<_> = entries.iter().map(to_host).collect();
        let ready = host::poll(&mut fds, Some(Duration::ZERO))?;
        for (entry, fd) in entries.iter_mut().zip(&fds) {
            entry.revents = move_band(fd.revents as u16, HOST_POLLWRBAND, POLLWRBAND);
        }
        self.put_array(list, &entries)?;
        if ready == 0 {
            self.wait_for_any(fds, timeout)?;
        }
        Ok(ready)
    }

    pub(super) fn select(&mut self, count: i32, sets: [u32; 3], time: u32) -> Outcome {
        let timeout = self.get_optional::<[i32; 2]>(time)?.map(|time| {
            let [seconds, microseconds] = time.map(i64::from);
            duration([seconds + microseconds / 1_000_000, microseconds % 1_000_000 * 1000])
        });
        let outcome = self.select_sets(count, sets, timeout.transpose()?);
        self.put_time_left(&outcome, time, 1000, Width::Narrow);
        outcome
    }

    pub(super) fn pselect(
        &mut self,
        count: i32,
        sets: [u32; 3],
        time: u32,
        mask: u32,
        width: Width,
    ) -> Outcome {
        let (timeout, mask) = (self.get_timeout(time, width)?, self.get_optional(mask)?);
        self.block_during_call(mask.unwrap_or([0, 0]))?;
        let outcome = self.select_sets(count, sets, timeout);
        self.put_time_left(&outcome, time, 1, width);
        outcome
    }

    fn select_sets(&mut self, count: i32, sets: [u32; 3], timeout: Option<Duration>) -> Outcome {
        // Old programs pass the limit on descriptors as the count, with sets of the usual size.
        const FD_SETSIZE: u32 = 1024;
        let in_use = self.descriptors.end().max(FD_SETSIZE);
        let count = u32::try_from(count).map_err(|_| EINVAL)?.min(in_use);
        let mut words: [Vec<u32>; 3] = Default::default();
        for (words, set) in words.iter_mut().zip(sets).filter(|&(_, set)| set != 0) {
            *words = self.get_array(set, count.div_ceil(32))?;
        }
        let mut fds = Vec::new();
        for fd in 0..count as usize {
            let holds =
                |words: &[u32]| words.get(fd / 32).is_some_and(|word| word >> (fd % 32) & 1 != 0);
            let asked = words.iter().zip(SELECT_EVENTS).filter(|(words, _)| holds(words));
            if let events @ 1.. = asked.fold(0, |events, (_, (event, _))| events | event as i16) {
                fds.push(host::PollFd {
                    fd: self.descriptors.check(fd as i32)?,
                    events,
                    revents: 0,
                });
            }
        }
        host::poll(&mut fds, Some(Duration::ZERO))?;

        let mut ready = 0;
        for (words, (asked, answers)) in words.iter_mut().zip(SELECT_EVENTS) {
            words.fill(0);
            for fd in fds
                .iter()
                .filter(|fd| fd.events as u16 & asked != 0 && fd.revents as u16 & answers != 0)
            {
                words[fd.fd as usize / 32] |= 1 << (fd.fd % 32);
                ready += 1;
            }
        }
        if ready == 0 {
            // A hang-up that satisfies no set would end every wait at once.
            fds.retain(|fd| fd.revents == 0);
            self.wait_for_any(fds, timeout)?;
        }
        for (words, set) in words.iter().zip(sets) {
            self.put_array(set, words)?;
        }
        Ok(ready)
    }

    pub(super) fn epoll_ctl(
        &mut self,
        epoll: i32,
        operation: u32,
        fd: i32,
        event: u32,
    ) -> HostResult {
        let event: EpollEvent =
            if operation == EPOLL_CTL_DEL { Record::zeroed() } else { self.get(event)? };
        host::epoll_ctl(
            epoll,
            operation,
            fd,
            &host::EpollEvent { events: event.events, u64: event.data },
        )
    }

    pub(super) fn epoll_wait(
        &mut self,
        epoll: i32,
        list: u32,
        room: i32,
        timeout: Option<Duration>,
        mask: [u32; 2],
    ) -> Outcome {
        const BATCH: i32 = 4096;
        let mut events = vec![host::EpollEvent::blank(); room.clamp(0, BATCH) as usize];
        self.check(list, (events.len() * EpollEvent::SIZE) as u32, true)?;
        self.block_during_call(mask)?;
        let ready = host::epoll_ready(epoll, &mut events)?;
        if ready == 0 {
            self.wait_for_any(
                vec![host::PollFd { fd: epoll, events: POLLIN as i16, revents: 0 }],
                timeout,
            )?;
        }
        let events = events[..ready as usize]
            .iter()
            .map(|event| EpollEvent { events: event.events, data: event.u64 });
        self.put_array(list, &events.collect::<Vec<_>>())?;
        Ok(ready)
    }
}
