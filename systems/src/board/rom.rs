//! A user's own ROM image.

use super::ROM;
use crate::loader::image::{Chunk, Format, Image, LoadError};

/// What an erased EPROM holds.
pub const ERASED: u8 = 0xFF;

/// Why a file is no ROM for the board.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum RomError {
    /// The file cannot be parsed, or has data elsewhere.
    #[error(transparent)]
    Load(#[from] LoadError),
    /// A binary has a size that no ROM has.
    #[error("a ROM image holds from 8 bytes to 16 KiB, but this binary has {0} bytes")]
    Size(usize),
}

/// The 16 KiB from $008000.
#[derive(Clone, Debug)]
pub struct Rom(Vec<u8>);

impl Rom {
    /// Takes a binary, or any format with addresses. Those may count from 0, as a programmer's do.
    pub fn parse(bytes: &[u8]) -> Result<Rom, RomError> {
        let image = match Format::of(bytes) {
            Some(_) => Image::parse(bytes, None)?,
            None if (8..=ROM.len()).contains(&bytes.len()) => Image::raw(ROM.start, bytes),
            // An assembler that starts at address 0 pads its output up to the ROM.
            None if bytes.len() == ROM.end as usize => Image::raw(0, bytes),
            None => return Err(RomError::Size(bytes.len())),
        };
        let is_from_zero = image.chunks.iter().all(|chunk| chunk.end() <= ROM.len() as u64);
        let base = if is_from_zero { 0 } else { ROM.start };
        let mut rom = vec![ERASED; ROM.len()];
        for Chunk { address, data, origin, .. } in &image.chunks {
            for (address, &byte) in (*address..=u32::MAX).zip(data) {
                match address.checked_sub(base).map(|offset| rom.get_mut(offset as usize)) {
                    Some(Some(slot)) => *slot = byte,
                    None if byte == 0 => {}
                    _ => {
                        let (origin, memory) = (origin.clone(), "the ROM ($008000-$00BFFF)".into());
                        return Err(LoadError::OutsideMemory { origin, address, memory }.into());
                    }
                }
            }
        }
        Ok(Rom(rom))
    }

    pub(super) fn into_bytes(self) -> Vec<u8> {
        self.0
    }
}
