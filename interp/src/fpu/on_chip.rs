//! What the FPUs of the 68040 and 68060 leave to software, and the frames that tell it why.

use super::extended::{BIAS, Class, INTEGER_BIT, Ieee, SIGN, SPECIAL};
use super::frame::{BUSY_68040, EXCEPTION_68060, UNIMPLEMENTED_68040};
use super::round::Unit;
use super::status::{self, exception};
use super::wide::Wide;
use super::{Chip, Command, Data, Extended, Format, Fpu, Frame, Function};

const UNDERFLOW: u8 = 51;
const OVERFLOW: u8 = 53;
const INEXACT: u8 = 49;
const SIGNALLING: u8 = 54;
const DATA_TYPE: u8 = 55;

/// The fields of the 68040's frames, each as how many longs from the end it starts.
mod field {
    pub const SAVED_PC: usize = 23;
    pub const RESULT: usize = 19;
    pub const INSTRUCTION_ADDRESS: usize = 15;
    pub const LATE_COMMAND: usize = 12;
    pub const SOURCE_TAG: usize = 10;
    pub const COMMAND: usize = 9;
    pub const DESTINATION_TAG: usize = 8;
    pub const FLAGS: usize = 7;
    pub const DESTINATION: usize = 6;
    pub const SOURCE: usize = 3;

    /// In `SAVED_PC`: software has mended the operands, and the FPU is to go on.
    pub const RESUME: u32 = 0xFE;
    /// In a tag: bit 15 of the operand's exponent.
    pub const NEGATIVE_EXPONENT: u32 = 1 << 28;
    /// In the destination's tag: the same for the result.
    pub const RESULT_NEGATIVE_EXPONENT: u32 = 1 << 20;
    /// In `FLAGS`: the exception is the conversion unit's.
    pub const E1: u32 = 1 << 26;
    /// It is the normalisation unit's.
    pub const E3: u32 = 1 << 25;
    /// It comes after its instruction.
    pub const T: u32 = 1 << 20;
}

impl Frame {
    fn set(&mut self, field: usize, longs: &[u32]) {
        let body = self.body_mut();
        if let Some(start) = body.len().checked_sub(field) {
            body[start..start + longs.len()].copy_from_slice(longs);
        }
    }

    fn get<const N: usize>(&self, field: usize) -> [u32; N] {
        std::array::from_fn(|index| self.longs()[self.longs().len() - field + index])
    }
}

/// An operand as the conversion unit passes it on.
#[derive(Clone, Copy, Debug)]
pub struct Input {
    /// A denormal single or double is not normalised. A packed one has only its digits.
    value: Extended,
    tag: Tag,
    /// The first long of a packed operand.
    head: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Tag {
    Normal = 0,
    Zero = 1,
    Infinite = 2,
    Nan = 3,
    Denormal = 4,
    ShortDenormal = 5,
    Packed = 7,
}

impl Input {
    /// The contents of a register.
    pub fn of(value: Extended) -> Input {
        let (tag, value) = match value.class() {
            Class::Zero => (Tag::Zero, Extended::zero(value.is_negative())),
            Class::Finite(_) if value.mantissa < INTEGER_BIT => (Tag::Denormal, value),
            Class::Finite(_) => (Tag::Normal, value),
            Class::Infinite => (Tag::Infinite, value),
            Class::Nan => (Tag::Nan, value),
        };
        Input { value, tag, head: 0 }
    }

    /// An operand from outside.
    pub fn from_data(format: Format, data: Data) -> Input {
        let Some(value) = format.exact_value(data) else {
            let value = Extended::from_longs([0, data[1], data[2]]);
            return Input { value, tag: Tag::Packed, head: data[0] };
        };
        let layout = match format {
            Format::Single => Ieee::SINGLE,
            Format::Double => Ieee::DOUBLE,
            _ => return Input::of(value),
        };
        let below_normal = (BIAS - layout.bias()) as u16;
        match below_normal.checked_sub(value.biased_exponent()) {
            Some(places) if value.mantissa != 0 => {
                let mantissa = value.mantissa >> (places + 1);
                let value = Extended::new(value.is_negative(), below_normal, mantissa);
                Input { value, tag: Tag::ShortDenormal, head: 0 }
            }
            _ => Input::of(value),
        }
    }

