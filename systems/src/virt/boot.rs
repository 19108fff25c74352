//! Loading a kernel, with the boot information that follows it in memory.

use lift68k_runtime::{Machine, Model, Register};

use super::{Setup, VirtError, chipset};
use crate::loader::elf::{Elf, Symbols};

/// Linux keeps 256 bytes of it, with the NUL.
pub const LONGEST_COMMAND_LINE: usize = 255;

const PAGE: u64 = 4096;
/// What Linux needs beyond its own image to reach its first process.
const WORKING_MEMORY: u64 = 4 << 20;

/// Near the start of any Linux kernel for the m68k.
const LINUX_MAGIC: &[u8] = b"BIV\x1A";
/// The name that Linux's support for this machine gives its power controller.
const VIRT_MARK: &[u8] = b"virtctrl\0";

/// The tags of the records.
mod tag {
    pub const LAST: u16 = 0x0000;
    pub const MACHINE: u16 = 0x0001;
    pub const CPU: u16 = 0x0002;
    pub const FPU: u16 = 0x0003;
    pub const MMU: u16 = 0x0004;
    pub const MEMORY: u16 = 0x0005;
    pub const RAM_DISK: u16 = 0x0006;
    pub const COMMAND_LINE: u16 = 0x0007;
    pub const VERSION: u16 = 0x8000;
    pub const INTERRUPT_CONTROLLERS: u16 = 0x8001;
    pub const CLOCKS: u16 = 0x8002;
    pub const TERMINAL: u16 = 0x8003;
    pub const VIRTIO: u16 = 0x8004;
    pub const POWER: u16 = 0x8005;
}

const MACHINE_VIRT: u32 = 14;
/// The release of QEMU whose machine this is.
const VERSION: u32 = 0x0702_0000;
/// A kernel numbers the autovectors from 1, and the controllers' lines from here.
const FIRST_LINE: u32 = 8;

/// All that is put into memory at each reset.
pub struct Boot {
    /// The bytes of RAM.
    pub memory: u32,
    pub symbols: Symbols,
    entry: u32,
    chunks: Vec<(u32, Vec<u8>)>,
}

impl Boot {
    pub fn prepare(machine: &Machine, kernel: &[u8], setup: &Setup) -> Result<Boot, VirtError> {
        // The bit for the CPU is also that for its usual FPU and MMU.
        let generation: u32 = match machine.model() {
            Model::M68020 => 1,
            Model::M68030 => 2,
            Model::M68040 | Model::M68LC040 => 4,
            Model::M68060 | Model::M68LC060 => 8,
            other => return Err(VirtError::NoMmu(other)),
        };
        if setup.memory > chipset::BASE.into() {
            return Err(VirtError::TooMuchMemory);
        }
        if setup.command_line.len() > LONGEST_COMMAND_LINE || setup.command_line.contains('\0') {
            return Err(VirtError::CommandLine);
        }
        let (elf, memory) = (Elf::parse(kernel)?, setup.memory / PAGE * PAGE);
        let initrd = setup.initrd.as_deref().unwrap_or_default();
        let end = check_kernel(&elf, memory, initrd.len() as u64)?;
        let initrd_address = ((memory - initrd.len() as u64) / PAGE * PAGE) as u32;

        let has_fpu = machine.has_register(Register::Fpcr);
        let mut records = Records::default();
        records.longs(tag::MACHINE, &[MACHINE_VIRT]);
        records.longs(tag::FPU, &[if has_fpu { generation } else { 0 }]);
        records.longs(tag::MMU, &[generation]);
        records.longs(tag::CPU, &[generation]);
        records.longs(tag::MEMORY, &[0, memory as u32]);
        records.longs(tag::VERSION, &[VERSION]);
        records.longs(tag::INTERRUPT_CONTROLLERS, &[chipset::BASE, 1]);
        for (tag, unit) in [
            (tag::CLOCKS, chipset::CLOCKS),
            (tag::TERMINAL, chipset::TERMINAL),
            (tag::POWER, chipset::POWER),
            (tag::VIRTIO, chipset::VIRTIO),
        ] {
            records.longs(tag, &[chipset::BASE + unit.offset, FIRST_LINE + unit.line]);
        }
        records.bytes(tag::COMMAND_LINE, &[setup.command_line.as_bytes(), &[0]].concat());
        if !initrd.is_empty() {
            records.longs(tag::RAM_DISK, &[initrd_address, initrd.len() as u32]);
        }
        records.bytes(tag::LAST, &[]);

        let segments = elf.segments().iter().map(|segment| {
            let mut bytes = segment.data.to_vec();
            bytes.resize(segment.memory_size as usize, 0);
            (segment.physical_address, bytes)
        });
        let rest = [(end.next_multiple_of(2), records.0), (initrd_address, initrd.to_vec())];
        let chunks = segments.chain(rest).collect();
        Ok(Boot { memory: memory as u32, symbols: elf.symbols(), entry: elf.entry(), chunks })
    }

    /// Resets the machine, and points it at the kernel.
    pub fn load(&self, machine: &mut Machine) {
        for (address, bytes) in self.chunks.iter().filter(|chunk| !chunk.1.is_empty()) {
            machine.memory_mut().write(*address, bytes).expect("each chunk was found to fit");
        }
        // The reset exception takes its vectors from whatever is at address 0, and may halt.
        machine.reset();
        machine.set_register(Register::Pc, self.entry);
        machine.wake();
    }
}

/// Returns the address after the kernel.
fn check_kernel(elf: &Elf<'_>, memory: u64, initrd: u64) -> Result<u32, VirtError> {
    let segments = elf.segments();
    let holds = |bytes: &[u8], text: &[u8]| bytes.windows(text.len()).any(|window| window == text);
    let is_linux =
        segments.iter().any(|it| holds(&it.data[..it.data.len().min(0x4000)], LINUX_MAGIC));
    if is_linux && !segments.iter().any(|segment| holds(segment.data, VIRT_MARK)) {
        return Err(VirtError::OtherMachine);
    }
    let ends = segments.iter().map(|it| u64::from(it.physical_address) + u64::from(it.memory_size));
    let end = ends.max().unwrap_or(0);
    if !is_linux && (end > 1 << 31 || elf.is_position_independent()) {
        return Err(VirtError::NotAKernel("this is a program, not a kernel".into()));
    }
    // Linux unpacks its RAM disk before it frees it. Overlapping segments each take the host's memory.
    let image = end.max(segments.iter().map(|segment| u64::from(segment.memory_size)).sum());
    let needed =
        if is_linux { image + 2 * initrd + WORKING_MEMORY } else { image + initrd + 2 * PAGE };
    if memory < needed { Err(VirtError::TooLittleMemory(needed)) } else { Ok(end as u32) }
}

/// Each record is a tag, its whole size, and its contents padded to a long.
#[derive(Default)]
struct Records(Vec<u8>);

impl Records {
    fn bytes(&mut self, tag: u16, contents: &[u8]) {
        let size = 4 + contents.len().next_multiple_of(4);
        let end = self.0.len() + size;
        self.0.extend([&tag.to_be_bytes(), &(size as u16).to_be_bytes(), contents].concat());
        self.0.resize(end, 0);
    }

    fn longs(&mut self, tag: u16, longs: &[u32]) {
        self.bytes(tag, &longs.iter().flat_map(|long| long.to_be_bytes()).collect::<Vec<_>>());
    }
}
