//! Effective addresses, and the ways in which instructions use their operands.

use super::arithmetic::if_long;
use super::{Outcome, Transfer};
use crate::bus::Bus;
use crate::cpu::{A0, Cpu};
use crate::decode::IndexWord;
use crate::exception::Exception;
use crate::instruction::Size::{self, Byte, Long, Word};
use crate::instruction::{Base, Index, Indirection, Mode, Opcode};
use crate::model::Feature;

impl Mode {
    /// Whether the operand has an address.
    #[inline]
    pub const fn is_memory(self) -> bool {
        use Mode::*;
        matches!(
            self,
            Indirect(_) | PostIncrement(_) | PreDecrement(_) | Displacement(_) | Indexed(_)
        ) || matches!(self, AbsoluteShort | AbsoluteLong | PcDisplacement | PcIndexed)
    }

    /// The index in [`Cpu::registers`] of a register operand.
    #[inline(always)]
    pub(super) fn register(self) -> usize {
        match self {
            Mode::Data(n) => data(n),
            Mode::Address(n) => address(n),
            _ => unreachable!("the decoder gives this operation a register"),
        }
    }

    /// How an operand at this address is read.
    #[inline(always)]
    pub(super) fn transfer(self) -> Transfer {
        match self {
            Mode::PcDisplacement | Mode::PcIndexed => Transfer::Program,
            _ => Transfer::Data,
        }
    }
}

/// The index of the data register in the low three bits of `n`.
#[inline(always)]
pub(super) fn data(n: impl Into<usize>) -> usize {
    n.into() & 7
}

/// The index of the address register in the low three bits of `n`.
#[inline(always)]
pub(super) fn address(n: impl Into<usize>) -> usize {
    A0 + (n.into() & 7)
}

/// The index of the register that the top four bits of an extension word name.
#[inline(always)]
pub(super) fn general_register(extension: u16) -> usize {
    usize::from(extension >> 12)
}

/// How far `(An)+` and `-(An)` move. The stack pointer stays even.
#[inline(always)]
pub(crate) fn step_size(n: u8, size: Size) -> u32 {
    size.bytes() + u32::from(n == 7 && size == Byte)
}

/// Adds a 16-bit displacement.
#[inline(always)]
pub(super) fn displace(base: u32, displacement: u16) -> u32 {
    base.wrapping_add(displacement as i16 as u32)
}

impl Cpu {
    /// Writes the low bits of a data register.
    #[inline(always)]
    pub(super) fn set_data(&mut self, register: usize, size: Size, value: u32) {
        let register = &mut self.registers[register];
        *register = *register & !size.mask() | value & size.mask();
    }

    /// The address of a memory operand of `size`.
    #[inline(always)]
    pub(super) fn effective_address(
        &mut self,
        bus: &mut impl Bus,
        mode: Mode,
        size: Size,
    ) -> Outcome<u32> {
        Ok(match mode {
            Mode::Indirect(n) => self.registers[address(n)],
            Mode::PostIncrement(n) => self.postincrement(n, step_size(n, size)),
            Mode::PreDecrement(n) => {
                self.idle(2);
                self.predecrement(n, step_size(n, size))
            }
            Mode::Displacement(n) => displace(self.registers[address(n)], self.next_word(bus)?),
            Mode::Indexed(_) => self.next_indexed_address(bus, mode)?,
            _ => self.address_without_register(bus, mode)?,
        })
    }

    #[inline(always)]
    pub(super) fn postincrement(&mut self, n: u8, bytes: u32) -> u32 {
        let before = self.registers[address(n)];
        self.set_undoably(address(n), before.wrapping_add(bytes));
        before
    }

    #[inline(always)]
    pub(super) fn predecrement(&mut self, n: u8, bytes: u32) -> u32 {
        let after = self.registers[address(n)].wrapping_sub(bytes);
        self.set_undoably(address(n), after);
        after
    }

    #[inline(never)]
    fn address_without_register(&mut self, bus: &mut impl Bus, mode: Mode) -> Outcome<u32> {
        let pc = self.pc.wrapping_add(2);
        match mode {
            Mode::AbsoluteShort => Ok(displace(0, self.next_word(bus)?)),
            Mode::AbsoluteLong => self.next_long(bus),
            Mode::PcDisplacement => Ok(displace(pc, self.next_word(bus)?)),
            _ => self.next_indexed_address(bus, mode),
        }
    }

    #[inline(always)]
    fn next_indexed_address(&mut self, bus: &mut impl Bus, mode: Mode) -> Outcome<u32> {
        self.idle(2);
        let word = self.next_word(bus)?;
        self.indexed_address(bus, mode, word)
    }

    /// An indexed address, whose extension `word` has just been used.
    #[inline(always)]
    pub(super) fn indexed_address(
        &mut self,
        bus: &mut impl Bus,
        mode: Mode,
        word: u16,
    ) -> Outcome<u32> {
        let base = match mode {
            Mode::Indexed(n) => self.registers[address(n)],
            _ => self.pc,
        };
        let isa = self.traits.isa;
        if isa.has(Feature::FullIndex) && word & IndexWord::FULL_FORMAT != 0 {
            return self.full_format_address(bus, mode, base, word);
        }
        let index = IndexWord::parse(isa, word).and_then(|brief| brief.index);
        Ok(base.wrapping_add(word as i8 as u32).wrapping_add(self.scaled(index)))
    }

