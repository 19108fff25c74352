//! Every encoding of the family. No two rows share a word, so their order means nothing.

use super::field::Field::{Count, Ea, Fixed, Low, MoveEa, ShortBranch, X, Y};
use super::field::*;
use crate::instruction::Operation::*;
use crate::instruction::Size::{Byte, Long, Word};
use crate::instruction::{
    BitOperation, Condition, Direction, FieldOperation, Flush, Mode, Operation, Request, Scope,
    Shift, Size, Unit,
};
use crate::model::{Feature, Isa};

const NONE: Field = Fixed(Mode::None);
const IMM: Field = Fixed(Mode::Immediate);
const DX: Field = X(Mode::Data);
const DY: Field = Y(Mode::Data);
const AX: Field = X(Mode::Address);
const AY: Field = Y(Mode::Address);
const AT_Y: Field = Y(Mode::Indirect);
const PRE_X: Field = X(Mode::PreDecrement);
const PRE_Y: Field = Y(Mode::PreDecrement);

/// In the order of their encoding.
#[rustfmt::skip]
const CONDITIONS: [Condition; 16] = {
    use Condition::*;
    [
        True, False, Higher, LowerOrSame, CarryClear, CarrySet, NotEqual, Equal,
        OverflowClear, OverflowSet, Plus, Minus, GreaterOrEqual, Less, Greater, LessOrEqual,
    ]
};

/// The rows that `isa` has.
pub fn encodings(isa: Isa) -> Vec<Row> {
    let mut rows = Rows(Vec::with_capacity(512));
    rows.data_movement();
    rows.arithmetic();
    rows.logic();
    rows.shifts_and_bits();
    rows.program_control(isa);
    rows.system_control();
    if isa.has(Feature::VectorBase) {
        rows.added_by_68010();
    }
    if isa.has(Feature::Extended) {
        rows.added_by_68020();
    }
    if isa.has(Feature::Modules) {
        rows.modules();
    }
    if isa.has(Feature::Move16) {
        rows.move16();
    }
    if isa.has(Feature::CacheLines) {
        rows.cache_lines();
    }
    rows.memory_management(isa);
    if isa.has(Feature::Superscalar) {
        rows.added_by_68060();
    }
    if isa.has(Feature::FpuOpcodes) {
        rows.coprocessor(Unit::Fpu);
    }
    rows.0
}

struct Rows(Vec<Row>);

impl Rows {
    fn one(&mut self, bits: u16, operation: Operation, size: Size, src: Field, dst: Field) {
        self.0.push(Row { bits, operation, size, src, dst });
    }

    /// A row for each size, which is in bits 7-6.
    fn sized(&mut self, bits: u16, operation: Operation, src: Field, dst: Field) {
        for size in [Byte, Word, Long] {
            self.one(bits | (size as u16) << 6, operation, size, src, dst);
        }
    }

    /// A word row, and a long row that has `long_bit` set too.
    fn word_long(&mut self, bits: u16, long_bit: u8, op: Operation, src: Field, dst: Field) {
        self.one(bits, op, Word, src, dst);
        self.one(bits | 1 << long_bit, op, Long, src, dst);
    }

    /// A row for data registers, and one for predecrement that has bit 3 set.
    fn paired(&mut self, bits: u16, operation: Operation, size: Size) {
        self.one(bits, operation, size, DY, DX);
        self.one(bits | 8, operation, size, PRE_Y, PRE_X);
    }

    /// Rows for a word operand, a long one and none.
    fn conditional_trap(&mut self, bits: u16, operation: Operation) {
        self.word_long(bits | 2, 0, operation, IMM, NONE);
        self.one(bits | 4, operation, Word, NONE, NONE);
    }

    fn data_movement(&mut self) {
        self.one(0x1000, Move, Byte, Ea(ALL), MoveEa(DATA_ALTERABLE));
        self.one(0x3000, Move, Word, Ea(ALL), MoveEa(DATA_ALTERABLE));
        self.one(0x2000, Move, Long, Ea(ALL), MoveEa(DATA_ALTERABLE));
        self.one(0x3040, Movea, Word, Ea(ALL), AX);
        self.one(0x2040, Movea, Long, Ea(ALL), AX);
        self.one(0x7000, Moveq, Long, Low(8), DX);
        self.word_long(0x4880, 6, MovemToMemory, NONE, Ea(CONTROL_ALTERABLE | PREDECREMENT));
        self.word_long(0x4C80, 6, MovemToRegisters, Ea(CONTROL | POSTINCREMENT), NONE);
        self.word_long(0x0108, 6, Movep, Y(Mode::Displacement), DX);
        self.word_long(0x0188, 6, Movep, DX, Y(Mode::Displacement));
        self.one(0x41C0, Lea, Long, Ea(CONTROL), AX);
        self.one(0x4840, Pea, Long, Ea(CONTROL), NONE);
        self.one(0xC140, Exg, Long, DX, DY);
        self.one(0xC148, Exg, Long, AX, AY);
        self.one(0xC188, Exg, Long, DX, AY);
        self.one(0x4840, Swap, Long, NONE, DY);
        self.one(0x4E50, Link, Word, IMM, AY);
        self.one(0x4E58, Unlk, Word, NONE, AY);
    }

