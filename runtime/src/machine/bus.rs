//! The interpreter's bus: the memory map and the devices.

use lift68k_interp::bus::{self, Bus, BusError, FunctionCode};
use lift68k_interp::cpu::Cpu;
use lift68k_interp::instruction::Size;

use super::Exit;
use crate::device::{Access, Acknowledge, Backplane, Call, DeviceId, Devices, Purpose, Width};
use crate::memory::{Intent, Route};

/// The length of each further cycle that a 68020 runs to suit a narrow port. The older models
/// cannot size the bus, so on them a narrow device stands for a pair that answers at once.
const SIZING_CYCLES: u64 = 3;

/// What the CPU is wired to while it runs.
pub(crate) struct Wiring<'a> {
    pub backplane: &'a mut Backplane,
    pub devices: &'a mut dyn Devices,
}

impl From<Size> for Width {
    #[inline]
    fn from(size: Size) -> Width {
        match size {
            Size::Byte => Width::Byte,
            Size::Word => Width::Word,
            Size::Long => Width::Long,
        }
    }
}

#[inline(always)]
fn as_seen(access: bus::Access, offset: u32) -> Access {
    let bus::Access { address, size, function_code, locked, fetch } = access;
    Access {
        address,
        offset,
        size: size.into(),
        function_code: function_code.bits(),
        purpose: match (fetch, locked) {
            (true, _) => Purpose::Fetch,
            (_, true) => Purpose::Locked,
            _ => Purpose::Operand,
        },
    }
}

impl Wiring<'_> {
    /// Memory does not answer in CPU space.
    #[inline(always)]
    fn route(&mut self, access: bus::Access, intent: Intent) -> Route {
        match self.backplane.memory.route(access.address, access.size.into(), intent) {
            Route::Memory(_) | Route::Ignored
                if access.function_code == FunctionCode::CPU_SPACE =>
            {
                Route::Fault
            }
            route => route,
        }
    }

    /// The more and the less significant half of a word or a long.
    fn halves(&self, access: bus::Access) -> [bus::Access; 2] {
        let size = if access.size == Size::Long { Size::Word } else { Size::Byte };
        let address =
            access.address.wrapping_add(size.bytes()) & self.backplane.traits.address_mask;
        [bus::Access { size, ..access }, bus::Access { size, address, ..access }]
    }

    #[inline(never)]
    fn read_halves(
        &mut self,
        cpu: &Cpu,
        access: bus::Access,
        gap: u64,
        clock: &mut u64,
    ) -> Result<u32, BusError> {
        let [high, low] = self.halves(access);
        let high = self.read(cpu, high, clock)?;
        *clock += gap;
        Ok(high << low.size.bits() | self.read(cpu, low, clock)?)
    }

    #[inline(never)]
    fn write_halves(
        &mut self,
        cpu: &Cpu,
        access: bus::Access,
        value: u32,
        gap: u64,
        clock: &mut u64,
    ) -> Result<(), BusError> {
        let [high, low] = self.halves(access);
        self.write(cpu, high, value >> low.size.bits(), clock)?;
        *clock += gap;
        self.write(cpu, low, value, clock)
    }

    fn sizing_cycles(&self) -> u64 {
        if self.backplane.traits.bus_bytes == 4 { SIZING_CYCLES } else { 0 }
    }

    /// A device may have switched a bank or written over code.
    #[inline]
    fn after_device(&mut self) {
        if self.backplane.memory.has_changed() {
            self.backplane.call_attention();
        }
    }

    #[inline]
    fn check_watchpoints(&mut self, access: bus::Access, intent: Intent) {
        let Backplane { memory, exit, .. } = &mut *self.backplane;
        if let Some(address) =
            memory.tripped_watchpoint(access.address, access.size.bytes(), intent)
            && !access.fetch
            && !matches!(exit, Some(Exit::Watchpoint { .. }))
        {
            *exit = Some(Exit::Watchpoint { address, write: intent == Intent::Write });
            self.backplane.call_attention();
        }
    }

    /// Reads memory that is not a whole plain page, if it is where the last such read went.
    #[cold]
    #[inline(never)]
    fn read_last_run(&mut self, address: u32, size: Width) -> Option<u32> {
        Some(self.backplane.memory.in_last_run(address, size, Intent::Read)?.load())
    }

    /// As [`read_last_run`](Self::read_last_run). Stores beside compiled code come this way too.
    #[cold]
    #[inline(never)]
    fn write_last_run(&mut self, address: u32, size: Width, value: u32) -> bool {
        let memory = &mut self.backplane.memory;
        let Some(operand) = memory.in_last_run(address, size, Intent::Write) else { return false };
        if memory.store(operand, value) {
            self.backplane.call_attention();
        }
        true
    }

    /// Resets every device. The length of the pulse is fixed, so their waiting does nothing.
    pub(super) fn pulse_reset(&mut self, cpu: &Cpu, pc: u32, clock: u64) {
        for device in (0..self.backplane.memory.device_count as u32).map(DeviceId) {
            self.devices.reset(Call { pc, ..self.backplane.call(device, cpu, &mut { clock }) });
        }
        self.after_device();
    }
}

