//! The one decoder, for every model.
//!
//! `table` lists the encodings. They are expanded, on first use, into an [`Opcode`] for each
//! of the 65,536 first words.

mod field;
mod index;
mod table;

pub use index::{DisplacementSize, IndexWord, OuterStep};

use crate::fpu::Command;
use crate::instruction::{Base, Instruction, Mode, Opcode, Operand, Operation, Size};
use crate::model::{Feature, Isa, Model, PerIsa, Traits};

/// The length of the longest instruction in bytes: a MOVE with two full-format addresses.
pub const MAX_LENGTH: usize = 22;

/// Why some words are not a whole instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum DecodeError {
    /// The word at this address could not be read.
    #[error("the instruction is cut short at ${0:08X}")]
    Truncated(u32),
    /// This extension word has no meaning on the model.
    #[error("the extension word ${0:04X} is reserved")]
    Reserved(u16),
}

/// Aligned, so that one load fetches it.
#[derive(Clone, Copy)]
#[repr(align(8))]
struct Entry(Opcode);

type Table = [Entry; 1 << 16];

/// Decodes the instructions of one model.
#[derive(Clone, Copy)]
pub struct Decoder {
    table: &'static Table,
    isa: Isa,
}

impl std::fmt::Debug for Decoder {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Decoder").field("isa", &self.isa).finish()
    }
}

impl Decoder {
    /// The decoder for `model`. `fpu` counts only where there is a coprocessor interface.
    pub fn new(model: Model, fpu: bool) -> Decoder {
        let isa = Traits::of(model).isa;
        let attached = fpu && isa.has(Feature::CoprocessorInterface);
        Decoder::of(if attached { isa.with(&[Feature::Fpu]) } else { isa })
    }

    /// The decoder for an instruction set.
    pub fn of(isa: Isa) -> Decoder {
        static TABLES: PerIsa<(), Table> = PerIsa::new();
        Decoder { table: TABLES.get(isa, (), || expand(isa)), isa }
    }

    /// The instruction set.
    pub fn isa(&self) -> Isa {
        self.isa
    }

    /// Whether FPU instructions are decoded.
    pub fn has_fpu(&self) -> bool {
        self.isa.has(Feature::Fpu)
    }

    /// All that the first word of an instruction says.
    #[inline]
    pub fn opcode(&self, word: u16) -> Opcode {
        self.table[usize::from(word)].0
    }

    /// The lowest first word that means `opcode`, if the model has one.
    pub fn encode(&self, opcode: Opcode) -> Option<u16> {
        table::encodings(self.isa).iter().find_map(|row| row.encode(opcode))
    }

    /// The instruction at `address`. `words` gives the word at an address, and is asked for
    /// the instruction's own words only, in order.
    ///
    /// A first word that is no instruction is not an error: it decodes to one of the three
    /// operations that trap.
    pub fn instruction(
        &self,
        address: u32,
        words: impl FnMut(u32) -> Option<u16>,
    ) -> Result<Instruction, DecodeError> {
        let mut reader = Reader { words, address, isa: self.isa };
        let word = reader.word()?;
        let opcode = self.opcode(word);
        let mut extension = [0; 2];
        for slot in &mut extension[..opcode.operation.extension_words()] {
            *slot = reader.word()?;
        }
        let src = match opcode.operation {
            Operation::FpuGeneral => reader.fpu_operand(opcode.src, extension[0])?,
            Operation::Bit(_) => reader.operand(opcode.src, Size::Byte)?,
            Operation::MovecFromControl | Operation::MovecToControl => {
                control_register_name(self.isa, extension[0])
                    .ok_or(DecodeError::Reserved(extension[0]))?;
                Operand::None
            }
            _ => reader.operand(opcode.src, opcode.size)?,
        };
        let dst = reader.operand(opcode.dst, opcode.size)?;
        let length = reader.address.wrapping_sub(address) as u8;
        Ok(Instruction { address, length, word, opcode, extension, src, dst })
    }

    /// The instruction at the start of `bytes`, which lie at `address`.
    pub fn instruction_in(&self, address: u32, bytes: &[u8]) -> Result<Instruction, DecodeError> {
        self.instruction(address, |at| {
            let rest = bytes.get(at.wrapping_sub(address) as usize..)?;
            rest.first_chunk().copied().map(u16::from_be_bytes)
        })
    }
}

fn expand(isa: Isa) -> Box<Table> {
    let trap =
        |operation| Entry(Opcode { operation, size: Size::Word, src: Mode::None, dst: Mode::None });
    let mut entries = vec![trap(Operation::Illegal); 1 << 16];
    entries[0xA000..0xB000].fill(trap(Operation::LineA));
    entries[0xF000..].fill(trap(Operation::LineF));
    for row in table::encodings(isa) {
        row.for_each_word(|word, opcode| entries[usize::from(word)] = Entry(opcode));
    }
    entries.try_into().unwrap_or_else(|_| unreachable!("there is an entry for each word"))
}

