//! `lift68k disasm`

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result};
use lift68k::Model;
use lift68k::listing::Listing;

use crate::input;

#[derive(clap::Args)]
pub struct Options {
    /// The processor: 68000, 68008, 68010, 68012, 68020, 68030, 68040, 68060, or a variant such as 68ec020 [default: from the ELF flags, or 68000]
    #[arg(long, value_name = "MODEL")]
    cpu: Option<Model>,
    /// Take the file as a raw binary at this address, such as 0x1000
    #[arg(long, value_name = "ADDRESS", value_parser = crate::board::parse_address)]
    load_address: Option<u32>,
    /// An ELF executable, shared library or object file, S-records or Intel HEX
    file: PathBuf,
}

pub fn main(options: &Options) -> Result<ExitCode> {
    let bytes = input::read(&options.file)?;
    let listing = Listing::of_file(&bytes, options.cpu, options.load_address);
    let listing = listing.with_context(|| options.file.display().to_string())?;
    let mut out = BufWriter::new(io::stdout().lock());
    match write!(out, "{listing}").and_then(|()| out.flush()) {
        // A reader such as `head` has seen enough.
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {}
        other => other.context("cannot write the listing")?,
    }
    Ok(ExitCode::SUCCESS)
}
