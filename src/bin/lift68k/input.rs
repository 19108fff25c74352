//! Reading the file that the user named.

use std::path::Path;

use anyhow::{Context, Result};

/// The contents of a program file, or an error that names it.
pub fn read(path: &Path) -> Result<Vec<u8>> {
    lift68k::loader::read_file(path).with_context(|| path.display().to_string())
}
