//! `lift68k monitor`

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use lift68k::Model;
use lift68k::board::{Purpose, run_monitor};
use lift68k::system::{Ending, System, fault_report};

use crate::asm::SourceOptions;
use crate::board::{self, BoardOptions};
use crate::engine::EngineOptions;

#[derive(clap::Args)]
pub struct Options {
    /// The processor: 68000, 68008, 68010, 68012, 68020, 68030, 68040, 68060, or a variant such as 68ec020
    #[arg(long, value_name = "MODEL", default_value = "68000")]
    cpu: Model,
    /// Stop once programs have run for this many cycles, with status 124
    #[arg(long, value_name = "N")]
    max_cycles: Option<u64>,
    /// A program to load first: source, S-records, Intel HEX, ELF or a raw binary
    file: Option<PathBuf>,
    #[command(flatten)]
    engine: EngineOptions,
    #[command(flatten)]
    source: SourceOptions,
    #[command(flatten)]
    board: BoardOptions,
}

pub fn main(options: &Options) -> Result<ExitCode> {
    let load = |path| options.source.load(path, Some(options.cpu), options.board.load_address);
    let program = options.file.as_deref().map(|path| load(path).map(|image| (path, image)));
    let config = options.engine.config(options.cpu);
    let greeting = match options.board.rom {
        None => {
            "HE lists the commands. Ctrl-C stops a program, Ctrl-T is ABORT, and Ctrl-D leaves."
        }
        Some(_) => "Ctrl-T is ABORT, and Ctrl-C leaves.",
    };
    let mut session = board::start(
        &options.board,
        config,
        program.transpose()?,
        Purpose::Prompt,
        Some(greeting),
    )?;
    let limit = options.max_cycles.unwrap_or(u64::MAX);
    let ending = run_monitor(&mut session, limit);
    session.finish();
    let ending = ending?;
    let report = match &ending {
        Ending::CycleLimit => format!("lift68k: reached the cycle limit of {limit}\n"),
        Ending::Fault { cause, pc, .. } => fault_report(&session, cause, *pc),
        _ => String::new(),
    };
    _ = io::stderr().write_all(report.as_bytes());
    Ok(ExitCode::from(ending.status()))
}
