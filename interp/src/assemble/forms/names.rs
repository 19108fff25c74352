//! The mnemonics of the integer instructions.

use crate::assemble::{fpu, system};
use crate::disassemble::CONDITION_NAMES;
use crate::instruction::Operation::{self, *};
use crate::instruction::{BitOperation, Condition, FieldOperation, Shift};

/// Whether any model has an instruction of this name.
pub fn is_instruction(mnemonic: &str) -> bool {
    operations(mnemonic).is_some()
        || fpu::Mnemonic::named(mnemonic).is_some()
        || system::is_mnemonic(mnemonic)
}

pub fn is_branch(mnemonic: &str) -> bool {
    operations(mnemonic).is_some_and(|operations| matches!(operations[0], Bra | Bsr | Bcc(_)))
}

/// The operands that the 68000's instructions take, for someone who gave others.
pub fn usage(mnemonic: &str) -> Option<&'static str> {
    Some(match operations(mnemonic)?[0] {
        Move => "a source, then a register or memory that is not relative to the PC",
        Movea | Adda | Suba | Cmpa => "<ea>,An",
        Moveq => "#n,Dn",
        MovemToMemory => "registers,memory or memory,registers: -(An) stores and (An)+ loads",
        Movep => "Dn,d(An) or d(An),Dn",
        Lea => "an address such as label, (An) or d(An), then An",
        Pea | Jmp | Jsr => "an address such as label, (An) or d(An)",
        Exg => "two registers",
        Swap | Ext | Extb => "Dn",
        Link => "An,#n",
        Unlk => "An",
        Add | Sub => "<ea>,Dn or <ea>,An or Dn,memory or #n,memory",
        And | Or => "<ea>,Dn or Dn,memory or #n,memory, and no address register",
        Cmp => "<ea>,Dn or <ea>,An or #n,memory or (An)+,(An)+",
        Eor => "Dn or #n, then Dn or memory",
        Addi | Subi | Cmpi | Andi | Ori | Eori => "#n,Dn or #n,memory",
        Addq | Subq => "#1 to #8, then a register or memory",
        Addx | Subx | Abcd | Sbcd => "Dn,Dn or -(An),-(An)",
        Cmpm => "(An)+,(An)+",
        Neg | Negx | Clr | Not | Tst | Tas | Nbcd | Scc(_) => "Dn or memory",
        Mulu | Muls | Divu | Divs | Chk => "Dn, #n or memory, then Dn",
        Operation::Shift(_) => "#1 to #8 or Dn, then Dn; or one word of memory",
        Bit(_) => "#n or Dn, then Dn or memory",
        Bra | Bsr | Bcc(_) => "a label",
        Dbcc(_) => "Dn,label",
        Trap | Stop | Rtd | Bkpt => "#n",
        _ => return None,
    })
}

