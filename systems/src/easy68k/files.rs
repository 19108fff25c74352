//! Tasks 50 to 59.

use std::io::{self, ErrorKind, Read, SeekFrom};

use lift68k_runtime::Register;

use super::Simulator;
use crate::host::{File, OpenMode, Storage, text_of};

const SUCCESS: u32 = 0;
const END_OF_FILE: u32 = 1;
const ERROR: u32 = 2;
const READ_ONLY: u32 = 3;

pub struct Files {
    storage: Option<Box<dyn Storage>>,
    open: [Option<Box<dyn File>>; 8],
}

impl Files {
    pub fn new(storage: Option<Box<dyn Storage>>) -> Files {
        Files { storage, open: Default::default() }
    }

    fn storage(&mut self) -> io::Result<&mut Box<dyn Storage>> {
        self.storage.as_mut().ok_or(ErrorKind::Unsupported.into())
    }

    fn slot(&mut self, number: u32) -> io::Result<&mut Option<Box<dyn File>>> {
        let slot = self.open.get_mut(number as usize).filter(|slot| slot.is_some());
        slot.ok_or(ErrorKind::InvalidInput.into())
    }

    fn file(&mut self, number: u32) -> io::Result<&mut Box<dyn File>> {
        self.slot(number)?.as_mut().ok_or(ErrorKind::InvalidInput.into())
    }

    /// To update if that is allowed, and else to read.
    fn existing(&mut self, name: &str) -> io::Result<(Box<dyn File>, u32)> {
        let storage = self.storage()?;
        let writable = storage.open(name, OpenMode::Update).map(|file| (file, SUCCESS));
        writable.or_else(|_| Ok((storage.open(name, OpenMode::Read)?, READ_ONLY)))
    }
}

impl Simulator {
    pub(super) fn file_task(&mut self, task: u8) -> io::Result<()> {
        let name = text_of(&self.string(Register::A1, 255));
        let result = self.try_file_task(task, &name);
        if result.as_ref().is_err_and(|error| error.kind() == ErrorKind::CrossesDevices) {
            self.note(format!(
                "the file {name:?} is outside the working folder; --any-file allows it"
            ))?;
        }
        self.set_low(Register::D0, 0xFFFF, result.unwrap_or(ERROR));
        Ok(())
    }

    fn try_file_task(&mut self, task: u8, name: &str) -> io::Result<u32> {
        let [number, count] =
            [Register::D1, Register::D2].map(|register| self.machine.register(register));
        let fits = self.memory_from(Register::A1).len() >= count as usize;
        match task {
            50 => self.files.open = Default::default(),
            51 | 52 => {
                self.machine.set_register(Register::D1, u32::MAX);
                let Some(free) = self.files.open.iter().position(Option::is_none) else {
                    return Ok(ERROR);
                };
                let (file, result) = match task {
                    51 => self.files.existing(name)?,
                    _ => (self.files.storage()?.open(name, OpenMode::Create)?, SUCCESS),
                };
                self.files.open[free] = Some(file);
                self.machine.set_register(Register::D1, free as u32);
                return Ok(result);
            }
            53 | 54 if !fits => return Ok(ERROR),
            53 => {
                let mut bytes = Vec::new();
                if self.files.file(number)?.take(count.into()).read_to_end(&mut bytes)? == 0
                    && count != 0
                {
                    return Ok(END_OF_FILE);
                }
                self.store(Register::A1, &bytes);
                self.machine.set_register(Register::D2, bytes.len() as u32);
            }
            54 => {
                let bytes = self.memory_from(Register::A1)[..count as usize].to_vec();
                self.files.file(number)?.write_all(&bytes)?;
            }
            55 if (count as i32) < 0 => return Ok(ERROR),
            55 => _ = self.files.file(number)?.seek(SeekFrom::Start(count.into()))?,
            56 => *self.files.slot(number)? = None,
            57 => self.files.storage()?.remove(name)?,
            _ => return Ok(self.files.existing(name)?.1),
        }
        Ok(SUCCESS)
    }
}
