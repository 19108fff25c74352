//! Futexes, and the other calls that threads share words through.

use std::sync::Arc;
use std::time::Instant;

use super::time::{duration, until};
use super::{Outcome, Unfinished, compare_and_exchange, has_passed, time_left};
use crate::linux::Process;
use crate::linux::abi::*;
use crate::linux::host::{self, HostResult, Mapping};
use crate::linux::threads::Wait;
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
        let is_private = operation & FUTEX_PRIVATE_FLAG != 0;
        let shared = |process: &Process, word| process.shared_word(word).filter(|_| !is_private);
        let waits = matches!(command, FUTEX_WAIT_BITSET | FUTEX_LOCK_PI2);
        if operation & FUTEX_CLOCK_REALTIME != 0 && !waits {
            return Err(ENOSYS.into());
        } else if !is_private {
            self.check(word, 4, false)?;
        }
        let on_host = shared(self, word);
        match command {
            FUTEX_WAIT => {
                let timeout = self.get_timeout(time, width)?;
                let deadline = self.deadline(timeout);
                self.futex_wait(word, on_host, value, FUTEX_BITSET_MATCH_ANY, deadline)
            }
            FUTEX_WAIT_BITSET => {
                let deadline = absolute(self)?;
                self.futex_wait(word, on_host, value, last, deadline)
            }
            FUTEX_WAKE => Ok(self.wake(word, (value as i32).max(1) as u32)),
            FUTEX_WAKE_BITSET => Ok(self.wake_some(word, last, (value as i32).max(1) as u32)),
            FUTEX_REQUEUE | FUTEX_CMP_REQUEUE if ((value | time) as i32) < 0 => Err(EINVAL.into()),
            FUTEX_CMP_REQUEUE if self.get::<u32>(word)? != last => Err(EAGAIN.into()),
            FUTEX_REQUEUE | FUTEX_CMP_REQUEUE => Ok(match (on_host, shared(self, other)) {
                (Some((from, at)), Some((to, to_at))) => {
                    from.requeue(at, [value, time], (&to, to_at))?
                }
                (None, None) => {
                    self.wake(word, value)
                        + self.threads.release(word, FUTEX_BITSET_MATCH_ANY, time, Some(other))
                }
                // No queue spans the host's and ours, and to wake early is always allowed.
                _ => self.wake(word, value + time),
            }),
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

    /// Where the host can wait for a word, if other processes may share it.
    fn shared_word(&self, word: u32) -> Option<(Arc<Mapping>, usize)> {
        let (start, area) = self.space.area_at(word).filter(|(_, area)| area.is_shared())?;
        let (mapping, offsets) = area.in_mapping(start, &(word..word))?;
        word.is_multiple_of(4).then(|| (Arc::clone(mapping), offsets.start))
    }

    fn futex_wait(
        &mut self,
        word: u32,
        on_host: Option<(Arc<Mapping>, usize)>,
        expected: u32,
        bits: u32,
        deadline: Option<Instant>,
    ) -> Outcome {
        let attempt = &self.threads.current().attempt;
        let (has_waited, has_job) = (attempt.waits > 0, attempt.job.is_some());
        if attempt.woken {
            return Ok(0);
        }
        if !has_job && self.get::<u32>(word)? != expected {
            return if has_waited { Ok(0) } else { Err(EAGAIN.into()) };
        }
        let Some((mapping, offset)) = on_host else {
            return Err(self.join_queue(word, bits, deadline));
        };
        let now = duration(host::clock_gettime(CLOCK_MONOTONIC)?)?;
        let until = deadline.map(|deadline| host::time_of(now.saturating_add(time_left(deadline))));
        self.block(deadline.is_none(), move |wait| match wait {
            true => mapping.wait(offset, expected, bits, until.as_ref()),
            false => Err(EAGAIN),
        })
    }

    fn join_queue(&mut self, address: u32, bits: u32, deadline: Option<Instant>) -> Unfinished {
        if has_passed(deadline) {
            return ETIMEDOUT.into();
        }
        // The host cannot wake a wait for a lock with an owner, or for a word that is not aligned.
        // So if another process can reach it, it is watched for changes.
        let is_shared = self.space.area_at(address).is_some_and(|(_, area)| area.is_shared());
        let next_look = is_shared.then(|| self.retry_soon().until).flatten();
        Unfinished::Waiting(Wait {
            futex: Some((address, bits)),
            until: deadline.into_iter().chain(next_look).min(),
            restartable: deadline.is_none(),
            ..Wait::default()
        })
    }

    /// Wakes at most `count` of the threads that wait at `address`, and returns how many.
    pub(super) fn wake(&mut self, address: u32, count: u32) -> u32 {
        self.wake_some(self.space.on_bus(address), FUTEX_BITSET_MATCH_ANY, count)
    }

    fn wake_some(&mut self, word: u32, bits: u32, count: u32) -> u32 {
        let own = self.threads.release(word, bits, count, None);
        let shared = self.shared_word(word).filter(|_| own < count);
        own + shared.and_then(|(mapping, at)| mapping.wake(at, count - own, bits).ok()).unwrap_or(0)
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

    pub(super) fn get_robust_list(&mut self, id: u32, head: u32, size: u32) -> HostResult {
        let id = if id == 0 { self.threads.current().id } else { id };
        let absent = || host::kill(id as i32, 0).err().unwrap_or(EPERM);
        let list = self.threads.find(id).ok_or_else(absent)?.robust_list;
        self.put(size, 12u32).and_then(|()| self.put(head, list)).map(|()| 0)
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
        if self.check(word, 4, true).is_err() {
            self.fault_in_call(word);
            // What the kernel gives a handler that returns.
            return Ok(0xDEAD_BEEF);
        }
        compare_and_exchange(&mut self.machine, word, expected, new).ok_or(EFAULT)
    }

    pub(super) fn sched_yield(&mut self) -> HostResult {
        self.threads.end_turn();
        Ok(0)
    }
}
