//! Exceptions that no single-step vector reaches, their priority, and the prefetch queue.

use lift68k::{Exit, Model, Register::*, Width};

use crate::rig::{BEFORE_68020, PORT, Port, STACK, START, handler, on_both_engines};

#[test]
fn reset_loads_the_stack_pointer_and_masks_interrupts() {
    for &model in Model::ALL {
        on_both_engines(model, " moveq #5,d0\n move #$0015,sr", |rig| {
            rig.run();
            rig.set(Vbr, 0x4000);
            rig.set_long(0, 0x5000);
            rig.machine.reset();
            assert_eq!((rig.get(Pc), rig.get(A7), rig.get(Sr) >> 8), (START, 0x5000, 0x27));
            assert_eq!((rig.get(D0), rig.get(Vbr)), (5, 0));
        });
    }
}

#[test]
fn a_reset_to_an_odd_or_missing_address_halts() {
    for &model in Model::ALL {
        for start in [START + 1, PORT] {
            on_both_engines(model, " nop", |rig| {
                rig.set_long(4, start);
                rig.machine.reset();
                assert_eq!(rig.run(), Exit::Halted);
            });
        }
    }
}

#[test]
fn each_exception_takes_its_vector_and_stacks_its_address() {
    // The instruction, its vector, and whether the handler returns to the instruction after it.
    let cases = [
        ("illegal", 4, false),
        ("dc.w $4AFB", 4, false),
        ("divu d0,d1", 5, true),
        ("divs #0,d1", 5, true),
        ("chk #-1,d0", 6, true),
        ("trapv", 7, true),
        ("reset", 8, false),
        ("stop #$2700", 8, false),
        ("ori #$2000,sr", 8, false),
        ("move (a0)+,sr", 8, false),
        ("dc.w $A123", 10, false),
        ("dc.w $FE00,0", 11, false),
        ("trap #13", 45, true),
    ];
    for &model in Model::ALL {
        for (instruction, vector, completes) in cases {
            on_both_engines(model, &format!(" move #2,sr\nhere {instruction}"), |rig| {
                rig.run();
                let stack = rig.stack();
                assert_eq!(rig.vector(), Some(vector));
                assert_eq!(stack[2], rig.label(if completes { "done" } else { "here" }));
                assert_eq!((stack[0] >> 8, rig.get(Sr) >> 8, rig.get(A0)), (0x00, 0x20, 0));
            });
        }
    }
}

#[test]
fn a_68000_bus_error_stacks_the_access() {
    on_both_engines(Model::M68000, " lea $10001,a0\n move #0,sr\nhere move.b d0,(a0)", |rig| {
        rig.run();
        assert_eq!(rig.vector(), Some(2));
        assert_eq!(rig.stack(), [0x1081, 1, 1, 0x1080, 0x0004, 0, rig.label("here") + 4]);
    });
    on_both_engines(Model::M68000, " jmp $10000", |rig| {
        rig.run();
        assert_eq!(rig.stack(), [0x4EF6, 1, 0, 0x4EF9, 0x2700, 0, START + 2]);
    });
}

#[test]
fn an_odd_trap_vector_is_an_address_error_and_a_second_halts() {
    for &model in Model::ALL {
        on_both_engines(model, " move.l #$2001,$80\n trap #0", |rig| {
            assert_eq!((rig.run(), rig.vector()), (Exit::Budget, Some(3)));
        });
        on_both_engines(model, " move.l #$2001,$80\n move.l #$2001,12\n trap #0", |rig| {
            assert_eq!(rig.run(), Exit::Halted);
            assert_eq!(rig.machine.run(100).cycles, 0);
            rig.machine.reset();
            assert_eq!(rig.machine.run(1).exit, Exit::Budget);
        });
    }
}

#[test]
fn a_fault_between_instructions_says_so_in_the_68000_frame() {
    on_both_engines(Model::M68000, " move.l #$2001,$80\n trap #0", |rig| {
        rig.run();
        assert_eq!(rig.stack()[0] & 0x1F, 0b11110);
        assert_eq!(rig.stack().len(), 7 + 3);
    });
}

#[test]
fn a_stack_that_cannot_take_a_frame_halts() {
    for &model in Model::ALL {
        on_both_engines(model, " lea $20000,sp\n trap #0", |rig| {
            assert_eq!(rig.run(), Exit::Halted)
        });
    }
    for model in BEFORE_68020 {
        on_both_engines(model, " addq.l #1,sp\n trap #0", |rig| {
            assert_eq!(rig.run(), Exit::Halted)
        });
    }
}

