//! Reading and writing, without keeping other threads or signals waiting.

use std::ops::Range;
use std::time::Duration;

use super::{Outcome, Unfinished, has_passed};
use crate::linux::Process;
use crate::linux::abi::*;
use crate::linux::descriptors::Kind;
use crate::linux::host::{self, Envelope, HostResult, PollFd};
use crate::linux::threads::Wait;
use crate::linux::user::Width;

/// The most that one host call moves.
pub const CHUNK: u32 = 1 << 20;

/// What a pipe holds, unless it has been resized.
const PIPE_CAPACITY: u32 = 1 << 16;

/// The guest memory of one transfer, cut short at the first byte that would fault.
pub struct Buffers {
    parts: Vec<Iovec>,
    pub length: u32,
}

impl Buffers {
    /// The guest address and the place in the data of each part of `length` bytes after `skip`.
    fn pieces(&self, skip: u32, length: usize) -> impl Iterator<Item = (u32, Range<usize>)> {
        let (skip, mut position) = (skip as usize, 0);
        self.parts.iter().filter_map(move |part| {
            let start = position;
            position += part.iov_len as usize;
            let (from, to) = (start.max(skip), position.min(skip + length));
            (from < to).then(|| (part.iov_base + (from - start) as u32, from - skip..to - skip))
        })
    }
}

impl Process {
    /// Checks the memory that a transfer reads or, if `write`, fills.
    pub(super) fn buffers(&mut self, mut parts: Vec<Iovec>, write: bool) -> Result<Buffers, Errno> {
        let mut length = 0;
        for index in 0..parts.len() {
            let wanted = parts[index].iov_len.min(i32::MAX as u32 - length);
            parts[index].iov_len = self.usable(parts[index].iov_base, wanted, write);
            length += parts[index].iov_len;
            if parts[index].iov_len < wanted {
                parts.truncate(index + 1);
                return if length == 0 { Err(EFAULT) } else { Ok(Buffers { parts, length }) };
            }
        }
        Ok(Buffers { parts, length })
    }

    pub(super) fn get_iovecs(&mut self, list: u32, count: u32) -> Result<Vec<Iovec>, Errno> {
        if count > UIO_MAXIOV {
            return Err(EINVAL);
        }
        let parts: Vec<Iovec> = self.get_array(list, count)?;
        if parts.iter().any(|part| part.iov_len > i32::MAX as u32) {
            Err(EINVAL)
        } else {
            Ok(parts)
        }
    }

    /// At most `limit` of the bytes after the first `skip`.
    pub(super) fn gather(
        &mut self,
        buffers: &Buffers,
        skip: u32,
        limit: u32,
    ) -> Result<Vec<u8>, Errno> {
        let mut data = vec![0; limit.min(buffers.length.saturating_sub(skip)) as usize];
        for (address, piece) in buffers.pieces(skip, data.len()) {
            self.get_into(address, &mut data[piece])?;
        }
        Ok(data)
    }

    pub(super) fn scatter(
        &mut self,
        buffers: &Buffers,
        skip: u32,
        data: &[u8],
    ) -> Result<(), Errno> {
        buffers
            .pieces(skip, data.len())
            .try_for_each(|(address, piece)| self.put_bytes(address, &data[piece]))
    }

    /// How much of the current transfer is done.
    pub(super) fn done(&self) -> u32 {
        self.threads.current().attempt.done
    }

    pub(super) fn advance(&mut self, count: u32) -> u32 {
        self.threads.current_mut().attempt.done += count;
        self.done()
    }

    /// A wait for `fd`, or `EAGAIN` if it does not block or its timeout is over.
    pub(super) fn wait_for(&mut self, fd: i32, events: u16) -> Unfinished {
        let timeout = match self.descriptors.kind(fd) {
            Ok(Kind::Socket) => super::socket::timeout(fd, events),
            Ok(Kind::Device) if events == POLLIN => terminal_timeout(fd),
            _ => None,
        };
        let until = self.deadline(timeout);
        if has_passed(until)
            || host::fcntl(fd, F_GETFL, 0).is_ok_and(|flags| flags & O_NONBLOCK != 0)
        {
            return EAGAIN.into();
        }
        let fds = vec![PollFd { fd, events: events as i16, revents: 0 }];
        Unfinished::Waiting(Wait { fds, until, restartable: until.is_none(), ..Wait::default() })
    }

