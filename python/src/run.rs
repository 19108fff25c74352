//! Runs that leave other threads and Ctrl-C their turn.

use lift68k::{Exit, Machine, Register};
use pyo3::prelude::*;

use crate::loan::Shared;
use crate::{CallError, access_error};

/// Giving up the interpreter's lock costs more than a short call does, and taking it again more than
/// a callback does. So it is kept for this many cycles after the start or a callback.
const CYCLES_WITH_LOCK: u64 = 100_000;
/// The cycles between two looks at Python's signals.
const CYCLES_WITHOUT_LOCK: u64 = 50_000_000;

/// What a run or a step did.
#[pyclass(frozen, get_all, module = "lift68k")]
pub struct Outcome {
    /// Why it ended.
    exit: &'static str,
    /// The cycles that passed.
    cycles: u64,
    /// That of the breakpoint, the watched byte, or the instruction that caused the exception.
    address: Option<u32>,
    /// The exception's vector.
    vector: Option<u8>,
}

impl Outcome {
    pub fn new(exit: Exit, cycles: u64) -> Outcome {
        let (exit, address, vector) = match exit {
            Exit::Budget => ("budget", None, None),
            Exit::Stepped => ("stepped", None, None),
            Exit::Breakpoint(address) => ("breakpoint", Some(address), None),
            Exit::Watchpoint { address, .. } => ("watchpoint", Some(address), None),
            Exit::Exception(exception) => {
                ("exception", Some(exception.pc()), Some(exception.vector()))
            }
            Exit::Asleep => ("asleep", None, None),
            Exit::Halted => ("halted", None, None),
            Exit::Diverged => ("diverged", None, None),
            _ => ("stopped", None, None),
        };
        Outcome { exit, cycles, address, vector }
    }
}

#[pymethods]
impl Outcome {
    fn __repr__(&self) -> String {
        let address =
            self.address.map(|address| format!(", address={address:#x}")).unwrap_or_default();
        let vector = self.vector.map(|vector| format!(", vector={vector}")).unwrap_or_default();
        format!("Outcome(exit='{}', cycles={}{address}{vector})", self.exit, self.cycles)
    }
}

/// Runs until `budget` is spent, the program counter is `until`, or something else ends it.
pub fn run(
    py: Python<'_>,
    machine: &mut Machine,
    shared: &Shared,
    budget: Option<u64>,
    until: Option<u32>,
) -> PyResult<Outcome> {
    let temporary = until.filter(|&address| machine.add_breakpoint(address));
    let outcome = run_in_slices(py, machine, shared, budget);
    if let Some(address) = temporary {
        machine.remove_breakpoint(address);
    }
    outcome
}

fn run_in_slices(
    py: Python<'_>,
    machine: &mut Machine,
    shared: &Shared,
    budget: Option<u64>,
) -> PyResult<Outcome> {
    let (mut cycles, mut keeps_lock) = (0, true);
    loop {
        let left = budget.map_or(u64::MAX, |budget| budget - cycles);
        let slice = left.min(if keeps_lock { CYCLES_WITH_LOCK } else { CYCLES_WITHOUT_LOCK });
        let outcome =
            if keeps_lock { machine.run(slice) } else { py.detach(|| machine.run(slice)) };
        cycles += outcome.cycles;
        // A CPU that was already asleep sleeps through the whole budget.
        if budget.is_some()
            && outcome.exit == Exit::Asleep
            && (slice..left).contains(&outcome.cycles)
        {
            cycles += machine.run(left - outcome.cycles).cycles;
        }
        if outcome.exit != Exit::Budget || outcome.cycles >= left {
            return Ok(Outcome::new(outcome.exit, cycles));
        }
        let mut state = shared.lock();
        if state.error.is_some() {
            return Ok(Outcome::new(Exit::SliceEnded, cycles));
        }
        keeps_lock = std::mem::take(&mut state.was_called);
        drop(state);
        py.check_signals()?;
    }
}

/// Calls a routine as C does, with long words on the stack, and returns D0.
pub fn call(
    py: Python<'_>,
    machine: &mut Machine,
    shared: &Shared,
    routine: u32,
    arguments: &[u32],
    budget: Option<u64>,
) -> PyResult<u32> {
    let [pc, sp] = [Register::Pc, Register::A7].map(|register| machine.register(register));
    // It returns to a spare long word of the stack, as a 68000 fetches from wherever it returns to.
    let back = sp.wrapping_sub(4);
    let frame: Vec<u8> =
        [back].iter().chain(arguments).flat_map(|long| long.to_be_bytes()).collect();
    let top = back.wrapping_sub(frame.len() as u32);
    machine.memory_mut().write(top, &frame).map_err(access_error)?;
    machine.wake();
    machine.set_register(Register::A7, top);
    machine.set_register(Register::Pc, routine);

    let outcome = run(py, machine, shared, budget, Some(back))?;
    let end = machine.register(Register::Pc);
    if end != back {
        return Err(CallError::new_err(format!(
            "the routine is at {end:#x}: {}",
            outcome.__repr__()
        )));
    }
    machine.set_register(Register::A7, sp);
    machine.set_register(Register::Pc, pc);
    Ok(machine.register(Register::D0))
}
