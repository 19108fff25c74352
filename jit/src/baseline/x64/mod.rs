//! Emits baseline code for x86-64.
//!
//! The code has no stack frame, so it and optimised regions can jump to each other. It is entered
//! with the guest's address in EDI, and returns in RAX and ECX as a region does. The number of an exit
//! is that of its point.

mod allocate;
mod encode;
mod integer;

use std::mem::offset_of;

use cranelift_codegen::ir::{Type, Value, types};
use lift68k_interp::model::Traits;

use self::allocate::Contents;
use self::encode::{Alu, Assembler, Cc, Hole, RAX, RBX, RCX, RDI, RDX, RSI, RSP, Reg, Rm, Shift};
use super::ir::{Call, Ir, Op};
use super::point::{MIRRORS, Point};
use super::{MISSED, Placement, Stubs};
use crate::lower::{Builder, Target};
use crate::memory::{PAGE_BITS, PageTables};
use crate::shared::{Frame, Link, Table, offsets};

/// Points to shared memory. RAX, RCX and RDX are free within one operation.
const BASE: Reg = RBX;
/// Points to the page table for reads.
const PAGES: Reg = Reg(13);
/// [`BASE`] plus the offset of the field of a [`Link`] that jumps use.
const LINKS: Reg = Reg(14);
/// Cranelift's pinned register.
const FUEL: Reg = Reg(15);

const PAGE_SIZE: i32 = 1 << PAGE_BITS;

/// The C ABI's registers for arguments, and the bytes that a call needs below the return address.
const CALLS: (&[Reg], i32) = match cfg!(windows) {
    true => (&[RCX, RDX, Reg(8), Reg(9)], 40),
    false => (&[RDI, RSI, RDX, RCX, Reg(8)], 8),
};

/// The type in which the host computes a value of `ty`.
fn wide(ty: Type) -> Type {
    if ty == types::I64 { ty } else { types::I32 }
}

/// Whether this host can run the code.
pub fn is_supported() -> bool {
    #[cfg(target_arch = "x86_64")]
    return is_x86_feature_detected!("popcnt");
    #[cfg(not(target_arch = "x86_64"))]
    false
}

/// The code that every machine has once. It must come first, where an empty link leads.
pub fn stubs(shared: usize, tables: PageTables) -> (Vec<u8>, Stubs) {
    let mut asm = Assembler::default();
    asm.store(types::I32, Rm::At(BASE, offsets::PC as i32), RDI);
    exit_with(&mut asm, MISSED);

    let [descend, handover] = [offset_of!(Link, best), offset_of!(Link, baseline)].map(|field| {
        let start = asm.here();
        asm.constant(BASE, shared as u64);
        asm.constant(PAGES, tables.read as u64);
        asm.lea(types::I64, LINKS, Rm::At(BASE, field as i32));
        asm.load(types::I32, RAX, RDI);
        load_link(&mut asm, RAX);
        aim(&mut asm);
        asm.jump_to(RAX);
        start
    });
    (asm.bytes, Stubs { descend, handover })
}

/// Loads the link of the even guest address in EAX.
fn load_link(asm: &mut Assembler, dst: Reg) {
    asm.load(types::I32, RCX, RAX);
    asm.shift(Shift::Shr, types::I32, RCX, Some(PAGE_BITS as u8));
    asm.alu_immediate(Alu::And, types::I32, RAX, PAGE_SIZE - 1);
    asm.load(types::I32, RCX, Rm::Indexed(BASE, RCX, 2, offsets::directory_entry(0) as i32));
    asm.lea(types::I32, RAX, Rm::Indexed(RCX, RAX, Table::LINK_SCALE as u8, 0));
    asm.load(types::I32, dst, Rm::Indexed(LINKS, RAX, 0, offsets::TABLES as i32));
}

/// Turns the link in EAX into a host address.
fn aim(asm: &mut Assembler) {
    asm.alu(Alu::Add, types::I64, RAX, Rm::At(BASE, offset_of!(Frame, code) as i32));
}

fn exit_with(asm: &mut Assembler, number: u32) {
    asm.constant(RAX, number.into());
    asm.set_odd();
    asm.ret();
}

/// The jumps from a call to its rare cases.
#[derive(Clone, Copy)]
struct CallSite {
    too_deep: Hole,
    /// Where the host's call is.
    call: u32,
    unexpected: Hole,
}

