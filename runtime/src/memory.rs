//! The guest's address space.
//!
//! *Backings* hold bytes. *Mappings* say what answers at each bus address: a part of a backing,
//! a device or nothing. The page tables and the cached runs are caches of the mappings, and hold only
//! memory that is *plain*, where an access does nothing but move bytes.

mod backing;
mod edit;
mod host;
#[cfg(feature = "jit")]
mod jit;
mod mapping;
mod pages;
mod plain;
mod port;
mod recheck;
mod regions;
mod route;
#[cfg(all(test, feature = "jit"))]
mod tests;
#[cfg_attr(not(feature = "jit"), allow(dead_code))]
mod watches;

use std::ops::{Bound, Range, RangeBounds, RangeInclusive};

pub(crate) use backing::Backing;
pub use backing::BackingId;
pub use edit::MemoryMut;
pub use mapping::Mapping;
pub(crate) use mapping::{Placement, Port, Reads, Writes};
use pages::PageTables;
pub use port::{DeviceId, Width};
use recheck::CodeCopy;
pub(crate) use regions::Region;
use regions::Regions;
pub(crate) use route::Route;
use route::{CachedPort, CachedRun};
use watches::CodeWatches;

/// A machine's address space, to read. [`MemoryMut`] changes it.
///
/// The host reaches RAM and ROM only, so nothing here calls a device or trips a watchpoint. As on
/// the bus, address bits that the CPU lacks are ignored and values are big-endian.
pub struct Memory {
    address_mask: u32,
    /// Indexed by [`BackingId`]. A released backing leaves a gap, so no id is used twice.
    backings: Vec<Option<Backing>>,
    regions: Regions,
    pages: PageTables,
    /// For each [`Intent`], the plain bytes last reached without the page tables.
    operand_runs: [CachedRun; 2],
    /// The memory that instructions last came from.
    fetch_run: CachedRun,
    /// For each [`Intent`], the device that was reached last.
    ports: [Option<CachedPort>; 2],
    watchpoints: Vec<Watchpoint>,
    code: CodeWatches,
    /// One for each backing whose code has been rechecked.
    code_copies: Vec<CodeCopy>,
    changes: Changes,
    /// How many devices the machine has, so that a mapping can be checked.
    pub(crate) device_count: usize,
}

/// Why a backing or a mapping could not be made.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum MapError {
    /// The range, the size or the mirror period is zero bytes long.
    #[error("a range, a size or a mirror period is empty")]
    Empty,
    /// The range has addresses that the CPU cannot put on its bus.
    #[error("the range ends at ${last:X}, but this CPU's last address is ${limit:X}")]
    #[non_exhaustive]
    BeyondBus {
        /// The last address of the range.
        last: u64,
        /// The last address of the bus.
        limit: u32,
    },
    /// The mapping reaches past the end of its backing. Is [`Mapping::mirror`] missing?
    #[error("the mapping needs {needed} bytes of a backing that has {size}")]
    #[non_exhaustive]
    BeyondBacking {
        /// The offset just past the last byte that the mapping uses.
        needed: u64,
        /// The size of the backing.
        size: usize,
    },
    /// The backing or the device is not one of this machine's.
    #[error("the mapping names a backing or a device that this machine does not have")]
    UnknownTarget,
    /// The backing is a buffer that its owner lent only to be read.
    #[error("a read-only buffer cannot be mapped as RAM")]
    ReadOnly,
    /// The host refused the memory.
    #[error("the host refused to allocate guest memory: {0}")]
    Allocation(std::io::Error),
}

/// The host tried to reach an address that is not memory of the kind that it needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("address ${address:08X} is not {expected}")]
pub struct AccessError {
    address: u32,
    expected: &'static str,
}

impl AccessError {
    /// The first address that could not be reached.
    pub fn address(&self) -> u32 {
        self.address
    }
}

/// The accesses that trip a watchpoint. Instruction fetches never do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Watch {
    /// Reads.
    Read,
    /// Writes.
    Write,
    /// Reads and writes.
    Access,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Watchpoint {
    range: RangeInclusive<u32>,
    watch: Watch,
}

/// What an access does. It also indexes the page tables and the cached runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Intent {
    Read,
    Write,
}

/// What has happened since the JIT last looked.
#[derive(Default)]
struct Changes {
    /// Nothing is kept until someone asks to be told.
    wanted: bool,
    written: Vec<Range<usize>>,
    remapped: Vec<RangeInclusive<u32>>,
}

impl Changes {
    /// A host may go on for ever without running, so a longer list becomes one range.
    const LIMIT: usize = 1024;

