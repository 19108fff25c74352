//! A virtio block device, on version 2 of the MMIO transport, with one split queue.
//!
//! A request is done as soon as it is notified, and takes no time. A write goes straight to the
//! host's file, and a flush waits for the host's disk.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

use lift68k_runtime::{Memory, MemoryMut};

mod register {
    pub const MAGIC: u32 = 0x00;
    pub const VERSION: u32 = 0x04;
    pub const DEVICE: u32 = 0x08;
    pub const VENDOR: u32 = 0x0C;
    pub const FEATURES: u32 = 0x10;
    pub const FEATURES_SELECT: u32 = 0x14;
    pub const QUEUE_SELECT: u32 = 0x30;
    pub const LONGEST_QUEUE: u32 = 0x34;
    pub const QUEUE_LENGTH: u32 = 0x38;
    pub const QUEUE_READY: u32 = 0x44;
    pub const NOTIFY: u32 = 0x50;
    pub const INTERRUPT_STATUS: u32 = 0x60;
    pub const INTERRUPT_ACKNOWLEDGE: u32 = 0x64;
    pub const STATUS: u32 = 0x70;
    pub const DESCRIPTORS: u32 = 0x80;
    pub const AVAILABLE: u32 = 0x90;
    pub const USED: u32 = 0xA0;
    pub const CAPACITY_LOW: u32 = 0x100;
    pub const CAPACITY_HIGH: u32 = 0x104;
    pub const MOST_SEGMENTS: u32 = 0x10C;
}

const BLOCK_DEVICE: u32 = 2;
/// A limit on segments, flushing, and version 1 of the specification.
const FEATURES: u64 = 1 << 2 | 1 << 9 | 1 << 32;
const LONGEST_QUEUE: u16 = 256;
const SECTOR: u64 = 512;

/// In the status.
const NEEDS_RESET: u32 = 0x40;
/// In the interrupt status.
const USED_BUFFER: u32 = 1;
const CHANGED: u32 = 2;
/// In a descriptor's flags.
const HAS_NEXT: u16 = 1;

mod request {
    pub const READ: u32 = 0;
    pub const WRITE: u32 = 1;
    pub const FLUSH: u32 = 4;

    pub const DONE: u8 = 0;
    pub const FAILED: u8 = 1;
    pub const UNSUPPORTED: u8 = 2;
}

pub struct Block {
    file: File,
    sectors: u64,
    transport: Transport,
}

/// All that a reset clears.
#[derive(Default)]
struct Transport {
    status: u32,
    interrupts: u32,
    features_select: u32,
    queue_select: u32,
    is_ready: bool,
    length: u16,
    descriptors: u32,
    available: u32,
    used: u32,
    /// How many requests have been done.
    done: u16,
}

/// A piece of the guest's memory.
#[derive(Clone, Copy)]
struct Buffer {
    address: u32,
    len: usize,
}

/// Reads a register of a slot, which may be empty.
pub fn read(disk: Option<&Block>, register: u32) -> u32 {
    use register::*;
    let Some(Block { sectors, transport, .. }) = disk.filter(|_| register >= DEVICE) else {
        return match register {
            MAGIC => u32::from_le_bytes(*b"virt"),
            VERSION => 2,
            _ => 0,
        };
    };
    let is_the_queue = transport.queue_select == 0;
    match register {
        DEVICE => BLOCK_DEVICE,
        VENDOR => u32::from_le_bytes(*b"L68K"),
        FEATURES if transport.features_select < 2 => {
            (self::FEATURES >> (32 * transport.features_select)) as u32
        }
        LONGEST_QUEUE if is_the_queue => self::LONGEST_QUEUE.into(),
        QUEUE_READY if is_the_queue => transport.is_ready.into(),
        INTERRUPT_STATUS => transport.interrupts,
        STATUS => transport.status,
        CAPACITY_LOW => *sectors as u32,
        CAPACITY_HIGH => (sectors >> 32) as u32,
        // A request also has its header and its status.
        MOST_SEGMENTS => u32::from(self::LONGEST_QUEUE) - 2,
        _ => 0,
    }
}

fn field<const N: usize>(memory: &Memory, base: u32, offset: u32) -> Option<[u8; N]> {
    memory.slice(base.checked_add(offset)?, N).ok()?.try_into().ok()
}

impl Block {
    /// Bytes after the last whole sector are out of the guest's reach.
    pub fn new(mut file: File) -> io::Result<Block> {
        let sectors = file.seek(SeekFrom::End(0))? / SECTOR;
        Ok(Block { file, sectors, transport: Transport::default() })
    }

    pub fn interrupts(&self) -> bool {
        self.transport.interrupts != 0
    }

    pub fn reset(&mut self) {
        self.transport = Transport::default();
    }

