//! The parser's steps over single characters and words.

use super::Parser;
use crate::assemble::{AssembleError, fail};

pub fn is_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$')
}

impl<'a> Parser<'a> {
    /// A run of the characters of a name, in lower case.
    pub fn word(&mut self) -> String {
        let word = self.rest().iter().take_while(|byte| is_name_byte(**byte));
        let word: String = word.map(|byte| char::from(byte.to_ascii_lowercase())).collect();
        self.at += word.len();
        word
    }

    pub fn letter(&mut self) -> Result<char, AssembleError> {
        let column = self.at;
        self.word().parse().or_else(|_| fail(column, "expected a size of one letter, then a space"))
    }

    /// Moves on only if `parse` succeeds.
    pub fn attempt<T>(&mut self, parse: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut ahead = *self;
        parse(&mut ahead).inspect(|_| *self = ahead)
    }

    pub fn take_comma(&mut self) -> bool {
        let comma = |parser: &mut Parser| {
            parser.skip_spaces();
            parser.take(b',').then(|| parser.skip_spaces())
        };
        self.attempt(comma).is_some()
    }

    pub fn expect(&mut self, byte: u8) -> Result<(), AssembleError> {
        if self.take(byte) { Ok(()) } else { self.expected(&format!("a {}", byte as char)) }
    }

    /// The error for finding the next character in place of `wanted`.
    pub fn expected<T>(&self, wanted: &str) -> Result<T, AssembleError> {
        let found = match self.peek() {
            _ if self.is_at_end() => "the end of the line".into(),
            byte if byte.is_ascii_whitespace() => "a space".into(),
            byte if byte.is_ascii_graphic() => format!("`{}`", byte as char),
            byte if byte.is_ascii() => format!("the control character ${byte:02X}"),
            _ => "a character that is not ASCII, such as a curly quote or a long dash".into(),
        };
        fail(self.at, format!("expected {wanted}, but found {found}"))
    }

    pub fn is_at_end(&self) -> bool {
        self.at >= self.text.len() || self.peek() == b';'
    }

    /// Whether a field ends here.
    pub fn is_at_break(&self) -> bool {
        self.is_at_end() || self.peek().is_ascii_whitespace()
    }

    pub fn skip_spaces(&mut self) {
        self.skip_spaces_if(true);
    }

    pub fn skip_spaces_if(&mut self, wanted: bool) {
        while wanted && self.peek().is_ascii_whitespace() {
            self.at += 1;
        }
    }

    pub fn take(&mut self, byte: u8) -> bool {
        let found = self.peek() == byte;
        self.at += usize::from(found);
        found
    }

    /// The next byte, or 0 at the end.
    pub fn peek(&self) -> u8 {
        self.text.get(self.at).copied().unwrap_or(0)
    }

    pub fn rest(&self) -> &'a [u8] {
        self.text.get(self.at..).unwrap_or_default()
    }
}
