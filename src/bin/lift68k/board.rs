//! `lift68k run --system ecb`, and what it shares with `lift68k monitor`.

#[cfg_attr(not(unix), path = "board/plain_console.rs")]
mod console;
mod options;

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use anyhow::{Context, Result};
use lift68k::Config;
use lift68k::board::{BoardError, Console, Fittings, Purpose, Rom, Session};
use lift68k::loader::Image;

use crate::input;
pub use console::StandardStreams;
pub use options::{BoardOptions, parse_address, parse_size};

/// Builds the board on the standard streams, and loads `program`. A person at the terminal is
/// shown `greeting`.
pub fn start(
    options: &BoardOptions,
    config: Config,
    program: Option<(&Path, Vec<u8>)>,
    purpose: Purpose,
    greeting: Option<&str>,
) -> Result<Session> {
    let name = program.as_ref().map(|(path, _)| path.display().to_string()).unwrap_or_default();
    let image = program.map(|(_, bytes)| Image::parse(&bytes, options.load_address));
    let image = image.transpose().context(name.clone())?;
    let fittings = fittings(options)?;
    // Our monitor takes Ctrl-C for itself, to stop a program. Anywhere else it ends the command.
    let console = StandardStreams::open(purpose == Purpose::Prompt && options.rom.is_none())?;
    let greeting = greeting.filter(|_| console.is_interactive());
    let mut session = match Session::start(config, fittings, console, image.as_ref(), purpose) {
        Err(BoardError::Load(error)) => return Err(error).context(name),
        other => other?,
    };
    options.abort_at.iter().for_each(|&cycle| session.press_abort(cycle));
    if options.trace {
        session.trace();
    }
    greeting.inspect(|greeting| _ = writeln!(io::stderr(), "{greeting}"));
    Ok(session)
}

fn fittings(options: &BoardOptions) -> Result<Fittings> {
    let named = |path: &Path| path.display().to_string();
    let rom = |path: &Path| Rom::parse(&input::read(path)?).with_context(|| named(path));
    let create = |path: &Path| File::create(path).with_context(|| named(path));
    let host_output = options.host_out.as_deref().map(create).transpose()?;
    let mut fittings = Fittings::default();
    fittings.extra_ram = options.ram.unwrap_or(0);
    fittings.rom = options.rom.as_deref().map(rom).transpose()?;
    fittings.baud = options.baud;
    fittings.real_time = options.realtime;
    fittings.host_input =
        options.host_in.as_deref().map(input::read).transpose()?.unwrap_or_default();
    fittings.host_output = host_output.map(|file| Box::new(file) as Box<dyn Write>);
    Ok(fittings)
}
