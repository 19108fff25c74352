//! The tiering policy: when to enter compiled code, and what to translate next.
//!
//! Code that has been interpreted a few times gets baseline code. Each block of that counts its
//! runs, and at ever longer intervals the interpreter runs it once to see what it does. Blocks that
//! stay hot become the roots of optimised regions, as far as the [budget] allows. Where there is no
//! baseline tier, the interpreter does the counting.

mod budget;
mod promote;

use lift68k_interp::cpu::Cpu;

use self::budget::Budget;
use self::promote::Promotions;
use crate::Jit;
use crate::exit::ExitKind;
use crate::lower::optimised::MAX_REPLAY;
use crate::memory::GuestMemory;
use crate::options::Options;
use crate::region::Tier;
use crate::run::Activation;
use crate::sampler::Activity;
use crate::shared::Table;
use crate::view::View;

/// With no more cycles than this left, a region would not pay for the way in and out.
pub const TAIL_CYCLES: u64 = 250;

/// How near to the start or the end of a run counts as being there.
const EDGE_CYCLES: u64 = 2000;

/// Runs that are shorter than this make it worth being able to stop at every instruction.
const SHORT_RUN_CYCLES: u64 = 100_000;

/// How many more short runs than long ones it takes to decide so.
const SHORT_RUNS: u8 = 24;

/// An activation of fewer instructions and cycles than these is slower than interpreting.
const SHORT_ACTIVATION: (u64, u64) = (3, 40);

/// A block is first looked at when it has this part of the runs that make it hot, and then at
/// intervals that grow to this part.
const COUNTER_PERIODS: (u32, u32) = (40, 4);

/// With a low threshold, this many runs or all that make a block hot have two looks at most.
const MIN_COUNTER_PERIOD: u32 = 128;

/// The interval while the targets of a computed jump are sampled.
const SAMPLING_PERIOD: u32 = 61;

/// The longest interval, which is for a block that seems to stay in baseline code for good.
const MAX_COUNTER_PERIOD: u32 = 1 << 20;

/// The state of the choices about one machine's code.
pub struct Policy {
    /// Whether new baseline code can stop at every instruction.
    pub is_precise: bool,
    short_runs: u8,
    /// The cycle at which the guest last went on from wherever it was stopped.
    resumed_at: u64,
    /// How many more instructions to interpret and observe.
    observing: u32,
    /// The safepoint of the block that they belong to, or 0.
    observed_block: u32,
    /// The instruction count at which the guest is at the target of a jump that found no link.
    missed_at: Option<u64>,
    budget: Budget,
    promotions: Promotions,
}

impl Policy {
    pub fn new(options: &Options) -> Policy {
        Policy {
            is_precise: options.tuning.precise,
            short_runs: 0,
            resumed_at: 0,
            observing: 0,
            observed_block: 0,
            missed_at: None,
            budget: Budget::new(options),
            promotions: Promotions::default(),
        }
    }

    /// Whether regions are compiled on a thread.
    pub fn has_spare_core(&self) -> bool {
        self.budget.has_spare_core()
    }

    /// How many more runs a block has after `runs`, before it is looked at again.
    pub fn counter_period(&self, runs: u32) -> u32 {
        let ((first, last), hot) = (COUNTER_PERIODS, self.budget.hot_runs());
        let period = runs.saturating_mul(2).clamp(hot / first, hot / last);
        let period = period.max(runs / 16).max(hot.min(MIN_COUNTER_PERIOD) / 2);
        // A round number would keep meeting the guest's own loops in the same phase.
        period.min(MAX_COUNTER_PERIOD) | 1
    }
}

impl Jit {
    /// Notes that the guest goes on from wherever it was stopped, until `deadline`.
    #[inline(always)]
    pub fn resume(&mut self, cpu: &Cpu, memory: &mut impl GuestMemory, deadline: u64) {
        (self.policy.resumed_at, self.cache.profile.now) = (cpu.cycles, cpu.instructions);
        self.note(Activity::Interpreter);
        self.catch_up(memory);
        if !self.policy.is_precise {
            self.count_run(deadline.saturating_sub(cpu.cycles), memory);
        }
    }

