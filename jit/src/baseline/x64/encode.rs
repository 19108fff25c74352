//! The few x86-64 instructions that baseline code is made of.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Type, types};

/// A general register, by its number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reg(pub u8);

pub const RAX: Reg = Reg(0);
pub const RCX: Reg = Reg(1);
pub const RDX: Reg = Reg(2);
pub const RBX: Reg = Reg(3);
pub const RSP: Reg = Reg(4);
pub const RBP: Reg = Reg(5);
pub const RSI: Reg = Reg(6);
pub const RDI: Reg = Reg(7);

/// A register or a place in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rm {
    Reg(Reg),
    /// A base and a displacement.
    At(Reg, i32),
    /// A base, an index that is shifted left, and a displacement.
    Indexed(Reg, Reg, u8, i32),
}

impl From<Reg> for Rm {
    fn from(reg: Reg) -> Rm {
        Rm::Reg(reg)
    }
}

/// The operations of the first row of the opcode map.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Alu {
    Add = 0,
    Or = 1,
    And = 4,
    Sub = 5,
    Xor = 6,
    Cmp = 7,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shift {
    Rol = 0,
    Ror = 1,
    Shl = 4,
    Shr = 5,
    Sar = 7,
}

/// The operations of opcode F7.
#[derive(Clone, Copy)]
pub enum Single {
    Not = 2,
    Neg = 3,
    Mul = 4,
    Div = 6,
    Idiv = 7,
}

/// A test of the host's flags.
#[derive(Clone, Copy)]
pub struct Cc(u8);

impl Cc {
    pub const BELOW: Cc = Cc(2);
    pub const ZERO: Cc = Cc(4);
    pub const NOT_ZERO: Cc = Cc(5);
    pub const ABOVE: Cc = Cc(7);
    pub const SIGN: Cc = Cc(8);
    pub const LESS: Cc = Cc(12);

    pub fn opposite(self) -> Cc {
        Cc(self.0 ^ 1)
    }
}

impl From<IntCC> for Cc {
    fn from(cc: IntCC) -> Cc {
        Cc(match cc {
            IntCC::UnsignedLessThan => 2,
            IntCC::UnsignedGreaterThanOrEqual => 3,
            IntCC::Equal => 4,
            IntCC::NotEqual => 5,
            IntCC::UnsignedLessThanOrEqual => 6,
            IntCC::UnsignedGreaterThan => 7,
            IntCC::SignedLessThan => 12,
            IntCC::SignedGreaterThanOrEqual => 13,
            IntCC::SignedLessThanOrEqual => 14,
            IntCC::SignedGreaterThan => 15,
        })
    }
}

/// The end of a jump whose target is still to come.
#[derive(Clone, Copy)]
pub struct Hole(u32);

/// One instruction. What it has and lacks varies too much for the host to guess, so each part is
/// written in any case, and then counted or not.
#[derive(Default)]
struct Bytes {
    bytes: [u8; 16],
    len: usize,
}

impl Bytes {
    #[inline(always)]
    fn put(&mut self, len: usize, value: u32) {
        self.bytes[self.len..][..4].copy_from_slice(&value.to_le_bytes());
        self.len += len;
    }

    #[inline(always)]
    fn put_if(&mut self, condition: bool, byte: u8) {
        self.put(condition.into(), byte.into());
    }
}

/// Machine code that can be moved anywhere.
#[derive(Default)]
pub struct Assembler {
    pub bytes: Vec<u8>,
}

impl Assembler {
    #[inline]
    pub fn here(&self) -> u32 {
        self.bytes.len() as u32
    }

    #[inline]
    fn put(&mut self, byte: u8) {
        self.bytes.push(byte);
    }

    #[inline]
    fn immediate(&mut self, ty: Type, value: i32) {
        match ty {
            types::I8 => self.put(value as u8),
            types::I16 => self.bytes.extend((value as u16).to_le_bytes()),
            _ => self.bytes.extend(value.to_le_bytes()),
        }
    }

    /// An instruction of size `ty`. An `opcode` above FF has the escape 0F.
    #[inline]
    fn encode(&mut self, ty: Type, opcode: u16, reg: u8, rm: Rm) {
        self.encode_mixed(ty, ty == types::I8, opcode, reg, rm);
    }

