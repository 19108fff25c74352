//! The MC68230 parallel interface and timer: its registers, pins and interrupts.

mod ports;
mod timer;

use lift68k_runtime::{Access, Acknowledge, BusError, Context, Device, InvalidState};
use serde::{Deserialize, Serialize};

use super::{Clock, checked_level, restore_state, save_state};
use ports::{A, B, Ports};
use timer::{Output, Timer};

/// What both vector registers hold after a reset.
const UNINITIALISED_VECTOR: u8 = 0x0F;

// The registers, by their offsets.
const PGCR: u32 = 0x01;
const PSRR: u32 = 0x03;
const PADDR: u32 = 0x05;
const PBDDR: u32 = 0x07;
const PCDDR: u32 = 0x09;
const PIVR: u32 = 0x0B;
const PACR: u32 = 0x0D;
const PBCR: u32 = 0x0F;
const PADR: u32 = 0x11;
const PBDR: u32 = 0x13;
const PAAR: u32 = 0x15;
const PBAR: u32 = 0x17;
const PCDR: u32 = 0x19;
const PSR: u32 = 0x1B;
const TCR: u32 = 0x21;
const TIVR: u32 = 0x23;
const CPRH: u32 = 0x27;
const CPRM: u32 = 0x29;
const CPRL: u32 = 0x2B;
const CNTRH: u32 = 0x2F;
const CNTRM: u32 = 0x31;
const CNTRL: u32 = 0x33;
const TSR: u32 = 0x35;

// The pins of port C that have a second function.
const TIN: u8 = 2;
const TOUT: u8 = 3;
const DMAREQ: u8 = 4;
const PIRQ: u8 = 5;
const PIACK: u8 = 6;
const TIACK: u8 = 7;

/// One of the 8-bit ports of an [`Mc68230`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Port {
    /// PA0 to PA7.
    A,
    /// PB0 to PB7.
    B,
    /// PC0 to PC7. From PC2 up they double as TIN, TOUT, DMAREQ, PIRQ, PIACK and TIACK.
    C,
}

/// A single pin of an [`Mc68230`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pin {
    /// The strobe input of the first handshake pair.
    H1,
    /// The first pair's reply, or an input.
    H2,
    /// The strobe input of the second handshake pair.
    H3,
    /// The second pair's reply, or an input.
    H4,
    /// The timer's input, which is PC2.
    Tin,
    /// The timer's output, which is PC3.
    Tout,
}

/// The MC68230 parallel interface and timer (PI/T).
///
/// Map it as [`Width::Byte`](lift68k_runtime::Width::Byte) over 64 bytes. Its 32 registers lie at the odd
/// offsets, where the low half of a 68000's data bus puts them. Even offsets read as $FF.
///
/// To act on a pin as soon as the guest changes it, hold the chip in a [`Device`] of your own,
/// pass each call on to it, and look at the pins afterwards.
#[derive(Clone, Debug)]
pub struct Mc68230 {
    timer_level: u8,
    port_level: u8,
    clock: Clock,
    chip: Chip,
}

impl Mc68230 {
    /// A chip on the CPU's clock whose timer and ports interrupt at these levels.
    ///
    /// # Panics
    /// If a level is not from 1 to 7.
    pub fn new(timer_level: u8, port_level: u8) -> Mc68230 {
        Mc68230 {
            timer_level: checked_level(timer_level),
            port_level: checked_level(port_level),
            clock: Clock::CPU,
            chip: Chip::new(),
        }
    }

    /// Gives the chip a clock of its own.
    ///
    /// # Panics
    /// If a frequency is 0.
    #[must_use]
    pub fn with_clock(self, chip_hz: u32, cpu_hz: u32) -> Mc68230 {
        Mc68230 { clock: Clock::new(chip_hz, cpu_hz), ..self }
    }

    /// The levels on a port's pins at `cycle`, which is the present or later.
    pub fn port(&self, port: Port, cycle: u64) -> u8 {
        let (chip, now) = self.at(cycle);
        match port {
            Port::A => chip.ports.pins(A),
            Port::B => chip.ports.pins(B),
            Port::C => chip.port_c_pins(now),
        }
    }

    /// Whether a pin is high at `cycle`, which is the present or later.
    pub fn pin(&self, pin: Pin, cycle: u64) -> bool {
        match pin {
            Pin::Tin => self.port(Port::C, cycle) >> TIN & 1 != 0,
            Pin::Tout => self.port(Port::C, cycle) >> TOUT & 1 != 0,
            _ => self.chip.ports.handshake_level(pin as usize, self.clock.ticks_at(cycle)),
        }
    }

