//! Basepages, `Pexec` and the end of a process.

use std::collections::BTreeMap;
use std::io::Read;

use lift68k_runtime::Register;

use super::files::{Stream, host_error};
use super::hardware::{HEAP_START, HostCall, RAM_END, RTS, RUNNING_PROCESS, TERMINATE_VECTOR};
use super::heap::RESIDENT;
use super::{Options, Reply, Stop, Tos, error};
use crate::host::{Folder, OpenMode};
use crate::loader::prg::Prg;
use crate::system::Ending;

pub const BASEPAGE_SIZE: u32 = 256;
// Fields of the basepage.
const TOP: u32 = 4;
const TEXT: u32 = 8;
const DATA: u32 = 16;
const BSS: u32 = 24;
pub const DTA: u32 = 32;
const PARENT: u32 = 36;
const ENVIRONMENT: u32 = 44;
pub const DEFAULT_DRIVE: u32 = 55;
const COMMAND_LINE: u32 = 128;

const LONGEST_COMMAND_LINE: usize = 124;
/// The length that says that the arguments are in the variable ARGV.
const SEE_ARGV: u8 = 127;
/// The first program's parent, as the desktop would be.
const DESKTOP: u32 = 0x1600;
const MAX_PROCESSES: usize = 256;

/// The registers of a parent, in the order in which they can be restored.
fn context() -> impl Iterator<Item = Register> {
    let others = [Register::Sr, Register::Usp, Register::Ssp, Register::Pc];
    Register::DATA.into_iter().chain(Register::ADDRESS.into_iter().take(7)).chain(others)
}

#[derive(Clone)]
pub struct Process {
    pub basepage: u32,
    /// Handles 0 to 5.
    pub standard: [Stream; 6],
    pub drive: u8,
    /// The present folder of each drive, as the host's names.
    pub folders: BTreeMap<u8, Vec<String>>,
    pub status: u16,
    is_ending: bool,
    parent: Vec<u32>,
}

impl Tos {
    pub(super) fn process(&self) -> &Process {
        self.processes.last().expect("the first process never leaves")
    }

    pub(super) fn process_mut(&mut self) -> &mut Process {
        self.processes.last_mut().expect("the first process never leaves")
    }

    pub(super) fn start_first(&mut self, program: &Prg, options: &Options) -> Reply<()> {
        let drive = self.drives.first();
        // With STDERR set, C libraries leave handle 2 alone, and do not send it to the screen.
        let defaults = [format!("PATH={}:\\", char::from(b'A' + drive)), "STDERR=1".into()];
        let is_unset = |default: &String| {
            let name = default.split_inclusive('=').next().unwrap_or_default();
            !options.environment.iter().any(|variable| variable.starts_with(name.as_bytes()))
        };
        let mut variables: Vec<_> =
            defaults.into_iter().filter(is_unset).map(String::into_bytes).collect();
        variables.extend(options.environment.iter().cloned());
        let command_line = pass_arguments(&options.arguments, &mut variables);

        self.machine.set_register(Register::Sr, 0x2300);
        self.machine.set_register(Register::A7, HEAP_START);
        self.write_longs(DESKTOP, &[DESKTOP, DESKTOP + BASEPAGE_SIZE])?;
        self.write_longs(DESKTOP + ENVIRONMENT, &[DESKTOP + COMMAND_LINE])?;
        let standard = Stream::standard();
        let (folders, parent) = Default::default();
        self.processes.push(Process {
            basepage: DESKTOP,
            standard,
            drive,
            folders,
            status: 0,
            is_ending: false,
            parent,
        });
        let basepage = self.create(&command_line, &variables, Some(program))?;
        self.launch(basepage, true)?;
        self.processes.remove(0);
        self.symbols.extend(&program.symbols, basepage + BASEPAGE_SIZE);
        Ok(())
    }

