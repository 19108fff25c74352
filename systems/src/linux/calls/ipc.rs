//! System V semaphores, message queues and shared memory, and POSIX message queues.

use std::ffi::CStr;
use std::time::Duration;

use super::io::CHUNK;
use super::table::{self, number_of};
use super::time::until;
use super::{Outcome, Unfinished, has_passed, time_left};
use crate::linux::Process;
use crate::linux::abi::*;
use crate::linux::host::{
    self, HostResult, IpcCommand, IpcKind, IpcStatus, MESSAGE_HEAD, Plain, PollFd,
};
use crate::linux::space::{Area, ObjectView, Placement};
use crate::linux::threads::Wait;
use crate::linux::user::Width;

/// The words of the permissions that start every status. The guest's have 16 bits for each of
/// the last two, the mode and a sequence number, and then two spare words.
const PERMISSION_WORDS: usize = 7;

/// For each word of the guest's status after the permissions, the host's word with that value.
fn status_words(kind: IpcKind) -> &'static [usize] {
    const COUNT: usize = host::SEMAPHORE_COUNT;
    match kind {
        IpcKind::Semaphores => &[12, 13, COUNT / 2 + 6, COUNT / 2 + 7, COUNT],
        IpcKind::Messages => &[12, 13, 14, 15, 16, 17, 18, 20, 22, 24, 25],
        IpcKind::Segment => &[12, 14, 15, 16, 17, 18, 19, 20, 21, 22],
    }
}

/// The guest's form of the system's limits or totals.
fn totals(kind: IpcKind, command: u32, mut words: IpcStatus) -> Vec<u32> {
    match kind {
        IpcKind::Semaphores => words[..10].into(),
        IpcKind::Messages => {
            // The last field has 16 bits.
            words[7] <<= 16;
            words[..8].into()
        }
        IpcKind::Segment => {
            let longs = words
                .as_chunks()
                .0
                .iter()
                .map(|&[low, high]| if high == 0 { low } else { u32::MAX });
            longs.take(if command == IPC_INFO { 9 } else { 6 }).collect()
        }
    }
}

impl Process {
    /// The call that the C library reaches all the System V ones through.
    pub(super) fn ipc(
        &mut self,
        [call, first, second, third, pointer, fifth]: [u32; 6],
    ) -> Outcome {
        let (name, arguments) = match call & 0xFFFF {
            SEMOP => return self.semop(first as i32, pointer, second, 0, Width::Narrow),
            SEMTIMEDOP => return self.semop(first as i32, pointer, second, fifth, Width::Narrow),
            SHMAT => {
                let address = self.shmat(first as i32, pointer, second)?;
                return Ok(self.put(third, address).map(|()| 0)?);
            }
            SEMGET => ("semget", [first, second, third, 0, 0]),
            SEMCTL => ("semctl", [first, second, third, self.get(pointer)?, 0]),
            MSGSND => ("msgsnd", [first, pointer, second, third, 0]),
            MSGRCV if call >> 16 == 0 => {
                let [message, kind] = self.get(pointer)?;
                ("msgrcv", [first, message, second, kind, third])
            }
            MSGRCV => ("msgrcv", [first, pointer, second, fifth, third]),
            MSGGET => ("msgget", [first, second, 0, 0, 0]),
            MSGCTL => ("msgctl", [first, second, pointer, 0, 0]),
            SHMDT => ("shmdt", [pointer, 0, 0, 0, 0]),
            SHMGET => ("shmget", [first, second, third, 0, 0]),
            SHMCTL => ("shmctl", [first, second, pointer, 0, 0]),
            _ => return Err(ENOSYS.into()),
        };
        let [a, b, c, d, e] = arguments;
        table::dispatch(self, number_of(name), [a, b, c, d, e, 0])
    }

