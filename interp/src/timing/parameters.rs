//! The figures that the interpreter needs while it runs, for each model.

use crate::decode::{DisplacementSize, IndexWord, OuterStep};
use crate::exception::Exception;
use crate::instruction::Size;
use crate::model::{Family, Model, Traits};

#[derive(Clone, Copy)]
pub(crate) struct Timing {
    /// The bus cycles for an operand of each size.
    access: [u32; 3],
    /// An acknowledge cycle.
    pub acknowledge: u32,
    /// All ones if the handlers' own internal cycles count.
    pub idle_mask: u32,
    /// For each place that a register is shifted.
    pub shift_step: u32,
    /// For changing a bit in the upper half of a register.
    pub high_bit: u32,
    /// For each register that MOVEM loads.
    pub movem_load: u32,
    /// For each register that MOVEM stores.
    pub movem_store: u32,
    /// For a MOVES that reads.
    pub moves_load: u32,
    /// What a signed long division costs beyond an unsigned one.
    signed_division: u8,
    /// For each descriptor that the MMU reads or writes.
    pub descriptor: u8,
    /// What a full-format address costs beyond a brief one, by the size of its base displacement.
    base_displacement: [u8; 3],
    /// What memory indirection adds to that, without an outer displacement and with one.
    indirection: [u8; 2],
    pub branch: BranchTimes,
    pub exceptions: &'static ExceptionTimes,
}

/// The internal cycles of Bcc and DBcc.
#[derive(Clone, Copy)]
pub(crate) struct BranchTimes {
    pub taken: u32,
    pub short_not_taken: u32,
    pub not_taken: u32,
    pub loop_condition_true: u32,
    pub loop_taken: u32,
    pub loop_expired: u32,
}

/// The internal cycles before a frame is stacked.
pub(crate) struct ExceptionTimes {
    pub reset: u32,
    fault: u32,
    /// In place of `fault`, for the 68020's format $A.
    pub short_fault: u32,
    interrupt: u32,
    /// The part of `interrupt` that comes before the first write.
    pub before_acknowledge: u32,
    chk: u32,
    zero_divide: u32,
    trap_on_condition: u32,
    trace: u32,
    format_error: u32,
    /// TRAP, and the instructions that are refused.
    other: u32,
    /// Between the first two fetches of any handler.
    pub between_fetches: u32,
    /// For the second frame of an interrupt in the master state.
    pub throwaway: u32,
    /// What RTE spends on each frame format, beyond its time for format $0.
    pub unstack: [u32; 12],
}

const M68000: Timing = Timing {
    access: [4, 4, 8],
    acknowledge: 4,
    idle_mask: u32::MAX,
    shift_step: 2,
    high_bit: 2,
    movem_load: 0,
    movem_store: 0,
    moves_load: 0,
    signed_division: 0,
    descriptor: 0,
    base_displacement: [0; 3],
    indirection: [0; 2],
    branch: BranchTimes {
        taken: 2,
        short_not_taken: 4,
        not_taken: 4,
        loop_condition_true: 4,
        loop_taken: 2,
        loop_expired: 2,
    },
    exceptions: &M68000_EXCEPTIONS,
};

const M68000_EXCEPTIONS: ExceptionTimes = ExceptionTimes {
    reset: 14,
    fault: 8,
    short_fault: 0,
    interrupt: 10,
    before_acknowledge: 6,
    chk: 8,
    zero_divide: 8,
    trap_on_condition: 0,
    trace: 4,
    format_error: 0,
    other: 4,
    between_fetches: 2,
    throwaway: 0,
    unstack: [0; 12],
};

const M68008: Timing = Timing { access: [4, 8, 16], ..M68000 };

const M68010: Timing = Timing {
    idle_mask: 0,
    branch: BranchTimes {
        short_not_taken: 2,
        not_taken: 2,
        loop_condition_true: 2,
        loop_expired: 4,
        ..M68000.branch
    },
    exceptions: &ExceptionTimes {
        // With the cycle that faulted, a bus error takes the manual's 126.
        fault: 0,
        interrupt: 8,
        trap_on_condition: 2,
        format_error: 0,
        unstack: [0, 0, 0, 0, 0, 0, 0, 0, 6, 0, 0, 0],
        ..M68000_EXCEPTIONS
    },
    ..M68000
};

