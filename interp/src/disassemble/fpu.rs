//! The floating-point instructions.

use super::{Argument, Statement, register_list};
use crate::fpu::{
    Command, Control, ControlList, Data, Extended, Format, Function, KFactor, Mask, Predicate,
    RegisterList, Source,
};
use crate::instruction::{Instruction, Mode, Operand, Operation, Size};
use crate::model::{Feature, Isa};

/// The decoder has already refused a command that the model lacks.
const EVERY_COMMAND: Isa = Isa::M68020.with(&[Feature::RoundedArithmetic]);

pub fn statement(instruction: &Instruction) -> Statement {
    let Instruction { opcode, extension: [extension, _], .. } = *instruction;
    let src = Argument::of(opcode.src, instruction.src, opcode.size);
    let dst = Argument::of(opcode.dst, instruction.dst, opcode.size);
    let size = Some(if opcode.size == Size::Long { 'l' } else { 'w' });
    let named = |stem: &str, predicate| format!("{stem}{}", Predicate::new(predicate).name());
    let goes_nowhere = instruction.src == Operand::Absolute(instruction.address.wrapping_add(2));
    let (mnemonic, suffix, arguments) = match opcode.operation {
        Operation::Fbcc(0) if opcode.size == Size::Word && goes_nowhere => {
            ("fnop".into(), None, [None, None])
        }
        Operation::Fbcc(predicate) => (named("fb", predicate.into()), size, [src, None]),
        Operation::Fdbcc => (named("fdb", extension), None, [dst, src]),
        Operation::Fscc => (named("fs", extension), None, [dst, None]),
        Operation::Ftrapcc => {
            (named("ftrap", extension), size.filter(|_| src.is_some()), [src, None])
        }
        Operation::Fsave => ("fsave".into(), None, [dst, None]),
        Operation::Frestore => ("frestore".into(), None, [src, None]),
        _ => {
            return match Command::decode(EVERY_COMMAND, extension, opcode.src) {
                Some(command) => general(command, opcode.src, instruction.src),
                None => Statement::constant(instruction.word),
            };
        }
    };
    Statement {
        mnemonic: mnemonic.into(),
        suffix,
        arguments: arguments.into_iter().flatten().collect(),
    }
}

fn general(command: Command, mode: Mode, operand: Operand) -> Statement {
    let place = Argument::Operand(mode, operand);
    let control_move = |list: ControlList| if list.bytes() == 4 { "fmove" } else { "fmovem" };
    let (mnemonic, format, arguments) = match command {
        Command::Compute { function, src, dst } => {
            let (format, source) = match src {
                Source::Register(number) => (Format::Extended, register(number)),
                Source::Operand(format) => (format, source(format, mode, operand)),
            };
            let arguments = match function {
                Function::Tst => vec![source],
                Function::Sincos(cosine) => vec![source, text(format!("fp{cosine}:fp{dst}"))],
                _ => vec![source, register(dst)],
            };
            (name(function), format, arguments)
        }
        Command::Constant { offset, dst } => (
            "fmovecr",
            Format::Extended,
            vec![Argument::Bits(offset.into(), Size::Byte), register(dst)],
        ),
        Command::Store { src, format: Format::Packed, k_factor } => {
            let k_factor = match k_factor {
                KFactor::Static(value) => format!("{{#{value}}}"),
                KFactor::Dynamic(number) => format!("{{d{number}}}"),
            };
            (
                "fmove",
                Format::Packed,
                vec![register(src), Argument::Qualified(mode, operand, k_factor)],
            )
        }
        Command::Store { src, format, .. } => ("fmove", format, vec![register(src), place]),
        Command::LoadControl(list) => {
            let mut arguments = match operand {
                Operand::Immediate(value) => vec![Argument::Bits(value, Size::Long)],
                Operand::WideImmediate(longs) => list
                    .registers()
                    .zip(longs)
                    .map(|(_, long)| Argument::Bits(long, Size::Long))
                    .collect(),
                _ => vec![place],
            };
            arguments.push(controls(list));
            (control_move(list), Format::Long, arguments)
        }
        Command::StoreControl(list) => {
            (control_move(list), Format::Long, vec![controls(list), place])
        }
        Command::LoadMultiple(list) => ("fmovem", Format::Extended, vec![place, registers(list)]),
        Command::StoreMultiple(list) => ("fmovem", Format::Extended, vec![registers(list), place]),
    };
    let suffix = ['l', 's', 'x', 'p', 'w', 'd', 'b'][format as usize];
    Statement { mnemonic: mnemonic.into(), suffix: Some(suffix), arguments }
}

fn text(text: String) -> Argument {
    Argument::Text(text.into())
}

fn register(number: u8) -> Argument {
    text(format!("fp{number}"))
}

