//! The state of a processor as bytes. Numbers are big-endian.
//!
//! What no program can observe is left out or stored as zero, so equal states give equal bytes.

use super::attention::*;
use super::journal::{Progress, Replay, Resume};
use super::{Cpu, RunState, SP, Stack};
use crate::bus::FunctionCode;
use crate::exception::{Fault, PreparedFault};
use crate::fpu::Fpu;
use crate::instruction::Size;
use crate::model::Model;
use crate::timing::is_loopable;

const VERSION: u8 = 1;
const STACKS: [Stack; 3] = [Stack::User, Stack::Interrupt, Stack::Master];
const RUN_STATES: [RunState; 3] = [RunState::Running, RunState::Stopped, RunState::Halted];
const SIZES: [Size; 3] = [Size::Byte, Size::Word, Size::Long];

/// Bytes that are no saved processor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the saved CPU state {0}")]
pub struct InvalidState(&'static str);

const IMPOSSIBLE: InvalidState = InvalidState("is one that no processor can be in");

impl Cpu {
    /// All the state, except for the intercepted vectors and the leaf hooks, which are the host's.
    pub fn save(&self) -> Vec<u8> {
        let mut out = Writer(Vec::with_capacity(320));
        out.bytes([VERSION, self.model as u8, self.has_fpu().into(), self.run_state as u8]);
        out.word(self.sr());
        out.longs(&self.registers[..SP]);
        out.longs(&STACKS.map(|stack| self.stack_pointer(stack)));
        out.longs(&[self.pc, self.vbr, self.cacr, self.caar]);
        out.bytes([self.sfc, self.dfc, self.interrupt_level, self.level_7_edge.into()]);
        out.bytes(self.cycles.to_be_bytes());
        out.bytes(self.instructions.to_be_bytes());
        self.live_prefetch().into_iter().for_each(|word| out.word(word));
        if self.has_fpu() {
            out.bytes(self.fpu.to_bytes());
        }
        out.bytes([self.attention & (REFILL | TRACE_DUE | LOOP_MODE | RESUME | HELD_FAULT)]);
        if self.attention & TRACE_DUE != 0 {
            out.longs(&[self.instruction_address]);
        }
        if self.attention & LOOP_MODE != 0 {
            out.word(self.loop_body);
            out.bytes([self.loop_at_dbcc.into()]);
        }
        if let Some(resume) = &self.resume {
            out.resume(resume);
        }
        if let Some(fault) = &self.held_fault {
            out.held_fault(fault);
        }
        out.0
    }

    /// The inverse of [`Cpu::save`].
    pub fn restore(bytes: &[u8]) -> Result<Cpu, InvalidState> {
        let mut input = Reader(bytes);
        if input.byte()? != VERSION {
            return Err(InvalidState("has an unknown version"));
        }
        let mut cpu = Cpu::new(input.choice(Model::ALL)?, input.flag()?);
        cpu.set_run_state(input.choice(&RUN_STATES)?);
        cpu.set_sr(input.word()?);
        cpu.registers[..SP].copy_from_slice(&input.longs::<SP>()?);
        for stack in STACKS {
            cpu.set_stack_pointer(stack, input.long()?);
        }
        [cpu.pc, cpu.vbr, cpu.cacr, cpu.caar] = input.longs()?;
        [cpu.sfc, cpu.dfc] = input.bytes()?.map(|code| code & 7);
        cpu.set_interrupt_level(input.byte()?);
        cpu.level_7_edge = input.flag()?;
        cpu.sample_interrupts();
        cpu.cycles = u64::from_be_bytes(input.bytes()?);
        cpu.instructions = u64::from_be_bytes(input.bytes()?);
        cpu.prefetch = [input.word()?, input.word()?];
        if cpu.has_fpu() {
            cpu.fpu = Fpu::from_bytes(&input.bytes()?).ok_or(IMPOSSIBLE)?;
        }
        cpu.restore_flow(&mut input)?;
        if cpu.cycles > i64::MAX as u64 || cpu.save() != bytes { Err(IMPOSSIBLE) } else { Ok(cpu) }
    }

    fn restore_flow(&mut self, input: &mut Reader) -> Result<(), InvalidState> {
        let flow = input.byte()? & (REFILL | TRACE_DUE | LOOP_MODE | RESUME | HELD_FAULT);
        self.attention = self.attention & !REFILL | flow;
        self.instruction_address = if flow & TRACE_DUE != 0 { input.long()? } else { self.pc };
        if flow & LOOP_MODE != 0 {
            self.loop_body = input.word()?;
            self.loop_at_dbcc = input.flag()?;
            if !self.traits.loop_mode || !is_loopable(self.decoder.opcode(self.loop_body)) {
                return Err(IMPOSSIBLE);
            }
        }
        if flow & RESUME != 0 {
            self.resume = Some(input.resume()?);
        }
        if flow & HELD_FAULT != 0 {
            self.held_fault = Some(Box::new(input.held_fault()?));
        }
        Ok(())
    }
}

struct Writer(Vec<u8>);

impl Writer {
    fn bytes<const N: usize>(&mut self, bytes: [u8; N]) {
        self.0.extend(bytes);
    }

    fn word(&mut self, word: u16) {
        self.bytes(word.to_be_bytes());
    }

    fn longs(&mut self, longs: &[u32]) {
        longs.iter().for_each(|long| self.bytes(long.to_be_bytes()));
    }

    fn resume(&mut self, resume: &Resume) {
        match *resume {
            Resume::Write(cycle, data) => {
                self.bytes([0, cycle.size as u8, cycle.function_code.bits()]);
                self.longs(&[cycle.address, data]);
            }
            Resume::Instruction(Replay { progress, fetched }) => {
                let (address, word) = fetched.unwrap_or_default();
                self.bytes([1, progress.supplied.is_some().into(), fetched.is_some().into()]);
                self.bytes([progress.partial_bytes]);
                self.word(progress.operands);
                self.longs(&progress.values);
                self.longs(&[progress.partial_value, progress.supplied.unwrap_or(0), address]);
                self.word(word);
            }
        }
    }

    fn held_fault(&mut self, fault: &PreparedFault) {
        self.word(fault.sr);
        self.word(fault.changed);
        self.longs(&fault.registers);
        self.longs(&[fault.pc]);
        self.bytes([fault.completes.into(), fault.words.len() as u8]);
        fault.words.iter().for_each(|&word| self.word(word));
    }
}

struct Reader<'a>(&'a [u8]);

