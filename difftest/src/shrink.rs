//! Cuts a failing case down to what the failure needs.

use lift68k_runtime::{Engine, Register};

use super::case::{Action, Case, Start};
use super::check::Divergence;
use super::generate::Draft;
use super::program::{Cell, Line};
use super::rig::Rig;

/// Each try compiles the program afresh, so they are limited.
const MOST_TRIES: u32 = 4000;

/// Shrinks `draft`, which showed `divergence`. `test` runs a case, and any way in which it fails
/// counts.
pub fn shrink(
    draft: Draft,
    divergence: Divergence,
    test: impl FnMut(&Case) -> Result<(), Divergence>,
) -> (Case, Divergence) {
    let mut shrinker = Shrinker { draft, divergence, test, tries: 0 };
    shrinker.drop_later_actions();
    loop {
        let before = shrinker.draft.link();
        shrinker.simplify_tuning();
        shrinker
            .remove(|draft| draft.actions.len(), |draft, index| _ = draft.actions.remove(index));
        shrinker.merge_slices();
        shrinker.remove_lines();
        shrinker.start_later();
        shrinker
            .remove(|draft| draft.case.map.len(), |draft, index| _ = draft.case.map.remove(index));
        shrinker.simplify_values();
        if shrinker.draft.link() == before {
            return (before, shrinker.divergence);
        }
    }
}

struct Shrinker<F> {
    draft: Draft,
    divergence: Divergence,
    test: F,
    tries: u32,
}

impl<F: FnMut(&Case) -> Result<(), Divergence>> Shrinker<F> {
    /// Keeps `change` if the case still fails with it.
    fn attempt(&mut self, change: impl FnOnce(&mut Draft)) -> bool {
        let mut candidate = self.draft.clone();
        change(&mut candidate);
        let case = candidate.link();
        if self.tries == MOST_TRIES || case == self.draft.link() {
            return false;
        }
        self.tries += 1;
        let Err(divergence) = (self.test)(&case) else { return false };
        (self.draft, self.divergence) = (candidate, divergence);
        self.drop_later_actions();
        true
    }

    fn drop_later_actions(&mut self) {
        self.draft.actions.truncate(self.divergence.action.saturating_add(1));
    }

    /// Removes runs of items, from half of them down to one at a time.
    fn remove(&mut self, count: impl Fn(&Draft) -> usize, remove: impl Fn(&mut Draft, usize)) {
        let mut run = count(&self.draft).div_ceil(2);
        while run > 0 {
            let mut end = count(&self.draft);
            while end > 0 {
                let start = end.saturating_sub(run);
                self.attempt(|draft| (start..end).rev().for_each(|index| remove(draft, index)));
                end = start.min(count(&self.draft));
            }
            run = if run > 4 { run / 2 } else { run - 1 };
        }
    }

    fn remove_lines(&mut self) {
        let is_full = |line: &Line| line.bytes() > 0;
        self.remove(
            |draft| draft.program.lines.iter().filter(|line| is_full(line)).count(),
            |draft, index| {
                let mut lines = draft.program.lines.iter_mut().filter(|line| is_full(line));
                lines.nth(index).expect("it was counted").erase();
            },
        );
    }

    fn simplify_tuning(&mut self) {
        for simplify in super::tuning::SIMPLIFICATIONS {
            self.attempt(|draft| simplify(&mut draft.case.tuning));
        }
    }

    fn merge_slices(&mut self) {
        for index in (1..self.draft.actions.len()).rev() {
            if let Some(&[Action::Run(first), Action::Run(second)]) =
                self.draft.actions.get(index - 1..=index)
            {
                self.attempt(|draft| {
                    _ = draft.actions.splice(index - 1..=index, [Action::Run(first + second)])
                });
            }
        }
    }

    /// Starts at a later line, with the registers that the program had on reaching it. The
    /// instructions that only set those up can then go.
    fn start_later(&mut self) {
        for line in (1..self.draft.program.lines.len()).rev().take(60) {
            if self.draft.program.lines[line].bytes() == 0 {
                continue;
            }
            let mut moved = self.draft.clone();
            let entry = moved.program.new_label();
            moved.program.lines[line].cells.insert(0, Cell::Mark(entry));
            let address = moved.program.labels()[entry.0 as usize];
            let Some(start) = state_at(&moved.link(), address) else { continue };
            (moved.case.start, moved.entry) = (start, entry);
            moved.program.lines[..line].iter_mut().for_each(Line::erase);
            if self.attempt(|draft| *draft = moved) {
                return;
            }
        }
    }

    fn simplify_values(&mut self) {
        self.attempt(|draft| draft.case.fill = None);
        self.attempt(|draft| draft.case.raise_every = 0);
        self.attempt(|draft| draft.case.start.sr = 0x2700);
        for number in 0..8 {
            self.attempt(|draft| draft.case.start.data[number] = 0);
        }
        for index in 0..self.draft.actions.len() {
            while let Some(&Action::Run(budget @ 2..)) = self.draft.actions.get(index)
                && self.attempt(|draft| draft.actions[index] = Action::Run(budget * 2 / 3))
            {
            }
        }
    }
}

/// The registers when the interpreter first reaches `address` in the slice that fails, which is
/// the last, or failing that in any other.
fn state_at(case: &Case, address: u32) -> Option<Start> {
    let pattern = case.pattern();
    let mut rig = Rig::new(case, Engine::Interpreter, &pattern);
    rig.machine.add_breakpoint(address);
    let mut found = None;
    for &action in &case.actions {
        if rig.act(action).is_some() && rig.machine.register(Register::Pc) == address {
            let read = |register| rig.machine.register(register);
            found = Some(Start {
                data: Register::DATA.map(read),
                address: std::array::from_fn(|number| read(Register::ADDRESS[number])),
                usp: read(Register::Usp),
                ssp: read(Register::Ssp),
                msp: read(Register::Msp),
                sr: read(Register::Sr) as u16,
                pc: address,
            });
        }
    }
    found
}
