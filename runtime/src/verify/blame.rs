//! Finds the instruction that makes an activation differ.
//!
//! The same code is first run with smaller budgets, which narrows the search to the stretch
//! between two of its budget checks. Then that stretch is compiled again to end after one
//! instruction, after two, and so on. A fault that needs the original code, such as code that has
//! gone stale, does not show that way, and is laid on the first instruction to leave a value that
//! differs.

use std::collections::HashMap;
use std::fmt::Write;

use lift68k_interp::cpu::Cpu;
use lift68k_interp::disassemble::Statement;
use lift68k_jit::Tier;

use super::Divergence;
use super::difference::Differences;
use super::lockstep::{Engines, Trial, byte_name};

/// How many instructions are listed before the one that is blamed.
const LEAD_IN: usize = 6;

impl Engines<'_> {
    /// `trial` is a run from `cpu` with `cycles` that differed, and has been undone. Afterwards
    /// `cpu` is at the instruction that is blamed.
    pub(super) fn blame(&mut self, cpu: &mut Cpu, cycles: u64, trial: Trial) -> Divergence {
        let (agreed, trial) = self.narrow(cpu, cycles, trial);
        for _ in 0..agreed {
            _ = self.step(cpu);
        }
        self.scratch.interpreted.clear();

        let (path, guess) =
            self.retrace(cpu, trial.begun.saturating_sub(agreed), &trial.differences);
        let found = [Tier::Baseline, Tier::Optimised].into_iter().find_map(|tier| {
            self.tier = tier;
            self.first_to_differ(cpu, &path)
        });
        let (index, differences) = match &found {
            Some(trial) => (trial.begun.saturating_sub(1) as usize, &trial.differences),
            None => (guess, &trial.differences),
        };
        for _ in 0..index {
            _ = self.step(cpu);
        }

        let (pc, cycle) = (cpu.pc, cpu.cycles);
        let mut report = format!(
            "the JIT differs from the interpreter at ${pc:08X}, cycle {cycle}, after {} instructions\n",
            cpu.instructions
        );
        let decoder = cpu.decoder();
        for (n, &address) in
            path.iter().enumerate().take(index + 1).skip(index.saturating_sub(LEAD_IN))
        {
            let statement = Statement::at(decoder, address, |at| self.memory.read_u16(at).ok());
            let text =
                statement.map_or("(unreadable)".into(), |(statement, _)| statement.to_string());
            _ = writeln!(report, "{} {address:08x}  {text}", if n == index { "=>" } else { "  " });
        }
        _ = match found {
            Some(_) => write!(report, "after that instruction:\n{differences}"),
            None => write!(
                report,
                "It is the likeliest of the {} instructions from ${:08X}. After them all:\n{differences}",
                path.len() - 1,
                path[0]
            ),
        };
        Divergence { pc, cycle, report }
    }

    /// The shortest run that differs, and how many of its instructions a shorter one gets right.
    fn narrow(&mut self, start: &Cpu, cycles: u64, mut differing: Trial) -> (u64, Trial) {
        let (mut low, mut high, mut agreed) = (0, cycles, 0);
        while low + 1 < high {
            // Small budgets go first, since a difference may be overwritten later.
            let budget = (2 * low + 1).min(low.midpoint(high));
            match self.trial(start, budget) {
                Some(trial) if !trial.differences.0.is_empty() => {
                    (high, differing) = (budget, trial)
                }
                trial => (low, agreed) = (budget, trial.map_or(0, |trial| trial.begun)),
            }
            self.undo();
        }
        (agreed.min(differing.begun), differing)
    }

    /// The addresses that the interpreter passes in `count` instructions, with the one where it
    /// ends. Also the index of the first instruction whose result stays and is in `differences`.
    fn retrace(&mut self, start: &Cpu, count: u64, differences: &Differences) -> (Vec<u32>, usize) {
        let (mut cpu, mut path) = (start.clone(), vec![start.pc]);
        let mut last_writers = HashMap::new();
        for index in 0..count as usize {
            let (before, stored) =
                (cpu.clone(), self.scratch.interpreted.entries(self.memory).count());
            let refused = self.step(&mut cpu).is_err();
            let mut changes = Differences::default();
            changes.compare_cpus([&before, &cpu]);
            let bytes = self.scratch.interpreted.entries(self.memory).skip(stored);
            let bytes = bytes.map(|(host, ..)| byte_name(self.memory, host));
            let fields = changes.0.into_iter().map(|change| change.field).chain(bytes);
            last_writers.extend(fields.map(|field| (field, index)));
            path.push(cpu.pc);
            if refused {
                break;
            }
        }
        self.undo();
        let writers = differences.0.iter().filter_map(|found| last_writers.get(&found.field));
        let guess = writers.min().copied().unwrap_or(path.len().saturating_sub(2));
        (path, guess)
    }

    /// Compiles ever longer beginnings of `path`, and gives the first that differs.
    fn first_to_differ(&mut self, start: &Cpu, path: &[u32]) -> Option<Trial> {
        let cycles = u16::MAX.into();
        path[1..].iter().find_map(|&end| {
            // A barrier drops the code that holds its address.
            path.iter().for_each(|&address| self.jit.set_barrier(address, true));
            self.jit.catch_up(self.memory);
            let open = path.iter().filter(|&&address| address != end || address == start.pc);
            open.for_each(|&address| self.jit.set_barrier(address, false));
            self.jit.translate(self.tier, start, self.memory);

            let trial = self.trial(start, cycles);
            self.undo();
            trial.filter(|trial| !trial.differences.0.is_empty() && trial.begun < path.len() as u64)
        })
    }
}
