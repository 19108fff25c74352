//! The memory that processes own.

use std::collections::BTreeMap;
use std::ops::Range;

use super::hardware::{HEAP_START, SCREEN};
use super::{Reply, error};

/// The owner of what stays after its process has ended.
pub const RESIDENT: u32 = 0;

#[derive(Clone, Copy)]
struct Block {
    length: u32,
    /// The basepage of its process.
    owner: u32,
}

/// The blocks that are in use, and the gaps between them, by address.
pub struct Heap {
    used: BTreeMap<u32, Block>,
    free: BTreeMap<u32, u32>,
}

impl Default for Heap {
    fn default() -> Heap {
        Heap { used: BTreeMap::new(), free: BTreeMap::from([(HEAP_START, SCREEN - HEAP_START)]) }
    }
}

impl Heap {
    pub fn largest(&self) -> u32 {
        self.free.values().copied().max().unwrap_or(0)
    }

    /// The first gap that is large enough, so that blocks follow each other as programs expect.
    pub fn allocate(&mut self, length: u32, owner: u32) -> Option<u32> {
        let length = length.checked_next_multiple_of(4).filter(|&length| length != 0)?;
        let (&start, &gap) = self.free.iter().find(|(_, gap)| **gap >= length)?;
        self.free.remove(&start);
        self.release(start + length..start + gap);
        self.used.insert(start, Block { length, owner });
        Some(start)
    }

    pub fn shrink(&mut self, start: u32, length: u32) -> Reply {
        let block = self.used.get_mut(&start).ok_or(error::BAD_BLOCK)?;
        if length > block.length {
            return Err(error::CANNOT_GROW);
        }
        let length = length.next_multiple_of(4);
        let old = std::mem::replace(&mut block.length, length);
        if length == 0 {
            self.used.remove(&start);
        }
        self.release(start + length..start + old);
        Ok(0)
    }

    fn release(&mut self, Range { mut start, mut end }: Range<u32>) {
        if start == end {
            return;
        }
        end += self.free.remove(&end).unwrap_or(0);
        match self.free.range(..start).next_back() {
            Some((&before, &length)) if before + length == start => start = before,
            _ => {}
        }
        self.free.insert(start, end - start);
    }

    pub fn give(&mut self, start: u32, owner: u32) {
        self.used.entry(start).and_modify(|block| block.owner = owner);
    }

    pub fn blocks_of(&self, owner: u32) -> Vec<u32> {
        self.used
            .iter()
            .filter(|(_, block)| block.owner == owner)
            .map(|(&start, _)| start)
            .collect()
    }
}
