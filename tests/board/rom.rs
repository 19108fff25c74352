//! `--rom`, with a ROM that swallows input while it prints.

use lift68k_systems::loader::srecord;

use crate::support::{EXIT, assemble, file, lift68k, monitor, path, run, srecords};

const PRINT_X: &str = " move.b #'x',$10042\n";

fn rom() -> Vec<u8> {
    let mut bytes = assemble(include_str!("polling_rom.s")).runs.remove(0).1;
    bytes.resize(16 << 10, 0xFF);
    bytes
}

#[test]
fn piped_input_is_held_back_until_the_rom_waits_for_it() {
    let records = |address| srecord::write(b"", address, &rom(), 0).join("\r\n").into_bytes();
    let padded = [vec![0; 0x8000], rom()].concat();
    for (image, flags) in [
        (rom(), "--ram=0"),
        (rom(), "--baud=9600"),
        (padded, "--ram=0"),
        (records(0x8000), "--ram=0"),
        (records(0), "--ram=0"),
    ] {
        let ran = monitor(&[flags, "--rom", path(&file(image))], "first line\nsecond\r\n\n");
        assert_eq!(
            ran.out,
            "\r\nready> first line[first line]\r\nready> second[second]\r\nready> []\r\nready> "
        );
    }
}

#[test]
fn a_program_is_loaded_once_the_rom_has_cleared_memory() {
    let (rom, program) = (file(rom()), file(srecords(&format!("{PRINT_X} rts"))));
    let ran = monitor(&["--rom", path(&rom), path(&program)], "G\n");
    assert_eq!(ran.out, "\r\nready> G[G]x\r\nready> ");
    let ran = run(&[PRINT_X, EXIT].concat(), &["--rom", path(&rom)], "");
    assert_eq!((ran.status, ran.out.as_str()), (0, "\r\nready> x"));
}

#[test]
fn abort_goes_to_the_roms_own_handler() {
    let ran = lift68k(&["run", "--abort-at=3000000", "--rom", path(&file(rom()))], "");
    assert_eq!((ran.status, ran.out.as_str()), (0, "\r\nready> !\r\nready> "));
}

#[test]
fn a_file_that_is_no_rom_is_refused() {
    let elsewhere = srecord::write(b"", 0xBFF8, &[1; 16], 0).join("\n").into_bytes();
    for (image, status, cause) in [
        (vec![1; 20_000], 125, "this binary has 20000 bytes"),
        (elsewhere, 125, "line 2: data at $00C000 is outside the ROM"),
        (vec![0xFF; 16 << 10], 139, "halted"),
    ] {
        let ran = lift68k(&["monitor", "--rom", path(&file(image))], "");
        assert!(ran.status == status && ran.err.contains(cause), "{ran:?}");
    }
}
