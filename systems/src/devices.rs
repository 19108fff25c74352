//! Peripheral chips, for the Educational Computer Board and for an embedder's own machine.
//!
//! None of them ticks. Each works out its state from the clock when it is looked at, and
//! schedules an event only for a moment at which its interrupt output changes.

pub(crate) mod mc68230;
pub(crate) mod mc6850;

use lift68k_runtime::InvalidState;
pub use mc6850::{LineError, Mc6850};
pub use mc68230::{Mc68230, Pin, Port};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// The first byte of a chip's saved state.
const STATE_VERSION: u8 = 1;

pub(crate) fn save_state(state: &impl Serialize) -> Option<Vec<u8>> {
    postcard::to_extend(state, vec![STATE_VERSION]).ok()
}

pub(crate) fn restore_state<T: DeserializeOwned>(saved: &[u8]) -> Result<T, InvalidState> {
    match saved {
        [STATE_VERSION, body @ ..] => match postcard::take_from_bytes(body) {
            Ok((state, [])) => Ok(state),
            _ => Err(InvalidState),
        },
        _ => Err(InvalidState),
    }
}

/// The rate of a chip's clock input beside the CPU's.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Clock {
    chip_hz: u32,
    cpu_hz: u32,
}

impl Clock {
    const CPU: Clock = Clock { chip_hz: 1, cpu_hz: 1 };

    fn new(chip_hz: u32, cpu_hz: u32) -> Clock {
        assert!(chip_hz != 0 && cpu_hz != 0, "a clock cannot run at 0 Hz");
        Clock { chip_hz, cpu_hz }
    }

    /// How many periods of the chip's clock have ended by this CPU cycle.
    fn ticks_at(self, cycle: u64) -> u64 {
        if self.chip_hz == self.cpu_hz {
            return cycle;
        }
        saturate(u128::from(cycle) * u128::from(self.chip_hz) / u128::from(self.cpu_hz))
    }

    /// The first CPU cycle by which this many periods have ended.
    fn cycle_of(self, ticks: u64) -> u64 {
        if self.chip_hz == self.cpu_hz {
            return ticks;
        }
        saturate((u128::from(ticks) * u128::from(self.cpu_hz)).div_ceil(self.chip_hz.into()))
    }
}

fn saturate(value: u128) -> u64 {
    value.try_into().unwrap_or(u64::MAX)
}

fn checked_level(level: u8) -> u8 {
    assert!((1..=7).contains(&level), "interrupt levels run from 1 to 7, not {level}");
    level
}
