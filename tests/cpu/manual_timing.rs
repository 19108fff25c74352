//! Times from Motorola's tables, or on the 68010 from Moira where the two differ, for what
//! the single-step vectors do not cover.

use lift68k::{Engine, Model, Register::*};

use crate::rig::{Rig, on_both_engines};

/// Each line is timed from the same state: pointers to zeros, D0 = 0, D1 = 1, and no flags.
#[track_caller]
fn check(model: Model, table: &[(&str, u64)]) {
    let time = |instruction| {
        let mut rig = Rig::new(model, Engine::Interpreter, &format!(" {instruction}\n nop"));
        for (register, value) in [(A0, 0x3000), (A1, 0x4000), (D1, 1)] {
            rig.set(register, value);
        }
        (instruction, rig.step())
    };
    let timed = table.iter().map(|&(instruction, _)| time(instruction));
    let wrong: Vec<_> = timed.zip(table).filter(|(got, wanted)| got != *wanted).collect();
    assert!(wrong.is_empty(), "{model}: got and wanted {wrong:?}");
}

#[test]
fn the_68000() {
    check(
        Model::M68000,
        &[
            ("illegal", 34),
            ("divu d0,d1", 38),
            ("divs (a0),d1", 42),
            ("divu d1,d0", 136),
            ("tas (a0)", 14),
            ("dbra d0,done", 14),
            ("mulu d0,d0", 38),
        ],
    );
}

#[test]
fn the_68008() {
    check(
        Model::M68008,
        &[
            ("nop", 8),
            ("move.b (a0),(a1)", 16),
            ("move.w (a0),(a1)", 24),
            ("move.l (a0)+,-(a1)", 40),
            ("move.l #1,$3000.l", 56),
            ("add.l d0,d1", 12),
            ("addi.w #1,(a0)", 32),
            ("bra.s done", 18),
            ("beq.s done", 12),
            ("bsr.w done", 34),
            ("dbra d0,done", 26),
            ("jsr (a0)", 32),
            ("rts", 32),
            ("lea 4(a0),a1", 16),
            ("movem.l (a0),d0-d3", 88),
            ("link a6,#0", 32),
            ("trap #0", 62),
        ],
    );
}

#[test]
fn the_68010() {
    check(
        Model::M68010,
        &[
            ("add.l d0,d1", 6),
            ("addi.l #1,d0", 14),
            ("addq.l #1,d0", 8),
            ("cmpi.l #1,d0", 12),
            ("move.l d0,-(a0)", 12),
            ("clr.w (a0)", 8),
            ("clr.l -(a0)", 14),
            ("clr.w 0(a0,d0)", 16),
            ("st d0", 4),
            ("st (a0)", 10),
            ("bclr d0,(a0)", 14),
            ("beq.s done", 6),
            ("beq.w done", 10),
            ("dbt d0,done", 10),
            ("dbra d0,done", 16),
            ("mulu d0,d0", 40),
            ("muls d0,d0", 40),
            ("divu d1,d0", 108),
            ("divs d1,d0", 118),
            ("chk d1,d0", 8),
            ("andi #0,ccr", 16),
            ("move sr,d0", 4),
            ("move usp,a0", 6),
            ("movec d0,vbr", 10),
            ("movec vbr,d0", 12),
            ("moves.w (a0),d0", 18),
            ("moves.l d0,-(a0)", 24),
            ("rtd #0", 16),
            ("rte", 24),
            ("reset", 130),
            ("trap #0", 38),
            ("divu d0,d1", 42),
            ("tst.w (1,a0)", 4 + 126),
        ],
    );
}

#[test]
fn the_68020() {
    check(
        Model::M68020,
        &[
            ("nop", 2),
            ("move.l d0,d1", 2),
            ("move.l (a0),d1", 6),
            ("move.l 1(a0),(a1)", 8),
            ("add.l d0,(a0)", 8),
            ("addi.l #1,d0", 6),
            ("lsl.l #8,d0", 4),
            ("mulu.w d0,d1", 27),
            ("divu.w d1,d0", 44),
            ("bra.s done", 6),
            ("beq.s done", 4),
            ("dbra d0,done", 10),
            ("rts", 10),
            ("trap #0", 20),
        ],
    );
}

#[test]
fn the_68020_with_an_immediate_or_an_extension_word() {
    check(
        Model::M68020,
        &[
            ("addi.w #1,(a0)", 8),
            ("addi.l #1,(a0)+", 12),
            ("cmpi.l #1,4(a0)", 9),
            ("btst #1,d0", 4),
            ("bset #1,4(a0)", 9),
            ("move.w #1,0(a0,d0)", 7),
            ("mulu.l (a0),d0", 47),
            ("cmp2.w 4(a0),d0", 23),
            ("movem.l d0-d1,(a0)", 12),
            ("movem.l (a0)+,d0-d1", 20),
            ("bftst 4(a0){0:8}", 15),
            ("moves.w d0,(a0)", 7),
            ("moves.w (a0),d0", 9),
        ],
    );
}

#[test]
fn reset_trace_and_interrupts() {
    for (model, reset, trace, interrupt) in [
        (Model::M68000, 40, 4 + 34, 44),
        (Model::M68008, 64, 8 + 62, 72),
        (Model::M68010, 40, 4 + 38, 46),
    ] {
        let mut rig = Rig::new(model, Engine::Interpreter, " nop");
        assert_eq!(rig.machine.cycles(), reset, "{model}");
        rig.set(Sr, 0xA000);
        assert_eq!(rig.step(), trace, "{model}");
        rig.machine.set_interrupt(5, true);
        assert_eq!(rig.step(), interrupt, "{model}");
    }
}

#[test]
fn loop_mode() {
    // Both instructions together, when the loop goes on and when its count expires.
    let cases = [
        ("move.w (a0)+,(a1)+", 14, 18),
        ("move.l -(a0),-(a1)", 26, 28),
        ("move.b d1,(a1)+", 10, 14),
        ("clr.l (a0)+", 14, 20),
        ("add.w (a0)+,d1", 16, 20),
        ("eor.l d1,(a0)+", 24, 28),
        ("tst.b -(a0)", 14, 18),
        ("cmpm.l (a0)+,(a1)+", 24, 28),
        ("abcd -(a0),-(a1)", 24, 28),
        ("roxl.w -(a0)", 20, 24),
        // These cannot loop, so they pay for their fetches.
        ("addq.w #1,(a0)+", 22, 28),
        ("move.w (a0)+,d1", 18, 24),
    ];
    for (body, continued, expired) in cases {
        let source =
            format!(" lea $3000,a0\n lea $4000,a1\n moveq #40,d0\nbody {body}\n dbra d0,body");
        on_both_engines(Model::M68010, &source, |rig| {
            // The three instructions before the loop, and its first pass.
            (0..5).for_each(|_| _ = rig.step());
            let cycles = 39 * continued + expired;
            assert_eq!(rig.machine.run(cycles).cycles, cycles);
            assert_eq!((rig.get(Pc), rig.get(D0)), (rig.label("done"), 0xFFFF));
        });
    }
}
