//! The 68060: an approximation of its user's manual's times with both caches and the ATCs hit.
//!
//! Instructions are issued one at a time, so this is the chip with its second pipeline turned off.

use crate::instruction::Operation::*;
use crate::instruction::{FieldOperation, Opcode, Scope};

/// The cycles that the first word settles. Only a full-format address adds to them.
pub(super) fn internal(Opcode { operation, src, dst, .. }: Opcode) -> u32 {
    let either = |register, memory| if dst.is_memory() { memory } else { register };
    match operation {
        Move if src.is_memory() && dst.is_memory() => 2,
        Move | Movea | Moveq | Lea | Pea | Exg | Swap | Ext | Extb | Unlk | Clr | Tst => 1,
        Add | Addi | Addq | Adda | Sub | Subi | Subq | Suba | Neg | Negx => 1,
        And | Andi | Or | Ori | Eor | Eori | Not | Cmp | Cmpi | Cmpa | Nbcd => 1,
        Shift(_) | Bit(_) | Scc(_) | Trapv | Trapcc(_) | Pulse => 1,
        MoveFromCcr | MoveToCcr | MoveFromSr | MoveFromUsp => 1,
        AndiToCcr | OriToCcr | EoriToCcr | MovemToMemory | MovemToRegisters => 1,
        Addx | Subx | Abcd | Sbcd => either(1, 2),
        Cmpm | Link | Pack | Unpk | Chk | MoveToUsp | Mulu | Muls | MulLong => 2,
        Divu | Divs => 22,
        DivLong => 38,
        BitField(FieldOperation::FindFirstOne) => 9,
        BitField(FieldOperation::Change | FieldOperation::Clear | FieldOperation::Set) => 8,
        BitField(_) => 6,
        Tas => either(1, 17),
        Cas => 19,

        Bsr | Moves => 1,
        Jmp | Jsr | OriToSr => 5,
        Rts | Rtd => 7,
        Rtr | Stop | Halt => 8,
        Nop => 9,
        Move16 | Move16Pair => 11,
        AndiToSr | EoriToSr | MoveToSr | MovecFromControl | MovecToControl => 12,
        Plpa(_) | Lpstop => 15,
        Rte => 17,
        Pflush(_) | Cinv(Scope::Line | Scope::All) | Cpush(Scope::Line) => 18,
        Cinv(_) | Cpush(_) => 274,
        Reset => 520,
        // Only the support software has these, and it is charged as one exception.
        Movep | Cas2 | Chk2Cmp2 => 19,
        // The rest are counted by outcome, as exceptions or by the FPU, or are other models'.
        _ => 0,
    }
}
