//! The tables of the 68851 and the 68030: a tree of up to five levels, whose shape TC gives.

use super::{MODIFIED, Mmu, Query, Refusal, Register, Search, Tables, USED, WRITE_PROTECTED};

/// In TC.
pub(super) const ENABLE: u32 = 1 << 31;
const SUPERVISOR_ROOT: u32 = 1 << 25;
const FUNCTION_CODE_LOOKUP: u32 = 1 << 24;

/// In a descriptor, or the upper half of a long one.
pub(super) const TYPE: u32 = 3;
const PAGE: u32 = 1;
const LONG_TABLE: u32 = 3;
const GATE: u32 = 1 << 7;
/// Only in a long one.
const SUPERVISOR: u32 = 1 << 8;
pub(super) const SHARED: u32 = 1 << 9;
const LOWER_LIMIT: u32 = 1 << 31;

/// MMUSR. Its low three bits count the levels.
mod status {
    pub const BUS_ERROR: u32 = 1 << 15;
    pub const LIMIT: u32 = 1 << 14;
    pub const SUPERVISOR: u32 = 1 << 13;
    pub const WRITE_PROTECTED: u32 = 1 << 11;
    pub const INVALID: u32 = 1 << 10;
    pub const MODIFIED: u32 = 1 << 9;
    pub const GATE: u32 = 1 << 8;
    pub const SHARED: u32 = 1 << 7;
    pub const TRANSPARENT: u32 = 1 << 6;
}

/// The widths of the table indices: TIA to TID, up to the first that is zero.
fn index_widths(tc: u32) -> impl Iterator<Item = u32> {
    [12, 8, 4, 0].into_iter().map(move |at| tc >> at & 15).take_while(|&width| width != 0)
}

fn initial_shift(tc: u32) -> u32 {
    tc >> 16 & 15
}

/// The size of a page as a power of two, if `tc` accounts for each bit of an address.
pub(super) fn page_shift(tc: u32) -> Option<u32> {
    let shift = tc >> 20 & 15;
    (shift >= 8 && shift + initial_shift(tc) + index_widths(tc).sum::<u32>() == 32).then_some(shift)
}

/// Whether TT0 or TT1 is for the space and the direction of `query`.
pub(super) fn suits(register: u32, query: Query) -> bool {
    let space = (register >> 4 ^ u32::from(query.space.bits())) & !register & 7 == 0;
    space && (register & 1 << 8 != 0 || (register & 1 << 9 == 0) == query.write)
}

/// A descriptor of either size. A short one is its own address.
#[derive(Clone, Copy)]
struct Descriptor {
    status: u32,
    address: u32,
    long: bool,
}

impl Descriptor {
    /// Reads one of those that this one points to.
    fn child(self, search: &mut Search, tables: &mut dyn Tables, at: u32) -> Result<Self, Refusal> {
        let (long, status) = (self.status & TYPE == LONG_TABLE, search.fetch(tables, at)?);
        let address = if long { tables.read(at.wrapping_add(4)) } else { Some(status) };
        Ok(Descriptor { status, address: address.ok_or(Refusal::BusError)?, long })
    }

    fn allows(self, index: u32) -> bool {
        let limit = self.status >> 16 & 0x7FFF;
        !self.long || if self.status & LOWER_LIMIT != 0 { index >= limit } else { index <= limit }
    }
}

impl Mmu {
    /// Reads at most `depth` descriptors.
    pub(super) fn search_tree(
        &self,
        tables: &mut dyn Tables,
        query: Query,
        marks: bool,
        depth: u8,
    ) -> Search {
        let mut search = Search::default();
        search.failure = self.descend_tree(tables, query, marks, depth, &mut search).err();
        search
    }

