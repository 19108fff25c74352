//! Source files to programs that can be run or saved.

use std::collections::BTreeMap;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use lift68k_interp::assemble::{self, Assembler, Program, ProgramError, SpanKind};
use lift68k_interp::decode::Decoder;
use lift68k_runtime::Model;

use crate::host::{Folder, OpenMode, Storage};
use crate::loader::image::{Chunk, Image, Origin};
use crate::loader::prg::Prg;
use crate::loader::symbols::{SourceLine, Symbols};
use crate::loader::{elf, elf_writer, records, srecord};

/// The largest source or included file, and the largest binary that is written.
const SIZE_LIMIT: usize = 32 << 20;

/// Whose habits decide between encodings that mean the same, and where code with no ORG goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    /// EASy68K's.
    Easy68k,
    /// Those of `as --mri` in GNU binutils. Code with no ORG is put at $1000.
    Gnu,
}

/// How to assemble.
#[derive(Default)]
#[non_exhaustive]
pub struct Options {
    /// The CPU, unless the source names one. The default is the 68000.
    pub model: Option<Model>,
    /// By default EASy68K's for a `.X68` file, or one with SIMHALT or its editor's last lines.
    pub dialect: Option<Dialect>,
    /// Names that are defined before the first line.
    pub definitions: Vec<(String, u32)>,
    /// Where to look for an included file that is not beside the file that includes it.
    pub include_folders: Vec<PathBuf>,
    /// Where included files are, in place of the host's folders.
    pub storage: Option<Box<dyn Storage>>,
    /// Whether to make a listing.
    pub listing: bool,
}

/// Why there is no program. It shows each error with its line.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct AssemblyError(String);

impl From<ProgramError> for AssemblyError {
    fn from(error: ProgramError) -> AssemblyError {
        AssemblyError(error.to_string())
    }
}

/// Whether a file is assembly source, going by its name and its being text.
pub fn is_source(path: &Path, bytes: &[u8]) -> bool {
    let known =
        ["x68", "s", "asm", "a68", "68k", "src"].iter().any(|known| has_extension(path, known));
    let text = records::decode(&bytes[..bytes.len().min(4096)]);
    known
        && crate::loader::image::Format::of(bytes).is_none()
        && !text.trim_end_matches('\0').contains('\0')
}

fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

/// An assembled program.
#[derive(Clone, Debug)]
pub struct Assembly {
    program: Program,
    dialect: Dialect,
    model: Model,
    /// For a TOS program, in place of the program's runs.
    prg: Option<Prg>,
}

impl Assembly {
    /// Assembles `source`, which is the contents of the file `path`, for fixed addresses.
    pub fn new(
        path: &Path,
        source: &[u8],
        options: &mut Options,
    ) -> Result<Assembly, AssemblyError> {
        Assembly::build(path, source, options, false)
    }

    /// Assembles a TOS program, which has no ORG and starts at its first byte.
    pub fn for_tos(
        path: &Path,
        source: &[u8],
        options: &mut Options,
    ) -> Result<Assembly, AssemblyError> {
        Assembly::build(path, source, options, true)
    }

