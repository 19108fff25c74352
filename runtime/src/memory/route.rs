//! Where a guest's access goes when the page tables have no answer.

use super::Width;
use super::mapping::{Port, Reads, Writes};
use super::pages::Operand;
use super::regions::Run;
use super::{Intent, Memory, Region};

/// A run of memory, remembered so that it needs no search. It may hold watched code. One for
/// operands holds no watchpoint.
#[derive(Clone, Copy)]
pub(super) struct CachedRun {
    start: u32,
    len: u64,
    host: usize,
}

impl CachedRun {
    pub const EMPTY: CachedRun = CachedRun { start: 0, len: 0, host: 0 };

    #[inline]
    fn around(region: &Region, address: u32) -> CachedRun {
        let run = region.run(address);
        CachedRun { start: run.start, len: run.len_from(run.start), host: region.base + run.offset }
    }

    #[inline(always)]
    fn operand(&self, address: u32, size: Width) -> Option<Operand> {
        let offset = address.wrapping_sub(self.start);
        (u64::from(offset) + u64::from(size.bytes()) <= self.len)
            .then(|| Operand { host: self.host + offset as usize, size })
    }
}

/// The same for a run of a device. Where a device holds the program, every access is one of these.
#[derive(Clone, Copy)]
pub(super) struct CachedPort {
    run: Run,
    port: Port,
}

/// What answers an access.
pub(crate) enum Route {
    Memory(Operand),
    Device {
        port: Port,
        offset: u32,
    },
    /// A write to ROM that does nothing.
    Ignored,
    Fault,
    /// The bytes do not all go to the same place.
    Straddles,
}

impl Memory {
    /// Finds an operand at a masked address, if it is near the last one that was routed to memory.
    #[inline(always)]
    pub(crate) fn in_last_run(&self, address: u32, size: Width, intent: Intent) -> Option<Operand> {
        self.operand_runs[intent as usize].operand(address, size)
    }

    /// The word at a masked address, if it is in the memory that instructions last came from.
    #[inline(always)]
    pub(crate) fn fetch_nearby(&self, address: u32) -> Option<u16> {
        Some(self.fetch_run.operand(address, Width::Word)?.load() as u16)
    }

    /// The device that was reached last, if it has all of an operand at a masked address.
    #[inline(always)]
    fn at_last_port(&self, address: u32, size: Width, intent: Intent) -> Option<&CachedPort> {
        self.ports[intent as usize].as_ref().filter(|CachedPort { run, .. }| {
            run.start <= address
                && u64::from(address) + u64::from(size.bytes()) <= u64::from(run.last) + 1
        })
    }

    /// The word at a masked address, if it is in any memory. No watchpoint sees a fetch.
    #[cold]
    #[inline(never)]
    pub(crate) fn fetch_elsewhere(&mut self, address: u32) -> Option<u16> {
        match self.at_last_port(address, Width::Word, Intent::Read) {
            Some(_) => None,
            None => self.fetch_by_search(address),
        }
    }

    #[inline(never)]
    fn fetch_by_search(&mut self, address: u32) -> Option<u16> {
        let region = self.regions.at(address).filter(|region| region.is_memory(Intent::Read))?;
        self.fetch_run = CachedRun::around(region, address);
        self.fetch_nearby(address)
    }

    /// Finds what answers at a masked address.
    #[inline(always)]
    pub(crate) fn route(&mut self, address: u32, size: Width, intent: Intent) -> Route {
        match self.at_last_port(address, size, intent) {
            Some(&CachedPort { run, port }) => {
                Route::Device { port, offset: run.offset_of(address) as u32 }
            }
            None => self.route_by_search(address, size, intent),
        }
    }

    #[inline(always)]
    fn route_by_search(&mut self, address: u32, size: Width, intent: Intent) -> Route {
        let Some(region) = self.regions.near_last(address) else { return Route::Fault };
        let run = region.run(address);
        if run.len_from(address) < size.bytes().into() {
            return Route::Straddles;
        }
        let offset = run.offset_of(address);
        match (intent, region.mapping.reads, region.mapping.writes) {
            (Intent::Read, Reads::Device(port), _) | (Intent::Write, _, Writes::Device(port)) => {
                self.ports[intent as usize] = Some(CachedPort { run, port });
                Route::Device { port, offset: offset as u32 }
            }
            (Intent::Write, _, Writes::Ignored) => Route::Ignored,
            (Intent::Write, _, Writes::Fault) => Route::Fault,
            (Intent::Read, Reads::Backing(_), _) | (Intent::Write, _, Writes::Stored) => {
                if self.watchpoints.is_empty() {
                    self.operand_runs[intent as usize] = CachedRun::around(region, address);
                }
                Route::Memory(Operand { host: region.base + offset, size })
            }
        }
    }

    /// The width of the device, if any, that has all of an operand at a masked address.
    #[inline]
    pub(crate) fn port_width(&self, address: u32, size: Width) -> Option<Width> {
        if let Some(last) = self.at_last_port(address, size, Intent::Read) {
            return Some(last.port.width);
        }
        let region = self.regions.at(address)?;
        let ((Reads::Device(port), _) | (_, Writes::Device(port))) =
            (region.mapping.reads, region.mapping.writes)
        else {
            return None;
        };
        (region.run(address).len_from(address) >= size.bytes().into()).then_some(port.width)
    }

    /// Stores an operand found with [`Intent::Write`]. Returns whether it was watched code.
    #[inline]
    pub(crate) fn store(&mut self, operand: Operand, value: u32) -> bool {
        operand.store(value);
        self.written(operand.host..operand.host + operand.size.bytes() as usize)
    }
}
