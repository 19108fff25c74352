//! Standard input and output as the board's terminal.

use std::io::{self, IsTerminal, Write, stdin, stdout};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use lift68k::board::Console;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;
use rustix::termios::{self, InputModes, LocalModes, OptionalActions, SpecialCodeIndex, Termios};
use signal_hook::consts::signal::*;
use signal_hook::iterator::Signals;

/// The signals that would end or suspend the command with the terminal still raw.
const LEAVING_SIGNALS: [i32; 13] = [
    SIGHUP, SIGINT, SIGQUIT, SIGABRT, SIGTERM, SIGTSTP, SIGALRM, SIGVTALRM, SIGPROF, SIGUSR1,
    SIGUSR2, SIGXCPU, SIGXFSZ,
];
/// The value that takes a special function away from its key.
const DISABLED: u8 = if cfg!(target_os = "linux") { 0 } else { 0xFF };

/// Whether standard input is a terminal that we may use. A job in the background would be stopped
/// for touching it.
fn owns_terminal() -> bool {
    let is_ours = |group| group == rustix::process::getpgrp();
    stdin().is_terminal() && termios::tcgetpgrp(stdin()).map_or(true, is_ours)
}

pub struct StandardStreams {
    raw_mode: Option<RawMode>,
    has_input: bool,
}

impl StandardStreams {
    /// `passes_ctrl_c` makes Ctrl-C a key like any other.
    pub fn open(passes_ctrl_c: bool) -> io::Result<StandardStreams> {
        let raw_mode = RawMode::enter(passes_ctrl_c)?;
        Ok(StandardStreams { has_input: raw_mode.is_some() || !stdin().is_terminal(), raw_mode })
    }
}

impl Console for StandardStreams {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        let mut out = stdout().lock();
        out.write_all(bytes).and_then(|()| out.flush())
    }

    fn read(&mut self, timeout: Option<Duration>) -> io::Result<Option<Vec<u8>>> {
        if !self.has_input {
            return Ok(None);
        }
        let (input, mut buffer) = (stdin(), [0; 4096]);
        let timeout = timeout.and_then(|timeout| Timespec::try_from(timeout).ok());
        let count = match poll(&mut [PollFd::new(&input, PollFlags::IN)], timeout.as_ref()) {
            Ok(0) => Err(Errno::AGAIN),
            Ok(_) => rustix::io::read(&input, &mut buffer),
            Err(error) => Err(error),
        };
        match count {
            // A terminal that has hung up gives EIO, and `nohup` leaves input unreadable.
            Ok(0) | Err(Errno::IO | Errno::BADF) => Ok(None),
            Ok(count) => Ok(Some(buffer[..count].to_vec())),
            Err(Errno::AGAIN | Errno::INTR) => Ok(Some(Vec::new())),
            Err(error) => Err(error.into()),
        }
    }

    fn is_interactive(&self) -> bool {
        self.raw_mode.is_some()
    }

    fn is_screen(&self) -> bool {
        stdout().is_terminal()
    }

    fn finish(&mut self, is_mid_line: bool) {
        // The shell's prompt, or our report, should start on a line of its own.
        if self.raw_mode.take().is_some() && is_mid_line && stdout().is_terminal() {
            _ = writeln!(stdout());
        }
    }
}

/// While this lives, each key reaches the board at once, and only the board echoes it.
struct RawMode {
    /// The user's settings and ours, until the terminal is handed back for good.
    settings: Arc<Mutex<Option<(Termios, Termios)>>>,
}

impl RawMode {
    /// `None` if there is no terminal.
    fn enter(passes_ctrl_c: bool) -> io::Result<Option<RawMode>> {
        if !owns_terminal() {
            return Ok(None);
        }
        let original = termios::tcgetattr(stdin())?;
        let mut raw = original.clone();
        raw.local_modes -= LocalModes::ICANON | LocalModes::ECHO | LocalModes::IEXTEN;
        raw.input_modes -= InputModes::ICRNL | InputModes::INLCR | InputModes::IGNCR;
        raw.special_codes[SpecialCodeIndex::VMIN] = 1;
        raw.special_codes[SpecialCodeIndex::VTIME] = 0;
        if passes_ctrl_c {
            raw.special_codes[SpecialCodeIndex::VINTR] = DISABLED;
        }

        let mode = RawMode { settings: Arc::new(Mutex::new(Some((original, raw.clone())))) };
        let (mut signals, settings) = (Signals::new(LEAVING_SIGNALS)?, Arc::clone(&mode.settings));
        apply(&raw);
        std::thread::Builder::new().name("signals".into()).spawn(move || {
            for signal in signals.forever() {
                let settings = settings.lock().unwrap_or_else(PoisonError::into_inner);
                settings.iter().for_each(|(original, _)| apply(original));
                _ = signal_hook::low_level::emulate_default_handler(signal);
                // Only a suspended command gets here, when it is resumed.
                settings.iter().for_each(|(_, raw)| apply(raw));
            }
        })?;
        Ok(Some(mode))
    }
}

impl Drop for RawMode {
    fn drop(&mut self) {
        let mut settings = self.settings.lock().unwrap_or_else(PoisonError::into_inner);
        settings.take().inspect(|(original, _)| apply(original));
    }
}

/// It fails only if the terminal has gone, and then there is nothing to set.
fn apply(settings: &Termios) {
    _ = termios::tcsetattr(stdin(), OptionalActions::Now, settings);
}
