//! Division at its limits, and shifts by every count.

use lift68k::{Model, Register::*};

use crate::rig::on_both_engines;

#[test]
fn a_quotient_that_does_not_fit_leaves_the_registers() {
    let word_forms =
        [("dc.w $80C1", 0x1_0000, 1), ("divs d1,d0", 1 << 31, u32::MAX), ("divs d1,d0", 0x8000, 1)];
    let long_forms = [
        ("divs.l d1,d0", 1 << 31, u32::MAX),
        ("divsl.l d1,d2:d0", 1 << 31, u32::MAX),
        ("divs.l d1,d0:d2", 1 << 31, u32::MAX),
        ("divu.l d1,d0:d2", 7, 7),
    ];
    let on_each_model = Model::ALL.iter().flat_map(|&model| word_forms.map(|form| (model, form)));
    for (model, (divide, d0, d1)) in
        on_each_model.chain(long_forms.map(|form| (Model::M68020, form)))
    {
        on_both_engines(
            model,
            &format!(" move.l #{d0},d0\n move.l #{d1},d1\n move #$15,ccr\n {divide}"),
            |rig| {
                rig.run();
                // The manuals define only X and V, and the vectors check the rest.
                assert_eq!(
                    (rig.vector(), rig.get(D0), rig.get(D2), rig.ccr() & 0x12),
                    (None, d0, 0, 0x12)
                );
            },
        );
    }
}

#[test]
fn every_divide_traps_on_zero_and_clears_carry() {
    let forms = ["divu", "divs", "divu.l", "divs.l"].map(|name| format!("{name} d1,d0"));
    let pairs = ["divu.l", "divs.l", "divul.l", "divsl.l"].map(|name| format!("{name} d1,d2:d0"));
    for divide in forms.iter().chain(&pairs) {
        on_both_engines(
            Model::M68020,
            &format!(" moveq #9,d0\n move #$11,ccr\n {divide}"),
            |rig| {
                rig.run();
                assert_eq!((rig.vector(), rig.get(D0), rig.ccr() & 0x11), (Some(5), 9, 0x10));
            },
        );
    }
}

#[test]
fn quotients_at_the_edges() {
    let cases = [
        ("divu", 3, 7, 0x0003_0000, 0b0100),
        ("divs", -3, 7, 0xFFFD_0000, 0b0100),
        ("divs", -0x8000, 1, 0x0000_8000, 0b1000),
        ("divs", 0x8000, -1, 0x0000_8000, 0b1000),
        ("divu", -0x1_0001, -1, 0xFFFE_FFFF, 0b1000),
    ];
    for (name, dividend, divisor, result, flags) in cases {
        let source = format!(" move.l #{dividend},d0\n moveq #{divisor},d1\n {name} d1,d0");
        on_both_engines(Model::M68000, &source, |rig| {
            rig.run();
            assert_eq!((rig.get(D0), rig.ccr()), (result, flags));
        });
    }
}

/// A shift as the manual draws it, a place at a time. Returns the result and the flags.
fn shift_by_steps(
    name: &str,
    bits: u32,
    mut value: u64,
    count: u32,
    mut extend: bool,
) -> (u32, u32) {
    let top = 1 << (bits - 1);
    let (mut carry, mut overflow) = (name.starts_with("rox") && extend, false);
    for _ in 0..count {
        let (left, sign) = (name.ends_with('l'), value & top != 0);
        carry = if left { sign } else { value & 1 != 0 };
        let fill = u64::from(match name {
            "asr" => sign,
            "rol" | "ror" => carry,
            "roxl" | "roxr" => extend,
            _ => false,
        });
        value = if left { value << 1 & (2 * top - 1) | fill } else { value >> 1 | (fill * top) };
        overflow |= name == "asl" && sign != (value & top != 0);
        if !matches!(name, "rol" | "ror") {
            extend = carry;
        }
    }
    let flags = [extend, value & top != 0, value == 0, overflow, carry];
    (value as u32, flags.into_iter().fold(0, |ccr, flag| ccr << 1 | u32::from(flag)))
}

#[test]
fn every_shift_by_every_count() {
    for name in ["asl", "asr", "lsl", "lsr", "rol", "ror", "roxl", "roxr"] {
        for (suffix, bits) in [("b", 8), ("w", 16), ("l", 32)] {
            let source = format!(
                "start lea $3000,a0
                  moveq #65,d1
again             move.l d2,d0
                  move d3,ccr
                  {name}.{suffix} d1,d0
                  move sr,(a0)+
                  move.l d0,(a0)+
                  dbra d1,again"
            );
            on_both_engines(Model::M68000, &source, |rig| {
                let mask = u32::MAX >> (32 - bits);
                for (value, ccr) in
                    [(0x8000_8081, 0x00), (0x4321_4320, 0x1F), (!0, 0x0F), (0, 0x10)]
                {
                    for (register, value) in [(Pc, rig.label("start")), (D2, value), (D3, ccr)] {
                        rig.set(register, value);
                    }
                    rig.machine.run(20_000);
                    for (count, at) in (0..=65).rev().zip((0x3000..).step_by(6)) {
                        let (result, flags) = shift_by_steps(
                            name,
                            bits,
                            (value & mask).into(),
                            count % 64,
                            ccr >= 0x10,
                        );
                        let got = (rig.long(at + 2), rig.long(at) >> 16 & 0x1F);
                        assert_eq!(got, (value & !mask | result, flags), "${value:X} by {count}");
                    }
                }
            });
        }
    }
}

#[test]
fn the_host_sees_the_flags_of_the_last_instruction() {
    on_both_engines(Model::M68000, " dc.w $76ED", |rig| {
        rig.run();
        assert_eq!([rig.ccr(), rig.ccr(), rig.get(D3)], [0b1000, 0b1000, 0xFFFF_FFED]);
    });
}
