//! The names of the integer instructions.

use std::borrow::Cow;

use super::names_two_registers;
use crate::instruction::{Condition, Instruction, Mode, Opcode, Operation, Size};

/// The conditions, in the order of their encoding.
pub const CONDITION_NAMES: [&str; 16] =
    ["t", "f", "hi", "ls", "cc", "cs", "ne", "eq", "vc", "vs", "pl", "mi", "ge", "lt", "gt", "le"];

// Each in the order of its enum.
const SHIFTS: [&str; 8] = ["asl", "asr", "lsl", "lsr", "rol", "ror", "roxl", "roxr"];
const BITS: [&str; 4] = ["btst", "bchg", "bclr", "bset"];
const FIELDS: [&str; 8] =
    ["bftst", "bfextu", "bfchg", "bfexts", "bfclr", "bfffo", "bfset", "bfins"];

/// The mnemonic without its size.
pub fn stem(instruction: &Instruction) -> Cow<'static, str> {
    use Operation::*;
    let conditional = |stem, condition: Condition| {
        Cow::Owned(format!("{stem}{}", CONDITION_NAMES[condition as usize]))
    };
    // This bit makes a multiply or divide signed, and turns CMP2 into CHK2.
    let variant = usize::from(instruction.extension[0] & 0x0800 != 0);
    let quad = instruction.extension[0] & 0x0400 != 0;
    Cow::Borrowed(match instruction.opcode.operation {
        Bcc(condition) => return conditional("b", condition),
        Dbcc(condition) => return conditional("db", condition),
        Scc(condition) => return conditional("s", condition),
        Trapcc(condition) => return conditional("trap", condition),
        Shift(shift) => SHIFTS[shift as usize],
        Bit(operation) => BITS[operation as usize],
        BitField(operation) => FIELDS[operation as usize],
        MulLong => ["mulu", "muls"][variant],
        DivLong if !quad && names_two_registers(instruction) => ["divul", "divsl"][variant],
        DivLong => ["divu", "divs"][variant],
        Chk2Cmp2 => ["cmp2", "chk2"][variant],
        Move | MoveFromCcr | MoveToCcr | MoveFromSr | MoveToSr | MoveFromUsp | MoveToUsp => "move",
        MovemToMemory | MovemToRegisters => "movem",
        MovecFromControl | MovecToControl => "movec",
        Andi | AndiToCcr | AndiToSr => "andi",
        Ori | OriToCcr | OriToSr => "ori",
        Eori | EoriToCcr | EoriToSr => "eori",
        Illegal => "illegal",
        Movea => "movea",
        Moveq => "moveq",
        Movep => "movep",
        Moves => "moves",
        Lea => "lea",
        Pea => "pea",
        Exg => "exg",
        Swap => "swap",
        Ext => "ext",
        Extb => "extb",
        Link => "link",
        Unlk => "unlk",
        Add => "add",
        Adda => "adda",
        Addi => "addi",
        Addq => "addq",
        Addx => "addx",
        Sub => "sub",
        Suba => "suba",
        Subi => "subi",
        Subq => "subq",
        Subx => "subx",
        Cmp => "cmp",
        Cmpa => "cmpa",
        Cmpi => "cmpi",
        Cmpm => "cmpm",
        Neg => "neg",
        Negx => "negx",
        Clr => "clr",
        Tst => "tst",
        Mulu => "mulu",
        Muls => "muls",
        Divu => "divu",
        Divs => "divs",
        And => "and",
        Or => "or",
        Eor => "eor",
        Not => "not",
        Tas => "tas",
        Cas => "cas",
        Cas2 => "cas2",
        Abcd => "abcd",
        Sbcd => "sbcd",
        Nbcd => "nbcd",
        Pack => "pack",
        Unpk => "unpk",
        Bra => "bra",
        Bsr => "bsr",
        Jmp => "jmp",
        Jsr => "jsr",
        Rts => "rts",
        Rtr => "rtr",
        Rtd => "rtd",
        Nop => "nop",
        Callm => "callm",
        Rtm => "rtm",
        Chk => "chk",
        Trap => "trap",
        Trapv => "trapv",
        Bkpt => "bkpt",
        Rte => "rte",
        Stop => "stop",
        Reset => "reset",
        Move16 | Move16Pair => "move16",
        Cinv(scope) => ["cinvl", "cinvp", "cinva"][scope as usize],
        Cpush(scope) => ["cpushl", "cpushp", "cpusha"][scope as usize],
        Pflush(flush) => ["pflushn", "pflush", "pflushan", "pflusha"][flush as usize],
        Ptest(direction) => ["ptestw", "ptestr"][direction as usize],
        Plpa(direction) => ["plpaw", "plpar"][direction as usize],
        Lpstop => "lpstop",
        Halt => "halt",
        Pulse => "pulse",
        MmuGeneral | Pbcc(_) | Pdbcc | Pscc | Ptrapcc | Psave | Prestore => {
            unreachable!("not an integer instruction")
        }
        LineA | LineF | FpuGeneral | Fbcc(_) | Fdbcc | Fscc | Ftrapcc | Fsave | Frestore => {
            unreachable!("not an integer instruction")
        }
    })
}

/// The letter after the dot, if the instruction takes one.
pub fn suffix(opcode: Opcode) -> Option<char> {
    use Operation::*;
    match opcode.operation {
        Bra | Bsr | Bcc(_) if opcode.size == Size::Byte => Some('s'),
        Trapcc(_) if opcode.src == Mode::None => None,
        Moveq | MovecFromControl | MovecToControl | Lea | Pea | Exg | Swap | Unlk => None,
        Bit(_) | BitField(_) | Tas | Abcd | Sbcd | Nbcd | Pack | Unpk | Dbcc(_) | Scc(_) => None,
        Jmp | Jsr | Rts | Rtr | Rtd | Nop | Callm | Rtm => None,
        Illegal | Trap | Trapv | Bkpt | Rte | Stop | Reset => None,
        Move16 | Move16Pair | Cinv(_) | Cpush(_) | Pflush(_) | Ptest(_) | Plpa(_) => None,
        Lpstop | Halt | Pulse => None,
        _ => Some(['b', 'w', 'l'][opcode.size as usize]),
    }
}