/// Buffers that are kept from one unit to the next.
#[derive(Default)]
pub struct Buffers {
    asm: Assembler,
    last_uses: Vec<u32>,
    /// The jumps that leave, each with its point.
    exits: Vec<(Hole, u32)>,
    /// The jumps to blocks that are still to come.
    forward: Vec<(Hole, u32)>,
    calls: Vec<CallSite>,
}

impl Buffers {
    /// The code of the last unit.
    pub fn code(&self) -> &[u8] {
        &self.asm.bytes
    }

    /// Emits `ir`, and notes in each of its `points` where it is and what the registers hold.
    pub fn emit(&mut self, ir: &Ir, points: &mut [Point], target: &Target, placement: Placement) {
        self.asm.bytes.clear();
        self.exits.clear();
        allocate::find_last_uses(ir, &mut self.last_uses);
        let Buffers { asm, last_uses, exits, forward, calls } = self;
        let mut emitter = Emitter {
            asm,
            ir,
            last_uses,
            exits,
            forward,
            calls,
            target,
            placement,
            points,
            passed: 0,
            now: 0,
            instruction_start: 0,
            rewritten: 0,
            pool: Default::default(),
            skipped: None,
        };
        for (now, &(op, ty)) in (0..).zip(&ir.ops) {
            emitter.now = now;
            emitter.operation(op, ty);
        }
        for exits in self.exits.chunk_by(|a, b| a.1 == b.1) {
            let stub = self.asm.here();
            exits.iter().for_each(|&(hole, _)| self.asm.fill(hole, stub));
            exit_with(&mut self.asm, exits[0].1);
        }
        self.emit_rare_calls();
    }

    fn emit_rare_calls(&mut self) {
        if self.calls.is_empty() {
            return;
        }
        let asm = &mut self.asm;
        let just_jump = asm.here();
        asm.jump_to(RAX);
        let pass_on = asm.here();
        asm.pop(RDX);
        asm.ret();
        for CallSite { too_deep, call, unexpected } in self.calls.drain(..) {
            asm.fill(too_deep, just_jump);
            asm.fill(unexpected, asm.here());
            asm.load(types::I32, RDI, RCX);
            asm.test_count_odd();
            let [is_exit, again] = [Some(Cc::NOT_ZERO), None].map(|cc| asm.jump(cc));
            asm.fill(is_exit, pass_on);
            asm.fill(again, call);
        }
    }
}

struct Emitter<'a> {
    asm: &'a mut Assembler,
    ir: &'a Ir,
    last_uses: &'a [u32],
    exits: &'a mut Vec<(Hole, u32)>,
    forward: &'a mut Vec<(Hole, u32)>,
    calls: &'a mut Vec<CallSite>,
    target: &'a Target,
    placement: Placement,
    points: &'a mut [Point],
    /// How many of them have been passed.
    passed: u32,
    /// The present operation.
    now: u32,
    instruction_start: u32,
    /// The guest registers that the present instruction may write.
    rewritten: u16,
    pool: [Contents; MIRRORS],
    /// Inside an [`Op::If`], the jump over it and the registers at that jump.
    skipped: Option<(Hole, [Contents; MIRRORS])>,
}

