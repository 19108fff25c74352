//! Memory and compile time as the hot code grows tenfold.

use std::fs;
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use lift68k::{Config, Exit, JitConfig, Model};
use lift68k_benches::Kernel;
use lift68k_workloads::verdict::{Goal, Verdict};

const LOOP: &str = include_str!("../../../kernels/hot.s");
const LOOP_INSTRUCTIONS: usize = 25;
const FEW_LOOPS: usize = 400;
const MANY_LOOPS: usize = 10 * FEW_LOOPS;

/// Each instruction runs 16 times in a pass.
const TIMED_PASSES: u32 = 250;

const MIB: f64 = (1 << 20) as f64;
/// Far less than the larger program needs.
const SMALL_CACHE_MIB: usize = 1;
const PATIENCE: Duration = Duration::from_secs(30);

/// What one process found.
struct Probe {
    /// The time of the first [`TIMED_PASSES`].
    seconds: f64,
    compile_seconds: f64,
    /// The percentage of the last pass that ran compiled.
    compiled: f64,
    peak_cache_mib: f64,
    resident_mib: f64,
}

fn peak_resident_bytes() -> Result<f64> {
    let status = fs::read_to_string("/proc/self/status").context("this measurement needs Linux")?;
    let kib = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
    Ok(kib.context("the kernel gives no peak resident size")?.trim().parse::<f64>()? * 1024.0)
}

/// The child's side: runs `loops` loops in turn until they are hot and compiled, and prints a [`Probe`].
///
/// A cache of `cache_mib` cannot hold them all, so then it runs until it has overflowed a few times.
pub fn probe(loops: usize, cache_mib: Option<usize>) -> Result<()> {
    let jit = cache_mib.map_or_else(JitConfig::new, |mib| JitConfig::new().cache_bytes(mib << 20));
    let kernel = Kernel::repeated(LOOP, loops)?;
    let mut machine = kernel.load(Config::new(Model::M68000).jit(jit))?;

    let (start, mut peak_cache, mut compiled) = (Instant::now(), 0, 0.0);
    let (mut passes, mut run_seconds) = (0, 0.0);
    while (passes < TIMED_PASSES || compiled < 99.5) && start.elapsed() < PATIENCE {
        let before = (machine.instructions(), machine.jit_stats().compiled_instructions());
        loop {
            let exit = machine.run(1_000_000).exit;
            peak_cache = peak_cache.max(machine.jit_stats().cache_bytes());
            match exit {
                Exit::Budget => {}
                Exit::Asleep => break machine.wake(),
                _ => bail!("the run ended with {exit:?}"),
            }
        }
        passes += 1;
        if passes <= TIMED_PASSES {
            run_seconds =
                start.elapsed().as_secs_f64() * f64::from(TIMED_PASSES) / f64::from(passes);
        }
        let stats = machine.jit_stats();
        compiled = 100.0 * (stats.compiled_instructions() - before.1) as f64
            / (machine.instructions() - before.0) as f64;
        if cache_mib.is_some()
            && stats.translated_instructions() as usize >= loops * LOOP_INSTRUCTIONS / 2
        {
            break;
        }
    }
    // The guest has touched no RAM but its code and a few hundred bytes.
    let resident = peak_resident_bytes()? - kernel.image().len() as f64;
    let seconds = machine.jit_stats().compile_time().as_secs_f64();
    println!("{run_seconds} {seconds} {compiled} {} {}", peak_cache as f64 / MIB, resident / MIB);
    Ok(())
}

/// Each probe is a process, so that its peak memory is its own.
fn run_probe(loops: usize, cache_mib: Option<usize>) -> Result<Probe> {
    let mut command = Command::new(std::env::current_exe()?);
    command
        .arg(format!("--probe-loops={loops}"))
        .args(cache_mib.map(|mib| format!("--probe-cache={mib}")));
    let output = command.output()?;
    ensure!(
        output.status.success(),
        "{command:?} failed: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    let figures = str::from_utf8(&output.stdout)?
        .split_whitespace()
        .map(str::parse)
        .collect::<Result<Vec<_>, _>>()?;
    let [seconds, compile_seconds, compiled, peak_cache_mib, resident_mib] = figures[..] else {
        bail!("{command:?} printed {figures:?}")
    };
    Ok(Probe { seconds, compile_seconds, compiled, peak_cache_mib, resident_mib })
}

pub fn measure() -> Result<Vec<Verdict>> {
    let (few, many) = (run_probe(FEW_LOOPS, None)?, run_probe(MANY_LOOPS, None)?);
    let cramped = run_probe(MANY_LOOPS, Some(SMALL_CACHE_MIB))?;
    let verdict = |case: &str, goal, result, unit, detail| Verdict {
        case: case.to_owned(),
        goal,
        result,
        unit,
        detail,
    };
    let resident = |loops: usize, probe: &Probe| {
        let case =
            format!("Resident beyond guest RAM: {} hot instructions", loops * LOOP_INSTRUCTIONS);
        let detail = format!("{:.1} MiB in the cache", probe.peak_cache_mib);
        verdict(&case, Goal::AtMost(64.0), probe.resident_mib, " MiB", detail)
    };
    Ok(vec![
        resident(FEW_LOOPS, &few),
        resident(MANY_LOOPS, &many),
        Verdict::of_times(
            "Ten times the hot code: time",
            Goal::AtMost(12.0),
            many.seconds,
            few.seconds,
        ),
        verdict(
            "Ten times the hot code: resident memory",
            Goal::AtMost(10.0),
            many.resident_mib / few.resident_mib,
            "x",
            format!("{:.1} MiB / {:.1} MiB", many.resident_mib, few.resident_mib),
        ),
        verdict(
            "Ten times the hot code: compile time",
            Goal::AtMost(12.0),
            many.compile_seconds / few.compile_seconds,
            "x",
            format!("{:.2} s / {:.2} s; linear is 10x", many.compile_seconds, few.compile_seconds),
        ),
        verdict(
            "Ten times the hot code: share that runs compiled",
            Goal::AtLeast(99.0),
            many.compiled,
            "%",
            format!("{:.2}% of the smaller program", few.compiled),
        ),
        verdict(
            "Ten times the hot code: peak of a small cache",
            Goal::AtMost(SMALL_CACHE_MIB as f64),
            cramped.peak_cache_mib,
            " MiB",
            format!("{:.1} MiB resident", cramped.resident_mib),
        ),
    ])
}
