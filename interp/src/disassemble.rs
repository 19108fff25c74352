//! Instructions as Motorola assembly.
//!
//! A [`Statement`] is an instruction's mnemonic and arguments, with no spelling of numbers or
//! addresses yet. It displays in the manual's lower-case syntax, and a monitor with a house
//! style of its own can print the same parts its way.

mod fpu;
mod mmu;
mod mnemonic;
mod text;

use std::borrow::Cow;

pub use mnemonic::CONDITION_NAMES;
pub use text::{register_list, register_name};

use crate::decode::{Decoder, control_register_name};
use crate::instruction::{
    FieldOperation, Flush, Instruction, Mode, Operand, Operation, Scope, Size,
};
use crate::model::Isa;

/// One line of assembly.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Statement {
    /// In lower case, without its suffix.
    pub mnemonic: Cow<'static, str>,
    /// The letter after the dot. An instruction with only one size has none, except MULx,
    /// DIVx, CHK and LINK, which have a second on the 68020.
    pub suffix: Option<char>,
    /// In the order they are written.
    pub arguments: Vec<Argument>,
}

/// What stands between two commas. Register numbers run from 0 (D0) to 15 (A7).
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Argument {
    /// A register, an address or a branch target. Never an immediate.
    Operand(Mode, Operand),
    /// `#n`, an amount. A word or long is sign-extended, and a byte is not unless it is quick.
    Number(i32, Size),
    /// `#n`, a pattern of bits.
    Bits(u32, Size),
    /// MOVEM's registers, with D0 in bit 0 whatever the addressing mode.
    RegisterList(u16),
    /// `Dh:Dl`
    Pair(u8, u8),
    /// `(Rn):(Rn)`
    PointerPair(u8, u8),
    /// An operand, then text with no comma between: `{offset:width}` or a k-factor.
    Qualified(Mode, Operand, String),
    /// A special register, or anything else that has just one spelling.
    Text(Cow<'static, str>),
}

impl Argument {
    /// A data or address register.
    pub fn register(number: u16) -> Argument {
        match (number & 15) as u8 {
            n @ 0..8 => Argument::Operand(Mode::Data(n), Operand::Data(n)),
            n => Argument::Operand(Mode::Address(n - 8), Operand::Address(n - 8)),
        }
    }

    /// An integer operand of `size`, unless there is none.
    pub fn of(mode: Mode, operand: Operand, size: Size) -> Option<Argument> {
        Some(match (mode, operand) {
            (_, Operand::None) => return None,
            (Mode::Quick(value), _) => Argument::Number(value.into(), Size::Byte),
            (_, Operand::Immediate(value)) if size == Size::Byte => {
                Argument::Number(value as i32, size)
            }
            (_, Operand::Immediate(value)) => {
                Argument::Number(size.sign_extend(value) as i32, size)
            }
            _ => Argument::Operand(mode, operand),
        })
    }
}

impl Statement {
    /// The statement that assembles to `instruction`.
    pub fn new(instruction: &Instruction) -> Statement {
        use Operation::*;
        match instruction.opcode.operation {
            Illegal if instruction.word != 0x4AFC => Statement::constant(instruction.word),
            LineA | LineF => Statement::constant(instruction.word),
            FpuGeneral | Fbcc(_) | Fdbcc | Fscc | Ftrapcc | Fsave | Frestore => {
                fpu::statement(instruction)
            }
            MmuGeneral | Pbcc(_) | Pdbcc | Pscc | Ptrapcc | Psave | Prestore => {
                mmu::statement(instruction)
            }
            _ => Statement {
                mnemonic: mnemonic::stem(instruction),
                suffix: mnemonic::suffix(instruction.opcode),
                arguments: arguments(instruction).into_iter().flatten().collect(),
            },
        }
    }

    /// A word that is no instruction.
    pub fn constant(word: u16) -> Statement {
        let arguments = vec![Argument::Text(format!("${word:04x}").into())];
        Statement { mnemonic: "dc".into(), suffix: Some('w'), arguments }
    }

    /// The statement at `address`, with its length in bytes. A first word that starts no whole
    /// instruction is a constant. `None` if not even that can be read.
    pub fn at(
        decoder: Decoder,
        address: u32,
        mut words: impl FnMut(u32) -> Option<u16>,
    ) -> Option<(Statement, u32)> {
        match decoder.instruction(address, &mut words) {
            Ok(instruction) => Some((Statement::new(&instruction), instruction.length.into())),
            Err(_) => Some((Statement::constant(words(address)?), 2)),
        }
    }
}

impl std::fmt::Display for Instruction {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        Statement::new(self).fmt(f)
    }
}

