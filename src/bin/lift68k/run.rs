//! `lift68k run`

use std::ffi::OsString;
use std::io::Write;
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::path::Path;
use std::process::ExitCode;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use lift68k::board::{Purpose, is_linked_for_board};
use lift68k::system::{Ending, System, fault_report};
use lift68k::{Model, Register, gdb, loader};

use crate::board::{self, BoardOptions};
use crate::engine::EngineOptions;
use crate::profile::Profile;
use crate::virt::{self, VirtOptions};
use crate::{input, linux, statistics};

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
    /// What the program runs on [default: linux for an ELF file, and else ecb]
    #[arg(long, value_enum)]
    system: Option<SystemName>,
    /// The program, and then its own arguments
    #[arg(required_unless_present = "rom", trailing_var_arg = true)]
    #[arg(value_names = ["FILE", "ARGS"], num_args = 1..)]
    command: Vec<OsString>,
    #[command(flatten)]
    pub engine: EngineOptions,
    #[command(flatten)]
    pub linux: linux::LinuxOptions,
    #[command(flatten)]
    board: BoardOptions,
    #[command(flatten)]
    virt: VirtOptions,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum SystemName {
    /// Linux user mode
    Linux,
    /// Motorola's Educational Computer Board
    Ecb,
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

    /// A board's program has no arguments, so flags that follow its file are the command's.
    fn with_file_last(&self) -> Result<Options> {
        let mut words: Vec<OsString> = std::env::args_os().skip(1).collect();
        let file = words.len() - self.command.len();
        words[file..].rotate_left(1);
        let command = clap::Command::new("run").bin_name("lift68k run");
        let parser = <Options as clap::Args>::augment_args(command);
        let matches = parser.try_get_matches_from(words)?;
        let options: Options = clap::FromArgMatches::from_arg_matches(&matches)?;
        ensure!(options.command.len() == 1, "only a Linux program takes arguments");
        Ok(options)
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
        return run_on_board(options, None);
    }
    let bytes = input::read(options.file())?;
    let usual = if loader::is_elf(&bytes) { SystemName::Linux } else { SystemName::Ecb };
    match options.system.unwrap_or(usual) {
        SystemName::Ecb if options.arguments().is_empty() => run_on_board(options, Some(bytes)),
        SystemName::Ecb => run_on_board(&options.with_file_last()?, Some(bytes)),
        SystemName::Virt if options.arguments().is_empty() => run_on_virt(options, &bytes),
        SystemName::Virt => run_on_virt(&options.with_file_last()?, &bytes),
        SystemName::Linux => {
            ensure!(
                options.board == BoardOptions::default(),
                "the board's flags need --system ecb"
            );
            let name = || options.file().display().to_string();
            let is_doubtful = options.system.is_none() && is_linked_for_board(&bytes);
            let advice =
                is_doubtful.then_some("If this program is for the board, add --system ecb.\n");
            drive(linux::start(options, bytes).with_context(name)?, options, advice)
        }
    }
}

/// With no file, the user's ROM is the program.
fn run_on_board(options: &Options, bytes: Option<Vec<u8>>) -> Result<ExitCode> {
    ensure!(
        options.linux == linux::LinuxOptions::default(),
        "-L, -E, --argv0 and --strace are for Linux programs, and this runs on the board"
    );
    let config = options.engine.config(options.cpu.unwrap_or(Model::M68000));
    let purpose = if bytes.is_some() { Purpose::Program } else { Purpose::Prompt };
    let program = bytes.map(|bytes| (options.file(), bytes));
    drive(board::start(&options.board, config, program, purpose, None)?, options, None)
}

fn run_on_virt(options: &Options, kernel: &[u8]) -> Result<ExitCode> {
    let real_time = options.board.realtime;
    ensure!(
        options.linux == linux::LinuxOptions::default()
            && options.board == BoardOptions { realtime: real_time, ..BoardOptions::default() },
        "the flags of Linux programs and of the board, but for --realtime, are not for the virt machine"
    );
    let config = options.engine.config(options.cpu.unwrap_or(Model::M68040));
    drive(virt::start(&options.virt, config, (options.file(), kernel), real_time)?, options, None)
}

/// Runs a system to its end, and reports on it. `advice` follows the report of a fault.
fn drive(mut system: impl System, options: &Options, advice: Option<&str>) -> Result<ExitCode> {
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
