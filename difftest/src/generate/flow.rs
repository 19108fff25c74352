//! Branches, loops, calls and jump tables.

use lift68k_interp::instruction::Operation::*;
use lift68k_interp::instruction::{Condition, Mode, Opcode, Operation, Size};
use lift68k_interp::model::Feature;

use super::address::Slot;
use super::instruction::{is_memory, is_ordinary};
use super::{Generator, POP, PUSH, SP, layout};
use crate::program::{Cell, Expr, Label};

/// A subroutine that has a caller and is still to be written.
#[derive(Clone, Copy)]
pub struct Routine {
    entry: Label,
    ending: Ending,
}

/// How a subroutine gets back.
#[derive(Clone, Copy, PartialEq)]
enum Ending {
    Rts,
    Rtr,
    /// Drops a long that the caller pushed.
    Rtd,
    /// Pops the return address and jumps to it.
    Jump,
    /// Sometimes steps the return address over the caller's next word.
    Skip,
    /// Overwrites the return address.
    Elsewhere(Label),
}

impl Generator<'_> {
    /// A construct around an instruction of `opcode`'s form.
    pub(super) fn flow(&mut self, opcode: Opcode) {
        let Opcode { operation, src, .. } = opcode;
        match operation {
            Dbcc(_) | Fdbcc => self.loop_closed_by(operation),
            Bsr | Jsr => self.call_with(operation, src, Ending::Rts),
            Rts => self.call(),
            Rtr => self.call_with(Jsr, Mode::AbsoluteLong, Ending::Rtr),
            Rtd => self.call_with(Bsr, Mode::BranchWord, Ending::Rtd),
            Link | Unlk => self.frame(opcode.size, |generator| generator.body(2)),
            Rte => self.status_change(),
            _ => {
                let over = self.label();
                self.transfer(operation, src, over.into());
                self.simple_instruction();
                self.place(over);
            }
        }
    }

    /// A branch of any length.
    pub(super) fn branch(&mut self, operation: Operation, target: Label) {
        let long =
            if self.isa.has(Feature::Extended) { Mode::BranchLong } else { Mode::BranchWord };
        let mode =
            self.dice.pick(&[Mode::BranchByte(2), Mode::BranchByte(2), Mode::BranchWord, long]);
        self.transfer(operation, mode, target.into());
    }

    /// A branch, jump or call in `mode`.
    fn transfer(&mut self, operation: Operation, mode: Mode, mut target: Expr) {
        let from = self.label();
        let distance = target.relative_to(from);
        match mode {
            Mode::BranchByte(_) => {
                let word = self.first_word(operation, Size::Word, Mode::BranchWord, Mode::None);
                self.line(vec![Cell::LowByte(word, distance), Cell::Mark(from)]);
            }
            Mode::BranchWord => {
                let cells = [Cell::Mark(from), Cell::Word(distance)];
                self.emit(operation, Size::Word, mode, Mode::None, &cells);
            }
            Mode::BranchLong => {
                let cells = [Cell::Mark(from), Cell::Long(distance)];
                self.emit(operation, Size::Long, mode, Mode::None, &cells);
            }
            _ => {
                if self.dice.percent(self.mix.hazard) {
                    // The same code by another address, or an odd one.
                    let offsets =
                        [layout::MIRROR, layout::FAR_MIRROR, !self.layout.address_mask, 1];
                    target = target.offset(self.dice.pick(&offsets) as i32);
                }
                let out_of_reach = mode == Mode::AbsoluteShort && self.layout.base != 0;
                let aimed =
                    self.aim(if out_of_reach { Mode::AbsoluteLong } else { mode }, 2, target);
                self.emit(operation, Size::Word, aimed.mode, Mode::None, &aimed.cells);
            }
        }
    }

    /// An instruction that sets the flags, most often a comparison.
    fn set_flags(&mut self) {
        let opcode = if self.dice.percent(60) {
            let operation = self.dice.pick(&[Cmp, Cmp, Sub, Add, And]);
            Opcode { operation, size: self.size(), src: Mode::Data(0), dst: Mode::Data(0) }
        } else {
            self.draw_where(|opcode| is_ordinary(opcode.operation))
        };
        self.instruction(opcode, None);
    }

    /// Something between setting the flags and using them, that leaves them alone.
    fn carry_flags(&mut self) {
        let next = self.label();
        match self.dice.below(10) {
            0 => self.branch(Bra, next),
            1 => self.transfer(Jmp, Mode::Indirect(0), next.into()),
            2 => {
                let operand = self.memory_operand(Mode::Indirect(0), 4);
                let scratch = Mode::Address(self.scratch_register());
                self.emit(Movea, Size::Long, operand.mode, scratch, &[]);
            }
            _ => {}
        }
        self.place(next);
    }

    /// Branches over an instruction that keeps the flags and shows whether it ran.
    pub(super) fn conditional_skip(&mut self) {
        let (over, test) = (self.label(), Bcc(self.condition()));
        self.branch(test, over);
        let tally = Mode::Address(self.pointers[3]);
        self.emit(Addq, Size::Word, Mode::Quick(2), tally, &[]);
        self.place(over);
    }

    pub(super) fn compare_and_branch(&mut self) {
        self.set_flags();
        self.carry_flags();
        let (over, test) = (self.label(), Bcc(self.condition()));
        self.branch(test, over);
        self.body(2);
        self.place(over);
    }

    /// Two paths set the flags in their own ways, and the flags are used where they meet.
    pub(super) fn diamond(&mut self) {
        let (otherwise, join, test) = (self.label(), self.label(), Bcc(self.condition()));
        self.branch(test, otherwise);
        self.set_flags();
        self.branch(Bra, join);
        self.place(otherwise);
        self.set_flags();
        self.place(join);
        self.carry_flags();
        self.observe(Mode::None);
    }

    pub(super) fn counted_loop(&mut self) {
        let test = self.condition();
        let closers =
            [Dbcc(Condition::False), Dbcc(test), Bcc(Condition::NotEqual), Bcc(Condition::Plus)];
        let closer = self.dice.pick(&closers);
        self.loop_closed_by(closer);
    }

    fn loop_closed_by(&mut self, closer: Operation) {
        let count = self.dice.between(1, 5);
        self.repeat(closer, count, |generator| {
            if generator.dice.percent(30) {
                // These flags come round the back edge.
                generator.observe(Mode::None);
            }
            generator.body(3);
        });
    }

    fn repeat(&mut self, closer: Operation, count: i32, body: impl FnOnce(&mut Self)) {
        if self.loops == 2 {
            return body(self);
        }
        let counter = Mode::Data(self.data[6 + self.loops]);
        match self.dice.percent(50) {
            true => self.emit(Moveq, Size::Long, Mode::Quick(count as i8), counter, &[]),
            false => {
                self.emit(Move, Size::Word, Mode::Immediate, counter, &[Cell::word(count as u16)])
            }
        }
        let top = self.here();
        self.loops += 1;
        body(self);
        self.loops -= 1;
        if let Bcc(_) = closer {
            self.emit(Subq, Size::Word, Mode::Quick(1), counter, &[]);
            return self.branch(closer, top);
        }
        let from = self.label();
        let predicate = (closer == Fdbcc).then(|| Cell::word(self.dice.word() & 31));
        let back = [Cell::Mark(from), Cell::Word(Expr::from(top).relative_to(from))];
        let cells: Vec<_> = predicate.into_iter().chain(back).collect();
        self.emit(closer, Size::Word, Mode::BranchWord, counter, &cells);
    }

    /// A loop that seldom goes round, so that its start is far hotter than its way back.
    pub(super) fn seldom_repeated(&mut self) {
        if self.loops == 2 {
            return self.compare_and_branch();
        }
        let (counter, out) = (Mode::Data(self.data[6 + self.loops]), self.label());
        let top = self.here();
        self.loops += 1;
        self.body(1);
        self.emit(Addq, Size::Word, Mode::Quick(1), counter, &[]);
        self.emit(Andi, Size::Word, Mode::Immediate, counter, &[Cell::word(15)]);
        self.branch(Bcc(Condition::NotEqual), out);
        self.body(2);
        self.loops -= 1;
        self.branch(Bra, top);
        self.place(out);
    }

    /// A relative branch to an odd address. DBcc fetches from there even when its count runs out.
    pub(super) fn stray_branch(&mut self) {
        let (over, from, test) = (self.label(), self.label(), self.condition());
        let target = Expr::from(over).offset(1);
        if self.dice.percent(50) {
            let operation = self.dice.pick(&[Bcc(test), Bcc(test), Bra, Bsr]);
            self.transfer(operation, Mode::BranchWord, target);
        } else {
            let (counter, count) = (Mode::Data(self.data_register()), self.dice.below(2) as i8);
            let closer = Dbcc(self.dice.pick(&[Condition::False, test]));
            let cells = [Cell::Mark(from), Cell::Word(target.relative_to(from))];
            self.emit(Moveq, Size::Long, Mode::Quick(count), counter, &[]);
            self.emit(closer, Size::Word, Mode::BranchWord, counter, &cells);
        }
        self.place(over);
    }

    /// A loop of one short instruction that walks through memory, as copies, fills and searches
    /// do. The 68010 runs it in loop mode.
    pub(super) fn block_loop(&mut self) {
        let walks = |mode| matches!(mode, Mode::PostIncrement(_) | Mode::PreDecrement(_));
        let short = |mode| !is_memory(mode) && mode != Mode::Immediate || walks(mode);
        let mut opcode = self.draw_where(|Opcode { operation, src, dst, .. }| {
            let one_word = operation.extension_words() == 0 && short(src) && short(dst);
            is_ordinary(operation) && one_word && (walks(src) || walks(dst))
        });
        if self.dice.percent(50) {
            let walk = self.dice.pick(&[
                Mode::PostIncrement(0),
                Mode::PostIncrement(0),
                Mode::PreDecrement(0),
            ]);
            let src = self.dice.pick(&[walk, walk, Mode::Data(self.data[0])]);
            opcode = Opcode { operation: Move, size: self.size(), src, dst: walk };
        }
        for mode in [&mut opcode.src, &mut opcode.dst].into_iter().filter(|mode| walks(**mode)) {
            let target = self.target().offset(-2 * self.dice.between(0, 8));
            *mode = self.aim(*mode, 0, target).mode;
        }
        let test = self.condition();
        let closers =
            [Dbcc(Condition::False), Dbcc(Condition::False), Dbcc(test), Bcc(Condition::NotEqual)];
        let (closer, count) = (self.dice.pick(&closers), self.dice.magnitude(6));
        self.repeat(closer, count as i32, |generator| {
            generator.emit(opcode.operation, opcode.size, opcode.src, opcode.dst, &[]);
        });
    }

    pub(super) fn call(&mut self) {
        if self.dice.percent(15) {
            return self.call_through_pointer();
        }
        let (operation, mode) = self.dice.pick(&[
            (Bsr, Mode::BranchByte(2)),
            (Bsr, Mode::BranchWord),
            (Jsr, Mode::AbsoluteLong),
            (Jsr, Mode::Indirect(0)),
            (Jsr, Mode::PcDisplacement),
        ]);
        let elsewhere = Ending::Elsewhere(self.label());
        let ending = self.dice.weighted(&[
            (12, Ending::Rts),
            (1, Ending::Rtr),
            (1, Ending::Jump),
            (2, Ending::Skip),
            (2, elsewhere),
        ]);
        self.call_with(operation, mode, ending);
    }

    fn new_routine(&mut self, ending: Ending) -> Label {
        let entry = self.label();
        self.wanted_routines.push(Routine { entry, ending });
        if ending == Ending::Rts {
            self.routines.push(entry);
        }
        entry
    }

    /// The host switches the pointer between two subroutines.
    fn call_through_pointer(&mut self) {
        let [usual, other] = [(); 2].map(|()| Expr::from(self.new_routine(Ending::Rts)));
        let register = self.scratch_register();
        self.load_pointer_from_slot(register, usual, Some(other));
        self.emit(Jsr, Size::Word, Mode::Indirect(register), Mode::None, &[]);
    }

    fn call_with(&mut self, operation: Operation, mode: Mode, ending: Ending) {
        let shared = ending == Ending::Rts && !self.routines.is_empty() && self.dice.percent(40);
        let entry = if shared { self.dice.pick(&self.routines) } else { self.new_routine(ending) };
        let argument = ending == Ending::Rtd || ending == Ending::Rts && self.dice.percent(30);
        if argument {
            let value = Mode::Data(self.data_register());
            self.emit(Move, Size::Long, value, PUSH, &[]);
        }
        self.transfer(operation, mode, entry.into());
        match ending {
            Ending::Rts if argument => self.emit(Addq, Size::Long, Mode::Quick(4), SP, &[]),
            Ending::Skip | Ending::Elsewhere(_) => {
                self.emit(Addq, Size::Long, Mode::Quick(1), Mode::Data(self.data[0]), &[]);
            }
            _ if self.dice.percent(30) => self.observe(Mode::None),
            _ => {}
        }
        if let Ending::Elsewhere(label) = ending {
            self.place(label);
        }
    }

    pub(super) fn routine(&mut self, Routine { entry, ending }: Routine) {
        self.place(entry);
        // A routine calls only ones that are newer, or itself under a count.
        self.routines.clear();
        self.loops = 1;
        self.room = if self.program.lines.len() < 150 { self.dice.between(-2, 6) } else { -1 };
        if ending == Ending::Rts && self.dice.percent(8) {
            self.recurse(entry);
        }
        match self.dice.below(6) {
            0 => self.frame(Size::Word, |generator| generator.body(2)),
            1 => self.with_registers_saved(),
            _ => self.body(2),
        }
        let top = Mode::Indirect(7);
        match ending {
            Ending::Rts => {}
            Ending::Rtr => {
                self.emit(Move, Size::Word, Mode::Data(self.data[0]), PUSH, &[]);
                return self.emit_bare(Rtr);
            }
            Ending::Rtd => {
                return self.emit(Rtd, Size::Word, Mode::Immediate, Mode::None, &[Cell::word(4)]);
            }
            Ending::Jump => {
                let register = self.scratch_register();
                self.emit(Movea, Size::Long, POP, Mode::Address(register), &[]);
                return self.emit(Jmp, Size::Word, Mode::Indirect(register), Mode::None, &[]);
            }
            Ending::Skip => {
                let (over, test) = (self.label(), Bcc(self.condition()));
                self.branch(test, over);
                self.step_return_address();
                self.place(over);
            }
            Ending::Elsewhere(label) => {
                self.emit(Move, Size::Long, Mode::Immediate, top, &[Cell::Long(label.into())]);
            }
        }
        self.emit_bare(Rts);
        self.variable_after_return();
    }

    /// Adds 2 to the return address: whole, in part, or through another register.
    fn step_return_address(&mut self) {
        let (two, alias) = (Mode::Quick(2), self.scratch_register());
        match self.dice.below(3) {
            0 => self.emit(Addq, Size::Long, two, Mode::Indirect(7), &[]),
            1 => self.emit(Addq, Size::Word, two, Mode::Displacement(7), &[Cell::word(2)]),
            _ => {
                self.emit(Movea, Size::Long, SP, Mode::Address(alias), &[]);
                self.emit(Addq, Size::Long, two, Mode::Indirect(alias), &[]);
            }
        }
    }

    /// Calls `entry` again until a count in memory comes round.
    fn recurse(&mut self, entry: Label) {
        let count = [Cell::Long(self.slot(0.into(), Some(0.into())).into())];
        let done = self.label();
        self.emit(
            Addi,
            Size::Byte,
            Mode::Immediate,
            Mode::AbsoluteLong,
            &[Cell::word(0x40), count[0]],
        );
        self.branch(Bcc(Condition::CarrySet), done);
        self.branch(Bsr, entry);
        self.place(done);
    }

    fn frame(&mut self, size: Size, body: impl FnOnce(&mut Self)) {
        let register = if self.dice.percent(3) { 7 } else { self.pointers[6] };
        let locals = -2 * self.dice.between(-1, 12);
        let pointer = Mode::Address(register);
        self.emit(Link, size, Mode::Immediate, pointer, &[super::immediate(size, locals as u32)]);
        if locals < -4 {
            let local = [Cell::word((locals + 2) as u16)];
            self.emit(
                Move,
                Size::Long,
                Mode::Data(self.data[0]),
                Mode::Displacement(register),
                &local,
            );
        }
        body(self);
        self.emit(Unlk, Size::Word, Mode::None, pointer, &[]);
    }

    fn with_registers_saved(&mut self) {
        let mask = self.register_mask() & 0x7FFF;
        self.emit(MovemToMemory, Size::Long, Mode::None, PUSH, &[Cell::word(mask.reverse_bits())]);
        self.body(2);
        self.emit(MovemToRegisters, Size::Long, POP, Mode::None, &[Cell::word(mask)]);
    }

    /// A `switch`, as compilers write it: a table of offsets just after the jump.
    pub(super) fn jump_table(&mut self) {
        let (register, table, end) = (self.loaded_register(), self.label(), self.label());
        let (index, arms) = (Mode::Data(register), self.dice.pick(&[2, 4]));
        self.emit(Andi, Size::Word, Mode::Immediate, index, &[Cell::word(2 * (arms - 1))]);
        for (operation, dst) in [(Move, index), (Jmp, Mode::None)] {
            let pc = self.label();
            let word = Cell::LowByte(u16::from(register) << 12, Expr::from(table).relative_to(pc));
            self.emit(operation, Size::Word, Mode::PcIndexed, dst, &[Cell::Mark(pc), word]);
        }
        let arms: Vec<Label> = (0..arms).map(|_| self.label()).collect();
        self.place(table);
        self.data_line(
            arms.iter().map(|&arm| Cell::Word(Expr::from(arm).relative_to(table))).collect(),
        );
        let [usual, other] = [0, 1].map(|n| Expr::from(arms[n]).relative_to(table));
        self.slots.push(Slot { address: table.into(), bytes: 2, usual, other: Some(other) });
        for arm in arms {
            self.place(arm);
            self.simple_instruction();
            if self.dice.percent(70) {
                self.branch(Bra, end);
            }
        }
        self.place(end);
    }
}
