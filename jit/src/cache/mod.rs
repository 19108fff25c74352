//! The code cache: every translation, what it depends on, and the links that lead to it.
//!
//! A translation's footprint is watched from the moment it is formed, so code that changes while it
//! is being compiled is never linked.

mod evict;
pub mod pages;
mod ranges;
pub mod regions;
mod units;

use std::io;
use std::ops::{Range, RangeInclusive};
use std::time::Duration;

use rustc_hash::FxHashMap;
use slab::Slab;

use self::evict::Sweeps;
use self::pages::{PageId, Pages, page_of};
use self::ranges::Ranges;
use self::regions::Record;
use crate::baseline::point::Point;
use crate::code::Writer;
use crate::footprint::Footprint;
use crate::memory::{GuestMemory, PAGE_BITS};
use crate::profile::Profile;
use crate::shared::{Capacity, SharedMap, Table};
use crate::ticks::Ticks;
use crate::view::View;

/// An index into the cache's translations. A region's is also its number.
pub type TranslationId = u32;

/// The largest limit that is heeded, which keeps every offset within 32 bits.
const MAX_LIMIT: usize = 512 << 20;

/// Code starts on a multiple of this.
const CODE_ALIGNMENT: usize = 32;

/// What a safepoint counts against the limit, with its counter.
const POINT_BYTES: usize = size_of::<Point>() + size_of::<i32>();

/// A unit or a region.
struct Translation {
    footprint: Footprint,
    /// The pages that it depends on, each with whether it can be entered there.
    pages: Vec<(PageId, bool)>,
    code: Range<u32>,
    /// Counts up with each new one.
    serial: u64,
    body: Body,
}

enum Body {
    /// Baseline code.
    Unit {
        points: Range<u32>,
        /// The instructions that it had run at the last sweep.
        swept_at: u64,
    },
    Region(Box<Record>),
}

impl Translation {
    /// What it counts against the limit.
    fn size(&self) -> usize {
        let body = match &self.body {
            Body::Unit { points, .. } => points.len() * POINT_BYTES,
            Body::Region(record) => record.size(),
        };
        2 * size_of::<Translation>() + self.code.len() + self.footprint.size() + body
    }
}

/// What has become of the code.
#[derive(Clone, Copy, Default)]
pub struct Losses {
    /// How many translations have been dropped because their code changed.
    pub invalidations: u64,
    /// How many have been dropped for room.
    pub evictions: u64,
    /// The time that the regions among both took to compile.
    pub wasted_time: Duration,
}

pub struct Cache {
    pub shared: SharedMap,
    pub ticks: Ticks,
    pub profile: Profile,
    pub pages: Pages,
    /// The safepoints of baseline code. Each has the counter of the same number.
    pub points: Vec<Point>,
    pub losses: Losses,
    limit: usize,
    mask: u32,
    translations: Slab<Translation>,
    /// Those that are regions.
    regions: Vec<TranslationId>,
    /// The region that is entered at each address of a page.
    owners: FxHashMap<(PageId, u32), TranslationId>,
    /// The translations that watch each host page.
    watchers: FxHashMap<usize, Vec<TranslationId>>,
    /// Those that may have lost a page since the last [`settle`](Self::settle).
    suspects: Vec<TranslationId>,
    writer: Writer,
    free_code: Ranges,
    free_points: Ranges,
    /// The bytes in translations, and in those that are regions.
    bytes: usize,
    region_bytes: usize,
    serial: u64,
    /// The instructions that ran in units which are gone.
    retired_instructions: u64,
    sweeps: Sweeps,
}

fn host_pages(host: &Range<usize>) -> Range<usize> {
    host.start >> PAGE_BITS..host.end.div_ceil(1 << PAGE_BITS)
}

