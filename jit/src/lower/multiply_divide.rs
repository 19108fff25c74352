//! Multiplication and division. The host's division traps, so no divisor reaches it that could
//! make it: a zero leaves for the interpreter, and a signed division is guarded or takes magnitudes.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Type, Value, types};
use lift68k_interp::instruction::{Instruction, Operation};
use lift68k_interp::model::Family;
use lift68k_interp::timing::Extra;

use super::flags::{Bit, Nzvc};
use super::operand::register_of;
use super::{Builder, Lowering, Scope};
use crate::helpers;

/// The extension word of the 68020's long forms.
struct LongForm {
    /// Dl or Dq.
    low: u8,
    /// Dh or Dr.
    high: u8,
    signed: bool,
    /// Whether the product or the dividend has 64 bits.
    wide: bool,
}

impl LongForm {
    fn of(it: &Instruction) -> LongForm {
        let word = it.extension[0];
        let [low, high] = [word >> 12, word].map(|bits| bits as u8 & 7);
        LongForm { low, high, signed: word & 1 << 11 != 0, wide: word & 1 << 10 != 0 }
    }
}

impl<S: Scope> Lowering<'_, S> {
    fn widen(&mut self, ty: Type, value: Value, signed: bool) -> Value {
        if signed { self.signed(ty, value) } else { self.unsigned(ty, value) }
    }

    /// Counts two cycles for each 1 in `bits`.
    fn charge_for_ones(&mut self, bits: Value) {
        let ones = match self.known(bits) {
            Some(bits) => self.constant(types::I32, bits.count_ones()),
            None => self.b.popcnt(bits),
        };
        self.charge(ones, 2);
    }

    /// MULU and MULS of words.
    pub(super) fn multiply(&mut self, it: &Instruction) {
        let (src, (place, dst)) = (self.source(it), self.destination(it));
        let signed = it.opcode.operation == Operation::Muls;
        let [x, y] = [src, dst].map(|word| self.widen(types::I32, word, signed));
        let product = self.b.imul(x, y);
        self.write(place, product);
        self.set_flags(Nzvc::Logic(product));
        match self.node().cycles.extra {
            Extra::MultiplyUnsigned => self.charge_for_ones(x),
            Extra::MultiplySigned => {
                let below = self.shifted_left(x, 1);
                let changes = self.b.bxor(x, below);
                let changes = self.masked(changes, 0xFFFF);
                self.charge_for_ones(changes);
            }
            Extra::NegativeSource => {
                let negative = self.shifted_right(x, 31);
                self.charge(negative, 2);
            }
            _ => {}
        }
    }

    pub(super) fn divu(&mut self, it: &Instruction) {
        let (divisor, n) = (self.source(it), register_of(it.dst));
        let (divisor, dividend) = (self.unsigned(types::I32, divisor), self.register(n));
        self.guard(divisor);
        let quotient = self.unsigned_quotient(dividend, divisor);
        let overflows = self.compare(IntCC::UnsignedGreaterThan, quotient, 0xFFFF);
        self.guard_later_overflow(overflows);
        match self.node().cycles.extra {
            Extra::DivideUnsigned => self.charge_divu(dividend, divisor, quotient, overflows),
            Extra::DivideUnsigned68010 => {
                let exact = helpers::divide_unsigned_68010_cycles as _;
                let cycles = {
                    let large = self.compare(IntCC::UnsignedGreaterThan, divisor, 0x8000);
                    let usual = self.constant(types::I32, 104);
                    S::call_if(self, large, exact, &[dividend, divisor], usual)
                };
                self.charge(cycles, 1);
            }
            _ => {}
        }
        self.finish_division(n, divisor, quotient, overflows);
    }

    /// A step of the long division takes 4 cycles, and 2 more if the divisor does not go. Only a
    /// divisor above $8000 allows the quicker step that depends on the remainders on the way.
    fn charge_divu(&mut self, dividend: Value, divisor: Value, quotient: Value, overflows: Value) {
        let zeros = self.b.bnot(quotient);
        let zeros = self.masked(zeros, 0xFFFE);
        let zeros = self.b.popcnt(zeros);
        let twice = self.shifted_left(zeros, 1);
        let (whole, early) = (self.plus(twice, 102), self.constant(types::I32, 6));
        let mut cycles = self.b.select(overflows, early, whole);

        if self.known(divisor).is_none_or(|divisor| divisor > 0x8000) {
            let large = self.compare(IntCC::UnsignedGreaterThan, divisor, 0x8000);
            let exact = helpers::divide_unsigned_cycles as _;
            cycles = S::call_if(self, large, exact, &[dividend, divisor], cycles);
        }
        self.charge(cycles, 1);
    }

    pub(super) fn divs(&mut self, it: &Instruction) {
        let (divisor, n) = (self.signed_source(it, types::I32), register_of(it.dst));
        let dividend = self.register(n);
        self.guard(divisor);
        let (quotient, magnitude) = self.signed_quotient(dividend, divisor);
        let biased = self.plus(quotient, 0x8000);
        let overflows = self.compare(IntCC::UnsignedGreaterThan, biased, 0xFFFF);
        self.guard_later_overflow(overflows);
        match self.node().cycles.extra {
            Extra::DivideSigned => self.charge_divs(dividend, divisor, magnitude),
            Extra::DivideSigned68010 => {
                let negative = self.shifted_right(dividend, 31);
                let pairs = self.plus(negative, 57);
                self.charge(pairs, 2);
            }
            _ => {}
        }
        self.finish_division(n, divisor, quotient, overflows);
    }

    /// In pairs of cycles: 2 to negate the dividend and the remainder, 1 to negate the quotient,
    /// and 1 for each step at which the divisor does not go.
    fn charge_divs(&mut self, dividend: Value, divisor: Value, magnitude: Value) {
        let signs = self.b.bxor(dividend, divisor);
        let [negative, unlike] = [dividend, signs].map(|value| self.shifted_right(value, 31));
        let zeros = self.b.bnot(magnitude);
        let zeros = self.masked(zeros, 0xFFFE);
        let mut whole = self.b.popcnt(zeros);
        for term in [negative, negative, unlike] {
            whole = self.b.iadd(whole, term);
        }
        let (whole, early) = (self.plus(whole, 58), self.plus(negative, 6));
        let too_large = self.compare(IntCC::UnsignedGreaterThan, magnitude, 0xFFFF);
        let pairs = self.b.select(too_large, early, whole);
        self.charge(pairs, 2);
    }

    /// After the 68000 each family has its own flags or time for an overflow.
    fn guard_later_overflow(&mut self, overflows: Value) {
        if self.traits.family != Family::M68000 {
            self.guard_against(overflows);
        }
    }

    /// A quotient that does not fit leaves the register as it is, and sets N and V.
    fn finish_division(&mut self, n: u8, divisor: Value, quotient: Value, overflows: Value) {
        let dividend = self.register(n);
        let remainder = self.remainder(dividend, divisor, quotient);
        let (high, low) = (self.shifted_left(remainder, 16), self.masked(quotient, 0xFFFF));
        let both = self.b.bor(high, low);
        let new = self.b.select(overflows, dividend, both);
        self.set_register(n, new);

        let negative = self.constant(types::I32, 0x8000);
        let result = self.b.select(overflows, negative, quotient);
        let result = self.unsigned(types::I16, result);
        self.set_flags(Nzvc::Result { result, overflow: Bit::Is(overflows), carry: Bit::Clear });
    }

    fn remainder(&mut self, dividend: Value, divisor: Value, quotient: Value) -> Value {
        let taken = self.b.imul(quotient, divisor);
        self.b.isub(dividend, taken)
    }

    pub(super) fn multiply_long(&mut self, it: &Instruction) {
        let form = LongForm::of(it);
        let (src, dst) = (self.source(it), self.register(form.low));
        let [x, y] = [src, dst].map(|long| self.widen(types::I64, long, form.signed));
        let product = self.b.imul(x, y);
        if form.wide {
            let high = self.shifted_right(product, 32);
            let [high, low] = [high, product].map(|half| self.unsigned(types::I32, half));
            self.set_register(form.high, high);
            self.set_register(form.low, low);
            // A long with the sign of the product, that is zero only if the product is.
            let low_counts = self.compare(IntCC::NotEqual, low, 0);
            let low_counts = self.unsigned(types::I32, low_counts);
            let summary = self.b.bor(high, low_counts);
            self.set_flags(Nzvc::Logic(summary));
        } else {
            let result = self.b.imul(src, dst);
            self.set_register(form.low, result);
            let kept = self.widen(types::I64, result, form.signed);
            let overflow = Bit::Compare(IntCC::NotEqual, kept, product);
            self.set_flags(Nzvc::Result { result, overflow, carry: Bit::Clear });
        }
    }

    /// The interpreter takes an overflow as well as a zero divisor.
    pub(super) fn divide_long(&mut self, it: &Instruction) {
        let form = LongForm::of(it);
        let (divisor, low) = (self.source(it), self.register(form.low));
        self.guard(divisor);
        let quotient = if form.wide {
            let high = self.register(form.high);
            let [high, low] = [high, low].map(|half| self.unsigned(types::I64, half));
            let high = self.shifted_left(high, 32);
            let (dividend, divisor) =
                (self.b.bor(high, low), self.widen(types::I64, divisor, form.signed));
            let whole = self.quotient(dividend, divisor, form.signed);
            let quotient = self.unsigned(types::I32, whole);
            let kept = self.widen(types::I64, quotient, form.signed);
            let fits = self.b.icmp(IntCC::Equal, kept, whole);
            self.guard(fits);
            quotient
        } else {
            self.quotient(low, divisor, form.signed)
        };
        let remainder = self.remainder(low, divisor, quotient);
        self.set_register(form.high, remainder);
        self.set_register(form.low, quotient);
        self.set_flags(Nzvc::Logic(quotient));
    }

    /// Divides by a value that is not zero, or leaves if the quotient has no signed form.
    fn quotient(&mut self, dividend: Value, divisor: Value, signed: bool) -> Value {
        if !signed {
            return self.unsigned_quotient(dividend, divisor);
        }
        if self.known(divisor).is_none_or(|divisor| divisor == u32::MAX) {
            let most_negative = i64::MIN >> (64 - self.type_of(dividend).bits());
            let ordinary = self.compare(IntCC::NotEqual, dividend, most_negative);
            let harmless = self.compare(IntCC::NotEqual, divisor, -1);
            let safe = self.b.bor(ordinary, harmless);
            self.guard(safe);
        }
        match self.known(divisor) {
            Some(_) => self.signed_quotient(dividend, divisor).0,
            None => self.b.sdiv(dividend, divisor),
        }
    }

    /// The quotient, and its magnitude.
    fn signed_quotient(&mut self, dividend: Value, divisor: Value) -> (Value, Value) {
        let top = self.b.iabs(dividend);
        let bottom = match self.known(divisor) {
            Some(divisor) => self.constant_like(top, (divisor as i32).unsigned_abs()),
            None => self.b.iabs(divisor),
        };
        let (magnitude, signs) =
            (self.unsigned_quotient(top, bottom), self.b.bxor(dividend, divisor));
        let (negative, negated) =
            (self.compare(IntCC::SignedLessThan, signs, 0), self.b.ineg(magnitude));
        (self.b.select(negative, negated, magnitude), magnitude)
    }

    /// For a long, the reciprocal of a constant rounded up to 64 bits gives the exact quotient.
    fn unsigned_quotient(&mut self, dividend: Value, divisor: Value) -> Value {
        match self.known(divisor) {
            Some(divisor @ 2..) if self.type_of(dividend) == types::I32 => {
                let reciprocal =
                    self.constant(types::I64, (u64::MAX / u64::from(divisor) + 1) as i64);
                let wide = self.unsigned(types::I64, dividend);
                let quotient = self.b.umulhi(wide, reciprocal);
                self.unsigned(types::I32, quotient)
            }
            _ => self.b.udiv(dividend, divisor),
        }
    }
}
