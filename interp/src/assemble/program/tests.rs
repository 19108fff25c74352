use proptest::prelude::*;

use super::*;
use crate::assemble::tests::hex;
use crate::decode::Decoder;

fn assembler(dialect: Dialect) -> Assembler {
    Assembler::new(Decoder::new(Model::M68000, false), dialect)
}

/// Lines are parted by `|`, for brevity.
fn assemble(dialect: Dialect, source: &str) -> Result<Program, ProgramError> {
    assembler(dialect).program(&source.replace('|', "\n"))
}

fn runs(program: &Program) -> String {
    let run = |(address, bytes): &(u32, Vec<u8>)| format!("{address:X}:{}", hex(bytes));
    program.runs.iter().map(run).collect::<Vec<_>>().join(" ")
}

fn check(dialect: Dialect, cases: &[(&str, &str)]) {
    for (source, expected) in cases {
        let program = assemble(dialect, source).unwrap_or_else(|error| panic!("{source}\n{error}"));
        assert_eq!(runs(&program), expected.replace('_', ""), "{source}");
    }
}

#[test]
fn expressions_have_motorolas_precedence() {
    check(
        Dialect::Easy68k,
        &[
            (
                " dc.b 1<<4+1,2+6&3*4,-7/2,-7\\2,~0,%101!@10,$F^3,(1+2)*3",
                "0:11_0A_FD_FF_FF_0D_0C_09",
            ),
            (
                " dc.l 'A'+0,'AB'+0,'ABC'+0,-1>>28,1<<32",
                "0:00000041_00004142_41424300_0000000F_00000000",
            ),
            (" dc.b 'it''s' , 0| dc.w 'abc',*", "0:6974277300 6:61626300_0006"),
            (" move.w (1+1)*2(a0),( 2 + 2 )", "0:31E8_0004_0004"),
            (" move.w (4),(4).l", "0:33F8_0004_00000004"),
        ],
    );
}

#[test]
fn easy68k_shortens_only_what_it_knows() {
    check(
        Dialect::Easy68k,
        &[
            (
                "a equ 1| move.l #a,d0| move.l #b,d0| move.l #1.l,d0|b equ 1",
                "0:7001_203C00000001_203C00000001",
            ),
            (
                " addi.w #8,d0| suba.l #1,a0| add.w #9,d0| cmp.b #-1,d0| and.w #1,d0",
                "0:5040_5388_06400009_B03C00FF_C07C0001",
            ),
            (
                "a bra a| bra b| bra.l a|b tst a| tst c|c tst 0(a0)",
                "0:60FE_60000006_6000FFF8_4A780000_4A7900000014_4A680000",
            ),
            (" cmp (a0)+,(a1)+| move d0,a0| btst.l #1,(a0)| bhs.s *", "0:B348_3040_08100001_64FE"),
        ],
    );
}

#[test]
fn code_with_no_org_is_placed_and_encoded_as_by_gnu_tools() {
    check(
        Dialect::Gnu,
        &[
            (
                "a lea a,a0| clr a| bra a| addi #1,d0| cmp #1,d0| tst 0(a0)",
                "1000:41FAFFFE_427900001000_60F4_06400001_0C400001_4A50",
            ),
            (" bra a| bra b|b ds.b 122|a bra c| ds.b 128|c", "1000:607E_60000002 1080:60000082"),
            (" org $2000|a lea a,a0| jmp 2(pc,d0)", "2000:41F82000_4EFB0002"),
            (" data|a dc.b 1| bss|b ds.l 1| text| dc.l a,b", "1008:01 1000:00001008_0000100A"),
        ],
    );
}

#[test]
fn directives_lay_out_memory() {
    check(
        Dialect::Easy68k,
        &[
            (" org $1001| dc.b 1|a|b ds.w 1| dc.w a,b", "1002:01 1006:1003_1004"),
            (" dcb.b 3,7| dcb.w 2,$102| simhalt", "0:070707 4:01020102_FFFFFFFF"),
            (" org 8| offset -4|a ds.w 2|b ds.b 1| org *+15| dc.w a,b", "10:FFFC_0000"),
            (
                "one section 1| org $20| dc.b 1| section 0| dc.b 2| section one| dc.b 3",
                "20:01 0:02 21:03",
            ),
            ("r reg d0-d1/a0| movem.l r,-(sp)| movem.l (sp)+,r", "0:48E7C080_4CDF0103"),
            ("n set 1| dc.b n|n set n+1| dc.b n| end 0| junk", "0:0102"),
            ("p equr a1|k = 2| rsset 1|f rs.w 1| move f(p),k(p)", "0:3369_0002_0002"),
            ("a equ b+1|b equ c+1|c equ 1| ds.b a| cnop 0,4| dc.b a", "4:03"),
            (" opt bit| bftst d0{1:2}", "0:E8C0_0042"),
            ("cr equ 13|cr equ $D| dc.b cr| rts ===", "0:0D 2:4E75"),
            ("msp dc.w 1| tst msp", "0:0001_4A780000"),
        ],
    );
}

