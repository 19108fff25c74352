//! The operations whose results are correctly rounded. No operand here is a NaN.

use std::cmp::Ordering;

use super::extended::Class::{Finite, Infinite, Zero};
use super::extended::Extended;
use super::round::{Precision, Rounding, Unit};
use super::status::condition::{N, Z};
use super::wide::Wide;

/// An operand of FSGLMUL, chopped to 24 bits.
fn chopped(value: Extended) -> Extended {
    let Finite(_) = value.class() else { return value };
    let spare = 40u32.saturating_sub(value.mantissa.leading_zeros());
    Extended { mantissa: value.mantissa >> spare << spare, ..value }
}

/// `dst - quotient * src` for positive numbers, with the quotient chopped, and its low bits.
fn long_division(dst: Wide, src: Wide) -> (Wide, u64) {
    let Ok(mut places) = u32::try_from(dst.exponent - src.exponent) else { return (dst, 0) };
    let divisor = u128::from(src.high());
    let (mut remainder, mut quotient) = (u128::from(dst.high()), 0u64);
    loop {
        let step = places.min(63);
        quotient = (quotient << step).wrapping_add(((remainder << step) / divisor) as u64);
        remainder = (remainder << step) % divisor;
        places -= step;
        if places == 0 {
            return (Wide::new(false, remainder, src.exponent - 63), quotient);
        }
    }
}

/// The condition codes of FCMP.
pub(super) fn compare(dst: Extended, src: Extended) -> u32 {
    let rank = |value: Extended| {
        let magnitude = match value.class() {
            Zero => 0,
            Finite(number) => {
                i128::from(number.exponent + 0x8000) << 64 | i128::from(number.high())
            }
            _ => i128::MAX,
        };
        if value.is_negative() { -magnitude } else { magnitude }
    };
    match (rank(dst).cmp(&rank(src)), dst.class()) {
        (Ordering::Less, _) => N,
        (Ordering::Greater, _) => 0,
        (Ordering::Equal, Zero | Infinite) if dst.is_negative() => N | Z,
        (Ordering::Equal, _) => Z,
    }
}

impl Unit {
    pub fn add(&mut self, dst: Extended, src: Extended) -> Extended {
        let opposed = dst.is_negative() != src.is_negative();
        let cancelled = Extended::zero(self.rounding == Rounding::Down);
        match (dst.class(), src.class()) {
            (Finite(a), Finite(b)) if a == b.negated() => cancelled,
            (Finite(a), Finite(b)) => self.round(a.plus(b)),
            (Zero, Zero) if opposed => cancelled,
            (Infinite, Infinite) if opposed => self.operand_error(),
            (Infinite, Infinite) if !self.chip.is_built_in() => self.pass(src),
            (Infinite, _) | (_, Zero) => self.pass(dst),
            _ => self.pass(src),
        }
    }

    pub fn multiply(&mut self, dst: Extended, src: Extended) -> Extended {
        let negative = dst.is_negative() != src.is_negative();
        match (dst.class(), src.class()) {
            (Finite(a), Finite(b)) => self.round(a.times(b)),
            (Zero, Infinite) | (Infinite, Zero) => self.operand_error(),
            (Zero, _) | (_, Zero) => Extended::zero(negative),
            (Infinite, _) => self.pass(dst.with_sign(negative)),
            _ => self.pass(src.with_sign(negative)),
        }
    }

    pub fn divide(&mut self, dst: Extended, src: Extended) -> Extended {
        let negative = dst.is_negative() != src.is_negative();
        match (dst.class(), src.class()) {
            (Finite(a), Finite(b)) => self.round(a.exactly_over(b)),
            (Zero, Zero) | (Infinite, Infinite) => self.operand_error(),
            (Finite(_), Zero) => self.divide_by_zero(negative),
            (Infinite, _) => self.pass(dst.with_sign(negative)),
            _ => Extended::zero(negative),
        }
    }

    pub fn multiply_singles(&mut self, dst: Extended, src: Extended) -> Extended {
        self.precision = Precision::SINGLE.with_extended_range();
        self.multiply(chopped(dst), chopped(src))
    }

    pub fn divide_singles(&mut self, dst: Extended, src: Extended) -> Extended {
        self.precision = Precision::SINGLE.with_extended_range();
        self.divide(dst, src)
    }

    pub fn square_root(&mut self, src: Extended) -> Extended {
        match src.class() {
            Finite(_) | Infinite if src.is_negative() => self.operand_error(),
            Finite(number) => self.round(number.root()),
            _ => self.pass(src),
        }
    }

    /// FMOD or FREM, which differ in the `rounding` of the quotient.
    pub fn remainder(&mut self, dst: Extended, src: Extended, rounding: Rounding) -> Extended {
        self.quotient = u8::from(dst.is_negative() != src.is_negative()) << 7;
        let (a, b) = match (dst.class(), src.class()) {
            (Finite(a), Finite(b)) => (a, b.abs()),
            (Infinite, _) | (_, Zero) => {
                self.quotient = 0;
                return self.operand_error();
            }
            _ => return self.pass(dst),
        };
        let (mut rest, mut quotient) = long_division(a.abs(), b);
        let half = b.scaled(-1);
        if rounding == Rounding::Nearest
            && (half.is_smaller_than(rest) || half == rest && quotient & 1 == 1)
        {
            rest = rest.minus(b);
            quotient = quotient.wrapping_add(1);
        }
        self.quotient |= quotient as u8 & 0x7F;
        self.round(rest.with_sign(rest.negative != a.negative))
    }

    pub fn scale(&mut self, dst: Extended, src: Extended) -> Extended {
        match (dst.class(), src.class()) {
            (_, Infinite) => self.operand_error(),
            (Finite(number), Finite(power)) => {
                // No number survives a scale of 2^17.
                let size = if power.exponent < 17 { power.count(0) as i32 } else { 1 << 17 };
                self.round(number.scaled(if power.negative { -size } else { size }))
            }
            _ => self.pass(dst),
        }
    }

    /// FINT or FINTRZ, which keep extended precision whatever FPCR selects.
    pub fn integer_part(&mut self, src: Extended, rounding: Rounding) -> Extended {
        self.precision = Precision::EXTENDED;
        match src.class() {
            Finite(number) if number.exponent < 63 => {
                let mut unit = Unit { rounding, ..*self };
                let whole = unit.round_to_unit(number, 0);
                self.raised = unit.raised;
                self.round(whole)
            }
            _ => self.pass(src),
        }
    }

    /// FGETEXP or FGETMAN, whichever `part` picks.
    pub fn extract(&mut self, src: Extended, part: fn(Wide) -> Wide) -> Extended {
        match src.class() {
            Finite(number) => self.round(part(number)),
            Infinite => self.operand_error(),
            _ => self.pass(src),
        }
    }
}
