//! Runs a case on both engines, side by side.

use std::fmt;
use std::panic::{self, AssertUnwindSafe};

use lift68k_runtime::internal::Differences;
use lift68k_runtime::{Engine, Outcome};

use super::case::Case;
use super::coverage::Coverage;
use super::probe::{Record, Sight};
use super::rig::Rig;

/// How the engines first disagreed on a case.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Divergence {
    /// The index of the host's action that showed it.
    pub(super) action: usize,
    cause: Cause,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Cause {
    Differences(Differences),
    Failure(String),
}

impl Divergence {
    /// A failure that leaves nothing to compare, such as a crash of the host.
    pub fn failure(what: impl Into<String>) -> Divergence {
        Divergence { action: usize::MAX, cause: Cause::Failure(what.into()) }
    }
}

impl fmt::Display for Divergence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.cause {
            Cause::Differences(differences) => {
                write!(f, "differences after action {}:\n{differences}", self.action + 1)
            }
            Cause::Failure(what) => writeln!(f, "failure: {what}"),
        }
    }
}

/// Runs `case`, comparing the engines after every slice, and adds what ran to `coverage`.
pub fn check(case: &Case, coverage: &mut Coverage) -> Result<(), Divergence> {
    let run = AssertUnwindSafe(|| {
        let pattern = case.pattern();
        let mut rigs = [Engine::Interpreter, case.tuning.engine()]
            .map(|engine| Rig::new(case, engine, &pattern));
        let result = run_side_by_side(case, &mut rigs);
        coverage.add_run(&rigs[1].machine);
        if let Some(found) = rigs[1].machine.divergence() {
            return Err(Divergence::failure(found.to_string()));
        }
        // Code that cannot be compiled is interpreted, so nothing else would show it.
        let refusal =
            rigs[1].machine.jit_stats().failure().map(|why| format!("compiling failed: {why}"));
        result.and(refusal.map_or(Ok(()), |what| Err(Divergence::failure(what))))
    });
    panic::catch_unwind(run).unwrap_or_else(|payload| {
        let message = payload.downcast_ref::<String>().map(String::as_str);
        let message = message.or(payload.downcast_ref::<&str>().copied()).unwrap_or("no message");
        Err(Divergence::failure(format!("the host panicked: {message}")))
    })
}

fn run_side_by_side(case: &Case, rigs: &mut [Rig; 2]) -> Result<(), Divergence> {
    for (index, &action) in case.actions.iter().enumerate() {
        let [Some(expected), Some(actual)] = rigs.each_mut().map(|rig| rig.act(action)) else {
            continue;
        };
        let differences = compare(rigs, [expected, actual]);
        if !differences.0.is_empty() {
            return Err(Divergence { action: index, cause: Cause::Differences(differences) });
        }
        for rig in &mut *rigs {
            rig.machine.state_mut().log.clear();
            rig.revive(expected.exit);
        }
    }
    Ok(())
}

fn compare(rigs: &[Rig; 2], outcomes: [Outcome; 2]) -> Differences {
    let machines = rigs.each_ref().map(|rig| &rig.machine);
    let mut differences = Differences::default();

    let logs = machines.map(|machine| &machine.state().log);
    let records = (0..logs[0].len().max(logs[1].len())).map(|n| logs.map(|log| log.get(n)));
    match records.into_iter().find(|[a, b]| a != b) {
        None => {}
        // What a hook saw is nearer to the cause than the state at the end of the slice.
        Some(
            [
                Some(Record { sight: Sight::Exception(exception, a), .. }),
                Some(Record { sight: Sight::Exception(_, b), .. }),
            ],
        ) if a != b => {
            differences.compare_cpus([&a.0, &b.0]);
            differences.0.iter_mut().for_each(|found| found.field += &format!(" at {exception}"));
            return differences;
        }
        Some(records) => differences.compare("devices and hooks", records, |record| {
            record.map_or("saw nothing more".into(), |record| format!("saw {record}"))
        }),
    }
    differences.compare("outcome", outcomes, |Outcome { exit, cycles, .. }| {
        format!("{exit:X?} after {cycles} cycles")
    });
    differences.compare_cpus(machines.map(lift68k_runtime::internal::cpu));
    for number in 0..machines[0].state().backings.len() {
        let copies =
            machines.map(|machine| machine.memory().bytes(machine.state().backings[number]));
        differences.compare_bytes(copies, |offset| format!("byte ${offset:X} of backing {number}"));
    }
    differences
}
