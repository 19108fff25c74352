use proptest::prelude::*;

use super::*;

/// MOVEQ #42,D0 and a halt, with a long header before and a late one after.
const EASY68K: &str = "\
S021000036384B50524F47202020323043524541544544204259204541535936384B6D
S1091000702AFFFFFFFF50
S01A0000202020202020524F4D203030323030302C30303246464665
S804001000EB
";
const INTEL: &str = ":06100000702AFFFFFFFF54\n:0400000500001000E7\n:00000001FF\n";

type Contents = (Vec<(u32, Vec<u8>)>, Option<u32>);

fn load(bytes: impl AsRef<[u8]>) -> Result<Contents, String> {
    let image = Image::parse(bytes.as_ref(), None).map_err(|error| error.to_string())?;
    Ok((image.runs(), image.entry))
}

#[test]
fn files_load_as_people_save_them() {
    let expected = Ok((vec![(0x1000, vec![0x70, 0x2A, 0xFF, 0xFF, 0xFF, 0xFF])], Some(0x1000)));
    for text in [EASY68K, INTEL] {
        let marked = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
        for variant in [
            text,
            text.trim_end(),
            &marked,
            &text.replace('\n', "\r"),
            &text.replace('\n', "\r\r\n"),
            &text.replace('\n', " \t\n\n  "),
            &text.replace('\n', "\r\n\0\0\0"),
            &text.to_lowercase(),
            &format!("; a comment\n\n{text}\x1Aleft over"),
        ] {
            assert_eq!(load(variant), expected, "{variant:?}");
        }
        for unit in [u16::to_le_bytes, u16::to_be_bytes] {
            for text in [text, &marked] {
                assert_eq!(load(text.encode_utf16().flat_map(unit).collect::<Vec<_>>()), expected);
            }
        }
    }
}

#[test]
fn record_types_mix_in_any_order() {
    let text =
        "S30600020000AA4D\nS1041001BB2F\nS205001000CC1E\nS1031002EA\nS5030004F8\nS70500020000F8";
    let runs = vec![(0x1000, vec![0xCC, 0xBB]), (0x20000, vec![0xAA])];
    assert_eq!(load(text), Ok((runs, Some(0x20000))));
}

#[test]
fn intel_hex_reaches_past_64_kib() {
    let text =
        ":020000022000DC\n:01000100AA54\n:020000040003F7\n:01000000BB44\n:0400000320000001D8";
    assert_eq!(load(text), Ok((vec![(0x20001, vec![0xAA]), (0x30000, vec![0xBB])], Some(0x20001))));
}

#[test]
fn faults_name_their_line() {
    for (text, message) in [
        (
            "S0030000FC\r\n\r\nS1041001BB2E",
            "line 3: bad checksum: the record says $2E, but its bytes give $2F",
        ),
        ("S0030000FC\rS1041001BB", "line 2: the record's length field says 4 bytes, but it has 3"),
        ("S1041001BG2F", "line 1: 'G' is not a hexadecimal digit"),
        ("S1041001BB2", "line 1: the record has an odd number"),
        ("My program\nS1041001BB2F", "line 1: not an S-record"),
        ("S1041001BB2F\nS5030002FA", "line 2: the file should have 2 data records, but has 1"),
        ("S307FFFFFFFF0000FC", "line 1: the data runs past"),
        (":01000100AA55", "line 1: bad checksum: the record says $55, but its bytes give $54"),
        ("S9030000FC", "the file is empty or holds no data"),
        ("\x70\x2A", "not an ELF file, S-records or Intel HEX"),
    ] {
        let error = load(text).unwrap_err();
        assert!(error.starts_with(message), "{text:?}: {error}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(68),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn written_records_read_back(
        address in prop_oneof![0xFFC0..0x1_0010u32, 0xFF_FFC0..0x100_0010u32],
        data in prop::collection::vec(any::<u8>(), 1..100),
        header in prop::collection::vec(any::<u8>(), 0..300),
    ) {
        let text = srecord::write(&header, address, &data, address).join("\n");
        prop_assert_eq!(load(text), Ok((vec![(address, data)], Some(address))));
    }

    #[test]
    fn one_changed_digit_is_refused(position in 2..22usize, digit in "[0-9A-F]") {
        for record in ["S1091000702AFFFFFFFF50", ":06100000702AFFFFFFFF54"] {
            let mut damaged = record.to_owned();
            damaged.replace_range(position..=position, &digit);
            prop_assert_eq!(load(&damaged).is_ok(), damaged == record);
        }
    }
}
