//! A generated Linux program for the 68020, on `qemu-m68k` and on the interpreter.
//!
//! For each case the program loads every register, runs one instruction, and prints the
//! registers and the memory that the instruction may use. That memory carries over to the next.

use std::collections::BTreeMap;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use lift68k_interp::cpu::{Cpu, Step};
use lift68k_interp::instruction::Operation::{self, *};
use lift68k_interp::instruction::{FieldOperation, Instruction, Mode, Shift as Kind, Size};
use lift68k_interp::model::{Isa, Model};

use crate::flat::Flat;
use crate::generate::{Generator, family};

const CASES: usize = 12_000;

/// The program's one segment starts here, with its headers.
const BASE: u32 = 0x1_0000;
/// What a case prints: the memory, then sixteen registers, then CCR.
const SCRATCH: u32 = BASE + 0x100;
const SCRATCH_BYTES: usize = 256;
const REGISTERS: u32 = SCRATCH + SCRATCH_BYTES as u32;
const CCR: u32 = REGISTERS + 64;
const RECORD_BYTES: usize = SCRATCH_BYTES + 66;
const CODE: u32 = BASE + 0x1000;
/// EXG D6,D7 follows each instruction, for a branch to skip.
const MARKER: [u8; 2] = [0xCD, 0x47];

/// Whether a user program can run the operation on QEMU and go on to the next instruction.
fn is_compared(operation: Operation) -> bool {
    let leaves =
        matches!(operation, Illegal | LineA | LineF | Trap | Bkpt | Jmp | Jsr | Rts | Rtr | Rtd);
    // QEMU 7.2 has none of these.
    let missing = matches!(operation, Pack | Unpk | Chk2Cmp2 | Callm | Rtm);
    !leaves && !missing && !operation.is_privileged(Isa::M68020)
}

/// Forms that are left out, since QEMU gets them wrong or the manual does not define them.
fn is_avoided(instruction: &Instruction, before: &[u32; 16], after: &Cpu, bus: &Flat) -> bool {
    let Instruction { opcode, extension: [first, second], .. } = *instruction;
    let register = |mode| match mode {
        Mode::Data(n) => Some(before[usize::from(n)]),
        _ => None,
    };
    match opcode.operation {
        // QEMU dies of the host's own division trap on some signed overflows.
        DivLong => first & 0x0800 != 0 && after.ccr() & 2 != 0,
        // The manual gives no result for digits above 9.
        Abcd | Sbcd | Nbcd => {
            let read =
                bus.log.iter().filter(|cycle| !cycle.write && cycle.access.size == Size::Byte);
            let registers = [opcode.src, opcode.dst].into_iter().filter_map(register);
            read.map(|cycle| cycle.value)
                .chain(registers)
                .any(|byte| byte & 15 > 9 || byte & 0xF0 > 0x90)
        }
        // The result includes the whole offset. For a register, QEMU takes it modulo 32.
        BitField(FieldOperation::FindFirstOne) => {
            !opcode.dst.is_memory()
                && first & 0x0800 != 0
                && before[usize::from(first >> 6 & 7)] > 31
        }
        // With one compare register for both, the manual gives it the first operand, and QEMU
        // the second.
        Cas2 => first & 7 == second & 7,
        // The upper byte of a bit number is to be zero. The chips ignore it, and QEMU does not.
        Bit(_) => {
            opcode.src == Mode::Immediate && bus.load(instruction.address + 2, Size::Byte) != 0
        }
        // A7 ends as the long that was read, as in the 68000's vectors. QEMU adds 4 to the old A7.
        Unlk => opcode.dst == Mode::Address(7),
        // A byte moves the stack pointer by 2, but in these QEMU moves it by 1.
        Tas | Cas | Addx | Subx => {
            let on_stack = |mode| matches!(mode, Mode::PostIncrement(7) | Mode::PreDecrement(7));
            opcode.size == Size::Byte && (on_stack(opcode.src) || on_stack(opcode.dst))
        }
        // A 64-bit product is undefined if both halves go to one register.
        MulLong => first & 0x0400 != 0 && first >> 12 & 7 == first & 7,
        // In memory QEMU mixes up arithmetic and logical shifts, which shows when the operand is
        // negative or changes its sign.
        Shift(Kind::Asr | Kind::Lsr) if opcode.dst.is_memory() => {
            let mut reads = bus.log.iter().filter(|cycle| !cycle.access.fetch && !cycle.write);
            reads.any(|cycle| cycle.value & cycle.access.size.sign_bit() != 0)
        }
        Shift(Kind::Asl | Kind::Lsl) => {
            opcode.dst.is_memory() && after.ccr() >> 3 & 1 != after.ccr() & 1
        }
        _ => false,
    }
}

