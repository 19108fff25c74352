//! Moving operands over the bus.
//!
//! Plain memory takes the inlined path, a whole operand at a time. Everything else is split
//! into the cycles that the model's bus would run.

use super::Outcome;
use crate::bus::{Access, Bus, BusError, FunctionCode};
use crate::cpu::journal::{REMEMBERED, Replay};
use crate::cpu::{Cpu, SP, attention};
use crate::exception::{Exception, Fault};
use crate::instruction::Size::{self, Byte, Long, Word};

/// How something is moved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Transfer {
    /// In data space.
    Data,
    /// In data space. A 16-bit bus takes the low word of a long first.
    LowWordFirst,
    /// In data space, as part of a read-modify-write.
    Locked,
    /// An operand in program space.
    Program,
    /// A word of an instruction.
    Fetch,
    /// In this space, whatever the mode.
    Space(FunctionCode),
}

impl Cpu {
    #[inline(always)]
    pub(crate) fn read(&mut self, bus: &mut impl Bus, address: u32, size: Size) -> Outcome<u32> {
        self.read_as(bus, Transfer::Data, address, size)
    }

    /// Writes the low bits of `value`.
    #[inline(always)]
    pub(crate) fn write(
        &mut self,
        bus: &mut impl Bus,
        address: u32,
        size: Size,
        value: u32,
    ) -> Outcome {
        self.write_as(bus, Transfer::Data, address, size, value)
    }

    #[inline(always)]
    pub(crate) fn read_as(
        &mut self,
        bus: &mut impl Bus,
        transfer: Transfer,
        address: u32,
        size: Size,
    ) -> Outcome<u32> {
        if self.may_be_plain(transfer, address, size)
            && let Some(value) = bus.read_plain(address & self.traits.address_mask, size)
        {
            self.spend(self.timing.access(size));
            self.journal.record(value);
            return Ok(value);
        }
        self.move_operand(bus, transfer, address, size, None)
    }

    #[inline(always)]
    pub(crate) fn write_as(
        &mut self,
        bus: &mut impl Bus,
        transfer: Transfer,
        address: u32,
        size: Size,
        value: u32,
    ) -> Outcome {
        let value = value & size.mask();
        if self.may_be_plain(transfer, address, size)
            && bus.write_plain(address & self.traits.address_mask, size, value)
        {
            self.spend(self.timing.access(size));
            self.journal.record(value);
            return Ok(());
        }
        self.move_operand(bus, transfer, address, size, Some(value)).map(drop)
    }

    #[inline(always)]
    pub(super) fn push(&mut self, bus: &mut impl Bus, value: u32) -> Outcome {
        let address = self.registers[SP].wrapping_sub(4);
        self.set_undoably(SP, address);
        self.write(bus, address, Long, value)
    }

    #[inline(always)]
    pub(super) fn pop(&mut self, bus: &mut impl Bus, size: Size) -> Outcome<u32> {
        let address = self.registers[SP];
        let value = self.read(bus, address, size)?;
        self.set_undoably(SP, address.wrapping_add(size.bytes()));
        Ok(value)
    }

    /// Whether the next operand was moved before a bus error that has now been resumed.
    #[inline(always)]
    pub(super) fn is_already_moved(&self) -> bool {
        let next = self.journal.progress.operands;
        self.journal.replay.as_ref().is_some_and(|replay| next < replay.progress.operands)
    }

    /// Returns `value`, or in a resumed instruction the value that it had the first time.
    #[inline(always)]
    pub(super) fn remember(&mut self, value: u32) -> u32 {
        let value = self.remembered().unwrap_or(value);
        self.journal.record(value);
        value
    }

    #[inline(always)]
    fn remembered(&self) -> Option<u32> {
        let values = &self.journal.replay.as_ref()?.progress.values;
        let index = usize::from(self.journal.progress.operands);
        (self.is_already_moved() && index < REMEMBERED).then(|| values[index])
    }

    #[inline(always)]
    fn may_be_plain(&self, transfer: Transfer, address: u32, size: Size) -> bool {
        !matches!(transfer, Transfer::Space(_))
            && !self.is_misaligned(address, size)
            && self.attention & (attention::REPLAYING | attention::TRANSLATING) == 0
    }

    #[inline(always)]
    fn is_misaligned(&self, address: u32, size: Size) -> bool {
        address & u32::from(self.traits.aligned_data & (size != Byte)) != 0
    }

