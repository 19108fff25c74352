//! The vectors of the 68010 and later models, from the folders beside `SINGLE_STEP_DIR`.
//!
//! The 68010's results are Moira's, and the others WinUAE's. Neither is a recording of a chip, so
//! a case that its authors mark as being of lower trust is counted and may fail.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use lift68k_interp::bus::{Access, Acknowledge, Bus, BusError};
use lift68k_interp::cpu::{Cpu, RunState, Stack, Step};
use lift68k_interp::decode::CONTROL_REGISTERS;
use lift68k_interp::fpu::{Control, Extended};
use lift68k_interp::instruction::Size;
use lift68k_interp::model::Model;
use serde_json::Value;

use crate::interpreter::same;

/// Cases of the 68030 that are wrong. Each packed operand overlaps its own instruction, and so has
/// digits above 9 and a large exponent, as do those that are marked as of lower trust. WinUAE's
/// last bits are then off: the third is -9.073608215379766e965, whose mantissa in exact integer
/// arithmetic is $E57D7560A3142AA8 and a fraction, where WinUAE has $E57D7560A3142AA0.
const INEXACT_DECIMALS: [&str; 3] = ["FGETMAN.P 24", "FADD.P 134", "FSUB.P 48"];

/// One instruction, or for the 68010 a short loop, with the state before and after it.
pub struct Case {
    pub model: Model,
    pub name: String,
    pub low_trust: Option<String>,
    pub steps: u64,
    pub memory: BTreeMap<u32, u8>,
    pub written: BTreeMap<u32, u8>,
    /// The exceptions that are taken. The 68010's cases have only the last.
    pub vectors: Vec<u8>,
    before: BTreeMap<String, u128>,
    after: BTreeMap<String, u128>,
    /// The bits not to compare, by address.
    unknown: BTreeMap<u32, u8>,
    undefined_flags: u8,
    /// Whether only what `after` and `written` list is to be compared.
    partial: bool,
    cycles: Option<u64>,
    interrupt: Option<(u8, Acknowledge)>,
    pending: u8,
    stopped: bool,
}

