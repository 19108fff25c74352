//! The life of an optimised region, from the job to its removal.

use std::io;
use std::time::Duration;

use super::pages::page_of;
use super::{Body, Cache, TranslationId};
use crate::compiler::Product;
use crate::exit::Exit;
use crate::footprint::Footprint;
use crate::memory::GuestMemory;
use crate::profile::Site;
use crate::region::Region;
use crate::shared::Table;

/// Where a region is in its life.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stage {
    /// It is being compiled, and is watched.
    Pending,
    /// It is being compiled, but is already out of date.
    Doomed,
    /// It has been compiled, and is not linked.
    Finished,
    /// It is linked and watched.
    Live,
}

/// How often the region at a root has been replaced.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Version {
    /// Because its guards kept failing.
    pub repairs: u8,
    /// To take in code that has become hot.
    pub extensions: u8,
}

/// What the cache knows of a region.
pub struct Record {
    /// The addresses of its instructions: the root's first, and those of inlined routines last.
    pub pcs: Vec<u32>,
    /// How many of them are not inlined.
    own: usize,
    /// The windows whose size it takes for granted, by slot, with that size.
    pub assumed_lens: Vec<(usize, u32)>,
    /// The addresses that it leaves for because they had hardly run.
    pub cold_exits: Vec<u32>,
    pub version: Version,
    /// Guard failures, and the instruction count when they began to be counted.
    pub failures: (u32, u64),
    /// Whether a replacement has been asked for.
    pub outdated: bool,
    /// Its side exits, by number.
    pub exits: Vec<Exit>,
    pub(super) compile_time: Duration,
    /// The addresses at which it is entered, and no newer region is.
    entries: Vec<u32>,
    stage: Stage,
}

impl Record {
    /// Whether it is linked.
    pub fn is_live(&self) -> bool {
        self.stage == Stage::Live
    }

    pub(super) fn size(&self) -> usize {
        size_of::<Record>() + size_of_val(&*self.exits) + self.pcs.len() * 2 * size_of::<Site>()
    }
}

impl Cache {
    #[inline]
    pub fn record(&self, id: TranslationId) -> &Record {
        let Body::Region(record) = &self.translations[id as usize].body else { not_a_region() };
        record
    }

    pub fn record_mut(&mut self, id: TranslationId) -> &mut Record {
        let Body::Region(record) = &mut self.translations[id as usize].body else { not_a_region() };
        record
    }

    /// The numbers of the regions that pass `test`.
    pub fn find(&self, test: impl Fn(&Record) -> bool) -> Vec<TranslationId> {
        self.regions.iter().copied().filter(|&id| test(self.record(id))).collect()
    }

    /// The region that is entered at `pc` now.
    pub fn owner(&self, pc: u32) -> Option<TranslationId> {
        let link = self.shared.table_for(pc).links[Table::slot(pc)];
        if link.best == link.baseline {
            return None;
        }
        let versions = self.pages.versions_of(page_of(pc));
        let page = versions.iter().copied().find(|&page| self.pages[page].is_mapped)?;
        self.owners.get(&(page, pc)).copied()
    }

    /// Adds a region that is about to be compiled.
    pub fn add_region(
        &mut self,
        region: &Region,
        version: Version,
        footprint: Footprint,
        memory: &mut dyn GuestMemory,
    ) -> TranslationId {
        let addresses = |inlined| {
            let nodes = region.nodes.iter().filter(move |node| node.inlined == inlined);
            nodes.map(|node| node.instruction.address)
        };
        let record = Record {
            pcs: addresses(false).chain(addresses(true)).collect(),
            own: addresses(false).count(),
            assumed_lens: Vec::new(),
            cold_exits: region.cold_exits.clone(),
            version,
            failures: (0, 0),
            outdated: false,
            exits: Vec::new(),
            compile_time: Duration::ZERO,
            entries: Vec::new(),
            stage: Stage::Pending,
        };
        let id = self.add(footprint, None, Body::Region(Box::new(record)), memory);
        self.regions.push(id);
        self.for_sites(id, |site, is_own| {
            site.pending += 1;
            site.copies += u32::from(is_own);
        });
        id
    }