    #[inline(always)]
    fn is_one_cycle(&self, address: u32, size: Size) -> bool {
        size.bytes() <= self.traits.bus_bytes.into() && address & (size.bytes() - 1) == 0
    }

    /// Reads an operand, or writes `data`, where the inlined path cannot.
    #[cold]
    #[inline(never)]
    fn move_operand(
        &mut self,
        bus: &mut impl Bus,
        transfer: Transfer,
        address: u32,
        size: Size,
        data: Option<u32>,
    ) -> Outcome<u32> {
        if self.attention & (attention::REPLAYING | attention::TRANSLATING)
            == attention::TRANSLATING
            && let Some(physical) = self.cached_translation(transfer, address, size, data.is_some())
            && let Some(value) = match data {
                _ if matches!(transfer, Transfer::Space(_)) => None,
                Some(value) => bus.write_plain(physical, size, value).then_some(value),
                None => bus.read_plain(physical, size),
            }
        {
            self.journal.record(value);
            return Ok(value);
        }
        self.move_in_cycles(bus, transfer, address, size, data)
    }

    /// An instruction word in plain memory that the ATC has.
    #[inline(always)]
    pub(super) fn fetch_cached(&mut self, bus: &mut impl Bus, address: u32) -> Option<u16> {
        let physical = self.cached_translation(Transfer::Fetch, address, Word, false)?;
        if address & 1 == 0 { bus.fetch_plain(physical) } else { None }
    }

    /// Moves an operand cycle by cycle, leaving out what was done before a bus error.
    #[inline(always)]
    fn move_in_cycles(
        &mut self,
        bus: &mut impl Bus,
        transfer: Transfer,
        address: u32,
        size: Size,
        data: Option<u32>,
    ) -> Outcome<u32> {
        let mut operand = Operand::new(transfer, address, size, data);
        if self.is_one_cycle(address, size) && self.journal.replay.is_none() {
            self.run_cycle(bus, &mut operand, 0, size, false)?;
            self.journal.record(operand.value);
            return Ok(operand.value);
        }
        if self.is_already_moved()
            && let Some(value) = data.or(self.remembered())
        {
            self.journal.record(value);
            return Ok(value);
        }
        match self.journal.replay.map(|replay| replay.progress) {
            Some(progress) if transfer == Transfer::Locked => {
                // A handler that stands in for a read-modify-write does all of it.
                if let Some(input) = progress.supplied {
                    return Ok(input & size.mask());
                }
            }
            Some(progress) if progress.operands == self.journal.progress.operands => {
                operand.done = u32::from(progress.partial_bytes).min(size.bytes());
                operand.value = data.unwrap_or(progress.partial_value & size.mask());
                operand.supplied = progress.supplied;
            }
            _ => {}
        }
        let value = self.run_cycles(bus, operand)?;
        self.journal.record(value);
        Ok(value)
    }

    /// Fetches an instruction word that is not in plain memory.
    #[cold]
    #[inline(never)]
    pub(crate) fn fetch_slowly(&mut self, bus: &mut impl Bus, address: u32) -> Outcome<u16> {
        if self.is_translating()
            && let Some(word) = self.fetch_cached(bus, address)
        {
            return Ok(word);
        }
        let mut word = Operand::new(Transfer::Fetch, address, Word, None);
        match self.journal.replay {
            Some(Replay { fetched: Some((at, word)), .. }) if at == address => Ok(word),
            // Where a device holds the program, nearly every bus cycle is one of these.
            _ if self.is_one_cycle(address, Word) => {
                self.run_cycle(bus, &mut word, 0, Word, false).map(|()| word.value as u16)
            }
            _ => self.run_cycles(bus, word).map(|word| word as u16),
        }
    }

    #[inline(never)]
    fn run_cycles(&mut self, bus: &mut impl Bus, mut operand: Operand) -> Outcome<u32> {
        let Operand { transfer, address, size, .. } = operand;
        let odd =
            self.is_misaligned(address, size) || transfer == Transfer::Fetch && address & 1 != 0;
        let width = u32::from(self.traits.bus_bytes);
        let whole = operand.done == 0
            && !odd
            && (operand.next_cycle(width).1 == size
                || !self.is_translating() && bus.takes_whole(self.access(transfer, address, size)));
        if operand.write {
            self.check_both_pages(bus, transfer, address, size.bytes())?;
        }

        while operand.done < size.bytes() {
            let (offset, piece) = match (whole, odd) {
                (true, _) => (0, size),
                (_, true) => (operand.next_cycle(width).0, Word),
                _ => operand.next_cycle(width),
            };
            self.run_cycle(bus, &mut operand, offset, piece, odd)?;
        }
        Ok(operand.value)
    }

