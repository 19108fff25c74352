//! What an instruction reads, writes and touches, and whether compiled code can run it.

use lift68k_interp::instruction::{
    Base, BitOperation, Condition, FieldOperation, Indirection, Instruction, Mode, Opcode, Operand,
    Operation, Shift, Size,
};
use lift68k_interp::model::{Family, Feature, Isa, Model, Traits};

use crate::lower;
use crate::memory::Intent;

/// A set of registers and flags. Bits 0 to 15 are D0 to A7.
pub type StateSet = u32;
/// All sixteen registers.
pub const REGISTERS: StateSet = 0xFFFF;
/// The Z flag, which some instructions change alone.
pub const ZERO: StateSet = 1 << 16;
/// The N, V and C flags.
pub const NVC: StateSet = 1 << 17;
/// The N, Z, V and C flags.
pub const NZVC: StateSet = ZERO | NVC;
/// The X flag.
pub const EXTEND: StateSet = 1 << 18;
/// Everything.
pub const ALL: StateSet = REGISTERS | NZVC | EXTEND;

/// The number of A0 among the sixteen registers.
pub const A0: u8 = 8;
/// The number of the stack pointer.
pub const SP: u8 = 15;

/// Whether compiled code can run `instruction`, given plain memory and no exception. An operation
/// is interpreted until it is listed here, and has its effects below and a handler in `lower`.
pub fn is_lowered(model: Model, instruction: &Instruction) -> bool {
    use Operation::*;
    let traits = Traits::of(model);
    match instruction.opcode.operation {
        operation if operation.is_privileged(traits.isa) => false,
        _ if instruction.may_differ_from_68020(traits.isa) => false,
        // These are rare, and have undefined flags or results that only the interpreter knows.
        Abcd | Sbcd | Nbcd | Chk if traits.family.restarts() => false,
        Chk2Cmp2 if traits.family != Family::M68040 => false,
        MulLong if is_wide_into_one_register(instruction.extension[0]) => false,
        Move | Movea | Moveq | MovemToMemory | MovemToRegisters | Movep => true,
        Lea | Pea | Exg | Swap | Ext | Extb | Link | Unlk => true,
        Add | Adda | Addi | Addq | Addx | Sub | Suba | Subi | Subq | Subx | Neg | Negx => true,
        Cmp | Cmpa | Cmpi | Cmpm | Clr | Tst | Tas | Cas => true,
        Mulu | Muls | Divu | Divs | MulLong | DivLong => true,
        And | Andi | Or | Ori | Eor | Eori | Not | Shift(_) | Bit(_) | BitField(_) => true,
        Abcd | Sbcd | Nbcd | Pack | Unpk => true,
        MoveFromCcr | MoveFromSr | MoveToCcr | AndiToCcr | OriToCcr | EoriToCcr => true,
        Bra | Bsr | Bcc(_) | Scc(_) | Jmp | Jsr | Rts | Rtr | Rtd | Nop => true,
        Chk | Chk2Cmp2 | Trapv => true,
        Trapcc(condition) => condition != Condition::True,
        // Loop mode is state that outlives an instruction, and only the interpreter keeps it.
        Dbcc(_) => {
            let before = Operand::Absolute(instruction.address.wrapping_sub(2));
            !traits.loop_mode || instruction.src != before
        }
        FpuGeneral | Fbcc(_) | Fdbcc | Fscc | Ftrapcc => lower::fpu::is_lowered(instruction),
        _ => false,
    }
}

/// The number of a TRAP.
pub fn trap_number(instruction: &Instruction) -> Option<u32> {
    match (instruction.opcode.operation, instruction.src) {
        (Operation::Trap, Operand::Immediate(number)) => Some(number),
        _ => None,
    }
}

fn is_wide_into_one_register(extension: u16) -> bool {
    extension & 0x0400 != 0 && (extension >> 12 ^ extension) & 7 == 0
}

