//! Line editing and history.
//!
//! The keys come from the queue that the guest also reads, so that nothing typed ahead is lost
//! when a program returns to the prompt. A line-editing library would read the terminal itself.

use std::io;
use std::time::Duration;

use crate::board::{BREAK_KEY, Terminal};

/// Twice the longest S-record.
const LONGEST_LINE: usize = 1024;
const HISTORY_LINES: usize = 500;
/// How long the rest of an escape sequence, or of a character, may take to arrive.
const ESCAPE_TIMEOUT: Duration = Duration::from_millis(50);
const ESCAPE: u8 = 0x1B;
const BYTE_ORDER_MARK: char = '\u{FEFF}';

/// What came of asking for a line.
#[derive(Debug, PartialEq, Eq)]
pub enum Typed {
    /// It has no control characters.
    Line(String),
    TooLong,
    Break,
    End,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Key {
    Character(char),
    Enter,
    Left,
    Right,
    Home,
    End,
    Older,
    Newer,
    Backspace,
    Delete,
    DeleteWord,
    DeleteToStart,
    DeleteToEnd,
    Cancel,
    Break,
    /// Ctrl-D, which ends the input on an empty line.
    DeleteOrQuit,
    Ignored,
}

#[derive(Debug, Default)]
pub struct Editor {
    history: Vec<Vec<char>>,
}

#[derive(Clone, Debug, Default)]
struct Line {
    /// Each character is taken to fill one column.
    text: Vec<char>,
    cursor: usize,
}

impl Editor {
    /// Reads and echoes a line, up to and including its CR.
    pub fn read_line(&mut self, terminal: &mut Terminal) -> io::Result<Typed> {
        let typed = if terminal.is_interactive() { self.edit(terminal)? } else { copy(terminal)? };
        if typed != Typed::End {
            terminal.write(b"\r")?;
        }
        Ok(typed)
    }

    fn edit(&mut self, terminal: &mut Terminal) -> io::Result<Typed> {
        let mut line = Line::default();
        // Recalled lines can be edited without changing the history. The last is the new one.
        let mut drafts = [self.history.as_slice(), &[Vec::new()]].concat();
        let mut current = self.history.len();
        loop {
            let before = line.clone();
            match read_key(terminal)? {
                None => return Ok(Typed::End),
                Some(Key::DeleteOrQuit) if line.text.is_empty() => return Ok(Typed::End),
                Some(Key::Break) => return Ok(Typed::Break),
                Some(Key::Enter) => break,
                Some(key @ (Key::Older | Key::Newer)) => {
                    drafts[current] = line.text;
                    let wanted =
                        if key == Key::Older { current.saturating_sub(1) } else { current + 1 };
                    current = wanted.min(drafts.len() - 1);
                    line = Line { text: drafts[current].clone(), cursor: drafts[current].len() };
                }
                Some(key) => line.apply(key),
            }
            terminal.write(line.redraw_from(&before).as_bytes())?;
        }
        let text: String = line.text.iter().collect();
        if text.trim().len() > 1 && self.history.last() != Some(&line.text) {
            self.history.push(line.text.clone());
            self.history.drain(..self.history.len().saturating_sub(HISTORY_LINES));
        }
        Ok(Typed::Line(text))
    }
}

impl Line {
    fn apply(&mut self, key: Key) {
        let (cursor, end) = (self.cursor, self.text.len());
        let (left, right) = (cursor.saturating_sub(1), end.min(cursor + 1));
        let starts_word = |pair: &[char]| pair[0] == ' ' && pair[1] != ' ';
        let word = self.text[..cursor].windows(2).rposition(starts_word).map_or(0, |at| at + 1);
        let removed = match key {
            Key::Character(character) if end < LONGEST_LINE => {
                self.text.insert(cursor, character);
                cursor + 1..cursor + 1
            }
            Key::Left => left..left,
            Key::Right => right..right,
            Key::Home => 0..0,
            Key::End => end..end,
            Key::Backspace => left..cursor,
            Key::Delete | Key::DeleteOrQuit => cursor..right,
            Key::DeleteWord => word..cursor,
            Key::DeleteToStart => 0..cursor,
            Key::DeleteToEnd => cursor..end,
            Key::Cancel => 0..end,
            _ => return,
        };
        self.cursor = removed.start;
        self.text.drain(removed);
    }

