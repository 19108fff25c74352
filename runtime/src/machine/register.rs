//! The registers, by name.

use lift68k_interp::cpu::{Cpu, Stack};
use lift68k_interp::fpu::Control;
use lift68k_interp::model::Feature;

/// A register of up to 32 bits. One that the CPU lacks reads as zero and ignores writes, and so do
/// the bits that a register lacks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Register {
    D0,
    D1,
    D2,
    D3,
    D4,
    D5,
    D6,
    D7,
    A0,
    A1,
    A2,
    A3,
    A4,
    A5,
    A6,
    /// The stack pointer that the status register selects.
    A7,
    /// The address of the next instruction. Setting it refills the prefetch queue, at no cost in
    /// cycles. It does not end a STOP or a halt; [`Machine::wake`](super::Machine::wake) does.
    Pc,
    /// The status register. Setting it switches A7 to the stack that it selects.
    Sr,
    /// The user stack pointer.
    Usp,
    /// The supervisor stack pointer, which the 68020 calls the interrupt stack pointer.
    Ssp,
    /// The 68020's master stack pointer.
    Msp,
    /// The vector base register, from the 68010 on.
    Vbr,
    /// The source function code, from the 68010 on.
    Sfc,
    /// The destination function code, from the 68010 on.
    Dfc,
    /// The 68020's cache control register.
    Cacr,
    /// The 68020's cache address register.
    Caar,
    /// The FPU's control register.
    Fpcr,
    /// The FPU's status register.
    Fpsr,
    /// The FPU's instruction address register.
    Fpiar,
}

use Register::*;

/// The bits of CACR that can be read back: enable and freeze.
const CACR_BITS: u32 = 0b11;

impl Register {
    /// D0 to D7.
    pub const DATA: [Register; 8] = [D0, D1, D2, D3, D4, D5, D6, D7];
    /// A0 to A7.
    pub const ADDRESS: [Register; 8] = [A0, A1, A2, A3, A4, A5, A6, A7];

    #[inline]
    fn exists_in(self, cpu: &Cpu) -> bool {
        match self {
            Vbr | Sfc | Dfc => cpu.decoder().isa().has(Feature::VectorBase),
            Msp => cpu.decoder().isa().has(Feature::MasterStack),
            Cacr => cpu.decoder().isa().has(Feature::CacheControl),
            Caar => cpu.decoder().isa().has(Feature::CacheAddress),
            Fpcr | Fpsr | Fpiar => cpu.has_fpu(),
            _ => true,
        }
    }

    #[inline]
    pub(crate) fn read(self, cpu: &Cpu) -> u32 {
        match self {
            _ if !self.exists_in(cpu) => 0,
            Pc => cpu.pc,
            Sr => cpu.sr().into(),
            Usp => cpu.stack_pointer(Stack::User),
            Ssp => cpu.stack_pointer(Stack::Interrupt),
            Msp => cpu.stack_pointer(Stack::Master),
            Vbr => cpu.vbr,
            Sfc => cpu.sfc.into(),
            Dfc => cpu.dfc.into(),
            Cacr => cpu.cacr,
            Caar => cpu.caar,
            Fpcr => cpu.fpu.control(Control::Fpcr),
            Fpsr => cpu.fpu.control(Control::Fpsr),
            Fpiar => cpu.fpu.control(Control::Fpiar),
            general => cpu.registers[general as usize],
        }
    }

    #[inline]
    pub(crate) fn write(self, cpu: &mut Cpu, value: u32) {
        match self {
            _ if !self.exists_in(cpu) => {}
            Pc => cpu.jump(value),
            Sr => cpu.set_sr(value as u16),
            Usp => cpu.set_stack_pointer(Stack::User, value),
            Ssp => cpu.set_stack_pointer(Stack::Interrupt, value),
            Msp => cpu.set_stack_pointer(Stack::Master, value),
            Vbr => cpu.vbr = value,
            Sfc => cpu.sfc = value as u8 & 7,
            Dfc => cpu.dfc = value as u8 & 7,
            Cacr => cpu.cacr = value & CACR_BITS,
            Caar => cpu.caar = value,
            Fpcr => cpu.fpu.set_control(Control::Fpcr, value),
            Fpsr => cpu.fpu.set_control(Control::Fpsr, value),
            Fpiar => cpu.fpu.set_control(Control::Fpiar, value),
            general => cpu.registers[general as usize] = value,
        }
    }
}
