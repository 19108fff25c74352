//! The one way to the machine.
//!
//! Python has a single object, and may use it from a callback or another thread while the machine is
//! mutably borrowed further up some stack. So each call goes through what has been lent to the
//! innermost callback, and other threads are refused until the outermost call is over.
#![allow(unsafe_code)]

use std::cell::UnsafeCell;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, ThreadId};

use lift68k::{Context, Machine, MemoryMut};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

/// Where Python is calling from.
#[derive(Clone, Copy, Default)]
enum Place {
    #[default]
    Outside,
    /// Rust has the machine, and has lent nothing.
    Busy,
    Hook(*mut Machine, ThreadId),
    Device(*mut Context<'static>, ThreadId),
}

// SAFETY: The pointers are followed only on the thread that is named beside them.
unsafe impl Send for Place {}

thread_local!(static THIS_THREAD: ThreadId = thread::current().id());

fn this_thread() -> ThreadId {
    THIS_THREAD.with(|&id| id)
}

/// As much of the machine as the caller may have.
pub enum Reach<'a> {
    Outside(&'a mut Machine),
    Hook(&'a mut Machine),
    Device(&'a mut Context<'static>),
}

impl<'a> Reach<'a> {
    pub fn machine(self) -> PyResult<&'a mut Machine> {
        match self {
            Reach::Outside(machine) | Reach::Hook(machine) => Ok(machine),
            Reach::Device(_) => Err(PyRuntimeError::new_err(
                "a device cannot do this: it is called within an instruction",
            )),
        }
    }

    pub fn idle_machine(self) -> PyResult<&'a mut Machine> {
        match self {
            Reach::Outside(machine) => Ok(machine),
            _ => Err(PyRuntimeError::new_err("a callback cannot run the machine")),
        }
    }

    pub fn memory(self) -> MemoryMut<'a> {
        match self {
            Reach::Outside(machine) | Reach::Hook(machine) => machine.memory_mut(),
            Reach::Device(cx) => cx.memory_mut(),
        }
    }
}

/// What the machine's callbacks share with the Python object. No Python code runs while it is locked.
#[derive(Default)]
pub struct State {
    place: Place,
    /// The Python object, while a call that may reach callbacks is under way.
    pub owner: Option<Py<PyAny>>,
    /// They are here, and not in the machine, so that the garbage collector can see them.
    pub callbacks: Vec<Option<Py<PyAny>>>,
    /// What a callback raised. No other is called until it has come out.
    pub error: Option<PyErr>,
    /// Whether any callback has been called since this was cleared.
    pub was_called: bool,
}

#[derive(Clone, Default)]
pub struct Shared(Arc<Mutex<State>>);

/// Puts a place back, also in a panic.
struct Restore<'a>(&'a Shared, Place);

impl Drop for Restore<'_> {
    fn drop(&mut self) {
        self.0.lock().place = self.1;
    }
}

impl Shared {
    pub fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Calls a hook or the tracer with the machine's object. `None` means that a callback has raised.
    pub fn call_hook<T>(
        &self,
        machine: &mut Machine,
        slot: usize,
        call: impl Callback<T>,
    ) -> Option<T> {
        let answer = self.call(Place::Hook(machine, this_thread()), slot, call);
        if answer.is_none() {
            machine.end_slice();
        }
        answer
    }

    /// The same for a device.
    pub fn call_device<T>(
        &self,
        cx: &mut Context<'_>,
        slot: usize,
        call: impl Callback<T>,
    ) -> Option<T> {
        let answer =
            self.call(Place::Device(std::ptr::from_mut(cx).cast(), this_thread()), slot, call);
        if answer.is_none() {
            cx.end_slice();
        }
        answer
    }

    /// The same for a callback that cannot use the machine.
    pub fn call_alone<T>(&self, slot: usize, call: impl Callback<T>) -> Option<T> {
        self.call(Place::Busy, slot, call)
    }

    fn call<T>(&self, place: Place, slot: usize, call: impl Callback<T>) -> Option<T> {
        Python::attach(|py| {
            let mut state = self.lock();
            let callback = state.callbacks.get(slot)?.as_ref().filter(|_| state.error.is_none())?;
            let (callback, owner) =
                (callback.bind(py).clone(), state.owner.as_ref()?.bind(py).clone());
            (state.place, state.was_called) = (place, true);
            drop(state);
            let _restore = Restore(self, Place::Busy);
            let raised = |error| {
                let _inner = self.lock().error.replace(error);
            };
            call(&callback, &owner).map_err(raised).ok()
        })
    }
}

/// Calls its first argument, a callback, with its second, the machine's object.
pub trait Callback<T>:
    for<'py> FnOnce(&Bound<'py, PyAny>, &Bound<'py, PyAny>) -> PyResult<T>
{
}
impl<T, F: for<'py> FnOnce(&Bound<'py, PyAny>, &Bound<'py, PyAny>) -> PyResult<T>> Callback<T>
    for F
{
}

pub struct Guarded {
    machine: UnsafeCell<Machine>,
    pub shared: Shared,
}

// SAFETY: A machine may move between threads, and `with` gives it to one at a time.
unsafe impl Sync for Guarded {}

impl Guarded {
    pub fn new(machine: Machine) -> Guarded {
        Guarded { machine: UnsafeCell::new(machine), shared: Shared::default() }
    }

    pub fn with<T>(&self, body: impl FnOnce(Reach<'_>) -> PyResult<T>) -> PyResult<T> {
        let mut state = self.shared.lock();
        let place = state.place;
        // SAFETY: A place is set only while what it points to is lent to a callback on its thread,
        // and is `Busy` while a reach of it is live, so this is the only live reference.
        let reach = unsafe {
            match place {
                Place::Outside => Reach::Outside(&mut *self.machine.get()),
                Place::Hook(machine, thread) if thread == this_thread() => {
                    Reach::Hook(&mut *machine)
                }
                Place::Device(cx, thread) if thread == this_thread() => Reach::Device(&mut *cx),
                _ => {
                    return Err(PyRuntimeError::new_err(
                        "the machine is in use: only stop() can be called now",
                    ));
                }
            }
        };
        state.place = Place::Busy;
        drop(state);
        let _restore = Restore(&self.shared, place);
        body(reach)
    }
}
