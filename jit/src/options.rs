//! The translator's settings.

use std::path::PathBuf;

/// A switch for each optimisation, so that the fuzzer can try them in any combination.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tuning {
    /// Whether there is baseline code, on a host that can have it.
    pub baseline: bool,
    /// Whether it can stop at every instruction from the start, and not only once runs are short.
    pub precise: bool,
    /// Whether there are optimised regions.
    pub regions: bool,
    /// The runs after which code is optimised whatever that costs, in place of the policy's choice.
    pub hot_runs: Option<u32>,
    /// The most instructions in a unit or a region.
    pub region_instructions: usize,
    /// The most instructions in a routine that is inlined.
    pub inline_instructions: usize,
    /// Whether small loops are unrolled.
    pub unroll: bool,
    /// Whether neighbouring accesses share a check.
    pub group_checks: bool,
    /// Whether a load takes its value from an earlier store.
    pub forward_stores: bool,
    /// Whether the guards between two stores share an exit.
    pub share_exits: bool,
    /// Whether accesses may expect a window, or must all use the page tables.
    pub windows: bool,
    /// Whether a guest's calls and returns are the host's, which predicts them.
    pub host_calls: bool,
    /// The most targets that a computed jump tests for.
    pub guesses: usize,
    /// Whether translations take in code that has not run yet.
    pub unseen_code: bool,
    /// Whether compiled code records the first words that it completes.
    pub coverage: bool,
    /// Whether compiled code notes each store in the [journal](crate::Jit::journal).
    pub journal: bool,
    /// Whether Cranelift checks the IR.
    pub verify_ir: bool,
}

impl Default for Tuning {
    fn default() -> Tuning {
        Tuning {
            baseline: true,
            precise: false,
            regions: true,
            hot_runs: None,
            region_instructions: 400,
            inline_instructions: 80,
            unroll: true,
            group_checks: true,
            forward_stores: true,
            share_exits: true,
            windows: true,
            host_calls: true,
            guesses: 16,
            unseen_code: false,
            coverage: false,
            journal: false,
            verify_ir: false,
        }
    }
}

impl Tuning {
    pub(crate) fn region_limit(&self) -> usize {
        self.region_instructions.min(4096)
    }
}

/// What the compiler tells the outside world.
#[derive(Clone, Debug, Default)]
pub struct Reports {
    /// Whether to name translations in the map file of Linux's `perf`.
    pub perf_map: bool,
    /// The folder that gets a listing of each translation.
    pub dump: Option<PathBuf>,
}

/// How a [`Jit`](crate::Jit) works.
#[derive(Clone, Debug)]
pub struct Options {
    /// About how often code is interpreted before it is translated.
    pub threshold: u32,
    /// Whether to compile regions on a thread of its own, if there is a core for it.
    pub background: bool,
    /// Whether to sample where the time goes.
    pub timed: bool,
    /// The most bytes for compiled code and what describes it.
    pub cache_bytes: usize,
    /// The optimisations.
    pub tuning: Tuning,
    /// The reports.
    pub reports: Reports,
}
