//! The address space.

use std::ffi::c_void;
use std::mem::MaybeUninit;
use std::ops::Range;
use std::ptr::NonNull;

use lift68k::{BackingId, Mapping, MemoryMut, Width};

use crate::device::lift68k_device_id;
use crate::handle::{call, call_in_turn, lift68k_machine};
use crate::sized::{Growing, read_sized};
use crate::status::*;

/// Names a block of bytes that mappings put on the bus.
pub type lift68k_backing_id = u32;

/// Memory that the guest reads and writes.
pub const LIFT68K_MAP_RAM: u32 = 0;
/// Memory whose writes are ignored.
pub const LIFT68K_MAP_ROM: u32 = 1;
/// Memory whose writes are bus errors.
pub const LIFT68K_MAP_ROM_FAULTING: u32 = 2;
/// Memory whose writes go to a device, such as a cartridge's mapper.
pub const LIFT68K_MAP_ROM_WITH_DEVICE: u32 = 3;
/// A device.
pub const LIFT68K_MAP_DEVICE: u32 = 4;

/// What to put at a range of addresses. Leave the fields that do not apply zero.
#[repr(C)]
pub struct lift68k_mapping {
    /// A LIFT68K_MAP_ constant.
    pub kind: u32,
    /// The memory.
    pub backing: lift68k_backing_id,
    /// The device.
    pub device: lift68k_device_id,
    /// The width of the device's data bus: 1, 2 or 4 bytes. A wider access is split.
    pub width: u32,
    /// Where in the backing to start, or what to add to the offsets that the device sees.
    pub offset: usize,
    /// If this is not zero, so many bytes repeat over the whole range.
    pub mirror: u32,
}

/// A mapping, with room to grow.
#[repr(C)]
pub struct lift68k_mapping_ex {
    /// The size of this struct.
    pub size: usize,
    /// What is mapped.
    pub base: lift68k_mapping,
}

// SAFETY: It is a size and numbers.
unsafe impl Growing for lift68k_mapping_ex {
    const FIRST_SIZE: usize = size_of::<Self>();
}

/// What must be known of a backing to check C's arguments.
#[derive(Clone, Copy)]
pub(crate) struct Backing {
    pub id: BackingId,
    writable: bool,
}

impl lift68k_machine {
    pub(crate) fn backing(&self, number: lift68k_backing_id) -> Result<Backing> {
        let backing = self.backings.borrow().get(number as usize).copied().flatten();
        backing.ok_or_else(|| Error::unknown("backing", number))
    }

    fn add_backing(&self, id: BackingId, writable: bool) -> lift68k_backing_id {
        let mut backings = self.backings.borrow_mut();
        backings.push(Some(Backing { id, writable }));
        backings.len() as u32 - 1
    }

    fn mapping(&self, from: &lift68k_mapping) -> Result<Mapping> {
        let backing = || self.backing(from.backing).map(|backing| backing.id);
        let device = || self.device(from.device);
        let width =
            || Width::of_bytes(from.width).ok_or_else(|| Error::unknown("width", from.width));
        let mapping = match from.kind {
            LIFT68K_MAP_RAM => Mapping::ram(backing()?),
            LIFT68K_MAP_ROM => Mapping::rom(backing()?),
            LIFT68K_MAP_ROM_FAULTING => Mapping::rom(backing()?).faulting_writes(),
            LIFT68K_MAP_ROM_WITH_DEVICE => Mapping::rom(backing()?).writes_to(device()?, width()?),
            LIFT68K_MAP_DEVICE => Mapping::device(device()?, width()?),
            other => return Err(Error::unknown("kind of mapping", other)),
        };
        let mapping = mapping.offset(from.offset);
        Ok(if from.mirror == 0 { mapping } else { mapping.mirror(from.mirror) })
    }
}

fn offsets(
    memory: &MemoryMut<'_>,
    id: BackingId,
    offset: usize,
    len: usize,
) -> Result<Range<usize>> {
    let end = offset.checked_add(len).filter(|&end| end <= memory.bytes(id).len());
    Ok(offset..end.ok_or_else(|| Error::new(LIFT68K_ERROR_ACCESS, "the backing is too small"))?)
}

