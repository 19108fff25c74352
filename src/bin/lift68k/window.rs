//! EASy68K's output window on the host's desktop.

use std::sync::mpsc::{Receiver, Sender, channel};

use anyhow::{Context, Result};
use lift68k::easy68k::{Input, Picture, Window};
use minifb::{InputCallback, Key, MouseButton, MouseMode, WindowOptions};

struct Desktop {
    title: String,
    window: minifb::Window,
    size: (usize, usize),
    keys: (Sender<Input>, Receiver<Input>),
    mouse: Option<Input>,
}

pub fn open(title: &str) -> Result<Box<dyn Window>> {
    let (size, keys) = ((640, 480), channel());
    let window = create(title, size, &keys.0).context("cannot open a window")?;
    Ok(Box::new(Desktop { title: title.into(), window, size, keys, mouse: None }))
}

fn create(
    title: &str,
    (width, height): (usize, usize),
    keys: &Sender<Input>,
) -> Result<minifb::Window> {
    let mut window = minifb::Window::new(title, width, height, WindowOptions::default())?;
    // The simulator keeps the time.
    window.set_target_fps(0);
    window.set_input_callback(Box::new(Keys(keys.clone())));
    Ok(window)
}

impl Window for Desktop {
    fn update(&mut self, picture: &Picture) -> Option<Vec<Input>> {
        let size = (picture.width(), picture.height());
        if size != std::mem::replace(&mut self.size, size) {
            self.window = create(&self.title, size, &self.keys.0).ok()?;
        }
        let pixels: Vec<u32> =
            picture.pixels().map(|[r, g, b]| u32::from_be_bytes([0, r, g, b])).collect();
        self.window
            .update_with_buffer(&pixels, size.0, size.1)
            .ok()
            .filter(|()| self.window.is_open())?;

        let buttons =
            [MouseButton::Left, MouseButton::Right, MouseButton::Middle].into_iter().zip(0..);
        let buttons =
            buttons.map(|(button, bit)| u8::from(self.window.get_mouse_down(button)) << bit).sum();
        let place = self.window.get_mouse_pos(MouseMode::Clamp);
        let mouse = place.map(|(x, y)| Input::Mouse { x: x as i16, y: y as i16, buttons });
        let has_changed = std::mem::replace(&mut self.mouse, mouse) != mouse;
        Some(self.keys.1.try_iter().chain(mouse.filter(|_| has_changed)).collect())
    }
}

struct Keys(Sender<Input>);

impl InputCallback for Keys {
    /// Hosts differ on whether control keys make characters, so those come from the keys.
    fn add_char(&mut self, character: u32) {
        if let Ok(byte @ (b' '..=b'~' | 0xA0..)) = u8::try_from(character) {
            _ = self.0.send(Input::Character(byte));
        }
    }

    fn set_key_state(&mut self, key: Key, is_down: bool) {
        let Some(code) = virtual_key(key) else { return };
        _ = self.0.send(Input::Key { code, is_down });
        if is_down
            && matches!(
                key,
                Key::Enter | Key::NumPadEnter | Key::Backspace | Key::Tab | Key::Escape
            )
        {
            _ = self.0.send(Input::Character(code));
        }
    }
}

/// The code that Windows gives a key.
fn virtual_key(key: Key) -> Option<u8> {
    use Key::*;
    let runs = [(Key0, Key9, b'0'), (A, Z, b'A'), (F1, F15, 0x70), (NumPad0, NumPad9, 0x60)];
    let in_run = |(first, last, code): (Key, Key, u8)| {
        (first as u8..=last as u8).contains(&(key as u8)).then(|| code + (key as u8 - first as u8))
    };
    #[rustfmt::skip]
    let others = [
        (Backspace, 0x08), (Tab, 0x09), (Enter, 0x0D), (NumPadEnter, 0x0D), (LeftShift, 0x10),
        (RightShift, 0x10), (LeftCtrl, 0x11), (RightCtrl, 0x11), (LeftAlt, 0x12), (RightAlt, 0x12),
        (Pause, 0x13), (Escape, 0x1B), (Space, 0x20), (PageUp, 0x21), (PageDown, 0x22), (End, 0x23),
        (Home, 0x24), (Left, 0x25), (Up, 0x26), (Right, 0x27), (Down, 0x28), (Insert, 0x2D),
        (Delete, 0x2E), (NumPadAsterisk, 0x6A), (NumPadPlus, 0x6B), (NumPadMinus, 0x6D),
        (NumPadDot, 0x6E), (NumPadSlash, 0x6F), (Semicolon, 0xBA), (Equal, 0xBB), (Comma, 0xBC),
        (Minus, 0xBD), (Period, 0xBE), (Slash, 0xBF), (Backquote, 0xC0), (LeftBracket, 0xDB),
        (Backslash, 0xDC), (RightBracket, 0xDD), (Apostrophe, 0xDE),
    ];
    runs.into_iter()
        .find_map(in_run)
        .or(others.into_iter().find(|other| other.0 == key).map(|other| other.1))
}
