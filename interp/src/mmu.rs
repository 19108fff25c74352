//! The memory management units, apart from the bus: the 68851, and those of the 68030, 68040 and
//! 68060.
//!
//! Every access looks in the [`Atc`]. A miss tries the transparent translation registers, and
//! then searches the tables: see `tree` for the 68851's and the 68030's, and `fixed` for the rest.

mod atc;
mod command;
mod fixed;
mod register;
mod tree;

pub use atc::{Atc, Entry};
pub use command::{Command, Space, cycles};
pub use register::Register;

use crate::bus::FunctionCode;
use crate::model::{Feature, Isa};

/// Physical memory, as a table search sees it. `None` is a bus error.
pub trait Tables {
    /// Reads a descriptor, or half of a long one.
    fn read(&mut self, address: u32) -> Option<u32>;
    /// Writes one back with its used or modified bit set.
    fn write(&mut self, address: u32, descriptor: u32) -> Option<()>;
}

/// Why an access was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// The descriptor at this depth is invalid. The first is 1.
    Invalid(u8),
    /// An indirect descriptor leads to no page.
    Indirect,
    /// An index is beyond its table's limit.
    Limit,
    /// The page is the supervisor's.
    Supervisor,
    /// The page is write protected.
    WriteProtected,
    /// A transparent translation register forbids the write.
    TransparentlyProtected,
    /// A descriptor could not be read or written.
    BusError,
}

/// The access that is to be translated.
#[derive(Clone, Copy, Debug)]
pub struct Query {
    /// The logical address.
    pub address: u32,
    /// Its space. The 68040 and 68060 have only data spaces, and program spaces for fetches.
    pub space: FunctionCode,
    /// Whether it is a write, or part of a read-modify-write.
    pub write: bool,
}

/// What a table search found.
#[derive(Clone, Copy, Debug, Default)]
pub struct Search {
    /// Why it found no page.
    pub failure: Option<Refusal>,
    /// The physical address.
    pub physical: u32,
    /// Whether a descriptor on the way forbids writes.
    pub write_protected: bool,
    /// Whether a descriptor on the way forbids the user's accesses.
    pub supervisor_only: bool,
    /// The page descriptor's status bits, as they have become.
    pub attributes: u32,
    /// How many descriptors were read.
    pub levels: u8,
    /// The address of the last.
    pub descriptor: u32,
}

/// Bits that both kinds of descriptor have.
const WRITE_PROTECTED: u32 = 1 << 2;
const USED: u32 = 1 << 3;
const MODIFIED: u32 = 1 << 4;

impl Search {
    /// Reads the next descriptor.
    fn fetch(&mut self, tables: &mut dyn Tables, address: u32) -> Result<u32, Refusal> {
        (self.levels, self.descriptor) = (self.levels + 1, address);
        tables.read(address).ok_or(Refusal::BusError)
    }

    /// Sets `bits` in the last one, which was `descriptor`, unless they are set.
    fn mark(&self, tables: &mut dyn Tables, descriptor: u32, bits: u32) -> Result<u32, Refusal> {
        if descriptor & bits != bits {
            tables.write(self.descriptor, descriptor | bits).ok_or(Refusal::BusError)?;
        }
        Ok(descriptor | bits)
    }

    fn violates(&self, query: Query) -> bool {
        self.supervisor_only && !query.space.is_supervisor()
    }

    /// The bits that `query` sets in a page descriptor.
    fn marks(&self, query: Query) -> u32 {
        let writes = query.write && !self.write_protected && !self.violates(query);
        if writes { USED | MODIFIED } else { USED }
    }
}

/// All the state of an MMU. A processor without one has this too, always as after a reset.
#[derive(Clone, Debug)]
pub struct Mmu {
    /// The translation cache.
    pub atc: Atc,
    isa: Isa,
    registers: [u32; Register::COUNT],
}

impl Mmu {
    /// The MMU that `isa` has, turned off.
    pub fn new(isa: Isa) -> Mmu {
        Mmu { atc: Atc::new(), isa, registers: [0; Register::COUNT] }
    }

    /// Whether the tables have the three fixed levels of the 68040 and 68060.
    #[inline(always)]
    fn has_fixed_tables(&self) -> bool {
        self.isa.has(Feature::Mmu68040)
    }

