//! ELF files for the m68k.

use std::collections::BTreeMap;

use lift68k_interp::model::{Feature, Model, Traits};
use object::elf::{self, FileHeader32, ProgramHeader32, SectionHeader32, Sym32};
use object::read::elf::{FileHeader, ProgramHeader, SectionHeader, SectionTable, Sym};
use object::{BigEndian, SectionIndex};

pub use super::symbols::Symbols;

type Header = FileHeader32<BigEndian>;

/// The size of one program header.
pub const PROGRAM_HEADER_SIZE: u32 = size_of::<ProgramHeader32<BigEndian>>() as u32;

// The processor fields of `e_flags`, as GNU binutils write them.
const FLAG_M68000: u32 = 0x0100_0000;
const FLAG_CPU32: u32 = 0x0081_0000;
const FLAG_FIDO: u32 = 0x0200_0000;
const FLAGS_COLDFIRE: u32 = 0x0000_800F;

/// Why a file cannot be used.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ElfError {
    /// The magic number is missing.
    #[error("not an ELF file")]
    NotElf,
    /// The file ends early.
    #[error("truncated ELF file: it has {has} bytes, but needs {needs} for {what}")]
    Truncated {
        /// The part that is cut off.
        what: String,
        /// Where that part ends.
        needs: u64,
        /// The size of the file.
        has: usize,
    },
    /// The file is for another architecture.
    #[error("foreign ELF file: it is for {0}, not for the m68k")]
    Foreign(String),
    /// The file is for a relative of the 68000 that is not emulated.
    #[error("the ELF flags ask for a {0} processor, which is not emulated")]
    Unsupported(&'static str),
    /// The file is an object file or a core dump.
    #[error("not an executable: the ELF file is {0}")]
    NotExecutable(&'static str),
    /// A segment runs past the end of the address space.
    #[error("segment {0} is too large: it ends beyond the 32-bit address space")]
    Oversized(usize),
    /// A header contradicts itself.
    #[error("damaged ELF file: {0}")]
    Damaged(String),
}

/// A part of the file that belongs in memory.
#[derive(Clone, Copy, Debug)]
pub struct Segment<'a> {
    /// Where it is when the program runs.
    pub address: u32,
    /// Where a bare-metal loader puts it.
    pub physical_address: u32,
    /// Its position in the file.
    pub offset: u32,
    /// Its first bytes. The rest are zeros.
    pub data: &'a [u8],
    /// Its size in memory, which is at least that of `data`.
    pub memory_size: u32,
    /// Whether the program may write it.
    pub writable: bool,
    /// Whether it holds code.
    pub executable: bool,
}

/// A run of instructions, for the disassembler.
#[derive(Clone, Debug)]
pub struct Code<'a> {
    /// The section's name.
    pub name: String,
    /// The address of the first byte.
    pub address: u32,
    /// The instructions.
    pub data: &'a [u8],
    /// The symbols that apply to it.
    pub symbols: Symbols,
}

/// A parsed file whose segments all lie inside it.
#[derive(Clone, Debug)]
pub struct Elf<'a> {
    bytes: &'a [u8],
    header: &'a Header,
    program_headers: &'a [ProgramHeader32<BigEndian>],
    segments: Vec<Segment<'a>>,
}

/// Whether `bytes` start like an ELF file of any architecture.
pub fn is_elf(bytes: &[u8]) -> bool {
    bytes.starts_with(&elf::ELFMAG)
}

/// Whether `bytes` start like an ELF file for the m68k.
pub fn is_m68k_elf(bytes: &[u8]) -> bool {
    header(bytes).is_ok()
}

