//! Chooses a route to memory for each access of a region.

use lift68k_interp::instruction::{Base, Operand};
use lift68k_interp::model::Isa;

use super::{Region, Route};
use crate::effects::{self, Role, Touch};
use crate::memory::Intent;
use crate::profile::{Profile, Seen};
use crate::shared::{Limits, WINDOWS};
use crate::view::View;
use crate::windows::{Window, Windows};

/// How far above the highest address that it has used so far a stack access may go.
const STACK_HEADROOM: u32 = 1 << 16;

/// What routes are chosen from.
pub struct Router<'a> {
    /// The instruction set.
    pub isa: Isa,
    /// Whether words must be at even addresses.
    pub aligned_data: bool,
    /// The memory, with the region's code already watched.
    pub view: View<'a>,
    /// What the interpreter has seen.
    pub profile: &'a Profile,
    /// The windows, to which new ones may be added.
    pub windows: &'a mut Windows,
    /// Their limits.
    pub limits: &'a mut [Limits; WINDOWS],
    /// The stack pointer now.
    pub stack: u32,
    /// Whether windows may be used.
    pub use_windows: bool,
    /// Whether one check may cover all of a table that has a small index.
    pub cover_tables: bool,
}

impl Router<'_> {
    /// Fills in the routes of `region`.
    pub fn route(&mut self, region: &mut Region) {
        for node in &mut region.nodes {
            let instruction = &node.instruction;
            let seen = self.profile.site(instruction.address).map(|site| site.seen);
            let seen = seen.unwrap_or_default();
            for (index, touch) in effects::touches(self.isa, instruction).into_iter().enumerate() {
                if let Some(touch) = touch {
                    let whole =
                        node.patched[index].is_none() && effects::touches_exactly(instruction);
                    let fixed = whole.then(|| self.fixed(touch)).flatten();
                    node.routes[index] = fixed.unwrap_or_else(|| self.operand(touch, seen[index]));
                    if let (Route::Window(window), Some((_, last))) =
                        (node.routes[index], seen[index].range)
                    {
                        let len = window.assumed_len.filter(|_| self.cover_tables).unwrap_or(0);
                        node.headroom[index] = len.saturating_sub(last - window.start + 1);
                    }
                }
            }
            if [instruction.src, instruction.dst].into_iter().any(effects::is_memory_indirect) {
                let pointer = Role::Pointer as usize;
                node.routes[pointer] = self.choose(seen[pointer], Intent::Read);
            }
        }
    }

    /// A route with no check at all, for a constant address.
    fn fixed(&mut self, touch: Touch) -> Option<Route> {
        let Operand::Absolute(first) = touch.operand else { return None };
        let last = first.checked_add(touch.len - 1)?;
        if !self.use_windows || self.aligned_data && touch.len > 1 && first % 2 != 0 {
            return None;
        }
        let window = self.windows.around(self.view, self.limits, (first, last), touch.intent)?;
        Some(Route::Fixed(Window { assumed_len: Some(last - window.start + 1), ..window }))
    }

    fn operand(&mut self, touch: Touch, mut seen: Seen) -> Route {
        let on_stack = match touch.operand {
            Operand::Indirect(n)
            | Operand::PostIncrement(n)
            | Operand::PreDecrement(n)
            | Operand::Displacement(n, _) => n == 7,
            Operand::Indexed(indexed) => indexed.base == Base::Address(7),
            _ => false,
        };
        if seen.range.is_none() {
            seen.range = match touch.operand {
                Operand::Absolute(first) => {
                    first.checked_add(touch.len - 1).map(|last| (first, last))
                }
                _ if on_stack => Some((self.stack.wrapping_sub(2), self.stack.wrapping_sub(2))),
                _ => None,
            };
        }
        // Reads of the stack go the way of its writes, so that one check serves both.
        let writable = |(first, last): (u32, u32)| {
            [first, last]
                .iter()
                .all(|&address| self.view.locate(address, 1, Intent::Write).is_some())
        };
        let as_write = on_stack && seen.range.is_some_and(writable);
        match (self.choose(seen, if as_write { Intent::Write } else { touch.intent }), seen.range) {
            // What lies far above the stack may come and go, and the stack stay.
            (Route::Window(window), Some((_, last)))
                if on_stack && window.assumed_len.is_none() =>
            {
                let needed = (last - window.start).saturating_add(STACK_HEADROOM);
                let assumed_len = Some(needed.min(self.windows.len(window.slot)));
                Route::Window(Window { assumed_len, ..window })
            }
            (route, _) => route,
        }
    }

    fn choose(&mut self, seen: Seen, intent: Intent) -> Route {
        let range = seen.range.filter(|_| self.use_windows);
        match range.and_then(|range| self.windows.around(self.view, self.limits, range, intent)) {
            Some(window) => Route::Window(window),
            None if seen.unpaged => Route::Asked(intent),
            None => Route::Paged(intent),
        }
    }
}