    /// Succeeds if the host may now be asked to read (`POLLIN`) or write (`POLLOUT`) `fd`.
    pub(super) fn await_ready(&mut self, fd: i32, events: u16) -> Result<(), Unfinished> {
        if self.is_alone() || self.descriptors.kind(fd)? == Kind::Storage {
            return Ok(());
        }
        let mut fds = [PollFd { fd, events: events as i16, revents: 0 }];
        if host::poll(&mut fds, Some(Duration::ZERO))? != 0 {
            return Ok(());
        }
        // With these flags the host answers at once, if only with an error.
        let flags = host::fcntl(fd, F_GETFL, 0)?;
        let wrong_way = if events == POLLIN { O_WRONLY } else { O_RDONLY };
        if flags & O_NONBLOCK != 0 || flags & O_ACCMODE == wrong_way {
            return Ok(());
        }
        Err(self.wait_for(fd, events))
    }

    pub(super) fn readv(&mut self, fd: i32, list: u32, count: u32, offset: Option<i64>) -> Outcome {
        let parts = self.get_iovecs(list, count)?;
        self.read(fd, parts, offset)
    }

    pub(super) fn writev(
        &mut self,
        fd: i32,
        list: u32,
        count: u32,
        offset: Option<i64>,
    ) -> Outcome {
        let parts = self.get_iovecs(list, count)?;
        self.write(fd, parts, offset)
    }

    /// `preadv2` or `pwritev2`. With flags, it moves at most a chunk, and nothing waits for it.
    pub(super) fn transfer_with(
        &mut self,
        fd: i32,
        [list, count, flags]: [u32; 3],
        offset: i64,
        events: u16,
    ) -> Outcome {
        let (parts, position) =
            (self.get_iovecs(list, count)?, Some(offset).filter(|&at| at != -1));
        match (flags, events) {
            (0, POLLIN) => return self.read(fd, parts, position),
            (0, _) => return self.write(fd, parts, position),
            _ if flags & RWF_NOWAIT == 0 && position.is_none() => self.await_ready(fd, events)?,
            _ => {}
        }
        let (buffers, kind) = (self.buffers(parts, events == POLLIN)?, self.descriptors.kind(fd)?);
        if events == POLLOUT {
            let mut data = self.gather(&buffers, 0, CHUNK)?;
            swap_records(if kind == Kind::Counter { kind } else { Kind::Storage }, &mut data);
            return Ok(host::write_with(fd, &data, offset, flags)?);
        }
        self.with_room(buffers.length, |process, room| {
            let count = host::read_with(fd, room, offset, flags)?;
            swap_records(kind, &mut room[..count as usize]);
            Ok(process.scatter(&buffers, 0, &room[..count as usize]).map(|()| count)?)
        })
    }

    /// The pages are copied, as the kernel too may do.
    pub(super) fn vmsplice(&mut self, fd: i32, list: u32, count: u32, flags: u32) -> Outcome {
        let parts = self.get_iovecs(list, count)?;
        if flags >> 4 != 0 {
            return Err(EINVAL.into());
        } else if self.descriptors.kind(fd)? != Kind::Pipe {
            return Err(EBADF.into());
        }
        let events =
            if host::fcntl(fd, F_GETFL, 0)? & O_ACCMODE == O_RDONLY { POLLIN } else { POLLOUT };
        let mut fds = [PollFd { fd, events: events as i16, revents: 0 }];
        if host::poll(&mut fds, Some(Duration::ZERO))? == 0 {
            let wait = Wait { fds: fds.into(), restartable: true, ..Wait::default() };
            return Err(if flags & SPLICE_F_NONBLOCK != 0 {
                EAGAIN.into()
            } else {
                Unfinished::Waiting(wait)
            });
        } else if events == POLLIN {
            return self.read(fd, parts, None);
        }
        // It takes what fits, and waits for no more.
        let buffers = self.buffers(parts, false)?;
        let data = self.gather(&buffers, 0, CHUNK)?;
        Ok(match host::write_with(fd, &data, -1, RWF_NOWAIT) {
            Err(EOPNOTSUPP) => host::write(fd, &data[..data.len().min(PIPE_BUF as usize)]),
            other => other,
        }?)
    }