/// The 68010's numbers are decimal, and the others' hexadecimal text.
fn number(value: &Value) -> u128 {
    match value.as_str() {
        Some(text) => u128::from_str_radix(text, 16).unwrap(),
        None => value.as_u64().unwrap().into(),
    }
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn registers(state: &Value) -> BTreeMap<String, u128> {
    let fields = state.as_object().unwrap().iter().filter(|(name, _)| *name != "ram");
    fields.map(|(name, value)| (name.clone(), number(value))).collect()
}

/// Runs of bytes, or single words, each after its address.
fn bytes(runs: &Value) -> BTreeMap<u32, u8> {
    let run = |run: &Value| -> Vec<(u32, u8)> {
        let contents: Vec<u8> = match run[1].as_str() {
            Some(text) => {
                let pairs = (0..text.len()).step_by(2).map(|at| &text[at..at + 2]);
                pairs.map(|pair| u8::from_str_radix(pair, 16).unwrap()).collect()
            }
            None => (number(&run[1]) as u16).to_be_bytes().into(),
        };
        (0..).map(|offset| (number(&run[0]) as u32).wrapping_add(offset)).zip(contents).collect()
    };
    list(runs).iter().flat_map(run).collect()
}

impl Case {
    fn parse(model: Model, line: &str) -> Case {
        let json: Value = serde_json::from_str(line).unwrap();
        let either = |old: &str, new: &Value| bytes(json.get(old).unwrap_or(new));
        let small = |value: &Value| value.as_u64().unwrap_or(0) as u8;
        let unknown = |[start, len]: [u32; 2]| (0..len).map(move |n| (start.wrapping_add(n), 0xFF));
        let interrupt = json.get("interrupt").map(|interrupt| {
            let answer = match interrupt["answer"].as_str() {
                Some("autovector") => Acknowledge::Autovector,
                Some(_) => Acknowledge::Spurious,
                None => Acknowledge::Vector(small(&interrupt["answer"])),
            };
            (small(&interrupt["level"]), answer)
        });
        let mut case = Case {
            model,
            name: json["name"].as_str().unwrap().into(),
            low_trust: json["low_trust"].as_str().map(String::from),
            steps: json["steps"].as_u64().unwrap_or(1),
            memory: either("mem", &json["initial"]["ram"]),
            written: either("written", &json["final"]["ram"]),
            vectors: list(&json["vectors"]).iter().chain(json.get("vector")).map(small).collect(),
            before: registers(&json["initial"]),
            after: registers(&json["final"]),
            unknown: (json.get("unknown").into_iter())
                .flat_map(|span| unknown([0, 1].map(|n| number(&span[n]) as u32)))
                .collect(),
            undefined_flags: small(&json["undefined"]),
            partial: json.get("partial").is_some(),
            cycles: json["cycles"].as_u64(),
            interrupt,
            pending: small(&json["pending"]),
            stopped: json.get("stopped").is_some(),
        };
        if model == Model::M68030 && INEXACT_DECIMALS.contains(&&*case.name) {
            case.low_trust = Some("packed".into());
        }
        if let Some(&frame) = case.after.get("ssp").filter(|_| !case.vectors.is_empty()) {
            case.unknown.insert((frame as u32 + 1) & 0xFF_FFFF, case.undefined_flags);
        }
        case
    }

    /// Whether anything but the instruction itself is due to happen.
    pub fn is_disturbed(&self) -> bool {
        self.before["sr"] & 0xC000 != 0 || self.interrupt.is_some()
    }

    /// Puts `cpu` into the first state.
    pub fn load(&self, cpu: &mut Cpu) {
        self.before.iter().for_each(|(name, &value)| set(cpu, name, value));
        cpu.fpu.used = cpu.has_fpu();
        let word = |at: u32| {
            let address = cpu.pc.wrapping_add(at) & 0xFF_FFFF;
            u16::from_be_bytes([0, 1].map(|n| *self.memory.get(&(address + n)).unwrap_or(&0)))
        };
        cpu.jump_prefetched(cpu.pc, [word(0), word(2)]);
        cpu.set_interrupt_level(self.interrupt.map_or(0, |interrupt| interrupt.0));
    }

    /// Checks the last state. `byte` reads memory.
    pub fn compare(&self, cpu: &Cpu, byte: impl Fn(u32) -> u8) -> Result<(), String> {
        let unchanged = self.before.iter().filter(|(name, _)| !self.after.contains_key(*name));
        for (name, &wanted) in self.after.iter().chain(unchanged.filter(|_| !self.partial)) {
            let ignored = if name == "sr" { self.undefined_flags.into() } else { 0 };
            same(name, &(get(cpu, name) & !ignored), &(wanted & !ignored))?;
        }
        for (&address, &wanted) in &self.written {
            let known = !self.unknown.get(&address).unwrap_or(&0);
            same("memory", &(address, byte(address) & known), &(address, wanted & known))?;
        }
        if self.model != Model::M68010 {
            same("pending", &cpu.fpu.pending, &self.pending)?;
            same("stopped", &(cpu.run_state() == RunState::Stopped), &self.stopped)?;
        }
        self.cycles.map_or(Ok(()), |cycles| same("cycles", &cpu.cycles, &cycles))
    }
}

enum Place {
    General(usize),
    Stack(Stack),
    Float(usize),
    FloatControl(Control),
    Control(u16),
    Sr,
    Pc,
}

fn place(name: &str) -> Place {
    match name.as_bytes() {
        &[b'd', n] => Place::General(usize::from(n - b'0')),
        &[b'a', n] => Place::General(usize::from(n - b'0') + 8),
        &[b'f', b'p', n] => Place::Float(usize::from(n - b'0')),
        b"ssp" | b"isp" => Place::Stack(Stack::Interrupt),
        b"fpcr" => Place::FloatControl(Control::Fpcr),
        b"fpsr" => Place::FloatControl(Control::Fpsr),
        b"fpiar" => Place::FloatControl(Control::Fpiar),
        b"sr" => Place::Sr,
        b"pc" => Place::Pc,
        _ => Place::Control(CONTROL_REGISTERS.iter().find(|it| it.1 == name).expect(name).0),
    }
}

fn set(cpu: &mut Cpu, name: &str, value: u128) {
    let long = value as u32;
    match place(name) {
        Place::General(n) => cpu.registers[n] = long,
        Place::Stack(stack) => cpu.set_stack_pointer(stack, long),
        Place::Float(n) => {
            cpu.fpu.registers[n] = Extended::from_longs([64, 32, 0].map(|at| (value >> at) as u32));
        }
        Place::FloatControl(register) => cpu.fpu.set_control(register, long),
        Place::Control(code) => cpu.set_control_register(code, long),
        Place::Sr => cpu.set_sr(long as u16),
        Place::Pc => cpu.pc = long,
    }
}

fn get(cpu: &Cpu, name: &str) -> u128 {
    u128::from(match place(name) {
        Place::General(n) => cpu.registers[n],
        Place::Stack(stack) => cpu.stack_pointer(stack),
        Place::Float(n) => {
            let longs = cpu.fpu.registers[n].to_longs();
            return longs.into_iter().fold(0, |bits, long| bits << 32 | u128::from(long));
        }
        Place::FloatControl(register) => cpu.fpu.control(register),
        Place::Control(code) => cpu.control_register(code),
        Place::Sr => cpu.sr().into(),
        Place::Pc => cpu.pc,
    })
}

/// One case in `stride` of each file of `model`.
pub fn cases(model: Model, stride: usize) -> impl Iterator<Item = Case> {
    let files: &[_] = if model == Model::M68010 { &["cases"] } else { &["integer", "fpu"] };
    files.iter().flat_map(move |file| {
        let path = crate::vectors::folder().join(format!("../m{model}/{file}.jsonl.xz"));
        let output = Command::new("xz").arg("-dc").arg(&path).stderr(Stdio::inherit()).output();
        let output = output.expect("xz is installed");
        assert!(output.status.success(), "cannot read {path:?}");
        let lines = BufReader::new(std::io::Cursor::new(output.stdout)).lines();
        lines.step_by(stride).map(move |line| Case::parse(model, &line.unwrap()))
    })
}

struct Memory<'a> {
    case: &'a Case,
    written: BTreeMap<u32, u8>,
}

