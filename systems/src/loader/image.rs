//! Programs for a machine with no operating system, in any format, told apart by content.

use std::fmt;
use std::ops::RangeInclusive;

use lift68k_runtime::{AccessError, MemoryMut};

use lift68k_interp::assemble::Restriction;

use super::elf::{self, Elf, ElfError, Symbols};
use super::{intel_hex, prg, records, srecord};

/// The largest file that is taken. S-records for all 16 MiB of a 68000 take about 45 MiB.
pub const SIZE_LIMIT: u64 = 64 << 20;
/// How much of a file decides its format.
const SAMPLE_BYTES: usize = 4096;

/// Why a file cannot be loaded.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum LoadError {
    /// There is nothing to disassemble.
    #[error("the file holds no code")]
    NoCode,
    /// The file is over [`SIZE_LIMIT`].
    #[error("the file is too large: the limit is {} MiB", SIZE_LIMIT >> 20)]
    TooLarge,
    /// A line of a text format is wrong.
    #[error("line {line}: {cause}")]
    Record {
        /// Its number, from 1.
        line: usize,
        /// What is wrong with it.
        cause: String,
    },
    /// An ELF file is wrong.
    #[error(transparent)]
    Elf(#[from] ElfError),
    /// The file is in no known format.
    #[error("not an ELF file, S-records or Intel HEX; a raw binary needs --load-address")]
    UnknownFormat,
    /// The file is of a kind that is known, but that cannot be loaded here.
    #[error("the file is {0}")]
    Foreign(&'static str),
    /// A load address came with a file that has its own.
    #[error("the file is {0}, which gives its own addresses; --load-address is for a raw binary")]
    NeedlessAddress(Format),
    /// The file has no data.
    #[error("the file is empty or holds no data to load")]
    Empty,
    /// Some data has nowhere to go.
    #[error("{origin}: data at ${address:06X} is outside {memory}")]
    OutsideMemory {
        /// The part of the file.
        origin: Origin,
        /// The first byte that does not fit.
        address: u32,
        /// The memory that there is.
        memory: String,
    },
}

/// A format that says where its contents go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// Motorola S-records.
    SRecords,
    /// Intel HEX.
    IntelHex,
    /// ELF.
    Elf,
}

impl Format {
    /// The format of a file that starts with `bytes`.
    pub fn of(bytes: &[u8]) -> Option<Format> {
        if elf::is_elf(bytes) {
            return Some(Format::Elf);
        }
        // A stray line may come first. The parser will name it, which helps more than "unknown".
        let sample = records::decode(&bytes[..bytes.len().min(SAMPLE_BYTES)]);
        let is_text = |line: &str| !line.contains(|c: char| c.is_control() && c != '\t');
        let mut lines = records::lines(&sample).take_while(|(_, line)| is_text(line));
        lines.find_map(|(_, line)| {
            let srecords = srecord::is_record(line).then_some(Format::SRecords);
            srecords.or(intel_hex::is_record(line).then_some(Format::IntelHex))
        })
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Format::SRecords => "S-records",
            Format::IntelHex => "Intel HEX",
            Format::Elf => "ELF",
        })
    }
}

/// The part of a file that some data came from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Origin {
    /// A line, counted from 1.
    Line(usize),
    /// A section or segment of an ELF file, or the whole of a raw binary.
    Part(String),
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Origin::Line(line) => write!(f, "line {line}"),
            Origin::Part(name) => f.write_str(name),
        }
    }
}

/// Bytes that lie together in memory.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Chunk {
    /// The address of the first.
    pub address: u32,
    /// The bytes.
    pub data: Vec<u8>,
    /// How many zeros follow them.
    pub zeros: u32,
    /// Where they came from.
    pub origin: Origin,
}

impl Chunk {
    /// The address after the last byte, zeros included.
    pub fn end(&self) -> u64 {
        u64::from(self.address) + self.data.len() as u64 + u64::from(self.zeros)
    }
}

/// What a file puts in memory.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Image {
    /// In the file's order, so a later one wins where two overlap.
    pub chunks: Vec<Chunk>,
    /// Where the file says to start.
    pub entry: Option<u32>,
    /// The names that an ELF file has.
    pub symbols: Symbols,
    /// Whether EASy68K made it, or it is in that dialect.
    pub(crate) is_from_easy68k: bool,
    pub(crate) restrictions: Vec<(Restriction, RangeInclusive<u32>)>,
}

impl Image {
    /// Parses a file of any known format, or else takes it as a raw binary for `load_address`.
    pub fn parse(bytes: &[u8], load_address: Option<u32>) -> Result<Image, LoadError> {
        if bytes.len() as u64 > SIZE_LIMIT {
            return Err(LoadError::TooLarge);
        }
        let image = match (Format::of(bytes), load_address) {
            _ if bytes.is_empty() => Image::default(),
            (Some(format), Some(_)) => return Err(LoadError::NeedlessAddress(format)),
            (Some(Format::SRecords), _) => srecord::parse(&records::decode(bytes))?,
            (Some(Format::IntelHex), _) => intel_hex::parse(&records::decode(bytes))?,
            (Some(Format::Elf), _) => Image::from_elf(&Elf::parse(bytes)?)?,
            (None, Some(address)) => Image::raw(address, bytes),
            (None, None) => {
                return Err(
                    foreign_kind(bytes).map_or(LoadError::UnknownFormat, LoadError::Foreign)
                );
            }
        };
        if image.chunks.is_empty() { Err(LoadError::Empty) } else { Ok(image) }
    }

