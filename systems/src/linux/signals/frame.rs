//! The frames that signal handlers run on, laid out as the kernel's are: unwinders read them.

use lift68k_interp::model::{Family, Traits};
use lift68k_runtime::Register::{self, A0, A1, A7, D0, D1, Fpcr, Fpiar, Fpsr, Pc, Sr};
use lift68k_runtime::{Exception, Model, ThreadContext, vector};

use super::SignalSet;
use crate::linux::Process;
use crate::linux::abi::*;

/// What a handler returns to: `sigreturn`, then `rt_sigreturn`. Unwinders know a frame by them.
pub const RETURN_CODE: [[u16; 4]; 2] = [
    [0x7077, 0x4E40, 0, 0],      // moveq #119,d0; trap #0
    [0x7052, 0x4600, 0x4E40, 0], // moveq #82,d0; not.b d0; trap #0
];

/// The start of the frame that an idle 68881 saves. The next byte is ours: the pending vector.
const IDLE_FPU: [u8; 4] = [0x1F, 0x18, 0, 0];

const FP_CONTROLS: [Register; 3] = [Fpcr, Fpsr, Fpiar];

/// The registers in the order of `gregs`.
fn general_registers() -> impl Iterator<Item = Register> {
    Register::DATA.into_iter().chain(Register::ADDRESS).chain([Pc, Sr])
}

fn set_registers(context: &mut ThreadContext, values: impl IntoIterator<Item = (Register, u32)>) {
    values.into_iter().for_each(|(register, value)| context.set_register(register, value));
}

fn save_floats<const N: usize>(context: &ThreadContext) -> [[u8; 12]; N] {
    let floats = context.fp_registers();
    std::array::from_fn(|index| Record::decode(&floats[index].to_bytes()))
}

fn save_fpu_state(context: &ThreadContext) -> [u8; 216] {
    let mut state = [0; 216];
    state[..4].copy_from_slice(&IDLE_FPU);
    state[4] = context.pending_fp_exception().unwrap_or(0);
    state
}

fn restore_fpu(
    context: &mut ThreadContext,
    saved: &[[u8; 12]],
    controls: [u32; 3],
    state: &[u8; 216],
) {
    let mut floats = context.fp_registers();
    floats.iter_mut().zip(saved).for_each(|(float, bytes)| *float = Record::decode(bytes));
    context.set_fp_registers(floats);
    set_registers(context, FP_CONTROLS.into_iter().zip(controls));
    context.set_pending_fp_exception(Some(state[4]));
}

/// The format word of the frame that the processor would have stacked, and what follows that word.
/// Of a bus fault's long frame, only the address and the direction are filled in.
fn exception_frame(model: Model, exception: Option<Exception>) -> (u16, Vec<u8>) {
    let Some(exception) = exception else { return (4 * u16::from(vector::trap(0)), Vec::new()) };
    let (family, is_read) = (Traits::of(model).family, u32::from(!exception.is_write()));
    let (format, longs, length): (u16, &[u32], usize) = match exception.fault_address() {
        _ if matches!(family, Family::M68000 | Family::M68010) => (0, &[], 0),
        // A data fault, in the user's data space.
        Some(address) => (0xB, &[0x101 | is_read << 6, 0, address], 84),
        None if matches!(exception.vector(), 5..=7 | 9) => (2, &[exception.pc()], 4),
        None => (0, &[], 0),
    };
    let mut rest: Vec<u8> = longs.iter().flat_map(Record::to_bytes).collect();
    rest.resize(length, 0);
    (format << 12 | u16::from(exception.vector()) << 2, rest)
}

