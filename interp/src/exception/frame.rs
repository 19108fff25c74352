//! The layout of each stack frame: writing it, and reading it back for RTE.
//!
//! Offsets are in bytes from the stack pointer, as the manuals give them.

use super::{Exception, Fault, PreparedFault};
use crate::bus::{Bus, FunctionCode};
use crate::cpu::journal::{Progress, Replay, Resume};
use crate::cpu::{Cpu, SP, attention, status};
use crate::execute::Outcome;
use crate::instruction::Size::{self, Byte, Long, Word};
use crate::model::Family;

/// The frame formats, with the numbers that the top of the format word gives them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Format {
    Short = 0x0,
    Throwaway = 0x1,
    WithAddress = 0x2,
    AfterInstruction = 0x3,
    WithTwoLongs = 0x4,
    AccessError = 0x7,
    BusFault68010 = 0x8,
    MidInstruction = 0x9,
    ShortBusFault = 0xA,
    LongBusFault = 0xB,
}

impl Format {
    #[inline]
    fn of(family: Family, format_word: u32) -> Option<Format> {
        Some(match (family, format_word >> 12) {
            (_, 0x0) => Format::Short,
            (Family::M68010, 0x8) => Format::BusFault68010,
            (Family::M68020 | Family::M68030 | Family::M68040, 0x1) => Format::Throwaway,
            (Family::M68000 | Family::M68010, _) => return None,
            (_, 0x2) => Format::WithAddress,
            (Family::M68040 | Family::M68060, 0x3) => Format::AfterInstruction,
            (Family::M68040 | Family::M68060, 0x4) => Format::WithTwoLongs,
            (Family::M68040, 0x7) => Format::AccessError,
            (Family::M68020 | Family::M68030, 0x9) => Format::MidInstruction,
            (Family::M68020 | Family::M68030, 0xA) => Format::ShortBusFault,
            (Family::M68020 | Family::M68030, 0xB) => Format::LongBusFault,
            _ => return None,
        })
    }

    #[inline]
    fn bytes(self) -> u32 {
        match self {
            Format::Short | Format::Throwaway => 8,
            Format::WithAddress | Format::AfterInstruction => 12,
            Format::WithTwoLongs => 16,
            Format::AccessError => 60,
            Format::MidInstruction => 20,
            Format::ShortBusFault => 32,
            Format::BusFault68010 => 58,
            Format::LongBusFault => 92,
        }
    }

    fn word(self, vector: u8) -> u16 {
        (self as u16) << 12 | u16::from(vector) << 2
    }
}

/// Where the format word is. Everything before it is the same in all formats.
const FORMAT: u32 = 6;

/// Format $8.
mod m68010 {
    pub const STATUS: u32 = 8;
    pub const FAULT_ADDRESS: u32 = 10;
    pub const DATA_OUTPUT: u32 = 16;
    pub const DATA_INPUT: u32 = 20;
    pub const INSTRUCTION_INPUT: u32 = 24;
    pub const INTERNAL: u32 = 26;
    /// Neither written nor read.
    pub const RESERVED: [u32; 3] = [14, 18, 22];

    /// RR: the handler has done the cycle itself.
    pub const SOFTWARE_RERUN: u16 = 1 << 15;
    pub const INSTRUCTION_FETCH: u16 = 1 << 13;
    pub const DATA_FETCH: u16 = 1 << 12;
    pub const READ_MODIFY_WRITE: u16 = 1 << 11;
    pub const HIGH_BYTE: u16 = 1 << 10;
    pub const BYTE: u16 = 1 << 9;
    pub const READ: u16 = 1 << 8;
}

/// Formats $A and $B.
mod m68020 {
    pub const STATUS: u32 = 0x0A;
    pub const STAGE_B: u32 = 0x0E;
    pub const FAULT_ADDRESS: u32 = 0x10;
    pub const DATA_OUTPUT: u32 = 0x18;
    pub const STAGE_B_ADDRESS: u32 = 0x24;
    pub const DATA_INPUT: u32 = 0x2C;
    pub const INTERNAL: u32 = 0x36;

