//! Hooks, which let the host handle the guest's exceptions, and the tracer.

use std::fmt;

use lift68k_interp::cpu::Cpu;
use lift68k_interp::exception::{self, VectorSet};

use crate::machine::Machine;

/// The numbers of the exception vectors, for [`Machine::set_hook`].
pub mod vector {
    /// An access reached a hole, or a device refused it.
    pub const BUS_ERROR: u8 = 2;
    /// An access that must be aligned was not.
    pub const ADDRESS_ERROR: u8 = 3;
    /// An illegal instruction.
    pub const ILLEGAL: u8 = 4;
    /// A division by zero.
    pub const ZERO_DIVIDE: u8 = 5;
    /// CHK or CHK2 found a value out of bounds.
    pub const CHK: u8 = 6;
    /// The condition of TRAPV, TRAPcc or FTRAPcc held.
    pub const TRAPV: u8 = 7;
    /// A privileged instruction in user mode.
    pub const PRIVILEGE: u8 = 8;
    /// An instruction was traced.
    pub const TRACE: u8 = 9;
    /// A word from $A000 to $AFFF.
    pub const LINE_A: u8 = 10;
    /// A word from $F000 up that no coprocessor took.
    pub const LINE_F: u8 = 11;
    /// A stack frame that the CPU cannot use.
    pub const FORMAT_ERROR: u8 = 14;

    /// The vector of `TRAP #number`.
    ///
    /// # Panics
    ///
    /// If `number` is above 15.
    #[track_caller]
    pub const fn trap(number: u8) -> u8 {
        assert!(number < 16, "TRAP numbers are 0 to 15");
        lift68k_interp::exception::FIRST_TRAP_VECTOR + number
    }
}

/// An exception that the guest is about to take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Exception {
    pub(crate) cause: exception::Exception,
    pub(crate) pc: u32,
}

impl Exception {
    #[inline]
    pub(crate) fn new(cause: exception::Exception, cpu: &Cpu) -> Exception {
        let is_interrupt = matches!(cause, exception::Exception::Interrupt { .. });
        Exception { cause, pc: if is_interrupt { cpu.pc } else { cpu.instruction_address } }
    }

    /// The number of its [`vector`].
    #[inline]
    pub fn vector(&self) -> u8 {
        self.cause.vector()
    }

    /// The address of the instruction that caused it, or that an interrupt came before.
    #[inline]
    pub fn pc(&self) -> u32 {
        self.pc
    }

    /// The address that a bus error or an address error could not reach.
    pub fn fault_address(&self) -> Option<u32> {
        self.cause.fault().map(|fault| fault.address)
    }

    /// Whether this is a bus error or an address error on a write.
    pub fn is_write(&self) -> bool {
        self.cause.fault().is_some_and(|fault| fault.write)
    }

    /// Whether the cause is a word that the CPU has no instruction for.
    pub(crate) fn is_unknown_opcode(&self) -> bool {
        matches!(self.vector(), vector::ILLEGAL | vector::LINE_A | vector::LINE_F)
            && !matches!(self.cause, exception::Exception::Interrupt { .. })
            && !self.cause.completes_instruction()
    }
}

impl fmt::Display for Exception {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.cause.fmt(f)
    }
}

/// What a hook wants done with its exception.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Action {
    /// It has been dealt with: go on at the program counter, four cycles later. The word of an
    /// illegal, line A or line F instruction is stepped over, unless the hook has set the program
    /// counter. Any other instruction that did not complete is tried again.
    Resume,
    /// Let the guest take it, as if there were no hook.
    Raise,
    /// End the run with [`Exit::Exception`](crate::Exit::Exception). The next run goes on at the
    /// program counter, so it meets an instruction that did not complete once more.
    Stop,
}

/// What the tracer is told.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Trace {
    /// The instruction at the program counter is about to run.
    Instruction,
    /// This exception is about to go to its hook, or to the guest. For an interrupt that has no
    /// hook, the handler may already have been entered.
    Exception(Exception),
}

pub(crate) type Hook<S> = Box<dyn FnMut(&mut Machine<S>, Exception) -> Action + Send>;
pub(crate) type Tracer<S> = Box<dyn FnMut(&mut Machine<S>, Trace) + Send>;

/// A machine's hooks and tracer. Each is taken out while it runs, so that it can have the whole
/// machine, and may replace or remove itself.
pub(crate) struct Hooks<S> {
    hooked: VectorSet,
    /// For each vector in `hooked`, an index into `slots`.
    slot_of: Box<[u16; 256]>,
    slots: Vec<Slot<S>>,
    tracing: bool,
    tracer: Option<Tracer<S>>,
}

struct Slot<S> {
    hook: Option<Hook<S>>,
    /// The number of vectors that lead here.
    users: u16,
}

impl<S> Hooks<S> {
    pub fn new() -> Hooks<S> {
        let slot_of = Box::new([0; 256]);
        Hooks { hooked: VectorSet::NONE, slot_of, slots: Vec::new(), tracing: false, tracer: None }
    }

    /// The vectors that the CPU must hand over.
    pub fn intercepted(&self) -> VectorSet {
        let mut vectors = self.hooked;
        if self.tracing {
            // Not those of interrupts: to intercept them would move their acknowledge cycle.
            (2..24).chain(32..64).for_each(|vector| vectors.set(vector, true));
        }
        vectors
    }

    pub fn set(&mut self, vectors: impl IntoIterator<Item = u8>, hook: Hook<S>) {
        let mut chosen = VectorSet::NONE;
        for vector in vectors {
            self.remove(vector);
            chosen.set(vector, true);
        }
        let index = self.slots.iter().position(|slot| slot.users == 0).unwrap_or_else(|| {
            self.slots.push(Slot { hook: None, users: 0 });
            self.slots.len() - 1
        });
        self.slots[index].hook = Some(hook);
        for vector in (0..=u8::MAX).filter(|&vector| chosen.contains(vector)) {
            self.hooked.set(vector, true);
            self.slot_of[usize::from(vector)] = index as u16;
            self.slots[index].users += 1;
        }
    }

    pub fn remove(&mut self, vector: u8) {
        if self.hooked.contains(vector) {
            self.hooked.set(vector, false);
            let slot = &mut self.slots[usize::from(self.slot_of[usize::from(vector)])];
            slot.users -= 1;
            if slot.users == 0 {
                slot.hook = None;
            }
        }
    }

    /// Takes out the hook for `vector`, with the slot to put it back in.
    #[inline]
    pub fn take(&mut self, vector: u8) -> Option<(usize, Hook<S>)> {
        if !self.hooked.contains(vector) {
            return None;
        }
        let index = usize::from(self.slot_of[usize::from(vector)]);
        Some((index, self.slots[index].hook.take()?))
    }

    /// Puts a hook back, unless it was removed or its slot was given to another meanwhile.
    #[inline]
    pub fn put_back(&mut self, index: usize, hook: Hook<S>) {
        if let Some(slot @ Slot { hook: None, users: 1.. }) = self.slots.get_mut(index) {
            slot.hook = Some(hook);
        }
    }

    #[inline]
    pub fn is_tracing(&self) -> bool {
        self.tracing
    }

    pub fn set_tracer(&mut self, tracer: Option<Tracer<S>>) {
        self.tracing = tracer.is_some();
        self.tracer = tracer;
    }

    pub fn take_tracer(&mut self) -> Option<Tracer<S>> {
        self.tracer.take()
    }

    pub fn put_back_tracer(&mut self, tracer: Tracer<S>) {
        if self.tracing {
            self.tracer.get_or_insert(tracer);
        }
    }
}
