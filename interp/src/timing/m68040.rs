//! The 68040: an approximation of its user's manual's times with both caches and the ATCs hit.
//!
//! An instruction costs its time in the execute stage, and what its address adds to that.

use crate::instruction::Operation::*;
use crate::instruction::Size::Long;
use crate::instruction::{FieldOperation, Mode, Opcode, Scope, Shift as Kind};

/// The cycles that the first word settles. An indexed address counts as brief.
pub(super) fn internal(Opcode { operation, size, src, dst }: Opcode) -> u32 {
    let either = |register, memory| if dst.is_memory() { memory } else { register };
    let own = match operation {
        Move if src.is_memory() && dst.is_memory() => 2,
        Move | Movea | Moveq | Lea | Exg | Extb | Clr | Tst | Cmp | Cmpi | Cmpa => 1,
        Add | Addi | Addq | Addx | Sub | Subi | Subq | Subx | Neg | Negx if !src.is_memory() => 1,
        Add | Sub | And | Andi | Or | Ori | Eor | Eori | Not => 1,
        Adda | Suba | Ext => 1 + u32::from(size != Long),
        Addi | Addq | Addx | Subi | Subq | Subx | Neg | Negx | Cmpm => 3,
        Swap | Pea | Unlk | Scc(_) | MoveFromCcr | MoveToCcr | MoveFromSr => 2,
        Link | MovemToMemory | MovemToRegisters | MoveFromUsp | Chk => 3,
        Movep => (if size == Long { 13 } else { 10 }) - 3 * u32::from(src.is_memory()),
        Abcd | Sbcd | Nbcd | Pack | Unpk => either(3, 5),
        Mulu => 14,
        Muls => 16,
        MulLong => 20,
        Divu | Divs => 27,
        DivLong => 44,

        Shift(Kind::Roxl | Kind::Roxr) => either(5, 2),
        Shift(kind) => {
            let by_register = u32::from(matches!(src, Mode::Data(_)));
            by_register + if matches!(kind, Kind::Asl | Kind::Rol | Kind::Ror) { 3 } else { 2 }
        }
        Bit(crate::instruction::BitOperation::Test) => 1,
        Bit(_) => 3,
        BitField(FieldOperation::Test) => either(3, 9),
        BitField(FieldOperation::ExtractSigned | FieldOperation::ExtractUnsigned) => either(4, 9),
        BitField(_) => either(6, 10),
        Tas => either(2, 26),
        Cas => 37,
        Cas2 => 55,

        Bsr => 2,
        Jmp | Jsr => 3,
        Rts | Trapv | Trapcc(_) => 5,
        Rtd => 6,
        Rtr | MoveToUsp | MovecToControl => 7,
        Nop | Stop => 8,
        AndiToCcr | OriToCcr | EoriToCcr => 4,
        AndiToSr | OriToSr | EoriToSr | MoveToSr => 9,
        MovecFromControl | Chk2Cmp2 | Pflush(_) => 11,
        Rte | Moves => 13,
        Move16 | Move16Pair => 18,
        Cinv(Scope::Page) | Cpush(Scope::Page | Scope::All) => 267,
        Cinv(_) | Cpush(_) => 9,
        Ptest(_) => 25,
        Reset => 521,
        // The rest are counted by outcome, as exceptions or by the FPU, or are other models'.
        _ => return 0,
    };
    own + address(src) + address(dst)
}

fn address(mode: Mode) -> u32 {
    match mode {
        Mode::PcDisplacement | Mode::Indexed(_) => 2,
        Mode::PcIndexed => 4,
        _ => 0,
    }
}
