//! Devices, and what they can see and do.

mod context;
mod events;
mod interrupts;
mod set;

use std::any::Any;

pub use crate::memory::{DeviceId, Width};
pub use context::Context;
pub(crate) use context::{Backplane, Call};
pub(crate) use events::{END_OF_TIME, Events};
pub(crate) use interrupts::{Holder, InterruptLines};
pub(crate) use set::{DeviceSet, Devices};

/// A chip on the bus. `S` is the state that the embedder gave the [`Machine`](crate::Machine).
///
/// Nothing ticks. A device works out its state from [`Context::cycle`] when it is reached, and
/// [schedules](Context::schedule) an event for the next moment at which it must act by itself.
///
/// ```
/// # use lift68k_runtime::*;
/// /// Prints what the guest writes to it into the embedder's string.
/// struct Printer;
///
/// impl Device<String> for Printer {
///     fn read(&mut self, _: Access, _: &mut Context<String>) -> Result<u32, BusError> {
///         Err(BusError)
///     }
///
///     fn write(&mut self, _: Access, c: u32, cx: &mut Context<String>) -> Result<(), BusError> {
///         cx.state_mut().push(char::from(c as u8));
///         Ok(())
///     }
/// }
///
/// let mut machine = Machine::with_state(Config::new(Model::M68000), String::new());
/// let printer = machine.add_device(Printer);
/// let mut memory = machine.memory_mut();
/// memory.map(0x7000..=0x7000, Mapping::device(printer, Width::Byte))?;
/// // move.b #'!',$7000; bra.s *
/// memory.add_rom(0, &[0x11, 0xFC, 0x00, b'!', 0x70, 0x00, 0x60, 0xFE, 0, 0])?;
/// machine.run(100);
/// assert_eq!(machine.state(), "!");
/// # Ok::<(), MapError>(())
/// ```
pub trait Device<S = ()>: Any + Send {
    /// Answers a read. Only the low [`Access::size`] bytes of the value count.
    fn read(&mut self, access: Access, cx: &mut Context<'_, S>) -> Result<u32, BusError>;

    /// Takes a write. The value is in the low [`Access::size`] bytes.
    fn write(
        &mut self,
        access: Access,
        value: u32,
        cx: &mut Context<'_, S>,
    ) -> Result<(), BusError>;

    /// The event that was scheduled for cycle `due` has come. This is the first instruction
    /// boundary at or after `due`, so a periodic device should count its next event from `due`.
    fn event(&mut self, due: u64, cx: &mut Context<'_, S>) {
        let _ = (due, cx);
    }

    /// The CPU is taking an interrupt at a `level` that this device asserts. If several do, the
    /// one that was added first is asked. The line stays asserted until the device releases it.
    fn acknowledge(&mut self, level: u8, cx: &mut Context<'_, S>) -> Acknowledge {
        let _ = (level, cx);
        Acknowledge::Autovector
    }

    /// The guest ran RESET, or the host called [`Machine::reset`](crate::Machine::reset).
    fn reset(&mut self, cx: &mut Context<'_, S>) {
        let _ = cx;
    }

    /// The device's own state, for a snapshot. Its event, its interrupt lines and the mappings are
    /// saved for it. A device with no state returns no bytes; `None` refuses the snapshot.
    fn save(&self) -> Option<Vec<u8>> {
        None
    }

    /// Goes back to a state that [`save`](Self::save) returned.
    fn restore(&mut self, saved: &[u8]) -> Result<(), InvalidState> {
        if saved.is_empty() { Ok(()) } else { Err(InvalidState) }
    }
}

/// A read or a write, as a device sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Access {
    pub(crate) address: u32,
    pub(crate) offset: u32,
    pub(crate) size: Width,
    pub(crate) function_code: u8,
    pub(crate) purpose: Purpose,
}

/// What an access is part of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    Operand,
    Fetch,
    Locked,
}

impl Access {
    /// An access to the supervisor's data, with which the host can call a device as the CPU would.
    pub fn new(address: u32, offset: u32, size: Width) -> Access {
        Access { address, offset, size, function_code: 5, purpose: Purpose::Operand }
    }

    /// The address on the bus.
    #[inline]
    pub fn address(&self) -> u32 {
        self.address
    }

    /// The distance from the start of the mapping, or of its nearest mirror.
    #[inline]
    pub fn offset(&self) -> u32 {
        self.offset
    }

    /// How much is moved. It is never more than the width that the device was mapped with.
    #[inline]
    pub fn size(&self) -> Width {
        self.size
    }

    /// The pins FC2 to FC0: 1 and 2 for user data and program, 5 and 6 for the supervisor's.
    #[inline]
    pub fn function_code(&self) -> u8 {
        self.function_code
    }

    /// Whether this fetches a word of an instruction.
    #[inline]
    pub fn is_fetch(&self) -> bool {
        self.purpose == Purpose::Fetch
    }

    /// Whether this is part of the indivisible read-modify-write of TAS, CAS or CAS2.
    #[inline]
    pub fn is_locked(&self) -> bool {
        self.purpose == Purpose::Locked
    }
}

/// A device's answer that ends an access with a bus error.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("bus error")]
pub struct BusError;

/// A device's answer to saved state that it cannot use.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the saved state is not this device's")]
pub struct InvalidState;

/// A device's answer to an interrupt acknowledge.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Acknowledge {
    /// Use the level's own vector.
    Autovector,
    /// Use this vector. A chip that has not been given one answers 15.
    Vector(u8),
    /// Nothing answers, which makes the interrupt spurious.
    Spurious,
}
