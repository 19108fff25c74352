//! Asking for optimised regions, and for better versions of them.

use lift68k_interp::cpu::Cpu;

use super::EDGE_CYCLES;
use crate::Jit;
use crate::cache::TranslationId;
use crate::cache::regions::Version;
use crate::memory::GuestMemory;
use crate::region::Tier;
use crate::sampler::Activity;

/// Enough jobs to keep the compiler busy. Others wait here, where the hottest can go first.
const MAX_BACKLOG: usize = 2;

/// The most hot addresses that wait for the compiler.
const MAX_CANDIDATES: usize = 2048;

/// With fewer hot addresses than this waiting, the compiler has time to make better code.
const FEW_CANDIDATES: usize = 24;

/// A region is repaired after this many guard failures, times four for each earlier repair.
const FAILURE_LIMIT: u32 = 24;

/// Failures that are more instructions apart than this cost too little to act on.
const FAILURE_SPACING: u64 = 50_000;

/// After this many regions that cannot be compiled, no more are tried.
const MAX_FAILED_ROOTS: usize = 32;

/// The most times that a region is compiled again to take in more code.
const MAX_EXTENSIONS: u8 = 6;

/// How many instructions of other regions a new one may copy while much is waiting, and otherwise.
const COPY_ALLOWANCE: [usize; 2] = [24, 200];

/// The regions that are wanted.
#[derive(Default)]
pub struct Promotions {
    /// Hot addresses in the order that they became so, which puts a routine's start first.
    candidates: Vec<u32>,
    /// Where compiling has failed.
    failed_roots: Vec<u32>,
}

impl Jit {
    /// Counts `runs` of the CPU's next instruction outside regions, and compiles what is hot.
    pub(super) fn add_heat(
        &mut self,
        runs: u32,
        cpu: &Cpu,
        memory: &mut dyn GuestMemory,
        left: u64,
    ) {
        self.poll(cpu, memory);
        let (policy, site) = (&mut self.policy, self.cache.profile.site_mut(cpu.pc));
        // Runs start and end in the middle of regions, and another would be no better at that.
        let at_edge =
            left < EDGE_CYCLES || cpu.cycles.wrapping_sub(policy.resumed_at) < EDGE_CYCLES;
        if site.covers > 0 && at_edge && policy.is_precise || !self.options.tuning.regions {
            return;
        }
        policy.budget.look_at_clock();
        site.heat = site.heat.saturating_add(runs.max(1));
        let has_room = policy.promotions.candidates.len() < MAX_CANDIDATES;
        if site.heat >= policy.budget.hot_runs()
            && !site.is_candidate
            && site.pending == 0
            && has_room
        {
            site.is_candidate = true;
            policy.promotions.candidates.push(cpu.pc);
        }
        self.promote_candidates(cpu, memory);
    }

    /// Links the regions that are ready.
    #[inline]
    pub(super) fn poll(&mut self, cpu: &Cpu, memory: &mut dyn GuestMemory) {
        if self.worker.outstanding() > 0 && self.collect(memory) {
            self.promote_candidates(cpu, memory);
        }
    }

    /// Returns whether any job had ended.
    fn collect(&mut self, memory: &mut dyn GuestMemory) -> bool {
        let before = self.worker.outstanding();
        while let Some(done) = self.worker.collect() {
            let failed = self.install(done, memory);
            self.policy.promotions.failed_roots.extend(failed);
        }
        self.worker.outstanding() < before
    }

    fn promote_candidates(&mut self, cpu: &Cpu, memory: &mut dyn GuestMemory) {
        while !self.policy.promotions.candidates.is_empty()
            && self.worker.outstanding() < MAX_BACKLOG
            && self.policy.budget.allows(
                self.counts.tiers[Tier::Optimised as usize].time,
                self.cache.losses.wasted_time,
            )
            && self.cache.make_room(Tier::Optimised, self.policy.budget.is_unlimited(), memory)
            && let Some(pc) = self.hottest()
        {
            self.cache.profile.site_mut(pc).heat = 0;
            if self.cache.owner(pc).is_none() {
                self.optimise(
                    pc,
                    self.policy.promotions.candidates.len() < FEW_CANDIDATES,
                    cpu,
                    memory,
                );
            }
        }
    }

