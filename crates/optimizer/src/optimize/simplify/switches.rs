//! Simplifies switches: removes the arms that cannot be taken, and tells each remaining arm which case it is in.
//!
//! A switch whose case is known, or that has one possible arm, is replaced by that arm. A branch on `x == k` becomes a
//! switch on `x`.
//!
//! ```text
//! before                              after, without the dead code
//!
//! is_five = x == 5                    when x is 5:
//! unless is_five:                       return 6
//!   when x is 5:                      else:
//!     return 0                          return x
//!   else:
//!     return x
//! else:
//!   y = checked x + 1
//!   return y
//! ```

use rekind_ir::pure::{Block, End, Switch};
use rekind_ir::{Atom, Binary, Case, Comparison, Family, Scalar};

use super::Simplifier;
use super::facts::{Definition, Facts};
use super::substitution::Substitution;

/// The most cases that the default arm of a switch learns its value to differ from.
const MAX_EXCLUDED_CASES: usize = 8;

/// What a source switch becomes.
pub enum SimplifiedSwitch<'s> {
    /// The block that is being built has this end: a new switch, or `Unreachable` if no arm can be taken.
    End(End),
    /// Only this arm of the source can be taken. It has yet to be simplified.
    OnlyArm(&'s Block),
}

/// A switch whose value is already in the output's terms, while its arms are still those of the source.
struct PendingSwitch<'s> {
    value: Atom,
    family: Option<Family>,
    cases: Vec<(Case, &'s Block)>,
    default: Option<&'s Block>,
}

impl Simplifier<'_> {
    pub(super) fn simplify_switch<'s>(
        &mut self,
        substitution: &mut Substitution<'s>,
        source: &'s Switch,
    ) -> SimplifiedSwitch<'s> {
        let mut switch = PendingSwitch::new(self.translate_atom(substitution, source.value), source);
        switch.look_through_equality_test(&self.facts);

        if let Some(case) = self.facts.known_case(switch.value) {
            self.needs_another_round = true;
            return match switch.arm_for(case) {
                Some(arm) => SimplifiedSwitch::OnlyArm(arm),
                None => SimplifiedSwitch::End(End::Unreachable),
            };
        }

        switch.remove_impossible_cases(&self.facts);
        match (&switch.cases[..], switch.default) {
            ([], None) => SimplifiedSwitch::End(End::Unreachable),
            ([], Some(arm)) | (&[(_, arm)], None) => SimplifiedSwitch::OnlyArm(arm),
            _ => SimplifiedSwitch::End(self.build_switch(substitution, &switch)),
        }
    }

    /// Simplifies each arm with the knowledge that it was taken, and returns the new switch.
    fn build_switch<'s>(&mut self, substitution: &mut Substitution<'s>, switch: &PendingSwitch<'s>) -> End {
        let mut default = None;
        if let Some(source_arm) = switch.default {
            let arm = self.build_nested_block(|simplifier| {
                for &(case, _) in switch.cases.iter().take(MAX_EXCLUDED_CASES) {
                    simplifier.facts.assume_other_than(switch.value, case);
                }
                simplifier.simplify_block(substitution, source_arm)
            });
            default = Some(arm);
        }
        let mut cases = Vec::with_capacity(switch.cases.len());
        for &(case, source_arm) in &switch.cases {
            let arm = self.build_nested_block(|simplifier| {
                simplifier.facts.assume_case(switch.value, case);
                simplifier.simplify_block(substitution, source_arm)
            });
            cases.push((case, arm));
        }
        End::Switch(Box::new(Switch { value: switch.value, family: switch.family, cases, default }))
    }
}

impl<'s> PendingSwitch<'s> {
    /// Takes the arms of a source switch, except for a default that is unreachable.
    fn new(value: Atom, source: &'s Switch) -> Self {
        let cases = source.cases.iter().map(|(case, arm)| (*case, arm)).collect();
        let default = source.default.as_ref().filter(|arm| !is_unreachable(arm));
        Self { value, family: source.family, cases, default }
    }

    /// Turns a branch on `x == k` or `x != k` into a switch on `x` with the one case `k`.
    fn look_through_equality_test(&mut self, facts: &Facts) {
        let Definition::Scalar(test) = *facts.definition(self.value) else { return };
        let Scalar::Binary(Binary::IntCompare(comparison), operand, Atom::Int(word)) = test else { return };
        let [(Case::Word(0), if_false)] = self.cases[..] else { return };
        let Some(if_true) = self.default else { return };
        match comparison {
            Comparison::Equal => *self = Self::on_word(facts.resolve(operand), word, if_true, if_false),
            Comparison::NotEqual => *self = Self::on_word(facts.resolve(operand), word, if_false, if_true),
            _ => {}
        }
    }

    /// Makes a switch that tests whether `value` is `word`.
    fn on_word(value: Atom, word: i64, if_equal: &'s Block, otherwise: &'s Block) -> Self {
        Self { value, family: None, cases: vec![(Case::Word(word), if_equal)], default: Some(otherwise) }
    }

    /// Returns the arm that a value with the given case takes.
    fn arm_for(&self, known_case: Case) -> Option<&'s Block> {
        match self.cases.iter().find(|(case, _)| *case == known_case) {
            Some(&(_, arm)) => Some(arm),
            None => self.default,
        }
    }

    /// Removes the cases that the facts rule out. If there is no default, it also removes those that are unreachable.
    fn remove_impossible_cases(&mut self, facts: &Facts) {
        self.cases.retain(|&(case, _)| !facts.excludes(self.value, case));
        if self.default.is_none() {
            self.cases.retain(|(_, arm)| !is_unreachable(arm));
        }
    }
}

/// Returns whether an arm is nothing but `Unreachable`, and so stands for a case that cannot arise.
fn is_unreachable(arm: &Block) -> bool {
    arm.statements.is_empty() && matches!(arm.end, End::Unreachable)
}
