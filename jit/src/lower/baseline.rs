//! Lowers a baseline unit, one instruction at a time.
//!
//! No value outlives its instruction: registers are written through to the CPU, and flags that are
//! not yet stored are described by a recipe. So a boundary needs no code to be an exit or an entry.

use cranelift_codegen::ir::{Type, Value, types};
use lift68k_interp::instruction::Size;

use super::flags::{Bit, Flags, KIND, Nzvc, OPERANDS};
use super::memory::Location;
use super::registers::Register;
use super::value::type_of;
use super::{Builder, Lowering, Scope, Target, Transfer, WrongLiveness};
use crate::baseline::ir::{Ir, Op, shared};
use crate::baseline::plan::Step;
use crate::baseline::point::{Point, PointFlags};
use crate::ccr::{self, Kind, form};
use crate::effects::{self, EXTEND, Flow, NZVC, Role};
use crate::exit::{FlagsRecipe, Source};
use crate::memory::Intent;
use crate::region::{Edge, Node, NodeId, Successor, Tier};
use crate::shared::{FUEL_SHIFT, fuel_cost};

/// The most fuel that stays owed from one instruction to the next, so that it fits an immediate.
const MAX_OWED: i64 = 1 << 30;

/// Fills `ir` with the operations of `nodes`, and `points` with their ways in and out.
pub fn lower(
    (nodes, steps): (&[Node], &[Step]),
    target: &Target,
    ir: &mut Ir,
    points: &mut Vec<Point>,
) -> Result<(), WrongLiveness> {
    ir.clear();
    points.clear();
    let scope = OneInstruction { steps, flags: PointFlags::InFrame, stored: false };
    let mut lowering = Lowering::new(std::mem::take(ir), scope, nodes, target, shared());
    let mut falls_in = false;
    for id in 0..nodes.len() {
        lowering.id = id;
        lowering.boundary(falls_in, points);
        lowering.prepare_flags();
        falls_in = lowering.instruction().is_some();
    }
    *ir = lowering.b;
    lowering.wrong_liveness.map_or(Ok(()), Err)
}

#[derive(Clone, Copy)]
struct OneInstruction<'a> {
    steps: &'a [Step],
    /// What N, Z, V and C are before the instruction, and once it has ended, after it.
    flags: PointFlags,
    /// Whether the frame holds what their recipe says.
    stored: bool,
}

impl Lowering<'_, OneInstruction<'_>> {
    fn step(&self) -> Step {
        self.scope.steps[self.id]
    }

    /// What comes between the last instruction and this one.
    fn boundary(&mut self, falls_in: bool, points: &mut Vec<Point>) {
        let step = self.step();
        if step.block_len > 0 {
            if falls_in {
                self.end_block();
            }
            (self.scope.flags, self.path.guest.owed) = (PointFlags::InFrame, 0);
            self.path.has_fpu = false;
            self.b.push(Op::Label(self.id as u32));
        } else if self.path.guest.owed.abs() > MAX_OWED {
            self.pay(0);
        }
        let guest = &mut self.path.guest;
        (guest.registers, guest.flags) = ([Register::InFrame; 16], Flags::IN_FRAME);
        self.path.stored.clear();
        self.path.indexed.clear();
        self.b.push(Op::Instruction { writes: step.effects.writes as u16 });

        let owed = self.path.guest.owed;
        if step.is_point {
            self.path.has_fpu = false;
            self.b.push(Op::Point);
            points.push(Point {
                pc: self.node().instruction.address,
                owed: owed as i32,
                need: step.need,
                block_len: step.block_len,
                jumps: self.node().open_ended,
                flags: self.scope.flags,
                ..Point::default()
            });
        }
        if step.checks_budget {
            self.b.push(Op::CheckFuel(owed + ((i64::from(step.need) + 1) << FUEL_SHIFT)));
        }
        if step.block_len > 0 {
            self.b.push(Op::Count);
            self.note_tier(Tier::Baseline);
        }
    }

