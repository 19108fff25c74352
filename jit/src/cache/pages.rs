//! Code is keyed by the memory that it was translated from.
//!
//! A guest page has a *version* for each host page that has been mapped there, with a table of
//! links of its own. So a bank switch swaps one pointer for each page, and a bank that comes back
//! finds its code again. A page that is not one whole run of memory has no such name, and loses its
//! code whenever it is remapped.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use rustc_hash::FxHashSet;
use slab::Slab;

use super::TranslationId;
use super::ranges::Ranges;
use crate::memory::{Intent, PAGE_BITS};
use crate::shared::{SharedMap, Table};
use crate::view::View;

/// An index into [`Pages`].
pub type PageId = u32;

/// One version of a guest page.
pub struct Page {
    /// Its first guest address.
    pub address: u32,
    host: Option<usize>,
    /// Whether it is what is mapped there now.
    pub is_mapped: bool,
    /// The index of its table, or 0 while it has none.
    table: u32,
    /// The translations that depend on it.
    pub members: Vec<TranslationId>,
    /// Those of them that depend on other pages too.
    spanning: Vec<TranslationId>,
}

/// The pages that code depends on.
pub struct Pages {
    all: Slab<Page>,
    /// The versions of each page, by its address on the bus and its guest address.
    versions: BTreeMap<(u32, u32), Vec<PageId>>,
    tables: Ranges,
    /// The bytes in their tables.
    pub bytes: usize,
    /// The addresses of the pages that have been switched under code that reached into them.
    pub banked: FxHashSet<u32>,
    mask: u32,
}

/// The first address of the page that holds `address`.
#[inline]
pub fn page_of(address: u32) -> u32 {
    address >> PAGE_BITS << PAGE_BITS
}

#[inline]
fn host_page(view: View<'_>, address: u32) -> Option<usize> {
    view.locate(address, 1 << PAGE_BITS, Intent::Read)
}

impl std::ops::Index<PageId> for Pages {
    type Output = Page;

    fn index(&self, id: PageId) -> &Page {
        &self.all[id as usize]
    }
}

impl Pages {
    pub fn new(tables: usize, mask: u32) -> Pages {
        let (all, versions, banked) = Default::default();
        Pages { all, versions, tables: Ranges::new(1..tables as u32), bytes: 0, banked, mask }
    }

    /// Every version of the page at `address`.
    pub fn versions_of(&self, address: u32) -> &[PageId] {
        self.versions.get(&(address & self.mask, address)).map_or(&[], Vec::as_slice)
    }

    /// Makes `member` depend on what is now mapped in the page at `address`.
    pub fn join(
        &mut self,
        address: u32,
        member: TranslationId,
        spans: bool,
        view: View<'_>,
    ) -> PageId {
        let versions = self.versions.entry((address & self.mask, address)).or_default();
        let mapped = versions.iter().copied().find(|&id| self.all[id as usize].is_mapped);
        let id = mapped.unwrap_or_else(|| {
            let (host, members, spanning) = (host_page(view, address), Vec::new(), Vec::new());
            let page = Page { address, host, is_mapped: true, table: 0, members, spanning };
            let id = self.all.insert(page) as PageId;
            versions.push(id);
            id
        });
        let page = &mut self.all[id as usize];
        page.members.push(member);
        page.spanning.extend(spans.then_some(member));
        id
    }

    /// Undoes [`join`](Self::join). The member's links must be gone.
    pub fn leave(&mut self, id: PageId, member: TranslationId, shared: &mut SharedMap) {
        let page = &mut self.all[id as usize];
        page.members.retain(|&other| other != member);
        page.spanning.retain(|&other| other != member);
        if !page.members.is_empty() {
            return;
        }
        let Page { address, is_mapped, table, .. } = self.all.remove(id as usize);
        if table != 0 {
            self.tables.give_back(table..table + 1);
            self.bytes -= size_of::<Table>();
            if is_mapped {
                shared.set_table(address, 0);
            }
        }
        let key = (address & self.mask, address);
        self.versions.entry(key).or_default().retain(|&other| other != id);
        if self.versions[&key].is_empty() {
            self.versions.remove(&key);
        }
    }

    /// The index of a page's table, unless there is no room for one.
    pub fn table(&mut self, id: PageId, shared: &mut SharedMap) -> Option<u32> {
        let page = &mut self.all[id as usize];
        if page.table == 0 {
            page.table = self.tables.take(1)?.start;
            self.bytes += size_of::<Table>();
            if page.is_mapped {
                shared.set_table(page.address, page.table);
            }
        }
        Some(page.table)
    }

    /// Switches to the versions that are now mapped in `range` of the bus. It adds to `suspects`
    /// the translations that may have lost a page that they need.
    #[inline]
    pub fn remapped(
        &mut self,
        range: &RangeInclusive<u32>,
        view: View<'_>,
        shared: &mut SharedMap,
        suspects: &mut Vec<TranslationId>,
    ) {
        let keys = (page_of(*range.start()), 0)..=(*range.end(), u32::MAX);
        for (&(_, address), versions) in self.versions.range(keys) {
            let (host, mut table) = (host_page(view, address), 0);
            for &id in versions {
                let page = &mut self.all[id as usize];
                let is_mapped = host.is_some() && page.host == host;
                if std::mem::replace(&mut page.is_mapped, is_mapped) != is_mapped {
                    suspects.extend(if page.is_whole() { &page.spanning } else { &page.members });
                }
                if is_mapped {
                    table = page.table;
                }
            }
            shared.set_table(address, table);
        }
    }
}

impl Page {
    /// Whether it is one run of memory, and so can be told when it comes back.
    pub fn is_whole(&self) -> bool {
        self.host.is_some()
    }

    /// The index of its table, if it has one.
    pub fn table(&self) -> Option<u32> {
        Some(self.table).filter(|&index| index != 0)
    }
}
