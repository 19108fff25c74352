//! A report as Markdown that also reads well in a terminal.

use std::collections::BTreeSet;

use crate::peer::Peer;
use crate::report::{Measurement, Outcome, Report, Row, format_speed, mean_speed};

pub fn render(report: &Report) -> String {
    let mut lines = vec![header(report)];
    lines.extend(report.rows.iter().map(|row| times(report, row)));
    for mean in &report.means {
        lines.push(summary(report, format!("mean speed, {}", mean.of), |peer| {
            mean.speeds.get(&peer).map(|&speed| format_speed(speed, report.is_scaled(peer)))
        }));
    }
    lines.push(summary(report, "lowest speed".to_owned(), |peer| {
        let speeds = report.rows.iter().map(|row| row.speed(peer, report.baseline?));
        let lowest = speeds.collect::<Option<Vec<_>>>()?.into_iter().reduce(f64::min)?;
        Some(format_speed(lowest, report.is_scaled(peer)))
    }));
    lines.push(summary(report, "peak resident memory".to_owned(), |peer| {
        let peak = report
            .rows
            .iter()
            .filter_map(|row| Some(row.measurement(peer)?.peak_resident_kib))
            .max()?;
        Some(format!("{:.1} MiB", peak as f64 / 1024.0))
    }));
    format!("## {}\n\n{}\n{}\n", report.title, align(&lines), notes(report).join("\n"))
}

fn header(report: &Report) -> Vec<String> {
    ["Program"]
        .into_iter()
        .chain(report.peers.iter().map(|peer| peer.title()))
        .map(String::from)
        .collect()
}

fn times(report: &Report, row: &Row) -> Vec<String> {
    let cell = |&peer: &Peer| {
        let Some(measurement) = row.measurement(peer) else {
            return row.results[&peer].gap().unwrap_or_default().to_owned();
        };
        let compared = report.baseline.filter(|&baseline| peer == Peer::Jit && baseline != peer);
        match compared.and_then(|baseline| row.speed(peer, baseline)) {
            Some(speed) => format!("{} ({})", format_time(measurement), format_speed(speed, false)),
            None => format_time(measurement),
        }
    };
    let name = if row.is_held_out { format!("{} (held out)", row.name) } else { row.name.clone() };
    [name].into_iter().chain(report.peers.iter().map(cell)).collect()
}

fn summary(report: &Report, title: String, figure: impl Fn(Peer) -> Option<String>) -> Vec<String> {
    let cell = |&peer: &Peer| figure(peer).unwrap_or_else(|| report.gap(peer).to_owned());
    [title].into_iter().chain(report.peers.iter().map(cell)).collect()
}

fn format_time(measurement: &Measurement) -> String {
    let mark = if measurement.scaled_from.is_some() { "~" } else { "" };
    let (wall, cpu) = (measurement.seconds, measurement.cpu_seconds);
    match wall {
        ..0.1 => format!("{mark}{:.1} / {:.1} ms", wall * 1000.0, cpu * 1000.0),
        ..10.0 => format!("{mark}{wall:.2} / {cpu:.2} s"),
        _ => format!("{mark}{wall:.1} / {cpu:.1} s"),
    }
}

fn align(lines: &[Vec<String>]) -> String {
    let widths: Vec<usize> = (0..lines[0].len())
        .map(|column| lines.iter().map(|line| line[column].len()).max().unwrap_or(0))
        .collect();
    let mut text = String::new();
    for (index, line) in lines.iter().enumerate() {
        text += &format!("| {:<1$} |", line[0], widths[0]);
        text.extend(
            line.iter().zip(&widths).skip(1).map(|(cell, &width)| format!(" {cell:>width$} |")),
        );
        if index == 0 {
            text += &format!("\n|{}|", "-".repeat(widths[0] + 2));
            text.extend(widths[1..].iter().map(|width| format!("{}:|", "-".repeat(width + 1))));
        }
        text.push('\n');
    }
    text
}

fn notes(report: &Report) -> Vec<String> {
    let environment = &report.environment;
    let mut notes = vec![format!(
        "- Whole-process wall time / CPU time, best of {}, on {} ({} {}).",
        report.repeats,
        environment.processor,
        environment.cores,
        if environment.cores == 1 { "core" } else { "cores" }
    )];
    if let Some(baseline) = report.baseline {
        notes.push(format!(
            "- Speeds are by wall time, relative to {}, and means are geometric.",
            baseline.title()
        ));
    }
    if report.peers.iter().any(|&peer| report.is_scaled(peer)) {
        notes.push("- A figure with a tilde is scaled up from a run of fewer rounds.".to_owned());
    }
    if let Some(speed) =
        mean_speed(&report.rows.iter().collect::<Vec<_>>(), Peer::Interp, Peer::M68kExact)
    {
        let speed = format_speed(
            speed,
            report.is_scaled(Peer::Interp) || report.is_scaled(Peer::M68kExact),
        );
        notes.push(format!(
            "- Our interpreter's mean speed is {speed} that of the m68k crate's exact mode."
        ));
    }
    let outcomes = report.rows.iter().flat_map(|row| &row.results);
    let unsupported = outcomes.filter_map(|(peer, outcome)| match outcome {
        Outcome::Unsupported { reason } => Some(format!("- n/a for {}: {reason}.", peer.title())),
        _ => None,
    });
    notes.extend(unsupported.collect::<BTreeSet<_>>());
    notes.extend(
        report
            .failures()
            .map(|(row, peer, why)| format!("- {} FAILED on {}: {why}.", row.name, peer.title())),
    );
    notes
}
