//! C and C++ programs, static and dynamic, on every engine. Each checks itself, and must also
//! print what it prints on an oracle.

use crate::tools::*;

const ARGUMENTS: [&str; 4] = ["--stats", "", "two words", "é"];

#[derive(Clone, Copy)]
enum Oracle {
    Qemu,
    /// The same source on the host's own kernel, for what qemu-m68k gets wrong.
    Host,
}

fn build(prefix: &str, name: &str, linking: &[&str]) -> Guest {
    let compiler = match (prefix, name.ends_with(".cpp")) {
        ("", _) => "cc".to_owned(),
        (_, true) => format!("{prefix}g++"),
        (_, false) => format!("{prefix}gcc"),
    };
    let flags = [&["-O1", "-pthread", "-fnon-call-exceptions", "-lm"], linking].concat();
    Guest::compile(&compiler, &in_repository(&format!("tests/linux/programs/{name}")), &flags)
}

fn cross(name: &str, linking: &[&str]) -> Guest {
    build("m68k-linux-gnu-", name, linking)
}

fn assert_prints(guest: &Guest, arguments: &[&str], expected: &str) {
    assert!(!expected.is_empty());
    // Without a thread, a hot loop is sure to be compiled before it ends.
    let eager = ["--no-threads"];
    for (engine, tuning) in [("interp", &[][..]), ("jit", &[]), ("verify", &eager)] {
        let command = [&["run", "--engine", engine, "-L", SYSROOT], tuning, &[guest.path()]];
        let ran = lift68k(&[&command.concat(), arguments].concat());
        assert_eq!((ran.status, &*ran.stderr, &*ran.stdout), (0, "", expected), "on {engine}");
    }
}

fn compare(name: &str, oracle: Oracle) {
    let guests = [cross(name, &["-static"]), cross(name, &[])];
    let expected = match oracle {
        Oracle::Qemu => run(["qemu-m68k", guests[0].path()]),
        Oracle::Host => run([build("", name, &[]).path()]),
    };
    let expected = expected.expect(0, &[]).stdout;
    guests.iter().for_each(|guest| assert_prints(guest, &[], &expected));
}

macro_rules! compare {
    ($oracle:ident, $has_oracle:ident: $($name:ident $extension:literal),*) => {$(
        #[test]
        #[cfg_attr(not(all(has_cross_gcc, $has_oracle)), ignore = "needs its compilers and oracle")]
        fn $name() {
            compare(concat!(stringify!($name), $extension), Oracle::$oracle);
        }
    )*};
}

compare!(Qemu, has_qemu: files ".c", descriptors ".c", memory ".c", signals ".c", processes ".c");
compare!(Qemu, has_qemu: threads ".c", sockets ".c", bad_pointers ".c", exceptions ".cpp");
compare!(Host, has_host_cc: execute ".c", corners ".c", ipc ".c", mapping_walk ".c");
compare!(Host, has_host_cc: blocking ".c", system ".c");

#[test]
#[cfg_attr(not(all(has_cross_gcc, has_qemu)), ignore = "needs m68k-linux-gnu-gcc and qemu-m68k")]
fn startup() {
    for linking in [&["-static"][..], &[], &["-fPIE", "-pie"], &["-m68000", "-static"]] {
        let guest = cross("startup.c", linking);
        let expected = run(["qemu-m68k", "-L", SYSROOT, guest.path()].iter().chain(&ARGUMENTS));
        assert_prints(&guest, &ARGUMENTS, &expected.expect(0, &[]).stdout);
    }
}

/// qemu-m68k is no oracle here: its signal frames and codes differ from the kernel's.
#[test]
#[cfg_attr(not(has_cross_gcc), ignore = "needs m68k-linux-gnu-gcc")]
fn faults() {
    let expected = "store_is_restarted\ndivision_by_zero\neach_exception_has_its_signal\n\
        plain_frame\nbeyond_the_end_of_a_file\natomic_helper\ncacheflush_reaches_aliases\n";
    for linking in [&["-static"][..], &[]] {
        assert_prints(&cross("faults.c", linking), &[], expected);
    }
    assert_prints(&cross("frames.c", &["-static", "-O0"]), &[], "passed\n");
}

#[test]
#[cfg_attr(not(has_cross_gcc), ignore = "needs m68k-linux-gnu-gcc")]
fn threads_switch_on_the_same_cycles_whatever_the_engine_and_the_slices() {
    let guest = cross("race.c", &["-static"]);
    let outcome = |flags: &[&str]| {
        let ran = guest.run(&[&["--stats"], flags].concat()).expect(0, &[]);
        [&ran.stdout, ran.statistic("cycles"), ran.statistic("instructions")].map(str::to_owned)
    };
    let expected = outcome(&["--engine", "interp"]);
    for flags in [&["--engine", "jit"][..], &["--engine", "verify"], &["--profile"], &["--strace"]]
    {
        assert_eq!(outcome(flags), expected, "with {flags:?}");
    }
}

#[test]
#[cfg_attr(not(has_cross_gcc), ignore = "needs m68k-linux-gnu-gcc")]
fn a_host_that_rations_addresses_still_runs_programs() {
    let guest = cross("threads.c", &[]);
    let ran =
        run(["sh", "-c", "ulimit -v 600000 && exec \"$@\"", "sh", LIFT68K, "run", guest.path()]);
    assert!(ran.expect(0, &[]).stdout.ends_with("the last thread ends the process\n"));
}

#[test]
#[cfg_attr(not(has_cross_gcc), ignore = "needs m68k-linux-gnu-gcc")]
fn a_missing_dynamic_linker_is_named() {
    let guest = cross("race.c", &["-Wl,--dynamic-linker=/lib/absent.so.1"]);
    guest.run(&[]).expect(125, &["dynamic linker /lib/absent.so.1", "-L"]);
    guest.run(&["-L", "absent"]).expect(125, &["system root absent"]);
}

#[test]
#[cfg_attr(not(has_cross_gcc), ignore = "needs m68k-linux-gnu-gcc")]
fn the_dynamic_linker_can_be_run_as_the_program() {
    let (guest, linker) = (cross("threads.c", &[]), format!("{SYSROOT}/lib/ld.so.1"));
    let ran = lift68k(&["run", "-L", SYSROOT, &linker, guest.path()]);
    assert!(ran.expect(0, &[]).stdout.ends_with("the last thread ends the process\n"));
}

#[test]
#[cfg_attr(not(has_cross_gcc), ignore = "needs m68k-linux-gnu-gcc")]
fn extreme_arguments_never_panic_the_emulator() {
    let guest = cross("extremes.c", &["-static"]);
    for cpu in ["68020", "68ec020"] {
        let ran = guest.run(&["--cpu", cpu, "--engine", "interp", "--max-cycles", "50000000"]);
        assert_eq!((ran.status, &*ran.stderr, &*ran.stdout), (0, "", "survived\n"), "{cpu}");
    }
}
