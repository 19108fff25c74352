//! What the manual specifies and no other library shares: special operands, FPSR and traps.

use lift68k_interp::fpu::Function::*;
use lift68k_interp::fpu::status::accrued;
use lift68k_interp::fpu::status::condition::{self, I, N, Z};
use lift68k_interp::fpu::status::exception::{BSUN, DZ, INEX2, OPERR, OVFL, SNAN, UNFL};
use lift68k_interp::fpu::{Chip, Extended, Format, Fpu, Frame, Function, Predicate};
use proptest::prelude::*;

use crate::support::*;

const INFINITY: f64 = f64::INFINITY;
const LARGEST: Extended = Extended { mantissa: u64::MAX, sign_exponent: 0x7FFE };
const SIGNALLING: Extended = Extended { mantissa: 0x1234, sign_exponent: 0xFFFF };
const QUIETED: Extended = Extended { mantissa: 0x4000_0000_0000_1234, sign_exponent: 0xFFFF };

#[test]
fn exact_results_and_poles() {
    let keeps_zero =
        [Sin, Tan, Asin, Atan, Sinh, Tanh, Atanh, Etoxm1, Lognp1, Sqrt, Getexp, Getman, Int];
    let mut cases = vec![
        (Acos, 1.0, 0.0, 0),
        (Tanh, -INFINITY, -1.0, 0),
        (Cosh, -INFINITY, INFINITY, 0),
        (Sinh, -INFINITY, -INFINITY, 0),
        (Etox, -INFINITY, 0.0, 0),
        (Etoxm1, -INFINITY, -1.0, 0),
        (Twotox, -3.0, 0.125, 0),
        (Tentox, 22.0, 1e22, 0),
        (Log2, 0.125, -3.0, 0),
        (Log10, 1e22, 22.0, 0),
        (Logn, INFINITY, INFINITY, 0),
        (Lognp1, -1.0, -INFINITY, DZ),
        (Atanh, -1.0, -INFINITY, DZ),
        (Etox, 1e300, INFINITY, OVFL | INEX2),
        (Sinh, -1e5, -INFINITY, OVFL | INEX2),
        (Tentox, -1e300, 0.0, UNFL | INEX2),
    ];
    cases.extend(keeps_zero.map(|function| (function, -0.0, -0.0, 0)));
    cases.extend([Cos, Cosh, Etox, Twotox, Tentox].map(|function| (function, -0.0, 1.0, 0)));
    cases.extend([Logn, Log2, Log10].map(|function| (function, -0.0, -INFINITY, DZ)));
    for (function, src, result, raised) in cases {
        assert_eq!(
            outcome(0, function, Extended::NAN, number(src)),
            (number(result), raised),
            "{function:?} of {src}"
        );
    }
}

#[test]
fn operand_errors_give_the_default_nan() {
    let mut cases =
        vec![(Mod, 1.0, 0.0), (Rem, INFINITY, 1.0), (Sglmul, 0.0, INFINITY), (Sgldiv, 0.0, 0.0)];
    cases.extend(
        [Sin, Cos, Tan, Sincos(1), Getexp, Getman, Scale].map(|function| (function, 1.0, INFINITY)),
    );
    cases.extend(
        [Sqrt, Asin, Acos, Atanh, Logn, Log2, Log10, Lognp1].map(|function| (function, 1.0, -1.5)),
    );
    for (function, dst, src) in cases {
        let fpu = run(0, function, number(dst), number(src));
        assert_eq!(
            (fpu.registers[0], fpu.fpsr),
            (Extended::NAN, condition::NAN | OPERR | accrued::IOP),
            "{function:?}"
        );
    }
}

#[test]
fn nans_pass_through_with_the_destination_first() {
    assert_eq!(outcome(0, Add, number(1.0), SIGNALLING), (QUIETED, SNAN));
    assert_eq!(outcome(0, Sub, Extended::NAN, SIGNALLING), (Extended::NAN, SNAN));
    assert_eq!(outcome(0, Abs, SIGNALLING, QUIETED), (QUIETED, 0));
    let store = |value, format| {
        let mut fpu = Fpu { registers: [value; 8], ..Fpu::new() };
        (fpu.store(0, format, 0)[0], fpu.fpsr & !accrued::IOP)
    };
    assert_eq!(store(Extended::NAN, Format::Word), (0xFFFF, OPERR));
    assert_eq!(store(SIGNALLING, Format::Long), (0x4000_0000, SNAN));
    assert_eq!(store(SIGNALLING, Format::Single), (0xFFC0_0000, SNAN));
    assert_eq!(store(Extended::NAN, Format::Double), (0x7FFF_FFFF, 0));
}

#[test]
fn the_lowest_exponent_holds_normalised_numbers() {
    let half = number(0.5);
    assert_eq!(outcome(0, Mul, bits(1, 1 << 63), half), (bits(0, 1 << 63), 0));
    assert_eq!(outcome(0, Mul, bits(0, 1 << 63), half), (bits(0, 1 << 62), UNFL));
    assert_eq!(outcome(0, Move, half, bits(0x4003, 1 << 59)), (number(1.0), 0));
    assert_eq!(outcome(0, Move, half, bits(0xC003, 0)), (number(-0.0), 0));
}

