//! Lowers a region to one Cranelift function.
//!
//! Registers and flags stay symbolic from one instruction to the next. A failed guard leaves with
//! the state as it was before the instruction, or before an earlier one if nothing has been stored
//! since.

mod checks;
mod edges;
mod exits;
mod known_bits;
mod merge;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{
    AbiParam, Block, Function, InstBuilder, Signature, Type, Value, types,
};
use cranelift_codegen::isa::{CallConv, TargetFrontendConfig};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext, Switch};

use self::checks::Group;
use self::exits::PendingExit;
pub use self::exits::{Checkpoint, MAX_REPLAY};
use self::merge::Header;
use super::memory::Location;
use super::{Lowering, Path, Scope, Target, WrongLiveness};
use crate::effects::{ALL, Role};
use crate::exit::{Exit, ExitKind};
use crate::optimise::optimise;
use crate::region::plan::Plan;
use crate::region::{NodeId, Region, Successor, Tier};
use crate::shared::offsets;

/// A region takes the guest address of an entry, the fuel in the pinned register, and all else from
/// memory. It returns two values, as [`Transfer`](super::Transfer) says. For an exit the first is one
/// more than the region's number in the upper half, and the exit's number in the lower.
pub fn region_signature() -> Signature {
    let mut signature = Signature::new(CallConv::Tail);
    signature.params.push(AbiParam::new(types::I32));
    signature.returns.extend([types::I64, types::I32].map(AbiParam::new));
    signature
}

/// Fills `function` with the code of `region`, whose number is `number`, and returns its exits.
pub fn lower(
    (region, plan): (&Region, &Plan),
    number: u32,
    target: &Target,
    host: TargetFrontendConfig,
    function: &mut Function,
) -> Result<Vec<Exit>, WrongLiveness> {
    function.signature = region_signature();
    let mut context = FunctionBuilderContext::new();
    let mut b = FunctionBuilder::new(function, &mut context);
    let start = b.create_block();
    b.append_block_params_for_function_params(start);
    b.switch_to_block(start);
    let (entry, shared) = (b.block_params(start)[0], b.ins().get_frame_pointer(types::I64));
    let scope = WholeRegion {
        plan,
        host_calls: host.default_call_conv,
        arrivals: region.nodes.iter().map(|_| Vec::new()).collect(),
        headers: vec![None; region.nodes.len()],
        groups: Vec::new(),
        exits: Vec::new(),
        shared_departure: None,
        entries: Vec::new(),
    };
    let mut lowering = Lowering::new(b, scope, &region.nodes, target, shared);
    let visited = lowering.constant(types::I8, 1);
    lowering.store_shared(visited, offsets::visited(number));
    lowering.enter(entry);
    for &id in &plan.order {
        lowering.lower_from(id);
    }
    lowering.emit_handovers();
    lowering.emit_shared_departure();
    let exits = lowering.emit_exits(number);

    let Lowering { mut b, wrong_liveness, .. } = lowering;
    b.seal_all_blocks();
    b.finalize(host);
    optimise(function, target.shared);
    wrong_liveness.map_or(Ok(exits), Err)
}

/// A path that waits in an empty block for its node to be lowered.
struct Arrival {
    block: Block,
    path: Path,
}

struct WholeRegion<'a> {
    plan: &'a Plan,
    host_calls: CallConv,
    arrivals: Vec<Vec<Arrival>>,
    headers: Vec<Option<Header>>,
    groups: Vec<Group>,
    exits: Vec<PendingExit>,
    shared_departure: Option<Block>,
    /// The block of each guest address at which it can be entered.
    entries: Vec<(u32, Block)>,
}

type RegionLowering<'a, 'b> = Lowering<'a, WholeRegion<'b>>;

impl RegionLowering<'_, '_> {
    /// Takes a new pointer to the shared memory. [`optimise`] turns the placeholder into a constant.
    fn renew_shared(&mut self) {
        self.path.shared = self.b.ins().get_frame_pointer(types::I64);
    }

    /// Dispatches on the guest address.
    fn enter(&mut self, pc: Value) {
        let entries = &self.scope.plan.entries;
        let blocks: Vec<Block> = entries.iter().map(|_| self.b.create_block()).collect();
        let mut switch = Switch::new();
        for (&id, &block) in entries.iter().zip(&blocks).skip(1) {
            switch.set_entry(self.nodes[id].instruction.address.into(), block);
        }
        switch.emit(&mut self.b, pc, blocks[0]);

        let fresh = self.path.clone();
        for (&id, block) in entries.iter().zip(blocks) {
            (self.id, self.path) = (id, fresh.clone());
            self.scope.entries.push((self.node().instruction.address, block));
            self.b.switch_to_block(block);
            self.renew_shared();
            self.note_tier(Tier::Optimised);
            if !self.scope.plan.facts[id].checks_budget {
                self.check_budget(id);
            }
            self.arrive(id);
        }
    }