pub fn operations(mnemonic: &str) -> Option<Vec<Operation>> {
    use {BitOperation as B, FieldOperation as F, Shift as S};
    let operations: &[Operation] = match mnemonic {
        "move" => {
            &[Move, Movea, MoveToCcr, MoveFromCcr, MoveToSr, MoveFromSr, MoveToUsp, MoveFromUsp]
        }
        "movea" => &[Movea],
        "moveq" => &[Moveq],
        "movem" => &[MovemToMemory, MovemToRegisters],
        "movep" => &[Movep],
        "movec" => &[MovecFromControl, MovecToControl],
        "moves" => &[Moves],
        "lea" => &[Lea],
        "pea" => &[Pea],
        "exg" => &[Exg],
        "swap" => &[Swap],
        "ext" => &[Ext],
        "extb" => &[Extb],
        "link" => &[Link],
        "unlk" => &[Unlk],
        "add" => &[Add, Adda, Addi],
        "adda" => &[Adda],
        "addi" => &[Addi],
        "addq" => &[Addq],
        "addx" => &[Addx],
        "sub" => &[Sub, Suba, Subi],
        "suba" => &[Suba],
        "subi" => &[Subi],
        "subq" => &[Subq],
        "subx" => &[Subx],
        "cmp" => &[Cmp, Cmpa, Cmpi, Cmpm],
        "cmpa" => &[Cmpa],
        "cmpi" => &[Cmpi],
        "cmpm" => &[Cmpm],
        "neg" => &[Neg],
        "negx" => &[Negx],
        "clr" => &[Clr],
        "tst" => &[Tst],
        "mulu" => &[Mulu, MulLong],
        "muls" => &[Muls, MulLong],
        "divu" => &[Divu, DivLong],
        "divs" => &[Divs, DivLong],
        "divul" | "divsl" => &[DivLong],
        "and" => &[And, Andi, AndiToCcr, AndiToSr],
        "andi" => &[Andi, AndiToCcr, AndiToSr],
        "or" => &[Or, Ori, OriToCcr, OriToSr],
        "ori" => &[Ori, OriToCcr, OriToSr],
        "eor" => &[Eor, Eori, EoriToCcr, EoriToSr],
        "eori" => &[Eori, EoriToCcr, EoriToSr],
        "not" => &[Not],
        "asl" => &[Shift(S::Asl)],
        "asr" => &[Shift(S::Asr)],
        "lsl" => &[Shift(S::Lsl)],
        "lsr" => &[Shift(S::Lsr)],
        "rol" => &[Shift(S::Rol)],
        "ror" => &[Shift(S::Ror)],
        "roxl" => &[Shift(S::Roxl)],
        "roxr" => &[Shift(S::Roxr)],
        "btst" => &[Bit(B::Test)],
        "bchg" => &[Bit(B::Change)],
        "bclr" => &[Bit(B::Clear)],
        "bset" => &[Bit(B::Set)],
        "bftst" => &[BitField(F::Test)],
        "bfextu" => &[BitField(F::ExtractUnsigned)],
        "bfchg" => &[BitField(F::Change)],
        "bfexts" => &[BitField(F::ExtractSigned)],
        "bfclr" => &[BitField(F::Clear)],
        "bfffo" => &[BitField(F::FindFirstOne)],
        "bfset" => &[BitField(F::Set)],
        "bfins" => &[BitField(F::Insert)],
        "tas" => &[Tas],
        "cas" => &[Cas],
        "cas2" => &[Cas2],
        "abcd" => &[Abcd],
        "sbcd" => &[Sbcd],
        "nbcd" => &[Nbcd],
        "pack" => &[Pack],
        "unpk" => &[Unpk],
        "bra" | "bt" => &[Bra],
        "bsr" => &[Bsr],
        "dbra" => &[Dbcc(Condition::False)],
        "jmp" => &[Jmp],
        "jsr" => &[Jsr],
        "rts" => &[Rts],
        "rtr" => &[Rtr],
        "rtd" => &[Rtd],
        "nop" => &[Nop],
        "callm" => &[Callm],
        "rtm" => &[Rtm],
        "chk" => &[Chk],
        "chk2" | "cmp2" => &[Chk2Cmp2],
        "trap" => &[Trap],
        "trapv" => &[Trapv],
        "bkpt" => &[Bkpt],
        "rte" => &[Rte],
        "stop" => &[Stop],
        "reset" => &[Reset],
        "illegal" => &[Illegal],
        _ => return conditional(mnemonic).map(|operation| vec![operation]),
    };
    Some(operations.to_vec())
}

fn conditional(mnemonic: &str) -> Option<Operation> {
    use Condition::*;
    #[rustfmt::skip]
    const CONDITIONS: [Condition; 16] = [
        True, False, Higher, LowerOrSame, CarryClear, CarrySet, NotEqual, Equal,
        OverflowClear, OverflowSet, Plus, Minus, GreaterOrEqual, Less, Greater, LessOrEqual,
    ];
    let after = |stem| match mnemonic.strip_prefix(stem)? {
        "hs" => Some(CarryClear),
        "lo" => Some(CarrySet),
        name => CONDITIONS.into_iter().find(|&known| CONDITION_NAMES[known as usize] == name),
    };
    let branch = after("b").filter(|&condition| condition != False).map(Bcc);
    branch.or(after("db").map(Dbcc)).or(after("s").map(Scc)).or(after("trap").map(Trapcc))
}
