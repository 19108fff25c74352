//! What a debugger needs of a process: its threads one by one, and a say in its signals.

use std::os::fd::OwnedFd;

use lift68k_runtime::{Exception, Machine};

use super::abi::*;
use super::process::Progress;
use super::signals::SignalSet;
use super::{Process, ThreadPointer, host};

/// Renumbers one of the caller's descriptors, so that the guest finds the low numbers free.
pub fn set_aside(fd: OwnedFd) -> OwnedFd {
    host::owned_copy_aside(&fd).unwrap_or(fd)
}

/// A signal that is about to be handled, and the exception that raised it if one did.
#[derive(Clone, Copy)]
pub struct Caught {
    pub info: SignalInfo,
    pub exception: Option<Exception>,
}

/// A debugger's say in the signals that the program handles.
#[derive(Default)]
pub struct Interception {
    /// The last signal that was held back. It is delivered only if the debugger sends it again.
    caught: Option<Caught>,
    is_news: bool,
    /// Those that the debugger has sent, and need not hear of.
    passed: SignalSet,
}

impl Interception {
    /// The signal that has just been held back.
    pub fn news(&mut self) -> Option<i32> {
        self.caught.filter(|_| std::mem::take(&mut self.is_news)).map(|it| it.info.si_signo)
    }

    /// Whether a signal must wait for the debugger. The C library's own two never do.
    pub fn wants(&self, signal: i32) -> bool {
        !self.passed.contains(signal) && !(SIGRTMIN..SIGRTMIN + 2).contains(&signal)
    }

    pub fn has_news(&self) -> bool {
        self.is_news
    }

    pub fn hold(&mut self, caught: Caught) {
        (self.caught, self.is_news) = (Some(caught), true);
    }

    pub fn note_delivery(&mut self, signal: i32) {
        self.passed = self.passed & !SignalSet::of(&[signal]);
    }
}

impl Process {
    /// How far the program lies from the addresses in its file.
    pub(super) fn load_bias(&self) -> u32 {
        self.image.bias
    }

    /// The number and the name of each thread.
    pub(super) fn threads(&self) -> Vec<(u32, String)> {
        let name = |name| String::from_utf8_lossy(name).into_owned();
        let mut threads: Vec<_> = self.threads.living().map(|it| (it.id, name(&it.name))).collect();
        threads.sort_by_key(|&(id, _)| (id != std::process::id(), id));
        threads
    }

    /// The thread that has the machine, or if it has exited then any other.
    pub(super) fn current_thread(&self) -> u32 {
        let current = self.threads.current();
        self.threads.living().next().filter(|_| current.has_exited).unwrap_or(current).id
    }

    /// Whether a thread is in a system call that has not finished.
    pub(super) fn is_waiting(&self, id: u32) -> bool {
        self.threads.living().any(|thread| thread.id == id && thread.is_in_call)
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

    /// Sends a thread the signal that was held back, if it is that one, or else as `tkill` would.
    pub(super) fn send_signal(&mut self, id: u32, signal: i32) {
        let caught = self.interception.as_mut().and_then(|interception| {
            interception.passed = interception.passed | SignalSet::of(&[signal]);
            interception.caught.take().filter(|caught| caught.info.si_signo == signal)
        });
        match caught {
            Some(Caught { info, exception: Some(exception) })
                if id == self.threads.current().id =>
            {
                self.raise(info, exception);
            }
            _ => {
                let info = caught.map_or(SignalInfo::new(signal, SI_USER, 0), |it| it.info);
                _ = self.threads.post(id, info);
                self.threads.end_turn();
            }
        }
    }

    /// Where a thread keeps the variable at `offset` in the thread-local storage of the object that
    /// has this `link_map`. It follows the GNU C library's tables.
    pub(super) fn thread_local(&mut self, id: u32, offset: u32, link_map: u32) -> Option<u32> {
        /// How far the thread pointer lies beyond the start of the thread's control block.
        const POINTER_BIAS: u32 = 0x7008;
        const UNALLOCATED: u32 = u32::MAX;

        let pointer = self.with_thread(id, |machine| machine.state().0)?;
        // The library describes this field for debuggers: its size, its count and its offset.
        let field = self.symbols().address_of("_thread_db_link_map_l_tls_modid");
        let read =
            |base: u32, offset: u32| self.machine.memory().read_u32(base.wrapping_add(offset)).ok();
        let module = match field {
            Some(field) if link_map != 0 => read(link_map, read(field, 8)?)?,
            _ => 1,
        };
        let block = read(read(pointer.wrapping_sub(POINTER_BIAS), 0)?, module.wrapping_mul(8))?;
        (module != 0 && block != 0 && block != UNALLOCATED).then(|| block.wrapping_add(offset))
    }
}