    pub(super) fn pexec(&mut self) -> Reply {
        let (mode, name, command_line, environment) =
            (self.word(2)?, self.long(4)?, self.long(8)?, self.long(12)?);
        let program = match mode {
            0 | 3 => Some(self.read_program(name)?),
            4 | 6 => return self.launch(command_line, mode == 6).and(Err(Stop::Jumped)),
            5 | 7 => None,
            _ => return Err(error::NO_FUNCTION),
        };
        // TOS copies up to a zero. The length is taken too, in case it is itself zero.
        let text = self.string(command_line.wrapping_add(1)).unwrap_or_default();
        let length = self.read::<1>(command_line).unwrap_or_default();
        let command_line = [&length, &text[..text.len().min(LONGEST_COMMAND_LINE + 1)]].concat();
        let mut next = match environment {
            0 => self.read_long(self.process().basepage.wrapping_add(ENVIRONMENT))?,
            u32::MAX => DESKTOP + COMMAND_LINE,
            given => given,
        };
        let mut variables = Vec::new();
        while let variable @ [_, ..] = &self.string(next)?[..] {
            next = next.wrapping_add(variable.len() as u32 + 1);
            variables.push(variable.to_vec());
        }
        let basepage = self.create(&command_line, &variables, program.as_ref())?;
        if mode == 0 { self.launch(basepage, true).and(Err(Stop::Jumped)) } else { Ok(basepage) }
    }

    fn read_program(&mut self, name: u32) -> Reply<Prg> {
        let (file, mut bytes) =
            (Folder::open_path(&self.path_at(name)?.1, OpenMode::Read), Vec::new());
        file.and_then(|file| file.take(2 * u64::from(RAM_END)).read_to_end(&mut bytes))
            .map_err(host_error)?;
        Prg::parse(&bytes).map_err(|_| error::BAD_PROGRAM)
    }

    /// Makes a basepage at the start of the largest free block, all of which it is given.
    fn create(
        &mut self,
        command_line: &[u8],
        variables: &[Vec<u8>],
        program: Option<&Prg>,
    ) -> Reply {
        let owner = self.process().basepage;
        let block = [variables.join(&0), vec![0; 2]].concat();
        let environment = self.heap.allocate(block.len() as u32, owner).ok_or(error::NO_MEMORY)?;
        let (image, bss) =
            program.map_or((0, 0), |program| (program.image.len() as u64, program.bss));
        let size = self.heap.largest();
        let fits = u64::from(size) >= 2 * u64::from(BASEPAGE_SIZE) + image + u64::from(bss);
        let Some(basepage) = fits.then(|| self.heap.allocate(size, owner)).flatten() else {
            return self.heap.shrink(environment, 0).and(Err(error::NO_MEMORY));
        };
        let cleared = if program.is_some() { size } else { BASEPAGE_SIZE };
        self.machine.memory_mut().clear(self.ram, basepage as usize..(basepage + cleared) as usize);
        self.write(environment, &block)?;
        self.write_longs(basepage, &[basepage, basepage + size])?;
        self.write_longs(basepage + DTA, &[basepage + COMMAND_LINE, owner, 0, environment])?;
        self.write(
            basepage + ENVIRONMENT + 4,
            &[0xFF, 0xFF, 0xFE, 0xFD, 0, 0, 0, self.process().drive],
        )?;
        self.write(basepage + COMMAND_LINE, command_line)?;
        if let Some(program) = program {
            let (text, image) = (basepage + BASEPAGE_SIZE, image as u32);
            let sections =
                [text, program.text, text + program.text, image - program.text, text + image, bss];
            self.write_longs(basepage + TEXT, &sections)?;
            self.write(text, &program.relocated(text))?;
        }
        Ok(basepage)
    }

