//! Takes guest code through the stages of each tier, and puts the result in the cache.

use std::io;
use std::time::Instant;

use lift68k_interp::cpu::{Cpu, SP};

use crate::Jit;
use crate::baseline::Translator;
use crate::cache::regions::Version;
use crate::compiler::{Done, Job};
use crate::footprint::Footprint;
use crate::memory::GuestMemory;
use crate::region::access::Router;
use crate::region::form::Former;
use crate::region::{Edge, Node, Tier};
use crate::sampler::Activity;
use crate::shared::Table;
use crate::view::View;

/// After this many repairs, each access has its own check.
const CAUTIOUS_REPAIRS: u8 = 3;

/// The most units that are made in one go.
const MAX_BATCH: usize = 32;

impl Jit {
    pub(crate) fn with_former<T>(
        &self,
        tier: Tier,
        copy_allowance: usize,
        cpu: &Cpu,
        memory: &dyn GuestMemory,
        action: impl FnOnce(&Former<'_>) -> T,
    ) -> T {
        let cache = &self.cache;
        let interpreted = |pc| cache.ticks.count(pc);
        let runs = |pc| {
            let earlier = cache.profile.site(pc).map_or(0, |site| site.runs);
            cache.baseline_runs(pc).saturating_add(earlier).saturating_add(interpreted(pc))
        };
        action(&Former {
            tier,
            model: self.target.model,
            decoder: cpu.decoder(),
            leaf_hooks: &cpu.leaf_hooks,
            view: View { memory, mask: self.traits.address_mask },
            profile: &cache.profile,
            tuning: &self.options.tuning,
            barriers: &self.barriers,
            banked: &cache.pages.banked,
            runs: if tier == Tier::Baseline { &interpreted } else { &runs },
            entered_size: &|pc| {
                let region = cache.record(cache.owner(pc)?);
                (!region.outdated).then_some(region.pcs.len())
            },
            copy_allowance,
        })
    }

    fn footprint(&self, nodes: &[Node], cpu: &Cpu, memory: &dyn GuestMemory) -> Option<Footprint> {
        let view = View { memory, mask: self.traits.address_mask };
        Footprint::of(nodes, view, cpu.decoder(), &self.cache.profile, self.traits)
    }

    /// Makes and links the unit at the CPU's program counter, and returns whether there is one. With
    /// `ahead`, it goes on to the code that this leads to, where that is nearly as warm.
    pub(crate) fn translate_units(
        &mut self,
        ahead: bool,
        cpu: &Cpu,
        memory: &mut dyn GuestMemory,
    ) -> bool {
        let Some(mut translator) = self.translator.take() else { return false };
        self.note(Activity::Translator);
        let (mut roots, mut made, start) = (vec![cpu.pc], 0, Instant::now());
        while let Some(root) = roots.pop() {
            let is_linked =
                |pc| self.cache.shared.table_for(pc).links[Table::slot(pc)].baseline != 0;
            if made > 0 && (is_linked(root) || made == MAX_BATCH || !self.cache.has_room()) {
                continue;
            }
            self.with_former(Tier::Baseline, 0, cpu, memory, |former| {
                former.form_unit(root, is_linked, &mut translator.nodes);
            });
            if translator.nodes.is_empty()
                || self.finish_unit(&mut translator, cpu, memory).is_none()
            {
                continue;
            }
            made += 1;
            let successors = translator.nodes.iter().flat_map(|node| &node.successors);
            let targets = successors.filter(|it| ahead && it.edge == Edge::Leave).map(|it| it.pc);
            roots.extend(
                targets.filter(|&pc| self.cache.ticks.count(pc) > self.options.threshold / 4),
            );
        }
        self.seal(memory);
        self.counts.tiers[Tier::Baseline as usize].time += start.elapsed();
        self.translator = Some(translator).filter(|_| !self.is_broken);
        self.note(Activity::Interpreter);
        made > 0
    }

    fn finish_unit(
        &mut self,
        translator: &mut Translator,
        cpu: &Cpu,
        memory: &mut dyn GuestMemory,
    ) -> Option<()> {
        if let Err(error) = translator.lower(self.policy.is_precise, &self.target) {
            self.counts.failure = Some(error.to_string());
            return None;
        }
        let footprint = self.footprint(&translator.nodes, cpu, memory)?;
        let cuts_windows = footprint.watched().any(|host| self.windows.are_cut_by(&host));
        let period = self.policy.counter_period(0);
        if self.is_broken {
            return None;
        }
        let added = self.cache.add_unit(translator, footprint, &self.target, period, memory);
        if cuts_windows {
            self.refresh_windows(memory);
        }
        let code = self.placed(added, memory)?;

        let (nodes, reports) = (&translator.nodes, &self.options.reports);
        let address = self.cache.code_address(code);
        reports.name_code(
            nodes[0].instruction.address,
            Tier::Baseline,
            address,
            translator.code().len(),
        );
        reports.list(nodes, Tier::Baseline, || translator.listing());
        self.counts.tiers[Tier::Baseline as usize].add(nodes.len());
        Some(())
    }

    fn seal(&mut self, memory: &mut dyn GuestMemory) {
        let sealed = self.cache.seal().map(|()| None);
        self.placed(sealed, memory);
    }

    /// Deals with the end of an attempt to put code in the cache.
    fn placed(
        &mut self,
        result: io::Result<Option<u32>>,
        memory: &mut dyn GuestMemory,
    ) -> Option<u32> {
        match result {
            Ok(Some(_)) => self.cache.keep_to_limit(memory),
            Ok(None) => {}
            Err(ref error) => {
                // Its neighbours in those pages may no longer be executable.
                self.counts.failure = Some(error.to_string());
                (self.is_broken, self.translator) = (true, None);
                self.cache.clear(true, memory);
            }
        }
        result.ok()?
    }

    /// Forms the region at `root` and starts compiling it, unless that instruction is the
    /// interpreter's. It may hold `copy_allowance` instructions that other regions have.
    pub(crate) fn submit_region(
        &mut self,
        (root, version): (u32, Version),
        copy_allowance: usize,
        cpu: &Cpu,
        memory: &mut dyn GuestMemory,
    ) -> Option<()> {
        let mut region =
            self.with_former(Tier::Optimised, copy_allowance, cpu, memory, |it| it.form(root))?;
        let footprint = self.footprint(&region.nodes, cpu, memory)?;
        let number = self.cache.add_region(&region, version, footprint, memory);
        self.cache.keep_to_limit(memory);
        self.refresh_windows(memory);

        let mut target = self.target;
        let tuning = &mut target.tuning;
        tuning.group_checks &= version.repairs < CAUTIOUS_REPAIRS;
        let mut router = Router {
            isa: self.traits.isa,
            aligned_data: self.traits.aligned_data,
            view: View { memory, mask: self.traits.address_mask },
            profile: &self.cache.profile,
            windows: &mut self.windows,
            limits: self.cache.shared.limits_mut(),
            stack: cpu.registers[SP],
            use_windows: tuning.windows,
            cover_tables: tuning.group_checks && version.repairs < CAUTIOUS_REPAIRS - 1,
        };
        router.route(&mut region);
        self.cache.record_mut(number).assumed_lens = region.assumed_lens();

        let wants_trampoline = target.stubs.is_none() && self.trampoline.is_none();
        let job = Job { region, number, target, wants_trampoline };
        self.worker.submit(job, self.policy.has_spare_core(), &self.options);
        Some(())
    }

    /// Links a region that has been compiled. Returns its root if the compiler has failed.
    pub(crate) fn install(
        &mut self,
        Done { number, product, time }: Done,
        memory: &mut dyn GuestMemory,
    ) -> Option<u32> {
        let pcs = &self.cache.record(number).pcs;
        let (root, len) = (pcs[0], pcs.len());
        self.counts.tiers[Tier::Optimised as usize].add(len);
        self.counts.tiers[Tier::Optimised as usize].time += time;
        let failed = product.is_err();
        let mut product = product.map_err(|failure| self.counts.failure = Some(failure)).ok();
        if let Some(bytes) = product.as_mut().and_then(|it| it.trampoline.take())
            && self.trampoline.is_none()
        {
            let added = self.cache.add_code(&bytes).map(|code| code.map(|code| code.start));
            self.trampoline = self.placed(added, memory).map(|code| self.cache.code_address(code));
        }
        let can_enter = self.target.stubs.is_some() || self.trampoline.is_some();
        let product = product.filter(|_| can_enter && !self.is_broken);
        let bytes = product.as_ref().map_or(0, |product| product.code.len());
        let added = self.cache.complete(number, product, time, memory);
        if let Some(code) = self.placed(added, memory) {
            let address = self.cache.code_address(code);
            self.options.reports.name_code(root, Tier::Optimised, address, bytes);
        }
        self.seal(memory);
        // Watches may have gone, so windows may grow.
        self.refresh_windows(memory);
        failed.then_some(root)
    }
}
