//! One pass over the source: what it keeps, and what it does with each line.

use super::control::Conditional;
use super::diagnostic::{Diagnostic, ProgramError};
use super::layout::{Layout, Section};
use super::listing::Listing;
use super::macros::{Frame, Macros};
use super::source::{Fields, Place, SourceLine, Sources, readable};
use super::structured::Flow;
use super::symbols::{Symbol, Symbols, Table, View, is_local};
use super::{Label, MAX_ERRORS, MAX_PASSES, Options, Program, SpanKind};
use crate::assemble::expression::{Meaning, Value};
use crate::assemble::forms::{is_branch, is_instruction};
use crate::assemble::syntax::{Address, Argument, Base, Kind, Line, Parser, register_named};
use crate::assemble::{AssembleError, Assembler, Dialect, fail};
use crate::instruction::Size;

/// What a pass leaves for the next.
pub struct Findings {
    pub symbols: Table,
    pub sections: Vec<Section>,
    pub is_absolute: bool,
    /// The address and the length of each instruction.
    instructions: Vec<(u32, u8)>,
    passes: usize,
}

pub struct Pass<'a, 'f> {
    pub assembler: Assembler,
    pub sources: &'a mut Sources<'f>,
    pub earlier: Option<&'a Findings>,
    /// Whether the addresses of labels are for a linker or a loader to choose.
    pub is_relocatable: bool,
    pub forbids_org: bool,
    pub program: Program,
    pub symbols: Symbols,
    pub layout: Layout,
    pub listing: Listing,
    /// The files, macros and repetitions that are being read, the innermost last.
    pub frames: Vec<Frame>,
    pub macros: Macros,
    pub conditionals: Vec<Conditional>,
    pub flow: Flow,
    /// The line in hand.
    pub line: SourceLine,
    /// How many lines have been read, and how many bytes they had.
    pub lines: usize,
    pub text: usize,
    pub has_ended: bool,
    /// Whether a limit was met, so that no further pass is of use.
    pub is_abandoned: bool,
    pub shows_warnings: bool,
    diagnostics: Vec<Diagnostic>,
    instructions: Vec<(u32, u8)>,
}

impl<'a, 'f> Pass<'a, 'f> {
    pub fn new(
        assembler: Assembler,
        options: &Options,
        sources: &'a mut Sources<'f>,
        earlier: Option<&'a Findings>,
        origin: u32,
    ) -> Pass<'a, 'f> {
        let mut symbols = Symbols::default();
        for (name, number) in options.definitions {
            let (meaning, place) = (Meaning::Value(Value::of(*number)), Place::default());
            symbols
                .table
                .insert(name.to_ascii_lowercase(), Symbol { meaning, place, is_variable: false });
        }
        Pass {
            assembler,
            frames: vec![Frame::file(sources.lines(0))],
            sources,
            earlier,
            is_relocatable: false,
            forbids_org: false,
            program: Program::default(),
            symbols,
            layout: Layout::new(origin),
            listing: Listing::new(options.listing),
            macros: Macros::default(),
            conditionals: Vec::new(),
            flow: Flow::default(),
            line: SourceLine::default(),
            lines: 0,
            text: 0,
            has_ended: false,
            is_abandoned: false,
            shows_warnings: true,
            diagnostics: Vec::new(),
            instructions: Vec::new(),
        }
    }

    pub fn run(&mut self) {
        while !self.has_ended && !self.is_abandoned && !self.frames.is_empty() {
            let done = match self.next_line() {
                Ok(true) => self.statement(),
                Ok(false) => self.end_frame(),
                Err(error) => Err(error),
            };
            if let Err(error) = done {
                self.report(true, error);
            }
        }
        if !self.is_abandoned {
            self.frames.clear();
            self.report_open_blocks();
        }
    }

