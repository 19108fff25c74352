//! Linux user mode: runs an m68k Linux program, with the host's kernel behind its system calls.
//!
//! The guest's descriptors, working directory, children and signals are the host process's own,
//! so a host process runs one [`Process`], and the guest is not sandboxed. Its threads take turns
//! on the host thread that calls [`Process::run`].

pub mod abi;
mod baton;
mod calls;
mod debug;
mod descriptors;
mod host;
mod image;
mod paths;
mod process;
mod signals;
mod space;
mod system;
mod threads;
mod user;

pub use calls::CALLS;
pub use image::{Command, StartError};
use process::Ending;
pub use process::{Options, Process, ThreadPointer};
pub use system::die_by;