    pub(super) fn ipc_control(
        &mut self,
        kind: IpcKind,
        id: i32,
        command: u32,
        address: u32,
    ) -> HostResult {
        let (command, places, mut status) =
            (command & !IPC_64, status_words(kind), IpcStatus::blank());
        let shift = |index: usize| if index < PERMISSION_WORDS - 2 { 0 } else { 16 };
        let details = PERMISSION_WORDS + 2;
        let mut words = vec![0u32; details + places.len() + 2];
        let effect = kind.command(command)?;
        if effect == IpcCommand::SetsStatus {
            words = self.get_array(address, words.len() as u32)?;
            (0..PERMISSION_WORDS).for_each(|index| status[index] = words[index] >> shift(index));
            places.iter().zip(&words[details..]).for_each(|(&place, &word)| status[place] = word);
        }
        let result = host::ipc_control(kind, id, command, &mut status)?;
        if effect == IpcCommand::GetsTotals {
            self.put_array(address, &totals(kind, command, status))?;
        } else if effect == IpcCommand::GetsStatus {
            (0..PERMISSION_WORDS).for_each(|index| words[index] = status[index] << shift(index));
            places
                .iter()
                .zip(&mut words[details..])
                .for_each(|(&place, word)| *word = status[place]);
            self.put_array(address, &words)?;
        }
        Ok(result)
    }

    pub(super) fn semctl(
        &mut self,
        id: i32,
        index: i32,
        command: u32,
        argument: u32,
    ) -> HostResult {
        match command & !IPC_64 {
            IPC_STAT | IPC_SET | IPC_RMID | IPC_INFO | SEM_STAT | SEM_INFO | SEM_STAT_ANY => {
                self.ipc_control(IpcKind::Semaphores, id, command, argument)
            }
            command @ (GETALL | SETALL) => {
                let (mut status, mut values) = (IpcStatus::blank(), [0; _]);
                host::ipc_control(IpcKind::Semaphores, id, IPC_STAT, &mut status)?;
                let count = values.len().min(status[host::SEMAPHORE_COUNT] as usize);
                values[..count].copy_from_slice(&self.get_array(argument, count as u32)?);
                host::semaphore_values(id, command, &mut values)?;
                self.put_array(argument, &values[..if command == GETALL { count } else { 0 }])
                    .map(|()| 0)
            }
            command => host::semaphore_control(id, index, command, argument),
        }
    }

    pub(super) fn semop(
        &mut self,
        id: i32,
        list: u32,
        count: u32,
        time: u32,
        width: Width,
    ) -> Outcome {
        if count > u16::MAX.into() {
            return Err(E2BIG.into());
        }
        let operations: Vec<[u16; 3]> = self.get_array(list, count)?;
        let timeout = self.get_timeout(time, width)?;
        let until = self.deadline(timeout);
        // Which of the operations fails is known only to the host, so a job asks it again.
        let is_hasty = |[.., flags]: &[u16; 3]| u32::from(*flags) & IPC_NOWAIT != 0;
        if operations.iter().all(is_hasty) {
            return Ok(host::semtimedop(id, &operations, None)?);
        }
        self.block(false, move |wait| {
            let patience = if wait { until.map(time_left) } else { Some(Duration::ZERO) };
            host::semtimedop(id, &operations, patience.map(host::time_of).as_ref())
        })
    }

    pub(super) fn msgsnd(&mut self, id: i32, address: u32, size: u32, flags: u32) -> Outcome {
        if size > CHUNK {
            return Err(EINVAL.into());
        }
        let mut message = i64::from(self.get::<i32>(address)?).to_ne_bytes().to_vec();
        message.extend(self.get_bytes(address.wrapping_add(4), size)?);
        if flags & IPC_NOWAIT != 0 {
            return Ok(host::msgsnd(id, &message, flags)?);
        }
        self.block(false, move |wait| {
            host::msgsnd(id, &message, flags | if wait { 0 } else { IPC_NOWAIT })
        })
    }

    pub(super) fn msgrcv(
        &mut self,
        id: i32,
        address: u32,
        room: u32,
        kind: i32,
        flags: u32,
    ) -> Outcome {
        if (room as i32) < 0 {
            return Err(EINVAL.into());
        }
        let receive = move |flags| {
            let mut message = vec![0; MESSAGE_HEAD + room.min(CHUNK) as usize];
            host::msgrcv(id, &mut message, kind, flags).map(|size| (message, size))
        };
        let (mut message, size) = match flags & IPC_NOWAIT {
            0 => self.block(false, move |wait| {
                match receive(flags | if wait { 0 } else { IPC_NOWAIT }) {
                    Err(ENOMSG) => Err(EAGAIN),
                    result => result,
                }
            })?,
            _ => receive(flags)?,
        };
        swap_fields(&mut message, &[MESSAGE_HEAD]);
        self.put_bytes(address, &message[MESSAGE_HEAD - 4..MESSAGE_HEAD + size as usize])?;
        Ok(size)
    }

