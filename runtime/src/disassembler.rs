//! Reading instructions without a machine.

use lift68k_interp::decode::{DecodeError, Decoder};
use lift68k_interp::disassemble::Statement;
use lift68k_interp::instruction::Operation::{Illegal, LineA, LineF};
use lift68k_interp::model::Model;

/// The word that is reserved to be illegal, and so is an instruction of its own.
const ILLEGAL: u16 = 0x4AFC;

/// Reads the instructions of one model, and of its FPU if it can have one.
#[derive(Clone, Copy, Debug)]
pub struct Disassembler(Model);

impl Disassembler {
    /// A disassembler for `model`.
    pub fn new(model: Model) -> Disassembler {
        Disassembler(model)
    }

    fn decoder(&self) -> Decoder {
        Decoder::new(self.0, true)
    }

    /// The instruction at the start of `code` in Motorola's syntax, as if it were at `address`,
    /// with its length in bytes. A word that starts no whole instruction is shown as `dc.w`.
    /// `None` if `code` is shorter than a word.
    pub fn instruction(&self, address: u32, code: &[u8]) -> Option<(String, u32)> {
        let (words, _) = code.as_chunks();
        let word = |at: u32| {
            words.get(at.wrapping_sub(address) as usize / 2).copied().map(u16::from_be_bytes)
        };
        let (statement, length) = Statement::at(self.decoder(), address, word)?;
        Some((statement.to_string(), length))
    }

    /// Whether an instruction can start with this word.
    pub fn is_opcode(&self, word: u16) -> bool {
        word == ILLEGAL || !matches!(self.decoder().opcode(word).operation, Illegal | LineA | LineF)
    }

    /// Whether `code` is only the start of an instruction.
    pub fn is_truncated(&self, code: &[u8]) -> bool {
        matches!(self.decoder().instruction_in(0, code), Err(DecodeError::Truncated(_)))
    }
}
