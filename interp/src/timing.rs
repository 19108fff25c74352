//! What instructions cost on memory with no wait states.
//!
//! An instruction's time is that of its bus cycles plus its internal cycles. The interpreter
//! counts bus cycles as it makes them. On the 68000 and 68008 it also counts the internal ones,
//! each in its place; on later models it takes them from the tables here, when it has finished.

mod m68000;
mod m68010;
mod m68020;
mod m68040;
mod m68060;
mod parameters;

pub(crate) use m68010::LoopTimes;
pub use m68010::{divide_signed_68010, divide_unsigned_68010, is_loopable};
pub(crate) use parameters::Timing;

use crate::decode::IndexWord;
use crate::instruction::Operation::*;
use crate::instruction::{BitOperation, Instruction, Mode, Opcode, Operand, Size};
use crate::model::{Family, Isa, Model, Traits};

/// The clock cycles of an instruction that raises no exception and is not in loop mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cycles {
    /// What it always costs.
    pub fixed: u32,
    /// What comes on top.
    pub extra: Extra,
}

/// The cycles that depend on an instruction's data or outcome. They add to the fixed part.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extra {
    /// Nothing.
    None,
    /// Bcc and FBcc.
    Branch {
        /// If it branches.
        taken: u32,
        /// If it does not.
        not_taken: u32,
    },
    /// DBcc and FDBcc.
    Loop {
        /// If the condition holds.
        condition_true: u32,
        /// If it counts and branches.
        taken: u32,
        /// If the count reaches -1.
        expired: u32,
    },
    /// Scc: this many if the condition holds.
    IfTrue(u32),
    /// A shift by a register: 2 for each place, with the count taken modulo 64.
    ShiftCount,
    /// BCHG, BCLR or BSET of a data register: 2 if the bit number modulo 32 is 16 or more.
    HighBit,
    /// MULU: [`multiply_unsigned`] of the source.
    MultiplyUnsigned,
    /// MULS: [`multiply_signed`] of the source.
    MultiplySigned,
    /// DIVU: [`divide_unsigned`] of the operands.
    DivideUnsigned,
    /// DIVS: [`divide_signed`] of the operands.
    DivideSigned,
    /// The 68010's MULS: 2 if the source is negative.
    NegativeSource,
    /// The 68010's DIVU: [`divide_unsigned_68010`] of the operands.
    DivideUnsigned68010,
    /// The 68010's DIVS: [`divide_signed_68010`] of the operands.
    DivideSigned68010,
}

impl Cycles {
    /// The most that the instruction can cost.
    pub fn worst(self) -> u32 {
        self.fixed
            + match self.extra {
                Extra::None => 0,
                Extra::Branch { taken, not_taken } => taken.max(not_taken),
                Extra::Loop { condition_true, taken, expired } => {
                    condition_true.max(taken).max(expired)
                }
                Extra::IfTrue(cycles) => cycles,
                Extra::ShiftCount => 2 * 63,
                Extra::HighBit | Extra::NegativeSource => 2,
                Extra::MultiplyUnsigned | Extra::MultiplySigned => 2 * 16,
                Extra::DivideUnsigned => 132,
                Extra::DivideSigned => 152,
                Extra::DivideUnsigned68010 => 104,
                Extra::DivideSigned68010 => 116,
            }
    }
}

/// The cost of `instruction` on `model`.
pub fn cycles(model: Model, instruction: &Instruction) -> Cycles {
    let (traits, timing) = (Traits::of(model), Timing::of(model));
    let opcode = instruction.opcode;
    let internal = match traits.family {
        Family::M68000 => m68000::internal(opcode),
        Family::M68010 => m68010::internal(opcode),
        family => after_handler(family, opcode) + of_extension_words(&timing, instruction),
    };
    let fixed = internal + m68000::bus_cycles(traits, &timing, instruction);
    let (more, extra) = variable_part(traits.family, &timing, instruction);
    Cycles { fixed: fixed + more, extra }
}

/// The cost on `model` of a TRAP that a leaf hook answers.
pub fn answered_trap(model: Model) -> u32 {
    let queued = Traits::of(model).prefetch_queue;
    crate::cpu::LeafHooks::CYCLES.max(if queued { Timing::of(model).access(Size::Word) } else { 0 })
}

/// The internal cycles that the interpreter counts when a handler has finished.
pub(crate) fn after_handler(family: Family, opcode: Opcode) -> u32 {
    match family {
        Family::M68000 => 0,
        Family::M68010 => m68010::internal(opcode),
        Family::M68020 | Family::M68030 => m68020::internal(opcode),
        Family::M68040 => m68040::internal(opcode),
        Family::M68060 => m68060::internal(opcode),
    }
}

/// The cycles that the words after the first settle from the 68020 on, apart from MOVEM's mask.
fn of_extension_words(timing: &Timing, instruction: &Instruction) -> u32 {
    let address = |operand| match operand {
        Operand::Indexed(indexed) => {
            IndexWord::parse(Isa::ANY, indexed.word).map_or(0, |word| timing.full_format(word))
        }
        _ => 0,
    };
    let operation = match instruction.opcode.operation {
        DivLong => timing.divide_long(instruction.extension[0]),
        _ => 0,
    };
    operation + address(instruction.src) + address(instruction.dst)
}

/// What the 68010 has spent inside on an operand at `mode` when an instruction traps. The 68000's
/// handlers have counted that, and later models' times for exceptions cover it.
pub(crate) fn before_trap(family: Family, mode: Mode) -> u32 {
    if family == Family::M68010 { m68000::address(mode) } else { 0 }
}