    /// With `bytes`, some register is used as a byte, for which 4 to 7 need a prefix.
    #[inline(always)]
    fn encode_mixed(&mut self, ty: Type, bytes: bool, opcode: u16, reg: u8, rm: Rm) {
        let (base, index) = match rm {
            Rm::Reg(base) | Rm::At(base, _) => (base.0, 0),
            Rm::Indexed(base, index, ..) => (base.0, index.0),
        };
        let mut out = Bytes::default();
        out.put_if(ty == types::I16, 0x66);
        let rex = u8::from(ty == types::I64) << 3 | reg >> 3 << 2 | index >> 3 << 1 | base >> 3;
        out.put_if(rex != 0 || bytes && (reg >= 4 || matches!(rm, Rm::Reg(Reg(4..)))), 0x40 | rex);
        out.put_if(opcode > 0xFF, 0x0F);
        out.put(1, opcode as u8 as u32);

        let (reg, base) = ((reg & 7) << 3, base & 7);
        let (sib, displacement) = match rm {
            Rm::Reg(_) => (None, None),
            Rm::At(_, by) => ((base == RSP.0).then_some(0x24), Some(by)),
            Rm::Indexed(_, _, scale, by) => (Some(scale << 6 | (index & 7) << 3 | base), Some(by)),
        };
        let (mode, len) = match displacement {
            None => (3, 0),
            Some(0) if base != RBP.0 => (0, 0),
            Some(-128..128) => (1, 1),
            Some(_) => (2, 4),
        };
        out.put(1, (mode << 6 | reg | if sib.is_some() { 4 } else { base }).into());
        out.put_if(sib.is_some(), sib.unwrap_or(0));
        out.put(len, displacement.unwrap_or(0) as u32);

        let end = self.bytes.len() + out.len;
        self.bytes.extend_from_slice(&out.bytes);
        self.bytes.truncate(end);
    }

    /// Most instructions have their byte form one opcode below the others.
    #[inline]
    fn sized(&mut self, ty: Type, opcode: u16, reg: u8, rm: Rm) {
        self.encode(ty, opcode - u16::from(ty == types::I8), reg, rm);
    }

    /// Loads `ty`, with zeros above it.
    pub fn load(&mut self, ty: Type, dst: Reg, src: impl Into<Rm>) {
        match ty {
            types::I8 => self.encode_mixed(types::I32, true, 0x0FB6, dst.0, src.into()),
            types::I16 => self.encode(types::I32, 0x0FB7, dst.0, src.into()),
            _ => self.encode(ty, 0x8B, dst.0, src.into()),
        }
    }

    /// Loads `from`, sign-extended to `to`.
    pub fn load_signed(&mut self, from: Type, to: Type, dst: Reg, src: impl Into<Rm>) {
        match from {
            types::I8 => self.encode_mixed(to, true, 0x0FBE, dst.0, src.into()),
            types::I16 => self.encode(to, 0x0FBF, dst.0, src.into()),
            _ => self.encode(to, 0x63, dst.0, src.into()),
        }
    }

    pub fn store(&mut self, ty: Type, dst: Rm, src: Reg) {
        self.sized(ty, 0x89, src.0, dst);
    }

    pub fn store_immediate(&mut self, ty: Type, dst: Rm, value: i32) {
        self.sized(ty, 0xC7, 0, dst);
        self.immediate(ty, value);
    }

    /// It leaves the flags alone.
    pub fn constant(&mut self, dst: Reg, bits: u64) {
        let wide = bits > u32::MAX.into();
        if wide || dst.0 >= 8 {
            self.put(0x40 | u8::from(wide) << 3 | dst.0 >> 3);
        }
        self.put(0xB8 | dst.0 & 7);
        match wide {
            true => self.bytes.extend(bits.to_le_bytes()),
            false => self.immediate(types::I32, bits as i32),
        }
    }

    pub fn lea(&mut self, ty: Type, dst: Reg, address: Rm) {
        self.encode(ty, 0x8D, dst.0, address);
    }

    pub fn alu(&mut self, op: Alu, ty: Type, dst: Reg, src: impl Into<Rm>) {
        self.sized(ty, (op as u16) << 3 | 3, dst.0, src.into());
    }

    pub fn alu_immediate(&mut self, op: Alu, ty: Type, dst: impl Into<Rm>, value: i32) {
        let dst = dst.into();
        if ty != types::I8 && (-128..128).contains(&value) {
            self.encode(ty, 0x83, op as u8, dst);
            return self.put(value as u8);
        }
        if (ty, dst) == (types::I32, Rm::Reg(RAX)) {
            self.put((op as u8) << 3 | 5);
        } else {
            self.sized(ty, 0x81, op as u8, dst);
        }
        self.immediate(ty, value);
    }

