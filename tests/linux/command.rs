//! The command's flags, reports and exit statuses.

use std::io::{Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};

use lift68k::Model;

use crate::tools::*;

/// Exits with the status in D1.
const EXIT: &str = "moveq #1,d0; trap #0";

/// Copies its input to its output through the heap, and exits with its number of arguments.
const ECHO: &str = "
    moveq #45,d0; moveq #0,d1; trap #0; move.l d0,d2
    move.l d0,d1; add.l #100,d1; moveq #45,d0; trap #0
again:
    moveq #3,d0; moveq #0,d1; moveq #100,d3; trap #0
    move.l d0,d3; ble.s done
    moveq #4,d0; moveq #1,d1; trap #0; bra.s again
done:
    move.l (sp),d1; moveq #1,d0; trap #0";

/// 100,000 turns of a loop.
const LOOP: &str =
    "move.l #100000,d2\nspin: subq.l #1,d2; bne.s spin\nleave: moveq #0,d1; moveq #1,d0; trap #0";

#[test]
fn bad_usage_is_our_own_error() {
    for arguments in [&[][..], &["walk"], &["run"], &["run", "--speed", "x"], &["disasm"]] {
        lift68k(arguments).expect(125, &["Usage"]);
    }
    lift68k(&["run", "--cpu", "68070", "x"]).expect(125, &["unknown CPU"]);
    lift68k(&["run", "--engine", "steam", "x"]).expect(125, &["jit, interp, verify"]);
    lift68k(&["run", "--max-cycles", "soon", "x"]).expect(125, &["--max-cycles"]);
    assert!(lift68k(&["run", "--help"]).expect(0, &[]).stdout.contains("--max-cycles"));
    assert!(lift68k(&["--version"]).expect(0, &[]).stdout.contains(env!("CARGO_PKG_VERSION")));
}

#[test]
fn disasm_prints_motorola_syntax_with_symbols() {
    let listing = lift68k(&["disasm", &in_repository("examples/guests/mandelbrot.elf")])
        .expect(0, &[])
        .stdout;
    for expected in ["\n_start:\n", "\nmain:\n", "trap    #0", "movem.l", "(a7)+"] {
        assert!(listing.contains(expected), "no `{expected}` in:\n{listing}");
    }
}

#[test]
#[cfg_attr(not(has_cross_gcc), ignore = "needs m68k-linux-gnu-gcc")]
fn the_guest_owns_its_input_output_and_status_on_every_model() {
    for (link, model) in ["-Wl,-Ttext=0x80000000", "-Wl,-Ttext=0x1000"]
        .into_iter()
        .flat_map(|link| Model::ALL.iter().map(move |model| (link, model)))
    {
        let (guest, model) = (Guest::assemble(ECHO, &[link]), model.to_string());
        let script = "echo some text | \"$@\" --help two";
        let ran = run(["sh", "-c", script, "sh", LIFT68K, "run", "--cpu", &model, guest.path()]);
        assert_eq!(
            (ran.status, &*ran.stdout, &*ran.stderr),
            (3, "some text\n", ""),
            "{model} {link}"
        );
    }
}

#[test]
#[cfg_attr(not(has_cross_gcc), ignore = "needs m68k-linux-gnu-gcc")]
fn the_elf_flags_choose_the_processor() {
    for cpu in ["68000", "68020"] {
        let guest = Guest::assemble(EXIT, &[&format!("-m{cpu}")]);
        assert_eq!(guest.run(&["--stats"]).statistic("cpu"), cpu);
    }
}

#[test]
#[cfg_attr(not(has_cross_gcc), ignore = "needs m68k-linux-gnu-gcc")]
fn statistics_count_as_the_manual_does() {
    // MOVE, the loop less two for the branch that falls through, two MOVEQs, and the call.
    let cycles = 12 + 100_000 * (8 + 10) - 2 + 2 * 4 + 4;
    let guest = Guest::assemble(LOOP, &[]);
    for engine in ENGINES {
        let ran = guest.run(&["--stats", "--engine", engine]).expect(0, &["MIPS: ", " MHz\n"]);
        assert_eq!(ran.statistic("cycles"), cycles.to_string());
        assert_eq!(ran.statistic("instructions"), "200004");
        assert!(ran.stderr.lines().all(|line| line.contains(": ")) && ran.stdout.is_empty());
    }
}

#[test]
#[cfg_attr(not(has_cross_gcc), ignore = "needs m68k-linux-gnu-gcc")]
fn the_cycle_limit_stops_at_the_first_boundary_past_it() {
    let guest = Guest::assemble("bra.s _start", &[]);
    for engine in ENGINES {
        let ran = guest.run(&["--max-cycles", "1000001", "--stats", "--engine", engine]);
        assert_eq!(ran.expect(124, &["cycle limit", "in _start"]).statistic("cycles"), "1000010");
    }
}

