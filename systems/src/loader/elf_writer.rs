//! Writes an ELF executable with symbols and DWARF 2 line numbers, which is what GDB reads.

use object::elf::*;

use super::symbols::Symbols;

const HEADER_SIZE: u16 = 52;
const SEGMENT_SIZE: u16 = 32;
const SECTION_SIZE: u16 = 40;
/// Section numbers are 16 bits, and a few more sections follow those of the runs.
pub const MAX_RUNS: usize = 0xF000;

#[derive(Default)]
struct Section {
    name: &'static str,
    kind: u32,
    flags: u32,
    address: u32,
    size: Option<u32>,
    data: Vec<u8>,
}

fn longs(values: &[u32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_be_bytes()).collect()
}

fn words(values: &[u16]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_be_bytes()).collect()
}

/// Appends a string to a table, and gives its offset.
fn intern(table: &mut Vec<u8>, name: &str) -> u32 {
    let offset = table.len() as u32;
    table.extend(name.bytes().chain([0]));
    offset
}

/// `runs` are in order of address, and at most [`MAX_RUNS`]. With none, it is a file of symbols.
pub fn write(runs: &[(u32, Vec<u8>)], entry: u32, flags: u32, symbols: &Symbols) -> Vec<u8> {
    let code = SHF_ALLOC | SHF_WRITE | SHF_EXECINSTR;
    let mut sections = vec![Section::default()];
    for (address, data) in runs {
        let (address, data) = (*address, data.clone());
        sections.push(Section {
            name: ".text",
            kind: SHT_PROGBITS,
            flags: code,
            address,
            size: None,
            data,
        });
    }
    let lines =
        symbols.lines.iter().map(|(&start, line)| (start, start.saturating_add(line.length)));
    let extents =
        symbols.all().map(|(address, _)| (address, address.saturating_add(1))).chain(lines);
    let (low, high) = extents.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default();
    if runs.is_empty() {
        let size = Some(high - low);
        sections.push(Section {
            name: ".text",
            kind: SHT_NOBITS,
            flags: code,
            address: low,
            size,
            data: Vec::new(),
        });
    }

    let (mut table, mut strings) = (vec![0; 16], vec![0]);
    for (address, name) in symbols.all() {
        let section = runs.partition_point(|run| run.0 <= address).max(1) as u16;
        table.extend(longs(&[intern(&mut strings, name), address, 0]));
        table.extend([STB_GLOBAL << 4 | STT_NOTYPE, 0].into_iter().chain(section.to_be_bytes()));
    }
    let other = |name, kind, data| Section { name, kind, data, ..Section::default() };
    let debug =
        [".debug_abbrev", ".debug_info", ".debug_line"].into_iter().zip(dwarf(symbols, low, high));
    sections.extend(debug.map(|(name, data)| other(name, SHT_PROGBITS, data)));
    sections.push(other(".symtab", SHT_SYMTAB, table));
    let names: Vec<u32> = sections
        .iter()
        .map(|section| section.name)
        .chain([".strtab"])
        .map(|name| intern(&mut strings, name))
        .collect();
    sections.push(other(".strtab", SHT_STRTAB, strings));

    let (count, segments) = (sections.len() as u16, runs.len() as u16);
    let section_table = u32::from(HEADER_SIZE) + u32::from(SEGMENT_SIZE) * u32::from(segments);
    let start = section_table + u32::from(SECTION_SIZE) * u32::from(count);
    let (mut segment_headers, mut section_headers, mut contents) =
        (Vec::new(), vec![0; SECTION_SIZE.into()], Vec::new());
    for (section, name) in sections.iter().zip(names).skip(1) {
        let Section { kind, flags, address, ref data, .. } = *section;
        contents.resize(contents.len().next_multiple_of(4), 0);
        let (offset, size) =
            (start + contents.len() as u32, section.size.unwrap_or(data.len() as u32));
        let [link, info, entry_size] =
            if kind == SHT_SYMTAB { [u32::from(count) - 1, 1, 16] } else { [0; 3] };
        section_headers
            .extend(longs(&[name, kind, flags, address, offset, size, link, info, 1, entry_size]));
        if flags != 0 && kind == SHT_PROGBITS {
            segment_headers.extend(longs(&[
                PT_LOAD,
                offset,
                address,
                address,
                size,
                size,
                PF_R | PF_W | PF_X,
                1,
            ]));
        }
        contents.extend(data);
    }
    let segment_table = if segments == 0 { 0 } else { HEADER_SIZE.into() };
    [
        [&ELFMAG[..], &[ELFCLASS32, ELFDATA2MSB, EV_CURRENT], &[0; 9]].concat(),
        words(&[ET_EXEC, EM_68K]),
        longs(&[EV_CURRENT.into(), entry, segment_table, section_table, flags]),
        words(&[HEADER_SIZE, SEGMENT_SIZE, segments, SECTION_SIZE, count, count - 1]),
        segment_headers,
        section_headers,
        contents,
    ]
    .concat()
}

