//! Handles, and the calls for files.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::rc::Rc;

use super::dates::{stamp_of, time_of};
use super::drives::{READ_ONLY, attributes_of};
use super::{Reply, Stop, Tos, error};
use crate::host::{Folder, OpenMode};

/// The handles that are not standard ones.
const HANDLES: std::ops::Range<u16> = 6..256;
/// The devices' own handles, from -1 down.
const DEVICES: [&[u8]; 3] = [b"CON:", b"AUX:", b"PRN:"];

/// What a handle leads to. Handles that are copies of each other share a position.
#[derive(Clone)]
pub enum Stream {
    Console,
    /// The serial port, which C programs use for their errors. It is the host's standard error.
    Auxiliary,
    /// The printer, which takes anything and keeps nothing.
    Printer,
    File(Rc<File>),
}

impl Stream {
    pub fn standard() -> [Stream; 6] {
        use Stream::*;
        [Console, Console, Auxiliary, Printer, Printer, Printer]
    }
}

pub struct Handle {
    stream: Stream,
    /// The basepage of the process at whose end it is closed.
    pub owner: u32,
}

pub fn host_error(error: io::Error) -> Stop {
    match error.kind() {
        ErrorKind::NotFound | ErrorKind::IsADirectory | ErrorKind::InvalidFilename => {
            error::NO_FILE
        }
        ErrorKind::NotADirectory => error::NO_PATH,
        ErrorKind::StorageFull | ErrorKind::FileTooLarge => error::WRITE_FAULT,
        _ => error::DENIED,
    }
}

fn set_read_only(path: &Path, is_read_only: bool) -> io::Result<()> {
    let mut permissions = path.metadata()?.permissions();
    // Taking the flag away gives everyone the right to write, and only the owner should get it.
    #[cfg(unix)]
    if !is_read_only {
        use std::os::unix::fs::PermissionsExt;
        return fs::set_permissions(path, fs::Permissions::from_mode(permissions.mode() | 0o200));
    }
    permissions.set_readonly(is_read_only);
    fs::set_permissions(path, permissions)
}

impl Tos {
    pub(super) fn stream(&self, handle: u16) -> Reply<Stream> {
        match handle as i16 {
            0..6 => Ok(self.process().standard[usize::from(handle)].clone()),
            -1 => Ok(Stream::Console),
            -2 => Ok(Stream::Auxiliary),
            -3 => Ok(Stream::Printer),
            _ => self
                .handles
                .get(&handle)
                .map(|handle| handle.stream.clone())
                .ok_or(error::BAD_HANDLE),
        }
    }

    fn free_handle(&self) -> Reply<u16> {
        { HANDLES }.find(|handle| !self.handles.contains_key(handle)).ok_or(error::NO_HANDLES)
    }

    fn new_handle(&mut self, stream: Stream) -> Reply {
        let handle = self.free_handle()?;
        self.handles.insert(handle, Handle { stream, owner: self.process().basepage });
        Ok(handle.into())
    }

    /// `Fopen` and `Fcreate`. A device's handle is a negative word in a positive long.
    pub(super) fn open(&mut self, name: u32, mode: OpenMode, attributes: u16) -> Reply {
        let text = self.string(name)?.to_ascii_uppercase();
        if let Some(device) = DEVICES.iter().position(|device| **device == text) {
            return Ok(0xFFFF - device as u32);
        }
        self.free_handle()?;
        let (_, path) = self.path_at(name)?;
        let is_folder = mode == OpenMode::Create && (path.is_dir() || attributes & 0x18 != 0);
        let file = if is_folder {
            Err(error::DENIED)
        } else {
            Folder::open_path(&path, mode).map_err(host_error)
        }?;
        if attributes as u8 & READ_ONLY != 0 {
            set_read_only(&path, true).map_err(host_error)?;
        }
        self.new_handle(Stream::File(file.into()))
    }

    /// A standard handle goes back to its device.
    pub(super) fn fclose(&mut self, handle: u16) -> Reply {
        self.stream(handle)?;
        match Stream::standard().into_iter().nth(handle.into()) {
            Some(device) => self.process_mut().standard[usize::from(handle)] = device,
            None => _ = self.handles.remove(&handle),
        }
        Ok(0)
    }

