//! Snapshots that the release wrote. `command.rs` replays its reproducer.

use lift68k::devices::{Mc6850, Mc68230};
use lift68k::{Exit, Model, Register};

use crate::sample::{Sample, sample};

/// Each holds a loop that counts in D0, with the PI/T's timer about to interrupt it.
#[test]
fn snapshots_of_format_1_open_whole_and_run_on() {
    let files: [(_, &[u8], _, _); 3] = [
        (Model::M68000, include_bytes!("stored/68000.snapshot-1"), [2200, 236, 4232], 114),
        (Model::M68010, include_bytes!("stored/68010.snapshot-1"), [2202, 236, 4232], 114),
        (Model::M68020, include_bytes!("stored/68020.snapshot-1"), [2140, 524, 4184], 258),
    ];
    for (model, file, [cycles, instructions, next_zero], count) in files {
        let Sample { mut machine, acia, pit, banks } = sample(model);
        machine.restore(file).unwrap();
        assert_eq!((machine.cycles(), machine.instructions()), (cycles, instructions));
        let general = [Register::DATA, Register::ADDRESS].concat();
        assert!((1..15).all(|n| machine.register(general[n]) == 0x0101_0101 * n as u32));
        let mut expected = vec![(Register::D0, count), (Register::Usp, 0xE00)];
        if model != Model::M68000 {
            expected.extend([(Register::Vbr, 0x400), (Register::Sfc, 1), (Register::Dfc, 5)]);
        }
        if model == Model::M68020 {
            expected.extend([(Register::Msp, 0xD00), (Register::Fpcr, 0x10)]);
            assert_eq!(machine.fp_register(7), Some([0x4000_0000, 0xC90F_DAA2, 0x2168_C235]));
        }
        for (register, value) in expected {
            assert_eq!(machine.register(register), value, "{model} {register:?}");
        }
        assert_eq!(&machine.memory().bytes(banks)[0x100..0x104], b"bank");
        assert_eq!(machine.memory().slice(0x4300, 4).unwrap(), b"bank");
        assert!(!machine.device::<Mc6850>(acia).can_receive());
        assert_eq!(machine.device::<Mc68230>(pit).next_zero(cycles), Some(next_zero));

        assert_eq!(machine.run(1 << 20).exit, Exit::Asleep);
        assert_eq!(machine.register(Register::Pc), 0x1804);
    }
}
