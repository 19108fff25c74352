//! The choices that are made before a machine exists.

use lift68k_interp::model::Model;

use super::JitConfig;

/// What executes the guest's code. The choice never changes a result, only how soon it comes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Engine {
    /// Compiles hot code, and interprets the rest. Without the `jit` feature it interprets it all.
    #[default]
    Jit,
    /// The reference interpreter alone. It starts no thread and needs no executable memory.
    Interpreter,
    /// Checks compiled code against the interpreter as it runs, and ends the run with
    /// [`Exit::Diverged`](crate::Exit::Diverged) if they differ. It is slower than either, and
    /// compiles on no thread of its own.
    Verify,
}

/// How to build a [`Machine`](super::Machine).
#[derive(Clone, Debug)]
#[must_use]
pub struct Config {
    pub(crate) model: Model,
    pub(crate) fpu: bool,
    pub(crate) engine: Engine,
    #[cfg_attr(not(feature = "jit"), allow(dead_code))]
    pub(crate) jit: JitConfig,
}

impl Config {
    /// A `model` with no FPU, on the JIT.
    pub fn new(model: Model) -> Config {
        Config { model, fpu: false, engine: Engine::default(), jit: JitConfig::new() }
    }

    /// Attaches an MC68881. Only the 68020 and the 68EC020 can have one; the others ignore this.
    pub fn fpu(self, fpu: bool) -> Config {
        Config { fpu, ..self }
    }

    /// Chooses the engine.
    pub fn engine(self, engine: Engine) -> Config {
        Config { engine, ..self }
    }

    /// Sets up the JIT.
    pub fn jit(self, jit: JitConfig) -> Config {
        Config { jit, ..self }
    }
}

impl From<Model> for Config {
    fn from(model: Model) -> Config {
        Config::new(model)
    }
}
