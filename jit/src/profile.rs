//! What warm instructions have been seen to do. It guides the choice of code and of
//! guards, and a wrong guess costs only time.

use lift68k_interp::cpu::Cpu;
use lift68k_interp::instruction::{Base, Indexed, Indirection, Instruction, Operand, Operation};
use rustc_hash::FxHashMap;

use crate::effects::{self, A0, Flow, Role};
use crate::memory::Intent;
use crate::view::View;

/// Past this many more sites the profile drops those that are not compiled, which bounds its memory.
const MAX_SITES: usize = 50_000;

/// A word that changes twice within this many instructions is not worth optimising.
const PATCH_SPACING: u64 = 20_000_000;

/// After this many instructions it gets another chance, since nobody sees it change any more.
const VOLATILE_INSTRUCTIONS: u64 = 500_000_000;

/// The same two for baseline code, which costs far less to make again.
const RESTLESS_SPACING: u64 = 4000;
const RESTLESS_INSTRUCTIONS: u64 = 2_000_000;

/// The most targets that are told apart, and how many jumps are sampled to find the common ones.
const MAX_TARGETS: usize = 40;
const JUMP_SAMPLES: u32 = 80;

/// The last change to a translated word.
#[derive(Clone, Copy)]
struct Patch {
    /// The instruction count then.
    at: u64,
    /// How many instructions it came after the one before.
    gap: u64,
}

/// The addresses that one access has used.
#[derive(Clone, Copy, Debug, Default)]
pub struct Seen {
    /// The first and last plain byte.
    pub range: Option<(u32, u32)>,
    /// Rises with each access that is not plain, and falls with each that is.
    pub refusals: u8,
    /// Whether the page tables have missed a plain access.
    pub unpaged: bool,
}

impl Seen {
    fn record(&mut self, view: View<'_>, address: u32, len: u32, intent: Intent) {
        if view.locate(address, len, intent).is_none() {
            self.refusals = if self.range.is_none() { 8 } else { (self.refusals + 1).min(8) };
            return;
        }
        let last = address + (len - 1);
        let (low, high) = self.range.unwrap_or((address, last));
        self.range = Some((low.min(address), high.max(last)));
        self.refusals /= 2;
        self.unpaged |= !view.is_paged(address, intent);
    }

    /// Whether the access keeps going to a device, a hole or watched code.
    pub fn is_refused(&self) -> bool {
        self.refusals == 8
    }
}

/// One instruction's record.
#[derive(Clone, Debug, Default)]
pub struct Site {
    /// About how often it has been interpreted.
    pub runs: u32,
    /// About how often it has run outside regions since it was last in a new one.
    pub heat: u32,
    /// The runs of its block in baseline code, when they were last added to that.
    pub counted: u32,
    /// Whether it waits to be the root of a region.
    pub is_candidate: bool,
    /// How often it is in linked regions.
    pub covers: u32,
    /// How often it is in regions that are being compiled.
    pub pending: u16,
    /// Its accesses, by [`Role`].
    pub(crate) seen: [Seen; 3],
    /// How often it is in regions other than as part of an inlined routine.
    pub(crate) copies: u32,
    /// The places that it has jumped to, with how often, the commonest first.
    targets: Vec<(u32, u32)>,
}

/// The records of all warm instructions.
#[derive(Default)]
pub struct Profile {
    sites: FxHashMap<u32, Site>,
    /// How many were kept when the others were last dropped.
    compiled_sites: usize,
    patches: FxHashMap<u32, Patch>,
    /// A recent instruction count.
    pub now: u64,
}

impl Profile {
    /// The record at `pc`, if there is one.
    pub fn site(&self, pc: u32) -> Option<&Site> {
        self.sites.get(&pc)
    }

    /// The record at `pc`.
    pub fn site_mut(&mut self, pc: u32) -> &mut Site {
        if self.sites.len() > self.compiled_sites + MAX_SITES {
            self.sites.retain(|_, site| site.covers != 0 || site.pending != 0);
            self.compiled_sites = self.sites.len();
        }
        self.sites.entry(pc).or_default()
    }

    /// Where the computed jump at `pc` has gone, most often first.
    pub fn targets(&self, pc: u32) -> impl Iterator<Item = u32> {
        let targets = self.site(pc).map_or(&[][..], |site| &site.targets);
        // With most of them seen only once, there is no telling where it goes next.
        let samples: u32 = targets.iter().map(|&(_, count)| count).sum();
        let least = if targets.len() > 3 { 2.max(samples / 64) } else { 1 };
        targets.iter().take_while(move |&&(_, count)| count >= least).map(|&(target, _)| target)
    }

    /// Notes that these words have changed under compiled code.
    pub fn record_patches(&mut self, words: &[u32]) {
        if self.patches.len() > MAX_SITES {
            self.patches.clear();
        }
        for &word in words {
            let gap = self.patches.get(&word).map_or(u64::MAX, |last| self.now.abs_diff(last.at));
            self.patches.insert(word, Patch { at: self.now, gap });
        }
    }

