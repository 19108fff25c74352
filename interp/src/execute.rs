//! The instructions, by family.
//!
//! A handler makes its bus cycles in the 68000's order, with [`Cpu::idle`] for the cycles that
//! the 68000 spends inside. It ends with [`Cpu::prefetch`], a branch or an exception. The later
//! models ignore `idle`: their internal cycles come from [`crate::timing`].

mod access;
mod arithmetic;
mod bcd;
mod bit;
mod bit_field;
mod coprocessor;
mod data_movement;
pub(crate) mod flags;
mod flow;
mod forms;
mod fpu;
mod logic;
mod loop_mode;
mod mmu;
mod module;
mod multiply_divide;
mod operand;
mod plan;
mod queue;
mod shift;
mod system;
mod translate;
mod undefined;

pub(crate) use access::Transfer;
pub(crate) use operand::step_size;
pub(crate) use plan::Plans;

use crate::bus::Bus;
use crate::cpu::Cpu;
use crate::exception::Exception;
use crate::instruction::Operation::*;
use crate::instruction::{Condition, Mode, Opcode, Unit};
use crate::model::{Family, Feature};
use fpu::FloatingPoint;
use mmu::MemoryManagement;

/// An exception has ended the instruction. The journal says which.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Abort;

pub(crate) type Outcome<T = ()> = Result<T, Abort>;

impl Cpu {
    /// Runs the instruction at the program counter.
    #[inline(always)]
    pub(crate) fn execute_next(&mut self, bus: &mut impl Bus) -> Outcome {
        let word = self.first_word(bus)?;
        self.execute_word(bus, word)
    }

    /// The same, while the MMU is active.
    #[inline(always)]
    pub(crate) fn execute_translated(&mut self, bus: &mut impl Bus) -> Outcome {
        self.checkpoint();
        let word = match self.fetch_cached(bus, self.pc) {
            Some(word) => word,
            None => self.fetch_slowly(bus, self.pc)?,
        };
        self.execute_word(bus, word)
    }

    /// Runs any instruction. The common ones have a shorter way to their handlers: see [`forms`].
    #[inline(never)]
    fn execute(&mut self, bus: &mut impl Bus, opcode: Opcode) -> Outcome {
        let Opcode { operation, src, dst, .. } = opcode;
        match operation {
            Move => self.move_data(bus, opcode),
            Movea => self.movea(bus, opcode),
            Moveq => self.moveq(bus, opcode),
            MovemToMemory => self.movem_to_memory(bus, opcode),
            MovemToRegisters => self.movem_to_registers(bus, opcode),
            Movep => self.movep(bus, opcode),
            Move16 | Move16Pair => self.move16(bus, opcode),
            Lea => self.lea(bus, opcode),
            Pea => self.pea(bus, opcode),
            Exg => self.exg(bus, opcode),
            Swap => self.swap(bus, opcode),
            Link => self.link(bus, opcode),
            Unlk => self.unlk(bus, opcode),

            Addq if matches!(dst, Mode::Address(_)) => self.adda(bus, opcode),
            Subq if matches!(dst, Mode::Address(_)) => self.suba(bus, opcode),
            Add | Addi | Addq => self.add(bus, opcode),
            Sub | Subi | Subq => self.sub(bus, opcode),
            Adda => self.adda(bus, opcode),
            Suba => self.suba(bus, opcode),
            Addx => self.addx(bus, opcode),
            Subx => self.subx(bus, opcode),
            Cmp | Cmpi | Cmpm => self.cmp(bus, opcode),
            Cmpa => self.cmpa(bus, opcode),
            Neg => self.neg(bus, opcode),
            Negx => self.negx(bus, opcode),
            Clr => self.clr(bus, opcode),
            Tst => self.tst(bus, opcode),
            Ext | Extb => self.ext(bus, opcode),
            Cas => self.cas(bus, opcode),
            Cas2 => self.cas2(bus, opcode),

            Mulu => self.mulu(bus, opcode),
            Muls => self.muls(bus, opcode),
            Divu => self.divu(bus, opcode),
            Divs => self.divs(bus, opcode),
            MulLong => self.multiply_long(bus, opcode),
            DivLong => self.divide_long(bus, opcode),

            And | Andi => self.and(bus, opcode),
            Or | Ori => self.or(bus, opcode),
            Eor | Eori => self.eor(bus, opcode),
            Not => self.not(bus, opcode),
            Shift(kind) => self.shift(bus, kind, opcode),
            Bit(kind) => self.bit(bus, kind, opcode),
            Tas => self.tas(bus, opcode),
            BitField(kind) => self.bit_field(bus, kind, opcode),

            Abcd => self.abcd(bus, opcode),
            Sbcd => self.sbcd(bus, opcode),
            Nbcd => self.nbcd(bus, opcode),
            Pack => self.pack(bus, opcode),
            Unpk => self.unpk(bus, opcode),

            Bra => self.bcc(bus, Condition::True, opcode),
            Bcc(condition) => self.bcc(bus, condition, opcode),
            Bsr => self.bsr(bus, opcode),
            Dbcc(condition) => self.dbcc(bus, condition, opcode),
            Scc(condition) => self.scc(bus, condition, dst),
            Jmp => self.jmp(bus, src),
            Jsr => self.jsr(bus, opcode),
            Rts => self.rts(bus, opcode),
            Rtr => self.rtr(bus),
            Rtd => self.rtd(bus),
            Nop => self.nop(bus),
            Callm => self.callm(bus, dst),
            Rtm => self.rtm(bus, dst),

            _ => match operation.request() {
                Some((Unit::Fpu, it)) => self.coprocessor::<FloatingPoint>(bus, it, opcode),
                Some((Unit::Mmu, it)) => self.coprocessor::<MemoryManagement>(bus, it, opcode),
                None => self.execute_system(bus, opcode),
            },
        }
    }

    /// Ends the instruction with an exception. The program counter must already be at the next
    /// instruction if the exception [completes](Exception::completes_instruction) this one.
    #[cold]
    #[inline]
    pub(crate) fn abort<T>(&mut self, exception: Exception) -> Outcome<T> {
        self.journal.exception = exception;
        Err(Abort)
    }

    /// Traps if the instruction is one that the 68060 leaves to software.
    #[inline]
    fn check_implemented(&mut self, is_rare: bool) -> Outcome {
        let isa = self.traits.isa;
        if is_rare && isa.has(Feature::TrapsRareIntegers) && !isa.has(Feature::SupportSoftware) {
            return self.abort(Exception::UnimplementedInteger);
        }
        Ok(())
    }

    /// The instruction empties the 68040's pipeline, which its trace takes for a change of flow.
    #[inline]
    fn synchronise(&mut self) {
        self.journal.jumped |= self.traits.family == Family::M68040;
    }

    /// Counts cycles on any model.
    #[inline(always)]
    pub(crate) fn spend(&mut self, cycles: u32) {
        self.cycles = self.cycles.wrapping_add(cycles.into());
    }

    /// Counts cycles that the 68000 and the 68008 spend away from the bus.
    #[inline(always)]
    fn idle(&mut self, cycles: u32) {
        self.spend(cycles & self.timing.idle_mask);
    }
}
