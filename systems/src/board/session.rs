//! The board as a [`System`]: one program, or one sitting at the prompt.

use std::io::{self, ErrorKind};

use lift68k_runtime::{Config, Exit, Register, vector};

use super::{
    ABORT_VECTOR, Board, BoardError, BoardMachine, BoardState, Console, Entry, Event, Fittings,
    OVERLAY, RAM, Unhandled, VECTORS_END, is_host_call,
};
use crate::loader::elf::{Elf, Symbols};
use crate::loader::image::Image;
use crate::system::signal::{self, *};
use crate::system::{Ending, Progress, System, ThreadId};
use crate::trace::TraceLog;

/// Whether a file is an ELF executable that starts in the board's RAM, where no Linux linker puts
/// a program.
pub fn is_linked_for_board(bytes: &[u8]) -> bool {
    Elf::parse(bytes).is_ok_and(|elf| !elf.is_position_independent() && elf.entry() < RAM.end)
}

/// What the board is switched on for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Purpose {
    /// To run a program from its entry point to its end.
    Program,
    /// To give the user a monitor's prompt.
    Prompt,
}

/// A board that is switched on, with its terminal.
pub struct Session {
    pub(crate) board: Board,
    purpose: Purpose,
    symbols: Symbols,
    trace: Option<TraceLog>,
    /// What ended the user's ROM while it was starting.
    failed_boot: Option<Event>,
}

impl Session {
    /// Builds the board and loads `program`. Any fault in it is found before anything runs.
    pub fn start(
        config: impl Into<Config>,
        fittings: Fittings,
        console: impl Console + 'static,
        program: Option<&Image>,
        purpose: Purpose,
    ) -> Result<Session, BoardError> {
        let board = Board::new(config.into(), fittings, Box::new(console))?;
        let symbols = program.map(|image| image.symbols.clone()).unwrap_or_default();
        let mut session = Session { board, purpose, symbols, trace: None, failed_boot: None };
        if let Some(image) = program {
            session.board.check(image)?;
            session.load(image)?;
        }
        Ok(session)
    }

    /// Presses ABORT this many cycles from now.
    pub fn press_abort(&mut self, delay: u64) {
        self.board.press_abort(delay);
    }

    /// From now on, prints each instruction and exception with its cycle on standard error.
    pub fn trace(&mut self) {
        let describe =
            |machine: &_, exception| is_host_call(machine, exception).then_some("-> the monitor");
        self.trace =
            Some(TraceLog::attach(self.board.machine_mut(), self.symbols.clone(), describe));
    }

    /// A ROM may clear memory as it starts, so the program goes in once it is ready.
    fn load(&mut self, image: &Image) -> Result<(), BoardError> {
        if !self.board.has_own_monitor() {
            self.failed_boot = Some(self.board.boot()?).filter(|&event| event != Event::Booted);
        }
        let entry = self.board.load(image)?;
        if entry < VECTORS_END {
            let note = format!(
                "the program starts at ${entry:X}, among the vectors: is an ORG $1000 missing?"
            );
            self.board.terminal.note(note);
        }
        if self.purpose == Purpose::Program || self.board.has_own_monitor() {
            self.board.start(entry);
        }
        Ok(())
    }

    fn progress(&self, event: io::Result<Event>) -> io::Result<Progress> {
        Ok(match event {
            Ok(Event::Machine(Exit::Budget | Exit::Stepped)) => Progress::Running,
            Ok(Event::Machine(exit)) if exit != Exit::Halted => Progress::Paused(exit),
            Ok(event) => Progress::Ended(self.ending(event)),
            Err(error) => Progress::Ended(ending_of(error)?),
        })
    }

