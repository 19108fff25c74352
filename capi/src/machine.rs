//! Making a machine, and running it.

use std::ffi::c_char;
use std::mem::MaybeUninit;
use std::panic::{AssertUnwindSafe, catch_unwind};

use lift68k::{Config, Engine, Exit, JitConfig, Machine, Model, Outcome};

use crate::handle::{Reach, ask, call, call_in_turn, lift68k_machine};
use crate::hook::lift68k_exception;
use crate::sized::{Growing, read_sized};
use crate::status::*;

/// A LIFT68K_MODEL_ constant.
pub type lift68k_model = u32;

/// The MC68000.
pub const LIFT68K_MODEL_68000: lift68k_model = 0;
/// The MC68008.
pub const LIFT68K_MODEL_68008: lift68k_model = 1;
/// The MC68010.
pub const LIFT68K_MODEL_68010: lift68k_model = 2;
/// The MC68012.
pub const LIFT68K_MODEL_68012: lift68k_model = 3;
/// The MC68EC020.
pub const LIFT68K_MODEL_68EC020: lift68k_model = 4;
/// The MC68020.
pub const LIFT68K_MODEL_68020: lift68k_model = 5;
/// The MC68EC030.
pub const LIFT68K_MODEL_68EC030: lift68k_model = 6;
/// The MC68030.
pub const LIFT68K_MODEL_68030: lift68k_model = 7;
/// The MC68EC040.
pub const LIFT68K_MODEL_68EC040: lift68k_model = 8;
/// The MC68LC040.
pub const LIFT68K_MODEL_68LC040: lift68k_model = 9;
/// The MC68040.
pub const LIFT68K_MODEL_68040: lift68k_model = 10;
/// The MC68EC060.
pub const LIFT68K_MODEL_68EC060: lift68k_model = 11;
/// The MC68LC060.
pub const LIFT68K_MODEL_68LC060: lift68k_model = 12;
/// The MC68060.
pub const LIFT68K_MODEL_68060: lift68k_model = 13;

/// Attaches an MC68881 to a 68020, or an MC68882 to a 68030, or to their EC variants.
pub const LIFT68K_OPTION_FPU: u32 = 1;
/// Uses the reference interpreter alone: no thread, and no executable memory.
pub const LIFT68K_OPTION_INTERPRETER: u32 = 2;

/// Checks compiled code against the interpreter as it runs. See LIFT68K_EXIT_DIVERGED.
pub const LIFT68K_OPTION_VERIFY: u32 = 4;
/// Compiles on the calling thread, so a run pauses whenever code becomes hot.
pub const LIFT68K_OPTION_NO_THREAD: u32 = 8;
/// Names compiled code in /tmp/perf-PID.map, for Linux's perf.
pub const LIFT68K_OPTION_PERF_MAP: u32 = 16;
/// As LIFT68K_OPTION_FPU, but always an MC68882.
pub const LIFT68K_OPTION_68882: u32 = 256;
/// Attaches an MC68851 to a 68020 or a 68EC020.
pub const LIFT68K_OPTION_68851: u32 = 512;
/// Runs what a 68040 or 68060 leaves to software, with no exception.
pub const LIFT68K_OPTION_SUPPORT_SOFTWARE: u32 = 1024;

/// How to make a machine.
#[repr(C)]
pub struct lift68k_config {
    /// The size of this struct.
    pub size: usize,
    /// The processor.
    pub model: lift68k_model,
    /// LIFT68K_OPTION_ constants ORed together.
    pub options: u32,
    /// The most bytes of compiled code to keep.
    pub cache_bytes: usize,
}

// SAFETY: It is a size and numbers, and ends on a field of its own alignment.
unsafe impl Growing for lift68k_config {
    const FIRST_SIZE: usize = 2 * size_of::<usize>() + 8;
}

/// A LIFT68K_EXIT_ constant. Later releases may add more.
pub type lift68k_exit = u32;

