//! Times programs on peers, and checks what they print.

use std::collections::BTreeMap;

use anyhow::Result;
use clap::{Args, value_parser};
use lift68k_workloads::Kind;
use tempfile::TempDir;

use crate::peer::{Absence, Peer, Tools, version_of};
use crate::process::{self, Behaviour, Run};
use crate::report::{Environment, Measurement, Outcome, Report, Row, Scaling};
use crate::suite::{Program, Suite};

/// The status with which a runner says that it could not take a program to its end.
const RUNNER_GAVE_UP: i32 = 125;

/// A scaled run takes at least this many times as long as one round. The line through two times
/// that are closer would mostly show their noise.
const MIN_SPREAD: f64 = 5.0;

/// How to measure.
#[derive(Args)]
pub struct Method {
    /// Run only the peers that each suite's main targets need, once, and interpreters more briefly
    #[arg(long)]
    pub quick: bool,
    /// Confine every peer to one core
    #[arg(long)]
    pub one_core: bool,
    /// Runs of each program on each peer; the fastest counts
    #[arg(long, default_value_t = 3, default_value_if("quick", "true", "1"), value_name = "N", value_parser = value_parser!(u32).range(1..=1000))]
    repeats: u32,
    /// Interpreters run as many rounds as take about this long, and their time is scaled up
    #[arg(
        long,
        default_value_t = 1000,
        default_value_if("quick", "true", "400"),
        value_name = "MILLISECONDS"
    )]
    slow_run: u32,
    /// Give interpreters the full size too
    #[arg(long, conflicts_with = "slow_run")]
    full_size: bool,
    /// The CPU time after which a run counts as failed
    #[arg(long, default_value_t = 600, value_name = "SECONDS", value_parser = value_parser!(u32).range(1..))]
    limit: u32,
}

pub struct Bench {
    tools: Tools,
    method: Method,
    scratch: TempDir,
}

impl Bench {
    pub fn new(tools: Tools, method: Method) -> Result<Self> {
        if method.one_core {
            process::keep_to_one_core()?;
        }
        Ok(Self { tools, method, scratch: tempfile::tempdir()? })
    }

    pub fn measure(&self, suite: &Suite, peers: &[Peer]) -> Result<Report> {
        let repeats = self.method.repeats * suite.repeat_factor;
        let mut rows = Vec::new();
        for program in &suite.programs {
            eprintln!("Running {} ({})", program.name, suite.title);
            rows.push(
                Contest { bench: self, program, expected: BTreeMap::new() }.hold(peers, repeats),
            );
        }
        let environment = Environment::describe(
            self.tools.qemu_version.clone(),
            version_of("m68k-linux-gnu-gcc"),
        );
        Ok(Report::new(
            format!("{}{}", suite.name, if self.method.one_core { "-one-core" } else { "" }),
            suite.title,
            environment,
            repeats,
            peers.to_vec(),
            rows,
        ))
    }
}

/// One program on every peer.
struct Contest<'a> {
    bench: &'a Bench,
    program: &'a Program,
    /// For each size, the right behaviour and the peer that showed it.
    expected: BTreeMap<u32, (Peer, Behaviour)>,
}

/// A peer's runs so far.
struct Trial {
    rounds: u32,
    runs: Vec<Run>,
    /// The time of a single round, start-up included, if `rounds` is short of the full size.
    one_round_seconds: Option<f64>,
}

