//! Whole programs: labels, directives, macros, conditions and structured control.
//!
//! A pass reads the source from the top, and takes each forward reference from the pass before.
//! The passes go on until the names keep their values, and only the last one's errors count.

mod control;
mod diagnostic;
mod directives;
mod layout;
mod listing;
mod macros;
mod pass;
mod relocate;
mod source;
mod structured;
mod symbols;

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

pub use diagnostic::{Diagnostic, ProgramError};
pub use relocate::Relocatable;

use super::{Assembler, Dialect};
use crate::model::Model;
use pass::{Findings, Pass};
use source::Sources;

/// A few passes suffice, unless two definitions undo each other.
const MAX_PASSES: usize = 32;
/// The most lines in one pass, with those of macros, repetitions and includes.
const MAX_LINES: usize = 500_000;
/// The most bytes of those lines, and of all the files.
const MAX_TEXT: usize = 32 << 20;
const MAX_LINE_LENGTH: usize = 16 << 10;
/// How deep macros, repetitions and includes may nest.
const MAX_NESTING: usize = 256;
/// The most bytes of code and data.
const MAX_OUTPUT: usize = 16 << 20;
const MAX_ERRORS: usize = 1000;
/// Where a program starts if it does not say.
const DEFAULT_ORIGIN: u32 = 0x1000;

/// Finds an included file, given the name of the file that asks and the name as it is written.
/// It gives the name to show and the contents, or else the reason.
pub type Files<'a> = &'a mut dyn FnMut(&str, &str) -> Result<(String, Vec<u8>), String>;

/// What to assemble.
#[derive(Clone, Copy, Debug, Default)]
pub struct Options<'a> {
    /// The name of the main file.
    pub name: &'a str,
    /// Its contents, in UTF-8, UTF-16 or Windows-1252.
    pub source: &'a [u8],
    /// Names that are defined before the first line.
    pub definitions: &'a [(String, u32)],
    /// Whether to make a listing.
    pub listing: bool,
}

/// An assembled program.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Program {
    /// Each run of bytes with its address, in the order of the source.
    pub runs: Vec<(u32, Vec<u8>)>,
    /// The operand of END.
    pub entry: Option<u32>,
    /// The labels and EQU names, in lower case. A local one follows the name of its owner.
    pub symbols: BTreeMap<String, u32>,
    /// The names of places in memory.
    pub labels: Vec<Label>,
    /// The memory that each line takes, in the order of the source.
    pub spans: Vec<Span>,
    /// The names of the source files, the main one first.
    pub files: Vec<String>,
    /// What assembled, but may be a mistake.
    pub warnings: Vec<Diagnostic>,
    /// The listing, if one was asked for.
    pub listing: String,
    /// The CPU that the source asks for, and whether with an FPU.
    pub cpu: Option<(Model, bool)>,
    /// The ranges of MEMORY directives.
    pub restrictions: Vec<(Restriction, RangeInclusive<u32>)>,
    /// Bit n is set if there is a TRAP #n.
    pub traps: u16,
    /// Whether there is an ORG.
    pub is_absolute: bool,
}

/// The name of a place in memory.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Label {
    /// As it was written. A local one follows the name of its owner.
    pub name: String,
    /// The place.
    pub address: u32,
}

/// The memory that a line takes. What a macro makes belongs to the line that calls it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span {
    /// The first byte.
    pub address: u32,
    /// How many bytes.
    pub length: u32,
    /// What they are.
    pub kind: SpanKind,
    /// The position of the file in [`Program::files`].
    pub file: usize,
    /// The line, counted from 1.
    pub line: usize,
}

/// What a [`Span`] holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SpanKind {
    /// An instruction.
    Code,
    /// Constants.
    Data,
    /// Room that DS keeps, for which nothing is output.
    Space,
}

/// What EASy68K's MEMORY directive makes of a range.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Restriction {
    /// Writes are ignored.
    Rom,
    /// A write is a bus error.
    Read,
    /// An access in user mode is a bus error.
    Protected,
    /// Any access is a bus error.
    Invalid,
}

impl Program {
    /// Where to start: END's operand, or else a label of the usual name, or the first instruction.
    pub fn start(&self) -> Option<u32> {
        let named = |name: &str| self.labels.iter().find(|l| l.name.eq_ignore_ascii_case(name));
        let label = ["start", "_start"].into_iter().find_map(named).map(|label| label.address);
        let first = self.spans.iter().find(|span| span.kind == SpanKind::Code);
        self.entry.or(label).or(first.map(|span| span.address))
    }
}

impl Assembler {
    /// Assembles `source`, which includes no file.
    pub fn program(&self, source: &str) -> Result<Program, ProgramError> {
        let options = Options { name: "source", source: source.as_bytes(), ..Options::default() };
        self.file(&options, &mut |_, _| Err("there are no other files".into()))
    }

    /// Assembles a file and all that it includes.
    pub fn file(&self, options: &Options, files: Files) -> Result<Program, ProgramError> {
        Ok(self.settle(options, &mut Sources::new(options, files), None)?.0)
    }

    /// Runs passes until they agree. With a `base`, the program starts there and may not have
    /// an ORG.
    fn settle(
        &self,
        options: &Options,
        sources: &mut Sources,
        base: Option<u32>,
    ) -> Result<(Program, Findings), ProgramError> {
        let (mut earlier, mut lines) = (None::<Findings>, 0);
        for passes in 1.. {
            // Code that has no ORG is placed as a linker would place it.
            let is_placed = self.dialect == Dialect::Gnu
                && earlier.as_ref().is_none_or(|earlier| !earlier.is_absolute);
            let origin = base.unwrap_or(if is_placed { DEFAULT_ORIGIN } else { 0 });
            let mut pass = Pass::new(*self, options, sources, earlier.as_ref(), origin);
            (pass.is_relocatable, pass.forbids_org) = (is_placed || base.is_some(), base.is_some());
            pass.run();
            lines += pass.lines;
            let is_settled = pass.is_settled();
            if !is_settled && (passes == MAX_PASSES || lines > 6 * MAX_LINES) {
                pass.blame_unsettled();
            }
            if is_settled || pass.is_abandoned {
                return pass.finish();
            }
            earlier = Some(pass.into_findings());
        }
        unreachable!("the last pass is abandoned")
    }
}

#[cfg(test)]
mod tests;
