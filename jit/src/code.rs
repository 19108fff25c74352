//! Executable memory, and the calls into it. This is all that knows the host's system.

#![allow(unsafe_code)]

use std::io;
use std::ops::Range;
use std::ptr::with_exposed_provenance_mut;

use ::region::Protection;

use crate::baseline::point::MIRRORS;
use crate::shared::SharedMap;

/// How far beyond new code pages are made writable, for the code that follows it.
const WRITE_AHEAD: usize = 128 << 10;

/// Writes code. No page is ever both writable and executable, and changing that takes the host as
/// long as translating a few instructions does, so several pieces are written in one go.
#[derive(Default)]
pub struct Writer {
    /// The offsets that are writable now.
    open: Option<Range<usize>>,
}

impl Writer {
    /// Copies `bytes` to `offset` in the code. None of it may run until [`seal`](Self::seal).
    pub fn write(&mut self, shared: &mut SharedMap, offset: u32, bytes: &[u8]) -> io::Result<()> {
        let (start, end) = (offset as usize, offset as usize + bytes.len());
        assert!(end <= shared.capacity.code_bytes);
        if !self.open.as_ref().is_some_and(|open| open.start <= start && end <= open.end) {
            self.seal(shared)?;
            let open = start..(end + WRITE_AHEAD).min(shared.capacity.code_bytes);
            protect(shared, self.open.insert(open), Protection::READ_WRITE)?;
        }
        // SAFETY: the bytes lie in the mapping's part for code, of which nothing makes a reference,
        // and have been made writable. None of it runs while the mapping is mutably borrowed.
        unsafe { pointer(shared, start).copy_from_nonoverlapping(bytes.as_ptr(), bytes.len()) };
        Ok(())
    }

    /// Makes all the code executable again. After an error, none may run.
    pub fn seal(&mut self, shared: &mut SharedMap) -> io::Result<()> {
        let Some(open) = self.open.take() else { return Ok(()) };
        protect(shared, &open, Protection::READ_EXECUTE)?;
        #[cfg(target_arch = "aarch64")]
        {
            // SAFETY: the bytes are mapped and readable.
            unsafe { icache::clear_cache(pointer(shared, open.start).cast(), open.len()) }
                .and_then(|()| icache::pipeline_flush_mt())
                .map_err(io::Error::other)?;
        }
        Ok(())
    }
}

fn pointer(shared: &SharedMap, offset: usize) -> *mut u8 {
    with_exposed_provenance_mut(shared.address() + shared.capacity.code_offset() + offset)
}

fn protect(shared: &mut SharedMap, offsets: &Range<usize>, to: Protection) -> io::Result<()> {
    // SAFETY: the pages lie in the mapping's part for code, as in `write`.
    unsafe { ::region::protect(pointer(shared, offsets.start), offsets.len(), to) }
        .map_err(io::Error::other)
}

/// What the host's registers hold on the way into compiled code.
pub struct Registers {
    /// The address of shared memory.
    pub shared: usize,
    /// That plus the offset of the field of a link that baseline code is to use.
    pub links: usize,
    /// The page table for reads.
    pub pages: usize,
    /// The first is the guest's address, on the way into a region.
    pub mirrors: [u32; MIRRORS],
}

/// Calls code of either tier, on a host that has the baseline tier.
///
/// # Safety
///
/// `code` is a way into live code, as is every link in shared memory, and `registers` are what it
/// expects. The window limits are up to date with the memory that the code was made for, nothing
/// else uses that or the CPU meanwhile, and the addresses in the frame are valid.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub unsafe fn enter(code: usize, registers: Registers, fuel: &mut i64) -> u64 {
    let Registers { shared, links, pages, mirrors } = registers;
    let result;
    // SAFETY: compiled code returns with the stack as it was, and every register that it may change
    // is declared or saved here. The caller vouches for the rest.
    unsafe {
        std::arch::asm!(
            // Twice, to keep the stack aligned.
            "push rbx",
            "push rbx",
            "mov rbx, rcx",
            // Returns that no call is waiting for come here, and go on. Only an exit is odd.
            "2:",
            "call rax",
            "mov edi, ecx",
            "test cl, 1",
            "jz 2b",
            "pop rbx",
            "pop rbx",
            inout("rax") code => result,
            in("rcx") shared,
            in("edi") mirrors[0],
            in("esi") mirrors[1],
            in("r8d") mirrors[2],
            in("r9d") mirrors[3],
            in("r10d") mirrors[4],
            in("r11d") mirrors[5],
            inout("r12d") mirrors[6] => _,
            inout("r13") pages => _,
            inout("r14") links => _,
            inout("r15") *fuel,
            clobber_abi("sysv64"),
        );
    }
    result
}

/// Other hosts have no baseline tier.
///
/// # Safety
///
/// It is never called.
#[cfg(not(target_arch = "x86_64"))]
pub unsafe fn enter(_code: usize, registers: Registers, _fuel: &mut i64) -> u64 {
    let Registers { shared: _, links: _, pages: _, mirrors: _ } = registers;
    unreachable!("this host has no baseline tier")
}

/// Calls the region at `code` for the guest address `pc`, on any host.
///
/// # Safety
///
/// `trampoline` is the code of [`Compiler::trampoline`](crate::compiler::Compiler::trampoline),
/// there is no baseline code, and the rest is as for [`enter`].
#[inline]
pub unsafe fn enter_through(trampoline: usize, code: usize, pc: u32, fuel: &mut i64) -> u64 {
    type Trampoline = unsafe extern "C" fn(u32, usize, &mut i64) -> u64;
    let pointer = with_exposed_provenance_mut::<()>(trampoline);
    // SAFETY: the trampoline has this signature, and the caller vouches for the rest.
    unsafe { std::mem::transmute::<*mut (), Trampoline>(pointer)(pc, code, fuel) }
}
