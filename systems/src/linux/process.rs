//! A running program, and the loop that runs it.

use std::collections::BTreeMap;

use lift68k_interp::model::Model;
use lift68k_interp::model::{Feature, Traits};
use lift68k_runtime::{
    Action, Exception, Exit, JitStats, Machine, MapError, Outcome, Register, vector,
};

use super::abi::*;
use super::calls::{self, Timers};
use super::debug::Interception;
use super::descriptors::Descriptors;
use super::host;
use super::image::{self, Image, Invocation, Loaded, Options, StartError};
use super::signals::{Signals, die_by};
use super::space::AddressSpace;
use super::threads::{TURN_CYCLES, Thread, Threads};
use super::ticket_lock::TicketLock;
use crate::loader::elf::{Elf, Symbols};
use crate::loader::read_file;

/// What a system call or a fault costs: the same as one that a hook answers.
const KERNEL_CYCLES: u64 = 4;

/// How a program ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// It exited with this status.
    Exited(u8),
    /// A signal that it did not handle was sent to it.
    Killed {
        /// The signal.
        signal: i32,
        /// Whether it sent the signal itself, as `abort` does.
        by_itself: bool,
    },
    /// An instruction raised a signal that it did not handle. The registers are as it left them.
    Faulted {
        /// The signal.
        signal: i32,
        /// What the processor raised.
        exception: Exception,
    },
}

/// Why [`Process::run`] returned.
#[derive(Debug)]
pub enum Progress {
    /// The budget is spent, or a responsive process has waited for a while.
    Running,
    /// The machine stopped for a reason of the caller's, such as a breakpoint.
    Paused(Exit),
    /// The current thread is about to handle this signal, and a debugger wants to know.
    Signal(i32),
    /// The program is over.
    Ended(Ending),
}

/// The state that the machine's hook needs: the running thread's pointer to its own storage.
#[derive(Clone, Copy, Debug, Default)]
pub struct ThreadPointer(pub(super) u32);

/// A Linux program on a machine of its own.
///
/// Run it as a [`System`](crate::system::System). When it forks, so does the host process, and the
/// child never returns from that run.
pub struct Process {
    pub(super) machine: Machine<ThreadPointer>,
    pub(super) options: Options,
    pub(super) image: Image,
    pub(super) space: AddressSpace,
    pub(super) descriptors: Descriptors,
    pub(super) threads: Threads,
    pub(super) signals: Signals,
    pub(super) timers: Timers,
    pub(super) persona: u32,
    /// Where the host puts what the guest reads.
    pub(super) room: Vec<u8>,
    /// The limits that would bind the emulator rather than the guest, so are only remembered.
    pub(super) memory_limits: BTreeMap<u32, [u64; 2]>,
    /// A copy of standard error that the guest cannot close.
    pub(super) diagnostics: Option<i32>,
    /// In the child of a `vfork`, the way back to the parent.
    pub(super) vfork_parent: Option<calls::VforkParent>,
    /// Present once the process or an ancestor has forked.
    pub(super) execution_lock: Option<TicketLock>,
    /// What the JIT did for the programs that `execve` has replaced.
    pub(super) earlier_jit_stats: Vec<JitStats>,
    pub(super) earlier_instructions: u64,
    /// Set in the child of a fork, for the loop to notice.
    pub(super) has_just_forked: bool,
    pub(super) is_responsive: bool,
    /// Present while a debugger wants a say in the signals.
    pub(super) interception: Option<Interception>,
    pub(super) ending: Option<Ending>,
}

/// A machine on which every exception comes back to [`Process::run`], but for the two system
/// calls that programs make millions of times.
pub(super) fn new_machine(
    model: Model,
    options: &Options,
) -> Result<Machine<ThreadPointer>, MapError> {
    // An ELF file does not say whether it needs more than a 68020. So unless a model was asked
    // for, that has the 68040's instructions too.
    let supported =
        options.model.is_none() || Traits::of(model).isa.has(Feature::RoundedArithmetic);
    let config = (options.configure)(model).fpu(true).support_software(supported);
    let mut machine = Machine::try_with_state(config, ThreadPointer::default())?;
    machine.set_hook(0..=u8::MAX, |_, _| Action::Stop);
    if !options.strace {
        machine.set_hook([vector::trap(0)], |machine, _| calls::try_quickly(machine));
        calls::answer_thread_pointer(&mut machine, 0);
    }
    Ok(machine)
}

impl Process {
    /// Loads the program whose file holds `bytes`, and takes over the host process's signals.
    pub(super) fn start(
        command: Invocation,
        bytes: Vec<u8>,
        options: Options,
    ) -> Result<Process, StartError> {
        let Loaded { machine, space, image } = image::load(command, bytes, &options)?;
        let (signals, blocked) = Signals::inherit();
        Ok(Process {
            threads: Threads::only(Thread::first(&image.command.path, blocked), 0),
            machine,
            options,
            image,
            space,
            descriptors: Descriptors::default(),
            signals,
            timers: Timers::default(),
            persona: 0,
            room: Vec::new(),
            memory_limits: BTreeMap::new(),
            diagnostics: host::copy_aside(2),
            vfork_parent: None,
            execution_lock: None,
            earlier_jit_stats: Vec::new(),
            earlier_instructions: 0,
            has_just_forked: false,
            is_responsive: false,
            interception: None,
            ending: None,
        })
    }

    /// The machine, with the running thread's registers. `execve` puts a new one in its place.
    pub(super) fn machine(&self) -> &Machine<ThreadPointer> {
        &self.machine
    }

    /// The machine, to change.
    pub(super) fn machine_mut(&mut self) -> &mut Machine<ThreadPointer> {
        &mut self.machine
    }

