//! The instructions of the 68851, and those of them that the 68030 has.

use super::{Argument, Statement};
use crate::instruction::{Direction, Instruction, Mode, Operand, Operation, Size};
use crate::mmu::{Command, Space};

/// In the order of their encoding.
const PREDICATES: [&str; 16] = [
    "bs", "bc", "ls", "lc", "ss", "sc", "as", "ac", "ws", "wc", "is", "ic", "gs", "gc", "cs", "cc",
];

pub fn statement(instruction: &Instruction) -> Statement {
    let Instruction { opcode, extension: [extension, _], .. } = *instruction;
    let src = Argument::of(opcode.src, instruction.src, opcode.size);
    let dst = Argument::of(opcode.dst, instruction.dst, opcode.size);
    let size = Some(if opcode.size == Size::Long { 'l' } else { 'w' });
    let named = |stem: &str, word: u16| format!("{stem}{}", PREDICATES[usize::from(word & 15)]);
    let (mnemonic, suffix, arguments) = match opcode.operation {
        Operation::Pbcc(predicate) => (named("pb", predicate.into()), size, vec![src]),
        Operation::Pdbcc => (named("pdb", extension), None, vec![dst, src]),
        Operation::Pscc => (named("ps", extension), None, vec![dst]),
        Operation::Ptrapcc => {
            (named("ptrap", extension), size.filter(|_| src.is_some()), vec![src])
        }
        Operation::Psave => ("psave".into(), None, vec![dst]),
        Operation::Prestore => ("prestore".into(), None, vec![src]),
        _ => match Command::from_word(extension) {
            Some(command) => {
                let (mnemonic, arguments) = general(command, opcode.src, instruction.src);
                (mnemonic.into(), None, arguments)
            }
            None => return Statement::constant(instruction.word),
        },
    };
    let arguments = arguments.into_iter().flatten().collect();
    Statement { mnemonic: mnemonic.into(), suffix, arguments }
}

fn general(
    command: Command,
    mode: Mode,
    operand: Operand,
) -> (&'static str, Vec<Option<Argument>>) {
    let text = |text: String| Some(Argument::Text(text.into()));
    let place = match operand {
        Operand::WideImmediate([high, low, _]) => text(format!("#${high:08x}{low:08x}")),
        _ => Argument::of(mode, operand, Size::Long),
    };
    let number = |value: u8| Some(Argument::Number(value.into(), Size::Byte));
    let address_register = |n: u8| Argument::register(u16::from(n) + 8);
    let code = |space| match space {
        Space::Sfc => text("sfc".into()),
        Space::Dfc => text("dfc".into()),
        Space::Data(n) => Some(Argument::register(n.into())),
        Space::Immediate(value) => number(value),
    };
    let by = |direction: Direction, names: [&'static str; 2]| names[direction as usize];
    match command {
        Command::Load { register, flush } => {
            (if flush { "pmove" } else { "pmovefd" }, vec![place, text(register.to_string())])
        }
        Command::Store(register) => ("pmove", vec![text(register.to_string()), place]),
        Command::Preload { space, direction } => {
            (by(direction, ["ploadw", "ploadr"]), vec![code(space), place])
        }
        Command::FlushAll => ("pflusha", vec![]),
        Command::Flush { space, mask, shared, .. } => {
            (if shared { "pflushs" } else { "pflush" }, vec![code(space), number(mask), place])
        }
        Command::FlushRoot => ("pflushr", vec![place]),
        Command::Test { space, direction, levels, result } => (
            by(direction, ["ptestw", "ptestr"]),
            vec![code(space), place, number(levels), result.map(address_register)],
        ),
        Command::Validate(against) => {
            ("pvalid", vec![against.map(address_register).or(text("val".into())), place])
        }
    }
}
