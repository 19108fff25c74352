//! Starting the program, from a command line or for the kernel's `binfmt_misc`.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{Read, Write};
use std::net::{Ipv4Addr, TcpListener};
use std::os::fd::FromRawFd;
use std::path::Path;
use std::process::ExitCode;

use anyhow::{Context, Result};
use lift68k::linux::{Command, Process, die_by};
use lift68k::system::{Ending, System, fault_report};
use lift68k::{Config, Model};

use crate::failure::say;
use crate::options::Options;

/// Where Debian's QEMU looks for the libraries.
const USUAL_SYSROOT: &str = "/etc/qemu-binfmt/m68k";

/// What `binfmt_misc` hands over: with its O flag the program's open file, and with its P flag a
/// sign that the program's own name follows its path.
#[allow(unsafe_code)]
fn from_kernel() -> (Option<File>, bool) {
    const AT_FLAGS_PRESERVE_ARGV0: u64 = 1;
    // SAFETY: these calls only read the auxiliary vector and this thread's `errno`. The kernel
    // opened the descriptor for us alone, and this is called once.
    unsafe {
        *libc::__errno_location() = 0;
        let fd = libc::getauxval(libc::AT_EXECFD);
        let file = (*libc::__errno_location() == 0).then(|| File::from_raw_fd(fd as i32));
        (file, libc::getauxval(libc::AT_FLAGS) & AT_FLAGS_PRESERVE_ARGV0 != 0)
    }
}

pub fn run() -> Result<ExitCode> {
    let (file, keeps_name) = from_kernel();
    let mut words: VecDeque<_> = std::env::args_os().skip(1).collect();
    let mut options = Options::from_variables()?;
    // The kernel gives no options, and a program's path may start with a dash.
    if file.is_none() && !keeps_name {
        options.take(&mut words)?;
    }
    if let Some(answer) = &options.answer {
        _ = std::io::stdout().write_all(answer.as_bytes());
        return Ok(ExitCode::SUCCESS);
    }
    let path = words.pop_front().context("name a program to run, or try -help")?;
    if keeps_name {
        options.name = words.pop_front();
    }
    let mut command = configure(Command::new(&path).args(words), &options);
    let start = || {
        if let Some(file) = file {
            let mut bytes = Vec::new();
            file.take(u32::MAX.into()).read_to_end(&mut bytes)?;
            command = command.contents(bytes);
        }
        anyhow::Ok(command.start()?)
    };
    let mut process = start().with_context(|| path.display().to_string())?;

    let debugged = options.gdb.map(|port| debug(&mut process, port)).transpose()?.flatten();
    let ending = debugged.map_or_else(|| process.run_to_end(u64::MAX), Ok);
    process.finish();
    match ending? {
        Ending::Fault { cause, pc, signal } => {
            _ = std::io::stderr().write_all(fault_report(&process, &cause, pc).as_bytes());
            die_by(signal)
        }
        Ending::Killed(signal) => die_by(signal),
        // Dropping the process would wait for the compiler.
        ending => std::process::exit(ending.status().into()),
    }
}

fn configure(mut command: Command, options: &Options) -> Command {
    command = command.strace(options.strace).core_dumps(true);
    command = match options.model {
        Some(model) => command.model(model),
        // Under QEMU, even a program for the 68000 has 32 address bits and an FPU.
        None => command.configure(|model| {
            Config::new(if model == Model::M68000 { Model::M68020 } else { model })
        }),
    };
    let sysroot = options.sysroot.as_deref().unwrap_or(Path::new(USUAL_SYSROOT));
    if sysroot.is_dir() {
        command = command.sysroot(sysroot);
    }
    for (name, value) in &options.variables {
        command = match value {
            Some(value) => command.env(name, value),
            None => command.env_remove(name),
        };
    }
    if let Some(name) = &options.name {
        command = command.arg0(name);
    }
    if let Some(size) = options.stack_size {
        command = command.stack_size(size);
    }
    if let Some(release) = &options.kernel_release {
        command = command.kernel_release(release);
    }
    command
}

fn debug(process: &mut Process, port: u16) -> Result<Option<Ending>> {
    // Whoever connects can do all that the guest can, so no other host may.
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port));
    let listener = listener.with_context(|| format!("cannot listen for GDB on port {port}"))?;
    say(format_args!("waiting for GDB on {}", listener.local_addr()?));
    let (stream, _) = listener.accept()?;
    drop(listener);
    Ok(lift68k::gdb::serve(process, stream, u64::MAX)?)
}