impl Emitter<'_> {
    fn operation(&mut self, op: Op, ty: Type) {
        let is_needed = self.last_uses[self.now as usize] != 0;
        match op {
            Op::Shared | Op::Constant(_) | Op::Low(_) => {}
            Op::Extend { .. }
            | Op::Unary(..)
            | Op::Binary(..)
            | Op::Compare(..)
            | Op::Select(..)
            | Op::Get(_)
            | Op::Load { .. }
                if !is_needed => {}
            Op::Extend { value, signed } => self.extend(value, signed, ty),
            Op::Unary(opcode, x) => self.unary(opcode, x, ty),
            Op::Binary(opcode, x, y) => self.binary(opcode, x, y, ty),
            Op::Compare(cc, x, y) => {
                self.compare(x, y);
                let dst = self.result();
                self.asm.set_if(cc.into(), dst);
            }
            Op::Select(condition, if_true, if_false) => {
                let (cc, src) = (self.test(condition), self.read(if_true));
                let dst = self.result_from(if_false);
                self.asm.move_if(cc, wide(ty), dst, src);
            }
            Op::Get(n) => self.get_guest(n),
            Op::Set(n, value) => self.set_guest(n, value),
            Op::Load { pointer, offset } => {
                let (base, dst) = (self.read(pointer), self.result_over(pointer));
                self.asm.load(ty, dst, Rm::At(base, offset));
            }
            Op::Store { value, pointer, offset } => {
                let base = self.read(pointer);
                self.store(Rm::At(base, offset), value);
            }
            Op::Call(index) => self.call(self.ir.calls[index as usize]),

            Op::Locate { base, offset, len, even, writes } => {
                self.guest_address(base, offset);
                self.locate(len.into(), even, writes);
            }
            Op::FindLink(target) => self.find_link(target),
            Op::Guard(condition) => {
                let cc = self.test(condition);
                self.exit(Some(cc.opposite()));
            }
            Op::SideExit => self.exit(None),
            Op::CheckFuel(least) => {
                self.on_fuel(Alu::Cmp, least);
                self.exit(Some(Cc::LESS));
            }
            Op::Count => {
                let counter = self.target.counters_offset as i32 + 4 * self.point() as i32;
                self.asm.alu_immediate(Alu::Sub, types::I32, Rm::At(BASE, counter), 1);
                self.exit(Some(Cc::SIGN));
            }
            Op::Burn(fuel) => self.on_fuel(Alu::Sub, fuel),
            Op::Charge(cycles, unit) => {
                let cycles = self.read(cycles);
                self.asm.multiply_immediate(types::I64, RAX, cycles, unit);
                self.asm.alu(Alu::Sub, types::I64, FUEL, RAX);
            }

            Op::Label(label) => {
                for (hole, _) in self.forward.extract_if(.., |&mut (_, to)| to == label) {
                    self.asm.fill(hole, self.asm.here());
                }
                self.pool = Default::default();
            }
            Op::Instruction { writes } => {
                (self.instruction_start, self.rewritten) = (self.now, writes)
            }
            Op::Point => {
                let (code, mirrors) = (self.asm.here(), self.mirrors());
                let point = &mut self.points[self.passed as usize];
                (point.code, point.mirrors) = (code, mirrors);
                self.passed += 1;
            }
            Op::If(condition) => {
                let cc = self.test(condition);
                self.skipped = Some((self.asm.jump(Some(cc.opposite())), self.pool));
            }
            Op::EndIf => {
                let (hole, pool) = self.skipped.take().expect("forks do not nest");
                self.asm.fill(hole, self.asm.here());
                self.pool = pool;
            }
            Op::Jump(label) => self.forward.push((self.asm.jump(None), label)),
            Op::BranchIf(condition, label) => {
                let cc = self.test(condition);
                self.forward.push((self.asm.jump(Some(cc)), label));
            }
            Op::Aim(pc) => self.aim_at_fixed(pc),
            Op::AimAt { link, target } => {
                self.copy(RAX, link);
                self.copy(RDI, target);
                aim(self.asm);
            }
            Op::Go => self.asm.jump_to(RAX),
            Op::GoCall { next, follows } => self.call_guest(next, follows),
            Op::GoBack => {
                self.asm.load(types::I32, RCX, RDI);
                self.asm.ret();
            }
        }
    }

    /// The number of the last point.
    fn point(&self) -> u32 {
        self.placement.first_point + self.passed - 1
    }

    fn exit(&mut self, cc: Option<Cc>) {
        self.exits.push((self.asm.jump(cc), self.point()));
    }

    fn on_fuel(&mut self, op: Alu, fuel: i64) {
        match i32::try_from(fuel) {
            Ok(fuel) => self.asm.alu_immediate(op, types::I64, FUEL, fuel),
            Err(_) => {
                self.asm.constant(RAX, fuel as u64);
                self.asm.alu(op, types::I64, FUEL, RAX);
            }
        }
    }

    fn store(&mut self, place: Rm, value: Value) {
        let ty = self.ir.type_of(value);
        match (self.ir.op(value), self.immediate(value)) {
            (Op::Compare(..), _) => {
                let cc = self.test(value);
                self.asm.set_if(cc, place);
            }
            (_, Some(immediate)) => self.asm.store_immediate(ty, place, immediate),
            _ => {
                let src = self.read(value);
                self.asm.store(ty, place, src);
            }
        }
    }

    /// Puts `base + offset` in EAX.
    fn guest_address(&mut self, base: Value, offset: u32) {
        if offset == 0 {
            return self.copy(RAX, base);
        }
        let base = self.read(base);
        self.asm.lea(types::I32, RAX, Rm::At(base, offset as i32));
    }

    /// Looks up the guest address in EAX.
    fn locate(&mut self, len: i32, even: bool, writes: bool) {
        let (dst, tables) = (self.result(), self.target.tables);
        let mask = Traits::of(self.target.model).address_mask;
        self.asm.load(types::I32, RCX, RAX);
        self.asm.shift(Shift::Shr, types::I32, RCX, Some(PAGE_BITS as u8));
        if mask != u32::MAX {
            self.asm.alu_immediate(Alu::And, types::I32, RCX, (mask >> PAGE_BITS) as i32);
        }
        let table = if writes { tables.write_offset() } else { 0 };
        self.asm.load(types::I64, dst, Rm::Indexed(PAGES, RCX, 3, table));
        self.asm.test(types::I64, dst);
        self.exit(Some(Cc::ZERO));
        if even {
            self.asm.test_odd();
            self.exit(Some(Cc::NOT_ZERO));
        }
        self.asm.alu_immediate(Alu::And, types::I32, RAX, PAGE_SIZE - 1);
        if len > 1 + i32::from(even) {
            self.asm.alu_immediate(Alu::Cmp, types::I32, RAX, PAGE_SIZE - len);
            self.exit(Some(Cc::ABOVE));
        }
        self.asm.alu(Alu::Add, types::I64, dst, RAX);
    }

    fn find_link(&mut self, target: Value) {
        self.copy(RAX, target);
        let dst = self.result();
        self.asm.test_odd();
        self.exit(Some(Cc::NOT_ZERO));
        load_link(self.asm, dst);
        self.asm.test(types::I32, dst);
        self.exit(Some(Cc::ZERO));
    }

    /// An empty link leads to the first stub, so it needs no test.
    fn aim_at_fixed(&mut self, pc: u32) {
        let link = (offsets::TABLES + Table::link_offset(pc)) as i32;
        self.asm.constant(RDI, pc.into());
        if (pc ^ self.points[0].pc) >> PAGE_BITS == 0 {
            self.asm.load(types::I32, RAX, Rm::At(LINKS, link + self.placement.table as i32));
        } else {
            self.asm.load(types::I32, RAX, Rm::At(BASE, offsets::directory_entry(pc) as i32));
            self.asm.load(types::I32, RAX, Rm::Indexed(LINKS, RAX, 0, link));
        }
        aim(self.asm);
    }

    fn call_guest(&mut self, next: u32, follows: bool) {
        self.asm.alu(
            Alu::Cmp,
            types::I64,
            RSP,
            Rm::At(BASE, offset_of!(Frame, stack_limit) as i32),
        );
        let too_deep = self.asm.jump(Some(Cc::BELOW));
        // This only keeps the stack aligned.
        self.asm.push(RDX);
        let call = self.asm.here();
        self.asm.call(RAX);
        self.asm.alu_immediate(Alu::Cmp, types::I32, RCX, next as i32);
        let unexpected = self.asm.jump(Some(Cc::NOT_ZERO));
        self.calls.push(CallSite { too_deep, call, unexpected });
        self.asm.pop(RDX);
        if !follows {
            self.asm.load(types::I32, RDI, RCX);
            self.asm.jump_to(RAX);
        }
    }

    fn call(&mut self, Call { function, arguments, only_if }: Call) {
        self.spill_all();
        let skip = only_if.map(|[condition, otherwise]| {
            self.copy(RAX, otherwise);
            self.copy(RCX, condition);
            self.asm.test(self.ir.type_of(condition), RCX);
            self.asm.jump(Some(Cc::ZERO))
        });
        let (registers, stack) = CALLS;
        self.asm.alu_immediate(Alu::Sub, types::I64, RSP, stack);
        for (index, argument) in arguments.into_iter().flatten().enumerate() {
            self.copy(registers.get(index).copied().unwrap_or(RAX), argument);
            if index >= registers.len() {
                self.asm.store(types::I64, Rm::At(RSP, 8 * index as i32), RAX);
            }
        }
        self.asm.constant(RAX, function as u64);
        self.asm.call(RAX);
        self.asm.alu_immediate(Alu::Add, types::I64, RSP, stack);
        if let Some(skip) = skip {
            self.asm.fill(skip, self.asm.here());
        }
        if self.last_uses[self.now as usize] != 0 {
            let dst = self.result();
            self.asm.load(types::I64, dst, RAX);
        }
    }
}
