//! EASy68K's simulator: flat memory, SIMHALT, and the tasks of TRAP #15.
//!
//! A task takes no cycles. One that must wait for a key or for time to pass leaves a note of that
//! in the simulator, so that a debugger or a window gets its turn meanwhile.

mod canvas;
mod files;
mod font;
mod hardware;
mod input;
mod screen;
mod tasks;
mod text;

use std::io;
use std::ops::Range;
use std::time::Duration;

use lift68k_runtime::{
    Action, BackingId, Config, DeviceId, Exception, Exit, Machine, Register, vector,
};

pub use canvas::Picture;
pub use input::{Input, Window};

use crate::board::ending_of;
use crate::host::{Console, Storage, Terminal};
use crate::loader::elf::Symbols;
use crate::loader::image::{Image, LoadError};
use crate::system::signal::{self, *};
use crate::system::{Ending, Progress, System, ThreadId};
use crate::trace::TraceLog;
use hardware::Clock;
use input::Keyboard;
use screen::Screen;
use text::Wait;

const MEMORY_SIZE: u32 = 1 << 24;
const USER_STACK: u32 = 0xFF_0000;
/// What memory holds before it is written. Two words of it are SIMHALT.
const BLANK: u8 = 0xFF;
const SIMHALT: u32 = u32::MAX;
const RTS: u16 = 0x4E75;
/// The most cycles between two flushes of the output.
const SLICE: u64 = 1 << 22;
/// The same when someone is watching, and so between two looks at the keys and the clock.
const WATCHED_SLICE: u64 = 1 << 15;

/// What a simulator has besides its console.
#[derive(Default)]
#[non_exhaustive]
pub struct Options {
    /// Where the file tasks work. Without it they all fail.
    pub storage: Option<Box<dyn Storage>>,
    /// Where the picture is shown as it changes, and keys and the mouse come from.
    pub window: Option<Box<dyn Window>>,
    /// Whether to run no faster than 16 MHz, and to wait out delays, as is done with a window.
    pub real_time: bool,
}

/// EASy68K's simulator, with a program in it.
pub struct Simulator {
    machine: Machine,
    ram: BackingId,
    interrupts: DeviceId,
    terminal: Terminal,
    /// What has been printed since the last flush.
    output: Vec<u8>,
    screen: Screen,
    keyboard: Keyboard,
    clock: Clock,
    files: files::Files,
    window: Option<Box<dyn Window>>,
    wait: Option<Wait>,
    /// The cycle from which task 31 counts.
    counter_start: u64,
    /// What the file put in memory.
    loaded: Vec<Range<u64>>,
    symbols: Symbols,
    trace: Option<TraceLog>,
    is_responsive: bool,
}

impl Simulator {
    /// Loads `program`, ready to run from its entry point.
    pub fn start(
        config: impl Into<Config>,
        program: &Image,
        console: impl Console + 'static,
        options: Options,
    ) -> io::Result<Simulator> {
        let mut machine = Machine::new(config);
        let ram = hardware::load(&mut machine, program)?;
        machine.set_register(Register::Sr, 0x2000);
        machine.set_register(Register::Usp, USER_STACK);
        machine.set_register(Register::A7, hardware::top_of_memory(&machine));
        let lowest = program.chunks.iter().map(|chunk| chunk.address).min();
        machine.set_register(Register::Pc, program.entry.or(lowest).unwrap_or(0));
        machine.set_hook(2..64, |machine, exception| {
            let is_ours = is_task(machine, exception) || is_simhalt(machine, exception);
            if is_ours || !has_handler(machine, exception.vector()) {
                Action::Stop
            } else {
                Action::Raise
            }
        });
        // A request that nothing handles is dropped, so these need no hook.
        machine.remove_hook(24..32);

        let terminal = Terminal::new(Box::new(console));
        let is_paced = options.real_time || options.window.is_some();
        Ok(Simulator {
            interrupts: machine.add_device(hardware::Interrupts),
            machine,
            ram,
            clock: Clock::new(&terminal, is_paced),
            terminal,
            output: Vec::new(),
            screen: Screen::new(),
            keyboard: Keyboard::default(),
            files: files::Files::new(options.storage),
            window: options.window,
            wait: None,
            counter_start: 0,
            loaded: program.chunks.iter().map(|chunk| chunk.address.into()..chunk.end()).collect(),
            symbols: program.symbols.clone(),
            trace: None,
            is_responsive: false,
        })
    }

    /// What the output window shows now: its text and its graphics.
    pub fn picture(&mut self) -> Picture {
        self.screen.canvas().picture()
    }

    /// From now on, prints each instruction and exception with its cycle on standard error.
    pub fn trace(&mut self) {
        let describe =
            |machine: &Machine, exception| is_simhalt(machine, exception).then_some("SIMHALT");
        self.trace = Some(TraceLog::attach(&mut self.machine, self.symbols.clone(), describe));
    }

    /// Keeps the window up until the user closes it.
    pub fn wait_for_window(&mut self) {
        while self.window.is_some() && self.serve_window() {
            self.terminal.sleep(input::FRAME);
        }
    }

    fn advance(&mut self, budget: u64, steps: bool) -> io::Result<Progress> {
        let slice = if self.clock.is_watched() { WATCHED_SLICE } else { SLICE };
        let end = self.machine.cycles().saturating_add(budget.min(slice));
        loop {
            if let Some(progress) = self.resume()? {
                return Ok(progress);
            }
            let budget = self.fire_timers().min(end.saturating_sub(self.machine.cycles()));
            let exit = if steps { self.machine.step() } else { self.machine.run(budget) }.exit;
            let ending = match exit {
                Exit::Exception(exception) => self.exception(exception)?,
                Exit::Asleep => self.sleep_in_stop(),
                Exit::Halted => {
                    Some(self.fault("the CPU halted on a double fault", self.pc(), SIGSEGV))
                }
                Exit::Budget | Exit::Stepped | Exit::SliceEnded => None,
                _ => return Ok(Progress::Paused(exit)),
            };
            if let Some(ending) = ending {
                return Ok(Progress::Ended(ending));
            } else if steps || exit == Exit::Asleep || self.machine.cycles() >= end {
                return Ok(self.resume()?.unwrap_or(Progress::Running));
            }
        }
    }

