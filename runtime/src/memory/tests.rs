//! Checks the map, its page tables and its spans against a model that keeps each byte apart.

use std::ops::Range;

use lift68k_jit::memory::{self as jit, Change, GuestMemory};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::Width;
use super::pages::PAGE_SIZE;
use super::{BackingId, Intent, Mapping, Memory, MemoryMut, Watch};

const BUS: u32 = 8 * PAGE_SIZE;
const BACKING: u32 = 2 * BUS;

#[derive(Clone, Debug)]
enum Edit {
    Map { range: Range<u32>, offset: u32, period: Option<u32>, ram: bool },
    Unmap(Range<u32>),
    WatchCode(Range<u32>),
    UnwatchCode,
    Watchpoint(Range<u32>, Watch),
    RemoveWatchpoint,
}

/// Mostly at or near the edge of a page, where the mistakes are.
fn address() -> impl Strategy<Value = u32> {
    let nudge = prop_oneof![4 => Just(0), 2 => 0..9u32, 1 => 0..PAGE_SIZE];
    (0..=BUS / PAGE_SIZE, nudge).prop_map(|(page, nudge)| (page * PAGE_SIZE + nudge).min(BUS))
}

fn range() -> impl Strategy<Value = Range<u32>> {
    (address(), address()).prop_map(|(a, b)| a.min(b).min(BUS - 1)..a.max(b).max(1))
}

fn short_range() -> impl Strategy<Value = Range<u32>> {
    (address(), 1..8u32, 0..8u32)
        .prop_map(|(at, a, b)| at.saturating_sub(a)..(at + b).clamp(1, BUS))
}

fn edit() -> impl Strategy<Value = Edit> {
    let period = prop::option::weighted(0.3, address().prop_map(|period| period.max(1)));
    let watch = prop::sample::select(&[Watch::Read, Watch::Write, Watch::Access][..]);
    prop_oneof![
        5 => (range(), prop::option::of(address()), period, prop::bool::weighted(0.8)).prop_map(
            |(range, offset, period, ram)| {
                Edit::Map { offset: offset.unwrap_or(range.start), range, period, ram }
            }
        ),
        1 => range().prop_map(Edit::Unmap),
        3 => short_range().prop_map(Edit::WatchCode),
        2 => Just(Edit::UnwatchCode),
        1 => (short_range(), watch).prop_map(|(range, watch)| Edit::Watchpoint(range, watch)),
        1 => Just(Edit::RemoveWatchpoint),
    ]
}

struct Rig {
    memory: Memory,
    backing: BackingId,
    base: usize,
    /// For each address, its offset in the backing and whether it is RAM.
    bytes: Vec<Option<(u32, bool)>>,
    code: Vec<Range<u32>>,
    watchpoints: Vec<(Range<u32>, Watch)>,
}

impl Rig {
    fn new() -> Rig {
        let mut memory = Memory::new(BUS - 1).unwrap();
        memory.report_changes();
        let backing = MemoryMut(&mut memory).allocate(BACKING as usize).unwrap();
        let base = memory.bytes(backing).as_ptr().addr();
        let bytes = vec![None; BUS as usize];
        Rig { memory, backing, base, bytes, code: Vec::new(), watchpoints: Vec::new() }
    }

    fn host(&self, offsets: &Range<u32>) -> Range<usize> {
        self.base + offsets.start as usize..self.base + offsets.end as usize
    }

    fn apply(&mut self, edit: Edit) {
        match edit {
            Edit::Map { range, .. } if range.is_empty() => {}
            Edit::Map { range, offset, period, ram } => {
                let kind = if ram { Mapping::ram } else { Mapping::rom };
                let mapping = Mapping { period, ..kind(self.backing).offset(offset as usize) };
                MemoryMut(&mut self.memory).map(range.clone(), mapping).unwrap();
                for address in range.clone() {
                    let offset = offset + (address - range.start) % period.unwrap_or(BUS);
                    self.bytes[address as usize] = Some((offset, ram));
                }
            }
            Edit::Unmap(range) => {
                MemoryMut(&mut self.memory).unmap(range.clone());
                range.for_each(|address| self.bytes[address as usize] = None);
            }
            Edit::WatchCode(offsets) => {
                self.memory.watch(self.host(&offsets));
                self.code.push(offsets);
            }
            Edit::UnwatchCode if self.code.is_empty() => {}
            Edit::UnwatchCode => {
                let offsets = self.code.remove(0);
                self.memory.unwatch(self.host(&offsets));
            }
            Edit::Watchpoint(range, watch) => {
                self.memory.add_watchpoint(range.clone(), watch);
                self.watchpoints.push((range, watch));
            }
            Edit::RemoveWatchpoint => {
                if let Some((range, watch)) = self.watchpoints.pop() {
                    assert!(self.memory.remove_watchpoint(range, watch));
                }
            }
        }
    }

    /// The host address of a byte, if the model says that it is plain.
    fn plain(&self, address: u32, intent: jit::Intent) -> Option<usize> {
        let (offset, ram) = self.bytes[address as usize]?;
        let writing = intent == jit::Intent::Write;
        let is_code =
            |code: &Range<u32>| (code.start / 2..code.end.div_ceil(2)).contains(&(offset / 2));
        let trips = |(range, watch): &(Range<u32>, Watch)| {
            range.contains(&address) && (writing || *watch != Watch::Write)
        };
        let blocked = writing && (!ram || self.code.iter().any(is_code));
        (!blocked && !self.watchpoints.iter().any(trips)).then_some(self.base + offset as usize)
    }

