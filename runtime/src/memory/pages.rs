//! The page tables, through which both engines reach most memory.

#![allow(unsafe_code)]

use std::io;
use std::ops::Range;
use std::ptr::with_exposed_provenance_mut;

use memmap2::{MmapOptions, MmapRaw};

use super::Width;
use super::{Intent, Memory};

pub(super) const PAGE_BITS: u32 = 12;
pub(super) const PAGE_SIZE: u32 = 1 << PAGE_BITS;

/// For each [`Intent`] and page, the host address of the page if all of it is plain, or else 0.
pub(super) struct PageTables {
    /// The exposed host addresses of the two tables.
    tables: [usize; 2],
    pages: usize,
    /// Untouched parts cost nothing, which matters with 32 address bits.
    _storage: MmapRaw,
}

impl PageTables {
    pub fn new(address_mask: u32) -> io::Result<PageTables> {
        let pages = (address_mask >> PAGE_BITS) as usize + 1;
        let bytes = pages * size_of::<usize>();
        let storage =
            MmapRaw::from(MmapOptions::new().len(2 * bytes).no_reserve_swap().map_anon()?);
        // One huge page would cost more to clear than the rest of a machine does to make.
        #[cfg(target_os = "linux")]
        let _ = storage.advise(memmap2::Advice::NoHugePage);
        let read = storage.as_mut_ptr().expose_provenance();
        Ok(PageTables { tables: [read, read + bytes], pages, _storage: storage })
    }

    #[inline(always)]
    pub fn address(&self, intent: Intent) -> usize {
        self.tables[intent as usize]
    }

    fn table(&mut self, intent: Intent) -> &mut [usize] {
        let table = with_exposed_provenance_mut(self.address(intent));
        // SAFETY: The storage is aligned to a page, starts as zeros and holds `pages` entries here.
        unsafe { std::slice::from_raw_parts_mut(table, self.pages) }
    }

    pub fn clear(&mut self, intent: Intent, pages: Range<usize>) {
        self.table(intent)[pages].fill(0);
    }

    /// Points `pages` at the host bytes that start at `host`.
    pub fn fill(&mut self, intent: Intent, pages: Range<usize>, host: usize) {
        for (index, entry) in self.table(intent)[pages].iter_mut().enumerate() {
            *entry = host + (index << PAGE_BITS);
        }
    }
}

/// The host address of an operand that lies in a backing.
///
/// It is made only from the current mappings, and is used before they next change.
#[derive(Clone, Copy)]
pub(crate) struct Operand {
    pub(super) host: usize,
    pub(super) size: Width,
}

impl Operand {
    #[inline(always)]
    pub(crate) fn load(self) -> u32 {
        let bytes = with_exposed_provenance_mut::<u8>(self.host);
        // SAFETY: All `size` bytes are in a live backing, as the type promises.
        unsafe {
            match self.size {
                Width::Byte => bytes.read().into(),
                Width::Word => u16::from_be_bytes(bytes.cast::<[u8; 2]>().read()).into(),
                Width::Long => u32::from_be_bytes(bytes.cast::<[u8; 4]>().read()),
            }
        }
    }

    /// Callers hold the memory mutably, and found the operand with [`Intent::Write`].
    #[inline(always)]
    pub(super) fn store(self, value: u32) {
        let bytes = with_exposed_provenance_mut::<u8>(self.host);
        // SAFETY: All `size` bytes are in a live backing that is mapped as RAM, and no slice of it
        // is live while the memory is mutably borrowed.
        unsafe {
            match self.size {
                Width::Byte => bytes.write(value as u8),
                Width::Word => bytes.cast::<[u8; 2]>().write((value as u16).to_be_bytes()),
                Width::Long => bytes.cast::<[u8; 4]>().write(value.to_be_bytes()),
            }
        }
    }
}

impl Memory {
    #[inline(always)]
    pub(super) fn paged(&self, address: u32, size: Width, intent: Intent) -> Option<Operand> {
        let table = with_exposed_provenance_mut::<usize>(self.pages.address(intent));
        // SAFETY: The table has an entry for every page up to the mask.
        let page =
            unsafe { table.add(((address & self.address_mask) >> PAGE_BITS) as usize).read() };
        let offset = address % PAGE_SIZE;
        (page != 0 && offset <= PAGE_SIZE - size.bytes())
            .then(|| Operand { host: page + offset as usize, size })
    }

    /// Reads an operand, if it lies within one plain page.
    #[inline(always)]
    pub(crate) fn read_paged(&self, address: u32, size: Width) -> Option<u32> {
        self.paged(address, size, Intent::Read).map(Operand::load)
    }

    /// Writes an operand, if it lies within one plain page.
    #[inline(always)]
    pub(crate) fn write_paged(&mut self, address: u32, size: Width, value: u32) -> bool {
        self.paged(address, size, Intent::Write).map(|operand| operand.store(value)).is_some()
    }

    /// Copies from `host`, which must lie within a mapped part of a backing, even a shared one.
    pub(super) fn read_shared(&self, host: usize, buffer: &mut [u8]) {
        // SAFETY: The source is in a live backing, and `buffer` is borrowed apart from any.
        unsafe {
            copy_volatile(with_exposed_provenance_mut(host), buffer.as_mut_ptr(), buffer.len())
        }
    }

    /// Copies to `host`, which must lie within a mapped part of a writable backing.
    pub(super) fn write_shared(&mut self, host: usize, bytes: &[u8]) {
        self.written(host..host + bytes.len());
        // SAFETY: The memory is mutably borrowed, so no slice of any backing is live.
        unsafe { copy_volatile(bytes.as_ptr(), with_exposed_provenance_mut(host), bytes.len()) }
    }

    /// The bytes at `host`, which must lie within one of this memory's backings, and no shared one.
    pub(super) fn host_bytes(&self, host: Range<usize>) -> &[u8] {
        // SAFETY: Backings are released and written only through a mutable borrow of the memory.
        unsafe { std::slice::from_raw_parts(with_exposed_provenance_mut(host.start), host.len()) }
    }

    /// As [`host_bytes`](Self::host_bytes), for writing. Code among them counts as changed.
    pub(super) fn host_bytes_mut(&mut self, host: Range<usize>) -> &mut [u8] {
        self.written(host.clone());
        let start = with_exposed_provenance_mut(host.start);
        // SAFETY: The memory is mutably borrowed, so this is the only live slice of any backing.
        unsafe { std::slice::from_raw_parts_mut(start, host.len()) }
    }
}

/// Copies bytes that another process may be changing, so that each is read and written once.
///
/// # Safety
///
/// `from` and `to` must be valid for `len` bytes.
unsafe fn copy_volatile(from: *const u8, to: *mut u8, len: usize) {
    /// Eight bytes at any alignment, which move in one access where the host allows that.
    #[repr(C, packed)]
    struct Unaligned(u64);

    let whole = len - len % size_of::<Unaligned>();
    // SAFETY: Every offset is below `len`, and neither type needs alignment.
    unsafe {
        for at in (0..whole).step_by(size_of::<Unaligned>()) {
            let word = from.add(at).cast::<Unaligned>().read_volatile();
            to.add(at).cast::<Unaligned>().write_volatile(word);
        }
        (whole..len).for_each(|at| to.add(at).write_volatile(from.add(at).read_volatile()));
    }
}
