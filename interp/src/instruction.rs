//! Typed instructions, shared by both engines, the disassembler and the fuzzer.
//!
//! The first word alone gives an [`Opcode`]. The interpreter works from that, since it must
//! fetch the other words in the chip's order. Everything else works from a whole
//! [`Instruction`]. In memory the first word is followed by the operation's own extension
//! words, then by those of `src`, then by those of `dst`.

mod coprocessor;

pub use coprocessor::{Request, Unit};

/// The size of an operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Size {
    /// 8 bits.
    Byte,
    /// 16 bits.
    Word,
    /// 32 bits.
    Long,
}

impl Size {
    /// The size in bytes.
    #[inline]
    pub const fn bytes(self) -> u32 {
        1 << self as u32
    }

    /// The size in bits.
    #[inline]
    pub const fn bits(self) -> u32 {
        8 * self.bytes()
    }

    /// The bits that an operand occupies.
    #[inline]
    pub const fn mask(self) -> u32 {
        u32::MAX >> (32 - self.bits())
    }

    /// An operand's top bit.
    #[inline]
    pub const fn sign_bit(self) -> u32 {
        1 << (self.bits() - 1)
    }

    /// Extends the operand in the low bits of `value` to 32 bits.
    #[inline]
    pub const fn sign_extend(self, value: u32) -> u32 {
        let spare = 32 - self.bits();
        ((value << spare) as i32 >> spare) as u32
    }
}

/// A test of the condition codes, in the order of its encoding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Condition {
    /// T
    True,
    /// F
    False,
    /// HI
    Higher,
    /// LS
    LowerOrSame,
    /// CC
    CarryClear,
    /// CS
    CarrySet,
    /// NE
    NotEqual,
    /// EQ
    Equal,
    /// VC
    OverflowClear,
    /// VS
    OverflowSet,
    /// PL
    Plus,
    /// MI
    Minus,
    /// GE
    GreaterOrEqual,
    /// LT
    Less,
    /// GT
    Greater,
    /// LE
    LessOrEqual,
}

/// A shift or rotation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Shift {
    /// Arithmetic, left.
    Asl,
    /// Arithmetic, right.
    Asr,
    /// Logical, left.
    Lsl,
    /// Logical, right.
    Lsr,
    /// Rotate left.
    Rol,
    /// Rotate right.
    Ror,
    /// Rotate left through X.
    Roxl,
    /// Rotate right through X.
    Roxr,
}

/// What happens to a single bit after it is tested.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum BitOperation {
    /// BTST
    Test,
    /// BCHG
    Change,
    /// BCLR
    Clear,
    /// BSET
    Set,
}

/// What happens to a bit field, in the order of its encoding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum FieldOperation {
    /// BFTST
    Test,
    /// BFEXTU
    ExtractUnsigned,
    /// BFCHG
    Change,
    /// BFEXTS
    ExtractSigned,
    /// BFCLR
    Clear,
    /// BFFFO
    FindFirstOne,
    /// BFSET
    Set,
    /// BFINS
    Insert,
}

