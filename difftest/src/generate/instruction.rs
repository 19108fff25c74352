//! Single instructions, drawn from the decoder's forms.

use lift68k_interp::decode::CONTROL_REGISTERS;
use lift68k_interp::fpu::Command;
use lift68k_interp::instruction::Operation::*;
use lift68k_interp::instruction::{Condition, Mode, Opcode, Operation, Size};
use lift68k_interp::model::{Feature, Isa};

use super::{Generator, POP, PUSH, immediate, layout};
use crate::form::{base_register, with_register};
use crate::program::{Cell, Expr};

impl Generator<'_> {
    /// Half of all draws give each form the same chance, and half each operation.
    pub(super) fn draw(&mut self) -> Opcode {
        let (catalog, dice) = (self.catalog, &mut self.dice);
        let form = if !self.mix.favourites.is_empty() && dice.percent(50) {
            let family = dice.pick(&self.mix.favourites);
            dice.pick(&catalog.families[family])
        } else if dice.percent(50) {
            let family = dice.below(catalog.families.len() as u32);
            dice.pick(&catalog.families[family as usize])
        } else {
            dice.below(catalog.forms.len() as u32) as usize
        };
        let opcode = catalog.decoder.opcode(dice.pick(&catalog.forms[form].1));
        // Registers are where most of an operation's logic is, and cost least to compile.
        let on_registers = |mode| if is_memory(mode) { Mode::Data(0) } else { mode };
        let simpler =
            Opcode { src: on_registers(opcode.src), dst: on_registers(opcode.dst), ..opcode };
        if dice.percent(25) && catalog.word(simpler).is_some() { simpler } else { opcode }
    }

    /// An opcode that `wanted` accepts.
    pub(super) fn draw_where(&mut self, wanted: impl Fn(Opcode) -> bool) -> Opcode {
        std::iter::repeat_with(|| self.draw()).find(|&opcode| wanted(opcode)).expect("endless")
    }

    pub(super) fn any_instruction(&mut self) {
        let opcode = self.draw();
        self.instruction_or_flow(opcode);
    }

    pub(super) fn instruction_or_flow(&mut self, opcode: Opcode) {
        if is_flow(opcode.operation) {
            return self.flow(opcode);
        }
        // An instruction that always traps only ever runs in the interpreter.
        if !self.traps(opcode.operation) || self.dice.percent(25) {
            self.observed_instruction(opcode);
        }
    }

    /// An instruction that goes on to the next.
    pub(super) fn simple_instruction(&mut self) {
        let opcode = self.draw_where(|opcode| is_ordinary(opcode.operation));
        self.observed_instruction(opcode);
    }

    fn traps(&self, operation: Operation) -> bool {
        operation.is_privileged(self.isa)
            || matches!(operation, Illegal | LineA | LineF | Trap | Bkpt | Callm | Rtm)
    }

    fn observed_instruction(&mut self, opcode: Opcode) {
        let done = self.instruction(opcode, None);
        if self.dice.percent(self.mix.observed) {
            self.observe(done.dst);
        }
    }

    /// Adds an instruction of `opcode`'s form after whatever it needs to be valid, and returns
    /// the opcode with its new registers. A destination in memory is aimed at `target`.
    pub(super) fn instruction(&mut self, mut opcode: Opcode, target: Option<Expr>) -> Opcode {
        if matches!(opcode.operation, Illegal | LineA | LineF) {
            let word = self.trapping_word(opcode);
            self.line(vec![Cell::word(word)]);
            return opcode;
        }
        let mut cells = vec![Cell::word(0)];
        let own = self.own_words(opcode);
        cells.extend(own[..opcode.operation.extension_words()].iter().copied().map(Cell::word));

        let command =
            (opcode.operation == FpuGeneral).then(|| Command::from_word(own[0])).flatten();
        if command.is_none_or(Command::has_operand) {
            opcode.src = self.operand(opcode, opcode.src, command, None, &mut cells);
        }
        opcode.dst = self.operand(opcode, opcode.dst, None, target, &mut cells);

        if let (Mode::Data(src), Mode::Data(dst)) = (opcode.src, opcode.dst)
            && self.dice.percent(30)
        {
            self.relate(opcode.operation, src, dst);
        }
        // The same register on both sides is where the order of effects shows.
        if let Some(register) = base_register(opcode.src).filter(|_| target.is_none())
            && !matches!(opcode.dst, Mode::Data(_))
            && self.dice.percent(10)
        {
            opcode.dst = with_register(opcode.dst, register);
        }
        cells[0] =
            Cell::word(self.first_word(opcode.operation, opcode.size, opcode.src, opcode.dst));
        self.line(cells);
        opcode
    }

    /// Puts `dst` on or beside a boundary that depends on `src`: a multiple of a divisor, so that
    /// the quotient is a boundary value, and otherwise `src` itself.
    fn relate(&mut self, operation: Operation, src: u8, dst: u8) {
        let (src, dst) = (Mode::Data(src), Mode::Data(dst));
        match operation {
            Divu => self.emit(Mulu, Size::Word, src, dst, &[]),
            Divs => self.emit(Muls, Size::Word, src, dst, &[]),
            _ => self.emit(Move, Size::Long, src, dst, &[]),
        }
        match self.dice.below(5) {
            0 => self.emit(Addq, Size::Long, Mode::Quick(1), dst, &[]),
            1 => self.emit(Subq, Size::Long, Mode::Quick(1), dst, &[]),
            2 => self.emit(Neg, Size::Long, Mode::None, dst, &[]),
            _ => {}
        }
    }

    fn trapping_word(&mut self, opcode: Opcode) -> u16 {
        let decoder = self.catalog.decoder;
        let mut words = std::iter::repeat_with(|| self.dice.word());
        words.find(|&word| decoder.opcode(word) == opcode).expect("endless")
    }

    /// Chooses an operand's register, and adds its extension words to `cells`.
    fn operand(
        &mut self,
        opcode: Opcode,
        mode: Mode,
        command: Option<Command>,
        target: Option<Expr>,
        cells: &mut Vec<Cell>,
    ) -> Mode {
        match mode {
            Mode::None | Mode::Quick(_) => mode,
            Mode::Data(_) => Mode::Data(self.loaded_register()),
            Mode::Address(_) => {
                let keeps_pointer = matches!(opcode.operation, Addq | Subq | Cmpa | Lea);
                let any = self.dice.percent(if keeps_pointer { 40 } else { 8 });
                Mode::Address(if any { self.pointer_register() } else { self.scratch_register() })
            }
            Mode::Immediate => {
                self.immediate_operand(opcode, command, cells);
                mode
            }
            _ => {
                let bytes = opcode.size.bytes();
                let aimed = match target {
                    Some(target) => self.aim(mode, bytes, target),
                    None => self.memory_operand(mode, bytes),
                };
                cells.extend(aimed.cells);
                aimed.mode
            }
        }
    }

    fn immediate_operand(&mut self, opcode: Opcode, command: Option<Command>, to: &mut Vec<Cell>) {
        let value = self.dice.value();
        match (opcode.operation, command.map(Command::immediate_bytes)) {
            (_, Some(1 | 2)) => to.push(Cell::word(value as u16)),
            (_, Some(bytes)) => {
                to.push(Cell::Long(self.float_top(bytes).into()));
                to.extend((1..bytes / 4).map(|_| Cell::Long(self.dice.value().into())));
            }
            (Stop, _) => to.push(Cell::word(0x2000 | value as u16 & 0x1F)),
            // The top byte of these words must make no difference.
            (Bit(_), _) => to.push(Cell::word(value as u16)),
            _ if opcode.size == Size::Byte => to.push(Cell::word(value as u16)),
            _ => to.push(immediate(opcode.size, value)),
        }
    }

    /// The first long of an FPU operand, often with a modest exponent.
    fn float_top(&mut self, bytes: u32) -> u32 {
        let (one, unit) = match bytes {
            4 => (0x3F80_0000u32, 1 << 23),
            8 => (0x3FF0_0000, 1 << 20),
            _ => (0x3FFF_0000, 1 << 16),
        };
        let modest = one.wrapping_add_signed(unit * self.dice.between(-8, 33));
        let value = self.dice.value();
        if self.dice.percent(60) {
            modest | value & (0x8000_0000 | (unit as u32 - 1))
        } else {
            value
        }
    }

    /// A data register, perhaps just given a boundary value.
    pub(super) fn loaded_register(&mut self) -> u8 {
        let register = self.data_register();
        if self.dice.percent(self.mix.reloaded) {
            let (dn, value) = (Mode::Data(register), self.dice.value());
            match self.dice.below(4) {
                0 => self.emit(Moveq, Size::Long, Mode::Quick(value as i8), dn, &[]),
                1 => self.emit(Move, Size::Long, Mode::Immediate, dn, &[Cell::Long(value.into())]),
                // Memory is full of such values, so walking through it gives a new one each time.
                _ => self.emit(Move, Size::Long, Mode::PostIncrement(self.pointers[1]), dn, &[]),
            }
        }
        register
    }

    /// The operation's own extension words.
    fn own_words(&mut self, opcode: Opcode) -> [u16; 2] {
        if opcode.operation.extension_words() == 0 {
            return [0; 2];
        }
        let noise = self.dice.word();
        let [a, b, c] =
            [self.loaded_register(), self.data_register(), self.data_register()].map(u16::from);
        let first = match opcode.operation {
            // The 68020 stores its base register differently, so that is often in the list.
            MovemToMemory if self.dice.percent(30) => self.dice.word() | self.dice.word(),
            MovemToMemory => self.register_mask(),
            MovemToRegisters if self.dice.percent(20) => self.register_mask(),
            MovemToRegisters => self.register_mask() & self.expendable_registers(),
            MovecFromControl => a << 12 | self.dice.pick(&CONTROL_REGISTERS).0,
            MovecToControl => a << 12 | noise & 3,
            Moves => a << 12 | noise & 0x0800,
            Chk2Cmp2 => a << 12 | noise & 0x8800,
            MulLong | DivLong => a << 12 | noise & 0x0C00 | if noise & 3 == 0 { a } else { b },
            BitField(_) => {
                let offset = if noise & 0x0800 == 0 { noise >> 6 & 31 } else { 32 | b };
                let width = if noise & 0x0020 == 0 { noise & 31 } else { 32 | c };
                if noise & 0x0800 != 0 && is_memory(opcode.dst) && self.dice.percent(85) {
                    self.emit(Extb, Size::Long, Mode::None, Mode::Data(b as u8), &[]);
                }
                a << 12 | offset << 6 | width
            }
            Cas => b << 6 | a,
            Cas2 => {
                let [p, q] = [2, 3].map(|n| u16::from(8 + self.pointers[n]) << 12);
                return [p | b << 6 | a, q | (noise & 7) << 6 | c];
            }
            FpuGeneral => self.fpu_command(opcode.src),
            Fscc | Ftrapcc => noise & 31,
            _ => self.dice.value() as u16,
        };
        [first, 0]
    }

    pub(super) fn register_mask(&mut self) -> u16 {
        match self.dice.below(10) {
            0 => self.dice.pick(&[0, 1, 0x8000, 0xFFFF]),
            1 | 2 => self.dice.word(),
            _ => self.dice.word() & self.dice.word(),
        }
    }

    fn expendable_registers(&self) -> u16 {
        let address = self.pointers[4..6].iter().map(|n| 0x100 << n);
        self.data[..6].iter().map(|n| 1 << n).chain(address).sum()
    }

    /// A command word that suits `mode`, mostly on the first four registers.
    fn fpu_command(&mut self, mode: Mode) -> u16 {
        /// FMOVE, FINT, FINTRZ, FSQRT, FABS, FNEG, FDIV, FADD, FMUL, FSGLDIV, FSGLMUL, FSUB, FCMP, FTST.
        const COMMON: [u16; 14] =
            [0x00, 0x01, 0x03, 0x04, 0x18, 0x1A, 0x20, 0x22, 0x23, 0x24, 0x27, 0x28, 0x38, 0x3A];
        /// The 68040's FSxxx and FDxxx.
        const ROUNDED: [u16; 16] = [
            0x40, 0x41, 0x44, 0x45, 0x58, 0x5A, 0x5C, 0x5E, 0x60, 0x62, 0x63, 0x64, 0x66, 0x67,
            0x68, 0x6C,
        ];
        loop {
            let class =
                self.dice.weighted(&[(3, 0), (8, 2), (4, 3), (1, 4), (1, 5), (1, 6), (1, 7)]);
            let mut word = class << 13 | self.dice.word() & 0x1FFF;
            if class <= 2 && self.dice.percent(85) {
                let high_registers = if class == 0 { 0x1200 } else { 0x0200 };
                let rounded = self.isa.has(Feature::RoundedArithmetic) && self.dice.percent(40);
                let function = self.dice.pick(if rounded { &ROUNDED[..] } else { &COMMON });
                word = word & !(high_registers | 0x7F) | function;
            }
            if Command::decode(self.isa, word, mode).is_some() {
                return word;
            }
        }
    }

    pub(super) fn condition(&mut self) -> Condition {
        let word = 0x52C0 + (self.dice.below(14) << 8) as u16;
        match self.catalog.decoder.opcode(word).operation {
            Scc(condition) => condition,
            other => unreachable!("{other:?} is not Scc"),
        }
    }

    /// Saves the flags, or the register `result`, before a later instruction overwrites it.
    pub(super) fn observe(&mut self, result: Mode) {
        let place = self.layout.base + layout::DATA - 0x100 + 4 * self.dice.below(64);
        let place = [Cell::Long(place.into())];
        let from_flags = if self.isa.has(Feature::VectorBase) { MoveFromCcr } else { MoveFromSr };
        match (self.dice.below(12), result) {
            (0..3, Mode::Data(_) | Mode::Address(_)) => {
                self.emit(Move, Size::Long, result, Mode::AbsoluteLong, &place);
            }
            (0..6, _) => self.emit(from_flags, Size::Word, Mode::None, Mode::AbsoluteLong, &place),
            (6..9, _) => {
                let test = Scc(self.condition());
                self.emit(test, Size::Byte, Mode::None, Mode::AbsoluteLong, &place);
            }
            (9, _) => {
                self.emit(from_flags, Size::Word, Mode::None, PUSH, &[]);
                self.emit(MoveToCcr, Size::Word, POP, Mode::None, &[]);
            }
            (10, _) => self.conditional_skip(),
            // The host records every register at this trap.
            _ if self.dice.percent(50) => {
                self.emit(Trap, Size::Word, Mode::Quick(2), Mode::None, &[])
            }
            // Compiled code must leave for the device, and write the flags back.
            _ => {
                let probe = [Cell::Long(layout::PROBE.into())];
                let scratch = Mode::Address(self.scratch_register());
                self.emit(Movea, Size::Word, Mode::AbsoluteLong, scratch, &probe);
            }
        }
    }
}

pub(super) fn is_memory(mode: Mode) -> bool {
    use Mode::*;
    base_register(mode).is_some()
        || matches!(mode, AbsoluteShort | AbsoluteLong | PcDisplacement | PcIndexed)
}

/// Whether the operation only makes sense as part of a larger construct.
fn is_flow(operation: Operation) -> bool {
    matches!(operation, Bra | Bsr | Bcc(_) | Dbcc(_) | Jmp | Jsr | Fbcc(_) | Fdbcc)
        || matches!(operation, Rts | Rtr | Rtd | Rte | Link | Unlk)
}

/// Whether the operation normally goes on to the next instruction, in any mode.
pub(super) fn is_ordinary(operation: Operation) -> bool {
    !is_flow(operation)
        && !operation.is_privileged(Isa::ANY)
        && !matches!(operation, Illegal | LineA | LineF | Trap | Bkpt | Callm | Rtm)
}
