//! Our own monitor, which takes TUTOR's commands and prints in its format.
//!
//! It runs on the host while the board's clock stands still. The part that guest programs call,
//! TRAP #14, is 68000 code in the board's ROM.

mod editor;
mod execute;
mod fields;
mod listing;
mod memory;
mod modify;
mod registers;
mod transfer;

use std::io;

use crate::board::{BREAK_KEY, Board, DEFAULT_FORMAT, Session, ending_of};
use crate::system::{self, System};
use editor::{Editor, Typed};
use execute::Breakpoint;
use fields::Fields;
use memory::View;

const PROMPT: &str = "TUTOR  1.3 ";

const HELP: &str = "\
.PC .SR .US .SS
.D0 .D1 .D2 .D3 .D4 .D5 .D6 .D7
.A0 .A1 .A2 .A3 .A4 .A5 .A6 .A7
.R0 .R1 .R2 .R3 .R4 .R5 .R6

BF    BM    BR    NOBR  BS    BT    DC    DF
DU    G     GD    GO    GT    HE    LO    M
MD    MM    MS    OF    PA    NOPA  PF    T
TM    TR    TT    VE";

/// How a session ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// There was no more input.
    EndOfInput,
    /// The cycle limit was reached.
    CycleLimit,
}

/// Why a command did not finish.
#[derive(Debug)]
enum Failure {
    /// The user is told this, and gets the prompt again.
    Refused(String),
    /// The session is over.
    Ended(Ending),
    Io(io::Error),
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Failure {
        Failure::Io(error)
    }
}

type Done<T = ()> = Result<T, Failure>;

fn refuse<T>(message: impl Into<String>) -> Done<T> {
    Err(Failure::Refused(message.into()))
}

fn syntax_error<T>() -> Done<T> {
    refuse("SYNTAX ERROR")
}

/// What an empty line does.
#[derive(Clone, Copy, Debug, Default)]
enum Repeat {
    #[default]
    Nothing,
    /// Traces one more instruction.
    Trace,
    /// Shows the next screenful of memory.
    Display { address: u32, view: View },
}

/// A session at the prompt.
pub struct Monitor<'a> {
    board: &'a mut Board,
    editor: Editor,
    repeat: Repeat,
    breakpoints: Vec<Breakpoint>,
    /// R0 to R7. R0 is added to every address that names no other, and R7 is always 0.
    offsets: [u32; 8],
    /// The control registers of the two ACIAs, which cannot be read back.
    formats: [u8; 2],
    cycle_limit: u64,
}

