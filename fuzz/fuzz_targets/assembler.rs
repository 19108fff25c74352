//! Any source, in both dialects, as a line and as a file that may include itself.

#![no_main]

use lift68k_interp::assemble::{Assembler, Dialect, Options};
use lift68k_interp::decode::Decoder;
use lift68k_interp::model::Model;

libfuzzer_sys::fuzz_target!(|source: &[u8]| {
    let options = Options { name: "a", source, listing: true, ..Options::default() };
    let files = &mut |_: &str, name: &str| Ok((name.to_owned(), source.to_vec()));
    let easy68k = Assembler::new(Decoder::new(Model::M68000, false), Dialect::Easy68k);
    let gnu = Assembler::new(Decoder::new(Model::M68020, true), Dialect::Gnu);
    _ = gnu.line(u32::MAX - 1, &String::from_utf8_lossy(source));
    _ = easy68k.file(&options, files).map_err(|error| error.to_string());
    _ = gnu.relocatable(&options, files).map_err(|error| error.to_string());
});
