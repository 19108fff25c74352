//! Any file for the board: telling its format and encoding, then loading it as that or as a raw
//! binary, or as a ROM.

#![no_main]

use lift68k_systems::board::Rom;
use lift68k_systems::loader::image::Image;

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    _ = Rom::parse(file);
    for load_address in [None, Some(0x1000), Some(0xFFFF_FFF0)] {
        if let Ok(image) = Image::parse(file, load_address) {
            image.runs();
        }
    }
});