/// The abbreviations, the one compilation unit and its line table. None if there are no lines.
fn dwarf(symbols: &Symbols, low: u32, high: u32) -> Vec<Vec<u8>> {
    // A compilation unit with no children: stmt_list, low_pc, high_pc, language, name, comp_dir.
    const ABBREVIATIONS: [u8; 18] =
        [1, 0x11, 0, 0x10, 6, 0x11, 1, 0x12, 1, 0x13, 5, 3, 8, 0x1B, 8, 0, 0, 0];
    const ASSEMBLY_LANGUAGE: u16 = 0x8001;
    // The least instruction, is_stmt, line_base, line_range, opcode_base, and the operands of each.
    const LINE_PARAMETERS: [u8; 14] = [1, 1, 0, 1, 10, 0, 1, 1, 1, 1, 0, 0, 0, 1];
    const COPY: u8 = 1;
    const ADVANCE_LINE: u8 = 3;
    const SET_FILE: u8 = 4;
    const SET_ADDRESS: [u8; 3] = [0, 5, 2];
    const END_SEQUENCE: [u8; 3] = [0, 1, 1];

    // LEB128 may be padded, and five bytes hold any of these numbers.
    let leb =
        |n: i64| (0..5).map(move |part| (n >> (7 * part)) as u8 & 0x7F | u8::from(part < 4) << 7);
    let sized = |body: Vec<u8>| [longs(&[body.len() as u32]), body].concat();
    let (mut files, mut program, mut last_line) = (Vec::<&str>::new(), Vec::new(), 1);
    for (&address, source) in symbols.lines.iter() {
        let file = files.iter().position(|file| **file == *source.file).unwrap_or(files.len());
        files.extend((file == files.len()).then_some(&*source.file));
        program.extend(SET_ADDRESS.into_iter().chain(address.to_be_bytes()));
        program.extend([SET_FILE].into_iter().chain(leb(file as i64 + 1)));
        program.extend(
            [ADVANCE_LINE].into_iter().chain(leb(source.line as i64 - last_line)).chain([COPY]),
        );
        last_line = source.line as i64;
        let end = address.saturating_add(source.length);
        if end == address || !symbols.lines.contains_key(&end) {
            program.extend(SET_ADDRESS.into_iter().chain(end.to_be_bytes()).chain(END_SEQUENCE));
            last_line = 1;
        }
    }
    let Some(main) = files.first() else { return Vec::new() };
    let mut header = [&LINE_PARAMETERS[..], &[0]].concat();
    files.iter().for_each(|file| header.extend(file.bytes().chain([0; 4])));
    header.push(0);

    let mut unit =
        [words(&[2]), longs(&[0]), vec![4, 1], longs(&[0, low, high]), words(&[ASSEMBLY_LANGUAGE])]
            .concat();
    intern(&mut unit, main);
    intern(&mut unit, &std::env::current_dir().unwrap_or_default().to_string_lossy());
    vec![ABBREVIATIONS.into(), sized(unit), sized([words(&[2]), sized(header), program].concat())]
}