    /// What turns `before` into this line on the screen, using no control code but backspace.
    fn redraw_from(&self, before: &Line) -> String {
        let same = self.text.iter().zip(&before.text).take_while(|(a, b)| a == b).count();
        let back = |count: usize| "\x08".repeat(count);
        let start = same.min(before.cursor);
        let blanks = before.text.len().saturating_sub(self.text.len());
        let ends_at = self.text.len() + blanks;
        back(before.cursor - start)
            + &self.text[start..].iter().collect::<String>()
            + &" ".repeat(blanks)
            + &back(ends_at - self.cursor)
    }
}

/// A line from a pipe or a file, which has no keys in it.
fn copy(terminal: &mut Terminal) -> io::Result<Typed> {
    let (mut bytes, mut is_too_long) = (Vec::new(), false);
    loop {
        match terminal.take(None)? {
            None if bytes.is_empty() => return Ok(Typed::End),
            None | Some(b'\r') => break,
            Some(_) if bytes.len() == LONGEST_LINE => is_too_long = true,
            Some(0x08 | 0x7F) => _ = bytes.pop(),
            Some(0x18) => bytes.clear(),
            Some(byte @ (b'\t' | b' '..=u8::MAX)) => bytes.push(byte),
            Some(_) => {}
        }
    }
    let text: String = String::from_utf8_lossy(&bytes).chars().filter_map(shown).collect();
    terminal.write(text.as_bytes())?;
    Ok(if is_too_long { Typed::TooLong } else { Typed::Line(text) })
}

/// What a character adds to a line. Dropping a visible one could turn it into another command.
fn shown(character: char) -> Option<char> {
    let is_invisible = character.is_control() || character == BYTE_ORDER_MARK;
    if character.is_whitespace() { Some(' ') } else { (!is_invisible).then_some(character) }
}

fn read_key(terminal: &mut Terminal) -> io::Result<Option<Key>> {
    let Some(byte) = terminal.take(None)? else { return Ok(None) };
    Ok(Some(match byte {
        b' '..=b'~' => Key::Character(byte.into()),
        b'\t' => Key::Character(' '),
        b'\r' => Key::Enter,
        0x7F => Key::Backspace,
        BREAK_KEY => Key::Break,
        ESCAPE => read_escape(terminal)?,
        0x80.. => shown(read_utf8(terminal, byte)?).map_or(Key::Ignored, Key::Character),
        control => match control + b'@' {
            b'A' => Key::Home,
            b'B' => Key::Left,
            b'D' => Key::DeleteOrQuit,
            b'E' => Key::End,
            b'F' => Key::Right,
            b'H' => Key::Backspace,
            b'K' => Key::DeleteToEnd,
            b'N' => Key::Newer,
            b'P' => Key::Older,
            b'U' => Key::DeleteToStart,
            b'W' => Key::DeleteWord,
            b'X' => Key::Cancel,
            _ => Key::Ignored,
        },
    }))
}

/// The rest of a character that takes several bytes.
fn read_utf8(terminal: &mut Terminal, first: u8) -> io::Result<char> {
    let mut bytes = vec![first];
    for _ in 1..first.leading_ones() {
        match terminal.take(Some(ESCAPE_TIMEOUT))? {
            Some(byte @ 0x80..=0xBF) => bytes.push(byte),
            Some(byte) => {
                terminal.put_back(byte);
                break;
            }
            None => break,
        }
    }
    Ok(String::from_utf8_lossy(&bytes).chars().next().unwrap_or(char::REPLACEMENT_CHARACTER))
}

/// The rest of an ANSI key sequence.
fn read_escape(terminal: &mut Terminal) -> io::Result<Key> {
    let mut next = || terminal.take(Some(ESCAPE_TIMEOUT));
    if !matches!(next()?, Some(b'[' | b'O')) {
        return Ok(Key::Ignored);
    }
    let mut parameters = Vec::new();
    let last = loop {
        match next()? {
            Some(byte @ b'0'..=b'?') => parameters.push(byte),
            other => break other,
        }
    };
    Ok(match (&parameters[..], last) {
        (_, Some(b'A')) => Key::Older,
        (_, Some(b'B')) => Key::Newer,
        (_, Some(b'C')) => Key::Right,
        (_, Some(b'D')) => Key::Left,
        (_, Some(b'H')) | (b"1" | b"7", Some(b'~')) => Key::Home,
        (_, Some(b'F')) | (b"4" | b"8", Some(b'~')) => Key::End,
        (b"3", Some(b'~')) => Key::Delete,
        _ => Key::Ignored,
    })
}
