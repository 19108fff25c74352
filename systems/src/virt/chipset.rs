//! The devices as one block of registers, and the six Goldfish interrupt controllers that join them.
//!
//! Controller `n` has 32 lines, and drives the CPU's level `n + 1`.

use std::ops::Range;
use std::time::Duration;

use lift68k_runtime::{Access, BusError, Context, Device};

use super::block::{self, Block};
use super::clock::{Clock, Time};
use super::terminal::Terminal;

pub const BASE: u32 = 0xFF00_0000;
pub const ADDRESSES: Range<u32> = BASE..BASE + VIRTIO.offset + VIRTIO_SLOTS * VIRTIO_BYTES;

/// Where a device, or the first of a row, has its registers and its interrupt line.
#[derive(Clone, Copy)]
pub struct Unit {
    pub offset: u32,
    pub line: u32,
}

const CONTROLLERS: usize = 6;
pub const CLOCKS: Unit = Unit { offset: 0x6000, line: 160 };
pub const TERMINAL: Unit = Unit { offset: 0x8000, line: 31 };
pub const POWER: Unit = Unit { offset: 0x9000, line: 0 };
pub const VIRTIO: Unit = Unit { offset: 0x1_0000, line: 32 };
const VIRTIO_SLOTS: u32 = 128;
const VIRTIO_BYTES: u32 = 0x200;
/// The size of each other device's registers.
const PAGE: u32 = 0x1000;

/// The registers of an interrupt controller.
mod controller {
    pub const COUNT: u32 = 0x00;
    pub const PENDING: u32 = 0x04;
    pub const DISABLE_ALL: u32 = 0x08;
    pub const DISABLE: u32 = 0x0C;
    pub const ENABLE: u32 = 0x10;
}

/// The registers of the power controller.
mod power {
    pub const FEATURES: u32 = 0x00;
    pub const COMMAND: u32 = 0x04;
}

/// What the guest has asked of the power controller.
#[derive(Clone, Copy)]
pub enum Power {
    Reset,
    Off,
    Panic,
}

/// A device, with the offset of a register in it.
enum Place {
    Controller(usize, u32),
    Clock(usize, u32),
    Terminal(u32),
    Power(u32),
    Virtio(u32, u32),
}

fn place(offset: u32) -> Result<Place, BusError> {
    let (page, register) = ((offset / PAGE) as usize, offset % PAGE);
    Ok(match offset - register {
        _ if page < CONTROLLERS => Place::Controller(page, register),
        start if start == TERMINAL.offset => Place::Terminal(register),
        start if start == POWER.offset => Place::Power(register),
        start if start < TERMINAL.offset => Place::Clock(page - CONTROLLERS, register),
        _ => {
            let offset = offset.checked_sub(VIRTIO.offset).ok_or(BusError)?;
            Place::Virtio(offset / VIRTIO_BYTES, offset % VIRTIO_BYTES)
        }
    })
}

pub struct Chipset {
    pub terminal: Terminal,
    pub power: Option<Power>,
    time: Time,
    /// The first is the kernel's timer, and the second its calendar.
    clocks: [Clock; 2],
    /// In the first slot.
    disk: Option<Block>,
    /// The lines that each controller lets through.
    enabled: [u32; CONTROLLERS],
}

impl Chipset {
    pub fn new(time: Time, disk: Option<Block>) -> Chipset {
        let (terminal, clocks, enabled) = Default::default();
        Chipset { terminal, power: None, time, clocks, disk, enabled }
    }

    /// How long it is from `cycle` to the next alarm, if one is set.
    pub fn until_alarm(&self, cycle: u64) -> Option<Duration> {
        let now = self.time.at(cycle);
        self.clocks
            .iter()
            .filter_map(|clock| clock.until_alarm(now))
            .min()
            .map(Duration::from_nanos)
    }

    /// The lines of a controller that are asserted and enabled.
    fn pending(&self, controller: usize) -> u32 {
        let lines = [
            (CLOCKS.line, self.clocks[0].interrupts()),
            (CLOCKS.line + 1, self.clocks[1].interrupts()),
            (TERMINAL.line, self.terminal.interrupts()),
            (VIRTIO.line, self.disk.as_ref().is_some_and(Block::interrupts)),
        ];
        let asserted = lines.iter().filter(|&&(line, on)| on && line as usize / 32 == controller);
        asserted.map(|(line, _)| 1 << (line % 32)).sum::<u32>() & self.enabled[controller]
    }

    /// Rings the alarms that are due, asks for the next, and drives the CPU's pins.
    pub fn update(&mut self, cx: &mut Context<'_, ()>) {
        let now = self.time.at(cx.cycle());
        self.clocks.iter_mut().for_each(|clock| clock.ring_if_due(now));
        match self.until_alarm(cx.cycle()).and_then(|wait| self.time.cycles_in(wait)) {
            Some(cycles) => cx.schedule(cx.cycle().saturating_add(cycles)),
            None => cx.cancel(),
        }
        for controller in 0..CONTROLLERS {
            cx.set_interrupt(controller as u8 + 1, self.pending(controller) != 0);
        }
    }
}

impl Device for Chipset {
    fn read(&mut self, access: Access, cx: &mut Context<'_, ()>) -> Result<u32, BusError> {
        Ok(match place(access.offset())? {
            Place::Controller(n, controller::COUNT) => self.pending(n).count_ones(),
            Place::Controller(n, controller::PENDING) => self.pending(n),
            Place::Clock(n, register) => self.clocks[n].read(register, self.time.at(cx.cycle())),
            Place::Terminal(register) => self.terminal.read(register),
            Place::Power(power::FEATURES) => 1,
            Place::Virtio(slot, register) => {
                let disk = self.disk.as_ref().filter(|_| slot == 0);
                // Virtio is little-endian.
                let value = block::read(disk, register & !3) >> (8 * (register & 3));
                value.swap_bytes() >> (32 - 8 * access.size().bytes())
            }
            Place::Controller(..) | Place::Power(_) => 0,
        })
    }

    fn write(
        &mut self,
        access: Access,
        value: u32,
        cx: &mut Context<'_, ()>,
    ) -> Result<(), BusError> {
        match place(access.offset())? {
            Place::Controller(n, controller::DISABLE_ALL) => self.enabled[n] = 0,
            Place::Controller(n, controller::DISABLE) => self.enabled[n] &= !value,
            Place::Controller(n, controller::ENABLE) => self.enabled[n] |= value,
            Place::Clock(n, register) => {
                self.clocks[n].write(register, value, self.time.at(cx.cycle()))
            }
            Place::Terminal(register) => {
                self.terminal.write(register, value, cx.memory_mut());
                if self.terminal.is_full() {
                    cx.end_slice();
                }
            }
            Place::Power(power::COMMAND) if let 1..=3 = value => {
                self.power = Some([Power::Reset, Power::Off, Power::Panic][value as usize - 1]);
                cx.end_slice();
            }
            Place::Virtio(0, register) if let Some(disk) = &mut self.disk => {
                disk.write(register, value.swap_bytes(), cx.memory_mut());
            }
            Place::Controller(..) | Place::Power(_) | Place::Virtio(..) => {}
        }
        self.update(cx);
        Ok(())
    }

    fn event(&mut self, _due: u64, cx: &mut Context<'_, ()>) {
        self.update(cx);
    }

    fn reset(&mut self, cx: &mut Context<'_, ()>) {
        self.enabled = Default::default();
        self.clocks.iter_mut().for_each(Clock::reset);
        self.terminal.reset();
        self.disk.iter_mut().for_each(Block::reset);
        self.update(cx);
    }
}