fn registers(list: RegisterList) -> Argument {
    match list.mask {
        Mask::Dynamic(number) => Argument::register(number.into()),
        Mask::Static(mask) => {
            let bits = list.registers(mask).map(|number| 1 << number).sum();
            text(register_list(bits, |number| format!("fp{number}")))
        }
    }
}

fn controls(list: ControlList) -> Argument {
    let name = |register| match register {
        Control::Fpcr => "fpcr",
        Control::Fpsr => "fpsr",
        Control::Fpiar => "fpiar",
    };
    text(list.registers().map(name).collect::<Vec<_>>().join("/"))
}

/// A real immediate is in decimal where that assembles to the same bits, and else in hexadecimal.
fn source(format: Format, mode: Mode, operand: Operand) -> Argument {
    let number = |value, size: Size| Argument::Number(size.sign_extend(value) as i32, size);
    let data = match (operand, format) {
        (Operand::Immediate(value), Format::Byte) => return number(value, Size::Byte),
        (Operand::Immediate(value), Format::Word) => return number(value, Size::Word),
        (Operand::Immediate(value), Format::Long) => return number(value, Size::Long),
        (Operand::Immediate(value), _) => [value, 0, 0],
        (Operand::WideImmediate(data), _) => data,
        _ => return Argument::Operand(mode, operand),
    };
    let single = f32::from_bits(data[0]);
    let double = f64::from_bits(u64::from(data[0]) << 32 | u64::from(data[1]));
    let decimal = match format {
        Format::Single => single.is_finite().then(|| format!("{single:?}")),
        Format::Double => double.is_finite().then(|| format!("{double:?}")),
        Format::Extended => short_extended(data),
        _ => packed(data),
    };
    let longs = data.iter().take(format.bytes() as usize / 4);
    let hexadecimal = || longs.fold("$".to_owned(), |digits, long| format!("{digits}{long:08x}"));
    text(format!("#{}", decimal.unwrap_or_else(hexadecimal)))
}

/// An extended number that a few decimal digits give exactly.
fn short_extended(data: Data) -> Option<String> {
    // Multiples of 2^-10 below 2^16 have at most 15 digits, which a double's text keeps.
    let Extended { mantissa, sign_exponent } = Extended::from_longs(data);
    let places = (0x3FFF + 63 - 10u16).checked_sub(sign_exponent & 0x7FFF)?;
    let size = mantissa.unbounded_shr(places.into());
    let magnitude = size as f64 / 1024.0;
    let value = if sign_exponent & 0x8000 == 0 { magnitude } else { -magnitude };
    let is_short = size < 1 << 26 || size.is_multiple_of(1024);
    (is_short && Extended::from_double(value.to_bits()).to_longs() == data)
        .then(|| format!("{value:?}"))
}

fn packed([head, high, low]: Data) -> Option<String> {
    let (exponent, digits) =
        (format!("{:x}", head >> 16 & 0xFFF), format!("{:x}.{high:08x}{low:08x}", head & 15));
    let is_decimal = !format!("{exponent}{digits}").contains(char::is_alphabetic);
    let sign = |bit: u32| if head >> bit & 1 == 1 { "-" } else { "" };
    let digits = &digits[..digits.trim_end_matches('0').len().max(3)];
    (is_decimal && head & 0x3000_FFF0 == 0)
        .then(|| format!("{}{digits}e{}{exponent}", sign(31), sign(30)))
}

fn name(function: Function) -> &'static str {
    use Function::*;
    match function {
        Move => "fmove",
        Int => "fint",
        Sinh => "fsinh",
        Intrz => "fintrz",
        Sqrt => "fsqrt",
        Lognp1 => "flognp1",
        Etoxm1 => "fetoxm1",
        Tanh => "ftanh",
        Atan => "fatan",
        Asin => "fasin",
        Atanh => "fatanh",
        Sin => "fsin",
        Tan => "ftan",
        Etox => "fetox",
        Twotox => "ftwotox",
        Tentox => "ftentox",
        Logn => "flogn",
        Log10 => "flog10",
        Log2 => "flog2",
        Abs => "fabs",
        Cosh => "fcosh",
        Neg => "fneg",
        Acos => "facos",
        Cos => "fcos",
        Getexp => "fgetexp",
        Getman => "fgetman",
        Div => "fdiv",
        Mod => "fmod",
        Add => "fadd",
        Mul => "fmul",
        Sgldiv => "fsgldiv",
        Rem => "frem",
        Scale => "fscale",
        Sglmul => "fsglmul",
        Sub => "fsub",
        Cmp => "fcmp",
        Tst => "ftst",
        Sincos(_) => "fsincos",
        Single(basic) => ["fsmove", "fssqrt", "fsabs", "fsneg", "fsdiv", "fsadd", "fsmul", "fssub"]
            [basic as usize],
        Double(basic) => ["fdmove", "fdsqrt", "fdabs", "fdneg", "fddiv", "fdadd", "fdmul", "fdsub"]
            [basic as usize],
    }
}
