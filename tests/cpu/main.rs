//! Each processor model: what the single-step vectors lack, and comparisons with other cores.

mod against_m68k;
#[cfg(unix)]
mod against_qemu;
mod arithmetic;
mod every_opcode;
mod exceptions;
mod flat;
mod frames;
mod generate;
mod interrupts;
mod later;
mod m68010;
mod m68020;
mod manual_timing;
mod mmu;
mod resumption;
mod rig;
