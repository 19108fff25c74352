//! What S-records and Intel HEX share: lines of hexadecimal, as editors and terminals save them.

use std::borrow::Cow;

use super::image::LoadError;

/// Ends a text file under CP/M and DOS. What follows it is padding.
const CTRL_Z: char = '\x1A';
const BYTE_ORDER_MARK: char = '\u{FEFF}';

/// The text in `bytes`, which may be UTF-8 or UTF-16 of either order, marked or not.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let units = bytes.as_chunks().0.iter().copied().map(unit);
        char::decode_utf16(units).map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
    };
    match bytes {
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, 1..=0x7F, 0, ..] => utf16(u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, 0, 1..=0x7F, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes),
    }
}

/// The lines that are neither blank nor comments, trimmed, with their numbers from 1.
pub fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let text = text.split(CTRL_Z).next().unwrap_or(text);
    let lines = text.split('\n').flat_map(|line| line.trim_end_matches('\r').split('\r'));
    // Paper-tape tools pad with NULs, and joining two files leaves a mark in the middle.
    let is_padding = |c: char| c.is_whitespace() || c == '\0' || c == BYTE_ORDER_MARK;
    (1..)
        .zip(lines.map(move |line| line.trim_matches(is_padding)))
        .filter(|(_, line)| !line.is_empty() && !line.starts_with([';', '*', '#', '/']))
}

/// The bytes that pairs of hexadecimal digits spell.
pub fn hex_bytes(digits: &str) -> Result<Vec<u8>, String> {
    let digit = |c: char| c.to_digit(16).ok_or_else(|| format!("{c:?} is not a hexadecimal digit"));
    let digits = digits.chars().map(digit).collect::<Result<Vec<_>, _>>()?;
    match digits.as_chunks() {
        (pairs, []) => Ok(pairs.iter().map(|[high, low]| (high << 4 | low) as u8).collect()),
        _ => Err("the record has an odd number of digits, so it is cut short or damaged".into()),
    }
}

pub fn sum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, &byte| sum.wrapping_add(byte))
}

pub fn big_endian(bytes: &[u8]) -> u32 {
    bytes.iter().fold(0, |value, &byte| value << 8 | u32::from(byte))
}

pub fn check_length(declared: u8, present: usize) -> Result<(), String> {
    if usize::from(declared) == present {
        return Ok(());
    }
    Err(format!("the record's length field says {declared} bytes, but it has {present}"))
}

pub fn check_checksum(stored: u8, computed: u8) -> Result<(), String> {
    if stored == computed {
        return Ok(());
    }
    Err(format!("bad checksum: the record says ${stored:02X}, but its bytes give ${computed:02X}"))
}

/// Passes each line of `text` to `record`, and adds the line's number to its complaint.
pub fn for_each(
    text: &str,
    mut record: impl FnMut(usize, &str) -> Result<(), String>,
) -> Result<(), LoadError> {
    lines(text).try_for_each(|(line, text)| {
        record(line, text).map_err(|cause| LoadError::Record { line, cause })
    })
}
