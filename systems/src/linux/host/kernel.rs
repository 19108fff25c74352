//! The host's system calls, with types that make them safe to call.
//!
//! They go straight to the kernel: the C library's wrappers would reserve signals, translate
//! structures and act on every thread.

#![allow(unsafe_code)]

use std::ffi::CStr;

use crate::linux::abi::Errno;

/// What the kernel returned.
pub type HostResult<T = u32> = Result<T, Errno>;

/// A type that the kernel may read and fill.
///
/// # Safety
///
/// Every pattern of bytes is a valid value, and the kernel follows no pointer in it.
pub unsafe trait Plain: Sized {
    /// The value whose bytes are all zero.
    fn blank() -> Self {
        // SAFETY: every pattern of bytes is valid, by the trait's contract.
        unsafe { std::mem::zeroed() }
    }
}

macro_rules! plain {
    ($($type:ty),*) => {$(
        // SAFETY: the type holds only integers.
        unsafe impl Plain for $type {}
    )*};
}
plain!(u8, u16, u32, i32, u64, i64, PollFd, Stat, FileLock, EpollEvent, SystemInfo);

// SAFETY: an array adds nothing to its elements.
unsafe impl<T: Plain, const N: usize> Plain for [T; N] {}

pub use libc::{
    epoll_event as EpollEvent, flock as FileLock, pollfd as PollFd, stat as Stat,
    sysinfo as SystemInfo,
};

/// Seconds, then nanoseconds or microseconds.
pub type Time = [i64; 2];
/// A timer's period, then its time left.
pub type Interval = [i64; 4];
/// `struct rusage`, which is all longs.
pub type Usage = [i64; 18];
/// `siginfo_t`, as 32-bit words.
pub type SignalInfo = [u32; 32];
/// A `struct file_handle` of the greatest size that the kernel takes.
pub type Handle = [u8; 8 + 128];
/// Room for any socket address.
pub type AddressBuffer = [u8; 128];

/// The registers of a call.
#[derive(Default)]
pub(super) struct Registers {
    values: [usize; 6],
    used: usize,
}

impl Registers {
    pub(super) fn with(mut self, argument: impl Argument) -> Registers {
        argument.push(&mut self);
        self
    }

    /// Makes the call.
    ///
    /// # Safety
    ///
    /// The call must touch only memory that the registers lend it, within its bounds.
    pub(super) unsafe fn call(self, number: libc::c_long) -> HostResult<i64> {
        let [a, b, c, d, e, f] = self.values;
        // SAFETY: the caller answers for the arguments.
        match unsafe { libc::syscall(number, a, b, c, d, e, f) } {
            -1 => Err(std::io::Error::last_os_error().into()),
            value => Ok(value),
        }
    }
}

/// Something to pass in a register. A slice takes two: its address, then its length.
pub(super) trait Argument {
    fn push(self, registers: &mut Registers);
}

impl Argument for usize {
    fn push(self, registers: &mut Registers) {
        registers.values[registers.used] = self;
        registers.used += 1;
    }
}

macro_rules! arguments {
    ($($(<$generic:ident>)? for $type:ty: |$value:ident| $($register:expr),+;)*) => {$(
        impl$(<$generic: Plain>)? Argument for $type {
            fn push(self, registers: &mut Registers) {
                let $value = self;
                $(usize::push($register, registers);)+
            }
        }
    )*};
}
arguments! {
    for i32: |value| value as usize;
    for u32: |value| value as usize;
    for i64: |value| value as usize;
    for &CStr: |text| text.as_ptr() as usize;
    <T> for &T: |value| std::ptr::from_ref(value) as usize;
    <T> for &mut T: |value| std::ptr::from_mut(value) as usize;
    <T> for &[T]: |slice| slice.as_ptr() as usize, slice.len();
    <T> for &mut [T]: |slice| slice.as_mut_ptr() as usize, slice.len();
}

/// A null pointer if absent.
impl<T: Argument> Argument for Option<T> {
    fn push(self, registers: &mut Registers) {
        match self {
            Some(argument) => argument.push(registers),
            None => 0usize.push(registers),
        }
    }
}

/// Declares calls. Each signature must lend the kernel all the memory that the call touches.
/// Registers left over are zero, and `= VALUE` is an argument that the caller does not choose.
macro_rules! kernel_calls {
    ($($number:ident $name:ident($($parameter:ident: $type:ty),*) $(= $last:expr)?;)*) => {$(
        pub fn $name($($parameter: $type),*) -> HostResult {
            let registers = Registers::default()$(.with($parameter))*$(.with($last))?;
            // SAFETY: the signature is the kernel's, with a reference for each pointer.
            unsafe { registers.call(libc::$number) }.map(|value| value as u32)
        }
    )*};
}