/// Where an instruction goes next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    /// To the next instruction.
    Straight,
    /// To the next instruction or to this address.
    Branch(u32),
    /// Elsewhere: to this address, if it is a constant.
    Jump(Option<u32>),
    /// As a jump, after pushing the next address.
    Call(Option<u32>),
    /// To the address on the stack.
    Return,
}

/// Where `instruction` goes next.
pub fn flow(instruction: &Instruction) -> Flow {
    use Operation::*;
    let target = match instruction.src {
        Operand::Absolute(address) => Some(address),
        _ => None,
    };
    match (instruction.opcode.operation, target) {
        (Bcc(_) | Dbcc(_) | Fbcc(_) | Fdbcc, Some(target)) => Flow::Branch(target),
        (Bra | Jmp, _) => Flow::Jump(target),
        (Bsr | Jsr, _) => Flow::Call(target),
        (Rts | Rtr | Rtd, _) => Flow::Return,
        _ => Flow::Straight,
    }
}

/// The successors of a branch to `target`, in the order of [`Node`](crate::region::Node)'s.
pub fn ways(instruction: &Instruction, target: u32) -> impl Iterator<Item = u32> + use<> {
    let count = match instruction.opcode.operation {
        Operation::Dbcc(Condition::False) => 2,
        Operation::Dbcc(_) | Operation::Fdbcc => 3,
        _ => 2,
    };
    [target, instruction.next_address(), instruction.next_address()].into_iter().take(count)
}

/// Which of an instruction's memory accesses is meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// That of `src`.
    Src,
    /// That of `dst`, or else of the stack.
    Dst,
    /// The pointers of memory-indirect addresses.
    Pointer,
}

/// An operand that may be in memory.
#[derive(Clone, Copy, Debug)]
pub struct Touch {
    /// How it is addressed.
    pub operand: Operand,
    /// How many bytes are touched.
    pub len: u32,
    /// Whether they are written.
    pub intent: Intent,
}

/// Whether `operand` is in memory.
pub fn is_memory(operand: Operand) -> bool {
    use Operand::*;
    !matches!(operand, None | Data(_) | Address(_) | Immediate(_) | WideImmediate(_))
}

/// Whether forming the address of `operand` reads a pointer from memory.
pub fn is_memory_indirect(operand: Operand) -> bool {
    matches!(operand, Operand::Indexed(indexed) if indexed.indirection != Indirection::None)
}

/// The bytes that MOVEM moves. Before the 68020, a load reads one more word and drops it.
pub fn movem_len(isa: Isa, instruction: &Instruction) -> u32 {
    let loads = instruction.opcode.operation == Operation::MovemToRegisters;
    let dropped = if loads && isa.has(Feature::MovemReadsAhead) { 2 } else { 0 };
    instruction.extension[0].count_ones() * instruction.opcode.size.bytes() + dropped
}

/// The memory that `instruction` touches as [`Role::Src`] and as [`Role::Dst`].
pub fn touches(isa: Isa, instruction: &Instruction) -> [Option<Touch>; 2] {
    use Intent::{Read, Write};
    use Operation::*;
    let touch = |operand, len, intent| {
        (is_memory(operand) && len > 0).then_some(Touch { operand, len, intent })
    };
    let src = |len| touch(instruction.src, len, Read);
    let dst = |len, intent| touch(instruction.dst, len, intent);
    let len = instruction.opcode.size.bytes();
    match instruction.opcode.operation {
        Lea | Jmp | Bra | Bcc(_) | Dbcc(_) | Fbcc(_) | Fdbcc => [None, None],
        Pea | Jsr | Bsr | Link => [None, touch(Operand::PreDecrement(7), 4, Write)],
        Rts | Rtd => [None, touch(Operand::Indirect(7), 4, Read)],
        Rtr => [None, touch(Operand::Indirect(7), 6, Read)],
        Unlk => match instruction.dst {
            Operand::Address(n) => [None, touch(Operand::Indirect(n), 4, Read)],
            _ => [None, None],
        },
        MovemToMemory | MovemToRegisters => {
            let len = movem_len(isa, instruction);
            [src(len), dst(len, Write)]
        }
        Movep => [src(2 * len - 1), dst(2 * len - 1, Write)],
        Chk2Cmp2 => [src(2 * len), None],
        Pack => [src(2), dst(1, Write)],
        Unpk => [src(1), dst(2, Write)],
        Cmpi | Cmpm | Bit(BitOperation::Test) => [src(len), dst(len, Read)],
        BitField(field) => [None, dst(1, if changes_field(field) { Write } else { Read })],
        FpuGeneral => [lower::fpu::touch(instruction), None],
        _ => [src(len), dst(len, Write)],
    }
}

