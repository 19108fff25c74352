//! The registers.

use std::mem::MaybeUninit;

use lift68k::Register;

use crate::handle::{Reach, call, lift68k_machine};
use crate::status::*;

/// A LIFT68K_REG_ constant. D0 to D7 and then A0 to A7 are 0 to 15. A register that the CPU lacks
/// reads as zero and ignores writes.
pub type lift68k_register = u32;

/// D0.
pub const LIFT68K_REG_D0: lift68k_register = 0;
/// D1.
pub const LIFT68K_REG_D1: lift68k_register = 1;
/// D2.
pub const LIFT68K_REG_D2: lift68k_register = 2;
/// D3.
pub const LIFT68K_REG_D3: lift68k_register = 3;
/// D4.
pub const LIFT68K_REG_D4: lift68k_register = 4;
/// D5.
pub const LIFT68K_REG_D5: lift68k_register = 5;
/// D6.
pub const LIFT68K_REG_D6: lift68k_register = 6;
/// D7.
pub const LIFT68K_REG_D7: lift68k_register = 7;
/// A0.
pub const LIFT68K_REG_A0: lift68k_register = 8;
/// A1.
pub const LIFT68K_REG_A1: lift68k_register = 9;
/// A2.
pub const LIFT68K_REG_A2: lift68k_register = 10;
/// A3.
pub const LIFT68K_REG_A3: lift68k_register = 11;
/// A4.
pub const LIFT68K_REG_A4: lift68k_register = 12;
/// A5.
pub const LIFT68K_REG_A5: lift68k_register = 13;
/// A6.
pub const LIFT68K_REG_A6: lift68k_register = 14;
/// The stack pointer that the status register selects.
pub const LIFT68K_REG_A7: lift68k_register = 15;
/// The address of the next instruction. Setting it refills the prefetch queue, at no cost.
pub const LIFT68K_REG_PC: lift68k_register = 16;
/// The status register. Setting it switches A7 to the stack that it selects.
pub const LIFT68K_REG_SR: lift68k_register = 17;
/// The user stack pointer.
pub const LIFT68K_REG_USP: lift68k_register = 18;
/// The supervisor stack pointer, which the 68020 calls ISP.
pub const LIFT68K_REG_SSP: lift68k_register = 19;
/// The 68020's master stack pointer.
pub const LIFT68K_REG_MSP: lift68k_register = 20;
/// The vector base register.
pub const LIFT68K_REG_VBR: lift68k_register = 21;
/// The source function code.
pub const LIFT68K_REG_SFC: lift68k_register = 22;
/// The destination function code.
pub const LIFT68K_REG_DFC: lift68k_register = 23;
/// The cache control register.
pub const LIFT68K_REG_CACR: lift68k_register = 24;
/// The cache address register.
pub const LIFT68K_REG_CAAR: lift68k_register = 25;
/// The FPU's control register.
pub const LIFT68K_REG_FPCR: lift68k_register = 26;
/// The FPU's status register.
pub const LIFT68K_REG_FPSR: lift68k_register = 27;
/// The FPU's instruction address register.
pub const LIFT68K_REG_FPIAR: lift68k_register = 28;
/// The MMU's translation control register.
pub const LIFT68K_REG_TC: lift68k_register = 29;
/// The user's root pointer, or the lower half of CRP.
pub const LIFT68K_REG_URP: lift68k_register = 30;
/// The supervisor's root pointer, or its lower half.
pub const LIFT68K_REG_SRP: lift68k_register = 31;
/// The upper half of CRP, on the 68030 and 68851.
pub const LIFT68K_REG_CRP_LIMIT: lift68k_register = 32;
/// The upper half of SRP.
pub const LIFT68K_REG_SRP_LIMIT: lift68k_register = 33;
/// ITT0.
pub const LIFT68K_REG_ITT0: lift68k_register = 34;
/// ITT1.
pub const LIFT68K_REG_ITT1: lift68k_register = 35;
/// DTT0, or the 68030's TT0.
pub const LIFT68K_REG_DTT0: lift68k_register = 36;
/// DTT1, or the 68030's TT1.
pub const LIFT68K_REG_DTT1: lift68k_register = 37;
/// The MMU's status register.
pub const LIFT68K_REG_MMUSR: lift68k_register = 38;
/// The 68060's bus control register.
pub const LIFT68K_REG_BUSCR: lift68k_register = 39;
/// The 68060's processor configuration register.
pub const LIFT68K_REG_PCR: lift68k_register = 40;

