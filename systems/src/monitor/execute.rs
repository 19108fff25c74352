//! Running a program: GO, GT, GD, TR, TT and the breakpoints.
//!
//! TUTOR plants an illegal word for a breakpoint and traces with the T bit. Here the machine does
//! both from outside, so a program sees neither, and runs in compiled code between stops.

use lift68k_runtime::{Exit, Register, vector};

use super::{Done, Ending, Failure, Fields, Monitor, Repeat, refuse};
use crate::board::{ABORT_VECTOR, DEFAULT_FORMAT, Entry, Event, Unhandled};

/// As many as TUTOR has.
const MOST_BREAKPOINTS: usize = 8;
/// TT gives up after as many instructions as TUTOR does.
const LONGEST_TRACE: u32 = 0xFFFF;

#[derive(Clone, Copy, Debug)]
pub struct Breakpoint {
    address: u32,
    /// The arrival at which it stops the program. Each arrival counts it down, as far as 0.
    count: u32,
}

impl Monitor<'_> {
    /// BR
    pub(super) fn set_breakpoints(&mut self, fields: &mut Fields) -> Done {
        while fields.has_field() {
            let address = self.address(fields, 2)?;
            fields.has_field();
            let count = if fields.take(';') { fields.number()? } else { 0 };
            match self.breakpoints.iter().position(|known| known.address == address) {
                Some(known) => self.breakpoints[known].count = count,
                None if self.breakpoints.len() == MOST_BREAKPOINTS => {
                    return self.list_breakpoints("ERROR");
                }
                None => self.breakpoints.push(Breakpoint { address, count }),
            }
        }
        fields.end()?;
        self.list_breakpoints("\r\nBREAKPOINTS")
    }

    /// NOBR
    pub(super) fn remove_breakpoints(&mut self, fields: &mut Fields) -> Done {
        if !fields.has_field() {
            fields.end()?;
            self.breakpoints.clear();
        }
        while fields.has_field() {
            let address = self.address(fields, 2)?;
            self.breakpoints.retain(|breakpoint| breakpoint.address != address);
        }
        self.list_breakpoints("\r\nBREAKPOINTS")
    }

    /// GO
    pub(super) fn go(&mut self, fields: &mut Fields) -> Done {
        self.set_start(fields)?;
        self.run_to_breakpoint(None)
    }

    /// GT
    pub(super) fn go_until(&mut self, fields: &mut Fields) -> Done {
        let until = self.final_address(fields)?;
        self.announce(self.pc())?;
        self.run_to_breakpoint(Some(until))
    }

    /// GD
    pub(super) fn go_direct(&mut self, fields: &mut Fields) -> Done {
        self.set_start(fields)?;
        let start = self.pc();
        let event = self.board.run(self.cycles_left())?;
        self.report(event, start)
    }

    /// TR
    pub(super) fn trace_count(&mut self, fields: &mut Fields) -> Done {
        let count = if fields.has_field() { fields.number()? } else { 1 };
        fields.end()?;
        self.trace(count.max(1), None)
    }

    /// TT
    pub(super) fn trace_until(&mut self, fields: &mut Fields) -> Done {
        let until = self.final_address(fields)?;
        self.trace(LONGEST_TRACE, Some(until))
    }

    pub(super) fn trace(&mut self, count: u32, until: Option<u32>) -> Done {
        let start = self.pc();
        self.announce(start)?;
        self.repeat = Repeat::Trace;
        for _ in 0..count {
            match self.step_over_rom()? {
                Event::Machine(Exit::Stepped) if self.stops_here(until) => {
                    return self.stop("AT BREAKPOINT");
                }
                Event::Machine(Exit::Stepped) => self.show_registers()?,
                event => {
                    self.repeat = Repeat::Nothing;
                    return self.report(event, start);
                }
            }
        }
        Ok(())
    }

    /// Runs one instruction. A TRAP #14 function counts as one, and a STOP lasts until it ends.
    fn step_over_rom(&mut self) -> Done<Event> {
        loop {
            if self.cycles_left() == 0 {
                return Ok(Event::Machine(Exit::Budget));
            }
            let event = self.board.step()?;
            let is_stopped = self.board.machine.is_stopped();
            let is_unfinished =
                is_stopped || self.board.machine().state().own_rom.contains(&self.pc());
            if event != Event::Machine(Exit::Stepped) || !is_unfinished {
                return Ok(event);
            }
        }
    }

    fn run_to_breakpoint(&mut self, until: Option<u32>) -> Done {
        let start = self.pc();
        let addresses: Vec<_> = self.breakpoints.iter().map(|b| b.address).chain(until).collect();
        addresses.iter().for_each(|&address| _ = self.board.machine.add_breakpoint(address));
        let event = self.run_past_breakpoints(until, addresses.contains(&start));
        addresses.iter().for_each(|&address| _ = self.board.machine.remove_breakpoint(address));
        self.report(event?, start)
    }

    /// A breakpoint at the first instruction does not count until the program comes back to it.
    fn run_past_breakpoints(&mut self, until: Option<u32>, starts_at_one: bool) -> Done<Event> {
        if starts_at_one
            && let event = self.board.step()?
            && event != Event::Machine(Exit::Stepped)
        {
            return Ok(event);
        }
        loop {
            let event = self.board.run(self.cycles_left())?;
            if !matches!(event, Event::Machine(Exit::Breakpoint(_))) || self.stops_here(until) {
                return Ok(event);
            }
        }
    }

    /// Counts an arrival at the PC, and says whether the program must stop there.
    fn stops_here(&mut self, until: Option<u32>) -> bool {
        let pc = self.pc();
        let breakpoint = self.breakpoints.iter_mut().find(|breakpoint| breakpoint.address == pc);
        let is_spent = breakpoint.is_some_and(|breakpoint| {
            breakpoint.count = breakpoint.count.saturating_sub(1);
            breakpoint.count == 0
        });
        is_spent || until == Some(pc)
    }

    /// Tells the user why a program that began at `start` has stopped.
    fn report(&mut self, event: Event, start: u32) -> Done {
        self.board.machine.wake();
        match event {
            Event::Machine(Exit::Budget) => Err(Failure::Ended(Ending::CycleLimit)),
            Event::InputEnded => Err(Failure::Ended(Ending::EndOfInput)),
            Event::Machine(Exit::Breakpoint(_)) => self.stop("AT BREAKPOINT"),
            Event::Machine(Exit::Halted) => {
                self.stop("DOUBLE FAULT: THE PROCESSOR HALTED")?;
                self.leave_program(start)
            }
            Event::Machine(Exit::Diverged) => {
                let report = self.board.machine.divergence().map(ToString::to_string);
                self.stop(&report.unwrap_or_default().replace('\n', "\r\n"))
            }
            Event::DeadStop => self.stop("STOP THAT NOTHING CAN WAKE"),
            Event::Monitor(Entry::Prompt) => self.leave_program(start),
            Event::Monitor(Entry::Restart) => {
                self.board.restart();
                self.breakpoints.clear();
                (self.offsets, self.formats) = ([0; 8], [DEFAULT_FORMAT; 2]);
                Ok(())
            }
            Event::Monitor(Entry::Unhandled(exception)) => self.stop(&describe(exception)),
            Event::Monitor(Entry::UndefinedFunction(_)) => {
                self.print("UNDEFINED TRAP 14")?;
                self.show_registers()
            }
            Event::Monitor(Entry::BadDigit(byte)) => {
                refuse(format!("{}  IS NOT A HEX DIGIT", byte.escape_ascii()))
            }
            Event::Monitor(Entry::BadNumber) => refuse("ERROR"),
            Event::Monitor(Entry::Timeout) => refuse("\r\nTIMEOUT"),
            _ => self.stop("BREAK"),
        }
    }

    fn stop(&mut self, reason: &str) -> Done {
        self.print(format!("\r\n{reason}"))?;
        self.show_registers()
    }

    /// As with TUTOR, another GO then starts from the same place.
    fn leave_program(&mut self, start: u32) -> Done {
        self.board.enter_supervisor();
        self.board.machine.set_register(Register::Pc, start);
        Ok(())
    }

    fn list_breakpoints(&mut self, heading: &str) -> Done {
        self.print(heading)?;
        for Breakpoint { address, count } in self.breakpoints.clone() {
            let count = if count == 0 { String::new() } else { format!(";{count:X}") };
            self.print(format!("{} {address:06X}{count}", self.label(address)))?;
        }
        Ok(())
    }

    fn set_start(&mut self, fields: &mut Fields) -> Done {
        let start = if fields.has_field() { self.address(fields, 2)? } else { self.pc() };
        fields.end()?;
        self.board.machine.set_register(Register::Pc, start);
        self.announce(start)
    }

    fn final_address(&mut self, fields: &mut Fields) -> Done<u32> {
        let address = self.address(fields, 2)?;
        fields.end()?;
        self.announce(address).map(|()| address)
    }

    fn cycles_left(&self) -> u64 {
        self.cycle_limit.saturating_sub(self.board.machine.cycles())
    }

    fn pc(&self) -> u32 {
        self.board.machine.register(Register::Pc)
    }
}

/// TUTOR's words for an exception.
fn describe(Unhandled { vector, fault, access: [status, word] }: Unhandled) -> String {
    let access = |name| {
        let address = fault.and_then(|fault| fault.fault_address()).unwrap_or(0);
        format!("{status:04X} {address:08X} {word:04X}\r\n{name}")
    };
    let name = match vector {
        vector::ILLEGAL => return "ILLEGAL INSTRUCTION".into(),
        ABORT_VECTOR => return "\n\nSOFTWARE ABORT".into(),
        vector::BUS_ERROR => access("BUS "),
        vector::ADDRESS_ERROR => access("ADDR"),
        5..=11 => {
            ["DIV0", "CHCK", "TP V", "PRIV", "TRAC", "1010", "1111"][usize::from(vector - 5)].into()
        }
        24 => "SPUR".into(),
        25..=30 => format!("AV#{}", vector - 24),
        32..=47 => format!("UT {:X}", vector - 32),
        _ => "????".into(),
    };
    format!("{name} TRAP ERROR")
}
