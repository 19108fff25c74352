//! Loading a program and its dynamic linker into a new machine, with the stack that it starts on.

use std::ffi::{CString, OsStr};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use lift68k_interp::model::{Model, Traits};
use lift68k_runtime::{Config, Machine, MemoryMut, Register};

use super::abi::*;
use super::host::{self, Plain};
use super::paths::in_sysroot;
use super::process::{ThreadPointer, new_machine};
use super::signals::RETURN_CODE;
use super::space::{AddressSpace, Area, FileView, Placement, is_rationed, page_down, page_up};
use crate::loader::elf::{Elf, ElfError, PROGRAM_HEADER_SIZE, Segment, printable};
use crate::loader::read_file;

/// Where Debian's cross packages put the libraries.
const DEBIAN_SYSROOT: &str = "/usr/m68k-linux-gnu";

const DEFAULT_STACK_SIZE: u32 = 8 << 20;
const MAX_STACK_SIZE: u32 = 256 << 20;

/// How to run a program, and any that it executes.
pub struct Options {
    /// The processor. Without one, each program's ELF flags choose.
    pub model: Option<Model>,
    /// Gives the machine's settings for a processor.
    pub configure: Box<dyn Fn(Model) -> Config + Send>,
    /// A folder in which absolute paths are looked up first.
    pub sysroot: Option<PathBuf>,
    pub stack_size: Option<u32>,
    /// What `uname` gives, in place of the host's.
    pub kernel_release: Option<String>,
    pub dumps_core: bool,
    /// Whether to print each system call on standard error.
    pub strace: bool,
    /// The cycle count at which a forked child gives up.
    pub child_limit: Option<u64>,
}

/// What `execve` is given.
#[derive(Clone, Debug)]
pub struct Invocation {
    /// The program's file.
    pub path: PathBuf,
    /// The arguments, with the program's name first.
    pub arguments: Vec<CString>,
    /// `NAME=value` strings.
    pub environment: Vec<CString>,
}

/// Why a program cannot be started.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StartError {
    /// The program's file cannot be read.
    #[error(transparent)]
    Unreadable(io::Error),
    /// An argument or a variable holds a zero byte.
    #[error("an argument or a variable holds a zero byte")]
    NulByte,
    /// The program's file is at fault.
    #[error(transparent)]
    Elf(#[from] ElfError),
    /// The dynamic linker cannot be read.
    #[error(
        "cannot read its dynamic linker {0}: {1}; name the folder with the m68k libraries in -L"
    )]
    NoInterpreter(String, io::Error),
    /// The dynamic linker's file is at fault.
    #[error("its dynamic linker {0}: {1}")]
    BadInterpreter(String, ElfError),
    /// The segments and a stack do not fit on the bus.
    #[error("the program is too large for the address space of the {0}")]
    TooLarge(Model),
    /// Two segments would share addresses, perhaps once the bus has dropped their top bits.
    #[error("the program's segments overlap in the address space of the {0}")]
    Overlap(Model),
    /// The arguments do not fit on the stack.
    #[error("the arguments and the environment are too large for the stack")]
    TooManyArguments,
    /// The host refused memory.
    #[error("the host has not enough memory or address space for the program: see `ulimit -v`")]
    NoMemory,
}

impl From<Errno> for StartError {
    fn from(_: Errno) -> StartError {
        StartError::NoMemory
    }
}

impl From<StartError> for Errno {
    fn from(error: StartError) -> Errno {
        match error {
            StartError::NoInterpreter(_, error) => error.into(),
            StartError::BadInterpreter(..) => ELIBBAD,
            StartError::TooManyArguments => E2BIG,
            StartError::TooLarge(_) | StartError::NoMemory => ENOMEM,
            _ => ENOEXEC,
        }
    }
}

/// What is kept of the running program.
pub struct Image {
    pub command: Invocation,
    /// The program's file, as an absolute path.
    pub path: PathBuf,
    pub bytes: Vec<u8>,
    /// How far above its own addresses the program lies.
    pub bias: u32,
    pub sysroot: Option<PathBuf>,
    pub auxiliary_vector: Vec<u8>,
    /// The address of [`RETURN_CODE`], if the bus has room for it.
    pub return_code: Option<u32>,
    /// Whether it has registered for `membarrier`.
    pub wants_barriers: bool,
}

/// A machine that is about to run a program's first instruction.
pub struct Loaded {
    pub machine: Machine<ThreadPointer>,
    pub space: AddressSpace,
    pub image: Image,
}

