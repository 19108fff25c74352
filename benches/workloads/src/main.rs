//! Builds the workloads for the 68000 family and copies them into a folder, to profile or debug by hand.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use lift68k_workloads::{
    CLIFFS, FREESTANDING, HELD_OUT, LINUX, SHORT_HELD_OUT, SHORT_TUNED, Target, Workload,
};

fn every_build() -> Vec<(&'static str, Workload, Target)> {
    let mut builds = Vec::new();
    for (folder, target) in [
        ("68000", Target::M68000),
        ("68020", Target::M68020),
        ("linux-static", Target::LinuxStatic),
        ("linux-dynamic", Target::LinuxDynamic),
    ] {
        let workloads = FREESTANDING.iter().chain(LINUX).filter(|it| it.supports(target));
        builds.extend(workloads.map(|&workload| (folder, workload, target)));
    }
    for (folder, list) in [
        ("short", SHORT_TUNED),
        ("cliffs", CLIFFS),
        ("short-held-out", SHORT_HELD_OUT),
        ("held-out", HELD_OUT),
    ] {
        builds.extend(list.iter().map(|&(workload, target)| (folder, workload, target)));
    }
    builds
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let (output, names) = arguments
        .split_first()
        .filter(|(output, _)| !output.starts_with('-'))
        .context("usage: lift68k-workloads FOLDER [WORKLOAD or SUITE...]")?;
    let builds = every_build();
    let is_named =
        |name: &String, folder, workload: &Workload| name == folder || name == workload.name;
    for name in names {
        let is_known = builds.iter().any(|(folder, workload, _)| is_named(name, *folder, workload));
        ensure!(is_known, "there is no workload or suite named {name}");
    }

    for (folder, workload, target) in builds {
        if !names.is_empty() && !names.iter().any(|name| is_named(name, folder, &workload)) {
            continue;
        }
        let folder = Path::new(output).join(folder);
        let program = folder.join(workload.name).with_extension("elf");
        fs::create_dir_all(&folder)?;
        fs::copy(workload.build(target)?, &program)?;
        let cache = workload.cache_size.map(|size| format!("--cache-size {size} "));
        let arguments =
            workload.arguments(workload.default_rounds(target), &program.with_extension("out"));
        let arguments = arguments.join(" ".as_ref());
        println!("{}{} {}", cache.unwrap_or_default(), program.display(), arguments.display());
    }
    Ok(())
}
