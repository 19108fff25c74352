//! The host's reads and writes of guest memory.

use std::ops::Range;

use super::Width;
use super::mapping::Reads;
use super::{AccessError, BackingId, Intent, Memory, MemoryMut};

/// Bytes that lie side by side both on the bus and in a backing.
struct Piece {
    backing: BackingId,
    host: Range<usize>,
}

impl Memory {
    /// The first piece of the `len` bytes at `address`.
    fn piece(&self, address: u32, len: usize, intent: Intent) -> Result<Piece, AccessError> {
        let masked = address & self.address_mask;
        if let Some(region) = self.regions.at(masked).filter(|region| region.is_memory(intent))
            && let Reads::Backing(backing) = region.mapping.reads
        {
            let run = region.run(masked);
            let start = region.base + run.offset_of(masked);
            let len = run.len_from(masked).min(len as u64) as usize;
            return Ok(Piece { backing, host: start..start + len });
        }
        let expected = if intent == Intent::Read { "RAM or ROM" } else { "RAM" };
        Err(AccessError { address, expected })
    }

    /// Visits the pieces of `len` bytes at `address`, each with the number of bytes before it.
    fn for_pieces(
        &self,
        address: u32,
        len: usize,
        intent: Intent,
        mut visit: impl FnMut(usize, Piece) -> Result<(), AccessError>,
    ) -> Result<(), AccessError> {
        let mut done = 0;
        while done < len {
            let piece = self.piece(address.wrapping_add(done as u32), len - done, intent)?;
            let before = done;
            done += piece.host.len();
            visit(before, piece)?;
        }
        Ok(())
    }

    /// The host bytes behind `len` addresses, which must not be zero, if one slice can hold them.
    fn contiguous(
        &self,
        address: u32,
        len: usize,
        intent: Intent,
    ) -> Result<Range<usize>, AccessError> {
        let first = self.piece(address, len, intent)?;
        if self.is_shared(first.backing) {
            return Err(AccessError { address, expected: "private memory, which a slice needs" });
        }
        if first.host.len() < len {
            self.for_pieces(address, len, intent, |before, piece| {
                if piece.backing == first.backing && piece.host.start == first.host.start + before {
                    return Ok(());
                }
                let address = address.wrapping_add(before as u32);
                Err(AccessError { address, expected: "in one backing with the bytes before it" })
            })?;
        }
        Ok(first.host.start..first.host.start + len)
    }

    /// Fills `buffer` from the RAM and ROM at `address`.
    pub fn read(&self, address: u32, buffer: &mut [u8]) -> Result<(), AccessError> {
        self.for_pieces(address, buffer.len(), Intent::Read, |before, piece| {
            let part = &mut buffer[before..][..piece.host.len()];
            match self.is_shared(piece.backing) {
                true => self.read_shared(piece.host.start, part),
                false => part.copy_from_slice(self.host_bytes(piece.host)),
            }
            Ok(())
        })
    }

    #[inline]
    fn read_value(&self, address: u32, size: Width) -> Result<u32, AccessError> {
        if let Some(value) = self.read_paged(address, size) {
            return Ok(value);
        }
        let mut bytes = [0; 4];
        self.read(address, &mut bytes[4 - size.bytes() as usize..])?;
        Ok(u32::from_be_bytes(bytes))
    }

    /// Reads a byte of RAM or ROM.
    #[inline]
    pub fn read_u8(&self, address: u32) -> Result<u8, AccessError> {
        self.read_value(address, Width::Byte).map(|value| value as u8)
    }

    /// Reads a word of RAM or ROM, at any alignment.
    #[inline]
    pub fn read_u16(&self, address: u32) -> Result<u16, AccessError> {
        self.read_value(address, Width::Word).map(|value| value as u16)
    }

    /// Reads a long word of RAM or ROM, at any alignment.
    #[inline]
    pub fn read_u32(&self, address: u32) -> Result<u32, AccessError> {
        self.read_value(address, Width::Long)
    }

    /// Borrows `len` bytes of RAM or ROM without copying. They must be adjacent in one backing.
    pub fn slice(&self, address: u32, len: usize) -> Result<&[u8], AccessError> {
        if len == 0 {
            return Ok(&[]);
        }
        Ok(self.host_bytes(self.contiguous(address, len, Intent::Read)?))
    }

    /// All the bytes of a backing, whether or not they are mapped.
    ///
    /// # Panics
    ///
    /// If the machine has no such backing, or it is [shared](MemoryMut::adopt).
    #[track_caller]
    pub fn bytes(&self, backing: BackingId) -> &[u8] {
        assert!(!self.is_shared(backing), "the backing is shared");
        self.host_bytes(self.backing(backing).expect("no such backing").host())
    }
}

