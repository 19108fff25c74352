//! The host's side of our own ROM, whose source is `firmware.s`.

use std::fmt;
use std::ops::Range;

use lift68k_interp::assemble::{Assembler, Dialect, Program};
use lift68k_interp::decode::Decoder;
use lift68k_interp::model::{Model, Traits};
use lift68k_runtime::{Exception, Register, vector};

use super::{BoardMachine, ROM};
use crate::frame::pop_frame;

/// The supervisor stack that programs start with.
pub const STACK: u32 = 0x786;
/// The vector of the ABORT button.
pub const ABORT_VECTOR: u8 = 31;

const HOST_CALL: [u8; 2] = [0xA0, 0x00];
const LINK: u32 = 0xFE00_0000;

/// Why the guest came to the monitor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Entry {
    /// TRAP #14 function 228.
    Prompt,
    /// TRAP #14 function 229.
    Restart,
    /// An exception whose vector the program has not taken over.
    Unhandled(Unhandled),
    /// TRAP #14 with a number that no table has.
    UndefinedFunction(u8),
    /// Function 235 was given this character.
    BadDigit(u8),
    /// Function 225 or 226 was given something that is no number.
    BadNumber,
    /// Function 240 heard nothing from the host.
    Timeout,
}

/// An exception that reached the monitor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Unhandled {
    /// Its number.
    pub vector: u8,
    /// What the CPU said of it, for a fault.
    pub fault: Option<Exception>,
    /// The status word and the instruction register in a 68000's bus or address error frame.
    pub access: [u16; 2],
}

impl fmt::Display for Unhandled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.fault, self.vector) {
            (Some(fault), _) => fault.fmt(f),
            (_, 15) => f.write_str("interrupt from a device whose vector register was never set"),
            (_, 24) => f.write_str("spurious interrupt"),
            (_, ABORT_VECTOR) => f.write_str("ABORT (level 7 interrupt)"),
            (_, vector @ 25..=30) => write!(f, "level {} interrupt", vector - 24),
            (_, vector @ 32..=47) => write!(f, "TRAP #{}", vector - 32),
            (_, 64..) => f.write_str("vectored interrupt"),
            _ => f.write_str("exception"),
        }
    }
}

/// Our ROM, assembled.
#[derive(Debug)]
pub struct Firmware {
    program: Program,
    /// The loop that waits for a key.
    pub key_loop: Range<u32>,
}

impl Firmware {
    /// For a ROM at `base`.
    pub fn new(base: u32) -> Firmware {
        let assembler = Assembler::new(Decoder::new(Model::M68000, false), Dialect::Motorola);
        let program = assembler
            .program(&format!("ROM equ {base}\n{}", include_str!("firmware.s")))
            .expect("the ROM assembles");
        Firmware { key_loop: program.symbols["get"]..program.symbols["got"], program }
    }

    pub fn image(&self) -> Vec<u8> {
        let mut image = vec![0xFF; ROM.len()];
        let calls = (self.host_call_of(0), HOST_CALL.repeat(256));
        for (address, bytes) in self.program.runs.iter().chain([&calls]) {
            image[(address - self.symbol("rom")) as usize..][..bytes.len()].copy_from_slice(bytes);
        }
        image
    }

    /// Where `vector` points until a program takes it over.
    pub fn handler_of(&self, vector: u8) -> u32 {
        if vector == vector::trap(14) { self.symbol("trap14") } else { self.host_call_of(vector) }
    }

    /// The long words that the monitor sets up in RAM, by address.
    pub fn initial_ram(&self) -> impl Iterator<Item = (u32, u32)> {
        let vectors = (2..=u8::MAX).map(|vector| (4 * u32::from(vector), self.handler_of(vector)));
        vectors.chain([(self.symbol("tables"), LINK | self.symbol("functions"))])
    }

    /// Says why the guest is at the host call at its PC, and takes the registers back to where it
    /// came from.
    pub fn enter(&self, machine: &mut BoardMachine) -> Entry {
        let call = machine.register(Register::Pc) & Traits::of(machine.model()).address_mask;
        let low_byte = |register| machine.register(register) as u8;
        let entry = match call {
            _ if call >= self.host_call_of(0) => {
                let vector = ((call - self.host_call_of(0)) / 2) as u8;
                let fault = machine.state_mut().last_fault.take().filter(|f| f.vector() == vector);
                return Entry::Unhandled(Unhandled {
                    vector,
                    fault,
                    access: pop_frame(machine, vector),
                });
            }
            _ if call == self.symbol("prompt") => return Entry::Prompt,
            _ if call == self.symbol("restart") => return Entry::Restart,
            _ if call == self.symbol("bad_digit") => Entry::BadDigit(low_byte(Register::D0)),
            _ if call == self.symbol("bad_number") => Entry::BadNumber,
            _ if call == self.symbol("timeout") => Entry::Timeout,
            _ => Entry::UndefinedFunction(low_byte(Register::D7)),
        };
        // A function's return address lies above the TRAP's frame.
        machine.set_register(Register::A7, machine.register(Register::A7).wrapping_add(4));
        pop_frame(machine, vector::trap(14));
        entry
    }

    fn host_call_of(&self, vector: u8) -> u32 {
        self.symbol("vector_calls") + 2 * u32::from(vector)
    }

    fn symbol(&self, name: &str) -> u32 {
        self.program.symbols[name]
    }
}

/// Whether a line A exception is the guest reaching a host call of our ROM.
pub fn is_host_call(machine: &BoardMachine, exception: Exception) -> bool {
    let address = exception.pc() & Traits::of(machine.model()).address_mask;
    exception.vector() == vector::LINE_A && machine.state().own_rom.contains(&address)
}
