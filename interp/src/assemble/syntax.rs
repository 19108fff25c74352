//! Parses a line into its mnemonic and arguments, in both the old and the new address syntax.

use super::expression::{Meaning, Scope, Value};
use super::fpu::format_named;
use super::{AssembleError, Dialect, fail, system};
use crate::decode::CONTROL_REGISTERS;
use crate::fpu::Format;
use crate::instruction::{Index, Size};

mod cursor;

pub use cursor::is_name_byte;

/// The mnemonics after which anything is a comment.
const WITHOUT_OPERANDS: [&str; 12] = [
    "nop", "reset", "rte", "rtr", "rts", "trapv", "illegal", "fnop", "pflusha", "pflushan", "halt",
    "pulse",
];

#[derive(Clone, Debug)]
pub struct Line {
    /// In lower case, without its suffix.
    pub mnemonic: String,
    pub suffix: Option<char>,
    pub column: usize,
    pub arguments: Vec<Argument>,
    /// Something that may not mean what its author thinks.
    pub doubt: Option<AssembleError>,
}

impl Line {
    /// The size that the suffix names.
    pub fn size(&self) -> Result<Option<Size>, AssembleError> {
        match self.suffix.map(size_named) {
            Some(None) => fail(self.suffix_column(), "the size must be .B, .W or .L"),
            size => Ok(size.flatten()),
        }
    }

    pub fn suffix_column(&self) -> usize {
        self.column + self.mnemonic.len()
    }
}

#[derive(Clone, Debug)]
pub struct Argument {
    pub kind: Kind,
    pub column: usize,
    pub qualifier: Option<Qualifier>,
}

/// What stands in braces after an operand, as the bits that it sets in the extension word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Qualifier {
    /// `{offset:width}`
    Field(u16),
    /// `{#k}` or `{Dn}`
    KFactor(u16),
}

/// Register numbers run from 0 (D0) to 15 (A7), except where only address registers will do.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Kind {
    Register(u8),
    /// SR, CCR or a control register.
    Special(&'static str),
    /// Two or more registers, with D0 in bit 0.
    List(u16),
    /// `Dh:Dl`
    Pair(u8, u8),
    /// `(Rn):(Rn)`
    PointerPair(u8, u8),
    PostIncrement(u8),
    PreDecrement(u8),
    Immediate(Value),
    Absolute(Value),
    /// Anything else in parentheses.
    Address(Address),
    /// Quoted text that stands alone in a DC.
    Text(Vec<u8>),
    /// An immediate or a DC item in one of the FPU's real formats.
    Real(Vec<u16>),
    FpRegister(u8),
    /// Two or more, with FP0 in bit 0.
    FpList(u8),
    /// `FPc:FPs`
    FpPair(u8, u8),
    /// FPCR, FPSR and FPIAR, in bits 2, 1 and 0.
    FpControls(u8),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Address {
    pub base: Option<Base>,
    pub displacement: Option<Value>,
    pub index: Option<Index>,
    pub pointer: Option<Pointer>,
    pub outer: Option<Value>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Base {
    /// An address register from 0 to 7, or else the PC.
    pub register: Option<u8>,
    /// Whether it was written as ZAn or ZPC.
    pub suppressed: bool,
}

/// Where the index stands beside the square brackets of a memory-indirect address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pointer {
    IndexInside,
    IndexOutside,
}

fn size_named(letter: char) -> Option<Size> {
    match letter {
        'b' => Some(Size::Byte),
        'w' => Some(Size::Word),
        'l' => Some(Size::Long),
        _ => None,
    }
}

pub fn register_named(name: &str) -> Option<u8> {
    match *name.as_bytes() {
        [b's', b'p'] => Some(15),
        [b'd', digit @ b'0'..=b'7'] => Some(digit - b'0'),
        [b'a', digit @ b'0'..=b'7'] => Some(digit - b'0' + 8),
        _ => None,
    }
}

fn base_named(name: &str) -> Option<Base> {
    let bare = name.strip_prefix('z').unwrap_or(name);
    let register = if bare == "pc" { None } else { Some(register_named(bare)?.checked_sub(8)?) };
    Some(Base { register, suppressed: bare != name })
}

/// Registers that are names like any other, except to the instructions that use them.
fn special_named(name: &str, mnemonic: &str) -> Option<&'static str> {
    let control = CONTROL_REGISTERS.iter().map(|register| register.1);
    let control = control.filter(|_| mnemonic == "movec");
    let system = system::is_mnemonic(mnemonic).then(system::register_names).into_iter().flatten();
    ["sr", "ccr", "usp"].into_iter().chain(control).chain(system).find(|&special| special == name)
}

