//! The memory that compiled code shares with Rust: guest state, window limits and links.

#![allow(unsafe_code)]

use std::io;
use std::ops::{Deref, DerefMut};

use memmap2::MmapMut;

use crate::ccr::LazyFlags;
use crate::region::Tier;

/// Fuel packs two counters, so that one subtraction keeps both: the cycles left above this
/// many bits, and a count of instructions running down from all ones below.
pub const FUEL_SHIFT: u32 = 22;

/// The most cycles for one stay in compiled code. With at least two cycles to an instruction,
/// the instruction count cannot borrow from the cycles.
pub const MAX_FUEL_CYCLES: u64 = (2 << FUEL_SHIFT) - 4;

/// The fuel that one instruction of `cycles` burns.
pub const fn fuel_cost(cycles: u32) -> i64 {
    ((cycles as i64) << FUEL_SHIFT) + 1
}

/// Fast code is worth entering from stepwise code only with this many cycles to spare.
pub const FAST_MARGIN: u32 = 150;

/// How near to the start or the end of a run counts as being there. Further from the end, stepwise
/// code leaves if there is no fast code, so that some gets made.
pub const EDGE_CYCLES: u32 = 2000;

/// How many windows there can be.
pub const WINDOWS: usize = 256;

/// The most bytes that one check can cover.
pub const MAX_EXTENT: usize = 256;

/// Slots in a link table: one for each word of a mebibyte of code.
pub const LINKS: usize = 1 << 19;

/// The guest's state while compiled code runs, as far as it is not in host registers.
#[repr(C)]
pub struct Frame {
    /// D0 to D7, then A0 to A7.
    pub registers: [u32; 16],
    /// N, Z, V and C.
    pub flags: LazyFlags,
    /// X, as 0 or 1.
    pub extend: u8,
    /// SR without the condition codes. Compiled code never changes it.
    pub system: u16,
    /// Where to go on, after an exit whose address is not a constant.
    pub pc: u32,
    /// The exposed address of the FPU, or 0 while only the interpreter may use it.
    pub fpu: usize,
    /// The exposed address of a [`View`](crate::view::View) of memory.
    pub view: usize,
    /// The exposed address of the [journal](crate::Jit::journal).
    pub journal: usize,
}

/// How many offsets in a window can start an access, for each extent from 1 byte up.
#[repr(C)]
pub struct Limits {
    /// Counting every offset.
    pub any: [u32; MAX_EXTENT],
    /// Counting the even offsets.
    pub even: [u32; MAX_EXTENT],
}

/// The way into compiled code for one guest address.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Link {
    /// The guest address. An empty slot holds one that belongs to another slot.
    pub pc: u32,
    /// Which of the region's entries it is.
    pub entry: u16,
    /// The entry runs only with more cycles than this left.
    pub need: u16,
    /// The host address of the region's code.
    pub code: usize,
}

impl Link {
    /// The slot that `pc` belongs to.
    #[inline]
    pub const fn slot(pc: u32) -> usize {
        (pc as usize >> 1) % LINKS
    }

    /// What an empty `slot` holds.
    pub const fn empty(slot: usize) -> Link {
        Link { pc: if slot == 0 { 2 } else { 0 }, entry: 0, need: 0, code: 0 }
    }
}

/// All that compiled code reaches from its one pointer.
#[repr(C)]
pub struct Shared {
    /// The guest's state.
    pub frame: Frame,
    /// The present size of each window.
    pub limits: [Limits; WINDOWS],
    /// Nonzero for each first word that has completed, if coverage is on.
    pub coverage: [u8; 1 << 16],
    /// The entries of each [`Tier`].
    pub links: [[Link; LINKS]; 2],
}

impl Shared {
    /// The link for `pc`, if there is one.
    #[inline]
    pub fn link(&self, tier: Tier, pc: u32) -> Option<Link> {
        Some(self.links[tier as usize][Link::slot(pc)]).filter(|link| link.pc == pc)
    }
}

/// A [`Shared`] at a fixed address. Only the pages that are used cost memory.
pub struct SharedMap(MmapMut);

impl SharedMap {
    /// Maps one with no links.
    pub fn new() -> io::Result<SharedMap> {
        let mut shared = SharedMap(MmapMut::map_anon(size_of::<Shared>())?);
        for table in &mut shared.links {
            table[0] = Link::empty(0);
        }
        Ok(shared)
    }

    /// The exposed host address.
    pub fn address(&mut self) -> usize {
        self.0.as_mut_ptr().expose_provenance()
    }
}

impl Deref for SharedMap {
    type Target = Shared;

    #[inline]
    fn deref(&self) -> &Shared {
        // SAFETY: the mapping is page-aligned and as large as a `Shared`, which holds only
        // integers, so that any bytes are a valid one.
        unsafe { &*self.0.as_ptr().cast() }
    }
}

impl DerefMut for SharedMap {
    #[inline]
    fn deref_mut(&mut self) -> &mut Shared {
        // SAFETY: as for `deref`, and `&mut self` makes the borrow unique.
        unsafe { &mut *self.0.as_mut_ptr().cast() }
    }
}
