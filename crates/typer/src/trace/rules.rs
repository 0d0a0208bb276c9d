//! The rules of Figure 2 by name.
//!
//! The store solves every equation between records in one way. The trace names the rule that the figure has for the
//! equation as it is printed, over the bases that the trace has chosen.

use rustc_hash::FxHashSet;

use crate::presentation::Extensible;
use crate::types::{Label, Side, Type};

/// A rule of Figure 2, named for the two sides of the equations that it solves.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Rule {
    /// Rule i: a type and itself.
    Identical,
    /// Rule ii: a variable of the universal kind, and any type.
    UniversalVariable,
    /// Rule iii: two variables of record kinds.
    RecordVariables,
    /// Rule iv: a variable of a record kind, and a record type.
    VariableAndRecord,
    /// Rule iv as repaired: an extensible type and a record type, for which the paper has no rule.
    ExtensibleAndRecord,
    /// Rule v: two record types.
    Records,
    /// Rule vi: two function types.
    Functions,
    /// Rule vi applied to two tuples or two named types, which the paper does not have.
    OtherConstructors,
    /// Rule vii as repaired: a variable of a record kind, and an extensible type.
    VariableAndExtensible,
    /// Rule viii: two extensible types that add the same label, or remove the same label.
    CommonEdits,
    /// Rule ix as repaired: two extensible types with no edit in common.
    DisjointEdits,
}

impl Rule {
    /// Returns what the trace writes after "by rule".
    pub(super) fn name(self) -> &'static str {
        match self {
            Rule::Identical => "i",
            Rule::UniversalVariable => "ii",
            Rule::RecordVariables => "iii",
            Rule::VariableAndRecord => "iv",
            Rule::ExtensibleAndRecord => "iv (repaired: for an extensible type against a record type)",
            Rule::Records => "v",
            Rule::Functions => "vi",
            Rule::OtherConstructors => "vi, for another type constructor",
            Rule::VariableAndExtensible => "vii (repaired)",
            Rule::CommonEdits => "viii",
            Rule::DisjointEdits => "ix (repaired)",
        }
    }
}

/// How Figure 2 solves an equation between two record types.
pub(super) struct Derivation {
    /// The rules, in the order in which they apply.
    pub rules: Vec<Rule>,
    /// Of two different bases, the side whose base the rules leave unbound.
    pub surviving_side: Option<Side>,
}

impl Derivation {
    pub fn new(expected: &Extensible, actual: &Extensible) -> Derivation {
        let common_edits = count_common_labels(&expected.removed, &actual.removed)
            + count_common_labels(&expected.added, &actual.added);
        let rule = match (expected.base, actual.base) {
            (None, None) => Rule::Records,
            (Some(_), None) => rule_against_record(expected),
            (None, Some(_)) => rule_against_record(actual),
            (Some(expected_base), Some(actual_base)) if expected_base != actual_base => {
                return Derivation::for_two_bases(expected, actual, common_edits);
            }
            (Some(_), Some(_)) if common_edits == 0 => Rule::Identical,
            (Some(_), Some(_)) => Rule::CommonEdits,
        };
        Derivation { rules: vec![rule], surviving_side: None }
    }

    /// Rule viii first cancels the edits that both sides make. The next rule depends on which sides have edits left.
    fn for_two_bases(expected: &Extensible, actual: &Extensible, common_edits: usize) -> Derivation {
        let expected_has_edits = count_edits(expected) > common_edits;
        let actual_has_edits = count_edits(actual) > common_edits;
        let (rule, surviving_side) = match (expected_has_edits, actual_has_edits) {
            (false, false) => (Rule::RecordVariables, Some(Side::Actual)),
            (true, false) => (Rule::VariableAndExtensible, Some(Side::Expected)),
            (false, true) => (Rule::VariableAndExtensible, Some(Side::Actual)),
            (true, true) => (Rule::DisjointEdits, None),
        };
        let rules = if common_edits == 0 { vec![rule] } else { vec![Rule::CommonEdits, rule] };
        Derivation { rules, surviving_side }
    }
}

/// Returns the rule for a type that has a base, against a closed record type.
fn rule_against_record(open: &Extensible) -> Rule {
    if count_edits(open) == 0 { Rule::VariableAndRecord } else { Rule::ExtensibleAndRecord }
}

fn count_edits(extensible: &Extensible) -> usize {
    extensible.removed.len() + extensible.added.len()
}

fn count_common_labels(left: &[(Label, Type)], right: &[(Label, Type)]) -> usize {
    let right_labels: FxHashSet<Label> = right.iter().map(|&(label, _)| label).collect();
    left.iter().filter(|(label, _)| right_labels.contains(label)).count()
}
