//! How compiled code comes back to Rust.
//!
//! An exit stores the registers that it has changed and returns its number. What is known when
//! compiling stays out of the code and goes into an [`Exit`].

use crate::ccr::{Kind, LazyFlags};
use crate::effects::StateSet;

/// Why compiled code stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ExitKind {
    /// The stretch ahead might not fit before the deadline.
    Budget,
    /// A check failed: memory that is not plain or not where it was expected, or an exception.
    Guard,
    /// The next instruction is the interpreter's.
    Interpret,
    /// The next instruction is not compiled.
    Miss,
    /// The next instruction is a computed jump, and its target is not compiled.
    JumpMiss,
    /// The counter of a block of baseline code has run out.
    Counter,
}

impl ExitKind {
    /// Every kind, in the order of its number.
    pub const ALL: [ExitKind; 6] =
        [Self::Budget, Self::Guard, Self::Interpret, Self::Miss, Self::JumpMiss, Self::Counter];
}

/// Where an operand of the lazy flags is.
#[derive(Clone, Copy, Debug)]
pub enum Source {
    /// In its place in the frame.
    Frame,
    /// In this guest register.
    Register(u8),
    /// It is these little-endian bytes, which pack tighter than a number.
    Constant([u8; 4]),
}

/// What the flags are, where the frame does not say.
#[derive(Clone, Copy, Debug)]
pub struct FlagsRecipe {
    /// The operation.
    pub kind: Kind,
    /// Whether the frame's [`Kind::zero`] holds.
    pub keeps_zero: bool,
    /// The operands.
    pub operands: [Source; 2],
}

/// One side exit of a region.
#[derive(Clone, Copy, Debug)]
pub struct Exit {
    /// Why it is taken.
    pub kind: ExitKind,
    /// The next instruction, unless the CPU's program counter has it.
    pub pc: Option<u32>,
    /// Fuel that has been used and not yet subtracted.
    pub owed: i64,
    /// N, Z, V and C, unless the frame has them.
    pub flags: Option<FlagsRecipe>,
}

impl FlagsRecipe {
    /// The guest registers that it needs.
    pub fn registers(&self) -> StateSet {
        let bit = |source| if let Source::Register(n) = source { 1 << n } else { 0 };
        bit(self.operands[0]) | bit(self.operands[1])
    }

    /// Completes the frame's `flags`.
    #[inline]
    pub fn apply(&self, flags: &mut LazyFlags, registers: &[u32; 16]) {
        let FlagsRecipe { kind, keeps_zero, operands } = *self;
        flags.kind = if keeps_zero { Kind { zero: flags.kind.zero, ..kind } } else { kind };
        for (source, operand) in operands.into_iter().zip([&mut flags.a, &mut flags.b]) {
            match source {
                Source::Frame => {}
                Source::Register(n) => *operand = registers[usize::from(n) % 16],
                Source::Constant(bytes) => *operand = u32::from_le_bytes(bytes),
            }
        }
    }
}
