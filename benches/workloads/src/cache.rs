//! Build products, each named after a hash of all that went into it.

use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

/// The folder that `LIFT68K_WORKLOAD_CACHE` names, or else one under Cargo's target folder.
/// Checkouts can share it.
pub fn cache_folder() -> PathBuf {
    match std::env::var_os("LIFT68K_WORKLOAD_CACHE") {
        Some(folder) => crate::repository().join(folder),
        None => crate::target_folder().join("workloads"),
    }
}

/// Returns the file or folder cached for `name` and `inputs`, calling `make` if there is none.
///
/// Other threads and processes wait for the one that makes it, and never see half of it.
pub fn cached(
    name: &str,
    inputs: impl Hash,
    make: impl FnOnce(&Path) -> Result<()>,
) -> Result<PathBuf> {
    let mut hasher = DefaultHasher::new();
    inputs.hash(&mut hasher);
    let folder = cache_folder().join(format!("{name}-{:016x}", hasher.finish()));
    fs::create_dir_all(&folder).with_context(|| format!("cannot create {}", folder.display()))?;

    let lock = File::create(folder.join("lock"))?;
    lock.lock()?;
    let product = folder.join(name);
    if !product.exists() {
        let partial = folder.join("partial");
        make(&partial)?;
        fs::rename(partial, &product)?;
    }
    Ok(product)
}

/// Runs a tool to its end, and returns what it printed.
pub fn run(command: &mut Command) -> Result<Vec<u8>> {
    let tool = command.get_program().to_string_lossy().into_owned();
    let output =
        command.output().with_context(|| format!("cannot run {tool}: is it installed?"))?;
    ensure!(
        output.status.success(),
        "{command:?} failed:\n{}",
        String::from_utf8_lossy(&output.stderr)
    );
    Ok(output.stdout)
}

/// The contents of a file, with its name in any error.
pub fn read(path: &Path) -> Result<Vec<u8>> {
    fs::read(path).with_context(|| format!("cannot read {}", path.display()))
}
