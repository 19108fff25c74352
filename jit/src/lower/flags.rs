//! Lazy flags. An operation only records its operands, and IR is made for a flag when it is read.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::{CondCode, IntCC};
use cranelift_codegen::ir::{Value, types};
use lift68k_interp::instruction::Condition;

use super::{Builder, Lowering, Scope};
use crate::ccr::{self, Kind, ZERO_FROM_OPERATION, form};
use crate::exit::{FlagsRecipe, Source};
use crate::helpers;
use crate::shared::Frame;

pub const KIND: usize = offset_of!(Frame, flags.kind);
pub const OPERANDS: [usize; 2] = [offset_of!(Frame, flags.a), offset_of!(Frame, flags.b)];

/// One flag, not yet computed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Bit {
    Clear,
    /// A comparison of two values.
    Compare(IntCC, Value, Value),
    /// This bit of a value.
    At(Value, u8),
    /// The opposite of this bit of a value.
    NotAt(Value, u8),
    /// A byte that is 0 or 1.
    Is(Value),
}

/// What set N, Z, V and C. Values have the operation's size.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Nzvc {
    /// Whatever the frame says.
    InFrame,
    /// They will be replaced before anybody can look.
    Dead,
    /// A long with the bits where CCR has them. Its other bits mean nothing.
    Packed(Value),
    /// N and Z from a result, with V and C clear.
    Logic(Value),
    /// `result = a - b`
    Sub { a: Value, b: Value, result: Value },
    /// `result` is a sum with `b`.
    Add { b: Value, result: Value },
    /// N and Z from a result, with V and C given.
    Result { result: Value, overflow: Bit, carry: Bit },
}

/// Where X is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extend {
    InFrame,
    Dead,
    Pending(Bit),
}

/// The condition codes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Flags {
    pub nzvc: Nzvc,
    /// Z, if it has been changed alone since.
    pub zero: Option<Bit>,
    /// Whether the frame is out of date for those two.
    pub dirty: bool,
    pub extend: Extend,
}

impl Flags {
    pub const IN_FRAME: Flags =
        Flags { nzvc: Nzvc::InFrame, zero: None, dirty: false, extend: Extend::InFrame };

    /// Records an operation that sets N, Z, V and C.
    pub fn set(&mut self, nzvc: Nzvc) {
        *self = Flags { nzvc, zero: None, dirty: true, ..*self };
    }
}

