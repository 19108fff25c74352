//! Instructions on single bits.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types;
use lift68k_interp::instruction::{BitOperation, Instruction, Operand};
use lift68k_interp::timing::Extra;

use super::flags::{Bit, Nzvc};
use super::operand::register_of;
use super::{Builder, Lowering, Scope};

impl<S: Scope> Lowering<'_, S> {
    pub(super) fn bit(&mut self, it: &Instruction, operation: BitOperation) {
        let number = match it.src {
            Operand::Immediate(number) => self.constant(types::I32, number),
            register => self.register(register_of(register)),
        };
        let (place, value) = self.destination(it);
        // The 68000 takes the number modulo the width, and so does the shift.
        let one = self.constant_like(value, 1);
        let mask = self.b.ishl(one, number);
        let zero = match self.known(number) {
            Some(number) => Bit::NotAt(value, (number % it.opcode.size.bits()) as u8),
            None => {
                let alone = self.b.band(value, mask);
                Bit::Compare(IntCC::Equal, alone, self.constant_like(value, 0))
            }
        };
        self.set_zero(zero);
        let result = match operation {
            BitOperation::Test => return,
            BitOperation::Change => self.b.bxor(value, mask),
            BitOperation::Clear => self.b.band_not(value, mask),
            BitOperation::Set => self.b.bor(value, mask),
        };
        self.write(place, result);
        if self.node().cycles.extra == Extra::HighBit {
            let high = self.evaluate(Bit::At(number, 4));
            self.charge(high, 2);
        }
    }

    pub(super) fn tas(&mut self, it: &Instruction) {
        let (place, value) = self.destination(it);
        let top = self.constant_like(value, 0x80);
        let result = self.b.bor(value, top);
        self.write(place, result);
        self.set_flags(Nzvc::Logic(value));
    }
}
