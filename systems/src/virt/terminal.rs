//! The Goldfish terminal, which moves whole buffers to and from memory.

use lift68k_runtime::MemoryMut;

const PUT_CHARACTER: u32 = 0x00;
const BYTES_READY: u32 = 0x04;
const COMMAND: u32 = 0x08;
const BUFFER_ADDRESS: u32 = 0x10;
const BUFFER_LENGTH: u32 = 0x14;
const VERSION: u32 = 0x20;

const DISABLE_INTERRUPT: u32 = 0;
const ENABLE_INTERRUPT: u32 = 1;
const WRITE_BUFFER: u32 = 2;
const READ_BUFFER: u32 = 3;

/// So much output is worth a slice's end, so that the host can show it.
const FULL: usize = 1 << 16;

#[derive(Default)]
pub struct Terminal {
    output: Vec<u8>,
    input: Vec<u8>,
    address: u32,
    length: u32,
    is_enabled: bool,
}

impl Terminal {
    pub fn read(&self, register: u32) -> u32 {
        match register {
            BYTES_READY => self.input.len() as u32,
            VERSION => 1,
            _ => 0,
        }
    }

    /// A buffer that is not in RAM moves nothing.
    pub fn write(&mut self, register: u32, value: u32, mut memory: MemoryMut<'_>) {
        let length = self.length as usize;
        match (register, value) {
            (PUT_CHARACTER, _) => self.output.push(value as u8),
            (BUFFER_ADDRESS, _) => self.address = value,
            (BUFFER_LENGTH, _) => self.length = value,
            (COMMAND, DISABLE_INTERRUPT | ENABLE_INTERRUPT) => {
                self.is_enabled = value == ENABLE_INTERRUPT
            }
            (COMMAND, WRITE_BUFFER) => {
                self.output.extend(memory.slice(self.address, length).unwrap_or(&[]))
            }
            (COMMAND, READ_BUFFER) => {
                let taken = self.input.drain(..length.min(self.input.len()));
                _ = memory.write(self.address, taken.as_slice());
            }
            _ => {}
        }
    }

    pub fn interrupts(&self) -> bool {
        self.is_enabled && !self.input.is_empty()
    }

    /// Whether the guest has opened the terminal, and has read all that came before.
    pub fn is_listening(&self) -> bool {
        self.is_enabled && self.input.is_empty()
    }

    pub fn receive(&mut self, typed: &[u8]) {
        self.input.extend(typed);
    }

    pub fn is_full(&self) -> bool {
        self.output.len() >= FULL
    }

    pub fn take_output(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.output)
    }

    pub fn reset(&mut self) {
        self.is_enabled = false;
    }
}
