//! The condition code register, and the instructions that may trap. A trap is the interpreter's.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, types};
use lift68k_interp::instruction::{Condition, Instruction, Operation, Size};

use super::Lowering;
use super::flags::Nzvc;
use super::value::{Binary, type_of};
use crate::ccr;
use crate::effects::{A0, Role};
use crate::frame::Frame;

impl Lowering<'_> {
    /// MOVE from CCR, and the 68000's unprivileged MOVE from SR.
    pub(super) fn move_from_status(&mut self, it: &Instruction) {
        let ccr = self.ccr();
        let mut status = self.unsigned(types::I16, ccr);
        if it.opcode.operation == Operation::MoveFromSr {
            let system = self.load_shared(types::I16, offset_of!(Frame, system));
            status = self.b.ins().bor(system, status);
        }
        self.set_destination(it, status);
    }

    pub(super) fn move_to_ccr(&mut self, it: &Instruction) {
        let value = self.source(it);
        self.set_ccr(value);
    }

    pub(super) fn logic_to_ccr(&mut self, it: &Instruction, operation: Binary) {
        let (ccr, src) = (self.ccr(), self.signed_source(it, types::I32));
        let result = operation(&mut self.b, ccr, src);
        self.set_ccr(result);
    }

    pub(super) fn chk(&mut self, it: &Instruction) {
        let (bound, (_, value)) = (self.source(it), self.destination(it));
        let below = self.compare(IntCC::SignedLessThan, value, 0);
        let above = self.b.ins().icmp(IntCC::SignedGreaterThan, value, bound);
        let outside = self.b.ins().bor(below, above);
        self.guard_against(outside);
        self.set_flags(Nzvc::Logic(value));
    }

    /// The range runs upwards from the first bound to the second, be they signed or not.
    pub(super) fn chk2_cmp2(&mut self, it: &Instruction) {
        let (size, n) = (it.opcode.size, (it.extension[0] >> 12) as u8);
        let address = self.address(it.src, 0);
        let bounds = self.locate(address, 2 * size.bytes(), true, Role::Src);
        let [lower, upper] = [0, size.bytes()].map(|at| self.load(type_of(size), bounds.plus(at)));
        let value = self.register_part(n, if n < A0 { size } else { Size::Long });
        let [lower, upper, value] = [lower, upper, value].map(|it| self.signed(types::I32, it));

        let [position, length] = [value, upper].map(|it| self.b.ins().isub(it, lower));
        let outside = self.b.ins().icmp(IntCC::UnsignedGreaterThan, position, length);
        if it.extension[0] & 1 << 11 != 0 {
            self.guard_against(outside);
        }
        let [on_lower, on_upper] =
            [lower, upper].map(|it| self.b.ins().icmp(IntCC::Equal, value, it));
        let on_a_bound = self.b.ins().bor(on_lower, on_upper);
        let (zero, carry) =
            (self.either(on_a_bound, 1 << ccr::Z, 0), self.either(outside, 1 << ccr::C, 0));
        let old = self.packed_nzvc();
        let (kept, new) =
            (self.masked(old, 1 << ccr::N | 1 << ccr::V), self.b.ins().bor(zero, carry));
        let flags = self.b.ins().bor(kept, new);
        self.set_flags(Nzvc::Packed(flags));
    }

    /// TRAPcc and TRAPV.
    pub(super) fn trapcc(&mut self, condition: Condition) {
        let holds = self.condition(condition);
        self.guard_against(holds);
    }
}
