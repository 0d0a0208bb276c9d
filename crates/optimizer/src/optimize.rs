//! The optimiser. It works on one function at a time, callees first, as calls reach them.
//!
//! With optimisation off it still tidies each function and turns recursion into loops, but it
//! neither inlines, clones nor unboxes.

mod base_case;
mod closures;
mod cycles;
mod dead_code;
mod facts;
mod fold;
mod inline;
mod jump_threading;
mod loops;
mod ranges;
mod simplify;
mod statics;
mod summary;
mod unbox;
mod values;
mod workers;

use std::rc::Rc;

use rustc_hash::FxHashMap;

pub use self::dead_code::eliminate_dead_code;
use self::inline::Inlining;
use self::statics::Static;
use self::summary::{Summary, size};
use self::workers::Split;
use rekind_ir::pure::{Function, Op, Program, Stmt, atoms};
use rekind_ir::verify::debug_verify;
use rekind_ir::{Callee, FunctionId, GlobalId, RepAtom, Statement, Var, ensure_stack};

const MOST_ROUNDS: usize = 8;
/// A function this small is inlined, so it needs no worker.
const SMALLEST_WORKER: usize = 36;
const LARGEST_UNROLLED: usize = 40;
/// How many times over a clone may be cloned, and the total size of all clones.
const CLONE_GENERATIONS: usize = 4;
const CLONED_SIZE: usize = 40_000;

/// Gives the functions that the entries still reach, with their closures converted.
pub fn optimize(program: Program, enabled: bool) -> Program {
    let Program { functions, mut entries, image } = program;
    let mut optimizer = Optimizer { enabled, ..Optimizer::default() };
    let others = |(id, function): (usize, &Function)| -> Vec<usize> {
        let named = function.body.all_statements().filter_map(Stmt::function).map(FunctionId::index);
        named.filter(|&other| other != id).collect()
    };
    let edges: Vec<Vec<usize>> = functions.iter().enumerate().map(others).collect();
    let mut uses = vec![0; functions.len()];
    edges.iter().flatten().for_each(|&callee| uses[callee] += 1);
    for ((function, uses), is_on_cycle) in functions.into_iter().zip(uses).zip(cycles::on_cycles(&edges)) {
        let id = optimizer.add(function);
        let slot = &mut optimizer.slots[id.index()];
        (slot.is_used_once, slot.is_on_cycle) = (uses == 1, is_on_cycle);
    }
    let functions = closures::convert_reachable(&mut optimizer, &mut entries);
    Program { functions, entries, image }
}

/// A known closure among a call's arguments: its position, its function, and how much it holds.
type KnownClosure = (usize, FunctionId, usize);

#[derive(Default)]
pub struct Optimizer {
    enabled: bool,
    slots: Vec<Slot>,
    clones: FxHashMap<(FunctionId, Vec<KnownClosure>), FunctionId>,
    cloned_size: usize,
    statics: FxHashMap<GlobalId, Static>,
    /// The functions being optimised, outermost first.
    active: Vec<FunctionId>,
}

/// A function keeps its signature for good.
struct Slot {
    function: Rc<Function>,
    state: State,
    is_used_once: bool,
    /// It was called, other than by itself, while it was being optimised.
    breaks_cycle: bool,
    /// It leads back to itself through other functions, by calls or by closures.
    is_on_cycle: bool,
    /// The functions on cycles whose closures have been looked into here.
    unfolded: Vec<FunctionId>,
    is_worker: bool,
    generation: usize,
}

enum State {
    Untouched,
    Active,
    Done(Rc<Summary>),
}

impl Optimizer {
    fn add(&mut self, function: Function) -> FunctionId {
        let function = Rc::new(function);
        self.slots.push(Slot {
            function,
            state: State::Untouched,
            is_used_once: false,
            breaks_cycle: false,
            is_on_cycle: false,
            unfolded: Vec::new(),
            is_worker: false,
            generation: 0,
        });
        FunctionId(self.slots.len() as u32 - 1)
    }

