//! Calls on descriptors themselves: copying, closing, flags, locks and terminals.

use super::{Outcome, Unfinished};
use crate::linux::Process;
use crate::linux::abi::*;
use crate::linux::descriptors::Kind;
use crate::linux::host::{
    self, Control, FileLock, HostResult, INTERFACE_NAME_SIZE, INTERFACE_SIZE,
};
use crate::linux::user::Width;

impl Process {
    /// Gives the guest the descriptor that a host call made.
    pub(super) fn opened(&mut self, result: HostResult) -> HostResult {
        result.map(|fd| self.descriptors.opened(fd))
    }

    /// As [`opened`](Self::opened), for a kind that only `/proc` would tell, and it may be absent.
    pub(super) fn opened_as(&mut self, kind: Kind, result: HostResult) -> HostResult {
        self.opened(result).inspect(|&fd| self.descriptors.set_kind(fd as i32, kind))
    }

    /// As [`opened`](Self::opened), for a copy of `fd`.
    pub(super) fn copied(&mut self, fd: i32, result: HostResult) -> HostResult {
        match self.descriptors.known_kind(fd) {
            Some(kind) => self.opened_as(kind, result),
            None => self.opened(result),
        }
    }

    pub(super) fn open_pair(
        &mut self,
        ends: u32,
        open: impl FnOnce(&mut [i32; 2]) -> HostResult,
    ) -> HostResult {
        self.check(ends, 8, true)?;
        let mut pair = [0; 2];
        open(&mut pair)?;
        let pair = pair.map(|fd| self.descriptors.opened(fd as u32));
        self.put(ends, pair).map(|()| 0)
    }

    pub(super) fn dup3(&mut self, fd: i32, new: i32, flags: u32) -> HostResult {
        if self.diagnostics == Some(new) {
            self.diagnostics = Some(host::move_aside(new));
        }
        if self.descriptors.is_reserved(new) {
            return Err(EBUSY);
        }
        self.copied(fd, host::dup3(fd, new, flags))
    }

    pub(super) fn close_range(&mut self, first: u32, last: u32, flags: u32) -> HostResult {
        if first > last || flags & !(CLOSE_RANGE_UNSHARE | CLOSE_RANGE_CLOEXEC) != 0 {
            return Err(EINVAL);
        }
        for fd in
            self.descriptors.list().into_iter().filter(|&fd| (first..=last).contains(&(fd as u32)))
        {
            _ = match flags & CLOSE_RANGE_CLOEXEC {
                0 => self.descriptors.close(fd),
                _ => host::fcntl(fd, F_SETFD, FD_CLOEXEC as i32),
            };
        }
        Ok(0)
    }

    pub(super) fn fcntl(&mut self, fd: i32, command: u32, argument: u32) -> Outcome {
        Ok(match command {
            F_DUPFD | F_DUPFD_CLOEXEC => {
                self.copied(fd, host::fcntl(fd, command, argument as i32))?
            }
            F_GETFL => host::guest_open_flags(host::fcntl(fd, command, 0)?),
            F_SETFL => host::fcntl(fd, command, host::open_flags(argument) as i32)?,
            F_GETLK..=F_SETLKW => self.small_lock(fd, command, argument)?,
            F_GETLK64..=F_SETLKW64 => {
                self.large_lock(fd, command - F_GETLK64 + F_GETLK, argument)?
            }
            F_OFD_GETLK..=F_OFD_SETLKW => self.large_lock(fd, command, argument)?,
            F_SETOWN_EX => host::fcntl_owner(fd, command, &mut self.get(argument)?)?,
            F_GETOWN_EX => {
                let mut owner = [0; 2];
                host::fcntl_owner(fd, command, &mut owner)?;
                self.put(argument, owner).map(|()| 0)?
            }
            _ => host::fcntl(fd, command, argument as i32)?,
        })
    }

    fn small_lock(&mut self, fd: i32, command: u32, argument: u32) -> Outcome {
        let Flock { l_type, l_whence, l_start, l_len, l_pid } = self.get(argument)?;
        let mut lock =
            FileLock { l_type, l_whence, l_start: l_start.into(), l_len: l_len.into(), l_pid };
        self.lock(fd, command, &mut lock)?;
        if command == F_GETLK {
            let narrow = |value: i64| i32::try_from(value).map_err(|_| EOVERFLOW);
            let FileLock { l_type, l_whence, l_start, l_len, l_pid } = lock;
            let (l_start, l_len) = (narrow(l_start)?, narrow(l_len)?);
            self.put(argument, Flock { l_type, l_whence, l_start, l_len, l_pid })?;
        }
        Ok(0)
    }

