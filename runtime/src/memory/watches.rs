//! Which host bytes hold compiled code.

use std::collections::BTreeSet;
use std::ops::Range;

use rustc_hash::FxHashMap;

/// The number of 16-bit words that one [`Chunk`] covers.
const CHUNK_WORDS: usize = 2048;
const GROUP_WORDS: usize = u64::BITS as usize;
pub(super) const LONGEST_RUN: usize = 2 * GROUP_WORDS;

/// A count of watches for each 16-bit word of host memory.
#[derive(Default)]
pub(super) struct CodeWatches {
    /// The chunks that have any watch, by their number.
    chunks: FxHashMap<usize, Box<Chunk>>,
    /// The same numbers in order, to search long ranges.
    order: BTreeSet<usize>,
}

struct Chunk {
    /// A count that reaches the maximum stays there.
    counts: [u16; CHUNK_WORDS],
    /// A bit for each count that is not zero.
    groups: [u64; CHUNK_WORDS / GROUP_WORDS],
}

impl Chunk {
    /// The bits of each group that `words` covers, with the group's first word.
    fn bits(&self, words: Range<usize>) -> impl DoubleEndedIterator<Item = (usize, u64)> {
        (words.start / GROUP_WORDS..words.end.div_ceil(GROUP_WORDS))
            .map(move |group| {
                let first = group * GROUP_WORDS;
                let from = u64::MAX << words.start.saturating_sub(first);
                let to = u64::MAX >> (first + GROUP_WORDS).saturating_sub(words.end);
                (first, self.groups[group] & from & to)
            })
            .filter(|&(_, bits)| bits != 0)
    }
}

fn words_of(host: &Range<usize>) -> Range<usize> {
    if host.is_empty() { 0..0 } else { host.start / 2..host.end.div_ceil(2) }
}

fn chunks_of(words: &Range<usize>) -> Range<usize> {
    words.start / CHUNK_WORDS..words.end.div_ceil(CHUNK_WORDS)
}

/// The part of `words` that is in chunk `number`, counted from the chunk's start.
fn part_in(number: usize, words: &Range<usize>) -> Range<usize> {
    let first = number * CHUNK_WORDS;
    words.start.saturating_sub(first)..(words.end - first).min(CHUNK_WORDS)
}

impl CodeWatches {
    /// Adds a watch. Returns whether some word had none before.
    pub fn add(&mut self, host: &Range<usize>) -> bool {
        let words = words_of(host);
        let mut changed = false;
        for number in chunks_of(&words) {
            let chunk = self.chunks.entry(number).or_insert_with(|| {
                self.order.insert(number);
                Box::new(Chunk { counts: [0; _], groups: [0; _] })
            });
            for word in part_in(number, &words) {
                changed |= chunk.counts[word] == 0;
                chunk.counts[word] = chunk.counts[word].saturating_add(1);
                chunk.groups[word / GROUP_WORDS] |= 1 << (word % GROUP_WORDS);
            }
        }
        changed
    }

    /// Removes a watch. Returns whether some word now has none.
    pub fn remove(&mut self, host: &Range<usize>) -> bool {
        let words = words_of(host);
        let mut changed = false;
        for number in chunks_of(&words) {
            let Some(chunk) = self.chunks.get_mut(&number) else { continue };
            for word in part_in(number, &words) {
                let count = &mut chunk.counts[word];
                if (1..u16::MAX).contains(count) {
                    *count -= 1;
                    if *count == 0 {
                        chunk.groups[word / GROUP_WORDS] &= !(1 << (word % GROUP_WORDS));
                        changed = true;
                    }
                }
            }
            if chunk.groups.iter().all(|&bits| bits == 0) {
                self.chunks.remove(&number);
                self.order.remove(&number);
            }
        }
        changed
    }

    /// The first watched byte of `host`.
    #[inline]
    pub fn first_in(&self, host: &Range<usize>) -> Option<usize> {
        if self.chunks.is_empty() {
            return None;
        }
        let words = words_of(host);
        let first_of = |number: usize| {
            let (first, bits) = self.chunks.get(&number)?.bits(part_in(number, &words)).next()?;
            Some(number * CHUNK_WORDS + first + bits.trailing_zeros() as usize)
        };
        let word = match chunks_of(&words) {
            // A guest's store comes this way, and must not search a tree.
            numbers if numbers.len() == 1 => first_of(numbers.start),
            numbers => self.order.range(numbers).copied().find_map(first_of),
        };
        word.map(|word| host.start.max(2 * word))
    }

    /// The watched bytes of `host`, in ranges of at most [`LONGEST_RUN`].
    pub fn runs_in(&self, host: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let words = words_of(&host);
        let groups = self.order.range(chunks_of(&words)).flat_map(move |&number| {
            let groups = self.chunks[&number].bits(part_in(number, &words));
            groups.map(move |(first, bits)| (number * CHUNK_WORDS + first, bits))
        });
        groups.flat_map(move |(first, mut bits)| {
            std::iter::from_fn(move || {
                let from = (bits != 0).then(|| bits.trailing_zeros() as usize)?;
                let to = from + (bits >> from).trailing_ones() as usize;
                bits &= u64::MAX.unbounded_shl(to as u32);
                Some(host.start.max(2 * (first + from))..host.end.min(2 * (first + to)))
            })
        })
    }

    /// The last watched byte of `host`.
    pub fn last_in(&self, host: &Range<usize>) -> Option<usize> {
        let words = words_of(host);
        let word = self.order.range(chunks_of(&words)).rev().find_map(|&number| {
            let (first, bits) = self.chunks[&number].bits(part_in(number, &words)).next_back()?;
            Some(number * CHUNK_WORDS + first + bits.ilog2() as usize)
        });
        word.map(|word| (host.end - 1).min(2 * word + 1))
    }
}