impl<'a> Elf<'a> {
    /// Parses a program or a shared library.
    pub fn parse(bytes: &'a [u8]) -> Result<Elf<'a>, ElfError> {
        let elf = Elf::parse_any(bytes)?;
        match elf.header.e_type(BigEndian) {
            elf::ET_EXEC | elf::ET_DYN if elf.segments.is_empty() => {
                Err(ElfError::Damaged("it has no segment to load".into()))
            }
            elf::ET_EXEC | elf::ET_DYN => Ok(elf),
            elf::ET_REL => Err(ElfError::NotExecutable("an object file, which must be linked")),
            elf::ET_CORE => Err(ElfError::NotExecutable("a core dump")),
            _ => Err(ElfError::NotExecutable("of an unknown type")),
        }
    }

    /// Parses any m68k ELF file, an object file included.
    pub fn parse_any(bytes: &'a [u8]) -> Result<Elf<'a>, ElfError> {
        let header = header(bytes)?;
        let table_size = u32::from(header.e_phnum(BigEndian)) * PROGRAM_HEADER_SIZE;
        part(bytes, header.e_phoff(BigEndian), table_size, || "the program headers".into())?;
        let program_headers = header.program_headers(BigEndian, bytes).map_err(damaged)?;
        let segments = (program_headers.iter().enumerate())
            .filter(|(_, header)| header.p_type(BigEndian) == elf::PT_LOAD)
            .filter(|(_, header)| header.p_memsz(BigEndian) | header.p_filesz(BigEndian) != 0)
            .map(|(index, header)| segment(bytes, index, header))
            .collect::<Result<_, _>>()?;
        Ok(Elf { bytes, header, program_headers, segments })
    }

    /// The address of the first instruction.
    pub fn entry(&self) -> u32 {
        self.header.e_entry(BigEndian)
    }

    /// The segments to load, in the file's order.
    pub fn segments(&self) -> &[Segment<'a>] {
        &self.segments
    }

    /// Whether `segment` holds nothing but notes. `-Ttext` leaves one behind at `$80000000`.
    pub fn holds_only_notes(&self, segment: &Segment) -> bool {
        self.program_headers.iter().any(|header| {
            let place = (header.p_vaddr(BigEndian), header.p_memsz(BigEndian));
            header.p_type(BigEndian) == elf::PT_NOTE
                && place == (segment.address, segment.memory_size)
        })
    }

    /// Whether the file can be loaded at any address.
    pub fn is_position_independent(&self) -> bool {
        self.header.e_type(BigEndian) == elf::ET_DYN
    }

    /// The path of the dynamic linker, if the program needs one.
    pub fn interpreter(&self) -> Result<Option<&'a [u8]>, ElfError> {
        let mut paths = self.program_headers.iter().map(|h| h.interpreter(BigEndian, self.bytes));
        paths.find_map(Result::transpose).transpose().map_err(damaged)
    }

    /// The number of program headers, and their address if a segment holds them.
    pub fn program_header_table(&self) -> (u32, Option<u32>) {
        let offset = self.header.e_phoff(BigEndian);
        let address = self.segments.iter().find_map(|segment| {
            let inside = offset.checked_sub(segment.offset)?;
            (inside < segment.data.len() as u32).then(|| segment.address + inside)
        });
        (self.program_headers.len() as u32, address)
    }

    /// The processor that the flags ask for.
    ///
    /// The linker copies the flags of the program's own objects. The GNU C library needs a
    /// 68020 whatever they say, so a program linked with it gets one.
    pub fn model(&self) -> Result<Model, ElfError> {
        match self.header.e_flags(BigEndian) {
            flags if flags & FLAG_CPU32 == FLAG_CPU32 => Err(ElfError::Unsupported("CPU32")),
            flags if flags & FLAG_FIDO != 0 => Err(ElfError::Unsupported("Fido")),
            flags if flags & FLAG_M68000 != 0 && !self.uses_glibc() => Ok(Model::M68000),
            flags if flags & FLAGS_COLDFIRE != 0 => Err(ElfError::Unsupported("ColdFire")),
            _ => Ok(Model::M68020),
        }
    }

    /// Whether the file has the ABI note of the GNU C library's start-up code.
    fn uses_glibc(&self) -> bool {
        let notes = self.program_headers.iter().map(|header| header.notes(BigEndian, self.bytes));
        notes.flatten().flatten().any(|mut notes| {
            std::iter::from_fn(|| notes.next().ok()?).any(|note| {
                note.name() == elf::ELF_NOTE_GNU && note.n_type(BigEndian) == elf::NT_GNU_ABI_TAG
            })
        })
    }

    /// The named addresses. A stripped file has only those it exports.
    pub fn symbols(&self) -> Symbols {
        self.symbols_where(|_| true)
    }

    /// The sections that hold code or, in a file without sections, the segments that do.
    pub fn code(&self) -> Result<Vec<Code<'a>>, ElfError> {
        let sections = self.sections()?;
        if sections.is_empty() {
            let executable = self.segments.iter().enumerate().filter(|(_, s)| s.executable);
            let code = executable.map(|(index, segment)| Code {
                name: format!("segment {index}"),
                address: segment.address,
                data: segment.data,
                symbols: Symbols::default(),
            });
            return Ok(code.collect());
        }
        // Every section of an object file starts at address 0, so each has symbols of its own.
        let is_linked = self.header.e_type(BigEndian) != elf::ET_REL;
        let all = self.symbols();
        let holds_code = |section: &SectionHeader32<BigEndian>| {
            section.sh_flags(BigEndian) & elf::SHF_EXECINSTR != 0
                && section.sh_type(BigEndian) != elf::SHT_NOBITS
                && section.sh_size(BigEndian) != 0
        };
        let code = sections.enumerate().filter(|(_, section)| holds_code(section));
        code.map(|(index, section)| {
            let name = sections.section_name(BigEndian, section).map_err(damaged)?;
            let name = printable(name);
            let (offset, size) = (section.sh_offset(BigEndian), section.sh_size(BigEndian));
            let data = part(self.bytes, offset, size, || format!("section {name}"))?;
            let symbols = if is_linked { all.clone() } else { self.symbols_where(|i| i == index) };
            Ok(Code { name, address: section.sh_addr(BigEndian), data, symbols })
        })
        .collect()
    }

