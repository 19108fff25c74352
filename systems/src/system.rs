//! What a runner or a debugger needs of the system that a program runs on.

use std::io::{Error, Result};
use std::net::TcpStream;
use std::path::{Path, PathBuf};

use lift68k_runtime::{Exit, JitStats, Machine, Register};

use crate::loader::elf::Symbols;

/// How a program ended.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// Of its own accord, with this status.
    Exited(u8),
    /// With something to report, along with the registers.
    Fault {
        /// What happened, such as "division by zero".
        cause: String,
        /// The instruction to point at.
        pc: u32,
        /// The signal that Linux would send for it.
        signal: u8,
    },
    /// By a signal from outside.
    Killed(u8),
    /// At the caller's limit of cycles.
    CycleLimit,
}

impl Ending {
    /// The status that a shell would show: 128 more than a signal, or that of `timeout`, 124.
    pub fn status(&self) -> u8 {
        match *self {
            Ending::Exited(status) => status,
            Ending::Fault { signal, .. } | Ending::Killed(signal) => signal.wrapping_add(128),
            Ending::CycleLimit => 124,
        }
    }
}

/// Why [`System::run`] returned.
#[derive(Debug)]
#[non_exhaustive]
pub enum Progress {
    /// Only to let the caller look. It may be before the budget is spent.
    Running,
    /// The machine stopped for a reason that is not the system's own, such as a breakpoint.
    Paused(Exit),
    /// The current thread is about to handle this signal: see [`System::stop_for_signals`].
    Signal(u8),
    /// The program is over.
    Ended(Ending),
}

/// The number of a thread. It is never 0.
pub type ThreadId = u32;

/// A machine with a program in it, and whatever serves that program.
///
/// What only a debugger calls has defaults that suit a bare machine. A [`Machine`] is itself a
/// system, which ends when a hook stops it, when it halts, or when nothing can wake it.
pub trait System {
    /// The state of the machine.
    type State: 'static;

    /// Whether the program is a process, to which the supervisor's state means nothing.
    const IS_USER_MODE: bool = false;

    /// The machine, with the running thread's registers.
    fn machine(&self) -> &Machine<Self::State>;

    /// The machine, to change. Run it only through the system.
    fn machine_mut(&mut self) -> &mut Machine<Self::State>;

    /// Runs for at most `budget` cycles, or to the end of the instruction that spends them.
    fn run(&mut self, budget: u64) -> Result<Progress>;

    /// Runs until the program ends or the clock reaches `limit`. A pause is an error.
    fn run_to_end(&mut self, limit: u64) -> Result<Ending> {
        loop {
            let budget = match limit.saturating_sub(self.machine().cycles()) {
                _ if limit == u64::MAX => u64::MAX,
                0 => return Ok(Ending::CycleLimit),
                budget => budget,
            };
            match self.run(budget)? {
                Progress::Running | Progress::Signal(_) => {}
                Progress::Paused(exit) => return Err(unexpected(self.machine(), exit)),
                Progress::Ended(ending) => return Ok(ending),
            }
        }
    }

    /// How many instructions have completed, on every machine that the system has had.
    fn instructions(&self) -> u64 {
        self.machine().instructions()
    }

    /// Names for the addresses of what is loaded now.
    fn symbols(&self) -> Symbols {
        Symbols::default()
    }

    /// What the JIT has done on each machine that the system has had.
    fn jit_stats(&self) -> Vec<JitStats> {
        vec![self.machine().jit_stats()]
    }

    /// Hands the terminal and standard error back, before anything is reported.
    fn finish(&mut self) {}

    /// Makes [`run`](Self::run) return several times a second while the program waits for input.
    fn set_responsive(&mut self, _responsive: bool) {}

    /// Has a signal that the program would handle held back, and reported. It is delivered only if
    /// it is [sent](Self::send_signal) again.
    fn stop_for_signals(&mut self, _stop: bool) {}

    /// The address of a thread's own variable, from its offset in the storage of a loaded object.
    fn thread_local(&mut self, _thread: ThreadId, _offset: u32, _link_map: u32) -> Option<u32> {
        None
    }

    /// The program's own name for its ELF file.
    fn program_file(&self) -> Option<&Path> {
        None
    }

    /// The host's name for a file that the program knows, if a debugger may read it.
    fn find_file(&self, _name: &Path) -> Option<PathBuf> {
        None
    }

