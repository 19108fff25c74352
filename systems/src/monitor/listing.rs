//! Disassembly in TUTOR's style.
//!
//! TUTOR prints the same text for a few pairs of encodings. Here the one that the assembler would
//! not choose gets a size on its operand, so that every line assembles to the words beside it.

use lift68k_interp::assemble::{Assembler, Dialect};
use lift68k_interp::decode::{Decoder, MAX_LENGTH};
use lift68k_interp::disassemble::{Argument, Statement};
use lift68k_interp::instruction::{Base, Instruction, Mode, Operand, Operation, Size};
use lift68k_interp::model::{Feature, Isa, Model};

use super::{Done, Monitor};

impl Monitor<'_> {
    pub(super) fn decoder(&self) -> Decoder {
        Decoder::new(self.board.machine.model(), false)
    }

    /// The line for the instruction at `address`, and its length.
    pub(super) fn disassemble(&mut self, address: u32) -> Done<(String, u32)> {
        let mut bytes = (self.read(address, 2)? as u16).to_be_bytes().to_vec();
        let memory = self.board.machine.memory();
        let following = (2..MAX_LENGTH as u32).map(|offset| address.wrapping_add(offset));
        bytes.extend(following.map_while(|address| memory.read_u8(address).ok()));
        let (text, length) = statement(self.decoder(), address, &bytes);
        Ok((self.listing_line(address, &bytes[..length], &text), length as u32))
    }

    pub(super) fn listing_line(&self, address: u32, bytes: &[u8], text: &str) -> String {
        let hex: String = bytes.iter().map(|byte| format!("{byte:02X}")).collect();
        format!("{} {hex:20} {text}", self.label(address))
    }
}

/// The text of the instruction at the start of `bytes`, and its length. Words that no text would
/// assemble to are a constant, as they are to TUTOR.
fn statement(decoder: Decoder, address: u32, bytes: &[u8]) -> (String, usize) {
    let assembler = Assembler::new(decoder, Dialect::Tutor);
    let instruction = decoder.instruction_in(address, bytes).ok();
    let exact = instruction.and_then(|instruction| {
        let bytes = &bytes[..instruction.length.into()];
        let modern = || Some(instruction.to_string().to_ascii_uppercase());
        let text = classic(&instruction, bytes, decoder.isa()).or_else(modern)?;
        // An assembler may put either zeros or the sign in the unused half of a byte's word.
        let means_the_same = |again: Vec<u8>| {
            decoder.instruction_in(address, &again).is_ok_and(|again| {
                again.length == instruction.length && again.to_string() == instruction.to_string()
            })
        };
        assembler.line(address, &text).is_ok_and(means_the_same).then_some((text, bytes.len()))
    });
    exact.unwrap_or_else(|| (format!("DC.W    ${:02X}{:02X}", bytes[0], bytes[1]), 2))
}

/// TUTOR's text, if a 68000 would read the instruction the same way.
fn classic(instruction: &Instruction, bytes: &[u8], isa: Isa) -> Option<String> {
    use Operation::*;
    let on_68000 = Decoder::new(Model::M68000, false).instruction_in(instruction.address, bytes);
    if on_68000.ok()? != *instruction {
        return None;
    }
    let Instruction { opcode, word, .. } = *instruction;
    let Statement { mnemonic, suffix, arguments } = Statement::new(instruction);
    let size = ['B', 'W', 'L'][opcode.size as usize];
    let (stem, suffix) = match (opcode.operation, opcode.src) {
        (Illegal | LineA | LineF, _) => return Some(format!("DC.W    ${word:04X}")),
        (Movea | Adda | Suba | Cmpa | Addi | Subi | Cmpi | Andi | Ori | Eori, _)
        | (AndiToCcr | OriToCcr | EoriToCcr | AndiToSr | OriToSr | EoriToSr, _) => {
            (&mnemonic[..mnemonic.len() - 1], Some(size))
        }
        (Moveq | Lea | Pea | Tas | Abcd | Sbcd, _) => (&*mnemonic, Some(size)),
        (Swap, _) => (&*mnemonic, Some('W')),
        (Link, _) => (&*mnemonic, None),
        (Jmp | Jsr, Mode::AbsoluteShort) => (&*mnemonic, Some('S')),
        (Jmp | Jsr, Mode::AbsoluteLong) | (Dbcc(_), _) => (&*mnemonic, Some('L')),
        (_, Mode::BranchWord) if !isa.has(Feature::Extended) => (&*mnemonic, Some('L')),
        _ => (&*mnemonic, suffix),
    };
    let name = suffix.map_or(stem.to_owned(), |suffix| format!("{stem}.{suffix}"));
    let arguments: Vec<_> = arguments.iter().map(|a| argument(a, instruction, bytes)).collect();
    Some(format!("{name:7} {}", arguments.join(",")).trim_end().to_ascii_uppercase())
}