/// The plain frame saves only the registers that a C function may change.
fn plain_frame(
    address: u32,
    signal: i32,
    context: &ThreadContext,
    blocked: SignalSet,
    format: u16,
) -> SignalFrame {
    SignalFrame {
        return_address: 0,
        signal: signal as u32,
        code: (format & 0xFFF).into(),
        context_address: address + (SignalFrame::SIZE - SignalContext::SIZE) as u32,
        return_code: RETURN_CODE[0],
        high_mask: blocked.words()[1],
        context: SignalContext {
            sc_mask: blocked.words()[0],
            sc_usp: context.register(A7),
            sc_d0: context.register(D0),
            sc_d1: context.register(D1),
            sc_a0: context.register(A0),
            sc_a1: context.register(A1),
            sc_sr: context.register(Sr) as u16,
            sc_pc: context.register(Pc),
            sc_formatvec: format,
            sc_fpregs: save_floats(context),
            sc_fpcntl: FP_CONTROLS.map(|register| context.register(register)),
            sc_fpstate: save_fpu_state(context),
        },
    }
}

fn user_context(
    context: &ThreadContext,
    stack: SignalStack,
    blocked: SignalSet,
    format: u16,
    rest_of_frame: &[u8],
) -> UserContext {
    let mut extra = [0; _];
    extra.iter_mut().zip(rest_of_frame).for_each(|(to, from)| *to = *from);
    let mut gregs = [0; 18];
    gregs.iter_mut().zip(general_registers()).for_each(|(to, from)| *to = context.register(from));
    let fpregs = FloatContext {
        f_pcr: context.register(Fpcr),
        f_psr: context.register(Fpsr),
        f_fpiaddr: context.register(Fpiar),
        f_fpregs: save_floats(context),
    };
    UserContext {
        uc_stack: stack,
        uc_mcontext: MachineContext { version: MCONTEXT_VERSION, gregs, fpregs },
        fpstate: save_fpu_state(context),
        formatvec: format.into(),
        extra,
        uc_sigmask: blocked.words(),
        ..UserContext::zeroed()
    }
}

impl Process {
    /// The alternate stack, as `sigaltstack` reports it.
    pub(in crate::linux) fn alternate_stack(&self) -> SignalStack {
        let Some(stack) = self.threads.current().signals.alternate_stack else {
            return SignalStack { ss_sp: 0, ss_flags: SS_DISABLE, ss_size: 0 };
        };
        let depth = self.machine.register(A7).wrapping_sub(stack.ss_sp);
        let is_on = stack.ss_flags & SS_AUTODISARM == 0 && (1..=stack.ss_size).contains(&depth);
        SignalStack { ss_flags: stack.ss_flags | if is_on { SS_ONSTACK } else { 0 }, ..stack }
    }

    pub(in crate::linux) fn set_alternate_stack(
        &mut self,
        stack: SignalStack,
    ) -> Result<(), Errno> {
        if self.alternate_stack().ss_flags & SS_ONSTACK != 0 {
            return Err(EPERM);
        }
        self.threads.current_mut().signals.alternate_stack = match stack.ss_flags & !SS_AUTODISARM {
            SS_DISABLE => None,
            0 | SS_ONSTACK if stack.ss_size < MINSIGSTKSZ => return Err(ENOMEM),
            0 | SS_ONSTACK => {
                Some(SignalStack { ss_flags: stack.ss_flags & SS_AUTODISARM, ..stack })
            }
            _ => return Err(EINVAL),
        };
        Ok(())
    }

