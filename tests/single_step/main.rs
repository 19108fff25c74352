//! The single-step vectors of SingleStepTests/m68000, from the folder `SINGLE_STEP_DIR`.

mod interpreter;
#[cfg(feature = "jit")]
mod jit;
mod vectors;

use std::io::Write;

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
