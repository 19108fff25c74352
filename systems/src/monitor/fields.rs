//! The fields of a command line: numbers, addresses, text and options.

use lift68k_interp::model::Traits;
use lift68k_runtime::Register;

use super::{Done, Monitor, refuse, syntax_error};

/// What is left of a command line.
#[derive(Clone, Copy, Debug)]
pub struct Fields<'a> {
    rest: &'a str,
}

impl<'a> Fields<'a> {
    pub fn new(text: &'a str) -> Fields<'a> {
        Fields { rest: text }
    }

    /// Takes the next character if it is `wanted`, in either case.
    pub fn take(&mut self, wanted: char) -> bool {
        let rest = self.rest.strip_prefix(|next: char| next.to_ascii_uppercase() == wanted);
        self.rest = rest.unwrap_or(self.rest);
        rest.is_some()
    }

    /// Moves to the next field, if there is one before the options.
    pub fn has_field(&mut self) -> bool {
        self.rest = self.rest.trim_start_matches([' ', ',']);
        !self.rest.is_empty() && !self.rest.starts_with(';')
    }

    /// Fails if anything is left.
    pub fn end(&mut self) -> Done {
        if self.has_field() || !self.rest.is_empty() { syntax_error() } else { Ok(()) }
    }

    /// All that is left.
    pub fn remainder(&mut self) -> &'a str {
        std::mem::take(&mut self.rest).trim()
    }

    /// The options, each of which follows a semicolon, in upper case.
    pub fn options(&mut self) -> Done<Vec<String>> {
        if self.has_field() {
            return syntax_error();
        }
        Ok(self.remainder().split(';').skip(1).map(|o| o.trim().to_ascii_uppercase()).collect())
    }

    /// The number of a port, which follows its command with no space.
    pub fn port(&mut self) -> Done<Option<usize>> {
        if self.take('3') || self.take('4') {
            return refuse("NO PRINTER OR TAPE ON THIS BOARD");
        }
        Ok(['1', '2'].into_iter().position(|digit| self.take(digit)))
    }

    /// The next field, if it is in quotes. Two quotes stand for one.
    pub fn text(&mut self) -> Done<Option<Vec<u8>>> {
        if !self.has_field() || !self.take('\'') {
            return Ok(None);
        }
        let mut text = Vec::new();
        loop {
            let Some((part, rest)) = self.rest.split_once('\'') else { return syntax_error() };
            if !part.is_ascii() {
                return refuse("TEXT MUST BE ASCII");
            }
            text.extend(part.bytes());
            self.rest = rest;
            if !self.take('\'') {
                return Ok(Some(text));
            }
            text.push(b'\'');
        }
    }

    /// The next field as bytes. Hexadecimal digits give as many as they spell, and a number in
    /// another base as many as it needs.
    pub fn bytes(&mut self) -> Done<Vec<u8>> {
        let (radix, digits) = self.digits()?;
        if radix != 16 {
            let bytes = parse(radix, digits)?.to_be_bytes();
            return Ok(bytes[bytes.iter().take(3).take_while(|&&b| b == 0).count()..].to_vec());
        }
        let pairs = digits.as_bytes().rchunks(2).rev();
        pairs.map(|pair| Ok(parse(16, &String::from_utf8_lossy(pair))? as u8)).collect()
    }

    /// The next field, as numbers joined by `+` and `-`.
    pub fn number(&mut self) -> Done<u32> {
        self.has_field();
        self.sum(Fields::term)
    }

    fn sum(&mut self, mut term: impl FnMut(&mut Self) -> Done<u32>) -> Done<u32> {
        let mut sum = if self.rest.starts_with(['+', '-']) { 0 } else { term(self)? };
        loop {
            sum = if self.take('+') {
                sum.wrapping_add(term(self)?)
            } else if self.take('-') {
                sum.wrapping_sub(term(self)?)
            } else {
                return Ok(sum);
            };
        }
    }

    fn term(&mut self) -> Done<u32> {
        self.digits().and_then(|(radix, digits)| parse(radix, digits))
    }

    /// Numbers are hexadecimal unless they start with `&`, `@` or `%`.
    fn digits(&mut self) -> Done<(u32, &'a str)> {
        let prefixes = [('$', 16), ('&', 10), ('@', 8), ('%', 2)];
        let radix = prefixes.into_iter().find(|&(prefix, _)| self.take(prefix)).map_or(16, |p| p.1);
        let end = self.rest.find(|c: char| !c.is_ascii_alphanumeric()).unwrap_or(self.rest.len());
        let digits;
        (digits, self.rest) = self.rest.split_at(end);
        if digits.is_empty() { syntax_error() } else { Ok((radix, digits)) }
    }

    /// The number of a register whose name starts with `letter`.
    fn register(&mut self, letter: char) -> Option<usize> {
        let mut ahead = *self;
        let number =
            ahead.take(letter).then(|| ('0'..='7').position(|digit| ahead.take(digit)))??;
        *self = ahead;
        Some(number)
    }
}

fn parse(radix: u32, digits: &str) -> Done<u32> {
    u32::from_str_radix(digits, radix).or_else(|_| refuse("ERROR"))
}

impl Monitor<'_> {
    /// An address in any of TUTOR's forms: `n`, `n+R1`, `n(A0)`, `n(A0,D1)` or `[n]`.
    pub(super) fn address_expression(&mut self, fields: &mut Fields) -> Done<u32> {
        fields.has_field();
        let is_indirect = fields.take('[');
        let mut offset = self.offsets[0];
        let mut value = match fields.rest.starts_with('(') {
            true => 0,
            false => fields.sum(|fields| match fields.register('R') {
                Some(number) => {
                    offset = self.offsets[number];
                    Ok(0)
                }
                None => fields.term(),
            })?,
        };
        if fields.take('(') {
            offset = 0;
            loop {
                let address = fields.register('A').map(|n| Register::ADDRESS[n]);
                let register = address.or_else(|| fields.register('D').map(|n| Register::DATA[n]));
                let Some(register) = register else { return syntax_error() };
                value = value.wrapping_add(self.board.machine.register(register));
                if fields.take(')') {
                    break;
                } else if !fields.take(',') {
                    return syntax_error();
                }
            }
        }
        match (is_indirect, fields.take(']')) {
            (false, false) => Ok(value.wrapping_add(offset)),
            (true, true) => self.read(value.wrapping_add(offset), 4),
            _ => syntax_error(),
        }
    }

    /// An address that the CPU can put on its bus, and that is a multiple of `alignment`.
    pub(super) fn address(&mut self, fields: &mut Fields, alignment: u32) -> Done<u32> {
        let address = self.address_expression(fields)?;
        self.check_address(address, alignment)
    }

    pub(super) fn check_address(&self, address: u32, alignment: u32) -> Done<u32> {
        let mask = Traits::of(self.board.machine.model()).address_mask;
        if address & !mask != 0 || !address.is_multiple_of(alignment) {
            return refuse(format!("INVALID ADDRESS={address:08X}"));
        }
        Ok(address)
    }

    /// An address as listings show it, in nine columns: from the nearest offset register below.
    pub(super) fn label(&self, address: u32) -> String {
        let below = self.offsets.iter().enumerate().filter(|&(_, &r)| r != 0 && r <= address);
        match below.min_by_key(|&(_, &offset)| address - offset) {
            Some((number, offset)) => format!("{:06X}+R{number}", address - offset),
            None => format!("{:9}", format!("{address:06X}")),
        }
    }
}
