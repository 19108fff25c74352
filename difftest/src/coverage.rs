//! What a run of the fuzzer has reached.

use std::collections::BTreeSet;

use lift68k_jit::{ExitKind, is_lowered};
use lift68k_runtime::Machine;

use super::form::{Catalog, Form};
use super::probe::World;

/// What has run in compiled code, and how compiled code was left.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Coverage {
    /// How many cases were run.
    pub cases: u64,
    /// How many instructions the JIT's machines completed.
    pub instructions: u64,
    /// How many of those ran in compiled code.
    pub compiled_instructions: u64,
    /// How many of those ran in baseline code, roughly.
    pub baseline_instructions: u64,
    /// How many units and regions were compiled.
    pub regions: u64,
    /// How many were dropped because their code changed.
    pub invalidations: u64,
    /// How many were dropped for room.
    pub evictions: u64,
    exits: [u64; ExitKind::ALL.len()],
    /// The first words that completed in compiled code.
    words: BTreeSet<u16>,
}

impl Coverage {
    pub(super) fn add_run(&mut self, machine: &Machine<World>) {
        self.cases += 1;
        self.instructions += machine.instructions();
        let Some(jit) = lift68k_runtime::internal::translator(machine) else { return };
        let counts = jit.counts();
        self.compiled_instructions += counts.instructions;
        self.baseline_instructions += counts.baseline_instructions;
        self.regions += counts.tiers.iter().map(|tier| tier.count).sum::<u64>();
        self.invalidations += counts.invalidations;
        self.evictions += counts.evictions;
        self.exits.iter_mut().zip(counts.exits).for_each(|(total, count)| *total += count);
        if counts.instructions > 0 {
            self.words.extend(jit.covered_words());
        }
    }

    /// Adds what another job has reached.
    pub fn merge(&mut self, other: Coverage) {
        self.cases += other.cases;
        self.instructions += other.instructions;
        self.compiled_instructions += other.compiled_instructions;
        self.baseline_instructions += other.baseline_instructions;
        self.regions += other.regions;
        self.invalidations += other.invalidations;
        self.evictions += other.evictions;
        self.exits.iter_mut().zip(other.exits).for_each(|(total, count)| *total += count);
        self.words.extend(other.words);
    }

    /// Each kind of exit from compiled code, and how often it was taken.
    pub fn exits(&self) -> Vec<(String, u64)> {
        ExitKind::ALL.iter().map(|kind| format!("{kind:?}")).zip(self.exits).collect()
    }

    /// Each form that the JIT lowers, and whether it has completed in compiled code.
    pub fn forms(&self, catalog: &Catalog) -> Vec<(Form, bool)> {
        let reached = |words: &[u16]| words.iter().any(|word| self.words.contains(word));
        // As the second word, these make a brief index, and an FPU command of each class.
        let seconds = [0x0010, 0x4000, 0x6000, 0x8400, 0xA400, 0xD0FF, 0xF0FF];
        let lowered = |first: u16| {
            seconds.into_iter().any(|second| {
                let word = |address| [first, second].get(address as usize / 2).copied().or(Some(0));
                catalog.decoder.instruction(0, word).is_ok_and(|it| is_lowered(catalog.model, &it))
            })
        };
        let forms = catalog.forms.iter().filter(|(_, words)| lowered(words[0]));
        forms.map(|(form, words)| (*form, reached(words))).collect()
    }
}