/// The registers that MOVEC reaches: code, name, and the feature that brings it.
pub const CONTROL_REGISTERS: [(u16, &str, Feature); 8] = [
    (0x000, "sfc", Feature::VectorBase),
    (0x001, "dfc", Feature::VectorBase),
    (0x002, "cacr", Feature::CacheControl),
    (0x800, "usp", Feature::VectorBase),
    (0x801, "vbr", Feature::VectorBase),
    (0x802, "caar", Feature::CacheAddress),
    (0x803, "msp", Feature::MasterStack),
    (0x804, "isp", Feature::MasterStack),
];

/// The control register that MOVEC's `extension` word names, if `isa` has it.
pub fn control_register_name(isa: Isa, extension: u16) -> Option<&'static str> {
    let mut registers = CONTROL_REGISTERS.iter();
    registers.find(|&&(code, _, needs)| code == extension & 0x0FFF && isa.has(needs)).map(|r| r.1)
}

impl Operation {
    /// Whether the operation traps in user mode.
    #[inline]
    pub fn is_privileged(self, isa: Isa) -> bool {
        use Operation::*;
        match self {
            MoveFromSr => isa.has(Feature::VectorBase),
            MoveToSr | AndiToSr | OriToSr | EoriToSr | MoveFromUsp | MoveToUsp => true,
            MovecFromControl | MovecToControl | Moves | Rte | Stop | Reset => true,
            Fsave | Frestore => true,
            _ => false,
        }
    }

    /// How many words of its own follow the first word, before those of the operands.
    pub fn extension_words(self) -> usize {
        use Operation::*;
        match self {
            Cas2 => 2,
            MovemToMemory | MovemToRegisters | MovecFromControl | MovecToControl | Moves => 1,
            MulLong | DivLong | BitField(_) | Cas | Pack | Unpk | Callm | Chk2Cmp2 => 1,
            FpuGeneral | Fdbcc | Fscc | Ftrapcc => 1,
            _ => 0,
        }
    }
}

/// The words of one instruction, read in order.
struct Reader<F> {
    words: F,
    /// Where the next word is.
    address: u32,
    isa: Isa,
}

impl<F: FnMut(u32) -> Option<u16>> Reader<F> {
    fn word(&mut self) -> Result<u16, DecodeError> {
        let word = (self.words)(self.address).ok_or(DecodeError::Truncated(self.address))?;
        self.address = self.address.wrapping_add(2);
        Ok(word)
    }

    fn signed_word(&mut self) -> Result<u32, DecodeError> {
        Ok(self.word()? as i16 as u32)
    }

    fn long(&mut self) -> Result<u32, DecodeError> {
        Ok(u32::from(self.word()?) << 16 | u32::from(self.word()?))
    }

    fn operand(&mut self, mode: Mode, size: Size) -> Result<Operand, DecodeError> {
        let pc = self.address;
        Ok(match mode {
            Mode::None => Operand::None,
            Mode::Data(n) => Operand::Data(n),
            Mode::Address(n) => Operand::Address(n),
            Mode::Indirect(n) => Operand::Indirect(n),
            Mode::PostIncrement(n) => Operand::PostIncrement(n),
            Mode::PreDecrement(n) => Operand::PreDecrement(n),
            Mode::Displacement(n) => Operand::Displacement(n, self.word()? as i16),
            Mode::Indexed(n) => self.indexed(Base::Address(n))?,
            Mode::PcIndexed => self.indexed(Base::Pc(pc))?,
            Mode::AbsoluteShort => Operand::Absolute(self.signed_word()?),
            Mode::AbsoluteLong => Operand::Absolute(self.long()?),
            Mode::PcDisplacement | Mode::BranchWord => {
                Operand::Absolute(pc.wrapping_add(self.signed_word()?))
            }
            Mode::BranchByte(offset) => Operand::Absolute(pc.wrapping_add(offset as u32)),
            Mode::BranchLong => Operand::Absolute(pc.wrapping_add(self.long()?)),
            Mode::Immediate if size == Size::Long => Operand::Immediate(self.long()?),
            Mode::Immediate => Operand::Immediate(u32::from(self.word()?) & size.mask()),
            Mode::Quick(value) => Operand::Immediate(value as u32),
        })
    }

    fn indexed(&mut self, base: Base) -> Result<Operand, DecodeError> {
        let word = self.word()?;
        let format = IndexWord::parse(self.isa, word).ok_or(DecodeError::Reserved(word))?;
        format.read(base, || self.word()).map(Operand::Indexed)
    }

    /// The operand of a general FPU instruction, whose command says whether there is one.
    fn fpu_operand(&mut self, mode: Mode, word: u16) -> Result<Operand, DecodeError> {
        let command = Command::decode(word, mode).ok_or(DecodeError::Reserved(word))?;
        if !command.has_operand() {
            return Ok(Operand::None);
        }
        let bytes = command.immediate_bytes();
        match (mode, bytes) {
            (Mode::Immediate, 1) => self.operand(mode, Size::Byte),
            (Mode::Immediate, 2) => self.operand(mode, Size::Word),
            (Mode::Immediate, 8 | 12) => {
                let mut longs = [0; 3];
                for long in &mut longs[..bytes as usize / 4] {
                    *long = self.long()?;
                }
                Ok(Operand::WideImmediate(longs))
            }
            _ => self.operand(mode, Size::Long),
        }
    }
}

#[cfg(test)]
mod tests;
