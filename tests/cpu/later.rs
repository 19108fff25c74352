//! What the single-step vectors of the 68030, 68040 and 68060 lack.

use lift68k::{Config, Exit, FpuModel, Model, Register::*};

use crate::rig::{STACK, on_both_engines};

const FSAVE: &str = " dc.w $F327";
const FRESTORE: &str = " dc.w $F35F";
const FSIN_FP0: &str = " dc.w $F200,$000E";
const ONE_TO_FP0: &str = " dc.w $F23C,$5000,1";

#[test]
fn each_fpu_saves_its_own_null_and_idle_frames() {
    let mc68882 = Config::new(Model::M68020).fpu_model(FpuModel::M68882);
    let cases = [
        (Config::new(Model::M68020).fpu(true), (0x0018_0000, 4), (0x1F18_0000, 28)),
        (mc68882, (0x0038_0000, 4), (0x1F38_0000, 60)),
        (Config::new(Model::M68030).fpu(true), (0x0038_0000, 4), (0x1F38_0000, 60)),
        (Config::new(Model::M68040), (0, 4), (0x4100_0000, 4)),
        (Config::new(Model::M68060), (0, 12), (0x0000_6000, 12)),
    ];
    for (config, null, idle) in cases {
        for (before, (header, bytes)) in [("", null), (ONE_TO_FP0, idle)] {
            let source = format!("{before}\n{FSAVE}\n move.l sp,a0\n{FRESTORE}");
            on_both_engines(config.clone(), &source, |rig| {
                rig.run();
                assert_eq!((rig.vector(), rig.get(A7), rig.get(A0)), (None, STACK, STACK - bytes));
                assert_eq!(rig.long(STACK - bytes), header);
            });
        }
    }
}

#[test]
fn the_68040_shows_an_unimplemented_instruction_to_its_handler() {
    let source = format!(" move.l #emulate,44\n{ONE_TO_FP0}\n{FSIN_FP0}\nemulate {FSAVE}");
    on_both_engines(Model::M68040, &source, |rig| {
        rig.run();
        let frame = rig.get(A7);
        assert_eq!((rig.long(frame), rig.long(frame + 16)), (0x4130_0000, 0x000E_0000));
        assert_eq!((rig.long(frame + 40), rig.long(frame + 44)), (0x3FFF_0000, 0x8000_0000));
        assert_eq!(rig.stack()[26..30], [0x2700, 0, rig.label("emulate"), 0x202C]);
    });
}

#[test]
fn a_missing_fpu_gives_its_handler_the_operand_and_the_instruction() {
    let disable = " moveq #2,d0\n dc.w $4E7B,$0808";
    for (model, before) in [(Model::M68LC040, ""), (Model::M68EC060, ""), (Model::M68060, disable)]
    {
        // FADD.D -(A0),FP0
        on_both_engines(model, &format!("{before}\n lea $3008,a0\nhere dc.w $F220,$5422"), |rig| {
            rig.run();
            assert_eq!((rig.vector(), rig.get(A0)), (Some(11), 0x3008));
            assert_eq!(
                rig.stack()[2..],
                [rig.label("done"), 0x402C, 0, 0x3000, 0, rig.label("here")]
            );
        });
    }
}

#[test]
fn support_software_leaves_no_user_instruction_to_trap() {
    // FDADD FP0,FP0, then FMOVE.L FP0,D0; MOVE16 (A0)+,(A1)+; and MULU.L D1,D2:D3.
    let source = format!(
        "{ONE_TO_FP0}\n dc.w $F200,$0066,$F200,$6000\n{FSIN_FP0}
         dc.w $F620,$9000\n moveq #-1,d1\n moveq #3,d3\n dc.w $4C01,$3402"
    );
    for model in [Model::M68020, Model::M68030, Model::M68LC040, Model::M68040, Model::M68060] {
        on_both_engines(Config::new(model).fpu(true).support_software(true), &source, |rig| {
            rig.set(A1, 0x3000);
            rig.run();
            assert_eq!((rig.vector(), rig.get(D0), rig.get(D2)), (None, 2, 2));
            assert_eq!((rig.get(A1), rig.long(0x3000)), (0x3010, STACK));
        });
        on_both_engines(Config::new(model).fpu(true), &source, |rig| {
            rig.run();
            assert_eq!(rig.vector(), Some(11));
        });
    }
}

#[test]
#[cfg(feature = "jit")]
fn rounded_arithmetic_is_compiled() {
    // FSADD, FDMUL and FSDIV of FP0 by itself, and FMOVE.S FP0,D0.
    let source = format!(
        "{ONE_TO_FP0}\nloop dc.w $F200,$0062,$F200,$0067,$F200,$0060,$F200,$6400\n bra.s loop"
    );
    for model in [Model::M68040, Model::M68060] {
        let mut rig = crate::rig::Rig::new(model, lift68k::Engine::Jit, &source);
        (0..10).for_each(|_| _ = rig.run());
        let compiled = rig.machine.jit_stats().compiled_instructions();
        assert!(10 * compiled > 9 * rig.machine.instructions(), "{model}: only {compiled}");
        assert_eq!(rig.get(D0), 1f32.to_bits());
    }
}

#[test]
fn a_bus_error_restarts_the_instruction() {
    let source = " move.l #mend,8\n lea $10000,a0\n moveq #5,d0\nhere add.l (a0)+,d0\n bra.s done
mend              move.l sp,a2\n move.l a0,a1\n lea $3000,a0\n move.l #7,(a0)\n rte";
    let frames = [
        (Model::M68040, &[0x7008, 1, 0, 0x0105, 0, 0, 0, 1, 0][..], 60),
        (Model::M68060, &[0x4008, 1, 0, 0x0105, 0x0020], 16),
    ];
    for (model, words, bytes) in frames {
        on_both_engines(model, source, |rig| {
            rig.run();
            assert_eq!((rig.get(D0), rig.get(A0), rig.get(A1)), (12, 0x3004, 0x1_0000));
            assert_eq!((rig.get(A7), rig.get(A2)), (STACK, STACK - bytes));
            let frame = rig.words(STACK - bytes + 4, STACK);
            assert_eq!((frame[0], &frame[1..=words.len()]), (rig.label("here"), words));
        });
    }
}

#[test]
fn an_interrupt_only_clears_the_68060s_master_bit() {
    on_both_engines(Model::M68060, " move #$3000,sr", |rig| {
        rig.run();
        rig.machine.set_interrupt(2, true);
        rig.run();
        assert_eq!((rig.get(Sr), rig.stack()), (0x2200, vec![0x3000, 0, rig.label("done"), 0x68]));
    });
}

#[test]
fn the_68060_can_halt() {
    on_both_engines(Model::M68060, " dc.w $4ACC,$4AC8", |rig| assert_eq!(rig.run(), Exit::Halted));
}

#[test]
fn returning_from_an_odd_jump_meets_it_again() {
    let source =
        " move.l #again,12\n jmp $2001\nagain addq.l #1,d0\n cmp.l #3,d0\n beq.s done\n rte";
    on_both_engines(Model::M68020, source, |rig| {
        rig.run();
        assert_eq!((rig.get(Pc), rig.get(D0)), (rig.label("done"), 3));
    });
}
