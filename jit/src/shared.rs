//! The memory that compiled code reaches from its one pointer: the CPU, links, counters and code.
//!
//! It is one mapping at a fixed address, and only the pages that are used cost anything.

#![allow(unsafe_code)]

use std::io;
use std::mem::MaybeUninit;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;
use std::sync::Arc;

use lift68k_interp::cpu::Cpu;
use memmap2::{MmapOptions, MmapRaw};

use crate::ccr::LazyFlags;
use crate::memory::PAGE_BITS;

/// Fuel packs two counters, so that one subtraction keeps both: the cycles left above this
/// many bits, and a count of instructions running down from all ones below.
pub const FUEL_SHIFT: u32 = 22;

/// The most cycles for one activation. No instruction takes less than a cycle, so the instruction
/// count cannot borrow from the cycles.
pub const MAX_FUEL_CYCLES: u64 = (1 << FUEL_SHIFT) - 4;

/// The fuel that one instruction of `cycles` burns.
pub const fn fuel_cost(cycles: u32) -> i64 {
    ((cycles as i64) << FUEL_SHIFT) + 1
}

/// How many windows there can be.
pub const WINDOWS: usize = 256;

/// The most bytes that one check can cover.
pub const MAX_EXTENT: usize = 256;

/// How many values one instruction of baseline code can spill.
pub const SPILLS: usize = 1024;

const VISITED: usize = 1 << 14;
const PAGE_WORDS: usize = 1 << (PAGE_BITS - 1);

/// A multiple of every host's page size.
const HOST_PAGE: usize = 1 << 16;

/// What compiled code needs beside the CPU while it runs.
#[repr(C, align(64))]
pub struct Frame {
    /// N, Z, V and C, which the CPU gets when compiled code returns.
    pub flags: LazyFlags,
    /// X, as 0 or 1.
    pub extend: u8,
    /// Nonzero unless only the interpreter may use the FPU.
    pub has_fpu: u8,
    /// The host address that links count from.
    pub code: usize,
    /// With the host's stack pointer below this, a guest's call is only a jump.
    pub stack_limit: usize,
    /// The exposed address of a [`View`](crate::view::View) of memory.
    pub view: usize,
    /// The exposed address of the [journal](crate::Jit::journal).
    pub journal: usize,
    /// Where a helper leaves an FPU operand of three longs.
    pub fpu_data: [u32; 3],
}

/// How many offsets in a window can start an access, for each extent from 1 byte up.
#[repr(C)]
pub struct Limits {
    /// Counting every offset.
    pub any: [u32; MAX_EXTENT],
    /// Counting the even offsets.
    pub even: [u32; MAX_EXTENT],
}

/// Where a jump to one guest address goes, as offsets into the code. 0 is nowhere.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct Link {
    /// An optimised region, or else the same as `baseline`.
    pub best: u32,
    /// A block of baseline code.
    pub baseline: u32,
}

/// The ways into the code of one guest page, for each of its words.
#[repr(C)]
pub struct Table {
    pub links: [Link; PAGE_WORDS],
    /// The number of a safepoint, or 0.
    pub points: [u32; PAGE_WORDS],
}

impl Table {
    /// How far an offset in a page is shifted left to give that of its link.
    pub const LINK_SCALE: u32 = size_of::<Link>().ilog2() - 1;

    /// The index of `pc`.
    #[inline]
    pub const fn slot(pc: u32) -> usize {
        (pc as usize >> 1) % PAGE_WORDS
    }

    pub const fn link_offset(pc: u32) -> usize {
        Table::slot(pc) * size_of::<Link>()
    }
}

/// The start of the mapping. The tables, the counters and the code follow.
#[repr(C)]
pub struct Shared {
    frame: Frame,
    /// It belongs to the machine's [`CpuCell`].
    cpu: MaybeUninit<Cpu>,
    spills: [u64; SPILLS],
    /// Each region sets a byte here when it is entered.
    visited: [u8; VISITED],
    /// The present size of each window.
    pub limits: [Limits; WINDOWS],
    /// Nonzero for each first word that has completed, if coverage is on.
    pub coverage: [u8; 1 << 16],
    /// For each guest page, the offset of its table among the tables. The first is always empty.
    directory: [u32; 1 << (32 - PAGE_BITS)],
}

