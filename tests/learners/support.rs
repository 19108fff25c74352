//! A working folder with files in it, and the command.

use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

pub fn example(name: &str) -> String {
    format!("{}/examples/{name}", env!("CARGO_MANIFEST_DIR"))
}

/// Source in which `|` parts the lines.
pub fn lines(source: &str) -> String {
    source.replace('|', "\n") + "\n"
}

#[derive(Debug, PartialEq, Eq)]
pub struct Ran {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl Ran {
    /// Checks the status and the output, and that standard error has each of `phrases`.
    #[track_caller]
    pub fn expect(&self, status: i32, out: &str, phrases: &[&str]) {
        assert_eq!((self.status, self.out.as_str()), (status, out), "{}", self.err);
        for phrase in phrases {
            assert!(self.err.contains(phrase), "no `{phrase}` in:\n{}", self.err);
        }
    }
}

/// The working folder is inside a temporary one, so that a guest has somewhere to try to leave for.
pub struct Desk(TempDir);

impl Desk {
    pub fn new() -> Desk {
        let desk = Desk(tempfile::tempdir().unwrap());
        std::fs::create_dir(desk.path("")).unwrap();
        desk
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join("work").join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Desk {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn command(&self) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_lift68k"));
        command.current_dir(self.path(""));
        command
    }

    pub fn lift68k(&self, arguments: &[&str], input: &str) -> Ran {
        self.write("../input", input);
        let input = std::fs::File::open(self.path("../input")).unwrap();
        let output = self.command().args(arguments).stdin(input).output().unwrap();
        let text = |bytes: Vec<u8>| String::from_utf8_lossy(&bytes).into_owned();
        Ran {
            status: output.status.code().unwrap(),
            out: text(output.stdout),
            err: text(output.stderr),
        }
    }

    /// Runs with a limit, so that a broken guest fails instead of hanging.
    pub fn run(&self, arguments: &[&str], input: &str) -> Ran {
        self.lift68k(
            &[&["run", "--max-cycles=400000000", "--threshold=2"], arguments].concat(),
            input,
        )
    }
}
