//! The Rust functions that compiled code calls. None of them can panic.

#![allow(unsafe_code)]

pub mod fpu;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::{with_exposed_provenance, with_exposed_provenance_mut};

use lift68k_interp::cpu::Cpu;
use lift68k_interp::timing;

use crate::memory::Intent;
use crate::shared::Frame;
use crate::view::View;

/// N, Z, V and C from the frame.
pub extern "C" fn evaluate_flags(frame: &Frame) -> u32 {
    frame.flags.evaluate().into()
}

/// The host address of `len` plain bytes, or 0.
///
/// # Safety
///
/// `frame.view` is the exposed address of a live [`View`].
pub unsafe extern "C" fn locate(frame: &Frame, address: u32, len: u32, writes: u32) -> usize {
    // SAFETY: the caller's promise.
    let view = unsafe { &*with_exposed_provenance::<View<'_>>(frame.view) };
    let intent = if writes == 0 { Intent::Read } else { Intent::Write };
    view.locate(address, len, intent).unwrap_or(0)
}

/// Notes the `len` bytes at `host`, which are about to be overwritten. The result means nothing.
///
/// # Safety
///
/// `frame.journal` is the exposed address of the translator's journal, and the bytes are plain.
pub unsafe extern "C" fn journal(frame: &Frame, host: usize, len: u32) -> u32 {
    // SAFETY: the caller's promise.
    let journal = unsafe { &mut *with_exposed_provenance_mut::<Vec<(usize, u8)>>(frame.journal) };
    for byte in host..host + len as usize {
        // SAFETY: the caller's promise.
        journal.push((byte, unsafe { with_exposed_provenance::<u8>(byte).read() }));
    }
    0
}

/// 1 if the leaf hook of `TRAP #number` has answered it. A hook that panics is asked again by the
/// interpreter, from where the panic can unwind.
pub extern "C" fn leaf_hook(cpu: &mut Cpu, number: u32) -> u32 {
    let answer = || cpu.leaf_hooks.answer(number, &mut cpu.registers);
    catch_unwind(AssertUnwindSafe(answer)).unwrap_or(false).into()
}

/// The cycles of a DIVU that depend on its operands.
pub extern "C" fn divide_unsigned_cycles(dividend: u32, divisor: u32) -> u32 {
    timing::divide_unsigned(dividend, divisor as u16)
}

/// The same on the 68010.
pub extern "C" fn divide_unsigned_68010_cycles(dividend: u32, divisor: u32) -> u32 {
    timing::divide_unsigned_68010(dividend, divisor as u16)
}
