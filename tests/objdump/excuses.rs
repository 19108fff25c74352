//! Every way in which objdump differs from us on the integer instructions, and why.

use lift68k_interp::model::{Feature, Isa, Traits};

use crate::listing::{Excuse, Pair};

pub const EXCUSES: &[Excuse] = &[
    Excuse {
        reason: "objdump decodes FPU and MMU instructions on any model; with no coprocessor \
                 they are line F",
        applies: |pair| pair.words[0] >= 0xF000 && !pair.ours.is_instruction(),
    },
    Excuse {
        reason: "SWBEG is an assembler's marker for a jump table; the chip rejects $4AFD",
        applies: |pair| pair.words[0] == 0x4AFD && !pair.ours.is_instruction(),
    },
    Excuse {
        reason: "objdump allows SUBQ.B to an address register, which takes no bytes",
        applies: |pair| pair.words[0] & 0xF1F8 == 0x5108 && !pair.ours.is_instruction(),
    },
    Excuse {
        reason: "objdump allows MOVEC any control register; the chip traps on one that it lacks",
        applies: |pair| {
            let code = pair.words[1] & 0x0FFF;
            let highest =
                if isa(pair).has(Feature::Extended) { (0x002, 0x804) } else { (0x001, 0x801) };
            let exists = code <= highest.0 || (0x800..=highest.1).contains(&code);
            pair.theirs.mnemonic == "movec" && !exists && !pair.ours.is_instruction()
        },
    },
    Excuse {
        reason: "the manual writes DIVx.L <ea>,Dq when Dr is Dq; objdump writes DIVxL.L <ea>,Dq:Dq",
        applies: |Pair { ours, theirs, .. }| {
            let mut long_hand = ours.clone();
            long_hand.mnemonic.push('l');
            long_hand.operands.extend(ours.operands.last().cloned());
            ours.mnemonic.starts_with("div") && long_hand.means(theirs)
        },
    },
    Excuse {
        reason: "objdump wants zero in the unused bits of an operation's extension word; the \
                 manual gives no trap for them, so we ignore them",
        applies: |pair| {
            pair.words[1] & unused_bits(pair.words[0]) != 0 && !pair.theirs.is_instruction()
        },
    },
    Excuse {
        reason: "objdump reads scale and format bits on any model; before the 68020 the chip \
                 ignores them",
        applies: |pair| {
            let scale_and_format = index_word(pair).map_or(0, |word| word & 0x0700);
            !isa(pair).has(Feature::Extended) && scale_and_format != 0 && pair.ours.length == 4
        },
    },
    Excuse {
        reason: "objdump decodes the full-format index words that the manual reserves",
        applies: |pair| {
            let reserved = |word: u16| {
                let no_displacement_size = word & 0x30 == 0;
                let bad_indirection = word & 7 == 4 || word & 0x44 == 0x44;
                word & 0x100 != 0 && (word & 8 != 0 || no_displacement_size || bad_indirection)
            };
            let rejected = isa(pair).has(Feature::Extended) && !pair.ours.is_instruction();
            rejected && index_word(pair).is_some_and(reserved)
        },
    },
];

/// MOVE.L from `(d8,A3,Xn)`, from `(d8,PC,Xn)` and to `(d8,A3,Xn)`.
pub const INDEXED_MOVES: [u16; 3] = [0x2033, 0x203B, 0x2780];

/// The bits that the manual shows as zero in the word after `first`.
pub fn unused_bits(first: u16) -> u16 {
    match first & 0xFFC0 {
        _ if first == 0x0EFC => 0x0E38, // CAS2
        0x0CC0 => 0xFE38,               // CAS
        0x02C0 | 0x0E40 => 0x07FF,      // CHK2, MOVES
        0x4C00 | 0x4C40 => 0x83F8,      // MULx.L, DIVx.L
        0xE9C0 | 0xEFC0 => 0x8000,      // BFEXTU, BFINS
        0xE8C0 => 0xF000,               // BFTST
        _ => 0,
    }
}

fn isa(pair: &Pair) -> Isa {
    Traits::of(pair.model).isa
}

fn index_word(pair: &Pair) -> Option<u16> {
    INDEXED_MOVES.contains(&pair.words[0]).then(|| pair.words[1])
}