/// Whether [`touches`] is exact. A bit field lies wherever its offset and width say.
pub fn touches_exactly(instruction: &Instruction) -> bool {
    !matches!(instruction.opcode.operation, Operation::BitField(_))
}

/// The address and length of the extension words of the source and the destination, where
/// compiled code can read them at run time.
pub fn patchable_words(instruction: &Instruction) -> [Option<(u32, u32)>; 2] {
    use Operation::*;
    let Opcode { operation, size, src, dst } = instruction.opcode;
    let plain = matches!(operation, Move | Movea | Clr | Tst | Mulu | Muls | Divu | Divs)
        || matches!(operation, Add | Adda | Addi | Addq | Sub | Suba | Subi | Subq)
        || matches!(operation, Cmp | Cmpa | Cmpi | And | Andi | Or | Ori | Eor | Eori);
    let len = |mode| match mode {
        _ if !plain => None,
        Mode::Immediate => Some(size.bytes().max(2)),
        Mode::Displacement(_) | Mode::AbsoluteShort => Some(2),
        Mode::AbsoluteLong => Some(4),
        _ => None,
    };
    [
        len(src).map(|len| (instruction.address.wrapping_add(2), len)),
        len(dst).map(|len| (instruction.next_address().wrapping_sub(len), len)),
    ]
}

/// Whether a bit-field instruction writes its field.
pub fn changes_field(operation: FieldOperation) -> bool {
    use FieldOperation::*;
    matches!(operation, Change | Clear | Set | Insert)
}

/// What an instruction does to registers and flags.
#[derive(Clone, Copy, Debug, Default)]
pub struct Effects {
    /// What it may read, or keep a part of.
    pub reads: StateSet,
    /// What it may change. Whatever is not also in `reads`, it replaces whole.
    pub writes: StateSet,
    /// Whether it may leave compiled code before it starts.
    pub may_exit: bool,
}

impl Effects {
    /// The effects of a lowered instruction. `checked` says whether its source and its
    /// destination have a guard if they are in memory.
    pub fn of(instruction: &Instruction, checked: [bool; 2]) -> Effects {
        let mut effects = Effects::default();
        effects.add_operands(instruction, checked);
        effects.add_implied(instruction);
        let (reads, writes) = flag_effects(instruction);
        effects.reads |= reads;
        effects.writes |= writes;
        effects
    }

    fn change(&mut self, set: StateSet) {
        self.reads |= set;
        self.writes |= set;
    }

    fn add_operands(&mut self, instruction: &Instruction, checked: [bool; 2]) {
        use Operation::*;
        let operation = instruction.opcode.operation;
        let only_address = matches!(operation, Lea | Bra | Bcc(_) | Dbcc(_));
        for (operand, checked) in [instruction.src, instruction.dst].into_iter().zip(checked) {
            self.may_exit |=
                is_memory(operand) && checked && !only_address || is_memory_indirect(operand);
            match operand {
                Operand::Indirect(n) | Operand::Displacement(n, _) => self.reads |= 1 << (A0 + n),
                Operand::PostIncrement(n) | Operand::PreDecrement(n) => self.change(1 << (A0 + n)),
                Operand::Indexed(indexed) => {
                    if let Base::Address(n) = indexed.base {
                        self.reads |= 1 << (A0 + n);
                    }
                    self.reads |= indexed.index.map_or(0, |index| 1 << index.register);
                }
                _ => {}
            }
        }
        let (src, dst) = (register_set(instruction.src), register_set(instruction.dst));
        self.reads |= src;
        match operation {
            Cmp | Cmpa | Cmpi | Chk | Bit(BitOperation::Test) => self.reads |= dst,
            Movea | Moveq | Lea => self.writes |= dst,
            Move | Clr if instruction.opcode.size == Size::Long => self.writes |= dst,
            Exg | FpuGeneral => self.change(src | dst),
            _ => self.change(dst),
        }
    }

