//! QEMU's `virt` machine for the m68k, so that the same kernel boots on both.

mod block;
mod boot;
mod chipset;
mod clock;
mod terminal;

use std::fs::File;
use std::io;
use std::time::Duration;

use lift68k_runtime::{
    Config, Context, DeviceId, Exit, Machine, MapError, Mapping, Model, Register, Width,
};

use crate::board::Console;
use crate::loader::elf::{ElfError, Symbols};
use crate::system::{Ending, Progress, System, ThreadId, bare_progress, signal};
use block::Block;
use boot::Boot;
use chipset::{Chipset, Power};
use clock::Time;

/// How often the console is served: every 10 ms of the guest's time.
const SLICE_CYCLES: u64 = 1_000_000;
/// The same when time is the host's, and alarms too must be looked for.
const REAL_TIME_SLICE_CYCLES: u64 = 50_000;
/// The longest that a run waits for the host before it lets its caller look.
const LONGEST_WAIT: Duration = Duration::from_millis(100);

/// What the machine has, besides its CPU and its kernel.
#[derive(Debug)]
#[non_exhaustive]
pub struct Setup {
    /// The bytes of RAM, from address 0. The default is 128 MiB.
    pub memory: u64,
    /// The initial RAM disk.
    pub initrd: Option<Vec<u8>>,
    /// The kernel's command line.
    pub command_line: String,
    /// The contents of the virtio disk, open for reading and writing.
    pub disk: Option<File>,
    /// Whether time is the host's. If not, it comes from the cycle count, at 100 MHz from the
    /// start of the year 2025, so that a run repeats exactly and idle time is skipped.
    pub real_time: bool,
}

impl Default for Setup {
    fn default() -> Setup {
        Setup {
            memory: 128 << 20,
            initrd: None,
            command_line: String::new(),
            disk: None,
            real_time: false,
        }
    }
}

