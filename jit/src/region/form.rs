//! Chooses the instructions of a region, hottest first.

use std::collections::BinaryHeap;

use lift68k_interp::cpu::LeafHooks;
use lift68k_interp::decode::Decoder;
use lift68k_interp::instruction::Instruction;
use lift68k_interp::model::{Model, Traits};
use lift68k_interp::timing;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::{Edge, Node, NodeId, Region, Route, Successor, Tier};
use crate::cache::pages::page_of;
use crate::effects::{self, Flow};
use crate::memory::Intent;
use crate::options::Tuning;
use crate::profile::Profile;
use crate::view::View;

/// Code that has run this many times less than the root is left out.
const COLD_RATIO: u32 = 1024;

/// A region that is smaller than this goes on into code that others have.
const MIN_REGION: usize = 12;

/// How deep inlined calls may nest.
const MAX_INLINE_DEPTH: usize = 4;

/// The most targets of a computed call that is inlined, or of a jump in a routine that is.
const MAX_INLINED_TARGETS: usize = 3;

/// The most places in its own region that a return tests for.
const MAX_RETURNS: usize = 3;

/// What a region or a unit is formed from.
pub struct Former<'a> {
    /// The kind of code to make.
    pub tier: Tier,
    /// The processor.
    pub model: Model,
    /// Its decoder.
    pub decoder: Decoder,
    /// Its leaf hooks.
    pub leaf_hooks: &'a LeafHooks,
    /// Its memory.
    pub view: View<'a>,
    /// What the interpreter has seen.
    pub profile: &'a Profile,
    /// The limits.
    pub tuning: &'a Tuning,
    /// Addresses that only the interpreter may run.
    pub barriers: &'a FxHashSet<u32>,
    /// The pages that are known to be switched.
    pub banked: &'a FxHashSet<u32>,
    /// About how often an address has run.
    pub runs: &'a dyn Fn(u32) -> u32,
    /// The size of the region that can already be entered at an address, if it is to stay.
    pub entered_size: &'a dyn Fn(u32) -> Option<usize>,
    /// How many instructions that other regions have may be compiled again.
    pub copy_allowance: usize,
}

/// The addresses that the inlined calls around an instruction return to, innermost last.
type CallStack = Vec<u32>;

/// An address that waits for a place in the region.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Wanted {
    priority: u32,
    /// Among equals the latest goes first, so that a path is followed to its end.
    sequence: usize,
    pc: u32,
    calls: CallStack,
    /// The node and successor that lead here. None for the return from a call.
    from: Option<(NodeId, usize)>,
}

struct Growth {
    region: Region,
    known: FxHashMap<(u32, CallStack), NodeId>,
    wanted: BinaryHeap<Wanted>,
    sequence: usize,
    min_runs: u32,
    copy_allowance: usize,
    /// Whether side paths are finished before the main path goes on.
    coldest_first: bool,
    overflowed: bool,
}

impl Growth {
    fn want(&mut self, priority: u32, pc: u32, calls: CallStack, from: Option<(NodeId, usize)>) {
        self.sequence += 1;
        self.wanted.push(Wanted { priority, sequence: self.sequence, pc, calls, from });
    }
}

