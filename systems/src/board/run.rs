//! Runs the board, and carries characters between it and the host.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::time::Duration;

use lift68k_runtime::{DeviceId, Exit, Register};

use super::break_check::{Fate, Loan, Site, site_of};
use super::button::AbortButton;
use super::firmware::{ABORT_VECTOR, Entry};
use super::idle::{Probe, Verdict};
use super::pace::{Pacer, duration_of};
use super::serial::{LONGEST_STREAK, SerialPort};
use super::{Board, CLOCK_HZ, HOST_LEVEL, PACED_PATIENCE, TERMINAL_LEVEL, TIMER_LEVEL};
use crate::devices::Mc68230;
use crate::host::{ABORT_KEY, BREAK_KEY};

/// The most cycles between two looks at the keyboard and two flushes of the output.
const SLICE: u64 = 4_000_000;
/// The same, when the board keeps real time: 5 ms.
const REAL_TIME_SLICE: u64 = 20_000;
/// The longest sleep of a guest that waits for a key with its timer running.
const LONGEST_NAP: Duration = Duration::from_millis(200);
/// A key that a guest has not waited for is delivered anyway after this long.
const KEY_PATIENCE: Duration = Duration::from_millis(300);
/// How long a silent guest may wait after the end of input, if its timer might yet rescue it.
const LAST_WAIT_CYCLES: u64 = 60 * CLOCK_HZ as u64;

const NO_WAIT: Option<Duration> = Some(Duration::ZERO);

/// Why the board stopped running.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    /// The machine's own reason: the budget, a step, a breakpoint or a halt, for instance.
    Machine(Exit),
    /// The guest came to our monitor. The registers are as it left them.
    Monitor(Entry),
    /// The CPU is in STOP, and nothing can wake it.
    DeadStop,
    /// The guest waits for a character, and the input has ended.
    InputEnded,
    /// The guest has begun to wait for input, which [`Board::boot`] was looking for.
    Booted,
    /// The user pressed Ctrl-C.
    Break,
}

/// What the run loop remembers between slices.
#[derive(Debug, Default)]
pub struct Progress {
    pub pacer: Option<Pacer>,
    pub booting: bool,
    /// Whether a debugger needs control back while the guest waits for input.
    responsive: bool,
    probe: Option<Probe>,
    loan: Option<Loan>,
    /// The polls that only look for a break key.
    break_checks: BTreeSet<Site>,
    /// When the guest was last found waiting.
    waited_at: u64,
    /// When the guest began to wait in silence after the end of input.
    starved_since: Option<u64>,
}

impl Board {
    /// Runs for `budget` cycles, or until something happens that the caller must deal with.
    pub fn run(&mut self, budget: u64) -> io::Result<Event> {
        let end = self.machine.cycles().saturating_add(budget);
        loop {
            let slice = match self.progress {
                Progress { probe: Some(_), .. } => 1,
                Progress { loan: Some(_), .. } if !self.port(self.terminal_port).is_watched => 1,
                Progress { pacer: Some(_), .. } => REAL_TIME_SLICE,
                _ => SLICE,
            };
            let exit = self.machine.run(slice.min(end.saturating_sub(self.machine.cycles()))).exit;
            if let Some(event) = self.serve(exit)? {
                return Ok(event);
            }
            if self.machine.cycles() >= end || self.progress.responsive {
                return Ok(Event::Machine(Exit::Budget));
            }
        }
    }

    /// Runs one instruction or takes one interrupt. In STOP, it skips to the next event.
    pub fn step(&mut self) -> io::Result<Event> {
        let exit = self.machine.step().exit;
        Ok(self.serve(exit)?.unwrap_or(Event::Machine(Exit::Stepped)))
    }

    /// Makes [`run`](Self::run) return after each slice, and never wait long for input.
    pub fn set_responsive(&mut self, responsive: bool) {
        self.progress.responsive = responsive;
    }

    /// Sends what the guest has written to where it goes.
    pub fn flush(&mut self) -> io::Result<()> {
        let [shown, sent] = [self.terminal_port, self.host_port].map(|id| {
            self.machine.with_device(id, |port: &mut SerialPort, _| port.acia.take_transmitted())
        });
        if !shown.is_empty() {
            self.progress.starved_since = None;
            // A character that is echoed has been used.
            self.progress.loan.take_if(|loan| loan.was_read());
        }
        self.terminal.write(&shown)?;
        self.host_output.write_all(&sent)
    }