    pub const FAULT_ON_B: u16 = 1 << 14;
    pub const RERUN_B: u16 = 1 << 12;
    /// DF: a data cycle faulted, and is to be run again.
    pub const DATA_FAULT: u16 = 1 << 8;
    pub const READ_MODIFY_WRITE: u16 = 1 << 7;
    pub const READ: u16 = 1 << 6;
    pub const SIZE_SHIFT: u16 = 4;
}

/// The sixteen words that belong to the processor, as offsets from the first of them.
mod internal {
    /// The first word. RTE refuses a frame with another version number.
    pub const VERSION: u16 = 0x1400;
    /// Where the 68010 and the 68020 keep the version number.
    pub const VERSION_MASK: u16 = 0xFC00;
    /// In the first word: an instruction is to be resumed.
    pub const IN_INSTRUCTION: u16 = 1 << 0;
    /// In the first word: the cycle that faulted was a fetch.
    pub const FETCH: u16 = 1 << 1;
    /// In the first word: `SUPPLIED` holds what a handler gave for an earlier fault.
    pub const HAS_SUPPLIED: u16 = 1 << 2;

    pub const COUNTS: u32 = 2;
    pub const INSTRUCTION_ADDRESS: u32 = 4;
    pub const PARTIAL_VALUE: u32 = 8;
    pub const SUPPLIED: u32 = 12;
    pub const VALUES: u32 = 16;
}

/// A frame from its format word on.
pub(super) struct Image(pub Vec<u16>);

impl Image {
    pub fn new(format: Format, vector: u8) -> Image {
        let mut words = vec![0; (format.bytes() - FORMAT) as usize / 2];
        words[0] = format.word(vector);
        Image(words)
    }

    fn word(&self, offset: u32) -> u16 {
        self.0[(offset - FORMAT) as usize / 2]
    }

    fn long(&self, offset: u32) -> u32 {
        u32::from(self.word(offset)) << 16 | u32::from(self.word(offset + 2))
    }

    pub fn set_word(&mut self, offset: u32, word: u16) {
        self.0[(offset - FORMAT) as usize / 2] = word;
    }

    pub fn set_long(&mut self, offset: u32, long: u32) {
        self.set_word(offset, (long >> 16) as u16);
        self.set_word(offset + 2, long as u16);
    }

    fn set_internal(&mut self, at: u32, fault: Fault, pc: u32, progress: Option<Progress>) {
        let Progress { operands, values, partial_bytes, partial_value, supplied } =
            progress.unwrap_or_default();
        let first = internal::VERSION
            | bit(progress.is_some(), internal::IN_INSTRUCTION)
            | bit(fault.fetch, internal::FETCH)
            | bit(supplied.is_some(), internal::HAS_SUPPLIED);
        self.set_word(at, first);
        self.set_long(at + internal::SUPPLIED, supplied.unwrap_or(0));
        self.set_word(at + internal::COUNTS, operands << 2 | u16::from(partial_bytes));
        self.set_long(at + internal::INSTRUCTION_ADDRESS, pc);
        self.set_long(at + internal::PARTIAL_VALUE, partial_value);
        for (index, value) in (0..u32::from(operands)).zip(values) {
            self.set_long(at + internal::VALUES + 4 * index, value);
        }
    }

    /// What there is to resume, unless the handler has sent the program somewhere else. If the
    /// handler has done the cycle itself, `data` or `word` is what came of it.
    fn replay(
        &self,
        at: u32,
        pc: u32,
        data: Option<u32>,
        word: Option<(u32, u16)>,
    ) -> Option<Resume> {
        let has = |flag| self.word(at) & flag != 0;
        let counts = self.word(at + internal::COUNTS);
        let earlier = has(internal::HAS_SUPPLIED).then(|| self.long(at + internal::SUPPLIED));
        let (supplied, fetched) = if has(internal::FETCH) { (earlier, word) } else { (data, None) };
        let progress = Progress {
            operands: counts >> 2,
            values: std::array::from_fn(|n| self.long(at + internal::VALUES + 4 * n as u32)),
            partial_bytes: counts as u8 & 3,
            partial_value: self.long(at + internal::PARTIAL_VALUE),
            supplied,
        };
        let resumes =
            has(internal::IN_INSTRUCTION) && self.long(at + internal::INSTRUCTION_ADDRESS) == pc;
        resumes.then_some(Resume::Instruction(Replay { progress, fetched }))
    }

