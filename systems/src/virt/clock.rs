//! The Goldfish clock: a count of nanoseconds, with one alarm.

use std::time::{Duration, Instant, SystemTime};

/// The CPU runs at 100 MHz.
const NANOSECONDS_PER_CYCLE: u64 = 10;
/// The start of the year 2025.
const EPOCH: Duration = Duration::from_secs(1_735_689_600);

const TIME_LOW: u32 = 0x00;
const TIME_HIGH: u32 = 0x04;
const ALARM_LOW: u32 = 0x08;
const ALARM_HIGH: u32 = 0x0C;
const INTERRUPT_ENABLE: u32 = 0x10;
const CLEAR_ALARM: u32 = 0x14;
const ALARM_STATUS: u32 = 0x18;
const CLEAR_INTERRUPT: u32 = 0x1C;

/// Where the time comes from.
#[derive(Clone, Copy)]
pub enum Time {
    Cycles,
    /// The host's date at some instant, from which it goes steadily on.
    Host(Duration, Instant),
}

impl Time {
    pub fn of_host() -> Time {
        Time::Host(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default(), Instant::now())
    }

    /// The nanoseconds since 1970.
    pub fn at(self, cycle: u64) -> u64 {
        match self {
            Time::Cycles => {
                (EPOCH.as_nanos() as u64).wrapping_add(cycle.wrapping_mul(NANOSECONDS_PER_CYCLE))
            }
            Time::Host(date, then) => (date + then.elapsed()).as_nanos() as u64,
        }
    }

    /// How many cycles make up `wait`, if that can be known.
    pub fn cycles_in(self, wait: Duration) -> Option<u64> {
        matches!(self, Time::Cycles)
            .then(|| (wait.as_nanos() as u64).div_ceil(NANOSECONDS_PER_CYCLE))
    }
}

/// Its methods take the time, as [`Time::at`] gives it.
#[derive(Default)]
pub struct Clock {
    /// What the guest has added to that.
    offset: u64,
    /// The upper half of the count, as it was when the lower was read.
    latched: u32,
    alarm: u64,
    is_set: bool,
    is_enabled: bool,
    has_rung: bool,
}

fn with_half(whole: u64, is_high: bool, half: u32) -> u64 {
    let shift = if is_high { 32 } else { 0 };
    whole & !(0xFFFF_FFFF << shift) | u64::from(half) << shift
}

impl Clock {
    fn count(&self, now: u64) -> u64 {
        now.wrapping_add(self.offset)
    }

    pub fn read(&mut self, register: u32, now: u64) -> u32 {
        match register {
            TIME_LOW => {
                self.latched = (self.count(now) >> 32) as u32;
                self.count(now) as u32
            }
            TIME_HIGH => self.latched,
            ALARM_LOW => self.alarm as u32,
            ALARM_HIGH => (self.alarm >> 32) as u32,
            INTERRUPT_ENABLE => self.is_enabled.into(),
            ALARM_STATUS => self.is_set.into(),
            _ => 0,
        }
    }

    pub fn write(&mut self, register: u32, value: u32, now: u64) {
        match register {
            TIME_LOW | TIME_HIGH => {
                self.offset =
                    with_half(self.count(now), register == TIME_HIGH, value).wrapping_sub(now);
            }
            ALARM_LOW => (self.alarm, self.is_set) = (with_half(self.alarm, false, value), true),
            ALARM_HIGH => self.alarm = with_half(self.alarm, true, value),
            INTERRUPT_ENABLE => self.is_enabled = value & 1 != 0,
            CLEAR_ALARM => self.is_set = false,
            CLEAR_INTERRUPT => self.has_rung = false,
            _ => {}
        }
    }

    /// The nanoseconds until the alarm, if it is set.
    pub fn until_alarm(&self, now: u64) -> Option<u64> {
        self.is_set.then(|| self.alarm.saturating_sub(self.count(now)))
    }

    pub fn ring_if_due(&mut self, now: u64) {
        if self.until_alarm(now) == Some(0) {
            (self.is_set, self.has_rung) = (false, true);
        }
    }

    pub fn interrupts(&self) -> bool {
        self.has_rung && self.is_enabled
    }

    /// It keeps its date.
    pub fn reset(&mut self) {
        *self = Clock { offset: self.offset, ..Clock::default() };
    }
}
