//! QEMU's options, and the variables that stand for them.

use std::collections::VecDeque;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use lift68k::Model;

/// Each option's name, its argument if it has one, its variable, and what it does.
const OPTIONS: [[&str; 4]; 11] = [
    ["L", "PATH", "QEMU_LD_PREFIX", "Look for absolute paths in this folder first"],
    ["cpu", "MODEL", "QEMU_CPU", "The processor, such as m68020; `help` lists them"],
    ["E", "NAME=VALUE,...", "QEMU_SET_ENV", "Set variables for the program"],
    ["U", "NAME,...", "QEMU_UNSET_ENV", "Hide variables from the program"],
    ["0", "NAME", "QEMU_ARGV0", "Give the program this name"],
    ["s", "SIZE", "QEMU_STACK_SIZE", "The stack's size in bytes, or with k or M"],
    ["r", "RELEASE", "QEMU_UNAME", "The kernel's release, as uname gives it"],
    ["g", "PORT", "QEMU_GDB", "Wait for GDB on this port of 127.0.0.1"],
    ["strace", "", "QEMU_STRACE", "Print each system call on standard error"],
    ["version", "", "QEMU_VERSION", "Print the version"],
    ["help", "", "", "Print this"],
];

/// Options that steer QEMU's own use of the host, and that no program could notice.
const IGNORED: [(&str, bool); 4] =
    [("B", true), ("R", true), ("singlestep", false), ("one-insn-per-tb", false)];

#[derive(Default)]
pub struct Options {
    pub sysroot: Option<PathBuf>,
    pub model: Option<Model>,
    /// In order, each with its value or with none to hide it.
    pub variables: Vec<(OsString, Option<OsString>)>,
    pub name: Option<OsString>,
    pub stack_size: Option<u32>,
    pub kernel_release: Option<String>,
    pub gdb: Option<u16>,
    pub strace: bool,
    /// What to print, in place of running anything.
    pub answer: Option<String>,
}

impl Options {
    /// The options that the environment gives.
    pub fn from_variables() -> Result<Options> {
        let mut options = Options::default();
        for [name, _, variable, _] in OPTIONS {
            if let Some(value) = std::env::var_os(variable) {
                options.set(name, &value).context(variable)?;
            }
        }
        Ok(options)
    }

    /// Takes options from the front of `words`, up to the program.
    pub fn take(&mut self, words: &mut VecDeque<OsString>) -> Result<()> {
        while let Some(word) = words.pop_front_if(|word| word.as_bytes().starts_with(b"-"))
            && word != "--"
        {
            let word = word.to_string_lossy();
            let name = match word.strip_prefix("--").unwrap_or(&word[1..]) {
                "h" => "help",
                name => name,
            };
            let mut known = OPTIONS
                .iter()
                .map(|[name, argument, ..]| (*name, !argument.is_empty()))
                .chain(IGNORED);
            let Some((_, has_value)) = known.find(|option| option.0 == name) else {
                bail!("there is no option {word}: try -help");
            };
            let value = if has_value { words.pop_front() } else { Some(OsString::new()) };
            self.set(name, &value.with_context(|| format!("{word} needs a value"))?)
                .context(word.to_string())?;
        }
        Ok(())
    }

    fn set(&mut self, name: &str, value: &OsStr) -> Result<()> {
        let text = value.to_string_lossy();
        let items = value.as_bytes().split(|&byte| byte == b',');
        let owned = |bytes| OsStr::from_bytes(bytes).to_owned();
        match name {
            "L" => self.sysroot = Some(value.into()),
            "cpu" if text == "help" || text == "?" => {
                let names = Model::ALL.iter().map(|model| format!("m{model}\n").to_lowercase());
                self.answer = Some(names.chain(["any\n".into()]).collect());
            }
            "cpu" if text == "any" => self.model = None,
            "cpu" => self.model = Some(text.strip_prefix('m').unwrap_or(&text).parse()?),
            "E" => {
                for item in items {
                    let Some(equals @ 1..) = item.iter().position(|&byte| byte == b'=') else {
                        bail!("expected NAME=VALUE, not `{}`", item.escape_ascii());
                    };
                    self.variables.push((owned(&item[..equals]), Some(owned(&item[equals + 1..]))));
                }
            }
            "U" => self.variables.extend(items.map(|item| (owned(item), None))),
            "0" => self.name = Some(value.into()),
            "s" => {
                self.stack_size =
                    Some(size(&text).with_context(|| format!("`{text}` is no size for a stack"))?)
            }
            "r" => self.kernel_release = Some(text.into()),
            "g" => self.gdb = Some(text.parse().with_context(|| format!("`{text}` is no port"))?),
            "strace" => self.strace = true,
            "version" => {
                self.answer = Some(format!("lift68k-user {}\n", env!("CARGO_PKG_VERSION")))
            }
            "help" => self.answer = Some(help()),
            _ => {}
        }
        Ok(())
    }
}

fn size(text: &str) -> Option<u32> {
    let digits = text.trim_end_matches(['k', 'K', 'M']);
    let unit = match &text[digits.len()..] {
        "" => 1,
        "k" | "K" => 1 << 10,
        "M" => 1 << 20,
        _ => return None,
    };
    let number =
        digits.strip_prefix("0x").map_or(digits.parse(), |hex| u32::from_str_radix(hex, 16));
    number.ok()?.checked_mul(unit).filter(|&size| size > 0)
}

fn help() -> String {
    let line = |[name, argument, variable, effect]: [&str; 4]| {
        format!("  {:20}{variable:17}{effect}\n", format!("-{name} {argument}"))
    };
    format!("Usage: lift68k-user [OPTIONS] PROGRAM [ARGUMENTS]\n\n{}", OPTIONS.map(line).concat())
}
