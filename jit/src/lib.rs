//! Translates 68k code to host code, in two tiers, and chooses between them and the interpreter.
//!
//! This crate is internal to `lift68k` and has no stable API. A run loop calls [`Jit::resume`], and
//! then for each instruction that [wants attention](Ticks::tick) [`Jit::choose`], [`Jit::run`] and
//! [`Jit::learn`].

mod baseline;
mod cache;
mod ccr;
mod code;
mod compiler;
mod effects;
mod exit;
mod footprint;
mod helpers;
mod lower;
pub mod memory;
mod optimise;
mod options;
mod policy;
mod profile;
mod region;
mod reports;
mod run;
mod sampler;
mod shared;
#[cfg(test)]
mod tests;
mod ticks;
mod translate;
mod view;
mod windows;
mod worker;

use std::io;
use std::time::Duration;

use lift68k_interp::cpu::Cpu;
use lift68k_interp::model::Traits;
use rustc_hash::FxHashSet;

use self::baseline::Translator;
use self::cache::Cache;
pub use self::effects::is_lowered;
pub use self::exit::ExitKind;
use self::lower::Target;
use self::memory::{Change, GuestMemory};
pub use self::options::{Options, Reports, Tuning};
use self::policy::Policy;
pub use self::region::Tier;
pub use self::run::Activation;
pub use self::sampler::Activity;
use self::sampler::Sampler;
pub use self::shared::CpuCell;
pub use self::ticks::Ticks;
use self::view::View;
use self::windows::Windows;
use self::worker::Worker;

/// What has been translated for one tier.
#[derive(Clone, Copy, Debug, Default)]
pub struct Translated {
    /// The units or regions.
    pub count: u64,
    /// The instructions in them.
    pub instructions: u64,
    /// The time that took.
    pub time: Duration,
}

impl Translated {
    fn add(&mut self, instructions: usize) {
        self.count += 1;
        self.instructions += instructions as u64;
    }
}

/// What a translator has done.
#[derive(Clone, Debug, Default)]
pub struct Counts {
    /// The instructions that have run in compiled code.
    pub instructions: u64,
    /// About how many of them ran in baseline code.
    pub baseline_instructions: u64,
    /// The exits from compiled code, by [`ExitKind`].
    pub exits: [u64; ExitKind::ALL.len()],
    /// What has been translated, by [`Tier`].
    pub tiers: [Translated; 2],
    /// The time of each [`Activity`], if it is [sampled](Options::timed).
    pub times: [Duration; 5],
    /// The translations that were dropped because their code changed.
    pub invalidations: u64,
    /// The translations that were dropped for room.
    pub evictions: u64,
    /// The bytes that the cache holds now.
    pub cache_bytes: usize,
    /// Why some code could not be compiled or mapped, if any could not.
    pub failure: Option<String>,
}

/// The translator of one machine.
pub struct Jit {
    traits: &'static Traits,
    target: Target,
    options: Options,
    policy: Policy,
    cache: Cache,
    windows: Windows,
    /// The baseline tier, if there is one.
    translator: Option<Box<Translator>>,
    worker: Worker,
    /// The host address of the way into regions, if there is no baseline tier.
    trampoline: Option<usize>,
    /// Whether the host has refused executable memory.
    is_broken: bool,
    barriers: FxHashSet<u32>,
    /// The addresses that have become barriers since the last look.
    new_barriers: Vec<u32>,
    changes: Vec<Change>,
    journal: Vec<(usize, u8)>,
    sampler: Option<Sampler>,
    counts: Counts,
}

impl Jit {
    /// A translator for `cpu` on `memory`. It moves the CPU to where compiled code can reach it.
    pub fn new(cpu: &mut CpuCell, memory: &dyn GuestMemory, options: Options) -> io::Result<Jit> {
        let (traits, mut options) = (Traits::of(cpu.model()), options);
        options.tuning.unseen_code |= options.threshold == 0;
        let mut cache =
            Cache::new(options.cache_bytes, Ticks::new(options.threshold), traits.address_mask)?;
        // They take offset 0 on any host, and show at once whether code can be mapped.
        let (bytes, stubs) = baseline::stubs(cache.shared.address(), memory.page_tables());
        cache.add_code(&bytes)?;
        cache.seal()?;
        let has_baseline = options.tuning.baseline && baseline::is_supported();
        let sampler = options.timed.then(Sampler::default);
        let target = Target {
            model: cpu.model(),
            shared: cache.shared.address(),
            counters_offset: cache.shared.capacity.counters_offset(),
            code_offset: cache.shared.capacity.code_offset(),
            stubs: has_baseline.then_some(stubs),
            activity: sampler.as_ref().map(Sampler::address),
            tables: memory.page_tables(),
            tuning: options.tuning,
        };
        cpu.move_to(&cache.shared);
        Ok(Jit {
            traits,
            target,
            policy: Policy::new(&options),
            options,
            cache,
            windows: Windows::default(),
            translator: has_baseline.then(Box::default),
            worker: Worker::default(),
            trampoline: None,
            is_broken: false,
            barriers: FxHashSet::default(),
            new_barriers: Vec::new(),
            changes: Vec::new(),
            journal: Vec::new(),
            sampler,
            counts: Counts::default(),
        })
    }

