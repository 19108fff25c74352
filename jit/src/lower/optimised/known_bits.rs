//! Which bits of a value can be set, which bounds the index of a table.

use cranelift_codegen::ir::{InstructionData, Opcode, Value, types};

use super::RegionLowering;
use crate::optimise::definition;

/// The bits that can be 1 in the sum of values that have no other ones than `x` and `y`.
fn ones_of_sum(x: u32, y: u32) -> u32 {
    let up_to_top = u32::MAX.checked_shr(x.saturating_add(y).leading_zeros()).unwrap_or(0);
    if x & y == 0 { x | y } else { up_to_top & u32::MAX << (x | y).trailing_zeros() }
}

impl RegionLowering<'_, '_> {
    /// The bits of `value` that can be 1, as far as its last `depth` operations show.
    pub(super) fn possible_ones(&self, value: Value, depth: u32) -> u32 {
        use Opcode::*;
        let all = (u64::MAX >> (64 - self.type_of(value).bits())) as u32;
        let ones = |value| self.possible_ones(value, depth - 1);
        let narrow = |value| self.type_of(value) != types::I64;
        all & match definition(&self.b.func.dfg, value).filter(|_| depth > 0 && narrow(value)) {
            Some(InstructionData::UnaryImm { imm, .. }) => imm.bits() as u32,
            Some(InstructionData::Unary { opcode: Uextend | Ireduce, arg }) => ones(arg),
            Some(InstructionData::Unary { opcode: Sextend, arg }) => {
                let ones = ones(arg);
                if ones >> (self.type_of(arg).bits() - 1) == 0 { ones } else { all }
            }
            Some(InstructionData::Binary { opcode, args: [x, y] }) => {
                let places = self.known(y).map(|places| places % self.type_of(x).bits());
                match (opcode, places) {
                    (Band, _) => ones(x) & ones(y),
                    (Bor | Bxor, _) => ones(x) | ones(y),
                    (Iadd, _) if x == y => ones(x) << 1,
                    (Iadd, _) => ones_of_sum(ones(x), ones(y)),
                    (Ishl, Some(places)) => ones(x) << places,
                    (Ushr, Some(places)) => ones(x) >> places,
                    (Rotl, Some(places)) if all == u32::MAX => ones(x).rotate_left(places),
                    _ => all,
                }
            }
            _ => all,
        }
    }
}
