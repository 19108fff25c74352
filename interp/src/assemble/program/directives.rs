//! The directives for names, data, sections, files and options.

use super::layout::Class;
use super::macros::{Frame, split_arguments};
use super::pass::Pass;
use super::source::{Fields, readable};
use super::{DEFAULT_ORIGIN, Restriction, SpanKind};
use crate::assemble::expression::{Meaning, Value};
use crate::assemble::fpu::format_named;
use crate::assemble::syntax::{Argument, Kind, Line};
use crate::assemble::{AssembleError, Dialect, constant, fail};
use crate::decode::Decoder;
use crate::model::{Feature, Model};

/// These matter only to a printer or a linker.
#[rustfmt::skip]
const IGNORED: [&str; 24] = [
    "page", "nopage", "spc", "ttl", "title", "subttl", "llen", "plen", "pagelen", "pagewid",
    "format", "noformat", "idnt", "nam", "module", "mask2", "noobj", "output", "comment",
    "xdef", "xref", "global", "globl", "public",
];

type Directive<P> = fn(&mut P, &Fields) -> Result<(), AssembleError>;

impl Pass<'_, '_> {
    /// Whether the line is a directive, which is then done.
    pub fn directive(&mut self, fields: &Fields) -> Result<bool, AssembleError> {
        match fields.operation.as_str() {
            "equ" | "set" | "equr" | "reg" => self.equate(fields)?,
            "rs" => self.structure_field(fields)?,
            "macro" => self.define_macro(fields)?,
            "dc" | "dcb" | "ds" => self.data(fields)?,
            "section" => self.section(fields)?,
            "org" | "even" | "odd" | "align" | "cnop" | "text" | "code" | "data" | "bss" => {
                let moved = self.move_counter(fields);
                self.place_label(fields);
                moved?;
            }
            "simhalt" => {
                self.align_word()?;
                self.place_label(fields);
                self.emit(&[0xFF; 4], 1, SpanKind::Code)?;
            }
            name => {
                let Some(directive) = Self::plain_directive(name) else { return Ok(false) };
                self.place_label(fields);
                directive(self, fields)?;
            }
        }
        Ok(true)
    }

    /// The directives that do nothing with their label.
    fn plain_directive(name: &str) -> Option<Directive<Self>> {
        Some(match name {
            "end" => Self::end,
            "include" | "incbin" => Self::include,
            "rept" => Self::repeat,
            "mexit" => Self::leave_macro,
            "memory" => Self::restrict,
            "opt" | "list" | "nolist" => Self::options,
            "machine" | "chip" => Self::machine,
            "offset" | "rsset" | "rsreset" => Self::start_offsets,
            "endm" => |_, fields| fail(fields.column, "no MACRO is open"),
            "endr" => |_, fields| fail(fields.column, "no REPT is open"),
            "fail" => |pass, fields| {
                let text = readable(pass.line.text[fields.operands..].trim_ascii());
                fail(fields.column, format!("FAIL {text}").trim_end())
            },
            _ if IGNORED.contains(&name) => |_, _| Ok(()),
            _ => return None,
        })
    }

    /// The operands as text, in lower case.
    pub fn words(&self, fields: &Fields) -> Vec<String> {
        let (words, _) = split_arguments(&self.line.text[fields.operands..]);
        words.iter().map(|word| readable(word).to_lowercase()).collect()
    }

    /// The operands from `column` on, which must be known.
    fn operands(&mut self, column: usize) -> Result<Vec<Argument>, AssembleError> {
        // The parser wants an operation first. It takes the place of whatever stood there.
        let text = [format!("{:column$}", "x").as_bytes(), &self.line.text[column..]].concat();
        Ok(self.parse(&text, 0, false)?.arguments)
    }

    fn numbers(&mut self, column: usize) -> Result<Vec<Value>, AssembleError> {
        self.operands(column)?.iter().map(number).collect()
    }

