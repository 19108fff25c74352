//! Futexes, and the other calls that threads share words through.

use std::time::Instant;

use super::time::until;
use super::{Outcome, Unfinished, compare_and_exchange, has_passed};
use crate::linux::Process;
use crate::linux::abi::*;
use crate::linux::host::HostResult;
use crate::linux::threads::{FutexWait, Wait};
use crate::linux::user::Width;

impl Process {
    pub(super) fn futex(
        &mut self,
        [word, operation, value, time, other, last]: [u32; 6],
        width: Width,
    ) -> Outcome {
        let (word, other) = (self.space.on_bus(word), self.space.on_bus(other));
        let command = operation & !(FUTEX_PRIVATE_FLAG | FUTEX_CLOCK_REALTIME);
        let is_realtime = operation & FUTEX_CLOCK_REALTIME != 0 || command == FUTEX_LOCK_PI;
        let clock = if is_realtime { CLOCK_REALTIME } else { CLOCK_MONOTONIC };
        let absolute = |process: &mut Process| -> Result<Option<Instant>, Errno> {
            process.get_timeout(time, width)?.map_or(Ok(None), |time| until(clock, time))
        };
        // The kernel wants four, but the m68k's compilers align a `long` to only two bytes.
        if !word.is_multiple_of(2)
            || last == 0 && matches!(command, FUTEX_WAIT_BITSET | FUTEX_WAKE_BITSET)
        {
            return Err(EINVAL.into());
        }
        match command {
            FUTEX_WAIT => {
                let timeout = self.get_timeout(time, width)?;
                let deadline = self.deadline(timeout);
                self.futex_wait(word, value, FUTEX_BITSET_MATCH_ANY, deadline)
            }
            FUTEX_WAIT_BITSET => {
                let deadline = absolute(self)?;
                self.futex_wait(word, value, last, deadline)
            }
            FUTEX_WAKE => Ok(self.wake(word, value.max(1))),
            FUTEX_WAKE_BITSET => Ok(self.release_waiters(word, last, value.max(1), None)),
            FUTEX_CMP_REQUEUE if self.get::<u32>(word)? != last => Err(EAGAIN.into()),
            FUTEX_REQUEUE | FUTEX_CMP_REQUEUE => Ok(self.wake(word, value)
                + self.release_waiters(word, FUTEX_BITSET_MATCH_ANY, time, Some(other))),
            FUTEX_WAKE_OP => {
                let also = self.change_word(other, last)?;
                Ok(self.wake(word, value) + if also { self.wake(other, time) } else { 0 })
            }
            FUTEX_LOCK_PI | FUTEX_LOCK_PI2 => {
                let deadline = absolute(self)?;
                self.lock_owned(word, deadline)
            }
            FUTEX_TRYLOCK_PI => match self.lock_owned(word, None) {
                Err(Unfinished::Waiting(_)) => Err(EAGAIN.into()),
                other => other,
            },
            FUTEX_UNLOCK_PI
                if self.get::<u32>(word)? & FUTEX_TID_MASK != self.threads.current().id =>
            {
                Err(EPERM.into())
            }
            FUTEX_UNLOCK_PI => {
                self.put(word, 0u32)?;
                self.wake(word, u32::MAX);
                Ok(0)
            }
            _ => Err(ENOSYS.into()),
        }
    }

    fn futex_wait(
        &mut self,
        word: u32,
        expected: u32,
        bits: u32,
        deadline: Option<Instant>,
    ) -> Outcome {
        let attempt = self.threads.current().attempt;
        if attempt.woken {
            return Ok(0);
        }
        if self.get::<u32>(word)? != expected {
            return if attempt.waits > 0 { Ok(0) } else { Err(EAGAIN.into()) };
        }
        Err(self.join_queue(word, bits, deadline))
    }

    fn join_queue(&mut self, address: u32, bits: u32, deadline: Option<Instant>) -> Unfinished {
        if has_passed(deadline) {
            return ETIMEDOUT.into();
        }
        // Another process cannot wake us, so a word that it can reach is watched for changes.
        let is_shared = self.space.area_at(address).is_some_and(|(_, area)| area.is_shared());
        let next_look = is_shared.then(|| self.retry_soon().until).flatten();
        self.threads.tickets += 1;
        Unfinished::Waiting(Wait {
            futex: Some(FutexWait { address, bits, ticket: self.threads.tickets }),
            until: deadline.into_iter().chain(next_look).min(),
            restartable: deadline.is_none(),
            ..Wait::default()
        })
    }

