//! Mappings of files: sharing host mappings among them, and following their files' sizes.

use std::ops::Range;
use std::sync::{Arc, Weak};

use lift68k_runtime::MemoryMut;

use super::{AddressSpace, Area, Object, ObjectView};
use crate::linux::abi::*;
use crate::linux::host::{self, Mapping};

/// A host mapping of a file is at least this long, so that the file's next mappings can share it.
const SPAN: usize = 16 << 20;

/// A file's device and inode, whether it is mapped to be written, and the offset that is mapped.
pub type FileKey = (u64, u64, bool, u64);

/// Maps a file with length to spare, which lets `mremap` grow an area once the descriptor is closed.
pub fn map_roomily(
    file: (i32, u64),
    length: usize,
    shared: bool,
    writable: bool,
) -> Result<Mapping, Errno> {
    let map = |length| Mapping::new(Some(file), length, shared, writable);
    // Where the host rations addresses, they are not to be wasted.
    let roomy = if super::is_rationed() { length } else { (16 * length).clamp(SPAN, 1 << 31) };
    map(roomy.max(length)).or_else(|_| map(length))
}

impl AddressSpace {
    /// A view of `length` bytes of the file that has this status.
    pub fn view_file(
        &mut self,
        memory: &mut MemoryMut,
        (fd, offset): (i32, u64),
        status: &host::Stat,
        length: u32,
        shared: bool,
        writable: bool,
    ) -> Result<ObjectView, Errno> {
        let is_regular = status.st_mode & S_IFMT == S_IFREG;
        let key = |offset| (status.st_dev, status.st_ino, writable, offset);
        let earlier = self.shared_files.range(key(0)..=key(offset)).next_back();
        let earlier = earlier.filter(|_| shared).and_then(|(&(.., start), object)| {
            let (object, offset) = (object.upgrade()?, (offset - start) as usize);
            (offset + length as usize <= object.mapping.length()).then_some((object, offset))
        });
        // Only a call of its own says whether a file that can be sealed may still be written.
        let (object, offset) = match earlier.filter(|_| !writable || !is_sealed(fd)) {
            Some(found) => found,
            None if is_regular => {
                let mapping = map_roomily((fd, offset), length as usize, shared, writable)?;
                let object = Object::new(memory, mapping);
                if shared {
                    self.shared_files.insert(key(offset), Arc::downgrade(&object));
                }
                (object, 0)
            }
            None => {
                let mapping = Mapping::new(Some((fd, offset)), length as usize, shared, writable)?;
                (Object::new(memory, mapping), 0)
            }
        };
        let mut view = ObjectView { object, offset, end_of_file: None };
        view.find_end(length);
        Ok(view)
    }

    /// Gives an object back to the host if `view` was its last.
    pub(super) fn drop_view(&mut self, memory: &mut MemoryMut, view: ObjectView) {
        if let Some(object) = Arc::into_inner(view.object) {
            memory.release(object.backing);
            self.released += 1;
            if self.released > self.shared_files.len() / 2 {
                self.shared_files.retain(|_, object| Weak::strong_count(object) > 0);
                self.released = 0;
            }
        }
    }

    /// Finds out again where the files that are mapped in `range` end, and returns whether the
    /// guest can now reach more or less of them.
    pub fn track_file_sizes(&mut self, memory: &mut MemoryMut, range: Range<u32>) -> bool {
        let first = self.area_at(range.start).map_or(range.start, |(start, _)| start);
        let mut changed = Vec::new();
        for (&start, area) in self.areas.range_mut(first..range.end.max(first)) {
            let before = area.usable(false);
            if let Area { file: Some(_), view: Some(view), length, .. } = area
                && view.find_end(*length)
                && area.usable(false) != before
            {
                changed.push(start..start + area.length);
            }
        }
        changed.iter().filter(|&range| self.publish(memory, range.clone()).is_ok()).count() > 0
    }

    /// Keeps the guest off the pages that any mapped file has lost.
    pub fn track_truncation(&mut self, memory: &mut MemoryMut) {
        if self.file_view_bytes > 0 {
            self.track_file_sizes(memory, 0..u32::MAX);
        }
    }

    /// The ranges that show the System V segment whose first byte is at `start`, if there is one.
    pub fn parts_of_segment(&self, start: u32) -> Option<Vec<Range<u32>>> {
        let area = self.areas.get(&start).filter(|area| area.file.is_none())?;
        let first = &area.view.as_ref().filter(|view| view.offset == 0)?.object;
        let within = self.overlapping(start..start.saturating_add(first.mapping.length() as u32));
        let parts =
            within.filter(|(_, area)| area.view.as_ref().is_some_and(|it| it.object == *first));
        Some(parts.map(|(start, area)| start..start + area.length).collect())
    }

    /// Tells the machine that the objects in `range` may have changed behind its back.
    pub fn note_outside_writes(&self, memory: &mut MemoryMut, range: Range<u32>) {
        for (start, area) in self.overlapping(range.clone()) {
            if let Some((mapping, offsets)) = area.in_mapping(start, &range) {
                memory.report_write(mapping.addresses(offsets));
            }
        }
    }
}

fn is_sealed(fd: i32) -> bool {
    const F_SEAL_SEAL: u32 = 1;
    host::fcntl(fd, F_GET_SEALS, 0).is_ok_and(|seals| seals & !F_SEAL_SEAL != 0)
}
