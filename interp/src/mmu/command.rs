//! The command word that follows the first word of a general instruction of the 68851 or 68030.

use super::Register;
use crate::instruction::{Direction, Mode, Opcode, Operation};
use crate::model::{Feature, Isa};
use crate::timing::{Cycles, Extra};

/// Where a command finds its function code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Space {
    /// In SFC.
    Sfc,
    /// In DFC.
    Dfc,
    /// In this data register.
    Data(u8),
    /// In the command. The 68851 has a fourth bit, for other bus masters.
    Immediate(u8),
}

/// A general MMU instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Command {
    /// PMOVE to a register, or without `flush` the 68030's PMOVEFD.
    Load { register: Register, flush: bool },
    /// PMOVE from a register.
    Store(Register),
    /// PLOAD
    Preload { space: Space, direction: Direction },
    /// PFLUSHA
    FlushAll,
    /// PFLUSH of the spaces that match in the bits of `mask`, or if `shared` PFLUSHS.
    Flush { space: Space, mask: u8, one_page: bool, shared: bool },
    /// PFLUSHR
    FlushRoot,
    /// PTEST, with the address register that receives the address of the last descriptor.
    Test { space: Space, direction: Direction, levels: u8, result: Option<u8> },
    /// PVALID against an address register, or else against VAL.
    Validate(Option<u8>),
}

impl Command {
    /// Decodes `word`, given the `mode` in the first word. `None` is a line F exception.
    pub fn decode(isa: Isa, word: u16, mode: Mode) -> Option<Command> {
        Command::from_word(word).filter(|it| it.exists_in(isa) && it.accepts(isa, mode))
    }

    /// Decodes a command word of either MMU, whatever the addressing mode.
    pub fn from_word(word: u16) -> Option<Command> {
        use Register::*;
        let (select, number) = (usize::from(word >> 10 & 7), (word >> 2 & 7) as u8);
        let reads = word & 0x0200 != 0;
        let direction = if reads { Direction::Read } else { Direction::Write };
        let space = || match word & 0x1F {
            0 => Some(Space::Sfc),
            1 => Some(Space::Dfc),
            n @ 8..16 => Some(Space::Data(n as u8 & 7)),
            n @ 16.. => Some(Space::Immediate(n as u8 & 15)),
            _ => None,
        };
        let moved = |register, used_bits: u16| match (reads, word & 0x01FF & !used_bits) {
            (true, 0) => Some(Command::Store(register)),
            (false, flags @ (0 | 0x0100)) => Some(Command::Load { register, flush: flags == 0 }),
            _ => None,
        };
        match (word >> 13, select) {
            (0, 2 | 3) => moved([Dtt0, Dtt1][select - 2], 0),
            (1, 0) if word & 0x01E0 == 0 => Some(Command::Preload { space: space()?, direction }),
            (1, 1) if word == 0x2400 => Some(Command::FlushAll),
            (1, 2) if word == 0x2800 => Some(Command::Validate(None)),
            (1, 3) if word & !7 == 0x2C00 => Some(Command::Validate(Some(word as u8 & 7))),
            (1, 4..) if !reads => Some(Command::Flush {
                space: space()?,
                mask: (word >> 5 & 15) as u8,
                one_page: select & 2 != 0,
                shared: select & 1 != 0,
            }),
            (2, _) => moved([Tc, Drp, Srp, Crp, Cal, Val, Scc, Ac][select], 0),
            (3, 0) if word & 0x0100 == 0 => moved(Mmusr, 0),
            (3, 1) if reads => moved(Pcsr, 0),
            (3, 4) => moved(Bad(number), 0x001C),
            (3, 5) => moved(Bac(number), 0x001C),
            (4, _) => {
                let result = (word & 0x0100 != 0).then_some((word >> 5 & 7) as u8);
                let test =
                    Command::Test { space: space()?, direction, levels: select as u8, result };
                (select != 0 || result.is_none()).then_some(test)
            }
            (5, _) if word == 0xA000 => Some(Command::FlushRoot),
            _ => None,
        }
    }

    /// The size of the operand, which is 0 if only its address counts. `None` if the first word's
    /// address field means nothing.
    pub fn operand_bytes(self) -> Option<u32> {
        match self {
            Command::Load { register, .. } | Command::Store(register) => Some(register.bytes()),
            Command::FlushRoot => Some(8),
            Command::FlushAll | Command::Flush { one_page: false, .. } => None,
            _ => Some(0),
        }
    }

    fn exists_in(self, isa: Isa) -> bool {
        let (mc68851, paging) = (isa.has(Feature::Mc68851), isa.has(Feature::Paging));
        let known = |space| mc68851 || !matches!(space, Space::Immediate(8..));
        match self {
            Command::Load { flush: false, .. } if mc68851 => false,
            Command::Load { register, .. } | Command::Store(register) => register.bits(isa) != 0,
            Command::Preload { space, .. } => paging && known(space),
            Command::FlushAll => paging,
            Command::Flush { space, mask, shared, .. } => {
                mc68851 || paging && known(space) && mask < 8 && !shared
            }
            Command::Test { space, .. } => known(space),
            Command::FlushRoot | Command::Validate(_) => mc68851,
        }
    }

    fn accepts(self, isa: Isa, mode: Mode) -> bool {
        let Some(bytes) = self.operand_bytes() else { return true };
        match mode {
            Mode::Indirect(_) | Mode::Displacement(_) | Mode::Indexed(_) => true,
            Mode::AbsoluteShort | Mode::AbsoluteLong => true,
            _ if bytes == 0 || !isa.has(Feature::Mc68851) => false,
            Mode::Data(_) | Mode::Address(_) => bytes <= 4,
            Mode::PostIncrement(_) | Mode::PreDecrement(_) => true,
            Mode::None => false,
            _ => !matches!(self, Command::Store(_)),
        }
    }
}

/// The cost of an instruction of the 68851 or the 68030's MMU, roughly, before any table search.
pub fn cycles(opcode: Opcode) -> Cycles {
    let (fixed, extra) = match opcode.operation {
        Operation::Pbcc(_) => (18, Extra::Branch { taken: 2, not_taken: 0 }),
        Operation::Pdbcc => (20, Extra::Loop { condition_true: 0, taken: 0, expired: 4 }),
        _ => (22, Extra::None),
    };
    Cycles { fixed, extra }
}
