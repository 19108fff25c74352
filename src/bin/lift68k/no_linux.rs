//! What stands in for Linux mode on a host that cannot offer it.

use anyhow::{Result, bail};
use lift68k::Machine;
use lift68k::system::{Progress, System};

use crate::run;

#[derive(Default, PartialEq, Eq, clap::Args)]
pub struct LinuxOptions {
    /// Set a variable in a TOS program's environment
    #[arg(short = 'E', long, value_name = "NAME=VALUE")]
    pub env: Vec<std::ffi::OsString>,
}

/// There is no such thing here.
pub enum Process {}

pub fn start(_: &run::Options, _: Vec<u8>) -> Result<Process> {
    bail!("Linux programs need a Linux host on x86-64, AArch64 or RISC-V")
}

pub fn die_by(signal: u8) -> ! {
    std::process::exit(128 + i32::from(signal))
}

impl System for Process {
    type State = ();

    fn machine(&self) -> &Machine {
        match *self {}
    }

    fn machine_mut(&mut self) -> &mut Machine {
        match *self {}
    }

    fn run(&mut self, _: u64) -> std::io::Result<Progress> {
        match *self {}
    }
}
