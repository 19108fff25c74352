//! Sending and receiving on sockets, with addresses and control messages.

use std::time::Duration;

use super::io::{Buffers, CHUNK};
use super::netlink::{Author, swap_messages};
use super::{Outcome, Unfinished, has_passed};
use crate::linux::Process;
use crate::linux::abi::*;
use crate::linux::host::{self, AddressBuffer, Envelope};
use crate::linux::user::Width;

/// The size of a `struct cmsghdr` on the host, where the length is 64 bits.
const HOST_HEADER_SIZE: usize = 16;

/// The most control data in one message.
const CONTROL_LIMIT: u32 = 1 << 16;

/// Whether `sendmmsg` or `recvmmsg` is meant.
#[derive(Clone, Copy)]
pub enum Direction {
    Send,
    Receive,
}

/// Swaps the numbers in a control message's data.
fn swap_control(level: i32, kind: i32, data: &mut [u8]) {
    match (level, kind) {
        (
            SOL_SOCKET,
            SO_TIMESTAMP_OLD | SO_TIMESTAMPNS_OLD | SO_TIMESTAMP_NEW | SO_TIMESTAMPNS_NEW,
        ) => {
            swap_fields(data, &[8, 8]);
        }
        (SOL_SOCKET, _) => data.chunks_mut(4).for_each(|number| swap_fields(number, &[4])),
        (IPPROTO_IPV6, IPV6_PKTINFO) => swap_fields(data.get_mut(16..).unwrap_or_default(), &[4]),
        _ if data.len() == 4 || (level, kind) == (IPPROTO_IP, IP_PKTINFO) => {
            swap_fields(data, &[4])
        }
        _ => {}
    }
}

fn is_stream(fd: i32) -> bool {
    host::getsockopt(fd, SOL_SOCKET, SO_TYPE, 4).is_ok_and(|kind| kind == SOCK_STREAM.to_ne_bytes())
}

/// Room for a sender's address and this much control data.
fn empty_envelope(control_size: usize) -> Envelope {
    Envelope {
        address: vec![0; size_of::<AddressBuffer>()],
        control: vec![0; control_size],
        flags: 0,
    }
}

impl Process {
    /// The flags that keep the host from blocking, if the guest would and others must not wait.
    fn impatience(&self, flags: u32) -> u32 {
        if self.is_alone() || flags & (MSG_DONTWAIT | MSG_ERRQUEUE) != 0 { 0 } else { MSG_DONTWAIT }
    }

    /// Ends a transfer, so that a later failure in the same call is reported as one.
    fn finish_transfer(&mut self) -> Outcome {
        Ok(std::mem::take(&mut self.threads.current_mut().attempt.done))
    }

    pub(super) fn send(
        &mut self,
        fd: i32,
        buffers: &Buffers,
        mut envelope: Envelope,
        flags: u32,
    ) -> Outcome {
        let impatience = self.impatience(flags);
        loop {
            if self.done() > 0 {
                envelope.control.clear();
            }
            let mut data = self.gather(buffers, self.done(), CHUNK)?;
            if self.descriptors.is_netlink(fd) {
                swap_messages(&mut data, Author::Guest);
            }
            let count = match host::sendmsg(fd, &data, &envelope, flags | impatience) {
                Err(EAGAIN) if impatience != 0 => return Err(self.wait_for(fd, POLLOUT)),
                other => other?,
            };
            if self.advance(count) >= buffers.length || count == 0 {
                return self.finish_transfer();
            }
        }
    }

    pub(super) fn receive(
        &mut self,
        fd: i32,
        buffers: &Buffers,
        envelope: &mut Envelope,
        flags: u32,
    ) -> Outcome {
        let impatience = if flags & MSG_OOB == 0 { self.impatience(flags) } else { 0 };
        let wants_all = flags & (MSG_WAITALL | MSG_PEEK) == MSG_WAITALL && is_stream(fd);
        loop {
            let done = self.done();
            let received = self.with_room(buffers.length.saturating_sub(done), |process, room| {
                let count = host::recvmsg(fd, room, envelope, flags | impatience)?;
                let length = room.len().min(count as usize);
                if process.descriptors.is_netlink(fd) {
                    swap_messages(&mut room[..length], Author::Host);
                }
                process.scatter(buffers, done, &room[..length]).map(|()| count)
            });
            let count = match received {
                Err(EAGAIN) if impatience != 0 => return Err(self.wait_for(fd, POLLIN)),
                other => other?,
            };
            let is_full = self.advance(count) >= buffers.length;
            if is_full || count == 0 || !wants_all || !envelope.control.is_empty() {
                return self.finish_transfer();
            }
        }
    }