    fn arithmetic(&mut self) {
        for (line, plain, address, extended) in
            [(0xD000, Add, Adda, Addx), (0x9000, Sub, Suba, Subx)]
        {
            self.sized(line, plain, Ea(ALL), DX);
            self.sized(line | 0x100, plain, DX, Ea(MEMORY_ALTERABLE));
            self.word_long(line | 0x0C0, 8, address, Ea(ALL), AX);
            self.sized(line | 0x100, extended, DY, DX);
            self.sized(line | 0x108, extended, PRE_Y, PRE_X);
        }
        self.sized(0x0600, Addi, IMM, Ea(DATA_ALTERABLE));
        self.sized(0x0400, Subi, IMM, Ea(DATA_ALTERABLE));
        self.sized(0x5000, Addq, Count, Ea(ALTERABLE));
        self.sized(0x5100, Subq, Count, Ea(ALTERABLE));
        self.sized(0xB000, Cmp, Ea(ALL), DX);
        self.word_long(0xB0C0, 8, Cmpa, Ea(ALL), AX);
        self.sized(0x0C00, Cmpi, IMM, Ea(DATA_ALTERABLE));
        self.sized(0xB108, Cmpm, Y(Mode::PostIncrement), X(Mode::PostIncrement));
        self.sized(0x4000, Negx, NONE, Ea(DATA_ALTERABLE));
        self.sized(0x4200, Clr, NONE, Ea(DATA_ALTERABLE));
        self.sized(0x4400, Neg, NONE, Ea(DATA_ALTERABLE));
        self.sized(0x4A00, Tst, Ea(DATA_ALTERABLE), NONE);
        self.word_long(0x4880, 6, Ext, NONE, DY);
        self.one(0xC0C0, Mulu, Word, Ea(DATA), DX);
        self.one(0xC1C0, Muls, Word, Ea(DATA), DX);
        self.one(0x80C0, Divu, Word, Ea(DATA), DX);
        self.one(0x81C0, Divs, Word, Ea(DATA), DX);
        self.paired(0xC100, Abcd, Byte);
        self.paired(0x8100, Sbcd, Byte);
        self.one(0x4800, Nbcd, Byte, NONE, Ea(DATA_ALTERABLE));
    }

    fn logic(&mut self) {
        self.sized(0xC000, And, Ea(DATA), DX);
        self.sized(0xC100, And, DX, Ea(MEMORY_ALTERABLE));
        self.sized(0x8000, Or, Ea(DATA), DX);
        self.sized(0x8100, Or, DX, Ea(MEMORY_ALTERABLE));
        self.sized(0xB100, Eor, DX, Ea(DATA_ALTERABLE));
        self.sized(0x0200, Andi, IMM, Ea(DATA_ALTERABLE));
        self.sized(0x0000, Ori, IMM, Ea(DATA_ALTERABLE));
        self.sized(0x0A00, Eori, IMM, Ea(DATA_ALTERABLE));
        self.sized(0x4600, Not, NONE, Ea(DATA_ALTERABLE));
    }

    fn shifts_and_bits(&mut self) {
        use {BitOperation::*, Shift::*};
        for (n, shift) in (0..).zip([Asr, Asl, Lsr, Lsl, Roxr, Roxl, Ror, Rol]) {
            let (kind, left, shift) = (n >> 1, (n & 1) << 8, Operation::Shift(shift));
            self.sized(0xE000 | left | kind << 3, shift, Count, DY);
            self.sized(0xE020 | left | kind << 3, shift, DX, DY);
            let once = Fixed(Mode::Quick(1));
            self.one(0xE0C0 | left | kind << 9, shift, Word, once, Ea(MEMORY_ALTERABLE));
        }
        for (n, kind) in (0..).zip([Test, Change, Clear, Set]) {
            let bytes = if kind == Test { DATA & !DN } else { MEMORY_ALTERABLE };
            self.one(0x0100 | n << 6, Bit(kind), Long, DX, DY);
            self.one(0x0100 | n << 6, Bit(kind), Byte, DX, Ea(bytes));
            self.one(0x0800 | n << 6, Bit(kind), Long, IMM, DY);
            self.one(0x0800 | n << 6, Bit(kind), Byte, IMM, Ea(bytes & !IMMEDIATE));
        }
        self.one(0x4AC0, Tas, Byte, NONE, Ea(DATA_ALTERABLE));
    }