#[test]
#[cfg_attr(not(has_cross_gcc), ignore = "needs m68k-linux-gnu-gcc")]
fn the_cycle_limit_binds_children_too() {
    let fork_and_wait = "moveq #2,d0; trap #0; tst.l d0; beq.s .
        move.l d0,d1; move.l sp,d2; moveq #7,d0; trap #0
        move.l (sp),d1; lsr.l #8,d1; subq.l #1,d1";
    Guest::assemble(&format!("{fork_and_wait}; {EXIT}"), &[])
        .run(&["--max-cycles", "99999"])
        .expect(123, &[]);
}

#[test]
#[cfg_attr(not(has_cross_gcc), ignore = "needs m68k-linux-gnu-gcc")]
fn a_fault_is_reported_with_registers_and_code() {
    let cases = [
        ("illegal", 132, "illegal instruction (SIGILL)"),
        ("stop #0", 132, "privilege violation"),
        ("trap #15", 133, "TRAP #15 (SIGTRAP)"),
        ("move.w (1,sp),d0", 135, "address error reading a word"),
        ("divu.w d0,d1", 136, "division by zero (SIGFPE)"),
        ("clr.b 0x700000", 139, "bus error"),
        (".word 0x49C0", 132, "try --cpu 68020"),
    ];
    for (instruction, status, cause) in cases {
        let guest = Guest::assemble(&format!("moveq #-2,d5\nculprit: {instruction}; nop"), &[]);
        for engine in ENGINES {
            let shown =
                [cause, "in culprit", "D5=FFFFFFFE", "SR=", "moveq   #-2,d5\n=> ", "cycles: "];
            assert_eq!(
                guest.run(&["--engine", engine, "--stats"]).expect(status, &shown).stdout,
                ""
            );
        }
    }
}

#[test]
#[cfg_attr(not(has_cross_gcc), ignore = "needs m68k-linux-gnu-gcc")]
fn reports_survive_a_guest_that_closes_standard_error() {
    let abort = "moveq #6,d0; moveq #2,d1; trap #0
        moveq #20,d0; trap #0; move.l d0,d1; moveq #6,d2; moveq #37,d0; trap #0";
    Guest::assemble(abort, &[]).run(&["--strace"]).expect(134, &["close(2) = 0", "raised SIGABRT"]);
}

#[test]
#[cfg_attr(not(has_cross_gcc), ignore = "needs m68k-linux-gnu-gcc")]
fn a_signal_from_outside_kills_the_command() {
    let guest = Guest::assemble(ECHO, &[]);
    let mut command = Command::new(LIFT68K);
    let mut child = command
        .args(["run", guest.path()])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut input = child.stdin.take().unwrap();
    input.write_all(b"x").unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
    // Nobody reads the output now. Another test's child may hold the pipe until it has started,
    // so this is more than a pipe takes.
    assert!(input.write_all(&vec![b'y'; 4 << 20]).is_err());
    assert_eq!(child.wait().unwrap().signal(), Some(13));
}

#[test]
#[cfg_attr(not(has_cross_gcc), ignore = "needs m68k-linux-gnu-gcc")]
fn the_heap_can_take_most_of_a_24_bit_bus() {
    let grow = |size: u32| {
        let lines = format!(
            "moveq #45,d0; trap #0; move.l d0,d1; add.l #{size},d1; moveq #45,d0; trap #0
            sub.l d0,d1; sne d1; bne.s 1f; move.l d0,a0; clr.b (-1,a0); pea (a0)\n1: {EXIT}"
        );
        Guest::assemble(&lines, &[]).run(&[]).status
    };
    assert_eq!([grow(15 << 20), grow(16 << 20)], [0, 255]);
}

#[test]
#[cfg_attr(not(has_cross_gcc), ignore = "needs m68k-linux-gnu-gcc")]
fn strace_shows_calls_and_errors() {
    let lines = format!(
        "move.l #name,d1; moveq #5,d0; trap #0; move.l #999,d0; trap #0
        moveq #7,d1; {EXIT}\nname: .asciz \"absent\""
    );
    let shown = [
        "open(\"absent\", O_RDONLY, 00) = -1 ENOENT (No such",
        "syscall_999(",
        "ENOSYS",
        "exit(7) = ?",
    ];
    Guest::assemble(&lines, &[]).run(&["--strace"]).expect(7, &shown);
}

#[test]
#[cfg_attr(not(has_cross_gcc), ignore = "needs m68k-linux-gnu-gcc")]
fn the_name_and_the_environment_can_be_set() {
    // Prints the last string of the environment, then the first argument: three bytes of each.
    let lines = format!(
        "lea (12,sp),a2\n1: tst.l (a2)+; bne.s 1b
        moveq #1,d1; moveq #3,d3; move.l (-8,a2),d2; moveq #4,d0; trap #0
        move.l (4,sp),d2; moveq #4,d0; trap #0; {EXIT}"
    );
    let guest = Guest::assemble(&lines, &[]);
    assert_eq!(guest.run(&["-E", "A=b", "--argv0", "-sh"]).stdout, "A=b-sh");
    guest.run(&["-E", "A"]).expect(125, &["NAME=VALUE"]);
}