    /// Pushes a frame and goes to the handler. Nothing changes if the stack has no room.
    pub(super) fn enter_handler(
        &mut self,
        info: SignalInfo,
        action: SignalAction,
        exception: Option<Exception>,
    ) -> Result<(), Errno> {
        let (mut context, stack) = (self.machine.thread_context(), self.alternate_stack());
        let own = &self.threads.current().signals;
        let (blocked, blocked_after) =
            (own.blocked, own.blocked_before_call.unwrap_or(own.blocked));
        let changes_stack =
            action.flags & SA_ONSTACK != 0 && stack.ss_flags & (SS_ONSTACK | SS_DISABLE) == 0;
        let top = if changes_stack {
            stack.ss_sp.wrapping_add(stack.ss_size)
        } else {
            context.register(A7)
        };

        let has_info = action.flags & SA_SIGINFO != 0;
        let (format, extra) = exception_frame(self.machine.model(), exception);
        let size = if has_info { RealTimeFrame::SIZE } else { SignalFrame::SIZE + extra.len() };
        let address = top.checked_sub(size as u32).ok_or(EFAULT)? & !7;
        // Both frames hold a copy of their return code after four longs.
        let return_address =
            self.image.return_code.map_or(address + 16, |code| code + 8 * u32::from(has_info));
        let signal = info.si_signo;
        if has_info {
            let context_address = address + (size - UserContext::SIZE) as u32;
            let frame = RealTimeFrame {
                return_address,
                signal: signal as u32,
                info_address: context_address - SignalInfo::SIZE as u32,
                context_address,
                return_code: RETURN_CODE[1],
                info,
                context: user_context(&context, stack, blocked_after, format, &extra),
            };
            self.put(address, frame)?;
        } else {
            let frame = plain_frame(address, signal, &context, blocked_after, format);
            self.put_bytes(
                address,
                &[SignalFrame { return_address, ..frame }.to_bytes(), extra].concat(),
            )?;
        }
        self.interception.iter_mut().for_each(|interception| interception.note_delivery(signal));

        set_registers(&mut context, [(A7, address), (Pc, action.handler)]);
        context.set_pending_fp_exception(None);
        self.machine.set_thread_context(&context);
        let own = &mut self.threads.current_mut().signals;
        own.blocked_before_call = None;
        own.alternate_stack.take_if(|stack| has_info && stack.ss_flags & SS_AUTODISARM != 0);
        if action.flags & SA_RESETHAND != 0 {
            self.signals.set_action(signal, SignalAction { handler: SIG_DFL, ..action });
        }
        let itself =
            if action.flags & SA_NODEFER != 0 { SignalSet(0) } else { SignalSet::of(&[signal]) };
        self.set_blocked(blocked | SignalSet::from_words(action.mask) | itself);
        Ok(())
    }

    /// `sigreturn`. The handler's `rts` has taken the first long off the frame.
    pub(in crate::linux) fn leave_plain_handler(&mut self) -> Result<(), Errno> {
        let mut context = self.machine.thread_context();
        let frame: SignalFrame = self.get(context.register(A7).wrapping_sub(4))?;
        let saved = frame.context;
        let values =
            [saved.sc_d0, saved.sc_d1, saved.sc_a0, saved.sc_a1, saved.sc_usp, saved.sc_pc];
        set_registers(&mut context, [D0, D1, A0, A1, A7, Pc].into_iter().zip(values));
        context.set_register(Sr, saved.sc_sr.into());
        restore_fpu(&mut context, &saved.sc_fpregs, saved.sc_fpcntl, &saved.sc_fpstate);
        self.machine.set_thread_context(&context);
        self.set_blocked(SignalSet::from_words([saved.sc_mask, frame.high_mask]));
        Ok(())
    }

    /// `rt_sigreturn`
    pub(in crate::linux) fn leave_real_time_handler(&mut self) -> Result<(), Errno> {
        let mut context = self.machine.thread_context();
        let saved = self.get::<RealTimeFrame>(context.register(A7).wrapping_sub(4))?.context;
        let MachineContext { version: MCONTEXT_VERSION, gregs, fpregs } = saved.uc_mcontext else {
            return Err(EINVAL);
        };
        set_registers(&mut context, general_registers().zip(gregs));
        let controls = [fpregs.f_pcr, fpregs.f_psr, fpregs.f_fpiaddr];
        restore_fpu(&mut context, &fpregs.f_fpregs, controls, &saved.fpstate);
        self.machine.set_thread_context(&context);
        self.set_blocked(SignalSet::from_words(saved.uc_sigmask));
        // The kernel too overlooks a failure here.
        _ = self.set_alternate_stack(saved.uc_stack);
        Ok(())
    }
}
