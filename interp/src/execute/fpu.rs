//! The instructions of the floating-point coprocessor: their operands and their exceptions.

mod built_in;

use super::Outcome;
use super::coprocessor::Coprocessor;
use super::operand::data;
use crate::bus::Bus;
use crate::cpu::Cpu;
use crate::exception::Exception;
use crate::fpu::status::exception;
use crate::fpu::{
    self, Command, ControlList, Data, Extended, Format, Frame, KFactor, Mask, Predicate,
    RegisterList, Source,
};
use crate::instruction::Size::Long;
use crate::instruction::{Mode, Opcode};
use crate::timing::Cycles;

const EXTENDED_BYTES: u32 = Format::Extended.bytes();

/// The floating-point unit, which is coprocessor 1.
pub(super) struct FloatingPoint;

impl Coprocessor for FloatingPoint {
    fn cycles(cpu: &Cpu, opcode: Opcode, word: u16) -> Cycles {
        fpu::cycles(cpu.traits.family, opcode, word)
    }

    fn general(cpu: &mut Cpu, bus: &mut impl Bus, mode: Mode, command: u16, cost: u32) -> Outcome {
        if cpu.fpu.chip.is_built_in() {
            return cpu.built_in_general(bus, mode, command, cost);
        }
        cpu.fpu_general(bus, mode, command, cost)
    }

    fn test(cpu: &mut Cpu, bus: &mut impl Bus, opcode: Opcode, predicate: u16) -> Outcome<bool> {
        if cpu.fpu.chip.is_built_in() {
            cpu.check_built_in_conditional(bus, opcode, predicate)?;
        } else {
            cpu.fpu.used = true;
        }
        cpu.take_fpu_exception()?;
        let mut after = cpu.fpu;
        after.test(Predicate::new(predicate), cpu.instruction_address).or_else(|vector| {
            cpu.fpu = after;
            cpu.abort(Exception::FpuBeforeInstruction(vector))
        })
    }

    fn tested(cpu: &mut Cpu, predicate: u16) {
        // This records a BSUN that is not enabled. An enabled one has been taken.
        let _ = cpu.fpu.test(Predicate::new(predicate), cpu.instruction_address);
    }

    fn save(cpu: &mut Cpu, bus: &mut impl Bus, mode: Mode) -> Outcome {
        cpu.require_fpu(bus, mode, 0)?;
        let mut after = cpu.fpu;
        let idle = after.save();
        let frame = cpu.fpu_frame.as_deref().copied().unwrap_or(idle);
        let address = cpu.block_address(bus, mode, 4 * frame.longs().len() as u32)?;
        cpu.write_longs(bus, address, frame.longs())?;
        (cpu.fpu, cpu.fpu_frame) = (after, None);
        cpu.synchronise();
        Ok(())
    }

    fn restore(cpu: &mut Cpu, bus: &mut impl Bus, mode: Mode) -> Outcome {
        cpu.require_fpu(bus, mode, 0)?;
        let address = cpu.block_address(bus, mode, 4)?;
        let header = cpu.read_as(bus, mode.transfer(), address, Long)?;
        let Some(mut frame) = Frame::of(cpu.fpu.chip, header) else {
            return cpu.abort(Exception::FormatError);
        };
        let body = frame.body_mut();
        cpu.read_longs(bus, mode, address.wrapping_add(4), body)?;
        if let Mode::PostIncrement(n) = mode {
            cpu.postincrement(n, 4 * body.len() as u32);
        }
        cpu.fpu_frame = cpu.fpu.restore(&frame).map(Box::new);
        cpu.synchronise();
        Ok(())
    }
}

impl Cpu {
    fn fpu_general(&mut self, bus: &mut impl Bus, mode: Mode, word: u16, cost: u32) -> Outcome {
        let Some(command) = Command::decode(self.traits.isa, word, mode) else {
            self.begin_unsuited(word, mode);
            return self.abort(Exception::LineF);
        };
        self.fpu.used = true;
        if command.is_arithmetic() {
            self.take_fpu_exception()?;
        }
        self.spend(cost);
        match command {
            Command::Compute { function, src: Source::Register(src), dst } => {
                self.fpu.compute(function, self.fpu.registers[usize::from(src)], dst);
            }
            Command::Compute { function, src: Source::Operand(format), dst } => {
                let operand = self.load_data(bus, mode, format.bytes())?;
                self.fpu.compute_from(function, format, operand, dst);
            }
            Command::Constant { offset, dst } => self.fpu.load_constant(offset, dst),
            Command::Store { src, format, k_factor } => {
                return self.fmove_out(bus, mode, src, format, k_factor);
            }
            Command::LoadControl(list) => self.fmovem_to_control(bus, mode, list)?,
            Command::StoreControl(list) => self.fmovem_from_control(bus, mode, list)?,
            Command::LoadMultiple(list) => self.fmovem_to_registers(bus, mode, list)?,
            Command::StoreMultiple(list) => self.fmovem_to_memory(bus, mode, list, false)?,
        }
        if command.is_arithmetic() {
            self.fpu.note_address(self.instruction_address);
        }
        self.prefetch(bus)
    }

