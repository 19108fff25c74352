//! Real numbers in the FPU's four formats.

use super::syntax::Parser;
use super::{AssembleError, fail};
use crate::fpu::Format;

/// More digits than this cannot matter, and would take long.
const MAX_DIGITS: usize = 100;
/// No format reaches further than this power of ten.
const MAX_EXPONENT: i32 = 5000;

/// `digits * 10^exponent`, with no zero at the head of `digits`.
struct Decimal {
    negative: bool,
    digits: Vec<u8>,
    exponent: i32,
}

impl Parser<'_> {
    /// A decimal number, the bits in hexadecimal, or the value of an integer expression.
    pub fn real(&mut self, format: Format) -> Result<Vec<u16>, AssembleError> {
        let (column, words) = (self.at, format.bytes() / 2);
        let bits = if self.take(b'$') {
            u128::from_str_radix(&self.word(), 16).ok().filter(|bits| bits >> (16 * words) == 0)
        } else {
            let decimal = match self.attempt(Parser::decimal) {
                Some(decimal) => Some(decimal),
                None => Decimal::parse(&self.expression()?.number.to_string()),
            };
            decimal.and_then(|decimal| decimal.encode(format))
        };
        match bits {
            Some(bits) => Ok((0..words).rev().map(|word| (bits >> (16 * word)) as u16).collect()),
            None => fail(column, "the number does not fit this format"),
        }
    }

    fn decimal(&mut self) -> Option<Decimal> {
        let rest = self.rest();
        let length = rest.iter().take_while(|byte| b"0123456789.eE+-".contains(byte)).count();
        self.at += length;
        let ends = self.is_at_break() || self.peek() == b',';
        Decimal::parse(str::from_utf8(&rest[..length]).ok().filter(|_| ends)?)
    }
}

impl Decimal {
    fn parse(text: &str) -> Option<Decimal> {
        let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
        let (number, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
        let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
        let digits = whole.chars().chain(fraction.chars()).map(|c| Some(c.to_digit(10)? as u8));
        let digits = digits.collect::<Option<Vec<u8>>>().filter(|digits| !digits.is_empty())?;
        Some(Decimal {
            negative: text.starts_with('-'),
            digits: digits.into_iter().skip_while(|&digit| digit == 0).collect(),
            exponent: exponent.parse::<i32>().ok()?.checked_sub(fraction.len() as i32)?,
        })
    }

    /// `None` if the number is out of the format's range.
    fn encode(&self, format: Format) -> Option<u128> {
        if self.digits.len() > MAX_DIGITS || self.exponent.unsigned_abs() > MAX_EXPONENT as u32 {
            return None;
        }
        let digits: String = self.digits.iter().map(|digit| char::from(b'0' + digit)).collect();
        let text = format!("0{digits}e{}", self.exponent);
        let magnitude = match format {
            _ if self.digits.is_empty() => 0,
            Format::Single => text.parse::<f32>().ok().filter(|x| x.is_finite())?.to_bits().into(),
            Format::Double => text.parse::<f64>().ok().filter(|x| x.is_finite())?.to_bits().into(),
            Format::Packed => self.packed()?,
            _ => self.extended()?,
        };
        Some(u128::from(self.negative) << (8 * format.bytes() - 1) | magnitude)
    }

    fn packed(&self) -> Option<u128> {
        let exponent = self.exponent + self.digits.len() as i32 - 1;
        let digit = |place| u128::from(self.digits.get(place).copied().unwrap_or(0));
        let mantissa = (0..17).fold(0, |nibbles, place| nibbles << 4 | digit(place));
        let size = u128::from_str_radix(&exponent.abs().to_string(), 16).ok()?;
        let is_exact = self.digits.iter().skip(17).all(|&digit| digit == 0);
        (size <= 0x999 && is_exact).then(|| u128::from(exponent < 0) << 94 | size << 80 | mantissa)
    }

    /// Rounds to the nearest normalised number, by long division.
    fn extended(&self) -> Option<u128> {
        let (mut rest, mut unit) = (Natural::default(), Natural(vec![1]));
        self.digits.iter().for_each(|&digit| rest.multiply_add(10, digit.into()));
        // The factors of two in each ten go straight into the exponent.
        let scaled = if self.exponent < 0 { &mut unit } else { &mut rest };
        (0..self.exponent.abs()).for_each(|_| scaled.multiply_add(5, 0));
        let gap = rest.bits() - unit.bits();
        let (shorter, shift) = if gap < 0 { (&mut rest, -gap) } else { (&mut unit, gap) };
        shorter.multiply_add(1 << (shift % 32), 0);
        shorter.0.splice(0..0, std::iter::repeat_n(0, shift as usize / 32));

        let (mut quotient, mut exponent) = (0u128, self.exponent + gap + 65);
        while quotient >> 64 == 0 {
            quotient = quotient << 1 | u128::from(rest.take(&unit));
            rest.multiply_add(2, 0);
            exponent -= 1;
        }
        let rounds_up = quotient & 1 == 1 && (!rest.0.is_empty() || quotient & 2 != 0);
        let mantissa = (quotient >> 1) + u128::from(rounds_up);
        let carry = (mantissa >> 64) as i32;
        let biased = exponent + carry + 0x3FFF;
        (0..0x7FFF).contains(&biased).then(|| (biased as u128) << 80 | mantissa >> carry)
    }
}

/// Digits of 32 bits, the lowest first, with no zero at the top.
#[derive(Default)]
struct Natural(Vec<u32>);

impl Natural {
    fn multiply_add(&mut self, factor: u32, mut carry: u32) {
        for digit in &mut self.0 {
            (*digit, carry) = digit.carrying_mul(factor, carry);
        }
        self.0.extend((carry != 0).then_some(carry));
    }

    fn bits(&self) -> i32 {
        32 * self.0.len() as i32 - self.0.last().map_or(0, |top| top.leading_zeros() as i32)
    }

    /// Subtracts `other`, unless that is the larger.
    fn take(&mut self, other: &Natural) -> bool {
        let order = self.0.len().cmp(&other.0.len());
        if order.then_with(|| self.0.iter().rev().cmp(other.0.iter().rev())).is_lt() {
            return false;
        }
        let mut borrow = false;
        for (digit, &less) in self.0.iter_mut().zip(other.0.iter().chain(&[0])) {
            (*digit, borrow) = digit.borrowing_sub(less, borrow);
        }
        while self.0.pop_if(|top| *top == 0).is_some() {}
        true
    }
}