/// The 68020's tables give totals, so its bus cycles count only their wait states.
const M68020: Timing = Timing {
    access: [0; 3],
    acknowledge: 0,
    idle_mask: 0,
    shift_step: 0,
    high_bit: 0,
    movem_load: 4,
    movem_store: 3,
    moves_load: 2,
    signed_division: 12,
    descriptor: 6,
    base_displacement: [0, 2, 6],
    indirection: [5, 7],
    branch: BranchTimes {
        taken: 6,
        short_not_taken: 4,
        not_taken: 6,
        loop_condition_true: 6,
        loop_taken: 6,
        loop_expired: 10,
    },
    exceptions: &ExceptionTimes {
        reset: 4,
        fault: 79,
        short_fault: 43,
        interrupt: 26,
        before_acknowledge: 0,
        chk: 40,
        zero_divide: 38,
        trap_on_condition: 25,
        trace: 25,
        format_error: 25,
        other: 20,
        between_fetches: 0,
        throwaway: 15,
        unstack: [0, 16, 0, 0, 0, 0, 0, 0, 0, 11, 22, 71],
    },
};

const M68040: Timing = Timing {
    movem_load: 1,
    movem_store: 1,
    moves_load: 10,
    signed_division: 0,
    descriptor: 4,
    base_displacement: [3, 4, 5],
    indirection: [3, 4],
    branch: BranchTimes {
        taken: 2,
        short_not_taken: 3,
        not_taken: 3,
        loop_condition_true: 4,
        loop_taken: 3,
        loop_expired: 4,
    },
    exceptions: &ExceptionTimes {
        throwaway: 8,
        unstack: [0, 10, 1, 7, 2, 0, 0, 10, 0, 0, 0, 0],
        ..ExceptionTimes::alike(16, 35)
    },
    ..M68020
};

/// Its branch cache is taken to predict every branch but the one that ends a loop.
const M68060: Timing = Timing {
    moves_load: 0,
    base_displacement: [1; 3],
    indirection: [2; 2],
    branch: BranchTimes {
        taken: 1,
        short_not_taken: 1,
        not_taken: 1,
        loop_condition_true: 2,
        loop_taken: 2,
        loop_expired: 8,
    },
    exceptions: &ExceptionTimes::alike(19, 19),
    ..M68040
};

impl Timing {
    pub fn of(model: Model) -> Timing {
        let traits = Traits::of(model);
        match traits.family {
            Family::M68000 if traits.bus_bytes == 1 => M68008,
            Family::M68000 => M68000,
            Family::M68010 => M68010,
            Family::M68020 | Family::M68030 => M68020,
            Family::M68040 => M68040,
            Family::M68060 => M68060,
        }
    }

    /// What an indexed address costs beyond the brief format.
    pub fn full_format(&self, word: IndexWord) -> u32 {
        let base = word.base_displacement.map_or(0, |size| self.base_displacement[size as usize]);
        let outer = match word.outer {
            OuterStep::None => 0,
            OuterStep::PreIndexed(outer) | OuterStep::PostIndexed(outer) => {
                self.indirection[usize::from(outer != DisplacementSize::Null)]
            }
        };
        (base + outer).into()
    }

    /// What the long division with this extension word costs beyond an unsigned one.
    #[inline]
    pub fn divide_long(&self, extension: u16) -> u32 {
        if extension & 0x0800 != 0 { self.signed_division.into() } else { 0 }
    }

    #[inline(always)]
    pub fn access(&self, size: Size) -> u32 {
        self.access[size as usize]
    }

    /// Whether internal cycles are the 68000's own, which depend on data.
    #[inline(always)]
    pub fn follows_microcode(&self) -> bool {
        self.idle_mask != 0
    }
}

impl std::fmt::Debug for Timing {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Timing").finish_non_exhaustive()
    }
}

impl ExceptionTimes {
    /// One time for a bus error or an address error, and one for everything else.
    const fn alike(other: u32, fault: u32) -> ExceptionTimes {
        ExceptionTimes {
            reset: 4,
            fault,
            short_fault: fault,
            interrupt: other,
            before_acknowledge: 0,
            chk: other,
            zero_divide: other,
            trap_on_condition: other,
            trace: other,
            format_error: other,
            other,
            between_fetches: 0,
            throwaway: 0,
            unstack: [0; 12],
        }
    }

    #[inline]
    pub fn delay(&self, exception: Exception) -> u32 {
        match exception {
            Exception::BusError(_) | Exception::AddressError(_) => self.fault,
            Exception::Interrupt { .. } => self.interrupt,
            Exception::Chk => self.chk,
            Exception::ZeroDivide => self.zero_divide,
            Exception::TrapOnCondition => self.trap_on_condition,
            Exception::Trace => self.trace,
            Exception::FormatError => self.format_error,
            _ => self.other,
        }
    }
}
