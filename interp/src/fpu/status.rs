//! The fields of FPSR, the exceptions that they record, and the conditional predicates.

use super::Chip;
use super::extended::{Class, Extended};

/// The condition codes.
pub mod condition {
    /// Where the four codes start.
    pub const SHIFT: u32 = 24;
    /// Negative.
    pub const N: u32 = 8 << SHIFT;
    /// Zero.
    pub const Z: u32 = 4 << SHIFT;
    /// Infinite.
    pub const I: u32 = 2 << SHIFT;
    /// Not a number, or unordered.
    pub const NAN: u32 = 1 << SHIFT;
    /// All four.
    pub const ALL: u32 = N | Z | I | NAN;
}

/// The exceptions of the last instruction in FPSR, and their enables in FPCR.
pub mod exception {
    /// Branch or set on unordered.
    pub const BSUN: u32 = 0x8000;
    /// Signalling NaN.
    pub const SNAN: u32 = 0x4000;
    /// Operand error.
    pub const OPERR: u32 = 0x2000;
    /// Overflow.
    pub const OVFL: u32 = 0x1000;
    /// Underflow.
    pub const UNFL: u32 = 0x0800;
    /// Division by zero.
    pub const DZ: u32 = 0x0400;
    /// Inexact result.
    pub const INEX2: u32 = 0x0200;
    /// Inexact decimal input.
    pub const INEX1: u32 = 0x0100;
    /// All eight.
    pub const ALL: u32 = 0xFF00;
}

/// The exceptions since a program last cleared them.
pub mod accrued {
    /// Invalid operation.
    pub const IOP: u32 = 0x80;
    /// Overflow.
    pub const OVFL: u32 = 0x40;
    /// Underflow.
    pub const UNFL: u32 = 0x20;
    /// Division by zero.
    pub const DZ: u32 = 0x10;
    /// Inexact.
    pub const INEX: u32 = 0x08;
}

/// The sign and the low seven bits of the last FMOD's or FREM's quotient.
pub(super) const QUOTIENT: u32 = 0x00FF_0000;

/// The condition codes of a result.
#[inline]
pub(super) fn condition_of(value: Extended) -> u32 {
    let kind = match value.class() {
        Class::Zero => condition::Z,
        Class::Finite(_) => 0,
        Class::Infinite => condition::I,
        Class::Nan => condition::NAN,
    };
    if value.is_negative() { kind | condition::N } else { kind }
}

/// What the exceptions of one instruction add to the accrued byte.
#[inline]
pub(super) fn accrued_by(raised: u32) -> u32 {
    use exception::*;
    let any = |causes: u32, bit: u32| if raised & causes != 0 { bit } else { 0 };
    any(BSUN | SNAN | OPERR, accrued::IOP)
        | any(OVFL, accrued::OVFL)
        | any(UNFL, any(INEX2, accrued::UNFL))
        | any(DZ, accrued::DZ)
        | any(INEX1 | INEX2 | OVFL, accrued::INEX)
}

/// The enabled exception of the highest priority, and its vector.
pub(super) fn trap(fpsr: u32, fpcr: u32) -> Option<(u32, u8)> {
    use exception::*;
    // An overflow counts as inexact, even where the mantissa was not rounded.
    let raised = if fpsr & OVFL != 0 { fpsr | INEX2 } else { fpsr };
    [(BSUN, 48), (SNAN, 54), (OPERR, 52), (OVFL, 53), (UNFL, 51), (DZ, 50), (INEX2 | INEX1, 49)]
        .into_iter()
        .find(|(bits, _)| raised & fpcr & bits != 0)
}

/// The test of FBcc, FDBcc, FScc or FTRAPcc.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Predicate(u8);

impl Predicate {
    /// From the low bits of a word. The chip ignores bit 5.
    pub const fn new(word: u16) -> Predicate {
        Predicate(word as u8 & 0x1F)
    }

    /// Whether an unordered comparison raises BSUN.
    pub const fn signals_unordered(self) -> bool {
        self.0 & 0x10 != 0
    }

    /// Whether the condition codes in `fpsr` pass the test.
    pub const fn holds(self, chip: Chip, fpsr: u32) -> bool {
        let (n, z, nan) =
            (fpsr & condition::N != 0, fpsr & condition::Z != 0, fpsr & condition::NAN != 0);
        if z && nan {
            // No result is both, and for this the tests are not each other's opposites.
            let passes: u16 = if chip.is_built_in() { 0xBF2A } else { 0xFFAA };
            return passes >> (self.0 & 15) & 1 != 0;
        }
        // The second eight are the first eight negated, in reverse order.
        let negated = self.0 & 8 != 0;
        let passed = match if negated { !self.0 & 7 } else { self.0 & 7 } {
            0 => false,
            1 => z,
            2 => !(nan || z || n),
            3 => z || !(nan || n),
            4 => n && !(nan || z),
            5 => z || (n && !nan),
            6 => !(nan || z),
            _ => !nan,
        };
        passed != negated
    }

    /// The mnemonic's suffix.
    pub const fn name(self) -> &'static str {
        const NAMES: [&str; 32] = [
            "f", "eq", "ogt", "oge", "olt", "ole", "ogl", "or", "un", "ueq", "ugt", "uge", "ult",
            "ule", "ne", "t", "sf", "seq", "gt", "ge", "lt", "le", "gl", "gle", "ngle", "ngl",
            "nle", "nlt", "nge", "ngt", "sne", "st",
        ];
        NAMES[self.0 as usize]
    }
}
