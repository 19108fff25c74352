//! The JIT's settings.

use std::path::PathBuf;

/// How the JIT works. No setting changes a result, only how soon it comes.
#[derive(Clone, Debug)]
#[must_use]
#[cfg_attr(not(feature = "jit"), allow(dead_code))]
pub struct JitConfig {
    threshold: u32,
    background: bool,
    cache_bytes: usize,
    timed: bool,
    perf_map: bool,
    dump: Option<PathBuf>,
    #[cfg(feature = "jit")]
    tuning: lift68k_jit::Tuning,
}

impl Default for JitConfig {
    fn default() -> JitConfig {
        JitConfig {
            threshold: 16,
            background: true,
            cache_bytes: 32 << 20,
            timed: false,
            perf_map: false,
            dump: None,
            #[cfg(feature = "jit")]
            tuning: lift68k_jit::Tuning::default(),
        }
    }
}

impl JitConfig {
    /// The default settings.
    pub fn new() -> JitConfig {
        JitConfig::default()
    }

    /// Compiles code once it has been interpreted about `runs` times, 16 by default, and optimises
    /// it if it goes on running. With 0 it is optimised at first sight, and below 8 almost as soon,
    /// which suits tests and is slow.
    pub fn threshold(self, runs: u32) -> JitConfig {
        JitConfig { threshold: runs, ..self }
    }

    /// Whether to optimise on a thread if the host has a second core, as is the default. Without
    /// one, a run pauses for some milliseconds whenever code becomes hot.
    pub fn background(self, background: bool) -> JitConfig {
        JitConfig { background, ..self }
    }

    /// Limits compiled code and its bookkeeping, 32 MiB by default. The coldest code goes first,
    /// and the newest stays however small the limit. A limit above 512 MiB counts as that.
    pub fn cache_bytes(self, bytes: usize) -> JitConfig {
        JitConfig { cache_bytes: bytes, ..self }
    }

    /// Whether a thread samples where the time goes, for [`JitStats`](crate::JitStats). It costs a
    /// few percent.
    pub fn timed(self, timed: bool) -> JitConfig {
        JitConfig { timed, ..self }
    }

    /// Whether to name compiled code in `/tmp/perf-PID.map`, for Linux's `perf`.
    pub fn perf_map(self, perf_map: bool) -> JitConfig {
        JitConfig { perf_map, ..self }
    }

    /// Lists the guest code, IR and host code of each translation in a file in `folder`, which must
    /// exist.
    pub fn dump_to(self, folder: impl Into<PathBuf>) -> JitConfig {
        JitConfig { dump: Some(folder.into()), ..self }
    }

    /// What the JIT is to do. Under [`Engine::Verify`](crate::Engine::Verify), a thread would make it
    /// a matter of chance which code gets checked.
    #[cfg(feature = "jit")]
    pub(super) fn options(&self, verified: bool) -> lift68k_jit::Options {
        lift68k_jit::Options {
            threshold: self.threshold,
            background: self.background && !verified,
            timed: self.timed,
            cache_bytes: self.cache_bytes,
            tuning: lift68k_jit::Tuning { journal: verified, ..self.tuning },
            reports: lift68k_jit::Reports { perf_map: self.perf_map, dump: self.dump.clone() },
        }
    }

    /// Switches single optimisations. This is no part of the stable API.
    #[doc(hidden)]
    #[cfg(feature = "jit")]
    pub fn tuning(self, tuning: lift68k_jit::Tuning) -> JitConfig {
        JitConfig { tuning, ..self }
    }
}
