//! Turns an argument into an addressing mode and its extension words.

use super::expression::Value;
use super::forms::Slot;
use super::syntax::{Address, Base, Kind, Pointer};
use super::{AssembleError, Assembler, Dialect, fail};
use crate::decode::IndexWord;
use crate::instruction::{Index, Mode, Size};
use crate::model::{Feature, Isa};

pub struct Encoded {
    pub mode: Mode,
    pub words: Vec<u16>,
}

impl Assembler {
    /// Encodes an operand whose extension words will start at `pc`.
    pub(super) fn operand(
        &self,
        slot: &Slot,
        size: Size,
        pc: u32,
    ) -> Result<Encoded, AssembleError> {
        let (dialect, isa) = (self.dialect, self.decoder.isa());
        let (mode, words) = match *slot {
            Slot::Fixed(mode) => (mode, Vec::new()),
            Slot::Words(mode, ref words) => (mode, words.clone()),
            Slot::Target { address, column } => {
                branch(address.wrapping_sub(pc) as i32, size, column)?
            }
            Slot::Written(ref argument) => match argument.kind {
                Kind::Register(n @ 0..8) => (Mode::Data(n), Vec::new()),
                Kind::Register(n) => (Mode::Address(n - 8), Vec::new()),
                Kind::PostIncrement(n) => (Mode::PostIncrement(n), Vec::new()),
                Kind::PreDecrement(n) => (Mode::PreDecrement(n), Vec::new()),
                Kind::Immediate(value) => {
                    (Mode::Immediate, immediate(value.number, size, dialect, argument.column)?)
                }
                Kind::Absolute(value) => absolute(value, dialect, argument.column)?,
                Kind::Address(address) => indirect(address, pc, isa, dialect, argument.column)?,
                _ => return fail(argument.column, "this operand is not allowed here"),
            },
        };
        Ok(Encoded { mode, words })
    }
}

pub fn immediate(
    number: i32,
    size: Size,
    dialect: Dialect,
    column: usize,
) -> Result<Vec<u16>, AssembleError> {
    // The unused half of a byte's word holds zeros for EASy68K, and the sign for the others.
    let mask = if dialect == Dialect::Easy68k { size.mask() } else { u32::MAX };
    Ok(words(fitting(number, size, column)? & mask as i32, size))
}

/// `number`, if it is a signed or an unsigned value of `size`.
pub fn fitting(number: i32, size: Size, column: usize) -> Result<i32, AssembleError> {
    if is_signed(number, size) || number as u32 <= size.mask() {
        return Ok(number);
    }
    fail(column, format!("{number} does not fit in {} bits", size.bits()))
}

fn is_signed(number: i32, size: Size) -> bool {
    size.sign_extend(number as u32) == number as u32
}

fn words(number: i32, size: Size) -> Vec<u16> {
    match size {
        Size::Long => vec![(number >> 16) as u16, number as u16],
        _ => vec![number as u16],
    }
}

fn branch(distance: i32, size: Size, column: usize) -> Result<(Mode, Vec<u16>), AssembleError> {
    match size {
        _ if !is_signed(distance, size) => {
            let reach = size.sign_bit();
            fail(
                column,
                format!("the target is too far away: {distance} bytes, of at most {reach}"),
            )
        }
        Size::Byte if distance == 0 => fail(column, "a short branch cannot reach the next word"),
        Size::Byte => Ok((Mode::BranchByte(distance as i8), Vec::new())),
        Size::Word => Ok((Mode::BranchWord, words(distance, size))),
        Size::Long => Ok((Mode::BranchLong, words(distance, size))),
    }
}

fn absolute(
    mut value: Value,
    dialect: Dialect,
    column: usize,
) -> Result<(Mode, Vec<u16>), AssembleError> {
    match (value.size, value.number) {
        _ if !dialect.is_for_files() => {}
        (None, _) if value.forward => value.size = Some(Size::Long),
        // The top of memory, written with 16 or 24 bits.
        (Some(Size::Word), 0x8000..=0xFFFF | 0xFF_8000..=0xFF_FFFF) => value.number |= !0xFFFF,
        _ => {}
    }
    Ok(match displacement_size(value, column)? {
        Size::Long => (Mode::AbsoluteLong, words(value.number, Size::Long)),
        _ => (Mode::AbsoluteShort, words(value.number, Size::Word)),
    })
}

