//! The command's flags and exit statuses.

#![cfg(feature = "cli")]

use std::fs;
use std::process::{Command, Stdio};

/// Raw programs for the board.
const PROGRAMS: [(&str, &[u16]); 6] = [
    ("ends", &[0x1E3C, 228, 0x4E4E]),
    ("spins", &[0x60FE]),
    ("illegal", &[0x4AFC]),
    ("divides", &[0x7000, 0x80C0]),
    ("odd", &[0x3038, 0x1001]),
    ("stops", &[0x4E72, 0x2700]),
];

/// Runs each command line in a folder of sample files, and checks its status.
#[track_caller]
fn check(cases: &[(i32, &str)]) {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, bytes: &[u8]| fs::write(folder.path().join(name), bytes).unwrap();
    for (name, words) in PROGRAMS {
        write(name, &words.iter().flat_map(|word| word.to_be_bytes()).collect::<Vec<_>>());
    }
    write("ends.s19", b"S10910001E3C00E44E4E0C\nS9031000EC\n");
    write("spins.rom", &[&[0, 0, 0x10, 0, 0, 0, 0x80, 8, 0x60, 0xFE][..], &[0; 0x3FF6]].concat());
    write("exits.elf", &executable(&[0x7001, 0x722A, 0x4E40]));
    write("spins.elf", &executable(&[0x60FE]));
    write("illegal.elf", &executable(&[0x4AFC]));
    write("wild.elf", &executable(&[0x4A78, 0]));
    write("case.ron", include_bytes!("stored/reproducer-1.ron"));
    for &(status, line) in cases {
        let mut command = Command::new(env!("CARGO_BIN_EXE_lift68k"));
        command.current_dir(&folder).args(line.split(' ')).stdin(Stdio::null());
        let output = command.output().unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(status), "{line}: {said}");
    }
}

/// A Linux program of one segment.
fn executable(code: &[u16]) -> Vec<u8> {
    let size = 84 + 2 * code.len() as u16;
    let header = [0x7F45, 0x4C46, 0x0102, 0x0100, 0, 0, 0, 0, 2, 4, 0, 1, 1, 84, 0, 52, 0, 0, 0, 0];
    let segment = [0, 1, 0, 0, 1, 0, 1, 0, 0, size, 0, size, 0, 5, 0, 0x1000];
    let words = [&header[..], &[52, 32, 1, 40, 0, 0], &segment, code].concat();
    words.into_iter().flat_map(u16::to_be_bytes).collect()
}

#[test]
fn usage() {
    check(&[
        (0, "--help"),
        (0, "--version"),
        (125, "nothing"),
        (125, "run"),
        (125, "run absent"),
        (125, "run --cpu 6502 ends.s19"),
        (0, "disasm exits.elf"),
        (0, "disasm --cpu 68010 --load-address 0x1000 ends"),
        (125, "disasm absent"),
    ]);
}

#[test]
fn the_board() {
    check(&[
        (0, "run ends.s19"),
        (0, "run ends.s19 --system ecb --cpu 68ec020 --stats --profile --trace"),
        (0, "run --ram 512K --baud 9600 --realtime --host-in ends --host-out out ends.s19"),
        (0, "run --engine interp ends.s19"),
        (0, "run --engine interpreter ends.s19"),
        (0, "run --engine verify ends.s19"),
        (0, "run --engine jit --no-threads --cache-size 1M --threshold 1 --dump dump ends.s19"),
        (124, "run --max-cycles 1000 --load-address $1000 spins"),
        (124, "run --max-cycles 1000 --rom spins.rom"),
        (130, "run --abort-at 100 --load-address 4096 spins"),
        (132, "run --load-address 0x1000 illegal"),
        (135, "run --load-address 0x1000 odd"),
        (136, "run --load-address 0x1000 divides"),
        (147, "run --load-address 0x1000 stops"),
        (125, "run --strace ends.s19"),
        (0, "run --perf-map --gdb 0 --help"),
        (0, "monitor"),
        (0, "monitor --cpu 68010 --engine interp --ram 64K --load-address 0x1000 ends"),
        (124, "monitor --max-cycles 1000 --rom spins.rom"),
    ]);
}

#[test]
#[cfg(target_os = "linux")]
fn linux() {
    check(&[
        (42, "run exits.elf --help"),
        (42, "run --system linux --cpu 68000 -L . -E A=b --argv0 -sh --strace exits.elf"),
        (42, "run --sysroot . --env A=b --stats --profile exits.elf"),
        (124, "run --max-cycles 1000 spins.elf"),
        (132, "run illegal.elf"),
        (139, "run wild.elf"),
        (125, "run --trace exits.elf"),
        (125, "run -E A exits.elf"),
    ]);
}

#[test]
#[cfg(feature = "jit")]
fn the_fuzzer() {
    check(&[
        (0, "fuzz --cpu 68010 --seed 1 --cases 2 --jobs 1 --output . --forms"),
        (0, "fuzz --seconds 1 --help"),
        (0, "fuzz --replay case.ron"),
        (125, "fuzz --replay ends.s19"),
    ]);
}
