//! One of the board's serial ports: an ACIA, and the line that feeds it.
//!
//! Input is not pushed at the guest, which might not be listening. Instead the port watches how
//! the guest uses the chip, and ends the slice when it seems to want a character. That happens on
//! the same cycle in every run, so a run's timing does not depend on the host's.

use lift68k_runtime::{Access, BusError, Context, Device, InvalidState};
use serde::{Deserialize, Serialize};

use crate::devices::mc6850::{Mc6850, is_data};
use crate::devices::{restore_state, save_state};

/// 8 data bits, one stop bit, a clock divided by 16 and no interrupts.
pub const DEFAULT_FORMAT: u8 = 0x15;
/// The most polls in a row between two requests for input.
pub const LONGEST_STREAK: u32 = 4096;

/// The most cycles between two polls of a loop that does no work.
const TIGHT_LOOP: u64 = 100;

const STATUS: u32 = 0;
const DATA: u32 = 2;
const RECEIVE_FULL: u8 = 0x01;
const TRANSMIT_EMPTY: u8 = 0x02;

/// A guest that prints between its polls still gets a character after this many.
const SCATTERED_POLLS: u32 = 64;
/// The time that a character takes at 9600 baud.
const CHARACTER_CYCLES: u64 = 4167;
/// How often an interrupt-driven guest asks again while there is no input.
const RETRY_CYCLES: u64 = 40_000;

/// What the guest has done since it last got a character.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Demand {
    /// Looks at an empty receiver with no other use of the chip between them.
    streak: u32,
    /// All looks at an empty receiver.
    polls: u32,
    /// When to ask on behalf of a guest that has enabled the receive interrupt.
    ask_at: Option<u64>,
    asked: bool,
}

#[derive(Debug)]
pub struct SerialPort {
    pub acia: Mc6850,
    /// The shortest streak that asks for a character. It is a power of two.
    patience: u32,
    demand: Demand,
    /// The cycles of the last two looks at an empty receiver.
    polled_at: [u64; 2],
    /// Whether to end the slice when the guest next reads the chip.
    pub is_watched: bool,
}

impl SerialPort {
    pub fn new(acia: Mc6850, patience: u32) -> SerialPort {
        SerialPort {
            acia,
            patience,
            demand: Demand::default(),
            polled_at: [0; 2],
            is_watched: false,
        }
    }

    /// Whether the guest has asked for a character since the last call.
    pub fn take_request(&mut self) -> bool {
        std::mem::take(&mut self.demand.asked) && self.acia.can_receive()
    }

    pub fn streak(&self) -> u32 {
        self.demand.streak
    }

    /// Whether the guest works between its polls.
    pub fn is_polled_in_passing(&self) -> bool {
        let is_tight = self.polled_at[1].wrapping_sub(self.polled_at[0]) <= TIGHT_LOOP;
        !(self.interrupts_on_receive() || is_tight && self.streak() >= 2)
    }

    pub fn interrupts_on_receive(&self) -> bool {
        self.acia.chip.interrupts_on_receive()
    }

    pub fn deliver<S>(&mut self, byte: u8, cx: &mut Context<'_, S>) {
        self.acia.update(cx, |chip| chip.receive(byte, None));
        self.demand = Demand::default();
        self.schedule(cx);
    }

    /// Takes back a character that the guest has not read.
    pub fn take_unread<S>(&mut self, cx: &mut Context<'_, S>) -> Option<u8> {
        let byte = self.acia.chip.holds_character().then(|| self.acia.read_register(DATA, cx));
        self.schedule(cx);
        byte
    }

    /// Sends a character that is waiting for the transmitter, ahead of its time.
    pub fn drain<S>(&mut self, cx: &mut Context<'_, S>) {
        self.acia.update(cx, |chip| chip.advance(u64::MAX, None));
        self.schedule(cx);
    }

    /// Resets the chip and gives it a format.
    pub fn set_format<S>(&mut self, format: u8, cx: &mut Context<'_, S>) {
        for control in [0x03, format] {
            self.acia.write_register(STATUS, control, cx);
        }
        self.schedule(cx);
    }

    fn ask<S>(&mut self, cx: &mut Context<'_, S>) {
        self.demand.asked = true;
        cx.end_slice();
    }

    /// Requests grow rarer as a streak goes on, so a guest that polls while it works is not slowed.
    fn note_poll<S>(&mut self, cx: &mut Context<'_, S>) {
        self.polled_at = [self.polled_at[1], cx.cycle()];
        let Demand { streak, polls, .. } = &mut self.demand;
        *streak = if *streak >= 2 * LONGEST_STREAK { LONGEST_STREAK + 1 } else { *streak + 1 };
        *polls = polls.wrapping_add(1);
        let is_scattered = *streak < self.patience && polls.is_multiple_of(SCATTERED_POLLS);
        if is_scattered || *streak >= self.patience && streak.is_power_of_two() {
            self.ask(cx);
        }
    }

    fn schedule<S>(&mut self, cx: &mut Context<'_, S>) {
        let is_listening = self.interrupts_on_receive() && self.acia.can_receive();
        let next_character = cx.cycle().saturating_add(CHARACTER_CYCLES);
        self.demand.ask_at = is_listening.then(|| self.demand.ask_at.unwrap_or(next_character));
        match [self.demand.ask_at, self.acia.chip.next_event()].into_iter().flatten().min() {
            Some(cycle) => cx.schedule(cycle),
            None => cx.cancel(),
        }
    }
}

impl<S> Device<S> for SerialPort {
    fn read(&mut self, access: Access, cx: &mut Context<'_, S>) -> Result<u32, BusError> {
        let value = self.acia.read_register(access.address(), cx);
        if std::mem::take(&mut self.is_watched) {
            cx.end_slice();
        }
        if is_data(access.address()) {
            self.demand.streak = 0;
            self.schedule(cx);
        } else if value & (RECEIVE_FULL | TRANSMIT_EMPTY) == TRANSMIT_EMPTY {
            // While the transmitter is busy, that may be what the guest is waiting for.
            self.note_poll(cx);
        }
        Ok(value.into())
    }

    fn write(
        &mut self,
        access: Access,
        value: u32,
        cx: &mut Context<'_, S>,
    ) -> Result<(), BusError> {
        self.acia.write_register(access.address(), value as u8, cx);
        self.demand.streak = 0;
        self.schedule(cx);
        Ok(())
    }

    fn event(&mut self, due: u64, cx: &mut Context<'_, S>) {
        self.acia.update(cx, |_| ());
        if self.demand.ask_at.is_some_and(|cycle| cycle <= due) {
            self.demand.ask_at = Some(due.saturating_add(RETRY_CYCLES));
            self.ask(cx);
        }
        self.schedule(cx);
    }

    fn save(&self) -> Option<Vec<u8>> {
        save_state(&(&self.acia.chip, self.demand))
    }

    fn restore(&mut self, saved: &[u8]) -> Result<(), InvalidState> {
        (self.acia.chip, self.demand) = restore_state(saved)?;
        Ok(())
    }
}
