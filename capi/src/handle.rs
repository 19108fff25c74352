//! The handle that C holds, and the one way in through it.
//!
//! C has a single pointer and may use it from any callback, while the machine is mutably borrowed
//! further up the stack. So the handle records what has been lent to the innermost callback, and
//! each call goes through that loan, never around it.

use std::cell::{Cell, RefCell, UnsafeCell};
use std::ffi::{CString, c_char, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind};

use lift68k::{Context, DeviceId, Machine, MemoryMut, StopHandle};

use crate::memory::Backing;
use crate::sharing::Loans;
use crate::status::*;

/// A CPU with its memory, devices and hooks.
pub struct lift68k_machine {
    machine: UnsafeCell<Machine>,
    pub(crate) place: Cell<Place>,
    message: RefCell<CString>,
    pub(crate) stop: StopHandle,
    /// Indexed by the numbers that C has.
    pub(crate) backings: RefCell<Vec<Option<Backing>>>,
    pub(crate) devices: RefCell<Vec<DeviceId>>,
    pub(crate) loans: Loans,
}

/// Where C is calling from.
#[derive(Clone, Copy)]
pub(crate) enum Place {
    Outside,
    Hook(*mut Machine),
    Device(*mut Context<'static>),
    /// Rust has the machine, and has lent nothing.
    Busy,
    Broken,
}

/// As much of the machine as the caller may have.
pub(crate) enum Reach<'a> {
    Outside(&'a mut Machine),
    Hook(&'a mut Machine),
    Device(&'a mut Context<'static>),
}

#[cold]
pub(crate) fn busy(message: &str) -> Error {
    Error::new(LIFT68K_ERROR_BUSY, message)
}

impl<'a> Reach<'a> {
    #[inline]
    pub fn machine(self) -> Result<&'a mut Machine> {
        match self {
            Reach::Outside(machine) | Reach::Hook(machine) => Ok(machine),
            Reach::Device(_) => Err(busy("a device's callback cannot call this")),
        }
    }

    #[inline]
    pub fn idle_machine(self) -> Result<&'a mut Machine> {
        match self {
            Reach::Outside(machine) => Ok(machine),
            Reach::Hook(_) | Reach::Device(_) => Err(busy("a callback cannot call this")),
        }
    }

    #[inline]
    pub fn memory(self) -> MemoryMut<'a> {
        match self {
            Reach::Outside(machine) | Reach::Hook(machine) => machine.memory_mut(),
            Reach::Device(cx) => cx.memory_mut(),
        }
    }
}

impl lift68k_machine {
    pub(crate) fn new(machine: Machine) -> lift68k_machine {
        lift68k_machine {
            stop: machine.stop_handle(),
            machine: UnsafeCell::new(machine),
            place: Cell::new(Place::Outside),
            message: RefCell::default(),
            backings: RefCell::default(),
            devices: RefCell::default(),
            loans: Loans::default(),
        }
    }

    pub(crate) fn is_in_use(&self) -> bool {
        !matches!(self.place.get(), Place::Outside | Place::Broken)
    }

    #[cold]
    fn take_turn(&self) {
        call(Some(self), |reach, handle| {
            handle.loans.take_turn(reach.memory());
            Ok(())
        });
    }

    #[cold]
    fn refuse(&self) -> lift68k_status {
        match self.place.get() {
            Place::Broken => LIFT68K_ERROR_INTERNAL,
            _ => self.fail(busy("this callback cannot use the machine")),
        }
    }

    #[cold]
    pub(crate) fn fail(&self, error: Error) -> lift68k_status {
        *self.message.borrow_mut() = CString::new(error.message).unwrap_or_default();
        error.status
    }
}

