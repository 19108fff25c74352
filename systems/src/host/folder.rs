//! A folder of the host's, as a guest with case-blind names sees it.

use std::fs;
use std::io::{Error, ErrorKind, Result};
use std::path::{Path, PathBuf};

use super::{File, OpenMode, Storage};

/// A folder that a guest cannot leave, by `..`, by a link or by an absolute name. Only its plain
/// files and folders can be reached.
#[derive(Clone, Debug)]
pub struct Folder {
    root: PathBuf,
    is_confined: bool,
}

impl Folder {
    /// Fails unless `path` is a folder.
    pub fn new(path: impl AsRef<Path>) -> Result<Folder> {
        let root = path.as_ref().canonicalize()?;
        if root.is_dir() {
            Ok(Folder { root, is_confined: true })
        } else {
            Err(ErrorKind::NotADirectory.into())
        }
    }

    /// Lets the guest leave it. Relative names still start here.
    #[must_use]
    pub fn unconfined(self) -> Folder {
        Folder { is_confined: false, ..self }
    }

    pub(crate) fn root(&self) -> &Path {
        &self.root
    }

    /// The host's name for `name`, whose last part need not exist.
    pub(crate) fn resolve(&self, name: &str) -> Result<PathBuf> {
        let mut path = self.root.clone();
        match name.as_bytes() {
            [b'/' | b'\\', ..] if !self.is_confined => path = "/".into(),
            [_, b':', ..] if !self.is_confined && cfg!(windows) => return Ok(name.into()),
            [b'/' | b'\\', ..] | [_, b':', ..] if self.is_confined => return Err(outside()),
            _ => {}
        }
        for part in name.split(['/', '\\']).filter(|part| !matches!(*part, "" | ".")) {
            if !path.is_dir() {
                return Err(ErrorKind::NotADirectory.into());
            } else if part != ".." {
                path = self.child(&path, part)?;
            } else if self.is_confined && path == self.root {
                return Err(outside());
            } else {
                path.pop();
            }
        }
        Ok(path)
    }

    /// The entry of `folder` that has this name in any case, or else a new one.
    pub(crate) fn child(&self, folder: &Path, name: &str) -> Result<PathBuf> {
        // On Windows, a colon would make the name a drive or a stream.
        if name.contains(['/', '\\', '\0']) || name == ".." || cfg!(windows) && name.contains(':') {
            return Err(ErrorKind::InvalidFilename.into());
        }
        let mut path = folder.join(name);
        if path.symlink_metadata().is_err() {
            let wanted = name.to_lowercase();
            let names = fs::read_dir(folder)?.filter_map(|entry| Some(entry.ok()?.file_name()));
            match names.filter(|name| name.to_string_lossy().to_lowercase() == wanted).min() {
                Some(found) => path.set_file_name(found),
                None => return Ok(path),
            }
        }
        // A link that leads nowhere could be used to create a file anywhere.
        let target = path.canonicalize().map_err(|_| outside())?;
        if self.is_confined && !target.starts_with(&self.root) {
            Err(outside())
        } else if target.is_file() || target.is_dir() {
            Ok(path)
        } else {
            Err(Error::new(ErrorKind::PermissionDenied, "it is not a plain file"))
        }
    }

    pub(crate) fn open_path(path: &Path, mode: OpenMode) -> Result<fs::File> {
        let (writes, creates) = (mode != OpenMode::Read, mode == OpenMode::Create);
        match path.metadata() {
            Ok(found) if found.is_dir() => Err(ErrorKind::IsADirectory.into()),
            // The host lets its administrator write to anything, but the guest knows no such user.
            Ok(found) if writes && found.permissions().readonly() => {
                Err(ErrorKind::PermissionDenied.into())
            }
            _ => fs::File::options()
                .read(true)
                .write(writes)
                .create(creates)
                .truncate(creates)
                .open(path),
        }
    }

    pub(crate) fn remove_path(path: &Path) -> Result<()> {
        if path.metadata()?.permissions().readonly() {
            return Err(ErrorKind::PermissionDenied.into());
        }
        fs::remove_file(path)
    }
}

fn outside() -> Error {
    Error::new(ErrorKind::CrossesDevices, "it is outside the program's folder")
}

impl Storage for Folder {
    fn open(&mut self, name: &str, mode: OpenMode) -> Result<Box<dyn File>> {
        Ok(Box::new(Folder::open_path(&self.resolve(name)?, mode)?))
    }

    fn remove(&mut self, name: &str) -> Result<()> {
        Folder::remove_path(&self.resolve(name)?)
    }
}
