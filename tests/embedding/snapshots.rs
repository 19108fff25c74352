//! Saving and restoring.

use std::fs;

use lift68k::{Config, Engine, Exit, Machine, Mapping, Model, Register, SnapshotError, Width};

use crate::rig::*;

#[test]
fn a_snapshot_from_either_engine_has_the_same_future_on_the_other() {
    for [from, to] in [ENGINES, [ENGINES[1], ENGINES[0]]] {
        // In the hot loop, in a handler, and in STOP.
        for cycles in [50_001, 19_990 + 60, 390_500] {
            let (mut original, mut copy) = (interrupted(from), interrupted(to));
            original.run(cycles);
            copy.run(123_456);
            copy.restore(&original.snapshot().unwrap()).unwrap();
            assert_eq!(cpu_state(&copy), cpu_state(&original));
            finish(&mut original);
            finish(&mut copy);
            assert_eq!(copy.register(Register::D7), 200);
            assert_eq!(copy.snapshot().unwrap(), original.snapshot().unwrap());
        }
    }
}

#[test]
fn restoring_user_mode_with_a_masked_interrupt_has_no_side_effects() {
    let source = "loop addq.l #1,d0\n bra.s loop\ntick stop #$2700\n org $6C\n dc.l tick";
    for engine in ENGINES {
        let mut original = boot_68000(engine, source);
        original.set_register(Register::Usp, 0x6000);
        original.set_register(Register::Sr, 0x0500);
        original.set_interrupt(3, true);
        original.run(1000);
        let saved = original.snapshot().unwrap();

        let mut copy = boot_68000(engine, " nop");
        copy.restore(&saved).unwrap();
        assert_eq!((copy.register(Register::A7), copy.register(Register::Ssp)), (0x6000, STACK));
        assert_eq!(copy.snapshot().unwrap(), saved);
        assert_eq!(copy.run(1000).exit, Exit::Budget);
        copy.set_register(Register::Sr, 0);
        finish(&mut copy);
    }
}

#[test]
fn a_level_7_that_was_taken_is_not_taken_again() {
    let source = "wait stop #$2700\n bra.s wait\nnmi addq.l #1,d0\n rte\n org $7C\n dc.l nmi";
    let (mut original, mut copy) = (boot_68000(ENGINES[0], source), boot_68000(ENGINES[1], source));
    original.set_interrupt(7, true);
    finish(&mut original);
    copy.restore(&original.snapshot().unwrap()).unwrap();
    finish(&mut copy);
    assert_eq!(copy.register(Register::D0), 1);
}

#[test]
fn mappings_come_back() {
    let mut machine = Machine::new(Model::M68020);
    let rom = machine.memory_mut().add_rom(0xFFFF_FFFC, b"abcd").unwrap();
    machine.memory_mut().map(0x10..0x20, Mapping::rom(rom).offset(1).mirror(2)).unwrap();
    machine.memory_mut().unmap(0x10..0x11);
    let saved = machine.snapshot().unwrap();

    machine.memory_mut().map(.., Mapping::ram(rom).mirror(4)).unwrap();
    machine.memory_mut().write_u32(0, 0).unwrap();
    machine.restore(&saved).unwrap();
    assert_eq!(machine.memory().read_u16(0x11).map(u16::to_be_bytes), Ok(*b"cb"));
    assert!(machine.memory().read_u8(0x10).is_err() && machine.memory().read_u8(0x20).is_err());
    assert!(machine.memory_mut().write_u8(0xFFFF_FFFF, 0).is_err());
}

/// Restores `bytes`, which must be refused and must change nothing.
#[track_caller]
fn refusal(machine: &mut Machine, bytes: &[u8]) -> SnapshotError {
    let before = machine.snapshot().unwrap();
    let error = machine.restore(bytes).unwrap_err();
    assert_eq!(machine.snapshot().unwrap(), before);
    error
}

fn small(model: Model, levels: [u8; 2]) -> Machine {
    let mut machine = Machine::new(model);
    let ram = machine.memory_mut().add_ram(0..0x40).unwrap();
    machine.memory_mut().write(0, &[0x60, 0xFE]).unwrap();
    let [first, _] = levels.map(|level| Ticker::new(level, 100, 9).start(&mut machine));
    let mapping = Mapping::rom(ram).mirror(0x20).writes_to(first, Width::Word);
    machine.memory_mut().map(0x100..0x200, mapping).unwrap();
    machine
}

fn small_snapshot() -> Vec<u8> {
    let mut machine = small(Model::M68000, [1, 2]);
    machine.run(350);
    machine.snapshot().unwrap()
}

#[test]
fn a_damaged_or_newer_snapshot_is_refused() {
    let (mut machine, good) = (small(Model::M68000, [1, 2]), small_snapshot());
    for index in 0..good.len() {
        let mut flipped = good.clone();
        flipped[index] ^= 0x10;
        refusal(&mut machine, &flipped);
        refusal(&mut machine, &good[..index]);
    }
    assert!(matches!(
        refusal(&mut machine, &[&good, &[0][..]].concat()),
        SnapshotError::Damaged(_)
    ));
    assert!(matches!(refusal(&mut machine, b"S00600004844521B"), SnapshotError::NotASnapshot));
    let mut newer = good;
    newer[15] = 3;
    assert!(matches!(refusal(&mut machine, &newer), SnapshotError::Newer(3)));
}

