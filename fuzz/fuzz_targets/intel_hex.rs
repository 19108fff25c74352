//! The Intel HEX loader. Each line gets its colon, length and checksum, so that inputs get
//! past those checks; the `image` target leaves them to chance.

#![no_main]

use lift68k_systems::loader::image::Image;

libfuzzer_sys::fuzz_target!(|records: Vec<([u8; 3], Vec<u8>)>| {
    let mut text = String::new();
    for (header, mut data) in records {
        data.truncate(255);
        let mut bytes = [&[data.len() as u8][..], &header, &data].concat();
        bytes.push(bytes.iter().fold(0, |sum: u8, byte| sum.wrapping_sub(*byte)));
        text += ":";
        text.extend(bytes.iter().map(|byte| format!("{byte:02X}")));
        text += "\n";
    }
    if let Ok(image) = Image::parse(text.as_bytes(), None) {
        assert!(image.chunks.iter().all(|chunk| chunk.end() <= 1 << 32));
        image.runs();
    }
});
