//! Signals: which are pending, and what becomes of them.
//!
//! No signal of the guest's has a handler on the host. One that the guest has never handled or blocked
//! takes its default action there. Any other is *held*: blocked on the host, and fetched between
//! turns and after system calls, as soon as a thread wants it.

mod frame;

use std::ops::{BitAnd, BitOr, Not};

pub use frame::RETURN_CODE;

use super::abi::*;
use super::debug::Caught;
use super::host::{self, Plain};
use super::{Ending, Process};
use lift68k_runtime::{Exception, Register, vector};

/// The most signals that may wait in one queue.
const QUEUE_LIMIT: usize = 1 << 14;

/// A set of signals. Signal 1 is bit 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SignalSet(pub u64);

impl SignalSet {
    pub const UNBLOCKABLE: SignalSet = SignalSet::of(&[SIGKILL, SIGSTOP]);
    /// A terminal treats a process differently while it blocks these.
    const JOB_CONTROL: SignalSet = SignalSet::of(&[SIGTSTP, SIGTTIN, SIGTTOU]);
    const IGNORED_BY_DEFAULT: SignalSet = SignalSet::of(&[SIGCHLD, SIGCONT, SIGURG, SIGWINCH]);
    pub const DUMP_CORE: SignalSet = SignalSet::of(&[
        SIGQUIT, SIGILL, SIGTRAP, SIGABRT, SIGBUS, SIGFPE, SIGSEGV, SIGXCPU, SIGXFSZ, SIGSYS,
    ]);
    const FAULTS: SignalSet = SignalSet::of(&[SIGILL, SIGTRAP, SIGBUS, SIGFPE, SIGSEGV]);

    pub const fn of(signals: &[i32]) -> SignalSet {
        match signals {
            [] => SignalSet(0),
            [first, rest @ ..] => SignalSet(1 << (*first - 1) | SignalSet::of(rest).0),
        }
    }

    pub fn from_words([low, high]: [u32; 2]) -> SignalSet {
        SignalSet(u64::from(high) << 32 | u64::from(low))
    }

    pub fn words(self) -> [u32; 2] {
        [self.0 as u32, (self.0 >> 32) as u32]
    }

    pub fn contains(self, signal: i32) -> bool {
        self.0 >> (signal - 1) & 1 != 0
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }
}

impl BitOr for SignalSet {
    type Output = SignalSet;
    fn bitor(self, other: SignalSet) -> SignalSet {
        SignalSet(self.0 | other.0)
    }
}

impl BitAnd for SignalSet {
    type Output = SignalSet;
    fn bitand(self, other: SignalSet) -> SignalSet {
        SignalSet(self.0 & other.0)
    }
}

impl Not for SignalSet {
    type Output = SignalSet;
    fn not(self) -> SignalSet {
        SignalSet(!self.0)
    }
}

/// Signals that have been sent and not yet delivered, oldest first.
#[derive(Default)]
pub struct Queue(Vec<SignalInfo>);

impl Queue {
    pub fn set(&self) -> SignalSet {
        self.0.iter().fold(SignalSet(0), |set, info| set | SignalSet::of(&[info.si_signo]))
    }

    /// Adds a signal. Only real-time ones can be pending more than once.
    pub fn push(&mut self, info: SignalInfo) -> Result<(), Errno> {
        match info.si_signo {
            signal @ ..SIGRTMIN if self.set().contains(signal) => {}
            SIGRTMIN.. if self.0.len() >= QUEUE_LIMIT => return Err(EAGAIN),
            _ => self.0.push(info),
        }
        Ok(())
    }

    /// Takes the most urgent of the signals in `set`.
    fn pop(&mut self, set: SignalSet) -> Option<SignalInfo> {
        let signals = self.0.iter().map(|info| info.si_signo).enumerate();
        let urgency = |&(_, signal): &(usize, i32)| (!SignalSet::FAULTS.contains(signal), signal);
        let (index, _) = signals.filter(|&(_, signal)| set.contains(signal)).min_by_key(urgency)?;
        Some(self.0.remove(index))
    }

    pub fn discard(&mut self, signal: i32) {
        self.0.retain(|info| info.si_signo != signal);
    }
}

/// What each thread has of its own.
#[derive(Default)]
pub struct ThreadSignals {
    pub blocked: SignalSet,
    /// The set to go back to after a call such as `sigsuspend`.
    pub blocked_before_call: Option<SignalSet>,
    pub pending: Queue,
    pub alternate_stack: Option<SignalStack>,
}

