//! The state frames of FSAVE and FRESTORE.
//!
//! Instructions never overlap here, so a coprocessor is never busy: its frame is null or idle. A
//! built-in FPU has others for exceptions, which `on_chip` fills in.

use super::{Chip, Extended, Fpu, status};

const VERSION: u32 = 0x1F;
/// The longs in an idle frame, with its header.
const IDLE_68881: usize = 7;
const IDLE_68882: usize = 15;
/// The flags of an idle bus interface unit with an exception pending.
const BIU_FLAGS: u32 = 0x540E_FFFF;
const NOTHING_PENDING: u32 = 1 << 27;

const fn header(version: u32, longs: usize) -> u32 {
    version << 24 | (4 * (longs as u32 - 1)) << 16
}

/// The 68040's.
const VERSION_68040: u32 = 0x41;
pub(super) const UNIMPLEMENTED_68040: usize = 13;
pub(super) const BUSY_68040: usize = 25;

/// The 68060's all have three longs, and their kind in the third byte.
const KIND_68060: u32 = 0xFF00;
pub(super) const IDLE_68060: u32 = 0x6000;
pub(super) const EXCEPTION_68060: u32 = 0xE000;

/// A state frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Frame {
    longs: [u32; BUSY_68040],
    len: usize,
}

impl Frame {
    /// `len` longs, of which all but the first are zero.
    pub(super) fn new(first: u32, len: usize) -> Frame {
        let mut longs = [0; BUSY_68040];
        longs[0] = first;
        Frame { longs, len }
    }

    pub(super) fn of_68040(len: usize) -> Frame {
        Frame::new(header(VERSION_68040, len), len)
    }

    /// The frame of `chip` that starts with `first`, with the rest still to be read. `None` is a
    /// format error.
    pub fn of(chip: Chip, first: u32) -> Option<Frame> {
        let among = |version, lengths: &[usize]| {
            lengths.iter().copied().find(|&len| header(version, len) == first & 0xFFFF_0000)
        };
        let len = match chip {
            Chip::M68060 => {
                [0, IDLE_68060, EXCEPTION_68060].contains(&(first & KIND_68060)).then_some(3)
            }
            _ if first >> 24 == 0 => Some(1),
            Chip::M68040 => among(VERSION_68040, &[1, UNIMPLEMENTED_68040, BUSY_68040]),
            Chip::M68881 | Chip::M68882 => among(VERSION, &[IDLE_68881, IDLE_68882]),
        };
        Some(Frame::new(first, len?))
    }

    /// The frame as it lies in memory.
    pub fn longs(&self) -> &[u32] {
        &self.longs[..self.len]
    }

    /// The longs after the first.
    pub fn body_mut(&mut self) -> &mut [u32] {
        &mut self.longs[1..self.len]
    }
}

impl Fpu {
    /// FSAVE. A pending exception moves into the frame.
    pub fn save(&mut self) -> Frame {
        let pending = self.take_pending().is_some();
        let len = if self.chip == Chip::M68882 { IDLE_68882 } else { IDLE_68881 };
        match (self.chip, self.used) {
            (Chip::M68060, used) => return Frame::new(if used { IDLE_68060 } else { 0 }, 3),
            (Chip::M68040, true) => return Frame::of_68040(1),
            (Chip::M68040, false) => return Frame::new(0, 1),
            (_, false) => return Frame::new(header(0, len), 1),
            (_, true) => {}
        }
        let flags = if pending { BIU_FLAGS } else { BIU_FLAGS | NOTHING_PENDING };
        let [head, high, low] = self.exceptional_operand.to_longs();
        let mut frame = Frame::new(header(VERSION, len), len);
        frame.longs[len - 5..len].copy_from_slice(&[head, high, low, 0, flags]);
        frame
    }

    /// FRESTORE. A null frame resets the FPU. Returns the frame that the next FSAVE is to write,
    /// if a built-in FPU is left with an exception.
    pub fn restore(&mut self, frame: &Frame) -> Option<Frame> {
        let kind = if self.chip == Chip::M68060 { KIND_68060 } else { 0xFF00_0000 };
        if frame.longs[0] & kind == 0 {
            *self = self.cleared();
            return None;
        }
        (self.used, self.pending) = (true, 0);
        if self.chip.is_built_in() {
            return self.restore_built_in(frame);
        }
        let &[head, high, low, _operand_register, flags] = frame.longs().last_chunk()?;
        // The frame says only that an exception is pending. FPSR and FPCR say which.
        let trap = status::trap(self.fpsr, self.fpcr).filter(|_| flags & NOTHING_PENDING == 0);
        self.pending = trap.map_or(0, |(_, vector)| vector);
        self.exceptional_operand = Extended::from_longs([head, high, low]);
        None
    }
}