    /// The first cycle after `cycle` at which the clock takes the counter to zero. That is when
    /// a square wave on TOUT flips.
    pub fn next_zero(&self, cycle: u64) -> Option<u64> {
        self.at(cycle).0.timer.next_zero().map(|ticks| self.clock.cycle_of(ticks))
    }

    /// Puts levels on a port's pins. They show on those that are inputs, and start out high.
    pub fn drive_port<S>(&mut self, port: Port, levels: u8, cx: &mut Context<'_, S>) {
        self.update(cx, |chip, _| match port {
            Port::A => chip.ports.driven[A] = levels,
            Port::B => chip.ports.driven[B] = levels,
            Port::C => {
                chip.driven_c = levels;
                chip.timer.set_tin(levels >> TIN & 1 != 0);
            }
        });
    }

    /// Puts a level on one pin. It shows while the pin is an input, and starts out high.
    pub fn drive_pin<S>(&mut self, pin: Pin, high: bool, cx: &mut Context<'_, S>) {
        let levels = self.chip.driven_c;
        match pin {
            Pin::Tin => self.drive_port(Port::C, with_bit(levels, TIN, high), cx),
            Pin::Tout => self.drive_port(Port::C, with_bit(levels, TOUT, high), cx),
            _ => self.update(cx, |chip, now| chip.ports.drive_handshake(pin as usize, high, now)),
        }
    }

    /// Whether the passing of time alone changes the counter.
    pub(crate) fn is_counting(&self) -> bool {
        self.chip.timer.counts_clock()
    }

    pub(crate) fn timer_will_interrupt(&self) -> bool {
        self.chip.timer.interrupts_enabled() && self.chip.timer.next_zero().is_some()
    }

    fn at(&self, cycle: u64) -> (Chip, u64) {
        let (mut chip, now) = (self.chip, self.clock.ticks_at(cycle));
        chip.timer.advance(now);
        (chip, now)
    }

    /// Catches up with the clock, makes a change, and passes on what follows from it.
    fn update<S, R>(
        &mut self,
        cx: &mut Context<'_, S>,
        change: impl FnOnce(&mut Chip, u64) -> R,
    ) -> R {
        let now = self.clock.ticks_at(cx.cycle());
        self.chip.timer.advance(now);
        let result = change(&mut self.chip, now);

        let Chip { timer, ports, .. } = &self.chip;
        let (timer_asks, ports_ask) = (timer.requests_interrupt(), ports.interrupt_source());
        if self.timer_level == self.port_level {
            cx.set_interrupt(self.timer_level, timer_asks || ports_ask.is_some());
        } else {
            cx.set_interrupt(self.timer_level, timer_asks);
            cx.set_interrupt(self.port_level, ports_ask.is_some());
        }
        // Further zeros change nothing until the guest clears ZDS, so they need no event.
        match (timer.interrupts_enabled() && !timer_asks).then(|| timer.next_zero()).flatten() {
            Some(ticks) => cx.schedule(self.clock.cycle_of(ticks)),
            None => cx.cancel(),
        }
        result
    }
}

impl<S> Device<S> for Mc68230 {
    fn read(&mut self, access: Access, cx: &mut Context<'_, S>) -> Result<u32, BusError> {
        Ok(self.update(cx, |chip, now| chip.read(access.offset() & 0x3F, now)).into())
    }

    fn write(
        &mut self,
        access: Access,
        value: u32,
        cx: &mut Context<'_, S>,
    ) -> Result<(), BusError> {
        self.update(cx, |chip, now| chip.write(access.offset() & 0x3F, value as u8, now));
        Ok(())
    }

    fn event(&mut self, _due: u64, cx: &mut Context<'_, S>) {
        self.update(cx, |_, _| ());
    }

    fn acknowledge(&mut self, level: u8, _cx: &mut Context<'_, S>) -> Acknowledge {
        let Chip { timer, ports, port_vector, .. } = self.chip;
        if level == self.timer_level && timer.requests_interrupt() {
            return match timer.output() {
                Output::Vectored => Acknowledge::Vector(timer.vector),
                _ => Acknowledge::Autovector,
            };
        }
        match ports.interrupt_source() {
            // A vector register that was never written has both low bits set, and keeps them.
            Some(source) if ports.uses_piack() => Acknowledge::Vector(port_vector | source),
            Some(_) => Acknowledge::Autovector,
            None => Acknowledge::Spurious,
        }
    }

