//! The condition code register, and the instructions that may trap. A trap is the interpreter's.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Opcode, types};
use lift68k_interp::instruction::{Condition, Instruction, Operation, Size};

use super::flags::Nzvc;
use super::registers::Register;
use super::value::type_of;
use super::{Builder, Lowering, Scope};
use crate::ccr;
use crate::effects::{A0, REGISTERS, Role};
use crate::helpers;
use crate::shared::offsets;

impl<S: Scope> Lowering<'_, S> {
    /// MOVE from CCR, and the 68000's unprivileged MOVE from SR.
    pub(super) fn move_from_status(&mut self, it: &Instruction) {
        let ccr = self.ccr();
        let mut status = self.unsigned(types::I16, ccr);
        if it.opcode.operation == Operation::MoveFromSr {
            let system = self.load_shared(types::I16, offsets::SYSTEM);
            status = self.b.bor(system, status);
        }
        self.set_destination(it, status);
    }

    pub(super) fn move_to_ccr(&mut self, it: &Instruction) {
        let value = self.source(it);
        self.set_ccr(value);
    }

    pub(super) fn logic_to_ccr(&mut self, it: &Instruction, operation: Opcode) {
        let (ccr, src) = (self.ccr(), self.signed_source(it, types::I32));
        let result = self.b.binary(operation, ccr, src);
        self.set_ccr(result);
    }

    pub(super) fn chk(&mut self, it: &Instruction) {
        let (bound, (_, value)) = (self.source(it), self.destination(it));
        let below = self.compare(IntCC::SignedLessThan, value, 0);
        let above = self.b.icmp(IntCC::SignedGreaterThan, value, bound);
        let outside = self.b.bor(below, above);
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

        let [position, length] = [value, upper].map(|it| self.b.isub(it, lower));
        let outside = self.b.icmp(IntCC::UnsignedGreaterThan, position, length);
        if it.extension[0] & 1 << 11 != 0 {
            self.guard_against(outside);
        }
        let [on_lower, on_upper] = [lower, upper].map(|it| self.b.icmp(IntCC::Equal, value, it));
        let on_a_bound = self.b.bor(on_lower, on_upper);
        let (zero, carry) =
            (self.either(on_a_bound, 1 << ccr::Z, 0), self.either(outside, 1 << ccr::C, 0));
        let old = self.packed_nzvc();
        let (kept, new) = (self.masked(old, 1 << ccr::N | 1 << ccr::V), self.b.bor(zero, carry));
        let flags = self.b.bor(kept, new);
        self.set_flags(Nzvc::Packed(flags));
    }

    /// A TRAP that its leaf hook is expected to answer.
    pub(super) fn trap(&mut self, it: &Instruction) {
        let number = self.signed_source(it, types::I32);
        let cpu = self.plus(self.path.shared, offsets::CPU as i64);
        self.flush(REGISTERS);
        let answered = self.call(helpers::leaf_hook as _, &[cpu, number], types::I32);
        self.guard(answered);
        self.path.guest.registers = [Register::InFrame; 16];
        self.path.checkpoint = None;
    }

    /// TRAPcc and TRAPV.
    pub(super) fn trapcc(&mut self, condition: Condition) {
        let holds = self.condition(condition);
        self.guard_against(holds);
    }
}