    /// Moves the `piece` at `offset` in the operand. If it is `odd`, that is an address error.
    #[inline(always)]
    fn run_cycle(
        &mut self,
        bus: &mut impl Bus,
        operand: &mut Operand,
        offset: u32,
        piece: Size,
        odd: bool,
    ) -> Outcome {
        let Operand { transfer, size, write, .. } = *operand;
        let address = operand.address.wrapping_add(offset);
        let mut access = self.access(transfer, address, piece);
        let mut refusal = None;
        if self.is_translating() && !odd && operand.supplied.is_none() {
            match self.translate(bus, transfer, address, write) {
                Ok(physical) => access.address = physical & self.traits.address_mask,
                Err(cause) => refusal = Some(cause),
            }
        }
        let shift = 8 * size.bytes().saturating_sub(offset + piece.bytes());
        let data = operand.value >> shift & piece.mask();
        let mut clock = self.cycles;
        let answer = match operand.supplied.take() {
            Some(input) => Ok(input),
            None if odd || refusal.is_some() => Err(BusError),
            None if write => bus.write(self, access, data, &mut clock).map(|()| 0),
            None => bus.read(self, access, &mut clock),
        };
        self.cycles = clock;
        self.spend(self.timing.access(piece));
        let Ok(input) = answer else {
            self.note_fault(operand, piece, data);
            self.journal.refusal = refusal;
            let Access { function_code, fetch, .. } = access;
            let fault = Fault { address, size: piece, function_code, write, fetch };
            let cause = if odd { Exception::AddressError } else { Exception::BusError };
            return self.abort(cause(fault));
        };
        if !write {
            operand.value |= (input & piece.mask()) << shift;
        }
        operand.done += piece.bytes();
        Ok(())
    }

    #[inline(always)]
    fn access(&self, transfer: Transfer, address: u32, size: Size) -> Access {
        let (fetch, locked) = (transfer == Transfer::Fetch, transfer == Transfer::Locked);
        let function_code = self.space_of(transfer);
        Access { address: address & self.traits.address_mask, size, function_code, locked, fetch }
    }

    /// From the 68040 on, an operand is data even if it is relative to the program counter.
    #[inline(always)]
    pub(super) fn space_of(&self, transfer: Transfer) -> FunctionCode {
        match transfer {
            Transfer::Space(code) => code,
            Transfer::Program => self.function_code(!self.traits.family.restarts()),
            _ => self.function_code(transfer == Transfer::Fetch),
        }
    }

    #[inline]
    fn note_fault(&mut self, operand: &Operand, piece: Size, data: u32) {
        let journal = &mut self.journal;
        let partial = operand.transfer != Transfer::Fetch;
        journal.progress.partial_bytes = if partial { operand.done as u8 } else { 0 };
        journal.progress.partial_value = if partial { operand.value } else { 0 };
        journal.progress.supplied = None;
        journal.fault_data = data;
        journal.fault_locked = operand.transfer == Transfer::Locked;
        journal.fault_ends_operand = operand.done + piece.bytes() == operand.size.bytes();
    }
}

/// An operand on its way over the bus.
#[derive(Clone, Copy)]
struct Operand {
    transfer: Transfer,
    address: u32,
    size: Size,
    write: bool,
    /// All that is to be written, or what has been read so far.
    value: u32,
    /// How many bytes have been moved.
    done: u32,
    /// What a bus error handler gave in place of the next cycle.
    supplied: Option<u32>,
}

impl Operand {
    #[inline]
    fn new(transfer: Transfer, address: u32, size: Size, data: Option<u32>) -> Operand {
        let (write, value) = (data.is_some(), data.unwrap_or(0));
        Operand { transfer, address, size, write, value, done: 0, supplied: None }
    }

    /// The offset and size of the next cycle on a bus of `width` bytes.
    #[inline]
    fn next_cycle(&self, width: u32) -> (u32, Size) {
        let reversed = self.transfer == Transfer::LowWordFirst && self.size == Long && width < 4;
        let offset = if reversed { self.done ^ 2 } else { self.done };
        let most = width.min(self.size.bytes() - self.done);
        let address = self.address.wrapping_add(offset);
        let fits = |size: &Size| size.bytes() <= most && address.is_multiple_of(size.bytes());
        (offset, [Long, Word].into_iter().find(fits).unwrap_or(Byte))
    }
}