    fn note_written(&mut self, mut host: Range<usize>) {
        if self.written.len() == Self::LIMIT {
            host = self.written.drain(..).fold(host, |a, b| a.start.min(b.start)..a.end.max(b.end));
        }
        self.written.push(host);
    }

    fn note_remapped(&mut self, range: RangeInclusive<u32>) {
        if !self.wanted || self.remapped.last() == Some(&range) {
            return;
        }
        if self.remapped.len() == Self::LIMIT {
            self.remapped.clear();
            self.remapped.push(0..=u32::MAX);
        }
        self.remapped.push(range);
    }
}

impl Memory {
    pub(crate) fn new(address_mask: u32) -> Result<Memory, MapError> {
        Ok(Memory {
            address_mask,
            backings: Vec::new(),
            regions: Regions::default(),
            pages: PageTables::new(address_mask).map_err(MapError::Allocation)?,
            operand_runs: [CachedRun::EMPTY; 2],
            fetch_run: CachedRun::EMPTY,
            ports: [None; 2],
            watchpoints: Vec::new(),
            code_copies: Vec::new(),
            code: CodeWatches::default(),
            changes: Changes::default(),
            device_count: 0,
        })
    }

    /// Whether compiled code has something to learn before it runs again.
    #[inline]
    pub(crate) fn has_changed(&self) -> bool {
        !self.changes.written.is_empty() || !self.changes.remapped.is_empty()
    }

    /// Checks a range of bus addresses. An open end is the end of the bus.
    fn bus_range(&self, range: impl RangeBounds<u32>) -> Result<RangeInclusive<u32>, MapError> {
        let limit = self.address_mask;
        let (start, end) = self.bounds(range);
        match end.checked_sub(1) {
            Some(last) if last > limit.into() => Err(MapError::BeyondBus { last, limit }),
            Some(last) if start <= last => Ok(start as u32..=last as u32),
            _ => Err(MapError::Empty),
        }
    }

    /// The part of `range` that is on the bus.
    fn clip(&self, range: impl RangeBounds<u32>) -> Option<RangeInclusive<u32>> {
        let (start, end) = self.bounds(range);
        let end = end.min(u64::from(self.address_mask) + 1);
        (start < end).then(|| start as u32..=(end - 1) as u32)
    }

    fn bounds(&self, range: impl RangeBounds<u32>) -> (u64, u64) {
        let start = match range.start_bound() {
            Bound::Included(&start) => u64::from(start),
            Bound::Excluded(&before) => u64::from(before) + 1,
            Bound::Unbounded => 0,
        };
        let end = match range.end_bound() {
            Bound::Included(&last) => u64::from(last) + 1,
            Bound::Excluded(&end) => u64::from(end),
            Bound::Unbounded => u64::from(self.address_mask) + 1,
        };
        (start, end)
    }

    /// A watchpoint's range, with its start folded onto the bus as an access to it would be.
    fn watchpoint(&self, range: impl RangeBounds<u32>, watch: Watch) -> Option<Watchpoint> {
        let (start, end) = self.bounds(range);
        let extra = u32::try_from(end.checked_sub(start + 1)?).ok()?;
        let start = start as u32 & self.address_mask;
        Some(Watchpoint { range: self.clip(start..=start.saturating_add(extra))?, watch })
    }

    pub(crate) fn add_watchpoint(&mut self, range: impl RangeBounds<u32>, watch: Watch) {
        if let Some(watchpoint) = self.watchpoint(range, watch) {
            self.watchpoints.push(watchpoint.clone());
            self.remapped(watchpoint.range);
        }
    }

    pub(crate) fn remove_watchpoint(&mut self, range: impl RangeBounds<u32>, watch: Watch) -> bool {
        let Some(watchpoint) = self.watchpoint(range, watch) else { return false };
        let Some(index) = self.watchpoints.iter().position(|other| *other == watchpoint) else {
            return false;
        };
        self.watchpoints.remove(index);
        self.remapped(watchpoint.range);
        true
    }

    /// The first of `len` bytes at `address` that trips a watchpoint.
    #[inline]
    pub(crate) fn tripped_watchpoint(&self, address: u32, len: u32, intent: Intent) -> Option<u32> {
        if self.watchpoints.is_empty() {
            return None;
        }
        let other = if intent == Intent::Read { Watch::Write } else { Watch::Read };
        (0..len).map(|byte| address.wrapping_add(byte) & self.address_mask).find(|address| {
            self.watchpoints.iter().any(|w| w.watch != other && w.range.contains(address))
        })
    }
}

impl std::fmt::Debug for Memory {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list().entries(self.regions.all()).finish()
    }
}
