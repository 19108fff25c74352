//! Addition, subtraction and comparison.

use super::flags::{C, V, X, sign_and_zero, when};
use super::operand::{data, general_register};
use super::{Outcome, Transfer};
use crate::bus::Bus;
use crate::cpu::Cpu;
use crate::instruction::Size::{self, Byte, Long, Word};
use crate::instruction::{Mode, Opcode, Operation};

/// `dst + src + carry`, and its flags. The operands are zero-extended.
#[inline(always)]
fn sum(dst: u32, src: u32, carry: u32, size: Size) -> (u32, u8) {
    let wide = u64::from(dst) + u64::from(src) + u64::from(carry);
    let result = wide as u32;
    (result, arithmetic_flags(wide, (dst ^ result) & (src ^ result), size))
}

/// `dst - src - borrow`, and its flags. The operands are zero-extended.
#[inline(always)]
fn difference(dst: u32, src: u32, borrow: u32, size: Size) -> (u32, u8) {
    let wide = u64::from(dst).wrapping_sub(u64::from(src) + u64::from(borrow));
    let result = wide as u32;
    (result, arithmetic_flags(wide, (dst ^ src) & (dst ^ result), size))
}

#[inline(always)]
fn arithmetic_flags(wide: u64, overflows: u32, size: Size) -> u8 {
    sign_and_zero(wide as u32, size)
        | when(overflows & size.sign_bit() != 0, V)
        | when(wide >> size.bits() & 1 != 0, X | C)
}

impl Cpu {
    /// ADD, ADDI and ADDQ.
    #[inline(always)]
    pub(super) fn add(&mut self, bus: &mut impl Bus, opcode: Opcode) -> Outcome {
        self.combine(bus, opcode, |cpu, dst, src| cpu.flagged(sum(dst, src, 0, opcode.size)))
    }

    /// SUB, SUBI and SUBQ.
    #[inline(always)]
    pub(super) fn sub(&mut self, bus: &mut impl Bus, opcode: Opcode) -> Outcome {
        self.combine(bus, opcode, |cpu, dst, src| cpu.flagged(difference(dst, src, 0, opcode.size)))
    }

    /// ADDA, and ADDQ to an address register.
    #[inline(always)]
    pub(super) fn adda(&mut self, bus: &mut impl Bus, opcode: Opcode) -> Outcome {
        self.adjust_address(bus, opcode, u32::wrapping_add)
    }

    /// SUBA, and SUBQ from an address register.
    #[inline(always)]
    pub(super) fn suba(&mut self, bus: &mut impl Bus, opcode: Opcode) -> Outcome {
        self.adjust_address(bus, opcode, u32::wrapping_sub)
    }

    #[inline(always)]
    fn adjust_address(
        &mut self,
        bus: &mut impl Bus,
        Opcode { size, src, dst, .. }: Opcode,
        operation: impl FnOnce(u32, u32) -> u32,
    ) -> Outcome {
        let source = size.sign_extend(self.load(bus, src, size)?);
        self.prefetch(bus)?;
        self.idle(if size == Long && src.is_memory() { 2 } else { 4 });
        self.registers[dst.register()] = operation(self.registers[dst.register()], source);
        Ok(())
    }

    #[inline(always)]
    pub(super) fn addx(&mut self, bus: &mut impl Bus, opcode: Opcode) -> Outcome {
        self.combine_extended(bus, opcode, if_long(opcode.size, 4), |cpu, dst, src| {
            cpu.chained(sum(dst, src, cpu.extend(), opcode.size))
        })
    }

    #[inline(always)]
    pub(super) fn subx(&mut self, bus: &mut impl Bus, opcode: Opcode) -> Outcome {
        self.combine_extended(bus, opcode, if_long(opcode.size, 4), |cpu, dst, src| {
            cpu.chained(difference(dst, src, cpu.extend(), opcode.size))
        })
    }

    #[inline(always)]
    pub(super) fn neg(&mut self, bus: &mut impl Bus, Opcode { size, dst, .. }: Opcode) -> Outcome {
        self.modify(bus, dst, size, if_long(size, 2), |cpu, value| {
            cpu.flagged(difference(0, value, 0, size))
        })
    }

    #[inline(never)]
    pub(super) fn negx(&mut self, bus: &mut impl Bus, Opcode { size, dst, .. }: Opcode) -> Outcome {
        self.modify(bus, dst, size, if_long(size, 2), |cpu, value| {
            cpu.chained(difference(0, value, cpu.extend(), size))
        })
    }

