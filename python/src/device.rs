//! Devices that are written in Python.

use lift68k::{Access, Context, Device, InvalidState};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::loan::Shared;
use crate::{BusError, bytes_of};

pub struct Foreign {
    pub shared: Shared,
    /// Where its object is among the callbacks.
    pub slot: usize,
}

/// Sets the guest's bus error apart from the exceptions that end the run.
fn on_the_bus<T>(py: Python<'_>, answer: PyResult<T>) -> PyResult<Result<T, lift68k::BusError>> {
    match answer {
        Err(error) if error.is_instance_of::<BusError>(py) => Ok(Err(lift68k::BusError)),
        answer => answer.map(Ok),
    }
}

// After an exception the instruction is completed, with zeros for whatever it still reads.
impl Device for Foreign {
    fn read(&mut self, access: Access, cx: &mut Context<'_>) -> Result<u32, lift68k::BusError> {
        let read = |device: &Bound<'_, PyAny>, machine: &Bound<'_, PyAny>| {
            let arguments = (machine, access.offset(), access.size().bytes());
            let value = device.call_method1(intern!(device.py(), "read"), arguments);
            on_the_bus(device.py(), value.and_then(|value| crate::long(value.extract()?)))
        };
        self.shared.call_device(cx, self.slot, read).unwrap_or(Ok(0))
    }

    fn write(
        &mut self,
        access: Access,
        value: u32,
        cx: &mut Context<'_>,
    ) -> Result<(), lift68k::BusError> {
        let write = |device: &Bound<'_, PyAny>, machine: &Bound<'_, PyAny>| {
            let arguments = (machine, access.offset(), access.size().bytes(), value);
            on_the_bus(
                device.py(),
                device.call_method1(intern!(device.py(), "write"), arguments).map(drop),
            )
        };
        self.shared.call_device(cx, self.slot, write).unwrap_or(Ok(()))
    }

    fn event(&mut self, due: u64, cx: &mut Context<'_>) {
        self.shared.call_device(
            cx,
            self.slot,
            |device: &Bound<'_, PyAny>, machine: &Bound<'_, PyAny>| {
                device.call_method1(intern!(device.py(), "event"), (machine, due)).map(drop)
            },
        );
    }

    fn reset(&mut self, cx: &mut Context<'_>) {
        self.shared.call_device(
            cx,
            self.slot,
            |device: &Bound<'_, PyAny>, machine: &Bound<'_, PyAny>| {
                device.call_method1("reset", (machine,)).map(drop)
            },
        );
    }

    fn save(&self) -> Option<Vec<u8>> {
        self.shared.call_alone(self.slot, |device: &Bound<'_, PyAny>, _: &Bound<'_, PyAny>| {
            bytes_of(&device.call_method0("save")?)
        })
    }

    fn restore(&mut self, saved: &[u8]) -> Result<(), InvalidState> {
        // The machine undoes a restore that fails by restoring again, which an error must not hold up.
        let earlier = self.shared.lock().error.take();
        let done =
            self.shared.call_alone(self.slot, |device: &Bound<'_, PyAny>, _: &Bound<'_, PyAny>| {
                device.call_method1("restore", (PyBytes::new(device.py(), saved),)).map(drop)
            });
        if earlier.is_some() {
            let _later = std::mem::replace(&mut self.shared.lock().error, earlier);
        }
        done.ok_or(InvalidState)
    }
}
