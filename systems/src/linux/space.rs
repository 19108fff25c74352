//! The guest's address space: what is mapped where, and with which rights.
//!
//! Private memory lies in *windows*, lazy backings in which neighbouring addresses are neighbours
//! on the host too. Usually one window covers the bus. Whatever is not mapped there is zero.
//! Shared memory and large files are *objects*, each a host mapping of its own.

mod layout;

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

pub use layout::Placement;
use memmap2::MmapMut;

use super::abi::*;
use super::host::{self, Plain};
use lift68k_runtime::{BackingId, Mapping, Memory, MemoryMut};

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

/// The part of a file that an area shows.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FileView {
    pub path: Arc<str>,
    pub offset: u64,
}

/// The part of an object that an area shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ObjectView {
    backing: BackingId,
    offset: usize,
    /// How much of the object lies inside its file. The rest raises `SIGBUS`.
    present: usize,
    pub shared: bool,
    pub may_write: bool,
}

impl ObjectView {
    /// Makes an object of a host mapping, and views its start.
    pub fn new(memory: &mut MemoryMut, mapping: MmapMut, shared: bool, may_write: bool) -> Self {
        let backing = super::host::adopt(memory, mapping);
        let present = present_length(memory.bytes(backing));
        ObjectView { backing, offset: 0, present, shared, may_write }
    }
}

/// A run of pages that are alike.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Area {
    pub length: u32,
    pub protection: u32,
    pub file: Option<FileView>,
    pub object: Option<ObjectView>,
}

impl Area {
    /// Private zeros.
    pub fn anonymous(length: u32, protection: u32) -> Area {
        Area { length, protection, file: None, object: None }
    }

    pub fn is_shared(&self) -> bool {
        self.object.is_some_and(|object| object.shared)
    }

    fn is_shared_and_writable(&self) -> bool {
        self.object.is_some_and(|object| object.shared && object.may_write)
    }

    /// What would follow the first `skipped` bytes, if the area were long enough.
    fn continued(&self, skipped: u32, length: u32) -> Area {
        let mut rest = Area { length, ..self.clone() };
        rest.file.iter_mut().for_each(|file| file.offset += u64::from(skipped));
        rest.object.iter_mut().for_each(|object| object.offset += skipped as usize);
        rest
    }

    /// How many of the first bytes can be used. The m68k has no page that can be written or
    /// executed but not read.
    fn usable(&self, write: bool) -> u32 {
        let allowed = if write { self.protection & PROT_WRITE != 0 } else { self.protection != 0 };
        let present =
            self.object.map_or(usize::MAX, |view| view.present.saturating_sub(view.offset));
        if allowed { present.min(self.length as usize) as u32 } else { 0 }
    }
}

/// All addresses here are as the bus sees them, and all ranges are whole pages.
pub struct AddressSpace {
    mask: u32,
    areas: BTreeMap<u32, Area>,
    windows: Vec<(Range<u32>, BackingId)>,
    window_size: u32,
    /// Whether another process may see the guest's stores.
    pub shares_writable_memory: bool,
    /// The main thread's stack.
    pub stack: Range<u32>,
    /// From the first break to the current one, as the program spells them.
    pub heap: Range<u32>,
}

