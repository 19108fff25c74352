//! Where paths meet.
//!
//! What the paths agree on is kept. What is about to be read becomes a block parameter, and the
//! rest goes to the frame, which keeps exits small and host registers free.

use cranelift_codegen::ir::{Block, BlockArg, InstBuilder, types};

use super::{Arrival, RegionLowering};
use crate::effects::{EXTEND, NZVC, REGISTERS, StateSet};
use crate::lower::Path;
use crate::lower::flags::{Extend, Flags, Nzvc};
use crate::lower::registers::{Held, Register};
use crate::region::NodeId;
use crate::region::plan::members;

/// The most values that guest registers hold at once. The host also needs registers for the frame,
/// the fuel and addresses, and would otherwise spill just those, which are wanted all the time.
const MAX_HELD: usize = 9;

/// How a merge takes the guest's state.
#[derive(Clone, Copy)]
struct Shape {
    /// What is the same on all paths.
    kept: StateSet,
    /// What is passed as parameters: registers, then the packed flags.
    passed: StateSet,
    /// Which of the passed registers may be out of date in the frame.
    dirty: StateSet,
    /// What must not be lost.
    exposed: StateSet,
    /// The fuel that stays owed.
    owed: i64,
}

/// A block where paths meet.
#[derive(Clone, Copy)]
pub struct Header {
    block: Block,
    /// The group of the first pinned register. Those of the others follow it.
    first_group: usize,
}

impl RegionLowering<'_, '_> {
    /// Starts the present node with the paths that lead forward to it.
    pub(super) fn merge(&mut self, mut arrivals: Vec<Arrival>) {
        let facts = self.scope.plan.facts[self.id];
        if facts.ways_in == 1 {
            let Arrival { block, path } = arrivals.remove(0);
            self.b.switch_to_block(block);
            self.path = path;
            return;
        }
        let (shape, mut merged) = if facts.is_header {
            (self.fixed_shape(self.id), Path::in_frame(self.path.shared))
        } else {
            self.common_shape(&arrivals)
        };
        let same_pointer = arrivals.iter().all(|arrival| arrival.path.shared == merged.shared);
        let meeting = Header { block: self.b.create_block(), first_group: self.scope.groups.len() };
        self.scope.headers[self.id] = Some(meeting);
        self.receive(meeting.block, shape, &mut merged);
        for &(_, window) in &self.scope.plan.pinned[self.id] {
            let offset = self.b.append_block_param(meeting.block, types::I64);
            self.add_pinned_group(window, offset);
        }
        for Arrival { block, path } in arrivals {
            self.b.switch_to_block(block);
            self.path = path;
            self.jump_in_shape(self.id, meeting, shape);
        }
        self.b.switch_to_block(meeting.block);
        self.path = merged;
        if !same_pointer || self.path.groups.is_empty() {
            self.renew_shared();
        }
        for (group, &(n, _)) in (meeting.first_group..).zip(&self.scope.plan.pinned[self.id]) {
            let (full, dirty) = (self.open_pinned(group), shape.dirty & 1 << n != 0);
            *self.slot(n) = Register::Held(Held { full, parts: None, dirty });
        }
        members(shape.kept).for_each(|n| self.add_up_again(n));
        self.flush(shape.kept & REGISTERS & !facts.carried.changed);
    }

    /// Sends back to the frame the registers that will not be read for longest.
    pub(super) fn make_room(&mut self) {
        let next_read = self.scope.plan.facts[self.id].next_read;
        loop {
            let held = self.path.guest.registers.map(Register::held);
            let variables = held.map(|held| held.and_then(|held| self.split(held.full).0));
            let is_first =
                |n: usize| variables[n].is_some() && !variables[..n].contains(&variables[n]);
            if (0..16).filter(|&n| is_first(n)).count() <= MAX_HELD {
                return;
            }
            // Registers that share a value free its host register only together.
            let sharing = |n: usize| (0..16).filter(move |&other| variables[other] == variables[n]);
            let wanted_in = |n: usize| sharing(n).map(|other| next_read[other]).min();
            let victim =
                (0..16).filter(|&n| is_first(n)).max_by_key(|&n| wanted_in(n)).unwrap_or(0);
            sharing(victim).for_each(|n| self.release(n as u8));
        }
    }

    /// The paths may agree on a variable and a constant, but each have added them itself.
    fn add_up_again(&mut self, n: u8) {
        let Some(held) = self.slot(n).held() else { return };
        let full = match self.split(held.full) {
            (Some(base), _) if base == held.full => return,
            (Some(base), offset) => self.offset(base, offset),
            (None, value) => self.constant(types::I32, value),
        };
        *self.slot(n) = Register::Held(Held { full, parts: None, ..held });
    }

    pub(super) fn jump_to_header(&mut self, id: NodeId, header: Header) {
        self.jump_in_shape(id, header, self.fixed_shape(id));
    }