/// The budget is spent.
pub const LIFT68K_EXIT_BUDGET: lift68k_exit = 0;
/// The step is done.
pub const LIFT68K_EXIT_STEPPED: lift68k_exit = 1;
/// A callback called lift68k_end_slice.
pub const LIFT68K_EXIT_SLICE_ENDED: lift68k_exit = 2;
/// lift68k_stop was called.
pub const LIFT68K_EXIT_STOP_REQUESTED: lift68k_exit = 3;
/// The next instruction has a breakpoint. The next run starts by executing it.
pub const LIFT68K_EXIT_BREAKPOINT: lift68k_exit = 4;
/// The last instruction reached a watched address.
pub const LIFT68K_EXIT_WATCHPOINT: lift68k_exit = 5;
/// A hook answered LIFT68K_ACTION_STOP.
pub const LIFT68K_EXIT_EXCEPTION: lift68k_exit = 6;
/// The CPU is in STOP, and no device has an event. The run in which this comes about ends at once;
/// later ones let their whole budget pass, unless it is unlimited.
pub const LIFT68K_EXIT_ASLEEP: lift68k_exit = 7;
/// A double fault has halted the CPU.
pub const LIFT68K_EXIT_HALTED: lift68k_exit = 8;

/// The engines disagree on the next instruction, and lift68k_error_message says how.
pub const LIFT68K_EXIT_DIVERGED: lift68k_exit = 9;

/// What a run or a step did.
#[repr(C)]
#[derive(Default)]
pub struct lift68k_outcome {
    /// The cycles that really passed.
    pub cycles: u64,
    /// Why it ended.
    pub exit: lift68k_exit,
    /// The address of the breakpoint, or the first watched byte that was reached.
    pub address: u32,
    /// Whether a watchpoint was reached by a write.
    pub write: bool,
    /// The exception, for LIFT68K_EXIT_EXCEPTION.
    pub exception: lift68k_exception,
}

impl lift68k_outcome {
    fn of(outcome: Outcome) -> Result<lift68k_outcome> {
        let plain = |exit| lift68k_outcome { cycles: outcome.cycles, exit, ..Default::default() };
        Ok(match outcome.exit {
            Exit::Budget => plain(LIFT68K_EXIT_BUDGET),
            Exit::Stepped => plain(LIFT68K_EXIT_STEPPED),
            Exit::SliceEnded => plain(LIFT68K_EXIT_SLICE_ENDED),
            Exit::StopRequested => plain(LIFT68K_EXIT_STOP_REQUESTED),
            Exit::Breakpoint(address) => {
                lift68k_outcome { address, ..plain(LIFT68K_EXIT_BREAKPOINT) }
            }
            Exit::Watchpoint { address, write } => {
                lift68k_outcome { address, write, ..plain(LIFT68K_EXIT_WATCHPOINT) }
            }
            Exit::Exception(exception) => {
                lift68k_outcome { exception: exception.into(), ..plain(LIFT68K_EXIT_EXCEPTION) }
            }
            Exit::Asleep => plain(LIFT68K_EXIT_ASLEEP),
            Exit::Halted => plain(LIFT68K_EXIT_HALTED),
            Exit::Diverged => plain(LIFT68K_EXIT_DIVERGED),
            other => return Err(Error::new(LIFT68K_ERROR_INTERNAL, format_args!("{other:?}"))),
        })
    }
}

pub(crate) fn model_of(model: lift68k_model) -> Option<Model> {
    Some(match model {
        LIFT68K_MODEL_68000 => Model::M68000,
        LIFT68K_MODEL_68008 => Model::M68008,
        LIFT68K_MODEL_68010 => Model::M68010,
        LIFT68K_MODEL_68012 => Model::M68012,
        LIFT68K_MODEL_68EC020 => Model::M68EC020,
        LIFT68K_MODEL_68020 => Model::M68020,
        LIFT68K_MODEL_68EC030 => Model::M68EC030,
        LIFT68K_MODEL_68030 => Model::M68030,
        LIFT68K_MODEL_68EC040 => Model::M68EC040,
        LIFT68K_MODEL_68LC040 => Model::M68LC040,
        LIFT68K_MODEL_68040 => Model::M68040,
        LIFT68K_MODEL_68EC060 => Model::M68EC060,
        LIFT68K_MODEL_68LC060 => Model::M68LC060,
        LIFT68K_MODEL_68060 => Model::M68060,
        _ => return None,
    })
}