    /// Whether the word at `address` is rewritten too often to be optimised.
    pub fn is_volatile_word(&self, address: u32) -> bool {
        let lasts = |patch: &Patch| self.now.abs_diff(patch.at) < VOLATILE_INSTRUCTIONS;
        self.patches.get(&address).is_some_and(|patch| patch.gap < PATCH_SPACING && lasts(patch))
    }

    /// Whether the word at `address` is rewritten too often even for baseline code.
    pub fn is_restless_word(&self, address: u32) -> bool {
        let lasts = |patch: &Patch| self.now.abs_diff(patch.at) < RESTLESS_INSTRUCTIONS;
        self.patches.get(&address).is_some_and(|patch| patch.gap < RESTLESS_SPACING && lasts(patch))
    }

    /// The addresses of the volatile words among `len` bytes.
    pub fn volatile_words(&self, address: u32, len: u32) -> impl Iterator<Item = u32> {
        let len = if self.patches.is_empty() { 0 } else { len };
        let words = (0..len).step_by(2).map(move |offset| address.wrapping_add(offset));
        words.filter(|&word| self.is_volatile_word(word))
    }

    /// Records where `instruction` is about to read, write and jump. Returns whether it is a jump
    /// with several targets, of which more samples are wanted.
    pub fn observe(&mut self, cpu: &Cpu, view: View<'_>, instruction: &Instruction) -> bool {
        let registers = &cpu.registers;
        if let Some(number) = effects::trap_number(instruction) {
            let is_answered = cpu.leaf_hooks.answer(number, &mut registers.clone());
            self.site_mut(instruction.address).seen[0].refusals = if is_answered { 0 } else { 8 };
            return false;
        }
        let touches = effects::touches(cpu.decoder().isa(), instruction);
        let jumps = matches!(
            effects::flow(instruction),
            Flow::Jump(None) | Flow::Call(None) | Flow::Return
        );
        if !jumps
            && touches.iter().all(Option::is_none)
            && !effects::is_memory_indirect(instruction.src)
        {
            return false;
        }
        let site = self.site_mut(instruction.address);
        let mut probe = Probe { view, registers, pointers: &mut site.seen[Role::Pointer as usize] };
        let addresses = touches.map(|touch| touch.and_then(|it| probe.address(it.operand, it.len)));
        let named = probe.address(instruction.src, 0);
        for ((touch, address), seen) in touches.iter().zip(addresses).zip(&mut site.seen) {
            if let (Some(touch), Some(address)) = (touch, address) {
                seen.record(view, address, touch.len, touch.intent);
            }
        }
        let target = match effects::flow(instruction) {
            Flow::Jump(None) | Flow::Call(None) => named,
            Flow::Return => {
                let skipped = if instruction.opcode.operation == Operation::Rtr { 2 } else { 0 };
                view.long(registers[15].wrapping_add(skipped))
            }
            _ => None,
        };
        let (Some(target), targets) = (target, &mut site.targets) else { return false };
        match targets.iter().position(|&(other, _)| other == target) {
            Some(index) => targets[index].1 += 1,
            None if targets.len() < MAX_TARGETS => targets.push((target, 1)),
            None => targets[MAX_TARGETS - 1] = (target, 1),
        }
        targets.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        let samples: u32 = targets.iter().map(|&(_, count)| count).sum();
        let varies = targets.len() > 1 && effects::flow(instruction) != Flow::Return;
        varies && samples < JUMP_SAMPLES && targets.len() < MAX_TARGETS
    }
}

/// Works out addresses without side effects.
struct Probe<'a> {
    view: View<'a>,
    registers: &'a [u32; 16],
    pointers: &'a mut Seen,
}

impl Probe<'_> {
    fn base(&self, n: u8) -> u32 {
        self.registers[usize::from(A0 + n)]
    }

    fn address(&mut self, operand: Operand, len: u32) -> Option<u32> {
        match operand {
            Operand::Indirect(n) | Operand::PostIncrement(n) => Some(self.base(n)),
            Operand::PreDecrement(n) => Some(self.base(n).wrapping_sub(len)),
            Operand::Displacement(n, by) => Some(self.base(n).wrapping_add_signed(by.into())),
            Operand::Absolute(address) => Some(address),
            Operand::Indexed(indexed) => self.indexed(indexed),
            _ => None,
        }
    }

    fn indexed(&mut self, indexed: Indexed) -> Option<u32> {
        let base = match indexed.base {
            Base::Address(n) => self.base(n),
            Base::Pc(pc) => pc,
            Base::Suppressed => 0,
        };
        let base = base.wrapping_add_signed(indexed.displacement);
        let index = indexed.index.map_or(0, |index| {
            let value = self.registers[usize::from(index.register)];
            (if index.long { value } else { value as i16 as u32 }) << index.scale
        });
        let (pointer, after) = match indexed.indirection {
            Indirection::None => return Some(base.wrapping_add(index)),
            Indirection::PreIndexed(outer) => (base.wrapping_add(index), outer as u32),
            Indirection::PostIndexed(outer) => (base, index.wrapping_add_signed(outer)),
        };
        self.pointers.record(self.view, pointer, 4, Intent::Read);
        Some(self.view.long(pointer)?.wrapping_add(after))
    }
}