    /// Wakes at most `count` of the threads that wait at `address`, and returns how many.
    pub(super) fn wake(&mut self, address: u32, count: u32) -> u32 {
        self.release_waiters(self.space.on_bus(address), FUTEX_BITSET_MATCH_ANY, count, None)
    }

    /// Takes waiters off a queue, longest waiting first: to run, or to wait at `new_address`.
    fn release_waiters(
        &mut self,
        address: u32,
        bits: u32,
        count: u32,
        new_address: Option<u32>,
    ) -> u32 {
        let waiting = self.threads.all.iter_mut().filter_map(|thread| {
            let futex = &mut thread.wait.as_mut()?.futex;
            let place = futex.filter(|place| place.address == address && place.bits & bits != 0)?;
            Some((place, futex, &mut thread.attempt))
        });
        let mut waiting: Vec<_> = waiting.collect();
        waiting.sort_by_key(|(place, ..)| place.ticket);
        waiting.truncate(count as usize);
        for (place, futex, attempt) in &mut waiting {
            **futex = new_address.map(|address| FutexWait { address, ..*place });
            attempt.woken = futex.is_none();
        }
        waiting.len() as u32
    }

    /// Carries out the change and the comparison that `FUTEX_WAKE_OP` packs into `code`.
    fn change_word(&mut self, address: u32, code: u32) -> Result<bool, Errno> {
        let field = |shift: u32| (code << (20 - shift)) as i32 >> 20;
        let operand = if code >> 31 != 0 { 1 << (field(12) & 31) } else { field(12) };
        let old: i32 = self.get(address)?;
        let results =
            [operand, old.wrapping_add(operand), old | operand, old & !operand, old ^ operand];
        self.put(address, *results.get(code as usize >> 28 & 7).ok_or(ENOSYS)?)?;
        let limit = field(0);
        let tests =
            [old == limit, old != limit, old < limit, old <= limit, old > limit, old >= limit];
        tests.get(code as usize >> 24 & 15).copied().ok_or(ENOSYS)
    }

    /// Takes a lock whose word names its owner. No thread has a priority to inherit.
    fn lock_owned(&mut self, word: u32, deadline: Option<Instant>) -> Outcome {
        let (value, id) = (self.get::<u32>(word)?, self.threads.current().id);
        match value & FUTEX_TID_MASK {
            0 => Ok(self.put(word, value | id).map(|()| 0)?),
            owner if owner == id => Err(EDEADLK.into()),
            _ if self.next_handler().is_some() => Err(Unfinished::Interrupted),
            _ => {
                self.put(word, value | FUTEX_WAITERS)?;
                Err(self.join_queue(word, FUTEX_BITSET_MATCH_ANY, deadline))
            }
        }
    }

    pub(super) fn set_robust_list(&mut self, head: u32, size: u32) -> HostResult {
        if size != 12 {
            return Err(EINVAL);
        }
        self.threads.current_mut().robust_list = head;
        Ok(0)
    }

    /// Marks the robust locks that the thread numbered `id` holds as it ends.
    pub(super) fn abandon_locks(&mut self, id: u32, head: u32) -> Result<(), Errno> {
        let Some([mut entry, offset, unfinished]) = self.get_optional::<[u32; 3]>(head)? else {
            return Ok(());
        };
        let mut entries = vec![unfinished & !1];
        while entry & !1 != head && entries.len() <= ROBUST_LIST_LIMIT as usize {
            entries.push(entry & !1);
            entry = self.get(entry & !1)?;
        }
        for word in
            entries.into_iter().filter(|&entry| entry != 0).map(|entry| entry.wrapping_add(offset))
        {
            let value: u32 = self.get(word)?;
            if value & FUTEX_TID_MASK == id {
                self.put(word, value & FUTEX_WAITERS | FUTEX_OWNER_DIED)?;
                self.wake(word, u32::MAX);
            }
        }
        Ok(())
    }

    pub(super) fn set_tid_address(&mut self, word: u32) -> HostResult {
        self.threads.current_mut().clear_on_exit = word;
        Ok(self.threads.current().id)
    }

    pub(super) fn set_thread_area(&mut self, pointer: u32) -> HostResult {
        self.set_thread_pointer(pointer);
        Ok(0)
    }

    pub(super) fn atomic_exchange(&mut self, word: u32, expected: u32, new: u32) -> HostResult {
        self.check(word, 4, true)?;
        compare_and_exchange(&mut self.machine, word, expected, new).ok_or(EFAULT)
    }

    pub(super) fn sched_yield(&mut self) -> HostResult {
        self.threads.end_turn();
        Ok(0)
    }
}
