//! Atari TOS programs, assembled from source.

use crate::support::{Desk, Ran, example, lines};

/// `s` pushes the address of a string, and `show` prints D0 and a space. A5 is the basepage.
const PRELUDE: &str = r"
s       macro
        pea     .s\@
        data
.s\@    dc.b    \1,0
        text
        endm
        move.l  4(sp),a5
        lea     stack,sp
        bra     main
show    movem.l d0-d2/a0/a6,-(sp)
        lea     digits+14,a0
        move.w  #$2000,(a0)
        move.l  d0,d1
        bpl.s   .next
        neg.l   d1
.next   moveq   #0,d2
        swap    d1
        move.w  d1,d2
        divu    #10,d2
        move.w  d2,d1
        swap    d1
        move.w  d1,d2
        divu    #10,d2
        move.w  d2,d1
        swap    d2
        add.b   #'0',d2
        move.b  d2,-(a0)
        tst.l   d1
        bne.s   .next
        tst.l   d0
        bpl.s   .print
        move.b  #'-',-(a0)
.print  pea     (a0)
        move.w  #9,-(sp)
        trap    #1
        addq.l  #6,sp
        movem.l (sp)+,d0-d2/a0/a6
        rts
        bss
digits  ds.b    16
buffer  ds.b    512
stack   ds.l    0
        text
main
";

/// A line such as `Fopen 'a' w#0 ?` makes that call, and with `?` shows its result.
fn source(body: &str) -> String {
    #[rustfmt::skip]
    const CALLS: [(&str, u8, u8); 42] = [
        ("Cconin", 1, 1), ("Cconout", 1, 2), ("Cconws", 1, 9), ("Cconrs", 1, 0x0A), ("Cconis", 1, 0x0B),
        ("Dsetdrv", 1, 0x0E), ("Fsetdta", 1, 0x1A), ("Super", 1, 0x20), ("Tgetdate", 1, 0x2A),
        ("Tsetdate", 1, 0x2B), ("Dcreate", 1, 0x39), ("Ddelete", 1, 0x3A), ("Dsetpath", 1, 0x3B),
        ("Fcreate", 1, 0x3C), ("Fopen", 1, 0x3D), ("Fclose", 1, 0x3E), ("Fread", 1, 0x3F),
        ("Fwrite", 1, 0x40), ("Fdelete", 1, 0x41), ("Fseek", 1, 0x42), ("Fattrib", 1, 0x43),
        ("Fdup", 1, 0x45), ("Fforce", 1, 0x46), ("Dgetpath", 1, 0x47), ("Malloc", 1, 0x48),
        ("Mfree", 1, 0x49), ("Mshrink", 1, 0x4A), ("Pexec", 1, 0x4B), ("Pterm", 1, 0x4C),
        ("Fsfirst", 1, 0x4E), ("Fsnext", 1, 0x4F), ("Frename", 1, 0x56), ("Fdatime", 1, 0x57),
        ("Syield", 1, 0xFF), ("Bconin", 13, 2), ("Bconout", 13, 3), ("Setexc", 13, 5),
        ("Drvmap", 13, 10), ("Floprd", 14, 8), ("Gettime", 14, 23), ("Vsync", 14, 37), ("Supexec", 14, 38),
    ];
    let line = |line: &str| {
        let words: Vec<&str> = line.split_whitespace().collect();
        let Some((_, trap, number)) = CALLS.iter().find(|call| words.first() == Some(&call.0))
        else {
            return format!("{line}\n");
        };
        let push = |word: &&str| match word.split_at(1) {
            ("?", _) => String::new(),
            ("'", _) => format!(" s <{word}>\n"),
            (size, operand) => format!(" move.{size} {operand},-(sp)\n"),
        };
        let pushes: String = words[1..].iter().rev().map(push).collect();
        let show = if words.last() == Some(&"?") { " bsr show\n" } else { "" };
        format!(
            " move.l sp,a6\n{pushes} move.w #{number},-(sp)\n trap #{trap}\n move.l a6,sp\n{show}"
        )
    };
    PRELUDE.to_owned() + &lines(&format!("{body}|Pterm w#0")).lines().map(line).collect::<String>()
}

