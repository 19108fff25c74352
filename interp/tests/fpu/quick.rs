//! The short cuts of compiled code give the interpreter's bits.

use lift68k_interp::fpu::{Basic, Format, Fpu, Function};
use proptest::prelude::*;

use crate::support::*;

const BASIC: [Basic; 8] = {
    use Basic::*;
    [Move, Sqrt, Abs, Neg, Div, Add, Mul, Sub]
};

#[test]
fn short_cuts_match_the_long_way() {
    use Function::*;
    let fpcr = prop_oneof![9 => Just(0), 1 => (0..16u32).prop_map(|bits| bits << 4)];
    for_all(200_000, (any_value(), any_value(), fpcr, any::<u32>()), |(dst, other, fpcr, fpsr)| {
        let start = Fpu { fpcr, fpsr: fpsr & 0x0FFF_FFF8, registers: [dst; 8], ..Fpu::new() };
        let neighbour = bits(dst.sign_exponent, dst.mantissa ^ other.mantissa >> 62);
        let basic = BASIC[fpsr as usize % BASIC.len()];
        let plain = [Move, Abs, Neg, Add, Sub, Mul, Div, Sglmul, Sgldiv, Sqrt, Intrz, Cmp, Tst];
        for function in plain.into_iter().chain([Single(basic), Double(basic)]) {
            for src in [other, neighbour] {
                let (mut long, mut short) = (start, start);
                long.compute(function, src, 3);
                assert!(short.compute_quickly(function, src, 3));
                assert_eq!(short, long, "{function:?} of {dst:X?} and {src:X?}");
            }
        }
        let (mut long, mut short) = (start, start);
        assert_eq!(
            (short.store_extended_quickly(3), short),
            (long.store(3, Format::Extended, 0), long)
        );
        for format in [Format::Byte, Format::Word, Format::Long, Format::Single, Format::Double] {
            let (mut long, mut short) = (start, start);
            let [first, second, _] = long.store(3, format, 0).map(u64::from);
            let expected = if format == Format::Double { first << 32 | second } else { first };
            assert_eq!(
                (short.store_quickly(3, format), short),
                (expected, long),
                "{dst:X?} to {format:?}"
            );
        }
    });
}
