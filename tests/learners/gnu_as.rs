//! The assembler against GNU as, on the text of instructions from the whole of each set.

use std::collections::BTreeMap;
use std::process::Command;

use lift68k_interp::assemble::{Assembler, Dialect};
use lift68k_interp::decode::Decoder;
use lift68k_interp::model::Model;

use crate::support::{Desk, example};

const ADDRESS: u32 = 0x7654_0000;

/// The disassembler's text with targets counted from `*`, and the same as people shorten it.
fn spellings(decoder: Decoder, words: &[u16]) -> Vec<String> {
    let fetch = |at: u32| words.get((at - ADDRESS) as usize / 2).copied();
    let Ok(instruction) = decoder.instruction(ADDRESS, fetch) else { return Vec::new() };
    let mut text = instruction.to_string();
    if let Some(at) = text.find("$7654").or(text.find("$7653")) {
        let target = u32::from_str_radix(&text[at + 1..at + 9], 16).unwrap();
        text.replace_range(at..at + 9, &format!("*{:+}", target.wrapping_sub(ADDRESS) as i32));
    }
    let (mnemonic, operands) = text.split_once(' ').unwrap_or((&text, ""));
    let (name, size) = mnemonic.split_at(mnemonic.find('.').unwrap_or(mnemonic.len()));
    let families = ["move", "add", "sub", "cmp", "and", "or", "eor"];
    let family = name.strip_suffix(['a', 'i', 'q']).filter(|stem| families.contains(stem));
    let size = if size == ".w" { "" } else { size };
    let short = format!("{}{size} {}", family.unwrap_or(name), operands.trim());
    // GNU as leaves a far target to the linker, and takes an unsized TRAPcc's operand as a comment.
    let is_far =
        (name.starts_with('b') || name.starts_with("fb")) && operands.trim().starts_with('$');
    let short = (!name.contains("trap")).then_some(short);
    [text.clone()].into_iter().chain(short).filter(|_| name != "dc" && !is_far).collect()
}

/// The bytes of each line that GNU as takes without a word, by its number.
fn theirs(flags: &[&str], lines: &[String]) -> BTreeMap<usize, String> {
    let desk = Desk::new();
    desk.write("a.s", lines.iter().map(|line| format!(" {line}\n")).collect::<String>());
    let output = Command::new("m68k-linux-gnu-as")
        .args(["--mri", "-Z", "-aln", "--listing-lhs-width=12", "a.s"])
        .args(flags)
        .current_dir(desk.path(""))
        .output()
        .unwrap();
    let mut found = BTreeMap::new();
    for line in String::from_utf8_lossy(&output.stdout).lines() {
        let mut fields = line.split('\t').next().unwrap().split_whitespace();
        if let (Some(Ok(number)), Some(_)) = (fields.next().map(str::parse::<usize>), fields.next())
        {
            found.insert(number - 1, fields.collect());
        }
    }
    for line in String::from_utf8_lossy(&output.stderr).lines() {
        line.split(':')
            .nth(1)
            .and_then(|n| n.parse::<usize>().ok())
            .map(|n| found.remove(&(n - 1)));
    }
    found
}

fn compare(model: Model, flag: &str, cases: impl Iterator<Item = Vec<u16>>, at_least: usize) {
    let decoder = Decoder::new(model, true);
    let lines: Vec<String> = cases.flat_map(|words| spellings(decoder, &words)).collect();
    let theirs = theirs(&[flag], &lines);
    let assembler = Assembler::new(decoder, Dialect::Gnu);
    let mut differences = BTreeMap::new();
    for (&number, expected) in &theirs {
        let line = &lines[number];
        let ours = match assembler.program(&format!(" {line}")) {
            Ok(program) => program.runs[0].1.iter().map(|byte| format!("{byte:02X}")).collect(),
            Err(error) => error.diagnostics[0].message.clone(),
        };
        if ours != *expected {
            differences
                .insert(line.split(['.', ' ']).next(), format!("{line}: {ours}, not {expected}"));
        }
    }
    assert!(differences.is_empty(), "{model}: {:#?}", differences.values());
    assert!(theirs.len() > at_least, "GNU as took only {} of {} lines", theirs.len(), lines.len());
}

/// Some of these are negative, some are small, and as index words they are brief and unscaled.
const FILLERS: [[u16; 5]; 3] = [
    [0x1012, 0x98F4, 0x2856, 0xA078, 0x309A],
    [0, 0x0004, 0, 0x0008, 0],
    [0x0003, 0x0020, 0x0008, 0, 0],
];

fn first_words(step: usize) -> impl Iterator<Item = Vec<u16>> {
    (0..=u16::MAX)
        .step_by(step)
        .map(|word| [&[word][..], &FILLERS[usize::from(word) / 8 % 3]].concat())
}

#[test]
#[cfg_attr(not(has_cross_binutils), ignore = "needs m68k-linux-gnu-as")]
fn the_68000s_instructions_have_the_same_bytes() {
    compare(Model::M68000, "-m68000", first_words(1), 80_000);
}

#[test]
#[cfg_attr(not(has_cross_binutils), ignore = "needs m68k-linux-gnu-as")]
fn the_68020s_instructions_have_the_same_bytes() {
    let full_format =
        (0x1100..0x1200).map(|index| vec![0x2030, index, 0x0012, 0x3456, 0x0078, 0x1234]);
    compare(Model::M68020, "-m68020", first_words(3).chain(full_format), 25_000);
}

#[test]
#[cfg_attr(not(has_cross_binutils), ignore = "needs m68k-linux-gnu-as")]
fn the_fpus_instructions_have_the_same_bytes() {
    let commands =
        |first| (0..=u16::MAX).step_by(13).map(move |command| vec![first, command, 0x20]);
    compare(
        Model::M68020,
        "-m68020",
        [0xF200, 0xF218, 0xF220, 0xF229].into_iter().flat_map(commands),
        5000,
    );
}

#[test]
#[cfg_attr(not(has_cross_binutils), ignore = "needs m68k-linux-gnu-as")]
fn the_later_models_instructions_have_the_same_bytes() {
    // For PFLUSHA, GNU as gives the 68040's encoding even on a 68030.
    let commands = (0..=u16::MAX).filter(|&word| word != 0x2400).map(|word| vec![0xF011, word]);
    compare(Model::M68030, "-m68030", commands, 3000);
    for (model, flag) in [(Model::M68040, "-m68040"), (Model::M68060, "-m68060")] {
        compare(model, flag, (0xF400..=0xF800).map(|first| vec![first, 0x01C0, 0x2000]), 400);
    }
}

/// Their S-records were made by GNU as and ld.
#[test]
fn the_exercises_assemble_to_their_s_records() {
    for number in 9..=12 {
        let desk = Desk::new();
        let name = example(&format!("board/exercise{number}"));
        desk.lift68k(&["asm", &format!("{name}.s"), "-o", "ours.s19"], "").expect(0, "", &[]);
        let [ours, theirs] = [desk.read("ours.s19"), std::fs::read(format!("{name}.s19")).unwrap()]
            .map(|file| lift68k::loader::Image::parse(&file, None).unwrap());
        // The linker writes zeros for a DS at the end.
        let (mut runs, expected) = (ours.runs(), theirs.runs());
        runs[0].1.resize(expected[0].1.len().max(ours.runs()[0].1.len()), 0);
        assert_eq!((runs, ours.entry), (expected, theirs.entry));
    }
}