    fn check(&self, intent: jit::Intent) {
        let plain: Vec<_> = (0..BUS).map(|address| self.plain(address, intent)).collect();
        let joined = |a: &Option<usize>, b: &Option<usize>| a.map(|host| host + 1) == *b;
        let mut start = 0;
        for run in plain.chunk_by(joined) {
            let (len, host) = (run.len() as u32, run[0]);
            for address in [start, start + len / 2, start + len - 1] {
                let span = host.map(|host| jit::Span { start, len, host });
                assert_eq!(self.memory.span(address, intent), span, "{address:#x} {intent:?}");
            }
            assert_eq!(self.memory.locate(start, len, intent), host);
            assert_eq!(self.memory.locate(start, len + 1, intent), None);
            start += len;
        }
        for (number, page) in (0..).zip(plain.chunks(PAGE_SIZE as usize)) {
            let entry = self.memory.paged(number * PAGE_SIZE, Width::Byte, intent.into());
            let whole = page[0].filter(|_| page.chunk_by(joined).count() == 1);
            assert_eq!(entry.map(|operand| operand.host), whole, "page {number} {intent:?}");
        }
    }

    fn changes(&mut self) -> Vec<Change> {
        let mut changes = Vec::new();
        self.memory.take_changes(&mut changes);
        changes
    }
}

proptest! {
    #![proptest_config(Config { cases: 96, rng_seed: RngSeed::Fixed(68), ..Config::default() })]

    #[test]
    fn spans_and_pages_follow_the_model(edits in prop::collection::vec(edit(), 1..14)) {
        let mut rig = Rig::new();
        for edit in edits {
            rig.apply(edit);
            rig.check(jit::Intent::Read);
            rig.check(jit::Intent::Write);
        }
    }
}

#[test]
fn only_writes_to_watched_words_are_reported() {
    let mut rig = Rig::new();
    rig.apply(Edit::Map { range: 0..BUS, offset: 0, period: Some(PAGE_SIZE), ram: true });
    rig.apply(Edit::WatchCode(0x100..0x104));
    assert_eq!(rig.changes(), [Change::Remapped(0..=BUS - 1)]);

    let mut memory = MemoryMut(&mut rig.memory);
    memory.write_u16(0x10FE, 1).unwrap();
    memory.write_u8(0x2104, 1).unwrap();
    assert!(!rig.memory.has_changes());

    MemoryMut(&mut rig.memory).write_u16(0x3103, 1).unwrap();
    assert_eq!(rig.changes(), [Change::Written(rig.host(&(0x103..0x105)))]);
    MemoryMut(&mut rig.memory).clear(rig.backing, 0..0x2000);
    assert!(rig.changes().contains(&Change::Written(rig.host(&(0..0x2000)))));
}

#[test]
fn a_recheck_reports_only_the_watched_bytes_that_differ() {
    let mut rig = Rig::new();
    let backing = rig.backing;
    MemoryMut(&mut rig.memory).recheck_code(backing);
    rig.apply(Edit::WatchCode(120..140));
    rig.changes();
    let mut changes_after_poking = |offset: u32| {
        let host = rig.host(&(offset..offset + 1)).start;
        let byte = super::pages::Operand { host, size: Width::Byte };
        byte.store(!byte.load());
        MemoryMut(&mut rig.memory).recheck_code(backing);
        rig.changes().len()
    };
    assert_eq!([119, 120, 140, 139, 139, 0].map(&mut changes_after_poking), [0, 1, 0, 1, 1, 0]);
}

#[test]
fn mapping_what_is_already_there_is_no_change() {
    let mut rig = Rig::new();
    rig.apply(Edit::Map { range: 0..BUS, offset: 0, period: None, ram: true });
    rig.changes();
    rig.apply(Edit::Map { range: 0x10..0x2000, offset: 0x10, period: None, ram: true });
    assert_eq!(rig.changes(), []);
}

#[test]
fn changes_that_nobody_collects_stay_few_and_lose_nothing() {
    let mut rig = Rig::new();
    for offset in 0..5000 {
        rig.apply(Edit::Map { range: offset..offset + 1, offset: 0, period: None, ram: true });
    }
    let changes = rig.changes();
    assert!(changes.len() <= super::Changes::LIMIT);
    assert!(changes.iter().any(|change| matches!(change, Change::Remapped(r) if r.contains(&0))));
}

#[test]
fn no_span_crosses_the_pin_that_the_68012_lacks() {
    let mut memory = Memory::new(0xBFFF_FFFF).unwrap();
    MemoryMut(&mut memory).add_ram(0x3FFF_F000..0x4000_1000).unwrap();
    let span = memory.span(0x3FFF_F800, jit::Intent::Read).unwrap();
    assert_eq!((span.start, span.len), (0x3FFF_F000, 0x1000));
    assert!(memory.paged(0x4000_0000, Width::Byte, Intent::Read).is_none());
}