impl<'a> Monitor<'a> {
    /// A monitor for a board with our own ROM. Programs run until the clock reaches `cycle_limit`.
    pub fn new(board: &'a mut Board, cycle_limit: u64) -> Monitor<'a> {
        Monitor {
            board,
            editor: Editor::default(),
            repeat: Repeat::Nothing,
            breakpoints: Vec::new(),
            offsets: [0; 8],
            formats: [DEFAULT_FORMAT; 2],
            cycle_limit,
        }
    }

    /// Takes commands until the session ends.
    pub fn run(&mut self) -> io::Result<Ending> {
        loop {
            let result = match self.prompt().and_then(|line| self.obey(&line)) {
                Err(Failure::Refused(message)) => self.print(message),
                other => other,
            };
            match result {
                Ok(()) | Err(Failure::Refused(_)) => {}
                Err(Failure::Io(error)) => return Err(error),
                Err(Failure::Ended(ending)) => {
                    return self.board.terminal.write(b"\r\n").map(|()| ending);
                }
            }
        }
    }

    fn prompt(&mut self) -> Done<String> {
        let mode = if matches!(self.repeat, Repeat::Trace) { ":" } else { "" };
        self.ask(&format!("\r\n{PROMPT}{mode}> "))
    }

    /// As in TUTOR, the first two characters are the command, and no space need follow them.
    fn obey(&mut self, line: &str) -> Done {
        let line = line.trim();
        let repeat = std::mem::take(&mut self.repeat);
        if let Some(text) = line.strip_prefix('*') {
            return self.send_to_host(text);
        }
        let is_negated = line.get(..2).is_some_and(|start| start.eq_ignore_ascii_case("NO"));
        let (name, rest) = line.split_at(line.ceil_char_boundary(if is_negated { 4 } else { 2 }));
        let fields = &mut Fields::new(rest);
        match name.trim_end().to_ascii_uppercase().as_str() {
            "" => match repeat {
                Repeat::Nothing => Ok(()),
                Repeat::Trace => self.trace(1, None),
                Repeat::Display { address, view } => self.display_screenful(address, view),
            },
            "BF" => self.block_fill(fields),
            "BM" => self.block_move(fields),
            "BR" => self.set_breakpoints(fields),
            "NOBR" => self.remove_breakpoints(fields),
            "BS" => self.block_search(fields),
            "BT" => self.block_test(fields),
            "DC" => self.convert(rest),
            "DF" => fields.end().and_then(|()| self.show_registers()),
            "DU" => self.dump(fields),
            "G" | "GO" => self.go(fields),
            "GD" => self.go_direct(fields),
            "GT" => self.go_until(fields),
            "HE" => HELP.lines().try_for_each(|line| self.print(line)),
            "LO" => self.load(fields),
            "M" | "MM" => self.modify(fields),
            "MD" => self.display(fields),
            "MS" => self.memory_set(fields),
            "OF" => self.show_bank('R', self.offsets),
            "PA" => refuse("PRINTER NOT READY"),
            "NOPA" => Ok(()),
            "PF" => self.port_format(fields),
            "T" | "TR" => self.trace_count(fields),
            "TM" => self.transparent_mode(),
            "TT" => self.trace_until(fields),
            "VE" => self.verify(fields),
            name if name.starts_with('.') => self.register_command(&line[1..]),
            _ => refuse("WHAT"),
        }
    }

    /// DC
    fn convert(&mut self, expression: &str) -> Done {
        // Spaces may stand beside an operator here, where there is only one field.
        let close_up =
            |text: &str, sign| text.split(sign).map(str::trim).collect::<Vec<_>>().join(sign);
        let joined = close_up(&close_up(expression, "+"), "-");
        let fields = &mut Fields::new(&joined);
        let value = self.address_expression(fields)?;
        fields.end()?;
        let magnitude = (value as i32).unsigned_abs();
        self.print(match value as i32 {
            0.. => format!("${value:X}=&{value}"),
            _ => format!("${value:08X}=-${magnitude:X}=-&{magnitude}"),
        })
    }

    /// Prints a line, unless the user has pressed Ctrl-C to stop a long listing.
    fn print(&mut self, line: impl AsRef<str>) -> Done {
        let terminal = &mut self.board.terminal;
        terminal.write(format!("{}\r\n", line.as_ref()).as_bytes())?;
        if terminal.is_interactive() {
            terminal.listen(Some(std::time::Duration::ZERO))?;
        }
        if terminal.take_key(BREAK_KEY) { refuse("\r\nBREAK") } else { Ok(()) }
    }

    /// Reads a line, and moves to the next.
    fn ask(&mut self, prompt: &str) -> Done<String> {
        let line = self.ask_in_place(prompt)?;
        self.board.terminal.write(b"\n")?;
        Ok(line)
    }

    /// Reads a line, and leaves the cursor at its start.
    fn ask_in_place(&mut self, prompt: &str) -> Done<String> {
        self.board.flush()?;
        self.board.reclaim_input();
        self.board.terminal.write(prompt.as_bytes())?;
        match self.editor.read_line(&mut self.board.terminal)? {
            Typed::Line(line) => Ok(line),
            Typed::TooLong => refuse("\nLINE TOO LONG"),
            Typed::Break => refuse("\nBREAK"),
            Typed::End => Err(Failure::Ended(Ending::EndOfInput)),
        }
    }
}

/// Gives the user the prompt until the input ends, or programs have run for `cycle_limit` cycles.
/// With a ROM of the user's, the prompt is that ROM's.
pub fn run_monitor(session: &mut Session, cycle_limit: u64) -> io::Result<system::Ending> {
    if !session.board.has_own_monitor() {
        return session.run_to_end(cycle_limit);
    }
    match Monitor::new(&mut session.board, cycle_limit).run() {
        Ok(Ending::EndOfInput) => Ok(system::Ending::Exited(0)),
        Ok(Ending::CycleLimit) => Ok(system::Ending::CycleLimit),
        Err(error) => ending_of(error),
    }
}
