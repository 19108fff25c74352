//! The FPUs of the 68040 and 68060, which trap on much that a 68881 does.
//!
//! Such a trap comes when the operand's address has been formed, and stacks the address of the
//! next instruction. The 68040 has then stepped the address register, and the 68060 mostly not.

use super::super::Outcome;
use crate::bus::Bus;
use crate::cpu::Cpu;
use crate::exception::Exception;
use crate::fpu::status::exception;
use crate::fpu::{
    Chip, Command, Data, Format, Frame, Function, Incident, Input, KFactor, RegisterList, Source,
    integer_size,
};
use crate::instruction::{Mode, Opcode, Operation};

const DATA_TYPE: u8 = 55;

impl Cpu {
    pub(super) fn built_in_general(
        &mut self,
        bus: &mut impl Bus,
        mode: Mode,
        word: u16,
        cost: u32,
    ) -> Outcome {
        // FMOVECR goes to software whatever its offset.
        let is_constant = word & 0xFC00 == 0x5C00 && self.fpu.unsupported;
        let known =
            Command::known_to(self.traits.isa, if is_constant { word & !0x40 } else { word });
        let Some(command) = known else { return self.abort(Exception::LineF) };
        let suits = is_constant || Command::decode(self.traits.isa, word, mode).is_some();
        if suits {
            let used = if command.has_operand() { mode } else { Mode::None };
            self.require_fpu(bus, used, operand_bytes(command))?;
        } else if !self.fpu_is_usable() || !command.is_arithmetic() || mode == Mode::None {
            return self.abort(Exception::LineF);
        }
        self.fpu.used = true;
        if command.is_arithmetic() {
            self.take_fpu_exception()?;
        }
        if matches!(command, Command::Compute { .. } | Command::Store { .. }) {
            self.fpu.fpsr &= !exception::ALL;
        }
        if matches!(command, Command::Compute { .. } | Command::Constant { .. }) {
            self.fpu.fpiar = self.instruction_address;
        }
        if !suits {
            return self.refuse_mode(mode, word, command);
        }
        if self.is_bare_68060() && command.is_left_out_of_68060(mode) {
            return self.abort(Exception::UnimplementedAddress);
        }
        self.spend(cost);
        match command {
            Command::Compute { function, src, dst } => {
                self.built_in_compute(bus, mode, word, (function, src, dst))?;
            }
            Command::Constant { dst, .. } if is_constant => {
                let register = self.input(dst);
                return self
                    .unimplemented(Incident { command: word, src: register, dst: register }, 0);
            }
            Command::Constant { offset, dst } => self.fpu.load_constant(offset, dst),
            Command::Store { src, format, k_factor } => {
                self.built_in_store(bus, mode, word, (src, format, k_factor))?;
            }
            Command::LoadControl(list) => self.fmovem_to_control(bus, mode, list)?,
            Command::StoreControl(list) => self.fmovem_from_control(bus, mode, list)?,
            Command::LoadMultiple(list) => {
                self.fmovem_to_registers(bus, mode, RegisterList { descending: false, ..list })?;
            }
            Command::StoreMultiple(list) if self.fpu.chip == Chip::M68060 => {
                let descending = matches!(mode, Mode::PreDecrement(_));
                self.fmovem_to_memory(bus, mode, RegisterList { descending, ..list }, false)?;
            }
            Command::StoreMultiple(list) => {
                self.fmovem_to_memory(bus, mode, list, command.is_out_of_order(mode))?;
            }
        }
        if matches!(command, Command::StoreControl(_) | Command::StoreMultiple(_))
            && mode.is_memory()
        {
            self.synchronise();
        }
        self.prefetch(bus)
    }

    /// Arithmetic on an operand that cannot be at `mode`. Some other traps come before line F.
    fn refuse_mode(&mut self, mode: Mode, word: u16, command: Command) -> Outcome {
        let incident = |src| Incident { command: word, src, dst: src };
        match (command, mode) {
            _ if !self.fpu.unsupported => {}
            (Command::Store { src, format: Format::Packed, .. }, Mode::Data(_)) => {
                return self.unsupported_type(incident(self.input(src)), true, mode, 0);
            }
            (Command::Compute { function, src, dst }, Mode::Data(_) | Mode::Address(_)) => {
                let packed =
                    src == Source::Operand(Format::Packed) && matches!(mode, Mode::Data(_));
                if !self.fpu.implements(function) && (!packed || self.is_bare_68060()) {
                    return self.unimplemented(incident(self.input(dst)), 0);
                } else if packed && self.is_bare_68060() {
                    return self.unsupported_type(incident(self.input(dst)), true, mode, 0);
                }
            }
            _ => {}
        }
        self.abort(Exception::LineF)
    }