    fn resume_68010(&self, pc: u32) -> Option<Resume> {
        use m68010::*;
        let status = self.word(STATUS);
        let done = status & SOFTWARE_RERUN != 0;
        let data = self.word(DATA_INPUT) >> if status & HIGH_BYTE != 0 { 8 } else { 0 };
        let word = (self.long(FAULT_ADDRESS), self.word(INSTRUCTION_INPUT));
        self.replay(INTERNAL, pc, done.then_some(data.into()), done.then_some(word))
    }

    fn resume_long_68020(&self, pc: u32) -> Option<Resume> {
        use m68020::*;
        let status = self.word(STATUS);
        let data = (status & DATA_FAULT == 0).then(|| self.long(DATA_INPUT));
        let word =
            (status & RERUN_B == 0).then(|| (self.long(STAGE_B_ADDRESS), self.word(STAGE_B)));
        self.replay(INTERNAL, pc, data, word)
    }

    /// The odd target of the jump that this frame cut short, unless the handler has moved `pc`.
    fn unfinished_jump(&self, pc: u32) -> Option<u32> {
        use m68020::*;
        let flags = self.word(INTERNAL) & (internal::IN_INSTRUCTION | internal::FETCH);
        let unmoved = self.long(INTERNAL + internal::INSTRUCTION_ADDRESS) == pc;
        let target = self.long(STAGE_B_ADDRESS);
        (flags == internal::FETCH && unmoved && target & 1 != 0).then_some(target)
    }

    fn resume_short_68020(&self) -> Option<Resume> {
        use m68020::*;
        let status = self.word(STATUS);
        let cycle = Fault {
            address: self.long(FAULT_ADDRESS),
            size: [Long, Byte, Word, Long][usize::from(status >> SIZE_SHIFT & 3)],
            function_code: FunctionCode::new(status as u8),
            write: true,
            fetch: false,
        };
        let owed = status & (DATA_FAULT | READ) == DATA_FAULT;
        owed.then_some(Resume::Write(cycle, self.long(DATA_OUTPUT)))
    }
}

pub(super) fn bit(condition: bool, mask: u16) -> u16 {
    if condition { mask } else { 0 }
}

impl Cpu {
    /// Stacks the frame of anything but a bus error or an address error.
    #[inline]
    pub(super) fn stack_frame(
        &mut self,
        bus: &mut impl Bus,
        exception: Exception,
        sr: u16,
    ) -> Outcome {
        use Exception::*;
        let here = self.instruction_address;
        let (format, address) = match (self.traits.family, exception) {
            (Family::M68000, _) => return self.stack(bus, sr, self.pc, &[]),
            (Family::M68010, _) => (Format::Short, 0),
            (_, ZeroDivide | Chk | TrapOnCondition | Trace) => (Format::WithAddress, here),
            (_, MmuConfiguration | AccessLevel) => (Format::WithAddress, here),
            (_, FpuMidInstruction(_)) => (Format::MidInstruction, here),
            (_, FpuUnimplemented(address) | FpuPacked(address)) => (Format::WithAddress, address),
            (_, FpuAfterInstruction { address, .. }) => (Format::AfterInstruction, address),
            (_, FpuAbsent(address)) => (Format::WithTwoLongs, address),
            _ => (Format::Short, 0),
        };
        let second = if format == Format::WithTwoLongs { here } else { 0 };
        let [a, b, c, d] = [address >> 16, address, second >> 16, second].map(|word| word as u16);
        let words = [format.word(exception.vector()), a, b, c, d, 0, 0];
        self.stack(bus, sr, self.pc, &words[..(format.bytes() - FORMAT) as usize / 2])
    }

    pub(super) fn stack_throwaway_frame(
        &mut self,
        bus: &mut impl Bus,
        vector: u8,
        sr: u16,
    ) -> Outcome {
        self.stack(bus, sr, self.pc, &[Format::Throwaway.word(vector)])
    }

