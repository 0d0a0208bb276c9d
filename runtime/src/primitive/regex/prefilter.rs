//! Skips the text in which no match can start.
//!
//! Many patterns have a literal that every match holds, and a literal is found much faster than an automaton runs. From
//! there the search goes back over the bytes that the part before the literal can match.
//!
//! ```text
//! \w+@\w+ in "write to ann@example"     finds the `@`, and goes back to the space: no match starts before `ann`
//! ```

use std::ops::Range;

use regex_automata::util::prefilter::Prefilter as LiteralSearcher;
use regex_automata::{MatchKind, Span};
use regex_syntax::hir::literal::{Extractor, Seq};
use regex_syntax::hir::{Hir, HirKind};

use super::meter::Meter;
use super::program::ranges;
use crate::failure::Fault;

/// A literal is looked for in so many of the first parts of a pattern.
const MAX_TRIED_PARTS: usize = 16;
/// The work of building a searcher, for each byte of its literals.
const WORK_PER_LITERAL_BYTE: usize = 16;
/// The searcher is given so many bytes at a time, because it cannot be stopped.
const BLOCK_BYTES: usize = 64 << 10;
const BYTE_COUNT: usize = 256;

pub struct Prefilter {
    searcher: LiteralSearcher,
    /// Whether each byte can lie between the start of a match and its literal.
    can_precede: [bool; BYTE_COUNT],
    /// Whether each occurrence of a literal is a match of the whole pattern.
    pub is_exact: bool,
}

/// A place where there may be a match.
pub struct Candidate {
    /// No match starts before this position.
    pub start: usize,
    pub literal: Range<usize>,
}

impl Prefilter {
    /// Returns the best prefilter for a pattern, if it has any.
    pub fn new(pattern: &Hir, meter: &mut Meter) -> Result<Option<Self>, Fault> {
        let prefixes = prefixes(pattern);
        let is_exact = prefixes.is_exact() && pattern.properties().look_set().is_empty();
        let mut best =
            searcher(&prefixes, meter)?.map(|searcher| Self { searcher, can_precede: [false; BYTE_COUNT], is_exact });
        if !best.as_ref().is_some_and(|prefilter| prefilter.is_exact || prefilter.searcher.is_fast()) {
            best = Self::for_inner_literal(pattern, meter)?.or(best);
        }
        if let Some(prefilter) = &best {
            meter.keep(prefilter.searcher.memory_usage())?;
        }
        Ok(best)
    }

    fn for_inner_literal(mut pattern: &Hir, meter: &mut Meter) -> Result<Option<Self>, Fault> {
        while let HirKind::Capture(group) = pattern.kind() {
            pattern = &group.sub;
        }
        let HirKind::Concat(parts) = pattern.kind() else { return Ok(None) };
        let mut can_precede = [false; BYTE_COUNT];
        for pair in parts.windows(2).take(MAX_TRIED_PARTS) {
            mark_bytes(&pair[0], &mut can_precede);
            if let Some(searcher) = searcher(&prefixes(&pair[1]), meter)?
                && searcher.is_fast()
            {
                return Ok(Some(Self { searcher, can_precede, is_exact: false }));
            }
        }
        Ok(None)
    }

    /// Returns the first place from `from` on where there may be a match.
    #[inline(always)]
    pub fn find(&self, text: &[u8], from: usize, meter: &mut Meter) -> Result<Option<Candidate>, Fault> {
        let Some(literal) = self.find_literal(text, from, meter)? else { return Ok(None) };
        let preceding = text[from..literal.start].iter().rev();
        let preceding_bytes = preceding.take_while(|&&byte| self.can_precede[usize::from(byte)]).count();
        Ok(Some(Candidate { start: literal.start - preceding_bytes, literal }))
    }

    #[inline(always)]
    fn find_literal(&self, text: &[u8], mut start: usize, meter: &mut Meter) -> Result<Option<Range<usize>>, Fault> {
        loop {
            // The searcher sees all of each literal that starts in the block.
            let block_end = start + BLOCK_BYTES;
            let end = text.len().min(block_end + self.searcher.max_needle_len());
            match self.searcher.find(text, Span { start, end }) {
                Some(literal) if literal.start < block_end || end == text.len() => {
                    meter.work(literal.end - start)?;
                    return Ok(Some(literal.range()));
                }
                _ => meter.work(end - start)?,
            }
            if end == text.len() {
                return Ok(None);
            }
            start = block_end;
        }
    }
}

/// Returns literals of which one starts each match of a part.
fn prefixes(part: &Hir) -> Seq {
    let mut prefixes = Extractor::new().extract(part);
    prefixes.optimize_for_prefix_by_preference();
    prefixes
}

fn searcher(literals: &Seq, meter: &mut Meter) -> Result<Option<LiteralSearcher>, Fault> {
    let Some(literals) = literals.literals() else { return Ok(None) };
    let bytes: usize = literals.iter().map(|literal| literal.len()).sum();
    meter.work(bytes * WORK_PER_LITERAL_BYTE)?;
    Ok(LiteralSearcher::new(MatchKind::LeftmostFirst, literals))
}

/// Marks each byte that a match of a part can hold. The bytes beyond ASCII are all marked together, so that going back
/// over marked bytes ends between two characters.
fn mark_bytes(part: &Hir, is_marked: &mut [bool; BYTE_COUNT]) {
    let mut mark_range = |first: char, last: char| {
        let first = (first as usize).min(BYTE_COUNT / 2);
        let last = if last.is_ascii() { last as usize } else { BYTE_COUNT - 1 };
        is_marked[first..=last].fill(true);
    };
    match part.kind() {
        HirKind::Literal(literal) => {
            for &byte in &literal.0 {
                mark_range(byte.into(), byte.into());
            }
        }
        HirKind::Class(class) => {
            for (first, last) in ranges(class) {
                mark_range(first, last);
                if !last.is_ascii() {
                    break;
                }
            }
        }
        kind => {
            for inner in kind.subs() {
                mark_bytes(inner, is_marked);
            }
        }
    }
}
