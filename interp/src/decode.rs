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
use crate::mmu;
use crate::model::{Feature, Isa, Model, Options, PerIsa};

/// The length of the longest instruction in bytes: a MOVE with two full-format addresses.
pub const MAX_LENGTH: usize = 22;

/// The second word of LPSTOP.
pub const LPSTOP_EXTENSION: u16 = 0x01C0;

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
        Decoder::of(Isa::of(model, Options::usual(model, fpu)))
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

    /// Whether there is an FPU.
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
            Operation::MmuGeneral => reader.mmu_operand(opcode.src, extension[0])?,
            Operation::Lpstop if extension[0] != LPSTOP_EXTENSION => {
                return Err(DecodeError::Reserved(extension[0]));
            }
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
pub const CONTROL_REGISTERS: [(u16, &str, Feature); 18] = [
    (0x000, "sfc", Feature::VectorBase),
    (0x001, "dfc", Feature::VectorBase),
    (0x002, "cacr", Feature::CacheControl),
    (0x003, "tc", Feature::Mmu68040),
    (0x004, "itt0", Feature::Mmu68040),
    (0x005, "itt1", Feature::Mmu68040),
    (0x006, "dtt0", Feature::Mmu68040),
    (0x007, "dtt1", Feature::Mmu68040),
    (0x008, "buscr", Feature::Superscalar),
    (0x800, "usp", Feature::VectorBase),
    (0x801, "vbr", Feature::VectorBase),
    (0x802, "caar", Feature::CacheAddress),
    (0x803, "msp", Feature::MasterStack),
    (0x804, "isp", Feature::MasterStack),
    (0x805, "mmusr", Feature::Ptest),
    (0x806, "urp", Feature::Mmu68040),
    (0x807, "srp", Feature::Mmu68040),
    (0x808, "pcr", Feature::Superscalar),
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
            Fsave | Frestore | Cinv(_) | Cpush(_) | Lpstop | Halt => true,
            Pflush(_) | Ptest(_) | Plpa(_) => true,
            // But for the 68851's PVALID.
            MmuGeneral => true,
            Pbcc(_) | Pdbcc | Pscc | Ptrapcc | Psave | Prestore => true,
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
            FpuGeneral | Fdbcc | Fscc | Ftrapcc | MmuGeneral | Pdbcc | Pscc | Ptrapcc => 1,
            Move16Pair | Lpstop => 1,
            _ => 0,
        }
    }
}

impl Instruction {
    /// Whether a processor with `isa` may trap on this or do it otherwise than the 68020.
    /// That leaves out what depends on the operands of the FPU's arithmetic.
    pub fn may_differ_from_68020(&self, isa: Isa) -> bool {
        use Operation::*;
        let rare = isa.has(Feature::TrapsRareIntegers);
        match self.opcode.operation {
            Movep | Cas2 | Chk2Cmp2 => rare,
            Cas => rare && self.opcode.size != Size::Byte,
            MulLong | DivLong => rare && self.extension[0] & 0x0400 != 0,
            // From the 68040 on an odd target is an address error even if it is not taken.
            Bcc(_) | Dbcc(_) | Fbcc(_) => {
                isa.has(Feature::CacheLines)
                    && matches!(self.src, Operand::Absolute(target) if target & 1 != 0)
            }
            Link => isa.has(Feature::CacheLines) && self.dst == Operand::Address(7),
            Fdbcc | Fscc | Ftrapcc => rare,
            FpuGeneral => Command::from_word(self.extension[0]).is_none_or(|command| {
                rare && command.is_left_out_of_68060(self.opcode.src)
                    || isa.has(Feature::CacheLines) && command.is_out_of_order(self.opcode.src)
            }),
            _ => false,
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
        let command = Command::decode(self.isa, word, mode).ok_or(DecodeError::Reserved(word))?;
        if !command.has_operand() {
            return Ok(Operand::None);
        }
        self.sized_operand(mode, command.immediate_bytes())
    }

    /// The same for the MMU.
    fn mmu_operand(&mut self, mode: Mode, word: u16) -> Result<Operand, DecodeError> {
        let command = mmu::Command::decode(self.isa, word, mode);
        match command.ok_or(DecodeError::Reserved(word))?.operand_bytes() {
            Some(bytes) => self.sized_operand(mode, bytes),
            None => Ok(Operand::None),
        }
    }

    fn sized_operand(&mut self, mode: Mode, bytes: u32) -> Result<Operand, DecodeError> {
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
