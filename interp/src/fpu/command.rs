//! The command word that follows the first word of a general FPU instruction.

use super::Chip;
use super::round::Precision;
use crate::instruction::Mode;
use crate::model::{Feature, Isa};

/// A format of data outside the FPU.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Format {
    /// A 32-bit integer.
    Long,
    /// IEEE single precision.
    Single,
    /// The registers' own format, padded to 96 bits.
    Extended,
    /// Seventeen decimal digits and a decimal exponent.
    Packed,
    /// A 16-bit integer.
    Word,
    /// IEEE double precision.
    Double,
    /// An 8-bit integer.
    Byte,
}

impl Format {
    /// Every format, in the order of its encoding.
    pub const ALL: [Format; 7] = [
        Format::Long,
        Format::Single,
        Format::Extended,
        Format::Packed,
        Format::Word,
        Format::Double,
        Format::Byte,
    ];

    /// The size in bytes.
    pub const fn bytes(self) -> u32 {
        match self {
            Format::Byte => 1,
            Format::Word => 2,
            Format::Long | Format::Single => 4,
            Format::Double => 8,
            Format::Extended | Format::Packed => 12,
        }
    }
}

/// What an arithmetic instruction computes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Function {
    /// FMOVE
    Move,
    /// FINT
    Int,
    /// FSINH
    Sinh,
    /// FINTRZ
    Intrz,
    /// FSQRT
    Sqrt,
    /// FLOGNP1
    Lognp1,
    /// FETOXM1
    Etoxm1,
    /// FTANH
    Tanh,
    /// FATAN
    Atan,
    /// FASIN
    Asin,
    /// FATANH
    Atanh,
    /// FSIN
    Sin,
    /// FTAN
    Tan,
    /// FETOX
    Etox,
    /// FTWOTOX
    Twotox,
    /// FTENTOX
    Tentox,
    /// FLOGN
    Logn,
    /// FLOG10
    Log10,
    /// FLOG2
    Log2,
    /// FABS
    Abs,
    /// FCOSH
    Cosh,
    /// FNEG
    Neg,
    /// FACOS
    Acos,
    /// FCOS
    Cos,
    /// FGETEXP
    Getexp,
    /// FGETMAN
    Getman,
    /// FDIV
    Div,
    /// FMOD
    Mod,
    /// FADD
    Add,
    /// FMUL
    Mul,
    /// FSGLDIV
    Sgldiv,
    /// FREM
    Rem,
    /// FSCALE
    Scale,
    /// FSGLMUL
    Sglmul,
    /// FSUB
    Sub,
    /// FSINCOS, with the register that receives the cosine.
    Sincos(u8),
    /// FCMP
    Cmp,
    /// FTST
    Tst,
    /// FSADD and its kin, which round to single precision whatever FPCR says.
    Single(Basic),
    /// FDADD and its kin.
    Double(Basic),
}

/// A function that can name its own precision.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Basic {
    Move,
    Sqrt,
    Abs,
    Neg,
    Div,
    Add,
    Mul,
    Sub,
}

impl Basic {
    const fn function(self) -> Function {
        use Function::*;
        [Move, Sqrt, Abs, Neg, Div, Add, Mul, Sub][self as usize]
    }
}

