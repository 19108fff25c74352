//! The FPU's arithmetic, as functions that compiled code calls.
//!
//! The common operations have one function for each kind of source, so that converting, computing
//! and rounding are one straight run. Arithmetic returns whether it was done: a 68040 or 68060 may
//! need its support software, and then nothing has changed.

use std::mem::MaybeUninit;

use lift68k_interp::fpu::{Command, Data, Extended, Format, Fpu, Function, Input, KFactor, Source};

/// Takes the destination's number, and the source in two parts.
pub type Compute = extern "C" fn(&mut Fpu, u32, u64, u32) -> u32;

/// Takes the source's number.
pub type Store = extern "C" fn(&mut Fpu, u32) -> u64;

/// What the two parts of a source hold.
#[derive(Clone, Copy)]
pub enum Passed {
    /// A register's number.
    Register,
    /// A signed long.
    Integer,
    Single,
    Double,
    /// The mantissa, then the sign and exponent.
    Extended,
}

const PASSED: [Passed; 5] =
    [Passed::Register, Passed::Integer, Passed::Single, Passed::Double, Passed::Extended];

impl Passed {
    /// Whether the source is a denormal that [`Passed::value`] normalises.
    #[inline(always)]
    fn is_denormal(self, bits: u64) -> bool {
        match self {
            Passed::Single => f32::from_bits(bits as u32).is_subnormal(),
            Passed::Double => f64::from_bits(bits).is_subnormal(),
            _ => false,
        }
    }

    #[inline(always)]
    fn value(self, fpu: &Fpu, bits: u64, sign_exponent: u32) -> Extended {
        match self {
            Passed::Register => fpu.registers[bits as usize % 8],
            Passed::Integer => Extended::from_integer(bits as i32),
            Passed::Single => Extended::from_single(bits as u32),
            Passed::Double => Extended::from_double(bits),
            Passed::Extended => Extended { mantissa: bits, sign_exponent: sign_exponent as u16 },
        }
    }
}

extern "C" fn compute<const CODE: u16, const SOURCE: usize>(
    fpu: &mut Fpu,
    dst: u32,
    bits: u64,
    sign_exponent: u32,
) -> u32 {
    let src = PASSED[SOURCE].value(fpu, bits, sign_exponent);
    if PASSED[SOURCE].is_denormal(bits) && fpu.unsupported {
        return 0;
    }
    fpu.compute_quickly(const { Function::decode(CODE).unwrap() }, src, dst as u8).into()
}

/// The function whose code in a command word is `CODE`, with its helper for each source.
const fn row<const CODE: u16>() -> (Function, [Compute; 5]) {
    let helpers: [Compute; 5] = [
        compute::<CODE, 0>,
        compute::<CODE, 1>,
        compute::<CODE, 2>,
        compute::<CODE, 3>,
        compute::<CODE, 4>,
    ];
    (Function::decode(CODE).unwrap(), helpers)
}

static ROWS: [(Function, [Compute; 5]); 29] = [
    row::<0x00>(), // FMOVE
    row::<0x03>(), // FINTRZ
    row::<0x04>(), // FSQRT
    row::<0x18>(), // FABS
    row::<0x1A>(), // FNEG
    row::<0x20>(), // FDIV
    row::<0x22>(), // FADD
    row::<0x23>(), // FMUL
    row::<0x24>(), // FSGLDIV
    row::<0x27>(), // FSGLMUL
    row::<0x28>(), // FSUB
    row::<0x38>(), // FCMP
    row::<0x3A>(), // FTST
    row::<0x40>(), // FSMOVE
    row::<0x44>(), // FDMOVE
    row::<0x41>(), // FSSQRT
    row::<0x45>(), // FDSQRT
    row::<0x58>(), // FSABS
    row::<0x5C>(), // FDABS
    row::<0x5A>(), // FSNEG
    row::<0x5E>(), // FDNEG
    row::<0x60>(), // FSDIV
    row::<0x64>(), // FDDIV
    row::<0x62>(), // FSADD
    row::<0x66>(), // FDADD
    row::<0x63>(), // FSMUL
    row::<0x67>(), // FDMUL
    row::<0x68>(), // FSSUB
    row::<0x6C>(), // FDSUB
];

pub fn has_short_cut(function: Function) -> bool {
    ROWS.iter().any(|row| row.0 == function)
}

/// The helper for a function that has a short cut.
pub fn compute_for(function: Function, source: Passed) -> Compute {
    let row = ROWS.iter().find(|row| row.0 == function).expect("the function has a short cut");
    row.1[source as usize]
}

/// Any command that leaves its result in a register, with the longs of its operand.
pub extern "C" fn execute(fpu: &mut Fpu, word: u32, first: u32, second: u32, third: u32) -> u32 {
    let (function, format, data, dst) = match Command::from_word(word as u16) {
        Some(Command::Compute { function, src: Source::Register(src), dst }) => {
            (function, Format::Extended, fpu.registers[usize::from(src)].to_longs(), dst)
        }
        Some(Command::Compute { function, src: Source::Operand(format), dst }) => {
            (function, format, [first, second, third], dst)
        }
        Some(Command::Constant { offset, dst }) if !fpu.unsupported => {
            fpu.load_constant(offset, dst);
            return 1;
        }
        _ => return 0,
    };
    if fpu.unsupported && !fpu.computes_alone(function, Input::from_data(format, data), dst) {
        return 0;
    }
    fpu.compute_from(function, format, data, dst);
    1
}

/// Whether an FMOVE out needs no support software.
pub extern "C" fn stores_alone(fpu: &mut Fpu, src: u32, format: u32) -> u32 {
    fpu.stores_alone(src as u8, Format::ALL[format as usize]).into()
}

extern "C" fn store<const FORMAT: usize>(fpu: &mut Fpu, src: u32) -> u64 {
    fpu.store_quickly(src as u8, Format::ALL[FORMAT])
}

/// The helper for a format of up to 64 bits.
pub fn store_for(format: Format) -> Option<Store> {
    Some(match format {
        Format::Byte => store::<{ Format::Byte as usize }>,
        Format::Word => store::<{ Format::Word as usize }>,
        Format::Long => store::<{ Format::Long as usize }>,
        Format::Single => store::<{ Format::Single as usize }>,
        Format::Double => store::<{ Format::Double as usize }>,
        Format::Extended | Format::Packed => return None,
    })
}

pub extern "C" fn store_extended(fpu: &mut Fpu, src: u32, data: &mut MaybeUninit<Data>) -> u32 {
    data.write(fpu.store_extended_quickly(src as u8));
    fpu.fpsr
}

pub extern "C" fn store_packed(
    fpu: &mut Fpu,
    src: u32,
    data: &mut MaybeUninit<Data>,
    k_factor: u32,
) -> u32 {
    data.write(fpu.store(src as u8 % 8, Format::Packed, KFactor::value_of(k_factor)));
    fpu.fpsr
}
