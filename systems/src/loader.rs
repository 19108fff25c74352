//! Readers for the files that hold guest programs.

pub mod elf;
pub(crate) mod elf_writer;
pub mod image;
pub(crate) mod intel_hex;
pub mod prg;
pub(crate) mod records;
pub mod srecord;
pub(crate) mod symbols;

/// The size of the largest file that [`read_file`] takes.
pub const MAX_FILE_SIZE: u64 = 256 << 20;

/// Reads a program from a file or a pipe. A file that is too large is refused unread.
pub fn read_file(path: &std::path::Path) -> std::io::Result<Vec<u8>> {
    use std::io::{Error, ErrorKind, Read};

    let too_large = || {
        let message = format!("the file is too large: the limit is {} MiB", MAX_FILE_SIZE >> 20);
        Error::new(ErrorKind::FileTooLarge, message)
    };
    let file = std::fs::File::open(path)?;
    let size = file.metadata()?.len();
    if size > MAX_FILE_SIZE {
        return Err(too_large());
    }
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(size as usize)?;
    match file.take(MAX_FILE_SIZE + 1).read_to_end(&mut bytes)? as u64 {
        0 => Err(Error::new(ErrorKind::InvalidData, "the file is empty")),
        1..=MAX_FILE_SIZE => Ok(bytes),
        _ => Err(too_large()),
    }
}
