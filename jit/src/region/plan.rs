//! What the lowering must know about a region's shape: order, loops, liveness and worst cases.

use lift68k_interp::instruction::{Operand, Size};
use lift68k_interp::model::{Isa, Traits};

use super::unroll::unroll;
use super::{Edge, Node, NodeId, Region, Route};
use crate::effects::{self, A0, ALL, Effects, REGISTERS, SP, StateSet};
use crate::lower::Target;
use crate::memory::Intent;
use crate::windows::Window;

/// The most guest registers that a loop keeps in host registers.
const MAX_CARRIED: usize = 8;

/// The cycles that one budget check may cover, and those that a rare path may add to it.
const MAX_SPAN: u32 = 500;
const MAX_RARE_SPAN: u32 = 150;

/// How many instructions further away a read counts for being on a rare path.
const RARE_PATH_DISTANCE: u8 = 40;

/// Code that runs this many times less than a loop's header has no say in what the loop carries.
const LOOP_RATIO: u32 = 8;

/// The registers that a loop keeps in host registers from one round to the next.
#[derive(Clone, Copy, Debug, Default)]
pub struct Carried {
    /// All of them.
    pub held: StateSet,
    /// Those that the loop changes. Their place in the frame is out of date.
    pub changed: StateSet,
}

/// The facts about the start of one node.
#[derive(Clone, Copy, Debug, Default)]
pub struct Facts {
    /// Its place in [`Plan::order`]. An edge that does not lead to a later place closes a loop.
    pub rank: usize,
    /// How many edges and entries lead here.
    pub ways_in: usize,
    /// Whether a loop closes here.
    pub is_header: bool,
    /// What the innermost loop around it carries.
    pub carried: Carried,
    /// What the region may read before replacing it.
    pub live: StateSet,
    /// What the region, or anybody after an exit, may read before it is replaced.
    pub exposed: StateSet,
    /// About how many instructions from here each register is next read.
    pub next_read: [u8; 16],
    /// Whether the budget is checked here, whichever way it is reached.
    pub checks_budget: bool,
    /// The most cycles until the last instruction before the next budget check starts.
    pub worst_cycles: u32,
}

/// The analysis of a region.
pub struct Plan {
    /// The nodes in reverse postorder.
    pub order: Vec<NodeId>,
    /// The facts of each node.
    pub facts: Vec<Facts>,
    /// The nodes at which the region can be entered.
    pub entries: Vec<NodeId>,
    /// The nodes of each loop, its header first.
    pub loops: Vec<Vec<NodeId>>,
    /// For each loop's header, the address registers that stay put in the loop and their
    /// windows. They are checked on the way in, for all the accesses that use them.
    pub pinned: Vec<Vec<(u8, Window)>>,
}

impl Plan {
    /// Plans `region`, after unrolling its small loops.
    pub fn of(region: &mut Region, Target { model, tuning, .. }: &Target) -> Plan {
        let analyse =
            |region: &Region| Plan::new(region, Traits::of(*model).isa, tuning.group_checks);
        let plan = analyse(region);
        let has_copies = tuning.unroll && unroll(region, &plan, tuning.region_instructions);
        if has_copies { analyse(region) } else { plan }
    }

    /// Analyses `region`, and with `pin` looks for registers to pin.
    fn new(region: &Region, isa: Isa, pin: bool) -> Plan {
        let checked =
            |node: &Node| [0, 1].map(|role| !matches!(node.routes[role], Route::Fixed(_)));
        let effects: Vec<Effects> =
            region.nodes.iter().map(|node| Effects::of(&node.instruction, checked(node))).collect();
        let mut plan = Plan {
            order: reverse_postorder(region),
            facts: vec![Facts::default(); region.nodes.len()],
            entries: Vec::new(),
            loops: Vec::new(),
            pinned: vec![Vec::new(); region.nodes.len()],
        };
        for (rank, &node) in plan.order.iter().enumerate() {
            plan.facts[node].rank = rank;
        }
        plan.find_ways_in(region);
        plan.place_budget_checks(region);
        plan.find_liveness(region, &effects);
        plan.find_next_reads(region, &effects);
        plan.find_carried(region, &effects, pin.then_some(isa));
        plan
    }

