//! What goes when the cache is full.
//!
//! A full cache takes in nothing, and is swept only now and then. So a working set that is too
//! large keeps the part that fits, where dropping the oldest code would drop all of it in turn.

use super::{Body, Cache, TranslationId};
use crate::memory::GuestMemory;
use crate::region::Tier;

/// Between two sweeps, this many instructions run for each byte of the limit. That is a few hundred
/// for each one that the cache holds.
const SWEEP_SPACING: u64 = 8;

/// The room that a new translation is expected to need.
const TYPICAL_BYTES: usize = 48 << 10;

/// When the cache may next be swept.
#[derive(Default)]
pub struct Sweeps {
    /// The instruction count from which it may.
    next: u64,
    /// Whether a unit has found no room since the last sweep but one.
    crowded: [bool; 2],
}

impl Cache {
    fn typical_bytes(&self) -> usize {
        TYPICAL_BYTES.min(self.limit / 4)
    }

    /// Whether there is room for more code as things are.
    pub fn has_room(&self) -> bool {
        self.bytes() + self.typical_bytes() <= self.limit
    }

    /// Whether there is room for more code of `tier`, after a sweep if one is due or if `eager`.
    pub fn make_room(&mut self, tier: Tier, eager: bool, memory: &mut dyn GuestMemory) -> bool {
        if tier == Tier::Optimised && !eager && self.region_bytes > self.region_limit() {
            return false;
        }
        if self.has_room() {
            return true;
        }
        self.sweeps.crowded[0] |= tier == Tier::Baseline;
        let wait = self.sweeps.next.saturating_sub(self.profile.now);
        // A snapshot may have put the count back.
        let is_due = eager || wait == 0 || wait > SWEEP_SPACING * self.limit as u64;
        if is_due {
            self.sweep(self.typical_bytes(), memory);
        }
        is_due
    }

    /// Makes the limit hold after an addition.
    pub fn keep_to_limit(&mut self, memory: &mut dyn GuestMemory) {
        if self.bytes() > self.limit {
            self.sweep(0, memory);
        }
    }

    /// Baseline code is several times smaller, so it comes first while room is short.
    fn region_limit(&self) -> usize {
        if self.sweeps.crowded == [false; 2] { self.limit } else { self.limit / 8 }
    }

    /// Drops what has not run since the last sweep, and then the coldest code until there is room
    /// for `wanted` bytes and some to spare. The newest translation stays.
    pub fn sweep(&mut self, wanted: usize, memory: &mut dyn GuestMemory) {
        let ids: Vec<_> =
            self.translations.iter().map(|(id, it)| (it.serial, id as TranslationId)).collect();
        let mut ranked: Vec<_> = ids
            .into_iter()
            .filter_map(|(serial, id)| Some((self.take_heat(id)?, serial, id)))
            .collect();
        ranked.sort_unstable();
        let newest = ranked.iter().map(|&(_, serial, _)| serial).max();
        ranked.retain(|&(_, serial, _)| Some(serial) != newest);

        // The regions that have run are last, the oldest of them first.
        let (colder, regions) = ranked.split_at(ranked.partition_point(|it| it.0 < u64::MAX));
        let mut regions = regions.iter();
        while self.region_bytes > self.region_limit()
            && let Some(&(_, _, id)) = regions.next()
        {
            self.evict(id, memory);
        }
        for &(heat, _, id) in colder.iter().chain(regions) {
            if heat == 0 || self.bytes() + wanted > self.limit - self.limit / 16 {
                self.evict(id, memory);
            }
        }
        self.sweeps.next = self.profile.now.saturating_add(SWEEP_SPACING * self.limit as u64);
        self.sweeps.crowded = [false, self.sweeps.crowded[0]];
    }

    fn evict(&mut self, id: TranslationId, memory: &mut dyn GuestMemory) {
        self.losses.evictions += 1;
        self.lose(id, memory);
    }

    /// How much a linked translation has run since the last sweep, for its size.
    fn take_heat(&mut self, id: TranslationId) -> Option<u64> {
        let translation = &self.translations[id as usize];
        let (total, size) = match &translation.body {
            Body::Unit { points, .. } => (self.instructions_in(points), translation.size() as u64),
            Body::Region(record) if record.is_live() => {
                return Some(if self.shared.take_visited(id) { u64::MAX } else { 0 });
            }
            Body::Region(_) => return None,
        };
        let Body::Unit { swept_at, .. } = &mut self.translations[id as usize].body else {
            return None;
        };
        Some(
            total
                .saturating_sub(std::mem::replace(swept_at, total))
                .saturating_mul(1024)
                .div_ceil(size),
        )
    }
}