fn config_of(config: lift68k_config) -> Option<Config> {
    const ENGINES: u32 = LIFT68K_OPTION_INTERPRETER | LIFT68K_OPTION_VERIFY;
    const PARTS: u32 =
        LIFT68K_OPTION_68882 | LIFT68K_OPTION_68851 | LIFT68K_OPTION_SUPPORT_SOFTWARE;
    const KNOWN: u32 =
        ENGINES | PARTS | LIFT68K_OPTION_FPU | LIFT68K_OPTION_NO_THREAD | LIFT68K_OPTION_PERF_MAP;

    let lift68k_config { model, options, cache_bytes, .. } = config;
    let has = |option| options & option != 0;
    let engine = match options & ENGINES {
        _ if has(!KNOWN) => return None,
        0 => Engine::Jit,
        LIFT68K_OPTION_INTERPRETER => Engine::Interpreter,
        LIFT68K_OPTION_VERIFY => Engine::Verify,
        _ => return None,
    };
    let jit = JitConfig::new()
        .background(!has(LIFT68K_OPTION_NO_THREAD))
        .perf_map(has(LIFT68K_OPTION_PERF_MAP));
    let jit = if cache_bytes == 0 { jit } else { jit.cache_bytes(cache_bytes) };
    let config = Config::new(model_of(model)?)
        .fpu(has(LIFT68K_OPTION_FPU))
        .mmu(has(LIFT68K_OPTION_68851))
        .support_software(has(LIFT68K_OPTION_SUPPORT_SOFTWARE));
    let config = if has(LIFT68K_OPTION_68882) {
        config.fpu_model(lift68k::FpuModel::M68882)
    } else {
        config
    };
    Some(config.engine(engine).jit(jit))
}

/// The library's version, such as "0.1.0". The string is static.
#[unsafe(no_mangle)]
pub extern "C" fn lift68k_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// Makes a machine with nothing mapped. `options` is 0, or LIFT68K_OPTION_ constants ORed together.
/// The CPU is in supervisor mode, with interrupts masked and every register zero.
#[unsafe(no_mangle)]
pub extern "C" fn lift68k_new(
    model: lift68k_model,
    options: u32,
    machine: Option<&mut MaybeUninit<*mut lift68k_machine>>,
) -> lift68k_status {
    let config =
        lift68k_config { size: size_of::<lift68k_config>(), model, options, cache_bytes: 0 };
    // SAFETY: The struct is whole.
    unsafe { lift68k_new_ex(&config, machine) }
}

/// As lift68k_new.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lift68k_new_ex(
    config: *const lift68k_config,
    machine: Option<&mut MaybeUninit<*mut lift68k_machine>>,
) -> lift68k_status {
    let Some(out) = machine else { return LIFT68K_ERROR_ARGUMENT };
    let out = out.write(std::ptr::null_mut());
    // SAFETY: The caller's pointer is valid for the size that it gives.
    let Some(config) = unsafe { read_sized(config) }.ok().and_then(config_of) else {
        return LIFT68K_ERROR_ARGUMENT;
    };
    let Ok(machine) = Machine::try_new(config) else {
        return LIFT68K_ERROR_NO_MEMORY;
    };
    *out = Box::into_raw(Box::new(lift68k_machine::new(machine)));
    LIFT68K_OK
}

/// Frees a machine. Null is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lift68k_free(machine: *mut lift68k_machine) -> lift68k_status {
    // SAFETY: The pointer is null or came from `lift68k_new`.
    match unsafe { machine.as_ref() } {
        None => return LIFT68K_OK,
        Some(handle) if handle.is_in_use() => return LIFT68K_ERROR_BUSY,
        Some(_) => {}
    }
    // SAFETY: It came from a box, and no call further up the stack is using it.
    let machine = AssertUnwindSafe(unsafe { Box::from_raw(machine) });
    catch_unwind(|| drop(machine)).map_or(LIFT68K_ERROR_INTERNAL, |()| LIFT68K_OK)
}

/// Runs to the first instruction boundary at which `budget` cycles have passed, or until something
/// else ends the run. UINT64_MAX is no limit. `outcome` may be null.
#[unsafe(no_mangle)]
pub extern "C" fn lift68k_run(
    machine: Option<&lift68k_machine>,
    budget: u64,
    outcome: Option<&mut MaybeUninit<lift68k_outcome>>,
) -> lift68k_status {
    call_in_turn(machine, |reach, handle| {
        let machine = reach.idle_machine()?;
        let result = machine.run(budget);
        // Emulators come this way every few cycles.
        if matches!(result.exit, Exit::Budget) {
            give(outcome, lift68k_outcome { cycles: result.cycles, ..Default::default() });
            return Ok(());
        }
        std::hint::cold_path();
        if result.exit == Exit::Diverged
            && let Some(divergence) = machine.divergence()
        {
            handle.fail(Error::new(LIFT68K_OK, divergence));
        }
        lift68k_outcome::of(result).map(|it| give(outcome, it))
    })
}

