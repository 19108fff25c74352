//! Host mappings that other processes may change. No reference to their bytes is ever made.

#![allow(unsafe_code)]

use std::ops::Range;
use std::ptr::{NonNull, with_exposed_provenance_mut};
use std::sync::Arc;
use std::sync::atomic::AtomicU32;

use lift68k_runtime::{BackingId, MemoryMut};

use super::kernel::{HostResult, Registers, Time};
use crate::linux::abi::*;

const PAGE: usize = PAGE_SIZE as usize;

/// Whole pages of a file, of a System V segment, or of memory that forked children share.
#[derive(Debug, PartialEq, Eq)]
pub struct Mapping {
    start: usize,
    length: usize,
    pub is_writable: bool,
    /// If not, a page is copied when it is first written.
    pub is_shared: bool,
}

impl Mapping {
    /// Maps a file from an offset, or else zeros.
    pub fn new(
        file: Option<(i32, u64)>,
        length: usize,
        is_shared: bool,
        is_writable: bool,
    ) -> HostResult<Mapping> {
        let rights = PROT_READ | if is_writable { PROT_WRITE } else { 0 };
        let flags = if is_shared { MAP_SHARED } else { MAP_PRIVATE }
            | if file.is_none() { MAP_ANONYMOUS } else { 0 }
            | libc::MAP_NORESERVE as u32;
        let (fd, offset) = file.unwrap_or((-1, 0));
        let registers = Registers::default().with(0usize).with(length).with(rights).with(flags);
        // SAFETY: with no address given, the call replaces nothing.
        let start = unsafe { registers.with(fd).with(offset as i64).call(libc::SYS_mmap) }?;
        Ok(Mapping { start: start as usize, length, is_writable, is_shared })
    }

    /// Attaches a System V segment of `size` bytes.
    pub fn of_segment(id: i32, size: usize, is_writable: bool) -> HostResult<Mapping> {
        let mapping = Mapping::new(None, size.next_multiple_of(PAGE), true, is_writable)?;
        let flags = SHM_REMAP | if is_writable { 0 } else { SHM_RDONLY };
        let registers = Registers::default().with(id).with(mapping.start).with(flags);
        // SAFETY: the segment, whose size never changes, replaces just the pages that we own.
        unsafe { registers.call(libc::SYS_shmat) }.map(|_| mapping)
    }

    pub fn length(&self) -> usize {
        self.length
    }

    /// The host addresses of as much of `offsets` as there is.
    pub fn addresses(&self, offsets: Range<usize>) -> Range<usize> {
        self.start + offsets.start.min(self.length)..self.start + offsets.end.min(self.length)
    }

    /// Makes a backing of it. The caller maps no page that [is not backed](Self::is_backed).
    pub fn adopt(self: &Arc<Self>, memory: &mut MemoryMut) -> BackingId {
        let start = NonNull::new(with_exposed_provenance_mut(self.start)).expect("it is mapped");
        let bytes = NonNull::slice_from_raw_parts(start, self.length);
        // SAFETY: the pages stay mapped, with these rights, for as long as the backing holds them.
        unsafe { memory.adopt(bytes, self.is_writable, Arc::clone(self)) }
    }

    /// Whether the page at `offset` lies inside its file, so that it can be read with no `SIGBUS`.
    pub fn is_backed(&self, offset: usize) -> bool {
        let invalid_operation = SIG_SETMASK + 1;
        let probe = Registers::default().with(invalid_operation).with(self.start + offset);
        // SAFETY: the kernel only reads eight bytes, with a check, and then rejects the operation.
        offset < self.length
            && unsafe { probe.with(0usize).with(8usize).call(libc::SYS_rt_sigprocmask) }
                != Err(EFAULT)
    }

    /// The offset of the first page among `offsets` that lies beyond the file's end, or their end.
    pub fn backed_end(&self, offsets: Range<usize>) -> usize {
        if offsets.is_empty() || self.is_backed(offsets.end - PAGE) {
            return offsets.end;
        }
        let (mut present, mut absent) = (offsets.start / PAGE, offsets.end / PAGE - 1);
        while present < absent {
            let middle = present.midpoint(absent);
            match self.is_backed(middle * PAGE) {
                true => present = middle + 1,
                false => absent = middle,
            }
        }
        present * PAGE
    }

