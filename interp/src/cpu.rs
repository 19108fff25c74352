//! The state of a processor.

mod control;
pub(crate) mod journal;
mod leaf_hooks;
mod saved;
mod step;

pub use leaf_hooks::{LeafHook, LeafHooks};
pub use saved::InvalidState;

use crate::decode::Decoder;
use crate::exception::{Exception, PreparedFault, VectorSet};
use crate::execute::Plans;
use crate::fpu::{Fpu, Frame};
use crate::mmu::Mmu;
use crate::model::{Feature, Isa, Model, Options, Traits};
use crate::timing::Timing;
use journal::{Journal, Resume};

/// The bits of the status register.
pub mod status {
    /// Carry.
    pub const C: u16 = 0x0001;
    /// Overflow.
    pub const V: u16 = 0x0002;
    /// Zero.
    pub const Z: u16 = 0x0004;
    /// Negative.
    pub const N: u16 = 0x0008;
    /// Extend.
    pub const X: u16 = 0x0010;
    /// All the condition codes.
    pub const CCR: u16 = 0x001F;
    /// The interrupt mask.
    pub const MASK: u16 = 0x0700;
    /// The 68020's master state.
    pub const M: u16 = 0x1000;
    /// Supervisor mode.
    pub const S: u16 = 0x2000;
    /// The 68020's trace on a change of flow.
    pub const T0: u16 = 0x4000;
    /// Trace every instruction.
    pub const T1: u16 = 0x8000;
}

/// The index of A0 in [`Cpu::registers`].
pub const A0: usize = 8;
/// The index of the active stack pointer in [`Cpu::registers`].
pub const SP: usize = 15;

/// Reasons why the next step is more than the instruction at the program counter.
pub(crate) mod attention {
    pub const NOT_RUNNING: u16 = 1 << 0;
    pub const TRACING: u16 = 1 << 1;
    pub const INTERRUPT: u16 = 1 << 2;
    /// The queue does not hold the words at the program counter.
    pub const REFILL: u16 = 1 << 3;
    /// A traced instruction's own exception was intercepted, so its trace is still to come.
    pub const TRACE_DUE: u16 = 1 << 4;
    pub const LOOP_MODE: u16 = 1 << 5;
    /// RTE has brought back a faulted instruction.
    pub const RESUME: u16 = 1 << 6;
    /// A fault was intercepted, and its frame is being kept in case the host raises it.
    pub const HELD_FAULT: u16 = 1 << 7;
    /// Accesses go through the MMU.
    pub const TRANSLATING: u16 = 1 << 8;
    /// Set only while a resumed instruction runs.
    pub const REPLAYING: u16 = 1 << 9;
}

/// One of the stack pointers that take turns as A7.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stack {
    /// USP.
    User,
    /// SSP, which the 68020 calls ISP.
    Interrupt,
    /// The 68020's MSP.
    Master,
}

/// Whether the processor is executing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RunState {
    /// It is.
    Running,
    /// STOP is waiting for an interrupt.
    Stopped,
    /// A double fault has ended everything until a reset.
    Halted,
}

/// What a call of [`Cpu::step`] did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// It ran an instruction.
    Ran,
    /// It entered a handler. If it entered two, as a traced TRAP does, this is the first.
    Took(Exception),
    /// An exception with an intercepted vector is due, and no frame has been built.
    ///
    /// The program counter is where the handler would return to, and
    /// [`Cpu::instruction_address`] is the instruction at fault. An instruction that did not
    /// complete has changed no register. Pass the exception to [`Cpu::raise`] to let the guest
    /// have it, or just step on.
    Intercepted(Exception),
    /// Nothing, and no time passed: the processor is waiting for an interrupt.
    Stopped,
    /// The processor is halted.
    Halted,
}

/// A processor of any model.
///
/// Two are equal if no program can tell them apart.
#[derive(Clone, Debug)]
// Side by side, the two counters get one vector addition, which stalls on the clock's last store
// and halves the interpreter's speed.
#[repr(C)]
pub struct Cpu {
    /// D0 to D7, then A0 to A7. A7 is the active stack pointer.
    pub registers: [u32; 16],
    /// The clock.
    pub cycles: u64,
    /// The address of the next instruction. Hosts change it with [`Cpu::jump`].
    ///
    /// Within an instruction it is the address of the last word that has been used.
    pub pc: u32,
    /// The words at `pc` and after it, as they were when fetched. The 68020 has no use for them.
    pub prefetch: [u16; 2],
    /// How many instructions have completed, those that trap included.
    pub instructions: u64,
    /// The coprocessor, which is idle unless [`Cpu::has_fpu`].
    pub fpu: Fpu,
    /// The vector base register. Always 0 on the 68000.
    pub vbr: u32,
    /// The source function code of MOVES.
    pub sfc: u8,
    /// The destination function code of MOVES.
    pub dfc: u8,
    /// The cache control register.
    pub cacr: u32,
    /// The cache address register.
    pub caar: u32,
    /// The vectors that go to the host.
    pub intercepted: VectorSet,
    /// The TRAPs that the host may answer from the registers alone.
    pub leaf_hooks: LeafHooks,
    /// The address of the instruction that the interpreter began last.
    pub instruction_address: u32,

