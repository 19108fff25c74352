//! Runs one process, and takes its wall time, CPU time and peak memory.
#![allow(unsafe_code)]

use std::fs::File;
use std::io::{self, Read, Seek};
use std::mem::MaybeUninit;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, ExitStatus, Stdio};
use std::time::Instant;

use anyhow::{Context, Result};

/// What a program did that every peer must agree on.
#[derive(Clone, PartialEq)]
pub struct Behaviour {
    pub status: ExitStatus,
    pub stdout: Vec<u8>,
}

pub struct Run {
    pub behaviour: Behaviour,
    /// The first line of standard error.
    pub complaint: String,
    pub seconds: f64,
    /// User and system time, of all threads.
    pub cpu_seconds: f64,
    pub peak_resident_kib: u64,
}

/// Runs `command` with no input. The kernel ends it if it uses more than `cpu_seconds`.
pub fn run(mut command: Command, cpu_seconds: u32) -> Result<Run> {
    // Files, because reading pipes would take CPU time from the process that is being timed.
    let (stdout, stderr) = (tempfile::tempfile()?, tempfile::tempfile()?);
    command.stdin(Stdio::null()).stdout(stdout.try_clone()?).stderr(stderr.try_clone()?);
    // SAFETY: between fork and exec the closure only calls setrlimit, which takes no lock and allocates nothing.
    unsafe {
        command.pre_exec(move || {
            for (resource, limit) in
                [(libc::RLIMIT_CPU, cpu_seconds.into()), (libc::RLIMIT_CORE, 0)]
            {
                libc::setrlimit(resource, &libc::rlimit { rlim_cur: limit, rlim_max: limit });
            }
            Ok(())
        });
    }

    let start = Instant::now();
    let id = command.spawn().with_context(|| format!("cannot start {command:?}"))?.id();
    let (status, usage) = wait(id)?;
    let seconds = start.elapsed().as_secs_f64();

    Ok(Run {
        behaviour: Behaviour { status, stdout: contents(stdout)? },
        complaint: String::from_utf8_lossy(&contents(stderr)?)
            .lines()
            .next()
            .unwrap_or_default()
            .to_owned(),
        seconds,
        cpu_seconds: seconds_of(usage.ru_utime) + seconds_of(usage.ru_stime),
        peak_resident_kib: usage.ru_maxrss as u64,
    })
}

fn seconds_of(time: libc::timeval) -> f64 {
    time.tv_sec as f64 + time.tv_usec as f64 / 1e6
}

/// Confines this thread, and every process that it starts from now on, to the core that it is on.
pub fn keep_to_one_core() -> io::Result<()> {
    // SAFETY: zeros are an empty set, and the calls get a pointer to it with its size.
    let status = unsafe {
        let mut cores: libc::cpu_set_t = std::mem::zeroed();
        libc::CPU_SET(libc::sched_getcpu().max(0) as usize, &mut cores);
        libc::sched_setaffinity(0, size_of_val(&cores), &cores)
    };
    if status == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

/// Like `Child::wait`, but it also tells what the child used.
fn wait(id: u32) -> io::Result<(ExitStatus, libc::rusage)> {
    let (mut status, mut usage) = (0, MaybeUninit::uninit());
    // SAFETY: both pointers are to locals of the right types.
    if unsafe { libc::wait4(id as libc::pid_t, &mut status, 0, usage.as_mut_ptr()) } < 0 {
        return Err(io::Error::last_os_error());
    }
    // SAFETY: wait4 succeeded, so it filled `usage`.
    Ok((ExitStatus::from_raw(status), unsafe { usage.assume_init() }))
}

fn contents(mut file: File) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.read_to_end(&mut bytes)?;
    Ok(bytes)
}
