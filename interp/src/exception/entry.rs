//! Exception processing: from an abandoned instruction or an interrupt to the handler.

use super::{Exception, Fault, SPURIOUS_VECTOR, VectorSet};
use crate::bus::{Acknowledge, Bus, FunctionCode};
use crate::cpu::journal::set_bits;
use crate::cpu::{Cpu, RunState, SP, Step, attention, status};
use crate::execute::{Abort, Outcome, Transfer};
use crate::instruction::Size::{Long, Word};
use crate::model::{Family, Feature};

/// A bus error or an address error, ready to be taken from the state before its instruction.
#[derive(Clone, Debug)]
pub(crate) struct PreparedFault {
    /// The status register as the instruction left it.
    pub sr: u16,
    /// A bit for each register whose change the handler sees.
    pub changed: u16,
    /// The values of those registers. The others are zero.
    pub registers: [u32; 16],
    /// The program counter that is stacked.
    pub pc: u32,
    /// Whether the instruction counts as done.
    pub completes: bool,
    /// The rest of the frame: below SR on the 68000, and above the program counter later.
    pub words: Vec<u16>,
}

impl Cpu {
    /// Takes the reset exception: loads the stack pointer and program counter from address 0.
    pub fn reset(&mut self, bus: &mut impl Bus) {
        self.jump(self.pc);
        self.attention &= !attention::TRACE_DUE;
        self.level_7_edge = false;
        self.set_sr(status::S | status::MASK | u16::from(self.flags));
        self.sample_interrupts();
        self.set_run_state(RunState::Running);
        self.reset_control_registers();
        self.spend(self.timing.exceptions.reset);
        if self.load_reset_vector(bus).is_err() {
            self.halt();
        }
    }

    fn load_reset_vector(&mut self, bus: &mut impl Bus) -> Outcome {
        self.registers[SP] = self.read_as(bus, Transfer::Program, 0, Long)?;
        let start = self.read_as(bus, Transfer::Program, 4, Long)?;
        self.enter_vital_handler(bus, start)
    }

    /// Deals with the exception that ended an instruction early.
    #[inline(never)]
    pub(crate) fn after_abort(&mut self, bus: &mut impl Bus) -> Step {
        let exception = self.journal.exception;
        self.attention &= !attention::LOOP_MODE;
        self.invalidate_queue();
        if let Some(fault) = exception.fault() {
            let prepared = self.prepare_aborted(exception, fault);
            return self.deliver_fault(bus, exception, prepared);
        }
        if exception.completes_instruction() {
            self.instructions = self.instructions.wrapping_add(1);
        } else {
            self.undo();
        }
        self.deliver(bus, exception)
    }

    /// Gives an exception to the host or to the guest.
    #[inline]
    pub(crate) fn deliver(&mut self, bus: &mut impl Bus, exception: Exception) -> Step {
        if self.intercepted.contains(exception.vector()) {
            return Step::Intercepted(exception);
        }
        self.take_exception(bus, exception)
    }

    fn deliver_fault(
        &mut self,
        bus: &mut impl Bus,
        exception: Exception,
        prepared: PreparedFault,
    ) -> Step {
        if self.intercepted.contains(exception.vector()) {
            self.held_fault = Some(Box::new(prepared));
            self.attention |= attention::HELD_FAULT;
            return Step::Intercepted(exception);
        }
        self.take_fault(bus, exception, &prepared)
    }

    #[inline]
    pub(crate) fn take_held_fault(&mut self) -> Option<Box<PreparedFault>> {
        self.attention &= !attention::HELD_FAULT;
        self.held_fault.take()
    }

    /// Stacks the frame of `exception` and enters its handler.
    #[inline(never)]
    pub(crate) fn take_exception(&mut self, bus: &mut impl Bus, exception: Exception) -> Step {
        let held = self.take_held_fault();
        self.leave_program();
        if let Some(fault) = exception.fault() {
            let prepared = match held {
                Some(prepared) => *prepared,
                None => self.prepare_between_instructions(exception, fault),
            };
            return self.take_fault(bus, exception, &prepared);
        }
        let sr = self.enter_supervisor();
        let stack = self.registers[SP];
        self.spend(self.timing.exceptions.delay(exception));
        if matches!(exception, Exception::Interrupt { .. }) {
            self.cycles = self.cycles.saturating_sub(self.time_before_acknowledge().into());
        }
        let mut stacked = self.stack_frame(bus, exception, sr);
        if let Exception::Interrupt { level, vector } = exception {
            self.mask_interrupts(level);
            stacked = stacked.and_then(|()| self.leave_master_stack(bus, vector, sr));
        }
        self.finish_entry(bus, exception, stacked, (sr, stack))
    }

