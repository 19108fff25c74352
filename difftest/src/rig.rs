//! One engine's machine for a case, and the host that drives it.

use lift68k_interp::decode::Decoder;
use lift68k_interp::fpu::Extended;
use lift68k_runtime::{
    Config, DeviceId, Engine, Exception, Exit, Machine, Outcome, Register, Watch, internal, vector,
};
use lift68k_systems::devices::Mc68230;

use super::case::{Action, Case, Name, Start};
use super::form::base_register;
use super::probe::{Errand, Probe, Record, Seen, Sight, World};

/// The value of D0 for which every machine's leaf hook answers. No program meets it by chance.
pub const LEAF_CALL: u32 = 0x5EED_0333;

/// The exceptions that would stop a program getting any further.
const FAULTS: [u8; 14] = [2, 3, 4, 8, 10, 11, 14, 48, 49, 50, 51, 52, 53, 54];

pub struct Rig {
    pub machine: Machine<World>,
    probe: DeviceId,
    keeper: Keeper,
    snapshot: Option<(Vec<u8>, World)>,
}

impl Rig {
    /// `pattern` is the case's fill.
    pub fn new(case: &Case, engine: Engine, pattern: &[u8]) -> Rig {
        let config = Config::new(case.model).fpu(case.fpu).engine(engine).jit(case.tuning.config());
        let mut machine = Machine::with_state(config, World::default());
        machine.set_leaf_hook(0, |[d0, d1, ..]| {
            let asked = *d0 == LEAF_CALL;
            if asked {
                (*d0, *d1) = (0x8000_7001, d1.rotate_left(3));
            }
            asked
        });
        let probe = machine.add_device(Probe);
        let timer = machine.add_device(Mc68230::new(2, 3));

        let (world, mut memory) = machine.state_and_memory();
        (world.devices, world.banks) = (vec![probe, timer], case.banks.clone());
        for &size in &case.backings {
            let backing = memory.allocate(size as usize).expect("a backing is small");
            for chunk in memory.bytes_mut(backing, 0..size as usize).chunks_mut(pattern.len()) {
                chunk.copy_from_slice(&pattern[..chunk.len()]);
            }
            world.backings.push(backing);
        }
        for load in &case.loads {
            let (backing, start) =
                (world.backings[usize::from(load.backing)], load.offset as usize);
            let bytes = memory.bytes_mut(backing, start..start + 2 * load.words.len());
            for (pair, word) in bytes.as_chunks_mut().0.iter_mut().zip(&load.words) {
                *pair = word.to_be_bytes();
            }
        }
        for &region in &case.map {
            let (world, memory) = machine.state_and_memory();
            world.map(memory, region);
        }

        let keeper = Keeper {
            decoder: Decoder::new(case.model, case.fpu),
            start: case.start,
            code_end: case.code.last().map_or(0, |run| run.end),
            raise_every: case.raise_every,
        };
        let traps = [vector::ZERO_DIVIDE, vector::CHK, vector::TRAPV, vector::trap(2)];
        machine.set_hook(FAULTS.into_iter().chain(traps), move |machine, exception| {
            keeper.handle(machine, exception)
        });
        for (register, value) in Register::DATA.into_iter().zip(case.start.data) {
            machine.set_register(register, value);
        }
        keeper.restart(&mut machine);
        Rig { machine, probe, keeper, snapshot: None }
    }

    /// Does `action`, and gives the outcome if it ran the machine.
    pub fn act(&mut self, action: Action) -> Option<Outcome> {
        let machine = &mut self.machine;
        match action {
            Action::Run(budget) => return Some(machine.run(budget.into())),
            Action::Step => return Some(machine.step()),
            Action::Set(name, value) => set(machine, name, value),
            Action::SetFloat { register, sign_exponent, mantissa } => {
                let value = Extended { sign_exponent, mantissa };
                machine.set_fp_register(register.into(), value.to_longs());
            }
            Action::Write { address, bytes, value } => {
                let value = &value.to_be_bytes()[4 - usize::from(bytes.min(4))..];
                // The memory may have been unmapped, on both engines alike.
                _ = machine.memory_mut().load(address, value);
            }
            Action::Transfer { delay, address, value } => {
                self.send(Errand::Write(address, value), delay)
            }
            Action::Interrupt { delay, level } => self.send(Errand::Interrupt(level), delay),
            Action::Line { level, asserted } => machine.set_interrupt(level, asserted),
            Action::Map(region) => {
                let (world, memory) = machine.state_and_memory();
                world.map(memory, region);
            }
            Action::Breakpoint { address, set: true } => _ = machine.add_breakpoint(address),
            Action::Breakpoint { address, .. } => _ = machine.remove_breakpoint(address),
            Action::Watchpoint { address, set: true } => {
                machine.add_watchpoint(address..=address, Watch::Access)
            }
            Action::Watchpoint { address, .. } => {
                _ = machine.remove_watchpoint(address..=address, Watch::Access)
            }
            Action::Restore => self.save_or_restore(),
        }
        None
    }

