//! The third-party C that workloads link, from the crates that `third-party/Cargo.toml` names.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::cache::{cached, read, run};
use crate::repository;

pub struct Library {
    /// The crate's name and version. The other paths are inside it.
    pub package: &'static str,
    /// C files, and folders of them.
    sources: &'static [&'static str],
    /// Leaves out the files of a folder whose names start with one of these.
    skip: &'static [&'static str],
    pub includes: &'static [&'static str],
    pub flags: &'static [&'static str],
}

/// All the C files and headers of some folders.
const fn folders(package: &'static str, folders: &'static [&'static str]) -> Library {
    Library { package, sources: folders, skip: &[], includes: folders, flags: &[] }
}

const ZLIB: Library = folders("libz-sys-1.1.33", &["src/zlib"]);

/// What a program links. Its own source sees the headers of the last.
pub fn libraries(program: &str) -> Vec<Library> {
    let library = match program {
        "deflate" => Library {
            skip: &["gz", "compress", "uncompr", "infback"],
            flags: &["-DZ_SOLO"],
            ..ZLIB
        },
        "zlib" => Library { skip: &["infback"], flags: &["-DHAVE_UNISTD_H"], ..ZLIB },
        // Lua would otherwise seed its string hashes from the clock, and no two runs would be alike.
        "lua" => Library {
            flags: &["-DLUA_USE_POSIX", "-Dluai_makeseed(state)=0"],
            ..folders("lua-src-551.1.1", &["lua-5.4.9"])
        },
        "sqlite" | "sql" => Library {
            skip: &["wasm"],
            flags: &["-DSQLITE_OMIT_LOAD_EXTENSION"],
            ..folders("libsqlite3-sys-0.41.0", &["sqlite3"])
        },
        "quickjs" => Library {
            sources: &[
                "quickjs/quickjs.c",
                "quickjs/dtoa.c",
                "quickjs/libregexp.c",
                "quickjs/libunicode.c",
            ],
            flags: &["-D_GNU_SOURCE", "-DNDEBUG", "-funsigned-char"],
            ..folders("rquickjs-sys-0.15.0", &["quickjs"])
        },
        "bzip2" => Library {
            skip: &["bzip2", "dlltest", "mk251", "spewG", "unzcrash"],
            flags: &["-DBZ_NO_STDIO"],
            ..folders("bzip2-sys-0.1.13+1.0.8", &["bzip2-1.0.8"])
        },
        "webp" => Library {
            includes: &["vendor"],
            flags: &["-DNDEBUG"],
            ..folders(
                "libwebp-sys-0.14.5",
                &[
                    "vendor/sharpyuv",
                    "vendor/src/dec",
                    "vendor/src/dsp",
                    "vendor/src/enc",
                    "vendor/src/utils",
                ],
            )
        },
        "expat" => Library {
            skip: &["xmltok_"],
            flags: &["-DHAVE_MEMMOVE", "-DXML_NS", "-DXML_DTD", "-DXML_CONTEXT_BYTES=1024"],
            ..folders("expat-sys-2.1.6", &["expat/lib"])
        },
        "pcre2" => Library {
            sources: &["upstream/src"],
            skip: &["pcre2_jit_m", "pcre2_ucptables"],
            flags: &[
                "-DHAVE_CONFIG_H",
                "-DHAVE_MEMMOVE",
                "-DPCRE2_CODE_UNIT_WIDTH=8",
                "-DSUPPORT_UNICODE",
            ],
            ..folders("pcre2-sys-0.2.10", &["upstream/src", "upstream/include"])
        },
        "bignum" => Library {
            skip: &["mini-mpq"],
            ..folders("gmp-mpfr-sys-1.7.1", &["gmp-6.3.0-c/mini-gmp"])
        },
        "syntax" => {
            let parser = Library {
                sources: &["src/lib.c"],
                flags: &["-D_DEFAULT_SOURCE", "-DNDEBUG"],
                ..folders("tree-sitter-0.27.3", &["src", "include"])
            };
            return vec![folders("tree-sitter-c-0.24.2", &["src"]), parser];
        }
        _ => return Vec::new(),
    };
    vec![library]
}

impl Library {
    /// Fetches the crates if need be, and returns this one's folder.
    pub fn fetch(&self) -> Result<PathBuf> {
        let package = repository().join("benches/workloads/third-party");
        let crates = cached("crates", read(&package.join("Cargo.lock"))?, |folder| {
            let mut vendor = Command::new(env!("CARGO"));
            vendor.args(["vendor", "--locked", "--versioned-dirs", "--respect-source-config"]);
            run(vendor.arg(folder).current_dir(&package)).map(drop)
        })?;
        Ok(crates.join(self.package))
    }

    pub fn sources(&self, package: &Path) -> Result<Vec<PathBuf>> {
        let mut sources = Vec::new();
        for path in self.sources.iter().map(|path| package.join(path)) {
            if path.is_file() {
                sources.push(path);
                continue;
            }
            for entry in fs::read_dir(&path).with_context(|| format!("no {}", path.display()))? {
                let name = entry?.file_name().to_string_lossy().into_owned();
                if name.ends_with(".c") && !self.skip.iter().any(|start| name.starts_with(start)) {
                    sources.push(path.join(name));
                }
            }
        }
        sources.sort();
        Ok(sources)
    }
}
