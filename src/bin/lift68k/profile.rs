//! `--profile`: where the guest's cycles go, from its program counter between slices of the run.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::io;

use lift68k::loader::Symbols;
use lift68k::system::{Ending, System};
use lift68k::{Machine, Register, listing};

/// The mean number of cycles between samples.
const INTERVAL: u64 = 1 << 14;

/// How many functions, and how many instructions, are listed.
const ROWS: usize = 20;

#[derive(Default)]
pub struct Profile {
    samples: BTreeMap<u32, u64>,
    count: u64,
}

impl Profile {
    /// Runs until the program ends or the clock reaches `limit`, and takes samples on the way.
    pub fn run(&mut self, system: &mut impl System, limit: u64) -> io::Result<Ending> {
        loop {
            let machine = system.machine();
            *self.samples.entry(machine.register(Register::Pc)).or_default() += 1;
            self.count += 1;
            // Uneven steps fall in with no loop's period, and are the same on every run.
            let scrambled = self.count.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32;
            let due = machine.cycles() + INTERVAL / 2 + scrambled % INTERVAL;
            match system.run_to_end(due.min(limit))? {
                Ending::CycleLimit if system.machine().cycles() < limit => {}
                ending => return Ok(ending),
            }
        }
    }

    pub fn report<S: 'static>(&self, machine: &Machine<S>, symbols: &Symbols) -> String {
        let mut functions = BTreeMap::new();
        for (&pc, count) in &self.samples {
            let name = symbols.containing(pc).map_or("(no symbol)", |(name, _)| name);
            *functions.entry(name).or_default() += count;
        }
        let mut text = format!("profile: {} samples, one in about {INTERVAL} cycles\n", self.count);
        text += "hottest functions:\n";
        for (name, share) in self.hottest(&functions) {
            _ = writeln!(text, "{share:6.2}%  {name}");
        }
        text += "hottest addresses:\n";
        for (pc, share) in self.hottest(&self.samples) {
            let line = listing::line(machine, symbols, pc);
            _ = writeln!(
                text,
                "{share:6.2}%  {:28}  {line}",
                symbols.describe(pc).unwrap_or_default()
            );
        }
        text
    }

    /// The keys with the most samples, with their percentages.
    fn hottest<K: Copy>(&self, counts: &BTreeMap<K, u64>) -> Vec<(K, f64)> {
        let mut rows: Vec<_> = counts.iter().collect();
        rows.sort_by_key(|&(_, &count)| std::cmp::Reverse(count));
        let share = |count: u64| 100.0 * count as f64 / self.count as f64;
        rows.into_iter().take(ROWS).map(|(&key, &count)| (key, share(count))).collect()
    }
}
