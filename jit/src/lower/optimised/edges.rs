//! Going from one instruction to another: within the region, or by a tail call to the next.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{
    Block, BlockArg, BlockCall, ExceptionTableData, InstBuilder, Value, types,
};

use super::{Arrival, RegionLowering, region_signature};
use crate::effects::ALL;
use crate::exit::ExitKind;
use crate::lower::{Builder, Path, Transfer};
use crate::memory::PAGE_BITS;
use crate::region::{Edge, NodeId, Successor};
use crate::shared::{Frame, Link, Table, offsets};

impl RegionLowering<'_, '_> {
    /// Goes to `successor`, and returns its node if that carries on in the present block.
    pub(super) fn follow(&mut self, successor: Successor) -> Option<NodeId> {
        match successor.edge {
            Edge::To(to) if self.scope.plan.facts[to].ways_in == 1 => return Some(to),
            Edge::To(to) if self.scope.plan.closes_loop(self.id, to) => {
                match self.scope.headers[to] {
                    Some(header) => {
                        self.check_budget(to);
                        self.jump_to_header(to, header);
                    }
                    // The only way forward to the header was a guess that proved wrong.
                    None => self.leave(successor),
                }
            }
            Edge::To(to) => self.arrive(to),
            Edge::Leave => self.leave(successor),
            Edge::Interpret => {
                let exit = self.exit(ExitKind::Interpret, Some(successor.pc));
                self.b.ins().jump(exit, &[]);
            }
            Edge::Refuse => unreachable!("`refuses` is asked before an instruction completes"),
        }
        None
    }

    /// Ends the block, and leaves the path waiting for `to`.
    pub(super) fn arrive(&mut self, to: NodeId) {
        let block = self.b.create_block();
        self.b.ins().jump(block, &[]);
        self.scope.arrivals[to].push(Arrival { block, path: self.path.clone() });
    }

    /// Goes to a fixed address in another region, or to Rust if there is none.
    fn leave(&mut self, successor: Successor) {
        let transfer = self.transfer_kind();
        if self.is_rare(successor.runs) && transfer == Transfer::Jump {
            let block = self.scope.shared_departure.unwrap_or_else(|| self.departure_block());
            self.scope.shared_departure = Some(block);
            return self.jump_to_departure(block, successor.pc);
        }
        self.flush(ALL);
        let target = self.constant(types::I32, successor.pc);
        let link = self.find_link(target, ExitKind::Miss, Some(successor.pc));
        self.depart(link, target, transfer);
    }

    /// A block that takes a guest address, with all else in its place.
    pub(super) fn departure_block(&mut self) -> Block {
        let block = self.cold_block();
        self.b.append_block_param(block, types::I32);
        block
    }

    pub(super) fn jump_to_departure(&mut self, block: Block, pc: u32) {
        self.flush(ALL);
        self.pin_fuel(0);
        let target = self.constant(types::I32, pc);
        self.b.ins().jump(block, &[target.into()]);
    }

    /// Starts a departure block, and returns its guest address.
    pub(super) fn open_departure(&mut self, block: Block) -> Value {
        self.b.switch_to_block(block);
        let target = self.b.block_params(block)[0];
        self.path = Path::in_frame(self.path.shared);
        self.renew_shared();
        self.store_shared(target, offsets::PC);
        target
    }

    /// Whether this node has hardly ever gone a way that has had so many `runs`.
    pub(super) fn is_rare(&self, runs: u32) -> bool {
        runs < self.node().runs / 32
    }

    /// One copy of the lookup and the epilogue serves all the rare ways out.
    pub(super) fn emit_shared_departure(&mut self) {
        let Some(block) = self.scope.shared_departure else { return };
        let target = self.open_departure(block);
        let link = self.find_link(target, ExitKind::Miss, None);
        self.depart(link, target, Transfer::Jump);
    }

    /// The host address of the link for `target`, which must be even.
    fn link_of(&mut self, target: Value) -> Value {
        let shared = self.path.shared;
        let (table, slot) = match self.known(target) {
            Some(target) => {
                let table = self.load_shared(types::I32, offsets::directory_entry(target));
                (table, Table::link_offset(target))
            }
            None => {
                let page = self.shifted_right(target, PAGE_BITS);
                let page = self.unsigned(types::I64, page);
                let entry = self.shifted_left(page, 2);
                let entry = self.b.iadd(shared, entry);
                let table = self.b.load(types::I32, entry, offsets::directory_entry(0) as i32);
                let within = self.masked(target, (1 << PAGE_BITS) - 1);
                let slot = self.shifted_left(within, Table::LINK_SCALE);
                (self.b.iadd(table, slot), 0)
            }
        };
        let table = self.unsigned(types::I64, table);
        let table = self.b.iadd(shared, table);
        self.plus(table, (offsets::TABLES + slot) as i64)
    }