    /// Notes that the guest is not being run.
    #[inline(always)]
    pub fn pause(&mut self) {
        self.note(Activity::Idle);
    }

    fn count_run(&mut self, cycles: u64, memory: &mut dyn GuestMemory) {
        let policy = &mut self.policy;
        let change = if cycles < SHORT_RUN_CYCLES { 1 } else { -1 };
        policy.short_runs = policy.short_runs.saturating_add_signed(change);
        if policy.short_runs == SHORT_RUNS {
            policy.is_precise = true;
            self.cache.clear(false, memory);
        }
    }

    /// The code to enter for the CPU's next instruction, which [wants attention](crate::Ticks::tick)
    /// with `left` cycles to go. If there is none, the interpreter must run the instruction.
    #[inline(always)]
    pub fn choose(&mut self, cpu: &Cpu, memory: &mut impl GuestMemory, left: u64) -> Option<Tier> {
        if !cpu.is_undisturbed() {
            return None;
        }
        self.catch_up(memory);
        if self.policy.observing == 0
            && self.policy.missed_at != Some(cpu.instructions)
            && let Some(tier) = self.best_tier(cpu.pc, left)
        {
            return Some(tier);
        }
        self.choose_slowly(cpu, memory, left)
    }

    #[inline(always)]
    fn best_tier(&self, pc: u32, left: u64) -> Option<Tier> {
        let (table, slot) = (self.cache.shared.table_for(pc), Table::slot(pc));
        let link = table.links[slot];
        if link.best != link.baseline && (left > TAIL_CYCLES || self.translator.is_none()) {
            return Some(Tier::Optimised);
        }
        (table.points[slot] != 0).then_some(Tier::Baseline)
    }

    #[inline(never)]
    fn choose_slowly(
        &mut self,
        cpu: &Cpu,
        memory: &mut dyn GuestMemory,
        left: u64,
    ) -> Option<Tier> {
        if self.policy.observing > 0 {
            self.observe_next(self.policy.observing - 1);
            if self.observe(cpu, memory) && self.policy.observed_block != 0 {
                self.cache.wind_counter(self.policy.observed_block, SAMPLING_PERIOD);
            }
            return None;
        }
        self.cache.profile.now = cpu.instructions;
        let (pc, missed) = (cpu.pc, self.policy.missed_at.take() == Some(cpu.instructions));
        if self.best_tier(pc, left).is_none() && self.cache.blocks_at(pc).next().is_none() {
            self.warm(cpu, memory, left);
        } else if missed && self.cache.shared.table_for(pc).links[Table::slot(pc)].baseline == 0 {
            // It is warm, as the middle of a block or as a region, but no jump can reach it.
            self.try_unit(cpu, memory);
        } else if self.best_tier(pc, left).is_none() {
            // The interpreter goes on to the block's next safepoint.
            self.cache.ticks.unmark(pc);
        }
        self.best_tier(pc, left)
    }

    fn try_unit(&mut self, cpu: &Cpu, memory: &mut dyn GuestMemory) -> bool {
        self.translator.is_some()
            && self.cache.make_room(Tier::Baseline, self.policy.budget.is_unlimited(), memory)
            && self.translate_units(true, cpu, memory)
    }

