//! What a handler finds after a bus error or an address error.

use super::{Exception, Fault, PreparedFault};
use crate::cpu::journal::{Progress, set_bits};
use crate::cpu::{A0, Cpu, SP};
use crate::execute::flags::{C, N, V, X, Z, sign_and_zero};
use crate::execute::step_size;
use crate::instruction::Operation::*;
use crate::instruction::Size::{Long, Word};
use crate::instruction::{Mode, Opcode};
use crate::model::Family;

impl Cpu {
    /// Works out the frame for the instruction that has just faulted, and undoes the instruction.
    #[cold]
    pub(super) fn prepare_aborted(&mut self, exception: Exception, fault: Fault) -> PreparedFault {
        let opcode = self.decoder.opcode(self.journal.word);
        let mut prepared = match self.traits.family {
            Family::M68000 => self.as_the_68000_leaves_it(opcode, fault),
            _ if self.has_jumped_to_odd_address(exception) => {
                self.after_odd_jump(opcode, exception, fault)
            }
            Family::M68010 if has_returned(opcode, exception) => PreparedFault {
                changed: self.journal.changed,
                ..self.frame_at(
                    fault.address,
                    self.resumable_words(exception, fault, fault.address, None),
                )
            },
            Family::M68020 | Family::M68030 if self.owes_only_a_write(opcode, fault) => {
                PreparedFault {
                    pc: self.address_after_write(opcode),
                    changed: self.journal.changed,
                    completes: true,
                    ..self.prepare_owed_write(exception, fault)
                }
            }
            _ => self.ready_to_replay(opcode, exception, fault),
        };
        // Any change to A7 was made before the stacks were switched.
        self.set_sr(self.journal.sr);
        for register in set_bits(prepared.changed) {
            prepared.registers[register] = self.registers[register];
        }
        self.undo();
        prepared
    }

    /// The frame for a fault that belongs to no instruction.
    #[cold]
    pub(super) fn prepare_between_instructions(
        &mut self,
        exception: Exception,
        fault: Fault,
    ) -> PreparedFault {
        let words = match self.traits.family {
            Family::M68000 => group_0_words(fault, self.journal.word, false),
            _ => self.resumable_words(exception, fault, self.pc, None),
        };
        self.frame_at(self.pc, words)
    }

    /// The 68020's short frame, which holds a write and goes on with the next instruction.
    pub(super) fn prepare_owed_write(&self, exception: Exception, fault: Fault) -> PreparedFault {
        self.frame_at(self.pc, self.short_bus_fault_words(exception, fault))
    }

    fn frame_at(&self, pc: u32, words: Vec<u16>) -> PreparedFault {
        PreparedFault { sr: self.sr(), changed: 0, registers: [0; 16], pc, completes: false, words }
    }

    fn owes_only_a_write(&self, opcode: Opcode, fault: Fault) -> bool {
        let ends_with_its_write = matches!(
            opcode.operation,
            Move | Clr | Scc(_) | Neg | Negx | Not | Nbcd | Shift(_) | Bit(_)
        ) || matches!(
            opcode.operation,
            Add | Addi | Addq | Sub | Subi | Subq | And | Andi | Or | Ori | Eor | Eori
        );
        let traced = self.attention & crate::cpu::attention::TRACING != 0;
        ends_with_its_write && fault.write && self.journal.fault_ends_operand && !traced
    }

    /// Only MOVE has not stepped past its last word by the time that it writes.
    fn address_after_write(&self, opcode: Opcode) -> u32 {
        let behind = opcode.operation == Move && !matches!(opcode.dst, Mode::PreDecrement(_));
        self.pc.wrapping_add(if behind { 2 } else { 0 })
    }

