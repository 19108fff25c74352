//! The names that a pass has defined.

use std::collections::HashMap;

use super::source::Place;
use crate::assemble::expression::{Meaning, Scope, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Symbol {
    pub meaning: Meaning,
    pub place: Place,
    /// Whether SET may give it another value.
    pub is_variable: bool,
}

pub type Table = HashMap<String, Symbol>;

/// A local name belongs to the stretch between two other definitions. For EASy68K, an EQU or a
/// structured statement also ends that stretch. A name that is not found there is looked for
/// between the nearest labels that the author wrote, which is what most people expect.
#[derive(Default)]
pub struct Symbols {
    pub table: Table,
    /// The last label that was written and is not local.
    pub owner: String,
    owners: usize,
    stretches: usize,
}

pub fn is_local(name: &str) -> bool {
    !name.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_')
}

impl Symbols {
    /// Gives the place of another definition that disagrees.
    pub fn define(&mut self, name: &str, symbol: Symbol) -> Result<(), Place> {
        let name = name.to_ascii_lowercase();
        let key = match self.local_keys(&name) {
            Some([near, wide]) => {
                self.table.entry(wide).or_insert(symbol);
                near
            }
            None => name,
        };
        match self.table.get(&key) {
            // Two included files often define the same constant, and EASy68K lets them.
            Some(Symbol { meaning: Meaning::Value(old), is_variable: false, .. }) if matches!(symbol.meaning, Meaning::Value(new) if new.number == old.number) => {
                None
            }
            Some(old) if !(old.is_variable && symbol.is_variable) => return Err(old.place),
            _ => self.table.insert(key, symbol),
        };
        Ok(())
    }

    pub fn start_stretch(&mut self) {
        self.stretches += 1;
    }

    pub fn start_owner(&mut self, label: &str) {
        self.start_stretch();
        self.owners += 1;
        label.clone_into(&mut self.owner);
    }

    /// No name has a space, so these are no name's own.
    fn local_keys(&self, name: &str) -> Option<[String; 2]> {
        let keys = || [format!("{name} {}", self.stretches), format!("{name} of {}", self.owners)];
        is_local(name).then(keys)
    }

    /// The meaning that this pass has given to `name`, or else the one in `earlier`.
    pub fn find(&self, name: &str, earlier: Option<&Table>) -> Option<Meaning> {
        let find = |key: &str| {
            let ahead = || match earlier?.get(key)?.meaning {
                Meaning::Value(value) => Some(Meaning::Value(Value { forward: true, ..value })),
                registers => Some(registers),
            };
            self.table.get(key).map(|symbol| symbol.meaning).or_else(ahead)
        };
        match self.local_keys(name) {
            Some([near, wide]) => find(&near).or_else(|| find(&wide)),
            None => find(name),
        }
    }
}

/// The names as one line sees them.
pub struct View<'a> {
    pub symbols: &'a Symbols,
    pub earlier: Option<&'a Table>,
    pub here: Value,
    /// The number of arguments, inside a macro.
    pub narg: Option<usize>,
    /// Whether an unknown name is taken to be near, as the first pass must take it.
    pub guesses: bool,
}

impl Scope for View<'_> {
    fn here(&self) -> Value {
        self.here
    }

    fn meaning(&self, name: &str) -> Option<Meaning> {
        let narg = self.narg.filter(|_| name == "narg").map(|count| Value::of(count as u32));
        let guess = self.guesses.then_some(Value { forward: true, ..self.here });
        narg.map(Meaning::Value)
            .or_else(|| self.symbols.find(name, self.earlier))
            .or(guess.map(Meaning::Value))
    }
}
