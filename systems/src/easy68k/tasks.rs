//! TRAP #15, whose task is in D0.B.

use std::io;
use std::time::Duration;

use lift68k_runtime::Register::{self, A1, D0, D1, D2, D3, D4};

use super::canvas::{Point, Shape, WHITE};
use super::font::Font;
use super::text::{Line, Wait};
use super::{Simulator, input};
use crate::system::Ending;
use crate::system::signal::SIGTRAP;

/// The version that programs are told: 5.16.
const VERSION: u32 = 0x0005_1000;
const DIGITS: u32 = 0xE0_0000;
const LEDS: u32 = 0xE0_0010;
const SWITCHES: u32 = 0xE0_0012;
const BUTTONS: u32 = 0xE0_0014;
/// A program that has done nothing else than look for a key this often is waiting for one.
const LONGEST_POLL: u32 = 1_000_000;
/// A string that is longer than this has surely lost its zero.
const LONGEST_STRING: usize = 1 << 16;

pub fn exists(task: u8) -> bool {
    matches!(task, 0..=25 | 30..=33 | 40..=43 | 50..=62 | 70..=77 | 80..=96 | 100..=107)
}

impl Simulator {
    pub(super) fn task(&mut self) -> io::Result<Option<Ending>> {
        let [task, d1, d2] = [D0, D1, D2].map(|register| self.machine.register(register));
        let (task, idle_polls) = (task as u8, std::mem::take(&mut self.keyboard.idle_polls));
        match task {
            0 | 1 => self.print(&self.string(A1, usize::from(d1 as u16).min(255)))?,
            13 | 14 | 17 | 18 => self.print(&self.string(A1, LONGEST_STRING))?,
            _ => {}
        }
        match task {
            0 | 13 => self.print(b"\r\n")?,
            2 => self.wait = Some(Wait::Line(Line::Text, Vec::new())),
            3 | 17 => self.print((d1 as i32).to_string().as_bytes())?,
            4 | 18 => self.wait = Some(Wait::Line(Line::Number, Vec::new())),
            5 => self.wait = Some(Wait::Key),
            6 => self.print(&[d1 as u8])?,
            7 => {
                let has_key = self.has_key()?;
                self.set_low(D1, 0xFF, has_key.into());
                let is_hopeless = self.terminal.is_exhausted() && self.window.is_none();
                self.keyboard.idle_polls = if is_hopeless { idle_polls + 1 } else { 0 };
                return Ok((idle_polls == LONGEST_POLL).then(|| self.starved()));
            }
            8 => self.machine.set_register(D1, self.hundredths_since_midnight()),
            9 => return Ok(Some(Ending::Exited(0))),
            10 => self.unsupported("the printer (task 10) is")?,
            11 => self.cursor(d1 as u16),
            12 => self.keyboard.hides_echo = d1 as u8 == 0,
            15 => self.print(&digits(d1, d2 as u8))?,
            16 if matches!(d1 as u8, 2 | 3) => self.keyboard.omits_line_feed = d1 as u8 == 2,
            1 | 14 | 16 | 24 => {}
            19 => {
                let states = self.key_states(d1)?;
                self.machine.set_register(D1, states);
            }
            20 => {
                let (number, width) = (d1 as i32, usize::from((d2 as i8).unsigned_abs()));
                let text = if (d2 as i8) < 0 {
                    format!("{number:<width$}")
                } else {
                    format!("{number:>width$}")
                };
                self.print(text.as_bytes())?;
            }
            21 => self.screen.set_font(Font::new(d1, d2)),
            22 => self.set_low(D1, 0xFF, self.screen.character_at(low_then_high(d1)).into()),
            23 => {
                let delay = Duration::from_millis(10 * u64::from(d1));
                match self.clock.is_watched() {
                    true => self.wait = Some(Wait::Until(self.elapsed() + delay)),
                    false => self.clock.skip(delay),
                }
            }
            25 => self.screen.scroll(
                low_then_high(d1),
                low_then_high(d2),
                self.machine.register(D3) as u16,
            ),
            30 => self.counter_start = self.machine.cycles(),
            31 => self.machine.set_register(
                D1,
                (self.machine.cycles() - self.counter_start).try_into().unwrap_or(0),
            ),
            32 => self.hardware(d1 as u8)?,
            33 => match (d1, low_then_high(d1), self.screen.canvas()) {
                (0, _, canvas) => {
                    let (width, height) = canvas.size();
                    self.machine.set_register(D1, (width << 16 | height) as u32);
                }
                (1 | 2, ..) => {}
                (_, (height, width), canvas) => canvas.resize((width, height)),
            },
            40..=43 => {
                self.set_low(D0, 0xFFFF, 2);
                self.unsupported("serial ports (tasks 40 to 43) are")?;
            }
            58 => {
                self.set_low(D0, 0xFFFF, 0);
                self.note(
                    "task 58 has no dialogue, and takes a line of input as the file's name".into(),
                )?;
                self.wait = Some(Wait::Line(Line::FileName, Vec::new()));
            }
            50..=59 => self.file_task(task)?,
            60 => input::set_levels(&mut self.keyboard.mouse_levels, d1 as u16),
            61 => {
                let (buttons, place) =
                    self.keyboard.mouse.get(usize::from(d1 as u8)).copied().unwrap_or((0, d1));
                self.machine.set_register(D0, buttons);
                self.machine.set_register(D1, place);
            }
            62 => input::set_levels(&mut self.keyboard.key_levels, d1 as u16),
            70..=77 => {
                // Loading a sound for the standard player has no result.
                self.set_low(D0, if task == 71 { 0 } else { 0xFFFF }, 0);
                self.unsupported("sound (tasks 70 to 77) is")?;
            }
            80..=96 => self.graphics(task),
            100..=107 => {
                self.machine.set_register(D0, 1);
                self.unsupported("the network (tasks 100 to 107) is")?;
            }
            _ => {
                let cause = format!("TRAP #15 has no task {task}, which is the number in D0.B");
                return Ok(Some(self.fault(&cause, self.pc().wrapping_sub(2), SIGTRAP)));
            }
        }
        Ok(None)
    }

