//! The ST as a command-line program sees it: memory, the system variables and the ROM's header.

use lift68k_interp::model::Traits;
use lift68k_runtime::{
    Access, BackingId, BusError, Context, Device, Exception, Machine, MapError, Mapping, Width,
    vector,
};

use super::{Reply, Stop, Tos};

/// As much as an ST can have.
pub const RAM_END: u32 = 0xE0_0000;
pub const SCREEN: u32 = RAM_END - 0x8000;
/// Where programs go. The supervisor's stack is below.
pub const HEAP_START: u32 = 0x1_0000;
/// Only the supervisor may reach what is below.
const PROTECTED_END: u32 = 0x800;
const CHIPS: u32 = 0xFF_8000;
const ADDRESS_MASK: u32 = 0xFF_FFFF;

/// At 8 MHz.
const CYCLES_PER_TICK: u64 = 40_000;
pub const CYCLES_PER_FRAME: u64 = 160_000;

// What TOS keeps in RAM, at places of our choosing.
pub const RUNNING_PROCESS: u32 = 0x800;
pub const SHIFT_KEYS: u32 = 0x804;
const VBL_QUEUE: u32 = 0x810;
const COOKIE_JAR: u32 = 0x840;
pub const KEYBOARD_VECTORS: u32 = 0x900;
pub const KEY_TABLES: u32 = 0x940;
pub const IO_RECORD: u32 = 0x950;
const KEY_TABLE: u32 = 0xA00;
pub const LINE_A_VARIABLES: u32 = 0x1400;
pub const TERMINATE_VECTOR: u32 = 0x408;

const ROM: u32 = RAM_END;
const HOST_CALLS: u32 = ROM + 0x100;
const RTE: u32 = ROM + 0x40;
pub const RTS: u32 = ROM + 0x42;

/// The characters of a US keyboard, by scan code: plain, and with Shift.
pub const KEYS: [&[u8; 58]; 2] = [
    b"\0\x1B1234567890-=\x08\tqwertyuiop[]\r\0asdfghjkl;'`\0\\zxcvbnm,./\0\0\0 ",
    b"\0\x1B!@#$%^&*()_+\x08\tQWERTYUIOP{}\r\0ASDFGHJKL:\"~\0|ZXCVBNM<>?\0\0\0 ",
];

/// A line A word in ROM, at which the host takes over.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum HostCall {
    /// Where a vector points until a program takes it over.
    Vector(u8),
    SupexecReturn,
    /// Where the handler of a process's end returns.
    Terminated,
}

impl HostCall {
    pub fn address(self) -> u32 {
        HOST_CALLS
            + 2 * match self {
                HostCall::Vector(number) => number.into(),
                HostCall::SupexecReturn => 256,
                HostCall::Terminated => 257,
            }
    }

    pub fn of(exception: Exception) -> Option<HostCall> {
        match (exception.pc() & ADDRESS_MASK).checked_sub(HOST_CALLS)? / 2 {
            _ if exception.vector() != vector::LINE_A => None,
            256 => Some(HostCall::SupexecReturn),
            257 => Some(HostCall::Terminated),
            number => number.try_into().ok().map(HostCall::Vector),
        }
    }
}

fn put(memory: &mut [u8], address: u32, longs: &[u32]) {
    let bytes: Vec<u8> = longs.iter().flat_map(|long| long.to_be_bytes()).collect();
    memory[address as usize..][..bytes.len()].copy_from_slice(&bytes);
}

fn put_word(memory: &mut [u8], address: u32, word: u16) {
    memory[address as usize..][..2].copy_from_slice(&word.to_be_bytes());
}

/// TOS 2.06's header, for the USA, and the host calls.
fn rom() -> Vec<u8> {
    let mut rom = vec![0; 0x1000];
    let header = [0x602E_0206, ROM + 0x30, ROM, HEAP_START, ROM + 0x30, 0, 0x1114_1991, 0x176E];
    put(&mut rom, 0, &header);
    put(&mut rom, 0x24, &[SHIFT_KEYS, RUNNING_PROCESS]);
    // A reset is ILLEGAL.
    put(&mut rom, 0x30, &[0x4AFC_0000]);
    put(&mut rom, RTE - ROM, &[0x4E73_4E75]);
    put(&mut rom, HOST_CALLS - ROM, &[0xAFFF_AFFF; 129]);
    rom
}

