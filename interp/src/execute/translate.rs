//! The MMU's place between the processor and the bus.
//!
//! While it is active no access takes the inlined path, so a processor with its MMU off pays
//! nothing for it.

use super::{Outcome, Transfer};
use crate::bus::{Access, Bus, FunctionCode};
use crate::cpu::{Cpu, attention};
use crate::exception::{Exception, Fault};
use crate::instruction::Size::{self, Long};
use crate::mmu::{Mmu, Query, Refusal, Register, Tables};

/// The bus, as a table search uses it.
struct Descriptors<'a, B> {
    cpu: &'a mut Cpu,
    bus: &'a mut B,
}

impl<B: Bus> Descriptors<'_, B> {
    fn begin(&mut self, address: u32) -> Access {
        self.cpu.spend(self.cpu.timing.descriptor.into());
        Access {
            address: address & self.cpu.traits.address_mask,
            size: Long,
            function_code: FunctionCode::SUPERVISOR_DATA,
            locked: true,
            fetch: false,
        }
    }
}

impl<B: Bus> Tables for Descriptors<'_, B> {
    fn read(&mut self, address: u32) -> Option<u32> {
        let access = self.begin(address);
        self.bus.read_plain(access.address, Long).or_else(|| {
            let mut clock = self.cpu.cycles;
            let answer = self.bus.read(self.cpu, access, &mut clock);
            self.cpu.cycles = clock;
            answer.ok()
        })
    }

    fn write(&mut self, address: u32, descriptor: u32) -> Option<()> {
        let access = self.begin(address);
        let mut clock = self.cpu.cycles;
        let answer = self.bus.write(self.cpu, access, descriptor, &mut clock);
        self.cpu.cycles = clock;
        answer.ok()
    }
}

impl Cpu {
    /// Whether accesses go through the MMU.
    #[inline(always)]
    pub fn is_translating(&self) -> bool {
        self.attention & attention::TRANSLATING != 0
    }

    /// The MMU.
    pub fn mmu(&self) -> &Mmu {
        &self.mmu
    }

    /// Writes a register of the MMU, and says whether the value is a valid one.
    pub fn set_mmu_register(&mut self, register: Register, value: u32) -> bool {
        let valid = self.mmu.set(register, value);
        self.set_attention(attention::TRANSLATING, self.mmu.is_active());
        valid
    }

    /// Empties the MMU's translation cache.
    pub fn flush_translations(&mut self) {
        self.mmu.atc.flush(|_| true);
    }

    /// Lends the MMU the bus.
    pub(super) fn with_tables<T>(
        &mut self,
        bus: &mut impl Bus,
        work: impl FnOnce(&mut Mmu, &mut dyn Tables) -> T,
    ) -> T {
        let mut mmu = std::mem::replace(&mut self.mmu, Mmu::new(self.traits.isa));
        let result = work(&mut mmu, &mut Descriptors { cpu: self, bus });
        self.mmu = mmu;
        result
    }

    /// The physical address of a whole operand, if the ATC has it.
    #[inline(always)]
    pub(super) fn cached_translation(
        &self,
        transfer: Transfer,
        address: u32,
        size: Size,
        write: bool,
    ) -> Option<u32> {
        let space = match transfer {
            Transfer::Fetch => self.function_code(true),
            Transfer::Data | Transfer::LowWordFirst => self.function_code(false),
            _ => self.mmu.space(self.space_of(transfer), false)?,
        };
        let write = write || transfer == Transfer::Locked;
        let physical = self.mmu.atc.lookup_span(address, size.bytes(), space, write)?;
        Some(physical & self.traits.address_mask)
    }

    /// The physical address for a bus cycle at `address`.
    #[inline(never)]
    pub(super) fn translate(
        &mut self,
        bus: &mut impl Bus,
        transfer: Transfer,
        address: u32,
        write: bool,
    ) -> Result<u32, Refusal> {
        let fetch = transfer == Transfer::Fetch;
        let Some(space) = self.mmu.space(self.space_of(transfer), fetch) else {
            return Ok(address);
        };
        let query = Query { address, space, write: write || transfer == Transfer::Locked };
        match self.mmu.atc.lookup(address, space, query.write) {
            Some(physical) => Ok(physical),
            None => self.with_tables(bus, |mmu, tables| mmu.translate(tables, query)),
        }
    }

    /// As [`Cpu::translate`], where a refusal ends the instruction.
    pub(super) fn translate_or_fault(
        &mut self,
        bus: &mut impl Bus,
        transfer: Transfer,
        (address, size): (u32, Size),
        write: bool,
    ) -> Outcome<u32> {
        self.translate(bus, transfer, address, write).or_else(|refusal| {
            let function_code = self.space_of(transfer);
            (self.journal.refusal, self.journal.fault_locked) = (Some(refusal), false);
            let fault = Fault { address, size, function_code, write, fetch: false };
            self.abort(Exception::BusError(fault))
        })
    }

    /// Where an instruction that faults is restarted, it must not have changed half of what it
    /// read. So before a write of several cycles, this tries each page that it spans.
    pub(super) fn check_both_pages(
        &mut self,
        bus: &mut impl Bus,
        transfer: Transfer,
        address: u32,
        bytes: u32,
    ) -> Outcome {
        let second = address.wrapping_add(bytes - 1) & self.mmu.atc.page_mask();
        let spans = second != address & self.mmu.atc.page_mask();
        if spans && self.is_translating() && self.traits.family.restarts() {
            for page in [address, second] {
                self.translate_or_fault(bus, transfer, (page, Size::Byte), true)?;
            }
        }
        Ok(())
    }
}
