//! The class `Machine`.

use std::ops::RangeInclusive;
use std::sync::Mutex;

use lift68k::{
    Action, Config, Context, DeviceId, Engine, Mapping, Register, StopHandle, Trace, Watch, Width,
};
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use pyo3::{PyTraverseError, PyVisit};

use crate::device::Foreign;
use crate::files::Image;
use crate::loan::{Guarded, Reach, Shared};
use crate::run::{self, Outcome};
use crate::{access_error, bytes_of, long, value_error};

/// The callbacks start with a hook for each vector. Then come the tracer and the devices.
const TRACER: usize = 256;
const FIRST_DEVICE: usize = TRACER + 1;

/// A CPU with its memory, devices and hooks.
#[pyclass(frozen, subclass, module = "lift68k._core")]
pub struct Machine {
    pub guarded: Guarded,
    stop: StopHandle,
    devices: Mutex<Vec<DeviceId>>,
}

fn span(address: u32, size: u64) -> PyResult<RangeInclusive<u32>> {
    let last = size.checked_sub(1).and_then(|extra| address.checked_add(extra.try_into().ok()?));
    Ok(address..=last.ok_or_else(|| {
        value_error(format!("{size} bytes at {address:#x} are no range of addresses"))
    })?)
}

fn watch(read: bool, write: bool) -> PyResult<Watch> {
    match (read, write) {
        (true, true) => Ok(Watch::Access),
        (true, false) => Ok(Watch::Read),
        (false, true) => Ok(Watch::Write),
        (false, false) => Err(value_error("a watchpoint is for reads, writes or both")),
    }
}

fn action(answer: &Bound<'_, PyAny>) -> PyResult<Action> {
    match answer.extract::<Option<&str>>().ok() {
        Some(None) => Ok(Action::Resume),
        Some(Some("raise")) => Ok(Action::Raise),
        Some(Some("stop")) => Ok(Action::Stop),
        _ => Err(value_error(format!("a hook returns None, 'raise' or 'stop', not {answer:?}"))),
    }
}

impl Machine {
    fn shared(&self) -> &Shared {
        &self.guarded.shared
    }

    /// For a call that needs the whole machine and cannot fail.
    fn whole<T>(&self, body: impl FnOnce(&mut lift68k::Machine) -> T) -> PyResult<T> {
        self.guarded.with(|reach| reach.machine().map(body))
    }

