//! `lift68k run --system tos`

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use lift68k::Model;
use lift68k::assembler::Assembly;
use lift68k::host::Folder;
use lift68k::tos::{self, Tos};

use crate::board::StandardStreams;
use crate::run;

#[derive(Default, PartialEq, Eq, clap::Args)]
#[command(next_help_heading = "Atari TOS programs")]
pub struct TosOptions {
    /// Make a folder a drive [default: C is the working folder]
    #[arg(long, value_name = "LETTER=FOLDER", value_parser = parse_drive)]
    drive: Vec<(char, PathBuf)>,
}

fn parse_drive(text: &str) -> Result<(char, PathBuf), &'static str> {
    let (letter, folder) = text.split_once('=').unwrap_or_default();
    match letter.trim_end_matches(':').parse::<char>() {
        Ok(letter) if letter.is_ascii_alphabetic() => {
            Ok((letter.to_ascii_uppercase(), folder.into()))
        }
        _ => Err("expected a letter and a folder, such as D=tools"),
    }
}

/// `source` is what `file` was assembled from, if it was.
pub fn start(options: &run::Options, file: &[u8], source: Option<&Assembly>) -> Result<Tos> {
    let mut settings = tos::Options::default();
    for (letter, path) in [&('C', ".".into())].into_iter().chain(&options.tos.drive) {
        settings
            .drives
            .insert(*letter, Folder::new(path).with_context(|| path.display().to_string())?);
    }
    let name = options.file().file_name().unwrap_or_default();
    let words = [name].into_iter().chain(options.arguments().iter().map(AsRef::as_ref));
    settings.arguments = words.map(|word| word.as_encoded_bytes().to_vec()).collect();
    for setting in &options.linux.env {
        let bytes = setting.as_encoded_bytes();
        ensure!(
            bytes.iter().skip(1).any(|&byte| byte == b'='),
            "-E takes NAME=VALUE, not `{}`",
            setting.display()
        );
        settings.environment.push(bytes.to_vec());
    }
    let model = options.cpu.or(source.map(Assembly::model)).unwrap_or(Model::M68000);
    let (config, console) = (options.engine.config(model).fpu(true), StandardStreams::open(false)?);
    let mut tos = Tos::start(config, file, console, settings)
        .with_context(|| options.file().display().to_string())?;
    source.inspect(|source| tos.add_symbols(&source.image().symbols));
    if options.board.trace {
        tos.trace();
    }
    Ok(tos)
}
