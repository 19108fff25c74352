//! The kinds of argument: how each is fetched from its register, and how the trace shows it.

use std::ffi::CString;

use super::names;
use super::trace::Show::{self, Input, Output, Value};
use super::trace::*;
use crate::linux::Process;
use crate::linux::abi::*;
use crate::linux::user::Width::{Narrow, Wide};

pub trait Parameter {
    type Value;
    const SHOW: Show;
    fn fetch(process: &mut Process, register: u32) -> Result<Self::Value, Errno>;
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
            const SHOW: Show = $show;

            fn fetch($process: &mut Process, $register: u32) -> Result<$value, Errno> {
                Ok($fetch)
            }
        }
    )*};
}

parameters! { |process, register|
    Int: i32 = register as i32, Value(|value| (value as i32).to_string());
    Size: u32 = register, Value(|value| value.to_string());
    /// A signed `long`, as the host takes it.
    Offset: i64 = (register as i32).into(), Int::SHOW;
    Bits: u32 = register, Value(|value| format!("{value:#x}"));
    Mode: u32 = register, Value(|value| format!("0{value:o}"));
    Pointer: u32 = register, Value(pointer);
    Signal: i32 = register as i32, Value(|value| signal_name(value as i32));
    /// A user or group in the calls that have only 16 bits for one.
    ShortId: u32 = if register as u16 == u16::MAX { u32::MAX } else { register & 0xFFFF },
        Int::SHOW;
    /// A process, or a thread of this one, as the host knows it.
    Task: i32 = process.threads.find(register).map_or(register as i32, |_| 0), Int::SHOW;
    /// One of the guest's descriptors.
    Fd: i32 = process.descriptors.check(register as i32)?, Int::SHOW;
    /// Where a relative path starts. It need not be open if the path is absolute.
    Directory: i32 = match register as i32 {
        AT_FDCWD => AT_FDCWD,
        fd => process.descriptors.check(fd).unwrap_or(-1),
    }, Value(|value| names::DIRECTORIES.show(value));
    /// A string, or the path of a file to make or change. The system root does not apply.
    Name: CString = process.get_string(register, PATH_MAX)?, Input(string);
    /// The path of a file to look up.
    Path: CString = {
        let path = Name::fetch(process, register)?;
        process.host_path(path)
    }, Input(string);

    // The rest differ from an integer or a pointer only in the trace.
    Access: u32 = register, Value(|value| names::ACCESS.show(value));
    Advice: u32 = register, Value(|value| names::ADVICE.show(value));
    AtFlags: u32 = register, Value(|value| names::AT.show(value));
    Clock: i32 = register as i32, Value(|value| names::CLOCKS.show(value));
    CloneFlags: u32 = register, Value(|value| names::CLONE.show(value));
    Family: i32 = register as i32, Value(|value| names::FAMILIES.show(value));
    FileCommand: u32 = register, Value(|value| names::FCNTL.show(value));
    FutexCommand: u32 = register, Value(|value| names::FUTEX.show(value));
    How: u32 = register, Value(|value| names::HOW.show(value));
    MapFlags: u32 = register, Value(|value| names::MAP.show(value));
    MessageFlags: u32 = register, Value(|value| names::MESSAGE.show(value));
    OpenFlags: u32 = register, Value(|value| names::OPEN.show(value));
    Request: u32 = register, Value(|value| names::IOCTL.show(value));
    Resource: u32 = register, Value(|value| names::RESOURCES.show(value));
    Rights: u32 = register, Value(|value| names::RIGHTS.show(value));
    SocketKind: u32 = register, Value(|value| names::SOCKET.show(value));
    WaitFlags: u32 = register, Value(|value| names::WAIT.show(value));
    Whence: u32 = register, Value(|value| names::WHENCE.show(value));

    Address: u32 = register, Input(socket_address);
    Handler: u32 = register, Input(handler);
    Parts: u32 = register, Input(parts);
    Polls: u32 = register, Input(polls);
    Signals: u32 = register, Input(signals);
    Strings: u32 = register, Input(strings);
    Text: u32 = register, Input(string);
    Time: u32 = register, Input(|process, at, _| time(process, at, Narrow));
    Time64: u32 = register, Input(|process, at, _| time(process, at, Wide));
    Written: u32 = register, Input(bytes);

    ChildStatus: u32 = register, Output(child_status);
    Ends: u32 = register, Output(|process, at, _| Ok(format!("{:?}", process.get::<[i32; 2]>(at)?)));
    ExtendedStatus: u32 = register, Output(extended_status);
    Filled: u32 = register, Output(bytes);
    OldSignals: u32 = register, Output(signals);
    Status: u32 = register, Output(status);
    TimeNow: u32 = register, Output(|process, at, _| time(process, at, Narrow));
    TimeNow64: u32 = register, Output(|process, at, _| time(process, at, Wide));
}
