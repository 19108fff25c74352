//! What a debugger needs of a process: its threads one by one, and a say in its signals.

use std::os::fd::OwnedFd;

use lift68k_runtime::Machine;

use super::abi::{SI_USER, SignalInfo};
use super::process::Progress;
use super::{Process, ThreadPointer, host};

/// Renumbers one of the caller's descriptors, so that the guest finds the low numbers free.
pub fn set_aside(fd: OwnedFd) -> OwnedFd {
    host::owned_copy_aside(&fd).unwrap_or(fd)
}

impl Process {
    /// How far the program lies from the addresses in its file.
    pub(super) fn load_bias(&self) -> u32 {
        self.image.bias
    }

    /// The number and the name of each thread.
    pub(super) fn threads(&self) -> Vec<(u32, String)> {
        let name = |name| String::from_utf8_lossy(name).into_owned();
        self.threads.living().map(|thread| (thread.id, name(&thread.name))).collect()
    }

    /// The thread that has the machine, or if it has exited then any other.
    pub(super) fn current_thread(&self) -> u32 {
        let current = self.threads.current();
        self.threads.living().next().filter(|_| current.has_exited).unwrap_or(current).id
    }

    /// Whether a thread is in a system call that has not finished.
    pub(super) fn is_waiting(&self, id: u32) -> bool {
        self.threads.living().any(|thread| thread.id == id && thread.wait.is_some())
    }

    /// Lends the machine with the registers of a thread, if there is such a thread.
    pub(super) fn with_thread<R>(
        &mut self,
        id: u32,
        action: impl FnOnce(&mut Machine<ThreadPointer>) -> R,
    ) -> Option<R> {
        let Some(mut context) = self.threads.find(id)?.context.take() else {
            return Some(action(&mut self.machine));
        };
        let running = self.context();
        self.set_context(&context);
        let result = action(&mut self.machine);
        *context = self.context();
        self.set_context(&running);
        self.threads.find(id)?.context = Some(context);
        Some(result)
    }

    /// Runs one instruction of a thread, out of turn. While that thread waits, it runs one of
    /// any other, or waits too.
    pub(super) fn step_thread(&mut self, id: u32) -> Progress {
        if self.is_waiting(id) {
            let progress = self.run(0);
            if !(self.is_waiting(id) && self.threads.can_run()) {
                return progress;
            }
        } else {
            self.give_turn(id);
        }
        self.step()
    }

    /// Takes back the signal that was about to end the process.
    pub(super) fn revive(&mut self) {
        self.ending = None;
    }

    /// Sends a thread a signal, as `tkill` would.
    pub(super) fn send_signal(&mut self, id: u32, signal: i32) {
        if let Some(thread) = self.threads.find(id) {
            _ = thread.signals.pending.push(SignalInfo::new(signal, SI_USER, 0));
            self.threads.end_turn();
        }
    }
}
