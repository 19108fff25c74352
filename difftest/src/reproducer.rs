//! A case as a file, and as a report for a person.

use std::fmt::Write;

use lift68k_interp::decode::Decoder;
use lift68k_interp::disassemble::Statement;
use lift68k_runtime::internal::status_text;
use serde::{Deserialize, Serialize};

use super::case::{Action, Case, Kind, Start};
use super::check::Divergence;

/// The version of the format that this release writes.
pub const VERSION: u32 = 1;

// Limits far above what the generator makes, so that no file takes long to refuse or to run.
const MOST_BYTES: usize = 1 << 20;
const MOST_BACKINGS: usize = 8;
const MOST_BACKING_BYTES: u32 = 1 << 16;
const MOST_CYCLES: u64 = 1 << 24;

/// Why a file is no reproducer.
#[derive(Debug, thiserror::Error)]
pub enum ReproducerError {
    /// It is not in the format.
    #[error("not a reproducer from `lift68k fuzz`: {0}")]
    Malformed(String),
    /// It is in another version of the format.
    #[error("the reproducer is of version {0}, and this release reads version {VERSION}")]
    Version(u32),
    /// It describes no case that can be run.
    #[error("the reproducer is invalid: {0}")]
    Invalid(&'static str),
}

#[derive(Serialize, Deserialize)]
struct Reproducer<C> {
    version: u32,
    case: C,
}

impl Case {
    /// Reads a reproducer.
    pub fn parse(file: &[u8]) -> Result<Case, ReproducerError> {
        let malformed =
            |error: &dyn std::fmt::Display| ReproducerError::Malformed(error.to_string());
        if file.len() > MOST_BYTES {
            return Err(malformed(&"it is larger than 1 MiB"));
        }
        let text = std::str::from_utf8(file).map_err(|_| malformed(&"it is not UTF-8 text"))?;
        let text = text
            .trim_start_matches('\u{FEFF}')
            .trim_end_matches('\x1A')
            .replace("\r\n", "\n")
            .replace('\r', "\n");
        let Reproducer::<serde::de::IgnoredAny> { version, .. } =
            ron::from_str(&text).map_err(|e| malformed(&e))?;
        if version != VERSION {
            return Err(ReproducerError::Version(version));
        }
        let Reproducer::<Case> { case, .. } = ron::from_str(&text).map_err(|e| malformed(&e))?;
        case.flaw().map_or(Ok(case), |flaw| Err(ReproducerError::Invalid(flaw)))
    }

    pub(super) fn flaw(&self) -> Option<&'static str> {
        let sizes = &self.backings;
        let fits = |load: &super::case::Load| {
            let end = u64::from(load.offset) + 2 * load.words.len() as u64;
            sizes.get(usize::from(load.backing)).is_some_and(|&size| end <= size.into())
        };
        let cycles =
            |action: &Action| if let Action::Run(budget) = *action { u64::from(budget) } else { 0 };
        let bad_level = |action: &Action| matches!(action, Action::Interrupt { level, .. } | Action::Line { level, .. } if !(1..=7).contains(level));
        let code_bytes: u64 = self.code.iter().map(|run| run.len() as u64).sum();
        let flaws = [
            (sizes.len() > MOST_BACKINGS, "it has more than 8 backings"),
            (
                sizes.iter().any(|size| !(1..=MOST_BACKING_BYTES).contains(size)),
                "a backing is empty or larger than 64 KiB",
            ),
            (!self.loads.iter().all(fits), "a load lies outside its backing"),
            (code_bytes > MOST_BACKING_BYTES.into(), "it lists more than 64 KiB of code"),
            (
                self.actions.iter().map(cycles).sum::<u64>() > MOST_CYCLES,
                "it runs for more than 16,777,216 cycles",
            ),
            (self.actions.iter().any(bad_level), "an interrupt level is not from 1 to 7"),
        ];
        flaws.into_iter().find(|flaw| flaw.0).map(|flaw| flaw.1)
    }

    /// The reproducer, which starts with its [`report`](Self::report) as a comment.
    pub fn reproducer(&self, divergence: &Divergence) -> String {
        let style = ron::ser::PrettyConfig::new().depth_limit(3).struct_names(false);
        let data = ron::ser::to_string_pretty(&Reproducer { version: VERSION, case: self }, style);
        let comment: String =
            self.report(divergence).lines().map(|line| format!("// {line}\n")).collect();
        comment + &data.expect("a case is plain data") + "\n"
    }

