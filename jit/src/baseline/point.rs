//! Safepoints: the instruction boundaries at which baseline code is entered and left.

use crate::ccr::{self, LazyFlags};
use crate::exit::FlagsRecipe;

/// How many host registers can mirror guest registers.
pub const MIRRORS: usize = 7;

/// Where N, Z, V and C are.
#[derive(Clone, Copy, Debug, Default)]
pub enum PointFlags {
    /// In the frame.
    #[default]
    InFrame,
    /// In the frame, which is known to hold Z apart from the operation.
    ZeroInFrame,
    /// They follow from registers, constants and the frame's operands.
    Recipe(FlagsRecipe),
}

/// The state of baseline code before one instruction.
#[derive(Clone, Copy, Debug, Default)]
pub struct Point {
    /// The instruction's address.
    pub pc: u32,
    /// Where its code is.
    pub code: u32,
    /// Fuel that has been used and not yet subtracted.
    pub owed: i32,
    /// For each host register that may mirror a guest register, four bits that say which.
    pub mirrors: u32,
    /// At the start of a block, the runs that it will have had when its counter is zero.
    pub runs: u32,
    /// The code runs on from here only with more cycles than this left.
    pub need: u16,
    /// At the start of a block, how many bytes of guest code that has.
    pub block_bytes: u16,
    /// At the start of a block, how many instructions that has, and elsewhere 0.
    pub block_len: u8,
    /// Whether the instruction is a computed jump.
    pub jumps: bool,
    pub flags: PointFlags,
}

impl Point {
    /// Makes `flags` what the code here expects. That fails if it expects the flags to follow from
    /// values that do not give `ccr`, as after an interrupt or a change by the host.
    #[inline]
    pub fn prepare_flags(&self, flags: &mut LazyFlags, registers: &[u32; 16], ccr: u8) -> bool {
        match self.flags {
            PointFlags::InFrame => *flags = LazyFlags::packed(ccr),
            PointFlags::ZeroInFrame => {
                *flags = LazyFlags::packed(ccr);
                flags.kind.zero = (ccr >> ccr::Z & 1) + 1;
            }
            PointFlags::Recipe(recipe) => {
                recipe.apply(flags, registers);
                return flags.evaluate() == ccr & 0xF;
            }
        }
        true
    }

    /// What the host's registers must hold here.
    #[inline]
    pub fn mirrored(&self, registers: &[u32; 16]) -> [u32; MIRRORS] {
        std::array::from_fn(|index| registers[(self.mirrors >> (4 * index)) as usize % 16])
    }
}
