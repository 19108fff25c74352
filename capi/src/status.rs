//! Error codes, and the checks on arguments that give them.

use std::ffi::{CStr, c_char, c_void};
use std::mem::MaybeUninit;

use lift68k::{AccessError, MapError, SnapshotError};

/// LIFT68K_OK or a LIFT68K_ERROR_ code.
pub type lift68k_status = u32;

/// Success.
pub const LIFT68K_OK: lift68k_status = 0;
/// A pointer is null, or a number names nothing.
pub const LIFT68K_ERROR_ARGUMENT: lift68k_status = 1;
/// The function cannot be called from this callback.
pub const LIFT68K_ERROR_BUSY: lift68k_status = 2;
/// The host refused to allocate memory.
pub const LIFT68K_ERROR_NO_MEMORY: lift68k_status = 3;
/// A mapping does not fit the bus or its backing.
pub const LIFT68K_ERROR_MAP: lift68k_status = 4;
/// An address is not memory of the kind that is needed.
pub const LIFT68K_ERROR_ACCESS: lift68k_status = 5;
/// A snapshot is damaged, too new or of another machine, or a device cannot be saved.
pub const LIFT68K_ERROR_SNAPSHOT: lift68k_status = 6;
/// A file could not be read or written.
pub const LIFT68K_ERROR_IO: lift68k_status = 7;
/// The buffer is too small for the result.
pub const LIFT68K_ERROR_TOO_SMALL: lift68k_status = 8;
/// A fault in lift68k. The machine can only be freed.
pub const LIFT68K_ERROR_INTERNAL: lift68k_status = 9;

/// Describes a status. The string is static.
#[unsafe(no_mangle)]
pub extern "C" fn lift68k_status_text(status: lift68k_status) -> *const c_char {
    let text = match status {
        LIFT68K_OK => c"success",
        LIFT68K_ERROR_ARGUMENT => c"invalid argument",
        LIFT68K_ERROR_BUSY => c"not allowed from this callback",
        LIFT68K_ERROR_NO_MEMORY => c"out of memory",
        LIFT68K_ERROR_MAP => c"invalid mapping",
        LIFT68K_ERROR_ACCESS => c"no such memory",
        LIFT68K_ERROR_SNAPSHOT => c"unusable snapshot",
        LIFT68K_ERROR_IO => c"input or output failed",
        LIFT68K_ERROR_TOO_SMALL => c"buffer too small",
        LIFT68K_ERROR_INTERNAL => c"internal error",
        _ => c"unknown status",
    };
    text.as_ptr()
}

/// A status with its message.
pub(crate) struct Error {
    pub status: lift68k_status,
    pub message: String,
}

pub(crate) type Result<T = ()> = std::result::Result<T, Error>;

impl Error {
    #[cold]
    pub fn new(status: lift68k_status, message: impl std::fmt::Display) -> Error {
        Error { status, message: message.to_string() }
    }

    #[cold]
    pub fn unknown(what: &str, number: u32) -> Error {
        Error::new(LIFT68K_ERROR_ARGUMENT, format_args!("there is no {what} {number}"))
    }

    #[cold]
    pub fn null() -> Error {
        Error::new(LIFT68K_ERROR_ARGUMENT, "a pointer is null")
    }
}

impl From<MapError> for Error {
    fn from(error: MapError) -> Error {
        let refused = matches!(error, MapError::Allocation(_));
        Error::new(if refused { LIFT68K_ERROR_NO_MEMORY } else { LIFT68K_ERROR_MAP }, error)
    }
}

impl From<AccessError> for Error {
    fn from(error: AccessError) -> Error {
        Error::new(LIFT68K_ERROR_ACCESS, error)
    }
}

impl From<SnapshotError> for Error {
    fn from(error: SnapshotError) -> Error {
        let io = matches!(error, SnapshotError::Io(_));
        Error::new(if io { LIFT68K_ERROR_IO } else { LIFT68K_ERROR_SNAPSHOT }, error)
    }
}

pub(crate) fn required<T>(pointer: Option<T>) -> Result<T> {
    pointer.ok_or_else(Error::null)
}

/// Stores a result that the caller may have no use for.
pub(crate) fn give<T>(out: Option<&mut MaybeUninit<T>>, value: T) {
    if let Some(out) = out {
        out.write(value);
    }
}

/// # Safety
///
/// `start` must be null, or valid for reading `len` bytes for as long as the slice is used.
pub(crate) unsafe fn bytes<'a>(start: *const c_void, len: usize) -> Result<&'a [u8]> {
    match len {
        0 => Ok(&[]),
        _ if start.is_null() => Err(Error::null()),
        // SAFETY: It is not null, and the caller promises the rest.
        _ => Ok(unsafe { std::slice::from_raw_parts(start.cast(), len) }),
    }
}

/// Copies `bytes` to the caller's buffer, which may overlap them.
///
/// # Safety
///
/// `buffer` must be null, or valid for writing `capacity` bytes.
pub(crate) unsafe fn copy_out(bytes: &[u8], buffer: *mut c_void, capacity: usize) -> Result {
    if bytes.len() > capacity {
        let message = format!("{} bytes are needed, but the buffer has {capacity}", bytes.len());
        return Err(Error::new(LIFT68K_ERROR_TOO_SMALL, message));
    }
    if buffer.is_null() && !bytes.is_empty() {
        return Err(Error::null());
    }
    // SAFETY: The buffer has room, and is not null unless there is nothing to copy.
    unsafe { std::ptr::copy(bytes.as_ptr(), buffer.cast(), bytes.len()) };
    Ok(())
}

/// # Safety
///
/// `path` must be null or a C string.
pub(crate) unsafe fn path<'a>(path: *const c_char) -> Result<&'a std::path::Path> {
    if path.is_null() {
        return Err(Error::null());
    }
    // SAFETY: It is not null, so it is a C string.
    let path = unsafe { CStr::from_ptr(path) };
    #[cfg(unix)]
    let path = <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(path.to_bytes());
    #[cfg(not(unix))]
    let path = path.to_str().map_err(|error| Error::new(LIFT68K_ERROR_ARGUMENT, error))?;
    Ok(std::path::Path::new(path))
}
