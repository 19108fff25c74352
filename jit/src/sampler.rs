//! Finds where the time goes. The tiers jump into each other, so a thread looks in now and then.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU64};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crate::region::Tier;

const INTERVAL: Duration = Duration::from_micros(250);

/// What the thread that runs the machine is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Activity {
    /// Something other than running the guest.
    Idle,
    /// Interpreting, or calling a device.
    Interpreter,
    /// Running baseline code.
    Baseline,
    /// Running an optimised region.
    Optimised,
    /// Translating.
    Translator,
}

impl From<Tier> for Activity {
    fn from(tier: Tier) -> Activity {
        if tier == Tier::Baseline { Activity::Baseline } else { Activity::Optimised }
    }
}

#[derive(Default)]
struct Board {
    activity: AtomicU8,
    nanoseconds: [AtomicU64; 5],
    stopping: AtomicBool,
}

#[derive(Default)]
pub struct Sampler {
    board: Arc<Board>,
    thread: Option<JoinHandle<()>>,
}

impl Sampler {
    /// The exposed address of the byte that holds the present [`Activity`].
    pub fn address(&self) -> usize {
        self.board.activity.as_ptr().expose_provenance()
    }

    /// Notes what happens from now on, and starts the thread if need be.
    pub fn note(&mut self, activity: Activity) {
        self.board.activity.store(activity as u8, Relaxed);
        if self.thread.is_none() && activity != Activity::Idle {
            let board = self.board.clone();
            let builder = thread::Builder::new().name("lift68k sampler".to_owned());
            self.thread = builder.spawn(move || sample(&board)).ok();
        }
    }

    /// The time so far, by [`Activity`].
    pub fn times(&self) -> [Duration; 5] {
        self.board.nanoseconds.each_ref().map(|total| Duration::from_nanos(total.load(Relaxed)))
    }

    /// Ends the thread, until the next note.
    pub fn stop(&mut self) {
        if let Some(thread) = self.thread.take() {
            self.board.stopping.store(true, Relaxed);
            _ = thread.join();
            self.board.stopping.store(false, Relaxed);
        }
    }
}

impl Drop for Sampler {
    fn drop(&mut self) {
        self.stop();
    }
}

fn sample(board: &Board) {
    let mut last = Instant::now();
    while !board.stopping.load(Relaxed) {
        thread::sleep(INTERVAL);
        let passed = last.elapsed();
        last += passed;
        let total = &board.nanoseconds[usize::from(board.activity.load(Relaxed))];
        total.fetch_add(passed.as_nanos() as u64, Relaxed);
    }
}
