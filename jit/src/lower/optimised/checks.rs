//! Proving that an address is plain.
//!
//! Accesses at constant distances from one value form a *group* and share one check. The check
//! is made for the first and widened in place for the others. That is safe, since a check that
//! fails early only hands more to the interpreter.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{
    Block, Inst, InstBuilder, InstructionData, MemFlagsData, Value, types,
};

use super::RegionLowering;
use crate::effects::Role;
use crate::exit::ExitKind;
use crate::helpers;
use crate::lower::memory::{Location, remember};
use crate::memory::{Intent, PAGE_BITS};
use crate::region::{NodeId, Route};
use crate::shared::{Limits, MAX_EXTENT, Shared};
use crate::windows::Window;

const PAGE_SIZE: u32 = 1 << PAGE_BITS;

/// The largest index for which a whole table is checked.
const MAX_TABLE: u32 = 0x3FFF;

/// How many operations back to look for what keeps an index small.
const INDEX_DEPTH: u32 = 9;

/// Bytes that one check has shown to be plain and side by side on the host.
pub struct Group {
    route: Route,
    /// The guest address that distances count from, as a variable and a constant.
    anchor: (Option<Value>, u32),
    /// Whether the check also shows that the anchor is even.
    even: bool,
    /// The distances that are covered.
    low: i32,
    high: i32,
    /// The anchor's host address, as a pointer and a displacement.
    host: (Value, i32),
    /// The checks that show it: one, one on each way into a loop, or none that can be widened.
    checks: Vec<Check>,
}

/// The instructions of a check that depend on its extent.
#[derive(Clone, Copy)]
struct Check {
    /// The constant for the lowest distance.
    low: Inst,
    /// The constant or the load that gives the limit.
    limit: Inst,
}

impl Group {
    /// One address that needs no check of its own.
    fn unchecked(
        route: Route,
        anchor: (Option<Value>, u32),
        even: bool,
        host: (Value, i32),
    ) -> Group {
        Group { route, anchor, even, low: 0, high: 0, host, checks: Vec::new() }
    }

    fn max_extent(&self) -> i32 {
        match self.route {
            Route::Window(Window { assumed_len: Some(_), .. }) => i16::MAX.into(),
            _ => MAX_EXTENT as i32,
        }
    }
}

impl RegionLowering<'_, '_> {
    /// Checks that the `len` bytes at `address` are plain. With `words`, they are moved in units
    /// that the older models want aligned.
    pub(super) fn check_access(
        &mut self,
        address: Value,
        len: u32,
        words: bool,
        role: Role,
    ) -> Location {
        let route = self.node().routes[role as usize];
        let even = words && self.traits.aligned_data;
        let anchor = self.split(address);
        if let (Route::Fixed(window), (None, address)) = (route, anchor) {
            let host = self.host_address(window.host + (address - window.start) as usize);
            self.scope.groups.push(Group::unchecked(route, anchor, even, host));
            return self.location(self.scope.groups.len() - 1, 0);
        }
        if let Some(location) = self.join_group(anchor, len as i32, even, route) {
            return location;
        }
        let (host, check) = match route {
            Route::Fixed(window) | Route::Window(window) => {
                let exit = self.checkpoint();
                let (offset, check) = self.check_window(address, even, window, exit);
                let direct = self.by_guest_address(window, address);
                (direct.unwrap_or_else(|| self.in_window(window, offset)), Some(check))
            }
            Route::Paged(intent) => self.check_page(address, even, intent),
            Route::Asked(intent) => (self.ask_memory(address, len, even, intent), None),
        };
        let (group, checks) = (self.scope.groups.len(), check.into_iter().collect());
        self.scope.groups.push(Group {
            route,
            anchor,
            even,
            low: 0,
            high: len as i32,
            host,
            checks,
        });
        self.adjust_checks(group);
        if self.target.tuning.group_checks {
            remember(&mut self.path.groups, group);
        }
        self.location(group, 0)
    }

    fn location(&self, group: usize, distance: i32) -> Location {
        Location { group, host: self.scope.groups[group].host, distance }
    }

    /// Checks all of the table at `base`, if `index` can only be small and the table is likely to
    /// fit its window. That check can then be shared, or need not be made at run time.
    pub(super) fn check_table(
        &mut self,
        base: Value,
        index: Value,
        len: u32,
        role: Role,
    ) -> Option<Location> {
        let last = self.possible_ones(index, INDEX_DEPTH);
        let words = len > 1;
        if last > MAX_TABLE.min(self.node().headroom[role as usize])
            || last == 0
            || words && !last.is_multiple_of(2)
        {
            return None;
        }
        let table = self.locate(base, last + len, words, role);
        let Group { route, anchor, even, host: (pointer, displacement), .. } =
            self.scope.groups[table.group];
        let index = self.unsigned(types::I64, index);
        let host = (self.b.ins().iadd(pointer, index), displacement + table.distance);
        self.scope.groups.push(Group::unchecked(route, anchor, even, host));
        Some(self.location(self.scope.groups.len() - 1, 0))
    }

