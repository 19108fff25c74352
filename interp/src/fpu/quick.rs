//! Short cuts for compiled code, through the cases that programs spend their time in.
//!
//! They cover FPCR = 0, operands that are normalised or zero, and results well inside the range.
//! Anything else goes the long way. The interpreter always does, so comparing the engines checks
//! that both ways give the same bits.

use std::hint::{cold_path, select_unpredictable};

use super::extended::{BIAS, INTEGER_BIT, Ieee, SIGN, SPECIAL};
use super::status::{accrued, condition, exception};
use super::wide::integer_root;
use super::{Data, Extended, Format, Fpu, Function, Input};

const HALF: u64 = 1 << 63;
const INEXACT: u32 = exception::INEX2 | accrued::INEX;

/// A result and the bits that it sets in FPSR.
type Outcome = Option<(Extended, u32)>;

#[inline(always)]
fn is_normal(value: Extended) -> bool {
    value.mantissa >= INTEGER_BIT && value.biased_exponent() != SPECIAL
}

#[inline(always)]
fn is_zero(value: Extended) -> bool {
    value.mantissa == 0 && value.biased_exponent() == 0
}

#[inline(always)]
fn is_ordinary(value: Extended) -> bool {
    is_normal(value) || is_zero(value)
}

#[inline(always)]
fn exponent(value: Extended) -> i32 {
    value.biased_exponent().into()
}

#[inline(always)]
fn sign_code(sign_exponent: u16) -> u32 {
    u32::from(sign_exponent & SIGN) * (condition::N / u32::from(SIGN))
}

#[inline(always)]
fn inexact_if(inexact: bool) -> u32 {
    u32::from(inexact) * INEXACT
}

#[inline(always)]
fn exactly(value: Extended) -> Outcome {
    let code = sign_code(value.sign_exponent);
    if is_normal(value) {
        Some((value, code))
    } else {
        is_zero(value).then_some((value, code | condition::Z))
    }
}

/// Whether `kept` followed by the fraction `rest` rounds up, to the nearest and ties to even.
#[inline(always)]
fn rounds_up(kept: u64, rest: u64) -> bool {
    rest > HALF - (kept & 1)
}

/// Rounds `mantissa`, followed by the fraction `rest`, to `BITS` bits.
#[inline(always)]
fn rounded<const BITS: u32>(sign: u16, mut exponent: i32, mantissa: u64, rest: u64) -> Outcome {
    let spare = 64 - BITS;
    let rest = if spare == 0 { rest } else { mantissa.unbounded_shl(BITS) | u64::from(rest != 0) };
    let kept = mantissa >> spare;
    // The largest exponent is left out, so that a carry cannot overflow.
    if exponent as u32 >= u32::from(SPECIAL) - 1 {
        return None;
    }
    let mut mantissa = kept.wrapping_add(rounds_up(kept, rest).into()) << spare;
    if mantissa == 0 {
        cold_path();
        (mantissa, exponent) = (INTEGER_BIT, exponent + 1);
    }
    let value = Extended { mantissa, sign_exponent: sign & SIGN | exponent as u16 };
    Some((value, sign_code(sign) | inexact_if(rest != 0)))
}

/// An operand as a result of `BITS` bits.
#[inline(always)]
fn passed<const BITS: u32>(value: Extended) -> Outcome {
    if BITS == 64 || !is_normal(value) {
        return exactly(value);
    }
    rounded::<BITS>(value.sign_exponent, exponent(value), value.mantissa, 0)
}

/// One of the functions that can name their own precision, with a result of `BITS` bits.
#[inline(always)]
fn basic<const BITS: u32>(function: Function, dst: Extended, src: Extended) -> Outcome {
    let outcome = match function.plain() {
        Function::Move => passed::<BITS>(src),
        Function::Abs => passed::<BITS>(src.with_sign(false)),
        Function::Neg => passed::<BITS>(src.negated()),
        Function::Add => add::<BITS>(dst, src),
        Function::Sub => add::<BITS>(dst, src.negated()),
        Function::Mul => multiply::<64, BITS>(dst, src),
        Function::Div => divide::<BITS>(dst, src),
        Function::Sqrt => square_root::<BITS>(src),
        _ => None,
    };
    let Some(precision) = function.precision() else { return outcome };
    // The least exponent is left out, since it may have been reached only by rounding.
    let range = precision.min_exponent + 1..=precision.max_exponent;
    outcome.filter(|&(value, _)| is_zero(value) || range.contains(&(exponent(value) - BIAS)))
}

