//! Simplifies joins, by what the jumps to them turn out to be.
//!
//! The scope of a join is simplified first. If it never jumps to the join, the body is unreachable. If it jumps once,
//! the body takes the place of that jump. Otherwise the join stays, but a parameter for which every jump passes the
//! same value is replaced by that value, and each parameter gets a range that covers its arguments.
//!
//! ```text
//! before                              after
//!
//! until L1:                           unless c:
//!   unless c:                           return 0
//!     return 0                        else:
//!   else:                               z = x & 255
//!     jump L1(x)                        return z
//! L1(y):
//! z = y & 255
//! return z
//! ```

use rekind_ir::pure::{Block, End, Join, Stmt};
use rekind_ir::{Atom, JumpLabel, Statement, Var, Variable};
use rustc_hash::FxHashSet;

use super::facts::Definition;
use super::jumps::IncomingArgument;
use super::substitution::Substitution;
use super::{Flow, Simplifier};

impl Simplifier<'_> {
    /// Simplifies the scope of a source join. If control can reach the join's body, the builder is left where that
    /// body belongs, and the result has the values of the join's parameters.
    pub(super) fn simplify_join_scope<'s>(&mut self, substitution: &mut Substitution<'s>, join: &'s Join) -> Flow {
        let parameters = join.parameters.iter().map(|&parameter| substitution.variable(parameter)).collect();
        self.build_join(parameters, |simplifier, label| {
            substitution.bind_label(join.label, label);
            simplifier.simplify_block(substitution, &join.scope)
        })
    }

    /// Calls `build_scope` to build code that may jump to a new jump label, and leaves the builder where those jumps
    /// lead. The output gets a join with these `parameters` only if it needs one.
    pub(super) fn build_join(
        &mut self,
        parameters: Vec<Variable>,
        build_scope: impl FnOnce(&mut Self, JumpLabel) -> End,
    ) -> Flow {
        let label = self.new_join_label();
        let first_scope_var = Var(self.output.variables.len() as u32);
        let checkpoint = self.facts.checkpoint();
        let scope = self.build_detached(|simplifier| build_scope(simplifier, label));

        let target = &mut self.jump_targets[label.index()];
        let arguments = std::mem::take(&mut target.arguments);
        if target.jump_count == 0 {
            self.builder.append(scope.builder);
            return Flow::Ends(scope.end);
        }

        // The body may take the place of a single jump, unless that would move it into a loop.
        let can_replace_jump = target.jump_count == 1 && !target.has_jump_from_inner_loop;
        let ends_in_jump = matches!(scope.end, End::Jump(destination, _) if destination == label);
        if can_replace_jump && ends_in_jump {
            // The body simply follows on from the scope, so all that was learnt there still holds.
            self.builder.append(scope.builder);
            return Flow::Continues(scope.end.atoms().to_vec());
        }

        self.facts.roll_back(checkpoint);
        if can_replace_jump {
            // The next round will see the body in its branch, with the facts that hold there.
            self.needs_another_round = true;
            self.builder.splice_at(label, scope.finish());
            let values = arguments.iter().filter_map(|argument| argument.common_value).collect();
            return Flow::Continues(values);
        }

        let mut scope = scope.finish();
        let visible = self.move_leading_statements_out(&mut scope, first_scope_var);
        let mut parameter_vars = Vec::new();
        let mut values = Vec::new();
        for (parameter, argument) in parameters.into_iter().zip(arguments) {
            let var = self.new_var(parameter, Definition::Unknown, argument.range);
            parameter_vars.push(var);
            values.push(self.value_of_parameter(var, &argument, &visible));
        }
        self.builder.continue_at(label, parameter_vars, scope);
        Flow::Continues(values)
    }

    /// Moves the statements that come before the first branch of a join's scope to before the join, so that its body
    /// can use their variables. `first_scope_var` is the first variable that was made for the scope.
    fn move_leading_statements_out(&mut self, scope: &mut Block, first_scope_var: Var) -> VisibleInBody {
        let moved_out = scope.statements.iter().flat_map(Stmt::definitions).copied().collect();
        for statement in scope.statements.drain(..) {
            self.builder.emit(statement);
        }
        VisibleInBody { first_scope_var, moved_out }
    }

    /// Returns what the body of a join uses for a parameter: the value that every jump passes, if there is one and the
    /// body can see it, or else the parameter itself.
    fn value_of_parameter(&mut self, parameter: Var, argument: &IncomingArgument, visible: &VisibleInBody) -> Atom {
        match argument.common_value {
            Some(value) if visible.contains(value) => {
                self.needs_another_round = true;
                value
            }
            _ => parameter.into(),
        }
    }
}

/// Tells which arguments of the jumps to a join are also in scope in its body.
struct VisibleInBody {
    /// The variables before this one were bound before the join.
    first_scope_var: Var,
    /// The variables whose definitions have moved from the join's scope to before the join.
    moved_out: FxHashSet<Var>,
}

impl VisibleInBody {
    fn contains(&self, value: Atom) -> bool {
        match value {
            Atom::Var(var) => var < self.first_scope_var || self.moved_out.contains(&var),
            Atom::Int(_) | Atom::Float(_) => true,
        }
    }
}
