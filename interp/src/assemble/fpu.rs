//! The floating-point instructions, whose command word says what their first word does not.

use super::forms::{Form, NONE, Slot};
use super::operand::immediate;
use super::syntax::{Argument, Kind, Line, Qualifier};
use super::{AssembleError, Dialect, fail};
use crate::fpu::{Format, Predicate};
use crate::instruction::{Mode, Operation, Size};

/// The arithmetic, by the low seven bits of its command word.
#[rustfmt::skip]
const FUNCTIONS: [(&str, u16); 54] = [
    ("move", 0x00), ("int", 0x01), ("sinh", 0x02), ("intrz", 0x03), ("sqrt", 0x04),
    ("lognp1", 0x06), ("etoxm1", 0x08), ("tanh", 0x09), ("atan", 0x0A), ("asin", 0x0C),
    ("atanh", 0x0D), ("sin", 0x0E), ("tan", 0x0F), ("etox", 0x10), ("twotox", 0x11),
    ("tentox", 0x12), ("logn", 0x14), ("log10", 0x15), ("log2", 0x16), ("abs", 0x18),
    ("cosh", 0x19), ("neg", 0x1A), ("acos", 0x1C), ("cos", 0x1D), ("getexp", 0x1E),
    ("getman", 0x1F), ("div", 0x20), ("mod", 0x21), ("add", 0x22), ("mul", 0x23),
    ("sgldiv", 0x24), ("rem", 0x25), ("scale", 0x26), ("sglmul", 0x27), ("sub", 0x28),
    ("sincos", SINCOS), ("cmp", 0x38), ("tst", TST),
    ("smove", 0x40), ("ssqrt", 0x41), ("dmove", 0x44), ("dsqrt", 0x45), ("sabs", 0x58),
    ("sneg", 0x5A), ("dabs", 0x5C), ("dneg", 0x5E), ("sdiv", 0x60), ("sadd", 0x62),
    ("smul", 0x63), ("ddiv", 0x64), ("dadd", 0x66), ("dmul", 0x67), ("ssub", 0x68), ("dsub", 0x6C),
];
const SINCOS: u16 = 0x30;
const TST: u16 = 0x3A;
/// Set in the code of each function that has two operands.
const DYADIC: u16 = 0x20;
/// The address field of a command that has no operand.
const UNUSED: Slot = Slot::Fixed(Mode::Data(0));

/// What an FPU mnemonic names, with its function code or predicate.
#[derive(Clone, Copy)]
pub enum Mnemonic {
    Function(u16),
    Movem,
    Movecr,
    Nop,
    Other(Operation, u16),
}

impl Mnemonic {
    pub fn named(mnemonic: &str) -> Option<Mnemonic> {
        let name = mnemonic.strip_prefix('f')?;
        let after = |stem| match name.strip_prefix(stem)? {
            "ra" if stem != "s" => Some(if stem == "b" { 15 } else { 0 }),
            rest => (0..32).find(|&code| Predicate::new(code).name() == rest),
        };
        let conditional = |stem, operation| Some(Mnemonic::Other(operation, after(stem)?));
        match name {
            "movem" => Some(Mnemonic::Movem),
            "movecr" => Some(Mnemonic::Movecr),
            "nop" => Some(Mnemonic::Nop),
            "save" => Some(Mnemonic::Other(Operation::Fsave, 0)),
            "restore" => Some(Mnemonic::Other(Operation::Frestore, 0)),
            _ => (FUNCTIONS.iter().find(|known| known.0 == name).map(|f| Mnemonic::Function(f.1)))
                .or(after("b").map(|code| Mnemonic::Other(Operation::Fbcc(code as u8), 0)))
                .or(conditional("db", Operation::Fdbcc))
                .or(conditional("s", Operation::Fscc))
                .or(conditional("trap", Operation::Ftrapcc)),
        }
    }

    /// `None` if the arguments are not of the instruction's shape.
    pub fn form(self, line: &Line, dialect: Dialect) -> Result<Option<Form>, AssembleError> {
        use Operation::*;
        use Size::{Byte, Long, Word};
        let (operation, predicate) = match self {
            Mnemonic::Other(operation, predicate) => (operation, predicate),
            Mnemonic::Nop => {
                let src = Slot::Words(Mode::BranchWord, vec![0]);
                return Ok(Some(Form::new(Fbcc(0), vec![Word], (src, NONE, [0; 2]))));
            }
            _ => {
                let general =
                    |(word, src)| Form::new(FpuGeneral, vec![Word], (src, NONE, [word, 0]));
                return Ok(self.command(line, dialect)?.map(general));
            }
        };
        let written = |argument: &Argument| Slot::Written(argument.clone());
        let (src, dst, sizes) = match (operation, &line.arguments[..]) {
            (Fbcc(_), [target]) => (Slot::target(target)?, NONE, vec![Word, Long]),
            (Fdbcc, [counter, target]) => (Slot::target(target)?, written(counter), vec![Word]),
            (Fscc, [place]) => (NONE, written(place), vec![Byte]),
            (Fsave, [place]) => (NONE, written(place), vec![Word]),
            (Frestore | Ftrapcc, [place]) => (written(place), NONE, vec![Word]),
            (Ftrapcc, []) => (NONE, NONE, vec![Word]),
            _ => return Ok(None),
        };
        let sizes = line.size()?.map_or(sizes, |size| vec![size]);
        Ok(Some(Form::new(operation, sizes, (src, dst, [predicate, 0]))))
    }