/// Loads the program whose file holds `bytes`.
pub fn load(command: Invocation, bytes: Vec<u8>, options: &Options) -> Result<Loaded, StartError> {
    let elf = Elf::parse(&bytes)?;
    let model = options.model.map_or_else(|| elf.model(), Ok)?;
    let mut machine = new_machine(model, options).map_err(|_| StartError::NoMemory)?;
    let model = machine.model();
    let space = AddressSpace::new(Traits::of(model).address_mask);
    let mut loader = Loader { model, space, memory: machine.memory_mut() };

    let path = command.path.canonicalize().or_else(|_| std::path::absolute(&command.path));
    let path = path.unwrap_or_else(|_| command.path.clone());
    let interpreter = elf.interpreter()?;
    let placement = if interpreter.is_some() { Placement::Program } else { Placement::Linker };
    let bias = loader.map_file(&elf, &path, placement)?;
    loader.place_heap(&elf, bias);
    let mut sysroot = options.sysroot.clone();
    let (mut entry, mut base) = (elf.entry().wrapping_add(bias), 0);
    if let Some(name) = interpreter {
        let path = find_interpreter(Path::new(OsStr::from_bytes(name)), &mut sysroot);
        let shown = || printable(path.as_os_str().as_bytes());
        let bytes = read_file(&path).map_err(|error| StartError::NoInterpreter(shown(), error))?;
        let linker =
            Elf::parse(&bytes).map_err(|error| StartError::BadInterpreter(shown(), error))?;
        base = loader.map_file(&linker, &path, Placement::Other)?;
        entry = linker.entry().wrapping_add(base);
    }
    let return_code = loader.map_return_code();
    loader
        .space
        .map_stack(&mut loader.memory, options.stack_size.map_or_else(stack_size, page_down))
        .map_err(
            |_| if is_rationed() { StartError::NoMemory } else { StartError::TooLarge(model) },
        )?;

    let (header_count, headers) = elf.program_header_table();
    let facts = [
        [AT_PHDR, headers.map_or(0, |address| address.wrapping_add(bias))],
        [AT_PHENT, PROGRAM_HEADER_SIZE],
        [AT_PHNUM, header_count],
        [AT_BASE, base],
        [AT_ENTRY, elf.entry().wrapping_add(bias)],
    ];
    let (stack_pointer, auxiliary_vector) = loader.fill_stack(&command, &facts)?;
    let space = loader.into_space();

    for (register, value) in
        [(Register::Sr, 0), (Register::A7, stack_pointer), (Register::Pc, entry)]
    {
        machine.set_register(register, value);
    }
    let image = Image {
        command,
        path,
        bytes,
        bias,
        sysroot,
        auxiliary_vector,
        return_code,
        wants_barriers: false,
    };
    Ok(Loaded { machine, space, image })
}

/// Looks in the system root, then on the host. If no root was named, Debian's is tried last.
fn find_interpreter(name: &Path, sysroot: &mut Option<PathBuf>) -> PathBuf {
    if sysroot.is_none() && !name.exists() && Path::new(DEBIAN_SYSROOT).is_dir() {
        *sysroot = Some(DEBIAN_SYSROOT.into());
    }
    in_sysroot(sysroot.as_deref(), name).unwrap_or_else(|| name.to_owned())
}

/// The host's limit, where that is finite and above the usual one.
fn stack_size() -> u32 {
    let mut limit = <[u64; 2]>::blank();
    _ = host::prlimit(0, RLIMIT_STACK, None, &mut limit);
    let wanted = if limit[0] == u64::MAX { 0 } else { limit[0] };
    page_down(wanted.clamp(DEFAULT_STACK_SIZE.into(), MAX_STACK_SIZE.into()) as u32)
}

struct Loader<'a> {
    model: Model,
    space: AddressSpace,
    memory: MemoryMut<'a>,
}

