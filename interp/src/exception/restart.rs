//! The fault frames of the 68040 and 68060, after which RTE runs the instruction again.
//!
//! A real 68040 may instead finish an instruction and leave its writes in the frame. Here those
//! write-backs are never valid, which every handler must allow for.

use super::frame::{Format, Image, bit};
use super::{Exception, Fault};
use crate::cpu::Cpu;
use crate::mmu::Refusal;
use crate::model::Family;

/// Format $7.
mod m68040 {
    pub const EFFECTIVE_ADDRESS: u32 = 0x08;
    pub const STATUS: u32 = 0x0C;
    pub const FAULT_ADDRESS: u32 = 0x14;

    pub const ATC_FAULT: u16 = 1 << 10;
    pub const LOCKED: u16 = 1 << 9;
    pub const READ: u16 = 1 << 8;
    pub const SIZE_SHIFT: u16 = 5;
}

/// The fault status long word of format $4.
mod m68060 {
    pub const LOCKED: u32 = 1 << 25;
    pub const READ: u32 = 1 << 24;
    pub const WRITE: u32 = 1 << 23;
    pub const SIZE_SHIFT: u32 = 21;
    pub const SPACE_SHIFT: u32 = 16;
    pub const INSTRUCTION: u32 = 1 << 15;
    pub const ROOT: u32 = 1 << 12;
    pub const POINTER: u32 = 1 << 11;
    pub const INDIRECT: u32 = 1 << 10;
    pub const PAGE: u32 = 1 << 9;
    pub const SUPERVISOR: u32 = 1 << 8;
    pub const WRITE_PROTECTED: u32 = 1 << 7;
    pub const TABLE_SEARCH: u32 = 1 << 6;
    pub const READ_ERROR: u32 = 1 << 5;
    pub const WRITE_ERROR: u32 = 1 << 4;
    pub const TRANSPARENT: u32 = 1 << 3;
}

/// Where formats $2 and $4 have their first long.
const ADDRESS: u32 = 0x08;

/// The transfer type and the transfer modifier. MOVES to a program space moves data.
fn transfer_code(fault: Fault) -> u16 {
    const ALTERNATE: u16 = 2 << 3;
    match u16::from(fault.function_code.bits()) {
        code @ (0 | 3 | 4 | 7) => ALTERNATE | code,
        code if fault.fetch => code,
        code => code & 4 | 1,
    }
}

impl Cpu {
    pub(super) fn restart_words(&self, exception: Exception, fault: Fault) -> Vec<u16> {
        let vector = exception.vector();
        let locked = self.journal.fault_locked && !fault.fetch;
        let size = fault.size.bytes() as u16 & 3;
        let mut image;
        if matches!(exception, Exception::AddressError(_)) {
            image = Image::new(Format::WithAddress, vector);
            image.set_long(ADDRESS, fault.address & !1);
        } else if self.traits.family == Family::M68040 {
            use m68040::*;
            let status = bit(self.journal.refusal.is_some(), ATC_FAULT)
                | bit(locked, LOCKED)
                | bit(!fault.write, READ)
                | size << SIZE_SHIFT
                | transfer_code(fault);
            image = Image::new(Format::AccessError, vector);
            image.set_long(EFFECTIVE_ADDRESS, fault.address);
            image.set_word(STATUS, status);
            image.set_long(FAULT_ADDRESS, fault.address);
        } else {
            image = Image::new(Format::WithTwoLongs, vector);
            image.set_long(ADDRESS, fault.address);
            image.set_long(ADDRESS + 4, self.status_68060(fault, locked, size.into()));
        }
        image.0
    }

    fn status_68060(&self, fault: Fault, locked: bool, size: u32) -> u32 {
        use m68060::*;
        let access = match (locked, fault.write) {
            (true, _) => LOCKED | READ | WRITE,
            (_, true) => WRITE,
            _ if fault.fetch => READ | INSTRUCTION,
            _ => READ,
        };
        let cause = match self.journal.refusal {
            Some(Refusal::Invalid(1)) => ROOT,
            Some(Refusal::Invalid(2)) => POINTER,
            Some(Refusal::Invalid(_) | Refusal::Limit) => PAGE,
            Some(Refusal::Indirect) => INDIRECT,
            Some(Refusal::Supervisor) => SUPERVISOR,
            Some(Refusal::WriteProtected) => WRITE_PROTECTED,
            Some(Refusal::TransparentlyProtected) => WRITE_PROTECTED | TRANSPARENT,
            Some(Refusal::BusError) => TABLE_SEARCH,
            None if fault.write => WRITE_ERROR,
            None => READ_ERROR,
        };
        access | size << SIZE_SHIFT | u32::from(transfer_code(fault)) << SPACE_SHIFT | cause
    }
}
