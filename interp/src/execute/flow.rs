//! Branches, calls and returns.

use super::Outcome;
use super::operand::{address, displace};
use crate::bus::Bus;
use crate::cpu::{Cpu, SP};
use crate::instruction::Size::{Byte, Long, Word};
use crate::instruction::{Condition, Mode, Opcode};

impl Cpu {
    /// Bcc and BRA.
    #[inline(always)]
    pub(super) fn bcc(
        &mut self,
        bus: &mut impl Bus,
        condition: Condition,
        opcode: Opcode,
    ) -> Outcome {
        let mode = opcode.src;
        if self.holds(condition) {
            self.spend(self.timing.branch.taken);
            let target = self.branch_target(bus, mode)?;
            return self.branch(bus, target);
        }
        let displacement = if let Mode::BranchByte(displacement) = mode {
            self.spend(self.timing.branch.short_not_taken);
            displacement as u32
        } else {
            self.spend(self.timing.branch.not_taken);
            let size = if mode == Mode::BranchLong { Long } else { Word };
            size.sign_extend(self.load(bus, Mode::Immediate, size)?)
        };
        self.check_untaken(displacement)?;
        self.prefetch(bus)
    }

    /// From the 68040 on, an odd target is an address error even if the branch is not taken.
    #[inline(always)]
    fn check_untaken(&mut self, displacement: u32) -> Outcome {
        if displacement & 1 != 0 && self.traits.family.restarts() {
            return self
                .odd_target(self.instruction_address.wrapping_add(2).wrapping_add(displacement));
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn bsr(&mut self, bus: &mut impl Bus, Opcode { src, .. }: Opcode) -> Outcome {
        self.idle(2);
        let target = self.branch_target(bus, src)?;
        if target & 1 != 0 && !self.traits.prefetch_queue {
            return self.odd_target(target);
        }
        self.push(bus, self.pc.wrapping_add(2))?;
        self.branch(bus, target)
    }

    /// Uses up the displacement.
    #[inline(always)]
    pub(super) fn branch_target(&mut self, bus: &mut impl Bus, mode: Mode) -> Outcome<u32> {
        let base = self.pc.wrapping_add(2);
        Ok(match mode {
            Mode::BranchByte(displacement) => base.wrapping_add(displacement as u32),
            Mode::BranchWord => displace(base, self.last_word(bus)?),
            _ => base.wrapping_add(self.next_long(bus)?),
        })
    }

    #[inline(always)]
    pub(super) fn dbcc(
        &mut self,
        bus: &mut impl Bus,
        condition: Condition,
        Opcode { dst, .. }: Opcode,
    ) -> Outcome {
        if self.holds(condition) {
            self.spend(self.timing.branch.loop_condition_true);
            let displacement = self.next_word(bus)?;
            self.check_untaken(displace(0, displacement))?;
            return self.prefetch(bus);
        }
        let count = (self.registers[dst.register()] as u16).wrapping_sub(1);
        let target = self.branch_target(bus, Mode::BranchWord)?;
        if count != u16::MAX {
            self.spend(self.timing.branch.loop_taken);
            self.branch(bus, target)?;
            if self.traits.loop_mode {
                self.consider_loop_mode();
            }
        } else {
            self.spend(self.timing.branch.loop_expired);
            self.leave_expired_loop(bus, target)?;
        }
        self.set_data(dst.register(), Word, count.into());
        Ok(())
    }

    /// The queue has already set off for the target by the time that the count is known.
    fn leave_expired_loop(&mut self, bus: &mut impl Bus, target: u32) -> Outcome {
        if !self.traits.prefetch_queue {
            return if target & 1 == 0 { self.prefetch(bus) } else { self.odd_target(target) };
        }
        self.fetch_checked(bus, target)?;
        self.refetch(bus)
    }

    #[inline(never)]
    pub(super) fn scc(&mut self, bus: &mut impl Bus, condition: Condition, dst: Mode) -> Outcome {
        let (value, idle) = if self.holds(condition) { (0xFF, 2) } else { (0, 0) };
        self.overwrite(bus, dst, Byte, idle, |_| value)
    }

    #[inline(never)]
    pub(super) fn jmp(&mut self, bus: &mut impl Bus, mode: Mode) -> Outcome {
        let target = self.jump_target(bus, mode)?;
        self.branch(bus, target)
    }

    #[inline(always)]
    pub(super) fn jsr(&mut self, bus: &mut impl Bus, Opcode { src, .. }: Opcode) -> Outcome {
        let target = self.jump_target(bus, src)?;
        let return_address = self.pc.wrapping_add(2);
        self.begin_jump(bus, target)?;
        self.push(bus, return_address)?;
        self.finish_jump(bus)
    }

    /// An effective address, formed without fetching past the instruction.
    #[inline(always)]
    fn jump_target(&mut self, bus: &mut impl Bus, mode: Mode) -> Outcome<u32> {
        let base = match mode {
            Mode::Indirect(n) => return Ok(self.registers[address(n)]),
            Mode::AbsoluteLong => {
                return Ok(u32::from(self.next_word(bus)?) << 16 | u32::from(self.last_word(bus)?));
            }
            Mode::Indexed(_) | Mode::PcIndexed => {
                self.idle(6);
                let word = self.last_word(bus)?;
                return self.indexed_address(bus, mode, word);
            }
            Mode::Displacement(n) => self.registers[address(n)],
            Mode::PcDisplacement => self.pc.wrapping_add(2),
            _ => 0,
        };
        self.idle(2);
        Ok(displace(base, self.last_word(bus)?))
    }

    #[inline(never)]
    pub(super) fn nop(&mut self, bus: &mut impl Bus) -> Outcome {
        self.synchronise();
        self.prefetch(bus)
    }

    #[inline(always)]
    pub(super) fn rts(&mut self, bus: &mut impl Bus, _: Opcode) -> Outcome {
        let target = self.pop(bus, Long)?;
        self.branch(bus, target)
    }

    #[inline(never)]
    pub(super) fn rtr(&mut self, bus: &mut impl Bus) -> Outcome {
        let ccr = self.pop(bus, Word)?;
        let target = self.pop(bus, Long)?;
        self.set_ccr(ccr as u8);
        self.branch(bus, target)
    }

    #[inline(never)]
    pub(super) fn rtd(&mut self, bus: &mut impl Bus) -> Outcome {
        let displacement = self.last_word(bus)?;
        let target = self.pop(bus, Long)?;
        self.set_undoably(SP, displace(self.registers[SP], displacement));
        self.branch(bus, target)
    }
}