/// The flags that the manual leaves undefined.
fn undefined_flags(operation: Operation, ccr: u8) -> u8 {
    match operation {
        // The manual clears C, but by the vectors a 68020's DIVU.W keeps it.
        Divu if ccr & 2 != 0 => 0b1101,
        Divs | DivLong if ccr & 2 != 0 => 0b1100,
        Abcd | Sbcd | Nbcd => 0b1010,
        Chk => 0b1111,
        _ => 0,
    }
}

struct Case {
    instruction: Instruction,
    before: [u32; 16],
    record: Vec<u8>,
}

struct Builder {
    generator: Generator,
    /// The program from [`CODE`] on.
    code: Vec<u8>,
    scratch: Vec<u8>,
    bus: Flat,
}

impl Builder {
    fn here(&self) -> u32 {
        CODE + self.code.len() as u32
    }

    fn emit(&mut self, words: &[u16]) {
        self.code.extend(words.iter().flat_map(|word| word.to_be_bytes()));
    }

    fn emit_with_address(&mut self, words: &[u16], address: u32) {
        self.emit(words);
        self.code.extend(address.to_be_bytes());
    }

    /// Tries to make `word` into an instruction that stays within the scratch memory.
    fn try_case(&mut self, word: u16) -> Option<Case> {
        // BRA.S over the registers, MOVEM and MOVE to CCR come first.
        let address = self.here() + 2 + 64 + 6 + 4;
        let (instruction, bytes) = self.generator.instruction(address, word, operand_word);
        let mut cpu = Cpu::new(Model::M68020, false);
        cpu.set_sr(self.generator.long() as u16 & 0x1F);
        cpu.registers = std::array::from_fn(|n| match self.generator.below(4) {
            choice if (choice == 0) != (n >= 8) => SCRATCH + 64 + self.generator.below(128) as u32,
            _ => self.generator.value(),
        });
        cpu.jump(address);
        let (before, ccr) = (cpu.registers, cpu.ccr());

        self.bus.log.clear();
        self.bus.store_bytes(SCRATCH, &self.scratch);
        self.bus.store_bytes(address, &[&bytes[..], &MARKER].concat());
        let mut ran = cpu.step(&mut self.bus) == Step::Ran;
        let avoided = is_avoided(&instruction, &before, &cpu, &self.bus);
        if cpu.pc == instruction.next_address() {
            ran &= cpu.step(&mut self.bus) == Step::Ran;
        }
        let in_scratch = self.bus.log.iter().all(|cycle| {
            cycle.access.fetch || (SCRATCH..REGISTERS - 4).contains(&cycle.access.address)
        });
        if !ran || avoided || !in_scratch || cpu.pc != instruction.next_address() + 2 {
            return None;
        }
        Some(self.commit(instruction, &bytes, (before, ccr), &cpu))
    }

    fn commit(
        &mut self,
        instruction: Instruction,
        bytes: &[u8],
        (before, ccr): ([u32; 16], u8),
        after: &Cpu,
    ) -> Case {
        self.emit(&[0x6040]); // bra.s over the values
        self.code.extend(before.iter().flat_map(|value| value.to_be_bytes()));
        self.emit(&[0x4CFA, 0xFFFF, -68_i16 as u16]); // movem.l values(pc),d0-a7
        self.emit(&[0x44FC, ccr.into()]); // move #ccr,ccr
        self.code.extend([bytes, &MARKER].concat());
        self.emit_with_address(&[0x42F9], CCR); // move ccr,CCR
        self.emit_with_address(&[0x48F9, 0xFFFF], REGISTERS); // movem.l d0-a7,REGISTERS
        self.emit_with_address(&[0x7004, 0x7201, 0x243C], SCRATCH); // write(1, SCRATCH,
        self.emit_with_address(&[0x263C], RECORD_BYTES as u32); // RECORD_BYTES)
        self.emit(&[0x4E40]);

        self.scratch = self.bus.bytes[SCRATCH as usize % Flat::BYTES..][..SCRATCH_BYTES].to_vec();
        let mut record = self.scratch.clone();
        record.extend(after.registers.iter().flat_map(|value| value.to_be_bytes()));
        record.extend([0, after.ccr()]);
        Case { instruction, before, record }
    }

    /// Fills the scratch memory anew, with pointers into itself among the values.
    fn refresh_scratch(&mut self) {
        for offset in (0..SCRATCH_BYTES).step_by(4) {
            let pointer = SCRATCH + self.generator.below(SCRATCH_BYTES) as u32;
            let value = if self.generator.below(2) == 0 { pointer } else { self.generator.value() };
            self.scratch[offset..][..4].copy_from_slice(&value.to_be_bytes());
            self.emit_with_address(&[0x23FC], value); // move.l #value,
            self.emit_with_address(&[], SCRATCH + offset as u32);
        }
    }

