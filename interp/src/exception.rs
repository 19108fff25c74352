//! Exceptions, and the vectors that they take.

mod aborted;
mod entry;
mod frame;
mod restart;

use std::fmt;

pub(crate) use entry::PreparedFault;

use crate::bus::FunctionCode;
use crate::instruction::Size;

/// The bus cycle that a bus error or an address error ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fault {
    /// The address, with all 32 bits as the processor formed it.
    pub address: u32,
    /// The size of the cycle.
    pub size: Size,
    /// The address space.
    pub function_code: FunctionCode,
    /// Whether the cycle was a write.
    pub write: bool,
    /// Whether the cycle was to fetch a word of an instruction.
    pub fetch: bool,
}

/// Something that makes the processor call a handler.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exception {
    /// The bus refused a cycle.
    BusError(Fault),
    /// A cycle that must be aligned had an odd address.
    AddressError(Fault),
    /// The word is no instruction.
    IllegalInstruction,
    /// A divisor was zero.
    ZeroDivide,
    /// CHK or CHK2 found a value out of bounds.
    Chk,
    /// The condition of TRAPV, TRAPcc or FTRAPcc held.
    TrapOnCondition,
    /// A privileged instruction was met in user mode.
    PrivilegeViolation,
    /// An instruction was traced.
    Trace,
    /// A word from $A000 to $AFFF.
    LineA,
    /// A word from $F000 up that no coprocessor took.
    LineF,
    /// RTE, FRESTORE, CALLM or RTM met a frame or descriptor that it cannot use.
    FormatError,
    /// An interrupt was acknowledged.
    Interrupt {
        /// Its level, 1 to 7.
        level: u8,
        /// The vector that the acknowledge cycle led to.
        vector: u8,
    },
    /// TRAP with this number, 0 to 15.
    Trap(u8),
    /// The FPU asked for this vector, 48 to 54, before an instruction began.
    FpuBeforeInstruction(u8),
    /// The FPU asked for this vector, 48 to 54, after it had stored an operand.
    FpuMidInstruction(u8),
    /// The FPU of a 68040 or 68060 asked for a vector, 49 to 55, when an instruction had ended.
    FpuAfterInstruction {
        /// The vector.
        vector: u8,
        /// The address of the operand, if it has one.
        address: u32,
    },
    /// The 68060 met a denormal or an unnormal number among the inputs of its arithmetic.
    FpuDenormal,
    /// The 68060 met a packed operand, at this address.
    FpuPacked(u32),
    /// The FPU leaves this instruction to software. Its operand is at this address.
    FpuUnimplemented(u32),
    /// The same, because a 68040 or 68060 has no FPU or has it turned off.
    FpuAbsent(u32),
    /// The 68060 leaves this form of an FPU instruction to software.
    UnimplementedAddress,
    /// The 68060 leaves this integer instruction to software.
    UnimplementedInteger,
    /// PMOVE gave the MMU an invalid TC or root pointer.
    MmuConfiguration,
    /// PVALID found an address too privileged.
    AccessLevel,
}

/// The vector of a spurious interrupt. The autovector of level `n` is `n` further on.
pub const SPURIOUS_VECTOR: u8 = 24;

/// The vector of TRAP #0.
pub const FIRST_TRAP_VECTOR: u8 = 32;

impl Exception {
    /// The number of the vector.
    #[inline]
    pub const fn vector(self) -> u8 {
        match self {
            Exception::BusError(_) => 2,
            Exception::AddressError(_) => 3,
            Exception::IllegalInstruction => 4,
            Exception::ZeroDivide => 5,
            Exception::Chk => 6,
            Exception::TrapOnCondition => 7,
            Exception::PrivilegeViolation => 8,
            Exception::Trace => 9,
            Exception::LineA => 10,
            Exception::LineF | Exception::FpuUnimplemented(_) | Exception::FpuAbsent(_) => 11,
            Exception::FpuDenormal | Exception::FpuPacked(_) => 55,
            Exception::MmuConfiguration => 56,
            Exception::AccessLevel => 58,
            Exception::UnimplementedAddress => 60,
            Exception::UnimplementedInteger => 61,
            Exception::FormatError => 14,
            Exception::Trap(number) => FIRST_TRAP_VECTOR + (number & 15),
            Exception::Interrupt { vector, .. }
            | Exception::FpuAfterInstruction { vector, .. }
            | Exception::FpuBeforeInstruction(vector)
            | Exception::FpuMidInstruction(vector) => vector,
        }
    }

