//! Intel HEX, with its segment and linear address records.

use super::image::{Image, LoadError};
use super::records::{self, big_endian};

const DATA: u8 = 0;
const END: u8 = 1;
const SEGMENT: u8 = 2;
const SEGMENT_START: u8 = 3;
const LINEAR: u8 = 4;
const LINEAR_START: u8 = 5;

/// Whether `line` starts as a record does.
pub fn is_record(line: &str) -> bool {
    matches!(line.as_bytes(), [b':', high, low, ..] if high.is_ascii_hexdigit() && low.is_ascii_hexdigit())
}

/// Whether `line` is the record that ends a file.
pub fn is_last(line: &str) -> bool {
    line.starts_with(":00") && line.get(7..9) == Some("01")
}

/// Reads a whole file.
pub fn parse(text: &str) -> Result<Image, LoadError> {
    let mut image = Image::default();
    let mut base = 0u32;
    records::for_each(text, |line, text| {
        let digits =
            text.strip_prefix(':').ok_or("not an Intel HEX record, which starts with :")?;
        let bytes = records::hex_bytes(digits)?;
        let [length, high, low, kind, ref data @ .., checksum] = bytes[..] else {
            return Err("the record is cut short".into());
        };
        records::check_length(length, data.len())?;
        records::check_checksum(checksum, checksum.wrapping_sub(records::sum(&bytes)))?;
        let offset = big_endian(&[high, low]);
        match (kind, length) {
            (DATA, _) => image.add_line(line, base.wrapping_add(offset), data.to_vec())?,
            // Old tools put the entry point in the last record's address.
            (END, 0) => (base, image.entry) = (0, image.entry.or((offset != 0).then_some(offset))),
            (SEGMENT, 2) => base = big_endian(data) << 4,
            (LINEAR, 2) => base = big_endian(data) << 16,
            (SEGMENT_START, 4) => {
                image.entry = Some((big_endian(&data[..2]) << 4) + big_endian(&data[2..]));
            }
            (LINEAR_START, 4) => image.entry = Some(big_endian(data)),
            _ => return Err(format!("there is no record of type {kind} with {length} bytes")),
        }
        Ok(())
    })?;
    Ok(image)
}
