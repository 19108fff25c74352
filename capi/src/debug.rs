//! Breakpoints, watchpoints and the disassembler.

use std::ffi::{c_char, c_void};
use std::mem::MaybeUninit;
use std::panic::{AssertUnwindSafe, catch_unwind};

use lift68k::{Disassembler, Watch};

use crate::handle::{call, lift68k_machine};
use crate::machine::{lift68k_model, model_of};
use crate::status::*;

/// A watchpoint on reads. Instruction fetches do not count.
pub const LIFT68K_WATCH_READ: u32 = 1;
/// A watchpoint on writes.
pub const LIFT68K_WATCH_WRITE: u32 = 2;
/// A watchpoint on reads and writes.
pub const LIFT68K_WATCH_ACCESS: u32 = 3;

fn watch_of(watch: u32) -> Result<Watch> {
    match watch {
        LIFT68K_WATCH_READ => Ok(Watch::Read),
        LIFT68K_WATCH_WRITE => Ok(Watch::Write),
        LIFT68K_WATCH_ACCESS => Ok(Watch::Access),
        other => Err(Error::unknown("kind of watchpoint", other)),
    }
}

fn removed(found: bool, what: &str, address: u32) -> Result {
    let missing = || Error::new(LIFT68K_ERROR_ARGUMENT, format!("no such {what} at ${address:X}"));
    found.then_some(()).ok_or_else(missing)
}

/// Ends runs when the program counter is `address`. Other code keeps its speed.
#[unsafe(no_mangle)]
pub extern "C" fn lift68k_add_breakpoint(
    machine: Option<&lift68k_machine>,
    address: u32,
) -> lift68k_status {
    call(machine, |reach, _| {
        reach.machine()?.add_breakpoint(address);
        Ok(())
    })
}

/// Removes a breakpoint.
#[unsafe(no_mangle)]
pub extern "C" fn lift68k_remove_breakpoint(
    machine: Option<&lift68k_machine>,
    address: u32,
) -> lift68k_status {
    call(machine, |reach, _| {
        removed(reach.machine()?.remove_breakpoint(address), "breakpoint", address)
    })
}

/// Ends runs after an instruction that reaches these addresses. `watch` is a LIFT68K_WATCH_
/// constant.
#[unsafe(no_mangle)]
pub extern "C" fn lift68k_add_watchpoint(
    machine: Option<&lift68k_machine>,
    first: u32,
    last: u32,
    watch: u32,
) -> lift68k_status {
    call(machine, |reach, _| {
        reach.machine()?.add_watchpoint(first..=last, watch_of(watch)?);
        Ok(())
    })
}

/// Removes a watchpoint that was added with the same arguments.
#[unsafe(no_mangle)]
pub extern "C" fn lift68k_remove_watchpoint(
    machine: Option<&lift68k_machine>,
    first: u32,
    last: u32,
    watch: u32,
) -> lift68k_status {
    call(machine, |reach, _| {
        let found = reach.machine()?.remove_watchpoint(first..=last, watch_of(watch)?);
        removed(found, "watchpoint", first)
    })
}

/// Writes the instruction at the start of `code` to `text` in Motorola's syntax, as if it were at
/// `address`. A word that starts no whole instruction becomes `dc.w`. `length` may be null, and
/// gets the number of bytes used. No instruction has more than 22 bytes or needs more than 160 of
/// text.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lift68k_disassemble(
    model: lift68k_model,
    address: u32,
    code: *const c_void,
    size: usize,
    text: *mut c_char,
    capacity: usize,
    length: Option<&mut MaybeUninit<u32>>,
) -> lift68k_status {
    let body = AssertUnwindSafe(|| {
        let model = model_of(model).ok_or_else(|| Error::unknown("model", model))?;
        // SAFETY: The caller's pointer is valid for its length.
        let code = unsafe { bytes(code, size) }?;
        let (statement, used) = required(Disassembler::new(model).instruction(address, code))?;
        give(length, used);
        // SAFETY: The caller's pointer is valid for its length.
        unsafe { copy_out(format!("{statement}\0").as_bytes(), text.cast(), capacity) }
    });
    catch_unwind(body).map_or(LIFT68K_ERROR_INTERNAL, |result| {
        result.map_or_else(|error| error.status, |()| LIFT68K_OK)
    })
}
