//! A case: a machine, a program, and what the host does to them.
//!
//! These types are the format of reproducers. A change to what one of them means needs a new
//! [`VERSION`](super::reproducer::VERSION).

use std::ops::Range;

use lift68k_interp::cpu::status;
use lift68k_interp::model::{Feature, Model, Traits};
use serde::{Deserialize, Serialize};

use super::dice::Dice;
use super::tuning::Tuning;

/// All that is needed to run both engines in the same way again.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Case {
    #[serde(with = "super::reproducer::model_name")]
    pub(super) model: Model,
    pub(super) fpu: bool,
    pub(super) tuning: Tuning,
    /// The size of each backing.
    pub(super) backings: Vec<u32>,
    /// What the backings hold before the loads. Zeros if `None`.
    pub(super) fill: Option<Fill>,
    pub(super) loads: Vec<Load>,
    /// Where the program's instructions are, as against its data.
    pub(super) code: Vec<Range<u32>>,
    /// Later regions replace earlier ones.
    pub(super) map: Vec<Region>,
    /// The regions that a write to the probe switches between.
    pub(super) banks: Vec<Region>,
    pub(super) start: Start,
    /// The host steps over an instruction that faults. The guest's handler gets one fault in
    /// this many, or none if it is 0.
    pub(super) raise_every: u32,
    pub(super) actions: Vec<Action>,
}

impl Case {
    /// The CPU that the case is for.
    pub fn model(&self) -> Model {
        self.model
    }

    /// The bytes that repeat through every backing.
    pub(super) fn pattern(&self) -> Vec<u8> {
        self.fill.as_ref().map_or(vec![0; 4096], Fill::pattern)
    }

    /// The first value of A7.
    pub(super) fn stack(&self) -> u32 {
        let Start { sr, usp, ssp, msp, .. } = self.start;
        let master = sr & status::M != 0 && Traits::of(self.model).isa.has(Feature::MasterStack);
        match sr & status::S {
            0 => usp,
            _ if master => msp,
            _ => ssp,
        }
    }
}

/// Boundary values, with some pointers among them.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Fill {
    pub seed: u64,
    pub pointers: Range<u32>,
}

impl Fill {
    /// The length is no power of two, so that an access which is a page out reads something else.
    fn pattern(&self) -> Vec<u8> {
        let mut dice = Dice::new(self.seed);
        let mut long = || match dice.percent(10) {
            true => self.pointers.start + (dice.below(self.pointers.len() as u32) & !1),
            false => dice.value(),
        };
        (0..509).flat_map(|_| long().to_be_bytes()).collect()
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Load {
    pub backing: u8,
    pub offset: u32,
    #[serde(with = "super::reproducer::hex_words")]
    pub words: Vec<u16>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Region {
    pub start: u32,
    pub len: u32,
    pub kind: Kind,
    pub offset: u32,
    pub period: Option<u32>,
}

impl Region {
    pub fn new(start: u32, len: u32, kind: Kind) -> Region {
        Region { start, len, kind, offset: 0, period: None }
    }

    pub fn offset(self, offset: u32) -> Region {
        Region { offset, ..self }
    }

    pub fn mirror(self, period: u32) -> Region {
        Region { period: Some(period), ..self }
    }
}

/// What answers in a region. Memory names its backing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Kind {
    Hole,
    Ram(u8),
    Rom(u8),
    /// A ROM whose writes are bus errors.
    StrictRom(u8),
    Probe {
        port_bytes: u8,
    },
    /// An MC68230.
    Timer,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Start {
    pub data: [u32; 8],
    pub address: [u32; 7],
    pub usp: u32,
    pub ssp: u32,
    pub msp: u32,
    pub sr: u16,
    pub pc: u32,
}

/// A register that the host sets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Name {
    D(u8),
    A(u8),
    Pc,
    Sr,
    Ccr,
    Fpcr,
}

/// Something that the host does. `A` is a number that may be an address in the program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Action<A = u32> {
    /// Runs a slice of this many cycles.
    Run(u32),
    Step,
    Set(Name, A),
    SetFloat {
        register: u8,
        sign_exponent: u16,
        mantissa: u64,
    },
    /// Writes RAM or ROM.
    Write {
        address: A,
        bytes: u8,
        value: A,
    },
    /// Has the probe write a byte, `delay` cycles from now.
    Transfer {
        delay: u32,
        address: A,
        value: u8,
    },
    /// Has the probe interrupt, `delay` cycles from now.
    Interrupt {
        delay: u32,
        level: u8,
    },
    /// Drives one of the host's interrupt lines.
    Line {
        level: u8,
        asserted: bool,
    },
    Map(Region),
    Breakpoint {
        address: A,
        set: bool,
    },
    Watchpoint {
        address: A,
        set: bool,
    },
    /// Takes a snapshot the first time, and goes back to it the next.
    Restore,
}

impl<A: Copy> Action<A> {
    pub fn map<B>(self, f: impl Fn(A) -> B) -> Action<B> {
        use Action::*;
        match self {
            Run(budget) => Run(budget),
            Step => Step,
            Set(name, value) => Set(name, f(value)),
            SetFloat { register, sign_exponent, mantissa } => {
                SetFloat { register, sign_exponent, mantissa }
            }
            Write { address, bytes, value } => {
                Write { address: f(address), bytes, value: f(value) }
            }
            Transfer { delay, address, value } => Transfer { delay, address: f(address), value },
            Interrupt { delay, level } => Interrupt { delay, level },
            Line { level, asserted } => Line { level, asserted },
            Map(region) => Map(region),
            Breakpoint { address, set } => Breakpoint { address: f(address), set },
            Watchpoint { address, set } => Watchpoint { address: f(address), set },
            Restore => Restore,
        }
    }
}
