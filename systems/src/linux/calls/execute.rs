//! `execve`. An m68k program stays in the emulator, as does a script whose interpreter is one.
//! Anything else is the host's to run.

use std::ffi::CString;
use std::fs::File;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use crate::linux::Process;
use crate::linux::abi::*;
use crate::linux::host::{self, HostResult};
use crate::linux::image::{self, Invocation, Loaded};
use crate::linux::paths::{as_path, in_sysroot};
use crate::linux::threads::{Thread, Threads};
use crate::loader::{elf, read_file};

impl Process {
    /// A list of strings that ends with a null pointer.
    fn get_strings(&mut self, list: u32) -> Result<Vec<CString>, Errno> {
        const STRING_LIMIT: u32 = 32 * PAGE_SIZE;
        const TOTAL_LIMIT: usize = 2 << 20;
        let (mut strings, mut total) = (Vec::new(), 0);
        while list != 0
            && let address @ 1.. = self.get::<u32>(list.wrapping_add(4 * strings.len() as u32))?
        {
            let string = self.get_string(address, STRING_LIMIT);
            let string = string.map_err(|error| if error == EFAULT { EFAULT } else { E2BIG })?;
            total += string.count_bytes() + 5;
            if total > TOTAL_LIMIT {
                return Err(E2BIG);
            }
            strings.push(string);
        }
        Ok(strings)
    }

    pub(super) fn execute(
        &mut self,
        directory: i32,
        name: CString,
        arguments: u32,
        environment: u32,
        flags: u32,
    ) -> HostResult {
        if flags & !(AT_EMPTY_PATH | AT_SYMLINK_NOFOLLOW) != 0 {
            return Err(EINVAL);
        }
        let (mut arguments, environment) =
            (self.get_strings(arguments)?, self.get_strings(environment)?);
        if arguments.is_empty() {
            arguments.push(CString::default());
        }
        let name = self.host_path(name);
        let start = PathBuf::from(format!("/proc/self/fd/{directory}"));
        let path = match as_path(&name) {
            _ if name.is_empty() && flags & AT_EMPTY_PATH != 0 => start,
            path if directory == AT_FDCWD => path.to_owned(),
            path => start.join(path),
        };
        if flags & AT_SYMLINK_NOFOLLOW != 0 && !name.is_empty() && path.is_symlink() {
            return Err(ELOOP);
        }
        let command = Invocation { path, arguments, environment };
        self.report_to_vfork_parent();
        if let Some(command) = self.as_guest_command(&command, 0) {
            let bytes = read_file(&command.path)?;
            let loaded = image::load(command, bytes, &self.options)?;
            self.become_program(loaded);
            return Ok(0);
        }
        // The host's program inherits exactly the guest's mask.
        let mut held = 0;
        host::sigprocmask(SIG_SETMASK, &self.threads.current().signals.blocked.0, &mut held)?;
        let error =
            host::execveat((directory, &name, flags), &command.arguments, &command.environment);
        host::sigprocmask(SIG_SETMASK, &held, &mut 0).and(Err(error))
    }

    /// The m68k program that `command` comes down to, if it does. An interpreter may be a script.
    fn as_guest_command(&self, command: &Invocation, depth: u32) -> Option<Invocation> {
        const DEEPEST: u32 = 5;
        let start = executable_start(&command.path).filter(|_| depth <= DEEPEST)?;
        if elf::is_m68k_elf(&start) {
            return Some(command.clone());
        }
        let line = start.strip_prefix(b"#!")?.split(|&byte| byte == b'\n').next()?.trim_ascii();
        let (name, option) =
            line.split_at(line.iter().position(u8::is_ascii_whitespace).unwrap_or(line.len()));
        let words = [name, option.trim_ascii(), command.path.as_os_str().as_bytes()];
        let words =
            words.into_iter().filter(|word| !word.is_empty()).map(|word| CString::new(word).ok());
        let mut arguments: Vec<CString> = words.collect::<Option<_>>()?;
        let name = as_path(&arguments[0]);
        let path = in_sysroot(self.image.sysroot.as_deref(), name).unwrap_or_else(|| name.into());
        arguments.extend_from_slice(&command.arguments[1..]);
        let environment = command.environment.clone();
        self.as_guest_command(&Invocation { path, arguments, environment }, depth + 1)
    }

    /// The part of `execve` that cannot fail. The counts of cycles and instructions carry on.
    fn become_program(&mut self, Loaded { mut machine, space, image }: Loaded) {
        self.abandon_all_locks();
        self.descriptors.close_on_exec();
        self.release_vfork_parent();
        self.signals.reset_actions();
        self.delete_timers();
        let own = std::mem::take(&mut self.threads.current_mut().signals);
        self.threads =
            Threads::only(Thread::first(&image.command.path, own.blocked), self.machine.cycles());
        self.threads.current_mut().signals.pending = own.pending;

        self.earlier_jit_stats.push(self.machine.jit_stats());
        self.earlier_instructions += self.machine.instructions();
        machine.add_cycles(self.machine.cycles());
        (self.machine, self.space, self.image) = (machine, space, image);
    }
}

/// The first bytes of a regular file that this user may execute.
fn executable_start(path: &Path) -> Option<Vec<u8>> {
    host::faccessat(AT_FDCWD, &CString::new(path.as_os_str().as_bytes()).ok()?, X_OK).ok()?;
    let mut start = Vec::new();
    path.is_file().then(|| File::open(path)?.take(256).read_to_end(&mut start))?.ok()?;
    Some(start)
}
