//! `--stats`

use std::time::Duration;

use lift68k::JitStats;
use lift68k::system::System;

/// The lines of `--stats`, for a run that counted these cycles and instructions.
pub fn report(system: &impl System, cycles: u64, instructions: u64, time: Duration) -> String {
    let jit = system.jit_stats();
    let total = |count: fn(&JitStats) -> u64| jit.iter().map(count).sum::<u64>();
    let [compiled, optimised] =
        [JitStats::compiled_instructions, JitStats::optimised_instructions].map(total);
    let share = compiled as f64 / instructions.max(1) as f64;
    let by_tier = [instructions.saturating_sub(compiled), compiled - optimised, optimised];
    let times = [0, 1, 2, 3].map(|tier| {
        jit.iter().filter_map(JitStats::tier_times).map(|times| times[tier].as_secs_f64()).sum()
    });
    let compile_time: Duration = jit.iter().map(JitStats::compile_time).sum();
    let millions_a_second = |count: u64| count as f64 / time.as_secs_f64().max(1e-9) / 1e6;
    let lines = [
        ("cpu", system.machine().model().to_string()),
        ("cycles", cycles.to_string()),
        ("instructions", instructions.to_string()),
        ("time", format!("{:.3} s", time.as_secs_f64())),
        ("MIPS", format!("{:.1}", millions_a_second(instructions))),
        ("equivalent clock", format!("{:.1} MHz", millions_a_second(cycles))),
        ("compiled", format!("{:.2}%", 100.0 * share)),
        ("instructions by tier", shares(&by_tier.map(|count| count as f64))),
        ("time by tier", shares(&times)),
        ("compile time", format!("{:.1} ms", 1e3 * compile_time.as_secs_f64())),
        ("regions", total(JitStats::regions).to_string()),
        (
            "code cache",
            format!("{} KiB", jit.last().map_or(0, JitStats::cache_bytes).div_ceil(1024)),
        ),
    ];
    let failure =
        jit.iter().find_map(JitStats::failure).map(|why| ("jit failure", why.replace('\n', " ")));
    lines.into_iter().chain(failure).map(|(name, value)| format!("{name}: {value}\n")).collect()
}

/// Each tier's part of the whole.
fn shares(parts: &[f64]) -> String {
    let whole: f64 = parts.iter().sum();
    if whole == 0.0 {
        return "not measured".to_owned();
    }
    let names = ["interpreter", "baseline", "optimised", "translating"];
    let named =
        names.iter().zip(parts).map(|(name, part)| format!("{name} {:.2}%", 100.0 * part / whole));
    named.collect::<Vec<_>>().join(", ")
}
