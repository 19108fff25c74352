//! A CPU with its memory, devices and hooks.

mod accelerator;
mod breakpoints;
mod bus;
mod config;
mod context;
mod drive;
mod exit;
mod jit_config;
mod jit_stats;
mod register;
mod run;

use std::any::{Any, type_name};
use std::fmt;
use std::ops::RangeBounds;

use lift68k_interp::cpu::{Cpu, RunState};
use lift68k_interp::disassemble::Statement;
use lift68k_interp::fpu::Extended;
use lift68k_interp::model::Model;

pub use config::{Config, Engine};
pub use context::ThreadContext;
pub use exit::{Exit, Outcome, StopHandle};
pub use jit_config::JitConfig;
pub use jit_stats::JitStats;
pub use register::Register;
pub(crate) use run::Core;

use crate::device::{Context, Device, DeviceId, DeviceSet, END_OF_TIME, Holder};
use crate::hook::{Action, Exception, Hooks, Trace};
use crate::memory::{MapError, Memory, MemoryMut, Watch};

/// A CPU with its memory, devices and hooks, and the embedder's own state `S`.
///
/// Devices and hooks are lent the state when they are called, so it needs no `Rc` or lock. Machines
/// share nothing, and are `Send` if `S` is.
///
/// ```
/// # use lift68k_runtime::{Exit, Machine, Model, Register};
/// let mut machine = Machine::new(Model::M68000);
/// let mut memory = machine.memory_mut();
/// memory.add_ram(0..0x1_0000)?;
/// memory.write(0x1000, &[0x70, 0x2A, 0x4E, 0x72, 0x27, 0x00])?; // moveq #42,d0; stop #$2700
/// machine.set_register(Register::Pc, 0x1000);
///
/// let outcome = machine.run(1000);
/// assert_eq!((outcome.exit, outcome.cycles), (Exit::Asleep, 8));
/// assert_eq!(machine.register(Register::D0), 42);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Machine<S = ()> {
    pub(crate) core: Core,
    pub(crate) devices: DeviceSet<S>,
    hooks: Hooks<S>,
    running: bool,
    /// Whether the program counter has been set since the current hook was called.
    pub(crate) jumped: bool,
}

impl Machine {
    /// A machine with no state of the embedder's, from a [`Model`] or a [`Config`]. See
    /// [`with_state`](Self::with_state).
    pub fn new(config: impl Into<Config>) -> Machine {
        Machine::with_state(config, ())
    }

    /// As [`new`](Self::new), but gives an error if the host refuses address space.
    pub fn try_new(config: impl Into<Config>) -> Result<Machine, MapError> {
        Machine::try_with_state(config, ())
    }
}

