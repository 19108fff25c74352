//! Linux user mode: runs an m68k Linux program, with the host's kernel behind its system calls.
//!
//! The guest's descriptors, working directory, children and signals are the host process's own,
//! so a host process runs one [`Process`], and the guest is not sandboxed. Its threads take turns
//! on the host thread that runs it.

pub mod abi;
mod calls;
mod command;
mod core_file;
mod debug;
mod descriptors;
mod host;
mod image;
mod paths;
mod process;
mod schedule;
mod signals;
mod space;
mod system;
mod threads;
mod ticket_lock;
mod user;

pub use calls::CALLS;
pub use command::Command;
#[cfg(feature = "gdb")]
pub(crate) use debug::set_aside;
pub use image::StartError;
use process::Ending;
pub use process::{Process, ThreadPointer};
pub use system::die_by;
