//! The listing: each line beside its address and bytes, and then the names.

use std::collections::BTreeMap;
use std::fmt::Write;

use super::source::readable;

const BYTES_PER_ROW: usize = 10;
/// Longer data is cut short.
const MAX_BYTES: usize = 8 * BYTES_PER_ROW;

struct Row {
    address: Option<u32>,
    /// What an EQU gives.
    value: Option<u32>,
    bytes: Vec<u8>,
    line: usize,
    /// `m` for a macro's line, `s` for a structured statement's, and else a space.
    origin: char,
    text: String,
}

#[derive(Default)]
pub struct Listing {
    is_wanted: bool,
    /// NOLIST
    pub is_paused: bool,
    /// The origins that OPT NOMEX and NOSEX leave out. Their bytes go to the row before.
    pub hidden: Vec<char>,
    is_row_open: bool,
    rows: Vec<Row>,
}

impl Listing {
    pub fn new(is_wanted: bool) -> Listing {
        Listing { is_wanted, ..Listing::default() }
    }

    pub fn start_row(&mut self, line: usize, origin: char, text: &[u8]) {
        if self.hidden.contains(&origin) {
            return;
        }
        self.is_row_open = self.is_wanted && !self.is_paused;
        if self.is_row_open {
            let text = readable(text);
            self.rows.push(Row {
                address: None,
                value: None,
                bytes: Vec::new(),
                line,
                origin,
                text,
            });
        }
    }

    fn row(&mut self) -> Option<&mut Row> {
        self.rows.last_mut().filter(|_| self.is_row_open)
    }

    pub fn locate(&mut self, address: u32) {
        if let Some(row) = self.row() {
            row.address.get_or_insert(address);
        }
    }

    pub fn show_value(&mut self, value: u32) {
        if let Some(row) = self.row() {
            row.value = Some(value);
        }
    }

    pub fn show(&mut self, bytes: &[u8]) {
        if let Some(row) = self.row() {
            row.bytes.extend(bytes.iter().take((MAX_BYTES + 1).saturating_sub(row.bytes.len())));
        }
    }

    pub fn finish(&self, symbols: &BTreeMap<String, u32>) -> String {
        let mut out = String::new();
        if self.is_wanted {
            self.write(&mut out, symbols).expect("a string takes any text");
        }
        out
    }

    fn write(&self, out: &mut String, symbols: &BTreeMap<String, u32>) -> std::fmt::Result {
        let words = |bytes: &[u8]| {
            let word = |pair: &[u8]| pair.iter().map(|byte| format!("{byte:02X}")).collect();
            bytes.chunks(2).map(word).collect::<Vec<String>>().join(" ")
        };
        for Row { address, value, bytes, line, origin, text } in &self.rows {
            let mut chunks = bytes[..bytes.len().min(MAX_BYTES)].chunks(BYTES_PER_ROW);
            let first = chunks.next().map(words).or(value.map(|value| format!("={value:08X}")));
            let place = address.map(|address| format!("{address:08X}")).unwrap_or_default();
            // The source starts at a multiple of eight, so that its tabs keep their stops.
            let row =
                format!("{place:8}  {:24} {line:>10}{origin}  {text}", first.unwrap_or_default());
            writeln!(out, "{}", row.trim_end())?;
            for (n, chunk) in (1..).zip(chunks) {
                let address = address.unwrap_or(0).wrapping_add(n * BYTES_PER_ROW as u32);
                writeln!(out, "{address:08X}  {}", words(chunk))?;
            }
            if bytes.len() > MAX_BYTES {
                writeln!(out, "{:10}...", "")?;
            }
        }
        writeln!(out, "\nSymbols")?;
        symbols
            .iter()
            .try_for_each(|(name, value)| writeln!(out, "{value:08X}  {}", name.to_uppercase()))
    }
}
