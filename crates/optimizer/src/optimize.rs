//! The optimiser's driver. [`Optimizer::run_passes`] is the list of passes, and gives the reasons for their order.
//!
//! The optimiser works on one function at a time, on demand. [`reachability`] asks for each function that the
//! program's entries reach. When the simplifier meets a call, it has the callee optimised first, so that it can decide
//! from the callee's [`Summary`] whether to inline it. No pass may change a program's result or its error.
//! [`optimize`] then runs the passes that need the whole program.
//!
//! Most of the work is done by the simplifier, which rebuilds a function with fresh variables. The other passes each
//! make one rewrite in the plainest way and leave the tidying to it. In particular they copy code without renaming, so
//! that a variable may be bound more than once. Only the simplifier accepts such code, so it runs after every rewrite.
//!
//! # Notation
//!
//! The examples in these modules are written as `rekind dump optimized` prints code, without the reference counts.
//!
//! ```text
//! p = new [a, b]            builds a record or a tuple; `new tag 1 [a, b]` builds a constructor
//! a = p[0]                  reads a slot
//! f = closure g [a]         makes a closure of the function g that captures a as its first argument
//! y = (closure f)(x)        calls a closure
//! c = checked a + b         fails on overflow, while a plain `a + b` wraps; `/u` divides without regard to sign
//! unless c: ... else: ...   switches on whether c is 0; other switches read `when x is 1` or `when x has tag 1`
//! until L1: ... L1(x): ...  is a join: first its scope, which may jump to L1, and then its body
//! loop L1(i) from (0): ...  is a loop, which a jump to L1 repeats
//! ```

mod base_case;
mod call_graph;
mod cloning;
mod closure_conversion;
mod closure_flow;
mod closure_results;
mod code_sinking;
mod dead_code;
mod function_table;
mod heuristics;
mod if_conversion;
mod inner_loops;
mod iterations;
mod jump_threading;
mod leaf_cases;
mod loop_threading;
mod reachability;
mod simplify;
mod summary;
mod tail_recursion;
mod tail_recursion_modulo_cons;
mod unboxing;
mod worker_wrapper;

use std::rc::Rc;

use rekind_ir::pure::{Block, Function, Program};
use rekind_ir::verify::debug_verify;
use rekind_ir::{Callee, FunctionId, GlobalId, ensure_stack};
use rustc_hash::{FxHashMap, FxHashSet};

use self::cloning::Clones;
use self::closure_flow::ClosureFlow;
use self::function_table::{FunctionTable, Status};
use self::heuristics::{needs_worker, should_inline_fast_path, should_unroll};
use self::simplify::{Simplified, StaticValue};
use self::summary::Summary;
use self::worker_wrapper::WorkerPlan;

/// The most rounds of the simplifier in one search for a fixpoint.
const MAX_ROUNDS: usize = 8;

/// How much the optimiser does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Level {
    /// Each function is simplified by itself, and recursion is turned into loops. Nothing is inlined, cloned or
    /// unboxed. This is `-O0`.
    Minimal,
    /// Every pass runs.
    Full,
    /// Closures have been converted and all calls are final, so each function is simplified and unboxed by itself.
    Final,
}

/// Optimises a program. The result has only the functions that the entries still reach, with their closures converted.
pub fn optimize(program: Program, level: Level) -> Program {
    let Program { functions, mut entries, image } = program;
    let mut optimizer = Optimizer::new(level, functions);
    if level == Level::Full {
        leaf_cases::redirect_calls_to_wrappers(&mut optimizer.functions);
    }
    let mut reachable = reachability::optimize_reachable(&mut optimizer, &mut entries);
    drop(optimizer);

    // How closures are called is decided once all those that can be inlined away are gone.
    let flow = if level == Level::Full { ClosureFlow::analyze(&reachable, &image) } else { ClosureFlow::default() };
    let mut rewritten = FxHashSet::default();
    for (index, function) in reachable.functions.iter_mut().enumerate() {
        let id = FunctionId(index as u32);
        if flow.remove_arity_tests(id, function) {
            rewritten.insert(id);
        }
    }
    rewritten.extend(closure_results::unbox_results(&mut reachable, &entries, &flow));
    let mut functions = closure_conversion::convert_closures(reachable, &flow);

    let mut finisher = Optimizer::new(Level::Final, Vec::new());
    for (index, function) in functions.iter_mut().enumerate() {
        let id = FunctionId(index as u32);
        if rewritten.contains(&id) {
            *function = finisher.simplify(id, function);
        }
        if level == Level::Full {
            finisher.finish_loops(id, function);
        }
    }
    Program { functions, entries, image }
}

