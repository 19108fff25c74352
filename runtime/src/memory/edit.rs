//! Changing what is where.

use std::ops::{Bound, Deref, RangeBounds, RangeInclusive};

use super::mapping::{Placement, Reads, Writes};
use super::regions::Region;
use super::{Backing, BackingId, MapError, Mapping, Memory};

/// A machine's address space, to change. It also has the methods of [`Memory`].
///
/// Compiled code is kept right whatever is done here, also from a device or a hook, and the next
/// access sees the change. As on the chip, words that the CPU has already prefetched stay as they
/// were; setting the program counter fetches them afresh.
// This is not `&mut Memory`, so that nobody can swap a map from under its compiled code.
#[derive(Debug)]
pub struct MemoryMut<'a>(pub(crate) &'a mut Memory);

impl Deref for MemoryMut<'_> {
    type Target = Memory;

    #[inline]
    fn deref(&self) -> &Memory {
        self.0
    }
}

impl MemoryMut<'_> {
    /// Makes a backing of `len` zeros, not yet mapped. Its pages cost nothing until they are used.
    pub fn allocate(&mut self, len: usize) -> Result<BackingId, MapError> {
        if len == 0 {
            return Err(MapError::Empty);
        }
        Ok(self.add_backing(Backing::zeroed(len).map_err(MapError::Allocation)?))
    }

    pub(super) fn add_backing(&mut self, backing: Backing) -> BackingId {
        self.0.backings.push(Some(backing));
        BackingId(self.0.backings.len() as u32 - 1)
    }

    /// Frees a backing, and leaves holes wherever it was mapped.
    pub fn release(&mut self, backing: BackingId) {
        let Some(host) = self.backing(backing).map(Backing::host) else { return };
        if self.regions.show(backing) {
            let parts = self.regions().filter(|it| it.mapping.reads == Reads::Backing(backing));
            let parts: Vec<_> = parts.map(|region| region.start..=region.last).collect();
            parts.into_iter().for_each(|part| self.unmap(part));
        }
        // Another backing may come to have the same host addresses.
        self.0.written(host);
        self.0.code_copies.retain(|copy| copy.backing != backing);
        self.0.backings[backing.0 as usize] = None;
    }

    /// Allocates zeroed RAM, and maps it at `range`.
    pub fn add_ram(&mut self, range: impl RangeBounds<u32>) -> Result<BackingId, MapError> {
        let range = self.bus_range(range)?;
        let backing = self.allocate(((range.end() - range.start()) as usize).saturating_add(1))?;
        self.map(range, Mapping::ram(backing))?;
        Ok(backing)
    }

    /// Allocates a copy of `contents`, and maps it as ROM at `address`.
    pub fn add_rom(&mut self, address: u32, contents: &[u8]) -> Result<BackingId, MapError> {
        let extra = contents.len().checked_sub(1).ok_or(MapError::Empty)?;
        let (last, limit) = (u64::from(address) + extra as u64, self.address_mask);
        let last = u32::try_from(last).map_err(|_| MapError::BeyondBus { last, limit })?;
        let range = self.bus_range(address..=last)?;
        let backing = self.allocate(contents.len())?;
        self.bytes_mut(backing, 0..contents.len()).copy_from_slice(contents);
        self.map(range, Mapping::rom(backing))?;
        Ok(backing)
    }

    /// Puts `mapping` at `range`, in place of whatever was there. The range can be any bytes; an
    /// open end is the end of the bus. To switch a bank or change its protection, map it again.
    pub fn map(&mut self, range: impl RangeBounds<u32>, mapping: Mapping) -> Result<(), MapError> {
        let range = self.bus_range(range)?;
        let region = self.checked_region(Placement { origin: *range.start(), range, mapping })?;
        self.0.insert(region);
        Ok(())
    }

    /// Leaves a hole at `range`, where every access is a bus error.
    pub fn unmap(&mut self, range: impl RangeBounds<u32>) {
        if let Some(range) = self.clip(range)
            && self.regions.first_in(&range).is_some()
        {
            self.0.forget_pages(&range);
            self.0.regions.remove(&range);
            self.0.remapped(range);
        }
    }
}

