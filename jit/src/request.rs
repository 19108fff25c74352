//! Asking for regions, and for better versions of them.

use lift68k_interp::cpu::{Cpu, SP};

use crate::Jit;
use crate::cache::{RegionId, Version};
use crate::compiler::{Done, Job, Product};
use crate::footprint::Footprint;
use crate::lower::Target;
use crate::memory::GuestMemory;
use crate::region::Tier;
use crate::region::access::Router;
use crate::region::form::Former;
use crate::view::View;

/// A region is repaired after this many guard failures, times four for each earlier repair.
const FAILURE_LIMIT: u32 = 24;

/// Failures that are more instructions apart than this cost too little to act on.
const FAILURE_SPACING: u64 = 50_000;

/// After this many repairs, each access has its own check.
const CAUTIOUS_REPAIRS: u8 = 3;

/// After this many regions that cannot be compiled or mapped, no more are tried.
const MAX_FAILED_ROOTS: usize = 32;

/// The most times that a region is compiled again to take in more code.
const MAX_EXTENSIONS: u8 = 6;

/// How many instructions of other regions a new one may copy while much is waiting, and otherwise.
const COPY_ALLOWANCE: [usize; 2] = [24, 200];

impl Jit {
    /// Links the regions that are ready, and starts repairing those whose guards keep failing.
    #[inline]
    pub fn poll(&mut self, cpu: &Cpu, memory: &mut impl GuestMemory) {
        if self.backlog() > 0 || !self.failing.is_empty() {
            self.tend(cpu, memory);
        }
    }

    #[inline(never)]
    fn tend(&mut self, cpu: &Cpu, memory: &mut impl GuestMemory) {
        if let Some((tier, root, version)) = self.failing.pop() {
            self.catch_up(memory);
            self.replace(root, tier, version, cpu, memory);
        }
        while self.backlog() > 0
            && let Some(done) = self.worker.collect()
        {
            self.catch_up(memory);
            self.install(done, memory);
        }
    }

    /// Starts compiling `pc`, unless that instruction is the interpreter's. With time to `spare`,
    /// it makes better code: a region that has left `pc` out is compiled again with it.
    pub fn compile(
        &mut self,
        pc: u32,
        tier: Tier,
        spare: bool,
        cpu: &Cpu,
        memory: &mut impl GuestMemory,
    ) {
        self.cache.profile.now = cpu.instructions;
        self.catch_up(memory);
        let hopeless =
            self.failed_roots.len() >= MAX_FAILED_ROOTS || self.failed_roots.contains(&pc);
        if hopeless || self.with_former(memory, 0, tier, |former| former.lowered(pc)).is_none() {
            return;
        }
        match spare.then(|| self.extensible(tier, pc)).flatten() {
            Some(id) => {
                let record = self.cache.record_mut(id);
                record.outdated = true;
                let version =
                    Version { extensions: record.version.extensions + 1, ..record.version };
                let root = record.pcs[0];
                self.replace(root, tier, version, cpu, memory);
            }
            None => {
                let allowance = COPY_ALLOWANCE[usize::from(spare)];
                self.submit((pc, tier, Version::default()), allowance, cpu, memory);
            }
        }
        self.poll(cpu, memory);
    }

    /// A region that leaves for `pc` and has room for it.
    fn extensible(&self, tier: Tier, pc: u32) -> Option<RegionId> {
        let room = self.options.tuning.region_limit(tier) * 3 / 4;
        let found = self.cache.find(|it| {
            let may_grow = it.version.extensions < MAX_EXTENSIONS && it.pcs.len() < room;
            it.tier == tier
                && it.is_live()
                && !it.outdated
                && may_grow
                && it.cold_exits.contains(&pc)
        });
        found.last().copied()
    }

    /// The old version runs on until the new one is ready.
    fn replace(
        &mut self,
        root: u32,
        tier: Tier,
        version: Version,
        cpu: &Cpu,
        memory: &mut dyn GuestMemory,
    ) {
        if self.submit((root, tier, version), usize::MAX, cpu, memory).is_none() {
            self.cache.remove_outdated(tier, root, memory);
        }
    }

