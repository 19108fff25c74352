//! Motorola assembly to machine code, from one line up to a program of many files.
//!
//! `syntax` parses a line, and `forms` lists what its mnemonic can mean. The decoder's table
//! then says which of those exists, so the rules of the instruction set are written only once.
//! `program` adds labels, directives, macros and structured control. Nothing here touches the
//! host: included files come through a callback.

mod expression;
mod forms;
mod fpu;
mod operand;
mod program;
mod real;
mod syntax;
mod system;

pub use program::{
    Diagnostic, Files, Label, Options, Program, ProgramError, Relocatable, Restriction, Span,
    SpanKind,
};

use crate::decode::Decoder;
use crate::instruction::{Opcode, Operation, Size};
use crate::model::Model;
use forms::Form;
use syntax::{Argument, Kind, Line};

/// The conventions of an assembler, where they differ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// What the disassembler prints, taken as written: `add.w #1,d0` is ADD, and not ADDI.
    /// Branches and addresses are as short as they can be, and nothing is aligned unasked.
    Motorola,
    /// TUTOR's. ADD, AND, CMP, OR and SUB take their immediate forms unless the immediate has a
    /// size of its own, as in `#1.W`. A `.L` branch has 16 bits where the model has no longer one,
    /// a branch must be to an even address, and quoted text fills an operand from the left.
    Tutor,
    /// EASy68K's, which takes a quick or short form wherever the value is already known.
    Easy68k,
    /// Motorola's syntax with the encodings that `as --mri` of GNU binutils chooses.
    Gnu,
}

impl Dialect {
    /// Whether it is one in which people write whole files.
    fn is_for_files(self) -> bool {
        matches!(self, Dialect::Easy68k | Dialect::Gnu)
    }
}

/// What is wrong with a line.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct AssembleError {
    /// Where the fault starts, in bytes from the start of the line.
    pub column: usize,
    /// The cause.
    pub message: String,
}

fn fail<T>(column: usize, message: impl Into<String>) -> Result<T, AssembleError> {
    Err(AssembleError { column, message: message.into() })
}

/// Assembles for one model.
#[derive(Clone, Copy, Debug)]
pub struct Assembler {
    decoder: Decoder,
    dialect: Dialect,
}

impl Assembler {
    /// An assembler for the instructions that `decoder` knows.
    pub fn new(decoder: Decoder, dialect: Dialect) -> Assembler {
        Assembler { decoder, dialect }
    }

    /// The bytes of one instruction or DC directive that will lie at `address`.
    ///
    /// Either letter case will do. Numbers are decimal unless they start with `$`, `@` or `%`,
    /// `*` is `address`, and whatever follows the operands after a space is a comment.
    pub fn line(&self, address: u32, text: &str) -> Result<Vec<u8>, AssembleError> {
        let scope = expression::Nameless(address);
        let line = syntax::Parser::new(text.as_bytes(), 0, self.dialect, &scope).line()?;
        match line.doubt {
            Some(doubt) => Err(doubt),
            None if line.mnemonic == "dc" => constants(&line),
            None => self.encode(address, &line),
        }
    }

    fn encode(&self, address: u32, line: &Line) -> Result<Vec<u8>, AssembleError> {
        match self.first_form(address, line)? {
            Some(words) => Ok(words.into_iter().flat_map(u16::to_be_bytes).collect()),
            None => fail(
                line.arguments.first().map_or(line.column, |first| first.column),
                self.why_no_form(address, line),
            ),
        }
    }

    fn first_form(&self, address: u32, line: &Line) -> Result<Option<Vec<u16>>, AssembleError> {
        if system::is_mnemonic(&line.mnemonic) {
            return self.system_instruction(address, line);
        }
        let mut refusal = None;
        for form in forms::of(line, self.dialect, self.decoder.isa())? {
            for &size in &form.sizes {
                match self.encode_form(address, &form, size) {
                    Ok(None) => {}
                    Err(error) => refusal = Some(error),
                    found => return found,
                }
            }
        }
        refusal.map_or(Ok(None), Err)
    }

