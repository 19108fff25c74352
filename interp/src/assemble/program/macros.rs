//! Where lines come from: files, macros and repetitions.

use std::collections::HashMap;
use std::rc::Rc;

use super::pass::Pass;
use super::source::{Fields, Place, SourceLine};
use super::{MAX_LINE_LENGTH, MAX_LINES, MAX_NESTING, MAX_TEXT};
use crate::assemble::{AssembleError, fail};

#[derive(Default)]
pub struct Macros {
    bodies: HashMap<String, (Place, Rc<[SourceLine]>)>,
    calls: usize,
}

impl Macros {
    pub fn contains(&self, name: &str) -> bool {
        self.bodies.contains_key(name)
    }
}

pub struct Call {
    pub arguments: Vec<Vec<u8>>,
    /// `\0`
    size: String,
    /// `\@`
    number: usize,
    place: Place,
    /// How many conditionals were open, for MEXIT.
    conditionals: usize,
}

pub struct Frame {
    lines: Rc<[SourceLine]>,
    next: usize,
    /// How many more times the lines are read.
    repeats: u32,
    call: Option<Call>,
}

impl Frame {
    pub fn file(lines: Rc<[SourceLine]>) -> Frame {
        Frame { lines, next: 0, repeats: 0, call: None }
    }
}

impl Pass<'_, '_> {
    /// Takes the innermost frame's next line in hand, if it has one.
    pub fn next_line(&mut self) -> Result<bool, AssembleError> {
        let Some(frame) = self.frames.last_mut() else { return Ok(false) };
        let Some(line) = frame.lines.get(frame.next) else { return Ok(false) };
        frame.next += 1;
        self.line = line.clone();
        if let Some(call) = frame.call.as_ref().filter(|_| line.text.contains(&b'\\')) {
            self.line.text = call.substitute(&line.text).into();
        }
        let origin = if self.innermost_call().is_some() { 'm' } else { ' ' };
        self.listing.start_row(self.outermost_place().line, origin, &self.line.text);
        (self.lines, self.text) = (self.lines + 1, self.text + self.line.text.len());
        if self.line.text.len() > MAX_LINE_LENGTH {
            self.abandon(format!("the line is over the limit of {MAX_LINE_LENGTH} bytes"))
        } else if self.lines > MAX_LINES || self.text > MAX_TEXT {
            let limit = format!("{MAX_LINES} lines or {} MiB", MAX_TEXT >> 20);
            self.abandon(format!("with its macros and includes, the source is over {limit}"))
        } else {
            Ok(true)
        }
    }

    pub fn end_frame(&mut self) -> Result<(), AssembleError> {
        match self.frames.last_mut() {
            Some(frame) if frame.repeats > 0 && !frame.lines.is_empty() => {
                (frame.repeats, frame.next) = (frame.repeats - 1, 0);
            }
            _ => _ = self.frames.pop(),
        }
        Ok(())
    }

    pub fn enter(&mut self, frame: Frame) -> Result<(), AssembleError> {
        if self.frames.len() == MAX_NESTING {
            let limit = format!("macros and includes nest more than {MAX_NESTING} deep");
            return self.abandon(limit + ": does one call or include itself?");
        }
        self.frames.push(frame);
        Ok(())
    }

    pub fn innermost_call(&self) -> Option<&Call> {
        self.frames.iter().rev().find_map(|frame| frame.call.as_ref())
    }

    /// The line in hand, or the one that called the macros that it is in.
    pub fn outermost_place(&self) -> Place {
        let call = self.frames.iter().find_map(|frame| frame.call.as_ref());
        call.map_or(self.line.place, |call| call.place)
    }

    /// The lines up to the `closing` directive that matches the line in hand.
    fn body(&mut self, fields: &Fields, closing: &str) -> Result<Rc<[SourceLine]>, AssembleError> {
        let (first, mut body, mut depth) = (self.line.clone(), Vec::new(), 0);
        while self.next_line()? {
            let operation = Fields::of(&self.line.text).map_or_else(
                // A label such as `loop\@` is not whole until the macro is called.
                |_| {
                    let text = &self.line.text;
                    let rest = text.iter().position(u8::is_ascii_whitespace).map(|at| &text[at..]);
                    Fields::of(rest.unwrap_or_default()).unwrap_or_default().operation
                },
                |fields| fields.operation,
            );
            if operation == closing && depth == 0 {
                // A label before ENDM still marks the end.
                let label = self.line.text.split(u8::is_ascii_whitespace).next();
                let text = label.filter(|label| !label.is_empty()).map(Rc::from);
                body.extend(text.map(|text| SourceLine { text, place: self.line.place }));
                self.line = first;
                return Ok(body.into());
            }
            depth += i32::from(operation == fields.operation) - i32::from(operation == closing);
            body.push(self.line.clone());
        }
        self.line = first;
        fail(fields.column, format!("this has no {}", closing.to_uppercase()))
    }

