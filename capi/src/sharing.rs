//! Buffers that several machines have, and that one of them may write.
//!
//! A machine that finds that another has had a turn since its own checks its code in them.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex, PoisonError, Weak};

use lift68k::{BackingId, MemoryMut};

// The caller orders the turns of machines that share memory, so nothing here needs to.
static LOANS: Mutex<Vec<Weak<Loan>>> = Mutex::new(Vec::new());
/// Which machine had the last turn, of all that share anything. Unrelated ones only cause more checks.
static LAST_TURN: AtomicUsize = AtomicUsize::new(0);

struct Loan {
    host: Range<usize>,
    writable: bool,
    /// Whether another machine may write it.
    is_exposed: AtomicBool,
    /// Whether its machine has any buffer in common with another.
    machine_shares: Arc<AtomicBool>,
}

/// The caller's buffers that one machine has.
#[derive(Default)]
pub(crate) struct Loans {
    shares: Arc<AtomicBool>,
    loans: RefCell<Vec<(BackingId, Arc<Loan>)>>,
}

impl Loans {
    pub fn add(&self, backing: BackingId, host: Range<usize>, writable: bool) {
        let machine_shares = self.shares.clone();
        let new = Arc::new(Loan { host, writable, is_exposed: false.into(), machine_shares });
        let mut all = LOANS.lock().unwrap_or_else(PoisonError::into_inner);
        all.retain(|loan| loan.strong_count() > 0);
        for old in all.iter().filter_map(Weak::upgrade) {
            let overlaps = old.host.start < new.host.end && new.host.start < old.host.end;
            if overlaps
                && (old.writable || writable)
                && !Arc::ptr_eq(&old.machine_shares, &self.shares)
            {
                for (one, other) in [(&old, &new), (&new, &old)] {
                    one.is_exposed.fetch_or(other.writable, Relaxed);
                    one.machine_shares.store(true, Relaxed);
                }
            }
        }
        all.push(Arc::downgrade(&new));
        self.loans.borrow_mut().push((backing, new));
    }

    pub fn remove(&self, backing: BackingId) {
        self.loans.borrow_mut().retain(|(id, _)| *id != backing);
    }

    /// Whether another machine may have written since this one's last turn.
    #[inline]
    pub fn is_behind(&self) -> bool {
        self.shares.load(Relaxed) && LAST_TURN.load(Relaxed) != Arc::as_ptr(&self.shares).addr()
    }

    /// Comes before the machine runs or writes, and after each callback, which may have run another.
    pub fn take_turn(&self, mut memory: MemoryMut<'_>) {
        LAST_TURN.store(Arc::as_ptr(&self.shares).addr(), Relaxed);
        for (backing, loan) in self.loans.borrow().iter() {
            if loan.is_exposed.load(Relaxed) {
                memory.recheck_code(*backing);
            }
        }
    }
}
