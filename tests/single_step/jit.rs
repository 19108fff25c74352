//! Every case through the JIT, on a machine that compiles one instruction at first sight.
//!
//! Compiled code does not run while tracing, so T is cleared. A case that had it set is compared
//! with the interpreter alone, and any other with its recorded result too.

use std::collections::BTreeSet;

use lift68k_interp::cpu::status;
use lift68k_interp::decode::Decoder;
use lift68k_interp::instruction::Operation;
use lift68k_runtime::internal::{Tuning, cpu, cpu_mut, is_lowered};
use lift68k_runtime::{Config, Engine, JitConfig, Machine, Model, Register, Trace};

use crate::interpreter::{load_state, same, state_of};
use crate::later;
use crate::vectors::{Case, State};

const BUS_MASK: u32 = 0xFF_FFFF;

/// A machine in the case's first state. Its own state says whether it has taken an exception.
fn machine(case: &Case, config: Config) -> Machine<bool> {
    let mut machine = Machine::with_state(config, false);
    let mut memory = machine.memory_mut();
    memory.add_ram(0..=BUS_MASK).unwrap();
    for &(address, word) in &case.before.memory {
        memory.write_u16(address, word).unwrap();
    }
    let before = State { sr: case.before.sr & !status::T1, ..case.before.clone() };
    load_state(cpu_mut(&mut machine), &before);
    machine
}

fn result(machine: &Machine<bool>, case: &Case) -> (State, u64) {
    let word = |address| machine.memory().read_u16(address).unwrap();
    (state_of(cpu(machine), &case.after, word), machine.cycles())
}

/// Whether the design leaves the case to the interpreter, though it raises no exception.
fn needs_fallback(case: &Case) -> bool {
    let word = |address| case.before.memory.iter().find(|it| it.0 == address & BUS_MASK);
    let decoded = Decoder::new(Model::M68000, false)
        .instruction(case.before.pc, |address| Some(word(address).map_or(0, |it| it.1)));
    let instruction = decoded.unwrap();
    let is_code = |address: u32| {
        let near = |start: u32, len| address.wrapping_sub(start) & BUS_MASK < len;
        near(case.before.pc, instruction.length.into()) || near(case.after.pc, 4)
    };
    let writes_code = case.bus_log.iter().any(|cycle| cycle.write && is_code(cycle.address));
    let wraps = case.bus_log.iter().any(|cycle| cycle.address >= BUS_MASK - 1);
    !is_lowered(Model::M68000, &instruction) || writes_code || wraps
}

/// Whether baseline code leaves the case to the interpreter, as it reaches memory by whole pages.
fn leaves_its_page(case: &Case) -> bool {
    let page = |address: u32| (address & BUS_MASK) >> 12;
    let code = [case.before.pc, case.after.pc, case.after.pc.wrapping_add(2)].map(page);
    let reaches = |address| case.bus_log.iter().any(|cycle| cycle.address & !1 == address);
    case.bus_log.iter().any(|cycle| {
        let word = cycle.address & !1;
        cycle.write && code.contains(&page(word)) || word % 0x1000 == 0xFFE && reaches(word + 2)
    })
}

/// Baseline code makes a computed jump only to other compiled code. So this runs the instruction at
/// the target of one, and starts the case afresh. Returns false if that was not compiled.
fn compile_target(subject: &mut Machine<bool>, case: &Case) -> bool {
    use Operation::{Jmp, Jsr, Rtr, Rts};
    let start = cpu(subject).clone();
    if !matches!(start.decoder().opcode(start.prefetch[0]).operation, Jmp | Jsr | Rts | Rtr) {
        return true;
    }
    subject.set_register(Register::Pc, case.after.pc);
    subject.run(1);
    for &(address, word) in &case.before.memory {
        subject.memory_mut().write_u16(address, word).unwrap();
    }
    *cpu_mut(subject) = start;
    subject.jit_stats().regions() > 0
}

/// Checks the case in optimised or `baseline` code, and says whether that ran it.
pub fn check(case: &Case, baseline: bool) -> Result<bool, String> {
    let mut reference = machine(case, Config::new(Model::M68000).engine(Engine::Interpreter));
    reference.set_tracer(|machine, trace| {
        *machine.state_mut() |= matches!(trace, Trace::Exception(_));
    });
    reference.run(1);

    let mut subject = machine(case, Config::new(Model::M68000).jit(eager(baseline)));
    let is_excused = baseline && (!compile_target(&mut subject, case) || leaves_its_page(case));
    let before = subject.jit_stats().compiled_instructions();
    subject.run(1);

    let (got, stats) = (result(&subject, case), subject.jit_stats());
    same("compile failure", &stats.failure(), &None)?;
    same("against the interpreter", &got, &result(&reference, case))?;
    if case.before.sr & status::T1 == 0 {
        same("against the vector", &got, &(case.after.clone(), case.cycles))?;
    }
    let compiled = stats.compiled_instructions() == before + 1;
    let is_excused = is_excused || *reference.state() || needs_fallback(case);
    same("ran compiled", &(compiled || is_excused), &true)?;
    Ok(compiled)
}

/// Compiles each instruction by itself, at first sight.
fn eager(baseline: bool) -> JitConfig {
    let tuning =
        Tuning { region_instructions: 1, baseline, regions: !baseline, ..Tuning::default() };
    JitConfig::new().threshold(0).background(false).tuning(tuning)
}

/// As [`check`], for a case of a later model. One that is traced or interrupted is left out.
pub fn check_later(case: &later::Case, baseline: bool) -> Result<bool, String> {
    if case.is_disturbed() {
        return Ok(false);
    }
    let config = Config::new(case.model).fpu(true).jit(eager(baseline));
    let mut machine = Machine::new(config);
    let pages = case.memory.keys().chain(case.written.keys()).map(|address| address & !0xFFF);
    // A frame may reach into the page below what the case lists of it, and a fetch into the next.
    let near = |page: u32| [page.wrapping_sub(0x1000), page, page.wrapping_add(0x1000)];
    let mask = lift68k_interp::model::Traits::of(case.model).address_mask;
    for page in pages.flat_map(near).map(|page| page & mask).collect::<BTreeSet<_>>() {
        machine.memory_mut().add_ram(page..=page + 0xFFF).unwrap();
    }
    for (&address, &byte) in &case.memory {
        machine.memory_mut().write_u8(address, byte).unwrap();
    }
    case.load(cpu_mut(&mut machine));
    (0..case.steps).for_each(|_| _ = machine.run(1));

    let stats = machine.jit_stats();
    same("compile failure", &stats.failure(), &None)?;
    case.compare(cpu(&machine), |address| machine.memory().read_u8(address).unwrap())?;
    Ok(stats.compiled_instructions() > 0)
}