impl Memory<'_> {
    fn byte(&self, address: u32) -> u8 {
        *self.written.get(&address).or(self.case.memory.get(&address)).unwrap_or(&0)
    }
}

impl Bus for Memory<'_> {
    fn read(&mut self, _: &Cpu, access: Access, _: &mut u64) -> Result<u32, BusError> {
        let bytes = (0..access.size.bytes()).map(|offset| self.byte(access.address + offset));
        Ok(bytes.fold(0, |value, byte| value << 8 | u32::from(byte)))
    }

    fn write(&mut self, _: &Cpu, access: Access, value: u32, _: &mut u64) -> Result<(), BusError> {
        let bytes = &value.to_be_bytes()[(Size::Long.bytes() - access.size.bytes()) as usize..];
        self.written.extend((access.address..=u32::MAX).zip(bytes.iter().copied()));
        Ok(())
    }

    fn acknowledge_interrupt(&mut self, _: &Cpu, _: u8, _: &mut u64) -> Acknowledge {
        self.case.interrupt.unwrap().1
    }
}

/// Runs the case on the interpreter.
pub fn check(case: &Case) -> Result<(), String> {
    let (mut cpu, mut memory) = (Cpu::new(case.model, true), Memory { case, written: [].into() });
    case.load(&mut cpu);
    let steps: Vec<Step> = (0..case.steps).map(|_| cpu.step(&mut memory)).collect();
    if case.model != Model::M68010 {
        let first =
            if let [Step::Took(exception)] = steps[..] { Some(exception.vector()) } else { None };
        same("vector", &first, &case.vectors.first().copied())?;
    }
    case.compare(&cpu, |address| memory.byte(address))?;
    let is_stray = |address: &u32| {
        let kept = case.memory.get(address) == memory.written.get(address);
        !(case.partial
            || kept
            || case.written.contains_key(address)
            || case.unknown.contains_key(address))
    };
    same("stray write", &memory.written.keys().copied().find(is_stray), &None)
}
