//! What GDB can ask of a stopped program.

use std::convert::Infallible;

use gdbstub::common::{Signal, Tid};
use gdbstub::target::ext::auxv::{Auxv, AuxvOps};
use gdbstub::target::ext::base::BaseOps;
use gdbstub::target::ext::base::multithread::*;
use gdbstub::target::ext::breakpoints::*;
use gdbstub::target::ext::exec_file::ExecFileOps;
use gdbstub::target::ext::host_io::HostIoOps;
use gdbstub::target::ext::monitor_cmd::{ConsoleOutput, MonitorCmd, MonitorCmdOps, outputln};
use gdbstub::target::ext::section_offsets::{Offsets, SectionOffsets, SectionOffsetsOps};
use gdbstub::target::ext::target_description_xml_override::*;
use gdbstub::target::ext::thread_extra_info::{ThreadExtraInfo, ThreadExtraInfoOps};
use gdbstub::target::{Target, TargetError, TargetResult};

use super::debuggee::{Debuggee, Request, tid, watch};
use super::registers::{Bytes, M68k};
use crate::system::{System, ThreadId};

fn thread(tid: Tid) -> ThreadId {
    tid.get() as ThreadId
}

/// Copies what fits of `bytes` from `offset` on, and gives its length.
pub fn copy_part(bytes: &[u8], offset: u64, length: usize, buffer: &mut [u8]) -> usize {
    let rest =
        usize::try_from(offset).ok().and_then(|offset| bytes.get(offset..)).unwrap_or_default();
    let length = length.min(rest.len()).min(buffer.len());
    buffer[..length].copy_from_slice(&rest[..length]);
    length
}

impl<S: System> Target for Debuggee<'_, S> {
    type Arch = M68k;
    type Error = Infallible;

    fn base_ops(&mut self) -> BaseOps<'_, M68k, Infallible> {
        BaseOps::MultiThread(self)
    }

    fn support_breakpoints(&mut self) -> Option<BreakpointsOps<'_, Self>> {
        Some(self)
    }

    fn support_target_description_xml_override(
        &mut self,
    ) -> Option<TargetDescriptionXmlOverrideOps<'_, Self>> {
        Some(self)
    }

    fn support_auxv(&mut self) -> Option<AuxvOps<'_, Self>> {
        if S::IS_USER_MODE { Some(self) } else { None }
    }

    fn support_exec_file(&mut self) -> Option<ExecFileOps<'_, Self>> {
        if self.system.program_file().is_some() || self.is_assembled() { Some(self) } else { None }
    }

    fn support_host_io(&mut self) -> Option<HostIoOps<'_, Self>> {
        if S::IS_USER_MODE || self.is_assembled() { Some(self) } else { None }
    }

    fn support_section_offsets(&mut self) -> Option<SectionOffsetsOps<'_, Self>> {
        Some(self)
    }

    fn support_monitor_cmd(&mut self) -> Option<MonitorCmdOps<'_, Self>> {
        Some(self)
    }
}

