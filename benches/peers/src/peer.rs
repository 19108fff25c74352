//! The emulators, and how to start a program on each.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use clap::{Args, ValueEnum};
use lift68k_workloads::{SYSROOT, Target, baseline, repository, target_folder};
use serde::Serialize;

use crate::suite::Program;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Peer {
    /// qemu-m68k
    Qemu,
    /// lift68k's JIT
    Jit,
    /// The JIT of the release that some targets are relative to
    Baseline,
    /// lift68k built without its `jit` feature
    NoJit,
    /// lift68k's interpreter
    Interp,
    /// The m68k crate's JIT, which counts no cycles
    M68kJit,
    /// The m68k crate's cycle-exact mode
    M68kExact,
    /// The r68k crate
    R68k,
    /// The same source, built for the host
    Native,
}

impl Peer {
    pub fn title(self) -> &'static str {
        match self {
            Self::Qemu => "qemu-m68k",
            Self::Jit => "lift68k JIT",
            Self::Baseline => "baseline JIT",
            Self::NoJit => "lift68k without JIT",
            Self::Interp => "lift68k interpreter",
            Self::M68kJit => "m68k crate, JIT",
            Self::M68kExact => "m68k crate, exact",
            Self::R68k => "r68k crate",
            Self::Native => "native",
        }
    }

    pub fn is_ours(self) -> bool {
        matches!(self, Self::Jit | Self::Baseline | Self::NoJit | Self::Interp)
    }

    /// Whether it is a bare CPU core inside one of our runners.
    pub fn is_core(self) -> bool {
        matches!(self, Self::M68kJit | Self::M68kExact | Self::R68k)
    }

    /// Whether a full-size run would take it ten times as long as QEMU, or more.
    pub fn is_slow(self) -> bool {
        self.is_core() || matches!(self, Self::NoJit | Self::Interp)
    }
}

/// Why a peer has no command for a program.
pub enum Absence {
    Missing,
    Unsupported(&'static str),
}

/// Builds that are at hand.
#[derive(Args)]
pub struct Ready {
    /// A lift68k binary to use, in place of a release build of this repository
    #[arg(long, value_name = "PATH")]
    lift68k: Option<PathBuf>,
    /// The same for the build without the `jit` feature
    #[arg(long, value_name = "PATH")]
    no_jit: Option<PathBuf>,
    /// A checkout of the baseline with its release build, in place of building one
    #[arg(long, value_name = "FOLDER")]
    baseline: Option<PathBuf>,
}

/// The executables that were found.
pub struct Tools {
    lift68k: Option<PathBuf>,
    no_jit: Option<PathBuf>,
    baseline: Option<PathBuf>,
    runners: Option<PathBuf>,
    pub qemu_version: Option<String>,
}

/// The first line that a program prints for `--version`.
pub fn version_of(program: impl AsRef<Path>) -> Option<String> {
    let output = Command::new(program.as_ref()).arg("--version").output().ok()?;
    Some(String::from_utf8_lossy(&output.stdout).lines().next()?.to_owned())
}

/// Makes a release build of a package, and returns the folder of its executables.
fn cargo_build(workspace: &Path, package: &str, flags: &[&str], target: &Path) -> Result<PathBuf> {
    let mut cargo = Command::new(env!("CARGO"));
    cargo
        .args(["build", "--release", "--package", package])
        .args(flags)
        .arg("--target-dir")
        .arg(target);
    ensure!(cargo.current_dir(workspace).status()?.success(), "cannot build {package}");
    Ok(target.join("release"))
}

impl Tools {
    /// Finds or builds what `peers` need. Only lift68k has to be there.
    pub fn find(peers: &[Peer], ready: &Ready) -> Result<Self> {
        let ours = |ready: &Option<PathBuf>, flags, target: PathBuf| match ready {
            Some(path) => {
                path.canonicalize().with_context(|| format!("cannot find {}", path.display()))
            }
            None => Ok(cargo_build(repository(), "lift68k", flags, &target)?.join("lift68k")),
        };
        let (mut lift68k, mut no_jit, mut baseline) = (None, None, None);
        if peers.contains(&Peer::Jit) || peers.contains(&Peer::Interp) {
            lift68k = Some(ours(&ready.lift68k, &[], target_folder())?);
        }
        if peers.contains(&Peer::NoJit) {
            let flags = &["--no-default-features", "--features", "cli"];
            no_jit = Some(ours(&ready.no_jit, flags, target_folder().join("no-jit"))?);
        }
        if peers.contains(&Peer::Baseline) {
            let built = baseline::release_folder(ready.baseline.as_deref());
            baseline = built.inspect_err(|error| eprintln!("warning: {error:#}")).ok();
            baseline = baseline.map(|folder| folder.join("lift68k"));
        }
        let mut runners = None;
        if peers.iter().any(|peer| peer.is_core()) {
            let workspace = Path::new(env!("CARGO_MANIFEST_DIR"));
            // The m68k crate brings a Cranelift, which takes minutes to build.
            let only_r68k = !peers.contains(&Peer::M68kJit) && !peers.contains(&Peer::M68kExact);
            let flags: &[_] = if only_r68k { &["--no-default-features"] } else { &[] };
            let built =
                cargo_build(workspace, "lift68k-peer-runners", flags, &workspace.join("target"));
            runners = built.inspect_err(|error| eprintln!("warning: {error:#}")).ok();
        }
        Ok(Self { lift68k, no_jit, baseline, runners, qemu_version: version_of("qemu-m68k") })
    }

