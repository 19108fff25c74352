//! Moving big-endian data to and from guest memory that has been shown to be plain.

use cranelift_codegen::ir::{Type, Value, types};

use super::{Builder, Lowering, Scope};
use crate::helpers;

/// How many checks and stores a path remembers.
const REMEMBERED: usize = 16;

/// A checked address.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Location {
    /// Names the check. Locations of one group lie at known distances from each other.
    pub group: usize,
    /// The host address that the group's distances count from, as a pointer and a displacement.
    pub host: (Value, i32),
    pub distance: i32,
}

impl Location {
    /// The address `bytes` further on, which the check must have covered.
    pub fn plus(self, bytes: u32) -> Location {
        Location { distance: self.distance + bytes as i32, ..self }
    }
}

/// A value that memory is known to hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Stored {
    location: Location,
    value: Value,
}

impl<S: Scope> Lowering<'_, S> {
    /// Reads an instruction's own words, which the region's footprint keeps plain and in place.
    pub(super) fn load_patched(&mut self, ty: Type, host: usize) -> Value {
        let (pointer, displacement) = self.host_address(host);
        let raw = self.b.load(ty, pointer, displacement);
        self.swapped(raw)
    }

    fn swapped(&mut self, value: Value) -> Value {
        if self.type_of(value) == types::I8 { value } else { self.b.bswap(value) }
    }

    /// What is at `location`, if it is all or part of something that was stored.
    fn recall(&mut self, ty: Type, location: Location) -> Option<Value> {
        let (value, bytes_after) = self.path.stored.iter().find_map(|stored| {
            let before = u32::try_from(location.distance - stored.location.distance).ok()?;
            let after = self.type_of(stored.value).bytes().checked_sub(before + ty.bytes())?;
            (stored.location.group == location.group).then_some((stored.value, after))
        })?;
        let low = match self.known(value) {
            _ if bytes_after == 0 => value,
            Some(constant) => self.constant(ty, constant >> (8 * bytes_after)),
            None => self.shifted_right(value, 8 * bytes_after),
        };
        Some(self.unsigned(ty, low))
    }

    pub(super) fn load(&mut self, ty: Type, location: Location) -> Value {
        if let Some(value) = self.recall(ty, location) {
            return value;
        }
        let raw = self.b.load(ty, location.host.0, location.host.1 + location.distance);
        self.swapped(raw)
    }

    /// Stores `value`, which is not likely to be read back soon.
    pub(super) fn store_away(&mut self, location: Location, value: Value) {
        let (pointer, displacement) = location.host;
        let raw = self.swapped(value);
        let displacement = displacement + location.distance;
        if self.target.tuning.journal {
            let host = self.plus(pointer, displacement);
            let len = self.constant(types::I32, self.type_of(raw).bytes());
            self.call(helpers::journal as _, &[self.path.shared, host, len], types::I32);
        }
        self.b.store(raw, pointer, displacement);
        self.path.checkpoint = None;

        // Another group may be the same memory by another name.
        let b = &self.b;
        let end = |at: Location, value| at.distance + b.type_of(value).bytes() as i32;
        self.path.stored.retain(|old| {
            old.location.group == location.group
                && (end(old.location, old.value) <= location.distance
                    || end(location, value) <= old.location.distance)
        });
    }

    /// Stores a word that is pushed. With one pushed just before, it makes a long argument, which
    /// the host reads back quickly only if it was stored whole.
    pub(super) fn store_pushed_word(&mut self, location: Location, word: Value) {
        let Some(next) = self.path.stored.last().copied().filter(|last| {
            last.location == location.plus(2) && self.type_of(last.value) == types::I16
        }) else {
            return self.store(location, word);
        };
        let [high, low] = [word, next.value].map(|half| self.unsigned(types::I32, half));
        let high = self.shifted_left(high, 16);
        let long = self.b.bor(high, low);
        self.store(location, long);
    }

    /// Stores `value`, and remembers it for a later load.
    pub(super) fn store(&mut self, location: Location, value: Value) {
        self.store_away(location, value);
        if self.target.tuning.forward_stores {
            remember(&mut self.path.stored, Stored { location, value });
        }
    }
}

pub fn remember<T>(list: &mut Vec<T>, item: T) {
    if list.len() == REMEMBERED {
        list.remove(0);
    }
    list.push(item);
}
