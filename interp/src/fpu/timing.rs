//! Approximate times, after the manuals: typical operands, cached instructions, and no overlap
//! with the CPU. They leave out the forming of an address. The 68882 is given the 68881's.

use super::{Command, Format, Function, KFactor, Mask, RegisterList, Source};
use crate::instruction::{Mode, Opcode, Operation};
use crate::model::Family;
use crate::timing::{Cycles, Extra};

/// The cost of an FPU instruction whose second word is `extension`.
pub fn cycles(family: Family, opcode: Opcode, extension: u16) -> Cycles {
    if family.restarts() {
        return built_in(family == Family::M68060, opcode, extension);
    }
    let fixed = |fixed| Cycles { fixed, extra: Extra::None };
    match opcode.operation {
        Operation::FpuGeneral => {
            fixed(Command::from_word(extension).map_or(0, |command| command.cycles(opcode.src)))
        }
        Operation::Fbcc(_) => Cycles { fixed: 18, extra: Extra::Branch { taken: 2, not_taken: 0 } },
        Operation::Fdbcc => {
            Cycles { fixed: 20, extra: Extra::Loop { condition_true: 0, taken: 0, expired: 4 } }
        }
        // Any frame is charged as an idle one.
        Operation::Fsave => fixed(51),
        Operation::Frestore => fixed(54),
        _ => fixed(18),
    }
}

/// On the 68040 or the 68060. What their support software does is charged as on a 68881.
fn built_in(is_68060: bool, opcode: Opcode, extension: u16) -> Cycles {
    use Function::*;
    let either = |on_68040, on_68060| if is_68060 { on_68060 } else { on_68040 };
    let conversion = |format| match format {
        Format::Byte | Format::Word | Format::Long => either(8, 2),
        Format::Single | Format::Double => either(1, 0),
        Format::Extended => 2,
        Format::Packed => format.load_cycles(),
    };
    let general = |command| match command {
        Command::Compute { function, src, .. } => {
            let own = match Function::plain(function) {
                Move | Abs | Neg | Cmp | Tst => either(2, 1),
                Add | Sub => 3,
                Mul | Sglmul => either(5, 3),
                Div | Sgldiv => either(38, 37),
                Sqrt => either(103, 68),
                Int | Intrz if is_68060 => 3,
                _ => function.cycles(),
            };
            own + if let Source::Operand(format) = src { conversion(format) } else { 0 }
        }
        Command::Store { format, .. } => either(3, 1) + conversion(format),
        Command::LoadControl(list) | Command::StoreControl(list) => 5 + list.bytes(),
        Command::LoadMultiple(list) | Command::StoreMultiple(list) => {
            either(14, 1) + list.cycles(3)
        }
        Command::Constant { .. } => command.cycles(opcode.src),
    };
    let (fixed, extra) = match opcode.operation {
        Operation::FpuGeneral => (Command::from_word(extension).map_or(0, general), Extra::None),
        Operation::Fbcc(_) => (either(6, 2), Extra::Branch { taken: either(1, 0), not_taken: 0 }),
        Operation::Fdbcc => (9, Extra::Loop { condition_true: 0, taken: 2, expired: 2 }),
        _ => (either(12, 6), Extra::None),
    };
    Cycles { fixed, extra }
}

impl Command {
    fn cycles(self, mode: Mode) -> u32 {
        let saved_in_register =
            |cycles| if matches!(mode, Mode::Data(_) | Mode::Address(_)) { cycles } else { 0 };
        match self {
            Command::Compute { function, src: Source::Register(_), .. } => function.cycles(),
            Command::Compute { function, src: Source::Operand(format), .. } => {
                let second_operand = if function.is_dyadic() { 2 } else { 0 };
                function.cycles() + format.load_cycles() + second_operand - saved_in_register(5)
            }
            Command::Constant { .. } => 29,
            Command::Store { format, k_factor, .. } => {
                let dynamic = if matches!(k_factor, KFactor::Dynamic(_)) { 14 } else { 0 };
                format.store_cycles() + dynamic - saved_in_register(2)
            }
            Command::LoadControl(list) => 27 + 6 * (list.bytes() / 4) - saved_in_register(5),
            Command::StoreControl(list) => 27 + 6 * (list.bytes() / 4) - saved_in_register(2),
            Command::LoadMultiple(list) => 35 + list.cycles(31),
            Command::StoreMultiple(list) => 37 + list.cycles(25),
        }
    }
}

impl RegisterList {
    /// A dynamic list is charged as half full.
    fn cycles(self, each: u32) -> u32 {
        match self.mask {
            Mask::Static(mask) => each * mask.count_ones(),
            Mask::Dynamic(_) => 14 + each * 4,
        }
    }
}

impl Format {
    fn load_cycles(self) -> u32 {
        match self {
            Format::Byte | Format::Word | Format::Long => 27,
            Format::Single => 19,
            Format::Double => 25,
            Format::Extended => 23,
            Format::Packed => 837,
        }
    }

    fn store_cycles(self) -> u32 {
        match self {
            Format::Byte | Format::Word | Format::Long => 100,
            Format::Single => 80,
            Format::Double => 86,
            Format::Extended => 72,
            Format::Packed => 2002,
        }
    }
}

impl Function {
    /// From one register to another.
    fn cycles(self) -> u32 {
        use Function::*;
        match self {
            Single(_) | Double(_) => self.plain().cycles(),
            Getman => 31,
            Move | Cmp | Tst => 33,
            Abs | Neg => 35,
            Scale => 41,
            Getexp => 45,
            Add | Sub => 51,
            Int | Intrz => 55,
            Sglmul => 59,
            Sgldiv => 69,
            Mod => 70,
            Mul => 71,
            Rem => 100,
            Div => 103,
            Sqrt => 107,
            Sin | Cos => 391,
            Atan => 403,
            Sincos(_) => 451,
            Tan => 473,
            Etox => 497,
            Logn => 525,
            Etoxm1 => 545,
            Twotox | Tentox => 567,
            Lognp1 => 571,
            Asin | Log2 | Log10 => 581,
            Cosh => 607,
            Acos => 625,
            Tanh => 661,
            Sinh => 687,
            Atanh => 693,
        }
    }
}
