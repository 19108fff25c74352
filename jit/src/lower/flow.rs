//! Branches, jumps, calls and returns.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Value, types};
use lift68k_interp::instruction::{Condition, Instruction, Operation, Size};
use lift68k_interp::timing::Extra;

use super::operand::register_of;
use super::{Builder, Lowering, Scope};
use crate::effects::{ALL, SP};
use crate::region::{NodeId, Successor};

impl<S: Scope> Lowering<'_, S> {
    /// Lowers an instruction that may go elsewhere. Returns the node that carries on in the
    /// present block, if any does.
    pub(super) fn transfer(&mut self, it: &Instruction) -> Option<NodeId> {
        match it.opcode.operation {
            Operation::Bcc(condition) => {
                let holds = self.condition(condition);
                self.bcc(holds)
            }
            Operation::Dbcc(condition) => {
                let holds = (condition != Condition::False).then(|| self.condition(condition));
                self.dbcc(it, holds)
            }
            Operation::Fbcc(_) => {
                let holds = self.fpu_condition(it);
                self.bcc(holds)
            }
            Operation::Fdbcc => {
                let holds = self.fpu_condition(it);
                self.dbcc(it, Some(holds))
            }
            Operation::Bra | Operation::Jmp => {
                let target = self.address(it.src, 0);
                self.jump(target, &|_| {})
            }
            Operation::Bsr | Operation::Jsr => self.jsr(it),
            _ => self.rts(it),
        }
    }

    /// Completes the instruction with `commit` and in `extra` more cycles, and goes on.
    fn finish(
        &mut self,
        successor: Successor,
        extra: u32,
        commit: &dyn Fn(&mut Self),
    ) -> Option<NodeId> {
        if self.refuses(successor) {
            return None;
        }
        commit(self);
        self.complete(extra);
        S::follow(self, successor)
    }

    /// As [`finish`](Self::finish), but always ends the block.
    pub(super) fn finish_aside(
        &mut self,
        successor: Successor,
        extra: u32,
        commit: &dyn Fn(&mut Self),
    ) {
        if let Some(to) = self.finish(successor, extra, commit) {
            S::jump_within(self, to);
        }
    }

    /// About how often a branch goes each way. An address that has run more than the branch has
    /// other ways in, and tells nothing.
    fn branch_runs(&self, target: Successor, next: Successor) -> [u32; 2] {
        let all = self.node().runs;
        let rest = |part: u32| (all - part).max(all / 8);
        match (target.runs, next.runs) {
            (taken, onward) if taken < onward && taken < all => [taken, rest(taken)],
            (_, onward) if onward < all => [rest(onward), onward],
            _ => [all / 2; 2],
        }
    }

    fn bcc(&mut self, holds: Value) -> Option<NodeId> {
        let [target, next] = [0, 1].map(|index| self.node().successors[index]);
        let (taken, not_taken) = match self.node().cycles.extra {
            Extra::Branch { taken, not_taken } => (taken, not_taken),
            _ => (0, 0),
        };
        S::branch(self, holds, self.branch_runs(target, next), target, taken);
        self.finish(next, not_taken, &|_| {})
    }

    fn dbcc(&mut self, it: &Instruction, holds: Option<Value>) -> Option<NodeId> {
        let [target, next] = [0, 1].map(|index| self.node().successors[index]);
        let (condition_true, taken, expired) = match self.node().cycles.extra {
            Extra::Loop { condition_true, taken, expired } => (condition_true, taken, expired),
            _ => (0, 0, 0),
        };
        if let Some(holds) = holds {
            let out = self.node().successors[2];
            let runs = self.node().runs;
            S::fork(self, holds, [runs / 4, runs], |this| {
                this.finish_aside(out, condition_true, &|_| {})
            });
        }
        // It fetches from its target even when the count runs out.
        if self.refuses(target) {
            return None;
        }
        let counter = register_of(it.dst);
        let count = self.register_part(counter, Size::Word);
        // Above zero, the low word can be counted down without touching the high one.
        S::fork(self, count, self.branch_runs(target, next), |this| {
            this.finish_aside(target, taken, &|this| _ = this.advance(counter, u32::MAX));
        });
        self.finish(next, expired, &|this| _ = this.advance(counter, 0xFFFF))
    }

    pub(super) fn scc(&mut self, it: &Instruction, condition: Condition) {
        let holds = self.condition(condition);
        self.set_by_condition(it, holds);
    }

    pub(super) fn set_by_condition(&mut self, it: &Instruction, holds: Value) {
        let byte = self.b.ineg(holds);
        self.set_destination(it, byte);
        if let Extra::IfTrue(cycles) = self.node().cycles.extra {
            self.charge(holds, cycles);
        }
    }

    fn jsr(&mut self, it: &Instruction) -> Option<NodeId> {
        let target = self.address(it.src, 0);
        let slot = self.locate_on_stack(-4, 4);
        self.jump(target, &|this| {
            let next = this.constant(types::I32, it.next_address());
            this.store(slot, next);
            this.advance(SP, 4_u32.wrapping_neg());
        })
    }

    /// RTS, RTR and RTD.
    fn rts(&mut self, it: &Instruction) -> Option<NodeId> {
        let status_len = if it.opcode.operation == Operation::Rtr { 2 } else { 0 };
        let top = self.locate_on_stack(0, status_len + 4);
        let status = (status_len != 0).then(|| self.load(types::I16, top));
        let target = self.load(types::I32, top.plus(status_len));
        self.jump(target, &|this| {
            if let Some(status) = status {
                this.set_ccr(status);
            }
            let stack = this.advance(SP, status_len + 4);
            if it.opcode.operation == Operation::Rtd {
                let arguments = this.signed_source(it, types::I32);
                let stack = this.sum(stack, arguments);
                this.set_register(SP, stack);
            }
        })
    }

    /// Goes to `target`. Nothing may have changed yet: `commit` makes the instruction's changes
    /// once the target is known to be good.
    fn jump(&mut self, target: Value, commit: &dyn Fn(&mut Self)) -> Option<NodeId> {
        let node = self.node();
        let known = self.known(target);
        if let Some(&sure) = node.successors.iter().find(|it| Some(it.pc) == known) {
            return self.finish(sure, 0, commit);
        }
        for (index, &guess) in node.successors.iter().enumerate() {
            let right = self.compare(IntCC::Equal, target, guess.pc);
            let last = index + 1 == node.successors.len();
            let otherwise =
                if last && guess.runs >= node.runs / 2 || node.inlined { 0 } else { node.runs / 2 };
            S::fork(self, right, [node.runs, otherwise], |this| {
                this.finish_aside(guess, 0, commit)
            });
        }
        // A linked address is even and plain, so fetching from it has no effect, and the push
        // cannot change its first word, which is watched. For any other, the interpreter makes the jump.
        self.flush(ALL);
        let link = S::find_link(self, target);
        commit(self);
        self.complete(0);
        S::depart(self, link, target);
        None
    }
}
