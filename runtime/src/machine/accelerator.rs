//! A machine's JIT, which starts with the first run and which a build may lack.

#[cfg(not(feature = "jit"))]
pub(crate) use absent::{Accelerator, CpuCell};
#[cfg(feature = "jit")]
pub(crate) use {lift68k_jit::CpuCell, present::Accelerator};

#[cfg(not(feature = "jit"))]
mod absent {
    use crate::machine::{Config, JitStats};
    use crate::verify::Divergence;

    pub(crate) type CpuCell = Box<lift68k_interp::cpu::Cpu>;

    pub(crate) struct Accelerator;

    impl Accelerator {
        pub fn new(_config: &Config) -> Accelerator {
            Accelerator
        }

        pub fn stats(&self) -> JitStats {
            JitStats::default()
        }

        pub fn divergence(&self) -> Option<&Divergence> {
            None
        }

        pub fn set_barrier(&mut self, _address: u32, _barrier: bool) {}

        pub fn stop_thread(&mut self) {}
    }
}

#[cfg(feature = "jit")]
mod present {
    use lift68k_interp::cpu::Cpu;
    use lift68k_jit::{CpuCell, Jit, Options};

    use crate::machine::breakpoints::Breakpoints;
    use crate::machine::run::{Tiers, Turn};
    use crate::machine::{Config, Engine, JitStats};
    use crate::memory::Memory;
    use crate::verify::{Divergence, Verifier};

    pub(crate) enum Accelerator {
        Off,
        Waiting(Box<Options>),
        Running(Box<Running>),
        /// The host refused it memory.
        Failed(String),
        /// It was caught out, and is trusted no more.
        Diverged(Box<(Divergence, JitStats)>),
    }

    pub(crate) struct Running {
        jit: Jit,
        /// Checks each activation, under [`Engine::Verify`].
        verifier: Option<Box<Verifier>>,
    }

    impl Accelerator {
        pub fn new(config: &Config) -> Accelerator {
            match config.engine {
                Engine::Interpreter => Accelerator::Off,
                engine => {
                    Accelerator::Waiting(Box::new(config.jit.options(engine == Engine::Verify)))
                }
            }
        }

        /// The JIT, if it runs. It is started if it is waiting.
        #[inline(always)]
        pub fn started(
            &mut self,
            cpu: &mut CpuCell,
            memory: &mut Memory,
            breakpoints: &Breakpoints,
        ) -> Option<&mut Running> {
            if let Accelerator::Waiting(options) = self {
                *self = Accelerator::start(options, cpu, memory, breakpoints);
            }
            if let Accelerator::Running(running) = self { Some(running) } else { None }
        }

        #[cold]
        fn start(
            options: &Options,
            cpu: &mut CpuCell,
            memory: &mut Memory,
            breakpoints: &Breakpoints,
        ) -> Self {
            let mut jit = match Jit::new(cpu, memory, options.clone()) {
                Ok(jit) => jit,
                Err(error) => {
                    return Accelerator::Failed(format!(
                        "the host refused memory for code: {error}"
                    ));
                }
            };
            memory.report_changes();
            breakpoints.all().iter().for_each(|&address| jit.set_barrier(address, true));
            let verifier = options.tuning.journal.then(Box::default);
            Accelerator::Running(Box::new(Running { jit, verifier }))
        }

        /// Gives the JIT up, if the verifier has caught it out.
        #[cold]
        pub fn give_up_if_diverged(&mut self) {
            if let Accelerator::Running(running) = self
                && let Some(found) = running.verifier.as_mut().and_then(|it| it.divergence.take())
            {
                *self = Accelerator::Diverged(Box::new((found, self.stats())));
            }
        }

        pub fn jit(&self) -> Option<&Jit> {
            if let Accelerator::Running(running) = self { Some(&running.jit) } else { None }
        }

        pub fn stats(&self) -> JitStats {
            match self {
                Accelerator::Running(running) => JitStats::of(&running.jit),
                Accelerator::Failed(why) => JitStats::failed(why.clone()),
                Accelerator::Diverged(found) => found.1.clone(),
                _ => JitStats::default(),
            }
        }

        pub fn divergence(&self) -> Option<&Divergence> {
            if let Accelerator::Diverged(found) = self { Some(&found.0) } else { None }
        }

        /// Leaves the instruction at `address` to the interpreter, or stops doing so.
        pub fn set_barrier(&mut self, address: u32, barrier: bool) {
            if let Accelerator::Running(running) = self {
                running.jit.set_barrier(address, barrier);
            }
        }

        pub fn stop_thread(&mut self) {
            if let Accelerator::Running(running) = self {
                running.jit.stop_threads();
            }
        }
    }

    impl Tiers for Running {
        #[inline(always)]
        fn resume(&mut self, cpu: &Cpu, memory: &mut Memory, deadline: u64) {
            self.jit.resume(cpu, memory, deadline);
        }

        #[inline(always)]
        fn pause(&mut self) {
            self.jit.pause();
        }

        #[inline(always)]
        fn wants_turn(&mut self, pc: u32) -> bool {
            self.jit.ticks().tick(pc)
        }

        #[inline(always)]
        fn take_turn(&mut self, cpu: &mut Cpu, memory: &mut Memory, deadline: u64) -> Turn {
            let (Running { jit, verifier }, entry, left) = (self, cpu.pc, deadline - cpu.cycles);
            let Some(tier) = jit.choose(cpu, memory, left) else { return Turn::Interpret };
            let activation = match verifier {
                None => jit.run(tier, cpu, memory, left),
                Some(verifier) => verifier.run(jit, tier, cpu, memory, left),
            };
            match activation {
                Some(activation) if jit.learn(activation, entry, cpu, memory, deadline) => {
                    Turn::Again
                }
                Some(_) if cpu.cycles >= deadline => Turn::Again,
                None if verifier.as_ref().is_some_and(|it| it.divergence.is_some()) => {
                    Turn::Diverged
                }
                _ => Turn::Interpret,
            }
        }
    }
}
