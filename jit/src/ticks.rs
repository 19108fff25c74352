//! One byte for each instruction address: all that the interpreter looks at on its way.
//!
//! It counts runs up to a period, or marks a way into compiled code. Addresses a mebibyte apart
//! share a byte, which can only cost time.

const SLOTS: usize = 1 << 19;

/// A byte from here up is a mark. The higher it is, the better the way in has paid lately.
const WEAKEST_MARK: i8 = 112;

/// The longest period.
pub const MAX_PERIOD: u32 = 100;

/// The counters.
pub struct Ticks {
    bytes: Box<[i8; SLOTS]>,
    /// The count at which a period is over.
    last: i8,
    /// The count that wants attention: `last`, or the lowest while every run does.
    limit: i8,
}

impl Ticks {
    /// Counters that want attention on about every `period`th run.
    pub(crate) fn new(period: u32) -> Ticks {
        let bytes = vec![0; SLOTS].try_into().expect("the length is right");
        let last = period.clamp(1, MAX_PERIOD) as i8 - 1;
        Ticks { bytes, last, limit: last }
    }

    #[inline(always)]
    fn byte(&mut self, pc: u32) -> &mut i8 {
        &mut self.bytes[(pc as usize >> 1) % SLOTS]
    }

    /// Makes every run of every address want attention, or stops that.
    pub(crate) fn attend_to_all(&mut self, all: bool) {
        self.limit = if all { i8::MIN } else { self.last };
    }

    /// Counts a run of `pc`, unless it wants attention. Returns whether it does.
    #[inline(always)]
    pub fn tick(&mut self, pc: u32) -> bool {
        let (limit, byte) = (self.limit, self.byte(pc));
        if *byte >= limit {
            return true;
        }
        *byte += 1;
        false
    }

    /// Starts the next period of `pc`, and returns about how many runs this one had.
    pub(crate) fn take(&mut self, pc: u32) -> u32 {
        let was_marked = *self.byte(pc) >= WEAKEST_MARK;
        self.unmark(pc);
        if was_marked { 1 } else { self.last as u32 + 1 }
    }

    /// The runs of `pc` in its present period. It is 0 only if `pc` has not run at all.
    pub(crate) fn count(&self, pc: u32) -> u32 {
        match self.bytes[(pc as usize >> 1) % SLOTS] {
            count @ 0..WEAKEST_MARK => count as u32,
            _ => self.last.max(1) as u32,
        }
    }

    /// Makes every run of `pc` want attention.
    #[inline]
    pub(crate) fn mark(&mut self, pc: u32) {
        *self.byte(pc) = i8::MAX;
    }

    /// Takes the mark away, and keeps the fact that `pc` has run.
    pub(crate) fn unmark(&mut self, pc: u32) {
        *self.byte(pc) = 1;
    }

    /// Makes the next period of `pc` several times as long. Each look costs the host some wrong
    /// guesses, which adds up in a loop that is never compiled.
    #[inline]
    pub(crate) fn rest(&mut self, pc: u32) {
        if self.last > 1 {
            *self.byte(pc) = i8::MIN;
        }
    }

    /// Notes that entering at `pc` did not pay. If that goes on, it is tried only now and then.
    #[inline]
    pub(crate) fn weaken(&mut self, pc: u32) {
        match self.byte(pc) {
            byte if *byte > WEAKEST_MARK => *byte -= 1,
            _ => self.rest(pc),
        }
    }
}
