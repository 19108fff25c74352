//! Atari TOS programs: `.PRG`, `.TOS` and `.TTP` files.

use std::collections::BTreeMap;

use super::symbols::Symbols;

const MAGIC: [u8; 2] = [0x60, 0x1A];
const HEADER_SIZE: usize = 28;
const SYMBOL_SIZE: usize = 14;
/// A byte of the relocation table that only moves on, by 254.
const SKIP: u8 = 1;

/// Whether a file starts as a TOS program does.
pub fn is_program(bytes: &[u8]) -> bool {
    bytes.starts_with(&MAGIC)
}

/// A program as it would be at address 0.
#[derive(Clone, Debug, Default)]
pub struct Prg {
    /// The text and then the data.
    pub image: Vec<u8>,
    /// The length of the text.
    pub text: u32,
    /// How many bytes of zeros follow the image.
    pub bss: u32,
    /// The offsets of the longs that hold addresses, in order.
    pub relocations: Vec<u32>,
    /// Names for offsets.
    pub symbols: Symbols,
}

impl Prg {
    /// The error says what is wrong with the file.
    pub fn parse(bytes: &[u8]) -> Result<Prg, String> {
        let Some((header, body)) =
            bytes.split_first_chunk::<HEADER_SIZE>().filter(|_| is_program(bytes))
        else {
            return Err(
                "not a TOS program, which starts with $601A and has a header of 28 bytes".into()
            );
        };
        let [text, data, bss, symbols] = [2, 6, 10, 14].map(|at| long(&header[at..]).unwrap_or(0));
        let length = u64::from(text) + u64::from(data);
        let Some((image, rest)) =
            usize::try_from(length).ok().and_then(|at| body.split_at_checked(at))
        else {
            let has = body.len();
            return Err(format!(
                "truncated TOS program: its text and data need {length} bytes, but it has {has}"
            ));
        };
        let is_absolute = header[26..] != [0, 0];
        let (table, fixups) = match rest.split_at_checked(symbols as usize) {
            Some(parts) => parts,
            None if is_absolute => Default::default(),
            None => return Err("truncated TOS program: its symbols are cut short".into()),
        };
        let relocations = if is_absolute { Vec::new() } else { relocations(fixups, image.len())? };
        Ok(Prg { image: image.into(), text, bss, relocations, symbols: read_symbols(table) })
    }

    /// The text and data for running at `address`.
    pub fn relocated(&self, address: u32) -> Vec<u8> {
        let mut image = self.image.clone();
        for &offset in &self.relocations {
            if let Some(slot) = image.get_mut(offset as usize..).and_then(<[u8]>::first_chunk_mut) {
                *slot = u32::from_be_bytes(*slot).wrapping_add(address).to_be_bytes();
            }
        }
        image
    }

    /// The file, with no symbols. An offset of 0 cannot be relocated, as it would end the table.
    pub fn to_bytes(&self) -> Vec<u8> {
        let sizes = [self.text, self.image.len() as u32 - self.text, self.bss, 0, 0, 0];
        let mut bytes =
            [&MAGIC, sizes.map(u32::to_be_bytes).as_flattened(), &[0, 0], &self.image].concat();
        bytes.extend(self.relocations.first().unwrap_or(&0).to_be_bytes());
        for [from, to] in self.relocations.array_windows() {
            let skips = (to - from - 1) / 254;
            bytes.extend(
                std::iter::repeat_n(SKIP, skips as usize).chain([(to - from - 254 * skips) as u8]),
            );
        }
        bytes.extend((!self.relocations.is_empty()).then_some(0));
        bytes
    }
}

fn long(bytes: &[u8]) -> Option<u32> {
    bytes.first_chunk().copied().map(u32::from_be_bytes)
}

/// TOS takes a table that is missing, or that lacks its last zero, as ended.
fn relocations(table: &[u8], length: usize) -> Result<Vec<u32>, String> {
    let Some(first @ 1..) = long(table) else { return Ok(Vec::new()) };
    let (mut offsets, mut offset) = (Vec::new(), u64::from(first));
    for step in [0].into_iter().chain(table[4..].iter().copied().take_while(|&step| step != 0)) {
        offset += if step == SKIP { 254 } else { step.into() };
        if step != SKIP && (offset % 2 == 1 || offset + 4 > length as u64) {
            return Err(format!(
                "damaged TOS program: it relocates offset ${offset:X}, which is odd or outside it"
            ));
        }
        offsets.extend((step != SKIP).then_some(offset as u32));
    }
    Ok(offsets)
}

/// Digital Research's entries, with GST's long names. Only those of the text are taken, as linkers
/// disagree on what the others count from.
fn read_symbols(table: &[u8]) -> Symbols {
    const IN_TEXT: u8 = 0x02;
    const HAS_LONG_NAME: u8 = 0x48;
    let (mut entries, mut names) = (table.as_chunks::<SYMBOL_SIZE>().0.iter(), BTreeMap::new());
    while let Some(entry) = entries.next() {
        let more = if entry[9] == HAS_LONG_NAME { entries.next() } else { None };
        let name =
            entry[..8].iter().chain(more.into_iter().flatten()).take_while(|&&byte| byte != 0);
        let name: String = name.copied().map(char::from).collect();
        if entry[8] & 0x0F == IN_TEXT
            && !name.is_empty()
            && name.chars().all(|c| c.is_ascii_graphic())
        {
            names.insert(long(&entry[10..]).unwrap_or(0), (name, 0));
        }
    }
    Symbols::new(names)
}
