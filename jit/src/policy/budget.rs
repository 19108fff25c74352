//! How much time the optimising compiler may have.

use std::cell::OnceCell;
use std::thread::available_parallelism;
use std::time::{Duration, Instant};

use crate::options::Options;

/// A threshold below this asks for compiled code at once, whatever that costs.
const EAGER_THRESHOLD: u32 = 8;

/// The runs that make code worth optimising at first, for each run of the threshold. A short run
/// does not repay the compiler, which slows the guest even from another core.
const FIRST_HOT_FACTOR: u32 = 16384;

/// A run that has lasted is likely to last. So a quarter as many runs make code hot after each of
/// these spells, as many times as this.
const WARMING: (Duration, u32) = (Duration::from_millis(150), 4);

/// How far the factor falls, without a core to spare and with one.
const LAST_HOT_FACTORS: [u32; 2] = [4096, 128];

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
            let last = LAST_HOT_FACTORS[usize::from(self.spells > 1 && self.has_spare_core())];
            let factor = (FIRST_HOT_FACTOR >> (2 * self.spells)).max(last);
            // A high threshold delays both tiers, but not the second by as many times.
            (self.threshold.min(16) * factor).max(self.threshold.saturating_mul(16))
        })
    }

    /// Takes note of how long the machine has run.
    pub fn look_at_clock(&mut self) {
        let (spell, most) = WARMING;
        if self.spells < most && self.start.elapsed() > spell * (self.spells + 1) {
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
