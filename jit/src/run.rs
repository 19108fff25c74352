//! One stay in compiled code: the CPU's state goes into the frame, and comes back out.

#![allow(unsafe_code)]

use std::ptr;

use lift68k_interp::cpu::{Cpu, status};

use crate::ccr::{self, LazyFlags};
use crate::exit::{Exit, ExitKind};
use crate::frame::{FUEL_SHIFT, MAX_FUEL_CYCLES};
use crate::memory::GuestMemory;
use crate::region::Tier;
use crate::view::View;
use crate::{Jit, Stay};

const INSTRUCTION_BITS: i64 = (1 << FUEL_SHIFT) - 1;

/// The words that a jump to `pc` would put in the prefetch queue.
#[inline]
fn queue_at(memory: &mut impl GuestMemory, pc: u32, mask: u32) -> [Option<u16>; 2] {
    [memory.fetch(pc & mask), memory.fetch(pc.wrapping_add(2) & mask)]
}

impl Jit {
    /// Runs the `tier` code at the CPU's program counter, starting no instruction once `cycles`
    /// have passed. Returns `None` if there is no such code or the CPU is not fit to enter it.
    ///
    /// # Panics
    ///
    /// If `memory` is not the map that this translator was made for.
    #[inline(always)]
    pub fn run(
        &mut self,
        tier: Tier,
        cpu: &mut Cpu,
        memory: &mut impl GuestMemory,
        cycles: u64,
    ) -> Option<Stay> {
        self.catch_up(memory);
        let link = self.cache.shared.link(tier, cpu.pc)?;
        let (mask, prefetches) = (self.traits.address_mask, self.traits.prefetch_queue);
        if !cpu.is_undisturbed()
            || prefetches && queue_at(memory, cpu.pc, mask) != cpu.prefetch.map(Some)
        {
            return None;
        }

        let view = View { memory, mask };
        let frame = &mut self.cache.shared.frame;
        frame.registers = cpu.registers;
        frame.flags = LazyFlags::packed(cpu.ccr());
        frame.extend = cpu.ccr() >> ccr::X & 1;
        frame.system = cpu.sr() & !status::CCR;
        frame.fpu = match cpu.fpu.is_undisturbed() {
            true => ptr::from_mut(&mut cpu.fpu).expose_provenance(),
            false => 0,
        };
        frame.view = ptr::from_ref(&view).expose_provenance();
        frame.journal = ptr::from_mut(&mut self.journal).expose_provenance();
        let cycles = cycles.min(MAX_FUEL_CYCLES) as i64;
        let mut fuel = cycles << FUEL_SHIFT | INSTRUCTION_BITS;
        let trampoline = self.trampoline.as_ref()?;
        // SAFETY: the cache links only live code, all of it made for its frame, and unlinks
        // it before dropping it. `catch_up` has checked that this is the right memory and brought
        // the limits up to date, and we hold the only borrow of it. The FPU, the view and the
        // journal outlive the call.
        let result = unsafe { trampoline.enter(link.entry.into(), link.code, &mut fuel) };

        let region = (result >> 32) as u32;
        let &Exit { kind: exit, owed, .. } = self.cache.settle(region, result as u32 as usize);
        let fuel = fuel - owed;
        let frame = &self.cache.shared.frame;
        let (used, instructions) = (cycles - (fuel >> FUEL_SHIFT), !fuel & INSTRUCTION_BITS);
        let (used, instructions) = (used as u64, instructions as u64);
        cpu.registers = frame.registers;
        cpu.set_ccr(frame.flags.evaluate() | frame.extend << ccr::X);
        cpu.cycles += used;
        cpu.instructions += instructions;
        cpu.pc = frame.pc;
        self.cache.profile.now = cpu.instructions;
        if prefetches {
            // A footprint covers the queue at each exit, so this is plain and as it was fetched.
            cpu.prefetch = queue_at(memory, cpu.pc, mask).map(|word| word.unwrap_or(0));
        }

        self.counts.instructions[tier as usize] += instructions;
        self.counts.exits[exit as usize] += 1;
        let suspect = exit == ExitKind::Guard && self.count_failure(region, cpu.instructions);
        Some(Stay { exit, instructions, cycles: used, suspect })
    }
}
