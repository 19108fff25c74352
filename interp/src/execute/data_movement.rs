//! MOVE and its kin, and the instructions that form addresses and stack frames.

use super::operand::{address, data, step_size};
use super::{Outcome, Transfer};
use crate::bus::Bus;
use crate::cpu::journal::set_bits;
use crate::cpu::{Cpu, SP};
use crate::instruction::Size::{self, Byte, Long, Word};
use crate::instruction::{Mode, Opcode};
use crate::model::Family;

impl Cpu {
    #[inline(always)]
    pub(super) fn move_data(&mut self, bus: &mut impl Bus, opcode: Opcode) -> Outcome {
        let Opcode { size, src, dst, .. } = opcode;
        let value = self.load(bus, src, size)?;
        self.test(value, size);
        match dst {
            Mode::Data(n) => {
                self.prefetch(bus)?;
                self.set_data(data(n), size, value);
                Ok(())
            }
            Mode::PreDecrement(n) => {
                self.prefetch(bus)?;
                let address = self.predecrement(n, step_size(n, size));
                self.write_as(bus, Transfer::LowWordFirst, address, size, value)
            }
            // After a read, the write goes out as soon as all of its address is in the queue.
            Mode::AbsoluteLong if src.is_memory() && self.traits.prefetch_queue => {
                let high = self.next_word(bus)?;
                let address = u32::from(high) << 16 | u32::from(self.peek_word(bus)?);
                self.write(bus, address, size, value)?;
                self.skip_word(bus)?;
                self.prefetch(bus)
            }
            _ => {
                let address = self.effective_address(bus, dst, size)?;
                self.write(bus, address, size, value)?;
                self.prefetch(bus)
            }
        }
    }

    #[inline(always)]
    pub(super) fn movea(&mut self, bus: &mut impl Bus, opcode: Opcode) -> Outcome {
        let Opcode { size, src, dst, .. } = opcode;
        let value = size.sign_extend(self.load(bus, src, size)?);
        self.prefetch(bus)?;
        self.registers[dst.register()] = value;
        Ok(())
    }

    #[inline(always)]
    pub(super) fn moveq(&mut self, bus: &mut impl Bus, Opcode { src, dst, .. }: Opcode) -> Outcome {
        let value = self.load(bus, src, Long)?;
        self.prefetch(bus)?;
        self.registers[dst.register()] = self.test(value, Long);
        Ok(())
    }

    #[inline(always)]
    pub(super) fn movem_to_memory(&mut self, bus: &mut impl Bus, opcode: Opcode) -> Outcome {
        let Opcode { size, dst, .. } = opcode;
        let mask = self.next_word(bus)?;
        if let Mode::PreDecrement(n) = dst {
            self.store_downwards(bus, mask, address(n), size)?;
        } else {
            let mut address = self.effective_address(bus, dst, size)?;
            for register in set_bits(mask) {
                self.write(bus, address, size, self.registers[register])?;
                self.spend(self.timing.movem_store);
                address = address.wrapping_add(size.bytes());
            }
        }
        self.prefetch(bus)
    }

    /// For `-(An)` the mask is reversed, and A7 is stored first.
    #[inline(always)]
    fn store_downwards(
        &mut self,
        bus: &mut impl Bus,
        mask: u16,
        base: usize,
        size: Size,
    ) -> Outcome {
        let mut address = self.registers[base];
        for register in set_bits(mask).map(|bit| 15 - bit) {
            let mut value = self.registers[register];
            if register == base && self.traits.movem_stores_decremented {
                value = value.wrapping_sub(size.bytes());
            }
            address = address.wrapping_sub(size.bytes());
            self.write_as(bus, Transfer::LowWordFirst, address, size, value)?;
            self.spend(self.timing.movem_store);
        }
        self.set_undoably(base, address);
        Ok(())
    }

    #[inline(always)]
    pub(super) fn movem_to_registers(&mut self, bus: &mut impl Bus, opcode: Opcode) -> Outcome {
        let Opcode { size, src, .. } = opcode;
        let mask = self.next_word(bus)?;
        let start = match src {
            Mode::PostIncrement(n) => self.registers[address(n)],
            _ => self.effective_address(bus, src, size)?,
        };
        // If this is being resumed, the registers that made the address may have been loaded.
        let mut next = self.remember(start);
        for register in set_bits(mask) {
            if self.is_already_moved() {
                self.remember(0);
            } else {
                let value = self.read_as(bus, src.transfer(), next, size)?;
                self.set_undoably(register, size.sign_extend(value));
            }
            self.spend(self.timing.movem_load);
            next = next.wrapping_add(size.bytes());
        }
        if self.is_already_moved() {
            self.remember(0);
        } else if self.traits.prefetch_queue {
            // The 16-bit chips read a word ahead, so they read one too many.
            self.read_as(bus, src.transfer(), next, Word)?;
        }
        if let Mode::PostIncrement(n) = src {
            self.set_undoably(address(n), next);
        }
        self.prefetch(bus)
    }

