//! Beginnings and ends: new threads, new processes, and waiting for children.

use lift68k_runtime::Register;

use super::{Outcome, Timers, Unfinished};
use crate::linux::abi::*;
use crate::linux::host::{self, HostResult, Plain};
use crate::linux::signals::Queue;
use crate::linux::threads::{Thread, Threads};
use crate::linux::ticket_lock::TicketLock;
use crate::linux::user::Width;
use crate::linux::{Ending, Process};

/// How much of its parent's stack the child of a `vfork` can change.
const SHARED_STACK_SIZE: u32 = 32 << 10;

/// The child of a `vfork` is a real process with memory of its own. Programs rely on its sharing
/// only to leave an error code in the parent's frames, so it sends those back as it leaves.
pub struct VforkParent {
    pipe: i32,
    stack_pointer: u32,
    length: u32,
}

impl Process {
    pub(super) fn exit(&mut self, status: u8) -> HostResult {
        self.abandon_all_locks();
        self.ending = Some(Ending::Exited(status));
        Ok(0)
    }

    pub(super) fn abandon_all_locks(&mut self) {
        let lists: Vec<_> =
            self.threads.living().map(|thread| (thread.id, thread.robust_list)).collect();
        lists.into_iter().for_each(|(id, list)| _ = self.abandon_locks(id, list));
    }

    pub(super) fn exit_thread(&mut self, status: u8) -> HostResult {
        if self.threads.is_single() {
            return self.exit(status);
        }
        self.threads.exit_current();
        let thread = self.threads.current();
        let (id, list, word) = (thread.id, thread.robust_list, thread.clear_on_exit);
        _ = self.abandon_locks(id, list);
        if word != 0 && self.put(word, 0u32).is_ok() {
            self.wake(word, 1);
        }
        Ok(0)
    }

    pub(super) fn clone(
        &mut self,
        flags: u32,
        stack: u32,
        parent_word: u32,
        child_word: u32,
        tls: u32,
    ) -> HostResult {
        const THREAD: u32 = CLONE_VM | CLONE_FS | CLONE_FILES | CLONE_SIGHAND | CLONE_THREAD;
        const VFORK: u32 = CLONE_VM | CLONE_VFORK;
        const DETAILS: u32 = CSIGNAL
            | CLONE_SYSVSEM
            | CLONE_DETACHED
            | CLONE_PIDFD
            | CLONE_SETTLS
            | CLONE_PARENT_SETTID
            | CLONE_CHILD_SETTID
            | CLONE_CHILD_CLEARTID;

        if flags & CLONE_PIDFD != 0 {
            if flags & (CLONE_THREAD | CLONE_DETACHED | CLONE_PARENT_SETTID) != 0 {
                return Err(EINVAL);
            }
            self.check(parent_word, 4, true)?;
        }
        let given = |flag: u32, address: u32| if flags & flag != 0 { address } else { 0 };
        let mut context = self.context();
        context.registers.set_register(Register::D0, 0);
        if stack != 0 {
            context.registers.set_register(Register::A7, stack);
        }
        if flags & CLONE_SETTLS != 0 {
            context.thread_pointer = tls;
        }
        let parent = self.threads.current();
        let mut child = Thread::new(parent.name.clone(), parent.signals.blocked);
        child.clear_on_exit = given(CLONE_CHILD_CLEARTID, child_word);

        let id = match flags & !DETAILS {
            THREAD => {
                child.context = Some(Box::new(context));
                let id = self.threads.add(child, self.machine.cycles())?;
                _ = self.put_optional(given(CLONE_CHILD_SETTID, child_word), id);
                id
            }
            0 | CLONE_VFORK | VFORK if flags & CSIGNAL == SIGCHLD as u32 => {
                child.signals.alternate_stack = parent.signals.alternate_stack;
                let id = if flags & CLONE_VFORK != 0 {
                    self.vfork(flags & CLONE_VM != 0)?
                } else {
                    self.fork()?
                };
                if id == 0 {
                    self.threads = Threads::only(child, self.machine.cycles());
                    self.set_context(&context);
                    _ = self
                        .put_optional(given(CLONE_CHILD_SETTID, child_word), std::process::id());
                    return Ok(0);
                }
                id
            }
            _ => return Err(EINVAL),
        };
        _ = self.put_optional(given(CLONE_PARENT_SETTID, parent_word), id);
        if flags & CLONE_PIDFD != 0 {
            let fd = self.opened(host::pidfd_open(id as i32, 0))?;
            self.put(parent_word, fd)?;
        }
        Ok(id)
    }

