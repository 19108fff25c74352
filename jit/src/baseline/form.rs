//! Chooses the instructions of a unit: what has run of one page, in the order of its addresses.

use lift68k_interp::instruction::Instruction;
use smallvec::SmallVec;

use crate::effects::{self, Flow};
use crate::memory::{Intent, PAGE_BITS};
use crate::region::form::Former;
use crate::region::{Edge, Node, Route, Successor};

/// The most instructions in a unit.
const MAX_UNIT: usize = 200;

impl Former<'_> {
    /// Fills `nodes` with the unit that starts at `root`. It is empty if that instruction is the
    /// interpreter's. The unit goes to no address that `is_linked`.
    pub fn form_unit(&self, root: u32, is_linked: impl Fn(u32) -> bool, nodes: &mut Vec<Node>) {
        nodes.clear();
        let limit = self.tuning.region_instructions.min(MAX_UNIT);
        // The targets of forward branches, the nearest last.
        let (mut pc, mut ahead) = (root, SmallVec::<[u32; 16]>::new());
        let is_wanted = |pc: u32| {
            let has_run = self.tuning.unseen_code || (self.runs)(pc) > 0;
            (pc ^ root) >> PAGE_BITS == 0 && has_run && !is_linked(pc)
        };
        loop {
            let mut next = None;
            if let Some(instruction) = self.lowered(pc) {
                nodes.push(self.unit_node(instruction));
                let flow = effects::flow(&instruction);
                if let Flow::Branch(target) | Flow::Jump(Some(target)) = flow
                    && target > pc
                {
                    ahead.insert(ahead.partition_point(|&other| other > target), target);
                }
                pc = instruction.next_address().wrapping_sub(1);
                let goes_on = !matches!(flow, Flow::Jump(_) | Flow::Return);
                next = Some(instruction.next_address()).filter(|&next| goes_on && is_wanted(next));
            }
            let mut targets = std::iter::from_fn(|| ahead.pop());
            match next.or_else(|| targets.find(|&target| target > pc && is_wanted(target))) {
                Some(next) if nodes.len() < limit => pc = next,
                _ => break,
            }
        }
        join_forward_edges(nodes);
    }

    fn unit_node(&self, instruction: Instruction) -> Node {
        let mut node = self.node(instruction);
        let successor = |pc| {
            let edge = if self.can_fetch(pc) { Edge::Leave } else { Edge::Refuse };
            Successor { pc, edge, runs: 0 }
        };
        match effects::flow(&instruction) {
            Flow::Straight => node.successors.push(successor(instruction.next_address())),
            Flow::Branch(target) => {
                node.successors.extend(effects::ways(&instruction, target).map(successor))
            }
            Flow::Jump(Some(target)) | Flow::Call(Some(target))
                if self.stays_mapped(instruction.address, target) =>
            {
                node.successors.push(successor(target));
            }
            _ => node.open_ended = true,
        }
        let intents = effects::touches(self.decoder.isa(), &instruction)
            .map(|touch| touch.map_or(Intent::Read, |touch| touch.intent));
        node.routes = [intents[0], intents[1], Intent::Read].map(Route::Paged);
        node
    }
}

/// Calls and backward branches keep going through their links, which is how optimised code takes over.
fn join_forward_edges(nodes: &mut [Node]) {
    for id in 0..nodes.len() {
        let [node, later @ ..] = &mut nodes[id..] else { return };
        if matches!(effects::flow(&node.instruction), Flow::Call(_)) {
            continue;
        }
        for successor in node.successors.iter_mut().filter(|it| it.edge == Edge::Leave) {
            let found = match later.first() {
                Some(next) if next.instruction.address == successor.pc => Ok(0),
                _ => later.binary_search_by_key(&successor.pc, |node| node.instruction.address),
            };
            successor.edge = found.map_or(Edge::Leave, |distance| Edge::To(id + 1 + distance));
        }
    }
}