/// Runs the body of a C function. No panic gets past this.
#[inline]
pub(crate) fn call(
    handle: Option<&lift68k_machine>,
    body: impl FnOnce(Reach<'_>, &lift68k_machine) -> Result,
) -> lift68k_status {
    let Some(handle) = handle else { return LIFT68K_ERROR_ARGUMENT };
    let place = handle.place.get();
    // SAFETY: One thread at a time uses the handle. A place is set only while what it points to is
    // lent, and is `Busy` while a reach of it is live, so this is the only live reference.
    let reach = unsafe {
        match place {
            Place::Outside => Reach::Outside(&mut *handle.machine.get()),
            Place::Hook(machine) => Reach::Hook(&mut *machine),
            Place::Device(cx) => Reach::Device(&mut *cx),
            Place::Busy | Place::Broken => return handle.refuse(),
        }
    };
    handle.place.set(Place::Busy);
    let result = catch_unwind(AssertUnwindSafe(|| body(reach, handle)));
    let broken = result.is_err() && matches!(place, Place::Outside);
    handle.place.set(if broken { Place::Broken } else { place });
    match result {
        Ok(Ok(())) => LIFT68K_OK,
        Ok(Err(error)) => handle.fail(error),
        Err(panic) => {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("a panic");
            handle.fail(Error::new(LIFT68K_ERROR_INTERNAL, text))
        }
    }
}

/// Runs the body of a C function that may run code or write memory.
#[inline]
pub(crate) fn call_in_turn(
    handle: Option<&lift68k_machine>,
    body: impl FnOnce(Reach<'_>, &lift68k_machine) -> Result,
) -> lift68k_status {
    if let Some(handle) = handle.filter(|handle| handle.loans.is_behind()) {
        handle.take_turn();
    }
    call(handle, body)
}

/// Runs the body of a C function that only asks, and answers zero if it cannot.
#[inline]
pub(crate) fn ask<T: Default>(
    handle: Option<&lift68k_machine>,
    body: impl FnOnce(Reach<'_>) -> Result<T>,
) -> T {
    let mut answer = T::default();
    call(handle, |reach, _| body(reach).map(|value| answer = value));
    answer
}

/// What a callback needs in order to be called.
#[derive(Clone, Copy)]
pub(crate) struct Client {
    handle: *const lift68k_machine,
    pub user: *mut c_void,
}

// SAFETY: The machine owns its clients and moves between threads only when C moves its handle.
unsafe impl Send for Client {}

impl Client {
    pub fn new(handle: &lift68k_machine, user: *mut c_void) -> Client {
        Client { handle, user }
    }

    /// Calls C, which may use `place` meanwhile.
    #[inline]
    pub fn lend<T>(
        self,
        place: Place,
        callback: impl FnOnce(*const lift68k_machine, *mut c_void) -> T,
    ) -> T {
        // SAFETY: The handle is boxed, and outlives the machine that owns this client.
        let handle = unsafe { &*self.handle };
        handle.place.set(place);
        let result = callback(self.handle, self.user);
        if handle.loans.is_behind() {
            handle.take_turn();
        }
        handle.place.set(Place::Busy);
        result
    }
}

/// Explains the machine's last error. The string lasts until its next error. Also from a device.
#[unsafe(no_mangle)]
pub extern "C" fn lift68k_error_message(machine: Option<&lift68k_machine>) -> *const c_char {
    machine.map_or(c"the machine is null".as_ptr(), |handle| handle.message.borrow().as_ptr())
}

#[cfg(test)]
mod tests {
    use lift68k::Model;

    use super::*;

    #[test]
    fn a_panic_becomes_an_error_and_the_machine_is_used_no_more() {
        let handle = lift68k_machine::new(Machine::new(Model::M68000));
        assert_eq!(call(Some(&handle), |_, _| Ok(())), LIFT68K_OK);

        assert_eq!(call(Some(&handle), |_, _| panic!("a bug")), LIFT68K_ERROR_INTERNAL);
        assert_eq!(handle.message.borrow().to_str(), Ok("a bug"));
        assert_eq!(call(Some(&handle), |_, _| Ok(())), LIFT68K_ERROR_INTERNAL);
        assert!(!handle.is_in_use(), "it can still be freed");
    }
}