fn arguments(instruction: &Instruction) -> [Option<Argument>; 3] {
    use Operation::*;
    let Instruction { opcode, extension: [first, second], .. } = *instruction;
    let src = Argument::of(opcode.src, instruction.src, opcode.size);
    let dst = Argument::of(opcode.dst, instruction.dst, opcode.size);
    let bits = match instruction.src {
        Operand::Immediate(value) => Some(Argument::Bits(value, opcode.size)),
        _ => src.clone(),
    };
    let name = |name: &'static str| Some(Argument::Text(name.into()));
    let register = |number| Some(Argument::register(number));
    let data = |word: u16, shift: u8| (word >> shift & 7) as u8;
    let named = register(first >> 12);
    let control = control_register_name(Isa::ANY, first).and_then(name);

    match opcode.operation {
        And | Andi | Or | Ori | Eor | Eori | Stop | Lpstop => [bits, dst, None],
        MoveToCcr | AndiToCcr | OriToCcr | EoriToCcr => [bits, name("ccr"), None],
        MoveToSr | AndiToSr | OriToSr | EoriToSr => [bits, name("sr"), None],
        MoveToUsp => [src, name("usp"), None],
        MoveFromCcr => [name("ccr"), dst, None],
        MoveFromSr => [name("sr"), dst, None],
        MoveFromUsp => [name("usp"), dst, None],
        MovecFromControl => [control, named, None],
        MovecToControl => [named, control, None],
        Moves if first & 0x0800 != 0 => [named, dst, None],
        Moves => [dst, named, None],
        MovemToRegisters => [src, Some(Argument::RegisterList(first)), None],
        MovemToMemory => {
            let reversed = matches!(opcode.dst, Mode::PreDecrement(_));
            let mask = if reversed { first.reverse_bits() } else { first };
            [Some(Argument::RegisterList(mask)), dst, None]
        }
        Link | Dbcc(_) => [dst, src, None],
        Shift(_) if !matches!(opcode.dst, Mode::Data(_)) => [dst, None, None],
        MulLong | DivLong if names_two_registers(instruction) => {
            [src, Some(Argument::Pair(data(first, 0), data(first, 12))), None]
        }
        MulLong | DivLong => [src, register(first >> 12 & 7), None],
        BitField(operation) => bit_field(instruction, operation),
        Cas => [register(first & 7), register(first >> 6 & 7), dst],
        Cas2 => [
            Some(Argument::Pair(data(first, 0), data(second, 0))),
            Some(Argument::Pair(data(first, 6), data(second, 6))),
            Some(Argument::PointerPair((first >> 12) as u8, (second >> 12) as u8)),
        ],
        Pack | Unpk => [src, dst, Some(Argument::Bits(first.into(), Size::Word))],
        Callm => [Some(Argument::Number((first & 0xFF).into(), Size::Byte)), dst, None],
        Chk2Cmp2 => [src, named, None],
        Move16Pair => {
            let n = data(first, 12);
            [src, Some(Argument::Operand(Mode::PostIncrement(n), Operand::PostIncrement(n))), None]
        }
        Cinv(scope) | Cpush(scope) => {
            let caches = ["nc", "dc", "ic", "bc"][usize::from(instruction.word >> 6 & 3)];
            [name(caches), dst.filter(|_| scope != Scope::All), None]
        }
        Pflush(Flush::All | Flush::AllButGlobal) => [None, None, None],
        _ => [src, dst, None],
    }
}

/// Whether a long multiply or divide has a 64-bit operand, or keeps its remainder.
fn names_two_registers(instruction: &Instruction) -> bool {
    let word = instruction.extension[0];
    let remainder =
        instruction.opcode.operation == Operation::DivLong && word >> 12 & 7 != word & 7;
    word & 0x0400 != 0 || remainder
}

fn bit_field(instruction: &Instruction, operation: FieldOperation) -> [Option<Argument>; 3] {
    use FieldOperation::*;
    let word = instruction.extension[0];
    let part = |bits: u16, zero: u16| match bits & 0x3F {
        0 => zero.to_string(),
        n @ 1..32 => n.to_string(),
        n => format!("d{}", n & 7),
    };
    let extent = format!("{{{}:{}}}", part(word >> 6, 0), part(word, 32));
    let field = Some(Argument::Qualified(instruction.opcode.dst, instruction.dst, extent));
    let register = Some(Argument::register(word >> 12 & 7));
    match operation {
        Insert => [register, field, None],
        ExtractUnsigned | ExtractSigned | FindFirstOne => [field, register, None],
        Test | Change | Clear | Set => [field, None, None],
    }
}

#[cfg(test)]
mod tests;
