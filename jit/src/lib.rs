//! Translates hot 68k code to host code through Cranelift.
//!
//! This crate is internal to `lift68k` and has no stable API. It knows how to compile and run
//! code, and leaves the choice of when to its caller.

mod cache;
mod ccr;
mod code;
mod compiler;
mod effects;
mod exit;
mod footprint;
mod frame;
mod helpers;
mod lower;
pub mod memory;
mod optimise;
mod options;
mod profile;
mod region;
mod request;
mod run;
#[cfg(test)]
mod tests;
mod ticks;
mod view;
mod windows;
mod worker;

use std::io;
use std::time::Duration;

use lift68k_interp::cpu::Cpu;
use lift68k_interp::decode::Decoder;
use lift68k_interp::model::{Model, Traits};
use rustc_hash::FxHashSet;

use self::cache::{Cache, Version};
use self::code::Code;
use self::effects::Flow;
pub use self::effects::is_lowered;
pub use self::exit::ExitKind;
use self::frame::SharedMap;
pub use self::frame::{EDGE_CYCLES, FAST_MARGIN};
pub use self::lower::MAX_REPLAY;
use self::memory::{Change, GuestMemory, PageTables};
pub use self::options::{Options, Reports, Tuning};
pub use self::profile::Site;
pub use self::region::Tier;
pub use self::ticks::Ticks;
use self::view::View;
use self::windows::Windows;
use self::worker::Worker;

/// What a translator has done.
#[derive(Clone, Debug, Default)]
pub struct Counts {
    /// The instructions that have run in compiled code, by the [`Tier`] that it was entered in.
    pub instructions: [u64; 2],
    /// The exits from compiled code, by [`ExitKind`].
    pub exits: [u64; ExitKind::ALL.len()],
    /// The regions that have been compiled.
    pub regions: u64,
    /// The instructions in them.
    pub translated: u64,
    /// The time that took.
    pub compile_time: Duration,
    /// The regions that were dropped because their code changed.
    pub invalidations: u64,
    /// The regions that were dropped for room.
    pub evictions: u64,
    /// The bytes that the cache holds now.
    pub cache_bytes: usize,
    /// Why a region could not be compiled, if any could not.
    pub failure: Option<String>,
}

/// How a stay in compiled code went.
#[derive(Clone, Copy, Debug)]
pub struct Stay {
    /// Why it ended.
    pub exit: ExitKind,
    /// How many instructions it ran.
    pub instructions: u64,
    /// How many cycles they took.
    pub cycles: u64,
    /// Whether a guard failed that may have been a bad guess. [`Jit::observe`] should then see
    /// the next instructions.
    pub suspect: bool,
}

/// The translator of one machine.
pub struct Jit {
    model: Model,
    traits: &'static Traits,
    decoder: Decoder,
    options: Options,
    tables: PageTables,
    cache: Cache,
    windows: Windows,
    /// Whether the map or its watches have changed since the windows were measured.
    windows_stale: bool,
    worker: Worker,
    trampoline: Option<Code>,
    barriers: FxHashSet<u32>,
    /// The addresses that have become barriers since the last look.
    new_barriers: Vec<u32>,
    /// The regions whose guards keep failing.
    failing: Vec<(Tier, u32, Version)>,
    /// Where compiling has failed.
    failed_roots: Vec<u32>,
    changes: Vec<Change>,
    journal: Vec<(usize, u8)>,
    counts: Counts,
}

impl Jit {
    /// A translator for `cpu` on `memory`. [`Ticks`] want attention on every `period`th run.
    pub fn new(
        cpu: &Cpu,
        memory: &dyn GuestMemory,
        period: u8,
        options: Options,
    ) -> io::Result<Jit> {
        let traits = Traits::of(cpu.model());
        Ok(Jit {
            model: cpu.model(),
            traits,
            decoder: cpu.decoder(),
            options,
            tables: memory.page_tables(),
            cache: Cache::new(SharedMap::new()?, Ticks::new(period), traits.address_mask),
            windows: Windows::default(),
            windows_stale: false,
            worker: Worker::default(),
            trampoline: None,
            barriers: FxHashSet::default(),
            new_barriers: Vec::new(),
            failing: Vec::new(),
            failed_roots: Vec::new(),
            changes: Vec::new(),
            journal: Vec::new(),
            counts: Counts::default(),
        })
    }

