//! Integer operations. The bits of a register above a value's type mean nothing.

use cranelift_codegen::ir::{Opcode, Type, Value, types};

use super::encode::{Alu, Cc, RAX, RCX, RDX, Rm, Shift, Single};
use super::{Emitter, wide};
use crate::baseline::ir::Op;
use crate::lower::Builder;

impl Emitter<'_> {
    /// `value`, if it is a constant that an instruction of its size can hold.
    pub(super) fn immediate(&self, value: Value) -> Option<i32> {
        let spare = 64 - self.ir.type_of(value).bits();
        i32::try_from((self.ir.bits_of(value)? << spare) as i64 >> spare).ok()
    }

    pub(super) fn compare(&mut self, x: Value, y: Value) {
        let (ty, left) = (self.ir.type_of(x), self.read(x));
        match self.immediate(y) {
            Some(0) => self.asm.test(ty, left),
            Some(right) => self.asm.alu_immediate(Alu::Cmp, ty, left, right),
            None => {
                let right = self.read(y);
                self.asm.alu(Alu::Cmp, ty, left, right);
            }
        }
    }

    /// Sets the host's flags, and returns the test of them that holds if `condition` does.
    pub(super) fn test(&mut self, condition: Value) -> Cc {
        if let Op::Compare(cc, x, y) = self.ir.op(condition) {
            self.compare(x, y);
            return cc.into();
        }
        let reg = self.read(condition);
        self.asm.test(self.ir.type_of(condition), reg);
        Cc::NOT_ZERO
    }

    pub(super) fn extend(&mut self, value: Value, signed: bool, to: Type) {
        let (from, src, dst) = (self.ir.type_of(value), self.read(value), self.result_over(value));
        match signed {
            true => self.asm.load_signed(from, wide(to), dst, src),
            false => self.asm.load(from, dst, src),
        }
    }

    pub(super) fn unary(&mut self, opcode: Opcode, x: Value, ty: Type) {
        let dst = self.result_from(x);
        match opcode {
            Opcode::Ineg => self.asm.single(Single::Neg, wide(ty), dst),
            Opcode::Bnot => self.asm.single(Single::Not, wide(ty), dst),
            Opcode::Bswap => self.asm.swap_bytes(ty, dst),
            Opcode::Iabs => {
                self.asm.load(ty, RAX, dst);
                self.asm.single(Single::Neg, ty, dst);
                self.asm.move_if(Cc::SIGN, wide(ty), dst, RAX);
            }
            Opcode::Popcnt => {
                self.asm.load(ty, RAX, dst);
                self.asm.popcnt(wide(ty), dst, RAX);
            }
            Opcode::Clz => {
                self.asm.load(ty, RAX, dst);
                self.asm.constant(RCX, (2 * ty.bits() - 1).into());
                self.asm.highest_bit(wide(ty), dst, RAX);
                self.asm.move_if(Cc::ZERO, wide(ty), dst, RCX);
                self.asm.alu_immediate(Alu::Xor, wide(ty), dst, ty.bits() as i32 - 1);
            }
            other => unreachable!("nothing is lowered to {other}"),
        }
    }

    pub(super) fn binary(&mut self, opcode: Opcode, x: Value, y: Value, ty: Type) {
        match opcode {
            Opcode::Iadd => self.add(x, y, wide(ty)),
            Opcode::Isub => self.alu(Alu::Sub, x, y, wide(ty)),
            Opcode::Band => self.alu(Alu::And, x, y, wide(ty)),
            Opcode::Bor => self.alu(Alu::Or, x, y, wide(ty)),
            Opcode::Bxor => self.alu(Alu::Xor, x, y, wide(ty)),
            Opcode::Ishl => self.shift(Shift::Shl, x, y, ty),
            Opcode::Ushr => self.shift(Shift::Shr, x, y, ty),
            Opcode::Sshr => self.shift(Shift::Sar, x, y, ty),
            Opcode::Rotl => self.shift(Shift::Rol, x, y, ty),
            Opcode::Rotr => self.shift(Shift::Ror, x, y, ty),
            Opcode::Imul => {
                let (src, dst) = (self.read(y), self.result_from(x));
                self.asm.multiply(wide(ty), dst, src);
            }
            _ => self.double_width(opcode, x, y, ty),
        }
    }

    fn alu(&mut self, op: Alu, x: Value, y: Value, ty: Type) {
        match self.immediate(y) {
            Some(immediate) => {
                let dst = self.result_from(x);
                self.asm.alu_immediate(op, ty, dst, immediate);
            }
            None => {
                let (src, dst) = (self.read(y), self.result_from(x));
                self.asm.alu(op, ty, dst, src);
            }
        }
    }

    fn add(&mut self, x: Value, y: Value, ty: Type) {
        let base = self.read(x);
        let sum = match self.immediate(y) {
            Some(immediate) => Rm::At(base, immediate),
            None => Rm::Indexed(base, self.read(y), 0, 0),
        };
        let dst = self.result_over(x);
        self.asm.lea(ty, dst, sum);
    }

    fn shift(&mut self, op: Shift, x: Value, count: Value, ty: Type) {
        let places = self.ir.bits_of(count).map(|places| (places % u64::from(ty.bits())) as u8);
        if places.is_none() {
            self.copy(RCX, count);
            if ty != wide(ty) {
                self.asm.alu_immediate(Alu::And, types::I32, RCX, ty.bits() as i32 - 1);
            }
        }
        let dst = self.result_from(x);
        self.asm.shift(op, if op == Shift::Shl { wide(ty) } else { ty }, dst, places);
    }

    /// Divisions and the high half of a product, which use RAX and RDX.
    fn double_width(&mut self, opcode: Opcode, x: Value, y: Value, ty: Type) {
        assert!(ty == wide(ty), "nothing narrow is divided");
        self.copy(RAX, x);
        self.copy(RCX, y);
        let (op, half) = match opcode {
            Opcode::Umulhi => (Single::Mul, RDX),
            Opcode::Udiv => (Single::Div, RAX),
            Opcode::Urem => (Single::Div, RDX),
            Opcode::Sdiv => (Single::Idiv, RAX),
            other => unreachable!("nothing is lowered to {other}"),
        };
        match op {
            Single::Idiv => self.asm.extend_sign(ty),
            _ => self.asm.constant(RDX, 0),
        }
        self.asm.single(op, ty, RCX);
        let dst = self.result();
        self.asm.load(ty, dst, half);
    }
}
