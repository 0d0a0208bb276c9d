//! Runs a lazy DFA of `regex-automata`, one block of text at a time.
//!
//! The forward automaton finds where the leftmost match ends, and the reverse one goes back from there to its start.
//! Each adds states to its cache as the text calls for them. After each block, the scan pays for the bytes that it has
//! read and for the states that it has added.
//!
//! A class such as `\w` takes hundreds of states to spell out in UTF-8. So for text that is all ASCII, the automata are
//! built from a pattern whose classes are cut down to that.

use std::ops::Range;

use regex_automata::hybrid::LazyStateID;
use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::nfa::thompson::{self, WhichCaptures};
use regex_automata::{Anchored, Input, MatchKind};
use regex_syntax::hir::{Capture, Class, ClassUnicode, ClassUnicodeRange, Hir, HirKind, Repetition};

use super::meter::Meter;
use super::prefilter::Prefilter;
use crate::failure::Fault;

/// The work of building an automaton, for each state or transition of its estimated size.
const WORK_PER_SIZE: usize = 8;
/// The memory that building an automaton may take, for each state or transition of its estimated size.
const BUILDING_BYTES_PER_SIZE: usize = 128;

/// The cache of states may grow to this size, or to [`CACHE_TO_NFA_RATIO`] times that of the NFA if that is more.
const CACHE_BYTES: usize = 2 << 20;
const CACHE_TO_NFA_RATIO: usize = 8;
/// The cache takes at most this fraction of the memory that is left, given as a divisor.
const CACHE_MEMORY_DIVISOR: usize = 16;
/// The first states, up to this many bytes, cost no fuel. Most patterns need no more, and so the fuel of a search does
/// not depend on which states earlier searches have left in the cache.
const FREE_STATE_BYTES: usize = 256 << 10;

/// Adding a state can visit every state of the NFA. A block is so short that it makes no more visits than this.
const MAX_VISITS_PER_BLOCK: usize = 1 << 22;
const MAX_BLOCK_BYTES: usize = 4096;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Forward,
    Reverse,
}

/// The outcome of a scan.
pub enum Scan {
    /// A match ends at this position, or starts there if the scan was in reverse.
    Found(usize),
    NotFound,
    /// The automaton cannot tell. It knows word boundaries only between ASCII characters.
    Undecided,
}

pub struct Automaton {
    dfa: DFA,
    cache: Cache,
    block_bytes: usize,
    /// The size of the cache after the latest block, and how often it had been emptied by then.
    cache_bytes: usize,
    clear_count: usize,
    /// The greatest size that the cache has had.
    peak_bytes: usize,
    /// How many more bytes of states cost no fuel.
    free_state_bytes: usize,
}

impl Automaton {
    /// Builds an automaton of about `size` states and transitions, unless the memory is too scarce for it.
    pub fn new(
        pattern: &Hir,
        size: usize,
        direction: Direction,
        has_prefilter: bool,
        meter: &mut Meter,
    ) -> Result<Option<Self>, Fault> {
        if size * BUILDING_BYTES_PER_SIZE > meter.free_bytes() {
            return Ok(None);
        }
        meter.work(size * WORK_PER_SIZE)?;
        let is_reverse = direction == Direction::Reverse;
        let nfa_config = thompson::Config::new()
            .which_captures(WhichCaptures::None)
            .reverse(is_reverse)
            .nfa_size_limit(Some(meter.free_bytes() / 2));
        let Ok(nfa) = thompson::Compiler::new().configure(nfa_config).build_from_hir(pattern) else { return Ok(None) };

        let nfa_bytes = nfa.memory_usage();
        let block_bytes = (MAX_VISITS_PER_BLOCK / nfa.states().len()).clamp(1, MAX_BLOCK_BYTES);
        let capacity = CACHE_BYTES.max(nfa_bytes * CACHE_TO_NFA_RATIO).min(meter.free_bytes() / CACHE_MEMORY_DIVISOR);
        let dfa_config = DFA::config()
            .match_kind(if is_reverse { MatchKind::All } else { MatchKind::LeftmostFirst })
            .unicode_word_boundary(true)
            .specialize_start_states(has_prefilter && !is_reverse)
            .cache_capacity(capacity);
        let Ok(dfa) = DFA::builder().configure(dfa_config).build_from_nfa(nfa) else { return Ok(None) };
        let cache = dfa.create_cache();
        let cache_bytes = cache.memory_usage();
        meter.keep(size_of::<Self>() + nfa_bytes + cache_bytes)?;
        let free_state_bytes = FREE_STATE_BYTES;
        Ok(Some(Self {
            dfa,
            cache,
            block_bytes,
            cache_bytes,
            clear_count: 0,
            peak_bytes: cache_bytes,
            free_state_bytes,
        }))
    }

