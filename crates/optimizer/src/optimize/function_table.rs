//! The table of all functions, with what the optimiser knows of each.
//!
//! It starts with the functions of the program, and grows by workers, clones and the code that closure conversion
//! generates. A function keeps its id and its signature for good, so a call stays valid whatever happens to its callee.
//! A pass that wants another signature adds a new function.

use std::ops::{Index, IndexMut};
use std::rc::Rc;

use rekind_ir::pure::Function;
use rekind_ir::{Callee, FunctionId};

use super::call_graph::CallGraph;
use super::summary::Summary;

/// Maps each [`FunctionId`] to its [`FunctionInfo`].
pub struct FunctionTable {
    infos: Vec<FunctionInfo>,
}

/// One function, and the optimiser's notes on it.
pub struct FunctionInfo {
    /// The function as it was added, until its optimised form replaces it.
    function: Rc<Function>,
    pub status: Status,
    /// Whether the original program names the function in just one place outside its own body.
    pub is_used_once: bool,
    /// Whether another function called this one while it was being optimised. The two are then mutually recursive, and
    /// this one is never inlined while it [may call back](Summary::may_call_back), so that inlining ends.
    pub is_loop_breaker: bool,
    /// Whether the function is the worker of a worker/wrapper split.
    pub is_worker: bool,
    /// The length of the chain of clones that led to this function. It is 0 for a function of the original program.
    pub clone_depth: usize,
    /// Whether, in the original program, the function leads back to itself through others, by calls or by closures.
    pub is_on_cycle: bool,
    /// The functions on cycles for which a call of a closure has been made direct within this function.
    unfolded_closures: Vec<FunctionId>,
}

/// How far the optimiser has got with a function.
pub enum Status {
    NotStarted,
    InProgress,
    Optimized(Rc<Summary>),
}

impl FunctionTable {
    /// Makes the table for a program's functions, which keep their ids.
    pub fn new(functions: Vec<Function>) -> Self {
        let call_graph = CallGraph::new(&functions);
        let use_counts = call_graph.use_counts();
        let is_on_cycle = call_graph.find_cycles();

        let mut table = Self { infos: Vec::with_capacity(functions.len()) };
        for function in functions {
            let id = table.add(function);
            table[id].is_used_once = use_counts[id.index()] == 1;
            table[id].is_on_cycle = is_on_cycle[id.index()];
        }
        table
    }

    /// Adds a function that has yet to be optimised.
    pub fn add(&mut self, function: Function) -> FunctionId {
        let id = FunctionId(self.infos.len() as u32);
        self.infos.push(FunctionInfo {
            function: Rc::new(function),
            status: Status::NotStarted,
            is_used_once: false,
            is_loop_breaker: false,
            is_worker: false,
            clone_depth: 0,
            is_on_cycle: false,
            unfolded_closures: Vec::new(),
        });
        id
    }

    /// Adds the worker of `original`. Callers inline the wrapper, so the worker takes over the original's calls, and
    /// with them its notes.
    pub fn add_worker(&mut self, worker: Function, original: FunctionId) -> FunctionId {
        let id = self.add(worker);
        self[id].is_worker = true;
        self[id].is_used_once = self[original].is_used_once;
        self[id].is_loop_breaker = self[original].is_loop_breaker;
        self[id].clone_depth = self[original].clone_depth;
        id
    }

    /// Adds a function that is inlined at every call as it is.
    pub fn add_wrapper(&mut self, wrapper: Function) -> FunctionId {
        let id = self.add(wrapper);
        self.set_wrapper(id, self.function(id));
        id
    }

    /// Replaces a function by a wrapper, which must have the same signature.
    pub fn set_wrapper(&mut self, id: FunctionId, wrapper: Rc<Function>) {
        let mut summary = Summary::new(id, &wrapper, self);
        summary.is_wrapper = true;
        self.set_optimized(id, wrapper, summary);
    }

    /// Replaces a function by its optimised form, which must have the same signature.
    pub fn set_optimized(&mut self, id: FunctionId, function: Rc<Function>, summary: Summary) {
        self[id].function = function;
        self[id].status = Status::Optimized(Rc::new(summary));
    }

    /// Returns the latest form of a function. It is shared, so that the table can change while it is being read.
    pub fn function(&self, id: FunctionId) -> Rc<Function> {
        self[id].function.clone()
    }

    /// Returns a function that has yet to be optimised, so that it can be changed.
    pub fn original_mut(&mut self, id: FunctionId) -> &mut Function {
        Rc::make_mut(&mut self[id].function)
    }

    pub fn ids(&self) -> impl Iterator<Item = FunctionId> + use<> {
        (0..self.infos.len() as u32).map(FunctionId)
    }

    pub fn arity(&self, id: FunctionId) -> usize {
        self[id].function.parameters.len()
    }

    /// Returns the summary of a function, if it has been optimised.
    pub fn summary(&self, id: FunctionId) -> Option<&Rc<Summary>> {
        match &self[id].status {
            Status::Optimized(summary) => Some(summary),
            Status::NotStarted | Status::InProgress => None,
        }
    }

    /// Returns whether it is known that no chain of tail calls from `callee` comes back to its caller.
    pub fn has_bounded_tail_calls(&self, callee: Callee) -> bool {
        match callee {
            Callee::Known(id) => self.summary(id).is_some_and(|summary| summary.has_bounded_tail_calls),
            Callee::Closure(_) => false,
        }
    }

    /// Asks whether `caller` may turn a call of a closure of `target` into a direct call.
    ///
    /// If `target` is on a cycle, inlining it may make another such closure known, and so on without end. So each
    /// caller is allowed that only the first time it asks, and follows the recursion once round.
    pub fn try_unfold_closure(&mut self, target: FunctionId, caller: FunctionId) -> bool {
        if !self[target].is_on_cycle {
            return true;
        }
        let unfolded = &mut self[caller].unfolded_closures;
        if unfolded.contains(&target) {
            return false;
        }
        unfolded.push(target);
        true
    }
}

impl Index<FunctionId> for FunctionTable {
    type Output = FunctionInfo;

    fn index(&self, id: FunctionId) -> &FunctionInfo {
        &self.infos[id.index()]
    }
}

impl IndexMut<FunctionId> for FunctionTable {
    fn index_mut(&mut self, id: FunctionId) -> &mut FunctionInfo {
        &mut self.infos[id.index()]
    }
}
