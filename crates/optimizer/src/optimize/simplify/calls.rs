//! Simplifies calls. A call of a known closure becomes a direct call. A direct call is inlined if the heuristics
//! approve, and otherwise goes to a clone of the callee for the known closures that it passes, if there are any.
//!
//! A known closure that is given too few arguments becomes a larger closure. One that is given too many is called with
//! those that it needs, and its result with the rest. In this example `add3` has three parameters and is not inlined.
//!
//! ```text
//! before                              after, without the dead code
//!
//! f = closure add3 [a]                sum = add3(a, b, c)
//! g = (closure f)(b)
//! sum = (closure g)(c)
//! ```

use std::cmp::Ordering;

use rekind_ir::pure::{End, Op, Stmt, atoms};
use rekind_ir::{Atom, Call, Callee, Convention, FunctionId, RepAtom, Variable};
use rekind_runtime::Site;

use super::facts::Definition;
use super::ranges::Range;
use super::substitution::{Continuation, Substitution};
use super::{Flow, Simplifier};
use crate::optimize::Level;
use crate::optimize::cloning::{CloneKey, KnownClosure};
use crate::optimize::summary::Summary;

/// All of a call but its callee, in the output's terms. It has yet to be inlined or added to the output.
pub struct PendingCall {
    /// The declarations of the variables that would receive the results.
    pub results: Vec<Variable>,
    pub arguments: Vec<Atom>,
    pub site: Site,
    /// Where the results go, if the caller only passes them on.
    pub continuation: Option<Continuation>,
    /// See [`Call::second_code`].
    second_code: Option<Convention>,
}