    /// The FPU has begun arithmetic by the time that the processor finds that `mode` does not suit.
    fn begin_unsuited(&mut self, word: u16, mode: Mode) {
        match (Command::known_to(self.traits.isa, word), mode) {
            (_, Mode::None) => {}
            (Some(Command::Store { src, format: Format::Packed, k_factor }), Mode::Data(_)) => {
                let mut after = self.fpu;
                after.store(src, Format::Packed, self.k_factor(k_factor));
                self.fpu.fpsr = self.fpu.fpsr & !exception::ALL | after.fpsr & exception::ALL;
            }
            (Some(command), _) if command.is_arithmetic() => self.fpu.fpsr &= !exception::ALL,
            _ => {}
        }
    }

    fn k_factor(&self, k_factor: KFactor) -> i8 {
        match k_factor {
            KFactor::Static(value) => value,
            KFactor::Dynamic(register) => KFactor::value_of(self.registers[data(register)]),
        }
    }

    /// Takes the exception that an earlier instruction left, before this one begins.
    fn take_fpu_exception(&mut self) -> Outcome {
        match self.fpu.take_pending() {
            Some(vector) => self.abort(Exception::FpuBeforeInstruction(vector)),
            None => Ok(()),
        }
    }

    fn fmove_out(
        &mut self,
        bus: &mut impl Bus,
        mode: Mode,
        src: u8,
        format: Format,
        k_factor: KFactor,
    ) -> Outcome {
        let k_factor = self.k_factor(k_factor);
        let mut after = self.fpu;
        after.note_address(self.instruction_address);
        self.store_data(bus, mode, format.bytes(), after.store(src, format, k_factor))?;
        self.fpu = after;
        match self.fpu.take_pending() {
            Some(vector) => self.trap_after(Exception::FpuMidInstruction(vector)),
            None => self.prefetch(bus),
        }
    }

    fn fmovem_to_control(&mut self, bus: &mut impl Bus, mode: Mode, list: ControlList) -> Outcome {
        let values = self.load_data(bus, mode, list.bytes())?;
        list.registers()
            .zip(values)
            .for_each(|(register, value)| self.fpu.set_control(register, value));
        Ok(())
    }

    fn fmovem_from_control(
        &mut self,
        bus: &mut impl Bus,
        mode: Mode,
        list: ControlList,
    ) -> Outcome {
        let mut values = Data::default();
        list.registers()
            .zip(&mut values)
            .for_each(|(register, value)| *value = self.fpu.control(register));
        self.store_data(bus, mode, list.bytes(), values)
    }

    fn fmovem_to_registers(
        &mut self,
        bus: &mut impl Bus,
        mode: Mode,
        list: RegisterList,
    ) -> Outcome {
        let mask = self.mask_of(list);
        let mut address = self.block_address(bus, mode, EXTENDED_BYTES * mask.count_ones())?;
        let mut loaded = self.fpu.registers;
        for register in list.registers(mask) {
            let mut longs = Data::default();
            self.read_longs(bus, mode, address, &mut longs)?;
            loaded[usize::from(register)] = Extended::from_longs(longs);
            address = address.wrapping_add(EXTENDED_BYTES);
        }
        self.fpu.registers = loaded;
        Ok(())
    }

    /// If `backwards`, the longs of each register are stored in the wrong order.
    fn fmovem_to_memory(
        &mut self,
        bus: &mut impl Bus,
        mode: Mode,
        list: RegisterList,
        backwards: bool,
    ) -> Outcome {
        let mask = self.mask_of(list);
        let count = mask.count_ones();
        let start = self.block_address(bus, mode, EXTENDED_BYTES * count)?;
        for (turn, register) in (0..).zip(list.registers(mask)) {
            let slot = if matches!(mode, Mode::PreDecrement(_)) { count - 1 - turn } else { turn };
            let mut longs = self.fpu.registers[usize::from(register)].to_longs();
            if backwards {
                longs.reverse();
            }
            self.write_longs(bus, start.wrapping_add(EXTENDED_BYTES * slot), &longs)?;
        }
        Ok(())
    }

    fn mask_of(&self, list: RegisterList) -> u8 {
        match list.mask {
            Mask::Static(mask) => mask,
            Mask::Dynamic(register) => self.registers[data(register)] as u8,
        }
    }
}
