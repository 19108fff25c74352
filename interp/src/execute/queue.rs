//! The instruction stream.
//!
//! Within an instruction `pc` is the address of the last word used, and a model with a queue
//! has the word after that in `prefetch[1]`. A model without one fetches words as it uses them.

use super::Outcome;
use crate::bus::Bus;
use crate::cpu::{Cpu, attention};
use crate::exception::{Exception, Fault};
use crate::instruction::Size::Word;

impl Cpu {
    /// Fetches from an address that is known to be even, on a model with a queue and so no MMU.
    #[inline(always)]
    fn fetch(&mut self, bus: &mut impl Bus, address: u32) -> Outcome<u16> {
        match bus.fetch_plain(address & self.traits.address_mask) {
            Some(word) => {
                self.spend(self.timing.access(Word));
                Ok(word)
            }
            None => self.fetch_slowly(bus, address),
        }
    }

    /// The same on a model without one, where the time is part of the instruction's total.
    #[inline(always)]
    fn fetch_unqueued(&mut self, bus: &mut impl Bus, address: u32) -> Outcome<u16> {
        if !self.is_translating()
            && let Some(word) = bus.fetch_plain(address & self.traits.address_mask)
        {
            return Ok(word);
        }
        self.fetch_slowly(bus, address)
    }

    #[inline(always)]
    pub(super) fn fetch_checked(&mut self, bus: &mut impl Bus, address: u32) -> Outcome<u16> {
        if address & 1 == 0 { self.fetch(bus, address) } else { self.fetch_slowly(bus, address) }
    }

    #[inline(always)]
    pub(super) fn first_word(&mut self, bus: &mut impl Bus) -> Outcome<u16> {
        if self.traits.prefetch_queue {
            return Ok(self.prefetch[0]);
        }
        if self.pc & 1 == 0
            && let Some(word) = bus.fetch_plain(self.pc & self.traits.address_mask)
        {
            return Ok(word);
        }
        self.checkpoint();
        self.fetch_slowly(bus, self.pc)
    }

    /// Uses the next word of the instruction, and keeps the queue full.
    #[inline(always)]
    pub(super) fn next_word(&mut self, bus: &mut impl Bus) -> Outcome<u16> {
        let address = self.pc.wrapping_add(2);
        let word = if self.traits.prefetch_queue {
            let following = self.fetch(bus, address.wrapping_add(2))?;
            std::mem::replace(&mut self.prefetch[1], following)
        } else {
            self.fetch_unqueued(bus, address)?
        };
        self.pc = address;
        Ok(word)
    }

    #[inline(always)]
    pub(super) fn next_long(&mut self, bus: &mut impl Bus) -> Outcome<u32> {
        Ok(u32::from(self.next_word(bus)?) << 16 | u32::from(self.next_word(bus)?))
    }

    /// The next word of the instruction, without using it.
    #[inline(always)]
    pub(super) fn peek_word(&mut self, bus: &mut impl Bus) -> Outcome<u16> {
        if self.traits.prefetch_queue {
            return Ok(self.prefetch[1]);
        }
        self.fetch_unqueued(bus, self.pc.wrapping_add(2))
    }

    /// Uses the last word of an instruction that is about to jump, so fetches none after it.
    #[inline(always)]
    pub(super) fn last_word(&mut self, bus: &mut impl Bus) -> Outcome<u16> {
        let word = self.peek_word(bus)?;
        self.pc = self.pc.wrapping_add(2);
        Ok(word)
    }

    /// Steps over a word whose value does not matter.
    #[inline(always)]
    pub(super) fn skip_word(&mut self, bus: &mut impl Bus) -> Outcome {
        self.next_word(bus).map(drop)
    }

    /// Moves on to the next instruction.
    #[inline(always)]
    pub(super) fn prefetch(&mut self, bus: &mut impl Bus) -> Outcome {
        let next = self.pc.wrapping_add(2);
        if self.traits.prefetch_queue {
            self.prefetch = [self.prefetch[1], self.fetch(bus, next.wrapping_add(2))?];
        }
        self.pc = next;
        Ok(())
    }

    /// Moves on to the next instruction and fetches it afresh, as after a change of SR.
    pub(super) fn refetch(&mut self, bus: &mut impl Bus) -> Outcome {
        self.branch(bus, self.pc.wrapping_add(2))
    }

    /// Goes on at `target`.
    #[inline(always)]
    pub(crate) fn branch(&mut self, bus: &mut impl Bus, target: u32) -> Outcome {
        self.begin_jump(bus, target)?;
        self.finish_jump(bus)
    }

    /// Fetches the first word at `target`. A model without a queue only checks that it is even.
    #[inline(always)]
    pub(crate) fn begin_jump(&mut self, bus: &mut impl Bus, target: u32) -> Outcome {
        self.journal.jumped = true;
        if self.traits.prefetch_queue {
            self.prefetch[0] = self.fetch_checked(bus, target)?;
        } else if target & 1 != 0 {
            return self.odd_target(target);
        }
        self.pc = target;
        Ok(())
    }

    /// The address error of a jump, on a model without a queue.
    #[cold]
    #[inline(never)]
    pub(super) fn odd_target(&mut self, address: u32) -> Outcome {
        let function_code = self.function_code(true);
        let fault = Fault { address, size: Word, function_code, write: false, fetch: true };
        self.abort(Exception::AddressError(fault))
    }

    #[inline(always)]
    pub(crate) fn finish_jump(&mut self, bus: &mut impl Bus) -> Outcome {
        if self.traits.prefetch_queue {
            self.prefetch[1] = self.fetch(bus, self.pc.wrapping_add(2))?;
        }
        Ok(())
    }

    /// Fills the queue after the host has moved the program counter.
    pub(crate) fn refill_unclocked(&mut self, bus: &mut impl Bus) -> Outcome {
        let (pc, cycles) = (self.pc, self.cycles);
        // The frame of a fault here names no instruction.
        self.journal.word = 0;
        let filled = self.branch(bus, pc);
        self.cycles = cycles;
        self.journal.jumped = false;
        self.attention &= !attention::REFILL;
        filled
    }

    /// Ends an instruction with the trap that is its outcome.
    #[inline]
    pub(super) fn trap_after(&mut self, exception: Exception) -> Outcome {
        self.pc = self.pc.wrapping_add(2);
        self.abort(exception)
    }
}