    pub(super) fn fdup(&mut self, handle: u16) -> Reply {
        if handle < HANDLES.start {
            self.new_handle(self.stream(handle)?)
        } else {
            Err(error::BAD_HANDLE)
        }
    }

    pub(super) fn fforce(&mut self, standard: u16, other: u16) -> Reply {
        let stream = self.stream(other)?;
        *self.process_mut().standard.get_mut(usize::from(standard)).ok_or(error::BAD_HANDLE)? =
            stream;
        Ok(0)
    }

    /// Programs ask for far more than their buffer holds when they know that the file is smaller.
    pub(super) fn fread(&mut self, handle: u16, count: u32, buffer: u32) -> Reply {
        let count = count.min(self.room(buffer) + 1);
        let bytes = match self.stream(handle)? {
            Stream::Console | Stream::Auxiliary => self.console.read(count as usize)?,
            Stream::Printer => Vec::new(),
            Stream::File(file) => {
                let mut bytes = Vec::with_capacity(count.min(1 << 16) as usize);
                (&*file).take(count.into()).read_to_end(&mut bytes).map_err(host_error)?;
                bytes
            }
        };
        self.write(buffer, &bytes).and(Ok(bytes.len() as u32))
    }

    pub(super) fn send(&mut self, handle: u16, bytes: &[u8]) -> Reply {
        match self.stream(handle)? {
            Stream::Console => self.console.write(bytes)?,
            Stream::Auxiliary => self.console.write_error(bytes)?,
            Stream::Printer => self.console.note("the printer is not supported".into())?,
            Stream::File(file) => (&*file).write_all(bytes).map_err(host_error)?,
        }
        Ok(bytes.len() as u32)
    }

    /// C libraries take a handle that cannot move for a terminal, so a pipe must seem to move.
    pub(super) fn fseek(&mut self, offset: i32, handle: u16, mode: u16) -> Reply {
        let terminal = &self.console.terminal;
        let is_terminal =
            if handle == 0 { terminal.is_interactive() } else { terminal.is_screen() };
        let file = match self.stream(handle)? {
            Stream::File(file) => file,
            Stream::Console if !is_terminal && handle < 2 => return Ok(offset.max(0) as u32),
            _ => return Ok(0),
        };
        let length = file.metadata().map_err(host_error)?.len();
        let base = match mode {
            0 => 0,
            1 => (&*file).stream_position().map_err(host_error)?,
            2 => length,
            _ => return Err(error::NO_FUNCTION),
        };
        let target = base
            .checked_add_signed(offset.into())
            .filter(|&target| target <= length.min(i32::MAX as u64));
        Ok((&*file).seek(SeekFrom::Start(target.ok_or(error::RANGE)?)).map_err(host_error)? as u32)
    }

    pub(super) fn fdatime(&mut self, buffer: u32, handle: u16, sets: bool) -> Reply {
        let Stream::File(file) = self.stream(handle)? else { return Err(error::BAD_HANDLE) };
        if !sets {
            let stamp = stamp_of(&file.metadata().map_err(host_error)?);
            self.write_longs(buffer, &[stamp.rotate_left(16)])?;
        } else if let Some(time) = time_of(self.read_long(buffer)?.rotate_left(16)) {
            file.set_modified(time).map_err(host_error)?;
        }
        Ok(0)
    }

    /// Only the read-only flag can be changed.
    pub(super) fn fattrib(&mut self, name: u32, new: Option<u8>) -> Reply {
        let (_, path) = self.path_at(name)?;
        let metadata = path.metadata().map_err(host_error)?;
        let old = attributes_of(&path, &metadata);
        if let Some(new) = new.filter(|new| metadata.is_file() && (new ^ old) & READ_ONLY != 0) {
            set_read_only(&path, new & READ_ONLY != 0).map_err(host_error)?;
        }
        Ok(new.unwrap_or(old).into())
    }

    pub(super) fn frename(&mut self, old: u32, new: u32) -> Reply {
        let ((drive, old), (new_drive, new)) = (self.path_at(old)?, self.path_at(new)?);
        match (old.exists(), new.exists()) {
            _ if drive != new_drive => Err(error::OTHER_DRIVE),
            (false, _) => Err(error::NO_FILE),
            (_, true) => Err(error::DENIED),
            _ => fs::rename(old, new).map_err(host_error).and(Ok(0)),
        }
    }
}