#[test]
fn single_multiply_and_divide_chop_operands_but_keep_the_range() {
    let almost_two = bits(0x3FFF, u64::MAX);
    assert_eq!(outcome(0, Sglmul, almost_two, number(1.0)), (bits(0x3FFF, 0xFF_FFFF << 40), 0));
    assert_eq!(
        outcome(0, Sgldiv, bits(0x5000, 1 << 63), number(3.0)),
        (bits(0x4FFE, 0xAA_AAAB << 40), INEX2)
    );
}

#[test]
fn condition_codes() {
    let cases = [
        (Tst, 1.0, -INFINITY, N | I),
        (Tst, 1.0, -0.0, N | Z),
        (Cmp, -0.0, 0.0, N | Z),
        (Cmp, 0.0, -0.0, Z),
        (Cmp, -2.0, -2.0, Z),
        (Cmp, INFINITY, 1.0, 0),
        (Cmp, -INFINITY, -INFINITY, N | Z),
    ];
    for (function, dst, src, codes) in cases {
        let fpu = run(0, function, number(dst), number(src));
        assert_eq!(
            (fpu.fpsr, fpu.registers[0]),
            (codes, number(dst)),
            "{function:?} of {dst} and {src}"
        );
    }
}

#[test]
fn exceptions_accrue_and_the_exception_byte_does_not() {
    let mut fpu = run(0, Mul, bits(0, 1 << 63), number(0.5));
    assert_eq!(fpu.fpsr, UNFL);
    fpu.compute(Div, LARGEST, 0);
    assert_eq!(fpu.fpsr, Z | UNFL | INEX2 | accrued::UNFL | accrued::INEX);
    fpu.compute(Logn, number(0.0), 0);
    assert_eq!(fpu.fpsr, N | I | DZ | accrued::UNFL | accrued::INEX | accrued::DZ);
}

#[test]
fn enabled_exceptions_wait_with_their_operand() {
    let (one, two) = (number(1.0), number(2.0));
    let tiny = bits(0, 1 << 63);
    let cases = [
        (SNAN, Add, one, SIGNALLING, 54, one, SIGNALLING),
        (OPERR, Sqrt, one, number(-2.0), 52, one, number(-2.0)),
        (DZ, Div, one, number(0.0), 50, one, number(0.0)),
        (OVFL | INEX2, Mul, LARGEST, two, 53, number(INFINITY), bits(0x1FFF, u64::MAX)),
        (UNFL, Div, tiny, two, 51, bits(0, 1 << 62), bits(0x5FFF, 1 << 63)),
        (INEX2, Mul, LARGEST, two, 49, number(INFINITY), two),
        (INEX2, Int, one, number(2.5), 49, two, number(2.5)),
    ];
    for (fpcr, function, dst, src, vector, result, operand) in cases {
        let fpu = run(fpcr, function, dst, src);
        assert_eq!(
            (fpu.pending, fpu.registers[0], fpu.exceptional_operand),
            (vector, result, operand),
            "{function:?}"
        );
    }
}

#[test]
fn each_predicate_accepts_the_relations_in_its_low_bits() {
    let relations = [(1.0, 1), (2.0, 2), (0.0, 4), (f64::NAN, 8)];
    for (code, (dst, bit)) in (0..32).flat_map(|code| relations.map(|relation| (code, relation))) {
        let mut fpu = run(0, Cmp, number(dst), number(1.0));
        assert_eq!(fpu.test(Predicate::new(code), 0), Ok(code & bit != 0), "{code} on {dst}");
        let signals = code >= 16 && dst.is_nan();
        assert_eq!(fpu.fpsr & 0xFFFF, if signals { BSUN | accrued::IOP } else { 0 });
        fpu.fpcr = BSUN;
        assert_eq!(fpu.test(Predicate::new(code), 0).err(), signals.then_some(48));
    }
}

#[test]
fn a_frame_carries_a_pending_exception() {
    assert_eq!(Fpu::new().save().longs(), [0x0018_0000]);
    let before = Fpu { used: true, ..run(DZ, Div, number(1.0), number(-0.0)) };
    let mut fpu = before;
    let frame = fpu.save();
    assert_eq!(
        (frame.longs(), fpu.pending),
        (&[0x1F18_0000, 0, 0x8000_0000, 0, 0, 0, 0x540E_FFFF][..], 0)
    );
    fpu.restore(&frame);
    assert_eq!(fpu, before);
    assert_eq!(Fpu::new().with_bytes(&fpu.to_bytes()), Some(before));
    fpu.restore(&Frame::of(Chip::M68881, 0).unwrap());
    assert_eq!(fpu, Fpu::new());
    let length = |first| Frame::of(Chip::M68881, first).map(|frame| frame.longs().len());
    assert_eq!([0x1F38_0000, 0x1FB4_0000, 0x4100_0000].map(length), [Some(15), None, None]);
}

#[test]
fn any_operands_give_a_state_that_can_be_saved() {
    let inputs = (any_value(), any_value(), any::<[u32; 3]>(), 0..0x1000u32, -64..64i8);
    for_all(10_000, inputs, |(dst, src, data, control, k_factor)| {
        for function in (0..64).filter_map(Function::decode) {
            let mut fpu = run(control << 4, function, dst, src);
            let format = Format::ALL[data[0] as usize % 7];
            fpu.store(0, format, k_factor);
            fpu.compute_from(function, format, data, 1);
            assert_eq!(Fpu::new().with_bytes(&fpu.to_bytes()), Some(fpu));
        }
    });
}