    /// Lowers `id`, unless that is done, and the straight run after it.
    fn lower_from(&mut self, id: NodeId) {
        let arrivals = std::mem::take(&mut self.scope.arrivals[id]);
        if arrivals.is_empty() {
            return;
        }
        self.id = id;
        self.merge(arrivals);
        loop {
            if self.scope.plan.facts[self.id].checks_budget {
                self.check_budget(self.id);
            }
            self.make_room();
            if self.node().successors.is_empty() {
                // It leaves in any case, and with memory up to date its exits are empty.
                self.flush(ALL);
            }
            self.begin_instruction();
            let Some(next) = self.instruction() else { return };
            self.id = next;
        }
    }
}

impl<'a> Scope for WholeRegion<'a> {
    type Builder = FunctionBuilder<'a>;

    fn guard(this: &mut Lowering<'_, Self>, condition: Value) {
        let exit = this.checkpoint();
        this.proceed_if(condition, exit);
    }

    fn side_exit(this: &mut Lowering<'_, Self>) {
        let exit = this.checkpoint();
        this.b.ins().jump(exit, &[]);
    }

    fn locate(
        this: &mut Lowering<'_, Self>,
        address: Value,
        len: u32,
        words: bool,
        role: Role,
    ) -> Location {
        this.check_access(address, len, words, role)
    }

    fn locate_in_table(
        this: &mut Lowering<'_, Self>,
        base: Value,
        index: Value,
        len: u32,
        role: Role,
    ) -> Option<Location> {
        this.check_table(base, index, len, role)
    }

    fn call(
        this: &mut Lowering<'_, Self>,
        function: *const (),
        arguments: &[Value],
        result: Type,
    ) -> Value {
        let mut signature = Signature::new(this.scope.host_calls);
        signature.params.extend(arguments.iter().map(|&it| AbiParam::new(this.type_of(it))));
        signature.returns.push(AbiParam::new(result));
        let signature = this.b.import_signature(signature);
        let callee = this.constant(types::I64, function.expose_provenance() as i64);
        let call = this.b.ins().call_indirect(signature, callee, arguments);
        this.b.inst_results(call)[0]
    }

    fn call_if(
        this: &mut Lowering<'_, Self>,
        condition: Value,
        function: *const (),
        arguments: &[Value],
        otherwise: Value,
    ) -> Value {
        let (slow, done, ty) = (this.cold_block(), this.b.create_block(), this.type_of(otherwise));
        this.b.ins().brif(condition, slow, &[], done, &[otherwise.into()]);
        this.b.switch_to_block(slow);
        let result = this.call(function, arguments, ty);
        this.b.ins().jump(done, &[result.into()]);
        this.b.switch_to_block(done);
        this.b.append_block_param(done, ty)
    }

    fn burn(this: &mut Lowering<'_, Self>, cycles: Value, unit: i64) {
        this.burn(cycles, unit);
    }

    fn fork<'n>(
        this: &mut Lowering<'n, Self>,
        condition: Value,
        runs: [u32; 2],
        side: impl FnOnce(&mut Lowering<'n, Self>),
    ) {
        let [taken, onward] = runs
            .map(|runs| if this.is_rare(runs) { this.cold_block() } else { this.b.create_block() });
        // Cranelift lays out a branch's second target next.
        if runs[0] > runs[1] {
            let unlikely = this.compare(IntCC::Equal, condition, 0);
            this.b.ins().brif(unlikely, onward, &[], taken, &[]);
        } else {
            this.b.ins().brif(condition, taken, &[], onward, &[]);
        }
        let path = this.path.clone();
        this.b.switch_to_block(taken);
        side(this);
        this.path = path;
        this.b.switch_to_block(onward);
    }

    fn follow(this: &mut Lowering<'_, Self>, successor: Successor) -> Option<NodeId> {
        this.follow(successor)
    }

    fn jump_within(this: &mut Lowering<'_, Self>, to: NodeId) {
        this.arrive(to);
    }

    fn find_link(this: &mut Lowering<'_, Self>, target: Value) -> Value {
        this.find_link(target, ExitKind::JumpMiss, Some(this.node().instruction.address))
    }

    fn depart(this: &mut Lowering<'_, Self>, link: Value, target: Value) {
        this.depart(link, target, this.transfer_kind());
    }
}
