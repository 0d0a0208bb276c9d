//! Runs a [program](super::program) by backtracking.
//!
//! Whether the rest of a pattern matches depends only on the instruction and the position. So the search notes each
//! position at which it reaches a join, and does not go on from there a second time. That bounds its work by the size
//! of the program times the length of the text.
//!
//! ```text
//! (a|a)*b in "aaa"     the second `a` leads to a position at which the loop has been tried, and fails at once
//! ```

use std::ops::Range;

use regex_automata::util::look::LookMatcher;

use super::meter::Meter;
use super::program::{Class, Instruction, Label, Program};
use crate::failure::Fault;

/// The work of running one instruction.
const INSTRUCTION_WORK: usize = 2;
/// The value of a slot whose group has taken no part in the match.
const UNSET: usize = usize::MAX;
const BITS_PER_WORD: usize = u64::BITS as usize;
/// The set of visits grows by at least so many words at a time.
const VISIT_WORDS_PER_GROWTH: usize = 8;
/// Visits before the start of an attempt are forgotten only if they take at least so many words.
const MIN_FORGOTTEN_WORDS: usize = 256;
/// A buffer of more bytes than this is not kept for the next search.
const MAX_KEPT_BUFFER_BYTES: usize = 4096;

/// What to do when the way that is being tried fails.
enum Alternative {
    Try {
        label: Label,
        at: usize,
    },
    /// Gives back a character of those from `start` to `at` that a [`Instruction::Star`] took, and goes on at `label`.
    GiveBack {
        label: Label,
        start: usize,
        at: usize,
    },
    /// Undoes a [`Instruction::Save`], and takes the next alternative.
    Restore {
        slot: u32,
        position: usize,
    },
}

#[derive(Default)]
pub struct Backtracker {
    /// The alternatives that have not been tried, with the next one last.
    alternatives: Vec<Alternative>,
    /// A bit for each join at each position from `first_position` on, which is set if the search has been there. Each
    /// row has a word for each join, and covers as many positions as a word has bits.
    visits: Vec<u64>,
    first_position: usize,
    slots: Vec<usize>,
    looks: LookMatcher,
}

impl Backtracker {
    /// Starts a search whose attempts are at `from` or later.
    pub fn reset(&mut self, program: &Program, from: usize, meter: &mut Meter) -> Result<(), Fault> {
        self.visits.clear();
        self.first_position = from;
        self.slots.clear();
        self.slots.resize(2 * program.group_count, UNSET);
        meter.work(program.group_count)
    }

    /// Returns the span of a group in the latest match, if the group took part in it.
    pub fn group(&self, group: usize) -> Option<Range<usize>> {
        let start = self.slots[2 * group];
        if start == UNSET { None } else { Some(start..self.slots[2 * group + 1]) }
    }

    #[inline]
    pub fn free_large_buffers(&mut self) {
        let capacity =
            self.alternatives.capacity() * size_of::<Alternative>() + self.visits.capacity() * size_of::<u64>();
        if capacity > MAX_KEPT_BUFFER_BYTES {
            *self = Self::default();
        }
    }

    /// Returns the end of the preferred match that starts where `span` does and lies within it. The attempts of one
    /// search must go from left to right.
    pub fn attempt(
        &mut self,
        program: &Program,
        whole_text: &str,
        span: Range<usize>,
        meter: &mut Meter,
    ) -> Result<Option<usize>, Fault> {
        self.alternatives.clear();
        self.forget_visits_before(program, span.start);
        let text = &whole_text[..span.end];
        let mut label = program.entry;
        let mut at = span.start;
        loop {
            meter.work(INSTRUCTION_WORK)?;
            let node = &program.nodes[label as usize];
            let is_new = match node.join {
                Some(join) => self.visit(program, join, at, meter)?,
                None => true,
            };
            let moved = match node.instruction {
                _ if !is_new => None,
                Instruction::Match => return Ok(Some(at)),
                Instruction::Character { expected, next } => step_over(expected, text, at).map(|after| (next, after)),
                Instruction::Class { class, next } => {
                    program.classes[class as usize].step(text, at).map(|after| (next, after))
                }
                Instruction::Star { class, next } => {
                    let class = &program.classes[class as usize];
                    let join = node.join.expect("a loop leads to itself");
                    let start = at;
                    at = self.take_run(program, join, class, text, start, meter)?;
                    meter.work(at - start)?;
                    if at > start {
                        self.push(Alternative::GiveBack { label: next, start, at }, meter)?;
                    }
                    Some((next, at))
                }
                Instruction::Split { first, second } => {
                    self.push(Alternative::Try { label: second, at }, meter)?;
                    Some((first, at))
                }
                Instruction::Look { look, next } => {
                    if self.looks.matches(look, whole_text.as_bytes(), at) {
                        Some((next, at))
                    } else {
                        None
                    }
                }
                Instruction::Save { slot, next } => {
                    let position = std::mem::replace(&mut self.slots[slot as usize], at);
                    self.push(Alternative::Restore { slot, position }, meter)?;
                    Some((next, at))
                }
            };
            let Some((next, position)) = moved.or_else(|| self.next_alternative(text)) else { return Ok(None) };
            label = next;
            at = position;
        }
    }

