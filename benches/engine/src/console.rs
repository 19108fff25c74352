//! A bare 68000 with one device, as `benches/workloads/console/` expects it.
//!
//! This file is also built against the baseline, so it uses only what that exports.

use std::collections::VecDeque;
use std::time::Instant;

use lift68k::{
    Access, BusError, Config, Context, Device, Engine, Exit, Machine, MapError, Mapping, Model,
    Width,
};

const PORTS: u32 = 0xC0_0000;
const OUTPUT: u32 = 0;
const EXIT: u32 = 2;
const ACKNOWLEDGE: u32 = 4;
const ARGUMENT: u32 = 6;
/// Its lowest bit turns every 256 cycles.
const STATUS: u32 = 8;

/// The machine.
pub type Console = Machine<Ports>;

/// What surrounds the device.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    /// One RAM over the whole address space.
    Flat,
    /// ROM at 0, 64 KiB of RAM mirrored from $E00000 to the top, and devices between.
    Console,
}

/// A source of interrupts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Timer {
    /// 6 for a handler that counts, or 4 for one that reads the device and writes to it.
    pub level: u8,
    /// The cycles between interrupts.
    pub period: u64,
}

/// What goes in and out through the device.
#[derive(Default)]
pub struct Ports {
    /// The text that the guest has yet to read as its argument.
    pub argument: VecDeque<u8>,
    /// The timer, if it runs.
    pub timer: Option<Timer>,
    /// What the guest has printed.
    pub output: Vec<u8>,
    /// The guest's exit status, once it has ended.
    pub status: Option<u32>,
    /// How many interrupts the guest has served.
    pub interrupts: u64,
}

struct Chip;

impl Chip {
    fn start_timer(from: u64, cx: &mut Context<'_, Ports>) {
        if let Some(timer) = cx.state().timer {
            cx.schedule(from + timer.period);
        }
    }

    fn set_interrupt(asserted: bool, cx: &mut Context<'_, Ports>) {
        if let Some(timer) = cx.state().timer {
            cx.set_interrupt(timer.level, asserted);
        }
    }
}

impl Device<Ports> for Chip {
    fn read(&mut self, access: Access, cx: &mut Context<'_, Ports>) -> Result<u32, BusError> {
        match access.offset() & !1 {
            ARGUMENT => Ok(cx.state_mut().argument.pop_front().unwrap_or(0).into()),
            STATUS => Ok((cx.cycle() >> 8) as u32),
            _ => Ok(0),
        }
    }

    fn write(
        &mut self,
        access: Access,
        value: u32,
        cx: &mut Context<'_, Ports>,
    ) -> Result<(), BusError> {
        match access.offset() {
            OUTPUT => cx.state_mut().output.push(value as u8),
            EXIT => {
                cx.state_mut().status = Some(value);
                cx.end_slice();
            }
            ACKNOWLEDGE => {
                cx.state_mut().interrupts += 1;
                Self::set_interrupt(false, cx);
            }
            _ => {}
        }
        Ok(())
    }

    fn event(&mut self, due: u64, cx: &mut Context<'_, Ports>) {
        Self::set_interrupt(true, cx);
        Self::start_timer(due, cx);
    }

    fn reset(&mut self, cx: &mut Context<'_, Ports>) {
        Self::start_timer(cx.cycle(), cx);
    }
}

/// Builds the machine with `image` at address 0, and resets it.
pub fn build_console(
    config: Config,
    layout: Layout,
    image: &[u8],
    ports: Ports,
) -> Result<Console, MapError> {
    let mut machine = Machine::with_state(config, ports);
    let chip = Mapping::device(machine.add_device(Chip), Width::Word);
    let mut memory = machine.memory_mut();
    match layout {
        Layout::Flat => {
            memory.add_ram(..)?;
            memory.write(0, image).expect("all of it is RAM");
        }
        Layout::Console => {
            memory.add_rom(0, image)?;
            let ram = memory.allocate(0x1_0000)?;
            memory.map(0xE0_0000.., Mapping::ram(ram).mirror(0x1_0000))?;
            memory.add_ram(0xA0_0000..0xA0_2000)?;
            memory.map(0xA1_0000..0xA1_0020, chip)?;
        }
    }
    memory.map(PORTS..PORTS + 0x20, chip)?;
    machine.reset();
    Ok(machine)
}

/// How a 68000 is built and run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Setup {
    /// What runs the code.
    pub engine: Engine,
    /// The memory map.
    pub layout: Layout,
    /// The cycles of each call to `run`.
    pub slice: u64,
    /// The timer, if it runs.
    pub timer: Option<Timer>,
    /// The cycle at which a program that has not ended is left.
    pub limit: u64,
}

/// What came of a run.
#[derive(Debug)]
pub struct Played {
    /// From the machine's reset to the end, compilation included.
    pub seconds: f64,
    /// The clock at the end.
    pub cycles: u64,
    /// How many interrupts the guest served.
    pub interrupts: u64,
    /// What the guest printed, if it ended with status 0.
    pub output: Option<String>,
}

impl Setup {
    /// A machine that is about to run `image` with this argument.
    pub fn build(self, image: &[u8], argument: &str) -> Result<Console, MapError> {
        let ports =
            Ports { argument: argument.bytes().collect(), timer: self.timer, ..Ports::default() };
        build_console(Config::new(Model::M68000).engine(self.engine), self.layout, image, ports)
    }

    /// Runs it to its end, or to the limit.
    pub fn play(self, machine: &mut Console) -> Played {
        let (start, slice) = (Instant::now(), self.slice.min(self.limit));
        while machine.run(slice).exit == Exit::Budget && machine.cycles() < self.limit {}
        let (seconds, ports) = (start.elapsed().as_secs_f64(), machine.state());
        Played {
            seconds,
            cycles: machine.cycles(),
            interrupts: ports.interrupts,
            output: (ports.status == Some(0))
                .then(|| String::from_utf8_lossy(&ports.output).into_owned()),
        }
    }
}
