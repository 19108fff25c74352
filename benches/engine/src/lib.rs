//! The machines and small programs that the Criterion benches and the `targets` command share.

mod console;
mod kernel;

pub use console::{Console, Layout, Played, Ports, Setup, Timer, build_console};
pub use kernel::{Kernel, assemble};