#[test]
fn local_labels_belong_to_the_label_before() {
    check(
        Dialect::Easy68k,
        &[
            ("a nop|.x bra .x|b bra.s .x| nop|.x: rts", "0:4E71_60FE_6002_4E71_4E75"),
            ("a|1$ nop|k equ 1| bra 1$", "0:4E71_60FC"),
            ("a|.x nop|k equ 1| bra.s .x| nop|.x", "0:4E71_6002_4E71"),
        ],
    );
}

#[test]
fn macros_and_conditions_expand() {
    check(
        Dialect::Easy68k,
        &[
            ("m macro| dc.\\0 \\1,narg| endm| m.b <1,2>,3| m 'a, b'", "0:010202 4:612C2062_0001"),
            ("m macro|x\\@ bra x\\@| endm| m| m", "0:60FE_60FE"),
            ("m macro| ifeq \\1| mexit| endc| dc.b \\1| m \\1-1| endm| m 3", "0:030201"),
            (
                "m macro| ifarg 2| dc.b \\2| endc| ifc '\\1',''| dc.b 9| endc| endm| m '',|& 5| m 1",
                "0:0509",
            ),
            (" ifne 0| ifeq 0| dc.b 1| else| dc.b 2| endc| else| dc.b 3| endc", "0:03"),
            ("k equ 2| if k>2| dc.b 1| elseif k=2| dc.b 2| else| dc.b 3| endif", "0:02"),
            ("k equ 0| ifd k| rept 3| dc.b 1| endr| endc| ifnd j| dc.b 2| endc", "0:01010102"),
        ],
    );
}

#[test]
fn structured_statements_become_compares_and_branches() {
    check(
        Dialect::Easy68k,
        &[
            (
                " if.l d0 <gt> #1 then.s| nop| else.s| rts| endi",
                "0:B0BC00000001_6F04_4E71_6002_4E75",
            ),
            (" if.b #' ' <lt> (a0) or <cs> then| nop| endi", "0:0C100020_6E04_64000004_4E71"),
            (" while (a0) <hi> d1 and.l d1 <ne> d2 do.s| endw", "0:B250_6406_B282_6702_60F6"),
            (" while <t> do| nop| endw", "0:4E71_60FC"),
            (" repeat| nop| until <eq> do", "0:4E71_66FC"),
            (
                " for d1 = #3 downto #0 by #2 do.s| nop| endf",
                "0:323C0003_6004_4E71_5541_B27C0000_6CF6",
            ),
            (
                " dbloop d0 = #1| nop| unless <ne>| dbloop d0 = d0| unless",
                "0:303C0001_4E71_57C8FFFC_51C8FFFE",
            ),
        ],
    );
}

#[test]
fn every_error_comes_in_one_run_with_its_place() {
    let source = "m macro| moveq #\\1,d0| endm|a moev d0,d1|a bra.s next|next m 300|\
                  move.l d0,d1| dc.b 1,256| lea nowhere,a0| if d0 <eq> d1 then| endw|x equ x";
    let error = assemble(Dialect::Easy68k, source).unwrap_err();
    let expected = [
        (4, 3, "MOEV is no instruction"),
        (5, 1, "already defined, on line 4"),
        (5, 9, "short branch"),
        (2, 8, "from -128 to 127"),
        (7, 8, "indent the line"),
        (8, 9, "does not fit in 8 bits"),
        (9, 6, "nowhere is not defined"),
        (11, 2, "expected ENDI for the statement on line 10"),
        (12, 7, "x is not defined"),
        (10, 2, "no ENDI"),
    ];
    assert_eq!(error.diagnostics.len(), expected.len(), "{error}");
    for (found, (line, column, message)) in error.diagnostics.iter().zip(expected) {
        assert!(
            (found.line, found.column) == (line, column) && found.message.contains(message),
            "{found}"
        );
    }
    let shown = "source:2:8: error: the value must be from -128 to 127\n moveq #300,d0\n       ^\n\
                 source:6: note: the macro is called here";
    assert_eq!(error.diagnostics[3].to_string(), shown);
}