    /// `name MACRO`, or `MACRO name`.
    pub fn define_macro(&mut self, fields: &Fields) -> Result<(), AssembleError> {
        let body = self.body(fields, "endm")?;
        let Some(name) = fields.label.clone().or_else(|| self.words(fields).into_iter().next())
        else {
            return fail(fields.column, "expected a name before MACRO");
        };
        match self.macros.bodies.insert(name.to_ascii_lowercase(), (self.line.place, body)) {
            Some((first, _)) => {
                fail(0, format!("{name} is already defined, {}", self.describe(first)))
            }
            None => Ok(()),
        }
    }

    pub fn repeat(&mut self, fields: &Fields) -> Result<(), AssembleError> {
        let count = self.number(fields);
        let lines = self.body(fields, "endr")?;
        match u32::try_from(count?.number.saturating_sub(1)) {
            Ok(repeats) => self.enter(Frame { repeats, ..Frame::file(lines) }),
            Err(_) => Ok(()),
        }
    }

    pub fn call(&mut self, fields: &Fields) -> Result<(), AssembleError> {
        let (place, lines) = (self.line.place, self.macros.bodies[&fields.operation].1.clone());
        let starts_with_code = lines.iter().find_map(|line| {
            let first = Fields::of(&line.text).map(|fields| fields.operation).unwrap_or_default();
            (!first.is_empty()).then(|| crate::assemble::forms::is_instruction(&first))
        });
        if starts_with_code == Some(true) {
            self.align_word()?;
        }
        self.place_label(fields);
        let (mut arguments, mut continues) = split_arguments(&self.line.text[fields.operands..]);
        while continues && self.is_continued() && self.next_line()? {
            let more;
            (more, continues) =
                split_arguments(self.line.text.trim_ascii_start()[1..].trim_ascii_start());
            arguments.extend(more);
        }
        self.macros.calls += 1;
        let size = fields.suffix.as_deref().unwrap_or("w").to_uppercase();
        let (number, conditionals) = (self.macros.calls, self.conditionals.len());
        let call = Call { arguments, size, number, place, conditionals };
        self.enter(Frame { call: Some(call), ..Frame::file(lines) })
    }

    fn is_continued(&self) -> bool {
        let next = self.frames.last().and_then(|frame| frame.lines.get(frame.next));
        next.is_some_and(|line| line.text.trim_ascii_start().starts_with(b"&"))
    }

    /// MEXIT
    pub fn leave_macro(&mut self, fields: &Fields) -> Result<(), AssembleError> {
        let Some(open) = self.innermost_call().map(|call| call.conditionals) else {
            return fail(fields.column, "MEXIT is outside any macro");
        };
        self.conditionals.truncate(open);
        while self.frames.pop().is_some_and(|frame| frame.call.is_none()) {}
        Ok(())
    }
}

impl Call {
    fn substitute(&self, mut text: &[u8]) -> Vec<u8> {
        let mut line = Vec::new();
        while let ([first, rest @ ..], true) = (text, line.len() <= MAX_LINE_LENGTH) {
            let key = rest.first().filter(|_| *first == b'\\').map(|&key| char::from(key));
            match (key, key.and_then(|key| key.to_digit(36))) {
                (Some('@'), _) => line.extend(format!("_{}", self.number).bytes()),
                (_, Some(0)) => line.extend(self.size.bytes()),
                (_, Some(n)) => {
                    line.extend(self.arguments.get(n as usize - 1).into_iter().flatten())
                }
                _ => {
                    line.push(*first);
                    text = rest;
                    continue;
                }
            }
            text = &rest[1..];
        }
        line
    }
}

/// Operands as text, and whether they end with a comma. `<...>` protects spaces and commas, as do
/// quotes and parentheses, which stay. `''` is an empty operand.
pub fn split_arguments(mut text: &[u8]) -> (Vec<Vec<u8>>, bool) {
    let mut arguments = Vec::new();
    if matches!(text, [] | [b';', ..] | [b'*', b' ' | b'\t' | b'*' | b'A'..=b'Z' | b'a'..=b'z', ..])
    {
        return (arguments, false);
    }
    loop {
        let length = argument_length(text);
        arguments.push(match &text[..length] {
            b"''" => Vec::new(),
            [b'<', inner @ .., b'>'] | inner => inner.to_vec(),
        });
        match text[length..].trim_ascii_start() {
            [b',', rest @ ..] => text = rest.trim_ascii_start(),
            _ => return (arguments, false),
        }
        if matches!(text, [] | [b';', ..]) {
            return (arguments, true);
        }
    }
}

fn argument_length(text: &[u8]) -> usize {
    let ends = |rest: &[u8]| matches!(rest, [] | [b',' | b';' | b' ' | b'\t', ..]);
    let (mut quote, mut depth, is_bracketed) = (None, 0, text.starts_with(b"<"));
    for (at, &byte) in text.iter().enumerate() {
        match byte {
            _ if quote.is_some() => quote = quote.filter(|&quote| quote != byte),
            b'\'' | b'"' if text[at + 1..].contains(&byte) => quote = Some(byte),
            b'>' if is_bracketed && ends(&text[at + 1..]) => return at + 1,
            b'(' => depth += 1,
            b')' => depth -= 1,
            _ if !is_bracketed && depth <= 0 && ends(&text[at..]) => return at,
            _ => {}
        }
    }
    text.len()
}
