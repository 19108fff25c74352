//! Binary-coded decimal.
//!
//! The chip adds or subtracts in binary, then corrects each digit by 6. That fixes the result
//! for digits above 9, and N and V, which the manual leaves undefined.

use super::Outcome;
use super::flags::{C, V, X, sign_and_zero, when};
use crate::bus::Bus;
use crate::cpu::Cpu;
use crate::instruction::Opcode;
use crate::instruction::Size::{Byte, Word};

impl Cpu {
    #[inline(never)]
    pub(super) fn abcd(&mut self, bus: &mut impl Bus, opcode: Opcode) -> Outcome {
        self.combine_extended(bus, opcode, 2, Cpu::decimal_sum)
    }

    #[inline(never)]
    pub(super) fn sbcd(&mut self, bus: &mut impl Bus, opcode: Opcode) -> Outcome {
        self.combine_extended(bus, opcode, 2, Cpu::decimal_difference)
    }

    #[inline(never)]
    pub(super) fn nbcd(&mut self, bus: &mut impl Bus, Opcode { dst, .. }: Opcode) -> Outcome {
        self.modify(bus, dst, Byte, 2, |cpu, value| cpu.decimal_difference(0, value))
    }

    fn decimal_sum(&mut self, dst: u32, src: u32) -> u32 {
        let binary = dst + src + self.extend();
        let digit_carry = (dst & 15) + (src & 15) + self.extend() > 9;
        let carry = binary > 0x99;
        let result = binary + correction(carry, digit_carry);
        self.set_decimal_flags(result, carry, !binary & result);
        result
    }

    fn decimal_difference(&mut self, dst: u32, src: u32) -> u32 {
        let binary = dst.wrapping_sub(src + self.extend());
        let digit_borrow = dst & 15 < (src & 15) + self.extend();
        let result = binary.wrapping_sub(correction((binary as i32) < 0, digit_borrow));
        self.set_decimal_flags(result, (result as i32) < 0, binary & !result);
        result
    }

    /// The 68000 sets V if the correction overflowed into the top bit.
    fn set_decimal_flags(&mut self, result: u32, carry: bool, overflows: u32) {
        let overflow = when(overflows & 0x80 != 0, V);
        let flags = sign_and_zero(result, Byte) | overflow | when(carry, X | C);
        self.set_chained(self.flags_of_decimal(flags));
    }

    #[inline(never)]
    pub(super) fn pack(&mut self, bus: &mut impl Bus, Opcode { src, dst, .. }: Opcode) -> Outcome {
        let adjustment = self.next_word(bus)?;
        let adjusted = self.load(bus, src, Word)? + u32::from(adjustment);
        self.overwrite(bus, dst, Byte, 0, |_| adjusted >> 4 & 0xF0 | adjusted & 0x0F)
    }

    #[inline(never)]
    pub(super) fn unpk(&mut self, bus: &mut impl Bus, Opcode { src, dst, .. }: Opcode) -> Outcome {
        let adjustment = self.next_word(bus)?;
        let packed = self.load(bus, src, Byte)?;
        let unpacked = packed << 4 & 0x0F00 | packed & 0x0F;
        self.overwrite(bus, dst, Word, 0, |_| unpacked + u32::from(adjustment))
    }
}

fn correction(high_digit: bool, low_digit: bool) -> u32 {
    0x60 * u32::from(high_digit) + 0x06 * u32::from(low_digit)
}
