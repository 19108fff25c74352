//! Copying to and from guest memory with the guest's own rights. A bad pointer is `EFAULT`.

use std::ffi::CString;

use super::Process;
use super::abi::*;

/// The size of the `long`s in a structure: a call and its `time64` twin differ only in this.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Width {
    Narrow,
    Wide,
}

impl Width {
    pub fn bytes(self) -> u32 {
        if self == Width::Narrow { 4 } else { 8 }
    }

    /// A structure that is all longs.
    pub fn encode(self, longs: &[i64]) -> Vec<u8> {
        let skipped = 8 - self.bytes() as usize;
        longs.iter().flat_map(|long| long.to_be_bytes().into_iter().skip(skipped)).collect()
    }
}

impl Process {
    /// How many of the `length` bytes at `address` can be used.
    pub(super) fn usable(&mut self, address: u32, length: u32, write: bool) -> u32 {
        let address = self.space.on_bus(address);
        match self.space.usable(address, length, write) {
            // A mapped file may have grown.
            short if short < length && self.track_file_sizes(address, length) => {
                self.space.usable(address, length, write)
            }
            usable => usable,
        }
    }

    /// Whether a file that is mapped in this range has changed its size.
    pub(super) fn track_file_sizes(&mut self, address: u32, length: u32) -> bool {
        let start = self.space.on_bus(address);
        self.space
            .track_file_sizes(&mut self.machine.memory_mut(), start..start.saturating_add(length))
    }

    /// Call this when a file may have shrunk, as touching its lost pages would kill the host.
    pub(super) fn track_truncation(&mut self) {
        self.space.track_truncation(&mut self.machine.memory_mut());
    }

    pub(super) fn check(&mut self, address: u32, length: u32, write: bool) -> Result<(), Errno> {
        if self.usable(address, length, write) == length { Ok(()) } else { Err(EFAULT) }
    }

    pub(super) fn get_into(&mut self, address: u32, buffer: &mut [u8]) -> Result<(), Errno> {
        let address = self.space.on_bus(address);
        if buffer.is_empty() || self.machine.memory().read(address, buffer).is_ok() {
            return Ok(());
        }
        self.track_file_sizes(address, buffer.len() as u32);
        self.machine.memory().read(address, buffer).map_err(|_| EFAULT)
    }

    pub(super) fn put_bytes(&mut self, address: u32, bytes: &[u8]) -> Result<(), Errno> {
        let address = self.space.on_bus(address);
        if bytes.is_empty() || self.machine.memory_mut().write(address, bytes).is_ok() {
            return Ok(());
        }
        self.track_file_sizes(address, bytes.len() as u32);
        self.machine.memory_mut().write(address, bytes).map_err(|_| EFAULT)
    }

    /// The caller bounds `length`.
    pub(super) fn get_bytes(&mut self, address: u32, length: u32) -> Result<Vec<u8>, Errno> {
        let mut bytes = vec![0; length as usize];
        self.get_into(address, &mut bytes).map(|()| bytes)
    }

    /// A structure that grows with the kernel, and had `least` bytes at first.
    pub(super) fn get_extensible(
        &mut self,
        address: u32,
        size: u32,
        least: u32,
    ) -> Result<Vec<u8>, Errno> {
        match size {
            _ if size > PAGE_SIZE => Err(E2BIG),
            _ if size < least => Err(EINVAL),
            _ => self.get_bytes(address, size),
        }
    }

    pub(super) fn get<T: Record>(&mut self, address: u32) -> Result<T, Errno> {
        Ok(T::decode(&self.get_bytes(address, T::SIZE as u32)?))
    }

    pub(super) fn put<T: Record>(&mut self, address: u32, value: T) -> Result<(), Errno> {
        self.put_bytes(address, &value.to_bytes())
    }

    /// Nothing if the pointer is null.
    pub(super) fn get_optional<T: Record>(&mut self, address: u32) -> Result<Option<T>, Errno> {
        (address != 0).then(|| self.get(address)).transpose()
    }

    /// Does nothing if the pointer is null.
    pub(super) fn put_optional<T: Record>(&mut self, address: u32, value: T) -> Result<(), Errno> {
        if address == 0 { Ok(()) } else { self.put(address, value) }
    }

    /// The caller bounds `count`.
    pub(super) fn get_array<T: Record>(
        &mut self,
        address: u32,
        count: u32,
    ) -> Result<Vec<T>, Errno> {
        let bytes = self.get_bytes(address, count * T::SIZE as u32)?;
        Ok(bytes.chunks(T::SIZE).map(T::decode).collect())
    }

    pub(super) fn put_array<T: Record>(&mut self, address: u32, values: &[T]) -> Result<(), Errno> {
        self.put_bytes(address, &values.iter().flat_map(T::to_bytes).collect::<Vec<u8>>())
    }

    /// A string that takes at most `limit` bytes with its terminator.
    pub(super) fn get_string(&mut self, address: u32, limit: u32) -> Result<CString, Errno> {
        // No piece crosses into a page that the string may not reach.
        const PIECE: u32 = 256;
        let mut bytes = Vec::new();
        while bytes.len() < limit as usize {
            let at = address.wrapping_add(bytes.len() as u32);
            let piece = self.get_bytes(at, (PIECE - at % PIECE).min(limit - bytes.len() as u32))?;
            let end = piece.iter().position(|&byte| byte == 0);
            bytes.extend(&piece[..end.unwrap_or(piece.len())]);
            if end.is_some() {
                return CString::new(bytes).map_err(|_| EINVAL);
            }
        }
        Err(ENAMETOOLONG)
    }

    /// Pairs of seconds and a fraction. The upper half of a wide fraction is padding.
    pub(super) fn get_times<const N: usize>(
        &mut self,
        address: u32,
        width: Width,
    ) -> Result<[i64; N], Errno> {
        let mut times: [i64; N] = match width {
            Width::Narrow => self.get::<[i32; N]>(address)?.map(i64::from),
            Width::Wide => self.get(address)?,
        };
        times.iter_mut().skip(1).step_by(2).for_each(|part| *part = (*part as i32).into());
        Ok(times)
    }

    /// Writes a structure that is all longs.
    pub(super) fn put_longs<const N: usize>(
        &mut self,
        address: u32,
        longs: [i64; N],
        width: Width,
    ) -> Result<(), Errno> {
        self.put_bytes(address, &width.encode(&longs))
    }

    /// Does nothing if the pointer is null.
    pub(super) fn put_optional_longs<const N: usize>(
        &mut self,
        address: u32,
        longs: [i64; N],
        width: Width,
    ) -> Result<(), Errno> {
        if address == 0 { Ok(()) } else { self.put_longs(address, longs, width) }
    }
}