    /// The directive's one operand.
    pub fn number(&mut self, fields: &Fields) -> Result<Value, AssembleError> {
        match self.numbers(fields.operands)?[..] {
            [value] => Ok(Value { size: None, ..value }),
            _ => fail(fields.operands, "expected one number"),
        }
    }

    fn equate(&mut self, fields: &Fields) -> Result<(), AssembleError> {
        let operands = self.operands(fields.operands)?;
        let meaning = match (fields.operation.as_str(), &operands[..]) {
            ("reg", [Argument { kind: Kind::Register(n), .. }]) => Meaning::List(1 << n),
            (_, [Argument { kind: Kind::Register(n), .. }]) => Meaning::Register(*n),
            (_, [Argument { kind: Kind::List(mask), .. }]) => Meaning::List(*mask),
            ("reg" | "equr", _) => return fail(fields.operands, "expected registers"),
            (_, [operand]) => Meaning::Value(Value { size: None, ..number(operand)? }),
            _ => return fail(fields.operands, "expected one number"),
        };
        if let Meaning::Value(value) = meaning {
            self.listing.show_value(value.number as u32);
        }
        self.define(fields, meaning, fields.operation == "set");
        Ok(())
    }

    fn start_offsets(&mut self, fields: &Fields) -> Result<(), AssembleError> {
        let has_operand = fields.operation != "rsreset" && !self.words(fields).is_empty();
        let start = if has_operand { self.number(fields)?.number as u32 } else { 0 };
        match fields.operation.as_str() {
            "offset" => self.layout.offset = Some(start.into()),
            _ => self.layout.structure = start,
        }
        Ok(())
    }

    /// RS
    fn structure_field(&mut self, fields: &Fields) -> Result<(), AssembleError> {
        let (unit, count) = (unit(fields)?, self.number(fields)?.number as u32);
        let offset =
            self.layout.structure.wrapping_add(self.layout.structure & u32::from(unit > 1));
        self.layout.structure = offset.wrapping_add(unit.wrapping_mul(count));
        if fields.label.is_some() {
            self.listing.show_value(offset);
            self.define(fields, Meaning::Value(Value::of(offset)), false);
        }
        Ok(())
    }

    fn data(&mut self, fields: &Fields) -> Result<(), AssembleError> {
        let unit = unit(fields);
        if unit != Ok(1) {
            self.align_word()?;
        }
        self.place_label(fields);
        let (unit, text) = (unit?, self.line.text.clone());
        let line = self.parse(&text, fields.column, fields.operation == "dc")?;
        let count = |argument: &Argument| {
            u32::try_from(number(argument)?.number)
                .or(fail(argument.column, "the count is negative"))
        };
        match (fields.operation.as_str(), &line.arguments[..]) {
            ("dc", [_, ..]) => self.constants(&line, unit),
            ("ds", [length]) => {
                self.occupy(u64::from(count(length)?) * u64::from(unit), SpanKind::Space)
            }
            ("dcb", [length]) => self.emit(&vec![0; unit as usize], count(length)?, SpanKind::Data),
            ("dcb", [length, item]) => {
                self.emit(&constant(&line, item)?, count(length)?, SpanKind::Data)
            }
            ("dc", _) => fail(fields.operands, "expected a number or quoted text"),
            ("ds", _) => fail(fields.operands, "expected one count; DC gives values"),
            _ => fail(fields.operands, "expected a count and a value"),
        }
    }

    /// An item that does not fit still takes its room, so that the labels stay where they are.
    fn constants(&mut self, line: &Line, unit: u32) -> Result<(), AssembleError> {
        let mut bytes = Vec::new();
        for item in &line.arguments {
            bytes.extend(constant(line, item).unwrap_or_else(|error| {
                self.report(true, error);
                vec![0; unit as usize]
            }));
        }
        self.emit(&bytes, 1, SpanKind::Data)
    }