#[test]
fn what_may_be_a_mistake_gets_a_warning() {
    for (source, warning) in [
        (" dc.w 2+3 +4", Some("a space ends the operand")),
        ("k equ 4 * 5", Some("a space ends the operand")),
        ("k equ 4 * 5 is too many", None),
        (" move d0,d1 - a copy", None),
        (" clr 4 ***", None),
        (" moveq #200,d0", Some("sign-extended")),
        ("rts", Some("column 1")),
        ("a1 nop", Some("is the register")),
        (" nop| org 0| rts", Some("both put bytes")),
    ] {
        let warnings = assemble(Dialect::Easy68k, &format!("{source}| end 0")).unwrap().warnings;
        assert_eq!(warnings.len(), usize::from(warning.is_some()), "{source}: {warnings:?}");
        assert!(warning.is_none_or(|text| warnings[0].message.contains(text)), "{warnings:?}");
    }
}

#[test]
fn runaway_sources_meet_a_limit() {
    for (source, limit) in [
        ("m macro| m| m| endm| m", "256 deep"),
        ("m macro| m \\1\\1| endm| m x", "16384 bytes"),
        (" rept 1000000000| rept 1000000000|;| endr| endr", "500000 lines"),
        (" dcb.l $7FFFFFFF,1", "16 MiB"),
        (" ds.l $7FFFFFFF", "end of the address space"),
        (" org b+2| nop|b", "never settles"),
        (&format!(" dc.b {}1", "(".repeat(9000)), "64 deep"),
    ] {
        let error = assemble(Dialect::Easy68k, source).unwrap_err().to_string();
        assert!(error.contains(limit), "{error}");
    }
}

#[test]
fn files_are_read_as_editors_save_them() {
    let plain = "Start:\tMOVE.B #1,d0 ; é\n\tinclude 'Sub\\A.x68'\n\tincbin b\n\tEND start\n*~Tab size~4~\n";
    let wide: Vec<u8> =
        format!("\u{FEFF}{plain}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let windows: Vec<u8> = plain.replace('\t', "\u{A0}").chars().map(|c| c as u8).collect();
    for source in [
        plain.into(),
        format!("\u{FEFF}{}\u{1A}", plain.replace('\n', "\r\n")).into(),
        plain.replace('\n', "\r").into(),
        plain.replace('\t', "\u{A0}").into(),
        wide,
        windows,
    ] {
        let options =
            Options { name: "main", source: &source, listing: true, ..Options::default() };
        let mut files = |_: &str, name: &str| {
            Ok((name.to_owned(), if name == "b" { vec![1, 2] } else { b"\n dc.b '\xE9',0".into() }))
        };
        let program = assembler(Dialect::Easy68k).file(&options, &mut files).unwrap();
        assert_eq!(runs(&program), "0:103C0001E9000102");
        assert_eq!((program.spans[1].file, program.spans[1].line), (1, 2));
        assert!(
            program.listing.starts_with("00000000  103C 0001") && program.listing.contains("; é")
        );
    }
}

#[test]
fn a_relocatable_program_lists_its_addresses() {
    let relocatable = |source: &str| {
        let options = Options { source: source.as_bytes(), ..Options::default() };
        assembler(Dialect::Gnu).relocatable(&options, &mut |_, _| Err(String::new()))
    };
    let program =
        relocatable("a pea b\n bra a\n bss\nc ds.b 5\n data\nb dc.l c,c-b\n dc.b 1").unwrap();
    assert_eq!(hex(&program.image), "48790000000860F8000000120000000A0100");
    assert_eq!((program.text, program.bss, &program.relocations[..]), (8, 6, &[2, 8][..]));
    let error = relocatable("a nop\n dc.l a*2").unwrap_err();
    assert_eq!(error.diagnostics[0].line, 2);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 3000,
        rng_seed: proptest::test_runner::RngSeed::Fixed(68),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_source_is_assembled_or_refused(
        source in "((a|b:|\\.c|m)?[ =](if|ifc|else|endi|endc|while|endw|for|endf|until|repeat|dbloop|\
            unless|macro|endm|m|mexit|rept|endr|org|ds|dc|dcb|equ|section|offset|memory rom|cnop|\
            bra|fmove|end)(\\.[bsx])? ?(a|b|d0|<eq>|to|=|\\\\1|[-+*#$'(),<>;é 019]){0,6}\n){1,8}",
    ) {
        for dialect in [Dialect::Easy68k, Dialect::Gnu] {
            if let Err(error) = assembler(dialect).program(&source) {
                prop_assert!(error.to_string().contains(": error: "));
            }
        }
    }
}