    /// `bytes` at `address`, which is also the entry point.
    pub fn raw(address: u32, bytes: &[u8]) -> Image {
        let origin = Origin::Part("the binary".into());
        let chunks = vec![Chunk { address, data: bytes.to_vec(), zeros: 0, origin }];
        Image { chunks, entry: Some(address), ..Image::default() }
    }

    /// Writes every chunk to the RAM or ROM at its address. After an error some may be in place.
    pub fn load_into(&self, mut memory: MemoryMut<'_>) -> Result<(), AccessError> {
        const ZEROS: [u8; 4096] = [0; _];
        for Chunk { address, data, zeros, .. } in &self.chunks {
            memory.load(*address, data)?;
            let end = address.wrapping_add(data.len() as u32);
            for done in (0..*zeros).step_by(ZEROS.len()) {
                let count = ZEROS.len().min((zeros - done) as usize);
                memory.load(end.wrapping_add(done), &ZEROS[..count])?;
            }
        }
        Ok(())
    }

    /// The data in order of address, with neighbours joined.
    pub fn runs(&self) -> Vec<(u32, Vec<u8>)> {
        let mut spans: Vec<_> = self.chunks.iter().map(|c| (c.address, c.data.len())).collect();
        spans.sort_unstable();
        let mut runs: Vec<(u32, Vec<u8>)> = Vec::new();
        for (address, length) in spans.into_iter().filter(|&(_, length)| length != 0) {
            match runs.last_mut() {
                Some((start, run)) if (address - *start) as usize <= run.len() => {
                    run.resize(run.len().max((address - *start) as usize + length), 0);
                }
                _ => runs.push((address, vec![0; length])),
            }
        }
        for Chunk { address, data, .. } in self.chunks.iter().filter(|c| !c.data.is_empty()) {
            let position = runs.partition_point(|(start, _)| start <= address) - 1;
            let (start, run) = &mut runs[position];
            run[(address - *start) as usize..][..data.len()].copy_from_slice(data);
        }
        runs
    }

    pub(super) fn add_line(
        &mut self,
        line: usize,
        address: u32,
        data: Vec<u8>,
    ) -> Result<(), String> {
        let chunk = Chunk { address, data, zeros: 0, origin: Origin::Line(line) };
        if chunk.end() > 1 << 32 {
            return Err("the data runs past the end of the address space".into());
        }
        self.chunks.extend((!chunk.data.is_empty()).then_some(chunk));
        Ok(())
    }

    /// A linker pads the first segment down to a page boundary with the file's own headers, which
    /// on a bare machine would land on the vector table. So each segment is cut to its sections.
    fn from_elf(elf: &Elf) -> Result<Image, LoadError> {
        let sections = elf.section_addresses();
        let mut image =
            Image { entry: Some(elf.entry()), symbols: elf.symbols(), ..Image::default() };
        let mut total = 0;
        // GCC's build ID stays at its Linux address even when the program is linked elsewhere.
        let segments = elf.segments().iter().enumerate();
        for (index, segment) in segments.filter(|(_, segment)| !elf.holds_only_notes(segment)) {
            let starts = sections.iter().filter_map(|start| start.checked_sub(segment.address));
            let skip = match starts.filter(|&offset| offset < segment.memory_size).min() {
                Some(offset) => offset,
                None if sections.is_empty() => 0,
                None => continue,
            };
            let data = segment.data.get(skip as usize..).unwrap_or_default();
            total += data.len() as u64;
            if total > SIZE_LIMIT {
                return Err(LoadError::TooLarge);
            }
            // Zeros belong where the program runs, and it clears them itself if it is copied there.
            let runs_in_place = segment.address == segment.physical_address;
            let zeros =
                if runs_in_place { segment.memory_size - skip - data.len() as u32 } else { 0 };
            image.chunks.push(Chunk {
                address: segment.physical_address.wrapping_add(skip),
                data: data.to_vec(),
                zeros,
                origin: Origin::Part(format!("segment {index}")),
            });
        }
        Ok(image)
    }
}

/// What a file is, if it is one that people try to run.
fn foreign_kind(bytes: &[u8]) -> Option<&'static str> {
    let has =
        |offset: usize, mark: &[u8]| bytes.get(offset..).is_some_and(|rest| rest.starts_with(mark));
    let is_text = || {
        let sample = records::decode(&bytes[..bytes.len().min(SAMPLE_BYTES)]).to_ascii_lowercase();
        let is_code =
            |word: &str| ["move.", "dc.", "lea", "moveq"].iter().any(|stem| word.starts_with(stem));
        !sample.contains('\0') && sample.split_whitespace().any(is_code)
    };
    Some(match bytes {
        [0, 0, 3, 0xF3 | 0xE7, ..] => {
            "an Amiga hunk file, which needs AmigaOS and an Amiga emulator"
        }
        [b'D', b'O', b'S', 0..8, ..] if bytes.len() == 880 << 10 => {
            "an Amiga disk, which needs an Amiga emulator"
        }
        _ if has(0x100, b"SEGA") || has(0x101, b"SEGA") => {
            "a Mega Drive (Genesis) cartridge, which needs an emulator of that console"
        }
        _ if has(0x100, b"NEO-GEO") || has(0x100, b"EN-OEG") => {
            "a Neo Geo cartridge, which needs an emulator of that console"
        }
        [b'H', b'U', 0, ..] => "a Human68k program, which needs an X68000 emulator",
        _ if prg::is_program(bytes) => "an Atari TOS program, which runs with --system tos",
        _ if is_text() => "assembly source: give it a name that ends in .X68, .s or .asm",
        _ => return None,
    })
}

#[cfg(test)]
mod tests;
