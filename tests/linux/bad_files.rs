//! Files that cannot be run. Each is the bundled guest with something wrong.

use lift68k_systems::loader::MAX_FILE_SIZE;

use crate::tools::*;

// Places in the ELF header, and in the first program header, which follows it.
const TYPE: usize = 16;
const MACHINE: usize = 18;
const FLAGS: usize = 36;
const SEGMENT_ADDRESS: usize = 52 + 8;
const SEGMENT_SIZE: usize = 52 + 20;

fn good() -> Vec<u8> {
    std::fs::read(in_repository("examples/guests/mandelbrot.elf")).unwrap()
}

fn patched(offset: usize, bytes: &[u8]) -> Vec<u8> {
    let mut file = good();
    file[offset..offset + bytes.len()].copy_from_slice(bytes);
    file
}

#[test]
fn each_fault_is_named() {
    let cases = [
        (Vec::new(), "empty"),
        (good()[..20].to_vec(), "truncated ELF file: it has 20 bytes, but needs 52"),
        (good()[..60].to_vec(), "for the program headers"),
        (good()[..300].to_vec(), "for segment 0"),
        (patched(MACHINE, &[0, 20]), "foreign ELF file: it is for PowerPC"),
        (patched(TYPE, &[0, 1]), "an object file"),
        (patched(FLAGS, &[0, 0, 0, 2]), "ColdFire"),
        (patched(SEGMENT_SIZE, &[0, 0, 0, 1]), "smaller in memory"),
        (patched(SEGMENT_SIZE, &[2, 0, 0, 0]), "too large for the address space of the 68000"),
        (patched(SEGMENT_ADDRESS, &[0xFF, 0xFF, 0xFF, 0]), "beyond the 32-bit address space"),
    ];
    for (bytes, cause) in cases {
        let ran = Guest::with_bytes("bad", &bytes).run(&[]).expect(125, &["bad: ", cause]);
        assert_eq!(ran.stdout, "");
    }
    lift68k(&["run", LIFT68K]).expect(125, &["foreign ELF file"]);
    lift68k(&["disasm", LIFT68K]).expect(125, &["foreign ELF file"]);
    lift68k(&["run", "absent"]).expect(125, &["absent: No such file"]);
    lift68k(&["run", "."]).expect(125, &["Is a directory"]);
}

#[test]
fn an_oversized_file_is_refused() {
    let guest = Guest::with_bytes("huge", &good());
    let file = std::fs::File::options().write(true).open(guest.path()).unwrap();
    file.set_len(MAX_FILE_SIZE + 1).unwrap();
    guest.run(&[]).expect(125, &["too large: the limit is 256 MiB"]);
}

/// The cycle limit keeps the damaged programs from running.
#[test]
fn no_value_in_a_header_crashes_the_loader() {
    let good = good();
    let end = 52 + 32 * usize::from(good[45]);
    for offset in (TYPE..end).step_by(4) {
        for value in [0, 0x0003_0004, 0x00FF_F001, 0x7FFF_FFFF, 0xFFFF_E000, u32::MAX] {
            let guest = Guest::with_bytes("damaged", &patched(offset, &value.to_be_bytes()));
            for cpu in ["68000", "68020"] {
                let ran = guest.run(&["--cpu", cpu, "--max-cycles", "0"]);
                assert!(matches!(ran.status, 124 | 125), "{value:#x} at {offset}: {ran:#?}");
            }
        }
    }
}