#[test]
#[cfg_attr(not(has_cross_gcc), ignore = "needs m68k-linux-gnu-gcc")]
fn the_profile_names_the_hot_code_alike_on_every_engine() {
    let guest = Guest::assemble(LOOP, &[]);
    let profiles = ENGINES.map(|engine| guest.run(&["--profile", "--engine", engine]).stderr);
    let hottest = profiles[0].lines().nth(2).unwrap();
    assert!(
        hottest.ends_with("%  spin") && profiles[0].contains("subq.l  #1,d2"),
        "{}",
        profiles[0]
    );
    assert!(profiles.iter().all(|profile| *profile == profiles[0]));
}

#[test]
#[cfg(feature = "jit")]
#[cfg_attr(not(has_cross_gcc), ignore = "needs m68k-linux-gnu-gcc")]
fn the_jit_reports_its_work() {
    let guest = Guest::assemble(LOOP, &[]);
    let share = |flags: &[&str]| {
        let ran = guest
            .run(&[&["--stats", "--no-threads"], flags].concat())
            .expect(0, &["compile time: "]);
        ran.statistic("compiled").trim_end_matches('%').parse::<f64>().unwrap()
    };
    assert!(share(&["--threshold", "10"]) > 99.0 && share(&["--cache-size", "1K"]) > 50.0);
    assert_eq!([share(&["--engine", "interp"]), share(&["--threshold", "999999"])], [0.0; 2]);

    // Only a longer loop is worth a region.
    let guest = Guest::assemble(&LOOP.replace("#100000", "#1000000"), &[]);
    // The shell's number becomes the command's.
    let script = "sh -c 'echo $$ > pid; exec \"$@\"' sh \"$@\"; map=/tmp/perf-$(cat pid).map
        cat $map regions/*; rm $map";
    let flags = ["run", "--no-threads", "--perf-map", "--dump", "regions", guest.path()];
    let text = run(["sh", "-c", script, "sh", LIFT68K].iter().chain(&flags)).expect(0, &[]).stdout;
    for expected in [" m68k_8000", "subq.l", "Cranelift IR", "Host code"] {
        assert!(text.contains(expected), "no `{expected}` in:\n{text}");
    }
}

#[test]
#[cfg_attr(not(has_cross_gcc), ignore = "needs m68k-linux-gnu-gcc")]
fn asking_for_the_thread_pointer_stays_in_compiled_code() {
    // The pointer is 1 for 1,000 turns and then 2 for as many. The status is their sum over 100.
    let lines = format!(
        "1: addq.l #1,d1; move.l #334,d0; trap #0; move.w #999,d2
        2: move.l #333,d0; trap #0; add.l d0,d3; dbra d2,2b
        cmp.b #2,d1; bne.s 1b; divu.w #100,d3; move.w d3,d1; {EXIT}"
    );
    let guest = Guest::assemble(&lines, &[]);
    for cpu in ["68000", "68020"] {
        let run = |flag| {
            let flags = ["--cpu", cpu, "--stats", "--no-threads", "--threshold", "2", flag];
            guest.run(&flags).expect(30, &[])
        };
        let runs = ["--engine=jit", "--engine=interp", "--engine=verify", "--strace"].map(run);
        for name in ["cycles", "instructions"] {
            assert!(runs.iter().all(|ran| ran.statistic(name) == runs[0].statistic(name)), "{cpu}");
        }
        if cfg!(feature = "jit") && cpu == "68020" {
            let share: f64 = runs[0].statistic("compiled").trim_end_matches('%').parse().unwrap();
            assert!(share > 90.0, "{share}");
        }
    }
}

#[test]
#[cfg_attr(not(has_cross_gcc), ignore = "needs m68k-linux-gnu-gcc")]
fn a_dynamic_program_is_traced_and_its_fault_placed_by_name() {
    let source = Guest::with_bytes(
        "guest.c",
        b"#include <signal.h>\n#include <stdlib.h>\n#include <unistd.h>
        int main(void) { signal(SIGINT, SIG_IGN); write(1, \"\\33a\\n\", 3); return rand_r(0); }",
    );
    let shown = [
        "libc.so.6\", O_RDONLY|O_LARGEFILE|O_CLOEXEC, ",
        "read(3, \"\\x7fELF",
        "PROT_READ|PROT_WRITE, MAP_PRIVATE|MAP_FIXED|MAP_ANONYMOUS, -1, 0x0) = 0x",
        "{stx_mode=S_IFREG|0",
        "rt_sigaction(SIGINT, {sa_handler=SIG_IGN, sa_mask=[SIGINT], sa_flags=SA_RESTART}",
        "write(1, \"\\x1ba\\n\", 3) = 3",
        " in rand_r+$",
    ];
    Guest::compile("m68k-linux-gnu-gcc", source.path(), &[]).run(&["--strace"]).expect(139, &shown);
}
