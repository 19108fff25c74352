//! Devices whose methods are C functions.

use std::ffi::c_void;
use std::mem::MaybeUninit;

use lift68k::{Access, Acknowledge, BusError, Context, Device, DeviceId, InvalidState};

use crate::handle::{Client, Place, Reach, call, lift68k_machine};
use crate::sized::{Growing, read_sized};
use crate::status::*;

/// Names a device. They are numbered from 0 in the order of adding.
pub type lift68k_device_id = u32;

/// Stands for the host itself in lift68k_set_interrupt. Its lines are autovectored.
pub const LIFT68K_HOST: lift68k_device_id = 0xFFFF_FFFF;

/// An answer to an interrupt acknowledge: use the level's own vector.
pub const LIFT68K_AUTOVECTOR: i32 = -1;
/// An answer to an interrupt acknowledge: the interrupt is spurious.
pub const LIFT68K_SPURIOUS: i32 = -2;

/// A read or a write, as a device sees it.
#[repr(C)]
pub struct lift68k_access {
    /// The clock at the start of the bus cycle.
    pub cycle: u64,
    /// The address on the bus.
    pub address: u32,
    /// The distance from the start of the mapping, or of its nearest mirror.
    pub offset: u32,
    /// 1, 2 or 4 bytes.
    pub size: u8,
    /// The pins FC2 to FC0.
    pub function_code: u8,
    /// Whether this fetches a word of an instruction.
    pub fetch: bool,
    /// Whether this is part of the indivisible cycle of TAS, CAS or CAS2.
    pub locked: bool,
}

/// The functions of a device. Any may be null.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct lift68k_device {
    /// Answers a read. False, or no function, is a bus error.
    pub read: Option<
        unsafe extern "C" fn(
            machine: *const lift68k_machine,
            user: *mut c_void,
            access: *const lift68k_access,
            value: *mut u32,
        ) -> bool,
    >,
    /// Takes a write. False, or no function, is a bus error.
    pub write: Option<
        unsafe extern "C" fn(
            machine: *const lift68k_machine,
            user: *mut c_void,
            access: *const lift68k_access,
            value: u32,
        ) -> bool,
    >,
    /// Called at the first instruction boundary at or after the cycle given to lift68k_schedule.
    pub event:
        Option<unsafe extern "C" fn(machine: *const lift68k_machine, user: *mut c_void, due: u64)>,
    /// Answers the acknowledge of a level that this device asserts with a vector,
    /// LIFT68K_AUTOVECTOR or LIFT68K_SPURIOUS. With no function, it is autovectored.
    pub acknowledge: Option<
        unsafe extern "C" fn(machine: *const lift68k_machine, user: *mut c_void, level: u8) -> i32,
    >,
    /// The guest ran RESET, or the host called lift68k_reset.
    pub reset: Option<unsafe extern "C" fn(machine: *const lift68k_machine, user: *mut c_void)>,
    /// Returns the size of the device's state, and writes it to `buffer` if it fits in `capacity`.
    /// With no function, the machine refuses snapshots.
    pub save: Option<
        unsafe extern "C" fn(user: *mut c_void, buffer: *mut c_void, capacity: usize) -> usize,
    >,
    /// Goes back to a saved state, or returns false. With no function, the state must be empty.
    pub restore:
        Option<unsafe extern "C" fn(user: *mut c_void, saved: *const c_void, size: usize) -> bool>,
}

/// A device, with room to grow.
#[repr(C)]
pub struct lift68k_device_ex {
    /// The size of this struct.
    pub size: usize,
    /// Its functions.
    pub base: lift68k_device,
    /// Called once, when the machine is freed. It may be null.
    pub destroy: Option<unsafe extern "C" fn(user: *mut c_void)>,
}

// SAFETY: It is a size and pointers that may be null.
unsafe impl Growing for lift68k_device_ex {
    const FIRST_SIZE: usize = 9 * size_of::<usize>();
}

