//! The guest's address space: what is mapped where, and with which rights.
//!
//! Private memory lies in *arenas*, lazy backings in which neighbouring addresses are neighbours
//! on the host too. Usually one arena covers the bus. Whatever is not mapped there is zero.
//! Shared memory and large files are *objects*, each a host mapping of its own.

mod area;
mod gaps;
mod layout;
mod objects;

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Weak;

use lift68k_runtime::{BackingId, Mapping, MemoryMut};

use super::abi::*;
use super::host::{self, Flush, Plain};
use area::Object;
pub use area::{Area, FileView, ObjectView};
use gaps::Gaps;
pub use layout::Placement;
use objects::FileKey;
pub use objects::map_roomily;

/// The end of the addresses that a program may map.
const LIMIT: u32 = 0xFFFF_F000;

/// Rounds `value` up to a whole number of pages.
pub fn page_up(value: u32) -> Option<u32> {
    value.checked_next_multiple_of(PAGE_SIZE)
}

/// Rounds `value` down to a whole number of pages.
pub fn page_down(value: u32) -> u32 {
    value & !(PAGE_SIZE - 1)
}

/// The host's limit on addresses, if it is too low for a whole bus to be reserved at once.
fn address_limit() -> Option<u64> {
    let mut limit = <[u64; 2]>::blank();
    host::prlimit(0, RLIMIT_AS, None, &mut limit).ok()?;
    Some(limit[0]).filter(|&limit| limit < 32 << 30)
}

pub fn is_rationed() -> bool {
    address_limit().is_some()
}

/// All addresses here are as the bus sees them, and all ranges are whole pages.
pub struct AddressSpace {
    mask: u32,
    areas: BTreeMap<u32, Area>,
    arenas: Vec<(Range<u32>, BackingId)>,
    arena_size: u32,
    gaps: Gaps,
    /// The shared mappings of files, for later ones to use too.
    shared_files: BTreeMap<FileKey, Weak<Object>>,
    /// How many objects have gone since that list was last swept.
    released: usize,
    /// How much of the space shows files through objects.
    file_view_bytes: u32,
    /// How much of it other processes could see the guest's stores in.
    shared_bytes: u32,
    /// The main thread's stack.
    pub stack: Range<u32>,
    /// From the first break to the current one, as the program spells them.
    pub heap: Range<u32>,
}

impl AddressSpace {
    /// An empty space, for a bus with these address bits.
    pub fn new(mask: u32) -> AddressSpace {
        let mut space = AddressSpace {
            mask,
            areas: BTreeMap::new(),
            arenas: Vec::new(),
            // Where the host rations addresses, most must be left for the rest of the emulator.
            arena_size: address_limit().map_or(LIMIT, |limit| page_down((limit / 16) as u32)),
            gaps: Gaps::new(),
            shared_files: BTreeMap::new(),
            released: 0,
            file_view_bytes: 0,
            shared_bytes: 0,
            stack: 0..0,
            heap: 0..0,
        };
        space.zones().for_each(|zone| space.gaps.free(zone));
        space
    }

    /// Whether another process may see the guest's stores.
    pub fn shares_writable_memory(&self) -> bool {
        self.shared_bytes > 0
    }

    /// `address` as the bus sees it.
    pub fn on_bus(&self, address: u32) -> u32 {
        address & self.mask
    }

    /// The pages that hold `length` bytes at `address`, unless they run off the bus.
    pub fn pages(&self, address: u32, length: u32) -> Option<Range<u32>> {
        let start = self.on_bus(address);
        let end = page_up(start.checked_add(length)?)?;
        let pages = page_down(start)..end;
        self.zones().any(|zone| zone.start <= pages.start && end <= zone.end).then_some(pages)
    }

    /// How many bytes follow `address` before the bus wraps round.
    pub fn room_before_wrap(&self, address: u32) -> u32 {
        (!address & self.mask & !self.mask.wrapping_add(1)).saturating_add(1)
    }

