//! A suite's results, in the shape of the JSON file.

use std::collections::BTreeMap;
use std::fs;

use serde::Serialize;

use crate::peer::Peer;

#[derive(Serialize)]
pub struct Report {
    /// The version of this layout.
    format: u32,
    pub suite: String,
    pub title: &'static str,
    pub environment: Environment,
    pub repeats: u32,
    pub peers: Vec<Peer>,
    /// The peer that speeds are relative to: QEMU, or the first that ran.
    pub baseline: Option<Peer>,
    /// Geometric means of speed, for the peers that ran every program.
    pub means: Vec<Mean>,
    pub rows: Vec<Row>,
}

#[derive(Serialize)]
pub struct Environment {
    pub processor: String,
    pub cores: usize,
    pub qemu: Option<String>,
    pub cross_compiler: Option<String>,
}

#[derive(Serialize)]
pub struct Mean {
    pub of: String,
    pub speeds: BTreeMap<Peer, f64>,
}

#[derive(Serialize)]
pub struct Row {
    pub name: String,
    pub rounds: Option<u32>,
    pub is_assembly: bool,
    pub is_held_out: bool,
    /// The size of the program's file.
    pub file_kib: u64,
    pub results: BTreeMap<Peer, Outcome>,
}

#[derive(Serialize)]
#[serde(tag = "outcome", rename_all = "kebab-case")]
pub enum Outcome {
    Measured(Measurement),
    /// The peer is not installed, or did not build.
    Missing,
    /// The peer cannot run this kind of program.
    Unsupported {
        reason: String,
    },
    /// It crashed, ran out of time or printed the wrong thing.
    Failed {
        reason: String,
    },
}

#[derive(Serialize)]
pub struct Measurement {
    /// The wall time at full size: the fastest sample, scaled if need be.
    pub seconds: f64,
    /// The least user and system time of all threads, scaled likewise.
    pub cpu_seconds: f64,
    /// The wall time of each run, as measured.
    pub samples: Vec<f64>,
    pub scaled_from: Option<Scaling>,
    pub peak_resident_kib: u64,
}

/// A run that was cut short.
#[derive(Clone, Copy, Serialize)]
pub struct Scaling {
    pub rounds: u32,
    pub one_round_seconds: f64,
}

impl Scaling {
    /// Draws a line through the times of one round and of the short run, so that start-up and
    /// warm-up are counted once and not multiplied.
    pub fn extend(self, seconds: f64, full_rounds: u32) -> f64 {
        let per_round = (seconds - self.one_round_seconds).max(0.0) / f64::from(self.rounds - 1);
        seconds + per_round * f64::from(full_rounds - self.rounds)
    }
}

impl Environment {
    pub fn describe(qemu: Option<String>, cross_compiler: Option<String>) -> Self {
        let cpuinfo = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
        let model =
            cpuinfo.lines().find_map(|line| line.strip_prefix("model name")?.split_once(": "));
        Self {
            processor: model.map_or(std::env::consts::ARCH, |(_, name)| name).to_owned(),
            cores: std::thread::available_parallelism().map_or(1, usize::from),
            qemu,
            cross_compiler,
        }
    }
}

impl Row {
    pub fn measurement(&self, peer: Peer) -> Option<&Measurement> {
        match self.results.get(&peer)? {
            Outcome::Measured(measurement) => Some(measurement),
            _ => None,
        }
    }

    /// How many times faster than `baseline` the peer was.
    pub fn speed(&self, peer: Peer, baseline: Peer) -> Option<f64> {
        Some(self.measurement(baseline)?.seconds / self.measurement(peer)?.seconds)
    }
}

/// The geometric mean of a peer's speeds, unless one is lacking: a mean of the rest would flatter it.
pub fn mean_speed(rows: &[&Row], peer: Peer, baseline: Peer) -> Option<f64> {
    let logarithms: f64 =
        rows.iter().map(|row| row.speed(peer, baseline).map(f64::ln)).sum::<Option<_>>()?;
    Some((logarithms / rows.len() as f64).exp())
}

