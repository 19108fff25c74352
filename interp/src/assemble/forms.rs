//! What a mnemonic can mean, and where each of its arguments goes.

use super::expression::Value;
use super::operand::fitting;
use super::syntax::{Argument, Kind, Line, Qualifier};
use super::{AssembleError, Dialect, fail, fpu};
use crate::decode::CONTROL_REGISTERS;
use crate::instruction::Operation::{self, *};
use crate::instruction::{FieldOperation, Mode, Size};
use crate::model::{Feature, Isa};

mod names;

use names::operations;
pub use names::{is_branch, is_instruction, usage};

/// What fills an instruction's source or destination.
#[derive(Clone, Debug)]
pub enum Slot {
    Written(Argument),
    /// A mode that has no extension word.
    Fixed(Mode),
    /// A mode, and extension words that are already known.
    Words(Mode, Vec<u16>),
    Target {
        address: u32,
        column: usize,
    },
}

impl Slot {
    pub fn target(argument: &Argument) -> Result<Slot, AssembleError> {
        let column = argument.column;
        match argument.kind {
            Kind::Absolute(value) => Ok(Slot::Target { address: value.number as u32, column }),
            _ => fail(column, "expected a label"),
        }
    }
}

pub const NONE: Slot = Slot::Fixed(Mode::None);

/// One reading of a line, which the model may or may not have.
#[derive(Clone, Debug)]
pub struct Form {
    pub operation: Operation,
    /// The sizes to try, in order.
    pub sizes: Vec<Size>,
    pub src: Slot,
    pub dst: Slot,
    pub extension: [u16; 2],
}

impl Form {
    pub fn new(operation: Operation, sizes: Vec<Size>, (src, dst, extension): Operands) -> Form {
        Form { operation, sizes, src, dst, extension }
    }
}

/// The readings of `line`, from the most wanted down.
pub fn of(line: &Line, dialect: Dialect, isa: Isa) -> Result<Vec<Form>, AssembleError> {
    if let Some(mnemonic) = fpu::Mnemonic::named(&line.mnemonic) {
        return Ok(mnemonic.form(line, dialect)?.into_iter().collect());
    }
    let Some(mut operations) = operations(&line.mnemonic) else {
        return fail(line.column, "unknown instruction");
    };
    if let [Argument { kind: Kind::Immediate(value), .. }, dst] = &line.arguments[..] {
        prefer_immediate_forms(&mut operations, *value, dst, line, dialect);
    }
    let has_field = line.arguments.iter().find(|argument| argument.qualifier.is_some());
    if let (Some(argument), false) = (has_field, matches!(operations[0], BitField(_))) {
        return fail(argument.column, "only a bit-field instruction takes {offset:width}");
    }

    let mut forms = Vec::new();
    for operation in operations {
        let layout = Layout { line, operation, dialect, isa };
        if let Some(operands) = layout.operands()? {
            forms.push(Form::new(operation, layout.sizes()?, operands));
        }
    }
    Ok(forms)
}

/// Puts first what the dialect makes of an immediate source.
fn prefer_immediate_forms(
    operations: &mut Vec<Operation>,
    value: Value,
    dst: &Argument,
    line: &Line,
    dialect: Dialect,
) {
    let written = operations[0];
    operations.sort_by_key(|operation| match dialect {
        Dialect::Tutor if value.size.is_some() => false,
        Dialect::Tutor | Dialect::Gnu => !matches!(operation, Addi | Andi | Cmpi | Ori | Subi),
        Dialect::Easy68k => !matches!(operation, Addi | Subi),
        Dialect::Motorola => false,
    });
    // An address that a loader may move is not known.
    let known = value.known().filter(|_| dialect == Dialect::Easy68k || value.section.is_none());
    let quick = match (written, known, dialect) {
        (_, _, Dialect::Motorola | Dialect::Tutor) => return,
        (Move, Some(-128..=127), _) if line.suffix == Some('l') => Moveq,
        (Add, Some(1..=8), _) | (Addi | Adda, Some(1..=8), Dialect::Easy68k) => Addq,
        (Sub, Some(1..=8), _) | (Subi | Suba, Some(1..=8), Dialect::Easy68k) => Subq,
        _ => return,
    };
    if !matches!(written, Adda | Suba) || matches!(dst.kind, Kind::Register(8..)) {
        operations.insert(0, quick);
    }
}

