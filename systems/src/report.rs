//! What to tell a user about a fault.

use std::fmt::Write;

use lift68k_interp::decode::Decoder;
use lift68k_interp::model::{Feature, Traits};
use lift68k_runtime::{Machine, Register};

use crate::listing;
use crate::loader::elf::Symbols;
use crate::system::System;

/// How many instructions are shown before and after the one at fault.
const CONTEXT_LINES: usize = 3;

/// The cause, the registers, and the code around `pc`.
pub fn fault_report(system: &impl System, cause: &str, pc: u32) -> String {
    let (machine, symbols) = (system.machine(), &system.symbols());
    let place = symbols.describe(pc).map(|name| format!(" in {name}")).unwrap_or_default();
    let mut text = format!("lift68k: {cause}\nPC={pc:08X}{place}, at cycle {}\n", machine.cycles());
    text += &registers(machine);
    text += &code_around(machine, symbols, pc);
    if needs_68020(machine, pc) {
        let model = machine.model();
        _ = writeln!(
            text,
            "This is a 68020 instruction, which the {model} lacks: try --cpu 68020."
        );
    }
    text
}

fn registers<S: 'static>(machine: &Machine<S>) -> String {
    let mut text = String::new();
    for (letter, bank) in [('D', Register::DATA), ('A', Register::ADDRESS)] {
        for (number, register) in bank.into_iter().enumerate() {
            let end = if number % 4 == 3 { '\n' } else { ' ' };
            _ = write!(text, "{letter}{number}={:08X}{end}", machine.register(register));
        }
    }
    let sr = machine.register(Register::Sr);
    let flag = |(bit, name): (u32, char)| if sr >> bit & 1 != 0 { name } else { '.' };
    let flags = String::from_iter((0..5).rev().zip("XNZVC".chars()).map(flag));
    _ = writeln!(text, "SR={sr:04X} {flags}");
    text
}

fn code_around<S: 'static>(machine: &Machine<S>, symbols: &Symbols, pc: u32) -> String {
    let decoder = Decoder::new(machine.model(), true);
    let lines_from = |start: u32| {
        let line = |address: u32| {
            let (text, length) =
                listing::line_of(decoder, symbols, address, |at| word(machine, at))?;
            Some((address, text, address.checked_add(length)?))
        };
        std::iter::successors(line(start), move |&(.., next)| line(next))
    };
    // Only a listing from the start of the function finds the earlier instructions for certain.
    let last = pc.saturating_sub(1);
    let start = symbols.containing(last).map_or(pc, |(_, offset)| last - offset);
    let mut before: Vec<_> = lines_from(start).take_while(|&(.., next)| next <= pc).collect();
    let is_in_step = before.last().is_some_and(|&(.., next)| next == pc);
    let before =
        before.split_off(before.len().saturating_sub(if is_in_step { CONTEXT_LINES } else { 0 }));

    let mut text = String::new();
    for (address, line, _) in before.into_iter().chain(lines_from(pc).take(1 + CONTEXT_LINES)) {
        _ = writeln!(text, "{} {line}", if address == pc { "=>" } else { "  " });
    }
    if word(machine, pc).is_none() {
        _ = writeln!(text, "=> {pc:08x}  (no instruction can be read here)");
    }
    text
}

fn word<S: 'static>(machine: &Machine<S>, address: u32) -> Option<u16> {
    machine
        .memory()
        .read_u16(machine.physical_address(address)?)
        .ok()
        .filter(|_| address.is_multiple_of(2))
}

/// Whether a 68020 would read the instruction at `pc` differently. Debian's libgcc has such
/// instructions even for `-m68000`.
fn needs_68020<S: 'static>(machine: &Machine<S>, pc: u32) -> bool {
    let read_by = |model| {
        Decoder::new(model, true)
            .instruction(pc, |at| word(machine, at))
            .ok()
            .map(|i| i.to_string())
    };
    let model = machine.model();
    !Traits::of(model).isa.has(Feature::Extended)
        && read_by(lift68k_runtime::Model::M68020).is_some_and(|text| Some(text) != read_by(model))
}
