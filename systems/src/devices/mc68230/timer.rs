//! The PI/T's timer: a 24-bit down counter behind a divide-by-32 prescaler.

use serde::{Deserialize, Serialize};

const COUNTER_MASK: u32 = 0xFF_FFFF;
const PRESCALER_TOP: u8 = 0x1F;
const PRESCALE: u64 = 32;

// Bits of TCR.
const ENABLE: u8 = 0x01;
const UNUSED: u8 = 0x08;
const ROLL_OVER: u8 = 0x10;

/// What TCR makes of the TOUT pin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Output {
    /// It is PC3.
    PortPin,
    /// It flips each time the counter reaches zero.
    SquareWave,
    /// It is an interrupt output that stays inactive.
    Masked,
    /// It requests an interrupt, and the chip supplies TIVR.
    Vectored,
    /// It requests an interrupt, and the chip ignores the acknowledge.
    Autovectored,
}

/// What TCR makes the counter count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Source {
    Clock,
    ClockWhileTinHigh,
    PrescaledTin,
    Tin,
}

/// The timer as it stood at one moment of the chip's clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Timer {
    pub vector: u8,
    pub preload: u32,
    pub counter: u32,
    pub zero_detected: bool,
    control: u8,
    prescaler: u8,
    /// The first count after a start loads the preload value instead of counting.
    loaded: bool,
    square_wave: bool,
    tin: bool,
    time: u64,
}

impl Timer {
    pub fn new() -> Timer {
        Timer {
            vector: super::UNINITIALISED_VECTOR,
            preload: 0,
            counter: 0,
            zero_detected: false,
            control: 0,
            prescaler: PRESCALER_TOP,
            loaded: false,
            square_wave: true,
            tin: true,
            time: 0,
        }
    }

    /// The preload value and the counter survive a reset.
    pub fn reset(&mut self) {
        self.set_control(0);
        self.vector = super::UNINITIALISED_VECTOR;
    }

    pub fn is_valid(&self) -> bool {
        self.preload.max(self.counter) <= COUNTER_MASK && self.prescaler <= PRESCALER_TOP
    }

    pub fn control(&self) -> u8 {
        self.control
    }

    pub fn set_control(&mut self, value: u8) {
        self.control = value & !UNUSED;
        self.hold_if_halted();
    }

    pub fn set_tin(&mut self, high: bool) {
        let rises = high && !self.tin;
        self.tin = high;
        self.hold_if_halted();
        if rises && self.is_running() {
            match self.source() {
                Source::PrescaledTin => self.prescale(1),
                Source::Tin => self.count(1),
                Source::Clock | Source::ClockWhileTinHigh => {}
            }
        }
    }

    /// Catches up with the chip's clock, at the same cost however long it has been.
    pub fn advance(&mut self, now: u64) {
        let elapsed = now.saturating_sub(self.time);
        self.time += elapsed;
        if self.counts_clock() {
            self.prescale(elapsed);
        }
    }

    pub fn output(&self) -> Output {
        match self.control >> 5 {
            0b000 | 0b001 => Output::PortPin,
            0b010 | 0b011 => Output::SquareWave,
            0b101 => Output::Vectored,
            0b111 => Output::Autovectored,
            _ => Output::Masked,
        }
    }

    pub fn interrupts_enabled(&self) -> bool {
        matches!(self.output(), Output::Vectored | Output::Autovectored)
    }

    pub fn requests_interrupt(&self) -> bool {
        self.zero_detected && self.interrupts_enabled()
    }

    /// The level of TOUT, unless the pin belongs to port C.
    pub fn tout(&self) -> Option<bool> {
        match self.output() {
            Output::PortPin => None,
            Output::SquareWave => Some(self.square_wave),
            _ => Some(!self.requests_interrupt()),
        }
    }

    /// Whether PC2 serves as TIN.
    pub fn uses_tin(&self) -> bool {
        self.source() != Source::Clock
    }

    /// Whether PC7 serves as TIACK.
    pub fn uses_tiack(&self) -> bool {
        self.control >> 6 == 0b10
    }

