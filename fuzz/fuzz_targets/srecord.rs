//! The S-record loader. What it loads must survive being written out and loaded again.

#![no_main]

use lift68k_systems::loader::srecord;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(image) = srecord::parse(text) else { return };
    for (address, data) in image.runs() {
        let written = srecord::write(b"", address, &data, address).join("\n");
        assert_eq!(srecord::parse(&written).unwrap().runs(), [(address, data)]);
    }
});
