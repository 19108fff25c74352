//! The release that some targets are relative to.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::{cached, repository, run};

/// Its commit.
pub const COMMIT: &str = "ddbded1";

/// The `target/release` folder of the baseline, with its command, its crate and its C library.
///
/// It is that of the checkout `built` if there is one. Otherwise the commit is built, once.
pub fn release_folder(built: Option<&Path>) -> Result<PathBuf> {
    let checkout = match built {
        Some(checkout) => checkout.to_owned(),
        None => cached("baseline", COMMIT, build).context("cannot build the baseline")?,
    };
    let folder = std::path::absolute(checkout.join("target/release"))?;
    ensure!(folder.join("lift68k").is_file(), "{} has no release build", checkout.display());
    Ok(folder)
}

fn build(checkout: &Path) -> Result<()> {
    eprintln!("Building the baseline, {COMMIT}");
    fs::create_dir_all(checkout)?;
    let archive = checkout.join("source.tar");
    run(Command::new("git")
        .args(["archive", COMMIT, "-o"])
        .arg(&archive)
        .current_dir(repository()))?;
    run(Command::new("tar").arg("-xf").arg(&archive).current_dir(checkout))?;
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["build", "--release", "--locked", "--target-dir", "target"]);
    run(cargo.args(["-p", "lift68k", "-p", "lift68k-capi"]).current_dir(checkout)).map(drop)
}
