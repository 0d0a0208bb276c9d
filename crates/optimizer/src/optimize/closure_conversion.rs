//! Closure conversion: turns the closures that optimisation has left into heap blocks, and their calls into calls of
//! code addresses.
//!
//! A closure's tag is its *arity*: the number of arguments that it waits for. [`layout`] describes its slots. Calls
//! follow the eval/apply model. One that brings just as many arguments as the arity goes straight to the closure's
//! code. Any other goes through a generated `apply` function, which either calls the closure with the first few
//! arguments, or wraps it with the arguments in a partial application. [`adapters`] builds the code of closures and the
//! `apply` functions.
//!
//! ```text
//! before                              after
//!
//! f = closure add [n]                 owning = code add.code
//! ...                                 borrowing = code add.code#2
//! y = (closure g)(x)                  f = new tag 1 [owning, borrowing, n]
//! return y                            ...
//!                                     arity = tag g
//!                                     when arity is 1:
//!                                       y = (closure g)(x)
//!                                       return y
//!                                     else:
//!                                       z = apply1(0, g, x)         0 is the representation of x
//!                                       return z
//! ```
//!
//! This pass also pulls the program through the optimiser. It works through the functions that are reachable from the
//! entries, and has each optimised before it converts it. So a function that nothing reaches is never looked at, and
//! one that has been inlined everywhere is left out.

mod adapters;
mod layout;

use rekind_ir::pure::{Block, End, Function, Join, Op, Stmt};
use rekind_ir::{Atom, Call, Callee, FunctionId, JumpLabel, RepAtom, Var};
use rustc_hash::FxHashMap;

use self::adapters::Adapter;
use self::layout::{ClosureBlock, MAX_ARITY, closure_shape, switch_on_arity};
use super::Optimizer;

/// Optimises and converts the functions that `entries` reach, and returns them. They get new ids, which are their
/// positions in the result, and `entries` is updated to match.
pub fn convert_reachable(optimizer: &mut Optimizer, entries: &mut [FunctionId]) -> Vec<Function> {
    let mut converter =
        Converter { optimizer, adapters: FxHashMap::default(), new_ids: FxHashMap::default(), reachable: Vec::new() };
    for entry in entries {
        *entry = converter.mark_reachable(*entry, Form::Unconverted);
    }
    // Finishing a function adds those that it names to the end of the list.
    let mut finished = Vec::new();
    while let Some(&next) = converter.reachable.get(finished.len()) {
        finished.push(converter.finish_function(next));
    }
    finished
}

/// The state of the pass over a whole program.
struct Converter<'o> {
    optimizer: &'o mut Optimizer,
    /// The id in the optimiser's table of each adapter that has been generated.
    adapters: FxHashMap<Adapter, FunctionId>,
    /// For the id of each reachable function in the optimiser's table, its id in the result.
    new_ids: FxHashMap<FunctionId, FunctionId>,
    /// The reachable functions, in the order of their new ids.
    reachable: Vec<ReachableFunction>,
}

/// A function that belongs in the result.
#[derive(Clone, Copy)]
struct ReachableFunction {
    /// The function's id in the optimiser's table.
    id: FunctionId,
    form: Form,
}

/// Whether a function in the optimiser's table still needs this pass.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    /// The function has to be optimised and then converted.
    Unconverted,
    /// The function was generated in converted form, and must be neither optimised nor converted.
    Converted,
}