/// What the threads share.
pub struct Signals {
    /// `None` where the guest has set nothing, so that the host's setting holds.
    actions: [Option<SignalAction>; LAST_SIGNAL as usize],
    pub pending: Queue,
    handled: SignalSet,
    /// The signals that the host blocks for us.
    pub held: SignalSet,
    ever_held: SignalSet,
}

/// What delivering a signal does.
#[derive(Clone, Copy)]
enum Effect {
    Nothing,
    Stop,
    Terminate,
    Handle(SignalAction),
}

impl Signals {
    /// The host process's settings, and the signals that it blocks.
    pub fn inherit() -> (Signals, SignalSet) {
        // Rust's runtime has changed these three.
        for signal in [SIGPIPE, SIGSEGV, SIGBUS] {
            host::set_ignored(signal, false, 0);
        }
        let mut held = SignalSet(0);
        _ = host::sigprocmask(SIG_BLOCK, &0, &mut held.0);
        (
            Signals {
                actions: [None; _],
                handled: SignalSet(0),
                pending: Queue::default(),
                held,
                ever_held: held,
            },
            held,
        )
    }

    pub fn action(&self, signal: i32) -> SignalAction {
        self.actions[signal as usize - 1].unwrap_or_else(|| {
            let handler = if host::is_ignored(signal) { SIG_IGN } else { SIG_DFL };
            SignalAction { handler, ..SignalAction::zeroed() }
        })
    }

    pub fn set_action(&mut self, signal: i32, action: SignalAction) {
        self.actions[signal as usize - 1] = Some(action);
        let itself = SignalSet::of(&[signal]);
        self.handled =
            if action.handler > SIG_IGN { self.handled | itself } else { self.handled & !itself };
        let flags = action.flags & (SA_NOCLDSTOP | SA_NOCLDWAIT);
        host::set_ignored(signal, action.handler == SIG_IGN, flags);
    }

    /// Forgets the handlers, as `execve` does.
    pub fn reset_actions(&mut self) {
        for signal in 1..=LAST_SIGNAL {
            if let Some(old) = self.actions[signal as usize - 1] {
                let handler = if old.handler == SIG_IGN { SIG_IGN } else { SIG_DFL };
                self.set_action(signal, SignalAction { handler, ..SignalAction::zeroed() });
            }
        }
    }

    pub fn is_ignored(&self, signal: i32) -> bool {
        matches!(self.effect(signal), Effect::Nothing)
    }

    fn effect(&self, signal: i32) -> Effect {
        let action = self.action(signal);
        match action.handler {
            SIG_IGN => Effect::Nothing,
            SIG_DFL if SignalSet::IGNORED_BY_DEFAULT.contains(signal) => Effect::Nothing,
            SIG_DFL if signal == SIGSTOP || SignalSet::JOB_CONTROL.contains(signal) => Effect::Stop,
            SIG_DFL => Effect::Terminate,
            _ => Effect::Handle(action),
        }
    }
}

impl SignalInfo {
    /// A signal whose first detail, a sender or an address, is `first`.
    pub fn new(signal: i32, code: i32, first: u32) -> SignalInfo {
        SignalInfo { si_signo: signal, si_code: code, si_pid: first, ..SignalInfo::zeroed() }
    }

    /// The host's union starts a word later, and its longs are twice as wide.
    pub fn from_host(words: &host::SignalInfo) -> SignalInfo {
        let (signal, code) = (words[0] as i32, words[2] as i32);
        let is_poll = signal != SIGCHLD && (1..SI_KERNEL).contains(&code);
        SignalInfo {
            si_errno: words[1] as i32,
            si_uid: if is_poll { words[6] } else { words[5] },
            si_status: words[6],
            si_utime: words[8],
            si_stime: words[10],
            ..SignalInfo::new(signal, code, words[4])
        }
    }

    pub fn to_host(self) -> host::SignalInfo {
        let head = [self.si_signo, self.si_errno, self.si_code, 0].map(|word| word as u32);
        let mut words = host::SignalInfo::blank();
        words[..4].copy_from_slice(&head);
        words[4..7].copy_from_slice(&[self.si_pid, self.si_uid, self.si_status]);
        words
    }
}

/// Ends the host process with `signal`, so that its parent sees it die of that. No core is
/// dumped, since it would be the emulator's.
pub fn die_by(signal: i32) -> ! {
    _ = host::prctl(PR_SET_DUMPABLE, [0; 4]);
    host::set_ignored(signal, false, 0);
    raise_on_host(signal);
    host::exit(128 + signal)
}

