//! Runs a stretch of code on both engines.

use lift68k_interp::cpu::{Cpu, Step};
use lift68k_interp::exception::VectorSet;
use lift68k_jit::{Activation, Jit, Tier};
use rustc_hash::FxHashMap;

use super::Divergence;
use super::difference::{BYTES_LISTED, Difference, Differences};
use super::journal::{Journal, PlainBus};
use crate::memory::Memory;

/// The longest activation, which bounds the journals. No entry into compiled code needs more.
const MOST_CYCLES: u64 = 1 << 17;

#[derive(Default)]
pub(crate) struct Verifier {
    pub divergence: Option<Divergence>,
    scratch: Scratch,
}

/// Kept between activations, so that none of them allocates.
#[derive(Default)]
pub(super) struct Scratch {
    compiled: Journal,
    pub interpreted: Journal,
    /// For each byte that either engine stored, what the interpreter and the JIT left there.
    bytes: FxHashMap<usize, [u8; 2]>,
}

/// The two engines, on one memory.
pub(super) struct Engines<'a> {
    pub jit: &'a mut Jit,
    pub tier: Tier,
    /// The CPU that compiled code works on. The interpreter gets copies.
    pub compiled: &'a mut Cpu,
    pub memory: &'a mut Memory,
    pub scratch: &'a mut Scratch,
}

/// One activation, done by both engines.
pub(super) struct Trial {
    pub activation: Activation,
    /// The interpreter's result.
    pub cpu: Cpu,
    /// How many instructions the interpreter began.
    pub begun: u64,
    pub differences: Differences,
}

impl Verifier {
    /// As [`Jit::run`]. If the engines differ, it notes the divergence and leaves the CPU and
    /// memory as the interpreter has them just before the instruction to blame.
    #[inline(never)]
    pub fn run(
        &mut self,
        jit: &mut Jit,
        tier: Tier,
        cpu: &mut Cpu,
        memory: &mut Memory,
        cycles: u64,
    ) -> Option<Activation> {
        let cycles = cycles.min(MOST_CYCLES);
        let mut start = cpu.clone();
        let mut engines = Engines { jit, tier, compiled: cpu, memory, scratch: &mut self.scratch };
        let trial = engines.trial(&start, cycles)?;
        if trial.differences.0.is_empty() {
            *cpu = trial.cpu;
            return Some(trial.activation);
        }
        engines.undo();
        self.divergence = Some(engines.blame(&mut start, cycles, trial));
        *cpu = start;
        None
    }
}

impl Engines<'_> {
    /// Runs compiled code from `start`, and then the interpreter over as many instructions.
    /// Memory is left as the interpreter has it.
    pub fn trial(&mut self, start: &Cpu, cycles: u64) -> Option<Trial> {
        self.scratch.interpreted.clear();
        self.compiled.clone_from(start);
        let activation = self.jit.run(self.tier, self.compiled, self.memory, cycles)?;
        let Scratch { compiled: journal, bytes, .. } = self.scratch;
        journal.take_from(self.jit);
        bytes.clear();
        for (host, old, new) in journal.entries(self.memory) {
            bytes.entry(host).or_insert([old, new]);
        }
        journal.undo(self.memory);

        let mut trial =
            Trial { activation, cpu: start.clone(), begun: 0, differences: Differences::default() };
        while trial.begun < activation.instructions {
            trial.begun += 1;
            let late = trial.cpu.cycles - start.cycles >= cycles;
            let outcome =
                if late { Err("stops at the deadline".into()) } else { self.step(&mut trial.cpu) };
            if let Err(interpreter) = outcome {
                let (field, jit) = ("outcome".into(), "completes the instruction".into());
                trial.differences.0.push(Difference { field, interpreter, jit });
                return Some(trial);
            }
        }
        trial.differences.compare_cpus([&trial.cpu, self.compiled]);
        self.compare_stores(&mut trial.differences);
        Some(trial)
    }

    /// Interprets one instruction, or says why compiled code had no right to run it.
    pub fn step(&mut self, cpu: &mut Cpu) -> Result<(), String> {
        if !cpu.is_undisturbed() {
            return Err("has an interrupt, a trace or loop mode to see to".into());
        }
        let intercepted = std::mem::replace(&mut cpu.intercepted, VectorSet::ALL);
        let step =
            cpu.step(&mut PlainBus { memory: self.memory, journal: &mut self.scratch.interpreted });
        cpu.intercepted = intercepted;
        match step {
            Step::Ran => Ok(()),
            Step::Took(exception) | Step::Intercepted(exception) => Err(match exception.fault() {
                Some(fault) => format!("faults or leaves plain memory, {fault}"),
                None => format!("raises {exception}"),
            }),
            Step::Stopped | Step::Halted => Err("has stopped".into()),
        }
    }

    /// Takes back the interpreter's stores.
    pub fn undo(&mut self) {
        self.scratch.interpreted.undo(self.memory);
        self.scratch.interpreted.clear();
    }

    fn compare_stores(&mut self, differences: &mut Differences) {
        let Scratch { interpreted, bytes, .. } = self.scratch;
        for (host, old, new) in interpreted.entries(self.memory) {
            bytes.entry(host).or_insert([old, old])[0] = new;
        }
        let mut wrong: Vec<_> = bytes.iter().filter(|(_, [a, b])| a != b).collect();
        wrong.sort();
        for (&host, &values) in wrong.into_iter().take(BYTES_LISTED) {
            differences
                .compare(byte_name(self.memory, host), values, |byte| format!("${byte:02X}"));
        }
    }
}

pub(super) fn byte_name(memory: &Memory, host: usize) -> String {
    match memory.address_of(host) {
        Some(address) => format!("byte at ${address:08X}"),
        None => "a byte outside the guest's RAM".into(),
    }
}
