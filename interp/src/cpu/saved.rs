//! The state of a processor as bytes. Numbers are big-endian.
//!
//! A version byte is followed by [sections](crate::sections). Version 1 had the contents of the
//! first three, in order and with no tags.
//!
//! What no program can observe is left out or stored as zero, so equal states give equal bytes.

use super::attention::*;
use super::journal::{Progress, Replay, Resume};
use super::{Cpu, RunState, SP, Stack};
use crate::bus::FunctionCode;
use crate::exception::{Fault, PreparedFault};
use crate::fpu::Frame;
use crate::instruction::Size;
use crate::mmu::Register;
use crate::model::{Feature, FpuModel, Model, Options};
use crate::sections::{self, SectionError, Tag};
use crate::timing::is_loopable;

const VERSION: u8 = 2;

/// A part of the state. One that writes nothing is left out.
struct Section {
    tag: Tag,
    write: fn(&Cpu, &mut Writer),
    read: fn(&mut Cpu, &mut Reader) -> Result<(), InvalidState>,
}

/// The first says which processor the others are read into.
const SECTIONS: [Section; 6] = [
    Section { tag: *b"CORE", write: Cpu::save_core, read: Cpu::restore_core },
    Section { tag: *b"FPU ", write: Cpu::save_fpu, read: Cpu::restore_fpu },
    Section { tag: *b"FLOW", write: Cpu::save_flow, read: Cpu::restore_flow },
    Section { tag: *b"FPEX", write: Cpu::save_fpu_frame, read: Cpu::restore_fpu_frame },
    Section { tag: *b"C060", write: Cpu::save_68060, read: Cpu::restore_68060 },
    Section { tag: *b"MMU ", write: Cpu::save_mmu, read: Cpu::restore_mmu },
];
const IN_VERSION_1: usize = 3;

const FLOW: u16 = REFILL | TRACE_DUE | LOOP_MODE | RESUME | HELD_FAULT;
/// The codes of BUSCR and PCR.
const OF_68060: [u16; 2] = [0x008, 0x808];
const STACKS: [Stack; 3] = [Stack::User, Stack::Interrupt, Stack::Master];
const RUN_STATES: [RunState; 3] = [RunState::Running, RunState::Stopped, RunState::Halted];
const SIZES: [Size; 3] = [Size::Byte, Size::Word, Size::Long];

/// Bytes that are no saved processor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum InvalidState {
    /// They are cut short, or describe a state that no processor can be in.
    #[error("the saved CPU state is damaged")]
    Damaged,
    /// They have a version, a model or a section that only a later release knows.
    #[error("the saved CPU state needs a later release")]
    Newer,
}

const IMPOSSIBLE: InvalidState = InvalidState::Damaged;

impl Cpu {
    /// All the state, except for the intercepted vectors and the leaf hooks, which are the host's.
    pub fn save(&self) -> Vec<u8> {
        let mut out = Vec::with_capacity(384);
        out.push(VERSION);
        for section in &SECTIONS {
            let contents = self.contents(section);
            if !contents.is_empty() {
                sections::write(&mut out, section.tag, |out| out.extend(contents));
            }
        }
        out
    }

    /// The same without the translation cache, so that it is always short.
    pub fn save_context(&self) -> Vec<u8> {
        if !self.mmu.is_paging() {
            return self.save();
        }
        let mut cpu = self.clone();
        cpu.mmu.atc.flush(|_| true);
        cpu.save()
    }

    /// The inverse of [`Cpu::save`], in this release or an earlier one.
    pub fn restore(bytes: &[u8]) -> Result<Cpu, InvalidState> {
        let cpu = match bytes {
            [] | [0, ..] => Err(IMPOSSIBLE),
            [1, rest @ ..] => Cpu::from_version_1(rest),
            [VERSION, rest @ ..] => Cpu::from_sections(rest),
            _ => Err(InvalidState::Newer),
        }?;
        if cpu.cycles > i64::MAX as u64 { Err(IMPOSSIBLE) } else { Ok(cpu) }
    }

    fn from_sections(bytes: &[u8]) -> Result<Cpu, InvalidState> {
        let found = match sections::read(bytes, SECTIONS.map(|section| section.tag)) {
            Ok(found) => found.map(Option::unwrap_or_default),
            Err(SectionError::Unknown(_)) => return Err(InvalidState::Newer),
            Err(SectionError::Malformed) => return Err(IMPOSSIBLE),
        };
        let mut cpu = Cpu::blank(found[0])?;
        for (section, contents) in SECTIONS.iter().zip(found) {
            (section.read)(&mut cpu, &mut Reader(contents))?;
        }
        let same = SECTIONS.iter().zip(found).all(|(section, was)| cpu.contents(section) == was);
        if same { Ok(cpu) } else { Err(IMPOSSIBLE) }
    }

    fn from_version_1(bytes: &[u8]) -> Result<Cpu, InvalidState> {
        let (mut cpu, mut input) = (Cpu::blank(bytes)?, Reader(bytes));
        let sections = &SECTIONS[..IN_VERSION_1];
        sections.iter().try_for_each(|section| (section.read)(&mut cpu, &mut input))?;
        let again: Vec<u8> = sections.iter().flat_map(|section| cpu.contents(section)).collect();
        if again == bytes { Ok(cpu) } else { Err(IMPOSSIBLE) }
    }

    fn contents(&self, section: &Section) -> Vec<u8> {
        let mut out = Writer(Vec::new());
        (section.write)(self, &mut out);
        out.0
    }

