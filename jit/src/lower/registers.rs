//! Guest registers as SSA values. Each is loaded when first read and stored when it must be.

use cranelift_codegen::ir::{Value, types};
use lift68k_interp::instruction::Size;

use super::value::type_of;
use super::{Builder, Lowering, Scope, WrongLiveness};
use crate::effects::{EXTEND, NZVC, StateSet};
use crate::region::plan::members;
use crate::shared::offsets;

/// Where a register's value is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Register {
    /// In the frame.
    InFrame,
    /// Nowhere: it will be replaced before anybody can look.
    Dead,
    /// In SSA values.
    Held(Held),
}

/// A register in SSA values.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Held {
    /// All 32 bits.
    pub full: Value,
    /// The byte or word written last, and the long that it was written into. A run of narrow
    /// operations works on these, and Cranelift drops the joining that nobody uses.
    pub parts: Option<(Value, Value)>,
    /// Whether the frame is out of date.
    pub dirty: bool,
}

impl Register {
    pub fn held(self) -> Option<Held> {
        match self {
            Register::Held(held) => Some(held),
            _ => None,
        }
    }
}

fn frame_offset(n: u8) -> usize {
    offsets::REGISTERS + 4 * usize::from(n)
}

impl<S: Scope> Lowering<'_, S> {
    pub(super) fn report_wrong_liveness(&mut self) {
        self.wrong_liveness = Some(WrongLiveness(self.node().instruction.address));
    }

    pub(super) fn slot(&mut self, n: u8) -> &mut Register {
        &mut self.path.guest.registers[usize::from(n)]
    }

    fn hold(&mut self, n: u8) -> Held {
        match *self.slot(n) {
            Register::Held(held) => return held,
            Register::Dead => self.report_wrong_liveness(),
            Register::InFrame => {}
        }
        let full = self.load_shared(types::I32, frame_offset(n));
        let held = Held { full, parts: None, dirty: false };
        *self.slot(n) = Register::Held(held);
        held
    }

    /// All of register `n`, where 0 to 15 are D0 to A7.
    pub(super) fn register(&mut self, n: u8) -> Value {
        self.hold(n).full
    }

    /// The low `size` of register `n`.
    pub(super) fn register_part(&mut self, n: u8, size: Size) -> Value {
        let held = self.hold(n);
        let low = held.parts.map(|(low, _)| low);
        let enough = low.filter(|&low| self.type_of(low).bits() >= size.bits());
        self.unsigned(type_of(size), enough.unwrap_or(held.full))
    }

    /// Replaces as much of register `n` as `value` has.
    pub(super) fn set_register(&mut self, n: u8, value: Value) {
        let bits = self.type_of(value).bits();
        let (full, parts) = if bits == 32 {
            (value, None)
        } else {
            let held = self.hold(n);
            let upper = match held.parts {
                Some((low, upper)) if self.type_of(low).bits() <= bits => upper,
                _ => held.full,
            };
            let kept = u32::MAX << bits;
            let full = match (self.known(upper), self.known(value)) {
                (Some(upper), Some(low)) => self.constant(types::I32, upper & kept | low),
                _ => {
                    let (upper, low) = (self.masked(upper, kept), self.unsigned(types::I32, value));
                    self.b.bor(upper, low)
                }
            };
            (full, Some((value, upper)))
        };
        *self.slot(n) = Register::Held(Held { full, parts, dirty: true });
    }

    /// Leaves register `n` in the frame alone.
    pub(super) fn release(&mut self, n: u8) {
        if self.slot(n).held().is_some_and(|held| held.dirty) {
            self.flush(1 << n);
        }
        *self.slot(n) = Register::InFrame;
    }

    /// Brings the frame up to date for the registers and flags in `set`.
    pub(super) fn flush(&mut self, set: StateSet) {
        // An older state can no longer be restored.
        self.path.checkpoint = None;
        for n in members(set) {
            match *self.slot(n) {
                Register::Held(held) if held.dirty => {
                    self.store_shared(held.full, frame_offset(n));
                    *self.slot(n) = Register::Held(Held { dirty: false, ..held });
                }
                Register::Dead => self.report_wrong_liveness(),
                _ => {}
            }
        }
        if set & NZVC != 0 {
            self.flush_nzvc();
        }
        if set & EXTEND != 0 {
            self.flush_extend();
        }
    }
}
