//! Runs lift68k side by side with other 68000 emulators, checks every output, and writes a table,
//! JSON and a chart for each suite.

mod chart;
mod measure;
mod peer;
mod process;
mod report;
mod suite;
mod table;
mod targets;

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use clap::{Parser, ValueEnum};
use lift68k_workloads::verdict::{self, Verdict};

use crate::measure::{Bench, Method};
use crate::peer::{Peer, Ready, Tools};
use crate::report::Report;
use crate::suite::{Suite, SuiteName};

/// Times whole processes of lift68k and its peers on the same programs.
///
/// Exits with 1 if a run failed or printed the wrong thing or a target was missed, and with 2 if the benchmark could not run.
#[derive(Parser)]
struct Options {
    /// Your own ELF files, to run in place of the suites
    #[arg(conflicts_with_all = ["suite", "workload"])]
    files: Vec<PathBuf>,
    /// Arguments for your own files
    #[arg(last = true, requires = "files")]
    arguments: Vec<OsString>,
    /// Only these suites
    #[arg(long, value_delimiter = ',')]
    suite: Vec<SuiteName>,
    /// Only these peers
    #[arg(long, value_delimiter = ',')]
    peer: Vec<Peer>,
    /// Only these workloads
    #[arg(long, value_delimiter = ',', value_name = "NAME")]
    workload: Vec<String>,
    /// Leave out the interpreters and the bare cores
    #[arg(long)]
    skip_slow: bool,
    #[command(flatten)]
    ready: Ready,
    /// Where the results go [default: target/peers]
    #[arg(long, value_name = "FOLDER")]
    output: Option<PathBuf>,
    /// Build everything and measure nothing
    #[arg(long)]
    build_only: bool,
    #[command(flatten)]
    method: Method,
}

/// The values that a filter lets through, in their declared order. An empty filter lets all through.
fn chosen<T: ValueEnum + PartialEq>(filter: &[T]) -> Vec<T> {
    T::value_variants()
        .iter()
        .filter(|value| filter.is_empty() || filter.contains(value))
        .cloned()
        .collect()
}

impl Options {
    fn peers(&self, suite: Option<SuiteName>) -> Vec<Peer> {
        let mut peers = chosen(&self.peer);
        if self.method.quick && self.peer.is_empty() {
            peers = vec![Peer::Qemu, Peer::Jit];
            peers.extend((suite == Some(SuiteName::Cliffs)).then_some(Peer::Interp));
        }
        peers.retain(|peer| !(self.skip_slow && peer.is_slow()));
        peers
    }
}

fn suites(options: &Options) -> Result<Vec<Suite>> {
    if !options.files.is_empty() {
        return Ok(vec![Suite::of_files(&options.files, &options.arguments)?]);
    }
    let names = chosen(&options.suite);
    let known: Vec<_> =
        names.iter().flat_map(|suite| suite.entries()).map(|entry| entry.name).collect();
    for name in &options.workload {
        ensure!(known.contains(&name.as_str()), "the chosen suites have no workload named {name}");
    }
    // One of the two has to say what the right output is.
    let with_native = |name| {
        let peers = options.peers(Some(name));
        peers.contains(&Peer::Native) || !peers.contains(&Peer::Qemu)
    };
    let mut suites = names
        .iter()
        .map(|name| Suite::build(*name, &options.workload, with_native(*name)))
        .collect::<Result<Vec<_>>>()?;
    suites.retain(|suite| !suite.programs.is_empty());
    Ok(suites)
}

fn publish(report: &Report, folder: &Path) -> Result<()> {
    let table = table::render(report);
    println!("{table}");
    let json = serde_json::to_string_pretty(report)? + "\n";
    for (extension, text) in [("md", table), ("json", json), ("svg", chart::render(report))] {
        let path = folder.join(&report.suite).with_extension(extension);
        fs::write(&path, text).with_context(|| format!("cannot write {}", path.display()))?;
    }
    Ok(())
}

/// Returns whether every run was right, and every target met.
fn run(options: Options) -> Result<bool> {
    let folder =
        options.output.clone().unwrap_or_else(|| lift68k_workloads::target_folder().join("peers"));
    fs::create_dir_all(&folder).with_context(|| format!("cannot create {}", folder.display()))?;
    let suites = suites(&options)?;
    let peers: Vec<_> = suites.iter().map(|suite| options.peers(suite.which)).collect();
    ensure!(peers.iter().all(|peers| !peers.is_empty()), "no peer is left to run");
    let tools = Tools::find(&peers.concat(), &options.ready)?;
    if options.build_only {
        return Ok(true);
    }

    let bench = Bench::new(tools, options.method)?;
    let mut all_right = true;
    let mut verdicts = Vec::new();
    for (suite, peers) in suites.iter().zip(&peers) {
        let report = bench.measure(suite, peers)?;
        publish(&report, &folder)?;
        all_right &= report.failures().next().is_none();
        // A mean of some of the programs says nothing about a target.
        if let Some(name) = suite.which.filter(|name| name.entries().len() == report.rows.len()) {
            verdicts.extend(targets::judge(name, &report));
        }
    }
    if !verdicts.is_empty() {
        println!("## Targets\n\n{}", verdict::table(&verdicts));
    }
    eprintln!("Tables, JSON and charts are in {}", folder.display());
    Ok(all_right && verdicts.iter().all(Verdict::is_met))
}

fn main() -> ExitCode {
    match run(Options::parse()) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::from(2)
        }
    }
}
