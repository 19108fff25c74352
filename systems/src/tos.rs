//! Atari TOS for command-line programs: GEMDOS, and what such programs use of the BIOS and XBIOS.
//!
//! The host serves a call when the TRAP is made. If the program has taken over the vector, it
//! serves the call once the program's handler passes it on to the old one, which is a host call in ROM.

mod bios;
mod console;
mod dates;
mod drives;
mod files;
mod gemdos;
mod hardware;
mod heap;
mod names;
mod process;

use std::collections::BTreeMap;
use std::io;

use lift68k_runtime::{Action, BackingId, Config, Exception, Exit, Machine, Register, vector};

use crate::board::ending_of;
use crate::frame::pop_frame;
use crate::host::{Console, Folder, Terminal};
use crate::loader::elf::Symbols;
use crate::loader::prg::Prg;
use crate::system::signal::{self, *};
use crate::system::{Ending, Progress, System, ThreadId};
use crate::trace::TraceLog;
use hardware::{HostCall, RAM_END};

/// The most cycles between two flushes of the output.
const SLICE: u64 = 1 << 24;

const GEMDOS: u8 = vector::trap(1);
const GEM: u8 = vector::trap(2);
const BIOS: u8 = vector::trap(13);
const XBIOS: u8 = vector::trap(14);

/// What a program is given.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The program's name, and then its arguments.
    pub arguments: Vec<Vec<u8>>,
    /// Variables as `NAME=VALUE`.
    pub environment: Vec<Vec<u8>>,
    /// The folder of each drive, from `A` to `Z`. The program starts on C, or else on the first.
    pub drives: BTreeMap<char, Folder>,
}

/// Why a call gives no result.
enum Stop {
    /// It failed, with this error for D0.
    Error(i32),
    /// It has moved to other code, whose D0 is not the call's.
    Jumped,
    /// It must be made again, as no key has come yet.
    Waiting,
    /// The guest's memory has nothing at this address, which TOS would meet as a bus error.
    BadAddress(u32),
    Ended(Ending),
    Host(io::Error),
}

/// What a call leaves in D0.
type Reply<T = u32> = Result<T, Stop>;

/// GEMDOS's errors.
mod error {
    use super::Stop;

    pub const WRITE_FAULT: Stop = Stop::Error(-10);
    pub const UNKNOWN_DEVICE: Stop = Stop::Error(-15);
    pub const NO_FUNCTION: Stop = Stop::Error(-32);
    pub const NO_FILE: Stop = Stop::Error(-33);
    pub const NO_PATH: Stop = Stop::Error(-34);
    pub const NO_HANDLES: Stop = Stop::Error(-35);
    pub const DENIED: Stop = Stop::Error(-36);
    pub const BAD_HANDLE: Stop = Stop::Error(-37);
    pub const NO_MEMORY: Stop = Stop::Error(-39);
    pub const BAD_BLOCK: Stop = Stop::Error(-40);
    pub const BAD_DRIVE: Stop = Stop::Error(-46);
    pub const OTHER_DRIVE: Stop = Stop::Error(-48);
    pub const NO_MORE_FILES: Stop = Stop::Error(-49);
    pub const RANGE: Stop = Stop::Error(-64);
    pub const BAD_PROGRAM: Stop = Stop::Error(-66);
    pub const CANNOT_GROW: Stop = Stop::Error(-67);
}

/// An Atari ST with a program in it.
pub struct Tos {
    /// Its state is the last fault that went to a handler of the program's.
    machine: Machine<Option<Exception>>,
    ram: BackingId,
    console: console::Line,
    heap: heap::Heap,
    drives: drives::Drives,
    /// The files that are open, by handle.
    handles: BTreeMap<u16, files::Handle>,
    /// The running process is the last.
    processes: Vec<process::Process>,
    /// The vector of a call that waits for a key.
    waiting: Option<u8>,
    /// The seconds by which the program has set the clock forward.
    clock_offset: i64,
    random: u32,
    symbols: Symbols,
    trace: Option<TraceLog>,
}