impl Function {
    /// Decodes the low seven bits of a command word. The chip leaves some bits undecoded, so
    /// a code below $40 that the manual does not assign repeats a neighbour.
    pub const fn decode(word: u16) -> Option<Function> {
        Some(match word & 0x7F {
            0x00 => Function::Move,
            0x01 => Function::Int,
            0x02 => Function::Sinh,
            0x03 => Function::Intrz,
            0x04 | 0x05 => Function::Sqrt,
            0x06 | 0x07 => Function::Lognp1,
            0x08 => Function::Etoxm1,
            0x09 => Function::Tanh,
            0x0A | 0x0B => Function::Atan,
            0x0C => Function::Asin,
            0x0D => Function::Atanh,
            0x0E => Function::Sin,
            0x0F => Function::Tan,
            0x10 => Function::Etox,
            0x11 => Function::Twotox,
            0x12 | 0x13 => Function::Tentox,
            0x14 => Function::Logn,
            0x15 => Function::Log10,
            0x16 | 0x17 => Function::Log2,
            0x18 => Function::Abs,
            0x19 => Function::Cosh,
            0x1A | 0x1B => Function::Neg,
            0x1C => Function::Acos,
            0x1D => Function::Cos,
            0x1E => Function::Getexp,
            0x1F => Function::Getman,
            0x20 => Function::Div,
            0x21 => Function::Mod,
            0x22 => Function::Add,
            0x23 => Function::Mul,
            0x24 => Function::Sgldiv,
            0x25 => Function::Rem,
            0x26 => Function::Scale,
            0x27 => Function::Sglmul,
            0x28..=0x2F => Function::Sub,
            0x30..=0x37 => Function::Sincos(word as u8 & 7),
            0x38 | 0x39 | 0x3C | 0x3D => Function::Cmp,
            0x3A | 0x3B | 0x3E | 0x3F => Function::Tst,
            code => {
                let basic = match code & !4 {
                    0x40 => Basic::Move,
                    0x41 => Basic::Sqrt,
                    0x58 => Basic::Abs,
                    0x5A => Basic::Neg,
                    0x60 => Basic::Div,
                    0x62 => Basic::Add,
                    0x63 => Basic::Mul,
                    0x68 => Basic::Sub,
                    _ => return None,
                };
                if code & 4 == 0 { Function::Single(basic) } else { Function::Double(basic) }
            }
        })
    }

    /// Whether the code in `word` only repeats a neighbour. Built-in FPUs refuse those.
    const fn is_repeated(word: u16) -> bool {
        matches!(word & 0x7F, 0x05 | 0x07 | 0x0B | 0x13 | 0x17 | 0x1B | 0x29..=0x2F | 0x39 | 0x3B..=0x3F)
    }

    /// What is computed, whatever the precision.
    #[inline(always)]
    pub const fn plain(self) -> Function {
        match self {
            Function::Single(basic) | Function::Double(basic) => basic.function(),
            _ => self,
        }
    }

    /// The precision, unless FPCR gives it.
    #[inline(always)]
    pub(super) const fn precision(self) -> Option<Precision> {
        match self {
            Function::Single(_) => Some(Precision::SINGLE),
            Function::Double(_) => Some(Precision::DOUBLE),
            _ => None,
        }
    }

    /// Whether the destination register is an operand too.
    pub const fn is_dyadic(self) -> bool {
        use Function::*;
        matches!(self.plain(), Div | Mod | Add | Mul | Sgldiv | Rem | Scale | Sglmul | Sub | Cmp)
    }
}

/// Where an arithmetic instruction finds its source.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Source {
    /// FP0 to FP7.
    Register(u8),
    /// The operand that the first word addresses.
    Operand(Format),
}

/// How many digits a packed result has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum KFactor {
    /// From -64 to 63.
    Static(i8),
    /// The low seven bits of this data register.
    Dynamic(u8),
}

impl KFactor {
    /// The value in the low seven bits of `bits`.
    pub const fn value_of(bits: u32) -> i8 {
        (bits << 1) as i8 >> 1
    }
}

/// A register that controls the FPU or reports on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Control {
    /// Exception enables, rounding precision and rounding mode.
    Fpcr,
    /// Condition codes, quotient, and current and accrued exceptions.
    Fpsr,
    /// The address of the last instruction that could trap.
    Fpiar,
}

impl Control {
    /// The bits that the register has.
    pub const fn bits(self, chip: Chip) -> u32 {
        match self {
            Control::Fpcr if matches!(chip, Chip::M68040) => 0x0000_FFFF,
            Control::Fpcr => 0x0000_FFF0,
            Control::Fpsr => 0x0FFF_FFF8,
            Control::Fpiar => u32::MAX,
        }
    }
}

/// One to three control registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ControlList(u8);