impl<S: System> MultiThreadBase for Debuggee<'_, S> {
    fn read_registers(&mut self, registers: &mut Bytes, tid: Tid) -> TargetResult<(), Self> {
        *registers =
            self.system.with_thread(thread(tid), |machine| self.layout.read(machine)).ok_or(())?;
        Ok(())
    }

    fn write_registers(&mut self, registers: &Bytes, tid: Tid) -> TargetResult<(), Self> {
        let written =
            self.system.with_thread(thread(tid), |machine| self.layout.write(machine, registers));
        written.flatten().ok_or(TargetError::NonFatal)
    }

    /// Devices are left alone, since reading one could change it.
    fn read_addrs(&mut self, start: u32, data: &mut [u8], _: Tid) -> TargetResult<usize, Self> {
        let machine = self.system.machine();
        let readable = (start..=u32::MAX)
            .map_while(|address| machine.memory().read_u8(machine.physical_address(address)?).ok());
        match data.iter_mut().zip(readable).map(|(slot, byte)| *slot = byte).count() {
            0 => Err(TargetError::NonFatal),
            count => Ok(count),
        }
    }

    fn write_addrs(&mut self, start: u32, data: &[u8], _: Tid) -> TargetResult<(), Self> {
        let machine = self.system.machine_mut();
        let addresses =
            (0..data.len() as u32).map(|at| machine.physical_address(start.wrapping_add(at)));
        let addresses: Vec<u32> = addresses.collect::<Option<_>>().ok_or(TargetError::NonFatal)?;
        let mut rest = data;
        for run in addresses.chunk_by(|a, b| a.wrapping_add(1) == *b) {
            let bytes = rest.split_off(..run.len()).unwrap_or_default();
            machine.memory_mut().load(run[0], bytes).map_err(|_| TargetError::NonFatal)?;
        }
        // A patch must count even if the processor has already fetched that word.
        let pc = machine.register(lift68k_runtime::Register::Pc);
        if (pc..pc.saturating_add(4))
            .any(|address| (address.wrapping_sub(start) as usize) < data.len())
        {
            machine.set_register(lift68k_runtime::Register::Pc, pc);
        }
        Ok(())
    }

    fn list_active_threads(&mut self, report: &mut dyn FnMut(Tid)) -> Result<(), Infallible> {
        self.system.threads().into_iter().for_each(|(thread, _)| report(tid(thread)));
        Ok(())
    }

    fn support_resume(&mut self) -> Option<MultiThreadResumeOps<'_, Self>> {
        Some(self)
    }

    fn support_thread_extra_info(&mut self) -> Option<ThreadExtraInfoOps<'_, Self>> {
        Some(self)
    }
}

impl<S: System> ThreadExtraInfo for Debuggee<'_, S> {
    fn thread_extra_info(&self, tid: Tid, buffer: &mut [u8]) -> Result<usize, Infallible> {
        let found = self.system.threads().into_iter().find(|&(id, _)| id == thread(tid));
        Ok(found.map_or(0, |(_, name)| copy_part(name.as_bytes(), 0, usize::MAX, buffer)))
    }
}

impl<S: System> MultiThreadResume for Debuggee<'_, S> {
    fn resume(&mut self) -> Result<(), Infallible> {
        Ok(())
    }

    fn clear_resume_actions(&mut self) -> Result<(), Infallible> {
        self.request = Request::default();
        Ok(())
    }

    fn set_resume_action_continue(
        &mut self,
        tid: Tid,
        signal: Option<Signal>,
    ) -> Result<(), Infallible> {
        self.request.signal = signal.map(|signal| (thread(tid), signal)).or(self.request.signal);
        Ok(())
    }

    fn support_single_step(&mut self) -> Option<MultiThreadSingleStepOps<'_, Self>> {
        Some(self)
    }

    fn support_scheduler_locking(&mut self) -> Option<MultiThreadSchedulerLockingOps<'_, Self>> {
        Some(self)
    }
}

impl<S: System> MultiThreadSingleStep for Debuggee<'_, S> {
    fn set_resume_action_step(
        &mut self,
        tid: Tid,
        signal: Option<Signal>,
    ) -> Result<(), Infallible> {
        self.request.step = Some(thread(tid));
        self.set_resume_action_continue(tid, signal)
    }
}

impl<S: System> MultiThreadSchedulerLocking for Debuggee<'_, S> {
    /// GDB asks for this to step over a breakpoint, and a step runs no other thread anyway.
    fn set_resume_action_scheduler_lock(&mut self) -> Result<(), Infallible> {
        Ok(())
    }
}

impl<S: System> Breakpoints for Debuggee<'_, S> {
    fn support_sw_breakpoint(&mut self) -> Option<SwBreakpointOps<'_, Self>> {
        Some(self)
    }

    fn support_hw_breakpoint(&mut self) -> Option<HwBreakpointOps<'_, Self>> {
        Some(self)
    }

    fn support_hw_watchpoint(&mut self) -> Option<HwWatchpointOps<'_, Self>> {
        Some(self)
    }
}