#[test]
fn damage_behind_a_good_checksum_cannot_harm_the_host() {
    let good = small_snapshot();
    let body = good.len() - 4;
    let mut refused = 0;
    for index in 0..body {
        for value in [0, 1, 0x7F, 0xFF] {
            let mut forged = good[..body].to_vec();
            forged[index] = value;
            forged.extend(crc32fast::hash(&forged).to_be_bytes());
            let mut machine = small(Model::M68000, [1, 2]);
            let before = machine.snapshot().unwrap();
            if machine.restore(&forged).is_err() {
                assert_eq!(machine.snapshot().unwrap(), before);
                refused += 1;
            } else {
                machine.run(200);
            }
        }
    }
    assert!(0 < refused && refused < 4 * body);
}

#[test]
fn a_snapshot_of_another_machine_is_refused() {
    let mut more_memory = small(Model::M68000, [1, 2]);
    more_memory.memory_mut().allocate(1).unwrap();
    let others = [
        (small(Model::M68010, [1, 2]), "the CPU is 68000 there and 68010 here"),
        (more_memory, "the number of backings is 1 there and 2 here"),
        (Machine::new(Model::M68000), "the number of devices is 2 there and 0 here"),
        // The first device has by then taken its saved state.
        (small(Model::M68000, [1, 3]), "device 1 refuses its saved state"),
    ];
    for (mut machine, reason) in others {
        let message = refusal(&mut machine, &small_snapshot()).to_string();
        assert!(message.ends_with(reason), "{message}");
    }
    let with_fpu = Machine::new(Config::new(Model::M68020).fpu(true)).snapshot().unwrap();
    assert!(matches!(
        refusal(&mut Machine::new(Model::M68020), &with_fpu),
        SnapshotError::Mismatch(_)
    ));
}

#[test]
fn a_device_that_cannot_be_saved_refuses_the_snapshot() {
    let mut machine = Machine::new(Model::M68000);
    let id = add_port(&mut machine, Width::Byte, |_, _, _| Ok(0));
    assert!(matches!(machine.snapshot(), Err(SnapshotError::Unsupported(device)) if device == id));
}

#[test]
fn a_file_is_replaced_whole_or_not_at_all() {
    let folder = tempfile::tempdir().unwrap();
    let (path, in_the_way) = (folder.path().join("state"), folder.path().join("folder"));
    let mut machine = interrupted(Engine::Jit);
    fs::write(&path, "older").unwrap();
    fs::hard_link(&path, folder.path().join("link")).unwrap();
    fs::create_dir(&in_the_way).unwrap();

    machine.run(10_000);
    machine.save_snapshot(&path).unwrap();
    assert!(matches!(machine.save_snapshot(&in_the_way), Err(SnapshotError::Io(_))));
    // The old file was never opened for writing, and no temporary one is left.
    assert_eq!(fs::read(folder.path().join("link")).unwrap(), b"older");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 3);

    let mut copy = interrupted(Engine::Interpreter);
    copy.load_snapshot(&path).unwrap();
    assert_eq!(cpu_state(&copy), cpu_state(&machine));
    assert!(matches!(
        copy.load_snapshot(folder.path().join("link")),
        Err(SnapshotError::NotASnapshot)
    ));
}

/// Every release must go on reading these files. Each holds what `small_snapshot` gave in its day.
#[test]
fn a_snapshot_in_each_format_still_loads() {
    for sample in [&include_bytes!("format-1.snapshot")[..], include_bytes!("format-2.snapshot")] {
        let mut machine = small(Model::M68000, [1, 2]);
        machine.restore(sample).unwrap();
        assert_eq!((machine.cycles(), machine.instructions()), (350, 35));
        assert_eq!(machine.snapshot().unwrap(), small_snapshot());
    }
}

/// `small_snapshot` as a later release might write it.
fn with_section(tag: &[u8; 4]) -> Vec<u8> {
    let mut bytes = small_snapshot();
    bytes.truncate(bytes.len() - 4);
    bytes.extend([&tag[..], &3u64.to_be_bytes(), b"new"].concat());
    let len = bytes.len() as u64 + 4;
    bytes[16..24].copy_from_slice(&len.to_be_bytes());
    bytes.extend(crc32fast::hash(&bytes).to_be_bytes());
    bytes
}

#[test]
fn an_unknown_section_is_skipped_only_if_it_may_be() {
    let mut machine = small(Model::M68000, [1, 2]);
    let message = refusal(&mut machine, &with_section(b"WAIT")).to_string();
    assert_eq!(message, "the snapshot has section `WAIT` that only a later release can read");
    assert!(matches!(refusal(&mut machine, &with_section(b"MAPS")), SnapshotError::Damaged(_)));
    machine.restore(&with_section(b"note")).unwrap();
    assert_eq!(machine.snapshot().unwrap(), small_snapshot());
}

#[test]
fn a_backing_that_is_left_out_stays_as_it_is() {
    let mut machine = Machine::new(Model::M68000);
    machine.memory_mut().add_ram(0..0x100).unwrap();
    let rom = machine.memory_mut().add_rom(0x10_0000, &[0xA5; 0x10_0000]).unwrap();
    let saved = machine.snapshot_without(&[rom]).unwrap();
    assert!(saved.len() < 1000);

    machine.memory_mut().write_u8(0, 1).unwrap();
    machine.restore(&saved).unwrap();
    assert_eq!(machine.memory().read_u8(0), Ok(0));
    assert_eq!(machine.memory().read_u8(0x1F_FFFF), Ok(0xA5));
}
