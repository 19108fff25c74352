//! Lowers a region to Cranelift IR.
//!
//! An instruction completes or changes nothing. Registers and flags are symbolic while lowering,
//! so a handler may change them at any time, but it must pass all its guards before its first
//! store. A failed guard leaves with the state as it was before the instruction, or before an
//! earlier one if nothing has been stored since.

mod arithmetic;
mod bcd;
mod bit;
mod bit_field;
mod data_movement;
mod edges;
mod exits;
mod flags;
mod flow;
pub mod fpu;
mod logic;
mod memory;
mod merge;
mod multiply_divide;
mod operand;
mod registers;
mod shift;
mod system;
mod value;

use std::mem::offset_of;

use cranelift_codegen::ir::{AbiParam, Block, Function, InstBuilder, Signature, Value, types};
use cranelift_codegen::isa::{CallConv, TargetFrontendConfig};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext, Switch};
use lift68k_interp::instruction::{Instruction, Operation};
use lift68k_interp::model::{Model, Traits};

pub use self::exits::MAX_REPLAY;
use self::exits::{Checkpoint, PendingExit};
use self::flags::Flags;
use self::memory::{Group, Stored};
use self::merge::Header;
use self::operand::IndexedSum;
use self::registers::Register;
use crate::effects::{self, ALL, Flow};
use crate::exit::Exit;
use crate::frame::{Shared, fuel_cost};
use crate::memory::PageTables;
use crate::optimise::optimise;
use crate::options::Tuning;
use crate::region::plan::Plan;
use crate::region::ramps::add_ramps;
use crate::region::unroll::unroll;
use crate::region::{Node, NodeId, Region, Tier};

/// The machine that code is made for.
#[derive(Clone, Copy, Debug)]
pub struct Target {
    /// The processor.
    pub model: Model,
    /// The host address of its [`Shared`].
    pub shared: usize,
    /// Its page tables.
    pub tables: PageTables,
    /// The optimisations to use.
    pub tuning: Tuning,
}

/// A place where a region can be entered.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    /// The guest address.
    pub pc: u32,
    /// It runs only with more cycles than this left.
    pub need: u32,
}

/// What Rust needs to know about a region's code.
#[derive(Debug, Default)]
pub struct Doors {
    /// The entries, by number.
    pub entries: Vec<Entry>,
    /// The exits, by number.
    pub exits: Vec<Exit>,
}

/// The lowering wanted a value that the plan had given up as dead.
#[derive(Debug, thiserror::Error)]
#[error("the liveness of the instruction at ${0:X} is wrong")]
pub struct WrongLiveness(u32);

/// A region takes an entry's number, the fuel in the pinned register, and all else from the frame.
/// It returns the number of the region that exits in the upper half, and that of the exit in the lower.
pub fn region_signature() -> Signature {
    let mut signature = Signature::new(CallConv::Tail);
    signature.params.push(AbiParam::new(types::I32));
    signature.returns.push(AbiParam::new(types::I64));
    signature
}

/// Fills `function` with the code of `region`, which returns `number` when it exits.
pub fn lower(
    region: &Region,
    number: u32,
    target: &Target,
    host: TargetFrontendConfig,
    function: &mut Function,
) -> Result<Doors, WrongLiveness> {
    function.signature = region_signature();
    let mut context = FunctionBuilderContext::new();
    let mut b = FunctionBuilder::new(function, &mut context);
    let start = b.create_block();
    b.append_block_params_for_function_params(start);
    b.switch_to_block(start);
    let (entry, shared) = (b.block_params(start)[0], b.ins().get_frame_pointer(types::I64));
    let path = Path::in_frame(shared);

    let traits = Traits::of(target.model);
    let analyse = |region: &Region| Plan::new(region, traits.isa, target.tuning.group_checks);
    let (region, mut plan) = (&mut region.clone(), analyse(region));
    let Tuning { unroll: unrolls, region_instructions, .. } = target.tuning;
    let has_copies = match region.tier {
        Tier::Fast => unrolls && unroll(region, &plan, region_instructions),
        Tier::Stepwise => add_ramps(region, &plan),
    };
    if has_copies {
        plan = analyse(region);
    }
    let mut lowering = Lowering {
        b,
        region,
        plan: &plan,
        target,
        traits,
        host_calls: host.default_call_conv,
        id: 0,
        before: path.guest,
        path,
        arrivals: region.nodes.iter().map(|_| Vec::new()).collect(),
        headers: vec![None; region.nodes.len()],
        groups: Vec::new(),
        exits: Vec::new(),
        shared_departure: None,
        wrong_liveness: None,
    };
    let entries = lowering.enter(entry);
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
    wrong_liveness.map_or(Ok(Doors { entries, exits }), Err)
}

