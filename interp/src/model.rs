//! The members of the family, and the data that tells them apart.

mod isa;

pub(crate) use isa::PerIsa;
pub use isa::{Feature, Isa};

/// A processor of the 68000 family.
// Saved states hold these numbers, so a new model goes last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Model {
    /// The MC68000: a 16-bit bus and 24 address bits.
    M68000,
    /// The MC68008: an 8-bit bus and 20 address bits.
    M68008,
    /// The MC68010: a 68000 with a vector base, loop mode and resumable bus errors.
    M68010,
    /// The MC68012: a 68010 with a wider address bus.
    M68012,
    /// The MC68EC020: a 68020 with 24 address bits.
    M68EC020,
    /// The MC68020: 32 bits throughout.
    M68020,
    /// The MC68EC030: a 68030 that cannot translate addresses.
    M68EC030,
    /// The MC68030: a 68020 with an MMU, and without CALLM and RTM.
    M68030,
    /// The MC68EC040: a 68040 with no FPU, that cannot translate addresses.
    M68EC040,
    /// The MC68LC040: a 68040 with no FPU.
    M68LC040,
    /// The MC68040: an MMU, and an FPU for the common operations.
    M68040,
    /// The MC68EC060: a 68060 with no FPU, that cannot translate addresses.
    M68EC060,
    /// The MC68LC060: a 68060 with no FPU.
    M68LC060,
    /// The MC68060: a 68040 that leaves a few integer instructions to software too.
    M68060,
}

/// A floating-point coprocessor for a 68020 or a 68030. Their results are the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FpuModel {
    /// The MC68881.
    M68881,
    /// The MC68882, whose state frames are longer.
    M68882,
}

/// What is added to a model. One that it cannot have is ignored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Options {
    /// The floating-point coprocessor.
    pub fpu: Option<FpuModel>,
    /// Whether there is a 68851.
    pub mmu: bool,
    /// See [`Feature::SupportSoftware`].
    pub support_software: bool,
}

impl Options {
    /// Nothing, or just the FPU that usually goes with `model`.
    pub fn usual(model: Model, fpu: bool) -> Options {
        let later = Traits::of(model).family == Family::M68030;
        let chip = if later { FpuModel::M68882 } else { FpuModel::M68881 };
        Options { fpu: fpu.then_some(chip), ..Options::default() }
    }
}

/// The models that share a core, and so their times, exception frames and undefined flags.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Family {
    /// The 68000 and 68008. Frames have no format word, and a bus error cannot be resumed.
    M68000,
    /// The 68010 and 68012, with frame formats $0 and $8.
    M68010,
    /// The 68020 and 68EC020, with frame formats $0, $1, $2, $9, $A and $B.
    M68020,
    /// The 68030 and 68EC030, with the 68020's frames.
    M68030,
    /// The 68040, 68LC040 and 68EC040, with frame formats $0 to $4 and $7.
    M68040,
    /// The 68060, 68LC060 and 68EC060, with frame formats $0 and $2 to $4.
    M68060,
}

impl Family {
    /// Whether an instruction that faults is run again from its start, with nothing remembered.
    #[inline]
    pub const fn restarts(self) -> bool {
        matches!(self, Family::M68040 | Family::M68060)
    }
}

/// What the engines need to know about a model.
#[derive(Clone, Copy, Debug)]
pub struct Traits {
    /// The name that `--cpu` takes.
    pub name: &'static str,
    /// The core.
    pub family: Family,
    /// The instruction set, before any coprocessor is attached.
    pub isa: Isa,
    /// The address bits that reach the bus.
    pub address_mask: u32,
    /// The width of the data bus, in bytes.
    pub bus_bytes: u8,
    /// Whether a word or long operand at an odd address is an address error.
    pub aligned_data: bool,
    /// Whether the two-word prefetch queue is modelled, so that a store into it goes unseen.
    pub prefetch_queue: bool,
    /// Whether a DBcc over one short instruction runs without fetches.
    pub loop_mode: bool,
    /// The bits of the status register that exist.
    pub status_mask: u16,
    /// The bits of CACR that can be read back.
    pub cacr_mask: u32,
    /// The interrupt level that the processor sees, for each level that is asked for.
    pub interrupt_levels: [u8; 8],
    /// Whether CLR, Scc and MOVE from SR read their destination before they write it.
    pub reads_before_store: bool,
    /// Whether MOVEM to `-(An)` stores An itself less the operand's size, or as it was.
    pub movem_stores_decremented: bool,
}