    /// The CPU's next instruction has no code, and has been interpreted for another period.
    fn warm(&mut self, cpu: &Cpu, memory: &mut dyn GuestMemory, left: u64) {
        let (threshold, runs) = (self.options.threshold, self.cache.ticks.take(cpu.pc));
        let mut total = runs;
        if self.translator.is_none() || threshold > crate::ticks::MAX_PERIOD {
            let site = self.cache.profile.site_mut(cpu.pc);
            site.runs = site.runs.saturating_add(runs);
            total = site.runs;
        }
        if self.translator.is_none() || self.policy.budget.hot_runs() == 0 {
            if total / 16 > self.policy.budget.hot_runs() {
                self.cache.ticks.rest(cpu.pc);
            }
            self.observe(cpu, memory);
            self.add_heat(runs, cpu, memory, left);
        }
        if total >= threshold && self.translator.is_some() && !self.try_unit(cpu, memory) {
            self.cache.ticks.rest(cpu.pc);
        }
    }

    /// Learns from an activation that began at `entry`. Returns whether the next instruction may be
    /// compiled code's again.
    #[inline(always)]
    pub fn learn(
        &mut self,
        activation: Activation,
        entry: u32,
        cpu: &Cpu,
        memory: &mut impl GuestMemory,
        deadline: u64,
    ) -> bool {
        let Activation { exit, instructions, cycles, left: (tier, number) } = activation;
        self.note(Activity::Interpreter);
        let is_short = instructions < SHORT_ACTIVATION.0 && cycles < SHORT_ACTIVATION.1;
        match exit {
            ExitKind::Budget | ExitKind::Counter => self.cache.ticks.mark(entry),
            _ if is_short => self.cache.ticks.weaken(entry),
            _ => self.cache.ticks.mark(entry),
        }
        match exit {
            ExitKind::Budget if cycles < EDGE_CYCLES => instructions > 0,
            ExitKind::Budget | ExitKind::Interpret => {
                self.poll(cpu, memory);
                instructions > 0
            }
            ExitKind::Counter => {
                self.block_is_warm(number, cpu, memory, deadline.saturating_sub(cpu.cycles));
                true
            }
            ExitKind::Miss => {
                self.policy.missed_at = Some(cpu.instructions);
                // With nothing done, a region has handed over to baseline code that is not there.
                instructions > 0 || self.try_unit(cpu, memory)
            }
            ExitKind::JumpMiss => {
                self.policy.missed_at = Some(cpu.instructions + 1);
                false
            }
            ExitKind::Guard => {
                if tier == Tier::Optimised && self.count_failure(number, cpu, memory) {
                    self.observe(cpu, memory);
                    // The access at fault may lie well after the guard that covers it.
                    self.observe_next(2 * MAX_REPLAY);
                    self.policy.observed_block = 0;
                }
                false
            }
        }
    }

    /// The counter of the block at this safepoint has run out.
    #[inline(never)]
    fn block_is_warm(&mut self, point: u32, cpu: &Cpu, memory: &mut dyn GuestMemory, left: u64) {
        self.cache.profile.now = cpu.instructions;
        let (runs, len) =
            (self.cache.block_runs(point), self.cache.points[point as usize].block_len);
        self.cache.wind_counter(point, self.policy.counter_period(runs));
        if runs / 2 <= self.policy.budget.hot_runs() && self.options.tuning.regions {
            self.observe_next(len.into());
            self.policy.observed_block = point;
        }
        let counted = std::mem::replace(&mut self.cache.profile.site_mut(cpu.pc).counted, runs);
        self.add_heat(runs.checked_sub(counted).unwrap_or(runs), cpu, memory, left);
    }

    fn observe_next(&mut self, instructions: u32) {
        self.policy.observing = instructions;
        self.cache.ticks.attend_to_all(instructions > 0);
    }

    /// Records what the CPU's next instruction is about to do. Returns whether to look again soon.
    fn observe(&mut self, cpu: &Cpu, memory: &dyn GuestMemory) -> bool {
        let view = View { memory, mask: self.traits.address_mask };
        if let Ok(instruction) = cpu.decoder().instruction(cpu.pc, |address| view.word(address))
            && (crate::is_lowered(cpu.model(), &instruction)
                || crate::effects::trap_number(&instruction).is_some())
        {
            return self.cache.profile.observe(cpu, view, &instruction);
        }
        false
    }
}
