//! The system-call trace.

use std::net::{Ipv4Addr, Ipv6Addr};

use super::{names, table};
use crate::linux::Process;
use crate::linux::abi::*;
use crate::linux::signals::SignalSet;
use crate::linux::user::Width;

/// How much of a buffer, and how many entries of a list, are shown.
const BYTES_SHOWN: u32 = 32;
const ENTRIES_SHOWN: u32 = 8;

type Shown = Result<String, Errno>;

/// How to show an argument.
#[derive(Clone, Copy)]
pub enum Show {
    Value(fn(u32) -> String),
    /// What it points to before the call. The function also gets the next argument.
    Input(fn(&mut Process, u32, u32) -> Shown),
    /// What it points to after a success. The function also gets the result.
    Output(fn(&mut Process, u32, u32) -> Shown),
}

/// A call as it was made.
pub struct TracedCall {
    name: String,
    arguments: Vec<(Show, u32, String)>,
}

impl Process {
    pub(super) fn begin_trace(&mut self, number: u32, arguments: [u32; 6]) -> TracedCall {
        const SOCKETCALL: u32 = table::number_of("socketcall");
        const UNKNOWN: &[Show] = &[Show::Value(|value| format!("{value:#x}")); 6];
        let inner =
            (number == SOCKETCALL).then(|| self.unpack_socketcall(arguments[0], arguments[1]).ok());
        let (number, values) = inner.flatten().unwrap_or((number, arguments));
        let (name, shows) = table::signature(number)
            .map_or((format!("syscall_{number}"), UNKNOWN), |(name, shows)| (name.into(), shows));
        let arguments = shows.iter().zip(values).enumerate().map(|(index, (&show, value))| {
            let next = values.get(index + 1).map_or(0, |&next| next);
            let text = match show {
                Show::Value(show) => Ok(show(value)),
                Show::Input(show) if value != 0 => show(self, value, next),
                _ => Err(EFAULT),
            };
            (show, value, text.unwrap_or_else(|_| pointer(value)))
        });
        TracedCall { name, arguments: arguments.collect() }
    }

    pub(super) fn trace_result(
        &mut self,
        mut call: TracedCall,
        result: Option<Result<u32, Errno>>,
    ) {
        for (show, value, text) in &mut call.arguments {
            if let (Show::Output(show), 1.., Some(Ok(result))) = (show, *value, result)
                && let Ok(shown) = show(self, *value, result)
            {
                *text = shown;
            }
        }
        self.trace(call, &self.describe_result(result));
    }

    pub(super) fn trace(&self, TracedCall { name, arguments }: TracedCall, result: &str) {
        let arguments = Vec::from_iter(arguments.into_iter().map(|(.., text)| text)).join(", ");
        self.print(&format!("{} {name}({arguments}) = {result}\n", self.threads.current().id));
    }

    fn describe_result(&self, result: Option<Result<u32, Errno>>) -> String {
        match result {
            _ if self.ending.is_some() || self.threads.current().has_exited => "?".into(),
            None => "? (to be restarted)".into(),
            Some(Ok(value @ ..0x80_0000)) => value.to_string(),
            Some(Ok(value)) => format!("{value:#x}"),
            Some(Err(errno)) => {
                let text = std::io::Error::from(errno).to_string();
                let text = text.split(" (os error").next().unwrap_or_default();
                match ERRORS.iter().find(|&&(_, number)| number == errno.0) {
                    Some((name, _)) => format!("-1 {name} ({text})"),
                    None => format!("-1 errno {} ({text})", errno.0),
                }
            }
        }
    }
}

pub fn pointer(address: u32) -> String {
    if address == 0 { "NULL".into() } else { format!("{address:#x}") }
}

/// The first few of `count` entries.
fn list(count: u32, entry: impl FnMut(u32) -> Shown) -> Shown {
    let entries: Vec<_> = (0..count.min(ENTRIES_SHOWN)).map(entry).collect::<Result<_, _>>()?;
    Ok(format!("[{}{}]", entries.join(", "), if count > ENTRIES_SHOWN { ", ..." } else { "" }))
}

pub fn string(process: &mut Process, address: u32, _: u32) -> Shown {
    Ok(format!("\"{}\"", process.get_string(address, PATH_MAX)?.to_bytes().escape_ascii()))
}

pub fn strings(process: &mut Process, address: u32, _: u32) -> Shown {
    let pointers =
        (0..=ENTRIES_SHOWN).map_while(|index| process.get(address.wrapping_add(4 * index)).ok());
    let pointers: Vec<u32> = pointers.take_while(|&pointer| pointer != 0).collect();
    list(pointers.len() as u32, |index| string(process, pointers[index as usize], 0))
}

