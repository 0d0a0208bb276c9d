//! Simplifies loops: removes their invariant parameters, and finds bounds for their induction variables.
//!
//! A parameter that every jump passes on unchanged is replaced by its initial value. A counter that never decreases
//! keeps the lower bound of its initial value, and one that never increases keeps the upper bound. The bounds are known
//! only once the body has been built, so they are stored in [`rekind_ir::Variable::bounds`] for the next round to use.
//!
//! ```text
//! before                              after
//!
//! loop L1(i, limit) from (0, n):      loop L1(i) from (0):         i is at least 0
//!   more = i < limit                    more = i < n
//!   unless more:                        unless more:
//!     return i                            return i
//!   else:                               else:
//!     next = checked i + 1                next = i + 1
//!     jump L1(next, limit)                jump L1(next)
//! ```

use rekind_ir::pure::{End, Join, Loop};
use rekind_ir::{Atom, Binary, CheckedOp, JumpLabel, Scalar, Var};

use super::Simplifier;
use super::facts::{Definition, Facts};
use super::ranges::Range;
use super::substitution::Substitution;
use crate::optimize::dead_code::retain_positions;
use crate::uses::next_iteration_arguments;

/// How the parameters of a loop of the output relate to those of its source.
pub struct LoopHeader {
    /// The parameters in the output, one for each source parameter that varies.
    pub parameters: Vec<Var>,
    /// For each source parameter, whether some jump passes another value in its place.
    varies: Vec<bool>,
}

impl LoopHeader {
    /// Cuts the arguments for the source's parameters down to those for the output's.
    pub fn remove_invariant_arguments(&self, arguments: &mut Vec<Atom>) {
        retain_positions(arguments, &self.varies);
    }
}

impl Simplifier<'_> {
    /// Simplifies a source loop, and returns the end that it becomes.
    pub(super) fn simplify_loop<'s>(&mut self, substitution: &mut Substitution<'s>, source: &'s Loop) -> End {
        let initial_values = self.translate_atoms(substitution, &source.arguments);
        let varies = find_varying_parameters(source);
        let mut parameters = Vec::new();
        let mut arguments = Vec::new();
        for (position, &source_parameter) in source.parameters.iter().enumerate() {
            if varies[position] {
                let parameter = self.new_loop_parameter(substitution, source_parameter);
                substitution.bind(source_parameter, parameter.into());
                parameters.push(parameter);
                arguments.push(initial_values[position]);
            } else {
                substitution.bind(source_parameter, initial_values[position]);
            }
        }

        self.loop_depth += 1;
        let label = self.new_loop_label(LoopHeader { parameters: parameters.clone(), varies });
        substitution.bind_label(source.label, label);
        let body = self.build_nested_block(|simplifier| simplifier.simplify_block(substitution, &source.body));
        self.loop_depth -= 1;

        if self.jump_targets[label.index()].jump_count == 0 {
            // A loop that never repeats is a join with one jump, which the next round removes.
            self.needs_another_round = true;
            let scope = End::Jump(label, arguments).into();
            return End::Join(Box::new(Join { label, parameters, scope, body }));
        }
        self.infer_bounds(label, &parameters, &arguments);
        End::Loop(Box::new(Loop { label, parameters, arguments, body }))
    }

    /// Makes the output's variable for a loop parameter, with the bounds that earlier rounds have found for it.
    fn new_loop_parameter(&mut self, substitution: &Substitution, source_parameter: Var) -> Var {
        let variable = substitution.variable(source_parameter);
        let range = match variable.bounds {
            Some((low, high)) => Range::new(low, high),
            None => Range::ANY,
        };
        self.new_var(variable, Definition::Unknown, range)
    }

    /// Stores the bounds of each parameter of a loop whose body has been built.
    fn infer_bounds(&mut self, label: JumpLabel, parameters: &[Var], initial_values: &[Atom]) {
        let repeated_arguments = &self.jump_targets[label.index()].arguments;
        for (position, &parameter) in parameters.iter().enumerate() {
            let initial = self.facts.range(initial_values[position]);
            let repeated = &repeated_arguments[position];
            let mut reachable = initial.union(repeated.range);
            if repeated.monotonicity.never_decreases {
                reachable.low = initial.low;
            }
            if repeated.monotonicity.never_increases {
                reachable.high = initial.high;
            }
            let old_bounds = self.facts.range(parameter.into());
            let bounds = old_bounds.intersect(reachable);
            self.output.variables[parameter.index()].bounds = Some((bounds.low, bounds.high));

            // Another round can remove a parameter that has become invariant, or the checks on a counter that is now
            // known not to be negative. Bounds that are merely tighter are not worth one.
            let became_invariant = repeated.common_value == Some(parameter.into());
            let became_non_negative = bounds.low >= 0 && old_bounds.low < 0;
            if became_invariant || became_non_negative {
                self.needs_another_round = true;
            }
        }
    }
}

