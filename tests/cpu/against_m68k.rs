//! Generated programs, in lockstep with the `m68k` crate, an independent core.
//!
//! After each instruction the registers and memory are compared, and on the 68000 the cycles.
//! Each known disagreement is in [`excuse`], and allows only the difference that it names.

use std::collections::BTreeMap;

use lift68k_interp::cpu::{Cpu, RunState, SP, Stack, Step, status};
use lift68k_interp::exception::Exception;
use lift68k_interp::instruction::Operation::*;
use lift68k_interp::instruction::Size::{Byte, Long, Word};
use lift68k_interp::instruction::{Instruction, Mode};
use lift68k_interp::model::{Family, Model, Traits};
use m68k::{AddressBus, CpuCore, CpuType, NoOpHleHandler};

use crate::flat::Flat;
use crate::generate::{Generator, family};

const PROGRAMS: usize = 4000;
const STEPS: usize = 25;

impl AddressBus for Flat {
    fn read_byte(&mut self, address: u32) -> u8 {
        self.load(address, Byte) as u8
    }

    fn read_word(&mut self, address: u32) -> u16 {
        self.load(address, Word) as u16
    }

    fn read_long(&mut self, address: u32) -> u32 {
        self.load(address, Long)
    }

    fn write_byte(&mut self, address: u32, value: u8) {
        self.store(address, Byte, value.into());
    }

    fn write_word(&mut self, address: u32, value: u16) {
        self.store(address, Word, value.into());
    }

    fn write_long(&mut self, address: u32, value: u32) {
        self.store(address, Long, value);
    }
}

/// How two cores differ after an instruction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Difference {
    /// The bits of SR.
    flags: u16,
    registers: bool,
    pc: bool,
    memory: bool,
    cycles: bool,
    vector: bool,
}

const NONE: Difference = Difference {
    flags: 0,
    registers: false,
    pc: false,
    memory: false,
    cycles: false,
    vector: false,
};
const ANY: Difference =
    Difference { flags: !0, registers: true, pc: true, memory: true, cycles: true, vector: true };

impl Difference {
    fn is_within(self, allowed: Difference) -> bool {
        let parts = |d: Difference| [d.registers, d.pc, d.memory, d.cycles, d.vector];
        self.flags & !allowed.flags == 0
            && parts(self).into_iter().zip(parts(allowed)).all(|(differs, may)| may || !differs)
    }
}

/// What the interpreter did with an instruction.
struct Event<'a> {
    instruction: &'a Instruction,
    family: Family,
    exception: Option<Exception>,
    /// What RTE would find on the stack.
    frame_format: u32,
    before: &'a Cpu,
    after: &'a Cpu,
}