/// What depends on more than the first word: the part that the whole instruction settles, and
/// the part that is left to run time.
fn variable_part(family: Family, timing: &Timing, instruction: &Instruction) -> (u32, Extra) {
    let Opcode { operation, src, dst, .. } = instruction.opcode;
    let (branch, fetch) = (&timing.branch, timing.access(Size::Word));
    let to_register = matches!(dst, Mode::Data(_));
    let extra = match (operation, instruction.src) {
        (FpuGeneral | Fbcc(_) | Fdbcc | Fscc | Ftrapcc | Fsave | Frestore, _) => {
            let own = crate::fpu::cycles(family, instruction.opcode, instruction.extension[0]);
            return (own.fixed, own.extra);
        }
        (Bra, _) => return (branch.taken + 2 * fetch, Extra::None),
        (Bcc(_), _) => Extra::Branch {
            taken: branch.taken + 2 * fetch,
            not_taken: match src {
                Mode::BranchByte(_) => branch.short_not_taken + fetch,
                _ => branch.not_taken + 2 * fetch,
            },
        },
        (Dbcc(_), _) => Extra::Loop {
            condition_true: branch.loop_condition_true + 2 * fetch,
            taken: branch.loop_taken + 2 * fetch,
            expired: branch.loop_expired + 3 * fetch,
        },
        (MovemToMemory | MovemToRegisters, _) => {
            let load = operation == MovemToRegisters;
            let each = if load { timing.movem_load } else { timing.movem_store };
            return (each * instruction.extension[0].count_ones(), Extra::None);
        }
        (Moves, _) if instruction.extension[0] & 0x0800 == 0 => {
            return (timing.moves_load, Extra::None);
        }
        (Shift(_), Operand::Immediate(count)) if to_register => {
            return (timing.shift_step * count, Extra::None);
        }
        (Shift(_), _) if to_register && timing.shift_step != 0 => Extra::ShiftCount,
        (Bit(BitOperation::Test), _) => Extra::None,
        (Bit(_), Operand::Immediate(number)) if to_register => {
            return (if number & 16 != 0 { timing.high_bit } else { 0 }, Extra::None);
        }
        (Bit(_), _) if to_register && timing.high_bit != 0 => Extra::HighBit,
        (Muls, _) if family == Family::M68010 => Extra::NegativeSource,
        (Divu, _) if family == Family::M68010 => Extra::DivideUnsigned68010,
        (Divs, _) if family == Family::M68010 => Extra::DivideSigned68010,
        (Pbcc(_) | Pdbcc | Pscc | Ptrapcc | Psave | Prestore | MmuGeneral, _) => {
            let own = crate::mmu::cycles(instruction.opcode);
            return (own.fixed, own.extra);
        }
        _ if !timing.follows_microcode() => Extra::None,
        (Scc(_), _) if to_register => Extra::IfTrue(2),
        (Mulu, _) => Extra::MultiplyUnsigned,
        (Muls, _) => Extra::MultiplySigned,
        (Divu, _) => Extra::DivideUnsigned,
        (Divs, _) => Extra::DivideSigned,
        _ => Extra::None,
    };
    (0, extra)
}

/// Whether `dbcc` puts `model` into loop mode when it branches. `before` is what the word
/// before it means.
pub fn enters_loop_mode(model: Model, dbcc: &Instruction, before: Opcode) -> bool {
    Traits::of(model).loop_mode
        && matches!(dbcc.opcode.operation, Dbcc(_))
        && dbcc.src == Operand::Absolute(dbcc.address.wrapping_sub(2))
        && is_loopable(before)
}

/// MULU takes two cycles for each 1 in the source.
#[inline]
pub const fn multiply_unsigned(source: u16) -> u32 {
    2 * source.count_ones()
}

/// MULS takes two cycles for each bit of the source that differs from the one below it, with a
/// 0 below the lowest.
#[inline]
pub const fn multiply_signed(source: u16) -> u32 {
    2 * (source ^ (source << 1)).count_ones()
}

/// The internal cycles of the 68000's DIVU. `divisor` is not zero.
pub fn divide_unsigned(dividend: u32, divisor: u16) -> u32 {
    let divisor = u32::from(divisor) << 16;
    if dividend >= divisor {
        return 6;
    }
    // A step of the long division is quickest if it shifts a 1 out, and slowest if the
    // divisor does not go.
    let mut remainder = dividend;
    let mut cycles = 72;
    for _ in 0..15 {
        let carry = remainder >> 31 != 0;
        remainder <<= 1;
        let goes = carry | (remainder >= divisor);
        cycles += 2 * (u32::from(!carry) + u32::from(!goes));
        remainder = remainder.wrapping_sub(if goes { divisor } else { 0 });
    }
    cycles
}

/// The internal cycles of the 68000's DIVS. `divisor` is not zero.
pub fn divide_signed(dividend: i32, divisor: i16) -> u32 {
    let negate_dividend = if dividend < 0 { 2 } else { 0 };
    let magnitude = u32::from(divisor.unsigned_abs());
    if dividend.unsigned_abs() >> 16 >= magnitude {
        return 12 + negate_dividend;
    }
    let signs = match (dividend < 0, divisor < 0) {
        (false, false) => 0,
        (false, true) => 2,
        (true, true) => 4,
        (true, false) => 6,
    };
    let quotient = dividend.unsigned_abs() / magnitude;
    116 + signs + 2 * (!quotient & 0xFFFE).count_ones()
}
