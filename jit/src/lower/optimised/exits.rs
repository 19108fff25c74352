//! Guards, budget checks, and the cold code that leaves for Rust.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, InstBuilder, Value, types};

use super::RegionLowering;
use crate::effects::{EXTEND, REGISTERS};
use crate::exit::{Exit, ExitKind};
use crate::lower::Guest;
use crate::region::NodeId;
use crate::shared::FUEL_SHIFT;

/// The most instructions that the interpreter has to repeat after a shared exit.
pub const MAX_REPLAY: u32 = 12;

/// An exit to the state before a recent instruction. Reading plain memory has no effect, so it
/// serves every guard until something is stored.
#[derive(Clone, Copy)]
pub struct Checkpoint {
    block: Block,
    age: u32,
}

/// An exit whose code is still to be made.
pub struct PendingExit {
    block: Block,
    guest: Guest,
    kind: ExitKind,
    pc: Option<u32>,
    node: NodeId,
}

impl RegionLowering<'_, '_> {
    pub(super) fn begin_instruction(&mut self) {
        self.before = self.path.guest;
        let limit = if self.target.tuning.share_exits { MAX_REPLAY } else { 0 };
        let young = self.path.checkpoint.filter(|checkpoint| checkpoint.age < limit);
        self.path.checkpoint = young.map(|it| Checkpoint { age: it.age + 1, ..it });
    }

    pub(super) fn cold_block(&mut self) -> Block {
        let block = self.b.create_block();
        self.b.set_cold_block(block);
        block
    }

    /// A block that leaves with the present state, for `pc` or else for the frame's.
    pub(super) fn exit(&mut self, kind: ExitKind, pc: Option<u32>) -> Block {
        let block = self.cold_block();
        self.scope.exits.push(PendingExit {
            block,
            guest: self.path.guest,
            kind,
            pc,
            node: self.id,
        });
        block
    }

    /// A block that leaves this instruction undone.
    pub(super) fn checkpoint(&mut self) -> Block {
        if let Some(checkpoint) = self.path.checkpoint {
            return checkpoint.block;
        }
        let block = self.cold_block();
        let pc = Some(self.node().instruction.address);
        let kind = ExitKind::Guard;
        self.scope.exits.push(PendingExit { block, guest: self.before, kind, pc, node: self.id });
        self.path.checkpoint = Some(Checkpoint { block, age: 0 });
        block
    }

    /// Goes on in a new block if `condition` holds, and otherwise to `elsewhere`.
    pub(super) fn proceed_if(&mut self, condition: Value, elsewhere: Block) {
        let onward = self.b.create_block();
        self.b.ins().brif(condition, onward, &[], elsewhere, &[]);
        self.b.switch_to_block(onward);
    }

    /// The fuel, before what is owed.
    fn fuel(&mut self) -> Value {
        self.path.guest.fuel.unwrap_or_else(|| self.b.ins().get_pinned_reg(types::I64))
    }

    /// Subtracts all the fuel that is owed but `rest`, and returns what is left.
    pub(super) fn pay(&mut self, rest: i64) -> Value {
        let (fuel, owed) = (self.fuel(), self.path.guest.owed);
        if owed == rest {
            return fuel;
        }
        let fuel = self.plus(fuel, rest - owed);
        (self.path.guest.fuel, self.path.guest.owed) = (Some(fuel), rest);
        fuel
    }

    /// Brings the pinned register up to date, with `rest` still owed.
    pub(super) fn pin_fuel(&mut self, rest: i64) {
        if self.path.guest.owed != rest {
            self.pay(rest);
        }
        if let Some(fuel) = self.path.guest.fuel.take() {
            self.b.ins().set_pinned_reg(fuel);
            // An older state can no longer be restored.
            self.path.checkpoint = None;
        }
    }

    /// Burns `unit` of fuel for each of `cycles`.
    pub(super) fn burn(&mut self, cycles: Value, unit: i64) {
        let (cycles, unit) = (self.unsigned(types::I64, cycles), self.constant(types::I64, unit));
        let cost = self.b.ins().imul(cycles, unit);
        let fuel = self.fuel();
        self.path.guest.fuel = Some(self.b.ins().isub(fuel, cost));
    }

    /// Leaves unless every instruction from `id` up to the next check starts before the deadline.
    pub(super) fn check_budget(&mut self, id: NodeId) {
        let fuel = self.pay(0);
        self.pin_fuel(0);
        let need = i64::from(self.scope.plan.facts[id].worst_cycles + 1) << FUEL_SHIFT;
        let fits = self.compare(IntCC::SignedGreaterThanOrEqual, fuel, need);
        let exit = self.exit_before(ExitKind::Budget, id);
        self.proceed_if(fits, exit);
    }

    /// A block that leaves with the present state, which is that before `node`.
    pub(super) fn exit_before(&mut self, kind: ExitKind, node: NodeId) -> Block {
        let (block, pc) = (self.cold_block(), Some(self.nodes[node].instruction.address));
        self.scope.exits.push(PendingExit { block, guest: self.path.guest, kind, pc, node });
        block
    }

    /// Turns the budget exits into jumps to baseline code, which goes on to the deadline.
    pub(super) fn emit_handovers(&mut self) {
        let Some(stubs) = self.target.stubs else { return };
        let tails: Vec<PendingExit> =
            self.scope.exits.extract_if(.., |exit| exit.kind == ExitKind::Budget).collect();
        if tails.is_empty() {
            return;
        }
        let handover = self.departure_block();
        for PendingExit { block, guest, node, .. } in tails {
            self.b.switch_to_block(block);
            (self.id, self.path.guest) = (node, guest);
            self.renew_shared();
            self.jump_to_departure(handover, self.node().instruction.address);
        }
        let target = self.open_departure(handover);
        let stub =
            self.plus(self.path.shared, self.target.code_offset as i64 + i64::from(stubs.handover));
        self.tail_call(stub, target);
    }

    pub(super) fn emit_exits(&mut self, region_number: u32) -> Vec<Exit> {
        if self.scope.exits.is_empty() {
            return Vec::new();
        }
        let common = self.cold_block();
        let number = self.b.append_block_param(common, types::I64);

        let mut exits = Vec::new();
        for PendingExit { block, guest, kind, pc, node } in std::mem::take(&mut self.scope.exits) {
            self.b.switch_to_block(block);
            (self.id, self.path.guest) = (node, guest);
            self.renew_shared();
            self.flush(REGISTERS | EXTEND);
            let flags = self.flush_nzvc_for_exit();
            let number = self.constant(types::I64, exits.len() as u32);
            self.pin_fuel(guest.owed);
            self.b.ins().jump(common, &[number.into()]);
            exits.push(Exit { kind, pc, owed: guest.owed, flags });
        }

        self.b.switch_to_block(common);
        let both = self.plus(number, i64::from(region_number + 1) << 32);
        let odd = self.constant(types::I32, 1);
        self.b.ins().return_(&[both, odd]);
        exits
    }
}
