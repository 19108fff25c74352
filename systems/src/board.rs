//! Motorola's Educational Computer Board: its memory map, its devices and how it starts.

mod break_check;
mod button;
mod firmware;
mod idle;
mod map;
mod pace;
mod rom;
mod run;
mod serial;
mod session;

use std::collections::VecDeque;
use std::io::{self, Write};
use std::ops::Range;

pub use firmware::{ABORT_VECTOR, Entry, STACK, Unhandled, is_host_call};
pub use rom::{Rom, RomError};
pub use run::Event;
pub(crate) use serial::DEFAULT_FORMAT;
pub(crate) use session::ending_of;
pub use session::{Purpose, Session, is_linked_for_board};

pub use crate::host::Console;
pub(crate) use crate::host::{BREAK_KEY, Terminal};

use crate::devices::{Mc6850, Mc68230};
use crate::host::Typist;
use crate::loader::image::{Chunk, Image, LoadError};
use button::AbortButton;
use firmware::Firmware;
use lift68k_runtime::{
    Access, Action, BusError, Config, Device, DeviceId, Exception, Machine, MapError, Mapping,
    Register, Width, vector,
};
use map::Map;
use pace::Pacer;
use run::Progress;
use serial::SerialPort;

/// The rate of the CPU and of the PI/T.
pub const CLOCK_HZ: u32 = 4_000_000;

/// The reset vectors, which always come from the start of the ROM.
const OVERLAY: Range<u32> = 0..8;
const RAM: Range<u32> = OVERLAY.end..0x8000;
const ROM: Range<u32> = 0x8000..0xC000;
const PIT: Range<u32> = 0x1_0000..0x1_0040;
/// The terminal's ACIA has the even bytes, and the host's the odd ones.
const ACIAS: Range<u32> = 0x1_0040..0x1_0044;
const VECTORS_END: u32 = 0x400;

const TIMER_LEVEL: u8 = 2;
const PORT_LEVEL: u8 = 3;
const TERMINAL_LEVEL: u8 = 5;
const HOST_LEVEL: u8 = 6;

/// Two polls in a row are more than sending a character takes in our ROM.
const EAGER_PATIENCE: u32 = 2;
/// TUTOR polls up to three times between the characters that it sends.
const PACED_PATIENCE: u32 = 16;
/// A ROM that has not asked for input after ten seconds is taken to have started.
const LONGEST_BOOT: u64 = 10 * CLOCK_HZ as u64;

/// How TUTOR leaves the PI/T's ports, ready for a printer: register offsets and values.
const PRINTER_SETUP: [(u32, u8); 6] =
    [(0x03, 0x00), (0x05, 0xFF), (0x07, 0x00), (0x0D, 0x60), (0x0F, 0xA0), (0x01, 0x30)];

/// The board's machine.
pub type BoardMachine = Machine<BoardState>;

/// What the board's hooks note down.
#[derive(Debug, Default)]
pub struct BoardState {
    /// A frame does not say which instruction faulted, so this is kept for the report.
    last_fault: Option<Exception>,
    /// Where the ROM is, if it is ours.
    pub(crate) own_rom: Range<u32>,
}

/// How a board is fitted out.
#[derive(Default)]
#[non_exhaustive]
pub struct Fittings {
    /// The bytes of RAM from $020000 up.
    pub extra_ram: u64,
    /// Whether RAM fills $008000 to $01FFFF, around the devices and the user's ROMs. Our own ROM
    /// then moves to $FF8000.
    pub low_ram: bool,
    /// The contents of further ROMs, each at its own addresses.
    pub extra_roms: Vec<Image>,
    /// A ROM in place of our monitor's.
    pub rom: Option<Rom>,
    /// The speed of the serial ports. Without one, a character is sent in no time.
    pub baud: Option<u32>,
    /// Whether to run no faster than the real board.
    pub real_time: bool,
    /// What the host sends to the second serial port.
    pub host_input: Vec<u8>,
    /// Where the second serial port's output goes.
    pub host_output: Option<Box<dyn Write>>,
}

