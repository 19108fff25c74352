//! How the command ends when the fault is its own, or the host's.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::fmt::Display;
use std::io::Write;

/// The exit status for an error of our own, as against the guest's.
pub const OWN_ERROR: u8 = 125;

/// Prints an error. It may quote a guest's file, so nothing in it is left for a terminal to obey.
pub fn say(error: impl Display) {
    let text = error.to_string().replace(|it: char| it.is_control() && it != '\n', "?");
    _ = writeln!(std::io::stderr(), "lift68k: {text}");
}

/// The host's allocator, but a refusal is reported as an error where Rust would abort.
struct Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

#[inline]
fn checked(block: *mut u8) -> *mut u8 {
    if block.is_null() { out_of_memory() } else { block }
}

/// This allocates nothing and takes no lock, so any thread can call it.
#[cold]
fn out_of_memory() -> ! {
    let message = b"lift68k: the host has not enough memory or address space: see `ulimit -v`\n";
    // SAFETY: the first call reads only the message, and the second takes no pointer.
    unsafe {
        libc::write(2, message.as_ptr().cast(), message.len() as _);
        libc::_exit(OWN_ERROR.into())
    }
}

// SAFETY: every call is passed on as it is, and none unwinds.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise is the same.
        checked(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise is the same.
        checked(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller's promise is the same.
        checked(unsafe { System.realloc(block, layout, size) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise is the same.
        unsafe { System.dealloc(block, layout) }
    }
}