/// The size that was asked for, or else the shorter of word and long that holds the value.
fn displacement_size(value: Value, column: usize) -> Result<Size, AssembleError> {
    match (value.size, is_signed(value.number, Size::Word)) {
        (Some(Size::Long), _) | (None, false) => Ok(Size::Long),
        (Some(Size::Word) | None, true) => Ok(Size::Word),
        (Some(Size::Word), false) => fail(column, "the value does not fit in a signed word"),
        (Some(Size::Byte), _) => fail(column, "an address is a word or a long"),
    }
}

/// Picks the shortest format that says all that was written.
fn indirect(
    mut address: Address,
    pc: u32,
    isa: Isa,
    dialect: Dialect,
    column: usize,
) -> Result<(Mode, Vec<u16>), AssembleError> {
    let base = address.base.unwrap_or(Base { register: Some(0), suppressed: true });
    let is_gnu = dialect == Dialect::Gnu;
    if let (None, false, Some(target)) = (base.register, base.suppressed, &mut address.displacement)
        // For GNU as, a constant beside an index is the displacement itself, and not the target.
        && !(is_gnu && address.index.is_some() && target.section.is_none())
    {
        target.number = target.number.wrapping_sub(pc as i32);
    } else if is_gnu {
        address.displacement.take_if(|value| value.known() == Some(0));
    }
    address.outer.take_if(|value| is_gnu && value.known() == Some(0));
    let Value { number, size, .. } = address.displacement.unwrap_or_default();
    let indexed = base.register.map_or(Mode::PcIndexed, Mode::Indexed);
    let has_full_format = isa.has(Feature::FullIndex);
    let is_plain = !base.suppressed && address.pointer.is_none();
    let is_short = dialect.is_for_files()
        && size == Some(if address.index.is_some() { Size::Byte } else { Size::Word });
    // Any other size on the displacement asks for the full format, where there is one.
    let is_brief = is_plain && (size.is_none() || !has_full_format || is_short);
    // Programs for the 68000 often write a negative offset as an unsigned word.
    let is_word = is_signed(number, Size::Word)
        || !has_full_format && base.register.is_some() && u16::try_from(number).is_ok();

    match (address.index, base.register) {
        (Some(index), _) if index.scale != 0 && !has_full_format => {
            fail(column, "a scaled index needs a 68020")
        }
        (None, Some(n)) if is_plain && address.displacement.is_none() => {
            Ok((Mode::Indirect(n), Vec::new()))
        }
        (None, register) if is_brief && is_word => {
            Ok((register.map_or(Mode::PcDisplacement, Mode::Displacement), vec![number as u16]))
        }
        (Some(index), _) if is_brief && is_signed(number, Size::Byte) => {
            Ok((indexed, vec![index_bits(index) | u16::from(number as u8)]))
        }
        _ if has_full_format => Ok((indexed, full_format(address, base, column)?)),
        (index, _) if is_plain => {
            let range = if index.is_some() { "-128 to 127" } else { "-32768 to 32767" };
            fail(column, format!("the displacement is too large: expected {range}, not {number}"))
        }
        (Some(_), _) if address.base.is_none() && address.pointer.is_none() => {
            fail(column, "expected an address register in the parentheses, or else a 68020")
        }
        _ => fail(column, "this addressing mode needs a 68020"),
    }
}

fn full_format(address: Address, base: Base, column: usize) -> Result<Vec<u16>, AssembleError> {
    // A displacement's size field, and its words.
    let sized = |value: Option<Value>| match value {
        None => Ok((1, Vec::new())),
        Some(value) => displacement_size(value, column)
            .map(|size| (size as u16 + 1, words(value.number, size))),
    };
    let ((base_size, base_words), (outer_size, outer_words)) =
        (sized(address.displacement)?, sized(address.outer)?);
    let word = IndexWord::FULL_FORMAT
        | address.index.map_or(IndexWord::INDEX_SUPPRESS, index_bits)
        | if base.suppressed { IndexWord::BASE_SUPPRESS } else { 0 }
        | base_size << 4
        | match address.pointer {
            None => 0,
            Some(Pointer::IndexInside) => outer_size,
            Some(Pointer::IndexOutside) => 4 | outer_size,
        };
    Ok([vec![word], base_words, outer_words].concat())
}

fn index_bits(index: Index) -> u16 {
    u16::from(index.register) << 12 | u16::from(index.long) << 11 | u16::from(index.scale) << 9
}
