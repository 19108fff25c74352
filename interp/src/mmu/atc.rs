//! The address translation cache.
//!
//! It is both what the guest flushes and what makes translation quick, so a program sees the same
//! stale entries on every engine. It is larger than any chip's, and direct-mapped: one bank of
//! entries for each privilege's data and one for its programs.

use super::Query;
use crate::bus::FunctionCode;

const BANK: usize = 256;
const BANKS: usize = 4;
/// Set in every tag, so that zero matches nothing. The function code is below it.
const VALID: u32 = 8;

/// The translation of one page in one space.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C)]
pub struct Entry {
    /// The page's [tag](Atc::tag) if a read may use this entry, and otherwise zero.
    pub read: u32,
    /// The same for a write. A page that is not yet marked as modified has zero.
    pub write: u32,
    /// The physical address less the logical one.
    pub offset: u32,
    flags: u32,
}

impl Entry {
    pub(super) const READS: u32 = 1 << 0;
    pub(super) const WRITES: u32 = 1 << 1;
    pub(super) const WRITE_PROTECTED: u32 = 1 << 2;
    pub(super) const MODIFIED: u32 = 1 << 3;
    pub(super) const GLOBAL: u32 = 1 << 4;

    fn tag(self) -> u32 {
        self.read | self.write
    }

    /// The space that it is for.
    pub fn space(self) -> FunctionCode {
        FunctionCode::new(self.tag() as u8)
    }

    /// Whether the selective forms of PFLUSH spare it.
    pub fn is_global(self) -> bool {
        self.flags & Entry::GLOBAL != 0
    }

    pub(super) fn is_write_protected(self) -> bool {
        self.flags & Entry::WRITE_PROTECTED != 0
    }

    pub(super) fn is_modified(self) -> bool {
        self.flags & Entry::MODIFIED != 0
    }
}

/// The cache. It holds no memory until it is first filled.
#[derive(Clone)]
pub struct Atc {
    entries: Vec<Entry>,
    /// The size of a page as a power of two, from 8 to 15.
    shift: u32,
}

impl std::fmt::Debug for Atc {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list().entries(self.saved()).finish()
    }
}

impl Atc {
    pub(super) fn new() -> Atc {
        Atc { entries: Vec::new(), shift: 12 }
    }

    /// Changes the size of a page, which empties the cache.
    pub(super) fn set_page_size(&mut self, shift: u32) {
        if std::mem::replace(&mut self.shift, shift) != shift {
            self.flush(|_| true);
        }
    }

    /// The bits of an address that say which page it is in.
    #[inline(always)]
    pub fn page_mask(&self) -> u32 {
        u32::MAX << self.shift
    }

    /// What an entry for `address` in `space` is known by.
    #[inline(always)]
    pub fn tag(&self, address: u32, space: FunctionCode) -> u32 {
        address & self.page_mask() | VALID | u32::from(space.bits())
    }

    #[inline(always)]
    fn index(&self, address: u32, space: FunctionCode) -> usize {
        usize::from(space.bits() >> 1) * BANK + (address >> self.shift) as usize % BANK
    }

    /// The physical address, if the access needs nothing more than that.
    #[inline(always)]
    pub fn lookup(&self, address: u32, space: FunctionCode, write: bool) -> Option<u32> {
        self.lookup_span(address, 1, space, write)
    }

    /// As [`Atc::lookup`], for a few `bytes` that must all be in one page.
    #[inline(always)]
    pub fn lookup_span(
        &self,
        address: u32,
        bytes: u32,
        space: FunctionCode,
        write: bool,
    ) -> Option<u32> {
        // The next page has another index, so its tag is never here.
        let entry = self.entries.get(self.index(address, space))?;
        let tag = if write { entry.write } else { entry.read };
        let hit = tag == self.tag(address.wrapping_add(bytes - 1), space);
        hit.then(|| address.wrapping_add(entry.offset))
    }

    pub(super) fn find(&self, Query { address, space, .. }: Query) -> Option<Entry> {
        let entry = *self.entries.get(self.index(address, space))?;
        (entry.tag() == self.tag(address, space)).then_some(entry)
    }

    pub(super) fn insert(&mut self, address: u32, space: FunctionCode, physical: u32, flags: u32) {
        self.entries.resize(BANKS * BANK, Entry::default());
        let (tag, index) = (self.tag(address, space), self.index(address, space));
        let [read, write] =
            [Entry::READS, Entry::WRITES].map(|flag| if flags & flag != 0 { tag } else { 0 });
        self.entries[index] = Entry { read, write, offset: physical.wrapping_sub(address), flags };
    }

    /// Drops the entries that `drops` picks.
    pub fn flush(&mut self, drops: impl Fn(Entry) -> bool) {
        self.entries
            .iter_mut()
            .filter(|entry| drops(**entry))
            .for_each(|it| *it = Entry::default());
    }

    /// The same, for the entry of one page.
    pub fn flush_page(&mut self, address: u32, space: FunctionCode, drops: impl Fn(Entry) -> bool) {
        if self.find(Query { address, space, write: false }).is_some_and(drops) {
            let index = self.index(address, space);
            self.entries[index] = Entry::default();
        }
    }

    /// Each entry as a saved state holds it.
    pub(crate) fn saved(&self) -> impl Iterator<Item = [u32; 3]> {
        let used = self.entries.iter().filter(|entry| entry.tag() != 0);
        used.map(|entry| [entry.tag(), entry.offset, entry.flags])
    }

    /// Puts back one of the entries that [`Atc::saved`] gave.
    pub(crate) fn restore(&mut self, [tag, offset, flags]: [u32; 3]) {
        self.insert(tag, FunctionCode::new(tag as u8), tag.wrapping_add(offset), flags);
    }
}
