//! `lift68k run`

use std::ffi::OsString;
use std::io::Write;
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::path::Path;
use std::process::ExitCode;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use lift68k::assembler::{Assembly, Dialect, is_source};
use lift68k::board::{Purpose, is_linked_for_board};
use lift68k::easy68k::is_for_easy68k;
use lift68k::loader::Image;
use lift68k::system::{Ending, System, fault_report};
use lift68k::{Model, Register, gdb, loader};

use crate::asm::{self, SourceOptions};
use crate::board::{self, BoardOptions};
use crate::engine::EngineOptions;
use crate::profile::Profile;
use crate::virt::{self, VirtOptions};
use crate::{easy68k, input, linux, statistics, tos};

#[derive(clap::Args)]
pub struct Options {
    /// The processor: 68000, 68008, 68010, 68012, 68020, 68030, 68040, 68060, or a variant such as 68ec020 [default: from the ELF flags]
    #[arg(long, value_name = "MODEL")]
    pub cpu: Option<Model>,
    /// Stop after this many cycles, with status 124
    #[arg(long, value_name = "N")]
    pub max_cycles: Option<u64>,
    /// Print the cycles, the instructions and the speed on standard error
    #[arg(long)]
    pub stats: bool,
    /// Print the hottest functions and addresses on standard error
    #[arg(long)]
    profile: bool,
    /// Wait for GDB on this port of 127.0.0.1, or with 0 on any free one
    #[arg(long, value_name = "PORT")]
    gdb: Option<u16>,
    /// What the program runs on [default: chosen by the file]
    #[arg(long, value_enum)]
    system: Option<SystemName>,
    /// The program, and then its own arguments
    #[arg(required_unless_present_any = ["rom", "start"], trailing_var_arg = true)]
    #[arg(value_names = ["FILE", "ARGS"], num_args = 1..)]
    command: Vec<OsString>,
    #[command(flatten)]
    pub engine: EngineOptions,
    #[command(flatten)]
    pub linux: linux::LinuxOptions,
    #[command(flatten)]
    pub board: BoardOptions,
    #[command(flatten)]
    source: SourceOptions,
    #[command(flatten)]
    pub easy68k: easy68k::Easy68kOptions,
    #[command(flatten)]
    pub tos: tos::TosOptions,
    #[command(flatten)]
    virt: VirtOptions,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum SystemName {
    /// Linux user mode
    Linux,
    /// Motorola's Educational Computer Board
    Ecb,
    /// EASy68K's simulator
    Easy68k,
    /// Atari TOS
    Tos,
    /// QEMU's virt machine, for a kernel
    Virt,
}

impl Options {
    pub fn file(&self) -> &Path {
        Path::new(&self.command[0])
    }

    /// What follows the file.
    pub fn arguments(&self) -> &[OsString] {
        &self.command[1..]
    }

    /// A program for the board or EASy68K has no arguments, so flags that follow its file are the command's.
    fn with_file_last(&self) -> Result<Options> {
        let mut words: Vec<OsString> = std::env::args_os().skip(1).collect();
        let file = words.len() - self.command.len();
        words[file..].rotate_left(1);
        let command = clap::Command::new("run").bin_name("lift68k run");
        let parser = <Options as clap::Args>::augment_args(command);
        let matches = parser.try_get_matches_from(words)?;
        let mut options: Options = clap::FromArgMatches::from_arg_matches(&matches)?;
        options.engine.timed = options.stats;
        ensure!(options.command.len() == 1, "only a Linux or TOS program takes arguments");
        Ok(options)
    }