    /// A processor of the kind that the start of the first section names.
    fn blank(core: &[u8]) -> Result<Cpu, InvalidState> {
        let mut input = Reader(core);
        let model = Model::ALL.get(usize::from(input.byte()?)).ok_or(InvalidState::Newer)?;
        let bits = input.byte()?;
        let [fpu, mc68882, mmu, support_software] = [0, 1, 2, 3].map(|bit| bits >> bit & 1 != 0);
        let fpu = fpu.then_some(if mc68882 { FpuModel::M68882 } else { FpuModel::M68881 });
        Ok(Cpu::with_options(*model, Options { fpu, mmu, support_software }))
    }

    fn save_core(&self, out: &mut Writer) {
        let Options { fpu, mmu, support_software } = self.traits.isa.options();
        let options = [fpu.is_some(), fpu == Some(FpuModel::M68882), mmu, support_software];
        let options = (0..).zip(options).map(|(bit, set)| u8::from(set) << bit).sum();
        out.bytes([self.model as u8, options, self.run_state as u8]);
        out.word(self.sr());
        out.longs(&self.registers[..SP]);
        out.longs(&STACKS.map(|stack| self.stack_pointer(stack)));
        out.longs(&[self.pc, self.vbr, self.cacr, self.caar]);
        out.bytes([self.sfc, self.dfc, self.interrupt_level, self.level_7_edge.into()]);
        out.bytes(self.cycles.to_be_bytes());
        out.bytes(self.instructions.to_be_bytes());
        self.live_prefetch().into_iter().for_each(|word| out.word(word));
    }

    fn save_fpu(&self, out: &mut Writer) {
        if self.has_fpu() {
            out.bytes(self.fpu.to_bytes());
        }
    }

    fn save_flow(&self, out: &mut Writer) {
        out.bytes([(self.attention & FLOW) as u8]);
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
    }

    fn restore_core(&mut self, input: &mut Reader) -> Result<(), InvalidState> {
        let [_model, _options] = input.bytes()?;
        self.set_run_state(input.choice(&RUN_STATES)?);
        self.set_sr(input.word()?);
        self.registers[..SP].copy_from_slice(&input.longs::<SP>()?);
        for stack in STACKS {
            self.set_stack_pointer(stack, input.long()?);
        }
        [self.pc, self.vbr, self.cacr, self.caar] = input.longs()?;
        [self.sfc, self.dfc] = input.bytes()?.map(|code| code & 7);
        self.set_interrupt_level(input.byte()?);
        self.level_7_edge = input.flag()?;
        self.sample_interrupts();
        self.cycles = u64::from_be_bytes(input.bytes()?);
        self.instructions = u64::from_be_bytes(input.bytes()?);
        self.prefetch = [input.word()?, input.word()?];
        Ok(())
    }

    fn restore_fpu(&mut self, input: &mut Reader) -> Result<(), InvalidState> {
        if self.has_fpu() {
            self.fpu = self.fpu.with_bytes(&input.bytes()?).ok_or(IMPOSSIBLE)?;
        }
        Ok(())
    }

    fn save_fpu_frame(&self, out: &mut Writer) {
        out.longs(self.fpu_frame.as_ref().map_or(&[], |frame| frame.longs()));
    }

    fn restore_fpu_frame(&mut self, input: &mut Reader) -> Result<(), InvalidState> {
        if !input.0.is_empty() && self.traits.family.restarts() {
            let mut frame = Frame::of(self.fpu.chip, input.long()?).ok_or(IMPOSSIBLE)?;
            for long in frame.body_mut() {
                *long = input.long()?;
            }
            self.fpu_frame = Some(Box::new(frame));
        }
        Ok(())
    }

    fn save_68060(&self, out: &mut Writer) {
        if self.traits.isa.has(Feature::Superscalar) {
            out.longs(&OF_68060.map(|code| self.control_register(code)));
        }
    }

    fn restore_68060(&mut self, input: &mut Reader) -> Result<(), InvalidState> {
        for code in OF_68060 {
            if self.traits.isa.has(Feature::Superscalar) {
                self.set_control_register(code, input.long()?);
            }
        }
        Ok(())
    }

    /// The registers that the MMU has, and then the entries of its cache.
    fn save_mmu(&self, out: &mut Writer) {
        self.mmu_registers().for_each(|register| out.longs(&[self.mmu.get(register)]));
        self.mmu.atc.saved().for_each(|entry| out.longs(&entry));
    }

    fn restore_mmu(&mut self, input: &mut Reader) -> Result<(), InvalidState> {
        for register in self.mmu_registers() {
            self.set_mmu_register(register, input.long()?);
        }
        while !input.0.is_empty() && self.mmu.is_paging() {
            self.mmu.atc.restore(input.longs()?);
        }
        Ok(())
    }

    fn mmu_registers(&self) -> impl Iterator<Item = Register> + use<> {
        let isa = self.traits.isa;
        let has_mmu =
            [Feature::Mc68851, Feature::Mmu68030, Feature::Mmu68040].map(|it| isa.has(it));
        let count = if has_mmu.contains(&true) { usize::MAX } else { 0 };
        Register::all().take(count).filter(move |register| register.bits(isa) != 0)
    }

    fn restore_flow(&mut self, input: &mut Reader) -> Result<(), InvalidState> {
        let flow = u16::from(input.byte()?) & FLOW;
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
        let (bytes, rest) = self.0.split_first_chunk().ok_or(IMPOSSIBLE)?;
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
