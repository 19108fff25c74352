use proptest::prelude::*;

use super::*;
use crate::model::Model;

const ADDRESS: u32 = 0x3000;

fn assembler(model: Model, dialect: Dialect) -> Assembler {
    Assembler::new(Decoder::new(model, false), dialect)
}

pub(super) fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect()
}

/// Disassembles `words` and assembles the text: the text, the bytes read and the bytes written.
fn round_trip(model: Model, words: &[u16]) -> Option<(String, Vec<u8>, Vec<u8>)> {
    let mut bytes: Vec<u8> = words.iter().flat_map(|word| word.to_be_bytes()).collect();
    let instruction = Decoder::new(model, false).instruction_in(ADDRESS, &bytes).ok()?;
    bytes.truncate(instruction.length.into());
    let text = instruction.to_string();
    let again = assembler(model, Dialect::Motorola).line(ADDRESS, &text);
    let again = again.unwrap_or_else(|error| panic!("{} {text}: {error}", hex(&bytes)));
    Some((text, bytes, again))
}

#[test]
fn every_first_word_survives_disassembly_and_assembly() {
    // Text cannot show the bits that an instruction ignores, so these words have none set.
    for (model, extension) in [(Model::M68000, 0x0072), (Model::M68010, 0), (Model::M68020, 0)] {
        for word in 0..=u16::MAX {
            let words = [word, extension, extension, extension, extension];
            let (text, bytes, again) = round_trip(model, &words).unwrap();
            assert_eq!(hex(&again), hex(&bytes), "{model}: {text}");
        }
    }
}

#[test]
fn any_extension_words_keep_their_meaning() {
    let mut state = 0x2545_F491_4F6C_DD1Du64;
    for model in [Model::M68000, Model::M68020] {
        for word in 0..0xF000 {
            let mut words = [word; 11];
            words[1..].fill_with(|| {
                state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
                (state >> 40) as u16
            });
            let Some((text, _, again)) = round_trip(model, &words) else { continue };
            let second = Decoder::new(model, false).instruction_in(ADDRESS, &again).unwrap();
            // A null displacement comes back as a zero one, which moves any later PC-relative base.
            let plain = |text: &str| text.replace("(0,", "(");
            if !text.contains("(pc") {
                assert_eq!(plain(&second.to_string()), plain(&text), "{model}: {words:04X?}");
            }
        }
    }
}

#[test]
fn every_fpu_command_survives_disassembly_and_assembly() {
    let decoder = Decoder::new(Model::M68020, true);
    let text_of = |words: &[u16]| {
        let instruction =
            decoder.instruction(ADDRESS, |at| words.get((at - ADDRESS) as usize / 2).copied());
        instruction.ok().map(|instruction| instruction.to_string())
    };
    let commands = [0xF200, 0xF218, 0xF220, 0xF23C].into_iter().flat_map(|first| {
        (0..=u16::MAX).step_by(7).map(move |command| [first, command, 0x4001, 0, 0xA000, 0, 0, 0])
    });
    let others = (0xF240..0xF380).map(|first| [first, 0x0012, 0x0034, 0x0056, 0, 0, 0, 0]);
    let mut count = 0;
    for text in commands.chain(others).filter_map(|words| text_of(&words)) {
        let bytes = Assembler::new(decoder, Dialect::Motorola).line(ADDRESS, &text);
        let bytes = bytes.unwrap_or_else(|error| panic!("{text}: {error}"));
        assert_eq!(decoder.instruction_in(ADDRESS, &bytes).unwrap().to_string(), text);
        count += 1;
    }
    assert!(count > 10_000);
}

