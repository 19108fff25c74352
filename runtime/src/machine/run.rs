//! The parts of the run loop that do not depend on the embedder's state.
//!
//! At each instruction boundary that it sees, the [loop](super::drive) fires the events that are
//! due, drives the interrupt pins and looks for a reason to return. Between those,
//! [`Core::advance`] runs.

use lift68k_interp::cpu::{Cpu, RunState, Step};
use lift68k_interp::exception::Exception;
use lift68k_interp::model::Traits;

use super::accelerator::{Accelerator, CpuCell};
use super::breakpoints::Breakpoints;
use super::bus::Wiring;
use super::{Config, Engine, Exit, StopHandle};
use crate::device::{Backplane, Devices, END_OF_TIME};
use crate::memory::Memory;

/// The most cycles between two looks at the [`StopHandle`].
const POLL_CYCLES: u64 = 4_000_000;

/// A machine without its devices, its hooks and the embedder's state.
pub(crate) struct Core {
    pub cpu: CpuCell,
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

/// What the interpreter takes turns with.
pub(super) trait Tiers {
    /// The guest goes on from wherever it was stopped, until `deadline`.
    fn resume(&mut self, _: &Cpu, _: &mut Memory, _deadline: u64) {}

    /// The guest is not run for now.
    fn pause(&mut self) {}

    /// Whether to call [`take_turn`](Self::take_turn) before the instruction at `pc`.
    fn wants_turn(&mut self, _pc: u32) -> bool {
        false
    }

    /// Runs compiled code, if there is any for the CPU's next instruction.
    fn take_turn(&mut self, _: &mut Cpu, _: &mut Memory, _deadline: u64) -> Turn {
        Turn::Interpret
    }
}

/// The interpreter alone.
impl Tiers for () {}

/// What follows a turn of compiled code.
#[cfg_attr(not(feature = "jit"), allow(dead_code))]
pub(super) enum Turn {
    /// Look at the state afresh.
    Again,
    /// The next instruction is the interpreter's.
    Interpret,
    Diverged,
}

/// Runs instructions while the clock is below the backplane's deadline, which anything that wants
/// attention lowers. It returns early when the CPU stops or halts.
#[inline(always)]
fn execute(
    cpu: &mut Cpu,
    bus: &mut Wiring<'_>,
    breakpoints: &mut Breakpoints,
    tiers: &mut impl Tiers,
) -> Option<Pause> {
    tiers.resume(cpu, &mut bus.backplane.memory, bus.backplane.deadline);
    let mut pause = None;
    while pause.is_none() && cpu.cycles < bus.backplane.deadline {
        if tiers.wants_turn(cpu.pc) {
            match tiers.take_turn(cpu, &mut bus.backplane.memory, bus.backplane.deadline) {
                Turn::Again => continue,
                Turn::Interpret => {}
                Turn::Diverged => return Some(Pause::Exit(Exit::Diverged)),
            }
        }
        if !breakpoints.is_empty() && breakpoints.stop_at(cpu) {
            pause = Some(Pause::Exit(Exit::Breakpoint(cpu.pc)));
            break;
        }
        match interpret(cpu, bus, tiers, breakpoints.is_empty()) {
            Step::Ran | Step::Took(_) => {}
            Step::Intercepted(exception) => pause = Some(Pause::Intercepted(exception)),
            Step::Stopped | Step::Halted => break,
        }
    }
    tiers.pause();
    pause
}

/// Takes a step, and if it may `go_on`, more until something wants attention. Returns the last one.
/// As a function of its own this keeps its few values in registers.
#[inline(never)]
fn interpret(cpu: &mut Cpu, bus: &mut Wiring<'_>, tiers: &mut impl Tiers, go_on: bool) -> Step {
    loop {
        match cpu.step(bus) {
            Step::Ran => {}
            other => return other,
        }
        if !go_on || cpu.cycles >= bus.backplane.deadline || tiers.wants_turn(cpu.pc) {
            return Step::Ran;
        }
    }
}

impl Core {
    pub fn new(config: &Config) -> Result<Core, crate::MapError> {
        Ok(Core {
            cpu: CpuCell::new(Cpu::with_options(config.model, config.options)),
            backplane: Backplane::new(Traits::of(config.model))?,
            breakpoints: Breakpoints::default(),
            engine: config.engine,
            accelerator: Accelerator::new(config),
            stop: StopHandle::new(),
            sleep_reported: false,
        })
    }

    /// Runs or sleeps until `end`, the next event, or whatever else wants attention. There must be
    /// no [`reason_to_return`](Self::reason_to_return).
    pub fn advance(&mut self, end: u64, devices: &mut dyn Devices) -> Option<Pause> {
        let next = end.min(self.backplane.events.next());
        if self.is_asleep() {
            self.cpu.cycles = next;
            return None;
        }
        self.sleep_reported = false;
        self.backplane.deadline = next.min(self.cpu.cycles + POLL_CYCLES);
        let Core { cpu, backplane, breakpoints, .. } = self;
        #[cfg(feature = "jit")]
        if let Some(jit) = self.accelerator.started(cpu, &mut backplane.memory, breakpoints) {
            let pause = execute(cpu, &mut Wiring { backplane, devices }, breakpoints, jit)?;
            if let Pause::Exit(Exit::Diverged) = pause {
                self.accelerator.give_up_if_diverged();
            }
            return Some(pause);
        }
        execute(cpu, &mut Wiring { backplane, devices }, breakpoints, &mut ())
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
    /// and says whether a run that lasts until `end` is over. Events that hold the CPU are followed
    /// up to `horizon`, so if that is before `end` some may still be due.
    #[inline(always)]
    pub fn reason_to_return(
        &mut self,
        end: u64,
        horizon: u64,
        devices: &mut dyn Devices,
    ) -> Option<Exit> {
        let settled =
            self.backplane.events.next() > self.cpu.cycles || self.fire_events(horizon, devices);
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
