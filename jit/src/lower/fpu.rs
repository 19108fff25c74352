//! The FPU's instructions.
//!
//! The FPU's state stays in memory. Compiled code forms and checks addresses and moves bits, and
//! helpers do the arithmetic. It has the FPU only while no exception is enabled or pending, and
//! leaves it to the interpreter to enable one, so a single test serves a whole path.

use std::mem::offset_of;

use cranelift_codegen::ir::{Type, Value, types};
use lift68k_interp::fpu::status::{condition, exception};
use lift68k_interp::fpu::{
    Chip, Command, Control, ControlList, Data, Extended, Format, Fpu, Function, Input, KFactor,
    Mask, Predicate, RegisterList, Source, integer_size,
};
use lift68k_interp::instruction::{Instruction, Operand, Operation};

use super::memory::Location;
use super::operand::{Place, register_of};
use super::value::type_of;
use super::{Builder, Lowering, Scope};
use crate::effects::{self, Role, StateSet, Touch};
use crate::helpers::fpu::{self as helpers, Passed};
use crate::memory::Intent;
use crate::shared::{Frame, offsets};

const EXTENDED_BYTES: u32 = Format::Extended.bytes();

fn command_of(instruction: &Instruction) -> Option<Command> {
    let is_general = instruction.opcode.operation == Operation::FpuGeneral;
    Command::from_word(instruction.extension[0]).filter(|_| is_general)
}

/// The length of the operand, unless it is not known until the instruction runs.
fn operand_bytes(command: Command) -> Option<u32> {
    match command {
        Command::Compute { src: Source::Register(_), .. } | Command::Constant { .. } => Some(0),
        Command::Compute { src: Source::Operand(format), .. } | Command::Store { format, .. } => {
            Some(format.bytes())
        }
        Command::LoadControl(list) | Command::StoreControl(list) => Some(list.bytes()),
        Command::LoadMultiple(list) | Command::StoreMultiple(list) => match list.mask {
            Mask::Static(mask) => Some(EXTENDED_BYTES * mask.count_ones()),
            Mask::Dynamic(_) => None,
        },
    }
}

/// Whether compiled code can run this FPU instruction: any but FMOVEM of a dynamic or empty list.
pub fn is_lowered(instruction: &Instruction) -> bool {
    command_of(instruction)
        .is_none_or(|command| !command.has_operand() || operand_bytes(command) > Some(0))
}

/// The memory that a general FPU instruction touches, as its source.
pub fn touch(instruction: &Instruction) -> Option<Touch> {
    let command = command_of(instruction)?;
    let len = operand_bytes(command).filter(|&len| len > 0)?;
    let intent = if command.writes_operand() { Intent::Write } else { Intent::Read };
    effects::is_memory(instruction.src).then_some(Touch { operand: instruction.src, len, intent })
}

/// The data register that a general FPU instruction takes its k-factor from.
pub fn implied_reads(instruction: &Instruction) -> StateSet {
    match command_of(instruction) {
        Some(Command::Store { k_factor: KFactor::Dynamic(register), .. }) => 1 << register,
        _ => 0,
    }
}

/// A constant from the ROM, if it is exact. FMOVECR of one is then just an FMOVE.
fn exact_constant(offset: u8) -> Option<Extended> {
    let mut fpu = Fpu::new();
    fpu.load_constant(offset, 0);
    (fpu.fpsr & exception::ALL == 0).then_some(fpu.registers[0])
}

fn immediate_data(operand: Operand) -> Option<Data> {
    match operand {
        Operand::Immediate(value) => Some([value, 0, 0]),
        Operand::WideImmediate(data) => Some(data),
        _ => None,
    }
}

fn control_offset(register: Control) -> usize {
    match register {
        Control::Fpcr => offset_of!(Fpu, fpcr),
        Control::Fpsr => offset_of!(Fpu, fpsr),
        Control::Fpiar => offset_of!(Fpu, fpiar),
    }
}

/// Where a register's mantissa is, and where its sign and exponent are.
fn register_offsets(number: u8) -> [usize; 2] {
    let start = offset_of!(Fpu, registers) + usize::from(number) * size_of::<Extended>();
    [start + offset_of!(Extended, mantissa), start + offset_of!(Extended, sign_exponent)]
}

