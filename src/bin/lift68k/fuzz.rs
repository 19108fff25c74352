//! `lift68k fuzz`: the differential fuzzer.

mod guard;

use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant, SystemTime};

use anyhow::{Context, Result};
use indicatif::{ProgressBar, ProgressStyle};
use lift68k::Model;
use lift68k_difftest::{Case, Catalog, Coverage, Divergence, Draft, shrink};

use guard::Guard;

const DEFAULT_DURATION: Duration = Duration::from_secs(60);
const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);

/// How many forms that were not reached are named without `--forms`.
const MISSES_SHOWN: usize = 10;

#[derive(clap::Args)]
pub struct Options {
    /// The CPU: 68000, 68008, 68010, 68012, 68020, 68030, 68040, 68060, or a variant such as 68ec020
    #[arg(long, value_name = "MODEL", default_value = "68000")]
    cpu: Model,
    /// Chooses the cases, whatever the number of jobs [default: from the clock]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Run for this long [default: 60]
    #[arg(long, value_name = "S", value_parser = parse_seconds, conflicts_with = "cases")]
    seconds: Option<Duration>,
    /// Run this many cases
    #[arg(long, value_name = "N")]
    cases: Option<u64>,
    /// How many cases to run at once [default: one for each core]
    #[arg(long, value_name = "J", value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,
    /// Where to save a reproducer
    #[arg(long, value_name = "DIR", default_value = ".")]
    output: PathBuf,
    /// List every lowered form, and whether it ran in compiled code
    #[arg(long)]
    forms: bool,
    /// Run a saved reproducer instead
    #[arg(long, value_name = "FILE", conflicts_with_all = ["cpu", "seed", "seconds", "cases", "forms"])]
    replay: Option<PathBuf>,
}

fn parse_seconds(text: &str) -> Result<Duration> {
    Ok(Duration::try_from_secs_f64(text.parse()?)?)
}

pub fn main(options: &Options) -> Result<ExitCode> {
    guard::catch_crashes();
    let diverged = match &options.replay {
        Some(path) => replay(path)?,
        None => fuzz(options)?,
    };
    Ok(ExitCode::from(u8::from(diverged)))
}

fn replay(path: &Path) -> Result<bool> {
    let case =
        Case::parse(&crate::input::read(path)?).with_context(|| path.display().to_string())?;
    let (coverage, result) = Guard::default().check(&case);
    let mut out = io::stdout().lock();
    if let Err(divergence) = &result {
        write!(out, "{}", case.report(divergence))?;
    }
    writeln!(out, "{}", instruction_counts(&coverage))?;
    writeln!(out, "fuzz: replayed {}, {}", path.display(), verdict(result.is_err()))?;
    Ok(result.is_err())
}

fn instruction_counts(coverage: &Coverage) -> String {
    format!(
        "instructions: {} run, {} in compiled code, {} of those in baseline code",
        coverage.instructions, coverage.compiled_instructions, coverage.baseline_instructions,
    )
}

fn verdict(diverged: bool) -> &'static str {
    if diverged { "1 divergence" } else { "0 divergences" }
}

/// What the jobs share.
struct Campaign {
    catalog: Catalog,
    seed: u64,
    started: Instant,
    duration: Option<Duration>,
    next_case: AtomicU64,
    /// No case from this one up is started. A divergence lowers it.
    end_case: AtomicU64,
    coverage: Mutex<Coverage>,
}

impl Campaign {
    /// Runs cases until the campaign is over, or one diverges.
    fn job(&self) -> Option<(u64, Divergence)> {
        let mut guard = Guard::default();
        while self.duration.is_none_or(|duration| self.started.elapsed() < duration) {
            let index = self.next_case.fetch_add(1, Ordering::Relaxed);
            if index >= self.end_case.load(Ordering::Relaxed) {
                break;
            }
            let (coverage, result) = guard.check(&self.draft(index).link());
            self.coverage.lock().expect("no job panics").merge(coverage);
            if let Err(divergence) = result {
                self.end_case.fetch_min(index, Ordering::Relaxed);
                return Some((index, divergence));
            }
        }
        None
    }

    fn draft(&self, index: u64) -> Draft {
        Draft::generate(&self.catalog, self.seed, index)
    }

