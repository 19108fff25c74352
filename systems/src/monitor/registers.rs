//! DF, OF and the commands that start with a dot.

use lift68k_runtime::Register;

use super::memory::{hex, mask};
use super::{Done, Fields, Monitor, refuse, syntax_error};

/// What a dot command names.
#[derive(Clone, Copy)]
enum Named {
    Cpu(Register),
    Offset(usize),
}

impl Monitor<'_> {
    /// DF: all the registers, and the next instruction.
    pub(super) fn show_registers(&mut self) -> Done {
        let machine = &self.board.machine;
        let [pc, sr, user, supervisor] =
            [Register::Pc, Register::Sr, Register::Usp, Register::Ssp].map(|r| machine.register(r));
        let [data, address] =
            [Register::DATA, Register::ADDRESS].map(|b| b.map(|r| machine.register(r)));
        let flag = |(bit, letter): (u32, char)| if sr >> bit & 1 != 0 { letter } else { '.' };
        let system = String::from_iter([(15, 'T'), (13, 'S')].map(flag));
        let codes = String::from_iter([(4, 'X'), (3, 'N'), (2, 'Z'), (1, 'V'), (0, 'C')].map(flag));
        let level = sr >> 8 & 7;
        self.print(format!(
            "PC={pc:08X} SR={sr:04X}={system}{level}{codes} US={user:08X} SS={supervisor:08X}"
        ))?;
        self.show_bank('D', data)?;
        self.show_bank('A', address)?;
        let next = self.disassemble(pc).ok().filter(|_| pc.is_multiple_of(2));
        let next = next.map_or_else(|| format!("{pc:06X}"), |(line, _)| line);
        self.print(format!("{}{next}", "-".repeat(20)))
    }

    pub(super) fn show_bank(&mut self, letter: char, values: [u32; 8]) -> Done {
        let shown: Vec<_> = (0..8).map(|n| format!("{letter}{n}={:08X}", values[n])).collect();
        shown.chunks(4).try_for_each(|line| self.print(line.join(" ")))
    }

    /// Shows a register, sets it, or with a colon asks for its value. `.A` and `.D` show eight.
    pub(super) fn register_command(&mut self, line: &str) -> Done {
        let (name, rest) = line.split_at(line.ceil_char_boundary(2));
        let name = name.trim_end().to_ascii_uppercase();
        let machine = &self.board.machine;
        let named = match *name.as_bytes() {
            [b'D'] => return self.show_bank('D', Register::DATA.map(|r| machine.register(r))),
            [b'A'] => return self.show_bank('A', Register::ADDRESS.map(|r| machine.register(r))),
            [b'D', n @ b'0'..=b'7'] => Named::Cpu(Register::DATA[usize::from(n - b'0')]),
            [b'A', n @ b'0'..=b'7'] => Named::Cpu(Register::ADDRESS[usize::from(n - b'0')]),
            [b'R', n @ b'0'..=b'6'] => Named::Offset(usize::from(n - b'0')),
            [b'P', b'C'] => Named::Cpu(Register::Pc),
            [b'S', b'R'] => Named::Cpu(Register::Sr),
            [b'U', b'S'] => Named::Cpu(Register::Usp),
            [b'S', b'S'] => Named::Cpu(Register::Ssp),
            _ => return refuse("WHAT"),
        };
        let (value, size) = match named {
            Named::Cpu(register) => (machine.register(register), if name == "SR" { 2 } else { 4 }),
            Named::Offset(number) => (self.offsets[number], 4),
        };
        let shown = format!(".{name}={}", hex(value, size));
        let reply = match rest.trim() {
            "" => return self.print(shown),
            ":" => self.ask(&format!("{shown} ? "))?,
            value => value.into(),
        };
        if matches!(reply.trim(), "" | ".") {
            return Ok(());
        }
        let fields = &mut Fields::new(&reply);
        let value = self.address_expression(fields)?;
        fields.end()?;
        match named {
            _ if value > mask(size) => return syntax_error(),
            Named::Cpu(register) => self.board.machine.set_register(register, value),
            Named::Offset(number) => self.offsets[number] = value,
        }
        Ok(())
    }
}