    /// The runs of addresses that reach the bus unchanged. The 68012, which lacks A30, has two.
    fn zones(&self) -> impl Iterator<Item = Range<u32>> + use<> {
        let size = (self.mask & !self.mask.wrapping_add(1)).saturating_add(1).min(LIMIT);
        let upper = (self.mask >> 31 != 0 && size < 1 << 31).then(|| 1 << 31..(1 << 31) + size);
        std::iter::once(0..size).chain(upper)
    }

    /// The areas that overlap `range`, lowest first, with their addresses.
    pub fn overlapping(&self, range: Range<u32>) -> impl Iterator<Item = (u32, &Area)> {
        let first = self.area_at(range.start).map_or(range.start, |(start, _)| start);
        let end = if range.is_empty() { first } else { range.end };
        self.areas.range(first..end).map(|(&start, area)| (start, area))
    }

    /// The area that holds `address`, with its own address.
    pub fn area_at(&self, address: u32) -> Option<(u32, &Area)> {
        let (&start, area) = self.areas.range(..=address).next_back()?;
        (address - start < area.length).then_some((start, area))
    }

    pub fn is_free(&self, range: Range<u32>) -> bool {
        self.overlapping(range).next().is_none()
    }

    pub fn is_mapped(&self, range: Range<u32>) -> bool {
        let reach =
            |end, (start, area): (u32, &Area)| (start <= end).then_some(start + area.length);
        self.overlapping(range.clone()).try_fold(range.start, reach) >= Some(range.end)
    }

    /// How many of the `length` bytes at `address` the guest can use before it meets a fault.
    pub fn usable(&self, address: u32, length: u32, write: bool) -> u32 {
        let mut end = address;
        for (start, area) in self.overlapping(address..address.saturating_add(length)) {
            if start > end {
                break;
            }
            end = end.max(start + area.usable(write));
        }
        length.min(end - address)
    }

    /// Maps `area` at `start`, in place of whatever was there.
    pub fn insert(&mut self, memory: &mut MemoryMut, start: u32, area: Area) -> Result<(), Errno> {
        let range = start..start + area.length;
        if area.view.is_none() {
            self.open_arenas(memory, range.clone())?;
        }
        self.remove(memory, range.clone());
        self.count(&area, u32::wrapping_add);
        self.gaps.take(range.clone());
        self.areas.insert(start, area);
        self.publish(memory, range)
    }

    pub fn remove(&mut self, memory: &mut MemoryMut, range: Range<u32>) {
        for (start, area) in self.take(range) {
            let range = start..start + area.length;
            memory.unmap(range.clone());
            self.gaps.free(range.clone());
            self.count(&area, u32::wrapping_sub);
            match area.view {
                Some(view) => self.drop_view(memory, view),
                None => self.zero(memory, range),
            }
        }
    }

    fn count(&mut self, area: &Area, change: fn(u32, u32) -> u32) {
        if area.is_shared() && area.may_write() {
            self.shared_bytes = change(self.shared_bytes, area.length);
        }
        if area.file.is_some() && area.view.is_some() {
            self.file_view_bytes = change(self.file_view_bytes, area.length);
        }
    }

    pub fn protect(
        &mut self,
        memory: &mut MemoryMut,
        range: Range<u32>,
        protection: u32,
    ) -> Result<(), Errno> {
        if !self.is_mapped(range.clone()) {
            return Err(ENOMEM);
        }
        let may_write = || self.overlapping(range.clone()).all(|(_, area)| area.may_write());
        if protection & PROT_WRITE != 0 && !may_write() {
            return Err(EACCES);
        }
        self.change(memory, range, |area| area.protection = protection)
    }

    /// Changes the rights or the inheritance of the areas in `range`.
    pub fn change(
        &mut self,
        memory: &mut MemoryMut,
        range: Range<u32>,
        change: impl Fn(&mut Area),
    ) -> Result<(), Errno> {
        for (start, mut area) in self.take(range.clone()) {
            change(&mut area);
            self.areas.insert(start, area);
        }
        self.publish(memory, range)
    }

    /// Leaves what the child of a `fork` gets.
    pub fn inherit(&mut self, memory: &mut MemoryMut) {
        let special = self.areas.iter().filter(|(_, area)| area.inheritance != Default::default());
        let special: Vec<_> =
            special.map(|(&start, area)| (start..start + area.length, area.inheritance)).collect();
        for (range, inheritance) in special {
            match inheritance.is_dropped {
                true => self.remove(memory, range),
                false => self.zero(memory, range),
            }
        }
    }

