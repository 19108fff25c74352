//! Mappings, as the guest and the host see them.

use lift68k::{Action, Exit, Machine, MapError, Mapping, Model, Register, Width, vector};

use crate::rig::*;

#[test]
fn rom_ignores_faults_or_forwards_writes() {
    let source = "
        moveq   #99,d1
loop    move.w  d1,$20000
        move.w  d1,$30002
        add.w   $20000,d0
        add.w   $30002,d0
        dbra    d1,loop
        move.w  d1,$40000";
    for engine in ENGINES {
        let mut machine = boot(config(Model::M68000, engine), 0, source);
        let mapper = add_port(&mut machine, Width::Word, |access, value, cx| {
            *cx.state_mut() += access.offset() * value.unwrap();
            Ok(0)
        });
        let mut memory = machine.memory_mut();
        let rom = Mapping::rom(memory.add_rom(0x2_0000, &[0, 1, 0, 2]).unwrap());
        memory.map(0x3_0000..0x3_0004, rom.writes_to(mapper, Width::Word)).unwrap();
        memory.map(0x4_0000..0x4_0004, rom.faulting_writes()).unwrap();
        machine.set_hook([vector::BUS_ERROR], |_, _| Action::Stop);

        let Exit::Exception(fault) = machine.run(u64::MAX).exit else { panic!() };
        assert_eq!((fault.fault_address(), fault.is_write()), (Some(0x4_0000), true));
        assert_eq!((machine.register(Register::D0), *machine.state()), (300, 2 * 4950));
    }
}

#[test]
fn an_operand_can_straddle_two_memories_and_the_end_of_the_bus() {
    let source = "
        moveq   #9,d2
loop    move.l  #$11223344,$FFFE.l
        move.l  $FFFE.l,d0
        move.l  #$55667788,$FFFFFE
        move.l  $FFFFFE,d1
        dbra    d2,loop
        stop    #$2700";
    for engine in ENGINES {
        for model in [Model::M68000, Model::M68EC020] {
            let mut machine = boot(config(model, engine), (), source);
            let mut memory = machine.memory_mut();
            memory.add_ram(HOLE..HOLE + 1).unwrap();
            memory.add_rom(HOLE + 1, &[0xEE]).unwrap();
            memory.add_ram(0xFF_F000..).unwrap();
            finish(&mut machine);
            assert_eq!(machine.register(Register::D0), 0x1122_33EE);
            assert_eq!(machine.register(Register::D1), 0x5566_7788);
            assert_eq!(machine.memory().read_u16(0), Ok(0x7788));
            assert_eq!(machine.memory().read_u32(0xFFFF_FFFE), Ok(0x5566_7788));
        }
    }
}

#[test]
fn a_mirror_keeps_its_phase_when_part_of_it_is_replaced() {
    let mut machine = Machine::new(Model::M68000);
    let mut memory = machine.memory_mut();
    let rom = memory.add_rom(0, b"-abc").unwrap();
    memory.map(0x100..0x10A, Mapping::rom(rom).offset(1).mirror(3)).unwrap();
    memory.add_rom(0x102, b"XY").unwrap();
    let mut bytes = [0; 10];
    memory.read(0x100, &mut bytes).unwrap();
    assert_eq!(&bytes, b"abXYbcabca");
}

#[test]
fn a_host_write_is_all_or_nothing_and_only_a_load_changes_rom() {
    let mut machine = Machine::new(Model::M68000);
    let mut memory = machine.memory_mut();
    memory.add_ram(0..2).unwrap();
    memory.add_rom(2, &[0, 0]).unwrap();
    assert_eq!(
        memory.write(0, &[1, 2, 3]).unwrap_err().to_string(),
        "address $00000002 is not RAM"
    );
    assert_eq!(memory.load(0, &[1; 5]).unwrap_err().address(), 4);
    assert_eq!(memory.read_u32(0), Ok(0));
    memory.load(0, &[1, 2, 3, 4]).unwrap();
    assert_eq!(memory.read_u32(0), Ok(0x0102_0304));
    assert_eq!(memory.slice(0, 4).unwrap_err().address(), 2);
}