    /// Acknowledges the highest pending interrupt, and enters its handler.
    pub(crate) fn take_interrupt(&mut self, bus: &mut impl Bus) -> Step {
        let level = if self.level_7_edge { 7 } else { self.interrupt_level() };
        self.level_7_edge = false;
        self.sample_interrupts();
        self.leave_program();
        // Devices and fault frames see these, so they must not depend on which engine ran last.
        self.instruction_address = self.pc;
        self.journal.word = self.live_prefetch()[0];
        if self.traits.prefetch_queue && self.intercepted == VectorSet::NONE {
            return self.interrupt_in_bus_order(bus, level);
        }
        // The vector may be the host's, and then nothing must have been stacked. So the
        // acknowledge comes first, though at the time at which the chip would make it.
        self.spend(self.time_before_acknowledge());
        let interrupt = self.acknowledge(bus, level);
        self.deliver(bus, interrupt)
    }

    #[inline]
    fn time_before_acknowledge(&self) -> u32 {
        self.timing.exceptions.before_acknowledge + self.timing.access(Word)
    }

    /// The 16-bit chips stack half of the program counter before they acknowledge.
    fn interrupt_in_bus_order(&mut self, bus: &mut impl Bus, level: u8) -> Step {
        let times = self.timing.exceptions;
        let sr = self.enter_supervisor();
        let (stack, pc) = (self.registers[SP], self.pc);
        self.mask_interrupts(level);
        self.spend(times.before_acknowledge);
        let formatted = self.traits.family != Family::M68000;
        let frame = stack.wrapping_sub(if formatted { 8 } else { 6 });
        self.registers[SP] = frame;
        if self.write(bus, frame.wrapping_add(4), Word, pc).is_err() {
            return self.fault_during_entry(bus, (sr, stack));
        }
        let interrupt = self.acknowledge(bus, level);
        self.spend(times.delay(interrupt) - times.before_acknowledge);
        let mut stacked = self.stack_status(bus, frame, sr, pc);
        if formatted && stacked.is_ok() {
            let offset = u32::from(interrupt.vector()) * 4;
            stacked = self.write(bus, frame.wrapping_add(6), Word, offset);
        }
        self.finish_entry(bus, interrupt, stacked, (sr, stack))
    }

    #[inline]
    fn acknowledge(&mut self, bus: &mut impl Bus, level: u8) -> Exception {
        let mut clock = self.cycles;
        let vector = match bus.acknowledge_interrupt(self, level, &mut clock) {
            Acknowledge::Vector(vector) => vector,
            Acknowledge::Autovector => SPURIOUS_VECTOR + level,
            Acknowledge::Spurious => SPURIOUS_VECTOR,
        };
        self.cycles = clock;
        self.spend(self.timing.acknowledge);
        Exception::Interrupt { level, vector }
    }

    #[inline]
    fn mask_interrupts(&mut self, level: u8) {
        self.set_sr(self.sr() & !status::MASK | u16::from(level & 7) << 8);
    }

    /// An interrupt handler runs on the interrupt stack, under a frame that RTE throws away.
    fn leave_master_stack(&mut self, bus: &mut impl Bus, vector: u8, sr: u16) -> Outcome {
        if self.system & status::M == 0 {
            return Ok(());
        }
        self.set_sr(self.sr() & !status::M);
        if !self.traits.isa.has(Feature::MasterStack) {
            return Ok(());
        }
        self.spend(self.timing.exceptions.throwaway);
        self.stack_throwaway_frame(bus, vector, sr | status::S)
    }

    /// Ends a STOP or a loop, and drops a half-resumed instruction.
    #[inline]
    fn leave_program(&mut self) {
        self.set_run_state(RunState::Running);
        self.attention &= !(attention::LOOP_MODE | attention::RESUME);
        self.resume = None;
    }

    /// Returns the status register from before.
    #[inline]
    fn enter_supervisor(&mut self) -> u16 {
        let sr = self.sr();
        self.set_sr(sr & !(status::T1 | status::T0) | status::S);
        sr
    }

