//! A process as a [`System`].

use std::ffi::CString;
use std::io::Result;
use std::net::TcpStream;
use std::path::{Path, PathBuf};

use lift68k_runtime::Machine;

use super::abi::signal_name;
use super::paths::as_path;
use super::{Process, ThreadPointer, debug, process, signals};
use crate::loader::elf::Symbols;
use crate::system::{Ending, Progress, System, ThreadId};

/// Ends the host process as `signal` would have.
pub fn die_by(signal: u8) -> ! {
    signals::die_by(signal.into())
}

fn translate(process: &Process, progress: process::Progress) -> Progress {
    let fault = |cause, pc, signal| Ending::Fault { cause, pc, signal: signal as u8 };
    Progress::Ended(match progress {
        process::Progress::Running => return Progress::Running,
        process::Progress::Signal(signal) => return Progress::Signal(signal as u8),
        process::Progress::Paused(exit) => return Progress::Paused(exit),
        process::Progress::Ended(process::Ending::Exited(status)) => Ending::Exited(status),
        process::Progress::Ended(process::Ending::Faulted { signal, exception }) => {
            fault(format!("{exception} ({})", signal_name(signal)), exception.pc(), signal)
        }
        process::Progress::Ended(process::Ending::Killed { signal, by_itself: true }) => {
            let pc = process.machine().register(lift68k_runtime::Register::Pc);
            fault(format!("the program raised {}", signal_name(signal)), pc, signal)
        }
        process::Progress::Ended(process::Ending::Killed { signal, .. }) => {
            Ending::Killed(signal as u8)
        }
    })
}

impl System for Process {
    type State = ThreadPointer;

    const IS_USER_MODE: bool = true;

    fn machine(&self) -> &Machine<ThreadPointer> {
        Process::machine(self)
    }

    fn machine_mut(&mut self) -> &mut Machine<ThreadPointer> {
        Process::machine_mut(self)
    }

    fn run(&mut self, budget: u64) -> Result<Progress> {
        let progress = Process::run(self, budget);
        Ok(translate(self, progress))
    }

    fn instructions(&self) -> u64 {
        self.earlier_instructions + self.machine.instructions()
    }

    fn symbols(&self) -> Symbols {
        Process::symbols(self)
    }

    fn jit_stats(&self) -> Vec<lift68k_runtime::JitStats> {
        Process::jit_stats(self)
    }

    fn finish(&mut self) {
        self.reclaim_standard_error();
    }

    fn set_responsive(&mut self, responsive: bool) {
        Process::set_responsive(self, responsive);
    }

    fn stop_for_signals(&mut self, stop: bool) {
        self.interception = stop.then(Default::default);
    }

    fn thread_local(&mut self, thread: ThreadId, offset: u32, link_map: u32) -> Option<u32> {
        Process::thread_local(self, thread, offset, link_map)
    }

    fn program_file(&self) -> Option<&Path> {
        Some(&self.image.path)
    }

    fn find_file(&self, name: &Path) -> Option<PathBuf> {
        let name = CString::new(name.as_os_str().as_encoded_bytes()).ok()?;
        Some(as_path(&self.host_path(name)).into())
    }

    fn set_aside(&self, stream: TcpStream) -> TcpStream {
        debug::set_aside(stream.into()).into()
    }

    fn auxiliary_vector(&self) -> &[u8] {
        Process::auxiliary_vector(self)
    }

    fn load_bias(&self) -> u32 {
        Process::load_bias(self)
    }

    fn threads(&self) -> Vec<(ThreadId, String)> {
        Process::threads(self)
    }

    fn current_thread(&self) -> ThreadId {
        Process::current_thread(self)
    }

    fn with_thread<R>(
        &mut self,
        thread: ThreadId,
        action: impl FnOnce(&mut Machine<ThreadPointer>) -> R,
    ) -> Option<R> {
        Process::with_thread(self, thread, action)
    }

    fn is_waiting(&self, thread: ThreadId) -> bool {
        Process::is_waiting(self, thread)
    }

    fn step(&mut self, thread: ThreadId) -> Result<Progress> {
        let progress = self.step_thread(thread);
        Ok(translate(self, progress))
    }

    fn revive(&mut self) -> bool {
        Process::revive(self);
        true
    }

    fn send_signal(&mut self, thread: ThreadId, signal: u8) {
        Process::send_signal(self, thread, signal.into());
    }
}
