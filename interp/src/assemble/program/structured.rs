//! Structured control: IF, WHILE, REPEAT, FOR and DBLOOP, as compares and branches.

use super::pass::Pass;
use super::source::{Fields, Place, readable};
use super::symbols::Symbol;
use crate::assemble::expression::{Meaning, Scope};
use crate::assemble::syntax::register_named;
use crate::assemble::{AssembleError, fail};

/// Each condition, its opposite, and what it becomes when the operands change places.
#[rustfmt::skip]
const CONDITIONS: [[&str; 3]; 18] = [
    ["GT", "LE", "LT"], ["GE", "LT", "LE"], ["LT", "GE", "GT"], ["LE", "GT", "GE"],
    ["HI", "LS", "LO"], ["HS", "LO", "LS"], ["LO", "HS", "HI"], ["LS", "HI", "HS"],
    ["CC", "CS", "LS"], ["CS", "CC", "HI"], ["EQ", "NE", "EQ"], ["NE", "EQ", "NE"],
    ["MI", "PL", "MI"], ["PL", "MI", "PL"], ["VC", "VS", "VC"], ["VS", "VC", "VS"],
    ["T", "F", "T"], ["F", "T", "F"],
];
const OPPOSITE: usize = 1;
const EXCHANGED: usize = 2;

fn related(condition: &str, relation: usize) -> &'static str {
    CONDITIONS.iter().find(|row| row[0] == condition).map_or("F", |row| row[relation])
}

/// A statement that has not been closed.
struct Block {
    closing: &'static str,
    place: Place,
    /// Where a loop goes back to.
    top: String,
    /// Where a failed test goes, and for FOR where the test is.
    end: String,
    /// FOR's step, compare and branch, or DBLOOP's register.
    saved: Vec<Vec<u8>>,
}

#[derive(Default)]
pub struct Flow {
    blocks: Vec<Block>,
    labels: usize,
}

impl Flow {
    pub fn depth(&self) -> usize {
        self.blocks.len()
    }

    pub fn is_in_if(&self) -> bool {
        self.blocks.last().is_some_and(|block| block.closing == "ENDI")
    }

    pub fn unclosed(&mut self) -> Vec<(Place, &'static str)> {
        self.blocks.drain(..).map(|block| (block.place, block.closing)).collect()
    }

    fn new_label(&mut self) -> String {
        self.labels += 1;
        format!("__flow{}", self.labels)
    }
}

/// Whether the operands of an IF are those of the structured one.
pub fn has_test(text: &[u8]) -> bool {
    let mut words = Words { text, at: 0 };
    let mut is_test = || words.condition().is_some() || words.keyword(&["THEN"]).is_some();
    is_test() || {
        let _ = words.operand();
        words.condition().is_some()
    }
}

/// The words of a statement. An operand is one word.
#[derive(Clone, Copy)]
struct Words<'a> {
    text: &'a [u8],
    at: usize,
}

impl<'a> Words<'a> {
    fn rest(&mut self) -> &'a [u8] {
        self.at = self.text.len() - self.text[self.at..].trim_ascii_start().len();
        &self.text[self.at..]
    }

    fn condition(&mut self) -> Option<&'static str> {
        let inner = self.rest().strip_prefix(b"<")?;
        let name = &inner[..inner.iter().take(3).position(|&byte| byte == b'>')?];
        let row = CONDITIONS.iter().find(|row| row[0].as_bytes().eq_ignore_ascii_case(name))?;
        self.at += name.len() + 2;
        Some(row[0])
    }

    /// One of `keywords`, and its suffix with the dot.
    fn keyword(&mut self, keywords: &[&'static str]) -> Option<(&'static str, String)> {
        let rest = self.rest();
        let length =
            rest.iter().take_while(|byte| byte.is_ascii_alphanumeric() || **byte == b'.').count();
        let word = readable(&rest[..length]).to_uppercase();
        let (stem, suffix) = word.split_at(word.find('.').unwrap_or(length));
        let keyword = keywords.iter().find(|keyword| **keyword == stem)?;
        self.at += length;
        Some((keyword, suffix.into()))
    }

    fn operand(&mut self) -> Result<&'a [u8], AssembleError> {
        let (rest, mut depth, mut is_quoted) = (self.rest(), 0, false);
        let ends = |(at, &byte): (usize, &u8)| {
            is_quoted ^= byte == b'\'';
            depth += if is_quoted { 0 } else { i32::from(byte == b'(') - i32::from(byte == b')') };
            let is_condition = || byte == b'<' && Words { text: rest, at }.condition().is_some();
            !is_quoted && depth <= 0 && (b" \t;=".contains(&byte) || is_condition())
        };
        let length = rest.iter().enumerate().position(ends).unwrap_or(rest.len());
        self.at += length;
        if length == 0 { fail(self.at, "expected an operand") } else { Ok(&rest[..length]) }
    }

    /// `left = right`
    fn assignment(&mut self) -> Result<[&'a [u8]; 2], AssembleError> {
        let left = self.operand()?;
        if !self.rest().starts_with(b"=") {
            return fail(self.at, "expected =");
        }
        self.at += 1;
        Ok([left, self.operand()?])
    }
}