    fn ready_to_replay(&self, opcode: Opcode, exception: Exception, fault: Fault) -> PreparedFault {
        // A read-modify-write is indivisible, so all of it is run again.
        let progress =
            if self.journal.fault_locked { Progress::default() } else { self.journal.progress };
        let start = self.instruction_address;
        let words = self.resumable_words(exception, fault, start, Some(progress));
        // The frame has no room for what MOVEM has loaded, so that stays in the registers.
        let keeps = opcode.operation == MovemToRegisters && !self.traits.family.restarts();
        let loaded = if keeps { self.journal.changed } else { 0 };
        PreparedFault { sr: self.journal.sr, changed: loaded, ..self.frame_at(start, words) }
    }

    /// Only a jump can cause an address error on a model without a queue, unless the host has
    /// made the program counter odd.
    fn has_jumped_to_odd_address(&self, exception: Exception) -> bool {
        matches!(exception, Exception::AddressError(_))
            && !self.traits.aligned_data
            && self.instruction_address & 1 == 0
    }

    /// The 68020 finds out when it has done the rest of the instruction, and the 68040 sooner.
    /// Which address is stacked depends on how far the microcode has got.
    fn after_odd_jump(
        &mut self,
        opcode: Opcode,
        exception: Exception,
        fault: Fault,
    ) -> PreparedFault {
        let (start, early) = (self.instruction_address, self.traits.family.restarts());
        let pc = match opcode.operation {
            Jmp if matches!(opcode.src, Mode::Indexed(_) | Mode::PcIndexed) => {
                self.pc.wrapping_add(4)
            }
            Jmp => start.wrapping_add(2),
            Jsr => fault.address,
            Dbcc(_) if !early => fault.address,
            Rtr if !early => start.wrapping_add(2),
            _ => start,
        };
        match (opcode.operation, opcode.dst) {
            (Rte, _) if self.traits.family == Family::M68060 => {
                let popped = self.journal.progress.values[0];
                self.set_sr(self.journal.sr & 0xFF00 | u16::from(sign_and_zero(popped, Word) & Z));
            }
            _ if early => {}
            (Bsr | Jsr, _) => self.set_undoably(SP, self.registers[SP].wrapping_sub(4)),
            (Dbcc(_), Mode::Data(n)) => {
                let count = self.registers[usize::from(n)];
                self.set_undoably(n.into(), count & !0xFFFF | count.wrapping_sub(1) & 0xFFFF);
            }
            _ => {}
        }
        let changed = if early && opcode.operation != Rte { 0 } else { self.journal.changed };
        PreparedFault {
            changed,
            ..self.frame_at(pc, self.resumable_words(exception, fault, pc, None))
        }
    }

    /// The 68000 stacks its registers as they are. Its microcode does not move the program
    /// counter, address registers and flags in step with the bus, which is put right here so
    /// that the handlers of instructions need not care.
    fn as_the_68000_leaves_it(&mut self, opcode: Opcode, fault: Fault) -> PreparedFault {
        let mut word = self.journal.word;
        let pc = match opcode.operation {
            _ if self.journal.changed == 0 && fault.fetch && fault.address == self.pc => self.pc,
            Bsr if fault.fetch => fault.address,
            Dbcc(_) if fault.fetch => self.instruction_address.wrapping_add(4),
            Jmp | Bra | Bcc(_) | Rts | Rte | Rtr => self.instruction_address.wrapping_add(2),
            _ if fault.fetch => self.pc.wrapping_add(2),
            Move if fault.write => {
                if opcode.size != Long && matches!(opcode.dst, Mode::PreDecrement(_)) {
                    word = self.prefetch[0];
                }
                self.aborted_move(opcode)
            }
            _ if fault.write && !matches!(opcode.operation, MovemToMemory) => {
                self.pc.wrapping_add(2)
            }
            MovemToMemory | MovemToRegisters | Unlk => self.pc.wrapping_add(4),
            Addx | Subx | Cmpm => self.aborted_pair(opcode),
            _ => self.aborted_read(opcode),
        };
        PreparedFault {
            changed: self.journal.changed,
            ..self.frame_at(pc, group_0_words(fault, word, true))
        }
    }