/// Runs one instruction, or enters the handler of an interrupt that is due, or in STOP skips to the
/// next event. `outcome` may be null.
#[unsafe(no_mangle)]
pub extern "C" fn lift68k_step(
    machine: Option<&lift68k_machine>,
    outcome: Option<&mut MaybeUninit<lift68k_outcome>>,
) -> lift68k_status {
    call_in_turn(machine, |reach, _| {
        lift68k_outcome::of(reach.idle_machine()?.step()).map(|it| give(outcome, it))
    })
}

/// Resets the devices, and then the CPU from the vectors at addresses 0 and 4.
#[unsafe(no_mangle)]
pub extern "C" fn lift68k_reset(machine: Option<&lift68k_machine>) -> lift68k_status {
    call(machine, |reach, _| reach.machine().map(Machine::reset))
}

/// Ends a STOP or a halt without an exception.
#[unsafe(no_mangle)]
pub extern "C" fn lift68k_wake(machine: Option<&lift68k_machine>) -> lift68k_status {
    call(machine, |reach, _| reach.machine().map(Machine::wake))
}

/// Whether the CPU is waiting in STOP, with no interrupt to take.
#[unsafe(no_mangle)]
pub extern "C" fn lift68k_is_asleep(machine: Option<&lift68k_machine>) -> bool {
    ask(machine, |reach| Ok(reach.machine()?.is_asleep()))
}

/// Ends the current run within ten million cycles, or else the next one at once. Any thread or
/// signal handler may call this, at any time until the machine is freed.
#[unsafe(no_mangle)]
pub extern "C" fn lift68k_stop(machine: Option<&lift68k_machine>) -> lift68k_status {
    machine.map(|handle| handle.stop.stop()).map_or(LIFT68K_ERROR_ARGUMENT, |()| LIFT68K_OK)
}

/// From a callback, ends the run once the current instruction is complete. Also from a device.
#[unsafe(no_mangle)]
pub extern "C" fn lift68k_end_slice(machine: Option<&lift68k_machine>) -> lift68k_status {
    call(machine, |reach, _| {
        match reach {
            Reach::Outside(machine) | Reach::Hook(machine) => machine.end_slice(),
            Reach::Device(cx) => cx.end_slice(),
        }
        Ok(())
    })
}

/// The clock. Also from a device, which gets the cycle at which its access starts.
#[unsafe(no_mangle)]
pub extern "C" fn lift68k_cycles(machine: Option<&lift68k_machine>) -> u64 {
    ask(machine, |reach| match reach {
        Reach::Outside(machine) | Reach::Hook(machine) => Ok(machine.cycles()),
        Reach::Device(cx) => Ok(cx.cycle()),
    })
}

/// How many instructions have completed.
#[unsafe(no_mangle)]
pub extern "C" fn lift68k_instructions(machine: Option<&lift68k_machine>) -> u64 {
    ask(machine, |reach| Ok(reach.machine()?.instructions()))
}

/// How many of those instructions ran in compiled code. Unlike the guest's results, this varies.
#[unsafe(no_mangle)]
pub extern "C" fn lift68k_compiled_instructions(machine: Option<&lift68k_machine>) -> u64 {
    ask(machine, |reach| Ok(reach.machine()?.jit_stats().compiled_instructions()))
}

/// Waits until the JIT's thread has finished its work and ended. Call this before fork. The thread
/// starts again when there is more to compile.
#[unsafe(no_mangle)]
pub extern "C" fn lift68k_stop_jit_thread(machine: Option<&lift68k_machine>) -> lift68k_status {
    call(machine, |reach, _| reach.machine().map(Machine::stop_jit_thread))
}

/// Lets time pass with the CPU held. Also from a device, whose wait states these are.
#[unsafe(no_mangle)]
pub extern "C" fn lift68k_add_cycles(
    machine: Option<&lift68k_machine>,
    cycles: u32,
) -> lift68k_status {
    call(machine, |reach, _| {
        match reach {
            Reach::Outside(machine) | Reach::Hook(machine) => machine.add_cycles(cycles.into()),
            Reach::Device(cx) => cx.wait(cycles),
        }
        Ok(())
    })
}
