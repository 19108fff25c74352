//! Core files, laid out as the m68k's kernel writes them.

use std::fs::File;
use std::io;
use std::os::unix::fs::{FileExt, OpenOptionsExt};

use lift68k_runtime::Register::{self, *};
use object::elf::*;

use super::abi::{PAGE_SIZE, PROT_EXEC, PROT_WRITE, RLIMIT_CORE, Record};
use super::signals::SignalSet;
use super::{Ending, Process, host};

const HEADER_SIZE: u32 = 52;
const PROGRAM_HEADER_SIZE: u32 = 32;

/// The order of a thread's registers. The first D0 is the real one.
const REGISTERS: [Register; 19] =
    [D1, D2, D3, D4, D5, D6, D7, A0, A1, A2, A3, A4, A5, A6, D0, A7, D0, Sr, Pc];

fn note(kind: u32, contents: &[u8]) -> Vec<u8> {
    let mut note =
        [&[5, contents.len() as u32, kind].to_bytes()[..], b"CORE\0\0\0\0", contents].concat();
    note.resize(note.len().next_multiple_of(4), 0);
    note
}

/// A structure of `size` bytes that is zero but for some fields, given with their offsets.
fn structure(size: usize, fields: &[(usize, &[u8])]) -> Vec<u8> {
    let mut bytes = vec![0; size];
    fields.iter().for_each(|&(at, field)| bytes[at..][..field.len()].copy_from_slice(field));
    bytes
}

impl Process {
    /// Writes a core file, once, if the options, the signal and the limit call for one.
    pub(super) fn dump_core(&mut self, ending: Ending) {
        let (Ending::Killed { signal, .. } | Ending::Faulted { signal, .. }) = ending else {
            return;
        };
        let mut limit = [0; 2];
        _ = host::prlimit(0, RLIMIT_CORE, None, &mut limit);
        if std::mem::take(&mut self.options.dumps_core)
            && SignalSet::DUMP_CORE.contains(signal)
            && limit[0] >= PAGE_SIZE.into()
            && let Err(error) = self.write_core(signal, limit[0])
        {
            self.print(&format!("lift68k: cannot write a core file: {error}\n"));
        }
    }

    fn notes(&mut self, signal: i32) -> Vec<u8> {
        let name = &self.threads.current().name;
        let words: Vec<_> =
            self.image.command.arguments.iter().map(|word| word.to_bytes()).collect();
        let (line, id) = (words.join(&b' '), std::process::id().to_bytes());
        let process = structure(124, &[(12, &id), (28, name), (44, &line[..line.len().min(79)])]);
        let mut notes =
            [note(NT_PRPSINFO, &process), note(NT_AUXV, self.auxiliary_vector())].concat();
        // A debugger takes the first thread for the one at fault.
        for id in Vec::from_iter(self.threads.living().map(|thread| thread.id)) {
            let Some(context) = self.with_thread(id, |machine| machine.thread_context()) else {
                continue;
            };
            let registers = REGISTERS.map(|register| context.register(register)).to_bytes();
            let fields: [(usize, &[u8]); 5] = [
                (0, &signal.to_bytes()),
                (12, &(signal as u16).to_bytes()),
                (22, &id.to_bytes()),
                (70, &registers),
                (150, &1u32.to_bytes()),
            ];
            notes.extend(note(NT_PRSTATUS, &structure(154, &fields)));
            let controls = [Fpcr, Fpsr, Fpiar].map(|register| context.register(register));
            notes.extend(note(
                NT_FPREGSET,
                &[context.fp_registers().to_bytes(), controls.to_bytes()].concat(),
            ));
        }
        notes
    }

    fn write_core(&mut self, signal: i32, limit: u64) -> io::Result<()> {
        let name = self.image.path.file_name().unwrap_or_default().to_string_lossy();
        let path = format!("lift68k_{name}_{}.core", std::process::id());
        let file = File::options().write(true).create_new(true).mode(0o600).open(path)?;
        let write = |bytes: &[u8], at: u32| {
            let room = limit.saturating_sub(at.into()).min(bytes.len() as u64);
            file.write_all_at(&bytes[..room as usize], at.into())
        };

        self.track_truncation();
        let notes = self.notes(signal);
        let areas: Vec<_> =
            self.space.overlapping(0..u32::MAX).take(usize::from(PN_XNUM) - 2).collect();
        let notes_offset = HEADER_SIZE + PROGRAM_HEADER_SIZE * (areas.len() as u32 + 1);
        let mut head = vec![0x7F, b'E', b'L', b'F', ELFCLASS32, ELFDATA2MSB, EV_CURRENT];
        head.resize(16, 0);
        head.extend([ET_CORE, EM_68K].to_bytes());
        head.extend([EV_CURRENT.into(), 0, HEADER_SIZE, 0, 0].to_bytes());
        head.extend(
            [HEADER_SIZE as u16, PROGRAM_HEADER_SIZE as u16, areas.len() as u16 + 1, 0, 0, 0]
                .to_bytes(),
        );
        head.extend([PT_NOTE, notes_offset, 0, 0, notes.len() as u32, 0, 0, 4].to_bytes());

        let mut offset = (notes_offset + notes.len() as u32).next_multiple_of(PAGE_SIZE);
        for (start, area) in areas {
            let right = |bit, flag| if area.protection & bit != 0 { flag } else { 0 };
            let flags = right(u32::MAX, PF_R) | right(PROT_WRITE, PF_W) | right(PROT_EXEC, PF_X);
            let size = area.usable(false).min(u32::MAX - offset) / PAGE_SIZE * PAGE_SIZE;
            head.extend(
                [PT_LOAD, offset, start, 0, size, area.length, flags, PAGE_SIZE].to_bytes(),
            );
            let mut page = [0; PAGE_SIZE as usize];
            for at in (0..size).step_by(page.len()) {
                // Pages of zeros are left as holes.
                if self.machine.memory().read(start + at, &mut page).is_ok() && page != [0; _] {
                    write(&page, offset + at)?;
                }
            }
            offset += size;
        }
        write(&[head, notes].concat(), 0)?;
        file.set_len(limit.min(offset.into()))
    }
}
