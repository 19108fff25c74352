use super::*;
use crate::instruction::{Index, Indexed, Indirection};

fn decode(model: Model, words: &[u16]) -> Result<Instruction, DecodeError> {
    let bytes: Vec<u8> = words.iter().flat_map(|word| word.to_be_bytes()).collect();
    Decoder::new(model, true).instruction_in(0x1000, &bytes)
}

#[test]
fn no_two_rows_share_a_word() {
    for &model in Model::ALL {
        let mut seen = vec![false; 1 << 16];
        for row in table::encodings(Decoder::new(model, true).isa()) {
            row.for_each_word(|word, _| {
                assert!(!std::mem::replace(&mut seen[usize::from(word)], true), "{word:04X}");
            });
        }
    }
}

#[test]
fn encoding_inverts_decoding() {
    let decoder = Decoder::new(Model::M68020, true);
    for opcode in (0..=u16::MAX).step_by(7).map(|word| decoder.opcode(word)) {
        let traps =
            matches!(opcode.operation, Operation::Illegal | Operation::LineA | Operation::LineF);
        let again = decoder.encode(opcode).map(|word| decoder.opcode(word));
        assert_eq!(again, (!traps).then_some(opcode));
    }
}

#[test]
fn only_the_68020_scales_an_index() {
    for (model, scale) in [(Model::M68000, 0), (Model::M68010, 0), (Model::M68020, 2)] {
        let expected = Indexed {
            base: Base::Pc(0x1002),
            displacement: 2,
            index: Some(Index { register: 10, long: true, scale }),
            indirection: Indirection::None,
            word: 0xAC02,
        };
        assert_eq!(decode(model, &[0x45FB, 0xAC02]).unwrap().src, Operand::Indexed(expected));
    }
}

#[test]
fn the_longest_instruction_needs_all_its_words() {
    let words = [0x21B0, 0x0133, 0, 1, 0, 2, 0x0137, 0, 3, 0, 4];
    assert_eq!(usize::from(decode(Model::M68020, &words).unwrap().length), MAX_LENGTH);
    assert_eq!(decode(Model::M68020, &words[..10]), Err(DecodeError::Truncated(0x1014)));
}

#[test]
fn reserved_extension_words_depend_on_the_model() {
    assert_eq!(decode(Model::M68020, &[0x2030, 0x0100]), Err(DecodeError::Reserved(0x0100)));
    assert!(decode(Model::M68010, &[0x2030, 0x0100]).is_ok());
    assert_eq!(decode(Model::M68010, &[0x4E7A, 0x0002]), Err(DecodeError::Reserved(0x0002)));
    assert!(decode(Model::M68020, &[0x4E7A, 0x0002]).is_ok());
}