/// What an instruction does with its `src` and `dst` operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Operation {
    /// Any word that is no instruction on the model, and ILLEGAL itself.
    Illegal,
    /// A word from $A000 to $AFFF.
    LineA,
    /// A word from $F000 up that no coprocessor instruction claims.
    LineF,
    /// `src` to `dst`.
    Move,
    /// `src` to the address register `dst`.
    Movea,
    /// The quick `src` to `dst`.
    Moveq,
    /// The registers in the extension word to `dst`.
    MovemToMemory,
    /// `src` to the registers in the extension word.
    MovemToRegisters,
    /// `src` to `dst`: one is a data register, the other a displacement.
    Movep,
    /// CCR to `dst`.
    MoveFromCcr,
    /// `src` to CCR.
    MoveToCcr,
    /// SR to `dst`.
    MoveFromSr,
    /// `src` to SR.
    MoveToSr,
    /// USP to `dst`.
    MoveFromUsp,
    /// `src` to USP.
    MoveToUsp,
    /// The extension word names both registers.
    MovecFromControl,
    /// The extension word names both registers.
    MovecToControl,
    /// Between `dst` and the register in the extension word, which also gives the direction.
    Moves,
    /// The address of `src` to `dst`.
    Lea,
    /// Pushes the address of `src`.
    Pea,
    /// Swaps the registers `src` and `dst`.
    Exg,
    /// Swaps the halves of `dst`.
    Swap,
    /// Sign-extends `dst` to the size from half of it.
    Ext,
    /// Sign-extends `dst` from a byte to a long.
    Extb,
    /// `dst` is the frame pointer, and the immediate `src` the displacement.
    Link,
    /// `dst` is the frame pointer.
    Unlk,
    /// `dst + src`.
    Add,
    /// `dst + src` for an address register.
    Adda,
    /// `dst + src` for an immediate.
    Addi,
    /// `dst + src` for a quick value. `dst` may be an address register.
    Addq,
    /// `dst + src + X`.
    Addx,
    /// `dst - src`.
    Sub,
    /// `dst - src` for an address register.
    Suba,
    /// `dst - src` for an immediate.
    Subi,
    /// `dst - src` for a quick value. `dst` may be an address register.
    Subq,
    /// `dst - src - X`.
    Subx,
    /// The flags of `dst - src`.
    Cmp,
    /// The flags of `dst - src` for an address register.
    Cmpa,
    /// The flags of `dst - src` for an immediate.
    Cmpi,
    /// The flags of `dst - src`, both with postincrement.
    Cmpm,
    /// `0 - dst`.
    Neg,
    /// `0 - dst - X`.
    Negx,
    /// Zero to `dst`.
    Clr,
    /// The flags of `src`.
    Tst,
    /// `dst * src`, unsigned words.
    Mulu,
    /// `dst * src`, signed words.
    Muls,
    /// `dst / src`, an unsigned long by a word.
    Divu,
    /// `dst / src`, a signed long by a word.
    Divs,
    /// MULU.L or MULS.L by `src`. The extension word gives sign, width and registers.
    MulLong,
    /// DIVU.L or DIVS.L by `src`. The extension word gives sign, width and registers.
    DivLong,
    /// `dst & src`.
    And,
    /// `dst & src` for an immediate.
    Andi,
    /// `dst | src`.
    Or,
    /// `dst | src` for an immediate.
    Ori,
    /// `dst ^ src`.
    Eor,
    /// `dst ^ src` for an immediate.
    Eori,
    /// `!dst`.
    Not,
    /// `CCR & src`.
    AndiToCcr,
    /// `CCR | src`.
    OriToCcr,
    /// `CCR ^ src`.
    EoriToCcr,
    /// `SR & src`.
    AndiToSr,
    /// `SR | src`.
    OriToSr,
    /// `SR ^ src`.
    EoriToSr,
    /// Shifts `dst` by `src`, a quick value or a data register. In memory `src` is a quick 1.
    Shift(Shift),
    /// Bit `src` of `dst`. The size is long for a data register, else byte.
    Bit(BitOperation),
    /// The field of `dst` that the extension word describes.
    BitField(FieldOperation),
    /// Tests `dst` and sets its top bit.
    Tas,
    /// Compares and swaps `dst`. The extension word names the registers.
    Cas,
    /// Compares and swaps twice. Two extension words name the registers.
    Cas2,
    /// `dst + src + X` in decimal.
    Abcd,
    /// `dst - src - X` in decimal.
    Sbcd,
    /// `0 - dst - X` in decimal.
    Nbcd,
    /// `src` to `dst`. The extension word is the adjustment.
    Pack,
    /// `src` to `dst`. The extension word is the adjustment.
    Unpk,
    /// Branches to `src`.
    Bra,
    /// Calls `src`.
    Bsr,
    /// Branches to `src` if the condition, never T or F, holds.
    Bcc(Condition),
    /// Unless the condition holds, counts `dst` down and branches to `src`.
    Dbcc(Condition),
    /// All ones or zero to `dst`.
    Scc(Condition),
    /// Jumps to the address of `src`.
    Jmp,
    /// Calls the address of `src`.
    Jsr,
    /// Returns.
    Rts,
    /// Returns and restores CCR.
    Rtr,
    /// Returns and adds the immediate `src` to the stack pointer.
    Rtd,
    /// Does nothing.
    Nop,
    /// Calls the module at `dst`. The extension word is the argument count.
    Callm,
    /// Returns from a module, restoring the register `dst`.
    Rtm,
    /// Traps unless `0 <= dst <= src`.
    Chk,
    /// Tests the register in the extension word against the bounds at `src`.
    Chk2Cmp2,
    /// The quick `src` is the trap's number.
    Trap,
    /// Traps if V is set.
    Trapv,
    /// Traps if the condition holds. `src` is an unused immediate, or absent.
    Trapcc(Condition),
    /// The quick `src` is the breakpoint's number.
    Bkpt,
    /// Returns from an exception.
    Rte,
    /// Loads SR from the immediate `src` and waits.
    Stop,
    /// Resets the devices.
    Reset,
    /// The extension word is the command, and `src` the address field, whichever way data moves.
    FpuGeneral,
    /// Branches to `src` if the FPU predicate holds.
    Fbcc(u8),
    /// As DBcc. The extension word is the predicate.
    Fdbcc,
    /// As Scc. The extension word is the predicate.
    Fscc,
    /// As TRAPcc. The extension word is the predicate.
    Ftrapcc,
    /// The FPU's internal state to `dst`.
    Fsave,
    /// `src` to the FPU's internal state.
    Frestore,
    /// A line of 16 bytes from `src` to `dst`, one of which is an absolute address.
    Move16,
    /// As MOVE16, from `(An)+` to the `(An)+` that the extension word names.
    Move16Pair,
    /// Invalidates the caches in the quick `src`, at the address `dst`.
    Cinv(Scope),
    /// As CINV, after writing back.
    Cpush(Scope),
    /// The PFLUSH of the 68040 and 68060, for the page at `dst` or for all.
    Pflush(Flush),
    /// The 68040's PTEST of the address `dst`.
    Ptest(Direction),
    /// Translates the address `dst` in its register.
    Plpa(Direction),
    /// As STOP. The extension word is fixed.
    Lpstop,
    /// Halts the 68060.
    Halt,
    /// Signals to the 68060's debugging hardware.
    Pulse,
    /// As `FpuGeneral`, for the 68851 or the 68030's MMU.
    MmuGeneral,
    /// Branches to `src` if the 68851's predicate holds.
    Pbcc(u8),
    /// As DBcc. The extension word is the predicate.
    Pdbcc,
    /// As Scc. The extension word is the predicate.
    Pscc,
    /// As TRAPcc. The extension word is the predicate.
    Ptrapcc,
    /// The 68851's internal state to `dst`.
    Psave,
    /// `src` to the 68851's internal state.
    Prestore,
}

