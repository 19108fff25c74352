//! The guest programs that lift68k is benchmarked and tested with, and what the benchmarks share.
//!
//! [`Workload::build`] compiles one for a [`Target`] with GCC, and caches the result under Cargo's
//! target folder. Third-party C comes from crates.io source packages, fetched on first use.

pub mod baseline;
mod cache;
mod catalog;
mod generate;
mod library;
mod recipe;
pub mod verdict;

use std::path::{Path, PathBuf};

pub use cache::{cached, run};
pub use catalog::{
    CLIFFS, FREESTANDING, HELD_OUT, Kind, LINUX, SHORT_HELD_OUT, SHORT_TUNED, TRIVIAL, Target,
    Workload,
};

/// Where Debian's `libc6-dev-m68k-cross` keeps the dynamic loader and its libraries.
pub const SYSROOT: &str = "/usr/m68k-linux-gnu";

/// The root of the repository.
pub fn repository() -> &'static Path {
    let package = Path::new(env!("CARGO_MANIFEST_DIR"));
    package.ancestors().nth(2).expect("this package is two folders deep")
}

/// The workspace's target folder.
pub fn target_folder() -> PathBuf {
    repository().join(std::env::var_os("CARGO_TARGET_DIR").unwrap_or_else(|| "target".into()))
}
