//! CALLM and RTM, the 68020's calls between modules.
//!
//! A descriptor of type 1 asks for a change of access level, which hardware outside the
//! processor grants or refuses through registers in CPU space.

use super::operand::general_register;
use super::{Outcome, Transfer};
use crate::bus::{Bus, FunctionCode};
use crate::cpu::{Cpu, SP};
use crate::exception::Exception;
use crate::instruction::Mode;
use crate::instruction::Size::{self, Byte, Long, Word};

/// Offsets in a module descriptor, after its [`Header`].
mod descriptor {
    pub const ENTRY: u32 = 4;
    pub const DATA_AREA: u32 = 8;
    pub const STACK: u32 = 12;
}

/// Offsets in a module stack frame, after its [`Header`].
mod frame {
    pub const CCR: u32 = 2;
    pub const ARGUMENT_COUNT: u32 = 4;
    pub const DESCRIPTOR: u32 = 8;
    pub const PC: u32 = 12;
    pub const DATA_AREA: u32 = 16;
    pub const STACK: u32 = 20;
    pub const BYTES: u32 = 24;
}

/// The access control registers.
mod control {
    pub const CURRENT_LEVEL: u32 = 0x1_0000;
    pub const STATUS: u32 = 0x1_0004;
    pub const INCREASE_LEVEL: u32 = 0x1_0008;
    pub const DECREASE_LEVEL: u32 = 0x1_000C;
    /// One for each function code.
    pub const DESCRIPTOR_ADDRESS: u32 = 0x1_0040;
}

/// The first word of a descriptor or a frame: option, type and access level.
#[derive(Clone, Copy)]
struct Header(u32);

impl Header {
    fn is_valid(self) -> bool {
        matches!(self.0 >> 13, 0b000 | 0b100) && self.0 >> 8 & 0x1F <= 1
    }

    fn copies_arguments(self) -> bool {
        self.0 >> 13 == 0b000
    }

    fn changes_access(self) -> bool {
        self.0 >> 8 & 0x1F == 1
    }

    fn level(self) -> u32 {
        self.0 & 0xFF
    }
}

impl Cpu {
    #[inline(never)]
    pub(super) fn callm(&mut self, bus: &mut impl Bus, mode: Mode) -> Outcome {
        let argument_bytes = u32::from(self.next_word(bus)? & 0xFF);
        let at = self.effective_address(bus, mode, Long)?;
        let transfer = mode.transfer();
        let header = self.module_header(bus, transfer, at)?;
        let entry = self.read_as(bus, transfer, at.wrapping_add(descriptor::ENTRY), Long)?;
        let data_area =
            self.read_as(bus, transfer, at.wrapping_add(descriptor::DATA_AREA), Long)?;

        let caller_stack = self.registers[SP];
        let (mut stack, mut saved_level) = (caller_stack, 0);
        if header.changes_access() {
            saved_level = self.access_control(bus, control::CURRENT_LEVEL, Byte, None)?;
            let space = u32::from(self.function_code(transfer == Transfer::Program).bits());
            self.access_control(bus, control::DESCRIPTOR_ADDRESS + 4 * space, Long, Some(at))?;
            if self.change_access(bus, control::INCREASE_LEVEL, header)? {
                stack = self.read_as(bus, transfer, at.wrapping_add(descriptor::STACK), Long)?;
                if header.copies_arguments() {
                    stack = stack.wrapping_sub(argument_bytes);
                    self.copy_bytes(bus, caller_stack, stack, argument_bytes)?;
                }
            }
        }

        let register = general_register(self.read_as(bus, Transfer::Program, entry, Word)? as u16);
        let stack = stack.wrapping_sub(frame::BYTES);
        for (offset, size, value) in [
            (frame::STACK, Long, caller_stack),
            (frame::DATA_AREA, Long, self.registers[register]),
            (frame::PC, Long, self.pc.wrapping_add(2)),
            (frame::DESCRIPTOR, Long, at),
            (frame::ARGUMENT_COUNT, Long, argument_bytes << 16),
            (frame::CCR, Word, self.flags.into()),
            (0, Word, header.0 & 0xFF00 | saved_level),
        ] {
            self.write(bus, stack.wrapping_add(offset), size, value)?;
        }
        self.set_undoably(register, data_area);
        self.set_undoably(SP, stack);
        self.branch(bus, entry.wrapping_add(2))
    }

    #[inline(never)]
    pub(super) fn rtm(&mut self, bus: &mut impl Bus, register: Mode) -> Outcome {
        let at = self.registers[SP];
        let header = self.module_header(bus, Transfer::Data, at)?;
        let ccr = self.read(bus, at.wrapping_add(frame::CCR), Word)?;
        let argument_bytes = self.read(bus, at.wrapping_add(frame::ARGUMENT_COUNT), Word)? & 0xFF;
        let pc = self.read(bus, at.wrapping_add(frame::PC), Long)?;
        let data_area = self.read(bus, at.wrapping_add(frame::DATA_AREA), Long)?;
        let mut stack = at.wrapping_add(frame::BYTES);
        if header.changes_access() {
            stack = self.read(bus, at.wrapping_add(frame::STACK), Long)?;
            self.change_access(bus, control::DECREASE_LEVEL, header)?;
        }
        self.set_undoably(register.register(), data_area);
        self.set_undoably(SP, stack.wrapping_add(argument_bytes));
        self.set_ccr(ccr as u8);
        self.branch(bus, pc)
    }

    fn module_header(
        &mut self,
        bus: &mut impl Bus,
        transfer: Transfer,
        at: u32,
    ) -> Outcome<Header> {
        let header = Header(self.read_as(bus, transfer, at, Word)?);
        if header.is_valid() { Ok(header) } else { self.abort(Exception::FormatError) }
    }

    /// Asks for the header's level, and says whether the stack changes with it.
    fn change_access(
        &mut self,
        bus: &mut impl Bus,
        register: u32,
        header: Header,
    ) -> Outcome<bool> {
        self.access_control(bus, register, Byte, Some(header.level()))?;
        match self.access_control(bus, control::STATUS, Byte, None)? {
            1..=3 => Ok(false),
            4..=7 => Ok(true),
            _ => self.abort(Exception::FormatError),
        }
    }

    /// Reads a register, or writes `data` to it. If nothing answers, that is a format error.
    fn access_control(
        &mut self,
        bus: &mut impl Bus,
        register: u32,
        size: Size,
        data: Option<u32>,
    ) -> Outcome<u32> {
        let space = Transfer::Space(FunctionCode::CPU_SPACE);
        let answer = match data {
            Some(data) => self.write_as(bus, space, register, size, data).map(|()| data),
            None => self.read_as(bus, space, register, size),
        };
        answer.or_else(|_| self.abort(Exception::FormatError))
    }

    fn copy_bytes(&mut self, bus: &mut impl Bus, from: u32, to: u32, bytes: u32) -> Outcome {
        for offset in 0..bytes {
            let byte = self.read(bus, from.wrapping_add(offset), Byte)?;
            self.write(bus, to.wrapping_add(offset), Byte, byte)?;
        }
        Ok(())
    }
}
