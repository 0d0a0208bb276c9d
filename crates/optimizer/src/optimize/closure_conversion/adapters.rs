//! The *adapters*: the functions that closure conversion generates to fit the arguments of a call to the parameters of
//! the code that it runs. Each is generated once, when it is first needed.
//!
//! In these examples, a `return` of a call or a construction is short for binding its result and returning that.
//!
//! ```text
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
use rustc_hash::FxHashMap;

use super::entry_points::EntryPoints;
use super::layout::{MAX_ARITY, code_addresses, partial_application_shape, read_captured, switch_on_arity};

/// Identifies a generated function.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Adapter {
    /// The function that applies a closure of any arity to `argument_count` arguments.
    Apply { argument_count: usize },
    /// The code of a partial application that has `captured_count` arguments and waits for `arity` more.
    PartialApplication { captured_count: usize, arity: usize },
}

/// The adapters that have been generated.
pub struct Adapters {
    /// The number of the program's own functions, after which the adapters are numbered.
    first_id: usize,
    functions: Vec<Function>,
    ids: FxHashMap<Adapter, FunctionId>,
}

impl Adapters {
    pub fn new(first_id: usize) -> Self {
        Self { first_id, functions: Vec::new(), ids: FxHashMap::default() }
    }

    /// Returns the adapters in the order of their ids.
    pub fn into_functions(self) -> Vec<Function> {
        self.functions
    }

    /// Returns the id of an adapter, which is generated if it is new.
    pub fn find_or_add(&mut self, adapter: Adapter) -> FunctionId {
        if let Some(&id) = self.ids.get(&adapter) {
            return id;
        }
        let mut function = match adapter {
            Adapter::Apply { argument_count } => self.build_apply(argument_count),
            Adapter::PartialApplication { captured_count, arity } => {
                build_partial_application_code(captured_count, arity)
            }
        };
        // An adapter never meets a closure of an exact class, and all others have code that borrows.
        function.body.for_each_block_mut(|block| {
            for statement in &mut block.statements {
                if let Stmt::Call(call @ Call { callee: Callee::Closure(_), .. }) = statement {
                    call.second_code = EntryPoints::General.second_code();
                }
            }
        });
        let id = FunctionId((self.first_id + self.functions.len()) as u32);
        self.functions.push(function);
        self.ids.insert(adapter, id);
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
        let apply = self.find_or_add(Adapter::Apply { argument_count: remaining.arguments.len() });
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
        let code = self.find_or_add(Adapter::PartialApplication { captured_count, arity: missing_count });
        let shape = partial_application_shape(&application.evidence, missing_count);
        let mut statements = Vec::new();
        let mut slots = code_addresses(function, &mut statements, code, EntryPoints::General);
        slots.extend(atoms(&application.vars()));
        statements.push(Stmt::Let(new_closure, Op::Make(shape, slots, Site::CALLER)));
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
