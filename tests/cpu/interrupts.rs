//! Interrupts: their vectors, the mask, level 7, STOP and trace.

use lift68k::{Acknowledge, Exit, Model, Register::*, Width};

use crate::rig::{handler, on_both_engines};

#[test]
fn the_acknowledge_cycle_chooses_the_vector() {
    let answers = [
        (Acknowledge::Autovector, 29),
        (Acknowledge::Vector(0xC3), 0xC3),
        (Acknowledge::Vector(15), 15),
        (Acknowledge::Spurious, 24),
    ];
    for &model in Model::ALL {
        for (answer, vector) in answers {
            on_both_engines(model, " move #$0404,sr", |rig| {
                let port = rig.attach_port(Width::Byte);
                rig.run();
                rig.interrupt(port, 5, answer);
                rig.run();
                assert_eq!((rig.vector(), rig.get(Sr)), (Some(vector), 0x2504));
                assert_eq!(rig.stack()[..3], [0x0404, 0, rig.label("done")]);
            });
        }
    }
}

#[test]
fn an_interrupt_waits_until_the_mask_is_below_it() {
    let source = " move #$2300,sr\n moveq #1,d0\n move #$2200,sr\nnext moveq #2,d0";
    on_both_engines(Model::M68000, source, |rig| {
        rig.machine.set_interrupt(3, true);
        rig.run();
        assert_eq!((rig.vector(), rig.get(D0)), (Some(27), 1));
        assert_eq!(rig.stack(), [0x2200, 0, rig.label("next")]);
    });
}

#[test]
fn level_7_is_taken_once_for_each_rise() {
    let source = " move.l #nmi,$7C\n bra.s done\nnmi addq.l #1,d0\n rte";
    for &model in Model::ALL {
        on_both_engines(model, source, |rig| {
            rig.run();
            for (asserted, count) in [(true, 1), (true, 1), (false, 1), (true, 2)] {
                rig.machine.set_interrupt(7, asserted);
                rig.run();
                assert_eq!(rig.get(D0), count);
            }
        });
    }
}

#[test]
fn level_7_that_is_held_is_taken_again_when_the_mask_drops() {
    on_both_engines(Model::M68000, " bra.s done\nnmi move.l #$2000,$7C\n move #$2600,sr", |rig| {
        rig.set_long(0x7C, rig.label("nmi"));
        rig.set_long(0x2000, 0x60FE_0000);
        rig.machine.set_interrupt(7, true);
        rig.run();
        assert_eq!((rig.get(Pc), rig.stack().len()), (0x2000, 6));
    });
}

#[test]
fn stop_waits_for_an_interrupt_above_its_mask() {
    for &model in Model::ALL {
        on_both_engines(model, " stop #$2201", |rig| {
            assert_eq!(rig.run(), Exit::Asleep);
            rig.machine.set_interrupt(2, true);
            assert_eq!(rig.run(), Exit::Asleep);
            rig.machine.set_interrupt(5, true);
            rig.run();
            assert_eq!(rig.vector(), Some(29));
            assert_eq!(rig.stack()[..3], [0x2201, 0, rig.label("done")]);
        });
        on_both_engines(model, " stop #$2700", |rig| {
            rig.run();
            rig.machine.set_interrupt(7, true);
            rig.run();
            assert_eq!(rig.vector(), Some(31));
        });
    }
}

#[test]
fn trace_comes_before_an_interrupt_whose_handler_is_not_traced() {
    on_both_engines(Model::M68000, " move #$A700,sr\n move #$A000,sr", |rig| {
        rig.machine.set_interrupt(2, true);
        rig.run();
        assert_eq!((rig.vector(), rig.get(Sr)), (Some(26), 0x2200));
        assert_eq!(rig.stack(), [0x2000, 0, handler(9), 0xA000, 0, rig.label("done")]);
    });
}

#[test]
fn an_interrupt_before_a_traced_instruction_puts_off_its_trace() {
    let source = " move.l #irq,$68\n move #$A000,sr\n nop\n bra.s done\nirq addq.l #1,d0\n rte";
    on_both_engines(Model::M68000, source, |rig| {
        let port = rig.attach_port(Width::Byte);
        rig.interrupt(port, 2, Acknowledge::Autovector);
        rig.run();
        assert_eq!((rig.vector(), rig.get(D0)), (Some(9), 1));
        assert_eq!(rig.stack(), [0xA000, 0, rig.label("irq") - 2]);
    });
}

#[test]
fn the_68008_has_levels_2_5_and_7() {
    let levels = [None, Some(2), Some(2), Some(5), Some(5), Some(7), Some(7)];
    for (level, seen) in (1..).zip(levels) {
        on_both_engines(Model::M68008, " move #$2000,sr", |rig| {
            rig.run();
            rig.machine.set_interrupt(level, true);
            rig.run();
            assert_eq!(rig.vector(), seen.map(|level| 24 + level));
        });
    }
}

#[test]
fn a_hook_that_raises_an_interrupt_changes_nothing() {
    for &model in Model::ALL {
        let [plain, hooked] = [false, true].map(|hooked| {
            let mut rig = crate::rig::Rig::new(model, lift68k::Engine::Interpreter, " move #0,sr");
            if hooked {
                rig.machine.set_hook([29], |_, _| lift68k::Action::Raise);
            }
            rig.machine.set_interrupt(5, true);
            rig.run();
            (rig.vector(), rig.stack(), lift68k_runtime::internal::cpu(&rig.machine).clone())
        });
        assert_eq!(plain.0, Some(29));
        assert_eq!(hooked, plain);
    }
}
