//! The mappings of an address space, in address order.

use std::ops::{Range, RangeInclusive};

use super::mapping::{Mapping, Placement, Reads, Writes};
use super::{BackingId, Intent};

/// What is left of one mapping.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Region {
    pub start: u32,
    pub last: u32,
    /// The address that has the mapping's offset. It is below `start` once the front is cut off.
    pub origin: u32,
    pub mapping: Mapping,
    /// The host address of the backing, if there is one.
    pub(super) base: usize,
}

/// A stretch of a region over which offsets rise with addresses: one copy of a mirror.
#[derive(Clone, Copy, Debug)]
pub(super) struct Run {
    pub start: u32,
    pub last: u32,
    /// The offset of `start` in the backing or the device.
    pub offset: usize,
}

impl Run {
    #[inline]
    pub fn offset_of(&self, address: u32) -> usize {
        self.offset.wrapping_add((address - self.start) as usize)
    }

    /// The number of bytes from `address` to the end.
    #[inline]
    pub fn len_from(&self, address: u32) -> u64 {
        u64::from(self.last - address) + 1
    }
}

impl Region {
    pub fn placement(&self) -> Placement {
        Placement { origin: self.origin, range: self.start..=self.last, mapping: self.mapping }
    }

    /// The run that holds `address`, which must be in the region.
    #[inline]
    pub(super) fn run(&self, address: u32) -> Run {
        let (origin, last) = match self.mapping.period {
            None => (self.origin, self.last),
            Some(period) => {
                let origin = address - (address - self.origin) % period;
                (origin, origin.saturating_add(period - 1).min(self.last))
            }
        };
        let start = origin.max(self.start);
        Run { start, last, offset: self.mapping.offset.wrapping_add((start - origin) as usize) }
    }

    /// Whether an access of this kind goes to the backing.
    #[inline]
    pub(super) fn is_memory(&self, intent: Intent) -> bool {
        match intent {
            Intent::Read => matches!(self.mapping.reads, Reads::Backing(_)),
            Intent::Write => self.mapping.writes == Writes::Stored,
        }
    }

    /// Every range of this region's addresses that shows some of the `host` bytes.
    pub(super) fn aliases(self, host: &Range<usize>) -> impl Iterator<Item = RangeInclusive<u32>> {
        let extent = u64::from(self.last - self.origin) + 1;
        let period = self.mapping.period.map_or(extent, u64::from);
        let within = |address: usize| {
            (address.saturating_sub(self.base + self.mapping.offset) as u64).min(period)
        };
        let (from, to) = (within(host.start), within(host.end));
        let copies = if from < to { extent.div_ceil(period) } else { 0 };
        (0..copies).filter_map(move |copy| {
            let origin = u64::from(self.origin) + copy * period;
            let start = (origin + from).max(self.start.into());
            let last = (origin + to - 1).min(self.last.into());
            (start <= last).then_some(start as u32..=last as u32)
        })
    }

    /// Whether `other` would answer in the same way at every address that both have.
    pub(super) fn agrees_with(&self, other: &Region) -> bool {
        let (a, b) = (self.mapping, other.mapping);
        let shift = |region: &Region| region.mapping.offset as i128 - i128::from(region.origin);
        (a.reads, a.writes, a.period) == (b.reads, b.writes, b.period)
            && shift(self) == shift(other)
            && (a.period.is_none() || self.origin == other.origin)
    }
}

/// The most regions in a chunk, and so the most that one change moves.
const CHUNK: usize = 64;

/// Regions that do not overlap, sorted by address. Neighbours that agree are one region.
///
/// A console has a dozen and a process may have a hundred thousand, so the list is kept in chunks.
#[derive(Default)]
pub(super) struct Regions {
    /// None is empty.
    chunks: Vec<Vec<Region>>,
    /// Where to look first. It may be any place.
    hint: Place,
    /// How many regions show each backing.
    uses: Vec<u32>,
}

/// A chunk, and an index in it.
type Place = (usize, usize);

impl Regions {
    pub fn all(&self) -> impl Iterator<Item = &Region> {
        self.chunks.iter().flatten()
    }