    /// Whether the hardware cannot take it.
    pub fn is_unsupported(self) -> bool {
        matches!(self.tag, Tag::Denormal | Tag::ShortDenormal | Tag::Packed)
    }
}

/// An instruction that needs software, with what its frame shows.
#[derive(Clone, Copy, Debug)]
pub struct Incident {
    /// Its command word.
    pub command: u16,
    /// Its source.
    pub src: Input,
    /// Its destination register, as it was.
    pub dst: Input,
}

impl Incident {
    fn is_store(self) -> bool {
        self.command >> 13 == 3
    }

    /// The 68040's frame of `len` longs, with `flags`.
    fn frame(self, len: usize, fpiar: u32, flags: u32) -> Frame {
        use field::*;
        let Incident { command, src, dst } = self;
        let mut frame = Frame::of_68040(len);
        // The chip turns FSQRT's code into its neighbour.
        let is_root = !self.is_store() && command & 0x7F == 4 && command & 0xFC00 != 0x5C00;
        let shuffled = command & 0x03C3 | (command & 0x38) >> 1 | (command & 4) << 3;
        frame.set(INSTRUCTION_ADDRESS, &[fpiar]);
        frame.set(LATE_COMMAND, &[u32::from(shuffled) << 16]);
        frame.set(COMMAND, &[u32::from(command | u16::from(is_root)) << 16]);
        frame.set(SOURCE_TAG, &[(src.tag as u32) << 29]);
        frame.set(SOURCE, &src.value.to_longs());
        frame.set(FLAGS, &[flags | if self.is_store() { T } else { 0 }]);
        if src.tag == Tag::Packed {
            frame.set(DESTINATION, &[0, src.value.to_longs()[1], src.head]);
        } else {
            frame.set(DESTINATION_TAG, &[(dst.tag as u32) << 29]);
            frame.set(DESTINATION, &dst.value.to_longs());
        }
        frame
    }

    fn frame_68060(self, vector: u8) -> Frame {
        let [head, high, low] = self.src.value.to_longs();
        let mut frame = Frame::new(head | EXCEPTION_68060 | u32::from(vector & 7), 3);
        frame.set(2, &[high, low]);
        frame
    }
}

/// A result with the low 15 bits of its exponent.
fn truncated(value: Wide) -> Data {
    Extended::new(value.negative, (value.exponent + BIAS) as u16 & SPECIAL, value.high()).to_longs()
}

/// The inverse of what software does to a denormal operand for the 68040.
fn denormalised(data: Data, tag: u32) -> Extended {
    let value = Extended::from_longs(data);
    if tag & field::NEGATIVE_EXPONENT == 0 {
        return value;
    }
    let places = u32::from(SIGN - value.biased_exponent());
    Extended::new(value.is_negative(), 0, value.mantissa.unbounded_shr(places))
}

impl Fpu {
    /// Whether `function` runs without an exception to say that it is unimplemented.
    #[inline]
    pub fn implements(&self, function: Function) -> bool {
        use Function::*;
        match function.plain() {
            Move | Sqrt | Abs | Neg | Div | Add | Mul | Sgldiv | Sglmul | Sub | Cmp | Tst => true,
            Int | Intrz if self.chip == Chip::M68060 => true,
            _ => !self.unsupported,
        }
    }

    /// The frame for an instruction that is unimplemented. The 68060 is just idle.
    pub fn unimplemented_frame(&self, incident: Incident) -> Option<Frame> {
        let flags = if incident.src.tag == Tag::Packed { field::E1 } else { 0 };
        (self.chip == Chip::M68040).then(|| incident.frame(UNIMPLEMENTED_68040, self.fpiar, flags))
    }

    /// The frame for an operand whose type is.
    pub fn data_type_frame(&self, incident: Incident, packed: bool) -> Option<Frame> {
        match self.chip {
            Chip::M68060 => (!packed).then(|| incident.frame_68060(DATA_TYPE)),
            _ => Some(incident.frame(BUSY_68040, self.fpiar, if packed { field::E1 } else { 0 })),
        }
    }

    /// The frame for the exception that an FMOVE out has left pending.
    pub fn store_frame(&self, incident: Incident) -> Frame {
        if self.chip == Chip::M68060 {
            return incident.frame_68060(self.pending);
        }
        let mut frame = incident.frame(UNIMPLEMENTED_68040, self.fpiar, field::E1);
        if matches!(self.pending, UNDERFLOW | SIGNALLING) {
            frame.set(field::DESTINATION_TAG, &[field::RESULT_NEGATIVE_EXPONENT]);
        }
        frame
    }