    fn aborted_read(&mut self, opcode: Opcode) -> u32 {
        let mode = if opcode.src.is_memory() { opcode.src } else { opcode.dst };
        let ahead = match mode {
            Mode::PostIncrement(_) if opcode.size == Long => {
                self.take_back_step(mode, opcode);
                2
            }
            Mode::PreDecrement(_) if opcode.size != Long => 4,
            Mode::Displacement(_) | Mode::Indexed(_) | Mode::PcDisplacement | Mode::PcIndexed => 0,
            _ => 2,
        };
        self.pc.wrapping_add(ahead)
    }

    fn aborted_pair(&mut self, opcode: Opcode) -> u32 {
        let at_source = self.journal.progress.operands == 0;
        let mode = if at_source { opcode.src } else { opcode.dst };
        match mode {
            Mode::PostIncrement(n) if at_source && opcode.size == Long => {
                let register = &mut self.registers[A0 + usize::from(n)];
                *register = register.wrapping_sub(2);
            }
            Mode::PostIncrement(_) if !at_source => self.take_back_step(mode, opcode),
            Mode::PreDecrement(_) if opcode.size == Long => self.take_back_step(mode, opcode),
            _ => {}
        }
        self.pc.wrapping_add(4)
    }

    fn aborted_move(&mut self, opcode: Opcode) -> u32 {
        let (dst, long) = (opcode.dst, opcode.size == Long);
        if long {
            self.flags = self.flags_of_aborted_long_move(opcode);
        }
        if matches!(dst, Mode::PostIncrement(_)) || long && matches!(dst, Mode::PreDecrement(_)) {
            self.take_back_step(dst, opcode);
        }
        let ahead = if matches!(dst, Mode::Indirect(_) | Mode::PostIncrement(_)) { 4 } else { 2 };
        self.pc.wrapping_add(ahead)
    }

    /// MOVE.L tests its halves one at a time, and may write before it has tested both.
    fn flags_of_aborted_long_move(&self, opcode: Opcode) -> u8 {
        let before = self.journal.sr as u8;
        match (opcode.src.is_memory(), opcode.dst) {
            (false, Mode::Indirect(_) | Mode::PostIncrement(_)) => before,
            (false, Mode::Displacement(_) | Mode::Indexed(_)) => {
                before & (X | V | C) | self.flags & (N | Z)
            }
            (true, Mode::Indirect(_) | Mode::PostIncrement(_) | Mode::AbsoluteLong) => {
                before & X | sign_and_zero(self.journal.progress.values[0], Word)
            }
            _ => self.flags,
        }
    }

    /// Takes back a postincrement or a predecrement that the chip has not made yet.
    fn take_back_step(&mut self, mode: Mode, opcode: Opcode) {
        let (n, step) = match mode {
            Mode::PostIncrement(n) => (n, step_size(n, opcode.size).wrapping_neg()),
            Mode::PreDecrement(n) => (n, step_size(n, opcode.size)),
            _ => return,
        };
        let register = &mut self.registers[A0 + usize::from(n)];
        *register = register.wrapping_add(step);
    }
}

/// Whether a return has taken all that it needs off the stack, and found an odd address.
fn has_returned(opcode: Opcode, exception: Exception) -> bool {
    matches!(opcode.operation, Rts | Rtd | Rtr | Rte)
        && matches!(exception, Exception::AddressError(fault) if fault.fetch)
}

/// The four words below SR in the 68000's frame. The first has the instruction's upper bits
/// where the manual shows none.
fn group_0_words(fault: Fault, word: u16, in_instruction: bool) -> Vec<u16> {
    let access = word & 0xFFE0
        | u16::from(!fault.write) << 4
        | u16::from(!in_instruction) << 3
        | u16::from(fault.function_code.bits());
    vec![access, (fault.address >> 16) as u16, fault.address as u16, word]
}
