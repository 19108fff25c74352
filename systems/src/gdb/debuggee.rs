//! Running the program for GDB, and saying why it stopped.

use std::io::Result;
use std::ops::RangeInclusive;

use gdbstub::common::{Signal, Tid};
use gdbstub::stub::MultiThreadStopReason;
use gdbstub::target::ext::breakpoints::WatchKind;
use lift68k_runtime::{Exit, Register, Watch};

use super::registers::Layout;
use super::signals;
use crate::host::File;
use crate::system::{Ending, Progress, System, ThreadId, unexpected};

pub type Stop = MultiThreadStopReason<u32>;

/// How long the program runs between two looks for Ctrl-C.
const SLICE_CYCLES: u64 = 1 << 22;
const SIGKILL: u8 = 9;

/// What GDB asked for when it resumed the program.
#[derive(Default)]
pub struct Request {
    /// The thread that is to run one instruction.
    pub step: Option<ThreadId>,
    /// Where the step began: the instruction count and the program counter.
    pub stepped_from: Option<(u64, u32)>,
    pub signal: Option<(ThreadId, Signal)>,
}

/// A system under GDB's control.
pub struct Debuggee<'a, S: System> {
    pub system: &'a mut S,
    pub layout: Layout,
    pub request: Request,
    /// An address is here once for each time that GDB has asked for it.
    pub breakpoints: Vec<u32>,
    pub watchpoints: Vec<(RangeInclusive<u32>, WatchKind)>,
    limit: u64,
    /// The end of the program. One by a signal is first shown as a stop, and can be undone.
    ending: Option<Ending>,
    /// Whether GDB has held that signal back. It still passes it on after calling a function.
    is_reprieved: bool,
    /// The signal that the program has stopped to handle, until GDB resumes it.
    unanswered: Option<(ThreadId, u8)>,
    /// The files that GDB has open, by the numbers that it knows.
    pub files: Vec<Option<Box<dyn File>>>,
}

pub fn watch(kind: WatchKind) -> Watch {
    match kind {
        WatchKind::Write => Watch::Write,
        WatchKind::Read => Watch::Read,
        WatchKind::ReadWrite => Watch::Access,
    }
}

impl<'a, S: System> Debuggee<'a, S> {
    pub fn attach(system: &'a mut S, limit: u64) -> Self {
        system.set_responsive(true);
        system.stop_for_signals(true);
        Debuggee {
            layout: Layout::new(system.machine(), S::IS_USER_MODE),
            system,
            request: Request::default(),
            breakpoints: Vec::new(),
            watchpoints: Vec::new(),
            limit,
            ending: None,
            is_reprieved: false,
            unanswered: None,
            files: Vec::new(),
        }
    }

    /// Leaves the program to run on, unless it has ended.
    pub fn detach(self) -> Option<Ending> {
        self.system.set_responsive(false);
        // A signal that GDB has neither passed on nor dropped is still the program's.
        if let Some((thread, signal)) = self.unanswered {
            self.system.send_signal(thread, signal);
        }
        self.system.stop_for_signals(false);
        let machine = self.system.machine_mut();
        for address in self.breakpoints {
            machine.remove_breakpoint(address);
        }
        for (range, kind) in self.watchpoints {
            machine.remove_watchpoint(range, watch(kind));
        }
        self.ending.filter(|_| !self.is_reprieved)
    }

    pub fn kill(self) -> Ending {
        self.detach().unwrap_or(Ending::Killed(SIGKILL))
    }

    /// The stop for Ctrl-C.
    pub fn interrupt(&self) -> Stop {
        Stop::SignalWithThread { tid: self.thread(), signal: Signal::SIGINT }
    }

    fn thread(&self) -> Tid {
        tid(self.system.current_thread())
    }

    /// Carries out a little of the request, and says if the program has stopped.
    pub fn advance(&mut self) -> Result<Option<Stop>> {
        if let Some(stop) = self.pass_signal() {
            return Ok(Some(stop));
        }
        let Some(budget @ 1..) = self.limit.checked_sub(self.system.machine().cycles()) else {
            return Ok(Some(self.end(Ending::CycleLimit)));
        };
        let step = self.request.step;
        let progress = match step {
            None => self.system.run(budget.min(SLICE_CYCLES))?,
            Some(thread) if self.has_stepped(thread) => {
                return Ok(Some(Stop::SignalWithThread {
                    tid: tid(thread),
                    signal: Signal::SIGTRAP,
                }));
            }
            Some(thread) => self.system.step(thread)?,
        };
        Ok(Some(match progress {
            Progress::Running => return Ok(None),
            Progress::Signal(signal) => {
                self.unanswered = Some((self.system.current_thread(), signal));
                Stop::SignalWithThread { tid: self.thread(), signal: signals::to_gdb(signal) }
            }
            Progress::Ended(ending) => self.end(ending),
            Progress::Paused(Exit::Breakpoint(_)) => Stop::SwBreak(self.thread()),
            Progress::Paused(Exit::Watchpoint { address, write }) => {
                let other_way = if write { WatchKind::Read } else { WatchKind::Write };
                let mut hits =
                    self.watchpoints.iter().filter(|(range, _)| range.contains(&address));
                let kind = hits
                    .find(|&&(_, kind)| kind != other_way)
                    .map_or(WatchKind::ReadWrite, |hit| hit.1);
                Stop::Watch { tid: self.thread(), kind, addr: address }
            }
            Progress::Paused(exit) => return Err(unexpected(self.system.machine(), exit)),
        }))
    }

    /// Whether the step is over. It may have to wait, in STOP or in a system call.
    fn has_stepped(&mut self, thread: ThreadId) -> bool {
        let machine = self.system.machine();
        let place = (machine.instructions(), machine.register(Register::Pc));
        *self.request.stepped_from.get_or_insert(place) != place && !self.system.is_waiting(thread)
    }

    /// Delivers the signal that GDB resumed with. If that is the one that the program stopped
    /// for, it is fatal.
    fn pass_signal(&mut self) -> Option<Stop> {
        let passed = self.request.signal.take();
        self.unanswered = None;
        if let Some(Ending::Fault { signal, .. } | Ending::Killed(signal)) = self.ending {
            let fatal = signals::to_gdb(signal);
            self.is_reprieved =
                passed.is_none_or(|(_, signal)| signal != fatal) && self.system.revive();
            if !self.is_reprieved {
                return Some(Stop::Terminated(fatal));
            }
        }
        let (thread, signal) = passed?;
        self.system.send_signal(thread, signals::from_gdb(signal)?);
        None
    }

    fn end(&mut self, ending: Ending) -> Stop {
        let tid = self.thread();
        self.is_reprieved = false;
        match *self.ending.insert(ending) {
            Ending::Exited(status) => Stop::Exited(status),
            Ending::CycleLimit => Stop::Exited(Ending::CycleLimit.status()),
            Ending::Fault { signal, pc, .. } => {
                // Some traps leave the program counter past the instruction at fault.
                if !S::IS_USER_MODE {
                    self.system.machine_mut().set_register(Register::Pc, pc);
                }
                Stop::SignalWithThread { tid, signal: signals::to_gdb(signal) }
            }
            Ending::Killed(signal) => {
                Stop::SignalWithThread { tid, signal: signals::to_gdb(signal) }
            }
        }
    }
}

pub fn tid(thread: ThreadId) -> Tid {
    Tid::new(thread as usize).unwrap_or(Tid::MIN)
}
