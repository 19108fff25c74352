//! Runs a program on the Educational Computer Board, with a terminal that only prints.
//!
//!     cargo run --example ecb -- examples/board/exercise11.s19

use std::io::{self, Write};
use std::time::Duration;

use lift68k::Model;
use lift68k::board::{Console, Fittings, Purpose, Session};
use lift68k::loader::{Image, read_file};
use lift68k::system::System;

struct Printer;

impl Console for Printer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        io::stdout().write_all(bytes)
    }

    fn read(&mut self, _timeout: Option<Duration>) -> io::Result<Option<Vec<u8>>> {
        Ok(None)
    }

    fn is_interactive(&self) -> bool {
        false
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args_os().nth(1).ok_or("name a file")?;
    let image = Image::parse(&read_file(path.as_ref())?, None)?;
    let mut board = Session::start(
        Model::M68000,
        Fittings::default(),
        Printer,
        Some(&image),
        Purpose::Program,
    )?;
    let ending = board.run_to_end(1_000_000_000)?;
    println!("{ending:?} after {} cycles", board.machine().cycles());
    Ok(())
}
