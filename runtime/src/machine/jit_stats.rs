//! What the JIT has done.

use std::time::Duration;

/// What a machine's JIT has done. Unlike the guest's results, these figures vary between runs.
///
/// Code is first interpreted, then gets *baseline* code, and if it stays hot is *optimised*.
#[derive(Clone, Debug, Default)]
pub struct JitStats {
    compiled_instructions: u64,
    optimised_instructions: u64,
    regions: u64,
    translated_instructions: u64,
    compile_time: Duration,
    tier_times: Option<[Duration; 4]>,
    cache_bytes: usize,
    failure: Option<String>,
}

impl JitStats {
    #[cfg(feature = "jit")]
    pub(super) fn of(jit: &lift68k_jit::Jit) -> JitStats {
        let counts = jit.counts();
        let ([baseline, optimised], [_idle, times @ ..]) = (counts.tiers, counts.times);
        JitStats {
            compiled_instructions: counts.instructions,
            optimised_instructions: counts.instructions - counts.baseline_instructions,
            regions: baseline.count + optimised.count,
            translated_instructions: baseline.instructions + optimised.instructions,
            compile_time: baseline.time + optimised.time,
            tier_times: Some(times).filter(|times| *times != [Duration::ZERO; 4]),
            cache_bytes: counts.cache_bytes,
            failure: counts.failure,
        }
    }

    #[cfg(feature = "jit")]
    pub(super) fn failed(why: String) -> JitStats {
        JitStats { failure: Some(why), ..JitStats::default() }
    }

    /// How many instructions have run in compiled code, of either tier.
    pub fn compiled_instructions(&self) -> u64 {
        self.compiled_instructions
    }

    /// About how many of those ran in optimised code.
    pub fn optimised_instructions(&self) -> u64 {
        self.optimised_instructions
    }

    /// How many stretches of code have been compiled, for either tier.
    pub fn regions(&self) -> u64 {
        self.regions
    }

    /// How many instructions were in those.
    pub fn translated_instructions(&self) -> u64 {
        self.translated_instructions
    }

    /// The time that compiling them took, on whichever thread.
    pub fn compile_time(&self) -> Duration {
        self.compile_time
    }

    /// The time that runs have spent in the interpreter and devices, in baseline code, in optimised
    /// code and in translating. `None` until a [timed](crate::JitConfig::timed) JIT has a sample.
    pub fn tier_times(&self) -> Option<[Duration; 4]> {
        self.tier_times
    }

    /// The bytes that count against the cache's limit now.
    pub fn cache_bytes(&self) -> usize {
        self.cache_bytes
    }

    /// Why some code could not be compiled or mapped, and was left to the interpreter.
    pub fn failure(&self) -> Option<&str> {
        self.failure.as_deref()
    }
}
