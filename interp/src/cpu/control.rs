//! The registers that MOVEC reaches, by their codes.

use super::{Cpu, Stack};
use crate::mmu::Register;
use crate::model::Feature;

/// The bits of BUSCR that a program sets: LOCK and LOCKE.
const BUSCR_BITS: u32 = 0xA000_0000;

/// PCR: the 68060's number and its first revision.
const PCR_IDENTITY: u32 = 0x0430_0100;
/// Set in the number of a 68EC060 or a 68LC060.
const PCR_REDUCED: u32 = 0x0001_0000;
const PCR_DISABLE_FPU: u32 = 0x02;
/// Debugging and superscalar dispatch, which are only remembered.
const PCR_OTHER_BITS: u32 = 0x41;

fn stack(code: u16) -> Option<Stack> {
    match code {
        0x800 => Some(Stack::User),
        0x803 => Some(Stack::Master),
        0x804 => Some(Stack::Interrupt),
        _ => None,
    }
}

fn mmu_register(code: u16) -> Option<Register> {
    use Register::*;
    match code {
        0x003..=0x007 => Some([Tc, Itt0, Itt1, Dtt0, Dtt1][usize::from(code - 0x003)]),
        0x805..=0x807 => Some([Mmusr, Crp, Srp][usize::from(code - 0x805)]),
        _ => None,
    }
}

impl Cpu {
    /// Reads one of the [`CONTROL_REGISTERS`](crate::decode::CONTROL_REGISTERS) that the model has.
    pub fn control_register(&self, code: u16) -> u32 {
        match (code, stack(code), mmu_register(code)) {
            (_, Some(stack), _) => self.stack_pointer(stack),
            (_, _, Some(register)) => self.mmu.get(register),
            (0x000, ..) => self.sfc.into(),
            (0x001, ..) => self.dfc.into(),
            (0x002, ..) => self.cacr,
            (0x008, ..) => self.buscr,
            (0x801, ..) => self.vbr,
            (0x802, ..) => self.caar,
            (0x808, ..) => {
                let is_whole = crate::model::Traits::of(self.model()).isa.has(Feature::Fpu);
                let reduced = if is_whole { 0 } else { PCR_REDUCED };
                let disabled = if self.fpu.disabled { PCR_DISABLE_FPU } else { 0 };
                PCR_IDENTITY | reduced | disabled | self.pcr
            }
            _ => 0,
        }
    }

    /// Writes the bits that such a register has.
    pub fn set_control_register(&mut self, code: u16, value: u32) {
        match (code, stack(code), mmu_register(code)) {
            (_, Some(stack), _) => self.set_stack_pointer(stack, value),
            (_, _, Some(register)) => _ = self.set_mmu_register(register, value),
            (0x000, ..) => self.sfc = value as u8 & 7,
            (0x001, ..) => self.dfc = value as u8 & 7,
            (0x002, ..) => self.cacr = value & self.traits.cacr_mask,
            (0x008, ..) => self.buscr = value & BUSCR_BITS,
            (0x801, ..) => self.vbr = value,
            (0x802, ..) => self.caar = value,
            (0x808, ..) => {
                (self.pcr, self.fpu.disabled) =
                    (value & PCR_OTHER_BITS, value & PCR_DISABLE_FPU != 0);
            }
            _ => {}
        }
    }

    /// What the reset exception does to them, and to the coprocessors.
    pub(crate) fn reset_control_registers(&mut self) {
        (self.vbr, self.cacr, self.buscr, self.pcr) = (0, 0, 0, 0);
        (self.fpu, self.fpu_frame) = (crate::fpu::Fpu::of(self.traits.isa), None);
        self.reset_mmu();
    }
}
