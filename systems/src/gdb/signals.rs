//! GDB's protocol numbers signals in its own way.

use gdbstub::common::Signal;

/// Linux's signals from 1 up. GDB has no SIGSTKFLT.
const STANDARD: [Signal; 31] = [
    Signal::SIGHUP,
    Signal::SIGINT,
    Signal::SIGQUIT,
    Signal::SIGILL,
    Signal::SIGTRAP,
    Signal::SIGABRT,
    Signal::SIGBUS,
    Signal::SIGFPE,
    Signal::SIGKILL,
    Signal::SIGUSR1,
    Signal::SIGSEGV,
    Signal::SIGUSR2,
    Signal::SIGPIPE,
    Signal::SIGALRM,
    Signal::SIGTERM,
    Signal::UNKNOWN,
    Signal::SIGCHLD,
    Signal::SIGCONT,
    Signal::SIGSTOP,
    Signal::SIGTSTP,
    Signal::SIGTTIN,
    Signal::SIGTTOU,
    Signal::SIGURG,
    Signal::SIGXCPU,
    Signal::SIGXFSZ,
    Signal::SIGVTALRM,
    Signal::SIGPROF,
    Signal::SIGWINCH,
    Signal::SIGIO,
    Signal::SIGPWR,
    Signal::SIGSYS,
];

pub fn to_gdb(number: u8) -> Signal {
    match number {
        1..=31 => STANDARD[usize::from(number) - 1],
        32 => Signal::SIG32,
        33..=63 => Signal(Signal::SIG33.0 + (number - 33)),
        64 => Signal::SIG64,
        _ => Signal::UNKNOWN,
    }
}

pub fn from_gdb(signal: Signal) -> Option<u8> {
    (1..=64).find(|&number| to_gdb(number) == signal)
}
