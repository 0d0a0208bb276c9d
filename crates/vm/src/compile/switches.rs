//! Compiles a switch to conditional jumps, jump tables and binary search.
//!
//! A switch on the result of a comparison becomes one conditional jump. Any other switch first tells nullary
//! constructors from pointers, if its value can be either, and then searches the words or the tags. A few cases are
//! tested one by one, dense cases get a jump table, and sparse cases are split in half.
//!
//! ```text
//! counted                 bytecode
//! c = a < b                0  if_lt  r0, r1, @6
//! unless c:
//!   return b               4  ret    r1
//! else:
//!   return a               6  ret    r0
//! ```
//!
//! Throughout, `next` is the target whose code will directly follow, if that is known. A jump to it costs nothing.

use rekind_ir::counted::{Block, End, Op, Stmt};
use rekind_ir::{Atom, Binary, Case, Comparison, Scalar, Switch};

use super::Compiler;
use super::branches::{Branch, Test};
use crate::assembler::Target;
use crate::encoding::Reg;

/// Up to this many cases are tested one by one.
const MAX_LINEAR_CASES: usize = 2;
/// A jump table may have this many entries for each case.
const MAX_TABLE_ENTRIES_PER_CASE: u64 = 4;

/// A comparison that only the switch after it uses, and that becomes part of the conditional jump.
#[derive(Clone, Copy)]
pub enum Condition {
    Int(Comparison, Atom, Atom),
    Float(Comparison, Atom, Atom),
    UnsignedLess(Atom, Atom),
}

/// An arm of a switch that needs code of its own.
struct Arm<'b> {
    target: Target,
    block: &'b Block,
}

/// The target of each case of a switch, and of its default.
struct SwitchTargets {
    cases: Vec<(Case, Target)>,
    default: Option<Target>,
}

impl SwitchTargets {
    /// Returns where the switch goes if its value is `word`.
    fn for_word(&self, word: i64) -> Option<Target> {
        match self.cases.iter().find(|(case, _)| *case == Case::Word(word)) {
            Some(&(_, target)) => Some(target),
            None => self.default,
        }
    }
}

/// A word or a tag, and where it leads.
#[derive(Clone, Copy)]
struct Key {
    value: i64,
    target: Target,
}

/// A search among the words of a switch, or among its tags.
struct Search {
    /// The keys to test for, sorted by value.
    keys: Vec<Key>,
    /// Where every other value leads.
    fallback: Target,
}

impl Search {
    /// Plans a search, or returns `None` if no value can occur. `possible_values` is how many can, if that is known.
    fn new(mut keys: Vec<Key>, default: Option<Target>, possible_values: Option<u32>) -> Option<Self> {
        keys.sort_by_key(|key| key.value);
        let covers_all_values = possible_values.is_some_and(|count| keys.len() >= count as usize);
        if let Some(default) = default
            && !covers_all_values
        {
            return Some(Self { keys, fallback: default });
        }
        // Some key must match, so the last one can be the fallback. A linear search then need not test for it, but a
        // jump table keeps it, since that reaches it with one jump.
        let fallback = keys.last()?.target;
        if keys.len() - 1 <= MAX_LINEAR_CASES {
            keys.pop();
        }
        Some(Self { keys, fallback })
    }

    fn needs_code(&self) -> bool {
        !self.keys.is_empty()
    }
}

