//! Seeded instructions and register values, drawn from the decoder.

use std::collections::BTreeMap;

use lift68k_interp::decode::{CONTROL_REGISTERS, Decoder};
use lift68k_interp::instruction::{Instruction, Operation};
use lift68k_interp::model::{Feature, Model};
use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};

const BOUNDARIES: [u32; 14] = [
    0,
    1,
    0x7F,
    0x80,
    0xFF,
    0x99,
    0x7FFF,
    0x8000,
    0xFFFF,
    0x1_0000,
    0x7FFF_FFFF,
    0x8000_0000,
    0xFFFF_8000,
    0xFFFF_FFFF,
];

pub struct Generator {
    random: TestRng,
    pub decoder: Decoder,
    /// The first words of each operation. Drawing the operation first gives each its share.
    words: Vec<Vec<u16>>,
}

impl Generator {
    /// Makes the operations of `model` that are `wanted`.
    pub fn new(model: Model, wanted: impl Fn(Operation) -> bool) -> Generator {
        let decoder = Decoder::new(model, false);
        let mut words = BTreeMap::<_, Vec<_>>::new();
        for word in (0..=u16::MAX).filter(|&word| wanted(decoder.opcode(word).operation)) {
            words.entry(family(decoder.opcode(word).operation)).or_default().push(word);
        }
        let random = TestRng::from_seed(RngAlgorithm::XorShift, &[model as u8 + 1; 16]);
        Generator { random, decoder, words: words.into_values().collect() }
    }

    /// The operations that it makes, in order.
    pub fn families(&self) -> impl Iterator<Item = Operation> {
        self.words.iter().map(|words| family(self.decoder.opcode(words[0]).operation))
    }

    pub fn long(&mut self) -> u32 {
        self.random.next_u32()
    }

    pub fn below(&mut self, limit: usize) -> usize {
        self.long() as usize % limit
    }

    /// A value that is often small or at a boundary.
    pub fn value(&mut self) -> u32 {
        match self.below(4) {
            0 => BOUNDARIES[self.below(BOUNDARIES.len())],
            1 => (self.below(130) as u32).wrapping_sub(64),
            _ => self.long(),
        }
    }

    pub fn first_word(&mut self) -> u16 {
        let family = self.below(self.words.len());
        let choice = self.below(self.words[family].len());
        self.words[family][choice]
    }

    /// An instruction that starts with `word`, and its bytes. `operand_word` proposes each word
    /// of its operands.
    pub fn instruction(
        &mut self,
        address: u32,
        word: u16,
        mut operand_word: impl FnMut(&mut Generator) -> u16,
    ) -> (Instruction, Vec<u8>) {
        let decoder = self.decoder;
        let operation = decoder.opcode(word).operation;
        loop {
            let mut words = Vec::new();
            let decoded = decoder.instruction(address, |_| {
                words.push(match words.len() {
                    0 => word,
                    n if n <= operation.extension_words() => self.extension_word(operation),
                    _ => operand_word(self),
                });
                words.last().copied()
            });
            if let Ok(instruction) = decoded {
                return (instruction, words.into_iter().flat_map(u16::to_be_bytes).collect());
            }
        }
    }

    /// Any instruction. Where odd addresses fault, most displacements are even.
    pub fn any_instruction(&mut self, address: u32) -> (Instruction, Vec<u8>) {
        let word = self.first_word();
        self.instruction(address, word, |this| this.mostly_even() as u16)
    }

    pub fn mostly_even(&mut self) -> u32 {
        let odd_allowed = self.decoder.isa().has(Feature::Extended) || self.below(16) == 0;
        self.value() & !u32::from(!odd_allowed)
    }

    /// An operation's own word, with zeros where the manual has them.
    fn extension_word(&mut self, operation: Operation) -> u16 {
        let word = self.long() as u16;
        match operation {
            Operation::MovecFromControl | Operation::MovecToControl => {
                word & 0xF000 | CONTROL_REGISTERS[self.below(CONTROL_REGISTERS.len())].0
            }
            Operation::Moves | Operation::Chk2Cmp2 => word & 0xF800,
            Operation::MulLong | Operation::DivLong => word & 0x7C07,
            Operation::Cas => word & 0x01C7,
            Operation::Cas2 => word & 0xF1C7,
            Operation::Callm => word & 0x00FF,
            Operation::BitField(_) => {
                let offset = if word & 0x0800 != 0 { 0x09C0 } else { 0x07C0 };
                let width = if word & 0x0020 != 0 { 0x0027 } else { 0x001F };
                word & (0x7000 | offset | width)
            }
            _ => word,
        }
    }
}

/// The operation, whatever its condition.
pub fn family(operation: Operation) -> Operation {
    use lift68k_interp::instruction::Condition::Equal;
    match operation {
        Operation::Bcc(_) => Operation::Bcc(Equal),
        Operation::Dbcc(_) => Operation::Dbcc(Equal),
        Operation::Scc(_) => Operation::Scc(Equal),
        Operation::Trapcc(_) => Operation::Trapcc(Equal),
        other => other,
    }
}