    model: Model,
    pub(crate) traits: Traits,
    pub(crate) timing: Timing,
    pub(crate) decoder: Decoder,
    pub(crate) plans: Plans,
    /// The low byte of the status register.
    pub(crate) flags: u8,
    /// The status register, with zero for its low byte.
    pub(crate) system: u16,
    /// Indexed by [`Stack`]. The active one's entry is out of date.
    stacks: [u32; 3],
    interrupt_level: u8,
    /// The level has risen to 7, and that interrupt has not been taken yet.
    pub(crate) level_7_edge: bool,
    run_state: RunState,
    pub(crate) attention: u16,
    /// In loop mode, whether the DBcc comes next.
    pub(crate) loop_at_dbcc: bool,
    /// In loop mode, the looped instruction.
    pub(crate) loop_body: u16,
    pub(crate) journal: Journal,
    pub(crate) resume: Option<Resume>,
    pub(crate) held_fault: Option<Box<PreparedFault>>,
    /// What the next FSAVE of a 68040 or 68060 tells the handler of an exception.
    pub(crate) fpu_frame: Option<Box<Frame>>,
    pub(crate) mmu: Mmu,
    /// The 68060's bus control register.
    buscr: u32,
    /// The bits of the 68060's PCR that a program sets, but for the one that disables the FPU.
    pcr: u32,
}

impl Cpu {
    /// Where compiled code finds the status register, with zero for its low byte.
    pub const SYSTEM_OFFSET: usize = std::mem::offset_of!(Cpu, system);

    /// A processor with no options, or with just the FPU that usually goes with it.
    pub fn new(model: Model, fpu: bool) -> Cpu {
        Cpu::with_options(model, Options::usual(model, fpu))
    }

    /// A processor in supervisor mode with interrupts masked and every register zero. Start it
    /// with [`Cpu::reset`] or [`Cpu::jump`].
    pub fn with_options(model: Model, options: Options) -> Cpu {
        let decoder = Decoder::of(Isa::of(model, options));
        let mut cpu = Cpu {
            registers: [0; 16],
            pc: 0,
            prefetch: [0; 2],
            cycles: 0,
            instructions: 0,
            fpu: Fpu::of(decoder.isa()),
            vbr: 0,
            sfc: 0,
            dfc: 0,
            cacr: 0,
            caar: 0,
            intercepted: VectorSet::NONE,
            leaf_hooks: LeafHooks::default(),
            instruction_address: 0,
            model,
            traits: Traits { isa: decoder.isa(), ..*Traits::of(model) },
            timing: Timing::of(model),
            decoder,
            plans: Plans::of(decoder.isa(), Traits::of(model).family),
            flags: 0,
            system: status::S | status::MASK,
            stacks: [0; 3],
            interrupt_level: 0,
            level_7_edge: false,
            run_state: RunState::Running,
            attention: 0,
            loop_at_dbcc: false,
            loop_body: 0,
            journal: Journal::new(),
            resume: None,
            held_fault: None,
            fpu_frame: None,
            mmu: Mmu::new(decoder.isa()),
            buscr: 0,
            pcr: 0,
        };
        cpu.jump(0);
        cpu
    }

    /// The model.
    #[inline]
    pub fn model(&self) -> Model {
        self.model
    }

    /// Whether there is an FPU.
    #[inline]
    pub fn has_fpu(&self) -> bool {
        self.decoder.has_fpu()
    }

    /// The decoder for this processor.
    #[inline]
    pub fn decoder(&self) -> Decoder {
        self.decoder
    }

    /// The condition codes.
    #[inline]
    pub fn ccr(&self) -> u8 {
        self.flags
    }

    /// Sets the condition codes.
    #[inline]
    pub fn set_ccr(&mut self, ccr: u8) {
        self.flags = ccr & status::CCR as u8;
    }

    /// The status register.
    #[inline]
    pub fn sr(&self) -> u16 {
        self.system | u16::from(self.flags)
    }

    /// Sets the bits of the status register that the model has, and switches stacks to match.
    #[inline]
    pub fn set_sr(&mut self, sr: u16) {
        self.set_ccr(sr as u8);
        let system = sr & self.traits.status_mask & 0xFF00;
        if system != self.system {
            self.stacks[self.active_stack() as usize] = self.registers[SP];
            self.system = system;
            self.registers[SP] = self.stacks[self.active_stack() as usize];
            self.set_attention(attention::TRACING, system & (status::T1 | status::T0) != 0);
            self.sample_interrupts();
        }
    }

