//! What a guest, its file or a tight limit must not do to the host.

use crate::tools::*;

#[test]
#[cfg_attr(not(has_cross_gcc), ignore = "needs m68k-linux-gnu-gcc")]
fn under_any_address_limit_the_command_runs_or_says_what_it_lacks() {
    let body = ".rept 500; addq.l #1,d1; eor.l d1,d3; .endr";
    let lines =
        format!("move.w #3000,d2; 1: {body}; dbra d2,1b; moveq #1,d0; moveq #0,d1; trap #0");
    let guest = Guest::assemble(&lines, &[]);
    let statuses = (16..160).step_by(6).map(|mebibytes| {
        let script = format!("ulimit -v {} && exec \"$@\"", mebibytes << 10);
        let ran = run(["sh", "-c", &script, "sh", LIFT68K, "run", "--cpu", "68020", guest.path()]);
        // With 127, the host's own dynamic linker has given up.
        let is_explained =
            ran.status == 125 && ran.stderr.contains("ulimit -v") || ran.status == 127;
        assert!(
            is_explained || ran.status == 0 && ran.stderr.is_empty(),
            "{mebibytes} MiB: {ran:?}"
        );
        ran.status
    });
    let statuses: Vec<_> = statuses.collect();
    assert!(statuses.contains(&125) && statuses.ends_with(&[0]), "{statuses:?}");
}

#[test]
#[cfg_attr(not(has_cross_gcc), ignore = "needs m68k-linux-gnu-gcc")]
fn names_from_a_file_reach_the_terminal_as_text() {
    let guest = Guest::assemble("nop; \"a\x1b[2Jb\": illegal", &[]);
    let source = in_repository("tests/linux/programs/race.c");
    let flags = ["-pthread", "-Wl,--dynamic-linker=/a\x1b[2Jb"];
    let dynamic = Guest::compile("m68k-linux-gnu-gcc", &source, &flags);
    for ran in [guest.run(&["--profile"]), lift68k(&["disasm", guest.path()]), dynamic.run(&[])] {
        let text = ran.stdout + &ran.stderr;
        assert!(text.contains("a?[2Jb") && !text.contains('\x1b'), "{text:?}");
    }
}

#[test]
#[cfg_attr(not(has_cross_gcc), ignore = "needs m68k-linux-gnu-gcc")]
fn the_emulators_memory_cannot_be_opened_by_any_name() {
    let source = in_repository("tests/linux/programs/own_memory.c");
    Guest::compile("m68k-linux-gnu-gcc", &source, &["-static"]).run(&[]).expect(0, &[]);
}
