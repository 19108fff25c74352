//! Lowers guest instructions to operations on integers, for both tiers.
//!
//! The handlers here are the JIT's one copy of the instruction set. What the tiers do differently
//! is behind [`Scope`]: guards, routes to memory, and the way from one instruction to the next.
//!
//! An instruction completes or changes nothing. Registers and flags are symbolic while lowering,
//! so a handler may change them at any time, but it must pass all its guards before its first
//! store.

mod arithmetic;
pub mod baseline;
mod bcd;
mod bit;
mod bit_field;
mod builder;
mod data_movement;
mod flags;
mod flow;
pub mod fpu;
mod logic;
mod memory;
mod multiply_divide;
mod operand;
pub mod optimised;
mod registers;
mod shift;
mod system;
mod value;

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Opcode, Type, Value, types};
use lift68k_interp::instruction::{Instruction, Operation};
use lift68k_interp::model::{Model, Traits};

pub use self::builder::Builder;
use self::flags::Flags;
use self::memory::{Location, Stored};
use self::operand::IndexedSum;
use self::optimised::Checkpoint;
use self::registers::Register;
use crate::baseline::Stubs;
use crate::effects::{self, Flow, Role};
use crate::memory::PageTables;
use crate::options::Tuning;
use crate::region::{Edge, Node, NodeId, Successor, Tier};
use crate::sampler::Activity;
use crate::shared::{FUEL_SHIFT, Shared, fuel_cost};

/// The machine that code is made for.
#[derive(Clone, Copy, Debug)]
pub struct Target {
    /// The processor.
    pub model: Model,
    /// The host address of its [`Shared`].
    pub shared: usize,
    /// How far from there its counters start.
    pub counters_offset: usize,
    /// How far from there its code starts.
    pub code_offset: usize,
    /// The ways from a region into baseline code, if there is such code.
    pub stubs: Option<Stubs>,
    /// The host address of the byte that tells the sampler which tier runs, if there is a sampler.
    pub activity: Option<usize>,
    /// Its page tables.
    pub tables: PageTables,
    /// The optimisations to use.
    pub tuning: Tuning,
}

/// The lowering wanted a value that the plan had given up as dead.
#[derive(Debug, thiserror::Error)]
#[error("the liveness of the instruction at ${0:X} is wrong")]
pub struct WrongLiveness(u32);

/// How control passes to other code.
///
/// Hosts predict returns far better than they do jumps. So a guest's call is a call of the host's,
/// and a return gives the caller the address of some code, and the guest address that it is for. If
/// that is not the one after the call, the caller calls the code, and goes on waiting. An odd guest
/// address means an exit, which each caller passes on.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Transfer {
    Jump,
    /// With the guest address that it expects to return to.
    Call(u32),
    Return,
}

/// How far a tier looks at once, and all that follows from that.
trait Scope: Sized {
    type Builder: Builder;