    /// Whether the processor is in supervisor mode.
    #[inline]
    pub fn is_supervisor(&self) -> bool {
        self.system & status::S != 0
    }

    /// Which stack pointer A7 is.
    #[inline]
    pub fn active_stack(&self) -> Stack {
        match (self.is_supervisor(), self.system & status::M != 0) {
            (false, _) => Stack::User,
            (true, true) if self.traits.isa.has(Feature::MasterStack) => Stack::Master,
            (true, _) => Stack::Interrupt,
        }
    }

    /// A stack pointer, whether it is active or not.
    #[inline]
    pub fn stack_pointer(&self, stack: Stack) -> u32 {
        if stack == self.active_stack() { self.registers[SP] } else { self.stacks[stack as usize] }
    }

    /// Sets a stack pointer, whether it is active or not.
    #[inline]
    pub fn set_stack_pointer(&mut self, stack: Stack, value: u32) {
        if stack == self.active_stack() {
            self.registers[SP] = value;
        } else {
            self.stacks[stack as usize] = value;
        }
    }

    /// The level on the interrupt pins.
    #[inline]
    pub fn interrupt_level(&self) -> u8 {
        self.interrupt_level
    }

    /// Drives the interrupt pins. A rise to level 7 is remembered until it is taken.
    #[inline]
    pub fn set_interrupt_level(&mut self, level: u8) {
        let level = self.traits.interrupt_levels[usize::from(level.min(7))];
        self.level_7_edge |= level == 7 && self.interrupt_level != 7;
        self.interrupt_level = level;
        self.sample_interrupts();
    }

    /// Whether an interrupt is waiting that the mask lets through.
    #[inline]
    pub fn has_pending_interrupt(&self) -> bool {
        self.attention & attention::INTERRUPT != 0
    }

    #[inline]
    pub(crate) fn sample_interrupts(&mut self) {
        let unmasked = u16::from(self.interrupt_level) << 8 > self.system & status::MASK;
        self.set_attention(attention::INTERRUPT, unmasked || self.level_7_edge);
    }

    /// Whether the processor is executing.
    #[inline]
    pub fn run_state(&self) -> RunState {
        self.run_state
    }

    /// Ends or begins a stop or a halt.
    #[inline]
    pub fn set_run_state(&mut self, state: RunState) {
        self.run_state = state;
        self.set_attention(attention::NOT_RUNNING, state != RunState::Running);
    }

    /// Whether the next step is just the instruction at `pc`. Only then may compiled code run.
    #[inline]
    pub fn is_undisturbed(&self) -> bool {
        self.attention == 0
    }

    /// Goes on at `pc`. The next step refills the queue, and counts no cycles for that.
    #[inline]
    pub fn jump(&mut self, pc: u32) {
        self.pc = pc;
        self.forget_flow();
        self.invalidate_queue();
    }

    /// Goes on at `pc`, with these words in the queue.
    #[inline]
    pub fn jump_prefetched(&mut self, pc: u32, prefetch: [u16; 2]) {
        self.pc = pc;
        self.prefetch = prefetch;
        self.forget_flow();
    }

    /// Whether the next step begins by refilling the queue, so that `prefetch` means nothing.
    #[inline]
    pub fn needs_refill(&self) -> bool {
        self.attention & attention::REFILL != 0
    }

    /// The queue, with zero for a word that can never be used. The engines agree on this.
    #[inline]
    pub fn live_prefetch(&self) -> [u16; 2] {
        if !self.traits.prefetch_queue || self.needs_refill() {
            return [0; 2];
        }
        let dropped = self.decoder.opcode(self.prefetch[0]).is_one_word_jump();
        if dropped { [self.prefetch[0], 0] } else { self.prefetch }
    }

    #[inline]
    pub(crate) fn invalidate_queue(&mut self) {
        self.set_attention(attention::REFILL, self.traits.prefetch_queue);
    }

    /// Drops all that belongs to the instruction at the old program counter.
    #[inline]
    fn forget_flow(&mut self) {
        use attention::*;
        self.attention &= !(REFILL | LOOP_MODE | RESUME | HELD_FAULT);
        self.resume = None;
        self.held_fault = None;
    }

    #[inline]
    pub(crate) fn set_attention(&mut self, reason: u16, on: bool) {
        self.attention = self.attention & !reason | if on { reason } else { 0 };
    }
}

impl PartialEq for Cpu {
    fn eq(&self, other: &Cpu) -> bool {
        self.save() == other.save()
    }
}

impl Eq for Cpu {}
