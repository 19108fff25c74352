//! Lines of disassembly.

use std::fmt;

use lift68k_interp::decode::Decoder;
use lift68k_interp::disassemble::Statement;
use lift68k_runtime::{Machine, Model};

use crate::loader::elf::{self, Elf, Symbols};
use crate::loader::image::{Image, LoadError};

/// The instruction at `address` as its address, words and text, with its length in bytes.
/// `None` if not one word can be read there.
pub(crate) fn line_of(
    decoder: Decoder,
    symbols: &Symbols,
    address: u32,
    words: impl Fn(u32) -> Option<u16>,
) -> Option<(String, u32)> {
    let (statement, length) = Statement::at(decoder, address, &words)?;
    let own_words = (0..length).step_by(2).filter_map(|offset| words(address.wrapping_add(offset)));
    let hex: Vec<String> = own_words.map(|word| format!("{word:04x}")).collect();
    let text = statement.with_symbols(|address| symbols.containing(address));
    Some((format!("{address:08x}  {:<24}  {text}", hex.join(" ")), length))
}

/// The instruction at `address` as its address, words and text, or the address alone if there is
/// no RAM or ROM there.
pub fn line<S: 'static>(machine: &Machine<S>, symbols: &Symbols, address: u32) -> String {
    let decoder = Decoder::new(machine.model(), true);
    let line = line_of(decoder, symbols, address, |at| {
        machine.memory().read_u16(machine.physical_address(at)?).ok()
    });
    line.map_or_else(|| format!("{address:08x}"), |(line, _)| line)
}

/// The code of a whole file. Display it to get its disassembly.
pub struct Listing {
    model: Model,
    sections: Vec<Section>,
}

struct Section {
    name: String,
    address: u32,
    data: Vec<u8>,
    symbols: Symbols,
}

impl Listing {
    /// Reads an ELF file of any type, or else what [`Image::parse`] does. Without a `model`, the
    /// ELF flags choose one, or it is the 68000.
    pub fn of_file(
        bytes: &[u8],
        model: Option<Model>,
        load_address: Option<u32>,
    ) -> Result<Listing, LoadError> {
        if !elf::is_elf(bytes) || load_address.is_some() {
            // A file with no sections does not say what is code, so all of it is taken to be.
            let section = |(address, data): (u32, Vec<u8>)| {
                let name = format!("{} bytes at ${address:x}", data.len());
                Section { name, address, data, symbols: Symbols::default() }
            };
            let sections =
                Image::parse(bytes, load_address)?.runs().into_iter().map(section).collect();
            return Ok(Listing { model: model.unwrap_or(Model::M68000), sections });
        }
        let elf = Elf::parse_any(bytes)?;
        let section = |elf::Code { name, address, data, symbols }| Section {
            name,
            address,
            data: Vec::from(data),
            symbols,
        };
        let sections: Vec<_> = elf.code()?.into_iter().map(section).collect();
        if sections.is_empty() {
            return Err(LoadError::NoCode);
        }
        Ok(Listing { model: model.map_or_else(|| elf.model(), Ok)?, sections })
    }
}

impl fmt::Display for Listing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let decoder = Decoder::new(self.model, true);
        self.sections.iter().try_for_each(|section| print(f, decoder, section))
    }
}

fn print(out: &mut fmt::Formatter, decoder: Decoder, code: &Section) -> fmt::Result {
    writeln!(out, "; {}", code.name)?;
    let mut offset = 0;
    while offset < code.data.len() {
        let address = code.address.wrapping_add(offset as u32);
        if let Some(name) = code.symbols.at(address) {
            writeln!(out, "\n{name}:")?;
        }
        // No instruction runs over a label, so the listing finds its footing again after data.
        let room = code.symbols.next_after(address).map_or(u32::MAX, |next| next - address);
        let rest = &code.data[offset..];
        let rest = &rest[..rest.len().min(room as usize)];
        let words = |at: u32| {
            let bytes = rest.get(at.wrapping_sub(address) as usize..)?.first_chunk()?;
            at.is_multiple_of(2).then(|| u16::from_be_bytes(*bytes))
        };
        let (line, length) = line_of(decoder, &code.symbols, address, words).unwrap_or_else(|| {
            (format!("{address:08x}  {0:02x}{1:22}  dc.b    ${0:02x}", rest[0], ""), 1)
        });
        writeln!(out, "{line}")?;
        offset += length as usize;
    }
    writeln!(out)
}
