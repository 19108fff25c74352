//! The keyboard and the VT52 screen, on the host's console.

use std::io;
use std::time::Duration;

use super::hardware::KEYS;
use super::{Reply, Stop};
use crate::host::{Terminal, edit_line};

/// What a key reads as after the end of input: Ctrl-Z, marked as MiNT marks it.
pub const END_OF_FILE: u32 = 0xFF1A;
const CTRL_D: u8 = 0x04;
const CTRL_Z: u8 = 0x1A;
const ESCAPE: u8 = 0x1B;
/// The ST's characters from $80 on, as far as they are Latin.
const ACCENTED: &str = "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥ßƒáíóúñÑªº¿⌐¬½¼¡«»ãõØøœŒÀÃÕ¨´†¶©®™";

/// The line between the ST and its user.
pub struct Line {
    pub terminal: Terminal,
    pub is_responsive: bool,
    output: Vec<u8>,
    /// The part of an escape sequence that has come.
    escape: Vec<u8>,
    /// What has been typed of a line.
    typed: Vec<u8>,
    /// The rest of a line that `Fread` has not taken.
    unread: Vec<u8>,
    after_cr: bool,
    has_waited: bool,
    /// How many reads have found the input ended.
    futile_reads: u32,
    /// How many calls in a row have only looked for a key after that.
    futile_polls: u32,
    has_polled: bool,
}

impl Line {
    pub fn new(terminal: Terminal) -> Line {
        let (output, escape, typed, unread) = Default::default();
        let (is_responsive, after_cr, has_waited, futile_reads, futile_polls, has_polled) =
            Default::default();
        Line {
            terminal,
            is_responsive,
            output,
            escape,
            typed,
            unread,
            after_cr,
            has_waited,
            futile_reads,
            futile_polls,
            has_polled,
        }
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.terminal.write(&std::mem::take(&mut self.output))
    }

    pub fn note(&mut self, message: String) -> Reply<()> {
        self.flush().map(|()| self.terminal.note(message)).map_err(Stop::Host)
    }

    pub fn write_error(&mut self, bytes: &[u8]) -> Reply<()> {
        self.flush().map(|()| self.terminal.write_error(bytes)).map_err(Stop::Host)
    }

    /// A file or a pipe gets the bytes as they are.
    pub fn write(&mut self, bytes: &[u8]) -> Reply<()> {
        match self.terminal.is_screen() {
            true => bytes.iter().for_each(|&byte| self.show(byte)),
            false => self.output.extend(bytes),
        }
        if self.output.len() >= 1 << 16 { self.flush().map_err(Stop::Host) } else { Ok(()) }
    }

    fn show(&mut self, byte: u8) {
        self.escape.push(byte);
        let text = match self.escape[..] {
            [ESCAPE] | [ESCAPE, b'Y' | b'b' | b'c'] | [ESCAPE, b'Y', _] => return,
            [ESCAPE, b'Y', row, column] => {
                format!("\x1B[{};{}H", row.saturating_sub(31), column.saturating_sub(31))
            }
            [ESCAPE, command] => ansi(command).into(),
            [ESCAPE, ..] => String::new(),
            _ if byte.is_ascii() => char::from(byte).into(),
            _ => ACCENTED.chars().nth(usize::from(byte - 0x80)).unwrap_or('?').into(),
        };
        self.escape.clear();
        self.output.extend(text.bytes());
    }

    /// Whether a byte has come, after a wait of up to `timeout`. The LF of a CR LF is no key.
    fn has_input(&mut self, timeout: Option<Duration>) -> Reply<bool> {
        loop {
            if self.terminal.pending().next().is_none() {
                self.flush().map_err(Stop::Host)?;
            }
            if !self.terminal.has_input(timeout).map_err(Stop::Host)? {
                return Ok(false);
            } else if !std::mem::take(&mut self.after_cr)
                || self.terminal.pending().next() != Some(b'\n')
            {
                return Ok(true);
            }
            self.terminal.discard(1);
        }
    }

    /// False at the end of input.
    fn wait(&mut self) -> Reply<bool> {
        let has_input = self.has_input(self.is_responsive.then_some(Duration::from_millis(200)))?;
        if !has_input && !self.terminal.is_exhausted() {
            return Err(Stop::Waiting);
        }
        self.futile_reads += u32::from(!has_input);
        Ok(has_input)
    }