struct Foreign {
    functions: lift68k_device,
    destroy: Option<unsafe extern "C" fn(user: *mut c_void)>,
    client: Client,
}

impl Drop for Foreign {
    fn drop(&mut self) {
        if let Some(destroy) = self.destroy {
            // SAFETY: C gave this function for this user pointer.
            unsafe { destroy(self.client.user) }
        }
    }
}

fn describe(access: Access, cx: &Context<'_>) -> lift68k_access {
    lift68k_access {
        cycle: cx.cycle(),
        address: access.address(),
        // One wide load of this and the address would wait for the two stores that made them.
        offset: std::hint::black_box(access.offset()),
        size: access.size().bytes() as u8,
        function_code: access.function_code(),
        fetch: access.is_fetch(),
        locked: access.is_locked(),
    }
}

fn place(cx: &mut Context<'_>) -> Place {
    Place::Device(std::ptr::from_mut(cx).cast())
}

impl Device for Foreign {
    fn read(&mut self, access: Access, cx: &mut Context<'_>) -> std::result::Result<u32, BusError> {
        let read = self.functions.read.ok_or(BusError)?;
        let (access, mut value) = (describe(access, cx), 0);
        // SAFETY: C gave this function for this user pointer.
        let done =
            self.client.lend(place(cx), |m, user| unsafe { read(m, user, &access, &mut value) });
        done.then_some(value).ok_or(BusError)
    }

    fn write(
        &mut self,
        access: Access,
        value: u32,
        cx: &mut Context<'_>,
    ) -> std::result::Result<(), BusError> {
        let write = self.functions.write.ok_or(BusError)?;
        let access = describe(access, cx);
        // SAFETY: C gave this function for this user pointer.
        let done = self.client.lend(place(cx), |m, user| unsafe { write(m, user, &access, value) });
        done.then_some(()).ok_or(BusError)
    }

    fn event(&mut self, due: u64, cx: &mut Context<'_>) {
        let Some(event) = self.functions.event else { return };
        // SAFETY: C gave this function for this user pointer.
        self.client.lend(place(cx), |machine, user| unsafe { event(machine, user, due) });
    }

    fn acknowledge(&mut self, level: u8, cx: &mut Context<'_>) -> Acknowledge {
        let Some(acknowledge) = self.functions.acknowledge else { return Acknowledge::Autovector };
        // SAFETY: C gave this function for this user pointer.
        match self.client.lend(place(cx), |m, user| unsafe { acknowledge(m, user, level) }) {
            LIFT68K_AUTOVECTOR => Acknowledge::Autovector,
            LIFT68K_SPURIOUS => Acknowledge::Spurious,
            vector => u8::try_from(vector).map_or(Acknowledge::Spurious, Acknowledge::Vector),
        }
    }

    fn reset(&mut self, cx: &mut Context<'_>) {
        let Some(reset) = self.functions.reset else { return };
        // SAFETY: C gave this function for this user pointer.
        self.client.lend(place(cx), |machine, user| unsafe { reset(machine, user) });
    }

    fn save(&self) -> Option<Vec<u8>> {
        let save = self.functions.save?;
        // SAFETY: C gave this function for this user pointer, and the buffer has this capacity.
        let save = |buffer: &mut [u8]| unsafe {
            save(self.client.user, buffer.as_mut_ptr().cast(), buffer.len())
        };
        let mut state = vec![0; save(&mut [])];
        (save(&mut state) == state.len()).then_some(state)
    }

    fn restore(&mut self, saved: &[u8]) -> std::result::Result<(), InvalidState> {
        let accepted = self.functions.restore.map_or(saved.is_empty(), |restore| {
            // SAFETY: C gave this function for this user pointer.
            unsafe { restore(self.client.user, saved.as_ptr().cast(), saved.len()) }
        });
        accepted.then_some(()).ok_or(InvalidState)
    }
}

