//! The flags that choose and tune the engine.

use std::path::PathBuf;

use clap::builder::{PathBufValueParser, TypedValueParser};
use lift68k::{Config, Engine, JitConfig, Model};

#[derive(Clone, Copy, clap::ValueEnum)]
enum EngineName {
    /// Compile hot code
    Jit,
    /// Use only the reference interpreter
    #[value(alias = "interpreter")]
    Interp,
    /// Run both in lockstep, and name the first instruction that differs
    Verify,
}

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "The engine")]
pub struct EngineOptions {
    /// What executes the code. The choice changes no result
    #[arg(long, value_enum, default_value = "jit")]
    engine: EngineName,
    /// Compile on the thread that runs the program, and start no other
    #[arg(long)]
    no_threads: bool,
    /// Keep at most this much compiled code, such as 512K or 64M [default: 32M]
    #[arg(long, value_name = "SIZE", value_parser = crate::board::parse_size)]
    cache_size: Option<u64>,
    /// Compile code once it has run about this often [default: 16]
    #[arg(long, value_name = "N")]
    threshold: Option<u32>,
    /// Name compiled code in /tmp/perf-PID.map, for Linux's perf
    #[arg(long)]
    perf_map: bool,
    /// Write each translation's guest code, IR and host code to a file in this folder
    #[arg(long, value_name = "FOLDER")]
    #[arg(value_parser = PathBufValueParser::new().try_map(make_folder))]
    dump: Option<PathBuf>,
    /// Whether to sample where the time goes, unless that would start a thread that is not wanted.
    #[arg(skip)]
    pub timed: bool,
}

/// Returns an absolute path, as the guest may change the working directory.
fn make_folder(path: PathBuf) -> std::io::Result<PathBuf> {
    std::fs::create_dir_all(&path)?;
    std::path::absolute(path)
}

impl EngineOptions {
    /// The settings for a machine with this processor.
    pub fn config(&self, model: Model) -> Config {
        let mut jit = JitConfig::new().background(!self.no_threads).perf_map(self.perf_map);
        jit = jit.timed(self.timed && !self.no_threads);
        if let Some(size) = self.cache_size {
            jit = jit.cache_bytes(size.try_into().unwrap_or(usize::MAX));
        }
        if let Some(runs) = self.threshold {
            jit = jit.threshold(runs);
        }
        if let Some(folder) = &self.dump {
            jit = jit.dump_to(folder);
        }
        Config::new(model).jit(jit).engine(match self.engine {
            EngineName::Jit => Engine::Jit,
            EngineName::Interp => Engine::Interpreter,
            EngineName::Verify => Engine::Verify,
        })
    }
}