    /// Where each section that takes up memory starts. A file may have none.
    pub fn section_addresses(&self) -> Vec<u32> {
        let sections = self.sections().unwrap_or_default();
        let allocated = sections.iter().filter(|section| {
            section.sh_flags(BigEndian) & elf::SHF_ALLOC != 0 && section.sh_size(BigEndian) != 0
        });
        allocated.map(|section| section.sh_addr(BigEndian)).collect()
    }

    fn sections(&self) -> Result<SectionTable<'a, Header>, ElfError> {
        let count = u32::from(self.header.e_shnum(BigEndian));
        let size = count * size_of::<SectionHeader32<BigEndian>>() as u32;
        part(self.bytes, self.header.e_shoff(BigEndian), size, || "the section headers".into())?;
        self.header.sections(BigEndian, self.bytes).map_err(damaged)
    }

    /// Symbols only decorate output, so damaged tables give none rather than an error.
    fn symbols_where(&self, in_section: impl Fn(SectionIndex) -> bool) -> Symbols {
        let Ok(sections) = self.sections() else { return Symbols::default() };
        let mut ranked = Vec::new();
        for kind in [elf::SHT_SYMTAB, elf::SHT_DYNSYM] {
            let Ok(table) = sections.symbols(BigEndian, self.bytes, kind) else { continue };
            for symbol in table.iter().filter(|symbol| names_an_address(symbol)) {
                let name = symbol.name(BigEndian, table.strings()).unwrap_or_default();
                if !name.is_empty() && in_section(SectionIndex(symbol.st_shndx(BigEndian).into())) {
                    // Of several names for one address, the one that a programmer would write wins.
                    let underscores = name.iter().take_while(|&&byte| byte == b'_').count();
                    let is_label = symbol.st_type() == elf::STT_NOTYPE;
                    ranked.push(((is_label, underscores, symbol.is_local()), symbol, name));
                }
            }
        }
        ranked.sort_by_key(|&(rank, _, name)| (rank, name));
        let mut symbols = BTreeMap::new();
        for (_, symbol, name) in ranked {
            let entry = symbols.entry(symbol.st_value(BigEndian));
            entry.or_insert_with(|| (printable(name), symbol.st_size(BigEndian)));
        }
        Symbols::new(symbols)
    }
}

