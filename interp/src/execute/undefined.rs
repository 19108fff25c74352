//! The condition codes that the manuals leave undefined, as each family sets them.
//!
//! Each function gives N, Z, V and C. From the 68040 on, most are left as they were.

use super::flags::{C, N, V, Z, sign_and_zero, when};
use crate::cpu::Cpu;
use crate::instruction::Size::{self, Byte, Long, Word};
use crate::model::Family::*;

/// A division, with its operands extended as its sign says.
#[derive(Clone, Copy)]
pub(super) struct Division {
    pub dividend: i64,
    pub divisor: i64,
    pub signed: bool,
    /// The size of the divisor.
    pub size: Size,
    /// Whether the dividend has 64 bits.
    pub wide: bool,
}

impl Division {
    pub fn by_word(dividend: i64, divisor: i64, signed: bool) -> Division {
        Division { dividend, divisor, signed, size: Word, wide: false }
    }
}

/// N and V of `a - b`.
fn of_difference(a: u32, b: u32, size: Size) -> u8 {
    let result = a.wrapping_sub(b);
    sign_and_zero(result, size) & N | when((a ^ b) & (a ^ result) & size.sign_bit() != 0, V)
}

impl Cpu {
    pub(super) fn flags_of_zero_divide(
        &self,
        Division { dividend, signed, size, .. }: Division,
    ) -> u8 {
        let upper_word = sign_and_zero(dividend as u32 >> 16, Word);
        match (self.traits.family, signed, size) {
            (M68040 | M68060, ..) => self.flags & (N | Z | V),
            (_, true, Long) => Z | self.flags & V,
            (_, true, _) => Z,
            (_, false, Long) => sign_and_zero(dividend as u32, Long) | V,
            (M68020 | M68030, false, _) => upper_word | V,
            (M68000 | M68010, false, _) => upper_word,
        }
    }

    /// The quotient does not fit, and the registers are left as they were.
    pub(super) fn flags_of_overflow(&self, division: Division) -> u8 {
        let Division { dividend, divisor, signed, size, wide } = division;
        let (high, low) = (dividend >> 32, sign_and_zero(dividend as u32, Long));
        V | match (self.traits.family, signed, size) {
            (M68000 | M68010, ..) => N,
            (M68040 | M68060, ..) => self.flags & (N | Z),
            (_, true, Long) if wide && high == 0 => Z,
            (_, true, Long) if wide && (divisor + 1..0).contains(&high) => 0,
            (_, true, Long) if wide && low != Z => low ^ when(high < 0, N),
            (_, _, Long) => low,
            (_, false, _) => self.flags & (N | Z | C) | low & N,
            // Only a quotient whose magnitude fits a word has been worked out.
            (_, true, _) => match dividend.abs() / divisor.abs() {
                0x1_0000.. => 0,
                magnitude => sign_and_zero(magnitude as u32, Byte),
            },
        }
    }

    /// `on_68000` are the flags of ABCD, SBCD or NBCD there.
    pub(super) fn flags_of_decimal(&self, on_68000: u8) -> u8 {
        match self.traits.family {
            M68000 | M68010 => on_68000,
            M68020 | M68030 => on_68000 & !V,
            M68040 | M68060 => on_68000 & !(N | V) | self.flags & (N | V),
        }
    }

    pub(super) fn flags_of_chk(&self, value: i32, bound: i32, size: Size) -> u8 {
        let tested = sign_and_zero(value as u32, Long);
        let traps = !(0..=bound).contains(&value);
        let borrow = when(traps && value as u32 > bound as u32, C);
        match self.traits.family {
            M68020 | M68030 if traps => {
                tested | of_difference(bound as u32, value as u32, size) & V | borrow
            }
            M68040 => self.flags & (Z | V) | tested & N | borrow,
            M68060 => self.flags & (Z | V | C) | tested & N,
            _ => tested,
        }
    }

    /// N and V of CHK2 and CMP2. The 68020 leaves those of the comparison that settled the matter.
    pub(super) fn flags_of_bounds(&self, value: u32, lower: u32, upper: u32) -> u8 {
        match self.traits.family {
            M68040 => self.flags & (N | V),
            M68060 => sign_and_zero(value, Long) & N,
            _ if value == lower || value == upper => 0,
            _ if lower <= upper && value > lower => of_difference(upper, value, Long),
            _ if lower <= upper || (upper..lower).contains(&value) => {
                of_difference(value, lower, Long)
            }
            _ => of_difference(lower, value, Long) ^ when(value > lower, N),
        }
    }
}
