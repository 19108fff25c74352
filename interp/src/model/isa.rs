//! An instruction set, as the features that it has.

use std::sync::{Mutex, PoisonError};

use super::{FpuModel, Model, Options, Traits};

/// Something that a program can tell some processors have and others lack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Feature {
    /// MOVEM to registers reads one word past its last operand.
    MovemReadsAhead,
    /// What the 68010 added: VBR, SFC, DFC, MOVEC, MOVES, RTD, BKPT and MOVE from CCR. MOVE from
    /// SR is privileged.
    VectorBase,
    /// What the 68020 added and every later model kept: long branches, multiplication and
    /// division, bit fields, CAS, CHK2, PACK, TRAPcc and their kin.
    Extended,
    /// A scaled index, and the full extension format.
    FullIndex,
    /// MSP and ISP.
    MasterStack,
    /// CACR.
    CacheControl,
    /// CAAR.
    CacheAddress,
    /// CALLM and RTM.
    Modules,
    /// Coprocessors can be attached, and BKPT runs the word that its acknowledge returns.
    CoprocessorInterface,
    /// The floating-point instructions are decoded, if only to tell a handler their length.
    FpuOpcodes,
    /// There is an FPU to run them.
    Fpu,
    /// That FPU is a 68882, not a 68881.
    Mc68882,
    /// FSADD, FDADD and the others that round to a precision of their own.
    RoundedArithmetic,
    /// MOVE16.
    Move16,
    /// CINV and CPUSH.
    CacheLines,
    /// A 68851 is attached.
    Mc68851,
    /// The 68030's part of the 68851's instructions, and its TT0 and TT1.
    Mmu68030,
    /// The MMU of the 68040 and 68060: PFLUSH, and registers that MOVEC reaches.
    Mmu68040,
    /// The 68040's PTEST and MMUSR.
    Ptest,
    /// The MMU can translate pages. An EC model has only the transparent translation registers.
    Paging,
    /// What the 68060 added: PCR, BUSCR, PLPA, LPSTOP, HALT and PULSE.
    Superscalar,
    /// MOVEP, CAS2, CHK2, CMP2, a misaligned CAS, and 64-bit products and dividends trap.
    TrapsRareIntegers,
    /// Every user instruction of the 68040 runs, even one that the chip leaves to software.
    SupportSoftware,
}

/// A set of [`Feature`]s.
///
/// The family is no line: later models drop instructions as well as adding them. So sets have no
/// order and no equality, and code asks for the one feature that it depends on.
#[derive(Clone, Copy, Debug)]
pub struct Isa(u32);

use Feature::*;

impl Isa {
    /// The 68000 and 68008.
    pub const M68000: Isa = Isa(0).with(&[MovemReadsAhead]);
    /// The 68010 and 68012.
    pub const M68010: Isa = Isa::M68000.with(&[VectorBase]);
    /// The 68020 and 68EC020.
    pub const M68020: Isa = Isa(0)
        .with(&[VectorBase, Extended, FullIndex, MasterStack, CacheControl, CacheAddress])
        .with(&[Modules, CoprocessorInterface]);
    /// The 68EC030.
    pub const M68EC030: Isa = Isa::M68020.without(&[Modules]).with(&[Mmu68030]);
    /// The 68EC040.
    pub const M68EC040: Isa = Isa::M68020
        .without(&[Modules, CoprocessorInterface, CacheAddress])
        .with(&[FpuOpcodes, RoundedArithmetic, Move16, CacheLines, Mmu68040, Ptest]);
    /// The 68EC060.
    pub const M68EC060: Isa =
        Isa::M68EC040.without(&[MasterStack, Ptest]).with(&[Superscalar, TrapsRareIntegers]);
    /// Every feature at once, for what must hold on any model.
    pub const ANY: Isa = Isa(u32::MAX);

    /// The instruction set of `model` with those of `options` that it can have.
    pub fn of(model: Model, options: Options) -> Isa {
        let own = Traits::of(model).isa;
        let attaches = own.has(CoprocessorInterface);
        let supported = options.support_software && own.has(Extended);
        let wanted: [(bool, &[Feature]); 5] = [
            (attaches && options.fpu.is_some(), &[FpuOpcodes, Fpu]),
            (attaches && options.fpu == Some(FpuModel::M68882), &[Mc68882]),
            (attaches && options.mmu && !own.has(Mmu68030), &[Mc68851, Paging]),
            (supported, &[SupportSoftware, RoundedArithmetic, Move16]),
            (supported && own.has(FpuOpcodes), &[Fpu]),
        ];
        wanted.into_iter().filter(|option| option.0).fold(own, |isa, option| isa.with(option.1))
    }

    /// The fewest options that give this set, on its model.
    pub fn options(self) -> Options {
        let chip = if self.has(Mc68882) { FpuModel::M68882 } else { FpuModel::M68881 };
        Options {
            fpu: (self.has(Fpu) && self.has(CoprocessorInterface)).then_some(chip),
            mmu: self.has(Mc68851),
            support_software: self.has(SupportSoftware),
        }
    }

    /// Whether the set has `feature`.
    #[inline(always)]
    pub const fn has(self, feature: Feature) -> bool {
        self.0 & 1 << feature as u32 != 0
    }

    /// This set and `features`.
    pub const fn with(self, features: &[Feature]) -> Isa {
        match features {
            [] => self,
            [first, rest @ ..] => Isa(self.0 | 1 << *first as u32).with(rest),
        }
    }

    /// This set less `features`.
    pub const fn without(self, features: &[Feature]) -> Isa {
        Isa(self.0 & !Isa(0).with(features).0)
    }
}

/// A table for each instruction set and `K`, made on first use and kept for good.
pub(crate) struct PerIsa<K, T: 'static>(Mutex<Vec<(u32, K, &'static T)>>);

impl<K: PartialEq, T> PerIsa<K, T> {
    pub const fn new() -> PerIsa<K, T> {
        PerIsa(Mutex::new(Vec::new()))
    }

    pub fn get(&self, isa: Isa, key: K, make: impl FnOnce() -> Box<T>) -> &'static T {
        let mut tables = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(found) = tables.iter().find(|table| table.0 == isa.0 && table.1 == key) {
            return found.2;
        }
        let table = &*Box::leak(make());
        tables.push((isa.0, key, table));
        table
    }
}
