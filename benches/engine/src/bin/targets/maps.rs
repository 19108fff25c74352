//! The workloads on a bare machine: a console's map, short slices and interrupts.

use std::fs;
use std::process::Command;

use anyhow::{Result, ensure};
use lift68k::Engine;
use lift68k_benches::{Layout, Setup, Timer};
use lift68k_workloads::verdict::{Goal, Verdict};
use lift68k_workloads::{FREESTANDING, Target, Workload, run};

use crate::{Group, Options};

const SCANLINE: u64 = 488;

const CONSOLE: Setup = Setup {
    engine: Engine::Jit,
    layout: Layout::Console,
    slice: u64::MAX,
    timer: None,
    limit: u64::MAX,
};
pub const FLAT: Setup = Setup { layout: Layout::Flat, ..CONSOLE };
const SLICED: Setup = Setup { slice: SCANLINE, ..CONSOLE };
/// The interpreter has nothing to warm up, so it runs only part of the way.
const SLICED_INTERPRETER: Setup =
    Setup { engine: Engine::Interpreter, limit: 150_000_000, ..SLICED };
const TICKING: Setup = Setup { timer: Some(Timer { level: 6, period: 10_000 }), ..CONSOLE };
const RASTER: Setup = Setup { timer: Some(Timer { level: 4, period: SCANLINE }), ..CONSOLE };

#[derive(Clone, Copy, Debug, PartialEq)]
enum Side {
    Ours(Setup),
    Baseline(Setup),
}

/// A target: the time that a whole workload takes on one side, over its time on another.
struct Comparison {
    group: Group,
    case: &'static str,
    mean: Goal,
    worst: Option<Goal>,
    sides: [Side; 2],
    /// Divides the workloads' size, where the baseline would take many seconds.
    shortened: u32,
}

const fn comparison(group: Group, case: &'static str, mean: Goal, sides: [Side; 2]) -> Comparison {
    Comparison { group, case, mean, worst: None, sides, shortened: 1 }
}

const COMPARISONS: &[Comparison] = &[
    comparison(
        Group::Console,
        "A console's map: time over flat RAM's",
        Goal::AtMost(1.3),
        [Side::Ours(CONSOLE), Side::Ours(FLAT)],
    ),
    Comparison {
        worst: Some(Goal::AtLeast(8.0)),
        ..comparison(
            Group::Slices,
            "488-cycle slices: speed over the baseline's interpreter",
            Goal::AtLeast(15.0),
            [Side::Baseline(SLICED_INTERPRETER), Side::Ours(SLICED)],
        )
    },
    comparison(
        Group::Timer,
        "An interrupt every 10,000 cycles: time over none",
        Goal::AtMost(1.5),
        [Side::Ours(TICKING), Side::Ours(CONSOLE)],
    ),
    Comparison {
        shortened: 10,
        ..comparison(
            Group::Raster,
            "An interrupt, a read and a write every 488 cycles: speed over the baseline's",
            Goal::AtLeast(4.0),
            [Side::Baseline(RASTER), Side::Ours(RASTER)],
        )
    },
];

/// A workload's ROM, and what its runs must agree on.
struct Cartridge {
    name: &'static str,
    image: Vec<u8>,
    rounds: u32,
    /// What the native build prints.
    output: String,
    /// The cycles to its end without interrupts, once a run has shown them.
    cycles: Option<u64>,
    /// The fastest time on each side that has had its runs.
    times: Vec<(Side, f64)>,
}

impl Cartridge {
    fn build(workload: &Workload, rounds: u32) -> Result<Self> {
        let output = run(Command::new(workload.build(Target::Host)?).arg(rounds.to_string()))?;
        let (name, image) = (workload.name, fs::read(workload.build(Target::Console)?)?);
        Ok(Self {
            name,
            image,
            rounds,
            output: String::from_utf8(output)?,
            cycles: None,
            times: Vec::new(),
        })
    }

    /// The seconds to the workload's end, compilation included.
    fn time(&mut self, side: Side, options: &Options) -> Result<f64> {
        let (setup, played) = match side {
            Side::Ours(setup) => {
                (setup, setup.play(&mut setup.build(&self.image, &self.rounds.to_string())?))
            }
            Side::Baseline(setup) => {
                (setup, options.baseline()?.play(setup, &self.image, self.rounds)?)
            }
        };
        let (name, cycles) = (self.name, played.cycles);
        if let (true, Some(full)) = (cycles >= setup.limit, self.cycles) {
            return Ok(played.seconds * full as f64 / cycles as f64);
        }
        ensure!(played.output.as_ref() == Some(&self.output), "{name} went wrong on {side:?}");
        match setup.timer {
            // The start-up code copies its data with interrupts masked.
            Some(timer) => ensure!(
                played.interrupts + 10_000 / timer.period >= cycles / timer.period,
                "{name} missed interrupts on {side:?}"
            ),
            None => ensure!(
                *self.cycles.get_or_insert(cycles) == cycles,
                "{name} took other cycles on {side:?}"
            ),
        }
        Ok(played.seconds)
    }

    fn fastest(&mut self, side: Side, options: &Options) -> Result<f64> {
        if let Some(&(_, seconds)) = self.times.iter().find(|(known, _)| *known == side) {
            return Ok(seconds);
        }
        let mut fastest = f64::INFINITY;
        for _ in 0..options.repeats {
            fastest = fastest.min(self.time(side, options)?);
        }
        self.times.push((side, fastest));
        Ok(fastest)
    }
}

pub fn measure(options: &Options) -> Result<Vec<Verdict>> {
    let comparisons: Vec<_> = COMPARISONS.iter().filter(|it| options.wants(it.group)).collect();
    let mut ratios = vec![Vec::new(); comparisons.len()];
    let mut tables = vec![String::new(); comparisons.len()];
    // All runs of a workload are close in time, so that a slow spell of the machine touches them all.
    for workload in FREESTANDING.iter().filter(|it| it.fits_console && options.includes(it.name)) {
        let size = workload.default_rounds(Target::Console) * options.size;
        let mut cartridges: Vec<Cartridge> = Vec::new();
        for (index, comparison) in comparisons.iter().enumerate() {
            let rounds = size.div_ceil(100 * comparison.shortened);
            let place =
                cartridges.iter().position(|it| it.rounds == rounds).unwrap_or(cartridges.len());
            if place == cartridges.len() {
                cartridges.push(Cartridge::build(workload, rounds)?);
            }
            // The second side comes first: it counts the cycles that an interpreter is scaled to.
            let below = cartridges[place].fastest(comparison.sides[1], options)?;
            let above = cartridges[place].fastest(comparison.sides[0], options)?;
            let (name, ratio) = (workload.name, above / below);
            tables[index] += &format!("  {name:10} {above:7.3} s / {below:.3} s = {ratio:.2}x\n");
            ratios[index].push((name, ratio));
        }
    }

    let mut verdicts = Vec::new();
    for ((comparison, ratios), table) in comparisons.iter().zip(&ratios).zip(&tables) {
        if !table.is_empty() {
            println!("{}\n{table}", comparison.case);
        }
        verdicts.extend(Verdict::of_mean(comparison.case, comparison.mean, ratios));
        let worst = format!("{}, at worst", comparison.case);
        verdicts.extend(comparison.worst.and_then(|goal| Verdict::of_worst(&worst, goal, ratios)));
    }
    Ok(verdicts)
}
