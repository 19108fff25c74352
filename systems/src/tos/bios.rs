//! TRAP #13 and #14, and the little of GEM and line A that a text program may ask.

use lift68k_runtime::Register;

use super::gemdos::SUPERVISOR;
use super::hardware::{
    HostCall, IO_RECORD, KEY_TABLES, KEYBOARD_VECTORS, LINE_A_VARIABLES, SCREEN, SHIFT_KEYS,
};
use super::{Reply, Stop, Tos, error};

const AUXILIARY: u16 = 1;
const CONSOLE: u16 = 2;
const RAW_CONSOLE: u16 = 5;
const HIGH_RESOLUTION: u32 = 2;

impl Tos {
    pub(super) fn bios(&mut self) -> Reply {
        let (function, first) = (self.word(0)?, self.word(2));
        match function {
            // Bconstat, Bconin, Bconout, Bcostat
            1 => Ok(if first? == CONSOLE && self.console.has_key()? { u32::MAX } else { 0 }),
            2 => {
                if first? == CONSOLE {
                    self.console.key(false)
                } else {
                    Ok(0)
                }
            }
            3 => match (first?, [self.word(4)? as u8]) {
                (CONSOLE | RAW_CONSOLE, character) => self.console.write(&character),
                (AUXILIARY, character) => self.console.write_error(&character),
                (device, _) => self.console.note(format!("BIOS device {device} is not supported")),
            }
            .and(Ok(u32::MAX)),
            8 => Ok(u32::MAX),
            // Rwabs, Getbpb, Mediach: a drive has no sectors.
            4 => Err(error::UNKNOWN_DEVICE),
            7 | 9 => Ok(0),
            // Setexc
            5 => {
                let (slot, handler) = (4 * u32::from(first?), self.long(4)?);
                let old = self.read_long(slot)?;
                if handler != u32::MAX {
                    self.write_longs(slot, &[handler])?;
                }
                Ok(old)
            }
            // Tickcal, Drvmap, Kbshift
            6 => Ok(20),
            10 => Ok(self.drives.mask()),
            11 => {
                let [old] = self.read(SHIFT_KEYS)?;
                if let Ok(new) = u8::try_from(first?) {
                    self.write(SHIFT_KEYS, &[new])?;
                }
                Ok(old.into())
            }
            _ => self.unknown("BIOS", function),
        }
    }

    pub(super) fn xbios(&mut self) -> Reply {
        match self.word(0)? {
            // Physbase and Logbase, Getrez
            2 | 3 => Ok(SCREEN),
            4 => Ok(HIGH_RESOLUTION),
            // Initmous, Setscreen, Setpalette, Setcolor, Cursconf, Bioskeys, Ikbdws, Dosound,
            // Setprt, Kbrate and Blitmode change nothing that can be seen here.
            0 | 5 | 6 | 7 | 21 | 24 | 25 | 32 | 33 | 35 | 64 => Ok(0),
            // Iorec, Keytbl, Kbdvbase
            14 => Ok(IO_RECORD),
            16 => Ok(KEY_TABLES),
            34 => Ok(KEYBOARD_VECTORS),
            // Random
            17 => {
                self.random = self.random.wrapping_mul(3_141_592_621).wrapping_add(1);
                Ok(self.random >> 8)
            }
            // Settime, Gettime
            22 => self.set_clock(self.long(2)?),
            23 => Ok(self.now()),
            // Vsync
            37 => {
                self.wait_for_frame();
                Ok(0)
            }
            // Supexec
            38 => self.call_in_supervisor_mode(self.long(2)?, HostCall::SupexecReturn),
            function => self.unknown("XBIOS", function),
        }
    }

    /// TOS answers a call that it lacks with the call's own number, and programs test for that.
    fn unknown(&mut self, part: &str, function: u16) -> Reply {
        self.console
            .note(format!("{part} function {function} is not supported"))
            .and(Ok(function.into()))
    }

    /// The routine returns to `host call`, with the caller's status and address left on the stack.
    pub(super) fn call_in_supervisor_mode(&mut self, routine: u32, call: HostCall) -> Reply {
        let (status, stack) = (
            self.machine.register(Register::Sr),
            self.machine.register(Register::Ssp).wrapping_sub(12),
        );
        self.write_longs(stack, &[call.address(), status, self.pc()])?;
        for (register, value) in
            [(Register::Sr, status | SUPERVISOR), (Register::A7, stack), (Register::Pc, routine)]
        {
            self.machine.set_register(register, value);
        }
        Err(Stop::Jumped)
    }

    pub(super) fn leave_supervisor_routine(&mut self) -> Reply {
        let (status, pc, stack) =
            (self.long(0)?, self.long(4)?, self.machine.register(Register::A7));
        for (register, value) in
            [(Register::A7, stack.wrapping_add(8)), (Register::Sr, status), (Register::Pc, pc)]
        {
            self.machine.set_register(register, value);
        }
        Err(Stop::Jumped)
    }

    /// Questions about whether GDOS and the AES are there leave D0 as it is, which means no.
    pub(super) fn gem(&mut self) -> Reply {
        let part = match self.machine.register(Register::D0) as u16 {
            0 => return self.terminate(0),
            0x73 => "VDI",
            0xC8 => "AES",
            _ => return Err(Stop::Jumped),
        };
        let cause = format!("GEM is not supported, and the program has called its {part}");
        self.unsupported(cause, self.pc().wrapping_sub(2))
    }

    /// Text programs ask for the size of the screen, and hide the mouse.
    pub(super) fn line_a(&mut self) -> Reply {
        let pc = self.pc();
        match u16::from_be_bytes(self.read(pc)?) {
            0xA000 => [Register::D0, Register::A0]
                .into_iter()
                .for_each(|r| self.machine.set_register(r, LINE_A_VARIABLES)),
            0xA009 | 0xA00A => {}
            word @ ..=0xA00F => {
                return self
                    .unsupported(format!("line A graphics (${word:04X}) are not supported"), pc);
            }
            word => {
                return self.crash(
                    &format!("line A instruction ${word:04X}"),
                    lift68k_runtime::vector::LINE_A,
                    pc,
                );
            }
        }
        self.machine.set_register(Register::Pc, pc.wrapping_add(2));
        self.machine.add_cycles(4);
        Err(Stop::Jumped)
    }
}