impl Reader<'_> {
    fn bytes<const N: usize>(&mut self) -> Result<[u8; N], InvalidState> {
        let (bytes, rest) = self.0.split_first_chunk().ok_or(InvalidState("is cut short"))?;
        self.0 = rest;
        Ok(*bytes)
    }

    fn byte(&mut self) -> Result<u8, InvalidState> {
        self.bytes().map(u8::from_be_bytes)
    }

    fn word(&mut self) -> Result<u16, InvalidState> {
        self.bytes().map(u16::from_be_bytes)
    }

    fn long(&mut self) -> Result<u32, InvalidState> {
        self.bytes().map(u32::from_be_bytes)
    }

    fn longs<const N: usize>(&mut self) -> Result<[u32; N], InvalidState> {
        let mut longs = [0; N];
        for long in &mut longs {
            *long = self.long()?;
        }
        Ok(longs)
    }

    fn choice<T: Copy>(&mut self, choices: &[T]) -> Result<T, InvalidState> {
        choices.get(usize::from(self.byte()?)).copied().ok_or(IMPOSSIBLE)
    }

    fn flag(&mut self) -> Result<bool, InvalidState> {
        self.choice(&[false, true])
    }

    fn resume(&mut self) -> Result<Resume, InvalidState> {
        if !self.flag()? {
            let (size, function_code) = (self.choice(&SIZES)?, FunctionCode::new(self.byte()?));
            let [address, data] = self.longs()?;
            let cycle = Fault { address, size, function_code, write: true, fetch: false };
            return Ok(Resume::Write(cycle, data));
        }
        let (has_supplied, has_fetched) = (self.flag()?, self.flag()?);
        let progress = Progress {
            partial_bytes: self.byte()?,
            operands: self.word()?,
            values: self.longs()?,
            partial_value: self.long()?,
            supplied: has_supplied.then_some(self.long()?),
        };
        let fetched = has_fetched.then_some((self.long()?, self.word()?));
        Ok(Resume::Instruction(Replay { progress, fetched }))
    }

    fn held_fault(&mut self) -> Result<PreparedFault, InvalidState> {
        Ok(PreparedFault {
            sr: self.word()?,
            changed: self.word()?,
            registers: self.longs()?,
            pc: self.long()?,
            completes: self.flag()?,
            words: (0..self.byte()?).map(|_| self.word()).collect::<Result<_, _>>()?,
        })
    }
}
