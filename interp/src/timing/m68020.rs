//! The 68020: an approximation from the cache-case column of its user's manual. The 68030 runs
//! the same microcode, and is given the same times.
//!
//! Every figure is a total, with its bus cycles. Where the manual's time depends on data, one
//! figure stands for all cases.

use crate::instruction::Operation::*;
use crate::instruction::Size::{self, Long, Word};
use crate::instruction::{FieldOperation, Mode, Opcode, Shift as Kind};

/// The cycles that the first word settles. An indexed address counts as brief.
pub(super) fn internal(Opcode { operation, size, src, dst }: Opcode) -> u32 {
    let either = |register, memory| if dst.is_memory() { memory } else { register };
    let operands = fetch(src, size) + fetch(dst, size);
    match operation {
        Move | Movea => fetch(src, size) + store(src, dst),
        Moveq | Exg | Nop | MoveFromUsp | MoveToUsp => 2,
        MovemToMemory => 4 + calculate_immediate(dst),
        MovemToRegisters => 8 + calculate_immediate(src),
        Movep => (if size == Long { 17 } else { 11 }) + u32::from(src.is_memory()),
        Lea => 2 + calculate(src),
        Pea => 5 + calculate(src),
        Swap | Ext | Extb | Trapv => 4,
        Link if size == Word => 5,
        Link | Unlk | MovecFromControl => 6,

        Add | Addq | Adda | Sub | Subq | Suba | Neg | Negx => operands + either(2, 4),
        And | Or | Eor | Not => operands + either(2, 4),
        Addi | Subi | Andi | Ori | Eori => fetch_immediate(size, dst) + either(2, 4),
        Cmp | Tst => operands + 2,
        Cmpi => fetch_immediate(size, dst) + 2,
        Bit(_) if src == Mode::Immediate => either(0, fetch_immediate(Word, dst)) + 4,
        Cmpa | Bit(_) | MoveToCcr => operands + 4,
        Cmpm => 9,
        Clr => either(2, 4 + calculate(dst)),
        Addx | Subx => either(2, 12),
        Abcd | Sbcd => either(4, 16),
        Nbcd => operands + 6,
        Pack => either(6, 13),
        Unpk => either(8, 13),
        Mulu | Muls => operands + 27,
        Divu => operands + 44,
        Divs => operands + 56,
        MulLong => fetch_immediate(Word, src) + 43,
        DivLong => fetch_immediate(Word, src) + 78,

        Shift(kind) if dst.is_memory() => operands + shift_in_memory(kind),
        Shift(kind) => shift_in_register(kind, src),
        BitField(kind) => bit_field(kind, dst),
        Tas => either(4, 12 + calculate(dst)),
        Cas => 15 + calculate_immediate(dst),
        Cas2 => 25,

        Bsr => 7,
        Scc(_) => either(4, 6 + calculate(dst)),
        Jmp => 4 + jump(src),
        Jsr => 5 + jump(src),
        Rts | Rtd | Bkpt => 10,
        Rtr => 14,
        Rte => 21,
        Callm => 30 + fetch(dst, Word),
        Rtm => 19,
        Chk | MoveToSr => operands + 8,
        Chk2Cmp2 => fetch_immediate(Word, src) + 18,
        Trapcc(_) => operands + 4,
        MoveFromSr | MoveFromCcr => either(4, 5 + calculate(dst)),
        AndiToCcr | AndiToSr | OriToCcr | OriToSr | EoriToCcr | EoriToSr | MovecToControl => 12,
        Moves => 5 + calculate_immediate(dst),
        Stop => 8,
        Reset => 518,

        // These are counted by outcome, as exceptions, or by a coprocessor.
        Bra | Bcc(_) | Dbcc(_) | Trap | Illegal | LineA | LineF => 0,
        FpuGeneral | Fbcc(_) | Fdbcc | Fscc | Ftrapcc | Fsave | Frestore => 0,
        MmuGeneral | Pbcc(_) | Pdbcc | Pscc | Ptrapcc | Psave | Prestore => 0,
        // Only later models have these. MOVE16 is charged as the four moves that stand in for it.
        Move16 | Move16Pair => 28,
        Cinv(_) | Cpush(_) | Pflush(_) | Ptest(_) | Plpa(_) => 0,
        Lpstop | Halt | Pulse => 0,
    }
}