    /// Adds the group of a pinned register, which a loop receives as its `offset` in `window`.
    pub(super) fn add_pinned_group(&mut self, window: Window, offset: Value) {
        let (route, even) = (Route::Window(window), self.traits.aligned_data);
        let (anchor, host) = ((None, 0), (offset, 0));
        self.scope.groups.push(Group::unchecked(route, anchor, even, host));
    }

    /// At the start of a loop, makes a pinned group usable and returns the register's value.
    pub(super) fn open_pinned(&mut self, group: usize) -> Value {
        let Group { route: Route::Window(window), host: (offset, _), .. } =
            self.scope.groups[group]
        else {
            unreachable!("a pinned group has a window");
        };
        let base = self.b.ins().ireduce(types::I32, offset);
        self.scope.groups[group].anchor = (Some(base), window.start);
        self.scope.groups[group].host = self.in_window(window, offset);
        self.path.groups.push(group);
        self.offset(base, window.start)
    }

    /// On the way to `header`, the offset of register `n` in the window of its pinned `group`.
    pub(super) fn pin(&mut self, n: u8, group: usize, header: NodeId) -> Value {
        let Group { route: Route::Window(window), anchor, even, .. } = self.scope.groups[group]
        else {
            unreachable!("a pinned group has a window");
        };
        let address = self.register(n);
        if let (Some(base), true) = (anchor.0, self.split(address) == anchor) {
            return self.b.func.dfg.inst_args(self.instruction_of(base))[0];
        }
        let exit = self.exit_before(ExitKind::Guard, header);
        let (offset, check) = self.check_window(address, even, window, exit);
        self.scope.groups[group].checks.push(check);
        self.adjust_checks(group);
        offset
    }

    fn join_group(
        &mut self,
        (base, offset): (Option<Value>, u32),
        len: i32,
        even: bool,
        route: Route,
    ) -> Option<Location> {
        let (index, distance, low, high) = self.path.groups.iter().rev().find_map(|&index| {
            let group = &self.scope.groups[index];
            let distance =
                i32::from(i16::try_from(offset.wrapping_sub(group.anchor.1) as i32).ok()?);
            let allowed = group.route.intent() == Intent::Write || route.intent() == Intent::Read;
            if group.anchor.0 != base || !allowed || even && !(group.even && distance % 2 == 0) {
                return None;
            }
            let first = if group.even { distance & !1 } else { distance };
            let (low, high) = (group.low.min(first), group.high.max(distance + len));
            // Fixed addresses lie close by chance, perhaps with code between them.
            let related =
                base.is_some() && !matches!(route, Route::Asked(_)) || group.route == route;
            let widens = related && !group.checks.is_empty() && high - low <= group.max_extent();
            ((low, high) == (group.low, group.high) || widens)
                .then_some((index, distance, low, high))
        })?;
        (self.scope.groups[index].low, self.scope.groups[index].high) = (low, high);
        self.adjust_checks(index);
        Some(self.location(index, distance))
    }

    /// Makes the checks of a group cover its present extent.
    fn adjust_checks(&mut self, index: usize) {
        let Group { route, even, low, high, ref checks, .. } = self.scope.groups[index];
        let beyond_first = (high - low).max(1) as u32 - 1;
        let starts_within =
            |len: u32| len.saturating_sub(beyond_first).div_ceil(1 + u32::from(even));
        for check in checks {
            let function = &mut *self.b.func;
            function.replace(check.low).iconst(types::I32, i64::from(low as u32));
            let len = match route {
                Route::Fixed(window) | Route::Window(window) => {
                    window.assumed_len.ok_or(window.slot)
                }
                _ => Ok(PAGE_SIZE),
            };
            match (len, &mut function.dfg.insts[check.limit]) {
                (Err(slot), InstructionData::Load { offset, .. }) => {
                    let table =
                        if even { offset_of!(Limits, even) } else { offset_of!(Limits, any) };
                    let limits = offset_of!(Shared, limits) + slot * size_of::<Limits>();
                    *offset = ((limits + table) as i32 + 4 * beyond_first as i32).into();
                }
                (Ok(len), _) => {
                    _ = function
                        .replace(check.limit)
                        .iconst(types::I32, i64::from(starts_within(len)))
                }
                _ => unreachable!("a window of unknown size loads its limit"),
            }
        }
    }

    fn instruction_of(&self, value: Value) -> Inst {
        self.b.func.dfg.value_def(value).unwrap_inst()
    }

    /// With `even`, halves an offset in a way that makes an odd one too large for any limit.
    fn in_units(&mut self, offset: Value, even: bool) -> Value {
        if even { self.b.ins().rotr_imm_u(offset, 1) } else { offset }
    }