fn register_of(number: lift68k_register) -> Result<Register> {
    Ok(match number {
        LIFT68K_REG_D0 => Register::D0,
        LIFT68K_REG_D1 => Register::D1,
        LIFT68K_REG_D2 => Register::D2,
        LIFT68K_REG_D3 => Register::D3,
        LIFT68K_REG_D4 => Register::D4,
        LIFT68K_REG_D5 => Register::D5,
        LIFT68K_REG_D6 => Register::D6,
        LIFT68K_REG_D7 => Register::D7,
        LIFT68K_REG_A0 => Register::A0,
        LIFT68K_REG_A1 => Register::A1,
        LIFT68K_REG_A2 => Register::A2,
        LIFT68K_REG_A3 => Register::A3,
        LIFT68K_REG_A4 => Register::A4,
        LIFT68K_REG_A5 => Register::A5,
        LIFT68K_REG_A6 => Register::A6,
        LIFT68K_REG_A7 => Register::A7,
        LIFT68K_REG_PC => Register::Pc,
        LIFT68K_REG_SR => Register::Sr,
        LIFT68K_REG_USP => Register::Usp,
        LIFT68K_REG_SSP => Register::Ssp,
        LIFT68K_REG_MSP => Register::Msp,
        LIFT68K_REG_VBR => Register::Vbr,
        LIFT68K_REG_SFC => Register::Sfc,
        LIFT68K_REG_DFC => Register::Dfc,
        LIFT68K_REG_CACR => Register::Cacr,
        LIFT68K_REG_CAAR => Register::Caar,
        LIFT68K_REG_FPCR => Register::Fpcr,
        LIFT68K_REG_FPSR => Register::Fpsr,
        LIFT68K_REG_FPIAR => Register::Fpiar,
        LIFT68K_REG_TC => Register::Tc,
        LIFT68K_REG_URP => Register::Urp,
        LIFT68K_REG_SRP => Register::Srp,
        LIFT68K_REG_CRP_LIMIT => Register::CrpLimit,
        LIFT68K_REG_SRP_LIMIT => Register::SrpLimit,
        LIFT68K_REG_ITT0 => Register::Itt0,
        LIFT68K_REG_ITT1 => Register::Itt1,
        LIFT68K_REG_DTT0 => Register::Dtt0,
        LIFT68K_REG_DTT1 => Register::Dtt1,
        LIFT68K_REG_MMUSR => Register::Mmusr,
        LIFT68K_REG_BUSCR => Register::Buscr,
        LIFT68K_REG_PCR => Register::Pcr,
        _ => return Err(Error::unknown("register", number)),
    })
}

/// Reads a register. Also from a device, which sees an instruction part done, with its address as
/// the program counter.
#[unsafe(no_mangle)]
pub extern "C" fn lift68k_get_register(
    machine: Option<&lift68k_machine>,
    which: lift68k_register,
    value: Option<&mut MaybeUninit<u32>>,
) -> lift68k_status {
    call(machine, |reach, _| {
        let register = register_of(which)?;
        required(value)?.write(match reach {
            Reach::Outside(machine) | Reach::Hook(machine) => machine.register(register),
            Reach::Device(cx) => cx.register(register),
        });
        Ok(())
    })
}

/// Writes a register. No time passes, no device is called and no exception is taken.
#[unsafe(no_mangle)]
pub extern "C" fn lift68k_set_register(
    machine: Option<&lift68k_machine>,
    which: lift68k_register,
    value: u32,
) -> lift68k_status {
    call(machine, |reach, _| {
        reach.machine()?.set_register(register_of(which)?, value);
        Ok(())
    })
}

/// An extended real, as the three long words that FMOVE.X would store.
#[repr(C)]
pub struct lift68k_extended {
    /// The sign and exponent in the high half of the first, and then the mantissa.
    pub longs: [u32; 3],
}

fn no_fp_register(number: u32) -> Error {
    Error::unknown("floating-point register", number)
}

/// Reads one of FP0 to FP7.
#[unsafe(no_mangle)]
pub extern "C" fn lift68k_get_fp_register(
    machine: Option<&lift68k_machine>,
    number: u32,
    value: Option<&mut MaybeUninit<lift68k_extended>>,
) -> lift68k_status {
    call(machine, |reach, _| {
        let longs = reach.machine()?.fp_register(number as usize);
        required(value)?
            .write(lift68k_extended { longs: longs.ok_or_else(|| no_fp_register(number))? });
        Ok(())
    })
}

/// Writes one of FP0 to FP7.
#[unsafe(no_mangle)]
pub extern "C" fn lift68k_set_fp_register(
    machine: Option<&lift68k_machine>,
    number: u32,
    value: Option<&lift68k_extended>,
) -> lift68k_status {
    call(machine, |reach, _| {
        let machine = reach.machine()?;
        machine.fp_register(number as usize).ok_or_else(|| no_fp_register(number))?;
        machine.set_fp_register(number as usize, required(value)?.longs);
        Ok(())
    })
}