    /// The command word and the operand of a general instruction.
    fn command(self, line: &Line, dialect: Dialect) -> Result<Option<(u16, Slot)>, AssembleError> {
        use Kind::{FpControls, FpPair, FpRegister};
        use Mnemonic::{Function, Movecr, Movem};
        let arguments = &line.arguments[..];
        let kinds: Vec<&Kind> = arguments.iter().map(|argument| &argument.kind).collect();
        let format = match line.suffix {
            None => Format::Extended,
            Some(letter) => match format_named(letter) {
                Some(format) => format,
                None => return fail(line.suffix_column(), "expected .B, .W, .L, .S, .D, .X or .P"),
            },
        };
        let stores = matches!((self, &kinds[..]), (Function(0), [FpRegister(_), place])
            if !matches!(place, FpRegister(_)));
        let mut misplaced = arguments.iter().take(arguments.len() - usize::from(stores));
        if let Some(argument) = misplaced.find(|argument| argument.qualifier.is_some()) {
            return fail(argument.column, "only the destination of FMOVE.P takes a k-factor");
        }
        let at = |position: usize| Slot::Written(arguments[position].clone());
        let is_long = matches!(line.suffix, None | Some('l'));
        let (code, dst) = match (self, &kinds[..]) {
            (Function(0) | Movem, [.., FpControls(list)]) if is_long => {
                let source = controls_source(&arguments[..arguments.len() - 1], *list);
                return Ok(source.map(|source| (0x8000 | u16::from(*list) << 10, source)));
            }
            (Function(0) | Movem, [FpControls(list), _]) if is_long => {
                return Ok(Some((0xA000 | u16::from(*list) << 10, at(1))));
            }
            (Movem, [first, second]) if format == Format::Extended => {
                let descends = matches!(second, Kind::PreDecrement(_));
                let store = register_list(first, descends).map(|list| (0xE000 | list, at(1)));
                return Ok(
                    store.or(register_list(second, false).map(|list| (0xC000 | list, at(0))))
                );
            }
            (Movecr, [Kind::Immediate(offset), FpRegister(dst)]) if format == Format::Extended => {
                let word = 0x5C00 | u16::from(*dst) << 7 | offset.number as u16;
                return Ok((0..128).contains(&offset.number).then_some((word, UNUSED)));
            }
            (_, [FpRegister(src), _]) if stores => {
                let low = match (format, arguments[1].qualifier) {
                    (_, None) => 0,
                    (Format::Packed, Some(Qualifier::KFactor(bits))) => bits,
                    _ => return Ok(None),
                };
                return Ok(Some((
                    0x6000 | (format as u16) << 10 | u16::from(*src) << 7 | low,
                    at(1),
                )));
            }
            (Function(SINCOS), [_, FpPair(cosine, sine)]) => (SINCOS | u16::from(*cosine), *sine),
            (Function(TST), [_]) => (TST, 0),
            (Function(SINCOS | TST), _) => return Ok(None),
            (Function(code), [_, FpRegister(dst)]) => (code, *dst),
            (Function(code), [FpRegister(dst)]) if code & DYADIC == 0 => (code, *dst),
            _ => return Ok(None),
        };
        let word = u16::from(dst) << 7 | code;
        let source = match (kinds[0], crate::fpu::integer_size(format.bytes())) {
            (FpRegister(src), _) => {
                let word = word | u16::from(*src) << 10;
                return Ok((format == Format::Extended).then_some((word, UNUSED)));
            }
            (Kind::Real(words), _) => Slot::Words(Mode::Immediate, words.clone()),
            (Kind::Immediate(value), Some(size)) => {
                let words = immediate(value.number, size, dialect, arguments[0].column)?;
                Slot::Words(Mode::Immediate, words)
            }
            (Kind::Immediate(_), None) => return fail(line.column, "expected a size, such as .X"),
            _ => at(0),
        };
        Ok(Some((0x4000 | (format as u16) << 10 | word, source)))
    }
}

pub fn format_named(letter: char) -> Option<Format> {
    "lsxpwdb".find(letter).map(|position| Format::ALL[position])
}

/// One operand, or an immediate for each register of `list`.
fn controls_source(arguments: &[Argument], list: u8) -> Option<Slot> {
    let long = |argument: &Argument| match argument.kind {
        Kind::Immediate(value) => Some([(value.number >> 16) as u16, value.number as u16]),
        _ => None,
    };
    match (arguments.iter().map(long).collect::<Option<Vec<_>>>(), arguments) {
        (Some(longs), _) => (longs.len() == list.count_ones() as usize)
            .then(|| Slot::Words(Mode::Immediate, longs.concat())),
        (None, [place]) => Some(Slot::Written(place.clone())),
        _ => None,
    }
}

/// FMOVEM's mode and list.
fn register_list(kind: &Kind, descends: bool) -> Option<u16> {
    let ordered = |mask: u8| u16::from(if descends { mask } else { mask.reverse_bits() });
    let list = match *kind {
        Kind::FpRegister(register) => ordered(1 << register),
        Kind::FpList(mask) => ordered(mask),
        Kind::Immediate(value) => u8::try_from(value.number).ok()?.into(),
        Kind::Register(register @ 0..8) => 0x0800 | u16::from(register) << 4,
        _ => return None,
    };
    Some(list | u16::from(!descends) << 12)
}
