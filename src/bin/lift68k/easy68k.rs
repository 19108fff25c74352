//! `lift68k run --system easy68k`

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use lift68k::Model;
use lift68k::easy68k::{self, Picture, Simulator};
use lift68k::host::Folder;
use lift68k::loader::Image;

use crate::board::{StandardStreams, with_start};
use crate::run;

#[derive(Default, PartialEq, Eq, clap::Args)]
#[command(next_help_heading = "EASy68K programs")]
pub struct Easy68kOptions {
    /// Save the output window as a PNG picture, however the program ends
    #[arg(long, value_name = "FILE")]
    screenshot: Option<PathBuf>,
    /// Show the output window, and take keys and the mouse from it
    #[arg(long)]
    window: bool,
    /// Let the file tasks reach outside the working folder
    #[arg(long)]
    any_file: bool,
}

pub fn start(options: &run::Options, model: Model, image: Image) -> Result<Simulator> {
    let (name, image) = (options.file().display().to_string(), with_start(image, &options.board)?);
    let folder = Folder::new(".").context("the working folder")?;
    let mut settings = easy68k::Options::default();
    settings.storage =
        Some(Box::new(if options.easy68k.any_file { folder.unconfined() } else { folder }));
    settings.real_time = options.board.realtime;
    if options.easy68k.window {
        settings.window = Some(open_window(&name)?);
    }
    let (config, console) = (options.engine.config(model).fpu(true), StandardStreams::open(false)?);
    let mut simulator = Simulator::start(config, &image, console, settings).context(name)?;
    if options.board.trace {
        simulator.trace();
    }
    Ok(simulator)
}

#[cfg(feature = "window")]
use crate::window::open as open_window;

#[cfg(not(feature = "window"))]
fn open_window(_: &str) -> Result<Box<dyn easy68k::Window>> {
    anyhow::bail!(
        "this lift68k has no window: build it with `--features window`, or use --screenshot"
    )
}

pub fn finish(simulator: &mut Simulator, options: &Easy68kOptions) -> Result<()> {
    if let Some(path) = &options.screenshot {
        save(&simulator.picture(), path).with_context(|| path.display().to_string())?;
    }
    simulator.wait_for_window();
    Ok(())
}

fn save(picture: &Picture, path: &Path) -> Result<()> {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, picture.width() as u32, picture.height() as u32);
    encoder.set_color(png::ColorType::Rgb);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&picture.pixels().flatten().collect::<Vec<u8>>())?;
    writer.finish()?;
    Ok(std::fs::write(path, file)?)
}
