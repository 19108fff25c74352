//! The MMUs' registers.

use super::{Mmu, TRANSPARENT_ENABLE, fixed, tree};
use crate::model::{Feature, Isa};

/// A register of an MMU, or half of a root pointer.
// Saved states hold them in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Register {
    /// Translation control.
    Tc,
    /// The upper half of CRP: its limit and descriptor type.
    CrpLimit,
    /// The lower half of CRP, which the 68040 and 68060 call URP.
    Crp,
    /// The upper half of SRP.
    SrpLimit,
    /// The supervisor's root pointer.
    Srp,
    /// The upper half of DRP.
    DrpLimit,
    /// The 68851's root pointer for other bus masters.
    Drp,
    /// Transparent translation of instructions.
    Itt0,
    /// The same.
    Itt1,
    /// Transparent translation of data, or the 68030's TT0.
    Dtt0,
    /// The same, or the 68030's TT1.
    Dtt1,
    /// The outcome of PTEST, which the 68851 calls PSR.
    Mmusr,
    /// The 68851's current access level.
    Cal,
    /// The 68851's access level for PVALID.
    Val,
    /// The 68851's stack change control.
    Scc,
    /// The 68851's access control.
    Ac,
    /// The 68851's cache status.
    Pcsr,
    /// One of the 68851's eight breakpoint opcodes.
    Bad(u8),
    /// One of the 68851's eight breakpoint controls.
    Bac(u8),
}

use Register::*;

impl Register {
    const SINGLE: [Register; 17] = [
        Tc, CrpLimit, Crp, SrpLimit, Srp, DrpLimit, Drp, Itt0, Itt1, Dtt0, Dtt1, Mmusr, Cal, Val,
        Scc, Ac, Pcsr,
    ];
    pub(super) const COUNT: usize = Register::SINGLE.len() + 16;

    /// Every register, each at its index.
    pub fn all() -> impl Iterator<Item = Register> {
        Register::SINGLE.into_iter().chain((0..8).map(Bad)).chain((0..8).map(Bac))
    }

    #[inline]
    fn index(self) -> usize {
        match self {
            Bad(n) => Register::SINGLE.len() + usize::from(n & 7),
            Bac(n) => Register::SINGLE.len() + 8 + usize::from(n & 7),
            _ => Register::SINGLE.iter().position(|&it| it == self).unwrap_or(0),
        }
    }

    /// The bits that it has on a processor with `isa`. None, if it is not there.
    pub fn bits(self, isa: Isa) -> u32 {
        let has = |feature| isa.has(feature);
        let (mc68851, fixed) = (has(Feature::Mc68851), has(Feature::Mmu68040));
        let tree = mc68851 || has(Feature::Mmu68030) && has(Feature::Paging);
        match self {
            Tc if has(Feature::Superscalar) => 0xFFFE,
            Tc if fixed => 0xC000,
            Tc if tree => 0x83FF_FFFF,
            Crp | Srp if has(Feature::Superscalar) => 0xFFFF_FE00,
            Crp | Srp if fixed || tree => u32::MAX,
            CrpLimit | SrpLimit | DrpLimit if mc68851 => 0xFFFF_0203,
            CrpLimit | SrpLimit if tree => 0xFFFF_0003,
            Itt0 | Itt1 | Dtt0 | Dtt1 if fixed => 0xFFFF_E364,
            Dtt0 | Dtt1 if has(Feature::Mmu68030) => 0xFFFF_8777,
            Mmusr if has(Feature::Ptest) => u32::MAX,
            Mmusr if has(Feature::Mmu68030) => 0xEE47,
            _ if !mc68851 => 0,
            Drp => u32::MAX,
            Mmusr => 0xFF87,
            Cal | Val => 0xE0,
            Scc => 0xFF,
            Ac => 0x00B3,
            Pcsr => 0xC007,
            Bad(_) => 0xFFFF,
            Bac(_) => 0x80FF,
            _ => 0,
        }
    }

    /// What PMOVE moves for it: one register, or the halves of a root pointer.
    pub fn parts(self) -> impl Iterator<Item = Register> {
        let upper = match self {
            Crp => Some(CrpLimit),
            Srp => Some(SrpLimit),
            Drp => Some(DrpLimit),
            _ => None,
        };
        upper.into_iter().chain([self])
    }

    /// The size of those together.
    pub fn bytes(self) -> u32 {
        match self {
            Crp | Srp | Drp => 8,
            Cal | Val | Scc => 1,
            Mmusr | Ac | Pcsr | Bad(_) | Bac(_) => 2,
            _ => 4,
        }
    }
}

/// The name that PMOVE gives it.
impl std::fmt::Display for Register {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Dtt0 => f.write_str("tt0"),
            Dtt1 => f.write_str("tt1"),
            Mmusr => f.write_str("psr"),
            Bad(n) => write!(f, "bad{n}"),
            Bac(n) => write!(f, "bac{n}"),
            _ => f.write_str(&format!("{self:?}").to_lowercase()),
        }
    }
}

impl Mmu {
    /// Reads a register.
    #[inline]
    pub fn get(&self, register: Register) -> u32 {
        self.registers[register.index()]
    }

    /// Writes the bits that a register has. False is a configuration error: an invalid root
    /// pointer, or a TC whose fields do not add up, which is left turned off.
    pub(crate) fn set(&mut self, register: Register, value: u32) -> bool {
        let mut value = value & register.bits(self.isa);
        let mut valid = true;
        match register {
            Tc if self.has_fixed_tables() => self.atc.set_page_size(fixed::page_shift(value)),
            Tc => match tree::page_shift(value) {
                Some(shift) => self.atc.set_page_size(shift),
                None => (valid, value) = (value & tree::ENABLE == 0, value & !tree::ENABLE),
            },
            CrpLimit | SrpLimit | DrpLimit => valid = value & tree::TYPE != 0,
            _ => {}
        }
        let changed = std::mem::replace(&mut self.registers[register.index()], value) != value;
        // A hit in the ATC is final, so it holds no page that is not to be looked up.
        if changed && (matches!(register, Itt0 | Itt1 | Dtt0 | Dtt1) || !self.is_paging()) {
            self.atc.flush(|_| true);
        }
        valid
    }

    /// The reset exception turns translation off, and leaves the rest.
    pub(crate) fn reset(&mut self) {
        let enable = if self.has_fixed_tables() { fixed::ENABLE } else { tree::ENABLE };
        self.set(Tc, self.get(Tc) & !enable);
        for register in [Itt0, Itt1, Dtt0, Dtt1] {
            self.set(register, self.get(register) & !TRANSPARENT_ENABLE);
        }
    }
}
