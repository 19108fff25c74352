//! Capabilities, and calls that mostly need one. The host's kernel decides who may make them.

use std::ffi::{CStr, CString};

use super::time::duration;
use crate::linux::Process;
use crate::linux::abi::*;
use crate::linux::host::{self, Handle, HostResult, Plain};
use crate::linux::user::Width;

/// The first version has one word for each set of capabilities, and the later ones two.
const FIRST_CAPABILITY_VERSION: u32 = 0x1998_0330;

/// The size of each field of a `struct timex` on the host, and for the guest's 64-bit times. Every
/// one of 4 bytes that comes alone is padded to 8. In the older form they all have 4 bytes.
const TIMEX_FIELDS: [usize; 21] = [4, 8, 8, 8, 8, 4, 8, 8, 8, 8, 8, 8, 8, 8, 4, 8, 8, 8, 8, 8, 4];

impl Process {
    /// The version that the guest asks for, and the process as the host knows it.
    fn get_capability_header(&mut self, address: u32) -> Result<([u32; 2], u32), Errno> {
        let [version, id] = self.get(address)?;
        let id = self.threads.find(id).map_or(id, |_| 0);
        Ok(([version, id], if version == FIRST_CAPABILITY_VERSION { 3 } else { 6 }))
    }

    pub(super) fn capget(&mut self, address: u32, data: u32) -> HostResult {
        let ((asked, words), mut sets) = (self.get_capability_header(address)?, [0; 6]);
        let mut header = asked;
        let result = host::capget(&mut header, (data != 0).then_some(&mut sets));
        if header[0] != asked[0] {
            self.put(address, header[0])?;
        }
        result?;
        self.put_array(data, &sets[..if data == 0 { 0 } else { words as usize }]).map(|()| 0)
    }

    pub(super) fn capset(&mut self, address: u32, data: u32) -> HostResult {
        // With no room for the sets, this only checks the version.
        let version = self.get::<u32>(address)?;
        self.capget(address, 0)?;
        if self.get::<u32>(address)? != version {
            return Err(EINVAL);
        }
        let ((mut header, words), mut sets) = (self.get_capability_header(address)?, [0; 6]);
        sets[..words as usize].copy_from_slice(&self.get_array(data, words)?);
        host::capset(&mut header, &sets)
    }

    /// `adjtimex` and its relatives.
    pub(super) fn adjust_clock(&mut self, clock: i32, address: u32, width: Width) -> HostResult {
        let place = |index: usize| address.wrapping_add(index as u32 * width.bytes());
        let is_wide = |size: usize| size == 8 && width == Width::Wide;
        let mut state = <[i64; 26]>::blank();
        self.check(address, if width == Width::Wide { 208 } else { 128 }, true)?;
        for (index, size) in TIMEX_FIELDS.into_iter().enumerate() {
            state[index] = if is_wide(size) {
                self.get(place(index))?
            } else {
                self.get::<i32>(place(index))?.into()
            };
        }
        let result = host::clock_adjtime(clock, &mut state)?;
        for (index, size) in TIMEX_FIELDS.into_iter().enumerate() {
            match is_wide(size) {
                true => self.put(place(index), state[index])?,
                false => self.put(place(index), state[index] as i32)?,
            }
        }
        Ok(result)
    }

    /// The kernel's time zone is obsolete, and is left as it is.
    pub(super) fn settimeofday(&mut self, time: u32, zone: u32) -> HostResult {
        self.get_optional::<[i32; 2]>(zone)?;
        let Some([seconds, microseconds]) = self.get_optional::<[i32; 2]>(time)? else {
            return Ok(0);
        };
        let time = duration([seconds.into(), i64::from(microseconds) * 1000])?;
        host::clock_settime(CLOCK_REALTIME, &host::time_of(time))
    }

    pub(super) fn get_host_name(&mut self, address: u32, size: u32) -> Result<Vec<u8>, Errno> {
        if size > 64 { Err(EINVAL) } else { self.get_bytes(address, size) }
    }

    /// The options are taken to be text, as they are for all but a few network file systems.
    pub(super) fn mount(
        &mut self,
        [source, kind, options]: [u32; 3],
        target: &CStr,
        flags: u32,
    ) -> HostResult {
        let mut string =
            |address| (address != 0).then(|| self.get_string(address, PATH_MAX)).transpose();
        let (source, kind, options) = (string(source)?, string(kind)?, string(options)?);
        let page = options.map(|text: CString| {
            std::array::from_fn(|at| text.to_bytes().get(at).map_or(0, |&it| it))
        });
        host::mount(source.as_deref(), target, kind.as_deref(), flags, page.as_ref())
    }

    /// The host has threads that the guest knows nothing of, and some kinds of `unshare` need none.
    pub(super) fn alone_on_host(&mut self, call: impl FnOnce() -> HostResult) -> HostResult {
        self.machine.stop_jit_thread();
        call()
    }

    pub(super) fn name_to_handle(
        &mut self,
        directory: i32,
        path: &CStr,
        [address, mount, flags]: [u32; 3],
    ) -> HostResult {
        let (mut handle, mut id) = (Handle::blank(), [0; 2]);
        handle[..4].copy_from_slice(&self.get::<u32>(address)?.to_ne_bytes());
        let result = host::name_to_handle_at(directory, path, &mut handle, &mut id, flags);
        // With too little room, it says how much it needs.
        if let Ok(_) | Err(EOVERFLOW) = result {
            swap_fields(&mut handle, &[4, 4]);
            let size = if result.is_ok() { u32::decode(&handle) as usize } else { 0 };
            self.put_bytes(address, &handle[..handle.len().min(8 + size)])?;
            self.put(mount, id[0])?;
        }
        result
    }

    pub(super) fn open_by_handle(&mut self, mount: i32, address: u32, flags: u32) -> HostResult {
        let (mut handle, size) = (Handle::blank(), self.get::<u32>(address)? as usize);
        self.get_into(address, handle.get_mut(..8 + size).ok_or(EINVAL)?)?;
        swap_fields(&mut handle, &[4, 4]);
        let fd = host::open_by_handle_at(mount, &handle, host::open_flags(flags))?;
        self.accept_file(fd as i32, flags)
    }
}
