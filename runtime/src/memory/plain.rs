//! Which addresses are plain memory, and keeping the caches of that true.

use std::ops::{Range, RangeInclusive};

use super::pages::{PAGE_BITS, PAGE_SIZE};
use super::route::CachedRun;
use super::{Intent, Memory, Region, Watch};

/// A search for plain bytes may end once it has crossed this many regions and found this many
/// bytes. A guest that protects every other page would otherwise make each search visit them all.
pub(super) const ENOUGH: (u32, usize) = (64, 256 << 10);

fn pages_of(range: &RangeInclusive<u32>) -> Range<usize> {
    (range.start() >> PAGE_BITS) as usize..(range.end() >> PAGE_BITS) as usize + 1
}

impl Memory {
    /// The ranges that watchpoints keep from being plain. A write may also read.
    pub(super) fn watched_ranges(
        &self,
        intent: Intent,
    ) -> impl Iterator<Item = &RangeInclusive<u32>> {
        let applies = move |watch| intent == Intent::Write || watch != Watch::Write;
        self.watchpoints.iter().filter(move |w| applies(w.watch)).map(|w| &w.range)
    }

    /// The host bytes behind the plain addresses from `address` on, for as long as they lie side
    /// by side on the host, but no more than `limit`, and no more than [`ENOUGH`].
    #[inline]
    pub(super) fn plain_from(&self, address: u32, limit: u64, intent: Intent) -> Range<usize> {
        let watchpoints = self.watched_ranges(intent).filter(|range| *range.end() >= address);
        let limit = watchpoints
            .map(|range| range.start().saturating_sub(address).into())
            .fold(limit, u64::min);

        let (mut host, mut crossed) = (0..0, 0);
        while (host.len() as u64) < limit
            && (crossed < ENOUGH.0 || host.len() < ENOUGH.1)
            && let Ok(next) = u32::try_from(u64::from(address) + host.len() as u64)
            && let Some(region) = self.regions.at(next).filter(|region| region.is_memory(intent))
        {
            crossed += 1;
            let run = region.run(next);
            let start = region.base + run.offset_of(next);
            if host.is_empty() {
                host = start..start;
            } else if start != host.end {
                break;
            }
            host.end += run.len_from(next).min(limit - host.len() as u64) as usize;
        }
        if intent == Intent::Write
            && let Some(code) = self.code.first_in(&host)
        {
            host.end = code;
        }
        host
    }

    /// Empties the page-table entries of the memory now mapped in `range`, before it changes.
    pub(super) fn forget_pages(&mut self, range: &RangeInclusive<u32>) {
        self.for_pages_of_memory(range, Intent::Read, |memory, pages| {
            memory.pages.clear(Intent::Read, pages);
        });
        self.for_pages_of_memory(range, Intent::Write, |memory, pages| {
            memory.pages.clear(Intent::Write, pages);
        });
    }

    /// Brings the caches up to date after the mappings or watchpoints of `range` changed.
    pub(super) fn remapped(&mut self, range: RangeInclusive<u32>) {
        for intent in [Intent::Read, Intent::Write] {
            self.for_pages_of_memory(&range, intent, |memory, pages| {
                memory.refresh_pages(pages, intent);
            });
        }
        self.forget_runs(range);
    }

    /// As [`forget_pages`](Self::forget_pages) and then [`remapped`](Self::remapped), for a region
    /// that has taken the place of one with the same addresses.
    pub(super) fn replaced(&mut self, old: &Region, new: &Region) {
        let range = new.start..=new.last;
        for intent in [Intent::Read, Intent::Write] {
            if new.is_memory(intent) {
                self.refresh_pages(pages_of(&range), intent);
            } else if old.is_memory(intent) {
                self.pages.clear(intent, pages_of(&range));
            }
        }
        self.forget_runs(range);
    }

    fn forget_runs(&mut self, range: RangeInclusive<u32>) {
        self.ports = [None; 2];
        self.operand_runs = [CachedRun::EMPTY; 2];
        self.fetch_run = CachedRun::EMPTY;
        self.changes.note_remapped(range);
    }

    /// Skips holes and devices, so that their part of the tables is never touched.
    fn for_pages_of_memory(
        &mut self,
        range: &RangeInclusive<u32>,
        intent: Intent,
        mut visit: impl FnMut(&mut Memory, Range<usize>),
    ) {
        let mut rest = range.clone();
        while let Some(region) = self.regions.first_in(&rest) {
            let last = region.last.min(*rest.end());
            if region.is_memory(intent) {
                visit(self, pages_of(&(region.start.max(*rest.start())..=last)));
            }
            if last == *rest.end() {
                return;
            }
            rest = last + 1..=*rest.end();
        }
    }

    fn refresh_pages(&mut self, mut pages: Range<usize>, intent: Intent) {
        while !pages.is_empty() {
            let limit = (pages.len() as u64) << PAGE_BITS;
            let host = self.plain_from((pages.start as u32) << PAGE_BITS, limit, intent);
            let whole = host.len() >> PAGE_BITS;
            if whole == 0 {
                self.pages.clear(intent, pages.start..pages.start + 1);
            } else {
                self.pages.fill(intent, pages.start..pages.start + whole, host.start);
            }
            pages.start += whole.max(1);
        }
    }

    /// Brings the write table up to date after watches on the `host` bytes came or went.
    #[cfg_attr(not(feature = "jit"), allow(dead_code))]
    pub(super) fn refresh_aliases(&mut self, host: Range<usize>) {
        let words = host.start & !1..host.end.next_multiple_of(2);
        let mut aliases = Vec::new();
        for region in self.regions.all().filter(|region| region.is_memory(Intent::Write)) {
            if region.mapping.period.is_some_and(|period| period < PAGE_SIZE) {
                // There may be millions of copies, but only the first and the last can be part
                // of a plain page, by joining a neighbour.
                aliases.extend([region.start, region.last].map(|end| end..=end));
            } else {
                aliases.extend(region.aliases(&words));
            }
        }
        aliases.iter().for_each(|alias| self.refresh_pages(pages_of(alias), Intent::Write));
    }

    /// Notes a write to the `host` bytes. Returns whether it touched watched code.
    #[inline]
    pub(super) fn written(&mut self, host: Range<usize>) -> bool {
        let touched = self.code.first_in(&host).is_some();
        if touched {
            self.changes.note_written(host);
        }
        touched
    }
}