    pub(super) fn sendto(
        &mut self,
        fd: i32,
        parts: Vec<Iovec>,
        flags: u32,
        address: u32,
        size: u32,
    ) -> Outcome {
        let buffers = self.buffers(parts, false)?;
        let address = self.get_address(address, if address == 0 { 0 } else { size })?;
        self.send(fd, &buffers, Envelope { address, ..Envelope::default() }, flags)
    }

    pub(super) fn recvfrom(
        &mut self,
        fd: i32,
        parts: Vec<Iovec>,
        flags: u32,
        address: u32,
        size: u32,
    ) -> Outcome {
        let (buffers, mut envelope) = (self.buffers(parts, true)?, empty_envelope(0));
        let count = self.receive(fd, &buffers, &mut envelope, flags)?;
        if address != 0 {
            self.put_address(address, size, envelope.address)?;
        }
        Ok(count)
    }

    fn get_message(
        &mut self,
        address: u32,
        write: bool,
    ) -> Result<(MessageHeader, Buffers), Errno> {
        let header: MessageHeader = self.get(address)?;
        if header.msg_iovlen > UIO_MAXIOV {
            return Err(EMSGSIZE);
        }
        let parts = self.get_iovecs(header.msg_iov, header.msg_iovlen)?;
        Ok((header, self.buffers(parts, write)?))
    }

    pub(super) fn sendmsg(&mut self, fd: i32, message: u32, flags: u32) -> Outcome {
        let (header, buffers) = self.get_message(message, false)?;
        let size = if header.msg_name == 0 { 0 } else { header.msg_namelen };
        let address = self.get_address(header.msg_name, size)?;
        let control = self.get_control(&header)?;
        self.send(fd, &buffers, Envelope { address, control, flags: 0 }, flags)
    }

    pub(super) fn recvmsg(&mut self, fd: i32, message: u32, flags: u32) -> Outcome {
        const NAME_LENGTH: u32 = 4;
        const CONTROL_LENGTH_AND_FLAGS: u32 = 20;

        let (header, buffers) = self.get_message(message, true)?;
        let room = header.msg_controllen.min(CONTROL_LIMIT) as usize;
        let mut envelope = empty_envelope(2 * room);
        let count = self.receive(fd, &buffers, &mut envelope, flags)?;
        let control = self.convert_control(&mut envelope, room);
        self.put_bytes(header.msg_control, &control)?;
        if header.msg_name != 0 {
            self.put_address(header.msg_name, message.wrapping_add(NAME_LENGTH), envelope.address)?;
        }
        self.put(
            message.wrapping_add(CONTROL_LENGTH_AND_FLAGS),
            [control.len() as u32, envelope.flags],
        )?;
        Ok(count)
    }

    pub(super) fn recvmmsg(
        &mut self,
        fd: i32,
        [list, count, flags, time]: [u32; 4],
        width: Width,
    ) -> Outcome {
        let timeout = self.get_timeout(time, width)?;
        self.message_batch(fd, list, count, flags, Direction::Receive, timeout)
    }