/// Why the cores may differ, and in what.
fn excuse(event: &Event) -> Option<(&'static str, Difference)> {
    let Instruction { opcode, extension: [extension, _], .. } = *event.instruction;
    let traced = event.before.sr() & 0xC000 != 0;
    let refused = event.exception.is_some_and(|exception| {
        !exception.completes_instruction() && exception != Exception::Trace
    });
    // An exception puts the flags into memory too, and that may be over its own vector.
    let memory = event.exception.is_some();
    let over_vectors = event.after.registers[SP].wrapping_sub(event.after.vbr) as u16 <= 0x400;
    let flags = |flags| Difference { flags, memory, pc: memory && over_vectors, ..NONE };
    let is_most_negative =
        |mode| matches!(mode, Mode::Data(n) if event.before.registers[usize::from(n)] == 1 << 31);
    let (z, v, n) = (status::Z, status::V, status::N);
    Some(match (opcode.operation, event.exception) {
        (Dbcc(_), Some(Exception::AddressError(_))) => (
            "The chip fetches from the target before it finds that the count has expired, so an \
             odd one faults. The crate does not fetch.",
            ANY,
        ),
        (
            Dbcc(_) | Stop | Rte | Trap | Chk | Chk2Cmp2 | Trapv | Trapcc(_) | Divu | Divs
            | DivLong | AndiToCcr | OriToCcr | EoriToCcr,
            Some(_),
        ) if event.before.sr() & status::T0 != 0 => (
            "To T0 a DBcc that branches, STOP, RTE, logic on CCR and an instruction that traps \
             change the flow. The crate does not always trace them.",
            ANY,
        ),
        (Rte, _) if event.family != Family::M68000 && event.frame_format >= 8 => (
            "The long frames hold words that are the processor's own, so each core takes only \
             the frames that it could have made.",
            ANY,
        ),
        (Rte, Some(Exception::AddressError(_))) if event.family == Family::M68020 => {
            ("The crate finds an odd return address only at its next step.", ANY)
        }
        (Rte, _) if event.family == Family::M68020 && event.frame_format == 1 => (
            "No exception stacks two throwaway frames in a row. The interpreter ends the step \
             after the second, so that an endless stack of them cannot lock the host out.",
            ANY,
        ),
        (AndiToSr | OriToSr | EoriToSr | MoveToSr | Stop | Rte, Some(_))
            if event.after.sr() & status::M != 0 =>
        {
            (
                "The crate clears M in user mode, so the exception that follows finds another stack.",
                Difference { registers: true, pc: true, ..flags(status::M) },
            )
        }
        (_, Some(Exception::AddressError(_))) => (
            "After an address error the crate undoes the instruction and has a frame of its own. \
             The vectors decide for the 68000; the 68010's frame is mostly the chip's own words.",
            Difference { vector: false, ..ANY },
        ),
        _ if traced && refused => (
            "The crate traces an instruction that was refused. The manuals say that it is not.",
            Difference { vector: false, ..ANY },
        ),
        _ if is_user_with_m(event.after.sr()) => (
            "The crate clears M in user mode. The manual keeps it, to choose the next frame's stack.",
            flags(status::M),
        ),
        (Chk, _) => (
            "CHK's Z, V and C are undefined, and N is too without a trap. The vectors decide \
             these and the trap's time.",
            Difference { cycles: event.exception.is_some(), ..flags(0xF) },
        ),
        (Abcd | Sbcd | Nbcd, _) if event.family == Family::M68020 => {
            ("N and V are undefined after decimal arithmetic.", flags(n | v))
        }
        (Chk2Cmp2, _) => ("N and V are undefined after CHK2 and CMP2.", flags(n | v)),
        (Divu | Divs | DivLong, Some(Exception::ZeroDivide)) => (
            "After a zero divisor N, Z and V are undefined, and C is to be cleared, which the crate \
             does not do. It also leaves out the time for the operand.",
            Difference { cycles: true, ..flags(0xF) },
        ),
        (Divs, _) if event.after.sr() & v != 0 && is_most_negative(opcode.dst) => (
            "The most negative dividend over -1 overflows. The crate gives a quotient of 0.",
            Difference { registers: true, ..flags(0xF) },
        ),
        (Divu | Divs | DivLong, _) if event.after.sr() & v != 0 => (
            "After an overflow N and Z are undefined, and C is to be cleared. The vectors decide.",
            flags(n | z | status::C),
        ),
        (Cas | Cas2, _) => (
            "The crate subtracts the operand from Dc. The manual and QEMU subtract Dc from it. It \
             also writes CAS2's operands in the other order, which shows if they overlap.",
            Difference { memory: memory || opcode.operation == Cas2, ..flags(n | v | status::C) },
        ),
        (MulLong, _) if extension >> 12 == extension & 7 => (
            "A 64-bit product is undefined if both halves go to one register.",
            Difference { registers: true, ..NONE },
        ),
        (Moves, _) if matches!(opcode.dst, Mode::PostIncrement(n) | Mode::PreDecrement(n) if u16::from(8 + n) == extension >> 12) => {
            (
                "MOVES of An through An is undefined. The manual says that these chips store the \
             changed value, and the crate stores the old one.",
                Difference { memory: true, ..NONE },
            )
        }
        _ => return None,
    })
}

