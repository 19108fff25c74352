//! The baseline tier: code that costs next to nothing to make, and that gathers the profile.
//!
//! It translates a *unit* at a time, in the same four stages as the optimised tier: [`form`],
//! [`plan`], [lower](crate::lower::baseline) and emit. Only the last knows the host.

mod form;
pub mod ir;
pub mod plan;
pub mod point;
mod x64;

use self::ir::Ir;
use self::plan::Step;
use self::point::Point;
pub use self::x64::{is_supported, stubs};
use crate::lower::{self, Target, WrongLiveness};
use crate::region::Node;

/// What baseline code returns in place of a point's number when a link is empty.
pub const MISSED: u32 = u32::MAX;

/// The offsets of the code through which a region jumps to baseline code.
#[derive(Clone, Copy, Debug)]
pub struct Stubs {
    /// For code that is not optimised.
    pub descend: u32,
    /// For when the deadline is near. From there on only baseline code runs.
    pub handover: u32,
}

/// What the cache has set aside for a unit.
#[derive(Clone, Copy)]
pub struct Placement {
    /// The number of its first point.
    pub first_point: u32,
    /// The offset of its page's table of links.
    pub table: u32,
}

/// One unit on its way through the stages. The buffers serve the next one too.
#[derive(Default)]
pub struct Translator {
    pub nodes: Vec<Node>,
    pub points: Vec<Point>,
    steps: Vec<Step>,
    ir: Ir,
    buffers: x64::Buffers,
}

impl Translator {
    /// Plans and lowers the nodes.
    pub fn lower(&mut self, precise: bool, target: &Target) -> Result<(), WrongLiveness> {
        plan::plan(&self.nodes, precise, &mut self.steps);
        lower::baseline::lower((&self.nodes, &self.steps), target, &mut self.ir, &mut self.points)?;
        let mut rest = &self.nodes[..];
        for point in self.points.iter_mut().filter(|point| point.block_len > 0) {
            let (block, later) = rest.split_at(point.block_len.into());
            point.block_bytes = block.iter().map(|node| u16::from(node.instruction.length)).sum();
            rest = later;
        }
        Ok(())
    }

    /// Emits what has been lowered, and completes the points.
    pub fn emit(&mut self, target: &Target, placement: Placement) {
        self.buffers.emit(&self.ir, &mut self.points, target, placement);
    }

    /// The operations and the code, as text.
    pub fn listing(&self) -> String {
        let ops = (0..).zip(&self.ir.ops).map(|(number, (op, _))| format!("v{number}: {op:x?}\n"));
        let rows = self.code().chunks(16).map(|row| format!("{row:02x?}\n"));
        format!(
            "; Operations\n{}\n; Host code\n{}",
            ops.collect::<String>(),
            rows.collect::<String>()
        )
    }

    /// What has been emitted.
    pub fn code(&self) -> &[u8] {
        self.buffers.code()
    }
}
