//! What the tiers and the code cache promise, beyond the same results as the interpreter's.

use lift68k::{Config, Engine, Exit, JitConfig, Machine, Mapping, Model, Register};

use crate::rig::*;

/// With the threshold and the budget that users have, but no thread to vary the result.
fn usual(model: Model) -> Config {
    Config::new(model).jit(JitConfig::new().background(false))
}

/// Runs both engines in these `slices`, and gives the JIT's machine if they agree.
#[track_caller]
fn agreed(config: Config, source: &str, slices: &[u64]) -> Machine {
    let [reference, compiled] = [Engine::Interpreter, Engine::Jit].map(|engine| {
        let mut machine = boot(config.clone().engine(engine), (), source);
        slices.iter().for_each(|&cycles| assert_eq!(machine.run(cycles).exit, Exit::Budget));
        machine
    });
    assert!(reference.snapshot().unwrap() == compiled.snapshot().unwrap());
    compiled
}

fn compiled_share(machine: &Machine) -> f64 {
    machine.jit_stats().compiled_instructions() as f64 / machine.instructions() as f64
}

fn straight(instructions: usize) -> String {
    let forms = [" add.l d1,d0\n", " move.l d0,8(a7)\n", " rol.l #3,d1\n", " eor.l d0,d1\n"];
    forms.into_iter().cycle().take(instructions).collect()
}

#[test]
fn code_is_translated_soon_and_optimised_only_if_it_stays_hot() {
    let source = format!("loop\n{} bra loop", straight(20));
    let warm = agreed(usual(Model::M68000), &source, &[200_000]);
    assert!(compiled_share(&warm) > 0.95, "{:?}", warm.jit_stats());
    assert_eq!(warm.jit_stats().optimised_instructions(), 0);

    let hot = agreed(usual(Model::M68000), &source, &[400_000_000]);
    assert!(hot.jit_stats().optimised_instructions() > hot.instructions() / 2);
}

#[test]
fn slices_of_any_length_stay_in_compiled_code() {
    let source = format!("loop\n{} cmp.l d0,d1\n bne loop\n bra loop", straight(40));
    for cycles in [4, 16, 488] {
        let machine = agreed(usual(Model::M68000), &source, &[cycles; 20_000]);
        assert!(compiled_share(&machine) > 0.9, "{cycles}: {:?}", machine.jit_stats());
    }
}

#[test]
fn runs_that_end_inside_a_block_make_no_more_code() {
    let source = format!("loop\n{} bra loop", " add.l d1,d0\n".repeat(300));
    let slices: Vec<u64> = (0..200).map(|index| 150_000 + 7 * index).collect();
    let stats = agreed(usual(Model::M68000), &source, &slices).jit_stats();
    assert!(stats.translated_instructions() < 3 * 301, "{stats:?}");
}

#[test]
fn a_bank_that_comes_back_finds_its_code() {
    let mut machine = boot(usual(Model::M68000), (), "loop jsr $20000\n bra.s loop");
    let mut memory = machine.memory_mut();
    let rom = memory.allocate(0x2000).unwrap();
    // addq.l #1,d0 or addq.l #1,d1, and rts
    memory.bytes_mut(rom, 0..4).copy_from_slice(&[0x52, 0x80, 0x4E, 0x75]);
    memory.bytes_mut(rom, 0x1000..0x1004).copy_from_slice(&[0x52, 0x81, 0x4E, 0x75]);
    let mut play = |lines: usize| {
        for line in 0..lines {
            let bank = Mapping::rom(rom).offset(line % 2 * 0x1000);
            machine.memory_mut().map(0x2_0000..0x2_1000, bank).unwrap();
            assert_eq!(machine.run(10 * 54).cycles, 10 * 54);
        }
        ([Register::D0, Register::D1].map(|it| machine.register(it)), machine.jit_stats())
    };
    let (warm, later) = (play(200), play(200));
    assert_eq!((warm.0, later.0), ([1000; 2], [2000; 2]));
    assert_eq!(later.1.regions(), warm.1.regions());
    assert!(later.1.compiled_instructions() - warm.1.compiled_instructions() > 200 * 39);
}

