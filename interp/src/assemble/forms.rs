//! What a mnemonic can mean, and where each of its arguments goes.

use super::operand::fitting;
use super::syntax::{Argument, Kind, Line, Value};
use super::{AssembleError, Dialect, fail};
use crate::decode::CONTROL_REGISTERS;
use crate::disassemble::CONDITION_NAMES;
use crate::instruction::Operation::{self, *};
use crate::instruction::{BitOperation, Condition, FieldOperation, Mode, Shift, Size};
use crate::model::{Feature, Isa};

/// What fills an instruction's source or destination.
#[derive(Clone, Debug)]
pub enum Slot {
    Written(Argument),
    /// A mode that has no extension word.
    Fixed(Mode),
    Target {
        address: u32,
        column: usize,
    },
}

const NONE: Slot = Slot::Fixed(Mode::None);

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

/// The readings of `line`, from the most wanted down.
pub fn of(line: &Line, dialect: Dialect, isa: Isa) -> Result<Vec<Form>, AssembleError> {
    let Some(mut operations) = operations(&line.mnemonic) else {
        return fail(line.column, "unknown instruction");
    };
    if let (Dialect::Tutor, Some(Kind::Immediate(Value { size: None, .. }))) =
        (dialect, line.arguments.first().map(|first| &first.kind))
    {
        operations.sort_by_key(|operation| !matches!(operation, Addi | Andi | Cmpi | Ori | Subi));
    }
    let has_field = line.arguments.iter().find(|argument| argument.field.is_some());
    if let (Some(argument), false) = (has_field, matches!(operations[0], BitField(_))) {
        return fail(argument.column, "only a bit-field instruction takes {offset:width}");
    }

    let mut forms = Vec::new();
    for operation in operations {
        let layout = Layout { line, operation, dialect, isa };
        if let Some((src, dst, extension)) = layout.operands()? {
            forms.push(Form { operation, sizes: layout.sizes()?, src, dst, extension });
        }
    }
    Ok(forms)
}

fn operations(mnemonic: &str) -> Option<Vec<Operation>> {
    use {BitOperation as B, FieldOperation as F, Shift as S};
    let operations: &[Operation] = match mnemonic {
        "move" => {
            &[Move, Movea, MoveToCcr, MoveFromCcr, MoveToSr, MoveFromSr, MoveToUsp, MoveFromUsp]
        }
        "movea" => &[Movea],
        "moveq" => &[Moveq],
        "movem" => &[MovemToMemory, MovemToRegisters],
        "movep" => &[Movep],
        "movec" => &[MovecFromControl, MovecToControl],
        "moves" => &[Moves],
        "lea" => &[Lea],
        "pea" => &[Pea],
        "exg" => &[Exg],
        "swap" => &[Swap],
        "ext" => &[Ext],
        "extb" => &[Extb],
        "link" => &[Link],
        "unlk" => &[Unlk],
        "add" => &[Add, Adda, Addi],
        "adda" => &[Adda],
        "addi" => &[Addi],
        "addq" => &[Addq],
        "addx" => &[Addx],
        "sub" => &[Sub, Suba, Subi],
        "suba" => &[Suba],
        "subi" => &[Subi],
        "subq" => &[Subq],
        "subx" => &[Subx],
        "cmp" => &[Cmp, Cmpa, Cmpi, Cmpm],
        "cmpa" => &[Cmpa],
        "cmpi" => &[Cmpi],
        "cmpm" => &[Cmpm],
        "neg" => &[Neg],
        "negx" => &[Negx],
        "clr" => &[Clr],
        "tst" => &[Tst],
        "mulu" => &[Mulu, MulLong],
        "muls" => &[Muls, MulLong],
        "divu" => &[Divu, DivLong],
        "divs" => &[Divs, DivLong],
        "divul" | "divsl" => &[DivLong],
        "and" => &[And, Andi, AndiToCcr, AndiToSr],
        "andi" => &[Andi, AndiToCcr, AndiToSr],
        "or" => &[Or, Ori, OriToCcr, OriToSr],
        "ori" => &[Ori, OriToCcr, OriToSr],
        "eor" => &[Eor, Eori, EoriToCcr, EoriToSr],
        "eori" => &[Eori, EoriToCcr, EoriToSr],
        "not" => &[Not],
        "asl" => &[Shift(S::Asl)],
        "asr" => &[Shift(S::Asr)],
        "lsl" => &[Shift(S::Lsl)],
        "lsr" => &[Shift(S::Lsr)],
        "rol" => &[Shift(S::Rol)],
        "ror" => &[Shift(S::Ror)],
        "roxl" => &[Shift(S::Roxl)],
        "roxr" => &[Shift(S::Roxr)],
        "btst" => &[Bit(B::Test)],
        "bchg" => &[Bit(B::Change)],
        "bclr" => &[Bit(B::Clear)],
        "bset" => &[Bit(B::Set)],
        "bftst" => &[BitField(F::Test)],
        "bfextu" => &[BitField(F::ExtractUnsigned)],
        "bfchg" => &[BitField(F::Change)],
        "bfexts" => &[BitField(F::ExtractSigned)],
        "bfclr" => &[BitField(F::Clear)],
        "bfffo" => &[BitField(F::FindFirstOne)],
        "bfset" => &[BitField(F::Set)],
        "bfins" => &[BitField(F::Insert)],
        "tas" => &[Tas],
        "cas" => &[Cas],
        "cas2" => &[Cas2],
        "abcd" => &[Abcd],
        "sbcd" => &[Sbcd],
        "nbcd" => &[Nbcd],
        "pack" => &[Pack],
        "unpk" => &[Unpk],
        "bra" | "bt" => &[Bra],
        "bsr" => &[Bsr],
        "dbra" => &[Dbcc(Condition::False)],
        "jmp" => &[Jmp],
        "jsr" => &[Jsr],
        "rts" => &[Rts],
        "rtr" => &[Rtr],
        "rtd" => &[Rtd],
        "nop" => &[Nop],
        "callm" => &[Callm],
        "rtm" => &[Rtm],
        "chk" => &[Chk],
        "chk2" | "cmp2" => &[Chk2Cmp2],
        "trap" => &[Trap],
        "trapv" => &[Trapv],
        "bkpt" => &[Bkpt],
        "rte" => &[Rte],
        "stop" => &[Stop],
        "reset" => &[Reset],
        "illegal" => &[Illegal],
        _ => return conditional(mnemonic).map(|operation| vec![operation]),
    };
    Some(operations.to_vec())
}

