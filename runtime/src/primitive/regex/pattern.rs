//! A compiled pattern, and the choice of how to search for it.
//!
//! The prefilter comes first, then the automata, and the backtracker takes what they leave: the groups, word boundaries
//! beside characters that are not ASCII, and patterns whose automata would be too large. An automaton is built when it
//! is first needed.

use std::ops::Range;

use regex_syntax::hir::{Hir, Look};

use super::automaton::{self, Automaton, Direction, Scan};
use super::backtrack::Backtracker;
use super::meter::{Meter, Receipt};
use super::parse::parse;
use super::prefilter::Prefilter;
use super::program::Program;
use crate::failure::Fault;
use crate::primitive::argument::Haystack;

/// The work of starting a search.
const SEARCH_WORK: usize = 8;
/// No automaton is built for text that is not ASCII if the pattern's classes would add more than this to its size.
/// That is the size of some 40 copies of `\w`.
const MAX_UNICODE_SIZE: usize = 1 << 15;
/// If a pattern can match only at the start of a text of at most this length, its groups are looked for at once.
const MAX_BACKTRACKED_LINE_BYTES: usize = 1024;
/// In so many bytes, the backtracker finds the start of a match on its way to the groups sooner than an automaton does.
const MAX_SURROUNDINGS_BYTES: usize = 64;

/// What a search must find out about a match.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Goal {
    /// Only whether there is one.
    Existence,
    /// A span that ends where the match does, and starts at it or a little before.
    Surroundings,
    Span,
}

pub struct Pattern {
    tree: Hir,
    program: Program,
    backtracker: Backtracker,
    prefilter: Option<Prefilter>,
    /// Whether every match starts where the text does.
    is_anchored_at_start: bool,
    /// Whether every match ends where the text does.
    is_anchored_at_end: bool,
    /// The automata, by whether they are only for ASCII text and by their direction.
    automata: [[Option<Built>; 2]; 2],
}

/// The outcome of building an automaton, which has none if the memory was too scarce.
struct Built {
    automaton: Option<Box<Automaton>>,
    receipt: Receipt,
}

impl Pattern {
    pub fn compile(source: &str, meter: &mut Meter) -> Result<Self, Fault> {
        let tree = parse(source, meter)?;
        let program = Program::compile(source, &tree, meter)?;
        let is_anchored_at_start = tree.properties().look_set_prefix().contains(Look::Start);
        let is_anchored_at_end = tree.properties().look_set_suffix().contains(Look::End);
        let prefilter = if is_anchored_at_start || is_anchored_at_end { None } else { Prefilter::new(&tree, meter)? };
        Ok(Self {
            tree,
            program,
            backtracker: Backtracker::default(),
            prefilter,
            is_anchored_at_start,
            is_anchored_at_end,
            automata: Default::default(),
        })
    }

    /// Returns the number of groups, with group 0, the whole match.
    pub fn group_count(&self) -> usize {
        self.program.group_count
    }

    pub fn group_named(&self, name: &str) -> Option<usize> {
        self.program.named_groups.get(name).copied()
    }

    #[inline]
    pub fn free_large_buffers(&mut self) {
        self.backtracker.free_large_buffers();
    }

    #[inline]
    pub fn is_match(&mut self, haystack: Haystack, meter: &mut Meter) -> Result<bool, Fault> {
        Ok(self.search(haystack, 0, Goal::Existence, meter)?.is_some())
    }

    /// Returns the leftmost match from `from` on.
    pub fn find(&mut self, haystack: Haystack, from: usize, meter: &mut Meter) -> Result<Option<Range<usize>>, Fault> {
        self.search(haystack, from, Goal::Span, meter)
    }

    /// Returns the leftmost match from `from` on, and notes its groups for [`Self::group`] to give.
    pub fn find_with_groups(
        &mut self,
        haystack: Haystack,
        from: usize,
        meter: &mut Meter,
    ) -> Result<Option<Range<usize>>, Fault> {
        if self.group_count() == 1 {
            return self.find(haystack, from, meter);
        }
        let mut span = from..haystack.text.len();
        if !self.is_anchored_at_start || span.len() > MAX_BACKTRACKED_LINE_BYTES {
            let Some(found) = self.search(haystack, from, Goal::Surroundings, meter)? else { return Ok(None) };
            span = found;
        }
        self.backtrack(haystack.text, span, meter)
    }