impl Tos {
    /// Loads the program in `file`, ready to run.
    pub fn start(
        config: impl Into<Config>,
        file: &[u8],
        console: impl Console + 'static,
        options: Options,
    ) -> io::Result<Tos> {
        let invalid = |message: String| io::Error::new(io::ErrorKind::InvalidData, message);
        let program = Prg::parse(file).map_err(invalid)?;
        let mut machine = Machine::with_state(config.into(), None);
        let drives = drives::Drives::new(options.drives.clone());
        let ram = hardware::build(&mut machine, drives.mask()).map_err(io::Error::other)?;
        machine.set_hook((2..24).chain(32..64), move |machine, exception| {
            let number = exception.vector();
            let is_default = machine.register(Register::Vbr) == 0
                && machine.memory().bytes(ram)[4 * usize::from(number)..][..4]
                    == HostCall::Vector(number).address().to_be_bytes();
            if is_default || HostCall::of(exception).is_some() {
                return Action::Stop;
            }
            *machine.state_mut() = Some(exception);
            Action::Raise
        });
        let mut tos = Tos {
            machine,
            ram,
            console: console::Line::new(Terminal::new(Box::new(console)).untranslated()),
            heap: heap::Heap::default(),
            drives,
            handles: BTreeMap::new(),
            processes: Vec::new(),
            waiting: None,
            clock_offset: 0,
            random: 0x68000,
            symbols: Symbols::default(),
            trace: None,
        };
        tos.start_first(&program, &options).map_err(|_| {
            invalid(format!("the program does not fit in {} MiB of memory", RAM_END >> 20))
        })?;
        Ok(tos)
    }

    /// Adds names and lines for the first program, whose text they take to start at 0.
    pub fn add_symbols(&mut self, symbols: &Symbols) {
        self.symbols.extend(symbols, self.load_bias());
    }

    /// From now on, prints each instruction and exception with its cycle on standard error.
    pub fn trace(&mut self) {
        let describe = |_: &_, exception| HostCall::of(exception).map(|_| "-> TOS");
        self.trace = Some(TraceLog::attach(&mut self.machine, self.symbols.clone(), describe));
    }

    fn advance(&mut self, budget: u64, steps: bool) -> io::Result<Progress> {
        let end = self.machine.cycles().saturating_add(budget.min(SLICE));
        loop {
            let (trap, reply) = match self.waiting.take() {
                Some(trap) => (trap, self.call(trap)),
                None => {
                    let budget = end.saturating_sub(self.machine.cycles());
                    match if steps { self.machine.step() } else { self.machine.run(budget) }.exit {
                        Exit::Exception(exception) => self.exception(exception),
                        Exit::Budget | Exit::Stepped | Exit::SliceEnded => {
                            return Ok(Progress::Running);
                        }
                        // On an ST, the next interrupt of the screen or the timer ends a STOP.
                        Exit::Asleep => {
                            self.wait_for_frame();
                            self.machine.wake();
                            (0, Err(Stop::Jumped))
                        }
                        Exit::Halted => {
                            let (cause, pc) =
                                ("the CPU halted on a double fault".into(), self.pc());
                            return Ok(Progress::Ended(Ending::Fault {
                                cause,
                                pc,
                                signal: SIGSEGV,
                            }));
                        }
                        exit => return Ok(Progress::Paused(exit)),
                    }
                }
            };
            let reply = match reply {
                Err(Stop::BadAddress(address)) => {
                    let cause = format!(
                        "bus error in a system call that was given the address ${address:08X}"
                    );
                    self.crash(&cause, vector::BUS_ERROR, self.pc().wrapping_sub(2))
                }
                reply => reply,
            };
            match reply {
                Ok(result) => self.machine.set_register(Register::D0, result),
                Err(Stop::Error(code)) => self.machine.set_register(Register::D0, code as u32),
                Err(Stop::Jumped | Stop::BadAddress(_)) => {}
                Err(Stop::Waiting) => self.waiting = Some(trap),
                Err(Stop::Ended(ending)) => return Ok(Progress::Ended(ending)),
                Err(Stop::Host(error)) => return Err(error),
            }
            if steps || self.waiting.is_some() || self.machine.cycles() >= end {
                return Ok(Progress::Running);
            }
        }
    }