/// Forming an address and reading the operand.
fn fetch(mode: Mode, size: Size) -> u32 {
    match mode {
        Mode::Indirect(_) | Mode::PostIncrement(_) | Mode::AbsoluteShort | Mode::AbsoluteLong => 4,
        Mode::PreDecrement(_) | Mode::Displacement(_) | Mode::PcDisplacement => 5,
        Mode::Indexed(_) | Mode::PcIndexed => 7,
        Mode::Immediate if size == Long => 4,
        Mode::Immediate => 2,
        _ => 0,
    }
}

/// Only forming an address.
fn calculate(mode: Mode) -> u32 {
    match mode {
        Mode::AbsoluteLong | Mode::Indexed(_) | Mode::PcIndexed => 4,
        _ if mode.is_memory() => 2,
        _ => 0,
    }
}

/// Fetching an immediate or an extension word of `size`, and then an operand. Only a long
/// multiplication or division has an immediate in second place.
fn fetch_immediate(size: Size, mode: Mode) -> u32 {
    let (word, long) = match mode {
        Mode::Indirect(_) => (4, 4),
        Mode::PreDecrement(_) | Mode::Displacement(_) | Mode::PcDisplacement => (5, 7),
        Mode::AbsoluteShort => (5, 7),
        Mode::PostIncrement(_) | Mode::AbsoluteLong | Mode::Immediate => (6, 8),
        Mode::Indexed(_) | Mode::PcIndexed => (9, 11),
        _ => (2, 4),
    };
    if size == Long { long } else { word }
}

/// Fetching an extension word, and then only forming an address.
fn calculate_immediate(mode: Mode) -> u32 {
    match mode {
        Mode::Indirect(_) => 2,
        Mode::Indexed(_) | Mode::PcIndexed => 6,
        _ => 4,
    }
}

/// Forming the address of a jump.
fn jump(mode: Mode) -> u32 {
    match mode {
        Mode::Displacement(_) | Mode::PcDisplacement => 4,
        Mode::Indexed(_) | Mode::PcIndexed => 6,
        _ => 2,
    }
}

/// The rest of a MOVE. Some of it hides behind a read of the source.
fn store(src: Mode, dst: Mode) -> u32 {
    match (dst, src.is_memory()) {
        (Mode::Data(_) | Mode::Address(_), _) => 2,
        (Mode::AbsoluteLong | Mode::Indexed(_), true) => 5,
        (_, true) => 3,
        (Mode::PreDecrement(_) | Mode::Displacement(_), _) => 5,
        (Mode::AbsoluteLong, _) => 6,
        (Mode::Indexed(_), _) if src == Mode::Immediate => 5,
        (Mode::Indexed(_), _) => 7,
        _ => 4,
    }
}

fn shift_in_register(kind: Kind, count: Mode) -> u32 {
    match kind {
        Kind::Lsl | Kind::Lsr if matches!(count, Mode::Quick(_)) => 4,
        Kind::Lsl | Kind::Lsr | Kind::Asr => 6,
        Kind::Asl | Kind::Rol | Kind::Ror => 8,
        Kind::Roxl | Kind::Roxr => 12,
    }
}

fn shift_in_memory(kind: Kind) -> u32 {
    match kind {
        Kind::Asl => 6,
        Kind::Rol | Kind::Ror => 7,
        _ => 5,
    }
}

/// In memory, the time for a field within four bytes.
fn bit_field(kind: FieldOperation, mode: Mode) -> u32 {
    let (register, memory) = match kind {
        FieldOperation::Test => (6, 11),
        FieldOperation::ExtractUnsigned | FieldOperation::ExtractSigned => (8, 13),
        FieldOperation::Change | FieldOperation::Clear | FieldOperation::Set => (12, 16),
        FieldOperation::Insert => (10, 14),
        FieldOperation::FindFirstOne => (18, 24),
    };
    if mode.is_memory() { memory + calculate_immediate(mode) } else { register }
}
