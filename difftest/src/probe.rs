//! A device that records all that happens to it, and does to the machine what real ones do.

use std::fmt;

use lift68k_interp::cpu::Cpu;
use lift68k_runtime::{
    Access, Acknowledge, BackingId, BusError, Context, Device, DeviceId, Exception, Mapping,
    MemoryMut, Register, Width,
};

use super::case::{Kind, Region};

/// A bank switch throws compiled code away, so a loop must not do it for ever.
const MOST_BANK_SWITCHES: u32 = 4;

/// Something that a device or a hook saw.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Record {
    pub cycle: u64,
    pub sight: Sight,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Sight {
    /// A read, or a write of this value, with the registers that the device could see.
    Access(Access, Option<u32>, Vec<u32>),
    Event,
    Acknowledge(u8),
    Exception(Exception, Box<Seen>),
}

/// A processor, which equals another if nobody can tell them apart.
#[derive(Clone, Debug)]
pub struct Seen(pub Cpu);

impl PartialEq for Seen {
    fn eq(&self, other: &Seen) -> bool {
        let mut differences = lift68k_runtime::internal::Differences::default();
        differences.compare_cpus([&self.0, &other.0]);
        differences.0.is_empty()
    }
}

impl Eq for Seen {}

impl fmt::Display for Record {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.sight {
            Sight::Access(access, value, registers) => {
                let (size, address) = (access.size(), access.address());
                match value {
                    Some(value) => write!(f, "{size:?} write of ${value:X} to ${address:X}")?,
                    None => write!(f, "{size:?} read of ${address:X}")?,
                }
                let space = access.function_code();
                write!(f, " in space {space}, with D0-D7, A0-A7, PC and SR {registers:X?}")?;
            }
            Sight::Event => write!(f, "device event")?,
            Sight::Acknowledge(level) => write!(f, "acknowledge of level {level}")?,
            Sight::Exception(exception, _) => write!(f, "{exception} from ${:X}", exception.pc())?,
        }
        write!(f, " at cycle {}", self.cycle)
    }
}

/// The state that a case's machine lends to its probe and its hook.
#[derive(Clone, Default)]
pub struct World {
    /// What has been seen since the engines were last compared.
    pub log: Vec<Record>,
    pub backings: Vec<BackingId>,
    /// The probe and the timer.
    pub devices: Vec<DeviceId>,
    pub banks: Vec<Region>,
    /// What the probe does at its event.
    pub errand: Option<Errand>,
    pub faults: u32,
    pub accesses: u32,
    pub bank_switches: u32,
}

#[derive(Clone, Copy)]
pub enum Errand {
    Interrupt(u8),
    Write(u32, u8),
}

impl World {
    /// Maps `region`. One that the map refuses is left out, on both engines alike.
    pub fn map(&self, mut memory: MemoryMut<'_>, region: Region) {
        let range = region.start..=region.start.wrapping_add(region.len).wrapping_sub(1);
        let backing = |number: u8| self.backings.get(usize::from(number)).copied();
        let mapping = match region.kind {
            Kind::Hole => return memory.unmap(range),
            Kind::Ram(number) => backing(number).map(Mapping::ram),
            Kind::Rom(number) => backing(number).map(Mapping::rom),
            Kind::StrictRom(number) => backing(number).map(|id| Mapping::rom(id).faulting_writes()),
            Kind::Probe { port_bytes: 1 } => Some(Mapping::device(self.devices[0], Width::Byte)),
            Kind::Probe { port_bytes: 2 } => Some(Mapping::device(self.devices[0], Width::Word)),
            Kind::Probe { .. } => Some(Mapping::device(self.devices[0], Width::Long)),
            Kind::Timer => Some(Mapping::device(self.devices[1], Width::Byte)),
        };
        if let Some(mapping) = mapping.map(|mapping| mapping.offset(region.offset as usize)) {
            _ = memory.map(range, region.period.map_or(mapping, |period| mapping.mirror(period)));
        }
    }
}

/// Sixteen long registers. The first ten only record, and each of the rest has an effect.
pub struct Probe;

impl Probe {
    pub fn send(errand: Errand, delay: u32, cx: &mut Context<'_, World>) {
        cx.state_mut().errand = Some(errand);
        cx.schedule(cx.cycle() + u64::from(delay));
    }

    fn access(
        access: Access,
        value: Option<u32>,
        cx: &mut Context<'_, World>,
    ) -> Result<u32, BusError> {
        let all = Register::DATA.into_iter().chain(Register::ADDRESS);
        let registers = all.chain([Register::Pc, Register::Sr]).map(|it| cx.register(it));
        record(Sight::Access(access, value, registers.collect()), cx);
        cx.state_mut().accesses += 1;
        // The answer depends on the clock, so that an access at the wrong time has consequences.
        let noise = (cx.cycle() as u32 ^ cx.state().accesses).wrapping_mul(0x9E37_79B9) >> 8;
        let level = (noise % 7 + 1) as u8;
        match access.offset() / 4 % 16 {
            10 => cx.set_interrupt(level, true),
            11 => Probe::send(Errand::Interrupt(level), noise % 200, cx),
            12 => cx.end_slice(),
            13 => cx.wait(noise % 20),
            14 => return Err(BusError),
            15 if cx.state().bank_switches < MOST_BANK_SWITCHES && noise.is_multiple_of(4) => {
                let (world, memory) = cx.state_and_memory();
                world.bank_switches += 1;
                if let Some(&bank) = world.banks.get(world.bank_switches as usize % 2) {
                    world.map(memory, bank);
                }
            }
            _ => {}
        }
        Ok(noise)
    }
}

fn record(sight: Sight, cx: &mut Context<'_, World>) {
    let cycle = cx.cycle();
    cx.state_mut().log.push(Record { cycle, sight });
}

impl Device<World> for Probe {
    fn read(&mut self, access: Access, cx: &mut Context<'_, World>) -> Result<u32, BusError> {
        Probe::access(access, None, cx)
    }

    fn write(
        &mut self,
        access: Access,
        value: u32,
        cx: &mut Context<'_, World>,
    ) -> Result<(), BusError> {
        Probe::access(access, Some(value), cx).map(drop)
    }

    fn event(&mut self, _due: u64, cx: &mut Context<'_, World>) {
        record(Sight::Event, cx);
        match cx.state_mut().errand.take() {
            Some(Errand::Interrupt(level)) => cx.set_interrupt(level, true),
            Some(Errand::Write(address, value)) => _ = cx.memory_mut().load(address, &[value]),
            None => {}
        }
    }

    fn acknowledge(&mut self, level: u8, cx: &mut Context<'_, World>) -> Acknowledge {
        record(Sight::Acknowledge(level), cx);
        cx.set_interrupt(level, false);
        [Acknowledge::Autovector, Acknowledge::Vector(64), Acknowledge::Spurious]
            [usize::from(level % 3)]
    }

    /// Its state is all in the world.
    fn save(&self) -> Option<Vec<u8>> {
        Some(Vec::new())
    }
}