    /// Does all that is due between two slices.
    fn serve(&mut self, exit: Exit) -> io::Result<Option<Event>> {
        if let Some(pacer) = &mut self.progress.pacer {
            let lead = pacer.lead(self.machine.cycles(), self.terminal.now());
            self.terminal.sleep(lead);
        }
        if matches!(exit, Exit::Exception(_) | Exit::Halted) {
            self.drain_transmitters();
        }
        self.flush()?;
        let event = match (exit, &self.firmware) {
            (Exit::Budget | Exit::Stepped | Exit::SliceEnded, _) => self.serve_ports()?,
            (Exit::Asleep, _) => self.wait_for_input()?,
            (Exit::Exception(_), Some(firmware)) => {
                Some(Event::Monitor(firmware.enter(&mut self.machine)))
            }
            (Exit::Exception(_), None) => Some(Event::Monitor(Entry::Prompt)),
            _ => Some(Event::Machine(exit)),
        };
        if event.is_some() {
            (self.progress.probe, self.progress.loan) = (None, None);
            return Ok(event);
        }
        if self.terminal.is_interactive() && self.progress.probe.is_none() {
            self.terminal.listen(NO_WAIT)?;
            if self.terminal.take_key(ABORT_KEY) {
                self.press_abort(0);
            }
        }
        Ok(self.terminal.take_key(BREAK_KEY).then_some(Event::Break))
    }

    /// The program is over and the clock with it, so a character that waits its turn goes out now.
    fn drain_transmitters(&mut self) {
        for id in [self.terminal_port, self.host_port] {
            self.machine.with_device(id, |port: &mut SerialPort, cx| port.drain(cx));
        }
    }

    fn serve_ports(&mut self) -> io::Result<Option<Event>> {
        let [terminal_asks, host_asks] = [self.terminal_port, self.host_port]
            .map(|id| self.machine.with_device(id, |port: &mut SerialPort, _| port.take_request()));
        if host_asks && let Some(byte) = self.host_input.pop_front() {
            self.deliver(self.host_port, byte);
            return Ok(None);
        }
        self.follow_loan(terminal_asks);
        if terminal_asks && self.takes_input_now() && self.offer_key()? {
            return Ok(None);
        }

        let port = self.port(self.terminal_port);
        let in_key_loop = self.firmware.as_ref().is_some_and(|firmware| {
            firmware.key_loop.contains(&self.machine.register(Register::Pc))
        });
        if self.machine.is_asleep() {
            self.progress.probe = None;
            return if terminal_asks || host_asks { self.wait_for_input() } else { Ok(None) };
        } else if terminal_asks && in_key_loop {
            return self.wait_for_input();
        } else if terminal_asks && (port.streak() >= PACED_PATIENCE || port.interrupts_on_receive())
        {
            self.progress.probe.get_or_insert_default();
        }
        let verdict = self.progress.probe.as_mut().and_then(|probe| probe.observe(&self.machine));
        self.progress.probe.take_if(|_| verdict.is_some());
        if verdict == Some(Verdict::Waiting) { self.wait_for_input() } else { Ok(None) }
    }

    /// Gives a character to a guest that is not known to be waiting. From a pipe, it is only lent.
    fn offer_key(&mut self) -> io::Result<bool> {
        if self.terminal.is_interactive() || !self.port(self.terminal_port).is_polled_in_passing() {
            return self.deliver_key();
        }
        let site = site_of(&self.machine);
        let is_offered =
            !self.progress.break_checks.contains(&site) && self.terminal.has_input(NO_WAIT)?;
        let Some(character) = self.terminal.pending().next().filter(|_| is_offered) else {
            return Ok(false);
        };
        self.progress.loan = Some(Loan::new(character, site));
        self.watch_port();
        self.deliver_key()
    }

    /// Nothing can happen to a lent character until the guest reads the chip.
    fn watch_port(&mut self) {
        self.machine
            .with_device(self.terminal_port, |port: &mut SerialPort, _| port.is_watched = true);
    }

    /// Takes a character back from a guest that has dropped it, unless its break key is coming.
    fn follow_loan(&mut self, asks_again: bool) {
        let port = self.port(self.terminal_port);
        let (is_in_port, is_watched) = (port.acia.chip.holds_character(), port.is_watched);
        let Some(mut loan) = self.progress.loan.take_if(|_| !is_watched) else { return };
        match if asks_again { Some(loan.fate()) } else { loan.observe(&self.machine, is_in_port) } {
            None => {
                if loan.is_passed_over() {
                    self.watch_port();
                }
                self.progress.loan = Some(loan);
            }
            Some(Fate::Dropped(key)) if !self.terminal.pending().any(|byte| byte == key) => {
                self.terminal.put_back(loan.character);
                self.progress.break_checks.insert(loan.site);
            }
            Some(_) => {}
        }
    }