    fn reset(&mut self, cx: &mut Context<'_, S>) {
        self.update(cx, |chip, _| chip.reset());
    }

    fn save(&self) -> Option<Vec<u8>> {
        save_state(&self.chip)
    }

    fn restore(&mut self, saved: &[u8]) -> Result<(), InvalidState> {
        let chip: Chip = restore_state(saved)?;
        if !chip.timer.is_valid() || !chip.ports.is_valid() {
            return Err(InvalidState);
        }
        self.chip = chip;
        Ok(())
    }
}

/// All that changes in the chip. Times are in periods of its own clock.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Chip {
    timer: Timer,
    ports: Ports,
    port_vector: u8,
    direction_c: u8,
    output_c: u8,
    driven_c: u8,
}

impl Chip {
    fn new() -> Chip {
        Chip {
            timer: Timer::new(),
            ports: Ports::new(),
            port_vector: UNINITIALISED_VECTOR,
            direction_c: 0,
            output_c: 0,
            driven_c: 0xFF,
        }
    }

    fn reset(&mut self) {
        self.timer.reset();
        self.ports.reset();
        self.port_vector = UNINITIALISED_VECTOR;
        self.direction_c = 0;
    }

    fn read(&mut self, offset: u32, now: u64) -> u8 {
        match offset {
            PGCR => self.ports.general(),
            PSRR => self.ports.service,
            PADDR => self.ports.direction[A],
            PBDDR => self.ports.direction[B],
            PCDDR => self.direction_c,
            PIVR => self.port_vector,
            PACR => self.ports.control(A),
            PBCR => self.ports.control(B),
            PADR => self.ports.read_data(A, now),
            PBDR => self.ports.read_data(B, now),
            PAAR => self.ports.pins(A),
            PBAR => self.ports.pins(B),
            PCDR => self.output_c & self.direction_c | self.port_c_pins(now) & !self.direction_c,
            PSR => self.ports.status(now),
            TCR => self.timer.control(),
            TIVR => self.timer.vector,
            CPRH | CPRM | CPRL => (self.timer.preload >> (4 * (CPRL - offset))) as u8,
            CNTRH | CNTRM | CNTRL => (self.timer.counter >> (4 * (CNTRL - offset))) as u8,
            TSR => self.timer.zero_detected.into(),
            _ if offset.is_multiple_of(2) => 0xFF,
            // The null registers, which let MOVEP.L reach the three bytes that follow.
            _ => 0,
        }
    }

    fn write(&mut self, offset: u32, value: u8, now: u64) {
        match offset {
            PGCR => self.ports.set_general(value, now),
            PSRR => self.ports.service = value & 0x7F,
            PADDR => self.ports.direction[A] = value,
            PBDDR => self.ports.direction[B] = value,
            PCDDR => self.direction_c = value,
            PIVR => self.port_vector = value & 0xFC,
            PACR => self.ports.set_control(A, value, now),
            PBCR => self.ports.set_control(B, value, now),
            PADR => self.ports.write_data(A, value, now),
            PBDR => self.ports.write_data(B, value, now),
            PCDR => self.output_c = value,
            PSR => self.ports.clear_status(value),
            TCR => self.timer.set_control(value),
            TIVR => self.timer.vector = value,
            CPRH | CPRM | CPRL => {
                let shift = 4 * (CPRL - offset);
                let others = self.timer.preload & !(0xFF << shift);
                self.timer.preload = others | u32::from(value) << shift;
            }
            TSR => self.timer.zero_detected &= value & 1 == 0,
            _ => {}
        }
    }

    /// A pin that serves its second function disregards the direction register.
    fn port_c_pins(&self, now: u64) -> u8 {
        let input = |pin: u8, serves: bool| (pin, serves.then_some(self.driven_c >> pin & 1 != 0));
        let second_functions = [
            input(TIN, self.timer.uses_tin()),
            (TOUT, self.timer.tout()),
            (DMAREQ, self.ports.dma_request_level(now)),
            (PIRQ, self.ports.uses_pirq().then(|| self.ports.interrupt_source().is_none())),
            input(PIACK, self.ports.uses_piack()),
            input(TIACK, self.timer.uses_tiack()),
        ];
        let plain = self.output_c & self.direction_c | self.driven_c & !self.direction_c;
        second_functions.into_iter().fold(plain, |levels, (pin, level)| {
            level.map_or(levels, |high| with_bit(levels, pin, high))
        })
    }
}

fn with_bit(byte: u8, bit: u8, set: bool) -> u8 {
    byte & !(1 << bit) | u8::from(set) << bit
}
