//! Host registers, handed out in one pass.
//!
//! A register holds at most one value of the present instruction. It may also *mirror* a guest
//! register, which saves the next instructions a load. Mirrors are never out of date, so dropping
//! one takes no code.

use cranelift_codegen::ir::{Value, types};

use super::encode::{RDI, RSI, Reg, Rm};
use super::{BASE, Emitter};
use crate::baseline::ir::{Ir, Op, shared};
use crate::baseline::point::MIRRORS;
use crate::lower::Builder;
use crate::shared::{SPILLS, offsets};

/// The registers to hand out, in the order of [`Point::mirrors`](crate::baseline::point::Point).
const POOL: [Reg; MIRRORS] = [RDI, RSI, Reg(8), Reg(9), Reg(10), Reg(11), Reg(12)];

/// What one register of the pool holds.
#[derive(Clone, Copy, Default)]
pub struct Contents {
    /// The number of a value, or 0.
    value: u32,
    /// The last operation that needs that value.
    until: u32,
    /// The last operation that has used the register.
    used: u32,
    /// A bit for the guest register that it mirrors, or 0.
    mirror: u16,
}

/// The value whose register holds `value`.
#[inline]
fn root(ir: &Ir, value: Value) -> usize {
    ir.whole_of(value).unwrap_or(value).as_u32() as usize
}

/// Finds the last operation that uses each value. It is 0 for one that need not be computed.
pub fn find_last_uses(ir: &Ir, last_uses: &mut Vec<u32>) {
    last_uses.clear();
    last_uses.resize(ir.ops.len(), 0);
    for (now, &(op, _)) in ir.ops.iter().enumerate().rev() {
        let is_needed = last_uses[now] != 0;
        // A comparison is made where it is tested, so that it needs no register.
        let mut note = |value: Value, is_tested: bool| {
            let values = match ir.op(value) {
                Op::Compare(_, x, y) if is_tested => [x, y],
                _ => [value; 2],
            };
            for value in values {
                let last = &mut last_uses[root(ir, value)];
                *last = (now as u32).max(*last);
            }
        };
        match op {
            Op::Extend { value, .. } | Op::Unary(_, value) | Op::Load { pointer: value, .. }
                if is_needed =>
            {
                note(value, false)
            }
            Op::Binary(_, x, y) | Op::Compare(_, x, y) if is_needed => {
                note(x, false);
                note(y, false);
            }
            Op::Select(condition, x, y) if is_needed => {
                note(condition, true);
                note(x, false);
                note(y, false);
            }
            Op::Set(_, value)
            | Op::Locate { base: value, .. }
            | Op::FindLink(value)
            | Op::Charge(value, _) => note(value, false),
            Op::Store { value, pointer, .. } => {
                note(value, true);
                note(pointer, false);
            }
            Op::AimAt { link, target } => {
                note(link, false);
                note(target, false);
            }
            Op::Guard(condition) | Op::If(condition) | Op::BranchIf(condition, _) => {
                note(condition, true)
            }
            Op::Call(index) => {
                let call = ir.calls[index as usize];
                let values =
                    call.arguments.into_iter().flatten().chain(call.only_if.into_iter().flatten());
                values.for_each(|value| note(value, false));
            }
            _ => {}
        }
    }
}

