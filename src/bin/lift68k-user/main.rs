//! `lift68k-user`: runs an m68k Linux program, with the command line of `qemu-m68k`.

#[path = "../lift68k/failure.rs"]
mod failure;

use std::process::ExitCode;

cfg_select! {
    all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64", target_arch = "riscv64")) => {
        mod options;
        mod run;
        use run::run;
    }
    _ => {
        fn run() -> anyhow::Result<ExitCode> {
            anyhow::bail!("Linux programs need a Linux host on x86-64, AArch64 or RISC-V")
        }
    }
}

fn main() -> ExitCode {
    run().unwrap_or_else(|error| {
        failure::say(format_args!("{error:#}"));
        ExitCode::from(failure::OWN_ERROR)
    })
}
