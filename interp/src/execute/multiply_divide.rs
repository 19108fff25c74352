//! Multiplication and division.

use super::Outcome;
use super::flags::{N, V, Z, sign_and_zero, when};
use super::operand::data;
use super::undefined::Division;
use crate::bus::Bus;
use crate::cpu::Cpu;
use crate::exception::Exception;
use crate::instruction::Size::{Long, Word};
use crate::instruction::{Mode, Opcode};
use crate::model::Family;
use crate::timing;

/// The extension word of the 68020's long forms.
struct LongForm {
    /// Dl or Dq.
    low: usize,
    /// Dh or Dr.
    high: usize,
    signed: bool,
    /// Whether the product or the dividend has 64 bits.
    wide: bool,
}

impl LongForm {
    #[inline]
    fn parse(word: u16) -> LongForm {
        let (signed, wide) = (word & 0x0800 != 0, word & 0x0400 != 0);
        LongForm { low: data(word >> 12), high: data(word), signed, wide }
    }

    #[inline]
    fn widen(&self, value: u32) -> u64 {
        if self.signed { value as i32 as u64 } else { value.into() }
    }

    #[inline]
    fn fits_a_long(&self, value: u64) -> bool {
        self.widen(value as u32) == value
    }
}

impl Cpu {
    #[inline(always)]
    pub(super) fn mulu(&mut self, bus: &mut impl Bus, Opcode { src, dst, .. }: Opcode) -> Outcome {
        let source = self.load(bus, src, Word)?;
        let idle = 34 + timing::multiply_unsigned(source as u16);
        self.modify(bus, dst, Long, idle, |cpu, value| cpu.test((value & 0xFFFF) * source, Long))
    }

    #[inline(always)]
    pub(super) fn muls(&mut self, bus: &mut impl Bus, Opcode { src, dst, .. }: Opcode) -> Outcome {
        let source = self.load(bus, src, Word)?;
        let idle = 34 + timing::multiply_signed(source as u16);
        if self.traits.family == Family::M68010 {
            self.spend(source >> 15 << 1);
        }
        self.modify(bus, dst, Long, idle, |cpu, value| {
            cpu.test(Word.sign_extend(value).wrapping_mul(Word.sign_extend(source)), Long)
        })
    }

    #[inline(never)]
    pub(super) fn divu(&mut self, bus: &mut impl Bus, Opcode { src, dst, .. }: Opcode) -> Outcome {
        let divisor = self.load(bus, src, Word)?;
        let dividend = self.registers[dst.register()];
        let division = Division::by_word(dividend.into(), divisor.into(), false);
        self.check_divisor(division, src)?;
        self.spend(match self.traits.family {
            Family::M68000 => timing::divide_unsigned(dividend, divisor as u16),
            Family::M68010 => timing::divide_unsigned_68010(dividend, divisor as u16),
            _ => 0,
        });
        let quotient = u16::try_from(dividend / divisor).map_err(|_| division);
        self.finish_division(bus, dst.register(), quotient, (dividend % divisor) as u16)
    }

    #[inline(never)]
    pub(super) fn divs(&mut self, bus: &mut impl Bus, Opcode { src, dst, .. }: Opcode) -> Outcome {
        let divisor = self.load(bus, src, Word)? as i16;
        let dividend = self.registers[dst.register()] as i32;
        let division = Division::by_word(dividend.into(), divisor.into(), true);
        self.check_divisor(division, src)?;
        self.spend(match self.traits.family {
            Family::M68000 => timing::divide_signed(dividend, divisor),
            Family::M68010 => timing::divide_signed_68010(dividend, divisor),
            _ => 0,
        });
        let quotient = i16::try_from(dividend.wrapping_div(divisor.into())).map_err(|_| division);
        let remainder = dividend.wrapping_rem(divisor.into());
        self.finish_division(bus, dst.register(), quotient.map(|q| q as u16), remainder as u16)
    }

    #[inline(always)]
    fn check_divisor(&mut self, division: Division, src: Mode) -> Outcome {
        if division.divisor == 0 {
            self.spend(timing::before_trap(self.traits.family, src));
            self.set_nzvc(self.flags_of_zero_divide(division));
            return self.trap_after(Exception::ZeroDivide);
        }
        Ok(())
    }

    /// An error is a division whose quotient does not fit.
    #[inline(always)]
    fn finish_division(
        &mut self,
        bus: &mut impl Bus,
        register: usize,
        quotient: Result<u16, Division>,
        remainder: u16,
    ) -> Outcome {
        self.prefetch(bus)?;
        match quotient {
            Ok(quotient) => {
                let quotient = self.test(quotient.into(), Word);
                self.registers[register] = u32::from(remainder) << 16 | quotient;
            }
            Err(division) => self.set_nzvc(self.flags_of_overflow(division)),
        }
        Ok(())
    }

    /// MULU.L and MULS.L.
    #[inline(never)]
    pub(super) fn multiply_long(&mut self, bus: &mut impl Bus, opcode: Opcode) -> Outcome {
        let form = LongForm::parse(self.next_word(bus)?);
        self.check_implemented(form.wide)?;
        let source = self.load(bus, opcode.src, Long)?;
        self.prefetch(bus)?;
        let product = form.widen(self.registers[form.low]).wrapping_mul(form.widen(source));
        self.registers[form.low] = product as u32;
        if form.wide {
            // If Dh is Dl, the 68020 and 68030 leave the upper half, and later models the lower.
            if form.high != form.low || !self.traits.family.restarts() {
                self.registers[form.high] = (product >> 32) as u32;
            }
            self.set_nzvc(when((product as i64) < 0, N) | when(product == 0, Z));
        } else {
            let overflow = when(!form.fits_a_long(product), V);
            self.set_nzvc(sign_and_zero(product as u32, Long) | overflow);
        }
        Ok(())
    }

    /// DIVU.L, DIVS.L, DIVUL.L and DIVSL.L.
    #[inline(never)]
    pub(super) fn divide_long(&mut self, bus: &mut impl Bus, opcode: Opcode) -> Outcome {
        let extension = self.next_word(bus)?;
        let form = LongForm::parse(extension);
        self.check_implemented(form.wide)?;
        let divisor = form.widen(self.load(bus, opcode.src, Long)?);
        let (high, low) = (self.registers[form.high], self.registers[form.low]);
        let dividend =
            if form.wide { u64::from(high) << 32 | u64::from(low) } else { form.widen(low) };
        let LongForm { signed, wide, .. } = form;
        let division = Division {
            dividend: dividend as i64,
            divisor: divisor as i64,
            signed,
            size: Long,
            wide,
        };
        self.check_divisor(division, opcode.src)?;
        self.spend(self.timing.divide_long(extension));
        self.prefetch(bus)?;
        let (quotient, remainder) = if form.signed {
            let (dividend, divisor) = (dividend as i64, divisor as i64);
            (dividend.wrapping_div(divisor) as u64, dividend.wrapping_rem(divisor) as u64)
        } else {
            (dividend / divisor, dividend % divisor)
        };
        if form.fits_a_long(quotient) {
            // If Dr is Dq, the remainder is dropped.
            self.registers[form.high] = remainder as u32;
            self.registers[form.low] = self.test(quotient as u32, Long);
        } else {
            self.set_nzvc(self.flags_of_overflow(division));
        }
        Ok(())
    }
}
