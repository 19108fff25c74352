//! Baseline code in the cache, and what its counters say.

use std::io;
use std::ops::Range;

use super::{Body, Cache, TranslationId};
use crate::baseline::plan::MAX_BLOCK_BYTES;
use crate::baseline::point::Point;
use crate::baseline::{Placement, Translator};
use crate::footprint::Footprint;
use crate::lower::Target;
use crate::memory::GuestMemory;
use crate::shared::Table;

impl Cache {
    /// Emits and links the unit that `translator` has lowered, with counters that start at `period`.
    /// Returns where its code is, unless there is no room.
    pub fn add_unit(
        &mut self,
        translator: &mut Translator,
        footprint: Footprint,
        target: &Target,
        period: u32,
        memory: &mut dyn GuestMemory,
    ) -> io::Result<Option<u32>> {
        let Some(points) = self.free_points.take(translator.points.len() as u32) else {
            return Ok(None);
        };
        let (first_point, root) = (points.start, translator.points[0].pc);
        let id = self.add(footprint, Some(root), Body::Unit { points, swept_at: 0 }, memory);
        let code = match self.pages.table(self.page_for(id, root), &mut self.shared) {
            Some(table) => {
                translator.emit(
                    target,
                    Placement { first_point, table: table * size_of::<Table>() as u32 },
                );
                self.add_code(translator.code()).map(|code| code.map(|code| (code, table)))
            }
            None => Ok(None),
        };
        let Ok(Some((code, table))) = code else {
            self.remove(id, memory);
            return code.map(|_| None);
        };

        let end = first_point as usize + translator.points.len();
        self.points.resize(end.max(self.points.len()), Point::default());
        for (number, point) in (first_point..).zip(&translator.points) {
            let point = Point { code: code.start + point.code, runs: period, ..*point };
            self.link_point(table, number, point);
            self.shared.counters_mut()[number as usize] = period as i32;
        }
        self.bytes += code.len();
        self.translations[id as usize].code = code.clone();
        Ok(Some(code.start))
    }

    fn link_point(&mut self, table: u32, number: u32, point: Point) {
        let (table, slot) = (self.shared.table_mut(table), Table::slot(point.pc));
        let link = &mut table.links[slot];
        if point.block_len > 0 {
            if link.best == link.baseline {
                link.best = point.code;
            }
            link.baseline = point.code;
        }
        if point.block_len > 0 || link.baseline == 0 {
            table.points[slot] = number;
        }
        self.points[number as usize] = point;
        self.ticks.mark(point.pc);
    }

    pub(super) fn unlink_unit(&mut self, id: TranslationId) {
        let translation = &self.translations[id as usize];
        let Body::Unit { points, .. } = &translation.body else { return };
        if translation.code.is_empty() {
            return;
        }
        self.retired_instructions += self.instructions_in(points);
        let page = self.page_for(id, self.points[points.start as usize].pc);
        let table = self.shared.table_mut(self.pages[page].table().expect("it was linked there"));
        for number in points.clone() {
            let Point { pc, code, .. } = self.points[number as usize];
            let link = &mut table.links[Table::slot(pc)];
            if link.baseline == code {
                link.baseline = 0;
                link.best = if link.best == code { 0 } else { link.best };
            }
            if table.points[Table::slot(pc)] == number {
                table.points[Table::slot(pc)] = 0;
            }
            self.ticks.unmark(pc);
        }
    }

    /// How often the block that starts at a point has run.
    pub fn block_runs(&self, number: u32) -> u32 {
        let left = self.shared.counters()[number as usize].max(0);
        self.points[number as usize].runs.saturating_sub(left as u32)
    }

    /// Lets the block that starts at a point run `period` more times before it exits.
    pub fn wind_counter(&mut self, number: u32, period: u32) {
        self.points[number as usize].runs = self.block_runs(number).saturating_add(period);
        self.shared.counters_mut()[number as usize] = period as i32;
    }

    /// The first points of the blocks that hold `pc`. A jump into the middle of one makes another.
    pub fn blocks_at(&self, pc: u32) -> impl Iterator<Item = u32> {
        let before = self.shared.table_for(pc).points[..=Table::slot(pc)].iter().rev();
        let near =
            before.take(MAX_BLOCK_BYTES as usize / 2 + 1).copied().filter(|&number| number != 0);
        near.filter(move |&number| {
            let start = &self.points[number as usize];
            pc.wrapping_sub(start.pc) < start.block_bytes.into()
        })
    }

    /// About how often the instruction at `pc` has run in baseline code.
    pub fn baseline_runs(&self, pc: u32) -> u32 {
        self.blocks_at(pc).map(|number| self.block_runs(number)).fold(0, u32::saturating_add)
    }

    /// About how many instructions have run in the blocks that start at these points.
    pub(super) fn instructions_in(&self, points: &Range<u32>) -> u64 {
        let len = |number: u32| u64::from(self.points[number as usize].block_len);
        points.clone().map(|number| u64::from(self.block_runs(number)) * len(number)).sum()
    }

    /// About how many instructions have run in baseline code.
    pub fn baseline_instructions(&self) -> u64 {
        let live = self.translations.iter().map(|(_, translation)| match &translation.body {
            Body::Unit { points, .. } => self.instructions_in(points),
            Body::Region(_) => 0,
        });
        self.retired_instructions + live.sum::<u64>()
    }
}
