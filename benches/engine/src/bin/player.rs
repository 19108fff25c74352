//! Runs the image on standard input on the console, and prints what came of it. `targets` builds
//! this file against the baseline's crate.
//!
//!     player ARGUMENT INTERPRETED FLAT SLICE LIMIT TIMER_LEVEL TIMER_PERIOD

#[path = "../console.rs"]
mod console;

use std::error::Error;
use std::io::{self, Read};

use console::{Layout, Played, Setup, Timer};
use lift68k::Engine;

fn main() -> Result<(), Box<dyn Error>> {
    let numbers = std::env::args().skip(1).map(|it| it.parse()).collect::<Result<Vec<u64>, _>>()?;
    let [argument, interpreted, flat, slice, limit, level, period] = numbers[..] else {
        return Err("it takes seven numbers".into());
    };
    let setup = Setup {
        engine: if interpreted == 0 { Engine::Jit } else { Engine::Interpreter },
        layout: if flat == 0 { Layout::Console } else { Layout::Flat },
        slice,
        timer: (level != 0).then_some(Timer { level: level as u8, period }),
        limit,
    };
    let mut image = Vec::new();
    io::stdin().read_to_end(&mut image)?;
    let Played { seconds, cycles, interrupts, output } =
        setup.play(&mut setup.build(&image, &argument.to_string())?);
    print!("{seconds} {cycles} {interrupts} {}", output.unwrap_or_default());
    Ok(())
}