impl Converter<'_> {
    /// Returns the id that a function has in the result. If the function is new, it is queued as having this `form`.
    fn mark_reachable(&mut self, id: FunctionId, form: Form) -> FunctionId {
        if let Some(&new_id) = self.new_ids.get(&id) {
            return new_id;
        }
        let new_id = FunctionId(self.reachable.len() as u32);
        self.new_ids.insert(id, new_id);
        self.reachable.push(ReachableFunction { id, form });
        new_id
    }

    /// Returns the final form of a function, in which other functions are named by their new ids.
    fn finish_function(&mut self, ReachableFunction { id, form }: ReachableFunction) -> Function {
        if form == Form::Unconverted {
            self.optimizer.ensure_optimized(id);
        }
        let mut function = Function::clone(&self.optimizer.functions.function(id));
        if form == Form::Unconverted {
            self.convert_function(&mut function);
        }
        function.body.for_each_block_mut(|block| {
            for named in block.statements.iter_mut().filter_map(Stmt::function_mut) {
                *named = self.mark_reachable(*named, Form::Unconverted);
            }
        });
        function
    }

    fn convert_function(&mut self, function: &mut Function) {
        let first_new_var = Var(function.variables.len() as u32);
        let mut body = std::mem::take(&mut function.body);
        body.for_each_block_mut(|block| self.convert_block(function, block, first_new_var));
        function.body = body;
    }

    /// Converts the statements of a block, up to its first call of a closure. What follows that call moves into a block
    /// inside this one, which the walk visits later.
    ///
    /// The walk also visits the calls that conversion has added, which must stay as they are. They are told apart by
    /// their results, which are variables from `first_new_var` on.
    fn convert_block(&mut self, function: &mut Function, block: &mut Block, first_new_var: Var) {
        let mut statements = std::mem::take(&mut block.statements).into_iter();
        while let Some(statement) = statements.next() {
            match statement {
                Stmt::Let(var, Op::Closure(target, captured, site)) => {
                    let shape = closure_shape(&self.optimizer.functions.function(target), &captured);
                    let code = self.adapter(Adapter::Code { target, captured_count: captured.len() });
                    ClosureBlock { shape, code, captured }.build(function, &mut block.statements, var, site);
                }
                Stmt::Call(call @ Call { callee: Callee::Closure(closure), .. }) if call.results[0] < first_new_var => {
                    let rest = Block { statements: statements.collect(), end: std::mem::take(&mut block.end) };
                    block.end = self.convert_call(function, &mut block.statements, closure, call, rest);
                    return;
                }
                other => block.statements.push(other),
            }
        }
    }

    /// Converts a call of `closure` that comes between `statements` and `rest`. Returns the end that follows
    /// `statements`: a switch on the closure's arity, whose arms make the call and go on to `rest`.
    fn convert_call(
        &mut self,
        function: &mut Function,
        statements: &mut Vec<Stmt>,
        closure: Atom,
        mut call: Call,
        mut rest: Block,
    ) -> End {
        if call.arguments.len() > MAX_ARITY {
            let later_call = split_off_extra_arguments(function, &mut call);
            rest.statements.insert(0, Stmt::Call(later_call));
        }
        let result = call.results[0];
        let returns_result = matches!(&rest.end, End::Return(values) if values[..] == [result.into()]);
        let is_tail_call = rest.statements.is_empty() && returns_result;
        let join_label = if is_tail_call { None } else { Some(function.new_label()) };

        let argument_count = call.arguments.len();
        let call_of_apply = Call::new(
            vec![result],
            Callee::Known(self.adapter(Adapter::Apply { argument_count })),
            arguments_for_apply(function, closure, &call.arguments),
            call.site,
        );
        let exact_arm = build_call_arm(function, call, join_label);
        let inexact_arm = build_call_arm(function, call_of_apply, join_label);
        let cases = vec![(argument_count, exact_arm)];
        let switch = switch_on_arity(function, statements, closure, cases, Some(inexact_arm));

        match join_label {
            Some(label) => {
                End::Join(Box::new(Join { label, parameters: vec![result], scope: switch.into(), body: rest }))
            }
            None => switch,
        }
    }
}

/// Cuts a call of a closure down to [`MAX_ARITY`] arguments. Returns a second call, not yet converted, which passes the
/// other arguments to the result of the first and has the original result.
fn split_off_extra_arguments(function: &mut Function, call: &mut Call) -> Call {
    let intermediate = function.new_var(RepAtom::POINTER, None);
    let extra_arguments = call.arguments.split_off(MAX_ARITY);
    let results = std::mem::replace(&mut call.results, vec![intermediate]);
    Call::new(results, Callee::Closure(intermediate.into()), extra_arguments, call.site)
}

/// Returns what an `apply` adapter takes: the representation of each argument, the closure, and the arguments.
fn arguments_for_apply(function: &Function, closure: Atom, arguments: &[Atom]) -> Vec<Atom> {
    let mut all_arguments = Vec::with_capacity(2 * arguments.len() + 1);
    for &argument in arguments {
        // A constant is never counted, so it can pass for an integer.
        let rep = match argument {
            Atom::Var(var) => function.rep(var),
            Atom::Int(_) | Atom::Float(_) => RepAtom::INT,
        };
        all_arguments.push(rep.evidence());
    }
    all_arguments.push(closure);
    all_arguments.extend_from_slice(arguments);
    all_arguments
}

/// Builds a block that makes a call, with a fresh variable in place of its result. The block passes that value to
/// `join_label`, or returns it if that is `None`.
fn build_call_arm(function: &mut Function, mut call: Call, join_label: Option<JumpLabel>) -> Block {
    let value = function.new_var(function.rep(call.results[0]), None);
    call.results[0] = value;
    let end = match join_label {
        Some(label) => End::Jump(label, vec![value.into()]),
        None => End::Return(vec![value.into()]),
    };
    Block { statements: vec![Stmt::Call(call)], end }
}
