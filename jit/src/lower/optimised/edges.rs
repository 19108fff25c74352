//! Going from one instruction to another: within the region, or by a tail call to the next.

use cranelift_codegen::ir::{Block, InstBuilder, Value, types};

use super::{Arrival, RegionLowering, region_signature};
use crate::effects::ALL;
use crate::exit::ExitKind;
use crate::lower::{Builder, Path};
use crate::memory::PAGE_BITS;
use crate::region::{Edge, NodeId, Successor};
use crate::shared::{Table, offsets};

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
        if self.is_rare(successor.runs) {
            let block = self.scope.shared_departure.unwrap_or_else(|| self.departure_block());
            self.scope.shared_departure = Some(block);
            return self.jump_to_departure(block, successor.pc);
        }
        self.flush(ALL);
        let target = self.constant(types::I32, successor.pc);
        let link = self.find_link(target, ExitKind::Miss, Some(successor.pc));
        self.depart(link, target);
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
        self.depart(link, target);
    }

    /// The best link for `target`. Without one, takes an exit of `kind` to `pc`.
    pub(super) fn find_link(&mut self, target: Value, kind: ExitKind, pc: Option<u32>) -> Value {
        let (shared, exit) = (self.path.shared, self.exit(kind, pc));
        let (table, slot) = match self.known(target) {
            Some(target) if target % 2 == 0 => {
                let table = self.load_shared(types::I32, offsets::directory_entry(target));
                (table, Table::link_offset(target))
            }
            _ => {
                let odd = self.masked(target, 1);
                let even = self.b.create_block();
                self.b.ins().brif(odd, exit, &[], even, &[]);
                self.b.switch_to_block(even);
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
        let link = self.b.load(types::I32, table, (offsets::TABLES + slot) as i32);
        self.proceed_if(link, exit);
        link
    }

    /// Hands over to the code that `link` leads to.
    pub(super) fn depart(&mut self, link: Value, target: Value) {
        self.flush(ALL);
        self.pin_fuel(0);
        let link = self.unsigned(types::I64, link);
        let code = self.b.iadd(self.path.shared, link);
        let code = self.plus(code, self.target.code_offset as i64);
        self.tail_call(code, target);
    }

    pub(super) fn tail_call(&mut self, code: Value, target: Value) {
        let signature = self.b.import_signature(region_signature());
        self.b.ins().return_call_indirect(signature, code, &[target]);
    }
}
