//! Files and directories.

use std::ffi::{CStr, CString};
use std::os::unix::ffi::OsStrExt;

use super::Outcome;
use crate::linux::abi::*;
use crate::linux::descriptors::path_of;
use crate::linux::host::{self, HostResult, Plain};
use crate::linux::user::Width;
use crate::linux::{Process, paths};

/// Which structure a `stat` call fills.
#[derive(Clone, Copy)]
pub enum StatForm {
    Old,
    Large,
}

/// How a call gives a file's two times.
#[derive(Clone, Copy)]
pub enum TimeUnit {
    Seconds,
    Microseconds,
    Nanoseconds(Width),
}

fn narrow<T: TryFrom<u64>>(value: u64) -> Result<T, Errno> {
    value.try_into().map_err(|_| EOVERFLOW)
}

/// A user or group for a call that has only 16 bits for it.
pub fn short_id(id: u32) -> u16 {
    const OVERFLOW_ID: u16 = 65534;
    id.try_into().unwrap_or(OVERFLOW_ID)
}

/// Whether `fd` is some process's `mem` in `/proc`, by whatever name it was opened.
fn is_process_memory(fd: i32) -> bool {
    const PROC_SUPER_MAGIC: u64 = 0x9FA0;
    let mut system = [0; 15];
    host::fstatfs(fd, &mut system).is_ok()
        && system[0] == PROC_SUPER_MAGIC
        && match path_of(fd).file_name() {
            Some(name) => name == "mem",
            // With no name to go by, its rights mark it out.
            None => host::fstat(fd).is_ok_and(|status| status.st_mode == S_IFREG | 0o600),
        }
}

impl Process {
    pub(super) fn open(&mut self, directory: i32, path: CString, flags: u32, mode: u32) -> Outcome {
        if let Some(contents) = self.own_file(&path).filter(|_| flags & O_ACCMODE == O_RDONLY) {
            let fd = self.opened(host::memfd_create(c"proc", u32::from(flags & O_CLOEXEC != 0)))?;
            return Ok(host::pwrite(fd as i32, &contents, 0).map(|_| fd)?);
        }
        let changes_file = flags & (O_ACCMODE | O_CREAT | O_TRUNC) != O_RDONLY;
        let path = if changes_file { path } else { self.host_path(path) };
        let mut status = host::Stat::blank();
        let may_stall = !self.is_alone()
            && flags & (O_NONBLOCK | O_PATH) == 0
            && host::fstatat(directory, &path, &mut status, 0).is_ok()
            && status.st_mode & S_IFMT == S_IFIFO;
        let open = move || host::openat(directory, &path, host::open_flags(flags), mode);
        if !may_stall && self.threads.current().attempt.job.is_none() {
            return Ok(self.accept_file(open()? as i32, flags)?);
        }
        let fd = self.block(true, move |wait| if wait { open() } else { Err(EAGAIN) })? as i32;
        // One of the emulator's own descriptors may have had the lowest number at the time.
        let command = if flags & O_CLOEXEC != 0 { F_DUPFD_CLOEXEC } else { F_DUPFD };
        let copy = host::fcntl(fd, command, 0).map_or(fd, |copy| copy as i32);
        if copy != fd {
            host::close(fd.max(copy))?;
        }
        Ok(self.descriptors.opened(fd.min(copy) as u32))
    }

    pub(super) fn openat2(
        &mut self,
        directory: i32,
        path: CString,
        how: u32,
        size: u32,
    ) -> Outcome {
        let mut how = self.get_extensible(how, size, 24)?;
        let [flags, mode, resolve] = <[u64; 3]>::decode(&how);
        (flags >> 32 << 32 | u64::from(host::open_flags(flags as u32))).encode(&mut how);
        swap_fields(&mut how, &[8; 3]);
        // With no rules for the path, it is `openat` but for its stricter checks. Those come first.
        if resolve == 0 && host::openat2(directory, c"", &how) == Err(ENOENT) {
            return self.open(directory, path, flags as u32, mode as u32);
        }
        Ok(self.accept_file(host::openat2(directory, &path, &how)? as i32, flags as u32)?)
    }

    /// Gives the guest a file that has just been opened with these flags.
    pub(super) fn accept_file(&mut self, fd: i32, flags: u32) -> HostResult {
        // The memory of this emulator, or of a forked one, is not the guest's.
        if flags & O_PATH == 0 && is_process_memory(fd) {
            host::close(fd)?;
            return Err(EACCES);
        }
        if flags & O_TRUNC != 0 {
            self.track_truncation();
        }
        Ok(self.descriptors.opened(fd as u32))
    }

