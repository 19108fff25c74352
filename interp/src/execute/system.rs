//! The status and control registers, traps, and the other instructions of system control.

use super::flags::{C, N, V, Z, when};
use super::operand::general_register;
use super::{Outcome, Transfer};
use crate::bus::{Bus, FunctionCode};
use crate::cpu::{A0, Cpu, LeafHooks, RunState, Stack, status};
use crate::decode::{Decoder, control_register_name};
use crate::exception::Exception;
use crate::instruction::Operation::{self, *};
use crate::instruction::Size::{Long, Word};
use crate::instruction::{Mode, Opcode};
use crate::model::Feature;

/// The bits of CACR that can be read back: enable and freeze.
const CACR_MASK: u32 = 0b11;

impl Cpu {
    #[inline(never)]
    pub(super) fn execute_system(&mut self, bus: &mut impl Bus, opcode: Opcode) -> Outcome {
        let Opcode { operation, size, src, dst } = opcode;
        self.check_privilege(operation)?;
        match (operation, src) {
            (Trap, _) => self.trap(bus, opcode),
            (Trapv, _) => self.trapv(bus),
            (Trapcc(condition), _) => {
                if src == Mode::Immediate {
                    self.load(bus, src, size)?;
                }
                self.trap_if(bus, self.holds(condition), Exception::TrapOnCondition)
            }
            (Chk, _) => self.chk(bus, opcode),
            (Chk2Cmp2, _) => self.chk2_cmp2(bus, opcode),
            (Bkpt, Mode::Quick(number)) => self.bkpt(bus, number as u8),
            (Rte, _) => self.rte(bus, opcode),
            (Stop, _) => self.stop(bus),
            (Reset, _) => self.reset_devices(bus),

            (MoveFromSr, _) => self.overwrite(bus, dst, Word, 2, |cpu| cpu.sr().into()),
            (MoveFromCcr, _) => self.overwrite(bus, dst, Word, 2, |cpu| cpu.ccr().into()),
            (MoveToSr | MoveToCcr, _) => self.update_status(bus, opcode, 4, |_, new| new),
            (AndiToSr | AndiToCcr, _) => self.update_status(bus, opcode, 8, |sr, mask| sr & mask),
            (OriToSr | OriToCcr, _) => self.update_status(bus, opcode, 8, |sr, mask| sr | mask),
            (EoriToSr | EoriToCcr, _) => self.update_status(bus, opcode, 8, |sr, mask| sr ^ mask),
            (MoveFromUsp | MoveToUsp, _) => self.move_usp(bus, opcode),
            (MovecFromControl | MovecToControl, _) => self.movec(bus, operation),
            (Moves, _) => self.moves(bus, opcode),

            (LineA, _) => self.abort(Exception::LineA),
            (LineF, _) => self.line_f(),
            _ => self.abort(Exception::IllegalInstruction),
        }
    }

    #[inline]
    pub(super) fn check_privilege(&mut self, operation: Operation) -> Outcome {
        if !self.is_supervisor() && operation.is_privileged(self.traits.isa) {
            return self.abort(Exception::PrivilegeViolation);
        }
        Ok(())
    }

    /// The 68020 knows that cpSAVE and cpRESTORE are privileged before it finds that no
    /// coprocessor answers. Their addressing modes are those of the FPU, which is number 1.
    fn line_f(&mut self) -> Outcome {
        if self.traits.isa.has(Feature::CoprocessorInterface) {
            let for_the_fpu = self.journal.word & !0x0E00 | 0x0200;
            self.check_privilege(Decoder::new(self.model(), true).opcode(for_the_fpu).operation)?;
        }
        self.abort(Exception::LineF)
    }

    /// Ends the instruction, with a trap if `condition` holds.
    pub(super) fn trap_if(
        &mut self,
        bus: &mut impl Bus,
        condition: bool,
        trap: Exception,
    ) -> Outcome {
        if condition { self.trap_after(trap) } else { self.prefetch(bus) }
    }

    #[inline(always)]
    pub(super) fn trap(&mut self, bus: &mut impl Bus, Opcode { src, .. }: Opcode) -> Outcome {
        let number = self.load(bus, src, Word)?;
        let mut answered = self.registers;
        if !self.leaf_hooks.answer(number, &mut answered) {
            return self.trap_after(Exception::Trap(number as u8));
        }
        let soonest = self.cycles + u64::from(LeafHooks::CYCLES);
        self.prefetch(bus)?;
        (self.registers, self.cycles) = (answered, self.cycles.max(soonest));
        Ok(())
    }

    #[inline(always)]
    pub(super) fn rte(&mut self, bus: &mut impl Bus, _: Opcode) -> Outcome {
        self.check_privilege(Rte)?;
        self.return_from_exception(bus)
    }

    fn trapv(&mut self, bus: &mut impl Bus) -> Outcome {
        if self.flags & V == 0 {
            return self.prefetch(bus);
        }
        // The prefetch is still made, and by then the chip is in supervisor mode.
        let sr = self.sr();
        self.set_sr(sr | status::S);
        self.prefetch(bus)?;
        self.set_sr(sr);
        self.abort(Exception::TrapOnCondition)
    }

    /// The manual defines only N, and only if there is a trap.
    fn chk(&mut self, bus: &mut impl Bus, Opcode { size, src, dst, .. }: Opcode) -> Outcome {
        let bound = size.sign_extend(self.load(bus, src, size)?) as i32;
        let value = size.sign_extend(self.registers[dst.register()]) as i32;
        self.test(value as u32, Long);
        if (0..=bound).contains(&value) {
            self.idle(6);
            return self.prefetch(bus);
        }
        // The first test is of the 16-bit difference, and a second finds a negative value.
        let found_at_once = value > bound || (bound.wrapping_sub(value) as i16) < 0;
        self.idle(if found_at_once { 0 } else { 2 });
        self.trap_after(Exception::Chk)
    }

