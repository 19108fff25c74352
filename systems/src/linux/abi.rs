//! The numbers and layouts of Linux on the m68k.
//!
//! Error numbers, signal numbers and most flags are Linux's generic ones, which the supported
//! hosts share. They pass through unchanged. A test compares all that is here with the headers.

mod record;
mod structures;

pub(crate) use record::swap_fields;
pub use record::{Layout, Record};
pub use structures::LAYOUTS;
pub(crate) use structures::*;

/// The size of a guest page.
pub(crate) const PAGE_SIZE: u32 = 4096;

/// Why a system call failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Errno(pub i32);

impl From<std::io::Error> for Errno {
    fn from(error: std::io::Error) -> Errno {
        error.raw_os_error().map_or(EINVAL, Errno)
    }
}

impl From<Errno> for std::io::Error {
    fn from(errno: Errno) -> std::io::Error {
        std::io::Error::from_raw_os_error(errno.0)
    }
}

macro_rules! errors {
    ($($name:ident = $value:literal),* $(,)?) => {
        $(#[allow(dead_code)] pub(crate) const $name: Errno = Errno($value);)*

        /// The error numbers that have names here.
        pub const ERRORS: &[(&str, i32)] = &[$((stringify!($name), $value)),*];
    };
}

errors! {
    EPERM = 1, ENOENT = 2, ESRCH = 3, EINTR = 4, EIO = 5, ENXIO = 6, E2BIG = 7, ENOEXEC = 8,
    EBADF = 9, ECHILD = 10, EAGAIN = 11, ENOMEM = 12, EACCES = 13, EFAULT = 14, EBUSY = 16,
    EEXIST = 17, EXDEV = 18, ENODEV = 19, ENOTDIR = 20, EISDIR = 21, EINVAL = 22, ENFILE = 23,
    EMFILE = 24, ENOTTY = 25, ETXTBSY = 26, EFBIG = 27, ENOSPC = 28, ESPIPE = 29, EROFS = 30,
    EMLINK = 31, EPIPE = 32, EDOM = 33, ERANGE = 34, EDEADLK = 35, ENAMETOOLONG = 36, ENOSYS = 38,
    ENOTEMPTY = 39, ELOOP = 40, ENOMSG = 42, ENODATA = 61, EOVERFLOW = 75, ENOTSOCK = 88,
    EMSGSIZE = 90, ENOPROTOOPT = 92, EOPNOTSUPP = 95, EAFNOSUPPORT = 97, EADDRINUSE = 98,
    ECONNRESET = 104, ENOBUFS = 105, EISCONN = 106, ENOTCONN = 107, ETIMEDOUT = 110,
    ECONNREFUSED = 111, EALREADY = 114, EINPROGRESS = 115,
}

macro_rules! constants {
    ($($header:literal { $($type:ty: $($name:ident = $value:expr),+;)* })*) => {
        $($($(pub(crate) const $name: $type = $value;)+)*)*

        /// Each header, with the constants taken from it.
        pub const CONSTANTS: &[(&str, &[(&str, i64)])] =
            &[$(($header, &[$($((stringify!($name), $name as i64),)+)*])),*];
    };
}

constants! {
    "linux/fcntl.h" {
        u32: O_ACCMODE = 3, O_RDONLY = 0, O_WRONLY = 1, O_RDWR = 2, O_CREAT = 0o100,
            O_TRUNC = 0o1000, O_NONBLOCK = 0o4000, O_DIRECTORY = 0o40000, O_NOFOLLOW = 0o100000,
            O_DIRECT = 0o200000, O_LARGEFILE = 0o400000, O_CLOEXEC = 0o2000000,
            O_PATH = 0o10000000;
        i32: AT_FDCWD = -100;
        u32: AT_SYMLINK_NOFOLLOW = 0x100, AT_REMOVEDIR = 0x200, AT_EMPTY_PATH = 0x1000;
        u32: F_DUPFD = 0, F_GETFD = 1, F_SETFD = 2, F_GETFL = 3, F_SETFL = 4, F_GETLK = 5,
            F_SETLK = 6, F_SETLKW = 7, F_SETOWN = 8, F_GETOWN = 9, F_SETSIG = 10, F_GETSIG = 11,
            F_GETLK64 = 12, F_SETLK64 = 13, F_SETLKW64 = 14, F_SETOWN_EX = 15, F_GETOWN_EX = 16,
            F_OFD_GETLK = 36, F_OFD_SETLK = 37, F_OFD_SETLKW = 38, F_SETLEASE = 1024,
            F_GETLEASE = 1025, F_NOTIFY = 1026, F_DUPFD_CLOEXEC = 1030, F_SETPIPE_SZ = 1031,
            F_GETPIPE_SZ = 1032, F_ADD_SEALS = 1033, F_GET_SEALS = 1034, FD_CLOEXEC = 1,
            LOCK_NB = 4;
    }
    "linux/close_range.h" { u32: CLOSE_RANGE_UNSHARE = 2, CLOSE_RANGE_CLOEXEC = 4; }
    "linux/limits.h" { u32: PATH_MAX = 4096, PIPE_BUF = 4096, NGROUPS_MAX = 65536; }
    "linux/uio.h" { u32: UIO_MAXIOV = 1024; }
    "linux/fs.h" { u32: SEEK_SET = 0, SEEK_CUR = 1; }
    "sys/stat.h" {
        u32: S_IFMT = 0o170000, S_IFSOCK = 0o140000, S_IFREG = 0o100000, S_IFBLK = 0o60000,
            S_IFDIR = 0o40000, S_IFIFO = 0o10000;
    }
    "asm/ioctls.h" {
        u32: TCGETS = 0x5401, TCSETS = 0x5402, TCSETSW = 0x5403, TCSETSF = 0x5404,
            TCSBRK = 0x5409, TCXONC = 0x540A, TCFLSH = 0x540B, TIOCEXCL = 0x540C,
            TIOCNXCL = 0x540D, TIOCSCTTY = 0x540E, TIOCGPGRP = 0x540F, TIOCSPGRP = 0x5410,
            TIOCOUTQ = 0x5411, TIOCGWINSZ = 0x5413, TIOCSWINSZ = 0x5414, TIOCMGET = 0x5415,
            TIOCMBIS = 0x5416, TIOCMBIC = 0x5417, TIOCMSET = 0x5418, FIONREAD = 0x541B,
            TIOCPKT = 0x5420, FIONBIO = 0x5421, TIOCNOTTY = 0x5422, TIOCSETD = 0x5423,
            TIOCGETD = 0x5424, TCSBRKP = 0x5425, TIOCSBRK = 0x5427, TIOCCBRK = 0x5428,
            TIOCGSID = 0x5429, TIOCGPTPEER = 0x5441, FIONCLEX = 0x5450, FIOCLEX = 0x5451,
            FIOASYNC = 0x5452, TIOCGPTN = 0x8004_5430, TIOCSPTLCK = 0x4004_5431;
    }
    "asm/termios.h" {
        u32: TCGETS2 = 0x802C_542A, TCSETS2 = 0x402C_542B, TCSETSW2 = 0x402C_542C,
            TCSETSF2 = 0x402C_542D, ICANON = 2;
        usize: VTIME = 5, VMIN = 6, NCCS = 19;
    }
    "asm/sockios.h" { u32: SIOCATMARK = 0x8905; }
    "asm/poll.h" {
        u16: POLLIN = 1, POLLPRI = 2, POLLOUT = 4, POLLERR = 8, POLLHUP = 0x10, POLLNVAL = 0x20,
            POLLWRBAND = 0x100;
    }
    "linux/eventpoll.h" { u32: EPOLL_CTL_DEL = 2; }
    "linux/mman.h" {
        u32: PROT_READ = 1, PROT_WRITE = 2, PROT_EXEC = 4, PROT_SEM = 8,
            PROT_GROWSDOWN = 0x100_0000, MAP_SHARED = 1, MAP_PRIVATE = 2, MAP_SHARED_VALIDATE = 3,
            MAP_TYPE = 0xF, MAP_FIXED = 0x10, MAP_ANONYMOUS = 0x20, MAP_STACK = 0x2_0000,
            MAP_FIXED_NOREPLACE = 0x10_0000, MREMAP_MAYMOVE = 1, MREMAP_FIXED = 2,
            MADV_NORMAL = 0, MADV_WILLNEED = 3, MADV_DONTNEED = 4, MADV_FREE = 8, MADV_REMOVE = 9,
            MADV_DONTFORK = 10, MADV_DOFORK = 11, MADV_DONTDUMP = 16, MADV_DODUMP = 17,
            MADV_WIPEONFORK = 18, MADV_KEEPONFORK = 19, MADV_COLD = 20, MADV_PAGEOUT = 21,
            MADV_POPULATE_READ = 22, MADV_POPULATE_WRITE = 23, MADV_DONTNEED_LOCKED = 24,
            MS_ASYNC = 1, MS_INVALIDATE = 2, MS_SYNC = 4;
    }
    "asm/signal.h" {
        i32: SIGINT = 2, SIGQUIT = 3, SIGILL = 4, SIGTRAP = 5, SIGABRT = 6, SIGBUS = 7, SIGFPE = 8,
            SIGKILL = 9, SIGSEGV = 11, SIGPIPE = 13, SIGALRM = 14, SIGCHLD = 17, SIGCONT = 18,
            SIGSTOP = 19,
            SIGTSTP = 20, SIGTTIN = 21, SIGTTOU = 22, SIGURG = 23, SIGXCPU = 24, SIGXFSZ = 25,
            SIGWINCH = 28, SIGSYS = 31, SIGRTMIN = 32;
        u32: SIG_DFL = 0, SIG_IGN = 1, SIG_BLOCK = 0, SIG_UNBLOCK = 1, SIG_SETMASK = 2,
            SA_NOCLDSTOP = 1, SA_NOCLDWAIT = 2, SA_SIGINFO = 4, SA_ONSTACK = 0x800_0000,
            SA_RESTART = 0x1000_0000, SA_NODEFER = 0x4000_0000, SA_RESETHAND = 0x8000_0000,
            MINSIGSTKSZ = 2048;
    }
    "linux/signal.h" {
        u32: SS_ONSTACK = 1, SS_DISABLE = 2, SS_AUTODISARM = 1 << 31;
        i32: SI_USER = 0, SI_KERNEL = 0x80, SI_TIMER = -2, SI_TKILL = -6, ILL_ILLOPC = 1,
            ILL_ILLTRP = 4, ILL_PRVOPC = 5, ILL_COPROC = 7, FPE_INTDIV = 1, FPE_INTOVF = 2,
            FPE_FLTDIV = 3, FPE_FLTOVF = 4, FPE_FLTUND = 5, FPE_FLTRES = 6, FPE_FLTINV = 7,
            SEGV_MAPERR = 1, SEGV_ACCERR = 2, BUS_ADRALN = 1, BUS_ADRERR = 2, TRAP_BRKPT = 1,
            TRAP_TRACE = 2, SIGEV_SIGNAL = 0, SIGEV_NONE = 1, SIGEV_THREAD_ID = 4;
    }
    "sys/ucontext.h" { u32: MCONTEXT_VERSION = 2; }
    "linux/sched.h" {
        u32: CSIGNAL = 0xFF, CLONE_VM = 0x100, CLONE_FS = 0x200, CLONE_FILES = 0x400,
            CLONE_SIGHAND = 0x800, CLONE_VFORK = 0x4000, CLONE_THREAD = 0x1_0000,
            CLONE_SYSVSEM = 0x4_0000, CLONE_SETTLS = 0x8_0000, CLONE_PARENT_SETTID = 0x10_0000,
            CLONE_CHILD_CLEARTID = 0x20_0000, CLONE_DETACHED = 0x40_0000,
            CLONE_CHILD_SETTID = 0x100_0000;
    }
    "linux/sem.h" {
        u32: IPC_RMID = 0, IPC_SET = 1, IPC_STAT = 2, IPC_64 = 0x100, IPC_NOWAIT = 0o4000,
            SEMOP = 1, SEMGET = 2, SEMCTL = 3, SEMTIMEDOP = 4, MSGSND = 11, MSGRCV = 12,
            MSGGET = 13, MSGCTL = 14, SHMAT = 21, SHMDT = 22, SHMGET = 23, SHMCTL = 24,
            GETPID = 11, GETVAL = 12, GETALL = 13, GETNCNT = 14, GETZCNT = 15, SETVAL = 16,
            SETALL = 17;
    }
    "linux/shm.h" { u32: SHM_RDONLY = 0o10000, SHM_RND = 0o20000, SHM_REMAP = 0o40000; }
    "linux/wait.h" { u32: WNOHANG = 1; }
    "linux/futex.h" {
        u32: FUTEX_WAIT = 0, FUTEX_WAKE = 1, FUTEX_REQUEUE = 3, FUTEX_CMP_REQUEUE = 4,
            FUTEX_WAKE_OP = 5, FUTEX_LOCK_PI = 6, FUTEX_UNLOCK_PI = 7, FUTEX_TRYLOCK_PI = 8,
            FUTEX_WAIT_BITSET = 9, FUTEX_WAKE_BITSET = 10, FUTEX_LOCK_PI2 = 13,
            FUTEX_PRIVATE_FLAG = 128, FUTEX_CLOCK_REALTIME = 256, FUTEX_WAITERS = 0x8000_0000,
            FUTEX_OWNER_DIED = 0x4000_0000, FUTEX_TID_MASK = 0x3FFF_FFFF,
            FUTEX_BITSET_MATCH_ANY = u32::MAX, ROBUST_LIST_LIMIT = 2048;
    }
    "linux/time.h" {
        i32: CLOCK_REALTIME = 0, CLOCK_MONOTONIC = 1, CLOCK_THREAD_CPUTIME_ID = 3, ITIMER_REAL = 0;
        u32: TIMER_ABSTIME = 1;
    }
    "linux/resource.h" { u32: RLIMIT_DATA = 2, RLIMIT_STACK = 3, RLIMIT_AS = 9; }
    "linux/prctl.h" {
        u32: PR_SET_PDEATHSIG = 1, PR_GET_DUMPABLE = 3, PR_SET_DUMPABLE = 4, PR_SET_NAME = 15,
            PR_GET_NAME = 16, PR_SET_CHILD_SUBREAPER = 36, PR_SET_NO_NEW_PRIVS = 38,
            PR_GET_NO_NEW_PRIVS = 39;
    }
    "linux/auxvec.h" {
        u32: AT_NULL = 0, AT_PHDR = 3, AT_PHENT = 4, AT_PHNUM = 5, AT_PAGESZ = 6, AT_BASE = 7,
            AT_FLAGS = 8, AT_ENTRY = 9, AT_UID = 11, AT_EUID = 12, AT_GID = 13, AT_EGID = 14,
            AT_HWCAP = 16, AT_CLKTCK = 17, AT_SECURE = 23, AT_RANDOM = 25, AT_EXECFN = 31;
    }
    "netinet/in.h" {
        i32: AF_UNIX = 1, AF_INET = 2, AF_INET6 = 10, SOL_SOCKET = 1, IPPROTO_IP = 0,
            IPPROTO_TCP = 6, IPPROTO_IPV6 = 41, SCM_RIGHTS = 1, IP_PKTINFO = 8,
            IP_MULTICAST_IF = 32, IP_ADD_MEMBERSHIP = 35, IP_DROP_MEMBERSHIP = 36,
            IPV6_JOIN_GROUP = 20, IPV6_LEAVE_GROUP = 21, IPV6_PKTINFO = 50, SOCK_STREAM = 1;
        u32: MSG_OOB = 1, MSG_PEEK = 2, MSG_CTRUNC = 8, MSG_DONTWAIT = 0x40, MSG_WAITALL = 0x100,
            MSG_ERRQUEUE = 0x2000, MSG_WAITFORONE = 0x1_0000;
    }
    "netinet/tcp.h" { i32: TCP_CONGESTION = 13; }
    "asm/socket.h" {
        i32: SO_TYPE = 3, SO_LINGER = 13, SO_PEERCRED = 17, SO_RCVTIMEO_OLD = 20,
            SO_SNDTIMEO_OLD = 21, SO_BINDTODEVICE = 25, SO_TIMESTAMP_OLD = 29,
            SO_TIMESTAMPNS_OLD = 35, SO_TIMESTAMP_NEW = 63, SO_TIMESTAMPNS_NEW = 64,
            SO_RCVTIMEO_NEW = 66, SO_SNDTIMEO_NEW = 67;
    }
}

/// The highest signal number.
pub(crate) const LAST_SIGNAL: i32 = 64;

/// A signal's usual name, such as `SIGSEGV`.
pub fn signal_name(signal: i32) -> String {
    const NAMES: &str = "HUP INT QUIT ILL TRAP ABRT BUS FPE KILL USR1 SEGV USR2 PIPE ALRM TERM \
        STKFLT CHLD CONT STOP TSTP TTIN TTOU URG XCPU XFSZ VTALRM PROF WINCH IO PWR SYS";
    match NAMES.split(' ').nth((signal as usize).wrapping_sub(1)) {
        Some(name) => format!("SIG{name}"),
        None => format!("signal {signal}"),
    }
}
