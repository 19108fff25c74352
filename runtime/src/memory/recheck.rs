//! Finding the code that was changed from outside, where nobody can say what was written.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::watches::LONGEST_RUN;
use super::{BackingId, Memory, MemoryMut};

/// A backing's watched bytes, as the JIT last saw them.
pub(super) struct CodeCopy {
    pub backing: BackingId,
    host: Range<usize>,
    /// By host address over [`LONGEST_RUN`]. No run of watches crosses from one into the next.
    blocks: FxHashMap<usize, [u8; LONGEST_RUN]>,
}

fn within_block(run: &Range<usize>) -> Range<usize> {
    run.start % LONGEST_RUN..run.start % LONGEST_RUN + run.len()
}

impl MemoryMut<'_> {
    /// Says that any bytes of a [borrowed](Self::borrow_buffer) backing may have been written from
    /// outside, such as by another machine that has the same buffer. Only the code that differs is
    /// dropped, and the cost is that of comparing the code that was compiled from it.
    ///
    /// The first call for a backing, and each for an [adopted](Self::adopt) one, drops all its code.
    pub fn recheck_code(&mut self, backing: BackingId) {
        let memory = &mut *self.0;
        let Some(copy) = memory.code_copies.iter().find(|copy| copy.backing == backing) else {
            return memory.start_copy(backing);
        };
        let differs = |run: &Range<usize>| {
            let block = copy.blocks.get(&(run.start / LONGEST_RUN));
            block.is_none_or(|block| block[within_block(run)] != *memory.host_bytes(run.clone()))
        };
        let changed: Vec<_> = memory.code.runs_in(copy.host.clone()).filter(differs).collect();
        changed.into_iter().for_each(|run| memory.changes.note_written(run));
    }
}

impl Memory {
    fn start_copy(&mut self, backing: BackingId) {
        let Some(host) = self.backing(backing).map(|it| it.host()) else { return };
        self.written(host.clone());
        // Parts of an adopted backing may not be there to read.
        if !self.is_shared(backing) {
            self.code_copies.push(CodeCopy { backing, host, blocks: FxHashMap::default() });
        }
    }

    /// Notes that the JIT knows what the watched bytes of `host` now hold.
    #[cfg_attr(not(feature = "jit"), allow(dead_code))]
    pub(super) fn copy_code(&mut self, host: &Range<usize>) {
        let mut copies = std::mem::take(&mut self.code_copies);
        for copy in &mut copies {
            let both = host.start.max(copy.host.start)..host.end.min(copy.host.end);
            for run in self.code.runs_in(both) {
                let block = copy.blocks.entry(run.start / LONGEST_RUN).or_insert([0; _]);
                block[within_block(&run)].copy_from_slice(self.host_bytes(run));
            }
        }
        self.code_copies = copies;
    }
}
