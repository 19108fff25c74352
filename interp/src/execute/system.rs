//! The status and control registers, traps, and the other instructions of system control.

use super::flags::{C, V, Z, when};
use super::operand::general_register;
use super::{Outcome, Transfer};
use crate::bus::{Bus, FunctionCode};
use crate::cpu::{A0, Cpu, LeafHooks, RunState, Stack, status};
use crate::decode::{Decoder, LPSTOP_EXTENSION, control_register_name};
use crate::exception::Exception;
use crate::instruction::Operation::{self, *};
use crate::instruction::Size::Word;
use crate::instruction::{Mode, Opcode};
use crate::model::{Family, Feature};
use crate::timing;

impl Cpu {
    #[inline(never)]
    pub(super) fn execute_system(&mut self, bus: &mut impl Bus, opcode: Opcode) -> Outcome {
        let Opcode { operation, size, src, dst } = opcode;
        // The 68060 makes sure of the second word of these before it looks at the mode.
        let decodes_first = matches!(operation, MovecFromControl | MovecToControl | Lpstop)
            && self.traits.isa.has(Feature::Superscalar);
        if !decodes_first {
            self.check_privilege(operation)?;
        }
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
            (Lpstop, _) => self.lpstop(bus),
            (Halt, _) => {
                self.set_run_state(RunState::Halted);
                self.prefetch(bus)
            }
            (Pulse, _) => self.prefetch(bus),
            (Cinv(_) | Cpush(_) | Pflush(_) | Ptest(_) | Plpa(_), _) => {
                self.manage_memory(bus, opcode)
            }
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
        self.set_nzvc(self.flags_of_chk(value, bound, size));
        if (0..=bound).contains(&value) {
            self.idle(6);
            return self.prefetch(bus);
        }
        // The first test is of the 16-bit difference, and a second finds a negative value.
        let found_at_once = value > bound || (bound.wrapping_sub(value) as i16) < 0;
        self.idle(if found_at_once { 0 } else { 2 });
        if self.traits.family == Family::M68010 {
            self.spend(
                timing::before_trap(Family::M68010, src) + if value > bound { 0 } else { 2 },
            );
        }
        self.trap_after(Exception::Chk)
    }

    /// The bounds may be signed or unsigned: the range runs upwards from the first to the second.
    fn chk2_cmp2(&mut self, bus: &mut impl Bus, Opcode { size, src, .. }: Opcode) -> Outcome {
        self.check_implemented(true)?;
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
        let undefined = self.flags_of_bounds(value, lower, upper);
        self.set_nzvc(undefined | when(on_a_bound, Z) | when(outside, C));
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
        if sr & status::S == 0 && self.traits.isa.has(Feature::Superscalar) {
            return self.abort(Exception::PrivilegeViolation);
        }
        self.idle(4);
        self.set_sr(sr);
        self.pc = self.pc.wrapping_add(2);
        self.journal.jumped = true;
        self.invalidate_queue();
        self.set_run_state(RunState::Stopped);
        Ok(())
    }

    fn lpstop(&mut self, bus: &mut impl Bus) -> Outcome {
        if self.next_word(bus)? != LPSTOP_EXTENSION {
            return self.abort(Exception::LineF);
        }
        self.check_privilege(Lpstop)?;
        self.stop(bus)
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
        // To a trace, a write of SR is a change of flow. Before the 68040, so is logic on CCR.
        self.journal.jumped = opcode.operation.is_privileged(self.traits.isa)
            || opcode.operation != MoveToCcr && !self.traits.family.restarts();
        Ok(())
    }

    fn move_usp(&mut self, bus: &mut impl Bus, Opcode { src, dst, .. }: Opcode) -> Outcome {
        self.prefetch(bus)?;
        match src {
            Mode::None => self.registers[dst.register()] = self.stack_pointer(Stack::User),
            _ => {
                self.set_stack_pointer(Stack::User, self.registers[src.register()]);
                self.synchronise();
            }
        }
        Ok(())
    }

    fn movec(&mut self, bus: &mut impl Bus, operation: Operation) -> Outcome {
        let extension = self.next_word(bus)?;
        if control_register_name(self.traits.isa, extension).is_none() {
            if self.traits.family == Family::M68010 {
                self.spend(timing::after_handler(
                    Family::M68010,
                    self.decoder.opcode(self.journal.word),
                ));
            }
            return self.abort(Exception::IllegalInstruction);
        }
        self.check_privilege(operation)?;
        self.prefetch(bus)?;
        let (register, code) = (general_register(extension), extension & 0x0FFF);
        if operation == MovecFromControl {
            self.registers[register] = self.control_register(code);
        } else {
            self.set_control_register(code, self.registers[register]);
            self.synchronise();
        }
        Ok(())
    }

    fn moves(&mut self, bus: &mut impl Bus, Opcode { size, dst, .. }: Opcode) -> Outcome {
        let extension = self.next_word(bus)?;
        let register = general_register(extension);
        let before = self.registers[register];
        let address = self.effective_address(bus, dst, size)?;
        self.synchronise();
        if extension & 0x0800 != 0 {
            let space = Transfer::Space(FunctionCode::new(self.dfc));
            // Only the 68060 stores the address register as it was before it was stepped.
            let early = self.traits.family == Family::M68060;
            let value = if early { before } else { self.registers[register] };
            self.write_as(bus, space, address, size, value)?;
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