/// The source, the destination and the operation's own extension words.
pub type Operands = (Slot, Slot, [u16; 2]);

/// Fits a line to one operation.
struct Layout<'a> {
    line: &'a Line,
    operation: Operation,
    dialect: Dialect,
    isa: Isa,
}

impl Layout<'_> {
    /// Some suffixes name something other than the size in the decoder's table.
    fn sizes(&self) -> Result<Vec<Size>, AssembleError> {
        use Size::{Byte, Long, Word};
        let (is_for_files, has_long) =
            (self.dialect.is_for_files(), self.isa.has(Feature::Extended));
        let is_forward = matches!(
            self.line.arguments.first().map(|first| &first.kind),
            Some(Kind::Absolute(Value { forward: true, .. }))
        );
        let word_or_long = if has_long { vec![Word, Long] } else { vec![Word] };
        let long_is_word = self.dialect != Dialect::Motorola && !has_long;
        Ok(match (self.operation, self.line.suffix) {
            (Bra | Bsr | Bcc(_), None) if is_for_files && is_forward => word_or_long,
            (Bra | Bsr | Bcc(_), Some('l')) if self.dialect == Dialect::Easy68k => word_or_long,
            (Link, None) => word_or_long,
            // The operand decides, whatever is written.
            (Bit(_), Some('b' | 'l')) if is_for_files => vec![Long, Byte],
            (Moveq, Some('b' | 'w')) if is_for_files => vec![Long],
            (AndiToCcr | OriToCcr | EoriToCcr, Some('w')) if is_for_files => vec![Byte],
            (Swap, Some('l')) => vec![Long],
            (Bra | Bsr | Bcc(_), None) => vec![Byte, Word, Long],
            (Bra | Bsr | Bcc(_), Some('s')) | (AndiToCcr | OriToCcr | EoriToCcr, None) => {
                vec![Byte]
            }
            (Bra | Bsr | Bcc(_), Some('l')) if long_is_word => vec![Word],
            (Dbcc(_) | Jmp | Jsr, Some('l')) | (Jmp | Jsr, Some('s')) => vec![Word],
            (MoveToCcr, Some('b')) => vec![Word],
            (Swap, Some('w')) => vec![Long],
            // These have one size only, which the operands decide.
            (Moveq | Lea | Pea | Exg | Swap | Extb | MoveToUsp | MoveFromUsp | Bit(_), None)
            | (MovecFromControl | MovecToControl | MulLong | DivLong | BitField(_), None)
            | (Tas | Abcd | Sbcd | Nbcd | Scc(_) | Unpk, None) => vec![Long, Byte],
            _ => vec![self.line.size()?.unwrap_or(Word)],
        })
    }

    /// `None` if the arguments are not of the operation's shape.
    fn operands(&self) -> Result<Option<Operands>, AssembleError> {
        use Kind::{Register, Special};
        use Slot::Written;
        let arguments = &self.line.arguments[..];
        let kinds: Vec<&Kind> = arguments.iter().map(|argument| &argument.kind).collect();
        let at = |position: usize| Written(arguments[position].clone());
        let is_byte = self.line.suffix == Some('b');

        let (src, dst) = match (self.operation, &kinds[..]) {
            (Nop | Reset | Rte | Rtr | Rts | Trapv | Illegal | Trapcc(_), []) => (NONE, NONE),
            (Pea | Tst | Rtd | Stop | Trapcc(_), [_]) => (at(0), NONE),
            (Swap | Ext | Extb | Unlk | Neg | Negx | Clr | Not, [_]) => (NONE, at(0)),
            (Tas | Nbcd | Scc(_) | Rtm, [_]) => (NONE, at(0)),
            (Jmp | Jsr, [Kind::Absolute(value)]) if self.line.suffix.is_some() => {
                let size = if self.line.suffix == Some('l') { Size::Long } else { Size::Word };
                let kind = Kind::Absolute(Value { size: Some(size), ..*value });
                (Written(Argument { kind, ..arguments[0] }), NONE)
            }
            (Jmp | Jsr, [_]) => (at(0), NONE),
            (Trap, [Kind::Immediate(_)]) => (self.quick(0, 15)?, NONE),
            (Bkpt, [Kind::Immediate(_)]) => (self.quick(0, 7)?, NONE),
            (Moveq, [Kind::Immediate(Value { number: number @ 128..=255, .. }), _])
                if self.dialect.is_for_files() =>
            {
                (Slot::Fixed(Mode::Quick(*number as i8)), at(1))
            }
            (Moveq, [Kind::Immediate(_), _]) => (self.quick(-128, 127)?, at(1)),
            (Addq | Subq | Shift(_), [Kind::Immediate(_), _]) => (self.quick(1, 8)?, at(1)),
            (Shift(_), [_]) => (Slot::Fixed(Mode::Quick(1)), at(0)),
            (Bra | Bsr | Bcc(_), [Kind::Absolute(_)]) => (self.target(0)?, NONE),
            (Dbcc(_), [_, Kind::Absolute(_)]) => (self.target(1)?, at(0)),
            (Link, [_, _]) | (Exg, [Register(8..), Register(0..8)]) => (at(1), at(0)),
            (Movep, [_, _]) => (displaced(&arguments[0]), displaced(&arguments[1])),
            (MoveToCcr | AndiToCcr | OriToCcr | EoriToCcr, [_, Special("ccr")]) => (at(0), NONE),
            // TUTOR calls CCR the byte of SR.
            (AndiToCcr | OriToCcr | EoriToCcr, [_, Special("sr")]) if is_byte => (at(0), NONE),
            (MoveToSr | AndiToSr | OriToSr | EoriToSr, [_, Special("sr")]) => (at(0), NONE),
            (MoveToUsp, [_, Special("usp")]) => (at(0), NONE),
            (MoveFromCcr, [Special("ccr"), _]) | (MoveFromSr, [Special("sr"), _]) => (NONE, at(1)),
            (MoveFromUsp, [Special("usp"), _]) => (NONE, at(1)),
            (operation, _) if operation.extension_words() != 0 => return self.extended(&kinds),
            (MoveToCcr | MoveFromCcr | MoveToSr | MoveFromSr | MoveToUsp | MoveFromUsp, _)
            | (AndiToCcr | OriToCcr | EoriToCcr | AndiToSr | OriToSr | EoriToSr, _)
            | (_, [Special(_), _] | [_, Special(_)]) => return Ok(None),
            (_, [_, _]) => (at(0), at(1)),
            _ => return Ok(None),
        };
        Ok(Some((src, dst, [0; 2])))
    }

    /// The operations that have extension words of their own.
    fn extended(&self, kinds: &[&Kind]) -> Result<Option<Operands>, AssembleError> {
        use Kind::{Pair, PointerPair, Register, Special};
        let arguments = &self.line.arguments[..];
        let at = |position: usize| Slot::Written(arguments[position].clone());
        let high = |register: &u8| u16::from(*register) << 12;
        let mnemonic = self.line.mnemonic.as_str();
        let variant =
            if matches!(mnemonic, "muls" | "divs" | "divsl" | "chk2") { 0x0800 } else { 0 };
        let quad = if matches!(mnemonic, "divul" | "divsl") { 0 } else { 0x0400 };
        let compare_update =
            |compare: &u8, update: &u8| u16::from(*update) << 6 | u16::from(*compare);

        let (src, dst, word) = match (self.operation, kinds) {
            (MovemToMemory, [list, Kind::PreDecrement(_)]) => {
                (NONE, at(1), register_mask(list).map(u16::reverse_bits))
            }
            (MovemToMemory, [list, _]) => (NONE, at(1), register_mask(list)),
            (MovemToRegisters, [_, list]) => (at(0), NONE, register_mask(list)),
            (MovecFromControl, [Special(name), Register(n)])
            | (MovecToControl, [Register(n), Special(name)]) => {
                let known = CONTROL_REGISTERS.iter().find(|r| r.1 == *name && self.isa.has(r.2));
                (NONE, NONE, known.map(|register| high(n) | register.0))
            }
            (Moves, [Register(n), _]) => (NONE, at(1), Some(high(n) | 0x0800)),
            (Moves, [_, Register(n)]) => (NONE, at(0), Some(high(n))),
            (MulLong, [_, Register(n @ 0..8)]) => (at(0), NONE, Some(high(n) | variant)),
            (DivLong, [_, Register(n @ 0..8)]) => {
                (at(0), NONE, Some(high(n) | variant | u16::from(*n)))
            }
            (MulLong | DivLong, [_, Pair(other @ 0..8, n @ 0..8)]) => {
                (at(0), NONE, Some(high(n) | variant | quad | u16::from(*other)))
            }
            (Chk2Cmp2, [_, Register(n)]) => (at(0), NONE, Some(high(n) | variant)),
            (BitField(operation), _) => return Ok(self.bit_field(operation, kinds)),
            (Cas, [Register(compare @ 0..8), Register(update @ 0..8), _]) => {
                (NONE, at(2), Some(compare_update(compare, update)))
            }
            (
                Cas2,
                [Pair(c1 @ 0..8, c2 @ 0..8), Pair(u1 @ 0..8, u2 @ 0..8), PointerPair(r1, r2)],
            ) => {
                let words = [high(r1) | compare_update(c1, u1), high(r2) | compare_update(c2, u2)];
                return Ok(Some((NONE, NONE, words)));
            }
            (Pack | Unpk, [_, _, Kind::Immediate(value)]) => {
                (at(0), at(1), Some(fitting(value.number, Size::Word, arguments[2].column)? as u16))
            }
            (Callm, [Kind::Immediate(value), _]) => {
                (NONE, at(1), u8::try_from(value.number).ok().map(u16::from))
            }
            _ => return Ok(None),
        };
        Ok(word.map(|word| (src, dst, [word, 0])))
    }

    fn bit_field(&self, operation: FieldOperation, kinds: &[&Kind]) -> Option<Operands> {
        use FieldOperation::*;
        let (position, register) = match (operation, kinds) {
            (Test | Change | Clear | Set, [_]) => (0, 0),
            (ExtractUnsigned | ExtractSigned | FindFirstOne, [_, Kind::Register(n @ 0..8)]) => {
                (0, *n)
            }
            (Insert, [Kind::Register(n @ 0..8), _]) => (1, *n),
            _ => return None,
        };
        let operand = &self.line.arguments[position];
        let Qualifier::Field(field) = operand.qualifier? else { return None };
        Some((NONE, Slot::Written(operand.clone()), [u16::from(register) << 12 | field, 0]))
    }

    /// The first argument, as a value inside the first word.
    fn quick(&self, lowest: i8, highest: i8) -> Result<Slot, AssembleError> {
        let argument = &self.line.arguments[0];
        match argument.kind {
            Kind::Immediate(Value { number, .. })
                if (lowest.into()..=highest.into()).contains(&number) =>
            {
                Ok(Slot::Fixed(Mode::Quick(number as i8)))
            }
            _ => fail(argument.column, format!("the value must be from {lowest} to {highest}")),
        }
    }

    fn target(&self, position: usize) -> Result<Slot, AssembleError> {
        match Slot::target(&self.line.arguments[position])? {
            Slot::Target { address, column }
                if address % 2 != 0 && self.dialect == Dialect::Tutor =>
            {
                fail(column, "the target must be an even address")
            }
            target => Ok(target),
        }
    }
}

/// MOVEP has no `(An)`, so that stands for `0(An)`.
fn displaced(argument: &Argument) -> Slot {
    let mut argument = argument.clone();
    if let Kind::Address(address) = &mut argument.kind {
        // As a forward value it is kept, even if zero.
        address.displacement.get_or_insert_default().forward = true;
    }
    Slot::Written(argument)
}

/// MOVEM's registers, with D0 in bit 0. An immediate gives the mask as a number.
fn register_mask(kind: &Kind) -> Option<u16> {
    match *kind {
        Kind::Register(register) => Some(1 << register),
        Kind::List(mask) => Some(mask),
        Kind::Immediate(value) => value.number.try_into().ok(),
        _ => None,
    }
}