    pub(super) fn stack_fault_frame(
        &mut self,
        bus: &mut impl Bus,
        sr: u16,
        prepared: &PreparedFault,
    ) -> Outcome {
        match (self.traits.family, &prepared.words[..]) {
            (Family::M68000, &[access, address_high, address_low, instruction]) => {
                self.stack(bus, sr, prepared.pc, &[])?;
                let frame = self.registers[SP].wrapping_sub(8);
                self.registers[SP] = frame;
                [(6, instruction), (4, address_low), (0, access), (2, address_high)]
                    .into_iter()
                    .try_for_each(|(offset, word)| {
                        self.write(bus, frame.wrapping_add(offset), Word, word.into())
                    })
            }
            (_, words) => self.stack(bus, sr, prepared.pc, words),
        }
    }

    /// Stacks SR, the program counter, and above them the words from the format word on.
    fn stack(&mut self, bus: &mut impl Bus, sr: u16, pc: u32, rest: &[u16]) -> Outcome {
        let frame = self.registers[SP].wrapping_sub(FORMAT + 2 * rest.len() as u32);
        self.registers[SP] = frame;
        for (index, &word) in rest.iter().enumerate().rev() {
            let offset = FORMAT + 2 * index as u32;
            if self.traits.family != Family::M68010 || !m68010::RESERVED.contains(&offset) {
                self.write(bus, frame.wrapping_add(offset), Word, word.into())?;
            }
        }
        self.write(bus, frame.wrapping_add(4), Word, pc)?;
        self.stack_status(bus, frame, sr, pc)
    }

    /// The last two writes of a frame: SR, then the upper half of the program counter.
    #[inline]
    pub(super) fn stack_status(
        &mut self,
        bus: &mut impl Bus,
        frame: u32,
        sr: u16,
        pc: u32,
    ) -> Outcome {
        self.write(bus, frame, Word, sr.into())?;
        self.write(bus, frame.wrapping_add(2), Word, pc >> 16)
    }

    /// The frame of a fault from the 68010 on. `progress` is that of the instruction at `pc`, if one was under way.
    pub(super) fn resumable_words(
        &self,
        exception: Exception,
        fault: Fault,
        pc: u32,
        progress: Option<Progress>,
    ) -> Vec<u16> {
        let (mut image, internal) = match self.traits.family {
            Family::M68040 | Family::M68060 => return self.restart_words(exception, fault),
            Family::M68020 | Family::M68030 => {
                (self.image_68020(Format::LongBusFault, exception, fault), m68020::INTERNAL)
            }
            _ => (self.image_68010(exception, fault), m68010::INTERNAL),
        };
        image.set_internal(internal, fault, pc, progress);
        image.0
    }

    /// Format $A.
    pub(super) fn short_bus_fault_words(&self, exception: Exception, fault: Fault) -> Vec<u16> {
        self.image_68020(Format::ShortBusFault, exception, fault).0
    }

    /// Whether the frame has format $A.
    pub(super) fn is_short_bus_fault(&self, prepared: &PreparedFault) -> bool {
        let format = |&word: &u16| Format::of(self.traits.family, word.into());
        prepared.words.first().and_then(format) == Some(Format::ShortBusFault)
    }

    fn image_68010(&self, exception: Exception, fault: Fault) -> Image {
        use m68010::*;
        let byte = fault.size == Byte;
        let status = bit(fault.fetch, INSTRUCTION_FETCH)
            | bit(!fault.fetch && !fault.write, DATA_FETCH)
            | bit(!fault.fetch && self.journal.fault_locked, READ_MODIFY_WRITE)
            | bit(byte && fault.address & 1 == 0, HIGH_BYTE)
            | bit(byte, BYTE)
            | bit(!fault.write, READ)
            | u16::from(fault.function_code.bits());
        let mut image = Image::new(Format::BusFault68010, exception.vector());
        image.set_word(STATUS, status);
        image.set_long(FAULT_ADDRESS, fault.address);
        if fault.write {
            // A byte is driven on both halves of the bus.
            let data = self.journal.fault_data as u16;
            image.set_word(DATA_OUTPUT, if byte { (data & 0xFF) * 0x0101 } else { data });
        }
        image
    }