    fn program_control(&mut self, isa: Isa) {
        for (n, condition) in (0..).zip(CONDITIONS) {
            let branch = match condition {
                Condition::True => Bra,
                Condition::False => Bsr,
                _ => Bcc(condition),
            };
            self.one(0x6000 | n << 8, branch, Word, Fixed(Mode::BranchWord), NONE);
            if isa.has(Feature::Extended) {
                self.one(0x6000 | n << 8, branch, Byte, ShortBranch(0xFE), NONE);
                self.one(0x60FF | n << 8, branch, Long, Fixed(Mode::BranchLong), NONE);
            } else {
                self.one(0x6000 | n << 8, branch, Byte, ShortBranch(0xFF), NONE);
            }
            self.one(0x50C8 | n << 8, Dbcc(condition), Word, Fixed(Mode::BranchWord), DY);
            self.one(0x50C0 | n << 8, Scc(condition), Byte, NONE, Ea(DATA_ALTERABLE));
        }
        self.one(0x4EC0, Jmp, Word, Ea(CONTROL), NONE);
        self.one(0x4E80, Jsr, Word, Ea(CONTROL), NONE);
        self.one(0x4E71, Nop, Word, NONE, NONE);
        self.one(0x4E75, Rts, Word, NONE, NONE);
        self.one(0x4E77, Rtr, Word, NONE, NONE);
    }

    fn system_control(&mut self) {
        self.one(0x003C, OriToCcr, Byte, IMM, NONE);
        self.one(0x023C, AndiToCcr, Byte, IMM, NONE);
        self.one(0x0A3C, EoriToCcr, Byte, IMM, NONE);
        self.one(0x007C, OriToSr, Word, IMM, NONE);
        self.one(0x027C, AndiToSr, Word, IMM, NONE);
        self.one(0x0A7C, EoriToSr, Word, IMM, NONE);
        self.one(0x40C0, MoveFromSr, Word, NONE, Ea(DATA_ALTERABLE));
        self.one(0x44C0, MoveToCcr, Word, Ea(DATA), NONE);
        self.one(0x46C0, MoveToSr, Word, Ea(DATA), NONE);
        self.one(0x4E60, MoveToUsp, Long, AY, NONE);
        self.one(0x4E68, MoveFromUsp, Long, NONE, AY);
        self.one(0x4180, Chk, Word, Ea(DATA), DX);
        self.one(0x4E40, Trap, Word, Low(4), NONE);
        self.one(0x4E70, Reset, Word, NONE, NONE);
        self.one(0x4E72, Stop, Word, IMM, NONE);
        self.one(0x4E73, Rte, Word, NONE, NONE);
        self.one(0x4E76, Trapv, Word, NONE, NONE);
    }

    fn added_by_68010(&mut self) {
        self.sized(0x0E00, Moves, NONE, Ea(MEMORY_ALTERABLE));
        self.one(0x42C0, MoveFromCcr, Word, NONE, Ea(DATA_ALTERABLE));
        self.one(0x4848, Bkpt, Word, Low(3), NONE);
        self.one(0x4E74, Rtd, Word, IMM, NONE);
        self.one(0x4E7A, MovecFromControl, Long, NONE, NONE);
        self.one(0x4E7B, MovecToControl, Long, NONE, NONE);
    }

    fn added_by_68020(&mut self) {
        for (n, size) in (0..).zip([Byte, Word, Long]) {
            self.one(0x00C0 + (n << 9), Chk2Cmp2, size, Ea(CONTROL), NONE);
            self.one(0x0AC0 + (n << 9), Cas, size, NONE, Ea(MEMORY_ALTERABLE));
        }
        self.word_long(0x0CFC, 9, Cas2, NONE, NONE);
        self.sized(0x0C00, Cmpi, IMM, Ea(PC_RELATIVE));
        self.sized(0x4A00, Tst, Ea(AN | PC_RELATIVE | IMMEDIATE), NONE);
        self.one(0x4100, Chk, Long, Ea(DATA), DX);
        self.one(0x4808, Link, Long, IMM, AY);
        self.one(0x49C0, Extb, Long, NONE, DY);
        self.one(0x4C00, MulLong, Long, Ea(DATA), NONE);
        self.one(0x4C40, DivLong, Long, Ea(DATA), NONE);
        self.paired(0x8140, Pack, Word);
        self.paired(0x8180, Unpk, Byte);
        for (n, condition) in (0..).zip(CONDITIONS) {
            self.conditional_trap(0x50F8 | n << 8, Trapcc(condition));
        }
        for (bits, kind, memory) in [
            (0xE8C0, FieldOperation::Test, CONTROL),
            (0xE9C0, FieldOperation::ExtractUnsigned, CONTROL),
            (0xEAC0, FieldOperation::Change, CONTROL_ALTERABLE),
            (0xEBC0, FieldOperation::ExtractSigned, CONTROL),
            (0xECC0, FieldOperation::Clear, CONTROL_ALTERABLE),
            (0xEDC0, FieldOperation::FindFirstOne, CONTROL),
            (0xEEC0, FieldOperation::Set, CONTROL_ALTERABLE),
            (0xEFC0, FieldOperation::Insert, CONTROL_ALTERABLE),
        ] {
            self.one(bits, BitField(kind), Long, NONE, Ea(DN | memory));
        }
    }

