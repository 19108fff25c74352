//! Regions: graphs of guest instructions that are compiled as one function.

pub mod access;
pub mod form;
pub mod plan;
mod unroll;

use lift68k_interp::instruction::Instruction;
use lift68k_interp::timing::Cycles;
use smallvec::SmallVec;

use crate::memory::Intent;
use crate::windows::Window;

/// The two kinds of compiled code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Tier {
    /// Made at once, an instruction at a time. It counts runs, and can stop anywhere.
    Baseline,
    /// Made by Cranelift for hot code. It starts only at loops, routines and returns.
    Optimised,
}

/// An index into [`Region::nodes`].
pub type NodeId = usize;

/// What happens on the way to an address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Edge {
    /// It is in this region.
    To(NodeId),
    /// Another region may have it.
    Leave,
    /// It is the interpreter's.
    Interpret,
    /// It cannot be fetched quietly, so the interpreter must run the instruction that goes there.
    Refuse,
}

/// An address that may come after an instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Successor {
    /// The address.
    pub pc: u32,
    /// How to get there.
    pub edge: Edge,
    /// About how often the instruction there has run.
    pub runs: u32,
}

/// How compiled code finds the host address of an access.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Route {
    /// Its address is a constant, which this window is taken to hold.
    Fixed(Window),
    /// It expects this window.
    Window(Window),
    /// It looks in the page table for this intent.
    Paged(Intent),
    /// It asks the memory map, which also knows about parts of pages.
    Asked(Intent),
}

impl Route {
    /// What an access that has come this way may do.
    pub fn intent(self) -> Intent {
        match self {
            Route::Fixed(window) | Route::Window(window) => window.intent,
            Route::Paged(intent) | Route::Asked(intent) => intent,
        }
    }
}

/// One instruction of a region. An inlined routine has its own nodes for each call.
#[derive(Clone, Debug)]
pub struct Node {
    /// The instruction.
    pub instruction: Instruction,
    /// Its cost.
    pub cycles: Cycles,
    /// About how often it has run.
    pub runs: u32,
    /// Whether it is no place to enter, as in an inlined routine.
    pub inlined: bool,
    /// The routes of its accesses, by [`Role`](crate::effects::Role).
    pub routes: [Route; 3],
    /// For the source and the destination, how far their windows go on beyond all that they have
    /// been seen to touch.
    pub headroom: [u32; 2],
    /// For the source and the destination, the host address of their extension words if the
    /// program keeps patching those. They are then read at run time.
    pub patched: [Option<usize>; 2],
    /// For a branch, its target and then the next instruction, and that again for a DBcc whose
    /// condition can hold. For a computed jump, the targets that are worth testing for.
    pub successors: SmallVec<[Successor; 3]>,
    /// Whether it may also go to an address that is not among its successors.
    pub open_ended: bool,
}

impl Node {
    /// The successors that are in the region.
    pub fn inner_successors(&self) -> impl DoubleEndedIterator<Item = NodeId> {
        self.successors.iter().filter_map(|successor| match successor.edge {
            Edge::To(node) => Some(node),
            _ => None,
        })
    }
}

/// A graph of instructions. The first node is the root.
#[derive(Clone, Debug)]
pub struct Region {
    /// The instructions.
    pub nodes: Vec<Node>,
    /// The root, and the instructions that calls return to.
    pub starts: Vec<NodeId>,
    /// Whether warm code around it has been left out, which will want to come back in the middle.
    pub partial: bool,
    /// The addresses that have been left out because they have hardly run.
    pub cold_exits: Vec<u32>,
}

impl Region {
    /// The windows whose size it takes for granted, by slot, with that size.
    pub fn assumed_lens(&self) -> Vec<(usize, u32)> {
        let routes = self.nodes.iter().flat_map(|node| node.routes);
        let mut lens: Vec<(usize, u32)> = routes
            .filter_map(|route| match route {
                Route::Fixed(window) | Route::Window(window) => {
                    Some((window.slot, window.assumed_len?))
                }
                _ => None,
            })
            .collect();
        lens.sort_unstable_by(|a, b| b.cmp(a));
        lens.dedup_by_key(|&mut (slot, _)| slot);
        lens
    }
}
