//! The snapshot loader. The input is a list of changes to a good snapshot, whose checksum is
//! then mended. A refusal must change nothing, and a machine that takes it must run.

#![no_main]

use lift68k_runtime::{Config, Engine, Machine, Mapping, Model, Width};
use lift68k_systems::devices::Mc68230;

libfuzzer_sys::fuzz_target!(|changes: Vec<(u16, u8)>| {
    let config = Config::new(Model::M68EC020).fpu(true).engine(Engine::Interpreter);
    let mut machine = Machine::new(config);
    let timer = machine.add_device(Mc68230::new(2, 3));
    let mut memory = machine.memory_mut();
    memory.add_ram(0..0x100).unwrap();
    memory.write_u16(0, 0x60FE).unwrap();
    memory.map(0x100..0x140, Mapping::device(timer, Width::Byte)).unwrap();

    let good = machine.snapshot().unwrap();
    let mut changed = good.clone();
    let (body, checksum) = changed.split_last_chunk_mut().unwrap();
    for (offset, byte) in changes {
        body[usize::from(offset) % body.len()] = byte;
    }
    *checksum = crc32fast::hash(body).to_be_bytes();

    match machine.restore(&changed) {
        Ok(()) => _ = machine.run(1000),
        Err(_) => assert!(changed != good && machine.snapshot().unwrap() == good),
    }
});
