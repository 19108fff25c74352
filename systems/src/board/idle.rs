//! Tells a guest that only waits from one that polls while it works.
//!
//! A guest waits if it goes twice round a short loop with the same registers at every step, and
//! the loop counts nothing in memory. Then only input, or the passing of time, can get it out.

use lift68k_interp::decode::Decoder;
use lift68k_interp::instruction::{BitOperation, Mode, Opcode, Operation};
use lift68k_runtime::Register;

use super::BoardMachine;

/// The most instructions in a loop that is taken for a wait.
const LONGEST_LOOP: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct State {
    pc: u32,
    status: u32,
    registers: [[u32; 8]; 2],
}

impl State {
    fn of(machine: &BoardMachine) -> State {
        let read = |register| machine.register(register);
        let registers = [Register::DATA.map(read), Register::ADDRESS.map(read)];
        State { pc: read(Register::Pc), status: read(Register::Sr), registers }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Waiting,
    Working,
}

/// Watches the guest one instruction at a time.
#[derive(Debug, Default)]
pub struct Probe {
    states: Vec<State>,
}

impl Probe {
    /// Looks at the guest between two instructions. `None` means that it must see more.
    pub fn observe(&mut self, machine: &BoardMachine) -> Option<Verdict> {
        let decoder = Decoder::new(machine.model(), false);
        let opcode = machine
            .memory()
            .read_u16(machine.register(Register::Pc))
            .map(|word| decoder.opcode(word));
        if opcode.is_ok_and(counts_in_memory) || self.states.len() > 3 * LONGEST_LOOP {
            return Some(Verdict::Working);
        }
        self.states.push(State::of(machine));
        let repeats = |length: usize| {
            let mut laps = self.states.rchunks_exact(length);
            laps.next().is_some_and(|last| laps.next() == Some(last))
        };
        (1..=LONGEST_LOOP).any(repeats).then_some(Verdict::Waiting)
    }
}

/// Whether an instruction changes memory by what is there, which no register would show.
fn counts_in_memory(opcode: Opcode) -> bool {
    use Operation::*;
    let only_stores_or_tests = matches!(
        opcode.operation,
        Move | MovemToMemory | Movep | MoveFromSr | Clr | Scc(_) | Cmpi | Bit(BitOperation::Test)
    );
    !only_stores_or_tests && !matches!(opcode.dst, Mode::None | Mode::Data(_) | Mode::Address(_))
}
