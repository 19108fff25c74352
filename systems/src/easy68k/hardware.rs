//! The memory map, the clock and the interrupts.

use std::io;
use std::time::Duration;

use lift68k_interp::assemble::Restriction;
use lift68k_interp::model::Traits;
use lift68k_runtime::{
    Access, Acknowledge, BackingId, BusError, Context, Device, Machine, Mapping, Width,
};

use super::{BLANK, MEMORY_SIZE, Simulator, has_handler, outside_memory};
use crate::host::Terminal;
use crate::loader::image::{Image, LoadError};

/// The rate at which cycles become time. The real simulator runs as fast as its host allows.
const CYCLES_PER_MILLISECOND: u64 = 16_000;
/// A run that falls further behind than this, as at a prompt, does not race to catch up.
const GREATEST_LAG: Duration = Duration::from_millis(100);

pub fn top_of_memory(machine: &Machine) -> u32 {
    Traits::of(machine.model()).address_mask.min(MEMORY_SIZE - 1) + 1
}

pub fn load(machine: &mut Machine, program: &Image) -> io::Result<BackingId> {
    let top = top_of_memory(machine);
    if let Some(chunk) = program.chunks.iter().find(|chunk| chunk.end() > top.into()) {
        let (origin, memory) =
            (chunk.origin.clone(), format!("EASy68K's {} MiB of memory", top >> 20));
        return Err(outside_memory(LoadError::OutsideMemory {
            origin,
            address: chunk.address.max(top),
            memory,
        }));
    }
    let ram = machine.memory_mut().add_ram(0..top).map_err(io::Error::other)?;
    let guard = machine.add_device(SupervisorOnly(ram));
    let mut memory = machine.memory_mut();
    // A CPU with more address lines sees the same memory again, as programs for 24 bits expect.
    memory.map(.., Mapping::ram(ram).mirror(top)).map_err(io::Error::other)?;
    let bytes = memory.bytes_mut(ram, 0..top as usize);
    bytes.fill(BLANK);
    for chunk in &program.chunks {
        let (data, zeros) =
            bytes[chunk.address as usize..chunk.end() as usize].split_at_mut(chunk.data.len());
        data.copy_from_slice(&chunk.data);
        zeros.fill(0);
    }
    for (restriction, range) in
        program.restrictions.iter().filter(|(_, range)| *range.start() < top)
    {
        let range = *range.start()..=(*range.end()).min(top - 1);
        let mapping = match restriction {
            Restriction::Rom => Mapping::rom(ram),
            Restriction::Read => Mapping::rom(ram).faulting_writes(),
            Restriction::Protected => Mapping::device(guard, Width::Byte),
            Restriction::Invalid => {
                memory.unmap(range);
                continue;
            }
        };
        memory
            .map(range.clone(), mapping.offset(*range.start() as usize))
            .map_err(io::Error::other)?;
    }
    Ok(ram)
}

/// MEMORY PROTECTED
struct SupervisorOnly(BackingId);

fn supervisor_offset(access: Access) -> Result<usize, BusError> {
    if access.function_code() & 4 != 0 { Ok(access.offset() as usize) } else { Err(BusError) }
}

impl Device for SupervisorOnly {
    fn read(&mut self, access: Access, cx: &mut Context<'_, ()>) -> Result<u32, BusError> {
        Ok(cx.memory().bytes(self.0)[supervisor_offset(access)?].into())
    }

    fn write(
        &mut self,
        access: Access,
        value: u32,
        cx: &mut Context<'_, ()>,
    ) -> Result<(), BusError> {
        let offset = supervisor_offset(access)?;
        cx.memory_mut().bytes_mut(self.0, offset..offset + 1)[0] = value as u8;
        Ok(())
    }
}

/// Holds each request until the CPU takes it.
pub struct Interrupts;

impl Device for Interrupts {
    fn read(&mut self, _: Access, _: &mut Context<'_, ()>) -> Result<u32, BusError> {
        Err(BusError)
    }

    fn write(&mut self, _: Access, _: u32, _: &mut Context<'_, ()>) -> Result<(), BusError> {
        Err(BusError)
    }

    fn acknowledge(&mut self, level: u8, cx: &mut Context<'_, ()>) -> Acknowledge {
        cx.set_interrupt(level, false);
        Acknowledge::Autovector
    }
}

#[derive(Clone, Copy)]
struct Timer {
    period: Duration,
    due: Duration,
}

