//! Two quick passes over a region's IR, in place of Cranelift's own optimiser.
//!
//! That one takes as long as the rest of the compiler, and moves each operation down to its first
//! use. Between the many guards of a region, that keeps operands alive and spills them. Guest code
//! is in a good order already, so these passes keep it.

mod place;
mod simplify;

use cranelift_codegen::ir::{
    DataFlowGraph, Function, Inst, InstBuilder, InstructionData, Opcode, Value, types,
};

/// Optimises `function`, whose layout must put each definition before its uses. Each
/// `get_frame_pointer` stands for the constant `shared`, which must be neither folded nor copied.
pub fn optimise(function: &mut Function, shared: usize) {
    simplify::run(function);
    place::run(function);
    for inst in instructions(function) {
        if function.dfg.insts[inst].opcode() == Opcode::GetFramePointer {
            function.replace(inst).iconst(types::I64, shared as i64);
        }
    }
}

fn instructions(function: &Function) -> Vec<Inst> {
    function.layout.blocks().flat_map(|block| function.layout.block_insts(block)).collect()
}

/// The instruction that defines `value`, unless it is a block's parameter.
pub fn definition(dfg: &DataFlowGraph, value: Value) -> Option<InstructionData> {
    dfg.value_def(value).inst().map(|inst| dfg.insts[inst])
}

/// The zero-extended bits of `value`, if it is a constant.
pub fn constant(dfg: &DataFlowGraph, value: Value) -> Option<u64> {
    match definition(dfg, value)? {
        InstructionData::UnaryImm { opcode: Opcode::Iconst, imm } => Some(imm.bits() as u64),
        _ => None,
    }
}

/// Whether `inst` does nothing but compute one value from its arguments.
fn is_pure(dfg: &DataFlowGraph, inst: Inst) -> bool {
    use InstructionData::*;
    let data = dfg.insts[inst];
    matches!(
        data,
        UnaryImm { .. } | Unary { .. } | Binary { .. } | Ternary { .. } | IntCompare { .. }
    ) && !data.opcode().can_trap()
        && !data.opcode().other_side_effects()
}