    /// For a call that may reach callbacks. What one of them raises comes out of it.
    fn with_callbacks<T>(
        slf: &Bound<'_, Self>,
        body: impl FnOnce(Reach<'_>, &Shared) -> PyResult<T>,
    ) -> PyResult<T> {
        let shared = slf.get().shared();
        slf.get().guarded.with(|reach| {
            let outer = shared.lock().owner.replace(slf.clone().into_any().unbind());
            let result = body(reach, shared);
            let mut state = shared.lock();
            let (_this, error) = (std::mem::replace(&mut state.owner, outer), state.error.take());
            drop(state);
            error.map_or(result, Err)
        })
    }

    /// Returns the old one, which is to be dropped once the machine is free: that may run Python code.
    fn set_callback(&self, slot: usize, callback: Option<&Bound<'_, PyAny>>) -> Option<Py<PyAny>> {
        std::mem::replace(
            &mut self.shared().lock().callbacks[slot],
            callback.map(|it| it.clone().unbind()),
        )
    }

    fn id_of(&self, device: &Bound<'_, PyAny>) -> Option<DeviceId> {
        let is_it =
            |known: &Option<Py<PyAny>>| known.as_ref().is_some_and(|known| known.is(device));
        let index = self.shared().lock().callbacks[FIRST_DEVICE..].iter().position(is_it)?;
        self.devices.lock().ok()?.get(index).copied()
    }

    fn add(&self, machine: &mut lift68k::Machine, device: &Bound<'_, PyAny>) -> DeviceId {
        let mut state = self.shared().lock();
        let id = machine
            .add_device(Foreign { shared: self.shared().clone(), slot: state.callbacks.len() });
        state.callbacks.push(Some(device.clone().unbind()));
        self.devices.lock().expect("nothing panics with this lock").push(id);
        id
    }
}

#[pymethods]
impl Machine {
    #[new]
    #[pyo3(signature = (model="68000", *, fpu=false, engine="jit"))]
    fn new(model: &str, fpu: bool, engine: &str) -> PyResult<Machine> {
        let engine = match engine {
            "jit" => Engine::Jit,
            "interp" => Engine::Interpreter,
            "verify" => Engine::Verify,
            _ => {
                return Err(value_error(format!(
                    "the engines are 'jit', 'interp' and 'verify', not '{engine}'"
                )));
            }
        };
        let config = Config::new(model.parse().map_err(value_error)?).fpu(fpu).engine(engine);
        let machine = lift68k::Machine::try_new(config);
        let machine =
            machine.map_err(|error| pyo3::exceptions::PyMemoryError::new_err(error.to_string()))?;
        let (stop, guarded) = (machine.stop_handle(), Guarded::new(machine));
        guarded.shared.lock().callbacks.resize_with(FIRST_DEVICE, || None);
        Ok(Machine { guarded, stop, devices: Mutex::default() })
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> Result<(), PyTraverseError> {
        self.shared().lock().callbacks.iter().try_for_each(|callback| visit.call(callback))
    }

    fn __clear__(&self) {
        let _dropped: Vec<_> =
            self.shared().lock().callbacks.iter_mut().map(Option::take).collect();
    }

    /// The CPU's name.
    #[getter]
    fn model(&self) -> PyResult<String> {
        self.whole(|machine| machine.model().to_string())
    }

    /// The clock. In a device's read or write, this is when the bus cycle starts.
    #[getter]
    fn cycles(&self) -> PyResult<u64> {
        self.guarded.with(|reach| match reach {
            Reach::Outside(machine) | Reach::Hook(machine) => Ok(machine.cycles()),
            Reach::Device(cx) => Ok(cx.cycle()),
        })
    }

    /// How many instructions have completed.
    #[getter]
    fn instructions(&self) -> PyResult<u64> {
        self.whole(|machine| machine.instructions())
    }

    /// Maps zeroed RAM, in place of whatever was there.
    fn map_ram(&self, address: u32, size: u64) -> PyResult<()> {
        self.guarded.with(|reach| {
            reach.memory().add_ram(span(address, size)?).map(drop).map_err(value_error)
        })
    }

    /// Maps a copy of `data`, which the guest's writes leave alone.
    fn map_rom(&self, address: u32, data: &Bound<'_, PyAny>) -> PyResult<()> {
        let data = bytes_of(data)?;
        self.guarded
            .with(|reach| reach.memory().add_rom(address, &data).map(drop).map_err(value_error))
    }

    /// Maps a device. An access of more than `width` bytes reaches it in parts.
    #[pyo3(signature = (address, size, device, width=4))]
    fn map_device(
        &self,
        address: u32,
        size: u64,
        device: &Bound<'_, PyAny>,
        width: u32,
    ) -> PyResult<()> {
        let width =
            Width::of_bytes(width).ok_or_else(|| value_error("a width is 1, 2 or 4 bytes"))?;
        let range = span(address, size)?;
        let id = self
            .id_of(device)
            .map_or_else(|| self.whole(|machine| self.add(machine, device)), Ok)?;
        self.guarded.with(|reach| {
            reach.memory().map(range, Mapping::device(id, width)).map_err(value_error)
        })
    }

    /// Leaves a hole, where every access is a bus error.
    fn unmap(&self, address: u32, size: u64) -> PyResult<()> {
        self.guarded.with(|reach| span(address, size).map(|range| reach.memory().unmap(range)))
    }

    /// Reads RAM or ROM. It never calls a device.
    fn read<'py>(&self, py: Python<'py>, address: u32, size: u32) -> PyResult<Bound<'py, PyBytes>> {
        PyBytes::new_with(py, size as usize, |bytes| {
            self.guarded.with(|reach| reach.memory().read(address, bytes).map_err(access_error))
        })
    }

