//! A cycle-exact dynamic binary translator for the Motorola 68000 family.
//!
//! A [`Machine`] is a CPU with its [memory](MemoryMut), [devices](Device) and
//! [hooks](Machine::set_hook). It compiles hot code, and gives exactly the registers, memory and
//! cycles that its reference interpreter would.
//!
//! ```
//! use lift68k::{Exit, Machine, Model, Register};
//!
//! let mut machine = Machine::new(Model::M68000);
//! // loop: addq.l #1,d0; bra.s loop
//! machine.memory_mut().add_rom(0, &[0x52, 0x80, 0x60, 0xFC, 0, 0])?;
//!
//! let outcome = machine.run(18_000);
//! assert_eq!((outcome.exit, outcome.cycles), (Exit::Budget, 18_000));
//! assert_eq!(machine.register(Register::D0), 1000);
//! # Ok::<(), lift68k::MapError>(())
//! ```
//!
//! The default features are `jit`, for the Cranelift engine, and `cli`, for the `lift68k` command.
//! An embedder needs only the first, and without it everything is interpreted. `systems` adds the
//! assembler, the loaders and the systems that programs run on, and `gdb` the GDB server. The guide
//! is `docs/embedding.md`.

pub use lift68k_runtime::{
    Access, AccessError, Acknowledge, Action, BackingId, BusError, Config, Context, Device,
    DeviceId, Disassembler, Divergence, Engine, Exception, Exit, FpuModel, InvalidState, JitConfig,
    JitStats, Machine, MapError, Mapping, Memory, MemoryMut, Model, Outcome, Register,
    SnapshotError, StopHandle, ThreadContext, Trace, UnknownModel, Watch, Width, vector,
};

/// Peripheral chips that are ready to add to a [`Machine`].
pub mod devices {
    pub use lift68k_systems::devices::{LineError, Mc6850, Mc68230, Pin, Port};
}

/// Readers for the files that hold programs: ELF, S-records, Intel HEX and raw binaries.
#[cfg(feature = "systems")]
pub mod loader {
    pub use lift68k_systems::loader::elf::{Symbols, is_elf};
    pub use lift68k_systems::loader::image::{Chunk, Image, LoadError};
    pub use lift68k_systems::loader::read_file;
}

/// Disassembly with symbols, of a file or of a machine's memory.
#[cfg(feature = "systems")]
pub mod listing {
    pub use lift68k_systems::listing::{Listing, line};
}

/// What all systems have in common: how to run one, and how its program ended.
#[cfg(feature = "systems")]
pub mod system {
    pub use lift68k_systems::report::fault_report;
    pub use lift68k_systems::system::{Ending, Progress, System, ThreadId};
}

/// Linux user mode: runs an m68k Linux program, with the host's kernel behind its system calls.
#[cfg(all(
    feature = "systems",
    target_os = "linux",
    any(target_arch = "x86_64", target_arch = "aarch64", target_arch = "riscv64")
))]
pub mod linux {
    pub use lift68k_systems::linux::{Command, Process, StartError, die_by};
}

/// Motorola's Educational Computer Board, and its monitor.
#[cfg(feature = "systems")]
pub mod board {
    pub use lift68k_systems::board::{
        BoardError, Console, Fittings, Purpose, Rom, RomError, Session, is_linked_for_board,
    };
    pub use lift68k_systems::monitor::run_monitor;
}

/// An assembler for whole files in Motorola's syntax.
#[cfg(feature = "systems")]
pub mod assembler {
    pub use lift68k_systems::assembler::{Assembly, AssemblyError, Dialect, Options, is_source};
}

/// All that the board, EASy68K and TOS need of their host.
#[cfg(feature = "systems")]
pub mod host {
    pub use lift68k_systems::host::{Console, File, Folder, OpenMode, Storage};
}

/// EASy68K's simulator: flat memory, and the tasks of TRAP #15 with their graphics.
#[cfg(feature = "systems")]
pub mod easy68k {
    pub use lift68k_systems::choice::is_for_easy68k;
    pub use lift68k_systems::easy68k::{Input, Options, Picture, Simulator, Window};
}

/// Atari TOS, for command-line programs.
#[cfg(feature = "systems")]
pub mod tos {
    pub use lift68k_systems::loader::prg::is_program;
    pub use lift68k_systems::tos::{Options, Tos};
}

/// QEMU's `virt` machine, which boots Linux.
#[cfg(feature = "systems")]
pub mod virt {
    pub use lift68k_systems::virt::{Setup, Virt, VirtError};
}

/// A server for GDB's remote protocol, for a [`Machine`] or any other [`System`](system::System).
#[cfg(feature = "gdb")]
pub mod gdb {
    pub use lift68k_systems::gdb::serve;
}

/// Nothing uses this. It stays for programs that reached into release 0.1.0, and promises nothing.
#[doc(hidden)]
pub mod internal {
    pub use lift68k_runtime::internal::{cpu, cpu_mut};
}

/// Runs the programs in the guide as tests.
#[cfg(doctest)]
#[doc = include_str!("../docs/embedding.md")]
struct Guide;
