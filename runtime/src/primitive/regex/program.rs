//! A pattern as a program for the [backtracker](super::backtrack).
//!
//! This is Thompson's construction on characters. A class is one instruction however many characters it has, so
//! `\w{1,255}` is small here, whereas an automaton on bytes needs hundreds of states for each `\w`. Each part is
//! compiled after what follows it, so only a loop needs patching.
//!
//! ```text
//! (a|\d)\w*     6: save 2, go to 5     5: try 4, then 3      4: 'a', go to 2    3: \d, go to 2
//!               2: save 3, go to 1     1: any number of \w, go to 0             0: match
//! ```

use std::cmp::Ordering;

use regex_automata::util::look::Look;
use regex_syntax::hir::{self, Hir, HirKind, Repetition};
use rustc_hash::FxHashMap;

use super::meter::Meter;
use super::parse::too_large;
use crate::failure::Fault;

/// The most instructions that a pattern may have once its counted repetitions are written out.
const MAX_INSTRUCTIONS: usize = 2 << 20;
/// The work of compiling one part of a pattern, or of adding one instruction.
const PART_WORK: usize = 2;
const ASCII_COUNT: usize = 128;
/// An automaton needs about so many states to step over the bytes of any character.
const UTF8_STATES: usize = 8;

/// The position of an instruction in its program.
pub type Label = u32;

#[derive(Clone, Copy)]
pub enum Instruction {
    Character {
        expected: char,
        next: Label,
    },
    Class {
        class: u32,
        next: Label,
    },
    /// Takes as many characters of a class as it can, and gives them back one at a time.
    Star {
        class: u32,
        next: Label,
    },
    /// Tries one way, and the other if that fails.
    Split {
        first: Label,
        second: Label,
    },
    Look {
        look: Look,
        next: Label,
    },
    /// Notes the position. Group `n` starts at slot `2n`, and ends at the next slot.
    Save {
        slot: u32,
        next: Label,
    },
    Match,
}

#[derive(Clone, Copy)]
pub struct Node {
    pub instruction: Instruction,
    /// The instruction's number among the *joins*, which are those that can be reached in more than one way.
    pub join: Option<u32>,
}

pub struct Class {
    has_ascii: [bool; ASCII_COUNT],
    /// The first and last characters of the ranges that reach beyond ASCII, in order.
    other_ranges: Box<[(char, char)]>,
}

impl Class {
    fn new(class: &hir::Class) -> Self {
        let mut has_ascii = [false; ASCII_COUNT];
        let mut other_ranges = Vec::new();
        for (first, last) in ranges(class) {
            if first.is_ascii() {
                has_ascii[first as usize..ASCII_COUNT.min(last as usize + 1)].fill(true);
            }
            if !last.is_ascii() {
                other_ranges.push((first, last));
            }
        }
        Self { has_ascii, other_ranges: other_ranges.into() }
    }

    /// Returns the position after the character at `at`, if there is one and the class has it.
    #[inline(always)]
    pub fn step(&self, text: &str, at: usize) -> Option<usize> {
        let byte = *text.as_bytes().get(at)?;
        match self.has_ascii.get(usize::from(byte)) {
            Some(true) => Some(at + 1),
            Some(false) => None,
            None => self.step_beyond_ascii(text, at),
        }
    }

    /// Returns how many of the first bytes are ASCII characters of the class.
    #[inline(always)]
    pub fn count_ascii(&self, bytes: &[u8]) -> usize {
        bytes.iter().take_while(|&&byte| self.has_ascii.get(usize::from(byte)) == Some(&true)).count()
    }

    fn step_beyond_ascii(&self, text: &str, at: usize) -> Option<usize> {
        let character = text[at..].chars().next()?;
        let position = self.other_ranges.binary_search_by(|&(first, last)| {
            if last < character { Ordering::Less } else { first.max(character).cmp(&character) }
        });
        position.ok().map(|_| at + character.len_utf8())
    }
}

