//! The baseline tier's operations: a flat list, in which a value is the place of its operation.

use cranelift_codegen::ir::condcodes::{CondCode, IntCC};
use cranelift_codegen::ir::{Opcode, Type, Value, types};

use crate::lower::Builder;
use crate::shared::offsets;

/// The pointer to shared memory.
#[inline]
pub fn shared() -> Value {
    Value::from_u32(0)
}

/// One operation. Those that exit do so through the last [`Op::Point`].
#[derive(Clone, Copy, Debug)]
pub enum Op {
    Shared,
    Constant(u64),
    /// The low bits of a value. It takes no code, since the bits above a type mean nothing.
    Low(Value),
    Extend {
        value: Value,
        signed: bool,
    },
    Unary(Opcode, Value),
    Binary(Opcode, Value, Value),
    Compare(IntCC, Value, Value),
    Select(Value, Value, Value),
    /// Reads a guest register.
    Get(u8),
    /// Writes a guest register.
    Set(u8, Value),
    Load {
        pointer: Value,
        offset: i32,
    },
    Store {
        value: Value,
        pointer: Value,
        offset: i32,
    },
    /// An index into [`Ir::calls`].
    Call(u32),

    /// The host address of `len` bytes at a guest address, or an exit unless one page holds them.
    Locate {
        base: Value,
        offset: u32,
        len: u16,
        even: bool,
        writes: bool,
    },
    /// The link for a guest address, or an exit.
    FindLink(Value),
    /// Exits unless the value is nonzero.
    Guard(Value),
    SideExit,
    /// Exits with less fuel than this.
    CheckFuel(i64),
    /// Counts a run of the block, and exits when the count runs out.
    Count,
    Burn(i64),
    /// Burns a multiple of a value.
    Charge(Value, i32),

    /// The start of a block, by the number of its first node.
    Label(u32),
    /// The start of a guest instruction that may write these registers.
    Instruction {
        writes: u16,
    },
    /// The next of the unit's points.
    Point,
    /// What follows, up to [`Op::EndIf`], runs if the value is nonzero, and does not come back.
    If(Value),
    EndIf,
    Jump(u32),
    BranchIf(Value, u32),
    /// Aims at the link of a fixed guest address, for one of the last three operations.
    Aim(u32),
    /// The same for a link that has been found.
    AimAt {
        link: Value,
        target: Value,
    },
    Go,
    /// Calls, and expects a return to `next`. If the code for that `follows`, it goes on there.
    GoCall {
        next: u32,
        follows: bool,
    },
    /// Returns, for the caller to go there.
    GoBack,
}

/// A call of a helper.
#[derive(Clone, Copy, Debug)]
pub struct Call {
    pub function: usize,
    pub arguments: [Option<Value>; 5],
    /// The condition under which it is made, if it has one, and the result otherwise.
    pub only_if: Option<[Value; 2]>,
}

/// The operations of one unit.
#[derive(Default)]
pub struct Ir {
    pub ops: Vec<(Op, Type)>,
    pub calls: Vec<Call>,
}

fn ones(ty: Type) -> u64 {
    u64::MAX >> (64 - ty.bits())
}

impl Ir {
    pub fn clear(&mut self) {
        self.ops.clear();
        self.calls.clear();
        self.push_typed(Op::Shared, types::I64);
    }

    #[inline]
    pub fn op(&self, value: Value) -> Op {
        self.ops[value.as_u32() as usize].0
    }

    #[inline]
    pub fn push(&mut self, op: Op) {
        self.ops.push((op, types::INVALID));
    }

    #[inline]
    pub fn push_typed(&mut self, op: Op, ty: Type) -> Value {
        self.ops.push((op, ty));
        Value::from_u32(self.ops.len() as u32 - 1)
    }

    pub fn call(
        &mut self,
        function: *const (),
        arguments: &[Value],
        only_if: Option<[Value; 2]>,
        ty: Type,
    ) -> Value {
        let mut call =
            Call { function: function.expose_provenance(), arguments: [None; 5], only_if };
        for (index, &argument) in arguments.iter().enumerate() {
            call.arguments[index] = Some(argument);
        }
        self.calls.push(call);
        self.push_typed(Op::Call(self.calls.len() as u32 - 1), ty)
    }

    /// The guest register that is at `offset` from `pointer`, if one is.
    fn register_at(pointer: Value, offset: i32) -> Option<u8> {
        let offset = (offset as usize).wrapping_sub(offsets::REGISTERS);
        (pointer == shared() && offset < 64).then_some(offset as u8 / 4)
    }
}