    /// Goes on from the frame to the handler. `before` is SR and the supervisor's stack
    /// pointer as the exception found them.
    #[inline]
    fn finish_entry(
        &mut self,
        bus: &mut impl Bus,
        exception: Exception,
        stacked: Outcome,
        before: (u16, u32),
    ) -> Step {
        let Ok(handler) = stacked.and_then(|()| self.read_vector(bus, exception)) else {
            if exception.completes_instruction() && self.traits.family != Family::M68000 {
                // Once the fault is mended, the instruction is to trap again.
                self.pc = self.instruction_address;
            }
            return self.fault_during_entry(bus, before);
        };
        match self.enter_handler(bus, handler) {
            Ok(()) => Step::Took(exception),
            Err(Abort) => self.fault_between_instructions(bus),
        }
    }

    fn fault_during_entry(&mut self, bus: &mut impl Bus, (sr, stack): (u16, u32)) -> Step {
        if self.traits.family != Family::M68000 {
            self.set_sr(sr | status::S);
            self.registers[SP] = stack;
            self.set_sr(sr);
        }
        self.fault_between_instructions(bus)
    }

    fn fault_between_instructions(&mut self, bus: &mut impl Bus) -> Step {
        let exception = self.journal.exception;
        let Some(fault) = exception.fault() else { return self.halt() };
        self.invalidate_queue();
        let prepared = self.prepare_between_instructions(exception, fault);
        self.deliver_fault(bus, exception, prepared)
    }

    /// Runs the write that a short bus fault frame still owed.
    pub(crate) fn rerun_write(&mut self, bus: &mut impl Bus, cycle: Fault, data: u32) -> Step {
        self.checkpoint();
        let transfer = Transfer::Space(cycle.function_code);
        if self.write_as(bus, transfer, cycle.address, cycle.size, data).is_ok() {
            return Step::Ran;
        }
        let exception = self.journal.exception;
        let Some(fault) = exception.fault() else { return self.halt() };
        let prepared = self.prepare_owed_write(exception, fault);
        self.deliver_fault(bus, exception, prepared)
    }

    /// A second fault on the way to the handler halts the processor.
    fn take_fault(
        &mut self,
        bus: &mut impl Bus,
        exception: Exception,
        prepared: &PreparedFault,
    ) -> Step {
        for register in set_bits(prepared.changed) {
            self.registers[register] = prepared.registers[register];
        }
        self.set_sr(prepared.sr);
        self.instructions = self.instructions.wrapping_add(prepared.completes.into());
        let sr = self.enter_supervisor();
        let times = self.timing.exceptions;
        let short = self.is_short_bus_fault(prepared);
        self.spend(if short { times.short_fault } else { times.delay(exception) });
        let entered = self
            .stack_fault_frame(bus, sr, prepared)
            .and_then(|()| self.read_vector(bus, exception))
            .and_then(|handler| self.enter_vital_handler(bus, handler));
        match entered {
            Ok(()) => Step::Took(exception),
            Err(Abort) => self.halt(),
        }
    }

    #[inline]
    fn read_vector(&mut self, bus: &mut impl Bus, exception: Exception) -> Outcome<u32> {
        self.read(bus, self.vbr.wrapping_add(u32::from(exception.vector()) * 4), Long)
    }

    #[inline]
    fn enter_handler(&mut self, bus: &mut impl Bus, handler: u32) -> Outcome {
        self.pc = handler;
        self.attention &= !attention::REFILL;
        self.begin_jump(bus, handler)?;
        self.spend(self.timing.exceptions.between_fetches);
        self.finish_jump(bus)
    }

    /// As [`Cpu::enter_handler`], where failing to fetch the handler is a double fault. A model
    /// without a queue has to look ahead to find that out.
    fn enter_vital_handler(&mut self, bus: &mut impl Bus, handler: u32) -> Outcome {
        self.enter_handler(bus, handler)?;
        if !self.traits.prefetch_queue {
            self.fetch_slowly(bus, handler)?;
        }
        Ok(())
    }

    fn halt(&mut self) -> Step {
        self.invalidate_queue();
        self.set_run_state(RunState::Halted);
        Step::Halted
    }

    /// The function code of an operand or an instruction word in the present mode.
    #[inline]
    pub(crate) fn function_code(&self, program: bool) -> FunctionCode {
        FunctionCode::new(u8::from(self.is_supervisor()) << 2 | if program { 2 } else { 1 })
    }
}
