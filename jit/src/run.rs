//! One activation: a call of compiled code, which works on the CPU in place until it returns.

#![allow(unsafe_code)]

use std::mem::offset_of;
use std::ptr;

use lift68k_interp::cpu::Cpu;

use crate::Jit;
use crate::baseline::MISSED;
use crate::baseline::point::{MIRRORS, PointFlags};
use crate::ccr::{self, LazyFlags};
use crate::code::{self, Registers};
use crate::exit::{Exit, ExitKind};
use crate::memory::GuestMemory;
use crate::policy::TAIL_CYCLES;
use crate::region::Tier;
use crate::shared::{FUEL_SHIFT, Link, MAX_FUEL_CYCLES, Table, offsets};
use crate::view::View;

const INSTRUCTION_BITS: i64 = (1 << FUEL_SHIFT) - 1;

/// About the most of the host's stack that the guest's calls use.
const STACK_BYTES: usize = 24 << 10;

/// How an activation went.
#[derive(Clone, Copy, Debug)]
pub struct Activation {
    /// Why it ended.
    pub exit: ExitKind,
    /// How many instructions it ran.
    pub instructions: u64,
    /// How many cycles they took.
    pub cycles: u64,
    /// The tier that it left, with the number of the region or of the safepoint.
    pub(crate) left: (Tier, u32),
}

/// The words that a jump to `pc` would put in the prefetch queue.
#[inline(always)]
fn queue_at(memory: &mut impl GuestMemory, pc: u32, mask: u32) -> [Option<u16>; 2] {
    [memory.fetch(pc & mask), memory.fetch(pc.wrapping_add(2) & mask)]
}

impl Jit {
    /// Enters the `tier` code at the CPU's program counter, and starts no instruction once `cycles`
    /// have passed. Returns `None` if there is no such code or the CPU is not fit to enter it.
    ///
    /// # Panics
    ///
    /// If `cpu` and `memory` are not those that this translator was made for.
    #[inline(always)]
    pub fn run(
        &mut self,
        tier: Tier,
        cpu: &mut Cpu,
        memory: &mut impl GuestMemory,
        cycles: u64,
    ) -> Option<Activation> {
        self.catch_up(memory);
        let (shared, pc) = (self.cache.shared.address(), cpu.pc);
        let (mask, prefetches) = (self.traits.address_mask, self.traits.prefetch_queue);
        if !cpu.is_undisturbed()
            || prefetches && queue_at(memory, pc, mask) != cpu.prefetch.map(Some)
        {
            return None;
        }
        let cycles = cycles.min(MAX_FUEL_CYCLES) as i64;
        let (code, mirrors, owed) = self.way_in(tier, cpu, cycles)?;

        let view = View { memory, mask };
        let frame = self.cache.shared.frame_mut();
        frame.extend = cpu.ccr() >> ccr::X & 1;
        frame.has_fpu = cpu.fpu.is_undisturbed().into();
        frame.view = ptr::from_ref(&view).expose_provenance();
        frame.journal = ptr::from_mut(&mut self.journal).expose_provenance();
        frame.stack_limit = frame.view.saturating_sub(STACK_BYTES);
        let code = frame.code + code as usize;
        let is_tail = cycles as u64 <= TAIL_CYCLES;
        let links =
            shared + if is_tail { offset_of!(Link, baseline) } else { offset_of!(Link, best) };
        let registers = Registers { shared, links, pages: self.target.tables.read, mirrors };
        let mut fuel = (cycles << FUEL_SHIFT | INSTRUCTION_BITS) + owed;
        let place = ptr::from_mut(cpu).expose_provenance();
        assert!(place == shared + offsets::CPU, "a translator serves one CPU");
        // SAFETY: the cache links only live code, all of it made for this CPU, and unlinks it
        // before dropping it. `catch_up` has checked that this is the right memory and brought the
        // links and limits up to date, and we hold the only borrows of it and of the CPU. The view
        // and the journal outlive the call. There is a trampoline only if there is no baseline tier.
        let result = unsafe {
            match self.trampoline {
                None => code::enter(code, registers, &mut fuel),
                Some(trampoline) => code::enter_through(trampoline, code, pc, &mut fuel),
            }
        };

        let (exit, left) = self.way_out(result, fuel);
        let fuel = fuel - exit.owed;
        let (used, instructions) = (cycles - (fuel >> FUEL_SHIFT), !fuel & INSTRUCTION_BITS);
        let (used, instructions) = (used as u64, instructions as u64);
        let frame = self.cache.shared.frame_mut();
        if let Some(recipe) = exit.flags {
            recipe.apply(&mut frame.flags, &cpu.registers);
        }
        cpu.set_ccr(frame.flags.evaluate() | frame.extend << ccr::X);
        cpu.cycles += used;
        cpu.instructions += instructions;
        cpu.pc = exit.pc.unwrap_or(cpu.pc);
        if prefetches {
            // A footprint covers the queue at each exit, so this is plain and as it was fetched.
            cpu.prefetch = queue_at(memory, cpu.pc, mask).map(|word| word.unwrap_or(0));
        }
        self.counts.instructions += instructions;
        self.counts.exits[exit.kind as usize] += 1;
        Some(Activation { exit: exit.kind, instructions, cycles: used, left })
    }

    /// Readies the flags. Returns the offset of the code, what the host's registers must hold, and
    /// the fuel that the code takes to be owed.
    #[inline(always)]
    fn way_in(&mut self, tier: Tier, cpu: &Cpu, cycles: i64) -> Option<(u32, [u32; MIRRORS], i64)> {
        let (table, slot) = (self.cache.shared.table_for(cpu.pc), Table::slot(cpu.pc));
        let (link, number) = (table.links[slot], table.points[slot]);
        let flags = &mut self.cache.shared.frame_mut().flags;
        if tier == Tier::Optimised {
            *flags = LazyFlags::packed(cpu.ccr());
            let can_enter = link.best != link.baseline && cpu.pc.is_multiple_of(2);
            return can_enter.then_some((link.best, [cpu.pc; MIRRORS], 0));
        }
        let point = self.cache.points.get(number as usize).filter(|_| number != 0)?;
        let can_enter = point.pc == cpu.pc
            && cycles > point.need.into()
            && point.prepare_flags(flags, &cpu.registers, cpu.ccr());
        can_enter.then(|| (point.code, point.mirrored(&cpu.registers), point.owed.into()))
    }

    /// The exit that returned `result` with this much `fuel`, and where that is.
    #[inline(always)]
    fn way_out(&self, result: u64, fuel: i64) -> (Exit, (Tier, u32)) {
        let number = result as u32;
        if let Some(region) = ((result >> 32) as u32).checked_sub(1) {
            return (self.cache.record(region).exits[number as usize], (Tier::Optimised, region));
        }
        if number == MISSED {
            return (
                Exit { kind: ExitKind::Miss, pc: None, owed: 0, flags: None },
                (Tier::Baseline, 0),
            );
        }
        let point = &self.cache.points[number as usize];
        let owed = i64::from(point.owed);
        let kind = if (fuel - owed) >> FUEL_SHIFT <= point.need.into() {
            ExitKind::Budget
        } else if self.cache.shared.counters()[number as usize] < 0 {
            ExitKind::Counter
        } else if point.jumps {
            ExitKind::JumpMiss
        } else {
            ExitKind::Guard
        };
        let flags = if let PointFlags::Recipe(recipe) = point.flags { Some(recipe) } else { None };
        (Exit { kind, pc: Some(point.pc), owed, flags }, (Tier::Baseline, number))
    }
}
