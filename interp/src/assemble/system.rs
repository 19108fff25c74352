//! What the 68030, 68040 and 68060 added: MOVE16, and the instructions for caches, the MMU and power.
//!
//! Several share a mnemonic but not a format, so each reading is written out as words, and the
//! decoder says which of them the model has.

use super::forms::Slot;
use super::operand::fitting;
use super::syntax::{Address, Argument, Base, Kind, Line};
use super::{AssembleError, Assembler};
use crate::instruction::{Mode, Operation, Size};

#[rustfmt::skip]
const MNEMONICS: [&str; 22] = [
    "move16", "cinvl", "cinvp", "cinva", "cpushl", "cpushp", "cpusha", "pflush", "pflushn",
    "pflusha", "pflushan", "ptestr", "ptestw", "ploadr", "ploadw", "pmove", "pmovefd", "plpar",
    "plpaw", "lpstop", "halt", "pulse",
];
const CACHES: [&str; 4] = ["nc", "dc", "ic", "bc"];
/// PMOVE's registers, with the 68EC030's names for them, and their command words.
#[rustfmt::skip]
const MMU_REGISTERS: [(&str, u16); 12] = [
    ("tt0", 0x0800), ("dtt0", 0x0800), ("ac0", 0x0800), ("tt1", 0x0C00), ("dtt1", 0x0C00),
    ("ac1", 0x0C00), ("tc", 0x4000), ("srp", 0x4800), ("crp", 0x4C00), ("mmusr", 0x6000),
    ("psr", 0x6000), ("acusr", 0x6000),
];
/// The first word of the 68030's MMU instructions, without its address field.
const MMU: u16 = 0xF000;

pub fn is_mnemonic(mnemonic: &str) -> bool {
    MNEMONICS.contains(&mnemonic)
}

/// The names that are registers to these instructions.
pub fn register_names() -> impl Iterator<Item = &'static str> {
    CACHES.into_iter().chain(["sfc", "dfc"]).chain(MMU_REGISTERS.map(|register| register.0))
}

/// The number of An in `(An)`.
fn indirect(kind: &Kind) -> Option<u16> {
    match *kind {
        Kind::Address(Address {
            base: Some(Base { register, suppressed: false }),
            displacement: None,
            index: None,
            pointer: None,
            ..
        }) => register.map(u16::from),
        _ => None,
    }
}

/// An immediate from 0 to 7.
fn small(kind: &Kind) -> Option<u16> {
    match *kind {
        Kind::Immediate(value) => u16::try_from(value.number).ok().filter(|&number| number < 8),
        _ => None,
    }
}

fn function_code(kind: &Kind) -> Option<u16> {
    match *kind {
        Kind::Special("sfc") => Some(0),
        Kind::Special("dfc") => Some(1),
        Kind::Register(n @ 0..8) => Some(8 | u16::from(n)),
        _ => Some(16 | small(kind)?),
    }
}

/// The instructions that have no address field.
fn plain(name: &str, kinds: &[&Kind]) -> Option<Vec<u16>> {
    use Kind::{Absolute, PostIncrement, Special};
    let line = |first: u16, place: &Kind, address: i32| {
        let register = match *place {
            PostIncrement(n) => n.into(),
            _ => 0x10 | indirect(place)?,
        };
        Some(vec![first | register, (address >> 16) as u16, address as u16])
    };
    let word = match (name, kinds) {
        ("move16", [PostIncrement(src), PostIncrement(dst)]) => {
            return Some(vec![0xF620 | u16::from(*src), 0x8000 | u16::from(*dst) << 12]);
        }
        ("move16", [place, Absolute(dst)]) => return line(0xF600, place, dst.number),
        ("move16", [Absolute(src), place]) => return line(0xF608, place, src.number),
        (
            "cinvl" | "cinvp" | "cinva" | "cpushl" | "cpushp" | "cpusha",
            [Special(caches), rest @ ..],
        ) => {
            let scope = match (name.as_bytes().last(), rest) {
                (Some(b'l'), [place]) => 0x08 | indirect(place)?,
                (Some(b'p'), [place]) => 0x10 | indirect(place)?,
                (Some(b'a'), []) => 0x18,
                _ => return None,
            };
            let caches = CACHES.iter().position(|known| known == caches)? as u16;
            0xF400 | caches << 6 | u16::from(name.starts_with("cpush")) << 5 | scope
        }
        ("pflushn", [place]) => 0xF500 | indirect(place)?,
        ("pflush", [place]) => 0xF508 | indirect(place)?,
        ("pflushan", []) => 0xF510,
        ("pflusha", []) => 0xF518,
        ("ptestw", [place]) => 0xF548 | indirect(place)?,
        ("ptestr", [place]) => 0xF568 | indirect(place)?,
        ("plpaw", [place]) => 0xF588 | indirect(place)?,
        ("plpar", [place]) => 0xF5C8 | indirect(place)?,
        ("lpstop", [Kind::Immediate(status)]) => {
            return Some(vec![0xF800, 0x01C0, fitting(status.number, Size::Word, 0).ok()? as u16]);
        }
        ("halt", []) => 0x4AC8,
        ("pulse", []) => 0x4ACC,
        _ => return None,
    };
    Some(vec![word])
}