#[inline(always)]
fn add<const BITS: u32>(a: Extended, b: Extended) -> Outcome {
    if !(is_normal(a) && is_normal(b)) {
        cold_path();
        return match (is_zero(a), is_zero(b)) {
            (true, true) => exactly(Extended::zero(a.is_negative() && b.is_negative())),
            (true, false) => passed::<BITS>(b),
            (false, true) => passed::<BITS>(a),
            (false, false) => None,
        };
    }
    // Signs and sizes are as good as random in real data, so nothing branches on them.
    let swap = magnitude(a) < magnitude(b);
    let opposed = i64::from((a.sign_exponent ^ b.sign_exponent) as i16 >> 15) as u64;
    let sign_exponent = select_unpredictable(swap, b.sign_exponent, a.sign_exponent);
    let (large, small) =
        select_unpredictable(swap, (b.mantissa, a.mantissa), (a.mantissa, b.mantissa));
    // Both move down a place, to make room for a carry.
    let (high, low) = match exponent(a).abs_diff(exponent(b)) {
        distance @ 0..64 => (small >> 1 >> distance, small << (63 - distance)),
        distance => {
            cold_path();
            let kept = small.unbounded_shr(distance - 63);
            (0, kept | u64::from(kept.unbounded_shl(distance - 63) != small))
        }
    };
    // Subtracting is adding the complement, and 1. The larger has room for that below it.
    let (low, carry) = (large << 63 | opposed & 1).overflowing_add(low ^ opposed);
    let high = (large >> 1).wrapping_add(high ^ opposed).wrapping_add(carry.into());
    let Some(top) = high.checked_ilog2() else {
        return if low == 0 { exactly(Extended::zero(false)) } else { None };
    };
    let exponent = i32::from(sign_exponent & SPECIAL) + top as i32 - 62;
    rounded::<BITS>(
        sign_exponent,
        exponent,
        high << (63 - top) | low >> 1 >> top,
        low << (63 - top),
    )
}

/// Uses only the top `USED` bits of each operand.
#[inline(always)]
fn multiply<const USED: u32, const BITS: u32>(a: Extended, b: Extended) -> Outcome {
    let sign = a.sign_exponent ^ b.sign_exponent;
    if !(is_normal(a) && is_normal(b)) {
        cold_path();
        return if is_ordinary(a) && is_ordinary(b) {
            exactly(Extended::zero(sign >= SIGN))
        } else {
            None
        };
    }
    let used = u64::MAX << (64 - USED);
    let product = u128::from(a.mantissa & used) * u128::from(b.mantissa & used);
    let carried = product >> 127 != 0;
    let product = select_unpredictable(carried, product, product << 1);
    let exponent = exponent(a) + exponent(b) - BIAS + i32::from(carried);
    rounded::<BITS>(sign, exponent, (product >> 64) as u64, product as u64)
}

#[inline(always)]
fn divide<const BITS: u32>(a: Extended, b: Extended) -> Outcome {
    let sign = a.sign_exponent ^ b.sign_exponent;
    if !(is_normal(a) && is_normal(b)) {
        cold_path();
        return if is_zero(a) && is_normal(b) {
            exactly(Extended::zero(sign >= SIGN))
        } else {
            None
        };
    }
    let (top, divisor) = (a.mantissa, b.mantissa);
    let fits = top < divisor;
    let dividend = u128::from(top) << 63 << u32::from(fits);
    let quotient = (dividend / u128::from(divisor)) as u64;
    let remainder = (dividend as u64).wrapping_sub(quotient.wrapping_mul(divisor));
    let rest = u64::from(remainder > divisor - remainder) << 63 | u64::from(remainder != 0);
    rounded::<BITS>(sign, exponent(a) - exponent(b) + BIAS - i32::from(fits), quotient, rest)
}

#[inline(always)]
fn square_root<const BITS: u32>(value: Extended) -> Outcome {
    if !is_normal(value) || value.is_negative() {
        return if is_zero(value) { exactly(value) } else { None };
    }
    let power = exponent(value) - BIAS;
    let (root, remainder) = integer_root(u128::from(value.mantissa) << 63 << (power & 1));
    let rest = u64::from(remainder > root.into()) << 63 | u64::from(remainder != 0);
    rounded::<BITS>(0, (power >> 1) + BIAS, root, rest)
}

#[inline(always)]
fn chop_to_integer(value: Extended) -> Outcome {
    let (_, code) = exactly(value)?;
    let (whole, code) = match exponent(value) - BIAS {
        ..0 => (Extended::zero(value.is_negative()), code | condition::Z),
        power @ 0..63 => {
            (Extended { mantissa: value.mantissa & !(u64::MAX >> 1 >> power), ..value }, code)
        }
        _ => (value, code),
    };
    Some((whole, code | inexact_if(whole.mantissa != value.mantissa)))
}

#[inline(always)]
fn magnitude(value: Extended) -> i128 {
    i128::from(value.biased_exponent()) << 64 | i128::from(value.mantissa)
}

#[inline(always)]
fn compare(dst: Extended, src: Extended) -> Option<u32> {
    if !(is_ordinary(dst) && is_ordinary(src)) {
        return None;
    }
    let sign = sign_code(dst.sign_exponent);
    if dst.mantissa | src.mantissa == 0 {
        return Some(sign | condition::Z);
    }
    if dst == src {
        return Some(condition::Z);
    }
    let closer_to_zero =
        (dst.is_negative() == src.is_negative()) & (magnitude(dst) < magnitude(src));
    Some(sign ^ (u32::from(closer_to_zero) * condition::N))
}