const SHRINK: &str = "Mshrink w#0 la5 l#$8000";

fn build<'a>(desk: &'a Desk, name: &str, body: &str) -> &'a Desk {
    desk.write("../a.s", source(body)).lift68k(&["asm", "../a.s", "-o", name], "").expect(
        0,
        "",
        &[],
    );
    desk
}

fn run_at(desk: &Desk, body: &str, input: &str) -> Ran {
    build(desk, "../A.TTP", body).run(&["../A.TTP"], input)
}

fn run(body: &str) -> Ran {
    run_at(&Desk::new(), body, "")
}

#[test]
fn the_example_runs_from_source_and_as_a_file() {
    let (desk, text) = (Desk::new(), "line\n".repeat(2000));
    desk.write("Long name.txt", &text)
        .lift68k(&["asm", &example("tos/cat.s"), "-o", "CAT.TTP"], "");
    desk.run(&["CAT.TTP", "LONGNA~1.TXT"], "").expect(0, &text, &[]);
    desk.run(&[&example("tos/cat.s"), "c:\\long name.TXT"], "").expect(0, &text, &[]);
    desk.run(&["CAT.TTP", "missing"], "").expect(33, "", &[]);
}

#[test]
fn addresses_far_apart_are_relocated() {
    run(" jmp far| dcb.b 1016,0|far jmp near| dcb.b 248,0|near|Cconws 'ok'").expect(0, "ok", &[]);
}

#[test]
fn the_basepage_has_the_command_line_and_the_environment() {
    let desk = Desk::new();
    let body = " moveq #0,d0| move.b 128(a5),d0| bsr show| lea 129(a5),a3|Cconws la3| move.l 44(a5),a3|\
                .next|Cconout w#';'|Cconws la3|.skip tst.b (a3)+| bne .skip| tst.b (a3)| bne .next";
    build(&desk, "A.TTP", body);
    desk.run(&["-E", "PATH=D:", "A.TTP", "-x", "--y"], "").expect(
        0,
        "6 -x --y;STDERR=1;PATH=D:",
        &[],
    );
    desk.run(&["A.TTP", "a b", ""], "").expect(
        0,
        "127 a b ;PATH=C:\\;STDERR=1;ARGV=NULL:2;A.TTP;a b; ",
        &[],
    );
}

#[test]
fn console_input_ends_lines_with_cr_but_fread_is_binary() {
    let body = "Cconis ?|Bconin w#2 ?|Cconin ?| move.b #9,buffer|Cconrs l#buffer|Cconws l#buffer+2|\
                Fread w#0 l#99 l#buffer ?|Fwrite w#1 ld0 l#buffer|Cconis ?|Cconin ?|Fwrite w#2 l#3 'err'|Bconout w#2 w#'!'";
    run_at(&Desk::new(), body, "a\nline\r\nb\r\n\n").expect(
        0,
        "-1 1966177 1835021 line4 b\r\n\n0 65306 !",
        &["err"],
    );
    run(".again|Cconin| bra .again").expect(129, "", &["the input has ended"]);
}

