//! Pulls the program through the optimiser. This works through the functions that are reachable from the entries, and
//! has each optimised before it looks at what that names. So a function that nothing reaches is never looked at, and
//! one that has been inlined everywhere is left out.
//!
//! Each closure that optimisation has left is given its *code*: a function with the uniform calling convention that
//! stands in for the closure's target. The code is optimised like any other function, so it can inline the target.
//!
//! ```text
//! before                              after
//!
//! f = closure add [n]                 f = closure add.code [n]
//!
//!                                     fun add.code(n, x):
//!                                       sum = checked n + x
//!                                       return sum
//! ```

use rekind_ir::pure::{Block, End, Function, Op, Stmt, atoms};
use rekind_ir::{Callee, FunctionId, RepAtom};
use rustc_hash::FxHashMap;

use super::Optimizer;
use super::closure_conversion::MAX_ARITY;

/// The optimised functions that the entries reach. They name each other by their positions here.
pub struct Reachable {
    pub functions: Vec<Function>,
    pub codes: Vec<ClosureCode>,
}

/// The code of the closures that have one target, and capture the same number of its arguments.
#[derive(Clone, Copy)]
pub struct ClosureCode {
    pub function: FunctionId,
    /// The number of the function's leading parameters that a closure captures. A call passes the others.
    pub captured_count: usize,
}

/// Optimises the functions that `entries` reach, and updates `entries` to their new ids.
pub fn optimize_reachable(optimizer: &mut Optimizer, entries: &mut [FunctionId]) -> Reachable {
    let mut search = Search {
        optimizer,
        old_ids: Vec::new(),
        new_ids: FxHashMap::default(),
        codes: Vec::new(),
        code_ids: FxHashMap::default(),
    };
    for entry in entries {
        *entry = search.mark_reachable(*entry);
    }
    // Finishing a function adds those that it names to the end of the list.
    let mut functions = Vec::new();
    while let Some(&next) = search.old_ids.get(functions.len()) {
        functions.push(search.finish_function(next));
    }
    Reachable { functions, codes: search.codes }
}

/// The state of the search over a whole program.
struct Search<'o> {
    optimizer: &'o mut Optimizer,
    /// The id in the optimiser's table of each reachable function, in the order of their new ids.
    old_ids: Vec<FunctionId>,
    /// The inverse of `old_ids`.
    new_ids: FxHashMap<FunctionId, FunctionId>,
    codes: Vec<ClosureCode>,
    /// The new id of the code for each target and number of captured values.
    code_ids: FxHashMap<(FunctionId, usize), FunctionId>,
}

impl Search<'_> {
    /// Returns the id that a function has in the result, and queues the function if it is new.
    fn mark_reachable(&mut self, id: FunctionId) -> FunctionId {
        *self.new_ids.entry(id).or_insert_with(|| {
            self.old_ids.push(id);
            FunctionId(self.old_ids.len() as u32 - 1)
        })
    }

    /// Returns the optimised form of a function, in which other functions are named by their new ids.
    fn finish_function(&mut self, id: FunctionId) -> Function {
        self.optimizer.ensure_optimized(id);
        let mut function = Function::clone(&self.optimizer.functions.function(id));
        function.body.for_each_block_mut(|block| {
            for statement in &mut block.statements {
                if let Stmt::Let(_, Op::Closure(target, captured, _)) = statement {
                    *target = self.closure_code(*target, captured.len());
                } else if let Some(named) = statement.function_mut() {
                    *named = self.mark_reachable(*named);
                }
            }
        });
        function
    }

    /// Returns the new id of the code of a closure, which is generated when it is first needed.
    fn closure_code(&mut self, target: FunctionId, captured_count: usize) -> FunctionId {
        if let Some(&function) = self.code_ids.get(&(target, captured_count)) {
            return function;
        }
        let code = build_closure_code(target, &self.optimizer.functions.function(target), captured_count);
        let id = self.optimizer.functions.add(code);
        self.optimizer.closure_codes.insert(id);

        let function = self.mark_reachable(id);
        self.code_ids.insert((target, captured_count), function);
        self.codes.push(ClosureCode { function, captured_count });
        function
    }
}

/// Builds the code of a closure, which calls the target. If that needs more than [`MAX_ARITY`] further arguments, the
/// code returns a larger closure instead.
fn build_closure_code(target_id: FunctionId, target: &Function, captured_count: usize) -> Function {
    let supplied_count = target.parameters.len().min(captured_count + MAX_ARITY);
    let supplied = atoms(&target.parameters[..supplied_count]);

    // The target's parameters are its first variables, and the code uses the same variables for the same values.
    let mut code = target.with_same_signature(format!("{}.code", target.name).into(), target.site);
    code.is_uniform = true;
    code.variables.truncate(supplied_count);
    code.parameters.truncate(supplied_count);

    if supplied_count == target.parameters.len() {
        code.body = code.tail_call(Callee::Known(target_id), supplied, target.site);
    } else {
        code.results = vec![RepAtom::POINTER];
        let larger_closure = code.new_var(RepAtom::POINTER, None);
        code.body = Block {
            statements: vec![Stmt::Let(larger_closure, Op::Closure(target_id, supplied, target.site))],
            end: End::Return(vec![larger_closure.into()]),
        };
    }
    code
}