impl<S: 'static> Machine<S> {
    /// A machine with nothing mapped. The CPU is in supervisor mode, with interrupts masked and
    /// every register zero. Start it with [`reset`](Self::reset), or set [`Register::Pc`].
    ///
    /// # Panics
    ///
    /// If the host refuses address space for the page tables: 16 MiB, with 32 address bits.
    pub fn with_state(config: impl Into<Config>, state: S) -> Machine<S> {
        Machine::try_with_state(config, state).expect("the host has no room for the page tables")
    }

    /// As [`with_state`](Self::with_state), but gives an error if the host refuses address space.
    pub fn try_with_state(config: impl Into<Config>, state: S) -> Result<Machine<S>, MapError> {
        let core = Core::new(&config.into())?;
        Ok(Machine {
            core,
            devices: DeviceSet { state, all: Vec::new() },
            hooks: Hooks::new(),
            running: false,
            jumped: false,
        })
    }

    /// The embedder's state.
    #[inline]
    pub fn state(&self) -> &S {
        &self.devices.state
    }

    /// The embedder's state, to change.
    #[inline]
    pub fn state_mut(&mut self) -> &mut S {
        &mut self.devices.state
    }

    /// Drops the machine, and gives the embedder's state back.
    pub fn into_state(self) -> S {
        self.devices.state
    }

    /// The address space.
    #[inline]
    pub fn memory(&self) -> &Memory {
        &self.core.backplane.memory
    }

    /// The address space, to map and to write.
    #[inline]
    pub fn memory_mut(&mut self) -> MemoryMut<'_> {
        MemoryMut(&mut self.core.backplane.memory)
    }

    /// The embedder's state and the address space at once, to copy from one to the other.
    #[inline]
    pub fn state_and_memory(&mut self) -> (&mut S, MemoryMut<'_>) {
        (&mut self.devices.state, MemoryMut(&mut self.core.backplane.memory))
    }

    /// The model of the CPU.
    pub fn model(&self) -> Model {
        self.core.cpu.model()
    }

    /// Reads a register. It changes nothing.
    #[inline]
    pub fn register(&self, register: Register) -> u32 {
        register.read(&self.core.cpu)
    }

    /// Writes a register. No time passes, no device is called and no exception is taken.
    #[inline]
    pub fn set_register(&mut self, register: Register, value: u32) {
        self.jumped |= register == Register::Pc;
        register.write(&mut self.core.cpu, value);
    }

    /// Reads one of FP0 to FP7, as the three long words that FMOVE.X would store. `None` if there
    /// is no such register.
    pub fn fp_register(&self, number: usize) -> Option<[u32; 3]> {
        let cpu = &self.core.cpu;
        cpu.fpu.registers.get(number).filter(|_| cpu.has_fpu()).map(|value| value.to_longs())
    }

    /// Writes one of FP0 to FP7, if there is such a register.
    pub fn set_fp_register(&mut self, number: usize, value: [u32; 3]) {
        let cpu = &mut self.core.cpu;
        if cpu.has_fpu()
            && let Some(register) = cpu.fpu.registers.get_mut(number)
        {
            *register = Extended::from_longs(value);
        }
    }

    /// The instruction at `address` in Motorola's syntax, with its length in bytes. A word that
    /// starts no instruction is shown as `dc.w`. `None` if there is no RAM or ROM there.
    pub fn disassemble(&self, address: u32) -> Option<(String, u32)> {
        let word = |address| self.memory().read_u16(self.physical_address(address)?).ok();
        let (statement, length) = Statement::at(self.core.cpu.decoder(), address, word)?;
        Some((statement.to_string(), length))
    }

    /// The clock: how many cycles have passed since the machine was made.
    #[inline]
    pub fn cycles(&self) -> u64 {
        self.core.cpu.cycles
    }

    /// How many instructions have completed.
    #[inline]
    pub fn instructions(&self) -> u64 {
        self.core.cpu.instructions
    }

    /// What the JIT has done so far.
    pub fn jit_stats(&self) -> JitStats {
        self.core.accelerator.stats()
    }

    /// What [`Engine::Verify`] found, once a run has ended with [`Exit::Diverged`].
    pub fn divergence(&self) -> Option<&crate::Divergence> {
        self.core.accelerator.divergence()
    }

    /// Waits until the JIT's threads have finished their work and ended. Call this before `fork`.
    /// They start again when they are needed.
    pub fn stop_jit_thread(&mut self) {
        self.core.accelerator.stop_thread();
    }

    /// Lets time pass with the CPU held, as DMA does or as a hook's work should. Events that fall
    /// due fire before the next instruction.
    #[inline]
    pub fn add_cycles(&mut self, cycles: u64) {
        let clock = &mut self.core.cpu.cycles;
        *clock += cycles.min(END_OF_TIME.saturating_sub(*clock));
    }

    /// Pulses the reset line. The devices are reset first. Then the CPU takes its stack pointer
    /// and program counter from addresses 0 and 4, or halts if it cannot. The clock runs on.
    pub fn reset(&mut self) {
        let exit = self.core.backplane.exit;
        self.core.reset(&mut self.devices);
        self.core.backplane.exit = exit;
        self.jumped = true;
    }

    /// Whether the CPU is waiting in STOP, with no interrupt to take.
    pub fn is_asleep(&self) -> bool {
        self.core.is_asleep()
    }

    /// Ends a STOP or a halt without an exception, as a debugger does to go on elsewhere.
    pub fn wake(&mut self) {
        let cpu = self.cpu_mut();
        if cpu.run_state() != RunState::Running {
            cpu.set_run_state(RunState::Running);
            cpu.jump(cpu.pc);
        }
    }

    /// Asserts or releases the host's own line for `level`. It is autovectored, and stays asserted
    /// until it is released. For more control, use a [`Device`].
    ///
    /// # Panics
    ///
    /// If `level` is not from 1 to 7.
    #[track_caller]
    pub fn set_interrupt(&mut self, level: u8, asserted: bool) {
        let interrupts = &mut self.core.backplane.interrupts;
        interrupts.set(Holder::Host, level, asserted);
        interrupts.deliver(&mut self.core.cpu);
    }

    /// From a hook or the tracer, ends the run with [`Exit::SliceEnded`] once the current
    /// instruction or exception is dealt with. Between runs it does nothing.
    pub fn end_slice(&mut self) {
        self.core.backplane.end_slice();
    }

    /// A handle with which any thread can end this machine's runs.
    pub fn stop_handle(&self) -> StopHandle {
        self.core.stop.clone()
    }

    /// Adds a device. Put it on the bus with [`Mapping::device`](crate::Mapping::device), unless
    /// it only has events and interrupts.
    pub fn add_device(&mut self, device: impl Device<S>) -> DeviceId {
        let backplane = &mut self.core.backplane;
        backplane.events.add_device();
        backplane.interrupts.add_device();
        backplane.memory.device_count += 1;
        self.devices.all.push(Box::new(device));
        DeviceId(self.devices.all.len() as u32 - 1)
    }

    /// Looks at a device.
    ///
    /// # Panics
    ///
    /// If `id` is not that of a `D` in this machine.
    #[track_caller]
    pub fn device<D: Device<S>>(&self, id: DeviceId) -> &D {
        let device = self.devices.all.get(id.index()).map(|device| &**device as &dyn Any);
        let Some(device) = device.and_then(<dyn Any>::downcast_ref) else { wrong_device::<D>(id) };
        device
    }

    /// Lends a device with its context, so that the host can drive its pins or start its clock.
    ///
    /// # Panics
    ///
    /// If `id` is not that of a `D` in this machine.
    #[track_caller]
    pub fn with_device<D: Device<S>, R>(
        &mut self,
        id: DeviceId,
        action: impl FnOnce(&mut D, &mut Context<'_, S>) -> R,
    ) -> R {
        self.device::<D>(id);
        let Core { cpu, backplane, .. } = &mut self.core;
        let result = backplane.call_between(id, cpu, |call| {
            let (device, mut cx) = self.devices.enter(call);
            let Some(device) = (device as &mut dyn Any).downcast_mut() else {
                wrong_device::<D>(id)
            };
            action(device, &mut cx)
        });
        backplane.interrupts.deliver(cpu);
        result
    }

    /// Calls `hook` when an exception with one of these [`vector`](crate::vector)s is due, before
    /// any frame is built. It replaces their earlier hooks.
    ///
    /// The program counter is where a handler would return to: after a TRAP, but at an instruction
    /// that is illegal or has faulted, which has then changed no register. The hook may do anything
    /// to the machine except run it.
    ///
    /// ```
    /// # use lift68k_runtime::*;
    /// let mut machine = Machine::with_state(Model::M68000, Vec::new());
    /// machine.memory_mut().add_rom(0, &[0x70, 0x07, 0x4E, 0x41, 0x4A, 0xFC, 0, 0, 0, 0])?;
    /// // moveq #7,d0; trap #1; illegal
    /// machine.set_hook([vector::trap(1)], |machine, _| {
    ///     let argument = machine.register(Register::D0);
    ///     machine.state_mut().push(argument);
    ///     Action::Resume
    /// });
    /// machine.set_hook([vector::ILLEGAL], |_, _| Action::Stop);
    ///
    /// assert!(matches!(machine.run(u64::MAX).exit, Exit::Exception(e) if e.pc() == 4));
    /// assert_eq!(machine.state(), &[7]);
    /// # Ok::<(), MapError>(())
    /// ```
    pub fn set_hook(
        &mut self,
        vectors: impl IntoIterator<Item = u8>,
        hook: impl FnMut(&mut Machine<S>, Exception) -> Action + Send + 'static,
    ) {
        self.hooks.set(vectors, Box::new(hook));
        self.update_intercepted();
    }

    /// Gives these vectors back to the guest.
    pub fn remove_hook(&mut self, vectors: impl IntoIterator<Item = u8>) {
        vectors.into_iter().for_each(|vector| self.hooks.remove(vector));
        self.update_intercepted();
    }

    /// Offers each `TRAP #number` to `hook` first, with D0 to D7 and then A0 to A7. If it returns
    /// true, the TRAP was an ordinary instruction of four cycles, or eight on the 68008. If it
    /// returns false, which it must do without changing a register, the exception is due as usual.
    ///
    /// Compiled code calls it directly, so it suits a call that is too frequent for
    /// [`set_hook`](Self::set_hook), such as one that asks for a thread's pointer. The JIT may also
    /// ask it what it would do, so it must have no other effect. To change the answer, set it again.
    ///
    /// ```
    /// # use lift68k_runtime::*;
    /// let mut machine = Machine::new(Model::M68000);
    /// // moveq #7,d0; trap #3
    /// machine.memory_mut().add_rom(0, &[0x70, 0x07, 0x4E, 0x43, 0, 0, 0, 0])?;
    /// machine.set_leaf_hook(3, |registers| {
    ///     registers[1] = 6 * registers[0];
    ///     true
    /// });
    /// assert_eq!(machine.run(8).cycles, 8);
    /// assert_eq!(machine.register(Register::D1), 42);
    /// # Ok::<(), MapError>(())
    /// ```
    ///
    /// # Panics
    ///
    /// If `number` is above 15.
    #[track_caller]
    pub fn set_leaf_hook(
        &mut self,
        number: u8,
        hook: impl Fn(&mut [u32; 16]) -> bool + Send + Sync + 'static,
    ) {
        assert!(number < 16, "TRAP numbers are 0 to 15");
        self.core.cpu.leaf_hooks.set(number, Some(std::sync::Arc::new(hook)));
    }

    /// Removes the leaf hook of `TRAP #number`, if there is one.
    pub fn remove_leaf_hook(&mut self, number: u8) {
        if number < 16 {
            self.core.cpu.leaf_hooks.set(number, None);
        }
    }

    /// Calls `tracer` before each instruction and each exception. While there is one, everything is
    /// interpreted. It may do anything to the machine except run it.
    pub fn set_tracer(&mut self, tracer: impl FnMut(&mut Machine<S>, Trace) + Send + 'static) {
        self.hooks.set_tracer(Some(Box::new(tracer)));
        self.update_intercepted();
    }

    /// Removes the tracer.
    pub fn remove_tracer(&mut self) {
        self.hooks.set_tracer(None);
        self.update_intercepted();
    }

    pub(crate) fn update_intercepted(&mut self) {
        self.core.cpu.intercepted = self.hooks.intercepted();
    }

    /// Ends runs with [`Exit::Breakpoint`] when the program counter is `address`. Guest memory is
    /// not changed, and other code keeps its speed. Returns whether the breakpoint is new.
    pub fn add_breakpoint(&mut self, address: u32) -> bool {
        self.core.accelerator.set_barrier(address, true);
        self.core.breakpoints.add(address)
    }

    /// Removes a breakpoint. Returns whether there was one.
    pub fn remove_breakpoint(&mut self, address: u32) -> bool {
        self.core.accelerator.set_barrier(address, false);
        self.core.breakpoints.remove(address)
    }

    /// Ends runs with [`Exit::Watchpoint`] after an instruction that reaches `range`. Accesses by
    /// the host, by devices or through another mirror do not count.
    pub fn add_watchpoint(&mut self, range: impl RangeBounds<u32>, watch: Watch) {
        self.core.backplane.memory.add_watchpoint(range, watch);
    }

    /// Removes a watchpoint that was added with the same arguments. Returns whether there was one.
    pub fn remove_watchpoint(&mut self, range: impl RangeBounds<u32>, watch: Watch) -> bool {
        self.core.backplane.memory.remove_watchpoint(range, watch)
    }

    pub(crate) fn cpu(&self) -> &Cpu {
        &self.core.cpu
    }

    /// The CPU's intercepted vectors and interrupt level belong to the machine: leave them be.
    pub(crate) fn cpu_mut(&mut self) -> &mut Cpu {
        &mut self.core.cpu
    }
}

/// The whole CPU, for the fuzzer. This is no part of the stable API.
pub fn cpu<S: 'static>(machine: &Machine<S>) -> &Cpu {
    machine.cpu()
}

/// The whole CPU, for the fuzzer to change. This is no part of the stable API.
pub fn cpu_mut<S: 'static>(machine: &mut Machine<S>) -> &mut Cpu {
    machine.cpu_mut()
}

/// The translator, once it has started. This is no part of the stable API.
#[cfg(feature = "jit")]
pub fn translator<S>(machine: &Machine<S>) -> Option<&lift68k_jit::Jit> {
    machine.core.accelerator.jit()
}

#[track_caller]
fn wrong_device<D>(id: DeviceId) -> ! {
    panic!("{id:?} is not a {} of this machine", type_name::<D>())
}

impl<S> fmt::Debug for Machine<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Machine"))
            .field("engine", &self.core.engine)
            .field("cpu", &*self.core.cpu)
            .field("memory", &self.core.backplane.memory)
            .finish_non_exhaustive()
    }
}
