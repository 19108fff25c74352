//! Code that changes, and data that lies among code.

use lift68k_interp::instruction::Operation::*;
use lift68k_interp::instruction::{Condition, Mode, Opcode, Size};

use super::instruction::{is_memory, is_ordinary};
use super::{Generator, layout};
use crate::program::{Cell, Expr, Label};

impl Generator<'_> {
    /// An instruction with a byte that may be changed, and that shows what it was.
    pub(super) fn site(&mut self) {
        let site = self.label();
        self.site_at(site);
    }

    /// The byte is in the instruction's first word or its last.
    fn site_at(&mut self, site: Label) {
        self.sites.push(site);
        if self.dice.percent(35) && self.site_in_operand(site) {
            return;
        }
        let (register, value) = (Mode::Data(self.data_register()), self.dice.word());
        let last = [Cell::Mark(site), Cell::Site(value)];
        match self.dice.below(3) {
            0 => {
                let word = self.first_word(Moveq, Size::Long, Mode::Quick(value as i8), register);
                self.line(vec![Cell::Mark(site), Cell::Site(word)]);
            }
            1 => self.emit(Addi, Size::Word, Mode::Immediate, register, &last),
            _ => self.emit(
                Eori,
                Size::Long,
                Mode::Immediate,
                register,
                &[Cell::word(value), last[0], last[1]],
            ),
        }
        if self.dice.percent(70) {
            let sum = [Cell::Long((self.layout.base + layout::DATA - 0x104).into())];
            self.emit(Add, Size::Word, register, Mode::AbsoluteLong, &sum);
        }
    }

    /// Any instruction. Returns whether it has a constant, whose last word is then the site.
    fn site_in_operand(&mut self, site: Label) -> bool {
        let opcode = self.draw_where(|Opcode { operation, src, dst, .. }| {
            let constant =
                |mode| matches!(mode, Mode::Immediate | Mode::Displacement(_) | Mode::AbsoluteLong);
            is_ordinary(operation) && (constant(src) || constant(dst))
        });
        let done = self.instruction(opcode, None);
        let cells = &mut self.program.lines.last_mut().expect("it was just added").cells;
        let index = self.dice.between(1, cells.len() as i32 - 1) as usize;
        let Some(&(Cell::Word(value) | Cell::Long(value))) = cells.get(index) else { return false };
        let Some(value) = value.known() else { return false };
        let high = (cells[index].bytes() == 4).then_some(Cell::word((value >> 16) as u16));
        cells.splice(
            index..=index,
            high.into_iter().chain([Cell::Mark(site), Cell::Site(value as u16)]),
        );
        self.observe(done.dst);
        true
    }

    /// A store into a site: often the very next instruction, which the queue has fetched.
    pub(super) fn self_patch(&mut self) {
        self.patches_itself = true;
        let fresh = self.sites.is_empty() || self.dice.percent(70);
        let site = if fresh { self.label() } else { self.dice.pick(&self.sites) };
        let mirror = self.dice.pick(&[0, 0, 0, layout::MIRROR as i32]);
        let byte = Expr::from(site).offset(1 + mirror);
        let over = self.label();
        if self.dice.percent(50) {
            // The store is compiled while it reaches data. Then the host turns it on the code.
            let (register, data) = (self.scratch_register(), self.layout.data(&mut self.dice));
            self.load_pointer_from_slot(register, data.into(), Some(byte));
            self.emit(Addq, Size::Byte, Mode::Quick(1), Mode::Indirect(register), &[]);
        } else {
            self.seldom(over);
            let opcode = self.draw_where(|Opcode { operation, size, dst, .. }| {
                is_ordinary(operation) && size == Size::Byte && is_memory(dst)
            });
            self.instruction(opcode, Some(byte));
        }
        self.place(over);
        if !fresh {
            return;
        }
        match self.dice.below(7) {
            0 => self.emit_bare(Nop),
            1 => {
                let next = self.label();
                self.branch(Bra, next);
                self.place(next);
            }
            2 => self.construct(),
            // The interpreter runs this, so the site lies past the end of compiled code.
            3 | 4 => self.emit(Trap, Size::Word, Mode::Quick(2), Mode::None, &[]),
            _ => {}
        }
        self.site_at(site);
    }

    /// Branches to `over` except on one pass in several, so that the code has time to get hot.
    fn seldom(&mut self, over: Label) {
        let count = Cell::Long(self.slot(0.into(), Some(0.into())).into());
        let step = Cell::word(self.dice.pick(&[8, 24, 64]));
        self.emit(Addi, Size::Byte, Mode::Immediate, Mode::AbsoluteLong, &[step, count]);
        self.branch(Bcc(Condition::CarryClear), over);
    }

    /// Where the next word is fetched and thrown away, puts a variable that the program uses.
    pub(super) fn variable_after_return(&mut self) {
        if let Some(variable) = self.wanted_variables.pop() {
            self.place(variable);
            self.data_line(vec![Cell::Long(0.into())]);
        }
    }

    /// A variable between two instructions. A store may run over from it into the second.
    pub(super) fn variable_beside_code(&mut self) {
        let (variable, after) = (self.label(), self.label());
        if self.dice.percent(30) {
            self.wanted_variables.push(variable);
            let (size, address) = (self.size(), [Cell::Long(variable.into())]);
            self.emit(Addq, size, Mode::Quick(1), Mode::AbsoluteLong, &address);
            return self.call();
        }
        let opcode = self.draw_where(|Opcode { operation, dst, .. }| {
            is_ordinary(operation) && operation.extension_words() == 0 && is_memory(dst)
        });
        let end = Expr::from(after).offset(-(opcode.size.bytes() as i32));
        let target = self.dice.pick(&[variable.into(), end]);
        self.instruction(opcode, Some(target));
        let register = Mode::Data(self.data[0]);
        let moveq = self.first_word(Moveq, Size::Long, Mode::Quick(0), register);
        if self.dice.percent(30) {
            self.patches_itself = true;
            let (pointer, inside) = (self.scratch_register(), Expr::from(variable));
            self.load_pointer_from_slot(pointer, inside, Some(inside.offset(2)));
            self.emit(Addq, Size::Long, Mode::Quick(1), Mode::Indirect(pointer), &[]);
        }
        let pc = self.label();
        let read = [Cell::Mark(pc), Cell::Word(Expr::from(variable).relative_to(pc))];
        self.emit(Add, Size::Long, Mode::PcDisplacement, Mode::Data(self.data[1]), &read);
        self.branch(Bra, after);
        self.place(variable);
        let value = self.dice.value();
        self.data_line(vec![Cell::Long(value.into())]);
        self.line(vec![Cell::Mark(after), Cell::Site(moveq)]);
        self.sites.extend([after, variable]);
    }
}