/// Returns, for each parameter of a loop, whether some jump to the loop passes another value in its place.
fn find_varying_parameters(the_loop: &Loop) -> Vec<bool> {
    let mut varies = vec![false; the_loop.parameters.len()];
    for arguments in next_iteration_arguments(the_loop) {
        for (position, &argument) in arguments.iter().enumerate() {
            if argument != the_loop.parameters[position].into() {
                varies[position] = true;
            }
        }
    }
    varies
}

/// The directions in which a loop parameter is known not to move from one iteration to the next.
#[derive(Clone, Copy)]
pub struct Monotonicity {
    never_decreases: bool,
    never_increases: bool,
}

impl Monotonicity {
    pub const UNKNOWN: Self = Self { never_decreases: false, never_increases: false };
    const CONSTANT: Self = Self { never_decreases: true, never_increases: true };

    /// Returns what is known of the step from the loop parameter `counter` to its value `next` in the next iteration.
    pub fn of_step(facts: &Facts, counter: Var, next: Atom) -> Self {
        let counter = Atom::Var(counter);
        if next == counter {
            return Self::CONSTANT;
        }
        let Definition::Scalar(scalar) = *facts.definition(next) else { return Self::UNKNOWN };
        match scalar {
            Scalar::Checked(operator, from, step, _) if from == counter => Self::of_exact(operator, facts.range(step)),
            Scalar::Binary(Binary::Add, from, step) if from == counter => {
                Self::of_wrapping(CheckedOp::Add, facts.range(counter), facts.range(step))
            }
            Scalar::Binary(Binary::Subtract, from, step) if from == counter => {
                Self::of_wrapping(CheckedOp::Subtract, facts.range(counter), facts.range(step))
            }
            _ => Self::UNKNOWN,
        }
    }

    /// Returns how an operation that does not wrap round moves its left operand, if its right operand lies in `step`.
    fn of_exact(operator: CheckedOp, step: Range) -> Self {
        match operator {
            CheckedOp::Add => Self { never_decreases: step.low >= 0, never_increases: step.high <= 0 },
            CheckedOp::Subtract => Self { never_decreases: step.high <= 0, never_increases: step.low >= 0 },
            CheckedOp::Multiply | CheckedOp::Divide | CheckedOp::Remainder => Self::UNKNOWN,
        }
    }

    /// Returns how a wrapping operation moves its left operand. That is known only if the ranges rule out overflow.
    fn of_wrapping(operator: CheckedOp, counter: Range, step: Range) -> Self {
        if counter.checked(operator, step).cannot_fail { Self::of_exact(operator, step) } else { Self::UNKNOWN }
    }

    /// Returns what holds of a parameter that may take either of two steps.
    pub fn meet(self, other: Self) -> Self {
        Self {
            never_decreases: self.never_decreases && other.never_decreases,
            never_increases: self.never_increases && other.never_increases,
        }
    }
}