impl Loader<'_> {
    fn into_space(self) -> AddressSpace {
        self.space
    }

    /// The segments to load. On a narrow bus, stray notes could land on top of the program.
    fn segments<'a>(&self, elf: &Elf<'a>) -> Vec<Segment<'a>> {
        let is_stray = |segment: &Segment| {
            self.space.on_bus(segment.address) != segment.address && elf.holds_only_notes(segment)
        };
        elf.segments().iter().copied().filter(|segment| !is_stray(segment)).collect()
    }

    /// Maps a file's segments, and returns how far above their own addresses they are.
    fn map_file(
        &mut self,
        elf: &Elf,
        path: &Path,
        placement: Placement,
    ) -> Result<u32, StartError> {
        let too_large = || StartError::TooLarge(self.model);
        let mut bias = 0;
        if elf.is_position_independent() {
            let low =
                page_down(elf.segments().iter().map(|segment| segment.address).min().unwrap_or(0));
            let length = page_up(end_of(elf.segments()).wrapping_sub(low)).ok_or_else(too_large)?;
            bias = self.space.find_room(length, placement).ok_or_else(too_large)?.wrapping_sub(low);
        }
        let mut parts = Vec::new();
        for segment in self.segments(elf) {
            if segment.memory_size > Traits::of(self.model).address_mask {
                return Err(too_large());
            }
            // With `-Ttext=0x80000000` the headers lie just below, across the end of a narrow bus.
            let address = segment.address.wrapping_add(bias);
            let cut = segment.memory_size.min(self.space.room_before_wrap(address));
            let (head, tail) = segment.data.split_at(segment.data.len().min(cut as usize));
            for (skip, data, memory_size) in
                [(0, head, cut), (cut, tail, segment.memory_size - cut)]
            {
                let address = self.space.on_bus(address.wrapping_add(skip));
                let offset = segment.offset.wrapping_add(skip);
                parts.push(Segment { address, offset, data, memory_size, ..segment });
            }
        }
        parts.retain(|part| part.memory_size > 0);
        parts.sort_by_key(|part| part.address);
        if !parts.is_sorted_by(|low, high| high.address - low.address >= low.memory_size) {
            return Err(StartError::Overlap(self.model));
        }
        parts.iter().try_for_each(|part| self.map_segment(part, path)).map(|()| bias)
    }

    /// Maps a segment that lies above those before it.
    fn map_segment(&mut self, segment: &Segment, path: &Path) -> Result<(), StartError> {
        let start = segment.address;
        let pages = self.space.pages(start, segment.memory_size);
        let mut pages = pages.ok_or(StartError::TooLarge(self.model))?;
        let write = if segment.writable { PROT_WRITE } else { 0 };
        let protection = PROT_READ | write | if segment.executable { PROT_EXEC } else { 0 };
        // A page that two segments share has the rights of both.
        if let Some((_, area)) = self.space.area_at(pages.start) {
            let both = area.protection | protection;
            self.space.protect(&mut self.memory, pages.start..pages.start + PAGE_SIZE, both)?;
            pages.start += PAGE_SIZE;
        }
        let data_end =
            page_up(start + segment.data.len() as u32).unwrap_or(pages.end).max(pages.start);
        let offset = page_down(segment.offset.wrapping_add(pages.start).wrapping_sub(start));
        let file =
            FileView { path: path.to_string_lossy().into(), offset: offset.into(), original: None };
        for (part, file) in [(pages.start..data_end, Some(file)), (data_end..pages.end, None)] {
            if !part.is_empty() {
                let area = Area { file, ..Area::anonymous(part.len() as u32, protection) };
                self.space.insert(&mut self.memory, part.start, area)?;
            }
        }
        self.space.fill(&mut self.memory, start, segment.data);
        Ok(())
    }

    fn place_heap(&mut self, elf: &Elf, bias: u32) {
        let start = page_up(end_of(&self.segments(elf)).wrapping_add(bias)).unwrap_or(0);
        self.space.heap = start..start;
    }

    /// Signal handlers return through a page of their own, so that no code runs on the stack.
    fn map_return_code(&mut self) -> Option<u32> {
        let address = self.space.find_room(2 * PAGE_SIZE, Placement::Other)?;
        let area = Area::anonymous(PAGE_SIZE, PROT_READ | PROT_EXEC);
        self.space.insert(&mut self.memory, address, area).ok()?;
        // GDB knows the code only if it can also read what comes before.
        self.space.fill(&mut self.memory, address + 8, &RETURN_CODE.to_bytes());
        Some(address + 8)
    }

    /// Writes the arguments, the environment and the auxiliary vector. Returns the stack
    /// pointer, and that vector.
    fn fill_stack(
        &mut self,
        command: &Invocation,
        facts: &[[u32; 2]],
    ) -> Result<(u32, Vec<u8>), StartError> {
        let mut random = [0; 16];
        _ = host::getrandom(&mut random, 0);
        let mut strings = random.to_vec();
        let mut offsets = |list: &[CString]| -> Vec<u32> {
            let append = |string: &CString| {
                strings.extend(string.as_bytes_with_nul());
                (strings.len() - string.as_bytes_with_nul().len()) as u32
            };
            list.iter().map(append).collect()
        };
        let lists = [offsets(&command.arguments), offsets(&command.environment)];
        let name = strings.len() as u32;
        strings.extend(command.path.as_os_str().as_bytes());
        strings.extend([0; 5]);

        let room = self.space.stack.len() / 2;
        if strings.len() + 4 * (lists[0].len() + lists[1].len()) + 256 > room {
            return Err(StartError::TooManyArguments);
        }
        let base = (self.space.stack.end - strings.len() as u32) & !15;
        let rest = [
            [AT_PAGESZ, PAGE_SIZE],
            [AT_FLAGS, 0],
            [AT_UID, host::getuid()?],
            [AT_EUID, host::geteuid()?],
            [AT_GID, host::getgid()?],
            [AT_EGID, host::getegid()?],
            [AT_HWCAP, 0],
            [AT_CLKTCK, 100],
            [AT_SECURE, 0],
            [AT_RANDOM, base],
            [AT_EXECFN, base + name],
            [AT_NULL, 0],
        ];
        let vector: Vec<u8> = facts.iter().chain(&rest).flat_map(Record::to_bytes).collect();
        let pointers =
            lists.iter().flat_map(|list| list.iter().map(|offset| base + offset).chain([0]));
        let words = std::iter::once(lists[0].len() as u32).chain(pointers);
        let table: Vec<u8> =
            words.flat_map(u32::to_be_bytes).chain(vector.iter().copied()).collect();

        let stack_pointer = (base - table.len() as u32) & !15;
        self.space.fill(&mut self.memory, base, &strings);
        self.space.fill(&mut self.memory, stack_pointer, &table);
        Ok((stack_pointer, vector))
    }
}

/// The address after the last segment.
fn end_of(segments: &[Segment]) -> u32 {
    let ends = segments.iter().map(|segment| segment.address.saturating_add(segment.memory_size));
    ends.max().unwrap_or(0)
}
