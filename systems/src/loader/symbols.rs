//! Names and source lines for addresses.

use std::collections::BTreeMap;
use std::sync::Arc;

/// The line of source that some code came from.
#[derive(Clone, Debug)]
pub(crate) struct SourceLine {
    pub length: u32,
    pub file: Arc<str>,
    pub line: usize,
}

/// Names for addresses, and for assembled source the lines that they came from.
#[derive(Clone, Debug, Default)]
pub struct Symbols {
    /// Each name with its size, which is 0 if unknown.
    pub(crate) names: Arc<BTreeMap<u32, (String, u32)>>,
    pub(crate) lines: Arc<BTreeMap<u32, SourceLine>>,
    /// Further names for addresses that already have one.
    pub(crate) aliases: Arc<Vec<(u32, String)>>,
}

impl Symbols {
    pub(crate) fn new(names: BTreeMap<u32, (String, u32)>) -> Symbols {
        Symbols { names: Arc::new(names), ..Symbols::default() }
    }

    /// The name of exactly this address.
    pub fn at(&self, address: u32) -> Option<&str> {
        self.names.get(&address).map(|(name, _)| name.as_str())
    }

    /// The first named address above `address`.
    pub fn next_after(&self, address: u32) -> Option<u32> {
        self.names.range(address.checked_add(1)?..).next().map(|(&start, _)| start)
    }

    /// The symbol that `address` lies in, and how far in.
    pub fn containing(&self, address: u32) -> Option<(&str, u32)> {
        // Labels in assembly have no size. Each is taken to reach the next one, within reason.
        const LABEL_REACH: u32 = 0x1_0000;
        let (&start, (name, size)) = self.names.range(..=address).next_back()?;
        let offset = address - start;
        (offset < if *size == 0 { LABEL_REACH } else { *size }).then_some((name, offset))
    }

    /// The file and the line that the code at `address` was assembled from.
    pub fn source_line(&self, address: u32) -> Option<(&str, usize)> {
        let (&start, source) = self.lines.range(..=address).next_back()?;
        (address - start < source.length).then_some((&source.file, source.line))
    }

    /// `address` as `name` or `name+$1C`, and then `(file:line)` if that is known.
    pub fn describe(&self, address: u32) -> Option<String> {
        let name = self.containing(address).map(|found| match found {
            (name, 0) => name.to_owned(),
            (name, offset) => format!("{name}+${offset:X}"),
        });
        match (name, self.source_line(address)) {
            (Some(name), Some((file, line))) => Some(format!("{name} ({file}:{line})")),
            (None, Some((file, line))) => Some(format!("{file}:{line}")),
            (name, None) => name,
        }
    }

    /// The address that has this name.
    pub fn address_of(&self, name: &str) -> Option<u32> {
        self.all().find(|symbol| symbol.1 == name).map(|(address, _)| address)
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = (u32, &str)> {
        let names = self.names.iter().map(|(&address, (name, _))| (address, name.as_str()));
        names.chain(self.aliases.iter().map(|(address, name)| (*address, name.as_str())))
    }

    /// Adds the symbols of a file that was loaded `bias` bytes above its own addresses.
    pub fn extend(&mut self, other: &Symbols, bias: u32) {
        let names = other.names.iter().map(|(at, name)| (at.wrapping_add(bias), name.clone()));
        Arc::make_mut(&mut self.names).extend(names);
        let lines = other.lines.iter().map(|(at, line)| (at.wrapping_add(bias), line.clone()));
        Arc::make_mut(&mut self.lines).extend(lines);
        let aliases = other.aliases.iter().map(|(at, name)| (at.wrapping_add(bias), name.clone()));
        Arc::make_mut(&mut self.aliases).extend(aliases);
    }
}
