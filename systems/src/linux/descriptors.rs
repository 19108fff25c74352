//! Which of the host's descriptors are the guest's, and what they refer to.
//!
//! The guest uses the host's numbers. The emulator's own descriptors all close on `execve`, so
//! they cannot have been inherited: one that the guest did not open is not there for it.

use std::path::PathBuf;
use std::sync::Arc;

use super::abi::*;
use super::host;

/// What a descriptor refers to, as far as its calls differ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A file, a directory, a disk or anything else that never keeps a caller waiting.
    Storage,
    Pipe,
    Socket,
    /// An eventfd, which passes 64-bit counts.
    Counter,
    /// A timerfd, which gives them.
    Timer,
    /// A signalfd.
    Signals,
    /// An inotify instance.
    Notifications,
    /// A terminal, or any other device.
    Device,
}

impl Kind {
    /// The least that a transfer must ask for. A shorter one is answered at once.
    pub fn record_size(self) -> u32 {
        match self {
            Kind::Counter | Kind::Timer => 8,
            Kind::Signals => 128,
            _ => 1,
        }
    }

    pub fn takes_writes(self) -> bool {
        !matches!(self, Kind::Timer | Kind::Signals | Kind::Notifications)
    }
}

#[derive(Default)]
struct Descriptor {
    kind: Option<Kind>,
    positions: Vec<i64>,
    path: Option<Arc<str>>,
    is_netlink: Option<bool>,
}

#[derive(Default)]
pub struct Descriptors(Vec<Option<Descriptor>>);

impl Descriptors {
    /// Notes a descriptor that the host has just made for the guest, and returns it.
    pub fn opened(&mut self, fd: u32) -> u32 {
        if self.0.len() <= fd as usize {
            self.0.resize_with(fd as usize + 1, || None);
        }
        self.0[fd as usize] = Some(Descriptor::default());
        fd
    }

    /// Returns `fd` if it is open and the guest's.
    pub fn check(&mut self, fd: i32) -> Result<i32, Errno> {
        self.get(fd).map(|_| fd)
    }

    fn get(&mut self, fd: i32) -> Result<&mut Descriptor, Errno> {
        if !matches!(self.0.get(fd as usize), Some(Some(_))) {
            if host::fcntl(fd, F_GETFD, 0)? & FD_CLOEXEC != 0 {
                return Err(EBADF);
            }
            self.opened(fd as u32);
        }
        self.0[fd as usize].as_mut().ok_or(EBADF)
    }

    /// A number above every descriptor that the guest has used.
    pub fn end(&self) -> u32 {
        self.0.len() as u32
    }

    /// Whether `fd` is open, but the emulator's own.
    pub fn is_reserved(&mut self, fd: i32) -> bool {
        self.check(fd).is_err() && host::fcntl(fd, F_GETFD, 0).is_ok()
    }

    pub fn close(&mut self, fd: i32) -> Result<u32, Errno> {
        self.check(fd)?;
        self.0[fd as usize] = None;
        host::close(fd)
    }

    /// Closes what `execve` closes.
    pub fn close_on_exec(&mut self) {
        for (fd, slot) in (0..).zip(&mut self.0).filter(|(_, slot)| slot.is_some()) {
            if host::fcntl(fd, F_GETFD, 0).is_ok_and(|flags| flags & FD_CLOEXEC != 0) {
                _ = host::close(fd);
                *slot = None;
            }
        }
    }

    /// All the guest's descriptors, inherited ones included.
    pub fn list(&mut self) -> Vec<i32> {
        let listed: Vec<i32> = match std::fs::read_dir("/proc/self/fd") {
            Ok(names) => {
                names.filter_map(|it| it.ok()?.file_name().to_str()?.parse().ok()).collect()
            }
            Err(_) => (0..1024).collect(),
        };
        listed.into_iter().for_each(|fd| _ = self.check(fd));
        (0..).zip(&self.0).filter(|(_, slot)| slot.is_some()).map(|(fd, _)| fd).collect()
    }

    pub fn known_kind(&mut self, fd: i32) -> Option<Kind> {
        self.get(fd).ok()?.kind
    }

    pub fn set_kind(&mut self, fd: i32, kind: Kind) {
        self.get(fd).into_iter().for_each(|descriptor| descriptor.kind = Some(kind));
    }

    pub fn kind(&mut self, fd: i32) -> Result<Kind, Errno> {
        let descriptor = self.get(fd)?;
        let kind = descriptor.kind.map_or_else(|| identify(fd), Ok)?;
        Ok(*descriptor.kind.insert(kind))
    }

    /// Whether `fd` is a socket of netlink's routing family.
    pub fn is_netlink(&mut self, fd: i32) -> bool {
        let has = |name, value: i32| {
            host::getsockopt(fd, SOL_SOCKET, name, 4) == Ok(value.to_ne_bytes().into())
        };
        let ask = || has(SO_DOMAIN, AF_NETLINK) && has(SO_PROTOCOL, NETLINK_ROUTE);
        self.get(fd).is_ok_and(|descriptor| *descriptor.is_netlink.get_or_insert_with(ask))
    }

    /// The name that `fd` had when this was first asked.
    pub fn path(&mut self, fd: i32) -> Result<Arc<str>, Errno> {
        Ok(self.get(fd)?.path.get_or_insert_with(|| path_of(fd).to_string_lossy().into()).clone())
    }

    /// The host's positions in a directory that the guest has been told of. They are often
    /// 64-bit hashes, which a 32-bit `readdir` rejects, so the guest gets their places in here.
    pub fn positions(&mut self, fd: i32) -> Result<&mut Vec<i64>, Errno> {
        Ok(&mut self.get(fd)?.positions)
    }
}

/// The host's name for what `fd` refers to.
pub fn path_of(fd: i32) -> PathBuf {
    std::fs::read_link(format!("/proc/self/fd/{fd}")).unwrap_or_default()
}

fn identify(fd: i32) -> Result<Kind, Errno> {
    let by_name = || match path_of(fd).to_str() {
        Some("anon_inode:[eventfd]") => Some(Kind::Counter),
        Some("anon_inode:[timerfd]") => Some(Kind::Timer),
        Some("anon_inode:[signalfd]") => Some(Kind::Signals),
        Some("anon_inode:inotify") => Some(Kind::Notifications),
        _ => None,
    };
    Ok(match host::fstat(fd)?.st_mode & S_IFMT {
        S_IFREG | S_IFDIR | S_IFBLK => Kind::Storage,
        S_IFIFO => Kind::Pipe,
        S_IFSOCK => Kind::Socket,
        0 => by_name().unwrap_or(Kind::Storage),
        _ => Kind::Device,
    })
}