    /// Finds the end of the leftmost match from `at` on. If `any_end` is set, the end of any match will do.
    ///
    /// Whenever no match is under way, the prefilter skips text. It has done so up to `at` already, and would find the
    /// same literal again from any position up to `literal_start`.
    #[inline]
    pub fn scan_forward(
        &mut self,
        text: &[u8],
        mut at: usize,
        prefilter: Option<&Prefilter>,
        mut literal_start: usize,
        any_end: bool,
        meter: &mut Meter,
    ) -> Result<Scan, Fault> {
        let Some(mut state) = self.forward_start(text, at) else { return Ok(Scan::Undecided) };
        let mut outcome = Scan::NotFound;
        while at < text.len() {
            let block_start = at;
            let mut bytes = text[at..text.len().min(at + self.block_bytes)].iter();
            let block_end = at + bytes.len();
            let mut is_over = false;
            let mut can_skip = false;
            while at < block_end && !is_over && !can_skip {
                state = self.advance(state, &mut bytes);
                at = block_end - bytes.len();
                if state.is_match() {
                    // An automaton reports a match one byte late, so that it can test what follows.
                    outcome = Scan::Found(at - 1);
                    is_over = any_end;
                } else if state.is_start() {
                    can_skip = at > literal_start && matches!(outcome, Scan::NotFound);
                } else {
                    is_over = state.is_tagged();
                }
            }
            self.pay(at - block_start, meter)?;
            if is_over {
                return Ok(if state.is_quit() { Scan::Undecided } else { outcome });
            }
            if can_skip && let Some(prefilter) = prefilter {
                let Some(candidate) = prefilter.find(text, at, meter)? else { return Ok(Scan::NotFound) };
                literal_start = candidate.literal.start;
                if candidate.start > at {
                    at = candidate.start;
                    let Some(start) = self.forward_start(text, at) else { return Ok(Scan::Undecided) };
                    state = start;
                }
            }
        }
        state = self.dfa.next_eoi_state(&mut self.cache, state).expect(NEVER_GIVES_UP);
        Ok(if state.is_match() { Scan::Found(text.len()) } else { outcome })
    }

    #[inline(always)]
    fn forward_start(&mut self, text: &[u8], at: usize) -> Option<LazyStateID> {
        self.dfa.start_state_forward(&mut self.cache, &Input::new(text).range(at..)).ok()
    }

    /// Finds the start of the longest match that ends where `span` does and lies within it.
    #[inline]
    pub fn scan_reverse(&mut self, text: &[u8], span: Range<usize>, meter: &mut Meter) -> Result<Scan, Fault> {
        let input = Input::new(text).range(span.clone()).anchored(Anchored::Yes);
        let Ok(mut state) = self.dfa.start_state_reverse(&mut self.cache, &input) else { return Ok(Scan::Undecided) };
        let mut outcome = Scan::NotFound;
        // A match is reported one byte late, so the byte before the span is read too.
        let first = span.start.saturating_sub(1);
        let mut at = span.end;
        while at > first {
            let block_end = at;
            let block_start = at.saturating_sub(self.block_bytes).max(first);
            let mut bytes = text[block_start..block_end].iter().rev();
            let mut is_over = false;
            while at > block_start && !is_over {
                state = self.advance(state, &mut bytes);
                at = block_start + bytes.len();
                if state.is_match() {
                    outcome = Scan::Found(at + 1);
                } else {
                    is_over = state.is_tagged();
                }
            }
            self.pay(block_end - at, meter)?;
            if is_over {
                return Ok(if state.is_quit() { Scan::Undecided } else { outcome });
            }
        }
        if span.start == 0 && self.dfa.next_eoi_state(&mut self.cache, state).expect(NEVER_GIVES_UP).is_match() {
            outcome = Scan::Found(0);
        }
        Ok(outcome)
    }

