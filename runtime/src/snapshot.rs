//! Saving a machine, and going back to what was saved.

mod format;

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use format::{Image, PAGE, SavedBacking, SavedDevice};
use lift68k_interp::model::FpuModel;

use crate::device::{DeviceId, Holder};
use crate::machine::Machine;
use crate::memory::{BackingId, Memory, MemoryMut, Region};

/// Why a snapshot could not be taken or restored. The machine is as it was.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SnapshotError {
    /// The bytes are something else.
    #[error("this is not a lift68k snapshot")]
    NotASnapshot,
    /// A later release wrote it, in the format with this number.
    #[error("the snapshot has format {0}, which only a later release can read")]
    Newer(u32),
    /// A later release wrote it, with this part that cannot be done without.
    #[error("the snapshot has {0} that only a later release can read")]
    Unknown(String),
    /// It was cut short or altered.
    #[error("the snapshot is damaged: {0}")]
    Damaged(&'static str),
    /// It is of a machine with another CPU, other backings or other devices.
    #[error("the snapshot is of a different machine: {0}")]
    Mismatch(String),
    /// This device's [`save`](crate::Device::save) returned `None`.
    #[error("device {} cannot be saved", .0.index())]
    Unsupported(DeviceId),
    /// A backing is [shared](MemoryMut::adopt) with something outside the machine.
    #[error("a machine with shared memory has no snapshots")]
    SharedMemory,
    /// The file could not be read or written.
    #[error(transparent)]
    Io(#[from] io::Error),
}

const ZEROS: [u8; PAGE] = [0; PAGE];

fn is_zero(page: &[u8]) -> bool {
    *page == ZEROS[..page.len()]
}

fn same<T: PartialEq + std::fmt::Display>(
    what: &str,
    saved: T,
    own: T,
) -> Result<(), SnapshotError> {
    if saved == own {
        return Ok(());
    }
    Err(SnapshotError::Mismatch(format!("{what} is {saved} there and {own} here")))
}

impl<S: 'static> Machine<S> {
    /// Saves the CPU, the clock, every backing, the mappings and the devices, with their events and
    /// interrupt lines. The embedder's state, hooks, breakpoints and watchpoints are left out.
    ///
    /// Take it between runs: one taken in a hook lacks the exception that is being handled.
    ///
    /// ```
    /// # use lift68k_runtime::{Machine, Model};
    /// let mut machine = Machine::new(Model::M68000);
    /// machine.memory_mut().add_ram(0..0x1000)?;
    /// let saved = machine.snapshot()?;
    ///
    /// machine.memory_mut().write_u8(0x10, 1)?;
    /// machine.restore(&saved)?;
    /// assert_eq!(machine.memory().read_u8(0x10)?, 0);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn snapshot(&self) -> Result<Vec<u8>, SnapshotError> {
        self.snapshot_without(&[])
    }

    /// A [`snapshot`](Self::snapshot) that leaves out the bytes of some backings, such as a
    /// cartridge's ROM. Restoring it checks their sizes, and leaves them as they are.
    pub fn snapshot_without(&self, omitted: &[BackingId]) -> Result<Vec<u8>, SnapshotError> {
        let backplane = &self.core.backplane;
        check_private(self.memory())?;
        let states = self.device_states()?;
        let device = |(state, id): (_, DeviceId)| SavedDevice {
            state: Vec::as_slice(state),
            lines: backplane.interrupts.held_by(Holder::Device(id)),
            event: backplane.events.get(id),
        };
        let backing = |id| {
            let bytes = self.memory().bytes(id);
            let kept = if omitted.contains(&id) { &[] } else { bytes };
            let pages = kept.chunks(PAGE).enumerate().filter(|(_, page)| !is_zero(page));
            SavedBacking { id, len: bytes.len() as u64, pages: pages.collect() }
        };
        let image = Image {
            cpu: self.cpu().clone(),
            sleep_reported: self.core.sleep_reported,
            host_lines: backplane.interrupts.held_by(Holder::Host),
            devices: states.iter().zip((0..).map(DeviceId)).map(device).collect(),
            backings: self.memory().backing_ids().map(backing).collect(),
            mappings: self.memory().regions().map(Region::placement).collect(),
            omitted: self.memory().backing_ids().filter(|id| omitted.contains(id)).collect(),
        };
        Ok(image.encode())
    }

    /// Goes back to a snapshot of a machine that was built in the same way, on any engine: the same
    /// CPU, and the same backings and devices, added in the same order. On an error nothing
    /// changes.
    pub fn restore(&mut self, snapshot: &[u8]) -> Result<(), SnapshotError> {
        let image = Image::decode(snapshot)?;
        check_private(self.memory())?;
        let regions = self.check_fit(&image)?;
        self.restore_devices(&image.devices)?;

        let backplane = &mut self.core.backplane;
        for backing in image.backings.iter().filter(|it| !image.omitted.contains(&it.id)) {
            restore_backing(MemoryMut(&mut backplane.memory), backing);
        }
        backplane.memory.replace_regions(&regions);
        backplane.interrupts.restore(Holder::Host, image.host_lines);
        for (device, id) in image.devices.iter().zip((0..).map(DeviceId)) {
            backplane.interrupts.restore(Holder::Device(id), device.lines);
            backplane.events.set(id, device.event);
        }
        backplane.exit = None;
        let leaf_hooks = std::mem::take(&mut self.core.cpu.leaf_hooks);
        *self.core.cpu = image.cpu;
        self.core.cpu.leaf_hooks = leaf_hooks;
        self.core.sleep_reported = image.sleep_reported;
        self.core.breakpoints.rearm();
        self.jumped = true;
        self.update_intercepted();
        Ok(())
    }

    /// Writes a [`snapshot`](Self::snapshot) to a file. Whatever goes wrong, `path` holds either
    /// all of it or what it held before.
    pub fn save_snapshot(&self, path: impl AsRef<Path>) -> Result<(), SnapshotError> {
        Ok(write_atomically(path.as_ref(), &self.snapshot()?)?)
    }

    /// Reads a file, and [`restore`](Self::restore)s it.
    pub fn load_snapshot(&mut self, path: impl AsRef<Path>) -> Result<(), SnapshotError> {
        // The header comes first, so that a huge file of another kind is refused at once.
        let (mut file, mut bytes) = (File::open(path)?, Vec::new());
        (&mut file).take(format::HEADER as u64).read_to_end(&mut bytes)?;
        let rest = format::header(&bytes)?.1.saturating_sub(format::HEADER as u64);
        file.take(rest + 1).read_to_end(&mut bytes)?;
        self.restore(&bytes)
    }

    fn device_states(&self) -> Result<Vec<Vec<u8>>, SnapshotError> {
        let devices = self.devices.all.iter().zip((0..).map(DeviceId));
        devices.map(|(device, id)| device.save().ok_or(SnapshotError::Unsupported(id))).collect()
    }

    /// Checks all that can be checked without a change, and makes regions of the mappings.
    fn check_fit(&self, image: &Image<'_>) -> Result<Vec<Region>, SnapshotError> {
        let presence = |present| if present { "present" } else { "absent" };
        let memory = self.memory();
        same("the CPU", image.cpu.model(), self.model())?;
        same("the FPU", presence(image.cpu.has_fpu()), presence(self.core.cpu.has_fpu()))?;
        let [saved, own] = [&image.cpu, &self.core.cpu].map(|cpu| cpu.decoder().isa().options());
        let chip = |chip| if chip == Some(FpuModel::M68882) { "a 68882" } else { "a 68881" };
        same("the FPU", chip(saved.fpu), chip(own.fpu))?;
        same("the 68851", presence(saved.mmu), presence(own.mmu))?;
        same(
            "the support software",
            presence(saved.support_software),
            presence(own.support_software),
        )?;
        same("the number of devices", image.devices.len(), self.devices.all.len())?;
        same("the number of backings", image.backings.len(), memory.backing_ids().count())?;
        for (saved, id) in image.backings.iter().zip(memory.backing_ids()) {
            check_backing(memory, id, saved, image.omitted.contains(&id))?;
        }
        let regions =
            image.mappings.iter().map(|placement| memory.checked_region(placement.clone()));
        regions
            .collect::<Result<_, _>>()
            .map_err(|error| SnapshotError::Mismatch(error.to_string()))
    }

    /// Restores every device or, if one refuses, puts back those that came before it.
    fn restore_devices(&mut self, saved: &[SavedDevice<'_>]) -> Result<(), SnapshotError> {
        let before = self.device_states()?;
        let mut pairs = self.devices.all.iter_mut().zip(saved);
        let Some(index) = pairs.position(|(device, saved)| device.restore(saved.state).is_err())
        else {
            return Ok(());
        };
        for (device, state) in self.devices.all[..=index].iter_mut().zip(&before) {
            // Nothing can be done for a device that refuses its own state.
            let _ = device.restore(state);
        }
        Err(SnapshotError::Mismatch(format!("device {index} refuses its saved state")))
    }
}

