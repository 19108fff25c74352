//! Serves GDB for a machine of your own.
//!
//!     cargo run --example gdb
//!     gdb-multiarch -ex 'set endian big' -ex 'target remote ADDRESS' -ex 'x/3i $pc'

use std::net::TcpListener;

use lift68k::{Machine, Model, Register};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut machine = Machine::new(Model::M68000);
    let mut memory = machine.memory_mut();
    memory.add_ram(0..0x1_0000)?;
    memory.write(0x1000, &[0x52, 0x80, 0x60, 0xFC])?; // loop: addq.l #1,d0; bra.s loop
    machine.set_register(Register::Pc, 0x1000);

    let listener = TcpListener::bind("127.0.0.1:0")?;
    eprintln!("waiting for GDB on {}", listener.local_addr()?);
    lift68k::gdb::serve(&mut machine, listener.accept()?.0, u64::MAX)?;
    println!("D0 = {}", machine.register(Register::D0));
    Ok(())
}