/// Lets the host take its own action for `signal` now.
fn raise_on_host(signal: i32) {
    let mut blocked = 0;
    _ = host::sigprocmask(SIG_UNBLOCK, &SignalSet::of(&[signal]).0, &mut blocked);
    _ = host::gettid().and_then(|thread| host::tkill(thread as i32, signal));
    _ = host::sigprocmask(SIG_SETMASK, &blocked, &mut 0);
}

impl Process {
    /// Makes the host hold what the guest now handles or blocks, and `more`.
    pub(super) fn hold_signals(&mut self, more: SignalSet) {
        let blocked = self.threads.blocked_by_any() | more;
        // Holding on to the rest saves telling the host each time a library blocks them briefly.
        let kept = self.signals.held & !SignalSet::JOB_CONTROL;
        let held = (kept | blocked | self.signals.handled) & !SignalSet::UNBLOCKABLE;
        if held != std::mem::replace(&mut self.signals.held, held) {
            _ = host::sigprocmask(SIG_SETMASK, &held.0, &mut 0);
        }
        if !(held & !self.signals.ever_held).is_empty() {
            self.signals.ever_held = self.signals.ever_held | held;
            // The compiler's thread would take these signals. Its successor inherits the mask.
            self.machine.stop_jit_thread();
        }
    }

    /// Sets the signals that the current thread blocks.
    pub(super) fn set_blocked(&mut self, set: SignalSet) {
        self.threads.set_blocked(set & !SignalSet::UNBLOCKABLE);
        self.hold_signals(SignalSet(0));
    }

    /// The held signals that some thread would take.
    pub(super) fn wanted_signals(&self) -> SignalSet {
        (self.threads.wanted() | self.timers.carried()) & self.signals.held
    }

    /// Fetches the wanted signals from the host.
    pub(super) fn collect_signals(&mut self) {
        self.collect_from_host(self.wanted_signals());
    }

    pub(super) fn collect_from_host(&mut self, set: SignalSet) {
        // A flood of signals must not keep the guest from running.
        const BATCH: usize = 64;
        let mut words = host::SignalInfo::blank();
        for _ in 0..BATCH {
            if set.is_empty() || host::sigtimedwait(&set.0, &mut words, &[0, 0]).is_err() {
                return;
            }
            let mut info = SignalInfo::from_host(&words);
            _ = match self.timers.route(&mut info) {
                Some(thread) => self.threads.post(thread, info),
                None => self.signals.pending.push(info),
            };
        }
    }

    /// Takes one of the signals in `set` that is pending for the current thread.
    pub(super) fn take_signal(&mut self, set: SignalSet) -> Option<SignalInfo> {
        let own = self.threads.current_mut().signals.pending.pop(set);
        own.or_else(|| self.signals.pending.pop(set))
    }

    /// Takes the default actions of the current thread's signals up to the first that has a
    /// handler, and returns that one's action. The signal stays pending.
    pub(super) fn next_handler(&mut self) -> Option<(i32, SignalAction)> {
        while self.ending.is_none() {
            let own = &self.threads.current().signals;
            let ready = (own.pending.set() | self.signals.pending.set()) & !own.blocked;
            let faults = ready & SignalSet::FAULTS;
            let signal =
                if faults.is_empty() { ready } else { faults }.0.trailing_zeros() as i32 + 1;
            if ready.is_empty() {
                break;
            }
            let effect = self.signals.effect(signal);
            if let Effect::Handle(action) = effect {
                return (!self.hold_for_debugger(signal)).then_some((signal, action));
            }
            let info = self.take_signal(SignalSet::of(&[signal]))?;
            let by_itself = info.si_code <= SI_USER && info.si_pid == std::process::id();
            match effect {
                Effect::Stop => raise_on_host(signal),
                Effect::Terminate => self.ending = Some(Ending::Killed { signal, by_itself }),
                Effect::Nothing | Effect::Handle(_) => {}
            }
        }
        None
    }

    /// Whether a pending signal must first be shown to a debugger, which gets one at a time.
    fn hold_for_debugger(&mut self, signal: i32) -> bool {
        let Some(mut interception) = self.interception.take_if(|it| it.wants(signal)) else {
            return false;
        };
        if !interception.has_news()
            && let Some(info) = self.take_signal(SignalSet::of(&[signal]))
        {
            interception.hold(Caught { info, exception: None });
        }
        self.interception = Some(interception);
        true
    }

    /// Acts on all the signals that the current thread can take.
    pub(super) fn deliver_signals(&mut self) {
        while let Some((signal, action)) = self.next_handler()
            && let Some(info) = self.take_signal(SignalSet::of(&[signal]))
        {
            if self.enter_handler(info, action, None).is_err() {
                self.force_segmentation_fault();
            }
        }
        self.restore_blocked();
    }