impl lift68k_machine {
    pub(crate) fn device(&self, number: lift68k_device_id) -> Result<DeviceId> {
        let device = self.devices.borrow().get(number as usize).copied();
        device.ok_or_else(|| Error::unknown("device", number))
    }
}

impl Reach<'_> {
    /// Acts for a device, which need not be the one that is being called.
    fn act_for(self, device: DeviceId, action: impl FnOnce(&mut Context<'_>)) {
        match self {
            Reach::Outside(machine) | Reach::Hook(machine) => {
                machine.with_device(device, |_: &mut Foreign, cx| action(cx));
            }
            Reach::Device(cx) => action(&mut cx.for_device(device)),
        }
    }
}

/// Adds a device. Its functions are copied, and each is given `user`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lift68k_add_device(
    machine: Option<&lift68k_machine>,
    functions: Option<&lift68k_device>,
    user: *mut c_void,
    device: Option<&mut MaybeUninit<lift68k_device_id>>,
) -> lift68k_status {
    let size = size_of::<lift68k_device_ex>();
    let extended = functions.map(|&base| lift68k_device_ex { size, base, destroy: None });
    let extended = extended.as_ref().map_or(std::ptr::null(), std::ptr::from_ref);
    // SAFETY: It is null or whole, and the caller vouches for the functions.
    unsafe { lift68k_add_device_ex(machine, extended, user, device) }
}

/// As lift68k_add_device. If this fails, `destroy` is not called.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lift68k_add_device_ex(
    machine: Option<&lift68k_machine>,
    functions: *const lift68k_device_ex,
    user: *mut c_void,
    device: Option<&mut MaybeUninit<lift68k_device_id>>,
) -> lift68k_status {
    call(machine, |reach, handle| {
        // SAFETY: The caller's pointer is valid for the size that it gives.
        let lift68k_device_ex { base, destroy, .. } = unsafe { read_sized(functions) }?;
        let (machine, client) = (reach.machine()?, Client::new(handle, user));
        let mut devices = handle.devices.borrow_mut();
        devices.push(machine.add_device(Foreign { functions: base, destroy, client }));
        give(device, devices.len() as u32 - 1);
        Ok(())
    })
}

/// Asks for a device's event when the clock reaches `cycle`, in place of any that it has. Also from
/// a device.
#[unsafe(no_mangle)]
pub extern "C" fn lift68k_schedule(
    machine: Option<&lift68k_machine>,
    device: lift68k_device_id,
    cycle: u64,
) -> lift68k_status {
    call(machine, |reach, handle| {
        handle.device(device).map(|id| reach.act_for(id, |cx| cx.schedule(cycle)))
    })
}

/// Withdraws a device's event. Also from a device.
#[unsafe(no_mangle)]
pub extern "C" fn lift68k_cancel(
    machine: Option<&lift68k_machine>,
    device: lift68k_device_id,
) -> lift68k_status {
    call(machine, |reach, handle| {
        handle.device(device).map(|id| reach.act_for(id, |cx| cx.cancel()))
    })
}

/// Asserts or releases the line that a device, or LIFT68K_HOST, has for a level from 1 to 7. The
/// CPU sees the highest line that anyone asserts. Also from a device.
#[unsafe(no_mangle)]
pub extern "C" fn lift68k_set_interrupt(
    machine: Option<&lift68k_machine>,
    device: lift68k_device_id,
    level: u32,
    asserted: bool,
) -> lift68k_status {
    call(machine, |reach, handle| {
        let level @ 1..=7 = level else { return Err(Error::unknown("interrupt level", level)) };
        let level = level as u8;
        match (device, reach) {
            (LIFT68K_HOST, Reach::Device(cx)) => cx.set_host_interrupt(level, asserted),
            (LIFT68K_HOST, reach) => reach.machine()?.set_interrupt(level, asserted),
            (_, reach) => {
                reach.act_for(handle.device(device)?, |cx| cx.set_interrupt(level, asserted))
            }
        }
        Ok(())
    })
}
