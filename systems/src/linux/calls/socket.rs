//! Sockets: making, naming and connecting them, and their options.

use std::time::Duration;

use super::table::{self, number_of};
use super::time::duration;
use super::{Outcome, Unfinished};
use crate::linux::Process;
use crate::linux::abi::*;
use crate::linux::host::{self, AddressBuffer, AddressCall, HostResult};
use crate::linux::user::Width;

/// What `socketcall` does for each number from 1, and how many arguments it takes. `accept`,
/// `send` and `recv` are their longer relatives with zeros for the rest.
const SOCKET_CALLS: [(u32, u32); 20] = [
    (number_of("socket"), 3),
    (number_of("bind"), 3),
    (number_of("connect"), 3),
    (number_of("listen"), 2),
    (number_of("accept4"), 3),
    (number_of("getsockname"), 3),
    (number_of("getpeername"), 3),
    (number_of("socketpair"), 4),
    (number_of("sendto"), 4),
    (number_of("recvfrom"), 4),
    (number_of("sendto"), 6),
    (number_of("recvfrom"), 6),
    (number_of("shutdown"), 2),
    (number_of("setsockopt"), 5),
    (number_of("getsockopt"), 5),
    (number_of("sendmsg"), 3),
    (number_of("recvmsg"), 3),
    (number_of("accept4"), 4),
    (number_of("recvmmsg"), 5),
    (number_of("sendmmsg"), 4),
];

/// Swaps the parts of an address that are not in network order: the family, IPv6's scope, and
/// netlink's port and groups.
fn swap_address(address: &mut [u8], family: u16) {
    swap_fields(address, &[2]);
    match i32::from(family) {
        AF_INET6 => swap_fields(address.get_mut(24..).unwrap_or_default(), &[4]),
        AF_NETLINK => swap_fields(address.get_mut(4..).unwrap_or_default(), &[4, 4]),
        _ => {}
    }
}

/// Swaps the parts of an option's value that are numbers in the sender's own byte order.
fn swap_option(level: i32, name: i32, value: &mut [u8]) {
    let start = match (level, name) {
        (SOL_SOCKET, SO_BINDTODEVICE) | (IPPROTO_TCP, TCP_CONGESTION) => return,
        (IPPROTO_IP, IP_MULTICAST_IF | IP_ADD_MEMBERSHIP | IP_DROP_MEMBERSHIP) => 8,
        (IPPROTO_IPV6, IPV6_JOIN_GROUP | IPV6_LEAVE_GROUP) => 16,
        _ => 0,
    };
    swap_fields(value.get_mut(start..).unwrap_or_default(), &[4; 3]);
}

/// The host's name for an option that is a timeout, and the width of the guest's form.
fn timeout_option(level: i32, name: i32) -> Option<(i32, Width)> {
    match (level, name) {
        (SOL_SOCKET, SO_RCVTIMEO_OLD | SO_SNDTIMEO_OLD) => Some((name, Width::Narrow)),
        (SOL_SOCKET, SO_RCVTIMEO_NEW) => Some((SO_RCVTIMEO_OLD, Width::Wide)),
        (SOL_SOCKET, SO_SNDTIMEO_NEW) => Some((SO_SNDTIMEO_OLD, Width::Wide)),
        _ => None,
    }
}

fn get_timeout_option(fd: i32, name: i32) -> Result<[i64; 2], Errno> {
    let mut value = host::getsockopt(fd, SOL_SOCKET, name, 16)?;
    value.resize(16, 0);
    swap_fields(&mut value, &[8, 8]);
    Ok(Record::decode(&value))
}

/// How long a socket may wait for `events`.
pub fn timeout(fd: i32, events: u16) -> Option<Duration> {
    let name = if events == POLLIN { SO_RCVTIMEO_OLD } else { SO_SNDTIMEO_OLD };
    let [seconds, microseconds] = get_timeout_option(fd, name).ok()?;
    duration([seconds, microseconds * 1000]).ok().filter(|timeout| !timeout.is_zero())
}

impl Process {
    /// The number and the arguments of the call that a `socketcall` stands for.
    pub(super) fn unpack_socketcall(
        &mut self,
        call: u32,
        list: u32,
    ) -> Result<(u32, [u32; 6]), Errno> {
        let &(number, count) = SOCKET_CALLS.get((call as usize).wrapping_sub(1)).ok_or(EINVAL)?;
        let mut arguments = [0; 6];
        arguments[..count as usize].copy_from_slice(&self.get_array(list, count)?);
        Ok((number, arguments))
    }

    pub(super) fn socketcall(&mut self, call: u32, list: u32) -> Outcome {
        let (number, arguments) = self.unpack_socketcall(call, list)?;
        table::dispatch(self, number, arguments)
    }