    /// Refuses the flags of any other system.
    fn check_flags(&self, system: SystemName) -> Result<()> {
        use SystemName::*;
        let (board, mut linux) = (&self.board, linux::LinuxOptions::default());
        let has_board_flag = match system {
            Ecb => false,
            Easy68k => board.needs_board(),
            Tos => *board != BoardOptions { trace: board.trace, ..BoardOptions::default() },
            Virt => *board != BoardOptions { realtime: board.realtime, ..BoardOptions::default() },
            Linux => *board != BoardOptions::default(),
        };
        ensure!(!has_board_flag, "the board's flags need --system ecb");
        if system == Tos {
            linux.env.clone_from(&self.linux.env);
        }
        ensure!(
            system == Linux || self.linux == linux,
            "-L, -E, --argv0 and --strace are for Linux programs, and this is not one"
        );
        ensure!(
            system == Easy68k || self.easy68k == Default::default(),
            "--screenshot, --window and --any-file need --system easy68k"
        );
        ensure!(system == Tos || self.tos == Default::default(), "--drive is for TOS programs");
        Ok(())
    }
}

pub fn main(options: &Options) -> Result<ExitCode> {
    let is_virt = options.system == Some(SystemName::Virt);
    ensure!(
        is_virt || options.virt == VirtOptions::default(),
        "the virt machine's flags need --system virt"
    );
    ensure!(!is_virt || !options.command.is_empty(), "the virt machine needs a kernel");
    if options.command.is_empty() {
        return run_on_board(options, None, None);
    }
    let (path, name) = (options.file(), || options.file().display().to_string());
    let bytes = input::read(path)?;
    let is_raw = options.board.load_address.is_some();
    match options.system {
        Some(SystemName::Virt) => run_on_virt(&options.with_file_last()?, &bytes),
        _ if is_source(path, &bytes) => run_source(options, &bytes),
        Some(SystemName::Tos) => run_tos(options, &bytes, None),
        None if lift68k::tos::is_program(&bytes) && !is_raw && !names_load_address(options) => {
            run_tos(options, &bytes, None)
        }
        system
            if system == Some(SystemName::Linux) || system.is_none() && loader::is_elf(&bytes) =>
        {
            options.check_flags(SystemName::Linux)?;
            let is_doubtful = options.system.is_none() && is_linked_for_board(&bytes);
            let advice =
                is_doubtful.then_some("If this program is for the board, add --system ecb.\n");
            drive(linux::start(options, bytes).with_context(name)?, options, advice, |_| Ok(()))
        }
        _ => {
            let options = &options.with_file_last()?;
            let image = Image::parse(&bytes, options.board.load_address).with_context(name)?;
            run_image(options, image, options.cpu, false)
        }
    }
}

/// A raw binary may start with the same branch as a TOS program does.
fn names_load_address(options: &Options) -> bool {
    options.arguments().iter().any(|word| word.as_encoded_bytes().starts_with(b"--load-address"))
}

fn run_on_virt(options: &Options, kernel: &[u8]) -> Result<ExitCode> {
    let real_time = options.board.realtime;
    options.check_flags(SystemName::Virt)?;
    let config = options.engine.config(options.cpu.unwrap_or(Model::M68040));
    drive(
        virt::start(&options.virt, config, (options.file(), kernel), real_time)?,
        options,
        None,
        |_| Ok(()),
    )
}

/// The TRAPs that a source makes say which system it is for.
fn run_source(given: &Options, bytes: &[u8]) -> Result<ExitCode> {
    // What follows the file is ours, unless this turns out to be a TOS program.
    let rearranged = given.with_file_last();
    let (options, path) = (rearranged.as_ref().unwrap_or(given), given.file());
    let mut settings = options.source.settings(options.cpu);
    let assembly = match options.system {
        Some(SystemName::Tos) => None,
        Some(SystemName::Linux) => anyhow::bail!("source is not assembled for Linux"),
        Some(_) => Some(Assembly::new(path, bytes, &mut settings)?),
        None => Some(Assembly::new(path, bytes, &mut settings)?).filter(|it| !asm::is_for_tos(it)),
    };
    let Some(assembly) = assembly else {
        let assembly = asm::warn(Assembly::for_tos(path, bytes, &mut settings)?);
        return run_tos(options, &assembly.to_tos().unwrap_or_default(), Some(&assembly));
    };
    let (assembly, options) = (asm::warn(assembly), &rearranged?);
    let image = assembly.image();
    ensure!(image.entry.is_some(), "{}: the source has no instruction to run", path.display());
    let is_easy68k =
        !assembly.has_trap(14) && (assembly.has_trap(15) || assembly.dialect() == Dialect::Easy68k);
    run_image(options, image, options.cpu.or(Some(assembly.model())), is_easy68k)
}

fn run_image(
    options: &Options,
    image: Image,
    model: Option<Model>,
    is_easy68k: bool,
) -> Result<ExitCode> {
    let usual_model = model.unwrap_or(Model::M68000);
    let is_easy68k = match options.system {
        Some(system) => system == SystemName::Easy68k,
        None if options.easy68k != Default::default() => true,
        None => !options.board.needs_board() && (is_easy68k || is_for_easy68k(&image, usual_model)),
    };
    if !is_easy68k {
        return run_on_board(options, Some(image), model);
    }
    options.check_flags(SystemName::Easy68k)?;
    let simulator = easy68k::start(options, usual_model, image)?;
    drive(simulator, options, None, |simulator| easy68k::finish(simulator, &options.easy68k))
}

fn run_tos(options: &Options, file: &[u8], source: Option<&Assembly>) -> Result<ExitCode> {
    options.check_flags(SystemName::Tos)?;
    drive(tos::start(options, file, source)?, options, None, |_| Ok(()))
}

/// With no file and no start address, the user's ROM is the program.
fn run_on_board(options: &Options, image: Option<Image>, model: Option<Model>) -> Result<ExitCode> {
    options.check_flags(SystemName::Ecb)?;
    let config = options.engine.config(model.or(options.cpu).unwrap_or(Model::M68000));
    let has_program = image.is_some() || options.board.start.is_some();
    let purpose = if has_program { Purpose::Program } else { Purpose::Prompt };
    let program = image.map(|image| (options.file(), image));
    drive(board::start(&options.board, config, program, purpose, None)?, options, None, |_| Ok(()))
}

/// Runs a system to its end, and reports on it. `advice` follows the report of a fault, and
/// `afterwards` is called however the program has ended.
fn drive<S: System>(
    mut system: S,
    options: &Options,
    advice: Option<&str>,
    afterwards: impl FnOnce(&mut S) -> Result<()>,
) -> Result<ExitCode> {
    let (first_cycle, first_instruction) = (system.machine().cycles(), system.instructions());
    let limit = options.max_cycles.map_or(u64::MAX, |cycles| first_cycle.saturating_add(cycles));
    let mut profile = options.profile.then(Profile::default);
    let started = Instant::now();
    let gdb = options.gdb.map(wait_for_gdb).transpose()?;
    let debugged = gdb.and_then(|stream| gdb::serve(&mut system, stream, limit).transpose());
    let ending = debugged.unwrap_or_else(|| match &mut profile {
        Some(profile) => profile.run(&mut system, limit),
        None => system.run_to_end(limit),
    });
    let time = started.elapsed();
    system.finish();

    let (ending, machine) = (ending?, system.machine());
    let mut text = match &ending {
        Ending::Fault { cause, pc, .. } => {
            fault_report(&system, cause, *pc) + advice.unwrap_or_default()
        }
        Ending::CycleLimit => {
            let pc = machine.register(Register::Pc);
            let place =
                system.symbols().describe(pc).map(|name| format!(" in {name}")).unwrap_or_default();
            format!(
                "lift68k: reached the cycle limit of {}, at PC={pc:08X}{place}\n",
                limit - first_cycle
            )
        }
        _ => String::new(),
    };
    if let Some(profile) = profile {
        text += &profile.report(machine, &system.symbols());
    }
    if options.stats {
        let instructions = system.instructions() - first_instruction;
        text += &statistics::report(&system, machine.cycles() - first_cycle, instructions, time);
    }
    _ = std::io::stderr().write_all(text.as_bytes());
    afterwards(&mut system)?;

    // Dropping the machine would wait for the compiler, and the process is about to end.
    std::mem::forget(system);
    if let Ending::Killed(signal) = ending {
        linux::die_by(signal);
    }
    Ok(ExitCode::from(ending.status()))
}

fn wait_for_gdb(port: u16) -> Result<TcpStream> {
    // Whoever connects can do all that the guest can, so no other host may.
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))
        .with_context(|| format!("cannot listen for GDB on port {port}"))?;
    let message = format!("lift68k: waiting for GDB on {}\n", listener.local_addr()?);
    _ = std::io::stderr().write_all(message.as_bytes());
    Ok(listener.accept().context("cannot accept GDB's connection")?.0)
}
