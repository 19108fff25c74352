//! Any TOS program: it is refused, or it relocates and is written back with the same meaning.

#![no_main]

use lift68k_systems::loader::prg::Prg;

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    if let Ok(program) = Prg::parse(file) {
        let again = Prg::parse(&program.to_bytes()).unwrap();
        assert_eq!(again.relocated(0x1234), program.relocated(0x1234));
    }
});
