//! Programs that give a JIT nothing to gain, against the interpreter and the baseline.

use std::time::Instant;

use anyhow::{Result, ensure};
use lift68k::{Config, Engine, Exit, Model, Register};
use lift68k_benches::{Kernel, Setup};
use lift68k_workloads::verdict::{Goal, Verdict};

use crate::Options;
use crate::maps::FLAT;

const CYCLES: u64 = 100_000_000;
/// These runs are short, so each repeat makes several.
const RUNS_PER_REPEAT: u32 = 3;

/// Each case's name, source and number of copies.
const CASES: [(&str, &str, usize); 6] = [
    ("device polling", include_str!("../../../kernels/poll.s"), 1),
    ("device polling and streaming", include_str!("../../../kernels/stream.s"), 1),
    ("a TRAP every 20 instructions", include_str!("../../../kernels/trap.s"), 1),
    ("self-patching an operand", include_str!("../../../kernels/patch_operand.s"), 1),
    ("self-patching an opcode", include_str!("../../../kernels/patch_opcode.s"), 1),
    ("code that runs once", include_str!("../../../kernels/straight.s"), 100_000),
];

/// The seconds that a new machine takes to run the kernel, and the state that it ends in.
fn time(kernel: &Kernel, engine: Engine) -> Result<(f64, [u64; 4])> {
    let mut machine = kernel.load(Config::new(Model::M68000).engine(engine))?;
    let start = Instant::now();
    let exit = machine.run(CYCLES).exit;
    let seconds = start.elapsed().as_secs_f64();
    ensure!(matches!(exit, Exit::Budget | Exit::Asleep), "the run ended with {exit:?}");
    let [pc, checksum] =
        [Register::Pc, Register::D7].map(|register| machine.register(register).into());
    Ok((seconds, [machine.cycles(), machine.instructions(), pc, checksum]))
}

pub fn measure(options: &Options) -> Result<Vec<Verdict>> {
    let mut verdicts = Vec::new();
    for (name, source, copies) in CASES.into_iter().filter(|(name, ..)| options.includes(name)) {
        let kernel = Kernel::repeated(source, copies)?;
        let (mut jit, mut interpreter) = (f64::INFINITY, f64::INFINITY);
        for _ in 0..options.repeats * RUNS_PER_REPEAT {
            let (compiled, interpreted) =
                (time(&kernel, Engine::Jit)?, time(&kernel, Engine::Interpreter)?);
            ensure!(compiled.1 == interpreted.1, "the engines disagree on {name}");
            (jit, interpreter) = (jit.min(compiled.0), interpreter.min(interpreted.0));
        }
        let case = format!("Time over the interpreter's: {name}");
        verdicts.push(Verdict::of_times(&case, Goal::AtMost(1.2), jit, interpreter));
    }
    Ok(verdicts)
}

/// The cases that use a device which promises nothing.
pub fn measure_devices(options: &Options) -> Result<Vec<Verdict>> {
    let setup = Setup { limit: CYCLES, ..FLAT };
    let mut verdicts = Vec::new();
    for (name, source, _) in
        CASES.into_iter().filter(|(name, ..)| name.starts_with("device") && options.includes(name))
    {
        let kernel = Kernel::new(source)?;
        let (mut ours, mut baseline) = (f64::INFINITY, f64::INFINITY);
        for _ in 0..options.repeats * RUNS_PER_REPEAT {
            let before = options.baseline()?.play(setup, kernel.image(), 0)?;
            let now = setup.play(&mut setup.build(kernel.image(), "")?);
            ensure!(
                now.cycles == before.cycles && now.cycles >= CYCLES,
                "{name} ended at another cycle"
            );
            (ours, baseline) = (ours.min(now.seconds), baseline.min(before.seconds));
        }
        let case = format!("Speed over the baseline's: {name}");
        verdicts.push(Verdict::of_times(&case, Goal::AtLeast(3.0), baseline, ours));
    }
    Ok(verdicts)
}
