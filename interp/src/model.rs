//! The members of the family, and the data that tells them apart.

mod isa;

pub(crate) use isa::PerIsa;
pub use isa::{Feature, Isa};

/// A processor of the 68000 family.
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
    reads_before_store: false,
    movem_stores_decremented: true,
    family: Family::M68020,
    ..M68000
};
const M68EC020: Traits = Traits { name: "68ec020", address_mask: 0x00FF_FFFF, ..M68020 };

impl Traits {
    /// The traits of `model`.
    pub const fn of(model: Model) -> &'static Traits {
        match model {
            Model::M68000 => &M68000,
            Model::M68008 => &M68008,
            Model::M68010 => &M68010,
            Model::M68012 => &M68012,
            Model::M68EC020 => &M68EC020,
            Model::M68020 => &M68020,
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
    ];
}

impl std::fmt::Display for Model {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(Traits::of(*self).name)
    }
}

/// A name that is no [`Model`]'s.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("unknown CPU `{0}`: choose 68000, 68008, 68010, 68012, 68ec020 or 68020")]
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
