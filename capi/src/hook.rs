//! Hooks and the tracer.

use std::ffi::c_void;

use lift68k::{Action, Exception, Trace};

use crate::handle::{Client, Place, call, lift68k_machine};
use crate::status::*;

/// The vector of a bus error.
pub const LIFT68K_VECTOR_BUS_ERROR: u8 = 2;
/// The vector of an address error.
pub const LIFT68K_VECTOR_ADDRESS_ERROR: u8 = 3;
/// The vector of an illegal instruction.
pub const LIFT68K_VECTOR_ILLEGAL: u8 = 4;
/// The vector of a word from $A000 to $AFFF.
pub const LIFT68K_VECTOR_LINE_A: u8 = 10;
/// The vector of a word from $F000 up that no coprocessor took.
pub const LIFT68K_VECTOR_LINE_F: u8 = 11;
/// The vector of TRAP #0. Those of the other fifteen follow it.
pub const LIFT68K_VECTOR_TRAP: u8 = 32;

/// A LIFT68K_ACTION_ constant.
pub type lift68k_action = u32;

/// Go on at the program counter, four cycles later. The word of an illegal, line A or line F
/// instruction is stepped over, unless the hook has set the program counter.
pub const LIFT68K_ACTION_RESUME: lift68k_action = 0;
/// Let the guest take the exception.
pub const LIFT68K_ACTION_RAISE: lift68k_action = 1;
/// End the run with LIFT68K_EXIT_EXCEPTION. Any unknown answer does this too.
pub const LIFT68K_ACTION_STOP: lift68k_action = 2;

/// An exception that the guest is about to take.
#[repr(C)]
#[derive(Default)]
pub struct lift68k_exception {
    /// The address of the instruction that caused it, or that an interrupt came before.
    pub pc: u32,
    /// The address that a bus error or an address error could not reach.
    pub fault_address: u32,
    /// The number of its vector.
    pub vector: u8,
    /// Whether it is a bus error or an address error on a write.
    pub write: bool,
}

impl From<Exception> for lift68k_exception {
    fn from(exception: Exception) -> lift68k_exception {
        lift68k_exception {
            pc: exception.pc(),
            fault_address: exception.fault_address().unwrap_or(0),
            vector: exception.vector(),
            write: exception.is_write(),
        }
    }
}

/// Called before any frame is built. The program counter is where a handler would return to.
pub type lift68k_hook = Option<
    unsafe extern "C" fn(
        machine: *const lift68k_machine,
        user: *mut c_void,
        exception: *const lift68k_exception,
    ) -> lift68k_action,
>;

/// Called before each exception and, with a null `exception`, before each instruction.
pub type lift68k_tracer = Option<
    unsafe extern "C" fn(
        machine: *const lift68k_machine,
        user: *mut c_void,
        exception: *const lift68k_exception,
    ),
>;

/// Sets the hook for the vectors from `first` to `last`. Null gives them back to the guest.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lift68k_set_hook(
    machine: Option<&lift68k_machine>,
    first: u8,
    last: u8,
    hook: lift68k_hook,
    user: *mut c_void,
) -> lift68k_status {
    call(machine, |reach, handle| {
        let (machine, client) = (reach.machine()?, Client::new(handle, user));
        if first > last {
            return Err(Error::new(LIFT68K_ERROR_ARGUMENT, "the range of vectors is empty"));
        }
        match hook {
            None => machine.remove_hook(first..=last),
            Some(hook) => machine.set_hook(first..=last, move |machine, exception| {
                let exception = exception.into();
                // SAFETY: C gave this function for this user pointer.
                let ask = |machine, user| unsafe { hook(machine, user, &exception) };
                match client.lend(Place::Hook(machine), ask) {
                    LIFT68K_ACTION_RESUME => Action::Resume,
                    LIFT68K_ACTION_RAISE => Action::Raise,
                    _ => Action::Stop,
                }
            }),
        }
        Ok(())
    })
}

/// Sets the tracer, or with null removes it. While there is one, everything is interpreted.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lift68k_set_tracer(
    machine: Option<&lift68k_machine>,
    tracer: lift68k_tracer,
    user: *mut c_void,
) -> lift68k_status {
    call(machine, |reach, handle| {
        let (machine, client) = (reach.machine()?, Client::new(handle, user));
        match tracer {
            None => machine.remove_tracer(),
            Some(tracer) => machine.set_tracer(move |machine, trace| {
                let exception = match trace {
                    Trace::Instruction => None,
                    Trace::Exception(exception) => Some(lift68k_exception::from(exception)),
                    _ => return,
                };
                let exception = exception.as_ref().map_or(std::ptr::null(), std::ptr::from_ref);
                // SAFETY: C gave this function for this user pointer.
                client.lend(Place::Hook(machine), |m, user| unsafe { tracer(m, user, exception) });
            }),
        }
        Ok(())
    })
}
