//! C programs that are compiled with the released headers, and linked to today's libraries.

#![cfg(target_os = "linux")]

use std::path::Path;
use std::process::Command;

#[track_caller]
fn succeed(command: &mut Command) -> Vec<u8> {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

#[test]
#[cfg_attr(not(has_host_cc), ignore = "needs cc and make")]
fn released_clients_link_and_pass() {
    let (root, prefix) = (Path::new(env!("CARGO_MANIFEST_DIR")), tempfile::tempdir().unwrap());
    let (kept, prefix) = (root.join("tests/release/c"), prefix.path());
    let profile = if cfg!(debug_assertions) { "dev" } else { "release" };
    let has_jit = cfg!(feature = "jit");
    let features = if has_jit { "--workspace --examples" } else { "--no-default-features" };
    succeed(Command::new("make").current_dir(root).args(["-C", "capi", "install"]).args([
        format!("PREFIX={}", prefix.display()),
        format!("CARGO={}", env!("CARGO")),
        format!("PROFILE={profile}"),
        format!("CARGO_FLAGS={features}"),
    ]));

    // A program that is already built asks for the libraries by these names.
    let libraries =
        ["liblift68k-musashi.so.0", "liblift68k.so.0"].map(|name| prefix.join("lib").join(name));
    for source in ["api.c", "musashi.c", "configured/client.c"].map(|name| kept.join(name)) {
        let mut cc = Command::new("cc");
        cc.current_dir(prefix).arg(&source).args(&libraries).args(["-pthread", "-o", "client"]);
        cc.arg("-I").arg(source.parent().unwrap()).arg("-I").arg(kept.join("include"));
        succeed(cc.arg(format!("-DHAS_JIT={}", u8::from(has_jit))));
        let mut client = Command::new(prefix.join("client"));
        client.current_dir(prefix).env("LD_LIBRARY_PATH", prefix.join("lib"));
        assert_eq!(succeed(&mut client), b"passed\n", "{source:?}");
    }
}