    /// Runs the jobs, and gives the divergence with the lowest number, if there is one.
    fn run(
        self: &Arc<Self>,
        jobs: usize,
        progress: &ProgressBar,
    ) -> Result<Option<(u64, Divergence)>> {
        let spawn = |campaign: Arc<Self>| std::thread::Builder::new().spawn(move || campaign.job());
        let jobs: io::Result<Vec<_>> = (0..jobs).map(|_| spawn(self.clone())).collect();
        let jobs = jobs.context("cannot start the jobs")?;
        while !progress.is_hidden() && !jobs.iter().all(|job| job.is_finished()) {
            let cases = self.coverage.lock().expect("no job panics").cases;
            let elapsed = self.started.elapsed().as_millis() as u64;
            progress.set_position(if self.duration.is_some() { elapsed } else { cases });
            progress.set_message(format!("seed {}, {cases} cases", self.seed));
            std::thread::sleep(PROGRESS_INTERVAL);
        }
        let found = jobs.into_iter().filter_map(|job| job.join().expect("no job panics"));
        Ok(found.min_by_key(|found| found.0))
    }
}

fn fuzz(options: &Options) -> Result<bool> {
    anyhow::ensure!(options.output.is_dir(), "{} is not a folder", options.output.display());
    let clock = || SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_micros() as u64;
    let duration = options.seconds.or(options.cases.is_none().then_some(DEFAULT_DURATION));
    let campaign = Arc::new(Campaign {
        catalog: Catalog::new(options.cpu),
        seed: options.seed.unwrap_or_else(clock),
        started: Instant::now(),
        duration,
        next_case: AtomicU64::new(0),
        end_case: AtomicU64::new(options.cases.unwrap_or(u64::MAX)),
        coverage: Mutex::default(),
    });
    let cores = || std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
    let length = options.cases.or(duration.map(|duration| duration.as_millis() as u64));
    let style = ProgressStyle::with_template("{bar:30} {percent:>3}% {elapsed:>4}  {msg}")?;
    let progress = ProgressBar::new(length.unwrap_or(0)).with_style(style);
    let found = campaign.run(options.jobs.map_or_else(cores, usize::from), &progress)?;
    let seconds = campaign.started.elapsed().as_secs_f64();

    let diverged = found.is_some();
    if let Some((index, divergence)) = found {
        progress.set_message(format!("case {index} diverged; shrinking it"));
        let mut guard = Guard::default();
        let (case, divergence) = match guard::has_hung() {
            // Each try that hung too would keep a core busy for ever.
            true => (campaign.draft(index).link(), divergence),
            false => shrink(campaign.draft(index), divergence, |case| guard.check(case).1),
        };
        progress.finish_and_clear();
        let name = format!("divergence-{}-{}-{index}.ron", options.cpu, campaign.seed);
        let path = options.output.join(name);
        let saved = std::fs::write(&path, case.reproducer(&divergence));
        write!(io::stdout(), "case {index} diverged\n{}", case.report(&divergence))?;
        match saved {
            Ok(()) => {
                writeln!(io::stdout(), "replay it with: lift68k fuzz --replay {}", path.display())?
            }
            Err(error) => {
                writeln!(io::stderr(), "lift68k: cannot save {}: {error}", path.display())?
            }
        }
    }
    progress.finish_and_clear();
    summarise(&campaign, options, seconds, diverged)?;
    Ok(diverged)
}

fn summarise(campaign: &Campaign, options: &Options, seconds: f64, diverged: bool) -> Result<()> {
    let mut out = io::stdout().lock();
    let coverage = campaign.coverage.lock().expect("no job panics");
    let forms = coverage.forms(&campaign.catalog);
    let missed: Vec<_> = forms.iter().filter(|form| !form.1).map(|form| form.0).collect();
    if options.forms {
        for (form, reached) in &forms {
            writeln!(out, "{:7} {form}", if *reached { "reached" } else { "missed" })?;
        }
    } else if !missed.is_empty() {
        let names: Vec<_> = missed.iter().take(MISSES_SHOWN).map(ToString::to_string).collect();
        let more = if missed.len() > MISSES_SHOWN { "; and more (--forms lists all)" } else { "" };
        writeln!(out, "forms not reached: {}{more}", names.join("; "))?;
    }
    let exits = coverage.exits();
    let counts: Vec<_> = exits.iter().map(|(kind, count)| format!("{kind} {count}")).collect();
    writeln!(out, "exits from compiled code: {}", counts.join(", "))?;
    let Coverage { cases, regions, invalidations, evictions, .. } = *coverage;
    writeln!(out, "regions: {regions} compiled, {invalidations} invalidated, {evictions} evicted")?;
    writeln!(out, "{}", instruction_counts(&coverage))?;
    writeln!(
        out,
        "fuzz: cpu {}, seed {}, {cases} cases in {seconds:.1} s, {}/{} lowered forms, {}/{} kinds of exit, {}",
        options.cpu,
        campaign.seed,
        forms.len() - missed.len(),
        forms.len(),
        exits.iter().filter(|exit| exit.1 > 0).count(),
        exits.len(),
        verdict(diverged),
    )?;
    Ok(())
}
