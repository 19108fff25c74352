//! `lift68k run --system virt`

use std::fs::File;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use lift68k::Config;
use lift68k::virt::{Setup, Virt, VirtError};

use crate::board::{StandardStreams, parse_size};
use crate::input;

#[derive(Clone, Default, PartialEq, Eq, clap::Args)]
#[command(next_help_heading = "The virt machine")]
pub struct VirtOptions {
    /// The RAM, such as 64M [default: 128M]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memory: Option<u64>,
    /// The initial RAM disk
    #[arg(long, value_name = "FILE")]
    initrd: Option<PathBuf>,
    /// A raw disk image, which the guest reads and writes as /dev/vda
    #[arg(long, value_name = "FILE")]
    disk: Option<PathBuf>,
    /// The kernel's command line [default: console=ttyGF0]
    #[arg(long, value_name = "TEXT")]
    append: Option<String>,
}

/// Builds the machine on the standard streams, and loads the kernel.
pub fn start(
    options: &VirtOptions,
    config: Config,
    (path, kernel): (&Path, &[u8]),
    real_time: bool,
) -> Result<Virt> {
    let open = |path: &Path| {
        File::options()
            .read(true)
            .write(true)
            .open(path)
            .with_context(|| path.display().to_string())
    };
    let mut setup = Setup::default();
    setup.memory = options.memory.unwrap_or(setup.memory);
    setup.initrd = options.initrd.as_deref().map(input::read).transpose()?;
    setup.disk = options.disk.as_deref().map(open).transpose()?;
    setup.command_line = options.append.clone().unwrap_or("console=ttyGF0".into());
    setup.real_time = real_time;
    match Virt::start(config, kernel, setup, StandardStreams::open(true)?) {
        Err(error @ (VirtError::NotAKernel(_) | VirtError::OtherMachine)) => {
            Err(error).context(path.display().to_string())
        }
        other => Ok(other?),
    }
}