    /// The bounds may be signed or unsigned: the range runs upwards from the first to the second.
    fn chk2_cmp2(&mut self, bus: &mut impl Bus, Opcode { size, src, .. }: Opcode) -> Outcome {
        let extension = self.next_word(bus)?;
        let address = self.effective_address(bus, src, size)?;
        let lower = self.read_as(bus, src.transfer(), address, size)?;
        let upper = self.read_as(bus, src.transfer(), address.wrapping_add(size.bytes()), size)?;
        let [lower, upper] = [lower, upper].map(|bound| size.sign_extend(bound));
        let value = match general_register(extension) {
            register @ A0.. => self.registers[register],
            register => size.sign_extend(self.registers[register]),
        };
        let outside = value.wrapping_sub(lower) > upper.wrapping_sub(lower);
        let on_a_bound = value == lower || value == upper;
        self.set_nzvc(self.flags & (N | V) | when(on_a_bound, Z) | when(outside, C));
        let is_chk2 = extension & 0x0800 != 0;
        self.trap_if(bus, is_chk2 && outside, Exception::Chk)
    }

    fn bkpt(&mut self, bus: &mut impl Bus, number: u8) -> Outcome {
        let answer = bus.acknowledge_breakpoint(number, &mut self.cycles);
        self.spend(self.timing.acknowledge);
        match answer.filter(|_| self.traits.isa.has(Feature::CoprocessorInterface)) {
            Some(word) if self.decoder.opcode(word).operation != Bkpt => {
                self.execute_word(bus, word)
            }
            _ => self.abort(Exception::IllegalInstruction),
        }
    }

    fn stop(&mut self, bus: &mut impl Bus) -> Outcome {
        let sr = self.last_word(bus)?;
        self.idle(4);
        self.set_sr(sr);
        self.pc = self.pc.wrapping_add(2);
        self.journal.jumped = true;
        self.invalidate_queue();
        self.set_run_state(RunState::Stopped);
        Ok(())
    }

    /// RESET.
    fn reset_devices(&mut self, bus: &mut impl Bus) -> Outcome {
        self.idle(4);
        bus.reset_devices(self);
        self.idle(124);
        self.prefetch(bus)
    }

    /// MOVE, ANDI, ORI or EORI to SR or CCR.
    #[inline(always)]
    fn update_status(
        &mut self,
        bus: &mut impl Bus,
        opcode: Opcode,
        idle: u32,
        operation: fn(u16, u16) -> u16,
    ) -> Outcome {
        let source = self.load(bus, opcode.src, Word)? as u16;
        self.idle(idle);
        let result = operation(self.sr(), source);
        if opcode.operation.is_privileged(self.traits.isa) {
            self.set_sr(result);
        } else {
            self.set_ccr(result as u8);
        }
        self.refetch(bus)?;
        // To the 68020's trace, a write of SR is a change of flow, and one of CCR is not.
        self.journal.jumped = opcode.operation.is_privileged(self.traits.isa);
        Ok(())
    }

    fn move_usp(&mut self, bus: &mut impl Bus, Opcode { src, dst, .. }: Opcode) -> Outcome {
        self.prefetch(bus)?;
        match src {
            Mode::None => self.registers[dst.register()] = self.stack_pointer(Stack::User),
            _ => self.set_stack_pointer(Stack::User, self.registers[src.register()]),
        }
        Ok(())
    }

    fn movec(&mut self, bus: &mut impl Bus, operation: Operation) -> Outcome {
        let extension = self.next_word(bus)?;
        let Some(name) = control_register_name(self.traits.isa, extension) else {
            return self.abort(Exception::IllegalInstruction);
        };
        self.prefetch(bus)?;
        let register = general_register(extension);
        match operation {
            MovecFromControl => self.registers[register] = self.control_register(name),
            _ => self.set_control_register(name, self.registers[register]),
        }
        Ok(())
    }

    fn control_register(&self, name: &str) -> u32 {
        match name {
            "sfc" => self.sfc.into(),
            "dfc" => self.dfc.into(),
            "vbr" => self.vbr,
            "cacr" => self.cacr,
            "caar" => self.caar,
            _ => self.stack_pointer(stack_named(name)),
        }
    }

    fn set_control_register(&mut self, name: &str, value: u32) {
        match name {
            "sfc" => self.sfc = value as u8 & 7,
            "dfc" => self.dfc = value as u8 & 7,
            "vbr" => self.vbr = value,
            "cacr" => self.cacr = value & CACR_MASK,
            "caar" => self.caar = value,
            _ => self.set_stack_pointer(stack_named(name), value),
        }
    }

    fn moves(&mut self, bus: &mut impl Bus, Opcode { size, dst, .. }: Opcode) -> Outcome {
        let extension = self.next_word(bus)?;
        let register = general_register(extension);
        let address = self.effective_address(bus, dst, size)?;
        if extension & 0x0800 != 0 {
            let space = Transfer::Space(FunctionCode::new(self.dfc));
            self.write_as(bus, space, address, size, self.registers[register])?;
            return self.prefetch(bus);
        }
        let space = Transfer::Space(FunctionCode::new(self.sfc));
        let value = self.read_as(bus, space, address, size)?;
        self.spend(self.timing.moves_load);
        self.prefetch(bus)?;
        match register {
            A0.. => self.registers[register] = size.sign_extend(value),
            _ => self.set_data(register, size, value),
        }
        Ok(())
    }
}

fn stack_named(name: &str) -> Stack {
    match name {
        "usp" => Stack::User,
        "msp" => Stack::Master,
        _ => Stack::Interrupt,
    }
}
