//! Every export, with its signature. `.ci/run` compiles this under each released feature set.

#![allow(clippy::type_complexity, reason = "each signature is spelt out")]

use std::error::Error;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::Range;
use std::path::PathBuf;
use std::time::Duration;

use lift68k::devices::{LineError, Mc6850, Mc68230, Pin, Port};
use lift68k::*;

type M = Machine<u8>;
type Reached<T> = Result<T, AccessError>;

/// Compiles only if each item has its type.
macro_rules! signatures {
    ($($item:expr => $type:ty;)*) => { $(let _: $type = $item;)* };
}

/// Compiles only if each type has these traits.
macro_rules! implement {
    ([$($bound:tt)*] $($type:ty),*) => {{
        fn check<T: $($bound)*>() {}
        $(check::<$type>();)*
    }};
}

const _: fn() = || {
    signatures! {
        Machine::new => fn(Model) -> Machine;
        M::with_state => fn(Config, u8) -> M;
        M::state => fn(&M) -> &u8;
        M::state_mut => fn(&mut M) -> &mut u8;
        M::into_state => fn(M) -> u8;
        M::memory => fn(&M) -> &Memory;
        M::memory_mut => fn(&mut M) -> MemoryMut<'_>;
        M::state_and_memory => fn(&mut M) -> (&mut u8, MemoryMut<'_>);
        M::model => fn(&M) -> Model;
        M::register => fn(&M, Register) -> u32;
        M::set_register => fn(&mut M, Register, u32);
        M::fp_register => fn(&M, usize) -> Option<[u32; 3]>;
        M::set_fp_register => fn(&mut M, usize, [u32; 3]);
        M::disassemble => fn(&M, u32) -> Option<(String, u32)>;
        M::cycles => fn(&M) -> u64;
        M::instructions => fn(&M) -> u64;
        M::jit_stats => fn(&M) -> JitStats;
        M::divergence => fn(&M) -> Option<&Divergence>;
        M::stop_jit_thread => fn(&mut M);
        M::add_cycles => fn(&mut M, u64);
        M::reset => fn(&mut M);
        M::run => fn(&mut M, u64) -> Outcome;
        M::step => fn(&mut M) -> Outcome;
        M::is_asleep => fn(&M) -> bool;
        M::wake => fn(&mut M);
        M::set_interrupt => fn(&mut M, u8, bool);
        M::end_slice => fn(&mut M);
        M::stop_handle => fn(&M) -> StopHandle;
        M::add_device => fn(&mut M, Mc6850) -> DeviceId;
        M::device::<Mc6850> => fn(&M, DeviceId) -> &Mc6850;
        M::with_device => fn(&mut M, DeviceId, fn(&mut Mc6850, &mut Context<u8>) -> i8) -> i8;
        M::set_hook => fn(&mut M, Range<u8>, fn(&mut M, Exception) -> Action);
        M::remove_hook => fn(&mut M, [u8; 1]);
        M::set_tracer => fn(&mut M, fn(&mut M, Trace));
        M::remove_tracer => fn(&mut M);
        M::add_breakpoint => fn(&mut M, u32) -> bool;
        M::remove_breakpoint => fn(&mut M, u32) -> bool;
        M::add_watchpoint => fn(&mut M, Range<u32>, Watch);
        M::remove_watchpoint => fn(&mut M, Range<u32>, Watch) -> bool;
        M::snapshot => fn(&M) -> Result<Vec<u8>, SnapshotError>;
        M::restore => fn(&mut M, &[u8]) -> Result<(), SnapshotError>;
        M::save_snapshot => fn(&M, PathBuf) -> Result<(), SnapshotError>;
        M::load_snapshot => fn(&mut M, PathBuf) -> Result<(), SnapshotError>;
        StopHandle::stop => fn(&StopHandle);

        Config::new => fn(Model) -> Config;
        Config::from => fn(Model) -> Config;
        Config::fpu => fn(Config, bool) -> Config;
        Config::engine => fn(Config, Engine) -> Config;
        Config::jit => fn(Config, JitConfig) -> Config;
        JitConfig::new => fn() -> JitConfig;
        JitConfig::threshold => fn(JitConfig, u32) -> JitConfig;
        JitConfig::background => fn(JitConfig, bool) -> JitConfig;
        JitConfig::cache_bytes => fn(JitConfig, usize) -> JitConfig;
        JitConfig::perf_map => fn(JitConfig, bool) -> JitConfig;
        JitConfig::dump_to => fn(JitConfig, PathBuf) -> JitConfig;
        JitStats::compiled_instructions => fn(&JitStats) -> u64;
        JitStats::regions => fn(&JitStats) -> u64;
        JitStats::translated_instructions => fn(&JitStats) -> u64;
        JitStats::compile_time => fn(&JitStats) -> Duration;
        JitStats::cache_bytes => fn(&JitStats) -> usize;
        JitStats::failure => fn(&JitStats) -> Option<&str>;
        Divergence::pc => fn(&Divergence) -> u32;
        Divergence::cycle => fn(&Divergence) -> u64;

        Memory::read => fn(&Memory, u32, &mut [u8]) -> Reached<()>;
        Memory::read_u8 => fn(&Memory, u32) -> Reached<u8>;
        Memory::read_u16 => fn(&Memory, u32) -> Reached<u16>;
        Memory::read_u32 => fn(&Memory, u32) -> Reached<u32>;
        Memory::slice => fn(&Memory, u32, usize) -> Reached<&[u8]>;
        Memory::bytes => fn(&Memory, BackingId) -> &[u8];
        AccessError::address => fn(&AccessError) -> u32;
        Mapping::ram => fn(BackingId) -> Mapping;
        Mapping::rom => fn(BackingId) -> Mapping;
        Mapping::device => fn(DeviceId, Width) -> Mapping;
        Mapping::faulting_writes => fn(Mapping) -> Mapping;
        Mapping::writes_to => fn(Mapping, DeviceId, Width) -> Mapping;
        Mapping::offset => fn(Mapping, usize) -> Mapping;
        Mapping::mirror => fn(Mapping, u32) -> Mapping;

        Access::address => fn(&Access) -> u32;
        Access::offset => fn(&Access) -> u32;
        Access::size => fn(&Access) -> Width;
        Access::function_code => fn(&Access) -> u8;
        Access::is_fetch => fn(&Access) -> bool;
        Access::is_locked => fn(&Access) -> bool;
        Width::bytes => fn(Width) -> u32;
        Width::of_bytes => fn(u32) -> Option<Width>;
        Exception::vector => fn(&Exception) -> u8;
        Exception::pc => fn(&Exception) -> u32;
        Exception::fault_address => fn(&Exception) -> Option<u32>;
        Exception::is_write => fn(&Exception) -> bool;

        Mc6850::new => fn(u8) -> Mc6850;
        Mc6850::with_clock => fn(Mc6850, u32, u32) -> Mc6850;
        Mc6850::take_transmitted => fn(&mut Mc6850) -> Vec<u8>;
        Mc6850::can_receive => fn(&Mc6850) -> bool;
        Mc6850::receive => fn(&mut Mc6850, u8, &mut Context<u8>);
        Mc6850::receive_damaged => fn(&mut Mc6850, u8, LineError, &mut Context<u8>);
        Mc6850::set_carrier => fn(&mut Mc6850, bool, &mut Context<u8>);
        Mc6850::set_clear_to_send => fn(&mut Mc6850, bool, &mut Context<u8>);
        Mc6850::requests_to_send => fn(&Mc6850) -> bool;
        Mc6850::sends_break => fn(&Mc6850) -> bool;
        Mc68230::new => fn(u8, u8) -> Mc68230;
        Mc68230::with_clock => fn(Mc68230, u32, u32) -> Mc68230;
        Mc68230::port => fn(&Mc68230, Port, u64) -> u8;
        Mc68230::pin => fn(&Mc68230, Pin, u64) -> bool;
        Mc68230::next_zero => fn(&Mc68230, u64) -> Option<u64>;
        Mc68230::drive_port => fn(&mut Mc68230, Port, u8, &mut Context<u8>);
        Mc68230::drive_pin => fn(&mut Mc68230, Pin, bool, &mut Context<u8>);

        [Engine::Jit, Engine::Interpreter, Engine::Verify] => [Engine; 3];
        [Action::Resume, Action::Raise, Action::Stop] => [Action; 3];
        [Watch::Read, Watch::Write, Watch::Access] => [Watch; 3];
        [Width::Byte, Width::Word, Width::Long] => [Width; 3];
        [Acknowledge::Autovector, Acknowledge::Vector(64), Acknowledge::Spurious] => [Acknowledge; 3];
        [Port::A, Port::B, Port::C] => [Port; 3];
        [Pin::H1, Pin::H2, Pin::H3, Pin::H4] => [Pin; 4];
        [LineError::Framing, LineError::Parity] => [LineError; 2];
        [Exit::Budget, Exit::Stepped, Exit::SliceEnded, Exit::StopRequested] => [Exit; 4];
        [Exit::Breakpoint(0), Exit::Watchpoint { address: 0, write: true }] => [Exit; 2];
        [Exit::Asleep, Exit::Halted, Exit::Diverged] => [Exit; 3];
        Exit::Exception => fn(Exception) -> Exit;
        Trace::Exception => fn(Exception) -> Trace;
        |outcome| (outcome.exit, outcome.cycles) => fn(Outcome) -> (Exit, u64);
        [MapError::Empty, MapError::UnknownTarget, MapError::ReadOnly] => [MapError; 3];
        MapError::Allocation => fn(std::io::Error) -> MapError;
        SnapshotError::NotASnapshot => SnapshotError;
        [Register::DATA, Register::ADDRESS] => [[Register; 8]; 2];
        Model::ALL => &[Model];
    }

    implement!([Send + Debug] Machine, M, Memory);
    implement!([Send + Sync + Clone + Debug] Config, JitConfig, JitStats, StopHandle);
    implement!([Default] Engine, JitConfig);
    implement!([Copy + Eq + Hash + Debug] Model, Engine, Register, Width, Watch, BackingId, DeviceId);
    implement!([Copy + Eq + Debug] Exit, Outcome, Exception, Action, Trace, Access, Mapping);
    implement!([Copy + Eq + Debug] Acknowledge, AccessError, BusError, InvalidState, Port, Pin);
    implement!([Display] Model, Exception);
    implement!([Ord] Width);
    implement!([Error + Send + Sync] MapError, AccessError, SnapshotError, UnknownModel, Divergence);
    implement!([Error] BusError, InvalidState);
    implement!([Device<u8> + Device + Clone + Debug] Mc6850, Mc68230);
};

const _: fn(MemoryMut, BackingId) = |mut memory, id| {
    signatures! {
        memory.allocate(1usize) => Result<BackingId, MapError>;
        memory.add_ram(0..1u32) => Result<BackingId, MapError>;
        memory.add_rom(0u32, &[0u8]) => Result<BackingId, MapError>;
        memory.map(0u32.., Mapping::ram(id)) => Result<(), MapError>;
        memory.write(0u32, &[0u8]) => Reached<()>;
        memory.load(0u32, &[0u8]) => Reached<()>;
        memory.write_u8(0u32, 0u8) => Reached<()>;
        memory.write_u16(0u32, 0u16) => Reached<()>;
        memory.write_u32(0u32, 0u32) => Reached<()>;
        memory.slice_mut(0u32, 1usize) => Reached<&mut [u8]>;
        memory.bytes_mut(id, 0..1usize) => &mut [u8];
        &memory => &Memory;
    }
    memory.clear(id, 0..1usize);
    memory.unmap(..=0u32);
    memory.release(id);
};

/// A device with every method that a device could have, and which uses all of its context.
struct Doorbell;

impl Device<u8> for Doorbell {
    fn read(&mut self, _: Access, cx: &mut Context<'_, u8>) -> Result<u32, BusError> {
        signatures! {
            cx.id() => DeviceId;
            cx.register(Register::Pc) => u32;
            cx.memory() => &Memory;
            cx.memory_mut() => MemoryMut;
            cx.state_and_memory() => (&mut u8, MemoryMut);
        }
        Ok((*cx.state()).into())
    }

    fn write(&mut self, _: Access, value: u32, cx: &mut Context<'_, u8>) -> Result<(), BusError> {
        cx.wait(2u32);
        cx.schedule(cx.cycle() + u64::from(value));
        Ok(())
    }

    fn event(&mut self, _due: u64, cx: &mut Context<'_, u8>) {
        *cx.state_mut() += 1;
        cx.set_interrupt(3u8, true);
    }

    fn acknowledge(&mut self, level: u8, cx: &mut Context<'_, u8>) -> Acknowledge {
        cx.set_interrupt(level, false);
        cx.end_slice();
        Acknowledge::Vector(64)
    }

    fn reset(&mut self, cx: &mut Context<'_, u8>) {
        cx.cancel();
    }

    fn save(&self) -> Option<Vec<u8>> {
        Some(Vec::new())
    }

    fn restore(&mut self, _: &[u8]) -> Result<(), InvalidState> {
        Ok(())
    }
}

#[test]
fn a_released_program_gets_its_released_results() {
    for engine in [Engine::Jit, Engine::Interpreter, Engine::Verify] {
        let jit = JitConfig::new().threshold(1).background(false);
        let mut machine = M::with_state(Config::new(Model::M68000).engine(engine).jit(jit), 0);
        let bell = machine.add_device(Doorbell);
        let mut memory = machine.memory_mut();
        memory.add_ram(0..0x8000).unwrap();
        memory.map(0x8000..0x8002, Mapping::device(bell, Width::Word)).unwrap();
        // move.w #5000,$8000; move.w #$2000,sr; loop: addq.l #1,d0; bra.s loop
        let code = [0x33FC, 5000, 0, 0x8000, 0x46FC, 0x2000, 0x5280, 0x60FC];
        memory.write(0x1000, code.map(u16::to_be_bytes).as_flattened()).unwrap();
        for (address, value) in [(0, 0x7000), (4, 0x1000), (4 * 64, 0x2000)] {
            memory.write_u32(address, value).unwrap();
        }
        machine.reset();
        assert_eq!(machine.run(1 << 20).exit, Exit::SliceEnded);
        let registers = [Register::D0, Register::Pc].map(|register| machine.register(register));
        assert_eq!((registers, machine.cycles(), *machine.state()), ([277, 0x2000], 5098, 1));
    }
}

#[test]
fn names_and_numbers_keep_their_meaning() {
    use Model::*;
    use Register::*;
    use vector::*;

    let models = [M68000, M68008, M68010, M68012, M68EC020, M68020];
    for (model, name) in models.into_iter().zip("68000 68008 68010 68012 68ec020 68020".split(' '))
    {
        assert_eq!(name.parse::<Model>().unwrap(), model);
        assert!(Model::ALL.contains(&model) && model.to_string().eq_ignore_ascii_case(name));
    }
    let faults = [BUS_ERROR, ADDRESS_ERROR, ILLEGAL, ZERO_DIVIDE, CHK, TRAPV, PRIVILEGE, TRACE];
    assert_eq!(faults, [2, 3, 4, 5, 6, 7, 8, 9]);
    assert_eq!([LINE_A, LINE_F, FORMAT_ERROR, trap(15)], [10, 11, 14, 47]);
    let others = [Pc, Sr, Usp, Ssp, Msp, Vbr, Sfc, Dfc, Cacr, Caar, Fpcr, Fpsr, Fpiar];
    let all = [&[D0, D1, D2, D3, D4, D5, D6, D7][..], &[A0, A1, A2, A3, A4, A5, A6, A7], &others];
    assert!(all.concat().into_iter().map(|register| register as usize).eq(0..29));
}