/// A compare, if the flags are not already set, and the condition that it leaves if it holds.
struct Test {
    compare: Option<Vec<u8>>,
    condition: &'static str,
}

fn instruction(mnemonic: &str, size: &str, src: &[u8], dst: &[u8]) -> Vec<u8> {
    [format!(" {mnemonic}{size} ").as_bytes(), src, b",", dst].concat()
}

impl Pass<'_, '_> {
    /// Whether the line is a structured statement, which is then done.
    pub fn structured(&mut self, fields: &Fields) -> Result<bool, AssembleError> {
        let closing = match fields.operation.as_str() {
            "if" | "else" | "endi" | "endif" => "ENDI",
            "while" | "endw" => "ENDW",
            "repeat" | "until" => "UNTIL",
            "for" | "endf" => "ENDF",
            "dbloop" | "unless" => "UNLESS",
            _ => return Ok(false),
        };
        self.align_word()?;
        self.place_label(fields);
        let text = self.line.text.clone();
        let words = Words { text: &text, at: fields.operands };
        let size =
            fields.suffix.as_ref().map_or(String::new(), |size| format!(".{size}").to_uppercase());
        if let "if" | "while" | "repeat" | "for" | "dbloop" = fields.operation.as_str() {
            let (top, end) = (self.flow.new_label(), self.flow.new_label());
            let mut block = Block { closing, place: self.line.place, top, end, saved: Vec::new() };
            let opened = self.open(&mut block, words, &size);
            // Its labels exist even so, lest one mistake cause more.
            if opened.is_err() {
                self.mark(&block.top);
            }
            self.flow.blocks.push(block);
            return opened.map(|()| true);
        }
        let Some(mut block) = self.flow.blocks.pop_if(|block| block.closing == closing) else {
            return fail(
                fields.column,
                match self.flow.blocks.last() {
                    Some(open) => format!(
                        "expected {} for the statement {}",
                        open.closing,
                        self.describe(open.place)
                    ),
                    None => "no structured statement is open".into(),
                },
            );
        };
        let closed = match fields.operation.as_str() {
            "else" => {
                let otherwise = std::mem::replace(&mut block.end, self.flow.new_label());
                let jumped = self.branch("T", &size, &block.end);
                self.mark(&otherwise);
                self.flow.blocks.push(block);
                return jumped.map(|()| true);
            }
            "endw" => self.branch("T", "", &block.top),
            "until" => self.branch_unless(words, &size, "DO", &block.top),
            "endf" => return self.close_for(&block).map(|()| true),
            "unless" => self.close_dbloop(&block, words, &size),
            _ => Ok(()),
        };
        self.mark(&block.end);
        closed.map(|()| true)
    }

    fn open(
        &mut self,
        block: &mut Block,
        mut words: Words,
        size: &str,
    ) -> Result<(), AssembleError> {
        match block.closing {
            "ENDI" => return self.branch_unless(words, size, "THEN", &block.end),
            "ENDW" => {
                self.mark(&block.top);
                return self.branch_unless(words, size, "DO", &block.end);
            }
            "ENDF" => {
                let [counter, first] = words.assignment()?;
                let Some((direction, _)) = words.keyword(&["TO", "DOWNTO"]) else {
                    return fail(words.at, "expected TO or DOWNTO");
                };
                let last = words.operand()?;
                let step = if words.keyword(&["BY"]).is_some() { words.operand()? } else { b"#1" };
                let extent = self.extent(&mut words, "DO");
                let (change, again) =
                    if direction == "TO" { ("ADD", "BLE") } else { ("SUB", "BGE") };
                block.saved = vec![
                    instruction(change, size, step, counter),
                    instruction("CMP", size, last, counter),
                    format!(" {again}{extent} {}", block.top).into(),
                ];
                self.assign(size, first, counter)?;
                self.branch("T", &extent, &block.end)?;
            }
            "UNLESS" => {
                let [counter, first] = words.assignment()?;
                block.saved = vec![counter.to_vec()];
                self.assign("", first, counter)?;
            }
            _ => {}
        }
        self.mark(&block.top);
        Ok(())
    }

    fn close_for(&mut self, block: &Block) -> Result<(), AssembleError> {
        let mut lines = block.saved.iter();
        let stepped = lines.next().map_or(Ok(()), |step| self.generate(step));
        self.mark(&block.end);
        lines.fold(stepped, |done, line| done.and(self.generate(line)))
    }

