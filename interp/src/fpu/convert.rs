//! Conversions between the registers and the seven formats outside.

use super::Format;
use super::extended::{Class, Extended, Ieee};
use super::round::{Precision, Unit};
use super::status::exception::{INEX2, OPERR};
use crate::instruction::Size;

/// An operand outside the FPU, as longs in memory order. A byte or a word is in the low bits of
/// the first.
pub type Data = [u32; 3];

/// The size of an operand of `bytes` that moves as an integer instruction's does.
pub fn integer_size(bytes: u32) -> Option<Size> {
    [Size::Byte, Size::Word, Size::Long].into_iter().find(|size| size.bytes() == bytes)
}

impl Format {
    /// The value of `data`, unless this is the packed format, which needs rounding.
    pub fn exact_value(self, data: Data) -> Option<Extended> {
        let [first, second, _] = data;
        Some(match self {
            Format::Byte => Extended::from_integer((first as i8).into()),
            Format::Word => Extended::from_integer((first as i16).into()),
            Format::Long => Extended::from_integer(first as i32),
            Format::Single => Extended::from_single(first),
            Format::Double => Extended::from_double(u64::from(first) << 32 | u64::from(second)),
            Format::Extended => Extended::from_longs(data),
            Format::Packed => return None,
        })
    }
}

impl Unit {
    /// Rounds to the format's own precision, whatever FPCR selects.
    pub fn store(&mut self, value: Extended, format: Format, k_factor: i8) -> Data {
        let mut rounded = |precision| {
            self.precision = precision;
            self.pass(value)
        };
        match format {
            Format::Single => [Ieee::SINGLE.encode(rounded(Precision::SINGLE)) as u32, 0, 0],
            Format::Double => {
                let bits = Ieee::DOUBLE.encode(rounded(Precision::DOUBLE));
                [(bits >> 32) as u32, bits as u32, 0]
            }
            Format::Extended if matches!(value.class(), Class::Infinite) => value.to_longs(),
            Format::Extended => rounded(Precision::EXTENDED).to_longs(),
            Format::Packed => self.pack(value, k_factor),
            Format::Byte | Format::Word | Format::Long => {
                let bits = 8 * format.bytes();
                [self.integer(value, bits) & u32::MAX >> (32 - bits), 0, 0]
            }
        }
    }

    /// What does not fit gives the nearest integer that does. A NaN gives its top bits.
    fn integer(&mut self, value: Extended, bits: u32) -> u32 {
        let signed = |size: u32| if value.is_negative() { size.wrapping_neg() } else { size };
        let largest = (1 << (bits - 1)) - u32::from(!value.is_negative());
        match value.class() {
            Class::Zero => return 0,
            Class::Nan => {
                if !value.is_signalling() {
                    self.raised |= OPERR;
                }
                return (self.pass(value).mantissa >> (64 - bits)) as u32;
            }
            Class::Finite(number) if number.exponent < 32 => {
                let (size, inexact) = self.rounding.count(number, 0);
                if size <= largest.into() {
                    self.raised |= if inexact { INEX2 } else { 0 };
                    return signed(size as u32);
                }
            }
            Class::Finite(_) | Class::Infinite => {}
        }
        self.raised |= OPERR;
        signed(largest)
    }
}
