//! Inlining: replaces a call by the body of its callee.
//!
//! The simplifier walks the callee's body as if it were the caller's, with a [`Substitution`] of its own that binds the
//! parameters to the arguments. So the body is simplified as it is copied, and the arms that the arguments rule out are
//! never copied at all. Each return becomes a jump to the code after the call. [`heuristics::should_inline`] decides
//! which calls are worth it.
//!
//! ```text
//! before                              after
//!
//! fun or_zero(c, x):                  fun main(c, n):
//!   unless c:                           until L1:
//!     return 0                            unless c:
//!   else:                                   jump L1(0)
//!     return x                            else:
//!                                           jump L1(n)
//! fun main(c, n):                       L1(y):
//!   y = or_zero(c, n)                   z = y & 255
//!   z = y & 255                         return z
//!   return z
//! ```
//!
//! A recursive function is never inlined into another. But the driver may ask for one round in which a function's calls
//! to itself are replaced, by its own body to unroll it, or by the fast path for its base case.

use rekind_ir::pure::{End, Function};
use rekind_ir::{Atom, FunctionId};
use rekind_runtime::Site;

use super::calls::PendingCall;
use super::facts::Definition;
use super::substitution::{Continuation, Substitution};
use super::{Flow, Simplifier};
use crate::optimize::heuristics::{self, CallContext, code_size};
use crate::optimize::summary::Summary;

/// The inlining that has been done so far in one round over a function.
pub struct InliningState<'a> {
    /// The size of the source, plus the sizes of the functions that have been inlined into it.
    caller_size: usize,
    /// The number of inlined calls around the code that is being simplified.
    depth: usize,
    /// The function to inline at the source's calls to itself, if this round has one.
    self_call_replacement: Option<&'a Function>,
}

impl<'a> InliningState<'a> {
    pub fn new(source: &Function, self_call_replacement: Option<&'a Function>) -> Self {
        Self { caller_size: code_size(&source.body), depth: 0, self_call_replacement }
    }
}

impl<'a> Simplifier<'a> {
    /// Returns the function to inline at a call to `callee`, if that is a self call and this round replaces those.
    /// Calls within inlined code are not replaced, so a function is unrolled just once.
    pub(super) fn self_call_replacement(&self, callee: FunctionId) -> Option<&'a Function> {
        let is_self_call_of_source = callee == self.id && self.inlining.depth == 0;
        if is_self_call_of_source { self.inlining.self_call_replacement } else { None }
    }

    /// Asks the heuristics whether to inline a call that is at the current point of the output.
    pub(super) fn should_inline(&self, callee: FunctionId, summary: &Summary, arguments: &[Atom]) -> bool {
        let context = CallContext {
            caller_size: self.inlining.caller_size,
            caller_is_uniform: self.output.is_uniform,
            caller_is_closure_code: self.optimizer.closure_codes.contains(&self.id),
            inlining_depth: self.inlining.depth,
            is_in_loop: self.loop_depth > 0,
            has_known_argument: self.has_known_argument(summary, arguments),
            callee_is_used_once: self.optimizer.functions[callee].is_used_once,
        };
        heuristics::should_inline(summary, &context)
    }

    /// Returns whether some argument is a known closure that the callee applies or a known heap block that it
    /// inspects.
    fn has_known_argument(&self, callee: &Summary, arguments: &[Atom]) -> bool {
        arguments.iter().zip(&callee.parameters).any(|(&argument, parameter)| match self.facts.definition(argument) {
            Definition::Closure { .. } => parameter.is_applied,
            Definition::Make { .. } => parameter.is_inspected,
            _ => false,
        })
    }

    /// Inlines an optimised function, and counts its size towards the caller's.
    pub(super) fn inline_function(&mut self, callee: FunctionId, summary: &Summary, call: PendingCall) -> Flow {
        self.inlining.caller_size += summary.size;
        let function = self.optimizer.functions.function(callee);
        self.inline_body(&function, call)
    }

    /// Puts the body of `callee` in place of a call.
    pub(super) fn inline_body(&mut self, callee: &Function, call: PendingCall) -> Flow {
        let PendingCall { results, arguments, site, continuation, .. } = call;
        self.needs_another_round = true;
        self.inlining.depth += 1;
        let flow = match continuation {
            Some(continuation) => Flow::Ends(self.simplify_callee(callee, arguments, site, continuation)),
            None => self.build_join(results, |simplifier, after_call| {
                simplifier.simplify_callee(callee, arguments, site, Continuation::Jump(after_call))
            }),
        };
        self.inlining.depth -= 1;
        flow
    }

    /// Adds the body of `callee` to the output, and returns the end that closes it.
    fn simplify_callee(
        &mut self,
        callee: &Function,
        arguments: Vec<Atom>,
        call_site: Site,
        continuation: Continuation,
    ) -> End {
        let mut substitution = Substitution::new(callee, call_site, continuation);
        substitution.bind_all(&callee.parameters, arguments);
        self.simplify_block(&mut substitution, &callee.body)
    }
}
