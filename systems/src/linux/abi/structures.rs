//! The structures that system calls pass. The m68k aligns nothing beyond two bytes.

use super::record::{Layout, Record, records};

records! {
    Stat = "asm/stat.h" "struct stat" {
        st_dev: u16, _pad1: u16, st_ino: u32, st_mode: u16, st_nlink: u16, st_uid: u16,
        st_gid: u16, st_rdev: u16, _pad2: u16, st_size: u32, st_blksize: u32, st_blocks: u32,
        st_atime: u32, _atime_nsec: u32, st_mtime: u32, _mtime_nsec: u32, st_ctime: u32,
        _ctime_nsec: u32, _unused: [u32; 2],
    }
    Stat64 = "asm/stat.h" "struct stat64" {
        st_dev: u64, _pad1: u16, _short_ino: u32, st_mode: u32, st_nlink: u32, st_uid: u32,
        st_gid: u32, st_rdev: u64, _pad2: u16, st_size: i64, st_blksize: u32, st_blocks: u64,
        st_atime: u32, st_atime_nsec: u32, st_mtime: u32, st_mtime_nsec: u32, st_ctime: u32,
        st_ctime_nsec: u32, st_ino: u64,
    }
    Statfs = "asm/statfs.h" "struct statfs" {
        f_type: u32, f_bsize: u32, f_blocks: u32, f_bfree: u32, f_bavail: u32, f_files: u32,
        f_ffree: u32, f_fsid: [u32; 2], f_namelen: u32, f_frsize: u32, f_flags: u32,
        _spare: [u32; 4],
    }
    Statfs64 = "asm/statfs.h" "struct statfs64" {
        f_type: u32, f_bsize: u32, f_blocks: u64, f_bfree: u64, f_bavail: u64, f_files: u64,
        f_ffree: u64, f_fsid: [u32; 2], f_namelen: u32, f_frsize: u32, f_flags: u32,
        _spare: [u32; 4],
    }
    Flock = "linux/fcntl.h" "struct flock" {
        l_type: i16, l_whence: i16, l_start: i32, l_len: i32, l_pid: i32,
    }
    Flock64 = "linux/fcntl.h" "struct flock64" {
        l_type: i16, l_whence: i16, l_start: i64, l_len: i64, l_pid: i32,
    }
    Iovec = "linux/uio.h" "struct iovec" { iov_base: u32, iov_len: u32 }
    PollFd = "asm/poll.h" "struct pollfd" { fd: i32, events: u16, revents: u16 }
    EpollEvent = "linux/eventpoll.h" "struct epoll_event" { events: u32, data: u64 }
    SystemInfo = "linux/sysinfo.h" "struct sysinfo" {
        uptime: u32, loads: [u32; 3], totalram: u32, freeram: u32, sharedram: u32, bufferram: u32,
        totalswap: u32, freeswap: u32, procs: u16, _pad: u16, totalhigh: u32, freehigh: u32,
        mem_unit: u32, _end: [u8; 8],
    }
    MessageHeader = "sys/socket.h" "struct msghdr" {
        msg_name: u32, msg_namelen: u32, msg_iov: u32, msg_iovlen: u32, msg_control: u32,
        msg_controllen: u32, msg_flags: u32,
    }
    ControlHeader = "sys/socket.h" "struct cmsghdr" {
        cmsg_len: u32, cmsg_level: i32, cmsg_type: i32,
    }

    OldSignalAction = "asm/signal.h" "struct sigaction" {
        sa_handler: u32, sa_mask: u32, sa_flags: u32, sa_restorer: u32,
    }
    /// The form that `rt_sigaction` takes. A set of signals has its low word first.
    SignalAction { handler: u32, flags: u32, restorer: u32, mask: [u32; 2] }
    SignalStack = "asm/signal.h" "stack_t" { ss_sp: u32, ss_flags: u32, ss_size: u32 }
    /// What the first words of the union mean depends on the signal and the code.
    SignalInfo = "asm/siginfo.h" "siginfo_t" {
        si_signo: i32, si_errno: i32, si_code: i32, si_pid: u32, si_uid: u32, si_status: u32,
        si_utime: u32, si_stime: u32, _rest: [u32; 24],
    }
    SignalEvent = "asm/siginfo.h" "struct sigevent" {
        sigev_value: u32, sigev_signo: i32, sigev_notify: i32, sigev_notify_thread_id: u32,
        _rest: [u32; 12],
    }
    SignalContext = "asm/sigcontext.h" "struct sigcontext" {
        sc_mask: u32, sc_usp: u32, sc_d0: u32, sc_d1: u32, sc_a0: u32, sc_a1: u32, sc_sr: u16,
        sc_pc: u32, sc_formatvec: u16, sc_fpregs: [[u8; 12]; 2], sc_fpcntl: [u32; 3],
        sc_fpstate: [u8; 216],
    }
    FloatContext = "sys/ucontext.h" "fpregset_t" {
        f_pcr: u32, f_psr: u32, f_fpiaddr: u32, f_fpregs: [[u8; 12]; 8],
    }
    /// `gregs` holds D0 to A7, the PC and the SR.
    MachineContext = "sys/ucontext.h" "mcontext_t" {
        version: u32, gregs: [u32; 18], fpregs: FloatContext,
    }
    /// The C library's type goes on, as it leaves room for 1024 signals.
    UserContext {
        uc_flags: u32, uc_link: u32, uc_stack: SignalStack, uc_mcontext: MachineContext,
        fpstate: [u8; 216], formatvec: u32, extra: [u8; 100], uc_sigmask: [u32; 2],
    }
    /// What a plain handler finds on its stack.
    SignalFrame {
        return_address: u32, signal: u32, code: u32, context_address: u32, return_code: [u16; 4],
        high_mask: u32, context: SignalContext,
    }
    /// What a handler with `SA_SIGINFO` finds on its stack.
    RealTimeFrame {
        return_address: u32, signal: u32, info_address: u32, context_address: u32,
        return_code: [u16; 4], info: SignalInfo, context: UserContext,
    }
}
