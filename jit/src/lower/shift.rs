//! Shifts and rotations.
//!
//! The count can be anything from 0 to 63, while Cranelift takes it modulo the width. So the
//! general case works in 64 bits.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Value, types};
use lift68k_interp::instruction::{Instruction, Operand, Shift};
use lift68k_interp::timing::Extra;

use super::flags::{Bit, Nzvc};
use super::operand::register_of;
use super::{Builder, Lowering, Scope};

impl<S: Scope> Lowering<'_, S> {
    pub(super) fn shift(&mut self, it: &Instruction, shift: Shift) {
        let count = match it.src {
            Operand::Immediate(count) => self.constant(types::I32, count),
            register => {
                let count = self.register(register_of(register));
                match self.known(count) {
                    Some(count) => self.constant(types::I32, count % 64),
                    None => self.masked(count, 63),
                }
            }
        };
        let (place, value) = self.destination(it);
        let (result, carry) = match shift {
            Shift::Asl | Shift::Lsl | Shift::Asr | Shift::Lsr => {
                self.shift_out(shift, value, count)
            }
            Shift::Rol | Shift::Ror => self.rotate(shift, value, count),
            Shift::Roxl | Shift::Roxr => self.rotate_through_extend(shift, value, count),
        };
        let overflow = match shift {
            Shift::Asl => self.sign_changes(value, result, count),
            _ => Bit::Clear,
        };
        self.write(place, result);
        self.set_flags(Nzvc::Result { result, overflow, carry });
        if self.node().cycles.extra == Extra::ShiftCount {
            self.charge(count, 2);
        }
    }

    /// ASL, ASR, LSL and LSR. Sets X, and returns the result and C.
    fn shift_out(&mut self, shift: Shift, value: Value, count: Value) -> (Value, Bit) {
        let ty = self.type_of(value);
        let apply = |this: &mut Self, value: Value| match shift {
            Shift::Asr => this.b.sshr(value, count),
            Shift::Lsr => this.b.ushr(value, count),
            _ => this.b.ishl(value, count),
        };
        let left = matches!(shift, Shift::Asl | Shift::Lsl);
        if let Some(places) = self.known(count).filter(|places| (1..ty.bits()).contains(places)) {
            let carry = Bit::At(value, (if left { ty.bits() - places } else { places - 1 }) as u8);
            self.set_extend(carry);
            return (apply(self, value), carry);
        }

        let wide = match shift {
            Shift::Asr => self.signed(types::I64, value),
            _ => self.unsigned(types::I64, value),
        };
        let shifted = apply(self, wide);
        let carry = if left {
            Bit::At(shifted, ty.bits() as u8)
        } else {
            let with_guard_bit = self.shifted_left(wide, 1);
            Bit::At(apply(self, with_guard_bit), 0)
        };
        if self.known(count).is_some_and(|places| places != 0) {
            self.set_extend(carry);
        } else {
            let (new, old) = (self.evaluate(carry), self.extend());
            let extend = self.b.select(count, new, old);
            self.set_extend(Bit::Is(extend));
        }
        (self.unsigned(ty, shifted), carry)
    }

    /// ASL's V: the sign changed on the way if shifting back does not give the operand.
    fn sign_changes(&mut self, value: Value, result: Value, count: Value) -> Bit {
        let (value, result) = (self.signed(types::I64, value), self.signed(types::I64, result));
        Bit::Compare(IntCC::NotEqual, self.b.sshr(result, count), value)
    }

    fn rotate(&mut self, shift: Shift, value: Value, count: Value) -> (Value, Bit) {
        let (result, last_out) = if shift == Shift::Rol {
            let result = self.b.rotl(value, count);
            (result, Bit::At(result, 0))
        } else {
            let result = self.b.rotr(value, count);
            (result, self.top_bit(result))
        };
        if self.known(count).is_some_and(|places| places != 0) {
            return (result, last_out);
        }
        let (last_out, moved) = (self.evaluate(last_out), self.compare(IntCC::NotEqual, count, 0));
        (result, Bit::Is(self.b.band(last_out, moved)))
    }

    /// Rotates a ring of the operand and X. Sets X, and returns the result and C.
    fn rotate_through_extend(&mut self, shift: Shift, value: Value, count: Value) -> (Value, Bit) {
        let ty = self.type_of(value);
        let extend = self.extend();
        let [value, extend] = [value, extend].map(|part| self.unsigned(types::I64, part));
        let extend = self.shifted_left(extend, ty.bits());
        let (ring, ring_bits) = (self.b.bor(value, extend), ty.bits() + 1);

        let ring_bits_value = self.constant(types::I32, ring_bits);
        let places = match self.known(count) {
            Some(count) => self.constant(types::I32, count % ring_bits),
            None => self.b.urem(count, ring_bits_value),
        };
        let rest = self.b.isub(ring_bits_value, places);
        let (left, right) = if shift == Shift::Roxl { (places, rest) } else { (rest, places) };
        let (high, low) = (self.b.ishl(ring, left), self.b.ushr(ring, right));
        let rotated = self.b.bor(high, low);

        let carry = Bit::At(rotated, ty.bits() as u8);
        self.set_extend(carry);
        (self.unsigned(ty, rotated), carry)
    }
}
