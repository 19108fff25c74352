//! Drives and paths, and the calls for folders and for searching them.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use super::dates::stamp_of;
use super::files::host_error;
use super::names::{self, Short};
use super::process::{DEFAULT_DRIVE, DTA};
use super::{Reply, Tos, error};
use crate::host::{Folder, text_of};

pub const READ_ONLY: u8 = 0x01;
const HIDDEN: u8 = 0x02;
const VOLUME: u8 = 0x08;
const DIRECTORY: u8 = 0x10;
/// Searches that were never finished are forgotten beyond this many, the least used first.
const MAX_SEARCHES: usize = 1024;
const LONGEST_PATH: usize = 1024;

struct Search {
    drive: u8,
    folder: PathBuf,
    attributes: u8,
    names: Vec<(Short, String)>,
    last_use: u32,
}

pub struct Drives {
    /// By number, with 0 for A.
    folders: BTreeMap<u8, Folder>,
    /// By the number that is kept in the program's DTA.
    searches: BTreeMap<u32, Search>,
    uses: u32,
}

impl Drives {
    pub fn new(folders: BTreeMap<char, Folder>) -> Drives {
        let numbered = |(letter, folder): (char, _)| {
            Some((letter.to_digit(36)?.checked_sub(10)? as u8, folder))
        };
        Drives {
            folders: folders.into_iter().filter_map(numbered).collect(),
            searches: BTreeMap::new(),
            uses: 0,
        }
    }

    pub fn mask(&self) -> u32 {
        self.folders.keys().map(|number| 1 << number).sum()
    }

    pub fn first(&self) -> u8 {
        self.folders.keys().next().copied().filter(|_| !self.folders.contains_key(&2)).unwrap_or(2)
    }

    fn folder(&self, drive: u8) -> Reply<&Folder> {
        self.folders.get(&drive).ok_or(error::BAD_DRIVE)
    }

    /// The entry that `name` means: by its whole name, or else by its short one.
    fn child(&self, drive: u8, parent: &Path, name: &str) -> Reply<PathBuf> {
        let (folder, name) = (self.folder(drive)?, name.trim_end_matches([' ', '.']));
        if name.is_empty() || name.contains(['*', '?']) {
            return Err(error::NO_FILE);
        }
        let whole = folder.child(parent, name).map_err(host_error)?;
        let short = names::short(name);
        let may_be_other = name.contains('~') || !names::written(&short).eq_ignore_ascii_case(name);
        if may_be_other
            && !whole.exists()
            && let Some((_, name)) =
                names::listing(parent).into_iter().find(|entry| entry.0 == short)
        {
            return folder.child(parent, &name).map_err(host_error);
        }
        Ok(whole)
    }
}

/// Where a path leads, but for its last part.
struct Place {
    drive: u8,
    /// The host's names, from the drive's root.
    parts: Vec<String>,
    folder: PathBuf,
    name: String,
}

pub fn attributes_of(path: &Path, metadata: &fs::Metadata) -> u8 {
    let is_hidden = path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
    let kind = if metadata.is_dir() {
        DIRECTORY
    } else {
        u8::from(metadata.permissions().readonly()) * READ_ONLY
    };
    kind | (u8::from(is_hidden) * HIDDEN)
}

impl Tos {
    fn path_text(&self, address: u32) -> Reply<String> {
        Some(self.string(address)?)
            .filter(|path| path.len() <= LONGEST_PATH)
            .map(|path| text_of(&path))
            .ok_or(error::NO_PATH)
    }

    fn place(&self, path: &str) -> Reply<Place> {
        let (drive, path) = match path.as_bytes() {
            [letter, b':', ..] => (letter.to_ascii_uppercase().wrapping_sub(b'A'), &path[2..]),
            _ => (self.process().drive, path),
        };
        let root = self.drives.folder(drive)?.root();
        let present = self.process().folders.get(&drive).filter(|_| !path.starts_with(['\\', '/']));
        let mut steps: Vec<&str> = present
            .into_iter()
            .flatten()
            .map(String::as_str)
            .chain(path.split(['\\', '/']))
            .collect();
        let name = steps.pop().unwrap_or_default().to_owned();
        let (mut folder, mut parts) = (root.to_owned(), Vec::new());
        for step in steps {
            match step {
                "" | "." => {}
                ".." => _ = parts.pop().map(|_: String| folder.pop()).ok_or(error::NO_PATH)?,
                _ => {
                    folder = self
                        .drives
                        .child(drive, &folder, step)
                        .ok()
                        .filter(|path| path.is_dir())
                        .ok_or(error::NO_PATH)?;
                    parts.push(folder.file_name().unwrap_or_default().to_string_lossy().into());
                }
            }
        }
        Ok(Place { drive, parts, folder, name })
    }

    /// The drive and the host's path for the name at `address`, which need not exist.
    pub(super) fn path_at(&self, address: u32) -> Reply<(u8, PathBuf)> {
        let Place { drive, folder, name, .. } = self.place(&self.path_text(address)?)?;
        Ok((drive, self.drives.child(drive, &folder, &name)?))
    }

    /// The same for a folder, whose name may end with a backslash.
    pub(super) fn folder_at(&self, address: u32) -> Reply<PathBuf> {
        let Place { drive, folder, name, .. } =
            self.place(self.path_text(address)?.trim_end_matches(['\\', '/']))?;
        self.drives.child(drive, &folder, &name).or(Err(error::NO_PATH))
    }