    /// As [`Fpu::compute_from`], with the frame for any exception that this leaves pending.
    pub fn compute_built_in(
        &mut self,
        (function, dst): (Function, u8),
        (format, data): (Format, Data),
        incident: Incident,
    ) -> Option<Frame> {
        use field::*;
        let mut unit = Unit::new(self);
        let src = format.exact_value(data).unwrap_or_else(|| unit.unpack(data));
        let unit = self.compute_in(unit, function, src, dst);
        let result = match self.pending {
            0 => return None,
            vector if self.chip == Chip::M68060 => return Some(incident.frame_68060(vector)),
            UNDERFLOW => truncated(unit.tiny),
            OVERFLOW => truncated(unit.out_of_range),
            INEXACT => self.registers[usize::from(dst)].to_longs(),
            _ => return Some(incident.frame(UNIMPLEMENTED_68040, self.fpiar, E1)),
        };
        // A move never gets beyond the conversion unit.
        let is_move = matches!(function.plain(), Function::Move | Function::Abs | Function::Neg);
        let (len, flags, place) =
            if is_move { (UNIMPLEMENTED_68040, E1, DESTINATION) } else { (BUSY_68040, E3, RESULT) };
        let mut frame = incident.frame(len, self.fpiar, flags);
        frame.set(place, &result);
        if self.pending == UNDERFLOW {
            let rest = unit.tiny.mantissa as u64;
            let guard_round_sticky = (rest >> 61) as u32 | u32::from(rest << 3 != 0);
            let ([source], [destination]) = (frame.get(SOURCE_TAG), frame.get(DESTINATION_TAG));
            frame.set(SOURCE_TAG, &[source | guard_round_sticky << 23]);
            frame.set(DESTINATION_TAG, &[destination | RESULT_NEGATIVE_EXPONENT]);
        }
        Some(frame)
    }

    /// FRESTORE of a frame that is not null.
    pub(super) fn restore_built_in(&mut self, frame: &Frame) -> Option<Frame> {
        use field::*;
        let (first, len) = (frame.longs()[0], frame.longs().len());
        if self.chip == Chip::M68060 {
            let vector = 48 + (first as u8 & 7);
            let is_exception = first & EXCEPTION_68060 == EXCEPTION_68060;
            self.pending = if is_exception && vector != DATA_TYPE { vector } else { 0 };
            return is_exception.then_some(*frame);
        }
        if len == BUSY_68040 && frame.get::<1>(SAVED_PC)[0] >> 24 == RESUME {
            return self.resume(frame);
        }
        if len > 1 && frame.get::<1>(FLAGS)[0] & (E1 | E3) != 0 {
            let enabled = self.fpcr | exception::OVFL | exception::UNFL;
            self.pending = status::trap(self.fpsr, enabled).map_or(0, |(_, vector)| vector);
        }
        (self.pending != 0).then_some(*frame)
    }

    /// Finishes the instruction in a busy frame, with the operands that software has put there.
    fn resume(&mut self, frame: &Frame) -> Option<Frame> {
        use field::*;
        let command = (frame.get::<1>(COMMAND)[0] >> 16) as u16;
        let Some(Command::Compute { function, dst, .. }) = Command::from_word(command) else {
            return None;
        };
        let [src, other] = [(SOURCE, SOURCE_TAG), (DESTINATION, DESTINATION_TAG)]
            .map(|(value, tag)| denormalised(frame.get(value), frame.get::<1>(tag)[0]));
        if function.is_dyadic() && function != Function::Cmp {
            self.registers[usize::from(dst)] = other;
        }
        let incident = Incident { command, src: Input::of(src), dst: Input::of(other) };
        self.compute_built_in((function, dst), (Format::Extended, src.to_longs()), incident)
    }

    /// Whether compiled code may run `function`, since it needs no software with these operands.
    pub fn computes_alone(&self, function: Function, src: Input, dst: u8) -> bool {
        let other = || Input::of(self.registers[usize::from(dst % 8)]);
        let refused = || src.is_unsupported() || function.is_dyadic() && other().is_unsupported();
        !self.unsupported
            || self.implements(function) && !refused() && {
                let mut after = *self;
                after.compute(function, src.value, dst % 8);
                after.pending == 0
            }
    }
}
