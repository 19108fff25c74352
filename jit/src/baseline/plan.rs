//! Divides a unit into blocks, and finds which flags anybody can see.

use crate::effects::{self, ALL, Effects, Flow, NZVC, StateSet};
use crate::region::{Edge, Node};

/// The most cycles that one budget check covers.
const MAX_SPAN: u32 = 400;

/// The furthest that an instruction is from the start of its block.
pub const MAX_BLOCK_BYTES: u32 = 256;

/// The facts about one instruction.
#[derive(Clone, Copy, Debug, Default)]
pub struct Step {
    pub effects: Effects,
    /// If a block starts here, how many instructions it has, and otherwise 0. Only there can other
    /// code jump in.
    pub block_len: u8,
    /// Whether the code can be left and entered here.
    pub is_point: bool,
    pub checks_budget: bool,
    /// The most cycles until the last instruction before the next budget check starts.
    pub need: u16,
    /// What may be read after this instruction before it is replaced, also by way of an exit.
    pub exposed_after: StateSet,
}

/// Fills `steps`. With `precise`, every instruction has a safepoint and a budget check.
pub fn plan(nodes: &[Node], precise: bool, steps: &mut Vec<Step>) {
    steps.clear();
    steps.extend(nodes.iter().map(|node| Step {
        effects: Effects::of(&node.instruction, [true; 2]),
        ..Step::default()
    }));
    mark_blocks(nodes, steps);

    let (mut len, mut need, mut exposed) = (0, 0, ALL);
    for (node, step) in nodes.iter().zip(steps).rev() {
        let refused = node.successors.iter().any(|successor| successor.edge == Edge::Refuse);
        let starts_block = step.block_len > 0;
        need = if precise || len == 0 { 0 } else { need + node.cycles.worst() };
        len += 1;
        if effects::flow(&node.instruction) != Flow::Straight {
            exposed = ALL;
        }
        step.checks_budget = starts_block || precise;
        step.is_point = step.checks_budget || step.effects.may_exit || refused || node.open_ended;
        (step.need, step.exposed_after) = (need as u16, exposed);
        exposed = match step.is_point {
            true => ALL,
            false => exposed & !step.effects.writes | step.effects.reads,
        };
        if starts_block {
            step.block_len = std::mem::take(&mut len);
        }
    }
}

/// Gives the first instruction of each block a length of 1.
fn mark_blocks(nodes: &[Node], steps: &mut [Step]) {
    let (mut start, mut span, mut carries_on) = (0, 0, false);
    for (id, node) in nodes.iter().enumerate() {
        let address = node.instruction.address;
        if !carries_on || span > MAX_SPAN || address - start > MAX_BLOCK_BYTES {
            steps[id].block_len = 1;
        }
        if steps[id].block_len > 0 {
            (start, span) = (address, 0);
        }
        span += node.cycles.worst();

        // A block goes on past a branch only for a second test of the same flags.
        let tests_again = steps.get(id + 1).is_some_and(|next| next.effects.reads & NZVC != 0);
        let onward = match effects::flow(&node.instruction) {
            Flow::Straight => Some(0),
            Flow::Branch(_) if tests_again => Some(1),
            _ => None,
        };
        carries_on = false;
        for (index, successor) in node.successors.iter().enumerate() {
            match successor.edge {
                Edge::To(_) if onward == Some(index) => carries_on = true,
                Edge::To(to) => steps[to].block_len = 1,
                _ => {}
            }
        }
    }
}