/// Why the machine cannot be started.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum VirtError {
    /// The kernel is no m68k executable.
    #[error("{0}")]
    NotAKernel(String),
    /// The kernel is Linux, built without this machine.
    #[error("this kernel is for another machine: build it with CONFIG_VIRT")]
    OtherMachine,
    /// The CPU cannot translate addresses.
    #[error(
        "the virt machine needs an MMU, which the {0} lacks: choose 68020, 68030, 68040 or 68060"
    )]
    NoMmu(Model),
    /// The kernel and its RAM disk leave no room to run in.
    #[error("too little memory: this kernel needs at least {} MiB", .0.div_ceil(1 << 20))]
    TooLittleMemory(u64),
    /// RAM would reach the devices.
    #[error("too much memory: the virt machine has room for {} MiB", chipset::BASE >> 20)]
    TooMuchMemory,
    /// The command line is longer than a kernel takes, or holds a NUL.
    #[error(
        "the kernel's command line must be text of at most {} bytes",
        boot::LONGEST_COMMAND_LINE
    )]
    CommandLine,
    /// The host has not the memory.
    #[error(transparent)]
    Memory(#[from] MapError),
    /// The disk's size cannot be found.
    #[error("cannot use the disk: {0}")]
    Disk(#[source] io::Error),
}

impl From<ElfError> for VirtError {
    fn from(error: ElfError) -> VirtError {
        VirtError::NotAKernel(error.to_string())
    }
}

/// The machine with a kernel in it. It ends with status 0 when the guest powers it off.
pub struct Virt {
    machine: Machine,
    chipset: DeviceId,
    boot: Boot,
    console: Box<dyn Console>,
    real_time: bool,
    has_input: bool,
    is_mid_line: bool,
}

impl Virt {
    /// Builds the machine and loads `kernel`, an ELF file. A 68020 gets a 68851 and a 68881, and a
    /// 68030 a 68882.
    pub fn start(
        config: Config,
        kernel: &[u8],
        setup: Setup,
        console: impl Console + 'static,
    ) -> Result<Virt, VirtError> {
        let mut machine = Machine::try_new(config.fpu(true).mmu(true))?;
        let boot = Boot::prepare(&machine, kernel, &setup)?;
        let disk = setup.disk.map(Block::new).transpose().map_err(VirtError::Disk)?;
        let time = if setup.real_time { Time::of_host() } else { Time::Cycles };
        let chipset = machine.add_device(Chipset::new(time, disk));
        let mut memory = machine.memory_mut();
        memory.add_ram(0..boot.memory)?;
        memory.map(chipset::ADDRESSES, Mapping::device(chipset, Width::Long))?;
        boot.load(&mut machine);
        let (console, real_time) = (Box::new(console), setup.real_time);
        Ok(Virt { machine, chipset, boot, console, real_time, has_input: true, is_mid_line: false })
    }

    fn with_chipset<R>(
        &mut self,
        action: impl FnOnce(&mut Chipset, &mut Context<'_, ()>) -> R,
    ) -> R {
        self.machine.with_device(self.chipset, action)
    }

    /// Deals with what ended a run of the machine.
    fn serve(&mut self, exit: Exit, slice_ended: bool) -> io::Result<Progress> {
        let (output, power) =
            self.with_chipset(|chips, _| (chips.terminal.take_output(), chips.power.take()));
        if let Some(&last) = output.last() {
            self.console.write(&output)?;
            self.is_mid_line = last != b'\n';
        }
        match power {
            Some(Power::Off) => return Ok(Progress::Ended(Ending::Exited(0))),
            Some(Power::Panic) => {
                let (cause, pc) =
                    ("the guest panicked".into(), self.machine.register(Register::Pc));
                return Ok(Progress::Ended(Ending::Fault { cause, pc, signal: signal::SIGABRT }));
            }
            Some(Power::Reset) => self.boot.load(&mut self.machine),
            None => {}
        }
        if exit == Exit::Asleep {
            let alarm = self.with_chipset(|chips, cx| chips.until_alarm(cx.cycle()));
            if alarm.is_some() || self.wants_input() {
                self.receive(alarm.map_or(LONGEST_WAIT, |alarm| alarm.min(LONGEST_WAIT)))?;
                return Ok(Progress::Running);
            }
        } else if slice_ended {
            self.receive(Duration::ZERO)?;
        }
        Ok(bare_progress(&self.machine, exit))
    }

    fn slice(&self) -> u64 {
        if self.real_time { REAL_TIME_SLICE_CYCLES } else { SLICE_CYCLES }
    }

    fn wants_input(&self) -> bool {
        self.has_input && self.machine.device::<Chipset>(self.chipset).terminal.is_listening()
    }

    /// Waits for up to `wait`, or less if something is typed that the guest can take.
    fn receive(&mut self, wait: Duration) -> io::Result<()> {
        let typed = if self.wants_input() {
            let typed = self.console.read(Some(wait))?;
            self.has_input = typed.is_some();
            typed.unwrap_or_default()
        } else {
            std::thread::sleep(wait);
            Vec::new()
        };
        self.with_chipset(|chips, cx| {
            chips.terminal.receive(&typed);
            chips.update(cx);
        });
        Ok(())
    }
}

impl System for Virt {
    type State = ();

    fn machine(&self) -> &Machine {
        &self.machine
    }

    fn machine_mut(&mut self) -> &mut Machine {
        &mut self.machine
    }

    fn run(&mut self, budget: u64) -> io::Result<Progress> {
        // Input comes only as a slice ends, so that its time does not depend on the budgets.
        let rest = self.slice() - self.machine.cycles() % self.slice();
        let outcome = self.machine.run(budget.min(rest));
        self.serve(outcome.exit, outcome.cycles >= rest)
    }

    fn step(&mut self, _thread: ThreadId) -> io::Result<Progress> {
        let exit = self.machine.step().exit;
        self.serve(exit, false)
    }

    fn symbols(&self) -> Symbols {
        self.boot.symbols.clone()
    }

    fn finish(&mut self) {
        self.console.finish(self.is_mid_line);
    }
}
