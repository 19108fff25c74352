//! Rounding, and the exceptions that one instruction raises.

use super::extended::{BIAS, Class, Extended, INTEGER_BIT, SPECIAL};
use super::status::exception::{DZ, INEX2, OPERR, OVFL, SNAN, UNFL};
use super::wide::{Wide, shift_right_sticky};
use super::{Chip, Fpu};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Rounding {
    Nearest,
    TowardZero,
    Down,
    Up,
}

impl Rounding {
    /// Whether every inexact result of this sign grows in magnitude.
    fn is_outward(self, negative: bool) -> bool {
        self == if negative { Rounding::Down } else { Rounding::Up }
    }

    /// The magnitude of `value` as a whole number of `2^unit`, and whether that is inexact.
    /// The number must be below 2^126.
    #[inline]
    pub fn count(self, value: Wide, unit: i32) -> (u128, bool) {
        let quarters = shift_right_sticky(value.mantissa, (125 + unit - value.exponent) as u32);
        let (whole, rest) = (quarters >> 2, quarters & 3);
        (whole + u128::from(self.grows(value.negative, whole as u64, rest as u64)), rest != 0)
    }

    /// Whether a magnitude of `whole` units and `quarters` of one rounds to the next unit.
    #[inline]
    fn grows(self, negative: bool, whole: u64, quarters: u64) -> bool {
        match self {
            Rounding::Nearest => quarters + (whole & 1) > 2,
            _ => quarters != 0 && self.is_outward(negative),
        }
    }
}

/// The width of a mantissa, and the exponents of normalised numbers.
#[derive(Clone, Copy, Debug)]
pub(super) struct Precision {
    pub bits: i32,
    pub min_exponent: i32,
    pub max_exponent: i32,
}

impl Precision {
    pub const EXTENDED: Precision = Precision { bits: 64, min_exponent: -BIAS, max_exponent: BIAS };
    pub const DOUBLE: Precision = Precision { bits: 53, min_exponent: -1022, max_exponent: 1023 };
    pub const SINGLE: Precision = Precision { bits: 24, min_exponent: -126, max_exponent: 127 };

    pub const fn with_extended_range(self) -> Precision {
        Precision { bits: self.bits, ..Precision::EXTENDED }
    }
}

/// The arithmetic unit for the length of one instruction.
#[derive(Clone, Copy, Debug)]
pub(super) struct Unit {
    pub chip: Chip,
    pub rounding: Rounding,
    pub precision: Precision,
    /// The exception byte so far, in its place in FPSR.
    pub raised: u32,
    /// The result that overflowed or underflowed, with only its mantissa rounded.
    pub out_of_range: Wide,
    /// The result that underflowed, before any rounding.
    pub tiny: Wide,
    /// The quotient byte, after FMOD or FREM.
    pub quotient: u8,
}

impl Unit {
    pub fn new(&Fpu { fpcr, chip, .. }: &Fpu) -> Unit {
        use Rounding::*;
        let precision = match fpcr >> 6 & 3 {
            0 => Precision::EXTENDED,
            1 => Precision::SINGLE,
            _ => Precision::DOUBLE,
        };
        let rounding = [Nearest, TowardZero, Down, Up][fpcr as usize >> 4 & 3];
        Unit {
            chip,
            rounding,
            precision,
            raised: 0,
            out_of_range: Wide::ZERO,
            tiny: Wide::ZERO,
            quotient: 0,
        }
    }

    /// Rounds to a whole number of `2^unit`, and notes if that is inexact.
    #[inline]
    pub fn round_to_unit(&mut self, value: Wide, unit: i32) -> Wide {
        let (count, inexact) = self.rounding.count(value, unit);
        if inexact {
            self.raised |= INEX2;
        }
        Wide::new(value.negative, count, unit)
    }

    /// Rounds to the precision and checks against its range.
    #[inline]
    pub fn round(&mut self, value: Wide) -> Extended {
        let Precision { bits, min_exponent, max_exponent } = self.precision;
        if value.is_zero() || !(min_exponent..max_exponent).contains(&value.exponent) {
            return self.round_at_limits(value);
        }
        let (whole, rest) = (value.high() >> (64 - bits), value.mantissa << bits);
        let quarters = 2 * (rest >> 127) as u64 + u64::from(rest << 1 != 0);
        self.raised |= if quarters == 0 { 0 } else { INEX2 };
        let grows = self.rounding.grows(value.negative, whole, quarters);
        let mantissa = whole.wrapping_add(grows.into()) << (64 - bits);
        let exponent = value.exponent + BIAS + i32::from(mantissa == 0);
        Extended::new(value.negative, exponent as u16, mantissa | INTEGER_BIT)
    }

    /// [`Unit::round`] for any value, also one that may underflow or overflow.
    fn round_at_limits(&mut self, value: Wide) -> Extended {
        if value.is_zero() {
            return Extended::zero(value.negative);
        }
        let Precision { bits, min_exponent, max_exponent } = self.precision;
        // A result is tiny if it is so before rounding, exact or not.
        if value.exponent < min_exponent {
            self.raised |= UNFL;
            self.tiny = value;
            self.out_of_range = Unit { ..*self }.round_to_unit(value, value.exponent + 1 - bits);
        }
        let rounded = self.round_to_unit(value, value.exponent.max(min_exponent) + 1 - bits);
        if rounded.exponent > max_exponent {
            return self.overflow(rounded);
        }
        let exponent = rounded.exponent.max(-BIAS);
        Extended::new(value.negative, (exponent + BIAS) as u16, rounded.count(exponent - 63) as u64)
    }

    fn overflow(&mut self, value: Wide) -> Extended {
        self.raised |= OVFL;
        self.out_of_range = value;
        if self.rounding == Rounding::Nearest || self.rounding.is_outward(value.negative) {
            return Extended::infinity(value.negative);
        }
        // FSGLMUL and FSGLDIV give the largest extended number.
        let Precision { bits, max_exponent, .. } = self.precision;
        let bits = if max_exponent == BIAS { 64 } else { bits };
        Extended::new(value.negative, (max_exponent + BIAS) as u16, u64::MAX << (64 - bits))
    }

    /// An operand as a result: normalised, rounded, and quiet if it is a NaN.
    pub fn pass(&mut self, value: Extended) -> Extended {
        match value.class() {
            Class::Zero => Extended::zero(value.is_negative()),
            Class::Finite(number) => self.round(number),
            Class::Infinite if self.chip == Chip::M68060 => Extended::infinity(value.is_negative()),
            Class::Infinite => value,
            Class::Nan => self.propagate(value, value),
        }
    }

    /// The result when an operand is a NaN. If both are, the destination wins.
    pub fn propagate(&mut self, dst: Extended, src: Extended) -> Extended {
        if dst.is_signalling() || src.is_signalling() {
            self.raised |= SNAN;
        }
        if dst.is_nan() { dst.quieted() } else { src.quieted() }
    }

    pub fn operand_error(&mut self) -> Extended {
        self.raised |= OPERR;
        Extended::NAN
    }

    pub fn divide_by_zero(&mut self, negative: bool) -> Extended {
        self.raised |= DZ;
        Extended::infinity(negative)
    }

    /// [`Unit::out_of_range`] for a trap handler, with `offset` added to its exponent. An
    /// exponent that still does not fit reads as zero.
    pub fn wrapped_result(&self, offset: i32) -> Extended {
        let value = self.out_of_range;
        let biased =
            u16::try_from(value.exponent + BIAS + offset).ok().filter(|&biased| biased < SPECIAL);
        Extended::new(value.negative, biased.unwrap_or(0), value.high())
    }
}
