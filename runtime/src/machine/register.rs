//! The registers, by name.

use lift68k_interp::bus::FunctionCode;
use lift68k_interp::cpu::{Cpu, Stack};
use lift68k_interp::fpu::Control;
use lift68k_interp::mmu;
use lift68k_interp::model::Feature;

use super::Machine;
use crate::memory::Memory;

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
    /// The master stack pointer, from the 68020 to the 68040.
    Msp,
    /// The vector base register, from the 68010 on.
    Vbr,
    /// The source function code, from the 68010 on.
    Sfc,
    /// The destination function code, from the 68010 on.
    Dfc,
    /// The cache control register, from the 68020 on.
    Cacr,
    /// The cache address register of the 68020 and 68030.
    Caar,
    /// The FPU's control register.
    Fpcr,
    /// The FPU's status register.
    Fpsr,
    /// The FPU's instruction address register.
    Fpiar,
    /// The MMU's translation control register. An invalid value leaves translation off.
    Tc,
    /// The user's root pointer. On the 68030 and 68851 it is the lower half of CRP.
    Urp,
    /// The supervisor's root pointer, or its lower half.
    Srp,
    /// The upper half of CRP, on the 68030 and 68851.
    CrpLimit,
    /// The upper half of SRP.
    SrpLimit,
    /// The first transparent translation register for instructions, from the 68040 on.
    Itt0,
    /// The second.
    Itt1,
    /// The first for data, which is TT0 on the 68030.
    Dtt0,
    /// The second, which is TT1.
    Dtt1,
    /// The MMU's status register. The 68060 has none.
    Mmusr,
    /// The 68060's bus control register.
    Buscr,
    /// The 68060's processor configuration register.
    Pcr,
}

use Register::*;

/// The codes by which MOVEC knows these.
const CACR: u16 = 0x002;
const BUSCR: u16 = 0x008;
const PCR: u16 = 0x808;

impl Register {
    /// D0 to D7.
    pub const DATA: [Register; 8] = [D0, D1, D2, D3, D4, D5, D6, D7];
    /// A0 to A7.
    pub const ADDRESS: [Register; 8] = [A0, A1, A2, A3, A4, A5, A6, A7];

    #[inline]
    fn of_mmu(self) -> Option<mmu::Register> {
        Some(match self {
            Tc => mmu::Register::Tc,
            Urp => mmu::Register::Crp,
            Srp => mmu::Register::Srp,
            CrpLimit => mmu::Register::CrpLimit,
            SrpLimit => mmu::Register::SrpLimit,
            Itt0 => mmu::Register::Itt0,
            Itt1 => mmu::Register::Itt1,
            Dtt0 => mmu::Register::Dtt0,
            Dtt1 => mmu::Register::Dtt1,
            Mmusr => mmu::Register::Mmusr,
            _ => return None,
        })
    }

    #[inline]
    fn exists_in(self, cpu: &Cpu) -> bool {
        match self {
            Vbr | Sfc | Dfc => cpu.decoder().isa().has(Feature::VectorBase),
            Msp => cpu.decoder().isa().has(Feature::MasterStack),
            Cacr => cpu.decoder().isa().has(Feature::CacheControl),
            Caar => cpu.decoder().isa().has(Feature::CacheAddress),
            Fpcr | Fpsr | Fpiar => cpu.has_fpu(),
            Buscr | Pcr => cpu.decoder().isa().has(Feature::Superscalar),
            _ => self.of_mmu().is_none_or(|register| register.bits(cpu.decoder().isa()) != 0),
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
            Buscr => cpu.control_register(BUSCR),
            Pcr => cpu.control_register(PCR),
            other => match other.of_mmu() {
                Some(register) => cpu.mmu().get(register),
                None => cpu.registers[other as usize],
            },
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
            Cacr => cpu.set_control_register(CACR, value),
            Caar => cpu.caar = value,
            Fpcr => cpu.fpu.set_control(Control::Fpcr, value),
            Fpsr => cpu.fpu.set_control(Control::Fpsr, value),
            Fpiar => cpu.fpu.set_control(Control::Fpiar, value),
            Buscr => cpu.set_control_register(BUSCR, value),
            Pcr => cpu.set_control_register(PCR, value),
            other => match other.of_mmu() {
                Some(register) => {
                    cpu.set_mmu_register(register, value);
                    cpu.flush_translations();
                }
                None => cpu.registers[other as usize] = value,
            },
        }
    }
}

/// Memory as a debugger's table search sees it.
struct Unmarked<'a>(&'a Memory);

impl mmu::Tables for Unmarked<'_> {
    fn read(&mut self, address: u32) -> Option<u32> {
        self.0.read_u32(address).ok()
    }

    fn write(&mut self, _: u32, _: u32) -> Option<()> {
        None
    }
}

impl<S: 'static> Machine<S> {
    /// Whether the CPU, with its coprocessors, has `register`.
    pub fn has_register(&self, register: Register) -> bool {
        register.exists_in(&self.core.cpu)
    }

    /// Where in [memory](Self::memory) the program finds `address`, in its present mode. That is
    /// `address` itself unless an MMU is on. `None` is a page that is not mapped. It changes nothing.
    pub fn physical_address(&self, address: u32) -> Option<u32> {
        let cpu = &self.core.cpu;
        let spaces = match cpu.is_supervisor() {
            true => [FunctionCode::SUPERVISOR_DATA, FunctionCode::SUPERVISOR_PROGRAM],
            false => [FunctionCode::USER_DATA, FunctionCode::USER_PROGRAM],
        };
        spaces.into_iter().find_map(|space| {
            cpu.mmu()
                .peek(&mut Unmarked(self.memory()), mmu::Query { address, space, write: false })
        })
    }
}
