//! MD, MS and the block commands.

use std::ops::RangeInclusive;

use lift68k_interp::model::Traits;

use super::{Done, Fields, Monitor, Repeat, refuse, syntax_error};

const BYTES_PER_LINE: u32 = 16;
const LINES_PER_SCREEN: u32 = 16;

/// How memory is shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum View {
    /// Numbers of this many bytes.
    Data(u32),
    Instructions,
}

impl View {
    pub fn named(option: &str) -> Done<View> {
        match option {
            "B" => Ok(View::Data(1)),
            "W" => Ok(View::Data(2)),
            "L" => Ok(View::Data(4)),
            "DI" => Ok(View::Instructions),
            _ => syntax_error(),
        }
    }

    pub fn alignment(self) -> u32 {
        if self == View::Data(1) { 1 } else { 2 }
    }

    /// The view that the rest of the line asks for, if any.
    fn chosen(fields: &mut Fields) -> Done<Option<View>> {
        match &fields.options()?[..] {
            [] => Ok(None),
            [option] => View::named(option).map(Some),
            _ => syntax_error(),
        }
    }
}

/// `value` in as many hexadecimal digits as `size` bytes have.
pub fn hex(value: u32, size: u32) -> String {
    format!("{value:00$X}", 2 * size as usize)
}

/// The bits of a number of `size` bytes.
pub fn mask(size: u32) -> u32 {
    u32::MAX >> (32 - 8 * size)
}

