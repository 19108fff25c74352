//! Installs the C libraries as a user would, and builds and runs clients of them.

#![cfg(target_os = "linux")]

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const PROFILE: &str = if cfg!(debug_assertions) { "dev" } else { "release" };
/// The first gives each crate the features that the tests have, so that it is not built again.
const CARGO_FLAGS: &str =
    if cfg!(feature = "jit") { "--workspace --examples" } else { "--no-default-features" };

#[track_caller]
fn output_of(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(output.status.success(), "{command:?}: {}\n{out}{err}", output.status);
    out
}

static PREFIX: LazyLock<PathBuf> = LazyLock::new(|| {
    let prefix = Path::new(env!("CARGO_TARGET_TMPDIR")).join("capi");
    let _ = fs::remove_dir_all(&prefix);
    let mut make = Command::new("make");
    make.current_dir(ROOT).args(["-C", "capi", "install", "CFLAGS=-O2 -Werror"]);
    make.arg(format!("PREFIX={}", prefix.display())).arg(concat!("CARGO=", env!("CARGO")));
    make.args([format!("PROFILE={PROFILE}"), format!("CARGO_FLAGS={CARGO_FLAGS}")]);
    output_of(&mut make);
    prefix
});

fn flags(package: &str, options: &[&str]) -> Vec<String> {
    let mut command = Command::new("pkg-config");
    command.env("PKG_CONFIG_PATH", PREFIX.join("lib/pkgconfig")).args(options).arg(package);
    output_of(&mut command).split_whitespace().map(String::from).collect()
}

/// Builds `source` with `flags`, and returns the command that runs it.
fn build(source: &str, name: &str, flags: Vec<String>) -> Command {
    let (source, program) = (Path::new(ROOT).join(source), PREFIX.join(name));
    let mut cc = Command::new("cc");
    cc.args(["-O2", "-Wall", "-Wextra", "-Werror", "-pthread", "-o"]).arg(&program).arg(&source);
    cc.arg(format!("-DHAS_JIT={}", u8::from(cfg!(feature = "jit"))));
    output_of(cc.arg("-I").arg(source.parent().unwrap()).args(flags));
    let mut command = Command::new(program);
    command.env_remove("LD_LIBRARY_PATH").current_dir(&*PREFIX);
    command
}

fn shared(package: &str) -> Vec<String> {
    flags(package, &["--cflags", "--libs"])
}

/// Links our archives, and the system's libraries as usual.
fn archives(package: &str) -> Vec<String> {
    let archive = |flag: String| match flag.strip_prefix("-llift68k") {
        Some(rest) => format!("-l:liblift68k{rest}.a"),
        None => flag,
    };
    flags(package, &["--cflags", "--libs", "--static"]).into_iter().map(archive).collect()
}

#[test]
#[cfg_attr(not(has_host_cc), ignore = "needs cc, make and pkg-config")]
fn the_c_example_runs() {
    let output = output_of(&mut build("examples/c/client.c", "c-example", shared("lift68k")));
    let cycles = output.strip_prefix("Hello from a 68000\n5 ticks in ").expect(&output);
    let cycles: u32 = cycles.strip_suffix(" cycles\n").unwrap().parse().unwrap();
    assert!((5 * 8000..6 * 8000).contains(&cycles), "{cycles}");
}

#[test]
#[cfg_attr(not(has_host_cc), ignore = "needs cc, make and pkg-config")]
fn the_musashi_example_gives_the_same_mapped_and_unmapped_with_either_kind_of_library() {
    let mut sieve = [0xFF; 8192];
    for factor in 2..sieve.len() {
        sieve.iter_mut().step_by(factor).skip(2).for_each(|flag| *flag = 0);
    }
    let expected = format!("1028 primes, CRC {:08X}, ", crc32fast::hash(&sieve));
    for (name, flags) in [("shared", shared as fn(&str) -> _), ("static", archives)] {
        let mut client = build("examples/musashi/client.c", name, flags("lift68k-musashi"));
        let output = output_of(client.args(["compare", "5"]));
        let lines: Vec<_> = output.lines().collect();
        assert!(lines[0].starts_with(&expected) && lines[0] == lines[1], "{output}");
    }
}

#[test]
#[cfg_attr(not(has_host_cc), ignore = "needs cc, make and pkg-config")]
fn the_c_api_does_what_its_header_says() {
    let mut tests = build("tests/embedding/c/api.c", "api", shared("lift68k"));
    assert_eq!(output_of(&mut tests), "passed\n");
}

#[test]
#[cfg_attr(not(has_host_cc), ignore = "needs cc, make and pkg-config")]
fn the_core_takes_nothing_from_its_host() {
    for limit in ["signals", "address-space", "no-executable-memory"] {
        let mut tests = build("tests/embedding/c/host.c", "host", shared("lift68k"));
        assert_eq!(output_of(tests.arg(limit)), "passed\n");
    }
}

#[test]
#[cfg_attr(not(has_host_cc), ignore = "needs cc, make and pkg-config")]
fn the_drop_in_does_what_musashi_does() {
    let mut tests = build("tests/embedding/c/musashi.c", "musashi", shared("lift68k-musashi"));
    assert_eq!(output_of(&mut tests), "passed\n");
}

#[test]
#[cfg_attr(not(has_host_cc), ignore = "needs cc, make and pkg-config")]
fn the_drop_in_follows_a_programs_own_configuration() {
    let source = "tests/embedding/c/configured/client.c";
    assert_eq!(output_of(&mut build(source, "configured", shared("lift68k-musashi"))), "passed\n");
}

