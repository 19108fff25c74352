//! The floating-point units, apart from the bus.
//!
//! The arithmetic is done in integers, so it gives the same bits on every host. An operation
//! yields a `Wide` intermediate result, which a `Unit` rounds once, as FPCR says.

mod arithmetic;
mod command;
mod constants;
mod convert;
mod extended;
mod frame;
mod instructions;
mod on_chip;
mod packed;
mod quick;
mod round;
mod series;
pub mod status;
mod timing;
mod transcendental;
mod wide;

pub use command::{
    Basic, Command, Control, ControlList, Format, Function, KFactor, Mask, RegisterList, Source,
};
pub use convert::{Data, integer_size};
pub use extended::Extended;
pub use frame::Frame;
pub use on_chip::{Incident, Input};
pub use status::Predicate;
pub use timing::cycles;

use crate::model::{Feature, Isa};

/// Which FPU it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Chip {
    M68881,
    M68882,
    M68040,
    M68060,
}

impl Chip {
    /// The FPU that a processor with `isa` has, or would have.
    pub const fn of(isa: Isa) -> Chip {
        match (isa.has(Feature::CacheLines), isa.has(Feature::Superscalar)) {
            (true, true) => Chip::M68060,
            (true, false) => Chip::M68040,
            _ if isa.has(Feature::Mc68882) => Chip::M68882,
            _ => Chip::M68881,
        }
    }

    /// Whether it is part of the processor.
    #[inline]
    pub const fn is_built_in(self) -> bool {
        matches!(self, Chip::M68040 | Chip::M68060)
    }
}

/// All the state of the FPU.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C)]
pub struct Fpu {
    /// FP0 to FP7.
    pub registers: [Extended; 8],
    /// Exception enables, rounding precision and rounding mode.
    pub fpcr: u32,
    /// Condition codes, quotient, and current and accrued exceptions.
    pub fpsr: u32,
    /// The address of the last instruction that could trap.
    pub fpiar: u32,
    /// The vector that the next arithmetic or conditional instruction takes, or 0.
    pub pending: u8,
    /// Whether any instruction has run since the reset. If not, FSAVE writes a null frame.
    pub used: bool,
    /// The operand that FSAVE shows the handler of the last enabled exception.
    pub exceptional_operand: Extended,
    /// Which FPU it is.
    pub chip: Chip,
    /// Whether it traps on what a built-in FPU leaves to its support software.
    pub unsupported: bool,
    /// Whether the 68060's PCR has turned it off.
    pub disabled: bool,
}

impl Default for Fpu {
    fn default() -> Fpu {
        Fpu::new()
    }
}

impl Fpu {
    /// The size of [`Fpu::to_bytes`].
    pub const STATE_BYTES: usize = 124;

    /// The FPU of a processor with `isa`, after a reset.
    pub const fn of(isa: Isa) -> Fpu {
        let chip = Chip::of(isa);
        let unsupported = chip.is_built_in() && !isa.has(Feature::SupportSoftware);
        Fpu { chip, unsupported, ..Fpu::new() }
    }

    /// This FPU as a null frame leaves it.
    const fn cleared(&self) -> Fpu {
        Fpu {
            chip: self.chip,
            unsupported: self.unsupported,
            disabled: self.disabled,
            ..Fpu::new()
        }
    }

    /// A 68881 after a reset.
    pub const fn new() -> Fpu {
        Fpu {
            registers: [Extended::NAN; 8],
            fpcr: 0,
            fpsr: 0,
            fpiar: 0,
            pending: 0,
            used: false,
            exceptional_operand: Extended { mantissa: 0, sign_exponent: 0 },
            chip: Chip::M68881,
            unsupported: false,
            disabled: false,
        }
    }

    /// Reads a control register.
    pub const fn control(&self, register: Control) -> u32 {
        match register {
            Control::Fpcr => self.fpcr,
            Control::Fpsr => self.fpsr,
            Control::Fpiar => self.fpiar,
        }
    }

    /// Writes the bits that a control register has.
    pub const fn set_control(&mut self, register: Control, value: u32) {
        let value = value & register.bits(self.chip);
        match register {
            Control::Fpcr => self.fpcr = value,
            Control::Fpsr => self.fpsr = value,
            Control::Fpiar => self.fpiar = value,
        }
    }

    /// The state as a snapshot stores it.
    pub fn to_bytes(&self) -> [u8; Fpu::STATE_BYTES] {
        let values = self.registers.iter().chain([&self.exceptional_operand]);
        let internal = u32::from(self.used) << 8 | u32::from(self.pending);
        let longs = values
            .flat_map(|value| value.to_longs())
            .chain([self.fpcr, self.fpsr, self.fpiar, internal]);
        let mut bytes = [0; Fpu::STATE_BYTES];
        for (chunk, long) in bytes.as_chunks_mut().0.iter_mut().zip(longs) {
            *chunk = long.to_be_bytes();
        }
        bytes
    }

    /// The inverse of [`Fpu::to_bytes`]. `None` if this FPU cannot be in that state.
    pub fn with_bytes(&self, bytes: &[u8; Fpu::STATE_BYTES]) -> Option<Fpu> {
        let long = |index: usize| u32::from_be_bytes(bytes.as_chunks().0[index]);
        let value =
            |index: usize| Extended::from_longs(std::array::from_fn(|part| long(3 * index + part)));
        let mut fpu = Fpu {
            registers: std::array::from_fn(value),
            exceptional_operand: value(8),
            pending: long(30) as u8,
            used: long(30) & 0x100 != 0,
            ..self.cleared()
        };
        fpu.set_control(Control::Fpcr, long(27));
        fpu.set_control(Control::Fpsr, long(28));
        fpu.set_control(Control::Fpiar, long(29));
        (matches!(fpu.pending, 0 | 48..=54) && fpu.to_bytes() == *bytes).then_some(fpu)
    }
}