    /// Takes the debugger's connection out of the program's way.
    fn set_aside(&self, stream: TcpStream) -> TcpStream {
        stream
    }

    /// What tells a debugger where a process was loaded.
    fn auxiliary_vector(&self) -> &[u8] {
        &[]
    }

    /// How far the program lies from the addresses in its file.
    fn load_bias(&self) -> u32 {
        0
    }

    /// Each thread, with its name.
    fn threads(&self) -> Vec<(ThreadId, String)> {
        vec![(self.current_thread(), self.machine().model().to_string())]
    }

    /// The thread that has the machine.
    fn current_thread(&self) -> ThreadId {
        1
    }

    /// Lends the machine with a thread's registers in it, if there is such a thread.
    fn with_thread<R>(
        &mut self,
        _thread: ThreadId,
        action: impl FnOnce(&mut Machine<Self::State>) -> R,
    ) -> Option<R> {
        Some(action(self.machine_mut()))
    }

    /// Whether a thread is in the middle of a call to the system.
    fn is_waiting(&self, _thread: ThreadId) -> bool {
        false
    }

    /// Runs one instruction of a thread, or if it cannot then lets a little time pass.
    fn step(&mut self, _thread: ThreadId) -> Result<Progress> {
        self.run(1)
    }

    /// Undoes an [`Ending`] by a signal, and says whether it could.
    fn revive(&mut self) -> bool {
        false
    }

    /// Sends a thread a signal, by Linux's number.
    fn send_signal(&mut self, _thread: ThreadId, _signal: u8) {}
}

/// The error for a pause that nobody asked for.
pub(crate) fn unexpected<S: 'static>(machine: &Machine<S>, exit: Exit) -> Error {
    match machine.divergence() {
        Some(divergence) => Error::other(divergence.to_string()),
        None => Error::other(format!("the machine stopped unexpectedly: {exit:?}")),
    }
}

impl<S: 'static> System for Machine<S> {
    type State = S;

    fn machine(&self) -> &Machine<S> {
        self
    }

    fn machine_mut(&mut self) -> &mut Machine<S> {
        self
    }

    fn run(&mut self, budget: u64) -> Result<Progress> {
        let exit = Machine::run(self, budget).exit;
        Ok(bare_progress(self, exit))
    }

    fn step(&mut self, _thread: ThreadId) -> Result<Progress> {
        let exit = Machine::step(self).exit;
        Ok(bare_progress(self, exit))
    }
}

pub(crate) fn bare_progress<S: 'static>(machine: &Machine<S>, exit: Exit) -> Progress {
    let here = machine.register(Register::Pc);
    let (cause, pc, signal) = match exit {
        Exit::Budget | Exit::Stepped | Exit::SliceEnded => return Progress::Running,
        Exit::Exception(it) => (it.to_string(), it.pc(), signal::of_vector(it.vector())),
        Exit::Halted => ("the CPU halted on a double fault".into(), here, signal::SIGSEGV),
        Exit::Asleep => {
            ("STOP that nothing can wake".into(), here.wrapping_sub(4), signal::SIGSTOP)
        }
        _ => return Progress::Paused(exit),
    };
    Progress::Ended(Ending::Fault { cause, pc, signal })
}

/// The numbers that Linux gives signals.
pub(crate) mod signal {
    use lift68k_runtime::vector;

    pub const SIGHUP: u8 = 1;
    pub const SIGINT: u8 = 2;
    pub const SIGILL: u8 = 4;
    pub const SIGTRAP: u8 = 5;
    pub const SIGABRT: u8 = 6;
    pub const SIGBUS: u8 = 7;
    pub const SIGFPE: u8 = 8;
    pub const SIGSEGV: u8 = 11;
    pub const SIGPIPE: u8 = 13;
    pub const SIGSTOP: u8 = 19;

    /// The signal that Linux would send for an exception.
    pub fn of_vector(number: u8) -> u8 {
        match number {
            vector::BUS_ERROR => SIGSEGV,
            vector::ADDRESS_ERROR => SIGBUS,
            vector::ZERO_DIVIDE | vector::CHK | vector::TRAPV => SIGFPE,
            vector::TRACE | 47 => SIGTRAP,
            _ => SIGILL,
        }
    }
}
