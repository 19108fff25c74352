//! The JIT's settings in a case.

use std::fmt;

use lift68k_runtime::{Engine, JitConfig};
use serde::{Deserialize, Serialize};

use super::dice::Dice;

/// The JIT's settings. One that a reproducer leaves out has its plainest value.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Tuning {
    threshold: u32,
    background: bool,
    cache_bytes: u32,
    region_instructions: u16,
    inline_instructions: u16,
    unroll: bool,
    group_checks: bool,
    forward_stores: bool,
    share_exits: bool,
    windows: bool,
    baseline: bool,
    /// Whether baseline code is all that there is.
    baseline_only: bool,
    #[serde(alias = "stepwise")]
    precise: bool,
    /// How many runs after the threshold code is optimised.
    patience: u32,
    host_calls: bool,
    guesses: u8,
    unseen_code: bool,
    /// Recording coverage adds stores to the code, so some cases go without.
    coverage: bool,
    verify_ir: bool,
    /// Whether the JIT runs under [`Engine::Verify`], which must find nothing and change nothing.
    lockstep: bool,
}

impl Default for Tuning {
    fn default() -> Tuning {
        Tuning {
            threshold: 0,
            background: false,
            cache_bytes: 1 << 24,
            region_instructions: 400,
            inline_instructions: 0,
            unroll: false,
            group_checks: false,
            forward_stores: false,
            share_exits: false,
            windows: false,
            baseline: false,
            baseline_only: false,
            precise: false,
            patience: 0,
            host_calls: false,
            guesses: 0,
            unseen_code: false,
            coverage: false,
            verify_ir: false,
            lockstep: false,
        }
    }
}

/// Steps towards the plainest settings. Those that a failure does not survive point at its cause.
pub const SIMPLIFICATIONS: [fn(&mut Tuning); 20] = [
    |it| it.background = false,
    |it| it.threshold = 0,
    |it| it.cache_bytes = Tuning::default().cache_bytes,
    |it| it.region_instructions = Tuning::default().region_instructions,
    |it| it.inline_instructions = 0,
    |it| it.unroll = false,
    |it| it.group_checks = false,
    |it| it.forward_stores = false,
    |it| it.share_exits = false,
    |it| it.windows = false,
    |it| it.baseline_only = it.baseline,
    |it| (it.baseline, it.baseline_only) = (false, false),
    |it| it.precise = false,
    |it| it.patience = 0,
    |it| it.host_calls = false,
    |it| it.guesses = 0,
    |it| it.unseen_code = false,
    |it| it.coverage = false,
    |it| it.verify_ir = false,
    |it| it.lockstep = false,
];

impl Tuning {
    pub fn draw(dice: &mut Dice) -> Tuning {
        let tiny_cache = dice.percent(2);
        let (baseline, baseline_only) =
            dice.weighted(&[(2, (false, false)), (3, (true, true)), (5, (true, false))]);
        Tuning {
            // Code that is compiled over and over must earn it each time.
            threshold: if tiny_cache { 8 } else { dice.pick(&[0, 1, 2, 2, 3, 3, 5, 12, 24]) },
            background: dice.percent(4),
            cache_bytes: if tiny_cache {
                dice.pick(&[0, 30_000, 60_000, 100_000])
            } else {
                1 << 24
            },
            region_instructions: dice.weighted(&[(1, 1), (1, 3), (2, 8), (2, 20), (14, 400)]),
            inline_instructions: dice.pick(&[0, 4, 80, 80, 80]),
            unroll: dice.percent(70),
            group_checks: dice.percent(85),
            forward_stores: dice.percent(85),
            share_exits: dice.percent(85),
            windows: dice.percent(80),
            baseline,
            baseline_only,
            precise: dice.percent(40),
            patience: if baseline { dice.pick(&[0, 0, 2, 4, 10, 30]) } else { 0 },
            host_calls: dice.percent(80),
            guesses: dice.pick(&[1, 3, 16, 16]),
            unseen_code: dice.percent(30),
            coverage: dice.percent(85),
            verify_ir: dice.percent(3),
            lockstep: dice.percent(5),
        }
    }

    pub fn engine(&self) -> Engine {
        if self.lockstep { Engine::Verify } else { Engine::Jit }
    }

    pub fn config(&self) -> JitConfig {
        let tuning = lift68k_jit::Tuning {
            region_instructions: self.region_instructions.into(),
            inline_instructions: self.inline_instructions.into(),
            unroll: self.unroll,
            group_checks: self.group_checks,
            forward_stores: self.forward_stores,
            share_exits: self.share_exits,
            windows: self.windows,
            baseline: self.baseline,
            regions: !self.baseline_only,
            precise: self.precise,
            hot_runs: Some(self.threshold.saturating_add(self.patience)),
            host_calls: self.host_calls,
            guesses: self.guesses.into(),
            unseen_code: self.unseen_code,
            coverage: self.coverage,
            verify_ir: self.verify_ir,
            ..Default::default()
        };
        (JitConfig::new().threshold(self.threshold).background(self.background))
            .cache_bytes(self.cache_bytes as usize)
            .tuning(tuning)
    }
}

impl fmt::Display for Tuning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = ron::to_string(self).map_err(|_| fmt::Error)?;
        let fields = text.trim_matches(['(', ')']).split(',').filter(|it| !it.ends_with(":false"));
        let fields: Vec<_> = fields.map(|it| it.replace(":true", "").replace(':', " ")).collect();
        f.write_str(&fields.join(", "))
    }
}