    fn add_implied(&mut self, instruction: &Instruction) {
        use Operation::*;
        let extension = instruction.extension[0];
        let named = |shift: u16, mask: u16| -> StateSet { 1 << (extension >> shift & mask) };
        let operation = instruction.opcode.operation;
        match operation {
            Pea | Jsr | Bsr | Rts | Rtr | Rtd | Link | Unlk => {
                self.change(1 << SP);
                self.may_exit = true;
            }
            MovemToMemory => match instruction.dst {
                Operand::PreDecrement(_) => self.reads |= StateSet::from(extension.reverse_bits()),
                _ => self.reads |= StateSet::from(extension),
            },
            MovemToRegisters => self.writes |= StateSet::from(extension),
            MulLong | DivLong => self.change(named(12, 7) | named(0, 7)),
            BitField(_) => self.change(named(12, 7) | named(6, 7) | named(0, 7)),
            Cas => self.change(named(6, 7) | named(0, 7)),
            Chk2Cmp2 => {
                self.reads |= named(12, 15);
                self.may_exit = true;
            }
            Trap => self.change(REGISTERS),
            FpuGeneral => self.reads |= lower::fpu::implied_reads(instruction),
            _ => {}
        }
        self.may_exit |= matches!(
            operation,
            Jmp | Divu
                | Divs
                | DivLong
                | Chk
                | Trap
                | Trapv
                | Trapcc(_)
                | FpuGeneral
                | Fbcc(_)
                | Fdbcc
                | Fscc
                | Ftrapcc
        );
    }
}

fn register_set(operand: Operand) -> StateSet {
    match operand {
        Operand::Data(n) => 1 << n,
        Operand::Address(n) => 1 << (A0 + n),
        _ => 0,
    }
}

/// The flags that `instruction` reads, and those that it writes.
fn flag_effects(instruction: &Instruction) -> (StateSet, StateSet) {
    use Operation::*;
    const CCR: StateSet = NZVC | EXTEND;
    match instruction.opcode.operation {
        Addq | Subq if matches!(instruction.dst, Operand::Address(_)) => (0, 0),
        Add | Addi | Addq | Sub | Subi | Subq | Neg | MoveToCcr | Rtr => (0, CCR),
        Addx | Subx | Negx | Abcd | Sbcd | Nbcd => (ZERO | EXTEND, CCR),
        Move | Moveq | Swap | Ext | Extb | Cmp | Cmpa | Cmpi | Cmpm | Clr | Tst | Mulu | Muls
        | Divu | Divs | MulLong | DivLong | And | Andi | Or | Ori | Eor | Eori | Not
        | BitField(_) | Tas | Cas => (0, NZVC),
        Chk => (0, NZVC),
        Chk2Cmp2 => (NZVC, NZVC),
        Shift(self::Shift::Rol | self::Shift::Ror) => (0, NZVC),
        Shift(self::Shift::Roxl | self::Shift::Roxr) => (EXTEND, CCR),
        // A count of zero keeps X.
        Shift(_) if matches!(instruction.src, Operand::Data(_)) => (EXTEND, CCR),
        Shift(_) => (0, CCR),
        Bit(_) => (0, ZERO),
        AndiToCcr | OriToCcr | EoriToCcr => (CCR, CCR),
        MoveFromCcr | MoveFromSr => (CCR, 0),
        Trapv => (NVC, 0),
        Bcc(condition) | Dbcc(condition) | Scc(condition) | Trapcc(condition) => match condition {
            Condition::True | Condition::False => (0, 0),
            Condition::Equal | Condition::NotEqual => (ZERO, 0),
            _ => (NZVC, 0),
        },
        _ => (0, 0),
    }
}
