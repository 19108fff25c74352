//! What answers at a range of addresses.

use std::ops::RangeInclusive;

use super::BackingId;
use super::{DeviceId, Width};

/// What to put at a range of addresses with [`MemoryMut::map`](super::MemoryMut::map).
///
/// ```
/// # use lift68k_runtime::{Machine, Mapping, Model};
/// let mut machine = Machine::new(Model::M68000);
/// let mut memory = machine.memory_mut();
/// let ram = memory.allocate(0x1_0000)?;
/// memory.map(0xE0_0000.., Mapping::ram(ram).mirror(0x1_0000))?;
///
/// memory.write_u16(0xFF_0010, 0x1234)?;
/// assert_eq!(memory.read_u16(0xE0_0010)?, 0x1234);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Mapping {
    pub(crate) reads: Reads,
    pub(crate) writes: Writes,
    pub(crate) offset: usize,
    pub(crate) period: Option<u32>,
}

/// A mapping, and where it is.
#[derive(Clone, Debug)]
pub(crate) struct Placement {
    /// The address that has the mapping's offset: the start of the range, or below it.
    pub origin: u32,
    pub range: RangeInclusive<u32>,
    pub mapping: Mapping,
}

/// A device, and how wide its connection to the data bus is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Port {
    pub device: DeviceId,
    pub width: Width,
}

/// Where reads go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reads {
    Backing(BackingId),
    Device(Port),
}

/// Where writes go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Writes {
    /// To the backing that reads come from.
    Stored,
    Ignored,
    Fault,
    Device(Port),
}

impl Mapping {
    const fn new(reads: Reads, writes: Writes) -> Mapping {
        Mapping { reads, writes, offset: 0, period: None }
    }

    /// Memory that the guest reads and writes.
    pub const fn ram(backing: BackingId) -> Mapping {
        Mapping::new(Reads::Backing(backing), Writes::Stored)
    }

    /// Memory that the guest only reads. Its writes are ignored.
    pub const fn rom(backing: BackingId) -> Mapping {
        Mapping::new(Reads::Backing(backing), Writes::Ignored)
    }

    /// A device. An access wider than `width` reaches it in parts, the lowest address first. Any
    /// other reaches it whole, even if the CPU's own bus is narrower.
    pub const fn device(device: DeviceId, width: Width) -> Mapping {
        let port = Port { device, width };
        Mapping::new(Reads::Device(port), Writes::Device(port))
    }

    /// Makes the guest's writes bus errors.
    pub const fn faulting_writes(self) -> Mapping {
        Mapping { writes: Writes::Fault, ..self }
    }

    /// Sends the guest's writes to a device, such as a cartridge's mapper. Reads of memory stay at
    /// full speed.
    pub const fn writes_to(self, device: DeviceId, width: Width) -> Mapping {
        Mapping { writes: Writes::Device(Port { device, width }), ..self }
    }

    /// Starts `offset` bytes into the backing, or adds that to the
    /// [offsets](crate::Access::offset) that a device sees.
    pub const fn offset(self, offset: usize) -> Mapping {
        Mapping { offset, ..self }
    }

    /// Repeats the first `period` bytes over the whole range.
    pub const fn mirror(self, period: u32) -> Mapping {
        Mapping { period: Some(period), ..self }
    }
}