    /// The counters that the interpreter keeps.
    #[inline(always)]
    pub fn ticks(&mut self) -> &mut Ticks {
        &mut self.cache.ticks
    }

    /// The profile's record of `pc`.
    #[inline]
    pub fn site(&mut self, pc: u32) -> &mut Site {
        self.cache.profile.site_mut(pc)
    }

    /// If `tier` has an entry at `pc`, it runs only with more cycles than this left.
    #[inline]
    pub fn need(&self, tier: Tier, pc: u32) -> Option<u64> {
        self.cache.shared.link(tier, pc).map(|link| link.need.into())
    }

    /// Whether `tier` has an entry at `pc`. If another address has taken its slot, it is put back.
    pub fn restore_entry(&mut self, tier: Tier, pc: u32) -> bool {
        self.cache.relink(tier, pc)
    }

    /// How many regions are being compiled or wait to be.
    #[inline]
    pub fn backlog(&self) -> usize {
        self.worker.outstanding()
    }

    /// What it has done so far.
    pub fn counts(&self) -> Counts {
        let Cache { invalidations, evictions, bytes, .. } = self.cache;
        Counts { invalidations, evictions, cache_bytes: bytes, ..self.counts.clone() }
    }

    /// The first words that have completed in compiled code, if [`Tuning::coverage`] is on.
    pub fn covered_words(&self) -> impl Iterator<Item = u16> {
        (0..=u16::MAX).filter(|&word| self.cache.shared.coverage[usize::from(word)] != 0)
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
            self.windows_stale = true;
        }
    }

    /// Waits for the compiler's thread to finish and end. It starts again when it is needed.
    pub fn stop_thread(&mut self) {
        self.worker.stop();
    }

    /// Records what the CPU's next instruction is about to do.
    pub fn observe(&mut self, cpu: &Cpu, memory: &dyn GuestMemory) {
        let view = View { memory, mask: self.traits.address_mask };
        if let Ok(instruction) = self.decoder.instruction(cpu.pc, |address| view.word(address))
            && is_lowered(self.model, &instruction)
        {
            self.cache.profile.observe(self.traits.isa, view, &cpu.registers, &instruction);
        }
    }

    /// Whether compiled code that has the instruction at `previous` would go straight on to `pc`.
    pub fn follows_straight(&self, previous: u32, pc: u32, memory: &dyn GuestMemory) -> bool {
        let instruction =
            self.with_former(memory, 0, Tier::Fast, |former| former.lowered(previous));
        instruction
            .is_some_and(|it| it.next_address() == pc && effects::flow(&it) == Flow::Straight)
    }

    /// Applies the changes to `memory`.
    ///
    /// # Panics
    ///
    /// If `memory` is not the map that this translator was made for.
    #[inline]
    pub fn catch_up(&mut self, memory: &mut impl GuestMemory) {
        assert!(memory.page_tables() == self.tables, "a translator serves one memory map");
        if self.windows_stale || memory.has_changes() {
            self.apply_changes(memory);
        }
    }

    #[cold]
    fn apply_changes(&mut self, memory: &mut dyn GuestMemory) {
        memory.take_changes(&mut self.changes);
        let invalidations = self.cache.invalidations;
        for change in self.changes.drain(..) {
            match change {
                Change::Written(host) => self.cache.written(&host, memory),
                Change::Remapped(range) => {
                    self.cache.remapped(&range, memory);
                    self.windows_stale = true;
                }
            }
        }
        for pc in self.new_barriers.drain(..) {
            for id in self.cache.find(|record| record.pcs.contains(&pc)) {
                self.cache.remove(id, memory);
            }
        }
        if std::mem::take(&mut self.windows_stale) || invalidations != self.cache.invalidations {
            self.refresh_windows(memory);
        }
    }

    /// Measures the windows, and drops the code that takes more for granted than is left.
    fn refresh_windows(&mut self, memory: &mut dyn GuestMemory) {
        let view = View { memory, mask: self.traits.address_mask };
        if self.windows.refresh(view, &mut self.cache.shared.limits) {
            let too_much = |&(slot, len): &(usize, u32)| len > self.windows.len(slot);
            for id in self.cache.find(|record| record.assumed_lens.iter().any(too_much)) {
                self.cache.remove(id, memory);
            }
        }
    }
}
