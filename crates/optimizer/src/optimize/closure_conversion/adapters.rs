//! The *adapters*: the functions that closure conversion generates to fit the arguments of a call to the parameters of
//! the code that it runs. Each is generated once, when it is first needed.
//!
//! In these examples, a `return` of a call or a construction is short for binding its result and returning that.
//!
//! ```text
//! fun add.code(self, x):                  the code of a closure of add(n, x) that captures n
//!   n = self[2]
//!   return add(n, x)
//!
//! fun apply2(ra, rb, closure, a, b):      applies any closure to a and b, whose representations are ra and rb
//!   arity = tag closure
//!   when arity is 1:
//!     next = (closure closure)(a)
//!     return apply1(rb, next, b)
//!   when arity is 2:
//!     return (closure closure)(a, b)
//!   when arity is 3:
//!     return new tag 1 [code partial2+1, code partial2+1#2, ra, rb, closure, a, b]
//!   ...
//!
//! fun partial2+1(self, c):                the code of a partial application that has two arguments and waits for one
//!   ... reads closure, a and b from self ...
//!   return (closure closure)(a, b, c)
//! ```

use std::cmp::Ordering;

use rekind_ir::pure::{Block, End, Function, Op, Stmt, atoms};
use rekind_ir::{Call, Callee, FunctionId, RepAtom, Var};
use rekind_runtime::Site;

use super::layout::{
    ClosureBlock, MAX_ARITY, closure_shape, partial_application_shape, read_captured, switch_on_arity,
};
use super::{Converter, Form};

/// Identifies a generated function.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Adapter {
    /// The code of a closure that captures the first `captured_count` arguments of `target`.
    Code { target: FunctionId, captured_count: usize },
    /// The function that applies a closure of any arity to `argument_count` arguments.
    Apply { argument_count: usize },
    /// The code of a partial application that has `captured_count` arguments and waits for `arity` more.
    PartialApplication { captured_count: usize, arity: usize },
}

impl Converter<'_> {
    /// Returns the id of an adapter in the optimiser's table. An adapter that is new is generated and marked as
    /// reachable.
    pub(super) fn adapter(&mut self, adapter: Adapter) -> FunctionId {
        if let Some(&id) = self.adapters.get(&adapter) {
            return id;
        }
        let function = match adapter {
            Adapter::Code { target, captured_count } => {
                build_closure_code(target, &self.optimizer.functions.function(target), captured_count)
            }
            Adapter::Apply { argument_count } => self.build_apply(argument_count),
            Adapter::PartialApplication { captured_count, arity } => {
                build_partial_application_code(captured_count, arity)
            }
        };
        // A closure's code goes through the optimiser like any other function, so that it can inline its target.
        let form = match adapter {
            Adapter::Code { .. } => Form::Unconverted,
            Adapter::Apply { .. } | Adapter::PartialApplication { .. } => Form::Converted,
        };
        let id = self.optimizer.functions.add(function);
        self.mark_reachable(id, form);
        self.adapters.insert(adapter, id);
        id
    }

    fn build_apply(&mut self, argument_count: usize) -> Function {
        let mut function = new_generic_adapter(format!("apply{argument_count}"));
        let application = Application::declare(&mut function, argument_count);
        function.parameters = application.vars();

        let mut cases = Vec::with_capacity(MAX_ARITY);
        for arity in 1..=MAX_ARITY {
            // The arms for too many and too few arguments each get a new closure, which this variable holds.
            let new_closure = function.new_var(RepAtom::POINTER, None);
            let arm = match argument_count.cmp(&arity) {
                Ordering::Equal => {
                    function.tail_call(application.callee(), atoms(&application.arguments), Site::CALLER)
                }
                Ordering::Greater => self.build_over_application(&mut function, &application, arity, new_closure),
                Ordering::Less => self.build_under_application(&mut function, &application, arity, new_closure),
            };
            cases.push((arity, arm));
        }

        let mut statements = Vec::new();
        let end = switch_on_arity(&mut function, &mut statements, application.closure.into(), cases, None);
        function.body = Block { statements, end };
        function
    }

    /// Builds the arm of `apply` that has too many arguments. It calls the closure with the first `arity` of them, and
    /// applies the `new_closure` that this returns to the rest.
    fn build_over_application(
        &mut self,
        function: &mut Function,
        application: &Application,
        arity: usize,
        new_closure: Var,
    ) -> Block {
        let first_arguments = atoms(&application.arguments[..arity]);
        let first_call = Call::new(vec![new_closure], application.callee(), first_arguments, Site::CALLER);

        let remaining = Application {
            evidence: application.evidence[arity..].to_vec(),
            closure: new_closure,
            arguments: application.arguments[arity..].to_vec(),
        };
        let apply = self.adapter(Adapter::Apply { argument_count: remaining.arguments.len() });
        let mut arm = function.tail_call(Callee::Known(apply), atoms(&remaining.vars()), Site::CALLER);
        arm.statements.insert(0, Stmt::Call(first_call));
        arm
    }

    /// Builds the arm of `apply` that has fewer arguments than `arity`. It binds `new_closure` to a partial application
    /// and returns that.
    fn build_under_application(
        &mut self,
        function: &mut Function,
        application: &Application,
        arity: usize,
        new_closure: Var,
    ) -> Block {
        let captured_count = application.arguments.len();
        let missing_count = arity - captured_count;
        let partial_application = ClosureBlock {
            shape: partial_application_shape(&application.evidence, missing_count),
            code: self.adapter(Adapter::PartialApplication { captured_count, arity: missing_count }),
            captured: atoms(&application.vars()),
        };
        let mut statements = Vec::new();
        partial_application.build(function, &mut statements, new_closure, Site::CALLER);
        Block { statements, end: End::Return(vec![new_closure.into()]) }
    }
}

