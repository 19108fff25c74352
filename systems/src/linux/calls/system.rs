//! What a process can ask about itself and the system. That system has one m68k processor.

use crate::linux::Process;
use crate::linux::abi::*;
use crate::linux::host::{self, HostResult, Plain};

impl Process {
    pub(super) fn put_identities(
        &mut self,
        addresses: [u32; 3],
        call: fn(&mut u32, &mut u32, &mut u32) -> HostResult,
    ) -> HostResult {
        let [mut real, mut effective, mut saved] = [0; 3];
        call(&mut real, &mut effective, &mut saved)?;
        addresses
            .into_iter()
            .zip([real, effective, saved])
            .try_for_each(|(at, id)| self.put(at, id))
            .map(|()| 0)
    }

    pub(super) fn getgroups(&mut self, room: i32, list: u32) -> HostResult {
        let groups = host::getgroups()?;
        match room {
            0 => {}
            _ if room < groups.len() as i32 => return Err(EINVAL),
            _ => self.put_array(list, &groups)?,
        }
        Ok(groups.len() as u32)
    }

    /// Sets a limit, and returns the one before.
    fn exchange_limit(
        &mut self,
        process: i32,
        resource: u32,
        new: Option<[u64; 2]>,
    ) -> Result<[u64; 2], Errno> {
        let mut old = [0; 2];
        if process != 0 || !matches!(resource, RLIMIT_AS | RLIMIT_DATA | RLIMIT_STACK) {
            return host::prlimit(process, resource, new.as_ref(), &mut old).map(|_| old);
        }
        host::prlimit(0, resource, None, &mut old)?;
        let old = self.memory_limits.get(&resource).copied().unwrap_or(old);
        match new {
            Some([soft, hard]) if soft > hard => return Err(EINVAL),
            Some(new) => _ = self.memory_limits.insert(resource, new),
            None => {}
        }
        Ok(old)
    }

    pub(super) fn prlimit(
        &mut self,
        process: i32,
        resource: u32,
        new: u32,
        old: u32,
    ) -> HostResult {
        let new = self.get_optional(new)?;
        let before = self.exchange_limit(process, resource, new)?;
        self.put_optional(old, before).map(|()| 0)
    }

    pub(super) fn getrlimit(&mut self, resource: u32, address: u32, infinity: u32) -> HostResult {
        let limit = self.exchange_limit(0, resource, None)?;
        self.put(address, limit.map(|value| value.min(infinity.into()) as u32)).map(|()| 0)
    }

    pub(super) fn setrlimit(&mut self, resource: u32, address: u32) -> HostResult {
        let widen = |value: u32| if value == u32::MAX { u64::MAX } else { value.into() };
        let limit = self.get::<[u32; 2]>(address)?.map(widen);
        self.exchange_limit(0, resource, Some(limit)).map(|_| 0)
    }

    pub(super) fn sched_getparam(&mut self, process: i32, address: u32) -> HostResult {
        let mut priority = 0;
        host::sched_getparam(process, &mut priority)?;
        self.put(address, priority).map(|()| 0)
    }

    pub(super) fn sched_getaffinity(&mut self, size: u32, set: u32) -> HostResult {
        if size == 0 || !size.is_multiple_of(4) {
            Err(EINVAL)
        } else {
            self.put(set, 1u32).map(|()| 4)
        }
    }

    pub(super) fn sched_setaffinity(&mut self, size: u32, set: u32) -> HostResult {
        if size >= 4 && self.get::<u32>(set)? & 1 != 0 { Ok(0) } else { Err(EINVAL) }
    }

    pub(super) fn uname(&mut self, address: u32) -> HostResult {
        let mut names = [[0; 65]; 6];
        host::uname(&mut names)?;
        let [.., machine, _domain] = &mut names;
        machine.fill(0);
        machine[..4].copy_from_slice(b"m68k");
        self.put(address, names).map(|()| 0)
    }

    /// Memory is counted in pages, as bytes would not fit.
    pub(super) fn sysinfo(&mut self, address: u32) -> HostResult {
        let mut host = host::SystemInfo::blank();
        host::sysinfo(&mut host)?;
        let pages = |units: u64| {
            (units.saturating_mul(host.mem_unit.into()) / u64::from(PAGE_SIZE))
                .try_into()
                .unwrap_or(u32::MAX)
        };
        let info = SystemInfo {
            uptime: host.uptime as u32,
            loads: host.loads.map(|load| load as u32),
            totalram: pages(host.totalram),
            freeram: pages(host.freeram),
            sharedram: pages(host.sharedram),
            bufferram: pages(host.bufferram),
            totalswap: pages(host.totalswap),
            freeswap: pages(host.freeswap),
            procs: host.procs,
            mem_unit: PAGE_SIZE,
            ..SystemInfo::zeroed()
        };
        self.put(address, info).map(|()| 0)
    }

    pub(super) fn prctl(&mut self, option: u32, argument: u32) -> HostResult {
        const NAME_SIZE: u32 = 16;
        match option {
            PR_SET_NAME => {
                let name = match self.get_string(argument, NAME_SIZE) {
                    Err(ENAMETOOLONG) => self.get_bytes(argument, NAME_SIZE - 1)?,
                    other => other?.into_bytes(),
                };
                self.threads.current_mut().name = name;
                Ok(0)
            }
            PR_GET_NAME => {
                let mut name = self.threads.current().name.clone();
                name.resize(NAME_SIZE as usize, 0);
                self.put_bytes(argument, &name).map(|()| 0)
            }
            _ => host::prctl(option, argument),
        }
    }
}