const M68000: Traits = Traits {
    name: "68000",
    isa: Isa::M68000,
    address_mask: 0x00FF_FFFF,
    bus_bytes: 2,
    aligned_data: true,
    prefetch_queue: true,
    loop_mode: false,
    status_mask: 0xA71F,
    cacr_mask: 0,
    interrupt_levels: [0, 1, 2, 3, 4, 5, 6, 7],
    reads_before_store: true,
    movem_stores_decremented: false,
    family: Family::M68000,
};
const M68008: Traits = Traits {
    name: "68008",
    address_mask: 0x000F_FFFF,
    bus_bytes: 1,
    // One pin serves as both IPL2 and IPL0.
    interrupt_levels: [0, 0, 2, 2, 5, 5, 7, 7],
    ..M68000
};
const M68010: Traits = Traits {
    name: "68010",
    isa: Isa::M68010,
    loop_mode: true,
    reads_before_store: false,
    family: Family::M68010,
    ..M68000
};
// The 68012 has pins for A1 to A29 and A31, but none for A30.
const M68012: Traits = Traits { name: "68012", address_mask: 0xBFFF_FFFF, ..M68010 };
const M68020: Traits = Traits {
    name: "68020",
    isa: Isa::M68020,
    address_mask: 0xFFFF_FFFF,
    bus_bytes: 4,
    aligned_data: false,
    prefetch_queue: false,
    status_mask: 0xF71F,
    cacr_mask: 0x0000_0003,
    reads_before_store: false,
    movem_stores_decremented: true,
    family: Family::M68020,
    ..M68000
};
const M68EC020: Traits = Traits { name: "68ec020", address_mask: 0x00FF_FFFF, ..M68020 };
const M68EC030: Traits = Traits {
    name: "68ec030",
    family: Family::M68030,
    isa: Isa::M68EC030,
    cacr_mask: 0x0000_3313,
    ..M68020
};
const M68030: Traits = M68EC030.adding("68030", Feature::Paging);
const M68EC040: Traits = Traits {
    name: "68ec040",
    family: Family::M68040,
    isa: Isa::M68EC040,
    cacr_mask: 0x8000_8000,
    ..M68020
};
const M68LC040: Traits = M68EC040.adding("68lc040", Feature::Paging);
const M68040: Traits = M68LC040.adding("68040", Feature::Fpu);
const M68EC060: Traits = Traits {
    name: "68ec060",
    family: Family::M68060,
    isa: Isa::M68EC060,
    // M is kept for software's use, and T0 is gone.
    status_mask: 0xB71F,
    cacr_mask: 0xF880_E000,
    ..M68020
};
const M68LC060: Traits = M68EC060.adding("68lc060", Feature::Paging);
const M68060: Traits = M68LC060.adding("68060", Feature::Fpu);

impl Traits {
    const fn adding(self, name: &'static str, feature: Feature) -> Traits {
        Traits { name, isa: self.isa.with(&[feature]), ..self }
    }

    /// The traits of `model`.
    pub const fn of(model: Model) -> &'static Traits {
        match model {
            Model::M68000 => &M68000,
            Model::M68008 => &M68008,
            Model::M68010 => &M68010,
            Model::M68012 => &M68012,
            Model::M68EC020 => &M68EC020,
            Model::M68020 => &M68020,
            Model::M68EC030 => &M68EC030,
            Model::M68030 => &M68030,
            Model::M68EC040 => &M68EC040,
            Model::M68LC040 => &M68LC040,
            Model::M68040 => &M68040,
            Model::M68EC060 => &M68EC060,
            Model::M68LC060 => &M68LC060,
            Model::M68060 => &M68060,
        }
    }
}

impl Model {
    /// Every model, oldest first.
    pub const ALL: &'static [Model] = &[
        Model::M68000,
        Model::M68008,
        Model::M68010,
        Model::M68012,
        Model::M68EC020,
        Model::M68020,
        Model::M68EC030,
        Model::M68030,
        Model::M68EC040,
        Model::M68LC040,
        Model::M68040,
        Model::M68EC060,
        Model::M68LC060,
        Model::M68060,
    ];
}

impl std::fmt::Display for Model {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(Traits::of(*self).name)
    }
}

/// A name that is no [`Model`]'s.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error(
    "unknown CPU `{0}`: choose 68000, 68008, 68010, 68012, 68ec020, 68020, 68ec030, 68030, \
     68ec040, 68lc040, 68040, 68ec060, 68lc060 or 68060"
)]
pub struct UnknownModel(String);

impl std::str::FromStr for Model {
    type Err = UnknownModel;

    /// Takes `68000`, `m68000` or `MC68000`, in either case.
    fn from_str(name: &str) -> Result<Model, UnknownModel> {
        let lower = name.to_ascii_lowercase();
        let bare = lower.strip_prefix("mc").or(lower.strip_prefix('m')).unwrap_or(&lower);
        let found = Model::ALL.iter().find(|&&model| Traits::of(model).name == bare);
        found.copied().ok_or_else(|| UnknownModel(name.to_owned()))
    }
}