    /// Undoes the mask of a call such as `sigsuspend`, unless a handler's frame has taken it over.
    pub(super) fn restore_blocked(&mut self) {
        if let Some(set) = self.threads.current_mut().signals.blocked_before_call.take() {
            self.set_blocked(set);
        }
    }

    /// What the kernel does about a signal frame that it cannot write or read.
    pub(super) fn force_segmentation_fault(&mut self) {
        if !self.try_handler(SignalInfo::new(SIGSEGV, SI_KERNEL, 0), None) {
            self.ending = Some(Ending::Killed { signal: SIGSEGV, by_itself: true });
        }
    }

    /// Enters the handler of a signal that can be neither blocked nor ignored, if there is one.
    fn try_handler(&mut self, info: SignalInfo, exception: Option<Exception>) -> bool {
        let is_blocked = self.threads.current().signals.blocked.contains(info.si_signo);
        match self.signals.effect(info.si_signo) {
            Effect::Handle(action) if !is_blocked => match &mut self.interception {
                Some(interception) if exception.is_some() && interception.wants(info.si_signo) => {
                    interception.hold(Caught { info, exception });
                    true
                }
                _ => self.enter_handler(info, action, exception).is_ok(),
            },
            _ => false,
        }
    }

    /// Turns an exception into its signal.
    pub(super) fn fault(&mut self, exception: Exception) {
        const BUS_ERROR: u8 = 2;
        const FIRST_TRAP_VECTOR: u8 = vector::trap(0);
        const BREAKPOINT_TRAP: u8 = FIRST_TRAP_VECTOR + 15;

        // The kernel gives the address that the frame has, or else the program counter in it.
        let address = match exception.vector() {
            vector::ZERO_DIVIDE | vector::CHK | vector::TRAPV | vector::TRACE => exception.pc(),
            _ => exception.fault_address().unwrap_or(self.machine.register(Register::Pc)),
        };
        let (signal, code) = match exception.vector() {
            // A mapped file may have grown, in which case the instruction just runs again.
            BUS_ERROR if self.track_file_sizes(address, 1) => return,
            BUS_ERROR => self.classify_bus_error(address, exception.is_write()),
            3 => (SIGBUS, BUS_ADRALN),
            5 => (SIGFPE, FPE_INTDIV),
            6 | 7 => (SIGFPE, FPE_INTOVF),
            8 => (SIGILL, ILL_PRVOPC),
            9 => (SIGTRAP, TRAP_TRACE),
            13 => (SIGILL, ILL_COPROC),
            FIRST_TRAP_VECTOR..BREAKPOINT_TRAP => (SIGILL, ILL_ILLTRP),
            BREAKPOINT_TRAP => (SIGTRAP, TRAP_BRKPT),
            48 | 52 | 54 => (SIGFPE, FPE_FLTINV),
            49 => (SIGFPE, FPE_FLTRES),
            50 => (SIGFPE, FPE_FLTDIV),
            51 => (SIGFPE, FPE_FLTUND),
            53 => (SIGFPE, FPE_FLTOVF),
            _ => (SIGILL, ILL_ILLOPC),
        };
        self.raise(SignalInfo::new(signal, code, address), exception);
    }

    pub(super) fn raise(&mut self, info: SignalInfo, exception: Exception) {
        if !self.try_handler(info, Some(exception)) {
            self.ending = Some(Ending::Faulted { signal: info.si_signo, exception });
        }
    }

    /// Raises the signal of a store to `address`, for a call that stands in for an instruction.
    pub(super) fn fault_in_call(&mut self, address: u32) {
        let (signal, code) = self.classify_bus_error(address, true);
        let own = &mut self.threads.current_mut().signals;
        match self.signals.effect(signal) {
            Effect::Handle(_) if !own.blocked.contains(signal) => {
                _ = own.pending.push(SignalInfo::new(signal, code, address));
            }
            _ => self.ending = Some(Ending::Killed { signal, by_itself: true }),
        }
    }

    fn classify_bus_error(&self, address: u32, write: bool) -> (i32, i32) {
        let allows =
            |protection| if write { protection & PROT_WRITE != 0 } else { protection != 0 };
        match self.space.area_at(self.space.on_bus(address)) {
            None => (SIGSEGV, SEGV_MAPERR),
            Some((_, area)) if allows(area.protection) && area.view.is_some() => {
                (SIGBUS, BUS_ADRERR)
            }
            Some(_) => (SIGSEGV, SEGV_ACCERR),
        }
    }
}
