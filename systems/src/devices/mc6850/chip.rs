//! The ACIA's registers, apart from any bus. Times are CPU cycles.

use serde::{Deserialize, Serialize};

use super::LineError;
use crate::devices::Clock;

// Bits of the status register.
const RECEIVE_FULL: u8 = 0x01;
const TRANSMIT_EMPTY: u8 = 0x02;
const CARRIER_LOST: u8 = 0x04;
const NOT_CLEAR_TO_SEND: u8 = 0x08;
const FRAMING_ERROR: u8 = 0x10;
const OVERRUN: u8 = 0x20;
const PARITY_ERROR: u8 = 0x40;
const INTERRUPT: u8 = 0x80;

// Fields of the control register.
const MASTER_RESET: u8 = 0x03;
const EIGHT_BITS: u8 = 0x10;
const RECEIVE_INTERRUPT: u8 = 0x80;

/// The length of a character, start and stop bits included, for each word format.
const FRAME_BITS: [u64; 8] = [11, 11, 10, 10, 11, 10, 11, 11];

/// What bits 6 and 5 of the control register ask of the transmitter.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Transmitter {
    Plain,
    Interrupting,
    RtsNegated,
    Break,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Chip {
    control: u8,
    received: u8,
    /// The bits of the status register that are latched.
    latched: u8,
    /// An overrun shows only once the character before it has been read.
    overrun_pending: bool,
    /// Whether the guest has seen the lost carrier, so that a data read may clear it.
    carrier_loss_seen: bool,
    carrier: bool,
    clear_to_send: bool,
    /// The transmit data register, while the shift register is busy.
    waiting: Option<u8>,
    /// When the shift register is free.
    sent_at: u64,
    /// The characters that have gone out, until the host takes them.
    pub transmitted: Vec<u8>,
}

impl Chip {
    /// The chip powers up held in reset.
    pub fn new() -> Chip {
        Chip {
            control: MASTER_RESET | 0x40,
            received: 0,
            latched: 0,
            overrun_pending: false,
            carrier_loss_seen: false,
            carrier: true,
            clear_to_send: true,
            waiting: None,
            sent_at: 0,
            transmitted: Vec::new(),
        }
    }

    /// Moves a waiting character to the shift register, if that is free by now.
    pub fn advance(&mut self, now: u64, clock: Option<Clock>) {
        if let Some(byte) = self.waiting.take_if(|_| self.sent_at <= now) {
            self.sent_at = self.sent_at.saturating_add(self.character_cycles(clock));
            self.transmitted.push(byte);
        }
    }

    /// When the transmit data register will empty.
    pub fn next_event(&self) -> Option<u64> {
        self.waiting.and(Some(self.sent_at))
    }

    pub fn read_status(&mut self) -> u8 {
        self.carrier_loss_seen = self.latched & CARRIER_LOST != 0;
        let bit = |condition: bool, bit: u8| if condition { bit } else { 0 };
        self.latched & !bit(!self.carrier, RECEIVE_FULL)
            | bit(self.can_transmit(), TRANSMIT_EMPTY)
            | bit(!self.carrier, CARRIER_LOST)
            | bit(!self.clear_to_send, NOT_CLEAR_TO_SEND)
            | bit(self.requests_interrupt(), INTERRUPT)
    }

    pub fn write_control(&mut self, value: u8) {
        self.control = value;
        if self.is_in_reset() {
            (self.latched, self.overrun_pending, self.waiting, self.sent_at) = (0, false, None, 0);
        }
    }

    pub fn read_data(&mut self) -> u8 {
        if std::mem::take(&mut self.carrier_loss_seen) {
            self.latched &= !CARRIER_LOST;
        }
        if std::mem::take(&mut self.overrun_pending) {
            self.latched |= OVERRUN;
        } else {
            self.latched &= !(RECEIVE_FULL | OVERRUN);
        }
        self.received
    }

    pub fn write_data(&mut self, value: u8, now: u64, clock: Option<Clock>) {
        if !self.is_in_reset() {
            self.sent_at = self.sent_at.max(now);
            self.waiting = Some(self.data_bits(value));
            self.advance(now, clock);
        }
    }

    pub fn can_receive(&self) -> bool {
        self.is_listening() && !self.holds_character()
    }

    pub fn holds_character(&self) -> bool {
        self.latched & RECEIVE_FULL != 0
    }

    pub fn receive(&mut self, byte: u8, error: Option<LineError>) {
        if self.can_receive() {
            let has_parity = self.control & 0x18 != EIGHT_BITS;
            self.received = self.data_bits(byte);
            self.latched = self.latched & CARRIER_LOST | RECEIVE_FULL;
            self.latched |= match error {
                Some(LineError::Framing) => FRAMING_ERROR,
                Some(LineError::Parity) if has_parity => PARITY_ERROR,
                _ => 0,
            };
        } else if self.is_listening() {
            self.overrun_pending |= self.latched & OVERRUN == 0;
        }
    }

    pub fn set_carrier(&mut self, present: bool) {
        if self.is_listening() && !present {
            self.latched |= CARRIER_LOST;
        }
        self.carrier = present;
    }

    pub fn set_clear_to_send(&mut self, clear: bool) {
        self.clear_to_send = clear;
    }

    pub fn requests_to_send(&self) -> bool {
        self.transmitter() != Transmitter::RtsNegated
    }

    pub fn sends_break(&self) -> bool {
        self.transmitter() == Transmitter::Break
    }

    pub fn interrupts_on_receive(&self) -> bool {
        self.control & RECEIVE_INTERRUPT != 0
    }

    pub fn requests_interrupt(&self) -> bool {
        self.interrupts_on_receive() && self.latched & (RECEIVE_FULL | CARRIER_LOST) != 0
            || self.transmitter() == Transmitter::Interrupting && self.can_transmit()
    }

    /// How long one character is on the line. Without a clock it takes no time.
    pub fn character_cycles(&self, clock: Option<Clock>) -> u64 {
        let divisor = [1, 16, 64, 1][usize::from(self.control & 3)];
        let bits = FRAME_BITS[usize::from(self.control >> 2 & 7)];
        clock.map_or(0, |clock| clock.cycle_of(bits * divisor))
    }

    fn is_in_reset(&self) -> bool {
        self.control & MASTER_RESET == MASTER_RESET
    }

    fn is_listening(&self) -> bool {
        self.carrier && !self.is_in_reset()
    }

    fn can_transmit(&self) -> bool {
        self.waiting.is_none() && self.clear_to_send && !self.is_in_reset()
    }

    fn data_bits(&self, byte: u8) -> u8 {
        if self.control & EIGHT_BITS != 0 { byte } else { byte & 0x7F }
    }

    fn transmitter(&self) -> Transmitter {
        match self.control >> 5 & 3 {
            0 => Transmitter::Plain,
            1 => Transmitter::Interrupting,
            2 => Transmitter::RtsNegated,
            _ => Transmitter::Break,
        }
    }
}