    /// Returns the text of a group other than 0, which is empty if the group took no part in the match.
    pub fn group<'t>(&self, text: &'t str, group: usize) -> &'t str {
        self.backtracker.group(group).map_or("", |span| &text[span])
    }

    /// Returns the leftmost match from `from` on, as exactly as the goal asks.
    #[inline(always)]
    fn search(
        &mut self,
        haystack: Haystack,
        mut from: usize,
        goal: Goal,
        meter: &mut Meter,
    ) -> Result<Option<Range<usize>>, Fault> {
        meter.work(SEARCH_WORK)?;
        let text = haystack.text;
        let mut literal_start = from;
        if let Some(prefilter) = &self.prefilter {
            let Some(candidate) = prefilter.find(text.as_bytes(), from, meter)? else { return Ok(None) };
            if prefilter.is_exact {
                return Ok(Some(candidate.literal));
            }
            from = candidate.start;
            literal_start = candidate.literal.start;
        }

        let end = if self.is_anchored_at_end && !self.is_anchored_at_start {
            text.len()
        } else {
            match self.scan_forward(haystack, from, literal_start, goal == Goal::Existence, meter)? {
                // An automaton can find an empty match inside a character, which does not count.
                Scan::Found(end) if text.is_char_boundary(end) => {
                    let is_near_enough = match goal {
                        Goal::Existence => true,
                        Goal::Surroundings => end - from <= MAX_SURROUNDINGS_BYTES,
                        Goal::Span => false,
                    };
                    if is_near_enough || self.is_anchored_at_start || end == from {
                        return Ok(Some(from..end));
                    }
                    end
                }
                Scan::NotFound => return Ok(None),
                Scan::Found(_) | Scan::Undecided => return self.backtrack(text, from..text.len(), meter),
            }
        };
        match self.scan_reverse(haystack, from..end, meter)? {
            Scan::Found(start) => Ok(Some(start..end)),
            Scan::NotFound => Ok(None),
            Scan::Undecided => self.backtrack(text, from..text.len(), meter),
        }
    }

    #[inline(always)]
    fn scan_forward(
        &mut self,
        haystack: Haystack,
        from: usize,
        literal_start: usize,
        any_end: bool,
        meter: &mut Meter,
    ) -> Result<Scan, Fault> {
        let index = self.prepare_automaton(haystack, Direction::Forward, meter)?;
        let Some(Built { automaton: Some(automaton), .. }) = &mut self.automata[index][Direction::Forward as usize]
        else {
            return Ok(Scan::Undecided);
        };
        automaton.scan_forward(haystack.text.as_bytes(), from, self.prefilter.as_ref(), literal_start, any_end, meter)
    }

    #[inline(always)]
    fn scan_reverse(&mut self, haystack: Haystack, span: Range<usize>, meter: &mut Meter) -> Result<Scan, Fault> {
        let index = self.prepare_automaton(haystack, Direction::Reverse, meter)?;
        let Some(Built { automaton: Some(automaton), .. }) = &mut self.automata[index][Direction::Reverse as usize]
        else {
            return Ok(Scan::Undecided);
        };
        automaton.scan_reverse(haystack.text.as_bytes(), span, meter)
    }

    /// Builds the automaton for a text unless that has been done, pays for it, and returns the index of its pair.
    #[inline(always)]
    fn prepare_automaton(
        &mut self,
        haystack: Haystack,
        direction: Direction,
        meter: &mut Meter,
    ) -> Result<usize, Fault> {
        let is_for_ascii = haystack.is_ascii && self.program.unicode_size > 0;
        let index = usize::from(is_for_ascii);
        match &mut self.automata[index][direction as usize] {
            Some(built) => meter.work_once(&mut built.receipt)?,
            None => {
                let (automaton, receipt) = meter.build(|meter| self.build_automaton(is_for_ascii, direction, meter))?;
                self.automata[index][direction as usize] = Some(Built { automaton: automaton.map(Box::new), receipt });
            }
        }
        Ok(index)
    }

    #[cold]
    fn build_automaton(
        &self,
        is_for_ascii: bool,
        direction: Direction,
        meter: &mut Meter,
    ) -> Result<Option<Automaton>, Fault> {
        let Program { ascii_size, unicode_size, .. } = self.program;
        let has_prefilter = self.prefilter.is_some();
        if is_for_ascii {
            Automaton::new(&automaton::for_ascii(&self.tree), ascii_size, direction, has_prefilter, meter)
        } else if unicode_size <= MAX_UNICODE_SIZE {
            Automaton::new(&self.tree, ascii_size + unicode_size, direction, has_prefilter, meter)
        } else {
            Ok(None)
        }
    }

    /// Finds the leftmost match within a span by the backtracker alone.
    fn backtrack(&mut self, text: &str, span: Range<usize>, meter: &mut Meter) -> Result<Option<Range<usize>>, Fault> {
        let mut start = span.start;
        self.backtracker.reset(&self.program, start, meter)?;
        let mut literal_start = start;
        loop {
            if let Some(prefilter) = &self.prefilter
                && start > literal_start
            {
                let Some(candidate) = prefilter.find(&text.as_bytes()[..span.end], start, meter)? else {
                    return Ok(None);
                };
                start = candidate.start;
                literal_start = candidate.literal.start;
            }
            if let Some(end) = self.backtracker.attempt(&self.program, text, start..span.end, meter)? {
                return Ok(Some(start..end));
            }
            if start == span.end || self.is_anchored_at_start {
                return Ok(None);
            }
            start = text.ceil_char_boundary(start + 1);
        }
    }
}