    /// The program, its start state, what the host did, and how the engines differed.
    pub fn report(&self, divergence: &Divergence) -> String {
        let mut text = format!("program for the {}:\n", self.model);
        self.list_program(&mut text);
        let Start { data, address, usp, ssp, sr, pc, .. } = self.start;
        let row = |bank, values: &[u32]| -> String {
            values.iter().enumerate().map(|(n, value)| format!(" {bank}{n}={value:08X}")).collect()
        };
        _ = writeln!(
            text,
            "start state:\n {}\n {} A7={:08X}",
            row('D', &data),
            row('A', &address),
            self.stack()
        );
        _ = writeln!(text, "  PC={pc:08X} USP={usp:08X} SSP={ssp:08X} SR={}", status_text(sr));
        _ = writeln!(text, "JIT settings:\n  {}\nmemory map:", self.tuning);
        for region in &self.map {
            _ = writeln!(text, "  {region:X?}");
        }
        text += "host actions (numbers in hexadecimal, except cycles):\n";
        for (number, action) in (1..).zip(&self.actions) {
            _ = match action {
                Action::Run(budget) => writeln!(text, "  {number}. Run for {budget} cycles"),
                _ => writeln!(text, "  {number}. {action:X?}"),
            };
        }
        text + &divergence.to_string()
    }

    /// How many instructions the program has.
    pub fn instruction_count(&self) -> usize {
        self.statements().len()
    }

    fn list_program(&self, text: &mut String) {
        for (address, words, statement) in self.statements() {
            let words: String = words.iter().map(|word| format!("{word:04x} ")).collect();
            _ = writeln!(text, "  {address:08x}  {words:25} {statement}");
        }
    }

    fn statements(&self) -> Vec<(u32, Vec<u16>, Statement)> {
        let decoder = Decoder::new(self.model, self.fpu);
        let mut statements = Vec::new();
        for run in &self.code {
            let mut address = run.start;
            while run.contains(&address)
                && let Some((statement, length)) =
                    Statement::at(decoder, address, |at| self.word_at(at))
            {
                let words =
                    (0..length).step_by(2).filter_map(|n| self.word_at(address.wrapping_add(n)));
                statements.push((address, words.collect(), statement));
                address = address.saturating_add(length);
            }
        }
        statements
    }

    /// The loaded word that the map shows at `address`.
    fn word_at(&self, address: u32) -> Option<u16> {
        let region =
            self.map.iter().rfind(|region| address.wrapping_sub(region.start) < region.len)?;
        let (Kind::Ram(backing) | Kind::Rom(backing)) = region.kind else { return None };
        let offset = region.offset.wrapping_add(address.wrapping_sub(region.start));
        let mut loads = self.loads.iter().filter(|load| load.backing == backing);
        loads
            .find_map(|load| load.words.get(offset.wrapping_sub(load.offset) as usize / 2).copied())
    }
}

/// Stores a model by the name that `--cpu` takes.
pub(super) mod model_name {
    use lift68k_interp::model::Model;
    use serde::{Deserialize, Deserializer, Serializer, de};

    pub fn serialize<S: Serializer>(model: &Model, to: S) -> Result<S::Ok, S::Error> {
        to.collect_str(model)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Model, D::Error> {
        String::deserialize(from)?.parse().map_err(de::Error::custom)
    }
}

/// Stores words as a listing shows them, so that a person can edit them.
pub(super) mod hex_words {
    use serde::{Deserialize, Deserializer, Serializer, de};

    pub fn serialize<S: Serializer>(words: &[u16], to: S) -> Result<S::Ok, S::Error> {
        let words: Vec<_> = words.iter().map(|word| format!("{word:04x}")).collect();
        to.serialize_str(&words.join(" "))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Vec<u16>, D::Error> {
        let word = |digits| {
            let complaint = |_| de::Error::custom(format!("`{digits}` is no hexadecimal word"));
            u16::from_str_radix(digits, 16).map_err(complaint)
        };
        String::deserialize(from)?.split_whitespace().map(word).collect()
    }
}