impl Simplifier<'_> {
    /// Returns where the results of a block's last call go, if the block's `end` only passes them on to a join or out
    /// of the function. An inlined callee can then go straight there, which keeps its tail calls in tail position.
    pub(super) fn tail_continuation(
        &self,
        substitution: &Substitution,
        call: &Call,
        end: &End,
    ) -> Option<Continuation> {
        let continuation = match end {
            End::Return(_) => substitution.continuation,
            End::Jump(label, _) => Continuation::Jump(substitution.label(*label)),
            _ => return None,
        };
        if let Continuation::Jump(label) = continuation
            && self.is_loop_label(label)
        {
            return None;
        }
        let results = call.results.iter().map(|&result| Atom::Var(result));
        let passes_results_on = results.eq(end.atoms().iter().copied());
        if passes_results_on { Some(continuation) } else { None }
    }

    /// Simplifies a call of the source. `continuation` is where its results go, if they are only passed on.
    pub(super) fn simplify_call(
        &mut self,
        substitution: &Substitution,
        source: &Call,
        continuation: Option<Continuation>,
    ) -> Flow {
        let call = PendingCall {
            results: source.results.iter().map(|&result| substitution.variable(result)).collect(),
            arguments: self.translate_atoms(substitution, &source.arguments),
            site: substitution.site(source.site),
            continuation,
            second_code: source.second_code,
        };
        match source.callee {
            Callee::Known(callee) => self.call_function(callee, call),
            Callee::Closure(closure) => self.call_closure(self.translate_atom(substitution, closure), call),
        }
    }

    fn call_closure(&mut self, closure: Atom, mut call: PendingCall) -> Flow {
        let Definition::Closure { target, ref captured } = *self.facts.definition(closure) else {
            return self.emit_call(Callee::Closure(closure), call);
        };
        if !self.optimizer.functions.try_unfold_closure(target, self.id) {
            return self.emit_call(Callee::Closure(closure), call);
        }
        call.arguments.splice(..0, captured.iter().copied());
        match call.arguments.len().cmp(&self.optimizer.functions.arity(target)) {
            Ordering::Less => self.apply_partially(target, call),
            Ordering::Equal => self.call_function(target, call),
            Ordering::Greater => self.call_with_extra_arguments(target, call),
        }
    }

    /// Makes the closure that results from giving a function too few arguments.
    fn apply_partially(&mut self, target: FunctionId, mut call: PendingCall) -> Flow {
        let result = call.results.remove(0);
        let closure = self.simplify_op(result, Op::Closure(target, call.arguments, call.site));
        Flow::Continues(vec![closure])
    }

    /// Calls a function with as many arguments as it takes, and then the closure that it returns with the rest.
    fn call_with_extra_arguments(&mut self, target: FunctionId, mut call: PendingCall) -> Flow {
        let extra_arguments = call.arguments.split_off(self.optimizer.functions.arity(target));
        let first_call = PendingCall {
            results: vec![Variable { rep: RepAtom::POINTER, name: None, bounds: None, site: None }],
            arguments: call.arguments,
            site: call.site,
            continuation: None,
            second_code: call.second_code,
        };
        let second_call = PendingCall { arguments: extra_arguments, ..call };
        match self.call_function(target, first_call) {
            Flow::Continues(values) => self.call_closure(values[0], second_call),
            Flow::Ends(end) => Flow::Ends(end),
        }
    }

    /// Simplifies a direct call, which has exactly the arguments that its callee takes.
    fn call_function(&mut self, callee: FunctionId, call: PendingCall) -> Flow {
        if self.optimizer.level != Level::Full {
            return self.emit_call(Callee::Known(callee), call);
        }
        if let Some(replacement) = self.self_call_replacement(callee) {
            return self.inline_body(replacement, call);
        }
        let Some(summary) = self.optimizer.ensure_optimized(callee) else {
            // The callee is still being optimised, so this call is part of a recursion.
            return self.emit_call(Callee::Known(callee), call);
        };
        if self.should_inline(callee, &summary, &call.arguments) {
            return self.inline_function(callee, &summary, call);
        }
        if let Some(clone) = self.clone_for_known_closures(callee, &summary, &call.arguments) {
            let arguments = self.replace_closures_by_captures(&summary, &call.arguments);
            return self.call_function(clone, PendingCall { arguments, ..call });
        }
        self.emit_call(Callee::Known(callee), call)
    }

    /// Returns the clone of `callee` for the known closures among the arguments that it applies. There is none if the
    /// call passes no such closure, or if the budget for clones is spent.
    fn clone_for_known_closures(
        &mut self,
        callee: FunctionId,
        summary: &Summary,
        arguments: &[Atom],
    ) -> Option<FunctionId> {
        let mut closures = Vec::new();
        for (position, &argument) in arguments.iter().enumerate() {
            if let Definition::Closure { target, captured } = self.facts.definition(argument)
                && summary.parameters[position].is_applied
            {
                closures.push(KnownClosure { position, target: *target, captured_count: captured.len() });
            }
        }
        if closures.is_empty() {
            return None;
        }
        let key = CloneKey { original: callee, closures };
        self.optimizer.clones.find_or_add(&mut self.optimizer.functions, key, self.id)
    }

    /// Returns the arguments for a clone: each closure that it is specialised for gives way to what that captures.
    fn replace_closures_by_captures(&self, original: &Summary, arguments: &[Atom]) -> Vec<Atom> {
        let mut clone_arguments = Vec::new();
        for (&argument, parameter) in arguments.iter().zip(&original.parameters) {
            match self.facts.definition(argument) {
                Definition::Closure { captured, .. } if parameter.is_applied => {
                    clone_arguments.extend_from_slice(captured);
                }
                _ => clone_arguments.push(argument),
            }
        }
        clone_arguments
    }

    /// Adds a call to the output as it is.
    fn emit_call(&mut self, callee: Callee, call: PendingCall) -> Flow {
        let mut results = Vec::with_capacity(call.results.len());
        for variable in call.results {
            results.push(self.new_var(variable, Definition::Unknown, Range::ANY));
        }
        let values = atoms(&results);
        let call = Call { second_code: call.second_code, ..Call::new(results, callee, call.arguments, call.site) };
        self.builder.emit(Stmt::Call(call));
        Flow::Continues(values)
    }
}