    fn function(&self, id: FunctionId) -> Rc<Function> {
        self.slots[id.index()].function.clone()
    }

    fn arity(&self, id: FunctionId) -> usize {
        self.slots[id.index()].function.parameters.len()
    }

    fn is_used_once(&self, id: FunctionId) -> bool {
        self.slots[id.index()].is_used_once
    }

    /// Whether `caller` may look into a closure of `code`. It follows a recursion once round.
    fn may_unfold(&mut self, code: FunctionId, caller: FunctionId) -> bool {
        if !self.slots[code.index()].is_on_cycle {
            return true;
        }
        let unfolded = &mut self.slots[caller.index()].unfolded;
        let is_first = !unfolded.contains(&code);
        unfolded.extend(is_first.then_some(code));
        is_first
    }

    fn summary(&self, id: FunctionId) -> Option<&Rc<Summary>> {
        match &self.slots[id.index()].state {
            State::Done(summary) => Some(summary),
            _ => None,
        }
    }

    fn has_bounded_tail(&self, callee: Callee) -> bool {
        matches!(callee, Callee::Known(id) if self.summary(id).is_some_and(|summary| summary.has_bounded_tail))
    }

    /// Optimises a function unless that is done or under way. In the latter case there is no summary yet.
    fn optimize(&mut self, id: FunctionId) -> Option<Rc<Summary>> {
        let slot = &mut self.slots[id.index()];
        match slot.state {
            State::Untouched => {
                slot.state = State::Active;
                self.active.push(id);
                ensure_stack(|| self.run_passes(id));
                self.active.pop();
            }
            State::Active => slot.breaks_cycle |= self.active.last() != Some(&id),
            State::Done(_) => {}
        }
        self.summary(id).cloned()
    }

    fn run_passes(&mut self, id: FunctionId) {
        // Inlining comes first: it makes mutual recursion direct, and shows what calls return.
        let mut function = self.settle(id, &self.function(id), None);
        let guard = self.enabled.then(|| base_case::guard(id, &function)).flatten();
        if loops::tail_calls_to_loop(id, &mut function) {
            function = self.settle(id, &function, None);
        }
        // With tail calls gone, those left in tail position are other functions'.
        for callee in
            function.body.blocks().filter_map(|block| block.tail_call()).map(|call| call.callee).collect::<Vec<_>>()
        {
            if let Callee::Known(callee) = callee {
                self.optimize(callee);
            }
        }
        let fills_holes = loops::constructors_to_loop(id, &mut function, self);
        if fills_holes {
            function = self.settle(id, &function, None);
        }
        let mut summary = Summary::of(id, &function, self);
        if self.enabled {
            // Loops have been unboxed by now, so what is left of a record is its way in and out.
            let stays_a_call = summary.is_recursive || summary.has_loop || summary.size >= SMALLEST_WORKER;
            if let Some(split) =
                (stays_a_call && !self.slots[id.index()].is_worker).then(|| Split::plan(id, &function)).flatten()
            {
                return self.split(id, &function, &split);
            }
            // Unrolling is last, since it only multiplies what the others have made.
            let calls = function.body.all_statements().filter_map(Stmt::as_call);
            let self_calls = calls.filter(|call| call.callee == Callee::Known(id)).count();
            // What applies a parameter is cloned, and that clone is unrolled.
            if self_calls > 0 && !summary.applies.contains(&true) {
                if summary.size <= LARGEST_UNROLLED && !fills_holes {
                    function = self.settle(id, &function, Some(Rc::new(function.clone())));
                }
                if let Some(guard) = guard.filter(|_| self_calls > 1 || summary.has_loop) {
                    function = self.settle(id, &function, Some(Rc::new(guard)));
                }
            }
            if jump_threading::choose_without_branching(&mut function) {
                function = self.settle(id, &function, None);
            }
            summary = Summary::of(id, &function, self);
        }
        let slot = &mut self.slots[id.index()];
        summary.is_recursive |= slot.breaks_cycle;
        (slot.function, slot.state) = (Rc::new(function), State::Done(Rc::new(summary)));
    }