    /// Starts the program again if the slice that ended with `exit` left it unable to go on.
    pub fn revive(&mut self, exit: Exit) {
        let machine = &mut self.machine;
        if exit == Exit::Halted || self.keeper.is_lost(machine.register(Register::Pc)) {
            self.keeper.restart(machine);
        }
        if matches!(exit, Exit::Halted | Exit::Asleep) {
            machine.wake();
        }
    }

    fn send(&mut self, errand: Errand, delay: u32) {
        self.machine.with_device(self.probe, |_: &mut Probe, cx| Probe::send(errand, delay, cx));
    }

    fn save_or_restore(&mut self) {
        match self.snapshot.take() {
            None => {
                let snapshot = self.machine.snapshot().expect("every device can be saved");
                self.snapshot = Some((snapshot, self.machine.state().clone()));
            }
            Some((snapshot, world)) => {
                self.machine.restore(&snapshot).expect("the snapshot is this machine's");
                *self.machine.state_mut() = world;
            }
        }
    }
}

fn set(machine: &mut Machine<World>, name: Name, value: u32) {
    let (register, value) = match name {
        Name::D(number) => (Register::DATA[usize::from(number & 7)], value),
        Name::A(number) => (Register::ADDRESS[usize::from(number & 7)], value),
        Name::Pc => (Register::Pc, value),
        Name::Sr => (Register::Sr, value),
        Name::Ccr => (Register::Sr, machine.register(Register::Sr) & 0xFF00 | value & 0xFF),
        Name::Fpcr => (Register::Fpcr, value),
    };
    machine.set_register(register, value);
}

/// Keeps a program going after it faults, so that the rest of it gets tested too.
#[derive(Clone, Copy)]
struct Keeper {
    decoder: Decoder,
    start: Start,
    code_end: u32,
    raise_every: u32,
}

impl Keeper {
    /// Whether `pc` is in neither the handlers nor the program, nor a mirror of them.
    fn is_lost(&self, pc: u32) -> bool {
        !(0x400..self.code_end as u16).contains(&(pc as u16))
    }

    fn restart(&self, machine: &mut Machine<World>) {
        let Start { address, usp, ssp, msp, sr, pc, .. } = self.start;
        let others =
            [(Register::Usp, usp), (Register::Ssp, ssp), (Register::Msp, msp), (Register::Pc, pc)];
        machine.set_register(Register::Sr, sr.into());
        for (register, value) in Register::ADDRESS.into_iter().zip(address).chain(others) {
            machine.set_register(register, value);
        }
    }

    fn handle(
        &self,
        machine: &mut Machine<World>,
        exception: Exception,
    ) -> lift68k_runtime::Action {
        let sight = Sight::Exception(exception, Box::new(Seen(internal::cpu(machine).clone())));
        let cycle = machine.cycles();
        let world = machine.state_mut();
        world.log.push(Record { cycle, sight });
        world.faults += 1;
        let count = world.faults;
        if count.checked_rem(self.raise_every) == Some(0) {
            return lift68k_runtime::Action::Raise;
        }
        if !internal::cause(exception).completes_instruction() {
            self.step_over(machine, exception);
        }
        if count % 16 == 5 {
            lift68k_runtime::Action::Stop
        } else {
            lift68k_runtime::Action::Resume
        }
    }

    /// Skips the instruction at fault, and mends the pointers that it used.
    fn step_over(&self, machine: &mut Machine<World>, exception: Exception) {
        let fault = internal::cause(exception).fault();
        let instruction =
            self.decoder.instruction(exception.pc(), |at| machine.memory().read_u16(at).ok());
        let lost = self.is_lost(exception.pc()) || fault.is_some_and(|fault| fault.fetch);
        let Some(instruction) = instruction.ok().filter(|_| !lost) else {
            return self.restart(machine);
        };
        machine.set_register(Register::Pc, instruction.next_address());
        if fault.is_none() {
            return;
        }
        let modes = [instruction.opcode.src, instruction.opcode.dst];
        for number in modes.into_iter().filter_map(base_register).map(usize::from) {
            let value = self.start.address.get(number).unwrap_or(&self.start.usp);
            machine.set_register(Register::ADDRESS[number], *value);
        }
        let stack = machine.register(Register::A7);
        if !stack.is_multiple_of(2) || machine.memory().read_u32(stack.wrapping_sub(4)).is_err() {
            machine.set_register(Register::A7, self.start.usp);
        }
    }
}
