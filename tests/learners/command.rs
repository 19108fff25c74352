//! `lift68k asm`, and source as a program for the other commands.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use crate::support::{Desk, example, lines};

const DIVIDES: &str =
    " org $1000|START moveq #0,d1| bsr divide| simhalt| include LIB\\Math.x68| end START";

fn with_library() -> Desk {
    let desk = Desk::new();
    desk.write("src/main.X68", lines(DIVIDES))
        .write("src/lib/math.X68", "divide nop\r\n.by divu d1,d0\r\n rts");
    desk
}

#[test]
fn the_readmes_first_program_runs() {
    let ran = Desk::new().run(&[&example("easy68k/hello.X68")], "12\n");
    ran.expect(0, "A number? Its square is 144\r\n", &[]);
    assert_eq!(ran.err, "");
}

#[test]
fn each_format_holds_the_same_program() {
    let desk = Desk::new();
    let source = example("easy68k/hello.X68");
    for (output, flags) in [
        ("a.S68", &[][..]),
        ("a.bin", &["--system=easy68k", "--load-address=0x1000"]),
        ("a.elf", &["--system=easy68k"]),
    ] {
        desk.lift68k(&["asm", &source, "-o", output], "").expect(0, "", &[]);
        desk.run(&[flags, &[output]].concat(), "-3").expect(
            0,
            "A number? Its square is 9\r\n",
            &[],
        );
    }
}

#[test]
fn the_listing_shows_addresses_bytes_expansions_and_names() {
    let desk = Desk::new();
    desk.write(
        "a.X68",
        lines("two macro| dc.w \\1| endm| org $2000|go moveq #N,d0| two 5| end go"),
    );
    let listing = desk.lift68k(&["asm", "a.X68", "-D", "N=-2", "--listing", "-"], "").out;
    let words: Vec<_> =
        listing.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    for row in ["00002000 70FE 5 go moveq #N,d0", "00002002 0005 6m dc.w 5", "00002000 GO"] {
        assert!(words.iter().any(|line| line == row), "{listing}");
    }
    assert!(desk.read("a.S68").starts_with(b"S021000036384B50524F47"));
}

#[test]
fn errors_all_come_at_once_and_nothing_is_written() {
    let desk = Desk::new();
    desk.write("a.s", "\tmove.b\td0,(a0) +\n\tbra\tnowhere\n\tinclude a2.s\n");
    let phrases =
        ["a.s:1:17: error", "\n\tbra\tnowhere\n\t   \t^\n", "cannot read a2.s", "3 errors"];
    desk.lift68k(&["asm", "a.s"], "").expect(125, "", &phrases);
    assert!(!desk.path("a.s19").exists());
    desk.write("a.s", " nop").lift68k(&["asm", "a.s", "-o", "./a.s"], "").expect(
        125,
        "",
        &["overwrite the source"],
    );
    desk.write("a.s", " include a.s").lift68k(&["asm", "a.s"], "").expect(125, "", &["256 deep"]);
}

#[test]
fn labels_and_lines_reach_faults_traces_and_the_profile() {
    let place = "divide.by (src/lib/math.X68:2)";
    let ran = with_library().run(&["src/main.X68", "--trace", "--profile"], "");
    ran.expect(
        136,
        "",
        &[&format!("in {place}, at cycle"), &format!("; {place}\n"), "%  START (src/main.X68:2)"],
    );
}

#[test]
#[cfg_attr(not(has_gdb), ignore = "needs gdb-multiarch")]
fn gdb_is_given_the_labels_and_lines() {
    let desk = with_library();
    let mut server = desk
        .command()
        .args(["run", "--gdb=0", "src/main.X68"])
        .stdin(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut messages = BufReader::new(server.stderr.take().unwrap()).lines();
    let target =
        messages.next().unwrap().unwrap().replace("lift68k: waiting for GDB on", "target remote");
    let script =
        [&target, "break main.X68:3", "break *divide", "continue", "continue", "next", "kill"];
    let gdb = Command::new("gdb-multiarch")
        .args(["-nx", "-batch"])
        .args(script.iter().flat_map(|line| ["-ex", line]))
        .current_dir(desk.path(""))
        .output()
        .unwrap();
    _ = server.kill();
    server.wait().unwrap();
    let shown = String::from_utf8_lossy(&[gdb.stdout, gdb.stderr].concat()).into_owned();
    for phrase in ["3\t bsr divide", "divide () at src/lib/math.X68:1", "2\t.by divu d1,d0"] {
        assert!(shown.contains(phrase), "no `{phrase}` in:\n{shown}");
    }
}

#[test]
fn a_file_that_cannot_run_is_named_for_what_it_is() {
    let cartridge = [&[0; 0x100][..], b"SEGA MEGA DRIVE "].concat();
    for (name, contents, kind) in [
        ("a", &b"\0\0\x03\xF3\0\0\0\0"[..], "Amiga hunk file"),
        ("a.bin", &cartridge, "Mega Drive"),
        ("a.txt", b" move.w d0,d1\n", "assembly source"),
        ("a.s", b"\t.globl _start\n_start: moveq #1,%d0\n", "m68k-linux-gnu-as"),
        ("a.prg", b"\x60\x1A\0\0\x10\0aaaaaaaaaaaaaaaaaaaaaaaa", "truncated TOS program"),
    ] {
        Desk::new().write(name, contents).run(&[name], "").expect(125, "", &[kind]);
    }
}