    fn build(
        path: &Path,
        source: &[u8],
        options: &mut Options,
        is_tos: bool,
    ) -> Result<Assembly, AssemblyError> {
        let name = path.display().to_string().replace(char::is_control, "?");
        if source.len() > SIZE_LIMIT {
            return Err(AssemblyError(format!(
                "{name}: the limit for source is {} MiB",
                SIZE_LIMIT >> 20
            )));
        }
        let text = records::decode(source).to_ascii_lowercase();
        let halts = |line: &str| line.split_whitespace().next() == Some("simhalt");
        let is_easy68k =
            has_extension(path, "x68") || text.contains("*~font name~") || text.lines().any(halts);
        let dialect =
            options.dialect.unwrap_or(if is_easy68k { Dialect::Easy68k } else { Dialect::Gnu });
        let model = options.model.unwrap_or(Model::M68000);
        let assembler = Assembler::new(
            Decoder::new(model, true),
            match dialect {
                Dialect::Easy68k => assemble::Dialect::Easy68k,
                Dialect::Gnu => assemble::Dialect::Gnu,
            },
        );

        let Options { definitions, include_folders, storage, listing, .. } = options;
        let file = assemble::Options { name: &name, source, definitions, listing: *listing };
        let files = &mut |from: &str, name: &str| {
            let found = match storage {
                Some(storage) => read(&mut **storage, name).map(|bytes| (name.to_owned(), bytes)),
                None => find([Path::new(from), path], include_folders, name),
            };
            found.map_err(|error| error.to_string())
        };
        let assembled = match is_tos {
            false => assembler.file(&file, files).map(|program| (program, None)),
            true => assembler.relocatable(&file, files).map(|relocatable| {
                let assemble::Relocatable { image, text, bss, relocations, program } = relocatable;
                let symbols = symbols_of(&program);
                (program, Some(Prg { image, text, bss, relocations, symbols }))
            }),
        };
        let (program, prg) = assembled.map_err(|error| match is_for_gnu_as(&text) {
            true => AssemblyError(format!(
                "{name} is assembly source in the syntax of GNU as, and not in Motorola's. Build it with\n  \
                 m68k-linux-gnu-as -m68000 {name} -o program.o\n  \
                 m68k-linux-gnu-ld -Ttext=0x1000 --oformat srec program.o -o program.s19\n\
                 and run program.s19"
            )),
            false => error.into(),
        })?;
        if prg.as_ref().is_some_and(|prg| prg.relocations.first() == Some(&0)) {
            return Err(AssemblyError(format!(
                "{name}: a TOS program starts with an instruction, not an address"
            )));
        }
        Ok(Assembly { model: program.cpu.map_or(model, |cpu| cpu.0), program, dialect, prg })
    }

    /// The dialect that was used.
    pub fn dialect(&self) -> Dialect {
        self.dialect
    }

    /// The CPU that the source asks for, or else the one that it was assembled for.
    pub fn model(&self) -> Model {
        self.model
    }

    /// Whether there is a `TRAP #number`.
    pub fn has_trap(&self, number: u8) -> bool {
        self.program.traps.unbounded_shr(number.into()) & 1 == 1
    }

    /// Whether there is an ORG.
    pub fn is_absolute(&self) -> bool {
        self.program.is_absolute
    }

    /// What may be a mistake, each with its line.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.program.warnings.iter().map(ToString::to_string)
    }

    /// The listing, if one was asked for.
    pub fn listing(&self) -> &str {
        &self.program.listing
    }

    /// The bytes, labels and lines. A TOS program's are as at address 0.
    pub fn image(&self) -> Image {
        let Program { runs, spans, files, restrictions, .. } = &self.program;
        let mut origins = spans.iter().filter(|span| span.kind != SpanKind::Space);
        let chunk = |(address, data): &(u32, Vec<u8>)| {
            let span = origins.find(|span| span.address == *address);
            let origin = match span {
                Some(span) if span.file != 0 => {
                    Origin::Part(format!("{}:{}", files[span.file], span.line))
                }
                span => Origin::Line(span.map_or(1, |span| span.line)),
            };
            Chunk { address: *address, data: data.clone(), zeros: 0, origin }
        };
        let mut image = match &self.prg {
            Some(prg) => Image::raw(0, &prg.image),
            None => Image { chunks: runs.iter().map(chunk).collect(), ..Image::default() },
        };
        (image.entry, image.symbols) = (self.program.start(), symbols_of(&self.program));
        (image.is_from_easy68k, image.restrictions) =
            (self.dialect == Dialect::Easy68k, restrictions.clone());
        image
    }

    /// S-records, which in EASy68K's dialect have its header.
    pub fn to_srecords(&self) -> String {
        srecord::write_image(&self.image())
    }

    /// All from the lowest address to the highest, with zeros in the gaps.
    pub fn to_binary(&self) -> Result<Vec<u8>, AssemblyError> {
        let (runs, mut binary) = (self.image().runs(), Vec::new());
        for (address, bytes) in &runs {
            let offset = (address - runs[0].0) as usize;
            if offset > SIZE_LIMIT {
                let span = format!("${:X} to ${address:X}", runs[0].0);
                return Err(AssemblyError(format!(
                    "a binary from {span} is over {} MiB: write S-records",
                    SIZE_LIMIT >> 20
                )));
            }
            binary.resize(offset, 0);
            binary.extend(bytes);
        }
        Ok(binary)
    }

    /// An ELF executable, with the labels and lines that GDB reads.
    pub fn to_elf(&self) -> Result<Vec<u8>, AssemblyError> {
        let image = self.image();
        let runs = image.runs();
        if runs.len() > elf_writer::MAX_RUNS {
            return Err(AssemblyError(
                "the program has too many parts for ELF: write S-records".into(),
            ));
        }
        Ok(elf_writer::write(
            &runs,
            image.entry.unwrap_or(0),
            elf::flags_for(self.model),
            &image.symbols,
        ))
    }

    /// The program file, if this came from [`for_tos`](Self::for_tos).
    pub fn to_tos(&self) -> Option<Vec<u8>> {
        self.prg.as_ref().map(Prg::to_bytes)
    }
}