impl<S: System> SwBreakpoint for Debuggee<'_, S> {
    fn add_sw_breakpoint(&mut self, address: u32, _: usize) -> TargetResult<bool, Self> {
        self.breakpoints.push(address);
        self.system.machine_mut().add_breakpoint(address);
        Ok(true)
    }

    fn remove_sw_breakpoint(&mut self, address: u32, _: usize) -> TargetResult<bool, Self> {
        let Some(index) = self.breakpoints.iter().position(|&other| other == address) else {
            return Ok(false);
        };
        self.breakpoints.swap_remove(index);
        if !self.breakpoints.contains(&address) {
            self.system.machine_mut().remove_breakpoint(address);
        }
        Ok(true)
    }
}

/// No breakpoint changes memory, so the two kinds are the same.
impl<S: System> HwBreakpoint for Debuggee<'_, S> {
    fn add_hw_breakpoint(&mut self, address: u32, kind: usize) -> TargetResult<bool, Self> {
        self.add_sw_breakpoint(address, kind)
    }

    fn remove_hw_breakpoint(&mut self, address: u32, kind: usize) -> TargetResult<bool, Self> {
        self.remove_sw_breakpoint(address, kind)
    }
}

impl<S: System> HwWatchpoint for Debuggee<'_, S> {
    fn add_hw_watchpoint(
        &mut self,
        address: u32,
        length: u32,
        kind: WatchKind,
    ) -> TargetResult<bool, Self> {
        let range = address..=address.saturating_add(length.saturating_sub(1));
        self.system.machine_mut().add_watchpoint(range.clone(), watch(kind));
        self.watchpoints.push((range, kind));
        Ok(true)
    }

    fn remove_hw_watchpoint(
        &mut self,
        address: u32,
        length: u32,
        kind: WatchKind,
    ) -> TargetResult<bool, Self> {
        let wanted = (address..=address.saturating_add(length.saturating_sub(1)), kind);
        let Some(index) = self.watchpoints.iter().position(|other| *other == wanted) else {
            return Ok(false);
        };
        let (range, _) = self.watchpoints.swap_remove(index);
        self.system.machine_mut().remove_watchpoint(range, watch(kind));
        Ok(true)
    }
}

impl<S: System> TargetDescriptionXmlOverride for Debuggee<'_, S> {
    fn target_description_xml(
        &self,
        _: &[u8],
        offset: u64,
        length: usize,
        buffer: &mut [u8],
    ) -> TargetResult<usize, Self> {
        Ok(copy_part(self.layout.xml().as_bytes(), offset, length, buffer))
    }
}

impl<S: System> Auxv for Debuggee<'_, S> {
    fn get_auxv(&self, offset: u64, length: usize, buffer: &mut [u8]) -> TargetResult<usize, Self> {
        Ok(copy_part(self.system.auxiliary_vector(), offset, length, buffer))
    }
}

/// A GDB that was built without Linux does not read the auxiliary vector, but asks for these.
impl<S: System> SectionOffsets for Debuggee<'_, S> {
    fn get_section_offsets(&mut self) -> Result<Offsets<u32>, Infallible> {
        let bias = self.system.load_bias();
        Ok(Offsets::Sections { text: bias, data: bias, bss: None })
    }
}

impl<S: System> MonitorCmd for Debuggee<'_, S> {
    fn handle_monitor_cmd(
        &mut self,
        command: &[u8],
        mut out: ConsoleOutput<'_>,
    ) -> Result<(), Infallible> {
        let machine = self.system.machine();
        match command.trim_ascii() {
            b"cycles" => outputln!(
                out,
                "{} cycles, {} instructions",
                machine.cycles(),
                self.system.instructions()
            ),
            _ => outputln!(out, "The only command is `monitor cycles`."),
        }
        Ok(())
    }
}
