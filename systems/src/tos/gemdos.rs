//! TRAP #1

use std::fs;
use std::io::{Read, Seek};

use lift68k_runtime::Register;

use super::console::END_OF_FILE;
use super::files::{Stream, host_error};
use super::process::DTA;
use super::{Reply, Stop, Tos, error};
use crate::host::{Folder, OpenMode};

/// GEMDOS 0.32, with its bytes swapped, as TOS 2.06 has it.
const VERSION: u32 = 0x2000;
const YES: u32 = u32::MAX;
pub const SUPERVISOR: u32 = 0x2000;

impl Tos {
    pub(super) fn gemdos(&mut self) -> Reply {
        match self.word(0)? {
            // Pterm0
            0x00 => self.terminate(0),
            // Cconin; Crawcin and Cnecin; Cauxin
            0x01 => self.character(0, true),
            0x07 | 0x08 => self.character(0, false),
            0x03 => self.character(2, false),
            // Cconout, Cauxout, Cprnout
            0x02 => self.send(1, &[self.word(2)? as u8]).and(Ok(0)),
            0x04 => self.send(2, &[self.word(2)? as u8]).and(Ok(0)),
            0x05 => self.send(3, &[self.word(2)? as u8]).and(Ok(YES)),
            // Crawio
            0x06 => match self.word(2)? {
                0xFF if self.has_character(0)? => self.character(0, false),
                0xFF => Ok(0),
                character => self.send(1, &[character as u8]).and(Ok(0)),
            },
            // Cconws
            0x09 => self.send(1, &self.string(self.long(2)?)?),
            0x0A => self.cconrs(self.long(2)?),
            // Cconis, Cauxis; Cconos, Cprnos, Cauxos
            0x0B => Ok(if self.has_character(0)? { YES } else { 0 }),
            0x12 => Ok(0),
            0x10 | 0x11 | 0x13 => Ok(YES),
            0x0E => self.dsetdrv(self.word(2)?),
            // Dgetdrv
            0x19 => Ok(self.process().drive.into()),
            // Fsetdta, Fgetdta
            0x1A => self
                .write_longs(self.process().basepage.wrapping_add(DTA), &[self.long(2)?])
                .and(Ok(0)),
            0x2F => self.dta(),
            0x20 => self.switch_mode(self.long(2)?),
            // Tgetdate, Tsetdate, Tgettime, Tsettime
            0x2A => Ok(self.now() >> 16),
            0x2B => self.set_clock(u32::from(self.word(2)?) << 16 | self.now() & 0xFFFF),
            0x2C => Ok(self.now() & 0xFFFF),
            0x2D => self.set_clock(self.now() & !0xFFFF | u32::from(self.word(2)?)),
            // Sversion
            0x30 => Ok(VERSION),
            // Ptermres
            0x31 => {
                self.stay_resident(self.long(2)?);
                self.terminate(self.word(6)?)
            }
            0x36 => self.dfree(self.long(2)?, self.word(6)?),
            // Dcreate, Ddelete
            0x39 => fs::create_dir(self.folder_at(self.long(2)?)?).map_err(host_error).and(Ok(0)),
            0x3A => match self.folder_at(self.long(2)?)? {
                folder if folder.is_dir() => fs::remove_dir(folder).map_err(host_error).and(Ok(0)),
                _ => Err(error::NO_PATH),
            },
            0x3B => self.dsetpath(self.long(2)?),
            // Fcreate, Fopen
            0x3C => self.open(self.long(2)?, OpenMode::Create, self.word(6)?),
            0x3D if self.word(6)? & 3 == 0 => self.open(self.long(2)?, OpenMode::Read, 0),
            0x3D => self.open(self.long(2)?, OpenMode::Update, 0),
            0x3E => self.fclose(self.word(2)?),
            0x3F => self.fread(self.word(2)?, self.long(4)?, self.long(8)?),
            // Fwrite
            0x40 => {
                let bytes = self.bytes(self.long(8)?, self.long(4)?)?.to_vec();
                self.send(self.word(2)?, &bytes)
            }
            // Fdelete
            0x41 => {
                Folder::remove_path(&self.path_at(self.long(2)?)?.1).map_err(host_error).and(Ok(0))
            }
            0x42 => self.fseek(self.long(2)? as i32, self.word(6)?, self.word(8)?),
            0x43 => {
                self.fattrib(self.long(2)?, (self.word(6)? != 0).then_some(self.word(8)? as u8))
            }
            // Mxalloc for fast RAM alone, of which there is none; Mxalloc and Malloc
            0x44 if self.word(6)? & 3 == 1 => Ok(0),
            0x44 | 0x48 => Ok(match self.long(2)? {
                u32::MAX => self.heap.largest(),
                length => self.heap.allocate(length, self.process().basepage).unwrap_or(0),
            }),
            0x45 => self.fdup(self.word(2)?),
            0x46 => self.fforce(self.word(2)?, self.word(4)?),
            0x47 => self.dgetpath(self.long(2)?, self.word(6)?),
            // Mfree, Mshrink
            0x49 => self.heap.shrink(self.long(2)?, 0),
            0x4A => self.heap.shrink(self.long(4)?, self.long(8)?),
            0x4B => self.pexec(),
            // Pterm
            0x4C => self.terminate(self.word(2)?),
            0x4E => self.fsfirst(self.long(2)?, self.word(6)?),
            0x4F => self.fsnext(),
            0x56 => self.frename(self.long(4)?, self.long(8)?),
            0x57 => self.fdatime(self.long(2)?, self.word(6)?, self.word(8)? != 0),
            // This is how programs find out that there is no MiNT.
            _ => Err(error::NO_FUNCTION),
        }
    }