    /// Leaves this instruction to the interpreter unless `condition` is nonzero.
    fn guard(this: &mut Lowering<'_, Self>, condition: Value);

    /// Leaves this instruction to the interpreter, and ends the path.
    fn side_exit(this: &mut Lowering<'_, Self>);

    /// Checks that the `len` bytes at `address` are plain. With `words`, they are moved in units
    /// that the older models want aligned.
    fn locate(
        this: &mut Lowering<'_, Self>,
        address: Value,
        len: u32,
        words: bool,
        role: Role,
    ) -> Location;

    /// Checks all of the table at `base`, if that is better than to check its entry at `index`.
    fn locate_in_table(
        _: &mut Lowering<'_, Self>,
        _base: Value,
        _index: Value,
        _len: u32,
        _: Role,
    ) -> Option<Location> {
        None
    }

    /// Calls an `extern "C"` function whose arguments and result are 32 or 64 bits wide.
    fn call(
        this: &mut Lowering<'_, Self>,
        function: *const (),
        arguments: &[Value],
        result: Type,
    ) -> Value;

    /// The result of a call in the rare case that `condition` holds, and else `otherwise`.
    fn call_if(
        this: &mut Lowering<'_, Self>,
        condition: Value,
        function: *const (),
        arguments: &[Value],
        otherwise: Value,
    ) -> Value;

    /// Burns `unit` of fuel for each of `cycles`. No guard may follow in this instruction.
    fn burn(this: &mut Lowering<'_, Self>, cycles: Value, unit: i64);

    /// Lowers `side`, which ends its path, for when `condition` is nonzero, and then goes on for
    /// when it is not. `runs` says about how often each happens.
    fn fork<'n>(
        this: &mut Lowering<'n, Self>,
        condition: Value,
        runs: [u32; 2],
        side: impl FnOnce(&mut Lowering<'n, Self>),
    );

    /// A fork whose side only completes the instruction in `extra` more cycles, and goes `to`.
    fn branch(
        this: &mut Lowering<'_, Self>,
        condition: Value,
        runs: [u32; 2],
        to: Successor,
        extra: u32,
    ) {
        Self::fork(this, condition, runs, |this| this.finish_aside(to, extra, &|_| {}));
    }

    /// Goes to `successor`, and returns its node if that can carry on along the present path.
    fn follow(this: &mut Lowering<'_, Self>, successor: Successor) -> Option<NodeId>;

    /// Ends the path with a jump to a node that [`follow`](Self::follow) has returned.
    fn jump_within(this: &mut Lowering<'_, Self>, to: NodeId);

    /// The link to the code for `target`. Without one, the interpreter makes the jump.
    fn find_link(this: &mut Lowering<'_, Self>, target: Value) -> Value;

    /// Ends the path with a jump through `link`.
    fn depart(this: &mut Lowering<'_, Self>, link: Value, target: Value);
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
    /// The pointer to shared memory, which starts with the frame. It is made afresh at merges:
    /// one value that lived throughout would be spilled everywhere for the sake of one tight spot.
    shared: Value,
    guest: Guest,
    /// The exit that guards may share.
    checkpoint: Option<Checkpoint>,
    /// The checks that have been passed, by their group.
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

struct Lowering<'a, S: Scope> {
    b: S::Builder,
    scope: S,
    nodes: &'a [Node],
    target: &'a Target,
    traits: &'static Traits,
    /// The node being lowered.
    id: NodeId,
    path: Path,
    /// The state before that node.
    before: Guest,
    wrong_liveness: Option<WrongLiveness>,
}

impl<'a, S: Scope> Lowering<'a, S> {
    fn new(b: S::Builder, scope: S, nodes: &'a [Node], target: &'a Target, shared: Value) -> Self {
        let (traits, path) = (Traits::of(target.model), Path::in_frame(shared));
        let before = path.guest;
        Lowering { b, scope, nodes, target, traits, id: 0, path, before, wrong_liveness: None }
    }

    fn node(&self) -> &'a Node {
        &self.nodes[self.id]
    }

    fn guard(&mut self, condition: Value) {
        S::guard(self, condition);
    }

    /// Leaves this instruction to the interpreter if `condition` is nonzero.
    fn guard_against(&mut self, condition: Value) {
        let clear = self.compare(IntCC::Equal, condition, 0);
        self.guard(clear);
    }

    /// Ends the path if going to `successor` is for the interpreter to do.
    fn refuses(&mut self, successor: Successor) -> bool {
        if successor.edge == Edge::Refuse {
            S::side_exit(self);
        }
        successor.edge == Edge::Refuse
    }

    fn locate(&mut self, address: Value, len: u32, words: bool, role: Role) -> Location {
        S::locate(self, address, len, words, role)
    }

    fn call(&mut self, function: *const (), arguments: &[Value], result: Type) -> Value {
        S::call(self, function, arguments, result)
    }

    /// Counts `cycles` times `each` more cycles, where `cycles` is known only at run time.
    fn charge(&mut self, cycles: Value, each: u32) {
        let unit = i64::from(each) << FUEL_SHIFT;
        match self.known(cycles) {
            Some(cycles) => self.path.guest.owed += i64::from(cycles) * unit,
            None => S::burn(self, cycles, unit),
        }
    }

    /// How the present instruction passes control to other code.
    fn transfer_kind(&self) -> Transfer {
        let node = self.node();
        match effects::flow(&node.instruction) {
            _ if !self.target.tuning.host_calls => Transfer::Jump,
            Flow::Call(_) => Transfer::Call(node.instruction.next_address()),
            Flow::Return if !node.inlined => Transfer::Return,
            _ => Transfer::Jump,
        }
    }

    /// Tells the sampler, if there is one, that code of `tier` runs.
    fn note_tier(&mut self, tier: Tier) {
        if let Some(address) = self.target.activity {
            let (pointer, displacement) = self.host_address(address);
            let activity = self.constant(types::I8, Activity::from(tier) as u8);
            self.b.store(activity, pointer, displacement);
        }
    }

    /// Lowers the present node. Returns the node that carries on along the same path, if any does.
    fn instruction(&mut self) -> Option<NodeId> {
        let node = self.node();
        match effects::flow(&node.instruction) {
            Flow::Straight if self.refuses(node.successors[0]) => None,
            Flow::Straight => {
                self.operation(&node.instruction);
                self.complete(0);
                S::follow(self, node.successors[0])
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

            And | Andi => self.logic(it, Opcode::Band),
            Or | Ori => self.logic(it, Opcode::Bor),
            Eor | Eori => self.logic(it, Opcode::Bxor),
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
            AndiToCcr => self.logic_to_ccr(it, Opcode::Band),
            OriToCcr => self.logic_to_ccr(it, Opcode::Bor),
            EoriToCcr => self.logic_to_ccr(it, Opcode::Bxor),
            Chk => self.chk(it),
            Chk2Cmp2 => self.chk2_cmp2(it),
            Trap => self.trap(it),
            Trapv => self.trapcc(lift68k_interp::instruction::Condition::OverflowSet),
            Trapcc(condition) => self.trapcc(condition),

            FpuGeneral | Fscc | Ftrapcc => self.fpu(it),
            other => unreachable!("{other:?} is not lowered, or does not go straight on"),
        }
    }
}