    pub(super) fn dsetdrv(&mut self, drive: u16) -> Reply {
        if drive < 26 {
            self.process_mut().drive = drive as u8;
            self.write(self.process().basepage.wrapping_add(DEFAULT_DRIVE), &[drive as u8])?;
        }
        Ok(self.drives.mask())
    }

    pub(super) fn dsetpath(&mut self, path: u32) -> Reply {
        let path = self.path_text(path)?;
        let separator = if path.is_empty() || path.ends_with(':') { "" } else { "\\" };
        let Place { drive, parts, .. } = self.place(&(path + separator))?;
        self.process_mut().folders.insert(drive, parts);
        Ok(0)
    }

    /// 0 is the present drive, and 1 is A.
    fn numbered_drive(&self, number: u16) -> Reply<u8> {
        let drive = number.checked_sub(1).map_or(self.process().drive, |drive| drive.min(26) as u8);
        self.drives.folder(drive).and(Ok(drive))
    }

    pub(super) fn dgetpath(&mut self, buffer: u32, drive: u16) -> Reply {
        let drive = self.numbered_drive(drive)?;
        let (mut folder, mut path) = (self.drives.folder(drive)?.root().to_owned(), String::new());
        for part in self.process().folders.get(&drive).into_iter().flatten() {
            let entry = names::listing(&folder).into_iter().find(|entry| entry.1 == *part);
            path += &format!(
                "\\{}",
                names::written(&entry.map_or(names::short(part), |entry| entry.0))
            );
            folder.push(part);
        }
        self.write(buffer, (path + "\0").as_bytes()).and(Ok(0))
    }

    /// Always 256 MiB free of 512, which no program's arithmetic overflows on.
    pub(super) fn dfree(&mut self, buffer: u32, drive: u16) -> Reply {
        self.numbered_drive(drive)?;
        self.write_longs(buffer, &[0x4000, 0x8000, 8192, 2]).and(Ok(0))
    }

    pub(super) fn dta(&self) -> Reply {
        self.read_long(self.process().basepage.wrapping_add(DTA))
    }

    pub(super) fn fsfirst(&mut self, pattern: u32, attributes: u16) -> Reply {
        let dta = self.dta()?;
        self.write_longs(dta, &[0, 0])?;
        let Place { drive, parts, folder, name } = self.place(&self.path_text(pattern)?)?;
        let (pattern, attributes) = (names::short(&name), attributes as u8);
        let dots = [".", ".."]
            .into_iter()
            .filter(|_| !parts.is_empty())
            .map(|dots| (names::short(dots), dots.into()));
        let mut names: Vec<_> = dots.chain(names::listing(&folder)).collect();
        let exact = self.drives.child(drive, &folder, &name).ok();
        match exact.as_deref().and_then(Path::file_name) {
            _ if attributes == VOLUME => names.clear(),
            Some(exact) => names.retain(|entry| exact == entry.1.as_str()),
            None => names.retain(|entry| names::matches(&pattern, &entry.0)),
        }

        let Drives { searches, uses, .. } = &mut self.drives;
        if searches.len() == MAX_SEARCHES {
            let oldest = searches.values().map(|search| search.last_use).min();
            searches.retain(|_, search| Some(search.last_use) != oldest);
        }
        *uses = uses.wrapping_add(1).max(1);
        let number = *uses;
        searches.insert(number, Search { drive, folder, attributes, names, last_use: number });
        self.write_longs(dta, &[number, 0])?;
        self.next_match()?.ok_or(error::NO_FILE)
    }

    pub(super) fn fsnext(&mut self) -> Reply {
        self.next_match()?.ok_or(error::NO_MORE_FILES)
    }

    /// The DTA holds the search's number and its position, so a program may copy it and go on.
    fn next_match(&mut self) -> Reply<Option<u32>> {
        let dta = self.dta()?;
        let (number, position) =
            (self.read_long(dta)?, self.read_long(dta.wrapping_add(4))? as usize);
        let Some(mut search) = self.drives.searches.remove(&number) else { return Ok(None) };
        let folder = self.drives.folder(search.drive)?;
        let found =
            search.names.iter().enumerate().skip(position).find_map(|(position, (short, name))| {
                let is_dots = matches!(name.as_str(), "." | "..");
                let path = if is_dots {
                    search.folder.clone()
                } else {
                    folder.child(&search.folder, name).ok()?
                };
                let metadata = path.metadata().ok()?;
                let attributes = if is_dots { DIRECTORY } else { attributes_of(&path, &metadata) };
                let is_wanted = attributes & (HIDDEN | DIRECTORY) & !search.attributes == 0;
                is_wanted.then_some((position + 1, *short, attributes, metadata))
            });
        let Some((next, short, attributes, metadata)) = found else { return Ok(None) };
        if next < search.names.len() {
            search.last_use = self.drives.uses;
            self.drives.searches.insert(number, search);
        }
        let size = if metadata.is_dir() { 0 } else { metadata.len().min(i32::MAX as u64) as u32 };
        let mut name = names::written(&short).into_bytes();
        name.resize(14, 0);
        let stamp = stamp_of(&metadata).rotate_left(16);
        self.write_longs(dta.wrapping_add(4), &[next as u32])?;
        self.write(
            dta.wrapping_add(21),
            &[&[attributes][..], &stamp.to_be_bytes(), &size.to_be_bytes(), &name].concat(),
        )?;
        Ok(Some(0))
    }
}