    fn run_slice(&mut self, budget: u64, steps: bool) -> io::Result<Progress> {
        let progress =
            self.advance(budget, steps).and_then(|progress| self.flush().map(|()| progress));
        self.keep_pace();
        match progress {
            Ok(Progress::Running) if !self.serve_window() => Ok(Progress::Ended(Ending::Exited(0))),
            Err(error) => ending_of(error).map(Progress::Ended),
            progress => progress,
        }
    }

    /// STOP ends the program unless an interrupt is on its way.
    fn sleep_in_stop(&mut self) -> Option<Ending> {
        let mask = (self.machine.register(Register::Sr) >> 8 & 7) as u8;
        let can_wake =
            |level: u8| (level > mask || level == 7) && has_handler(&self.machine, 24 + level);
        let mut by_hand = self.keyboard.levels().filter(|_| self.window.is_some());
        if !self.clock.timer_levels().any(can_wake) && !by_hand.any(can_wake) {
            return Some(Ending::Exited(0));
        }
        if self.clock.is_watched() {
            self.terminal.sleep(Duration::from_millis(1));
        }
        None
    }

    fn exception(&mut self, exception: Exception) -> io::Result<Option<Ending>> {
        let (pc, number) = (exception.pc(), exception.vector());
        if number == vector::trap(15) {
            return self.task();
        } else if is_simhalt(&self.machine, exception) {
            if !self.is_loaded(pc) {
                self.note(format!(
                    "the program ran into unused memory at ${pc:X}, which reads as SIMHALT"
                ))?;
            }
            return Ok(Some(Ending::Exited(0)));
        }
        let has_returned = self.machine.register(Register::A7) >= MEMORY_SIZE
            && self.machine.memory().read_u16(pc) == Ok(RTS);
        let hint = match number {
            vector::ADDRESS_ERROR if has_returned => {
                "\nThe stack is empty: a program ends with SIMHALT or task 9, and not with RTS."
            }
            vector::ADDRESS_ERROR => "\nA word or a long must be at an even address.",
            46 => "\nTRAP #14 is the Educational Computer Board's: try --system ecb.",
            33 => "\nIf this is an Atari program, try --system tos.",
            vector::ILLEGAL | vector::LINE_A | vector::LINE_F => {
                "\nIf this is data, the code before it may lack a SIMHALT, an RTS or a branch."
            }
            _ => "",
        };
        let cause = format!(
            "{exception}; vector {number}, at ${:03X}, has no handler{hint}",
            4 * u32::from(number)
        );
        Ok(Some(self.fault(&cause, pc, signal::of_vector(number))))
    }

    fn fault(&self, cause: &str, pc: u32, signal: u8) -> Ending {
        Ending::Fault { cause: cause.into(), pc, signal }
    }

    fn is_loaded(&self, address: u32) -> bool {
        self.loaded.iter().any(|range| range.contains(&address.into()))
    }

    fn pc(&self) -> u32 {
        self.machine.register(Register::Pc)
    }

    /// Tells the user something, once, after what has been printed so far.
    fn note(&mut self, message: String) -> io::Result<()> {
        self.flush().map(|()| self.terminal.note(message))
    }
}

/// A number that is no task goes to the program's own handler, if it has one.
fn is_task(machine: &Machine, exception: Exception) -> bool {
    exception.vector() == vector::trap(15) && tasks::exists(machine.register(Register::D0) as u8)
}

fn is_simhalt(machine: &Machine, exception: Exception) -> bool {
    exception.vector() == vector::LINE_F && machine.memory().read_u32(exception.pc()) == Ok(SIMHALT)
}

/// EASy68K has a switch for taking exceptions. Here one is taken if its vector leads to something.
fn has_handler(machine: &Machine, vector: u8) -> bool {
    let slot = machine.register(Register::Vbr).wrapping_add(4 * u32::from(vector));
    machine.memory().read_u32(slot).is_ok_and(|handler| {
        let is_blank = machine.memory().read_u32(handler) == Ok(SIMHALT)
            && machine.memory().read_u32(handler.wrapping_sub(4)) == Ok(SIMHALT);
        (1..MEMORY_SIZE).contains(&handler) && handler % 2 == 0 && !is_blank
    })
}

impl System for Simulator {
    type State = ();

    fn machine(&self) -> &Machine {
        &self.machine
    }

    fn machine_mut(&mut self) -> &mut Machine {
        &mut self.machine
    }

    fn run(&mut self, budget: u64) -> io::Result<Progress> {
        self.run_slice(budget, false)
    }

    fn step(&mut self, _thread: ThreadId) -> io::Result<Progress> {
        self.run_slice(u64::MAX, true)
    }

    fn is_waiting(&self, _thread: ThreadId) -> bool {
        self.wait.is_some()
    }

    fn set_responsive(&mut self, responsive: bool) {
        self.is_responsive = responsive;
    }

    fn symbols(&self) -> Symbols {
        self.symbols.clone()
    }

    fn finish(&mut self) {
        self.trace.take().inspect(TraceLog::flush);
        self.terminal.finish();
    }
}

fn outside_memory(error: LoadError) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, error)
}