impl Compiler<'_> {
    /// Returns the last statement of a block as a condition, if it is a comparison that only the block's switch uses.
    pub(super) fn fusable_condition(&self, block: &Block) -> Option<Condition> {
        let End::Switch(switch) = &block.end else { return None };
        let Stmt::Let(var, Op::Scalar(Scalar::Binary(operator, a, b))) = *block.statements.last()? else { return None };
        if switch.value != var.into() || !self.liveness.is_used_once(var) {
            return None;
        }
        match operator {
            Binary::IntCompare(comparison) => Some(Condition::Int(comparison, a, b)),
            Binary::FloatCompare(comparison) => Some(Condition::Float(comparison, a, b)),
            Binary::UnsignedLess => Some(Condition::UnsignedLess(a, b)),
            _ => None,
        }
    }

    /// Compiles a switch and its arms. If there is a `condition`, the switch's value is its result and has no register.
    pub(super) fn switch(&mut self, switch: &Switch<Stmt>, condition: Option<Condition>) {
        let mut arms = Vec::new();
        let cases = switch.cases.iter().map(|(case, block)| (*case, self.arm_target(block, &mut arms))).collect();
        let default = switch.default.as_ref().map(|block| self.arm_target(block, &mut arms));
        let targets = SwitchTargets { cases, default };

        // The arms that fail go last, out of the way.
        arms.sort_by_key(|arm| matches!(arm.block.end, End::Unreachable));
        let next = arms.first().map(|arm| arm.target);
        match condition {
            Some(condition) => self.switch_on_condition(condition, &targets, next),
            None => self.switch_on_value(switch, &targets, next),
        }
        self.free_temporaries();

        for arm in arms {
            self.code.bind(arm.target);
            self.block(arm.block);
        }
    }

    /// Returns the target of an arm, and adds the arm to `arms` if it needs code of its own.
    fn arm_target<'b>(&mut self, block: &'b Block, arms: &mut Vec<Arm<'b>>) -> Target {
        if let Some(target) = self.trivial_jump_target(block) {
            return target;
        }
        let target = self.code.new_target();
        arms.push(Arm { target, block });
        target
    }

    /// Returns where a block leads, if it is only a jump whose arguments are in the parameters' registers already.
    fn trivial_jump_target(&mut self, block: &Block) -> Option<Target> {
        let End::Jump(label, arguments) = &block.end else { return None };
        if !block.statements.is_empty() {
            return None;
        }
        let registers: Vec<Option<Reg>> = arguments.iter().map(|&atom| self.register_if_variable(atom)).collect();
        let merge_point = self.merge_point(*label);
        let are_in_place = merge_point.parameters.iter().map(|&reg| Some(reg)).eq(registers);
        if are_in_place { Some(merge_point.target) } else { None }
    }

    fn switch_on_condition(&mut self, condition: Condition, targets: &SwitchTargets, next: Option<Target>) {
        let if_true = targets.for_word(1);
        let if_false = targets.for_word(0);
        match (if_true, if_false) {
            (Some(then), Some(otherwise)) => {
                let test = self.test_for(condition);
                self.branch(Branch { test, then, otherwise }, next);
            }
            (Some(only), None) | (None, Some(only)) => self.code.jump(only),
            (None, None) => self.code.unreachable(),
        }
    }

    /// Puts the operands of a condition in registers, except for an integer constant that the jump can hold.
    fn test_for(&mut self, condition: Condition) -> Test {
        match condition {
            Condition::Int(comparison, a, Atom::Int(b)) => Test::Constant(comparison, self.operand(a), b),
            Condition::Int(comparison, Atom::Int(a), b) => Test::Constant(comparison.swapped(), self.operand(b), a),
            Condition::Int(comparison, a, b) => Test::Int(comparison, self.operand(a), self.operand(b)),
            Condition::Float(comparison, a, b) => Test::Float(comparison, self.operand(a), self.operand(b)),
            Condition::UnsignedLess(a, b) => Test::UnsignedLess(self.operand(a), self.operand(b)),
        }
    }

    fn branch(&mut self, branch: Branch, next: Option<Target>) {
        self.note_branch_for_inversion(branch);
        branch.emit(self.code, next);
    }

    fn switch_on_value(&mut self, switch: &Switch<Stmt>, targets: &SwitchTargets, next: Option<Target>) {
        let value = self.operand(switch.value);
        let mut word_keys = Vec::new();
        let mut tag_keys = Vec::new();
        for &(case, target) in &targets.cases {
            match case {
                Case::Word(word) => word_keys.push(Key { value: word, target }),
                Case::Tag(tag) => tag_keys.push(Key { value: tag.into(), target }),
            }
        }
        // A value that is not of a data type can be any word, but never a pointer.
        let possible_words = switch.family.map(|family| family.nullary);
        let possible_tags = switch.family.map_or(0, |family| family.boxed);
        let words = Search::new(word_keys, targets.default, possible_words);
        let tags = Search::new(tag_keys, targets.default, Some(possible_tags));
        match (words, tags) {
            (None, None) => self.code.unreachable(),
            (Some(words), None) => self.search_words(value, &words.keys, words.fallback, next),
            (None, Some(tags)) => self.search_tags(value, &tags, next),
            (Some(words), Some(tags)) => self.search_words_and_tags(value, &words, &tags, next),
        }
    }

    /// Tests whether the value is a nullary constructor or a pointer, and then searches the words or the tags.
    fn search_words_and_tags(&mut self, value: Reg, words: &Search, tags: &Search, next: Option<Target>) {
        let words_start = self.start_of(words);
        let tags_start = self.start_of(tags);
        let after_test = if tags.needs_code() {
            Some(tags_start)
        } else if words.needs_code() {
            Some(words_start)
        } else {
            next
        };
        self.branch(Branch { test: Test::IsImmediate(value), then: words_start, otherwise: tags_start }, after_test);
        if tags.needs_code() {
            self.code.bind(tags_start);
            self.search_tags(value, tags, next);
        }
        if words.needs_code() {
            self.code.bind(words_start);
            self.search_words(value, &words.keys, words.fallback, next);
        }
    }

    /// Returns a new target for the code of a search, or its fallback if it has nothing to test.
    fn start_of(&mut self, search: &Search) -> Target {
        if search.needs_code() { self.code.new_target() } else { search.fallback }
    }

    fn search_words(&mut self, value: Reg, keys: &[Key], fallback: Target, next: Option<Target>) {
        if keys.len() <= MAX_LINEAR_CASES {
            self.search_linearly(keys, fallback, next, |word| Test::Constant(Comparison::Equal, value, word));
        } else if let Some(table) = jump_table(keys, fallback) {
            self.code.switch(value, keys[0].value, &table);
            self.code.jump(fallback);
        } else {
            let (lower_keys, upper_keys) = keys.split_at(keys.len() / 2);
            let upper_half = self.code.new_target();
            self.code.if_ge_const(value, upper_keys[0].value, upper_half);
            self.search_words(value, lower_keys, fallback, None);
            self.code.bind(upper_half);
            self.search_words(value, upper_keys, fallback, next);
        }
    }

    fn search_tags(&mut self, heap_block: Reg, search: &Search, next: Option<Target>) {
        let keys = &search.keys;
        if keys.len() <= MAX_LINEAR_CASES {
            self.search_linearly(keys, search.fallback, next, |tag| Test::HasTag(heap_block, tag as u32));
        } else if let Some(table) = jump_table(keys, search.fallback) {
            self.code.switch_tag(heap_block, keys[0].value, &table);
            self.code.jump(search.fallback);
        } else {
            let tag = self.new_temporary();
            self.code.tag(tag, heap_block);
            self.search_words(tag, keys, search.fallback, next);
        }
    }

    /// Tests for each key in turn, with the test that `test_for_value` makes.
    fn search_linearly(
        &mut self,
        keys: &[Key],
        fallback: Target,
        next: Option<Target>,
        test_for_value: impl Fn(i64) -> Test,
    ) {
        // A key that leads to `next` is tested last, so that control can fall through to its arm.
        let mut keys = keys.to_vec();
        keys.sort_by_key(|key| Some(key.target) == next);
        let Some(last) = keys.pop() else {
            self.code.jump(fallback);
            return;
        };
        for key in keys {
            test_for_value(key.value).jump_if(self.code, key.target);
        }
        self.branch(Branch { test: test_for_value(last.value), then: last.target, otherwise: fallback }, next);
    }
}

/// Returns the target of each value from the first of the sorted keys to the last, if the keys are dense enough.
fn jump_table(keys: &[Key], fallback: Target) -> Option<Vec<Target>> {
    let lowest = keys.first()?.value;
    let highest = keys.last()?.value;
    let span = highest.abs_diff(lowest);
    if span >= MAX_TABLE_ENTRIES_PER_CASE * keys.len() as u64 {
        return None;
    }
    let mut table = vec![fallback; span as usize + 1];
    for key in keys {
        table[key.value.abs_diff(lowest) as usize] = key.target;
    }
    Some(table)
}
