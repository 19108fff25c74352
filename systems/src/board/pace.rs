//! Keeps the board's clock in step with the wall's.

use std::time::Duration;

use super::CLOCK_HZ;

/// A board that falls further behind than this, as at a prompt, does not race to catch up.
const GREATEST_LAG: Duration = Duration::from_millis(100);

/// How long this many cycles take on the real board.
pub fn duration_of(cycles: u64) -> Duration {
    Duration::from_nanos(cycles.saturating_mul(1_000_000_000 / u64::from(CLOCK_HZ)))
}

/// A moment on both clocks.
#[derive(Debug, Default)]
pub struct Pacer {
    cycle: u64,
    instant: Duration,
}

impl Pacer {
    /// How far ahead of the wall the board is at `cycle`, when the wall says `now`.
    pub fn lead(&mut self, cycle: u64, now: Duration) -> Duration {
        let (board, wall) =
            (duration_of(cycle.saturating_sub(self.cycle)), now.saturating_sub(self.instant));
        if wall > board + GREATEST_LAG {
            *self = Pacer { cycle, instant: now };
        }
        board.saturating_sub(wall)
    }
}