    /// Simplifies, and rewrites joins, until neither finds more to do.
    fn settle(&mut self, id: FunctionId, source: &Function, mut unrolled: Option<Rc<Function>>) -> Function {
        let mut round = |this: &mut Self, source: &Function| {
            let (mut function, progress) =
                simplify::simplify(this, id, source, Inlining::new(size(&source.body), unrolled.take()));
            eliminate_dead_code(&mut function);
            debug_verify(&function, "simplifying");
            (function, progress)
        };
        let (mut function, mut progress) = round(self, source);
        for _ in 1..MOST_ROUNDS {
            // Each rewrite needs variables bound once, so a round has one at most.
            let rewritten =
                jump_threading::thread_jumps(&mut function) || self.enabled && unbox::unbox_parameters(&mut function);
            if !progress && !rewritten {
                break;
            }
            (function, progress) = round(self, &function);
        }
        function
    }

    fn split(&mut self, id: FunctionId, function: &Function, split: &Split) {
        let worker = self.add(split.worker(function));
        let (is_used_once, breaks_cycle) = (self.is_used_once(id), self.slots[id.index()].breaks_cycle);
        let generation = self.slots[id.index()].generation;
        let slot = &mut self.slots[worker.index()];
        (slot.is_worker, slot.is_used_once, slot.breaks_cycle, slot.generation) =
            (true, is_used_once, breaks_cycle, generation);
        let wrapper = Rc::new(split.wrapper(function, worker));
        let publish = |this: &mut Self| {
            let summary = Summary { is_wrapper: true, ..Summary::of(id, &wrapper, this) };
            let slot = &mut this.slots[id.index()];
            (slot.function, slot.state) = (wrapper.clone(), State::Done(Rc::new(summary)));
        };
        // The worker inlines the wrapper, whose summary then depends on the worker's.
        publish(self);
        self.optimize(worker);
        publish(self);
    }

    /// A copy of `id` that takes what the closures hold in their place, if the budget allows.
    fn clone_for(&mut self, id: FunctionId, closures: Vec<KnownClosure>, caller: FunctionId) -> Option<FunctionId> {
        let key = (id, closures);
        if let Some(&known) = self.clones.get(&key) {
            return Some(known);
        }
        let generation = self.slots[id.index()].generation.max(self.slots[caller.index()].generation) + 1;
        let cloned_size = self.cloned_size + self.summary(id)?.size;
        if key.1.is_empty() || generation > CLONE_GENERATIONS || cloned_size > CLONED_SIZE {
            return None;
        }
        self.cloned_size = cloned_size;
        let mut clone = Function::clone(&self.function(id));
        for &(position, code, held) in key.1.iter().rev() {
            let (code_function, first) = (self.function(code), clone.variables.len() as u32);
            let held: Vec<Var> = (code_function.variables[..held].iter())
                .map(|variable| match variable.rep {
                    RepAtom::Dynamic(evidence) => {
                        clone.new_var(RepAtom::Dynamic(Var(first + evidence.0)), variable.name.clone())
                    }
                    known => clone.new_var(known, variable.name.clone()),
                })
                .collect();
            clone
                .body
                .statements
                .insert(0, Stmt::Let(clone.parameters[position], Op::Closure(code, atoms(&held), clone.site)));
            clone.parameters.splice(position..=position, held);
            clone.name = format!("{}[{}]", clone.name, code_function.name).into();
        }
        let clone = self.add(clone);
        self.slots[clone.index()].generation = generation;
        self.clones.insert(key, clone);
        Some(clone)
    }
}
