//! The choices that are made before a machine exists.

use lift68k_interp::model::{FpuModel, Model, Options};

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
    pub(crate) options: Options,
    pub(crate) engine: Engine,
    #[cfg_attr(not(feature = "jit"), allow(dead_code))]
    pub(crate) jit: JitConfig,
}

impl Config {
    /// A `model` with no coprocessor, on the JIT.
    pub fn new(model: Model) -> Config {
        Config {
            model,
            options: Options::default(),
            engine: Engine::default(),
            jit: JitConfig::new(),
        }
    }

    /// Attaches an MC68881 to a 68020, or an MC68882 to a 68030, or to their EC variants. The
    /// others ignore this: a 68040 or 68060 always has its own FPU, and its EC and LC variants none.
    pub fn fpu(self, fpu: bool) -> Config {
        let fpu = Options::usual(self.model, fpu).fpu;
        Config { options: Options { fpu, ..self.options }, ..self }
    }

    /// As [`fpu`](Self::fpu), with the chip of your choice.
    pub fn fpu_model(self, chip: FpuModel) -> Config {
        Config { options: Options { fpu: Some(chip), ..self.options }, ..self }
    }

    /// Attaches an MC68851 to a 68020 or a 68EC020. The others ignore this: from the 68030 on,
    /// each but the EC variants has its own MMU.
    pub fn mmu(self, mmu: bool) -> Config {
        Config { options: Options { mmu, ..self.options }, ..self }
    }

    /// Stands in for the software that an operating system supplies, so that every user
    /// instruction of the 68040 runs with no exception. It covers what the 68040 and 68060 leave
    /// unimplemented, the FPU of their EC and LC variants, and MOVE16, FSADD and their kin on a
    /// 68020 or 68030. Earlier models ignore it.
    pub fn support_software(self, support_software: bool) -> Config {
        Config { options: Options { support_software, ..self.options }, ..self }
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
