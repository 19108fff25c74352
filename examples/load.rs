//! Loads an ELF, S-record or Intel HEX file into a bare 68000, and runs it to its first exception.
//!
//!     cargo run --example load -- examples/board/exercise11.s19

use lift68k::loader::{Image, read_file};
use lift68k::system::{Ending, System, fault_report};
use lift68k::{Action, Machine, Model, Register};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args_os().nth(1).ok_or("name a file")?;
    let image = Image::parse(&read_file(path.as_ref())?, None)?;

    let mut machine = Machine::try_new(Model::M68000)?;
    machine.memory_mut().add_ram(..)?;
    image.load_into(machine.memory_mut())?;
    machine.set_register(Register::Pc, image.entry.ok_or("the file names no entry point")?);
    machine.set_hook(0..=u8::MAX, |_, _| Action::Stop);

    match machine.run_to_end(100_000_000)? {
        Ending::Fault { cause, pc, .. } => print!("{}", fault_report(&machine, &cause, pc)),
        ending => println!("{ending:?}"),
    }
    Ok(())
}
