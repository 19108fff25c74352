//! The library as an embedder uses it, from Rust and from C.

mod c;
mod changing_code;
mod debugging;
mod devices;
mod examples;
mod held;
mod hooks;
mod memory;
mod resources;
mod rig;
mod running;
mod snapshots;
#[cfg(all(feature = "jit", target_arch = "x86_64"))]
mod tiers;
