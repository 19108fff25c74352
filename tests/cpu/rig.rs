//! A machine with 64 KiB of RAM and a program in assembly, on each engine in turn.

use lift68k::{
    Access, Acknowledge, BusError, Config, Context, Device, DeviceId, Engine, Exit, JitConfig,
    Machine, Mapping, Model, Register, Width,
};
use lift68k_interp::assemble::{Assembler, Dialect};
use lift68k_interp::decode::Decoder;

pub const START: u32 = 0x1000;
pub const STACK: u32 = 0x8000;
pub const USER_STACK: u32 = 0x7000;
/// Where a device is attached. It is a hole otherwise, as is everything above it.
pub const PORT: u32 = 0x1_0000;
/// Each vector starts with its own `bra.s *` here.
const HANDLERS: u32 = 0x0800;

pub const BEFORE_68020: [Model; 4] = [Model::M68000, Model::M68008, Model::M68010, Model::M68012];

pub struct Rig {
    pub machine: Machine,
    symbols: std::collections::BTreeMap<String, u32>,
}

/// Runs `test` on each engine, and checks that they end in the same state. The JIT compiles all
/// that it meets. The CPU starts at `source` in supervisor mode, and spins at its end.
#[track_caller]
pub fn on_both_engines(config: impl Into<Config>, source: &str, test: impl Fn(&mut Rig)) {
    let config = config.into();
    let [interpreted, compiled] = [Engine::Interpreter, Engine::Jit].map(|engine| {
        let mut rig = Rig::new(config.clone(), engine, source);
        println!("{}, {engine:?}:\n{source}", rig.machine.model());
        test(&mut rig);
        let ram = rig.machine.memory().slice(0, PORT as usize).unwrap().to_vec();
        (lift68k_runtime::internal::cpu(&rig.machine).clone(), ram)
    });
    assert_eq!(compiled.0, interpreted.0);
    assert!(compiled.1 == interpreted.1, "the engines left different memory");
}

pub fn handler(vector: u8) -> u32 {
    HANDLERS + 2 * u32::from(vector)
}

impl Rig {
    pub fn new(config: impl Into<Config>, engine: Engine, source: &str) -> Rig {
        let at_first_sight = JitConfig::new().threshold(0).background(false);
        let machine = Machine::new(config.into().engine(engine).jit(at_first_sight));
        let mut rig = Rig { machine, symbols: Default::default() };
        rig.machine.memory_mut().add_ram(0..PORT).unwrap();
        for vector in 2..=u8::MAX {
            rig.set_long(4 * u32::from(vector), handler(vector));
            rig.machine.memory_mut().write_u16(handler(vector), 0x60FE).unwrap();
        }
        rig.set_long(0, STACK);
        rig.set_long(4, START);
        rig.load(&format!(" org {START}\n{source}\ndone bra.s done"));
        rig.machine.reset();
        rig.set(Register::Usp, USER_STACK);
        rig
    }

    pub fn load(&mut self, source: &str) {
        let assembler =
            Assembler::new(Decoder::new(self.machine.model(), false), Dialect::Motorola);
        let program = assembler.program(source).unwrap_or_else(|error| panic!("{error}\n{source}"));
        for (address, bytes) in &program.runs {
            self.machine.memory_mut().write(*address, bytes).unwrap();
        }
        self.symbols.extend(program.symbols);
    }

    pub fn label(&self, name: &str) -> u32 {
        self.symbols[name]
    }

    /// Runs for long enough that a short program is spinning at its end or in a handler.
    pub fn run(&mut self) -> Exit {
        self.machine.run(5000).exit
    }

    /// The cycles that the next step takes.
    pub fn step(&mut self) -> u64 {
        self.machine.step().cycles
    }

    /// The vector whose handler the CPU is in.
    pub fn vector(&self) -> Option<u8> {
        u8::try_from(self.get(Register::Pc).checked_sub(HANDLERS)? / 2).ok()
    }

    pub fn get(&self, register: Register) -> u32 {
        self.machine.register(register)
    }

    pub fn set(&mut self, register: Register, value: u32) {
        self.machine.set_register(register, value);
    }

    pub fn ccr(&self) -> u32 {
        self.get(Register::Sr) & 0x1F
    }

    pub fn long(&self, address: u32) -> u32 {
        self.machine.memory().read_u32(address).unwrap()
    }

    pub fn set_long(&mut self, address: u32, value: u32) {
        self.machine.memory_mut().write_u32(address, value).unwrap();
    }

    /// The words from `from` up to `to`.
    pub fn words(&self, from: u32, to: u32) -> Vec<u32> {
        (from..to).step_by(2).map(|at| self.machine.memory().read_u16(at).unwrap().into()).collect()
    }

    /// All that is on the supervisor's stack.
    pub fn stack(&self) -> Vec<u32> {
        self.words(self.get(Register::Ssp), STACK)
    }

    pub fn attach(&mut self, device: impl Device, width: Width) -> DeviceId {
        let id = self.machine.add_device(device);
        self.machine.memory_mut().map(PORT..PORT + 0x100, Mapping::device(id, width)).unwrap();
        id
    }

    pub fn attach_port(&mut self, width: Width) -> DeviceId {
        let port =
            Port { log: Vec::new(), refuses: false, answer: Acknowledge::Autovector, resets: 0 };
        self.attach(port, width)
    }

    /// Has `port` ask for an interrupt, which it withdraws when it gives `answer`.
    pub fn interrupt(&mut self, port: DeviceId, level: u8, answer: Acknowledge) {
        self.machine.with_device(port, |port: &mut Port, cx| {
            port.answer = answer;
            cx.set_interrupt(level, true);
        });
    }

    pub fn port_log(&self, port: DeviceId) -> &[Seen] {
        &self.machine.device::<Port>(port).log
    }
}

/// An access that a [`Port`] has seen.
#[derive(Clone, Copy, Debug)]
pub struct Seen {
    pub access: Access,
    pub written: Option<u32>,
    pub cycle: u64,
}

/// A device that logs its accesses, and reads as zeros.
pub struct Port {
    log: Vec<Seen>,
    pub refuses: bool,
    answer: Acknowledge,
    pub resets: u32,
}

impl Port {
    fn see(&mut self, access: Access, written: Option<u32>, cycle: u64) -> Result<(), BusError> {
        self.log.push(Seen { access, written, cycle });
        if self.refuses { Err(BusError) } else { Ok(()) }
    }
}

impl Device for Port {
    fn read(&mut self, access: Access, cx: &mut Context<()>) -> Result<u32, BusError> {
        self.see(access, None, cx.cycle()).map(|()| 0)
    }

    fn write(&mut self, access: Access, value: u32, cx: &mut Context<()>) -> Result<(), BusError> {
        self.see(access, Some(value), cx.cycle())
    }

    fn acknowledge(&mut self, level: u8, cx: &mut Context<()>) -> Acknowledge {
        cx.set_interrupt(level, false);
        self.answer
    }

    fn reset(&mut self, _: &mut Context<()>) {
        self.resets += 1;
    }
}

#[test]
#[cfg(feature = "jit")]
fn the_rig_reaches_compiled_code_at_once() {
    for &model in Model::ALL {
        let mut rig = Rig::new(model, Engine::Jit, " moveq #1,d0\n addq.l #1,d0");
        rig.run();
        let compiled = rig.machine.jit_stats().compiled_instructions();
        // The interpreter takes only the last few, where the budget might be overshot.
        assert!(compiled + 8 > rig.machine.instructions(), "{model}: only {compiled}");
    }
}
