//! From an instruction's first word to the code that runs it.
//!
//! What a word needs is worked out the first time that any processor of the kind meets it. A plan
//! depends on nothing but the word and the kind of processor, so threads can only race to agree.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::Outcome;
use super::forms::Forms;
use crate::bus::Bus;
use crate::cpu::Cpu;
use crate::instruction::{Mode, Opcode};
use crate::model::{Family, Isa, PerIsa};
use crate::timing;

/// How to run one first word. All zeros is a plan to make one.
#[derive(Clone, Copy)]
pub(super) struct Plan(u64);

impl Plan {
    pub fn new(form: u8, Opcode { src, dst, .. }: Opcode, cycles: u32) -> Plan {
        let fields = u64::from(field(src)) << 16 | u64::from(field(dst)) << 24;
        Plan(u64::from(form) | fields | u64::from(cycles) << 32)
    }

    /// The place of its handler among the [`Forms`].
    #[inline(always)]
    fn form(self) -> u8 {
        self.0 as u8
    }

    /// The register number or the value that the source's mode holds.
    #[inline(always)]
    pub fn src(self) -> u8 {
        (self.0 >> 16) as u8
    }

    /// The same for the destination.
    #[inline(always)]
    pub fn dst(self) -> u8 {
        (self.0 >> 24) as u8
    }

    /// The internal cycles that the handler counts last, along with its own.
    #[inline(always)]
    pub fn cycles(self) -> u32 {
        (self.0 >> 32) as u32
    }
}

fn field(mode: Mode) -> u8 {
    use Mode::*;
    match mode {
        Data(n) | Address(n) | Indirect(n) | PostIncrement(n) | PreDecrement(n) => n,
        Displacement(n) | Indexed(n) => n,
        Quick(value) | BranchByte(value) => value as u8,
        _ => 0,
    }
}

type Table = [AtomicU64; 1 << 16];

/// The plan for each first word.
#[derive(Clone, Copy)]
pub(crate) struct Plans(&'static Table);

impl Plans {
    pub fn of(isa: Isa, family: Family) -> Plans {
        static TABLES: PerIsa<Family, Table> = PerIsa::new();
        Plans(TABLES.get(isa, family, || {
            let blank: Box<[AtomicU64]> = (0..=u16::MAX).map(|_| AtomicU64::new(0)).collect();
            blank.try_into().unwrap_or_else(|_| unreachable!("there is a plan for each word"))
        }))
    }
}

impl std::fmt::Debug for Plans {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Plans").finish_non_exhaustive()
    }
}

impl Cpu {
    /// Runs the instruction that begins with `word`.
    #[inline(always)]
    pub(super) fn execute_word<B: Bus>(&mut self, bus: &mut B, word: u16) -> Outcome {
        self.journal.word = word;
        let plan = Plan(self.plans.0[usize::from(word)].load(Relaxed));
        Forms::<B>::handler(plan.form())(self, bus, word, plan)
    }

    /// The handler of a word that has no plan yet.
    #[cold]
    pub(super) fn make_plan<B: Bus>(&mut self, bus: &mut B, word: u16, _: Plan) -> Outcome {
        let opcode = self.decoder.opcode(word);
        let cycles = timing::after_handler(self.traits.family, opcode);
        let plan = Plan::new(Forms::<B>::find(opcode), opcode, cycles);
        self.plans.0[usize::from(word)].store(plan.0, Relaxed);
        self.execute_word(bus, word)
    }
}
