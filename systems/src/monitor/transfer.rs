//! Moving data in and out: LO, VE, DU, and the commands for the serial ports.

use std::io::Write;
use std::path::Path;

use lift68k_runtime::Register;

use super::{Done, Failure, Fields, Monitor, refuse, syntax_error};
use crate::board::BREAK_KEY;
use crate::loader::image::{Image, SIZE_LIMIT};
use crate::loader::{intel_hex, read_file, srecord};

const TERMINAL: usize = 0;
const HOST: usize = 1;
/// Ctrl-A
const TRANSPARENT_EXIT: u8 = 0x01;

fn load_error(error: impl std::fmt::Display) -> Failure {
    Failure::Refused(format!("ERROR: {error}"))
}

/// A file manager puts quotes round a name that it copies.
fn unquoted(name: &str) -> &str {
    let inside = |quote: char| name.strip_prefix(quote)?.strip_suffix(quote);
    inside('"').or(inside('\'')).unwrap_or(name)
}

impl Monitor<'_> {
    /// LO
    pub(super) fn load(&mut self, fields: &mut Fields) -> Done {
        let image = self.receive(fields)?;
        let entry = self.board.load(&image).map_err(load_error)?;
        self.board.machine.set_register(Register::Pc, entry);
        Ok(())
    }

    /// VE shows each record that differs from memory, with `.-` for the bytes that agree.
    pub(super) fn verify(&mut self, fields: &mut Fields) -> Done {
        let mut agrees = true;
        for chunk in self.receive(fields)?.chunks {
            for (address, data) in (chunk.address..=u32::MAX).step_by(32).zip(chunk.data.chunks(32))
            {
                let there = self.read_bytes(address, data.len() as u32)?;
                if there != data {
                    let (kind, width) = if address > 0xFFFF { (2, 3) } else { (1, 2) };
                    let shown = |(byte, there): (&u8, u8)| match *byte == there {
                        true => ".-".to_owned(),
                        false => format!("{byte:02X}"),
                    };
                    let bytes: String = data.iter().zip(there).map(shown).collect();
                    let (length, digits) = (data.len() + width + 1, 2 * width);
                    self.print(format!("S{kind}{length:02X}{address:0digits$X}{bytes}"))?;
                    agrees = false;
                }
            }
        }
        if agrees { Ok(()) } else { refuse("ERROR") }
    }

    /// DU
    pub(super) fn dump(&mut self, fields: &mut Fields) -> Done {
        let port = fields.port()?;
        let (start, end) = (self.address(fields, 1)?, self.address(fields, 1)?);
        let block = self.announce_block(start, end)?;
        let data = self.read_block(block)?;
        let lines = srecord::write(fields.remainder().as_bytes(), start, &data, 0);
        lines.iter().try_for_each(|line| self.print_to(port, line))
    }

    /// PF shows the ACIAs' control registers, and PF1 or PF2 changes one.
    pub(super) fn port_format(&mut self, fields: &mut Fields) -> Done {
        let port = fields.port()?;
        fields.end()?;
        let Some(port) = port else {
            let [terminal, host] = self.formats;
            return self.print(format!("\r\nFORMAT=   {terminal:02X} {host:02X}"));
        };
        let reply = self.ask(&format!("FORMAT=   {:02X}?", self.formats[port]))?;
        let fields = &mut Fields::new(&reply);
        if fields.has_field() {
            self.formats[port] = fields.number()?.try_into().or_else(|_| syntax_error())?;
            self.board.set_format(port, self.formats[port]);
        }
        Ok(())
    }

    /// TM joins the terminal to the host until Ctrl-A.
    pub(super) fn transparent_mode(&mut self) -> Done {
        self.print("\r\n*TRANSPARENT* EXIT=$01 = CTL A\r\n")?;
        let board = &mut *self.board;
        board.terminal.write(&Vec::from(std::mem::take(&mut board.host_input)))?;
        while let Some(byte) =
            board.terminal.take(None)?.filter(|&b| b != TRANSPARENT_EXIT && b != BREAK_KEY)
        {
            board.host_output.write_all(&[byte])?;
        }
        Ok(())
    }

    pub(super) fn send_to_host(&mut self, text: &str) -> Done {
        Ok(write!(self.board.host_output, "{text}\r")?)
    }

    pub(super) fn print_to(&mut self, port: Option<usize>, line: &str) -> Done {
        match port {
            Some(HOST) => Ok(write!(self.board.host_output, "{line}\r\n")?),
            _ => self.print(line),
        }
    }

    /// The records that LO or VE is to read, moved up by R0.
    ///
    /// They come from the host port while it has input, and else from a file or the terminal. On
    /// the real board, `;=text` is a command that makes the host send a file. With no host to send
    /// it to, the text is the file's name.
    fn receive(&mut self, fields: &mut Fields) -> Done<Image> {
        let port = fields.port()?;
        let (file, command) = match fields.has_field() {
            true => (Some(fields.remainder()), None),
            false => (None, fields.remainder().split_once('=').map(|(_, text)| text.trim())),
        };
        let has_host = port != Some(TERMINAL) && !self.board.host_input.is_empty();
        let bytes = match file.or(command.filter(|_| !has_host)).map(unquoted) {
            Some(name) => {
                read_file(Path::new(name)).map_err(|e| load_error(format!("{name}: {e}")))?
            }
            None if has_host => {
                command.map(|text| self.send_to_host(text)).transpose()?;
                self.records(Monitor::host_line)?
            }
            None if port == Some(HOST) => return refuse("\r\nTIMEOUT"),
            None => self.records(Monitor::terminal_line)?,
        };
        let mut image = Image::parse(&bytes, None).map_err(load_error)?;
        let moved = |address: u32| address.wrapping_add(self.offsets[0]);
        image.chunks.iter_mut().for_each(|chunk| chunk.address = moved(chunk.address));
        image.entry = image.entry.map(moved);
        Ok(image)
    }

    /// Lines up to the record that ends a file.
    fn records(
        &mut self,
        mut next_line: impl FnMut(&mut Self) -> Done<Option<String>>,
    ) -> Done<Vec<u8>> {
        let mut text = String::new();
        while text.len() as u64 <= SIZE_LIMIT
            && let Some(line) = next_line(self)?
        {
            text.extend([&line, "\n"]);
            if srecord::is_last(line.trim()) || intel_hex::is_last(line.trim()) {
                break;
            }
        }
        Ok(text.into_bytes())
    }

    /// A lone dot ends the records early.
    fn terminal_line(&mut self) -> Done<Option<String>> {
        Ok(Some(self.ask("")?).filter(|line| line.trim() != "."))
    }

    fn host_line(&mut self) -> Done<Option<String>> {
        let input = &mut self.board.host_input;
        let length = input.iter().position(|&byte| byte == b'\r').map_or(input.len(), |at| at + 1);
        let line: Vec<u8> = input.drain(..length).filter(|&byte| byte != 0).collect();
        Ok((length != 0).then(|| String::from_utf8_lossy(&line).into_owned()))
    }
}