/// Where compiled code finds things, from the start of [`Shared`].
pub mod offsets {
    use std::mem::offset_of;

    use super::{Cpu, HOST_PAGE, PAGE_BITS, Shared};

    pub const CPU: usize = offset_of!(Shared, cpu);
    pub const REGISTERS: usize = CPU + offset_of!(Cpu, registers);
    pub const PC: usize = CPU + offset_of!(Cpu, pc);
    pub const SYSTEM: usize = CPU + Cpu::SYSTEM_OFFSET;
    pub const FPU: usize = CPU + offset_of!(Cpu, fpu);
    pub const SPILLS: usize = offset_of!(Shared, spills);
    pub const TABLES: usize = size_of::<Shared>().next_multiple_of(HOST_PAGE);

    pub const fn visited(region: u32) -> usize {
        offset_of!(Shared, visited) + region as usize % super::VISITED
    }

    #[inline]
    pub const fn directory_entry(pc: u32) -> usize {
        offset_of!(Shared, directory) + 4 * (pc >> PAGE_BITS) as usize
    }
}

/// How much of each kind a mapping has room for.
#[derive(Clone, Copy)]
pub struct Capacity {
    pub tables: usize,
    pub counters: usize,
    pub code_bytes: usize,
}

impl Capacity {
    #[inline]
    pub fn counters_offset(&self) -> usize {
        offsets::TABLES + self.tables * size_of::<Table>()
    }

    pub fn code_offset(&self) -> usize {
        (self.counters_offset() + 4 * self.counters).next_multiple_of(HOST_PAGE)
    }
}

/// The mapping. It lends all of itself but the CPU and the code.
pub struct SharedMap {
    start: usize,
    pub capacity: Capacity,
    mapping: Arc<MmapRaw>,
}

impl SharedMap {
    /// Maps one with no links.
    pub fn new(capacity: Capacity) -> io::Result<SharedMap> {
        let len = capacity.code_offset() + capacity.code_bytes.next_multiple_of(HOST_PAGE);
        let mapping = MmapRaw::from(MmapOptions::new().len(len).no_reserve_swap().map_anon()?);
        // It is used sparsely, and a huge page costs more to clear than a short run takes.
        #[cfg(target_os = "linux")]
        let _ = mapping.advise(memmap2::Advice::NoHugePage);
        let start = mapping.as_mut_ptr().expose_provenance();
        let mut shared = SharedMap { start, capacity, mapping: Arc::new(mapping) };
        shared.frame_mut().code = start + capacity.code_offset();
        Ok(shared)
    }

    /// The exposed host address.
    #[inline]
    pub fn address(&self) -> usize {
        self.start
    }

    /// `len` elements at `offset`, which must be a part of the layout other than the CPU and the code.
    #[inline]
    fn part<T>(&self, offset: usize, len: usize) -> &[T] {
        let first = std::ptr::with_exposed_provenance(self.start + offset);
        // SAFETY: every such part lies in the mapping, is aligned, and holds only integers, so that
        // any bytes are valid. Compiled code runs only while `self` is mutably borrowed.
        unsafe { std::slice::from_raw_parts(first, len) }
    }

    #[inline]
    fn part_mut<T>(&mut self, offset: usize, len: usize) -> &mut [T] {
        let first = std::ptr::with_exposed_provenance_mut(self.start + offset);
        // SAFETY: as for `part`, and `&mut self` makes the borrow unique.
        unsafe { std::slice::from_raw_parts_mut(first, len) }
    }

    #[inline]
    pub fn frame_mut(&mut self) -> &mut Frame {
        &mut self.part_mut(0, 1)[0]
    }