    #[inline(never)]
    fn full_format_address(
        &mut self,
        bus: &mut impl Bus,
        mode: Mode,
        base: u32,
        word: u16,
    ) -> Outcome<u32> {
        let Some(format) = IndexWord::parse(self.traits.isa, word) else {
            return self.abort(Exception::IllegalInstruction);
        };
        self.spend(self.timing.full_format(format));
        let indexed = format.read(Base::Suppressed, || self.next_word(bus))?;
        let base = if format.base_suppressed { 0 } else { base };
        let start = base.wrapping_add_signed(indexed.displacement);
        let index = self.scaled(indexed.index);
        let (pointer, offset) = match indexed.indirection {
            Indirection::None => return Ok(start.wrapping_add(index)),
            Indirection::PreIndexed(outer) => (start.wrapping_add(index), outer as u32),
            Indirection::PostIndexed(outer) => (start, index.wrapping_add_signed(outer)),
        };
        Ok(self.read_as(bus, mode.transfer(), pointer, Long)?.wrapping_add(offset))
    }

    #[inline(always)]
    fn scaled(&self, index: Option<Index>) -> u32 {
        index.map_or(0, |Index { register, long, scale }| {
            let value = self.registers[usize::from(register & 15)];
            (if long { value } else { Word.sign_extend(value) }) << scale
        })
    }

    /// The value of any operand, zero-extended.
    #[inline(always)]
    pub(super) fn load(&mut self, bus: &mut impl Bus, mode: Mode, size: Size) -> Outcome<u32> {
        let value = match mode {
            Mode::Data(n) => self.registers[data(n)],
            Mode::Address(n) => self.registers[address(n)],
            Mode::Quick(value) => value as u32,
            Mode::Immediate if size == Long => self.next_long(bus)?,
            Mode::Immediate => self.next_word(bus)?.into(),
            _ => {
                let address = self.effective_address(bus, mode, size)?;
                self.read_as(bus, mode.transfer(), address, size)?
            }
        };
        Ok(value & size.mask())
    }

    /// Replaces an operand with what `operation` makes of it, and ends the instruction.
    /// `register_idle` is the 68000's extra time if the operand is a data register.
    #[inline(always)]
    pub(super) fn modify(
        &mut self,
        bus: &mut impl Bus,
        mode: Mode,
        size: Size,
        register_idle: u32,
        operation: impl FnOnce(&mut Cpu, u32) -> u32,
    ) -> Outcome {
        if let Mode::Data(n) = mode {
            self.prefetch(bus)?;
            let result = operation(self, self.registers[data(n)] & size.mask());
            self.set_data(data(n), size, result);
            self.idle(register_idle);
            return Ok(());
        }
        let address = self.effective_address(bus, mode, size)?;
        let value = self.read(bus, address, size)?;
        let result = operation(self, value);
        self.finish_modify(bus, address, size, result)
    }

    #[inline(always)]
    fn finish_modify(
        &mut self,
        bus: &mut impl Bus,
        address: u32,
        size: Size,
        result: u32,
    ) -> Outcome {
        self.prefetch(bus)?;
        self.write_as(bus, Transfer::LowWordFirst, address, size, result)
    }

    /// As [`Cpu::modify`], for a result that does not depend on the operand. The 68000 reads
    /// the operand all the same.
    #[inline(always)]
    pub(super) fn overwrite(
        &mut self,
        bus: &mut impl Bus,
        mode: Mode,
        size: Size,
        register_idle: u32,
        result: impl FnOnce(&mut Cpu) -> u32,
    ) -> Outcome {
        if self.traits.reads_before_store || !mode.is_memory() {
            return self.modify(bus, mode, size, register_idle, |cpu, _| result(cpu));
        }
        let address = self.effective_address(bus, mode, size)?;
        let result = result(self);
        self.finish_modify(bus, address, size, result)
    }

    /// An instruction of the form `dst = operation(dst, src)`.
    #[inline(always)]
    pub(super) fn combine(
        &mut self,
        bus: &mut impl Bus,
        Opcode { size, src, dst, .. }: Opcode,
        operation: impl FnOnce(&mut Cpu, u32, u32) -> u32,
    ) -> Outcome {
        let source = self.load(bus, src, size)?;
        // A long takes two passes through the ALU, and one can hide behind a read.
        let idle = if_long(size, if src.is_memory() { 2 } else { 4 });
        self.modify(bus, dst, size, idle, |cpu, value| operation(cpu, value, source))
    }

    /// ADDX, SUBX, ABCD or SBCD: two data registers, or two predecremented addresses.
    #[inline(always)]
    pub(super) fn combine_extended(
        &mut self,
        bus: &mut impl Bus,
        Opcode { size, src, dst, .. }: Opcode,
        register_idle: u32,
        operation: impl FnOnce(&mut Cpu, u32, u32) -> u32,
    ) -> Outcome {
        let (Mode::PreDecrement(y), Mode::PreDecrement(x)) = (src, dst) else {
            let source = self.registers[src.register()] & size.mask();
            return self.modify(bus, dst, size, register_idle, |cpu, v| operation(cpu, v, source));
        };
        self.idle(2);
        let (_, source) = self.read_downwards(bus, y, size)?;
        let (address, value) = self.read_downwards(bus, x, size)?;
        let result = operation(self, value, source);
        if size == Long && self.traits.prefetch_queue {
            self.write(bus, address.wrapping_add(2), Word, result)?;
            return self.finish_modify(bus, address, Word, result >> 16);
        }
        self.finish_modify(bus, address, size, result)
    }

    #[inline(never)]
    fn read_downwards(&mut self, bus: &mut impl Bus, n: u8, size: Size) -> Outcome<(u32, u32)> {
        let address = self.predecrement(n, step_size(n, size));
        Ok((address, self.read_as(bus, Transfer::LowWordFirst, address, size)?))
    }
}
