//! Decimal arithmetic: a binary operation, then a correction of 6 for each digit that carries.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Opcode, Value, types};
use lift68k_interp::instruction::{Instruction, Size};
use lift68k_interp::model::Family;

use super::flags::Bit;
use super::operand::Place;
use super::{Builder, Lowering, Scope};
use crate::effects::Role;

impl<S: Scope> Lowering<'_, S> {
    /// `operation` with X on the whole bytes and on their low digits, as longs.
    fn binary_and_low_digit(&mut self, a: Value, b: Value, operation: Opcode) -> (Value, Value) {
        let extend = self.extend();
        let [a, b, extend] = [a, b, extend].map(|byte| self.unsigned(types::I32, byte));
        let digits = (self.masked(a, 0xF), self.masked(b, 0xF));
        let [binary, low] = [(a, b), digits].map(|(a, b)| {
            let partial = self.b.binary(operation, a, b);
            self.b.binary(operation, partial, extend)
        });
        (binary, low)
    }

    pub(super) fn abcd(&mut self, it: &Instruction) {
        let (src, (place, dst)) = (self.source(it), self.destination(it));
        let (binary, low) = self.binary_and_low_digit(dst, src, Opcode::Iadd);
        let low_carries = self.compare(IntCC::UnsignedGreaterThan, low, 9);
        let carries = self.compare(IntCC::UnsignedGreaterThan, binary, 0x99);
        let (units, tens) = (self.either(low_carries, 6, 0), self.either(carries, 0x60, 0));
        let correction = self.b.bor(units, tens);
        let decimal = self.b.iadd(binary, correction);
        // V shows that the correction set the top bit.
        let overflow = Bit::At(self.b.band_not(decimal, binary), 7);
        self.finish_decimal(place, decimal, overflow, Bit::Is(carries));
    }

    pub(super) fn sbcd(&mut self, it: &Instruction) {
        let (src, (place, dst)) = (self.source(it), self.destination(it));
        self.subtract_decimal(place, dst, src);
    }

    pub(super) fn nbcd(&mut self, it: &Instruction) {
        let (place, dst) = self.destination(it);
        let zero = self.constant(types::I8, 0);
        self.subtract_decimal(place, zero, dst);
    }

    fn subtract_decimal(&mut self, place: Place, a: Value, b: Value) {
        let (binary, low) = self.binary_and_low_digit(a, b, Opcode::Isub);
        let [low_borrows, borrows] =
            [low, binary].map(|it| self.compare(IntCC::SignedLessThan, it, 0));
        let (units, tens) = (self.either(low_borrows, 6, 0), self.either(borrows, 0x60, 0));
        let correction = self.b.bor(units, tens);
        let decimal = self.b.isub(binary, correction);
        // V shows that the correction cleared the top bit.
        let overflow = Bit::At(self.b.band_not(binary, decimal), 7);
        self.finish_decimal(place, decimal, overflow, self.top_bit(decimal));
    }

    fn finish_decimal(&mut self, place: Place, decimal: Value, overflow: Bit, carry: Bit) {
        let result = self.unsigned(types::I8, decimal);
        self.write(place, result);
        let is_16_bit = matches!(self.traits.family, Family::M68000 | Family::M68010);
        self.set_multiprecision_flags(result, if is_16_bit { overflow } else { Bit::Clear }, carry);
    }

    pub(super) fn pack(&mut self, it: &Instruction) {
        let place = self.place(it.src, Size::Word, Role::Src);
        let digits = self.read(place, Size::Word);
        let adjusted = self.plus(digits, it.extension[0]);
        let digits = self.masked(adjusted, 0x0F0F);
        let tens = self.shifted_right(digits, 4);
        let packed = self.b.bor(tens, digits);
        let (packed, place) =
            (self.unsigned(types::I8, packed), self.place(it.dst, Size::Byte, Role::Dst));
        self.write(place, packed);
    }

    pub(super) fn unpk(&mut self, it: &Instruction) {
        let place = self.place(it.src, Size::Byte, Role::Src);
        let packed = self.read(place, Size::Byte);
        let packed = self.unsigned(types::I16, packed);
        let tens = self.shifted_left(packed, 4);
        let spread = self.b.bor(tens, packed);
        let digits = self.masked(spread, 0x0F0F);
        let adjusted = self.plus(digits, it.extension[0]);
        let place = self.place(it.dst, Size::Word, Role::Dst);
        self.write(place, adjusted);
    }
}
