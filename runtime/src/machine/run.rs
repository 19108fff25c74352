//! The run loop. None of it depends on the embedder's state.
//!
//! At each instruction boundary that it sees, the loop fires the events that are due, drives the
//! interrupt pins and looks for a reason to return. Between those, [`Core::advance`] runs.

use lift68k_interp::cpu::{Cpu, RunState, Step};
use lift68k_interp::exception::Exception;
use lift68k_interp::model::Traits;

use super::accelerator::Accelerator;
use super::breakpoints::Breakpoints;
use super::bus::Wiring;
use super::{Config, Engine, Exit, StopHandle};
use crate::device::{Backplane, Devices, END_OF_TIME};

/// The most cycles between two looks at the [`StopHandle`].
const POLL_CYCLES: u64 = 8_000_000;

/// A machine without its devices, its hooks and the embedder's state.
pub(crate) struct Core {
    pub cpu: Cpu,
    pub backplane: Backplane,
    pub breakpoints: Breakpoints,
    pub engine: Engine,
    pub accelerator: Accelerator,
    pub stop: StopHandle,
    /// Whether [`Exit::Asleep`] has been given since the CPU last ran.
    pub sleep_reported: bool,
}

/// Why the core came back to the machine.
pub(crate) enum Pause {
    Exit(Exit),
    /// An exception is for a hook or the tracer.
    Intercepted(Exception),
}

impl Core {
    pub fn new(config: &Config) -> Core {
        Core {
            cpu: Cpu::new(config.model, config.fpu),
            backplane: Backplane::new(Traits::of(config.model)),
            breakpoints: Breakpoints::default(),
            engine: config.engine,
            accelerator: Accelerator::new(config),
            stop: StopHandle::new(),
            sleep_reported: false,
        }
    }

    /// Runs until the clock reaches `end`, or the machine is needed.
    pub fn run_until(&mut self, end: u64, devices: &mut dyn Devices) -> Pause {
        loop {
            if let Some(exit) = self.reason_to_return(end, devices) {
                return Pause::Exit(exit);
            }
            let next = end.min(self.backplane.events.next());
            if self.is_asleep() {
                self.cpu.cycles = next;
                continue;
            }
            self.sleep_reported = false;
            self.backplane.deadline = next.min(self.cpu.cycles + POLL_CYCLES);
            if let Some(pause) = self.advance(devices) {
                return pause;
            }
        }
    }

    /// Runs instructions while the clock is below the backplane's deadline, which anything that
    /// wants attention lowers. It may return early, and does when the CPU stops or halts.
    #[inline]
    fn advance(&mut self, devices: &mut dyn Devices) -> Option<Pause> {
        #[cfg(feature = "jit")]
        if self.accelerator.is_ready(&self.cpu, &mut self.backplane.memory, &self.breakpoints) {
            return self.advance_tiered(devices);
        }
        if self.breakpoints.is_empty() {
            self.interpret::<false>(devices)
        } else {
            self.interpret::<true>(devices)
        }
    }

    fn interpret<const BREAKPOINTS: bool>(&mut self, devices: &mut dyn Devices) -> Option<Pause> {
        let mut bus = Wiring { backplane: &mut self.backplane, devices };
        while self.cpu.cycles < bus.backplane.deadline {
            if BREAKPOINTS && self.breakpoints.stop_at(&self.cpu) {
                return Some(Pause::Exit(Exit::Breakpoint(self.cpu.pc)));
            }
            match self.cpu.step(&mut bus) {
                Step::Ran | Step::Took(_) => {}
                Step::Intercepted(exception) => return Some(Pause::Intercepted(exception)),
                Step::Stopped | Step::Halted => break,
            }
        }
        None
    }