#[test]
fn what_the_later_models_added_survives_disassembly_and_assembly() {
    let first_words = || (0xF400..=0xF800).chain([0x4AC8, 0x4ACC]).map(|first| [first, 0x01C0]);
    let commands = |first| (0..=u16::MAX).map(move |command| [first, command]);
    let controls = || (0..16).flat_map(|low| [[0x4E7A, low], [0x4E7B, 0x9800 | low]]);
    let rounded = (0x0440..0x0470).map(|command| [0xF200, command]);
    for (model, cases, at_least) in [
        (Model::M68030, [0xF010, 0xF039].into_iter().flat_map(commands).collect::<Vec<_>>(), 5000),
        (Model::M68040, first_words().chain(controls()).chain(rounded).collect(), 300),
        (Model::M68060, first_words().chain(controls()).collect(), 290),
    ] {
        let (decoder, mut count) = (Decoder::new(model, true), 0);
        for [first, second] in cases {
            let bytes = [first, second, 0x1234, 0x5678].map(u16::to_be_bytes);
            let Ok(instruction) = decoder.instruction_in(ADDRESS, bytes.as_flattened()) else {
                continue;
            };
            let text = instruction.to_string();
            let again = Assembler::new(decoder, Dialect::Motorola).line(ADDRESS, &text);
            let again = again.unwrap_or_else(|error| panic!("{model}: {text}: {error}"));
            assert_eq!(decoder.instruction_in(ADDRESS, &again).unwrap().to_string(), text);
            count += usize::from(!text.starts_with("dc"));
        }
        assert!(count >= at_least, "{model}: {count}");
    }
}

#[test]
fn real_numbers_round_to_nearest() {
    for (text, expected) in [
        ("dc.s 1.5,-2,3*4", "3FC00000C000000041400000"),
        ("dc.d 0.1", "3FB999999999999A"),
        ("dc.x 1", "3FFF00008000000000000000"),
        ("dc.x -0.1", "BFFB0000CCCCCCCCCCCCCCCD"),
        ("dc.x 3.14159265358979323846264", "40000000C90FDAA22168C235"),
        ("dc.x 1e4096", "75250000C46052028A20979B"),
        ("dc.x 18446744073709551615.5", "403F00008000000000000000"),
        ("dc.p -1.25e-12", "C01200012500000000000000"),
        ("dc.d $7FF0000000000000", "7FF0000000000000"),
    ] {
        let bytes = assembler(Model::M68000, Dialect::Gnu).line(0, text);
        assert_eq!(bytes.as_deref().map(hex), Ok(expected.to_owned()), "{text}");
    }
    for text in ["dc.s 1e39", "dc.x 1e4999", "dc.p 1e1000", "dc.s $100000000"] {
        assert!(assembler(Model::M68000, Dialect::Gnu).line(0, text).is_err(), "{text}");
    }
}

#[test]
fn tutors_syntax_gives_tutors_encodings() {
    for (text, expected) in [
        (" MOVEQ.L #5,D0", "7005"),
        (" DBF D0,$2FFE", "51C8FFFC"),
        ("dbra d0,*-2", "51C8FFFC"),
        ("DBF.L   D0,$002FFE", "51C8FFFC"),
        (" MOVE.B #228,D7 end the program", "1E3C00E4"),
        ("MOVE #-1,$1000", "31FCFFFF1000"),
        ("MOVE.B #%101,$10021", "13FC000500010021"),
        ("MOVE.L #@17+&10,A0", "207C00000019"),
        ("MOVE.B #'a',D0", "103C0061"),
        ("MOVE.W #'A',D0", "303C4100"),
        ("CMP.B #' ',D0", "0C000020"),
        ("CMP.B #32.B,D0", "B03C0020"),
        ("ADD.L #1,A0", "D1FC00000001"),
        ("OR.B #1,SR", "003C0001"),
        ("AND #$F8FF,SR", "027CF8FF"),
        ("BRA $3010", "600E"),
        ("BRA $3002", "60000000"),
        ("BNE.L $3010", "6600000E"),
        ("JMP.L $1000", "4EF900001000"),
        ("JSR.S $1000", "4EB81000"),
        ("LEA.L $3010(PC),A5", "4BFA000E"),
        ("MOVE.W -2(A0,D1.L),(A1,A2)", "33B018FEA000"),
        ("MOVEP.L D0,(A0)", "01C80000"),
        ("MOVEP.W $FFFE(A0),D1", "0308FFFE"),
        ("MOVEM.L D0-D2/A6, -(SP)", "48E7E002"),
        ("EXG A1,D2", "C589"),
        ("SWAP.W D3", "4843"),
        ("BTST #3,(A0)", "08100003"),
        ("DC.W $4AFB", "4AFB"),
        ("DC.B 'it''s',0", "6974277300"),
    ] {
        let bytes = assembler(Model::M68000, Dialect::Tutor).line(ADDRESS, text);
        assert_eq!(bytes.as_deref().map(hex), Ok(expected.to_owned()), "{text}");
    }
}