    pub(super) fn ftruncate(&mut self, fd: i32, size: i64) -> HostResult {
        let grows = host::fstat(fd).is_ok_and(|status| status.st_size <= size);
        let result = host::ftruncate(fd, size);
        if grows { result } else { self.resized(result) }
    }

    /// Passes on the result of a call that may have changed the size of a mapped file.
    pub(super) fn resized(&mut self, result: HostResult) -> HostResult {
        self.track_truncation();
        result
    }

    // Some of the host's fields differ in width from one architecture to the next.
    #[allow(clippy::unnecessary_cast)]
    pub(super) fn stat(
        &mut self,
        directory: i32,
        path: &CStr,
        address: u32,
        flags: u32,
        form: StatForm,
    ) -> HostResult {
        let mut host = host::Stat::blank();
        host::fstatat(directory, path, &mut host, flags)?;
        let large = Stat64 {
            st_dev: host.st_dev,
            _short_ino: host.st_ino as u32,
            st_mode: host.st_mode,
            st_nlink: host.st_nlink as u32,
            st_uid: host.st_uid,
            st_gid: host.st_gid,
            st_rdev: host.st_rdev,
            st_size: host.st_size,
            st_blksize: host.st_blksize as u32,
            st_blocks: host.st_blocks as u64,
            st_atime: host.st_atime as u32,
            st_atime_nsec: host.st_atime_nsec as u32,
            st_mtime: host.st_mtime as u32,
            st_mtime_nsec: host.st_mtime_nsec as u32,
            st_ctime: host.st_ctime as u32,
            st_ctime_nsec: host.st_ctime_nsec as u32,
            st_ino: host.st_ino,
            ..Stat64::zeroed()
        };
        match form {
            StatForm::Large => self.put(address, large)?,
            StatForm::Old => self.put(address, old_stat(&large)?)?,
        }
        Ok(0)
    }

    pub(super) fn statx(
        &mut self,
        directory: i32,
        path: &CStr,
        flags: u32,
        mask: u32,
        address: u32,
    ) -> HostResult {
        const FIELDS: &[usize] = &[
            4, 4, 8, 4, 4, 4, 2, 2, 8, 8, 8, 8, // up to the attribute mask
            8, 4, 4, 8, 4, 4, 8, 4, 4, 8, 4, 4, // four times
            4, 4, 4, 4, 8, 4, 4, 8, 4, 4, 4, 4, // devices, the mount and later additions
        ];
        let mut status = [0; 256];
        host::statx(directory, path, flags, mask, &mut status)?;
        swap_fields(&mut status, FIELDS);
        self.put_bytes(address, &status).map(|()| 0)
    }

    /// `size` is given by the calls that fill the large structure.
    pub(super) fn statfs(
        &mut self,
        address: u32,
        size: Option<u32>,
        call: impl FnOnce(&mut [u64; 15]) -> HostResult,
    ) -> HostResult {
        let mut host = [0; 15];
        call(&mut host)?;
        let [kind, block_size, blocks, free, available, files, free_files, id, rest @ ..] = host;
        let counts = [blocks, free, available, files, free_files];
        let (f_fsid, _spare) = ([id as u32, (id >> 32) as u32], [0; 4]);
        let [f_namelen, f_frsize, f_flags, ..] = rest.map(|word| word as u32);
        let (f_type, f_bsize) = (kind as u32, block_size as u32);
        macro_rules! status {
            ($record:ident, $counts:expr) => {{
                let [f_blocks, f_bfree, f_bavail, f_files, f_ffree] = $counts;
                $record {
                    f_type,
                    f_bsize,
                    f_blocks,
                    f_bfree,
                    f_bavail,
                    f_files,
                    f_ffree,
                    f_fsid,
                    f_namelen,
                    f_frsize,
                    f_flags,
                    _spare,
                }
            }};
        }
        match size {
            Some(size) if size == Statfs64::SIZE as u32 => {
                self.put(address, status!(Statfs64, counts))?
            }
            Some(_) => return Err(EINVAL),
            None if counts.iter().any(|count| count >> 32 != 0) => return Err(EOVERFLOW),
            None => self.put(address, status!(Statfs, counts.map(|count| count as u32)))?,
        }
        Ok(0)
    }

