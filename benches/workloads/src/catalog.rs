//! The list of workloads, and their sizes.

use std::ffi::OsString;
use std::path::Path;

/// What a workload is built for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    /// A static Linux program for the 68000, with our own runtime.
    M68000,
    /// The same for the 68020.
    M68020,
    /// A ROM image for a bare 68000 with a console's memory map (`console/`).
    Console,
    /// A 68020 and 68881 program with glibc linked in.
    LinuxStatic,
    /// The same, loading glibc from [`SYSROOT`](crate::SYSROOT).
    LinuxDynamic,
    /// The machine that we are running on.
    Host,
}

/// What a workload is written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// C with no library.
    C,
    /// 68000 assembly under a C driver. The host's build has C in its place.
    Assembly,
    /// Assembly that is written when it is built: this many instructions in small functions.
    Generated {
        /// How many a round runs, each once.
        instructions: u32,
    },
    /// C against glibc.
    Linux,
    /// The same, but it holds 68000 machine code, so the host has no build.
    GuestOnly,
    /// C++ against libstdc++ and glibc.
    Cxx,
}

impl Kind {
    /// Whether it needs a whole Linux, and a 68020 with an FPU.
    pub fn needs_glibc(self) -> bool {
        matches!(self, Self::Linux | Self::GuestOnly | Self::Cxx)
    }
}