/// The flags of a file for `model`.
pub(crate) fn flags_for(model: Model) -> u32 {
    if Traits::of(model).isa.has(Feature::Extended) { 0 } else { FLAG_M68000 }
}

fn names_an_address(symbol: &Sym32<BigEndian>) -> bool {
    matches!(symbol.st_type(), elf::STT_NOTYPE | elf::STT_FUNC | elf::STT_OBJECT)
        && (1..elf::SHN_LORESERVE).contains(&symbol.st_shndx(BigEndian))
}

/// A name from the file, with nothing in it that a terminal would obey.
pub fn printable(name: &[u8]) -> String {
    String::from_utf8_lossy(name).replace(char::is_control, "?")
}

fn header(bytes: &[u8]) -> Result<&Header, ElfError> {
    if !is_elf(bytes) {
        return Err(ElfError::NotElf);
    }
    let start = part(bytes, 0, size_of::<Header>() as u32, || "the header".into())?;
    let (class, order, machine) = (start[4], start[5], [start[18], start[19]]);
    let machine = match order {
        elf::ELFDATA2LSB => u16::from_le_bytes(machine),
        _ => u16::from_be_bytes(machine),
    };
    if machine != elf::EM_68K {
        return Err(ElfError::Foreign(architecture_name(machine)));
    }
    if (class, order) != (elf::ELFCLASS32, elf::ELFDATA2MSB) {
        return Err(ElfError::Damaged("it is for the m68k, but not 32-bit big-endian".into()));
    }
    Header::parse(bytes).map_err(damaged)
}

fn architecture_name(machine: u16) -> String {
    let name = match machine {
        elf::EM_386 => "x86",
        elf::EM_X86_64 => "x86-64",
        elf::EM_ARM => "ARM",
        elf::EM_AARCH64 => "AArch64",
        elf::EM_MIPS => "MIPS",
        elf::EM_PPC | elf::EM_PPC64 => "PowerPC",
        elf::EM_RISCV => "RISC-V",
        elf::EM_S390 => "S/390",
        elf::EM_SH => "SuperH",
        elf::EM_SPARC | elf::EM_SPARCV9 => "SPARC",
        _ => return format!("machine type {machine}"),
    };
    name.to_owned()
}

fn segment<'a>(
    bytes: &'a [u8],
    index: usize,
    header: &ProgramHeader32<BigEndian>,
) -> Result<Segment<'a>, ElfError> {
    let (address, physical_address) = (header.p_vaddr(BigEndian), header.p_paddr(BigEndian));
    let (file_size, memory_size) = (header.p_filesz(BigEndian), header.p_memsz(BigEndian));
    let offset = header.p_offset(BigEndian);
    let data = part(bytes, offset, file_size, || format!("segment {index}"))?;
    if file_size > memory_size {
        return Err(ElfError::Damaged(format!(
            "segment {index} is smaller in memory than on disk"
        )));
    }
    if u64::from(address) + u64::from(memory_size) > 1 << 32 {
        return Err(ElfError::Oversized(index));
    }
    let has = |flag| header.p_flags(BigEndian) & flag != 0;
    let (writable, executable) = (has(elf::PF_W), has(elf::PF_X));
    Ok(Segment { address, physical_address, offset, data, memory_size, writable, executable })
}

fn part(
    bytes: &[u8],
    offset: u32,
    size: u32,
    what: impl FnOnce() -> String,
) -> Result<&[u8], ElfError> {
    let end = u64::from(offset) + u64::from(size);
    match size {
        0 => Ok(&[]),
        _ if end <= bytes.len() as u64 => Ok(&bytes[offset as usize..end as usize]),
        _ => Err(ElfError::Truncated { what: what(), needs: end, has: bytes.len() }),
    }
}

fn damaged(error: object::Error) -> ElfError {
    ElfError::Damaged(error.to_string())
}
