//! The differential fuzzer: it generates cases, runs each on both engines and compares them.
//!
//! A [`Draft`] is a generated case whose addresses are still labels, so that it can be
//! [shrunk](shrink). Linking it gives a [`Case`], which is plain data and is also the reproducer.
//!
//! This crate is internal to `lift68k` and has no stable API. It alone looks inside the engines.

#![cfg(feature = "jit")]

mod case;
mod check;
mod coverage;
mod dice;
mod form;
mod generate;
mod probe;
mod program;
mod reproducer;
mod rig;
mod shrink;
#[cfg(test)]
mod tests;
mod tuning;

pub use case::Case;
pub use check::{Divergence, check};
pub use coverage::Coverage;
pub use form::{Catalog, Form};
pub use generate::Draft;
pub use reproducer::ReproducerError;
pub use shrink::shrink;