    fn descend_tree(
        &self,
        tables: &mut dyn Tables,
        query: Query,
        marks: bool,
        depth: u8,
        search: &mut Search,
    ) -> Result<(), Refusal> {
        let tc = self.get(Register::Tc);
        page_shift(tc).ok_or(Refusal::Invalid(0))?;
        let root = if tc & SUPERVISOR_ROOT != 0 && query.space.is_supervisor() {
            [Register::SrpLimit, Register::Srp]
        } else {
            [Register::CrpLimit, Register::Crp]
        };
        let [status, address] = root.map(|half| self.get(half));
        let mut by_space = tc & FUNCTION_CODE_LOOKUP != 0;
        let mut at = Descriptor { status, address, long: true };
        let mut widths = index_widths(tc).peekable();
        // How many of the address's low bits have not been used as an index.
        let mut unused = 32 - initial_shift(tc);
        let low_bits = |count: u32| query.address & u32::MAX >> (32 - count);

        loop {
            let next = widths.peek().map(|&width| (width, low_bits(unused) >> (unused - width)));
            if at.status & TYPE == 0 {
                return Err(Refusal::Invalid(search.levels));
            } else if search.levels == depth && at.status & TYPE != PAGE {
                return Ok(());
            } else if !by_space && next.is_some_and(|(_, index)| !at.allows(index)) {
                // This holds for a page that ends the search early, too.
                return Err(Refusal::Limit);
            } else if at.status & TYPE == PAGE {
                let base = at.address & if search.levels == 0 { !0x0F } else { !0xFF };
                search.physical = base.wrapping_add(low_bits(unused));
                // A root pointer has no modified bit to wait for.
                search.attributes |= if search.levels == 0 { MODIFIED } else { 0 };
                return Ok(());
            }

            let size = if at.status & TYPE == LONG_TABLE { 8 } else { 4 };
            let slot = |index: u32| (at.address & !0x0F).wrapping_add(size * index);
            at = match next {
                _ if std::mem::take(&mut by_space) => {
                    at.child(search, tables, slot(query.space.bits().into()))?
                }
                Some((width, index)) => {
                    (_, unused) = (widths.next(), unused - width);
                    at.child(search, tables, slot(index))?
                }
                None => Some(at.child(search, tables, at.address & !TYPE)?)
                    .filter(|page| page.status & TYPE == PAGE)
                    .ok_or(Refusal::Indirect)?,
            };
            let is_page = at.status & TYPE == PAGE;
            // An invalid or an indirect descriptor has no status bits.
            if is_page || at.status & TYPE != 0 && widths.peek().is_some() {
                search.write_protected |= at.status & WRITE_PROTECTED != 0;
                search.supervisor_only |= at.long && at.status & SUPERVISOR != 0;
                search.attributes |= if at.long { at.status & SHARED } else { 0 };
                let bits = match is_page {
                    _ if !marks || search.violates(query) => 0,
                    true => search.marks(query),
                    false => USED,
                };
                let marked = search.mark(tables, at.status, bits)?;
                search.attributes |= if is_page { marked & (MODIFIED | GATE) } else { 0 };
            }
        }
    }

    /// The PTEST of the 68851 and the 68030, which looks only in the ATC if `depth` is 0. Returns
    /// the address of the last descriptor.
    pub fn test_tree(&mut self, tables: &mut dyn Tables, query: Query, depth: u8) -> u32 {
        let bit = |condition: bool, bit: u32| if condition { bit } else { 0 };
        if depth == 0 {
            let outcome = match self.atc.find(query) {
                _ if self.transparent(query).is_some() => status::TRANSPARENT,
                Some(entry) => {
                    bit(entry.is_write_protected(), status::WRITE_PROTECTED)
                        | bit(entry.is_modified(), status::MODIFIED)
                        | bit(entry.is_global(), status::SHARED)
                }
                None => status::INVALID,
            };
            self.set(Register::Mmusr, outcome);
            return 0;
        }
        let search = self.search_tree(tables, query, false, depth);
        let outcome = bit(search.failure == Some(Refusal::BusError), status::BUS_ERROR)
            | bit(search.failure == Some(Refusal::Limit), status::LIMIT)
            | bit(search.violates(query), status::SUPERVISOR)
            | bit(search.write_protected, status::WRITE_PROTECTED)
            | bit(search.failure.is_some(), status::INVALID)
            | bit(search.attributes & MODIFIED != 0, status::MODIFIED)
            | bit(search.attributes & GATE != 0, status::GATE)
            | bit(search.attributes & SHARED != 0, status::SHARED);
        self.set(Register::Mmusr, outcome | u32::from(search.levels));
        search.descriptor
    }

    /// Whether one of the 68851's predicates holds. Each pair is a bit of PSR, set and then clear.
    pub fn holds(&self, predicate: u16) -> bool {
        const BITS: [u32; 8] = [15, 14, 13, 12, 11, 10, 8, 7];
        let bit = self.get(Register::Mmusr) >> BITS[usize::from(predicate >> 1 & 7)] & 1;
        bit != u32::from(predicate & 1)
    }
}
