//! Snapshots.

use std::ffi::{c_char, c_void};
use std::mem::MaybeUninit;

use crate::handle::{call, call_in_turn, lift68k_machine};
use crate::memory::lift68k_backing_id;
use crate::status::{self, *};

/// Saves the CPU, the clock, every backing, the mappings and the devices to `buffer`. `size` gets
/// the snapshot's size, also with LIFT68K_ERROR_TOO_SMALL, so a `capacity` of 0 asks for it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lift68k_snapshot(
    machine: Option<&lift68k_machine>,
    buffer: *mut c_void,
    capacity: usize,
    size: Option<&mut MaybeUninit<usize>>,
) -> lift68k_status {
    // SAFETY: The caller's pointer is valid for its length.
    unsafe { lift68k_snapshot_without(machine, std::ptr::null(), 0, buffer, capacity, size) }
}

/// As lift68k_snapshot, but without the bytes of `count` backings, such as ROMs. Restoring it leaves
/// those as they are.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lift68k_snapshot_without(
    machine: Option<&lift68k_machine>,
    backings: *const lift68k_backing_id,
    count: usize,
    buffer: *mut c_void,
    capacity: usize,
    size: Option<&mut MaybeUninit<usize>>,
) -> lift68k_status {
    call(machine, |reach, handle| {
        let mut left_out = Vec::new();
        for index in 0..count {
            // SAFETY: The caller's pointer is null, or valid for its length.
            let number = required(unsafe { backings.wrapping_add(index).as_ref() })?;
            left_out.push(handle.backing(*number)?.id);
        }
        let snapshot = reach.machine()?.snapshot_without(&left_out)?;
        required(size)?.write(snapshot.len());
        // SAFETY: The caller's pointer is valid for its length.
        unsafe { copy_out(&snapshot, buffer, capacity) }
    })
}

/// Goes back to a snapshot of a machine that was built in the same way. On an error nothing
/// changes. The snapshot must not lie in one of the machine's buffers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lift68k_restore(
    machine: Option<&lift68k_machine>,
    snapshot: *const c_void,
    size: usize,
) -> lift68k_status {
    call_in_turn(machine, |reach, _| {
        // SAFETY: The caller's pointer is valid for its length.
        Ok(reach.machine()?.restore(unsafe { bytes(snapshot, size) }?)?)
    })
}

/// Writes a snapshot to a file, which ends up with all of it or stays as it was.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lift68k_save_snapshot(
    machine: Option<&lift68k_machine>,
    path: *const c_char,
) -> lift68k_status {
    // SAFETY: The caller's pointer is a C string.
    call(machine, |reach, _| Ok(reach.machine()?.save_snapshot(unsafe { status::path(path) }?)?))
}

/// Reads a snapshot from a file, and restores it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lift68k_load_snapshot(
    machine: Option<&lift68k_machine>,
    path: *const c_char,
) -> lift68k_status {
    call_in_turn(machine, |reach, _| {
        // SAFETY: The caller's pointer is a C string.
        Ok(reach.machine()?.load_snapshot(unsafe { status::path(path) }?)?)
    })
}