#[test]
#[cfg_attr(not(has_host_cc), ignore = "needs cc, make and pkg-config")]
fn the_drop_in_opens_its_insides_and_takes_requests_from_other_threads() {
    let mut tests = build("tests/embedding/c/insides.c", "insides", shared("lift68k-musashi"));
    assert_eq!(output_of(&mut tests), "passed\n");
}

const FORMS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/embedding/c/forms");

/// Runs a compiler's command line in the folder of the forms.
fn compile(line: &str, name: &str, libraries: Vec<String>) -> PathBuf {
    let (mut words, product) = (line.split_whitespace(), PREFIX.join(name));
    let mut compiler = Command::new(words.next().unwrap());
    compiler.current_dir(FORMS).args(["-Wall", "-Wextra", "-Werror"]).args(words);
    output_of(compiler.args(libraries).arg("-o").arg(&product));
    product
}

fn run_client(program: &Path) -> String {
    output_of(Command::new(program).env_remove("LD_LIBRARY_PATH"))
}

#[test]
#[cfg_attr(not(has_host_cxx), ignore = "needs cc, c++, make and pkg-config")]
fn clients_build_in_each_form_that_musashi_takes() {
    let lines = [
        "cc -std=c89 -pedantic client.c bus.c",
        "cc -O2 -flto -fvisibility=hidden client.c bus.c",
        "c++ -xc++ -fvisibility=hidden -DWITH_BUS client.c",
        // The memory functions have C++ linkage.
        "c++ -xc++ -O2 client.c bus.c",
        "c++ -xc++ -Imusashi -DVERSION=3 -DHOOKED client.c bus.c",
        // The instruction hook, with and without its parameter.
        "cc -DSET_HOOK client.c bus.c",
        "cc -pedantic -DSET_HOOK -DTAKES_PC client.c bus.c",
        "c++ -xc++ -DSET_HOOK client.c bus.c",
        "c++ -xc++ -DSET_HOOK -DTAKES_PC client.c bus.c",
        "cc -Imusashi -DHOOKED -DVERSION=3 client.c bus.c",
        "cc -Imusashi -DHOOKED -DVERSION=4 -DTAKES_PC client.c bus.c",
        "cc -Imusashi -DHOOKED -DVERSION=3 -DTAKES_PC client.c bus.c",
        "cc -Imusashi -DHOOKED client.c bus.c",
        "cc -Imusashi -DHOOKED -O2 -DTAKES_PC client.c bus.c",
        "c++ -xc++ -Imusashi -DHOOKED -O2 -DTAKES_PC client.c bus.c",
        // Folders. The first finds the configuration that stayed in its own.
        r#"cc -DHEADER="musashi/m68k.h" -I. -DHOOKED -DVERSION=3 client.c bus.c"#,
        r#"cc -DHEADER="../Musashi/m68k.h" client.c bus.c"#,
        "c++ -xc++ -DHEADER=<m68k/m68kcpu.h> client.c bus.c",
    ];
    for line in lines {
        assert_eq!(
            run_client(&compile(line, "form", shared("lift68k-musashi"))),
            "passed\n",
            "{line}"
        );
    }
}

#[test]
#[cfg_attr(not(has_host_cc), ignore = "needs cc, make and pkg-config")]
fn plug_ins_that_hide_their_symbols_reach_their_own_memory() {
    let line = "cc -shared -fPIC -DPLUG_IN -Wl,--version-script=exports.map client.c bus.c";
    let package = "lift68k-musashi";
    let cores = [("a.so", shared(package)), ("b.so", shared(package)), ("c.so", archives(package))];
    let mut loader = Command::new(compile("cc loader.c -ldl", "loader", Vec::new()));
    loader.args(cores.map(|(name, libraries)| compile(line, name, libraries)));
    assert_eq!(output_of(loader.env_remove("LD_LIBRARY_PATH")), "passed\n".repeat(3));
}

#[test]
#[cfg_attr(not(has_cmake), ignore = "needs cc, cmake, make and pkg-config")]
fn cmake_finds_the_package_or_builds_the_checkout() {
    let installed = format!("-DCMAKE_PREFIX_PATH={}", PREFIX.display());
    // Cargo has nothing to do if it is asked just as the Makefile asked it.
    let target = Path::new(env!("CARGO_TARGET_TMPDIR")).parent().unwrap();
    let checkout = vec![
        format!("-DCHECKOUT={ROOT}"),
        format!("-DLIFT68K_CARGO={}", env!("CARGO")),
        format!("-DLIFT68K_TARGET_DIR={}", target.display()),
        format!("-DLIFT68K_PROFILE={PROFILE}"),
        format!("-DLIFT68K_CARGO_FLAGS={CARGO_FLAGS}"),
    ];
    let archives = vec![installed.clone(), "-Dlift68k_USE_STATIC_LIBS=ON".to_owned()];
    for options in [vec![installed], archives, checkout] {
        let folder = tempfile::tempdir().unwrap();
        output_of(
            Command::new("cmake").args(["-S", FORMS, "-B"]).arg(folder.path()).args(&options),
        );
        let mut build = Command::new("cmake");
        output_of(build.arg("--build").arg(folder.path()).env("LIFT68K_SONAME", "liblift68k.so.0"));
        assert_eq!(run_client(&folder.path().join("client")), "passed\n", "{options:?}");
        assert!(run_client(&folder.path().join("example")).starts_with("Hello from a 68000"));
    }
}