    /// Stores the flags if this instruction would lose them, and rebuilds them if it reads them.
    fn prepare_flags(&mut self) {
        let Step { effects, exposed_after, .. } = self.step();
        let reads = effects.reads & NZVC != 0;
        match self.scope.flags {
            PointFlags::InFrame => {}
            PointFlags::ZeroInFrame if reads => {
                let marked = self.load_shared(types::I8, KIND + std::mem::offset_of!(Kind, zero));
                self.path.guest.flags.zero = Some(Bit::At(marked, 1));
            }
            PointFlags::ZeroInFrame => {}
            PointFlags::Recipe(recipe) => {
                let spoils = effects.writes & (recipe.registers() | NZVC) != 0;
                let outlive = effects.writes & NZVC != NZVC && exposed_after & NZVC != 0;
                if spoils && outlive || effects::flow(&self.node().instruction) != Flow::Straight {
                    self.store_flags();
                }
                if reads {
                    self.path.guest.flags.nzvc = self.rebuild(recipe);
                }
            }
        }
    }

    fn recipe_operand(&mut self, recipe: FlagsRecipe, index: usize, size: Size) -> Value {
        match recipe.operands[index] {
            Source::Frame => self.load_shared(type_of(size), OPERANDS[index]),
            Source::Register(n) => self.register_part(n, size),
            Source::Constant(bytes) => self.constant(type_of(size), u32::from_le_bytes(bytes)),
        }
    }

    fn rebuild(&mut self, recipe: FlagsRecipe) -> Nzvc {
        let size = match recipe.kind.spare_bits {
            0 => Size::Long,
            16 => Size::Word,
            _ => Size::Byte,
        };
        let [a, b] = [0, 1].map(|index| self.recipe_operand(recipe, index, size));
        match recipe.kind.form {
            form::PACKED => Nzvc::Packed(a),
            form::LOGIC => Nzvc::Logic(a),
            form::COMPARE => Nzvc::Sub { a, b, result: self.b.isub(a, b) },
            form::DIFFERENCE => Nzvc::Sub { a: self.b.iadd(a, b), b, result: a },
            form::SUM => Nzvc::Add { b, result: a },
            _ => {
                Nzvc::Result { result: a, overflow: Bit::At(b, ccr::V), carry: Bit::At(b, ccr::C) }
            }
        }
    }

    /// Puts in the frame what the recipe says. The recipe stays true.
    fn store_flags(&mut self) {
        let PointFlags::Recipe(recipe) = self.scope.flags else { return };
        if std::mem::replace(&mut self.scope.stored, true) {
            return;
        }
        let kind = self.constant(types::I32, recipe.kind.bits());
        self.store_shared(kind, KIND);
        for (index, offset) in OPERANDS.into_iter().enumerate() {
            if !matches!(recipe.operands[index], Source::Frame) {
                let operand = self.recipe_operand(recipe, index, Size::Long);
                self.store_shared(operand, offset);
            }
        }
    }

    /// Writes the instruction's results through.
    fn end_instruction(&mut self) {
        let Step { effects, exposed_after, .. } = self.step();
        self.flush(effects.writes & !(NZVC | EXTEND) | exposed_after & EXTEND);
        let flags = self.path.guest.flags;
        self.scope.flags = match self.scope.flags {
            _ if exposed_after & NZVC == 0 => PointFlags::InFrame,
            _ if flags.dirty && flags.zero.is_some() => {
                self.flush_nzvc();
                PointFlags::ZeroInFrame
            }
            _ if flags.dirty => {
                self.scope.stored = false;
                self.flush_nzvc_for_exit().map_or(PointFlags::InFrame, PointFlags::Recipe)
            }
            PointFlags::Recipe(recipe) if effects.writes & recipe.registers() != 0 => {
                PointFlags::InFrame
            }
            unchanged => unchanged,
        };
    }

    /// Burns all the fuel that is owed, and `ahead` that is not owed yet.
    fn pay(&mut self, ahead: i64) {
        let due = std::mem::replace(&mut self.path.guest.owed, -ahead) + ahead;
        if due != 0 {
            self.b.push(Op::Burn(due));
        }
    }

    /// Leaves the state as the start of any block expects it.
    fn end_block(&mut self) {
        self.store_flags();
        self.pay(0);
    }

    /// Ends the path by going where the last operation has aimed.
    fn go(&mut self) {
        let op = match self.transfer_kind() {
            Transfer::Call(next) => {
                let follows =
                    self.nodes.get(self.id + 1).is_some_and(|it| it.instruction.address == next);
                Op::GoCall { next, follows }
            }
            Transfer::Return => Op::GoBack,
            _ => Op::Go,
        };
        self.b.push(op);
    }

