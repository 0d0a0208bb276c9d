//! Compiles a switch to conditional jumps, jump tables and binary search.

use rekind_ir::counted::{Block, End, Op, Stmt};
use rekind_ir::{Atom, Binary, Case, Comparison, Scalar, Switch};

use super::Compiler;
use crate::assembler::{Assembler, Target};
use crate::encoding::Reg;

/// Up to this many cases are tested one by one.
const MAX_CHAIN: usize = 2;
/// A jump table may have this many arms for each case.
const MAX_ARMS_PER_CASE: u64 = 4;

/// The most instructions before a loop's first branch that are repeated with it.
const MAX_OPENING: usize = 3;

/// A comparison that only the switch after it uses, and that becomes part of the jump.
pub type Condition = (Binary, Atom, Atom);

#[derive(Clone, Copy)]
enum Test {
    Int(Comparison, Reg, Reg),
    Constant(Comparison, Reg, i64),
    Float(Comparison, Reg, Reg),
    Below(Reg, Reg),
    Bare(Reg),
    Tag(Reg, u32),
}

impl Test {
    /// Jumps when the test comes out as `outcome`.
    fn jump(self, code: &mut Assembler, outcome: bool, target: Target) {
        use Comparison::*;
        let wanted = |comparison| if outcome { comparison } else { opposite(comparison) };
        match (self, outcome) {
            (Self::Int(comparison, a, b), _) => match wanted(comparison) {
                Equal => code.if_eq(a, b, target),
                NotEqual => code.if_ne(a, b, target),
                Less => code.if_lt(a, b, target),
                LessOrEqual => code.if_le(a, b, target),
                Greater => code.if_lt(b, a, target),
                GreaterOrEqual => code.if_le(b, a, target),
            },
            (Self::Constant(comparison, a, b), _) => match wanted(comparison) {
                Equal => code.if_eq_const(a, b, target),
                NotEqual => code.if_ne_const(a, b, target),
                Less => code.if_lt_const(a, b, target),
                LessOrEqual => code.if_le_const(a, b, target),
                Greater => code.if_gt_const(a, b, target),
                GreaterOrEqual => code.if_ge_const(a, b, target),
            },
            (Self::Float(Equal, a, b), true) | (Self::Float(NotEqual, a, b), false) => code.if_feq(a, b, target),
            (Self::Float(Equal | NotEqual, a, b), _) => code.unless_feq(a, b, target),
            (Self::Float(Less, a, b) | Self::Float(Greater, b, a), true) => code.if_flt(a, b, target),
            (Self::Float(Less, a, b) | Self::Float(Greater, b, a), false) => code.unless_flt(a, b, target),
            (Self::Float(LessOrEqual, a, b) | Self::Float(GreaterOrEqual, b, a), true) => code.if_fle(a, b, target),
            (Self::Float(LessOrEqual, a, b) | Self::Float(GreaterOrEqual, b, a), _) => code.unless_fle(a, b, target),
            (Self::Below(a, b), true) => code.if_below(a, b, target),
            (Self::Below(a, b), false) => code.unless_below(a, b, target),
            (Self::Bare(a), true) => code.if_bare(a, target),
            (Self::Bare(a), false) => code.unless_bare(a, target),
            (Self::Tag(a, tag), true) => code.if_tag(a, tag, target),
            (Self::Tag(a, tag), false) => code.unless_tag(a, tag, target),
        }
    }
}

/// Of integers, for which exactly one of the two holds.
fn opposite(comparison: Comparison) -> Comparison {
    match comparison {
        Comparison::Equal => Comparison::NotEqual,
        Comparison::NotEqual => Comparison::Equal,
        Comparison::Less => Comparison::GreaterOrEqual,
        Comparison::LessOrEqual => Comparison::Greater,
        Comparison::Greater => Comparison::LessOrEqual,
        Comparison::GreaterOrEqual => Comparison::Less,
    }
}

/// A choice between two targets.
#[derive(Clone, Copy)]
pub struct Branch {
    test: Test,
    then: Target,
    otherwise: Target,
}

impl Branch {
    /// Reaches `last` by an unconditional jump, which costs nothing if that target comes next.
    fn emit(self, code: &mut Assembler, last: Option<Target>) {
        let outcome = last != Some(self.then);
        let (first, second) = if outcome { (self.then, self.otherwise) } else { (self.otherwise, self.then) };
        self.test.jump(code, outcome, first);
        code.jump(second);
    }

