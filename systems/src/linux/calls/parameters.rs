//! The kinds of argument: how each is fetched from its register, and how `--strace` shows it.

use std::ffi::CString;

use crate::linux::Process;
use crate::linux::abi::*;

pub trait Parameter {
    type Value;
    fn fetch(process: &mut Process, register: u32) -> Result<Self::Value, Errno>;
    fn show(process: &mut Process, register: u32) -> String;
}

macro_rules! parameters {
    (|$process:ident, $register:ident| $(
        $(#[$doc:meta])* $name:ident: $value:ty = $fetch:expr, $show:expr;
    )*) => {$(
        $(#[$doc])*
        pub struct $name;

        #[allow(unused_variables, clippy::needless_question_mark)]
        impl Parameter for $name {
            type Value = $value;

            fn fetch($process: &mut Process, $register: u32) -> Result<$value, Errno> {
                Ok($fetch)
            }

            fn show($process: &mut Process, $register: u32) -> String {
                $show
            }
        }
    )*};
}

parameters! { |process, register|
    Int: i32 = register as i32, (register as i32).to_string();
    Size: u32 = register, register.to_string();
    /// A signed `long`, as the host takes it.
    Offset: i64 = (register as i32).into(), (register as i32).to_string();
    Bits: u32 = register, format!("{register:#x}");
    Mode: u32 = register, format!("0{register:o}");
    Pointer: u32 = register, if register == 0 { "NULL".into() } else { format!("{register:#x}") };
    Signal: i32 = register as i32, signal_name(register as i32);
    /// A user or group in the calls that have only 16 bits for one.
    ShortId: u32 = if register as u16 == u16::MAX { u32::MAX } else { register & 0xFFFF },
        Int::show(process, register);
    /// A process, or a thread of this one, as the host knows it.
    Task: i32 = process.threads.find(register).map_or(register as i32, |_| 0),
        Int::show(process, register);
    /// One of the guest's descriptors.
    Fd: i32 = process.descriptors.check(register as i32)?, Int::show(process, register);
    /// Where a relative path starts. It need not be open if the path is absolute.
    Directory: i32 = match register as i32 {
        AT_FDCWD => AT_FDCWD,
        fd => process.descriptors.check(fd).unwrap_or(-1),
    }, if register as i32 == AT_FDCWD { "AT_FDCWD".into() } else { Int::show(process, register) };
    /// A string, or the path of a file to make or change. The system root does not apply.
    Name: CString = process.get_string(register, PATH_MAX)?,
        match Name::fetch(process, register) {
            Ok(name) => format!("{name:?}"),
            Err(_) => Pointer::show(process, register),
        };
    /// The path of a file to look up.
    Path: CString = {
        let path = Name::fetch(process, register)?;
        process.host_path(path)
    }, Name::show(process, register);
}
