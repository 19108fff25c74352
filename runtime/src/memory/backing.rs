//! The host memory that holds a guest's bytes.

#![allow(unsafe_code)]

use std::any::Any;
use std::io;
use std::ops::Range;
use std::ptr::NonNull;

use memmap2::{MmapOptions, MmapRaw};

/// Names a block of bytes that a machine owns, and that [`Mapping`](super::Mapping)s put on its
/// bus.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BackingId(pub(crate) u32);

/// Bytes that stay at one exposed host address until they are dropped.
///
/// Backings may overlap, and the page tables point into them, so slices of them are handed out
/// only by [`Memory`](super::Memory), for as long as it is borrowed.
pub(crate) struct Backing {
    host: Range<usize>,
    owner: Owner,
}

enum Owner {
    /// A private anonymous mapping, whose pages cost nothing until they are touched.
    Lazy(#[cfg_attr(not(target_os = "linux"), allow(dead_code))] MmapRaw),
    /// Memory that others may change at any time, so that no slice of it may exist.
    Shared {
        writable: bool,
        _keeper: Box<dyn Any + Send + Sync>,
    },
    Caller {
        writable: bool,
    },
}

impl Backing {
    /// `len` zeros.
    pub(crate) fn zeroed(len: usize) -> io::Result<Backing> {
        let map = MmapRaw::from(MmapOptions::new().len(len).no_reserve_swap().map_anon()?);
        Ok(Backing { host: host_range(map.as_mut_ptr(), len), owner: Owner::Lazy(map) })
    }

    /// # Safety
    ///
    /// As for [`MemoryMut::borrow_buffer`](super::MemoryMut::borrow_buffer).
    unsafe fn borrowed(bytes: NonNull<[u8]>, writable: bool) -> Backing {
        Backing {
            host: host_range(bytes.as_ptr().cast(), bytes.len()),
            owner: Owner::Caller { writable },
        }
    }

    pub(super) fn is_read_only(&self) -> bool {
        matches!(
            self.owner,
            Owner::Caller { writable: false } | Owner::Shared { writable: false, .. }
        )
    }

    pub(super) fn is_shared(&self) -> bool {
        matches!(self.owner, Owner::Shared { .. })
    }

    /// The host addresses of all the bytes.
    pub(crate) fn host(&self) -> Range<usize> {
        self.host.clone()
    }

    /// Gives whole pages of `offsets` back to the host, so that they read as zeros. Returns the
    /// offsets that it dealt with, if any.
    #[cfg(target_os = "linux")]
    pub(super) fn discard(&mut self, offsets: Range<usize>) -> Option<Range<usize>> {
        /// A multiple of every page size that the architecture has.
        const HOST_PAGE: usize = if cfg!(target_arch = "x86_64") { 1 << 12 } else { 1 << 18 };

        let Owner::Lazy(map) = &self.owner else { return None };
        let end = offsets.end.min(map.len());
        let pages = offsets.start.next_multiple_of(HOST_PAGE)..end - end % HOST_PAGE;
        if pages.is_empty() {
            return None;
        }
        let advice = memmap2::UncheckedAdvice::DontNeed;
        // SAFETY: The pages lie within a private anonymous mapping, where this advice is a write of
        // zeros, and no slice of them is live while the backing is mutably borrowed.
        unsafe { map.unchecked_advise_range(advice, pages.start, pages.len()) }.ok()?;
        Some(pages)
    }

    /// Other hosts do not promise that discarded pages read as zeros.
    #[cfg(not(target_os = "linux"))]
    pub(super) fn discard(&mut self, _offsets: Range<usize>) -> Option<Range<usize>> {
        None
    }
}

fn host_range(start: *mut u8, len: usize) -> Range<usize> {
    let start = start.expose_provenance();
    start..start + len
}

impl super::MemoryMut<'_> {
    /// Makes a backing of the caller's own buffer.
    ///
    /// # Safety
    ///
    /// The buffer must stay valid, from any thread that the machine is sent to, until the backing
    /// is released or the machine is dropped. The caller may use it only while the machine is idle
    /// or is calling out, and must [report](Self::report_write) its own writes.
    pub unsafe fn borrow_buffer(&mut self, bytes: NonNull<[u8]>, writable: bool) -> BackingId {
        // SAFETY: The caller's promise is the same.
        self.add_backing(unsafe { Backing::borrowed(bytes, writable) })
    }

    /// Makes a backing of memory that something else may change at any time, such as a mapping
    /// of a file. `keeper` is dropped when the backing is released.
    ///
    /// The guest reaches it at full speed. The host can only copy to and from it: there is no
    /// slice of it, and no snapshot. [Report](Self::report_write) outside writes to code in it.
    ///
    /// # Safety
    ///
    /// Until `keeper` is dropped, whichever of the bytes are mapped must be valid to read and, if
    /// `writable`, to write. Nothing else in this process may use them while the machine does.
    pub unsafe fn adopt(
        &mut self,
        bytes: NonNull<[u8]>,
        writable: bool,
        keeper: impl Any + Send + Sync,
    ) -> BackingId {
        let host = host_range(bytes.as_ptr().cast(), bytes.len());
        let owner = Owner::Shared { writable, _keeper: Box::new(keeper) };
        self.add_backing(Backing { host, owner })
    }

    /// Says that these host addresses of a borrowed or adopted backing have been written from
    /// outside, so that code compiled from them is dropped.
    pub fn report_write(&mut self, host: Range<usize>) {
        self.0.written(host);
    }
}