fn argument(argument: &Argument, instruction: &Instruction, bytes: &[u8]) -> String {
    use Operation::*;
    let opcode = instruction.opcode;
    match *argument {
        Argument::Operand(mode, operand) => match (mode, operand) {
            (_, Operand::Displacement(n, offset)) if opcode.operation == Movep => {
                format!("${offset:04X}(A{n})")
            }
            (_, Operand::Displacement(n, offset)) => format!("{offset}(A{n})"),
            (_, Operand::Indexed(indexed)) => {
                let index = indexed.index.map_or(String::new(), |index| {
                    let size = if index.long { 'L' } else { 'W' };
                    format!("{}.{size}", Argument::register(index.register.into()))
                });
                match indexed.base {
                    Base::Pc(pc) => {
                        format!("${:08X}(PC,{index})", pc.wrapping_add(indexed.displacement as u32))
                    }
                    Base::Address(n) => format!("{}(A{n},{index})", indexed.displacement),
                    Base::Suppressed => argument.to_string(),
                }
            }
            (Mode::PcDisplacement, Operand::Absolute(address)) => format!("${address:08X}(PC)"),
            (Mode::AbsoluteShort | Mode::AbsoluteLong, Operand::Absolute(address)) => {
                let could_be_short = Size::Word.sign_extend(address) == address;
                let is_sized = matches!(opcode.operation, Jmp | Jsr);
                let is_marked = mode == Mode::AbsoluteLong && could_be_short && !is_sized;
                format!("${address:08X}{}", if is_marked { ".L" } else { "" })
            }
            (_, Operand::Absolute(target)) => format!("${target:06X}"),
            _ => argument.to_string(),
        },
        Argument::Bits(value, _) if opcode.operation == Stop => format!("#${value:04X}"),
        Argument::Number(value, _) if matches!(opcode.src, Mode::Quick(_)) => format!("#{value}"),
        Argument::Number(..) | Argument::Bits(..) => {
            // The immediate is the first thing after the first word, for all its size.
            let is_long = opcode.size == Size::Long && !matches!(opcode.operation, Bit(_));
            let value = match bytes[2..] {
                [a, b, c, d, ..] if is_long => i32::from_be_bytes([a, b, c, d]),
                [0xFF, low @ 0x80..=0xFF, ..] => i32::from(low as i8),
                [_, low, ..] if opcode.size == Size::Byte || matches!(opcode.operation, Bit(_)) => {
                    low.into()
                }
                [high, low, ..] => i16::from_be_bytes([high, low]).into(),
                _ => return argument.to_string(),
            };
            let size = [".B", ".W", ".L"][opcode.size as usize];
            let is_marked = matches!(opcode.operation, Add | Sub | Cmp | And | Or);
            format!("#{value}{}", if is_marked { size } else { "" })
        }
        Argument::Text(_) if matches!(opcode.operation, AndiToCcr | OriToCcr | EoriToCcr) => {
            "SR".into()
        }
        _ => argument.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ADDRESS: u32 = 0x3000;

    fn bytes(words: &[u16]) -> Vec<u8> {
        words.iter().flat_map(|word| word.to_be_bytes()).collect()
    }

    #[test]
    fn every_68000_instruction_assembles_from_its_listing() {
        let decoder = Decoder::new(Model::M68000, false);
        let assembler = Assembler::new(decoder, Dialect::Tutor);
        for (word, extension) in (0..=u16::MAX).flat_map(|word| [(word, 0), (word, 0x0072)]) {
            let bytes = bytes(&[word, extension, extension, extension, extension]);
            let (text, length) = statement(decoder, ADDRESS, &bytes);
            assert_eq!(assembler.line(ADDRESS, &text).as_deref(), Ok(&bytes[..length]), "{text}");

            let opcode = decoder.opcode(word);
            let traps = matches!(
                opcode.operation,
                Operation::Illegal | Operation::LineA | Operation::LineF
            );
            let branches_to_odd = matches!(opcode.src, Mode::BranchByte(offset) if offset % 2 != 0);
            assert_eq!(text.starts_with("DC.W"), traps || branches_to_odd, "{word:04X}");
        }
    }

    #[test]
    fn the_style_is_tutors() {
        let cases: [(&[u16], &str); 14] = [
            (&[0x0000, 0], "OR.B    #0,D0"),
            (&[0x803C, 0], "OR.B    #0.B,D0"),
            (&[0x1E3C, 0x00E4], "MOVE.B  #228,D7"),
            (&[0x1E3C, 0xFFE4], "MOVE.B  #-28,D7"),
            (&[0x51C8, 0xFFFC], "DBF.L   D0,$002FFE"),
            (&[0x66FE], "BNE.S   $003000"),
            (&[0x4BFA, 0x000E], "LEA.L   $00003010(PC),A5"),
            (&[0x3078, 0x1000], "MOVE.W  $00001000,A0"),
            (&[0x3079, 0, 0x1000], "MOVE.W  $00001000.L,A0"),
            (&[0x4EB9, 0, 0x1000], "JSR.L   $00001000"),
            (&[0x01C8, 0x0025], "MOVEP.L D0,$0025(A0)"),
            (&[0x48E7, 0xE002], "MOVEM.L D0-D2/A6,-(A7)"),
            (&[0x4E72, 0x2000], "STOP    #$2000"),
            (&[0x4AFC], "DC.W    $4AFC"),
        ];
        for (words, text) in cases {
            assert_eq!(
                statement(Decoder::new(Model::M68000, false), ADDRESS, &bytes(words)).0,
                text
            );
        }
    }
}