impl Cache {
    /// A cache of `limit` bytes, for a bus with the address bits in `mask`.
    pub fn new(limit: usize, ticks: Ticks, mask: u32) -> io::Result<Cache> {
        let limit = limit.min(MAX_LIMIT);
        // The newest translation stays, whatever its size.
        let capacity = Capacity {
            tables: limit / size_of::<Table>() + 32,
            counters: limit / POINT_BYTES + 1024,
            code_bytes: limit + (1 << 20),
        };
        Ok(Cache {
            shared: SharedMap::new(capacity)?,
            ticks,
            profile: Profile::default(),
            pages: Pages::new(capacity.tables, mask),
            points: Vec::new(),
            losses: Losses::default(),
            limit,
            mask,
            translations: Slab::new(),
            regions: Vec::new(),
            owners: FxHashMap::default(),
            watchers: FxHashMap::default(),
            suspects: Vec::new(),
            writer: Writer::default(),
            free_code: Ranges::new(0..capacity.code_bytes as u32),
            free_points: Ranges::new(1..capacity.counters as u32),
            bytes: 0,
            region_bytes: 0,
            serial: 0,
            retired_instructions: 0,
            sweeps: Sweeps::default(),
        })
    }

    /// The bytes that count against the limit.
    pub fn bytes(&self) -> usize {
        self.bytes + self.pages.bytes
    }

    /// Copies `bytes` into executable memory, if there is room. The first are at offset 0.
    /// No code may run until [`seal`](Self::seal) is called.
    pub fn add_code(&mut self, bytes: &[u8]) -> io::Result<Option<Range<u32>>> {
        let len = bytes.len().next_multiple_of(CODE_ALIGNMENT);
        let Some(place) = self.free_code.take(len as u32) else { return Ok(None) };
        self.writer.write(&mut self.shared, place.start, bytes)?;
        Ok(Some(place))
    }

    /// Ends a series of additions.
    pub fn seal(&mut self) -> io::Result<()> {
        self.writer.seal(&mut self.shared)
    }

    /// The host address of `offset` in the code.
    #[inline]
    pub fn code_address(&self, offset: u32) -> usize {
        self.shared.address() + self.shared.capacity.code_offset() + offset as usize
    }

    /// Adds a translation that has no code yet and is entered in the page of `root`, or in any.
    fn add(
        &mut self,
        footprint: Footprint,
        root: Option<u32>,
        body: Body,
        memory: &mut dyn GuestMemory,
    ) -> TranslationId {
        let id = self.translations.vacant_key() as TranslationId;
        let (addresses, view) = (footprint.pages(), View { memory, mask: self.mask });
        let join = |&address| {
            let page = self.pages.join(address, id, addresses.len() > 1, view);
            (page, root.is_none_or(|root| page_of(root) == address))
        };
        let pages = addresses.iter().map(join).collect();
        for host in footprint.watched() {
            for page in host_pages(&host) {
                let watchers = self.watchers.entry(page).or_default();
                if watchers.last() != Some(&id) {
                    watchers.push(id);
                }
            }
            memory.watch(host);
        }
        self.serial += 1;
        self.translations.insert(Translation {
            footprint,
            pages,
            code: 0..0,
            serial: self.serial,
            body,
        });
        self.account(id, 1);
        id
    }

    /// Adds the size of a translation to the totals, or with a `sign` of -1 takes it away.
    fn account(&mut self, id: TranslationId, sign: isize) {
        let translation = &self.translations[id as usize];
        let change = sign * translation.size() as isize;
        self.bytes = self.bytes.wrapping_add_signed(change);
        if let Body::Region(_) = translation.body {
            self.region_bytes = self.region_bytes.wrapping_add_signed(change);
        }
    }

    /// The version of the page of `pc` that a translation depends on.
    fn page_for(&self, id: TranslationId, pc: u32) -> PageId {
        let mut pages = self.translations[id as usize].pages.iter().map(|&(page, _)| page);
        pages
            .find(|&page| self.pages[page].address == page_of(pc))
            .expect("a footprint has all the code")
    }