    fn built_in_compute(
        &mut self,
        bus: &mut impl Bus,
        mode: Mode,
        word: u16,
        (function, src, dst): (Function, Source, u8),
    ) -> Outcome {
        let (mut operand, mut address) = (Data::default(), None);
        let format = if let Source::Operand(format) = src { format } else { Format::Extended };
        let (packed, implemented) = (format == Format::Packed, self.fpu.implements(function));
        if let Source::Register(n) = src {
            operand = self.fpu.registers[usize::from(n)].to_longs();
        } else {
            address = self.locate(bus, mode, format.bytes())?;
            match (address, integer_size(format.bytes())) {
                (None, _) => operand = self.load_data(bus, mode, format.bytes())?,
                _ if self.is_bare_68060() && (packed || !implemented) => {}
                (Some(at), Some(size)) => {
                    operand[0] = self.read_as(bus, mode.transfer(), at, size)?
                }
                (Some(at), None) => {
                    self.read_longs(bus, mode, at, &mut operand[..format.bytes() as usize / 4])?;
                }
            }
        }
        let address = address.unwrap_or(0);
        let incident = Incident {
            command: word,
            src: Input::from_data(format, operand),
            dst: self.input(dst),
        };
        if !implemented {
            return self.unimplemented(incident, self.stacked_address(mode, packed, address));
        }
        let refused =
            incident.src.is_unsupported() || function.is_dyadic() && incident.dst.is_unsupported();
        if refused && self.fpu.unsupported {
            if self.is_bare_68060() && !packed {
                self.keep_frame(self.fpu.data_type_frame(incident, false));
                return self.trap_after(Exception::FpuDenormal);
            }
            return self.unsupported_type(incident, packed, mode, address);
        }
        if let Some(frame) = self.fpu.compute_built_in((function, dst), (format, operand), incident)
        {
            self.keep_frame(Some(frame));
            // What the program has enabled waits for the next instruction.
            let enabled = self.fpu.enabled_vector() == Some(self.fpu.pending);
            if !enabled && let Some(vector) = self.fpu.take_pending() {
                return self.trap_after(Exception::FpuAfterInstruction { vector, address });
            }
        }
        Ok(())
    }

    fn built_in_store(
        &mut self,
        bus: &mut impl Bus,
        mode: Mode,
        word: u16,
        (src, format, k_factor): (u8, Format, KFactor),
    ) -> Outcome {
        let k_factor = self.k_factor(k_factor);
        let incident = Incident { command: word, src: self.input(src), dst: self.input(src) };
        let (address, packed) = (self.locate(bus, mode, format.bytes())?, format == Format::Packed);
        if self.fpu.unsupported && (packed || incident.src.is_unsupported()) {
            return self.unsupported_type(incident, packed, mode, address.unwrap_or(0));
        }
        let mut after = self.fpu;
        after.fpiar = self.instruction_address;
        let result = after.store(src, format, k_factor);
        match (address, integer_size(format.bytes())) {
            (None, _) => self.store_data(bus, mode, format.bytes(), result)?,
            (Some(at), Some(size)) => self.write(bus, at, size, result[0])?,
            (Some(at), None) => {
                self.write_longs(bus, at, &result[..format.bytes() as usize / 4])?
            }
        }
        self.fpu = after;
        let Some(vector) = self.fpu.take_pending() else { return Ok(()) };
        self.keep_frame(Some(after.store_frame(incident)));
        self.trap_after(Exception::FpuAfterInstruction { vector, address: address.unwrap_or(0) })
    }