/// Returns the first and last characters of each range of a class. A class of bytes has only ASCII ones, because the
/// parser refuses a pattern that could match part of a character.
pub fn ranges(class: &hir::Class) -> Vec<(char, char)> {
    match class {
        hir::Class::Unicode(class) => class.iter().map(|range| (range.start(), range.end())).collect(),
        hir::Class::Bytes(class) => class.iter().map(|range| (range.start().into(), range.end().into())).collect(),
    }
}

pub struct Program {
    pub nodes: Vec<Node>,
    pub classes: Vec<Class>,
    pub entry: Label,
    pub join_count: usize,
    /// The number of groups, with group 0, the whole match.
    pub group_count: usize,
    pub named_groups: FxHashMap<Box<str>, usize>,
    /// An estimate of the size of an automaton for ASCII text, as a number of states and transitions.
    pub ascii_size: usize,
    /// An estimate of how much larger an automaton for any text is.
    pub unicode_size: usize,
}

impl Program {
    pub fn compile(source: &str, pattern: &Hir, meter: &mut Meter) -> Result<Self, Fault> {
        let program = Program {
            nodes: Vec::new(),
            classes: Vec::new(),
            entry: 0,
            join_count: 0,
            group_count: pattern.properties().explicit_captures_len() + 1,
            named_groups: FxHashMap::default(),
            ascii_size: 0,
            unicode_size: 0,
        };
        let mut compiler = Compiler { source, program, class_numbers: FxHashMap::default(), meter };
        let end = compiler.add(Instruction::Match)?;
        let entry = compiler.part(pattern, end)?;
        let mut program = Program { entry, ..compiler.program };
        program.nodes.shrink_to_fit();
        program.number_joins();
        Ok(program)
    }

    fn number_joins(&mut self) {
        let mut ways_in = vec![0u8; self.nodes.len()];
        let mut add_way_to = |label: Label| ways_in[label as usize] = ways_in[label as usize].saturating_add(1);
        add_way_to(self.entry);
        for (label, node) in (0..).zip(&self.nodes) {
            match node.instruction {
                Instruction::Character { next, .. }
                | Instruction::Class { next, .. }
                | Instruction::Look { next, .. }
                | Instruction::Save { next, .. } => add_way_to(next),
                Instruction::Star { next, .. } => {
                    add_way_to(label);
                    add_way_to(next);
                }
                Instruction::Split { first, second } => {
                    add_way_to(first);
                    add_way_to(second);
                }
                Instruction::Match => {}
            }
        }
        for (node, ways) in self.nodes.iter_mut().zip(ways_in) {
            if ways > 1 {
                node.join = Some(self.join_count as u32);
                self.join_count += 1;
            }
        }
    }
}

/// Each method that compiles a part is given the label of what follows it, and returns the label at which it starts.
struct Compiler<'a, 'm> {
    source: &'a str,
    program: Program,
    /// The number of each class by its address, so that the copies of a counted repetition share it.
    class_numbers: FxHashMap<*const hir::Class, u32>,
    meter: &'a mut Meter<'m>,
}

impl Compiler<'_, '_> {
    fn add(&mut self, instruction: Instruction) -> Result<Label, Fault> {
        let label = self.program.nodes.len();
        if label == MAX_INSTRUCTIONS {
            return Err(too_large(self.source));
        }
        self.meter.work(PART_WORK)?;
        self.meter.keep(size_of::<Node>())?;
        self.program.nodes.push(Node { instruction, join: None });
        self.program.ascii_size += 1;
        Ok(label as Label)
    }

