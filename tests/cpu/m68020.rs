//! The corners of what the 68020 adds.

use lift68k::{Model, Register, Register::*, Width};
use lift68k_interp::bus::{Access, Bus, BusError, FunctionCode};
use lift68k_interp::cpu::{Cpu, SP, Step};
use lift68k_interp::exception::Exception;
use lift68k_interp::instruction::Size::{Long, Word};

use crate::flat::Flat;
use crate::rig::{STACK, USER_STACK, on_both_engines};

/// Runs instructions that are separated by `;`, with A0 at these bytes, and checks registers.
/// `Sr` stands for the condition codes.
#[track_caller]
fn check(instructions: &str, wanted: &[(Register, u32)]) {
    let source = format!(" lea $3000,a0\n {}", instructions.replace(';', "\n"));
    on_both_engines(Model::M68020, &source, |rig| {
        rig.set_long(0x3000, 0x1234_5678);
        rig.set_long(0x3004, 0x9ABC_DEF0);
        rig.run();
        assert_eq!(rig.vector(), None);
        for &(register, value) in wanted {
            let got = if register == Sr { rig.ccr() } else { rig.get(register) };
            assert_eq!(got, value, "{register:?} is ${got:X}");
        }
    });
}

#[test]
fn only_the_68020_scales_an_index() {
    for (model, address) in
        [(Model::M68000, 0x1007), (Model::M68010, 0x1007), (Model::M68020, 0x1010)]
    {
        on_both_engines(model, " dc.w $45FB,$AC02", |rig| {
            rig.set(A2, 3);
            rig.run();
            assert_eq!(rig.get(A2), address);
        });
    }
}

#[test]
fn memory_indirect_addresses() {
    let table = "move.l a0,$4008; lea $4000,a1; moveq #2,d1;";
    check(&format!("{table} move.w ([a1,d1.w*4],6),d0"), &[(D0, 0xDEF0)]);
    check(&format!("{table} move.w ([8,a1],d1.l*2,-1),d0"), &[(D0, 0x789A)]);
    check(&format!("{table} lea ([$4008],$100000),a2"), &[(A2, 0x10_3000)]);
}

#[test]
fn a_reserved_extension_word_is_illegal_and_changes_nothing() {
    // MOVE.W (A0)+ to a full-format address with no size for its displacement.
    on_both_engines(Model::M68020, " dc.w $3398,$0100", |rig| {
        rig.run();
        assert_eq!((rig.vector(), rig.get(A0), rig.ccr()), (Some(4), 0, 0));
    });
}

#[test]
fn bit_fields_cross_bytes_and_wrap_in_registers() {
    check("bfextu (a0){4:32},d0", &[(D0, 0x2345_6789), (Sr, 0)]);
    check("moveq #-4,d1; bfexts 5(a0){d1:8},d0", &[(D0, 0xFFFF_FFAB), (Sr, 0b1000)]);
    check("moveq #0,d0; bfins d0,(a0){28:8}; move.l 2(a0),d1", &[(D1, 0x5670_0ABC)]);
    check(
        "moveq #32,d1; bfchg (a0){7:d1}; movem.l (a0),d2/d3",
        &[(D2, 0x13CB_A987), (D3, 0x64BC_DEF0)],
    );
    check("moveq #0,d0; bfset d0{28:8}", &[(D0, 0xF000_000F), (Sr, 0b0100)]);
    check("moveq #33,d1; bfffo (a0){d1:9},d0", &[(D0, 35)]);
    check("moveq #0,d1; bfffo d1{5:9},d0", &[(D0, 14), (Sr, 0b0100)]);
}

#[test]
fn pack_and_unpk_in_memory() {
    let pack = "move.w #$3439,(a0)+; lea $3008,a1; pack -(a0),-(a1),#-$3030; move.b (a1),d0";
    check(pack, &[(D0, 0x49), (A0, 0x3000), (A1, 0x3007)]);
    let unpk = "addq.l #1,a0; lea $3007,a1; unpk -(a0),-(a1),#$3030; move.w (a1),d0";
    check(unpk, &[(D0, 0x3132), (A0, 0x3000), (A1, 0x3005)]);
}

#[test]
fn bounds_may_be_signed_or_unsigned() {
    let (outside, on_a_bound) = (0b0001, 0b0100);
    let cases = [
        (0xF010, -16, on_a_bound),
        (0xF010, 0, 0),
        (0xF010, 17, outside),
        (0xF010, -17, outside),
        (0x10F0, 0x7F, 0),
        (0x10F0, -128, 0),
        (0x10F0, 15, outside),
    ];
    for (bounds, value, flags) in cases {
        let setup = format!("move.w #{bounds},(a0); moveq #{value},d0; move #0,ccr;");
        check(&format!("{setup} cmp2.b (a0),d0; andi #5,ccr"), &[(Sr, flags)]);
        on_both_engines(
            Model::M68020,
            &format!(" lea $3000,a0; {setup} chk2.b (a0),d0").replace(';', "\n"),
            |rig| {
                rig.run();
                assert_eq!(rig.vector(), (flags == outside).then_some(6));
            },
        );
    }
    // All of an address register counts.
    check("move.w #$F010,(a0); lea $100,a1; cmp2.b (a0),a1; andi #5,ccr", &[(Sr, outside)]);
}

