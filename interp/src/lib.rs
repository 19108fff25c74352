//! What a 68k is: its models, instructions, timing and reference interpreter.
//!
//! This crate is internal to `lift68k` and has no stable API.

#![forbid(unsafe_code)]

pub mod assemble;
pub mod bus;
pub mod cpu;
pub mod decode;
pub mod disassemble;
pub mod exception;
mod execute;
pub mod fpu;
pub mod instruction;
pub mod mmu;
pub mod model;
pub mod sections;
pub mod timing;