    /// The place of the first region that ends at or after `address`.
    #[inline]
    fn seek(&self, address: u32) -> Place {
        let is_below = |region: &Region| region.last < address;
        let chunk = match &self.chunks[..] {
            [] | [_] => 0,
            [some @ .., _] => some.partition_point(|chunk| chunk.last().is_some_and(is_below)),
        };
        (chunk, self.chunks.get(chunk).map_or(0, |chunk| chunk.partition_point(is_below)))
    }

    #[inline(always)]
    fn get(&self, (chunk, index): Place) -> Option<&Region> {
        self.chunks.get(chunk)?.get(index)
    }

    #[inline]
    pub fn at(&self, address: u32) -> Option<&Region> {
        self.first_in(&(address..=address))
    }

    /// As [`at`](Self::at), with no search if the answer is the same as last time.
    #[inline(always)]
    pub fn near_last(&mut self, address: u32) -> Option<&Region> {
        let holds = |region: &&Region| (region.start..=region.last).contains(&address);
        if self.get(self.hint).filter(holds).is_none() {
            self.hint = self.seek(address);
        }
        self.get(self.hint).filter(holds)
    }

    /// The lowest region that overlaps `range`.
    #[inline]
    pub fn first_in(&self, range: &RangeInclusive<u32>) -> Option<&Region> {
        self.get(self.seek(*range.start())).filter(|region| region.start <= *range.end())
    }

    /// Whether any region shows this backing.
    pub fn show(&self, backing: BackingId) -> bool {
        self.uses.get(backing.0 as usize).is_some_and(|&uses| uses > 0)
    }

    /// Leaves a hole at `range`.
    pub fn remove(&mut self, range: &RangeInclusive<u32>) {
        let (start, last) = (*range.start(), *range.end());
        while let place = self.seek(start)
            && self.get(place).is_some_and(|region| region.start <= last)
        {
            let region = self.take(place);
            if region.start < start {
                self.put(Region { last: start - 1, ..region });
            }
            if region.last > last {
                self.put(Region { start: last + 1, ..region });
            }
            if region.last >= last {
                return;
            }
        }
    }

    /// Adds a region in place of whatever it covers.
    pub fn insert(&mut self, mut region: Region) {
        self.remove(&(region.start..=region.last));
        for beside in
            [region.start.checked_sub(1), region.last.checked_add(1)].into_iter().flatten()
        {
            let place = self.seek(beside);
            if self.get(place).is_some_and(|it| it.start <= beside && it.agrees_with(&region)) {
                let other = self.take(place);
                let (low, high) =
                    if beside < region.start { (other, region) } else { (region, other) };
                region = Region { last: high.last, ..low };
            }
        }
        self.put(region);
    }

    /// Exchanges `region` for one with the same addresses, as a bank switch does, if there is one and
    /// no neighbour is to be joined.
    pub fn swap(&mut self, region: Region) -> Option<Region> {
        let (chunk, index) = self.seek(region.start);
        let old = *self
            .get((chunk, index))
            .filter(|old| (old.start, old.last) == (region.start, region.last))?;
        let beside = [region.start.checked_sub(1), region.last.checked_add(1)];
        if beside
            .into_iter()
            .flatten()
            .filter_map(|at| self.at(at))
            .any(|it| it.agrees_with(&region))
        {
            return None;
        }
        self.chunks[chunk][index] = region;
        if old.mapping.reads != region.mapping.reads {
            self.count(&old, -1);
            self.count(&region, 1);
        }
        Some(old)
    }

    fn take(&mut self, (chunk, index): Place) -> Region {
        let region = self.chunks[chunk].remove(index);
        if self.chunks[chunk].is_empty() {
            self.chunks.remove(chunk);
        }
        self.count(&region, -1);
        region
    }

    /// Adds a region where there is a hole.
    fn put(&mut self, region: Region) {
        self.count(&region, 1);
        let (chunk, index) = self.seek(region.start);
        let Some(list) = self.chunks.get_mut(chunk) else { return self.chunks.push(vec![region]) };
        list.insert(index, region);
        if list.len() > CHUNK {
            let upper = list.split_off(CHUNK / 2);
            self.chunks.insert(chunk + 1, upper);
        }
    }

    fn count(&mut self, region: &Region, change: i32) {
        if let Reads::Backing(BackingId(id)) = region.mapping.reads {
            self.uses.resize(self.uses.len().max(id as usize + 1), 0);
            self.uses[id as usize] = self.uses[id as usize].wrapping_add_signed(change);
        }
    }
}
