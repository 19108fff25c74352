//! All that the board, EASy68K and TOS need of their host: a console with its clocks, and files.

mod folder;
mod terminal;

use std::io::{self, Read, Seek, Write};
use std::time::{Duration, Instant};

pub use folder::Folder;
pub(crate) use terminal::{ABORT_KEY, BREAK_KEY, Terminal, Typist, edit_line};

/// The host's end of a terminal's line. Its clocks are the host's unless they are replaced.
pub trait Console {
    /// Shows what the guest has sent.
    fn write(&mut self, bytes: &[u8]) -> io::Result<()>;

    /// What has been typed, after a wait of up to `timeout`, or for ever if that is `None`.
    /// It is empty if nothing came in time, and `None` at the end of input.
    fn read(&mut self, timeout: Option<Duration>) -> io::Result<Option<Vec<u8>>>;

    /// Whether a person is typing, so that keys edit lines and press buttons.
    fn is_interactive(&self) -> bool;

    /// Whether what is written goes to a screen that obeys ANSI escapes, and shows UTF-8.
    fn is_screen(&self) -> bool {
        false
    }

    /// Shows the guest's own error messages, or ours about it.
    fn write_error(&mut self, bytes: &[u8]) {
        _ = io::stderr().write_all(bytes);
    }

    /// The time since any fixed moment.
    fn now(&self) -> Duration {
        static START: std::sync::OnceLock<Instant> = std::sync::OnceLock::new();
        START.get_or_init(Instant::now).elapsed()
    }

    /// What the clock on the wall says, as the time since it said midnight on 1 January 1970.
    fn local_time(&self) -> Duration {
        let since = chrono::Local::now().naive_local().and_utc() - chrono::DateTime::UNIX_EPOCH;
        since.to_std().unwrap_or_default()
    }

    /// Lets time pass.
    fn sleep(&mut self, time: Duration) {
        std::thread::sleep(time);
    }

    /// The session is over. `is_mid_line` says that the last line has been begun but not ended.
    fn finish(&mut self, _is_mid_line: bool) {}
}

/// How a file is opened.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum OpenMode {
    /// To read one that exists.
    Read,
    /// To read and write one that exists.
    Update,
    /// To read and write a new or emptied one.
    Create,
}

/// An open file.
pub trait File: Read + Write + Seek {}

impl<T: Read + Write + Seek> File for T {}

/// Where a guest's files are. A name is as the guest wrote it: in any case, with `\` or `/`.
pub trait Storage {
    /// Opens a file.
    fn open(&mut self, name: &str, mode: OpenMode) -> io::Result<Box<dyn File>>;

    /// Deletes a file.
    fn remove(&mut self, name: &str) -> io::Result<()>;
}

/// Text in UTF-8, or else in Latin-1, which is most of Windows-1252.
pub(crate) fn text_of(bytes: &[u8]) -> String {
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().copied().map(char::from));
    }
    text
}