    fn run_slice(&mut self, budget: u64, steps: bool) -> io::Result<Progress> {
        let progress = self
            .advance(budget, steps)
            .and_then(|progress| self.console.flush().map(|()| progress));
        progress.or_else(|error| ending_of(error).map(Progress::Ended))
    }

    /// The vector that was meant, and what came of it.
    fn exception(&mut self, exception: Exception) -> (u8, Reply) {
        let (number, fault) = match HostCall::of(exception) {
            Some(HostCall::Vector(number)) => {
                pop_frame(&mut self.machine, number);
                (number, self.machine.state_mut().take().filter(|fault| fault.vector() == number))
            }
            Some(HostCall::SupexecReturn) => return (0, self.leave_supervisor_routine()),
            Some(HostCall::Terminated) => return (0, self.finish_termination()),
            None => (exception.vector(), Some(exception)),
        };
        let reply = match (number, fault) {
            (GEMDOS | GEM | BIOS | XBIOS, _) => self.call(number),
            (vector::LINE_A, _) => self.line_a(),
            (_, Some(fault)) => self.crash(&fault.to_string(), number, fault.pc()),
            (_, None) => self.crash(&format!("exception {number}"), number, self.pc()),
        };
        (number, reply)
    }

    fn call(&mut self, trap: u8) -> Reply {
        self.console.count_call();
        match trap {
            _ if self.console.is_starved() => {
                let cause = "the program waits for input, but the input has ended".into();
                Err(Stop::Ended(Ending::Fault {
                    cause,
                    pc: self.pc().wrapping_sub(2),
                    signal: SIGHUP,
                }))
            }
            GEMDOS => self.gemdos(),
            BIOS => self.bios(),
            XBIOS => self.xbios(),
            _ => self.gem(),
        }
    }

    /// TOS shows as many bombs as the vector's number, and ends the process with -1.
    fn crash(&mut self, what: &str, number: u8, pc: u32) -> Reply {
        let cause = format!("{what}: TOS would show {number} bombs");
        if self.processes.len() == 1 {
            return Err(Stop::Ended(Ending::Fault {
                cause,
                pc,
                signal: signal::of_vector(number),
            }));
        }
        self.console.note(format!("a child process crashed at ${pc:08X}: {cause}"))?;
        self.process_mut().status = u16::MAX;
        self.finish_termination()
    }

    fn unsupported(&self, cause: String, pc: u32) -> Reply {
        Err(Stop::Ended(Ending::Fault { cause, pc, signal: SIGILL }))
    }

    fn pc(&self) -> u32 {
        self.machine.register(Register::Pc)
    }

    /// The call's word that is `offset` bytes up the stack. Its number is at 0.
    fn word(&self, offset: u32) -> Reply<u16> {
        Ok(u16::from_be_bytes(self.read(self.machine.register(Register::A7).wrapping_add(offset))?))
    }

    fn long(&self, offset: u32) -> Reply {
        self.read_long(self.machine.register(Register::A7).wrapping_add(offset))
    }
}

impl System for Tos {
    type State = Option<Exception>;

    fn machine(&self) -> &Machine<Option<Exception>> {
        &self.machine
    }

    fn machine_mut(&mut self) -> &mut Machine<Option<Exception>> {
        &mut self.machine
    }

    fn run(&mut self, budget: u64) -> io::Result<Progress> {
        self.run_slice(budget, false)
    }

    fn step(&mut self, _thread: ThreadId) -> io::Result<Progress> {
        self.run_slice(u64::MAX, true)
    }

    fn is_waiting(&self, _thread: ThreadId) -> bool {
        self.waiting.is_some()
    }

    fn set_responsive(&mut self, responsive: bool) {
        self.console.is_responsive = responsive;
    }

    fn load_bias(&self) -> u32 {
        self.processes.first().map_or(0, |first| first.basepage + process::BASEPAGE_SIZE)
    }

    fn symbols(&self) -> Symbols {
        self.symbols.clone()
    }

    fn finish(&mut self) {
        self.trace.take().inspect(TraceLog::flush);
        self.console.terminal.finish();
    }
}
