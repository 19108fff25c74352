//! The numbers and layouts of Linux on the m68k.
//!
//! Error numbers, signal numbers and most flags are Linux's generic ones, which the supported
//! hosts share. They pass through unchanged. A test compares all that is here with the headers.

mod constants;
mod record;
mod structures;

pub use constants::CONSTANTS;
pub(crate) use constants::*;
pub(crate) use record::swap_fields;
pub use record::{Layout, Record};
pub use structures::LAYOUTS;
pub(crate) use structures::*;

/// The size of a guest page.
pub(crate) const PAGE_SIZE: u32 = 4096;

/// Why a system call failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Errno(pub i32);

impl From<std::io::Error> for Errno {
    fn from(error: std::io::Error) -> Errno {
        error.raw_os_error().map_or(EINVAL, Errno)
    }
}

impl From<Errno> for std::io::Error {
    fn from(errno: Errno) -> std::io::Error {
        std::io::Error::from_raw_os_error(errno.0)
    }
}

macro_rules! errors {
    ($($name:ident = $value:literal),* $(,)?) => {
        $(#[allow(dead_code)] pub(crate) const $name: Errno = Errno($value);)*

        /// The error numbers that have names here.
        pub const ERRORS: &[(&str, i32)] = &[$((stringify!($name), $value)),*];
    };
}

errors! {
    EPERM = 1, ENOENT = 2, ESRCH = 3, EINTR = 4, EIO = 5, ENXIO = 6, E2BIG = 7, ENOEXEC = 8,
    EBADF = 9, ECHILD = 10, EAGAIN = 11, ENOMEM = 12, EACCES = 13, EFAULT = 14, EBUSY = 16,
    EEXIST = 17, EXDEV = 18, ENODEV = 19, ENOTDIR = 20, EISDIR = 21, EINVAL = 22, ENFILE = 23,
    EMFILE = 24, ENOTTY = 25, ETXTBSY = 26, EFBIG = 27, ENOSPC = 28, ESPIPE = 29, EROFS = 30,
    EMLINK = 31, EPIPE = 32, EDOM = 33, ERANGE = 34, EDEADLK = 35, ENAMETOOLONG = 36, ENOSYS = 38,
    ENOTEMPTY = 39, ELOOP = 40, ENOMSG = 42, ENODATA = 61, EOVERFLOW = 75, ENOTSOCK = 88,
    EMSGSIZE = 90, ENOPROTOOPT = 92, EPROTONOSUPPORT = 93,
    EOPNOTSUPP = 95, EAFNOSUPPORT = 97, EADDRINUSE = 98,
    ECONNRESET = 104, ENOBUFS = 105, EISCONN = 106, ENOTCONN = 107, ETIMEDOUT = 110,
    ECONNREFUSED = 111, EALREADY = 114, EINPROGRESS = 115, ENOLCK = 37, EIDRM = 43,
    EILSEQ = 84, EDESTADDRREQ = 89, EPROTOTYPE = 91, EADDRNOTAVAIL = 99, ENETUNREACH = 101,
    ECONNABORTED = 103, EHOSTUNREACH = 113, EDQUOT = 122, ECANCELED = 125, ELIBBAD = 80,
}

/// The highest signal number.
pub(crate) const LAST_SIGNAL: i32 = 64;

/// A signal's usual name, such as `SIGSEGV`.
pub fn signal_name(signal: i32) -> String {
    const NAMES: &str = "HUP INT QUIT ILL TRAP ABRT BUS FPE KILL USR1 SEGV USR2 PIPE ALRM TERM \
        STKFLT CHLD CONT STOP TSTP TTIN TTOU URG XCPU XFSZ VTALRM PROF WINCH IO PWR SYS";
    match NAMES.split(' ').nth((signal as usize).wrapping_sub(1)) {
        Some(name) => format!("SIG{name}"),
        None => format!("signal {signal}"),
    }
}
