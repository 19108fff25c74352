//! What the translator needs from a memory map.
//!
//! Memory is *plain* for an access if the access does nothing but move bytes: RAM, or ROM when
//! read. Devices, holes and watchpoints are not plain, and watched code is not plain for writes.
//! Compiled code touches plain memory only. Bytes are stored in the guest's order.

#![allow(unsafe_code)]

use std::ops::{Range, RangeInclusive};

/// The base-2 logarithm of the size of a page in [`PageTables`].
pub const PAGE_BITS: u32 = 12;

/// What an access does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Intent {
    /// It only reads.
    Read,
    /// It writes, and may also read.
    Write,
}

/// Guest addresses that are plain memory and lie side by side on the host too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span {
    /// The first guest address, as the bus sees it.
    pub start: u32,
    /// The length in bytes.
    pub len: u32,
    /// The exposed host address of the first byte.
    pub host: usize,
}

/// The exposed host addresses of two arrays with a `usize` for each page of the bus.
///
/// An element is the host address of the page's first byte if the whole page is one span, and
/// otherwise 0. The arrays lie within 2 GiB of each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PageTables {
    /// The array for [`Intent::Read`].
    pub read: usize,
    /// The array for [`Intent::Write`].
    pub write: usize,
}

impl PageTables {
    /// How far the array for writes is from that for reads.
    pub(crate) fn write_offset(&self) -> i32 {
        i32::try_from(self.write.wrapping_sub(self.read) as isize).expect("the arrays lie together")
    }
}

/// Something that compiled code may depend on has changed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Change {
    /// These host bytes, of which some are watched, were written.
    Written(Range<usize>),
    /// These bus addresses were mapped, unmapped or protected, or their watchpoints changed.
    Remapped(RangeInclusive<u32>),
}

/// A memory map that compiled code can use directly. Addresses are already masked to the bus.
///
/// # Safety
///
/// The page tables stay where they are for as long as the map lives. Each host address that
/// they or a [`Span`] give is valid for its intent until a [`Change::Remapped`] that covers it
/// is waiting in [`take_changes`](Self::take_changes). Nothing else uses those bytes while the
/// map is mutably borrowed.
pub unsafe trait GuestMemory {
    /// Where the page tables are.
    fn page_tables(&self) -> PageTables;

    /// The longest span around `address` that is plain for `intent`.
    fn span(&self, address: u32, intent: Intent) -> Option<Span>;

    /// The host address of `len` bytes at `address`, if one span holds them all. This is the
    /// quick question: it does not search for the ends of the span.
    fn locate(&self, address: u32, len: u32, intent: Intent) -> Option<usize>;

    /// The instruction word at `address`, if it is in memory. This is quick near the last one.
    fn fetch(&mut self, address: u32) -> Option<u16>;

    /// Starts reporting writes to these host bytes, whichever address or party they come from.
    /// Watches nest, and are exact to the 16-bit word.
    fn watch(&mut self, host: Range<usize>);

    /// Undoes one [`watch`](Self::watch) of the same bytes. They may have been freed since.
    fn unwatch(&mut self, host: Range<usize>);

    /// Whether any change is waiting.
    fn has_changes(&self) -> bool;

    /// Moves the waiting changes to the end of `changes`.
    fn take_changes(&mut self, changes: &mut Vec<Change>);
}

impl crate::view::View<'_> {
    /// Copies the plain bytes at `address`. They may be shared with another process, so no
    /// reference to them is ever made.
    #[inline]
    pub fn read(&self, address: u32, bytes: &mut [u8]) -> Option<()> {
        let host = self.locate(address, bytes.len() as u32, Intent::Read)?;
        for (byte, host) in bytes.iter_mut().zip(host..) {
            // SAFETY: `GuestMemory` vouches for located bytes, and the view borrows the map, so
            // they do not go away meanwhile.
            *byte = unsafe { std::ptr::with_exposed_provenance::<u8>(host).read_volatile() };
        }
        Some(())
    }
}
