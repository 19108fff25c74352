//! The MMUs. Every test has the first 64 KiB mapped to themselves, and some pages at $10000.

use lift68k::{Config, Engine, Machine, Model, Register::*};

use crate::rig::{Rig, on_both_engines};

const ROOT: u32 = 0x9000;
const POINTERS: u32 = 0x9200;
const PAGES: u32 = 0x9400;
/// The first page that is not mapped to itself, and where it is at first.
const WINDOW: u32 = 0x1_0000;
const FRAME: u32 = 0xA000;

const RESIDENT: u32 = 1;
const PROTECTED: u32 = 4;
const USED: u32 = 8;
const MODIFIED: u32 = 0x10;

const TREES: [Model; 2] = [Model::M68020, Model::M68030];
const FIXED: [Model; 2] = [Model::M68040, Model::M68060];

fn descriptor(address: u32) -> u32 {
    PAGES + 4 * (address >> 12)
}

/// Runs `source` with translation on, in tables of the same shape for every MMU.
fn translated(model: Model, source: &str, test: impl Fn(&mut Rig)) {
    let enable = if FIXED.contains(&model) || model == Model::M68EC060 {
        " move.l #$9000,d0\n dc.w $4E7B,$0806,$4E7B,$0807\n move.l #$8000,d0\n dc.w $4E7B,$0003"
    } else {
        // PMOVE to CRP and to TC.
        " pea $9000\n pea $7FFF0002\n dc.w $F017,$4C00\n pea $80C07760\n dc.w $F017,$4000\n lea 12(sp),sp"
    };
    let source = format!("{enable}\n moveq #5,d0\n movec d0,dfc\n lea $10000,a0\n{source}");
    on_both_engines(Config::new(model).mmu(true), &source, |rig| {
        rig.set_long(ROOT, POINTERS | 2);
        rig.set_long(POINTERS, PAGES | 2);
        (0..WINDOW)
            .step_by(0x1000)
            .for_each(|page| rig.set_long(descriptor(page), page | RESIDENT));
        rig.set_long(descriptor(WINDOW), FRAME | RESIDENT);
        test(rig);
    });
}

fn every_model() -> impl Iterator<Item = Model> {
    TREES.into_iter().chain(FIXED)
}

/// PFLUSH of the supervisor's page at A0.
fn flush_page(model: Model) -> &'static str {
    if FIXED.contains(&model) { " dc.w $F508" } else { " dc.w $F010,$38F5" }
}

#[test]
fn a_search_marks_what_is_used_and_modified() {
    for model in every_model() {
        translated(model, " move.l 4(a0),d1\n move.l $9440,d2\n addq.l #1,4(a0)", |rig| {
            rig.set_long(FRAME + 4, 41);
            rig.run();
            assert_eq!((rig.vector(), rig.get(D1), rig.long(FRAME + 4)), (None, 41, 42));
            assert_eq!(rig.get(D2), FRAME | USED | RESIDENT);
            assert_eq!(rig.long(descriptor(WINDOW)), FRAME | MODIFIED | USED | RESIDENT);
            assert_eq!([ROOT, POINTERS].map(|table| rig.long(table) & 0x1F), [USED | 2; 2]);
            let physical = [WINDOW + 9, WINDOW + 0x1000].map(|at| rig.machine.physical_address(at));
            assert_eq!(physical, [Some(FRAME + 9), None]);
        });
    }
}

#[test]
fn a_translation_is_stale_until_it_is_flushed_even_across_a_snapshot() {
    for model in every_model() {
        let source = format!(
            " move.l (a0),d1\n move.l #$B001,$9440\nstale move.l (a0),d2\n{}\n move.l (a0),d3",
            flush_page(model)
        );
        translated(model, &source, |rig| {
            rig.set_long(FRAME, 1);
            rig.set_long(0xB000, 2);
            while rig.get(Pc) != rig.label("stale") {
                rig.step();
            }
            let mut copy = Rig::new(Config::new(model).mmu(true), Engine::Interpreter, "");
            copy.machine.restore(&rig.machine.snapshot().unwrap()).unwrap();
            for rig in [rig, &mut copy] {
                rig.run();
                assert_eq!([D1, D2, D3].map(|register| rig.get(register)), [1, 1, 2]);
            }
        });
    }
}

#[test]
fn an_operand_across_pages_is_changed_once_when_its_faults_are_mended() {
    for model in every_model() {
        // The second page is first missing, and then protected.
        let source = format!(
            " move.l #mend,8\n move.l #$B005,d6\n addq.l #1,$10FFE\n bra.s done
mend          addq.l #1,d7\n move.l d6,$9444\n bclr #2,d6\n lea $11000,a0\n{}\n rte",
            flush_page(model)
        );
        translated(model, &source, |rig| {
            rig.set_long(FRAME + 0xFFC, 0x0000_0001);
            rig.set_long(0xB000, 0xFFFF_0000);
            rig.run();
            assert_eq!((rig.get(D7), rig.long(FRAME + 0xFFC), rig.long(0xB000)), (2, 2, 0));
        });
    }
}