    /// Writes RAM or ROM, or on an error nothing.
    fn write(&self, address: u32, data: &Bound<'_, PyAny>) -> PyResult<()> {
        let data = bytes_of(data)?;
        self.guarded.with(|reach| reach.memory().load(address, &data).map_err(access_error))
    }

    /// Writes a program to the memory that is mapped, and goes to its entry point if it has one.
    fn load(&self, image: &Image) -> PyResult<()> {
        self.whole(|machine| {
            image.0.load_into(machine.memory_mut()).map_err(access_error)?;
            if let Some(entry) = image.0.entry {
                machine.set_register(Register::Pc, entry);
            }
            Ok(())
        })?
    }

    /// Runs until `cycles` have passed, the next instruction is at `until`, or something else ends it.
    #[pyo3(signature = (cycles=None, *, until=None))]
    fn run(slf: &Bound<'_, Self>, cycles: Option<u64>, until: Option<u32>) -> PyResult<Outcome> {
        Self::with_callbacks(slf, |reach, shared| {
            run::run(slf.py(), reach.idle_machine()?, shared, cycles, until)
        })
    }

    /// Runs one instruction, or enters the handler of an interrupt that is due.
    fn step(slf: &Bound<'_, Self>) -> PyResult<Outcome> {
        let outcome = Self::with_callbacks(slf, |reach, _| Ok(reach.idle_machine()?.step()))?;
        Ok(Outcome::new(outcome.exit, outcome.cycles))
    }

    /// Calls a routine with long words on the stack, as C does, and returns D0.
    #[pyo3(signature = (address, *arguments, cycles=None))]
    fn call(
        slf: &Bound<'_, Self>,
        address: u32,
        arguments: Vec<i64>,
        cycles: Option<u64>,
    ) -> PyResult<u32> {
        let arguments = arguments.into_iter().map(long).collect::<PyResult<Vec<_>>>()?;
        Self::with_callbacks(slf, |reach, shared| {
            run::call(slf.py(), reach.idle_machine()?, shared, address, &arguments, cycles)
        })
    }

    /// Ends the run: from a callback after this instruction, and from another thread soon.
    fn stop(&self) {
        let ended = self.guarded.with(|reach| {
            match reach {
                Reach::Outside(machine) | Reach::Hook(machine) => machine.end_slice(),
                Reach::Device(cx) => cx.end_slice(),
            }
            Ok(())
        });
        if ended.is_err() {
            self.stop.stop();
        }
    }

    /// Resets the devices, and then the CPU from the vectors at addresses 0 and 4.
    fn reset(slf: &Bound<'_, Self>) -> PyResult<()> {
        Self::with_callbacks(slf, |reach, _| reach.machine().map(lift68k::Machine::reset))
    }

    /// Ends a STOP or a halt without an exception.
    fn wake(&self) -> PyResult<()> {
        self.whole(lift68k::Machine::wake)
    }

    /// Asserts or releases the line of a level from 1 to 7. It is autovectored.
    #[pyo3(signature = (level, asserted=true))]
    fn set_interrupt(&self, level: u8, asserted: bool) -> PyResult<()> {
        if !(1..=7).contains(&level) {
            return Err(value_error(format!("interrupt levels are 1 to 7, not {level}")));
        }
        self.guarded.with(|reach| {
            match reach {
                Reach::Outside(machine) | Reach::Hook(machine) => {
                    machine.set_interrupt(level, asserted)
                }
                Reach::Device(cx) => cx.set_host_interrupt(level, asserted),
            }
            Ok(())
        })
    }

