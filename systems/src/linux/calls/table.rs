//! Every system call, by number. One that is not here returns `ENOSYS`.

use super::files::{StatForm, TimeUnit, short_id};
use super::parameters::*;
use super::poll::from_milliseconds;
use super::socket_data::Direction::Send;
use super::trace::Show;
use super::{Outcome, Unfinished, time, wide};
use crate::linux::Process;
use crate::linux::abi::*;
use crate::linux::descriptors::Kind;
use crate::linux::host::{self, AddressCall, HostResult, IpcKind};
use crate::linux::signals::SignalSet;
use crate::linux::user::Width::{Narrow, Wide};

macro_rules! system_calls {
    (|$process:ident| $(
        $number:literal $name:ident($($argument:ident: $kind:ty),*) => $body:expr;
    )*) => {
        /// The name and number of each call.
        pub const CALLS: &[(&str, u32)] = &[$((stringify!($name), $number)),*];

        // Some arguments are there only for the trace.
        #[allow(unused_variables)]
        pub(super) fn dispatch(process: &mut Process, number: u32, arguments: [u32; 6]) -> Outcome {
            let call: fn(&mut Process, [u32; 6]) -> Outcome = match number {
                $($number => |$process, [$($argument,)* ..]| {
                    $(let $argument = <$kind>::fetch($process, $argument)?;)*
                    Result::map_err($body, Unfinished::from)
                },)*
                _ => return Err(ENOSYS.into()),
            };
            call(process, arguments)
        }

        /// The call's name, and how to show each of its arguments.
        pub(super) fn signature(number: u32) -> Option<(&'static str, &'static [Show])> {
            match number {
                $($number => Some((stringify!($name), &[$(<$kind>::SHOW),*])),)*
                _ => None,
            }
        }
    };
}

/// The number of the call with this name.
pub(super) const fn number_of(name: &str) -> u32 {
    let mut index = 0;
    while !CALLS[index].0.eq_ignore_ascii_case(name) {
        index += 1;
    }
    CALLS[index].1
}

/// Frequent calls that cannot make a held signal pending, so need no look at the host after them.
pub(super) const QUIET_CALLS: &[u32] = &[
    number_of("futex"),
    number_of("futex_time64"),
    number_of("clock_gettime64"),
    number_of("sched_yield"),
    number_of("brk"),
    number_of("mmap2"),
    number_of("munmap"),
    number_of("mprotect"),
    number_of("pread64"),
    number_of("statx"),
    number_of("_llseek"),
    number_of("getpid"),
    number_of("gettid"),
    number_of("getdents64"),
    number_of("rt_sigaction"),
];

const CWD: i32 = AT_FDCWD;
const NOFOLLOW: u32 = AT_SYMLINK_NOFOLLOW;
const NOTHING_TO_DO: HostResult = Ok(0);

fn one(iov_base: u32, iov_len: u32) -> Vec<Iovec> {
    vec![Iovec { iov_base, iov_len }]
}

fn short(id: HostResult) -> HostResult {
    id.map(|id| short_id(id).into())
}