impl Memory {
    pub(crate) fn backing(&self, id: BackingId) -> Option<&Backing> {
        self.backings.get(id.0 as usize)?.as_ref()
    }

    /// Every unchecked access to a backing rests on these checks.
    pub(crate) fn checked_region(&self, placement: Placement) -> Result<Region, MapError> {
        let Placement { origin, range, mut mapping } = placement;
        let (start, last) = self.bus_range(range)?.into_inner();
        if origin > start || mapping.period == Some(0) {
            return Err(MapError::Empty);
        }
        let extent = u64::from(last - origin) + 1;
        mapping.period = mapping.period.filter(|&period| u64::from(period) < extent);
        if matches!(mapping.writes, Writes::Device(port) if port.device.index() >= self.device_count)
        {
            return Err(MapError::UnknownTarget);
        }
        let base = match mapping.reads {
            Reads::Backing(id) => {
                let host = self.backing(id).ok_or(MapError::UnknownTarget)?.host();
                let used = mapping.period.map_or(extent, u64::from);
                let needed = (mapping.offset as u64).saturating_add(used);
                if needed > host.len() as u64 {
                    return Err(MapError::BeyondBacking { needed, size: host.len() });
                }
                if mapping.writes == Writes::Stored && self.is_read_only(id) {
                    return Err(MapError::ReadOnly);
                }
                host.start
            }
            Reads::Device(port)
                if port.device.index() < self.device_count && mapping.writes != Writes::Stored =>
            {
                0
            }
            Reads::Device(_) => return Err(MapError::UnknownTarget),
        };
        Ok(Region { start, last, origin, mapping, base })
    }

    pub(crate) fn is_read_only(&self, id: BackingId) -> bool {
        self.backing(id).is_some_and(Backing::is_read_only)
    }

    pub(crate) fn is_shared(&self, id: BackingId) -> bool {
        self.backing(id).is_some_and(Backing::is_shared)
    }

    pub(crate) fn backing_ids(&self) -> impl Iterator<Item = BackingId> {
        (0..self.backings.len() as u32).map(BackingId).filter(|&id| self.backing(id).is_some())
    }

    pub(crate) fn regions(&self) -> impl Iterator<Item = &Region> {
        self.regions.all()
    }

    /// Makes these regions, which are in order, the only ones. What is already so is left alone.
    pub(crate) fn replace_regions(&mut self, regions: &[Region]) {
        let mut after = Bound::Unbounded;
        for &region in regions {
            MemoryMut(self).unmap((after, Bound::Excluded(region.start)));
            self.insert(region);
            after = Bound::Excluded(region.last);
        }
        MemoryMut(self).unmap((after, Bound::Unbounded));
    }

    fn insert(&mut self, region: Region) {
        let present = self.regions.at(region.start);
        if present.is_some_and(|old| old.last >= region.last && old.agrees_with(&region)) {
            return;
        }
        if let Some(old) = self.regions.swap(region) {
            return self.replaced(&old, &region);
        }
        let range = region.start..=region.last;
        self.forget_pages(&range);
        self.regions.insert(region);
        if let Some(gap) = self.unreachable_addresses() {
            self.regions.remove(&gap);
        }
        self.remapped(range);
    }

    /// The addresses below the mask that need a pin which the CPU lacks, as the 68012 lacks A30.
    /// No region covers them, so no run of memory goes on where the address wraps.
    fn unreachable_addresses(&self) -> Option<RangeInclusive<u32>> {
        let first = 1u32.checked_shl(self.address_mask.trailing_ones())?;
        (first < self.address_mask).then(|| first..=2 * first - 1)
    }
}