    /// Starts a child in user mode, with the address of its basepage at 4(SP).
    fn launch(&mut self, basepage: u32, owns_memory: bool) -> Reply<()> {
        self.bytes(basepage, BASEPAGE_SIZE)?;
        let field = |offset| self.read_long(basepage + offset);
        let (stack, text, data, bss) =
            (field(TOP)?.wrapping_sub(8) & !1, field(TEXT)?, field(DATA)?, field(BSS)?);
        let environment = field(ENVIRONMENT)?;
        if self.processes.len() == MAX_PROCESSES {
            return Err(error::NO_MEMORY);
        }
        self.write_longs(stack, &[0, basepage])?;
        self.write_longs(basepage + PARENT, &[self.process().basepage])?;
        self.write_longs(RUNNING_PROCESS, &[basepage])?;
        if owns_memory {
            [basepage, environment].into_iter().for_each(|block| self.heap.give(block, basepage));
        }
        let parent = context().map(|register| self.machine.register(register)).collect();
        self.processes.push(Process {
            basepage,
            parent,
            is_ending: false,
            ..self.process().clone()
        });
        context().take(15).for_each(|register| self.machine.set_register(register, 0));
        use Register::{A4, A5, A6, A7, Pc, Sr};
        for (register, value) in
            [(Sr, 0x0300), (A7, stack), (A6, stack), (A5, data), (A4, bss), (Pc, text)]
        {
            self.machine.set_register(register, value);
        }
        Ok(())
    }

    /// `Ptermres`
    pub(super) fn stay_resident(&mut self, length: u32) {
        let basepage = self.process().basepage;
        _ = self.heap.shrink(basepage, length);
        self.heap.blocks_of(basepage).into_iter().for_each(|block| self.heap.give(block, RESIDENT));
    }

    /// Ends the process, after a call of the handler that `etv_term` may hold.
    pub(super) fn terminate(&mut self, status: u16) -> Reply {
        let handler = self.read_long(TERMINATE_VECTOR)?;
        let process = self.process_mut();
        process.status = status;
        if std::mem::replace(&mut process.is_ending, true) || handler == RTS || handler == 0 {
            return self.finish_termination();
        }
        self.call_in_supervisor_mode(handler, HostCall::Terminated)
    }

    pub(super) fn finish_termination(&mut self) -> Reply {
        let status = self.process().status;
        let is_child = self.processes.len() > 1;
        let Some(child) = self.processes.pop_if(|_| is_child) else {
            return Err(Stop::Ended(Ending::Exited(status as u8)));
        };
        for block in self.heap.blocks_of(child.basepage) {
            self.heap.shrink(block, 0)?;
        }
        self.handles.retain(|_, handle| handle.owner != child.basepage);
        context()
            .zip(child.parent)
            .for_each(|(register, value)| self.machine.set_register(register, value));
        self.write_longs(RUNNING_PROCESS, &[self.process().basepage])?;
        Ok(status.into())
    }
}

/// The command line, with its length first. What it cannot hold is also put in ARGV, as Atari's
/// specification of extended arguments says.
fn pass_arguments(words: &[Vec<u8>], variables: &mut Vec<Vec<u8>>) -> Vec<u8> {
    let arguments = words.get(1..).unwrap_or_default();
    let mut line = arguments.join(&b' ');
    let is_plain = |argument: &Vec<u8>| !argument.is_empty() && !argument.contains(&b' ');
    if line.len() <= LONGEST_COMMAND_LINE && arguments.iter().all(is_plain) {
        return [vec![line.len() as u8], line].concat();
    }
    let empty =
        (0..).zip(words).filter(|(_, word)| word.is_empty()).map(|(n, _): (u32, _)| n.to_string());
    let empty = empty.collect::<Vec<_>>().join(",");
    variables.push(if empty.is_empty() {
        "ARGV=".into()
    } else {
        format!("ARGV=NULL:{empty}").into()
    });
    variables
        .extend(words.iter().map(|word| if word.is_empty() { b" ".into() } else { word.clone() }));
    line.truncate(LONGEST_COMMAND_LINE);
    [vec![SEE_ARGV], line].concat()
}