/// The variables of an adapter that hold a closure and some arguments for it, which may be of any type.
struct Application {
    /// The variables that hold the representation of each argument.
    evidence: Vec<Var>,
    closure: Var,
    arguments: Vec<Var>,
}

impl Application {
    /// Adds the variables for an application to `argument_count` arguments to a function.
    fn declare(function: &mut Function, argument_count: usize) -> Self {
        let evidence: Vec<Var> = (0..argument_count).map(|_| function.new_var(RepAtom::INT, None)).collect();
        let closure = function.new_var(RepAtom::POINTER, Some("closure".into()));
        let arguments = evidence.iter().map(|&rep| function.new_var(RepAtom::Dynamic(rep), None)).collect();
        Self { evidence, closure, arguments }
    }

    /// Returns all the variables, in the order in which `apply` takes them and a partial application captures them.
    fn vars(&self) -> Vec<Var> {
        let mut vars = self.evidence.clone();
        vars.push(self.closure);
        vars.extend_from_slice(&self.arguments);
        vars
    }

    fn callee(&self) -> Callee {
        Callee::Closure(self.closure.into())
    }
}

/// Makes an empty adapter that serves all types. It only passes its result on, and so can treat that as an integer.
fn new_generic_adapter(name: String) -> Function {
    let mut function = Function::new(name.into(), Site::CALLER);
    function.results = vec![RepAtom::INT];
    function
}

/// Builds the code of a closure of `target`. It reads the captured arguments, and calls the target with those and its
/// own. If the target needs more than [`MAX_ARITY`] further arguments, it returns a larger closure instead.
fn build_closure_code(target_id: FunctionId, target: &Function, captured_count: usize) -> Function {
    let supplied_count = target.parameters.len().min(captured_count + MAX_ARITY);
    let supplied = &target.parameters[..supplied_count];
    let (captured, passed) = supplied.split_at(captured_count);

    // The target's parameters are its first variables, and the code uses the same variables for the same values.
    let mut code = target.with_same_signature(format!("{}.code", target.name).into(), target.site);
    code.is_uniform = true;
    code.variables.truncate(supplied_count);
    let closure = code.new_var(RepAtom::POINTER, Some("self".into()));
    code.parameters = vec![closure];
    code.parameters.extend_from_slice(passed);

    if supplied_count == target.parameters.len() {
        code.body = code.tail_call(Callee::Known(target_id), atoms(supplied), target.site);
    } else {
        code.results = vec![RepAtom::POINTER];
        let larger_closure = code.new_var(RepAtom::POINTER, None);
        code.body = Block {
            statements: vec![Stmt::Let(larger_closure, Op::Closure(target_id, atoms(supplied), target.site))],
            end: End::Return(vec![larger_closure.into()]),
        };
    }
    let shape = closure_shape(target, &atoms(captured));
    code.body.statements.splice(..0, read_captured(closure, &shape, captured));
    code
}

/// Builds the code of a partial application. It calls the closure that it wraps with the captured arguments and its
/// own, which together are exactly as many as that closure waits for.
fn build_partial_application_code(captured_count: usize, arity: usize) -> Function {
    let mut code = new_generic_adapter(format!("partial{captured_count}+{arity}"));
    code.is_uniform = true;

    // The new arguments are only passed on, so they need no representation. The captured values can be borrowed exactly
    // when the partial application is, and the new arguments are borrowed exactly then too.
    let partial_application = code.new_var(RepAtom::POINTER, None);
    let new_arguments: Vec<Var> = (0..arity).map(|_| code.new_var(RepAtom::INT, None)).collect();
    code.parameters = vec![partial_application];
    code.parameters.extend_from_slice(&new_arguments);

    let captured = Application::declare(&mut code, captured_count);
    let mut arguments = atoms(&captured.arguments);
    arguments.extend(atoms(&new_arguments));
    code.body = code.tail_call(captured.callee(), arguments, Site::CALLER);

    let shape = partial_application_shape(&captured.evidence, arity);
    code.body.statements.splice(..0, read_captured(partial_application, &shape, &captured.vars()));
    code
}
