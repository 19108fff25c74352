//! Our numbers and layouts, put to the cross compiler as assertions about its own headers.

use std::collections::BTreeMap;

use lift68k_systems::linux::CALLS;
use lift68k_systems::linux::abi::{CONSTANTS, ERRORS, LAYOUTS};

use crate::tools::*;

/// Compiles the claims about one header. The kernel's and the C library's cannot be mixed.
fn compile(header: &str, claims: &[String]) -> Ran {
    let assertions = claims.iter().map(|claim| format!("_Static_assert({claim}, \"{claim}\");\n"));
    let head = format!("#define _GNU_SOURCE\n#include <stddef.h>\n#include <{header}>\n");
    let source =
        Guest::with_bytes("claims.c", assertions.fold(head, |text, line| text + &line).as_bytes());
    run(["m68k-linux-gnu-gcc", "-fsyntax-only", source.path()])
}

#[test]
#[cfg_attr(not(has_cross_gcc), ignore = "needs m68k-linux-gnu-gcc")]
fn numbers_and_layouts_agree_with_the_headers() {
    let mut claims = BTreeMap::<&str, Vec<String>>::new();
    let mut claim = |header, text| claims.entry(header).or_default().push(text);
    for (name, number) in CALLS {
        claim("asm/unistd.h", format!("__NR_{name} == {number}"));
    }
    for (name, number) in ERRORS {
        claim("asm/errno.h", format!("{name} == {number}"));
    }
    for (header, constants) in CONSTANTS {
        for (name, value) in *constants {
            claim(header, format!("(unsigned)({name}) == {}u", *value as u32));
        }
    }
    for layout in LAYOUTS {
        let (name, mut offset) = (layout.name, 0);
        for (field, size) in layout.fields {
            if !field.starts_with('_') {
                claim(layout.header, format!("offsetof({name}, {field}) == {offset}"));
                claim(layout.header, format!("sizeof((({name} *)0)->{field}) == {size}"));
            }
            offset += size;
        }
        claim(layout.header, format!("sizeof({name}) == {offset}"));
    }
    for (header, claims) in claims {
        let ran = compile(header, &claims);
        assert_eq!(ran.status, 0, "{header}: {}", ran.stderr);
    }
    compile("asm/errno.h", &["ENOENT == 3".into()]).expect(1, &["ENOENT == 3"]);
}
