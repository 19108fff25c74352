//! `lift68k run --system ecb`, and what it shares with `lift68k monitor`.

#[cfg_attr(not(unix), path = "board/plain_console.rs")]
mod console;
mod options;

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use lift68k::Config;
use lift68k::board::{BoardError, Console, Fittings, Purpose, Rom, Session};
use lift68k::loader::{Image, LoadError};

use crate::input;
pub use console::StandardStreams;
pub use options::{BoardOptions, parse_address, parse_size};

/// Builds the board on the standard streams, and loads `program`. A person at the terminal is
/// shown `greeting`.
pub fn start(
    options: &BoardOptions,
    config: Config,
    program: Option<(&Path, Image)>,
    purpose: Purpose,
    greeting: Option<&str>,
) -> Result<Session> {
    let name = program.as_ref().map(|(path, _)| path.display().to_string()).unwrap_or_default();
    let image =
        program.map(|(_, image)| image).or(options.start.as_ref().map(|_| Image::default()));
    let image = image.map(|image| with_start(image, options)).transpose()?;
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

/// Gives `image` the entry point that `--start` names, if it is given.
pub fn with_start(mut image: Image, options: &BoardOptions) -> Result<Image> {
    if let Some(start) = &options.start {
        let spellings = [start.clone(), start.to_uppercase(), start.to_lowercase()];
        let label = spellings.iter().find_map(|name| image.symbols.address_of(name));
        let address = label.or(parse_address(start).ok());
        image.entry =
            Some(address.with_context(|| format!("--start {start} is no address and no label"))?);
    }
    Ok(image)
}

/// A file, or `EVEN,ODD`: two binaries that each hold every second byte.
fn read_rom(path: &Path) -> Result<Vec<u8>> {
    let Some((even, odd)) =
        path.to_str().and_then(|pair| pair.split_once(',')).filter(|_| !path.exists())
    else {
        return input::read(path);
    };
    let (even, odd) = (input::read(even.as_ref())?, input::read(odd.as_ref())?);
    ensure!(
        even.len() == odd.len(),
        "{}: the two halves of a ROM must be of one size",
        path.display()
    );
    Ok(even.into_iter().zip(odd).flat_map(<[u8; 2]>::from).collect())
}

fn extra_rom(choice: &Path) -> Result<Image> {
    /// Just after the board's own ROM.
    const USUAL_ADDRESS: u32 = 0xC000;
    let placed = choice.to_str().and_then(|choice| choice.rsplit_once('@'));
    let placed =
        placed.and_then(|(path, address)| Some((Path::new(path), parse_address(address).ok()?)));
    let bytes = read_rom(placed.map_or(choice, |(path, _)| path))?;
    match Image::parse(&bytes, placed.map(|(_, address)| address)) {
        Err(LoadError::UnknownFormat | LoadError::Foreign(_)) => {
            Image::parse(&bytes, Some(USUAL_ADDRESS))
        }
        image => image,
    }
    .with_context(|| choice.display().to_string())
}

fn fittings(options: &BoardOptions) -> Result<Fittings> {
    let named = |path: &Path| path.display().to_string();
    let rom = |path: &Path| Rom::parse(&read_rom(path)?).with_context(|| named(path));
    let create = |path: &Path| File::create(path).with_context(|| named(path));
    let host_output = options.host_out.as_deref().map(create).transpose()?;
    let mut fittings = Fittings::default();
    fittings.extra_ram = options.ram.unwrap_or(0);
    fittings.rom = options.rom.as_deref().map(rom).transpose()?;
    fittings.low_ram = options.low_ram;
    fittings.extra_roms =
        options.extra_rom.iter().map(|choice| extra_rom(choice)).collect::<Result<_>>()?;
    fittings.baud = options.baud;
    fittings.real_time = options.realtime;
    fittings.host_input =
        options.host_in.as_deref().map(input::read).transpose()?.unwrap_or_default();
    fittings.host_output = host_output.map(|file| Box::new(file) as Box<dyn Write>);
    Ok(fittings)
}
