//! Small pieces of IR: constants, conversions and shared memory.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Opcode, Type, Value, types};
use lift68k_interp::instruction::Size;

use super::{Builder, Lowering, Scope};

/// The type that holds an operand of `size`.
pub fn type_of(size: Size) -> Type {
    match size {
        Size::Byte => types::I8,
        Size::Word => types::I16,
        Size::Long => types::I32,
    }
}

impl<S: Scope> Lowering<'_, S> {
    pub(super) fn type_of(&self, value: Value) -> Type {
        self.b.type_of(value)
    }

    /// The low bits of `value`.
    pub(super) fn constant(&mut self, ty: Type, value: impl Into<i64>) -> Value {
        self.b.iconst(ty, value.into() as u64 & u64::MAX >> (64 - ty.bits()))
    }

    /// A constant of the same type as `like`.
    pub(super) fn constant_like(&mut self, like: Value, value: impl Into<i64>) -> Value {
        self.constant(self.type_of(like), value)
    }

    /// The value, zero-extended, if it is a constant.
    pub(super) fn known(&self, value: Value) -> Option<u32> {
        self.b.bits_of(value).map(|bits| bits as u32)
    }

    /// Takes a long apart into a variable and a constant that is added to it.
    pub(super) fn split(&self, value: Value) -> (Option<Value>, u32) {
        if let Some(constant) = self.known(value) {
            return (None, constant);
        }
        if let Some(args) = self.b.terms_of(value)
            && let Some(constant) = self.known(args[1])
        {
            return (Some(args[0]), constant);
        }
        (Some(value), 0)
    }

    /// A long plus a constant, in the form that [`split`](Self::split) sees through.
    pub(super) fn offset(&mut self, value: Value, by: u32) -> Value {
        match self.split(value) {
            _ if by == 0 => value,
            (None, constant) => self.constant(types::I32, constant.wrapping_add(by)),
            (Some(base), constant) if constant.wrapping_add(by) == 0 => base,
            (Some(base), constant) => self.plus(base, constant.wrapping_add(by)),
        }
    }

    /// The sum of two longs, with their constant parts gathered outside.
    pub(super) fn sum(&mut self, x: Value, y: Value) -> Value {
        match (self.split(x), self.split(y)) {
            (_, (None, constant)) => self.offset(x, constant),
            ((None, constant), _) => self.offset(y, constant),
            _ => self.b.iadd(x, y),
        }
    }

    pub(super) fn plus(&mut self, value: Value, constant: impl Into<i64>) -> Value {
        let constant = self.constant_like(value, constant);
        self.b.iadd(value, constant)
    }

    pub(super) fn masked(&mut self, value: Value, mask: impl Into<i64>) -> Value {
        let mask = self.constant_like(value, mask);
        self.b.band(value, mask)
    }

    pub(super) fn shifted_left(&mut self, value: Value, places: u32) -> Value {
        self.b.shift_by(Opcode::Ishl, value, places)
    }

    pub(super) fn shifted_right(&mut self, value: Value, places: u32) -> Value {
        self.b.shift_by(Opcode::Ushr, value, places)
    }

    pub(super) fn compare(&mut self, cc: IntCC, value: Value, constant: impl Into<i64>) -> Value {
        let constant = self.constant_like(value, constant);
        self.b.icmp(cc, value, constant)
    }

    /// One of two longs.
    pub(super) fn either(&mut self, condition: Value, if_true: u32, if_false: u32) -> Value {
        let if_true = self.constant(types::I32, if_true);
        let if_false = self.constant(types::I32, if_false);
        self.b.select(condition, if_true, if_false)
    }

    /// Truncates or zero-extends.
    pub(super) fn unsigned(&mut self, ty: Type, value: Value) -> Value {
        let from = self.type_of(value);
        match self.known(value) {
            _ if from == ty => value,
            Some(constant) if from != types::I64 => self.constant(ty, constant),
            _ if from.bits() < ty.bits() => self.b.uextend(ty, value),
            _ => self.b.ireduce(ty, value),
        }
    }

    /// Sign-extends.
    pub(super) fn signed(&mut self, ty: Type, value: Value) -> Value {
        let from = self.type_of(value);
        match self.known(value) {
            _ if from == ty => value,
            Some(constant) => {
                let spare = 32 - from.bits();
                self.constant(ty, (constant << spare) as i32 >> spare)
            }
            None => self.b.sextend(ty, value),
        }
    }

    pub(super) fn load_shared(&mut self, ty: Type, offset: usize) -> Value {
        self.b.load(ty, self.path.shared, offset as i32)
    }

    pub(super) fn store_shared(&mut self, value: Value, offset: usize) {
        self.b.store(value, self.path.shared, offset as i32);
    }

    /// A host address as a pointer and a displacement. Mappings tend to lie close together, and
    /// then the one pointer that is always at hand will do.
    pub(super) fn host_address(&mut self, address: usize) -> (Value, i32) {
        match self.distance_from_shared(address) {
            Some(distance) => (self.path.shared, distance),
            None => (self.constant(types::I64, address as i64), 0),
        }
    }

    /// The displacement that leads to `address`, if one does and leaves room to go further.
    pub(super) fn distance_from_shared(&self, address: usize) -> Option<i32> {
        const SPARE: u32 = 1 << 17;
        let distance = i32::try_from(address.wrapping_sub(self.target.shared) as i64).ok()?;
        (distance.unsigned_abs() < i32::MAX as u32 - SPARE).then_some(distance)
    }
}