impl ControlList {
    /// The registers, from the lowest address up.
    pub fn registers(self) -> impl Iterator<Item = Control> {
        let all = [(4, Control::Fpcr), (2, Control::Fpsr), (1, Control::Fpiar)];
        all.into_iter().filter(move |(bit, _)| self.0 & bit != 0).map(|(_, register)| register)
    }

    /// Their size in bytes.
    pub const fn bytes(self) -> u32 {
        4 * self.0.count_ones()
    }
}

/// Where FMOVEM finds its mask of registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mask {
    /// In the command word.
    Static(u8),
    /// In the low byte of this data register.
    Dynamic(u8),
}

/// The floating-point registers that FMOVEM moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RegisterList {
    /// One bit for each register, with the first to be moved in bit 7.
    pub mask: Mask,
    /// Whether FP7 is moved first, as suits predecrement, or FP0.
    pub descending: bool,
}

impl RegisterList {
    /// The registers that `mask` selects, in the order of their transfer.
    pub fn registers(self, mask: u8) -> impl Iterator<Item = u8> {
        let turns = (0..8).filter(move |turn| mask & (0x80 >> turn) != 0);
        turns.map(move |turn| if self.descending { 7 - turn } else { turn })
    }
}

/// A general FPU instruction. Register numbers run from 0 to 7.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Command {
    /// Arithmetic, or FMOVE into a register.
    Compute {
        /// What is computed.
        function: Function,
        /// The source.
        src: Source,
        /// The destination register.
        dst: u8,
    },
    /// FMOVECR
    Constant {
        /// The offset into the constant ROM.
        offset: u8,
        /// The destination register.
        dst: u8,
    },
    /// FMOVE from a register to the operand.
    Store {
        /// The source register.
        src: u8,
        /// The format of the result.
        format: Format,
        /// Counts only for the packed format.
        k_factor: KFactor,
    },
    /// FMOVE or FMOVEM from the operand to control registers.
    LoadControl(ControlList),
    /// FMOVE or FMOVEM from control registers to the operand.
    StoreControl(ControlList),
    /// FMOVEM from the operand to floating-point registers.
    LoadMultiple(RegisterList),
    /// FMOVEM from floating-point registers to the operand.
    StoreMultiple(RegisterList),
}

impl Command {
    /// Decodes the command word `extension`, given the `mode` in the first word. `None` is a
    /// line F exception: either the word is no command or the mode does not suit it.
    #[inline]
    pub fn decode(isa: Isa, extension: u16, mode: Mode) -> Option<Command> {
        let empty_list = extension & 0xDC00 == 0x8000 && matches!(mode, Mode::Address(_));
        let refused = empty_list && Chip::of(isa) == Chip::M68060;
        Command::known_to(isa, extension).filter(|command| command.accepts(mode) && !refused)
    }

    /// Decodes a command word, if the FPU of `isa` knows it.
    #[inline]
    pub fn known_to(isa: Isa, word: u16) -> Option<Command> {
        Command::from_word(word).filter(|command| match command {
            Command::Compute { function, .. } if function.precision().is_some() => {
                isa.has(Feature::RoundedArithmetic)
            }
            Command::Compute { .. } => !Chip::of(isa).is_built_in() || !Function::is_repeated(word),
            _ => true,
        })
    }

    /// Whether the 68060 leaves the command to software when its operand is at `mode`.
    pub fn is_left_out_of_68060(self, mode: Mode) -> bool {
        match self {
            Command::LoadMultiple(list) | Command::StoreMultiple(list) => {
                matches!(list.mask, Mask::Dynamic(_))
            }
            Command::LoadControl(list) => mode == Mode::Immediate && list.bytes() > 4,
            _ => mode == Mode::Immediate && self.immediate_bytes() == 12,
        }
    }

    /// Whether it is an FMOVEM whose order does not suit `mode`. Each FPU makes something else of it.
    pub fn is_out_of_order(self, mode: Mode) -> bool {
        matches!(self, Command::LoadMultiple(list) | Command::StoreMultiple(list)
            if list.descending != matches!(mode, Mode::PreDecrement(_)))
    }

