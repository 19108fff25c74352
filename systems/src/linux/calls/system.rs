//! What a process can ask about itself and the system. That system has one m68k processor.

use crate::linux::Process;
use crate::linux::abi::*;
use crate::linux::host::{self, HostResult, Plain};

/// The fields of a `struct sched_attr`.
const SCHEDULING_FIELDS: &[usize] = &[4, 4, 8, 4, 4, 8, 8, 8, 4, 4];

impl Process {
    /// `form` cuts an identity down to the size that the call has for it.
    pub(super) fn put_identities<T: Record>(
        &mut self,
        addresses: [u32; 3],
        call: fn(&mut u32, &mut u32, &mut u32) -> HostResult,
        form: fn(u32) -> T,
    ) -> HostResult {
        let [mut real, mut effective, mut saved] = [0; 3];
        call(&mut real, &mut effective, &mut saved)?;
        let mut places = addresses.into_iter().zip([real, effective, saved]);
        places.try_for_each(|(at, id)| self.put(at, form(id))).map(|()| 0)
    }

    pub(super) fn getgroups<T: Record>(
        &mut self,
        room: i32,
        list: u32,
        form: fn(u32) -> T,
    ) -> HostResult {
        let groups: Vec<T> = host::getgroups()?.into_iter().map(form).collect();
        match room {
            0 => {}
            _ if room < groups.len() as i32 => return Err(EINVAL),
            _ => self.put_array(list, &groups)?,
        }
        Ok(groups.len() as u32)
    }

    pub(super) fn setgroups<T: Record + Into<u32>>(&mut self, count: u32, list: u32) -> HostResult {
        let groups: Vec<T> =
            if count > NGROUPS_MAX { Err(EINVAL) } else { self.get_array(list, count) }?;
        host::setgroups(&groups.into_iter().map(Into::into).collect::<Vec<_>>())
    }

    pub(super) fn sched_getattr(
        &mut self,
        process: i32,
        address: u32,
        size: u32,
        flags: u32,
    ) -> HostResult {
        let mut attributes =
            vec![0; if address == 0 { 0 } else { size.min(PAGE_SIZE + 1) as usize }];
        host::sched_getattr(process, &mut attributes, flags)?;
        swap_fields(&mut attributes, SCHEDULING_FIELDS);
        attributes.truncate(u32::decode(&attributes) as usize);
        self.put_bytes(address, &attributes).map(|()| 0)
    }

    pub(super) fn sched_setattr(&mut self, process: i32, address: u32, flags: u32) -> HostResult {
        const FIRST_SIZE: u32 = 48;
        let size = if address == 0 { Err(EINVAL) } else { self.get::<u32>(address) }?;
        let mut attributes = [0; _];
        self.get_into(address, &mut attributes[..size.clamp(FIRST_SIZE, PAGE_SIZE) as usize])?;
        swap_fields(&mut attributes, SCHEDULING_FIELDS);
        host::sched_setattr(process, &mut attributes, flags)
    }

    /// The threads share one processor, so they need no barrier.
    pub(super) fn membarrier(&mut self, command: u32, flags: u32) -> HostResult {
        const OFFERED: u32 = MEMBARRIER_CMD_GLOBAL
            | MEMBARRIER_CMD_PRIVATE_EXPEDITED
            | MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED;
        match command {
            _ if flags != 0 => Err(EINVAL),
            MEMBARRIER_CMD_QUERY => Ok(OFFERED),
            MEMBARRIER_CMD_PRIVATE_EXPEDITED if !self.image.wants_barriers => Err(EPERM),
            MEMBARRIER_CMD_GLOBAL | MEMBARRIER_CMD_PRIVATE_EXPEDITED => Ok(0),
            MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED => {
                self.image.wants_barriers = true;
                Ok(0)
            }
            _ => Err(EINVAL),
        }
    }

    /// The persona is only remembered.
    pub(super) fn personality(&mut self, new: u32) -> HostResult {
        let old = self.persona;
        self.persona = if new == u32::MAX { old } else { new };
        Ok(old)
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
        let mut priority = if address == 0 { return Err(EINVAL) } else { 0 };
        host::sched_getparam(process, &mut priority)?;
        self.put(address, priority).map(|()| 0)
    }

    pub(super) fn sched_getaffinity(&mut self, process: i32, size: u32, set: u32) -> HostResult {
        host::sched_getscheduler(process).map_err(|_| ESRCH)?;
        if size == 0 || !size.is_multiple_of(4) {
            Err(EINVAL)
        } else {
            self.put(set, 1u32).map(|()| 4)
        }
    }

    pub(super) fn sched_setaffinity(&mut self, process: i32, size: u32, set: u32) -> HostResult {
        host::sched_getscheduler(process).map_err(|_| ESRCH)?;
        if size >= 4 && self.get::<u32>(set)? & 1 != 0 { Ok(0) } else { Err(EINVAL) }
    }

    pub(super) fn uname(&mut self, address: u32) -> HostResult {
        let mut names = [[0; 65]; 6];
        host::uname(&mut names)?;
        let [.., release, _version, machine, _domain] = &mut names;
        if let Some(text) = &self.options.kernel_release {
            release.fill(0);
            release[..64].iter_mut().zip(text.bytes()).for_each(|(to, from)| *to = from);
        }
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

    pub(super) fn prctl(
        &mut self,
        option: u32,
        arguments @ [argument, ..]: [u32; 4],
    ) -> HostResult {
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
            PR_GET_PDEATHSIG | PR_GET_CHILD_SUBREAPER => {
                self.put(argument, host::prctl_query(option)?).map(|()| 0)
            }
            PR_GET_TID_ADDRESS => {
                self.put(argument, self.threads.current().clear_on_exit).map(|()| 0)
            }
            _ => host::prctl(option, arguments),
        }
    }
}