    /// Interprets one instruction, takes one interrupt, or sleeps until the next event or `end`.
    /// There must be no [`reason_to_return`](Self::reason_to_return).
    pub fn step(&mut self, end: u64, devices: &mut dyn Devices) -> Step {
        if self.is_asleep() {
            let next = end.min(self.backplane.events.next());
            if next < END_OF_TIME {
                self.cpu.cycles = self.cpu.cycles.max(next);
            }
            return Step::Stopped;
        }
        self.sleep_reported = false;
        self.cpu.step(&mut Wiring { backplane: &mut self.backplane, devices })
    }

    /// Lets the guest have an exception. Building its frame may cause another.
    pub fn raise(&mut self, exception: Exception, devices: &mut dyn Devices) -> Option<Exception> {
        let mut bus = Wiring { backplane: &mut self.backplane, devices };
        match self.cpu.raise(&mut bus, exception) {
            Step::Intercepted(exception) => Some(exception),
            Step::Ran | Step::Took(_) | Step::Stopped | Step::Halted => None,
        }
    }

    /// Resets the devices, and then the CPU, which reads its vectors from what they leave mapped.
    pub fn reset(&mut self, devices: &mut dyn Devices) {
        let mut bus = Wiring { backplane: &mut self.backplane, devices };
        bus.pulse_reset(&self.cpu, self.cpu.pc, self.cpu.cycles);
        bus.backplane.interrupts.deliver(&mut self.cpu);
        self.cpu.reset(&mut bus);
        bus.backplane.interrupts.deliver(&mut self.cpu);
        self.breakpoints.rearm();
    }

    /// Whether the CPU is in STOP, with no interrupt to take.
    #[inline]
    pub fn is_asleep(&self) -> bool {
        self.cpu.run_state() == RunState::Stopped && !self.cpu.has_pending_interrupt()
    }

    /// Fires the events that are due, and says whether that was all of them.
    ///
    /// An event that holds the CPU can make its successor due, for ever. So those that fall due
    /// meanwhile wait for the next run if this one has a reason to end.
    #[inline(never)]
    fn fire_events(&mut self, end: u64, devices: &mut dyn Devices) -> bool {
        let boundary = self.cpu.cycles;
        loop {
            let horizon = if self.backplane.exit.is_some() { boundary } else { boundary.max(end) };
            let Some((device, due)) = self.backplane.events.take_due(horizon.min(self.cpu.cycles))
            else {
                break;
            };
            devices.event(&mut self.backplane, device, &mut self.cpu, due);
            if self.stop.is_requested() {
                break;
            }
        }
        self.backplane.events.next() > self.cpu.cycles
    }

    /// Does what is due at an instruction boundary, first the events and then the interrupt pins,
    /// and says whether a run that lasts until `end` is over.
    #[inline]
    pub fn reason_to_return(&mut self, end: u64, devices: &mut dyn Devices) -> Option<Exit> {
        let settled =
            self.backplane.events.next() > self.cpu.cycles || self.fire_events(end, devices);
        self.backplane.interrupts.deliver(&mut self.cpu);
        if self.backplane.exit.is_some() {
            return self.backplane.exit.take();
        }
        if settled
            && self.cpu.run_state() != RunState::Running
            && let Some(exit) = self.reason_not_running(end)
        {
            return Some(exit);
        }
        if self.stop.take() {
            return Some(Exit::StopRequested);
        }
        (self.cpu.cycles >= end).then_some(Exit::Budget)
    }

    /// A halt or a sleep is told on the cycle that it begins, whatever is left of the budget, so
    /// that the length of a slice makes no difference.
    fn reason_not_running(&mut self, end: u64) -> Option<Exit> {
        if self.cpu.run_state() == RunState::Halted {
            return Some(Exit::Halted);
        }
        if !self.is_asleep() || !self.backplane.events.is_empty() {
            self.sleep_reported = false;
            return None;
        }
        if self.sleep_reported && end < END_OF_TIME {
            self.cpu.cycles = self.cpu.cycles.max(end);
        }
        self.sleep_reported = true;
        Some(Exit::Asleep)
    }
}
