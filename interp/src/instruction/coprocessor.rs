//! The instructions that every coprocessor has.

use super::Operation;

/// A coprocessor, by the number in bits 11-9 of its instructions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unit {
    /// The memory management unit.
    Mmu = 0,
    /// The floating-point unit.
    Fpu = 1,
}

/// What an instruction asks of its coprocessor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Request {
    /// cpGEN
    General,
    /// cpBcc, with its predicate.
    Branch(u8),
    /// cpDBcc
    Loop,
    /// cpScc
    Set,
    /// cpTRAPcc
    Trap,
    /// cpSAVE
    Save,
    /// cpRESTORE
    Restore,
}

impl Unit {
    /// The operation that makes `request` of this coprocessor.
    pub const fn operation(self, request: Request) -> Operation {
        use {Operation::*, Request as R};
        match (self, request) {
            (Unit::Mmu, R::General) => MmuGeneral,
            (Unit::Mmu, R::Branch(predicate)) => Pbcc(predicate & 15),
            (Unit::Mmu, R::Loop) => Pdbcc,
            (Unit::Mmu, R::Set) => Pscc,
            (Unit::Mmu, R::Trap) => Ptrapcc,
            (Unit::Mmu, R::Save) => Psave,
            (Unit::Mmu, R::Restore) => Prestore,
            (Unit::Fpu, R::General) => FpuGeneral,
            // The FPU ignores the predicate's top bit.
            (Unit::Fpu, R::Branch(predicate)) => Fbcc(predicate & 31),
            (Unit::Fpu, R::Loop) => Fdbcc,
            (Unit::Fpu, R::Set) => Fscc,
            (Unit::Fpu, R::Trap) => Ftrapcc,
            (Unit::Fpu, R::Save) => Fsave,
            (Unit::Fpu, R::Restore) => Frestore,
        }
    }
}

impl Operation {
    /// The inverse of [`Unit::operation`].
    #[inline]
    pub const fn request(self) -> Option<(Unit, Request)> {
        use {Operation::*, Request as R};
        Some(match self {
            MmuGeneral => (Unit::Mmu, R::General),
            Pbcc(predicate) => (Unit::Mmu, R::Branch(predicate)),
            Pdbcc => (Unit::Mmu, R::Loop),
            Pscc => (Unit::Mmu, R::Set),
            Ptrapcc => (Unit::Mmu, R::Trap),
            Psave => (Unit::Mmu, R::Save),
            Prestore => (Unit::Mmu, R::Restore),
            FpuGeneral => (Unit::Fpu, R::General),
            Fbcc(predicate) => (Unit::Fpu, R::Branch(predicate)),
            Fdbcc => (Unit::Fpu, R::Loop),
            Fscc => (Unit::Fpu, R::Set),
            Ftrapcc => (Unit::Fpu, R::Trap),
            Fsave => (Unit::Fpu, R::Save),
            Frestore => (Unit::Fpu, R::Restore),
            _ => return None,
        })
    }
}
