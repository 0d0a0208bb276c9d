//! Calls, in the simplifier: a known closure's call becomes direct, a small or once-used function is
//! inlined, and any other is cloned for the known functions that it is passed.

use std::rc::Rc;

use rekind_runtime::Site;

use super::facts::Definition;
use super::ranges::Range;
use super::simplify::{Exit, Flow, Frame, Simplifier};
use super::summary::Summary;
use rekind_ir::pure::{Function, Op, Stmt};
use rekind_ir::{Atom, Call, Callee, FunctionId, RepAtom, Variable};

// Sizes are those of `summary::size`.
/// No larger than a call.
const TINY: usize = 8;
const SMALL: usize = 36;
/// Where an argument is a known block or closure, or the result is a new one.
const PROMISING: usize = 120;
const USED_ONCE: usize = 500;
/// Beyond this, a function takes in only what is tiny.
const LARGEST_CALLER: usize = 1500;
const DEEPEST: usize = 24;

/// The inlining done so far in one round over a function.
pub struct Inlining {
    /// The function's size, with what it has taken in.
    size: usize,
    stack: Vec<FunctionId>,
    /// What this round puts in place of the recursive calls: the function itself, or its guard.
    unrolled: Option<Rc<Function>>,
}

impl Inlining {
    pub fn new(size: usize, unrolled: Option<Rc<Function>>) -> Self {
        Self { size, stack: Vec::new(), unrolled }
    }
}

/// A call with new atoms.
struct Application {
    results: Vec<Variable>,
    arguments: Vec<Atom>,
    site: Site,
    /// Where the results go, if they are only passed on.
    exit: Option<Exit>,
}

impl Simplifier<'_> {
    pub(super) fn call(&mut self, frame: &Frame, call: &Call, exit: Option<Exit>) -> Flow {
        let results = call.results.iter().map(|&result| frame.variable(result)).collect();
        let application =
            Application { results, arguments: self.atoms(frame, &call.arguments), site: frame.site(call.site), exit };
        match call.callee {
            Callee::Known(function) => self.call_known(function, application),
            Callee::Closure(closure) => self.call_closure(self.atom(frame, closure), application),
        }
    }

    fn call_closure(&mut self, closure: Atom, mut application: Application) -> Flow {
        let Definition::Closure(function, held) = self.facts.definition(closure).clone() else {
            return self.emit_call(Callee::Closure(closure), application);
        };
        if !self.optimizer.may_unfold(function, self.id) {
            return self.emit_call(Callee::Closure(closure), application);
        }
        let arity = self.optimizer.arity(function);
        application.arguments.splice(..0, held.iter().copied());
        if application.arguments.len() < arity {
            let partial = Op::Closure(function, application.arguments, application.site);
            return Flow::Values(vec![self.simplified(application.results.remove(0), partial)]);
        }
        let rest = application.arguments.split_off(arity);
        if rest.is_empty() {
            return self.call_known(function, application);
        }
        let results = vec![Variable { rep: RepAtom::POINTER, name: None, bounds: None }];
        let first = Application { results, arguments: application.arguments, site: application.site, exit: None };
        match self.call_known(function, first) {
            Flow::Values(values) => self.call_closure(values[0], Application { arguments: rest, ..application }),
            ended => ended,
        }
    }

    fn call_known(&mut self, function: FunctionId, application: Application) -> Flow {
        if !self.optimizer.enabled {
            return self.emit_call(Callee::Known(function), application);
        }
        if let Some(itself) =
            self.inlining.unrolled.clone().filter(|_| function == self.id && self.inlining.stack.is_empty())
        {
            return self.inline(function, &itself, application);
        }
        let summary = self.optimizer.optimize(function);
        if let Some(summary) = summary.as_ref().filter(|summary| self.should_inline(function, summary, &application)) {
            self.inlining.size += summary.size;
            return self.inline(function, &self.optimizer.function(function), application);
        }
        match summary.and_then(|summary| self.clone_for_closures(function, &summary, &application.arguments)) {
            Some((clone, arguments)) => self.call_known(clone, Application { arguments, ..application }),
            None => self.emit_call(Callee::Known(function), application),
        }
    }

    fn should_inline(&self, function: FunctionId, summary: &Summary, application: &Application) -> bool {
        if summary.is_recursive || self.inlining.stack.len() >= DEEPEST {
            return false;
        }
        let is_known = |(position, &argument): (usize, &Atom)| match self.facts.definition(argument) {
            Definition::Closure(..) => summary.applies[position],
            Definition::Make(..) => summary.inspects[position],
            _ => false,
        };
        let has_known_argument = application.arguments.iter().enumerate().any(is_known);
        let limit = match () {
            _ if summary.is_wrapper => usize::MAX,
            // Even tiny functions could multiply without end through closures in data.
            _ if self.inlining.size > 8 * LARGEST_CALLER => 0,
            _ if self.inlining.size > LARGEST_CALLER => TINY,
            // A closure's code is compiled twice, so it shares what is not small.
            _ if self.out.uniform && !has_known_argument => SMALL,
            // A loop runs no faster in a larger function, unless it learns something there or is entered often.
            _ if summary.has_loop && !has_known_argument => match self.optimizer.is_used_once(function) {
                true if self.loop_depth > 0 => PROMISING,
                _ if summary.returns_new_block => SMALL,
                _ => TINY,
            },
            _ if self.optimizer.is_used_once(function) => USED_ONCE,
            _ if has_known_argument || summary.returns_new_block && self.loop_depth > 0 => PROMISING,
            _ => SMALL,
        };
        summary.size <= limit
    }

    fn inline(&mut self, id: FunctionId, callee: &Function, application: Application) -> Flow {
        self.progress = true;
        self.inlining.stack.push(id);
        let Application { results, arguments, site, exit } = application;
        let body = |this: &mut Self, exit: Exit| {
            let mut frame = Frame::new(callee, site, exit);
            callee.parameters.iter().zip(arguments).for_each(|(&parameter, argument)| frame.bind(parameter, argument));
            this.block(&mut frame, &callee.body)
        };
        let flow = match exit {
            Some(exit) => Flow::Ended(body(self, exit)),
            None => self.merge(results, |this, label| body(this, Exit::Jump(label))),
        };
        self.inlining.stack.pop();
        flow
    }

    /// The clone, and its arguments: what each closure holds stands in its place.
    fn clone_for_closures(
        &mut self,
        function: FunctionId,
        summary: &Summary,
        arguments: &[Atom],
    ) -> Option<(FunctionId, Vec<Atom>)> {
        let (mut closures, mut spread) = (Vec::new(), Vec::new());
        for (position, &argument) in arguments.iter().enumerate() {
            match self.facts.definition(argument) {
                Definition::Closure(code, held) if summary.applies[position] => {
                    closures.push((position, *code, held.len()));
                    spread.extend(held.iter());
                }
                _ => spread.push(argument),
            }
        }
        Some((self.optimizer.clone_for(function, closures, self.id)?, spread))
    }

    fn emit_call(&mut self, callee: Callee, application: Application) -> Flow {
        let Application { results, arguments, site, .. } = application;
        let results: Vec<_> =
            results.into_iter().map(|result| self.new_var(result, Definition::Unknown, Range::ANY)).collect();
        let values = rekind_ir::pure::atoms(&results);
        self.builder.emit(Stmt::Call(Call::new(results, callee, arguments, site)));
        Flow::Values(values)
    }
}
