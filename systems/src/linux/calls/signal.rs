//! The calls that send, block, handle and wait for signals.

use super::{Outcome, Unfinished, has_passed};
use crate::linux::Process;
use crate::linux::abi::*;
use crate::linux::descriptors::Kind;
use crate::linux::host::{self, HostResult};
use crate::linux::signals::SignalSet;
use crate::linux::threads::Wait;
use crate::linux::user::Width;

/// The size of the kernel's set of signals.
const SET_SIZE: u32 = 8;

impl Process {
    pub(super) fn get_signal_set(&mut self, address: u32, size: u32) -> Result<SignalSet, Errno> {
        if size == SET_SIZE { self.get(address).map(SignalSet::from_words) } else { Err(EINVAL) }
    }

    /// Installs `new`, and returns the action before it.
    fn exchange_action(
        &mut self,
        signal: i32,
        new: Option<SignalAction>,
    ) -> Result<SignalAction, Errno> {
        if !(1..=LAST_SIGNAL).contains(&signal)
            || new.is_some() && SignalSet::UNBLOCKABLE.contains(signal)
        {
            return Err(EINVAL);
        }
        let old = self.signals.action(signal);
        let Some(new) = new else { return Ok(old) };
        // The host must hold a signal before it stops ignoring it.
        if new.handler > SIG_IGN {
            self.hold_signals(SignalSet::of(&[signal]));
        }
        let mask = (SignalSet::from_words(new.mask) & !SignalSet::UNBLOCKABLE).words();
        self.signals.set_action(signal, SignalAction { mask, ..new });
        self.hold_signals(SignalSet(0));
        if self.signals.is_ignored(signal) {
            self.signals.pending.discard(signal);
            self.threads.all_mut().for_each(|thread| thread.signals.pending.discard(signal));
        }
        Ok(old)
    }

    pub(super) fn sigaction(&mut self, signal: i32, new: u32, old: u32, size: u32) -> HostResult {
        let new = if size == SET_SIZE { self.get_optional(new)? } else { return Err(EINVAL) };
        let action = self.exchange_action(signal, new)?;
        self.put_optional(old, action).map(|()| 0)
    }

    pub(super) fn old_sigaction(&mut self, signal: i32, new: u32, old: u32) -> HostResult {
        let new = self.get_optional(new)?.map(|new: OldSignalAction| SignalAction {
            handler: new.sa_handler,
            flags: new.sa_flags,
            restorer: new.sa_restorer,
            mask: [new.sa_mask, 0],
        });
        let SignalAction { handler, flags, restorer, mask: [sa_mask, _] } =
            self.exchange_action(signal, new)?;
        let action = OldSignalAction {
            sa_handler: handler,
            sa_mask,
            sa_flags: flags,
            sa_restorer: restorer,
        };
        self.put_optional(old, action).map(|()| 0)
    }

    pub(super) fn signal(&mut self, signal: i32, handler: u32) -> HostResult {
        let new =
            SignalAction { handler, flags: SA_RESETHAND | SA_NODEFER, ..SignalAction::zeroed() };
        Ok(self.exchange_action(signal, Some(new))?.handler)
    }

    /// Changes the blocked signals, and returns those before.
    fn change_blocked(&mut self, how: u32, set: Option<SignalSet>) -> Result<SignalSet, Errno> {
        let old = self.threads.current().signals.blocked;
        if let Some(set) = set {
            self.set_blocked(match how {
                SIG_BLOCK => old | set,
                SIG_UNBLOCK => old & !set,
                SIG_SETMASK => set,
                _ => return Err(EINVAL),
            });
        }
        Ok(old)
    }

    pub(super) fn sigprocmask(&mut self, how: u32, new: u32, old: u32, size: u32) -> HostResult {
        let new = if size == SET_SIZE { self.get_optional(new)? } else { return Err(EINVAL) };
        let before = self.change_blocked(how, new.map(SignalSet::from_words))?;
        self.put_optional(old, before.words()).map(|()| 0)
    }

    /// This call knows only the first 32 signals.
    pub(super) fn old_sigprocmask(&mut self, how: u32, new: u32, old: u32) -> HostResult {
        let high =
            if how == SIG_SETMASK { self.threads.current().signals.blocked.words()[1] } else { 0 };
        let new = self.get_optional(new)?.map(|low| SignalSet::from_words([low, high]));
        let before = self.change_blocked(how, new)?;
        self.put_optional(old, before.words()[0]).map(|()| 0)
    }

    /// `sgetmask`, or with a new mask `ssetmask`.
    pub(super) fn exchange_mask(&mut self, new: Option<u32>) -> HostResult {
        Ok(self.change_blocked(SIG_SETMASK, new.map(|low| SignalSet(low.into())))?.words()[0])
    }

    pub(super) fn sigpending(&mut self, address: u32, size: u32) -> HostResult {
        let mut on_host = SignalSet(0);
        host::sigpending(&mut on_host.0)?;
        let own = &self.threads.current().signals;
        let pending = (on_host | self.signals.pending.set() | own.pending.set()) & own.blocked;
        self.put_bytes(address, pending.words().to_bytes().get(..size as usize).ok_or(EINVAL)?)
            .map(|()| 0)
    }