/// The state that lasts from one function to the next.
struct Optimizer {
    level: Level,
    functions: FunctionTable,
    /// The functions that are being optimised. Each is waiting for the one after it.
    in_progress: Vec<FunctionId>,
    clones: Clones,
    /// What is known of each top-level value whose definition has been simplified.
    global_values: FxHashMap<GlobalId, StaticValue>,
    /// The functions that are the code of a closure.
    closure_codes: FxHashSet<FunctionId>,
}

impl Optimizer {
    fn new(level: Level, functions: Vec<Function>) -> Self {
        Self {
            level,
            functions: FunctionTable::new(functions),
            in_progress: Vec::new(),
            clones: Clones::default(),
            global_values: FxHashMap::default(),
            closure_codes: FxHashSet::default(),
        }
    }

    /// Optimises a function, unless that is done or under way, and returns its summary. A function that is still being
    /// optimised has no summary yet.
    fn ensure_optimized(&mut self, id: FunctionId) -> Option<Rc<Summary>> {
        match self.functions[id].status {
            Status::NotStarted => {
                self.functions[id].status = Status::InProgress;
                self.in_progress.push(id);
                ensure_stack(|| self.run_passes(id));
                self.in_progress.pop();
            }
            Status::InProgress => {
                let is_self_call = self.in_progress.last() == Some(&id);
                if !is_self_call {
                    self.functions[id].is_loop_breaker = true;
                }
            }
            Status::Optimized(_) => {}
        }
        self.functions.summary(id).cloned()
    }

    /// Runs the passes over one function, and stores the result in the table of functions.
    fn run_passes(&mut self, id: FunctionId) {
        // Simplifying comes first, because its inlining makes mutual recursion direct and shows what calls return.
        let mut function = self.simplify(id, &self.functions.function(id));

        // The test for the base case is copied now, while it still opens the function and is not inside a loop.
        let fast_path = self.base_case_fast_path(id, &function);

        // Plain tail recursion goes before tail recursion modulo cons, which then has only the tail calls to other
        // functions to check.
        self.eliminate_tail_recursion(id, &mut function);
        let fills_holes = self.eliminate_tail_recursion_modulo_cons(id, &mut function);

        if self.level == Level::Minimal {
            self.finish(id, function);
            return;
        }

        // Loops have been unboxed by now, so what is left of a record is its way into and out of the function.
        // The worker goes through all these passes itself, and the wrapper needs none.
        let summary = Summary::new(id, &function, &self.functions);
        if needs_worker(&self.functions[id], &summary)
            && let Some(plan) = WorkerPlan::new(id, &function)
        {
            self.split_into_worker_and_wrapper(id, &function, &plan);
            return;
        }

        // Unrolling is late, since it only multiplies what the other passes have made. The fast path follows, so that
        // it is inlined at the recursive calls that unrolling leaves.
        if should_unroll(&summary, fills_holes) {
            function = self.inline_at_self_calls(id, &function, &function);
        }
        if let Some(fast_path) = fast_path
            && should_inline_fast_path(&summary)
        {
            function = self.inline_at_self_calls(id, &function, &fast_path);
        }

        // If-conversion is last, because the other passes learn more from a branch than from a `Choose`.
        self.convert_branches_to_choices(id, &mut function);
        self.finish(id, function);
    }

    /// Runs the passes that copy an iteration of a loop. They come after all inlining, so that their copies neither
    /// count against it nor are copied again.
    fn finish_loops(&mut self, id: FunctionId, function: &mut Function) {
        if loop_threading::thread_loop_entries(function) {
            *function = self.simplify(id, function);
        }
        if inner_loops::optimize_inner_loops(function) {
            *function = self.simplify(id, function);
        }
    }

    fn base_case_fast_path(&self, id: FunctionId, function: &Function) -> Option<Function> {
        match self.level {
            Level::Full => base_case::build_fast_path(id, function),
            Level::Minimal | Level::Final => None,
        }
    }