    pub(super) fn clone3(&mut self, address: u32, size: u32) -> HostResult {
        const FIRST_SIZE: u32 = 64;
        let bytes = self.get_extensible(address, size, FIRST_SIZE)?;
        let [flags, pidfd, child_word, parent_word, signal, stack, stack_size, tls] =
            <[u64; 8]>::decode(&bytes);
        // The later fields choose numbers and control groups.
        let asks_more = bytes[FIRST_SIZE as usize..].iter().any(|&byte| byte != 0);
        let is_thread = flags as u32 & CLONE_THREAD != 0;
        if asks_more
            || flags > u32::MAX.into()
            || flags as u32 & (CSIGNAL | CLONE_DETACHED) != 0
            || signal > if is_thread { 0 } else { LAST_SIGNAL as u64 }
            || (stack == 0) != (stack_size == 0)
        {
            return Err(EINVAL);
        }
        let word = if flags as u32 & CLONE_PIDFD != 0 { pidfd } else { parent_word };
        let top = stack.wrapping_add(stack_size);
        self.clone((flags | signal) as u32, top as u32, word as u32, child_word as u32, tls as u32)
    }

    fn fork(&mut self) -> HostResult {
        self.machine.stop_jit_thread();
        self.execution_lock = self.execution_lock.take().or_else(TicketLock::new);
        let id = host::fork()?;
        if id == 0 {
            self.has_just_forked = true;
            self.signals.pending = Queue::default();
            self.timers = Timers::default();
            self.space.inherit(&mut self.machine.memory_mut());
            // Whoever reads these pipes must not wait for a child that knows nothing of them.
            self.release_vfork_parent();
            if let Some(fd) = self.diagnostics.take_if(|_| !self.options.strace) {
                _ = host::close(fd);
            }
        }
        Ok(id)
    }

    /// Forks, and holds the parent until the child has executed a program or ended.
    fn vfork(&mut self, shares_memory: bool) -> HostResult {
        let stack_pointer = self.machine.register(Register::A7);
        let length =
            if shares_memory { self.usable(stack_pointer, SHARED_STACK_SIZE, true) } else { 0 };
        let mut ends = [0; 2];
        host::pipe2(&mut ends, O_CLOEXEC)?;
        let [from_child, to_parent] = ends;
        let id = self.fork();
        if id == Ok(0) {
            self.vfork_parent =
                Some(VforkParent { pipe: host::move_aside(to_parent), stack_pointer, length });
            return host::close(from_child);
        }
        _ = host::close(to_parent);
        // The child reports before each attempt to execute a program. The last report counts.
        let (mut frames, mut filled) = (vec![0; length.max(1) as usize], 0);
        while let Ok(count @ 1..) = host::read(from_child, &mut frames[filled..]) {
            filled = (filled + count as usize) % frames.len();
            if filled == 0 {
                _ = self.put_bytes(stack_pointer, &frames);
            }
        }
        host::close(from_child).and(id)
    }

    pub(in crate::linux) fn report_to_vfork_parent(&mut self) {
        if let Some(VforkParent { pipe, stack_pointer, length }) = self.vfork_parent
            && let Ok(frames) = self.get_bytes(stack_pointer, length)
        {
            _ = host::write(pipe, &frames);
        }
    }

    pub(super) fn release_vfork_parent(&mut self) {
        if let Some(parent) = self.vfork_parent.take() {
            _ = host::close(parent.pipe);
        }
    }

    /// Makes a call that waits for a child. It takes options, and gives the child's number or 0.
    fn await_child<T: Send + 'static>(
        &mut self,
        options: u32,
        call: impl Fn(u32) -> HostResult<(u32, T)> + Send + 'static,
    ) -> Result<(u32, T), Unfinished> {
        let found = match options & WNOHANG {
            0 => self.block(true, move |wait| {
                match call(options | if wait { 0 } else { WNOHANG }) {
                    Ok((0, _)) => Err(EAGAIN),
                    result => result,
                }
            })?,
            _ => call(options)?,
        };
        if found.0 != 0 {
            self.track_truncation();
        }
        Ok(found)
    }

    pub(super) fn wait4(&mut self, process: i32, status: u32, options: u32, usage: u32) -> Outcome {
        let (child, (host_status, host_usage)) = self.await_child(options, move |options| {
            let (mut status, mut usage) = (0, [0; _]);
            Ok((host::wait4(process, &mut status, options, &mut usage)?, (status, usage)))
        })?;
        if child != 0 {
            self.put_optional(status, host_status)?;
            self.put_optional_longs(usage, host_usage, Width::Narrow)?;
        }
        Ok(child)
    }

    pub(super) fn waitid(
        &mut self,
        kind: u32,
        id: i32,
        info: u32,
        options: u32,
        usage: u32,
    ) -> Outcome {
        let (_, (details, host_usage)) = self.await_child(options, move |options| {
            let (mut words, mut usage) = (host::SignalInfo::blank(), [0; _]);
            host::waitid(kind, id, &mut words, options, &mut usage)?;
            let details = SignalInfo::from_host(&words);
            Ok((details.si_pid, (details, usage)))
        })?;
        self.put_optional(info, details)?;
        self.put_optional_longs(usage, host_usage, Width::Narrow)?;
        Ok(0)
    }
}
