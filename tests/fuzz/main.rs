//! The differential fuzzer, as its users run it, and every divergence that it has ever found.

#![cfg(all(feature = "cli", feature = "jit"))]

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use lift68k::Model;

fn reproducers() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fuzz/reproducers")
}

/// The exit status of `lift68k fuzz`, and all that it printed.
fn fuzz(arguments: &[&str]) -> (Option<i32>, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_lift68k"));
    let output = command.current_dir(env!("CARGO_TARGET_TMPDIR")).arg("fuzz").args(arguments);
    let output = output.output().unwrap();
    (output.status.code(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

/// The number just before `words`.
fn figure(text: &str, words: &str) -> u64 {
    let before = text.split_once(words).unwrap_or_else(|| panic!("no `{words}` in {text}")).0;
    before.split_whitespace().last().unwrap().parse().unwrap()
}

#[test]
fn a_short_run_is_clean_on_every_model() {
    for model in Model::ALL {
        let (status, text) =
            fuzz(&["--cpu", &model.to_string(), "--seed", "68000", "--cases", "100"]);
        assert_eq!(status, Some(0), "{text}");
        assert_eq!(figure(&text, " cases in"), 100);
        assert!(figure(&text, " in compiled code") > figure(&text, " run,") / 3, "{text}");
        assert!(figure(&text, " of those in baseline") > 0 && figure(&text, " invalidated") > 0);
        assert!(text.ends_with(" 6/6 kinds of exit, 0 divergences\n"), "{text}");
    }
}

#[test]
fn a_seed_gives_the_same_cases_with_any_number_of_jobs() {
    let instructions =
        |seed, jobs| figure(&fuzz(&["--seed", seed, "--cases", "20", "--jobs", jobs]).1, " run,");
    assert_eq!(instructions("1", "1"), instructions("1", "3"));
    assert_ne!(instructions("1", "1"), instructions("2", "1"));
}

#[test]
fn the_verify_engine_runs_a_program_once() {
    let guest = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/guests/mandelbrot.elf");
    let [plain, verified] = ["jit", "verify"].map(|engine| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_lift68k"));
        command.args(["run", "--engine", engine]).arg(&guest).output().unwrap()
    });
    assert!(verified.status.success() && !verified.stdout.is_empty(), "{verified:?}");
    assert_eq!(plain, verified);
}

#[test]
fn every_reproducer_now_agrees() {
    let files: Vec<_> =
        fs::read_dir(reproducers()).unwrap().map(|file| file.unwrap().path()).collect();
    assert!(!files.is_empty());
    for file in files {
        let (status, text) = fuzz(&["--replay", file.to_str().unwrap()]);
        assert_eq!(status, Some(0), "{text}");
        assert!(figure(&text, " in compiled code") > 0, "{text}");
    }
}

/// The sample has every kind of action, and where it ends depends on the fill and the probe.
#[test]
fn version_1_still_means_the_same() {
    let text = fuzz(&["--replay", reproducers().join("version-1.ron").to_str().unwrap()]).1;
    assert_eq!(figure(&text, " run,"), 679, "{text}");
}

#[test]
fn a_bad_reproducer_is_refused_with_its_cause() {
    let good = fs::read_to_string(reproducers().join("version-1.ron")).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("bad.ron");
    for (contents, cause) in [
        ("S9030000FC".into(), "not a reproducer"),
        (good[..good.len() - 20].into(), "not a reproducer"),
        (good.replace("version: 1", "version: 2"), "of version 2"),
        (good.replace("backing: 0", "backing: 7"), "outside its backing"),
        (good.replace("actions: [", "actions: [Run(4000000000),"), "runs for more than"),
        (good.replace("actions: [", "actions: [Line(level: 8, asserted: true),"), "level"),
    ] {
        fs::write(&file, contents).unwrap();
        let (status, text) = fuzz(&["--replay", file.to_str().unwrap()]);
        assert!(status == Some(125) && text.contains(cause), "{cause}: {text}");
    }
}
