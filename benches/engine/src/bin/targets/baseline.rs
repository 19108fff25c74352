//! The console on the baseline's crate, in a process of its own.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, bail, ensure};
use lift68k::Engine;
use lift68k_benches::{Layout, Played, Setup};
use lift68k_workloads::{baseline, cached, run};

/// The player's executable.
pub struct Baseline(PathBuf);

impl Baseline {
    pub fn build(checkout: Option<&Path>) -> Result<Self> {
        let release = baseline::release_folder(checkout)?;
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
        let source = folder.join("bin/player.rs");
        let inputs = (&release, fs::read(&source)?, fs::read(folder.join("console.rs"))?);
        let player = cached("player", inputs, |player| {
            let mut rustc = Command::new("rustc");
            rustc.args(["-Copt-level=3", "--edition=2024"]).arg(&source).arg("-o").arg(player);
            rustc.arg(format!("--extern=lift68k={}/liblift68k.rlib", release.display()));
            run(rustc.arg(format!("-Ldependency={}/deps", release.display()))).map(drop)
        })?;
        Ok(Self(player))
    }

    pub fn play(&self, setup: Setup, image: &[u8], argument: u32) -> Result<Played> {
        let (level, period) =
            setup.timer.map_or((0, 0), |timer| (timer.level.into(), timer.period));
        let [interpreted, flat] =
            [setup.engine == Engine::Interpreter, setup.layout == Layout::Flat].map(u64::from);
        let numbers = [argument.into(), interpreted, flat, setup.slice, setup.limit, level, period];
        let mut command = Command::new(&self.0);
        command.args(numbers.map(|number| number.to_string()));
        let mut player = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        player.stdin.take().context("the player has no input")?.write_all(image)?;
        let output = player.wait_with_output()?;
        ensure!(output.status.success(), "{command:?} failed");

        let text = String::from_utf8(output.stdout)?;
        let [seconds, cycles, interrupts, output] = text.splitn(4, ' ').collect::<Vec<_>>()[..]
        else {
            bail!("{command:?} printed {text}")
        };
        Ok(Played {
            seconds: seconds.parse()?,
            cycles: cycles.parse()?,
            interrupts: interrupts.parse()?,
            output: (!output.is_empty()).then(|| output.to_owned()),
        })
    }
}