fn symbols_of(program: &Program) -> Symbols {
    let (mut names, mut aliases, mut lines) = (BTreeMap::new(), Vec::new(), BTreeMap::new());
    let mut ends: Vec<_> =
        program.spans.iter().map(|s| (s.address, s.address.saturating_add(s.length))).collect();
    ends.sort_unstable();
    // Each stretch of the program, so that a label does not seem to reach past its own.
    ends.dedup_by(|next, last| {
        (next.0 <= last.1.saturating_add(1)).then(|| last.1 = last.1.max(next.1)).is_some()
    });
    for label in &program.labels {
        let stretch = ends[..ends.partition_point(|stretch| stretch.0 <= label.address)].last();
        let size = stretch.map_or(0, |stretch| stretch.1.saturating_sub(label.address)).max(1);
        match names.contains_key(&label.address) {
            true => aliases.push((label.address, label.name.clone())),
            false => _ = names.insert(label.address, (label.name.clone(), size)),
        }
    }
    let files: Vec<Arc<str>> = program.files.iter().map(|name| name.as_str().into()).collect();
    for span in program.spans.iter().filter(|span| span.kind != SpanKind::Space) {
        lines.insert(
            span.address,
            SourceLine { length: span.length, file: files[span.file].clone(), line: span.line },
        );
    }
    Symbols { names: names.into(), lines: lines.into(), aliases: aliases.into() }
}

/// Registers with a `%`, or directives with a dot.
fn is_for_gnu_as(text: &str) -> bool {
    let marks =
        [".globl", ".global", ".text", ".long", ".word", ".fill", ".ascii", ".asciz", ".section"];
    let is_register =
        |word: &str| matches!(word.as_bytes(), [b'%', b'a' | b'd', b'0'..=b'7'] | b"%sp");
    let is_marked = |line: &str| {
        let code = line.split([';', '\'']).next().unwrap_or_default();
        !code.starts_with('*')
            && (line.starts_with([' ', '\t'])
                && code.split_whitespace().next().is_some_and(|word| marks.contains(&word))
                || code.split([' ', '\t', ',', '(', ')', '@']).any(is_register))
    };
    text.lines().any(is_marked)
}

/// Looks beside each of `files`, in `folders` and in the working folder. A name from another
/// computer, such as `C:\work\lib.x68`, is tried once more without its folders.
fn find(files: [&Path; 2], folders: &[PathBuf], name: &str) -> io::Result<(String, Vec<u8>)> {
    let beside = files.into_iter().filter_map(Path::parent);
    let folders: Vec<&Path> =
        beside.chain(folders.iter().map(PathBuf::as_path)).chain([Path::new("")]).collect();
    let is_foreign = name.get(1..3).is_some_and(|drive| drive == ":\\" || drive == ":/");
    let bare = name.rsplit(['/', '\\']).next().filter(|_| is_foreign);
    for (name, shown) in
        [name].into_iter().chain(bare).flat_map(|name| folders.iter().map(move |f| (name, f)))
    {
        let Ok(mut folder) = Folder::new(Path::new(".").join(shown)).map(Folder::unconfined) else {
            continue;
        };
        match read(&mut folder, name) {
            Err(error)
                if matches!(
                    error.kind(),
                    io::ErrorKind::NotFound | io::ErrorKind::NotADirectory
                ) => {}
            bytes => {
                let path = folder.resolve(name)?;
                let path =
                    path.strip_prefix(folder.root()).map_or(path.clone(), |rest| shown.join(rest));
                return Ok((path.display().to_string(), bytes?));
            }
        }
    }
    Err(io::Error::new(io::ErrorKind::NotFound, "there is no such file"))
}

fn read(storage: &mut dyn Storage, name: &str) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    match storage.open(name, OpenMode::Read)?.take(SIZE_LIMIT as u64 + 1).read_to_end(&mut bytes)? {
        ..=SIZE_LIMIT => Ok(bytes),
        _ => Err(io::Error::other(format!("the limit is {} MiB", SIZE_LIMIT >> 20))),
    }
}
