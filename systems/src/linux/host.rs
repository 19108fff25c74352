//! Everything that Linux mode asks of the host. No other module holds `unsafe` or uses `libc`.
//!
//! [`kernel`] has the calls whose signatures say it all. Here and in the other modules are those whose use
//! of memory depends on their arguments. No guest address reaches the host's kernel.

#![allow(unsafe_code)]

mod ioctl;
mod ipc;
mod kernel;
mod mapping;
mod threads;

use std::ffi::{CStr, CString};
use std::sync::atomic::AtomicU32;
use std::time::Duration;

pub use ioctl::*;
pub use ipc::*;
use kernel::Registers;
pub use kernel::*;
// These have the names of the guest's structures too.
pub use kernel::{EpollEvent, PollFd, SignalInfo, Stat, SystemInfo};
pub use mapping::*;
pub use threads::*;

use super::abi::*;

/// Pairs of guest and host bits for the only flags of `open` that differ between architectures.
const OPEN_FLAGS: [(u32, u32); 4] = [
    (O_DIRECTORY, libc::O_DIRECTORY as u32),
    (O_NOFOLLOW, libc::O_NOFOLLOW as u32),
    (O_DIRECT, libc::O_DIRECT as u32),
    // The C library calls this one zero on 64-bit hosts, but the kernel reports it.
    (O_LARGEFILE, if cfg!(target_arch = "aarch64") { 0o400000 } else { 0o100000 }),
];

fn move_bits(value: u32, pairs: [(u32, u32); 4]) -> u32 {
    let cleared = pairs.iter().fold(value, |bits, (from, _)| bits & !from);
    pairs.iter().filter(|(from, _)| value & from != 0).fold(cleared, |bits, (_, to)| bits | to)
}

/// The host's form of the guest's flags for `open`.
pub fn open_flags(guest: u32) -> u32 {
    move_bits(guest, OPEN_FLAGS)
}

/// The guest's form of the host's flags for `open`.
pub fn guest_open_flags(host: u32) -> u32 {
    move_bits(host, OPEN_FLAGS.map(|(guest, host)| (host, guest)))
}

/// The host's bit for the guest's `POLLWRBAND`.
pub const HOST_POLLWRBAND: u16 = libc::POLLWRBAND as u16;

pub fn lseek(fd: i32, offset: i64, whence: u32) -> HostResult<i64> {
    // SAFETY: the call takes no pointer.
    unsafe { Registers::default().with(fd).with(offset).with(whence).call(libc::SYS_lseek) }
}

pub fn fstat(fd: i32) -> HostResult<Stat> {
    let mut status = Stat::blank();
    fstatat(fd, c"", &mut status, AT_EMPTY_PATH).map(|_| status)
}

/// The commands of `fcntl` that take an integer or nothing.
pub fn fcntl(fd: i32, command: u32, value: i32) -> HostResult {
    let (F_DUPFD | F_DUPFD_CLOEXEC | F_GETFD | F_SETFD | F_GETFL | F_SETFL | F_GETOWN | F_SETOWN
    | F_GETSIG | F_SETSIG | F_GETLEASE | F_SETLEASE | F_NOTIFY | F_GETPIPE_SZ | F_SETPIPE_SZ
    | F_ADD_SEALS | F_GET_SEALS) = command
    else {
        return Err(EINVAL);
    };
    let registers = Registers::default().with(fd).with(command).with(value);
    // SAFETY: none of these commands takes a pointer.
    unsafe { registers.call(libc::SYS_fcntl) }.map(|value| value as u32)
}

/// A copy of `fd` for the emulator's own use, with a number that a guest is unlikely to want.
pub fn copy_aside(fd: i32) -> Option<i32> {
    let copy =
        [1000, 200, 20].into_iter().find_map(|lowest| fcntl(fd, F_DUPFD_CLOEXEC, lowest).ok());
    copy.map(|copy| copy as i32)
}

/// As [`copy_aside`], for a descriptor that Rust's library owns.
pub fn owned_copy_aside(fd: &std::os::fd::OwnedFd) -> Option<std::os::fd::OwnedFd> {
    use std::os::fd::{AsRawFd, FromRawFd};
    // SAFETY: the copy is open, and nothing else knows its number.
    copy_aside(fd.as_raw_fd()).map(|copy| unsafe { FromRawFd::from_raw_fd(copy) })
}

/// Moves one of the emulator's own descriptors out of the guest's way, if it can.
pub fn move_aside(fd: i32) -> i32 {
    copy_aside(fd).inspect(|_| _ = close(fd)).unwrap_or(fd)
}

