//! What an operating system, or another core's API, saves of the CPU and puts back.

use lift68k_interp::cpu::{Cpu, RunState};
use lift68k_interp::fpu::{Control, Extended, Fpu};

use super::{Machine, Register};
use crate::InvalidState;

/// The vectors of the FPU's exceptions.
const FP_VECTORS: std::ops::RangeInclusive<u8> = 48..=54;

/// All that a thread in user mode has of the CPU: D0 to A7, the program counter, the condition
/// codes, and the FPU with its hidden state.
///
/// Its registers read and write as a machine's do. [`Register::Sr`] has only the condition codes,
/// and the supervisor's other registers read as zero.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ThreadContext {
    general: [u32; 16],
    pc: u32,
    ccr: u8,
    fpu: Fpu,
}

fn control(register: Register) -> Option<Control> {
    match register {
        Register::Fpcr => Some(Control::Fpcr),
        Register::Fpsr => Some(Control::Fpsr),
        Register::Fpiar => Some(Control::Fpiar),
        _ => None,
    }
}

impl ThreadContext {
    /// Reads a register.
    pub fn register(&self, register: Register) -> u32 {
        match (register, control(register)) {
            (Register::Pc, _) => self.pc,
            (Register::Sr, _) => self.ccr.into(),
            (_, Some(control)) => self.fpu.control(control),
            _ => self.general.get(register as usize).copied().unwrap_or(0),
        }
    }

    /// Writes a register.
    pub fn set_register(&mut self, register: Register, value: u32) {
        match (register, control(register)) {
            (Register::Pc, _) => self.pc = value,
            (Register::Sr, _) => self.ccr = value as u8 & 0x1F,
            (_, Some(control)) => self.fpu.set_control(control, value),
            _ => self.general.get_mut(register as usize).into_iter().for_each(|it| *it = value),
        }
    }

    /// FP0 to FP7, each as the three long words that FMOVE.X would store.
    pub fn fp_registers(&self) -> [[u32; 3]; 8] {
        self.fpu.registers.map(|value| value.to_longs())
    }

    /// Writes FP0 to FP7.
    pub fn set_fp_registers(&mut self, values: [[u32; 3]; 8]) {
        self.fpu.registers = values.map(Extended::from_longs);
    }

    /// The vector that the thread's next floating-point instruction will take, if any.
    pub fn pending_fp_exception(&self) -> Option<u8> {
        Some(self.fpu.pending).filter(|&vector| vector != 0)
    }

    /// Sets or clears that exception. A vector that is not one of the FPU's clears it.
    pub fn set_pending_fp_exception(&mut self, vector: Option<u8>) {
        self.fpu.pending = vector.filter(|vector| FP_VECTORS.contains(vector)).unwrap_or(0);
    }
}

impl<S: 'static> Machine<S> {
    /// The registers of the running thread, to switch threads or to enter a signal handler.
    pub fn thread_context(&self) -> ThreadContext {
        let cpu = self.cpu();
        ThreadContext { general: cpu.registers, pc: cpu.pc, ccr: cpu.ccr(), fpu: cpu.fpu }
    }

    /// Goes on with these registers. The mode, the interrupt mask and the clock stay as they are.
    pub fn set_thread_context(&mut self, context: &ThreadContext) {
        self.set_register(Register::Pc, context.pc);
        let cpu = self.cpu_mut();
        cpu.registers = context.general;
        cpu.set_ccr(context.ccr);
        if cpu.has_fpu() {
            cpu.fpu = context.fpu;
        }
    }

    /// The whole CPU without its memory or devices, to run several CPUs on one machine. Only this
    /// version of the library is sure to read it back: to store a machine, take a snapshot.
    /// The MMU's translation cache is left out.
    pub fn save_cpu(&self) -> Vec<u8> {
        self.cpu().save_context()
    }

    /// Puts back a CPU of the same model. The clock, the instruction count and the hooks stay as
    /// they are. The interrupt lines should already be as they were when it was saved.
    pub fn restore_cpu(&mut self, saved: &[u8]) -> Result<(), InvalidState> {
        let cpu = self.cpu_mut();
        let saved = Cpu::restore(saved).ok().filter(|saved| saved.model() == cpu.model());
        let mut saved = saved.ok_or(InvalidState)?;
        (saved.cycles, saved.instructions) = (cpu.cycles, cpu.instructions);
        saved.intercepted = cpu.intercepted;
        *cpu = saved;
        Ok(())
    }

    /// The address of the instruction that was begun last.
    pub fn previous_pc(&self) -> u32 {
        self.cpu().instruction_address
    }

    /// Whether the CPU is in STOP, even if an interrupt is about to wake it.
    pub fn is_stopped(&self) -> bool {
        self.cpu().run_state() == RunState::Stopped
    }
}