    pub(crate) fn with_former<T>(
        &self,
        memory: &dyn GuestMemory,
        copy_allowance: usize,
        tier: Tier,
        action: impl FnOnce(&Former<'_>) -> T,
    ) -> T {
        let cache = &self.cache;
        let runs = |pc| cache.profile.site(pc).map_or(0, |site| site.runs);
        action(&Former {
            model: self.model,
            decoder: self.decoder,
            view: View { memory, mask: self.traits.address_mask },
            profile: &cache.profile,
            tuning: &self.options.tuning,
            barriers: &self.barriers,
            runs: &|pc| cache.ticks.count(pc, runs(pc)),
            rival_size: &|pc| {
                let rival = cache.record(cache.owner(tier, pc)?);
                (!rival.outdated).then_some(rival.pcs.len())
            },
            copy_allowance,
        })
    }

    fn submit(
        &mut self,
        (root, tier, version): (u32, Tier, Version),
        copy_allowance: usize,
        cpu: &Cpu,
        memory: &mut dyn GuestMemory,
    ) -> Option<()> {
        let mask = self.traits.address_mask;
        let mut region =
            self.with_former(memory, copy_allowance, tier, |it| it.form(root, tier))?;
        let view = View { memory, mask };
        let footprint =
            Footprint::of(&region, view, self.decoder, &self.cache.profile, self.traits)?;
        let number = self.cache.add(&region, version, footprint, memory);
        self.cache.shrink_to(self.options.cache_bytes, memory);
        self.refresh_windows(memory);

        let mut tuning = self.options.tuning;
        tuning.group_checks &= version.repairs < CAUTIOUS_REPAIRS;
        let mut router = Router {
            isa: self.traits.isa,
            aligned_data: self.traits.aligned_data,
            view: View { memory, mask },
            profile: &self.cache.profile,
            windows: &mut self.windows,
            limits: &mut self.cache.shared.limits,
            stack: cpu.registers[SP],
            use_windows: tuning.windows,
            cover_tables: tuning.group_checks && version.repairs < CAUTIOUS_REPAIRS - 1,
        };
        router.route(&mut region);
        self.cache.record_mut(number).assumed_lens = region.assumed_lens();

        let shared = self.cache.shared.address();
        let target = Target { model: self.model, shared, tables: self.tables, tuning };
        let job = Job { region, number, target, wants_trampoline: self.trampoline.is_none() };
        self.worker.submit(job, &self.options);
        Some(())
    }

    fn install(&mut self, Done { number, product, time }: Done, memory: &mut dyn GuestMemory) {
        self.counts.compile_time += time;
        let product = match product {
            Ok(Product { code, doors, trampoline }) => {
                self.trampoline = self.trampoline.take().or(trampoline);
                self.counts.regions += 1;
                self.counts.translated += self.cache.record(number).pcs.len() as u64;
                Some((code, doors))
            }
            Err(failure) => {
                self.counts.failure = Some(failure);
                self.failed_roots.push(self.cache.record(number).pcs[0]);
                None
            }
        };
        self.cache.complete(number, product, memory);
        self.cache.shrink_to(self.options.cache_bytes, memory);
        // Watches may have gone, so windows may grow.
        self.windows_stale = true;
    }

    /// Counts a guard's failure, and says whether to look into it.
    #[cold]
    pub(crate) fn count_failure(&mut self, region: RegionId, now: u64) -> bool {
        let record = self.cache.record_mut(region);
        if record.outdated {
            return false;
        }
        let (failures, since) = &mut record.failures;
        if now.wrapping_sub(*since) > u64::from(*failures + 1) * FAILURE_SPACING {
            (*failures, *since) = (0, now);
        }
        *failures += 1;
        let limit = FAILURE_LIMIT << (2 * record.version.repairs.min(10));
        if *failures > limit {
            record.outdated = true;
            let version =
                Version { repairs: record.version.repairs.saturating_add(1), ..record.version };
            self.failing.push((record.tier, record.pcs[0], version));
        }
        !record.outdated && *failures + FAILURE_LIMIT > limit
    }
}