    /// The command that runs `program` on `peer`, short of the program's arguments.
    pub fn command(&self, peer: Peer, program: &Program) -> Result<Command, Absence> {
        let needs_glibc = program.entry().is_some_and(|entry| entry.workload.kind.needs_glibc());
        let (model, qemu_model) =
            if program.is_68000 { ("68000", "m68000") } else { ("68020", "m68020") };
        let runner = |name| self.runners.as_ref().map(|folder| folder.join(name));
        let (executable, flags) = match peer {
            _ if peer.is_core() && needs_glibc => {
                return Err(Absence::Unsupported("it has no Linux system calls"));
            }
            Peer::R68k if !program.is_68000 => {
                return Err(Absence::Unsupported("it is only a 68000"));
            }
            Peer::Native
                if !program.entry().is_some_and(|it| it.workload.supports(Target::Host)) =>
            {
                return Err(Absence::Unsupported("there is no source for the host"));
            }
            Peer::Native => {
                return program.native.as_ref().map(Command::new).ok_or(Absence::Missing);
            }
            Peer::Qemu => {
                (self.qemu_version.as_ref().map(|_| "qemu-m68k".into()), vec!["-cpu", qemu_model])
            }
            Peer::Jit => (self.lift68k.clone(), vec!["run", "--cpu", model, "--engine", "jit"]),
            Peer::Baseline => (self.baseline.clone(), vec!["run", "--cpu", model]),
            Peer::NoJit => (self.no_jit.clone(), vec!["run", "--cpu", model]),
            Peer::Interp => {
                (self.lift68k.clone(), vec!["run", "--cpu", model, "--engine", "interp"])
            }
            Peer::M68kJit => (runner("m68k-runner"), vec!["jit", model]),
            Peer::M68kExact => (runner("m68k-runner"), vec!["exact", model]),
            Peer::R68k => (runner("r68k-runner"), vec![]),
        };
        let mut command = Command::new(executable.ok_or(Absence::Missing)?);
        command.args(flags);
        if matches!(peer, Peer::Jit | Peer::Baseline)
            && let Some(size) = program.entry().and_then(|entry| entry.workload.cache_size)
        {
            command.args(["--cache-size", size]);
        }
        if !peer.is_core() && program.may_be_dynamic() && Path::new(SYSROOT).exists() {
            command.args(["-L", SYSROOT]);
        }
        command.arg(&program.elf);
        Ok(command)
    }
}