#[inline(always)]
fn to_ieee(format: Ieee, value: Extended) -> Option<(u64, bool)> {
    let sign = format.sign(value.is_negative());
    // One less than the biased exponent: the integer bit adds one, and a carry another.
    let base = (exponent(value) - BIAS + format.bias() - 1) as u64;
    if base >= format.special() - 2 || value.mantissa < INTEGER_BIT {
        return is_zero(value).then_some((sign, false));
    }
    let (kept, rest) = (
        value.mantissa >> (63 - format.fraction_bits),
        value.mantissa << (format.fraction_bits + 1),
    );
    Some((
        sign + (base << format.fraction_bits) + kept + u64::from(rounds_up(kept, rest)),
        rest != 0,
    ))
}

#[inline(always)]
fn to_integer(bits: u32, value: Extended) -> Option<(u64, bool)> {
    let power = (exponent(value) - BIAS) as u32;
    if power >= bits - 1 || value.mantissa < INTEGER_BIT {
        return is_zero(value).then_some((0, false));
    }
    let (kept, rest) = (value.mantissa >> (63 - power), value.mantissa << (power + 1));
    let size = kept + u64::from(rounds_up(kept, rest));
    let integer = if value.is_negative() { size.wrapping_neg() } else { size };
    (size >> (bits - 1) == 0).then_some((integer & u64::MAX >> (64 - bits), rest != 0))
}

impl Fpu {
    /// Whether no instruction can trap or take the FPU out of its reset state, short of one that
    /// enables an exception. Only then may compiled code use it.
    #[inline]
    pub fn is_undisturbed(&self) -> bool {
        self.used & !self.disabled & (self.pending == 0) & (self.fpcr & exception::ALL == 0)
    }

    /// [`Fpu::store`] to the extended format.
    #[inline(always)]
    pub fn store_extended_quickly(&mut self, src: u8) -> Data {
        let value = self.registers[usize::from(src % 8)];
        if !is_ordinary(value) {
            cold_path();
            return self.store(src, Format::Extended, 0);
        }
        self.fpsr &= !exception::ALL;
        value.to_longs()
    }

    /// [`Fpu::compute`], for a caller that inlines it with a constant `function`. It does nothing,
    /// and returns false, unless [`Fpu::computes_alone`].
    #[inline(always)]
    pub fn compute_quickly(&mut self, function: Function, src: Extended, dst: u8) -> bool {
        let old = self.registers[usize::from(dst % 8)];
        let outcome = match function {
            _ if self.fpcr != 0 => None,
            Function::Single(_) => basic::<24>(function, old, src),
            Function::Double(_) => basic::<53>(function, old, src),
            Function::Sglmul => multiply::<24, 24>(old, src),
            Function::Sgldiv => divide::<24>(old, src),
            Function::Intrz if self.implements(function) => chop_to_integer(src),
            Function::Cmp => compare(old, src).map(|code| (old, code)),
            Function::Tst => exactly(src).map(|(_, code)| (old, code)),
            _ => basic::<64>(function, old, src),
        };
        let Some((result, status)) = outcome else {
            cold_path();
            return self.compute_slowly(function, src, dst);
        };
        self.registers[usize::from(dst % 8)] = result;
        self.fpsr = self.fpsr & !(condition::ALL | exception::ALL) | status;
        true
    }

    #[inline(never)]
    fn compute_slowly(&mut self, function: Function, src: Extended, dst: u8) -> bool {
        let alone = self.computes_alone(function, Input::of(src), dst);
        if alone {
            self.compute(function, src, dst);
        }
        alone
    }

    /// Whether compiled code may store `src` in `format`, since that needs no software.
    pub fn stores_alone(&self, src: u8, format: Format) -> bool {
        let value = self.registers[usize::from(src % 8)];
        let is_plain = || {
            self.stored(value, format).is_some() || format == Format::Extended && is_ordinary(value)
        };
        !self.unsupported
            || is_plain()
            || format != Format::Packed && !Input::of(value).is_unsupported() && {
                let mut after = *self;
                after.store(src % 8, format, 0);
                after.pending == 0
            }
    }

    /// The bits of `value` in `format`, and whether they are inexact.
    #[inline(always)]
    fn stored(&self, value: Extended, format: Format) -> Option<(u64, bool)> {
        match format {
            _ if self.fpcr != 0 => None,
            Format::Single => to_ieee(Ieee::SINGLE, value),
            Format::Double => to_ieee(Ieee::DOUBLE, value),
            Format::Byte | Format::Word | Format::Long => to_integer(8 * format.bytes(), value),
            Format::Extended | Format::Packed => None,
        }
    }

    /// [`Fpu::store`] to a format of up to 64 bits, for a caller that inlines it with a constant
    /// `format`.
    #[inline(always)]
    pub fn store_quickly(&mut self, src: u8, format: Format) -> u64 {
        let value = self.registers[usize::from(src % 8)];
        let Some((bits, inexact)) = self.stored(value, format) else {
            cold_path();
            let [first, second, _] = self.store(src, format, 0).map(u64::from);
            return if format == Format::Double { first << 32 | second } else { first };
        };
        self.fpsr = self.fpsr & !exception::ALL | inexact_if(inexact);
        bits
    }
}