system_calls! { |p|
    // Processes and threads
    1 exit(status: Int) => p.exit_thread(status as u8);
    247 exit_group(status: Int) => p.exit(status as u8);
    2 fork() => p.clone(SIGCHLD as u32, 0, 0, 0, 0);
    190 vfork() => p.clone(CLONE_VM | CLONE_VFORK | SIGCHLD as u32, 0, 0, 0, 0);
    120 clone(
        flags: CloneFlags, stack: Pointer, parent_id: Pointer, child_id: Pointer, tls: Pointer) =>
        p.clone(flags, stack, parent_id, child_id, tls);
    11 execve(path: Name, argv: Strings, envp: Pointer) => p.execute(CWD, path, argv, envp, 0);
    355 execveat(at: Directory, path: Name, argv: Strings, envp: Pointer, flags: AtFlags) =>
        p.execute(at, path, argv, envp, flags);
    435 clone3(arguments: Pointer, size: Size) => p.clone3(arguments, size);
    303 unshare(flags: CloneFlags) => p.alone_on_host(|| host::unshare(flags));
    344 setns(fd: Fd, kind: CloneFlags) => p.alone_on_host(|| host::setns(fd, kind));
    347 kcmp(one: Int, other: Int, kind: Size, index: Size, other_index: Size) =>
        host::kcmp([one, other], kind, [index, other_index]);
    374 membarrier(command: Size, flags: Bits) => p.membarrier(command, flags);
    0 restart_syscall() => HostResult::Err(EINTR);
    7 waitpid(child: Int, status: ChildStatus, options: WaitFlags) =>
        p.wait4(child, status, options, 0);
    114 wait4(child: Int, status: ChildStatus, options: WaitFlags, usage: Pointer) =>
        p.wait4(child, status, options, usage);
    277 waitid(kind: Size, id: Int, info: Pointer, options: WaitFlags, usage: Pointer) =>
        p.waitid(kind, id, info, options, usage);
    434 pidfd_open(process: Int, flags: Bits) => p.opened(host::pidfd_open(process, flags));
    333 get_thread_area() => HostResult::Ok(p.machine.state().0);
    334 set_thread_area(pointer: Pointer) => p.set_thread_area(pointer);
    335 atomic_cmpxchg_32(new: Bits, old: Bits, d3: Bits, d4: Bits, d5: Bits, word: Pointer) =>
        p.atomic_exchange(word, old, new);
    336 atomic_barrier() => NOTHING_TO_DO;
    253 set_tid_address(word: Pointer) => p.set_tid_address(word);
    304 set_robust_list(head: Pointer, size: Size) => p.set_robust_list(head, size);
    305 get_robust_list(id: Size, head: Pointer, size: Pointer) =>
        p.get_robust_list(id, head, size);
    235 futex(
        word: Pointer, how: FutexCommand, value: Size, time: Pointer, other: Pointer, last: Bits) =>
        p.futex([word, how, value, time, other, last], Narrow);
    422 futex_time64(
        word: Pointer, how: FutexCommand, value: Size, time: Pointer, other: Pointer, last: Bits) =>
        p.futex([word, how, value, time, other, last], Wide);
    158 sched_yield() => p.sched_yield();

    // Memory
    45 brk(address: Pointer) => p.brk(address);
    90 mmap(arguments: Pointer) => p.old_mmap(arguments);
    192 mmap2(
        address: Pointer, length: Size, rights: Rights, flags: MapFlags, fd: Int, page: Bits) =>
        p.mmap(address, length, rights, flags, fd, u64::from(page) * u64::from(PAGE_SIZE));
    91 munmap(address: Pointer, length: Size) => p.munmap(address, length);
    125 mprotect(address: Pointer, length: Size, rights: Rights) =>
        p.mprotect(address, length, rights);
    163 mremap(address: Pointer, old: Size, new: Size, flags: Bits, target: Pointer) =>
        p.mremap(address, old, new, flags, target);
    238 madvise(address: Pointer, length: Size, advice: Advice) =>
        p.madvise(address, length, advice);
    144 msync(address: Pointer, length: Size, flags: Bits) => p.msync(address, length, flags);
    237 mincore(address: Pointer, length: Size, list: Pointer) => p.mincore(address, length, list);
    150 mlock(address: Pointer, length: Size) => p.lock_memory(address, length);
    375 mlock2(address: Pointer, length: Size, flags: Bits) =>
        if flags > 1 { Err(EINVAL) } else { p.lock_memory(address, length) };
    151 munlock(address: Pointer, length: Size) => p.lock_memory(address, length);
    152 mlockall(flags: Bits) => if flags & 3 == 0 || flags > 7 { Err(EINVAL) } else { Ok(0) };
    153 munlockall() => NOTHING_TO_DO;
    123 cacheflush(address: Pointer, scope: Size, cache: Size, length: Size) =>
        p.cacheflush(address, scope, cache, length);
    345 process_vm_readv(
        process: Int, own: Pointer, count: Size, other: Pointer, others: Size, flags: Bits) =>
        p.copy_within(process, [other, others], [own, count], flags);
    346 process_vm_writev(
        process: Int, own: Pointer, count: Size, other: Pointer, others: Size, flags: Bits) =>
        p.copy_within(process, [own, count], [other, others], flags);
    166 getpagesize() => HostResult::Ok(PAGE_SIZE);

    // Reading and writing
    3 read(fd: Fd, buffer: Filled, count: Size) => p.read(fd, one(buffer, count), None);
    4 write(fd: Fd, buffer: Written, count: Size) => p.write(fd, one(buffer, count), None);
    180 pread64(fd: Fd, buffer: Filled, count: Size, high: Size, low: Size) =>
        p.read(fd, one(buffer, count), Some(wide(high, low)));
    181 pwrite64(fd: Fd, buffer: Written, count: Size, high: Size, low: Size) =>
        p.write(fd, one(buffer, count), Some(wide(high, low)));
    145 readv(fd: Fd, list: Pointer, count: Size) => p.readv(fd, list, count, None);
    146 writev(fd: Fd, list: Parts, count: Size) => p.writev(fd, list, count, None);
    329 preadv(fd: Fd, list: Pointer, count: Size, low: Size, high: Size) =>
        p.readv(fd, list, count, Some(wide(high, low)));
    330 pwritev(fd: Fd, list: Pointer, count: Size, low: Size, high: Size) =>
        p.writev(fd, list, count, Some(wide(high, low)));
    377 preadv2(fd: Fd, list: Pointer, count: Size, low: Size, high: Size, flags: Bits) =>
        p.transfer_with(fd, [list, count, flags], wide(high, low), POLLIN);
    378 pwritev2(fd: Fd, list: Pointer, count: Size, low: Size, high: Size, flags: Bits) =>
        p.transfer_with(fd, [list, count, flags], wide(high, low), POLLOUT);
    309 vmsplice(fd: Fd, list: Pointer, count: Size, flags: Bits) =>
        p.vmsplice(fd, list, count, flags);
    19 lseek(fd: Fd, offset: Offset, whence: Whence) =>
        i32::try_from(p.seek(fd, offset, whence)?).map(|at| at as u32).map_err(|_| EOVERFLOW);
    140 _llseek(fd: Fd, high: Size, low: Size, result: Pointer, whence: Whence) =>
        p.seek(fd, wide(high, low), whence).and_then(|at| p.put(result, at)).map(|()| 0);
    187 sendfile(to: Fd, from: Fd, offset: Pointer, count: Size) =>
        p.sendfile(to, from, offset, count, Narrow);
    236 sendfile64(to: Fd, from: Fd, offset: Pointer, count: Size) =>
        p.sendfile(to, from, offset, count, Wide);
    376 copy_file_range(from: Fd, at: Pointer, to: Fd, to_at: Pointer, count: Size, flags: Bits) =>
        p.with_offsets([at, to_at], |[a, b]| host::copy_file_range(from, a, to, b, count, flags));
    306 splice(from: Fd, at: Pointer, to: Fd, to_at: Pointer, count: Size, flags: Bits) => {
        let count = p.await_copy(from, to, count, flags)?;
        p.with_offsets([at, to_at], |[a, b]| host::splice(from, a, to, b, count, flags))
    };
    308 tee(from: Fd, to: Fd, count: Size, flags: Bits) =>
        host::tee(from, to, p.await_copy(from, to, count, flags)?, flags);

    // Descriptors
    5 open(path: Name, flags: OpenFlags, mode: Mode) => p.open(CWD, path, flags, mode);
    8 creat(path: Name, mode: Mode) => p.open(CWD, path, O_CREAT | O_WRONLY | O_TRUNC, mode);
    288 openat(at: Directory, path: Name, flags: OpenFlags, mode: Mode) =>
        p.open(at, path, flags, mode);
    437 openat2(at: Directory, path: Name, how: Pointer, size: Size) =>
        p.openat2(at, path, how, size);
    340 name_to_handle_at(
        at: Directory, path: Path, handle: Pointer, mount: Pointer, flags: AtFlags) =>
        p.name_to_handle(at, &path, [handle, mount, flags]);
    341 open_by_handle_at(mount: Directory, handle: Pointer, flags: OpenFlags) =>
        p.open_by_handle(mount, handle, flags);
    6 close(fd: Int) => p.descriptors.close(fd);
    436 close_range(first: Size, last: Size, flags: Bits) => p.close_range(first, last, flags);
    41 dup(fd: Fd) => p.copied(fd, host::fcntl(fd, F_DUPFD, 0));
    63 dup2(fd: Fd, new: Int) => if fd == new { Ok(new as u32) } else { p.dup3(fd, new, 0) };
    326 dup3(fd: Fd, new: Int, flags: OpenFlags) => p.dup3(fd, new, flags);
    42 pipe(ends: Ends) => p.open_pair(ends, |pair| host::pipe2(pair, 0));
    327 pipe2(ends: Ends, flags: OpenFlags) =>
        p.open_pair(ends, |pair| host::pipe2(pair, host::open_flags(flags)));
    353 memfd_create(name: Name, flags: Bits) => p.opened(host::memfd_create(&name, flags));
    55 fcntl(fd: Fd, command: FileCommand, argument: Bits) => p.fcntl(fd, command, argument);
    239 fcntl64(fd: Fd, command: FileCommand, argument: Bits) => p.fcntl(fd, command, argument);
    54 ioctl(fd: Fd, request: Request, argument: Bits) => p.ioctl(fd, request, argument);
    143 flock(fd: Fd, operation: Bits) => p.flock(fd, operation);
    118 fsync(fd: Fd) => host::fsync(fd);
    148 fdatasync(fd: Fd) => host::fdatasync(fd);
    36 sync() => host::sync();
    343 syncfs(fd: Fd) => host::syncfs(fd);
    307 sync_file_range(fd: Fd, high: Size, low: Size, size_high: Size, size: Size, flags: Bits) =>
        host::sync_file_range(fd, wide(high, low), wide(size_high, size), flags);
    246 fadvise64(fd: Fd, high: Size, low: Size, size: Size, advice: Size) =>
        host::fadvise(fd, wide(high, low), size.into(), advice);
    267 fadvise64_64(fd: Fd, high: Size, low: Size, size_high: Size, size: Size, advice: Size) =>
        host::fadvise(fd, wide(high, low), wide(size_high, size), advice);
    240 readahead(fd: Fd, high: Size, low: Size, size: Size) =>
        host::readahead(fd, wide(high, low), size);

    // Files and directories
    92 truncate(path: Name, size: Offset) => p.resized(host::truncate(&path, size));
    193 truncate64(path: Name, high: Size, low: Size) =>
        p.resized(host::truncate(&path, wide(high, low)));
    93 ftruncate(fd: Fd, size: Offset) => p.ftruncate(fd, size);
    194 ftruncate64(fd: Fd, high: Size, low: Size) =>
        p.ftruncate(fd, wide(high, low));
    320 fallocate(fd: Fd, mode: Bits, high: Size, low: Size, size_high: Size, size: Size) =>
        p.resized(host::fallocate(fd, mode, wide(high, low), wide(size_high, size)));
    106 stat(path: Path, status: Pointer) => p.stat(CWD, &path, status, 0, StatForm::Old);
    107 lstat(path: Path, status: Pointer) => p.stat(CWD, &path, status, NOFOLLOW, StatForm::Old);
    108 fstat(fd: Fd, status: Pointer) => p.stat(fd, c"", status, AT_EMPTY_PATH, StatForm::Old);
    195 stat64(path: Path, status: Status) => p.stat(CWD, &path, status, 0, StatForm::Large);
    196 lstat64(path: Path, status: Status) =>
        p.stat(CWD, &path, status, NOFOLLOW, StatForm::Large);
    197 fstat64(fd: Fd, status: Status) => p.stat(fd, c"", status, AT_EMPTY_PATH, StatForm::Large);
    293 fstatat64(at: Directory, path: Path, status: Status, flags: AtFlags) =>
        p.stat(at, &path, status, flags, StatForm::Large);
    379 statx(at: Directory, path: Path, flags: AtFlags, mask: Bits, status: ExtendedStatus) =>
        p.statx(at, &path, flags, mask, status);
    99 statfs(path: Path, status: Pointer) => p.statfs(status, None, |s| host::statfs(&path, s));
    100 fstatfs(fd: Fd, status: Pointer) => p.statfs(status, None, |s| host::fstatfs(fd, s));
    263 statfs64(path: Path, size: Size, status: Pointer) =>
        p.statfs(status, Some(size), |s| host::statfs(&path, s));
    264 fstatfs64(fd: Fd, size: Size, status: Pointer) =>
        p.statfs(status, Some(size), |s| host::fstatfs(fd, s));
    141 getdents(fd: Fd, buffer: Pointer, size: Size) => p.getdents(fd, buffer, size, Narrow);
    220 getdents64(fd: Fd, buffer: Pointer, size: Size) => p.getdents(fd, buffer, size, Wide);
    183 getcwd(buffer: Pointer, size: Size) => p.fill(buffer, size, host::getcwd);
    12 chdir(path: Name) => host::chdir(&path);
    133 fchdir(fd: Fd) => host::fchdir(fd);
    61 chroot(path: Name) => host::chroot(&path);
    21 mount(source: Text, target: Name, kind: Text, flags: Bits, options: Text) =>
        p.mount([source, kind, options], &target, flags);
    22 umount(target: Name) => host::umount(&target, 0);
    52 umount2(target: Name, flags: Bits) => host::umount(&target, flags);
    217 pivot_root(new: Name, old: Name) => host::pivot_root(&new, &old);
    60 umask(mask: Mode) => host::umask(mask);
    39 mkdir(path: Name, mode: Mode) => host::mkdirat(CWD, &path, mode);
    289 mkdirat(at: Directory, path: Name, mode: Mode) => host::mkdirat(at, &path, mode);
    14 mknod(path: Name, mode: Mode, device: Bits) => host::mknodat(CWD, &path, mode, device);
    290 mknodat(at: Directory, path: Name, mode: Mode, device: Bits) =>
        host::mknodat(at, &path, mode, device);
    10 unlink(path: Name) => host::unlinkat(CWD, &path, 0);
    40 rmdir(path: Name) => host::unlinkat(CWD, &path, AT_REMOVEDIR);
    294 unlinkat(at: Directory, path: Name, flags: AtFlags) => host::unlinkat(at, &path, flags);
    38 rename(from: Name, to: Name) => host::renameat(CWD, &from, CWD, &to, 0);
    295 renameat(at: Directory, from: Name, to_at: Directory, to: Name) =>
        host::renameat(at, &from, to_at, &to, 0);
    351 renameat2(at: Directory, from: Name, to_at: Directory, to: Name, flags: Bits) =>
        host::renameat(at, &from, to_at, &to, flags);
    9 link(from: Name, to: Name) => host::linkat(CWD, &from, CWD, &to, 0);
    296 linkat(at: Directory, from: Name, to_at: Directory, to: Name, flags: AtFlags) =>
        host::linkat(at, &from, to_at, &to, flags);
    83 symlink(target: Name, path: Name) => host::symlinkat(&target, CWD, &path);
    297 symlinkat(target: Name, at: Directory, path: Name) => host::symlinkat(&target, at, &path);
    85 readlink(path: Name, buffer: Filled, size: Size) => p.readlink(CWD, path, buffer, size);
    298 readlinkat(at: Directory, path: Name, buffer: Filled, size: Size) =>
        p.readlink(at, path, buffer, size);
    33 access(path: Path, mode: Access) => host::faccessat(CWD, &path, mode);
    300 faccessat(at: Directory, path: Path, mode: Access) => host::faccessat(at, &path, mode);
    439 faccessat2(at: Directory, path: Path, mode: Access, flags: Bits) =>
        host::faccessat2(at, &path, mode, flags);
    15 chmod(path: Name, mode: Mode) => host::fchmodat(CWD, &path, mode);
    94 fchmod(fd: Fd, mode: Mode) => host::fchmod(fd, mode);
    299 fchmodat(at: Directory, path: Name, mode: Mode) => host::fchmodat(at, &path, mode);
    16 chown(path: Name, uid: ShortId, gid: ShortId) => host::fchownat(CWD, &path, uid, gid, 0);
    182 lchown(path: Name, uid: ShortId, gid: ShortId) =>
        host::fchownat(CWD, &path, uid, gid, NOFOLLOW);
    95 fchown(fd: Fd, uid: ShortId, gid: ShortId) => host::fchown(fd, uid, gid);
    198 chown32(path: Name, uid: Size, gid: Size) => host::fchownat(CWD, &path, uid, gid, 0);
    212 lchown32(path: Name, uid: Size, gid: Size) =>
        host::fchownat(CWD, &path, uid, gid, NOFOLLOW);
    207 fchown32(fd: Fd, uid: Size, gid: Size) => host::fchown(fd, uid, gid);
    291 fchownat(at: Directory, path: Name, uid: Size, gid: Size, flags: AtFlags) =>
        host::fchownat(at, &path, uid, gid, flags);
    30 utime(path: Pointer, times: Pointer) =>
        p.set_file_times(CWD, path, times, TimeUnit::Seconds, 0);
    266 utimes(path: Pointer, times: Pointer) =>
        p.set_file_times(CWD, path, times, TimeUnit::Microseconds, 0);
    292 futimesat(at: Directory, path: Pointer, times: Pointer) =>
        p.set_file_times(at, path, times, TimeUnit::Microseconds, 0);
    316 utimensat(at: Directory, path: Pointer, times: Pointer, flags: AtFlags) =>
        p.set_file_times(at, path, times, TimeUnit::Nanoseconds(Narrow), flags);
    412 utimensat_time64(at: Directory, path: Pointer, times: Pointer, flags: AtFlags) =>
        p.set_file_times(at, path, times, TimeUnit::Nanoseconds(Wide), flags);
    223 setxattr(path: Name, name: Name, value: Pointer, size: Size, flags: Bits) =>
        host::setxattr(&path, &name, &p.get_attribute(value, size)?, flags);
    224 lsetxattr(path: Name, name: Name, value: Pointer, size: Size, flags: Bits) =>
        host::lsetxattr(&path, &name, &p.get_attribute(value, size)?, flags);
    225 fsetxattr(fd: Fd, name: Name, value: Pointer, size: Size, flags: Bits) =>
        host::fsetxattr(fd, &name, &p.get_attribute(value, size)?, flags);
    226 getxattr(path: Path, name: Name, value: Pointer, size: Size) =>
        p.fill(value, size, |buffer| host::getxattr(&path, &name, buffer));
    227 lgetxattr(path: Path, name: Name, value: Pointer, size: Size) =>
        p.fill(value, size, |buffer| host::lgetxattr(&path, &name, buffer));
    228 fgetxattr(fd: Fd, name: Name, value: Pointer, size: Size) =>
        p.fill(value, size, |buffer| host::fgetxattr(fd, &name, buffer));
    229 listxattr(path: Path, list: Pointer, size: Size) =>
        p.fill(list, size, |buffer| host::listxattr(&path, buffer));
    230 llistxattr(path: Path, list: Pointer, size: Size) =>
        p.fill(list, size, |buffer| host::llistxattr(&path, buffer));
    231 flistxattr(fd: Fd, list: Pointer, size: Size) =>
        p.fill(list, size, |buffer| host::flistxattr(fd, buffer));
    232 removexattr(path: Name, name: Name) => host::removexattr(&path, &name);
    233 lremovexattr(path: Name, name: Name) => host::lremovexattr(&path, &name);
    234 fremovexattr(fd: Fd, name: Name) => host::fremovexattr(fd, &name);
    284 inotify_init() => p.opened_as(Kind::Notifications, host::inotify_init(0));
    328 inotify_init1(flags: Bits) => p.opened_as(Kind::Notifications, host::inotify_init(flags));
    285 inotify_add_watch(fd: Fd, path: Path, events: Bits) =>
        host::inotify_add_watch(fd, &path, events);
    286 inotify_rm_watch(fd: Fd, watch: Int) => host::inotify_rm_watch(fd, watch);

    // Waiting for descriptors
    168 poll(fds: Polls, count: Size, time: Int) => p.poll(fds, count, from_milliseconds(time));
    302 ppoll(fds: Polls, count: Size, time: Time, mask: Pointer, size: Size) =>
        p.ppoll(fds, count, time, [mask, size], Narrow);
    414 ppoll_time64(fds: Polls, count: Size, time: Time64, mask: Pointer, size: Size) =>
        p.ppoll(fds, count, time, [mask, size], Wide);
    82 select(arguments: Pointer) => {
        let [count, read, write, except, time] = p.get::<[u32; 5]>(arguments)?;
        p.select(count as i32, [read, write, except], time)
    };
    142 _newselect(count: Int, read: Pointer, write: Pointer, except: Pointer, time: Pointer) =>
        p.select(count, [read, write, except], time);
    301 pselect6(
        count: Int, read: Pointer, write: Pointer, except: Pointer, time: Pointer, mask: Pointer) =>
        p.pselect(count, [read, write, except], time, mask, Narrow);
    413 pselect6_time64(
        count: Int, read: Pointer, write: Pointer, except: Pointer, time: Pointer, mask: Pointer) =>
        p.pselect(count, [read, write, except], time, mask, Wide);
    249 epoll_create(size: Int) =>
        if size > 0 { p.opened(host::epoll_create(0)) } else { Err(EINVAL) };
    325 epoll_create1(flags: Bits) => p.opened(host::epoll_create(flags));
    250 epoll_ctl(epoll: Fd, how: Size, fd: Fd, event: Pointer) =>
        p.epoll_ctl(epoll, how, fd, event);
    251 epoll_wait(epoll: Fd, list: Pointer, room: Int, time: Int) =>
        p.epoll_wait(epoll, list, room, from_milliseconds(time), [0, 0]);
    315 epoll_pwait(epoll: Fd, list: Pointer, room: Int, time: Int, mask: Pointer, size: Size) =>
        p.epoll_wait(epoll, list, room, from_milliseconds(time), [mask, size]);
    441 epoll_pwait2(
        epoll: Fd, list: Pointer, room: Int, time: Pointer, mask: Pointer, size: Size) => {
        let timeout = p.get_timeout(time, Wide)?;
        p.epoll_wait(epoll, list, room, timeout, [mask, size])
    };
    319 eventfd(count: Size) => p.opened_as(Kind::Counter, host::eventfd(count, 0));
    324 eventfd2(count: Size, flags: Bits) =>
        p.opened_as(Kind::Counter, host::eventfd(count, flags));

    // Sockets. The C library reaches them all through `socketcall`.
    102 socketcall(call: Size, arguments: Pointer) => p.socketcall(call, arguments);
    356 socket(family: Family, kind: SocketKind, protocol: Int) => p.socket(family, kind, protocol);
    357 socketpair(family: Family, kind: SocketKind, protocol: Int, ends: Ends) =>
        p.open_pair(ends, |pair| host::socketpair(family, kind, protocol, pair));
    358 bind(fd: Fd, address: Address, size: Size) =>
        host::bind(fd, &p.get_address(address, size)?);
    359 connect(fd: Fd, address: Address, size: Size) => p.connect(fd, address, size);
    360 listen(fd: Fd, backlog: Int) => host::listen(fd, backlog);
    361 accept4(fd: Fd, address: Pointer, size: Pointer, flags: Bits) =>
        p.accept(fd, address, size, flags);
    362 getsockopt(fd: Fd, level: Int, name: Int, value: Pointer, size: Pointer) =>
        p.getsockopt(fd, level, name, value, size);
    363 setsockopt(fd: Fd, level: Int, name: Int, value: Pointer, size: Size) =>
        p.setsockopt(fd, level, name, value, size);
    364 getsockname(fd: Fd, address: Pointer, size: Pointer) =>
        p.socket_name(fd, AddressCall::Own, address, size);
    365 getpeername(fd: Fd, address: Pointer, size: Pointer) =>
        p.socket_name(fd, AddressCall::Peer, address, size);
    366 sendto(
        fd: Fd, buffer: Written, count: Size, flags: MessageFlags, to: Address, size: Size) =>
        p.sendto(fd, one(buffer, count), flags, to, size);
    368 recvfrom(
        fd: Fd, buffer: Filled, count: Size, flags: MessageFlags, from: Pointer, size: Pointer) =>
        p.recvfrom(fd, one(buffer, count), flags, from, size);
    367 sendmsg(fd: Fd, message: Pointer, flags: MessageFlags) => p.sendmsg(fd, message, flags);
    369 recvmsg(fd: Fd, message: Pointer, flags: MessageFlags) => p.recvmsg(fd, message, flags);
    372 sendmmsg(fd: Fd, list: Pointer, count: Size, flags: MessageFlags) =>
        p.message_batch(fd, list, count, flags, Send, None);
    371 recvmmsg(fd: Fd, list: Pointer, count: Size, flags: MessageFlags, time: Pointer) =>
        p.recvmmsg(fd, [list, count, flags, time], Narrow);
    417 recvmmsg_time64(fd: Fd, list: Pointer, count: Size, flags: Bits, time: Pointer) =>
        p.recvmmsg(fd, [list, count, flags, time], Wide);
    370 shutdown(fd: Fd, how: Int) => host::shutdown(fd, how);

    // Semaphores, message queues and shared segments
    117 ipc(call: Size, first: Int, second: Int, third: Bits, pointer: Pointer, fifth: Bits) =>
        p.ipc([call, first as u32, second as u32, third, pointer, fifth]);
    393 semget(key: Int, count: Int, flags: Mode) => host::semget(key, count, flags);
    394 semctl(id: Int, index: Int, command: Size, value: Bits) =>
        p.semctl(id, index, command, value);
    420 semtimedop_time64(id: Int, list: Pointer, count: Size, time: Pointer) =>
        p.semop(id, list, count, time, Wide);
    395 shmget(key: Int, size: Size, flags: Mode) => host::shmget(key, size, flags);
    396 shmctl(id: Int, command: Size, status: Pointer) =>
        p.ipc_control(IpcKind::Segment, id, command, status);
    397 shmat(id: Int, address: Pointer, flags: Mode) => p.shmat(id, address, flags);
    398 shmdt(address: Pointer) => p.shmdt(address);
    399 msgget(key: Int, flags: Mode) => host::msgget(key, flags);
    400 msgsnd(id: Int, message: Pointer, size: Size, flags: Mode) =>
        p.msgsnd(id, message, size, flags);
    401 msgrcv(id: Int, message: Pointer, room: Size, kind: Int, flags: Mode) =>
        p.msgrcv(id, message, room, kind, flags);
    402 msgctl(id: Int, command: Size, status: Pointer) =>
        p.ipc_control(IpcKind::Messages, id, command, status);
    271 mq_open(name: Name, flags: OpenFlags, mode: Mode, attributes: Pointer) =>
        p.mq_open(&name, flags, mode, attributes);
    272 mq_unlink(name: Name) => host::mq_unlink(&name);
    275 mq_notify(fd: Fd, event: Pointer) => p.mq_notify(fd, event);
    276 mq_getsetattr(fd: Fd, new: Pointer, old: Pointer) => p.mq_getsetattr(fd, new, old);
    273 mq_timedsend(fd: Fd, data: Pointer, size: Size, rank: Size, time: Pointer) =>
        p.mq_send(fd, [data, size, rank, time], Narrow);
    418 mq_timedsend_time64(fd: Fd, data: Pointer, size: Size, rank: Size, time: Pointer) =>
        p.mq_send(fd, [data, size, rank, time], Wide);
    274 mq_timedreceive(fd: Fd, data: Pointer, room: Size, rank: Pointer, time: Pointer) =>
        p.mq_receive(fd, [data, room, rank, time], Narrow);
    419 mq_timedreceive_time64(fd: Fd, data: Pointer, room: Size, rank: Pointer, time: Pointer) =>
        p.mq_receive(fd, [data, room, rank, time], Wide);

    // Signals
    48 signal(signal: Signal, handler: Pointer) => p.signal(signal, handler);
    67 sigaction(signal: Signal, new: Pointer, old: Pointer) => p.old_sigaction(signal, new, old);
    174 rt_sigaction(signal: Signal, new: Handler, old: Pointer, size: Size) =>
        p.sigaction(signal, new, old, size);
    126 sigprocmask(how: How, new: Pointer, old: Pointer) => p.old_sigprocmask(how, new, old);
    175 rt_sigprocmask(how: How, new: Signals, old: OldSignals, size: Size) =>
        p.sigprocmask(how, new, old, size);
    68 sgetmask() => p.exchange_mask(None);
    69 ssetmask(mask: Bits) => p.exchange_mask(Some(mask));
    73 sigpending(set: Pointer) => p.sigpending(set, 4);
    176 rt_sigpending(set: Pointer, size: Size) => p.sigpending(set, size);
    29 pause() => p.suspend(None);
    72 sigsuspend(d1: Bits, d2: Bits, mask: Bits) => p.suspend(Some(SignalSet(mask.into())));
    179 rt_sigsuspend(mask: Signals, size: Size) => {
        let mask = p.get_signal_set(mask, size)?;
        p.suspend(Some(mask))
    };
    177 rt_sigtimedwait(set: Signals, info: Pointer, time: Time, size: Size) =>
        p.sigtimedwait([set, size], info, time, Narrow);
    421 rt_sigtimedwait_time64(set: Signals, info: Pointer, time: Time64, size: Size) =>
        p.sigtimedwait([set, size], info, time, Wide);
    186 sigaltstack(new: Pointer, old: Pointer) => p.sigaltstack(new, old);
    119 sigreturn() => p.sigreturn(Process::leave_plain_handler);
    173 rt_sigreturn() => p.sigreturn(Process::leave_real_time_handler);
    37 kill(process: Int, signal: Signal) => p.signal_process(process, signal, None);
    178 rt_sigqueueinfo(process: Int, signal: Signal, info: Pointer) =>
        p.signal_process(process, signal, Some(info));
    222 tkill(thread: Int, signal: Signal) => p.signal_thread(None, thread, signal, None);
    265 tgkill(process: Int, thread: Int, signal: Signal) =>
        p.signal_thread(Some(process), thread, signal, None);
    331 rt_tgsigqueueinfo(process: Int, thread: Int, signal: Signal, info: Pointer) =>
        p.signal_thread(Some(process), thread, signal, Some(info));
    424 pidfd_send_signal(fd: Fd, signal: Signal, info: Pointer, flags: Bits) => {
        let info = p.get_optional(info)?.map(SignalInfo::to_host);
        host::pidfd_send_signal(fd, signal, info.as_ref(), flags)
    };
    317 signalfd(fd: Int, set: Pointer, size: Size) => p.signalfd(fd, set, size, 0);
    323 signalfd4(fd: Int, set: Pointer, size: Size, flags: Bits) =>
        p.signalfd(fd, set, size, flags);

    // Time
    13 time(result: Pointer) => p.time(result);
    78 gettimeofday(time: Pointer, zone: Pointer) => p.gettimeofday(time, zone);
    260 clock_gettime(clock: Clock, time: TimeNow) => p.clock_gettime(clock, time, Narrow);
    403 clock_gettime64(clock: Clock, time: TimeNow64) => p.clock_gettime(clock, time, Wide);
    261 clock_getres(clock: Clock, time: Pointer) =>
        p.clock_getres(clock, time, Narrow);
    406 clock_getres_time64(clock: Clock, time: Pointer) =>
        p.clock_getres(clock, time, Wide);
    25 stime(time: Pointer) =>
        host::clock_settime(CLOCK_REALTIME, &[p.get::<i32>(time)?.into(), 0]);
    79 settimeofday(time: Pointer, zone: Pointer) => p.settimeofday(time, zone);
    259 clock_settime(clock: Clock, time: Time) =>
        host::clock_settime(clock, &p.get_times(time, Narrow)?);
    404 clock_settime64(clock: Clock, time: Time64) =>
        host::clock_settime(clock, &p.get_times(time, Wide)?);
    124 adjtimex(state: Pointer) => p.adjust_clock(CLOCK_REALTIME, state, Narrow);
    342 clock_adjtime(clock: Clock, state: Pointer) => p.adjust_clock(clock, state, Narrow);
    405 clock_adjtime64(clock: Clock, state: Pointer) => p.adjust_clock(clock, state, Wide);
    162 nanosleep(time: Time, left: Pointer) => p.sleep(CLOCK_MONOTONIC, 0, time, left, Narrow);
    262 clock_nanosleep(clock: Clock, flags: Bits, time: Time, left: Pointer) =>
        p.sleep(clock, flags, time, left, Narrow);
    407 clock_nanosleep_time64(clock: Clock, flags: Bits, time: Time64, left: Pointer) =>
        p.sleep(clock, flags, time, left, Wide);
    43 times(times: Pointer) => p.query(times, Narrow, host::times);
    27 alarm(seconds: Size) => time::alarm(seconds);
    105 getitimer(which: Int, value: Pointer) =>
        p.query_required(value, Narrow, |value| host::getitimer(which, value));
    104 setitimer(which: Int, new: Pointer, old: Pointer) =>
        p.set_timer(new, old, Narrow, |new, old| host::setitimer(which, new, old));
    254 timer_create(clock: Clock, event: Pointer, timer: Pointer) =>
        p.timer_create(clock, event, timer);
    255 timer_settime(timer: Int, flags: Bits, new: Pointer, old: Pointer) =>
        p.set_timer(new, old, Narrow, |new, old| host::timer_settime(timer, flags, new, old));
    409 timer_settime64(timer: Int, flags: Bits, new: Pointer, old: Pointer) =>
        p.set_timer(new, old, Wide, |new, old| host::timer_settime(timer, flags, new, old));
    256 timer_gettime(timer: Int, value: Pointer) =>
        p.query_required(value, Narrow, |value| host::timer_gettime(timer, value));
    408 timer_gettime64(timer: Int, value: Pointer) =>
        p.query_required(value, Wide, |value| host::timer_gettime(timer, value));
    257 timer_getoverrun(timer: Int) => host::timer_getoverrun(timer);
    258 timer_delete(timer: Int) => p.timer_delete(timer);
    318 timerfd_create(clock: Clock, flags: Bits) =>
        p.opened_as(Kind::Timer, host::timerfd_create(clock, flags));
    321 timerfd_settime(fd: Fd, flags: Bits, new: Pointer, old: Pointer) =>
        p.set_timer(new, old, Narrow, |new, old| host::timerfd_settime(fd, flags, new, old));
    411 timerfd_settime64(fd: Fd, flags: Bits, new: Pointer, old: Pointer) =>
        p.set_timer(new, old, Wide, |new, old| host::timerfd_settime(fd, flags, new, old));
    322 timerfd_gettime(fd: Fd, value: Pointer) =>
        p.query_required(value, Narrow, |value| host::timerfd_gettime(fd, value));
    410 timerfd_gettime64(fd: Fd, value: Pointer) =>
        p.query_required(value, Wide, |value| host::timerfd_gettime(fd, value));

    // Identities
    20 getpid() => HostResult::Ok(std::process::id());
    221 gettid() => HostResult::Ok(p.threads.current().id);
    64 getppid() => host::getppid();
    65 getpgrp() => host::getpgid(0);
    132 getpgid(process: Int) => host::getpgid(process);
    57 setpgid(process: Int, group: Int) => host::setpgid(process, group);
    147 getsid(process: Int) => host::getsid(process);
    66 setsid() => host::setsid();
    24 getuid() => short(host::getuid());
    49 geteuid() => short(host::geteuid());
    47 getgid() => short(host::getgid());
    50 getegid() => short(host::getegid());
    199 getuid32() => host::getuid();
    201 geteuid32() => host::geteuid();
    200 getgid32() => host::getgid();
    202 getegid32() => host::getegid();
    23 setuid(user: ShortId) => host::setuid(user);
    46 setgid(group: ShortId) => host::setgid(group);
    213 setuid32(user: Size) => host::setuid(user);
    214 setgid32(group: Size) => host::setgid(group);
    70 setreuid(real: ShortId, effective: ShortId) => host::setreuid(real, effective);
    71 setregid(real: ShortId, effective: ShortId) => host::setregid(real, effective);
    203 setreuid32(real: Size, effective: Size) => host::setreuid(real, effective);
    204 setregid32(real: Size, effective: Size) => host::setregid(real, effective);
    208 setresuid32(real: Size, effective: Size, saved: Size) =>
        host::setresuid(real, effective, saved);
    210 setresgid32(real: Size, effective: Size, saved: Size) =>
        host::setresgid(real, effective, saved);
    209 getresuid32(real: Pointer, effective: Pointer, saved: Pointer) =>
        p.put_identities([real, effective, saved], host::getresuid, u32::from);
    211 getresgid32(real: Pointer, effective: Pointer, saved: Pointer) =>
        p.put_identities([real, effective, saved], host::getresgid, u32::from);
    215 setfsuid32(user: Size) => host::setfsuid(user);
    216 setfsgid32(group: Size) => host::setfsgid(group);
    205 getgroups32(room: Int, list: Pointer) => p.getgroups(room, list, u32::from);
    206 setgroups32(count: Size, list: Pointer) => p.setgroups::<u32>(count, list);
    164 setresuid(real: ShortId, effective: ShortId, saved: ShortId) =>
        host::setresuid(real, effective, saved);
    170 setresgid(real: ShortId, effective: ShortId, saved: ShortId) =>
        host::setresgid(real, effective, saved);
    165 getresuid(real: Pointer, effective: Pointer, saved: Pointer) =>
        p.put_identities([real, effective, saved], host::getresuid, short_id);
    171 getresgid(real: Pointer, effective: Pointer, saved: Pointer) =>
        p.put_identities([real, effective, saved], host::getresgid, short_id);
    138 setfsuid(user: ShortId) => host::setfsuid(user);
    139 setfsgid(group: ShortId) => host::setfsgid(group);
    80 getgroups(room: Int, list: Pointer) => p.getgroups(room, list, short_id);
    81 setgroups(count: Size, list: Pointer) => p.setgroups::<u16>(count, list);
    184 capget(header: Pointer, sets: Pointer) => p.capget(header, sets);
    185 capset(header: Pointer, sets: Pointer) => p.capset(header, sets);

    // Limits, scheduling and the system
    76 getrlimit(resource: Resource, limit: Pointer) =>
        p.getrlimit(resource, limit, i32::MAX as u32);
    191 ugetrlimit(resource: Resource, limit: Pointer) => p.getrlimit(resource, limit, u32::MAX);
    75 setrlimit(resource: Resource, limit: Pointer) => p.setrlimit(resource, limit);
    339 prlimit64(process: Task, resource: Resource, new: Pointer, old: Pointer) =>
        p.prlimit(process, resource, new, old);
    77 getrusage(who: Int, usage: Pointer) =>
        p.query_required(usage, Narrow, |usage| host::getrusage(who, usage));
    96 getpriority(which: Size, who: Task) => host::getpriority(which, who);
    97 setpriority(which: Size, who: Task, nice: Int) => host::setpriority(which, who, nice);
    34 nice(change: Int) =>
        host::setpriority(0, 0, 20 - host::getpriority(0, 0)? as i32 + change.clamp(-40, 40))
            .map_err(|error| if error == EACCES { EPERM } else { error });
    282 ioprio_set(which: Int, who: Task, priority: Int) => host::ioprio_set(which, who, priority);
    283 ioprio_get(which: Int, who: Task) => host::ioprio_get(which, who);
    349 sched_setattr(process: Task, attributes: Pointer, flags: Bits) =>
        p.sched_setattr(process, attributes, flags);
    350 sched_getattr(process: Task, attributes: Pointer, size: Size, flags: Bits) =>
        p.sched_getattr(process, attributes, size, flags);
    156 sched_setscheduler(process: Task, policy: Int, priority: Pointer) =>
        host::sched_setscheduler(process, policy, &p.get_optional(priority)?.ok_or(EINVAL)?);
    157 sched_getscheduler(process: Task) => host::sched_getscheduler(process);
    154 sched_setparam(process: Task, priority: Pointer) =>
        host::sched_setparam(process, &p.get_optional(priority)?.ok_or(EINVAL)?);
    155 sched_getparam(process: Task, priority: Pointer) => p.sched_getparam(process, priority);
    159 sched_get_priority_max(policy: Int) => host::sched_get_priority_max(policy);
    160 sched_get_priority_min(policy: Int) => host::sched_get_priority_min(policy);
    161 sched_rr_get_interval(process: Task, time: Pointer) =>
        p.query_required(time, Narrow, |time| host::sched_rr_get_interval(process, time));
    423 sched_rr_get_interval_time64(process: Task, time: Pointer) =>
        p.query_required(time, Wide, |time| host::sched_rr_get_interval(process, time));
    311 sched_setaffinity(process: Task, size: Size, set: Pointer) =>
        p.sched_setaffinity(process, size, set);
    312 sched_getaffinity(process: Task, size: Size, set: Pointer) =>
        p.sched_getaffinity(process, size, set);
    314 getcpu(cpu: Pointer, node: Pointer) =>
        p.put_optional(cpu, 0u32).and(p.put_optional(node, 0u32)).map(|()| 0);
    122 uname(names: Pointer) => p.uname(names);
    74 sethostname(name: Written, size: Size) => host::sethostname(&p.get_host_name(name, size)?);
    121 setdomainname(name: Written, size: Size) =>
        host::setdomainname(&p.get_host_name(name, size)?);
    116 sysinfo(info: Pointer) => p.sysinfo(info);
    352 getrandom(buffer: Pointer, size: Size, flags: Bits) =>
        p.fill(buffer, size, |bytes| host::getrandom(bytes, flags));
    172 prctl(option: Size, a: Bits, b: Bits, c: Bits, d: Bits) => p.prctl(option, [a, b, c, d]);
    136 personality(persona: Bits) => p.personality(persona);
}