    /// What the JIT has done for each program that the process has run.
    pub(super) fn jit_stats(&self) -> Vec<JitStats> {
        self.earlier_jit_stats.iter().cloned().chain([self.machine.jit_stats()]).collect()
    }

    /// The auxiliary vector as the program got it, which tells a debugger where things are.
    pub(super) fn auxiliary_vector(&self) -> &[u8] {
        &self.image.auxiliary_vector
    }

    /// Makes [`run`](Self::run) return several times a second while the program waits.
    pub(super) fn set_responsive(&mut self, responsive: bool) {
        self.is_responsive = responsive;
    }

    /// Gives standard error back to the caller, whatever the guest has done with it.
    pub(super) fn reclaim_standard_error(&self) {
        if let Some(fd) = self.diagnostics {
            _ = host::dup3(fd, 2, 0);
        }
    }

    /// The symbols of the program and of the libraries that are mapped now.
    pub(super) fn symbols(&self) -> Symbols {
        let mut symbols = Symbols::default();
        if let Ok(elf) = Elf::parse(&self.image.bytes) {
            symbols.extend(&elf.symbols(), self.image.bias);
        }
        let program = self.image.path.to_string_lossy();
        for (start, area) in self.space.overlapping(0..u32::MAX) {
            let Some(file) = area.file.as_ref().filter(|file| file.offset == 0) else { continue };
            if area.protection & PROT_EXEC != 0
                && *file.path != *program
                && let Ok(bytes) = read_file(file.path.as_ref().as_ref())
                && let Ok(elf) = Elf::parse(&bytes)
            {
                symbols
                    .extend(&elf.symbols(), if elf.is_position_independent() { start } else { 0 });
            }
        }
        symbols
    }

    /// Runs until `budget` cycles have passed, or the program ends or pauses. The size of the
    /// budget has no effect on what the program does.
    pub(super) fn run(&mut self, budget: u64) -> Progress {
        let limit = self.machine.cycles().saturating_add(budget);
        loop {
            if let Some(progress) = self.settle() {
                return progress;
            }
            let now = self.machine.cycles();
            if now >= limit {
                return Progress::Running;
            }
            let budget = limit.min(self.end_of_turn()) - now;
            let outcome = match self
                .execution_lock
                .as_ref()
                .filter(|_| self.space.shares_writable_memory())
            {
                Some(lock) => lock.hold(|| self.machine.run(budget.min(TURN_CYCLES))),
                None => self.machine.run(budget),
            };
            if let Some(exit) = self.handle(outcome) {
                return Progress::Paused(exit);
            }
        }
    }

    /// Runs one instruction, with its system call if it makes one.
    pub(super) fn step(&mut self) -> Progress {
        if let Some(progress) = self.settle() {
            return progress;
        }
        let outcome = self.machine.step();
        match self.handle(outcome) {
            Some(exit) => Progress::Paused(exit),
            None => self.settle().unwrap_or(Progress::Running),
        }
    }

    /// Switches threads and waits until one can run an instruction, unless there is news first.
    fn settle(&mut self) -> Option<Progress> {
        loop {
            if std::mem::take(&mut self.has_just_forked) {
                self.live_as_child();
            }
            if let Some(ending) = self.ending {
                // A debugger may yet take the signal back.
                if self.interception.is_none() {
                    self.dump_core(ending);
                }
                return Some(Progress::Ended(ending));
            }
            if let Some(signal) = self.interception.as_mut().and_then(Interception::news) {
                return Some(Progress::Signal(signal));
            }
            if self.threads.can_run() && self.machine.cycles() < self.end_of_turn() {
                return None;
            }
            if !self.take_turns() && self.is_responsive {
                return Some(Progress::Running);
            }
        }
    }

    /// Deals with an exit of the machine, or returns it if it is the caller's.
    fn handle(&mut self, outcome: Outcome) -> Option<Exit> {
        match outcome.exit {
            Exit::Budget | Exit::Stepped => {}
            Exit::Exception(exception) => {
                self.machine.add_cycles(KERNEL_CYCLES);
                match exception.vector() == vector::trap(0) {
                    true => self.system_call(),
                    false => self.fault(exception),
                }
            }
            exit => return Some(exit),
        }
        None
    }

    /// The rest of a forked child's life. It ends as its parent expects to see it end, and
    /// leaves reports, statistics and the debugger to the first process.
    fn live_as_child(&mut self) -> ! {
        (self.is_responsive, self.interception) = (false, None);
        let limit = self.options.child_limit.unwrap_or(u64::MAX);
        let ending = loop {
            match self.run(limit.saturating_sub(self.machine.cycles())) {
                Progress::Ended(ending) => break ending,
                Progress::Running => {
                    break Ending::Exited(crate::system::Ending::CycleLimit.status());
                }
                Progress::Paused(Exit::Breakpoint(_) | Exit::Watchpoint { .. })
                | Progress::Signal(_) => {}
                Progress::Paused(exit) => {
                    let pc = self.machine.register(Register::Pc);
                    let why =
                        self.machine.divergence().map_or(format!("{exit:?}"), |it| it.to_string());
                    self.print(&format!("lift68k: a child process stopped at ${pc:08X}: {why}\n"));
                    break Ending::Killed { signal: SIGKILL, by_itself: true };
                }
            }
        };
        self.report_to_vfork_parent();
        match ending {
            Ending::Exited(status) => host::exit(status.into()),
            Ending::Killed { signal, .. } | Ending::Faulted { signal, .. } => die_by(signal),
        }
    }

    /// Writes to the user's standard error.
    pub(super) fn print(&self, text: &str) {
        _ = host::write(self.diagnostics.unwrap_or(2), text.as_bytes());
    }
}