#[test]
fn files_are_written_read_moved_and_deleted() {
    let desk = Desk::new();
    let body = "Fcreate 'New.txt' w#0 ?|Fwrite w#6 l#5 'hello' ?|Fseek l#-4 w#6 w#2 ?|Fseek l#9 w#6 w#0 ?|\
                Fread w#6 l#$7FFFFFFF l#buffer ?| move.l #$60002A21,buffer|Fdatime l#buffer w#6 w#1|Fclose w#6 ?|Fclose w#6 ?|\
                Frename w#0 'NEW.TXT' 'b' ?|Fopen 'new.txt' w#0 ?|Fopen 'no\\b' w#0 ?|Fopen 'B' w#0 ?|Fwrite w#6 l#1 'x' ?|\
                Fdatime l#buffer+4 w#6 w#0| move.l buffer+4,d0| sub.l buffer,d0| bsr show|\
                Fattrib 'b' w#1 w#1|Fattrib 'b' w#0 w#0 ?|Fopen 'b' w#2 ?|Fdelete 'b' ?|Fopen 'con:' w#1 ?|Syield ?";
    run_at(&desk, body, "").expect(
        0,
        "6 5 1 -64 4 0 -37 0 -33 -34 6 -36 0 1 -36 -36 65535 -32 ",
        &[],
    );
    assert_eq!(desk.read("b"), b"hello");
}

#[test]
fn folders_are_made_entered_and_searched() {
    let desk = Desk::new();
    desk.write("Sub/b.c", "123")
        .write("Sub/a.c", "")
        .write("Sub/readme", "")
        .write("Sub/longer name.c", "");
    let list = |pattern: &str, attributes: u8| {
        let label = pattern.len() + usize::from(attributes);
        format!(
            "Fsfirst '{pattern}' w#{attributes}|.n{label} tst.l d0| bne .e{label}|Cconws l#buffer+30|Cconout w#32|Fsnext| bra .n{label}|.e{label} bsr show"
        )
    };
    let body = format!(
        "Fsetdta l#buffer|Dsetpath 'sub' ?|Dcreate 'in' ?|Dcreate 'IN' ?|{}|{}|{}|Fsfirst 'B.C' w#0| move.l buffer+26,d0| bsr show|\
         Dsetpath '..\\SUB\\IN\\'|Dgetpath l#buffer w#0|Cconws l#buffer|Dsetpath '\\'|Ddelete 'sub' ?|Ddelete 'sub\\in' ?|Dsetpath 'x' ?",
        list("*.C", 0),
        list("*", 16),
        list("?.x*", 0),
    );
    let expected = "0 0 -36 A.C B.C LONGER~1.C -49 . .. IN README -49 -33 3 \\SUB\\IN-36 0 -34 ";
    run_at(&desk, &body, "").expect(0, expected, &[]);
}

#[test]
fn a_program_cannot_leave_its_drives() {
    let desk = Desk::new();
    desk.write("../secret", "s").write("sub/a", "");
    let mut body = "Fopen '..\\secret' w#0 ?|Fcreate 'sub/../../secret' w#0 ?|Dsetpath '..' ?|Fdelete '\\..\\secret' ?|\
                    Fopen 'D:\\secret' w#0 ?|Frename w#0 'sub\\a' '..\\b' ?".to_owned();
    let mut expected = "-34 -34 -34 -34 -46 -34 ".to_owned();
    #[cfg(unix)]
    {
        for (target, link) in [("..", "up"), ("../secret", "link"), ("../new", "nowhere")] {
            std::os::unix::fs::symlink(target, desk.path(link)).unwrap();
        }
        body += "|Fopen 'up\\secret' w#0 ?|Fopen 'link' w#0 ?|Fcreate 'nowhere' w#0 ?|Fsfirst 'link' w#0 ?";
        expected += "-34 -36 -36 -33 ";
    }
    run_at(&desk, &body, "").expect(0, &expected, &[]);
    build(&desk, "A.TTP", "Drvmap ?|Dsetdrv w#3|Fopen 'secret' w#0 ?");
    desk.run(&["--drive", "d=..", "A.TTP"], "").expect(0, "12 6 ", &[]);
}