/// The 68030's command word, and the position of the operand that goes in the address field.
fn mmu_command(name: &str, kinds: &[&Kind]) -> Option<(u16, Option<usize>)> {
    use Kind::{Register, Special};
    let reads = u16::from(name.ends_with('r')) << 9;
    let register =
        |name: &str| MMU_REGISTERS.iter().find(|known| known.0 == name).map(|known| known.1);
    Some(match (name, kinds) {
        ("pmove", [Special(from), _]) => (register(from)? | 0x0200, Some(1)),
        ("pmove", [_, Special(to)]) => (register(to)?, Some(0)),
        ("pmovefd", [_, Special(to)]) => (register(to)? | 0x0100, Some(0)),
        ("ploadr" | "ploadw", [space, _]) => (0x2000 | reads | function_code(space)?, Some(1)),
        ("pflusha", []) => (0x2400, None),
        ("pflush", [space, mask]) => (0x3000 | small(mask)? << 5 | function_code(space)?, None),
        ("pflush", [space, mask, _]) => {
            (0x3800 | small(mask)? << 5 | function_code(space)?, Some(2))
        }
        ("ptestr" | "ptestw", [space, _, levels, rest @ ..]) => {
            let result = match rest {
                [] => 0,
                [Register(n @ 8..)] => u16::from(*n) << 5,
                _ => return None,
            };
            (0x8000 | small(levels)? << 10 | reads | result | function_code(space)?, Some(1))
        }
        _ => return None,
    })
}

impl Assembler {
    /// `None` if the model has no such instruction.
    pub(super) fn system_instruction(
        &self,
        address: u32,
        line: &Line,
    ) -> Result<Option<Vec<u16>>, AssembleError> {
        let kinds: Vec<&Kind> = line.arguments.iter().map(|argument| &argument.kind).collect();
        let general = match mmu_command(&line.mnemonic, &kinds) {
            Some((command, Some(place))) => {
                self.with_address(address, command, &line.arguments[place])?
            }
            other => other.map(|(command, _)| vec![MMU, command]),
        };
        let exists = |words: &Vec<u16>| {
            let decoded = self.decoder.instruction(0, |at| words.get(at as usize / 2).copied());
            decoded.is_ok_and(|it| {
                !matches!(it.opcode.operation, Operation::Illegal | Operation::LineF)
            })
        };
        let has_field = line.arguments.iter().any(|argument| argument.qualifier.is_some());
        Ok(plain(&line.mnemonic, &kinds)
            .into_iter()
            .chain(general)
            .find(exists)
            .filter(|_| !has_field))
    }

    fn with_address(
        &self,
        address: u32,
        command: u16,
        place: &Argument,
    ) -> Result<Option<Vec<u16>>, AssembleError> {
        let operand =
            self.operand(&Slot::Written(place.clone()), Size::Long, address.wrapping_add(4))?;
        let field = match operand.mode {
            Mode::Indirect(n) => 0x10 | n,
            Mode::Displacement(n) => 0x28 | n,
            Mode::Indexed(n) => 0x30 | n,
            Mode::AbsoluteShort => 0x38,
            Mode::AbsoluteLong => 0x39,
            _ => return Ok(None),
        };
        Ok(Some([&[MMU | u16::from(field), command], &operand.words[..]].concat()))
    }
}
