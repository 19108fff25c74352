//! What to run, and how.

use std::ffi::{CString, OsStr, OsString};
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;

use lift68k_runtime::{Config, Model};

use super::Process;
use super::image::{Invocation, Options, StartError};
use crate::loader::read_file;

/// Starts an m68k Linux program. Its settings also hold for the programs that it executes.
///
/// The guest's descriptors, working directory, children and signals are the host process's own.
/// So a host process runs one program, and the guest is not sandboxed. Other threads of the host
/// should block the signals that the guest handles.
#[must_use]
pub struct Command {
    path: PathBuf,
    contents: Option<Vec<u8>>,
    arguments: Vec<OsString>,
    environment: Vec<(OsString, OsString)>,
    options: Options,
}

impl Command {
    /// The program in this file, with no arguments and with the host process's environment.
    pub fn new(path: impl Into<PathBuf>) -> Command {
        let path = path.into();
        let options = Options {
            model: None,
            configure: Box::new(Config::new),
            sysroot: None,
            stack_size: None,
            kernel_release: None,
            dumps_core: false,
            strace: false,
            child_limit: None,
        };
        let (arguments, environment) = (vec![path.clone().into()], std::env::vars_os().collect());
        Command { path, contents: None, arguments, environment, options }
    }

    /// Gives the file's bytes, so that it is not read.
    pub fn contents(self, bytes: Vec<u8>) -> Command {
        Command { contents: Some(bytes), ..self }
    }

    /// Gives the program this name, in place of its file's.
    pub fn arg0(mut self, name: impl Into<OsString>) -> Command {
        self.arguments[0] = name.into();
        self
    }

    /// Adds arguments.
    pub fn args(mut self, arguments: impl IntoIterator<Item = impl Into<OsString>>) -> Command {
        self.arguments.extend(arguments.into_iter().map(Into::into));
        self
    }

    /// Sets a variable for the guest alone.
    pub fn env(self, name: impl Into<OsString>, value: impl Into<OsString>) -> Command {
        let name = name.into();
        let mut command = self.env_remove(&name);
        command.environment.push((name, value.into()));
        command
    }

    /// Hides a variable from the guest.
    pub fn env_remove(mut self, name: impl AsRef<OsStr>) -> Command {
        self.environment.retain(|(other, _)| other != name.as_ref());
        self
    }

    /// Chooses the processor. Otherwise each program's ELF flags do.
    pub fn model(mut self, model: Model) -> Command {
        self.options.model = Some(model);
        self
    }

    /// Gives the machine's settings for a processor. An FPU is attached whatever they say.
    pub fn configure(mut self, configure: impl Fn(Model) -> Config + Send + 'static) -> Command {
        self.options.configure = Box::new(configure);
        self
    }

    /// Has absolute paths, such as those of libraries, looked up in this folder first.
    pub fn sysroot(mut self, folder: impl Into<PathBuf>) -> Command {
        let folder = folder.into();
        // The program may change its working directory.
        self.options.sysroot = Some(std::path::absolute(&folder).unwrap_or(folder));
        self
    }

    /// Sets the size of the main thread's stack, in place of one taken from the host's limit.
    pub fn stack_size(mut self, bytes: u32) -> Command {
        self.options.stack_size = Some(bytes);
        self
    }

    /// Has `uname` give this release of the kernel, in place of the host's.
    pub fn kernel_release(mut self, release: impl Into<String>) -> Command {
        self.options.kernel_release = Some(release.into());
        self
    }

    /// Has a process that dies of a fault write `lift68k_NAME_PID.core` in its working directory,
    /// as far as its limit on core files allows.
    pub fn core_dumps(mut self, dumps: bool) -> Command {
        self.options.dumps_core = dumps;
        self
    }

    /// Prints each system call on standard error.
    pub fn strace(mut self, strace: bool) -> Command {
        self.options.strace = strace;
        self
    }

    /// Makes a forked child exit, with status 124, when its clock reaches `cycles`.
    pub fn child_cycle_limit(mut self, cycles: u64) -> Command {
        self.options.child_limit = Some(cycles);
        self
    }

    /// Loads the program, and takes over the host process's signals.
    pub fn start(self) -> Result<Process, StartError> {
        let Command { path, contents, arguments, environment, options } = self;
        let bytes =
            contents.map_or_else(|| read_file(&path), Ok).map_err(StartError::Unreadable)?;
        let join =
            |(name, value): (OsString, OsString)| [name.into_vec(), value.into_vec()].join(&b'=');
        let arguments = strings(arguments.into_iter().map(OsString::into_vec))?;
        let environment = strings(environment.into_iter().map(join))?;
        Process::start(Invocation { path, arguments, environment }, bytes, options)
    }
}

fn strings(list: impl Iterator<Item = Vec<u8>>) -> Result<Vec<CString>, StartError> {
    list.map(|bytes| CString::new(bytes).map_err(|_| StartError::NulByte)).collect()
}
