//! The names of flags and commands, for the trace.

use crate::linux::abi::*;

/// The meanings of a word's bits: those under a mask are one choice, and the others are flags.
pub struct Names {
    mask: u32,
    choices: &'static [(&'static str, u32)],
    flags: &'static [(&'static str, u32)],
}

impl Names {
    /// `value` as C would spell it.
    pub fn show(&self, value: u32) -> String {
        let choice = self.choices.iter().find(|choice| choice.1 == value & self.mask);
        let named: Vec<_> = choice
            .into_iter()
            .chain(self.flags.iter().filter(|flag| value & flag.1 != 0))
            .collect();
        let rest = named.iter().fold(value, |rest, name| rest & !name.1);
        let mut words: Vec<_> = named.iter().map(|name| name.0.to_owned()).collect();
        match rest as i32 {
            0 if !words.is_empty() => {}
            small @ -4096..4096 if self.flags.is_empty() || small == 0 => {
                words.push(small.to_string())
            }
            _ => words.push(format!("{rest:#x}")),
        }
        words.join("|")
    }
}

macro_rules! names {
    ($($name:ident: $mask:expr, [$($choice:ident),*], [$($flag:ident),*];)*) => {$(
        pub const $name: Names = Names {
            mask: $mask,
            choices: &[$((stringify!($choice), $choice as u32)),*],
            flags: &[$((stringify!($flag), $flag as u32)),*],
        };
    )*};
}