    /// An operation that may leave for the interpreter.
    fn may_exit(&mut self, op: Op, ty: Type) -> Value {
        if !self.step().is_point {
            self.report_wrong_liveness();
        }
        self.b.push_typed(op, ty)
    }
}

impl Scope for OneInstruction<'_> {
    type Builder = Ir;

    fn guard(this: &mut Lowering<'_, Self>, condition: Value) {
        if this.b.bits_of(condition).is_none_or(|bits| bits == 0) {
            this.may_exit(Op::Guard(condition), types::INVALID);
        }
    }

    fn side_exit(this: &mut Lowering<'_, Self>) {
        this.may_exit(Op::SideExit, types::INVALID);
    }

    fn locate(
        this: &mut Lowering<'_, Self>,
        address: Value,
        len: u32,
        words: bool,
        role: Role,
    ) -> Location {
        let (base, offset) = match this.split(address) {
            (Some(base), offset) => (base, offset),
            (None, _) => (address, 0),
        };
        let even = words && this.traits.aligned_data;
        let writes = this.node().routes[role as usize].intent() == Intent::Write;
        let locate = Op::Locate { base, offset, len: len as u16, even, writes };
        let pointer = this.may_exit(locate, types::I64);
        Location { group: pointer.as_u32() as usize, host: (pointer, 0), distance: 0 }
    }

    fn call(
        this: &mut Lowering<'_, Self>,
        function: *const (),
        arguments: &[Value],
        result: Type,
    ) -> Value {
        this.b.call(function, arguments, None, result)
    }

    fn call_if(
        this: &mut Lowering<'_, Self>,
        condition: Value,
        function: *const (),
        arguments: &[Value],
        otherwise: Value,
    ) -> Value {
        let ty = this.type_of(otherwise);
        this.b.call(function, arguments, Some([condition, otherwise]), ty)
    }

    fn burn(this: &mut Lowering<'_, Self>, cycles: Value, unit: i64) {
        let cycles = this.unsigned(types::I64, cycles);
        this.b.push(Op::Charge(cycles, unit as i32));
    }

    fn fork<'n>(
        this: &mut Lowering<'n, Self>,
        condition: Value,
        _: [u32; 2],
        side: impl FnOnce(&mut Lowering<'n, Self>),
    ) {
        let before = (this.path.guest, this.scope);
        this.b.push(Op::If(condition));
        side(this);
        this.b.push(Op::EndIf);
        (this.path.guest, this.scope) = before;
    }

    /// Within the unit this is one host branch, with the fuel for it burnt beforehand.
    fn branch(
        this: &mut Lowering<'_, Self>,
        condition: Value,
        runs: [u32; 2],
        to: Successor,
        extra: u32,
    ) {
        let node = this.node();
        let is_simple = !this.target.tuning.coverage && node.successors[1].edge != Edge::Refuse;
        match to.edge {
            Edge::To(to) if is_simple => {
                this.pay(fuel_cost(node.cycles.fixed + extra));
                this.b.push(Op::BranchIf(condition, to as u32));
            }
            _ => Self::fork(this, condition, runs, |this| this.finish_aside(to, extra, &|_| {})),
        }
    }

    fn follow(this: &mut Lowering<'_, Self>, successor: Successor) -> Option<NodeId> {
        this.end_instruction();
        match successor.edge {
            Edge::To(next) if next == this.id + 1 => return Some(next),
            Edge::To(to) => Self::jump_within(this, to),
            _ => {
                this.end_block();
                this.b.push(Op::Aim(successor.pc));
                this.go();
            }
        }
        None
    }

    fn jump_within(this: &mut Lowering<'_, Self>, to: NodeId) {
        this.end_block();
        this.b.push(Op::Jump(to as u32));
    }

    fn find_link(this: &mut Lowering<'_, Self>, target: Value) -> Value {
        this.may_exit(Op::FindLink(target), types::I32)
    }

    fn depart(this: &mut Lowering<'_, Self>, link: Value, target: Value) {
        this.end_instruction();
        this.end_block();
        this.b.push(Op::AimAt { link, target });
        this.go();
    }
}
