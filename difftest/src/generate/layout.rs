//! The memory map of a case, and the addresses in it that are worth aiming at.

use lift68k_interp::model::{Model, Traits};

use crate::case::{Kind, Load, Region};
use crate::dice::Dice;

// The backings.
pub const MAIN: u8 = 0;
pub const EXTRA: u8 = 1;
pub const SYSTEM: u8 = 2;
/// Another bank for the code pages.
pub const SPARE: u8 = 3;
pub const BACKING_SIZES: [u32; 4] = [MAIN_SIZE, 0x2000, PAGE, CODE_SIZE];

// Offsets from the start of the main RAM.
pub const CODE: u32 = 0x1000;
pub const CODE_SIZE: u32 = 0x2000;
/// Pointers that the program loads and the host changes.
pub const SLOTS: u32 = 0x3100;
pub const SLOT_COUNT: u32 = 128;
pub const DATA: u32 = 0x3800;
pub const DATA_SIZE: u32 = 0x2000;
const MAIN_SIZE: u32 = 0x8000;
/// Two more images of the main RAM.
pub const MIRROR: u32 = 0x1_0000;
/// And another, whose addresses want the same slots in the JIT's link table.
pub const FAR_MIRROR: u32 = 0x10_0000;

// Addresses that every model can reach.
const ROM: u32 = 0x4_0000;
const STRICT_ROM: u32 = 0x4_1000;
/// A RAM smaller than a page, which repeats.
const SCRAP: u32 = 0x4_2102;
const SCRAP_PERIOD: u32 = 0x40;
pub const PROBE: u32 = 0x4_3000;
pub const TIMER: u32 = 0x4_4000;
const HOLE: u32 = 0x5_0000;

const PAGE: u32 = 0x1000;

// Exception handlers, after the vectors.
const RETURN: u32 = 0x400;
const ENTER_SUPERVISOR: u32 = 0x402;
const END_TRACE: u32 = 0x408;
const INTERRUPT: u32 = 0x40E;
const RESTART: u32 = 0x420;

pub struct Layout {
    /// Where the main RAM is.
    pub base: u32,
    pub address_mask: u32,
    /// Most pointers gather here, so that they alias.
    pub focus: u32,
    pub map: Vec<Region>,
    /// Where the vectors and handlers are.
    pub system: u8,
}

impl Layout {
    pub fn new(model: Model, dice: &mut Dice) -> Layout {
        let address_mask = Traits::of(model).address_mask;
        let high = if address_mask >> 31 == 0 { 0x8_0000 } else { 0x8000_0000 };
        let base = if dice.percent(75) { 0 } else { high };
        let flat = base == 0 && dice.percent(50);
        let top = address_mask - (BACKING_SIZES[1] - 1);
        let probe = Kind::Probe { port_bytes: dice.pick(&[1, 2, 4]) };
        let mut map = vec![
            Region::new(base, MAIN_SIZE, Kind::Ram(MAIN)),
            Region::new(base + MIRROR, 2 * MAIN_SIZE, Kind::Ram(MAIN)).mirror(MAIN_SIZE),
            Region::new(top, BACKING_SIZES[1], Kind::Ram(EXTRA)),
            Region::new(ROM, PAGE, Kind::Rom(SYSTEM)),
            Region::new(STRICT_ROM, PAGE, Kind::StrictRom(MAIN)).offset(DATA),
            Region::new(SCRAP, 4 * SCRAP_PERIOD, Kind::Ram(EXTRA)).mirror(SCRAP_PERIOD),
            Region::new(PROBE, 0x40, probe),
            Region::new(TIMER, 0x40, Kind::Timer),
        ];
        if address_mask > FAR_MIRROR {
            map.push(Region::new(base + FAR_MIRROR, MAIN_SIZE, Kind::Ram(MAIN)));
        }
        if !flat {
            map.push(Region::new(0, PAGE, Kind::Rom(SYSTEM)));
        }
        let neighbour = [Kind::Ram(EXTRA), Kind::Ram(MAIN), Kind::Rom(EXTRA), probe, Kind::Hole];
        map.push(Region::new(base + MAIN_SIZE, PAGE, dice.pick(&neighbour)));
        if dice.percent(10) {
            map.push(Region::new(base + CODE, CODE_SIZE, Kind::Rom(MAIN)).offset(CODE));
        }
        let focus = base + dice.pick(&[0x4000, 0x4800, 0x5000]);
        Layout { base, address_mask, focus, map, system: if flat { MAIN } else { SYSTEM } }
    }

