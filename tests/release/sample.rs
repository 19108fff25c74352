//! The machine whose snapshots are in `stored/`.

use lift68k::devices::{Mc6850, Mc68230};
use lift68k::{BackingId, Config, DeviceId, Machine, Mapping, Model, Width};

pub struct Sample {
    pub machine: Machine,
    pub acia: DeviceId,
    pub pit: DeviceId,
    pub banks: BackingId,
}

/// The machine as it is built, before anything has run.
pub fn sample(model: Model) -> Sample {
    let mut machine = Machine::new(Config::new(model).fpu(true));
    let (acia, pit) = (machine.add_device(Mc6850::new(5)), machine.add_device(Mc68230::new(2, 3)));
    let mut memory = machine.memory_mut();
    memory.add_ram(0..0x2000).unwrap();
    let banks = memory.allocate(0x200).unwrap();
    memory.map(0x4000..0x5000, Mapping::rom(banks).mirror(0x100)).unwrap();
    memory.map(0x6000..0x6004, Mapping::device(acia, Width::Byte)).unwrap();
    memory.map(0x7000..0x7040, Mapping::device(pit, Width::Byte)).unwrap();
    Sample { machine, acia, pit, banks }
}
