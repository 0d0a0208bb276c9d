//! Copies of a function that differ in which parameters they own.
//!
//! A caller that keeps an argument gains nothing by passing it as owned: the callee would find it
//! shared, and pay a dup and a drop at each step into it. So such a call goes to a variant that
//! borrows it. Only variants that a call reaches are counted and compiled.

use rustc_hash::FxHashMap;

use super::borrow::infer_ownership;
use rekind_ir::pure::{End, Function, Op, Stmt};
use rekind_ir::{Atom, FunctionId};

/// The most variants of one function, and the largest function that has any, besides the usual one.
const MOST_VARIANTS: usize = 2;
const MOST_STATEMENTS: usize = 400;

pub struct Variants<'p> {
    pub sources: &'p [Function],
    conventions: Vec<Convention>,
    numbers: FxHashMap<(FunctionId, Vec<bool>), FunctionId>,
    /// By new number: the source, and whether it owns each parameter.
    pub reached: Vec<(FunctionId, Vec<bool>)>,
}

struct Convention {
    owns: Vec<bool>,
    /// Whether each parameter is more than stored or returned, so that borrowing it saves something.
    is_worth_lending: Vec<bool>,
    spare_variants: usize,
}

impl<'p> Variants<'p> {
    pub fn new(sources: &'p [Function], enabled: bool) -> Self {
        let convention = |(function, owns): (&Function, Vec<bool>)| {
            let is_small = function.body.all_statements().count() <= MOST_STATEMENTS;
            let spare_variants = if enabled && is_small { MOST_VARIANTS } else { 0 };
            Convention { owns, is_worth_lending: inspected_parameters(function), spare_variants }
        };
        let conventions = sources.iter().zip(infer_ownership(sources)).map(convention).collect();
        Self { sources, conventions, numbers: FxHashMap::default(), reached: Vec::new() }
    }

    /// The variant of a uniform function that owns all its parameters, or none.
    pub fn uniform(&mut self, id: FunctionId, owns: bool) -> FunctionId {
        self.number(id, vec![owns; self.sources[id.index()].parameters.len()])
    }

    /// The variant for a call that can lend these arguments, and which parameters it owns.
    pub fn for_call(&mut self, id: FunctionId, can_lend: impl Iterator<Item = bool>) -> (FunctionId, Vec<bool>) {
        let convention = &mut self.conventions[id.index()];
        let is_lent = convention.is_worth_lending.iter().zip(can_lend).map(|(&is_worth, can)| is_worth && can);
        let mut key = (id, convention.owns.iter().zip(is_lent).map(|(&owns, is_lent)| owns && !is_lent).collect());
        if key.1 != convention.owns && !self.numbers.contains_key(&key) {
            match convention.spare_variants.checked_sub(1) {
                Some(left) => convention.spare_variants = left,
                None => key.1.clone_from(&convention.owns),
            }
        }
        (self.number(id, key.1.clone()), key.1)
    }

    fn number(&mut self, id: FunctionId, owns: Vec<bool>) -> FunctionId {
        *self.numbers.entry((id, owns)).or_insert_with_key(|key| {
            self.reached.push(key.clone());
            FunctionId(self.reached.len() as u32 - 1)
        })
    }
}

fn inspected_parameters(function: &Function) -> Vec<bool> {
    let mut is_inspected = vec![false; function.variables.len()];
    let mut inspect = |atom: Atom| atom.var().into_iter().for_each(|var| is_inspected[var.index()] = true);
    for block in function.body.blocks() {
        for statement in &block.statements {
            match statement {
                Stmt::Let(_, Op::Make(..) | Op::Unshare(..) | Op::Put(..) | Op::Modify(..) | Op::Insert(..)) => {}
                _ => statement.for_each_atom(&mut inspect),
            }
        }
        if let End::Loop(repeat) = &block.end {
            repeat.arguments.iter().copied().for_each(&mut inspect);
        }
    }
    function.parameters.iter().map(|var| is_inspected[var.index()]).collect()
}
