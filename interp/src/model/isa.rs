//! An instruction set, as the features that it has.

use std::sync::{Mutex, PoisonError};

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
    /// The floating-point instructions.
    Fpu,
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
    /// Every feature at once, for what must hold on any model.
    pub const ANY: Isa = Isa(u32::MAX);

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