    /// The counters that the interpreter keeps.
    #[inline(always)]
    pub fn ticks(&mut self) -> &mut Ticks {
        &mut self.cache.ticks
    }

    /// What it has done so far.
    pub fn counts(&self) -> Counts {
        let (counts, losses) = (&self.counts, self.cache.losses);
        let baseline_instructions = match counts.tiers[Tier::Optimised as usize].count {
            0 => counts.instructions,
            _ => self.cache.baseline_instructions().min(counts.instructions),
        };
        Counts {
            baseline_instructions,
            times: self.sampler.as_ref().map(Sampler::times).unwrap_or_default(),
            invalidations: losses.invalidations,
            evictions: losses.evictions,
            cache_bytes: self.cache.bytes(),
            ..counts.clone()
        }
    }

    /// The first words that have completed in compiled code, if [`Tuning::coverage`] is on.
    pub fn covered_words(&self) -> impl Iterator<Item = u16> {
        (0..=u16::MAX).zip(self.cache.shared.coverage()).filter(|it| *it.1 != 0).map(|it| it.0)
    }

    /// The host address of each byte that compiled code has stored, with what it held before.
    /// Only [`Tuning::journal`] fills it, and the caller empties it.
    pub fn journal(&mut self) -> &mut Vec<(usize, u8)> {
        &mut self.journal
    }

    /// Keeps the instruction at `pc` out of compiled code, or lets it in again.
    pub fn set_barrier(&mut self, pc: u32, barrier: bool) {
        if !barrier {
            self.barriers.remove(&pc);
        } else if self.barriers.insert(pc) {
            self.new_barriers.push(pc);
        }
    }

    /// Translates the code at the CPU's program counter for `tier`, whether or not it is hot.
    pub fn translate(&mut self, tier: Tier, cpu: &Cpu, memory: &mut impl GuestMemory) {
        self.catch_up(memory);
        match tier {
            Tier::Baseline => _ = self.translate_units(false, cpu, memory),
            Tier::Optimised => self.optimise(cpu.pc, false, cpu, memory),
        }
    }

    /// Waits for the JIT's threads to finish and end. They start again when they are needed.
    pub fn stop_threads(&mut self) {
        self.worker.stop();
        self.sampler.iter_mut().for_each(Sampler::stop);
    }

    #[inline(always)]
    fn note(&mut self, activity: Activity) {
        if let Some(sampler) = &mut self.sampler {
            sampler.note(activity);
        }
    }

    /// Applies the changes to `memory`.
    ///
    /// # Panics
    ///
    /// If `memory` is not the map that this translator was made for.
    #[inline(always)]
    pub fn catch_up(&mut self, memory: &mut impl GuestMemory) {
        assert!(
            memory.page_tables().read == self.target.tables.read,
            "a translator serves one map"
        );
        if memory.has_changes() || !self.new_barriers.is_empty() {
            self.apply_changes(memory);
        }
    }

    #[inline(never)]
    fn apply_changes(&mut self, memory: &mut dyn GuestMemory) {
        memory.take_changes(&mut self.changes);
        let (invalidations, mut windows_moved) = (self.cache.losses.invalidations, false);
        for change in self.changes.drain(..) {
            match change {
                Change::Written(host) => self.cache.written(&host, memory),
                Change::Remapped(range) => {
                    self.cache.remapped(&range, memory);
                    windows_moved |= self.windows.reach(&range, self.traits.address_mask);
                }
            }
        }
        self.cache.settle(memory);
        while let Some(pc) = self.new_barriers.pop() {
            self.cache.remove_at(pc, memory);
        }
        if windows_moved || invalidations != self.cache.losses.invalidations {
            self.refresh_windows(memory);
        }
    }

    /// Measures the windows, and drops the code that takes more for granted than is left.
    fn refresh_windows(&mut self, memory: &mut dyn GuestMemory) {
        let view = View { memory, mask: self.traits.address_mask };
        if self.windows.refresh(view, self.cache.shared.limits_mut()) {
            let too_much = |&(slot, len): &(usize, u32)| len > self.windows.len(slot);
            for id in self.cache.find(|record| record.assumed_lens.iter().any(too_much)) {
                self.cache.remove(id, memory);
            }
        }
    }
}