    fn part(&mut self, part: &Hir, mut next: Label) -> Result<Label, Fault> {
        self.meter.work(PART_WORK)?;
        match part.kind() {
            HirKind::Empty => Ok(next),
            HirKind::Literal(literal) => {
                for expected in String::from_utf8_lossy(&literal.0).chars().rev() {
                    next = self.add(Instruction::Character { expected, next })?;
                }
                Ok(next)
            }
            HirKind::Class(class) => {
                let class = self.class(class)?;
                self.add(Instruction::Class { class, next })
            }
            HirKind::Look(look) => {
                let look = Look::from_repr(look.as_repr()).expect("both crates number their assertions alike");
                self.add(Instruction::Look { look, next })
            }
            HirKind::Repetition(repetition) => self.repetition(repetition, next),
            HirKind::Capture(capture) => self.group(capture, next),
            HirKind::Concat(parts) => {
                for part in parts.iter().rev() {
                    next = self.part(part, next)?;
                }
                Ok(next)
            }
            HirKind::Alternation(alternatives) => {
                let (last, others) = alternatives.split_last().expect("an alternation has alternatives");
                let mut second = self.part(last, next)?;
                for alternative in others.iter().rev() {
                    let first = self.part(alternative, next)?;
                    second = self.add(Instruction::Split { first, second })?;
                }
                Ok(second)
            }
        }
    }

    /// Returns the number of a class, and counts one more use of it in the size of the automata.
    fn class(&mut self, class: &hir::Class) -> Result<u32, Fault> {
        let new_number = self.program.classes.len() as u32;
        let number = *self.class_numbers.entry(class).or_insert(new_number);
        if number == new_number {
            let compiled = Class::new(class);
            self.meter.keep(size_of::<Class>() + size_of_val(&*compiled.other_ranges))?;
            self.program.classes.push(compiled);
        }
        let other_ranges = self.program.classes[number as usize].other_ranges.len();
        if other_ranges > 0 {
            self.program.unicode_size = self.program.unicode_size.saturating_add(other_ranges + UTF8_STATES);
        }
        self.program.ascii_size += 1;
        Ok(number)
    }

    fn group(&mut self, group: &hir::Capture, next: Label) -> Result<Label, Fault> {
        // A group under `{0}` is not in the tree, so the others can have higher numbers than their count.
        self.program.group_count = self.program.group_count.max(group.index as usize + 1);
        if let Some(name) = &group.name
            && !self.program.named_groups.contains_key(name)
        {
            self.program.named_groups.insert(name.clone(), group.index as usize);
        }
        let end = self.add(Instruction::Save { slot: 2 * group.index + 1, next })?;
        let body = self.part(&group.sub, end)?;
        self.add(Instruction::Save { slot: 2 * group.index, next: body })
    }

    fn repetition(&mut self, repetition: &Repetition, next: Label) -> Result<Label, Fault> {
        let mut copies = repetition.min;
        let mut start = next;
        if let Some(max) = repetition.max {
            for _ in repetition.min..max {
                let body = self.part(&repetition.sub, start)?;
                start = self.add(choice(repetition, body, next))?;
            }
        } else if let HirKind::Class(class) = repetition.sub.kind()
            && repetition.greedy
        {
            let class = self.class(class)?;
            start = self.add(Instruction::Star { class, next })?;
        } else {
            let again = self.add(Instruction::Match)?;
            let body = self.part(&repetition.sub, again)?;
            self.program.nodes[again as usize].instruction = choice(repetition, body, next);
            if copies > 0 {
                copies -= 1;
                start = body;
            } else if repetition.sub.properties().minimum_len().is_some_and(|length| length > 0) {
                start = again;
            } else {
                // If `x` can be empty, `x*` must be `(x+)?` for an empty `x` to end the loop rather than fail.
                start = self.add(choice(repetition, body, next))?;
            }
        }
        for _ in 0..copies {
            start = self.part(&repetition.sub, start)?;
        }
        Ok(start)
    }
}

/// Returns the choice between one more repetition and what follows them all.
fn choice(repetition: &Repetition, body: Label, next: Label) -> Instruction {
    if repetition.greedy {
        Instruction::Split { first: body, second: next }
    } else {
        Instruction::Split { first: next, second: body }
    }
}