    /// Steps over the characters of a class, up to a position that the loop has visited, and returns where it stops.
    #[inline(always)]
    fn take_run(
        &mut self,
        program: &Program,
        join: u32,
        class: &Class,
        text: &str,
        mut at: usize,
        meter: &mut Meter,
    ) -> Result<usize, Fault> {
        while let Some(after) = class.step(text, at)
            && self.visit(program, join, after, meter)?
        {
            // The visits of the ASCII characters that follow are noted at once, as far as they share a word.
            let (index, bit) = self.locate(program, join, after);
            let later_visits = self.visits[index] >> bit >> 1;
            let unvisited = (later_visits.trailing_zeros() as usize).min(BITS_PER_WORD - 1 - bit);
            let count = class.count_ascii(&text.as_bytes()[after..text.len().min(after + unvisited)]);
            self.visits[index] |= ((1 << count) - 1) << bit << 1;
            at = after + count;
        }
        Ok(at)
    }

    /// Returns the instruction and the position at which to go on after a failure.
    #[inline(always)]
    fn next_alternative(&mut self, text: &str) -> Option<(Label, usize)> {
        loop {
            match self.alternatives.pop()? {
                Alternative::Try { label, at } => return Some((label, at)),
                Alternative::GiveBack { label, start, at } => {
                    let at = text.floor_char_boundary(at - 1);
                    if at > start {
                        self.alternatives.push(Alternative::GiveBack { label, start, at });
                    }
                    return Some((label, at));
                }
                Alternative::Restore { slot, position } => self.slots[slot as usize] = position,
            }
        }
    }

    #[inline(always)]
    fn push(&mut self, alternative: Alternative, meter: &Meter) -> Result<(), Fault> {
        if self.alternatives.len() == self.alternatives.capacity() {
            // The vector is about to double.
            meter.check_room(2 * size_of_val(self.alternatives.as_slice()) + size_of_val(self.visits.as_slice()))?;
        }
        self.alternatives.push(alternative);
        Ok(())
    }

    /// Notes that the search has reached a join at a position, and returns whether that is the first time.
    #[inline(always)]
    fn visit(&mut self, program: &Program, join: u32, at: usize, meter: &mut Meter) -> Result<bool, Fault> {
        let (index, bit) = self.locate(program, join, at);
        if index >= self.visits.len() {
            self.grow_visits(index + VISIT_WORDS_PER_GROWTH, meter)?;
        }
        let mask = 1 << bit;
        let word = &mut self.visits[index];
        let is_new = *word & mask == 0;
        *word |= mask;
        Ok(is_new)
    }

    /// Returns the index of the word for a visit, and that of the bit in it.
    #[inline(always)]
    fn locate(&self, program: &Program, join: u32, at: usize) -> (usize, usize) {
        let distance = at - self.first_position;
        ((distance / BITS_PER_WORD).saturating_mul(program.join_count) + join as usize, distance % BITS_PER_WORD)
    }

    /// Lengthens the set of visits. As that is paid for, a long loop notices here that it has been interrupted.
    #[inline(never)]
    fn grow_visits(&mut self, words: usize, meter: &mut Meter) -> Result<(), Fault> {
        meter.check_room(words * size_of::<u64>() + size_of_val(self.alternatives.as_slice()))?;
        meter.work(words - self.visits.len())?;
        self.visits.resize(words, 0);
        Ok(())
    }

    /// Drops the visits before `start`, which no attempt reaches again, once they are most of the set.
    #[inline]
    fn forget_visits_before(&mut self, program: &Program, start: usize) {
        let rows = (start - self.first_position) / BITS_PER_WORD;
        let words = rows.saturating_mul(program.join_count);
        if words >= self.visits.len() {
            self.visits.clear();
            self.first_position = start;
        } else if words >= MIN_FORGOTTEN_WORDS.max(self.visits.len() / 2) {
            self.visits.drain(..words);
            self.first_position += rows * BITS_PER_WORD;
        }
    }
}

/// Returns the position after the character at `at`, if that is the expected one.
#[inline(always)]
fn step_over(expected: char, text: &str, at: usize) -> Option<usize> {
    if expected.is_ascii() {
        return if text.as_bytes().get(at) == Some(&(expected as u8)) { Some(at + 1) } else { None };
    }
    if text[at..].starts_with(expected) { Some(at + expected.len_utf8()) } else { None }
}