#[test]
fn saving_an_absent_coprocessor_is_privileged_before_it_is_line_f() {
    for (model, sr, vector) in
        [(Model::M68020, 0, 8), (Model::M68020, 0x2000, 11), (Model::M68010, 0, 11)]
    {
        on_both_engines(model, &format!(" move #{sr},sr\n dc.w $F510"), |rig| {
            rig.run();
            assert_eq!(rig.vector(), Some(vector));
        });
    }
}

#[test]
fn trapcc_steps_over_its_operand() {
    check("dc.w $51FA,$4AFC,$51FB,$4AFC,$4AFC; moveq #1,d0", &[(D0, 1)]);
}

#[test]
fn long_products_and_quotients() {
    check("moveq #-1,d0; mulu.l d0,d1:d0", &[(D1, 0xFFFF_FFFE), (D0, 1), (Sr, 0b1000)]);
    check("move.l #$10000,d0; muls.l #$8000,d0", &[(D0, 0x8000_0000), (Sr, 0b1010)]);
    check("moveq #-7,d0; divsl.l #2,d1:d0", &[(D0, -3_i32 as u32), (D1, u32::MAX)]);
    check("moveq #1,d1; moveq #5,d0; divu.l #2,d1:d0", &[(D0, 0x8000_0002), (D1, 1)]);
}

#[test]
fn compare_and_swap() {
    check("move.w (a0),d0; moveq #7,d1; cas.w d0,d1,(a0); move.l (a0),d2", &[(D2, 0x0007_5678)]);
    check(
        "moveq #-1,d0; cas.b d0,d1,(a0); move.l (a0),d2",
        &[(D0, 0xFFFF_FF12), (D2, 0x1234_5678)],
    );
    let cas2 = "lea 4(a0),a1; moveq #1,d2; moveq #2,d3; cas2.l d0:d1,d2:d3,(a0):(a1)";
    check(&format!("move.l (a0),d0; {cas2}"), &[(D0, 0x1234_5678), (D1, 0x9ABC_DEF0)]);
    check(&format!("movem.l (a0),d0/d1; {cas2}; movem.l (a0),d4/d5"), &[(D4, 1), (D5, 2), (Sr, 4)]);
}

#[test]
fn movem_stores_its_own_base_decremented() {
    for (model, stored) in [(Model::M68010, 0x3008), (Model::M68020, 0x3004)] {
        on_both_engines(model, " lea $3008,a0\n movem.l a0/a1,-(a0)", |rig| {
            rig.run();
            assert_eq!(rig.long(0x3000), stored);
        });
    }
}

#[test]
fn the_m_bit_switches_stacks_only_in_supervisor_mode() {
    let toggle = "lea $6000,a1; movec a1,msp; eori #$1000,sr; pea 0; move.l sp,d0; eori #$1000,sr";
    check(toggle, &[(D0, 0x5FFC), (A7, STACK), (Msp, 0x5FFC)]);
    check("move #$1000,sr", &[(A7, USER_STACK)]);
    on_both_engines(
        Model::M68020,
        " lea $6000,a1\n movec a1,msp\n move #$1000,sr\n trap #0",
        |rig| {
            rig.run();
            assert_eq!([A7, Ssp, Sr].map(|r| rig.get(r)), [0x5FF8, STACK, 0x3000]);
        },
    );
}

#[test]
fn the_cache_registers_keep_the_bits_that_exist() {
    check(
        "moveq #-1,d0; movec d0,cacr; movec d0,caar; movec cacr,d1; movec caar,d2",
        &[(D1, 3), (D2, !0)],
    );
}

#[test]
fn t0_traces_only_a_change_of_flow() {
    for flow in ["bra.s done", "bsr.s done", "jmp done", "dbra d0,done", "ori #1,sr"] {
        let source =
            format!(" ori #$4000,sr\n moveq #1,d0\n beq.s done\n move #0,ccr\nhere {flow}\n nop");
        on_both_engines(Model::M68020, &source, |rig| {
            rig.run();
            assert_eq!((rig.vector(), rig.stack()[5]), (Some(9), rig.label("here")));
        });
    }
}

#[test]
fn a_port_of_any_width_gets_a_long_in_pieces_that_fit() {
    let cases = [
        (Width::Long, &[0x1122_3344][..]),
        (Width::Word, &[0x1122, 0x3344]),
        (Width::Byte, &[0x11, 0x22, 0x33, 0x44]),
    ];
    for (width, pieces) in cases {
        on_both_engines(Model::M68020, " move.l #$11223344,$10000", |rig| {
            let port = rig.attach_port(width);
            rig.run();
            let written: Vec<_> =
                rig.port_log(port).iter().filter_map(|seen| seen.written).collect();
            assert_eq!(written, pieces);
        });
    }
}

