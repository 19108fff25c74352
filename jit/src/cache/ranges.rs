//! Hands out runs of numbers, such as offsets in the code.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

/// The best fit among the runs that have been given back, or else fresh numbers.
pub struct Ranges {
    fresh: Range<u32>,
    /// The length of each gap, by its start. No two touch.
    gaps: BTreeMap<u32, u32>,
    /// The same as lengths and starts.
    by_len: BTreeSet<(u32, u32)>,
}

impl Ranges {
    pub fn new(all: Range<u32>) -> Ranges {
        Ranges { fresh: all, gaps: BTreeMap::new(), by_len: BTreeSet::new() }
    }

    pub fn take(&mut self, len: u32) -> Option<Range<u32>> {
        if let Some(&(found, start)) = self.by_len.range((len, 0)..).next() {
            self.close(start, found);
            self.open(start + len, found - len);
            return Some(start..start + len);
        }
        let taken = self.fresh.start..self.fresh.start.checked_add(len)?;
        (taken.end <= self.fresh.end).then(|| {
            self.fresh.start = taken.end;
            taken
        })
    }

    pub fn give_back(&mut self, Range { mut start, mut end }: Range<u32>) {
        if start == end {
            return;
        }
        if let Some((&before, &len)) = self.gaps.range(..start).next_back()
            && before + len == start
        {
            self.close(before, len);
            start = before;
        }
        if let Some(&len) = self.gaps.get(&end) {
            self.close(end, len);
            end += len;
        }
        match end == self.fresh.start {
            true => self.fresh.start = start,
            false => self.open(start, end - start),
        }
    }

    fn open(&mut self, start: u32, len: u32) {
        if len > 0 {
            self.gaps.insert(start, len);
            self.by_len.insert((len, start));
        }
    }

    fn close(&mut self, start: u32, len: u32) {
        self.gaps.remove(&start);
        self.by_len.remove(&(len, start));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn neighbours_that_are_given_back_join() {
        let mut ranges = Ranges::new(1..41);
        let taken = [(); 4].map(|()| ranges.take(10).unwrap());
        assert_eq!(ranges.take(1), None);
        [0, 2, 1].into_iter().for_each(|index| ranges.give_back(taken[index].clone()));
        assert_eq!(ranges.take(25), Some(1..26));
        ranges.give_back(taken[3].clone());
        assert_eq!((ranges.take(16), ranges.take(15)), (None, Some(26..41)));
    }
}