names! {
    ACCESS: u32::MAX, [F_OK], [R_OK, W_OK, X_OK];
    ADVICE: u32::MAX, [
        MADV_NORMAL, MADV_WILLNEED, MADV_DONTNEED, MADV_FREE, MADV_REMOVE, MADV_DONTFORK,
        MADV_DOFORK, MADV_DONTDUMP, MADV_DODUMP, MADV_WIPEONFORK, MADV_KEEPONFORK, MADV_COLD,
        MADV_PAGEOUT, MADV_POPULATE_READ, MADV_POPULATE_WRITE, MADV_DONTNEED_LOCKED
    ], [];
    AT: 0, [], [
        AT_SYMLINK_NOFOLLOW, AT_REMOVEDIR, AT_SYMLINK_FOLLOW, AT_NO_AUTOMOUNT, AT_EMPTY_PATH
    ];
    CLOCKS: u32::MAX, [
        CLOCK_REALTIME, CLOCK_MONOTONIC, CLOCK_PROCESS_CPUTIME_ID, CLOCK_THREAD_CPUTIME_ID,
        CLOCK_BOOTTIME
    ], [];
    CLONE: CSIGNAL, [SIGCHLD], [
        CLONE_VM, CLONE_FS, CLONE_FILES, CLONE_SIGHAND, CLONE_PIDFD, CLONE_VFORK,
        CLONE_THREAD, CLONE_SYSVSEM, CLONE_SETTLS, CLONE_PARENT_SETTID, CLONE_CHILD_CLEARTID,
        CLONE_DETACHED, CLONE_CHILD_SETTID
    ];
    DIRECTORIES: u32::MAX, [AT_FDCWD], [];
    FAMILIES: u32::MAX, [AF_UNIX, AF_INET, AF_INET6, AF_NETLINK], [];
    FCNTL: u32::MAX, [
        F_DUPFD, F_GETFD, F_SETFD, F_GETFL, F_SETFL, F_GETLK, F_SETLK, F_SETLKW, F_SETOWN,
        F_GETOWN, F_SETSIG, F_GETSIG, F_GETLK64, F_SETLK64, F_SETLKW64, F_SETOWN_EX,
        F_GETOWN_EX, F_OFD_GETLK, F_OFD_SETLK, F_OFD_SETLKW, F_SETLEASE, F_GETLEASE, F_NOTIFY,
        F_DUPFD_CLOEXEC, F_SETPIPE_SZ, F_GETPIPE_SZ, F_ADD_SEALS, F_GET_SEALS
    ], [];
    FILE_KINDS: S_IFMT, [S_IFSOCK, S_IFREG, S_IFBLK, S_IFDIR, S_IFIFO, S_IFCHR, S_IFLNK], [];
    FUTEX: 0x7F, [
        FUTEX_WAIT, FUTEX_WAKE, FUTEX_REQUEUE, FUTEX_CMP_REQUEUE, FUTEX_WAKE_OP,
        FUTEX_LOCK_PI, FUTEX_UNLOCK_PI, FUTEX_TRYLOCK_PI, FUTEX_WAIT_BITSET,
        FUTEX_WAKE_BITSET, FUTEX_LOCK_PI2
    ], [FUTEX_PRIVATE_FLAG, FUTEX_CLOCK_REALTIME];
    HANDLER: 0, [], [
        SA_NOCLDSTOP, SA_NOCLDWAIT, SA_SIGINFO, SA_ONSTACK, SA_RESTART, SA_NODEFER,
        SA_RESETHAND
    ];
    HOW: u32::MAX, [SIG_BLOCK, SIG_UNBLOCK, SIG_SETMASK], [];
    IOCTL: u32::MAX, [
        FIBMAP, FIGETBSZ, FICLONE, FS_IOC_GETFLAGS, FS_IOC_SETFLAGS, FS_IOC_GETVERSION,
        BLKROGET, BLKSSZGET, BLKGETSIZE64, TCGETS, TCSETS, TCSETSW, TCSETSF, TCSBRK, TCXONC,
        TCFLSH, TIOCEXCL, TIOCNXCL, TIOCSCTTY, TIOCGPGRP, TIOCSPGRP, TIOCOUTQ, TIOCGWINSZ,
        TIOCSWINSZ, TIOCMGET, TIOCMBIS, TIOCMBIC, TIOCMSET, FIONREAD, TIOCPKT, FIONBIO,
        TIOCNOTTY, TIOCSETD, TIOCGETD, TCSBRKP, TIOCSBRK, TIOCCBRK, TIOCGSID, TIOCGPTPEER,
        FIONCLEX, FIOCLEX, FIOASYNC, TIOCGPTN, TIOCSPTLCK, TCGETA, TCSETA, TCSETAW, TCSETAF,
        TIOCSTI, TIOCGSOFTCAR, TIOCSSOFTCAR, TIOCSIG, TIOCGDEV, TIOCGPKT, TIOCGPTLCK,
        TIOCGEXCL, FIOQSIZE, TCGETS2, TCSETS2, TCSETSW2, TCSETSF2, FIOSETOWN, SIOCSPGRP,
        FIOGETOWN, SIOCGPGRP, SIOCATMARK, SIOCGSTAMP_OLD, SIOCGSTAMPNS_OLD, SIOCGIFNAME,
        SIOCGIFCONF, SIOCGIFFLAGS, SIOCSIFFLAGS, SIOCGIFADDR, SIOCSIFADDR, SIOCGIFDSTADDR,
        SIOCGIFBRDADDR, SIOCGIFNETMASK, SIOCSIFNETMASK, SIOCGIFMETRIC, SIOCGIFMTU, SIOCSIFMTU,
        SIOCGIFHWADDR, SIOCGIFINDEX, SIOCGIFTXQLEN, SIOCOUTQNSD
    ], [];
    MAP: MAP_TYPE, [MAP_SHARED, MAP_PRIVATE, MAP_SHARED_VALIDATE], [
        MAP_FIXED, MAP_ANONYMOUS, MAP_STACK, MAP_GROWSDOWN, MAP_DENYWRITE, MAP_NORESERVE,
        MAP_POPULATE, MAP_FIXED_NOREPLACE
    ];
    MESSAGE: 0, [], [
        MSG_OOB, MSG_PEEK, MSG_CTRUNC, MSG_DONTWAIT, MSG_WAITALL, MSG_TRUNC, MSG_ERRQUEUE,
        MSG_NOSIGNAL, MSG_WAITFORONE
    ];
    OPEN: O_ACCMODE, [O_RDONLY, O_WRONLY, O_RDWR], [
        O_CREAT, O_EXCL, O_NOCTTY, O_TRUNC, O_APPEND, O_DSYNC, O_NOATIME, O_NONBLOCK,
        O_DIRECTORY, O_NOFOLLOW, O_DIRECT, O_LARGEFILE, O_CLOEXEC, O_PATH
    ];
    POLL: 0, [], [POLLIN, POLLPRI, POLLOUT, POLLERR, POLLHUP, POLLNVAL, POLLWRBAND];
    RESOURCES: u32::MAX, [
        RLIMIT_CPU, RLIMIT_FSIZE, RLIMIT_DATA, RLIMIT_STACK, RLIMIT_CORE, RLIMIT_NPROC,
        RLIMIT_NOFILE, RLIMIT_AS
    ], [];
    RIGHTS: u32::MAX, [PROT_NONE], [PROT_READ, PROT_WRITE, PROT_EXEC, PROT_SEM, PROT_GROWSDOWN];
    SOCKET: 0xF, [SOCK_STREAM, SOCK_DGRAM, SOCK_RAW, SOCK_SEQPACKET], [SOCK_NONBLOCK, SOCK_CLOEXEC];
    WAIT: 0, [], [WNOHANG, WUNTRACED, WEXITED, WCONTINUED];
    WHENCE: u32::MAX, [SEEK_SET, SEEK_CUR, SEEK_END, SEEK_DATA, SEEK_HOLE], [];
}