    /// The link for `target`. If that leads nowhere, takes an exit of `kind` to `pc`.
    pub(super) fn find_link(&mut self, target: Value, kind: ExitKind, pc: Option<u32>) -> Value {
        let exit = self.exit(kind, pc);
        if self.known(target).is_none_or(|target| target % 2 != 0) {
            let odd = self.masked(target, 1);
            let is_even = self.compare(IntCC::Equal, odd, 0);
            self.proceed_if(is_even, exit);
        }
        let link = self.link_of(target);
        let best = self.b.load(types::I32, link, offset_of!(Link, best) as i32);
        self.proceed_if(best, exit);
        link
    }

    /// The host address that `link` leads to. Unless that is only to be `handed_back`, baseline
    /// code is reached through the stub that sets up its registers.
    fn code_at(&mut self, link: Value, handed_back: bool) -> Value {
        let mut best = self.b.load(types::I32, link, offset_of!(Link, best) as i32);
        if let Some(stubs) = self.target.stubs.filter(|_| !handed_back) {
            let baseline = self.b.load(types::I32, link, offset_of!(Link, baseline) as i32);
            let (is_baseline, stub) = (
                self.b.icmp(IntCC::Equal, best, baseline),
                self.constant(types::I32, stubs.descend),
            );
            best = self.b.select(is_baseline, stub, best);
        }
        let offset = self.unsigned(types::I64, best);
        let code = self.b.iadd(self.path.shared, offset);
        self.plus(code, self.target.code_offset as i64)
    }

    /// Hands over to the code that `link` leads to.
    pub(super) fn depart(&mut self, link: Value, target: Value, transfer: Transfer) {
        self.flush(ALL);
        self.pin_fuel(0);
        let code = self.code_at(link, transfer == Transfer::Return);
        match transfer {
            Transfer::Jump => self.tail_call(code, target),
            Transfer::Call(next) => self.call_guest(code, target, next),
            Transfer::Return => _ = self.b.ins().return_(&[code, target]),
        }
    }

    /// The code for a `target` that a return has just found to be linked.
    fn code_for(&mut self, target: Value) -> Value {
        self.renew_shared();
        let link = self.link_of(target);
        self.code_at(link, false)
    }

    /// Calls `code`, and goes on at `next` once that is returned to.
    fn call_guest(&mut self, code: Value, target: Value, next: u32) {
        let [call, expected] = [(); 2].map(|()| self.b.create_block());
        let [too_deep, unexpected, again, pass_on] = [(); 4].map(|()| self.cold_block());
        let stack = self.b.ins().get_stack_pointer(types::I64);
        let limit = self.load_shared(types::I64, offset_of!(Frame, stack_limit));
        let has_room = self.b.icmp(IntCC::UnsignedGreaterThan, stack, limit);
        self.b.ins().brif(has_room, call, &[code.into(), target.into()], too_deep, &[]);
        self.b.switch_to_block(too_deep);
        self.tail_call(code, target);

        self.b.switch_to_block(call);
        let [code, target] = [types::I64, types::I32].map(|ty| self.b.append_block_param(call, ty));
        // Baseline code saves no registers, and a call that may throw is taken to save none.
        let (signature, returned) =
            (self.b.import_signature(region_signature()), self.b.create_block());
        let results = [0, 1].map(BlockArg::TryCallRet);
        let onward = BlockCall::new(returned, results, &mut self.b.func.dfg.value_lists);
        let ways =
            self.b.func.dfg.exception_tables.push(ExceptionTableData::new(signature, onward, []));
        self.b.ins().try_call_indirect(code, &[target], ways);
        self.b.switch_to_block(returned);
        let [result, target] =
            [types::I64, types::I32].map(|ty| self.b.append_block_param(returned, ty));
        let is_expected = self.compare(IntCC::Equal, target, next);
        self.b.ins().brif(is_expected, expected, &[], unexpected, &[]);

        self.b.switch_to_block(unexpected);
        let is_exit = self.masked(target, 1);
        self.b.ins().brif(is_exit, pass_on, &[], again, &[]);
        self.b.switch_to_block(pass_on);
        self.b.ins().return_(&[result, target]);
        self.b.switch_to_block(again);
        let code = self.code_for(target);
        self.b.ins().jump(call, &[code.into(), target.into()]);

        self.b.switch_to_block(expected);
        match self.scope.entries.iter().find(|&&(pc, _)| pc == next) {
            Some(&(_, entry)) => _ = self.b.ins().jump(entry, &[]),
            None => {
                let target = self.constant(types::I32, next);
                let code = self.code_for(target);
                self.tail_call(code, target);
            }
        }
    }

    pub(super) fn tail_call(&mut self, code: Value, target: Value) {
        let signature = self.b.import_signature(region_signature());
        self.b.ins().return_call_indirect(signature, code, &[target]);
    }
}
