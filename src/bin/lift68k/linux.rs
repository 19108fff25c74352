//! `lift68k run` for Linux programs.

use std::ffi::{CString, OsString};
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
pub use lift68k::linux::die_by;
use lift68k::linux::{self, Command, Process};
use lift68k::system::Ending;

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
    /// Set a variable in the program's environment only
    #[arg(short = 'E', long, value_name = "NAME=VALUE")]
    env: Vec<OsString>,
    /// Give the program this name, in place of its file's
    #[arg(long, value_name = "NAME", allow_hyphen_values = true)]
    argv0: Option<OsString>,
}

impl LinuxOptions {
    fn environment(&self) -> Result<Vec<CString>> {
        let join =
            |(name, value): (OsString, OsString)| [name.into_vec(), value.into_vec()].join(&b'=');
        let mut variables: Vec<Vec<u8>> = std::env::vars_os().map(join).collect();
        for setting in &self.env {
            let bytes = setting.as_encoded_bytes();
            let Some(equals @ 1..) = bytes.iter().position(|&byte| byte == b'=') else {
                bail!("-E takes NAME=VALUE, not `{}`", setting.display());
            };
            variables.retain(|variable| !variable.starts_with(&bytes[..=equals]));
            variables.push(bytes.to_vec());
        }
        Ok(variables.into_iter().map(CString::new).collect::<Result<_, _>>()?)
    }
}

/// Loads the program whose file holds `bytes`.
pub fn start(options: &run::Options, bytes: Vec<u8>) -> Result<Process> {
    let (own, path) = (&options.linux, options.file().to_owned());
    let name = own.argv0.clone().unwrap_or_else(|| path.clone().into());
    let arguments = std::iter::once(name).chain(options.arguments().iter().cloned());
    let arguments =
        arguments.map(|argument| CString::new(argument.into_vec())).collect::<Result<_, _>>()?;
    let command = Command { path, arguments, environment: own.environment()? };

    if let Some(sysroot) = &own.sysroot {
        ensure!(sysroot.is_dir(), "the system root {} is not a folder", sysroot.display());
    }
    let engine = options.engine.clone();
    let options = linux::Options {
        model: options.cpu,
        configure: Box::new(move |model| engine.config(model).fpu(true)),
        // The program may change its working directory.
        sysroot: own.sysroot.as_deref().map(std::path::absolute).transpose()?,
        strace: own.strace,
        child_limit: options.max_cycles.map(|limit| (limit, Ending::CycleLimit.status())),
    };
    Ok(Process::start(command, bytes, options)?)
}