fn check_private(memory: &Memory) -> Result<(), SnapshotError> {
    let is_shared = memory.backing_ids().any(|id| memory.is_shared(id));
    if is_shared { Err(SnapshotError::SharedMemory) } else { Ok(()) }
}

fn check_backing(
    memory: &Memory,
    id: BackingId,
    saved: &SavedBacking<'_>,
    omitted: bool,
) -> Result<(), SnapshotError> {
    let bytes = memory.bytes(id);
    same("the number of a backing", saved.id.0, id.0)?;
    same(&format!("the size of backing {}", id.0), saved.len, bytes.len() as u64)?;
    let differs = |(own, saved): (&[u8], Option<&[u8]>)| saved.map_or(!is_zero(own), |s| s != own);
    if !omitted && memory.is_read_only(id) && bytes.chunks(PAGE).zip(saved.all_pages()).any(differs)
    {
        return Err(SnapshotError::Mismatch(format!("read-only backing {} has other bytes", id.0)));
    }
    Ok(())
}

/// Writes only the pages that differ, which keeps compiled code and leaves unused pages unused.
fn restore_backing(mut memory: MemoryMut<'_>, saved: &SavedBacking<'_>) {
    let len = saved.len as usize;
    for (start, page) in (0..len).step_by(PAGE).zip(saved.all_pages()) {
        let offsets = start..len.min(start + PAGE);
        let page = page.unwrap_or(&ZEROS[..offsets.len()]);
        if memory.bytes(saved.id)[offsets.clone()] != *page {
            memory.bytes_mut(saved.id, offsets).copy_from_slice(page);
        }
    }
}

fn write_atomically(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let (mut file, temporary) = create_beside(path)?;
    let result = file.write_all(bytes).and_then(|()| file.sync_all());
    drop(file);
    result.and_then(|()| fs::rename(&temporary, path)).inspect_err(|_| {
        let _ = fs::remove_file(&temporary);
    })
}

/// A new file in the same folder as `path`, since only there is a rename sure to be atomic.
fn create_beside(path: &Path) -> io::Result<(File, PathBuf)> {
    let mut attempt = 0u32;
    loop {
        let temporary = path.with_file_name(format!(".lift68k-{}-{attempt}", std::process::id()));
        match File::create_new(&temporary) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => attempt += 1,
            result => return Ok((result?, temporary)),
        }
    }
}
