//! The extension word of an indexed address, in its brief and full formats.

use crate::instruction::{Base, Index, Indexed, Indirection};
use crate::model::{Feature, Isa};

/// How many words a displacement takes after the extension word.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum DisplacementSize {
    /// None.
    Null,
    /// One, sign-extended.
    Word,
    /// Two.
    Long,
}

impl DisplacementSize {
    fn from_field(field: u16) -> Option<DisplacementSize> {
        [None, Some(Self::Null), Some(Self::Word), Some(Self::Long)][usize::from(field & 3)]
    }

    fn read<E>(self, next: &mut impl FnMut() -> Result<u16, E>) -> Result<i32, E> {
        Ok(match self {
            Self::Null => 0,
            Self::Word => i32::from(next()? as i16),
            Self::Long => i32::from(next()?) << 16 | i32::from(next()?),
        })
    }
}

/// The step through a pointer in memory, with the size of the outer displacement.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum OuterStep {
    /// The address is not memory indirect.
    None,
    /// The index, if any, is added before the pointer is read.
    PreIndexed(DisplacementSize),
    /// The index is added after the pointer is read.
    PostIndexed(DisplacementSize),
}

/// What the extension word of an indexed address says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct IndexWord {
    /// The word itself.
    pub word: u16,
    /// The index, unless it is suppressed.
    pub index: Option<Index>,
    /// Whether the base register is left out.
    pub base_suppressed: bool,
    /// The size of the full format's base displacement. `None` in the brief format, where
    /// the displacement is the word's low byte.
    pub base_displacement: Option<DisplacementSize>,
    /// The step through memory.
    pub outer: OuterStep,
}

impl IndexWord {
    /// Set in the full format.
    pub const FULL_FORMAT: u16 = 1 << 8;
    /// Set in the full format to leave out the base register.
    pub const BASE_SUPPRESS: u16 = 1 << 7;
    /// Set in the full format to leave out the index.
    pub const INDEX_SUPPRESS: u16 = 1 << 6;

    /// Parses `word`, unless the 68020 reserves it. The earlier models take any word, since
    /// they ignore the scale and format bits.
    #[inline]
    pub fn parse(isa: Isa, word: u16) -> Option<IndexWord> {
        let extended = isa.has(Feature::FullIndex);
        let index = Index {
            register: (word >> 12) as u8,
            long: word & 0x0800 != 0,
            scale: if extended { (word >> 9 & 3) as u8 } else { 0 },
        };
        if !extended || word & Self::FULL_FORMAT == 0 {
            return Some(IndexWord {
                word,
                index: Some(index),
                base_suppressed: false,
                base_displacement: None,
                outer: OuterStep::None,
            });
        }
        let index = (word & Self::INDEX_SUPPRESS == 0).then_some(index);
        let outer = match (word >> 2 & 3, DisplacementSize::from_field(word)) {
            (0, None) => OuterStep::None,
            (0, Some(size)) => OuterStep::PreIndexed(size),
            (1, Some(size)) if index.is_some() => OuterStep::PostIndexed(size),
            _ => return None,
        };
        Some(IndexWord {
            word,
            index,
            base_suppressed: word & Self::BASE_SUPPRESS != 0,
            base_displacement: Some(DisplacementSize::from_field(word >> 4)?),
            outer,
        })
    }

    /// Completes the address. `next` gives each word that follows the extension word, and is
    /// never called for the brief format.
    #[inline]
    pub fn read<E>(
        self,
        base: Base,
        mut next: impl FnMut() -> Result<u16, E>,
    ) -> Result<Indexed, E> {
        let displacement = match self.base_displacement {
            None => i32::from(self.word as i8),
            Some(size) => size.read(&mut next)?,
        };
        let indirection = match self.outer {
            OuterStep::None => Indirection::None,
            OuterStep::PreIndexed(size) => Indirection::PreIndexed(size.read(&mut next)?),
            OuterStep::PostIndexed(size) => Indirection::PostIndexed(size.read(&mut next)?),
        };
        let base = if self.base_suppressed { Base::Suppressed } else { base };
        Ok(Indexed { base, displacement, index: self.index, indirection, word: self.word })
    }
}
