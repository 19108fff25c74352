//! What the Musashi drop-in needs beyond the public API. `musashi/private.h` declares it, and it
//! may change with any release.

use std::ffi::c_void;
use std::mem::MaybeUninit;

use lift68k::{Disassembler, Register};

use crate::handle::{Place, Reach, ask, call, lift68k_machine};
use crate::machine::{lift68k_model, model_of};
use crate::status::*;

/// 1 in a hook or the tracer, 2 in a device, and otherwise 0. A signal handler may ask.
#[unsafe(no_mangle)]
extern "C" fn lift68k_private_caller(machine: Option<&lift68k_machine>) -> u32 {
    match machine.map(|handle| handle.place.get()) {
        Some(Place::Hook(_)) => 1,
        Some(Place::Device(_)) => 2,
        _ => 0,
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn lift68k_private_save_cpu(
    machine: Option<&lift68k_machine>,
    buffer: *mut c_void,
    capacity: usize,
    size: &mut MaybeUninit<usize>,
) -> lift68k_status {
    call(machine, |reach, _| {
        let saved = reach.machine()?.save_cpu();
        size.write(saved.len());
        // SAFETY: The caller's pointer is valid for its length.
        unsafe { copy_out(&saved, buffer, capacity) }
    })
}

/// The clock and the hooks stay as they are. The caller has set the interrupt lines to match.
#[unsafe(no_mangle)]
unsafe extern "C" fn lift68k_private_load_cpu(
    machine: Option<&lift68k_machine>,
    saved: *const c_void,
    size: usize,
) -> lift68k_status {
    call(machine, |reach, _| {
        let machine = reach.machine()?;
        // SAFETY: The caller's pointer is valid for its length.
        let restored = machine.restore_cpu(unsafe { bytes(saved, size) }?);
        restored.map_err(|_| Error::new(LIFT68K_ERROR_SNAPSHOT, "the context is damaged"))
    })
}

/// All the registers that Musashi numbers, in its order. One call for each made a context slow.
#[unsafe(no_mangle)]
extern "C" fn lift68k_private_get_registers(
    machine: Option<&lift68k_machine>,
    values: &mut MaybeUninit<[u32; 27]>,
) -> lift68k_status {
    use Register::*;
    #[rustfmt::skip]
    const ORDER: [Register; 27] = [
        D0, D1, D2, D3, D4, D5, D6, D7, A0, A1, A2, A3, A4, A5, A6, A7,
        Pc, Sr, A7, Usp, Ssp, Msp, Sfc, Dfc, Vbr, Cacr, Caar,
    ];
    call(machine, |reach, _| {
        values.write(match reach {
            Reach::Outside(machine) | Reach::Hook(machine) => ORDER.map(|it| machine.register(it)),
            Reach::Device(cx) => ORDER.map(|it| cx.register(it)),
        });
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn lift68k_private_previous_pc(machine: Option<&lift68k_machine>) -> u32 {
    ask(machine, |reach| match reach {
        Reach::Outside(machine) | Reach::Hook(machine) => Ok(machine.previous_pc()),
        Reach::Device(cx) => Ok(cx.register(Register::Pc)),
    })
}

/// Within an instruction, Musashi's program counter is just past the words that have been used.
#[unsafe(no_mangle)]
extern "C" fn lift68k_private_running_pc(machine: Option<&lift68k_machine>) -> u32 {
    ask(machine, |reach| match reach {
        Reach::Outside(machine) | Reach::Hook(machine) => Ok(machine.register(Register::Pc)),
        Reach::Device(cx) => Ok(cx.last_word_address().wrapping_add(2)),
    })
}

#[unsafe(no_mangle)]
extern "C" fn lift68k_private_is_instruction(model: lift68k_model, word: u16) -> bool {
    model_of(model).is_some_and(|model| Disassembler::new(model).is_opcode(word))
}

/// Whether `code` is only the start of an instruction.
#[unsafe(no_mangle)]
unsafe extern "C" fn lift68k_private_is_truncated(
    model: lift68k_model,
    code: *const c_void,
    size: usize,
) -> bool {
    // SAFETY: The caller's pointer is valid for its length.
    let (Some(model), Ok(code)) = (model_of(model), unsafe { bytes(code, size) }) else {
        return false;
    };
    Disassembler::new(model).is_truncated(code)
}
