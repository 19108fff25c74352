//! A console with the input that the guest has not taken yet.

use std::collections::{BTreeSet, VecDeque};
use std::io;
use std::time::Duration;

use super::Console;

/// Ctrl-T presses ABORT.
pub const ABORT_KEY: u8 = 0x14;
/// Ctrl-C goes back to the monitor's prompt, where the console passes it on.
pub const BREAK_KEY: u8 = 0x03;

/// The most notes in one run.
const MAX_NOTES: usize = 20;

/// Adds a key to a line or rubs one out, and gives what to echo.
pub fn edit_line(line: &mut Vec<u8>, key: u8, limit: usize) -> Vec<u8> {
    match key {
        0x08 | 0x7F => line.pop().map_or(Vec::new(), |_| b"\x08 \x08".into()),
        _ if line.len() >= limit => Vec::new(),
        _ => {
            line.push(key);
            vec![key]
        }
    }
}

#[derive(Clone, Copy, Debug)]
enum Encoding {
    Bytes,
    Utf16(fn([u8; 2]) -> u16),
}

/// Turns text as a host saves it into what a terminal sends. Every line ends with a lone CR, a
/// byte-order mark is dropped, and the UTF-16 that one announces becomes UTF-8.
#[derive(Debug, Default)]
pub struct Typist {
    /// The first bytes decide it.
    encoding: Option<Encoding>,
    /// The first half of a UTF-16 unit.
    half: Option<u8>,
    after_cr: bool,
}

impl Typist {
    /// The keys for the next part of the text.
    pub fn keys(&mut self, bytes: &[u8]) -> Vec<u8> {
        let (encoding, bytes) = match (self.encoding, bytes) {
            (Some(encoding), _) => (encoding, bytes),
            (None, [0xFF, 0xFE, rest @ ..]) => (Encoding::Utf16(u16::from_le_bytes), rest),
            (None, [0xFE, 0xFF, rest @ ..]) => (Encoding::Utf16(u16::from_be_bytes), rest),
            (None, [0xEF, 0xBB, 0xBF, rest @ ..]) => (Encoding::Bytes, rest),
            (None, _) => (Encoding::Bytes, bytes),
        };
        self.encoding = Some(encoding);
        let text = match encoding {
            Encoding::Bytes => bytes.to_vec(),
            Encoding::Utf16(unit) => self.decode(bytes, unit).into_bytes(),
        };
        text.into_iter().filter_map(|byte| self.end_lines(byte)).collect()
    }

    fn decode(&mut self, bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
        let bytes: Vec<u8> = self.half.into_iter().chain(bytes.iter().copied()).collect();
        let (pairs, rest) = bytes.as_chunks::<2>();
        self.half = rest.first().copied();
        let units: Vec<u16> = pairs.iter().copied().map(unit).collect();
        String::from_utf16_lossy(&units)
    }

    fn end_lines(&mut self, byte: u8) -> Option<u8> {
        // UTF-16 with no mark has a NUL between CR and LF.
        let after_cr = self.after_cr;
        self.after_cr = byte == b'\r' || byte == 0 && after_cr;
        match (byte, after_cr) {
            (b'\n', true) => None,
            (b'\n', false) => Some(b'\r'),
            _ => Some(byte),
        }
    }
}

/// A console with the input that nobody has taken yet.
pub struct Terminal {
    console: Box<dyn Console>,
    typed: VecDeque<u8>,
    typed_at: Duration,
    /// `None` if the guest gets the bytes as they are.
    typist: Option<Typist>,
    notes: BTreeSet<String>,
    ended: bool,
    pub is_mid_line: bool,
}

impl Terminal {
    pub fn new(console: Box<dyn Console>) -> Terminal {
        let (typed, notes, typist) = (VecDeque::new(), BTreeSet::new(), Some(Typist::default()));
        Terminal {
            console,
            typed,
            typed_at: Duration::ZERO,
            notes,
            typist,
            ended: false,
            is_mid_line: false,
        }
    }