impl Former<'_> {
    /// The region that starts at `root`, unless that instruction is the interpreter's. Its
    /// routes are still to be chosen.
    pub fn form(&self, root: u32) -> Option<Region> {
        let instruction = self.lowered(root)?;
        let mut growth = self.grow(instruction, false);
        // Cutting long code along its hottest path would make a region of every side path.
        let loops =
            growth.region.nodes.iter().any(|node| node.inner_successors().any(|to| to == 0));
        if growth.overflowed && !loops {
            growth = self.grow(instruction, true);
        }
        self.join_calls_and_returns(&mut growth);
        // A guess that leaves the region pays only as one of several, by giving the host a jump
        // that always goes the same way. The root's is kept, so that a region always does something.
        for node in growth.region.nodes.iter_mut().skip(1).filter(|node| node.open_ended) {
            if node.successors.len() == 1 || effects::flow(&node.instruction) == Flow::Return {
                node.successors.retain(|successor| matches!(successor.edge, Edge::To(_)));
            }
        }
        Some(Region { partial: growth.overflowed, ..growth.region })
    }

    fn grow(&self, root: Instruction, coldest_first: bool) -> Growth {
        let root_runs = (self.runs)(root.address);
        let mut growth = Growth {
            region: Region {
                nodes: Vec::new(),
                starts: vec![0],
                partial: false,
                cold_exits: Vec::new(),
            },
            known: FxHashMap::default(),
            wanted: BinaryHeap::new(),
            sequence: 0,
            min_runs: if self.tuning.unseen_code { 0 } else { (root_runs / COLD_RATIO).max(1) },
            copy_allowance: self.copy_allowance,
            coldest_first,
            overflowed: false,
        };
        self.add(&mut growth, root, Vec::new(), root_runs);
        while let Some(wanted) = growth.wanted.pop() {
            let from = wanted.from;
            match (from, self.place(&mut growth, wanted)) {
                (Some((node, index)), edge) => {
                    growth.region.nodes[node].successors[index].edge = edge
                }
                (None, Edge::To(node)) => growth.region.starts.push(node),
                (None, _) => {}
            }
        }
        growth
    }

    /// Keeps inside the region the calls and returns that lead to its entries, as in recursion.
    fn join_calls_and_returns(&self, growth: &mut Growth) {
        let Growth { region: Region { nodes, starts, .. }, known, .. } = growth;
        let is_entry = |id: &NodeId| starts.contains(id);
        let start_at = |pc| known.get(&(pc, Vec::new())).copied().filter(is_entry);
        for node in nodes.iter_mut().filter(|node| !node.inlined) {
            match effects::flow(&node.instruction) {
                Flow::Call(_) => {
                    for successor in node.successors.iter_mut().filter(|it| it.edge == Edge::Leave)
                    {
                        successor.edge = start_at(successor.pc).map_or(Edge::Leave, Edge::To);
                    }
                }
                Flow::Return if node.successors.is_empty() => {
                    for pc in self.profile.targets(node.instruction.address).take(MAX_RETURNS) {
                        let runs = (self.runs)(pc);
                        let successor = |to| Successor { pc, edge: Edge::To(to), runs };
                        node.successors.extend(start_at(pc).map(successor));
                    }
                }
                _ => {}
            }
        }
    }

    /// Whether a jump to `pc` has no effect on the bus that anybody could see.
    pub fn can_fetch(&self, pc: u32) -> bool {
        let queued = Traits::of(self.model).prefetch_queue;
        pc.is_multiple_of(2) && (!queued || self.view.locate(pc, 4, Intent::Read).is_some())
    }

    /// The instruction at `pc`, if compiled code can run it.
    pub fn lowered(&self, pc: u32) -> Option<Instruction> {
        if !self.can_fetch(pc) || self.barriers.contains(&pc) {
            return None;
        }
        let instruction = self.decoder.instruction(pc, |address| self.view.word(address)).ok()?;
        self.view.locate(pc, instruction.length.into(), Intent::Read)?;
        let is_optimised = self.tier == Tier::Optimised;
        let mut patched = self.profile.volatile_words(pc, instruction.length.into());
        let steady = patched.all(|word| {
            let mut operands = effects::patchable_words(&instruction).into_iter().flatten();
            operands.any(|(at, len)| word.wrapping_sub(at) < len)
                || !is_optimised && !self.profile.is_restless_word(word)
        });
        let lowered = match effects::trap_number(&instruction) {
            Some(number) => self.leaf_hooks.get(number).is_some(),
            None => effects::is_lowered(self.model, &instruction),
        };
        (lowered && steady && !(is_optimised && self.is_refused(pc))).then_some(instruction)
    }

    /// Whether code at `from` may count on what is at `to`, as far as bank switches have shown.
    pub fn stays_mapped(&self, from: u32, to: u32) -> bool {
        let pages = [from, to].map(page_of);
        pages[0] == pages[1] || !pages.iter().any(|page| self.banked.contains(page))
    }

    /// The node of `instruction`, with no successors and no routes yet.
    pub fn node(&self, instruction: Instruction) -> Node {
        let mut cycles = timing::cycles(self.model, &instruction);
        if effects::trap_number(&instruction).is_some() {
            cycles.fixed = timing::answered_trap(self.model);
        }
        let mut patched = [None; 2];
        if self
            .profile
            .volatile_words(instruction.address, instruction.length.into())
            .next()
            .is_some()
        {
            patched = effects::patchable_words(&instruction).map(|words| {
                let (address, len) = words?;
                self.profile.volatile_words(address, len).next()?;
                self.view.locate(address, len, Intent::Read)
            });
        }
        Node {
            instruction,
            cycles,
            runs: 0,
            inlined: false,
            routes: [Route::Paged(Intent::Write); 3],
            headroom: [0; 2],
            patched,
            successors: SmallVec::new(),
            open_ended: false,
        }
    }

    fn is_refused(&self, pc: u32) -> bool {
        self.profile.site(pc).is_some_and(|site| site.seen.iter().any(|seen| seen.is_refused()))
    }

    fn place(&self, growth: &mut Growth, wanted: Wanted) -> Edge {
        let Wanted { priority, pc, calls, from, .. } = wanted;
        let key = (pc, calls);
        if let Some(&node) = growth.known.get(&key) {
            return Edge::To(node);
        }
        if !self.can_fetch(pc) {
            return Edge::Refuse;
        }
        if !self.stays_mapped(growth.region.nodes[0].instruction.address, pc) {
            return Edge::Leave;
        }
        let Some(instruction) = self.lowered(pc) else {
            // What is refused or rewritten today may be compiled tomorrow.
            if self.is_refused(pc) || self.profile.is_volatile_word(pc) {
                growth.region.cold_exits.push(pc);
                return Edge::Leave;
            }
            return Edge::Interpret;
        };
        if (self.runs)(pc) < growth.min_runs {
            growth.region.cold_exits.push(pc);
            return Edge::Leave;
        }
        if key.1.is_empty() && !self.may_copy(growth, pc, from) {
            return Edge::Leave;
        }
        if growth.region.nodes.len() >= self.tuning.region_limit() {
            growth.overflowed = true;
            return Edge::Leave;
        }
        Edge::To(self.add(growth, instruction, key.1, priority))
    }

    /// Whether to take in `pc`, given that other regions may have it already.
    fn may_copy(&self, growth: &mut Growth, pc: u32, from: Option<(NodeId, usize)>) -> bool {
        let nodes = &growth.region.nodes;
        // Passing another region's entry is worth it only to swallow that region whole.
        if let Some(other) = (self.entered_size)(pc) {
            let fits = nodes.len() + other <= self.tuning.region_limit();
            let whole = fits && other <= growth.copy_allowance && !growth.coldest_first;
            return from.is_some() && whole;
        }
        if self.profile.site(pc).is_none_or(|site| site.copies == 0) {
            return true;
        }
        // With the allowance spent, it ends at a branch, where other regions will end too.
        growth.copy_allowance = growth.copy_allowance.saturating_sub(1);
        let straight =
            |(id, _): (NodeId, usize)| effects::flow(&nodes[id].instruction) == Flow::Straight;
        growth.copy_allowance > 0 || nodes.len() < MIN_REGION || from.is_some_and(straight)
    }

    fn add(
        &self,
        growth: &mut Growth,
        instruction: Instruction,
        mut calls: CallStack,
        priority: u32,
    ) -> NodeId {
        let id = growth.region.nodes.len();
        let (pc, next) = (instruction.address, instruction.next_address());
        growth.known.insert((pc, calls.clone()), id);
        let inlined = !calls.is_empty();

        let flow = effects::flow(&instruction);
        let mut open_ended = matches!(flow, Flow::Jump(None) | Flow::Call(None) | Flow::Return);
        let mut targets = match flow {
            Flow::Straight => vec![next],
            Flow::Branch(target) => effects::ways(&instruction, target).collect(),
            Flow::Jump(target) | Flow::Call(target) => self.targets(pc, target),
            Flow::Return if inlined => calls.pop().into_iter().collect(),
            Flow::Return if id == 0 && self.tuning.unseen_code => self.targets(pc, None),
            Flow::Return => Vec::new(),
        };
        let mut followed = true;
        if let Flow::Call(_) = flow {
            let inlines = (1..=MAX_INLINED_TARGETS).contains(&targets.len())
                && targets
                    .iter()
                    .all(|&callee| self.is_small(callee, calls.len(), growth.min_runs));
            followed = inlines;
            if inlines {
                calls.push(next);
            } else if !inlined {
                let runs = (self.runs)(next);
                let priority = if growth.coldest_first { !runs } else { priority.min(runs) };
                growth.want(priority, next, Vec::new(), None);
            }
        }
        if targets.is_empty() || !followed && targets.iter().any(|&target| !self.can_fetch(target))
        {
            (targets, open_ended) = (Vec::new(), true);
        }

        let mut successors = SmallVec::new();
        for (index, &target) in targets.iter().enumerate() {
            let runs = (self.runs)(target);
            if followed {
                let priority = match targets.len() {
                    _ if growth.coldest_first => !runs,
                    1 => priority,
                    _ => priority.min(runs),
                };
                growth.want(priority, target, calls.clone(), Some((id, index)));
            }
            successors.push(Successor { pc: target, edge: Edge::Leave, runs });
        }
        let runs = (self.runs)(pc);
        let node = Node { runs, inlined, successors, open_ended, ..self.node(instruction) };
        growth.region.nodes.push(node);
        id
    }

    /// The fixed target of the jump at `pc`, or else those that it has taken most often.
    fn targets(&self, pc: u32, fixed: Option<u32>) -> Vec<u32> {
        let mut targets = match fixed {
            Some(target) => vec![target],
            None => self.profile.targets(pc).take(self.tuning.guesses.max(1)).collect(),
        };
        targets.retain(|&target| self.stays_mapped(pc, target));
        targets
    }

    /// Whether the routine at `callee`, with all that it calls, is small enough to inline.
    fn is_small(&self, callee: u32, depth: usize, min_runs: u32) -> bool {
        let mut allowance = self.tuning.inline_instructions;
        self.fits(callee, depth, min_runs, &mut allowance)
    }

    fn fits(&self, callee: u32, depth: usize, min_runs: u32, allowance: &mut usize) -> bool {
        if depth == MAX_INLINE_DEPTH || self.lowered(callee).is_none() {
            return false;
        }
        let mut visited = FxHashSet::default();
        let mut open = vec![callee];
        while let Some(pc) = open.pop() {
            if (self.runs)(pc) < min_runs || !visited.insert(pc) {
                continue;
            }
            let Some(instruction) = self.lowered(pc).filter(|_| *allowance > 0) else {
                return false;
            };
            *allowance -= 1;
            let flow = effects::flow(&instruction);
            let targets = match flow {
                Flow::Jump(fixed) | Flow::Call(fixed) => self.targets(pc, fixed),
                _ => Vec::new(),
            };
            match flow {
                Flow::Straight => open.push(instruction.next_address()),
                Flow::Branch(target) => open.extend([target, instruction.next_address()]),
                Flow::Jump(_) | Flow::Call(_)
                    if !(1..=MAX_INLINED_TARGETS).contains(&targets.len()) =>
                {
                    return false;
                }
                Flow::Jump(_) => open.extend(targets),
                Flow::Call(_) => {
                    if !targets.iter().all(|&it| self.fits(it, depth + 1, min_runs, allowance)) {
                        return false;
                    }
                    open.push(instruction.next_address());
                }
                Flow::Return => {}
            }
        }
        true
    }
}
