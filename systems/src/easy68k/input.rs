//! Keys and the mouse, from a window or as far as a terminal can stand in for one.

use std::collections::BTreeMap;
use std::io;
use std::time::Duration;

use super::{Picture, Simulator};

/// The time between two showings of the picture.
pub const FRAME: Duration = Duration::from_millis(16);
/// How long a key that came as a character counts as down.
const KEY_PRESS: Duration = Duration::from_millis(100);

/// Shows the picture, and reports what the user does in it.
pub trait Window {
    /// Is called about 60 times a second. Gives what has happened since the last call, or `None`
    /// once the window has been closed.
    fn update(&mut self, picture: &Picture) -> Option<Vec<Input>>;
}

/// Something that the user did in the window.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Input {
    /// A character was typed. Enter is CR.
    Character(u8),
    /// A key went down or up.
    Key {
        /// Its virtual-key code in Windows.
        code: u8,
        /// Whether it is down now.
        is_down: bool,
    },
    /// The mouse moved, or a button changed.
    Mouse {
        /// The pixel's column.
        x: i16,
        /// The pixel's row.
        y: i16,
        /// Bit 0 is the left button, bit 1 the right and bit 2 the middle.
        buttons: u8,
    },
}

/// The events that can interrupt, in the order of their bits in tasks 60 and 62.
#[derive(Clone, Copy)]
enum Event {
    Down,
    Up,
    Move,
}

#[derive(Default)]
pub struct Keyboard {
    /// The keys that are down, and when each comes up by itself.
    down: BTreeMap<u8, Duration>,
    last_down: u8,
    last_up: u8,
    pub hides_echo: bool,
    pub omits_line_feed: bool,
    /// How often in a row the program has looked for a key after the end of input.
    pub idle_polls: u32,
    /// Whether a pipe has already been given time to bring the next key.
    has_waited: bool,
    /// Task 61's D0 and D1: now, at the last release and at the last press.
    pub mouse: [(u32, u32); 3],
    pub key_levels: [u8; 2],
    pub mouse_levels: [u8; 3],
    next_frame: Duration,
}

impl Keyboard {
    pub fn levels(&self) -> impl Iterator<Item = u8> {
        self.key_levels.into_iter().chain(self.mouse_levels).filter(|&level| level != 0)
    }
}

/// Tasks 60 and 62: the level is in the high byte of `choice`, and its events in the low.
pub fn set_levels(levels: &mut [u8], choice: u16) {
    let [level, events] = choice.to_be_bytes();
    let chosen =
        levels.iter_mut().enumerate().filter(|(bit, _)| events >> bit & 1 == 1 && level <= 7);
    chosen.for_each(|(_, slot)| *slot = level);
}

impl Simulator {
    /// Shows the picture if a frame is due. False if the window has been closed.
    pub(super) fn serve_window(&mut self) -> bool {
        let Some(window) = &mut self.window else { return true };
        let now = self.terminal.now();
        if now < self.keyboard.next_frame {
            return true;
        }
        self.keyboard.next_frame = now + FRAME;
        let Some(inputs) = window.update(&self.screen.canvas().picture()) else {
            self.window = None;
            return false;
        };
        for input in inputs {
            match input {
                Input::Character(byte) => self.terminal.type_key(byte),
                Input::Key { code, is_down } => {
                    self.key_event(code, is_down.then_some(Duration::MAX))
                }
                Input::Mouse { x, y, buttons } => {
                    self.mouse_event(u32::from(y as u16) << 16 | u32::from(x as u16), buttons)
                }
            }
        }
        true
    }

    fn key_event(&mut self, code: u8, down_until: Option<Duration>) {
        let keyboard = &mut self.keyboard;
        let (event, last) = match down_until {
            Some(_) => (Event::Down, &mut keyboard.last_down),
            None => (Event::Up, &mut keyboard.last_up),
        };
        *last = code;
        keyboard.down.remove(&code);
        keyboard.down.extend(down_until.map(|time| (code, time)));
        self.request_interrupt(self.keyboard.key_levels[event as usize]);
    }

    fn mouse_event(&mut self, place: u32, buttons: u8) {
        // Shift, Alt and Ctrl.
        let modifiers = [0x10, 0x12, 0x11].into_iter().zip(4..);
        let modifiers: u32 = modifiers
            .map(|(code, bit)| u32::from(self.keyboard.down.contains_key(&code)) << bit)
            .sum();
        let (buttons, state) =
            (u32::from(buttons & 7), (u32::from(buttons & 7) | modifiers, place));
        let (old, old_place) = std::mem::replace(&mut self.keyboard.mouse[0], state);
        for (has_happened, event, slot) in [
            (place != old_place, Event::Move, 0),
            (old & 7 & !buttons != 0, Event::Up, 1),
            (buttons & !old != 0, Event::Down, 2),
        ] {
            if has_happened {
                self.keyboard.mouse[slot] = state;
                self.request_interrupt(self.keyboard.mouse_levels[event as usize]);
            }
        }
    }

    /// Whether a character is there to be read. A pipe is given a moment, once, so that what a
    /// program sees does not depend on which process started first.
    pub(super) fn has_key(&mut self) -> io::Result<bool> {
        let is_patient =
            !self.terminal.is_interactive() && !self.keyboard.has_waited && self.window.is_none();
        let has_key = self.terminal.has_input(Some(Duration::from_millis(if is_patient {
            200
        } else {
            0
        })))?;
        self.keyboard.has_waited = !has_key;
        Ok(has_key)
    }

    /// Task 19. Without a window, the next character presses its key if that is being asked about.
    pub(super) fn key_states(&mut self, codes: u32) -> io::Result<u32> {
        let now = self.elapsed();
        let released =
            self.keyboard.down.iter().find(|(_, until)| **until <= now).map(|(&code, _)| code);
        if let Some(code) = released {
            self.key_event(code, None);
        } else if self.window.is_none() && self.keyboard.down.is_empty() && self.has_key()? {
            let (code, length) = key_of(self.terminal.pending());
            // Nobody can know what a person's stray key was for, and it would block the others.
            if codes == 0 || codes.to_be_bytes().contains(&code) || self.terminal.is_interactive() {
                self.terminal.discard(length);
                self.key_event(code, Some(now.saturating_add(KEY_PRESS)));
            }
        }
        let Keyboard { down, last_down, last_up, .. } = &self.keyboard;
        Ok(u32::from_be_bytes(match codes {
            0 => [0, *last_up, 0, *last_down],
            _ => codes.to_be_bytes().map(|code| if down.contains_key(&code) { 0xFF } else { 0 }),
        }))
    }
}

/// The virtual-key code that `typed` starts with, and how many bytes it takes.
fn key_of(mut typed: impl Iterator<Item = u8>) -> (u8, usize) {
    match [typed.next(), typed.next(), typed.next()].map(Option::unwrap_or_default) {
        [0x1B, b'[' | b'O', arrow @ b'A'..=b'D'] => {
            ([0x26, 0x28, 0x27, 0x25][usize::from(arrow - b'A')], 3)
        }
        [0x7F, ..] => (0x08, 1),
        [byte, ..] => (byte.to_ascii_uppercase(), 1),
    }
}