/// The format of the frame on the stack, or of the one that a throwaway frame leads to.
fn frame_format(cpu: &Cpu, bus: &Flat) -> u32 {
    let format = |cpu: &Cpu| bus.load(cpu.registers[SP].wrapping_add(6), Word) >> 12;
    let (frame, mut beyond) = (cpu.registers[SP], cpu.clone());
    beyond.registers[SP] = frame.wrapping_add(8);
    beyond.set_sr(bus.load(frame, Word) as u16);
    if format(cpu) == 1 { format(&beyond) } else { format(cpu) }
}

fn is_user_with_m(sr: u16) -> bool {
    sr & (status::S | status::M) == status::M
}

struct Peer {
    core: CpuCore,
    bus: Flat,
}

impl Peer {
    /// A core in the state of `cpu`.
    fn like(cpu: &Cpu, bus: &Flat, kind: CpuType) -> Peer {
        let mut core = CpuCore::new();
        core.set_cpu_type(kind);
        core.fpu_present = false;
        for (sr, stack) in [(0, Stack::User), (0x3000, Stack::Master), (0x2000, Stack::Interrupt)] {
            core.set_sr(sr);
            core.set_sp(cpu.stack_pointer(stack));
        }
        core.set_sr(cpu.sr());
        (core.dar, core.pc, core.vbr) = (cpu.registers, cpu.pc, cpu.vbr);
        (core.sfc, core.dfc, core.cacr, core.caar) =
            (cpu.sfc.into(), cpu.dfc.into(), cpu.cacr, cpu.caar);
        Peer { core, bus: bus.clone() }
    }

    /// Runs an instruction, and compares the outcome with the interpreter's.
    fn follow(&mut self, event: &Event, bus: &Flat) -> Difference {
        let (core, cpu) = (&mut self.core, event.after);
        core.invalidate_prefetch();
        core.last_exception_vector = None;
        let cycles = core.step_with_hle_handler(&mut self.bus, &mut NoOpHleHandler).cycles();
        let control = [
            cpu.vbr,
            cpu.sfc.into(),
            cpu.dfc.into(),
            cpu.cacr,
            cpu.caar,
            cpu.stack_pointer(Stack::User),
        ];
        Difference {
            flags: core.get_sr() ^ cpu.sr(),
            registers: core.dar != cpu.registers
                || [core.vbr, core.sfc, core.dfc, core.cacr, core.caar, core.get_usp()] != control,
            pc: core.pc != cpu.pc,
            memory: self.bus.bytes != bus.bytes,
            cycles: event.family == Family::M68000
                && cycles != Some((cpu.cycles - event.before.cycles) as i32),
            // The crate may notice an odd program counter only at its next step.
            vector: match event.exception {
                Some(Exception::AddressError(_)) if core.pc & 1 != 0 => false,
                exception => core.last_exception_vector.is_some() != exception.is_some(),
            },
        }
    }
}

