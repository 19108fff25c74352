//! Small endless programs in assembly, from `kernels/`. They need no cross compiler.

use anyhow::{Context, Result};
use lift68k::{Config, Model};
use lift68k_interp::assemble::{Assembler, Dialect};
use lift68k_interp::decode::Decoder;

use crate::{Console, Layout, Ports, build_console};

const START: u32 = 0x1000;
const STACK: u32 = 0xFF_FF00;

/// A memory image that starts with the reset vectors.
pub struct Kernel(Vec<u8>);

/// The code of a program without its address.
pub fn assemble(source: &str) -> Result<Vec<u8>> {
    let assembler = Assembler::new(Decoder::new(Model::M68000, false), Dialect::Motorola);
    Ok(assembler.program(source)?.runs.pop().context("the program is empty")?.1)
}

impl Kernel {
    /// Assembles position-independent `source`.
    pub fn new(source: &str) -> Result<Self> {
        Self::repeated(source, 1)
    }

    /// Lays `copies` of the code in a row. After them come a STOP, and a jump back to the first.
    pub fn repeated(source: &str, copies: usize) -> Result<Self> {
        let mut image = [STACK, START].map(u32::to_be_bytes).concat();
        image.resize(START as usize, 0);
        image.extend(assemble(source)?.repeat(copies));
        image.extend(assemble(&format!(" stop #$2700\n jmp {START}"))?);
        Ok(Self(image))
    }

    /// The bytes from address 0.
    pub fn image(&self) -> &[u8] {
        &self.0
    }

    /// A machine that is about to run it, in flat RAM.
    pub fn load(&self, config: Config) -> Result<Console> {
        Ok(build_console(config, Layout::Flat, &self.0, Ports::default())?)
    }
}
