//! The registers as GDB numbers and names them.

use std::fmt::Write;

use gdbstub::arch::{self, Arch};
use lift68k_interp::cpu::status::CCR;
use lift68k_interp::model::{Family, Traits};
use lift68k_runtime::{Machine, Register};

/// The family, for `gdbstub`.
pub enum M68k {}

impl Arch for M68k {
    type Usize = u32;
    type Registers = Bytes;
    type BreakpointKind = usize;
    type RegId = ();
}

/// Every register in a [`Layout`], as it goes over the wire.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Bytes(Vec<u8>);

impl arch::Registers for Bytes {
    type ProgramCounter = u32;

    fn pc(&self) -> u32 {
        const PC: usize = 17;
        self.0.as_chunks().0.get(PC).map_or(0, |&bytes| u32::from_be_bytes(bytes))
    }

    fn gdb_serialize(&self, write_byte: impl FnMut(Option<u8>)) {
        self.0.iter().copied().map(Some).for_each(write_byte);
    }

    fn gdb_deserialize(&mut self, bytes: &[u8]) -> Result<(), ()> {
        self.0 = bytes.to_vec();
        Ok(())
    }
}

#[derive(Clone, Copy)]
enum Slot {
    Integer(Register),
    Float(usize),
}

/// Registers that GDB knows, or not, as a group.
struct Feature {
    name: &'static str,
    registers: Vec<(String, Slot)>,
}

/// The registers that one machine shows.
pub struct Layout {
    architecture: &'static str,
    features: Vec<Feature>,
    is_user_mode: bool,
}

fn named(registers: &[Register], names: &str) -> Vec<(String, Slot)> {
    let slots = registers.iter().map(|&register| Slot::Integer(register));
    names.split(' ').map(String::from).zip(slots).collect()
}

impl Layout {
    /// In user mode the supervisor's registers are hidden.
    pub fn new<S: 'static>(machine: &Machine<S>, is_user_mode: bool) -> Layout {
        use Register::*;
        let architecture = match Traits::of(machine.model()).family {
            Family::M68000 => "m68k:68000",
            Family::M68010 => "m68k:68010",
            Family::M68020 => "m68k:68020",
            Family::M68030 => "m68k:68030",
            Family::M68040 => "m68k:68040",
            Family::M68060 => "m68k:68060",
        };
        let core = [&Register::DATA[..], &Register::ADDRESS, &[Sr, Pc]].concat();
        let registers = named(&core, "d0 d1 d2 d3 d4 d5 d6 d7 a0 a1 a2 a3 a4 a5 fp sp ps pc");
        let mut features = vec![Feature { name: "org.gnu.gdb.m68k.core", registers }];
        if machine.fp_register(0).is_some() {
            let mut registers: Vec<_> =
                (0..8).map(|n| (format!("fp{n}"), Slot::Float(n))).collect();
            registers.extend(named(&[Fpcr, Fpsr, Fpiar], "fpcontrol fpstatus fpiaddr"));
            // GDB has this one name for the FPUs of both families.
            features.push(Feature { name: "org.gnu.gdb.coldfire.fp", registers });
        }
        if !is_user_mode {
            let system = [
                Usp, Ssp, Vbr, Sfc, Dfc, Msp, Cacr, Caar, Tc, Urp, Srp, CrpLimit, SrpLimit, Itt0,
                Itt1, Dtt0, Dtt1, Mmusr, Buscr, Pcr,
            ];
            let present = system.into_iter().filter(|&register| machine.has_register(register));
            let name = |register: Register| format!("{register:?}").to_lowercase();
            let registers = present.map(|it| (name(it), Slot::Integer(it))).collect();
            features.push(Feature { name: "lift68k.supervisor", registers });
        }
        Layout { architecture, features, is_user_mode }
    }

    /// The target description.
    pub fn xml(&self) -> String {
        use Register::*;
        let mut xml =
            format!("<target version=\"1.0\"><architecture>{}</architecture>", self.architecture);
        if self.is_user_mode {
            xml += "<osabi>GNU/Linux</osabi>";
        }
        for Feature { name, registers } in &self.features {
            _ = write!(xml, "<feature name=\"{name}\">");
            for (name, slot) in registers {
                let (bits, kind, group) = match *slot {
                    Slot::Float(_) => (96, "float", "float"),
                    Slot::Integer(Fpcr | Fpsr) => (32, "int", "float"),
                    Slot::Integer(Fpiar) => (32, "code_ptr", "float"),
                    Slot::Integer(Pc) => (32, "code_ptr", "general"),
                    Slot::Integer(register) if Register::ADDRESS.contains(&register) => {
                        (32, "data_ptr", "general")
                    }
                    Slot::Integer(Usp | Ssp | Msp | Vbr) => (32, "data_ptr", "general"),
                    Slot::Integer(_) => (32, "int", "general"),
                };
                _ = write!(
                    xml,
                    "<reg name=\"{name}\" bitsize=\"{bits}\" type=\"{kind}\" group=\"{group}\"/>"
                );
            }
            xml += "</feature>";
        }
        xml + "</target>"
    }

    fn slots(&self) -> impl Iterator<Item = Slot> {
        self.features.iter().flat_map(|feature| &feature.registers).map(|&(_, slot)| slot)
    }

    pub fn read<S: 'static>(&self, machine: &Machine<S>) -> Bytes {
        let longs = self.slots().flat_map(|slot| match slot {
            Slot::Integer(register) => vec![machine.register(register)],
            Slot::Float(number) => machine.fp_register(number).unwrap_or_default().to_vec(),
        });
        Bytes(longs.flat_map(u32::to_be_bytes).collect())
    }

    /// Writes only the registers that differ, since SP is also one of the other stack pointers.
    /// `None` if the length is wrong.
    pub fn write<S: 'static>(&self, machine: &mut Machine<S>, Bytes(new): &Bytes) -> Option<()> {
        let old = Some(self.read(machine).0).filter(|old| old.len() == new.len())?;
        let long = |bytes: &[u8], index: usize| u32::from_be_bytes(bytes.as_chunks().0[index]);
        let mut index = 0;
        for slot in self.slots() {
            let (before, after) = (long(&old, index), long(new, index));
            match slot {
                Slot::Float(number) => {
                    machine.set_fp_register(
                        number,
                        [after, long(new, index + 1), long(new, index + 2)],
                    );
                    index += 2;
                }
                Slot::Integer(_) if after == before => {}
                Slot::Integer(Register::Sr) if self.is_user_mode => {
                    machine.set_register(Register::Sr, before ^ (before ^ after) & u32::from(CCR));
                }
                Slot::Integer(Register::Pc) => {
                    machine.set_register(Register::Pc, after);
                    machine.wake();
                }
                Slot::Integer(register) => machine.set_register(register, after),
            }
            index += 1;
        }
        Some(())
    }
}
