//! MM: changing memory one number or one instruction at a time.

use lift68k_interp::assemble::{Assembler, Dialect};

use super::memory::{hex, mask};
use super::{Done, Fields, Monitor, View, syntax_error};

/// The columns that a finished line of assembly is padded to, to cover what was typed there.
const LINE_WIDTH: usize = 79;

impl Monitor<'_> {
    /// Beside the views, `;O` and `;V` take only odd or even bytes, and `;N` reads nothing.
    pub(super) fn modify(&mut self, fields: &mut Fields) -> Done {
        let mut address = self.address_expression(fields)?;
        let (mut view, mut step, mut reads) = (View::Data(1), None, true);
        for option in fields.options()? {
            match option.as_str() {
                "N" => reads = false,
                "O" => (address, view, step) = (address | 1, View::Data(1), Some(2)),
                "V" => (address, view, step) = (address & !1, View::Data(1), Some(2)),
                name => (view, step) = (View::named(name)?, None),
            }
        }
        self.check_address(address, view.alignment())?;
        match view {
            View::Data(size) => self.modify_data(address, size, step.unwrap_or(size), reads),
            View::Instructions => self.modify_code(address),
        }
    }

    /// A reply is a new value or nothing, then `.` to end, `^` to go back or `=` to stay.
    fn modify_data(&mut self, mut address: u32, size: u32, step: u32, reads: bool) -> Done {
        loop {
            let shown = if reads { hex(self.read(address, size)?, size) } else { String::new() };
            let reply = self.ask(&format!("{} {shown} ?", self.label(address)))?;
            let value = reply.trim().trim_end_matches(['.', '^', '=']);
            let movement = &reply.trim()[value.len()..];
            if !value.is_empty() {
                let fields = &mut Fields::new(value);
                let value = fields.number()?;
                fields.end()?;
                if value > mask(size) && !value > mask(size) / 2 {
                    return syntax_error();
                }
                let bytes = &value.to_be_bytes()[4 - size as usize..];
                if reads {
                    self.store(address, bytes)?
                } else {
                    self.write(address, bytes)?
                }
                self.board.flush()?;
            }
            address = match movement {
                "" => address.wrapping_add(step),
                "^" => address.wrapping_sub(step),
                "=" => address,
                "." => return Ok(()),
                _ => return syntax_error(),
            };
        }
    }

    fn modify_code(&mut self, mut address: u32) -> Done {
        let assembler = Assembler::new(self.decoder(), Dialect::Tutor);
        loop {
            let (old, length) = self.disassemble(address)?;
            let reply = self.ask_in_place(&format!("{old} ?"))?;
            let source = reply.trim();
            if source.starts_with('.') {
                return self.print("\r\n");
            } else if source.is_empty() {
                self.print("")?;
                address = address.wrapping_add(length);
                continue;
            }
            let width = LINE_WIDTH.max(old.len() + 2 + reply.len());
            let padded = |line: String| format!("{line:width$}");
            match assembler.line(address, source) {
                Ok(mut bytes) => {
                    bytes.resize(bytes.len().next_multiple_of(2), 0);
                    self.print(padded(self.listing_line(address, &bytes, &in_columns(source))))?;
                    self.store(address, &bytes)?;
                    address = address.wrapping_add(bytes.len() as u32);
                }
                Err(error) => {
                    let line = self.listing_line(address, &[], source);
                    let column = line.len() - source.len() + error.column;
                    self.print(padded(line))?;
                    self.print(format!("{:column$}X {error}", ""))?;
                }
            }
        }
    }
}

/// Typed source with its operands in their column, and all but quoted text in upper case.
fn in_columns(source: &str) -> String {
    let (mnemonic, operands) = source.split_once(' ').unwrap_or((source, ""));
    let line = format!("{mnemonic:7} {}", operands.trim_start());
    let parts = line.split('\'').zip([true, false].into_iter().cycle());
    let parts = parts
        .map(|(part, unquoted)| if unquoted { part.to_ascii_uppercase() } else { part.into() });
    parts.collect::<Vec<_>>().join("'")
}
