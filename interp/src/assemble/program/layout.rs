//! Sections, their location counters, and the bytes that go into them.

use super::pass::Pass;
use super::{MAX_OUTPUT, Span, SpanKind};
use crate::assemble::expression::Value;
use crate::assemble::{AssembleError, Dialect, fail};

/// Sections that nothing places follow each other in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Class {
    Text,
    Data,
    Bss,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Section {
    pub name: String,
    pub class: Class,
    pub start: u32,
    /// It may reach the end of the address space, but not pass it.
    pub here: u64,
}

pub struct Layout {
    pub sections: Vec<Section>,
    pub current: usize,
    /// The counter of OFFSET, which stands in for the section's.
    pub offset: Option<u64>,
    /// The counter of RS.
    pub structure: u32,
    output: usize,
}

impl Layout {
    pub fn new(origin: u32) -> Layout {
        let (name, class) = ("0".into(), Class::Text);
        let sections = vec![Section { name, class, start: origin, here: origin.into() }];
        Layout { sections, current: 0, offset: None, structure: 0, output: 0 }
    }

    pub fn here(&self) -> Value {
        match self.offset {
            Some(offset) => Value::of(offset as u32),
            None => Value {
                section: Some(self.current as u8),
                ..Value::of(self.sections[self.current].here as u32)
            },
        }
    }

    pub fn address(&self) -> u32 {
        self.here().number as u32
    }

    pub fn counter(&mut self) -> &mut u64 {
        self.offset.as_mut().unwrap_or(&mut self.sections[self.current].here)
    }
}

impl Pass<'_, '_> {
    /// A new section starts where the one before it ended in the earlier pass.
    pub fn enter_section(&mut self, name: &str, class: Class) -> Result<(), AssembleError> {
        let sections = &mut self.layout.sections;
        let known = sections.iter().position(|section| section.name == name);
        let position = known.unwrap_or(sections.len());
        if position > usize::from(u8::MAX) {
            return fail(0, "there are more than 256 sections");
        }
        if known.is_none() {
            let earlier = self.earlier.map_or(&sections[..], |earlier| &earlier.sections);
            let before =
                (0..).zip(earlier).filter(|(n, other)| (other.class, *n) < (class, position));
            let end = before.max_by_key(|(n, other)| (other.class, *n)).map(|(_, last)| last.here);
            let is_from_zero = self.assembler.dialect == Dialect::Easy68k && class == Class::Text;
            let here = if is_from_zero { 0 } else { end.unwrap_or(0).next_multiple_of(2) };
            sections.push(Section { name: name.into(), class, start: here as u32, here });
        }
        (self.layout.current, self.layout.offset) = (position, None);
        Ok(())
    }

    /// Moves to the next address that is `remainder` past a multiple of `unit`.
    pub fn align(&mut self, unit: u32, remainder: u32) -> Result<(), AssembleError> {
        let (unit, here) = (u64::from(unit), *self.layout.counter());
        self.advance((u64::from(remainder) % unit + unit - here % unit) % unit)
    }

    /// Words, longs and instructions go to even addresses.
    pub fn align_word(&mut self) -> Result<(), AssembleError> {
        if self.assembler.dialect.is_for_files() { self.align(2, 0) } else { Ok(()) }
    }

    pub fn advance(&mut self, bytes: u64) -> Result<(), AssembleError> {
        // An OFFSET may count up from below zero.
        let wraps = self.layout.offset.is_some();
        let counter = self.layout.counter();
        if *counter + bytes > 1 << 32 && !wraps {
            return fail(0, "this runs past the end of the address space");
        }
        *counter = if wraps { (*counter + bytes) % (1 << 32) } else { *counter + bytes };
        Ok(())
    }

    /// Takes `length` bytes for the line.
    pub fn occupy(&mut self, length: u64, kind: SpanKind) -> Result<(), AssembleError> {
        let (address, place) = (self.layout.address(), self.outermost_place());
        self.advance(length)?;
        self.listing.locate(address);
        if self.layout.offset.is_none() && length != 0 {
            let (file, line, length) = (place.file, place.line, length as u32);
            self.program.spans.push(Span { address, length, kind, file, line });
        }
        Ok(())
    }

    /// Outputs `count` copies of `bytes`.
    pub fn emit(&mut self, bytes: &[u8], count: u32, kind: SpanKind) -> Result<(), AssembleError> {
        let (address, length) = (self.layout.address(), bytes.len() as u64 * u64::from(count));
        if self.layout.offset.is_some() {
            return fail(0, "nothing can be output after OFFSET: expected DS, or an ORG first");
        } else if self.layout.sections[self.layout.current].class == Class::Bss {
            return match bytes.iter().all(|&byte| byte == 0) {
                true => self.occupy(length, SpanKind::Space),
                false => fail(0, "a BSS section holds only zeros: expected DS"),
            };
        } else if self.layout.output as u64 + length > MAX_OUTPUT as u64 {
            return self
                .abandon(format!("the output is over the limit of {} MiB", MAX_OUTPUT >> 20));
        }
        self.occupy(length, kind)?;
        self.layout.output += length as usize;
        let bytes = bytes.repeat(count as usize);
        self.listing.show(&bytes);
        match self.program.runs.last_mut() {
            Some((start, run)) if u64::from(*start) + run.len() as u64 == address.into() => {
                run.extend(bytes);
            }
            _ => self.program.runs.extend((length != 0).then_some((address, bytes))),
        }
        Ok(())
    }
}