/// The commands of `fcntl` that take a lock.
pub fn fcntl_lock(fd: i32, command: u32, lock: &mut FileLock) -> HostResult {
    assert!(matches!(command, F_GETLK..=F_SETLKW | F_OFD_GETLK..=F_OFD_SETLKW));
    // SAFETY: these commands take a `struct flock`.
    unsafe { Registers::default().with(fd).with(command).with(lock).call(libc::SYS_fcntl) }?;
    Ok(0)
}

/// The commands of `fcntl` that take an owner's kind and number.
pub fn fcntl_owner(fd: i32, command: u32, owner: &mut [i32; 2]) -> HostResult {
    assert!(matches!(command, F_GETOWN_EX | F_SETOWN_EX));
    // SAFETY: these commands take two integers.
    unsafe { Registers::default().with(fd).with(command).with(owner).call(libc::SYS_fcntl) }?;
    Ok(0)
}

/// The options of `prctl` that take only integers.
pub fn prctl(option: u32, arguments: [u32; 4]) -> HostResult {
    let (PR_SET_PDEATHSIG
    | PR_GET_DUMPABLE
    | PR_SET_DUMPABLE
    | PR_GET_KEEPCAPS
    | PR_SET_KEEPCAPS
    | PR_CAPBSET_READ..=PR_CAPBSET_DROP
    | PR_GET_SECUREBITS..=PR_GET_TIMERSLACK
    | PR_SET_CHILD_SUBREAPER
    | PR_GET_NO_NEW_PRIVS
    | PR_SET_NO_NEW_PRIVS
    | PR_SET_THP_DISABLE
    | PR_GET_THP_DISABLE
    | PR_CAP_AMBIENT) = option
    else {
        return Err(EINVAL);
    };
    let registers = arguments.into_iter().fold(Registers::default().with(option), Registers::with);
    // SAFETY: none of these options takes a pointer.
    unsafe { registers.call(libc::SYS_prctl) }.map(|value| value as u32)
}

/// The options of `prctl` that fill an integer.
pub fn prctl_query(option: u32) -> HostResult {
    assert!(matches!(option, PR_GET_PDEATHSIG | PR_GET_CHILD_SUBREAPER));
    let mut value = [0u32];
    // SAFETY: these options fill one integer.
    unsafe { Registers::default().with(option).with(&mut value).call(libc::SYS_prctl) }?;
    Ok(value[0])
}

/// Compares two processes' resources, but not the one kind that takes a pointer.
pub fn kcmp(processes: [i32; 2], kind: u32, indices: [u32; 2]) -> HostResult {
    const KCMP_EPOLL_TFD: u32 = 7;
    if kind >= KCMP_EPOLL_TFD {
        return Err(EINVAL);
    }
    let registers = Registers::default().with(processes[0]).with(processes[1]).with(kind);
    // SAFETY: the other kinds take integers.
    unsafe { registers.with(indices[0]).with(indices[1]).call(libc::SYS_kcmp) }.map(|it| it as u32)
}

/// Asks for a signal or a message when a queue stops being empty.
pub fn mq_notify(fd: i32, event: Option<(SignalEvent, [u8; 32])>) -> HostResult {
    let words = event.as_ref().map(|(event, cookie)| {
        let is_thread = event.sigev_notify == SIGEV_THREAD;
        let mut words = [0u64; 8];
        words[0] = if is_thread { cookie.as_ptr() as u64 } else { event.sigev_value.into() };
        words[1] = u64::from(event.sigev_notify as u32) << 32 | u64::from(event.sigev_signo as u32);
        words
    });
    // SAFETY: the kernel reads the event and, for a thread, the cookie that it points to.
    unsafe { Registers::default().with(fd).with(words.as_ref()).call(libc::SYS_mq_notify) }
        .map(|_| 0)
}

pub fn getgroups() -> HostResult<Vec<u32>> {
    let mut groups = vec![0u32; NGROUPS_MAX as usize];
    let registers = Registers::default().with(groups.len()).with(&mut groups[..]);
    // SAFETY: the count is the length of the list.
    let count = unsafe { registers.call(libc::SYS_getgroups) }?;
    groups.truncate(count as usize);
    Ok(groups)
}

pub fn setgroups(groups: &[u32]) -> HostResult {
    // SAFETY: the count is the length of the list.
    unsafe { Registers::default().with(groups.len()).with(groups).call(libc::SYS_setgroups) }?;
    Ok(0)
}

/// Reads a clock, without entering the kernel where the host can.
pub fn clock_gettime(clock: i32) -> HostResult<Time> {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the call fills one `timespec`.
    match unsafe { libc::clock_gettime(clock, &mut time) } {
        0 => Ok([time.tv_sec, time.tv_nsec]),
        _ => Err(std::io::Error::last_os_error().into()),
    }
}

/// Waits for events on descriptors, and returns how many have some.
pub fn poll(fds: &mut [PollFd], timeout: Option<Duration>) -> HostResult {
    ppoll(fds, timeout.map(time_of).as_mut())
}

