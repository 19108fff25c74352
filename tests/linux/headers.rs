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

#[test]
#[cfg_attr(not(has_cross_gcc), ignore = "needs m68k-linux-gnu-gcc")]
fn every_call_is_either_there_or_refused_in_the_manual() {
    let read = |path: &str| std::fs::read_to_string(path).unwrap();
    let header = read(&format!("{SYSROOT}/include/asm/unistd_32.h"));
    let manual = read(&in_repository("docs/linux.md"));
    let refused = manual.split("### Refused").nth(1).unwrap().split("\n#").next().unwrap();
    let calls =
        header.lines().filter_map(|line| line.strip_prefix("#define __NR_")?.split_once(' '));
    // The manual covers Linux 6.1.
    let calls: Vec<_> = calls.filter(|(_, number)| number.parse::<u32>().unwrap() <= 450).collect();
    assert!(calls.len() > 400);
    for (name, _) in calls {
        let is_there = CALLS.iter().any(|call| call.0 == name);
        assert_ne!(is_there, refused.contains(&format!("`{name}`")), "{name}");
    }
}
