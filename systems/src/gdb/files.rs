//! GDB reads the program and its libraries through us, so it needs no `set sysroot` or `set osabi`.

use std::fs::File;
use std::io::{Cursor, SeekFrom};

use gdbstub::common::Pid;
use gdbstub::target::TargetResult;
use gdbstub::target::ext::exec_file::ExecFile;
use gdbstub::target::ext::host_io::*;
use object::elf::{ELFOSABI_GNU, ELFOSABI_NONE};

use super::debuggee::Debuggee;
use super::target::copy_part;
use crate::host;
use crate::loader::elf::{Symbols, flags_for, is_elf};
use crate::loader::elf_writer;
use crate::system::System;

/// Where an ELF file names its operating system.
const OS_ABI: usize = 7;

/// The name of the labels and lines of assembled source. It is no file of the host's.
const ASSEMBLED: &[u8] = b"/lift68k/program";

fn refusal<T, E>(errno: HostIoErrno) -> Result<T, HostIoError<E>> {
    Err(HostIoError::Errno(errno))
}

impl<S: System> Debuggee<'_, S> {
    pub fn is_assembled(&self) -> bool {
        !S::IS_USER_MODE && !self.system.symbols().lines.is_empty()
    }

    /// GDB adds the load bias itself.
    fn symbol_file(&self) -> Vec<u8> {
        let mut symbols = Symbols::default();
        symbols.extend(&self.system.symbols(), self.system.load_bias().wrapping_neg());
        elf_writer::write(&[], 0, flags_for(self.system.machine().model()), &symbols)
    }

    fn file(&mut self, fd: u32) -> HostIoResult<&mut Box<dyn host::File>, Self> {
        self.files
            .get_mut(fd as usize)
            .and_then(Option::as_mut)
            .map_or(refusal(HostIoErrno::EBADF), Ok)
    }
}

impl<S: System> ExecFile for Debuggee<'_, S> {
    fn get_exec_file(
        &self,
        _: Option<Pid>,
        offset: u64,
        length: usize,
        buffer: &mut [u8],
    ) -> TargetResult<usize, Self> {
        let name = self
            .system
            .program_file()
            .map_or(ASSEMBLED, |path| path.as_os_str().as_encoded_bytes());
        Ok(copy_part(name, offset, length, buffer))
    }
}

impl<S: System> HostIo for Debuggee<'_, S> {
    fn support_open(&mut self) -> Option<HostIoOpenOps<'_, Self>> {
        Some(self)
    }

    fn support_close(&mut self) -> Option<HostIoCloseOps<'_, Self>> {
        Some(self)
    }

    fn support_pread(&mut self) -> Option<HostIoPreadOps<'_, Self>> {
        Some(self)
    }
}

impl<S: System> HostIoOpen for Debuggee<'_, S> {
    /// `/proc` describes the emulator, and would mislead GDB.
    fn open(
        &mut self,
        name: &[u8],
        flags: HostIoOpenFlags,
        _: HostIoOpenMode,
    ) -> HostIoResult<u32, Self> {
        if name == ASSEMBLED && self.is_assembled() {
            self.files.push(Some(Box::new(Cursor::new(self.symbol_file()))));
            return Ok(self.files.len() as u32 - 1);
        }
        let name = String::from_utf8_lossy(name);
        let path = self.system.find_file((*name).as_ref()).filter(|_| !name.starts_with("/proc/"));
        let Some(path) = path.filter(|path| path.is_file()) else {
            return refusal(HostIoErrno::ENOENT);
        };
        if flags.bits() != 0 {
            return refusal(HostIoErrno::EROFS);
        }
        self.files.push(Some(Box::new(set_aside(File::open(path)?))));
        Ok(self.files.len() as u32 - 1)
    }
}

/// Keeps the low descriptors free for a Linux program.
fn set_aside(file: File) -> File {
    cfg_select! {
        all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64", target_arch = "riscv64")) => {
            crate::linux::set_aside(file.into()).into()
        }
        _ => file,
    }
}

impl<S: System> HostIoClose for Debuggee<'_, S> {
    fn close(&mut self, fd: u32) -> HostIoResult<(), Self> {
        self.file(fd)?;
        self.files[fd as usize] = None;
        Ok(())
    }
}

impl<S: System> HostIoPread for Debuggee<'_, S> {
    fn pread(
        &mut self,
        fd: u32,
        count: usize,
        offset: u64,
        buffer: &mut [u8],
    ) -> HostIoResult<usize, Self> {
        // Escaping can double the reply, which must fit in a packet.
        let (file, count) = (self.file(fd)?, count.min(buffer.len() / 2));
        file.seek(SeekFrom::Start(offset))?;
        let count = file.read(&mut buffer[..count])?;
        // GDB takes an m68k file that names no system for System V's, whatever the target says.
        if offset == 0
            && S::IS_USER_MODE
            && is_elf(&buffer[..count])
            && buffer[..count].get(OS_ABI) == Some(&ELFOSABI_NONE)
        {
            buffer[OS_ABI] = ELFOSABI_GNU;
        }
        Ok(count)
    }
}
