//! A run of pages that are alike, and what it shows.

use std::ops::Range;
use std::sync::Arc;

use lift68k_runtime::{BackingId, MemoryMut};

use crate::linux::abi::*;
use crate::linux::host::Mapping;

/// The part of a file that an area shows.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FileView {
    pub path: Arc<str>,
    pub offset: u64,
    /// If the area is a private copy, the file as it is now, and the file's offset at its start.
    pub original: Option<(Arc<Mapping>, u64)>,
}

/// A host mapping that the machine has as a backing.
#[derive(Debug, PartialEq, Eq)]
pub struct Object {
    pub backing: BackingId,
    pub mapping: Arc<Mapping>,
}

impl Object {
    pub fn new(memory: &mut MemoryMut, mapping: Mapping) -> Arc<Object> {
        let mapping = Arc::new(mapping);
        Arc::new(Object { backing: mapping.adopt(memory), mapping })
    }
}

/// The part of an object that an area shows.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ObjectView {
    pub object: Arc<Object>,
    pub offset: usize,
    /// Where its file was last seen to end, if that is within the area. The rest raises `SIGBUS`.
    pub end_of_file: Option<usize>,
}

impl ObjectView {
    /// Makes an object of a host mapping that has no file to end, and views its start.
    pub fn whole(memory: &mut MemoryMut, mapping: Mapping) -> ObjectView {
        ObjectView { object: Object::new(memory, mapping), offset: 0, end_of_file: None }
    }

    /// Looks for the file's end in the first `length` bytes. Returns whether it has moved.
    pub fn find_end(&mut self, length: u32) -> bool {
        let offsets = self.offset..self.offset + length as usize;
        let end =
            Some(self.object.mapping.backed_end(offsets.clone())).filter(|&end| end < offsets.end);
        std::mem::replace(&mut self.end_of_file, end) != end
    }
}

/// What a forked child gets of an area.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Inheritance {
    pub is_dropped: bool,
    pub is_wiped: bool,
}

/// A run of pages that are alike.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Area {
    pub length: u32,
    pub protection: u32,
    pub file: Option<FileView>,
    pub view: Option<ObjectView>,
    pub inheritance: Inheritance,
}

impl Area {
    /// Private zeros.
    pub fn anonymous(length: u32, protection: u32) -> Area {
        Area { length, protection, file: None, view: None, inheritance: Inheritance::default() }
    }

    pub fn is_anonymous(&self) -> bool {
        self.file.is_none() && self.view.is_none()
    }

    pub fn is_shared(&self) -> bool {
        self.view.as_ref().is_some_and(|view| view.object.mapping.is_shared)
    }

    /// Whether `mprotect` can make it writable.
    pub fn may_write(&self) -> bool {
        self.view.as_ref().is_none_or(|view| view.object.mapping.is_writable)
    }

    /// The host mapping behind the area, which is at `start`, and the offsets in it of `range`.
    pub fn in_mapping(
        &self,
        start: u32,
        range: &Range<u32>,
    ) -> Option<(&Arc<Mapping>, Range<usize>)> {
        let view = self.view.as_ref()?;
        let offset = |at: u32| view.offset + at.saturating_sub(start).min(self.length) as usize;
        Some((&view.object.mapping, offset(range.start)..offset(range.end)))
    }

    /// What would follow the first `skipped` bytes, if the area were long enough.
    pub fn continued(&self, skipped: u32, length: u32) -> Area {
        let mut rest = Area { length, ..self.clone() };
        rest.file.iter_mut().for_each(|file| file.offset += u64::from(skipped));
        rest.view.iter_mut().for_each(|view| view.offset += skipped as usize);
        rest
    }

    /// How many of the first bytes can be used. The m68k has no page that can be written or
    /// executed but not read.
    pub fn usable(&self, write: bool) -> u32 {
        let allowed = if write { self.protection & PROT_WRITE != 0 } else { self.protection != 0 };
        let present =
            self.view.as_ref().and_then(|view| Some(view.end_of_file?.saturating_sub(view.offset)));
        if allowed { present.unwrap_or(usize::MAX).min(self.length as usize) as u32 } else { 0 }
    }
}