    /// Blocks the set at the address, if there is one, until the current call is over.
    pub(super) fn block_during_call(&mut self, [address, size]: [u32; 2]) -> Result<(), Errno> {
        if address != 0 {
            let set = self.get_signal_set(address, size)?;
            self.block_for_now(set);
        }
        Ok(())
    }

    fn block_for_now(&mut self, set: SignalSet) {
        let own = &mut self.threads.current_mut().signals;
        own.blocked_before_call.get_or_insert(own.blocked);
        self.set_blocked(set);
        self.collect_signals();
    }

    pub(super) fn suspend(&mut self, blocked: Option<SignalSet>) -> Outcome {
        if let Some(set) = blocked {
            self.block_for_now(set);
        }
        Err(Unfinished::Waiting(Wait::default()))
    }

    pub(super) fn sigtimedwait(
        &mut self,
        [set, size]: [u32; 2],
        info: u32,
        time: u32,
        width: Width,
    ) -> Outcome {
        let signals = self.get_signal_set(set, size)? & !SignalSet::UNBLOCKABLE;
        let timeout = self.get_timeout(time, width)?;
        self.hold_signals(signals);
        self.collect_from_host(signals | self.timers.carried());
        if let Some(taken) = self.take_signal(signals) {
            self.put_optional(info, taken)?;
            return Ok(taken.si_signo as u32);
        }
        match self.deadline(timeout) {
            until if has_passed(until) => Err(EAGAIN.into()),
            until => Err(Unfinished::Waiting(Wait { until, signals, ..Wait::default() })),
        }
    }

    pub(super) fn sigaltstack(&mut self, new: u32, old: u32) -> HostResult {
        let before = self.alternate_stack();
        if let Some(stack) = self.get_optional(new)? {
            self.set_alternate_stack(stack)?;
        }
        self.put_optional(old, before).map(|()| 0)
    }

    /// Returns what D0 should hold, as the call's result goes there.
    pub(super) fn sigreturn(&mut self, leave: fn(&mut Process) -> Result<(), Errno>) -> HostResult {
        if leave(self).is_err() {
            self.force_segmentation_fault();
        }
        Ok(self.machine.register(lift68k_runtime::Register::D0))
    }

    /// The details of a signal that the guest sends: its own, or those of a plain `kill`.
    fn outgoing(&mut self, signal: i32, info: Option<u32>, code: i32) -> Result<SignalInfo, Errno> {
        let plain = SignalInfo {
            si_uid: host::getuid()?,
            ..SignalInfo::new(signal, code, std::process::id())
        };
        let info = info.map_or(Ok(plain), |info| self.get(info))?;
        if (0..=LAST_SIGNAL).contains(&signal) {
            Ok(SignalInfo { si_signo: signal, ..info })
        } else {
            Err(EINVAL)
        }
    }

    /// Whether a signal to this process should wait on the host, where a signalfd can see it.
    fn belongs_on_host(&self, signal: i32) -> bool {
        signal == 0 || self.threads.blocked_by_all().contains(signal)
    }

    pub(super) fn signal_process(
        &mut self,
        process: i32,
        signal: i32,
        info: Option<u32>,
    ) -> HostResult {
        let details = self.outgoing(signal, info, SI_USER)?;
        match info {
            _ if process as u32 == std::process::id() && !self.belongs_on_host(signal) => {
                self.signals.pending.push(details).map(|()| 0)
            }
            Some(_) => host::sigqueueinfo(process, signal, &details.to_host()),
            None => host::kill(process, signal),
        }
    }

    pub(super) fn signal_thread(
        &mut self,
        process: Option<i32>,
        id: i32,
        signal: i32,
        info: Option<u32>,
    ) -> HostResult {
        let (details, own) = (self.outgoing(signal, info, SI_TKILL)?, std::process::id() as i32);
        let on_host = self.threads.is_single() && self.belongs_on_host(signal);
        let thread =
            self.threads.find(id as u32).filter(|_| process.is_none_or(|process| process == own));
        match (thread, process) {
            (Some(_), _) if signal == 0 => Ok(0),
            (Some(_), _) if on_host => {
                host::tgsigqueueinfo(own, host::gettid()? as i32, signal, &details.to_host())
            }
            (Some(_), _) => self.threads.post(id as u32, details).map(|()| 0),
            // The host's other threads are the emulator's.
            (None, Some(process)) if process == own && id > 0 => Err(ESRCH),
            (None, Some(process)) if info.is_some() => {
                host::tgsigqueueinfo(process, id, signal, &details.to_host())
            }
            (None, Some(process)) => host::tgkill(process, id, signal),
            (None, None) => host::tkill(id, signal),
        }
    }

    pub(super) fn signalfd(&mut self, fd: i32, set: u32, size: u32, flags: u32) -> HostResult {
        let set = self.get_signal_set(set, size)?;
        let fd = if fd == -1 { fd } else { self.descriptors.check(fd)? };
        self.opened_as(Kind::Signals, host::signalfd(fd, &set.0.to_ne_bytes(), flags))
    }
}
