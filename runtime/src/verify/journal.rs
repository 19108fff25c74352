//! Stores that can be undone, and a bus that keeps a journal of them.

#![allow(unsafe_code)]

use std::ptr::with_exposed_provenance_mut;

use lift68k_interp::bus::{Access, Bus, BusError};
use lift68k_interp::cpu::Cpu;
use lift68k_interp::instruction::Size;
use lift68k_jit::Jit;
use lift68k_jit::memory::{GuestMemory, Intent};

use crate::memory::{self, Memory, Route};

/// The host address of each byte that was stored, with what it held before, oldest first.
///
/// The addresses come only from compiled code and from the map. A journal is emptied before the
/// guest or the host can change the map, so they are all in live backings.
#[derive(Default)]
pub struct Journal(Vec<(usize, u8)>);

impl Journal {
    /// Replaces the entries with the stores of `jit`'s last activation.
    pub fn take_from(&mut self, jit: &mut Jit) {
        self.0.clear();
        std::mem::swap(&mut self.0, jit.journal());
    }

    /// Each byte's address, what it held before, and what it holds now.
    pub fn entries(&self, _held: &Memory) -> impl Iterator<Item = (usize, u8, u8)> {
        // SAFETY: the byte is in a live backing, which nothing writes while the map is borrowed.
        let now = |host| unsafe { with_exposed_provenance_mut::<u8>(host).read() };
        self.0.iter().map(move |&(host, old)| (host, old, now(host)))
    }

    /// Puts the old bytes back, and keeps the entries.
    pub fn undo(&self, _held: &mut Memory) {
        for &(host, old) in self.0.iter().rev() {
            // SAFETY: the byte is in a live backing, and we hold the only borrow of the map.
            unsafe { with_exposed_provenance_mut::<u8>(host).write(old) };
        }
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }
}

/// Memory with nothing else on the bus. An access that compiled code should have left to the
/// machine is a bus error, so no device is ever called twice.
pub struct PlainBus<'a> {
    pub memory: &'a mut Memory,
    pub journal: &'a mut Journal,
}

impl Bus for PlainBus<'_> {
    #[inline]
    fn read_plain(&mut self, address: u32, size: Size) -> Option<u32> {
        self.memory.read_paged(address, size.into())
    }

    #[inline]
    fn fetch_plain(&mut self, address: u32) -> Option<u16> {
        let word = self.read_plain(address, Size::Word).map(|word| word as u16);
        word.or_else(|| self.memory.read_u16(address).ok())
    }

    fn read(&mut self, _: &Cpu, access: Access, _clock: &mut u64) -> Result<u32, BusError> {
        (access.address..=u32::MAX).take(access.size.bytes() as usize).try_fold(
            0,
            |value, address| {
                self.memory.locate(address, 1, Intent::Read).ok_or(BusError)?;
                Ok(value << 8 | u32::from(self.memory.read_u8(address).map_err(|_| BusError)?))
            },
        )
    }

    fn write(&mut self, _: &Cpu, access: Access, value: u32, _: &mut u64) -> Result<(), BusError> {
        let bytes = &value.to_be_bytes()[4 - access.size.bytes() as usize..];
        for (address, &byte) in (access.address..=u32::MAX).zip(bytes) {
            let host = self.memory.locate(address, 1, Intent::Write).ok_or(BusError)?;
            let route = self.memory.route(address, crate::Width::Byte, memory::Intent::Write);
            let Route::Memory(operand) = route else { return Err(BusError) };
            self.journal.0.push((host, operand.load() as u8));
            self.memory.store(operand, byte.into());
        }
        Ok(())
    }
}
