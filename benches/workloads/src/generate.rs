//! Assembly source with any amount of code, all of it equally hot.

use std::fmt::Write;

/// The instructions that one call runs, give or take a skipped one, with its JSR and RTS.
const CALL_LENGTH: u32 = 20;

/// Marsaglia's xorshift generator.
struct Random(u32);

impl Random {
    fn below(&mut self, limit: u32) -> u32 {
        self.0 ^= self.0 << 13;
        self.0 ^= self.0 >> 17;
        self.0 ^= self.0 << 5;
        (self.0 >> 8) % limit
    }

    /// An instruction on D0 to D5 and the table at A2. None loses what the registers held.
    fn instruction(&mut self) -> String {
        let source = self.below(6);
        let target = (source + 1 + self.below(5)) % 6;
        let (count, slot) = (1 + self.below(8), 4 * self.below(128));
        match self.below(10) {
            0 | 1 => format!("add.l %d{source},%d{target}"),
            2 => format!("sub.w %d{source},%d{target}"),
            3 => format!("eor.l %d{source},%d{target}"),
            4 => format!("ror.l #{count},%d{target}"),
            5 => format!("subq.l #{count},%d{target}"),
            6 => format!("eori.w #{},%d{target}", self.below(0x8000)),
            7 => format!("sub.l {slot}(%a2),%d{target}"),
            8 => format!("move.l %d{source},{slot}(%a2)"),
            _ => format!("add.w %d{source},{slot}(%a2)"),
        }
    }
}

/// A `run_round` for the freestanding harness, which calls different functions of `instructions`
/// in all. Each has one branch that the data decides.
pub fn many_functions(instructions: u32) -> String {
    let functions = instructions / CALL_LENGTH;
    let mut text = String::new();
    let mut line = |line: &str| writeln!(text, "{line}").expect("a string takes any text");

    line(".lcomm table,512\n.globl run_round\nrun_round: movem.l %d2-%d5/%a2,-(%sp)");
    line("lea table,%a2\nmove.l 24(%sp),%d0");
    (1..6).for_each(|register| line(&format!("moveq #{register},%d{register}")));
    (0..functions).for_each(|function| line(&format!("jsr .L{function}")));
    (1..6).for_each(|register| line(&format!("eor.l %d{register},%d0")));
    line("movem.l (%sp)+,%d2-%d5/%a2\nrts");

    let mut random = Random(68000);
    for function in 0..functions {
        line(&format!(".L{function}:"));
        let branch = 1 + random.below(CALL_LENGTH - 5);
        for place in 0..CALL_LENGTH - 2 {
            match place {
                _ if place == branch => line("bpl.s .+4"),
                _ if place == branch + 1 => line(&format!("neg.l %d{}", random.below(6))),
                _ => line(&random.instruction()),
            }
        }
        line("rts");
    }
    line(".section .note.GNU-stack,\"\",@progbits");
    text
}
