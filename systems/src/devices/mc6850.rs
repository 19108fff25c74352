//! The MC6850 serial interface on a bus.

mod chip;

use lift68k_runtime::{Access, BusError, Context, Device, InvalidState};

use super::{Clock, checked_level, restore_state, save_state};
use chip::Chip;

/// What can be wrong with a character that an [`Mc6850`] receives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LineError {
    /// The stop bit is missing. A break is a zero byte with this error.
    Framing,
    /// The parity bit is wrong. Formats without one take no notice.
    Parity,
}

/// The MC6850 asynchronous serial interface (ACIA).
///
/// Map it as [`Width::Byte`](lift68k_runtime::Width::Byte) over 4 bytes. Bit 1 of the offset selects the
/// register, so status and control are at 0 and data at 2, or at 1 and 3 on the other half of
/// the bus. Its interrupt is autovectored. It has no reset pin: as on the real chip, the guest
/// must write a format to the control register before anything is sent or received.
#[derive(Clone, Debug)]
pub struct Mc6850 {
    level: u8,
    clock: Option<Clock>,
    pub(crate) chip: Chip,
}

impl Mc6850 {
    /// A chip that interrupts at `level`, and sends each character in no time.
    ///
    /// # Panics
    /// If the level is not from 1 to 7.
    pub fn new(level: u8) -> Mc6850 {
        Mc6850 { level: checked_level(level), clock: None, chip: Chip::new() }
    }

    /// Gives the transmitter a clock, so that a character takes its real time. The guest divides
    /// it by 1, 16 or 64, so 153,600 Hz usually means 9600 baud.
    ///
    /// # Panics
    /// If a frequency is 0.
    #[must_use]
    pub fn with_clock(self, chip_hz: u32, cpu_hz: u32) -> Mc6850 {
        Mc6850 { clock: Some(Clock::new(chip_hz, cpu_hz)), ..self }
    }

    /// Takes the characters that the guest has sent. They pile up until this is called.
    pub fn take_transmitted(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.chip.transmitted)
    }

    /// Whether a character that arrived now would reach the guest.
    pub fn can_receive(&self) -> bool {
        self.chip.can_receive()
    }

    /// Delivers a character now. If the last one is still unread, this one is lost as an overrun.
    pub fn receive<S>(&mut self, byte: u8, cx: &mut Context<'_, S>) {
        self.change(cx, |chip| chip.receive(byte, None));
    }

    /// Delivers a damaged character now.
    pub fn receive_damaged<S>(&mut self, byte: u8, error: LineError, cx: &mut Context<'_, S>) {
        self.change(cx, |chip| chip.receive(byte, Some(error)));
    }

    /// Drives the DCD input. The carrier is present to begin with.
    pub fn set_carrier<S>(&mut self, present: bool, cx: &mut Context<'_, S>) {
        self.change(cx, |chip| chip.set_carrier(present));
    }

    /// Drives the CTS input. The other end is ready to begin with.
    pub fn set_clear_to_send<S>(&mut self, clear: bool, cx: &mut Context<'_, S>) {
        self.change(cx, |chip| chip.set_clear_to_send(clear));
    }

    /// Whether the RTS output is asserted.
    pub fn requests_to_send(&self) -> bool {
        self.chip.requests_to_send()
    }

    /// Whether the guest holds the line in a break.
    pub fn sends_break(&self) -> bool {
        self.chip.sends_break()
    }

    /// Catches up with the clock, makes a change and drives the interrupt line. The one event of
    /// the device that holds the chip is left to the caller.
    pub(crate) fn update<S, R>(
        &mut self,
        cx: &mut Context<'_, S>,
        change: impl FnOnce(&mut Chip) -> R,
    ) -> R {
        self.chip.advance(cx.cycle(), self.clock);
        let result = change(&mut self.chip);
        cx.set_interrupt(self.level, self.chip.requests_interrupt());
        result
    }

    pub(crate) fn read_register<S>(&mut self, offset: u32, cx: &mut Context<'_, S>) -> u8 {
        self.update(cx, if is_data(offset) { Chip::read_data } else { Chip::read_status })
    }

    pub(crate) fn write_register<S>(&mut self, offset: u32, value: u8, cx: &mut Context<'_, S>) {
        let (now, clock) = (cx.cycle(), self.clock);
        self.update(cx, |chip| match is_data(offset) {
            true => chip.write_data(value, now, clock),
            false => chip.write_control(value),
        });
    }

    fn change<S>(&mut self, cx: &mut Context<'_, S>, change: impl FnOnce(&mut Chip)) {
        self.update(cx, change);
        self.schedule(cx);
    }

    fn schedule<S>(&self, cx: &mut Context<'_, S>) {
        match self.chip.next_event() {
            Some(cycle) => cx.schedule(cycle),
            None => cx.cancel(),
        }
    }
}

/// Whether an offset selects the data registers rather than status and control.
pub(crate) fn is_data(offset: u32) -> bool {
    offset & 2 != 0
}

impl<S> Device<S> for Mc6850 {
    fn read(&mut self, access: Access, cx: &mut Context<'_, S>) -> Result<u32, BusError> {
        Ok(self.read_register(access.offset(), cx).into())
    }

    fn write(
        &mut self,
        access: Access,
        value: u32,
        cx: &mut Context<'_, S>,
    ) -> Result<(), BusError> {
        self.write_register(access.offset(), value as u8, cx);
        self.schedule(cx);
        Ok(())
    }

    fn event(&mut self, _due: u64, cx: &mut Context<'_, S>) {
        self.change(cx, |_| ());
    }

    fn save(&self) -> Option<Vec<u8>> {
        save_state(&self.chip)
    }

    fn restore(&mut self, saved: &[u8]) -> Result<(), InvalidState> {
        self.chip = restore_state(saved)?;
        Ok(())
    }
}