    fn large_lock(&mut self, fd: i32, command: u32, argument: u32) -> Outcome {
        let Flock64 { l_type, l_whence, l_start, l_len, l_pid } = self.get(argument)?;
        let mut lock = FileLock { l_type, l_whence, l_start, l_len, l_pid };
        self.lock(fd, command, &mut lock)?;
        if matches!(command, F_GETLK | F_OFD_GETLK) {
            let FileLock { l_type, l_whence, l_start, l_len, l_pid } = lock;
            self.put(argument, Flock64 { l_type, l_whence, l_start, l_len, l_pid })?;
        }
        Ok(0)
    }

    fn lock(&mut self, fd: i32, command: u32, lock: &mut FileLock) -> Outcome {
        let hasty = match command {
            F_SETLKW => F_SETLK,
            F_OFD_SETLKW => F_OFD_SETLK,
            _ => return Ok(host::fcntl_lock(fd, command, lock)?),
        };
        let mut lock = *lock;
        self.block(true, move |wait| {
            host::fcntl_lock(fd, if wait { command } else { hasty }, &mut lock)
        })
    }

    pub(super) fn flock(&mut self, fd: i32, operation: u32) -> Outcome {
        if operation & LOCK_NB != 0 {
            return Ok(host::flock(fd, operation)?);
        }
        self.block(true, move |wait| host::flock(fd, operation | if wait { 0 } else { LOCK_NB }))
    }

    /// Has a call tried again if the host said that it would block.
    pub(super) fn insist(&self, result: HostResult) -> Outcome {
        match result {
            Err(EAGAIN) => Err(Unfinished::Waiting(self.retry_soon())),
            other => Ok(other?),
        }
    }

    pub(super) fn ioctl(&mut self, fd: i32, request: u32, argument: u32) -> HostResult {
        if request == SIOCGIFCONF {
            return self.list_interfaces(fd, argument);
        }
        let mut structure = [0; 64];
        let (start, fields, size, reads, fills) = match Control::of(request).ok_or(ENOTTY)? {
            Control::Value if request == TIOCGPTPEER => {
                let flags = host::open_flags(argument);
                return self.opened(host::ioctl(fd, request, flags, &mut structure));
            }
            Control::Value => return host::ioctl(fd, request, argument, &mut structure),
            Control::Descriptor => {
                self.descriptors.check(argument as i32)?;
                return host::ioctl(fd, request, argument, &mut structure);
            }
            Control::Time => {
                host::ioctl(fd, request, 0, &mut structure)?;
                swap_fields(&mut structure, &[8, 8]);
                return self
                    .put_longs::<2>(argument, Record::decode(&structure), Width::Narrow)
                    .map(|()| 0);
            }
            Control::Reads(fields) => (0, fields, fields.iter().sum(), true, false),
            Control::Fills(fields) => (0, fields, fields.iter().sum(), false, true),
            Control::Updates(fields) => (0, fields, fields.iter().sum(), true, true),
            Control::Interface(size) => (
                INTERFACE_NAME_SIZE,
                if size == 2 { &[2][..] } else { &[4] },
                INTERFACE_SIZE,
                true,
                true,
            ),
        };
        if reads {
            self.get_into(argument, &mut structure[..size])?;
            swap_fields(&mut structure[start..], fields);
        }
        let result = host::ioctl(fd, request, 0, &mut structure)?;
        swap_fields(&mut structure[start..], fields);
        self.put_bytes(argument, &structure[..if fills { size } else { 0 }]).map(|()| result)
    }

    /// With no buffer, it gives only the length that is needed.
    fn list_interfaces(&mut self, fd: i32, request: u32) -> HostResult {
        let [room, buffer] = self.get::<[u32; 2]>(request)?;
        let mut bytes = Vec::new();
        for mut interface in host::interfaces(fd)? {
            swap_fields(&mut interface[INTERFACE_NAME_SIZE..], &[2]);
            bytes.extend(&interface[..INTERFACE_SIZE]);
        }
        if buffer != 0 {
            bytes.truncate(room as usize / INTERFACE_SIZE * INTERFACE_SIZE);
            self.put_bytes(buffer, &bytes)?;
        }
        self.put(request, bytes.len() as u32).map(|()| 0)
    }
}
