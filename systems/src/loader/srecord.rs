//! Motorola S-records.

use lift68k_interp::assemble::Restriction;

use super::image::{Image, LoadError};
use super::records;

const BYTES_PER_RECORD: usize = 16;
/// The most that fits in a record beside a two-byte address and the checksum.
const MAX_HEADER: usize = 252;
/// How EASy68K starts a file.
const EASY68K_HEADER: &str = "68KPROG   20CREATED BY EASY68K";
/// The names in its further headers, each of which holds a MEMORY directive.
const RESTRICTIONS: [(&str, Restriction); 4] = [
    ("ROM", Restriction::Rom),
    ("READ", Restriction::Read),
    ("PROTECTED", Restriction::Protected),
    ("INVALID", Restriction::Invalid),
];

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
            0 => {
                headers += 1;
                read_header(&mut image, &String::from_utf8_lossy(&data));
            }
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

fn read_header(image: &mut Image, text: &str) {
    image.is_from_easy68k |= text.contains("CREATED BY EASY68K");
    let restriction = || {
        let (name, range) = text.trim().split_once(' ')?;
        let (first, last) = range.trim().split_once(',')?;
        let [first, last] = [first, last].map(|address| u32::from_str_radix(address, 16).ok());
        let (_, restriction) = RESTRICTIONS.into_iter().find(|known| known.0 == name)?;
        Some((restriction, first?..=last?)).filter(|(_, range)| !range.is_empty())
    };
    image.restrictions.extend(restriction());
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
    let header = record(0, 2, 0, &header[..header.len().min(MAX_HEADER)]);
    [header].into_iter().chain(data_records(address, data)).chain([end_record(entry)]).collect()
}

/// A whole file. It has EASy68K's headers if the program is in that dialect.
pub fn write_image(image: &Image) -> String {
    let title = if image.is_from_easy68k { EASY68K_HEADER } else { "" };
    let mut lines = vec![record(0, 2, 0, title.as_bytes())];
    lines.extend(image.runs().iter().flat_map(|(address, data)| data_records(*address, data)));
    for (restriction, range) in &image.restrictions {
        let name =
            RESTRICTIONS.iter().find(|known| known.1 == *restriction).map_or("", |known| known.0);
        lines.push(record(
            0,
            2,
            0,
            format!("{name:>9} {:06X},{:06X}", range.start(), range.end()).as_bytes(),
        ));
    }
    lines.push(end_record(image.entry.unwrap_or(0)));
    lines.into_iter().map(|line| line + "\n").collect()
}

fn width(address: u32) -> u8 {
    2 + u8::from(address > 0xFFFF) + u8::from(address > 0xFF_FFFF)
}

fn data_records(start: u32, data: &[u8]) -> impl Iterator<Item = String> {
    data.chunks(BYTES_PER_RECORD).enumerate().map(move |(n, data)| {
        let address = start.wrapping_add((n * BYTES_PER_RECORD) as u32);
        let width = width(address.saturating_add(data.len() as u32 - 1));
        record(width - 1, width, address, data)
    })
}

fn end_record(entry: u32) -> String {
    record(11 - width(entry), width(entry), entry, &[])
}

fn record(kind: u8, width: u8, address: u32, data: &[u8]) -> String {
    let address = &address.to_be_bytes()[usize::from(4 - width)..];
    let mut bytes = [&[width + data.len() as u8 + 1], address, data].concat();
    bytes.push(!records::sum(&bytes));
    bytes.iter().fold(format!("S{kind}"), |line, byte| line + &format!("{byte:02X}"))
}