    /// Reads bytes until one leads to a *tagged* state, or to a state that had to be added, and returns the last state.
    /// The tagged states are the start, those that report a match, and those from which the scan cannot go on.
    #[inline(always)]
    fn advance<'t>(&mut self, mut state: LazyStateID, bytes: &mut impl Iterator<Item = &'t u8>) -> LazyStateID {
        for &byte in bytes {
            if !state.is_tagged() {
                let next = self.dfa.next_state_untagged(&self.cache, state, byte);
                if !next.is_tagged() {
                    state = next;
                    continue;
                }
            }
            return self.dfa.next_state(&mut self.cache, state, byte).expect(NEVER_GIVES_UP);
        }
        state
    }

    /// Pays for a block of so many bytes, and for the states that have been added since the previous block.
    #[inline(always)]
    fn pay(&mut self, bytes: usize, meter: &mut Meter) -> Result<(), Fault> {
        if self.cache.memory_usage() != self.cache_bytes || self.cache.clear_count() != self.clear_count {
            self.pay_for_states(meter)?;
        }
        meter.work(bytes)
    }

    /// Pays a unit of work for each byte of the new states. The cache is emptied whenever it is full.
    #[cold]
    fn pay_for_states(&mut self, meter: &mut Meter) -> Result<(), Fault> {
        let capacity = self.dfa.get_config().get_cache_capacity();
        let bytes = self.cache.memory_usage();
        let clears = self.cache.clear_count() - self.clear_count;
        let added_bytes = (clears.saturating_mul(capacity).saturating_add(bytes)).saturating_sub(self.cache_bytes);
        let peak_bytes = self.peak_bytes.max(if clears > 0 { capacity } else { bytes });
        let free_bytes = added_bytes.min(self.free_state_bytes);
        self.cache_bytes = bytes;
        self.clear_count += clears;
        self.free_state_bytes -= free_bytes;
        meter.keep(peak_bytes - std::mem::replace(&mut self.peak_bytes, peak_bytes))?;
        meter.work(added_bytes - free_bytes)
    }
}

const NEVER_GIVES_UP: &str = "the automaton has no limit on how often its cache is emptied";

/// Returns a pattern that has the same matches in ASCII text, and whose classes have only ASCII characters.
pub fn for_ascii(part: &Hir) -> Hir {
    match part.kind() {
        HirKind::Class(Class::Unicode(class)) => {
            let mut ascii = ClassUnicode::new([ClassUnicodeRange::new('\0', '\x7f')]);
            ascii.intersect(class);
            Hir::class(Class::Unicode(ascii))
        }
        HirKind::Empty | HirKind::Literal(_) | HirKind::Class(Class::Bytes(_)) | HirKind::Look(_) => part.clone(),
        HirKind::Repetition(repetition) => {
            let Repetition { min, max, greedy, .. } = *repetition;
            Hir::repetition(Repetition { min, max, greedy, sub: Box::new(for_ascii(&repetition.sub)) })
        }
        HirKind::Capture(group) => opaque(for_ascii(&group.sub)),
        HirKind::Concat(parts) => Hir::concat(parts.iter().map(for_ascii).collect()),
        HirKind::Alternation(alternatives) => {
            // Alternatives may now start alike. Taking out their common prefix could change which match is preferred.
            let keep_apart = |part: Hir| if matches!(part.kind(), HirKind::Concat(_)) { opaque(part) } else { part };
            Hir::alternation(alternatives.iter().map(for_ascii).map(keep_apart).collect())
        }
    }
}

/// Puts a part in a group, which the automata ignore, so that it is not merged with the parts around it.
fn opaque(part: Hir) -> Hir {
    Hir::capture(Capture { index: 1, name: None, sub: Box::new(part) })
}