    /// Moves a register's bytes, highest first, to or from every other address.
    #[inline(never)]
    pub(super) fn movep(&mut self, bus: &mut impl Bus, opcode: Opcode) -> Outcome {
        let Opcode { size, src, dst, .. } = opcode;
        self.check_implemented(true)?;
        let start = self.effective_address(bus, if src.is_memory() { src } else { dst }, size)?;
        let mut loaded = 0;
        for byte in 0..size.bytes() {
            let (address, shift) = (start.wrapping_add(2 * byte), size.bits() - 8 - 8 * byte);
            match src {
                Mode::Data(n) => {
                    self.write(bus, address, Byte, self.registers[data(n)] >> shift)?
                }
                _ => loaded |= self.read(bus, address, Byte)? << shift,
            }
        }
        self.prefetch(bus)?;
        if let Mode::Data(n) = dst {
            self.set_data(data(n), size, loaded);
        }
        Ok(())
    }

    /// Copies the line that holds one address to the line that holds another.
    #[inline(never)]
    pub(super) fn move16(&mut self, bus: &mut impl Bus, opcode: Opcode) -> Outcome {
        let dst = match opcode.dst {
            Mode::None => Mode::PostIncrement((self.next_word(bus)? >> 12) as u8 & 7),
            dst => dst,
        };
        let mut lines = [0; 2];
        for (line, mode) in lines.iter_mut().zip([opcode.src, dst]) {
            let unstepped =
                if let Mode::PostIncrement(n) = mode { Mode::Indirect(n) } else { mode };
            *line = self.effective_address(bus, unstepped, Long)? & !15;
        }
        let mut longs = [0; 4];
        self.read_longs(bus, opcode.src, lines[0], &mut longs)?;
        self.write_longs(bus, lines[1], &longs)?;
        // A register that is both operands moves once.
        for mode in [Some(opcode.src), Some(dst).filter(|&dst| dst != opcode.src)] {
            if let Some(Mode::PostIncrement(n)) = mode {
                self.postincrement(n, 16);
            }
        }
        self.prefetch(bus)
    }

    #[inline(always)]
    pub(super) fn lea(&mut self, bus: &mut impl Bus, Opcode { src, dst, .. }: Opcode) -> Outcome {
        let address = self.address_as_value(bus, src)?;
        self.prefetch(bus)?;
        self.registers[dst.register()] = address;
        Ok(())
    }

    #[inline(always)]
    pub(super) fn pea(&mut self, bus: &mut impl Bus, Opcode { src, .. }: Opcode) -> Outcome {
        let address = self.address_as_value(bus, src)?;
        if matches!(src, Mode::AbsoluteShort | Mode::AbsoluteLong) {
            self.push(bus, address)?;
            self.prefetch(bus)
        } else {
            self.prefetch(bus)?;
            self.push(bus, address)
        }
    }

    /// With no read to hide behind, adding an index takes two cycles more.
    #[inline(always)]
    fn address_as_value(&mut self, bus: &mut impl Bus, mode: Mode) -> Outcome<u32> {
        let address = self.effective_address(bus, mode, Long)?;
        if matches!(mode, Mode::Indexed(_) | Mode::PcIndexed) {
            self.idle(2);
        }
        Ok(address)
    }

    #[inline(never)]
    pub(super) fn exg(&mut self, bus: &mut impl Bus, Opcode { src, dst, .. }: Opcode) -> Outcome {
        self.prefetch(bus)?;
        self.idle(2);
        self.registers.swap(src.register(), dst.register());
        Ok(())
    }

    #[inline(always)]
    pub(super) fn swap(&mut self, bus: &mut impl Bus, Opcode { dst, .. }: Opcode) -> Outcome {
        self.modify(bus, dst, Long, 0, |cpu, value| cpu.test(value.rotate_left(16), Long))
    }

    #[inline(always)]
    pub(super) fn link(&mut self, bus: &mut impl Bus, opcode: Opcode) -> Outcome {
        let Opcode { size, src, dst, .. } = opcode;
        let displacement = size.sign_extend(self.load(bus, src, size)?);
        // The 68040 has already decremented A7 when it reads that as the frame pointer.
        let late = dst.register() == SP && self.traits.family == Family::M68040;
        self.push(bus, self.registers[dst.register()].wrapping_sub(if late { 4 } else { 0 }))?;
        self.prefetch(bus)?;
        self.registers[dst.register()] = self.registers[SP];
        self.registers[SP] = self.registers[SP].wrapping_add(displacement);
        Ok(())
    }

    #[inline(always)]
    pub(super) fn unlk(&mut self, bus: &mut impl Bus, Opcode { dst, .. }: Opcode) -> Outcome {
        let frame = self.registers[dst.register()];
        let outer_frame = self.read(bus, frame, Long)?;
        self.prefetch(bus)?;
        self.registers[SP] = frame.wrapping_add(4);
        self.registers[dst.register()] = outer_frame;
        Ok(())
    }
}