    fn modules(&mut self) {
        self.one(0x06C0, Callm, Word, NONE, Ea(CONTROL));
        self.one(0x06C0, Rtm, Word, NONE, Ea(DN | AN));
    }

    fn move16(&mut self) {
        let (absolute, post) = (Fixed(Mode::AbsoluteLong), Y(Mode::PostIncrement));
        self.one(0xF600, Move16, Long, post, absolute);
        self.one(0xF608, Move16, Long, absolute, post);
        self.one(0xF610, Move16, Long, AT_Y, absolute);
        self.one(0xF618, Move16, Long, absolute, AT_Y);
        self.one(0xF620, Move16Pair, Long, post, NONE);
    }

    fn cache_lines(&mut self) {
        for (n, scope) in (1..).zip([Scope::Line, Scope::Page, Scope::All]) {
            for caches in 0..4 {
                let (bits, src) = (0xF400 | caches << 6 | n << 3, Fixed(Mode::Quick(caches as i8)));
                self.one(bits, Cinv(scope), Word, src, AT_Y);
                self.one(bits | 0x20, Cpush(scope), Word, src, AT_Y);
            }
        }
    }

    fn memory_management(&mut self, isa: Isa) {
        use Flush::*;
        if isa.has(Feature::Mc68851) {
            self.coprocessor(Unit::Mmu);
        } else if isa.has(Feature::Mmu68030) {
            self.one(0xF000, MmuGeneral, Word, Ea(ALL | UNASSIGNED), NONE);
        }
        if isa.has(Feature::Mmu68040) {
            for (n, flush) in (0..).zip([PageUnlessGlobal, Page, AllButGlobal, All]) {
                self.one(0xF500 | n << 3, Pflush(flush), Word, NONE, AT_Y);
            }
        }
        if isa.has(Feature::Ptest) {
            self.one(0xF548, Ptest(Direction::Write), Word, NONE, AT_Y);
            self.one(0xF568, Ptest(Direction::Read), Word, NONE, AT_Y);
        }
    }

    fn added_by_68060(&mut self) {
        self.one(0xF588, Plpa(Direction::Write), Word, NONE, AT_Y);
        self.one(0xF5C8, Plpa(Direction::Read), Word, NONE, AT_Y);
        self.one(0xF800, Lpstop, Word, IMM, NONE);
        self.one(0x4AC8, Halt, Word, NONE, NONE);
        self.one(0x4ACC, Pulse, Word, NONE, NONE);
    }

    fn coprocessor(&mut self, unit: Unit) {
        let (line, op) = (0xF000 | (unit as u16) << 9, |request| unit.operation(request));
        // The command word decides which addresses are allowed, and whether one is used at all.
        self.one(line, op(Request::General), Word, Ea(ALL | UNASSIGNED), NONE);
        self.one(line | 0x040, op(Request::Set), Byte, NONE, Ea(DATA_ALTERABLE));
        self.one(line | 0x048, op(Request::Loop), Word, Fixed(Mode::BranchWord), DY);
        self.conditional_trap(line | 0x078, op(Request::Trap));
        for field in 0..64 {
            let branch = op(Request::Branch(field as u8));
            self.one(line | 0x080 | field, branch, Word, Fixed(Mode::BranchWord), NONE);
            self.one(line | 0x0C0 | field, branch, Long, Fixed(Mode::BranchLong), NONE);
        }
        self.one(line | 0x100, op(Request::Save), Word, NONE, Ea(CONTROL_ALTERABLE | PREDECREMENT));
        self.one(line | 0x140, op(Request::Restore), Word, Ea(CONTROL | POSTINCREMENT), NONE);
    }
}
