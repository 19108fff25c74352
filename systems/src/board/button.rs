//! The ABORT button.

use lift68k_runtime::{Access, Acknowledge, BusError, Context, Device, InvalidState};

use crate::devices::{restore_state, save_state};

const LEVEL: u8 = 7;

/// Each press gives one level 7 interrupt: the line is held until the CPU takes it.
#[derive(Debug, Default)]
pub struct AbortButton {
    /// The cycles of the presses to come.
    presses: Vec<u64>,
}

impl AbortButton {
    pub fn press_at<S>(&mut self, cycle: u64, cx: &mut Context<'_, S>) {
        self.presses.push(cycle);
        self.schedule(cx);
    }

    pub fn is_pending(&self) -> bool {
        !self.presses.is_empty()
    }

    fn schedule<S>(&self, cx: &mut Context<'_, S>) {
        if let Some(&next) = self.presses.iter().min() {
            cx.schedule(next);
        }
    }
}

impl<S> Device<S> for AbortButton {
    fn read(&mut self, _: Access, _: &mut Context<'_, S>) -> Result<u32, BusError> {
        Err(BusError)
    }

    fn write(&mut self, _: Access, _: u32, _: &mut Context<'_, S>) -> Result<(), BusError> {
        Err(BusError)
    }

    fn event(&mut self, due: u64, cx: &mut Context<'_, S>) {
        self.presses.retain(|&cycle| cycle > due);
        cx.set_interrupt(LEVEL, true);
        self.schedule(cx);
    }

    fn acknowledge(&mut self, _level: u8, cx: &mut Context<'_, S>) -> Acknowledge {
        cx.set_interrupt(LEVEL, false);
        Acknowledge::Autovector
    }

    fn save(&self) -> Option<Vec<u8>> {
        save_state(&self.presses)
    }

    fn restore(&mut self, saved: &[u8]) -> Result<(), InvalidState> {
        self.presses = restore_state(saved)?;
        Ok(())
    }
}