    fn statement(&mut self) -> Result<(), AssembleError> {
        let fields = Fields::of(&self.line.text);
        if self.is_skipping() {
            return fields.map_or(Ok(()), |fields| self.skip(&fields));
        }
        let fields = fields?;
        let operation = fields.operation.as_str();
        if operation.is_empty() {
            let name = fields.label.as_deref().unwrap_or_default().to_ascii_lowercase();
            if !fields.has_colon && ["rts", "rte", "rtr", "nop", "simhalt"].contains(&&*name) {
                self.warn(0, "a word in column 1 is a label: indent it if it is an instruction");
            }
            self.place_label(&fields);
            Ok(())
        } else if self.macros.contains(operation) {
            self.call(&fields)
        } else if self.conditional(&fields)?
            || self.structured(&fields)?
            || self.directive(&fields)?
        {
            Ok(())
        } else if is_instruction(operation) {
            self.align_word()?;
            self.place_label(&fields);
            self.instruction(&self.line.text.clone(), fields.column)
        } else {
            self.place_label(&fields);
            // With no room of its own, it would hide a second label of the same name after it.
            self.advance(2).and(fail(fields.column, unknown_operation(&fields)))
        }
    }

    /// An instruction that fails keeps the room that it had, or else its error could move the
    /// labels so that it went away in every second pass.
    pub fn instruction(&mut self, text: &[u8], column: usize) -> Result<(), AssembleError> {
        match self.parse(text, column, true).and_then(|line| self.encode(line)) {
            Ok(bytes) => {
                self.instructions.push((self.layout.address(), bytes.len() as u8));
                if let [0x4E, trap @ 0x40..=0x4F] = bytes[..] {
                    self.program.traps |= 1 << (trap & 15);
                }
                self.emit(&bytes, 1, SpanKind::Code)
            }
            Err(error) => {
                let length = self.earlier_instruction().map_or(2, |(_, length)| length);
                self.instructions.push((self.layout.address(), length));
                self.advance(length.into()).and(Err(error))
            }
        }
    }

    fn earlier_instruction(&self) -> Option<(u32, u8)> {
        self.earlier?.instructions.get(self.instructions.len()).copied()
    }

    /// Whether a forward branch was in reach of a byte in the earlier pass. One that has grown never
    /// shrinks, and after many passes all grow, so that the passes end.
    fn stays_short(&self, target: i32) -> bool {
        let Some((address, length)) = self.earlier_instruction() else { return true };
        let distance = target.wrapping_sub(address as i32).wrapping_sub(2);
        let has_time = self.earlier.is_some_and(|earlier| earlier.passes < MAX_PASSES / 2);
        length == 2 && has_time && distance != 0 && i8::try_from(distance).is_ok()
    }

    fn encode(&mut self, mut line: Line) -> Result<Vec<u8>, AssembleError> {
        let here = self.layout.here();
        if self.assembler.dialect.is_for_files()
            && let Some((column, message)) = sign_extension(&line)
        {
            self.warn(column, message);
        }
        if self.assembler.dialect == Dialect::Gnu
            && line.suffix.is_none()
            && is_branch(&line.mnemonic)
            && let [Argument { kind: Kind::Absolute(target), .. }] = line.arguments[..]
        {
            line.suffix = (target.forward && self.stays_short(target.number)).then_some('s');
            return self.assembler.encode(here.number as u32, &line);
        }
        // Where labels can move, GNU as reaches them from the PC if it can, and else by a long.
        for position in (0..line.arguments.len()).filter(|_| self.is_relocatable) {
            let Kind::Absolute(value @ Value { section: Some(_), size: None, .. }) =
                line.arguments[position].kind
            else {
                continue;
            };
            let distance = value.number.wrapping_sub(here.number).unsigned_abs();
            if value.section == here.section && distance < 0x7FF0 && line.suffix != Some('s') {
                let base = Some(Base { register: None, suppressed: false });
                let address = Address { base, displacement: Some(value), ..Address::default() };
                line.arguments[position].kind = Kind::Address(address);
                if let Ok(Some(_)) = self.assembler.first_form(here.number as u32, &line) {
                    continue;
                }
            }
            line.arguments[position].kind =
                Kind::Absolute(Value { size: Some(Size::Long), ..value });
        }
        self.assembler.encode(here.number as u32, &line)
    }

    /// Parses from `column` on. What decides the layout cannot be left to a guess.
    pub fn parse(
        &mut self,
        text: &[u8],
        column: usize,
        may_guess: bool,
    ) -> Result<Line, AssembleError> {
        let view = self.view(may_guess);
        let mut line = Parser::new(text, column, self.assembler.dialect, &view).line()?;
        if let Some(doubt) = line.doubt.take() {
            self.report(false, doubt);
        }
        Ok(line)
    }