    /// Ends the compiling of a region, and links it unless it has failed, is out of date or finds
    /// no room. Returns where its code is.
    pub fn complete(
        &mut self,
        id: TranslationId,
        product: Option<Product>,
        time: Duration,
        memory: &mut dyn GuestMemory,
    ) -> io::Result<Option<u32>> {
        self.for_sites(id, |site, _| (site.pending, site.heat) = (site.pending - 1, 0));
        let record = self.record_mut(id);
        record.compile_time = time;
        let is_wanted = std::mem::replace(&mut record.stage, Stage::Finished) == Stage::Pending;
        let product = product.filter(|product| {
            let mut has_table =
                |&pc| self.pages.table(self.page_for(id, pc), &mut self.shared).is_some();
            is_wanted && product.entries.iter().all(&mut has_table)
        });
        let code = product.as_ref().map_or(Ok(None), |product| self.add_code(&product.code));
        let (Some(Product { entries, exits, .. }), Ok(Some(code))) = (product, &code) else {
            self.lose(id, memory);
            return code.map(|_| None);
        };

        self.account(id, -1);
        let translation = &mut self.translations[id as usize];
        translation.code = code.clone();
        for (page, entered) in &mut translation.pages {
            *entered = entries.iter().any(|&pc| page_of(pc) == self.pages[*page].address);
        }
        let record = self.record_mut(id);
        (record.exits, record.stage) = (exits, Stage::Live);
        let (root, replaces) = (record.pcs[0], record.version != Version::default());
        self.account(id, 1);
        self.for_sites(id, |site, _| site.covers += 1);
        if replaces {
            self.remove_outdated(root, memory);
        }
        entries.into_iter().for_each(|pc| self.link_entry(id, pc, code.start, memory));
        Ok(Some(code.start))
    }

    /// A region goes once newer ones have taken all its entries.
    fn link_entry(&mut self, id: TranslationId, pc: u32, code: u32, memory: &mut dyn GuestMemory) {
        let page = self.page_for(id, pc);
        let table = self.pages[page].table().expect("`complete` has made it");
        self.shared.table_mut(table).links[Table::slot(pc)].best = code;
        self.ticks.mark(pc);
        self.record_mut(id).entries.push(pc);
        if let Some(old) = self.owners.insert((page, pc), id) {
            let entries = &mut self.record_mut(old).entries;
            entries.retain(|&other| other != pc);
            if entries.is_empty() {
                self.remove(old, memory);
            }
        }
    }

    /// Takes away the links to a region. Returns false if it is still being compiled.
    pub(super) fn unlink_region(&mut self, id: TranslationId) -> bool {
        let record = self.record_mut(id);
        if matches!(record.stage, Stage::Pending | Stage::Doomed) {
            record.stage = Stage::Doomed;
            return false;
        }
        let (was_live, entries) = (record.is_live(), std::mem::take(&mut record.entries));
        self.for_sites(id, |site, is_own| {
            site.covers -= u32::from(was_live);
            site.copies -= u32::from(is_own);
        });
        for pc in entries {
            let page = self.page_for(id, pc);
            self.owners.remove(&(page, pc));
            let table =
                self.shared.table_mut(self.pages[page].table().expect("it was linked there"));
            let link = &mut table.links[Table::slot(pc)];
            link.best = link.baseline;
        }
        true
    }

    /// Drops the regions at `root` that were to be replaced.
    pub fn remove_outdated(&mut self, root: u32, memory: &mut dyn GuestMemory) {
        for id in self.find(|old| old.outdated && old.pcs[0] == root) {
            self.remove(id, memory);
        }
    }

    /// Visits the site of each of a region's instructions, and says whether it is not inlined.
    fn for_sites(&mut self, id: TranslationId, visit: impl Fn(&mut Site, bool)) {
        let Body::Region(record) = &self.translations[id as usize].body else { not_a_region() };
        for (index, &pc) in record.pcs.iter().enumerate() {
            visit(self.profile.site_mut(pc), index < record.own);
        }
    }
}

#[cold]
fn not_a_region() -> ! {
    unreachable!("only regions give their numbers out")
}