pub fn build<S: 'static>(machine: &mut Machine<S>, drives: u32) -> Result<BackingId, MapError> {
    let ram = machine.memory_mut().add_ram(0..RAM_END)?;
    let (low, chips) =
        (machine.add_device(LowMemory(ram)), machine.add_device(Chips(vec![0; 0x8000])));
    let name = machine.model().to_string();
    let (cpu, has_fpu) = (
        name[name.len() - 2..].parse::<u32>().unwrap_or(0) / 10 * 10,
        machine.fp_register(0).is_some(),
    );
    let is_wide = Traits::of(machine.model()).address_mask == u32::MAX;
    let mut memory = machine.memory_mut();
    let image = Mapping::rom(memory.add_rom(ROM, &rom())?).faulting_writes().mirror(0x1000);
    memory.map(ROM..ROM + 0x4_0000, image)?;
    memory.map(0..PROTECTED_END, Mapping::device(low, Width::Long))?;
    for start in [CHIPS].into_iter().chain(is_wide.then_some(CHIPS | !ADDRESS_MASK)) {
        memory.map(start..=start + 0x7FFF, Mapping::device(chips, Width::Byte))?;
    }

    let low = memory.bytes_mut(ram, 0..HEAP_START as usize);
    put(low, 0, &[0x602E_0206, ROM + 0x30]);
    for number in 2..=u8::MAX {
        let is_interrupt = matches!(number, 24..32 | 64..80);
        put(
            low,
            4 * u32::from(number),
            &[if is_interrupt { RTE } else { HostCall::Vector(number).address() }],
        );
    }
    // etv_timer, etv_critic, etv_term and the rest; memvalid; phystop, _membot, _memtop, memval2.
    put(low, 0x400, &[RTS; 8]);
    put(low, 0x420, &[0x7520_19F3]);
    put(low, 0x42E, &[RAM_END, HEAP_START, SCREEN, 0x2376_98AA]);
    // _v_bas_ad, _vblqueue, _drvbits, _sysbase, end_os, _p_cookies.
    let longs = [
        (0x44E, SCREEN),
        (0x456, VBL_QUEUE),
        (0x4C2, drives),
        (0x4F2, ROM),
        (0x4FA, HEAP_START),
        (0x5A0, COOKIE_JAR),
    ];
    longs.into_iter().for_each(|(address, value)| put(low, address, &[value]));
    // _timr_ms, _bootdev, sshiftmd, vblsem, nvbls, conterm, _longframe.
    let words = [
        (0x442, 20),
        (0x446, 2),
        (0x44C, 0x200),
        (0x452, 1),
        (0x454, 8),
        (0x484, 0x700),
        (0x59E, u16::from(cpu != 0)),
    ];
    words.into_iter().for_each(|(address, value)| put_word(low, address, value));
    let cookies = [
        (b"_CPU", cpu),
        (b"_VDO", 0),
        (b"_MCH", 0),
        (b"_SND", 1),
        (b"_FPU", u32::from(has_fpu) << 18),
        (&[0; 4], 16),
    ];
    put(
        low,
        COOKIE_JAR,
        cookies.map(|(name, value)| [u32::from_be_bytes(*name), value]).as_flattened(),
    );
    put(low, KEYBOARD_VECTORS, &[RTS; 9]);
    put(low, KEY_TABLES, &[KEY_TABLE, KEY_TABLE + 128, KEY_TABLE + 128]);
    (0..).zip(KEYS).for_each(|(n, keys)| {
        low[(KEY_TABLE + 128 * n) as usize..][..keys.len()].copy_from_slice(keys)
    });
    put(low, IO_RECORD, &[IO_RECORD + 0x20, 0x40 << 16]);
    // A monochrome screen: the cell's height, the last column and row, the pixels, planes and bytes.
    for (offset, value) in
        [(-46, 16), (-44, 79), (-42, 24), (-12, 640), (-4, 400), (-2, 80), (0, 1), (2, 80)]
    {
        put_word(low, LINE_A_VARIABLES.wrapping_add_signed(offset), value);
    }
    Ok(ram)
}

fn supervisor_offset(access: Access) -> Result<usize, BusError> {
    if access.function_code() & 4 != 0 { Ok(access.offset() as usize) } else { Err(BusError) }
}

fn length_of(access: Access) -> usize {
    match access.size() {
        Width::Byte => 1,
        Width::Word => 2,
        _ => 4,
    }
}

