//! How much time the optimising compiler may have.

use std::cell::OnceCell;
use std::thread::available_parallelism;
use std::time::{Duration, Instant};

use crate::options::Options;

/// A threshold below this asks for compiled code at once, whatever that costs.
const EAGER_THRESHOLD: u32 = 8;

/// The runs that make code worth optimising, for each run of the threshold. With a core to spare
/// that costs next to nothing. Without one, it must be repaid by the runs that are still to come.
const HOT_FACTORS: [u32; 2] = [4096, 2048];

/// A run that has lasted is likely to last. So with a core to spare, half as many runs make code hot
/// after each of these spells, as many times as this.
const WARMING: (Duration, u32) = (Duration::from_millis(120), 4);

/// Without a core to spare, the compiler has one part in this many of the time.
const SHARE: u32 = 3;

/// Time that went into code which was then dropped counts this many times more.
const BACK_OFF: u32 = 4;

pub struct Budget {
    threshold: u32,
    /// The runs that make code hot, if there is no budget.
    fixed_runs: Option<u32>,
    background: bool,
    /// Asking the host takes longer than some runs do.
    has_spare_core: OnceCell<bool>,
    start: Instant,
    /// How many spells of [`WARMING`] have passed.
    spells: u32,
}

impl Budget {
    pub fn new(&Options { threshold, background, tuning, .. }: &Options) -> Budget {
        let eager = (threshold < EAGER_THRESHOLD).then(|| 4 * threshold);
        let (fixed_runs, has_spare_core) = (tuning.hot_runs.or(eager), OnceCell::new());
        Budget {
            threshold,
            fixed_runs,
            background,
            has_spare_core,
            start: Instant::now(),
            spells: 0,
        }
    }

    pub fn is_unlimited(&self) -> bool {
        self.fixed_runs.is_some()
    }

    pub fn has_spare_core(&self) -> bool {
        let has_cores =
            || self.is_unlimited() || available_parallelism().is_ok_and(|cores| cores.get() > 1);
        self.background && *self.has_spare_core.get_or_init(has_cores)
    }

    /// The runs that make code worth optimising.
    pub fn hot_runs(&self) -> u32 {
        self.fixed_runs.unwrap_or_else(|| {
            let factor = HOT_FACTORS[usize::from(self.has_spare_core())] >> self.spells;
            // A high threshold delays both tiers, but not the second by as many times.
            (self.threshold.min(16) * factor).max(self.threshold.saturating_mul(16))
        })
    }

    /// Takes note of how long the machine has run.
    pub fn look_at_clock(&mut self) {
        let (spell, most) = WARMING;
        if self.spells < most
            && self.has_spare_core()
            && self.start.elapsed() > spell * (self.spells + 1)
        {
            self.spells += 1;
        }
    }

    /// Whether another region may be started, when the compiler has `spent` this long so far and
    /// some of that was `wasted`.
    pub fn allows(&self, spent: Duration, wasted: Duration) -> bool {
        let share = if self.has_spare_core() { 1 } else { SHARE };
        self.is_unlimited() || (spent + wasted * BACK_OFF) * share <= self.start.elapsed()
    }
}
