//! All 65,536 first words, on each model.

use lift68k_interp::cpu::{Cpu, Stack, Step};
use lift68k_interp::exception::VectorSet;
use lift68k_interp::instruction::{Instruction, Mode, Operation, Size};
use lift68k_interp::model::Model;
use lift68k_interp::timing::{self, Extra};

use crate::flat::Flat;
use crate::generate::Generator;

const LATER: [Model; 4] = [Model::M68020, Model::M68030, Model::M68040, Model::M68060];
const START: u32 = 0x1000;

/// Puts `word` with random operands at the program counter of a supervisor with even registers.
fn prepare(
    generator: &mut Generator,
    model: Model,
    bus: &mut Flat,
    word: u16,
) -> (Cpu, Instruction) {
    let (instruction, bytes) = generator.instruction(START, word, |g| g.long() as u16 & !1);
    bus.store_bytes(START, &bytes);
    let mut cpu = Cpu::new(model, false);
    cpu.registers = std::array::from_fn(|_| generator.value() & !1);
    cpu.set_ccr(generator.long() as u8);
    cpu.jump_prefetched(START, [word, bus.load(START + 2, Size::Word) as u16]);
    bus.log.clear();
    (cpu, instruction)
}

/// What `extra` comes to, worked out from the states before and after.
fn resolve(
    extra: Extra,
    instruction: &Instruction,
    [before, after]: [&Cpu; 2],
    bus: &Flat,
) -> Vec<u32> {
    let register = |cpu: &Cpu, mode| match mode {
        Mode::Data(n) => Some(cpu.registers[usize::from(n)]),
        _ => None,
    };
    let (src, dst) = (instruction.opcode.src, instruction.opcode.dst);
    let source = register(before, src).unwrap_or_else(|| match instruction.src {
        lift68k_interp::instruction::Operand::Immediate(value) => value,
        _ => {
            let reads = bus.log.iter().filter(|cycle| !cycle.access.fetch);
            reads.fold(0, |value, cycle| value << 8 | cycle.value)
        }
    });
    let destination = register(before, dst).unwrap_or(0);
    let fell_through = after.pc == instruction.next_address();
    let either_way = instruction.src == lift68k_interp::instruction::Operand::Absolute(after.pc);
    vec![match extra {
        Extra::None => 0,
        Extra::Branch { taken, not_taken } if fell_through && either_way => {
            return vec![taken, not_taken];
        }
        Extra::Branch { taken, not_taken } => {
            if fell_through {
                not_taken
            } else {
                taken
            }
        }
        Extra::Loop { condition_true, taken, expired } => match register(after, dst).unwrap() {
            count if count == destination => condition_true,
            count if count as u16 == u16::MAX => expired,
            _ => taken,
        },
        Extra::IfTrue(cycles) => cycles * (register(after, dst).unwrap() & 1),
        Extra::ShiftCount => 2 * (source % 64),
        Extra::HighBit => 2 * (source >> 4 & 1),
        Extra::MultiplyUnsigned => timing::multiply_unsigned(source as u16),
        Extra::MultiplySigned => timing::multiply_signed(source as u16),
        Extra::DivideUnsigned => timing::divide_unsigned(destination, source as u16),
        Extra::NegativeSource => source >> 14 & 2,
        Extra::DivideUnsigned68010 => timing::divide_unsigned_68010(destination, source as u16),
        Extra::DivideSigned68010 => timing::divide_signed_68010(destination as i32, source as i16),
        Extra::DivideSigned => timing::divide_signed(destination as i32, source as i16),
    }]
}

#[test]
fn the_timing_tables_give_what_the_interpreter_counts() {
    for model in crate::rig::BEFORE_68020.into_iter().chain(LATER) {
        let mut generator = Generator::new(model, |_| true);
        let mut bus = Flat::new();
        for word in 0..=u16::MAX {
            let opcode = generator.decoder.opcode(word);
            // A coprocessor's time comes from one function, which the interpreter calls too.
            // A search of the MMU's tables takes more.
            if opcode.operation.request().is_some()
                || matches!(
                    opcode.operation,
                    Operation::Lpstop | Operation::Ptest(_) | Operation::Plpa(_)
                )
            {
                continue;
            }
            let is_rare = matches!(
                opcode.operation,
                Operation::Movep | Operation::Cas2 | Operation::Chk2Cmp2
            );
            let always_traps = matches!(
                opcode.operation,
                Operation::Illegal
                    | Operation::LineA
                    | Operation::LineF
                    | Operation::Trap
                    | Operation::Bkpt
            ) || opcode.operation
                == Operation::Trapcc(lift68k_interp::instruction::Condition::True)
                || is_rare && model == Model::M68060
                || matches!(opcode.src, Mode::BranchByte(offset) if offset & 1 != 0);
            let completed = (0..if always_traps { 0 } else { 500 })
                .filter(|_| completes_in_time(&mut generator, model, &mut bus, word))
                .take(2);
            assert!(completed.count() > 0 || always_traps, "{model}: ${word:04X} never completed");
        }
    }
}

