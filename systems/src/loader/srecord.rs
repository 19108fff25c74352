//! Motorola S-records.

use super::image::{Image, LoadError};
use super::records;

const BYTES_PER_RECORD: usize = 16;
/// The most that fits in a record beside a two-byte address and the checksum.
const MAX_HEADER: usize = 252;

/// Whether `line` starts as a record does.
pub fn is_record(line: &str) -> bool {
    matches!(line.as_bytes(), [b'S' | b's', kind, high, low, ..]
        if kind.is_ascii_digit() && high.is_ascii_hexdigit() && low.is_ascii_hexdigit())
}

/// Whether `line` is the record that ends a file.
pub fn is_last(line: &str) -> bool {
    is_record(line) && matches!(line.as_bytes()[1], b'7'..=b'9')
}

/// Reads records of any mix of types, in any order.
pub fn parse(text: &str) -> Result<Image, LoadError> {
    let mut image = Image::default();
    // Tools differ on whether S5 counts the headers as well as the data records.
    let (mut data_records, mut headers) = (0, 0);
    records::for_each(text, |line, text| {
        let (kind, address, data) = fields(text)?;
        match kind {
            0 => headers += 1,
            1..=3 => {
                data_records += 1;
                image.add_line(line, address, data)?;
            }
            5 | 6 if address != data_records && address != data_records + headers => {
                return Err(format!(
                    "the file should have {address} data records, but has {data_records}"
                ));
            }
            5 | 6 => {}
            _ => {
                // Tools write 0 when the source names no entry point.
                image.entry = image.entry.or((address != 0).then_some(address));
                (data_records, headers) = (0, 0);
            }
        }
        Ok(())
    })?;
    Ok(image)
}

/// A record's type, address and data.
fn fields(line: &str) -> Result<(u8, u32, Vec<u8>), String> {
    let [b'S' | b's', digit @ b'0'..=b'9', ..] = *line.as_bytes() else {
        return Err("not an S-record, which starts with S and a digit".into());
    };
    let kind = digit - b'0';
    let address_bytes = match kind {
        0 | 1 | 5 | 9 => 2,
        2 | 6 | 8 => 3,
        3 | 7 => 4,
        _ => return Err("S4 is not a standard record type".into()),
    };
    let bytes = records::hex_bytes(&line[2..])?;
    let [length, ref body @ .., checksum] = bytes[..] else {
        return Err("the record is cut short".into());
    };
    records::check_length(length, body.len() + 1)?;
    records::check_checksum(checksum, !records::sum(body).wrapping_add(length))?;
    let (address, data) = body.split_at_checked(address_bytes).ok_or("the address is cut short")?;
    Ok((kind, records::big_endian(address), data.to_vec()))
}

/// The lines of a file that holds `data` at `address`. Each record is of the narrowest type.
pub fn write(header: &[u8], address: u32, data: &[u8], entry: u32) -> Vec<String> {
    let width = |address: u32| 2 + u8::from(address > 0xFFFF) + u8::from(address > 0xFF_FFFF);
    let mut lines = vec![record(0, 2, 0, &header[..header.len().min(MAX_HEADER)])];
    let mut address = address;
    for data in data.chunks(BYTES_PER_RECORD) {
        let width = width(address.saturating_add(data.len() as u32 - 1));
        lines.push(record(width - 1, width, address, data));
        address = address.wrapping_add(data.len() as u32);
    }
    lines.push(record(11 - width(entry), width(entry), entry, &[]));
    lines
}

fn record(kind: u8, width: u8, address: u32, data: &[u8]) -> String {
    let address = &address.to_be_bytes()[usize::from(4 - width)..];
    let mut bytes = [&[width + data.len() as u8 + 1], address, data].concat();
    bytes.push(!records::sum(&bytes));
    bytes.iter().fold(format!("S{kind}"), |line, byte| line + &format!("{byte:02X}"))
}
