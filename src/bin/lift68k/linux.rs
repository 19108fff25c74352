//! `lift68k run` for Linux programs.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
pub use lift68k::linux::die_by;
use lift68k::linux::{Command, Process};

use crate::run;

#[derive(Default, PartialEq, Eq, clap::Args)]
#[command(next_help_heading = "Linux programs")]
pub struct LinuxOptions {
    /// Look for absolute paths, such as those of libraries, in this folder first
    /// [default: /usr/m68k-linux-gnu, for a dynamic program]
    #[arg(short = 'L', long, value_name = "SYSROOT")]
    sysroot: Option<PathBuf>,
    /// Print each system call on standard error
    #[arg(long)]
    strace: bool,
    /// Set a variable in the program's environment only. TOS programs take it too
    #[arg(short = 'E', long, value_name = "NAME=VALUE")]
    pub env: Vec<OsString>,
    /// Give the program this name, in place of its file's
    #[arg(long, value_name = "NAME", allow_hyphen_values = true)]
    argv0: Option<OsString>,
}

/// Loads the program whose file holds `bytes`.
pub fn start(options: &run::Options, bytes: Vec<u8>) -> Result<Process> {
    let (own, engine) = (&options.linux, options.engine.clone());
    let mut command = Command::new(options.file()).contents(bytes).args(options.arguments());
    command = command.strace(own.strace).configure(move |model| engine.config(model));
    for setting in &own.env {
        let bytes = setting.as_bytes();
        let Some(equals @ 1..) = bytes.iter().position(|&byte| byte == b'=') else {
            bail!("-E takes NAME=VALUE, not `{}`", setting.display());
        };
        command = command
            .env(OsStr::from_bytes(&bytes[..equals]), OsStr::from_bytes(&bytes[equals + 1..]));
    }
    if let Some(name) = &own.argv0 {
        command = command.arg0(name);
    }
    if let Some(sysroot) = &own.sysroot {
        ensure!(sysroot.is_dir(), "the system root {} is not a folder", sysroot.display());
        command = command.sysroot(sysroot);
    }
    if let Some(model) = options.cpu {
        command = command.model(model);
    }
    if let Some(limit) = options.max_cycles {
        command = command.child_cycle_limit(limit);
    }
    Ok(command.start()?)
}