    /// The vectors and their handlers. A fault starts the program again with a fresh stack.
    pub fn handlers(&self, entry: u32, stack: u32) -> Load {
        let long = |value: u32| [(value >> 16) as u16, value as u16];
        let handler = |vector| match vector {
            2..=4 | 8 | 10 | 11 | 14 | 48..=54 => RESTART,
            5..=7 | 34..=47 => RETURN,
            9 => END_TRACE,
            32 | 33 => ENTER_SUPERVISOR,
            _ => INTERRUPT,
        };
        let mut words: Vec<u16> = (0..256).flat_map(|vector| long(handler(vector))).collect();
        let mut put = |address: u32, code: &[&[u16]]| {
            words.resize(address as usize / 2, 0x4E71);
            words.extend(code.concat());
        };
        let rte = &[0x4E73];
        put(RETURN, &[rte]);
        // ori.w #$2000,(a7) and andi.w #$3fff,(a7)
        put(ENTER_SUPERVISOR, &[&[0x0057, 0x2000], rte]);
        put(END_TRACE, &[&[0x0257, 0x3FFF], rte]);
        // move.b #1,(TSR).l and addq.w #1,(focus).l
        put(INTERRUPT, &[&[0x13FC, 1], &long(TIMER + 0x35), &[0x5279], &long(self.focus), rte]);
        // lea (stack).l,a7 and jmp (entry).l
        put(RESTART, &[&[0x4FF9], &long(stack), &[0x4EF9], &long(entry)]);
        Load { backing: self.system, offset: 0, words }
    }

    /// The address just past the main RAM.
    pub fn end_of_ram(&self) -> u32 {
        self.base + MAIN_SIZE
    }

    /// An even address in plain RAM.
    pub fn data(&self, dice: &mut Dice) -> u32 {
        match dice.below(10) {
            0..6 => self.focus.wrapping_add_signed(2 * dice.between(-12, 12)),
            6..9 => self.base + DATA + 2 * dice.below(DATA_SIZE / 2),
            _ => 0xFFFF_E800 + 2 * dice.below(0x800),
        }
    }

    /// An address where something other than a plain access is likely.
    pub fn hazard(&self, dice: &mut Dice) -> u32 {
        let Layout { base, focus, .. } = *self;
        let edges = [base + MAIN_SIZE, base + MIRROR + MAIN_SIZE, STRICT_ROM, 0, 0xFFFF_E000];
        let more_edges = [base, base + MIRROR, SCRAP, SCRAP + SCRAP_PERIOD, focus & !(PAGE - 1)];
        let address = match dice.below(12) {
            0..3 => dice.pick(&edges),
            3 => dice.pick(&more_edges),
            4 => focus + 1,
            5 => focus + MIRROR + dice.pick(&[0, MAIN_SIZE]),
            6 => focus | !self.address_mask & dice.bits() as u32,
            7 => dice.pick(&[ROM, STRICT_ROM]) + 0x800,
            8 => HOLE,
            9 => TIMER + 0x21 + 2 * dice.below(11),
            _ => PROBE + 2 * dice.below(0x20),
        };
        let reach = dice.pick(&[0, 0, 2, 4, 12, 64]);
        address.wrapping_add_signed(dice.between(-reach, reach / 2) & dice.pick(&[!1, !1, !0]))
    }

    /// The first value of the stack pointer with this number.
    pub fn stack(&self, number: u32, dice: &mut Dice) -> u32 {
        let slack = 2 * dice.below(16);
        match dice.below(20) {
            0 => self.base + MAIN_SIZE - slack,
            1 => 0xFFFF_E010 + slack,
            2 => self.focus + slack,
            3 => self.base + MIRROR + MAIN_SIZE + slack,
            4 => self.base + 0x7000 + slack,
            _ => self.base + 0x6800 + 0x700 * number + slack,
        }
    }

    /// The code pages, showing the usual bank or the spare one.
    pub fn code_bank(&self, spare: bool) -> Region {
        let (backing, offset) = if spare { (SPARE, 0) } else { (MAIN, CODE) };
        Region::new(self.base + CODE, CODE_SIZE, Kind::Ram(backing)).offset(offset)
    }

    /// A change to the map under the data, the stack or the address `code`, and the change that
    /// undoes it.
    pub fn remap(&self, code: u32, dice: &mut Dice) -> [Region; 2] {
        let near_focus = (self.focus - self.base).wrapping_add_signed(2 * dice.between(-8, 8));
        let (offset, len) = match dice.below(5) {
            4 => (code - self.base, dice.pick(&[2, 16])),
            0 => (near_focus, dice.pick(&[1, 2, 4, 16])),
            1 => (0x6000, 2 * PAGE),
            _ => (near_focus & !(PAGE - 1), PAGE),
        };
        let start = self.base + offset;
        let changed = match dice.below(6) {
            0 => Region::new(start, len, Kind::Hole),
            1 => Region::new(start, len, Kind::Probe { port_bytes: 2 }),
            2 => Region::new(start, len, Kind::Rom(MAIN)).offset(offset),
            3 => Region::new(start, len, Kind::StrictRom(MAIN)).offset(offset),
            _ => Region::new(start, len, Kind::Ram(EXTRA)),
        };
        [changed, Region::new(start, len, Kind::Ram(MAIN)).offset(offset)]
    }
}