    /// The hottest candidate. It drops those that a region has taken in meanwhile.
    fn hottest(&mut self) -> Option<u32> {
        let (policy, mut best) = (&mut self.policy, None);
        policy.promotions.candidates.retain(|&pc| {
            let site = self.cache.profile.site_mut(pc);
            let heat = site.heat;
            let stays = heat >= policy.budget.hot_runs().max(1) && site.pending == 0;
            site.is_candidate = stays;
            // One that came later must be clearly hotter.
            if stays && best.is_none_or(|(most, _)| heat - heat / 4 > most) {
                best = Some((heat, pc));
            }
            stays
        });
        best.map(|(_, pc)| pc)
    }

    /// Starts compiling `pc`, unless that instruction is the interpreter's. With time to `spare`,
    /// it makes better code: a region that has left `pc` out is compiled again with it.
    pub(crate) fn optimise(
        &mut self,
        pc: u32,
        spare: bool,
        cpu: &Cpu,
        memory: &mut dyn GuestMemory,
    ) {
        let failed = &self.policy.promotions.failed_roots;
        let hopeless = self.is_broken || failed.len() >= MAX_FAILED_ROOTS || failed.contains(&pc);
        if hopeless
            || self.with_former(Tier::Optimised, 0, cpu, memory, |it| it.lowered(pc)).is_none()
        {
            return;
        }
        self.note(Activity::Translator);
        match spare.then(|| self.extensible(pc)).flatten() {
            Some(id) => {
                let old = self.cache.record(id).version;
                self.replace(id, Version { extensions: old.extensions + 1, ..old }, cpu, memory);
            }
            None => {
                let allowance = COPY_ALLOWANCE[usize::from(spare)];
                self.submit_region((pc, Version::default()), allowance, cpu, memory);
            }
        }
        self.collect(memory);
        self.note(Activity::Interpreter);
    }

    /// A region that leaves for `pc` and has room for it.
    fn extensible(&self, pc: u32) -> Option<TranslationId> {
        let room = self.options.tuning.region_limit() * 3 / 4;
        let found = self.cache.find(|it| {
            let may_grow = it.version.extensions < MAX_EXTENSIONS && it.pcs.len() < room;
            it.is_live() && !it.outdated && may_grow && it.cold_exits.contains(&pc)
        });
        found.last().copied()
    }

    /// The old version runs on until the new one is ready.
    fn replace(
        &mut self,
        id: TranslationId,
        version: Version,
        cpu: &Cpu,
        memory: &mut dyn GuestMemory,
    ) {
        let record = self.cache.record_mut(id);
        record.outdated = true;
        let root = record.pcs[0];
        if self.submit_region((root, version), usize::MAX, cpu, memory).is_none() {
            self.cache.remove_outdated(root, memory);
        }
    }

    /// Counts the failure of a region's guard, and repairs the region if that keeps happening.
    /// Returns whether to look into the cause.
    #[cold]
    pub(super) fn count_failure(
        &mut self,
        id: TranslationId,
        cpu: &Cpu,
        memory: &mut dyn GuestMemory,
    ) -> bool {
        let (record, now) = (self.cache.record_mut(id), cpu.instructions);
        if record.outdated {
            self.poll(cpu, memory);
            return false;
        }
        let (failures, since) = &mut record.failures;
        if now.wrapping_sub(*since) > u64::from(*failures + 1) * FAILURE_SPACING {
            (*failures, *since) = (0, now);
        }
        *failures += 1;
        let (old, limit) = (record.version, FAILURE_LIMIT << (2 * record.version.repairs.min(10)));
        if *failures <= limit {
            return *failures + FAILURE_LIMIT > limit;
        }
        self.cache.profile.now = now;
        self.replace(id, Version { repairs: old.repairs.saturating_add(1), ..old }, cpu, memory);
        self.collect(memory);
        false
    }
}
