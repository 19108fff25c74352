//! Checks compiled code against the interpreter while a machine runs.
//!
//! Compiled code touches plain memory only, and leaves before anything else. So an activation can
//! be undone from a journal of its stores and done again by the interpreter, and devices, hooks
//! and input and output still happen once.

#[cfg(feature = "jit")]
mod blame;
#[cfg(feature = "jit")]
pub(crate) mod difference;
#[cfg(feature = "jit")]
mod journal;
#[cfg(feature = "jit")]
mod lockstep;
#[cfg(all(test, feature = "jit"))]
mod tests;

use std::fmt;

#[cfg(feature = "jit")]
pub(crate) use lockstep::Verifier;

/// Where [`Engine::Verify`](crate::Engine::Verify) found compiled code to differ from the
/// interpreter. It is a fault in lift68k, and displays as a report to send in.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Divergence {
    pc: u32,
    cycle: u64,
    report: String,
}

impl Divergence {
    /// The address of the first instruction that differs.
    pub fn pc(&self) -> u32 {
        self.pc
    }

    /// The cycle on which that instruction begins.
    pub fn cycle(&self) -> u64 {
        self.cycle
    }
}

impl fmt::Display for Divergence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.report.trim_end())
    }
}

impl std::error::Error for Divergence {}