    /// Whether the edge from `from` to `to` closes a loop.
    pub fn closes_loop(&self, from: NodeId, to: NodeId) -> bool {
        self.facts[to].rank <= self.facts[from].rank
    }

    fn find_ways_in(&mut self, region: &Region) {
        for (from, node) in region.nodes.iter().enumerate() {
            for to in node.inner_successors() {
                self.facts[to].is_header |= self.closes_loop(from, to);
                self.facts[to].ways_in += 1;
            }
        }
        for (id, node) in region.nodes.iter().enumerate() {
            let facts = &mut self.facts[id];
            let open_join = region.partial && facts.ways_in > 1;
            let is_open = facts.is_header || open_join;
            if region.starts.contains(&id) || is_open && !node.inlined {
                self.entries.push(id);
                facts.ways_in += 1;
            }
        }
    }

    fn find_liveness(&mut self, region: &Region, effects: &[Effects]) {
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for &id in self.order.iter().rev() {
                let (node, effects) = (&region.nodes[id], effects[id]);
                let mut exits_first = effects.may_exit || self.facts[id].checks_budget;
                let (mut live, mut exposed) = (0, if node.open_ended { ALL } else { 0 });
                for successor in &node.successors {
                    match successor.edge {
                        Edge::To(to) => {
                            live |= self.facts[to].live;
                            // The way to a header checks the budget or the pinned registers.
                            let Facts { is_header, exposed: later, .. } = self.facts[to];
                            exposed |= if is_header { ALL } else { later };
                        }
                        Edge::Leave | Edge::Interpret => exposed = ALL,
                        Edge::Refuse => exits_first = true,
                    }
                }
                let before = |after: StateSet| after & !effects.writes | effects.reads;
                let found = (before(live), if exits_first { ALL } else { before(exposed) });
                let facts = &mut self.facts[id];
                changed |= found != (facts.live, facts.exposed);
                (facts.live, facts.exposed) = found;
            }
        }
    }

    fn find_next_reads(&mut self, region: &Region, effects: &[Effects]) {
        self.facts.iter_mut().for_each(|facts| facts.next_read = [u8::MAX; 16]);
        // The second round sees once around each loop.
        for &id in self.order.iter().rev().chain(self.order.iter().rev()) {
            let (node, Effects { reads, writes, .. }) = (&region.nodes[id], effects[id]);
            let mut next_read = [u8::MAX; 16];
            for to in node.inner_successors() {
                let step =
                    if region.nodes[to].runs < node.runs / 4 { RARE_PATH_DISTANCE } else { 1 };
                for (nearest, later) in next_read.iter_mut().zip(self.facts[to].next_read) {
                    *nearest = later.saturating_add(step).min(*nearest);
                }
            }
            members(writes).for_each(|n| next_read[usize::from(n)] = u8::MAX);
            members(reads).for_each(|n| next_read[usize::from(n)] = 0);
            self.facts[id].next_read = next_read;
        }
    }

    /// Every loop has a check at its end. Others keep the worst cases small, since the slower
    /// baseline code has to run for that long before each deadline.
    fn place_budget_checks(&mut self, region: &Region) {
        for &id in self.order.iter().rev() {
            let node = &region.nodes[id];
            let mut worst = 0;
            for to in node.inner_successors() {
                let rare = region.nodes[to].runs < node.runs / 4;
                let limit = if rare { MAX_RARE_SPAN } else { MAX_SPAN };
                if !self.closes_loop(id, to) {
                    let next = &mut self.facts[to];
                    next.checks_budget |= next.worst_cycles > limit && !next.is_header;
                    if !next.checks_budget {
                        worst = worst.max(node.cycles.worst() + next.worst_cycles);
                    }
                }
            }
            self.facts[id].worst_cycles = worst;
        }
    }

    fn find_carried(&mut self, region: &Region, effects: &[Effects], pin: Option<Isa>) {
        let mut predecessors = vec![Vec::new(); region.nodes.len()];
        for (from, node) in region.nodes.iter().enumerate() {
            node.inner_successors().for_each(|to| predecessors[to].push(from));
        }
        // An outer header comes before an inner one, which then claims its own nodes.
        for rank in 0..self.order.len() {
            let header = self.order[rank];
            if !self.facts[header].is_header {
                continue;
            }
            let mut body = self.loop_body(header, &predecessors);
            body.retain(|&id| region.nodes[id].runs >= region.nodes[header].runs / LOOP_RATIO);
            let changed = body.iter().fold(0, |set, &id| set | effects[id].writes);
            let live = self.facts[header].live;
            let reads = body.iter().map(|&id| (&region.nodes[id], effects[id].reads & live));
            let held = most_read(reads, MAX_CARRIED);
            if let Some(isa) = pin {
                let nodes = || body.iter().map(|&id| &region.nodes[id]);
                // Pushes and pops are expected to balance.
                let steady = members(held & (!changed | 1 << SP)).filter(|&n| n >= A0);
                self.pinned[header] =
                    steady.filter_map(|n| Some((n, window_of(n, isa, nodes())?))).collect();
            }
            for &id in &body {
                self.facts[id].carried = Carried { held, changed: changed & held };
            }
            self.loops.push(body);
        }
    }

    fn loop_body(&self, header: NodeId, predecessors: &[Vec<NodeId>]) -> Vec<NodeId> {
        let mut inside = vec![false; self.facts.len()];
        inside[header] = true;
        let mut body = vec![header];
        let mut open = predecessors[header].clone();
        while let Some(id) = open.pop() {
            if self.facts[id].rank > self.facts[header].rank && !inside[id] {
                inside[id] = true;
                body.push(id);
                open.extend(&predecessors[id]);
            }
        }
        body
    }
}

