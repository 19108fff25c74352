//! `--stats`

use std::time::Duration;

use lift68k::JitStats;
use lift68k::system::System;

/// The lines of `--stats`, for a run that counted these cycles and instructions.
pub fn report(system: &impl System, cycles: u64, instructions: u64, time: Duration) -> String {
    let jit = system.jit_stats();
    let total = |count: fn(&JitStats) -> u64| jit.iter().map(count).sum::<u64>();
    let share = total(JitStats::compiled_instructions) as f64 / instructions.max(1) as f64;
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
