//! What happens between instructions, in order of priority.

use super::attention::*;
use super::journal::Resume;
use super::{Cpu, RunState, Step, status};
use crate::bus::Bus;
use crate::exception::Exception;
use crate::execute::{Abort, Outcome};

impl Cpu {
    /// Runs one instruction with its trace, or takes one interrupt.
    #[inline(always)]
    pub fn step(&mut self, bus: &mut impl Bus) -> Step {
        if self.is_undisturbed() { self.instruction(bus) } else { self.attend(bus) }
    }

    /// As [`Cpu::step`], but the instruction is not traced.
    pub fn step_untraced(&mut self, bus: &mut impl Bus) -> Step {
        self.disturbed_step(bus, false)
    }

    /// Whether the next step begins the instruction at `pc`. If not, it waits, takes an
    /// exception or finishes an instruction that faulted.
    #[inline]
    pub fn is_at_instruction(&self) -> bool {
        self.attention & (NOT_RUNNING | TRACE_DUE | RESUME) == 0 && !self.takes_interrupt()
    }

    /// Loop mode lets interrupts in only after its DBcc.
    #[inline]
    fn takes_interrupt(&self) -> bool {
        self.has_pending_interrupt() && !(self.attention & LOOP_MODE != 0 && self.loop_at_dbcc)
    }

    /// Takes an exception that was intercepted.
    pub fn raise(&mut self, bus: &mut impl Bus, exception: Exception) -> Step {
        let step = self.take_exception(bus, exception);
        self.then_trace(bus, step)
    }

    #[inline(always)]
    fn instruction(&mut self, bus: &mut impl Bus) -> Step {
        let outcome = self.execute_next(bus);
        self.conclude(bus, outcome)
    }

    #[inline(always)]
    fn conclude(&mut self, bus: &mut impl Bus, outcome: Outcome) -> Step {
        match outcome {
            Ok(()) => {
                self.instructions = self.instructions.wrapping_add(1);
                Step::Ran
            }
            Err(Abort) => self.after_abort(bus),
        }
    }

    /// A timer, a hook or the MMU disturbs the processor often, and in just one way.
    #[cold]
    #[inline(never)]
    fn attend(&mut self, bus: &mut impl Bus) -> Step {
        match self.attention {
            TRANSLATING => {
                let outcome = self.execute_translated(bus);
                self.conclude(bus, outcome)
            }
            INTERRUPT => self.take_interrupt(bus),
            REFILL => {
                self.checkpoint();
                let outcome = self.refill_unclocked(bus).and_then(|()| self.execute_next(bus));
                self.conclude(bus, outcome)
            }
            _ => self.disturbed_step(bus, true),
        }
    }

    #[inline(never)]
    fn disturbed_step(&mut self, bus: &mut impl Bus, may_trace: bool) -> Step {
        if self.run_state() == RunState::Halted {
            return Step::Halted;
        }
        self.take_held_fault();
        if self.attention & TRACE_DUE != 0 {
            return self.trace(bus);
        }
        self.attention &= !RESUME;
        match self.resume.take() {
            Some(Resume::Write(cycle, data)) => return self.rerun_write(bus, cycle, data),
            Some(Resume::Instruction(replay)) => {
                self.journal.replay = Some(replay);
                self.attention |= REPLAYING;
            }
            None if self.takes_interrupt() => return self.take_interrupt(bus),
            None if self.run_state() == RunState::Stopped => return Step::Stopped,
            None => {}
        }

        let trace = if may_trace { self.system & (status::T1 | status::T0) } else { 0 };
        self.journal.jumped = false;
        let before = self.instructions;
        self.checkpoint();
        let outcome = self.execute_disturbed(bus);
        self.journal.end_replay(outcome.is_err());
        self.attention &= !REPLAYING;
        let trapped = outcome.is_err() && self.journal.exception.completes_instruction();
        let traced = trace & status::T1 != 0 || trace != 0 && (self.journal.jumped || trapped);
        // From the 68040 on, the handler of a trap is left to trace the instruction.
        let traced = traced && !(trapped && self.traits.family.restarts());
        let address = self.instruction_address;
        let step = self.conclude(bus, outcome);
        // An RTE that brings back half an instruction is not traced: that instruction may be.
        if traced && self.instructions != before && self.resume.is_none() {
            self.attention |= TRACE_DUE;
            self.instruction_address = address;
        }
        self.then_trace(bus, step)
    }

    fn execute_disturbed(&mut self, bus: &mut impl Bus) -> Outcome {
        if self.attention & LOOP_MODE != 0 {
            return self.execute_looped(bus);
        }
        if self.needs_refill() {
            self.refill_unclocked(bus)?;
        }
        if self.is_translating() { self.execute_translated(bus) } else { self.execute_next(bus) }
    }

    /// Follows `step` with the trace, if one is due. A bus or address error cancels it.
    fn then_trace(&mut self, bus: &mut impl Bus, step: Step) -> Step {
        if self.attention & TRACE_DUE == 0 {
            return step;
        }
        match step {
            Step::Ran => self.trace(bus),
            Step::Took(first) if first.fault().is_none() => match self.trace(bus) {
                Step::Took(_) => step,
                other => other,
            },
            Step::Intercepted(first) if first.fault().is_none() => step,
            _ => {
                self.attention &= !TRACE_DUE;
                step
            }
        }
    }

    fn trace(&mut self, bus: &mut impl Bus) -> Step {
        self.attention &= !TRACE_DUE;
        self.set_run_state(RunState::Running);
        self.deliver(bus, Exception::Trace)
    }
}
