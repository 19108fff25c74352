//! A program whose addresses are still labels, so that the shrinker can take lines out of it.

use std::ops::Range;

const ILLEGAL: u16 = 0x4AFC;

/// A place in a [`Program`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Label(pub u32);

/// A number that may depend on where labels end up: `plus - minus + constant`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Expr {
    plus: Option<Label>,
    minus: Option<Label>,
    constant: u32,
}

impl Expr {
    pub fn offset(self, by: i32) -> Expr {
        Expr { constant: self.constant.wrapping_add(by as u32), ..self }
    }

    pub fn relative_to(self, base: Label) -> Expr {
        Expr { minus: Some(base), ..self }
    }

    pub fn is_label(self) -> bool {
        self.plus.is_some()
    }

    /// The value, if no label has a part in it.
    pub fn known(self) -> Option<u32> {
        (self.plus.is_none() && self.minus.is_none()).then_some(self.constant)
    }

    pub fn resolve(self, labels: &[u32]) -> u32 {
        let address = |label: Option<Label>| label.map_or(0, |label| labels[label.0 as usize]);
        self.constant.wrapping_add(address(self.plus)).wrapping_sub(address(self.minus))
    }
}

impl From<u32> for Expr {
    fn from(constant: u32) -> Expr {
        Expr { plus: None, minus: None, constant }
    }
}

impl From<Label> for Expr {
    fn from(label: Label) -> Expr {
        Expr { plus: Some(label), minus: None, constant: 0 }
    }
}

/// A part of a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cell {
    /// Takes no room, and gives the label its address.
    Mark(Label),
    Word(Expr),
    Long(Expr),
    /// A word with this top byte, whose low byte is computed.
    LowByte(u16, Expr),
    /// A word whose low byte may be anything. It differs in the other bank of the code.
    Site(u16),
}

impl Cell {
    pub fn word(word: u16) -> Cell {
        Cell::Word(u32::from(word).into())
    }

    pub fn bytes(self) -> u32 {
        match self {
            Cell::Mark(_) => 0,
            Cell::Long(_) => 4,
            _ => 2,
        }
    }
}

/// One instruction, or some data.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Line {
    pub cells: Vec<Cell>,
    pub is_data: bool,
}

impl Line {
    pub fn bytes(&self) -> u32 {
        self.cells.iter().map(|cell| cell.bytes()).sum()
    }

    /// Empties the line. Its labels stay, and name whatever follows.
    pub fn erase(&mut self) {
        self.cells.retain(|cell| matches!(cell, Cell::Mark(_)));
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Program {
    pub origin: u32,
    pub lines: Vec<Line>,
    pub label_count: u32,
}

impl Program {
    pub fn new_label(&mut self) -> Label {
        self.label_count += 1;
        Label(self.label_count - 1)
    }

    /// The address of each label.
    pub fn labels(&self) -> Vec<u32> {
        let mut labels = vec![self.origin; self.label_count as usize];
        let mut address = self.origin;
        for &cell in self.lines.iter().flat_map(|line| &line.cells) {
            if let Cell::Mark(label) = cell {
                labels[label.0 as usize] = address;
            }
            address += cell.bytes();
        }
        labels
    }

    /// The addresses of each unbroken run of instructions.
    pub fn instruction_runs(&self) -> Vec<Range<u32>> {
        let mut runs: Vec<Range<u32>> = Vec::new();
        let mut address = self.origin;
        for line in &self.lines {
            let end = address + line.bytes();
            match runs.last_mut() {
                _ if line.is_data => {}
                Some(run) if run.end == address => run.end = end,
                _ => runs.push(address..end),
            }
            address = end;
        }
        runs
    }

    /// The program's words, with `variation` flipped in each site.
    pub fn words(&self, labels: &[u32], variation: u8) -> Vec<u16> {
        let mut words = Vec::new();
        for &cell in self.lines.iter().flat_map(|line| &line.cells) {
            match cell {
                Cell::Mark(_) => {}
                Cell::Word(value) => words.push(value.resolve(labels) as u16),
                Cell::Long(value) => {
                    let value = value.resolve(labels);
                    words.extend([(value >> 16) as u16, value as u16]);
                }
                Cell::LowByte(top, low) => words.push(top | low.resolve(labels) as u16 & 0xFF),
                Cell::Site(word) => words.push(word ^ u16::from(variation)),
            }
        }
        // A shrunk program may run off its end.
        words.push(ILLEGAL);
        words
    }

    /// Gives a 16-bit displacement to each short branch that cannot reach its target.
    pub fn widen_branches(&mut self) {
        loop {
            let labels = self.labels();
            let mut settled = true;
            for line in &mut self.lines {
                if let [Cell::LowByte(opcode, distance), Cell::Mark(base)] = line.cells[..]
                    && !i8::try_from(distance.resolve(&labels) as i32).is_ok_and(|d| d != 0)
                {
                    line.cells = vec![Cell::word(opcode), Cell::Mark(base), Cell::Word(distance)];
                    settled = false;
                }
            }
            if settled {
                return;
            }
        }
    }
}
