//! Every lowered form must compile, by every route to memory and for each host.

use std::collections::HashSet;
use std::mem::discriminant;

use cranelift_codegen::Context;
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::isa::TargetIsa;
use lift68k_interp::decode::Decoder;
use lift68k_interp::instruction::{Instruction, Operation};
use lift68k_interp::model::Model;
use lift68k_interp::timing::{self, Cycles, Extra};

use crate::baseline::{Placement, Stubs, Translator};
use crate::compiler::flags;
use crate::effects::{self, Flow};
use crate::lower::Target;
use crate::lower::optimised::lower;
use crate::memory::{Intent, PageTables};
use crate::region::plan::Plan;
use crate::region::{Edge, Node, Region, Route, Successor};
use crate::windows::Window;
use crate::{Tuning, is_lowered};

/// One instruction of each operation, size and pair of modes, and for the FPU of each format.
fn forms(model: Model) -> Vec<Instruction> {
    let decoder = Decoder::new(model, true);
    let mut seen = HashSet::new();
    let mut found = Vec::new();
    for word in 0..=u16::MAX {
        let opcode = decoder.opcode(word);
        let commands = if opcode.operation == Operation::FpuGeneral { 64 } else { 1 };
        for extension in (0..commands).map(|high| high << 10 | 0x22) {
            let words = |address| Some(if address == 0x1000 { word } else { extension });
            let modes = [opcode.src, opcode.dst].map(|mode| discriminant(&mode));
            if let Ok(instruction) = decoder.instruction(0x1000, words)
                && is_lowered(model, &instruction)
                && seen.insert((opcode.operation, opcode.size, modes, extension))
            {
                found.push(instruction);
            }
        }
    }
    found
}

fn region_of(model: Model, instruction: Instruction, route: Route) -> Region {
    let next = instruction.next_address();
    let targets = match effects::flow(&instruction) {
        Flow::Straight => vec![next],
        Flow::Branch(target) => effects::ways(&instruction, target).collect(),
        Flow::Jump(target) | Flow::Call(target) => target.into_iter().collect(),
        Flow::Return => Vec::new(),
    };
    let node = Node {
        instruction,
        cycles: timing::cycles(model, &instruction),
        runs: 0,
        inlined: false,
        routes: [route; 3],
        headroom: [0; 2],
        patched: [None; 2],
        open_ended: targets.is_empty(),
        successors: targets
            .iter()
            .map(|&pc| Successor { pc, edge: Edge::Leave, runs: 0 })
            .collect(),
    };
    Region { nodes: vec![node], starts: vec![0], partial: false, cold_exits: Vec::new() }
}

fn target(model: Model) -> Target {
    Target {
        model,
        shared: 1 << 20,
        counters_offset: 1 << 23,
        code_offset: 1 << 24,
        stubs: Some(Stubs { descend: 32, handover: 64 }),
        activity: None,
        tables: PageTables { read: 1 << 41, write: (1 << 41) + (1 << 23) },
        tuning: Tuning::default(),
    }
}

fn compile_every_form(isa: &dyn TargetIsa) {
    let window =
        Window { slot: 1, start: 0, host: 1 << 40, intent: Intent::Write, assumed_len: None };
    let routes = [
        Route::Window(window),
        Route::Window(Window { assumed_len: Some(1 << 20), ..window }),
        Route::Paged(Intent::Write),
        Route::Asked(Intent::Write),
    ];
    for model in [Model::M68000, Model::M68020] {
        let target = target(model);
        let forms = forms(model);
        assert!(forms.len() > 1400, "{} forms", forms.len());
        for (index, instruction) in forms.into_iter().enumerate() {
            let mut region = region_of(model, instruction, routes[index % routes.len()]);
            let (plan, mut context) = (Plan::of(&mut region, &target), Context::new());
            lower((&region, &plan), 0, &target, isa.frontend_config(), &mut context.func).unwrap();
            let compiled = context.compile(isa, &mut ControlPlane::default());
            let compiled =
                compiled.unwrap_or_else(|error| panic!("{instruction}: {:?}", error.inner));
            assert!(compiled.buffer.relocs().is_empty(), "{instruction} needs a library routine");
        }
    }
}

/// The fuel's instruction count has room only if this holds.
#[test]
fn no_instruction_takes_less_than_a_cycle() {
    for &model in Model::ALL {
        for instruction in forms(model) {
            let Cycles { fixed, extra } = timing::cycles(model, &instruction);
            let least = match extra {
                Extra::Branch { taken, not_taken } => taken.min(not_taken),
                Extra::Loop { condition_true, taken, expired } => {
                    condition_true.min(taken).min(expired)
                }
                _ => 0,
            };
            assert!(fixed + least >= 1, "{model}: {instruction}");
        }
    }
}

#[test]
fn every_form_has_baseline_code() {
    let mut translator = Translator::default();
    for (model, precise) in [(Model::M68000, true), (Model::M68020, false)] {
        for instruction in forms(model) {
            translator.nodes = region_of(model, instruction, Route::Paged(Intent::Write)).nodes;
            translator.lower(precise, &target(model)).unwrap();
            translator.emit(&target(model), Placement { first_point: 1, table: 0 });
            assert_eq!(translator.points.len(), 1, "{instruction}");
            assert!(translator.code().len() < 4096, "{instruction}");
        }
    }
}

#[test]
fn every_form_compiles_for_the_host() {
    compile_every_form(&*cranelift_native::builder().unwrap().finish(flags(true)).unwrap());
}

/// No instruction set extension may be taken for granted.
#[test]
#[cfg(target_arch = "x86_64")]
fn every_form_compiles_for_the_oldest_x86_64() {
    let builder = cranelift_native::builder_with_options(false).unwrap();
    compile_every_form(&*builder.finish(flags(true)).unwrap());
}

#[test]
#[cfg_attr(not(feature = "aarch64"), ignore = "needs the aarch64 feature")]
fn every_form_compiles_for_aarch64() {
    let builder = cranelift_codegen::isa::lookup_by_name("aarch64-unknown-linux-gnu").unwrap();
    compile_every_form(&*builder.finish(flags(true)).unwrap());
}