    /// `process_vm_readv` or `process_vm_writev`. Another process has an emulator's addresses.
    pub(super) fn copy_within(
        &mut self,
        process: i32,
        from: [u32; 2],
        to: [u32; 2],
        flags: u32,
    ) -> HostResult {
        if flags != 0 {
            return Err(EINVAL);
        }
        let (from, to) = (self.get_iovecs(from[0], from[1])?, self.get_iovecs(to[0], to[1])?);
        if self.threads.find(process as u32).is_none() {
            return Err(if process > 0 {
                host::kill(process, 0).err().unwrap_or(EPERM)
            } else {
                ESRCH
            });
        }
        let (from, to) = (self.buffers(from, false)?, self.buffers(to, true)?);
        let length = from.length.min(to.length);
        for done in (0..length).step_by(CHUNK as usize) {
            let data = self.gather(&from, done, CHUNK.min(length - done))?;
            self.scatter(&to, done, &data)?;
        }
        Ok(length)
    }

    pub(super) fn read(&mut self, fd: i32, parts: Vec<Iovec>, offset: Option<i64>) -> Outcome {
        let (buffers, kind) = (self.buffers(parts, true)?, self.descriptors.kind(fd)?);
        let mut is_hasty = false;
        if offset.is_none() && buffers.length >= kind.record_size() {
            if kind == Kind::Socket {
                return self.receive(fd, &buffers, &mut Envelope::default(), 0);
            }
            is_hasty = kind == Kind::Pipe && !self.is_alone();
            match if is_hasty { Ok(()) } else { self.await_ready(fd, POLLIN) } {
                // A terminal's timeout is no error.
                Err(Unfinished::Failed(EAGAIN)) => return Ok(0),
                other => other?,
            }
        }
        loop {
            let done = self.done();
            let count = self.with_room(buffers.length.saturating_sub(done), |process, room| {
                let count = match offset {
                    Some(offset) => host::pread(fd, room, offset.wrapping_add(done.into()))?,
                    None if is_hasty => match host::read_with(fd, room, -1, RWF_NOWAIT) {
                        Err(EAGAIN) => return Err(process.wait_for(fd, POLLIN)),
                        Err(EOPNOTSUPP) => {
                            process.await_ready(fd, POLLIN)?;
                            host::read(fd, room)?
                        }
                        other => other?,
                    },
                    None => host::read(fd, room)?,
                };
                let data = &mut room[..count as usize];
                swap_records(kind, data);
                Ok(process.scatter(&buffers, done, data).map(|()| count)?)
            })?;
            if self.advance(count) == buffers.length || count < CHUNK || kind == Kind::Pipe {
                return Ok(self.done());
            }
        }
    }

    pub(super) fn write(&mut self, fd: i32, parts: Vec<Iovec>, offset: Option<i64>) -> Outcome {
        let (buffers, kind) = (self.buffers(parts, false)?, self.descriptors.kind(fd)?);
        if offset.is_none() && kind == Kind::Socket {
            return self.send(fd, &buffers, Envelope::default(), 0);
        }
        while offset.is_none() && kind == Kind::Pipe && !self.is_alone() {
            let data = self.gather(&buffers, self.done(), PIPE_CAPACITY)?;
            match host::write_with(fd, &data, -1, RWF_NOWAIT) {
                Ok(count) if self.advance(count) == buffers.length => return Ok(self.done()),
                Ok(_) => {}
                Err(EAGAIN) => return Err(self.wait_for(fd, POLLOUT)),
                Err(EOPNOTSUPP) => break,
                Err(error) => return Err(error.into()),
            }
        }
        // A pipe or terminal that is ready takes this much without a wait.
        let limit = match kind {
            _ if self.is_alone() => CHUNK,
            Kind::Pipe => PIPE_BUF,
            Kind::Device if host::ioctl(fd, TCGETS, 0, &mut [0; 64]).is_ok() => 256,
            _ => CHUNK,
        };
        loop {
            if offset.is_none() && buffers.length >= kind.record_size() && kind.takes_writes() {
                self.await_ready(fd, POLLOUT)?;
            }
            let done = self.done();
            let mut data = self.gather(&buffers, done, limit)?;
            if kind == Kind::Counter {
                swap_records(kind, &mut data);
            }
            let count = match offset {
                Some(offset) => host::pwrite(fd, &data, offset.wrapping_add(done.into()))?,
                None => host::write(fd, &data)?,
            };
            if self.advance(count) == buffers.length || count < limit {
                return Ok(self.done());
            }
        }
    }