    /// Jumps over the addresses that [`Flat`] cannot tell from the scratch memory.
    fn avoid_the_mirror(&mut self) {
        if !(0x1000..0xF000).contains(&(self.here() & 0xFFFF)) {
            let next = (self.here() + 0x1000) & !0xFFFF | 0x1000;
            self.emit_with_address(&[0x4EF9], next);
            self.code.resize((next - CODE) as usize, 0);
        }
    }

    fn into_elf(mut self) -> Vec<u8> {
        self.emit(&[0x7001, 0x7200, 0x4E40]); // exit(0)
        let size = self.here() - BASE;
        let mut elf = b"\x7FELF\x01\x02\x01\0\0\0\0\0\0\0\0\0".to_vec();
        let header = [0x0002_0004, 1, CODE, 52, 0, 0, 0x0034_0020, 0x0001_0000, 0];
        let segment = [1, 0, BASE, BASE, size, size, 7, 0x1000];
        elf.extend(header.iter().chain(&segment).flat_map(|long| long.to_be_bytes()));
        elf.resize((CODE - BASE) as usize, 0);
        elf.extend(self.code);
        elf
    }
}

/// Words that make small displacements, absolute addresses of the scratch memory, and indexes.
fn operand_word(generator: &mut Generator) -> u16 {
    match generator.below(6) {
        0 => [0, (SCRATCH >> 16) as u16][generator.below(2)],
        1 => SCRATCH as u16 + generator.below(SCRATCH_BYTES) as u16,
        2 => 2 + 2 * generator.below(3) as u16,
        3 => generator.value() as u16,
        _ => generator.long() as u16,
    }
}

fn run_on_qemu(elf: &[u8]) -> std::process::Output {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("cases");
    std::fs::write(&path, elf).unwrap();
    std::fs::set_permissions(&path, PermissionsExt::from_mode(0o755)).unwrap();
    let mut qemu = Command::new("qemu-m68k");
    qemu.args(["-cpu", "m68020"]).arg(path).current_dir(&folder).output().unwrap()
}

#[test]
#[cfg_attr(not(has_qemu), ignore = "needs qemu-m68k")]
fn generated_68020_code_agrees() {
    let generator = Generator::new(Model::M68020, is_compared);
    let (scratch, bus) = (vec![0; SCRATCH_BYTES], Flat::new());
    let mut builder = Builder { generator, code: Vec::new(), scratch, bus };
    let mut cases = Vec::new();
    while cases.len() < CASES {
        builder.avoid_the_mirror();
        if cases.len() % 32 == 0 {
            builder.refresh_scratch();
        }
        let mut word = builder.generator.first_word();
        if word >> 12 == 6 {
            // A branch must be over the marker, so it is short by 2, or has a longer form.
            word = word & 0xFF00 | [0x00, 0x02, 0xFF][builder.generator.below(3)];
        }
        cases.extend((0..60).find_map(|_| builder.try_case(word)));
    }
    let families: Vec<_> = builder.generator.families().collect();
    let output = run_on_qemu(&builder.into_elf());

    let mut agreed = BTreeMap::new();
    let mut failures = BTreeMap::new();
    let mut carried = false;
    for (case, theirs) in cases.iter().zip(output.stdout.chunks(RECORD_BYTES)) {
        let operation = family(case.instruction.opcode.operation);
        let (ccr, ours) = case.record.split_last().unwrap();
        let flags = (ccr ^ theirs[RECORD_BYTES - 1]) & !undefined_flags(operation, *ccr);
        let differing: Vec<_> = (0..ours.len()).filter(|&at| ours[at] != theirs[at]).collect();
        if flags == 0 && differing.is_empty() {
            *agreed.entry(operation).or_insert(0) += 1;
        } else if !carried {
            let bytes: Vec<_> = differing.iter().map(|&at| (at, ours[at], theirs[at])).collect();
            failures.entry(operation).or_insert_with(|| {
                format!(
                    "`{}` from {:x?}: flags {flags:05b}, bytes {bytes:x?}",
                    case.instruction, case.before
                )
            });
        }
        // Memory that differs goes on differing, which is not the next instruction's fault.
        carried = differing.first().is_some_and(|&at| at < SCRATCH_BYTES);
    }
    assert!(failures.is_empty(), "{failures:#?}");
    let last =
        cases.get(output.stdout.len() / RECORD_BYTES).map(|case| case.instruction.to_string());
    assert!(
        output.status.success() && last.is_none(),
        "QEMU ended with {} at {last:?}",
        output.status
    );
    assert_eq!(agreed.into_keys().collect::<Vec<_>>(), families, "some were never compared");
}
