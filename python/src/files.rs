//! The loaders, the assembler and the disassembler.

use std::path::{Path, PathBuf};

use lift68k::Disassembler;
use lift68k::assembler::{Assembly, Options};
use lift68k::loader::{self, read_file};
use pyo3::prelude::*;

use crate::{bytes_of, value_error};

/// A program, as a file or the assembler gives it.
#[pyclass(frozen, module = "lift68k")]
pub struct Image(pub loader::Image);

#[pymethods]
impl Image {
    /// Parses ELF, S-records or Intel HEX, or with an `address` also a raw binary.
    #[new]
    #[pyo3(signature = (data, address=None))]
    fn new(data: &Bound<'_, PyAny>, address: Option<u32>) -> PyResult<Image> {
        loader::Image::parse(&bytes_of(data)?, address).map(Image).map_err(value_error)
    }

    /// The same, from a file.
    #[staticmethod]
    #[pyo3(signature = (path, address=None))]
    fn open(path: PathBuf, address: Option<u32>) -> PyResult<Image> {
        let named = |error: &dyn std::fmt::Display| format!("{}: {error}", path.display());
        let bytes =
            read_file(&path).map_err(|error| std::io::Error::new(error.kind(), named(&error)))?;
        loader::Image::parse(&bytes, address).map(Image).map_err(|error| value_error(named(&error)))
    }

    /// Where the program starts, if it says.
    #[getter]
    fn entry(&self) -> Option<u32> {
        self.0.entry
    }

    /// The data in order of address, each with its address.
    #[getter]
    fn segments(&self) -> Vec<(u32, Vec<u8>)> {
        self.0.runs()
    }

    /// The address of a symbol.
    fn __getitem__(&self, name: &str) -> PyResult<u32> {
        self.0
            .symbols
            .address_of(name)
            .ok_or_else(|| pyo3::exceptions::PyKeyError::new_err(name.to_owned()))
    }

    /// An address as `name` or `name+$1C`, if it lies in a symbol.
    fn describe(&self, address: u32) -> Option<String> {
        self.0.symbols.describe(address)
    }
}

/// Assembles a program in Motorola's syntax.
#[pyfunction]
#[pyo3(signature = (source, model="68000"))]
pub fn assemble(source: &str, model: &str) -> PyResult<Image> {
    let mut options = Options::default();
    options.model = Some(model.parse().map_err(value_error)?);
    let assembly = Assembly::new(Path::new("<source>"), source.as_bytes(), &mut options);
    Ok(Image(assembly.map_err(value_error)?.image()))
}

/// The address and the text of each instruction in `code`.
#[pyfunction]
#[pyo3(signature = (code, address=0, model="68000"))]
pub fn disassemble(
    code: &Bound<'_, PyAny>,
    address: u32,
    model: &str,
) -> PyResult<Vec<(u32, String)>> {
    let (code, disassembler) =
        (bytes_of(code)?, Disassembler::new(model.parse().map_err(value_error)?));
    let (mut lines, mut done) = (Vec::new(), 0);
    loop {
        let at = address.wrapping_add(done as u32);
        let Some((text, length)) = disassembler.instruction(at, &code[done..]) else {
            return Ok(lines);
        };
        lines.push((at, text));
        done += length as usize;
    }
}
