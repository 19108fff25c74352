//! The `lift68k` command.

mod asm;
mod board;
mod disasm;
mod easy68k;
mod engine;
mod failure;
#[cfg(feature = "jit")]
mod fuzz;
mod input;
#[cfg_attr(
    not(all(
        target_os = "linux",
        any(target_arch = "x86_64", target_arch = "aarch64", target_arch = "riscv64")
    )),
    path = "no_linux.rs"
)]
mod linux;
mod monitor;
mod profile;
mod run;
mod statistics;
mod tos;
mod virt;
#[cfg(feature = "window")]
mod window;

use std::io::Write;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use failure::OWN_ERROR;

/// A cycle-exact dynamic binary translator for the Motorola 68000 family.
#[derive(Parser)]
#[command(name = "lift68k", version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run a program
    Run(Box<run::Options>),
    /// Assemble a source file in Motorola syntax
    Asm(asm::Options),
    /// Give the TUTOR prompt of Motorola's Educational Computer Board
    Monitor(Box<monitor::Options>),
    /// Disassemble a program, in Motorola syntax
    Disasm(disasm::Options),
    /// Run generated programs on both engines, and compare them
    #[cfg(feature = "jit")]
    Fuzz(fuzz::Options),
}

fn main() -> ExitCode {
    let arguments = match Arguments::try_parse() {
        Ok(arguments) => arguments,
        Err(usage) => return print_usage(&usage),
    };
    let result = match arguments.command {
        Command::Run(mut options) => {
            options.engine.timed = options.stats;
            run::main(&options)
        }
        Command::Asm(options) => asm::main(&options),
        Command::Monitor(options) => monitor::main(&options),
        Command::Disasm(options) => disasm::main(&options),
        #[cfg(feature = "jit")]
        Command::Fuzz(options) => fuzz::main(&options),
    };
    result.unwrap_or_else(|error| {
        if let Some(usage) = error.downcast_ref::<clap::Error>() {
            return print_usage(usage);
        }
        match error.downcast_ref::<lift68k::assembler::AssemblyError>() {
            // These start with their file and line, so that editors can follow them.
            Some(errors) => _ = writeln!(std::io::stderr(), "{errors}"),
            None => failure::say(format_args!("{error:#}")),
        }
        ExitCode::from(OWN_ERROR)
    })
}

fn print_usage(usage: &clap::Error) -> ExitCode {
    _ = usage.print();
    // clap's own status for bad usage, 2, could be mistaken for a guest's.
    ExitCode::from(if usage.use_stderr() { OWN_ERROR } else { 0 })
}
