//! The C API of lift68k. `include/lift68k.h` is generated from this crate, comments and all, and
//! its opening comment is the contract that every function here relies on.

#![allow(unsafe_code, clippy::missing_safety_doc, reason = "the header states the one contract")]
#![allow(non_camel_case_types, reason = "items have the names that C sees")]

// The header has the modules in this order.
pub mod status;

pub mod handle;
pub mod machine;
pub mod memory;
pub mod register;

pub mod device;
pub mod hook;

pub mod debug;
pub mod snapshot;

/// cbindgen:ignore
mod private;
/// cbindgen:ignore
mod sharing;
/// cbindgen:ignore
mod sized;
