//! Where the board's RAM and ROMs lie, and whether a program fits.

use std::ops::Range;

use lift68k_interp::model::{Model, Traits};
use lift68k_runtime::{MapError, Mapping, MemoryMut};

use super::rom::ERASED;
use super::{ACIAS, BoardError, Fittings, OVERLAY, PIT, RAM, ROM};
use crate::loader::image::{Image, LoadError};

const EXTRA_RAM_START: u64 = 0x2_0000;
/// Where our own ROM goes when RAM takes its place, less the address lines that the CPU lacks.
const MOVED_ROM: u32 = 0xFF_8000;

pub struct Map {
    /// Where the ROM with the reset vectors is.
    pub rom: Range<u32>,
    /// In order of address, with the first eight bytes counted in.
    ram: Vec<Range<u64>>,
    extra_roms: Vec<(u32, Vec<u8>)>,
    has_low_ram: bool,
}

fn wide(range: &Range<u32>) -> Range<u64> {
    range.start.into()..range.end.into()
}

impl Map {
    pub fn new(model: Model, fittings: &Fittings) -> Result<Map, BoardError> {
        let mask = Traits::of(model).address_mask;
        // The 68012 has a hole at 1 GiB, where its RAM must end.
        let space = 1 << mask.trailing_ones();
        if fittings.extra_ram > space {
            return Err(BoardError::TooMuchRam(space));
        }
        let (ram, extra_roms) = (
            std::iter::once(0..RAM.end.into()).collect(),
            fittings.extra_roms.iter().flat_map(Image::runs).collect(),
        );
        let mut map = Map { rom: ROM, ram, extra_roms, has_low_ram: fittings.low_ram };
        if fittings.low_ram {
            map.ram[0].end = EXTRA_RAM_START;
            if fittings.rom.is_none() {
                map.rom = MOVED_ROM & mask..(MOVED_ROM & mask) + ROM.len() as u32;
            }
        }
        map.ram.push(EXTRA_RAM_START..space.min(EXTRA_RAM_START + fittings.extra_ram));

        let mut taken = vec![
            (wide(&(0..RAM.end)), "the RAM"),
            (wide(&(PIT.start..ACIAS.end)), "the devices"),
            (wide(&map.rom), "the board's ROM"),
            (space..u64::MAX, "the end of the address space"),
        ];
        for (address, bytes) in &map.extra_roms {
            let range = u64::from(*address)..u64::from(*address) + bytes.len() as u64;
            if let Some((_, other)) =
                taken.iter().find(|(other, _)| other.start < range.end && range.start < other.end)
            {
                return Err(BoardError::Overlap(format!(
                    "the ROM at ${address:06X}-${:06X} overlaps {other}",
                    range.end - 1
                )));
            }
            taken.push((range, "another ROM"));
        }
        // The CPU reads on past the last instruction, where a real chip has erased bytes.
        for ((_, bytes), own) in map.extra_roms.iter_mut().zip(4..) {
            let end = taken[own].0.end;
            let next =
                taken.iter().map(|(other, _)| other.start).filter(|&start| start >= end).min();
            let spare = next.map_or(0, |next| next - end).min(8);
            bytes.resize(bytes.len() + spare as usize, ERASED);
            taken[own].0.end += spare;
        }
        for (hole, _) in &taken[1..] {
            let around = |ram: &Range<u64>| {
                [ram.start..ram.end.min(hole.start), ram.start.max(hole.end)..ram.end]
            };
            map.ram = map.ram.iter().flat_map(around).filter(|ram| !ram.is_empty()).collect();
        }
        map.ram
            .dedup_by(|next, last| (last.end == next.start).then(|| last.end = next.end).is_some());
        Ok(map)
    }

    pub fn build(&self, mut memory: MemoryMut, rom: &[u8]) -> Result<(), MapError> {
        for ram in &self.ram {
            memory.add_ram(ram.start as u32..=(ram.end - 1) as u32)?;
        }
        let extra = self.extra_roms.iter().map(|(address, bytes)| (*address, &bytes[..]));
        for (address, bytes) in [(self.rom.start, rom)].into_iter().chain(extra) {
            let mapping = Mapping::rom(memory.add_rom(address, bytes)?).faulting_writes();
            memory.map(address..=address + (bytes.len() as u32 - 1), mapping)?;
            if address == self.rom.start {
                memory.map(OVERLAY, mapping)?;
            }
        }
        Ok(())
    }

    /// Fails unless all of `image` can be loaded.
    pub fn check(&self, image: &Image) -> Result<(), LoadError> {
        image.chunks.iter().try_for_each(|chunk| {
            let start = u64::from(chunk.address);
            let fits_until =
                self.ram.iter().find(|ram| ram.contains(&start)).map_or(start, |ram| ram.end);
            if chunk.end() <= fits_until {
                return Ok(());
            }
            let shown = |ram: &Range<u64>| {
                format!("${:06X}-${:06X}", ram.start.max(RAM.start.into()), ram.end - 1)
            };
            let ranges = self.ram.iter().map(shown).collect::<Vec<_>>().join(" and ");
            let advice = match fits_until {
                EXTRA_RAM_START.. => "; --ram adds more from $020000",
                _ if self.has_low_ram => "",
                _ => "; --low-ram adds $008000-$01FFFF",
            };
            let memory = format!("the board's RAM ({ranges}{advice})");
            Err(LoadError::OutsideMemory {
                origin: chunk.origin.clone(),
                address: fits_until as u32,
                memory,
            })
        })
    }
}
