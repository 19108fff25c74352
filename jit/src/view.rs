//! Guest memory as an instruction addresses it, before the bus drops the upper bits.

use crate::memory::{GuestMemory, Intent, PAGE_BITS, Span};

/// A memory map behind an address mask.
#[derive(Clone, Copy)]
pub struct View<'a> {
    /// The map.
    pub memory: &'a dyn GuestMemory,
    /// The address bits that reach it.
    pub mask: u32,
}

impl View<'_> {
    /// The address bits below the first that the bus drops. A span ends where they wrap.
    #[inline]
    fn low_bits(&self) -> u32 {
        self.mask & !self.mask.wrapping_add(1)
    }

    /// The longest plain span around `address`, with the same upper bits as `address`.
    pub fn span(&self, address: u32, intent: Intent) -> Option<Span> {
        let on_bus = address & self.mask;
        let span = self.memory.span(on_bus, intent)?;
        let below = (on_bus - span.start).min(address & self.low_bits());
        let above = (span.len - 1 - (on_bus - span.start)).min(!address & self.low_bits());
        Some(Span {
            start: address - below,
            len: below + above + 1,
            host: span.host + (on_bus - below - span.start) as usize,
        })
    }

    /// The host address of `len` plain bytes.
    #[inline]
    pub fn locate(&self, address: u32, len: u32, intent: Intent) -> Option<usize> {
        if len - 1 > !address & self.low_bits() {
            return None;
        }
        self.memory.locate(address & self.mask, len, intent)
    }

    /// Whether the page tables lead to `address`.
    pub fn is_paged(&self, address: u32, intent: Intent) -> bool {
        self.locate(address >> PAGE_BITS << PAGE_BITS, 1 << PAGE_BITS, intent).is_some()
    }

    /// The word at `address`, if it is plain.
    pub fn word(&self, address: u32) -> Option<u16> {
        let mut bytes = [0; 2];
        self.read(address, &mut bytes).map(|()| u16::from_be_bytes(bytes))
    }

    /// The long at `address`, if it is plain.
    #[inline]
    pub fn long(&self, address: u32) -> Option<u32> {
        let mut bytes = [0; 4];
        self.read(address, &mut bytes).map(|()| u32::from_be_bytes(bytes))
    }
}
