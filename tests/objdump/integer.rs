//! The integer instructions, on each model.

use lift68k_interp::decode::Decoder;
use lift68k_interp::model::Model;

use crate::excuses::{EXCUSES, INDEXED_MOVES, unused_bits};
use crate::listing::{assert_agreement, disassemble};

/// These words suit any use: as data they are distinct, and some are negative, and as index
/// words they are brief and unscaled.
const FILLER: [u16; 5] = [0x1012, 0x98F4, 0x2856, 0xA078, 0x309A];

fn check(model: Model, cases: impl Iterator<Item = Vec<u16>>) {
    assert_agreement(&disassemble(model, false, cases), EXCUSES);
}

#[test]
#[cfg_attr(not(has_cross_binutils), ignore = "needs m68k-linux-gnu-objdump")]
fn every_first_word() {
    use Model::*;
    for model in [M68000, M68008, M68010, M68012, M68EC020, M68020, M68030, M68040, M68060] {
        // Zero is a valid extension word for every operation that has one, but MOVE16.
        let second = |word| if word & !7 == 0xF620 { 0x8000 } else { 0 };
        let own_words = |word| Decoder::new(model, false).opcode(word).operation.extension_words();
        let is_integer =
            |&word: &u16| Decoder::new(model, false).opcode(word).operation.request().is_none();
        check(
            model,
            (0..=0xFFFF)
                .filter(is_integer)
                .map(|word| [&[word, second(word), 0][..=own_words(word)], &FILLER].concat()),
        );
    }
}

#[test]
#[cfg_attr(not(has_cross_binutils), ignore = "needs m68k-linux-gnu-objdump")]
fn every_index_word() {
    let after = |first: u16| move |word| [&[first, word][..], &FILLER].concat();
    check(Model::M68020, (0..=0xFFFF).map(after(INDEXED_MOVES[0])));
    for model in [Model::M68000, Model::M68010, Model::M68020] {
        // Every format bit but with one index register.
        for first in INDEXED_MOVES {
            check(model, (0x9000..=0x9FFF).map(after(first)));
        }
    }
}

#[test]
#[cfg_attr(not(has_cross_binutils), ignore = "needs m68k-linux-gnu-objdump")]
fn every_extension_word_of_an_operation() {
    let (movec_from, movec_to, moves) = (0x4E7A, 0x4E7B, 0x0E53);
    for model in [Model::M68000, Model::M68010, Model::M68020] {
        // All control registers with one general one, then the other way about.
        let words = (0x9000..=0x9FFF).chain((0..16).map(|register| register << 12 | 0x801));
        check(model, words.flat_map(|word| [vec![movec_from, word], vec![movec_to, word]]));
        check(model, extension_words(moves).map(|word| vec![moves, word]));
    }
    let (movem_push, movem_pop, mul, div) = (0x48E7, 0x4CDF, 0x4C03, 0x4C43);
    let (cas, chk2, bfextu, bfins, bftst) = (0x0CD3, 0x02D3, 0xE9D3, 0xEFC3, 0xE8C3);
    for first in [movem_push, movem_pop, mul, div, cas, chk2, bfextu, bfins, bftst] {
        check(Model::M68020, extension_words(first).map(|word| vec![first, word]));
    }
    let cas2 = |word: u16| vec![0x0EFC, word, (word ^ 0x9043) & !unused_bits(0x0EFC)];
    check(Model::M68020, extension_words(0x0EFC).map(cas2));
}

/// The words that may follow `first`, thinned to some thousands, and each unused bit alone.
fn extension_words(first: u16) -> impl Iterator<Item = u16> {
    let unused = unused_bits(first);
    let step = if unused.count_ones() < 4 { 11 } else { 1 };
    let clean = (0..=0xFFFF).filter(move |word| word & unused == 0).step_by(step);
    clean.chain((0..16).map(move |bit| unused & 1 << bit))
}