#[test]
fn errors_point_at_their_cause() {
    for (text, column, cause) in [
        ("MOEV D0,D1", 0, "unknown instruction"),
        ("MOVE.X D0,D1", 4, "size must be"),
        ("MOVE.B A0,D1", 7, "no form"),
        ("MOVE.B #256,D0", 7, "does not fit in 8 bits"),
        ("MOVE #$10000,D0", 5, "does not fit in 16 bits"),
        ("MOVE.W #FF,D0", 8, "starts with $"),
        ("MOVEQ #128,D0", 6, "from -128 to 127"),
        ("ADDQ #9,D0", 5, "from 1 to 8"),
        ("BRA.S $4000", 6, "too far"),
        ("BRA $3001", 4, "even"),
        ("CLR 128(A0,D0)", 4, "too large"),
        ("CLR (A0", 7, "expected a )"),
        ("CLR (A0,D0*2)", 4, "68020"),
        ("RTD #4", 4, "a 68010 has"),
        ("FMOVE.X FP0,FP1", 8, "68020 with an FPU"),
        ("LEA.W (A0),A1", 6, "expected .L"),
        ("ADD (A0),(A1)", 4, "expected <ea>,Dn"),
        ("MOVE.B D0,(A0) +", 15, "(An)+"),
        ("MOVE.B D0,4 (A0)", 12, "a space ends the operand"),
        ("DC.W 2 + 3", 7, "a space ends the operand"),
        ("DC.W 1/0", 6, "division by zero"),
    ] {
        let error = assembler(Model::M68000, Dialect::Tutor).line(ADDRESS, text).unwrap_err();
        assert!(error.column == column && error.message.contains(cause), "{text}: {error:?}");
    }
}

#[test]
fn a_program_refers_forwards_and_backwards() {
    let source = "* A comment.\nTWO equ 2\n org $1000\nstart: bra over\n ds.b 200\n\
                  over moveq #TWO,d0\n bra.w start\n end over";
    let assembler = assembler(Model::M68000, Dialect::Motorola);
    let program = assembler.program(source).unwrap();
    let runs: Vec<_> = program.runs.iter().map(|(start, bytes)| (*start, hex(bytes))).collect();
    assert_eq!(runs, [(0x1000, "600000CA".into()), (0x10CC, "70026000FF30".into())]);
    assert_eq!(program.entry, Some(0x10CC));
    assert_eq!(assembler.program(" nop\n bra nowhere").unwrap_err().diagnostics[0].line, 2);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 4000,
        rng_seed: proptest::test_runner::RngSeed::Fixed(68),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_text_is_assembled_or_refused_within_the_line(
        text in "(move|movem|bra|dc|cas2|bfins|jmp)(\\.[bwls])? [-+#$%'(),.:/*{}\\[\\]adpcz0-9é ]{0,24}",
    ) {
        match assembler(Model::M68020, Dialect::Tutor).line(u32::MAX - 1, &text) {
            Ok(bytes) => prop_assert!(!bytes.is_empty()),
            Err(error) => prop_assert!(error.column <= text.len()),
        }
    }
}