    pub fn limits_mut(&mut self) -> &mut [Limits; WINDOWS] {
        &mut self.part_mut(std::mem::offset_of!(Shared, limits), 1)[0]
    }

    pub fn coverage(&self) -> &[u8] {
        self.part(std::mem::offset_of!(Shared, coverage), 1 << 16)
    }

    /// Whether `region` has been entered since this was last asked.
    pub fn take_visited(&mut self, region: u32) -> bool {
        std::mem::take(&mut self.part_mut::<u8>(offsets::visited(region), 1)[0]) != 0
    }

    #[inline]
    pub fn counters(&self) -> &[i32] {
        self.part(self.capacity.counters_offset(), self.capacity.counters)
    }

    #[inline]
    pub fn counters_mut(&mut self) -> &mut [i32] {
        self.part_mut(self.capacity.counters_offset(), self.capacity.counters)
    }

    pub fn table_mut(&mut self, index: u32) -> &mut Table {
        &mut self.part_mut(offsets::TABLES, self.capacity.tables)[index as usize]
    }

    /// Makes jumps to the page of `pc` use the table of this `index`.
    #[inline]
    pub fn set_table(&mut self, pc: u32, index: u32) {
        assert!((index as usize) < self.capacity.tables);
        self.part_mut(offsets::directory_entry(pc), 1)[0] = index * size_of::<Table>() as u32;
    }

    /// The table that jumps to `pc` use now.
    #[inline]
    pub fn table_for(&self, pc: u32) -> &Table {
        let offset: u32 = self.part(offsets::directory_entry(pc), 1)[0];
        &self.part(offsets::TABLES + offset as usize, 1)[0]
    }
}

/// A machine's CPU, which stays at one address. Once there is a JIT that is in its shared memory,
/// where every tier works on it in place.
pub struct CpuCell {
    cpu: NonNull<Cpu>,
    /// The mapping that holds it. Without one, a `Box` does.
    mapping: Option<Arc<MmapRaw>>,
}

// SAFETY: it owns a `Cpu`, as a `Box` would.
unsafe impl Send for CpuCell where Cpu: Send {}
// SAFETY: as above.
unsafe impl Sync for CpuCell where Cpu: Sync {}

impl CpuCell {
    /// Puts `cpu` on the heap.
    pub fn new(cpu: Cpu) -> CpuCell {
        CpuCell { cpu: NonNull::from(Box::leak(Box::new(cpu))), mapping: None }
    }

    /// Moves it into `shared`, which must have no CPU yet.
    pub(crate) fn move_to(&mut self, shared: &SharedMap) {
        assert!(Arc::strong_count(&shared.mapping) == 1, "a mapping holds one CPU");
        let place = std::ptr::with_exposed_provenance_mut::<Cpu>(shared.start + offsets::CPU);
        // SAFETY: the place is in the mapping and aligned, and nothing else refers to it.
        unsafe { place.write((**self).clone()) };
        let cpu = NonNull::new(place).expect("no mapping is at address 0");
        *self = CpuCell { cpu, mapping: Some(shared.mapping.clone()) };
    }
}

impl Deref for CpuCell {
    type Target = Cpu;

    #[inline(always)]
    fn deref(&self) -> &Cpu {
        // SAFETY: the cell owns a valid CPU. Compiled code runs only while that is mutably borrowed.
        unsafe { self.cpu.as_ref() }
    }
}

impl DerefMut for CpuCell {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Cpu {
        // SAFETY: as for `deref`, and `&mut self` makes the borrow unique.
        unsafe { self.cpu.as_mut() }
    }
}

impl Drop for CpuCell {
    fn drop(&mut self) {
        match self.mapping {
            // SAFETY: the CPU is valid and is not used again. The mapping goes after it.
            Some(_) => unsafe { self.cpu.drop_in_place() },
            // SAFETY: the pointer came from a `Box`.
            None => drop(unsafe { Box::from_raw(self.cpu.as_ptr()) }),
        }
    }
}
