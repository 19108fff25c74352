//! EASy68K's tasks for text, time and files, and how its programs end.

use crate::support::{Desk, Ran, lines};

/// `task n[,D1[,D2]]`, and `show`, which prints D1 and a space.
pub const MACROS: &str = "task macro| ifarg 2| move.l #\\2,d1| endc| ifarg 3| move.l #\\3,d2| endc|\
    | moveq #\\1,d0| trap #15| endm|show macro| task 3| task 6,32| endm|\
    result macro| trap #15| moveq #0,d6| move.w d0,d6| exg d6,d1| show| move.l d6,d1| endm";

fn run_at(desk: &Desk, body: &str, flags: &[&str], input: &str) -> Ran {
    desk.write("a.X68", lines(&format!("{MACROS}| org $1000|start|{body}| simhalt| end start")));
    let [first, second] = ["--engine=interp", "--engine=jit"]
        .map(|engine| desk.run(&[flags, &[engine, "a.X68"]].concat(), input));
    assert_eq!(first, second);
    first
}

fn run(body: &str, input: &str) -> Ran {
    run_at(&Desk::new(), body, &[], input)
}

#[test]
fn text_and_numbers_are_printed() {
    let body = " lea text,a1| task 0,2| task 1,9| task 13| task 17,-5| task 15,255,16| task 15,5,2| task 15,1,37|\
                | task 20,-7,4| task 20,7,-3| task 20,123,1| task 9| task 14|text dc.b 'abc',0";
    run(body, "").expect(0, "ab\r\nabcabc\r\nabc-5FF101  -77  123", &[]);
}

#[test]
fn piped_input_is_read_and_not_echoed() {
    let body = " lea $2000,a1| task 2,-1| show| task 14| task 4| show| task 4| show| task 7,0| show| task 5| show| task 5,0| show|\
                | task 2| show| task 7,0| show| task 5";
    let input = format!("hi\r\n -42x\njunk\ny\n{}", "z".repeat(100));
    run(body, &input).expect(129, "2 hi-42 0 1 121 13 79 0 ", &["the input has ended"]);
    run(".wait task 7| tst.b d1| beq .wait", "").expect(129, "", &["the input has ended"]);
}

#[test]
fn a_piped_character_presses_the_key_that_is_asked_about() {
    run(
        " task 19,$41424344| show| task 19,0| show| task 23,10| task 19,$42| show| task 5,0| show",
        "bx",
    )
    .expect(0, "16711680 66 0 120 ", &[]);
}

#[test]
fn the_cursor_moves_and_the_screen_can_be_read() {
    let body = " task 11,$0502| task 6,'x'| task 11,$00FF| move.l d1,d5| task 22,$20005| move.l d1,d6| clr.w d3| task 25,$10000,$20010|\
                | task 22,$10005| task 6| move.l d6,d1| task 6| task 15,0,16| move.l d5,d1| task 15| task 11,$FF00| task 22,$10005| task 6";
    run(body, "").expect(0, "xxx0602 ", &[]);
}

#[test]
fn tasks_take_no_cycles_and_delays_pass_at_once() {
    run(" task 30| nop| task 31| show", "").expect(0, "8 ", &[]);
    let body = " task 8| move.l d1,d5| task 23,360000| task 8| sub.l d5,d1| bpl .same| add.l #8640000,d1|.same divu #100,d1| ext.l d1| show";
    run(body, "").expect(0, "3600 ", &[]);
}

#[test]
fn timed_interrupts_come_at_their_cycles() {
    let body = " move.l #tick,$64| moveq #20,d3| task 32,6,$81| task 30| stop #$2000|.wait cmp #5,d5| bne .wait|\
                | task 31| divu #16000,d1| ext.l d1| show| task 32,6,0| stop #$2000|tick addq #1,d5| rte";
    run(body, "").expect(0, "100 ", &[]);
}

#[test]
fn memory_and_registers_start_as_easy68ks_do() {
    run(" move.l sp,d1| show| move sr,d1| andi.l #$FF00,d1| show| move usp,a0| move.l a0,d1| show| move.l $500000,d1| show", "")
        .expect(0, "16777216 8192 16711680 -1 ", &[]);
}

#[test]
fn files_are_made_read_and_deleted_by_names_in_any_case() {
    let desk = Desk::new();
    let body = " lea name,a1| moveq #51,d0| result| moveq #52,d0| result| moveq #5,d2| moveq #54,d0| result| moveq #56,d0| result|\
                | lea other,a1| moveq #51,d0| result| moveq #1,d2| moveq #55,d0| result| lea $2000,a1| moveq #9,d2| moveq #53,d0| result|\
                | moveq #53,d0| result| move.l d2,d1| task 1| moveq #50,d0| result| moveq #56,d0| result|\
                | lea name,a1| moveq #59,d0| result| moveq #57,d0| result| moveq #59,d0| result| task 9|\
                name dc.b 'Sub\\Data.txt',0|other dc.b 'SUB/data.TXT',0";
    desk.write("sub/keep", "");
    run_at(&desk, body, &[], "").expect(0, "2 0 0 0 0 0 0 1 ub\\D0 2 0 0 2 ", &[]);
}

#[test]
fn files_stay_inside_the_working_folder() {
    let desk = Desk::new();
    desk.write("../secret", "s");
    let mut names = vec!["..\\secret".to_owned(), desk.path("../secret").display().to_string()];
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("../secret", desk.path("link")).unwrap();
        names.push("link".into());
    }
    for name in names {
        let body =
            |task| format!(" lea name,a1| moveq #{task},d0| result| task 9|name dc.b '{name}',0");
        for task in [51, 52, 57, 59] {
            run_at(&desk, &body(task), &[], "").expect(0, "2 ", &["--any-file"]);
        }
        run_at(&desk, &body(51), &["--any-file"], "").expect(0, "0 ", &[]);
    }
    assert_eq!(desk.read("../secret"), b"s");
}

#[test]
fn sound_and_the_network_say_that_they_are_not_supported() {
    let ran = run(" moveq #70,d0| result| moveq #73,d0| result| moveq #100,d0| result", "");
    ran.expect(0, "0 0 1 ", &["sound (tasks 70 to 77) is not supported", "network"]);
    assert_eq!(ran.err.lines().count(), 2);
}

#[test]
fn an_exception_goes_to_its_handler_or_ends_the_run() {
    run(" move.l #.own,$80| trap #0| task 9|.own task 6,'h'| rte", "").expect(0, "h", &[]);
    run(" rts", "").expect(135, "", &["not with RTS"]);
    run(" task 99", "").expect(133, "", &["no task 99"]);
    run(" bra *", "").expect(124, "", &["cycle limit", "a.X68:"]);
    run(" jmp $4000", "").expect(0, "", &["unused memory at $4000"]);
}

#[test]
fn the_memory_directive_restricts_ranges() {
    let ranges = " memory rom $2000,$20FF| memory read $3000,$30FF| memory protected $4000,$40FF| memory invalid $5000,$50FF";
    let body = format!(
        "{ranges}| clr.b $2000| clr.b $4000| move.w $2000,d1| and.w $3000,d1| and.w $4000,d1| show"
    );
    run(&body, "").expect(0, "255 ", &[]);
    for access in [" clr.b $3000", " andi #$DFFF,sr| tst.b $4000", " tst.b $50FF"] {
        let desk = Desk::new();
        run_at(&desk, &format!("{ranges}|{access}"), &[], "").expect(139, "", &["bus error"]);
        desk.lift68k(&["asm", "a.X68"], "");
        desk.run(&["a.S68"], "").expect(139, "", &["bus error"]);
    }
}