/// Why a board cannot be built.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum BoardError {
    /// More RAM was asked for than the CPU can address.
    #[error("too much RAM: this CPU can address {} KiB", .0 >> 10)]
    TooMuchRam(u64),
    /// A further ROM lies where something else does.
    #[error("{0}")]
    Overlap(String),
    /// The host has no memory for it.
    #[error(transparent)]
    Map(#[from] MapError),
    /// The program does not fit its memory.
    #[error(transparent)]
    Load(#[from] LoadError),
    /// The console failed while the ROM was starting.
    #[error(transparent)]
    Console(#[from] io::Error),
}

/// The board with its terminal.
pub struct Board {
    pub(crate) machine: BoardMachine,
    pub(crate) terminal: Terminal,
    pub(crate) host_input: VecDeque<u8>,
    pub(crate) host_output: Box<dyn Write>,
    /// `None` with the user's own ROM.
    firmware: Option<Firmware>,
    map: Map,
    pit: DeviceId,
    terminal_port: DeviceId,
    host_port: DeviceId,
    button: DeviceId,
    progress: Progress,
}

impl Board {
    /// A board as our monitor leaves it, or one with the user's ROM that has just been reset.
    pub fn new(
        config: Config,
        fittings: Fittings,
        console: Box<dyn Console>,
    ) -> Result<Board, BoardError> {
        let mut machine = Machine::try_with_state(config, BoardState::default())?;
        let map = Map::new(machine.model(), &fittings)?;
        let firmware = fittings.rom.is_none().then(|| Firmware::new(map.rom.start));
        let port = |level, patience| {
            let acia = Mc6850::new(level);
            let clock = fittings.baud.map(|baud| baud.saturating_mul(16));
            SerialPort::new(
                clock.map_or(acia.clone(), |hz| acia.with_clock(hz, CLOCK_HZ)),
                patience,
            )
        };
        let patience = if firmware.is_some() { EAGER_PATIENCE } else { PACED_PATIENCE };
        let mut board = Board {
            pit: machine.add_device(Mc68230::new(TIMER_LEVEL, PORT_LEVEL)),
            terminal_port: machine.add_device(port(TERMINAL_LEVEL, patience)),
            host_port: machine.add_device(port(HOST_LEVEL, PACED_PATIENCE)),
            button: machine.add_device(AbortButton::default()),
            machine,
            terminal: Terminal::new(console),
            host_input: Typist::default().keys(&fittings.host_input).into(),
            host_output: fittings.host_output.unwrap_or_else(|| Box::new(io::sink())),
            firmware,
            map,
            progress: Progress::default(),
        };
        board.progress.pacer = fittings.real_time.then(Pacer::default);
        let ours = board.firmware.as_ref().map(Firmware::image);
        board.map_memory(&ours.or(fittings.rom.map(Rom::into_bytes)).unwrap_or_default())?;
        if board.has_own_monitor() {
            board.hook_host_calls();
            board.restart();
        } else {
            board.machine.reset();
        }
        Ok(board)
    }

    /// The CPU, the memory and the devices.
    pub fn machine(&self) -> &BoardMachine {
        &self.machine
    }

    /// The machine, to set breakpoints and the like. Run it through the board.
    pub fn machine_mut(&mut self) -> &mut BoardMachine {
        &mut self.machine
    }

    /// Whether the ROM is ours.
    pub fn has_own_monitor(&self) -> bool {
        self.firmware.is_some()
    }

    /// Whether the terminal's last line has been begun but not ended.
    pub fn is_mid_line(&self) -> bool {
        self.terminal.is_mid_line
    }

    /// Lets the user's ROM start up, until it first waits for input. That gives [`Event::Booted`].
    pub fn boot(&mut self) -> io::Result<Event> {
        self.progress.booting = true;
        let event = self.run(LONGEST_BOOT);
        self.progress.booting = false;
        match event? {
            Event::Machine(lift68k_runtime::Exit::Budget) => Ok(Event::Booted),
            event => Ok(event),
        }
    }

    /// Fails unless all of `image` can be loaded.
    pub fn check(&self, image: &Image) -> Result<(), LoadError> {
        self.map.check(image)
    }

    /// Puts all of `image` in RAM, or none of it, and gives its entry point.
    ///
    /// A program made for a bare 68000 may hold reset vectors. Those are in ROM here, so they are
    /// not stored, but they name the entry point if nothing else does.
    pub fn load(&mut self, image: &Image) -> Result<u32, LoadError> {
        self.check(image)?;
        let mut reset_vectors = [0; OVERLAY.end as usize];
        for Chunk { address, data, zeros, .. } in &image.chunks {
            let bytes = [data.as_slice(), &vec![0; *zeros as usize]].concat();
            let hidden = (OVERLAY.end.saturating_sub(*address) as usize).min(bytes.len());
            if hidden != 0 {
                reset_vectors[*address as usize..][..hidden].copy_from_slice(&bytes[..hidden]);
            }
            if hidden < bytes.len() {
                let stored =
                    self.machine.memory_mut().write(address + hidden as u32, &bytes[hidden..]);
                stored.expect("the chunk was found to lie in RAM");
            }
        }
        let [_, _, _, _, reset_pc @ ..] = reset_vectors;
        let starts = || image.chunks.iter().map(|chunk| chunk.address);
        let named = [image.entry, Some(u32::from_be_bytes(reset_pc))].into_iter().flatten();
        let first_code = starts().filter(|&start| start >= VECTORS_END).min().or(starts().min());
        Ok(named.filter(|&entry| entry != 0).chain(first_code).next().unwrap_or(0))
    }

    /// Sets the CPU to run a program as the monitor would, which function 228 or 229 then ends.
    pub fn start(&mut self, entry: u32) {
        self.enter_supervisor();
        self.machine.set_register(Register::Pc, entry);
        if !self.has_own_monitor() {
            self.machine.set_hook([vector::trap(14)], |machine, _| {
                let ends = matches!(machine.register(Register::D7) as u8, 228 | 229);
                if ends { Action::Stop } else { Action::Raise }
            });
        }
    }

    /// Presses ABORT this many cycles from now.
    pub fn press_abort(&mut self, delay: u64) {
        self.machine.with_device(self.button, |button: &mut AbortButton, cx| {
            button.press_at(cx.cycle().saturating_add(delay), cx);
        });
    }

    /// Gives the CPU the monitor's status register and stack.
    pub(crate) fn enter_supervisor(&mut self) {
        self.machine.wake();
        self.machine.set_register(Register::Sr, 0x2700);
        self.machine.set_register(Register::A7, STACK);
    }

    /// Sets up the vectors and the devices as our monitor does when it starts.
    pub(crate) fn restart(&mut self) {
        for (address, value) in self.firmware.iter().flat_map(Firmware::initial_ram) {
            self.machine.memory_mut().write_u32(address, value).expect("low memory is RAM");
        }
        for (offset, value) in PRINTER_SETUP {
            self.write_byte(PIT.start + offset, value).expect("the PI/T is there");
        }
        self.reclaim_input();
        for port in 0..2 {
            self.set_format(port, DEFAULT_FORMAT);
        }
        self.enter_supervisor();
        self.machine.set_register(Register::Vbr, 0);
        self.machine.set_register(Register::Pc, 0);
    }

    /// Resets the terminal's ACIA (0) or the host's (1), and writes its control register.
    pub(crate) fn set_format(&mut self, port: usize, format: u8) {
        let id = [self.terminal_port, self.host_port][port];
        self.machine.with_device(id, |port: &mut SerialPort, cx| port.set_format(format, cx));
    }

    /// Takes back what a program was given but did not read, so that the monitor gets it.
    pub(crate) fn reclaim_input(&mut self) {
        let [typed, sent] = [self.terminal_port, self.host_port].map(|id| {
            self.machine.with_device(id, |port: &mut SerialPort, cx| port.take_unread(cx))
        });
        typed.into_iter().for_each(|byte| self.terminal.put_back(byte));
        sent.into_iter().for_each(|byte| self.host_input.push_front(byte));
    }

    /// Reads a byte as the CPU would, from a device too, but in no time.
    pub(crate) fn read_byte(&mut self, address: u32) -> Result<u8, BusError> {
        let value = match self.device_at(address) {
            Some((id, access)) if id == self.pit => {
                self.machine.with_device(id, |pit: &mut Mc68230, cx| pit.read(access, cx))
            }
            Some((id, access)) => {
                self.machine.with_device(id, |port: &mut SerialPort, cx| port.read(access, cx))
            }
            None => return self.machine.memory().read_u8(address).or(Err(BusError)),
        };
        value.map(|value| value as u8)
    }

    /// Writes a byte as the CPU would, to a device too, but in no time.
    pub(crate) fn write_byte(&mut self, address: u32, value: u8) -> Result<(), BusError> {
        match self.device_at(address) {
            Some((id, access)) if id == self.pit => self
                .machine
                .with_device(id, |pit: &mut Mc68230, cx| pit.write(access, value.into(), cx)),
            Some((id, access)) => self
                .machine
                .with_device(id, |port: &mut SerialPort, cx| port.write(access, value.into(), cx)),
            None => self.machine.memory_mut().write_u8(address, value).or(Err(BusError)),
        }
    }

    fn device_at(&self, address: u32) -> Option<(DeviceId, Access)> {
        let id = match address {
            _ if PIT.contains(&address) => self.pit,
            _ if ACIAS.contains(&address) => {
                [self.terminal_port, self.host_port][address as usize % 2]
            }
            _ => return None,
        };
        Some((id, Access::new(address, address - PIT.start, Width::Byte)))
    }

    fn map_memory(&mut self, rom: &[u8]) -> Result<(), MapError> {
        self.map.build(self.machine.memory_mut(), rom)?;
        let mut memory = self.machine.memory_mut();
        memory.map(PIT, Mapping::device(self.pit, Width::Byte))?;
        for (address, id) in ACIAS.zip([self.terminal_port, self.host_port].repeat(2)) {
            memory.map(address..=address, Mapping::device(id, Width::Byte))?;
        }
        Ok(())
    }

    fn hook_host_calls(&mut self) {
        self.machine.state_mut().own_rom = self.map.rom.clone();
        let faults = (vector::BUS_ERROR..=vector::LINE_F).chain([vector::FORMAT_ERROR]);
        self.machine.set_hook(faults, |machine, exception| {
            if is_host_call(machine, exception) {
                return Action::Stop;
            }
            machine.state_mut().last_fault = Some(exception);
            Action::Raise
        });
    }
}