impl Report {
    pub fn new(
        suite: String,
        title: &'static str,
        environment: Environment,
        repeats: u32,
        peers: Vec<Peer>,
        rows: Vec<Row>,
    ) -> Self {
        let baseline = peers
            .iter()
            .copied()
            .find(|&peer| rows.iter().any(|row| row.measurement(peer).is_some()));
        let mean = |of: String, rows: &[&Row]| Mean {
            of,
            speeds: peers
                .iter()
                .filter_map(|&peer| Some((peer, mean_speed(rows, peer, baseline?)?)))
                .collect(),
        };
        let all: Vec<_> = rows.iter().collect();
        let mut means = vec![mean(format!("all {}", all.len()), &all)];
        // Stores beside code cost QEMU so much that they would carry the mean, so give one without them too.
        let in_c: Vec<_> = rows.iter().filter(|row| !row.is_assembly).collect();
        if (1..all.len()).contains(&in_c.len()) {
            means.push(mean(format!("the {} in C", in_c.len()), &in_c));
        }
        let (held_out, tuned): (Vec<_>, Vec<_>) = rows.iter().partition(|row| row.is_held_out);
        if !held_out.is_empty() && !tuned.is_empty() {
            means.push(mean(format!("the {} tuned on", tuned.len()), &tuned));
            means.push(mean(format!("the {} held out", held_out.len()), &held_out));
        }
        Self { format: 1, suite, title, environment, repeats, peers, baseline, means, rows }
    }

    /// Each failed run's row, peer and reason.
    pub fn failures(&self) -> impl Iterator<Item = (&Row, Peer, &str)> {
        self.rows.iter().flat_map(|row| {
            row.results.iter().filter_map(move |(&peer, outcome)| match outcome {
                Outcome::Failed { reason } => Some((row, peer, reason.as_str())),
                _ => None,
            })
        })
    }

    /// Whether any of the peer's times is an estimate.
    pub fn is_scaled(&self, peer: Peer) -> bool {
        self.rows
            .iter()
            .any(|row| row.measurement(peer).is_some_and(|found| found.scaled_from.is_some()))
    }

    /// Why the peer has no mean.
    pub fn gap(&self, peer: Peer) -> &'static str {
        self.rows.iter().find_map(|row| row.results[&peer].gap()).unwrap_or("n/a")
    }
}

impl Outcome {
    /// The word that stands in for a figure, if there is none.
    pub fn gap(&self) -> Option<&'static str> {
        match self {
            Self::Measured(_) => None,
            Self::Missing => Some("missing"),
            Self::Unsupported { .. } => Some("n/a"),
            Self::Failed { .. } => Some("FAILED"),
        }
    }
}

/// A speed, with a tilde if it rests on a scaled time.
pub fn format_speed(speed: f64, is_scaled: bool) -> String {
    let decimals = if speed >= 10.0 { 1 } else { 2 + usize::from(speed < 0.1) };
    format!("{}{speed:.decimals$}x", if is_scaled { "~" } else { "" })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn row(qemu: f64, jit: Option<f64>) -> Row {
        let measured = |seconds| {
            Outcome::Measured(Measurement {
                seconds,
                cpu_seconds: seconds,
                samples: vec![],
                scaled_from: None,
                peak_resident_kib: 0,
            })
        };
        let results =
            [(Peer::Qemu, measured(qemu)), (Peer::Jit, jit.map_or(Outcome::Missing, measured))];
        Row {
            name: String::new(),
            rounds: None,
            is_assembly: false,
            is_held_out: false,
            file_kib: 0,
            results: results.into(),
        }
    }

    #[test]
    fn scaling_counts_start_up_once() {
        // Half a second to start, and a quarter for each round.
        assert_eq!(Scaling { rounds: 4, one_round_seconds: 0.75 }.extend(1.5, 100), 25.5);
    }

    #[test]
    fn a_mean_is_geometric_and_needs_every_row() {
        let rows = [row(2.0, Some(1.0)), row(8.0, Some(1.0)), row(1.0, None)];
        let mean = |count: usize| {
            mean_speed(&rows[..count].iter().collect::<Vec<_>>(), Peer::Jit, Peer::Qemu)
        };
        assert!((mean(2).unwrap() - 4.0).abs() < 1e-9);
        assert_eq!(mean(3), None);
    }
}