/// Makes a backing of `size` zeros, whose pages cost nothing until they are used. Also from a
/// device.
#[unsafe(no_mangle)]
pub extern "C" fn lift68k_allocate(
    machine: Option<&lift68k_machine>,
    size: usize,
    backing: Option<&mut MaybeUninit<lift68k_backing_id>>,
) -> lift68k_status {
    call(machine, |reach, handle| {
        required(backing)?.write(handle.add_backing(reach.memory().allocate(size)?, true));
        Ok(())
    })
}

/// Makes a backing of the caller's own buffer, whose bytes are in the guest's order. It must last
/// until it is released or the machine is freed, and is never written unless it is `writable`. The
/// caller may use it between runs and in callbacks, and must tell lift68k_report_write of its own
/// writes to anything that may be code. Machines that take turns may have the same buffer, and each
/// runs the code that the others store there. Also from a device.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lift68k_add_buffer(
    machine: Option<&lift68k_machine>,
    buffer: *const c_void,
    size: usize,
    writable: bool,
    backing: Option<&mut MaybeUninit<lift68k_backing_id>>,
) -> lift68k_status {
    call(machine, |reach, handle| {
        let (out, start) = (required(backing)?, required(NonNull::new(buffer.cast_mut()))?);
        let bytes = NonNull::slice_from_raw_parts(start.cast(), size);
        // SAFETY: The header asks of the caller just what this method does.
        let id = unsafe { reach.memory().borrow_buffer(bytes, writable) };
        handle.loans.add(id, buffer.addr()..buffer.addr().saturating_add(size), writable);
        out.write(handle.add_backing(id, writable));
        Ok(())
    })
}

/// Says that the caller has itself written `size` bytes of a buffer at `start`, so that any code
/// compiled from them is dropped. Also from a device.
#[unsafe(no_mangle)]
pub extern "C" fn lift68k_report_write(
    machine: Option<&lift68k_machine>,
    start: *const c_void,
    size: usize,
) -> lift68k_status {
    call_in_turn(machine, |reach, _| {
        reach.memory().report_write(start.addr()..start.addr().saturating_add(size));
        Ok(())
    })
}

/// Frees a backing, and leaves holes wherever it was mapped. Also from a device.
#[unsafe(no_mangle)]
pub extern "C" fn lift68k_release(
    machine: Option<&lift68k_machine>,
    backing: lift68k_backing_id,
) -> lift68k_status {
    call(machine, |reach, handle| {
        let id = handle.backing(backing)?.id;
        reach.memory().release(id);
        handle.loans.remove(id);
        handle.backings.borrow_mut()[backing as usize] = None;
        Ok(())
    })
}

/// Allocates zeroed RAM and maps it. `backing` may be null. Also from a device.
#[unsafe(no_mangle)]
pub extern "C" fn lift68k_add_ram(
    machine: Option<&lift68k_machine>,
    first: u32,
    last: u32,
    backing: Option<&mut MaybeUninit<lift68k_backing_id>>,
) -> lift68k_status {
    call(machine, |reach, handle| {
        give(backing, handle.add_backing(reach.memory().add_ram(first..=last)?, true));
        Ok(())
    })
}

/// Allocates a copy of `contents` and maps it as ROM. `backing` may be null. Also from a device.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lift68k_add_rom(
    machine: Option<&lift68k_machine>,
    address: u32,
    contents: *const c_void,
    size: usize,
    backing: Option<&mut MaybeUninit<lift68k_backing_id>>,
) -> lift68k_status {
    call(machine, |reach, handle| {
        // SAFETY: The caller's pointer is valid for its length.
        let contents = unsafe { bytes(contents, size) }?;
        give(backing, handle.add_backing(reach.memory().add_rom(address, contents)?, true));
        Ok(())
    })
}

/// Puts a mapping in place of whatever was at these addresses. To switch a bank, map it again.
/// Also from a device.
#[unsafe(no_mangle)]
pub extern "C" fn lift68k_map(
    machine: Option<&lift68k_machine>,
    first: u32,
    last: u32,
    mapping: Option<&lift68k_mapping>,
) -> lift68k_status {
    call(machine, |reach, handle| {
        Ok(reach.memory().map(first..=last, handle.mapping(required(mapping)?)?)?)
    })
}

