//! The run loop, which serves runs and steps, and calls hooks and the tracer.

use lift68k_interp::cpu::Step;
use lift68k_interp::exception;

use super::run::Pause;
use super::{Exit, Machine, Outcome};
use crate::hook::{Action, Exception, Trace};

/// What an exception costs when a hook resumes it. It is not free, so that no guest can loop
/// without spending its budget.
const RESUME_CYCLES: u64 = 4;

/// A step gives up on its instruction once events have held the CPU for this long.
const STEP_PATIENCE: u64 = 1 << 20;

impl<S: 'static> Machine<S> {
    /// Runs to the first instruction boundary at which `budget` cycles have passed, or until
    /// something else ends the run. `u64::MAX` is no limit.
    ///
    /// The state at any cycle is the same however the time before it was cut into runs.
    ///
    /// # Panics
    ///
    /// If it is called from one of this machine's hooks, or after a panic has left a run.
    #[track_caller]
    pub fn run(&mut self, budget: u64) -> Outcome {
        self.drive::<false>(budget)
    }

    /// Runs one instruction, whether or not it has a breakpoint. If an interrupt is due it enters
    /// the handler instead, and in STOP it skips to the next event.
    ///
    /// # Panics
    ///
    /// As [`run`](Self::run) does.
    #[track_caller]
    pub fn step(&mut self) -> Outcome {
        self.drive::<true>(u64::MAX)
    }

    #[inline(always)]
    #[track_caller]
    fn drive<const ONE_STEP: bool>(&mut self, budget: u64) -> Outcome {
        assert!(!self.running, "the machine is already running, or a panic left its last run");
        self.running = true;
        self.core.backplane.exit.take_if(|exit| matches!(exit, Exit::SliceEnded));
        let (start, mut has_stepped) = (self.cycles(), false);
        let end = start.saturating_add(budget);
        loop {
            let horizon = if ONE_STEP { self.cycles() + STEP_PATIENCE } else { end };
            let core = &mut self.core;
            let exit = match core.reason_to_return(end, horizon, &mut self.devices) {
                // The usual end is made afresh, since copying it would wait for its store.
                Some(Exit::Budget) => return self.finish(start, Exit::Budget),
                Some(exit) => Some(exit),
                None if ONE_STEP => {
                    let is_held = core.backplane.events.next() <= core.cpu.cycles;
                    match std::mem::replace(&mut has_stepped, true) || is_held {
                        true => Some(Exit::Stepped),
                        false => self.step_until(end),
                    }
                }
                None if self.hooks.is_tracing() => match core.breakpoints.stop_at(&core.cpu) {
                    true => Some(Exit::Breakpoint(core.cpu.pc)),
                    false => self.step_until(end),
                },
                None => core.advance(end, &mut self.devices).and_then(|pause| match pause {
                    Pause::Exit(exit) => Some(exit),
                    Pause::Intercepted(exception) => self.handle(exception),
                }),
            };
            if let Some(exit) = exit {
                return self.finish(start, exit);
            }
        }
    }

    #[inline]
    fn finish(&mut self, start: u64, exit: Exit) -> Outcome {
        self.running = false;
        // A hook may have restored an earlier snapshot.
        Outcome { exit, cycles: self.cycles().saturating_sub(start) }
    }

    fn step_until(&mut self, end: u64) -> Option<Exit> {
        if self.core.cpu.is_at_instruction() {
            self.trace(Trace::Instruction);
        }
        let pc = self.core.cpu.pc;
        match self.core.step(end, &mut self.devices) {
            Step::Intercepted(cause) => return self.handle(cause),
            Step::Took(cause) => self.trace(Trace::Exception(Exception { cause, pc })),
            Step::Ran | Step::Stopped | Step::Halted => {}
        }
        None
    }

    #[inline]
    fn trace(&mut self, trace: Trace) {
        if let Some(mut tracer) = self.hooks.take_tracer() {
            tracer(self, trace);
            self.hooks.put_back_tracer(tracer);
        }
    }

    /// Deals with an intercepted exception, and with any that raising it causes.
    #[inline]
    fn handle(&mut self, mut cause: exception::Exception) -> Option<Exit> {
        loop {
            let exception = Exception::new(cause, &self.core.cpu);
            self.trace(Trace::Exception(exception));
            let pc = self.core.cpu.pc;
            self.jumped = false;
            match self.call_hook(exception) {
                Action::Raise => cause = self.core.raise(cause, &mut self.devices)?,
                Action::Stop => {
                    self.core.backplane.interrupts.deliver(&mut self.core.cpu);
                    return Some(Exit::Exception(exception));
                }
                Action::Resume => {
                    let cpu = &mut self.core.cpu;
                    cpu.cycles += RESUME_CYCLES;
                    if exception.is_unknown_opcode() {
                        cpu.instructions += 1;
                        if !self.jumped && cpu.pc == pc {
                            cpu.jump(pc.wrapping_add(2));
                        }
                    }
                    return None;
                }
            }
        }
    }

    #[inline]
    fn call_hook(&mut self, exception: Exception) -> Action {
        let Some((slot, mut hook)) = self.hooks.take(exception.vector()) else {
            return Action::Raise;
        };
        let action = hook(self, exception);
        self.hooks.put_back(slot, hook);
        action
    }
}
