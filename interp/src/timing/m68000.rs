//! The 68000 and 68008, and the bus cycles that the 68010 shares with them.

use super::Timing;
use crate::instruction::Operation::*;
use crate::instruction::Size::{Byte, Long, Word};
use crate::instruction::{BitOperation, Instruction, Mode, Opcode};
use crate::model::{Family, Traits};

/// The time on the bus, leaving out Bcc, BRA and DBcc, where it depends on the outcome.
pub(super) fn bus_cycles(traits: &Traits, timing: &Timing, instruction: &Instruction) -> u32 {
    let Opcode { operation, size, src, dst } = instruction.opcode;
    let [byte, word, long] = [Byte, Word, Long].map(|size| timing.access(size));
    let operand = |mode: Mode| if mode.is_memory() { timing.access(size) } else { 0 };
    let registers = instruction.extension[0].count_ones() * timing.access(size);
    // Each word that is used is replaced in the queue. A jump leaves out the last two of those
    // fetches, or the only one, and makes two at its target.
    let words = u32::from(instruction.length) / 2;
    let jump = (words.saturating_sub(2) + 2) * word;
    let stream = words * word;
    match operation {
        Bra | Bcc(_) | Dbcc(_) | Stop => 0,
        Jmp => jump,
        Jsr | Bsr | Rts | Rtd => jump + long,
        Rte if traits.family != Family::M68000 => jump + 2 * long,
        Rte | Rtr => jump + word + long,
        Lea => stream,
        Pea | Link | Unlk => stream + long,
        Movep => stream + size.bytes() * byte,
        MovemToMemory => stream + registers,
        MovemToRegisters => stream + registers + word,
        MoveToCcr | MoveToSr | AndiToCcr | AndiToSr | OriToCcr | OriToSr | EoriToCcr | EoriToSr => {
            stream + operand(src) + word
        }
        Clr | Scc(_) | MoveFromSr | MoveFromCcr if !traits.reads_before_store => {
            stream + operand(dst)
        }
        Move | Moves | Cmpi | Cmpm | Bit(BitOperation::Test) => {
            stream + operand(src) + operand(dst)
        }
        _ => stream + operand(src) + 2 * operand(dst),
    }
}

/// The internal cycles that the first word settles.
pub(super) fn internal(opcode: Opcode) -> u32 {
    let Opcode { operation, size, src, dst } = opcode;
    match operation {
        Move if matches!(dst, Mode::PreDecrement(_)) => address(src),
        MovemToMemory if matches!(dst, Mode::PreDecrement(_)) => 0,
        Addx | Subx | Abcd | Sbcd if src.is_memory() => 2,
        Lea | Pea => 2 * address(src),
        Jmp | Jsr => match src {
            Mode::Indirect(_) | Mode::AbsoluteLong => 0,
            Mode::Indexed(_) | Mode::PcIndexed => 6,
            _ => 2,
        },
        Bsr => 2,
        Tas if dst.is_memory() => address(dst) + 2,
        _ if dst.is_memory() => address(src) + address(dst),
        _ => address(src) + in_registers(opcode, size == Long),
    }
}

/// For forming an address.
pub(super) fn address(mode: Mode) -> u32 {
    match mode {
        Mode::PreDecrement(_) | Mode::Indexed(_) | Mode::PcIndexed => 2,
        _ => 0,
    }
}

/// For an operation whose result, if any, goes to a register.
fn in_registers(Opcode { operation, src, dst, .. }: Opcode, long: bool) -> u32 {
    let second_pass = if src.is_memory() { 2 } else { 4 };
    match operation {
        Addq | Subq if matches!(dst, Mode::Address(_)) => 4,
        Adda | Suba if !long => 4,
        Add | Addi | Addq | Adda | Addx | Sub | Subi | Subq | Suba | Subx if long => second_pass,
        And | Andi | Or | Ori | Eor | Eori if long => second_pass,
        Cmp | Cmpi | Neg | Negx | Not | Clr if long => 2,
        Shift(_) if long => 4,
        Bit(BitOperation::Clear) | MoveToCcr | MoveToSr | Stop => 4,
        Shift(_) | Bit(_) | Cmpa | Exg | Abcd | Sbcd | Nbcd | MoveFromSr => 2,
        Chk => 6,
        AndiToCcr | AndiToSr | OriToCcr | OriToSr | EoriToCcr | EoriToSr => 8,
        Mulu | Muls => 34,
        Reset => 128,
        _ => 0,
    }
}