impl<S: Scope> Lowering<'_, S> {
    pub(super) fn set_flags(&mut self, nzvc: Nzvc) {
        self.path.guest.flags.set(nzvc);
    }

    pub(super) fn set_zero(&mut self, zero: Bit) {
        let flags = &mut self.path.guest.flags;
        (flags.zero, flags.dirty) = (Some(zero), true);
    }

    pub(super) fn set_extend(&mut self, extend: Bit) {
        self.path.guest.flags.extend = Extend::Pending(extend);
    }

    /// Sets all five flags from the low bits of `value`.
    pub(super) fn set_ccr(&mut self, value: Value) {
        let value = self.unsigned(types::I32, value);
        self.set_flags(Nzvc::Packed(value));
        self.set_extend(Bit::At(value, ccr::X));
    }

    /// The flags of ADDX and its kin: X is C, and Z is only ever cleared.
    pub(super) fn set_multiprecision_flags(&mut self, result: Value, overflow: Bit, carry: Bit) {
        let was_zero = self.flag(ccr::Z);
        let is_zero = self.compare(IntCC::Equal, result, 0);
        let zero = self.b.band(was_zero, is_zero);
        self.set_flags(Nzvc::Result { result, overflow, carry });
        self.set_zero(Bit::Is(zero));
        self.set_extend(carry);
    }

    /// `bit` as a byte that is 0 or 1.
    pub(super) fn evaluate(&mut self, bit: Bit) -> Value {
        match bit {
            Bit::Clear => self.constant(types::I8, 0),
            Bit::Compare(cc, x, y) => self.b.icmp(cc, x, y),
            Bit::At(value, place) => {
                let shifted = self.shifted_right(value, place.into());
                let byte = self.unsigned(types::I8, shifted);
                self.masked(byte, 1)
            }
            Bit::NotAt(value, place) => {
                let alone = self.masked(value, 1_i64 << place);
                self.compare(IntCC::Equal, alone, 0)
            }
            Bit::Is(value) => value,
        }
    }

    /// X, as 0 or 1 in a byte.
    pub(super) fn extend(&mut self) -> Value {
        match self.path.guest.flags.extend {
            Extend::Pending(bit) => return self.evaluate(bit),
            Extend::Dead => self.report_wrong_liveness(),
            Extend::InFrame => {}
        }
        self.load_shared(types::I8, offset_of!(Frame, extend))
    }

    /// What set the flags, with the frame's record evaluated if that is all there is.
    fn known_nzvc(&mut self) -> Nzvc {
        let flags = self.path.guest.flags;
        if flags.nzvc == Nzvc::Dead && flags.zero.is_none() {
            self.report_wrong_liveness();
        }
        let packed = match flags.nzvc {
            Nzvc::InFrame => {
                self.call(helpers::evaluate_flags as _, &[self.path.shared], types::I32)
            }
            Nzvc::Dead => self.constant(types::I32, 0),
            known => return known,
        };
        self.path.guest.flags.nzvc = Nzvc::Packed(packed);
        Nzvc::Packed(packed)
    }

    /// N, Z, V or C by its bit number, as 0 or 1 in a byte.
    pub(super) fn flag(&mut self, which: u8) -> Value {
        if let (ccr::Z, Some(zero)) = (which, self.path.guest.flags.zero) {
            return self.evaluate(zero);
        }
        let (result, overflow, carry) = match self.known_nzvc() {
            Nzvc::Packed(packed) => return self.evaluate(Bit::At(packed, which)),
            Nzvc::Logic(result) => (result, Bit::Clear, Bit::Clear),
            Nzvc::Result { result, overflow, carry } => (result, overflow, carry),
            Nzvc::Sub { a, b, result } if which == ccr::V => {
                (result, self.subtraction_overflow(a, b, result), Bit::Clear)
            }
            Nzvc::Sub { a, b, result } => (result, Bit::Clear, borrow(a, b)),
            // A sum overflows just when taking the addend away again does.
            Nzvc::Add { b, result } if which == ccr::V => {
                let a = self.b.isub(result, b);
                (result, self.subtraction_overflow(result, b, a), Bit::Clear)
            }
            Nzvc::Add { b, result } => (result, Bit::Clear, borrow(result, b)),
            Nzvc::InFrame | Nzvc::Dead => unreachable!("`known_nzvc` evaluates these"),
        };
        match which {
            ccr::N => self.compare(IntCC::SignedLessThan, result, 0),
            ccr::Z => self.compare(IntCC::Equal, result, 0),
            ccr::V => self.evaluate(overflow),
            _ => self.evaluate(carry),
        }
    }

    /// V after `result = a - b`, with or without a borrow in.
    pub(super) fn subtraction_overflow(&mut self, a: Value, b: Value, result: Value) -> Bit {
        let (unlike, changed) = (self.b.bxor(a, b), self.b.bxor(a, result));
        let both = self.b.band(unlike, changed);
        self.top_bit(both)
    }

    pub(super) fn top_bit(&self, value: Value) -> Bit {
        Bit::At(value, self.type_of(value).bits() as u8 - 1)
    }

    /// N, Z, V and C in the low bits of a long, whose other bits mean nothing.
    pub(super) fn packed_nzvc(&mut self) -> Value {
        let flags: &[u8] = match (self.known_nzvc(), self.path.guest.flags.zero) {
            (Nzvc::Packed(packed), None) => return packed,
            (Nzvc::Logic(_), _) => &[ccr::Z, ccr::N],
            _ => &[ccr::C, ccr::V, ccr::Z, ccr::N],
        };
        let mut packed = self.constant(types::I8, 0);
        for &which in flags {
            let flag = self.flag(which);
            let placed = self.shifted_left(flag, which.into());
            packed = self.b.bor(packed, placed);
        }
        self.unsigned(types::I32, packed)
    }

    /// CCR as a long.
    pub(super) fn ccr(&mut self) -> Value {
        let (nzvc, extend) = (self.packed_nzvc(), self.extend());
        let (nzvc, extend) = (self.masked(nzvc, 0xF), self.unsigned(types::I32, extend));
        let extend = self.shifted_left(extend, ccr::X.into());
        self.b.bor(nzvc, extend)
    }

    /// Whether `condition` holds, as 0 or 1 in a byte.
    pub(super) fn condition(&mut self, condition: Condition) -> Value {
        if let Some(fused) = self.fused_condition(condition) {
            return fused;
        }
        use Condition::*;
        let holds = match condition {
            True | False => self.constant(types::I8, 0),
            Higher | LowerOrSame => {
                let (carry, zero) = (self.flag(ccr::C), self.flag(ccr::Z));
                self.b.bor(carry, zero)
            }
            CarryClear | CarrySet => self.flag(ccr::C),
            NotEqual | Equal => self.flag(ccr::Z),
            OverflowClear | OverflowSet => self.flag(ccr::V),
            Plus | Minus => self.flag(ccr::N),
            GreaterOrEqual | Less => {
                let (negative, overflow) = (self.flag(ccr::N), self.flag(ccr::V));
                self.b.bxor(negative, overflow)
            }
            Greater | LessOrEqual => {
                let (less, zero) = (self.condition(Less), self.flag(ccr::Z));
                self.b.bor(less, zero)
            }
        };
        // Each even condition is the opposite of the odd one after it.
        if (condition as u8).is_multiple_of(2) {
            self.compare(IntCC::Equal, holds, 0)
        } else {
            holds
        }
    }

    /// `condition` as one comparison, where the last operation allows that.
    fn fused_condition(&mut self, condition: Condition) -> Option<Value> {
        use Condition::*;
        let cc = match condition {
            Higher | LowerOrSame => IntCC::UnsignedLessThanOrEqual,
            CarryClear | CarrySet => IntCC::UnsignedLessThan,
            NotEqual | Equal => IntCC::Equal,
            GreaterOrEqual | Less => IntCC::SignedLessThan,
            Greater | LessOrEqual => IntCC::SignedLessThanOrEqual,
            _ => return None,
        };
        let cc = if (condition as u8).is_multiple_of(2) { cc.complement() } else { cc };
        match self.path.guest.flags {
            Flags { zero: Some(_), .. } => None,
            Flags { nzvc: Nzvc::Logic(result), .. } => Some(self.compare(cc, result, 0)),
            // After SUBQ the old value need not stay in a register.
            Flags { nzvc: Nzvc::Sub { result, .. }, .. }
                if matches!(condition, Equal | NotEqual) && self.holder(result).is_some() =>
            {
                Some(self.compare(cc, result, 0))
            }
            Flags { nzvc: Nzvc::Sub { a, b, .. }, .. } => Some(self.b.icmp(cc, a, b)),
            _ => None,
        }
    }

    /// A register that has `value` in its low bits.
    fn holder(&self, value: Value) -> Option<u8> {
        let whole = self.b.whole_of(value).unwrap_or(value);
        (0..16).find(|&n| {
            self.path.guest.registers[usize::from(n)].held().is_some_and(|held| {
                held.full == whole
                    || held.parts.is_some_and(|(low, _)| low == value || low == whole)
            })
        })
    }

    /// The pending operation as the frame would hold it.
    fn at_rest(&mut self) -> Option<(Kind, [Option<Value>; 2])> {
        let flags = self.path.guest.flags;
        let (form, a, b) = match flags.nzvc {
            _ if !flags.dirty => return None,
            Nzvc::InFrame | Nzvc::Dead => return None,
            Nzvc::Packed(packed) => (form::PACKED, packed, None),
            Nzvc::Logic(result) => (form::LOGIC, result, None),
            Nzvc::Sub { b, result, .. } if self.holder(result).is_some() => {
                (form::DIFFERENCE, result, Some(b))
            }
            Nzvc::Sub { a, b, .. } => (form::COMPARE, a, Some(b)),
            Nzvc::Add { b, result } => (form::SUM, result, Some(b)),
            Nzvc::Result { result, overflow, carry } => {
                let (overflow, carry) = (self.evaluate(overflow), self.evaluate(carry));
                let overflow = self.shifted_left(overflow, ccr::V.into());
                (form::RESULT, result, Some(self.b.bor(overflow, carry)))
            }
        };
        let spare_bits = 32 - self.type_of(a).bits() as u8;
        Some((Kind { form, spare_bits, zero: ZERO_FROM_OPERATION }, [Some(a), b]))
    }

    pub(super) fn flush_nzvc(&mut self) {
        if let Some((kind, operands)) = self.at_rest() {
            let kind = self.constant(types::I32, kind.bits());
            self.store_shared(kind, KIND);
            for (operand, offset) in operands.into_iter().zip(OPERANDS) {
                if let Some(operand) = operand {
                    self.store_operand(operand, offset);
                }
            }
        }
        self.flush_zero();
    }

    /// Stores a whole long, since reading one back from a narrower store stalls the host.
    fn store_operand(&mut self, operand: Value, offset: usize) {
        let long = self.unsigned(types::I32, operand);
        self.store_shared(long, offset);
    }

    fn flush_zero(&mut self) {
        if let Flags { zero: Some(zero), dirty: true, .. } = self.path.guest.flags {
            let zero = self.evaluate(zero);
            let marked = self.plus(zero, 1);
            self.store_shared(marked, KIND + offset_of!(Kind, zero));
        }
        self.path.guest.flags.dirty = false;
    }

    /// Stores only what an exit's recipe cannot say. The registers must be flushed too.
    pub(super) fn flush_nzvc_for_exit(&mut self) -> Option<FlagsRecipe> {
        if self.path.guest.flags.nzvc == Nzvc::Dead {
            self.report_wrong_liveness();
        }
        let recipe = self.at_rest().map(|(kind, values)| {
            let operands = [0, 1].map(|index| {
                let Some(value) = values[index] else { return Source::Frame };
                let constant = self.known(value).map(|bits| Source::Constant(bits.to_le_bytes()));
                constant.or(self.holder(value).map(Source::Register)).unwrap_or_else(|| {
                    self.store_operand(value, OPERANDS[index]);
                    Source::Frame
                })
            });
            FlagsRecipe { kind, keeps_zero: self.path.guest.flags.zero.is_some(), operands }
        });
        self.flush_zero();
        recipe
    }

    pub(super) fn flush_extend(&mut self) {
        if self.path.guest.flags.extend != Extend::InFrame {
            let extend = self.extend();
            self.store_shared(extend, offset_of!(Frame, extend));
            self.path.guest.flags.extend = Extend::InFrame;
        }
    }
}

/// Whether `a - b` borrows.
pub fn borrow(a: Value, b: Value) -> Bit {
    Bit::Compare(IntCC::UnsignedLessThan, a, b)
}