    /// Decodes a command word of any FPU, whatever the addressing mode.
    #[inline]
    pub fn from_word(word: u16) -> Option<Command> {
        let specifier = (word >> 10 & 7) as u8;
        let register = (word >> 7 & 7) as u8;
        let data_register = (word >> 4 & 7) as u8;
        let format = Format::ALL.get(usize::from(specifier)).copied();
        let compute =
            |src| Some(Command::Compute { function: Function::decode(word)?, src, dst: register });
        // An empty list selects FPIAR.
        let controls = ControlList(specifier.max(1));
        let dynamic = word & 0x0800 != 0;
        let list = RegisterList {
            mask: if dynamic { Mask::Dynamic(data_register) } else { Mask::Static(word as u8) },
            descending: word & 0x1000 == 0,
        };
        match (word >> 13, format) {
            (0, _) => compute(Source::Register(specifier)),
            (2, Some(format)) => compute(Source::Operand(format)),
            (2, None) if word & 0x40 == 0 => {
                Some(Command::Constant { offset: word as u8 & 0x3F, dst: register })
            }
            (3, Some(format)) => {
                let k_factor = KFactor::Static(KFactor::value_of(word.into()));
                Some(Command::Store { src: register, format, k_factor })
            }
            (3, None) => {
                let k_factor = KFactor::Dynamic(data_register);
                Some(Command::Store { src: register, format: Format::Packed, k_factor })
            }
            (4, _) => Some(Command::LoadControl(controls)),
            (5, _) => Some(Command::StoreControl(controls)),
            (6, _) => Some(Command::LoadMultiple(list)),
            (7, _) => Some(Command::StoreMultiple(list)),
            _ => None,
        }
    }

    /// Whether the first word's address field counts. If not, it has no extension words.
    pub const fn has_operand(self) -> bool {
        !matches!(
            self,
            Command::Compute { src: Source::Register(_), .. } | Command::Constant { .. }
        )
    }

    /// The size in bytes of an immediate operand: 1 (which takes a word), 2, 4, 8 or 12.
    /// Zero if the command can have none.
    pub const fn immediate_bytes(self) -> u32 {
        match self {
            Command::Compute { src: Source::Operand(format), .. } => format.bytes(),
            Command::LoadControl(list) => list.bytes(),
            _ => 0,
        }
    }

    /// Whether the command can raise an exception, and so first takes one that is pending. The
    /// others only move bits.
    pub const fn is_arithmetic(self) -> bool {
        matches!(self, Command::Compute { .. } | Command::Constant { .. } | Command::Store { .. })
    }

    /// Whether the operand is written.
    pub const fn writes_operand(self) -> bool {
        matches!(self, Command::Store { .. } | Command::StoreControl(_) | Command::StoreMultiple(_))
    }

    #[inline]
    fn accepts(self, mode: Mode) -> bool {
        use Command::*;
        if !self.has_operand() {
            return true;
        }
        match mode {
            Mode::Data(_) => match self {
                Compute { src: Source::Operand(format), .. } | Store { format, .. } => {
                    format.bytes() <= 4
                }
                LoadControl(list) | StoreControl(list) => list.bytes() == 4,
                _ => false,
            },
            Mode::Address(_) => {
                matches!(self, LoadControl(ControlList(1)) | StoreControl(ControlList(1)))
            }
            Mode::PostIncrement(_) => !matches!(self, StoreMultiple(_)),
            Mode::PreDecrement(_) => !matches!(self, LoadMultiple(_)),
            Mode::Indirect(_) | Mode::Displacement(_) | Mode::Indexed(_) => true,
            Mode::AbsoluteShort | Mode::AbsoluteLong => true,
            Mode::PcDisplacement | Mode::PcIndexed => !self.writes_operand(),
            Mode::Immediate => self.immediate_bytes() != 0,
            _ => false,
        }
    }
}