    /// Other families and protocols pass data that is in the host's byte order.
    pub(super) fn socket(&mut self, family: i32, kind: u32, protocol: i32) -> HostResult {
        match family {
            AF_UNIX | AF_INET | AF_INET6 => self.opened(host::socket(family, kind, protocol)),
            AF_NETLINK if protocol == NETLINK_ROUTE => {
                self.opened(host::socket(family, kind, protocol))
            }
            AF_NETLINK => Err(EPROTONOSUPPORT),
            _ => Err(EAFNOSUPPORT),
        }
    }

    /// A socket address, in the host's form.
    pub(super) fn get_address(&mut self, address: u32, size: u32) -> Result<Vec<u8>, Errno> {
        if size as usize > size_of::<AddressBuffer>() {
            return Err(EINVAL);
        }
        let mut bytes = self.get_bytes(address, size)?;
        let family = bytes.first_chunk().map_or(0, |family| u16::from_be_bytes(*family));
        swap_address(&mut bytes, family);
        Ok(bytes)
    }

    /// Writes as much of the host's address as the length at `size` allows, and its true length.
    pub(super) fn put_address(
        &mut self,
        address: u32,
        size: u32,
        mut bytes: Vec<u8>,
    ) -> Result<(), Errno> {
        let room = usize::try_from(self.get::<i32>(size)?).map_err(|_| EINVAL)?;
        let family = bytes.first_chunk().map_or(0, |family| u16::from_ne_bytes(*family));
        swap_address(&mut bytes, family);
        self.put_bytes(address, &bytes[..room.min(bytes.len())])?;
        self.put(size, bytes.len() as u32)
    }

    pub(super) fn socket_name(
        &mut self,
        fd: i32,
        call: AddressCall,
        address: u32,
        size: u32,
    ) -> HostResult {
        self.put_address(address, size, host::socket_address(fd, call)?.1).map(|()| 0)
    }

    pub(super) fn connect(&mut self, fd: i32, address: u32, size: u32) -> Outcome {
        let (address, flags) = (self.get_address(address, size)?, host::fcntl(fd, F_GETFL, 0)?);
        if self.is_alone() || flags & O_NONBLOCK != 0 {
            return Ok(host::connect(fd, &address)?);
        }
        // The call has no flag of its own for this. Made again, it reports how the first went.
        host::fcntl(fd, F_SETFL, (flags | O_NONBLOCK) as i32)?;
        let result = host::connect(fd, &address);
        host::fcntl(fd, F_SETFL, flags as i32)?;
        match result {
            Err(EINPROGRESS | EALREADY) => match self.wait_for(fd, POLLOUT) {
                Unfinished::Failed(_) => Err(EINPROGRESS.into()),
                waiting => Err(waiting),
            },
            other => self.insist(other),
        }
    }

    pub(super) fn accept(&mut self, fd: i32, address: u32, size: u32, flags: u32) -> Outcome {
        // Anything but a listening socket gets its error at once.
        if host::getsockopt(fd, SOL_SOCKET, SO_ACCEPTCONN, 4).is_ok_and(|value| value != [0; 4]) {
            self.await_ready(fd, POLLIN)?;
        }
        let (new, peer) = host::socket_address(fd, AddressCall::Accept { flags })?;
        if address != 0 {
            self.put_address(address, size, peer).inspect_err(|_| _ = host::close(new as i32))?;
        }
        Ok(self.descriptors.opened(new))
    }

    pub(super) fn setsockopt(
        &mut self,
        fd: i32,
        level: i32,
        name: i32,
        address: u32,
        size: u32,
    ) -> HostResult {
        if let Some((name, width)) = timeout_option(level, name) {
            if size < 2 * width.bytes() {
                return Err(EINVAL);
            }
            let time: [i64; 2] = self.get_times(address, width)?;
            return host::setsockopt(fd, level, name, time.map(i64::to_ne_bytes).as_flattened());
        }
        if size > PAGE_SIZE {
            return Err(EINVAL);
        }
        let mut value = self.get_bytes(address, size)?;
        swap_option(level, name, &mut value);
        host::setsockopt(fd, level, name, &value)
    }

    pub(super) fn getsockopt(
        &mut self,
        fd: i32,
        level: i32,
        name: i32,
        address: u32,
        size: u32,
    ) -> HostResult {
        let room = usize::try_from(self.get::<i32>(size)?).map_err(|_| EINVAL)?;
        let mut value = match timeout_option(level, name) {
            Some((name, width)) => width.encode(&get_timeout_option(fd, name)?),
            None => {
                let mut value = host::getsockopt(fd, level, name, room)?;
                swap_option(level, name, &mut value);
                value
            }
        };
        value.truncate(room);
        self.put_bytes(address, &value)?;
        self.put(size, value.len() as u32).map(|()| 0)
    }
}