impl Builder for Ir {
    #[inline]
    fn iconst(&mut self, ty: Type, bits: u64) -> Value {
        self.push_typed(Op::Constant(bits & ones(ty)), ty)
    }

    fn convert(&mut self, opcode: Opcode, ty: Type, value: Value) -> Value {
        let signed = opcode == Opcode::Sextend;
        let op = match self.op(value) {
            Op::Constant(bits) if !signed => return self.iconst(ty, bits),
            Op::Low(whole) if opcode == Opcode::Ireduce => Op::Low(whole),
            _ if opcode == Opcode::Ireduce => Op::Low(value),
            _ => Op::Extend { value, signed },
        };
        self.push_typed(op, ty)
    }

    fn unary(&mut self, opcode: Opcode, x: Value) -> Value {
        let ty = self.type_of(x);
        match (opcode, self.bits_of(x)) {
            (Opcode::Ineg, Some(bits)) => self.iconst(ty, bits.wrapping_neg()),
            (Opcode::Bnot, Some(bits)) => self.iconst(ty, !bits),
            (Opcode::Bswap, Some(bits)) => self.iconst(ty, bits.swap_bytes() >> (64 - ty.bits())),
            _ => self.push_typed(Op::Unary(opcode, x), ty),
        }
    }

    fn binary(&mut self, opcode: Opcode, x: Value, y: Value) -> Value {
        use Opcode::*;
        let ty = self.type_of(x);
        let places = |bits: u64| bits % u64::from(ty.bits());
        let bits = match (opcode, self.bits_of(x), self.bits_of(y)) {
            (Iadd, Some(x), Some(y)) => x.wrapping_add(y),
            (Isub, Some(x), Some(y)) => x.wrapping_sub(y),
            (Band, Some(x), Some(y)) => x & y,
            (Bor, Some(x), Some(y)) => x | y,
            (Ishl, Some(x), Some(y)) => x << places(y),
            (Ushr, Some(x), Some(y)) => x >> places(y),
            (Iadd | Imul | Band | Bor | Bxor, Some(_), None) => return self.binary(opcode, y, x),
            (Iadd | Isub | Bor | Bxor, _, Some(0)) => return x,
            (Ishl | Ushr | Sshr | Rotl | Rotr, _, Some(y)) if places(y) == 0 => return x,
            (Band, _, Some(y)) if y == ones(ty) => return x,
            _ => return self.push_typed(Op::Binary(opcode, x, y), ty),
        };
        self.iconst(ty, bits)
    }

    fn icmp(&mut self, cc: IntCC, x: Value, y: Value) -> Value {
        let op = match (cc, self.op(x), self.bits_of(y)) {
            (IntCC::Equal, Op::Compare(cc, x, y), Some(0)) => Op::Compare(cc.complement(), x, y),
            (_, Op::Constant(_), None) => Op::Compare(cc.swap_args(), y, x),
            _ => Op::Compare(cc, x, y),
        };
        self.push_typed(op, types::I8)
    }

    fn select(&mut self, condition: Value, if_true: Value, if_false: Value) -> Value {
        self.push_typed(Op::Select(condition, if_true, if_false), self.type_of(if_true))
    }

    fn load(&mut self, ty: Type, pointer: Value, offset: i32) -> Value {
        let op = Ir::register_at(pointer, offset).map_or(Op::Load { pointer, offset }, Op::Get);
        self.push_typed(op, ty)
    }

    fn store(&mut self, value: Value, pointer: Value, offset: i32) {
        let register = Ir::register_at(pointer, offset);
        self.push(register.map_or(Op::Store { value, pointer, offset }, |n| Op::Set(n, value)));
    }

    #[inline]
    fn type_of(&self, value: Value) -> Type {
        self.ops[value.as_u32() as usize].1
    }

    #[inline]
    fn bits_of(&self, value: Value) -> Option<u64> {
        match self.op(value) {
            Op::Constant(bits) => Some(bits),
            _ => None,
        }
    }

    #[inline]
    fn terms_of(&self, value: Value) -> Option<[Value; 2]> {
        match self.op(value) {
            Op::Binary(Opcode::Iadd, x, y) => Some([x, y]),
            _ => None,
        }
    }

    #[inline]
    fn whole_of(&self, value: Value) -> Option<Value> {
        match self.op(value) {
            Op::Low(whole) => Some(whole),
            _ => None,
        }
    }
}