    pub fn write(&mut self, register: u32, value: u32, mut memory: MemoryMut<'_>) {
        use register::*;
        let transport = &mut self.transport;
        match register {
            FEATURES_SELECT => transport.features_select = value,
            QUEUE_SELECT => transport.queue_select = value,
            INTERRUPT_ACKNOWLEDGE => transport.interrupts &= !value,
            STATUS if value == 0 => self.reset(),
            STATUS => transport.status = value,
            NOTIFY if transport.is_ready && transport.status & NEEDS_RESET == 0 => {
                self.notify(&mut memory);
            }
            _ if transport.queue_select != 0 => {}
            QUEUE_LENGTH => transport.length = value.min(self::LONGEST_QUEUE.into()) as u16,
            QUEUE_READY => transport.is_ready = value & 1 != 0,
            DESCRIPTORS => transport.descriptors = value,
            AVAILABLE => transport.available = value,
            USED => transport.used = value,
            _ => {}
        }
    }

    fn notify(&mut self, memory: &mut MemoryMut<'_>) {
        if self.serve_queue(memory).is_none() {
            self.transport.status |= NEEDS_RESET;
            self.transport.interrupts |= CHANGED;
        }
    }

    /// Does each request that is waiting. `None` if the queue makes no sense.
    fn serve_queue(&mut self, memory: &mut MemoryMut<'_>) -> Option<()> {
        let Transport { length, available, used, done, .. } = self.transport;
        let waiting = u16::from_le_bytes(field(memory, available, 2)?).wrapping_sub(done);
        for _ in 0..Some(waiting).filter(|&waiting| waiting <= length)? {
            let slot = u32::from(self.transport.done % length);
            let head = u16::from_le_bytes(field(memory, available, 4 + 2 * slot)?);
            let written = self.serve(memory, &self.chain(memory, head)?)?;
            let element = [u32::from(head).to_le_bytes(), written.to_le_bytes()].concat();
            memory.write(used.checked_add(4 + 8 * slot)?, &element).ok()?;
            self.transport.done = self.transport.done.wrapping_add(1);
            memory.write(used + 2, &self.transport.done.to_le_bytes()).ok()?;
            self.transport.interrupts |= USED_BUFFER;
        }
        Some(())
    }

    /// The buffers of the request that starts with descriptor `head`.
    fn chain(&self, memory: &Memory, head: u16) -> Option<Vec<Buffer>> {
        let Transport { length, descriptors, .. } = self.transport;
        let (mut buffers, mut next) = (Vec::new(), Some(head));
        while let Some(index) = next {
            if index >= length || buffers.len() == length.into() {
                return None;
            }
            let at = 16 * u32::from(index);
            let address = u64::from_le_bytes(field(memory, descriptors, at)?).try_into().ok()?;
            let len = u32::from_le_bytes(field(memory, descriptors, at + 8)?) as usize;
            let flags = u16::from_le_bytes(field(memory, descriptors, at + 12)?);
            let link = u16::from_le_bytes(field(memory, descriptors, at + 14)?);
            memory.slice(address, len).ok()?;
            buffers.push(Buffer { address, len });
            next = (flags & HAS_NEXT != 0).then_some(link);
        }
        Some(buffers)
    }

    /// Does a request: a header, data, and a byte for its status. Returns how much it wrote.
    fn serve(&mut self, memory: &mut MemoryMut<'_>, buffers: &[Buffer]) -> Option<u32> {
        let [header @ Buffer { len: 16, .. }, data @ .., status @ Buffer { len: 1, .. }] = buffers
        else {
            return None;
        };
        let kind = u32::from_le_bytes(field(memory, header.address, 0)?);
        let sector = u64::from_le_bytes(field(memory, header.address, 8)?);
        let len: u64 = data.iter().map(|buffer| buffer.len as u64).sum();
        let fits = sector.checked_add(len.div_ceil(SECTOR)).is_some_and(|end| end <= self.sectors);
        let outcome = match kind {
            request::READ | request::WRITE if !fits => Some(false),
            request::READ | request::WRITE => {
                Some(self.transfer(memory, kind, sector, data).is_ok())
            }
            request::FLUSH => Some(self.file.sync_data().is_ok()),
            _ => None,
        };
        let code = outcome.map_or(request::UNSUPPORTED, |done| {
            if done { request::DONE } else { request::FAILED }
        });
        memory.write_u8(status.address, code).ok()?;
        Some(if kind == request::READ && code == request::DONE { (len + 1) as u32 } else { 1 })
    }

    fn transfer(
        &mut self,
        memory: &mut MemoryMut<'_>,
        kind: u32,
        sector: u64,
        data: &[Buffer],
    ) -> io::Result<()> {
        self.file.seek(SeekFrom::Start(sector * SECTOR))?;
        data.iter().try_for_each(|&Buffer { address, len }| match kind {
            request::READ => {
                self.file.read_exact(memory.slice_mut(address, len).map_err(io::Error::other)?)
            }
            _ => self.file.write_all(memory.slice(address, len).map_err(io::Error::other)?),
        })
    }
}