    /// Emits the branch again from inside one of its arms, which is likely to be taken again.
    pub fn repeat(self, code: &mut Assembler) {
        let inside_then = code.position_of(self.then) > code.position_of(self.otherwise);
        self.emit(code, Some(if inside_then { self.otherwise } else { self.then }));
    }
}

/// The values that lead to each target, in order, and the target of all others.
struct Cases {
    cases: Vec<(i64, Target)>,
    others: Target,
}

impl Cases {
    /// Where the cases cover all that is `possible`, the last needs no test. `None` if nothing is possible.
    fn new(mut cases: Vec<(i64, Target)>, default: Option<Target>, possible: Option<u32>) -> Option<Self> {
        cases.sort_by_key(|&(value, _)| value);
        let others = match default {
            Some(default) if possible.is_none_or(|possible| cases.len() < possible as usize) => default,
            _ if cases.len() > MAX_CHAIN + 1 => cases.last()?.1,
            _ => cases.pop()?.1,
        };
        Some(Self { cases, others })
    }
}

impl Compiler<'_> {
    pub(super) fn condition(&self, block: &Block) -> Option<Condition> {
        let End::Switch(switch) = &block.end else { return None };
        let Stmt::Let(var, Op::Scalar(Scalar::Binary(operator, a, b))) = *block.statements.last()? else { return None };
        let is_comparison = matches!(operator, Binary::Int(_) | Binary::Float(_) | Binary::Below);
        (is_comparison && switch.value == var.into() && self.liveness.is_used_once(var)).then_some((operator, a, b))
    }

    pub(super) fn switch(&mut self, switch: &Switch<Stmt>, condition: Option<Condition>) {
        let mut arms: Vec<(Target, &Block)> = Vec::new();
        let cases: Vec<_> = switch.cases.iter().map(|(case, arm)| (*case, self.arm(arm, &mut arms))).collect();
        let default = switch.default.as_ref().map(|arm| self.arm(arm, &mut arms));
        // Failures go last, out of the way.
        arms.sort_by_key(|(_, arm)| matches!(arm.end, End::Unreachable));
        let next = arms.first().map(|&(target, _)| target);
        match condition {
            Some(condition) => {
                let arm =
                    |word| cases.iter().find(|(case, _)| *case == Case::Word(word)).map(|case| case.1).or(default);
                match (arm(1), arm(0)) {
                    (Some(then), Some(otherwise)) => {
                        let test = self.test(condition);
                        self.branch(Branch { test, then, otherwise }, next);
                    }
                    (Some(only), None) | (None, Some(only)) => self.code.jump(only),
                    (None, None) => self.code.unreachable(),
                }
            }
            None => self.dispatch(switch, &cases, default, next),
        }
        self.free_constants();
        for (target, arm) in arms {
            self.code.bind(target);
            self.block(arm);
        }
    }

    /// The target of an arm. One that only jumps needs no code of its own.
    fn arm<'b>(&mut self, arm: &'b Block, arms: &mut Vec<(Target, &'b Block)>) -> Target {
        if let (End::Jump(label, arguments), true) = (&arm.end, arm.statements.is_empty()) {
            let homes: Vec<_> = arguments.iter().map(|atom| atom.var().map(|var| self.registers.home(var))).collect();
            let merge = self.merge(*label);
            if merge.parameters.iter().map(|&reg| Some(reg)).eq(homes) {
                return merge.target;
            }
        }
        let target = self.code.new_target();
        arms.push((target, arm));
        target
    }

    fn test(&mut self, condition: Condition) -> Test {
        match condition {
            (Binary::Int(comparison), a, Atom::Int(b)) => Test::Constant(comparison, self.operand(a), b),
            (Binary::Int(comparison), Atom::Int(a), b) => {
                let mirrored = match comparison {
                    Comparison::Less => Comparison::Greater,
                    Comparison::LessOrEqual => Comparison::GreaterOrEqual,
                    Comparison::Greater => Comparison::Less,
                    Comparison::GreaterOrEqual => Comparison::LessOrEqual,
                    symmetric => symmetric,
                };
                Test::Constant(mirrored, self.operand(b), a)
            }
            (Binary::Int(comparison), a, b) => Test::Int(comparison, self.operand(a), self.operand(b)),
            (Binary::Float(comparison), a, b) => Test::Float(comparison, self.operand(a), self.operand(b)),
            (_, a, b) => Test::Below(self.operand(a), self.operand(b)),
        }
    }

    /// Emits the last instruction of a switch, before the arm `next`.
    fn branch(&mut self, branch: Branch, next: Option<Target>) {
        if let Some(label) = self.last_loop.take() {
            let target = self.merge(label).target;
            self.merge(label).opening = self.code.straight_run(target, MAX_OPENING).map(|run| (run, branch));
        }
        branch.emit(self.code, next);
    }

    fn dispatch(
        &mut self,
        switch: &Switch<Stmt>,
        cases: &[(Case, Target)],
        default: Option<Target>,
        next: Option<Target>,
    ) {
        let value = self.operand(switch.value);
        let (mut words, mut tags) = (Vec::new(), Vec::new());
        for &(case, target) in cases {
            match case {
                Case::Word(word) => words.push((word, target)),
                Case::Tag(tag) => tags.push((tag.into(), target)),
            }
        }
        let words = Cases::new(words, default, switch.family.map(|family| family.bare));
        let tags = Cases::new(tags, default, Some(switch.family.map_or(0, |family| family.boxed)));
        match (words, tags) {
            (None, None) => self.code.unreachable(),
            (Some(words), None) => self.search_words(value, &words.cases, words.others, next),
            (None, Some(tags)) => self.search_tags(value, &tags, next),
            (Some(words), Some(tags)) => {
                let mut start = |side: &Cases| if side.cases.is_empty() { side.others } else { self.code.new_target() };
                let (then, otherwise) = (start(&words), start(&tags));
                let following =
                    [(&tags, otherwise), (&words, then)].into_iter().find(|(side, _)| !side.cases.is_empty());
                self.branch(Branch { test: Test::Bare(value), then, otherwise }, following.map(|side| side.1).or(next));
                if !tags.cases.is_empty() {
                    self.code.bind(otherwise);
                    self.search_tags(value, &tags, next);
                }
                if !words.cases.is_empty() {
                    self.code.bind(then);
                    self.search_words(value, &words.cases, words.others, next);
                }
            }
        }
    }

    fn search_words(&mut self, value: Reg, cases: &[(i64, Target)], others: Target, next: Option<Target>) {
        if cases.len() <= MAX_CHAIN {
            self.chain(cases, others, next, |word| Test::Constant(Comparison::Equal, value, word));
        } else if let Some(arms) = table(cases, others) {
            self.code.switch(value, cases[0].0, &arms);
            self.code.jump(others);
        } else {
            let (low, high) = cases.split_at(cases.len() / 2);
            let upper = self.code.new_target();
            self.code.if_ge_const(value, high[0].0, upper);
            self.search_words(value, low, others, None);
            self.code.bind(upper);
            self.search_words(value, high, others, next);
        }
    }

    fn search_tags(&mut self, block: Reg, &Cases { ref cases, others }: &Cases, next: Option<Target>) {
        if cases.len() <= MAX_CHAIN {
            self.chain(cases, others, next, |tag| Test::Tag(block, tag as u32));
        } else if let Some(arms) = table(cases, others) {
            self.code.switch_tag(block, cases[0].0, &arms);
            self.code.jump(others);
        } else {
            let tag = self.pin();
            self.constants.push(tag);
            self.code.tag(tag, block);
            self.search_words(tag, cases, others, next);
        }
    }

    fn chain(&mut self, cases: &[(i64, Target)], others: Target, next: Option<Target>, test: impl Fn(i64) -> Test) {
        let mut cases = cases.to_vec();
        cases.sort_by_key(|&(_, target)| Some(target) == next);
        let Some((last, then)) = cases.pop() else { return self.code.jump(others) };
        cases.into_iter().for_each(|(value, target)| test(value).jump(self.code, true, target));
        self.branch(Branch { test: test(last), then, otherwise: others }, next);
    }
}

/// The arms of a jump table from the first case on, if the cases are dense enough.
fn table(cases: &[(i64, Target)], others: Target) -> Option<Vec<Target>> {
    let (first, last) = (cases.first()?.0, cases.last()?.0);
    let span = Some(last.abs_diff(first)).filter(|&span| span < MAX_ARMS_PER_CASE * cases.len() as u64)?;
    let mut arms = vec![others; span as usize + 1];
    cases.iter().for_each(|&(value, target)| arms[value.abs_diff(first) as usize] = target);
    Some(arms)
}