    /// Whether pages are translated.
    pub fn is_paging(&self) -> bool {
        let enable = if self.has_fixed_tables() { fixed::ENABLE } else { tree::ENABLE };
        self.isa.has(Feature::Paging) && self.get(Register::Tc) & enable != 0
    }

    /// Whether an access can be moved or refused. If not, the MMU need not be asked.
    pub fn is_active(&self) -> bool {
        self.is_paging() || self.has_fixed_tables() && self.protects_transparently()
    }

    /// The space in which the MMU sees an access, unless it lets that pass untranslated.
    #[inline(always)]
    pub fn space(&self, code: FunctionCode, fetch: bool) -> Option<FunctionCode> {
        match (self.has_fixed_tables(), code.bits()) {
            (_, 7) | (true, 0 | 3 | 4) => None,
            (true, bits) => Some(FunctionCode::new(bits & 4 | if fetch { 2 } else { 1 })),
            (false, _) => Some(code),
        }
    }

    /// The physical address for an access, from the ATC or else from `tables`.
    pub fn translate(&mut self, tables: &mut dyn Tables, query: Query) -> Result<u32, Refusal> {
        if let Some(physical) = self.atc.lookup(query.address, query.space, query.write) {
            return Ok(physical);
        }
        if let Some(register) = self.transparent(query) {
            let refused = self.has_fixed_tables() && query.write && register & WRITE_PROTECTED != 0;
            return if refused { Err(Refusal::TransparentlyProtected) } else { Ok(query.address) };
        }
        if !self.is_paging() {
            return Ok(query.address);
        }
        if query.write && self.atc.find(query).is_some_and(Entry::is_write_protected) {
            return Err(Refusal::WriteProtected);
        }
        let search = self.load(tables, query);
        match search.failure {
            Some(refusal) => Err(refusal),
            None if search.violates(query) => Err(Refusal::Supervisor),
            None if query.write && search.write_protected => Err(Refusal::WriteProtected),
            None => Ok(search.physical),
        }
    }

    /// Where a read of `query` would go, for a debugger. It changes nothing.
    pub fn peek(&self, tables: &mut dyn Tables, query: Query) -> Option<u32> {
        if !self.is_paging() || self.transparent(query).is_some() {
            return Some(query.address);
        }
        self.atc.lookup(query.address, query.space, false).or_else(|| {
            let search = self.search(tables, query, false);
            search.failure.is_none().then_some(search.physical)
        })
    }

    /// Searches the tables, marks them, and puts what was found into the ATC.
    pub fn load(&mut self, tables: &mut dyn Tables, query: Query) -> Search {
        self.atc.flush_page(query.address, query.space, |_| true);
        let search = self.search(tables, query, true);
        if self.is_paging() && search.failure.is_none() && !search.violates(query) {
            let paged = |write| self.transparent(Query { write, ..query }).is_none();
            let writable = !search.write_protected && search.attributes & MODIFIED != 0;
            let global = if self.has_fixed_tables() { fixed::GLOBAL } else { tree::SHARED };
            let flags = [
                (paged(false), Entry::READS),
                (paged(true) && writable, Entry::WRITES),
                (search.write_protected, Entry::WRITE_PROTECTED),
                (search.attributes & MODIFIED != 0, Entry::MODIFIED),
                (search.attributes & global != 0, Entry::GLOBAL),
            ];
            let flags = flags.into_iter().filter(|flag| flag.0).map(|flag| flag.1).sum();
            self.atc.insert(query.address, query.space, search.physical, flags);
        }
        search
    }

    fn search(&self, tables: &mut dyn Tables, query: Query, marks: bool) -> Search {
        if self.has_fixed_tables() {
            self.search_fixed(tables, query, marks)
        } else {
            self.search_tree(tables, query, marks, u8::MAX)
        }
    }

    /// The transparent translation register that covers the access, if one does.
    fn transparent(&self, query: Query) -> Option<u32> {
        let fixed = self.has_fixed_tables();
        let pair = if fixed && query.space.is_program() {
            [Register::Itt0, Register::Itt1]
        } else {
            [Register::Dtt0, Register::Dtt1]
        };
        pair.map(|register| self.get(register)).into_iter().find(|&register| {
            let covers = (register ^ query.address) & !(register << 8) & 0xFF00_0000 == 0;
            let suits = if fixed { fixed::suits } else { tree::suits };
            register & TRANSPARENT_ENABLE != 0 && covers && suits(register, query)
        })
    }
}

const TRANSPARENT_ENABLE: u32 = 1 << 15;
