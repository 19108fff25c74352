//! The sets of programs to run.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use lift68k_workloads::{
    CLIFFS, FREESTANDING, HELD_OUT, LINUX, SHORT_HELD_OUT, SHORT_TUNED, TRIVIAL, Target, Workload,
};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum SuiteName {
    /// Freestanding C and assembly for the 68000
    #[value(name = "68000")]
    M68000,
    /// The same C, built for the 68020
    #[value(name = "68020")]
    M68020,
    /// Lua, SQLite, zlib and floating point, with glibc linked in
    Linux,
    /// The same programs, dynamically linked
    LinuxDynamic,
    /// Third-party C of other kinds, which nothing is tuned on
    HeldOut,
    /// Runs of large programs that end within a second
    Short,
    /// Very much hot code, a small cache, generated code, and code that runs once
    Cliffs,
    /// Programs that do next to nothing
    Startup,
}

/// A workload as one suite runs it.
#[derive(Clone, Copy)]
pub struct Entry {
    pub name: &'static str,
    pub workload: &'static Workload,
    pub target: Target,
    pub rounds: u32,
    pub is_held_out: bool,
}

impl Entry {
    fn new(workload: &'static Workload, target: Target) -> Self {
        let rounds = workload.default_rounds(target);
        Self { name: workload.name, workload, target, rounds, is_held_out: false }
    }
}

impl SuiteName {
    pub fn entries(self) -> Vec<Entry> {
        let all = |workloads: &'static [Workload], target| {
            let workloads = workloads.iter().filter(|workload| workload.supports(target));
            workloads.map(|workload| Entry::new(workload, target)).collect()
        };
        let each = |builds: &'static [(Workload, Target)], is_held_out| {
            builds.iter().map(move |(workload, target)| Entry {
                is_held_out,
                ..Entry::new(workload, *target)
            })
        };
        match self {
            Self::M68000 => all(FREESTANDING, Target::M68000),
            Self::M68020 => all(FREESTANDING, Target::M68020),
            Self::Linux => all(LINUX, Target::LinuxStatic),
            Self::LinuxDynamic => all(LINUX, Target::LinuxDynamic),
            Self::HeldOut => each(HELD_OUT, true).collect(),
            Self::Short => each(SHORT_TUNED, false).chain(each(SHORT_HELD_OUT, true)).collect(),
            Self::Cliffs => each(CLIFFS, false).collect(),
            Self::Startup => {
                let with_glibc = Workload::named("float").expect("it is in the catalogue");
                let idle = |name, workload, target| Entry {
                    name,
                    rounds: 0,
                    ..Entry::new(workload, target)
                };
                vec![
                    idle("trivial", &TRIVIAL, Target::M68000),
                    idle("glibc-static", with_glibc, Target::LinuxStatic),
                    idle("glibc-dynamic", with_glibc, Target::LinuxDynamic),
                ]
            }
        }
    }

    /// Brief runs can afford many more repeats, and need them.
    fn repeat_factor(self) -> u32 {
        match self {
            Self::Startup => 20,
            Self::Short => 3,
            _ => 1,
        }
    }

    fn title(self) -> &'static str {
        match self {
            Self::M68000 => "68000 programs",
            Self::M68020 => "68020 programs",
            Self::Linux => "Linux programs, static",
            Self::LinuxDynamic => "Linux programs, dynamic",
            Self::HeldOut => "Programs not tuned on",
            Self::Short => "Short runs",
            Self::Cliffs => "Cliffs",
            Self::Startup => "Start-up",
        }
    }
}

pub struct Suite {
    /// Which it is, unless it is of a user's files.
    pub which: Option<SuiteName>,
    pub name: String,
    pub title: &'static str,
    pub programs: Vec<Program>,
    /// Multiplies the number of repeats.
    pub repeat_factor: u32,
}

/// A program that is ready to run.
pub struct Program {
    pub name: String,
    pub elf: PathBuf,
    /// The same source built for the host.
    pub native: Option<PathBuf>,
    pub is_68000: bool,
    pub source: Source,
}

pub enum Source {
    Workload(Entry),
    /// A user's file, with its arguments.
    File(Vec<OsString>),
}

impl Suite {
    /// Builds the suite's workloads: those in `filter`, or all if it is empty.
    pub fn build(name: SuiteName, filter: &[String], with_native: bool) -> Result<Self> {
        let mut programs = Vec::new();
        for entry in name.entries() {
            if !filter.is_empty() && !filter.iter().any(|wanted| wanted == entry.name) {
                continue;
            }
            eprintln!("Building {} ({})", entry.name, name.title());
            let native = (with_native && entry.workload.supports(Target::Host)).then(|| {
                entry
                    .workload
                    .build(Target::Host)
                    .inspect_err(|error| eprintln!("warning: {error:#}"))
            });
            programs.push(Program {
                name: entry.name.to_owned(),
                elf: entry.workload.build(entry.target)?,
                native: native.and_then(Result::ok),
                is_68000: entry.target == Target::M68000,
                source: Source::Workload(entry),
            });
        }
        Ok(Self {
            which: Some(name),
            name: name.to_possible_value().expect("no suite is hidden").get_name().to_owned(),
            title: name.title(),
            programs,
            repeat_factor: name.repeat_factor(),
        })
    }

    pub fn of_files(files: &[PathBuf], arguments: &[OsString]) -> Result<Self> {
        let program = |file: &PathBuf| {
            Ok(Program {
                name: file.file_name().unwrap_or_default().display().to_string(),
                is_68000: is_for_68000(file)?,
                elf: std::path::absolute(file)?,
                native: None,
                source: Source::File(arguments.to_vec()),
            })
        };
        let programs = files.iter().map(program).collect::<Result<_>>()?;
        Ok(Self {
            which: None,
            name: "files".to_owned(),
            title: "Your programs",
            programs,
            repeat_factor: 1,
        })
    }
}

/// Whether an ELF file's flags name the plain 68000.
fn is_for_68000(path: &Path) -> Result<bool> {
    const EM_68K: [u8; 2] = [0, 4];
    const EF_M68K_M68000: u8 = 0x01;
    let file = fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
    let is_m68k = file.len() >= 52 && file.starts_with(b"\x7fELF") && file[18..20] == EM_68K;
    ensure!(is_m68k, "{} is not an ELF file for the 68000 family", path.display());
    Ok(file[36] & EF_M68K_M68000 != 0)
}

impl Program {
    pub fn entry(&self) -> Option<&Entry> {
        match &self.source {
            Source::Workload(entry) => Some(entry),
            Source::File(_) => None,
        }
    }

    /// Whether to give it a sysroot.
    pub fn may_be_dynamic(&self) -> bool {
        self.entry().map_or(!self.is_68000, |entry| entry.target == Target::LinuxDynamic)
    }

    /// The full size. A user's file has none.
    pub fn rounds(&self) -> u32 {
        self.entry().map_or(0, |entry| entry.rounds)
    }

    pub fn arguments(&self, rounds: u32, scratch_file: &Path) -> Vec<OsString> {
        match &self.source {
            Source::Workload(entry) => entry.workload.arguments(rounds, scratch_file),
            Source::File(arguments) => arguments.clone(),
        }
    }
}
