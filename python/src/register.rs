//! The registers, as attributes of a machine.

use lift68k::Register::{self, *};
use pyo3::prelude::*;
use pyo3::types::PyType;

use crate::loan::Reach;
use crate::long;
use crate::machine::Machine;

/// A descriptor.
#[pyclass(frozen, name = "Register", module = "lift68k._core")]
struct Attribute(Register);

#[pymethods]
impl Attribute {
    fn __get__<'py>(
        slf: &Bound<'py, Self>,
        machine: Option<&Bound<'py, Machine>>,
        _owner: Option<&Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let Some(machine) = machine else { return Ok(slf.clone().into_any()) };
        let value = machine.get().guarded.with(|reach| match reach {
            Reach::Outside(machine) | Reach::Hook(machine) => Ok(machine.register(slf.get().0)),
            Reach::Device(cx) => Ok(cx.register(slf.get().0)),
        })?;
        Ok(value.into_pyobject(slf.py())?.into_any())
    }

    fn __set__(&self, machine: &Bound<'_, Machine>, value: i64) -> PyResult<()> {
        machine.get().guarded.with(|reach| {
            reach.machine()?.set_register(self.0, long(value)?);
            Ok(())
        })
    }
}

pub fn add_all(class: &Bound<'_, PyType>) -> PyResult<()> {
    let others = [Pc, Sr, Usp, Ssp, Msp, Vbr, Sfc, Dfc, Cacr, Caar, Fpcr, Fpsr, Fpiar];
    for register in Register::DATA.into_iter().chain(Register::ADDRESS).chain(others) {
        class.setattr(format!("{register:?}").to_lowercase(), Attribute(register))?;
    }
    class.setattr("sp", Attribute(A7))
}