    /// The loop goes on while the test holds, as it does in EASy68K.
    fn close_dbloop(
        &mut self,
        block: &Block,
        mut words: Words,
        size: &str,
    ) -> Result<(), AssembleError> {
        let Some(counter) = block.saved.first() else { return Ok(()) };
        let condition = match { words }.condition() {
            Some("F") => "F",
            None if !has_test(words.rest()) => "F",
            _ => {
                let test = self.test(&mut words, size)?;
                test.compare.map_or(Ok(()), |compare| self.generate(&compare))?;
                related(test.condition, OPPOSITE)
            }
        };
        self.generate(&instruction(&format!("DB{condition}"), "", counter, block.top.as_bytes()))
    }

    fn assign(&mut self, size: &str, src: &[u8], dst: &[u8]) -> Result<(), AssembleError> {
        if src.eq_ignore_ascii_case(dst) {
            Ok(())
        } else {
            self.generate(&instruction("MOVE", size, src, dst))
        }
    }

    /// The size of the branch, which follows THEN or DO.
    fn extent(&mut self, words: &mut Words, keyword: &'static str) -> String {
        let found = words.keyword(&[keyword]);
        if found.is_none() && !Fields::of(&self.line.text).is_ok_and(|f| f.operation == "until") {
            self.warn(words.at, format!("expected {keyword}"));
        }
        found.map(|(_, extent)| extent).unwrap_or_default()
    }

    /// Goes to `target` unless the tests hold, and makes no more of them than it must.
    fn branch_unless(
        &mut self,
        mut words: Words,
        size: &str,
        keyword: &'static str,
        target: &str,
    ) -> Result<(), AssembleError> {
        let (mut tests, mut joint) = (vec![self.test(&mut words, size)?], None);
        while let Some((word, size)) = words.keyword(&["AND", "OR"]) {
            if *joint.get_or_insert(word) != word {
                return fail(words.at, "AND and OR cannot be mixed in one statement");
            }
            tests.push(self.test(&mut words, &size)?);
        }
        let (extent, passed) = (self.extent(&mut words, keyword), self.flow.new_label());
        let mut done = Ok(());
        for (left, test) in (0..tests.len()).rev().zip(tests) {
            done = done.and(test.compare.map_or(Ok(()), |compare| self.generate(&compare)));
            done = done.and(match joint {
                Some("OR") if left > 0 => self.branch(test.condition, ".S", &passed),
                _ => self.branch(related(test.condition, OPPOSITE), &extent, target),
            });
        }
        if joint == Some("OR") {
            self.mark(&passed);
        }
        done
    }

    fn test(&self, words: &mut Words, size: &str) -> Result<Test, AssembleError> {
        if let Some(condition) = words.condition() {
            return Ok(Test { compare: None, condition });
        }
        let left = words.operand()?;
        let Some(condition) = words.condition() else {
            return fail(words.at, "expected a condition such as <EQ>, <NE>, <LT> or <GE>");
        };
        let right = words.operand()?;
        let name = readable(left).to_ascii_lowercase();
        let is_register = register_named(&name).is_some()
            || matches!(self.view(false).meaning(&name), Some(Meaning::Register(_)));
        Ok(if !left.starts_with(b"#") && (right.starts_with(b"#") || is_register) {
            Test { compare: Some(instruction("CMP", size, right, left)), condition }
        } else {
            let condition = related(condition, EXCHANGED);
            Test { compare: Some(instruction("CMP", size, left, right)), condition }
        })
    }

    fn branch(&mut self, condition: &str, extent: &str, target: &str) -> Result<(), AssembleError> {
        match condition {
            "F" => Ok(()),
            "T" => self.generate(format!(" BRA{extent} {target}").as_bytes()),
            _ => self.generate(format!(" B{condition}{extent} {target}").as_bytes()),
        }
    }

    fn generate(&mut self, text: &[u8]) -> Result<(), AssembleError> {
        self.listing.start_row(self.outermost_place().line, 's', &[b"       ", text].concat());
        self.instruction(text, 0).or_else(|error| {
            let column = Fields::of(&self.line.text).map_or(0, |fields| fields.column);
            // A block that is never closed has an error of its own.
            if error.message.starts_with("__flow") {
                return Ok(());
            }
            fail(column, format!("this needs{}: {error}", readable(text)))
        })
    }

    fn mark(&mut self, label: &str) {
        let meaning = Meaning::Value(self.layout.here());
        let symbol = Symbol { meaning, place: self.line.place, is_variable: true };
        self.symbols.table.insert(label.into(), symbol);
        self.symbols.start_stretch();
    }
}