/// Up to `count` registers that these nodes read most often.
fn most_read<'a>(reads: impl Iterator<Item = (&'a Node, StateSet)>, count: usize) -> StateSet {
    let mut weights = [0_u64; 16];
    for (node, set) in reads {
        members(set).for_each(|n| weights[usize::from(n)] += u64::from(node.runs) + 1);
    }
    let mut used: Vec<usize> = (0..16).filter(|&register| weights[register] > 0).collect();
    used.sort_by_key(|&register| std::cmp::Reverse(weights[register]));
    used.iter().take(count).fold(0, |set, register| set | 1 << register)
}

/// The window that `nodes` reach words in at even distances from address register `n`, for
/// writing if any of them writes.
fn window_of<'a>(n: u8, isa: Isa, nodes: impl Iterator<Item = &'a Node>) -> Option<Window> {
    let words = nodes.filter(|node| node.instruction.opcode.size != Size::Byte);
    let touches = words
        .flat_map(|node| effects::touches(isa, &node.instruction).into_iter().zip(node.routes));
    let windows = touches.filter_map(|(touch, route)| {
        let base = match touch?.operand {
            Operand::Indirect(base)
            | Operand::PostIncrement(base)
            | Operand::PreDecrement(base) => base,
            Operand::Displacement(base, distance) if distance % 2 == 0 => base,
            _ => return None,
        };
        match route {
            Route::Window(window) if A0 + base == n && touch?.len % 2 == 0 => Some(window),
            _ => None,
        }
    });
    windows.max_by_key(|window| window.intent == Intent::Write)
}

/// The numbers of the registers in `set`.
pub fn members(set: StateSet) -> impl Iterator<Item = u8> {
    let mut rest = set & REGISTERS;
    std::iter::from_fn(move || {
        let lowest = (rest != 0).then(|| rest.trailing_zeros() as u8)?;
        rest &= rest - 1;
        Some(lowest)
    })
}

fn reverse_postorder(region: &Region) -> Vec<NodeId> {
    let mut visited = vec![false; region.nodes.len()];
    let mut order = Vec::new();
    for &start in &region.starts {
        if std::mem::replace(&mut visited[start], true) {
            continue;
        }
        let mut path = vec![(start, region.nodes[start].inner_successors())];
        while let Some((id, successors)) = path.last_mut() {
            match successors.find(|&to| !visited[to]) {
                Some(to) => {
                    visited[to] = true;
                    path.push((to, region.nodes[to].inner_successors()));
                }
                None => {
                    order.push(*id);
                    path.pop();
                }
            }
        }
    }
    order.reverse();
    order
}
