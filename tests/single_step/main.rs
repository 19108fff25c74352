//! The single-step vectors of SingleStepTests/m68000, from the folder `SINGLE_STEP_DIR`, and those
//! of the later models from the folders beside it.

mod interpreter;
#[cfg(feature = "jit")]
mod jit;
mod later;
mod vectors;

use std::collections::BTreeMap;
use std::io::Write;

use lift68k::Model;
use vectors::Case;

/// Checks one case in `stride`, and reports the first failure in each file.
fn check_all(engine: &str, stride: usize, mut check: impl FnMut(&Case) -> Result<(), String>) {
    let (mut count, mut address_errors, mut failed) = (0, 0, 0);
    for path in vectors::files() {
        let cases: Vec<_> = vectors::read(&path).into_iter().step_by(stride).collect();
        let failures: Vec<_> =
            cases.iter().filter_map(|case| Some((case, check(case).err()?))).collect();
        if let Some((case, difference)) = failures.first() {
            println!("{path:?}: {} cases fail, first {}", failures.len(), case.name);
            println!("before {:x?}\n{difference}\n", case.before);
        }
        count += cases.len();
        address_errors += cases.iter().filter(|case| case.has_address_error).count();
        failed += failures.len();
    }
    // Straight to the stream, since the test runner hides what a passing test prints.
    let summary = format!("{count} cases, {address_errors} with an address error, {failed} failed");
    writeln!(std::io::stdout().lock(), "{engine}: {summary}").unwrap();
    assert!(count > 0 && failed == 0, "{summary}");
}

#[test]
#[cfg_attr(not(has_vectors), ignore = "needs the vectors: set SINGLE_STEP_DIR")]
fn interpreter_passes_every_case() {
    check_all("interpreter", 1, interpreter::check);
}

/// Checks one case in `stride` of each later model, and reports the first failure of each kind.
fn check_later(
    engine: &str,
    stride: usize,
    mut check: impl FnMut(&later::Case) -> Result<(), String>,
) {
    let mut all_failed = 0;
    for model in [Model::M68010, Model::M68020, Model::M68030, Model::M68040, Model::M68060] {
        let (mut trusted, mut failed, mut doubted, mut differing) = (0, 0, 0, 0);
        let mut failures: BTreeMap<String, (usize, String)> = BTreeMap::new();
        for case in later::cases(model, stride) {
            let (count, wrong) = if case.low_trust.is_some() {
                (&mut doubted, &mut differing)
            } else {
                (&mut trusted, &mut failed)
            };
            *count += 1;
            if let Err(difference) = check(&case) {
                *wrong += 1;
                let form = case.name.trim_end_matches(char::is_numeric);
                let kind =
                    format!("{form}{}", case.low_trust.map_or("".into(), |why| format!("({why})")));
                failures.entry(kind).or_insert((0, format!("{}: {difference}", case.name))).0 += 1;
            }
        }
        for (kind, (count, first)) in failures {
            println!("{model} {kind}: {count} cases differ, first {first}");
        }
        let summary =
            format!("{failed} of {trusted} failed; {differing} of {doubted} of lower trust differ");
        writeln!(std::io::stdout().lock(), "{engine}, {model}: {summary}").unwrap();
        assert!(trusted > 0);
        all_failed += failed;
    }
    assert_eq!(all_failed, 0);
}

#[test]
#[cfg_attr(not(has_later_vectors), ignore = "needs the later models' vectors")]
fn interpreter_passes_every_later_case() {
    check_later("interpreter", 1, later::check);
}

/// This compiles a region for each case, so CI takes a fixed sample, as does `SINGLE_STEP_STRIDE`.
#[cfg(feature = "jit")]
fn check_compiled(engine: &str, baseline: bool) {
    let sample = if std::env::var_os("CI").is_some() { 5 } else { 1 };
    let stride = std::env::var("SINGLE_STEP_STRIDE").map_or(sample, |text| text.parse().unwrap());
    let mut compiled = 0;
    check_all(engine, stride, |case| {
        jit::check(case, baseline).map(|ran| compiled += usize::from(ran))
    });
    writeln!(std::io::stdout().lock(), "{engine}: {compiled} of them ran in compiled code")
        .unwrap();
}

#[test]
#[cfg(feature = "jit")]
#[cfg_attr(not(has_vectors), ignore = "needs the vectors: set SINGLE_STEP_DIR")]
fn optimised_code_passes_every_case() {
    check_compiled("jit, optimised", false);
}

#[test]
#[cfg(feature = "jit")]
#[cfg_attr(not(has_vectors), ignore = "needs the vectors: set SINGLE_STEP_DIR")]
fn baseline_code_passes_every_case() {
    check_compiled("jit, baseline", true);
}

#[test]
#[cfg(feature = "jit")]
#[cfg_attr(not(has_later_vectors), ignore = "needs the later models' vectors")]
fn compiled_code_passes_every_later_case() {
    let sample = if std::env::var_os("CI").is_some() { 11 } else { 1 };
    let stride = std::env::var("SINGLE_STEP_STRIDE").map_or(sample, |text| text.parse().unwrap());
    for (engine, baseline) in [("jit, optimised", false), ("jit, baseline", true)] {
        let (mut count, mut compiled) = (0, 0);
        check_later(engine, stride, |case| {
            count += 1;
            jit::check_later(case, baseline).map(|ran| compiled += usize::from(ran))
        });
        let summary = format!("{compiled} of {count} ran in compiled code");
        writeln!(std::io::stdout().lock(), "{engine}: {summary}").unwrap();
        assert!(2 * compiled > count, "only {summary}");
    }
}
