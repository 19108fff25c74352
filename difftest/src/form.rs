//! Instruction forms: what the generator draws from, and what coverage counts.

use std::collections::{BTreeMap, HashMap};
use std::fmt;

use lift68k_interp::decode::Decoder;
use lift68k_interp::instruction::{Mode, Opcode, Operation, Size};
use lift68k_interp::model::Model;

/// An operation with its size and addressing modes, whatever its registers and constants.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Form {
    operation: Operation,
    size: Size,
    src: Mode,
    dst: Mode,
}

impl Form {
    pub(super) fn of(Opcode { operation, size, src, dst }: Opcode) -> Form {
        let kind = |mode| match mode {
            Mode::Quick(_) => Mode::Quick(1),
            Mode::BranchByte(_) => Mode::BranchByte(2),
            _ => with_register(mode, 0),
        };
        Form { operation, size, src: kind(src), dst: kind(dst) }
    }
}

impl fmt::Display for Form {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = |mode| match mode {
            Mode::None => None,
            Mode::Data(_) => Some("Dn"),
            Mode::Address(_) => Some("An"),
            Mode::Indirect(_) => Some("(An)"),
            Mode::PostIncrement(_) => Some("(An)+"),
            Mode::PreDecrement(_) => Some("-(An)"),
            Mode::Displacement(_) => Some("(d,An)"),
            Mode::Indexed(_) => Some("(d,An,Xn)"),
            Mode::AbsoluteShort => Some("(xxx).w"),
            Mode::AbsoluteLong => Some("(xxx).l"),
            Mode::PcDisplacement => Some("(d,PC)"),
            Mode::PcIndexed => Some("(d,PC,Xn)"),
            Mode::Immediate => Some("#data"),
            Mode::Quick(_) => Some("#quick"),
            Mode::BranchByte(_) | Mode::BranchWord | Mode::BranchLong => Some("label"),
        };
        let operands: Vec<_> = [self.src, self.dst].into_iter().filter_map(name).collect();
        let size = ["b", "w", "l"][self.size as usize];
        f.pad(format!("{:?}.{size} {}", self.operation, operands.join(",")).trim_end())
    }
}

/// `mode` on another register, if it has one.
pub(super) fn with_register(mode: Mode, register: u8) -> Mode {
    match mode {
        Mode::Data(_) => Mode::Data(register),
        Mode::Address(_) => Mode::Address(register),
        Mode::Indirect(_) => Mode::Indirect(register),
        Mode::PostIncrement(_) => Mode::PostIncrement(register),
        Mode::PreDecrement(_) => Mode::PreDecrement(register),
        Mode::Displacement(_) => Mode::Displacement(register),
        Mode::Indexed(_) => Mode::Indexed(register),
        _ => mode,
    }
}

/// The address register that `mode` reaches memory through.
pub(super) fn base_register(mode: Mode) -> Option<u8> {
    match mode {
        Mode::Indirect(n) | Mode::PostIncrement(n) | Mode::PreDecrement(n) => Some(n),
        Mode::Displacement(n) | Mode::Indexed(n) => Some(n),
        _ => None,
    }
}

/// Every instruction of a model, as its decoder knows them.
pub struct Catalog {
    pub(super) model: Model,
    pub(super) decoder: Decoder,
    /// Each form, with its first words.
    pub(super) forms: Vec<(Form, Vec<u16>)>,
    /// For each operation, whatever its condition, the indices of its forms.
    pub(super) families: Vec<Vec<usize>>,
    words: HashMap<Opcode, u16>,
}

impl Catalog {
    /// The catalog of `model`, with the FPU's instructions if it can have one.
    pub fn new(model: Model) -> Catalog {
        let decoder = Decoder::new(model, true);
        let mut by_form: BTreeMap<Form, Vec<u16>> = BTreeMap::new();
        let mut words = HashMap::new();
        for word in 0..=u16::MAX {
            by_form.entry(Form::of(decoder.opcode(word))).or_default().push(word);
            words.entry(decoder.opcode(word)).or_insert(word);
        }
        let forms: Vec<_> = by_form.into_iter().collect();
        let mut families: BTreeMap<Operation, Vec<usize>> = BTreeMap::new();
        for (index, (form, _)) in forms.iter().enumerate() {
            families.entry(family(form.operation)).or_default().push(index);
        }
        Catalog { model, decoder, forms, families: families.into_values().collect(), words }
    }

    pub(super) fn word(&self, opcode: Opcode) -> Option<u16> {
        self.words.get(&opcode).copied()
    }
}

fn family(operation: Operation) -> Operation {
    use lift68k_interp::instruction::Condition::True;
    match operation {
        Operation::Bcc(_) => Operation::Bcc(True),
        Operation::Dbcc(_) => Operation::Dbcc(True),
        Operation::Scc(_) => Operation::Scc(True),
        Operation::Trapcc(_) => Operation::Trapcc(True),
        Operation::Fbcc(_) => Operation::Fbcc(0),
        other => other,
    }
}