    pub(super) fn seek(&mut self, fd: i32, offset: i64, whence: u32) -> Result<i64, Errno> {
        let positions = self.descriptors.positions(fd)?;
        match (whence, positions.get((offset as usize).wrapping_sub(1))) {
            (SEEK_SET, Some(&position)) => host::lseek(fd, position, SEEK_SET).map(|_| offset),
            (SEEK_CUR, _) if offset == 0 => {
                let position = host::lseek(fd, 0, SEEK_CUR)?;
                let index = positions.iter().rposition(|&known| known == position);
                Ok(index.map_or(position, |index| index as i64 + 1))
            }
            _ => host::lseek(fd, offset, whence),
        }
    }

    /// Waits until the kernel can copy between two descriptors, and returns how much it may.
    pub(super) fn await_copy(&mut self, from: i32, to: i32, count: u32, flags: u32) -> Outcome {
        if flags & SPLICE_F_NONBLOCK != 0 || count == 0 {
            return Ok(count);
        }
        self.await_ready(from, POLLIN)?;
        self.await_ready(to, POLLOUT)?;
        let may_stall = !self.is_alone() && self.descriptors.kind(to)? != Kind::Storage;
        Ok(count.min(if may_stall { PIPE_BUF } else { i32::MAX as u32 }))
    }

    pub(super) fn sendfile(
        &mut self,
        to: i32,
        from: i32,
        offset: u32,
        count: u32,
        width: Width,
    ) -> Outcome {
        let count = self.await_copy(from, to, count, 0)?;
        let mut position = (offset != 0).then(|| self.get_times::<1>(offset, width)).transpose()?;
        let sent = host::sendfile(to, from, position.as_mut().map(|[position]| position), count)?;
        position.map_or(Ok(()), |position| self.put_longs(offset, position, width))?;
        Ok(sent)
    }

    /// Makes a call that updates two optional 64-bit offsets.
    pub(super) fn with_offsets(
        &mut self,
        pointers: [u32; 2],
        call: impl FnOnce([Option<&mut i64>; 2]) -> HostResult,
    ) -> HostResult {
        let mut offsets = [self.get_optional(pointers[0])?, self.get_optional(pointers[1])?];
        let count = call(offsets.each_mut().map(Option::as_mut))?;
        for (pointer, offset) in pointers.into_iter().zip(offsets) {
            self.put_optional(pointer, offset.unwrap_or(0))?;
        }
        Ok(count)
    }

    /// Makes a call that fills a buffer and returns how much. With no room, it may return the need.
    pub(super) fn fill(
        &mut self,
        address: u32,
        size: u32,
        call: impl FnOnce(&mut [u8]) -> HostResult,
    ) -> HostResult {
        self.with_room(size, |process, room| {
            let count = call(room)?;
            process.put_bytes(address, &room[..room.len().min(count as usize)]).map(|()| count)
        })
    }

    /// Lends room for `size` bytes, up to a chunk. It is kept from call to call, so that a short
    /// read into a large buffer costs only what arrives.
    pub(super) fn with_room<T>(
        &mut self,
        size: u32,
        fill: impl FnOnce(&mut Self, &mut [u8]) -> T,
    ) -> T {
        let (mut room, size) = (std::mem::take(&mut self.room), size.min(CHUNK) as usize);
        room.resize(room.len().max(size), 0);
        let result = fill(self, &mut room[..size]);
        self.room = room;
        result
    }
}

/// How long a terminal that asks for no least number of characters waits for one.
fn terminal_timeout(fd: i32) -> Option<Duration> {
    const LOCAL_FLAGS: usize = 12;
    const CHARACTERS: usize = 17;
    let mut settings = [0; 64];
    host::ioctl(fd, TCGETS, 0, &mut settings).ok()?;
    let is_timed =
        u32::from(settings[LOCAL_FLAGS]) & ICANON == 0 && settings[CHARACTERS + VMIN] == 0;
    is_timed.then(|| Duration::from_millis(100 * u64::from(settings[CHARACTERS + VTIME])))
}

/// Turns the numbers that special descriptors pass into the other side's byte order.
fn swap_records(kind: Kind, mut data: &mut [u8]) {
    match kind {
        Kind::Counter | Kind::Timer => swap_fields(data, &[8]),
        Kind::Signals => {
            for info in data.chunks_exact_mut(128) {
                swap_fields(info, &[4, 4, 4, 4, 4, 4, 4, 4, 4, 4, 4, 4, 8, 8, 8, 8, 2]);
            }
        }
        Kind::Notifications => {
            while data.len() >= 16 {
                swap_fields(data, &[4; 4]);
                let end = data.len().min(16 + u32::decode(&data[12..]) as usize);
                data = &mut data[end..];
            }
        }
        _ => {}
    }
}
