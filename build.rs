//! Tells the tests which outside tools and data are here, so that one that lacks its own shows
//! as ignored. Under CI everything counts as present, so that a missing piece fails instead.

use std::env;
use std::path::{Path, PathBuf};

/// Each cfg, with the program that it stands for.
const TOOLS: [(&str, &str); 8] = [
    ("has_cross_gcc", "m68k-linux-gnu-gcc"),
    ("has_cross_binutils", "m68k-linux-gnu-objdump"),
    ("has_qemu", "qemu-m68k"),
    ("has_gdb", "gdb-multiarch"),
    ("has_host_cc", "cc"),
    ("has_host_cxx", "c++"),
    ("has_cmake", "cmake"),
    ("has_sqlite3", "sqlite3"),
];

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    for variable in ["CI", "PATH", "SINGLE_STEP_DIR", "VIRT_KERNEL"] {
        println!("cargo::rerun-if-env-changed={variable}");
    }
    for (cfg, program) in TOOLS {
        declare(cfg, is_on_path(program));
    }
    // A folder that was asked for by name must be there: its absence fails the test.
    let named = env::var_os("SINGLE_STEP_DIR").is_some();
    declare("has_vectors", named || Path::new("../shared/vectors/m68000").is_dir());
    let folder = env::var_os("SINGLE_STEP_DIR").unwrap_or("../shared/vectors/m68000".into());
    declare("has_later_vectors", Path::new(&folder).join("../m68020").is_dir());
    // A kernel takes minutes to build, so only the full checks ask for one.
    println!("cargo::rustc-check-cfg=cfg(has_virt_kernel)");
    if env::var_os("VIRT_KERNEL").is_some() {
        println!("cargo::rustc-cfg=has_virt_kernel");
    }
}

fn declare(cfg: &str, present: bool) {
    println!("cargo::rustc-check-cfg=cfg({cfg})");
    if present || env::var_os("CI").is_some() {
        println!("cargo::rustc-cfg={cfg}");
    }
}

fn is_on_path(program: &str) -> bool {
    let file = PathBuf::from(format!("{program}{}", env::consts::EXE_SUFFIX));
    let path = env::var_os("PATH").unwrap_or_default();
    env::split_paths(&path).any(|folder| folder.join(&file).is_file())
}