/// The size of the kernel's set of signals.
const SET_SIZE: usize = 8;

kernel_calls! {
    SYS_read read(fd: i32, buffer: &mut [u8]);
    SYS_write write(fd: i32, data: &[u8]);
    SYS_pread64 pread(fd: i32, buffer: &mut [u8], offset: i64);
    SYS_pwrite64 pwrite(fd: i32, data: &[u8], offset: i64);
    SYS_openat openat(directory: i32, path: &CStr, flags: u32, mode: u32);
    SYS_close close(fd: i32);
    SYS_dup3 dup3(fd: i32, new: i32, flags: u32);
    SYS_pipe2 pipe2(ends: &mut [i32; 2], flags: u32);
    SYS_flock flock(fd: i32, operation: u32);
    SYS_fsync fsync(fd: i32);
    SYS_fdatasync fdatasync(fd: i32);
    SYS_sync sync();
    SYS_syncfs syncfs(fd: i32);
    SYS_sync_file_range sync_file_range(fd: i32, offset: i64, length: i64, flags: u32);
    SYS_truncate truncate(path: &CStr, size: i64);
    SYS_ftruncate ftruncate(fd: i32, size: i64);
    SYS_fallocate fallocate(fd: i32, mode: u32, offset: i64, length: i64);
    SYS_fadvise64 fadvise(fd: i32, offset: i64, length: i64, advice: u32);
    SYS_readahead readahead(fd: i32, offset: i64, length: u32);
    SYS_sendfile sendfile(to: i32, from: i32, offset: Option<&mut i64>, count: u32);
    SYS_copy_file_range copy_file_range(
        from: i32, from_offset: Option<&mut i64>, to: i32, to_offset: Option<&mut i64>,
        count: u32, flags: u32);
    SYS_splice splice(
        from: i32, from_offset: Option<&mut i64>, to: i32, to_offset: Option<&mut i64>,
        count: u32, flags: u32);
    SYS_tee tee(from: i32, to: i32, count: u32, flags: u32);
    SYS_memfd_create memfd_create(name: &CStr, flags: u32);

    SYS_newfstatat fstatat(directory: i32, path: &CStr, status: &mut Stat, flags: u32);
    SYS_statx statx(directory: i32, path: &CStr, flags: u32, mask: u32, status: &mut [u8; 256]);
    SYS_statfs statfs(path: &CStr, status: &mut [u64; 15]);
    SYS_fstatfs fstatfs(fd: i32, status: &mut [u64; 15]);
    SYS_getdents64 getdents(fd: i32, buffer: &mut [u8]);
    SYS_getcwd getcwd(buffer: &mut [u8]);
    SYS_chdir chdir(path: &CStr);
    SYS_fchdir fchdir(fd: i32);
    SYS_chroot chroot(path: &CStr);
    SYS_umask umask(mask: u32);
    SYS_mkdirat mkdirat(directory: i32, path: &CStr, mode: u32);
    SYS_mknodat mknodat(directory: i32, path: &CStr, mode: u32, device: u32);
    SYS_unlinkat unlinkat(directory: i32, path: &CStr, flags: u32);
    SYS_renameat2 renameat(from_in: i32, from: &CStr, to_in: i32, to: &CStr, flags: u32);
    SYS_linkat linkat(from_in: i32, from: &CStr, to_in: i32, to: &CStr, flags: u32);
    SYS_symlinkat symlinkat(target: &CStr, directory: i32, path: &CStr);
    SYS_readlinkat readlinkat(directory: i32, path: &CStr, buffer: &mut [u8]);
    SYS_faccessat faccessat(directory: i32, path: &CStr, mode: u32);
    SYS_faccessat2 faccessat2(directory: i32, path: &CStr, mode: u32, flags: u32);
    SYS_fchmod fchmod(fd: i32, mode: u32);
    SYS_fchmodat fchmodat(directory: i32, path: &CStr, mode: u32);
    SYS_fchown fchown(fd: i32, user: u32, group: u32);
    SYS_fchownat fchownat(directory: i32, path: &CStr, user: u32, group: u32, flags: u32);
    SYS_utimensat utimensat(
        directory: i32, path: Option<&CStr>, times: Option<&[i64; 4]>, flags: u32);
    SYS_getxattr getxattr(path: &CStr, name: &CStr, buffer: &mut [u8]);
    SYS_lgetxattr lgetxattr(path: &CStr, name: &CStr, buffer: &mut [u8]);
    SYS_fgetxattr fgetxattr(fd: i32, name: &CStr, buffer: &mut [u8]);
    SYS_setxattr setxattr(path: &CStr, name: &CStr, value: &[u8], flags: u32);
    SYS_lsetxattr lsetxattr(path: &CStr, name: &CStr, value: &[u8], flags: u32);
    SYS_fsetxattr fsetxattr(fd: i32, name: &CStr, value: &[u8], flags: u32);
    SYS_listxattr listxattr(path: &CStr, buffer: &mut [u8]);
    SYS_llistxattr llistxattr(path: &CStr, buffer: &mut [u8]);
    SYS_flistxattr flistxattr(fd: i32, buffer: &mut [u8]);
    SYS_removexattr removexattr(path: &CStr, name: &CStr);
    SYS_lremovexattr lremovexattr(path: &CStr, name: &CStr);
    SYS_fremovexattr fremovexattr(fd: i32, name: &CStr);
    SYS_inotify_init1 inotify_init(flags: u32);
    SYS_inotify_add_watch inotify_add_watch(fd: i32, path: &CStr, events: u32);
    SYS_inotify_rm_watch inotify_rm_watch(fd: i32, watch: i32);

    SYS_ppoll ppoll(fds: &mut [PollFd], timeout: Option<&mut Time>);
    SYS_epoll_create1 epoll_create(flags: u32);
    SYS_epoll_ctl epoll_ctl(epoll: i32, operation: u32, fd: i32, event: &EpollEvent);
    SYS_epoll_pwait epoll_ready(epoll: i32, events: &mut [EpollEvent]);
    SYS_eventfd2 eventfd(count: u32, flags: u32);

    SYS_socket socket(family: i32, kind: u32, protocol: i32);
    SYS_socketpair socketpair(family: i32, kind: u32, protocol: i32, ends: &mut [i32; 2]);
    SYS_bind bind(fd: i32, address: &[u8]);
    SYS_connect connect(fd: i32, address: &[u8]);
    SYS_listen listen(fd: i32, backlog: i32);
    SYS_shutdown shutdown(fd: i32, how: i32);

    SYS_semget semget(key: i32, count: i32, flags: u32);
    SYS_semtimedop semtimedop(id: i32, operations: &[[u16; 3]], timeout: Option<&Time>);
    SYS_msgget msgget(key: i32, flags: u32);
    SYS_shmget shmget(key: i32, size: u32, flags: u32);
    SYS_mq_open mq_open(name: &CStr, flags: u32, mode: u32, attributes: Option<&[i64; 8]>);
    SYS_mq_unlink mq_unlink(name: &CStr);
    SYS_mq_getsetattr mq_getsetattr(fd: i32, new: Option<&[i64; 8]>, old: &mut [i64; 8]);
    SYS_mq_timedsend mq_timedsend(fd: i32, message: &[u8], priority: u32, until: &Time);
    SYS_mq_timedreceive mq_timedreceive(
        fd: i32, buffer: &mut [u8], priority: &mut u32, until: &Time);

    SYS_clock_getres clock_getres(clock: i32, resolution: &mut Time);
    SYS_clock_nanosleep clock_nanosleep(clock: i32, flags: u32, time: &Time);
    SYS_times times(times: &mut [i64; 4]);
    SYS_getitimer getitimer(which: i32, value: &mut Interval);
    SYS_setitimer setitimer(which: i32, new: &Interval, old: &mut Interval);
    SYS_timer_create timer_create(clock: i32, event: &[u32; 16], timer: &mut i32);
    SYS_timer_settime timer_settime(timer: i32, flags: u32, new: &Interval, old: &mut Interval);
    SYS_timer_gettime timer_gettime(timer: i32, value: &mut Interval);
    SYS_timer_getoverrun timer_getoverrun(timer: i32);
    SYS_timer_delete timer_delete(timer: i32);
    SYS_timerfd_create timerfd_create(clock: i32, flags: u32);
    SYS_timerfd_settime timerfd_settime(fd: i32, flags: u32, new: &Interval, old: &mut Interval);
    SYS_timerfd_gettime timerfd_gettime(fd: i32, value: &mut Interval);

    SYS_kill kill(process: i32, signal: i32);
    SYS_tkill tkill(thread: i32, signal: i32);
    SYS_tgkill tgkill(process: i32, thread: i32, signal: i32);
    SYS_rt_sigqueueinfo sigqueueinfo(process: i32, signal: i32, info: &SignalInfo);
    SYS_rt_tgsigqueueinfo tgsigqueueinfo(
        process: i32, thread: i32, signal: i32, info: &SignalInfo);
    SYS_rt_sigprocmask sigprocmask(how: u32, new: &u64, old: &mut u64) = SET_SIZE;
    SYS_rt_sigpending sigpending(set: &mut u64) = SET_SIZE;
    SYS_rt_sigtimedwait sigtimedwait(set: &u64, info: &mut SignalInfo, timeout: &Time) = SET_SIZE;
    SYS_signalfd4 signalfd(fd: i32, set: &[u8], flags: u32);
    SYS_pidfd_open pidfd_open(process: i32, flags: u32);
    SYS_pidfd_send_signal pidfd_send_signal(
        fd: i32, signal: i32, info: Option<&SignalInfo>, flags: u32);

    SYS_wait4 wait4(process: i32, status: &mut u32, options: u32, usage: &mut Usage);
    SYS_waitid waitid(kind: u32, id: i32, info: &mut SignalInfo, options: u32, usage: &mut Usage);
    SYS_getppid getppid();
    SYS_gettid gettid();
    SYS_getpgid getpgid(process: i32);
    SYS_setpgid setpgid(process: i32, group: i32);
    SYS_getsid getsid(process: i32);
    SYS_setsid setsid();
    SYS_getuid getuid();
    SYS_geteuid geteuid();
    SYS_getgid getgid();
    SYS_getegid getegid();
    SYS_setuid setuid(user: u32);
    SYS_setgid setgid(group: u32);
    SYS_setreuid setreuid(real: u32, effective: u32);
    SYS_setregid setregid(real: u32, effective: u32);
    SYS_setresuid setresuid(real: u32, effective: u32, saved: u32);
    SYS_setresgid setresgid(real: u32, effective: u32, saved: u32);
    SYS_getresuid getresuid(real: &mut u32, effective: &mut u32, saved: &mut u32);
    SYS_getresgid getresgid(real: &mut u32, effective: &mut u32, saved: &mut u32);
    SYS_setfsuid setfsuid(user: u32);
    SYS_setfsgid setfsgid(group: u32);
    SYS_getpriority getpriority(which: u32, who: i32);
    SYS_setpriority setpriority(which: u32, who: i32, niceness: i32);
    SYS_getrusage getrusage(who: i32, usage: &mut Usage);
    SYS_prlimit64 prlimit(process: i32, resource: u32, new: Option<&[u64; 2]>, old: &mut [u64; 2]);
    SYS_sched_getscheduler sched_getscheduler(process: i32);
    SYS_sched_setscheduler sched_setscheduler(process: i32, policy: i32, priority: &i32);
    SYS_sched_getparam sched_getparam(process: i32, priority: &mut i32);
    SYS_sched_setparam sched_setparam(process: i32, priority: &i32);
    SYS_sched_get_priority_max sched_get_priority_max(policy: i32);
    SYS_sched_get_priority_min sched_get_priority_min(policy: i32);
    SYS_sched_rr_get_interval sched_rr_get_interval(process: i32, interval: &mut Time);
    SYS_uname uname(names: &mut [[u8; 65]; 6]);
    SYS_sysinfo sysinfo(info: &mut SystemInfo);
    SYS_capget capget(header: &mut [u32; 2], sets: Option<&mut [u32; 6]>);
    SYS_capset capset(header: &mut [u32; 2], sets: &[u32; 6]);
    SYS_ioprio_get ioprio_get(which: i32, who: i32);
    SYS_ioprio_set ioprio_set(which: i32, who: i32, priority: i32);
    SYS_sched_getattr sched_getattr(process: i32, attributes: &mut [u8], flags: u32);
    SYS_sched_setattr sched_setattr(process: i32, attributes: &mut [u8; 4096], flags: u32);
    SYS_unshare unshare(flags: u32);
    SYS_setns setns(fd: i32, kind: u32);
    SYS_sethostname sethostname(name: &[u8]);
    SYS_setdomainname setdomainname(name: &[u8]);
    SYS_mount mount(
        source: Option<&CStr>, target: &CStr, kind: Option<&CStr>, flags: u32,
        options: Option<&[u8; 4096]>);
    SYS_umount2 umount(target: &CStr, flags: u32);
    SYS_pivot_root pivot_root(new: &CStr, old: &CStr);
    SYS_clock_settime clock_settime(clock: i32, time: &Time);
    SYS_clock_adjtime clock_adjtime(clock: i32, state: &mut [i64; 26]);
    SYS_openat2 openat2(directory: i32, path: &CStr, how: &[u8]);
    SYS_name_to_handle_at name_to_handle_at(
        directory: i32, path: &CStr, handle: &mut Handle, mount: &mut [u32; 2], flags: u32);
    SYS_open_by_handle_at open_by_handle_at(mount: i32, handle: &Handle, flags: u32);
    SYS_getrandom getrandom(buffer: &mut [u8], flags: u32);
}
