//! The fuzzer's random choices.

use lift68k_interp::instruction::Size;

/// A stream of choices that is the same on every host and in every release, since seeds are
/// shared between machines and reproducers fill memory from one.
pub struct Dice<'a> {
    state: u64,
    /// Choices are read from here while it lasts, so that a coverage-guided fuzzer can steer.
    tape: &'a [u8],
}

impl<'a> Dice<'a> {
    pub fn new(seed: u64) -> Dice<'a> {
        Dice { state: seed, tape: &[] }
    }

    pub fn from_tape(tape: &'a [u8]) -> Dice<'a> {
        Dice { state: 0, tape }
    }

    /// SplitMix64, with two bytes of the tape mixed into its output.
    pub fn bits(&mut self) -> u64 {
        self.state = self.state.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mut bits = self.state;
        if let Some((next, rest)) = self.tape.split_first_chunk() {
            bits = u16::from_le_bytes(*next).into();
            self.state ^= bits;
            self.tape = rest;
        }
        bits = (bits ^ bits >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        bits = (bits ^ bits >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        bits ^ bits >> 31
    }

    pub fn word(&mut self) -> u16 {
        self.bits() as u16
    }

    pub fn below(&mut self, limit: u32) -> u32 {
        (((self.bits() >> 32) * u64::from(limit)) >> 32) as u32
    }

    /// From `low` to `high`, both included.
    pub fn between(&mut self, low: i32, high: i32) -> i32 {
        low + self.below((high - low + 1) as u32) as i32
    }

    /// From 1 to `2^bits`, with each magnitude as likely as the next.
    pub fn magnitude(&mut self, bits: u32) -> u32 {
        let limit = 2 << self.below(bits);
        1 + self.below(limit)
    }

    pub fn percent(&mut self, chance: u32) -> bool {
        self.below(100) < chance
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len() as u32) as usize]
    }

    /// One of `choices`, in proportion to its weight.
    pub fn weighted<T: Copy>(&mut self, choices: &[(u32, T)]) -> T {
        let mut roll = self.below(choices.iter().map(|choice| choice.0).sum());
        for &(weight, choice) in choices {
            match roll.checked_sub(weight) {
                Some(rest) => roll = rest,
                None => return choice,
            }
        }
        unreachable!("some choice has weight")
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        for last in 1..items.len() {
            items.swap(last, self.below(last as u32 + 1) as usize);
        }
    }

    /// A long that is likely to sit on some instruction's boundary, at one size or another.
    pub fn value(&mut self) -> u32 {
        let size = self.pick(&[Size::Byte, Size::Word, Size::Long, Size::Long]);
        let noise = self.bits() as u32;
        let low = match self.below(10) {
            0..3 => self.pick(&[0, size.sign_bit()]).wrapping_sub(self.below(2)),
            3 => self.pick(&[0, size.sign_bit()]).wrapping_add(self.between(-2, 2) as u32),
            4 => (1u32 << self.below(size.bits())).wrapping_sub(self.below(2)),
            5 => self.pick(&[1, 7, 8, 9, 15, 16, 17, 18, 31, 32, 33, 34, 63, 64]),
            6 => self.pick(&[0x09, 0x10, 0x50, 0x90, 0x99, 0x9A, noise % 10 * 16 + noise % 9]),
            7 => self.between(-40, 40) as u32,
            _ => noise,
        };
        match self.below(4) {
            0 => low & size.mask(),
            1 => size.sign_extend(low),
            2 => low & size.mask() | noise & !size.mask(),
            _ => low,
        }
    }
}