#[derive(Clone, Copy)]
pub struct Parser<'a> {
    pub text: &'a [u8],
    pub at: usize,
    pub dialect: Dialect,
    pub scope: &'a dyn Scope,
    /// The bytes that quoted text is padded to on its right.
    pub text_width: usize,
    /// How many terms enclose this one.
    pub depth: u8,
    /// How many brackets are open. Inside them, spaces mean nothing.
    pub brackets: u8,
    /// A column, and what is doubtful there.
    pub doubt: Option<(usize, &'static str)>,
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a [u8], at: usize, dialect: Dialect, scope: &'a dyn Scope) -> Parser<'a> {
        Parser { text, at, dialect, scope, text_width: 0, depth: 0, brackets: 0, doubt: None }
    }

    /// An instruction, or a directive whose operands are written as an instruction's are.
    pub fn line(mut self) -> Result<Line, AssembleError> {
        let mut line = self.operation()?;
        let name = line.mnemonic.as_str();
        if self.dialect == Dialect::Tutor && name != "moveq" {
            self.text_width = line.suffix.and_then(size_named).map_or(0, |s| s.bytes() as usize);
        }
        let is_bare_trap = (name.starts_with("trap") || name.starts_with("ftrap"))
            && name != "trap"
            && self.peek() != b'#';
        if self.is_at_end() || is_bare_trap || WITHOUT_OPERANDS.contains(&name) {
            return Ok(line);
        }
        let mut last = self;
        line.arguments.push(self.argument(&line)?);
        while self.take_comma() {
            last = self;
            line.arguments.push(self.argument(&line)?);
        }
        if !self.is_at_break() {
            return self.expected("a comma, or a space before a comment");
        }
        self.check_comment(last, &line)?;
        line.doubt =
            self.doubt.map(|(column, text)| AssembleError { column, message: text.into() });
        Ok(line)
    }

    /// The mnemonic and its suffix, and the spaces after them.
    pub fn operation(&mut self) -> Result<Line, AssembleError> {
        self.skip_spaces();
        let (column, mnemonic) = (self.at, self.word());
        if mnemonic.is_empty() {
            return self.expected("an instruction");
        }
        let suffix = if self.take(b'.') { Some(self.letter()?) } else { None };
        if !self.is_at_break() && !matches!(self.peek(), b'#' | b'(') {
            return self.expected("a space after the instruction");
        }
        self.skip_spaces();
        Ok(Line { mnemonic, suffix, column, arguments: Vec::new(), doubt: None })
    }

    /// A space ends the operands, so one that strays into the last turns its tail into a comment.
    /// `last` is at the start of that operand.
    fn check_comment(&mut self, mut last: Parser, line: &Line) -> Result<(), AssembleError> {
        let end = self.at;
        self.skip_spaces();
        let (column, next) = (self.at, self.peek());
        let is_whole = |parser: &mut Parser| {
            parser.skip_spaces();
            parser.is_at_end() || parser.peek() == b'*'
        };
        let is_indirect = matches!(
            line.arguments.last().map(|last| &last.kind),
            Some(Kind::Address(Address { displacement: None, index: None, .. }))
        );
        let mut after = Parser { at: column + 1, ..*self };
        if is_indirect && next == b'+' && (after.is_at_break() || after.peek() == b',') {
            return fail(column, "a space makes this + a comment: write (An)+ without one");
        }
        last.brackets = 1;
        if last.argument(line).is_ok() && last.at > column && last.at > end {
            // A star is the usual start of a comment, so there the rest must be all expression.
            after.at = last.at;
            if next != b'*' || is_whole(&mut after) && !self.rest().starts_with(b"**") {
                self.doubt = Some((column, "a space ends the operand, so this is a comment"));
            }
        }
        Ok(())
    }

    fn argument(&mut self, line: &Line) -> Result<Argument, AssembleError> {
        let column = self.at;
        let (is_fpu, is_data) = (line.mnemonic.starts_with('f'), line.mnemonic == "dc");
        let is_fill = line.mnemonic == "dcb" && !line.arguments.is_empty();
        let real = line.suffix.and_then(format_named).filter(|&format| {
            (is_fpu && line.mnemonic != "fmovecr" && line.mnemonic != "fmovem"
                || is_data
                || is_fill)
                && (format == Format::Single || format.bytes() > 4)
        });
        let special = |parser: &mut Parser| special_named(&parser.symbol()?, &line.mnemonic);
        let kind = if is_data && let Some(text) = self.attempt(Parser::lone_text) {
            Kind::Text(text)
        } else if let Some(format) = real.filter(|_| !is_fpu || self.take(b'#')) {
            Kind::Real(self.real(format)?)
        } else if self.take(b'#') {
            self.skip_spaces();
            Kind::Immediate(self.value()?)
        } else if let Some(first) = self.register() {
            self.registers(first)?
        } else if let Some(special) = self.attempt(special) {
            Kind::Special(special)
        } else if is_fpu && let Some(kind) = self.attempt(Parser::fp_registers) {
            kind
        } else if let Some(Meaning::List(mask)) = self.attempt(Parser::named_list) {
            Kind::List(mask)
        } else if let Some(kind) = self.attempt(Parser::register_in_parentheses) {
            kind
        } else {
            self.address()?
        };
        let qualifier = match self.take(b'{') {
            true if is_fpu => Some(Qualifier::KFactor(self.k_factor()?)),
            true => Some(Qualifier::Field(self.field()?)),
            false => None,
        };
        Ok(Argument { kind, column, qualifier })
    }

    /// One register, a pair or a list.
    fn registers(&mut self, first: u8) -> Result<Kind, AssembleError> {
        if self.take(b':') {
            return Ok(Kind::Pair(first, self.expect_register()?));
        }
        if !matches!(self.peek(), b'-' | b'/') {
            return Ok(Kind::Register(first));
        }
        let (mut mask, mut from) = (0, first);
        loop {
            let to = if !self.take(b'-') {
                from
            } else if let digit @ b'0'..=b'7' = self.peek() {
                self.at += 1;
                from & 8 | (digit - b'0')
            } else {
                self.expect_register()?
            };
            mask = (from.min(to)..=from.max(to)).fold(mask, |mask, register| mask | 1 << register);
            if !self.take(b'/') {
                return Ok(Kind::List(mask));
            }
            from = self.expect_register()?;
        }
    }

    fn named_list(&mut self) -> Option<Meaning> {
        let name = self.symbol()?;
        self.scope.meaning(&name).filter(|meaning| matches!(meaning, Meaning::List(_)))
    }

    fn fp_registers(&mut self) -> Option<Kind> {
        let control = |parser: &mut Parser| {
            let name = parser.symbol()?;
            ["fpiar", "fpsr", "fpcr"].iter().position(|known| *known == name).map(|bit| 1 << bit)
        };
        if let Some(mut list) = self.attempt(control) {
            while self.take(b'/') {
                list |= control(self)?;
            }
            return Some(Kind::FpControls(list));
        }
        let register = |parser: &mut Parser| match *parser.symbol()?.as_bytes() {
            [b'f', b'p', digit @ b'0'..=b'7'] => Some(digit - b'0'),
            _ => None,
        };
        let (mut mask, mut from) = (0, register(self)?);
        if self.take(b':') {
            return Some(Kind::FpPair(from, register(self)?));
        } else if !matches!(self.peek(), b'-' | b'/') {
            return Some(Kind::FpRegister(from));
        }
        loop {
            let to = if self.take(b'-') { register(self)? } else { from };
            mask = (from.min(to)..=from.max(to)).fold(mask, |mask, register| mask | 1 << register);
            if !self.take(b'/') {
                return Some(Kind::FpList(mask));
            }
            from = register(self)?;
        }
    }

    /// `-(An)`, `(An)+` or `(Rn):(Rn)`.
    fn register_in_parentheses(&mut self) -> Option<Kind> {
        let enclosed = |parser: &mut Parser| {
            parser.take(b'(').then(|| parser.skip_spaces())?;
            let register = parser.register()?;
            parser.skip_spaces();
            parser.take(b')').then_some(register)
        };
        let (decrements, register) = (self.take(b'-'), enclosed(self)?);
        if decrements {
            register.checked_sub(8).map(Kind::PreDecrement)
        } else if self.take(b'+') {
            register.checked_sub(8).map(Kind::PostIncrement)
        } else if self.take(b':') {
            Some(Kind::PointerPair(register, enclosed(self)?))
        } else {
            None
        }
    }

    fn address(&mut self) -> Result<Kind, AssembleError> {
        // An opening parenthesis starts an expression, or else the parts of the address.
        let displacement = match self.peek() {
            b'(' => self.attempt(|parser| parser.value().ok()),
            _ => Some(self.value()?),
        };
        let mut address = Address { displacement, ..Address::default() };
        self.skip_spaces_if(self.brackets > 0 && self.rest().trim_ascii().starts_with(b"("));
        if let (Some(value), false) = (address.displacement, self.peek() == b'(') {
            return Ok(Kind::Absolute(value));
        }
        (self.at, self.brackets) = (self.at + 1, self.brackets + 1);
        self.parts(&mut address, b')')?;
        self.brackets -= 1;
        Ok(match address {
            Address {
                base: None, index: None, pointer: None, displacement: Some(value), ..
            } if value.size.is_none() || self.dialect.is_for_files() => {
                Kind::Absolute(Value { size: self.size()?.or(value.size), ..value })
            }
            _ => Kind::Address(address),
        })
    }

    /// The parts of an address, up to and including its closing bracket.
    fn parts(&mut self, address: &mut Address, closing: u8) -> Result<(), AssembleError> {
        self.skip_spaces();
        if closing == b')' && self.take(b'[') {
            self.parts(address, b']')?;
            address.pointer = Some(Pointer::IndexInside);
        } else {
            self.part(address)?;
        }
        while self.take_comma() {
            self.part(address)?;
        }
        self.skip_spaces();
        self.expect(closing)
    }

    fn part(&mut self, address: &mut Address) -> Result<(), AssembleError> {
        let (column, outside) = (self.at, address.pointer.is_some());
        let base = |parser: &mut Parser| {
            let base = match parser.register() {
                Some(number) => Base { register: Some(number.checked_sub(8)?), suppressed: false },
                None => base_named(&parser.symbol()?)?,
            };
            (!matches!(parser.peek(), b'.' | b'*')).then_some(base)
        };
        let repeats = if address.base.is_none()
            && !outside
            && let Some(base) = self.attempt(base)
        {
            address.base.replace(base).is_some()
        } else if let Some(register) = self.register() {
            address.pointer = address.pointer.and(Some(Pointer::IndexOutside));
            address.index.replace(self.index(register)?).is_some()
        } else if outside {
            address.outer.replace(self.value()?).is_some()
        } else {
            address.displacement.replace(self.value()?).is_some()
        };
        if repeats { fail(column, "the address has too many parts") } else { Ok(()) }
    }

    fn index(&mut self, register: u8) -> Result<Index, AssembleError> {
        let long = match self.size()? {
            Some(Size::Byte) => return fail(self.at - 1, "an index is a word or a long"),
            size => size == Some(Size::Long),
        };
        let column = self.at;
        match if self.take(b'*') { self.term()?.number } else { 1 } {
            factor @ (1 | 2 | 4 | 8) => Ok(Index { register, long, scale: factor.ilog2() as u8 }),
            _ => fail(column, "the scale must be 1, 2, 4 or 8"),
        }
    }

    fn field(&mut self) -> Result<u16, AssembleError> {
        let mut part = |lowest: i32, closing: u8| {
            let column = self.at;
            self.take(b'#');
            let bits = match self.register() {
                Some(register @ 0..8) => 0x20 | u16::from(register),
                Some(_) => return fail(column, "a bit field takes data registers"),
                None => match self.expression()?.number {
                    number if (0..lowest + 32).contains(&number) => number as u16 & 31,
                    _ => return fail(column, format!("must be from {lowest} to {}", lowest + 31)),
                },
            };
            self.expect(closing).map(|()| bits)
        };
        Ok(part(0, b':')? << 6 | part(1, b'}')?)
    }

    fn k_factor(&mut self) -> Result<u16, AssembleError> {
        let column = self.at;
        self.take(b'#');
        let bits = match self.register() {
            Some(register @ 0..8) => 0x1000 | u16::from(register) << 4,
            Some(_) => return fail(column, "a k-factor is a number or a data register"),
            None => match self.expression()?.number {
                number @ -64..64 => number as u16 & 0x7F,
                _ => return fail(column, "must be from -64 to 63"),
            },
        };
        self.expect(b'}').map(|()| bits)
    }

    fn value(&mut self) -> Result<Value, AssembleError> {
        let value = self.expression()?;
        Ok(Value { size: self.size()?, ..value })
    }

    fn size(&mut self) -> Result<Option<Size>, AssembleError> {
        if !self.take(b'.') {
            return Ok(None);
        }
        match size_named(self.letter()?) {
            None => fail(self.at - 1, "the size must be .B, .W or .L"),
            size => Ok(size),
        }
    }

    fn lone_text(&mut self) -> Option<Vec<u8>> {
        self.quoted().filter(|_| self.is_at_break() || self.peek() == b',')
    }

    fn register(&mut self) -> Option<u8> {
        self.attempt(|parser| {
            let name = parser.symbol()?;
            register_named(&name).or_else(|| match parser.scope.meaning(&name)? {
                Meaning::Register(register) => Some(register),
                _ => None,
            })
        })
    }

    fn expect_register(&mut self) -> Result<u8, AssembleError> {
        self.register().map_or_else(|| self.expected("a register"), Ok)
    }
}