    /// What would carry on the area that ends or passes `address`, for `length` more bytes.
    pub fn continuation(&self, address: u32, length: u32) -> Result<Area, Errno> {
        let (start, area) = self.area_at(address - 1).ok_or(EFAULT)?;
        let mut rest = area.continued(address - start, length);
        let room = match (&rest.view, &rest.file) {
            (Some(view), _) => view.object.mapping.length().saturating_sub(view.offset),
            (_, Some(FileView { offset, original: Some((mapping, base)), .. })) => {
                mapping.length().saturating_sub((offset - base) as usize)
            }
            (_, Some(_)) => 0,
            (None, None) => usize::MAX,
        };
        if room < length as usize {
            return Err(ENOMEM);
        }
        rest.view.iter_mut().for_each(|view| _ = view.find_end(length));
        Ok(rest)
    }

    /// Moves `from`, which lies in one area, to `to`, which does not overlap it.
    pub fn relocate(
        &mut self,
        memory: &mut MemoryMut,
        from: Range<u32>,
        to: u32,
    ) -> Result<(), Errno> {
        let (start, area) = self.area_at(from.start).ok_or(EFAULT)?;
        let moved = area.continued(from.start - start, from.end - from.start);
        let must_copy = moved.view.is_none();
        self.insert(memory, to, moved)?;
        for address in from.clone().step_by(PAGE_SIZE as usize).filter(|_| must_copy) {
            let mut page = [0; PAGE_SIZE as usize];
            for (_, backing, bytes) in self.in_arenas(address..address + PAGE_SIZE) {
                page.copy_from_slice(&memory.bytes(backing)[bytes]);
            }
            // A page that was never written should stay unallocated.
            if page != [0; PAGE_SIZE as usize] {
                self.fill(memory, to + (address - from.start), &page);
            }
        }
        self.remove(memory, from);
        Ok(())
    }

    /// Writes private memory, whatever its protection.
    pub fn fill(&self, memory: &mut MemoryMut, address: u32, data: &[u8]) {
        for (range, backing, bytes) in self.in_arenas(address..address + data.len() as u32) {
            let part = (range.start - address) as usize..(range.end - address) as usize;
            memory.bytes_mut(backing, bytes).copy_from_slice(&data[part]);
        }
    }

    /// Reads a file into private memory, until either ends.
    pub fn fill_from_file(
        &self,
        memory: &mut MemoryMut,
        pages: Range<u32>,
        fd: i32,
        offset: u64,
    ) -> Result<(), Errno> {
        for (range, backing, bytes) in self.in_arenas(pages.clone()) {
            let (bytes, mut done) = (memory.bytes_mut(backing, bytes), 0);
            let offset = offset + u64::from(range.start - pages.start);
            while done < bytes.len() {
                match host::pread(fd, &mut bytes[done..], offset as i64 + done as i64)? {
                    0 => return Ok(()),
                    count => done += count as usize,
                }
            }
        }
        Ok(())
    }

    /// Drops the guest's changes to the private memory in `range`, so that zeros or the files'
    /// bytes come back.
    pub fn discard(&self, memory: &mut MemoryMut, range: Range<u32>) -> Result<(), Errno> {
        for (start, area) in self.overlapping(range.clone()) {
            let part = start.max(range.start)..range.end.min(start + area.length);
            match (area.in_mapping(start, &part), &area.file) {
                (Some((mapping, offsets)), _) => _ = mapping.flush(offsets, Flush::Forget)?,
                (_, Some(FileView { offset, original: Some((mapping, base)), .. })) => {
                    for address in part.step_by(PAGE_SIZE as usize) {
                        let offset = (offset - base) as usize + (address - start) as usize;
                        self.fill(memory, address, &mapping.page(offset));
                    }
                }
                (_, Some(_)) => {}
                (None, None) => self.zero(memory, part),
            }
        }
        self.note_outside_writes(memory, range);
        Ok(())
    }