impl MemoryMut<'_> {
    /// Copies `bytes` to addresses that are memory for `intent`, or changes nothing.
    fn copy_in(&mut self, address: u32, bytes: &[u8], intent: Intent) -> Result<(), AccessError> {
        self.for_pieces(address, bytes.len(), intent, |before, piece| {
            if !self.is_read_only(piece.backing) {
                return Ok(());
            }
            let address = address.wrapping_add(before as u32);
            Err(AccessError { address, expected: "in a buffer that can be written" })
        })?;
        let mut done = 0;
        while done < bytes.len() {
            let piece =
                self.piece(address.wrapping_add(done as u32), bytes.len() - done, intent)?;
            let part = &bytes[done..][..piece.host.len()];
            match self.is_shared(piece.backing) {
                true => self.0.write_shared(piece.host.start, part),
                false => self.0.host_bytes_mut(piece.host).copy_from_slice(part),
            }
            done += part.len();
        }
        Ok(())
    }

    /// Copies `bytes` to the RAM at `address`. On an error nothing is written.
    pub fn write(&mut self, address: u32, bytes: &[u8]) -> Result<(), AccessError> {
        self.copy_in(address, bytes, Intent::Write)
    }

    /// Like [`write`](Self::write), but changes ROM too, as a loader or a debugger must.
    pub fn load(&mut self, address: u32, bytes: &[u8]) -> Result<(), AccessError> {
        self.copy_in(address, bytes, Intent::Read)
    }

    #[inline]
    fn write_value(&mut self, address: u32, size: Width, value: u32) -> Result<(), AccessError> {
        if self.0.write_paged(address, size, value) {
            return Ok(());
        }
        self.write(address, &value.to_be_bytes()[4 - size.bytes() as usize..])
    }

    /// Writes a byte of RAM.
    #[inline]
    pub fn write_u8(&mut self, address: u32, value: u8) -> Result<(), AccessError> {
        self.write_value(address, Width::Byte, value.into())
    }

    /// Writes a word of RAM, at any alignment.
    #[inline]
    pub fn write_u16(&mut self, address: u32, value: u16) -> Result<(), AccessError> {
        self.write_value(address, Width::Word, value.into())
    }

    /// Writes a long word of RAM, at any alignment.
    #[inline]
    pub fn write_u32(&mut self, address: u32, value: u32) -> Result<(), AccessError> {
        self.write_value(address, Width::Long, value)
    }

    /// Borrows `len` bytes of RAM to write. They must be adjacent in one backing. Code compiled
    /// from any of them is dropped, so ask for no more than you will change.
    pub fn slice_mut(&mut self, address: u32, len: usize) -> Result<&mut [u8], AccessError> {
        if len == 0 {
            return Ok(&mut []);
        }
        let host = self.contiguous(address, len, Intent::Write)?;
        Ok(self.0.host_bytes_mut(host))
    }

    /// Borrows part of a backing to write, whether or not it is mapped. Code compiled from any of
    /// those bytes is dropped.
    ///
    /// # Panics
    ///
    /// If the machine has no such backing, it is shared, or `offsets` is not within it.
    #[track_caller]
    pub fn bytes_mut(&mut self, backing: BackingId, offsets: Range<usize>) -> &mut [u8] {
        let host = self.host_range(backing, offsets);
        self.0.host_bytes_mut(host)
    }

    /// Sets part of a backing to zeros, and gives its pages back to the host where it can.
    ///
    /// # Panics
    ///
    /// If the machine has no such backing, it is shared, or `offsets` is not within it.
    #[track_caller]
    pub fn clear(&mut self, backing: BackingId, offsets: Range<usize>) {
        let host = self.host_range(backing, offsets.clone());
        self.0.written(host);
        let slot = self.0.backings[backing.0 as usize].as_mut();
        let discarded = slot.and_then(|backing| backing.discard(offsets.clone()));
        let discarded = discarded.unwrap_or(offsets.end..offsets.end);
        self.bytes_mut(backing, offsets.start..discarded.start).fill(0);
        self.bytes_mut(backing, discarded.end..offsets.end).fill(0);
    }

    #[track_caller]
    fn host_range(&self, backing: BackingId, offsets: Range<usize>) -> Range<usize> {
        assert!(!self.is_read_only(backing), "the backing is read-only");
        let part = &self.bytes(backing)[offsets];
        part.as_ptr().addr()..part.as_ptr().addr() + part.len()
    }
}
