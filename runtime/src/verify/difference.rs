//! Where the two engines disagree.

#![allow(missing_docs)]

use std::fmt;

use lift68k_interp::cpu::{Cpu, Stack};
use lift68k_interp::disassemble::register_name;

/// The most bytes of memory that one report lists.
pub const BYTES_LISTED: usize = 8;

/// One thing that the engines left differently.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Difference {
    pub field: String,
    pub interpreter: String,
    pub jit: String,
}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: interpreter {}, JIT {}", self.field, self.interpreter, self.jit)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Differences(pub Vec<Difference>);

impl Differences {
    /// Notes `field` if the interpreter's value, which comes first, is not the JIT's.
    #[inline]
    pub fn compare<T: PartialEq>(
        &mut self,
        field: impl fmt::Display,
        [interpreter, jit]: [T; 2],
        show: impl Fn(&T) -> String,
    ) {
        if interpreter != jit {
            let (interpreter, jit) = (show(&interpreter), show(&jit));
            self.0.push(Difference { field: field.to_string(), interpreter, jit });
        }
    }

    /// Compares all that a program or a host can see of two processors.
    pub fn compare_cpus(&mut self, cpus: [&Cpu; 2]) {
        let long = |value: &u32| format!("${value:08X}");
        if cpus[0].registers != cpus[1].registers {
            for number in 0..16 {
                let values = cpus.map(|cpu| cpu.registers[usize::from(number)]);
                self.compare(register_name(number).to_uppercase(), values, long);
            }
        }
        self.compare("PC", cpus.map(|cpu| cpu.pc), long);
        self.compare("SR", cpus.map(Cpu::sr), |&sr| status_text(sr));
        for (name, stack) in
            [("USP", Stack::User), ("SSP", Stack::Interrupt), ("MSP", Stack::Master)]
        {
            self.compare(name, cpus.map(|cpu| cpu.stack_pointer(stack)), long);
        }
        self.compare("cycles", cpus.map(|cpu| cpu.cycles), u64::to_string);
        self.compare("instructions", cpus.map(|cpu| cpu.instructions), u64::to_string);
        self.compare("prefetch", cpus.map(Cpu::live_prefetch), |words| format!("{words:04X?}"));
        self.compare("state", cpus.map(Cpu::run_state), |state| format!("{state:?}"));
        self.compare("interrupt level", cpus.map(Cpu::interrupt_level), u8::to_string);
        let control = cpus.map(|cpu| [cpu.vbr, cpu.sfc.into(), cpu.dfc.into(), cpu.cacr, cpu.caar]);
        self.compare("VBR, SFC, DFC, CACR, CAAR", control, |values| format!("{values:X?}"));

        let fpus = cpus.map(|cpu| &cpu.fpu);
        if fpus[0] != fpus[1] {
            for number in 0..8 {
                let values = fpus.map(|fpu| fpu.registers[number].to_longs());
                self.compare(format_args!("FP{number}"), values, |longs| format!("{longs:08X?}"));
            }
            self.compare("FPCR", fpus.map(|fpu| fpu.fpcr), long);
            self.compare("FPSR", fpus.map(|fpu| fpu.fpsr), long);
            self.compare("FPIAR", fpus.map(|fpu| fpu.fpiar), long);
            let internal = fpus.map(|fpu| (fpu.pending, fpu.used, fpu.exceptional_operand));
            self.compare("FPU internals", internal, |state| format!("{state:X?}"));
        }
    }

    /// Compares two copies of some memory. `name` says where an offset in them is.
    pub fn compare_bytes(&mut self, copies: [&[u8]; 2], name: impl Fn(usize) -> String) {
        if copies[0] == copies[1] {
            return;
        }
        let offsets = (0..copies[0].len()).filter(|&at| copies[0][at] != copies[1][at]);
        for at in offsets.take(BYTES_LISTED) {
            self.compare(name(at), copies.map(|copy| copy[at]), |byte| format!("${byte:02X}"));
        }
    }
}

impl fmt::Display for Differences {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|difference| writeln!(f, "  {difference}"))
    }
}

/// SR with its condition codes spelt out, as in `$2704 (--Z--)`.
pub fn status_text(sr: u16) -> String {
    let flag = |(n, letter)| if sr & 0x10u16 >> n != 0 { letter } else { '-' };
    format!("${sr:04X} ({})", "XNZVC".chars().enumerate().map(flag).collect::<String>())
}
