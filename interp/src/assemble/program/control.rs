//! Conditional assembly.

use super::macros::split_arguments;
use super::pass::Pass;
use super::source::{Fields, Place};
use super::structured;
use crate::assemble::{AssembleError, Dialect, fail};

const OPENERS: [&str; 12] =
    ["if", "ifeq", "ifne", "iflt", "ifle", "ifgt", "ifge", "ifc", "ifnc", "ifd", "ifnd", "ifarg"];

pub struct Conditional {
    pub place: Place,
    is_active: bool,
    /// Whether no later branch can be taken.
    is_decided: bool,
    /// How many structured statements were open.
    blocks: usize,
    /// How many structured IFs are open in the lines that are being skipped.
    skipped_ifs: usize,
}

impl Pass<'_, '_> {
    pub fn is_skipping(&self) -> bool {
        self.conditionals.last().is_some_and(|conditional| !conditional.is_active)
    }

    /// Follows only the nesting of a line that is not assembled.
    pub fn skip(&mut self, fields: &Fields) -> Result<(), AssembleError> {
        if !self.conditional(fields)?
            && let Some(open) = self.conditionals.last_mut()
        {
            match fields.operation.as_str() {
                "if" => open.skipped_ifs += 1,
                "endi" => open.skipped_ifs = open.skipped_ifs.saturating_sub(1),
                _ => {}
            }
        }
        Ok(())
    }

    /// Whether the line is a directive of conditional assembly, which is then done.
    pub fn conditional(&mut self, fields: &Fields) -> Result<bool, AssembleError> {
        let (name, was_skipping) = (fields.operation.as_str(), self.is_skipping());
        let is_ours = match name {
            "if" => !structured::has_test(&self.line.text[fields.operands..]),
            "else" => self.owns_else(),
            "endif" => self.owns_else() || !self.flow.is_in_if(),
            _ => OPENERS.contains(&name) || matches!(name, "endc" | "elseif"),
        };
        if is_ours && !was_skipping {
            self.place_label(fields);
        }
        match name {
            _ if !is_ours => return Ok(false),
            "endc" | "endif" if self.conditionals.pop().is_some() => {}
            "else" | "elseif" if let Some(mut open) = self.conditionals.pop() => {
                let has_test = name == "elseif" && !self.words(fields).is_empty();
                let holds =
                    if has_test && !open.is_decided { self.holds(fields) } else { Ok(true) };
                open.is_active = !open.is_decided && holds == Ok(true);
                open.is_decided |= open.is_active;
                self.conditionals.push(open);
                holds?;
            }
            _ if OPENERS.contains(&name) => {
                let holds = if was_skipping { Ok(false) } else { self.holds(fields) };
                self.conditionals.push(Conditional {
                    place: self.line.place,
                    is_active: holds == Ok(true),
                    is_decided: was_skipping || holds != Ok(false),
                    blocks: self.flow.depth(),
                    skipped_ifs: 0,
                });
                holds?;
            }
            _ => return fail(fields.column, "no IFEQ or other condition is open"),
        }
        Ok(true)
    }

    /// ELSE belongs to the nearest IF of either kind, but EASy68K has only the structured one.
    fn owns_else(&self) -> bool {
        let is_structured = self.assembler.dialect == Dialect::Easy68k && self.flow.is_in_if();
        let is_nearest =
            |open: &Conditional| open.blocks >= self.flow.depth() && open.skipped_ifs == 0;
        !is_structured && self.conditionals.last().is_some_and(is_nearest)
    }

    fn holds(&mut self, fields: &Fields) -> Result<bool, AssembleError> {
        let name = fields.operation.as_str();
        if let "ifc" | "ifnc" = name {
            let (mut texts, _) = split_arguments(&self.line.text[fields.operands..]);
            texts.resize(2, Vec::new());
            let [first, second] = [&texts[0], &texts[1]].map(|text| match &text[..] {
                [b'\'', inner @ .., b'\''] | [b'"', inner @ .., b'"'] | inner => inner,
            });
            return Ok(first.eq_ignore_ascii_case(second) == (name == "ifc"));
        } else if let "ifd" | "ifnd" = name {
            return match &self.words(fields)[..] {
                [word] => Ok(self.symbols.find(word, None).is_some() == (name == "ifd")),
                _ => fail(fields.operands, "expected a name"),
            };
        }
        let number = self.number(fields)?.number;
        Ok(match name {
            "ifeq" => number == 0,
            "iflt" => number < 0,
            "ifle" => number <= 0,
            "ifgt" => number > 0,
            "ifge" => number >= 0,
            "ifarg" => self.innermost_call().is_some_and(|call| {
                let argument = call.arguments.get((number as usize).wrapping_sub(1));
                argument.is_some_and(|argument| !argument.is_empty())
            }),
            _ => number != 0,
        })
    }

    pub fn report_open_blocks(&mut self) {
        for open in std::mem::take(&mut self.conditionals) {
            self.report_at(open.place, true, "this has no ENDC".into());
        }
        for (place, closing) in self.flow.unclosed() {
            self.report_at(place, true, format!("this has no {closing}"));
        }
    }
}