    fn image_68020(&self, format: Format, exception: Exception, fault: Fault) -> Image {
        use m68020::*;
        let mut image = Image::new(format, exception.vector());
        let mut status = bit(!fault.write, READ)
            | size_code(fault.size) << SIZE_SHIFT
            | u16::from(fault.function_code.bits());
        if fault.fetch {
            // An address error runs no cycle, so it sets only the bit that asks for one.
            status |= RERUN_B | bit(matches!(exception, Exception::BusError(_)), FAULT_ON_B);
            image.set_long(STAGE_B_ADDRESS, fault.address);
        } else {
            status |= DATA_FAULT | bit(self.journal.fault_locked, READ_MODIFY_WRITE);
        }
        image.set_word(STATUS, status);
        image.set_long(FAULT_ADDRESS, fault.address);
        if fault.write {
            image.set_long(DATA_OUTPUT, self.journal.fault_data);
        }
        image
    }

    /// RTE.
    pub(crate) fn return_from_exception(&mut self, bus: &mut impl Bus) -> Outcome {
        // A throwaway frame leads to a frame on another stack. No exception stacks two in a
        // row, so if a program does, each pair is an instruction and the host is never locked out.
        for _ in 0..2 {
            let frame = self.registers[SP];
            let sr = self.read(bus, frame, Word)? as u16;
            let mut pc = self.read(bus, frame.wrapping_add(2), Long)?;
            if self.traits.family == Family::M68000 {
                self.set_undoably(SP, frame.wrapping_add(FORMAT));
                self.set_sr(sr);
                return self.branch(bus, pc);
            }
            let format_word = self.read(bus, frame.wrapping_add(FORMAT), Word)?;
            let Some(format) = Format::of(self.traits.family, format_word) else {
                if self.traits.family == Family::M68030 {
                    // It has stopped tracing by now.
                    self.journal.sr &= !(status::T1 | status::T0);
                }
                return self.abort(Exception::FormatError);
            };
            let resume = self.read_resumption(bus, frame, format, &mut pc)?;
            self.set_undoably(SP, frame.wrapping_add(format.bytes()));
            self.set_sr(sr);
            self.spend(self.timing.exceptions.unstack[format as usize]);
            if format == Format::Throwaway {
                self.checkpoint();
                self.journal.replay = None;
            } else if resume.is_some() {
                self.jump(pc);
                self.resume = resume;
                self.attention |= attention::RESUME;
                return Ok(());
            } else {
                return self.branch(bus, pc);
            }
        }
        Ok(())
    }

    /// Reads the rest of a bus fault frame, which may say to go on somewhere else than `pc`.
    fn read_resumption(
        &mut self,
        bus: &mut impl Bus,
        frame: u32,
        format: Format,
        pc: &mut u32,
    ) -> Outcome<Option<Resume>> {
        let version_at = match format {
            Format::BusFault68010 => Some(m68010::INTERNAL),
            Format::LongBusFault => Some(m68020::INTERNAL),
            Format::ShortBusFault => None,
            _ => return Ok(None),
        };
        let mut image = Image::new(format, 0);
        if let Some(offset) = version_at {
            let word = self.read(bus, frame.wrapping_add(offset), Word)? as u16;
            if word & internal::VERSION_MASK != internal::VERSION {
                return self.abort(Exception::FormatError);
            }
            image.set_word(offset, word);
        }
        for offset in (FORMAT + 2..format.bytes()).step_by(2) {
            let reserved = format == Format::BusFault68010 && m68010::RESERVED.contains(&offset);
            if !reserved && Some(offset) != version_at {
                image.set_word(offset, self.read(bus, frame.wrapping_add(offset), Word)? as u16);
            }
        }
        Ok(match format {
            Format::BusFault68010 => image.resume_68010(*pc),
            Format::LongBusFault => {
                let resume = image.resume_long_68020(*pc);
                *pc = image.unfinished_jump(*pc).unwrap_or(*pc);
                resume
            }
            _ => image.resume_short_68020(),
        })
    }
}

/// The SIZ pins: the number of bytes, modulo 4.
fn size_code(size: Size) -> u16 {
    size.bytes() as u16 & 3
}