/// As lift68k_map. Also from a device.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lift68k_map_ex(
    machine: Option<&lift68k_machine>,
    first: u32,
    last: u32,
    mapping: *const lift68k_mapping_ex,
) -> lift68k_status {
    call(machine, |reach, handle| {
        // SAFETY: The caller's pointer is valid for the size that it gives.
        let mapping = unsafe { read_sized(mapping) }?;
        Ok(reach.memory().map(first..=last, handle.mapping(&mapping.base)?)?)
    })
}

/// Leaves a hole, where every access is a bus error. Also from a device.
#[unsafe(no_mangle)]
pub extern "C" fn lift68k_unmap(
    machine: Option<&lift68k_machine>,
    first: u32,
    last: u32,
) -> lift68k_status {
    call(machine, |reach, _| {
        reach.memory().unmap(first..=last);
        Ok(())
    })
}

// C's buffers may be backings too, and Rust's slices must not overlap. So bytes go through a copy.

/// Reads RAM or ROM. It never calls a device. Also from a device.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lift68k_read(
    machine: Option<&lift68k_machine>,
    address: u32,
    buffer: *mut c_void,
    size: usize,
) -> lift68k_status {
    call(machine, |reach, _| {
        if buffer.is_null() && size > 0 {
            return Err(Error::null());
        }
        let mut copy = vec![0; size];
        reach.memory().read(address, &mut copy)?;
        // SAFETY: The caller's pointer is valid for its length.
        unsafe { copy_out(&copy, buffer, size) }
    })
}

/// Writes RAM, or on an error nothing. Compiled code is kept right. Also from a device.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lift68k_write(
    machine: Option<&lift68k_machine>,
    address: u32,
    data: *const c_void,
    size: usize,
) -> lift68k_status {
    call_in_turn(machine, |reach, _| {
        // SAFETY: The caller's pointer is valid for its length.
        let copy = unsafe { bytes(data, size) }?.to_vec();
        Ok(reach.memory().write(address, &copy)?)
    })
}

/// Like lift68k_write, but changes ROM too, unless it is a buffer that is not writable. Also from a
/// device.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lift68k_load(
    machine: Option<&lift68k_machine>,
    address: u32,
    data: *const c_void,
    size: usize,
) -> lift68k_status {
    call_in_turn(machine, |reach, _| {
        // SAFETY: The caller's pointer is valid for its length.
        let copy = unsafe { bytes(data, size) }?.to_vec();
        Ok(reach.memory().load(address, &copy)?)
    })
}

/// Reads a backing, whether or not it is mapped. Also from a device.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lift68k_read_backing(
    machine: Option<&lift68k_machine>,
    backing: lift68k_backing_id,
    offset: usize,
    buffer: *mut c_void,
    size: usize,
) -> lift68k_status {
    call(machine, |reach, handle| {
        let (memory, id) = (reach.memory(), handle.backing(backing)?.id);
        let copy = memory.bytes(id)[offsets(&memory, id, offset, size)?].to_vec();
        // SAFETY: The caller's pointer is valid for its length.
        unsafe { copy_out(&copy, buffer, size) }
    })
}

/// Writes a backing, whether or not it is mapped. Also from a device.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lift68k_write_backing(
    machine: Option<&lift68k_machine>,
    backing: lift68k_backing_id,
    offset: usize,
    data: *const c_void,
    size: usize,
) -> lift68k_status {
    call_in_turn(machine, |reach, handle| {
        let (mut memory, Backing { id, writable }) = (reach.memory(), handle.backing(backing)?);
        if !writable {
            return Err(Error::new(LIFT68K_ERROR_ACCESS, "the buffer is not writable"));
        }
        let offsets = offsets(&memory, id, offset, size)?;
        // SAFETY: The caller's pointer is valid for its length.
        let copy = unsafe { bytes(data, size) }?.to_vec();
        memory.bytes_mut(id, offsets).copy_from_slice(&copy);
        Ok(())
    })
}
