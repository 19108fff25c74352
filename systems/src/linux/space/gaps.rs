//! The free ranges of an address space, indexed so that room is found without visiting them all.

use std::collections::BTreeMap;
use std::ops::Range;

/// The gaps that start within one mebibyte are a group.
const GROUP_BITS: u32 = 20;

pub struct Gaps {
    /// The end of each gap, by its start. No two touch.
    ends: BTreeMap<u32, u32>,
    /// For each group, a length that none of its gaps exceeds. A search makes it exact.
    longest: Vec<u32>,
}

impl Gaps {
    /// With nothing free.
    pub fn new() -> Gaps {
        Gaps { ends: BTreeMap::new(), longest: vec![0; 1 << (32 - GROUP_BITS)] }
    }

    pub fn all(&self) -> impl DoubleEndedIterator<Item = Range<u32>> {
        self.ends.iter().map(|(&start, &end)| start..end)
    }

    fn add(&mut self, gap: Range<u32>) {
        if !gap.is_empty() {
            let longest = &mut self.longest[(gap.start >> GROUP_BITS) as usize];
            *longest = (gap.end - gap.start).max(*longest);
            self.ends.insert(gap.start, gap.end);
        }
    }

    /// Frees a range that is all taken.
    pub fn free(&mut self, range: Range<u32>) {
        let below =
            self.ends.range(..range.start).next_back().filter(|&(_, &end)| end == range.start);
        let start = below.map_or(range.start, |(&start, _)| start);
        let end = self.ends.remove(&range.end).unwrap_or(range.end);
        self.add(start..end);
    }

    pub fn take(&mut self, range: Range<u32>) {
        while let Some((&start, &end)) = self.ends.range(..range.end).next_back()
            && end > range.start
        {
            self.ends.remove(&start);
            self.add(start..range.start);
            self.add(range.end..end);
        }
    }

    /// The lowest address from `lowest` up that starts `length` free bytes, where `trim` says how
    /// much of a gap may be used.
    pub fn first_fit(
        &mut self,
        lowest: u32,
        length: u32,
        trim: impl Fn(Range<u32>) -> Range<u32>,
    ) -> Option<u32> {
        let fit = |(&start, &end): (&u32, &u32)| {
            Some(trim(start.max(lowest)..end)).filter(|gap| gap.len() >= length as usize)
        };
        if let Some(gap) = self.ends.range(..lowest).next_back().and_then(fit) {
            return Some(gap.start);
        }
        let groups = self.longest.iter_mut().enumerate().skip((lowest >> GROUP_BITS) as usize);
        for (group, longest) in groups.filter(|(_, longest)| **longest >= length) {
            let start = (group as u32) << GROUP_BITS;
            let gaps = self.ends.range(start..=start + ((1 << GROUP_BITS) - 1));
            if let Some(gap) = gaps.clone().find_map(fit) {
                return Some(gap.start);
            }
            *longest = gaps.map(|(start, end)| end - start).max().unwrap_or(0);
        }
        None
    }
}