    /// Tells the machine's memory map what `range`, which is all mapped, now holds.
    fn publish(&mut self, memory: &mut MemoryMut, range: Range<u32>) -> Result<(), Errno> {
        for (start, area) in self.overlapping(range.clone()) {
            let clip = |address: u32| address.clamp(range.start, range.end);
            let (usable, end) =
                (clip(start)..clip(start + area.usable(false)), start + area.length);
            if usable.end < clip(end) {
                memory.unmap(usable.end..clip(end));
            }
            let parts = match &area.view {
                Some(view) => {
                    let offset = view.offset + (usable.start - start) as usize;
                    vec![(usable, view.object.backing, offset..offset)]
                }
                None => self.in_arenas(usable).collect(),
            };
            for (part, backing, bytes) in parts.into_iter().filter(|part| !part.0.is_empty()) {
                let mapping = match area.protection & PROT_WRITE {
                    0 => Mapping::rom(backing).faulting_writes(),
                    _ => Mapping::ram(backing),
                };
                memory.map(part, mapping.offset(bytes.start)).map_err(|_| ENOMEM)?;
            }
        }
        self.join(range);
        Ok(())
    }

    /// Takes the parts of areas that lie in `range` out of the list.
    fn take(&mut self, range: Range<u32>) -> Vec<(u32, Area)> {
        if range.is_empty() {
            return Vec::new();
        }
        for edge in [range.start, range.end] {
            if let Some((start, area)) = self.area_at(edge).filter(|&(start, _)| start < edge) {
                let head = edge - start;
                let halves = [
                    (start, area.continued(0, head)),
                    (edge, area.continued(head, area.length - head)),
                ];
                self.areas.extend(halves);
            }
        }
        self.areas.extract_if(range, |_, _| true).collect()
    }

    /// Joins areas in and beside `range` that carry on from one another.
    fn join(&mut self, range: Range<u32>) {
        let edges: Vec<u32> =
            self.areas.range(range.start.max(1)..=range.end.max(1)).map(|(&at, _)| at).collect();
        for edge in edges {
            let Some((start, area)) = self.area_at(edge - 1) else { continue };
            let next = &self.areas[&edge];
            if area.continued(area.length, next.length) == *next {
                let joined = area.continued(0, area.length + next.length);
                self.areas.insert(start, joined);
                self.areas.remove(&edge);
            }
        }
    }

    fn zero(&self, memory: &mut MemoryMut, range: Range<u32>) {
        self.in_arenas(range).for_each(|(_, backing, bytes)| memory.clear(backing, bytes));
    }

    /// The parts of `range` that lie in each arena, with their places in its backing.
    fn in_arenas(
        &self,
        range: Range<u32>,
    ) -> impl Iterator<Item = (Range<u32>, BackingId, Range<usize>)> {
        self.arenas.iter().filter_map(move |(arena, backing)| {
            let part = range.start.max(arena.start)..range.end.min(arena.end);
            let offset = |address| (address - arena.start) as usize;
            (!part.is_empty())
                .then(|| (part.clone(), *backing, offset(part.start)..offset(part.end)))
        })
    }

    /// Sees to it that arenas cover `range`.
    fn open_arenas(&mut self, memory: &mut MemoryMut, range: Range<u32>) -> Result<(), Errno> {
        let mut address = range.start;
        while address < range.end {
            if let Some((arena, _)) = self.arenas.iter().find(|(arena, _)| arena.contains(&address))
            {
                address = arena.end;
                continue;
            }
            let start = if self.arena_size == LIMIT { 0 } else { address };
            let starts = self.arenas.iter().map(|(arena, _)| arena.start);
            let next =
                starts.filter(|&next| next > start).fold(self.mask.saturating_add(1), u32::min);
            let size = self.arena_size.max(range.end - start).min(next - start);
            match memory.allocate(size as usize) {
                Ok(backing) => self.arenas.push((start..start + size, backing)),
                Err(_) if self.arena_size > PAGE_SIZE => {
                    self.arena_size = page_down(self.arena_size / 4)
                }
                Err(_) => return Err(ENOMEM),
            }
        }
        Ok(())
    }
}