/// The guest's state at one point of the code.
#[derive(Clone, Copy)]
struct Guest {
    registers: [Register; 16],
    flags: Flags,
    /// The fuel, if the pinned register is out of date.
    fuel: Option<Value>,
    /// Fuel that has been used and not yet subtracted.
    owed: i64,
}

/// All that is known on one path through the region.
#[derive(Clone)]
struct Path {
    /// The pointer to the [`Shared`], which starts with the frame. It is made afresh at merges:
    /// one value that lived throughout would be spilled everywhere for the sake of one tight spot.
    shared: Value,
    guest: Guest,
    /// The exit that guards may share.
    checkpoint: Option<Checkpoint>,
    /// The checks that have been passed, as indices into [`Lowering::groups`].
    groups: Vec<usize>,
    /// What memory is known to hold.
    stored: Vec<Stored>,
    /// The last few sums of a base and an index, so that equal addresses are equal values.
    indexed: Vec<IndexedSum>,
    /// Whether compiled code is known to have the FPU.
    has_fpu: bool,
}

impl Path {
    fn in_frame(shared: Value) -> Path {
        let guest = Guest {
            registers: [Register::InFrame; 16],
            flags: Flags::IN_FRAME,
            fuel: None,
            owed: 0,
        };
        Path {
            shared,
            guest,
            checkpoint: None,
            groups: Vec::new(),
            stored: Vec::new(),
            indexed: Vec::new(),
            has_fpu: false,
        }
    }
}

/// A path that waits in an empty block for its node to be lowered.
struct Arrival {
    block: Block,
    path: Path,
}

struct Lowering<'a> {
    b: FunctionBuilder<'a>,
    region: &'a Region,
    plan: &'a Plan,
    target: &'a Target,
    traits: &'static Traits,
    host_calls: CallConv,
    /// The node being lowered.
    id: NodeId,
    path: Path,
    /// The state before that node.
    before: Guest,
    arrivals: Vec<Vec<Arrival>>,
    headers: Vec<Option<Header>>,
    groups: Vec<Group>,
    exits: Vec<PendingExit>,
    shared_departure: Option<Block>,
    wrong_liveness: Option<WrongLiveness>,
}