impl Contest<'_> {
    /// The peers take turns, so that a slow spell of the machine touches them all.
    fn hold(mut self, peers: &[Peer], repeats: u32) -> Row {
        let mut trials: Vec<_> = peers.iter().map(|&peer| (peer, self.first_run(peer))).collect();
        for _ in 1..repeats {
            for (peer, state) in &mut trials {
                if let Ok(trial) = state
                    && let Err(outcome) = self.repeat(*peer, trial)
                {
                    *state = Err(outcome);
                }
            }
        }
        let rounds = self.program.rounds();
        let outcome = |state: Result<Trial, Outcome>| {
            state.map_or_else(|outcome| outcome, |trial| trial.sum_up(rounds))
        };
        Row {
            name: self.program.name.clone(),
            rounds: self.program.entry().map(|entry| entry.rounds),
            is_assembly: self
                .program
                .entry()
                .is_some_and(|entry| entry.workload.kind == Kind::Assembly),
            is_held_out: self.program.entry().is_some_and(|entry| entry.is_held_out),
            file_kib: std::fs::metadata(&self.program.elf).map_or(0, |file| file.len() / 1024),
            results: trials.into_iter().map(|(peer, state)| (peer, outcome(state))).collect(),
        }
    }

    fn repeat(&mut self, peer: Peer, trial: &mut Trial) -> Result<(), Outcome> {
        if let Some(fastest) = &mut trial.one_round_seconds {
            *fastest = fastest.min(self.checked_run(peer, 1)?.seconds);
        }
        trial.runs.push(self.checked_run(peer, trial.rounds)?);
        Ok(())
    }

    /// Finds the peer's size: the full one, or for a slow peer the first that takes long enough.
    fn first_run(&mut self, peer: Peer) -> Result<Trial, Outcome> {
        let (full, method) = (self.program.rounds(), &self.bench.method);
        if !peer.is_slow() || method.full_size || full <= 2 {
            return Ok(Trial {
                rounds: full,
                runs: vec![self.checked_run(peer, full)?],
                one_round_seconds: None,
            });
        }
        let one_round = self.checked_run(peer, 1)?.seconds.min(self.checked_run(peer, 1)?.seconds);
        let wanted = (f64::from(method.slow_run) / 1000.0).max(one_round * (MIN_SPREAD + 1.0));
        let (mut rounds, mut seconds) = (1, one_round);
        loop {
            rounds = ((f64::from(rounds) * wanted / seconds) as u32).max(rounds + 1).min(full);
            let run = self.checked_run(peer, rounds)?;
            seconds = run.seconds;
            if rounds == full || (seconds >= wanted / 2.0 && seconds >= one_round * MIN_SPREAD) {
                return Ok(Trial {
                    rounds,
                    runs: vec![run],
                    one_round_seconds: (rounds < full).then_some(one_round),
                });
            }
        }
    }

    fn run(&self, peer: Peer, rounds: u32) -> Result<Run, Outcome> {
        let mut command =
            self.bench.tools.command(peer, self.program).map_err(|absence| match absence {
                Absence::Missing => Outcome::Missing,
                Absence::Unsupported(reason) => Outcome::Unsupported { reason: reason.to_owned() },
            })?;
        command.args(self.program.arguments(rounds, &self.bench.scratch.path().join("file")));
        let run = process::run(command, self.bench.method.limit)
            .map_err(|error| Outcome::Failed { reason: format!("{error:#}") })?;

        let status = run.behaviour.status;
        let is_users = self.program.entry().is_none();
        if is_users && peer.is_core() && status.code() == Some(RUNNER_GAVE_UP) {
            Err(Outcome::Unsupported { reason: run.complaint })
        } else if status.success() || (is_users && status.code().is_some()) {
            Ok(run)
        } else {
            Err(Outcome::Failed {
                reason: format!("{status} {}", run.complaint).trim_end().to_owned(),
            })
        }
    }

    /// Runs the program and compares it with the native build, or failing that with QEMU, or
    /// failing that with the first peer to run it.
    fn checked_run(&mut self, peer: Peer, rounds: u32) -> Result<Run, Outcome> {
        let run = self.run(peer, rounds)?;
        if !self.expected.contains_key(&rounds) {
            let behaviour_on = |judge| {
                if judge == peer {
                    Some(run.behaviour.clone())
                } else {
                    Some(self.run(judge, rounds).ok()?.behaviour)
                }
            };
            let verdict = [Peer::Native, Peer::Qemu]
                .into_iter()
                .find_map(|judge| Some((judge, behaviour_on(judge)?)));
            self.expected.insert(rounds, verdict.unwrap_or_else(|| (peer, run.behaviour.clone())));
        }
        let (judge, expected) = &self.expected[&rounds];
        if run.behaviour == *expected {
            return Ok(run);
        }
        let difference =
            if run.behaviour.status == expected.status { "output" } else { "exit status" };
        Err(Outcome::Failed {
            reason: format!("its {difference} differs from that of {}", judge.title()),
        })
    }
}

impl Trial {
    fn sum_up(self, full_rounds: u32) -> Outcome {
        let samples: Vec<f64> = self.runs.iter().map(|run| run.seconds).collect();
        let fastest = samples.iter().copied().fold(f64::INFINITY, f64::min);
        let scaling = self
            .one_round_seconds
            .map(|one_round_seconds| Scaling { rounds: self.rounds, one_round_seconds });
        let seconds = scaling.map_or(fastest, |scaling| scaling.extend(fastest, full_rounds));
        let least_cpu = self.runs.iter().map(|run| run.cpu_seconds).fold(f64::INFINITY, f64::min);
        Outcome::Measured(Measurement {
            seconds,
            cpu_seconds: least_cpu * seconds / fastest,
            peak_resident_kib: self.runs.iter().map(|run| run.peak_resident_kib).max().unwrap_or(0),
            samples,
            scaled_from: scaling,
        })
    }
}
