//! A cartridge whose bank of code is switched on every scanline.

use std::time::Instant;

use anyhow::{Result, ensure};
use lift68k::{Config, Engine, Mapping, Model, Register};
use lift68k_benches::{Kernel, assemble};
use lift68k_workloads::verdict::{Goal, Verdict};

use crate::Options;

const WINDOW: u32 = 0x20_0000;
const BANK_SIZE: usize = 0x8000;
const BANKS: usize = 4;
const ROUTINE_SIZE: usize = 64;
const SCANLINE: u64 = 488;
/// Ten seconds of a console.
const LINES: u64 = 262 * 60 * 10;

/// The seconds that it takes, compilation included, and the state that it ends in.
///
/// The banks differ only in their constants, so a routine may be switched while it runs.
fn play(engine: Engine, routines: usize) -> Result<(f64, [u64; 2])> {
    let caller = format!(
        "all lea {WINDOW},a0\n moveq #{routines}-1,d2\nnext jsr (a0)\n lea {ROUTINE_SIZE}(a0),a0\n dbra d2,next\n bra.s all"
    );
    let mut machine = Kernel::new(&caller)?.load(Config::new(Model::M68000).engine(engine))?;
    let rom = machine.memory_mut().allocate(BANKS * BANK_SIZE)?;
    for bank in 0..BANKS {
        let code = assemble(&format!(
            " moveq #7,d1\nturn subq.l #{bank}+1,d0\n ror.l #1,d0\n dbra d1,turn\n rts"
        ))?;
        for at in (bank * BANK_SIZE..).step_by(ROUTINE_SIZE).take(routines) {
            machine.memory_mut().bytes_mut(rom, at..at + code.len()).copy_from_slice(&code);
        }
    }

    let start = Instant::now();
    for line in 1..=LINES {
        let bank = Mapping::rom(rom).offset(line as usize % BANKS * BANK_SIZE);
        machine.memory_mut().map(WINDOW..WINDOW + BANK_SIZE as u32, bank)?;
        machine.run((line * SCANLINE).saturating_sub(machine.cycles()));
    }
    Ok((start.elapsed().as_secs_f64(), [machine.register(Register::D0).into(), machine.cycles()]))
}

pub fn measure(options: &Options) -> Result<Vec<Verdict>> {
    let mut verdicts = Vec::new();
    for routines in [1, 16, 64] {
        let (mut jit, mut interpreter) = (f64::INFINITY, f64::INFINITY);
        for _ in 0..options.repeats {
            let (compiled, interpreted) =
                (play(Engine::Jit, routines)?, play(Engine::Interpreter, routines)?);
            ensure!(compiled.1 == interpreted.1, "the engines disagree on switched banks");
            (jit, interpreter) = (jit.min(compiled.0), interpreter.min(interpreted.0));
        }
        let case =
            format!("A bank of {routines} routines on each line: speed over the interpreter's");
        verdicts.push(Verdict::of_times(&case, Goal::AtLeast(4.0), interpreter, jit));
    }
    Ok(verdicts)
}