impl Bus for Wiring<'_> {
    #[inline(always)]
    fn read_plain(&mut self, address: u32, size: Size) -> Option<u32> {
        match self.backplane.memory.read_paged(address, size.into()) {
            Some(value) => Some(value),
            None => self.read_last_run(address, size.into()),
        }
    }

    #[inline(always)]
    fn fetch_plain(&mut self, address: u32) -> Option<u16> {
        let memory = &mut self.backplane.memory;
        memory.fetch_nearby(address).or_else(|| memory.fetch_elsewhere(address))
    }

    #[inline(always)]
    fn write_plain(&mut self, address: u32, size: Size, value: u32) -> bool {
        self.backplane.memory.write_paged(address, size.into(), value)
            || self.write_last_run(address, size.into(), value)
    }

    fn takes_whole(&mut self, operand: bus::Access) -> bool {
        let aligned = operand.address.is_multiple_of(operand.size.bytes());
        match self.backplane.memory.port_width(operand.address, operand.size.into()) {
            Some(Width::Long) => true,
            Some(width) => aligned && width >= operand.size.into(),
            None => false,
        }
    }

    #[inline(always)]
    fn read(&mut self, cpu: &Cpu, access: bus::Access, clock: &mut u64) -> Result<u32, BusError> {
        let value = match self.route(access, Intent::Read) {
            Route::Memory(operand) => operand.load(),
            Route::Device { port, offset } if port.width >= access.size.into() => {
                let (device, seen) = (port.device, as_seen(access, offset));
                let answer = self.devices.read(self.backplane, device, cpu, clock, seen);
                self.after_device();
                answer.map_err(|_| BusError)? & access.size.mask()
            }
            Route::Device { .. } => {
                return self.read_halves(cpu, access, self.sizing_cycles(), clock);
            }
            Route::Straddles => return self.read_halves(cpu, access, 0, clock),
            Route::Ignored | Route::Fault => return Err(BusError),
        };
        self.check_watchpoints(access, Intent::Read);
        Ok(value)
    }

    #[inline(always)]
    fn write(
        &mut self,
        cpu: &Cpu,
        access: bus::Access,
        value: u32,
        clock: &mut u64,
    ) -> Result<(), BusError> {
        match self.route(access, Intent::Write) {
            Route::Memory(operand) => {
                if self.backplane.memory.store(operand, value) {
                    self.backplane.call_attention();
                }
            }
            Route::Device { port, offset } if port.width >= access.size.into() => {
                let (device, seen) = (port.device, as_seen(access, offset));
                let answer = self.devices.write(
                    self.backplane,
                    device,
                    cpu,
                    clock,
                    seen,
                    value & access.size.mask(),
                );
                self.after_device();
                answer.map_err(|_| BusError)?;
            }
            Route::Device { .. } => {
                return self.write_halves(cpu, access, value, self.sizing_cycles(), clock);
            }
            Route::Straddles => return self.write_halves(cpu, access, value, 0, clock),
            Route::Ignored => {}
            Route::Fault => return Err(BusError),
        }
        self.check_watchpoints(access, Intent::Write);
        Ok(())
    }

    fn acknowledge_interrupt(&mut self, cpu: &Cpu, level: u8, clock: &mut u64) -> bus::Acknowledge {
        // The 68008 has too few pins to tell some lines apart.
        let line = self.backplane.interrupts.level();
        let line = if self.backplane.traits.interrupt_levels[usize::from(line)] == level {
            line
        } else {
            level
        };
        let Some(device) = self.backplane.interrupts.device_at(line) else {
            return bus::Acknowledge::Autovector;
        };
        let answer = self.devices.acknowledge(self.backplane, device, cpu, clock, line);
        self.after_device();
        match answer {
            Acknowledge::Autovector => bus::Acknowledge::Autovector,
            Acknowledge::Vector(vector) => bus::Acknowledge::Vector(vector),
            Acknowledge::Spurious => bus::Acknowledge::Spurious,
        }
    }

    fn reset_devices(&mut self, cpu: &Cpu) {
        self.pulse_reset(cpu, cpu.instruction_address, cpu.cycles);
    }
}
