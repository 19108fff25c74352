//! The guest memory that a translation takes for granted.

use std::ops::Range;

use lift68k_interp::decode::Decoder;
use lift68k_interp::model::Traits;

use crate::cache::pages::page_of;
use crate::effects;
use crate::memory::{Intent, PAGE_BITS};
use crate::profile::Profile;
use crate::region::{Edge, Node};
use crate::view::View;

/// Why some bytes matter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Use {
    /// They were translated, so they must not change.
    Source,
    /// They are an operand that compiled code reads from the host at run time.
    Operand,
    /// They are in the prefetch queue when an instruction stores. They may change, but not by a
    /// compiled store, which the queue would have to miss.
    Queued,
    /// They are only fetched, so they only have to be plain. So is the word after an RTS, where
    /// assembly programs keep their variables: it is thrown away.
    Fetched,
}

#[derive(Debug)]
struct Piece {
    usage: Use,
    address: u32,
    len: u32,
    host: usize,
}

impl Piece {
    /// Takes in `next`, if the two are of one use and one run of memory.
    fn absorb(&mut self, next: &Piece, view: View<'_>) -> bool {
        let distance = next.address.wrapping_sub(self.address);
        if self.usage != next.usage || next.address < self.address || distance > self.len {
            return false;
        }
        let len = self.len.max(distance + next.len);
        let joins = len == self.len || view.locate(self.address, len, Intent::Read).is_some();
        if joins {
            self.len = len;
        }
        joins
    }
}

/// The bytes that a translation depends on, and where they are on the host.
#[derive(Debug, Default)]
pub struct Footprint {
    pieces: Vec<Piece>,
    /// The contents of the source pieces, one after another.
    source: Vec<u8>,
}

impl Footprint {
    /// The footprint of `nodes` that have just been formed from `view`.
    pub fn of(
        nodes: &[Node],
        view: View<'_>,
        decoder: Decoder,
        profile: &Profile,
        traits: &Traits,
    ) -> Option<Footprint> {
        let (mut pieces, mut latest) = (Vec::<Piece>::new(), [usize::MAX; 4]);
        let mut add = |usage: Use, address, len| {
            let (piece, latest) =
                (Piece { usage, address, len, host: 0 }, &mut latest[usage as usize]);
            if len > 0 && !pieces.get_mut(*latest).is_some_and(|last| last.absorb(&piece, view)) {
                *latest = pieces.len();
                pieces.push(piece);
            }
        };
        for node in nodes {
            let (instruction, pc) = (&node.instruction, node.instruction.address);
            let mut rest = pc;
            if node.patched != [None; 2] {
                let operands = effects::patchable_words(instruction).into_iter().zip(node.patched);
                for (address, len) in operands.filter_map(|(words, host)| host.and(words)) {
                    add(Use::Source, rest, address - rest);
                    add(Use::Operand, address, len);
                    rest = address.wrapping_add(len);
                }
            }
            add(Use::Source, rest, instruction.next_address().wrapping_sub(rest));
            if !traits.prefetch_queue {
                continue;
            }
            add(Use::Fetched, pc, 4);
            let touches = effects::touches(traits.isa, instruction);
            let stores = touches.iter().flatten().any(|touch| touch.intent == Intent::Write);
            for next in node.successors.iter().filter(|it| it.edge != Edge::Refuse).map(|it| it.pc)
            {
                add(Use::Fetched, next, 4);
                if !stores {
                    continue;
                }
                match decoder.opcode(view.word(next)?).is_one_word_jump()
                    && !profile.is_volatile_word(next)
                {
                    true => add(Use::Source, next, 2),
                    false => add(Use::Queued, next, 4),
                }
            }
        }
        pieces.sort_unstable_by_key(|piece| (piece.usage, piece.address));
        pieces.dedup_by(|next, last| last.absorb(next, view));
        pieces.shrink_to_fit();

        let mut source = Vec::new();
        for piece in &mut pieces {
            piece.host = view.locate(piece.address, piece.len, Intent::Read)?;
            if piece.usage == Use::Source {
                let start = source.len();
                source.resize(start + piece.len as usize, 0);
                view.read(piece.address, &mut source[start..])?;
            }
        }
        Some(Footprint { pieces, source })
    }

    /// The host bytes to watch.
    pub fn watched(&self) -> impl Iterator<Item = Range<usize>> {
        let watched =
            self.pieces.iter().filter(|piece| matches!(piece.usage, Use::Source | Use::Queued));
        watched.map(|piece| piece.host..piece.host + piece.len as usize)
    }

    /// The first addresses of the guest pages that it lies in.
    pub fn pages(&self) -> Vec<u32> {
        let of = |piece: &Piece| {
            (page_of(piece.address)..=piece.address + (piece.len - 1)).step_by(1 << PAGE_BITS)
        };
        let mut pages: Vec<u32> = self.pieces.iter().flat_map(of).collect();
        pages.sort_unstable();
        pages.dedup();
        pages
    }

    /// Whether the word at `address` was translated.
    pub fn holds(&self, address: u32) -> bool {
        self.sources().any(|(piece, _)| address.wrapping_sub(piece.address) < piece.len)
    }

    /// Each source piece with the bytes that it had.
    fn sources(&self) -> impl Iterator<Item = (&Piece, &[u8])> {
        let mut rest = self.source.as_slice();
        let pieces = self.pieces.iter().filter(|piece| piece.usage == Use::Source);
        pieces.map_while(move |piece| Some((piece, rest.split_off(..piece.len as usize)?)))
    }

    /// Whether its source is known to be as it was, though the `written` host bytes may have
    /// changed. It adds to `patched` the addresses of the words that are not.
    pub fn survives(&self, written: &Range<usize>, view: View<'_>, patched: &mut Vec<u32>) -> bool {
        let mut survives = true;
        for (piece, old) in self.sources() {
            if written.end <= piece.host || piece.host + old.len() <= written.start {
                continue;
            }
            // Memory that is not mapped may have been freed, and cannot be compared.
            let is_mapped = view.locate(piece.address, piece.len, Intent::Read) == Some(piece.host);
            let mut new = vec![0; old.len()];
            if !is_mapped || view.read(piece.address, &mut new).is_none() {
                return false;
            }
            survives &= new == old;
            let words = (0..).step_by(2).zip(old.chunks(2).zip(new.chunks(2)));
            patched.extend(
                words.filter(|(_, (old, new))| old != new).map(|(at, _)| piece.address + at),
            );
        }
        survives
    }

    /// About how many bytes it takes, with the memory map's counts of its watches.
    pub fn size(&self) -> usize {
        2 * self.source.len() + self.pieces.len() * size_of::<Piece>()
    }
}