#[test]
fn memory_is_shrunk_allocated_and_freed() {
    let body = format!(
        "Malloc l#-1 ?|{SHRINK} ?|Mshrink w#0 la5 l#$9000 ?|Malloc l#-1| move.l d0,d7|Malloc l#10| move.l d0,a3| sub.l a5,d0| bsr show|\
         Malloc ld7 ?|Mfree la3 ?|Mfree la3 ?|Malloc l#-1| sub.l d7,d0| bsr show"
    );
    run(&body).expect(0, "0 0 -67 32768 0 0 -40 0 ", &[]);
}

#[test]
fn a_child_runs_with_its_parents_redirection() {
    let desk = Desk::new();
    build(&desk, "child.ttp", " lea 129(a5),a3|Cconws la3|Fopen 'out' w#0|Pterm w#7");
    build(&desk, "crash.ttp", " illegal");
    let body = format!(
        "Pexec w#0 'child.ttp' l#buffer l#0 ?|{SHRINK}|Malloc l#-1| move.l d0,d7|Fdup w#1|Fcreate 'out' w#0|Fforce w#1 w#7|\
         Pexec w#0 'CHILD.TTP' '',2,'hi' l#0| move.l d0,d6|Fforce w#1 w#6| move.l d6,d0| bsr show|Fclose w#8 ?|\
         Pexec w#0 'crash.ttp' l#buffer l#0 ?|Pexec w#0 'out' l#buffer l#0 ?|Pexec w#0 'none' l#buffer l#0 ?|\
         Malloc l#-1| sub.l d7,d0| bsr show|Pexec w#3 'child.ttp' '',1,'x' l#0|Pexec w#4 l#0 ld0 l#0 ?|Pterm w#300"
    );
    run_at(&desk, &body, "").expect(
        44,
        "-39 7 -37 65535 -66 -33 0 x7 ",
        &["child process crashed", "4 bombs"],
    );
    assert_eq!(desk.read("out"), b"hi");
}

#[test]
fn the_supervisor_reads_the_system_variables() {
    let body = "Super l#1 ?|Super l#0| move.l d0,d7|Super l#1 ?| move.l $4F2,a0| moveq #0,d0| move.w 2(a0),d0| bsr show|\
                | move.l 40(a0),a0| move.l (a0),d0| sub.l a5,d0| bsr show|Super ld7|Super l#1 ?|Vsync|Vsync|Supexec l#ticks ?|Pterm w#0|\
                ticks move.l $4BA,d0| rts";
    run(body).expect(0, "0 -1 518 0 0 8 ", &[]);
}

#[test]
fn a_program_may_take_over_vectors_and_pass_calls_on() {
    let body = "Setexc w#33 l#hook| move.l d0,old|Cconws 'a'|Setexc w#$102 l#last| move.l d7,d0| bsr show|Pterm w#0|\
                hook addq.l #1,d7| move.l old,-(sp)| rts|last|Bconout w#2 w#'z'| rts|old dc.l 0";
    run(body).expect(0, "a1 z", &[]);
}

#[test]
fn the_guest_sets_only_its_own_clock() {
    run("Tsetdate w#$2A21 ?|Tgetdate ?|Gettime| clr.w d0| swap d0| bsr show|Tsetdate w#0 ?")
        .expect(0, "0 10785 10785 -1 ", &[]);
}

#[test]
fn a_crash_has_its_bombs() {
    for (body, status, bombs) in [
        (" tst.l $4BA", 139, "2 bombs"),
        (" tst.b $FF8800", 139, "2 bombs"),
        ("Cconws l#$F00000", 139, "2 bombs"),
        (" tst.w buffer+1", 135, "3 bombs"),
        (" illegal", 132, "4 bombs"),
        (" stop #0", 132, "8 bombs"),
    ] {
        run(body).expect(status, "", &[bombs]);
    }
}

#[test]
fn gem_and_the_disks_say_that_they_are_not_supported() {
    run(" moveq #-2,d0| trap #2| bsr show|Floprd ?| move.w #200,d0| trap #2").expect(
        132,
        "-2 8 ",
        &["XBIOS function 8 is not supported", "GEM is not supported"],
    );
}