impl<'a> Lowering<'a> {
    fn node(&self) -> &'a Node {
        &self.region.nodes[self.id]
    }

    fn is_stepwise(&self) -> bool {
        self.region.tier == Tier::Stepwise
    }

    /// Dispatches on the entry's number.
    fn enter(&mut self, number: Value) -> Vec<Entry> {
        let nodes = &self.plan.entries;
        let blocks: Vec<Block> = nodes.iter().map(|_| self.b.create_block()).collect();
        let mut switch = Switch::new();
        for (index, &block) in blocks.iter().enumerate().skip(1) {
            switch.set_entry(index as u128, block);
        }
        switch.emit(&mut self.b, number, blocks[0]);

        let fresh = self.path.clone();
        let mut entries = Vec::new();
        for (&id, block) in nodes.iter().zip(blocks) {
            (self.id, self.path) = (id, fresh.clone());
            if self.plan.facts[id].checks_budget {
                self.arrivals[id].push(Arrival { block, path: fresh.clone() });
            } else {
                self.b.switch_to_block(block);
                self.check_budget(id);
                self.arrive(id);
            }
            let need = self.plan.facts[id].worst_cycles;
            entries.push(Entry { pc: self.node().instruction.address, need });
        }
        entries
    }

    /// Lowers `id`, unless that is done, and the straight run after it.
    fn lower_from(&mut self, id: NodeId) {
        let arrivals = std::mem::take(&mut self.arrivals[id]);
        if arrivals.is_empty() {
            return;
        }
        self.id = id;
        self.merge(arrivals);
        while let Some(next) = self.lower_node() {
            self.id = next;
        }
    }

    /// Returns the node that goes on in the same block, if any does.
    fn lower_node(&mut self) -> Option<NodeId> {
        let node = self.node();
        if self.plan.facts[self.id].checks_budget {
            self.check_budget(self.id);
        }
        self.make_room();
        if node.successors.is_empty() {
            // It leaves in any case, and with the frame up to date its exits are empty.
            self.flush(ALL);
        }
        self.begin_instruction();
        match effects::flow(&node.instruction) {
            Flow::Straight if self.refuses(node.successors[0]) => None,
            Flow::Straight => {
                self.operation(&node.instruction);
                self.complete(0);
                self.follow(node.successors[0])
            }
            _ => self.transfer(&node.instruction),
        }
    }

    /// Counts the instruction as done, in `extra` cycles more than its fixed cost.
    fn complete(&mut self, extra: u32) {
        self.path.guest.owed += fuel_cost(self.node().cycles.fixed + extra);
        if self.target.tuning.coverage {
            let one = self.constant(types::I8, 1);
            let word = usize::from(self.node().instruction.word);
            self.store_shared(one, offset_of!(Shared, coverage) + word);
        }
    }

    /// Lowers an instruction that goes on to the next.
    fn operation(&mut self, it: &Instruction) {
        use Operation::*;
        match it.opcode.operation {
            Move | Moveq => self.move_data(it),
            Movea => self.movea(it),
            MovemToMemory => self.movem_to_memory(it),
            MovemToRegisters => self.movem_to_registers(it),
            Movep => self.movep(it),
            Lea => self.lea(it),
            Pea => self.pea(it),
            Exg => self.exg(it),
            Swap => self.swap(it),
            Link => self.link(it),
            Unlk => self.unlk(it),

            Add | Adda | Addi | Addq => self.add(it),
            Sub | Suba | Subi | Subq => self.sub(it),
            Cmp | Cmpa | Cmpi | Cmpm => self.cmp(it),
            Addx => self.addx(it),
            Subx => self.subx(it),
            Neg => self.neg(it),
            Negx => self.negx(it),
            Clr => self.clr(it),
            Tst => self.tst(it),
            Ext | Extb => self.ext(it),
            Cas => self.cas(it),

            Mulu | Muls => self.multiply(it),
            Divu => self.divu(it),
            Divs => self.divs(it),
            MulLong => self.multiply_long(it),
            DivLong => self.divide_long(it),

            And | Andi => self.logic(it, |b, x, y| b.ins().band(x, y)),
            Or | Ori => self.logic(it, |b, x, y| b.ins().bor(x, y)),
            Eor | Eori => self.logic(it, |b, x, y| b.ins().bxor(x, y)),
            Not => self.not(it),
            Shift(shift) => self.shift(it, shift),
            Bit(operation) => self.bit(it, operation),
            Tas => self.tas(it),
            BitField(operation) => self.bit_field(it, operation),

            Abcd => self.abcd(it),
            Sbcd => self.sbcd(it),
            Nbcd => self.nbcd(it),
            Pack => self.pack(it),
            Unpk => self.unpk(it),

            Scc(condition) => self.scc(it, condition),
            Nop => {}
            MoveFromCcr | MoveFromSr => self.move_from_status(it),
            MoveToCcr => self.move_to_ccr(it),
            AndiToCcr => self.logic_to_ccr(it, |b, x, y| b.ins().band(x, y)),
            OriToCcr => self.logic_to_ccr(it, |b, x, y| b.ins().bor(x, y)),
            EoriToCcr => self.logic_to_ccr(it, |b, x, y| b.ins().bxor(x, y)),
            Chk => self.chk(it),
            Chk2Cmp2 => self.chk2_cmp2(it),
            Trapv => self.trapcc(lift68k_interp::instruction::Condition::OverflowSet),
            Trapcc(condition) => self.trapcc(condition),

            FpuGeneral | Fscc | Ftrapcc => self.fpu(it),
            other => unreachable!("{other:?} is not lowered, or does not go straight on"),
        }
    }
}
