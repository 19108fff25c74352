//! Memory operands: their extension words, and the instructions that make them valid.

use lift68k_interp::decode::IndexWord;
use lift68k_interp::instruction::Operation::{Andi, Lea, Move, Movea};
use lift68k_interp::instruction::{Mode, Size};
use lift68k_interp::model::Feature;

use super::{Generator, immediate, layout};
use crate::form::with_register;
use crate::program::{Cell, Expr};

/// A pointer in memory. The host changes it now and then, so that an instruction which has
/// always reached one kind of memory reaches another.
#[derive(Clone, Copy)]
pub struct Slot {
    pub address: Expr,
    pub bytes: u8,
    pub usual: Expr,
    /// What the host changes it to. `None` is any hazard.
    pub other: Option<Expr>,
}

/// A memory operand, ready to use.
pub struct Aimed {
    pub mode: Mode,
    pub cells: Vec<Cell>,
}

impl Generator<'_> {
    pub(super) fn target(&mut self) -> Expr {
        let hazard = self.dice.percent(self.mix.hazard);
        if hazard { self.layout.hazard(&mut self.dice) } else { self.layout.data(&mut self.dice) }
            .into()
    }

    /// A new slot. When they run out, the last is shared.
    pub(super) fn slot(&mut self, usual: Expr, other: Option<Expr>) -> u32 {
        let index = (self.slots.len() as u32).min(layout::SLOT_COUNT - 1);
        let address = self.layout.base + layout::SLOTS + 4 * index;
        self.slots.push(Slot { address: address.into(), bytes: 4, usual, other });
        address
    }

    /// Points `register` at `target`, in a way that a compiler may or may not see through.
    pub(super) fn load_pointer(&mut self, register: u8, target: Expr) {
        let an = Mode::Address(register);
        match self.dice.below(4) {
            0 => self.emit(Lea, Size::Long, Mode::AbsoluteLong, an, &[Cell::Long(target)]),
            1 => self.emit(Movea, Size::Long, Mode::Immediate, an, &[Cell::Long(target)]),
            _ => self.load_pointer_from_slot(register, target, target.is_label().then_some(target)),
        }
    }

    pub(super) fn load_pointer_from_slot(&mut self, to: u8, usual: Expr, other: Option<Expr>) {
        let slot = Cell::Long(self.slot(usual, other).into());
        self.emit(Movea, Size::Long, Mode::AbsoluteLong, Mode::Address(to), &[slot]);
    }

    /// An operand in `mode` that probably reaches data.
    pub(super) fn memory_operand(&mut self, mode: Mode, bytes: u32) -> Aimed {
        let register = self.pointer_register();
        let mode = with_register(mode, register);
        let unaimed = |cells| Aimed { mode, cells };
        match mode {
            _ if self.dice.percent(self.mix.aimed) => {}
            Mode::Indirect(_) => return unaimed(vec![]),
            // A pointer that steps by bytes would soon be odd for its other users.
            Mode::PostIncrement(_) | Mode::PreDecrement(_) if bytes == 1 && register != 7 => {
                return Aimed { mode: with_register(mode, self.pointers[0]), cells: vec![] };
            }
            Mode::PostIncrement(_) | Mode::PreDecrement(_) => return unaimed(vec![]),
            Mode::Displacement(_) => {
                let step = if bytes == 1 { 1 } else { 2 };
                return unaimed(vec![Cell::word((step * self.dice.between(-8, 12)) as u16)]);
            }
            Mode::Indexed(_) => {
                let index = self.bounded_index();
                let displacement = 2 * self.dice.between(-16, 16);
                return unaimed(vec![Cell::word(index | displacement as u16 & 0xFF)]);
            }
            _ => {}
        }
        let from_pc = matches!(mode, Mode::PcDisplacement | Mode::PcIndexed);
        let target = match self.landmarks.last() {
            Some(&code) if from_pc && self.dice.percent(30) => code.into(),
            _ => self.target().offset(i32::from(bytes == 1 && self.dice.percent(50))),
        };
        // A 16-bit displacement or address cannot reach everywhere.
        let reachable = |address: u32| match mode {
            Mode::PcDisplacement => address.wrapping_sub(self.layout.base) < 0x8100,
            Mode::AbsoluteShort => address == address as i16 as u32,
            _ => true,
        };
        let target = match mode {
            _ if target.known().is_none_or(reachable) => target,
            Mode::AbsoluteShort => (0xFFFF_F000 + 2 * self.dice.below(16)).into(),
            _ => self.layout.focus.into(),
        };
        self.aim(mode, bytes, target)
    }

    /// An operand in `mode` that reaches `target`, if the mode can.
    pub(super) fn aim(&mut self, mode: Mode, bytes: u32, target: Expr) -> Aimed {
        // Taking turns keeps the second operand of an instruction from spoiling the first.
        self.pointers.swap(4, 5);
        let register = self.pointers[4];
        let mode = with_register(mode, register);
        let cells = match mode {
            Mode::Indirect(_) | Mode::PostIncrement(_) => {
                self.load_pointer(register, target);
                vec![]
            }
            Mode::PreDecrement(_) => {
                self.load_pointer(register, target.offset(bytes as i32));
                vec![]
            }
            Mode::Displacement(_) => {
                let displacement = self.dice.value() as u16 & !1;
                self.load_pointer(register, target.offset(-i32::from(displacement as i16)));
                vec![Cell::word(displacement)]
            }
            Mode::Indexed(_) | Mode::PcIndexed => self.indexed(mode, target),
            Mode::AbsoluteShort => vec![Cell::Word(target)],
            Mode::AbsoluteLong => vec![Cell::Long(target)],
            Mode::PcDisplacement => {
                let pc = self.label();
                vec![Cell::Mark(pc), Cell::Word(target.relative_to(pc))]
            }
            _ => unreachable!("{mode:?} is not in memory"),
        };
        Aimed { mode, cells }
    }

    /// Masks a data register down to a small even index, and gives the top of its index word.
    fn bounded_index(&mut self) -> u16 {
        let (register, size) = (self.data_register(), self.dice.pick(&[Size::Word, Size::Long]));
        self.emit(Andi, size, Mode::Immediate, Mode::Data(register), &[immediate(size, 0x1E)]);
        u16::from(register) << 12 | u16::from(size == Size::Long) << 11 | self.scale_bits()
    }

    /// Before the 68020 these bits, and the format bit too, must make no difference.
    fn scale_bits(&mut self) -> u16 {
        let ignored = if self.isa.has(Feature::FullIndex) { 0 } else { 0x0100 };
        if self.dice.percent(50) { self.dice.word() & (0x0600 | ignored) } else { 0 }
    }

    /// Loads an index register, and gives the top of its index word and what it adds.
    fn known_index(&mut self) -> (u16, i32) {
        let (register, long) = (self.data_register(), self.dice.percent(50));
        let (value, scale) = (self.dice.value() & !1, self.scale_bits());
        self.emit(
            Move,
            Size::Long,
            Mode::Immediate,
            Mode::Data(register),
            &[Cell::Long(value.into())],
        );
        let value = if long { value } else { Size::Word.sign_extend(value) };
        let shift = if self.isa.has(Feature::FullIndex) { scale >> 9 } else { 0 };
        (u16::from(register) << 12 | u16::from(long) << 11 | scale, (value << shift) as i32)
    }

    fn indexed(&mut self, mode: Mode, target: Expr) -> Vec<Cell> {
        if self.isa.has(Feature::FullIndex) && self.dice.percent(50) {
            return self.full_format(mode, target);
        }
        let displacement = self.dice.value() as i8 & !1;
        let (low, rest) = (u16::from(displacement as u8), target.offset(-i32::from(displacement)));
        let Mode::Indexed(base) = mode else {
            let (pc, index) = (self.label(), self.pointers[4]);
            self.load_pointer(index, rest.relative_to(pc));
            let near = target.known().is_none_or(|at| at.wrapping_sub(self.layout.base) < 0x8000);
            let long = !near || self.dice.percent(50);
            let word = u16::from(8 + index) << 12 | u16::from(long) << 11 | low;
            return vec![Cell::Mark(pc), Cell::word(word)];
        };
        let (index, added) = self.known_index();
        self.load_pointer(base, rest.offset(added.wrapping_neg()));
        vec![Cell::word(index | low)]
    }

    fn full_format(&mut self, mode: Mode, target: Expr) -> Vec<Cell> {
        let (mut word, mut added) = (self.dice.word() & 0xFE00 | IndexWord::INDEX_SUPPRESS, 0);
        let indexed = self.dice.percent(70);
        if indexed {
            (word, added) = self.known_index();
        }
        word |= IndexWord::FULL_FORMAT;

        // Work back from the target: first through the pointer in memory, if there is one.
        let (mut inner, mut outer) = (target, None);
        if self.dice.percent(50) {
            let (size, displacement, cell) = self.sized_displacement();
            let mut pointer = target.offset(displacement.wrapping_neg());
            if indexed && self.dice.percent(50) {
                pointer = pointer.offset(std::mem::take(&mut added).wrapping_neg());
                word |= 4;
            }
            word |= size;
            outer = cell;
            inner = match self.dice.percent(self.mix.hazard) {
                true => self.layout.hazard(&mut self.dice).into(),
                false => self.slot(pointer, target.is_label().then_some(pointer)).into(),
            };
        }
        let rest = inner.offset(added.wrapping_neg());

        let pc = self.label();
        let (size, displacement) = match mode {
            _ if self.dice.percent(25) => {
                word |= IndexWord::BASE_SUPPRESS;
                (3, Some(Cell::Long(rest)))
            }
            Mode::Indexed(base) => {
                let (size, displacement, cell) = self.sized_displacement();
                self.load_pointer(base, rest.offset(displacement.wrapping_neg()));
                (size, cell)
            }
            _ if added == 0 && self.dice.percent(50) => (2, Some(Cell::Word(rest.relative_to(pc)))),
            _ => (3, Some(Cell::Long(rest.relative_to(pc)))),
        };
        let start = [Cell::Mark(pc), Cell::word(word | size << 4)];
        start.into_iter().chain(displacement).chain(outer).collect()
    }

    /// A null, word or long displacement: its size field, its value and its cell.
    fn sized_displacement(&mut self) -> (u16, i32, Option<Cell>) {
        let value = self.dice.value();
        match self.dice.below(3) {
            0 => (1, 0, None),
            1 => (2, (value as i16).into(), Some(Cell::word(value as u16))),
            _ => (3, value as i32, Some(Cell::Long(value.into()))),
        }
    }
}
