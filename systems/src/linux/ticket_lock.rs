//! Turns between forked processes that share memory.
//!
//! The engines carry out CAS and TAS as a load and a store, which is atomic only on one
//! processor. So while related processes have writable shared memory, only the one that holds
//! the lock executes instructions.

use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

use super::host::{self, SharedWords};

/// A process that keeps the lock this long has been killed or stopped, and is passed over.
const PATIENCE: Duration = Duration::from_millis(500);

/// A queue of numbered tickets, in memory that children inherit.
pub struct TicketLock(SharedWords);

impl TicketLock {
    pub fn new() -> Option<TicketLock> {
        SharedWords::new().ok().map(TicketLock)
    }

    /// Runs `work` once those who asked earlier have had their turns.
    pub fn hold<T>(&self, work: impl FnOnce() -> T) -> T {
        let [issued, serving] = self.0.get();
        let pass_on = |ticket: u32| {
            let next = ticket.wrapping_add(1);
            if serving.compare_exchange(ticket, next, SeqCst, SeqCst).is_ok()
                && issued.load(SeqCst) != next
            {
                host::wake_all(serving);
            }
        };
        let (mut ticket, mut watched) = (issued.fetch_add(1, SeqCst), None);
        loop {
            let holder = serving.load(SeqCst);
            match (ticket.wrapping_sub(holder) as i32, watched) {
                (0, _) => break,
                (..0, _) => ticket = issued.fetch_add(1, SeqCst),
                (_, Some((same, deadline))) if same == holder && Instant::now() >= deadline => {
                    pass_on(holder)
                }
                (_, Some((same, _))) if same == holder => {
                    host::wait_while(serving, holder, PATIENCE)
                }
                _ => watched = Some((holder, Instant::now() + PATIENCE)),
            }
        }
        let result = work();
        pass_on(ticket);
        result
    }
}
