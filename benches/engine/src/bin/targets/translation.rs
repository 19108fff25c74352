//! What the first tier takes to translate an instruction.

use std::time::Instant;

use anyhow::{Result, ensure};
use lift68k::{Config, Exit, Model};
use lift68k_benches::Kernel;
use lift68k_workloads::verdict::{Goal, Verdict};

use crate::Options;

const STRETCH: &str = include_str!("../../../kernels/straight.s");
const STRETCH_INSTRUCTIONS: usize = 15;
const COPIES: usize = 5000;
/// Enough for all of the code to be translated, and far too few for any to be hot.
const PASSES: usize = 40;

/// The microseconds for each instruction, and the percentage of the last pass that ran compiled.
///
/// The cost is all that the passes take beyond as many of the fastest. So it includes finding the
/// code, linking it, and interpreting it until then.
fn time(kernel: &Kernel) -> Result<(f64, f64)> {
    let mut machine = kernel.load(Config::new(Model::M68000))?;
    let (mut total, mut fastest, mut compiled) = (0.0, f64::INFINITY, 0.0);
    for _ in 0..PASSES {
        let before = (machine.instructions(), machine.jit_stats().compiled_instructions());
        let start = Instant::now();
        let exit = machine.run(u64::from(u32::MAX)).exit;
        let seconds = start.elapsed().as_secs_f64();
        ensure!(exit == Exit::Asleep, "the run ended with {exit:?}");
        machine.wake();
        (total, fastest) = (total + seconds, fastest.min(seconds));
        compiled = 100.0 * (machine.jit_stats().compiled_instructions() - before.1) as f64
            / (machine.instructions() - before.0) as f64;
    }
    Ok(((total - fastest * PASSES as f64) * 1e6 / (COPIES * STRETCH_INSTRUCTIONS) as f64, compiled))
}

pub fn measure(options: &Options) -> Result<Vec<Verdict>> {
    let kernel = Kernel::repeated(STRETCH, COPIES)?;
    let mut best = time(&kernel)?;
    for _ in 0..options.repeats {
        let next = time(&kernel)?;
        best = if next.0 < best.0 { next } else { best };
    }
    let (microseconds, compiled) = best;
    Ok(vec![Verdict {
        case: "First-tier translation, for each instruction".to_owned(),
        goal: Goal::AtMost(1.5),
        // What was never translated must not make the rest look cheap.
        result: if compiled > 0.0 { microseconds * 100.0 / compiled } else { f64::INFINITY },
        unit: " us",
        detail: format!("{compiled:.1}% of pass {PASSES} ran compiled"),
    }])
}
