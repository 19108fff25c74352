//! The instructions that control the MMUs and the caches.
//!
//! No cache but the MMU's is modelled, so memory is always up to date and CINV and CPUSH only
//! take time.

use super::coprocessor::Coprocessor;
use super::operand::{address, data};
use super::{Outcome, Transfer};
use crate::bus::{Bus, FunctionCode};
use crate::cpu::Cpu;
use crate::exception::Exception;
use crate::fpu::Data;
use crate::instruction::Size::{Byte, Long};
use crate::instruction::{Direction, Flush, Mode, Opcode, Operation};
use crate::mmu::{self, Command, Entry, Query, Register, Space};
use crate::model::Feature;
use crate::timing::Cycles;

/// The first long of the 68851's idle frame, and the number of longs that follow it.
const IDLE_FRAME: u32 = 0x1024_0000;
const IDLE_LONGS: usize = 9;

/// The 68851, which is coprocessor 0. The 68030 has some of its general instructions built in.
pub(super) struct MemoryManagement;

impl Coprocessor for MemoryManagement {
    fn cycles(_: &Cpu, opcode: Opcode, _: u16) -> Cycles {
        mmu::cycles(opcode)
    }

    fn general(cpu: &mut Cpu, bus: &mut impl Bus, mode: Mode, word: u16, cost: u32) -> Outcome {
        let command = Command::decode(cpu.traits.isa, word, mode);
        if !matches!(command, Some(Command::Validate(_))) {
            cpu.check_privilege(Operation::MmuGeneral)?;
        }
        let Some(command) = command else { return cpu.abort(Exception::LineF) };
        cpu.spend(cost);
        cpu.mmu_general(bus, mode, command)
    }

    fn test(cpu: &mut Cpu, _: &mut impl Bus, _: Opcode, predicate: u16) -> Outcome<bool> {
        Ok(cpu.mmu.holds(predicate))
    }

    /// It is never interrupted in a search, so it has nothing to save. But a null frame would
    /// turn translation off when it is restored.
    fn save(cpu: &mut Cpu, bus: &mut impl Bus, mode: Mode) -> Outcome {
        let mut frame = [0; 1 + IDLE_LONGS];
        frame[0] = IDLE_FRAME;
        let address = cpu.block_address(bus, mode, size_of_val(&frame) as u32)?;
        cpu.write_longs(bus, address, &frame)
    }

    fn restore(cpu: &mut Cpu, bus: &mut impl Bus, mode: Mode) -> Outcome {
        let address = cpu.block_address(bus, mode, 4)?;
        match cpu.read_as(bus, mode.transfer(), address, Long)? & 0xFFFF_0000 {
            IDLE_FRAME => {
                cpu.read_longs(bus, mode, address.wrapping_add(4), &mut [0; IDLE_LONGS])?;
                if let Mode::PostIncrement(n) = mode {
                    cpu.postincrement(n, 4 * IDLE_LONGS as u32);
                }
            }
            null if null >> 24 == 0 => cpu.reset_mmu(),
            _ => return cpu.abort(Exception::FormatError),
        }
        Ok(())
    }
}

impl Cpu {
    pub(crate) fn reset_mmu(&mut self) {
        self.mmu.reset();
        self.set_attention(crate::cpu::attention::TRANSLATING, false);
    }

