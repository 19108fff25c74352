//! The tables of the 68040 and 68060: three levels, over pages of 4 or 8 KiB.

use super::{Mmu, Query, Refusal, Register, Search, Tables};
use super::{TRANSPARENT_ENABLE, USED, WRITE_PROTECTED};

/// In TC.
pub(super) const ENABLE: u32 = 1 << 15;
const LARGE_PAGES: u32 = 1 << 14;

/// In a table descriptor.
const RESIDENT: u32 = 1 << 1;
/// In a page descriptor.
const PAGE_TYPE: u32 = 3;
const INDIRECT: u32 = 2;
const SUPERVISOR: u32 = 1 << 7;
pub(super) const GLOBAL: u32 = 1 << 10;

/// MMUSR, apart from the bits that it copies from the page descriptor.
mod status {
    pub const RESIDENT: u32 = 1 << 0;
    pub const TRANSPARENT: u32 = 1 << 1;
    pub const ATTRIBUTES: u32 = 0x07F0;
    pub const BUS_ERROR: u32 = 1 << 11;
}

pub(super) fn page_shift(tc: u32) -> u32 {
    if tc & LARGE_PAGES != 0 { 13 } else { 12 }
}

/// Whether a transparent translation register is for the privilege of `query`.
pub(super) fn suits(register: u32, query: Query) -> bool {
    register & 1 << 14 != 0 || (register & 1 << 13 != 0) == query.space.is_supervisor()
}

impl Mmu {
    pub(super) fn protects_transparently(&self) -> bool {
        let protects = TRANSPARENT_ENABLE | WRITE_PROTECTED;
        [Register::Dtt0, Register::Dtt1].iter().any(|&it| self.get(it) & protects == protects)
    }

    pub(super) fn search_fixed(
        &self,
        tables: &mut dyn Tables,
        query: Query,
        marks: bool,
    ) -> Search {
        let mut search = Search::default();
        search.failure = self.descend_fixed(tables, query, marks, &mut search).err();
        search
    }

    fn descend_fixed(
        &self,
        tables: &mut dyn Tables,
        query: Query,
        marks: bool,
        search: &mut Search,
    ) -> Result<(), Refusal> {
        let shift = page_shift(self.get(Register::Tc));
        let root = if query.space.is_supervisor() { Register::Srp } else { Register::Crp };
        // A table is aligned to its size.
        let slot = |table: u32, low: u32, bits: u32| {
            table & u32::MAX << (bits + 2) | (query.address >> low & ((1 << bits) - 1)) << 2
        };
        let mut table = self.get(root);
        for low in [25, 18] {
            table = search.fetch(tables, slot(table, low, 7))?;
            if table & RESIDENT == 0 {
                return Err(Refusal::Invalid(search.levels));
            }
            search.write_protected |= table & WRITE_PROTECTED != 0;
            search.mark(tables, table, if marks { USED } else { 0 })?;
        }
        let mut page = search.fetch(tables, slot(table, shift, 18 - shift))?;
        if page & PAGE_TYPE == INDIRECT {
            page = search.fetch(tables, page & !PAGE_TYPE)?;
        }
        match page & PAGE_TYPE {
            0 => return Err(Refusal::Invalid(3)),
            INDIRECT => return Err(Refusal::Indirect),
            _ => {}
        }
        search.write_protected |= page & WRITE_PROTECTED != 0;
        search.supervisor_only = page & SUPERVISOR != 0;
        search.attributes =
            search.mark(tables, page, if marks { search.marks(query) } else { 0 })?;
        search.physical = page & u32::MAX << shift | query.address & ((1 << shift) - 1);
        Ok(())
    }

    /// The 68040's PTEST, which loads the ATC as an access would.
    pub fn test_fixed(&mut self, tables: &mut dyn Tables, query: Query) {
        let outcome = if self.transparent(query).is_some() {
            status::TRANSPARENT | status::RESIDENT
        } else {
            match self.load(tables, query) {
                Search { failure: Some(Refusal::BusError), .. } => status::BUS_ERROR,
                Search { failure: Some(_), .. } => 0,
                Search { physical, attributes, write_protected, .. } => {
                    let protection = if write_protected { WRITE_PROTECTED } else { 0 };
                    physical & 0xFFFF_F000
                        | attributes & status::ATTRIBUTES
                        | protection
                        | status::RESIDENT
                }
            }
        };
        self.set(Register::Mmusr, outcome);
    }
}
