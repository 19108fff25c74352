//! What the host does between slices.

use super::{Generator, layout};
use crate::case::{Action, Case, Name};
use crate::program::{Expr, Label};

/// An action, and perhaps one that undoes it a little later.
type Change = (Action<Expr>, Option<Action<Expr>>);

type Meddler<'a> = fn(&mut Generator<'a>) -> Change;

impl<'a> Generator<'a> {
    pub(super) fn actions(&mut self, entry: Label, case: &Case) -> Vec<Action<Expr>> {
        let mut actions: Vec<_> = (self.slots.iter())
            .map(|slot| Action::Write {
                address: slot.address,
                bytes: slot.bytes,
                value: slot.usual,
            })
            .collect();
        if self.fpu {
            actions.extend((0..8).map(|register| self.set_float(register)));
        }
        let meddlers = self.meddlers();
        // Short slices run baseline code, and long ones optimised code too.
        let longest = self.dice.weighted(&[(1, 5), (2, 8), (5, 11), (1, 13)]);
        let slices = if self.patches_itself { 30 } else { self.dice.pick(&[40, 100, 160]) };
        // Each of these throws compiled code away.
        let mut dear_changes = 6;
        let mut undo: Vec<Action<Expr>> = Vec::new();
        for _ in 0..slices {
            actions.push(match self.dice.below(20) {
                0 => Action::Step,
                1..8 => Action::Run(self.dice.magnitude(longest)),
                _ => Action::Run(1 + self.dice.below(1 << longest)),
            });
            if self.dice.percent(50) {
                actions.append(&mut undo);
            }
            for _ in 0..self.dice.below(3) {
                let (action, inverse) = self.dice.weighted(&meddlers)(self);
                dear_changes -= i32::from(is_dear(&action));
                if dear_changes >= 0 || !is_dear(&action) {
                    actions.push(action);
                    undo.extend(inverse);
                }
            }
            if self.dice.percent(4) {
                // In case the program is lost, or in a loop whose counter was overwritten.
                actions.push(Action::Set(Name::Sr, u32::from(case.start.sr).into()));
                actions.push(Action::Set(Name::A(7), case.stack().into()));
                actions.push(Action::Set(Name::Pc, entry.into()));
            }
        }
        if !self.patches_itself && self.dice.below(200) == 0 {
            // Longer than compiled code may stay at a time.
            actions.push(Action::Run(1_200_000));
        }
        actions
    }