const MODULE: &str = " lea $1234,a5
              pea $55
              move #$11,ccr
              callm #4,module
back          bra.s done
module        dc.l HEADER,entry,$ABCD,0
entry         dc.w $D000
              move.l a5,d0
              move.l 24(sp),d1
              rtm a5";

#[test]
fn callm_and_rtm_switch_the_data_area_and_drop_the_arguments() {
    on_both_engines(Model::M68020, &MODULE.replace("HEADER", "0"), |rig| {
        rig.run();
        assert_eq!([D0, D1, A5, A7, Sr].map(|r| rig.get(r)), [0xABCD, 0x55, 0x1234, STACK, 0x2711]);
        let (module, back) = (rig.label("module"), rig.label("back"));
        let frame = [0, 0x11, 4, 0, 0, module, 0, back, 0, 0x1234, 0, STACK - 4];
        assert_eq!(rig.words(STACK - 28, STACK - 4), frame);
    });
    for header in ["$02000000", "$20000000"] {
        on_both_engines(Model::M68020, &MODULE.replace("HEADER", header), |rig| {
            rig.run();
            assert_eq!((rig.vector(), rig.get(A5)), (Some(14), 0x1234));
        });
    }
}

/// Memory, with the hardware that answers in CPU space.
struct AccessControl {
    memory: Flat,
    status: u32,
    written: Vec<(u32, u32)>,
}

impl Bus for AccessControl {
    fn read(&mut self, cpu: &Cpu, access: Access, clock: &mut u64) -> Result<u32, BusError> {
        match (access.function_code, access.address) {
            (FunctionCode::CPU_SPACE, 0x1_0000) => Ok(0x40),
            (FunctionCode::CPU_SPACE, _) => Ok(self.status),
            _ => self.memory.read(cpu, access, clock),
        }
    }

    fn write(
        &mut self,
        cpu: &Cpu,
        access: Access,
        value: u32,
        clock: &mut u64,
    ) -> Result<(), BusError> {
        if access.function_code != FunctionCode::CPU_SPACE {
            return self.memory.write(cpu, access, value, clock);
        }
        self.written.push((access.address, value));
        Ok(())
    }

    fn acknowledge_breakpoint(&mut self, number: u8, _: &mut u64) -> Option<u16> {
        Some(0x7000 | u16::from(number))
    }
}

fn with_access_control(model: Model, status: u32, code: &[u32]) -> (Cpu, AccessControl) {
    let mut memory = Flat::new();
    (0x1000..).step_by(2).zip(code).for_each(|(at, &word)| memory.store(at, Word, word));
    let mut cpu = Cpu::new(model, false);
    cpu.registers[SP] = STACK;
    cpu.jump(0x1000);
    (cpu, AccessControl { memory, status, written: Vec::new() })
}

#[test]
fn a_module_of_type_1_asks_for_its_level_and_may_get_its_own_stack() {
    // CALLM #4,$1008; NOP; a descriptor for level $20; the entry word for A5; RTM A5.
    let code = [0x06F8, 4, 0x1008, 0x4E71, 0x0120, 0, 0, 0x1018, 0, 0, 0, 0x5000, 0xD000, 0x06CD];
    let (mut cpu, mut bus) = with_access_control(Model::M68020, 4, &code);
    bus.memory.store(STACK, Long, 0xCAFE_F00D);
    assert_eq!((cpu.step(&mut bus), cpu.registers[SP]), (Step::Ran, 0x5000 - 28));
    assert_eq!(bus.memory.load(0x5000 - 28, Word), 0x0140);
    assert_eq!(bus.memory.load(0x5000 - 4, Long), 0xCAFE_F00D);
    assert_eq!((cpu.step(&mut bus), cpu.pc, cpu.registers[SP]), (Step::Ran, 0x1006, STACK + 4));
    assert_eq!(bus.written, [(0x1_0054, 0x1008), (0x1_0008, 0x20), (0x1_000C, 0x40)]);

    let (mut cpu, mut bus) = with_access_control(Model::M68020, 0, &code);
    assert_eq!(cpu.step(&mut bus), Step::Took(Exception::FormatError));
}

#[test]
fn only_the_68020_runs_the_word_that_answers_bkpt() {
    let (mut cpu, mut bus) = with_access_control(Model::M68020, 0, &[0x484D]);
    assert_eq!((cpu.step(&mut bus), cpu.registers[0], cpu.pc), (Step::Ran, 5, 0x1002));
    let (mut cpu, mut bus) = with_access_control(Model::M68010, 0, &[0x484D]);
    assert_eq!(cpu.step(&mut bus), Step::Took(Exception::IllegalInstruction));
}