    /// Returns the 64-bit offset of `address` in `window`.
    fn check_window(
        &mut self,
        address: Value,
        even: bool,
        window: Window,
        exit: Block,
    ) -> (Value, Check) {
        let offset = self.offset(address, window.start.wrapping_neg());
        let low = self.constant(types::I32, 0);
        let lowest = self.b.ins().iadd(offset, low);
        let units = self.in_units(lowest, even);
        let limit = match window.assumed_len {
            Some(_) => self.constant(types::I32, 0),
            None => self.load_shared(types::I32, 0),
        };
        let inside = self.b.ins().icmp(IntCC::UnsignedLessThan, units, limit);
        self.proceed_if(inside, exit);
        let check = Check { low: self.instruction_of(low), limit: self.instruction_of(limit) };
        (self.back_to_anchor(lowest, low), check)
    }

    /// Widens the offset of a group's lowest byte, and adds the constant distance to its anchor.
    fn back_to_anchor(&mut self, lowest: Value, low: Value) -> Value {
        let (lowest, low) =
            (self.b.ins().uextend(types::I64, lowest), self.b.ins().sextend(types::I64, low));
        self.b.ins().isub(lowest, low)
    }

    /// The host address of a checked `address`, if it can be had from the guest's register without
    /// the offset in the window. The access then does not wait for the arithmetic of its check.
    fn by_guest_address(&mut self, window: Window, address: Value) -> Option<(Value, i32)> {
        let origin = window.host.wrapping_sub(window.start as usize);
        let (base, distance) = match self.split(address) {
            (None, _) => return None,
            // The sum is in the window, so with this distance it has not wrapped around.
            (Some(base), distance) if distance <= window.start.min(i16::MAX as u32) => {
                (base, distance)
            }
            _ if self.distance_from_shared(window.host).is_some() => return None,
            _ => (address, 0),
        };
        let displacement = self.distance_from_shared(origin.wrapping_add(distance as usize))?;
        let base = self.unsigned(types::I64, base);
        Some((self.b.ins().iadd(self.path.shared, base), displacement))
    }

    fn in_window(&mut self, window: Window, offset: Value) -> (Value, i32) {
        let (pointer, displacement) = self.host_address(window.host);
        (self.b.ins().iadd(pointer, offset), displacement)
    }

    /// The page table's entry for `address`.
    fn page_of(&mut self, address: Value, intent: Intent) -> Value {
        let tables = self.target.tables;
        let table = if intent == Intent::Read { tables.read } else { tables.write };
        let on_bus = self.masked(address, self.traits.address_mask);
        let page = self.shifted_right(on_bus, PAGE_BITS);
        let page = self.unsigned(types::I64, page);
        let (offset, (pointer, displacement)) =
            (self.shifted_left(page, 3), self.host_address(table));
        let entry = self.b.ins().iadd(pointer, offset);
        self.b.ins().load(types::I64, MemFlagsData::trusted(), entry, displacement)
    }

    fn check_page(
        &mut self,
        address: Value,
        even: bool,
        intent: Intent,
    ) -> ((Value, i32), Option<Check>) {
        let (low, limit) = (self.constant(types::I32, 0), self.constant(types::I32, 0));
        let lowest = self.b.ins().iadd(address, low);
        let page = self.page_of(lowest, intent);
        self.guard(page);

        let offset = self.masked(lowest, PAGE_SIZE - 1);
        let units = self.in_units(offset, even);
        let within = self.b.ins().icmp(IntCC::UnsignedLessThan, units, limit);
        let (checked, crossing) = (self.b.create_block(), self.cold_block());
        self.b.ins().brif(within, checked, &[], crossing, &[]);

        // It may run on into the next page if that follows on the host too.
        self.b.switch_to_block(crossing);
        let next = self.plus(lowest, PAGE_SIZE);
        let (next, expected) = (self.page_of(next, intent), self.plus(page, PAGE_SIZE));
        let (gap, odd) = (self.b.ins().bxor(next, expected), self.masked(offset, even));
        let odd = self.unsigned(types::I64, odd);
        let (wrong, exit) = (self.b.ins().bor(gap, odd), self.checkpoint());
        self.b.ins().brif(wrong, exit, &[], checked, &[]);

        self.b.switch_to_block(checked);
        let offset = self.back_to_anchor(offset, low);
        let check = Check { low: self.instruction_of(low), limit: self.instruction_of(limit) };
        ((self.b.ins().iadd(page, offset), 0), Some(check))
    }

    fn ask_memory(&mut self, address: Value, len: u32, even: bool, intent: Intent) -> (Value, i32) {
        if even {
            let odd = self.masked(address, 1);
            self.guard_against(odd);
        }
        let len = self.constant(types::I32, len);
        let writes = self.constant(types::I32, intent == Intent::Write);
        let host =
            self.call(helpers::locate as _, &[self.path.shared, address, len, writes], types::I64);
        self.guard(host);
        (host, 0)
    }
}