    /// The cycle that failed, for a bus error or an address error.
    #[inline]
    pub const fn fault(self) -> Option<Fault> {
        match self {
            Exception::BusError(fault) | Exception::AddressError(fault) => Some(fault),
            _ => None,
        }
    }

    /// Whether an instruction causes this as its normal outcome. Such an instruction counts as
    /// executed, is traced, and leaves the program counter at the one after it.
    #[inline]
    pub const fn completes_instruction(self) -> bool {
        matches!(
            self,
            Exception::ZeroDivide
                | Exception::Chk
                | Exception::TrapOnCondition
                | Exception::Trap(_)
                | Exception::FpuMidInstruction(_)
                | Exception::FpuAfterInstruction { .. }
                | Exception::FpuDenormal
                | Exception::FpuPacked(_)
                | Exception::FpuUnimplemented(_)
                | Exception::FpuAbsent(_)
                | Exception::MmuConfiguration
                | Exception::AccessLevel
        )
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let action = if self.write { "writing" } else { "reading" };
        match self.size {
            _ if self.fetch => write!(f, "fetching an instruction")?,
            Size::Byte => write!(f, "{action} a byte")?,
            Size::Word => write!(f, "{action} a word")?,
            Size::Long => write!(f, "{action} a long")?,
        }
        write!(f, " at ${:08X}", self.address)
    }
}

impl fmt::Display for Exception {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Exception::BusError(fault) => write!(f, "bus error {fault}"),
            Exception::AddressError(fault) => write!(f, "address error {fault}"),
            Exception::IllegalInstruction => f.write_str("illegal instruction"),
            Exception::ZeroDivide => f.write_str("division by zero"),
            Exception::Chk => f.write_str("CHK out of bounds"),
            Exception::TrapOnCondition => f.write_str("conditional trap"),
            Exception::PrivilegeViolation => f.write_str("privilege violation"),
            Exception::Trace => f.write_str("trace"),
            Exception::LineA => f.write_str("line A instruction"),
            Exception::LineF => f.write_str("line F instruction"),
            Exception::FormatError => f.write_str("format error"),
            Exception::Interrupt { level, vector } => {
                write!(f, "level {level} interrupt, vector {vector}")
            }
            Exception::Trap(number) => write!(f, "TRAP #{number}"),
            Exception::FpuDenormal | Exception::FpuPacked(_) => {
                f.write_str("unimplemented floating-point data type")
            }
            Exception::FpuUnimplemented(_) => {
                f.write_str("unimplemented floating-point instruction")
            }
            Exception::FpuAbsent(_) => f.write_str("floating-point instruction with no FPU"),
            Exception::UnimplementedAddress => f.write_str("unimplemented effective address"),
            Exception::UnimplementedInteger => f.write_str("unimplemented integer instruction"),
            Exception::MmuConfiguration => f.write_str("MMU configuration error"),
            Exception::AccessLevel => f.write_str("MMU access level violation"),
            Exception::FpuBeforeInstruction(vector)
            | Exception::FpuMidInstruction(vector)
            | Exception::FpuAfterInstruction { vector, .. } => {
                write!(f, "floating-point exception, vector {vector}")
            }
        }
    }
}

/// A set of exception vectors.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct VectorSet(pub [u64; 4]);

impl VectorSet {
    /// No vector.
    pub const NONE: VectorSet = VectorSet([0; 4]);
    /// Every vector.
    pub const ALL: VectorSet = VectorSet([u64::MAX; 4]);

    /// Whether `vector` is in the set.
    #[inline]
    pub const fn contains(&self, vector: u8) -> bool {
        self.0[vector as usize / 64] >> (vector % 64) & 1 != 0
    }

    /// Puts `vector` into the set, or takes it out.
    pub const fn set(&mut self, vector: u8, member: bool) {
        let bits = &mut self.0[vector as usize / 64];
        *bits = *bits & !(1 << (vector % 64)) | (member as u64) << (vector % 64);
    }
}
