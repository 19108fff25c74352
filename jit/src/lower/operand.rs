//! Addressing modes.

use cranelift_codegen::ir::{Type, Value, types};
use lift68k_interp::instruction::{
    Base, Index, Indexed, Indirection, Instruction, Mode, Operand, Size,
};

use super::memory::{Location, remember};
use super::value::type_of;
use super::{Lowering, Scope};
use crate::effects::{A0, Role, SP};

/// An operand whose address has been formed and checked.
#[derive(Clone, Copy)]
pub enum Place {
    /// 0 to 15 for D0 to A7.
    Register(u8),
    Memory(Location),
    Immediate(Value),
}

/// A base plus a scaled index.
#[derive(Clone, Copy)]
pub struct IndexedSum {
    /// The variable part of the base, all of the index register, and how that is used.
    terms: (Option<Value>, Value, Index),
    sum: Value,
}

/// The number, from 0 to 15, of a register operand.
pub fn register_of(operand: Operand) -> u8 {
    match operand {
        Operand::Data(n) => n,
        Operand::Address(n) => A0 + n,
        other => unreachable!("the decoder gives a register here, not {other:?}"),
    }
}

impl<S: Scope> Lowering<'_, S> {
    /// The address of a memory operand of `len` bytes, with its register stepped.
    pub(super) fn address(&mut self, operand: Operand, len: u32) -> Value {
        // The stack pointer stays even.
        let step = |n: u8| if A0 + n == SP && len == 1 { 2 } else { len };
        match operand {
            Operand::Indirect(n) => self.register(A0 + n),
            Operand::PostIncrement(n) => {
                let address = self.register(A0 + n);
                self.advance(A0 + n, step(n));
                address
            }
            Operand::PreDecrement(n) => self.advance(A0 + n, step(n).wrapping_neg()),
            Operand::Displacement(n, displacement) => {
                let base = self.register(A0 + n);
                self.offset(base, displacement as u32)
            }
            Operand::Indexed(indexed) => self.indexed_address(indexed),
            Operand::Absolute(address) => self.constant(types::I32, address),
            other => unreachable!("the decoder gives an address here, not {other:?}"),
        }
    }

    /// Adds a constant to register `n`, and returns the sum.
    pub(super) fn advance(&mut self, n: u8, by: u32) -> Value {
        let old = self.register(n);
        let new = self.offset(old, by);
        self.set_register(n, new);
        new
    }

    fn indexed_address(&mut self, indexed: Indexed) -> Value {
        let base = self.base(indexed.base);
        let inner = match indexed.indirection {
            Indirection::PostIndexed(_) => base,
            _ => self.plus_index(base, indexed.index),
        };
        let inner = self.offset(inner, indexed.displacement as u32);
        let (Indirection::PreIndexed(outer) | Indirection::PostIndexed(outer)) =
            indexed.indirection
        else {
            return inner;
        };
        let location = self.locate(inner, 4, true, Role::Pointer);
        let mut pointer = self.load(types::I32, location);
        if let Indirection::PostIndexed(_) = indexed.indirection {
            pointer = self.plus_index(pointer, indexed.index);
        }
        self.offset(pointer, outer as u32)
    }

    fn scaled(&mut self, index: Index) -> Value {
        let part =
            self.register_part(index.register, if index.long { Size::Long } else { Size::Word });
        let value = self.signed(types::I32, part);
        if index.scale == 0 { value } else { self.shifted_left(value, index.scale.into()) }
    }

    /// Checks an indexed operand as an entry of a table, if it can be.
    fn table_entry(&mut self, operand: Operand, size: Size, role: Role) -> Option<Location> {
        let Operand::Indexed(indexed @ Indexed { indirection: Indirection::None, .. }) = operand
        else {
            return None;
        };
        let (base, index) = (self.base(indexed.base), self.scaled(indexed.index?));
        // Compilers put the table in either register.
        [(base, index), (index, base)].into_iter().find_map(|(table, index)| {
            let table = self.offset(table, indexed.displacement as u32);
            S::locate_in_table(self, table, index, size.bytes(), role)
        })
    }

    fn base(&mut self, base: Base) -> Value {
        match base {
            Base::Address(n) => self.register(A0 + n),
            Base::Pc(pc) => self.constant(types::I32, pc),
            Base::Suppressed => self.constant(types::I32, 0),
        }
    }

    fn plus_index(&mut self, base: Value, index: Option<Index>) -> Value {
        let Some(index) = index else { return base };
        let ((base, offset), register) = (self.split(base), self.register(index.register));
        let terms = (base, register, index);
        let known = self.path.indexed.iter().find(|it| it.terms == terms).map(|it| it.sum);
        let sum = known.unwrap_or_else(|| {
            let sum = self.scaled(index);
            let sum = base.map_or(sum, |base| self.sum(base, sum));
            remember(&mut self.path.indexed, IndexedSum { terms, sum });
            sum
        });
        self.offset(sum, offset)
    }

    pub(super) fn place(&mut self, operand: Operand, size: Size, role: Role) -> Place {
        if let Some(location) = self.table_entry(operand, size, role) {
            return Place::Memory(location);
        }
        let address = match (operand, self.node().patched[role as usize]) {
            (Operand::Data(_) | Operand::Address(_), _) => {
                return Place::Register(register_of(operand));
            }
            (Operand::Immediate(value), None) => {
                return Place::Immediate(self.constant(type_of(size), value));
            }
            // A byte is in the low half of its word.
            (Operand::Immediate(_), Some(host)) => {
                let host = host + usize::from(size == Size::Byte);
                return Place::Immediate(self.load_patched(type_of(size), host));
            }
            (_, None) => self.address(operand, size.bytes()),
            (_, Some(host)) => self.patched_address(role, host),
        };
        Place::Memory(self.locate(address, size.bytes(), size != Size::Byte, role))
    }

    /// An absolute address or a displacement whose extension words are at `host`.
    fn patched_address(&mut self, role: Role, host: usize) -> Value {
        let opcode = self.node().instruction.opcode;
        let mode = if role == Role::Src { opcode.src } else { opcode.dst };
        let ty = if mode == Mode::AbsoluteLong { types::I32 } else { types::I16 };
        let words = self.load_patched(ty, host);
        let value = self.signed(types::I32, words);
        let Mode::Displacement(n) = mode else { return value };
        let base = self.register(A0 + n);
        self.sum(base, value)
    }

    pub(super) fn read(&mut self, place: Place, size: Size) -> Value {
        match place {
            Place::Register(n) => self.register_part(n, size),
            Place::Memory(location) => self.load(type_of(size), location),
            Place::Immediate(value) => value,
        }
    }

    pub(super) fn write(&mut self, place: Place, value: Value) {
        match place {
            Place::Register(n) => self.set_register(n, value),
            Place::Memory(location) => self.store(location, value),
            Place::Immediate(_) => unreachable!("the decoder gives no immediate destination"),
        }
    }

    /// Reads the source.
    pub(super) fn source(&mut self, it: &Instruction) -> Value {
        let place = self.place(it.src, it.opcode.size, Role::Src);
        self.read(place, it.opcode.size)
    }

    /// Reads the source and sign-extends it.
    pub(super) fn signed_source(&mut self, it: &Instruction, ty: Type) -> Value {
        let value = self.source(it);
        self.signed(ty, value)
    }

    /// Reads the destination, and says where to write it.
    pub(super) fn destination(&mut self, it: &Instruction) -> (Place, Value) {
        let place = self.place(it.dst, it.opcode.size, Role::Dst);
        (place, self.read(place, it.opcode.size))
    }

    /// Writes the destination without reading it.
    pub(super) fn set_destination(&mut self, it: &Instruction, value: Value) {
        match self.place(it.dst, it.opcode.size, Role::Dst) {
            Place::Memory(location)
                if (it.dst, it.opcode.size) == (Operand::PreDecrement(SP - A0), Size::Word) =>
            {
                self.store_pushed_word(location, value)
            }
            place => self.write(place, value),
        }
    }

    /// Checks `len` bytes at `distance` from the stack pointer, which stays as it is.
    pub(super) fn locate_on_stack(&mut self, distance: i32, len: u32) -> Location {
        let stack = self.register(SP);
        let address = self.offset(stack, distance as u32);
        self.locate(address, len, true, Role::Dst)
    }

    pub(super) fn push(&mut self, value: Value) {
        let location = self.locate_on_stack(-4, 4);
        self.store(location, value);
        self.advance(SP, 4_u32.wrapping_neg());
    }
}