/// How much of a cache CINV or CPUSH covers, in the order of its encoding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Scope {
    /// One line.
    Line,
    /// One page.
    Page,
    /// Everything.
    All,
}

/// Which translations the 68040's PFLUSH drops, in the order of its encoding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Flush {
    /// PFLUSHN
    PageUnlessGlobal,
    /// PFLUSH
    Page,
    /// PFLUSHAN
    AllButGlobal,
    /// PFLUSHA
    All,
}

/// The kind of access that an MMU instruction stands for, in the order of its encoding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Direction {
    /// A write.
    Write,
    /// A read.
    Read,
}

/// How the first word addresses an operand. Register numbers run from 0 to 7.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Mode {
    /// No operand.
    None,
    /// `Dn`
    Data(u8),
    /// `An`
    Address(u8),
    /// `(An)`
    Indirect(u8),
    /// `(An)+`
    PostIncrement(u8),
    /// `-(An)`
    PreDecrement(u8),
    /// `(d16,An)`
    Displacement(u8),
    /// `(d8,An,Xn)`, and the 68020's full format.
    Indexed(u8),
    /// `(xxx).W`
    AbsoluteShort,
    /// `(xxx).L`
    AbsoluteLong,
    /// `(d16,PC)`
    PcDisplacement,
    /// `(d8,PC,Xn)`, and the 68020's full format.
    PcIndexed,
    /// `#data` of the opcode's size. A bit number always takes one word.
    Immediate,
    /// A value in the first word, with a count field of 0 already read as 8.
    Quick(i8),
    /// A displacement in the first word.
    BranchByte(i8),
    /// A 16-bit displacement, from the address of the word that holds it.
    BranchWord,
    /// A 32-bit displacement, from the address of its first word.
    BranchLong,
}