    /// Traps unless the conditional instruction is one that the FPU runs.
    pub(super) fn check_built_in_conditional(
        &mut self,
        bus: &mut impl Bus,
        Opcode { operation, size, src, dst }: Opcode,
        predicate: u16,
    ) -> Outcome {
        let is_branch = matches!(operation, Operation::Fbcc(_));
        if self.fpu_is_usable() && self.fpu.chip == Chip::M68060 {
            self.fpu.fpiar = self.instruction_address;
        }
        if self.fpu_is_usable() && (is_branch || !self.is_bare_68060()) {
            return Ok(());
        }
        let address = match operation {
            Operation::Fscc => self.skip_operand(bus, dst, 1)?,
            // Software finds the predicate and the displacement in place of an address.
            Operation::Fdbcc => u32::from(predicate) << 16 | u32::from(self.next_word(bus)?),
            _ if src == Mode::None => 0,
            _ => self.skip_operand(bus, Mode::Immediate, size.bytes())?,
        };
        let trap =
            if self.fpu_is_usable() { Exception::FpuUnimplemented } else { Exception::FpuAbsent };
        self.trap_unstepped(trap(address))
    }

    /// Traps if the model could have an FPU built in, and has none that is turned on.
    pub(super) fn require_fpu(&mut self, bus: &mut impl Bus, mode: Mode, bytes: u32) -> Outcome {
        if self.fpu_is_usable() {
            return Ok(());
        }
        let address = self.skip_operand(bus, mode, bytes)?;
        let address = self.stacked_address(mode, bytes == 12, address);
        self.trap_unstepped(Exception::FpuAbsent(address))
    }

    fn fpu_is_usable(&self) -> bool {
        self.has_fpu() && !self.fpu.disabled
    }

    fn is_bare_68060(&self) -> bool {
        self.fpu.unsupported && self.fpu.chip == Chip::M68060
    }

    fn input(&self, register: u8) -> Input {
        Input::of(self.fpu.registers[usize::from(register)])
    }

    fn keep_frame(&mut self, frame: Option<Frame>) {
        self.fpu_frame = frame.map(Box::new);
    }

    /// The address of an operand of `bytes`, if it is in memory.
    fn locate(&mut self, bus: &mut impl Bus, mode: Mode, bytes: u32) -> Outcome<Option<u32>> {
        match integer_size(bytes) {
            _ if !mode.is_memory() => Ok(None),
            Some(size) => self.effective_address(bus, mode, size).map(Some),
            None => self.block_address(bus, mode, bytes).map(Some),
        }
    }

    /// Uses up the words of an operand, and gives its address or else 0.
    fn skip_operand(&mut self, bus: &mut impl Bus, mode: Mode, bytes: u32) -> Outcome<u32> {
        if mode == Mode::Immediate {
            self.load_data(bus, mode, bytes)?;
        }
        Ok(self.locate(bus, mode, bytes)?.unwrap_or(0))
    }

    /// The 68060 has taken only one long from `-(An)` when it gives up on an operand of `three`.
    fn stacked_address(&self, mode: Mode, three: bool, address: u32) -> u32 {
        let short = three && self.fpu.chip == Chip::M68060 && matches!(mode, Mode::PreDecrement(_));
        address.wrapping_add(if short { 8 } else { 0 })
    }

    fn unimplemented(&mut self, incident: Incident, address: u32) -> Outcome {
        self.keep_frame(self.fpu.unimplemented_frame(incident));
        self.leave_to_software(Exception::FpuUnimplemented(address))
    }

    fn unsupported_type(
        &mut self,
        incident: Incident,
        packed: bool,
        mode: Mode,
        address: u32,
    ) -> Outcome {
        self.fpu.fpiar = self.instruction_address;
        self.keep_frame(self.fpu.data_type_frame(incident, packed));
        let address = self.stacked_address(mode, packed, address);
        self.leave_to_software(match self.fpu.chip {
            Chip::M68060 if packed => Exception::FpuPacked(address),
            _ => Exception::FpuAfterInstruction { vector: DATA_TYPE, address },
        })
    }

    fn leave_to_software(&mut self, exception: Exception) -> Outcome {
        if self.is_bare_68060() {
            self.trap_unstepped(exception)
        } else {
            self.trap_after(exception)
        }
    }

    /// Ends the instruction with a trap, and with the registers as they were before it.
    fn trap_unstepped(&mut self, exception: Exception) -> Outcome {
        let last_word = self.pc;
        self.undo();
        self.pc = last_word;
        self.trap_after(exception)
    }
}

/// The size of the operand, or 0 for FMOVEM's.
fn operand_bytes(command: Command) -> u32 {
    match command {
        Command::Store { format, .. } => format.bytes(),
        Command::StoreControl(list) => list.bytes(),
        _ => command.immediate_bytes(),
    }
}
