//! Windows: runs of plain memory that compiled code reaches with one comparison.
//!
//! A window's guest and host addresses are built into the code. So is its size, for as long as
//! that has never changed, and the code is dropped if the window shrinks. After that the size is
//! read from [`Limits`], so that it can follow a heap with no more compiling.

use std::ops::{Range, RangeInclusive};

use crate::memory::Intent;
use crate::shared::{Limits, WINDOWS};
use crate::view::View;

/// A window, as compiled code knows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Window {
    /// Which [`Limits`] are its own.
    pub slot: usize,
    /// Its first guest address, which is even.
    pub start: u32,
    /// The host address of that.
    pub host: usize,
    /// What it allows.
    pub intent: Intent,
    /// The size that the code may take for granted, unless it must read the limits.
    pub assumed_len: Option<u32>,
}

struct Tracked {
    window: Window,
    len: u32,
    /// The length that it had when other memory was first switched in.
    switched_len: u32,
}

impl Tracked {
    fn holds(&self, len: u32, first: u32, last: u32) -> bool {
        first >= self.window.start && last - self.window.start < len
    }
}

/// The windows in use.
#[derive(Default)]
pub struct Windows(Vec<Tracked>);

impl Windows {
    /// A window that holds `first..=last`, unless the memory there is scattered or banked.
    pub fn around(
        &mut self,
        view: View<'_>,
        limits: &mut [Limits; WINDOWS],
        (first, last): (u32, u32),
        intent: Intent,
    ) -> Option<Window> {
        if self.0.iter().any(|it| it.holds(it.switched_len, first, first)) {
            return None;
        }
        let open = self.0.iter().filter(|it| it.window.intent == intent);
        let widest =
            open.filter(|it| it.holds(it.len, first, last)).min_by_key(|it| it.window.start);
        if let Some(tracked) = widest {
            return Some(tracked.window);
        }

        let span = view.span(first, intent).filter(|span| last - span.start < span.len)?;
        let mut start = span.start.checked_next_multiple_of(2)?;
        if intent == Intent::Write
            && view.locate(span.start.wrapping_sub(2), 2, Intent::Read).is_some()
        {
            start = start.max(clear_of_code(span.start, first));
        }
        if start > first || self.0.len() == WINDOWS {
            return None;
        }
        let host = span.host + (start - span.start) as usize;
        let window = Window { slot: self.0.len(), start, host, intent, assumed_len: None };
        let mut tracked = Tracked { window, len: 0, switched_len: 0 };
        measure(&mut tracked, view, limits);
        tracked.window.assumed_len = Some(tracked.len);
        self.0.push(tracked);
        self.0.last().map(|tracked| tracked.window)
    }

    /// The present size of the window in `slot`.
    pub fn len(&self, slot: usize) -> u32 {
        self.0[slot].len
    }

    /// Whether a watch on the `host` bytes would cut a window short.
    pub fn are_cut_by(&self, host: &Range<usize>) -> bool {
        let mut writable = self.0.iter().filter(|it| it.window.intent == Intent::Write);
        // A watch is of whole words.
        writable
            .any(|it| host.start <= it.window.host + it.len as usize && it.window.host <= host.end)
    }

    /// Whether a window lies in `range` of a bus with these address bits, or could grow into it.
    #[inline]
    pub fn reach(&self, range: &RangeInclusive<u32>, mask: u32) -> bool {
        self.0.iter().any(|it| {
            let start = it.window.start & mask;
            start <= *range.end() && *range.start() <= start.saturating_add(it.len)
        })
    }

    /// Brings the limits up to date. This must follow every change to the map or its watches,
    /// before compiled code runs again. Returns whether a window has shrunk.
    pub fn refresh(&mut self, view: View<'_>, limits: &mut [Limits; WINDOWS]) -> bool {
        let mut shrunk = false;
        for tracked in &mut self.0 {
            let old = tracked.len;
            measure(tracked, view, limits);
            if tracked.len != old {
                tracked.window.assumed_len = None;
                shrunk |= tracked.len < old;
            }
        }
        shrunk
    }
}

/// Where to start a window for data at `first`, when code ends at `code_end`. More code may yet
/// be compiled in between, and would cut the window short.
fn clear_of_code(code_end: u32, first: u32) -> u32 {
    let gap = first - code_end;
    (if gap > 0x2_0000 { first - gap / 2 } else { first }) & !0xFF
}

fn measure(tracked: &mut Tracked, view: View<'_>, limits: &mut [Limits; WINDOWS]) {
    let Window { slot, start, host, intent, .. } = tracked.window;
    let len = match view.span(start, intent) {
        Some(span) if span.host + (start - span.start) as usize == host => {
            span.len - (start - span.start)
        }
        Some(_) => {
            tracked.switched_len = tracked.switched_len.max(tracked.len);
            0
        }
        None => 0,
    };
    if len != tracked.len {
        tracked.len = len;
        let Limits { any, even } = &mut limits[slot];
        for (beyond_first, (any, even)) in (0..).zip(any.iter_mut().zip(even)) {
            *any = len.saturating_sub(beyond_first);
            *even = any.div_ceil(2);
        }
    }
}