    /// The shape of a merge whose paths are not all known yet.
    fn fixed_shape(&self, id: NodeId) -> Shape {
        let facts = self.scope.plan.facts[id];
        let flags = if facts.live & NZVC == 0 { 0 } else { NZVC };
        let pinned = self.scope.plan.pinned[id].iter().fold(0, |set, &(n, _)| set | 1 << n);
        let (passed, dirty) = (facts.carried.held & !pinned | flags, facts.carried.changed);
        Shape { kept: 0, passed, dirty, exposed: facts.exposed, owed: 0 }
    }

    /// The best shape for `arrivals`, and a path with all that they agree on.
    fn common_shape(&self, arrivals: &[Arrival]) -> (Shape, Path) {
        let facts = self.scope.plan.facts[self.id];
        let mut common = arrivals[0].path.clone();
        let guests = || arrivals.iter().map(|arrival| &arrival.path.guest);
        let (mut kept, mut passed, mut dirty) = (0, 0, 0);
        for n in members(facts.exposed) {
            let all = || guests().map(|guest| guest.registers[usize::from(n)].held());
            let any_dirty = all().flatten().any(|held| held.dirty);
            match &mut common.guest.registers[usize::from(n)] {
                Register::Held(first)
                    if all().all(|it| {
                        it.is_some_and(|it| self.split(it.full) == self.split(first.full))
                    }) =>
                {
                    kept |= 1 << n;
                    first.dirty = any_dirty;
                }
                _ if facts.live & 1 << n == 0 => {}
                _ if facts.carried.held & 1 << n != 0 || all().all(|it| it.is_some()) => {
                    passed |= 1 << n;
                    dirty |= StateSet::from(any_dirty) << n & facts.carried.changed;
                }
                _ => {}
            }
        }
        let flags = common.guest.flags;
        if guests().all(|guest| Flags { extend: flags.extend, ..guest.flags } == flags) {
            kept |= NZVC;
        } else if facts.live & NZVC != 0 {
            passed |= NZVC;
        }
        if guests().all(|guest| guest.flags.extend == flags.extend) {
            kept |= EXTEND;
        }
        common.indexed.clear();
        common.groups.retain(|group| arrivals.iter().all(|it| it.path.groups.contains(group)));
        common.has_fpu = arrivals.iter().all(|it| it.path.has_fpu);
        common.stored.retain(|stored| arrivals.iter().all(|it| it.path.stored.contains(stored)));
        (Shape { kept, passed, dirty, exposed: facts.exposed, owed: common.guest.owed }, common)
    }

    /// Gives `block` its parameters, and makes `path` the state at its start.
    fn receive(&mut self, block: Block, shape: Shape, path: &mut Path) {
        let guest = &mut path.guest;
        (guest.fuel, guest.owed) = (None, shape.owed);
        for n in members(!shape.kept) {
            guest.registers[usize::from(n)] = if shape.passed & 1 << n != 0 {
                let full = self.b.append_block_param(block, types::I32);
                Register::Held(Held { full, parts: None, dirty: shape.dirty & 1 << n != 0 })
            } else if shape.exposed & 1 << n != 0 {
                Register::InFrame
            } else {
                Register::Dead
            };
        }
        if shape.passed & NZVC != 0 {
            guest.flags.set(Nzvc::Packed(self.b.append_block_param(block, types::I32)));
        } else if shape.kept & NZVC == 0 {
            let nzvc = if shape.exposed & NZVC == 0 { Nzvc::Dead } else { Nzvc::InFrame };
            guest.flags = Flags { nzvc, extend: guest.flags.extend, ..Flags::IN_FRAME };
        }
        if shape.kept & EXTEND == 0 {
            let exposed = shape.exposed & EXTEND != 0;
            guest.flags.extend = if exposed { Extend::InFrame } else { Extend::Dead };
        }
    }

    fn jump_in_shape(&mut self, id: NodeId, header: Header, shape: Shape) {
        let pinned = (header.first_group..).zip(&self.scope.plan.pinned[id]);
        let offsets: Vec<_> = pinned.map(|(group, &(n, _))| self.pin(n, group, id)).collect();
        // Flags come first: they may need a call, across which few values should live.
        let flags = (shape.passed & NZVC != 0).then(|| self.packed_nzvc());
        self.flush(shape.exposed & !(shape.kept | shape.dirty | shape.passed & NZVC));
        let mut arguments: Vec<BlockArg> = Vec::new();
        self.pin_fuel(shape.owed);
        arguments.extend(members(shape.passed).map(|n| BlockArg::from(self.register(n))));
        arguments.extend(flags.map(BlockArg::from));
        arguments.extend(offsets.into_iter().map(BlockArg::from));
        self.b.ins().jump(header.block, &arguments);
    }
}
