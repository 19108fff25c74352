//! Printing, and the tasks that wait for a line, a key or a time.

use std::io;
use std::time::Duration;

use lift68k_runtime::Register;

use super::Simulator;
use super::input::FRAME;
use crate::host::{edit_line, text_of};
use crate::system::signal::SIGHUP;
use crate::system::{Ending, Progress};

/// The longest line that task 2 reads.
const LONGEST_LINE: usize = 79;
/// The longest name that task 58 gives.
const LONGEST_NAME: usize = 255;

/// What a line is read for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Line {
    Text,
    Number,
    FileName,
}

/// A task that is not finished.
pub enum Wait {
    Line(Line, Vec<u8>),
    Key,
    Until(Duration),
}

impl Simulator {
    pub(super) fn print(&mut self, text: &[u8]) -> io::Result<()> {
        text.iter().for_each(|&byte| self.screen.print(byte));
        self.output.extend(text);
        if self.output.len() >= 1 << 16 { self.flush() } else { Ok(()) }
    }

    /// What only a screen can act on.
    pub(super) fn control(&mut self, escape: &str) {
        if self.terminal.is_screen() {
            self.output.extend(escape.bytes());
        }
    }

    pub(super) fn flush(&mut self) -> io::Result<()> {
        let output = std::mem::take(&mut self.output);
        match self.terminal.is_screen() {
            true => self.terminal.write(text_of(&output).as_bytes()),
            false => self.terminal.write(&output),
        }
    }

    /// The picture shows what is typed, as EASy68K's window does. The output does only for a person.
    fn echo(&mut self, text: &[u8]) {
        text.iter().for_each(|&byte| self.screen.print(byte));
        if self.terminal.is_interactive() {
            self.output.extend(text);
        }
    }

    /// Goes on with the task that waits, if there is one. `None` means that the CPU can run.
    pub(super) fn resume(&mut self) -> io::Result<Option<Progress>> {
        while let Some(wait) = self.wait.take() {
            let nap = (self.is_responsive || self.window.is_some()).then_some(FRAME);
            if let Wait::Until(time) = wait {
                self.flush()?;
                let left = time.saturating_sub(self.elapsed());
                self.terminal.sleep(left.min(nap.unwrap_or(left)));
                self.restart_pace();
                self.wait = nap.filter(|&nap| left > nap).map(|_| wait);
                return Ok(self.wait.is_some().then_some(Progress::Running));
            }
            if self.terminal.pending().next().is_none() {
                self.flush()?;
            }
            let is_over = |simulator: &Simulator| {
                simulator.terminal.is_exhausted() && simulator.window.is_none()
            };
            self.wait = match (self.terminal.take(nap)?, wait) {
                (Some(key), wait) => self.take_key(key, wait),
                // The last line of a file need not be ended.
                (None, Wait::Line(purpose, line)) if is_over(self) && !line.is_empty() => {
                    self.take_key(b'\r', Wait::Line(purpose, line))
                }
                (None, Wait::Line(Line::FileName, _)) if is_over(self) => {
                    self.finish_line(Line::FileName, &[])
                }
                (None, _) if is_over(self) => return Ok(Some(Progress::Ended(self.starved()))),
                (None, wait) => {
                    if self.terminal.is_exhausted() {
                        self.terminal.sleep(FRAME);
                    }
                    self.wait = Some(wait);
                    return Ok(Some(Progress::Running));
                }
            };
        }
        Ok(None)
    }

    pub(super) fn starved(&self) -> Ending {
        self.fault(
            "the program waits for input, but the input has ended",
            self.pc().wrapping_sub(2),
            SIGHUP,
        )
    }

    fn take_key(&mut self, key: u8, wait: Wait) -> Option<Wait> {
        let (echo, wait) = match wait {
            Wait::Line(purpose, line) if key == b'\r' => {
                self.echo(b"\r\n");
                return self.finish_line(purpose, &line);
            }
            Wait::Line(purpose, mut line) => {
                let limit = if purpose == Line::FileName { LONGEST_NAME } else { LONGEST_LINE };
                (edit_line(&mut line, key, limit), Some(Wait::Line(purpose, line)))
            }
            _ => {
                // A terminal's backspace key sends DEL.
                let key = if key == 0x7F && self.terminal.is_interactive() { 0x08 } else { key };
                self.set_low(Register::D1, 0xFF, key.into());
                let ends_line = key == b'\r' && !self.keyboard.omits_line_feed;
                (if ends_line { b"\r\n".into() } else { vec![key] }, None)
            }
        };
        if !self.keyboard.hides_echo {
            self.echo(&echo);
        }
        wait
    }

    fn finish_line(&mut self, purpose: Line, line: &[u8]) -> Option<Wait> {
        let result = match purpose {
            Line::Number => number_in(line),
            Line::Text => {
                self.store(Register::A1, &[line, &[0]].concat());
                line.len() as u32
            }
            Line::FileName if line.is_empty() => 0,
            Line::FileName => {
                self.store(Register::A3, &[line, &[0]].concat());
                1
            }
        };
        self.machine.set_register(Register::D1, result);
        None
    }
}

/// As C's `atoi`.
fn number_in(line: &[u8]) -> u32 {
    let (is_negative, digits) = match line.trim_ascii_start() {
        [b'-', digits @ ..] => (true, digits),
        [b'+', digits @ ..] | digits => (false, digits),
    };
    let digits = digits.iter().map_while(|&digit| char::from(digit).to_digit(10));
    let size = digits.fold(0u32, |sum, digit| sum.wrapping_mul(10).wrapping_add(digit));
    if is_negative { size.wrapping_neg() } else { size }
}