/// Whether the instruction completed. If it did, its time is checked.
fn completes_in_time(generator: &mut Generator, model: Model, bus: &mut Flat, word: u16) -> bool {
    let (mut cpu, instruction) = prepare(generator, model, bus, word);
    if matches!(instruction.opcode.operation, Operation::Rte | Operation::Callm | Operation::Rtm) {
        // Zeros are a frame of format 0, and a module of type 0.
        bus.bytes[..START as usize].fill(0);
        bus.bytes[START as usize + usize::from(instruction.length)..].fill(0);
    } else if instruction.opcode.src.is_memory() {
        bus.store(generator.value() & 0xFFFE | 0x2000, Size::Long, generator.long() & !0x1_0001);
    }
    let before = cpu.clone();
    let cycles = timing::cycles(model, &instruction);
    if cpu.step(bus) != Step::Ran {
        // Give a divisor or a bound that was zero another chance.
        for cycle in bus.log.clone().iter().filter(|cycle| !cycle.write && !cycle.access.fetch) {
            bus.store(cycle.access.address, cycle.access.size, generator.long() & 0x7E7E_7E7E);
        }
        return false;
    }
    let counted = cpu.cycles as u32;
    let extras = resolve(cycles.extra, &instruction, [&before, &cpu], bus);
    assert!(
        extras.iter().any(|extra| cycles.fixed + extra == counted) && counted <= cycles.worst(),
        "{model}: `{instruction}` took {counted}, but the tables say {cycles:?} with {extras:?}"
    );
    true
}

/// Whatever the word does, an intercepted exception followed by `raise` ends as if the host had
/// never looked, and what is in between can be saved.
#[test]
fn interception_and_saving_are_invisible() {
    for model in [Model::M68000, Model::M68010, Model::M68020, Model::M68040, Model::M68060] {
        let mut generator = Generator::new(model, |_| true);
        let mut bus = Flat::new();
        for word in 0..=u16::MAX {
            let (mut direct, instruction) = prepare(&mut generator, model, &mut bus, word);
            direct.registers[8 + generator.below(7)] |= 1;
            direct.set_stack_pointer(Stack::User, generator.value());
            direct.set_sr(generator.long() as u16 & 0xE71F);
            let fail_at = (generator.below(3) == 0).then(|| generator.below(4));
            let before = direct.clone();
            let mut watched = direct.clone();
            watched.intercepted = VectorSet::ALL;

            let mut other_bus = Flat { fail_at, ..bus.clone() };
            bus.fail_at = fail_at;
            direct.step(&mut bus);
            let mut step = watched.step(&mut other_bus);
            if let Step::Intercepted(exception) = step
                && watched.instructions == 0
            {
                let state = |cpu: &Cpu| (cpu.registers, cpu.sr(), cpu.pc);
                assert_eq!(
                    state(&watched),
                    state(&before),
                    "{model}: `{instruction}`, {exception}"
                );
            }
            while let Step::Intercepted(exception) = step {
                assert_eq!(Cpu::restore(&watched.save()).as_ref(), Ok(&watched));
                step = watched.raise(&mut other_bus, exception);
            }
            assert_eq!(watched, direct, "{model}: `{instruction}`");
            assert_eq!(other_bus.log, bus.log, "{model}: `{instruction}`");
        }
    }
}

#[test]
fn damaged_saved_states_are_refused_or_run_safely() {
    let mut generator = Generator::new(Model::M68020, |_| true);
    let mut bus = Flat::new();
    let mut refused = 0;
    for round in 0..20_000 {
        let model = Model::ALL[round % Model::ALL.len()];
        let word = generator.first_word();
        let (mut cpu, _) = prepare(&mut generator, model, &mut bus, word);
        cpu.intercepted = VectorSet::ALL;
        bus.fail_at = Some(generator.below(3));
        let step = cpu.step(&mut bus);
        let mut saved = cpu.save();
        assert!(Cpu::restore(&saved[..generator.below(saved.len())]).is_err());
        let place = generator.below(saved.len());
        saved[place] ^= 1 << generator.below(8);
        let Ok(mut restored) = Cpu::restore(&saved) else {
            refused += 1;
            continue;
        };
        assert_eq!(restored.save(), saved);
        if let Step::Intercepted(exception) = step {
            restored.raise(&mut bus, exception);
        }
        restored.step(&mut bus);
    }
    assert!(refused > 100, "only {refused} were refused");
}