fn compare(model: Model, kind: CpuType) {
    // The crate does not follow module descriptors and frames.
    let mut generator = Generator::new(model, |operation| !matches!(operation, Callm | Rtm));
    let mut bus = Flat::new();
    let (mut agreed, mut excused, mut unexplained) =
        (BTreeMap::new(), BTreeMap::new(), BTreeMap::new());
    bus.bytes.fill_with(|| generator.mostly_even() as u8);
    for _ in 0..PROGRAMS {
        let mut cpu = start(&mut generator, model, &mut bus);
        let mut peer = Peer::like(&cpu, &bus, kind);
        for _ in 0..STEPS {
            // The program is written just ahead of the cores, so it goes wherever they branch.
            let (instruction, bytes) = generator.any_instruction(cpu.pc);
            bus.store_bytes(cpu.pc, &bytes);
            peer.bus.store_bytes(cpu.pc, &bytes);
            if instruction.opcode.operation == Cas2 && generator.below(2) == 0 {
                // Two comparisons never succeed by chance.
                for word in instruction.extension.map(usize::from) {
                    let operand = bus.load(cpu.registers[word >> 12], instruction.opcode.size);
                    (cpu.registers[word & 7], peer.core.dar[word & 7]) = (operand, operand);
                }
            }
            cpu.jump(cpu.pc);
            bus.log.clear();
            let before = cpu.clone();
            let frame_format = frame_format(&cpu, &bus);
            let exception = match cpu.step(&mut bus) {
                Step::Ran => None,
                Step::Took(exception) => Some(exception),
                _ => break,
            };
            let event = Event {
                instruction: &instruction,
                family: Traits::of(model).family,
                exception,
                frame_format,
                before: &before,
                after: &cpu,
            };
            let difference = peer.follow(&event, &bus);
            let operation = family(instruction.opcode.operation);
            if difference == NONE {
                *agreed.entry(operation).or_insert(0) += 1;
            } else {
                match excuse(&event).filter(|&(_, allowed)| difference.is_within(allowed)) {
                    Some((reason, _)) => *excused.entry(reason).or_insert(0) += 1,
                    None => {
                        let key =
                            format!("{operation:?}, vector {:?}", exception.map(Exception::vector));
                        unexplained.entry(key).or_insert_with(|| {
                            format!("{difference:?} {}", report(&event, &peer, &bus))
                        });
                    }
                }
                peer = Peer::like(&cpu, &bus, kind);
            }
            // With both trace bits set the 68020 is undefined.
            let comparable = cpu.pc & 1 == 0 && cpu.sr() >> 14 != 3 && !is_user_with_m(cpu.sr());
            if cpu.run_state() != RunState::Running || !comparable {
                break;
            }
        }
    }
    let total: usize = agreed.values().sum();
    println!("{model}: {total} instructions agreed, and these did not: {excused:#?}");
    let reports: String =
        unexplained.iter().map(|(key, report)| format!("{key}\n{report}\n")).collect();
    assert!(unexplained.is_empty(), "{model}:\n{reports}");
    assert!(total > 5 * excused.values().sum::<usize>(), "too much is excused");
    let missed: Vec<_> =
        generator.families().filter(|family| !agreed.contains_key(family)).collect();
    assert_eq!(missed, [], "these never agreed");
}

fn start(generator: &mut Generator, model: Model, bus: &mut Flat) -> Cpu {
    for vector in 0..64 {
        bus.store(4 * vector, Long, 0x2000 + 0x100 * vector);
    }
    let mut cpu = Cpu::new(model, false);
    let trace = [0x8000, 0x4000, 0, 0, 0, 0, 0, 0][generator.below(8)];
    let mode = [0, status::S, status::S | status::M][generator.below(3)];
    cpu.set_sr(generator.long() as u16 & 0x071F | mode | trace);
    cpu.registers =
        std::array::from_fn(|n| if n < 8 { generator.value() } else { generator.mostly_even() });
    for stack in [Stack::User, Stack::Interrupt, Stack::Master] {
        cpu.set_stack_pointer(stack, generator.long() & !1);
    }
    cpu.jump(0x1000);
    cpu
}

fn report(event: &Event, peer: &Peer, bus: &Flat) -> String {
    let (cpu, core) = (event.after, &peer.core);
    let registers = (0..16).filter(|&n| cpu.registers[n] != core.dar[n]);
    let registers =
        registers.map(|n| (n, event.before.registers[n], cpu.registers[n], core.dar[n]));
    let memory = (0..Flat::BYTES).filter(|&at| bus.bytes[at] != peer.bus.bytes[at]);
    let memory = memory.map(|at| (at, bus.bytes[at], peer.bus.bytes[at])).take(3);
    format!(
        "  `{}` (${:04X}): before, ours, theirs: SR {:x?}, PC {:x?}, registers {:x?}; memory {:x?}",
        event.instruction,
        event.instruction.word,
        [event.before.sr(), cpu.sr(), core.get_sr()],
        [event.before.pc, cpu.pc, core.pc],
        registers.collect::<Vec<_>>(),
        memory.collect::<Vec<_>>(),
    )
}

#[test]
fn on_the_68000() {
    compare(Model::M68000, CpuType::M68000);
}

#[test]
fn on_the_68010() {
    compare(Model::M68010, CpuType::M68010);
}

#[test]
fn on_the_68ec020() {
    compare(Model::M68EC020, CpuType::M68EC020);
}

#[test]
fn on_the_68020() {
    compare(Model::M68020, CpuType::M68020);
}
