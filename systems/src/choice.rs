//! Which system a program with no operating system of its own is meant for.

use std::io;
use std::time::Duration;

use lift68k_runtime::{Config, Engine, Model};

use crate::board::{Fittings, Purpose, Session};
use crate::host::Console;
use crate::loader::image::Image;
use crate::system::signal::SIGHUP;
use crate::system::{Ending, System};

/// How long a program is tried on the board.
const TRIAL_CYCLES: u64 = 1 << 20;

/// Whether a program is for EASy68K's simulator. EASy68K's assembler also serves people who write
/// for the board, so its mark is not enough: a program that calls TUTOR, or that runs well on the
/// board, is the board's.
pub fn is_for_easy68k(image: &Image, model: Model) -> bool {
    let (mut calls_tutor, mut calls_simulator) = (false, false);
    for (address, bytes) in image.runs().iter().filter(|_| image.is_from_easy68k) {
        let bytes = &bytes[*address as usize % 2..];
        for rest in (0..bytes.len()).step_by(2).map(|at| &bytes[at..]) {
            // A number to D7, and then TRAP #14. TRAP #15, and SIMHALT.
            calls_tutor |= matches!(
                rest,
                [0x1E | 0x3E, 0x3C, _, _, 0x4E, 0x4E, ..]
                    | [0x2E, 0x3C, _, _, _, _, 0x4E, 0x4E, ..]
                    | [0x7E, _, 0x4E, 0x4E, ..]
            );
            calls_simulator |= matches!(rest, [0x4E, 0x4F, ..] | [0xFF, 0xFF, 0xFF, 0xFF, ..]);
        }
    }
    if !image.is_from_easy68k || calls_tutor {
        return false;
    }
    let config = Config::new(model).engine(Engine::Interpreter);
    let session =
        Session::start(config, Fittings::default(), Silence, Some(image), Purpose::Program);
    match session.map(|mut session| session.run_to_end(TRIAL_CYCLES)) {
        Ok(Ok(Ending::Exited(_) | Ending::Fault { signal: SIGHUP, .. })) => false,
        Ok(Ok(Ending::CycleLimit)) => calls_simulator,
        _ => true,
    }
}

/// A console that shows nothing, and whose input has ended.
struct Silence;

impl Console for Silence {
    fn write(&mut self, _: &[u8]) -> io::Result<()> {
        Ok(())
    }

    fn write_error(&mut self, _: &[u8]) {}

    fn read(&mut self, _: Option<Duration>) -> io::Result<Option<Vec<u8>>> {
        Ok(None)
    }

    fn is_interactive(&self) -> bool {
        false
    }

    fn now(&self) -> Duration {
        Duration::ZERO
    }
}