    fn move_counter(&mut self, fields: &Fields) -> Result<(), AssembleError> {
        let column = fields.operands;
        match fields.operation.as_str() {
            "org" if self.forbids_org => {
                fail(fields.column, "a relocatable program cannot have an ORG")
            }
            "org" => {
                self.program.is_absolute = true;
                let address = self.number(fields)?.number as u32;
                self.layout.offset = None;
                *self.layout.counter() = address.into();
                if address % 2 == 1 && self.assembler.dialect == Dialect::Easy68k {
                    self.warn(column, "the address is odd, so the next even one is taken");
                    self.align(2, 0)?;
                }
                self.listing.locate(self.layout.address());
                Ok(())
            }
            "even" => self.align(2, 0),
            "odd" => self.align(2, 1),
            "align" | "cnop" => {
                match self.numbers(column)?.iter().map(|v| v.number).collect::<Vec<_>>()[..] {
                    [] => self.align(2, 0),
                    [unit @ (1..)] => self.align(unit as u32, 0),
                    [remainder @ (0..), unit @ (1..)] if fields.operation == "cnop" => {
                        self.align(unit as u32, remainder as u32)
                    }
                    _ => fail(column, "expected ALIGN bytes, or CNOP offset,bytes"),
                }
            }
            name => self.named_section(name, name),
        }
    }

    fn named_section(&mut self, name: &str, kind: &str) -> Result<(), AssembleError> {
        let class = match kind.trim_start_matches('.').split('_').next() {
            Some("data") => Class::Data,
            Some("bss") => Class::Bss,
            _ => Class::Text,
        };
        let is_first = matches!(name.trim_start_matches('.'), "text" | "code");
        self.enter_section(if is_first { "0" } else { name }, class)
    }

    /// `SECTION number` or `SECTION name[,kind]`. A label is given the section's number.
    fn section(&mut self, fields: &Fields) -> Result<(), AssembleError> {
        let words = self.words(fields);
        match (self.number(fields), &words[..]) {
            (Ok(Value { number: number @ 0..=15, section: None, .. }), _) => {
                self.enter_section(&number.to_string(), Class::Text)?;
            }
            (Ok(Value { section: None, .. }), _) => {
                return fail(fields.operands, "expected 0 to 15");
            }
            (_, [name, rest @ ..]) => self.named_section(name, rest.first().unwrap_or(name))?,
            (_, []) if fields.label.is_some() => {}
            (_, []) => return fail(fields.operands, "expected a number or a name"),
        }
        if fields.label.is_some() {
            let number = self.layout.sections[self.layout.current].name.parse().unwrap_or(0);
            self.define(fields, Meaning::Value(Value::of(number)), false);
        }
        Ok(())
    }

    fn end(&mut self, fields: &Fields) -> Result<(), AssembleError> {
        self.has_ended = true;
        if !self.words(fields).is_empty() {
            let entry = self.number(fields)?.number as u32;
            // A label that stands alone before the first instruction may be a byte short of it.
            self.program.entry = Some(entry.wrapping_add(entry & 1));
        } else if self.assembler.dialect == Dialect::Easy68k {
            let mut code = self.program.spans.iter().filter(|span| span.kind == SpanKind::Code);
            self.program.entry =
                code.find(|span| span.address == DEFAULT_ORIGIN).map(|span| span.address);
            self.warn(fields.column, "END does not say where to start, as END START does");
        }
        Ok(())
    }

    fn include(&mut self, fields: &Fields) -> Result<(), AssembleError> {
        let (words, _) = split_arguments(&self.line.text[fields.operands..]);
        let name = match words.first().map(|word| &word[..]) {
            Some([b'\'', name @ .., b'\''] | [b'"', name @ .., b'"'] | name) => readable(name),
            None => return fail(fields.operands, "expected the name of a file"),
        };
        let file = self.sources.find(self.line.place.file, &name);
        let file =
            file.or_else(|cause| fail(fields.operands, format!("cannot read {name}: {cause}")))?;
        if fields.operation == "incbin" {
            return self.emit(&self.sources.bytes(file), 1, SpanKind::Data);
        }
        let lines = self.sources.lines(file);
        self.enter(Frame::file(lines))
    }

