//! The operations that instructions are lowered to, whichever emitter takes them.
//!
//! They mean what Cranelift's do. In particular a shift takes its count modulo the width, and a
//! condition holds if it is not zero.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{
    InstBuilder, InstructionData, MemFlagsData, Opcode, Type, Value, types,
};
use cranelift_frontend::FunctionBuilder;

use crate::optimise;

macro_rules! shorthands {
    ($general:ident $arguments:tt: $($name:ident $opcode:ident),*) => {
        $(shorthands!(@one $general $arguments $name $opcode);)*
    };
    (@one $general:ident ($($argument:ident),*) $name:ident $opcode:ident) => {
        fn $name(&mut self, $($argument: Value),*) -> Value {
            self.$general(Opcode::$opcode, $($argument),*)
        }
    };
}

/// Takes operations on integers and on the host's memory.
pub trait Builder {
    /// `bits` must fit `ty`.
    fn iconst(&mut self, ty: Type, bits: u64) -> Value;
    /// `Uextend`, `Sextend` or `Ireduce`.
    fn convert(&mut self, opcode: Opcode, ty: Type, x: Value) -> Value;
    fn unary(&mut self, opcode: Opcode, x: Value) -> Value;
    fn binary(&mut self, opcode: Opcode, x: Value, y: Value) -> Value;
    /// A byte that is 0 or 1.
    fn icmp(&mut self, cc: IntCC, x: Value, y: Value) -> Value;
    fn select(&mut self, condition: Value, if_true: Value, if_false: Value) -> Value;
    /// In the host's byte order, at any alignment.
    fn load(&mut self, ty: Type, pointer: Value, offset: i32) -> Value;
    fn store(&mut self, value: Value, pointer: Value, offset: i32);

    fn type_of(&self, value: Value) -> Type;
    /// The zero-extended bits of `value`, if it is a constant.
    fn bits_of(&self, value: Value) -> Option<u64>;
    /// The terms of `value`, if it is a sum.
    fn terms_of(&self, value: Value) -> Option<[Value; 2]>;
    /// The wider value that `value` is the low part of, if it was made so.
    fn whole_of(&self, value: Value) -> Option<Value>;

    shorthands!(unary(x): ineg Ineg, bnot Bnot, iabs Iabs, popcnt Popcnt, clz Clz, bswap Bswap);
    shorthands!(binary(x, y): iadd Iadd, isub Isub, imul Imul, umulhi Umulhi);
    shorthands!(binary(x, y): udiv Udiv, sdiv Sdiv, urem Urem, band Band, bor Bor, bxor Bxor);
    shorthands!(binary(x, y): ishl Ishl, ushr Ushr, sshr Sshr, rotl Rotl, rotr Rotr);

    fn band_not(&mut self, x: Value, y: Value) -> Value {
        let others = self.bnot(y);
        self.band(x, others)
    }

    fn uextend(&mut self, ty: Type, x: Value) -> Value {
        self.convert(Opcode::Uextend, ty, x)
    }

    fn sextend(&mut self, ty: Type, x: Value) -> Value {
        self.convert(Opcode::Sextend, ty, x)
    }

    fn ireduce(&mut self, ty: Type, x: Value) -> Value {
        self.convert(Opcode::Ireduce, ty, x)
    }

    /// A shift or a rotation by a constant.
    fn shift_by(&mut self, opcode: Opcode, x: Value, places: u32) -> Value {
        let places = self.iconst(types::I32, places.into());
        self.binary(opcode, x, places)
    }
}

impl Builder for FunctionBuilder<'_> {
    fn iconst(&mut self, ty: Type, bits: u64) -> Value {
        self.ins().iconst(ty, bits as i64)
    }

    fn convert(&mut self, opcode: Opcode, ty: Type, x: Value) -> Value {
        let (inst, dfg) = self.ins().Unary(opcode, ty, x);
        dfg.first_result(inst)
    }

    fn unary(&mut self, opcode: Opcode, x: Value) -> Value {
        self.convert(opcode, self.type_of(x), x)
    }

    fn binary(&mut self, opcode: Opcode, x: Value, y: Value) -> Value {
        let ty = self.type_of(x);
        let (inst, dfg) = self.ins().Binary(opcode, ty, x, y);
        dfg.first_result(inst)
    }

    fn icmp(&mut self, cc: IntCC, x: Value, y: Value) -> Value {
        self.ins().icmp(cc, x, y)
    }

    fn select(&mut self, condition: Value, if_true: Value, if_false: Value) -> Value {
        self.ins().select(condition, if_true, if_false)
    }

    fn load(&mut self, ty: Type, pointer: Value, offset: i32) -> Value {
        self.ins().load(ty, MemFlagsData::new().with_notrap(), pointer, offset)
    }

    fn store(&mut self, value: Value, pointer: Value, offset: i32) {
        self.ins().store(MemFlagsData::new().with_notrap(), value, pointer, offset);
    }

    fn type_of(&self, value: Value) -> Type {
        self.func.dfg.value_type(value)
    }

    fn bits_of(&self, value: Value) -> Option<u64> {
        optimise::constant(&self.func.dfg, value)
    }

    fn terms_of(&self, value: Value) -> Option<[Value; 2]> {
        match optimise::definition(&self.func.dfg, value)? {
            InstructionData::Binary { opcode: Opcode::Iadd, args } => Some(args),
            _ => None,
        }
    }

    fn whole_of(&self, value: Value) -> Option<Value> {
        match optimise::definition(&self.func.dfg, value)? {
            InstructionData::Unary { opcode: Opcode::Ireduce, arg } => Some(arg),
            _ => None,
        }
    }
}
