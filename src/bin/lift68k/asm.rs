//! `lift68k asm`, and what the other commands need to take source.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use lift68k::Model;
use lift68k::assembler::{self, Assembly, Dialect, is_source};
use lift68k::loader::Image;

use crate::board::parse_address;
use crate::input;

#[derive(clap::Args)]
pub struct Options {
    /// The processor, unless the source names one [default: 68000]
    #[arg(long, value_name = "MODEL")]
    cpu: Option<Model>,
    /// Where the program goes, or - for standard output [default: beside the source]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// What to write [default: by the output's extension, and else srec]
    #[arg(short, long, value_enum)]
    format: Option<Format>,
    /// Write a listing to this file, or - for standard output
    #[arg(short, long, value_name = "FILE")]
    listing: Option<PathBuf>,
    /// The source
    file: PathBuf,
    #[command(flatten)]
    source: SourceOptions,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    /// Motorola S-records
    #[value(alias = "srecords", alias = "s19")]
    Srec,
    /// The bytes, from the lowest address to the highest
    #[value(alias = "binary")]
    Bin,
    /// A relocatable program for Atari TOS
    #[value(alias = "prg")]
    Tos,
    /// An ELF executable, with labels and lines for GDB
    Elf,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum DialectName {
    /// The encodings that EASy68K chooses
    Easy68k,
    /// Those of GNU as with --mri
    Gnu,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Assembly source")]
pub struct SourceOptions {
    /// Whose choice of encodings to follow [default: easy68k for its files, and else gnu]
    #[arg(long, value_enum)]
    dialect: Option<DialectName>,
    /// Define a name, as 1 if no value is given
    #[arg(short = 'D', long, value_name = "NAME[=VALUE]", value_parser = parse_definition)]
    define: Vec<(String, u32)>,
    /// Look in this folder too for included files
    #[arg(short = 'I', long, value_name = "FOLDER")]
    include: Vec<PathBuf>,
}

fn parse_definition(text: &str) -> Result<(String, u32), &'static str> {
    let (name, value) = text.split_once('=').unwrap_or((text, "1"));
    let number = parse_address(value.strip_prefix('-').unwrap_or(value))?;
    Ok((name.into(), if value.starts_with('-') { number.wrapping_neg() } else { number }))
}

impl SourceOptions {
    pub fn settings(&self, model: Option<Model>) -> assembler::Options {
        let mut options = assembler::Options::default();
        options.model = model;
        options.dialect = self.dialect.map(|name| match name {
            DialectName::Easy68k => Dialect::Easy68k,
            DialectName::Gnu => Dialect::Gnu,
        });
        options.definitions.clone_from(&self.define);
        options.include_folders.clone_from(&self.include);
        options
    }

    /// The program in a file, which may be source.
    pub fn load(
        &self,
        path: &Path,
        model: Option<Model>,
        load_address: Option<u32>,
    ) -> Result<Image> {
        let bytes = input::read(path)?;
        if is_source(path, &bytes) {
            return Ok(warn(Assembly::new(path, &bytes, &mut self.settings(model))?).image());
        }
        Image::parse(&bytes, load_address).with_context(|| path.display().to_string())
    }
}

/// Shows the warnings.
pub fn warn(assembly: Assembly) -> Assembly {
    assembly.warnings().for_each(|warning| _ = writeln!(io::stderr(), "{warning}"));
    assembly
}

/// A program that calls GEMDOS, has no place of its own, and does not set the TRAP's vector itself.
pub fn is_for_tos(assembly: &Assembly) -> bool {
    let sets_vector = |chunk: &lift68k::loader::Chunk| {
        // MOVE.L #handler,$84.W
        chunk.data.windows(8).any(|code| matches!(code, [0x21, 0xFC, .., 0x00, 0x84]))
    };
    assembly.has_trap(1)
        && !assembly.is_absolute()
        && assembly.dialect() == Dialect::Gnu
        && !assembly.image().chunks.iter().any(sets_vector)
}

pub fn main(options: &Options) -> Result<ExitCode> {
    let extension = options.output.as_deref().and_then(Path::extension).unwrap_or_default();
    let format = options.format.unwrap_or(match extension.to_ascii_lowercase().to_str() {
        Some("bin" | "rom" | "img") => Format::Bin,
        Some("prg" | "tos" | "ttp" | "app") => Format::Tos,
        Some("elf") => Format::Elf,
        _ => Format::Srec,
    });
    let (path, source) = (&options.file, input::read(&options.file)?);
    let mut settings = options.source.settings(options.cpu);
    settings.listing = options.listing.is_some();
    let assemble = if format == Format::Tos { Assembly::for_tos } else { Assembly::new };
    let assembly = warn(assemble(path, &source, &mut settings)?);
    let (extension, program) = match format {
        Format::Srec if assembly.dialect() == Dialect::Easy68k => {
            ("S68", assembly.to_srecords().into())
        }
        Format::Srec => ("s19", assembly.to_srecords().into()),
        Format::Bin => ("bin", assembly.to_binary()?),
        Format::Tos => ("ttp", assembly.to_tos().unwrap_or_default()),
        Format::Elf => ("elf", assembly.to_elf()?),
    };
    let output = options.output.clone().unwrap_or_else(|| path.with_extension(extension));
    let files = [(&output, &program[..])]
        .into_iter()
        .chain(options.listing.iter().map(|path| (path, assembly.listing().as_bytes())));
    for (target, _) in files.clone() {
        let is_source = target
            .canonicalize()
            .is_ok_and(|target| path.canonicalize().is_ok_and(|path| path == target));
        ensure!(!is_source, "{}: this would overwrite the source", target.display());
    }
    ensure!(
        options.listing.as_ref() != Some(&output),
        "the program and the listing need a file each"
    );
    for (target, bytes) in files {
        let written = if target == Path::new("-") {
            io::stdout().write_all(bytes)
        } else {
            std::fs::write(target, bytes)
        };
        match written {
            // A reader such as `head` has seen enough.
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {}
            other => other.with_context(|| target.display().to_string())?,
        }
    }
    Ok(ExitCode::SUCCESS)
}
