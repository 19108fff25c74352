//! Runs an m68k Linux program, and says how many cycles it took.
//!
//!     cargo run --example linux -- examples/guests/mandelbrot.elf

#[cfg(target_os = "linux")]
fn main() -> Result<std::process::ExitCode, Box<dyn std::error::Error>> {
    use lift68k::linux::Command;
    use lift68k::system::System;

    let mut words = std::env::args_os().skip(1);
    let mut process = Command::new(words.next().ok_or("name a program")?).args(words).start()?;
    let ending = process.run_to_end(u64::MAX)?;
    process.finish();
    eprintln!("{ending:?} after {} cycles", process.machine().cycles());
    Ok(ending.status().into())
}

#[cfg(not(target_os = "linux"))]
fn main() {
    eprintln!("Linux programs need a Linux host");
}