    fn unsupported(&mut self, what: &str) -> io::Result<()> {
        self.note(format!("{what} not supported"))
    }

    /// Task 11
    fn cursor(&mut self, choice: u16) {
        match choice.to_be_bytes() {
            [0xFF, 0x00] => {
                self.screen.clear();
                self.control("\x1B[H\x1B[2J");
            }
            [0x00, 0xFF] => {
                let (column, row) = self.screen.cursor;
                self.set_low(D1, 0xFFFF, (column << 8 | row) as u32);
            }
            [column, row] => {
                self.screen.move_to((column.into(), row.into()));
                let (column, row) = self.screen.cursor;
                self.control(&format!("\x1B[{};{}H", row + 1, column + 1));
            }
        }
    }

    /// Task 32. The lights and switches are plain memory, with every switch off and no button down.
    fn hardware(&mut self, choice: u8) -> io::Result<()> {
        let result = match choice {
            0 => return self.unsupported("the hardware window (task 32) is"),
            1 => DIGITS,
            2 => LEDS,
            3 => {
                _ = self.machine.memory_mut().write_u8(SWITCHES, 0);
                SWITCHES
            }
            4 => VERSION,
            6 => {
                self.set_timer(self.machine.register(D2) as u8, self.machine.register(D3));
                return Ok(());
            }
            7 => BUTTONS,
            _ => return Ok(()),
        };
        self.machine.set_register(D1, result);
        Ok(())
    }

    fn graphics(&mut self, task: u8) {
        let [x1, y1, x2, y2] =
            [D1, D2, D3, D4].map(|register| i32::from(self.machine.register(register) as i16));
        let (first, second, d1) = ((x1, y1), (x2, y2), self.machine.register(D1));
        let canvas = self.screen.canvas();
        match task {
            80 => canvas.pen = d1 & WHITE,
            81 => canvas.brush = d1 & WHITE,
            82 => canvas.set_pixel(first, canvas.pen),
            83 => self.machine.set_register(D0, canvas.pixel(first).unwrap_or(u32::MAX)),
            84 => {
                canvas.position = first;
                canvas.line_to(second);
            }
            85 => canvas.line_to(first),
            86 => canvas.position = first,
            87 | 90 => canvas.draw(Shape::rectangle(first, second), task == 87),
            88 | 91 => canvas.draw(Shape::ellipse(first, second), task == 88),
            89 => canvas.flood(first),
            92 => canvas.set_mode(d1 as u8),
            93 => canvas.pen_width = (d1 as u8).into(),
            94 => canvas.repaint(),
            95 => self.screen.draw_text(first, &self.string(A1, LONGEST_STRING)),
            _ => {
                let (x, y) = canvas.position;
                self.set_low(D1, 0xFFFF, x as u32);
                self.set_low(D2, 0xFFFF, y as u32);
            }
        }
    }

    pub(super) fn set_low(&mut self, register: Register, mask: u32, value: u32) {
        self.machine.set_register(register, self.machine.register(register) & !mask | value & mask);
    }

    /// All of memory from the address in `register` on.
    pub(super) fn memory_from(&self, register: Register) -> &[u8] {
        let memory = self.machine.memory().bytes(self.ram);
        &memory[self.machine.register(register) as usize % memory.len()..]
    }

    pub(super) fn string(&self, register: Register, limit: usize) -> Vec<u8> {
        self.memory_from(register)
            .iter()
            .copied()
            .take(limit)
            .take_while(|&byte| byte != 0)
            .collect()
    }

    /// What would pass the end of memory is lost.
    pub(super) fn store(&mut self, register: Register, bytes: &[u8]) {
        let room = self.memory_from(register).len();
        let (start, length) =
            (self.machine.memory().bytes(self.ram).len() - room, bytes.len().min(room));
        self.machine
            .memory_mut()
            .bytes_mut(self.ram, start..start + length)
            .copy_from_slice(&bytes[..length]);
    }
}

fn low_then_high(words: u32) -> Point {
    ((words & 0xFFFF) as i32, (words >> 16) as i32)
}

/// Nothing, unless the base is from 2 to 36.
fn digits(number: u32, base: u8) -> Vec<u8> {
    let base = u32::from(base);
    let first = (2..=36).contains(&base).then_some(number);
    let places = std::iter::successors(first, |rest| Some(rest / base).filter(|&rest| rest != 0));
    let digits: Vec<_> = places.filter_map(|rest| char::from_digit(rest % base, base)).collect();
    digits.into_iter().rev().map(|digit| digit.to_ascii_uppercase() as u8).collect()
}