    fn eliminate_tail_recursion(&mut self, id: FunctionId, function: &mut Function) {
        if tail_recursion::convert_to_loop(id, function) {
            *function = self.simplify(id, function);
        }
    }

    /// Returns whether the function has become a loop that fills holes.
    fn eliminate_tail_recursion_modulo_cons(&mut self, id: FunctionId, function: &mut Function) -> bool {
        // The pass reads the summaries of the functions that are called in tail position.
        for call in function.body.blocks().filter_map(Block::tail_call) {
            if let Callee::Known(callee) = call.callee {
                self.ensure_optimized(callee);
            }
        }
        let changed = tail_recursion_modulo_cons::convert_to_loop(id, function, &self.functions);
        if changed {
            *function = self.simplify(id, function);
        }
        changed
    }

    /// Adds and optimises the worker, and makes the wrapper the final form of the function `id`.
    fn split_into_worker_and_wrapper(&mut self, id: FunctionId, function: &Function, plan: &WorkerPlan) {
        let worker = self.functions.add_worker(worker_wrapper::build_worker(function, plan), id);
        let wrapper = Rc::new(worker_wrapper::build_wrapper(function, plan, worker));

        // The wrapper is stored first so that the worker can inline it at its recursive calls. It is stored again
        // afterwards because its summary depends on the worker's.
        self.functions.set_wrapper(id, wrapper.clone());
        self.ensure_optimized(worker);
        self.functions.set_wrapper(id, wrapper);
    }

    fn convert_branches_to_choices(&mut self, id: FunctionId, function: &mut Function) {
        if if_conversion::convert_branches(function) {
            *function = self.simplify(id, function);
        }
    }

    /// Stores the optimised form of a function, with the summary that its callers will read.
    fn finish(&mut self, id: FunctionId, function: Function) {
        let mut summary = Summary::new(id, &function, &self.functions);
        if self.functions[id].is_loop_breaker && summary.may_call_back {
            summary.is_recursive = true;
        }
        self.functions.set_optimized(id, Rc::new(function), summary);
    }

    /// Simplifies a function to a fixpoint.
    fn simplify(&mut self, id: FunctionId, function: &Function) -> Function {
        let first_round = self.simplify_once(id, function, None);
        self.iterate_to_fixpoint(id, first_round)
    }

    /// Inlines `replacement` once at each of a function's calls to itself, and simplifies the result to a fixpoint.
    fn inline_at_self_calls(&mut self, id: FunctionId, function: &Function, replacement: &Function) -> Function {
        let first_round = self.simplify_once(id, function, Some(replacement));
        self.iterate_to_fixpoint(id, first_round)
    }

    /// Rewrites joins and simplifies by turns, until neither finds more to do or the rounds run out.
    fn iterate_to_fixpoint(&mut self, id: FunctionId, first_round: Simplified) -> Function {
        let mut latest = first_round;
        for _ in 1..MAX_ROUNDS {
            let rewritten = self.rewrite_joins(&mut latest.function);
            if !rewritten && !latest.needs_another_round {
                break;
            }
            latest = self.simplify_once(id, &latest.function, None);
        }
        latest.function
    }

    /// Threads jumps, or else unboxes parameters, and returns whether either changed the function. Each needs every
    /// variable to be bound once and leaves some bound more often, so only one of them can apply in a round.
    fn rewrite_joins(&self, function: &mut Function) -> bool {
        if jump_threading::thread_jumps(function) {
            return true;
        }
        self.level != Level::Minimal && unboxing::unbox_parameters(function)
    }

    /// Runs one round of the simplifier, and removes the code that it leaves dead.
    fn simplify_once(
        &mut self,
        id: FunctionId,
        function: &Function,
        self_call_replacement: Option<&Function>,
    ) -> Simplified {
        let mut simplified = simplify::simplify(self, id, function, self_call_replacement);
        remove_dead_code_and_sink(&mut simplified.function);
        debug_verify(&simplified.function, "simplifying");
        simplified
    }
}

/// Eliminates dead code, and then sinks what is left towards its uses. Every variable must be bound once.
pub fn remove_dead_code_and_sink(function: &mut Function) {
    // The representation of a variable may name evidence that no statement uses, so both passes leave evidence alone.
    let is_evidence = function.evidence_variables();
    dead_code::eliminate_dead_code(function, &is_evidence);
    code_sinking::sink_code(function, &is_evidence);
}
