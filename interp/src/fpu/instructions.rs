//! What the instructions do to the FPU, once their operands have crossed the bus.

use super::convert::Data;
use super::round::{Precision, Rounding, Unit};
use super::status::{self, Predicate, QUOTIENT, accrued, condition, exception};
use super::transcendental::Base;
use super::wide::Wide;
use super::{Chip, Extended, Format, Fpu, Function, arithmetic, constants};

/// What a trap handler finds added to the exponent of a register's underflowed result, and
/// taken from that of an overflowed one.
const EXPONENT_WRAP: i32 = 0x6000;

impl Unit {
    /// What goes to the destination register, for operands that are not NaNs.
    fn evaluate(&mut self, function: Function, dst: Extended, src: Extended) -> Extended {
        match function {
            Function::Single(_) | Function::Double(_) => {
                self.precision = function.precision().unwrap_or(self.precision);
                self.evaluate(function.plain(), dst, src)
            }
            Function::Tst | Function::Cmp => dst,
            Function::Move => self.pass(src),
            Function::Abs => self.pass(src.with_sign(false)),
            Function::Neg => self.pass(src.negated()),
            Function::Add => self.add(dst, src),
            Function::Sub => self.add(dst, src.negated()),
            Function::Mul => self.multiply(dst, src),
            Function::Div => self.divide(dst, src),
            Function::Sglmul => self.multiply_singles(dst, src),
            Function::Sgldiv => self.divide_singles(dst, src),
            Function::Mod => self.remainder(dst, src, Rounding::TowardZero),
            Function::Rem => self.remainder(dst, src, Rounding::Nearest),
            Function::Scale => self.scale(dst, src),
            Function::Sqrt => self.square_root(src),
            Function::Int => self.integer_part(src, self.rounding),
            Function::Intrz => self.integer_part(src, Rounding::TowardZero),
            Function::Getexp => self.extract(src, |x| Wide::integer(x.exponent)),
            Function::Getman => {
                self.precision = Precision::EXTENDED;
                self.extract(src, |x| x.scaled(-x.exponent))
            }
            Function::Sin | Function::Sincos(_) => self.sine(src),
            Function::Cos => self.cosine(src),
            Function::Tan => self.tangent(src),
            Function::Asin => self.arcsine(src),
            Function::Acos => self.arccosine(src),
            Function::Atan => self.arctangent(src),
            Function::Sinh => self.hyperbolic_sine(src),
            Function::Cosh => self.hyperbolic_cosine(src),
            Function::Tanh => self.hyperbolic_tangent(src),
            Function::Atanh => self.hyperbolic_arctangent(src),
            Function::Etox => self.exponential(Base::E, src),
            Function::Twotox => self.exponential(Base::Two, src),
            Function::Tentox => self.exponential(Base::Ten, src),
            Function::Etoxm1 => self.exponential_minus_one(src),
            Function::Logn => self.logarithm(Base::E, src),
            Function::Log2 => self.logarithm(Base::Two, src),
            Function::Log10 => self.logarithm(Base::Ten, src),
            Function::Lognp1 => self.logarithm_of_one_plus(src),
        }
    }
}

impl Fpu {
    /// Takes the exception that an earlier instruction left waiting, if there is one.
    pub fn take_pending(&mut self) -> Option<u8> {
        Some(std::mem::take(&mut self.pending)).filter(|&vector| vector != 0)
    }

    /// The vector that the last instruction's exceptions ask for, of those that FPCR enables.
    pub fn enabled_vector(&self) -> Option<u8> {
        status::trap(self.fpsr, self.fpcr).map(|(_, vector)| vector)
    }

    /// Notes the address of an instruction that can trap. With no trap enabled a coprocessor
    /// does not ask for it.
    pub fn note_address(&mut self, address: u32) {
        if self.fpcr & exception::ALL & !exception::BSUN != 0 || self.chip.is_built_in() {
            self.fpiar = address;
        }
    }

    /// An arithmetic instruction whose source is a register, or is already converted.
    pub fn compute(&mut self, function: Function, src: Extended, dst: u8) {
        self.compute_in(Unit::new(self), function, src, dst);
    }

    /// An arithmetic instruction whose source comes from outside.
    pub fn compute_from(&mut self, function: Function, format: Format, data: Data, dst: u8) {
        let mut unit = Unit::new(self);
        let src = format.exact_value(data).unwrap_or_else(|| unit.unpack(data));
        self.compute_in(unit, function, src, dst);
    }