impl AddressSpace {
    /// An empty space, for a bus with these address bits.
    pub fn new(mask: u32) -> AddressSpace {
        let mut limit = <[u64; 2]>::blank();
        // Where the host rations addresses, most must be left for the rest of the emulator.
        let window_size = match host::prlimit(0, RLIMIT_AS, None, &mut limit) {
            Ok(_) if limit[0] < 32 << 30 => page_down((limit[0] / 16) as u32),
            _ => LIMIT,
        };
        let (areas, windows) = Default::default();
        AddressSpace {
            mask,
            areas,
            windows,
            window_size,
            shares_writable_memory: false,
            stack: 0..0,
            heap: 0..0,
        }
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

    /// The ranges that show the shared object whose first byte is at `start`, if there is one.
    pub fn parts_of_object(&self, start: u32) -> Option<Vec<Range<u32>>> {
        let first =
            self.areas.get(&start)?.object.filter(|view| view.shared && view.offset == 0)?;
        let parts = self
            .areas
            .iter()
            .filter(|(_, area)| area.object.is_some_and(|view| view.backing == first.backing));
        Some(parts.map(|(&start, area)| start..start + area.length).collect())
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
        if area.object.is_none() {
            self.open_windows(memory, range.clone())?;
        }
        let replaced = self.take(range.clone());
        self.shares_writable_memory |= area.is_shared_and_writable();
        self.areas.insert(start, area);
        self.release(memory, replaced);
        self.publish(memory, range)
    }

    pub fn remove(&mut self, memory: &mut MemoryMut, range: Range<u32>) {
        let removed = self.take(range);
        for (start, area) in &removed {
            memory.unmap(*start..start + area.length);
        }
        self.release(memory, removed);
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
        let is_read_only = |area: &Area| area.object.is_some_and(|object| !object.may_write);
        let mut areas = self.overlapping(range.clone());
        if protection & PROT_WRITE != 0 && areas.any(|(_, area)| is_read_only(area)) {
            return Err(EACCES);
        }
        drop(areas);
        for (start, area) in self.take(range.clone()) {
            self.areas.insert(start, Area { protection, ..area });
        }
        self.publish(memory, range)
    }

    /// What would carry on the area that ends or passes `address`, for `length` more bytes.
    pub fn continuation(&self, memory: &Memory, address: u32, length: u32) -> Result<Area, Errno> {
        let (start, area) = self.area_at(address - 1).ok_or(EFAULT)?;
        let rest = area.continued(address - start, length);
        let fits =
            |view: ObjectView| view.offset + length as usize <= memory.bytes(view.backing).len();
        // A copied file's descriptor is gone, so there is nothing to read more from.
        let can_grow = rest.object.map_or(rest.file.is_none(), fits);
        if can_grow { Ok(rest) } else { Err(ENOMEM) }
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
        let must_copy = moved.object.is_none();
        self.insert(memory, to, moved)?;
        for address in from.clone().step_by(PAGE_SIZE as usize).filter(|_| must_copy) {
            let mut page = [0; PAGE_SIZE as usize];
            for (_, backing, bytes) in self.in_windows(address..address + PAGE_SIZE) {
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
        for (range, backing, bytes) in self.in_windows(address..address + data.len() as u32) {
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
        for (range, backing, bytes) in self.in_windows(pages.clone()) {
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

    /// Turns the private, anonymous memory in `range` back into zeros.
    pub fn discard(&self, memory: &mut MemoryMut, range: Range<u32>) {
        for (start, area) in self.overlapping(range.clone()) {
            if area.object.is_none() && area.file.is_none() {
                self.zero(memory, start.max(range.start)..range.end.min(start + area.length));
            }
        }
    }

    /// Tells the machine that the shared memory in `range` may have changed behind its back.
    pub fn note_outside_writes(&self, memory: &mut MemoryMut, range: Range<u32>) {
        for (start, area) in self.overlapping(range.clone()) {
            if let Some(view) = area.object.filter(|view| view.shared) {
                let offset =
                    |at: u32| view.offset + at.saturating_sub(start).min(area.length) as usize;
                memory.bytes_mut(view.backing, offset(range.start)..offset(range.end));
            }
        }
    }

    /// Finds out again where the mapped files end, and returns whether any has changed.
    pub fn track_file_sizes(&mut self, memory: &mut MemoryMut) -> bool {
        let mut changed = Vec::new();
        for (&start, area) in self.areas.iter_mut().filter(|(_, area)| area.file.is_some()) {
            let Some(view) = &mut area.object else { continue };
            let present = present_length(memory.bytes(view.backing));
            if std::mem::replace(&mut view.present, present) != present {
                changed.push(start..start + area.length);
            }
        }
        changed.iter().filter(|&range| self.publish(memory, range.clone()).is_ok()).count() > 0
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
            let parts = match area.object {
                Some(view) => {
                    let offset = view.offset + (usable.start - start) as usize;
                    vec![(usable, view.backing, offset..offset)]
                }
                None => self.in_windows(usable).collect(),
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

    /// Gives back the memory of areas that have left the list.
    fn release(&mut self, memory: &mut MemoryMut, areas: Vec<(u32, Area)>) {
        let mut unused = Vec::new();
        for (start, area) in areas {
            let Some(ObjectView { backing, .. }) = area.object else {
                self.zero(memory, start..start + area.length);
                continue;
            };
            let mut views = self.areas.values().filter_map(|area| area.object);
            if !unused.contains(&backing) && views.all(|view| view.backing != backing) {
                unused.push(backing);
            }
        }
        for backing in unused {
            memory.release(backing);
            self.shares_writable_memory = self.areas.values().any(Area::is_shared_and_writable);
        }
    }

    fn zero(&self, memory: &mut MemoryMut, range: Range<u32>) {
        self.in_windows(range).for_each(|(_, backing, bytes)| memory.clear(backing, bytes));
    }

    /// The parts of `range` that lie in each window, with their places in its backing.
    fn in_windows(
        &self,
        range: Range<u32>,
    ) -> impl Iterator<Item = (Range<u32>, BackingId, Range<usize>)> {
        self.windows.iter().filter_map(move |(window, backing)| {
            let part = range.start.max(window.start)..range.end.min(window.end);
            let offset = |address| (address - window.start) as usize;
            (!part.is_empty())
                .then(|| (part.clone(), *backing, offset(part.start)..offset(part.end)))
        })
    }

    /// Sees to it that windows cover `range`.
    fn open_windows(&mut self, memory: &mut MemoryMut, range: Range<u32>) -> Result<(), Errno> {
        let mut address = range.start;
        while address < range.end {
            if let Some((window, _)) =
                self.windows.iter().find(|(window, _)| window.contains(&address))
            {
                address = window.end;
                continue;
            }
            let start = if self.window_size == LIMIT { 0 } else { address };
            let starts = self.windows.iter().map(|(window, _)| window.start);
            let next =
                starts.filter(|&next| next > start).fold(self.mask.saturating_add(1), u32::min);
            let size = self.window_size.max(range.end - start).min(next - start);
            match memory.allocate(size as usize) {
                Ok(backing) => self.windows.push((start..start + size, backing)),
                Err(_) if self.window_size > PAGE_SIZE => {
                    self.window_size = page_down(self.window_size / 4)
                }
                Err(_) => return Err(ENOMEM),
            }
        }
        Ok(())
    }
}

/// How many of a host mapping's first bytes lie inside its file, in whole pages.
fn present_length(bytes: &[u8]) -> usize {
    let page = PAGE_SIZE as usize;
    let (mut present, mut absent) = (0, bytes.len() / page);
    while present < absent {
        let middle = present.midpoint(absent);
        match host::is_backed(bytes.as_ptr() as usize + middle * page) {
            true => present = middle + 1,
            false => absent = middle,
        }
    }
    present * page
}
