//! Measures the speed targets that need no other emulator, each as a ratio of runs made side by side.

mod banks;
mod baseline;
mod maps;
mod musashi;
mod scale;
mod translation;
mod worst_cases;

use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::OnceLock;

use anyhow::{Result, ensure};
use clap::{Parser, ValueEnum, value_parser};
use lift68k_workloads::verdict::{self, Verdict};

use crate::baseline::Baseline;

/// Measures lift68k against its own speed and memory targets.
///
/// Exits with 1 if a target is missed, and with 2 if a run went wrong.
#[derive(Parser)]
struct Options {
    /// Only these groups of targets
    groups: Vec<Group>,
    /// Only these workloads, or the worst cases whose names contain one of these
    #[arg(long, value_delimiter = ',', value_name = "NAME")]
    only: Vec<String>,
    /// Runs of each case; the fastest counts
    #[arg(long, default_value_t = 2, default_value_if("quick", "true", "1"), value_name = "N", value_parser = value_parser!(u32).range(1..))]
    repeats: u32,
    /// The workloads' size, in percent of the size that the peer benchmark runs
    #[arg(long, default_value_t = 50, value_name = "PERCENT", value_parser = value_parser!(u32).range(1..=10_000))]
    size: u32,
    /// A checkout of the baseline with its release build, in place of building one
    #[arg(long, value_name = "FOLDER")]
    baseline: Option<PathBuf>,
    /// A folder with a release build of liblift68k_capi.a, in place of building one
    #[arg(long, value_name = "FOLDER")]
    capi: Option<PathBuf>,
    /// One run of each case, and no Musashi client on the baseline
    #[arg(long)]
    quick: bool,
    #[arg(skip)]
    built_baseline: OnceLock<Baseline>,
    #[arg(long, hide = true)]
    probe_loops: Option<usize>,
    #[arg(long, hide = true)]
    probe_cache: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Group {
    /// A console's memory map against flat RAM
    Console,
    /// Slices of 488 cycles against the baseline's interpreter
    Slices,
    /// Timer interrupts against none
    Timer,
    /// An interrupt, a read and a write on every scanline, against the baseline
    Raster,
    /// Clients of the drop-in, against the same on the real Musashi
    Musashi,
    /// Polling and streaming against the baseline
    Devices,
    /// A bank of code switched on every scanline, against the interpreter
    Banks,
    /// The first tier's time for each instruction that it translates
    Translation,
    /// Polling, traps, self-patching and code that runs once, against the interpreter
    Worst,
    /// Memory and compile time with much hot code
    Scale,
}

impl Options {
    fn baseline(&self) -> Result<&Baseline> {
        if let Some(built) = self.built_baseline.get() {
            return Ok(built);
        }
        let built = Baseline::build(self.baseline.as_deref())?;
        Ok(self.built_baseline.get_or_init(|| built))
    }

    fn wants(&self, group: Group) -> bool {
        self.groups.is_empty() || self.groups.contains(&group)
    }

    fn includes(&self, name: &str) -> bool {
        self.only.is_empty() || self.only.iter().any(|wanted| name.contains(wanted))
    }
}

/// Returns whether every target was met.
fn run(options: &Options) -> Result<bool> {
    if let Some(loops) = options.probe_loops {
        return scale::probe(loops, options.probe_cache).map(|()| true);
    }
    let mut verdicts = maps::measure(options)?;
    if options.wants(Group::Musashi) {
        verdicts.extend(musashi::measure(options)?);
    }
    if options.wants(Group::Devices) {
        verdicts.extend(worst_cases::measure_devices(options)?);
    }
    if options.wants(Group::Banks) && options.only.is_empty() {
        verdicts.extend(banks::measure(options)?);
    }
    if options.wants(Group::Translation) && options.only.is_empty() {
        verdicts.extend(translation::measure(options)?);
    }
    if options.wants(Group::Worst) {
        verdicts.extend(worst_cases::measure(options)?);
    }
    if options.wants(Group::Scale) && options.only.is_empty() {
        verdicts.extend(scale::measure()?);
    }
    ensure!(!verdicts.is_empty(), "nothing in the chosen groups has such a name");
    print!("{}", verdict::table(&verdicts));
    Ok(verdicts.iter().all(Verdict::is_met))
}

fn main() -> ExitCode {
    run(&Options::parse()).map_or_else(
        |error| {
            eprintln!("error: {error:#}");
            ExitCode::from(2)
        },
        |all_met| ExitCode::from(u8::from(!all_met)),
    )
}
