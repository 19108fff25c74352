//! What the current instruction has done so far, so that a fault can undo it and RTE resume it.
//!
//! An instruction that changes a register while a bus cycle is still to come does so through
//! [`Cpu::set_undoably`]. Any other register write comes after the last cycle.
//!
//! The chips resume a faulted instruction in the middle. Here it is run again from the start,
//! but the operands that it had already moved are not moved again: see [`Replay`].

use super::Cpu;
use crate::exception::{Exception, Fault};
use crate::mmu::Refusal;

/// How many of an instruction's first operands a bus error frame has room to remember. Only
/// instructions that move whole blocks have more.
pub(crate) const REMEMBERED: usize = 4;

/// How far an instruction has got with its operands.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Progress {
    /// How many have been read or written.
    pub operands: u16,
    /// The values of the first few.
    pub values: [u32; REMEMBERED],
    /// How many bytes of the operand that faulted had been moved.
    pub partial_bytes: u8,
    /// Those bytes, in their places.
    pub partial_value: u32,
    /// Set if a handler has done that operand's next cycle itself. For a read, this is the data.
    pub supplied: Option<u32>,
}

/// The part of an instruction that is not to be done again.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Replay {
    pub progress: Progress,
    /// An instruction word that a handler has fetched itself, after its address.
    pub fetched: Option<(u32, u16)>,
}

/// What RTE of a bus error frame leaves for the next step.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Resume {
    /// The rest of the instruction at the program counter.
    Instruction(Replay),
    /// Just the write that ended the instruction before it, with its data.
    Write(Fault, u32),
}

#[derive(Clone, Debug)]
pub(crate) struct Journal {
    /// The instruction's first word.
    pub word: u16,
    /// The status register before the instruction.
    pub sr: u16,
    /// A bit for each register whose old value is in `registers`.
    pub changed: u16,
    pub registers: [u32; 16],
    pub progress: Progress,
    /// Whether the instruction has jumped. Cleared only when tracing.
    pub jumped: bool,
    /// Why the instruction was abandoned.
    pub exception: Exception,
    /// The data of the write that faulted.
    pub fault_data: u32,
    /// Whether the cycle that faulted was part of a read-modify-write.
    pub fault_locked: bool,
    /// Whether that cycle would have finished its operand.
    pub fault_ends_operand: bool,
    /// Why the MMU refused that cycle, if it did.
    pub refusal: Option<Refusal>,
    /// Set while a resumed instruction runs.
    pub replay: Option<Replay>,
}

impl Journal {
    pub fn new() -> Journal {
        Journal {
            word: 0,
            sr: 0,
            changed: 0,
            registers: [0; 16],
            progress: Progress::default(),
            jumped: false,
            exception: Exception::IllegalInstruction,
            fault_data: 0,
            fault_locked: false,
            fault_ends_operand: false,
            refusal: None,
            replay: None,
        }
    }

    /// Ends a replay. If fetching the instruction again has faulted, nothing done before is lost.
    pub fn end_replay(&mut self, aborted: bool) {
        if let Some(replay) = self.replay.take()
            && aborted
            && self.exception.fault().is_some_and(|fault| fault.fetch)
            && self.progress.operands <= replay.progress.operands
        {
            self.progress = replay.progress;
        }
    }

    /// Notes that an operand has been moved.
    #[inline(always)]
    pub fn record(&mut self, value: u32) {
        let progress = &mut self.progress;
        if let Some(slot) = progress.values.get_mut(usize::from(progress.operands)) {
            *slot = value;
        }
        progress.operands = progress.operands.wrapping_add(1);
    }
}

impl Cpu {
    /// Makes the present state the one that a fault goes back to.
    #[inline(always)]
    pub(crate) fn checkpoint(&mut self) {
        self.instruction_address = self.pc;
        self.journal.sr = self.sr();
        self.journal.changed = 0;
        self.journal.progress.operands = 0;
    }

    /// Writes a register in a way that [`Cpu::undo`] can take back.
    #[inline(always)]
    pub(crate) fn set_undoably(&mut self, register: usize, value: u32) {
        let register = register & 15;
        if self.journal.changed & 1 << register == 0 {
            self.journal.changed |= 1 << register;
            self.journal.registers[register] = self.registers[register];
        }
        self.registers[register] = value;
    }

    /// Goes back to the checkpoint.
    #[inline]
    pub(crate) fn undo(&mut self) {
        self.set_sr(self.journal.sr);
        for register in set_bits(self.journal.changed) {
            self.registers[register] = self.journal.registers[register];
        }
        self.pc = self.instruction_address;
    }
}

/// The numbers of the bits that are set in `mask`, lowest first.
#[inline]
pub(crate) fn set_bits(mut mask: u16) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (mask != 0).then(|| mask.trailing_zeros() as usize)?;
        mask &= mask - 1;
        Some(bit)
    })
}