/// A program's first argument, before the number of rounds.
#[derive(Clone, Copy, Debug)]
enum Input {
    None,
    /// A file in `benches/workloads`.
    Script(&'static str),
    /// A file that it may overwrite.
    Scratch,
}

/// A program that runs a given number of like rounds, and prints a checksum.
#[derive(Clone, Copy, Debug)]
pub struct Workload {
    /// What reports call it.
    pub name: &'static str,
    /// The stem of its source files.
    pub(crate) program: &'static str,
    input: Input,
    /// The limit on lift68k's code cache, as the command takes it, if it is not the default.
    pub cache_size: Option<&'static str>,
    /// What it is written in.
    pub kind: Kind,
    /// Whether it can be built for [`Target::Console`], which has 64 KiB of RAM and code in ROM.
    pub fits_console: bool,
    rounds: u32,
    rounds_68020: u32,
}

const fn workload(name: &'static str, kind: Kind, rounds: u32) -> Workload {
    Workload {
        name,
        program: name,
        input: Input::None,
        cache_size: None,
        kind,
        fits_console: false,
        rounds,
        rounds_68020: rounds,
    }
}

const fn c(name: &'static str, rounds: u32, rounds_68020: u32) -> Workload {
    Workload { rounds_68020, ..workload(name, Kind::C, rounds) }
}

/// The workloads that need no C library. Their default sizes take `qemu-m68k` about 1.5 seconds.
pub const FREESTANDING: &[Workload] = &[
    c("deflate", 120, 130),
    c("sha256", 5000, 6200).small(),
    c("aes", 3800, 5400).small(),
    c("sort", 510, 560).small(),
    c("recursion", 1100, 1100).small(),
    c("tree", 260, 260),
    c("bytecode", 500, 520).small(),
    c("muldiv", 1150, 14000).small(),
    c("automaton", 480, 480).small(),
    c("dct", 1350, 2000).small(),
    c("words", 920, 920).small(),
    c("paths", 500, 540),
    workload("blitter", Kind::Assembly, 4500).small(),
    workload("decimal", Kind::Assembly, 220),
    workload("texture", Kind::Assembly, 1600),
];

/// The workloads that use glibc. Their default sizes take `qemu-m68k` over five seconds.
pub const LINUX: &[Workload] = &[
    workload("lua", Kind::Linux, 160).with(Input::Script("linux/mixed.lua")),
    workload("sqlite", Kind::Linux, 92).with(Input::Scratch),
    workload("zlib", Kind::Linux, 115).with(Input::Scratch),
    workload("float", Kind::Linux, 375),
];

/// Third-party C of other kinds, which nothing is tuned on. Each takes `qemu-m68k` about as long as
/// those of [`FREESTANDING`].
pub const HELD_OUT: &[(Workload, Target)] = &[
    (c("bzip2", 80, 80), Target::M68000),
    (workload("webp", Kind::Linux, 170), Target::LinuxStatic),
    (workload("expat", Kind::Linux, 160), Target::LinuxStatic),
    (workload("pcre2", Kind::Linux, 115), Target::LinuxStatic),
    (workload("bignum", Kind::Linux, 110), Target::LinuxStatic),
    (workload("syntax", Kind::Linux, 65), Target::LinuxStatic),
];

const fn script(name: &'static str, program: &'static str, file: &'static str) -> Workload {
    Workload { program, ..workload(name, Kind::Linux, 1).with(Input::Script(file)) }
}

/// Runs of large programs that take `qemu-m68k` under a second: the half that may be profiled.
pub const SHORT_TUNED: &[(Workload, Target)] = &[
    (script("js-text", "quickjs", "short/text.js"), Target::LinuxStatic),
    (script("lua-tools", "lua", "short/tools.lua"), Target::LinuxDynamic),
    (script("sql-reports", "sql", "short/reports.sql"), Target::LinuxStatic),
    (workload("cxx-regex", Kind::Cxx, 1), Target::LinuxDynamic),
    (workload("glibc", Kind::Linux, 1), Target::LinuxDynamic),
];

/// The half that nothing is tuned on.
pub const SHORT_HELD_OUT: &[(Workload, Target)] = &[
    (script("js-objects", "quickjs", "short/objects.js"), Target::LinuxDynamic),
    (script("lua-world", "lua", "short/world.lua"), Target::LinuxStatic),
    (script("sql-schema", "sql", "short/schema.sql"), Target::LinuxDynamic),
    (workload("cxx-streams", Kind::Cxx, 1), Target::LinuxStatic),
    (Workload { program: "syntax", ..workload("parse-c", Kind::Linux, 4) }, Target::LinuxDynamic),
];

/// `instructions` of code, run round and round until `total` have run.
const fn hot(name: &'static str, instructions: u32, total: u32) -> Workload {
    workload(name, Kind::Generated { instructions }, total / instructions)
}

/// Programs that are hard on a translator.
pub const CLIFFS: &[(Workload, Target)] = &[
    (hot("hot-10k", 10_000, 100_000_000), Target::M68020),
    (hot("hot-100k", 100_000, 100_000_000), Target::M68020),
    (hot("hot-1m", 1_000_000, 100_000_000), Target::M68020),
    (
        Workload { cache_size: Some("2M"), ..hot("small-cache", 100_000, 100_000_000) },
        Target::M68020,
    ),
    (hot("once", 1_000_000, 1_000_000), Target::M68020),
    (workload("generator", Kind::GuestOnly, 2000), Target::LinuxStatic),
    (workload("barrier", Kind::Linux, 4), Target::LinuxStatic),
];

/// A program that only prints one line, for measuring start-up.
pub const TRIVIAL: Workload = c("trivial", 1, 1);

impl Workload {
    const fn small(self) -> Self {
        Self { fits_console: true, ..self }
    }

    const fn with(self, input: Input) -> Self {
        Self { input, ..self }
    }

    /// Looks a workload up by name.
    pub fn named(name: &str) -> Option<&'static Self> {
        FREESTANDING.iter().chain(LINUX).find(|workload| workload.name == name)
    }

    /// The size that benchmarks run.
    pub fn default_rounds(&self, target: Target) -> u32 {
        if target == Target::M68020 { self.rounds_68020 } else { self.rounds }
    }

    /// The program's arguments. If it writes a file, that is `scratch_file`.
    pub fn arguments(&self, rounds: u32, scratch_file: &Path) -> Vec<OsString> {
        let file = match self.input {
            Input::None => None,
            Input::Script(file) => Some(crate::repository().join("benches/workloads").join(file)),
            Input::Scratch => Some(scratch_file.to_owned()),
        };
        file.map(OsString::from).into_iter().chain([rounds.to_string().into()]).collect()
    }
}
