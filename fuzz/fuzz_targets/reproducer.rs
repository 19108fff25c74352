//! The loader of the fuzzer's own reproducers. One that loads must also run, and agree.

#![no_main]

use lift68k_difftest::{Case, Coverage, check};

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    if let Ok(case) = Case::parse(file)
        && let Err(divergence) = check(&case, &mut Coverage::default())
    {
        panic!("{}", case.report(&divergence));
    }
});