/// The vectors and the system variables. Its counters are worked out when they are read.
struct LowMemory(BackingId);

impl<S> Device<S> for LowMemory {
    fn read(&mut self, access: Access, cx: &mut Context<'_, S>) -> Result<u32, BusError> {
        let (start, cycle) = (supervisor_offset(access)?, cx.cycle());
        let byte = |offset: usize| match offset {
            // _vbclock and _frclock, then _hz_200.
            0x462..0x46A => ((cycle / CYCLES_PER_FRAME) as u32).to_be_bytes()[(offset - 0x462) % 4],
            0x4BA..0x4BE => ((cycle / CYCLES_PER_TICK) as u32).to_be_bytes()[offset - 0x4BA],
            _ => cx.memory().bytes(self.0)[offset],
        };
        Ok((start..start + length_of(access))
            .map(byte)
            .fold(0, |value, byte| value << 8 | u32::from(byte)))
    }

    fn write(
        &mut self,
        access: Access,
        value: u32,
        cx: &mut Context<'_, S>,
    ) -> Result<(), BusError> {
        // The reset vectors are ROM.
        let (start @ 8.., length) = (supervisor_offset(access)?, length_of(access)) else {
            return Err(BusError);
        };
        cx.memory_mut()
            .bytes_mut(self.0, start..start + length)
            .copy_from_slice(&value.to_be_bytes()[4 - length..]);
        Ok(())
    }
}

/// The registers of a plain ST's chips, which here only keep what is written to them.
struct Chips(Vec<u8>);

impl Chips {
    fn register(&mut self, access: Access) -> Result<&mut u8, BusError> {
        match supervisor_offset(access)? {
            offset @ (0..2
            | 0x200..0x280
            | 0x600..0x610
            | 0x800..0x900
            | 0x7A00..0x7A40
            | 0x7C00..0x7C08) => Ok(&mut self.0[offset]),
            _ => Err(BusError),
        }
    }
}

impl<S> Device<S> for Chips {
    fn read(&mut self, access: Access, _: &mut Context<'_, S>) -> Result<u32, BusError> {
        self.register(access).map(|register| (*register).into())
    }

    fn write(
        &mut self,
        access: Access,
        value: u32,
        _: &mut Context<'_, S>,
    ) -> Result<(), BusError> {
        self.register(access).map(|register| *register = value as u8)
    }
}

/// TOS's own access to RAM, which is the supervisor's.
impl Tos {
    pub(super) fn bytes(&self, address: u32, length: u32) -> Reply<&[u8]> {
        let rest = self.machine.memory().bytes(self.ram).get((address & ADDRESS_MASK) as usize..);
        rest.and_then(|rest| rest.get(..length as usize)).ok_or(Stop::BadAddress(address))
    }

    /// How many bytes of RAM there are from `address` on.
    pub(super) fn room(&self, address: u32) -> u32 {
        RAM_END.saturating_sub(address & ADDRESS_MASK)
    }

    pub(super) fn read<const N: usize>(&self, address: u32) -> Reply<[u8; N]> {
        self.bytes(address, N as u32)?.try_into().map_err(|_| Stop::BadAddress(address))
    }

    pub(super) fn read_long(&self, address: u32) -> Reply {
        self.read(address).map(u32::from_be_bytes)
    }

    pub(super) fn string(&self, address: u32) -> Reply<Vec<u8>> {
        let rest = self.bytes(address, self.room(address))?;
        Ok(rest.iter().copied().take_while(|&byte| byte != 0).collect())
    }

    pub(super) fn write(&mut self, address: u32, bytes: &[u8]) -> Reply<()> {
        self.bytes(address, bytes.len() as u32)?;
        let start = (address & ADDRESS_MASK) as usize;
        self.machine
            .memory_mut()
            .bytes_mut(self.ram, start..start + bytes.len())
            .copy_from_slice(bytes);
        Ok(())
    }

    pub(super) fn write_longs(&mut self, address: u32, longs: &[u32]) -> Reply<()> {
        self.write(address, &longs.iter().flat_map(|long| long.to_be_bytes()).collect::<Vec<_>>())
    }

    pub(super) fn wait_for_frame(&mut self) {
        self.machine.add_cycles(CYCLES_PER_FRAME - self.machine.cycles() % CYCLES_PER_FRAME);
    }
}
