//! `lift68k-user`, as harnesses use `qemu-m68k`.

use std::os::unix::fs::PermissionsExt;

use crate::tools::*;

const USER: &str = env!("CARGO_BIN_EXE_lift68k-user");

fn build(compiler: &str, name: &str, flags: &[&str]) -> Guest {
    Guest::compile(compiler, &in_repository(&format!("tests/linux/programs/{name}")), flags)
}

fn harness(flags: &[&str]) -> Guest {
    build("m68k-linux-gnu-gcc", "harness.c", &[&["-g", "-w", "-pthread"], flags].concat())
}

#[test]
#[cfg_attr(not(all(has_cross_gcc, has_qemu)), ignore = "needs m68k-linux-gnu-gcc and qemu-m68k")]
fn options_variables_and_endings_are_those_of_qemu() {
    let guest = harness(&[]);
    for (variables, options, arguments) in [
        ("", "", "-L x"),
        ("", "-cpu m68020 -0 name -r 9.9.9 -E ADDED=1,GREETING=a=b --", ""),
        ("", "-E ADDED=1 -U ADDED,GREETING -E ADDED=2 --strace", "x"),
        ("QEMU_SET_ENV=ADDED=3 QEMU_UNSET_ENV=GREETING QEMU_ARGV0=a QEMU_CPU=m68020", "", ""),
        ("QEMU_ARGV0=a QEMU_UNAME=8.8", "-0 b", ""),
        ("", "", "deep"),
        ("", "-s 16M", "deep"),
        ("QEMU_STACK_SIZE=16384k", "", "deep"),
        ("", "", "crash"),
        ("", "", "abort"),
        ("", "", "terminate"),
    ] {
        let [ours, theirs] = [USER, "qemu-m68k"].map(|emulator| {
            let line = format!("{variables} {emulator} {options} {} {arguments}", guest.path());
            let line =
                format!("ulimit -c 0; ulimit -s 8192; exec env QEMU_LD_PREFIX={SYSROOT} {line}");
            let ran = run(["sh", "-c", &line]);
            (ran.status, ran.stdout)
        });
        assert_eq!(ours, theirs, "{variables} {options} {arguments}");
    }
}

#[test]
fn bad_usage_names_its_cause() {
    run([USER]).expect(125, &["name a program"]);
    run([USER, "-nothing"]).expect(125, &["no option -nothing"]);
    run([USER, "-L"]).expect(125, &["-L needs a value"]);
    run([USER, "-cpu", "cfv4e", "x"]).expect(125, &["-cpu", "cfv4e"]);
    run([USER, "-s", "9999M", "x"]).expect(125, &["9999M"]);
    run(["env", "QEMU_GDB=x", USER, "x"]).expect(125, &["QEMU_GDB"]);
    run([USER, "absent"]).expect(125, &["absent: No such file"]);
    assert!(run([USER, "-cpu", "help"]).expect(0, &[]).stdout.contains("m68020\n"));
}

#[test]
#[cfg_attr(not(all(has_cross_gcc, has_gdb)), ignore = "needs m68k-linux-gnu-gcc and gdb-multiarch")]
fn gdb_reads_the_core_file_that_the_limit_allows() {
    let guest = harness(&[]);
    let script = format!(
        "(ulimit -c 0; {USER} $0 crash); (ulimit -c unlimited; {USER} $0 terminate); ls | wc -l
        (ulimit -c unlimited; {USER} $0 crash)
        gdb-multiarch -nx -batch -iex 'set osabi GNU/Linux' -iex 'set sysroot {SYSROOT}' \\
            $0 *.core -ex bt -ex 'info threads'"
    );
    let shown = run(["sh", "-c", &script, guest.path()]).expect(0, &[]).stdout;
    assert!(shown.starts_with("0\n"), "{shown}");
    for phrase in ["signal SIGSEGV", "crash (pointer=0x10, value=42)", "main (count=2", "\n  2    "]
    {
        assert!(shown.contains(phrase), "no `{phrase}` in {shown}");
    }
}

#[test]
#[cfg_attr(not(has_cross_gcc), ignore = "needs m68k-linux-gnu-gcc")]
fn a_script_of_a_script_stays_in_the_emulator() {
    let guest = harness(&["-static"]);
    let script = |line: String| {
        let script = Guest::with_bytes("script", line.as_bytes());
        std::fs::set_permissions(script.path(), PermissionsExt::from_mode(0o700)).unwrap();
        script
    };
    let inner = script(format!("#!{} one\n", guest.path()));
    let outer = script(format!("#!{}\n", inner.path()));
    let shown = run([USER, guest.path(), "execute", outer.path(), "two"]).expect(3, &[]).stdout;
    assert!(shown.starts_with(&[guest.path(), "one", inner.path(), outer.path(), "two"].join("|")));
}

#[test]
#[cfg_attr(not(all(has_cross_gcc, has_host_cc)), ignore = "needs m68k-linux-gnu-gcc and cc")]
fn it_follows_the_calling_convention_of_binfmt_misc() {
    let (guest, starter) = (harness(&["-static"]), build("cc", "as_interpreter.c", &[]));
    for (flags, name) in [("", guest.path()), ("P", "name"), ("O", "-absent"), ("PO", "name")] {
        let words = [starter.path(), flags, USER, guest.path(), "name", "-x"];
        let shown = run(words).expect(3, &[]).stdout;
        assert!(
            shown.starts_with(&format!("{name}|-x|")) && shown.ends_with("|3\n"),
            "{flags}: {shown}"
        );
    }

    let registration =
        std::fs::read_to_string(in_repository("contrib/binfmt.d/lift68k.conf")).unwrap();
    let fields: Vec<_> = registration.lines().last().unwrap().split(':').collect();
    let [magic, mask] = [fields[4], fields[5]].map(|text| {
        let text = text.replace("ELF", "\\x45\\x4c\\x46");
        Vec::from_iter(text.split("\\x").skip(1).map(|byte| u8::from_str_radix(byte, 16).unwrap()))
    });
    let matches = |path: &str| {
        let file = std::fs::read(path).unwrap();
        (0..20).all(|at| (file[at] ^ magic[at]) & mask[at] == 0)
    };
    assert!(matches(guest.path()) && matches(&format!("{SYSROOT}/lib/ld.so.1")) && !matches(USER));
}
