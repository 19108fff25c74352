//! What each suite has to reach. A target is judged if its peers ran all its programs.

use lift68k_workloads::verdict::{Goal, Verdict};

use crate::peer::Peer;
use crate::report::{Report, Row};
use crate::suite::SuiteName;

/// The share of the long suites' targets that one core has to reach.
const ONE_CORE_SHARE: f64 = 0.85;

struct Judge<'a> {
    report: &'a Report,
    verdicts: Vec<Verdict>,
}

pub fn judge(suite: SuiteName, report: &Report) -> Vec<Verdict> {
    let mut judge = Judge { report, verdicts: Vec::new() };
    let all: Vec<_> = report.rows.iter().collect();
    let in_c: Vec<_> = report.rows.iter().filter(|row| !row.is_assembly).collect();
    match suite {
        SuiteName::M68000 => {
            judge.long(&in_c, 3.0, 1.8);
            let speeds = speeds(&all, Peer::NoJit, Peer::R68k);
            judge.mean("without the JIT, speed over r68k's", Goal::AtLeast(1.3), &speeds);
        }
        SuiteName::M68020 => judge.long(&in_c, 3.0, 1.8),
        SuiteName::Linux | SuiteName::LinuxDynamic => judge.long(&all, 3.0, 2.0),
        SuiteName::HeldOut => judge.long(&all, 2.7, 1.5),
        SuiteName::Short => {
            let (mean, lowest) = if judge.has_one_core() { (1.2, 0.9) } else { (1.5, 1.0) };
            let (held_out, tuned): (Vec<_>, Vec<_>) = all.iter().partition(|row| row.is_held_out);
            judge.against_qemu("tuned on, ", &tuned, mean, lowest);
            judge.against_qemu("held out, ", &held_out, mean, lowest);
        }
        SuiteName::Cliffs => judge.cliffs(&all),
        SuiteName::Startup => {}
    }
    judge.verdicts
}

/// Each row's speed on `peer` over that on `other`, or nothing if one is lacking.
fn speeds<'a>(rows: &[&'a Row], peer: Peer, other: Peer) -> Vec<(&'a str, f64)> {
    let speed = |row: &&'a Row| Some((row.name.as_str(), row.speed(peer, other)?));
    rows.iter().map(speed).collect::<Option<_>>().unwrap_or_default()
}

impl Judge<'_> {
    fn has_one_core(&self) -> bool {
        self.report.environment.cores == 1
    }

    fn case(&self, what: &str) -> String {
        format!("{}: {what}", self.report.suite)
    }

    fn mean(&mut self, what: &str, goal: Goal, ratios: &[(&str, f64)]) {
        self.verdicts.extend(Verdict::of_mean(&self.case(what), goal, ratios));
    }

    fn worst(&mut self, what: &str, goal: Goal, ratios: &[(&str, f64)]) {
        self.verdicts.extend(Verdict::of_worst(&self.case(what), goal, ratios));
    }

    fn against_qemu(&mut self, which: &str, rows: &[&Row], mean: f64, lowest: f64) {
        let speeds = speeds(rows, Peer::Jit, Peer::Qemu);
        self.mean(&format!("{which}speed over QEMU's"), Goal::AtLeast(mean), &speeds);
        self.worst(&format!("{which}lowest speed over QEMU's"), Goal::AtLeast(lowest), &speeds);
    }

    fn long(&mut self, rows: &[&Row], mean: f64, lowest: f64) {
        if self.has_one_core() {
            let share = |goal: f64| (goal * ONE_CORE_SHARE * 1000.0).round() / 1000.0;
            self.mean("the floor", Goal::AtLeast(2.0), &speeds(rows, Peer::Jit, Peer::Qemu));
            self.against_qemu("", rows, share(mean), share(lowest));
        } else {
            let speeds = speeds(rows, Peer::Jit, Peer::Baseline);
            self.mean("speed over the baseline's", Goal::AtLeast(1.0), &speeds);
            self.against_qemu("", rows, mean, lowest);
        }
    }

    fn cliffs(&mut self, rows: &[&Row]) {
        for &row in rows {
            let seconds = |peer| Some(row.measurement(peer)?.seconds);
            for (other, whose, limit) in
                [(Peer::Qemu, "QEMU's", 1.0), (Peer::Interp, "the interpreter's", 1.1)]
            {
                if let Some((ours, theirs)) = seconds(Peer::Jit).zip(seconds(other)) {
                    let case = self.case(&format!("{}, time over {whose}", row.name));
                    self.verdicts.push(Verdict::of_times(&case, Goal::AtMost(limit), ours, theirs));
                }
            }
        }
        // These guests touch little RAM but their own file.
        let beyond_guest = |row: &&Row| {
            let kib = row.measurement(Peer::Jit)?.peak_resident_kib.saturating_sub(row.file_kib);
            Some((kib, row.name.clone()))
        };
        let with_much_code = rows.iter().filter(|row| row.name.starts_with("hot-"));
        if let Some((kib, detail)) = with_much_code.filter_map(beyond_guest).max() {
            let (case, result) = (self.case("most resident beyond guest RAM"), kib as f64 / 1024.0);
            self.verdicts.push(Verdict {
                case,
                goal: Goal::AtMost(64.0),
                result,
                unit: " MiB",
                detail,
            });
        }
    }
}