    pub fn view(&self, may_guess: bool) -> View<'_> {
        View {
            symbols: &self.symbols,
            earlier: self.earlier.map(|earlier| &earlier.symbols),
            here: self.layout.here(),
            narg: self.innermost_call().map(|call| call.arguments.len()),
            guesses: may_guess && self.earlier.is_none(),
        }
    }

    /// Gives the line's label, if it has one, the present address.
    pub fn place_label(&mut self, fields: &Fields) {
        let Some(name) = &fields.label else { return };
        let (here, address) = (self.layout.here(), self.layout.address());
        self.listing.locate(address);
        self.define(fields, Meaning::Value(here), false);
        let name = match is_local(name) {
            true => format!("{}{name}", self.symbols.owner),
            false if self.innermost_call().is_some() => name.clone(),
            false => {
                self.symbols.start_owner(name);
                name.clone()
            }
        };
        if self.layout.offset.is_none() {
            self.program.labels.push(Label { name, address });
        }
    }

    pub fn define(&mut self, fields: &Fields, meaning: Meaning, is_variable: bool) {
        let column = fields.label_column;
        let Some(name) = &fields.label else {
            let message = format!("expected a name before {}", fields.operation.to_uppercase());
            return self.report(true, AssembleError { column: fields.column, message });
        };
        let lower = name.to_ascii_lowercase();
        if register_named(&lower).is_some() || ["sr", "ccr", "usp", "pc"].contains(&&*lower) {
            self.warn(column, format!("in an operand, {name} is the register and not this"));
        }
        if let Err(first) =
            self.symbols.define(name, Symbol { meaning, place: self.line.place, is_variable })
        {
            let message = format!("{name} is already defined, {}", self.describe(first));
            self.report(true, AssembleError { column, message });
        }
        let shown =
            if is_local(name) { self.symbols.owner.to_ascii_lowercase() + &lower } else { lower };
        if let Meaning::Value(value) = meaning {
            self.program.symbols.insert(shown, value.number as u32);
        }
        if !is_local(name) {
            self.symbols.start_stretch();
        }
    }

    pub fn describe(&self, place: Place) -> String {
        match place.line {
            0 => "by an option".into(),
            line if place.file == self.line.place.file => format!("on line {line}"),
            line => format!("at {}:{line}", self.sources.names[place.file]),
        }
    }

    pub fn warn(&mut self, column: usize, message: impl Into<String>) {
        self.report(false, AssembleError { column, message: message.into() });
    }

    pub fn report(&mut self, is_error: bool, error: AssembleError) {
        let is_full = self.diagnostics.len() >= MAX_ERRORS;
        let has_error = || self.diagnostics.last().is_some_and(|last| last.is_error);
        let is_wanted =
            if is_error { !is_full || !has_error() } else { !is_full && self.shows_warnings };
        if !is_wanted && !self.is_abandoned {
            return;
        }
        let SourceLine { text, place } = &self.line;
        let call = self.outermost_place();
        let diagnostic = Diagnostic {
            is_error,
            file: self.sources.names[place.file].clone(),
            line: place.line,
            column: readable(&text[..error.column.min(text.len())]).chars().count() + 1,
            message: error.message,
            text: readable(text),
            call: (call != *place).then(|| {
                format!(
                    "{}:{}: note: the macro is called here",
                    self.sources.names[call.file], call.line
                )
            }),
        };
        if self.diagnostics.last() != Some(&diagnostic) {
            self.diagnostics.push(diagnostic);
        }
    }

    /// Reports on a line other than the one in hand.
    pub fn report_at(&mut self, place: Place, is_error: bool, message: String) {
        let lines = self.sources.lines(place.file);
        self.line = lines.get(place.line.wrapping_sub(1)).cloned().unwrap_or_default();
        let column = self.line.text.len() - self.line.text.trim_ascii_start().len();
        self.report(is_error, AssembleError { column, message });
    }

    /// The error for meeting a limit. What was reported before may be due to the unread rest.
    pub fn abandon<T>(&mut self, message: String) -> Result<T, AssembleError> {
        self.is_abandoned = true;
        self.diagnostics.clear();
        fail(0, message)
    }

    pub fn is_settled(&self) -> bool {
        self.earlier.is_some_and(|earlier| {
            earlier.symbols == self.symbols.table
                && earlier.instructions == self.instructions
                && earlier.sections == self.layout.sections
                && earlier.is_absolute == self.program.is_absolute
        })
    }

    pub fn blame_unsettled(&mut self) {
        let earlier = self.earlier.map(|earlier| &earlier.symbols);
        let moves = |(name, symbol): &(&String, &Symbol)| {
            earlier.and_then(|e| e.get(*name)) != Some(symbol)
        };
        let places = self.symbols.table.iter().filter(moves).map(|(_, symbol)| symbol.place);
        let place = places.min_by_key(|place| (place.file, place.line)).unwrap_or(self.line.place);
        self.is_abandoned = true;
        self.report_at(place, true, "this value never settles: it depends on itself".into());
    }

    pub fn into_findings(self) -> Findings {
        let passes = self.earlier.map_or(1, |earlier| earlier.passes + 1);
        let (symbols, sections) = (self.symbols.table, self.layout.sections);
        Findings {
            symbols,
            sections,
            is_absolute: self.program.is_absolute,
            instructions: self.instructions,
            passes,
        }
    }

    pub fn finish(mut self) -> Result<(Program, Findings), ProgramError> {
        if self.diagnostics.iter().any(|diagnostic| diagnostic.is_error) {
            return Err(ProgramError { diagnostics: self.diagnostics });
        }
        self.warn_of_overlaps();
        if self.assembler.dialect == Dialect::Easy68k && !self.has_ended {
            let last = Place { file: 0, line: self.sources.lines(0).len() };
            self.report_at(last, false, "the source has no END, such as END START".into());
        }
        let program = Program {
            files: self.sources.names.clone(),
            warnings: std::mem::take(&mut self.diagnostics),
            listing: self.listing.finish(&self.program.symbols),
            ..self.program.clone()
        };
        Ok((program, self.into_findings()))
    }

    fn warn_of_overlaps(&mut self) {
        let mut spans = self.program.spans.clone();
        spans.retain(|span| span.kind != SpanKind::Space);
        spans.sort_by_key(|span| span.address);
        let overlaps = |[low, high]: &&[super::Span; 2]| high.address - low.address < low.length;
        if let Some([low, high]) = spans.array_windows().find(overlaps) {
            let other = format!("{}:{}", self.sources.names[low.file], low.line);
            let message =
                format!("this and {other} both put bytes at ${:X}: check the ORGs", high.address);
            self.report_at(Place { file: high.file, line: high.line }, false, message);
        }
    }
}

