//! Instructions that move data.

use cranelift_codegen::ir::{Opcode, types};
use lift68k_interp::instruction::{Instruction, Operand, Size};

use super::flags::Nzvc;
use super::operand::register_of;
use super::value::type_of;
use super::{Builder, Lowering, Scope};
use crate::effects::{A0, Role, SP, movem_len};
use crate::region::plan::members;

/// The most registers that a MOVEM loads without writing them through to the frame.
const MAX_MOVEM_HELD: u32 = 4;

impl<S: Scope> Lowering<'_, S> {
    pub(super) fn move_data(&mut self, it: &Instruction) {
        let value = self.source(it);
        self.set_destination(it, value);
        self.set_flags(Nzvc::Logic(value));
    }

    pub(super) fn movea(&mut self, it: &Instruction) {
        let value = self.signed_source(it, types::I32);
        self.set_register(register_of(it.dst), value);
    }

    pub(super) fn movem_to_memory(&mut self, it: &Instruction) {
        let (size, len) = (it.opcode.size, movem_len(self.traits.isa, it));
        let (mask, stepped) = match it.dst {
            Operand::PreDecrement(n) => (it.extension[0].reverse_bits(), Some(A0 + n)),
            _ => (it.extension[0], None),
        };
        // The 68020 has already stepped the address register once when it stores that.
        let step = if self.traits.movem_stores_decremented { size.bytes() } else { 0 };
        let base =
            stepped.map(|n| self.register(n)).map(|base| self.offset(base, step.wrapping_neg()));
        let address = self.address(it.dst, len);
        if len == 0 {
            return;
        }
        let first = self.locate(address, len, true, Role::Dst);
        for (index, n) in (0..).zip(members(mask.into())) {
            let was = *self.slot(n);
            let value = base.filter(|_| stepped == Some(n)).unwrap_or_else(|| self.register(n));
            let value = self.unsigned(type_of(size), value);
            self.store_away(first.plus(index * size.bytes()), value);
            *self.slot(n) = was;
        }
    }

    pub(super) fn movem_to_registers(&mut self, it: &Instruction) {
        let (size, mask) = (it.opcode.size, it.extension[0]);
        let (address, len) = (self.address(it.src, 0), movem_len(self.traits.isa, it));
        if len > 0 {
            let first = self.locate(address, len, true, Role::Src);
            for (index, n) in (0..).zip(members(mask.into())) {
                let value = self.load(type_of(size), first.plus(index * size.bytes()));
                let value = self.signed(types::I32, value);
                self.set_register(n, value);
                // So many values would crowd everything else out of the host's registers.
                if mask.count_ones() > MAX_MOVEM_HELD {
                    self.release(n);
                }
            }
        }
        if let Operand::PostIncrement(n) = it.src {
            let end = self.offset(address, mask.count_ones() * size.bytes());
            self.set_register(A0 + n, end);
        }
    }

    /// Moves a register to or from every other byte, high byte first.
    pub(super) fn movep(&mut self, it: &Instruction) {
        let size = it.opcode.size;
        let (memory, role) = match it.src {
            Operand::Data(_) => (it.dst, Role::Dst),
            _ => (it.src, Role::Src),
        };
        let address = self.address(memory, 0);
        let first = self.locate(address, 2 * size.bytes() - 1, false, role);
        let lanes = (0..size.bytes()).map(|i| (first.plus(2 * i), size.bits() - 8 * (i + 1)));
        if let Operand::Data(n) = it.src {
            let value = self.register(n);
            for (location, place) in lanes {
                let shifted = self.shifted_right(value, place);
                let byte = self.unsigned(types::I8, shifted);
                self.store_away(location, byte);
            }
        } else {
            let mut value = self.constant(type_of(size), 0);
            for (location, place) in lanes {
                let byte = self.load(types::I8, location);
                let wide = self.unsigned(type_of(size), byte);
                let placed = self.shifted_left(wide, place);
                value = self.b.bor(value, placed);
            }
            self.set_register(register_of(it.dst), value);
        }
    }

    pub(super) fn lea(&mut self, it: &Instruction) {
        let address = self.address(it.src, 0);
        self.set_register(register_of(it.dst), address);
    }

    pub(super) fn pea(&mut self, it: &Instruction) {
        let address = self.address(it.src, 0);
        self.push(address);
    }

    pub(super) fn exg(&mut self, it: &Instruction) {
        let (x, y) = (register_of(it.src), register_of(it.dst));
        let (old_x, old_y) = (self.register(x), self.register(y));
        self.set_register(x, old_y);
        self.set_register(y, old_x);
    }

    pub(super) fn swap(&mut self, it: &Instruction) {
        let n = register_of(it.dst);
        let value = self.register_part(n, Size::Long);
        let result = self.b.shift_by(Opcode::Rotl, value, 16);
        self.set_register(n, result);
        self.set_flags(Nzvc::Logic(result));
    }

    pub(super) fn link(&mut self, it: &Instruction) {
        let pointer = register_of(it.dst);
        let saved = self.register(pointer);
        self.push(saved);
        let (frame, displacement) = (self.register(SP), self.signed_source(it, types::I32));
        self.set_register(pointer, frame);
        let stack = self.sum(frame, displacement);
        self.set_register(SP, stack);
    }

    pub(super) fn unlk(&mut self, it: &Instruction) {
        let pointer = register_of(it.dst);
        let frame = self.register(pointer);
        let location = self.locate(frame, 4, true, Role::Dst);
        let (saved, stack) = (self.load(types::I32, location), self.offset(frame, 4));
        self.set_register(SP, stack);
        self.set_register(pointer, saved);
    }
}