#[test]
fn a_cache_that_is_too_small_keeps_a_part_and_does_not_churn() {
    const LIMIT: usize = 300 << 10;
    let config =
        Config::new(Model::M68020).jit(JitConfig::new().background(false).cache_bytes(LIMIT));
    let source = format!("loop\n{} jmp loop", straight(8000));
    let machine = agreed(config, &source, &[20_000_000]);
    let (stats, share) = (machine.jit_stats(), compiled_share(&machine));
    assert!((0.1..0.9).contains(&share) && stats.cache_bytes() <= LIMIT, "{share} {stats:?}");
    assert!(stats.translated_instructions() < 8000, "{stats:?}");
}

#[test]
fn a_full_cache_makes_room_for_code_that_becomes_hot() {
    let config =
        Config::new(Model::M68020).jit(JitConfig::new().background(false).cache_bytes(300 << 10));
    let (first, second) = (straight(8000), straight(2000));
    let source =
        format!(" moveq #40,d7\nfirst\n{first} dbra d7,first\nsecond\n{second} bra second");
    let machine = agreed(config, &source, &[200_000_000]);
    assert!(compiled_share(&machine) > 0.8, "{:?}", machine.jit_stats());
}

/// The host's stack must not grow with the guest's, whether or not the calls ever return.
#[test]
fn deep_and_endless_calls_fit_a_small_stack() {
    let deep = "top move.w #5000,d0\n bsr.s down\n bra.s top\n\
                down subq.w #1,d0\n beq.s up\n jsr down\n addq.l #1,d1\nup rts";
    let endless = "top jsr away\n nop\naway addq.l #4,a7\n bra.s top";
    let thread = std::thread::Builder::new().stack_size(256 << 10).spawn(move || {
        for source in [deep, endless] {
            assert!(compiled_share(&agreed(usual(Model::M68000), source, &[30_000_000])) > 0.9);
        }
    });
    thread.unwrap().join().unwrap();
}

#[test]
fn a_leaf_hook_answers_in_compiled_code_on_every_model() {
    let source = "loop moveq #7,d0\n trap #3\n add.l d1,d2\n bra.s loop";
    for &model in Model::ALL {
        let [reference, compiled] = ENGINES.map(|engine| {
            let mut machine = boot(config(model, engine), (), source);
            for answer in [5, 6] {
                machine.set_leaf_hook(3, move |registers| {
                    registers[1] = registers[0] * answer;
                    true
                });
                assert_eq!(machine.run(100_000).exit, Exit::Budget);
                assert_eq!(machine.register(Register::D1), 7 * answer);
            }
            machine.remove_leaf_hook(3);
            machine.set_hook([lift68k::vector::trap(3)], |_, _| lift68k::Action::Stop);
            assert!(matches!(machine.run(100_000).exit, Exit::Exception(_)));
            machine
        });
        assert!(reference.snapshot().unwrap() == compiled.snapshot().unwrap(), "{model}");
        assert!(compiled_share(&compiled) > 0.9, "{model}");
    }
}

#[test]
fn a_timed_jit_says_where_the_time_went() {
    let config = Config::new(Model::M68000).jit(JitConfig::new().timed(true));
    let mut machine = boot(config, (), &format!("loop\n{} bra loop", straight(20)));
    let has_sample = (0..1000).any(|_| {
        machine.run(50_000_000);
        machine.jit_stats().tier_times().is_some_and(|[_, _, optimised, _]| !optimised.is_zero())
    });
    assert!(has_sample, "{:?}", machine.jit_stats());
    assert_eq!(
        agreed(usual(Model::M68000), "loop bra.s loop", &[1000]).jit_stats().tier_times(),
        None
    );
}