/// The calls that return a socket address.
#[derive(Clone, Copy, Debug)]
pub enum AddressCall {
    Own,
    Peer,
    Accept { flags: u32 },
}

/// Makes such a call, and returns its result and the address.
pub fn socket_address(fd: i32, call: AddressCall) -> HostResult<(u32, Vec<u8>)> {
    let (number, flags) = match call {
        AddressCall::Own => (libc::SYS_getsockname, 0),
        AddressCall::Peer => (libc::SYS_getpeername, 0),
        AddressCall::Accept { flags } => (libc::SYS_accept4, flags),
    };
    let mut address = AddressBuffer::blank();
    let mut length = [address.len() as u32];
    let registers = Registers::default().with(fd).with(&mut address).with(&mut length).with(flags);
    // SAFETY: the length is that of the buffer.
    let result = unsafe { registers.call(number) }?;
    Ok((result as u32, address[..address.len().min(length[0] as usize)].to_vec()))
}

/// Whether a socket option of this size can hold no pointer for the kernel to follow.
fn is_flat_option(level: i32, name: i32, size: usize) -> bool {
    size <= 4
        || matches!(
            (level, name),
            (SOL_SOCKET, SO_LINGER | SO_PEERCRED | SO_BINDTODEVICE)
                | (SOL_SOCKET, SO_RCVTIMEO_OLD | SO_SNDTIMEO_OLD)
                | (IPPROTO_IP, IP_MULTICAST_IF | IP_ADD_MEMBERSHIP | IP_DROP_MEMBERSHIP)
                | (IPPROTO_IPV6, IPV6_JOIN_GROUP | IPV6_LEAVE_GROUP)
                | (IPPROTO_TCP, TCP_CONGESTION)
        )
}

pub fn setsockopt(fd: i32, level: i32, name: i32, value: &[u8]) -> HostResult {
    if !is_flat_option(level, name, value.len()) {
        return Err(ENOPROTOOPT);
    }
    let registers = Registers::default().with(fd).with(level).with(name).with(value);
    // SAFETY: the kernel reads the slice, and follows nothing in it.
    unsafe { registers.call(libc::SYS_setsockopt) }.map(|_| 0)
}

/// Reads at most `size` bytes of an option. One whose structure is unknown gives one integer.
pub fn getsockopt(fd: i32, level: i32, name: i32, size: usize) -> HostResult<Vec<u8>> {
    let size = size.min(if is_flat_option(level, name, size) { 32 } else { 4 });
    // One option counts its length in units of eight bytes.
    let (mut value, mut length) = ([0u8; 8 * 32], [size as u32]);
    let registers = Registers::default().with(fd).with(level).with(name);
    // SAFETY: the buffer is longer than the length, and holds no pointer.
    unsafe { registers.with(&mut value).with(&mut length).call(libc::SYS_getsockopt) }?;
    Ok(value[..size.min(length[0] as usize)].to_vec())
}

/// What travels with a message's data, in the host's form.
#[derive(Clone, Debug, Default)]
pub struct Envelope {
    pub address: Vec<u8>,
    pub control: Vec<u8>,
    pub flags: u32,
}

/// A `struct msghdr` for one `struct iovec`.
fn message_header(address: (usize, usize), data: &[u64; 2], control: (usize, usize)) -> [u64; 7] {
    let name = if address.1 == 0 { 0 } else { address.0 };
    [name, address.1, data.as_ptr() as usize, 1, control.0, control.1, 0].map(|word| word as u64)
}

pub fn sendmsg(fd: i32, data: &[u8], envelope: &Envelope, flags: u32) -> HostResult {
    let lend = |bytes: &[u8]| (bytes.as_ptr() as usize, bytes.len());
    let data = [data.as_ptr() as u64, data.len() as u64];
    let header = message_header(lend(&envelope.address), &data, lend(&envelope.control));
    let registers = Registers::default().with(fd).with(&header).with(flags);
    // SAFETY: the header points to live slices, with their lengths.
    unsafe { registers.call(libc::SYS_sendmsg) }.map(|count| count as u32)
}

/// Receives a message. The envelope's vectors give the room, and are cut to what came.
pub fn recvmsg(fd: i32, buffer: &mut [u8], envelope: &mut Envelope, flags: u32) -> HostResult {
    let lend = |bytes: &mut [u8]| (bytes.as_mut_ptr() as usize, bytes.len());
    let data = [buffer.as_mut_ptr() as u64, buffer.len() as u64];
    let mut header =
        message_header(lend(&mut envelope.address), &data, lend(&mut envelope.control));
    let registers = Registers::default().with(fd).with(&mut header).with(flags);
    // SAFETY: the header points to live, exclusively borrowed slices, with their lengths.
    let count = unsafe { registers.call(libc::SYS_recvmsg) }?;
    envelope.address.truncate(header[1] as u32 as usize);
    envelope.control.truncate(header[5] as usize);
    envelope.flags = header[6] as u32;
    Ok(count as u32)
}