    /// Asks for a mapped device's `event` when the clock reaches `cycle`, or with None withdraws it.
    fn schedule(&self, device: &Bound<'_, PyAny>, cycle: Option<u64>) -> PyResult<()> {
        let id =
            self.id_of(device).ok_or_else(|| value_error("the device has never been mapped"))?;
        let schedule = |cx: &mut Context<'_>| match cycle {
            Some(cycle) => cx.schedule(cycle),
            None => cx.cancel(),
        };
        self.guarded.with(|reach| {
            match reach {
                Reach::Device(cx) => schedule(&mut cx.for_device(id)),
                reach => reach.machine()?.with_device(id, |_: &mut Foreign, cx| schedule(cx)),
            }
            Ok(())
        })
    }

    /// Calls `hook(machine, vector)` before the guest takes this exception. None removes it.
    fn set_hook(&self, vector: u8, hook: Option<&Bound<'_, PyAny>>) -> PyResult<()> {
        let shared = self.shared().clone();
        let ask = move |hook: &Bound<'_, PyAny>, machine: &Bound<'_, PyAny>| {
            action(&hook.call1((machine, vector))?)
        };
        self.whole(|machine| match hook {
            Some(_) => machine.set_hook([vector], move |machine, _| {
                shared.call_hook(machine, vector.into(), ask).unwrap_or(Action::Stop)
            }),
            None => machine.remove_hook([vector]),
        })?;
        self.set_callback(vector.into(), hook);
        Ok(())
    }

    /// Calls `tracer(machine, pc)` before each instruction. None removes it.
    fn set_tracer(&self, tracer: Option<&Bound<'_, PyAny>>) -> PyResult<()> {
        let shared = self.shared().clone();
        self.whole(|machine| match tracer {
            Some(_) => machine.set_tracer(move |machine, trace| {
                let pc = machine.register(Register::Pc);
                if matches!(trace, Trace::Instruction) {
                    shared.call_hook(
                        machine,
                        TRACER,
                        |tracer: &Bound<'_, PyAny>, machine: &Bound<'_, PyAny>| {
                            tracer.call1((machine, pc)).map(drop)
                        },
                    );
                }
            }),
            None => machine.remove_tracer(),
        })?;
        self.set_callback(TRACER, tracer);
        Ok(())
    }

    /// Ends runs before the instruction at `address`. Returns whether the breakpoint is new.
    fn add_breakpoint(&self, address: u32) -> PyResult<bool> {
        self.whole(|machine| machine.add_breakpoint(address))
    }

    /// Returns whether there was one.
    fn remove_breakpoint(&self, address: u32) -> PyResult<bool> {
        self.whole(|machine| machine.remove_breakpoint(address))
    }

    /// Ends runs after an instruction that reaches these bytes.
    #[pyo3(signature = (address, size, *, read=false, write=true))]
    fn add_watchpoint(&self, address: u32, size: u64, read: bool, write: bool) -> PyResult<()> {
        let (range, watch) = (span(address, size)?, watch(read, write)?);
        self.whole(|machine| machine.add_watchpoint(range, watch))
    }

    /// Removes one that was added with the same arguments. Returns whether there was one.
    #[pyo3(signature = (address, size, *, read=false, write=true))]
    fn remove_watchpoint(
        &self,
        address: u32,
        size: u64,
        read: bool,
        write: bool,
    ) -> PyResult<bool> {
        let (range, watch) = (span(address, size)?, watch(read, write)?);
        self.whole(|machine| machine.remove_watchpoint(range, watch))
    }

    /// The CPU, the clock, the memory and the devices, as bytes.
    fn snapshot(slf: &Bound<'_, Self>) -> PyResult<Vec<u8>> {
        Self::with_callbacks(slf, |reach, _| reach.machine()?.snapshot().map_err(value_error))
    }

    /// Goes back to a snapshot of a machine that was built in the same way. On an error nothing changes.
    fn restore(slf: &Bound<'_, Self>, snapshot: &Bound<'_, PyAny>) -> PyResult<()> {
        let snapshot = bytes_of(snapshot)?;
        Self::with_callbacks(slf, |reach, _| {
            reach.machine()?.restore(&snapshot).map_err(value_error)
        })
    }
}