#[test]
fn bad_mappings_are_refused() {
    let mut other = Machine::new(Model::M68000);
    let foreign = add_port(&mut other, Width::Byte, |_, _, _| Ok(0));
    let mut machine = Machine::new(Model::M68000);
    let mut memory = machine.memory_mut();
    let backing = memory.allocate(0x100).unwrap();
    let ram = Mapping::ram(backing);
    assert!(matches!(memory.map(5..5, ram), Err(MapError::Empty)));
    assert!(matches!(memory.map(0..5, ram.mirror(0)), Err(MapError::Empty)));
    assert!(matches!(memory.map(0xFF_FFFF..=0x100_0000, ram), Err(MapError::BeyondBus { .. })));
    assert!(matches!(memory.add_rom(u32::MAX, &[0, 0]), Err(MapError::BeyondBus { .. })));
    assert!(matches!(
        memory.map(0..=0x100, ram),
        Err(MapError::BeyondBacking { needed: 0x101, .. })
    ));
    assert!(matches!(
        memory.map(0..1, ram.offset(usize::MAX)),
        Err(MapError::BeyondBacking { .. })
    ));
    assert!(matches!(memory.allocate(usize::MAX / 2), Err(MapError::Allocation(_))));
    let device = Mapping::device(foreign, Width::Byte);
    assert!(matches!(memory.map(0..1, device), Err(MapError::UnknownTarget)));

    memory.map(0..0x100, ram).unwrap();
    memory.release(backing);
    assert!(memory.read_u8(0).is_err());
    assert!(matches!(memory.map(0..1, ram), Err(MapError::UnknownTarget)));
}

#[test]
fn clearing_zeroes_exactly_the_bytes_asked_for() {
    let mut machine = Machine::new(Model::M68000);
    let mut memory = machine.memory_mut();
    let ram = memory.add_ram(0..0x10_0000).unwrap();
    for cleared in [0x123..0xF_0001, 0x1000..0x2000, 7..9] {
        memory.bytes_mut(ram, 0..0x10_0000).fill(1);
        memory.clear(ram, cleared.clone());
        let mut bytes = memory.bytes(ram).iter().enumerate();
        assert!(bytes.all(|(offset, &byte)| (byte == 0) == cleared.contains(&offset)));
    }
}

#[test]
fn all_four_gigabytes_can_be_ram() {
    let source = "
        moveq   #99,d0
loop    addq.l  #1,$FFFFFFFC
        addq.l  #2,$80000001
        dbra    d0,loop
        stop    #$2700";
    for engine in ENGINES {
        let mut machine = Machine::new(config(Model::M68020, engine));
        let mut memory = machine.memory_mut();
        memory.add_ram(..).unwrap();
        memory.write(START, &assemble(source).runs[0].1).unwrap();
        machine.set_register(Register::Pc, START);
        finish(&mut machine);
        assert_eq!(machine.memory().read_u32(0xFFFF_FFFC), Ok(100));
        assert_eq!(machine.memory().read_u32(0x8000_0001), Ok(200));
        assert_hot(&machine, engine);
    }
}

#[test]
#[allow(unsafe_code)]
fn adopted_memory_is_copied_but_never_sliced() {
    let mut machine = Machine::new(Model::M68000);
    let mut memory = machine.memory_mut();
    let [ram, rom] = [true, false].map(|writable| {
        let mut bytes = vec![7u8; 0x100];
        // SAFETY: The vector's bytes stay where they are until the machine drops it.
        unsafe { memory.adopt(std::ptr::NonNull::from(&mut bytes[..]), writable, bytes) }
    });
    memory.map(0..0x100, Mapping::ram(ram)).unwrap();
    assert!(memory.map(0x100..0x200, Mapping::ram(rom)).is_err());
    memory.map(0x100..0x200, Mapping::rom(rom)).unwrap();

    memory.write(0xF3, b"thirteen here").unwrap();
    let mut copy = [0; 15];
    memory.read(0xF2, &mut copy).unwrap();
    assert_eq!(&copy, b"\x07thirteen here\x07");
    assert!(memory.load(0x100, &[1]).is_err());
    assert!(memory.slice(0, 1).is_err() && memory.slice_mut(0, 1).is_err());
    assert!(matches!(machine.snapshot(), Err(lift68k::SnapshotError::SharedMemory)));
}

#[test]
fn thousands_of_mappings_agree_with_a_table_of_addresses() {
    let mut machine = Machine::new(Model::M68000);
    let mut memory = machine.memory_mut();
    let backing = memory.add_rom(0, &Vec::from_iter(0..=u8::MAX)).unwrap();
    memory.unmap(..);
    let (mut table, mut seed) = (vec![None; 0x2100], 1u32);
    for turn in 0..20_000 {
        seed = seed.wrapping_mul(69069).wrapping_add(1);
        let (start, offset) = (seed >> 19, (seed >> 8) as u8 & 3);
        let range = start..start + 1 + (seed >> 12) % if turn % 64 == 0 { 250 } else { 4 };
        let is_hole = turn % 3 == 0;
        match is_hole {
            true => memory.unmap(range.clone()),
            false => {
                memory.map(range.clone(), Mapping::rom(backing).offset(offset.into())).unwrap()
            }
        }
        range.for_each(|at| table[at as usize] = (!is_hole).then(|| offset + (at - start) as u8));
    }
    assert!((0..).zip(table).all(|(address, byte)| memory.read_u8(address).ok() == byte));
    memory.release(backing);
    assert!((0..0x2100).all(|address| memory.read_u8(address).is_err()));
}
