//! What is built on a machine: chips, loaders, the systems that programs run on and the GDB server.
//!
//! Everything here reaches a machine as an embedder does, through the API that `lift68k` exports.
//! This crate is internal to `lift68k`, which re-exports the stable part of it.

// The chips have a few helpers that only the board uses.
#![cfg_attr(not(feature = "systems"), allow(dead_code))]

#[cfg(feature = "systems")]
pub mod assembler;
#[cfg(feature = "systems")]
pub mod board;
#[cfg(feature = "systems")]
pub mod choice;
pub mod devices;
#[cfg(feature = "systems")]
pub mod easy68k;
#[cfg(feature = "systems")]
mod frame;
#[cfg(feature = "gdb")]
pub mod gdb;
#[cfg(feature = "systems")]
pub mod host;
#[cfg(all(
    feature = "systems",
    target_os = "linux",
    any(target_arch = "x86_64", target_arch = "aarch64", target_arch = "riscv64")
))]
pub mod linux;
#[cfg(feature = "systems")]
pub mod listing;
#[cfg(feature = "systems")]
pub mod loader;
#[cfg(feature = "systems")]
pub mod monitor;
#[cfg(feature = "systems")]
pub mod report;
#[cfg(feature = "systems")]
pub mod system;
#[cfg(feature = "systems")]
pub mod tos;
#[cfg(feature = "systems")]
mod trace;
#[cfg(feature = "systems")]
pub mod virt;
