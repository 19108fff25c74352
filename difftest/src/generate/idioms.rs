//! Runs of instructions that an optimiser treats as a group, and ones that reach the system.

use lift68k_interp::instruction::Operation::*;
use lift68k_interp::instruction::{Mode, Opcode, Shift, Size};
use lift68k_interp::model::Feature;

use super::instruction::{is_memory, is_ordinary};
use super::{Generator, POP, PUSH, SP, immediate, layout};
use crate::program::Cell;
use crate::rig::LEAF_CALL;

impl Generator<'_> {
    /// Pushes, overlapping accesses to what was pushed, and pops.
    pub(super) fn stack_traffic(&mut self) {
        let sizes: Vec<Size> = (0..=self.dice.below(3)).map(|_| self.size()).collect();
        for &size in &sizes {
            let value = Mode::Data(self.data_register());
            self.emit(Move, size, value, PUSH, &[]);
        }
        self.last_access = (sizes[sizes.len() - 1], 0);
        let alias = self.scratch_register();
        self.emit(Movea, Size::Long, SP, Mode::Address(alias), &[]);
        let pushed: u32 = sizes.iter().map(|size| size.bytes().max(2)).sum();
        for _ in 0..=self.dice.below(4) {
            let base = self.dice.pick(&[7, 7, alias]);
            self.access_within(base, -2, pushed as i32);
        }
        for &size in sizes.iter().rev() {
            let register = Mode::Data(self.data_register());
            self.emit(Move, size, POP, register, &[]);
        }
    }

    /// Accesses of mixed sizes to the same few bytes, through two registers that may be a mirror
    /// apart.
    pub(super) fn aliased_accesses(&mut self) {
        let target = self.target();
        self.last_access = (self.size(), 0);
        let distance = self.dice.pick(&[0, 0, 0, 2, -2, layout::MIRROR as i32]);
        let (first, second) = (self.pointers[4], self.pointers[5]);
        self.load_pointer(first, target);
        self.load_pointer(second, target.offset(distance));
        for _ in 0..self.dice.between(4, 9) {
            let base = self.dice.pick(&[first, first, second]);
            if self.dice.percent(15) {
                let step = self.dice.pick(&[Addq, Subq]);
                self.emit(step, Size::Long, Mode::Quick(2), Mode::Address(base), &[]);
            }
            let reach = if self.dice.percent(10) { 160 } else { 4 };
            self.access_within(base, -reach, 2 * reach);
        }
    }

    /// Reads or writes somewhere from `low` to `high` bytes past the register `base`. Often it is
    /// the same place as last time, and sometimes it is on one side of a branch only.
    fn access_within(&mut self, base: u8, low: i32, high: i32) {
        let size = self.size();
        let odd_chance = if self.isa.has(Feature::Extended) { 20 } else { self.mix.hazard };
        let any_alignment = size == Size::Byte || self.dice.percent(odd_chance);
        let offset = self.dice.between(low, high - size.bytes() as i32);
        if self.dice.percent(40) {
            self.last_access = (size, offset as u16 & if any_alignment { !0 } else { !1 });
        }
        let (size, offset) = (self.last_access.0, [Cell::word(self.last_access.1)]);
        let over = self.label();
        if self.dice.percent(25) {
            let test = Bcc(self.condition());
            self.branch(test, over);
        }
        let (memory, register) = (Mode::Displacement(base), Mode::Data(self.data_register()));
        match self.dice.below(6) {
            0 | 1 => self.emit(Move, size, register, memory, &offset),
            2 => self.emit(Add, size, register, memory, &offset),
            3 => self.emit(Move, size, memory, register, &offset),
            _ => self.emit(Add, size, memory, register, &offset),
        }
        self.place(over);
    }

    /// An access to a table with an index whose range is plain to see. The table may run off the
    /// end of its memory, so that only the highest indices do.
    pub(super) fn table_lookup(&mut self) {
        let (number, size) = (self.data_register(), self.size());
        let (index, base) = (Mode::Data(number), self.scratch_register());
        let mask = self.dice.pick(&[3, 7, 0xF, 0x3F, 0xFF]);
        let entry = match self.dice.below(3) {
            0 => {
                self.emit(Moveq, Size::Long, Mode::Quick(0), index, &[]);
                self.emit(Move, Size::Byte, Mode::PostIncrement(self.pointers[0]), index, &[]);
                0xFF
            }
            _ => {
                let size = self.dice.pick(&[Size::Word, Size::Long]);
                self.emit(Andi, size, Mode::Immediate, index, &[immediate(size, mask)]);
                mask
            }
        };
        let shift = size as u16;
        let scale = if self.isa.has(Feature::FullIndex) { shift } else { 0 };
        if scale != shift {
            self.emit(Shift(Shift::Lsl), Size::Word, Mode::Quick(shift as i8), index, &[]);
        }
        let last = match self.dice.percent(60) {
            true => self.layout.end_of_ram().wrapping_add_signed(2 * self.dice.between(-3, 1)),
            false => self.layout.data(&mut self.dice),
        };
        self.load_pointer(base, last.wrapping_sub(entry << shift).into());
        let word = [Cell::word(u16::from(number) << 12 | self.dice.word() & 0x0800 | scale << 9)];
        let (table, value) = (Mode::Indexed(base), Mode::Data(self.data_register()));
        let (src, dst) = if self.dice.percent(60) { (table, value) } else { (value, table) };
        self.emit(Add, size, src, dst, &word);
    }

    /// A multiplication or division whose operands are all at their limits at once.
    pub(super) fn extreme_arithmetic(&mut self) {
        const LIMITS: [u32; 8] = [0, 1, !0, !0, 1 << 31, 1 << 31, !0 >> 1, 0xFFFF_8000];
        let registers = [0, 1, 2].map(|n| self.data[n]);
        for register in registers {
            let [usual, other] = [(); 2].map(|()| self.dice.pick(&LIMITS).into());
            let (src, cell) = match self.dice.percent(25) {
                true => (Mode::Immediate, usual),
                false => (Mode::AbsoluteLong, self.slot(usual, Some(other)).into()),
            };
            self.emit(Move, Size::Long, src, Mode::Data(register), &[Cell::Long(cell)]);
        }
        let [src, low, high] = registers;
        if self.isa.has(Feature::Extended) && self.dice.percent(75) {
            let sign_and_width = self.dice.word() & 0x0C00;
            let word = Cell::word(u16::from(low) << 12 | sign_and_width | u16::from(high));
            let operation = self.dice.pick(&[DivLong, DivLong, MulLong]);
            self.emit(operation, Size::Long, Mode::Data(src), Mode::None, &[word]);
        } else {
            let operation = self.dice.pick(&[Divs, Divs, Divu, Muls, Mulu]);
            self.emit(operation, Size::Word, Mode::Data(src), Mode::Data(low), &[]);
        }
        self.observe(Mode::Data(low));
    }

    /// X is set, outlives instructions that set only the other flags, and is used.
    pub(super) fn extended_arithmetic(&mut self) {
        let setters = [Add, Sub, Addx, Shift(Shift::Lsl), Shift(Shift::Asr), Shift(Shift::Roxr)];
        let users = [Addx, Subx, Shift(Shift::Roxl), Shift(Shift::Roxr)];
        for (step, choices) in
            [&setters[..], &[Cmp, Or, Move, Shift(Shift::Rol)], &users].into_iter().enumerate()
        {
            let (operation, size) = (self.dice.pick(choices), self.size());
            self.instruction(
                Opcode { operation, size, src: Mode::Data(0), dst: Mode::Data(0) },
                None,
            );
            if step < 2 && self.dice.percent(30) {
                self.construct();
            }
        }
        self.observe(Mode::None);
    }

    pub(super) fn device_access(&mut self) {
        if self.dice.percent(30) {
            return self.start_timer();
        }
        let address = layout::PROBE + 4 * self.dice.below(16);
        let opcode =
            self.draw_where(|opcode| is_ordinary(opcode.operation) && is_memory(opcode.dst));
        self.instruction(opcode, Some(address.into()));
    }

    /// Programs the PI/T: a short count, then any mode, most often a periodic interrupt.
    fn start_timer(&mut self) {
        const CONTROL: u32 = 0x21;
        const PRELOAD_LOW: u32 = 0x2B;
        let any_mode = self.dice.word();
        let mode = self.dice.pick(&[0xA1, 0xE1, 0xB1, any_mode]);
        for (register, value) in [(PRELOAD_LOW, self.dice.magnitude(6)), (CONTROL, mode.into())] {
            let cells =
                [immediate(Size::Byte, value), Cell::Long((layout::TIMER + register).into())];
            self.emit(Move, Size::Byte, Mode::Immediate, Mode::AbsoluteLong, &cells);
        }
    }

    /// Changes privilege, the interrupt mask or the trace bits.
    pub(super) fn status_change(&mut self) {
        // The handler of this trap returns in supervisor mode.
        self.emit(Trap, Size::Word, Mode::Quick(0), Mode::None, &[]);
        let bits = self.dice.pick(&[0x2000, 0x0700, 0x0300, 0x8000, 0x4000, 0x1000]);
        let sr = Cell::word(bits | self.dice.pick(&[0, 0x2000]) | self.dice.word() & 0x1F);
        match self.dice.below(4) {
            0 => self.emit(EoriToSr, Size::Word, Mode::Immediate, Mode::None, &[Cell::word(bits)]),
            1 => self.emit(AndiToSr, Size::Word, Mode::Immediate, Mode::None, &[Cell::word(!bits)]),
            2 => self.emit(MoveToSr, Size::Word, Mode::Immediate, Mode::None, &[sr]),
            _ => {
                let next = self.label();
                if self.isa.has(Feature::VectorBase) {
                    self.emit(Clr, Size::Word, Mode::None, PUSH, &[]);
                }
                self.emit(
                    Pea,
                    Size::Long,
                    Mode::AbsoluteLong,
                    Mode::None,
                    &[Cell::Long(next.into())],
                );
                self.emit(Move, Size::Word, Mode::Immediate, PUSH, &[sr]);
                self.emit_bare(Rte);
                self.place(next);
            }
        }
    }

    /// A TRAP that the host's leaf hook answers, unless the selector goes to another register.
    pub(super) fn leaf_call(&mut self) {
        let is_free = self.data[..6].contains(&0);
        let register = if is_free && self.dice.percent(80) { 0 } else { self.data_register() };
        let selector = immediate(Size::Long, LEAF_CALL);
        self.emit(Move, Size::Long, Mode::Immediate, Mode::Data(register), &[selector]);
        self.emit(Trap, Size::Word, Mode::Quick(0), Mode::None, &[]);
    }

    /// Some FPU instructions in a row, then one that tests their condition codes.
    pub(super) fn float_sequence(&mut self) {
        if !self.fpu {
            return self.any_instruction();
        }
        for _ in 0..self.dice.between(2, 6) {
            let modes = [
                Mode::None,
                Mode::Data(0),
                Mode::Immediate,
                Mode::Displacement(0),
                Mode::PostIncrement(0),
            ];
            let src = self.dice.pick(&modes);
            self.instruction(
                Opcode { operation: FpuGeneral, size: Size::Word, src, dst: Mode::None },
                None,
            );
        }
        let operation = Fbcc(self.dice.below(32) as u8);
        self.flow(Opcode { operation, size: Size::Word, src: Mode::BranchWord, dst: Mode::None });
    }
}
