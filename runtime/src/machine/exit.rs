//! How a run ends.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::hook::Exception;

/// What a run or a step did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcome {
    /// Why it ended.
    pub exit: Exit,
    /// The cycles that really passed. The last instruction may end after the budget.
    pub cycles: u64,
}

/// Why a run ended. It always ends between two instructions, and can be continued.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Exit {
    /// The budget is spent.
    Budget,
    /// The step is done.
    Stepped,
    /// A device, a hook or the tracer called `end_slice`.
    SliceEnded,
    /// [`StopHandle::stop`] was called.
    StopRequested,
    /// The next instruction is at this breakpoint. The next run starts by executing it.
    Breakpoint(u32),
    /// The last instruction reached a watched address.
    Watchpoint {
        /// The first watched byte that it reached.
        address: u32,
        /// Whether it wrote there.
        write: bool,
    },
    /// A hook answered [`Action::Stop`](crate::Action::Stop). The guest has not seen the exception.
    Exception(Exception),
    /// The CPU is in STOP, and no device has an event that could wake it; only the host can.
    ///
    /// The run in which this comes about ends at once. Later runs let their whole budget pass,
    /// unless it is unlimited.
    Asleep,
    /// A double fault has halted the CPU. No time passes until it is reset.
    Halted,
    /// [`Engine::Verify`](crate::Engine::Verify) found a [divergence](crate::Machine::divergence).
    /// The next instruction is the one that differs, and later runs are interpreted.
    Diverged,
}

/// Stops a machine's run from another thread, or from a signal handler.
#[derive(Clone, Debug)]
pub struct StopHandle(Arc<AtomicBool>);

impl StopHandle {
    pub(super) fn new() -> StopHandle {
        StopHandle(Arc::default())
    }

    /// Ends the current run with [`Exit::StopRequested`], within ten million cycles. If there
    /// is none, it ends the next run at once.
    pub fn stop(&self) {
        self.0.store(true, Ordering::Release);
    }

    #[inline]
    pub(super) fn is_requested(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    /// Takes the request, if there is one.
    #[inline]
    pub(super) fn take(&self) -> bool {
        self.is_requested() && self.0.swap(false, Ordering::Acquire)
    }
}
