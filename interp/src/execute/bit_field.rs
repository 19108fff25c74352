//! The 68020's bit fields. Offsets count from the most significant bit.

use super::operand::data;
use super::{Outcome, Transfer};
use crate::bus::Bus;
use crate::cpu::Cpu;
use crate::instruction::Size::{self, Byte, Long, Word};
use crate::instruction::{FieldOperation, Mode, Opcode};

/// What the extension word says, with any registers read.
#[derive(Clone, Copy)]
struct Field {
    offset: i32,
    /// 1 to 32.
    width: u32,
    /// The data register that the field is moved to or from.
    register: usize,
}

impl Field {
    /// The field's bits, if it starts at the top of a long.
    fn mask(self) -> u32 {
        u32::MAX << (32 - self.width)
    }

    /// What an operation that changes the field makes of it. Both start at the top of a long.
    fn changed(self, kind: FieldOperation, bits: u32, cpu: &Cpu) -> Option<u32> {
        match kind {
            FieldOperation::Change => Some(bits ^ self.mask()),
            FieldOperation::Clear => Some(0),
            FieldOperation::Set => Some(self.mask()),
            FieldOperation::Insert => Some(cpu.registers[self.register] << (32 - self.width)),
            _ => None,
        }
    }

    /// What an operation that reads the field puts into the register.
    fn extracted(self, kind: FieldOperation, bits: u32) -> Option<u32> {
        match kind {
            FieldOperation::ExtractUnsigned => Some(bits >> (32 - self.width)),
            FieldOperation::ExtractSigned => Some((bits as i32 >> (32 - self.width)) as u32),
            FieldOperation::FindFirstOne => {
                Some((self.offset as u32).wrapping_add(bits.leading_zeros().min(self.width)))
            }
            _ => None,
        }
    }
}

/// The accesses, with their offsets, that cover 1 to 5 bytes and no more.
fn accesses(bytes: u32) -> &'static [(u32, Size)] {
    match bytes {
        1 => &[(0, Byte)],
        2 => &[(0, Word)],
        3 => &[(0, Word), (2, Byte)],
        4 => &[(0, Long)],
        _ => &[(0, Long), (4, Byte)],
    }
}

impl Cpu {
    #[inline(never)]
    pub(super) fn bit_field(
        &mut self,
        bus: &mut impl Bus,
        kind: FieldOperation,
        Opcode { dst, .. }: Opcode,
    ) -> Outcome {
        let extension = self.next_word(bus)?;
        let field = self.field(extension);
        let (before, after) = match dst {
            Mode::Data(n) => self.field_in_register(kind, field, data(n)),
            _ => self.field_in_memory(bus, kind, field, dst)?,
        };
        // Only BFINS tests the field as it leaves it.
        self.test(after.filter(|_| kind == FieldOperation::Insert).unwrap_or(before), Long);
        if let Some(value) = field.extracted(kind, before) {
            self.registers[field.register] = value;
        }
        self.prefetch(bus)
    }

    fn field(&self, extension: u16) -> Field {
        let number = |bits: u16| match bits & 0x20 {
            0 => u32::from(bits & 31),
            _ => self.registers[data(bits)],
        };
        Field {
            offset: number(extension >> 6) as i32,
            width: number(extension).wrapping_sub(1) % 32 + 1,
            register: data(extension >> 12),
        }
    }

    /// Returns the field as it was, and as it has become. In a register it wraps around.
    fn field_in_register(
        &mut self,
        kind: FieldOperation,
        field: Field,
        register: usize,
    ) -> (u32, Option<u32>) {
        let rotated = self.registers[register].rotate_left(field.offset as u32);
        let before = rotated & field.mask();
        let after = field.changed(kind, before, self);
        if let Some(after) = after {
            self.registers[register] = (rotated ^ before | after).rotate_right(field.offset as u32);
        }
        (before, after)
    }

    /// Returns the field as it was, and as it has become.
    fn field_in_memory(
        &mut self,
        bus: &mut impl Bus,
        kind: FieldOperation,
        field: Field,
        mode: Mode,
    ) -> Outcome<(u32, Option<u32>)> {
        let start = self.effective_address(bus, mode, Byte)?.wrapping_add_signed(field.offset >> 3);
        let skipped = field.offset as u32 & 7;
        let accesses = accesses((skipped + field.width).div_ceil(8));
        // The bytes are gathered at the top of 64 bits.
        let place = |offset: u32, size: Size| 64 - 8 * offset - size.bits();
        let mut window = 0;
        for &(offset, size) in accesses {
            let value = self.read_as(bus, mode.transfer(), start.wrapping_add(offset), size)?;
            window |= u64::from(value) << place(offset, size);
        }
        let before = (window >> (32 - skipped)) as u32 & field.mask();
        let after = field.changed(kind, before, self);
        if let Some(after) = after {
            self.check_both_pages(bus, Transfer::Data, start, (skipped + field.width).div_ceil(8))?;
            window ^= u64::from(before ^ after) << (32 - skipped);
            for &(offset, size) in accesses {
                let value = (window >> place(offset, size)) as u32;
                self.write(bus, start.wrapping_add(offset), size, value)?;
            }
        }
        Ok((before, after))
    }
}