/// Whether the host ignores `signal`.
pub fn is_ignored(signal: i32) -> bool {
    let mut old = [0u64; 4];
    let registers = Registers::default().with(signal).with(0usize).with(&mut old).with(8usize);
    // SAFETY: the buffer is as large as the kernel's `struct sigaction`.
    unsafe { registers.call(libc::SYS_rt_sigaction) }.is_ok() && old[0] == SIG_IGN.into()
}

/// Makes the host ignore `signal`, or take the default action.
pub fn set_ignored(signal: i32, ignored: bool, flags: u32) {
    let new = [if ignored { SIG_IGN } else { SIG_DFL }.into(), flags.into(), 0u64, 0];
    let registers = Registers::default().with(signal).with(&new).with(0usize).with(8usize);
    // SAFETY: the action names no code. Only SIGKILL and SIGSTOP fail, which is harmless.
    _ = unsafe { registers.call(libc::SYS_rt_sigaction) };
}

/// Forks, and returns the child's number, or 0 in the child.
///
/// The child has only the calling thread, so the caller first stops any other that it needs.
pub fn fork() -> HostResult {
    // SAFETY: the C library keeps its allocator usable in the child. A lock that another thread
    // held could only stall the child, never corrupt it.
    match unsafe { libc::fork() } {
        -1 => Err(std::io::Error::last_os_error().into()),
        child => Ok(child as u32),
    }
}

/// Replaces this process with a host program, or says why not.
pub fn execveat(
    (directory, path, flags): (i32, &CStr, u32),
    arguments: &[CString],
    environment: &[CString],
) -> Errno {
    let pointers = |strings: &[CString]| -> Vec<usize> {
        strings.iter().map(|string| string.as_ptr() as usize).chain([0]).collect()
    };
    let (arguments, environment) = (pointers(arguments), pointers(environment));
    let registers = Registers::default().with(directory).with(path);
    let registers = registers.with(arguments.as_ptr() as usize).with(environment.as_ptr() as usize);
    // SAFETY: both lists point to live strings, and end with a null pointer.
    unsafe { registers.with(flags).call(libc::SYS_execveat) }.err().unwrap_or(EINVAL)
}

/// Ends this process at once.
pub fn exit(status: i32) -> ! {
    // SAFETY: the call takes no pointer.
    unsafe { libc::_exit(status) }
}

/// Sleeps while a shared word holds `value`, for at most `timeout`. It may return early.
pub fn wait_while(word: &AtomicU32, value: u32, timeout: Duration) {
    let registers = Registers::default().with(word.as_ptr() as usize).with(FUTEX_WAIT).with(value);
    // SAFETY: the kernel reads the word and the timeout.
    _ = unsafe { registers.with(&time_of(timeout)).call(libc::SYS_futex) };
}

/// Ends every [`wait_while`] on a shared word.
pub fn wake_all(word: &AtomicU32) {
    let registers = Registers::default().with(word.as_ptr() as usize).with(FUTEX_WAKE);
    // SAFETY: the kernel only uses the address as a key.
    _ = unsafe { registers.with(i32::MAX).call(libc::SYS_futex) };
}

/// Seconds and nanoseconds.
pub fn time_of(duration: Duration) -> Time {
    [duration.as_secs() as i64, duration.subsec_nanos().into()]
}

/// `preadv2` for one buffer. An offset of -1 is the file's own.
pub fn read_with(fd: i32, buffer: &mut [u8], offset: i64, flags: u32) -> HostResult {
    let bytes = [buffer.as_mut_ptr() as u64, buffer.len() as u64];
    // SAFETY: the call fills the one slice.
    unsafe { transfer(libc::SYS_preadv2, fd, bytes, offset, flags) }
}

/// `pwritev2` for one buffer.
pub fn write_with(fd: i32, data: &[u8], offset: i64, flags: u32) -> HostResult {
    // SAFETY: the call reads the one slice.
    unsafe {
        transfer(libc::SYS_pwritev2, fd, [data.as_ptr() as u64, data.len() as u64], offset, flags)
    }
}

/// # Safety
///
/// The call may use the `bytes`, which are an address and a length.
unsafe fn transfer(
    call: libc::c_long,
    fd: i32,
    bytes: [u64; 2],
    offset: i64,
    flags: u32,
) -> HostResult {
    let registers = Registers::default().with(fd).with(&bytes).with(1).with(offset).with(0);
    // SAFETY: the list has one entry, for which the caller answers.
    unsafe { registers.with(flags).call(call) }.map(|count| count as u32)
}