    /// A copy of the page at `offset`, or zeros if the file ends before it.
    pub fn page(&self, offset: usize) -> [u8; PAGE] {
        if !offset.is_multiple_of(PAGE) || !self.is_backed(offset) {
            return [0; PAGE];
        }
        // SAFETY: the whole page is mapped, and has just been found to be backed.
        unsafe { with_exposed_provenance_mut::<[u8; PAGE]>(self.start + offset).read_volatile() }
    }

    /// Sleeps while the word at `offset` holds the guest's `value`, until it is woken with one of
    /// `bits` or the monotonic clock shows `until`.
    pub fn wait(&self, offset: usize, value: u32, bits: u32, until: Option<&Time>) -> HostResult {
        let registers = self.futex(offset, FUTEX_WAIT_BITSET).with(value.to_be()).with(until);
        // SAFETY: the kernel only reads the word and the time, with checks.
        unsafe { registers.with(0usize).with(bits).call(libc::SYS_futex) }.map(|_| 0)
    }

    /// Wakes at most `count` of those who [wait](Self::wait) at `offset`, and returns how many.
    pub fn wake(&self, offset: usize, count: u32, bits: u32) -> HostResult {
        let registers = self.futex(offset, FUTEX_WAKE_BITSET).with(count.min(i32::MAX as u32));
        let registers = registers.with(0usize).with(0usize).with(bits);
        // SAFETY: the kernel only uses the address as a key.
        unsafe { registers.call(libc::SYS_futex) }.map(|count| count as u32)
    }

    /// Wakes some of those who wait at `offset`, and moves some more to another word.
    pub fn requeue(
        &self,
        offset: usize,
        [woken, moved]: [u32; 2],
        to: (&Mapping, usize),
    ) -> HostResult {
        let registers = self.futex(offset, FUTEX_REQUEUE).with(woken).with(moved);
        // SAFETY: the kernel only uses the addresses as keys.
        unsafe { registers.with(to.0.start + to.1).call(libc::SYS_futex) }.map(|count| count as u32)
    }

    fn futex(&self, offset: usize, operation: u32) -> Registers {
        Registers::default().with(self.start + offset).with(operation)
    }

    /// `madvise` with `MADV_DONTNEED` or `MADV_REMOVE`, or `msync` with `MS_SYNC`.
    pub fn flush(&self, offsets: Range<usize>, how: Flush) -> HostResult {
        let (number, argument) = match how {
            Flush::Forget => (libc::SYS_madvise, MADV_DONTNEED),
            Flush::Punch => (libc::SYS_madvise, MADV_REMOVE),
            Flush::Store => (libc::SYS_msync, MS_SYNC),
        };
        let Range { mut start, end } = self.addresses(offsets);
        if let Flush::Store = how {
            // SAFETY: the call takes no pointer.
            start -= start % unsafe { libc::sysconf(libc::_SC_PAGESIZE) } as usize;
        }
        let registers = Registers::default().with(start).with(end - start).with(argument);
        // SAFETY: the pages stay mapped, and their bytes may change at any time anyway.
        unsafe { registers.call(number) }.map(|_| 0)
    }
}

/// What to do with the changed pages of a mapping.
#[derive(Clone, Copy, Debug)]
pub enum Flush {
    /// Drop private changes.
    Forget,
    /// Make a hole in the file.
    Punch,
    /// Write them to the file.
    Store,
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: the pages are ours, and whatever pointed into them has kept this alive.
        _ = unsafe {
            Registers::default().with(self.start).with(self.length).call(libc::SYS_munmap)
        };
    }
}

/// Two words that forked children share with this process.
pub struct SharedWords(Mapping);

impl SharedWords {
    pub fn new() -> HostResult<SharedWords> {
        Mapping::new(None, PAGE, true, true).map(SharedWords)
    }

    pub fn get(&self) -> &[AtomicU32; 2] {
        // SAFETY: the page is aligned, lives as long as `self`, and is only used through this.
        unsafe { &*with_exposed_provenance_mut(self.0.start) }
    }
}