impl Monitor<'_> {
    /// A number of `size` bytes.
    pub(super) fn read(&mut self, address: u32, size: u32) -> Done<u32> {
        let bytes = self.read_bytes(address, size)?;
        Ok(bytes.into_iter().fold(0, |value, byte| value << 8 | u32::from(byte)))
    }

    pub(super) fn read_bytes(&mut self, address: u32, count: u32) -> Done<Vec<u8>> {
        let read = |offset| {
            let address = self.on_bus(address.wrapping_add(offset));
            self.board.read_byte(address).or_else(|_| bus_error(address))
        };
        (0..count).map(read).collect()
    }

    pub(super) fn write(&mut self, address: u32, bytes: &[u8]) -> Done {
        (0..).zip(bytes).try_for_each(|(offset, &byte)| {
            let address = self.on_bus(address.wrapping_add(offset));
            self.board.write_byte(address, byte).or_else(|_| bus_error(address))
        })
    }

    /// Writes, and makes sure that the bytes read back.
    pub(super) fn store(&mut self, address: u32, bytes: &[u8]) -> Done {
        self.write(address, bytes)?;
        let is_stored = self.read_bytes(address, bytes.len() as u32)? == bytes;
        if is_stored { Ok(()) } else { refuse("\r\nDATA DID NOT STORE\r\n") }
    }

    /// MD. MDS shows a screenful, and MD1 and MD2 name the port.
    pub(super) fn display(&mut self, fields: &mut Fields) -> Done {
        let (port, wants_screenful) = (fields.port()?, fields.take('S'));
        let start = if fields.has_field() { self.address_expression(fields)? } else { 0 };
        let count = if fields.has_field() { Some(fields.number()?) } else { None };
        let view = View::chosen(fields)?.unwrap_or(View::Data(1));
        let mut address = self.check_address(start, view.alignment())?;
        if wants_screenful && count.is_none() {
            return self.display_screenful(address, view);
        }
        while address.wrapping_sub(start) < count.unwrap_or(1).max(1) {
            let (line, length) = self.display_line(address, view)?;
            self.print_to(port, &line)?;
            address = address.wrapping_add(length);
        }
        self.repeat = Repeat::Display { address, view };
        Ok(())
    }

    pub(super) fn display_screenful(&mut self, mut address: u32, view: View) -> Done {
        for _ in 0..LINES_PER_SCREEN {
            let (line, length) = self.display_line(address, view)?;
            self.print(line)?;
            address = address.wrapping_add(length);
        }
        self.repeat = Repeat::Display { address, view };
        Ok(())
    }

    /// MS
    pub(super) fn memory_set(&mut self, fields: &mut Fields) -> Done {
        let address = self.address(fields, 1)?;
        let mut bytes = Vec::new();
        while fields.has_field() {
            bytes.extend(fields.text()?.map_or_else(|| fields.bytes(), Ok)?);
        }
        fields.end()?;
        self.store(address, &bytes)
    }

    /// BF
    pub(super) fn block_fill(&mut self, fields: &mut Fields) -> Done {
        let (start, end) = (self.address(fields, 2)?, self.address(fields, 2)?);
        let word = fields.number()?;
        fields.end()?;
        let block = self.announce_block(start, end)?;
        let Ok(word) = u16::try_from(word) else { return syntax_error() };
        block.step_by(2).try_for_each(|address| self.store(address, &word.to_be_bytes()))
    }

    /// BM
    pub(super) fn block_move(&mut self, fields: &mut Fields) -> Done {
        let (start, end) = (self.address(fields, 1)?, self.address(fields, 1)?);
        let destination = self.address(fields, 1)?;
        fields.end()?;
        let block = self.announce_block(start, end)?;
        self.announce(destination)?;
        let bytes = self.read_block(block)?;
        self.write(destination, &bytes)
    }

    /// BT, which leaves zeros behind.
    pub(super) fn block_test(&mut self, fields: &mut Fields) -> Done {
        let (start, end) = (self.address(fields, 2)?, self.address(fields, 2)?);
        fields.end()?;
        for address in self.announce_block(start, end)?.step_by(2) {
            for wrote in [0xFFFFu16, 0xAAAA, 0x5555, 0x0000] {
                self.write(address, &wrote.to_be_bytes())?;
                let read = self.read(address, 2)?;
                if read != u32::from(wrote) {
                    return refuse(format!(
                        "FAILED AT {address:06X}  WROTE={wrote:04X}   READ={read:04X}"
                    ));
                }
            }
        }
        Ok(())
    }

    /// BS
    pub(super) fn block_search(&mut self, fields: &mut Fields) -> Done {
        let (start, end) = (self.address(fields, 1)?, self.address(fields, 1)?);
        if let Some(text) = fields.text()? {
            fields.end()?;
            return if text.is_empty() {
                syntax_error()
            } else {
                self.search_text(start, end, &text)
            };
        }
        let wanted = fields.number()?;
        let care = if fields.has_field() { fields.number()? } else { u32::MAX };
        let size = match View::chosen(fields)? {
            Some(View::Data(size)) if wanted <= mask(size) => size,
            None => [1, 2].into_iter().find(|&size| wanted <= mask(size)).unwrap_or(4),
            _ => return syntax_error(),
        };
        let step = View::Data(size).alignment();
        self.check_address(start, step)?;
        for address in self.announce_block(start, end)?.step_by(step as usize) {
            // The last word of a block may be named by either of its bytes.
            let is_inside = size < 4 || end - address >= 2;
            if is_inside
                && let value = self.read(address, size)?
                && value & care == wanted
            {
                self.print(format!("{address:06X} {}", hex(value, size)))?;
            }
        }
        Ok(())
    }

    pub(super) fn announce(&mut self, address: u32) -> Done {
        self.print(format!("PHYSICAL ADDRESS={address:08X}"))
    }

    pub(super) fn announce_block(&mut self, start: u32, end: u32) -> Done<RangeInclusive<u32>> {
        self.print(format!("PHYSICAL ADDRESS={start:08X} {end:08X}"))?;
        if start <= end { Ok(start..=end) } else { syntax_error() }
    }

    pub(super) fn read_block(&mut self, block: RangeInclusive<u32>) -> Done<Vec<u8>> {
        self.read_bytes(*block.start(), (block.end() - block.start()).saturating_add(1))
    }

    fn search_text(&mut self, start: u32, end: u32, text: &[u8]) -> Done {
        let block = self.announce_block(start, end)?;
        let bytes = self.read_block(block.clone())?;
        let mut found = block.zip(bytes.windows(text.len())).filter(|&(_, there)| there == text);
        let text = String::from_utf8_lossy(text);
        found.try_for_each(|(address, _)| self.print(format!("{address:06X} '{text}'")))
    }

    /// A line of MD, and how many bytes it shows.
    fn display_line(&mut self, address: u32, view: View) -> Done<(String, u32)> {
        let View::Data(size) = view else { return self.disassemble(address) };
        // The line stops short where the memory does.
        let mut bytes = self.read_bytes(address, size)?;
        for offset in (size..BYTES_PER_LINE).step_by(size as usize) {
            let Ok(more) = self.read_bytes(address.wrapping_add(offset), size) else { break };
            bytes.extend(more);
        }
        let numbers = |half: &[u8]| -> String {
            let digits =
                |number: &[u8]| -> String { number.iter().map(|b| format!("{b:02X}")).collect() };
            half.chunks(size as usize).map(|number| digits(number) + " ").collect()
        };
        let numbers: String = bytes.chunks(8).map(|half| numbers(half) + " ").collect();
        let width = (2 * BYTES_PER_LINE + BYTES_PER_LINE / size + 2) as usize;
        let shown = |byte: &u8| {
            if matches!(byte & 0x7F, b' '..=b'~') { char::from(byte & 0x7F) } else { '.' }
        };
        let text: String = bytes.iter().map(shown).collect();
        Ok((format!("{} {numbers:width$}{text}", self.label(address)), bytes.len() as u32))
    }

    fn on_bus(&self, address: u32) -> u32 {
        address & Traits::of(self.board.machine.model()).address_mask
    }
}

fn bus_error<T>(address: u32) -> Done<T> {
    refuse(format!("\r\nBUS  TRAP ERROR AT {address:08X}"))
}