pub fn bytes(process: &mut Process, address: u32, length: u32) -> Shown {
    let bytes = process.get_bytes(address, length.min(BYTES_SHOWN))?;
    Ok(format!("\"{}\"{}", bytes.escape_ascii(), if length > BYTES_SHOWN { "..." } else { "" }))
}

pub fn parts(process: &mut Process, address: u32, count: u32) -> Shown {
    list(count, |index| {
        let Iovec { iov_base, iov_len } = process.get(address.wrapping_add(8 * index))?;
        Ok(format!("{{iov_base={}, iov_len={iov_len}}}", bytes(process, iov_base, iov_len)?))
    })
}

pub fn polls(process: &mut Process, address: u32, count: u32) -> Shown {
    list(count, |index| {
        let PollFd { fd, events, .. } = process.get(address.wrapping_add(8 * index))?;
        Ok(format!("{{fd={fd}, events={}}}", names::POLL.show(events.into())))
    })
}

pub fn time(process: &mut Process, address: u32, width: Width) -> Shown {
    let [seconds, nanoseconds] = process.get_times(address, width)?;
    Ok(format!("{{tv_sec={seconds}, tv_nsec={nanoseconds}}}"))
}

/// A set that has most signals is shown by those that it lacks.
fn signal_set(words: [u32; 2]) -> String {
    let set = SignalSet::from_words(words);
    let (sign, set) = if set.0.count_ones() > 32 { ("~", !set) } else { ("", set) };
    let members = (1..=LAST_SIGNAL).filter(|&signal| set.contains(signal)).map(signal_name);
    format!("{sign}[{}]", Vec::from_iter(members).join(", "))
}

pub fn signals(process: &mut Process, address: u32, _: u32) -> Shown {
    process.get(address).map(signal_set)
}

pub fn handler(process: &mut Process, address: u32, _: u32) -> Shown {
    let SignalAction { handler, flags, mask, .. } = process.get(address)?;
    let handler = match handler {
        SIG_DFL => "SIG_DFL".into(),
        SIG_IGN => "SIG_IGN".into(),
        _ => pointer(handler),
    };
    let (mask, flags) = (signal_set(mask), names::HANDLER.show(flags));
    Ok(format!("{{sa_handler={handler}, sa_mask={mask}, sa_flags={flags}}}"))
}

pub fn socket_address(process: &mut Process, address: u32, size: u32) -> Shown {
    let mut bytes = process.get_bytes(address, size.min(128))?;
    bytes.resize(129, 0);
    let [family, port] = <[u16; 2]>::decode(&bytes);
    let rest = match family.into() {
        AF_INET => format!(", {}:{port}", Ipv4Addr::from(u32::decode(&bytes[4..]))),
        AF_INET6 => format!(", [{}]:{port}", Ipv6Addr::from(<[u8; 16]>::decode(&bytes[8..]))),
        AF_UNIX => {
            // An abstract name starts with a zero.
            let length = 1 + bytes[3..].iter().position(|&byte| byte == 0).unwrap_or(0);
            format!(", sun_path=\"{}\"", bytes[2..][..length].escape_ascii())
        }
        _ => String::new(),
    };
    Ok(format!("{{sa_family={}{rest}}}", names::FAMILIES.show(family.into())))
}

fn file(prefix: &str, mode: u32, size: i64) -> String {
    let kind = names::FILE_KINDS.show(mode & S_IFMT);
    format!("{{{prefix}_mode={kind}|0{:o}, {prefix}_size={size}, ...}}", mode & !S_IFMT)
}

pub fn status(process: &mut Process, address: u32, _: u32) -> Shown {
    process.get(address).map(|status: Stat64| file("st", status.st_mode, status.st_size))
}

pub fn extended_status(process: &mut Process, address: u32, _: u32) -> Shown {
    let bytes = process.get_bytes(address, 48)?;
    Ok(file("stx", u16::decode(&bytes[28..]).into(), i64::decode(&bytes[40..])))
}

pub fn child_status(process: &mut Process, address: u32, child: u32) -> Shown {
    let [.., high, low]: [u8; 4] = process.get(address)?;
    Ok(match low {
        _ if child == 0 => pointer(address),
        0 => format!("[exited with {high}]"),
        0x7F => format!("[stopped by {}]", signal_name(high.into())),
        0xFF => "[continued]".into(),
        _ => format!("[killed by {}]", signal_name((low & 0x7F).into())),
    })
}