    fn mmu_general(&mut self, bus: &mut impl Bus, mode: Mode, command: Command) -> Outcome {
        let address = match command.operand_bytes() {
            Some(0) => self.effective_address(bus, mode, Long)?,
            _ => 0,
        };
        let query = |cpu: &Cpu, space, direction| Query {
            address,
            space: cpu.space_named(space),
            write: direction == Direction::Write,
        };
        match command {
            Command::Load { register, flush } => return self.pmove_in(bus, mode, register, flush),
            Command::Store(register) => {
                let mut value = Data::default();
                register.parts().zip(&mut value).for_each(|(part, to)| *to = self.mmu.get(part));
                self.store_data(bus, mode, register.bytes(), value)?;
            }
            Command::Preload { space, direction } => {
                let query = query(self, space, direction);
                self.with_tables(bus, |mmu, tables| mmu.load(tables, query));
            }
            Command::FlushAll => self.flush_translations(),
            Command::Flush { space, mask, one_page, shared } => {
                let (space, mc68851) =
                    (self.space_named(space), self.traits.isa.has(Feature::Mc68851));
                let drops = |entry: Entry| {
                    (entry.space().bits() ^ space.bits()) & mask == 0
                        && (shared || !mc68851 || !entry.is_global())
                };
                if one_page {
                    let spaces = (0..8).map(FunctionCode::new);
                    spaces.for_each(|space| self.mmu.atc.flush_page(address, space, drops));
                } else {
                    self.mmu.atc.flush(drops);
                }
            }
            Command::FlushRoot => {
                self.load_data(bus, mode, 8)?;
                self.flush_translations();
            }
            Command::Test { space, direction, levels, result } => {
                let query = query(self, space, direction);
                let last =
                    self.with_tables(bus, |mmu, tables| mmu.test_tree(tables, query, levels));
                if let Some(n) = result {
                    self.registers[self::address(n)] = last;
                }
            }
            Command::Validate(against) => self.pvalid(address, against)?,
        }
        self.prefetch(bus)
    }

    fn space_named(&self, space: Space) -> FunctionCode {
        FunctionCode::new(match space {
            Space::Sfc => self.sfc,
            Space::Dfc => self.dfc,
            Space::Data(n) => self.registers[data(n)] as u8,
            Space::Immediate(code) => code,
        })
    }

    fn pmove_in(&mut self, bus: &mut impl Bus, mode: Mode, to: Register, flush: bool) -> Outcome {
        let value = self.load_data(bus, mode, to.bytes())?;
        let mut valid = true;
        for (part, long) in to.parts().zip(value) {
            valid &= self.set_mmu_register(part, long);
        }
        if flush && matches!(to, Register::Tc | Register::Crp | Register::Srp) {
            self.flush_translations();
        }
        self.trap_if(bus, !valid, Exception::MmuConfiguration)
    }

    /// Traps if `pointer` claims more privilege, which is a lower level, than it is tested against.
    fn pvalid(&mut self, pointer: u32, against: Option<u8>) -> Outcome {
        let limit =
            against.map_or(self.mmu.get(Register::Val) << 24, |n| self.registers[address(n)]);
        let level_bits = self.mmu.get(Register::Ac) >> 4 & 3;
        let level = |address: u32| address.unbounded_shr(32 - level_bits);
        if level(pointer) < level(limit) { self.trap_after(Exception::AccessLevel) } else { Ok(()) }
    }

    /// CINV, CPUSH, and the MMU instructions of the 68040 and 68060. These take their space from DFC.
    pub(super) fn manage_memory(&mut self, bus: &mut impl Bus, opcode: Opcode) -> Outcome {
        let Mode::Indirect(n) = opcode.dst else { unreachable!("the decoder gives these (An)") };
        let (logical, space) = (self.registers[address(n)], FunctionCode::new(self.dfc));
        match opcode.operation {
            Operation::Pflush(Flush::All) => self.flush_translations(),
            Operation::Pflush(Flush::AllButGlobal) => self.mmu.atc.flush(|it| !it.is_global()),
            Operation::Pflush(flush) => {
                for space in [1, 2].map(|kind| FunctionCode::new(self.dfc & 4 | kind)) {
                    let drops = |entry: Entry| flush == Flush::Page || !entry.is_global();
                    self.mmu.atc.flush_page(logical, space, drops);
                }
            }
            Operation::Ptest(direction) => {
                let kind = if space.is_program() { 2 } else { 1 };
                let space = FunctionCode::new(self.dfc & 4 | kind);
                let query = Query { address: logical, space, write: direction == Direction::Write };
                self.with_tables(bus, |mmu, tables| mmu.test_fixed(tables, query));
            }
            Operation::Plpa(direction) => {
                let (transfer, write) = (Transfer::Space(space), direction == Direction::Write);
                self.registers[address(n)] =
                    self.translate_or_fault(bus, transfer, (logical, Byte), write)?;
            }
            _ => {}
        }
        self.synchronise();
        self.prefetch(bus)
    }
}
