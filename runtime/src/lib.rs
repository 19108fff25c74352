//! One machine: the run loop, the memory map, devices, hooks and snapshots.
//!
//! This crate is internal to `lift68k`, which re-exports all of it but [`internal`].

mod device;
mod disassembler;
mod hook;
mod machine;
mod memory;
mod snapshot;
mod verify;

pub use device::{Access, Acknowledge, BusError, Context, Device, DeviceId, InvalidState, Width};
pub use disassembler::Disassembler;
pub use hook::{Action, Exception, Trace, vector};
pub use lift68k_interp::model::{FpuModel, Model, UnknownModel};
pub use machine::{
    Config, Engine, Exit, JitConfig, JitStats, Machine, Outcome, Register, StopHandle,
    ThreadContext,
};
pub use memory::{AccessError, BackingId, MapError, Mapping, Memory, MemoryMut, Watch};
pub use snapshot::SnapshotError;
pub use verify::Divergence;

/// The inside of the engines, for the fuzzer and the tests. It may change at any time.
pub mod internal {
    pub use crate::machine::{cpu, cpu_mut};
    #[cfg(feature = "jit")]
    pub use {
        crate::machine::translator,
        crate::verify::difference::{Differences, status_text},
        lift68k_jit::{ExitKind, Tuning, is_lowered},
    };

    /// The interpreter's own account of an exception.
    pub fn cause(exception: crate::Exception) -> lift68k_interp::exception::Exception {
        exception.cause
    }
}
