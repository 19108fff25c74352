//! The JIT against the interpreter. The input makes the generator's choices.

#![no_main]

use std::sync::LazyLock;

use lift68k_difftest::{Catalog, Coverage, Draft, check, shrink};
use lift68k_runtime::Model;

static CATALOGS: LazyLock<Vec<Catalog>> =
    LazyLock::new(|| Model::ALL.iter().copied().map(Catalog::new).collect());

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&model, choices)) = input.split_first() else { return };
    let draft = Draft::from_bytes(&CATALOGS[usize::from(model) % CATALOGS.len()], choices);
    if let Err(divergence) = check(&draft.link(), &mut Coverage::default()) {
        let (case, divergence) =
            shrink(draft, divergence, |case| check(case, &mut Coverage::default()));
        panic!("save this for `lift68k fuzz --replay`:\n{}", case.reproducer(&divergence));
    }
});