    fn character(&mut self, handle: u16, echoes: bool) -> Reply {
        let Stream::File(file) = self.stream(handle)? else { return self.console.key(echoes) };
        let mut byte = [0];
        Ok(if (&*file).read(&mut byte).map_err(host_error)? == 0 {
            END_OF_FILE
        } else {
            byte[0].into()
        })
    }

    fn has_character(&mut self, handle: u16) -> Reply<bool> {
        let Stream::File(file) = self.stream(handle)? else { return self.console.has_key() };
        Ok((&*file).stream_position().map_err(host_error)?
            < file.metadata().map_err(host_error)?.len())
    }

    /// The buffer starts with its size, and gets the line's length and then the line.
    fn cconrs(&mut self, buffer: u32) -> Reply {
        let [limit] = self.read(buffer)?;
        let mut line = Vec::new();
        if let Stream::File(_) = self.stream(0)? {
            while line.len() < limit.into() {
                match self.character(0, false)? {
                    END_OF_FILE | 0x0A => break,
                    0x0D => {}
                    character => line.push(character as u8),
                }
            }
        } else {
            // C libraries take a line of Ctrl-Z as the end of the file.
            line = self.console.line(limit.into())?.unwrap_or(vec![END_OF_FILE as u8]);
        }
        self.write(buffer.wrapping_add(1), &[&[line.len() as u8], &line[..]].concat()).and(Ok(0))
    }

    /// `Super`. The stack pointer stays where the caller has it, unless it gives another.
    fn switch_mode(&mut self, stack: u32) -> Reply {
        let [status, own, old] =
            [Register::Sr, Register::A7, Register::Ssp].map(|r| self.machine.register(r));
        let is_supervisor = status & SUPERVISOR != 0;
        if stack == 1 {
            return Ok(if is_supervisor { YES } else { 0 });
        }
        self.machine.set_register(Register::Sr, status ^ SUPERVISOR);
        self.machine.set_register(Register::Usp, own);
        self.machine.set_register(Register::Ssp, if stack == 0 { own } else { stack });
        if is_supervisor { Err(Stop::Jumped) } else { Ok(old) }
    }
}
