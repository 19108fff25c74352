//! AND, OR, EOR and NOT.

use cranelift_codegen::ir::Opcode;
use lift68k_interp::instruction::Instruction;

use super::flags::Nzvc;
use super::{Builder, Lowering, Scope};

impl<S: Scope> Lowering<'_, S> {
    pub(super) fn logic(&mut self, it: &Instruction, operation: Opcode) {
        let (src, (place, dst)) = (self.source(it), self.destination(it));
        let result = self.b.binary(operation, dst, src);
        self.write(place, result);
        self.set_flags(Nzvc::Logic(result));
    }

    pub(super) fn not(&mut self, it: &Instruction) {
        let (place, dst) = self.destination(it);
        let result = self.b.bnot(dst);
        self.write(place, result);
        self.set_flags(Nzvc::Logic(result));
    }
}