    /// Compares `reg` with zero.
    pub fn test(&mut self, ty: Type, reg: Reg) {
        self.sized(ty, 0x85, reg.0, reg.into());
    }

    /// Tests the lowest bit of RAX.
    pub fn test_odd(&mut self) {
        self.bytes.extend([0xA8, 1]);
    }

    /// By `places`, or else by CL.
    pub fn shift(&mut self, op: Shift, ty: Type, dst: Reg, places: Option<u8>) {
        self.sized(ty, if places.is_some() { 0xC1 } else { 0xD3 }, op as u8, dst.into());
        self.bytes.extend(places);
    }

    pub fn single(&mut self, op: Single, ty: Type, reg: Reg) {
        self.sized(ty, 0xF7, op as u8, reg.into());
    }

    /// Fills RDX with the sign of RAX.
    pub fn extend_sign(&mut self, ty: Type) {
        self.bytes.extend((ty == types::I64).then_some(0x48));
        self.put(0x99);
    }

    pub fn multiply(&mut self, ty: Type, dst: Reg, src: Reg) {
        self.encode(ty, 0x0FAF, dst.0, src.into());
    }

    pub fn multiply_immediate(&mut self, ty: Type, dst: Reg, src: Reg, value: i32) {
        self.encode(ty, 0x69, dst.0, src.into());
        self.immediate(types::I32, value);
    }

    pub fn popcnt(&mut self, ty: Type, dst: Reg, src: Reg) {
        self.put(0xF3);
        self.encode(ty, 0x0FB8, dst.0, src.into());
    }

    /// The number of the highest bit that is set. If there is none, it sets the zero flag.
    pub fn highest_bit(&mut self, ty: Type, dst: Reg, src: Reg) {
        self.encode(ty, 0x0FBD, dst.0, src.into());
    }

    pub fn swap_bytes(&mut self, ty: Type, reg: Reg) {
        if ty == types::I16 {
            return self.shift(Shift::Rol, ty, reg, Some(8));
        }
        if ty == types::I64 || reg.0 >= 8 {
            self.put(0x40 | u8::from(ty == types::I64) << 3 | reg.0 >> 3);
        }
        self.bytes.extend([0x0F, 0xC8 | reg.0 & 7]);
    }

    pub fn set_if(&mut self, cc: Cc, dst: impl Into<Rm>) {
        self.encode(types::I8, 0x0F90 | u16::from(cc.0), 0, dst.into());
    }

    pub fn move_if(&mut self, cc: Cc, ty: Type, dst: Reg, src: Reg) {
        self.encode(ty, 0x0F40 | u16::from(cc.0), dst.0, src.into());
    }

    /// Jumps if `cc` holds, or always, to where the hole is [filled](Self::fill).
    pub fn jump(&mut self, cc: Option<Cc>) -> Hole {
        match cc {
            Some(cc) => self.bytes.extend([0x0F, 0x80 | cc.0, 0, 0, 0, 0]),
            None => self.bytes.extend([0xE9, 0, 0, 0, 0]),
        }
        Hole(self.here())
    }

    pub fn fill(&mut self, Hole(end): Hole, target: u32) {
        self.bytes[end as usize - 4..end as usize]
            .copy_from_slice(&target.wrapping_sub(end).to_le_bytes());
    }

    pub fn jump_to(&mut self, target: Reg) {
        self.encode(types::I32, 0xFF, 4, target.into());
    }

    pub fn call(&mut self, target: Reg) {
        self.encode(types::I32, 0xFF, 2, target.into());
    }

    pub fn push(&mut self, reg: Reg) {
        self.put(0x50 | reg.0);
    }

    pub fn pop(&mut self, reg: Reg) {
        self.put(0x58 | reg.0);
    }

    /// Makes RCX odd.
    pub fn set_odd(&mut self) {
        self.bytes.extend([0xB1, 1]);
    }

    /// Tests the lowest bit of RCX.
    pub fn test_count_odd(&mut self) {
        self.bytes.extend([0xF6, 0xC1, 1]);
    }

    pub fn ret(&mut self) {
        self.put(0xC3);
    }
}
