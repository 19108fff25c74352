//! The 68010 and 68012: each instruction's total, less four for each bus cycle.

use super::m68000;
use crate::instruction::Operation::*;
use crate::instruction::Size::Long;
use crate::instruction::{BitOperation, Mode, Opcode};

/// The internal cycles that the first word settles. Most are the 68000's.
pub(super) fn internal(opcode: Opcode) -> u32 {
    let Opcode { operation, size, src, dst } = opcode;
    let (long, to_memory) = (size == Long, dst.is_memory());
    let source = m68000::address(src);
    match operation {
        Cmp if long && src.is_memory() => source,
        Add | Addi | Addx | Sub | Subi | Subx if long && !to_memory => source + 2,
        And | Andi | Or | Ori | Eor | Eori if long && !to_memory => source + 2,
        Cmpi | Clr if !to_memory => 0,
        Bit(BitOperation::Test) if dst == Mode::Immediate => 0,
        Bit(BitOperation::Clear) if to_memory && src == Mode::Immediate => m68000::address(dst),
        MoveFromSr | MoveFromCcr if matches!(dst, Mode::Indexed(_)) => 2,
        Clr if matches!(dst, Mode::Indexed(_)) => 4,
        Scc(_) | MoveFromSr | MoveFromCcr => address_only(dst),
        Tas if to_memory => 2 + address_only(dst),
        Moves => 4 + address_only(dst),
        Bit(BitOperation::Clear) if to_memory => m68000::address(dst) + 2,
        AndiToCcr | AndiToSr | OriToCcr | OriToSr | EoriToCcr | EoriToSr => 4,
        MoveFromUsp | MoveToUsp | MovecToControl => 2,
        MovecFromControl => 4,
        Chk => source + 4,
        Reset => 126,
        Mulu | Muls => source + 36,
        Divu | Divs => source,
        _ => m68000::internal(opcode),
    }
}

/// The internal cycles of DIVU. `divisor` is not zero. If it is $8000 or less and the quotient
/// fits, they are always 104.
pub fn divide_unsigned_68010(dividend: u32, divisor: u16) -> u32 {
    let divisor = u32::from(divisor) << 16;
    if dividend >= divisor {
        return 4;
    }
    // A step of the long division is quicker if it shifts a 1 out.
    let (mut remainder, mut cycles) = (dividend, 104);
    for _ in 0..15 {
        let carry = remainder >> 31;
        remainder <<= 1;
        cycles -= 2 * carry;
        if carry != 0 || remainder >= divisor {
            remainder = remainder.wrapping_sub(divisor);
        }
    }
    cycles
}

/// The internal cycles of DIVS. `divisor` is not zero.
pub fn divide_signed_68010(dividend: i32, divisor: i16) -> u32 {
    if dividend.unsigned_abs() >> 16 >= divisor.unsigned_abs().into() {
        return 12;
    }
    if dividend < 0 { 116 } else { 114 }
}

/// For forming an address that is not read from.
fn address_only(mode: Mode) -> u32 {
    match mode {
        Mode::Indirect(_) => 2,
        Mode::PostIncrement(_) | Mode::PreDecrement(_) | Mode::Indexed(_) => 4,
        _ => 0,
    }
}

/// Whether the instruction can be the body of a loop in loop mode.
pub fn is_loopable(Opcode { operation, src, dst, .. }: Opcode) -> bool {
    let simple =
        |mode| matches!(mode, Mode::Indirect(_) | Mode::PostIncrement(_) | Mode::PreDecrement(_));
    let register = |mode| matches!(mode, Mode::Data(_) | Mode::Address(_));
    match operation {
        Move if register(src) => simple(dst),
        Move | Addx | Subx | Abcd | Sbcd | Cmpm => simple(src) && simple(dst),
        Add | Sub | And | Or | Eor | Cmp | Adda | Suba | Cmpa | Tst => simple(src) || simple(dst),
        Clr | Neg | Negx | Not | Nbcd | Shift(_) => simple(dst),
        _ => false,
    }
}

/// The internal cycles of a loop in loop mode.
#[derive(Clone, Copy)]
pub(crate) struct LoopTimes {
    /// For the looped instruction.
    pub body: u32,
    /// For the DBcc when its condition ends the loop, besides two fetches.
    pub condition_true: u32,
    /// For the DBcc when its count ends the loop, besides two fetches.
    pub expired: u32,
}

impl LoopTimes {
    /// For the DBcc when the loop goes on.
    pub const CONTINUED: u32 = 6;

    pub fn of(Opcode { operation, size, src, dst }: Opcode) -> LoopTimes {
        // The times for both instructions: continued, condition true, count expired.
        // First come the number of operands moved, then bytes and words, then longs.
        let (operands, short, long) = match operation {
            Move if !src.is_memory() && matches!(dst, Mode::PreDecrement(_)) => {
                (1, [10, 18, 14], [14, 20, 16])
            }
            Move if !src.is_memory() => (1, [10, 18, 14], [14, 20, 18]),
            Move => (2, [14, 20, 18], [22, 28, 24]),
            Clr => (1, [10, 18, 16], [14, 22, 20]),
            Tst => (1, [12, 18, 16], [18, 24, 20]),
            Cmp => (1, [12, 18, 16], [18, 24, 22]),
            Cmpa => (1, [14, 20, 18], [18, 24, 22]),
            Cmpm => (2, [14, 20, 18], [24, 30, 28]),
            Adda | Suba => (1, [18, 24, 22], [22, 28, 26]),
            Addx | Subx => (3, [22, 28, 26], [32, 38, 36]),
            Abcd | Sbcd => (3, [24, 30, 28], [24, 30, 28]),
            Nbcd | Shift(_) => (2, [18, 24, 22], [18, 24, 22]),
            _ if src.is_memory() => (1, [16, 22, 20], [22, 28, 26]),
            _ => (2, [16, 22, 20], [24, 30, 28]),
        };
        let ([continued, condition_true, expired], bus) =
            if size == Long { (long, 8 * operands) } else { (short, 4 * operands) };
        let predecrements =
            if operands == 3 { 0 } else { m68000::address(src) + m68000::address(dst) };
        let body = continued - LoopTimes::CONTINUED;
        LoopTimes {
            body: body - bus + predecrements,
            condition_true: condition_true - body - 8,
            expired: expired - body - 8,
        }
    }
}
