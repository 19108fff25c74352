//! Where things go in the address space.
//!
//! Compiled code is fastest when each instruction keeps to one run of writable memory that only
//! grows upward. So on a wide bus, anonymous memory is packed directly above the stack, and
//! whatever would break that run is kept elsewhere:
//!
//! | From | What |
//! |---|---|
//! | `$20000000` | the stack, then writable anonymous mappings |
//! | `$80000000` | the program, as the linker places it, then the `brk` heap |
//! | `$90000000` | a dynamic linker that is run as the program, then the heap |
//! | `$B0000000` | libraries, files, reservations and the stacks of threads |
//!
//! A narrow bus has no room for that. There the stack is at the top of the largest gap, mappings
//! go downward from it and the heap upward, and the stack gives way if they meet.

use std::ops::Range;

use lift68k_runtime::MemoryMut;

use super::{AddressSpace, Area, page_down};
use crate::linux::abi::*;

const STACK_AREA: u32 = 0x2000_0000;
const PROGRAM_AREA: u32 = 0x8000_0000;
const LINKER_AREA: u32 = 0x9000_0000;
const LIBRARY_AREA: u32 = 0xB000_0000;

/// Nothing is placed below this, so that a null pointer faults even with an offset.
const LOWEST: u32 = 0x1_0000;

/// What a mapping is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Placement {
    /// Anonymous memory that can be written at once.
    Data,
    /// A position-independent program, which the heap will follow.
    Program,
    /// One with no dynamic linker. It may be a linker itself, so it leaves room for a program.
    Linker,
    /// Anything else.
    Other,
}

impl AddressSpace {
    fn is_narrow(&self) -> bool {
        self.mask < LIBRARY_AREA
    }

    /// The gap below the stack, which an overflow should fall into.
    fn guard_size(&self) -> u32 {
        if self.is_narrow() { (self.mask + 1) / 256 } else { 1 << 20 }
    }

    /// Cuts a gap down to what keeps clear of null pointers and of the stack's guard.
    fn trimmer(&self) -> impl Fn(Range<u32>) -> Range<u32> + use<> {
        let (stack, guard) = (self.stack.start, self.guard_size());
        move |gap| {
            gap.start.max(LOWEST)..gap.end.saturating_sub(if gap.end == stack { guard } else { 0 })
        }
    }

    /// Whether `range` is free, and keeps clear of the stack's guard and of null pointers.
    pub fn has_room_at(&self, range: Range<u32>) -> bool {
        let guard = self.stack.start.saturating_sub(self.guard_size())..self.stack.start;
        (range.end <= guard.start || guard.end <= range.start)
            && range.start > 0
            && self.is_free(range)
    }

    /// A free address for `length` bytes.
    pub fn find_room(&mut self, length: u32, placement: Placement) -> Option<u32> {
        let (trim, is_narrow) = (self.trimmer(), self.is_narrow());
        let mut from = |lowest| self.gaps.first_fit(lowest, length, &trim);
        let lowest = match placement {
            Placement::Program if is_narrow => from(0),
            Placement::Linker if is_narrow => from((self.mask + 1) / 4).or_else(|| from(0)),
            _ if is_narrow => None,
            // A gap that starts at the heap's end is filled from the top, to let the heap grow.
            Placement::Data => from(STACK_AREA).filter(|start| {
                !(self.heap.start..=self.heap.end.saturating_add(PAGE_SIZE)).contains(start)
            }),
            Placement::Program => from(PROGRAM_AREA),
            Placement::Linker => from(LINKER_AREA),
            Placement::Other => from(LIBRARY_AREA),
        };
        let fits = |gap: &Range<u32>| gap.len() >= length as usize;
        lowest.or_else(|| self.gaps.all().map(trim).rfind(fits).map(|gap| gap.end - length))
    }

    /// Maps the main thread's stack: `size` bytes, or half of what a narrow bus has left.
    pub fn map_stack(&mut self, memory: &mut MemoryMut, size: u32) -> Result<(), Errno> {
        let guard = self.guard_size();
        self.stack = if self.is_narrow() {
            let gap = self.gaps.all().map(self.trimmer()).max_by_key(Range::len);
            let gap = gap.filter(|gap| !gap.is_empty()).ok_or(ENOMEM)?;
            // The last page stays a hole, where small negative addresses fault.
            let top = gap.end - PAGE_SIZE;
            top - size.min(page_down((top - gap.start) / 2))..top
        } else {
            let start =
                self.find_room(guard.saturating_add(size), Placement::Data).ok_or(ENOMEM)? + guard;
            start..start + size
        };
        if self.stack.is_empty() {
            return Err(ENOMEM);
        }
        let area = Area::anonymous(self.stack.len() as u32, PROT_READ | PROT_WRITE);
        self.insert(memory, self.stack.start, area)
    }

    /// On a narrow bus, frees the lower half of the stack unless it is in use or small already.
    pub fn shrink_stack(&mut self, memory: &mut MemoryMut, stack_pointer: u32) -> bool {
        let start = page_down(self.stack.start.midpoint(self.stack.end));
        let spares_frames =
            (start + self.guard_size()..=self.stack.end).contains(&self.on_bus(stack_pointer));
        let can_shrink =
            self.is_narrow() && spares_frames && self.stack.end - start >= 2 * self.guard_size();
        if can_shrink {
            self.remove(memory, self.stack.start..start);
            self.stack.start = start;
        }
        can_shrink
    }

    /// Gives the stack back what it gave up in vain.
    pub fn regrow_stack(&mut self, memory: &mut MemoryMut, start: u32) -> Result<(), Errno> {
        match std::mem::replace(&mut self.stack.start, start) - start {
            0 => Ok(()),
            length => self.insert(memory, start, Area::anonymous(length, PROT_READ | PROT_WRITE)),
        }
    }
}