    #[inline(always)]
    pub(super) fn clr(&mut self, bus: &mut impl Bus, Opcode { size, dst, .. }: Opcode) -> Outcome {
        self.overwrite(bus, dst, size, if_long(size, 2), |cpu| cpu.test(0, size))
    }

    /// EXT and EXTB.
    #[inline(always)]
    pub(super) fn ext(&mut self, bus: &mut impl Bus, opcode: Opcode) -> Outcome {
        let Opcode { operation, size, dst, .. } = opcode;
        let from = if operation == Operation::Ext && size == Long { Word } else { Byte };
        self.modify(bus, dst, size, 0, |cpu, value| cpu.test(from.sign_extend(value), size))
    }

    #[inline(always)]
    pub(super) fn tst(&mut self, bus: &mut impl Bus, Opcode { size, src, .. }: Opcode) -> Outcome {
        let value = self.load(bus, src, size)?;
        self.test(value, size);
        self.prefetch(bus)
    }

    /// CMP, CMPI and CMPM.
    #[inline(always)]
    pub(super) fn cmp(&mut self, bus: &mut impl Bus, opcode: Opcode) -> Outcome {
        let Opcode { size, src, dst, .. } = opcode;
        let source = self.load(bus, src, size)?;
        let destination = self.load(bus, dst, size)?;
        self.compare(destination, source, size);
        self.prefetch(bus)?;
        if matches!(dst, Mode::Data(_)) {
            self.idle(if_long(size, 2));
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn cmpa(&mut self, bus: &mut impl Bus, opcode: Opcode) -> Outcome {
        let Opcode { size, src, dst, .. } = opcode;
        let source = size.sign_extend(self.load(bus, src, size)?);
        self.compare(self.registers[dst.register()], source, Long);
        self.prefetch(bus)?;
        self.idle(2);
        Ok(())
    }

    #[inline(never)]
    pub(super) fn cas(&mut self, bus: &mut impl Bus, Opcode { size, dst, .. }: Opcode) -> Outcome {
        let extension = self.next_word(bus)?;
        let (compare, update) = (data(extension), data(extension >> 6));
        let address = self.effective_address(bus, dst, size)?;
        self.check_implemented(!address.is_multiple_of(size.bytes()))?;
        self.synchronise();
        let value = self.read_as(bus, Transfer::Locked, address, size)?;
        if self.compare(value, self.registers[compare] & size.mask(), size) {
            self.write_as(bus, Transfer::Locked, address, size, self.registers[update])?;
        } else {
            self.set_data(compare, size, value);
        }
        self.prefetch(bus)
    }

    #[inline(never)]
    pub(super) fn cas2(&mut self, bus: &mut impl Bus, Opcode { size, .. }: Opcode) -> Outcome {
        self.check_implemented(true)?;
        self.synchronise();
        let extensions = [self.next_word(bus)?, self.next_word(bus)?];
        let addresses = extensions.map(|word| self.registers[general_register(word)]);
        let expected = extensions.map(|word| self.registers[data(word)] & size.mask());
        let first = self.read_as(bus, Transfer::Locked, addresses[0], size)?;
        let second = self.read_as(bus, Transfer::Locked, addresses[1], size)?;
        if self.compare(first, expected[0], size) && self.compare(second, expected[1], size) {
            for (address, word) in addresses.into_iter().zip(extensions).rev() {
                let update = self.registers[data(word >> 6)];
                self.write_as(bus, Transfer::Locked, address, size, update)?;
            }
        } else {
            // If both name one register, it gets the first operand, and on the 68040 the second.
            let mut loads = [(extensions[1], second), (extensions[0], first)];
            if self.traits.family.restarts() {
                loads.reverse();
            }
            loads.into_iter().for_each(|(word, value)| self.set_data(data(word), size, value));
        }
        self.prefetch(bus)
    }

    /// Sets the flags of `dst - src` except for X, and says whether the two are equal.
    #[inline(always)]
    fn compare(&mut self, dst: u32, src: u32, size: Size) -> bool {
        self.set_nzvc(difference(dst, src, 0, size).1 & !X);
        dst == src
    }

    #[inline(always)]
    fn flagged(&mut self, (result, flags): (u32, u8)) -> u32 {
        self.flags = flags;
        result
    }

    #[inline(always)]
    fn chained(&mut self, (result, flags): (u32, u8)) -> u32 {
        self.set_chained(flags);
        result
    }
}

/// The 68000's ALU is 16 bits wide, so only longs take extra cycles.
#[inline(always)]
pub(super) fn if_long(size: Size, cycles: u32) -> u32 {
    if size == Long { cycles } else { 0 }
}
