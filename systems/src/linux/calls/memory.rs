//! The break, and `mmap` with its relatives.

use std::ops::Range;
use std::sync::Arc;

use lift68k_runtime::Register;

use crate::linux::Process;
use crate::linux::abi::*;
use crate::linux::host::{self, Flush, HostResult, Mapping};
use crate::linux::space::{
    AddressSpace, Area, FileView, ObjectView, Placement, map_roomily, page_up,
};

/// A private mapping of a file is a copy up to this size, so that it can lie beside the
/// anonymous memory that follows it. A larger one is mapped by the host, and read on demand.
const COPY_LIMIT: u32 = 8 << 20;

const ALL_RIGHTS: u32 = PROT_READ | PROT_WRITE | PROT_EXEC;

/// The flags that `MAP_SHARED_VALIDATE` lets pass.
const KNOWN_FLAGS: u32 = 0x7_F933;

impl Process {
    /// The pages of a range that must start on one.
    fn aligned_pages(
        &self,
        address: u32,
        length: u32,
        off_bus: Errno,
    ) -> Result<Range<u32>, Errno> {
        if !address.is_multiple_of(PAGE_SIZE) {
            return Err(EINVAL);
        }
        self.space.pages(address, length).ok_or(off_bus)
    }

    /// The pages that hold a range, if they are all mapped.
    fn pages_in_use(&self, address: u32, length: u32) -> Option<Range<u32>> {
        self.space.pages(address, length).filter(|pages| self.space.is_mapped(pages.clone()))
    }

    fn mapped_pages(&self, address: u32, length: u32) -> Result<Range<u32>, Errno> {
        self.aligned_pages(address, length, ENOMEM)?;
        self.pages_in_use(address, length).ok_or(ENOMEM)
    }

    /// Repeats a search for room, for as long as the stack can give some up.
    fn make_room<T>(
        &mut self,
        search: impl Fn(&mut AddressSpace) -> Option<T>,
    ) -> Result<T, Errno> {
        let stack_pointer = self.machine.register(Register::A7);
        let stack = self.space.stack.clone();
        loop {
            if let Some(found) = search(&mut self.space) {
                return Ok(found);
            }
            let mut memory = self.machine.memory_mut();
            if !self.space.shrink_stack(&mut memory, stack_pointer) {
                return self.space.regrow_stack(&mut memory, stack.start).and(Err(ENOMEM));
            }
        }
    }

    /// Returns the new break, or the old one if it cannot move.
    pub(super) fn brk(&mut self, address: u32) -> HostResult {
        if address >= self.space.heap.start && self.move_break(address).is_ok() {
            self.space.heap.end = address;
        }
        Ok(self.space.heap.end)
    }

    fn move_break(&mut self, address: u32) -> Result<(), Errno> {
        let Range { start, end } = self.space.heap;
        let old = self.space.pages(start, end - start).ok_or(ENOMEM)?.end;
        let new = self.space.pages(start, address - start).ok_or(ENOMEM)?.end;
        if new <= old {
            self.space.remove(&mut self.machine.memory_mut(), new..old);
            return Ok(());
        }
        self.make_room(|space| space.has_room_at(old..new).then_some(()))?;
        let area = Area::anonymous(new - old, PROT_READ | PROT_WRITE);
        self.space.insert(&mut self.machine.memory_mut(), old, area)
    }

    pub(super) fn old_mmap(&mut self, arguments: u32) -> HostResult {
        let [address, length, protection, flags, fd, offset] = self.get::<[u32; 6]>(arguments)?;
        if !offset.is_multiple_of(PAGE_SIZE) {
            return Err(EINVAL);
        }
        self.mmap(address, length, protection, flags, fd as i32, offset.into())
    }