    fn ending(&self, event: Event) -> Ending {
        let machine = self.board.machine();
        let here = machine.register(Register::Pc);
        // TRAP takes one word and STOP two, and the PC has moved past them.
        let (trap, stop) = (here.wrapping_sub(2), here.wrapping_sub(4));
        let function = machine.register(Register::D7) as u8;
        let (cause, pc, signal) = match event {
            Event::Monitor(Entry::Prompt | Entry::Restart) => return Ending::Exited(0),
            Event::InputEnded if self.purpose == Purpose::Prompt => return Ending::Exited(0),
            Event::InputEnded => {
                ("the program waits for input, but the input has ended".into(), here, SIGHUP)
            }
            Event::DeadStop => {
                let mask = machine.register(Register::Sr) >> 8 & 7;
                let cause = format!(
                    "STOP that nothing can wake: no interrupt above level {mask} is coming"
                );
                (cause, stop, SIGSTOP)
            }
            Event::Monitor(Entry::Unhandled(exception)) => {
                let Unhandled { vector, fault, .. } = exception;
                let slot = 4 * u32::from(vector);
                let pc =
                    if (32..48).contains(&vector) { trap } else { fault.map_or(here, |f| f.pc()) };
                let cause = format!(
                    "unhandled exception: {exception}; vector {vector}, at ${slot:03X}, has no handler"
                );
                (cause, pc, if vector == ABORT_VECTOR { SIGINT } else { signal::of_vector(vector) })
            }
            Event::Monitor(Entry::UndefinedFunction(_)) => {
                (format!("undefined TRAP #14 function {function}"), trap, SIGILL)
            }
            Event::Monitor(Entry::BadDigit(byte)) => (
                format!("TRAP #14 function 235: '{}' is not a hex digit", byte.escape_ascii()),
                trap,
                SIGABRT,
            ),
            Event::Monitor(Entry::BadNumber) => (
                format!("TRAP #14 function {function}: the text is not a 32-bit number"),
                trap,
                SIGABRT,
            ),
            Event::Monitor(Entry::Timeout) => {
                ("TRAP #14 function 240: the host port timed out".into(), trap, SIGABRT)
            }
            Event::Machine(_) => {
                let cause =
                    "the CPU halted: a double fault, a bus or address error while it took another";
                (cause.into(), here, SIGSEGV)
            }
            Event::Break | Event::Booted => return Ending::Killed(SIGINT),
        };
        Ending::Fault { cause: cause + self.hint(event), pc, signal }
    }

    /// The usual mistakes behind a fault that does not show its own cause.
    fn hint(&self, event: Event) -> &'static str {
        let (memory, trap) = (self.board.machine().memory(), vector::trap(14));
        let fault = match event {
            Event::Monitor(Entry::Unhandled(exception)) => exception.fault,
            Event::Machine(_) => None,
            _ => return "",
        };
        let is_overwritten = self.board.firmware.as_ref().is_some_and(|firmware| {
            memory.read_u32(4 * u32::from(trap)) != Ok(firmware.handler_of(trap))
        });
        let is_bus_error = fault.is_some_and(|fault| fault.vector() == vector::BUS_ERROR);
        match fault.and_then(|fault| fault.fault_address()).filter(|_| is_bus_error) {
            Some(address) if OVERLAY.contains(&address) => {
                "\nBytes 0 to 7 are ROM. If a variable is there, an ORG may be missing before it."
            }
            _ if is_overwritten => {
                "\nThe vector of TRAP #14, at $B8, has been overwritten. The vectors end at $3FF: an \
                 ORG may be missing or too low, or the stack may have grown down from $786."
            }
            Some(0x8000..0x2_0000) => "\nIf the program needs RAM there, try --low-ram.",
            _ if fault.is_some_and(|fault| memory.read_u32(fault.pc()) == Ok(u32::MAX)) => {
                "\nThis is EASy68K's SIMHALT: try --system easy68k."
            }
            _ if matches!(
                event,
                Event::Monitor(Entry::Unhandled(Unhandled { vector: 47, .. }))
            ) =>
            {
                "\nTRAP #15 is EASy68K's: try --system easy68k."
            }
            _ => "",
        }
    }
}

impl System for Session {
    type State = BoardState;

    fn machine(&self) -> &BoardMachine {
        self.board.machine()
    }

    fn machine_mut(&mut self) -> &mut BoardMachine {
        self.board.machine_mut()
    }

    fn run(&mut self, budget: u64) -> io::Result<Progress> {
        let event = self.failed_boot.take().map_or_else(|| self.board.run(budget), Ok);
        self.progress(event)
    }

    fn step(&mut self, _thread: ThreadId) -> io::Result<Progress> {
        let event = self.board.step();
        self.progress(event)
    }

    fn set_responsive(&mut self, responsive: bool) {
        self.board.set_responsive(responsive);
    }

    fn symbols(&self) -> Symbols {
        self.symbols.clone()
    }

    fn finish(&mut self) {
        self.trace.take().inspect(TraceLog::flush);
        self.board.terminal.finish();
    }
}

/// A reader such as `head` that has seen enough ends the command quietly.
pub fn ending_of(error: io::Error) -> io::Result<Ending> {
    match error.kind() {
        ErrorKind::BrokenPipe => Ok(Ending::Killed(SIGPIPE)),
        _ => Err(io::Error::new(error.kind(), format!("the board's serial line failed: {error}"))),
    }
}
