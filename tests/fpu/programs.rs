//! C programs from GCC and glibc.

use crate::tools::{ENGINES, Guest, in_repository, run};

fn compile(name: &str, level: &str) -> Guest {
    let flags = [level, "-static", "-frounding-math", "-lm"];
    Guest::compile("m68k-linux-gnu-gcc", &in_repository(&format!("tests/fpu/{name}")), &flags)
}

#[test]
#[cfg_attr(not(all(has_cross_gcc, has_qemu)), ignore = "needs m68k-linux-gnu-gcc and qemu-m68k")]
fn floating_point_programs_print_what_they_print_under_qemu() {
    for level in ["-O0", "-O2"] {
        let guest = compile("numbers.c", level);
        let expected = run(["qemu-m68k", "-cpu", "m68020", guest.path()]).expect(0, &[]).stdout;
        assert!(expected.lines().count() > 50);
        for engine in ENGINES {
            let output = guest.run(&["--engine", engine]).expect(0, &[]).stdout;
            output
                .lines()
                .zip(expected.lines())
                .for_each(|(ours, theirs)| assert_eq!(ours, theirs));
            assert_eq!(output.len(), expected.len());
        }
    }
}

#[test]
#[cfg_attr(not(all(has_cross_gcc, has_qemu)), ignore = "needs m68k-linux-gnu-gcc and qemu-m68k")]
fn programs_for_the_68040_and_68060_run_with_or_without_a_flag() {
    for (target, cpu) in [("-m68040", "68040"), ("-m68060", "68060")] {
        let flags = [target, "-O2", "-static", "-frounding-math", "-lm"];
        let guest =
            Guest::compile("m68k-linux-gnu-gcc", &in_repository("tests/fpu/numbers.c"), &flags);
        let expected = run(["qemu-m68k", "-cpu", "m68040", guest.path()]).expect(0, &[]).stdout;
        for flags in [&[][..], &["--cpu", cpu, "--engine", "verify"]] {
            assert_eq!(guest.run(flags).expect(0, &[]).stdout, expected, "{target} {flags:?}");
        }
        guest.run(&["--cpu", "68020"]).expect(132, &["line F"]);
    }
}

/// QEMU 7.2 keeps no exception flags, so this program checks itself.
#[test]
#[cfg_attr(not(has_cross_gcc), ignore = "needs m68k-linux-gnu-gcc")]
fn the_floating_point_environment_works() {
    let guest = compile("environment.c", "-O2");
    for engine in ENGINES {
        assert_eq!(guest.run(&["--engine", engine]).expect(0, &[]).stdout, "3000 traps\n");
    }
}