    /// MEMORY
    fn restrict(&mut self, fields: &Fields) -> Result<(), AssembleError> {
        let word = self.words(fields).into_iter().next().unwrap_or_default();
        let restriction = match word.as_str() {
            "rom" => Restriction::Rom,
            "read" => Restriction::Read,
            "protected" => Restriction::Protected,
            "invalid" => Restriction::Invalid,
            _ => return fail(fields.operands, "expected ROM, READ, PROTECTED or INVALID"),
        };
        let rest = &self.line.text[fields.operands + word.len()..];
        let gap = rest.iter().take_while(|byte| b" \t,".contains(byte)).count();
        let column = fields.operands + word.len() + gap;
        match self.numbers(column)?.iter().map(|value| value.number as u32).collect::<Vec<_>>()[..]
        {
            [first, last] if first <= last => {
                self.program.restrictions.push((restriction, first..=last))
            }
            _ => return fail(column, "expected the first address and the last"),
        }
        Ok(())
    }

    /// Every assembler has options of its own for listings and for optimising. They are ignored.
    fn options(&mut self, fields: &Fields) -> Result<(), AssembleError> {
        if fields.operation != "opt" {
            self.listing.is_paused = fields.operation == "nolist";
            return Ok(());
        }
        for option in self.words(fields) {
            let origin = if option.ends_with("mex") { 'm' } else { 's' };
            match option.as_str() {
                "mex" | "sex" => self.listing.hidden.retain(|&hidden| hidden != origin),
                "nomex" | "nosex" if !self.listing.hidden.contains(&origin) => {
                    self.listing.hidden.push(origin)
                }
                "war" | "nowar" => self.shows_warnings = option == "war",
                "bit" if !self.assembler.decoder.isa().has(Feature::Extended) => {
                    self.select_cpu(Model::M68EC020, false)
                }
                _ => option
                    .strip_prefix("p=")
                    .map_or(Ok(()), |names| self.name_cpu(names, fields))?,
            }
        }
        Ok(())
    }

    fn machine(&mut self, fields: &Fields) -> Result<(), AssembleError> {
        self.name_cpu(&self.words(fields).join("/"), fields)
    }

    /// `68020`, or with an FPU `68020/68881`.
    fn name_cpu(&mut self, names: &str, fields: &Fields) -> Result<(), AssembleError> {
        let (name, fpu) = names.split_once('/').unwrap_or((names, ""));
        let model =
            name.parse::<Model>().or_else(|error| fail(fields.operands, error.to_string()))?;
        self.select_cpu(model, fpu.contains("6888") || self.assembler.decoder.has_fpu());
        Ok(())
    }

    fn select_cpu(&mut self, model: Model, fpu: bool) {
        self.assembler.decoder = Decoder::new(model, fpu);
        self.program.cpu = Some((model, self.assembler.decoder.has_fpu()));
    }
}

fn number(argument: &Argument) -> Result<Value, AssembleError> {
    match argument.kind {
        Kind::Absolute(value) => Ok(value),
        Kind::Immediate(_) => fail(argument.column, "expected a number, with no # before it"),
        _ => fail(argument.column, "expected a number"),
    }
}

/// The bytes in each item of DC, DCB, DS or RS.
fn unit(fields: &Fields) -> Result<u32, AssembleError> {
    let Some(suffix) = &fields.suffix else { return Ok(2) };
    match suffix.parse().ok().and_then(format_named) {
        Some(format) => Ok(format.bytes()),
        None => fail(fields.column + fields.operation.len(), "the size must be .B, .W or .L"),
    }
}
