//! The 68020's bit fields.
//!
//! Each instruction works on a long that has the field at its top: a rotated register, or the
//! next 32 bits of memory.

use cranelift_codegen::ir::{Opcode, Value, types};
use lift68k_interp::instruction::{FieldOperation, Instruction, Operand};

use super::flags::Nzvc;
use super::memory::Location;
use super::{Builder, Lowering, Scope};
use crate::effects::Role;

/// The bytes that may hold a part of a field in memory.
struct Bytes {
    first: Location,
    len: u32,
    /// Their contents, from the top of a 64-bit value down.
    contents: Value,
    /// How far the field's long is from the bottom of that.
    place: Value,
}

/// The units in which `len` bytes are moved, as their offsets and types.
fn pieces(len: u32) -> &'static [(u32, types::Type)] {
    match len {
        1 => &[(0, types::I8)],
        2 => &[(0, types::I16)],
        3 => &[(0, types::I16), (2, types::I8)],
        4 => &[(0, types::I32)],
        _ => &[(0, types::I32), (4, types::I8)],
    }
}

impl<S: Scope> Lowering<'_, S> {
    pub(super) fn bit_field(&mut self, it: &Instruction, operation: FieldOperation) {
        let (offset, width) = (self.field_part(it, 6), self.field_part(it, 0));
        // A width of 0 means 32, and then there is no spare bit.
        let negated = self.b.ineg(width);
        let spare = self.masked(negated, 31);
        if let Operand::Data(n) = it.dst {
            let whole = self.register(n);
            let top = self.b.rotl(whole, offset);
            if let Some(changed) = self.operate_on_field(it, operation, top, offset, spare) {
                let whole = self.b.rotr(changed, offset);
                self.set_register(n, whole);
            }
        } else {
            let bytes = self.load_field_bytes(it, offset, width);
            let top = self.b.ushr(bytes.contents, bytes.place);
            let top = self.unsigned(types::I32, top);
            if let Some(changed) = self.operate_on_field(it, operation, top, offset, spare) {
                let flips = self.b.bxor(top, changed);
                self.flip_field_bits(&bytes, flips);
            }
        }
    }

    /// The offset or the width, whose six bits in the extension word start at `place`.
    fn field_part(&mut self, it: &Instruction, place: u16) -> Value {
        match it.extension[0] >> place {
            bits if bits & 0x20 != 0 => self.register(bits as u8 & 7),
            bits => self.constant(types::I32, bits & 31),
        }
    }

    /// Sets the flags and any register, and returns the new `top` if the field changes.
    fn operate_on_field(
        &mut self,
        it: &Instruction,
        operation: FieldOperation,
        top: Value,
        offset: Value,
        spare: Value,
    ) -> Option<Value> {
        let n = (it.extension[0] >> 12 & 7) as u8;
        let ones = self.constant(types::I32, u32::MAX);
        let mask = self.b.ishl(ones, spare);
        let field = self.b.band(top, mask);
        self.set_flags(Nzvc::Logic(field));
        let extracted = match operation {
            FieldOperation::Test => return None,
            FieldOperation::Change => return Some(self.b.bxor(top, mask)),
            FieldOperation::Clear => return Some(self.b.band_not(top, mask)),
            FieldOperation::Set => return Some(self.b.bor(top, mask)),
            FieldOperation::Insert => {
                let value = self.register(n);
                let (new, rest) = (self.b.ishl(value, spare), self.b.band_not(top, mask));
                self.set_flags(Nzvc::Logic(new));
                return Some(self.b.bor(rest, new));
            }
            FieldOperation::ExtractUnsigned => self.b.ushr(top, spare),
            FieldOperation::ExtractSigned => self.b.sshr(top, spare),
            FieldOperation::FindFirstOne => {
                let beyond = self.b.bnot(mask);
                let stopped = self.b.bor(field, beyond);
                let zeros = self.b.clz(stopped);
                self.b.iadd(offset, zeros)
            }
        };
        self.set_register(n, extracted);
        None
    }

    fn load_field_bytes(&mut self, it: &Instruction, offset: Value, width: Value) -> Bytes {
        let (whole_bytes, last_bit) = match self.known(offset) {
            Some(offset) => (self.constant(types::I32, offset as i32 >> 3), offset & 7),
            None => (self.b.shift_by(Opcode::Sshr, offset, 3), 7),
        };
        let widest = self.known(width).map_or(32, |width| width.wrapping_sub(1) % 32 + 1);
        let len = (last_bit + widest).div_ceil(8);
        let base = self.address(it.dst, 0);
        let address = self.sum(base, whole_bytes);
        let first = self.locate(address, len, false, Role::Dst);

        let mut contents = self.constant(types::I64, 0);
        for &(at, ty) in pieces(len) {
            let piece = self.load(ty, first.plus(at));
            let piece = self.unsigned(types::I64, piece);
            let placed = self.shifted_left(piece, 64 - 8 * at - ty.bits());
            contents = self.b.bor(contents, placed);
        }
        let (half, bit) = (self.constant(types::I32, 32), self.masked(offset, 7));
        Bytes { first, len, contents, place: self.b.isub(half, bit) }
    }

    fn flip_field_bits(&mut self, bytes: &Bytes, flips: Value) {
        let flips = self.unsigned(types::I64, flips);
        let flips = self.b.ishl(flips, bytes.place);
        let contents = self.b.bxor(bytes.contents, flips);
        for &(at, ty) in pieces(bytes.len) {
            let piece = self.shifted_right(contents, 64 - 8 * at - ty.bits());
            let piece = self.unsigned(ty, piece);
            self.store_away(bytes.first.plus(at), piece);
        }
    }
}
