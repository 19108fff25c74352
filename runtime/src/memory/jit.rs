//! The address space as the JIT sees it.

#![allow(unsafe_code)]

use std::ops::Range;

use lift68k_jit::memory::{self as jit, Change, GuestMemory, PageTables, Span};

use super::plain::ENOUGH;
use super::{Intent, Memory, pages};

const _: () = assert!(pages::PAGE_BITS == jit::PAGE_BITS);

impl From<jit::Intent> for Intent {
    fn from(intent: jit::Intent) -> Intent {
        match intent {
            jit::Intent::Read => Intent::Read,
            jit::Intent::Write => Intent::Write,
        }
    }
}

impl Memory {
    /// The lowest bus address at which RAM shows the byte at `host`.
    pub(crate) fn address_of(&self, host: usize) -> Option<u32> {
        let ram = self.regions.all().filter(|region| region.is_memory(Intent::Write));
        ram.flat_map(|region| region.aliases(&(host..host + 1)).next()).map(|at| *at.start()).next()
    }

    /// Starts to keep [`Change::Remapped`]s. Without a JIT nobody would collect them.
    pub(crate) fn report_changes(&mut self) {
        self.changes.wanted = true;
    }

    /// How many plain bytes come before `address` both on the bus and, before `host`, on the host.
    fn plain_before(&self, address: u32, host: usize, intent: Intent) -> u32 {
        let watchpoints = self.watched_ranges(intent).filter(|range| *range.end() < address);
        let floor = watchpoints.map(|range| range.end() + 1).max().unwrap_or(0);

        let (mut start, mut crossed) = (address, 0);
        while start > floor
            && (crossed < ENOUGH.0 || ((address - start) as usize) < ENOUGH.1)
            && let Some(region) = self.regions.at(start - 1).filter(|r| r.is_memory(intent))
            && let run = region.run(start - 1)
            && region.base + run.offset_of(start) == host - (address - start) as usize
        {
            start = run.start.max(floor);
            crossed += 1;
        }
        let before = host - (address - start) as usize..host;
        let code = if intent == Intent::Write { self.code.last_in(&before) } else { None };
        (host - code.map_or(before.start, |last| last + 1)) as u32
    }
}

// SAFETY: The tables are mapped once, when the memory is made. Host addresses come only from
// checked regions of live backings. Every change to the regions goes through `remapped`, and a
// backing is unmapped before it is freed. Slices of backings borrow the memory.
unsafe impl GuestMemory for Memory {
    fn page_tables(&self) -> PageTables {
        PageTables {
            read: self.pages.address(Intent::Read),
            write: self.pages.address(Intent::Write),
        }
    }

    fn span(&self, address: u32, intent: jit::Intent) -> Option<Span> {
        let after = self.plain_from(address, u32::MAX.into(), intent.into());
        if after.is_empty() {
            return None;
        }
        // All 4 GiB can be plain, which is one byte more than a span can say.
        let len = after.len() as u32;
        let before = self.plain_before(address, after.start, intent.into()).min(u32::MAX - len);
        Some(Span {
            start: address - before,
            len: before + len,
            host: after.start - before as usize,
        })
    }

    #[inline]
    fn locate(&self, address: u32, len: u32, intent: jit::Intent) -> Option<usize> {
        let len = len.max(1);
        if len <= pages::PAGE_SIZE - address % pages::PAGE_SIZE
            && let Some(first) = self.paged(address, super::Width::Byte, intent.into())
        {
            return Some(first.host);
        }
        let host = self.plain_from(address, len.into(), intent.into());
        (host.len() == len as usize).then_some(host.start)
    }

    #[inline]
    fn fetch(&mut self, address: u32) -> Option<u16> {
        self.fetch_nearby(address).or_else(|| self.fetch_elsewhere(address))
    }

    fn watch(&mut self, host: Range<usize>) {
        if self.code.add(&host) {
            self.copy_code(&host);
            self.refresh_aliases(host);
        }
    }

    fn unwatch(&mut self, host: Range<usize>) {
        if self.code.remove(&host) {
            self.refresh_aliases(host);
        }
    }

    #[inline]
    fn has_changes(&self) -> bool {
        self.has_changed()
    }

    fn take_changes(&mut self, changes: &mut Vec<Change>) {
        for index in 0..self.changes.written.len() {
            self.copy_code(&self.changes.written[index].clone());
        }
        changes.extend(self.changes.written.drain(..).map(Change::Written));
        changes.extend(self.changes.remapped.drain(..).map(Change::Remapped));
    }
}