    /// Finds the least change that would make `line` an instruction.
    fn why_no_form(&self, address: u32, line: &Line) -> String {
        let name = line.mnemonic.to_ascii_uppercase();
        let exists = |assembler: &Assembler, line: &Line| {
            matches!(assembler.first_form(address, line), Ok(Some(_)))
        };
        let on_68020 =
            |fpu| exists(&Assembler { decoder: Decoder::new(Model::M68020, fpu), ..*self }, line);
        // A 68040 has the FPU's instructions too, but is the greater change.
        let needs_fpu = on_68020(true) && !on_68020(false);
        for (fpu, unit) in [(false, ""), (true, " with an FPU")].into_iter().skip(needs_fpu.into())
        {
            let on = |model| Assembler { decoder: Decoder::new(model, fpu), ..*self };
            let mut models = Model::ALL.iter().filter(|model| !model.to_string().contains('c'));
            if let Some(model) = models.find(|&&model| exists(&on(model), line)) {
                return format!(
                    "this CPU has no form of {name} like this, but a {model}{unit} has"
                );
            }
        }
        let sized = |&suffix: &char| exists(self, &Line { suffix: Some(suffix), ..line.clone() });
        let sizes = ['b', 'w', 'l'].into_iter().filter(sized);
        let sizes: Vec<_> = sizes.map(|size| format!(".{}", size.to_ascii_uppercase())).collect();
        if !sizes.is_empty() {
            let sizes = sizes.join(" or ");
            return format!(
                "{name} has no form of this size with these operands: expected {sizes}"
            );
        }
        let expected = forms::usage(&line.mnemonic).map(|usage| format!(": expected {usage}"));
        format!("{name} has no form with these operands{}", expected.unwrap_or_default())
    }

    /// `None` if the model has no such instruction, and an error if a value does not fit it.
    fn encode_form(
        &self,
        address: u32,
        form: &Form,
        size: Size,
    ) -> Result<Option<Vec<u16>>, AssembleError> {
        let operation = form.operation;
        if operation == Operation::Illegal {
            return Ok(Some(vec![0x4AFC]));
        }
        let own = &form.extension[..operation.extension_words()];
        let after = |words: usize| address.wrapping_add(2 * (1 + own.len() + words) as u32);
        // A bit number takes one word, whatever the size of its operand.
        let src_size = if matches!(operation, Operation::Bit(_)) { Size::Byte } else { size };
        let src = self.operand(&form.src, src_size, after(0))?;
        let dst = self.operand(&form.dst, size, after(src.words.len()))?;
        let word = self.decoder.encode(Opcode { operation, size, src: src.mode, dst: dst.mode });
        let words = word.map(|word| [&[word], own, &src.words, &dst.words].concat());
        // The table knows only first words. The decoder also judges the words that follow.
        Ok(words.filter(|words| {
            self.decoder.instruction(0, |at| words.get(at as usize / 2).copied()).is_ok()
        }))
    }
}

/// The items of a DC directive.
fn constants(line: &Line) -> Result<Vec<u8>, AssembleError> {
    let mut bytes = Vec::new();
    for argument in &line.arguments {
        bytes.extend(constant(line, argument)?);
    }
    if bytes.is_empty() { fail(line.column, "DC needs a value") } else { Ok(bytes) }
}

fn constant(line: &Line, argument: &Argument) -> Result<Vec<u8>, AssembleError> {
    let size = || line.size().map(|size| size.unwrap_or(Size::Word));
    match &argument.kind {
        Kind::Real(words) => Ok(words.iter().flat_map(|word| word.to_be_bytes()).collect()),
        Kind::Text(text) => {
            let mut bytes = text.clone();
            bytes.resize(bytes.len().next_multiple_of(size()?.bytes() as usize), 0);
            Ok(bytes)
        }
        Kind::Absolute(value) => {
            let all = operand::fitting(value.number, size()?, argument.column)?.to_be_bytes();
            Ok(all[4 - size()?.bytes() as usize..].to_vec())
        }
        _ => fail(argument.column, "expected a number or quoted text, with no # before it"),
    }
}

#[cfg(test)]
mod tests;