    /// A pipe is given a moment, once, so that what a program sees does not depend on which
    /// process started first.
    pub fn has_key(&mut self) -> Reply<bool> {
        let is_patient = !self.terminal.is_interactive() && !self.has_waited;
        let has_key =
            self.has_input(Some(Duration::from_millis(if is_patient { 200 } else { 0 })))?;
        self.has_waited = !has_key;
        self.has_polled = self.terminal.is_exhausted();
        Ok(has_key)
    }

    pub fn count_call(&mut self) {
        self.futile_polls =
            if std::mem::take(&mut self.has_polled) { self.futile_polls + 1 } else { 0 };
    }

    /// Whether the program does nothing but ask for input that will never come.
    pub fn is_starved(&self) -> bool {
        self.futile_reads > 1000 || self.futile_polls > 1_000_000
    }

    /// The scan code and the character. Every line end is one CR.
    pub fn key(&mut self, echoes: bool) -> Reply {
        if !self.wait()? {
            return Ok(END_OF_FILE);
        }
        let is_interactive = self.terminal.is_interactive();
        let (key, length) = match self.terminal.pending().take(3).collect::<Vec<_>>()[..] {
            [ESCAPE, b'[' | b'O', arrow @ b'A'..=b'D'] if is_interactive => {
                ([0x48, 0x50, 0x4D, 0x4B][usize::from(arrow - b'A')] << 16, 3)
            }
            [0x7F, ..] if is_interactive => (with_scan_code(0x08), 1),
            [byte, ..] => {
                self.after_cr = byte == b'\r';
                (with_scan_code(if byte == b'\n' { b'\r' } else { byte }), 1)
            }
            [] => (END_OF_FILE, 0),
        };
        self.terminal.discard(length);
        if echoes {
            self.echo(&[key as u8])?;
        }
        Ok(key)
    }

    fn echo(&mut self, bytes: &[u8]) -> Reply<()> {
        if self.terminal.is_interactive() { self.write(bytes) } else { Ok(()) }
    }

    /// An edited line without its end, or `None` at the end of input. It also ends when it is full.
    pub fn line(&mut self, limit: usize) -> Reply<Option<Vec<u8>>> {
        while self.typed.len() < limit {
            match self.key(false)? {
                key if key as u8 == b'\r' => {
                    self.echo(b"\r")?;
                    break;
                }
                key if self.typed.is_empty() && matches!(key as u8, CTRL_D | CTRL_Z) => {
                    return Ok(None);
                }
                END_OF_FILE => break,
                key => {
                    let echo = edit_line(&mut self.typed, key as u8, limit);
                    self.echo(&echo)?;
                }
            }
        }
        Ok(Some(std::mem::take(&mut self.typed)))
    }

    /// `Fread`: edited lines from a person, and else the bytes as they are.
    pub fn read(&mut self, count: usize) -> Reply<Vec<u8>> {
        if !self.terminal.is_interactive() {
            // Programs take a short read from a file as its end, so a pipe must fill the buffer.
            while self.unread.len() < count && self.wait()? {
                self.unread.extend(self.terminal.pending());
                self.terminal.discard(usize::MAX);
            }
            let rest = self.unread.split_off(count.min(self.unread.len()));
            rest.into_iter().rev().for_each(|byte| self.terminal.put_back(byte));
        } else if self.unread.is_empty()
            && let Some(line) = self.line(255)?
        {
            self.echo(b"\n")?;
            self.unread = [&line[..], b"\r\n"].concat();
        }
        Ok(self.unread.drain(..count.min(self.unread.len())).collect())
    }
}

fn with_scan_code(character: u8) -> u32 {
    let position =
        |wanted: u8| KEYS.iter().find_map(|keys| keys.iter().position(|&key| key == wanted));
    let code = position(character).or(position(character | 0x40)).unwrap_or(0);
    (code as u32) << 16 | u32::from(character)
}

/// What does a VT52 command's work on a modern terminal.
fn ansi(command: u8) -> &'static str {
    match command {
        b'A' => "\x1B[A",
        b'B' => "\x1B[B",
        b'C' => "\x1B[C",
        b'D' => "\x1B[D",
        b'E' => "\x1B[H\x1B[2J",
        b'H' => "\x1B[H",
        b'I' => "\x1BM",
        b'J' => "\x1B[J",
        b'K' => "\x1B[K",
        b'L' => "\x1B[L",
        b'M' => "\x1B[M",
        b'd' => "\x1B[1J",
        b'j' => "\x1B7",
        b'k' => "\x1B8",
        b'l' => "\r\x1B[2K",
        b'o' => "\x1B[1K",
        b'p' => "\x1B[7m",
        b'q' => "\x1B[27m",
        _ => "",
    }
}