fn conditional(mnemonic: &str) -> Option<Operation> {
    use Condition::*;
    #[rustfmt::skip]
    const CONDITIONS: [Condition; 16] = [
        True, False, Higher, LowerOrSame, CarryClear, CarrySet, NotEqual, Equal,
        OverflowClear, OverflowSet, Plus, Minus, GreaterOrEqual, Less, Greater, LessOrEqual,
    ];
    let after = |stem| match mnemonic.strip_prefix(stem)? {
        "hs" => Some(CarryClear),
        "lo" => Some(CarrySet),
        name => CONDITIONS.into_iter().find(|&known| CONDITION_NAMES[known as usize] == name),
    };
    let branch = after("b").filter(|&condition| condition != False).map(Bcc);
    branch.or(after("db").map(Dbcc)).or(after("s").map(Scc)).or(after("trap").map(Trapcc))
}

/// The source, the destination and the operation's own extension words.
type Operands = (Slot, Slot, [u16; 2]);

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
        let long_is_word = self.dialect == Dialect::Tutor && !self.isa.has(Feature::Extended);
        Ok(match (self.operation, self.line.suffix) {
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
            (MulLong | DivLong, [_, Register(n @ 0..8)]) => {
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
        Some((
            NONE,
            Slot::Written(operand.clone()),
            [u16::from(register) << 12 | operand.field?, 0],
        ))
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
        let Argument { ref kind, column, .. } = self.line.arguments[position];
        match *kind {
            Kind::Absolute(value) if value.number % 2 == 0 || self.dialect != Dialect::Tutor => {
                Ok(Slot::Target { address: value.number as u32, column })
            }
            _ => fail(column, "the target must be an even address"),
        }
    }
}

/// MOVEP has no `(An)`, so that stands for `0(An)`.
fn displaced(argument: &Argument) -> Slot {
    let mut argument = argument.clone();
    if let Kind::Address(address) = &mut argument.kind {
        address.displacement.get_or_insert(Value { number: 0, size: None });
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