    /// Whether a guest that asks may have a character before it is known to be waiting. A ROM may
    /// throw away what arrives while it prints.
    fn takes_input_now(&self) -> bool {
        let port = self.port(self.terminal_port);
        let is_sure = port.interrupts_on_receive() || port.streak() >= LONGEST_STREAK;
        let is_overdue = self.terminal.has_key_older_than(KEY_PATIENCE);
        !self.progress.booting && (self.firmware.is_some() || is_sure || is_overdue)
    }

    /// The guest can do nothing until something comes from outside, so the host may sleep.
    fn wait_for_input(&mut self) -> io::Result<Option<Event>> {
        if self.progress.booting {
            return Ok(Some(Event::Booted));
        }
        let (now, asleep) = (self.machine.cycles(), self.machine.is_asleep());
        let waited = now.saturating_sub(std::mem::replace(&mut self.progress.waited_at, now));
        let abort_pending = self.machine.device::<AbortButton>(self.button).is_pending();
        let pit = self.machine.device::<Mc68230>(self.pit);
        let timer_matters = match asleep {
            true => pit.timer_will_interrupt() && self.is_unmasked(TIMER_LEVEL),
            false => pit.is_counting(),
        };
        let host_matters = !self.host_input.is_empty() && self.can_hear(self.host_port, HOST_LEVEL);
        let time_matters = abort_pending || timer_matters || host_matters;
        let wants_key = self.can_hear(self.terminal_port, TERMINAL_LEVEL);

        if self.terminal.is_exhausted() || !wants_key && !self.abort_key_would_help() {
            let since = *self.progress.starved_since.get_or_insert(now);
            let gives_up = wants_key && !abort_pending && now - since >= LAST_WAIT_CYCLES;
            let event = if asleep && !time_matters { Event::DeadStop } else { Event::InputEnded };
            return Ok((!time_matters || gives_up).then_some(event));
        }
        let timeout = match self.progress.pacer {
            _ if !time_matters => self.progress.responsive.then_some(LONGEST_NAP),
            None if wants_key && !host_matters => Some(duration_of(waited).min(LONGEST_NAP)),
            _ => NO_WAIT,
        };
        if !wants_key {
            self.terminal.listen(timeout)?;
        } else if self.terminal.has_input(timeout)? {
            self.deliver_key()?;
        } else if self.terminal.is_exhausted() {
            return self.wait_for_input();
        }
        Ok(None)
    }

    /// Gives the guest the next character, if there is one and it is not meant for us.
    fn deliver_key(&mut self) -> io::Result<bool> {
        match self.terminal.take(NO_WAIT)? {
            Some(key @ (ABORT_KEY | BREAK_KEY)) if self.terminal.is_interactive() => {
                self.terminal.put_back(key);
            }
            Some(byte) => self.deliver(self.terminal_port, byte),
            None => return Ok(false),
        }
        Ok(true)
    }

    fn deliver(&mut self, port: DeviceId, byte: u8) {
        (self.progress.probe, self.progress.starved_since) = (None, None);
        self.machine.with_device(port, |port: &mut SerialPort, cx| port.deliver(byte, cx));
    }

    /// Whether the guest would notice a character on a port.
    fn can_hear(&self, port: DeviceId, level: u8) -> bool {
        let port = self.port(port);
        let interrupts = port.interrupts_on_receive() && self.is_unmasked(level);
        port.acia.can_receive() && (interrupts || port.streak() != 0 && !self.machine.is_asleep())
    }

    /// Whether a person could press ABORT, and get more from it than our report of a stuck guest.
    fn abort_key_would_help(&self) -> bool {
        let handler = self.machine.memory().read_u32(4 * u32::from(ABORT_VECTOR)).ok();
        let ours = self.firmware.as_ref().map(|firmware| firmware.handler_of(ABORT_VECTOR));
        self.terminal.is_interactive() && handler != ours
    }

    fn is_unmasked(&self, level: u8) -> bool {
        self.machine.register(Register::Sr) >> 8 & 7 < u32::from(level)
    }

    fn port(&self, id: DeviceId) -> &SerialPort {
        self.machine.device(id)
    }
}