/// The program's time. For someone who watches it is the host's. Otherwise it is counted from the
/// cycles and the delays, so that a run takes no longer than it must and is the same every time.
pub struct Clock {
    /// The host's time at the start, if someone watches.
    start: Option<Duration>,
    local_start: Duration,
    /// The delays that were not waited for.
    skipped: Duration,
    /// A cycle and the time at which it was due, if the run keeps to its rate.
    pace: Option<(u64, Duration)>,
    /// By level, from 1.
    timers: [Option<Timer>; 7],
}

fn duration_of(cycles: u64) -> Duration {
    let nanoseconds = cycles % CYCLES_PER_MILLISECOND * 1_000_000 / CYCLES_PER_MILLISECOND;
    Duration::from_millis(cycles / CYCLES_PER_MILLISECOND) + Duration::from_nanos(nanoseconds)
}

impl Clock {
    pub fn new(terminal: &Terminal, is_paced: bool) -> Clock {
        Clock {
            start: (is_paced || terminal.is_screen()).then(|| terminal.now()),
            local_start: terminal.local_time(),
            skipped: Duration::ZERO,
            pace: is_paced.then_some((0, Duration::ZERO)),
            timers: [None; 7],
        }
    }

    pub fn is_watched(&self) -> bool {
        self.start.is_some()
    }

    pub fn skip(&mut self, time: Duration) {
        self.skipped = self.skipped.saturating_add(time);
    }

    pub fn timer_levels(&self) -> impl Iterator<Item = u8> {
        (1..).zip(self.timers).filter_map(|(level, timer)| timer.map(|_| level))
    }
}

impl Simulator {
    pub(super) fn elapsed(&self) -> Duration {
        match self.clock.start {
            Some(start) => self.terminal.now().saturating_sub(start),
            None => duration_of(self.machine.cycles()).saturating_add(self.clock.skipped),
        }
    }

    /// Task 8
    pub(super) fn hundredths_since_midnight(&self) -> u32 {
        (self.clock.local_start.saturating_add(self.elapsed()).as_millis() / 10 % 8_640_000) as u32
    }

    /// Bit 7 of `choice` turns on the level in its other bits, and 0 turns them all off.
    pub(super) fn set_timer(&mut self, choice: u8, milliseconds: u32) {
        let period = Duration::from_millis(milliseconds.max(1).into());
        let timer = (choice & 0x80 != 0)
            .then(|| Timer { period, due: self.elapsed().saturating_add(period) });
        match usize::from(choice & 0x7F) {
            0 => self.clock.timers = [None; 7],
            level @ 1..=7 => self.clock.timers[level - 1] = timer,
            _ => {}
        }
    }

    /// Requests the interrupts that are due, and gives the cycles until the next is.
    pub(super) fn fire_timers(&mut self) -> u64 {
        let mut cycles = u64::MAX;
        for level in 1..=7 {
            let Some(Timer { period, mut due }) = self.clock.timers[level - 1] else { continue };
            let now = self.elapsed();
            if due <= now {
                self.request_interrupt(level as u8);
                due = Some(due.saturating_add(period))
                    .filter(|&next| next > now)
                    .unwrap_or(now.saturating_add(period));
                self.clock.timers[level - 1] = Some(Timer { period, due });
            }
            let left =
                ((due - now).as_nanos() * u128::from(CYCLES_PER_MILLISECOND)).div_ceil(1_000_000);
            cycles = cycles.min(left.max(1) as u64);
        }
        cycles
    }

    /// Level 0 is none.
    pub(super) fn request_interrupt(&mut self, level: u8) {
        if (1..=7).contains(&level) && has_handler(&self.machine, 24 + level) {
            self.machine.with_device(self.interrupts, |_: &mut Interrupts, cx| {
                cx.set_interrupt(level, true)
            });
        }
    }

    pub(super) fn keep_pace(&mut self) {
        let Some((cycle, time)) = self.clock.pace else { return };
        let (due, now) = (time + duration_of(self.machine.cycles() - cycle), self.elapsed());
        if now > due + GREATEST_LAG {
            self.restart_pace();
        }
        self.terminal.sleep(due.saturating_sub(now));
    }

    pub(super) fn restart_pace(&mut self) {
        self.clock.pace = self.clock.pace.map(|_| (self.machine.cycles(), self.elapsed()));
    }
}
