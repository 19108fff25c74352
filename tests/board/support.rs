//! Guests from source text, chips on a bench, and the command.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use lift68k::{
    Config, Context, Device, DeviceId, Engine, JitConfig, Machine, Mapping, Model, Register, Width,
};
use lift68k_interp::assemble::{Assembler, Dialect, Program};
use lift68k_interp::decode::Decoder;
use lift68k_systems::loader::srecord;
use tempfile::NamedTempFile;

pub const START: u32 = 0x1000;
/// Where a chip on the bench lies.
pub const CHIP: u32 = 0x1_0000;
/// Ends a program.
pub const EXIT: &str = " move.b #228,d7\n trap #14\n";
/// Enough for any test's guest, so that a broken one fails instead of hanging.
const CYCLE_LIMIT: &str = "--max-cycles=2000000000";

/// The interpreter, and a JIT that compiles at once.
pub fn engines() -> [Config; 2] {
    let eager = JitConfig::new().threshold(2).background(false);
    [Engine::Interpreter, Engine::Jit]
        .map(|e| Config::new(Model::M68000).engine(e).jit(eager.clone()))
}

pub fn assemble(source: &str) -> Program {
    let assembler = Assembler::new(Decoder::new(Model::M68000, false), Dialect::Motorola);
    assembler.program(&format!(" org {START}\n{source}")).unwrap()
}

pub fn srecords(source: &str) -> String {
    let runs = assemble(source).runs;
    let files = runs.iter().map(|(address, bytes)| srecord::write(b"", *address, bytes, START));
    files.flatten().map(|line| line + "\n").collect()
}

pub fn file(contents: impl AsRef<[u8]>) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(contents.as_ref()).unwrap();
    file
}

pub fn path(file: &NamedTempFile) -> &str {
    file.path().to_str().unwrap()
}

pub fn example(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/board").join(name)
}

pub fn command() -> Command {
    Command::new(env!("CARGO_BIN_EXE_lift68k"))
}

#[derive(Debug, PartialEq, Eq)]
pub struct Ran {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl Ran {
    /// The output as a terminal would show it, but for trailing spaces.
    pub fn screen(&self) -> String {
        let shown = |line: &str| line.trim_end().rsplit('\r').next().unwrap().to_owned();
        self.out.lines().map(|line| shown(line) + "\n").collect()
    }

    pub fn statistic(&self, name: &str) -> u64 {
        let value = self.err.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(": "));
        value.unwrap().parse().unwrap()
    }
}

pub fn lift68k(arguments: &[&str], input: impl AsRef<[u8]>) -> Ran {
    let input = file(input);
    let output =
        command().args(arguments).stdin(Stdio::from(input.reopen().unwrap())).output().unwrap();
    let text = |bytes: Vec<u8>| String::from_utf8_lossy(&bytes).into_owned();
    Ran {
        status: output.status.code().unwrap(),
        out: text(output.stdout),
        err: text(output.stderr),
    }
}

/// Runs a file on both engines, which must agree to the cycle.
pub fn run_file(file: &str, flags: &[&str], input: &str) -> Ran {
    let [first, second] = ["--engine=interp", "--engine=jit"].map(|engine| {
        lift68k(&[&["run", "--stats", CYCLE_LIMIT, engine], flags, &[file]].concat(), input)
    });
    let summary = |ran: &Ran| (ran.status, ran.out.clone(), ran.statistic("cycles"));
    assert_eq!(summary(&first), summary(&second));
    first
}

pub fn run(source: &str, flags: &[&str], input: &str) -> Ran {
    run_file(path(&file(srecords(source))), flags, input)
}

/// A session with our monitor on both engines, which must end well.
pub fn monitor(flags: &[&str], input: &str) -> Ran {
    let [first, second] = ["--engine=interp", "--engine=jit"]
        .map(|engine| lift68k(&[&["monitor", CYCLE_LIMIT, engine], flags].concat(), input));
    assert_eq!(first, second);
    assert_eq!((first.status, first.err.as_str()), (0, ""), "{}", first.out);
    first
}

/// One chip in a machine of its own, as an embedder would have it.
pub struct Bench {
    pub machine: Machine,
    pub chip: DeviceId,
}

impl Bench {
    pub fn new(config: impl Into<Config>, chip: impl Device, source: &str) -> Bench {
        let mut machine = Machine::new(config);
        let chip = machine.add_device(chip);
        let mut memory = machine.memory_mut();
        memory.add_ram(0..CHIP).unwrap();
        memory.map(CHIP..CHIP + 0x40, Mapping::device(chip, Width::Byte)).unwrap();
        for (address, bytes) in assemble(source).runs {
            memory.write(address, &bytes).unwrap();
        }
        machine.set_register(Register::Pc, START);
        machine.set_register(Register::A7, START);
        machine.set_register(Register::A0, CHIP);
        Bench { machine, chip }
    }

    /// Runs one instruction, with A0 at the chip, and gives D0.
    pub fn execute(&mut self, instruction: &str) -> u32 {
        let bytes = &assemble(&format!(" {instruction}")).runs[0].1;
        self.machine.memory_mut().write(START, bytes).unwrap();
        self.machine.set_register(Register::Pc, START);
        self.machine.step();
        self.machine.register(Register::D0)
    }

    pub fn read(&mut self, offset: u32) -> u8 {
        self.execute(&format!("move.b {offset}(a0),d0")) as u8
    }

    pub fn write(&mut self, offset: u32, value: u8) {
        self.execute(&format!("move.b #{value},{offset}(a0)"));
    }

    /// The vector of the interrupt that the CPU would take if it were unmasked.
    pub fn pending_vector(&mut self) -> Option<u8> {
        for vector in 2..256 {
            self.machine.memory_mut().write_u32(4 * vector, 0x4000 + 2 * vector).unwrap();
        }
        self.machine.set_register(Register::Sr, 0x2000);
        self.execute("nop");
        self.machine.set_register(Register::Sr, 0x2700);
        self.machine.register(Register::Pc).checked_sub(0x4000).map(|offset| (offset / 2) as u8)
    }

    pub fn with<D: Device, R>(&mut self, action: impl FnOnce(&mut D, &mut Context<'_>) -> R) -> R {
        self.machine.with_device(self.chip, action)
    }
}