impl Emitter<'_> {
    #[inline]
    fn holder(&self, value: Value) -> Option<usize> {
        let value = root(self.ir, value) as u32;
        self.pool.iter().position(|contents| contents.value == value && value != 0)
    }

    fn spill_slot(&self, value: usize) -> Rm {
        let slot = value - self.instruction_start as usize;
        assert!(slot < SPILLS, "no instruction has so many operations");
        Rm::At(BASE, (offsets::SPILLS + 8 * slot) as i32)
    }

    /// Empties the register that is needed least, and gives it to `value`.
    fn take(&mut self, value: usize) -> usize {
        let now = self.now;
        let cost = |it: &Contents| match it.until >= now {
            true => u64::from(it.used) | 2 << 32,
            false if it.mirror != 0 => u64::from(it.used) | 1 << 32,
            false => 0,
        };
        let ranked = (0..MIRRORS).map(|index| cost(&self.pool[index]) << 3 | index as u64);
        let index = ranked.min().unwrap_or(0) as usize % 8;
        self.spill(index, now);
        self.pool[index] = Contents::default();
        self.assign(index, value);
        index
    }

    /// Saves the value in a register, if any operation from `first` on needs it.
    fn spill(&mut self, index: usize, first: u32) {
        let Contents { value, until, .. } = self.pool[index];
        if until >= first && self.ir.bits_of(Value::from_u32(value)).is_none() {
            self.asm.store(types::I64, self.spill_slot(value as usize), POOL[index]);
        }
    }

    #[inline]
    fn assign(&mut self, index: usize, value: usize) {
        let until = self.last_uses[value].max(self.now);
        self.pool[index] =
            Contents { value: value as u32, until, used: self.now, ..self.pool[index] };
    }

    /// Copies `value` to `reg`, which is not one of the pool's. It leaves the flags alone.
    pub(super) fn copy(&mut self, reg: Reg, value: Value) {
        match (self.ir.bits_of(value), self.holder(value)) {
            (Some(bits), _) => self.asm.constant(reg, bits),
            (_, Some(index)) => {
                self.asm.load(super::wide(self.ir.type_of(value)), reg, POOL[index])
            }
            _ if value == shared() => self.asm.load(types::I64, reg, BASE),
            _ => self.asm.load(types::I64, reg, self.spill_slot(root(self.ir, value))),
        }
    }

    /// A register that holds `value`, and must not be changed.
    pub(super) fn read(&mut self, value: Value) -> Reg {
        if let Some(index) = self.holder(value) {
            self.pool[index].used = self.now;
            return POOL[index];
        }
        if value == shared() {
            return BASE;
        }
        let whole = root(self.ir, value);
        let reg = POOL[self.take(whole)];
        match self.ir.bits_of(value) {
            Some(bits) => self.asm.constant(reg, bits),
            None => self.asm.load(types::I64, reg, self.spill_slot(whole)),
        }
        reg
    }

    /// A register for the result of the present operation, which is none of those that it has read.
    pub(super) fn result(&mut self) -> Reg {
        POOL[self.take(self.now as usize)]
    }

    /// As [`result`](Self::result), but it may be the register of `operand`, which has been read.
    pub(super) fn result_over(&mut self, operand: Value) -> Reg {
        let is_spent = |it: Contents| it.until == self.now && it.mirror & !self.rewritten == 0;
        let Some(index) = self.holder(operand).filter(|&index| is_spent(self.pool[index])) else {
            return self.result();
        };
        self.pool[index].mirror = 0;
        self.assign(index, self.now as usize);
        POOL[index]
    }

    /// The register for the result, with a copy of `operand` in it.
    pub(super) fn result_from(&mut self, operand: Value) -> Reg {
        if self.holder(operand).is_none() {
            let dst = self.result();
            self.copy(dst, operand);
            return dst;
        }
        let (src, dst) = (self.read(operand), self.result_over(operand));
        if dst != src {
            self.asm.load(super::wide(self.ir.type_of(operand)), dst, src);
        }
        dst
    }

    fn home(n: u8) -> Rm {
        Rm::At(BASE, offsets::REGISTERS as i32 + 4 * i32::from(n))
    }

    pub(super) fn get_guest(&mut self, n: u8) {
        let mirror = self.pool.iter().position(|it| it.mirror == 1 << n && it.until < self.now);
        if let Some(index) = mirror {
            return self.assign(index, self.now as usize);
        }
        let index = self.take(self.now as usize);
        self.asm.load(types::I32, POOL[index], Self::home(n));
        self.pool[index].mirror = 1 << n;
    }

    pub(super) fn set_guest(&mut self, n: u8, value: Value) {
        self.pool.iter_mut().for_each(|contents| contents.mirror &= !(1 << n));
        self.store(Self::home(n), value);
        if let Some(index) = self.holder(value) {
            self.pool[index].mirror = 1 << n;
        }
    }

    /// Empties every register, as a call needs. The values that are still wanted go to memory.
    pub(super) fn spill_all(&mut self) {
        (0..MIRRORS).for_each(|index| self.spill(index, self.now));
        self.pool = Default::default();
    }

    /// Which guest register each host register mirrors. One that mirrors none may hold anything.
    pub(super) fn mirrors(&self) -> u32 {
        self.pool.iter().rev().fold(0, |all, it| all << 4 | (it.mirror.trailing_zeros() % 16))
    }
}