    fn meddlers(&mut self) -> Vec<(u32, Meddler<'a>)> {
        let optional: [(u32, Meddler<'a>); 11] = [
            (60, Self::change_slot),
            (40, Self::misdirect_pointer),
            (70, Self::patch_site),
            (30, Self::interrupt),
            (15, Self::remap_data),
            (15, Self::switch_bank),
            (15, Self::change_status),
            (10, Self::jump),
            (8, Self::debug),
            (3, |_| (Action::Restore, None)),
            (if self.fpu { 60 } else { 0 }, Self::change_fpu),
        ];
        let mut meddlers: Vec<(u32, Meddler<'a>)> = vec![(12, Self::new_values)];
        for (chance, meddler) in optional {
            if self.dice.percent(chance) {
                meddlers.push((self.dice.pick(&[1, 2, 4]), meddler));
            }
        }
        meddlers
    }

    fn new_values(&mut self) -> Change {
        let (value, data) = (self.dice.value(), self.layout.data(&mut self.dice));
        let action = match self.dice.below(10) {
            0 | 1 => Action::Set(Name::A(self.dice.pick(&self.pointers[..4])), data.into()),
            2 => Action::Set(Name::Ccr, value.into()),
            3 | 4 => Action::Write { address: data.into(), bytes: 4, value: value.into() },
            _ => Action::Set(Name::D(self.dice.pick(&self.data[..6])), value.into()),
        };
        (action, None)
    }

    fn change_slot(&mut self) -> Change {
        if self.slots.is_empty() {
            return self.new_values();
        }
        let slot = self.dice.pick(&self.slots);
        let other = slot.other.unwrap_or_else(|| self.layout.hazard(&mut self.dice).into());
        let write = |value| Action::Write { address: slot.address, bytes: slot.bytes, value };
        (write(other), Some(write(slot.usual)))
    }

    fn misdirect_pointer(&mut self) -> Change {
        let register = self.pointer_register();
        let hazard = self.layout.hazard(&mut self.dice).into();
        // Just above the code, a stack grows into it.
        let wrong =
            if self.dice.percent(5) { self.dice.pick(&self.landmarks).into() } else { hazard };
        let right = match register {
            7 => self.layout.stack(2, &mut self.dice),
            _ => self.layout.data(&mut self.dice),
        };
        (Action::Set(Name::A(register), wrong), Some(Action::Set(Name::A(register), right.into())))
    }

    fn patch_site(&mut self) -> Change {
        if self.sites.is_empty() {
            return self.new_values();
        }
        let mirror = self.dice.pick(&[0, 0, layout::MIRROR as i32]);
        let address = Expr::from(self.dice.pick(&self.sites)).offset(1 + mirror);
        let value = self.dice.word() as u8;
        let action = match self.dice.below(3) {
            0 => Action::Transfer { delay: self.dice.magnitude(10), address, value },
            _ => Action::Write { address, bytes: 1, value: u32::from(value).into() },
        };
        (action, None)
    }

    fn interrupt(&mut self) -> Change {
        let level = self.dice.between(1, 7) as u8;
        if self.dice.percent(75) {
            return (Action::Interrupt { delay: self.dice.magnitude(11), level }, None);
        }
        let line = |asserted| Action::Line { level, asserted };
        (line(true), Some(line(false)))
    }

    fn remap_data(&mut self) -> Change {
        let end = self.program.instruction_runs().last().map_or(0, |run| run.end);
        let code = self.dice.pick(&[end, end, self.program.origin.midpoint(end) & !1]);
        let [changed, restored] = self.layout.remap(code, &mut self.dice);
        (Action::Map(changed), Some(Action::Map(restored)))
    }

    fn switch_bank(&mut self) -> Change {
        let spare = self.dice.percent(60);
        (Action::Map(self.layout.code_bank(spare)), None)
    }

    fn change_status(&mut self) -> Change {
        let sr = self.dice.pick(&[0, 0x2000, 0x2400, 0x2700, 0x3000, 0x8000, 0xA000, 0x6000]);
        (Action::Set(Name::Sr, (sr | self.dice.below(32)).into()), None)
    }

    fn jump(&mut self) -> Change {
        (Action::Set(Name::Pc, self.dice.pick(&self.landmarks).into()), None)
    }

    fn debug(&mut self) -> Change {
        let address = match self.dice.percent(50) {
            true => self.dice.pick(&self.landmarks).into(),
            false => Expr::from(self.layout.data(&mut self.dice)),
        };
        let point = |set| match address.is_label() {
            true => Action::Breakpoint { address, set },
            false => Action::Watchpoint { address, set },
        };
        (point(true), Some(point(false)))
    }

    fn change_fpu(&mut self) -> Change {
        if self.dice.percent(80) {
            let register = self.dice.below(4) as u8;
            return (self.set_float(register), None);
        }
        let enables = if self.dice.percent(30) { 0xFF00 } else { 0 };
        let control = u32::from(self.dice.word() & (enables | 0xF0));
        (Action::Set(Name::Fpcr, control.into()), Some(Action::Set(Name::Fpcr, 0.into())))
    }

    fn set_float(&mut self, register: u8) -> Action<Expr> {
        const BIAS: i32 = 0x3FFF;
        let exponent = match self.dice.below(10) {
            0 => self.dice.pick(&[0, 1, 0x7FFE, 0x7FFF]),
            1 => {
                BIAS + self.dice.pick(&[-1075, -1023, -150, -127, 127, 1023])
                    + self.dice.between(-1, 1)
            }
            _ => BIAS + self.dice.between(-4, 33),
        };
        let fraction = self.dice.bits() << self.dice.pick(&[0, 11, 40, 58, 63]);
        let mantissa = if self.dice.percent(10) { 0 } else { 1 << 63 | fraction };
        let sign_exponent = self.dice.word() & 0x8000 | exponent as u16;
        Action::SetFloat { register, sign_exponent, mantissa }
    }
}

fn is_dear(action: &Action<Expr>) -> bool {
    match action {
        Action::Write { address, .. } => address.is_label(),
        Action::Transfer { .. } | Action::Map(_) | Action::Restore => true,
        Action::Breakpoint { .. } | Action::Watchpoint { .. } => true,
        _ => false,
    }
}