    /// Drops a translation, or the result of its compiling when that comes.
    pub fn remove(&mut self, id: TranslationId, memory: &mut dyn GuestMemory) {
        let is_finished = match self.translations[id as usize].body {
            Body::Unit { .. } => {
                self.unlink_unit(id);
                true
            }
            Body::Region(_) => self.unlink_region(id),
        };
        self.account(id, -1);
        let translation = &mut self.translations[id as usize];
        for (page, _) in std::mem::take(&mut translation.pages) {
            self.pages.leave(page, id, &mut self.shared);
        }
        for host in std::mem::take(&mut translation.footprint).watched() {
            for page in host_pages(&host) {
                if let Some(watchers) = self.watchers.get_mut(&page) {
                    watchers.retain(|&watcher| watcher != id);
                    if watchers.is_empty() {
                        self.watchers.remove(&page);
                    }
                }
            }
            memory.unwatch(host);
        }
        if !is_finished {
            return self.account(id, 1);
        }
        let Translation { code, body, .. } = self.translations.remove(id as usize);
        self.free_code.give_back(code);
        match body {
            Body::Unit { points, .. } => self.free_points.give_back(points),
            Body::Region(_) => self.regions.retain(|&other| other != id),
        }
    }

    /// Drops a translation that was still wanted.
    fn lose(&mut self, id: TranslationId, memory: &mut dyn GuestMemory) {
        if let Body::Region(record) = &self.translations[id as usize].body {
            self.losses.wasted_time += record.compile_time;
        }
        self.remove(id, memory);
    }

    /// Drops all the units, and with `regions` those too.
    pub fn clear(&mut self, regions: bool, memory: &mut dyn GuestMemory) {
        let doomed = self
            .translations
            .iter()
            .filter(|(_, it)| regions || matches!(it.body, Body::Unit { .. }));
        for id in doomed.map(|(id, _)| id as TranslationId).collect::<Vec<_>>() {
            self.remove(id, memory);
        }
    }

    /// Drops the translations that hold the word at `pc`.
    pub fn remove_at(&mut self, pc: u32, memory: &mut dyn GuestMemory) {
        let versions = self.pages.versions_of(page_of(pc));
        let mut doomed: Vec<_> =
            versions.iter().flat_map(|&page| &self.pages[page].members).copied().collect();
        doomed.retain(|&id| self.translations[id as usize].footprint.holds(pc));
        doomed.into_iter().for_each(|id| self.remove(id, memory));
    }

    /// Drops the translations whose source has changed among these host bytes.
    pub fn written(&mut self, host: &Range<usize>, memory: &mut dyn GuestMemory) {
        let pages = host_pages(host);
        let mut touched: Vec<TranslationId> = if pages.len() <= self.watchers.len() {
            pages.filter_map(|page| self.watchers.get(&page)).flatten().copied().collect()
        } else {
            self.watchers.values().flatten().copied().collect()
        };
        touched.sort_unstable();
        touched.dedup();

        let mut patched = Vec::new();
        for id in touched {
            let view = View { memory, mask: self.mask };
            if !self.translations[id as usize].footprint.survives(host, view, &mut patched) {
                self.losses.invalidations += 1;
                self.lose(id, memory);
            }
        }
        patched.sort_unstable();
        patched.dedup();
        self.profile.record_patches(&patched);
    }

    /// Switches to the code of what is now mapped in `range` of the bus. After the last such
    /// change, [`settle`](Self::settle) must be called.
    #[inline]
    pub fn remapped(&mut self, range: &RangeInclusive<u32>, memory: &dyn GuestMemory) {
        let view = View { memory, mask: self.mask };
        self.pages.remapped(range, view, &mut self.shared, &mut self.suspects);
    }

    /// Drops the translations that could be entered though a page that they need is not mapped.
    #[inline]
    pub fn settle(&mut self, memory: &mut dyn GuestMemory) {
        while let Some(id) = self.suspects.pop() {
            let Some(Translation { pages, .. }) = self.translations.get(id as usize) else {
                continue;
            };
            let can_enter =
                pages.iter().any(|&(page, entered)| entered && self.pages[page].is_mapped);
            let missing = pages
                .iter()
                .map(|&(page, _)| &self.pages[page])
                .find(|page| !page.is_mapped && (can_enter || !page.is_whole()));
            if let Some(page) = missing {
                if page.is_whole() {
                    self.pages.banked.insert(page.address);
                }
                self.lose(id, memory);
            }
        }
    }
}