    pub(super) fn mmap(
        &mut self,
        address: u32,
        length: u32,
        protection: u32,
        flags: u32,
        fd: i32,
        offset: u64,
    ) -> HostResult {
        let fd = (flags & MAP_ANONYMOUS == 0).then(|| self.descriptors.check(fd)).transpose()?;
        let shared = match flags & MAP_TYPE {
            _ if length == 0 => return Err(EINVAL),
            MAP_PRIVATE => false,
            MAP_SHARED => true,
            MAP_SHARED_VALIDATE if fd.is_some() && flags & !KNOWN_FLAGS != 0 => {
                return Err(EOPNOTSUPP);
            }
            MAP_SHARED_VALIDATE if fd.is_some() => true,
            _ => return Err(EINVAL),
        };
        let mut area = Area::anonymous(page_up(length).ok_or(ENOMEM)?, protection & ALL_RIGHTS);
        let is_data = fd.is_none()
            && !shared
            && area.protection == PROT_READ | PROT_WRITE
            && flags & MAP_STACK == 0;
        let placement = if is_data { Placement::Data } else { Placement::Other };
        let address = self.place(address, area.length, flags, placement)?;
        let start = self.space.on_bus(address);

        let mut copied = None;
        if let Some(fd) = fd {
            self.attach_file(&mut area, fd, offset, shared)?;
            copied = area.view.is_none().then_some(fd);
        } else if shared {
            let mapping = Mapping::new(None, area.length as usize, true, true)?;
            area.view = Some(ObjectView::whole(&mut self.machine.memory_mut(), mapping));
        }
        let (pages, mut memory) = (start..start + area.length, self.machine.memory_mut());
        self.space.insert(&mut memory, start, area)?;
        if let Some(fd) = copied {
            let filled = self.space.fill_from_file(&mut memory, pages.clone(), fd, offset);
            filled.inspect_err(|_| self.space.remove(&mut memory, pages))?;
        }
        Ok(address)
    }

    /// Chooses the address of a mapping.
    pub(super) fn place(
        &mut self,
        address: u32,
        length: u32,
        flags: u32,
        placement: Placement,
    ) -> HostResult {
        if flags & (MAP_FIXED | MAP_FIXED_NOREPLACE) != 0 {
            let pages = self.aligned_pages(address, length, ENOMEM)?;
            let must_be_free = flags & MAP_FIXED_NOREPLACE != 0;
            return if must_be_free && !self.space.is_free(pages) {
                Err(EEXIST)
            } else {
                Ok(address)
            };
        }
        let hint = self.aligned_pages(address, length, ENOMEM).ok();
        match hint.filter(|pages| pages.start == address && self.space.has_room_at(pages.clone())) {
            Some(_) => Ok(address),
            None => self.make_room(|space| space.find_room(length, placement)),
        }
    }

    /// Makes an area show a file. If it gets no object, it is to be filled with a copy.
    fn attach_file(
        &mut self,
        area: &mut Area,
        fd: i32,
        offset: u64,
        shared: bool,
    ) -> Result<(), Errno> {
        let flags = host::fcntl(fd, F_GETFL, 0)?;
        let (access, writes) = (flags & O_ACCMODE, area.protection & PROT_WRITE != 0);
        let may_write = !shared || access == O_RDWR;
        if flags & O_PATH != 0 {
            return Err(EBADF);
        } else if access == O_WRONLY || writes && !may_write {
            return Err(EACCES);
        }
        let (status, length) = (host::fstat(fd)?, area.length);
        let path = self.descriptors.path(fd)?;
        let file = area.file.insert(FileView { path, offset, original: None });
        // A copy cannot raise SIGBUS, so it must not have a whole page beyond the file's end.
        let has_all = offset + u64::from(length - PAGE_SIZE) < status.st_size as u64;
        let is_code = area.protection & PROT_EXEC != 0;
        let is_regular = status.st_mode & S_IFMT == S_IFREG;
        if is_regular && !shared && length <= COPY_LIMIT && (has_all || is_code) {
            let original = map_roomily((fd, offset), length as usize, false, false).ok();
            file.original = original.map(|mapping| (Arc::new(mapping), offset));
            return Ok(());
        }
        let mut memory = self.machine.memory_mut();
        let mut view = |writable| {
            self.space.view_file(&mut memory, (fd, offset), &status, length, shared, writable)
        };
        // A sealed or append-only file can be mapped only to be read.
        area.view =
            Some(view(may_write).or_else(|error| if writes { Err(error) } else { view(false) })?);
        Ok(())
    }

