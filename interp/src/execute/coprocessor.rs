//! The processor's half of the coprocessor interface.
//!
//! Every coprocessor has the same seven kinds of instruction. The processor fetches their words,
//! branches, counts, stores and traps. The coprocessor gives commands and predicates their meaning.

use super::Outcome;
use crate::bus::Bus;
use crate::cpu::Cpu;
use crate::exception::Exception;
use crate::fpu::{Data, integer_size};
use crate::instruction::Size::{self, Byte, Long, Word};
use crate::instruction::{Mode, Opcode, Request};
use crate::timing::{Cycles, Extra};

/// A coprocessor's half of the interface.
///
/// A fault restarts the instruction, so a coprocessor changes only after its last bus cycle.
pub(super) trait Coprocessor {
    /// The cost of an instruction with this command or predicate.
    fn cycles(cpu: &Cpu, opcode: Opcode, word: u16) -> Cycles;

    /// cpGEN: runs `command`, whose operand is at `mode`, and ends the instruction.
    fn general(cpu: &mut Cpu, bus: &mut impl Bus, mode: Mode, command: u16, cost: u32) -> Outcome;

    /// Whether `predicate` holds.
    fn test(cpu: &mut Cpu, bus: &mut impl Bus, opcode: Opcode, predicate: u16) -> Outcome<bool>;

    /// The instruction that tested `predicate` can no longer fault.
    fn tested(_cpu: &mut Cpu, _predicate: u16) {}

    /// cpSAVE: writes the internal state to `mode`.
    fn save(cpu: &mut Cpu, bus: &mut impl Bus, mode: Mode) -> Outcome;

    /// cpRESTORE: reads the internal state from `mode`.
    fn restore(cpu: &mut Cpu, bus: &mut impl Bus, mode: Mode) -> Outcome;
}

impl Cpu {
    #[inline(never)]
    pub(super) fn coprocessor<C: Coprocessor>(
        &mut self,
        bus: &mut impl Bus,
        request: Request,
        opcode: Opcode,
    ) -> Outcome {
        // Only the coprocessor knows which of its commands are privileged.
        if request != Request::General {
            self.check_privilege(opcode.operation)?;
        }
        let word = match request {
            Request::Branch(predicate) => predicate.into(),
            Request::Save | Request::Restore => 0,
            _ => self.next_word(bus)?,
        };
        let cost = C::cycles(self, opcode, word);
        match request {
            Request::General => C::general(self, bus, opcode.src, word, cost.fixed),
            Request::Save => {
                self.spend(cost.fixed);
                C::save(self, bus, opcode.dst)?;
                self.prefetch(bus)
            }
            Request::Restore => {
                self.spend(cost.fixed);
                C::restore(self, bus, opcode.src)?;
                self.prefetch(bus)
            }
            _ => {
                let holds = C::test(self, bus, opcode, word)?;
                self.spend(cost.fixed);
                self.act_on_condition(bus, opcode, cost.extra, holds)?;
                C::tested(self, word);
                if request == Request::Trap {
                    self.trap_if(bus, holds, Exception::TrapOnCondition)?;
                }
                Ok(())
            }
        }
    }

    /// cpBcc, cpDBcc and cpScc, and cpTRAPcc as far as its trap.
    fn act_on_condition(
        &mut self,
        bus: &mut impl Bus,
        Opcode { size, src, dst, .. }: Opcode,
        cost: Extra,
        holds: bool,
    ) -> Outcome {
        match cost {
            Extra::Branch { taken, not_taken } => {
                let target = self.branch_target(bus, src)?;
                self.spend(if holds { taken } else { not_taken });
                self.branch_if(bus, holds, target)
            }
            Extra::Loop { condition_true, taken, expired } => {
                self.synchronise();
                let target = self.branch_target(bus, src)?;
                let count = self.registers[dst.register()] as u16;
                self.spend(match (holds, count) {
                    (true, _) => condition_true,
                    (false, 0) => expired,
                    (false, _) => taken,
                });
                self.branch_if(bus, !holds && count != 0, target)?;
                self.set_data(dst.register(), Word, count.wrapping_sub(u16::from(!holds)).into());
                Ok(())
            }
            _ if dst != Mode::None => {
                self.store(bus, dst, Byte, if holds { 0xFF } else { 0 })?;
                self.prefetch(bus)
            }
            _ if src == Mode::Immediate => self.load(bus, src, size).map(drop),
            _ => Ok(()),
        }
    }

    fn branch_if(&mut self, bus: &mut impl Bus, taken: bool, target: u32) -> Outcome {
        if taken { self.branch(bus, target) } else { self.prefetch(bus) }
    }

    /// Reads an operand of 1, 2, 4, 8 or 12 bytes. A byte or a word is in the first long's low bits.
    pub(super) fn load_data(
        &mut self,
        bus: &mut impl Bus,
        mode: Mode,
        bytes: u32,
    ) -> Outcome<Data> {
        let mut operand = Data::default();
        match integer_size(bytes) {
            Some(size) => operand[0] = self.load(bus, mode, size)?,
            None if mode == Mode::Immediate => {
                for long in &mut operand[..bytes as usize / 4] {
                    *long = self.next_long(bus)?;
                }
            }
            None => {
                let address = self.block_address(bus, mode, bytes)?;
                self.read_longs(bus, mode, address, &mut operand[..bytes as usize / 4])?;
            }
        }
        Ok(operand)
    }

    pub(super) fn store_data(
        &mut self,
        bus: &mut impl Bus,
        mode: Mode,
        bytes: u32,
        operand: Data,
    ) -> Outcome {
        match integer_size(bytes) {
            Some(size) => self.store(bus, mode, size, operand[0]),
            None => {
                let address = self.block_address(bus, mode, bytes)?;
                self.write_longs(bus, address, &operand[..bytes as usize / 4])
            }
        }
    }

    fn store(&mut self, bus: &mut impl Bus, mode: Mode, size: Size, value: u32) -> Outcome {
        if mode.is_memory() {
            let address = self.effective_address(bus, mode, size)?;
            return self.write(bus, address, size, value);
        }
        match mode {
            Mode::Address(_) => self.registers[mode.register()] = size.sign_extend(value),
            _ => self.set_data(mode.register(), size, value),
        }
        Ok(())
    }

    /// The lowest address of a memory operand of any length.
    pub(super) fn block_address(
        &mut self,
        bus: &mut impl Bus,
        mode: Mode,
        bytes: u32,
    ) -> Outcome<u32> {
        match mode {
            Mode::PostIncrement(n) => Ok(self.postincrement(n, bytes)),
            Mode::PreDecrement(n) => Ok(self.predecrement(n, bytes)),
            _ => self.effective_address(bus, mode, Long),
        }
    }

    pub(super) fn read_longs(
        &mut self,
        bus: &mut impl Bus,
        mode: Mode,
        address: u32,
        longs: &mut [u32],
    ) -> Outcome {
        for (index, long) in (0..).zip(longs) {
            *long = self.read_as(bus, mode.transfer(), address.wrapping_add(4 * index), Long)?;
        }
        Ok(())
    }

    pub(super) fn write_longs(
        &mut self,
        bus: &mut impl Bus,
        address: u32,
        longs: &[u32],
    ) -> Outcome {
        (0..).zip(longs).try_for_each(|(index, &long)| {
            self.write(bus, address.wrapping_add(4 * index), Long, long)
        })
    }
}