    pub(super) fn shmat(&mut self, id: i32, address: u32, flags: u32) -> HostResult {
        let may_write = flags & SHM_RDONLY == 0;
        let mapping = host::shmat(id, !may_write)?;
        let length = u32::try_from(mapping.length()).map_err(|_| ENOMEM)?;
        let address = if flags & SHM_RND != 0 { address & !(PAGE_SIZE - 1) } else { address };
        let address = match (address, flags & SHM_REMAP) {
            (0, _) => self.place(0, length, 0, Placement::Other)?,
            (_, 0) => self
                .place(address, length, MAP_FIXED_NOREPLACE, Placement::Other)
                .or(Err(EINVAL))?,
            _ => self.place(address, length, MAP_FIXED, Placement::Other)?,
        };
        let (start, mut memory) = (self.space.on_bus(address), self.machine.memory_mut());
        let view = Some(ObjectView::whole(&mut memory, mapping));
        let protection = PROT_READ | if may_write { PROT_WRITE } else { 0 };
        let area = Area { view, ..Area::anonymous(length, protection) };
        self.space.insert(&mut memory, start, area).map(|()| address)
    }

    pub(super) fn shmdt(&mut self, address: u32) -> HostResult {
        let start = self.space.on_bus(address);
        let parts = self.space.parts_of_segment(start).ok_or(EINVAL)?;
        parts.into_iter().for_each(|part| self.space.remove(&mut self.machine.memory_mut(), part));
        Ok(0)
    }

    fn get_queue_attributes(&mut self, address: u32) -> Result<Option<[i64; 8]>, Errno> {
        Ok(self.get_optional::<[i32; 8]>(address)?.map(|longs| longs.map(i64::from)))
    }

    pub(super) fn mq_open(
        &mut self,
        name: &CStr,
        flags: u32,
        mode: u32,
        attributes: u32,
    ) -> HostResult {
        let attributes = self.get_queue_attributes(attributes)?;
        self.opened(host::mq_open(name, host::open_flags(flags), mode, attributes.as_ref()))
    }

    pub(super) fn mq_getsetattr(&mut self, fd: i32, new: u32, old: u32) -> HostResult {
        let new = self.get_queue_attributes(new)?;
        self.query(old, Width::Narrow, |old| host::mq_getsetattr(fd, new.as_ref(), old))
    }

    pub(super) fn mq_notify(&mut self, fd: i32, event: u32) -> HostResult {
        let Some(event) = self.get_optional::<SignalEvent>(event)? else {
            return host::mq_notify(fd, None);
        };
        let mut cookie = [0; _];
        // For a thread, the signal's field names a socket, and the value a message to send on it.
        if event.sigev_notify == SIGEV_THREAD {
            self.descriptors.check(event.sigev_signo)?;
            self.get_into(event.sigev_value, &mut cookie)?;
        }
        host::mq_notify(fd, Some((event, cookie)))
    }

    /// Passes on the result of a call whose timeout was zero, unless the guest's is later.
    fn await_queue(
        &mut self,
        result: HostResult,
        fd: i32,
        events: u16,
        time: Option<Duration>,
    ) -> Outcome {
        let until = time.map_or(Ok(None), |time| until(CLOCK_REALTIME, time))?;
        if result != Err(ETIMEDOUT) || has_passed(until) {
            return Ok(result?);
        }
        let fds = vec![PollFd { fd, events: events as i16, revents: 0 }];
        Err(Unfinished::Waiting(Wait { fds, until, restartable: true, ..Wait::default() }))
    }

    pub(super) fn mq_send(
        &mut self,
        fd: i32,
        [address, size, priority, time]: [u32; 4],
        width: Width,
    ) -> Outcome {
        let time = self.get_timeout(time, width)?;
        let message = if size > CHUNK { Err(EMSGSIZE) } else { self.get_bytes(address, size) }?;
        self.await_queue(host::mq_timedsend(fd, &message, priority, &[0, 0]), fd, POLLOUT, time)
    }

    pub(super) fn mq_receive(
        &mut self,
        fd: i32,
        [address, room, result, time]: [u32; 4],
        width: Width,
    ) -> Outcome {
        let (time, mut priority) = (self.get_timeout(time, width)?, 0);
        let received = self.fill(address, room, |buffer| {
            host::mq_timedreceive(fd, buffer, &mut priority, &[0, 0])
        });
        let size = self.await_queue(received, fd, POLLIN, time)?;
        self.put_optional(result, priority)?;
        Ok(size)
    }
}
