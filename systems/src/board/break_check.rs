//! Tells a program that reads its input from one that only looks for a break key.
//!
//! A BASIC looks at the keyboard between statements, and drops any key but Ctrl-C. A person would
//! not have typed the next line yet, but a pipe has. So a program that polls while it works is only
//! lent a character. If it does no more than compare that with a break key, the character goes
//! back, and the same poll is not served again.

use lift68k_interp::decode::Decoder;
use lift68k_interp::instruction::{Condition, Instruction, Operand, Operation};
use lift68k_runtime::Register;

use super::BoardMachine;

/// The most instructions that a character is followed for, before it is read and after.
const LONGEST_WATCH: u32 = 32;

/// Where a program polls from: its program counter and its stack pointer.
pub type Site = [u32; 2];

pub fn site_of(machine: &BoardMachine) -> Site {
    [Register::Pc, Register::A7].map(|register| machine.register(register))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    Used,
    /// It was only compared with this break key.
    Dropped(u8),
}

/// A character that is followed one instruction at a time.
#[derive(Debug)]
pub struct Loan {
    pub character: u8,
    pub site: Site,
    steps: u32,
    was_read: bool,
    /// What the last instruction compared the character with.
    compared: Option<u8>,
    break_key: Option<u8>,
}

impl Loan {
    pub fn new(character: u8, site: Site) -> Loan {
        Loan { character, site, steps: 0, was_read: false, compared: None, break_key: None }
    }

    /// Looks at the next instruction. `None` means that it must see more.
    pub fn observe(&mut self, machine: &BoardMachine, is_in_port: bool) -> Option<Fate> {
        let is_held = |register| (machine.register(register) as u8 ^ self.character) & 0x7F == 0;
        if !is_in_port && !std::mem::replace(&mut self.was_read, true) {
            self.steps = 0;
        }
        self.steps += 1;
        let decoder = Decoder::new(machine.model(), false);
        let next = decoder
            .instruction(machine.register(Register::Pc), |at| machine.memory().read_u16(at).ok());
        let Ok(Instruction { opcode, src, dst, .. }) = next else { return Some(Fate::Used) };
        let tests_equality =
            matches!(opcode.operation, Operation::Bcc(Condition::Equal | Condition::NotEqual));
        match self.compared.take().filter(|_| tests_equality) {
            Some(key) if key == self.character || !is_break_key(key) => return Some(Fate::Used),
            key => self.break_key = key.or(self.break_key),
        }
        if let (Operation::Cmp | Operation::Cmpi, Operand::Immediate(key)) = (opcode.operation, src)
        {
            let is_ours = match dst {
                Operand::Data(n) => self.was_read && is_held(Register::DATA[usize::from(n)]),
                _ => is_in_port,
            };
            self.compared = is_ours.then_some(key as u8);
        }
        let is_gone = self.was_read && !Register::DATA.into_iter().any(is_held);
        (is_gone || self.steps > LONGEST_WATCH).then(|| self.fate())
    }

    /// Whether the program has looked at the port, but has then left the character there.
    pub fn is_passed_over(&mut self) -> bool {
        let is_passed_over = !self.was_read && self.steps >= LONGEST_WATCH;
        self.steps = if is_passed_over { 0 } else { self.steps };
        is_passed_over
    }

    pub fn was_read(&self) -> bool {
        self.was_read
    }

    /// What has become of the character, if nothing more does.
    pub fn fate(&self) -> Fate {
        self.break_key.map_or(Fate::Used, Fate::Dropped)
    }
}

/// The control characters that are no part of typing a line.
fn is_break_key(key: u8) -> bool {
    key < b' ' && !b"\0\x08\t\n\r".contains(&key)
}