/// All that the first word of an instruction says.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Opcode {
    /// What is done.
    pub operation: Operation,
    /// The size of the operands: that of the source where they differ, except for EXT and
    /// EXTB. Long for LEA, PEA, EXG, SWAP, MOVEQ, MOVE USP and bit fields. Word for MOVE to
    /// and from CCR, and where nothing has a size.
    pub size: Size,
    /// The source.
    pub src: Mode,
    /// The destination.
    pub dst: Mode,
}

impl Opcode {
    /// Whether it is a whole instruction that always jumps, and so drops the word after it.
    #[inline]
    pub const fn is_one_word_jump(self) -> bool {
        use Operation::*;
        matches!(
            (self.operation, self.src),
            (Rts | Rte | Rtr, _) | (Jmp, Mode::Indirect(_)) | (Bra, Mode::BranchByte(_))
        )
    }
}

/// The index register of an address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Index {
    /// 0 to 7 for D0 to D7, 8 to 15 for A0 to A7.
    pub register: u8,
    /// Whether all 32 bits count, or only the sign-extended low word.
    pub long: bool,
    /// How far the index is shifted left. Always 0 before the 68020.
    pub scale: u8,
}

/// What an indexed address starts from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Base {
    /// An address register, 0 to 7.
    Address(u8),
    /// The program counter, which had this value.
    Pc(u32),
    /// Nothing: the base register is suppressed.
    Suppressed,
}

/// Whether an indexed address goes through a pointer in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Indirection {
    /// `(bd,base,Xn)`
    None,
    /// `([bd,base,Xn],od)`, with the outer displacement. Also used when there is no index.
    PreIndexed(i32),
    /// `([bd,base],Xn,od)`, with the outer displacement.
    PostIndexed(i32),
}

/// An address in the brief or the full extension format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Indexed {
    /// The base register.
    pub base: Base,
    /// The base displacement.
    pub displacement: i32,
    /// The index, unless it is suppressed.
    pub index: Option<Index>,
    /// The step through memory, if any.
    pub indirection: Indirection,
    /// The extension word, for timing and for showing the format as it was written.
    pub word: u16,
}

/// An operand with its extension words read. Register numbers run from 0 to 7.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    /// No operand.
    None,
    /// `Dn`
    Data(u8),
    /// `An`
    Address(u8),
    /// `(An)`
    Indirect(u8),
    /// `(An)+`
    PostIncrement(u8),
    /// `-(An)`
    PreDecrement(u8),
    /// `(d16,An)`
    Displacement(u8, i16),
    /// Any indexed or memory-indirect address.
    Indexed(Indexed),
    /// A fixed address: absolute, `(d16,PC)` or a branch target. The [`Mode`] says which.
    Absolute(u32),
    /// Immediate data, zero-extended from its size, or a sign-extended quick value.
    Immediate(u32),
    /// Immediate data of two or three longs for the FPU, in memory order.
    WideImmediate([u32; 3]),
}

/// A whole instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Instruction {
    /// Where it starts.
    pub address: u32,
    /// Its length in bytes.
    pub length: u8,
    /// Its first word.
    pub word: u16,
    /// What the first word says.
    pub opcode: Opcode,
    /// The operation's own extension words, such as MOVEM's mask. Zero where it has none.
    pub extension: [u16; 2],
    /// The source.
    pub src: Operand,
    /// The destination.
    pub dst: Operand,
}

impl Instruction {
    /// The address of the instruction that follows in memory.
    #[inline]
    pub const fn next_address(&self) -> u32 {
        self.address.wrapping_add(self.length as u32)
    }
}
