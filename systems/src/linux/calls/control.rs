//! Calls on descriptors themselves: copying, closing, flags, locks and terminals.

use super::{Outcome, Unfinished};
use crate::linux::Process;
use crate::linux::abi::*;
use crate::linux::host::{self, Control, FileLock, HostResult};

impl Process {
    /// Gives the guest the descriptor that a host call made.
    pub(super) fn opened(&mut self, result: HostResult) -> HostResult {
        result.map(|fd| self.descriptors.opened(fd))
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
        self.opened(host::dup3(fd, new, flags))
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
            F_DUPFD | F_DUPFD_CLOEXEC => self.opened(host::fcntl(fd, command, argument as i32))?,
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
        match command {
            F_SETLKW if !self.is_alone() => self.insist(host::fcntl_lock(fd, F_SETLK, lock)),
            F_OFD_SETLKW if !self.is_alone() => {
                self.insist(host::fcntl_lock(fd, F_OFD_SETLK, lock))
            }
            _ => Ok(host::fcntl_lock(fd, command, lock)?),
        }
    }

    pub(super) fn flock(&mut self, fd: i32, operation: u32) -> Outcome {
        if self.is_alone() || operation & LOCK_NB != 0 {
            return Ok(host::flock(fd, operation)?);
        }
        self.insist(host::flock(fd, operation | LOCK_NB))
    }

    /// Has a call tried again if the host said that it would block.
    pub(super) fn insist(&self, result: HostResult) -> Outcome {
        match result {
            Err(EAGAIN) => Err(Unfinished::Waiting(self.retry_soon())),
            other => Ok(other?),
        }
    }

    pub(super) fn ioctl(&mut self, fd: i32, request: u32, argument: u32) -> HostResult {
        let mut structure = [0; 64];
        match Control::of(request).ok_or(ENOTTY)? {
            Control::Value if request == TIOCGPTPEER => {
                self.opened(host::ioctl(fd, request, host::open_flags(argument), &mut structure))
            }
            Control::Value => host::ioctl(fd, request, argument, &mut structure),
            Control::Reads(fields) => {
                self.get_into(argument, &mut structure[..fields.iter().sum()])?;
                swap_fields(&mut structure, fields);
                host::ioctl(fd, request, 0, &mut structure)
            }
            Control::Fills(fields) => {
                let result = host::ioctl(fd, request, 0, &mut structure)?;
                swap_fields(&mut structure, fields);
                self.put_bytes(argument, &structure[..fields.iter().sum()]).map(|()| result)
            }
        }
    }
}