#[test]
fn odd_operands_fault_before_the_68020_and_odd_jumps_on_all() {
    for &model in Model::ALL {
        on_both_engines(model, " move.l #$11223344,$3000\n lea $3001,a0\n dc.w $3010", |rig| {
            rig.run();
            let wanted = if BEFORE_68020.contains(&model) { (Some(3), 0) } else { (None, 0x2233) };
            assert_eq!((rig.vector(), rig.get(D0)), wanted);
        });
        for jump in [" jmp $2001", " pea $2001\n rts", " dc.w $6001", " dc.w $6100,3"] {
            on_both_engines(model, jump, |rig| {
                rig.run();
                assert_eq!(rig.vector(), Some(3));
            });
        }
    }
}

#[test]
fn trace_follows_an_instruction_that_began_with_it_on() {
    for &model in Model::ALL {
        on_both_engines(model, " ori #$8000,sr\n moveq #1,d0\nnext moveq #2,d0", |rig| {
            rig.run();
            assert_eq!((rig.vector(), rig.get(D0), rig.get(Sr)), (Some(9), 1, 0x2700));
            assert_eq!(rig.stack()[..3], [0xA700, 0, rig.label("next")]);
        });
        on_both_engines(model, " ori #$8000,sr\n andi #$7FFF,sr", |rig| {
            rig.run();
            assert_eq!(rig.stack()[..3], [0x2700, 0, rig.label("done")]);
        });
    }
}

#[test]
fn a_trap_is_traced_into_its_handler_but_a_refused_instruction_is_not() {
    for &model in Model::ALL {
        on_both_engines(model, " ori #$8000,sr\n trap #1", |rig| {
            rig.run();
            // From the 68040 on, that is left to the handler.
            let is_later =
                Model::ALL.iter().skip_while(|&&it| it != Model::M68EC040).any(|&it| it == model);
            let wanted = if is_later { (33, rig.label("done")) } else { (9, handler(33)) };
            assert_eq!((rig.vector(), rig.stack()[2]), (Some(wanted.0), wanted.1));
        });
        for (instruction, vector) in [("illegal", 4), ("reset", 8), ("tst.b $10000", 2)] {
            on_both_engines(model, &format!(" move #$8000,sr\n {instruction}"), |rig| {
                rig.run();
                assert_eq!(rig.vector(), Some(vector));
            });
        }
    }
}

#[test]
fn a_traced_stop_does_not_stop() {
    for &model in Model::ALL {
        on_both_engines(model, " ori #$8000,sr\n stop #$2300", |rig| {
            assert_eq!((rig.run(), rig.vector()), (Exit::Budget, Some(9)));
            assert_eq!(rig.stack()[..3], [0x2300, 0, rig.label("done")]);
        });
    }
}

#[test]
fn the_reset_instruction_resets_only_the_devices() {
    on_both_engines(Model::M68000, " moveq #7,d0\n reset", |rig| {
        let port = rig.attach_port(Width::Word);
        rig.run();
        assert_eq!(rig.machine.device::<Port>(port).resets, 1);
        assert_eq!((rig.get(D0), rig.get(Pc), rig.get(A7)), (7, rig.label("done"), STACK));
    });
}

#[test]
fn a_store_into_the_queue_goes_unseen_where_there_is_one() {
    let source = " lea patched,a0
              move.w #$7002,d1
              move.w d1,(a0)
patched       moveq #1,d0";
    for &model in Model::ALL {
        on_both_engines(model, source, |rig| {
            rig.run();
            assert_eq!(rig.get(D0), if BEFORE_68020.contains(&model) { 1 } else { 2 });
        });
        on_both_engines(model, &source.replace("(a0)\n", "(a0)\n nop\n"), |rig| {
            rig.run();
            assert_eq!(rig.get(D0), 2);
        });
    }
}

#[test]
fn each_model_has_its_own_address_pins() {
    let cases = [
        (Model::M68000, 0xFF00_3000_u32, 0x0080_3000_u32),
        (Model::M68008, 0xFFF0_3000, 0x0008_3000),
        (Model::M68010, 0xFF00_3000, 0x0080_3000),
        (Model::M68012, 0x4000_3000, 0x8000_3000),
        (Model::M68EC020, 0xFF00_3000, 0x0080_3000),
        (Model::M68020, 0x0000_3000, 0x4000_3000),
    ];
    for (model, alias, elsewhere) in cases {
        on_both_engines(model, &format!(" st ${alias:X}\n st ${elsewhere:X}"), |rig| {
            rig.run();
            assert_eq!((rig.long(0x3000), rig.vector()), (0xFF00_0000, Some(2)));
        });
    }
}

#[test]
fn the_68008_moves_a_byte_every_four_cycles() {
    on_both_engines(Model::M68008, " lea $10000,a0\n move.l #$11223344,(a0)", |rig| {
        let port = rig.attach_port(Width::Byte);
        rig.run();
        let log = rig.port_log(port);
        let seen =
            log.iter().map(|seen| (seen.access.offset(), seen.written, seen.cycle - log[0].cycle));
        assert!(seen.eq((0..4).map(|n| (n, Some(0x11 * (n + 1)), 4 * u64::from(n)))), "{log:?}");
    });
}
