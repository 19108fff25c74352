//! The virt machine: small programs of its own, and Linux if `VIRT_KERNEL` names one.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::tools::*;

const POWER_OFF: &str = "move.l #2,0xFF009004";

fn kernel(source: &str) -> Guest {
    Guest::assemble(&format!("{source}\n bra ."), &["-Wl,-Ttext-segment=0x2000"])
}

fn boot(flags: &[&str], kernel: &str) -> Ran {
    run([&[LIFT68K, "run", "--system", "virt", "--max-cycles", "4000000000"], flags, &[kernel]]
        .concat())
}

#[test]
#[cfg_attr(not(has_cross_gcc), ignore = "needs m68k-linux-gnu-gcc")]
fn an_alarm_wakes_the_cpu_when_the_cycles_say() {
    // Sets an alarm for 2^32 ns after the present high half began, which is at most 4.3 s away.
    let guest = kernel(&format!(
        "lea 0x8000,%sp; move.l #ring,4*30; lea 0xFF006000,%a0
         move.l #1,0xFF005010; move.l #1,0x10(%a0)
         tst.l (%a0); move.l 4(%a0),%d0; addq.l #1,%d0; move.l %d0,12(%a0); clr.l 8(%a0)
         stop #0x2000
ring:    move.l (%a0),%d1; cmp.l #1000,%d1; bhi .
         move.l #'!',0xFF008000; {POWER_OFF}"
    ));
    for cpu in ["68020", "68030", "68040", "68060"] {
        let ran = boot(&["--cpu", cpu], guest.path());
        assert_eq!((ran.status, &*ran.stdout, &*ran.stderr), (0, "!", ""), "{cpu}");
    }
}

#[test]
#[cfg_attr(not(has_cross_gcc), ignore = "needs m68k-linux-gnu-gcc")]
fn a_queue_that_loops_makes_the_disk_ask_for_a_reset() {
    // One descriptor, at 0x4000, that links to itself. The registers are little-endian.
    let guest = kernel(&format!(
        "lea 0xFF010000,%a0; move.l #0x04000000,0x38(%a0); move.l #0x00400000,0x80(%a0)
         move.l #0x00500000,0x90(%a0); move.l #0x00600000,0xA0(%a0); move.l #0x01000000,0x44(%a0)
         move.b #1,0x400C; move.b #1,0x5002; clr.l 0x50(%a0)
         move.l 0x70(%a0),%d0; rol.l #8,%d0; move.l %d0,0xFF008000; {POWER_OFF}"
    ));
    let disk = tempfile::NamedTempFile::new().unwrap();
    let ran = boot(&["--disk", disk.path().to_str().unwrap()], guest.path());
    assert_eq!((ran.status, &*ran.stdout), (0, "\x40"));
}

#[test]
#[cfg_attr(not(has_cross_gcc), ignore = "needs m68k-linux-gnu-gcc")]
fn what_cannot_boot_is_refused_with_its_reason() {
    let (plain, amiga) = (kernel(POWER_OFF), kernel(".ascii \"BIV\\032\""));
    let linux = kernel(".ascii \"BIV\\032virtctrl\\0\"; .even");
    let program = Guest::assemble("nop", &[]);
    let cases = [
        (&[][..], &amiga, "this kernel is for another machine"),
        (&[], &program, "this is a program, not a kernel"),
        (&["--memory", "4M"], &linux, "too little memory: this kernel needs at least 5 MiB"),
        (&["--memory", "4G"], &plain, "too much memory"),
        (&["--cpu", "68ec030"], &plain, "needs an MMU, which the 68ec030 lacks"),
        (&["--append", &"x".repeat(256)], &plain, "at most 255 bytes"),
        (&["--disk", "/no/such/disk"], &plain, "/no/such/disk"),
    ];
    for (flags, kernel, reason) in cases {
        let ran = boot(flags, kernel.path());
        assert!(ran.status == 125 && ran.stderr.contains(reason), "{reason}: {}", ran.stderr);
    }
}

fn succeed(command: &mut Command) {
    assert!(command.status().unwrap().success(), "{command:?}");
}

/// The kernel, and a RAM disk in `folder` that holds `examples/virt/init.c`.
fn linux(folder: &Path) -> [String; 2] {
    let initrd = folder.join("initrd");
    succeed(Command::new("examples/virt/initrd.sh").arg(&initrd));
    [std::env::var("VIRT_KERNEL").unwrap(), initrd.to_str().unwrap().into()]
}

#[test]
#[cfg_attr(not(has_virt_kernel), ignore = "needs a kernel: set VIRT_KERNEL")]
fn linux_runs_alike_on_both_engines() {
    let folder = tempfile::tempdir().unwrap();
    let [kernel, initrd] = linux(folder.path());
    let (blank, disk) = (folder.path().join("blank"), folder.path().join("disk"));
    succeed(Command::new("/sbin/mke2fs").args(["-q", "-t", "ext2"]).arg(&blank).arg("2M"));
    for cpu in ["68020", "68030", "68040", "68060"] {
        let [interpreted, compiled] = ["interp", "jit"].map(|engine| {
            fs::copy(&blank, &disk).unwrap();
            let files = ["--initrd", &initrd, "--disk", disk.to_str().unwrap(), "--memory", "32M"];
            let ran = boot(
                &[&files[..], &["--stats", "--cpu", cpu, "--engine", engine]].concat(),
                &kernel,
            );
            assert_eq!(
                (ran.status, ran.stdout.matches(" ok\r\n").count()),
                (0, 8),
                "{}",
                ran.stdout
            );
            assert!(fs::read(&disk).unwrap().windows(20).any(|it| it == b"written by the guest"));
            (ran.stdout, ran.stderr.lines().take(3).collect::<String>())
        });
        assert_eq!(interpreted, compiled, "{cpu}");
    }
}

#[test]
#[cfg_attr(not(has_virt_kernel), ignore = "needs a kernel: set VIRT_KERNEL")]
fn linux_reads_its_console() {
    let folder = tempfile::tempdir().unwrap();
    let [kernel, initrd] = linux(folder.path());
    for clock in ["--stats", "--realtime"] {
        let command = [LIFT68K, "run", "--system", "virt", clock, "--initrd", &initrd];
        let script = ["sh", "-c", "printf 'hello\\noff\\n' | \"$@\"", "sh"];
        let ran =
            run([&script[..], &command, &["--append", "console=ttyGF0 quiet shell", &kernel]]
                .concat());
        assert!(ran.status == 0 && ran.stdout.contains("init: heard hello"), "{}", ran.stdout);
    }
}