    pub fn untranslated(self) -> Terminal {
        Terminal { typist: None, ..self }
    }

    pub fn is_screen(&self) -> bool {
        self.console.is_screen()
    }

    pub fn now(&self) -> Duration {
        self.console.now()
    }

    pub fn local_time(&self) -> Duration {
        self.console.local_time()
    }

    pub fn sleep(&mut self, time: Duration) {
        if !time.is_zero() {
            self.console.sleep(time);
        }
    }

    pub fn write_error(&mut self, bytes: &[u8]) {
        self.console.write_error(bytes);
    }

    /// Tells the user something about the guest, unless it has been said before.
    pub fn note(&mut self, message: String) {
        let start = if self.is_mid_line && self.is_screen() { "\n" } else { "" };
        let line = format!("{start}lift68k: {message}\n");
        if self.notes.len() < MAX_NOTES && self.notes.insert(message) {
            self.console.write_error(line.as_bytes());
        }
    }

    /// What has come and has not been taken.
    pub fn pending(&self) -> impl Iterator<Item = u8> {
        self.typed.iter().copied()
    }

    pub fn discard(&mut self, count: usize) {
        self.typed.drain(..count.min(self.typed.len()));
    }

    /// Adds a key that comes from elsewhere than the console.
    pub fn type_key(&mut self, key: u8) {
        self.typed.push_back(key);
    }

    pub fn finish(&mut self) {
        self.console.finish(self.is_mid_line);
    }

    pub fn is_interactive(&self) -> bool {
        self.console.is_interactive()
    }

    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        let Some(&last) = bytes.last() else { return Ok(()) };
        self.is_mid_line = last != b'\n';
        self.console.write(bytes)
    }

    /// Whether all the input that there will ever be has been taken.
    pub fn is_exhausted(&self) -> bool {
        self.ended && self.typed.is_empty()
    }

    /// Takes in what has been typed, waiting up to `timeout` for it.
    pub fn listen(&mut self, timeout: Option<Duration>) -> io::Result<()> {
        match if self.ended { None } else { self.console.read(timeout)? } {
            None => self.ended = true,
            Some(bytes) if bytes.is_empty() => {}
            Some(bytes) => {
                self.typed.extend(
                    self.typist.as_mut().map_or(bytes.clone(), |typist| typist.keys(&bytes)),
                );
                self.typed_at = self.now();
            }
        }
        Ok(())
    }

    /// Whether there is a character to take, after a wait of up to `timeout`.
    pub fn has_input(&mut self, timeout: Option<Duration>) -> io::Result<bool> {
        while self.typed.is_empty() && !self.ended {
            self.listen(timeout)?;
            if timeout.is_some() {
                break;
            }
        }
        Ok(!self.typed.is_empty())
    }

    pub fn take(&mut self, timeout: Option<Duration>) -> io::Result<Option<u8>> {
        self.has_input(timeout)?;
        Ok(self.typed.pop_front())
    }

    pub fn put_back(&mut self, byte: u8) {
        self.typed.push_front(byte);
    }

    /// Whether a person has pressed `key`, which jumps the queue.
    pub fn take_key(&mut self, key: u8) -> bool {
        let position = self.is_interactive().then(|| self.typed.iter().position(|&k| k == key));
        position.flatten().and_then(|position| self.typed.remove(position)).is_some()
    }

    /// Whether a person pressed a key at least this long ago, and it has still not been taken.
    pub fn has_key_older_than(&self, age: Duration) -> bool {
        self.is_interactive() && !self.typed.is_empty() && self.now() >= self.typed_at + age
    }
}

#[cfg(test)]
mod tests {
    use super::Typist;

    #[test]
    fn utf_16_may_be_cut_anywhere_after_its_mark() {
        let text: Vec<u8> = "\u{FEFF}ž\r\nb\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
        for cut in 2..text.len() {
            let mut typist = Typist::default();
            let keys = [typist.keys(&text[..cut]), typist.keys(&text[cut..])].concat();
            assert_eq!(keys, "ž\rb\r".as_bytes());
        }
    }
}
