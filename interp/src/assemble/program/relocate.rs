//! Programs that a loader may put anywhere.
//!
//! The source is assembled at two addresses. A long that differs by just as much as they do holds
//! an address, and any other difference is a use of one that no loader can mend.

use super::layout::Class;
use super::source::Sources;
use super::{Diagnostic, Files, MAX_OUTPUT, Options, Program, ProgramError};
use crate::assemble::Assembler;

/// No address from here up has a short form.
const BASE: u32 = 0x1000_0000;
/// It changes each byte of an address, but keeps alignments of up to 16.
const SHIFT: u32 = 0x0101_0110;

/// A program as it would be at address 0.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Relocatable {
    /// The text and then the data.
    pub image: Vec<u8>,
    /// The length of the text.
    pub text: u32,
    /// How many bytes of zeros follow the image.
    pub bss: u32,
    /// The offset of each long to which the load address must be added.
    pub relocations: Vec<u32>,
    /// Its labels, lines and listing. It has no runs, and its listing is for address $10000000.
    pub program: Program,
}

impl Assembler {
    /// Assembles a file that has no ORG, and all that it includes.
    pub fn relocatable(
        &self,
        options: &Options,
        files: Files,
    ) -> Result<Relocatable, ProgramError> {
        let sources = &mut Sources::new(options, files);
        let (mut program, findings) = self.settle(options, sources, Some(BASE))?;
        let (shifted, _) = self.settle(options, sources, Some(BASE + SHIFT))?;
        let end = |last: Class| {
            let sections = findings.sections.iter().filter(|section| section.class <= last);
            let end = sections.map(|section| section.here).max().unwrap_or(0);
            (end.next_multiple_of(2) as u32).wrapping_sub(BASE)
        };
        let (text, length) = (end(Class::Text), end(Class::Data));
        let refuse = |offset: usize, message: &str| {
            let span = program.spans.iter().filter(|span| span.address <= BASE + offset as u32);
            let (file, line) =
                span.max_by_key(|span| span.address).map_or((0, 1), |s| (s.file, s.line));
            let (file, message, text) =
                (program.files[file].clone(), message.into(), String::new());
            let diagnostic =
                Diagnostic { is_error: true, file, line, column: 1, message, text, call: None };
            ProgramError { diagnostics: vec![diagnostic] }
        };
        let flat = |program: &Program, base: u32| {
            let mut image = vec![0; Some(length as usize).filter(|&length| length <= MAX_OUTPUT)?];
            for (address, bytes) in &program.runs {
                let place = image.get_mut(address.checked_sub(base)? as usize..)?;
                place.get_mut(..bytes.len())?.copy_from_slice(bytes);
            }
            Some(image)
        };
        let (Some(mut image), Some(other)) = (flat(&program, BASE), flat(&shifted, BASE + SHIFT))
        else {
            return Err(refuse(0, "the text and data must be under 16 MiB, wherever they are put"));
        };

        let long =
            |image: &[u8], at: usize| image[at..].first_chunk().copied().map(u32::from_be_bytes);
        let (mut relocations, mut at) = (Vec::new(), 0);
        while at < image.len() {
            match (long(&image, at), long(&other, at)) {
                _ if image[at..at + 2] == other[at..at + 2] => at += 2,
                (Some(address), Some(moved)) if moved.wrapping_sub(address) == SHIFT => {
                    image[at..at + 4].copy_from_slice(&address.wrapping_sub(BASE).to_be_bytes());
                    relocations.push(at as u32);
                    at += 4;
                }
                _ => {
                    return Err(refuse(
                        at,
                        "this cannot be relocated: expected a long that is an address",
                    ));
                }
            }
        }
        program.runs.clear();
        program.entry = program.entry.map(|entry| entry.wrapping_sub(BASE));
        program
            .labels
            .iter_mut()
            .for_each(|label| label.address = label.address.wrapping_sub(BASE));
        program.spans.iter_mut().for_each(|span| span.address = span.address.wrapping_sub(BASE));
        Ok(Relocatable {
            image,
            text,
            bss: end(Class::Bss).wrapping_sub(length),
            relocations,
            program,
        })
    }
}
