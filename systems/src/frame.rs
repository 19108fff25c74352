//! Exception frames, for a system whose host takes over inside a handler.

use lift68k_interp::model::{Family, Traits};
use lift68k_runtime::{Machine, Register, vector};

/// Restores SR and the PC from the frame on the stack, and gives its two words about an access.
pub fn pop_frame<S: 'static>(machine: &mut Machine<S>, vector: u8) -> [u16; 2] {
    let top = machine.register(Register::A7);
    let word = |offset: u32| machine.memory().read_u16(top.wrapping_add(offset)).unwrap_or(0);
    let (access, start, length) = match Traits::of(machine.model()).family {
        Family::M68000 if vector <= vector::ADDRESS_ERROR => ([word(0), word(6)], 8, 14),
        Family::M68000 => ([0; 2], 0, 6),
        _ => {
            let length = match word(6) >> 12 {
                0x2 | 0x3 => 12,
                0x4 => 16,
                0x7 => 60,
                0x8 => 58,
                0x9 => 20,
                0xA => 32,
                0xB => 92,
                _ => 8,
            };
            ([0; 2], 0, length)
        }
    };
    let (status, pc) = (word(start), u32::from(word(start + 2)) << 16 | u32::from(word(start + 4)));
    machine.set_register(Register::A7, top.wrapping_add(length));
    machine.set_register(Register::Sr, status.into());
    machine.set_register(Register::Pc, pc);
    access
}