    /// As in the kernel, `timeout` is looked at only after each message.
    pub(super) fn message_batch(
        &mut self,
        fd: i32,
        list: u32,
        count: u32,
        flags: u32,
        direction: Direction,
        timeout: Option<Duration>,
    ) -> Outcome {
        let count = count.min(UIO_MAXIOV);
        let deadline = timeout.and_then(|_| self.deadline(timeout));
        for index in self.threads.current().attempt.messages..count {
            let message = list.wrapping_add(index * (MessageHeader::SIZE as u32 + 4));
            let is_content = index > 0 && flags & MSG_WAITFORONE != 0;
            let flags = flags & !MSG_WAITFORONE | if is_content { MSG_DONTWAIT } else { 0 };
            let outcome = match direction {
                Direction::Send => self.sendmsg(fd, message, flags),
                Direction::Receive => self.recvmsg(fd, message, flags),
            };
            let length = match outcome {
                Err(Unfinished::Waiting(wait)) if self.next_handler().is_none() => {
                    let attempt = &mut self.threads.current_mut().attempt;
                    (attempt.messages, attempt.deadline) = (index, attempt.deadline.or(deadline));
                    return Err(Unfinished::Waiting(wait));
                }
                Err(_) if self.done() > 0 => self.finish_transfer()?,
                Err(_) if index > 0 => return Ok(index),
                other => other?,
            };
            self.put(message.wrapping_add(MessageHeader::SIZE as u32), length)?;
            if has_passed(deadline) {
                return Ok(index + 1);
            }
        }
        Ok(count)
    }

    /// A message's control data, in the host's form.
    fn get_control(&mut self, header: &MessageHeader) -> Result<Vec<u8>, Errno> {
        if header.msg_controllen > CONTROL_LIMIT {
            return Err(ENOBUFS);
        }
        let mut bytes = self.get_bytes(header.msg_control, header.msg_controllen)?;
        let (mut offset, mut converted) = (0, Vec::new());
        while offset + ControlHeader::SIZE <= bytes.len() {
            let ControlHeader { cmsg_len, cmsg_level, cmsg_type } =
                Record::decode(&bytes[offset..]);
            let data = bytes
                .get_mut(offset + ControlHeader::SIZE..offset + cmsg_len as usize)
                .ok_or(EINVAL)?;
            if (cmsg_level, cmsg_type) == (SOL_SOCKET, SCM_RIGHTS) {
                data.chunks_exact(4)
                    .try_for_each(|fd| self.descriptors.check(i32::decode(fd)).map(drop))?;
            }
            swap_control(cmsg_level, cmsg_type, data);
            converted.extend((HOST_HEADER_SIZE + data.len()).to_ne_bytes());
            converted.extend([cmsg_level, cmsg_type].map(i32::to_ne_bytes).as_flattened());
            converted.extend(&*data);
            converted.resize(converted.len().next_multiple_of(8), 0);
            offset += (cmsg_len as usize).next_multiple_of(4);
        }
        Ok(converted)
    }

    /// As much of the received control data as fits in `room`, in the guest's form.
    fn convert_control(&mut self, envelope: &mut Envelope, room: usize) -> Vec<u8> {
        let (mut offset, mut converted) = (0, Vec::new());
        while let Some(head) = envelope.control.get_mut(offset..offset + HOST_HEADER_SIZE) {
            swap_fields(head, &[8, 4, 4]);
            let (length, [cmsg_level, cmsg_type]) =
                (u64::decode(head) as usize, Record::decode(&head[8..]));
            let Some(data) = envelope.control.get(offset + HOST_HEADER_SIZE..offset + length)
            else {
                break;
            };
            offset += length.next_multiple_of(8);

            let mut data = data.to_vec();
            swap_control(cmsg_level, cmsg_type, &mut data);
            let fits = room.checked_sub(converted.len() + ControlHeader::SIZE);
            match (cmsg_level, cmsg_type) {
                (SOL_SOCKET, SO_TIMESTAMP_OLD | SO_TIMESTAMPNS_OLD) if data.len() == 16 => {
                    data = Width::Narrow.encode(&<[i64; 2]>::decode(&data));
                }
                (SOL_SOCKET, SCM_RIGHTS) => {
                    for (index, fd) in data.chunks_exact(4).map(u32::decode).enumerate() {
                        self.descriptors.opened(fd);
                        if index >= fits.unwrap_or(0) / 4 {
                            _ = self.descriptors.close(fd as i32);
                        }
                    }
                }
                _ => {}
            }
            if fits < Some(data.len()) {
                envelope.flags |= MSG_CTRUNC;
            }
            if let Some(fits) = fits {
                data.truncate(fits);
                let cmsg_len = (ControlHeader::SIZE + data.len()) as u32;
                converted.extend(ControlHeader { cmsg_len, cmsg_level, cmsg_type }.to_bytes());
                converted.extend(data);
                converted.resize(converted.len().next_multiple_of(4).min(room), 0);
            }
        }
        converted
    }
}
