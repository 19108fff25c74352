//! Source files as editors save them, and the fields of a line.
//!
//! A line stays in its file's own bytes, so that quoted text is output as it was saved.

use std::collections::HashMap;
use std::rc::Rc;

use super::{Files, MAX_TEXT, Options};
use crate::assemble::expression::Nameless;
use crate::assemble::forms::is_instruction;
use crate::assemble::syntax::{Parser, is_name_byte};
use crate::assemble::{AssembleError, Dialect};

/// What Windows-1252 has in place of the C1 control characters.
const WINDOWS_1252: &str = "€?‚ƒ„…†‡ˆ‰Š‹Œ?Ž??‘’“”•–—˜™š›œ?žŸ";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Place {
    pub file: usize,
    pub line: usize,
}

#[derive(Clone, Debug, Default)]
pub struct SourceLine {
    pub text: Rc<[u8]>,
    pub place: Place,
}

/// The files that have been read. Each is read once, however many passes there are.
pub struct Sources<'a> {
    files: Files<'a>,
    pub names: Vec<String>,
    contents: Vec<Rc<[u8]>>,
    lines: HashMap<usize, Rc<[SourceLine]>>,
    found: HashMap<(usize, String), Result<usize, String>>,
}

impl<'a> Sources<'a> {
    pub fn new(options: &Options, files: Files<'a>) -> Sources<'a> {
        let (names, contents) = (vec![options.name.to_owned()], vec![options.source.into()]);
        Sources { files, names, contents, lines: HashMap::new(), found: HashMap::new() }
    }

    /// The number of the file that file `from` calls `name`.
    pub fn find(&mut self, from: usize, name: &str) -> Result<usize, String> {
        let Sources { files, names, contents, .. } = self;
        let read = || {
            if contents.iter().map(|file| file.len()).sum::<usize>() > MAX_TEXT {
                return Err(format!("the files are over the limit of {} MiB", MAX_TEXT >> 20));
            }
            let (name, bytes) = files(&names[from], name)?;
            Ok(names.iter().position(|known| *known == name).unwrap_or_else(|| {
                names.push(name);
                contents.push(bytes.into());
                names.len() - 1
            }))
        };
        self.found.entry((from, name.to_owned())).or_insert_with(read).clone()
    }

    pub fn bytes(&self, file: usize) -> Rc<[u8]> {
        self.contents[file].clone()
    }

    pub fn lines(&mut self, file: usize) -> Rc<[SourceLine]> {
        self.lines.entry(file).or_insert_with(|| split(&self.contents[file], file)).clone()
    }
}

fn split(bytes: &[u8], file: usize) -> Rc<[SourceLine]> {
    let wide = |units: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = units.as_chunks().0.iter().copied().map(unit).collect();
        String::from_utf16_lossy(&units).into_bytes()
    };
    let text = match bytes {
        [0xFF, 0xFE, rest @ ..] => wide(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => wide(rest, u16::from_be_bytes),
        [0xEF, 0xBB, 0xBF, rest @ ..] | rest => rest.to_vec(),
    };
    let no_break_space: &[u8] = if str::from_utf8(&text).is_ok() { b"\xC2\xA0" } else { b"\xA0" };
    // A file with any LF ends its lines with that, and may have any number of CRs before it.
    let ending = if text.contains(&b'\n') { b'\n' } else { b'\r' };
    let text = text.strip_suffix(&[ending]).unwrap_or(&text);
    // One line more than a pass takes is enough for it to say that there are too many.
    let lines = text.split(|&byte| byte == ending).take(super::MAX_LINES + 1);
    let line = |(line, text)| SourceLine {
        text: with_plain_spaces(text, no_break_space).into(),
        place: Place { file, line },
    };
    (1..).zip(lines).map(line).collect()
}

/// Text that is pasted from a handout often has no-break spaces. DOS ends a file with Ctrl-Z.
fn with_plain_spaces(mut text: &[u8], no_break_space: &[u8]) -> Vec<u8> {
    while let [rest @ .., b'\r' | 0x1A | 0] = text {
        text = rest;
    }
    let (mut line, mut is_quoted) = (Vec::with_capacity(text.len()), false);
    while let [byte, rest @ ..] = text {
        is_quoted ^= *byte == b'\'';
        let after_space = text.strip_prefix(no_break_space).filter(|_| !is_quoted);
        line.push(if after_space.is_some() { b' ' } else { *byte });
        text = after_space.unwrap_or(rest);
    }
    line
}

/// Source text for people to read.
pub fn readable(text: &[u8]) -> String {
    let character = |&byte: &u8| {
        let special = WINDOWS_1252.chars().nth(usize::from(byte.wrapping_sub(0x80)));
        special.unwrap_or(byte.into())
    };
    str::from_utf8(text).map_or_else(|_| text.iter().map(character).collect(), str::to_owned)
}

/// The start of a line, which can be read without knowing any name.
#[derive(Clone, Debug, Default)]
pub struct Fields {
    /// As it was written.
    pub label: Option<String>,
    pub label_column: usize,
    pub has_colon: bool,
    /// In lower case, and empty if the line has none.
    pub operation: String,
    pub column: usize,
    /// What follows the operation's dot, in lower case.
    pub suffix: Option<String>,
    /// The column of the operands.
    pub operands: usize,
}

impl Fields {
    pub fn of(text: &[u8]) -> Result<Fields, AssembleError> {
        let mut parser = Parser::new(text, 0, Dialect::Motorola, &Nameless(0));
        let is_comment = |parser: &mut Parser| {
            parser.skip_spaces();
            parser.is_at_end() || parser.peek() == b'*'
        };
        let mut fields = Fields::default();
        if is_comment(&mut parser) {
            return Ok(fields);
        }
        let start = parser.at;
        let label = |parser: &mut Parser| {
            let name = parser.symbol()?;
            while parser.peek() == b'.' || is_name_byte(parser.peek()) {
                parser.at += 1;
            }
            let is_assigned =
                parser.rest().trim_ascii().starts_with(b"=") && !is_instruction(&name);
            (start == 0 || parser.peek() == b':' || is_assigned).then_some(parser.at)
        };
        if let Some(end) = parser.attempt(label) {
            (fields.label, fields.label_column) = (Some(readable(&text[start..end])), start);
            parser.skip_spaces_if(parser.rest().trim_ascii().starts_with(b":"));
            while parser.take(b':') {
                fields.has_colon = true;
            }
            if !fields.has_colon && !parser.is_at_break() && parser.peek() != b'=' {
                return parser.expected("a space or a colon after the label");
            }
        } else if start == 0 {
            return parser.expected("a label, which starts with a letter, or else a space");
        }
        if is_comment(&mut parser) {
            return Ok(fields);
        }
        fields.column = parser.at;
        fields.operation = if parser.take(b'=') { "equ".into() } else { parser.word() };
        if fields.operation.is_empty() {
            return parser.expected("an instruction");
        }
        fields.suffix = parser.take(b'.').then(|| parser.word());
        parser.skip_spaces();
        fields.operands = parser.at;
        Ok(fields)
    }
}
