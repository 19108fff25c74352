//! Source on the board, its further memory, its hints, and input from a pipe.

use crate::support::{Desk, example, lines};

const PRINT_A: &str = " move.b #'A',d0| move.b #248,d7| trap #14| move.b #228,d7| trap #14";

fn run(source: &str, flags: &[&str], input: &str) -> crate::support::Ran {
    Desk::new().write("a.s", lines(source)).run(&[flags, &["a.s"]].concat(), input)
}

#[test]
fn an_exercise_runs_from_its_source() {
    Desk::new().run(&[&example("board/exercise11.s")], "").expect(0, "ABCFG", &[]);
}

#[test]
fn easy68ks_records_run_on_the_board_if_they_are_for_it() {
    let polls = " move.b #'A',$10042|.wait btst #0,$10040| beq .wait| dc.w $4E4F";
    for (source, status) in [(PRINT_A, 0), (polls, 129)] {
        let desk = Desk::new();
        desk.write("a.X68", lines(&format!(" org $1000|go|{source}| dc.l -1| end go")));
        desk.lift68k(&["asm", "a.X68"], "").expect(0, "", &[]);
        desk.run(&["a.S68"], "").expect(status, "A", &[]);
    }
}

#[test]
fn low_ram_fills_the_gap_around_the_devices() {
    for origin in ["$8000", "$9000", "$10044", "$1FFE0"] {
        let source = format!(" org {origin}| clr.l $FFFC|{PRINT_A}");
        run(&source, &[], "").expect(125, "", &["--low-ram"]);
        for cpu in ["--cpu=68000", "--cpu=68008", "--cpu=68020"] {
            run(&source, &["--low-ram", "--ram=1M", cpu], "").expect(0, "A", &[]);
        }
    }
    run(" clr.w $C000", &[], "").expect(139, "", &["try --low-ram"]);
}

#[test]
fn a_second_rom_may_be_split_and_started() {
    let desk = Desk::new();
    desk.write("a.s", lines(&format!(" org $C000| illegal|{PRINT_A}")));
    for output in ["a.bin", "a.s19"] {
        desk.lift68k(&["asm", "a.s", "-o", output], "").expect(0, "", &[]);
    }
    let half = |start| desk.read("a.bin").into_iter().skip(start).step_by(2).collect::<Vec<_>>();
    desk.write("even", half(0)).write("odd", half(1));
    for (rom, start) in [("a.s19", "0xC002"), ("a.bin", "$C002"), ("even,odd@0x30000", "0x30002")] {
        desk.run(&["--extra-rom", rom, "--start", start], "").expect(0, "A", &[]);
    }
    desk.run(&["--extra-rom=a.bin@0x9000", "--start=0x9002"], "").expect(
        125,
        "",
        &["overlaps the board's ROM"],
    );
    run(&format!(" illegal|good|{PRINT_A}"), &["--start=good"], "").expect(0, "A", &[]);
}

#[test]
fn a_missing_org_and_lost_vectors_get_hints() {
    run("n ds.w 1| org $1000| clr n", &[], "").expect(139, "", &["Bytes 0 to 7 are ROM", "ORG"]);
    run(" move.l #$5001,$B8| trap #14", &[], "").expect(135, "", &["has been overwritten"]);
    run(&format!(" org 8|{PRINT_A}"), &[], "").expect(0, "A", &["is an ORG $1000 missing?"]);
}

/// Echoes a line, works through `statements` with `look` after each, and echoes another line.
fn basic(statements: u32, look: &str) -> String {
    format!(
        "start bsr line| move.l #{statements},d3|.next moveq #30,d2| dbra d2,*|\
         | btst #0,$10040| beq.s .none|{look}| beq.s end|.none subq.l #1,d3| bne .next| bsr line|\
         end move.b #228,d7| trap #14|\
         line btst #0,$10040| beq line| move.b $10042,d0| move.b d0,$10042| cmp.b #13,d0| bne line| rts"
    )
}

#[test]
fn a_look_for_the_break_key_loses_nothing() {
    let through_register = " move.b $10042,d0| and.b #$7F,d0| move.b d0,$900| cmp.b #3,d0";
    for look in [" cmp.b #3,$10042", through_register] {
        for statements in [3, 200, 20_000] {
            run(&basic(statements, look), &[], "RUN\nPRINT 12\n").expect(0, "RUN\rPRINT 12\r", &[]);
        }
        run(&basic(u32::MAX, look), &[], "RUN\nab\x03").expect(0, "RUN\r", &[]);
    }
}

#[test]
fn a_program_that_acts_on_keys_while_it_works_still_gets_them() {
    run(&basic(u32::MAX, " cmp.b #'q',$10042"), &[], "RUN\nabq").expect(0, "RUN\r", &[]);
}
