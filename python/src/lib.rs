//! `lift68k._core`, the compiled part of the Python package. `package/lift68k/_core.pyi` has its
//! types, and `docs/python.md` is the manual.

mod device;
mod files;
mod loan;
mod machine;
mod register;
mod run;

use pyo3::buffer::PyBuffer;
use pyo3::create_exception;
use pyo3::exceptions::{PyException, PyValueError};
use pyo3::prelude::*;

create_exception!(
    lift68k,
    AccessError,
    PyException,
    "The host reached for memory that is not there."
);
create_exception!(lift68k, BusError, PyException, "A device raises this to refuse an access.");
create_exception!(lift68k, CallError, PyException, "A routine did not return.");

fn value_error(error: impl std::fmt::Display) -> PyErr {
    PyValueError::new_err(error.to_string())
}

fn access_error(error: lift68k::AccessError) -> PyErr {
    AccessError::new_err(error.to_string())
}

/// A copy of any buffer of bytes.
fn bytes_of(data: &Bound<'_, PyAny>) -> PyResult<Vec<u8>> {
    PyBuffer::<u8>::get(data)?.to_vec(data.py())
}

/// A number for a register or the stack, which may be given signed.
fn long(value: i64) -> PyResult<u32> {
    let fits = (i64::from(i32::MIN)..=i64::from(u32::MAX)).contains(&value);
    fits.then_some(value as u32)
        .ok_or_else(|| value_error(format!("{value} does not fit in 32 bits")))
}

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    let py = module.py();
    module.add_class::<machine::Machine>()?;
    module.add_class::<run::Outcome>()?;
    module.add_class::<files::Image>()?;
    module.add_function(wrap_pyfunction!(files::assemble, module)?)?;
    module.add_function(wrap_pyfunction!(files::disassemble, module)?)?;
    module.add("AccessError", py.get_type::<AccessError>())?;
    module.add("BusError", py.get_type::<BusError>())?;
    module.add("CallError", py.get_type::<CallError>())?;
    register::add_all(&py.get_type::<machine::Machine>())
}
