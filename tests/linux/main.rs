//! Linux user mode, and the command that runs it.

#![cfg(all(
    feature = "cli",
    target_os = "linux",
    any(target_arch = "x86_64", target_arch = "aarch64", target_arch = "riscv64")
))]

mod bad_files;
mod command;
mod headers;
mod hosts;
mod programs;
mod tools;
mod user;
mod virt;
