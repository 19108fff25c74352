//! Binary addition, subtraction and comparison.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Opcode, Value, types};
use lift68k_interp::instruction::{Instruction, Operand, Operation, Size};

use super::flags::{Bit, Nzvc, borrow};
use super::operand::register_of;
use super::value::type_of;
use super::{Builder, Lowering, Scope};
use crate::effects::A0;

impl<S: Scope> Lowering<'_, S> {
    fn difference(&mut self, a: Value, b: Value) -> Value {
        match self.known(b) {
            Some(b) if self.type_of(a) == types::I32 => self.offset(a, b.wrapping_neg()),
            _ => self.b.isub(a, b),
        }
    }

    /// An address register takes part whole, and arithmetic on it sets no flags.
    fn change_address(
        &mut self,
        it: &Instruction,
        by: fn(&mut Self, Value, Value) -> Value,
    ) -> bool {
        let Operand::Address(n) = it.dst else { return false };
        let (src, dst) = (self.signed_source(it, types::I32), self.register(A0 + n));
        let result = by(self, dst, src);
        self.set_register(A0 + n, result);
        true
    }

    pub(super) fn add(&mut self, it: &Instruction) {
        if self.change_address(it, Self::sum) {
            return;
        }
        let (src, (place, dst)) = (self.source(it), self.destination(it));
        let long = it.opcode.size == Size::Long;
        let result = if long { self.sum(dst, src) } else { self.b.iadd(dst, src) };
        self.write(place, result);
        self.set_flags(Nzvc::Add { b: src, result });
        self.set_extend(borrow(result, src));
    }

    pub(super) fn sub(&mut self, it: &Instruction) {
        if self.change_address(it, Self::difference) {
            return;
        }
        let (src, (place, dst)) = (self.source(it), self.destination(it));
        let result = self.difference(dst, src);
        self.write(place, result);
        self.set_flags(Nzvc::Sub { a: dst, b: src, result });
        // Asking the result, where that is as cheap, frees the old value's host register.
        let extend = match self.known(src) {
            Some(src) => {
                Bit::Compare(IntCC::UnsignedGreaterThan, result, self.constant_like(dst, !src))
            }
            None => borrow(dst, src),
        };
        self.set_extend(extend);
    }

    pub(super) fn cmp(&mut self, it: &Instruction) {
        let (b, a) = match it.dst {
            Operand::Address(n) => (self.signed_source(it, types::I32), self.register(A0 + n)),
            _ => (self.source(it), self.destination(it).1),
        };
        self.set_comparison(a, b);
    }

    fn set_comparison(&mut self, a: Value, b: Value) {
        if self.known(b) == Some(0) {
            return self.set_flags(Nzvc::Logic(a));
        }
        let result = self.b.isub(a, b);
        self.set_flags(Nzvc::Sub { a, b, result });
    }

    /// Applies `operation` to `a` and `b` and then to X. Returns the result and the carry out.
    fn with_extend(&mut self, a: Value, b: Value, operation: Opcode) -> (Value, Bit) {
        let (ty, extend) = (self.type_of(a), self.extend());
        let [a, b, extend] = [a, b, extend].map(|value| self.unsigned(types::I64, value));
        let partial = self.b.binary(operation, a, b);
        let wide = self.b.binary(operation, partial, extend);
        (self.unsigned(ty, wide), Bit::At(wide, ty.bits() as u8))
    }

    pub(super) fn addx(&mut self, it: &Instruction) {
        let (src, (place, dst)) = (self.source(it), self.destination(it));
        let (result, carry) = self.with_extend(dst, src, Opcode::Iadd);
        self.write(place, result);
        let overflow = self.subtraction_overflow(result, src, dst);
        self.set_multiprecision_flags(result, overflow, carry);
    }

    fn subtract_with_extend(&mut self, a: Value, b: Value) -> Value {
        let (result, carry) = self.with_extend(a, b, Opcode::Isub);
        let overflow = self.subtraction_overflow(a, b, result);
        self.set_multiprecision_flags(result, overflow, carry);
        result
    }

    pub(super) fn subx(&mut self, it: &Instruction) {
        let (src, (place, dst)) = (self.source(it), self.destination(it));
        let result = self.subtract_with_extend(dst, src);
        self.write(place, result);
    }

    pub(super) fn neg(&mut self, it: &Instruction) {
        let (place, dst) = self.destination(it);
        let (zero, result) = (self.constant_like(dst, 0), self.b.ineg(dst));
        self.write(place, result);
        self.set_flags(Nzvc::Sub { a: zero, b: dst, result });
        self.set_extend(borrow(zero, result));
    }

    pub(super) fn negx(&mut self, it: &Instruction) {
        let (place, dst) = self.destination(it);
        let zero = self.constant_like(dst, 0);
        let result = self.subtract_with_extend(zero, dst);
        self.write(place, result);
    }

    pub(super) fn clr(&mut self, it: &Instruction) {
        let zero = self.constant(type_of(it.opcode.size), 0);
        self.set_destination(it, zero);
        self.set_flags(Nzvc::Logic(zero));
    }

    pub(super) fn tst(&mut self, it: &Instruction) {
        let value = self.source(it);
        self.set_flags(Nzvc::Logic(value));
    }

    /// EXT and EXTB.
    pub(super) fn ext(&mut self, it: &Instruction) {
        let from_word = it.opcode.operation == Operation::Ext && it.opcode.size == Size::Long;
        let n = register_of(it.dst);
        let narrow = self.register_part(n, if from_word { Size::Word } else { Size::Byte });
        let result = self.signed(type_of(it.opcode.size), narrow);
        self.set_register(n, result);
        self.set_flags(Nzvc::Logic(result));
    }

    pub(super) fn cas(&mut self, it: &Instruction) {
        let [compared, update] = [0, 6].map(|place| (it.extension[0] >> place & 7) as u8);
        let (place, found) = self.destination(it);
        let [expected, new] = [compared, update].map(|n| self.register_part(n, it.opcode.size));
        // Plain memory cannot tell when it is given what it holds, and neither can a register.
        let equal = self.b.icmp(IntCC::Equal, found, expected);
        let result = self.b.select(equal, new, found);
        self.write(place, result);
        self.set_register(compared, found);
        self.set_comparison(found, expected);
    }
}