    pub(super) fn compute_in(
        &mut self,
        mut unit: Unit,
        function: Function,
        src: Extended,
        dst: u8,
    ) -> Unit {
        let other = if function.is_dyadic() { self.registers[usize::from(dst)] } else { src };
        let nan = (src.is_nan() || other.is_nan()).then(|| unit.propagate(other, src));
        let (result, codes) = match function {
            Function::Tst => (None, status::condition_of(src)),
            Function::Cmp if let Some(nan) = nan => {
                let signed = self.chip == Chip::M68040;
                (None, if signed { status::condition_of(nan) } else { condition::NAN })
            }
            Function::Cmp => (None, arithmetic::compare(other, src)),
            _ => {
                let result = nan.unwrap_or_else(|| unit.evaluate(function, other, src));
                (Some(result), status::condition_of(result))
            }
        };
        let cosine = match function {
            Function::Sincos(register) => Some((register, nan.unwrap_or_else(|| unit.cosine(src)))),
            _ => None,
        };
        if matches!(function, Function::Mod | Function::Rem) {
            self.fpsr =
                self.fpsr & !QUOTIENT | u32::from(unit.quotient) << QUOTIENT.trailing_zeros();
        }
        self.fpsr = self.fpsr & !condition::ALL | codes;
        self.report(&unit, src, EXPONENT_WRAP);

        // These traps leave the operands for the handler.
        let enabled = self.fpcr & (exception::SNAN | exception::OPERR | exception::DZ);
        if unit.raised & (enabled | self.unmaskable()) != 0 {
            return unit;
        }
        if let Some((register, value)) = cosine {
            self.registers[usize::from(register)] = value;
        }
        if let Some(value) = result {
            self.registers[usize::from(dst)] = value;
        }
        unit
    }

    /// A built-in FPU leaves a result that is out of range to its support software.
    fn unmaskable(&self) -> u32 {
        if self.unsupported { exception::OVFL | exception::UNFL } else { 0 }
    }

    /// FMOVECR
    pub fn load_constant(&mut self, offset: u8, dst: u8) {
        let mut unit = Unit::new(self);
        unit.precision = unit.precision.with_extended_range();
        let value = unit.round(constants::rom(offset));
        self.registers[usize::from(dst)] = value;
        self.fpsr = self.fpsr & !condition::ALL | status::condition_of(value);
        self.report(&unit, value, 0);
    }

    /// FMOVE out of the FPU. It keeps the condition codes. An exception that it leaves pending
    /// is to be taken as soon as the data is written.
    pub fn store(&mut self, src: u8, format: Format, k_factor: i8) -> Data {
        let value = self.registers[usize::from(src)];
        let mut unit = Unit::new(self);
        let data = unit.store(value, format, k_factor);
        self.report(&unit, value, 0);
        // The 68040 cannot make the integer for a NaN or for a number that is out of range.
        let to_integer = matches!(format, Format::Byte | Format::Word | Format::Long);
        if self.unsupported && self.chip == Chip::M68040 && to_integer {
            let invalid = status::trap(unit.raised, exception::SNAN | exception::OPERR);
            self.pending = invalid.map_or(self.pending, |(_, vector)| vector);
        }
        data
    }

    /// Tests a predicate for the instruction at `address`. The error is the vector of an enabled
    /// BSUN, which is taken before the instruction.
    pub fn test(&mut self, predicate: Predicate, address: u32) -> Result<bool, u8> {
        if predicate.signals_unordered() && self.fpsr & condition::NAN != 0 {
            self.fpsr |= exception::BSUN | accrued::IOP;
            if let Some((_, vector)) = status::trap(exception::BSUN, self.fpcr) {
                self.fpiar = address;
                return Err(vector);
            }
        }
        Ok(predicate.holds(self.chip, self.fpsr))
    }

    /// Records an instruction's exceptions, and leaves the first enabled one pending.
    fn report(&mut self, unit: &Unit, src: Extended, wrap: i32) {
        self.fpsr = self.fpsr & !exception::ALL | unit.raised | status::accrued_by(unit.raised);
        let enabled = self.fpcr & exception::ALL | self.unmaskable();
        if enabled != 0
            && let Some((cause, vector)) = status::trap(unit.raised, enabled)
        {
            self.pending = vector;
            self.exceptional_operand = match cause {
                exception::OVFL => unit.wrapped_result(-wrap),
                exception::UNFL => unit.wrapped_result(wrap),
                _ => src,
            };
        }
    }
}