    pub(super) fn munmap(&mut self, address: u32, length: u32) -> HostResult {
        let pages = self.aligned_pages(address, length, EINVAL)?;
        if pages.is_empty() {
            return Err(EINVAL);
        }
        self.space.remove(&mut self.machine.memory_mut(), pages);
        Ok(0)
    }

    pub(super) fn mprotect(&mut self, address: u32, length: u32, protection: u32) -> HostResult {
        if protection & !(ALL_RIGHTS | PROT_SEM | PROT_GROWSDOWN) != 0 {
            return Err(EINVAL);
        }
        let pages = self.aligned_pages(address, length, ENOMEM)?;
        self.space
            .protect(&mut self.machine.memory_mut(), pages, protection & ALL_RIGHTS)
            .map(|()| 0)
    }

    pub(super) fn mremap(
        &mut self,
        address: u32,
        old: u32,
        new: u32,
        flags: u32,
        target: u32,
    ) -> HostResult {
        let (may_move, must_move) = (flags & MREMAP_MAYMOVE != 0, flags & MREMAP_FIXED != 0);
        let pages = self.aligned_pages(address, old, EFAULT)?;
        let (old, new) = (pages.len() as u32, page_up(new).ok_or(ENOMEM)?);
        if old == 0
            || new == 0
            || flags & !(MREMAP_MAYMOVE | MREMAP_FIXED) != 0
            || must_move && !may_move
        {
            return Err(EINVAL);
        }
        let kept = pages.start..pages.start + old.min(new);
        let (start, area) = self.space.area_at(kept.start).ok_or(EFAULT)?;
        if start + area.length < kept.end {
            return Err(EFAULT);
        }
        let placement = if area.is_anonymous() { Placement::Data } else { Placement::Other };
        let growth = (new > old).then(|| self.space.continuation(kept.end, new - old));
        let growth = growth.transpose()?;

        let has_room = |grown: Range<u32>| self.space.has_room_at(kept.end..grown.end);
        let destination = if must_move {
            let moved = self.aligned_pages(target, new, EINVAL)?;
            if moved.start < pages.end && pages.start < moved.end {
                return Err(EINVAL);
            }
            target
        } else if new <= old || self.space.pages(address, new).is_some_and(has_room) {
            address
        } else if may_move {
            self.make_room(|space| space.find_room(new, placement))?
        } else {
            return Err(ENOMEM);
        };

        let (start, mut memory) = (self.space.on_bus(destination), self.machine.memory_mut());
        if let Some(area) = growth {
            let is_copy = area.file.is_some() && area.view.is_none();
            self.space.insert(&mut memory, start + old, area)?;
            if is_copy {
                self.space.discard(&mut memory, start + old..start + new)?;
            }
        }
        self.space.remove(&mut memory, kept.end..pages.end);
        if destination != address {
            self.space.relocate(&mut memory, kept, start)?;
        }
        Ok(destination)
    }