#[test]
fn a_refusal_says_why_in_the_frame() {
    // The page's descriptor, the access, and the 68060's status for it.
    let cases = [
        (0, " tst.w (a0)", 0x0145_0200),
        (FRAME | PROTECTED | RESIDENT, " clr.b (a0)", 0x00A5_0080),
        (FRAME | 0x80 | RESIDENT, " move #0,sr\n tst.l (a0)", 0x0101_0100),
        (0, " jmp (a0)", 0x0146_8200),
    ];
    for (page, access, status) in cases {
        for model in FIXED {
            translated(model, access, |rig| {
                rig.set_long(descriptor(WINDOW), page);
                rig.run();
                let frame = rig.get(Ssp);
                assert_eq!((rig.vector(), rig.long(frame + 8)), (Some(2), WINDOW));
                assert_eq!(rig.long(descriptor(WINDOW)) & MODIFIED, 0);
                match model {
                    Model::M68040 => assert_eq!(rig.stack()[6] & 0x0407, 0x0400 | status >> 16 & 7),
                    _ => assert_eq!(rig.long(frame + 12), status),
                }
            });
        }
    }
}

#[test]
fn an_indirect_descriptor_is_followed() {
    for model in every_model() {
        translated(model, " st (a0)", |rig| {
            rig.set_long(descriptor(WINDOW), 0x9800 | 2);
            rig.set_long(0x9800, 0xB000 | RESIDENT);
            rig.run();
            assert_eq!((rig.long(0xB000), rig.long(0x9800)), (0xFF00_0000, 0xB019));
            assert_eq!(rig.long(descriptor(WINDOW)), 0x9802);
        });
    }
}

#[test]
fn ptest_reports_on_a_page() {
    let page = FRAME | PROTECTED | RESIDENT;
    // PTESTR #5,(A0),#7,A1
    for model in TREES {
        for (page, status) in [(page, 0x0803), (0, 0x0403)] {
            translated(model, " dc.w $F010,$9F35", |rig| {
                rig.set_long(descriptor(WINDOW), page);
                rig.run();
                assert_eq!((rig.get(Mmusr), rig.get(A1)), (status, descriptor(WINDOW)));
                assert_eq!(rig.long(descriptor(WINDOW)), page);
            });
        }
    }
    for (page, status) in [(page, FRAME | 5), (0, 0)] {
        translated(Model::M68040, " dc.w $F568", |rig| {
            rig.set_long(descriptor(WINDOW), page);
            rig.run();
            assert_eq!((rig.vector(), rig.get(Mmusr)), (None, status));
        });
    }
    translated(Model::M68060, " addq.l #6,a0\n dc.w $F5C8", |rig| {
        rig.run();
        assert_eq!(rig.get(A0), FRAME + 6);
    });
}

#[test]
fn pload_fills_the_cache_and_the_68851_branches_on_what_ptest_finds() {
    // PTESTR #5,(A0),#0 and PSIS D1, before and after PLOADW #5,(A0).
    let source = " dc.w $F010,$8215,$F041,10,$F010,$2015,$F010,$8215,$F042,10";
    translated(Model::M68020, source, |rig| {
        rig.run();
        assert_eq!(
            (rig.vector(), rig.get(D1), rig.get(D2), rig.get(Mmusr)),
            (None, 0xFF, 0, 0x0200)
        );
    });
}

#[test]
fn a_tree_may_end_early_and_has_limits() {
    for model in TREES {
        translated(model, " move.l $41234,d1\n tst.b $2001234", |rig| {
            rig.set_long(POINTERS + 4, 0x2000 | RESIDENT);
            rig.set_long(0x3234, 77);
            // Long descriptors, of which the first is beyond the lower limit.
            rig.set_long(ROOT + 4, 0x9A00 | 3);
            rig.set_long(0x9A00, 0x8002_0002);
            rig.set_long(0x9A04, PAGES);
            rig.run();
            assert_eq!(
                (rig.get(D1), rig.vector(), rig.long(rig.get(Ssp) + 16)),
                (77, Some(2), 0x200_1234)
            );
        });
    }
}

#[test]
fn a_tc_that_does_not_add_up_is_refused() {
    for model in TREES {
        on_both_engines(Config::new(model).mmu(true), " pea $80C07770\n dc.w $F017,$4000", |rig| {
            rig.run();
            assert_eq!((rig.vector(), rig.get(Tc)), (Some(56), 0x00C0_7770));
        });
    }
}

#[test]
fn transparent_translation_comes_first_and_can_protect() {
    for (model, register, value) in [(Model::M68030, Dtt0, 0x8107), (Model::M68040, Dtt1, 0xC000)] {
        translated(model, " move.l $3000,d1", |rig| {
            rig.set_long(descriptor(0x3000), 0);
            rig.set_long(0x3000, 9);
            rig.set(register, value);
            rig.run();
            assert_eq!((rig.vector(), rig.get(D1)), (None, 9));
        });
    }
    // Only the user's writes are refused, with paging off.
    on_both_engines(Model::M68EC040, " st $3000\n move #0,sr\n clr.b $3000", |rig| {
        rig.set(Dtt0, 0x8004);
        rig.run();
        assert_eq!((rig.vector(), rig.long(0x3000)), (Some(2), 0xFF00_0000));
    });
}

#[test]
fn only_a_whole_model_translates() {
    translated(Model::M68EC060, " tst.b (a0)", |rig| {
        rig.run();
        assert_eq!((rig.vector(), rig.long(descriptor(WINDOW))), (Some(2), FRAME | RESIDENT));
    });
    translated(Model::M68EC030, "", |rig| {
        rig.run();
        assert_eq!(rig.vector(), Some(11));
    });
    assert!(!Machine::new(Model::M68020).has_register(Tc));
}