/// A number that is written as positive, but that the CPU will take as negative.
fn sign_extension(line: &Line) -> Option<(usize, String)> {
    line.arguments.iter().find_map(|argument| {
        let (written, taken) = match argument.kind {
            Kind::Immediate(Value { number: n @ 0x80..=0xFF, .. }) if line.mnemonic == "moveq" => {
                (n, n | !0xFF)
            }
            Kind::Absolute(Value {
                number: n @ 0x8000..=0xFFFF, size: Some(Size::Word), ..
            }) => (n, n | !0xFFFF),
            _ => return None,
        };
        Some((argument.column, format!("${written:X} is sign-extended to ${taken:X}")))
    })
}

fn unknown_operation(fields: &Fields) -> String {
    let name = fields.operation.to_uppercase();
    let label = fields.label.as_deref().filter(|_| !fields.has_colon).unwrap_or_default();
    let stem = label.split('.').next().unwrap_or_default().to_ascii_lowercase();
    if is_instruction(&stem) || ["org", "end", "dc", "ds", "include", "simhalt"].contains(&&*stem) {
        format!("{name} is no instruction, and {label} in column 1 is a label: indent the line")
    } else if fields.label.is_none() {
        format!(
            "{name} is no instruction or macro; a label starts in column 1 or ends with a colon"
        )
    } else {
        format!("{name} is no instruction, directive or macro")
    }
}