    pub(super) fn madvise(&mut self, address: u32, length: u32, advice: u32) -> HostResult {
        let is_hint = matches!(advice, MADV_NORMAL..=MADV_WILLNEED | MADV_DONTDUMP | MADV_DODUMP)
            || matches!(
                advice,
                MADV_COLD | MADV_PAGEOUT | MADV_POPULATE_READ | MADV_POPULATE_WRITE
            );
        let is_order =
            matches!(advice, MADV_DONTNEED | MADV_DONTNEED_LOCKED | MADV_FREE..=MADV_DOFORK)
                || matches!(advice, MADV_WIPEONFORK | MADV_KEEPONFORK);
        if !is_hint && !is_order {
            return Err(EINVAL);
        }
        let pages = self.aligned_pages(address, length, EINVAL)?;
        let all = |test: fn(&Area) -> bool| {
            self.space.overlapping(pages.clone()).all(|(_, area)| test(area))
        };
        let (is_anonymous, is_shared) = (all(Area::is_anonymous), all(Area::is_shared));
        let (space, memory, range) =
            (&mut self.space, &mut self.machine.memory_mut(), pages.clone());
        match advice {
            MADV_FREE | MADV_WIPEONFORK if !is_anonymous => return Err(EINVAL),
            MADV_DONTNEED | MADV_DONTNEED_LOCKED => space.discard(memory, range)?,
            MADV_WIPEONFORK | MADV_KEEPONFORK => {
                space.change(memory, range, |area| {
                    area.inheritance.is_wiped = advice == MADV_WIPEONFORK
                })?;
            }
            MADV_DONTFORK | MADV_DOFORK => {
                space.change(memory, range, |area| {
                    area.inheritance.is_dropped = advice == MADV_DONTFORK
                })?;
            }
            MADV_REMOVE if !is_shared => return Err(if is_anonymous { EINVAL } else { EACCES }),
            MADV_REMOVE => {
                space.note_outside_writes(memory, range.clone());
                self.flush_shared(range, Flush::Punch)?;
            }
            _ => {}
        }
        // The kernel too deals with whatever is mapped before it reports a hole.
        if self.space.is_mapped(pages) { Ok(0) } else { Err(ENOMEM) }
    }

    fn flush_shared(&self, pages: Range<u32>, how: Flush) -> Result<(), Errno> {
        let shared = self.space.overlapping(pages.clone()).filter(|(_, area)| area.is_shared());
        let mut parts = shared.filter_map(|(start, area)| area.in_mapping(start, &pages));
        parts.try_for_each(|(mapping, offsets)| mapping.flush(offsets, how).map(drop))
    }

    pub(super) fn msync(&mut self, address: u32, length: u32, flags: u32) -> HostResult {
        if !matches!(flags & !MS_INVALIDATE, 0 | MS_ASYNC | MS_SYNC) {
            return Err(EINVAL);
        }
        let pages = self.mapped_pages(address, length)?;
        if flags & MS_SYNC != 0 {
            self.flush_shared(pages, Flush::Store)?;
        }
        Ok(0)
    }

    /// Every page counts as resident.
    pub(super) fn mincore(&mut self, address: u32, length: u32, vector: u32) -> HostResult {
        let pages = self.mapped_pages(address, length)?;
        self.put_bytes(vector, &vec![1; pages.len() / PAGE_SIZE as usize]).map(|()| 0)
    }

    /// Checks the range, and locks nothing.
    pub(super) fn lock_memory(&mut self, address: u32, length: u32) -> HostResult {
        self.pages_in_use(address, length).map(|_| 0).ok_or(ENOMEM)
    }

    /// The machine notices stores to code by itself, unless they come through another mapping
    /// of the same file or from another process.
    pub(super) fn cacheflush(
        &mut self,
        address: u32,
        scope: u32,
        cache: u32,
        length: u32,
    ) -> HostResult {
        const WHOLE_CACHE: u32 = 3;
        let pages = match (scope, cache) {
            (WHOLE_CACHE, 0..=3) => 0..u32::MAX,
            (1 | 2, 0..=3) => self.pages_in_use(address, length).ok_or(EINVAL)?,
            _ => return Err(EINVAL),
        };
        self.space.note_outside_writes(&mut self.machine.memory_mut(), pages);
        Ok(0)
    }
}