impl<S: Scope> Lowering<'_, S> {
    /// A general instruction, FScc or FTRAPcc.
    pub(super) fn fpu(&mut self, it: &Instruction) {
        let Some(command) = command_of(it) else {
            let holds = self.fpu_condition(it);
            return match it.opcode.operation {
                Operation::Fscc => self.set_by_condition(it, holds),
                _ => self.guard_against(holds),
            };
        };
        self.require_fpu();
        match command {
            Command::Compute { function, src, dst } => self.compute(it, function, src, dst),
            Command::Constant { offset, dst } => match exact_constant(offset) {
                Some(value) if !self.chip().is_built_in() => {
                    self.compute_with_constant(Function::Move, value, dst)
                }
                _ => self.execute(it, 0),
            },
            Command::Store { src, format, k_factor } => self.fmove_out(it, src, format, k_factor),
            Command::LoadControl(list) => self.fmovem_to_control(it, list),
            Command::StoreControl(list) => self.fmovem_from_control(it, list),
            Command::LoadMultiple(list) => self.fmovem_to_registers(it, list),
            Command::StoreMultiple(list) => self.fmovem_to_memory(it, list),
        }
        if command.is_arithmetic() && self.chip().is_built_in() {
            self.note_address(it);
        }
    }

    fn chip(&self) -> Chip {
        Chip::of(self.traits.isa)
    }

    fn note_address(&mut self, it: &Instruction) {
        let address = self.constant(types::I32, it.address);
        self.store_to_fpu(address, offset_of!(Fpu, fpiar));
    }

    /// Calls a helper that may leave its instruction to a built-in FPU's support software.
    fn call_arithmetic(&mut self, helper: *const (), number: u16, arguments: &[Value]) {
        let done = self.call_fpu(helper, number, arguments, types::I32);
        if self.chip().is_built_in() {
            self.guard(done);
            // The helper has done its work, so no later guard can share that exit.
            self.path.checkpoint = None;
        }
    }

    /// Whether the predicate holds. It changes nothing, since BSUN is left to the interpreter.
    pub(super) fn fpu_condition(&mut self, it: &Instruction) -> Value {
        let predicate = match it.opcode.operation {
            Operation::Fbcc(predicate) => Predicate::new(predicate.into()),
            _ => Predicate::new(it.extension[0]),
        };
        self.require_fpu();
        let fpsr = self.load_from_fpu(types::I32, offset_of!(Fpu, fpsr));
        if predicate.signals_unordered() {
            let unordered = self.masked(fpsr, condition::NAN);
            self.guard_against(unordered);
        }
        if self.chip() == Chip::M68060 {
            self.note_address(it);
        }
        let truths = (0..16).map(|codes| {
            u32::from(predicate.holds(self.chip(), codes << condition::SHIFT)) << codes
        });
        let truths = self.constant(types::I32, truths.sum::<u32>());
        let codes = self.shifted_right(fpsr, condition::SHIFT);
        let truth = self.b.ushr(truths, codes);
        let truth = self.unsigned(types::I8, truth);
        self.masked(truth, 1)
    }

    fn require_fpu(&mut self) {
        if !std::mem::replace(&mut self.path.has_fpu, true) {
            let usable = self.load_shared(types::I8, offset_of!(Frame, has_fpu));
            self.guard(usable);
        }
    }

    fn fpu_address(&mut self) -> Value {
        self.plus(self.path.shared, offsets::FPU as i64)
    }

    fn load_from_fpu(&mut self, ty: Type, offset: usize) -> Value {
        self.load_shared(ty, offsets::FPU + offset)
    }

    fn store_to_fpu(&mut self, value: Value, offset: usize) {
        self.store_shared(value, offsets::FPU + offset);
        self.path.checkpoint = None;
    }

    /// Calls a helper with the FPU, a small number, and then `arguments`.
    fn call_fpu(
        &mut self,
        helper: *const (),
        number: u16,
        arguments: &[Value],
        result: Type,
    ) -> Value {
        let first = [self.fpu_address(), self.constant(types::I32, number)];
        self.path.checkpoint = None;
        self.call(helper, &[&first, arguments].concat(), result)
    }

    fn locate_operand(&mut self, it: &Instruction, len: u32) -> Location {
        let address = self.address(it.src, len);
        self.locate(address, len, true, Role::Src)
    }

    /// Reads an operand of `bytes`, as zero-extended longs.
    fn operand_longs(&mut self, it: &Instruction, bytes: u32) -> Vec<Value> {
        let count = bytes.div_ceil(4);
        if let Some(data) = immediate_data(it.src) {
            return data[..count as usize]
                .iter()
                .map(|&long| self.constant(types::I32, long))
                .collect();
        }
        if let Some(size) = integer_size(bytes) {
            let place = self.place(it.src, size, Role::Src);
            let value = self.read(place, size);
            return vec![self.unsigned(types::I32, value)];
        }
        if count == 0 {
            return Vec::new();
        }
        let location = self.locate_operand(it, bytes);
        (0..count).map(|index| self.load(types::I32, location.plus(4 * index))).collect()
    }

    /// Hands the whole command, and its operand of `bytes`, to the general helper.
    fn execute(&mut self, it: &Instruction, bytes: u32) {
        let mut longs = self.operand_longs(it, bytes);
        longs.resize(3, self.constant(types::I32, 0));
        self.call_arithmetic(helpers::execute as _, it.extension[0], &longs);
    }

    fn compute(&mut self, it: &Instruction, function: Function, src: Source, dst: u8) {
        let format = match src {
            Source::Register(_) => None,
            Source::Operand(format) => Some(format),
        };
        let is_unusual = |(format, data)| Input::from_data(format, data).is_unsupported();
        let is_unusual = format.zip(immediate_data(it.src)).is_some_and(is_unusual);
        if !helpers::has_short_cut(function) || format == Some(Format::Packed) || is_unusual {
            return self.execute(it, format.map_or(0, Format::bytes));
        }
        let constant =
            format.zip(immediate_data(it.src)).and_then(|(format, data)| format.exact_value(data));
        let mut head = self.constant(types::I32, 0);
        let (passed, bits) = match (src, constant) {
            (Source::Register(number), _) => (Passed::Register, self.constant(types::I64, number)),
            (_, Some(value)) => return self.compute_with_constant(function, value, dst),
            (Source::Operand(format), None) => match integer_size(format.bytes()) {
                Some(size) => {
                    let place = self.place(it.src, size, Role::Src);
                    let value = self.read(place, size);
                    let value = self.signed(types::I32, value);
                    let passed =
                        if format == Format::Single { Passed::Single } else { Passed::Integer };
                    (passed, self.unsigned(types::I64, value))
                }
                None if format == Format::Double => {
                    let location = self.locate_operand(it, format.bytes());
                    (Passed::Double, self.load_double(location))
                }
                None => {
                    let location = self.locate_operand(it, format.bytes());
                    let sign_exponent = self.load(types::I16, location);
                    head = self.unsigned(types::I32, sign_exponent);
                    (Passed::Extended, self.load_double(location.plus(4)))
                }
            },
        };
        self.call_arithmetic(
            helpers::compute_for(function, passed) as _,
            dst.into(),
            &[bits, head],
        );
    }

    fn compute_with_constant(&mut self, function: Function, value: Extended, dst: u8) {
        let parts = [
            self.constant(types::I64, value.mantissa as i64),
            self.constant(types::I32, value.sign_exponent),
        ];
        self.call_arithmetic(
            helpers::compute_for(function, Passed::Extended) as _,
            dst.into(),
            &parts,
        );
    }

    /// Loads 64 bits as two longs. Integer code often has just stored them that way, and a host
    /// cannot forward two stores to one load.
    fn load_double(&mut self, location: Location) -> Value {
        let [high, low] = [0, 4].map(|at| {
            let long = self.load(types::I32, location.plus(at));
            self.b.uextend(types::I64, long)
        });
        let high = self.shifted_left(high, 32);
        self.b.bor(high, low)
    }

    fn fmove_out(&mut self, it: &Instruction, src: u8, format: Format, k_factor: KFactor) {
        if self.chip().is_built_in() {
            let format = self.constant(types::I32, format as u32);
            self.call_arithmetic(helpers::stores_alone as _, src.into(), &[format]);
        }
        let Some(helper) = helpers::store_for(format) else {
            return self.fmove_wide_out(it, src, format, k_factor);
        };
        let place = match integer_size(format.bytes()) {
            Some(size) => self.place(it.src, size, Role::Src),
            None => Place::Memory(self.locate_operand(it, format.bytes())),
        };
        let bits = self.call_fpu(helper as _, src.into(), &[], types::I64);
        match (place, integer_size(format.bytes())) {
            (Place::Memory(location), None) => self.store_away(location, bits),
            (_, size) => {
                let value = self.b.ireduce(size.map_or(types::I32, type_of), bits);
                self.write(place, value);
            }
        }
    }

    /// The helper leaves its three longs in the frame.
    fn fmove_wide_out(&mut self, it: &Instruction, src: u8, format: Format, k_factor: KFactor) {
        let location = self.locate_operand(it, format.bytes());
        let data = self.plus(self.path.shared, offset_of!(Frame, fpu_data) as i64);
        if format == Format::Extended {
            self.call_fpu(helpers::store_extended as _, src.into(), &[data], types::I32);
        } else {
            let k_factor = match k_factor {
                KFactor::Static(value) => self.constant(types::I32, value),
                KFactor::Dynamic(register) => self.register(register),
            };
            self.call_fpu(helpers::store_packed as _, src.into(), &[data, k_factor], types::I32);
        }
        for at in [0, 4, 8] {
            let long = self.load_shared(types::I32, offset_of!(Frame, fpu_data) + at as usize);
            self.store_away(location.plus(at), long);
        }
    }

    fn fmovem_to_control(&mut self, it: &Instruction, list: ControlList) {
        let values = self.operand_longs(it, list.bytes());
        // FPCR comes first, so its guard precedes any change.
        for (register, value) in list.registers().zip(values) {
            if register == Control::Fpcr {
                let enables = self.masked(value, exception::ALL);
                self.guard_against(enables);
            }
            let value = self.masked(value, register.bits(self.chip()));
            self.store_to_fpu(value, control_offset(register));
        }
    }

    fn fmovem_from_control(&mut self, it: &Instruction, list: ControlList) {
        let location = effects::is_memory(it.src).then(|| self.locate_operand(it, list.bytes()));
        for (index, register) in (0..).zip(list.registers()) {
            let value = self.load_from_fpu(types::I32, control_offset(register));
            match location {
                Some(location) => self.store(location.plus(4 * index), value),
                None => self.set_register(register_of(it.src), value),
            }
        }
    }

    /// Checks the memory of FMOVEM, and gives each register with its place there.
    fn locate_list(&mut self, it: &Instruction, list: RegisterList) -> Vec<(u8, Location)> {
        let Mask::Static(mask) = list.mask else { unreachable!("a dynamic list is not lowered") };
        let start = self.locate_operand(it, EXTENDED_BYTES * mask.count_ones());
        let mut registers: Vec<u8> = list.registers(mask).collect();
        if matches!(it.src, Operand::PreDecrement(_)) {
            registers.reverse();
        }
        registers.into_iter().zip((0..).map(|index| start.plus(EXTENDED_BYTES * index))).collect()
    }

    fn fmovem_to_registers(&mut self, it: &Instruction, list: RegisterList) {
        for (number, location) in self.locate_list(it, list) {
            let parts = [self.load(types::I64, location.plus(4)), self.load(types::I16, location)];
            for (part, offset) in parts.into_iter().zip(register_offsets(number)) {
                self.store_to_fpu(part, offset);
            }
        }
    }

    fn fmovem_to_memory(&mut self, it: &Instruction, list: RegisterList) {
        for (number, location) in self.locate_list(it, list) {
            let [mantissa, sign_exponent] = register_offsets(number);
            let head = self.load_from_fpu(types::I16, sign_exponent);
            let head = self.unsigned(types::I32, head);
            let head = self.shifted_left(head, 16);
            let mantissa = self.load_from_fpu(types::I64, mantissa);
            self.store_away(location, head);
            self.store_away(location.plus(4), mantissa);
        }
    }
}
