//! What a device can do while it is being called.

use lift68k_interp::cpu::Cpu;
use lift68k_interp::model::Traits;

use super::{DeviceId, Events, Holder, InterruptLines};
use crate::machine::{Exit, Register};
use crate::memory::{MapError, Memory, MemoryMut};

/// All that the CPU and the devices share.
pub(crate) struct Backplane {
    pub memory: Memory,
    /// The engines run while the clock is below this. Whatever needs the run loop's attention
    /// sets it to 0, so one comparison for each instruction covers everything.
    pub deadline: u64,
    pub events: Events,
    pub interrupts: InterruptLines,
    /// Why the run must end at the next instruction boundary.
    pub exit: Option<Exit>,
    pub traits: &'static Traits,
}

impl Backplane {
    pub fn new(traits: &'static Traits) -> Result<Backplane, MapError> {
        Ok(Backplane {
            memory: Memory::new(traits.address_mask)?,
            deadline: 0,
            events: Events::new(),
            interrupts: InterruptLines::default(),
            exit: None,
            traits,
        })
    }

    /// Brings the engine back to the run loop at the next instruction boundary.
    #[inline]
    pub fn call_attention(&mut self) {
        self.deadline = 0;
    }

    /// Prepares a call of `device` from within an instruction or an exception.
    #[inline]
    pub fn call<'a>(&'a mut self, device: DeviceId, cpu: &'a Cpu, clock: &'a mut u64) -> Call<'a> {
        let pc = cpu.instruction_address;
        Call { backplane: self, device, cpu, pc, clock, earliest: 0 }
    }

    /// Calls `device` between instructions, and lets it hold the CPU.
    #[inline]
    pub fn call_between<T>(
        &mut self,
        device: DeviceId,
        cpu: &mut Cpu,
        action: impl FnOnce(Call<'_>) -> T,
    ) -> T {
        let mut clock = cpu.cycles;
        let result = action(Call { pc: cpu.pc, ..self.call(device, cpu, &mut clock) });
        cpu.cycles = clock;
        result
    }

    #[inline]
    #[track_caller]
    pub fn set_interrupt(&mut self, holder: Holder, level: u8, asserted: bool) {
        if self.interrupts.set(holder, level, asserted) {
            self.call_attention();
        }
    }

    #[inline]
    pub fn end_slice(&mut self) {
        self.exit.get_or_insert(Exit::SliceEnded);
        self.call_attention();
    }
}

/// One call of a device: the part of a [`Context`] that does not depend on the embedder's state.
pub(crate) struct Call<'a> {
    pub backplane: &'a mut Backplane,
    pub device: DeviceId,
    pub cpu: &'a Cpu,
    /// The instruction that is running, or between two the next.
    pub pc: u32,
    pub clock: &'a mut u64,
    /// The earliest cycle that an event may be scheduled for.
    pub earliest: u64,
}

/// A device's view of its machine.
pub struct Context<'a, S = ()> {
    pub(super) call: Call<'a>,
    pub(super) state: &'a mut S,
}

impl<S> Context<'_, S> {
    /// The device's own id, to map itself with.
    #[inline]
    pub fn id(&self) -> DeviceId {
        self.call.device
    }

    /// The clock. In a read, a write or an acknowledge, this is when the bus cycle starts.
    #[inline]
    pub fn cycle(&self) -> u64 {
        *self.call.clock
    }

    /// Holds the CPU for `cycles` more: wait states in an access, or stolen cycles in an event.
    #[inline]
    pub fn wait(&mut self, cycles: u32) {
        *self.call.clock += u64::from(cycles);
    }

    /// Asserts or releases this device's line for `level`. The CPU sees the highest line that
    /// anyone asserts, at the next instruction boundary.
    ///
    /// # Panics
    ///
    /// If `level` is not from 1 to 7.
    #[inline]
    #[track_caller]
    pub fn set_interrupt(&mut self, level: u8, asserted: bool) {
        self.call.backplane.set_interrupt(Holder::Device(self.call.device), level, asserted);
    }

    /// Asks for [`Device::event`](super::Device::event) when the clock reaches `cycle`, in place
    /// of any event that this device has. An event's successor is due at least a cycle after it.
    #[inline]
    pub fn schedule(&mut self, cycle: u64) {
        let backplane = &mut *self.call.backplane;
        backplane.events.set(self.call.device, Some(cycle.max(self.call.earliest)));
        backplane.deadline = backplane.deadline.min(backplane.events.next());
    }

    /// Withdraws this device's event.
    #[inline]
    pub fn cancel(&mut self) {
        self.call.backplane.events.set(self.call.device, None);
    }

    /// Ends the run with [`Exit::SliceEnded`] once the current instruction is complete.
    #[inline]
    pub fn end_slice(&mut self) {
        self.call.backplane.end_slice();
    }

    /// Reads a register. During an access the instruction is part done, and [`Register::Pc`] is
    /// its address.
    #[inline]
    pub fn register(&self, register: Register) -> u32 {
        if register == Register::Pc { self.call.pc } else { register.read(self.call.cpu) }
    }

    /// The embedder's state.
    #[inline]
    pub fn state(&self) -> &S {
        self.state
    }

    /// The embedder's state, to change.
    #[inline]
    pub fn state_mut(&mut self) -> &mut S {
        self.state
    }

    /// The address space.
    #[inline]
    pub fn memory(&self) -> &Memory {
        &self.call.backplane.memory
    }

    /// The address space, for DMA and bank switches.
    #[inline]
    pub fn memory_mut(&mut self) -> MemoryMut<'_> {
        MemoryMut(&mut self.call.backplane.memory)
    }

    /// The embedder's state and the address space at once, to copy from one to the other.
    #[inline]
    pub fn state_and_memory(&mut self) -> (&mut S, MemoryMut<'_>) {
        (self.state, MemoryMut(&mut self.call.backplane.memory))
    }
}

/// For the C API, whose callbacks all share one handle. This is no part of the stable API.
#[doc(hidden)]
impl<S> Context<'_, S> {
    /// The context that another of the machine's devices would have now.
    pub fn for_device(&mut self, device: DeviceId) -> Context<'_, S> {
        let Call { backplane, cpu, pc, clock, earliest, .. } = &mut self.call;
        let call = Call { backplane, device, cpu, pc: *pc, clock, earliest: *earliest };
        Context { call, state: self.state }
    }

    /// As [`Machine::set_interrupt`](crate::Machine::set_interrupt).
    pub fn set_host_interrupt(&mut self, level: u8, asserted: bool) {
        self.call.backplane.set_interrupt(Holder::Host, level, asserted);
    }

    /// The address of the last word that the running instruction has used.
    pub fn last_word_address(&self) -> u32 {
        self.call.cpu.pc
    }
}