    /// An entry is an inode, the next entry's position, its own length, and a name. The wide form,
    /// which is also the host's, has the type before the name; the narrow one in its last byte.
    pub(super) fn getdents(
        &mut self,
        fd: i32,
        address: u32,
        size: u32,
        width: Width,
    ) -> HostResult {
        let mut entries = vec![0; size.min(1 << 16) as usize];
        self.check(address, entries.len() as u32, true)?;
        let starts_afresh = host::lseek(fd, 0, SEEK_CUR) == Ok(0);
        let length = host::getdents(fd, &mut entries)? as usize;
        let positions = self.descriptors.positions(fd)?;
        if starts_afresh {
            positions.clear();
        }
        let (mut rest, mut converted) = (&mut entries[..length], Vec::new());
        while !rest.is_empty() {
            swap_fields(rest, &[8, 8, 2]);
            let entry;
            (entry, rest) = rest.split_at_mut(u16::decode(&rest[16..]).into());
            positions.push(i64::decode(&entry[8..]));
            (positions.len() as i64).encode(&mut entry[8..]);
            if width == Width::Wide {
                converted.extend(&*entry);
                continue;
            }
            let inode: u32 = narrow(u64::decode(entry))?;
            converted.extend([inode, positions.len() as u32].to_bytes());
            converted.extend((entry.len() as u16 - 8).to_bytes());
            converted.extend(entry[19..].iter().chain(&entry[18..19]));
        }
        self.put_bytes(address, &converted).map(|()| converted.len() as u32)
    }

    pub(super) fn readlink(
        &mut self,
        directory: i32,
        path: CString,
        address: u32,
        size: u32,
    ) -> HostResult {
        if size as i32 <= 0 {
            return Err(EINVAL);
        }
        if paths::own_entry(&path) == Some("exe") {
            let mut program = self.image.path.as_os_str().as_bytes().to_vec();
            program.truncate(size as usize);
            return self.put_bytes(address, &program).map(|()| program.len() as u32);
        }
        let path = self.host_path(path);
        self.fill(address, size.min(PATH_MAX), |buffer| host::readlinkat(directory, &path, buffer))
    }

    pub(super) fn set_file_times(
        &mut self,
        directory: i32,
        path: u32,
        times: u32,
        unit: TimeUnit,
        flags: u32,
    ) -> HostResult {
        let path = (path != 0).then(|| self.get_string(path, PATH_MAX)).transpose()?;
        let times = match unit {
            _ if times == 0 => None,
            TimeUnit::Seconds => {
                let [accessed, modified] = self.get::<[i32; 2]>(times)?.map(i64::from);
                Some([accessed, 0, modified, 0])
            }
            TimeUnit::Microseconds => {
                let [accessed, a, modified, m] = self.get_times(times, Width::Narrow)?;
                Some([accessed, a * 1000, modified, m * 1000])
            }
            TimeUnit::Nanoseconds(width) => Some(self.get_times(times, width)?),
        };
        host::utimensat(directory, path.as_deref(), times.as_ref(), flags)
    }

    /// The value of an extended attribute.
    pub(super) fn get_attribute(&mut self, address: u32, size: u32) -> Result<Vec<u8>, Errno> {
        const LIMIT: u32 = 1 << 16;
        if size > LIMIT { Err(E2BIG) } else { self.get_bytes(address, size) }
    }
}

fn old_stat(large: &Stat64) -> Result<Stat, Errno> {
    Ok(Stat {
        st_dev: large.st_dev as u16,
        st_ino: narrow(large.st_ino)?,
        st_mode: large.st_mode as u16,
        st_nlink: narrow(large.st_nlink.into())?,
        st_uid: short_id(large.st_uid),
        st_gid: short_id(large.st_gid),
        st_rdev: large.st_rdev as u16,
        st_size: narrow::<i32>(large.st_size as u64)? as u32,
        st_blksize: large.st_blksize,
        st_blocks: large.st_blocks as u32,
        st_atime: large.st_atime,
        _atime_nsec: large.st_atime_nsec,
        st_mtime: large.st_mtime,
        _mtime_nsec: large.st_mtime_nsec,
        st_ctime: large.st_ctime,
        _ctime_nsec: large.st_ctime_nsec,
        ..Stat::zeroed()
    })
}
