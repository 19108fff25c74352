//! The paths that mean something else to the guest: the system root, and parts of `/proc`.

use std::ffi::{CStr, CString, OsStr};
use std::fmt::Write;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use super::Process;
use super::abi::*;

pub fn as_path(path: &CStr) -> &Path {
    Path::new(OsStr::from_bytes(path.to_bytes()))
}

/// Where the system root has the absolute `path`, if it does.
pub fn in_sysroot(sysroot: Option<&Path>, path: &Path) -> Option<PathBuf> {
    let relative = path.strip_prefix("/").ok().filter(|path| path.file_name().is_some())?;
    Some(sysroot?.join(relative)).filter(|path| path.symlink_metadata().is_ok())
}

/// The name of the entry that `path` picks from this process's folder in `/proc`.
pub fn own_entry(path: &CStr) -> Option<&str> {
    let (folder, entry) = path.to_str().ok()?.strip_prefix("/proc/")?.split_once('/')?;
    let is_own =
        matches!(folder, "self" | "thread-self") || folder.parse() == Ok(std::process::id());
    is_own.then_some(entry)
}

impl Process {
    /// The host's name for a file that the guest looks up.
    pub(super) fn host_path(&self, path: CString) -> CString {
        let moved = match own_entry(&path) {
            Some("exe") => Some(self.image.path.clone()),
            _ => in_sysroot(self.image.sysroot.as_deref(), as_path(&path)),
        };
        moved.and_then(|path| CString::new(path.into_os_string().into_vec()).ok()).unwrap_or(path)
    }

    /// The contents of a file in `/proc` that must describe the guest, not the emulator.
    pub(super) fn own_file(&self, path: &CStr) -> Option<Vec<u8>> {
        let joined = |strings: &[CString]| {
            strings.iter().flat_map(|string| string.to_bytes_with_nul()).copied().collect()
        };
        Some(match own_entry(path)? {
            "cmdline" => joined(&self.image.command.arguments),
            "environ" => joined(&self.image.command.environment),
            "auxv" => self.auxiliary_vector().to_vec(),
            "comm" => [&self.threads.current().name[..], b"\n"].concat(),
            "maps" => self.describe_mappings().into_bytes(),
            _ => return None,
        })
    }

    fn describe_mappings(&self) -> String {
        let mut text = String::new();
        let heap = self.space.on_bus(self.space.heap.start);
        for (start, area) in self.space.overlapping(0..u32::MAX) {
            let letter = |bit: u32, letter| if area.protection & bit != 0 { letter } else { '-' };
            let sharing = if area.is_shared() { 's' } else { 'p' };
            let rights =
                [letter(PROT_READ, 'r'), letter(PROT_WRITE, 'w'), letter(PROT_EXEC, 'x'), sharing];
            let (rights, end) = (String::from_iter(rights), start + area.length);
            let mut line = |start: u32, end: u32, offset: u64, name: &str| {
                let head = format!("{start:08x}-{end:08x} {rights} {offset:08x} 00:00 0");
                _ = writeln!(text, "{}", format!("{head:48} {name}").trim_end());
            };
            // The stack shares its area with the mappings above it.
            let stack_end = self.space.stack.end;
            match &area.file {
                Some(file) => line(start, end, file.offset, &file.path),
                None if (start..end).contains(&(stack_end - 1)) => {
                    line(start, stack_end, 0, "[stack]");
                    if stack_end < end {
                        line(stack_end, end, 0, "");
                    }
                }
                None => {
                    line(start, end, 0, if (start..end).contains(&heap) { "[heap]" } else { "" })
                }
            }
        }
        text
    }
}
