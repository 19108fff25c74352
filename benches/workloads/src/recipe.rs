//! How each workload is compiled and linked.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};

use crate::cache::{cache_folder, cached, read, run};
use crate::generate::many_functions;
use crate::library::libraries;
use crate::{Kind, Target, Workload, repository};

// Our own files are named from the repository's root, so that a cache outlives a move of it.
const RUNTIME: &str = "examples/guests/runtime";
const FREESTANDING: &str = "benches/workloads/freestanding";
const LINUX: &str = "benches/workloads/linux";
const HEADERS: [&str; 3] = [
    "examples/guests/runtime/guest.h",
    "benches/workloads/freestanding/workload.h",
    "benches/workloads/linux/rounds.h",
];
const CONSOLE_SCRIPT: &str = "benches/workloads/console/console.ld";

impl Target {
    fn compiler(self, is_cxx: bool) -> Command {
        let mut command = Command::new(match (self, is_cxx) {
            (Self::Host, false) => "cc",
            (Self::Host, true) => "c++",
            (_, false) => "m68k-linux-gnu-gcc",
            (_, true) => "m68k-linux-gnu-g++",
        });
        command.current_dir(repository());
        command
    }

    fn compile_flags(self) -> &'static [&'static str] {
        match self {
            // GCC's Linux target would merge byte stores into words at odd addresses.
            Self::M68000 | Self::Console => {
                &["-O2", "-m68000", "-ffreestanding", "-fno-store-merging"]
            }
            Self::M68020 => &["-O2", "-m68020", "-ffreestanding"],
            Self::LinuxStatic | Self::LinuxDynamic | Self::Host => &["-O2"],
        }
    }

    fn link_flags(self) -> &'static [&'static str] {
        match self {
            Self::M68000 | Self::M68020 => &["-nostdlib", "-static", "-Wl,-Ttext-segment=0x10000"],
            Self::Console => &[
                "-nostdlib",
                "-static",
                "-Wl,--build-id=none,--oformat=binary",
                "-T",
                CONSOLE_SCRIPT,
            ],
            Self::LinuxStatic => &["-static", "-lm", "-latomic"],
            Self::LinuxDynamic => &["-lm", "-latomic"],
            Self::Host => &["-lm"],
        }
    }
}

impl Workload {
    /// Builds the program unless it is cached, and returns its path.
    pub fn build(&self, target: Target) -> Result<PathBuf> {
        ensure!(self.supports(target), "{} cannot be built for {target:?}", self.name);
        let mut compiler = Compiler::new(target, self.kind == Kind::Cxx)?;
        let mut objects = Vec::new();
        let mut own_flags = vec![format!("-I{RUNTIME}"), "-Wall".into(), "-Wextra".into()];

        let runtime = if self.kind.needs_glibc() { Vec::new() } else { runtime_sources(target) };
        for source in runtime {
            objects.push(compiler.compile(Path::new(&source), &own_flags)?);
        }
        for library in libraries(self.program) {
            let folder = library.fetch()?;
            let flags = library.flags.iter().map(ToString::to_string).collect::<Vec<_>>();
            compiler.includes = library.includes.iter().map(|path| folder.join(path)).collect();
            compiler.package = library.package;
            for source in library.sources(&folder)? {
                objects.push(compiler.compile(&source, &flags)?);
            }
            own_flags.extend(flags);
        }
        if let Kind::Generated { instructions } = self.kind {
            let source = many_functions(instructions);
            let file = cached("functions.s", &source, |file| Ok(fs::write(file, &source)?))?;
            objects.push(compiler.compile(&file, &[])?);
        }
        for source in self.own_sources(target) {
            let mut flags = own_flags.clone();
            if source.ends_with("harness.c") {
                flags.push(format!("-DDEFAULT_ROUNDS={}", self.default_rounds(target)));
            }
            objects.push(compiler.compile(Path::new(&source), &flags)?);
        }
        compiler.link(self.program, &objects)
    }

    /// Whether there is a build for `target`.
    pub fn supports(&self, target: Target) -> bool {
        match target {
            Target::M68000 => !self.kind.needs_glibc(),
            Target::M68020 => matches!(self.kind, Kind::C | Kind::Generated { .. }),
            Target::Console => self.fits_console,
            Target::LinuxStatic | Target::LinuxDynamic => self.kind.needs_glibc(),
            Target::Host => !matches!(self.kind, Kind::Generated { .. } | Kind::GuestOnly),
        }
    }

    fn own_sources(&self, target: Target) -> Vec<String> {
        let name = self.program;
        let harness = format!("{FREESTANDING}/harness.c");
        match self.kind {
            Kind::Linux | Kind::GuestOnly => vec![format!("{LINUX}/{name}.c")],
            Kind::Cxx => vec![format!("{LINUX}/{name}.cpp")],
            Kind::Generated { .. } => vec![harness],
            Kind::Assembly if target != Target::Host => {
                vec![
                    harness,
                    format!("{FREESTANDING}/{name}.c"),
                    format!("{FREESTANDING}/{name}.S"),
                ]
            }
            Kind::C | Kind::Assembly => vec![harness, format!("{FREESTANDING}/{name}.c")],
        }
    }
}

fn runtime_sources(target: Target) -> Vec<String> {
    let runtime = |file| format!("{RUNTIME}/{file}");
    let start = match target {
        Target::Host => return vec![format!("{FREESTANDING}/host.c"), runtime("text.c")],
        Target::Console => "benches/workloads/console/start.S".to_owned(),
        _ => runtime("linux.S"),
    };
    vec![start, runtime("arithmetic.S"), runtime("memory.c"), runtime("text.c")]
}

/// GCC for one target, with its results cached.
struct Compiler {
    target: Target,
    version: Vec<u8>,
    is_cxx: bool,
    /// The crate, with its version, whose headers are in `includes`.
    package: &'static str,
    includes: Vec<PathBuf>,
}

impl Compiler {
    fn new(target: Target, is_cxx: bool) -> Result<Self> {
        let version = run(target.compiler(is_cxx).arg("--version"))?;
        Ok(Self { target, version, is_cxx, package: "", includes: Vec::new() })
    }

    fn compile(&self, source: &Path, flags: &[String]) -> Result<PathBuf> {
        let mut texts = vec![read(&repository().join(source))?];
        if source.is_relative() {
            for header in HEADERS {
                texts.push(read(&repository().join(header))?);
            }
        }
        let name = format!("{}.o", source.file_name().unwrap_or_default().display());
        cached(
            &name,
            (&self.version, self.target.compile_flags(), flags, texts, self.package),
            |object| {
                let mut command = self.target.compiler(self.is_cxx);
                command.args(self.target.compile_flags()).args(flags);
                for folder in &self.includes {
                    command.arg("-I").arg(folder);
                }
                run(command.arg("-c").arg(source).arg("-o").arg(object)).map(drop)
            },
        )
    }

    fn link(&self, name: &str, objects: &[PathBuf]) -> Result<PathBuf> {
        let names: Vec<_> = objects.iter().map(|object| in_cache(object)).collect();
        let script = read(&repository().join(CONSOLE_SCRIPT))?;
        cached(name, (names, self.target.link_flags(), script), |program| {
            run(self
                .target
                .compiler(self.is_cxx)
                .args(objects)
                .args(self.target.link_flags())
                .arg("-o")
                .arg(program))
            .map(drop)
        })
    }
}

/// A cached file's path without the cache's folder. It holds the hash of the file's own inputs.
fn in_cache(path: &Path) -> &Path {
    path.strip_prefix(cache_folder()).unwrap_or(path)
}