    /// Whether the counter moves with the chip's clock.
    pub fn counts_clock(&self) -> bool {
        self.is_running() && matches!(self.source(), Source::Clock | Source::ClockWhileTinHigh)
    }

    /// When the clock will next take the counter from 1 to 0.
    pub fn next_zero(&self) -> Option<u64> {
        let counts = match (self.loaded, self.counter, self.period()) {
            _ if !self.counts_clock() => return None,
            (false, ..) if self.preload != 0 => u64::from(self.preload) + 1,
            (true, counter @ 1.., _) => u64::from(counter),
            (.., 1) => return None,
            (loaded, _, period) => period + u64::from(!loaded),
        };
        self.time.checked_add(u64::from(self.prescaler) + 1 + (counts - 1) * PRESCALE)
    }

    fn source(&self) -> Source {
        match self.control >> 1 & 3 {
            0 => Source::Clock,
            1 => Source::ClockWhileTinHigh,
            2 => Source::PrescaledTin,
            _ => Source::Tin,
        }
    }

    fn is_running(&self) -> bool {
        self.control & ENABLE != 0 && (self.tin || self.source() != Source::ClockWhileTinHigh)
    }

    fn hold_if_halted(&mut self) {
        if !self.is_running() {
            self.prescaler = PRESCALER_TOP;
            self.zero_detected = false;
            self.loaded = false;
            self.square_wave = true;
        }
    }

    /// The counts from one zero to the next.
    fn period(&self) -> u64 {
        u64::from(if self.control & ROLL_OVER != 0 { COUNTER_MASK } else { self.preload }) + 1
    }

    /// Counts once each time the prescaler rolls over from $00 to $1F.
    fn prescale(&mut self, pulses: u64) {
        let pulses = pulses.saturating_add(u64::from(PRESCALER_TOP - self.prescaler));
        self.prescaler = PRESCALER_TOP - (pulses % PRESCALE) as u8;
        self.count(pulses / PRESCALE);
    }

    fn count(&mut self, mut counts: u64) {
        if counts != 0 && !self.loaded {
            (self.counter, self.loaded) = (self.preload, true);
            counts -= 1;
        }
        let start = u64::from(self.counter);
        let Some(past_zero) = counts.checked_sub(start) else {
            self.counter -= counts as u32;
            return;
        };
        let period = self.period();
        self.counter = ((period - past_zero % period) % period) as u32;
        // A counter that is reloaded with 0 never steps from 1 to 0.
        let zeros = u64::from(start != 0) + if period > 1 { past_zero / period } else { 0 };
        self.zero_detected |= zeros != 0;
        self.square_wave ^= zeros % 2 == 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// One clock of the timer, straight from the rules.
    fn tick(timer: &mut Timer) {
        timer.time += 1;
        timer.prescaler = timer.prescaler.wrapping_sub(1) & PRESCALER_TOP;
        if timer.prescaler != PRESCALER_TOP {
            return;
        }
        if !timer.loaded || timer.counter == 0 && timer.control & ROLL_OVER == 0 {
            (timer.counter, timer.loaded) = (timer.preload, true);
            return;
        }
        timer.counter = timer.counter.wrapping_sub(1) & COUNTER_MASK;
        if timer.counter == 0 {
            timer.zero_detected = true;
            timer.square_wave ^= true;
        }
    }

    #[test]
    fn a_leap_equals_as_many_single_clocks() {
        for control in [ENABLE, ENABLE | ROLL_OVER] {
            for (preload, leap) in (0..5).flat_map(|n| [1, 7, 31, 32, 33, 500].map(|l| (n, l))) {
                let mut leaping = Timer { preload, counter: 3, ..Timer::new() };
                leaping.set_control(control);
                let mut ticking = leaping;
                for _ in 0..200 {
                    let predicted = leaping.next_zero();
                    let mut seen = None;
                    for _ in 0..leap {
                        tick(&mut ticking);
                        seen = seen.or(ticking.zero_detected.then_some(ticking.time));
                    }
                    leaping.advance(ticking.time);
                    assert_eq!(leaping, ticking);
                    assert_eq!(predicted.filter(|&time| time <= ticking.time), seen);
                    (leaping.zero_detected, ticking.zero_detected) = (false, false);
                }
            }
        }
    }
}
