//! Reads the binary files of SingleStepTests/m68000. Everything in them is little-endian.

use std::path::{Path, PathBuf};
use std::{env, fs};

const FILE: u32 = 0x1A3F_5D71;
const CASE: u32 = 0xABC1_2367;
const NAME: u32 = 0x89AB_CDEF;
const STATE: u32 = 0x0123_4567;
const BUS_LOG: u32 = 0x4567_89AB;

/// One instruction, with the state before and after it.
#[derive(Clone, Debug)]
pub struct Case {
    pub name: String,
    pub before: State,
    pub after: State,
    pub cycles: u64,
    /// The cycles that reach a device.
    pub bus_log: Vec<BusCycle>,
    pub has_address_error: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct State {
    /// D0 to D7, then A0 to A6.
    pub registers: [u32; 15],
    pub usp: u32,
    pub ssp: u32,
    pub sr: u16,
    /// The address of the instruction. The files have that of the next prefetch, 4 further on.
    pub pc: u32,
    pub prefetch: [u16; 2],
    /// Words, by address.
    pub memory: Vec<(u32, u16)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BusCycle {
    /// Clock cycles from the start of the instruction.
    pub start: u64,
    pub write: bool,
    pub function_code: u8,
    pub address: u32,
    pub bytes: u32,
    pub value: u32,
}

/// The folder that `SINGLE_STEP_DIR` names.
pub fn folder() -> PathBuf {
    env::var_os("SINGLE_STEP_DIR").unwrap_or("../shared/vectors/m68000".into()).into()
}

/// The files in that folder, in order.
pub fn files() -> Vec<PathBuf> {
    let folder = folder();
    let entries = fs::read_dir(&folder).unwrap_or_else(|error| panic!("{folder:?}: {error}"));
    let mut files: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    files.retain(|path| path.to_string_lossy().ends_with(".json.bin"));
    files.sort();
    assert!(!files.is_empty(), "{folder:?} holds no .json.bin file");
    files
}

pub fn read(path: &Path) -> Vec<Case> {
    let bytes = fs::read(path).unwrap_or_else(|error| panic!("{path:?}: {error}"));
    let mut reader = Reader { rest: &bytes, path };
    reader.expect(FILE);
    (0..reader.long()).map(|_| reader.case()).collect()
}

struct Reader<'a> {
    rest: &'a [u8],
    path: &'a Path,
}

impl Reader<'_> {
    fn take(&mut self, count: usize) -> &[u8] {
        let path = self.path;
        self.rest.split_off(..count).unwrap_or_else(|| panic!("{path:?} is cut short"))
    }

    fn long(&mut self) -> u32 {
        u32::from_le_bytes(self.take(4).try_into().unwrap())
    }

    fn word(&mut self) -> u16 {
        u16::from_le_bytes(self.take(2).try_into().unwrap())
    }

    fn expect(&mut self, tag: u32) {
        assert_eq!(self.long(), tag, "{:?} is not in the expected format", self.path);
    }

    fn chunk(&mut self, tag: u32) {
        let _length = self.long();
        self.expect(tag);
    }

    fn case(&mut self) -> Case {
        self.chunk(CASE);
        self.chunk(NAME);
        let length = self.long() as usize;
        let name = String::from_utf8_lossy(self.take(length)).into_owned();
        let (before, after) = (self.state(), self.state());
        self.chunk(BUS_LOG);
        let cycles = self.long().into();
        let mut case =
            Case { name, before, after, cycles, bus_log: Vec::new(), has_address_error: false };
        let mut clock = 0;
        for _ in 0..self.long() {
            clock += self.log_entry(clock, &mut case);
        }
        case
    }

    fn state(&mut self) -> State {
        self.chunk(STATE);
        State {
            registers: std::array::from_fn(|_| self.long()),
            usp: self.long(),
            ssp: self.long(),
            sr: self.long() as u16,
            pc: self.long().wrapping_sub(4),
            prefetch: [self.long() as u16, self.long() as u16],
            memory: (0..self.long()).map(|_| (self.long(), self.word())).collect(),
        }
    }

    /// Returns how long the entry lasts.
    fn log_entry(&mut self, start: u64, case: &mut Case) -> u64 {
        let (kind, cycles) = (self.take(1)[0], self.long());
        if kind == 0 {
            return cycles.into();
        }
        let [function_code, address, data, upper, lower] = std::array::from_fn(|_| self.long());
        let (address, bytes, value) = match (upper != 0, lower != 0) {
            (true, false) => (address, 1, data >> 8),
            (false, true) => (address | 1, 1, data & 0xFF),
            _ => (address, 2, data),
        };
        let (write, function_code) = (kind == 1, function_code as u8);
        match kind {
            1 | 2 => {
                case.bus_log.push(BusCycle { start, write, function_code, address, bytes, value });
            }
            4 | 5 => case.has_address_error = true,
            _ => panic!("{:?} has a bus cycle of the unknown kind {kind}", self.path),
        }
        cycles.into()
    }
}
